"""Six scores for a whole curve.

Any scores give an exact test, provided the data and the simulated curves are scored alike. Their
design only decides what the test can find:

- peak, the highest pixel of the map, finds a short burst;
- patch, the heaviest connected region of the map, finds a drifting or intermittent QPO;
- band, the highest smoothed periodogram, finds a steady QPO;
- line, the highest periodogram power, finds a sinusoid;
- fold, the highest sum over harmonics, finds pulses, eclipses and eruptions;
- train, the regularity of a curve's events, finds those that recur. It is the same for all
  curves unless the model has events, whose times `search.py` then draws at random.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from ..core.arrays import BLOCK, blocks
from ..core.checks import Array
from ..core.models import PSD, evaluate
from ..core.wavelet import MORLET
from ..noise.refit import Refit
from ..sampling.base import Sampling, Whitening
from ..sampling.likelihood import deviance
from ..sampling.lines import Lines
from ..sampling.maps import WaveletMap
from ..sampling.red import SEGMENTS
from ..sampling.trials import Sums
from .engine import Scored
from .kernels import cell_maxima, scan_maps
from .tally import BINS

VERSION = 4  # of the scores, so that stored ones are never ranked among others
ALPHA = 0.05  # the level at which a feature is reported
SCORES = ("peak", "patch", "band", "line", "fold", "train")
PEAK, PATCH, BAND, LINE, FOLD, TRAIN = range(len(SCORES))
PATCH_LEVEL = 3.0  # times the mean power: the pointwise 95% contour of Gaussian noise
CELLS_AN_OCTAVE = 4  # the trials of a cell are standardised together, so all cells have one chance


def _as_the_wavelet_sees(model: PSD, white: float, grid: WaveletMap) -> Array:
    """(frequencies,) the mean of the map, near enough to centre each row's histogram."""
    broader = grid.wavelet.bandwidth / MORLET.bandwidth
    offsets = np.linspace(0.6, 1.4, 33)
    offsets = np.maximum(offsets + (offsets - 1) * (broader - 1), 0.05)
    weights = grid.wavelet.filter(grid.wavelet.scale_of(np.ones(1)), offsets)[0] ** 2
    nearby = evaluate(model, np.outer(grid.frequency, offsets).ravel()).reshape(-1, len(offsets))
    power = np.average(nearby, axis=1, weights=weights) + white
    return np.maximum(power, 1e-12 * power.max() or 1)


def _interpolation(nodes: Array, targets: Array) -> sparse.csr_array:
    """(targets, nodes) the matrix that interpolates linearly in ln(frequency)."""
    place = np.interp(np.log(targets.clip(min=nodes[0])), np.log(nodes), np.arange(len(nodes)))
    left = np.minimum(place.astype(int), len(nodes) - 2)
    weights = np.column_stack([left + 1 - place, place - left]).astype(np.float32)
    columns = np.column_stack([left, left + 1])
    layout = weights.ravel(), columns.ravel(), 2 * np.arange(len(targets) + 1)
    return sparse.csr_array(layout, shape=(len(targets), len(nodes)))


