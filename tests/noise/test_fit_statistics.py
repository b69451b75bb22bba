"""Fits to noise of known parameters are unbiased, and their errors cover.

The noise is drawn here, not by redwave. Each test fails a right fit once in about 1000 seeds.
"""

from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from redwave.core.spectrum import Periodogram

SEED = 1
WHITE = 2e-5
CONTINUA = {
    "powerlaw": rw.PowerLaw(2e-3, 1.7),
    "broken": rw.BrokenPowerLaw(2e-3, 0.6, 2.4, 1.2),
    "bending": rw.BendingPowerLaw(2e-3, 0.8, 2.9, 1.2),
    "double-broken": rw.DoubleBrokenPowerLaw(2e-3, 0.22, 1.3, 3.4, 0.6, 4.0),
}


def spectra(model, trials, count, white=WHITE, bins=80):
    """Periodograms in logarithmic bins, each the mean of `count` exponential powers."""
    rng, edges = np.random.default_rng(SEED), np.geomspace(1 / 32, 32, bins + 1)
    f = (edges[1:] + edges[:-1]) / 2
    for _ in range(trials):
        power = (model(f) + white) * rng.gamma(count, 1 / count, bins)
        yield Periodogram(f, power, np.full(bins, float(count)), np.diff(edges), 0.0, "xray")


def curves(model, trials, n, noise, missing=()):
    """Gaussian series with Δt = 1 and white noise of rms `noise`, cut from ones 8 times longer."""
    rng, f = np.random.default_rng(SEED), np.fft.rfftfreq(8 * n)
    gain = np.sqrt(np.append(0, model(f[1:])) / 2)
    for _ in range(trials):
        x = np.fft.irfft(np.fft.rfft(rng.normal(size=8 * n)) * gain)[:n]
        x += rng.normal(10 - x.mean(), noise, n)
        x[list(missing)] = np.nan
        yield rw.LightCurve(x, 1)


def assert_covers(fits, truth):
    """(fit − truth)/error must have the mean and the variance of standard Gaussian numbers."""
    pulls = np.array([[(f.parameters[k] - truth[k]) / f.errors[k] for k in truth] for f in fits])
    trials, tail = len(pulls), 1e-3 / (4 * len(truth))
    report = dict(zip(truth, np.c_[pulls.mean(0), pulls.std(0)].round(2).tolist(), strict=True))
    assert (abs(pulls.mean(axis=0)) < stats.norm.isf(tail) / np.sqrt(trials)).all(), report
    chance = stats.chi2.cdf(trials * pulls.var(axis=0), trials - 1)
    assert ((chance > tail) & (chance < 1 - tail)).all(), report


@pytest.mark.parametrize("name", CONTINUA)
def test_whittle_errors_cover_in_every_family(name):
    fits = [rw.fit_psd(s, name, qpo=None) for s in spectra(CONTINUA[name], 40, 1000)]
    assert_covers(fits, asdict(CONTINUA[name]) | {"white": WHITE})


@pytest.mark.parametrize(("count", "trials"), [(20, 300), (78, 60)])
def test_chi2_errors_cover(count, trials):
    model = CONTINUA["powerlaw"]
    # The errors are asymptotic: with 80 bins they are up to 5% high, which 300 trials can see.
    noise = spectra(model, trials, count, bins=400)
    fits = [rw.fit_psd(s, "powerlaw", method="chi2", qpo=None) for s in noise]
    assert_covers(fits, asdict(model) | {"white": WHITE})


@pytest.mark.parametrize("count", [1, 5])
def test_regression_errors_cover(count):
    model = CONTINUA["powerlaw"]
    noise = spectra(model, 100, count, white=0)
    assert_covers([rw.fit_psd(s, method="regression", qpo=None) for s in noise], asdict(model))


