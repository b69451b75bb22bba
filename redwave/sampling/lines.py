"""The periodogram in correlated noise: a matched filter for a sinusoid at every frequency.

With the weighted curve u = K⁻¹x, the power |Σ u·exp(−2πift)|² over its mean is half the χ² that a
generalised least-squares fit of a sinusoid saves. In Gaussian noise it is exponential with a mean
of 1, whatever the gaps, and red noise does not leak. In white noise it is the Lomb–Scargle
periodogram (Scargle 1982), but for the balance of sine and cosine. Each frequency is a *line*.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import BLOCK, blocks
from ..core.checks import Array
from .base import Fourier, Sampling, Tier, Whitening
from .likelihood import logarithmic_bins

SIDE_BY_SIDE = 4  # curves whose FFTs the processor takes at once
SHORTEST_PIECE = 0.25  # of the longest piece; a shorter one would only blur the lines


class Grid(NamedTuple):
    """The lines of one tier, which lie at 0, `step`, 2 × `step`, and so on."""

    tier: Tier
    transforms: list[Fourier]  # one for each of the tier's pieces
    first: int  # its place among all lines
    size: int
    step: float  # Hz
    resolution: float  # Hz from one independent power to the next
    averaged: float  # the number of equal pieces that would give as smooth a sum

    def powers(self, weighted: Array) -> Array:
        """(b, size) summed over the pieces."""
        total = np.zeros((len(weighted), self.size), np.float32)
        for rows, transform in zip(self.tier.pieces, self.transforms, strict=True):
            for some in blocks(len(weighted), min(self.size / 2, BLOCK / SIDE_BY_SIDE)):
                sums = transform.sums(weighted[some, rows].astype(np.float32, copy=False))
                total[some] += sums.real**2 + sums.imag**2
        return total


class Lines:
    """The periodogram up to the frequency `top`, Hz.

    Attributes
    ----------
    frequency : (lines,) of all grids, Hz
    searched : (lines,) False where a line lies outside its own tier
    powers : (lines,) the share of an independent Fourier power that each line holds
    binning : (bins, lines) the matrix that averages the lines in logarithmic bins
    bins : their frequencies and widths, Hz, and the independent powers in each
    """

    def __init__(self, sampling: Sampling, top: float) -> None:
        self.oversampling = sampling.oversampling
        self.grids: list[Grid] = []
        for tier in sampling.tiers(top):
            self.grids.append(_grid(sampling, tier, sum(grid.size for grid in self.grids)))
        counts = [grid.size for grid in self.grids]
        self.frequency = np.concatenate([g.step * np.arange(g.size) for g in self.grids])
        lowest = [max(g.tier.low, 0.75 * sampling.oversampling * g.step) for g in self.grids]
        highest = np.repeat([grid.tier.high for grid in self.grids], counts)
        self.searched = (self.frequency > np.repeat(lowest, counts)) & (self.frequency <= highest)
        self.powers = np.repeat([g.averaged * g.step / g.resolution for g in self.grids], counts)
        self._lay_out_bins(sampling, np.repeat([grid.step for grid in self.grids], counts))

    def _lay_out_bins(self, sampling: Sampling, step: Array) -> None:
        used = np.flatnonzero(self.searched)
        f = self.frequency[used]
        starts = np.unique(logarithmic_bins(f) // sampling.oversampling) * sampling.oversampling
        sizes = np.diff(starts, append=len(f))
        weights = np.repeat(1 / sizes, sizes).astype(np.float32)
        layout = weights, used, np.append(starts, len(f))
        self.binning = sparse.csr_array(layout, shape=(len(starts), len(self.frequency)))
        total, width, count = np.add.reduceat([f, step[used], self.powers[used]], starts, axis=1)
        # However many frequencies are tried, n points hold no more than n/2 independent powers.
        count *= np.minimum(sampling.size / 2 / np.cumsum(count), 1)
        self.bins = total / sizes, width, count

    def nearest(self, frequency: float) -> int:
        """The index of the searched line that is closest to `frequency`, Hz."""
        return int(np.where(self.searched, np.abs(self.frequency - frequency), np.inf).argmin())

    def mean(self, sampling: Sampling, whitening: Whitening) -> Array:
        """(lines,) the mean of |Σ u·exp(−2πift)|² if the curve is the noise of `whitening`."""
        means = []
        for grid in self.grids:
            f = self.frequency[grid.first : grid.first + grid.size]
            points = sum(rows.stop - rows.start for rows in grid.tier.pieces)
            means.append(sampling.information(whitening, partial(Grid.powers, grid), f, points))
        return np.concatenate(means).astype(np.float32) + np.float32(1e-30)

    def noise(self, whitening: Whitening, mean: Array) -> Array:
        """(lines,) the effective noise spectrum, 2T·unit²/`mean` for an observing time T.

        It is the height of a broad peak that doubles the power, in the unit of a spectrum.
        """
        time = np.repeat(
            [g.averaged / g.resolution for g in self.grids], [g.size for g in self.grids]
        )
        return 2 * time * whitening.unit**2 / mean.astype(float)

    def __call__(self, weighted: Array, mean: Array) -> Array:
        """(lines, b) the powers of a batch of weighted curves, over `mean`."""
        power = np.hstack([grid.powers(weighted) for grid in self.grids])
        power /= mean
        return np.ascontiguousarray(power.T)


def _grid(sampling: Sampling, tier: Tier, first: int) -> Grid:
    """Plan the lines of one tier, the first of which has the index `first` among all."""
    spans = np.array([sampling.span(rows) for rows in tier.pieces])
    long = spans >= SHORTEST_PIECE * spans.max()
    pieces = [rows for rows, keep in zip(tier.pieces, long, strict=True) if keep]
    period = sampling.oversampling * spans.max()
    transforms = [sampling.fourier(rows, period, tier.high) for rows in pieces]
    points = np.array([rows.stop - rows.start for rows in pieces], float)
    resolution = np.average([sampling.resolution(rows) for rows in pieces], weights=points)
    averaged = points.sum() ** 2 / (points @ points)
    step, count, _ = transforms[0]
    return Grid(tier._replace(pieces=pieces), transforms, first, count, step, resolution, averaged)
