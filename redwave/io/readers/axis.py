"""The time axis: the one place where a column becomes seconds, and its zero a date.

The unit comes from the user, else from the column's unit or name, else from the header. Where
these disagree with each other or with the values, the reader stops and asks. Times with no unit
are seconds only if the format or a count rate implies it; any others stay in their own unit.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from ...core import labels, times, units
from ...core.checks import Array, InputError, flag
from ...core.dates import DAY, MJD_ZERO
from ...core.grid import typical_step
from ...core.labels import Label
from . import dates, names
from .sheet import Column, Sheet

YEAR_ZERO = 51544.5 - 2000 * 365.25  # the MJD of the Julian epoch 0.0, counted back from J2000

# The ranges in which the usual counts of days lie, for the dates of real observations.
_MJD = (40_000, 70_000)  # 1968 to 2050
_JD = (2_300_000, 2_500_000)  # 1585 to 2132
# By the epoch of the count, the least MJD and JD that are whole ones: those of 1886 and 1600.
_LEAST_WHOLE = {0.0: 10_000, -MJD_ZERO: MJD_ZERO - 94_553}
# Keywords that show a table to follow the FITS standard, whose times are in seconds by default.
_OF_FITS = {"NAXIS", "MJDREF", "MJDREFI", "TIMEDEL", "TIMEZERO"}
# The standard's names for the reference position, and OGIP's.
_POSITIONS = {"TOPO": "LOCAL", "GEOC": "GEOCENTRIC", "HELI": "HELIOCENTRIC", "BARY": "SOLARSYSTEM"}
_SYNONYMS = {"TDT": "TT", "ET": "TT", "IAT": "TAI", "GMT": "UTC", "UT": "UTC"}  # of time scales

# Usual bin widths, s: whole minutes and hours, some shorter ones, and Kepler's two.
_CADENCES = np.r_[
    60 * np.arange(1, 61), 3600 * np.arange(2, 24), 1, 10, 20, 30, 100, 200, 1000, 58.85, 1765.46
]


class Axis(NamedTuple):
    """How a table's times map onto seconds."""

    unit: str  # in which the file gives its times, or "unknown"
    keyword_scale: float  # seconds in the unit of TIMEDEL, TSTART and their like
    mjdref: float | None  # the date at which the seconds are zero
    zero: float = 0.0  # s, added to every time
    sign: int = 1  # −1 for ages, which run backwards
    order: str = ""  # what the user said, which may be the order of day, month and year

    @property
    def scale(self) -> float:
        """Seconds in `unit`. An unknown unit stands in for the second."""
        return labels.scale(self.unit.removeprefix("unknown"), default=1.0)

    def seconds(self, column: Column, position: float = 0.5) -> Array:
        """(n,) a column of times in seconds. A named day or month is at `position` within it."""
        if column.kind == "durations" and column.is_text:
            return _past_midnights(dates.durations(column))
        if column.kind in ("dates", "durations"):
            return times.seconds(dates.stamps(column, self.order), self.mjdref, position)[0]
        time = column.values()
        time *= self.sign * self.scale
        time += self.zero
        return time

    def keyword(self, sheet: Sheet, name: str) -> float:
        """A time from the header, s; zero if it is absent."""
        return sheet.keyword(name) * self.keyword_scale


def _past_midnights(time: Array) -> Array:
    """Times of day, in which a step far back is the start of a new day."""
    known = np.isfinite(time)
    if time[known].max() <= DAY:
        time[known] += DAY * np.cumsum(np.diff(time[known], prepend=0) < -DAY / 2)
    return time


def of_sheet(sheet: Sheet, column: Column | None, of_counts: bool) -> Axis:
    """The axis of a table whose times are in `column`, or which has none.

    `of_counts` says that the table holds events or a count rate. What the file says of its clock
    is put among the sheet's facts, under the keys that `core.clocks` describes.
    """
    asked = sheet.options.asked_unit
    if column is None:
        sheet.options.forbid("values with no times", "time_unit")
        _record_clock(sheet, "")
        scale = sheet.time_scale()
        return _recorded(sheet, Axis("s", scale, reference(sheet), offset(sheet, scale)))
    heading = f"{asked} {column.name} {column.unit} {sheet.text('TIMEUNIT')}"
    _record_clock(sheet, heading)
    in_digits = dates.from_digits(column, asked)
    if in_digits is not None:
        sheet.notes.append(f"Read the numbers in {sheet.label(column)} as dates (yyyymmdd).")
        column.hold(in_digits)
    axis = Axis("s", sheet.time_scale(), reference(sheet), order=asked.lower())
    if column.kind == "dates":  # they are complete, so what the header says of the zero is spent
        column.hold(dates.stamps(column, axis.order))
        own = times.seconds(column.data)[1]
        if sheet.facts["TIMESYS"] and not hasattr(column.data, "scale"):  # only astropy's know it
            del own["TIMESYS"]
        sheet.facts |= own
        axis = axis._replace(mjdref=own["MJDREF"])
    elif column.kind != "durations":
        axis = _of_numbers(sheet, column, of_counts, labels.age_zero(heading))
    return _recorded(sheet, axis)


