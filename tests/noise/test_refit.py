"""The quick, linear refit of simulated spectra against fitting each of them in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import redwave as rw
from redwave.noise import refit

MODELS = {"powerlaw": rw.PowerLaw(2e-4, 1.5), "bending": rw.BendingPowerLaw(1e-2, 0.5, 3, 0.03)}


def experiment(model, path="even", name="powerlaw"):
    lc = rw.simulate(MODELS[name], 600, 1.0, 1000.0, seed=1)
    return rw.significance(lc, model, n_sim=1, seed=1, path=path).experiment


@pytest.mark.parametrize(
    ("name", "path", "left"),
    [("powerlaw", "even", 0.1), ("bending", "even", 0.25), ("powerlaw", "uneven", 0.25)],
)
def test_the_linear_refit_follows_the_full_fit(name, path, left, monkeypatch):
    """A bend's place is no linear parameter, and the uneven path's noise holds aliased power."""
    monkeypatch.setattr(refit, "DOUBTFUL", 10.0)  # the full fits mask no chance peak either
    monkeypatch.setattr(refit, "MASKED", 11.0)
    set_up = experiment(name, path, name)
    power, noise = set_up.search.power, set_up.model.noise
    f, width, count = power.lines.bins
    curves = set_up.search.likeliest.draw(np.random.default_rng(1), 30)
    ratio = power.lines(power.maps.whitening.solve(curves), power.mean)
    null = noise.model(f) + noise.white
    spectra = [
        rw.Periodogram(f, r * null, count, width, 0, "xray")
        for r in (power.lines.binning @ ratio).T
    ]
    fits = [rw.fit_psd(spectrum, name, qpo=None) for spectrum in spectra]
    full = np.log([fit.expected / null for fit in fits])
    linear = power.refit(power.lines.binning @ ratio)[0].T
    # Not refitting would leave all of the fits' variance. Only the share `left` may stay.
    assert np.mean((linear - full) ** 2 @ count) < left * np.mean(full**2 @ count)


@pytest.mark.parametrize("model", ["powerlaw", "auto"])
def test_a_peak_does_not_pull_the_refit(model):
    fit_again = experiment(model).search.power.refit
    ratio = np.ones_like(fit_again.count)
    ratio[-12] = 100
    assert_allclose(fit_again(ratio)[0], 0, atol=1e-5)


def test_a_known_model_is_not_refitted():
    fit_again = experiment(MODELS["powerlaw"]).search.power.refit
    assert not fit_again(np.full_like(fit_again.count, 1.2))[0].any()
