"""The wavelet coherence of two curves with any times, as a `Statistic`.

Each curve is turned into a Fourier transform at the same frequencies, and all later steps are
shared. The smoothing is that of Torrence & Webster (1999) and Grinsted et al. (2004): a Gaussian as
long as the wavelet in time, and a boxcar in scale.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..core.checks import Array, InputError
from ..core.wavelet import PER_OCTAVE, Wavelet
from ..model.model import Model
from ..sampling.nufft import WIDTH, nufft
from ..sampling.pixels import Line, Pixels
from .engine import PILOT, Scored, Source, generator
from .kernels import scan_maps
from .tally import BINS

HALF_BOX = 9  # rows to each side, or 0.6 octave, over which Morlet's wavelet decorrelates
PADDING = 6.0  # of the largest scale; what wraps around is then below e⁻⁹ in smoothed power
MOST_CYCLES = 2**18  # at the highest frequency; an eighth of this was measured to take 0.6 GB
PILOT_PAIRS = 64  # they give the mean evidence of a row to 12%, which only balances the rows
PATCH_LEVEL = 3.0  # times a row's mean evidence, which one pixel in e³ = 20 exceeds


def coherence_of(spectra: Array) -> Array:
    """From a cross spectrum, and the power of one curve plus i times that of the other."""
    cross, powers = spectra
    product = np.maximum(powers.real * powers.imag, 1e-30)
    return np.minimum(np.abs(cross) ** 2 / product, 1 - 1e-6)  # rounding must not take it to 1


class Transforms:
    """The Fourier transforms of two curves at the frequencies `f`, up to `top`.

    For a curve y with the covariance K, the Fourier sums of K⁻¹y times the continuum's `power` are
    the transform of the best estimate of y at all times (Rybicki & Press 1992). On an even grid
    that is y itself. Elsewhere it weights each point by its error and by how far its neighbours
    are. The two share a clock that skips whatever a common gap has beyond `padding`.
    """

    def __init__(self, models: Sequence[Model], top: float, padding: float) -> None:
        self.samplings = [model.sampling for model in models]
        self.top = min(top, *(sampling.reach for sampling in self.samplings))
        self.times = np.union1d(*(sampling.time for sampling in self.samplings))
        self.places = np.append(0, np.cumsum(np.minimum(np.diff(self.times), padding)))
        self.period = self.places[-1] + padding
        if max(self.top * self.period, *(each.size / 2 for each in self.samplings)) > MOST_CYCLES:
            raise InputError(
                f"two curves may have {2 * MOST_CYCLES:,} points each, and span {MOST_CYCLES:,} "
                "cycles; use wider bins, a narrower band or a part of the curves"
            )
        # K⁻¹y is as blue as y is red, and the usual kernel would alias its fast part into the slow.
        since = [np.interp(each.time, self.times, self.places) for each in self.samplings]
        self._fourier = [nufft(each, self.period, self.top, 2 * WIDTH) for each in since]
        self._whitening = [model.sampling.whitening(model.null.spectra) for model in models]
        self.f = f = np.arange(self._fourier[0].size) / self.period
        self.power = [m.null.spectra.red(f.clip(f[1]), f[1])[0] + m.null.white for m in models]
        self.units = np.sqrt(np.median(self.power, axis=1))  # they keep all in single precision

    def __call__(self, index: int, x: Array) -> Array:
        """(b, frequencies) of the first or the second curve's (b, n) values, in its unit."""
        whitening = self._whitening[index]
        gain = self.power[index] / (2 * whitening.unit * self.units[index] * np.sqrt(self.period))
        return self._fourier[index].sums(whitening.solve(x)) * gain.astype(np.float32)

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


class Coherent:
    """The `Statistic` of a pair of curves. Its three scores are for three kinds of relation.

    They are the highest coherence of one frequency over the whole time, as a shared QPO gives; the
    mean of that over all frequencies, for shared noise; and the heaviest patch of the map, for a
    relation that comes and goes. All are made of the evidence −ln(1 − coherence), which is
    exponential for unrelated noise, in units of each row's mean among `unrelated` pairs.
    """

    version = 1

    def __init__(
        self, models: Sequence[Model], frequency: Array, wavelet: Wavelet, unrelated: Source
    ) -> None:
        margin = 2 ** (HALF_BOX / PER_OCTAVE)
        longest, shortest = wavelet.scale_of(frequency[[0, -1]] * [1 / margin, margin])
        top = wavelet.passband[1] / (2 * np.pi * shortest)
        self.transforms = Transforms(models, top, PADDING * longest)
        starts = np.arange(len(frequency) % PER_OCTAVE or PER_OCTAVE, len(frequency), PER_OCTAVE)
        self.octaves = [Octave(self.transforms, f, wavelet) for f in np.split(frequency, starts)]
        rows = ((o.time[keep], o.step) for o in self.octaves for keep in o.reliable)
        lines = [Line(row, time, step) for row, (time, step) in enumerate(rows) if len(time)]
        self.grid = Pixels(frequency, wavelet, lines)
        self.work = 4 * sum(octave.gaussian.size for octave in self.octaves)  # four maps are made
        self.reference = np.ones(len(frequency))
        self.cells = self.grid.cells / np.sqrt(2 * np.pi)  # the Gaussian's width, in scales
        pilot = map(self._evidence, self._both(unrelated.draw(generator(0, PILOT, 0), PILOT_PAIRS)))
        means = np.mean([(self.grid.row_means(pixels), rows) for pixels, rows in pilot], axis=0)
        self._of_pixel, self._of_row = means.astype(np.float32)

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
        for pixels, rows in map(self._evidence, self._both(curves)):
            heaviest = scan_maps(pixels[None], PATCH_LEVEL * self._of_pixel[None], layout, counts)[
                2
            ]
            excess = rows[grid.tested] / self._of_row[grid.tested]
            scores.append([excess.max(), excess.mean(), heaviest[0]])
        return Scored(np.array(scores, float), counts)

    def images(self, time: Array) -> tuple[Array, Array]:
        """(frequencies, times) the coherence and the cross spectrum of the data, cone included."""
        (both,) = self._both([sampling.data[None] for sampling in self.transforms.samplings])
        place = np.interp(time, self.transforms.times, self.transforms.places)

        def at_times(octave: Octave) -> Array:
            grid = octave.step * np.arange(len(octave.time))
            return np.apply_along_axis(lambda row: np.interp(place, grid, row), -1, octave(both)[0])

        spectra = np.hstack([at_times(octave) for octave in self.octaves])
        return coherence_of(spectra), spectra[0] * self.transforms.units.prod()
