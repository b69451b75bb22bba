"""The extrapolated p-value, against scores whose tails are known in closed form."""

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from redwave.montecarlo.extrapolation import extrapolated_p_value, tail_probability
from redwave.montecarlo.ranking import Ranking


def ranking_of(simulated):
    return Ranking(simulated[0], simulated)


def test_many_excesses_give_the_tail_that_they_were_drawn_from():
    """The fit is surer than a count, which for 40 excesses beyond `y` has an error of 16%."""
    law = stats.genpareto(0.2, scale=3)
    excesses = law.rvs(4000, np.random.default_rng(1))
    assert tail_probability(excesses, law.isf(0.01)) == pytest.approx(0.01, rel=2 * 0.16)


@pytest.mark.parametrize("law", [stats.gumbel_r(), stats.lognorm(0.5), stats.genpareto(0.1)])
def test_it_errs_on_the_safe_side_two_decades_below_the_floor(law):
    """Of five independent scores, the most extreme has five times the chance of one."""
    rng = np.random.default_rng(1)
    truth = 1e-5
    observed = law.isf([truth / 5, 0.5, 0.5, 0.5, 0.5])
    runs = [ranking_of(law.rvs((1000, 5), rng)) for _ in range(40)]
    decades = np.log10([extrapolated_p_value(run, observed) / truth for run in runs])
    assert 0 < np.median(decades) < 1.7  # the floor itself lies 2.8 decades too high
    assert np.quantile(decades, 0.1) > -1


def test_it_is_the_ranking_where_a_simulated_curve_beats_the_data():
    run = ranking_of(np.random.default_rng(1).gumbel(size=(500, 5)))
    for scores in run.simulated[np.argsort(run.p_of_each(run.simulated))[[0, 5, 400]]]:
        assert extrapolated_p_value(run, scores) == run.p_of(scores)


def test_it_falls_with_the_score_but_never_to_zero():
    run = ranking_of(np.random.default_rng(1).gumbel(size=(500, 5)))
    p = [extrapolated_p_value(run, np.array([x, 0, 0, 0, -np.inf])) for x in (15, 50, 500, 1e9)]
    assert 1 / 501 > p[0] > p[1] > p[2] > p[3] > 0
    assert p[2] < 0.05 / 1e9  # so it is a discovery, even alone among a billion curves


@pytest.mark.parametrize("simulated", [np.zeros((200, 2)), np.arange(6.0).reshape(3, 2)])
def test_with_no_tail_to_fit_it_stays_at_the_floor(simulated):
    assert extrapolated_p_value(ranking_of(simulated), np.full(2, 50.0)) == 1 / (len(simulated) + 1)


def with_sinusoid(amplitude):
    time = np.arange(300.0)
    noise = np.random.default_rng(0).normal(size=len(time))
    return rw.LightCurve.from_times(time, noise + amplitude * np.sin(0.7 * time), 1.0)


def test_a_result_keeps_it_beside_its_p_value_and_labels_it(tmp_path):
    res = rw.analyse(with_sinusoid(1.5), tmp_path, n_sim=399)
    assert res.p_value == 1 / 400
    assert 0 < res.p_value_extrapolated < 1e-6  # the line has some 170 times the power of the noise
    assert rw.load(tmp_path).p_value_extrapolated == res.p_value_extrapolated
    assert (
        f"Extrapolated beyond the simulations, p is about {res.p_value_extrapolated:.0e}"
        in repr(res)
    )


def test_a_result_above_the_floor_extrapolates_nothing():
    res = rw.significance(with_sinusoid(0), n_sim=199)
    assert res.p_value_extrapolated == res.p_value > 1 / 200
    assert "xtrapolated" not in repr(res)
