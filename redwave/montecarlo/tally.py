"""What is kept of a Monte Carlo run: the scores of each curve, and a histogram for each frequency.

The histograms' quantiles are the pointwise thresholds of the map, as in Lachowicz (2009), and their
errors come from the method of batch means.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Array, InputError, number
from .kernels import BINS, LOWEST, SHIFT

EDGES = ((LOWEST + np.arange(BINS + 1, dtype=np.int32)) << SHIFT).view(np.float32).astype(float)
GROUPS = 16  # separate histograms, whose scatter measures the Monte Carlo error
FEWEST_BEYOND = 4  # independent exceedances that a threshold must rest on


def check_level(level: float) -> float:
    level = number(level, "level")
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9973, not {level:g}")
    return level


@dataclass(eq=False)
class Tally:
    """Simulated power, in units of `reference`, summed over the batches listed in `batches`."""

    reference: Array  # (m,) power that the bins are relative to
    cells: Array  # (m,) independent samples in one map; 0 where none is reliable
    counts: Array  # (GROUPS, m, BINS)
    scores: Array  # (n_sim, scores), or (n_sim, 0) without the map-wide test
    batches: Array
    version: int  # of the statistic; scores of different versions cannot be compared

    @property
    def n_sim(self) -> int:
        return len(self.scores)

    def __add__(self, other: Tally) -> Tally:
        scores = np.concatenate([self.scores, other.scores])
        batches = np.concatenate([self.batches, other.batches])
        return replace(other, counts=self.counts + other.counts, scores=scores, batches=batches)

    def needed(self, level: float) -> Array:
        """(m,) simulations that resolve `level`; 0 at a frequency with no reliable time."""
        tail = min(check_level(level), 1 - level)
        return np.ceil(FEWEST_BEYOND / tail / np.where(self.cells > 0, self.cells, np.inf))

    def require(self, level: float) -> None:
        needed = self.needed(level).max()
        if needed > self.n_sim:
            step = 10 ** max(int(math.log10(needed)) - 1, 0)
            raise InputError(
                f"n_sim={self.n_sim} cannot resolve the level {level:.10g} at every frequency; "
                f"n_sim={math.ceil(needed / step) * step} would do"
            )

    def _quantile(self, tail: Array | float) -> Array:
        """The power exceeded with probability `tail`. Within a bin the tail is exponential."""
        above = np.cumsum(self.counts.sum(axis=0)[:, ::-1], axis=1)[:, ::-1]
        out = np.full(len(above), np.nan)
        for row, target in enumerate(tail * above[:, 0]):
            if target > 0:
                survival = np.log(np.maximum(above[row], 0.25))
                out[row] = np.interp(-np.log(target), -survival, EDGES[:-1])
        return out * self.reference

    def threshold(self, level: float) -> Array:
        """(m,) the quantile; NaN wherever too few curves were simulated to place it."""
        return np.where(self.needed(level) <= self.n_sim, self._quantile(1 - level), np.nan)

    def error(self, level: float) -> Array:
        """(m,) standard error of `threshold`: that of the tail's probability q, times |dx/dq|.

        The error of q is the scatter among the groups of batches, or √(q·(1 − q)/samples) if that
        is larger. With few groups the latter stands alone, so it allows for the correlation of
        neighbouring cells.
        """
        tail = 1 - level
        beyond = EDGES[:-1] >= (self.threshold(level) / self.reference)[:, None]
        hits, totals = (self.counts * beyond).sum(axis=2), self.counts.sum(axis=2)
        total = np.maximum(totals.sum(axis=0), 1)
        groups = totals.any(axis=1).sum()
        expected_hits = totals * hits.sum(axis=0) / total
        scatter = ((hits - expected_hits) ** 2).sum(axis=0) / total**2
        cells = np.maximum(self.cells / (1.6 if groups < 4 else 1), 1)
        binomial = tail * level / (self.n_sim * cells)
        sigma = np.sqrt(np.maximum(scatter * groups / max(groups - 1, 1), binomial))
        # The slope is read on the side of the bulk, where the histogram is well filled.
        toward = min(tail * math.e, (1 + tail) / 2)
        slope = (self._quantile(tail) - self._quantile(toward)) / math.log(toward / tail)
        return slope * sigma / tail
