"""Tables in text: plain columns and CSV, whose layout has to be worked out."""

from __future__ import annotations

import contextlib
import itertools
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....core import dates
from ....core.checks import Array, InputError, one_of
from .. import cells, names
from ..cells import SEPARATORS, is_missing, is_value, split
from ..sheet import SAMPLE, Column, Options, Sheet
from . import headers, qdp, structured

# A line with content: not blank and no comment, which a spreadsheet's #DIV/0! is not.
_CONTENT = re.compile(r"\s*([^\s#!%/\\`]|#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?))")
_TOTALS = re.compile(r"(?i)\W*(total|sum|mean|average)s?\b.*")  # a spreadsheet's last row
# A quoted cell with line breaks in it, such as a wrapped heading.
_WRAPPED = re.compile(r'"(?<![^\n,;\t]")[^"\n]{0,200}(?:\n[^"\n]{0,200}){1,4}"(?![^\n,;\t])')
# Cells that a float would not keep: limits, and names such as 007 or one of 19 digits.
_NO_FLOAT = (re.compile("[<>≤≥]"), re.compile(r"\n *(0\d+|\d{16,}) *\n"))
_NO_ROWS = "there are no rows of numbers; give a light curve as FITS or a text table"
# East Asian keyboards type digits and brackets in a wide form, and spreadsheets have fixed blanks.
_PLAIN = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_FIXED_BLANK = re.compile("[\xa0\u202f\u2009](?!\\d{3}(?!\\d))")


class Layout(NamedTuple):
    """How the lines of a table are cut into cells."""

    separator: str | None
    numeric: Array  # (width,) True for each column that holds numbers or dates
    decimal: str

    def is_sound(self, line: str) -> bool:
        """Whether a line is plainly a row of data, and no title that holds a number or a date."""
        row = split(line, self.separator)
        if len(row) != len(self.numeric):
            return False
        found = list(itertools.compress(row, self.numeric))
        n_values = sum(is_value(cell) or cell.strip().lower() == "nan" for cell in found)
        least = min(2, len(found)) * (len(row) > 1)
        return n_values >= least and all(is_value(cell) or is_missing(cell) for cell in found)

    def is_prose(self, line: str) -> bool:
        """Whether a line is a header or a title: it has words, and no value."""
        row = split(line, self.separator)
        return not (any(map(is_value, row)) or all(map(is_missing, row)))


def to_sheet(text: str, options: Options) -> Sheet:
    """The table in a text file of any format."""
    one_of(options.decimal, "decimal", (None, ".", ","))
    if not text.isascii():
        text = _FIXED_BLANK.sub(" ", text.translate(_PLAIN))
    declared = structured.to_sheet(text)
    if declared is not None:
        return declared
    if qdp.is_qdp(text):
        return qdp.to_sheet(text)
    text = _WRAPPED.sub(lambda cell: cell[0].replace("\n", " "), text)
    return _plain_table(_close_dates(text), options)


def _close_dates(text: str) -> str:
    """`text` with the blanks within its dates closed, so that each is one cell of a table."""
    end = text[-5000:]  # enough rows to tell whether the slow search is needed
    month = dates.MONTH
    has_own_heading = re.search(r"(?i)\byear +mon|\bmon(th)? +(day +)?year\b", text[:5000])
    if re.search(rf"(?i)\b{month},? +\d", end) and not has_own_heading:
        forms = (r"D +M,? +\d{4}", r"\d{4} +M +\d\d?", r"M +(D,? +)?\d{4}")
        form = "|".join(forms).replace("D", rf"\d\d?{dates.ORDINAL}").replace("M", month)
        wordy = rf"(?i)(?<![\w.]){dates.WEEKDAY}(?P<day>{form})(?!\d)"
        text = re.sub(wordy, lambda date: re.sub(r"[.,]? +", "-", date["day"]), text)
    if re.search(r"\d +\d\d?:\d\d", end):
        text = re.sub(rf"(?i)(?<![\w.])({dates.CALENDAR}) +(?=\d\d?:\d\d)", r"\1T", text)
    return re.sub(r"(?<=:\d\d) (?=[AaPp][Mm]\b)", "", text)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. A list of them all would take many times the text's memory."""
    blocks = re.finditer(r"(?s).{1,100000}[^\n]*\n?", text)
    lines = (block[0].removesuffix("\n").split("\n") for block in blocks)
    return enumerate(itertools.chain.from_iterable(lines), 1)


def _content(text: str) -> Iterator[tuple[int, str]]:
    return (numbered for numbered in _lines(text) if _CONTENT.match(numbered[1]))


