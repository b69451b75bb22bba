"""Poisson noise for batches of simulated curves, at a fraction of the cost of NumPy's."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ..core.checks import Array
from ..core.random import normal

EXACT_BELOW = 6  # counts a bin; below this the expansion of `poisson_quantile` is too rough


def poisson_quantile(mean: Array, z: Array) -> Array:
    """The Poisson quantile at the probability of the Gaussian deviate `z`.

    A Cornish–Fisher expansion (Giles 2016). From a mean of 6 up, its distribution function is
    within 2e-4 of Poisson's.
    """
    root = np.sqrt(mean)
    square = z * z
    counts = mean + z * root + (square + 2) * (1 / 6 - z / (72 * root))
    counts += (square * (square / 270 + 7 / 810) - 8 / 405) / mean
    return np.floor(counts.clip(min=0))


def poisson(rng: Generator, mean: Array) -> Array:
    """Poisson counts as floats: NumPy's below 6 counts, and the far cheaper expansion above."""
    if mean.max() < EXACT_BELOW:
        return rng.poisson(mean).astype(mean.dtype)
    if mean.min() >= EXACT_BELOW:
        return poisson_quantile(mean, normal(rng, mean))
    low = mean < EXACT_BELOW
    counts = poisson_quantile(np.maximum(mean, EXACT_BELOW), normal(rng, mean))
    counts[low] = rng.poisson(mean[low])
    return counts


def counted(rng: Generator, flux: Array, variance: Array, background: float) -> Array:
    """Add Poisson noise in source plus background, with the exposure that gives `variance`.

    Corrections for dead time, vignetting or background change a rate's noise but keep it counting
    noise. All quantities are relative to the source's mean rate.

    Parameters
    ----------
    flux : ndarray, shape (b, n)
        Noise-free curves.
    variance : ndarray, shape (n,)
        That of each bin when the source is at its mean, (1 + background) / exposure.
    background : float
        The rate that was subtracted.
    """
    exposure = (1 + background) / variance
    counts = poisson(rng, (flux + background) * exposure)
    return counts / exposure - background
