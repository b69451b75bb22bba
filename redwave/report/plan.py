"""The plan of a Monte Carlo run, which the test of one curve and that of a pair share."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.checks import Array, InputError, optional, refusing, whole
from ..montecarlo.depth import Progress, check_n_sim, run_until_settled, share_of
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scores import ALPHA
from ..montecarlo.search import MOST_WORK
from ..montecarlo.tally import Tally


@dataclass(frozen=True)
class Plan:
    """How many curves to simulate, from which seed, and where. `checked` makes one.

    The fields are the arguments of `significance` that have these names, with their defaults.
    """

    n_sim: int | None = None
    seed: int = 1
    shard: tuple[int, int] | None = None
    workers: int | None = None
    progress: bool | None = None
    quick: bool = False

    @classmethod
    def checked(
        cls, n_sim: Any, seed: Any, shard: Any, workers: Any, progress: Any, quick: Any = False
    ) -> Plan:
        """The plan that a user's arguments describe. A seed of None is drawn at random."""
        if shard is not None and None in (n_sim, seed):
            raise InputError("shards must agree on one run; give n_sim and seed")
        return cls(
            n_sim=optional(whole, n_sim, "n_sim"),
            seed=secrets.randbits(31) if seed is None else whole(seed, "seed", 0),
            shard=optional(checked_shard, shard),
            workers=optional(whole, workers, "workers"),
            progress=progress,
            quick=bool(quick),
        )

    def check_size(self, points: int) -> None:
        """Refuse, before anything is fitted, a run that could never finish on so many points."""
        check_n_sim(self.n_sim or 1, points)

    def simulate(
        self, engine: MonteCarlo, observed: Array, leading: Callable[[Tally], float]
    ) -> Tally:
        """Simulate `n_sim` curves or a shard of them; by default, enough to settle a p-value.

        Parameters
        ----------
        engine : MonteCarlo
            Draws the curves and scores them.
        observed : ndarray, shape (scores,)
            The scores of the data, from which the progress bar shows the p-value so far.
        leading : function of a Tally
            The p-value that more curves could sharpen, or 1 if there is none.
        """
        with Progress(observed, self.n_sim, self.progress) as report:
            if self.n_sim is None:
                affordable = getattr(engine, "affordable", int(MOST_WORK // engine.statistic.work))
                return run_until_settled(engine, self.seed, affordable, report, leading, self.quick)
            batches = share_of(engine.batches(self.n_sim), self.shard)
            return engine.run(self.seed, self.n_sim, batches, report)

    def record(self) -> dict[str, Any]:
        """What a result keeps of the plan in its `meta`, by which `merge` knows a shard."""
        if self.shard is None:
            return {"shard": None}
        index, count = self.shard
        return {"shard": {"index": index, "count": count, "n_sim": self.n_sim}}


def checked_shard(shard: Any) -> tuple[int, int]:
    """Part i of k, counted from 1."""
    with refusing(f"shard must be a pair (i, k), not {shard!r}"):
        index, count = shard
    index, count = whole(index, "shard"), whole(count, "shard")
    if index > count:
        raise InputError(f"there is no shard {index} of {count}; count from 1 to {count}")
    return index, count


def run_warnings(meta: dict[str, Any], n_sim: int) -> list[str]:
    """What a reader must know about a run of `n_sim` curves, from the result's `meta`."""
    warnings = []
    if shard := meta.get("shard"):
        warnings.append(f"This is only shard {shard['index']} of {shard['count']}; merge them all.")
    smallest_p_value = 1 / (n_sim + 1)
    if smallest_p_value > ALPHA:
        warnings.append(
            f"{n_sim} simulated curves are too few to detect anything at {ALPHA}; raise n_sim, or "
            "leave it out."
        )
    return warnings
