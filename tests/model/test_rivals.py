"""What the data allow besides the best model: two lines for a peak, or no oscillation at all."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import redwave as rw
from redwave.montecarlo.ranking import Ranking
from redwave.report.findings import detect

TIME = np.arange(900.0)


def analyse(signal, seed, **options):
    noise = rw.simulate(rw.PowerLaw(0.05, 1.2), len(TIME), 1.0, seed=seed, kind="linear").rate
    lc = rw.LightCurve(noise + signal, 1.0, simulated=True)
    return rw.significance(lc, kind="linear", workers=1, **options)


@pytest.mark.parametrize("seed", range(3))
def test_two_slow_lines_are_no_peak_between_them(seed):
    cycles = np.array([11, 15])
    signal = 1.5 * np.sin(2 * np.pi * np.outer(cycles, TIME) / len(TIME)).sum(axis=0)
    rows = analyse(signal, seed, n_sim=99).detections
    found = np.sort(rows["frequency"][rows["flag"] == "oscillation"]) * len(TIME)
    assert found == pytest.approx(cycles, abs=0.5)  # half a Fourier bin


def test_the_p_value_is_averaged_over_a_model_without_the_oscillation():
    result = analyse(np.sin(TIME), 0, n_sim=999)
    experiment = result.experiment
    ranking = Ranking(experiment.observed, result.tally.scores)
    assert result.p_value == 0.001

    # As if flares had taken up the oscillation, at odds of 1 to 49.
    best = experiment.model
    rival = replace(best, residual=best.curve(), waves=())
    window = [(best.criterion, best), (best.criterion + 2 * np.log(49), rival)]
    left = ranking.p_of(experiment.search.scores(rival.curve(), best.waves[0].band))
    with mock.patch.object(type(experiment.selection), "window", window):
        averaged = detect(experiment, ranking).rows[0].p_value
    assert averaged == pytest.approx(0.98 * 0.001 + 0.02 * left, abs=0.0005)  # it is rounded
    assert left > 0.1  # or the mean would be the floor of the p-value


def test_many_lines_are_listed_in_the_order_of_their_strength():
    cycles = np.array([131.4, 64.3, 126.1, 69.9, 137.2, 58.5, 120.7])
    phases = np.random.default_rng(1).random((7, 1)) + np.outer(cycles, TIME) / len(TIME)
    signal = 20 * 0.7 ** np.arange(7) @ np.sin(2 * np.pi * phases)
    rows = analyse(signal, 1, n_sim=99).detections[:7]
    assert list(rows["frequency"] * len(TIME)) == pytest.approx(cycles, abs=0.1)
    assert set(rows["harmonic"]) == {1}


@pytest.mark.parametrize("seed", range(3))
def test_a_bright_sinusoid_on_lognormal_noise_gains_no_harmonic(seed):
    rng = np.random.default_rng(seed)
    flux = rw.simulate(rw.PowerLaw(1e-3, 1.5), len(TIME), 1.0, 1e4, rng, poisson=False).rate
    lc = rw.LightCurve(rng.poisson(flux * (1 + 0.5 * np.sin(TIME / 3))), 1.0, simulated=True)
    rows = rw.significance(lc, n_sim=99, workers=1).detections
    assert list(rows["harmonic"][rows["flag"] == "oscillation"]) == [1]


def test_every_null_fills_the_gaps_as_the_data_are_filled():
    values = np.random.default_rng(1).standard_t(3, len(TIME)) * np.where(TIME < 450, 1, 4)
    values[300:306] = np.nan
    result = rw.significance(rw.LightCurve(values, 1.0, simulated=True), n_sim=9, workers=1)
    assert result.additions == ["envelope", "tails"]
    curves = result.experiment.mixture.draw(np.random.default_rng(0), 4)
    assert np.diff(curves[:, 299:307], 2) == pytest.approx(0, abs=1e-4)
