"""The sources of a survey: the files of a folder, or the groups of rows in one long table."""

from __future__ import annotations

import contextlib
import copy
import hashlib
import itertools
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import joblib
import numpy as np

from ..core.checks import InputError, flag, refusing
from .readers import files, sheet_of
from .readers.names import SOURCES
from .readers.sheet import Column, Sheet

PART_ROWS = 2**21  # of a Parquet file that are held at once, which take some 100 MB


class Catalogue(Protocol):
    """Named sources."""

    @property
    def checksums(self) -> dict[str, str]:
        """By the name of each source, a text that changes if its data do."""

    def data(self, names: list[str]) -> Iterator[Path | Sheet]:
        """That of these sources, in this order."""


def open_catalogue(source: Any, by: str | int | None, reading: dict[str, Any]) -> Catalogue:
    """The sources of a folder, or those that the column `by` of a table names."""
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if path and path.is_dir():
        if by is not None:
            raise InputError(f"each file of a folder is one source; leave {flag('by')} out")
        return Folder(path)
    if by is None:
        raise InputError(
            f"give a folder that exists, or a table and its column of names as {flag('by')}"
        )
    if path and _is_parquet(path):
        return ParquetTable(path, str(by))
    return LongTable(table_of(source, reading, by), by)


def table_of(source: Any, reading: dict[str, Any], by: Any = None) -> Sheet:
    """The columns of a file or an object, given the options of `read`."""
    return sheet_of(source, hdu=reading.get("hdu"), decimal=reading.get("decimal"), by=by)


def _is_parquet(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return stream.read(4) == b"PAR1"
    return False  # the readers say what is wrong with the path


def _checksum(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return "unreadable"


def groups(labels: Any) -> dict[str, Any]:
    """The numbers of the rows that have each label."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))


class Folder:
    """A source in each file, named as the file is. The suffix stays only where it must."""

    def __init__(self, folder: Path) -> None:
        paths = [path for path in folder.glob("[!.]*") if not path.is_dir()]
        uses = Counter(name for path in paths for name in {path.stem, path.name})
        self.files = {path.stem if uses[path.stem] == 1 else path.name: path for path in paths}
        self.checksums = {name: _checksum(file) for name, file in self.files.items()}

    def data(self, names: list[str]) -> Iterator[Path]:
        return (self.files[name] for name in names)


class LongTable:
    """A table in memory, with a row for each measurement of each source."""

    def __init__(self, sheet: Sheet, by: str | int) -> None:
        self.sheet = sheet
        self.rows = groups(_names_in(sheet, by).words())

    @cached_property
    def checksums(self) -> dict[str, str]:
        header = str(self.sheet.header), [(c.name, c.unit) for c in self.sheet.columns]
        return {
            name: joblib.hash((header, [_unmasked(c.data[rows]) for c in self.sheet.columns]))
            for name, rows in self.rows.items()
        }

    def data(self, names: list[str]) -> Iterator[Sheet]:
        return (part_of(self.sheet, self.rows[name]) for name in names)


def _unmasked(data: Any) -> Any:
    """joblib cannot hash a masked array, but can its two parts."""
    return (data.data, data.mask) if np.ma.isMaskedArray(data) else data


def _names_in(sheet: Sheet, by: str | int) -> Column:
    """The column of names. It is marked as such, lest the reader take it for times or values."""
    column = sheet.pick(by, "by")
    if not column.is_named(SOURCES):
        column.role = "source_id"
    return column


def part_of(sheet: Sheet, rows: Any) -> Sheet:
    """Some rows of a table, with a copy of all that its file says about them."""
    part = copy.deepcopy(replace(sheet, columns=[]))
    part.columns = [column.part(rows) for column in sheet.columns]
    return part


class ParquetTable:
    """A long table that may be larger than memory. The rows of a source may lie anywhere in it."""

    def __init__(self, path: Path, by: str) -> None:
        parquet = files.library("pyarrow.parquet", "parquet")
        self.by = by
        self.sizes: Counter[str] = Counter()
        with refusing(f"{str(path)!r} is damaged or cut short; fetch it again", ValueError):
            self.file = parquet.ParquetFile(path, pre_buffer=False)
            columns = self.file.schema_arrow.names
            if columns.count(by) != 1:
                raise InputError(
                    f"no column is {by!r}; choose {flag('by')} from {', '.join(columns)}"
                )
            for batch in self.file.iter_batches(columns=[by]):
                counts = self._names(batch).value_counts().flatten()
                self.sizes.update(dict(zip(*(each.to_pylist() for each in counts), strict=True)))
        self.checksums = dict.fromkeys(self.sizes, _checksum(path))

    def _names(self, batch: Any) -> Any:
        return batch[self.by].cast("string").fill_null("")

    def data(self, names: list[str]) -> Iterator[Sheet]:
        """The file is read through once for each part, which holds whole sources."""
        import pyarrow
        from pyarrow import compute

        parts = np.cumsum([self.sizes[name] for name in names]) // PART_ROWS
        for _, members in itertools.groupby(zip(parts, names, strict=True), lambda each: each[0]):
            wanted = [name for _, name in members]
            kept = [
                batch.filter(compute.is_in(self._names(batch), pyarrow.array(wanted)))
                for batch in self.file.iter_batches()
            ]
            table = pyarrow.Table.from_batches(kept)
            sheet, rows = sheet_of(table), groups(self._names(table).to_numpy())
            _names_in(sheet, self.by)
            yield from (part_of(sheet, rows[name]) for name in wanted)
