"""How many curves to simulate: the sequential Monte Carlo test of Besag & Clifford (1991)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core.arrays import MAX_BINS
from ..core.checks import Array, InputError
from .engine import MonteCarlo
from .ranking import Ranking
from .tally import Tally

FEWEST_CURVES = 256  # of a default run
CALIBRATED_CURVES = 2000  # they resolve the smallest p-value that is calibrated
DEEP_CURVES = 20_000  # and these one that is ten times smaller,
BRISK = 8  # which gets only one part in so many of the work that can be afforded: a few seconds
QUICK = 128, 1000  # in a survey's two runs; most noise then stops, and a tail can be fitted
ON_DEMAND = 100_000  # curves that a default run may be taken to, for a threshold that is asked for
EXCEEDANCES = 20  # simulated curves that must beat the data; p is then known to about 20%
ENDLESS = 1e14  # pixels, or about ten days on two cores


def hidden(show: bool | None) -> bool | None:
    """Whether to hide a bar. None leaves it to tqdm, which shows one on a terminal."""
    return None if show is None else not show


class Progress:
    """A bar with the p-value so far. After Ctrl-C it says what was reached."""

    def __init__(self, observed: Array, total: int | None, show: bool | None) -> None:
        self.observed = observed
        self.scores: list[Array] = []
        self.bar = tqdm(total=total, unit="curve", disable=hidden(show), leave=False)
        self._shown = 0

    def __call__(self, scores: Array) -> None:
        self.scores.append(scores)
        self.bar.update(len(scores))
        if scores.size and self.bar.n > 1.2 * self._shown:  # a hidden bar stays at 0
            self._shown = self.bar.n
            self.bar.set_postfix_str(self._p_so_far())

    def _p_so_far(self) -> str:
        scores = np.concatenate(self.scores)
        p = Ranking(self.observed, scores).p_value
        return f"p {'≤' if p * (len(scores) + 1) < 1.5 else '='} {p:.2g}"

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self.bar.close()
        if isinstance(error, KeyboardInterrupt) and self.scores and self.scores[0].size:
            count = sum(map(len, self.scores))
            error.args = (f"map-wide {self._p_so_far()} after {count:,} simulated curves",)


def check_n_sim(n_sim: int, bins: int) -> None:
    """Refuse at once a run that could never finish. A bin makes about ten pixels."""
    most = int(min(MAX_BINS, ENDLESS / (10 * bins)))  # the scores must fit in memory
    if n_sim > most:
        raise InputError(f"n_sim={n_sim:,} could never finish on this curve; use {most:,} or fewer")


def share_of(batches: int, shard: tuple[int, int] | None) -> range:
    """The batches that the shard (i, k) runs; with no shard, all of them."""
    index, count = shard or (1, 1)
    if count > batches:
        raise InputError(f"this run is too short for {count} shards; use {batches} or raise n_sim")
    return range(batches * (index - 1) // count, batches * index // count)


def _depths(engine: MonteCarlo, affordable: int) -> tuple[int, int]:
    """The curves in the short run, which places the 99.73% contour, and in the deep one."""
    cells = engine.statistic.cells
    for_contour = 10 / 0.0027 / cells[cells > 0].min()  # ten samples then lie above it
    for_p_value = np.clip(affordable / BRISK, CALIBRATED_CURVES, DEEP_CURVES)
    short, deep = np.maximum(np.minimum([for_contour, for_p_value], affordable), FEWEST_CURVES)
    return int(short), int(max(short, deep))


def run_until_settled(
    engine: MonteCarlo,
    seed: int,
    affordable: int,
    progress: Progress,
    leading: Callable[[Tally], float],
    quick: bool = False,
) -> Tally:
    """A short run, and a deep one unless 20 of its n curves beat the data.

    A final p-value above 20/(n + 1) is the short run's own, so it is valid. One below is at least
    as rare as the deep run's, so it is valid too.

    Parameters
    ----------
    affordable : int
        The curves at which a run stops regardless.
    leading : function of a Tally
        The p-value of the finding that a deep run would be for, or 1 if there is none.
    quick : bool
        Whether to simulate only what a verdict and an extrapolated p-value need, and not the
        contours of the map.
    """
    short, deep = map(engine.batches, QUICK if quick else _depths(engine, affordable))
    progress.bar.total = short * engine.batch
    tally = engine.run(seed, short * engine.batch, report=progress)
    if deep == short or leading(tally) * (tally.n_sim + 1) > EXCEEDANCES + 0.5:
        return tally
    progress.bar.total = deep * engine.batch
    return tally + engine.run(seed, deep * engine.batch, range(short, deep), progress)
