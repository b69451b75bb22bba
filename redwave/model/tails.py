"""Noise with more outliers than Gauss allows, as Student's t distribution (Lange et al. 1989)."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from ..core.checks import Array
from ..noise.stationary import penalty_for

DEGREES = np.array([[3.0], [5.0], [10.0], [25.0]])  # of freedom; with fewer there is no variance


def gain(z: Array) -> float:
    """What the best of these distributions saves over Gauss's on `z`, less its penalty."""
    squares = z.astype(float) ** 2 / np.mean(z.astype(float) ** 2)
    scale = (DEGREES - 2) / DEGREES
    for _ in range(3):  # each reweighting brings the squared scale some three times nearer its best
        weights = (DEGREES + 1) / (DEGREES + squares / scale)
        scale = (weights @ squares / weights.sum(axis=1))[:, None]
    norm = np.log(DEGREES * scale / 2) + 2 * (gammaln(DEGREES / 2) - gammaln((DEGREES + 1) / 2))
    cost = ((DEGREES + 1) * np.log1p(squares / (DEGREES * scale)) + norm).sum(axis=1)
    return float(len(z) - cost.min() - penalty_for(1))


def kurtosis(z: Array) -> Array:
    """(b,) of each row of `z`; 3 for Gaussian noise."""
    squares = z * z
    return np.mean(squares * squares, axis=1) / (squares.mean(axis=1) ** 2 + 1e-30)
