"""Group the components of a model into the rows of a table: one for each phenomenon."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.components import FLARE, TREND, Component, Deterministic
from ..model.residuals import Residuals
from ..noise.families import BROADEST_QPO
from ..sampling.likelihood import FEWEST_CYCLES

SIDEBANDS = 0.15  # of the fundamental; the jitter of a pulse reaches so far from each harmonic
MINOR = 0.1  # of the variance; a part with less is a wing or a side line, and moves no frequency


@dataclass(eq=False)
class Row:
    """One detection.

    Attributes
    ----------
    lead : has its numbers
    parts : the model's components that make it up, the strongest first
    fundamental : the row of which it is the harmonic of number `harmonic`, if any
    alias : another frequency that explains it nearly as well, Hz
    flag : as in the table; `cause` says why, if it is instrumental or inconclusive
    """

    lead: Component
    parts: list[Component]
    harmonic: float = 1
    fundamental: Row | None = None
    p_value: float = 1.0
    alias: float = np.nan
    flag: str = ""
    cause: str = ""

    def __post_init__(self) -> None:
        self.flag = FLARE if self.lead.flag == TREND else self.lead.flag

    @property
    def head(self) -> Row:
        """The first row of its family of harmonics."""
        return self.fundamental or self

    def absorb(self, part: Component, measured: Component) -> None:
        """Add another part of the same QPO: a later burst, or a wing that the first shape left."""
        lead = self.lead
        before, added = lead.rms**2 * covered(self.parts), measured.rms**2 * covered([part])
        self.parts.append(part)
        share = added / (before + added)
        offset = (part.frequency - lead.frequency) * (share > MINOR)
        # The peak of their sum lies by the one whose spectrum is higher, as a line's is on a hump.
        shift = offset * added / (added + before * part.width / lead.width)
        rms = np.sqrt((before + added) / covered(self.parts))
        of_rms = np.hypot((1 - share) * lead.rms_error, share * measured.rms_error)
        if any(isinstance(each, Deterministic) for each in self.parts):
            # Waves that beat make the amplitude wander by √(share / 2) of itself. At most, each is
            # one random power of a QPO, and k of those give its rms to one part in 2√k.
            of_rms = max(of_rms, rms * min(np.sqrt(share / 2), 0.5 / np.sqrt(len(self.parts))))
        changes: dict[str, Any] = {
            "frequency": lead.frequency + shift,
            "frequency_error": np.hypot(lead.frequency_error, share * offset),
            "rms": rms,
            "rms_error": of_rms,
            "variance": lead.variance + measured.variance,
            "start": min(lead.start, part.start),
            "stop": max(lead.stop, part.stop),
            "transient": lead.transient and part.transient,
        }
        if abs(offset) > max(lead.width, part.width) / 2:  # together they are broader than either
            width = abs(offset) + (lead.width + part.width) / 4
            q = changes["frequency"] / width
            changes |= {"shape": "lorentzian", "width": width, "q_is_limit": False}
            changes |= {"q": q, "q_error": q / 2}
        self.lead = replace(lead, **changes)


def covered(parts: list[Component]) -> float:
    """The time in which any of `parts` lasts, s."""
    total, reached = 0.0, -np.inf
    for part in sorted(parts, key=lambda part: part.start):
        total += max(part.stop - max(part.start, reached), 0)
        reached = max(reached, part.stop)
    return total or 1e-300


def overlap(one: Component, other: Component) -> bool:
    """Whether two oscillations fill the same frequencies. Two lines are resolved a width apart."""
    lines = one.shape == other.shape == "periodic"
    reach = (one.width + other.width) / (1 + lines)
    return abs(one.frequency - other.frequency) < min(reach, one.frequency / BROADEST_QPO)


def _is_leftover(part: Component, lead: Component) -> bool:
    """Whether `part` is only what the model of the far stronger `lead` leaves of it.

    No shape fits bright pulses to the last count. What is left lies within their time and on their
    own scale, or is broad and lies beside their harmonics or subharmonics.
    """
    is_weaker = part.rms < lead.rms and part.variance < lead.variance
    within = is_weaker and part.start <= lead.stop and part.stop >= lead.start
    if not part.oscillates:
        return within
    if not lead.oscillates:
        length = lead.stop - lead.start
        is_brief = part.transient and part.stop - part.start < FEWEST_CYCLES * length
        return all([within, is_brief, part.frequency * length < FEWEST_CYCLES])
    has_pulses = len(dict(lead.harmonics())) > 1 or lead.shape == "train"
    multiple = max(part.frequency / lead.frequency, lead.frequency / part.frequency)
    beside = abs(multiple - round(multiple)) < SIDEBANDS * np.sqrt(round(multiple))
    return has_pulses and beside and part.shape != "periodic" and part.rms < 0.6 * lead.rms


def _relate(new: Row, earlier: list[Row]) -> None:
    """Number an oscillation as a harmonic of an earlier one, if it is one within the errors.

    The centres of two resolved peaks may also differ by a quarter of their widths, as real QPOs'
    harmonics do.
    """
    for row in (row for row in earlier if row.harmonic == 1):
        # Any frequency is near some high multiple, so each of those needs the one before it.
        highest = max([2, *(other.harmonic for other in earlier if other.fundamental is row)])
        for number in (0.5, *range(2, int(highest) + 2)):
            offset = abs(new.lead.frequency - number * row.lead.frequency)
            error = np.hypot(new.lead.frequency_error, number * row.lead.frequency_error)
            widths = [lead.width * (not lead.q_is_limit) for lead in (new.lead, row.lead)]
            allowed = 3 * error + (widths[0] + number * widths[1]) / 4
            if offset < min(allowed, SIDEBANDS * row.lead.frequency):
                new.harmonic, new.fundamental = number, row
                return


def grouped(residuals: Residuals, parts: list[Component]) -> list[Row]:
    """Rows from `parts`, which are components of the model of `residuals`, the strongest first."""
    rows: list[Row] = []
    for part in parts:
        earlier = list(rows)
        oscillations = [row for row in earlier if row.lead.oscillates]
        for lead in part.measured(residuals).events():
            peers = oscillations if lead.oscillates else []
            twins = [row for row in peers if overlap(row.lead, lead)]
            if twins:
                twins[0].absorb(part, lead)
            elif not any(_is_leftover(lead, row.lead) for row in earlier if row.harmonic == 1):
                first = Row(lead, [part])
                _relate(first, peers)
                rows.append(first)
                rows += [Row(c, [c], h * first.harmonic, first.head) for h, c in lead.harmonics()]
    return rows
