"""Columns of dates, made into NumPy's. `core.dates` reads a single one.

NumPy's dates keep their resolution, so a column that names days or months still says so.
"""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from ...core import dates, labels, times
from ...core.checks import Array, InputError, flag
from ...core.dates import DAY, MJD_1970
from . import cells, names
from .sheet import Column, Sheet

YEARS = (1600, 2200)  # those in which a real observation may lie
_YEAR = "years?|yr|yyyy"
_MONTH = "month|mon?|mm"
_QUARTER = "quarter|qtr"
_DAY = "day|dd|da"
_DAY_OF_YEAR = "doy|day_of_year|yday|day"
_SECOND_OF_DAY = "sod|(ut_?)?sec(ond)?s?_?(of|in)_?(the_)?day|ut_?sec(ond)?s?"
_CLOCK = {"hours?|hr|hh": 3600, "min(ute)?s?": 60, "sec(ond)?s?|ss": 1}


def stamps(column: Column, order: str) -> Array:
    """A column of dates. Unless `order` is one, the column must settle that of day and month."""
    if not column.is_text:
        return column.data
    words = column.words()
    filled = [word for word in column.spread_sample() if dates.is_date(word)]
    need = "a date; write it as 2007-05-31T20:10:08"
    readings = {}
    refusals = []
    for trial in [order] if order in dates.ORDERS else dates.orders(filled[0]):
        try:
            time = cells.parse_each(partial(dates.seconds, order=trial), words, column.lines, need)
            readings[time.tobytes()] = time  # orders that agree make one reading
        except InputError as refusal:
            refusals.append(refusal)
    if not readings:
        raise refusals[0]
    fitting = list(filter(_is_sorted, readings.values())) or list(readings.values())
    if len(fitting) != 1:
        raise InputError(
            f"in dates such as {filled[-1][:40]}, the order of day and month is unclear; "
            f"give {flag('time_unit')} as dmy, mdy or ymd"
        )
    # Leap seconds would break a grid of whole minutes or days, so only those that show count.
    time = fitting[0]
    is_leap = column.holds(".*:59:60.*")
    time += np.unique(np.floor(time[is_leap])).searchsorted(time - is_leap, "right")
    return _as_stamps(time, dates.resolution(filled))


def _is_sorted(time: Array) -> bool:
    return len(set(np.sign(np.diff(time[np.isfinite(time)]))) - {0}) < 2


def _as_stamps(seconds: Array, resolution: str) -> Array:
    """Seconds since 1970 as dates of that resolution, unless they show a finer one."""
    exact = np.rint(1e6 * seconds).astype("datetime64[us]")  # in which NaN is "not a time"
    return exact if (seconds % DAY > 0).any() else exact.astype(f"datetime64[{resolution}]")


