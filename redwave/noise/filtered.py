"""Noise that was detrended or smoothed before it reached us.

A linear filter along the points multiplies each of their cosines by a gain. Taking off a running
trend leaves a peak near the length of its window, and a running mean leaves a row of lobes. Either
can pass for a QPO (Slutsky 1937; Auchère et al. 2016). With F the filter, the covariance of such
noise is F·K·Fᵀ, and a simulated curve is F times an ordinary one. The data stay as they are.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..core.models import PSD
from ..sampling.base import ALL, Sampling, Whitening
from ..sampling.likelihood import Spectra

DETRENDING, SMOOTHING = "detrending", "smoothing"
STOPPED = 0.7  # the gain at the edge of a passband, which is the half-power point
KERNELS = "running mean", "running parabola", "Butterworth filter"


def _random_walk(cycles: Array) -> Array:
    return cycles**-2.0


def gain(name: str, cycles: Array, parameters: Array, source: PSD = _random_walk) -> Array:
    """The share of a sinusoid's amplitude that a filter lets through.

    Parameters
    ----------
    name : DETRENDING keeps what the kernel takes out, and SMOOTHING what it lets through
    cycles : (m,) the frequency, in cycles a point
    parameters : (..., 4) the index of the kernel in `KERNELS`, and the logarithms of its window in
        points, of Butterworth's exponent, and of the leak. The ends of a curve leak into every
        cosine, so that the gain never reaches zero.
    source : the noise's spectrum against `cycles`. Below the kernel's edge, the leak is white, and
        is measured against the power at that edge.

    Returns
    -------
    ndarray, shape (..., m)
    """
    kernel, ln_window, ln_exponent, ln_leak = np.moveaxis(parameters, -1, 0)[..., None]
    window = np.exp(ln_window)
    mean = np.sinc(cycles * window) / np.sinc(cycles)
    # Savitzky & Golay (1964), in the limit of many points. Below 0.03, the terms cancel.
    u = np.maximum(np.pi * cycles * window, 0.03)
    parabola = 7.5 * (np.sin(u) / u - np.cos(u)) / u**2 - 1.5 * np.sin(u) / u
    butterworth = 0.5 - 0.5 * np.tanh(
        np.exp(ln_exponent) * np.log(2 * cycles * window + 1e-300) / 2
    )
    passed = np.choose(kernel.round().astype(int), [mean, parabola, butterworth])
    slowest = np.maximum(cycles, 1e-4 / window)
    leak = np.exp(ln_leak) * np.sqrt(source(np.maximum(slowest, 0.6 / window)) / source(slowest))
    return np.hypot(1 - passed if name == DETRENDING else passed, leak)


class Filter(NamedTuple):
    """The arguments of `gain`, and what they add to the information criterion."""

    name: str
    parameters: Array
    penalty: float

    @property
    def kernel(self) -> str:
        return KERNELS[round(self.parameters[0])]

    @property
    def window(self) -> float:
        """In points."""
        return float(np.exp(self.parameters[1]))

    def freedom(self, cycles: Array) -> Array:
        """(3, m) how ln(power) changes with the errors of the window, the exponent and the leak."""
        errors = np.diag([0, 0.1, 0.5, 0.5])[1:]  # as they scatter among curves of 1,000 points
        higher, lower = (gain(self.name, cycles, self.parameters + s * errors) for s in (1, -1))
        return np.log(higher / lower)


class Filtered(Whitening):
    """The square root F·L of a filtered noise's covariance, where `source` is L."""

    def __init__(self, sampling: Sampling, noise: Spectra, filters: tuple[Filter, ...]) -> None:
        self.sampling = sampling
        self._noise = noise
        self._source = source = sampling.whitening(noise)
        self.filters = filters
        self._gains: dict[int, Array] = {}
        ln_gain = sum(np.log(self._gain(len(stretch))).sum() for stretch in sampling.stretches)
        self.ln_determinant = source.ln_determinant + 2 * ln_gain
        self.unit = source.unit

    @classmethod
    def of(cls, sampling: Sampling, noise: Spectra, filters: tuple[Filter, ...]) -> Whitening:
        return cls(sampling, noise, filters) if filters else sampling.whitening(noise)

    @property
    def source(self) -> Whitening:
        return self._source

    def passed(self, frequency: Array) -> Array:
        return self._gain_at(np.minimum(frequency * self.sampling.step, 0.5)) ** 2

    def _gain_at(self, cycles: Array) -> Array:
        gains = [gain(each.name, cycles, each.parameters, self._power) for each in self.filters]
        return np.prod(gains, axis=0)

    def _power(self, cycles: Array) -> Array:
        """The source's spectrum, over half an octave."""
        frequency = cycles / self.sampling.step
        return self._noise.red(frequency, frequency / 3)[0] + self._noise.white[0]

    def _gain(self, n: int) -> Array:
        """(n,) that of each cosine of n points. The mean passes unchanged."""
        if n not in self._gains:
            self._gains[n] = np.append(1, self._gain_at(np.arange(1, n) / (2 * n)))
        return self._gains[n]

    def _apply(self, x: Array, factor: Callable[[int], Array]) -> Array:
        """Multiply the cosines of whole curves, or of a run of n points, by `factor`(n)."""
        whole = x.shape[-1] == self.sampling.size
        out = np.empty_like(x)
        for rows in [stretch.rows for stretch in self.sampling.stretches] if whole else [ALL]:
            cosines = fft.dct(x[..., rows])
            out[..., rows] = fft.idct(cosines * factor(cosines.shape[-1]))
        return out

    def unfiltered(self, x: Array) -> Array:
        return self._apply(x, lambda n: 1 / self._gain(n))

    def in_passband(self, x: Array) -> Array:
        """The data hold only a leak in the stopband. No wave may be rewarded for cancelling it."""
        return self._apply(x, lambda n: np.minimum(self._gain(n) / STOPPED, 1))

    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        return self.source.whiten(self.unfiltered(x), rows)

    def colour(self, z: Array) -> Array:
        return self._apply(self.source.colour(z), self._gain)

    def solve(self, x: Array) -> Array:
        return self.unfiltered(self.source.solve(self.unfiltered(x)))
