"""The exact likelihood of a Gaussian process at any times, at a cost linear in their number.

The process is a sum of damped oscillators, each with the covariance e^(−cτ)·(a cos dτ + b sin dτ)
at the lag τ. Each point can then be predicted from two numbers an oscillator, which carry all that
the earlier points say. The errors of these predictions, the *innovations*, are independent. This is
a Kalman filter, in the form of the celerite method (Foreman-Mackey et al. 2017; Foreman-Mackey
2018), whose symbols are used here. It factors the covariance as K = L·D·Lᵀ. Their library celerite2
takes four times as long, and does not let threads run side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..core.compiled import compiled
from .base import ALL, Whitening

# White noise that every point is given, over its whole variance. With less than some thousand
# roundings of a double, the filter of a steep and noise-free spectrum can run away.
JITTER = 1e-12


class Oscillators(NamedTuple):
    """What J/2 oscillators do at n times.

    Attributes
    ----------
    decay : (n, J) P = e^(−cΔt) since the point before, twice for each oscillator
    phase : (n, J) V, which is cos dt and sin dt for each
    """

    decay: Array
    phase: Array

    @classmethod
    def at(cls, time: Array, c: Array, d: Array) -> Oscillators:
        """At `time`, (n,) s, for the damping rates `c` and angular frequencies `d`, (J/2,) 1/s."""
        decay = np.exp(-np.minimum(np.outer(np.diff(time, prepend=time[0]), c), 100))
        phase = np.exp(1j * np.outer(time, d))
        return cls(np.repeat(decay, 2, axis=1), phase.view(float))


@compiled
def predict(
    fixed: Oscillators, own: Oscillators, a: Array, b: Array, white: Array, x: Array, kept: Array
) -> tuple[Array, Array]:
    """Run the Kalman filter through a curve.

    At each point, with U = (a cos dt + b sin dt, a sin dt − b cos dt) and P, V as in `Oscillators`:

        S ← P·(S + D·W·Wᵀ)·P      the covariance of the state's estimate
        f ← P·(f + W·z)           that estimate
        z = x − Uᵀf               the innovation
        D = Σa + white − UᵀS·U    its variance
        W = (V − S·U) / D         the Kalman gain

    Parameters
    ----------
    fixed, own : Oscillators
        Those of the continuum, which all noises of a curve share, and those of this noise's peaks.
    a, b : ndarray, shape (J/2,)
        The amplitudes of both sets in turn, in the unit of x².
    white : ndarray, shape (n,)
        Each point's own variance.
    x : ndarray, shape (n,)
        The curve.
    kept : ndarray, shape (n, J) or (0, 0)
        It receives W, if it has room.

    Returns
    -------
    innovation, variance : ndarray, shape (n,)
        z and D, from which −2 ln L = Σ (z²/D + ln D).
    """
    first = fixed.decay.shape[1]
    size = 2 * len(a)
    s = np.zeros((size, size))
    p, u, v, w, state, su = np.zeros((6, size))
    innovation, variance = np.zeros((2, len(x)))
    total = a.sum()
    for n in range(len(x)):
        for j in range(first):
            p[j] = fixed.decay[n, j]
            v[j] = fixed.phase[n, j]
        for j in range(size - first):
            p[first + j] = own.decay[n, j]
            v[first + j] = own.phase[n, j]
        for k in range(len(a)):
            u[2 * k] = a[k] * v[2 * k] + b[k] * v[2 * k + 1]
            u[2 * k + 1] = a[k] * v[2 * k + 1] - b[k] * v[2 * k]
        su[:] = 0
        for i in range(0, size, 2):  # an oscillator's two rows share their decay
            first_row, second_row = s[i], s[i + 1]
            first_gain, second_gain = w[i] * variance[n - 1], w[i + 1] * variance[n - 1]
            decay, first_weight, second_weight = p[i], u[i], u[i + 1]
            for j in range(size):
                one = first_row[j] = decay * p[j] * (first_row[j] + first_gain * w[j])
                other = second_row[j] = decay * p[j] * (second_row[j] + second_gain * w[j])
                su[j] += first_weight * one + second_weight * other
        explained = predicted = 0.0
        for j in range(size):
            state[j] = p[j] * (state[j] + w[j] * innovation[n - 1])
            explained += su[j] * u[j]
            predicted += state[j] * u[j]
        innovation[n] = x[n] - predicted
        variance[n] = max(total - explained, 0) + JITTER * total + white[n]
        for j in range(size):
            w[j] = (v[j] - su[j]) / variance[n]
        for j in range(size if len(kept) else 0):
            kept[n, j] = w[j]
    return innovation, variance


@compiled
def _sweep(
    p: Array, v: Array, w: Array, a: Array, b: Array, x: Array, solving: bool, backward: bool
) -> None:
    """Multiply `x`, (n, curves), in place by the triangular factor L, by L⁻¹, or by (Lᵀ)⁻¹.

    `p`, `v` and `w`, each (n, J), are the P, V and W of `predict`. `solving` asks for the inverse,
    and `backward` for the transpose as well.
    """
    points, size = p.shape
    state = np.zeros((size, x.shape[1]))
    last, predicted = np.zeros((2, x.shape[1]))
    for step in range(points):
        n = points - 1 - step if backward else step
        before = min(n + 1, points - 1) if backward else max(n - 1, 0)
        later = before if backward else n
        predicted[:] = 0
        for j in range(size):
            row, decay = state[j], p[later, j]
            u = a[j // 2] * v[later, j] + (-1 if j % 2 else 1) * b[j // 2] * v[later, j ^ 1]
            gain, weight = (u, w[n, j]) if backward else (w[before, j], u)
            for curve in range(len(row)):
                row[curve] = decay * (row[curve] + gain * last[curve])
                predicted[curve] += weight * row[curve]
        for curve in range(len(last)):
            last[curve] = x[n, curve] - solving * predicted[curve]
            x[n, curve] = last[curve] if solving else x[n, curve] + predicted[curve]


class Factor(Whitening):
    """The Cholesky factor L·√D of the covariance that these arguments of `predict` describe."""

    def __init__(
        self, fixed: Oscillators, own: Oscillators, a: Array, b: Array, white: Array
    ) -> None:
        w = np.empty((len(white), 2 * len(a)))
        _, variance = predict(fixed, own, a, b, white, np.zeros(len(white)), w)
        # The noises of a curve share its `fixed` oscillators, which are large if it is long.
        p, v = map(np.hstack, zip(fixed, own, strict=True)) if own.decay.size else fixed
        self._matrices, self._amplitudes = (p, v, w), (a, b)
        self.deviation = np.sqrt(variance)
        self.ln_determinant = float(np.log(variance).sum())
        self.unit = float(np.exp(self.ln_determinant / (2 * len(variance))))

    def _swept(self, x: Array, solving: bool, backward: bool = False, rows: slice = ALL) -> Array:
        columns = np.array(x.reshape(-1, x.shape[-1]).T, float, order="C")
        matrices = [matrix[rows] for matrix in self._matrices]
        _sweep(*matrices, *self._amplitudes, columns, solving, backward)
        return columns.T.reshape(x.shape)

    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        return self._swept(x, True, rows=rows) / self.deviation[rows]

    def colour(self, z: Array) -> Array:
        return self._swept(z * self.deviation, False)

    def solve(self, x: Array) -> Array:
        return self._swept(self._swept(x, True) * (self.unit / self.deviation**2), True, True)
