"""The marginal likelihood of a sum of waves whose amplitudes have a Gaussian prior.

With whitened waves D, whitened data z and a diagonal prior covariance Λ, integrating the amplitudes
out raises 2 ln L above that of no wave by

    mᵀ(N + Λ⁻¹)⁻¹m − ln det(1 + ΛN),    where N = D·Dᵀ and m = D·z.

The second term is the Occam factor (MacKay 1992). It takes the place of a penalty for each
amplitude: one that the data do not constrain costs nothing, and a needless large one costs much.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.checks import Array


class MarginalFit(NamedTuple):
    """The posterior of the amplitudes under the prior that suits them best.

    Attributes
    ----------
    amplitudes, covariance : (pieces, waves) and (pieces, waves, waves)
    saved : by how much those amplitudes lower χ²
    evidence : twice the logarithm of the marginal likelihood, over that of no wave
    prior : the row of the widths that was taken
    """

    amplitudes: Array
    covariance: Array
    saved: float
    evidence: float
    prior: int


def marginal_likelihood(normal: Array, match: Array, widths: Array) -> MarginalFit:
    """Fit the amplitudes, with the prior chosen by its marginal likelihood (empirical Bayes).

    Parameters
    ----------
    normal : (pieces, waves, waves) N, for each piece of a curve that has amplitudes of its own
    match : (pieces, waves) m
    widths : (priors, waves) the square root of Λ is some multiple of one of these rows
    """
    # In the eigenvectors of the scaled N, the integral is a product of one-dimensional ones.
    widths = widths[:, None]
    scaled = widths[..., None] * normal * widths[..., None, :]
    values, vectors = np.linalg.eigh(scaled)
    values = np.maximum(values, 1e-14 * values.max())
    along = ((widths * match)[..., None, :] @ vectors)[..., 0, :]

    variances = np.geomspace(0.1, 1e12, 40)[:, None, None, None] / values.max()
    fitted = along**2 / (1 / variances + values)
    occam = np.log1p(variances * values)
    evidence = (fitted - occam).sum(axis=(2, 3))
    scale, prior = np.unravel_index(evidence.argmax(), evidence.shape)

    spread = (1 / variances[scale, 0] + values[prior]) ** -0.5
    root = widths[prior][..., None] * vectors[prior] * spread[:, None]
    covariance = root @ root.swapaxes(1, 2)
    amplitudes = (covariance @ match[..., None])[..., 0]
    saved = np.sum(amplitudes * (2 * match - (normal @ amplitudes[..., None])[..., 0]))
    return MarginalFit(amplitudes, covariance, float(saved), float(evidence.max()), int(prior))
