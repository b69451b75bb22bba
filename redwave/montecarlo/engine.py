"""A Monte Carlo test (Barnard 1963): simulated curves take the same steps as the data.

They are drawn from the fitted null hypothesis, which makes it a parametric bootstrap (Davison &
Hinkley 1997, chapter 4). The run goes in seeded batches, which threads or machines can share.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from ..core.checks import Array
from ..core.threads import in_threads
from ..sampling.red import SEGMENTS
from .tally import BINS, GROUPS, Tally

MAIN, PILOT, INJECTION = range(3)  # independent random streams
BATCH_WORK = 2**22  # pixels in one batch: enough to hide Python's overhead, and brief for Ctrl-C


class Scored(NamedTuple):
    """What is kept of a batch of b curves."""

    scores: Array  # (b, scores), each the higher the more striking
    counts: Array  # (frequencies, BINS) the histogram of their maps


class Statistic(Protocol):
    """Curves in, scores out. Any such function gives an exact test, if the data go through it too.

    Attributes
    ----------
    version : changes whenever the scores do, so that stored ones are never ranked among new ones
    work : what one curve costs, in pixels of a map
    reference, cells : as in `Tally`
    """

    version: int
    work: int
    reference: Array
    cells: Array

    def __call__(self, curves: Any) -> Scored: ...


class Source(Protocol):
    def draw(self, rng: Generator, count: int) -> Any:
        """A batch of simulated curves."""


def generator(seed: int, stream: int, batch: int) -> Generator:
    """Each batch has its own generator, so neither threads nor shards can change a result."""
    return Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, batch))))


class MonteCarlo:
    """Draws curves from `null`, and tallies what `statistic` makes of them."""

    def __init__(self, null: Source, statistic: Statistic, workers: int | None = None) -> None:
        self.null = null
        self.statistic = statistic
        fitting = 2 ** int(np.log2(max(BATCH_WORK / statistic.work, 1)))
        self.batch = int(np.clip(fitting, SEGMENTS, 512))
        self.workers = workers

    def batches(self, n_sim: int) -> int:
        return -(-n_sim // self.batch)

    def cells(self, n_sim: int) -> Array:
        """(frequencies,) independent samples that each simulated curve adds to the histograms."""
        return self.statistic.cells

    def simulate(self, seed: int, batch: int, count: int) -> Scored:
        return self.statistic(self.null.draw(generator(seed, MAIN, batch), count))

    def run(
        self,
        seed: int,
        n_sim: int,
        batches: range | None = None,
        report: Callable[[Array], object] = len,
    ) -> Tally:
        """Tally a run of `n_sim` curves, or some `batches` of it. `report` gets their scores."""
        batches = range(self.batches(n_sim)) if batches is None else batches
        statistic = self.statistic

        def work(batch: int) -> Scored:
            return self.simulate(seed, batch, min(self.batch, n_sim - batch * self.batch))

        total = np.zeros((GROUPS, len(statistic.reference), BINS), np.int64)
        kept = []
        for batch, scored in zip(batches, in_threads(work, batches, self.workers), strict=True):
            total[batch % GROUPS] += scored.counts
            kept.append(scored.scores)
            report(scored.scores)
        run = np.concatenate(kept), np.array(batches), statistic.version
        return Tally(statistic.reference, self.cells(n_sim), total, *run)
