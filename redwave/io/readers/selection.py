"""The rows that the user selects, and the series that must not be pooled without a word."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.checks import Array, InputError, as_list, flag
from . import names
from .sheet import Column, Sheet

MOST_LEVELS = 12  # a column with more holds measurements; no survey has more filters or cameras
FEWEST_ROWS = 4  # with a label; fewer may be outliers, and cannot show a level
JUDGED_ROWS = 5000  # these show an offset of a fifth of the scatter, and take no time


def apply(sheet: Sheet, every: bool = True) -> None:
    """Keep the rows that meet a condition on each column named.

    Each value that is asked for must occur, or at least one for each column unless `every`.
    """
    wanted: dict[Column, list[str]] = {}
    for name, given in _conditions(sheet.options.select or {}):
        values = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        wanted.setdefault(_column(sheet, name), []).extend(str(value).strip() for value in values)
    for column, values in wanted.items():
        words = column.words()
        found = np.array([_rows_with(value, words) for value in values])
        occur = found.any(axis=1)
        if not (occur.all() if every else occur.any()):
            raise InputError(
                f"no row has {values[occur.argmin()]!r} in {sheet.label(column)}; "
                f"{flag('select')} one of {listing(words)}"
            )
        rows: Array = np.logical_or.reduce(found)
        sheet.notes.append(
            f"Kept the {rows.sum()} of {len(rows)} rows that have {' or '.join(values)} in "
            f"{sheet.label(column)}."
        )
        sheet.keep(rows)
    sheet.selected = list(wanted)


def _conditions(select: Any) -> Any:
    """Each column as the user named it, with the values to keep."""
    if isinstance(select, Mapping):
        return select.items()
    texts = as_list(select)
    found = [re.fullmatch("(?s)([^=]*)(?<![!<>])==?(.*)", str(text)) for text in texts]
    if not all(found):
        raise InputError(
            f"{flag('select')} must be a column and its value, such as filter=g, not {select!r}"
        )
    return [condition.groups() for condition in filter(None, found)]


def _column(sheet: Sheet, name: Any) -> Column:
    """The column meant. "filter" and "band" stand for whatever the table calls its filters."""
    key = names.key_of(str(name))
    filters = sheet.named(key, names.FILTERS) if key in ("filter", "band") else []
    return filters[0] if filters else sheet.pick(name, "select")


def _rows_with(value: str, words: Array) -> Array:
    """True for each word that is `value`: as written, or else in the nearest looser sense."""
    distinct = set(words)
    spellings = (
        str,
        _as_number,
        lambda word: re.sub("^(?i:ztf_?|z)(?=[gri]$)", "", word),  # ZTF's zg is g
        lambda word: word.lower().rstrip("."),
    )
    for spell in spellings:
        same = {word for word in distinct if spell(word) == spell(value)}
        if same:
            break
    return np.fromiter((word in same for word in words), bool)


def _as_number(word: str) -> str:
    """A number to the seven digits of single precision, if it has a decimal point or is short."""
    is_plain = re.fullmatch(r"[-+]?(\d{1,7}|\d*\.\d*\d)(e[-+]?\d+)?", word)
    return f"{float(word):.7g}" if is_plain else word


def labels(words: Array) -> list[str]:
    """The different words, the commonest first."""
    return [word for word, _ in Counter(words.tolist()).most_common()]


def listing(words: Array) -> str:
    common = Counter(words.tolist()).most_common(12)
    return ", ".join(f"{word or repr(word)} ({n} rows)" for word, n in common)


def check_one_series(sheet: Sheet, used: list[Column | None]) -> None:
    """Refuse a mix of filters or of sources that was not asked for."""
    named = sheet.named(names.FILTERS, "series", names.SOURCES)
    for column in (c for c in named if c not in (*used, *sheet.of_kind("vectors"))):
        words = column.words()
        found = list(filter(None, labels(words)))
        if column.is_named(names.SOURCES):  # people spell one name in several ways
            found = list({re.sub(r"\W", "", word.upper()): word for word in found}.values())
        if found[1:]:
            _refuse_unless_selected(sheet, column, words, "")
        if column.is_named(names.FILTERS):
            sheet.facts["filter"] = ",".join(sorted(found))
    for column in sheet.named("name_explained"):
        sheet.header.setdefault("OBJECT", column.words()[0])


def _refuse_unless_selected(sheet: Sheet, column: Column, words: Array, how: str) -> None:
    """The offsets between series would pass for variability, and their turns for a period."""
    found = list(filter(None, labels(words)))
    if column not in sheet.selected and not column.is_named(names.EPOCHS):
        key = names.key_of(column.name) or sheet.columns.index(column) + 1
        raise InputError(
            f"{sheet.label(column)} mixes {listing(words)}{how}; keep one with {flag('select')} "
            f"{key}={found[0]}, or pool several by naming each, with commas between them"
        )
    sheet.warnings.append(
        f"The curve pools {' and '.join(found)} of {sheet.label(column)}{how}; an offset between "
        "them would pass for variability."
    )


def check_levels(sheet: Sheet, time: Array, values: Array, used: list[Column | None]) -> None:
    """Refuse labels of any name, such as instruments, that split the good values into levels."""
    rows = np.flatnonzero(np.isfinite(time + values))
    rows = np.random.default_rng(0).choice(rows, min(len(rows), JUDGED_ROWS), replace=False)
    rows = rows[np.argsort(time[rows])]
    spent = sheet.named(names.FILTERS, names.SOURCES, names.UNKNOWN_FLAGS, "series|.*explained")
    measured = [c for c in sheet.of_kind("numbers") if c.is_named(*names.MEASURED)]
    for column in sheet.of_kind("numbers", "words"):
        if column not in (*used, *spent, *measured):
            words = column.part(rows).words()
            if _differ_in_level(values[rows], words):
                _refuse_unless_selected(sheet, column, words, ", which differ in level")


def _differ_in_level(values: Array, words: Array) -> bool:
    """Whether one level for each label fits values, in order of time, far better than one for all.

    Red noise also differs from one stretch to the next, so the levels must show in the steps
    between neighbours, where it is small: by five sigma, or by three if they also explain over
    half of the variance.
    """
    found, which, counts = np.unique(words, return_inverse=True, return_counts=True)
    common = np.flatnonzero(counts >= FEWEST_ROWS)
    if len(common) < 2 or len(found) > MOST_LEVELS:
        return False
    members = which[:, None] == common
    values = values[members.any(axis=1)]
    members = members[members.any(axis=1)].astype(float)
    n_rows, n_labels = members.shape

    def by_chance(sigma: float) -> float:
        """The gain of so many sigma in chi-squared, with 3 more for each further level."""
        return (sigma**2 + 3 * (n_labels - 2)) / (n_rows - n_labels)

    def gain(data: Array, design: Array) -> float:
        """The variance that the levels explain, over that which they leave."""
        fitted = design @ np.linalg.lstsq(design, data)[0]
        return np.sum(fitted**2) / np.sum((data - fitted) ** 2)

    in_steps = gain(np.diff(values), np.diff(members, axis=0))
    overall = gain(values - values.mean(), members)
    # Neighbouring steps share a value, which doubles their gain by chance.
    return in_steps > (by_chance(3) if overall > max(1, 2 * by_chance(5)) else 2 * by_chance(5))
