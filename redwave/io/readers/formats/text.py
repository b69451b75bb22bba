"""Tables in text: plain columns and CSV, whose layout has to be worked out."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....core import dates
from ....core.checks import Array, InputError, one_of
from .. import cells, names
from ..cells import SEPARATORS, is_missing, is_value, is_word, split
from ..sheet import NO_COLUMN, SAMPLE, Column, Options, Sheet
from . import headers, qdp, structured

# A line with content: not blank and no comment, which a spreadsheet's #DIV/0! is not.
_CONTENT = re.compile(r"\s*([^\s#!%/\\`]|#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?))")
_BLOCK = re.compile(r"(?s).{1,100000}[^\n]*\n?")  # of whole lines
_TOTALS = re.compile(r"(?i)\W*(total|sum|mean|average)s?\b.*")  # a spreadsheet's last row
# A quoted cell with line breaks in it, such as a wrapped heading.
_WRAPPED = re.compile(r'"(?<![^\n,;\t]")[^"\n]{0,200}(?:\n[^"\n]{0,200}){1,4}"(?![^\n,;\t])')
# Cells that a float would not keep: names such as 007, or one of 19 digits.
_NO_FLOAT = re.compile(r"[\s,;|](?:0\d|\d{16})\d*[\s,;|]")
_NO_ROWS = "there are no rows of numbers; give a light curve as FITS or a text table"
# East Asian keyboards type digits and brackets in a wide form, and spreadsheets have fixed blanks.
_PLAIN = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_FIXED_BLANK = re.compile("[\xa0\u202f\u2009](?!\\d{3}(?!\\d))")


class Layout(NamedTuple):
    """How the lines of a table are cut into cells."""

    separator: str | None
    numeric: Array  # (width,) True for each column that holds numbers or dates
    decimal: str
    verbatim: int = -1  # the place of a column that stays text, whatever it holds

    def is_sound(self, line: str) -> bool:
        """Whether a line is plainly a row of data, and no title that holds a number or a date."""
        row = split(line, self.separator)
        if len(row) != len(self.numeric):
            return False
        found = list(itertools.compress(row, self.numeric))
        n_values = sum(is_value(cell) or cell.strip().lower() == "nan" for cell in found)
        least = min(2, len(found)) * (len(row) > 1)
        return n_values >= least and not any(map(is_word, found))

    def may_be_data(self, line: str) -> bool:
        """Whether a line is sound, or is a whole row in which just one word stands for a number."""
        row = split(line, self.separator)
        n_values = sum(map(is_value, itertools.compress(row, self.numeric)))
        is_whole = len(row) == len(self.numeric) and n_values >= max(2, self.numeric.sum() - 1)
        return is_whole or self.is_sound(line)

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
    text = _close_dates(text)
    return _plain_table(text, options)


def _close_dates(text: str) -> str:
    """`text` with the blanks within its dates closed, so that each is one cell of a table."""
    end = text[-5000:]  # enough rows to tell whether the slow search is needed
    month = dates.MONTH
    has_own_heading = re.search(r"(?i)\byear +mon|\bmon(th)? +(day +)?year\b", text[:5000])
    if re.search(rf"(?i)\b{month},? +\d", end) and not has_own_heading:
        forms = (r"D +M,? +\d{4}", r"\d{4} +M +\d\d?", r"M +(D,? +)?\d{4}")
        form = "|".join(forms).replace("D", rf"\d\d?{dates.ORDINAL}").replace("M", month)
        wordy = rf"(?i)(?<![\w.]){dates.WEEKDAY}(?P<day>{form})(?!\d)"
        text = _substituted(wordy, lambda date: re.sub(r"[.,]? +", "-", date["day"]), text)
    if re.search(r"\d +\d\d?:\d\d[^\s,;|]*(,\d+)?[ \n]", end):  # with no separator after the time
        text = _substituted(rf"(?i)(?<![\w.])({dates.CALENDAR}) +(?=\d\d?:\d\d)", r"\1T", text)
    return re.sub(r" (?<=:\d\d )(?=[AaPp][Mm]\b)", "", text)


def _substituted(pattern: str, replacement: Any, text: str) -> str:
    """As `re.sub`, which would keep every piece of a long text as a string until the end."""
    return "".join(re.sub(pattern, replacement, block[0]) for block in _BLOCK.finditer(text))


def _blocks(text: str) -> Iterator[tuple[int, list[str]]]:
    """Runs of lines, each with the number of its first. A list of all would take much memory."""
    first = 1
    for block in _BLOCK.finditer(text):
        lines = block[0].removesuffix("\n").split("\n")
        yield first, lines
        first += len(lines)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return itertools.chain.from_iterable(enumerate(lines, first) for first, lines in _blocks(text))


def _content(text: str) -> Iterator[tuple[int, str]]:
    return (numbered for numbered in _lines(text) if _CONTENT.match(numbered[1]))


def _plain_table(text: str, options: Options) -> Sheet:
    layout = _layout(text, options.decimal)
    width = len(layout.numeric)
    start, headings = _start_of_data(text, layout)
    above = [line for _, line in itertools.islice(_lines(text), start - 1)]
    sheet = Sheet([Column(name, None, unit) for name, unit in headings or [("", "")] * width])
    if options.by is not None:
        layout = layout._replace(verbatim=sheet.columns.index(sheet.pick(options.by, "by")))
    titles = set(filter(layout.is_prose, above))  # they recur in files that were joined
    end = _end_of_data(text, layout)

    # Cells take many times their size as strings, so they are made numbers a block at a time.
    blocks = []
    for first, block in _blocks(text):
        within = block[max(start - first, 0) : max(end + 1 - first, 0)]
        numbers = np.arange(len(within), dtype=np.int32) + max(start, first)
        blocks.append(
            _all_numbers(numbers, within, layout) or _cells(numbers, within, layout, titles, end)
        )
    pieces = [list(column) for column in zip(*blocks, strict=True)]
    del blocks
    lines = np.concatenate(pieces.pop(0))
    if not len(lines):
        raise InputError(_NO_ROWS)
    sheet.header = headers.keywords(above)
    for column in sheet.columns:
        column.data = _joined(pieces.pop(0), layout.decimal)
        column.lines, column.decimal = lines, layout.decimal

    tail = [split(line, layout.separator) for n, line in _tail(text) if n in lines[-200:]]
    n_lacking = max([width - len(row) for row in tail[:1]] + [0])
    if not headings and _is_stream(sheet, options):
        series = np.column_stack([column.values() for column in sheet.columns]).ravel()
        stream = Column("", series[: len(series) - n_lacking])
        return Sheet([stream], notes=["Read the values as one series, row by row."])
    if n_lacking or (lines[-1] > text.count("\n") and _lacks_digits([row[-1] for row in tail])):
        raise InputError(f"line {lines[-1]} is cut short; fetch the truncated file again")
    first_column = sheet.columns[0]
    if headings[:1] == [("", "")] and width > 1 and (first_column.sample() % 1 == 0).all():
        first_column.name = "index"  # pandas and R leave its heading blank
    if width == 1 and options.time_column is None and not sheet.named(*names.TIMES):
        _refuse_blank_values(text, lines)
    return sheet


def _all_numbers(numbers: Array, lines: list[str], layout: Layout) -> list[Array] | None:
    """As `_cells`, and far faster; but None unless every cell of every line is a plain number."""
    if (layout.decimal, layout.verbatim) != (".", -1) or _NO_FLOAT.search(
        "\n".join(["", *lines, ""])
    ):
        return None
    with contextlib.suppress(ValueError):
        table = np.loadtxt(lines, delimiter=layout.separator, comments=None, ndmin=2)
        if table.shape == (len(lines), len(layout.numeric)):
            return [numbers, *map(cells.without_qdp_marks, table.T)]
    return None


def _cells(
    numbers: Array, lines: list[str], layout: Layout, titles: set[str], end: int
) -> list[Array]:
    """The numbers of those lines that hold data, and then each of their columns."""
    rows = {
        number: _row(number, line, layout, may_be_short=number == end)
        for number, line in zip(numbers.tolist(), lines, strict=True)
        if _CONTENT.match(line) and line not in titles
    }
    rows = {number: row for number, row in rows.items() if row}
    columns = [[row[place] for row in rows.values()] for place in range(len(layout.numeric))]
    converted = (
        _converted(column, layout.decimal, place == layout.verbatim)
        for place, column in enumerate(columns)
    )
    return [np.array(list(rows), np.int32), *converted]


def _row(number: int, line: str, layout: Layout, may_be_short: bool) -> list[str]:
    """The cells of a line of data; none if it is empty."""
    width = len(layout.numeric)
    row = split(line, layout.separator)
    if len(row) == width:
        return row
    if all(map(is_missing, row)):
        return []
    if len(line.split(layout.separator)) == width:  # its # or its quote was part of a remark
        return line.split(layout.separator)
    if "".join(row[width:]).strip() or (len(row) < width and not may_be_short):
        raise InputError(
            f"line {number} has {len(row)} cells where the others have {width}; correct it, and "
            "write NaN for a missing value"
        )
    return (row + [""] * width)[:width]


def _converted(column: list[str], decimal: str, verbatim: bool) -> Array:
    """Cells as floats, if those lose nothing of them, or else as text."""
    text = "\n".join(["", *column, ""]).replace(",", ".")
    limits_or_words = re.search(r"[<>≤≥]|\A\D{2,}\Z", text)
    if not (verbatim or limits_or_words or _NO_FLOAT.search(text)):
        with contextlib.suppress(InputError):
            return cells.numbers(column, None, decimal)
    once = {cell: cell.strip() for cell in column}  # a label that recurs is kept only once
    return cells.texts(map(once.get, column))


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
    numeric &= [not _has_labels(column) for column in zip(*rows, strict=True)]
    numbers = [cell for row in rows for cell in itertools.compress(row, numeric)]
    return Layout(separator, numeric, decimal or cells.decimal_mark(numbers, separator))


def _has_labels(column: tuple[str, ...]) -> bool:
    """Whether a word recurs among cells, as a name does among names such as 007. No title does."""
    words = Counter(filter(is_word, column))
    return max(words.values(), default=0) > 2


def _fit(sample: list[str], separator: str | None, decimal: str | None) -> float:
    """How well a separator cuts the lines into values: 1 at best."""
    rows = [split(line, separator) for line in sample if re.search(r"\d", line)]
    if np.median([len(row) for row in rows]) < 2 and separator:
        return -1
    if separator == decimal == "," and not any('"' in line for line in sample):
        return -1
    with_values = np.mean([any(map(is_value, row)) for row in rows])
    cut_wrongly = np.mean([any(map(_is_garbled, row)) for row in rows])
    return round(with_values - cut_wrongly / 2, 1)  # coarse, so that a tie goes to the first


def _is_garbled(cell: str) -> bool:
    """Whether a cell that is no value holds numbers and separators, as one of words does not."""
    holds_cells = re.match(r"[-+.,]?\d.*[\s,;|]|\w*([,;|][-+]?\d[\d.]*){2}", cell.strip())
    return bool(holds_cells) and not is_value(cell)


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


def _tail(text: str) -> list[tuple[int, str]]:
    """The last lines that have content, with their numbers, from the end backwards."""
    lines = reversed(text[-50_000:].split("\n"))
    numbered = zip(itertools.count(text.count("\n") + 1, -1), lines)
    return [(number, line) for number, line in numbered if _CONTENT.match(line)]


def _end_of_data(text: str, layout: Layout) -> int:
    """The number of the last line of data, below which a row of totals or some notes may follow."""
    tail = _tail(text)
    sound = (n for n, line in tail if layout.may_be_data(line) and not _TOTALS.match(line))
    last_sound = next(sound, 0)
    below = [line for number, line in tail if 0 < last_sound < number]
    if re.search(r"(?i)(?!nan)[a-z]{3}", "\n".join(below)):
        return last_sound
    return max(dict(tail), default=text.count("\n") + 1)


def _lacks_digits(backwards: list[str]) -> bool:
    """Whether a column's last number is shorter than the fixed format of those before it."""
    last, *before = (len(re.sub(r"^\s*[-+]?\d*", "", cell.rstrip())) for cell in backwards)
    return cells.is_number(backwards[-1]) and len(before) > 30 and last < min(before) == max(before)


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
        return options.time_column in NO_COLUMN
    if len(sheet.of_kind("numbers")) < max(len(sheet.columns), 5) or sheet.columns[0].rises():
        return False
    # So many rows are enough to compare the columns' means.
    table = np.column_stack([column.part(slice(2000)).values() for column in sheet.columns])
    offsets = np.nanstd(np.nanmean(table, axis=0))
    spread = np.nanmedian(np.nanstd(table, axis=0))
    return bool(len(table) == 1 or offsets <= (0.2 + 2 / np.sqrt(len(table))) * spread)
