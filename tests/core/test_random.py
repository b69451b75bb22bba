"""The fast random numbers against SciPy's distributions, and what is read from error bars."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import redwave as rw
from redwave.core import random as noise
from redwave.noise import counting
from redwave.sampling.errors import error_pattern

SEED = 1
DRAWS = 200_000
precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@precisions
def test_complex_normal_has_independent_gaussian_parts(dtype):
    z = noise.complex_normal(np.random.default_rng(SEED), (DRAWS,), dtype)
    assert z.real.dtype == dtype
    for projection in z.real, z.imag, (z.real + z.imag) / 2**0.5:
        assert stats.kstest(projection, "norm").pvalue > 1e-4
    assert stats.kstest(np.abs(z) ** 2 / 2, "expon").pvalue > 1e-4


@precisions
def test_normal_fills_an_odd_shape_and_has_gaussian_tails(dtype):
    z = noise.normal(np.random.default_rng(SEED), np.empty((999, 1001), dtype))
    assert (z.shape, z.dtype) == ((999, 1001), dtype)
    assert stats.binomtest(int((abs(z) > 3.5).sum()), z.size, 2 * stats.norm.sf(3.5)).pvalue > 1e-3


@pytest.mark.parametrize("mean", [6, 6.5, 7.3, 25, 100, 756.5, 1e4])
def test_poisson_expansion_has_its_stated_accuracy(mean):
    z = np.linspace(-5, 5, 200_001)  # its steps hold 2e-5 of the probability at most
    counts = counting.poisson_quantile(np.full_like(z, mean), z)
    assert (np.diff(counts) >= 0).all()
    last = np.flatnonzero(np.diff(counts))
    assert_allclose(stats.norm.cdf(z[last]), stats.poisson.cdf(counts[last], mean), atol=2e-4)


@precisions
@pytest.mark.parametrize("means", [(0.05, 3), (6, 750), (0.5, 5.9, 6.1, 1e5)], ids=str)
def test_counts_are_poisson_on_both_sides_of_the_switch(means, dtype):
    mean = np.tile(np.array(means, dtype), (DRAWS, 1))
    counts = counting.poisson(np.random.default_rng(SEED), mean)
    # Dvoretzky–Kiefer–Wolfowitz: the largest gap exceeds ε with probability 2 exp(−2nε²) at most.
    epsilon = np.sqrt(np.log(2 * len(means) / 1e-3) / (2 * DRAWS))
    for column, own in zip(counts.T, means, strict=True):
        values, times = np.unique(column, return_counts=True)
        assert (values % 1 == 0).all()
        assert_allclose(times.cumsum() / DRAWS, stats.poisson.cdf(values, own), atol=epsilon)


def observed(source, background, exposure):
    """A simulated curve with a subtracted background, and the errors that a pipeline gives it."""
    flux = source * (1 + 0.3 * np.sin(np.arange(len(exposure)) / 9))
    counts = np.random.default_rng(SEED).poisson((flux + background) * exposure)
    return rw.LightCurve(counts / exposure - background, 1, error=np.sqrt(counts) / exposure)


@pytest.mark.parametrize("background", [0, 50, 400])
def test_errors_reveal_a_subtracted_background(background):
    lc = observed(100, background, np.ones(500))
    relative, found = error_pattern(lc)
    assert_allclose(relative, 1)
    assert found == pytest.approx(background / lc.mean_rate, abs=1e-9)


def test_errors_reveal_barely_exposed_bins():
    exposure = np.where(np.arange(500) % 50 == 7, 0.1, 1)
    relative, background = error_pattern(observed(1000, 0, exposure))
    assert_allclose(relative, 1 / exposure)
    assert background == pytest.approx(0, abs=1e-9)


def test_no_errors_mean_even_poisson_noise():
    relative, background = error_pattern(rw.LightCurve(np.arange(50) % 7, 1))
    assert (relative == 1).all()
    assert background == 0
