"""QDP files, as XSPEC, lcurve and the Swift-XRT light curve service write them.

READ SERR and READ TERR give some vectors one or two error columns. Rows of NO end a block, which
is a gap, or the start of another mode, another band or a list of upper limits.
"""

from __future__ import annotations

import re

import numpy as np

from ....core import labels
from ....core.checks import Array, InputError
from .. import cells, names
from ..sheet import Column, Sheet

_READ = re.compile(r"(?im)^[#\s]*read\s+([st]e?r?r?\s+\d.*)")  # some comment it out for NumPy
# The errors of a time span its bin.
_EXTENTS = {"_err": "half_width", "_err_pos": "time_err_pos", "_err_neg": "time_err_neg"}


def is_qdp(text: str) -> bool:
    """Whether a command that reads errors or labels an axis comes near the top."""
    return bool(_READ.search(text[:5000]) or _axis_label(text[:5000], "[xy]"))


def to_sheet(text: str) -> Sheet:
    """All the blocks as one table, with columns that say which block each row is from."""
    lines = text.splitlines()
    rows, titles = _rows(lines)
    if not rows:
        raise InputError("there are no rows of numbers; give a light curve as FITS or a text table")
    widths: dict[int, int] = {}  # of each block
    for line, block, row in rows:
        if widths.setdefault(block, len(row)) != len(row):
            raise InputError(
                f"line {line} has {len(row)} cells where the others have {widths[block]}; "
                "correct it, or fetch the file again"
            )
    width = min(widths.values())
    table = np.array([row[:width] for _, _, row in rows], dtype=object)
    numbers, blocks = np.array([(line, block) for line, block, _ in rows]).T
    above = "\n".join(lines[: numbers[0] - 1])
    headings = enumerate(_headings(above, width))
    sheet = Sheet([Column(name, table[:, i], unit, numbers) for i, (name, unit) in headings])
    sheet.columns[0].role = "time"
    if re.search(r"T_\+ve|(?i:\b(WT|PC) (data|upper))", above):
        sheet.header.update(TELESCOP="Swift", INSTRUME="XRT")
    _label_blocks(sheet, blocks, titles)
    return sheet


def _rows(lines: list[str]) -> tuple[list[tuple[int, int, list[str]]], list[str]]:
    """The line, the block and the cells of each row; and each block's title, such as "PC data"."""
    rows: list[tuple[int, int, list[str]]] = []
    titles = [""]
    carried: list[str] = []
    for number, line in enumerate(lines, 1):
        data, _, comment = line.replace("#", "!").partition("!")
        row = data.replace(",", " ").split()
        if not row:
            if re.search(r"(?i)\b(data|limits?|ratio)\b|^\s*(WT|PC)", comment):
                titles.append(comment.strip())
        elif all(cell.upper() == "NO" for cell in row):
            has_rows = rows and rows[-1][1] == len(titles) - 1
            titles += [""] if has_rows else []
        elif cells.is_number(row[0]) or cells.is_missing(row[0]):
            if row[-1] == "-":  # a dash continues the row
                carried += row[:-1]
            else:
                rows.append((number, len(titles) - 1, carried + row))
                carried = []
    return rows, titles


def _headings(above: str, width: int) -> list[tuple[str, str]]:
    """Each column's name and unit, from the commands and comments above the data."""
    error_suffixes: dict[int, list[str]] = {}
    for command in _READ.findall(above):
        for kind, vectors in re.findall(r"(?i)\b([st])e?r?r?((?:\s+\d+)+)", command):
            suffixes = ["_err"] if kind in "sS" else ["_err_pos", "_err_neg"]
            error_suffixes |= {int(vector): suffixes for vector in vectors.split()}

    # Swift lists its columns in a comment. The others label their axes, if anything.
    listed = ["", *re.findall(r"(?im)^[#\s]*!\s*((?:time|mjd|met|t)\b.*)", above)][-1]
    words = [f"y{place}" for place in range(1, width + 1)]
    if len(listed.split()) == width:
        words = listed.split()
        listed = words[0]
    time, time_unit = names.split_unit(_axis_label(above, "x") or labels.leading(listed))

    extents = [_EXTENTS[suffix] for suffix in error_suffixes.get(1, [])]
    headings = [(name, time_unit) for name in (time, *extents)]
    vector = 2
    while len(headings) < width:
        name, unit = words[len(headings)], ""
        if vector == 2:
            name, unit = _values_heading(name, _axis_label(above, "y"))
        headings += [(name + suffix, unit) for suffix in ("", *error_suffixes.get(vector, []))]
        vector += 1
    if len(headings) != width:
        raise InputError(f"the READ commands do not fit the {width} columns; correct them")
    return headings


def _values_heading(listed: str, label: str) -> tuple[str, str]:
    """The name and the unit of the first vector after the times."""
    label = re.sub(r"\\[ud]", "", label)  # QDP's marks for a superscript
    label = re.sub(r"(?i).*\b(counts?|cts?) ?(/ ?s(ec)?|s(ec)?-1)\W*$", "rate (ct/s)", label)
    labelled, unit = names.split_unit(label)
    known = [
        name for name in (listed, labelled) if names.matches(names.key_of(name), *names.VALUES)
    ]
    return [*map(names.key_of, known), "value"][0], unit


def _axis_label(above: str, axis: str) -> str:
    return ["", *re.findall(rf"(?im)^\s*la(?:b|bel)?\s+{axis}\s+(.*)", above)][-1].strip(' "\r')


def _label_blocks(sheet: Sheet, blocks: Array, titles: list[str]) -> None:
    """Add columns for the upper limits, the modes and, where blocks overlap in time, the series."""
    is_limit = np.array([bool(re.search(r"(?i)limit|UL\b", title)) for title in titles])
    sheet.columns.append(Column("is_ul", is_limit[blocks]))
    if sheet.header:  # Swift also marks a limit by errors of zero
        for errors in sheet.named("(rate|flux|value)_err_pos"):
            sheet.columns[-1].data |= errors.values() == 0

    modes = np.array(["".join(re.findall(r"^WT|^PC", title.upper())) for title in titles])
    # The service has calibrated them alike.
    sheet.columns.append(Column("mode", modes[blocks], role="explained"))

    # Within a mode, a block that goes back in time is another quantity, such as a hard band.
    time = sheet.columns[0].values()
    series = np.ones(len(titles), int)
    latest: dict[str, tuple] = {}  # the number of each mode's newest series, and its end
    for block in np.unique(blocks):
        series[block], end = latest.get(modes[block], (1, -np.inf))
        if not is_limit[block]:
            series[block] += np.nanmin(time[blocks == block]) < end
            latest[modes[block]] = (series[block], np.nanmax(time[blocks == block]))
    sheet.columns.append(Column("series", series[blocks]))
