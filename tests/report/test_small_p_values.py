"""A p-value below 0.01 needs the information criterion's support, if the noise was chosen."""

import numpy as np
import pytest

import redwave as rw


def search(amplitude, model):
    time = np.arange(400.0)
    noise = np.random.default_rng(1).normal(size=len(time))
    lc = rw.LightCurve(noise + amplitude * np.sin(2 * np.pi * 0.1 * time), 1.0, 1.0)
    return rw.significance(lc, model, n_sim=1999, kind="linear", white=2)


def test_a_faint_line_is_no_surer_than_the_odds_against_a_model_without_it():
    chosen, known = search(0.38, "auto"), search(0.38, rw.Constant(0))
    selection = chosen.experiment.selection
    odds = np.exp((selection.best.criterion - selection.without_oscillation) / 2)
    assert 0.001 < odds < 0.01 and chosen.p_value == pytest.approx(odds, abs=1 / 2000)
    assert chosen.p_value_extrapolated == chosen.p_value
    assert known.p_value_is_bound  # with a known noise the test is exact


def test_a_loud_line_still_beats_every_simulated_curve():
    result = search(1, "auto")
    assert result.p_value_is_bound and result.p_value_extrapolated < 1e-4
