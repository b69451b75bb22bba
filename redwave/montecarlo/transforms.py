"""The Fourier transforms of two curves with any times, at the same frequencies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.checks import Array, InputError
from ..core.wavelet import Wavelet
from ..sampling.base import Sampling
from ..sampling.nufft import WIDTH, nufft
from .surrogates import Series

MOST_CYCLES = 2**18  # at the highest frequency; an eighth of this was measured to take 0.6 GB


class CommonTimes:
    """The times of two samplings, without what a gap in both has beyond `padding`, s.

    Attributes
    ----------
    times, places : ndarray
        The times of both, and where they lie once those gaps are shortened, s.
    reach : float
        The longest delay that neither wraps around nor crosses a shortened gap, s.
    period : float
        The whole length, with `reach` as padding, s.
    top : float
        The highest frequency, Hz.
    """

    def __init__(self, samplings: Sequence[Sampling], top: float, padding: float) -> None:
        self.samplings = samplings
        self.top = min(top, *(sampling.reach for sampling in samplings))
        self.times = np.union1d(*(sampling.time for sampling in samplings))
        steps = np.diff(self.times)
        self.places = np.append(0, np.cumsum(np.minimum(steps, padding)))
        self.reach = max(padding, self.places[-1] / 2 * (steps.max() <= padding))
        self.period = self.places[-1] + self.reach
        if self.top * self.period > MOST_CYCLES:
            raise InputError(
                f"two curves may span {MOST_CYCLES:,} cycles, padding included; use wider bins, "
                "a lower fmax or a part of the curves"
            )

    def grid(self, length: int) -> Array:
        """The times of an inverse FFT of this length, s; infinite in the padding."""
        places = np.arange(length) * self.period / length
        return np.interp(places, self.places, self.times, right=np.inf)

    def reliable(self, frequency: Array, time: Array, wavelet: Wavelet) -> Array:
        """(frequencies, times) whether some stretch of each curve shows the wavelet."""
        a, b = (
            sum(each.reliable(s.rows, frequency, time - s.part.t0, wavelet) for s in each.stretches)
            for each in self.samplings
        )
        return np.logical_and(a, b)


class Transforms(CommonTimes):
    """The Fourier transforms of two curves at the same frequencies `f`, Hz.

    For a curve y with the covariance K, the Fourier sums of K⁻¹y times the continuum's `power` are
    the transform of the best estimate of y at all times (Rybicki & Press 1992). On an even grid
    that is y itself. Elsewhere it weights each point by its error and by how far its neighbours
    are.
    """

    def __init__(self, series: Sequence[Series], top: float, padding: float) -> None:
        super().__init__([each.sampling for each in series], top, padding)
        self.series = series
        models = [each.model for each in series]
        self.since = [np.interp(each.time, self.times, self.places) for each in self.samplings]
        # K⁻¹y is as blue as y is red, and the usual kernel would alias its fast part into the slow.
        self._fourier = [nufft(each, self.period, self.top, 2 * WIDTH) for each in self.since]
        self._whitening = [model.sampling.whitening(model.null.spectra) for model in models]
        self.f = f = np.arange(self._fourier[0].size) / self.period
        self.power = [m.null.spectra.red(f.clip(f[1]), f[1])[0] + m.null.white for m in models]
        self.units = np.sqrt(np.median(self.power, axis=1))  # they keep all in single precision

    def __call__(self, index: int, x: Array) -> Array:
        """(b, frequencies) of the first or the second curve's (b, n) values, in its unit."""
        whitening = self._whitening[index]
        gain = self.power[index] / (2 * whitening.unit * self.units[index] * np.sqrt(self.period))
        return self._fourier[index].sums(whitening.solve(x)) * gain.astype(np.float32)
