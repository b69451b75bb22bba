"""The wavelet coherence of two curves with any times, as a `Statistic`.

With the wavelet transforms Wa and Wb, and ⟨ ⟩ for smoothing in time and in scale,

    coherence = |⟨Wa Wb*⟩|² / (⟨|Wa|²⟩ ⟨|Wb|²⟩)        (Torrence & Webster 1999)

The smoothing is that of the library pycwt: a Gaussian as long as the wavelet in time, and a boxcar
of 0.6 octave to each side in scale. That of Grinsted et al. (2004) is 0.6 octave in all, which is
half as wide, so their maps are noisier and their thresholds higher.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import fft

from ..core.checks import Array
from ..core.wavelet import PER_OCTAVE, Wavelet
from ..sampling.pixels import Line, Pixels
from .correlation import Correlation
from .engine import PILOT, Scored, generator
from .kernels import scan_maps
from .scores import PATCH_LEVEL
from .surrogates import Series
from .tally import BINS
from .transforms import Transforms

HALF_BOX = 9  # rows to each side, or 0.6 octave, over which Morlet's wavelet decorrelates
PADDING = 6.0  # of the largest scale; what wraps around is then below e⁻⁹ in smoothed power
PILOT_PAIRS = 64  # they give the mean evidence of a row to 12%, which only balances the rows


def coherence_of(spectra: Array) -> Array:
    """From a cross spectrum, and the power of one curve plus i times that of the other."""
    cross, powers = spectra
    product = np.maximum(powers.real * powers.imag, 1e-30)
    return np.minimum(np.abs(cross) ** 2 / product, 1 - 1e-6)  # rounding must not take it to 1


class Octave:
    """Neighbouring rows of the map, on the coarsest grid of times that holds them."""

    def __init__(self, transforms: Transforms, frequency: Array, wavelet: Wavelet) -> None:
        rows = np.arange(-HALF_BOX, len(frequency) + HALF_BOX)  # the boxcar takes in these too
        scale = wavelet.scale_of(frequency[0] * 2 ** (rows / PER_OCTAVE))
        first, last = np.divide(wavelet.passband, 2 * np.pi * scale[[0, -1]]) * transforms.period
        self.band = slice(max(int(first), 0), int(last) + 1)
        filters = wavelet.filter(scale, transforms.f[self.band]) / np.sqrt(transforms.period)
        self.filters = filters.astype(np.complex64)
        self.time = transforms.grid(fft.next_fast_len(self.band.stop - self.band.start))
        self.step = transforms.period / len(self.time)
        self.reliable = transforms.reliable(frequency, self.time, wavelet)
        # The Gaussian falls by e at the wavelet's reach, as the modulus of the wavelet does.
        turns = np.outer(wavelet.reach * scale, fft.fftfreq(len(self.time), self.step))
        self.gaussian = np.exp(-((np.pi * turns) ** 2)).astype(np.float32)
        offsets = rows - rows[HALF_BOX:-HALF_BOX, None]
        box = np.clip(HALF_BOX + 0.5 - np.abs(offsets), 0, 1) / scale
        self.box = (box / box.sum(axis=1, keepdims=True)).astype(np.float32)

    def __call__(self, both: Array) -> tuple[Array, Array]:
        """What `coherence_of` takes: smoothed, (2, rows, times), and over all time, (2, rows)."""
        w = fft.ifft(both[:, None, self.band] * self.filters, len(self.time), norm="forward")
        power = w.real**2 + w.imag**2
        w[0] *= w[1].conj()
        w[1].real, w[1].imag = power
        spectra = fft.fft(w, overwrite_x=True) * self.gaussian
        boxed = (self.box @ spectra.view(np.float32)).view(np.complex64)
        return fft.ifft(boxed, overwrite_x=True), spectra[:, HALF_BOX:-HALF_BOX, 0] / len(self.time)


def extent(frequency: Array, wavelet: Wavelet) -> tuple[float, float]:
    """The highest frequency, Hz, and the padding, s, that a map with these rows needs."""
    margin = 2 ** (HALF_BOX / PER_OCTAVE)
    longest, shortest = wavelet.scale_of(frequency[[0, -1]] * [1 / margin, margin])
    return wavelet.passband[1] / (2 * np.pi * shortest), PADDING * longest


class Coherent:
    """The `Statistic` of a pair of curves, and the `Source` of unrelated pairs.

    Its four scores are for four kinds of relation:

    - the highest coherence of one frequency over the whole time, as a shared QPO gives;
    - the mean of that over all frequencies, for shared noise;
    - the heaviest patch of the map, for a relation that comes and goes;
    - the evidence for any one delay, which may be longer than the wavelets.

    The first three are made of −ln(1 − coherence), which is exponential for unrelated noise, in
    units of each row's mean among unrelated pairs.

    Parameters
    ----------
    series : two Series
        The curves.
    frequency : ndarray, shape (m,)
        The rows of the map, Hz.
    wavelet : Wavelet
        That of the map.
    lowest : float
        The lowest frequency in the search for a delay, Hz.
    """

    version = 2

    def __init__(
        self, series: Sequence[Series], frequency: Array, wavelet: Wavelet, lowest: float
    ) -> None:
        self.series = series
        self.transforms = Transforms(series, *extent(frequency, wavelet))
        self.correlation = Correlation(self.transforms, lowest, frequency[-1])
        starts = np.arange(len(frequency) % PER_OCTAVE or PER_OCTAVE, len(frequency), PER_OCTAVE)
        self.octaves = [Octave(self.transforms, f, wavelet) for f in np.split(frequency, starts)]
        rows = ((o.time[keep], o.step) for o in self.octaves for keep in o.reliable)
        lines = [Line(row, time, step) for row, (time, step) in enumerate(rows) if len(time)]
        self.grid = Pixels(frequency, wavelet, lines)
        self.work = 4 * sum(octave.gaussian.size for octave in self.octaves)  # four maps are made
        self.reference = np.ones(len(frequency))
        self.cells = self.grid.cells / np.sqrt(2 * np.pi)  # the Gaussian's width, in scales
        pilot = map(self._evidence, self._both(self.draw(generator(0, PILOT, 0), PILOT_PAIRS)))
        means = np.mean([(self.grid.row_means(pixels), rows) for pixels, rows in pilot], axis=0)
        self._of_pixel, self._of_row = means.astype(np.float32)

    def draw(self, rng: Generator, count: int) -> list[Array]:
        return [each.draw(rng, count) for each in self.series]

    def _both(self, curves: Sequence[Array]) -> Array:
        return np.stack([self.transforms(index, x) for index, x in enumerate(curves)], axis=1)

    def _evidence(self, both: Array) -> tuple[Array, Array]:
        """That of one pair: in each reliable pixel, and in each row over all its time."""
        maps, means = zip(*(octave(both) for octave in self.octaves), strict=True)
        pixels = [coherence_of(m)[o.reliable] for m, o in zip(maps, self.octaves, strict=True)]
        return -np.log1p(-np.concatenate(pixels)), -np.log1p(-coherence_of(np.hstack(means)))

    def __call__(self, curves: Sequence[Array]) -> Scored:
        grid = self.grid
        layout = grid.rows, np.append(grid.starts, grid.size), grid.first, grid.below, grid.area
        counts = np.zeros((len(self.reference), BINS), np.int64)
        scores = []
        for both in self._both(curves):
            pixels, rows = self._evidence(both)
            level = PATCH_LEVEL * self._of_pixel
            *_, (heaviest,) = scan_maps(pixels[None], level[None], layout, counts)
            excess = rows[grid.tested] / self._of_row[grid.tested]
            scores.append([excess.max(), excess.mean(), heaviest, self.correlation.evidence(*both)])
        return Scored(np.array(scores, float), counts)

    def images(self, time: Array) -> tuple[Array, Array]:
        """(frequencies, times) the coherence and the cross spectrum of the data, cone included."""
        (both,) = self._both([each.data[None] for each in self.series])
        place = np.interp(time, self.transforms.times, self.transforms.places)

        def at_times(octave: Octave) -> Array:
            grid = octave.step * np.arange(len(octave.time))
            return np.apply_along_axis(lambda row: np.interp(place, grid, row), -1, octave(both)[0])

        spectra = np.hstack([at_times(octave) for octave in self.octaves])
        return coherence_of(spectra), spectra[0] * self.transforms.units.prod()
