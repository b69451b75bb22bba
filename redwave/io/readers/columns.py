"""The columns: the one place that decides which hold the times, the values and their errors.

Each is the user's choice, else found by its name, else by its position and its look.
"""

from __future__ import annotations

import re

import numpy as np

from ...core import labels, units
from ...core.checks import InputError, flag
from . import names
from .sheet import NO_COLUMN, Column, Sheet


def choose(sheet: Sheet) -> tuple[Column | None, Column | None, Column | None]:
    """The columns of times, values and errors. An event list has times alone."""
    _merge_errors(sheet)
    value = sheet.chosen("column", lambda: _only(sheet, *names.VALUES))
    time = sheet.chosen("time_column", lambda: _named_time(sheet, value))
    if _holds_events(sheet, time, value):
        if value:
            sheet.options.forbid("an event list", "column")
        return time or sheet.pick(1, "time_column"), None, None

    spare = _spare(sheet, value, sheet.chosen("error_column", lambda: None))
    time = time or sheet.chosen("time_column", lambda: _time_by_position(sheet, spare, value))
    # Beside a date in several columns, one that comes before them and rises counts time too.
    before_date = [c for c in spare if any(later.role == "date" for later in sheet.after(c))]
    counting = filter(Column.rises, before_date)
    taken = (time, *counting)
    spare = [column for column in spare if column not in taken]
    if time and spare[1:] and not _is_familiar(sheet) and _is_bin_width(spare[0], time):
        spare.pop(0)
    value = value or _value_by_position(sheet, spare, time)
    error = sheet.chosen("error_column", lambda: _error(sheet, value, spare))
    roles = {"times": time, "values": value, "errors": error}
    used = list(filter(None, roles.values()))
    if len(set(used)) < len(used):
        raise InputError(f"one column is chosen twice; choose others from {sheet.listing()}")
    if time and not error and _looks_like_events(sheet, time, value):
        return time, None, None
    parts = [f"{role} from {sheet.label(c)}" if c else f"no {role}" for role, c in roles.items()]
    sheet.notes.append(f"Read {', '.join(parts)}.")
    return time, value, error


def _spare(sheet: Sheet, *taken: Column | None) -> list[Column]:
    """The columns that are free to be given a role by their position."""
    free = [c for c in sheet.of_kind("numbers", "vectors") if not c.is_named(*names.OTHERS)]
    return [column for column in free if column not in (*taken, *sheet.counters())]


def _is_familiar(sheet: Sheet) -> bool:
    """Whether any name is known. If none is, the table may as well have no header."""
    return bool(sheet.named(*names.OTHERS, *names.VALUES))


def _merge_errors(sheet: Sheet) -> None:
    """Add the mean size of each pair of upper and lower errors. Those of a time span its bin."""
    sides = {"pos": "neg", "p": "n", "hi": "lo", "high": "low", "upper": "lower", "plus": "minus"}
    for upper in sheet.of_kind("numbers"):
        form = rf"(.*?)_?(err(?:or)?_?|(?=pos))({'|'.join(sides)})$"
        for owner, _, side in re.findall(f"^{form}", upper.key):
            lower = sheet.find(upper.key.removesuffix(side) + sides[side])
            name = "half_width" if names.matches(owner, *names.TIMES) else f"{owner}_err"
            if lower and not sheet.named(name):
                mean = (np.abs(upper.values()) + np.abs(lower.values())) / 2
                sheet.columns.append(Column(name.lstrip("_"), mean, upper.unit))
                upper.role = lower.role = "time_explained"


# ---- Times


def _named_time(sheet: Sheet, value: Column | None) -> Column | None:
    """The column of times, if its name or its content says which it is."""
    found = sheet.named(*sheet.known.get("times", []), *names.TIMES, names.STARTS)
    found += sheet.of_kind("dates", "durations")
    found += [column for column in sheet.columns if labels.of_name(column.name).day_count]
    found += [c for c in sheet.columns if c.rises() and labels.scale(c.unit)]
    found = [column for column in found if column not in sheet.counters()]
    in_order = [c for c in found if c.kind in ("dates", "durations") or c.rises()]
    has_true_times = not all(map(_counts_rows, in_order))
    is_joined = any(column.role == "date" for column in found)

    def demerits(column: Column) -> tuple[bool, ...]:
        return (
            column.kind == "words",  # no choice, unless its damage must be named
            sheet.is_of_another(column, value, "obs|transit|time"),
            has_true_times and _counts_rows(column),
            is_joined and 2 * len(np.unique(column.sample())) < len(column.sample()),  # whole days
            column.key == "time_min",  # beside time_max it is a start like any other
        )

    return min(found, key=demerits, default=None)


