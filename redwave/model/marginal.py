"""Fit the amplitudes of many waves, with a Gaussian prior that is integrated out.

What the integral costs, the Occam factor of MacKay (1992), takes the place of a penalty for each
amplitude. One that the data do not constrain costs nothing, and a needless large one costs much.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.checks import Array


class MarginalFit(NamedTuple):
    amplitudes: Array  # (pieces, waves)
    covariance: Array  # (pieces, waves, waves)
    saved: float  # χ²
    evidence: float  # and that less the Occam factor
    prior: int  # which suited best


def marginal_likelihood(normal: Array, match: Array, widths: Array) -> MarginalFit:
    """The fit whose prior suits best, among any multiple of each row of `widths`, (priors, waves).

    With whitened waves D and data z, `normal` holds D·Dᵀ and `match` D·z for each piece of a curve.
    """
    # In the eigenvectors of the normal matrix, the integral is a product of one-dimensional ones.
    widths = widths[:, None]
    values, vectors = np.linalg.eigh(widths[..., None] * normal * widths[..., None, :])
    values = np.maximum(values, 1e-14 * values.max())
    along = ((widths * match)[..., None, :] @ vectors)[..., 0, :]
    variances = np.geomspace(0.1, 1e12, 40)[:, None, None, None] / values.max()
    each = along**2 / (1 / variances + values) - np.log1p(variances * values)
    evidence = each.sum(axis=(2, 3))
    scale, prior = np.unravel_index(evidence.argmax(), evidence.shape)
    spread = (1 / variances[scale, 0] + values[prior]) ** -0.5
    root = widths[prior][..., None] * vectors[prior] * spread[:, None]
    covariance = root @ root.swapaxes(1, 2)
    amplitudes = (covariance @ match[..., None])[..., 0]
    saved = np.sum(amplitudes * (2 * match - (normal @ amplitudes[..., None])[..., 0]))
    return MarginalFit(amplitudes, covariance, float(saved), float(evidence.max()), int(prior))
