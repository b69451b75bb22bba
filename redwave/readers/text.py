"""Tables in text: plain columns, CSV, ECSV and QDP."""

from __future__ import annotations

import csv
import re
from collections import Counter
from functools import partial

import numpy as np

from ..checks import InputError, one_of
from . import cells, units
from .sheet import TIMES, VALUES, Column, Options, Sheet, is_none

_COMMENTS = ("#", "!", "%", "//", "\\")
_SEPARATORS = (";", "\t", "|", ",", None)  # None is any run of blanks


def to_sheet(text: str, options: Options) -> Sheet:
    one_of(options.decimal, "decimal", (None, ".", ","))
    if text.lstrip().startswith("# %ECSV"):
        return _ecsv(text)
    if re.search(r"\d [\d ]\d:\d\d", text[:5000] + text[-5000:]):
        text = re.sub(rf"({cells.DATE}) +(?=\d\d?:\d\d)", r"\1T", text)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    body = [
        i for i, line in enumerate(lines) if (s := line.strip()) and not s.startswith(_COMMENTS)
    ]
    # The layout is judged on lines from all over the file, so that titles carry no weight.
    sample = [lines[i] for i in body[:: len(body) // 300 + 1]]
    separator = max(_SEPARATORS, key=lambda s: _fit(sample, s, options.decimal))
    rows = [_split(line, separator) for line in sample]
    rows = [row for row in rows if any(map(cells.is_value, row))]
    if not rows:
        raise InputError("there are no rows of numbers; give a light curve as FITS or a text table")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    shares = np.mean([[cells.is_value(cell) for cell in row] for row in rows], axis=0)
    lead = int(np.argmax(shares >= shares.max() / 2))

    def starts_data(i: int) -> bool:
        row = _split(lines[i], separator)
        if len(row) != width:
            return len(row) > 1 and all(map(cells.is_value, row))
        return (
            cells.is_value(row[lead])
            or (all(cells.is_missing(cell) for cell in row[: lead + 1])
            and (any(map(cells.is_value, row)) or width == 1))
        )

    start = next(i for i in body if starts_data(i))
    names = _qdp_names(lines[:start], width) or _header(lines[:start], separator, width)
    flat, numbers = _cells(lines, [i for i in body if i >= start], separator, width, start)
    decimal = options.decimal or cells.decimal_mark([cell for row in rows for cell in row])

    if not names and _is_stream(flat, numbers, width, decimal, options):
        values = cells.numbers(flat, np.repeat(numbers, width).tolist(), decimal)
        return Sheet([Column("", values)], notes=["Read the values as one series, row by row."])
    if len(flat) % width:
        raise InputError(
            f"line {numbers[-1]} is cut short; the file is truncated, so fetch it again"
        )
    if width == 1 and numbers[-1] - numbers[0] >= len(numbers) and options.time_column is None:
        _refuse_blank_values(lines, numbers)
    sheet = Sheet([])
    for i, (name, unit) in enumerate(names or [("", "")] * width):
        column = flat[i::width]
        if any(cells.is_date(row[i]) for row in rows):
            sheet.columns.append(Column(name, partial(cells.dates, column, numbers), dated=True))
        elif shares[i] or name:
            sheet.columns.append(
                Column(name, partial(cells.numbers, column, numbers, decimal), unit)
            )
    if (time := sheet.time_column(options)) and time.dated:
        sheet.header.update(MJDREF=cells.UNIX_EPOCH, TIMESYS="UTC")
    return _with_asymmetric_errors(sheet)


def _split(line: str, separator: str | None) -> list[str]:
    if " #" in line or " !" in line:
        line = re.sub(r" [#!](?!N/A).*", "", line) if '"' not in line else line
    if '"' not in line:
        return line.split(separator)
    try:
        line = line if separator else line.strip().replace("\t", " ")
        return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def _fit(sample: list[str], separator: str | None, decimal: str | None) -> float:
    """How well a separator cuts the lines into values: 1 at best."""
    rows = [_split(line, separator) for line in sample if re.search(r"\d", line)]
    widths = Counter(map(len, rows)).most_common(1)
    if not rows or (separator and widths[0][0] == 1):
        return -1
    if separator == decimal == "," and not any('"' in line for line in sample):
        return -1
    # A cell of words is fair; one with digits in it that is no value was cut wrongly.
    wrong = [
        any(re.match(r"\s*[-+.,]?\d", c) and not cells.is_value(c) for c in row) for row in rows
    ]
    values = np.mean([any(map(cells.is_value, row)) for row in rows])
    return round(values - np.mean(wrong) / 2, 1)


def _cells(
    lines: list[str], body: list[int], separator: str | None, width: int, start: int
) -> tuple[list[str], list[int]]:
    """The cells of the data in reading order, and the number of each line that they are from."""
    flat: list[str] = []
    numbers: list[int] = []
    titles = {line.strip() for line in lines[:start]}
    end = len(body)
    while width > 1 and not re.search(r"\d|(?i:nan)", lines[body[end - 1]]):
        end -= 1  # closing words
    for i in body[:end]:
        row = _split(lines[i], separator)
        if len(row) != width or lines[i].strip() in titles:
            if lines[i].strip() in titles or all(map(cells.is_missing, row)):
                continue
            if separator and not "".join(row[width:]).strip() and i != body[end - 1]:
                row += [""] * (width - len(row))  # spreadsheets drop or add empty last cells
                if len(_split(lines[i], separator)) == 1 < width:
                    row = row[:1]
            if not "".join(row[width:]).strip():
                row = row[:width]
            if len(row) > width or (len(row) < width and i != body[end - 1]):
                raise InputError(
                    f"line {i + 1} has {len(row)} values where the others have {width}; correct "
                    "it, and write NaN for a missing value"
                )
        flat += row
        numbers.append(i + 1)
    return flat, numbers


def _refuse_blank_values(lines: list[str], numbers: list[int]) -> None:
    """With no times to go by, a blank line among values would shift all that follow."""
    blank = [i + 1 for i in range(numbers[0], numbers[-1]) if not lines[i].strip()]
    if blank and len(set(np.diff(numbers))) > 1:
        raise InputError(
            f"line {blank[0]} is blank, and may or may not be a missing bin; delete it or write NaN"
        )


def _header(lines: list[str], separator: str | None, width: int) -> list[tuple[str, str]] | None:
    """Each column's name and unit, from the last lines that have a word for each."""
    found: list[list[tuple[str, str]]] = []
    for line in [line for line in lines if re.search(r"[^\W\d]", line)][:-30:-1]:
        bare = re.sub(r"(?i)^\s*[#!%/]+ *(columns? *:)?", "", line)
        ways = [_split(bare, separator)] if separator else []
        ways += [_split(bare.strip(" |"), s) for s in _SEPARATORS]
        ways += [
            re.split(r"\s{2,}", bare.strip()),
            re.findall(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])?", bare),
        ]
        for row in ways:
            if separator and (len(row) == width - 1 or not "".join(row[width:]).strip()):
                row = [*row, ""][:width] if len(row) > 1 else row
            if len(row) != width or any(map(cells.is_value, row)):
                continue
            names = [_name_and_unit(cell) for cell in row]
            keys = [Column(name, None).key for name, _ in names]
            known = any(re.fullmatch("|".join(TIMES + VALUES), key) for key in keys)
            are_units = [
                bool(units.seconds(c) or units.value_unit(c)[2] is not None)
                for c in (cell.strip("[]() ") for cell in row)
            ]
            if not found and sum(are_units) > 1 and not (known and "time" in keys):
                found.append([(cell.strip("[]() "), cell.strip("[]() ")) for cell in row])
            elif known or (bare == line and (width > 1 or not found)):
                below = found[0] if found else names
                return [(n, unit or u) for (n, unit), (_, u) in zip(names, below, strict=True)]
            break
    return found[0] if found else None


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip().strip("'")
    if match := re.fullmatch(r"(.+?)[\s_]*[(\[](.*)[)\]]", cell):
        return match[1], match[2].strip()
    if units.value_unit(cell)[0] == "ct/s":
        return "rate", cell
    if (match := re.fullmatch(r"(.+?)\s*(?:/| in )\s*(.+)", cell)) and match[1] != "+":
        return match[1], match[2]
    return cell, ""


def _qdp_names(lines: list[str], width: int) -> list[tuple[str, str]] | None:
    """Names for a QDP table, whose READ SERR and READ TERR give some vectors error columns."""
    extra = {}
    for line in lines:
        if re.match(r"(?i)\s*read\s", line):
            for kind, vectors in re.findall(r"(?i)\b([st])e?r?r?((?:\s+\d+)+)", line):
                extra |= {int(v): 1 if kind in "sS" else 2 for v in vectors.split()}
    if not extra:
        return None
    labels = re.findall(r"(?im)^\s*lab(?:el)?\s+x\s+(.*)", "\n".join(lines))
    hints = " ".join(labels[-1:] or [line for line in lines[-3:] if line.startswith("!")])
    unit = re.search(r"(?i)\bmjd\b|(?<=\()(k?s|d|days?)(?=\))", hints)
    names: list[tuple[str, str]] = []
    vector = 0
    while len(names) < width:
        vector += 1
        name = "time" if vector == 1 else f"y{vector}"
        suffixes = ([""], ["", "_err"], ["", "_err_pos", "_err_neg"])[extra.get(vector, 0)]
        names += [(name + s, unit[0] if unit and vector == 1 else "") for s in suffixes]
    if len(names) != width:
        raise InputError(f"the READ commands do not fit the {width} columns; correct them")
    return names


def _with_asymmetric_errors(sheet: Sheet) -> Sheet:
    """Add the mean size of each pair of upper and lower errors as a column."""
    for upper, lower in zip(sheet.columns[:-1], sheet.columns[1:], strict=True):
        match = re.fullmatch(r"(.+?)_?(err_)?pos", upper.key)
        if match and lower.key == upper.key[:-3] + "neg":
            mean = (np.abs(upper.values()) + np.abs(lower.values())) / 2
            sheet.columns.append(Column(f"{match[1]}_err", mean, upper.unit))
    return sheet


def _is_stream(
    flat: list[str], lines: list[int], width: int, decimal: str, options: Options
) -> bool:
    """Whether nameless columns are one series wrapped into rows: five or more, and all alike."""
    if width == 1 or options.column is not None or options.error_column is not None:
        return False
    if options.time_column is not None:
        return is_none(options.time_column)
    if width < 5 or any(map(cells.is_date, flat[:width])):
        return False
    if len(lines) == 1:
        return True
    start = flat[: min(len(flat) // width, 2000) * width]
    if not all(cells.is_value(cell) or cells.is_missing(cell) for cell in start[:width]):
        return False
    table = cells.numbers(start, np.repeat(lines, width).tolist(), decimal).reshape(-1, width)
    spread = np.nanstd(table, axis=0)
    alike = np.nanstd(np.nanmean(table, axis=0)) <= (0.2 + 2 / len(table) ** 0.5) * spread.mean()
    return bool(
        alike
        and spread.max() <= 10 * np.median(spread)
        and not (len(table) > 8 and (np.diff(table[:, 0]) > 0).all())
    )


def _ecsv(text: str) -> Sheet:
    from astropy.table import Table

    from ..adapters import to_sheet

    try:
        table = Table.read(text.strip().splitlines(), format="ascii.ecsv")
    except Exception:  # from YAML, the CSV parser or a column's own class
        raise InputError("the ECSV file is truncated or damaged; write it again") from None
    return to_sheet(table)