def _counts_rows(column: Column) -> bool:
    """Whether a column with no unit is just 0, 1, 2, ... or 1, 2, 3, ..."""
    values = column.sample()
    is_count = any(
        np.array_equal(values, first + np.arange(len(column.head()))) for first in (0, 1)
    )
    has_unit = column.unit or labels.of_name(column.name).unit
    return is_count and not has_unit


def _time_by_position(sheet: Sheet, spare: list[Column], value: Column | None) -> Column | None:
    """The times among columns whose names do not tell; None if the table has none."""
    if len(spare) + bool(value) < 2 or (value and sheet.keyword("TIMEDEL")):
        return None
    first = spare[0]
    rising = [column for column in spare if column.rises()]
    if rising[1:] and _counts_rows(rising[0]) and value:
        raise InputError(
            f"{sheet.label(rising[0])} may count rows, and {sheet.label(rising[1])} hold the "
            f"times; choose {flag('time_column')}"
        )
    leads = first not in sheet.after(value)
    if leads and _could_be_times(first):
        return first
    if value and (rising or not leads):
        return next(iter(rising), None)
    raise InputError(
        f"{sheet.label(first)} does not hold evenly spaced times, nor times in order; choose "
        f"{flag('time_column')}, which may be none, and {flag('column')}, or set "
        f"{flag('decimal')} if commas are decimal marks"
    )


def _could_be_times(column: Column) -> bool:
    """Whether the values are in order, or would mostly step evenly once they were."""
    values = column.sample()
    steps = np.diff(np.unique(values))
    if len(steps) < max(len(values) / 3 - 1, 1):  # mostly repeats, as counts are
        return False
    even = np.mean(abs(steps / np.median(steps) - 1) < 0.3) > 0.6
    # Joined files step back a few times, and noise does so every other row.
    return bool(even or abs(np.mean(np.diff(values) >= 0) - 0.5) > 0.45)


def _is_bin_width(column: Column, time: Column) -> bool:
    """Whether a column holds the widths or half-widths of bins that touch, as plots need."""
    width = column.head()
    share = (width[1:] + width[:-1]) / np.abs(np.diff(time.head()))
    return any(np.mean(np.abs(share / whole - 1) < 0.02) > 0.5 for whole in (1, 2))


# ---- Values and errors


def _only(sheet: Sheet, *patterns: str) -> Column | None:
    """The column of the earliest name, which no other may have."""
    found = next(filter(None, map(sheet.named, patterns)), [])
    if found[1:]:
        raise InputError(
            f"several columns are named like {found[0].name}; choose {flag('column')} and "
            f"{flag('error_column')}, by name or number, from {sheet.listing()}"
        )
    return next(iter(found), None)


def _value_by_position(sheet: Sheet, spare: list[Column], time: Column | None) -> Column:
    """The first spare column. Where other names are familiar, it must be the only one."""
    rivals = [c for c in spare[1:] if c.name and _is_familiar(sheet)]
    if not spare or any(_error_by_name(sheet, spare[0]) is not column for column in rivals):
        raise InputError(
            f"it is unclear which column holds the rates; choose {flag('column')} from "
            + sheet.listing()
        )
    never_falls = len(spare[0].sample()) > 9 and (np.diff(spare[0].sample()) >= 0).all()
    if never_falls and (spare[1:] or not time):
        raise InputError(
            f"{sheet.label(spare[0])} only rises or stays, as times and years do; choose "
            f"{flag('time_column')} if it holds times or events, and {flag('column')} for the rates"
        )
    return spare[0]


def _error(sheet: Sheet, value: Column, spare: list[Column]) -> Column | None:
    """The errors by their name, or else the column after the values, if it looks like theirs."""
    named = _error_by_name(sheet, value)
    others = [column for column in spare if column is not value]
    later = [c for c in sheet.after(value) if c in others and not c.is_named(*names.MEASURED)]
    if named or not later:
        return named
    possible, likely = _looks_like_errors(later[0], value)
    remedy = f"choose {flag('column')} and {flag('error_column')}, which may be none"
    pair = f"{sheet.label(later[0])} {{}} the errors of {sheet.label(value)}; {remedy}"
    if later[0].name and _is_familiar(sheet):  # its name may say that it is something else
        # Whole numbers may be codes, and the column after a chosen one may be another band.
        is_measured = (later[0].sample() % 1 > 0).any() and sheet.options.column is None
        if (possible if is_measured else likely) and later[0] is sheet.after(value)[0]:
            raise InputError(pair.format("may be"))
        return None
    if sheet.options.column is None and not possible:
        raise InputError(pair.format("does not look like"))
    # Among several columns, the one after that which the user chose may be another band.
    among_several = sheet.options.column is not None and others[1:]
    return later[0] if (likely if among_several else possible) else None


