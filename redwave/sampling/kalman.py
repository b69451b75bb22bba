"""The exact likelihood of noise at any times, at a cost that is linear in their number.

The noise is a sum of damped oscillators, each with the covariance e^(−cτ)·(a cos dτ + b sin dτ) at
the lag τ. Each point can then be predicted from two numbers an oscillator, which carry all that the
earlier points say, and what the prediction misses is white. This is a Kalman filter, in the form of
Foreman-Mackey et al. (2017) and Foreman-Mackey (2018), whose symbols are used here. Their library
celerite2 takes four times as long, and does not let threads run side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..core.compiled import compiled
from .base import ALL, Whitening

# White noise that every point is given, over its whole variance. With less than some thousand
# roundings of a double, the filter of a steep and noise-free spectrum can run away.
LEAST_VARIANCE = 1e-12


class Oscillators(NamedTuple):
    """What J/2 oscillators do at n times, each (n, J): their decay in a step, and their phase."""

    decay: Array
    phase: Array  # a cosine and a sine for each

    @classmethod
    def at(cls, time: Array, c: Array, d: Array) -> Oscillators:
        decay = np.exp(-np.minimum(np.outer(np.diff(time, prepend=time[0]), c), 100))
        phase = np.exp(1j * np.outer(time, d))
        return cls(np.repeat(decay, 2, axis=1), phase.view(float))


@compiled
def predict(
    fixed: Oscillators, own: Oscillators, a: Array, b: Array, white: Array, x: Array, kept: Array
) -> tuple[Array, Array]:
    """What the earlier points fail to predict of each point of `x`, and its variance.

    `fixed` and `own` are two sets of oscillators, and `a` and `b` run through both. `white` is each
    point's own variance. If `kept`, (n or 0, J), has room, it gets W.
    """
    first = fixed.decay.shape[1]
    size = 2 * len(a)
    doubt = np.zeros((size, size))  # S
    p, u, v, w, state, shared = np.zeros((6, size))
    missed, variance = np.zeros((2, len(x)))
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
        shared[:] = 0
        for i in range(0, size, 2):  # an oscillator's two rows share their decay
            first_row, second_row = doubt[i], doubt[i + 1]
            first_gain, second_gain = w[i] * variance[n - 1], w[i + 1] * variance[n - 1]
            decay, first_weight, second_weight = p[i], u[i], u[i + 1]
            for j in range(size):
                one = first_row[j] = decay * p[j] * (first_row[j] + first_gain * w[j])
                other = second_row[j] = decay * p[j] * (second_row[j] + second_gain * w[j])
                shared[j] += first_weight * one + second_weight * other
        explained = predicted = 0.0
        for j in range(size):
            state[j] = p[j] * (state[j] + w[j] * missed[n - 1])
            explained += shared[j] * u[j]
            predicted += state[j] * u[j]
        missed[n] = x[n] - predicted
        variance[n] = max(total - explained, 0) + LEAST_VARIANCE * total + white[n]
        for j in range(size):
            w[j] = (v[j] - shared[j]) / variance[n]
        for j in range(size if len(kept) else 0):
            kept[n, j] = w[j]
    return missed, variance


@compiled
def _sweep(
    p: Array, v: Array, w: Array, a: Array, b: Array, x: Array, solving: bool, backward: bool
) -> None:
    """Multiply `x`, (n, curves), in place by the triangular factor L, by L⁻¹, or by (Lᵀ)⁻¹."""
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
    """K = L·D·Lᵀ for the noise that these arguments of `predict` describe."""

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
