"""Simulated curves have the asked spectrum, distribution and noise.

Curves are independent, so the standard error of an average over them is their own scatter over
the root of their number. Each test fails a right simulator once in about 1000 seeds.
"""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import redwave as rw

SEED = 1
N, DT = 512, 0.5
F = np.fft.rfftfreq(N, DT)[1:]
OCTAVES = [0, 3, 7, 15, 31, 63, 127]


def simulated(model, count, mean_rate=1.0, n=N, **options):
    rng = np.random.default_rng(SEED)
    options = {"poisson": False} | options
    return [rw.simulate(model, n, DT, mean_rate, rng, **options) for _ in range(count)]


def assert_mean(samples, expected):
    """Student's test of each column's mean, with Bonferroni's correction for their number."""
    samples = np.asarray(samples)
    t = np.atleast_1d((samples.mean(axis=0) - expected) / stats.sem(samples))
    assert np.abs(t).max() < stats.t.isf(5e-4 / t.size, len(samples) - 1), samples.mean(axis=0)


def by_octave(curves, expected, kind="xray"):
    ratio = np.array([rw.periodogram(lc, kind=kind).power for lc in curves]) / expected
    return np.add.reduceat(ratio, OCTAVES, axis=1) / np.diff([*OCTAVES, len(F)])


def expected_periodogram(model):
    """The model seen through a window of N bins: its autocovariance, tapered by 1 − lag/N."""
    f = np.fft.rfftfreq(256 * N, DT)
    covariance = np.fft.irfft(model(np.maximum(f, f[1])))[:N] * (1 - np.arange(N) / N)
    return 2 * np.fft.rfft(covariance).real[1:] - covariance[0]


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (rw.PowerLaw(3.0, 1.0), "linear"),
        (rw.DoubleBrokenPowerLaw(1e-3, 0.22, 0.9, 3.4, 0.05, 0.25), "xray"),
        (rw.Constant(1e-3) + rw.Lorentzian(0.05, 0.2, 0.02), "xray"),
        (rw.Lorentzian(0.5, 0, 0.2), "xray"),
    ],
    ids=["flicker noise", "doubly broken", "a QPO", "50% rms"],
)
def test_mean_periodogram_is_the_model(model, kind):
    curves = simulated(model, 400, kind=kind)
    assert_mean(by_octave(curves, expected_periodogram(model), kind), 1)


def test_slower_variations_leak_in_as_they_do_into_a_real_observation():
    # A piece of a random walk has twice the walk's power; a periodic curve would have it once.
    def walk(f):
        return np.sin(np.pi * f * DT) ** -2

    ratio = by_octave(simulated(walk, 400, kind="linear"), walk(F), "linear")
    # The jump between its ends adds χ² of one degree; a parent 16 times longer has 1/16 less.
    assert ratio[:, 3:].mean() == pytest.approx(2, abs=1 / 16 + 3.3 * np.sqrt(2 / 400))


def test_powers_scatter_as_chi_square_with_two_degrees_of_freedom():
    power = rw.periodogram(simulated(rw.Constant(3), 1, n=2**13, kind="linear")[0], kind="linear")
    assert stats.kstest(power.power[:-1] / 3, "expon").pvalue > 1e-3


def test_mean_wavelet_power_is_the_model_under_each_filter():
    model = rw.PowerLaw(10**-4.128, 1.35)
    maps = [rw.scalogram(lc, 0.08, 0.5) for lc in simulated(model, 150, 2000, poisson=True)]
    # The squared filter is a Gaussian about 2πsf = 6. It moves this power law by under 4%.
    smoothing = integrate.quad(lambda x: x**-1.35 * stats.norm.pdf(x, 6, 0.5**0.5), 1, 12)[0]
    expected = model(1 / (2 * np.pi * maps[0].scale)) * smoothing + 2 / 2000
    assert_allclose(expected, model(maps[0].frequency) + 2 / 2000, rtol=0.04)
    # Zeros beyond the edges cost up to 2% at the cone of influence, so stay well inside it.
    assert_mean([w.power[::6, 100:-100].mean(axis=1) / expected[::6] for w in maps], 1)


def test_flux_is_lognormal():
    flux = simulated(rw.Lorentzian(0.5, 0, 0.1), 1, n=2**16)[0].rate[::32]  # 5 correlation times
    assert stats.normaltest(np.log(flux)).pvalue > 1e-3
    assert stats.skewtest(flux, alternative="greater").pvalue < 1e-9


