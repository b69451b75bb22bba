"""Even curves with a given power spectrum, by the method of Timmer & König (1995).

Each Fourier term is drawn with independent Gaussian real and imaginary parts,

    X_j = √(P(f_j) / 4NΔt) · (a_j + i·b_j),

and their sum over all N frequencies is a stationary Gaussian process. A photon rate is the
exponential of such a process, which is lognormal (Uttley, McHardy & Vaughan 2005).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import fft

from ..core.checks import Array, Kind
from ..core.models import PSD, mean_power
from ..core.random import complex_normal

SEGMENTS = 16  # curves cut from each parent, so that slower variations leak into them
MAX_PARENT = 2**28  # bins; curves beyond a sixteenth of this share a parent with fewer others
LOWEST_COVARIANCE = -0.9  # a lognormal flux's lies above −1, where ln(1 + C) has no value


class RedNoise:
    """Draws noise-free curves, each a segment of a longer Timmer–König parent.

    Parameters
    ----------
    model : function of frequency
        The spectrum, in (rms/mean)²/Hz, or in (the series' unit)²/Hz for a linear series.
    n, dt : int, float
        The number of bins in a curve, and their width, s.
    kind : {"xray", "linear"}
        Whether the curves are lognormal or Gaussian.
    fitted : bool
        If true, the model rises no faster than a random walk below half a cycle in a curve.
    segments : int
        The curves that are cut from one parent.
    """

    def __init__(
        self,
        model: PSD,
        n: int,
        dt: float,
        kind: Kind,
        fitted: bool = False,
        segments: int = SEGMENTS,
    ) -> None:
        self.n = n
        self.kind = kind
        self.segments = int(np.clip(MAX_PARENT // n, 2, segments))
        half = math.ceil(self.segments * n / 2)
        self.length = 2 * fft.next_fast_len(half, real=True)  # even, so it has a Nyquist term
        f = fft.rfftfreq(self.length, dt)
        # In these units the spectrum is the Fourier transform of the autocovariance.
        spectrum = np.append(0, mean_power(model, f + f[1] / 2)) / (2 * dt)
        if fitted:  # no data vouch for a steep slope there, and its variance could be vast
            slowest = np.searchsorted(f, 0.5 / (n * dt))
            walk = spectrum[slowest] * (f[slowest] / f[1:slowest]) ** 2
            spectrum[1:slowest] = np.minimum(spectrum[1:slowest], walk)
        if kind == "xray":
            in_mean = np.sinc(f * n * dt) ** 2  # what averaging over one curve lets through
            spectrum = _before_exp(spectrum, in_mean)
        self.amplitude = np.sqrt(spectrum / (2 * self.length))
        self.amplitude[-1] *= np.sqrt(2)  # the Nyquist term has no imaginary part

    def __call__(self, rng: Generator, count: int, dtype: type = np.float64) -> Array:
        """(count, n) curves: lognormal with a mean of 1, or Gaussian with a mean of 0."""
        n_parents = math.ceil(count / self.segments)
        terms = complex_normal(rng, (n_parents, len(self.amplitude)), dtype)
        terms *= self.amplitude.astype(dtype)
        parents = fft.irfft(terms, norm="forward", overwrite_x=True)
        curves = parents[:, : self.segments * self.n].reshape(-1, self.n)[:count]
        return to_flux(curves, self.kind)


def to_flux(gaussian: Array, kind: Kind) -> Array:
    """Centre each row on 0, or for photons take its exponential and scale that to a mean of 1."""
    if kind == "linear":
        return gaussian - gaussian.mean(axis=1, keepdims=True)
    flux = np.exp(gaussian - gaussian.max(axis=1, keepdims=True))  # so that it cannot overflow
    flux /= flux.mean(axis=1, keepdims=True)
    return flux


def _before_exp(spectrum: Array, in_mean: Array) -> Array:
    """The spectrum of l for which exp(l) has `spectrum`: C_l = ln(1 + C_x) in autocovariance.

    The share `in_mean` of each frequency only moves a segment's mean, which is divided out, so
    it passes unchanged. A spectrum that no lognormal process has gets the nearest one: negative
    powers are set to zero.
    """
    covariance = fft.irfft(spectrum * (1 - in_mean))
    of_logarithm = np.log1p(np.maximum(covariance, LOWEST_COVARIANCE))
    inverted = fft.rfft(of_logarithm).real
    out = np.maximum(inverted + spectrum * in_mean, 0)
    out[0] = 0
    return out
