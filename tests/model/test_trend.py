"""A simulated flux that falls by decades, and is sampled in step with its age, is no signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from redwave.model import trend
from redwave.model.residuals import Residuals
from redwave.noise.stationary import Frame, Noise

AGE = np.geomspace(100, 1e6, 300)  # s


def afterglow(seed, wave=0.0):
    """Four power laws in turn and a broad bump, measured to 8%. `wave` modulates all of it."""
    rng = np.random.default_rng(seed)
    time = AGE * rng.uniform(0.99, 1.01, len(AGE))
    ln_age = np.log(time)
    breaks = np.log([90, rng.uniform(300, 600), 4e3, rng.uniform(2e4, 6e4), 2e6])
    falls = np.append(0, np.cumsum(np.diff(breaks) * [3, 0.4, 1.1, 2]))
    bump = np.exp(-0.5 * ((ln_age - rng.uniform(5, 6)) / 0.2) ** 2)
    flux = np.exp(bump - np.interp(ln_age, breaks, falls) + wave * np.sin(time / 40))
    error = 0.08 * flux
    return rw.LightCurve.from_times(time, rng.normal(flux, error), error, simulated=True)


def analyse(lc, **options):
    return rw.significance(lc, n_sim=99, workers=1, **options)


def bare(lc):
    """The whole logarithm of the flux, as if its noise were only that of its errors."""
    experiment = analyse(lc).experiment
    model = experiment.model
    model = replace(model.without(*model.waves), blocks=None)
    white = Noise.known(rw.Constant(0), Frame(experiment.fit.spectrum, model.sampling.white))
    return Residuals(experiment.grid, model.with_noise(white))


def test_the_shape_follows_a_decay_down_to_its_errors():
    left = bare(afterglow(0))
    found = max(trend.propose(left), key=lambda each: each.gain)
    # Its 45 amplitudes take up to 8% of the scatter of 300 points, which is known to 4%.
    assert left.model.with_wave(found).innovations.std() == pytest.approx(0.96, abs=0.17)


def test_afterglows_are_oscillations_no_more_often_than_noise_is():
    alarms = sum(analyse(afterglow(seed)).outcome == "oscillation" for seed in range(8))
    assert alarms <= stats.binom.isf(0.01, 8, 0.05)


def test_an_oscillation_on_an_afterglow_is_found():
    row = analyse(afterglow(0, wave=0.15)).detections[0]
    assert row["flag"] == "oscillation"
    assert row["period"] == pytest.approx(2 * np.pi * 40, rel=0.01)