def _plain_table(text: str, options: Options) -> Sheet:
    layout = _layout(text, options.decimal)
    width = len(layout.numeric)
    start, headings = _start_of_data(text, layout)
    above = [line for _, line in itertools.islice(_lines(text), start - 1)]
    rows = _rows(text, layout, start, _end_of_data(text, layout), above)

    # Cells take many times their size as strings, so they are made numbers a block at a time.
    pieces: list[list[Array]] = [[] for _ in range(width)]
    numbers = []
    for block in iter(lambda: list(itertools.islice(rows, 5000)), []):
        in_block, table = zip(*block, strict=True)
        numbers.append(np.array(in_block, np.int32))
        n_lacking = width - len(table[-1])
        table[-1].extend([""] * n_lacking)
        for piece, column in zip(pieces, zip(*table, strict=True), strict=True):
            piece.append(_converted(column, layout.decimal))
    if not numbers:
        raise InputError(_NO_ROWS)
    lines = np.concatenate(numbers)
    ends_unfinished = lines[-1] > text.count("\n") and _lacks_digits(column)

    sheet = Sheet([], headers.keywords(above))
    for name, unit in headings or [("", "")] * width:
        data = _joined(pieces.pop(0), layout.decimal)
        sheet.columns.append(Column(name, data, unit, lines, layout.decimal))
    if not headings and _is_stream(sheet, options):
        series = np.column_stack([column.values() for column in sheet.columns]).ravel()
        stream = Column("", series[: len(series) - n_lacking])
        return Sheet([stream], notes=["Read the values as one series, row by row."])
    if n_lacking or ends_unfinished:
        raise InputError(f"line {lines[-1]} is cut short; fetch the truncated file again")
    first = sheet.columns[0]
    if headings[:1] == [("", "")] and width > 1 and (first.sample() % 1 == 0).all():
        first.name = "index"  # pandas and R leave its heading blank
    if width == 1 and options.time_column is None and not sheet.named(*names.TIMES):
        _refuse_blank_values(text, lines)
    return sheet


def _converted(column: Sequence[str], decimal: str) -> Array:
    """Cells as floats, if those lose nothing of them, or else as text."""
    text = "\n".join(["", *column, ""])
    if re.search(r"\d", text) and not any(form.search(text) for form in _NO_FLOAT):
        with contextlib.suppress(InputError):
            return cells.numbers(column, None, decimal)
    return cells.texts(sys.intern(cell.strip()) for cell in column)  # a label is kept only once


def _joined(pieces: list[Array], decimal: str) -> Array:
    """The blocks of one column. If any is text, the others are written out again."""
    data = np.concatenate(pieces)
    if data.dtype == object:
        for row in np.flatnonzero([isinstance(cell, float) for cell in data]):
            data[row] = str(data[row]).removesuffix(".0").replace(".", decimal).replace("nan", "")
    return data


def _layout(text: str, decimal: str | None) -> Layout:
    """It is judged on lines from all over the file, so that titles carry little weight."""
    stride = text.count("\n") // SAMPLE + 1
    sample = [line for _, line in itertools.islice(_content(text), 0, None, stride)]
    separator = max(SEPARATORS, key=lambda trial: _fit(sample, trial, decimal))
    rows = [split(line, separator) for line in sample]
    rows = [row for row in rows if any(map(is_value, row))]
    if not rows:
        raise InputError(_NO_ROWS)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    numeric = np.mean([[is_value(cell) for cell in row] for row in rows], axis=0) > 0.2
    numbers = [cell for row in rows for cell in itertools.compress(row, numeric)]
    return Layout(separator, numeric, decimal or cells.decimal_mark(numbers, separator))


def _fit(sample: list[str], separator: str | None, decimal: str | None) -> float:
    """How well a separator cuts the lines into values: 1 at best."""
    rows = [split(line, separator) for line in sample if re.search(r"\d", line)]
    if not rows or (separator and np.median([len(row) for row in rows]) < 2):
        return -1
    if separator == decimal == "," and not any('"' in line for line in sample):
        return -1
    with_values = np.mean([any(map(is_value, row)) for row in rows])
    cut_wrongly = np.mean([any(map(_is_garbled, row)) for row in rows])
    return round(with_values - cut_wrongly / 2, 1)  # coarse, so that a tie goes to the first


def _is_garbled(cell: str) -> bool:
    """A cell of words is fair, but one that starts like a number and holds a separator is not."""
    starts_like_number = re.match(r"\s*[-+.,]?\d", cell)
    return bool(starts_like_number and re.search(r"[\s,;|]", cell.strip()) and not is_value(cell))