def _looks_like_errors(column: Column, value: Column) -> tuple[bool, bool]:
    """Whether a column could hold the errors of another, and whether it is likely to.

    Errors are never negative, seldom zero, and not far above the scatter. They are likely if they
    are of the size of the steps from row to row, and are steadier than their values, as no band is.
    """
    values, errors = value.head(), column.head()
    usual = np.nanmedian(errors)
    too_large = usual > 3 * np.nanstd(values) > 0 and np.nanmax(errors) > np.nanmin(errors)
    are_flags = 0.5 < np.mean((errors == 0) & (values != 0)) < 1
    possible = not any((too_large, are_flags, (errors < 0).any()))
    step, own_step = np.nanmedian(np.abs(np.diff([values, errors])), axis=1)
    return possible, bool(possible and own_step < step / 2 and 0 < usual < 3 * step)


def _error_by_name(sheet: Sheet, value: Column) -> Column | None:
    """The error that bears the values' name; else the one after them; else a plain one."""
    key = value.key.replace("_", "")
    stems = {column: names.stem(column.key) for column in sheet.named(names.ANY_ERROR)}
    stems |= dict.fromkeys(sheet.named(f"d(elta_)?{value.key}(?<=[^d_])"), key)
    owners = {column.key.replace("_", "") for column in sheet.columns} - {key, ""}
    stems = {c: stem for c, stem in stems.items() if c is not value and stem not in owners}
    found = [column for column, stem in stems.items() if stem == key != ""]
    found += [c for c in sheet.after(value)[:1] if c in stems and not c.is_named("time_.*")]
    # Part of the name serves, as ERROR1 does for RATE1, unless the error follows other values.
    follow = [c for other in sheet.named(*names.VALUES) for c in sheet.after(other)[:1]]
    if sheet.find(*names.VALUES) in (value, None):
        found += [c for c, stem in stems.items() if key.endswith(stem) and c not in follow]
    return next((column for column in found if column.kind != "words"), None)


# ---- Event lists


def _holds_events(sheet: Sheet, time: Column | None, value: Column | None) -> bool:
    """Whether the user or the header says so, or the rows have only times and photons' traits."""
    classes = {sheet.text(key).upper() for key in ("HDUCLAS1", "EXTNAME")}
    if sheet.options.column in NO_COLUMN or classes & {"EVENT", "EVENTS"}:
        return True
    if value or time is None:
        return False
    others = [c.key for c in sheet.columns if c.data is not time.data and c not in sheet.counters()]
    in_kev = [column for column in sheet.named("e") if units.kev(column.unit)]
    # A lone "e" has nothing to be the error of.
    return others in ([], ["e"]) or bool(in_kev + sheet.named(names.ENERGIES, *names.CHANNELS))


def _looks_like_events(sheet: Sheet, time: Column, value: Column) -> bool:
    """Whether times arrive at random, each with a positive number that forgets the one before.

    Such numbers are then named as energies.
    """
    explanations = (sheet.options.column, value.unit, value.is_named(*names.VALUES))
    if any(explanations) or min(len(time.sample()), len(value.sample())) < 100:  # too few to tell
        return False
    waits = np.diff(np.sort(time.sample()))
    energy = value.sample()
    signs = (
        # A sixth of random waits are under a quarter of their median. No steps of a grid are.
        np.mean(waits <= np.median(waits) / 4) > 0.08,
        energy.min() > 0,
        np.std(energy) >= 0.2 * np.mean(energy),
        np.corrcoef(energy[1:], energy[:-1])[0, 1] < 4 / np.sqrt(len(energy)),  # four sigma
    )
    if not all(signs):
        return False
    if sheet.options.dt is None:
        raise InputError(
            f"the rows look like events, with times and energies; give {flag('dt')} to bin them, "
            f"or choose {flag('column')} if {sheet.label(value)} holds a light curve"
        )
    sheet.notes.append(f"Took the rows as events, with energies in {sheet.label(value)}.")
    value.name = "channel" if (energy % 1 == 0).all() else "energy"
    return True
