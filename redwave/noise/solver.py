"""The one minimiser: Fisher scoring with Levenberg–Marquardt damping, from several starts at once.

It finds the maximum a posteriori of continua, peaks and the shapes of flares alike. All it needs is
a function from a batch of parameter vectors θ to the `Terms` of a Gaussian likelihood. Each step
solves (F + damping)·Δθ = g, where g is the gradient of ln(posterior) and F is the Fisher matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..sampling.likelihood import Terms

NUDGE = 1e-7  # of a parameter, for its derivative; near the square root of a double's rounding
MOST_STEPS = 100
SETTLED = 0.03  # a step that promises less moves no parameter by over a sixth of its error
LONGEST_STEP = 2.0  # parameters are logarithms or slopes, and the Fisher matrix says little beyond
FIRST_STEPS = 4  # after these, a start is dropped if ten steps like its last cannot catch up


class Prior(NamedTuple):
    """A parameter's bounds, and a weak Cauchy prior between them. Equal bounds fix it."""

    lower: float
    upper: float
    centre: float = 0.0
    scale: float = 1e3
    scale_below: float = np.nan  # if it is not `scale` on that side of the centre


class Solution(NamedTuple):
    """The best parameters θ, the cost there, and their covariance F⁻¹."""

    theta: Array
    cost: float  # −2 ln L, plus `prior_cost`
    covariance: Array


def _squared_widths(theta: Array, priors: Array) -> Array:
    _, _, centre, scale, below = priors.T
    return np.where((theta < centre) & np.isfinite(below), below, scale) ** 2


def prior_cost(theta: Array, priors: Array) -> Array:
    """−2 ln of a Cauchy prior, Σ 2 ln(1 + ((θ − centre)/scale)²), which is 0 at its centre.

    `theta` has the shape (..., parameters), and `priors` has a `Prior` in a row for each parameter.
    """
    return 2 * np.log1p((theta - priors[:, 2]) ** 2 / _squared_widths(theta, priors)).sum(axis=-1)


def _score_and_information(
    terms: Callable[[Array], Terms], theta: Array, priors: Array
) -> list[Array]:
    """The cost −2 ln(posterior), the gradient g of ln(posterior), and the Fisher matrix F.

    For m terms with the residual r and the variance v, and with ′ for a derivative by a parameter,

        g = Σ m·(−r·r′/v + ½·(r²/v − 1)·(ln v)′),
        F = Σ m·(r′·r′ᵀ/v + ½·(ln v)′·(ln v)′ᵀ)

    (Harvey 1989, section 3.4), to which the prior adds its own. Derivatives are finite differences.
    For `theta` of shape (b, p), the three have the shapes (b,), (b, p) and (b, p, p).
    """
    starts, size = theta.shape
    nudged = theta[:, None] + NUDGE * np.eye(size + 1, size, -1)
    residual, variance, count = terms(nudged.reshape(-1, size))
    offset = theta - priors[:, 2]
    curvature = 2 / (_squared_widths(theta, priors) + offset**2)
    gradient = -curvature * offset
    fisher = curvature[..., None] * np.eye(size)

    def value_and_slopes(values: Array) -> tuple[Array, Array | None]:
        if np.ndim(values) < 2:  # it does not depend on the parameters
            return values, None
        values = values.reshape(starts, size + 1, -1)
        return values[:, 0], (values[:, 1:] - values[:, :1]) / NUDGE

    residual, residual_slopes = value_and_slopes(residual)
    ln_variance, variance_slopes = value_and_slopes(np.log(variance))
    precision = np.exp(-ln_variance)
    squares = residual**2 * precision
    of_mean = residual_slopes, precision, -residual
    of_variance = variance_slopes, 0.5, squares - 1
    for slopes, weight, pull in of_mean, of_variance:
        if slopes is not None:
            weighted = slopes * np.atleast_2d(count * weight)[:, None]
            gradient += (weighted @ pull[..., None])[..., 0]
            fisher += weighted @ slopes.swapaxes(1, 2)
    cost = (count * (squares + ln_variance)).sum(axis=1) + prior_cost(theta, priors)
    return [np.where(np.isfinite(cost), cost, np.inf), gradient, fisher]


def _solved(fisher: Array, pinned: Array, damping: Array, right: Array) -> Array:
    """Solve with a damped Fisher matrix, in which the parameters `pinned` stay put."""
    diagonal = np.einsum("bii->bi", fisher) + 1e-300
    scale = np.where(pinned, 0, diagonal**-0.5)[..., None]  # which makes the diagonal 1
    correlation = scale * fisher * scale.swapaxes(1, 2)
    ridge = pinned + 1e-11 + damping[:, None] * (1e-2 + 1 / diagonal)
    matrix = correlation + ridge[..., None] * np.eye(len(diagonal.T))
    return scale * np.linalg.solve(matrix, scale * right)


@np.errstate(all="ignore")  # a wild trial step may overflow, and is then not taken
def minimise(
    terms: Callable[[Array], Terms], starts: Array, priors: Array, settled: float = SETTLED
) -> Solution:
    """The lowest minimum of −2 ln(posterior) that is reached from any start.

    Parameters
    ----------
    terms : function
        From parameter vectors, shape (b, p), to the `Terms` of their likelihoods.
    starts : ndarray, shape (starts, p)
        Where to set out from.
    priors : ndarray, shape (p, 5)
        A `Prior` for each parameter.
    settled : float
        The search ends when no step promises to lower the cost by this much.
    """
    lower, upper = priors.T[:2]
    theta = np.clip(starts, lower, upper)
    cost, gradient, fisher = state = _score_and_information(terms, theta, priors)
    damping = np.full(len(theta), 0.01)
    live = np.arange(len(theta))
    for steps in range(MOST_STEPS):
        pinned = np.where(gradient > 0, theta >= upper, theta <= lower)[live]
        step = _solved(fisher[live], pinned, damping[live], gradient[live, :, None])[..., 0]
        promise = np.vecdot(step, gradient[live])
        going = promise > settled
        if steps >= FIRST_STEPS:
            going &= cost[live] - 10 * promise <= cost.min()
        live, step = live[going], step[going]
        if not len(live):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        trial = np.clip(theta[live] + step, lower, upper)
        there = _score_and_information(terms, trial, priors)
        better = there[0] < cost[live]
        damping[live] = np.where(better, 0.2 * damping[live], np.maximum(10 * damping[live], 1))
        for old, new in zip([theta, *state], [trial, *there], strict=True):
            old[live[better]] = new[better]
    best = cost.argmin()
    covariance = _solved(fisher[[best]], (lower == upper)[None], np.zeros(1), np.eye(len(lower)))
    return Solution(theta[best], float(cost[best]), covariance[0])
