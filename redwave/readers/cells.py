"""Numbers and dates as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from ..checks import Array, InputError
from .sheet import flag

UNIX_EPOCH = 40587.0  # MJD
DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}"
_MISSING = re.compile(
    r"(?i)|[-–—?.*]+|[+-]?(nan|inf(inity)?)|#?n/?a|null|none|no|indef|#[\w/]+[!?]"
)
_NUMBER = re.compile(r"[-+−]?(\d+([.,'’ \xa0\u202f]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?")
_DATE = re.compile(rf"({DATE})([T ]+\d.*)?")
_PLAIN = str.maketrans("−dD", "-ee", "'’ \xa0\u202f")


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip())) or is_date(cell)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def decimal_mark(cells: Sequence[str]) -> str:
    """The decimal mark of a file with these cells; 1,234 alone does not tell."""
    numbers = [cell.strip() for cell in cells if _NUMBER.fullmatch(cell.strip())]
    commas = [cell for cell in numbers if "," in cell]
    grouped = r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"
    if any(not re.fullmatch(grouped, cell) for cell in commas):
        return ","
    if not commas or any(cell.count(",") > 1 or "." in cell for cell in numbers):
        return "."
    raise InputError(
        f"the comma in {commas[0]} could mark decimals or thousands; give {flag('decimal')}"
    )


def numbers(cells: list[str], lines: Sequence[int], decimal: str) -> Array:
    """A column of floats. `lines` holds each cell's line number, for the message."""
    try:
        if decimal == ".":
            return np.array(cells, dtype=float)
        if not any("." in cell for cell in cells):
            return np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        pass
    group = "," if decimal == "." else "."
    grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal}]\d*)?")

    def number(cell: str) -> float:
        if not _NUMBER.fullmatch(cell) or (group in cell and not grouped.fullmatch(cell)):
            raise ValueError
        return float(cell.replace(group, "").replace(",", ".").translate(_PLAIN))

    return _each(number, cells, lines, f"a number with the decimal mark {decimal!r}; correct it")


def dates(cells: list[str], lines: Sequence[int]) -> Array:
    """A column of dates, as seconds since 1970. With no time zone they are UTC."""

    def seconds(cell: str) -> float:
        try:
            date = datetime.fromisoformat(cell)
        except ValueError:
            cell = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1", cell.removesuffix("UTC"))
            cell = re.sub(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", cell.strip())
            date = datetime.fromisoformat(re.sub(r"(?<=[-T ])(\d)(?!\d)", r"0\1", cell))
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()

    return _each(seconds, cells, lines, "an ISO date; write it as 2007-05-31T20:10:08")


def _each(
    parse: Callable[[str], float], cells: list[str], lines: Sequence[int], need: str
) -> Array:
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = parse(cell.strip())
        except (ValueError, OverflowError):
            if not is_missing(cell):
                raise InputError(f"line {lines[i]}: {cell.strip()[:40]!r} is not {need}") from None
            values[i] = math.nan
    return values