def _start_of_data(text: str, layout: Layout) -> tuple[int, headers.Headings]:
    """The number of the first line of data, and the headings above it."""
    width = len(layout.numeric)
    start = 1
    for (start, line), (_, following) in itertools.pairwise([*_head(text), (0, "")]):
        if _are_pandas_labels(line, following, layout.separator):
            return start + 1, [("", "")] * width
        if layout.is_sound(line) and not layout.is_prose(following):
            break
    above = [line for _, line in itertools.islice(_lines(text), start - 1)]
    headings, end = headers.header(above, layout.separator, width)
    # Between a header and the first sound row, a line with a value is a row too, if a damaged one.
    between = [(number, line) for number, line in _head(text) if end < number < start]
    rows = (n for n, line in between if any(map(is_value, split(line, layout.separator))))
    return next(rows, start), headings


def _head(text: str) -> list[tuple[int, str]]:
    return list(itertools.islice(_content(text), 1000))


def _are_pandas_labels(line: str, following: str, separator: str | None) -> bool:
    """Whether a line is "0,1,2" or ",0,1", which pandas writes for columns with no names."""
    mark = separator or ","
    labels = line.removeprefix(mark).split(mark)
    if mark not in line or labels != [str(number) for number in range(len(labels))]:
        return False
    return line.startswith(mark) or not following.split(mark)[0].isdecimal()


def _end_of_data(text: str, layout: Layout) -> int:
    """The number of the last line of data, below which a row of totals or some notes may follow."""
    last = text.count("\n") + 1
    has_notes = False
    for number, line in zip(range(last, 0, -1), text[-20_000:].split("\n")[::-1], strict=False):
        is_note = re.search(r"(?i)(?!nan)[a-z]{3}", line) and _CONTENT.match(line)
        if layout.is_sound(line) and line.strip() and not _TOTALS.match(line):
            return number if has_notes else last
        has_notes |= bool(is_note)
    return last


def _rows(
    text: str, layout: Layout, start: int, end: int, above: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line of data. Only the last may lack some."""
    width = len(layout.numeric)
    titles = set(filter(layout.is_prose, above))  # they recur in files that were joined
    within = itertools.islice(_lines(text), start - 1, end)
    numbered = (item for item in within if _CONTENT.match(item[1]) and item[1] not in titles)
    for (number, line), following in itertools.pairwise(itertools.chain(numbered, [None])):
        row = split(line, layout.separator)
        if len(row) != width:
            if all(map(is_missing, row)):
                continue
            if len(line.split(layout.separator)) == width:
                row = line.split(layout.separator)  # its # or its quote was part of a remark
            elif "".join(row[width:]).strip() or (len(row) < width and following):
                raise InputError(
                    f"line {number} has {len(row)} cells where the others have {width}; correct "
                    "it, and write NaN for a missing value"
                )
        yield number, row[:width]


def _lacks_digits(column: Sequence[str]) -> bool:
    """Whether the last number is shorter than the fixed format of those before it."""
    *before, last = (len(re.sub(r"^\s*[-+]?\d*", "", cell.rstrip())) for cell in column[-200:])
    return cells.is_number(column[0]) and len(before) > 30 and last < min(before) == max(before)


def _refuse_blank_values(text: str, lines: Array) -> None:
    """With no times to go by, a blank line among values would shift all that follow."""
    within = itertools.islice(_lines(text), lines[0], lines[-1])
    blank = [number for number, line in within if not line.strip()]
    if blank and len(set(np.diff(lines))) > 1:  # double spacing shifts nothing
        raise InputError(
            f"line {blank[0]} is blank, and may or may not be a missing bin; delete it or write NaN"
        )


def _is_stream(sheet: Sheet, options: Options) -> bool:
    """Whether nameless columns are one series wrapped into rows: five or more, and all alike."""
    if (options.column, options.error_column) != (None, None):
        return False
    if options.time_column is not None:
        return options.time_column == "none"
    if len(sheet.of_kind("numbers")) < max(len(sheet.columns), 5) or sheet.columns[0].rises():
        return False
    # So many rows are enough to compare the columns' means.
    table = np.column_stack([column.part(slice(2000)).values() for column in sheet.columns])
    offsets = np.nanstd(np.nanmean(table, axis=0))
    spread = np.nanmedian(np.nanstd(table, axis=0))
    return bool(len(table) == 1 or offsets <= (0.2 + 2 / np.sqrt(len(table))) * spread)