def from_digits(column: Column, asked: str) -> Array | None:
    """Numbers such as 20210301 as dates, or None unless they are. Seconds would skip no months."""
    sample = column.sample()
    n_pairs = {6: 1, 8: 2, 10: 3, 12: 4, 14: 5}.get(len(f"{sample.max(initial=0):.0f}"))
    if not n_pairs or labels.scale(asked) not in (None, DAY):
        return None
    numbers = column.values()
    # A year, then two digits each for the month, the day, the hour and so on.
    pairs = [numbers // 100**k % 100 for k in range(n_pairs - 1, 0, -1)]
    found = _from_fields(numbers // 100**n_pairs, *pairs, numbers % 100)
    if found is None:
        return None
    named = re.search("(?i)date|yymm", f"{column.key} {column.unit}")
    # Only a date skips from the 31st to the 1st, or from the 59th minute to the next hour.
    skips = len(numbers) > 12 and np.ptp(sample) > {2: 131}.get(n_pairs, 99)
    return found if named or skips else None


def _from_fields(year: Array, month: Array, *finer: Array) -> Array | None:
    """Dates from columns of their parts, down to seconds; None if a part is out of range."""
    day, *clock = finer or [np.ones(len(year))]
    known = np.isfinite(year + month + day)
    months = np.where(known, 12 * (year - 1970) + month - 1, 0).astype(int).astype("datetime64[M]")
    first_day = months.astype("datetime64[D]").astype(int)
    n_days = (months + 1).astype("datetime64[D]").astype(int) - first_day
    wrong = ~np.isin(year, np.arange(*YEARS)) | ~np.isin(month, np.arange(1, 13))
    wrong |= (day < 1) | (day >= n_days + 1)
    time = np.where(known, DAY * (first_day + day - 1), np.nan)
    for part, length, limit in zip(clock, (3600, 60, 1), (24, 60, 60), strict=False):
        wrong |= (part < 0) | (part >= limit)
        time += length * part
    return None if wrong[known].any() else _as_stamps(time, ("M", "D", "us")[min(len(finer), 2)])


def unfold_months(sheet: Sheet) -> None:
    """Make one series of a table that has a row for each year and a column for each month."""
    year, *months = sheet.columns[:13]
    headings = [column.key[:3] for column in months]
    # With no headings, there may be one more column, for the year's mean.
    is_bare = [column.key for column in sheet.columns[1:]] in ([""] * 12, [""] * 13)
    is_headed = headings in (dates.MONTHS, [str(number) for number in range(1, 13)])
    if not (is_bare or is_headed) or set(np.abs(np.diff(year.sample()))) != {1}:
        return
    every = _from_fields(np.repeat(year.values(), 12), np.tile(np.arange(1, 13), len(sheet)))
    if every is not None and sheet.options.column is None:
        values = np.column_stack([column.values() for column in months]).ravel()
        sheet.columns = [Column("date", every), Column("value", values, months[0].unit)]
        sheet.notes.append("Each row holds the months of a year; read them in order.")


# ---- A date that is spread over several columns. Any one would pass for the time, and would jump.


def merge_parts(sheet: Sheet) -> None:
    """Let every part hold the whole date, so that the other columns keep their numbers."""
    _name_parts(sheet)
    clock_parts, since_midnight = _time_of_day(sheet)
    parts, whole = _days(sheet, bool(clock_parts))
    if whole is None:
        return
    # Dates that tell the rows apart, or hold their own times of day, need no other column.
    is_complete = whole.dtype != "datetime64[D]" or len(np.unique(whole)) == len(whole)
    if clock_parts and (clock_parts[0].kind == "durations" or not is_complete):
        if np.isnan(since_midnight).all():
            raise InputError(
                f"{sheet.label(clock_parts[0])} is a time of day with no unit; give "
                f"{flag('time_unit')}, such as s or h, or write it as 20:10:08"
            )
        parts += clock_parts
        whole = whole.astype("datetime64[D]") + np.rint(1e6 * since_midnight).astype("m8[us]")
    if parts[1:] and sheet.chosen("time_column", lambda: parts[0]) in parts:
        sheet.notes.append(f"Joined {', '.join(sheet.label(part) for part in parts)} into dates.")
        for part in parts:
            sheet.columns[sheet.columns.index(part)] = Column(part.name, whole, role="date")


def _name_parts(sheet: Sheet) -> None:
    """Name the columns of a table with no header that count years, months, days and hours."""
    if any(column.name for column in sheet.columns) or len(sheet) < 24:  # too few to be sure
        return
    spans = {"year": YEARS, "month": (1, 12), "day": (1, 31), "hour": (0, 24)}
    for start in (0, 1):  # a count of rows or of seconds may come first
        found: dict[str, Column] = {}
        for column, (name, span) in zip(sheet.columns[start:-1], spans.items(), strict=False):
            if not _counts_within(column.sample(), *span):
                break
            found[name] = column
        if "month" in found:
            for name, column in found.items():
                column.name = name


def _counts_within(values: Array, lo: int, hi: int) -> bool:
    """Whether whole numbers in a range recur, and fall only as a year, a month or a day ends."""
    recur = len(np.unique(values)) < len(values)
    in_order = np.mean(np.diff(values) >= 0) >= 0.75
    return bool(recur and in_order and np.isin(values, np.arange(lo, hi + 1)).all())


def _days(sheet: Sheet, has_clock: bool) -> tuple[list[Column], Array | None]:
    """The columns that give the day, the month or the quarter, and its date."""
    year = sheet.find(_YEAR)
    within = sheet.find(_MONTH, _QUARTER, _DAY_OF_YEAR)
    if year and within:
        return _with_year(sheet, year, within)
    day = next(iter(sheet.of_kind("dates") + sheet.named("date", "mjd")), None)
    if day is None or not has_clock or hasattr(day.data, "jd1"):  # astropy's times are whole
        return [], None
    if day.kind == "dates":
        midnight = times.seconds(stamps(day, sheet.options.asked_unit.lower()), MJD_1970, 0)[0]
        return [day], _as_stamps(midnight, "D")
    if day.key == "mjd":
        return [day], _as_stamps(DAY * (day.values() - MJD_1970), "D")
    return [day], from_digits(day, "")


def _with_year(sheet: Sheet, year: Column, within: Column) -> tuple[list[Column], Array | None]:
    """As `_days`, from a year and a month, a quarter or a day `within` it."""
    parts = [year, within]
    if within.is_named(_MONTH):
        parts += sheet.named(_DAY)[:1]
        return parts, _from_fields(*map(_field, parts))
    new_year = _from_fields(_field(year), np.ones(len(sheet)))
    if new_year is None:
        return parts, None
    if within.is_named(_QUARTER):
        return parts, new_year.astype("datetime64[3M]") + (_field(within) - 1).astype("m8[3M]")
    seconds = DAY * (new_year.astype("datetime64[D]").astype(int) + _field(within) - 1)
    return parts, _as_stamps(np.where(np.isnat(new_year), np.nan, seconds), "D")


def _field(column: Column) -> Array:
    """A part of a date as numbers. A month may be named, and any other word is NaN."""
    if column.kind == "numbers":
        return column.values()
    numbers = {name: number for number, name in enumerate(dates.MONTHS, 1)}
    return np.array([numbers.get(word[:3].lower(), np.nan) for word in column.words()])


def _time_of_day(sheet: Sheet) -> tuple[list[Column], Array]:
    """The columns that may give the time since midnight, and that time, s; NaN with no unit."""
    for column in sheet.of_kind("durations"):
        if column.is_text and not column.is_named(names.WIDTHS, names.EXPOSURES):
            return [column], durations(column)
    for column in sheet.named(_SECOND_OF_DAY):
        return [column], column.values()
    lengths = {c: length for name, length in _CLOCK.items() for c in sheet.named(name)[:1]}
    if 3600 in lengths.values():
        return list(lengths), np.sum([_field(c) * length for c, length in lengths.items()], axis=0)
    # Any other time that does not start again each day is a whole time already.
    for column in sheet.named("time|t|ut|utc|sec(ond)?s?|time_(s|sec|h|hr)"):
        units = (sheet.options.asked_unit, column.unit, labels.of_name(column.name).unit)
        sample = column.sample() * labels.scale(*units, default=1)
        if (np.diff(sample) < 0).any() and sample.max() <= DAY:
            return [column], column.values() * labels.scale(*units, default=np.nan)
    return [], np.zeros(0)


def durations(column: Column) -> Array:
    """A column of durations or times of day, s."""
    return cells.parse_each(dates.duration, column.data, column.lines, "a time such as 20:10:08")