def test_four_lorentzians_follow_a_spectrum_of_that_shape():
    model = sum(rw.Lorentzian(0.1, width / 4, width) for width in (0.1, 0.6, 3, 12))
    fits = [rw.fit_psd(s, "lorentzians", qpo=None) for s in spectra(model, 8, 1000)]
    # Its parameters are degenerate. The χ² between fit and truth has at most one dof for each.
    distance = sum(
        1000 * (np.log(fit.expected / (model(fit.spectrum.frequency) + WHITE)) ** 2).sum()
        for fit in fits
    )
    assert distance < stats.chi2.isf(1e-3, 8 * 13)


@pytest.mark.parametrize("count", [1, 30])
def test_goodness_and_residuals_of_a_right_family_are_calibrated(count):
    fits = [rw.fit_psd(s, "powerlaw", qpo=None) for s in spectra(CONTINUA["powerlaw"], 60, count)]
    assert stats.kstest([fit.goodness for fit in fits], "uniform").pvalue > 5e-4
    chi2 = sum((fit.residuals**2).sum() for fit in fits)
    assert 2.5e-4 < stats.chi2.cdf(chi2, sum(fit.dof for fit in fits)) < 1 - 2.5e-4


@pytest.mark.parametrize(
    "missing",
    [[], np.r_[5:4090:20, 6:4090:20], np.r_[1000:1400, 2500:2900]],
    ids=["unbroken", "10% gaps", "three stretches"],
)
def test_errors_cover_on_light_curves(missing):
    model = rw.PowerLaw(2e-3, 1)
    noise = curves(model, 50, 4096, 0.1, missing)
    fits = [rw.fit_psd(lc, "powerlaw", kind="linear") for lc in noise]
    assert_covers(fits, {"alpha": 1, "white": 0.02})
    assert stats.ttest_1samp([fit.model(0.02) for fit in fits], model(0.02)).pvalue > 1e-3


def test_leakage_biases_a_steep_slope_no_more_than_documented():
    """docs/method.md states 0.4 σ. The mean of 200 pulls is known to 0.07, and 3.3 σ is allowed."""
    noise = curves(rw.PowerLaw(2e-4, 2), 200, 4096, 0.1)
    fits = [rw.fit_psd(lc, "powerlaw", qpo=None, kind="linear") for lc in noise]
    pulls = [(fit.parameters["alpha"] - 2) / fit.errors["alpha"] for fit in fits]
    assert abs(np.mean(pulls)) < 0.4 + 3.3 / np.sqrt(200)


def test_errors_cover_with_a_fitted_qpo():
    continuum, qpo = rw.PowerLaw(1e-3, 1.2), rw.Lorentzian(0.1, 0.05, 0.004)
    noise = curves(continuum + qpo, 30, 2**14, 0.1)
    fits = [rw.fit_psd(lc, "powerlaw", qpo="fit", kind="linear") for lc in noise]
    assert_covers(fits, {"alpha": 1.2} | {f"qpo_{k}": v for k, v in asdict(qpo).items()})


def test_a_strong_qpo_is_masked_and_does_not_lift_the_continuum():
    model = rw.PowerLaw(1e-3, 1.5)
    wave = 0.3 * np.sin(2 * np.pi * 0.03 * np.arange(4096))
    noise = [rw.LightCurve(lc.rate + wave, 1) for lc in curves(model, 40, 4096, 0.1)]
    fits = [rw.fit_psd(lc, "powerlaw", kind="linear") for lc in noise]
    assert all(fit.masked[abs(fit.spectrum.frequency - 0.03).argmin()] for fit in fits)
    assert stats.ttest_1samp([fit.model(0.03) for fit in fits], model(0.03)).pvalue > 1e-3
    assert rw.fit_psd(noise[0], "powerlaw", kind="linear", qpo=None).model(0.03) > 2 * model(0.03)


def test_auto_sees_a_break_and_seldom_invents_one():
    assert all(rw.fit_psd(s).name != "powerlaw" for s in spectra(CONTINUA["broken"], 5, 10))
    invented = sum(rw.fit_psd(s).name != "powerlaw" for s in spectra(CONTINUA["powerlaw"], 20, 10))
    # Each of two richer families beats Akaike's prior_cost of 4 with a chance of about e⁻².
    assert invented <= stats.binom.isf(1e-3, 20, 2 * np.exp(-2))