def _record_clock(sheet: Sheet, heading: str) -> None:
    """The user's word holds over the header's, and the header's over the `heading` of the times."""
    sheet.header = (
        labels.conventions(heading) | sheet.header | labels.conventions(sheet.options.asked_unit)
    )
    scale = sheet.text("TIMESYS").upper()
    position = sheet.text("TIMEREF", "TREFPOS").upper()
    sheet.facts["TIMESYS"] = _SYNONYMS.get(scale, scale)
    sheet.facts["TIMEREF"] = _POSITIONS.get(position[:4], position)


def _recorded(sheet: Sheet, axis: Axis) -> Axis:
    sheet.facts |= {"MJDREF": axis.mjdref, "time_unit": axis.unit}
    return axis


def _of_numbers(sheet: Sheet, column: Column, of_counts: bool, age_zero: float | None) -> Axis:
    sample = column.sample()
    label = _label(sheet, column, sample)
    if not label.unit:
        implied = any((of_counts, _OF_FITS & sheet.header.keys(), "seconds" in sheet.known))
        if implied and not _may_be_other_than_seconds(sheet, column, sample):
            sheet.notes.append("The times have no unit; took them as seconds.")
            label = label._replace(unit="s")
        else:
            sheet.notes.append("The times have no unit, so periods are in the file's own.")
            label = Label("unknown")
    if age_zero is not None:
        sheet.notes.append("The times are ages, which run backwards; the oldest comes first.")
        sheet.facts["ages"] = True
        return Axis(label.unit, 1.0, None, age_zero, sign=-1)
    if label.unit == "unknown":
        return Axis(label.unit, 1.0, None)

    scale = sheet.time_scale(label.unit)
    mjdref = reference(sheet) if label.epoch is None else label.epoch
    if mjdref is None and label.unit == "yr" and _within(sample, (1000, 3000)):
        named = (sample % 1 == 0).all()  # whole years stand for their middles
        sheet.facts["stamp_span"] = named * units.YEAR
        return Axis("yr", scale, YEAR_ZERO, named * units.YEAR / 2)
    # People call their times JD or MJD after subtracting a round number, and seldom say which.
    if label.day_count and (sample < _LEAST_WHOLE.get(label.epoch, -np.inf)).any():  # type: ignore[arg-type]
        name = label.day_count.upper()
        sheet.notes.append(f"The times are too small for whole {name}s; their zero is unknown.")
        label, mjdref = Label(label.unit), reference(sheet)
    zero = 0.0 if label.day_count else offset(sheet, scale)  # a whole date needs no offset
    sheet.facts["TIMEZERO"] = zero
    return Axis(label.unit, scale, mjdref, zero)


def reference(sheet: Sheet) -> float | None:
    """The MJD of the header's zero, from its keywords in the FITS standard's order of priority."""
    for name, start in (("MJDREF", 0.0), ("BJDREF", MJD_ZERO), ("JDREF", MJD_ZERO)):
        value = sheet.keyword(name, None)
        if value is not None:
            return value - start
    # Files older than the standard name their count of days in TIMESYS.
    older = {"MJD": 0.0, "JD": -MJD_ZERO}
    return older.get(sheet.text("TIMESYS"), labels.origin(sheet.text("DATEREF")))


def offset(sheet: Sheet, scale: float) -> float:
    """What the header adds to every time, s. OGIP's TIMEZERO is the FITS standard's TIMEOFFS."""
    return scale * (sheet.keyword("TIMEZERO") or sheet.keyword("TIMEOFFS"))


def is_start(sheet: Sheet, column: Column) -> bool:
    """Whether a column holds the starts of bins. With no time_max, time_min is in minutes."""
    in_minutes = column.is_named("time_min|t_min") and not (column.unit or sheet.named(names.STOPS))
    return column.is_named(names.STARTS) and not in_minutes


