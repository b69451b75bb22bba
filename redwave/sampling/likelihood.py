"""The one form of every likelihood here: independent Gaussian numbers, each with its own variance.

In the frequency domain they are Fourier or cosine amplitudes, which gives the likelihood of Whittle
(1953). In the time domain they are the innovations of a Kalman filter, which gives the exact one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.checks import Array
from ..core.models import PSD, Lorentzian, evaluate, parts_of
from ..core.spectrum import Periodogram

BINS_AN_OCTAVE = 8  # of a spectrum that is shown or refitted; a QPO of Q = 12 fills one
FINE = 32  # bins an octave in the likelihood; a continuum changes by a few percent across one
QUICK_POINTS = 2500  # on more, a fit by the exact likelihood takes seconds
FEWEST_CYCLES = 3  # of a signal; fewer cannot be told from two chance flares or one slow swing


class Spectra(NamedTuple):
    """A batch of b noises, each with the spectrum P(f) = smooth(f) + Lorentzians + white.

    Attributes
    ----------
    smooth : from frequencies, (m,) Hz, to powers, (b, m)
    peaks : (b, Lorentzians, 3) the variance, the centre and the half width of each, the last in Hz
    white : (b,) the white level
    """

    smooth: Callable[[Array], Array]
    peaks: Array
    white: Array

    @classmethod
    def of(cls, model: PSD, white: float) -> Spectra:
        """A batch of one."""
        parts = parts_of(model)
        peaks = [[p.rms**2, p.centre, p.fwhm / 2] for p in parts if isinstance(p, Lorentzian)]
        others = [p for p in parts if not isinstance(p, Lorentzian)]
        return cls(
            lambda f: sum((evaluate(p, f) for p in others), 0 * f)[None],
            np.reshape(peaks, (1, -1, 3)),
            np.array([white]),
        )

    def red(self, f: Array, width: Array | float, blur: float = 0) -> Array:
        """The power in bins of frequency, without the white level.

        A Lorentzian of variance v, centre f₀ and half width h is averaged over each bin:

            v · [arctan((f − f₀)/h)] between the bin's edges / (width · (π/2 + arctan(f₀/h))).

        Parameters
        ----------
        f, width : ndarray, shape (m,)
            The centres and the widths of the bins, Hz. One width may serve for all.
        blur : float
            What the curve's finite length adds to each half width, Hz.

        Returns
        -------
        ndarray, shape (b, m)
        """
        power = self.smooth(f)
        for peak in self.peaks.swapaxes(0, 1):
            # In a fit, most noises share a peak with the one before. It is then computed once.
            is_new = np.append(True, (peak[1:] != peak[:-1]).any(axis=1))
            variance, centre, half = peak[is_new].T[..., None]
            wide = half + blur
            # The difference of two arctangents, written so that it keeps its digits in the wings.
            angle = _angle(width * wide, wide**2 + (f - centre) ** 2 - width**2 / 4)
            above_zero = np.pi / 2 + np.arctan(centre / half)  # the same angle, over all f > 0
            power = power + (variance / above_zero * angle / width)[np.cumsum(is_new) - 1]
        return power


def _angle(y: Array, x: Array) -> Array:
    """arctan2(y, x). If all are small, its quicker Padé approximant is right to a part in 7,000."""
    if (x > 5 * y).all():
        tangent = y / x
        return tangent / (1 + tangent * tangent / 3)
    return np.arctan2(y, x)


class Terms(NamedTuple):
    """−2 ln L = Σ count × (residual² / variance + ln variance). All broadcast to (b, terms)."""

    residual: Array
    variance: Any = 1.0
    count: Any = 1.0


Likelihood: TypeAlias = Callable[[Spectra], Terms]


@dataclass(frozen=True, eq=False)
class Binned:
    """Whittle's likelihood of a measured spectrum. Calling it on `Spectra` gives its `Terms`.

    If a bin's power I is the mean of m periodogram powers, and the noise gives it the power P,

        −2 ln L = Σ 2m · (I/P + ln P).

    Attributes
    ----------
    passed : (bins,) the share of white noise's power that is left once gaps are filled
    blur : the half width that the curve's finite length adds to a peak, Hz
    """

    spectrum: Periodogram
    passed: Array | float = 1.0
    blur: float = 0.0

    def expected(self, noise: Spectra) -> Array:
        """(b, bins) the power P that each noise gives in each bin, on average."""
        red = noise.red(self.spectrum.frequency, self.spectrum.width, self.blur)
        return through_gaps(red, noise.white[:, None], self.passed)

    def __call__(self, noise: Spectra) -> Terms:
        # A Fourier power is the sum of two squared Gaussian numbers.
        return Terms(np.sqrt(self.spectrum.power), self.expected(noise), 2 * self.spectrum.count)

    def where(self, keep: Array) -> Binned:
        passed = np.broadcast_to(self.passed, keep.shape)[keep]
        return replace(self, spectrum=self.spectrum._where(keep), passed=passed)


def through_gaps(red: Array, white: Array, passed: Array | float) -> Array:
    """Red noise loses to filled gaps what white noise loses, but gains nothing."""
    power = red * np.minimum(passed, 1) + white * passed
    return power + 1e-20 * power.max() + 1e-300  # its logarithm is taken


def deviance(mean: Array, powers: Array) -> Array:
    """Half the gamma deviance of a mean of m periodogram powers, m·(r − 1 − ln r).

    It is about −ln of the chance of so high a mean, and is given a minus sign where r is below 1.

    Parameters
    ----------
    mean : ndarray
        r, the mean of the powers over what the noise gives on average.
    powers : ndarray
        m, the number of independent powers in each mean.
    """
    mean = np.maximum(mean, 1e-30)
    return np.sign(mean - 1) * powers * (mean - 1 - np.log(mean))


def logarithmic_bins(f: Array, per_octave: float = BINS_AN_OCTAVE) -> Array:
    """The first of the rising frequencies `f` in each bin."""
    return np.flatnonzero(np.diff(np.floor(per_octave * np.log2(f / f[0]) + 1e-6), prepend=-1))
