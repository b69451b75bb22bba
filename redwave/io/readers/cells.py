"""Lines cut into cells, and numbers as people and spreadsheets write them."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...core import dates
from ...core.checks import Array, InputError, flag

QDP_NO_DATA = -1.2e-34  # as the source of PLT defines it
SEPARATORS = (";", "\t", "|", ",", None)  # None is any run of blanks

# Blanks, dashes, QDP's number for no data, the words of several programs, and a spreadsheet's
# errors such as #DIV/0!.
_MISSING = re.compile(
    r"(?i)|[-–—?.*]+|-1\.20*[ed]-0?34|[+-]?(nan|inf(inity)?)|#?n/?a|<na>|nat|null|none|no|indef|#[\w/]+[!?]"
)
_DIGITS = r"[-+−]?(\d+([.,'’ \xa0\u202f]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?"
_NUMBER = re.compile(rf"{_DIGITS}:?")  # variable-star observers mark a doubtful value by a colon
LIMIT = rf"[<>≤≥]=?\s*{_DIGITS}"  # such as "< 1.9e-7"
_NUMBER_OR_LIMIT = re.compile(f"{_NUMBER.pattern}|{LIMIT}")
_REMARK = re.compile(r" [#!](?!N/A).*")
_PLAIN = str.maketrans("−dD", "-ee", ":'’ \xa0\u202f")


def split(line: str, separator: str | None) -> list[str]:
    """A line's cells, without a comment that follows them."""
    if '"' not in line:
        return _REMARK.sub("", line).split(separator)
    try:
        line = line if separator else line.strip().replace("\t", " ")
        return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def is_value(cell: str) -> bool:
    """Whether a cell holds data, and not a word: a number, a date or a time of day."""
    return is_number(cell) or dates.is_date(cell) or dates.is_duration(cell)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, or a limit on one."""
    return bool(_NUMBER_OR_LIMIT.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    """Whether a cell holds neither data nor a mark for its absence."""
    return not is_value(cell) and not is_missing(cell)


def decimal_mark(cells: Sequence[str], separator: str | None) -> str:
    """The decimal mark that most of these cells show. 1,234 shows none, nor 1.234 amid ";"."""
    numbers = [cell.strip() for cell in cells if _NUMBER.fullmatch(cell.strip())]
    votes = Counter(map(_shown_mark, numbers))
    # A few cells such as "56,57" are lists or slips, if ten times as many could have a point.
    if votes[","] > max(votes["."], sum("." in cell for cell in numbers) / 10):
        return ","
    doubtful = "[.,]" if separator == ";" else ","
    unclear = [cell for cell in numbers if re.search(doubtful, cell) and not _shown_mark(cell)]
    if unclear and not votes["."]:
        raise InputError(
            f"the mark in {unclear[0]} could be for decimals or thousands; give {flag('decimal')}"
        )
    return "."


def _shown_mark(number: str) -> str:
    """The decimal mark that a number must have; nothing if either would do."""
    marks = re.findall("[.,]", number)
    if marks[1:]:  # the first sets off thousands
        return ".,".replace(marks[0], "")
    return "" if not marks or _grouped(marks[0]).fullmatch(number) else marks[0]


def _grouped(group: str) -> re.Pattern[str]:
    """A number whose thousands are set off by `group`."""
    return re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([^{group}\deEdD]\d*)?")


def texts(cells: Iterable[Any]) -> Array:
    """(n,) cells as Python's strings, since NumPy's own would all be as wide as the longest."""
    return np.array([str(cell).strip() for cell in cells], dtype=object)


def numbers(cells: Any, lines: Array | None, decimal: str, strict: bool = True) -> Array:
    """A column of text as floats. A limit is NaN, as is a damaged cell unless `strict`."""
    with contextlib.suppress(ValueError):  # ten times faster, where the cells are plain
        plain = cells
        if decimal == ",":  # a point then sets off thousands, and must not pass for a decimal one
            plain = [cell.replace(".", "?").replace(",", ".") for cell in cells]
        return without_qdp_marks(np.fromiter(map(float, plain), float))
    group = "," if decimal == "." else "."
    grouped = _grouped(group)

    def number(cell: str) -> float:
        if re.fullmatch(LIMIT, cell):
            return np.nan
        if not _NUMBER.fullmatch(cell) or (group in cell and not grouped.fullmatch(cell)):
            raise ValueError
        return float(cell.replace(group, "").replace(",", ".").translate(_PLAIN))

    need = f"a number with the decimal mark {decimal!r}; correct it"
    return without_qdp_marks(parse_each(number, cells, lines, need * strict))


def without_qdp_marks(values: Array) -> Array:
    return np.where(values == QDP_NO_DATA, np.nan, values)


def parse_each(
    parse: Callable[[str], float], cells: Array, lines: Array | None, need: str
) -> Array:
    """Each cell parsed, or NaN if it is missing. A refusal gives the line, and any `need`."""
    parsed = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            parsed[row] = parse(cell.strip())
        except (ValueError, OverflowError):
            if need and not is_missing(cell):
                place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
                raise InputError(f"{place}: {cell.strip()[:40]!r} is not {need}") from None
    return parsed
