"""The folder of a survey: a journal of the finished sources, and the table that is made from it."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.checks import InputError, flag, printable
from . import folders

if TYPE_CHECKING:
    from astropy.table import Table

TABLES = "survey.csv", "survey.ecsv"


class Rows:
    """The finished sources of a survey that has no folder, which are only held in memory.

    Attributes
    ----------
    rows : by name, the row of each source
    """

    def __init__(self) -> None:
        self.rows: dict[str, dict[str, Any]] = {}

    def add(self, row: dict[str, Any]) -> None:
        self.rows[row["name"]] = row

    def write(self, table: Table) -> None:
        """There is nowhere to write it."""


class Journal(Rows):
    """A line of JSON for each finished source. Lines are only added, so a kill loses none.

    Each shard adds to a file of its own, as machines that share a disk cannot append to one safely.

    Attributes
    ----------
    rows : by name, the row of each source that was finished with these data and these settings
    """

    def __init__(
        self, out: Path, checksums: dict[str, str], settings: str, shard: int, overwrite: bool
    ) -> None:
        self.out, self.checksums, self.settings = out, checksums, settings
        self.folder = out / "redwave-journal"
        self.file = self.folder / f"{shard}.jsonl"
        self.written = self.folder / "tables.sha256"
        self._check_tables()
        entries = self._entries()
        own = [entry for entry in entries if checksums.get(entry["row"]["name"]) == entry["data"]]
        if entries and not own and not overwrite:
            raise InputError(
                f"{str(out / TABLES[0])!r} is the table of another survey; choose another folder, "
                f"or replace it with {flag('overwrite')}"
            )
        self.rows = {e["row"]["name"]: e["row"] for e in own if e["settings"] == settings}
        self.folder.mkdir(parents=True, exist_ok=True)

    def _entries(self) -> list[dict[str, Any]]:
        entries = []
        for file in sorted(self.folder.glob("*.jsonl")):
            for line in file.read_bytes().splitlines():
                with contextlib.suppress(ValueError):  # a line that a kill cut short
                    entries.append(json.loads(line))
        return entries

    def add(self, row: dict[str, Any]) -> None:
        super().add(row)
        entry = {"data": self.checksums[row["name"]], "settings": self.settings, "row": row}
        _append(self.file, json.dumps(entry))

    def _check_tables(self) -> None:
        """Refuse a file that has the name of a table, but that no survey wrote as it stands."""
        written = self.written.read_text() if self.written.exists() else ""
        for file in filter(os.path.lexists, (self.out / name for name in TABLES)):
            if not file.is_file() or hashlib.sha256(file.read_bytes()).hexdigest() not in written:
                raise folders.not_ours(file)

    def write(self, table: Table) -> None:
        """Write the table for a spreadsheet, and with its types and units for astropy."""
        header = io.StringIO()
        table[:0].write(header, format="ascii.ecsv", delimiter=",")
        rows = list(zip(*(column.tolist() for column in table.itercols()), strict=True))
        contents = (
            _as_csv([table.colnames, *rows], _for_a_spreadsheet).encode("utf-8-sig"),
            (header.getvalue() + _as_csv(rows, _printable)).encode(),
        )
        with folders.alone_in(self.out):
            self._check_tables()
            for name, content in zip(TABLES, contents, strict=True):
                _append(self.written, hashlib.sha256(content).hexdigest())
                (self.folder / name).write_bytes(content)
                os.replace(self.folder / name, self.out / name)


def _append(file: Path, line: str) -> None:
    with file.open("a", encoding="ascii") as stream:
        stream.write("\n" + line)  # which also ends a line that was cut short


def _as_csv(rows: list[Any], cell: Callable[[Any], Any]) -> str:
    """All text is quoted. Astropy would leave #12 bare, and then skip its row as a comment."""
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(cell, row) for row in rows)
    return stream.getvalue()


def _printable(value: Any) -> Any:
    return printable(value) if isinstance(value, str) else value


def _for_a_spreadsheet(value: Any) -> Any:
    """A cell that is blank for NaN, and that never starts like a formula."""
    if isinstance(value, str):
        return re.sub(r"^(?=\s*[-+=@])", "'", printable(value))
    return value if value == value else None
