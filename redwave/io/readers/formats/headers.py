"""Column names, units and keywords, from the lines above a text table."""

from __future__ import annotations

import re
from itertools import zip_longest
from typing import Any, TypeAlias

from ....core import labels, missions, units
from ..cells import SEPARATORS, is_value, split
from ..names import ENERGIES, ERROR, STARTS, TIMES, VALUES, key_of, matches, split_unit

Headings: TypeAlias = list[tuple[str, str]]  # each column's name and unit

_COMMENT = r"(?i)^\s*[#!%/\\]+ *(columns? *:)?"
# In any case, but for TIMEZERO: people write "time_zero" of a zero that is already in their times.
_KEYWORDS = (
    "TIMEUNIT|TIMEDEL|(?-i:TIMEZER[OIF])|TIMEOFFS|TIMEPIXR|TIMESYS|TIMEREF|(?:M|B)?JDREF[IF]?|"
    "DATEREF|TELESCOP|INSTRUME|OBJECT|OBSID|CHANM(?:IN|AX)"
)
_PROSE = {"vs", "versus", "and", "of", "the", "for", "in", "is"}


def header(lines: list[str], separator: str | None, width: int) -> tuple[Headings, int]:
    """The headings, if there are any, and the number of `lines` up to the end of the header.

    The header is the last line with a word for each column and a familiar one among them, or
    else the last such line that is no comment. A row of units may follow it.
    """
    fallback: Headings | None = None
    unit_row: list[str] = []
    as_names: Headings | None = None  # the row of units, if it may be one of names instead
    end = len(lines)
    with_letters = [i for i, line in enumerate(lines) if re.search(r"[^\W\d]", line)]
    for i in reversed(with_letters[-30:]):  # a header lies near its data
        bare = re.sub(_COMMENT, "", lines[i])
        is_comment = bare != lines[i]
        row = _words(bare, separator, width)
        headings = [split_unit(word) for word in row]
        plain = [word.strip("[]() ").strip("-") for word in row]
        if not unit_row and _could_be_units(plain):
            unit_row = plain
            end = i + 1
            fallback = None
            # Names may be units, as in "MJD mag", or hold one, as g_transit_mag does.
            all_units = labels.scale(*plain) or all(map(_is_unit, filter(None, plain)))
            as_names = headings if _are_familiar(headings) or not all_units else None
        elif _are_familiar(headings, prose=separator is None or is_comment):
            return _with_units(headings, unit_row), end if unit_row else i + 1
        elif not (fallback or is_comment or _are_familiar(headings)):
            fallback = headings if sum(map(bool, plain)) >= min(width, 2) else None
    if as_names and (_are_familiar(as_names) or not fallback):
        return as_names, end
    return _with_units(fallback or [("", "")] * len(unit_row), unit_row), end


def _with_units(headings: Headings, unit_row: list[str]) -> Headings:
    pairs = zip_longest(headings, unit_row, fillvalue="")
    return [(heading[0], heading[1] or unit) for heading, unit in pairs]


def keywords(lines: list[str]) -> dict[str, Any]:
    """FITS keywords such as "# MJDREF = 50814", and the unit in a remark such as "time in days"."""
    found: dict[str, Any] = {}
    for line in lines:
        bare = re.sub(_COMMENT, "", line).strip(' ",;\t')
        card = re.fullmatch(rf"(?i)({_KEYWORDS})\s*[=:]\s*(.*?)(\s+/.*)?", bare.replace("_", "", 1))
        if card:
            found[card[1].upper()] = card[2].strip("'\" ")
        unit = labels.unit_in_remark(bare)
        if labels.scale(unit):
            found.setdefault("TIMEUNIT", unit)
    return found


def _words(line: str, separator: str | None, width: int) -> list[str]:
    """The line cut into `width` words, in whichever way does that; or no words."""
    ways = [split(line.strip(" |"), other) for other in SEPARATORS]
    ways.append(re.split(r"\s{2,}", line.strip()))
    # A word, with any offset or unit after it: "BJD - 2457000", "time (s)".
    ways.append(re.findall(r"[^\s(\[]+(?:\s+-\s*\d[\d.]*)?(?:\s*[(\[].*?[)\]])?", line))
    # A date and its time of day are one cell in the rows, but may have a heading each.
    ways.append(re.sub(r"(?i)\b(date\S*)\s+(time|utc?)\b\S*", r"\1", line).split())
    own = split(line, separator)
    if separator and len(own) > 1:
        spare = "".join(own[width:]).strip()
        ways = [own if spare else [*own, ""][:width]]  # rows may end on a separator, or not
    for words in ways:
        # pandas numbers the columns that have no name.
        words = ["" if word.strip() == "0" and separator else word for word in words]
        if len(words) == width and not any(map(is_value, words)):
            return words
    return []


def _could_be_units(words: list[str]) -> bool:
    are_names = any(matches(key_of(word), f"time|t|rate|flux|.*{ERROR}|e") for word in words)
    return not are_names and any(map(_is_unit, words))


def _is_unit(word: str) -> bool:
    return bool(labels.scale(word)) or units.value_unit(word)[2] is not None


def _are_familiar(headings: Headings, prose: bool = False) -> bool:
    """Whether these are column names. Where a sentence could have been cut up, ask for more."""
    keys = [key_of(name) for name, _ in headings]
    times = [matches(key, *TIMES, STARTS) for key in keys]
    values = [matches(key, *VALUES, ENERGIES) for key in keys]
    of_a_mission = any(missions.is_laid_out(entry, keys) for entry in missions.TABLE.values())
    if not prose:
        return any([of_a_mission, *times, *values])
    clear = any([of_a_mission, *times[:1], *values[:2], any(times) and any(values)])
    return clear and not _PROSE & set(keys)