@pytest.mark.parametrize(("kind", "slope"), [("xray", 1), ("linear", 0)])
def test_rms_is_proportional_to_flux_unless_the_series_is_linear(kind, slope):
    model = rw.BendingPowerLaw(400, 0, 6, 2e-4) + rw.Constant(1e-2)
    pieces = simulated(model, 1, 5.0, n=2**16, kind=kind)[0].rate.reshape(-1, 64)
    line = stats.linregress(np.log(pieces.mean(axis=1)), np.log(np.diff(pieces).std(axis=1)))
    assert line.stderr < 0.1
    assert abs(line.slope - slope) < 3.3 * line.stderr


@pytest.mark.parametrize("mean_rate", [0.4, 3000])
def test_poisson_noise_gives_whole_counts_and_a_level_of_two_over_the_rate(mean_rate):
    curves = simulated(rw.Constant(0), 200, mean_rate, poisson=True)
    assert (curves[0].rate * DT % 1 == 0).all()
    levels = [rw.periodogram(lc).power.mean() * lc.mean_rate / 2 for lc in curves]
    assert_mean(np.column_stack([levels, [lc.mean_rate / mean_rate for lc in curves]]), 1)


@pytest.mark.parametrize("model", [rw.PowerLaw(7, 0.5), lambda f: 1 / (1 + f)], ids=["model", "f"])
def test_rms_is_matched_in_the_chosen_bands_and_scatters(model):
    bands = [(16.5 * F[0], 64.5 * F[0]), (160.5 * F[0], 240.5 * F[0])]
    curves = simulated(model, 200, rms=0.1, bands=bands)
    rms = np.array([rw.band_rms(rw.periodogram(lc), bands, white=0) for lc in curves])
    assert_mean(rms**2, 0.1**2)
    assert rms.std() > 0.1 / (2 * np.sqrt(128)) * 0.8  # 128 powers; unequal ones scatter more


def test_rms_without_bands_is_that_of_the_whole_curve():
    assert_mean([lc.rate.var() for lc in simulated(rw.Constant(9), 200, rms=0.3)], 0.3**2)


def test_a_qpo_narrower_than_the_parents_resolution_keeps_its_rms():
    model = rw.Lorentzian(0.1, 0.12345, 1e-8)
    assert_mean([lc.rate.var() for lc in simulated(model, 1000, n=64, kind="linear")], 0.1**2)


def test_a_curve_is_labelled_repeatable_and_has_the_asked_mean():
    model = rw.PowerLaw(1e-3, 2)
    lc = rw.simulate(model, 101, 2, 7.5, seed=3, poisson=False)
    assert (len(lc), lc.dt, lc.simulated) == (101, 2, True)
    assert_allclose(lc.mean_rate, 7.5)
    assert_array_equal(rw.simulate(model, 101, 2, 7.5, seed=3, poisson=False).rate, lc.rate)
    assert (rw.simulate(model, 101, 2, 7.5, seed=4, poisson=False).rate != lc.rate).all()
    assert_allclose(rw.simulate(model, 101, 2, -4, kind="linear").mean_rate, -4)
    assert_allclose(rw.simulate(model, 101, 2, kind="linear").mean_rate, 0, atol=1e-12)


@pytest.mark.parametrize("mean_rate", [450 * u.ct / u.min, 7.5 * u.Hz, 7500 * u.ph / u.ks], ids=str)
def test_bin_width_and_rate_may_be_quantities(mean_rate):
    lc = rw.simulate(rw.Constant(0.1), 100, 2000 * u.ms, mean_rate, poisson=False)
    assert_allclose([lc.dt, lc.mean_rate], [2, 7.5])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"n": 1}, "n must be a whole number"),
        ({"n": 10**9}, "more than the limit"),
        ({"dt": 0}, "dt must be above zero"),
        ({"dt": 1 * u.m}, "dt must be a finite number in s"),
        ({"mean_rate": None}, "mean_rate must be"),
        ({"mean_rate": -1}, "mean_rate must be above zero"),
        ({"mean_rate": 5 * u.km}, "mean_rate"),
        ({"mean_rate": 1e30}, "mean_rate"),
        ({"seed": "one"}, "seed must be a whole number"),
        ({"kind": "optical"}, "kind must be one of"),
        ({"bands": (0.1, 0.2)}, "give rms too"),
        ({"rms": -0.1}, "rms must be above zero"),
        ({"rms": 0.1, "model": rw.Constant(0)}, "the model's rms"),
        ({"model": "powerlaw"}, "function of frequency"),
        ({"model": lambda f: np.nan * f}, "finite and not negative"),
    ],
)
def test_bad_arguments_are_named(changes, cause):
    with pytest.raises(rw.InputError, match=cause):
        rw.simulate(**{"model": rw.Constant(0.1), "n": 100, "dt": 1, "mean_rate": 5} | changes)