def _label(sheet: Sheet, column: Column, sample: Array) -> Label:
    """The unit and the epoch of a column of numbers, as far as they are stated."""
    asked = sheet.options.asked_unit
    name = column.key.removesuffix("min") if is_start(sheet, column) else column.name
    named, stated = labels.of_heading(name, column.unit)
    if not stated.unit:
        stated = stated.completed(labels.of_unit(sheet.text("TIMEUNIT")))
    if asked:
        label = labels.of_unit(asked)
        # The file's epoch holds, unless it came with a unit that the user has overruled.
        agreeing = (source for source in (stated, named) if source.scale in (None, label.scale))
        doubts = {f"{asked!r} is no unit of time": label.scale is None}
        label = functools.reduce(Label.completed, agreeing, label)
    else:
        label = stated.completed(named)
        doubts = _contradictions(sheet.label(column), named, stated, sample)
    if cause := next(filter(doubts.get, doubts), None):
        raise InputError(f"{cause}; give {flag('time_unit')}, such as s, d, mjd, jd or yr")
    return label


def _contradictions(column: str, named: Label, stated: Label, sample: Array) -> dict[str, Any]:
    """Each way in which a column could contradict its own unit, and whether it does."""
    label = stated.completed(named)
    count = label.day_count
    first = f"{next(iter(sample), np.nan):.10g}"
    # No JD is larger than that of 2132, no other count of days than 1e5, nor days than 27,000 yr.
    largest = {"": 1e7, "jd": _JD[1], "bjd": _JD[1], "hjd": _JD[1]}.get(count, 1e5)
    return {
        f"{stated.unit!r} is no unit of time": stated.unit and stated.scale is None,
        f"{column} is in {named.unit} by name, but {stated.unit} by unit": (
            len({named.scale, stated.scale} - {None}) > 1
        ),
        f"{column} is said to be in {count.upper() or 'days'}, but {first} is too large for that": (
            label.unit == "d" and (sample > largest).any()
        ),
        f"{column} is said to be in seconds, but {first} and the steps after it look like days": (
            label.unit == "s" and _within(sample, _MJD, _JD) and _steps_like_days(sample)
        ),
        f"{first} could be seconds or a time of day (hhmmss), which must have its colons": (
            not label.unit and _is_time_of_day(sample)
        ),
    }


def _may_be_other_than_seconds(sheet: Sheet, column: Column, sample: Array) -> bool:
    """Whether bare numbers look like something else. If so, their unit stays unknown."""
    step = typical_step(sample)
    # No monitoring is slower than monthly, or in years than yearly.
    slowest = {_MJD: 31.03, _JD: 31.03, dates.YEARS: 1.001}
    signs = (
        _within(sample, *(span for span, limit in slowest.items() if step <= limit)),
        _steps_like_days(sample),
        _is_nightly(sample),
        (sample > 1e11).any(),  # 3000 years of seconds, but a date in ms, us or ns
        column.is_named(".*(date|since).*"),
        step < 5 and sheet.named(*names.MAGNITUDES, ".*sap_flux"),  # few cameras are so fast
    )
    return any(signs)


def _within(sample: Array, *spans: tuple[float, float]) -> bool:
    return any(((lo < sample) & (sample < hi)).all() for lo, hi in spans)


def _steps_like_days(sample: Array) -> bool:
    """Whether times step evenly, by a usual cadence if they are days but an odd one if seconds."""
    step = typical_step(sample)
    even = np.mean(np.abs(np.diff(np.unique(sample)) / step - 1) < 0.3) >= 0.6
    round_steps = [float(f"{step:.2g}"), 2 ** np.rint(np.log2(step))]
    drift = 3e-4  # allows for barycentring and for rounded times
    usual_in_seconds = np.isclose(step, round_steps, rtol=drift, atol=0).any()
    usual_in_days = np.isclose(step * DAY, _CADENCES, rtol=drift).any()
    return bool(even and usual_in_days and not usual_in_seconds)


def _is_nightly(sample: Array) -> bool:
    """Whether times, if they were days, would keep to one part of the day, as nights do."""
    _, day, n_in_day = np.unique(np.floor(sample), return_inverse=True, return_counts=True)
    if len(n_in_day) < 20 or len(np.unique(np.round(sample % 1, 3))) < 15:
        return False  # too few to tell, or steps of whole seconds
    # Each day has one vote. Times spread over half of the day give 0.64, and random ones pass 0.5
    # less than once in 100.
    phase = np.average(np.exp(2j * np.pi * sample), weights=1 / n_in_day[day])
    return bool(abs(phase) > 0.5)


def _is_time_of_day(sample: Array) -> bool:
    """Whether numbers skip from 59 to 100 as hhmmss does, and step more evenly when read so."""
    fields = np.column_stack([sample // 10_000, sample // 100 % 100, sample % 100])
    in_range = ((fields >= 0) & (fields < [24, 60, 60])).all()
    steps = np.diff([fields @ [3600, 60, 1], sample])
    as_clock, as_number = np.sum(~np.isclose(steps, np.median(steps, axis=1)[:, None]), axis=1)
    return bool(in_range and 2 * as_clock + 1 < as_number)  # of the steps that are not usual
