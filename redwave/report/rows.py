"""Turn the components of a model into findings: one row for each phenomenon, with its p-value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..core.checks import Array
from ..model.components import OSCILLATION, Component
from ..model.loop import Rival, cost_of, newest, offers, rivals, strongest_first
from ..model.model import Model
from ..model.moves import SIGNALS
from ..model.residuals import Residuals
from ..montecarlo.ranking import Ranking
from ..montecarlo.scores import ALPHA
from ..noise.families import BROADEST_QPO
from .experiment import Experiment

FURTHER = 0.01  # the p-value that a second oscillation needs, so that few tables gain a false row
MOST_ADDED = 3  # components that are significant, but too faint to have paid their penalty
SIDEBANDS = 0.15  # of the fundamental; the jitter of a pulse reaches so far from each harmonic
ALLOWED = 9.0  # a rival that costs less than this more lies within 3 σ


@dataclass(eq=False)
class Row:
    """One detection. `lead` has its numbers, and `parts` are the components that make it up."""

    lead: Component
    parts: list[Component]
    harmonic: float = 1
    fundamental: Row | None = None
    scores: Array = field(default_factory=lambda: np.zeros(0))
    p_value: float = 1.0
    alias: float = np.nan

    def absorb(self, part: Component) -> None:
        """Add another part of the same QPO: a later burst, or a wing that the first shape left."""
        lead = self.lead
        before, added = lead.rms**2 * covered(self.parts), part.rms**2 * covered([part])
        self.parts.append(part)
        share = added / (before + added)
        offset = part.frequency - lead.frequency
        changes: dict[str, Any] = {
            "frequency": lead.frequency + share * offset,
            "frequency_error": np.hypot(lead.frequency_error, share * offset),
            "rms": np.sqrt((before + added) / covered(self.parts)),
            "start": min(lead.start, part.start),
            "stop": max(lead.stop, part.stop),
        }
        if share > 0.1 and abs(offset) > lead.width:  # together they are broader than either
            q = lead.frequency / abs(offset)
            changes |= {"shape": "lorentzian", "width": abs(offset), "q_is_limit": False}
            changes |= {"q": q, "q_error": q / 2}
        self.lead = replace(lead, **changes)

    def allow_for(self, others: list[Rival]) -> None:
        """Widen the error until three times it holds every rival, and name the best distant one."""
        lead = self.lead
        errors = [lead.frequency_error]
        for frequency, excess, other in sorted(others, key=lambda rival: -rival.excess):
            offset = abs(other.frequency - lead.frequency)
            if abs(frequency - lead.frequency) < lead.width and excess < ALLOWED:
                errors.append((offset + other.frequency_error * np.sqrt(ALLOWED - excess)) / 3)
                self.alias = (
                    other.frequency if offset > (lead.width + other.width) / 2 else self.alias
                )
        self.lead = replace(lead, frequency_error=max(errors))


def covered(parts: list[Component]) -> float:
    """The time in which any of `parts` lasts, s."""
    total, reached = 0.0, -np.inf
    for part in sorted(parts, key=lambda part: part.start):
        total += max(part.stop - max(part.start, reached), 0)
        reached = max(reached, part.stop)
    return total or 1e-300


class Findings(NamedTuple):
    rows: list[Row]
    model: Model  # the experiment's, with any faint component that the ranking called for


def _explained(experiment: Experiment, ranking: Ranking) -> tuple[Model, list[Rival]]:
    """While what is left is significant, add the cheapest component that accounts for it."""
    scores_of = experiment.scores
    model = experiment.model
    model = replace(model, humps=min(model.humps, len(model.noise.narrow)))  # the null is settled
    found = list(experiment.choice.rivals)
    for _ in range(MOST_ADDED):
        left = scores_of(model.curve())
        further = any(map(experiment.reaches_band, model.oscillations))
        if ranking.p_of(left) > (FURTHER if further else ALPHA):
            break
        beaten_by = (ranking.simulated >= left).sum(axis=0)
        striking = beaten_by == beaten_by.min()
        look = Residuals(experiment.search_grid, model)
        tried = sorted(offers(look, SIGNALS), key=cost_of)
        eases = ((scores_of(m.curve()) < left - 0.2 * abs(left))[striking].any() for m in tried)
        if (best := next(compress(tried, eases), None)) is None:
            break
        others = [(m.cost, new) for m in tried if m is not best for new in newest(m, model)]
        found += [r for new in newest(best, model) for r in rivals(look, best, new, others)]
        model = best
    return model, found


def _is_leftover(part: Component, row: Row) -> bool:
    """Whether `part` is only what the model of a far stronger one leaves of it.

    No shape fits bright pulses to the last count. What is left lies beside their harmonics, or
    within their time.
    """
    lead = row.lead
    if part.flag != OSCILLATION:
        return part.rms < lead.rms and part.start <= lead.stop and part.stop >= lead.start
    overtones = dict(lead.harmonics())
    number = round(part.frequency / lead.frequency)
    beside = abs(part.frequency / lead.frequency - number) < SIDEBANDS * np.sqrt(number)
    return len(overtones) > 1 and beside and part.rms < 0.6 * lead.rms


def _relate(new: Row, earlier: list[Row]) -> None:
    """Number an oscillation as a harmonic of an earlier one, if its frequency says so."""
    for row in (row for row in earlier if row.harmonic == 1):
        # Any frequency is near some high multiple, so each of those needs the one before it.
        highest = max([2, *(other.harmonic for other in earlier if other.fundamental is row)])
        for number in (0.5, *range(2, int(highest) + 2)):
            offset = abs(new.lead.frequency - number * row.lead.frequency)
            error = np.hypot(new.lead.frequency_error, number * row.lead.frequency_error)
            widths = new.lead.width + number * row.lead.width
            if offset < min(3 * error + widths / 4, SIDEBANDS * row.lead.frequency):
                new.harmonic, new.fundamental = number, row
                return


def _grouped(parts: list[Component]) -> list[Row]:
    """Rows from components, which come with the strongest first."""
    rows: list[Row] = []
    for part in parts:
        oscillations = [row for row in rows if row.lead.flag == OSCILLATION]
        twins = [
            row
            for row in oscillations
            if abs(row.lead.frequency - part.frequency)
            < min(row.lead.width + part.width, row.lead.frequency / BROADEST_QPO)
        ]
        if part.flag == OSCILLATION and twins:
            twins[0].absorb(part)
        elif not any(_is_leftover(part, row) for row in rows if row.harmonic == 1):
            first = Row(part, [part])
            if part.flag == OSCILLATION:
                _relate(first, oscillations)
            head = first.fundamental or first
            rows.append(first)
            rows += [Row(c, [c], h * first.harmonic, head) for h, c in part.harmonics()]
    return rows


def _chance_if_calm(experiment: Experiment, ranking: Ranking) -> float:
    """The least p-value of an oscillation, given that other parts may explain the curve too.

    It is the probability of the best model in which nothing oscillates, times the p-value of what
    that model's flares and blocks leave.
    """
    calm = experiment.choice.calm
    if calm is None or calm is experiment.model:
        return 0.0
    probability = special.expit((experiment.model.cost - calm.cost) / 2)
    curves = len(ranking.simulated) + 1
    return round(probability * ranking.p_of(experiment.scores(calm.curve())) * curves) / curves


def detect(experiment: Experiment, ranking: Ranking) -> Findings:
    """The significant rows, oscillations first, each harmonic after its fundamental."""
    if ranking.p_value > ALPHA:
        return Findings([], experiment.model)
    model, others = _explained(experiment, ranking)
    look = Residuals(experiment.search_grid, model)
    parts = [part for part in model.components if part not in experiment.slow]
    low, high = experiment.band
    rows = []
    for row in _grouped([part.measured(look) for part in strongest_first(model, parts)]):
        slack = row.lead.width / 4 if row.lead.flag == OSCILLATION else np.inf
        if low - slack <= row.lead.frequency <= high + slack:
            row.lead = replace(row.lead, frequency=float(np.clip(row.lead.frequency, low, high)))
            row.allow_for(others)
            rows.append(row)

    # Each row is scored alone. What the model leaves must not lend it any significance.
    left = experiment.scores(model.curve())
    for row in rows:
        row.scores = experiment.scores(model.curve(*row.parts))
        if ranking.p_of(left) <= ALPHA:
            row.scores[row.scores < left + 0.1 * np.abs(left)] = -np.inf
        row.p_value = max(ranking.p_of(row.scores), ranking.p_value)
    if rows and min(row.p_value for row in rows) > ALPHA:  # the parts are significant only together
        rows[0].scores, rows[0].p_value = experiment.observed, ranking.p_value
    least = _chance_if_calm(experiment, ranking)
    for row in rows:
        row.p_value = max(row.p_value, least * (row.lead.flag == OSCILLATION))
    listed = [row for row in rows if row.p_value <= ALPHA]

    def place(row: Row) -> tuple[Any, ...]:
        head = row.fundamental if row.fundamental in listed else row
        assert head
        flag = row.lead.flag
        return (
            flag != OSCILLATION,
            head.p_value,
            rows.index(head),
            row is not head,
            row.lead.frequency,
        )

    return Findings(sorted(listed, key=place), model)
