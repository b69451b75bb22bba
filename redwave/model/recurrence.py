"""Whether events recur: the likelihood ratio of a renewal process to a Poisson process.

In a renewal process (Cox 1962), each interval is drawn afresh, here from a Gaussian about a period
P with a standard deviation σ. An interval may span k periods, if events fell into a gap or were too
faint, and a share ε of the events may be strays. With λ the rate of events,

    ln ratio = Σ_intervals [ln N(interval; kP, kσ²) − ln λ + missed × ln ε] + strays × ln ε
               + events × (1 − ε) + ln(σ/P).

Dynamic programming finds the best chain of events for each P and σ (Viterbi 1967). The highest
ratio is the score, and the test ranks it among those of as many events at random times.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..core.arrays import blocks
from ..core.checks import Array
from ..noise.stationary import penalty_for
from ..sampling.base import Sampling

STRAY = 0.2  # ε, and also the chance that an event in plain view is missed
SCATTERS = 0.28, 0.17, 0.1, 0.04, 0.015, 0.005  # σ/P; above 0.28, a renewal process has a Q below 2
LINKED = 3  # an event may follow any of so many before it


class Chain(NamedTuple):
    """The events that recur: their indices, the cycles that they span, and P and σ in s."""

    members: Array
    cycles: int
    period: float
    scatter: float


class Recurrence(NamedTuple):
    """The test of so many `events` at the times of one curve.

    Attributes
    ----------
    time, live : (n,) the curve's times, and how long it had been watched by each, s
    dead_time : two events that are closer would pass for one, s
    periods, scatters : (trials,) P and σ, s
    """

    events: int
    time: Array
    live: Array
    dead_time: float
    periods: Array
    scatters: Array

    @classmethod
    def of(
        cls, sampling: Sampling, times: Array, width: float, error: float, dead_time: float
    ) -> Recurrence:
        """For events of this `width` at these `times`, each known to `error`. All are in s."""
        time = sampling.time[sampling.good]
        live = np.cumsum(np.minimum(np.diff(time, prepend=time[0]), max(width, sampling.step)))
        # The intervals are longer than in the live time if events fall between the points.
        shortest, longest = 0.5 * live[-1] / len(times), 3 * np.ptp(time) / len(times)
        grids = [np.exp(np.arange(np.log(shortest), np.log(longest), each)) for each in SCATTERS]
        periods = np.concatenate(grids)
        intrinsic = periods * np.repeat(SCATTERS, [len(grid) for grid in grids])
        scatters = np.hypot(intrinsic, np.sqrt(2) * error)
        return cls(
            len(times), time, live, min(dead_time, live[-1] / (2 * len(times))), periods, scatters
        )

    @property
    def penalty(self) -> float:
        """What the search for σ adds to the information criterion."""
        return penalty_for(0, len(SCATTERS))

    @property
    def _ln_prior(self) -> Array:
        """(trials,) a smaller scatter tells more periods apart, so each is less probable."""
        return np.log(self.scatters / self.periods)

    def _links(self, times: Array, live: Array, last: int) -> Iterator[tuple[int, Array]]:
        """Each event that `last` may follow, and what that link adds to the ratio, (b, trials)."""
        ln_rate = -np.log(self.live[-1] / self.events - self.dead_time)
        for first in range(max(last - LINKED, 0), last):
            interval = (times[:, last] - times[:, first])[:, None]
            watched = (live[:, last] - live[:, first])[:, None]
            cycles = np.maximum(np.round(interval / self.periods), 1)
            variance = cycles * self.scatters**2
            squares = (interval - cycles * self.periods) ** 2 / variance
            ln_density = -(squares + np.log(2 * np.pi * variance)) / 2
            missed = np.clip(np.round(watched / self.periods) - 1, 0, None)
            # The event is no stray any more, so it takes back the ln ε that it was given.
            yield first, ln_density - ln_rate + (missed - 1) * np.log(STRAY)

    def _best_chains(self, times: Array) -> Array:
        """(events, b, trials) what the best chain that ends at each event adds to the ratio."""
        live = np.interp(times, self.time, self.live)
        best = np.zeros((self.events, len(times), len(self.periods)))
        for last in range(1, self.events):
            for first, link in self._links(times, live, last):
                np.maximum(best[last], best[first] + link, out=best[last])
        return best

    def score(self, times: Array) -> Array:
        """(b,) the highest ln ratio of each row of `times`, (b, events), which rise."""
        batches = blocks(len(times), self.events * len(self.periods) / 4)
        each = (self._best_chains(times[some]).max(axis=0) + self._ln_prior for some in batches)
        best = np.concatenate([trials.max(axis=1) for trials in each])
        return best + (self.events - 1) * (np.log(STRAY) + 1 - STRAY)

    def at_random(self, rng: Generator, count: int) -> Array:
        """(count,) the scores of events that come at random while the source is watched."""
        dead = self.dead_time * np.arange(self.events)
        live = np.sort(rng.uniform(0, self.live[-1] - dead[-1], (count, self.events))) + dead
        return self.score(np.interp(live, self.live, self.time))

    def chain(self, times: Array) -> Chain:
        """The best chain among `times`, with the slope of its times against their cycle numbers."""
        best = self._best_chains(times[None])[1:, 0]
        last, trial = np.unravel_index((best + self._ln_prior).argmax(), best.shape)
        best = np.append(0, best[:, trial])
        live = np.interp(times, self.time, self.live)
        members = [int(last) + 1]
        while len(members) == 1 or best[members[0]] > 0:
            links = self._links(times[None], live[None], members[0])
            members.insert(0, max(links, key=lambda each: best[each[0]] + each[1][0, trial])[0])
        intervals = np.diff(times[members])
        cycles = np.maximum(np.round(intervals / self.periods[trial]), 1)
        period = np.polyfit(np.append(0, np.cumsum(cycles)), times[members], 1)[0]
        squares = np.sum((intervals - cycles * period) ** 2 / cycles)
        # One interval's worth of the trial's own σ keeps the scatter of a short chain above zero.
        scatter = np.sqrt((squares + self.scatters[trial] ** 2) / len(intervals))
        return Chain(np.array(members), int(cycles.sum()), float(period), float(scatter))
