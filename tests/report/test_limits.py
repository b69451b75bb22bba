"""Upper limits against the whole analysis, the rms of slow and fast signals, and `p_value_at`."""

import pickle

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from calibration.limits import TIME, N, analysed, noise, signal

RARE = 1e-3  # the chance that a right result fails one of the statistical checks


@pytest.fixture(scope="module")
def quiet():
    return analysed(noise(np.random.default_rng(1), "none"), 1)


def test_a_broad_qpo_at_its_limit_survives_the_choice_of_a_continuum(quiet):
    rng = np.random.default_rng(2)
    limit = quiet.upper_limit(0.08, q=5)
    curves = (noise(rng, "none") + limit * signal(rng, 0.08, 5) for _ in range(12))
    found = sum(analysed(values, 1).outcome == "oscillation" for values in curves)
    assert stats.binom.cdf(found, 12, 0.9) > RARE


@pytest.mark.parametrize(
    ("cycles", "trouble"), [(1.6, "none"), (2.4, "orbits"), (N / 2 - 2, "none")]
)
def test_the_rms_is_right_at_the_ends_of_the_spectrum(cycles, trouble):
    rng = np.random.default_rng(3)
    found = analysed(noise(rng, trouble) + 10 * signal(rng, cycles / N, None), 1).rms_at(cycles / N)
    assert abs(found.rms - 10) < 3.5 * found.rms_error < 5


def test_an_rms_is_that_before_the_bins_averaged():
    """The mean of a sinusoid over a bin has sin(πfΔt)/(πfΔt) of its amplitude."""
    phase = 2 * np.pi * 0.4 * np.append(TIME, N)
    flux = 1 + 0.2 * np.sqrt(2) * np.diff(np.sin(phase)) / np.diff(phase)
    lc = rw.LightCurve(np.random.default_rng(1).poisson(1000 * flux), 1.0)
    found = rw.significance(lc, rw.Constant(0), n_sim=39, workers=1).rms_at(0.4)
    assert abs(found.rms - 0.2) < 3.5 * found.rms_error < 0.01


@pytest.mark.parametrize("q", [None, 4])
def test_a_named_frequency_has_an_even_p_value_on_noise(quiet, q):
    """Frequencies that lie a few widths apart are independent trials."""
    other = analysed(noise(np.random.default_rng(4), "orbits"), 1)
    p = [res.p_value_at(f, q) for res in (quiet, other) for f in np.geomspace(0.02, 0.4, 6)]
    assert stats.kstest(p, "uniform").pvalue > RARE


def test_a_named_sinusoid_in_known_noise_has_the_p_value_of_an_exponential():
    values = np.random.default_rng(5).normal(size=N) + 0.08 * np.sin(2 * np.pi * 40 * TIME / N)
    lc = rw.LightCurve(values, 1.0, 1.0)
    res = rw.significance(lc, rw.Constant(0), kind="linear", n_sim=99, workers=1)
    p = res.p_value_at(40 / N)
    exact = np.exp(-(abs(np.fft.rfft(values)[40]) ** 2) / N)
    assert stats.binomtest(round(1000 * p) - 1, 999, exact).pvalue > RARE
    assert "no trials" in str(p) and pickle.loads(pickle.dumps(p)) == p


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda res: res.rms_at(0.5), "Nyquist"),
        (lambda res: res.upper_limit(0.5), "Nyquist"),
        (lambda res: res.rms_at(1 / N), "1.5 cycles"),
        (lambda res: res.p_value_at(0.7), "in the band"),
        (lambda res: res.upper_limit(0.1, 1 - 1e-9), "0.999 at most"),
    ],
)
def test_what_cannot_be_answered_is_refused(quiet, call, reason):
    with pytest.raises(rw.InputError, match=reason):
        call(quiet)


def test_a_limit_does_not_rule_out_a_peak_that_only_just_fell_to_a_rival(real_example):
    result = rw.significance(real_example("1es1927-soft"), n_sim=199, seed=1)
    (peak,) = result.experiment.model.oscillations
    assert result.outcome == "none"
    assert result.upper_limit(peak.frequency, q=peak.q) > peak.rms
