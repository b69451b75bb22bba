"""Excel's workbooks, written out as CSV, so that their layout is read as that of any text."""

from __future__ import annotations

import csv
import io
from typing import IO, Any

from ....core.checks import InputError, flag, refusing
from .. import files


def as_csv(stream: IO[bytes], choice: str | int | None) -> str:
    """The tab that is chosen by its name or its number, or else the only one with a long table."""
    openpyxl = files.library("openpyxl", "excel")
    with refusing("the workbook is truncated or damaged; save it again"):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        tabs = {tab.title: _text(tab) for tab in book.worksheets}
    # A tab of notes has few rows beside one of data.
    longest = max(text.count("\n") for text in tabs.values())
    found = [name for name, text in tabs.items() if 4 * text.count("\n") >= longest]
    if choice is not None:
        numbered = enumerate(tabs, 1)
        found = [name for i, name in numbered if str(choice).lower() in (name.lower(), str(i))]
    if len(found) != 1:
        raise InputError(f"the tabs are {', '.join(tabs)}; choose one as {flag('hdu')}")
    return tabs[found[0]]


def _text(tab: Any) -> str:
    tab.reset_dimensions()  # some programs state them wrongly
    rows = [list(map(_cell, row)) for row in tab.values]
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    """A workbook keeps a day as its midnight, and a plain date is what its user saw."""
    return "" if value is None else str(value).removesuffix(" 00:00:00")