class MapPower:
    """The wavelet map over that of one noise. As a `Statistic`, it gives thresholds and no score.

    An even curve is mapped as it is, as in the paper. An uneven one must be weighted first, and
    each pixel is then put on the scale of the spectrum by its mean in that noise.
    """

    version = VERSION

    def __init__(
        self, sampling: Sampling, grid: WaveletMap, whitening: Whitening, model: PSD, white: float
    ) -> None:
        self.grid = grid
        self.whitening = whitening
        self.reference = _as_the_wavelet_sees(model, white, grid)
        self.cells = grid.cells
        self.work = grid.size * len(grid.offsets) + sampling.size
        self.weighted = sampling.whitens_map
        self._unit = np.sqrt(self.reference.max() / (2 * sampling.dt))  # so that no float overflows
        if self.weighted:
            self._factor = 1 / grid.pattern(sampling, whitening, 256 if grid.size < 2**16 else 96)
        else:
            self._factor = (self.reference.max() / self.reference).astype(np.float32)[grid.row]
        edges = np.append(grid.starts, grid.size)
        self._layout = grid.rows, edges, grid.first, grid.below, grid.area

    def pixels(self, pieces: Array, weighted: Array | None = None) -> Array:
        """(b, pixels) the maps over `reference`. `weighted`, if it is at hand, saves time."""
        if not self.weighted:
            return self.grid(pieces * pieces.dtype.type(1 / self._unit), self._factor)
        return self.grid(
            self.whitening.solve(pieces) if weighted is None else weighted, self._factor
        )

    def scan(self, x: Array, weighted: Array | None, noise: Array) -> list[Array]:
        """What `scan_maps` gives, over `noise`, (b, frequencies), and then the histogram."""
        counts = np.zeros((len(self.reference), BINS), np.int64)
        pieces = self.grid.pieces(x)
        level = np.repeat(PATCH_LEVEL * noise, len(pieces) // len(x), axis=0).astype(np.float32)
        found = []
        for some in blocks(len(pieces), self.grid.size / 2):  # they stay in the processor's cache
            power = self.pixels(pieces[some], None if weighted is None else weighted[some])
            found.append(scan_maps(power, level[some], self._layout, counts))
        peak, total, mass = (np.concatenate(each) for each in zip(*found, strict=True))
        by_curve = len(x), -1, len(self.reference)
        mean = total.reshape(by_curve).mean(axis=1) / np.maximum(self.grid.counts, 1)
        peak, mass = peak.reshape(by_curve).max(axis=1), mass.reshape(len(x), -1).max(axis=1)
        return [peak / noise, mean / noise, mass, counts]

    def __call__(self, curves: Array) -> Scored:
        unreached = np.full((len(curves), len(self.reference)), 1e30)
        return Scored(np.empty((len(curves), 0)), self.scan(curves, None, unreached)[-1])


class Measures(NamedTuple):
    """What a batch of b curves shows, each over its own fitted noise."""

    sums: Array  # (b, cells) the highest trial of the periodogram in each cell
    misfit: Array  # (b,) the deviance of the fit
    peak: Array  # (b, frequencies) the highest pixel in each row of the map
    mean: Array  # (b, frequencies)
    mass: Array  # (b,) of the heaviest patch
    counts: Array  # (1, frequencies, BINS)

    @classmethod
    def joined(cls, parts: list[Measures]) -> Measures:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Power:
    """The `Statistic` that finds oscillations: the scores, in the order of `SCORES`.

    Each curve's noise is fitted again by `refit`. The trials are gathered in cells, and `calibrate`
    measures how often noise reaches any height in each. A score is then about −ln of that chance.
    """

    version = VERSION

    def __init__(
        self, maps: MapPower, lines: Lines, mean: Array, trials: list[Sums], refit: Refit
    ) -> None:
        self.maps = maps
        self.lines = lines
        self.mean = mean
        self.refit = refit
        self.reference = maps.reference
        self.cells = maps.cells
        self.work = maps.work + 2 * len(mean)
        self.gain = np.ones(len(maps.reference))  # the map's mean; gaps and leakage move it from 1
        self._to_lines = _interpolation(lines.bins[0], lines.frequency)
        self._to_rows = _interpolation(lines.bins[0], maps.grid.frequency)
        self._matrix = sparse.vstack([kind.matrix for kind in trials], format="csr")

        rows = maps.grid.frequency[maps.grid.tested]
        frequencies = [*(kind.frequency for kind in trials), rows]
        kind_of = np.repeat(np.arange(len(frequencies)), [len(f) for f in frequencies])
        place = np.floor(CELLS_AN_OCTAVE * np.log2(np.concatenate(frequencies) / rows[0]) + 1e-6)
        opens = np.diff(place + 1e3 * kind_of, prepend=np.inf) != 0
        self._cell = np.cumsum(opens[: -len(rows)]) - 1
        self._row_starts = np.flatnonzero(opens[-len(rows) :])
        self._kind = kind_of[opens]
        self._middle = (rows[0] * 2 ** ((place + 0.5) / CELLS_AN_OCTAVE))[opens]
        powers = np.concatenate([*(kind.powers for kind in trials), np.ones(len(rows))])
        self._powers = powers[opens]
        scores = [SCORES.index(kind.score) for kind in trials]
        self._score = np.array([*scores, PEAK])[self._kind]
        self.scores_map = True  # False if the map lies outside the band, and is only shown
        self._centre, self._scale = np.zeros(len(self._kind)), np.ones(len(self._kind))

    def of_lines(self, ratio: Array) -> tuple[Array, Array, Array]:
        """`sums` and `misfit` of periodograms, (lines, b), and their noise in the map's rows."""
        shift, misfit = self.refit(self.lines.binning @ ratio)
        ratio *= self._to_lines @ np.exp(-shift)
        matrix = self._matrix
        sums = cell_maxima(matrix.indptr, matrix.indices, matrix.data, self._cell, ratio)
        return sums.T, misfit, np.exp(self._to_rows @ shift).T

    def measure(self, curves: Array, band: tuple[float, float] = (0, np.inf)) -> Measures:
        """What `curves`, (b, n), show within `band`, Hz. All else is made to look empty."""
        low, high = band
        rows, cells = self.maps.grid.frequency, self._middle[: -len(self._row_starts)]
        hidden = np.where((rows >= low) & (rows <= high), 1, 1e20)
        parts = []
        for some in blocks(len(curves), min(self.work / 4, BLOCK / SEGMENTS)):
            x = curves[some]
            weighted = self.maps.whitening.solve(x)
            sums, misfit, noise = self.of_lines(self.lines(weighted, self.mean))
            sums *= (cells >= low) & (cells <= high)
            peak, mean, mass, counts = self.maps.scan(x, weighted, self.gain * noise * hidden)
            parts.append(Measures(sums, misfit, peak, mean, mass, counts[None]))
        return Measures.joined(parts)

    def _excess(self, sums: Array, peak: Array) -> Array:
        """(b, cells) of the periodogram, and then of the map."""
        highest = np.maximum.reduceat(peak[:, self.maps.grid.tested], self._row_starts, axis=1)
        return deviance(np.hstack([sums, highest]).astype(float), self._powers)

    def calibrate(self, pilot: Measures) -> None:
        """Standardise each cell by a pilot run, whose curves then play no further part.

        Above its upper quartile, the excess in a cell has a nearly exponential tail.
        """
        self.gain = np.maximum(pilot.mean.mean(axis=0), 1e-6)
        excess = self._excess(pilot.sums, pilot.peak / self.gain)
        self._centre = np.quantile(excess, 0.75, axis=0)
        scale = 4 * np.maximum(excess - self._centre, 0).mean(axis=0)
        for kind in np.unique(self._kind):  # the slope of a tail is noisy, but changes slowly
            own = self._kind == kind
            scale[own] = ndimage.gaussian_filter1d(scale[own], 2, mode="nearest")
        self._scale = np.maximum(scale, 0.7)  # where the refit leaves little, a ripple is no find

    def scores(self, measures: Measures) -> Array:
        rarity = (self._excess(measures.sums, measures.peak) - self._centre) / self._scale
        # A narrow band may leave a score with no trial. All curves then tie, which costs nothing.
        best = [rarity[:, self._score == s].max(axis=1, initial=-10) for s in range(len(SCORES))]
        best[PATCH] = measures.mass
        best[TRAIN] = np.full(len(rarity), -1e6)
        scores = np.column_stack(best)
        scores[:, [PEAK, PATCH]] *= self.scores_map
        return scores

    def __call__(self, curves: Array) -> Scored:
        measures = self.measure(curves)
        return Scored(self.scores(measures), measures.counts.sum(axis=0))
