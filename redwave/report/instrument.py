"""Periods that the telescope or the Earth can imprint, from the table of missions."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..core import missions, units
from ..core.clocks import Clock
from ..core.lightcurve import LightCurve
from ..model.components import Component

HARMONICS = 4  # a dither crosses a chip's edge, and an orbit the Earth's shadow, twice a cycle
# Of a frequency. With more slack, the periods of Chandra's dither, which lie 35% apart, would claim
# over a third of their two octaves.
WIDEST = 0.05
UNNAMED_SPREAD = 0.003  # the Space Station's precession is known to about 0.2 d in 72


class Suspect(NamedTuple):
    """One of the `periods` of an entry in the table."""

    cause: str
    period: float  # s
    spread: float = 0.0  # relative; how far the period varies between observations
    harmonics: int = HARMONICS
    unnamed: int = 0  # how many harmonics to look for if the file names no mission
    source: str = ""


def _tolerance(signal: Component) -> float:
    """How far from its frequency the signal's cause may lie, Hz."""
    return 3 * signal.frequency_error + signal.width / 4


def instrumental_cause(lc: LightCurve, signal: Component) -> str:
    """Which period of the curve's own instrument an oscillation matches, in words; or nothing."""
    tolerance = min(_tolerance(signal), WIDEST * signal.frequency)
    match = _match(_suspects(lc), signal.frequency, tolerance)
    return match and (
        f"It matches {match}. Look for it in the background or in another source of the field. If "
        "you know that it is the source's, run again with instrumental=False."
    )


def guessed_cause(lc: LightCurve, signal: Component) -> str:
    """A note if the curve names no mission, and a sharp oscillation matches a period of any."""
    tolerance = _tolerance(signal)
    match = _match(_guesses(lc), signal.frequency, tolerance)
    if not match or tolerance > WIDEST * signal.frequency:
        return ""
    return (
        f"The oscillation at {signal.frequency:.3g} Hz matches {match}. The data name no mission; "
        "if they come from there, it may be the instrument's."
    )


def _match(suspects: list[Suspect], frequency: float, tolerance: float) -> str:
    """The lowest harmonic of any suspect that lies at `frequency`, in words; or nothing."""
    matches = [
        (number, cause)
        for cause, period, spread, harmonics, *_ in suspects
        for number in range(1, harmonics + 1)
        if abs(frequency - number / period) <= tolerance + spread * number / period
    ]
    number, cause = min(matches, default=(0, ""))
    return cause and f"{'the period' if number == 1 else f'harmonic {number}'} of {cause}"


def _suspects(lc: LightCurve) -> list[Suspect]:
    """The periods of the curve's own mission, site and detector."""
    # Uneven times from no named mission are most often those of a telescope on the ground.
    on_ground = lc.meta.get("ground_based") or not (lc.meta.get("TELESCOP") or lc.even)
    entries = [entry for entry in missions.TABLE.values() if missions.is_named(entry, lc.meta)]
    suspects = _periods(lc, [*entries, missions.TABLE["The ground"]] if on_ground else entries)
    frame = lc.meta.get("frame_time")
    if frame and lc.even:
        # Bins hold more and fewer frames by turns, unless their width is a whole number of them.
        turns = abs(lc.dt / frame - round(lc.dt / frame))
        if turns > 1e-4:
            suspects.append(Suspect("the beat of CCD frames with the bins", lc.dt / turns, 0.005))
    return suspects


def _guesses(lc: LightCurve) -> list[Suspect]:
    """The sharp periods of every mission, if the curve could be from any."""
    if lc.simulated or lc.meta.get("TELESCOP") or lc.meta.get("ground_based"):
        return []
    known = _periods(lc, list(missions.TABLE.values()))
    return [one._replace(spread=UNNAMED_SPREAD, harmonics=one.unnamed) for one in known]


def _periods(lc: LightCurve, entries: list[dict[str, Any]]) -> list[Suspect]:
    """Those of these entries of the table. None can match times whose unit is unknown, or ages."""
    clock = Clock.of(lc)
    if clock.ages or not clock.in_seconds:
        return []
    suspects = []
    for fields in (fields for entry in entries for fields in entry.get("periods", [])):
        amount, unit = fields["period"].split()
        suspects.append(Suspect(**fields | {"period": float(amount) * units.SECONDS[unit]}))
    return suspects
