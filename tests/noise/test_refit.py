"""The quick, linear refit of simulated spectra against fitting each of them in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import redwave as rw
from redwave.montecarlo.ranking import Ranking

RUN = 256  # simulated curves, as in the shortest default run
MODELS = {"powerlaw": rw.PowerLaw(2e-4, 1.5), "bending": rw.BendingPowerLaw(1e-2, 0.5, 3, 0.03)}


def experiment(model, path="even", name="powerlaw"):
    lc = rw.simulate(MODELS[name], 600, 1.0, 1000.0, seed=1)
    return rw.significance(lc, model, n_sim=1, seed=1, path=path).experiment


@pytest.mark.parametrize(
    ("name", "path"), [("powerlaw", "even"), ("bending", "even"), ("powerlaw", "uneven")]
)
def test_full_refits_give_the_same_p_values(name, path, monkeypatch):
    """The data are fitted in full and simulated curves only quickly, which must not matter."""
    set_up = experiment(name, path, name)
    power, noise = set_up.search.power, set_up.model.noise
    f, width, count = power.lines.bins
    null = noise.model(f) + noise.white
    quick = power.refit

    def in_full(ratio):
        spectra = [rw.Periodogram(f, r * null, count, width, 0, "xray") for r in ratio.T]
        fits = [rw.fit_psd(spectrum, name, qpo=None).expected for spectrum in spectra]
        shift = np.log(fits / null).T.astype(ratio.dtype)
        further, misfit = quick(ratio * np.exp(-shift))
        return shift + further, misfit

    def not_at_all(ratio):
        return 0 * ratio, 0 * ratio[0]

    curves = set_up.search.likeliest.draw(np.random.default_rng(1), 100 + RUN)
    ranking = Ranking(set_up.observed, power(curves[100:]).scores)

    def p_values(refit):
        monkeypatch.setattr(power, "refit", refit)
        return ranking.p_of_each(power(curves[:100]).scores)

    # Two runs with different seeds give p-values that differ by √(2p(1 − p)/RUN), and half of
    # such differences lie within 0.674 of that. The kind of refit must matter less than the seed.
    p = p_values(quick)
    error = np.sqrt(2 * p * (1 - p) / RUN) + 1e-9
    change = p_values(in_full) - p
    assert np.median(np.abs(change) / error) < 0.674
    assert abs(change.mean()) < error.mean()
    assert np.median(np.abs(p_values(not_at_all) - p) / error) > 2  # so the test can fail


@pytest.mark.parametrize("model", ["powerlaw", "auto"])
def test_a_peak_does_not_pull_the_refit(model):
    fit_again = experiment(model).search.power.refit
    ratio = np.ones_like(fit_again.count)
    ratio[-12] = 100
    assert_allclose(fit_again(ratio)[0], 0, atol=1e-5)


def test_a_known_model_is_not_refitted():
    fit_again = experiment(MODELS["powerlaw"]).search.power.refit
    assert not fit_again(np.full_like(fit_again.count, 1.2))[0].any()
