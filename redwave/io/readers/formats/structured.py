"""Tables that declare their own structure: ECSV, IPAC and VOTable, JSON and Parquet."""

from __future__ import annotations

import io
import json
import re
from typing import IO, Any

import numpy as np

from ....core.checks import InputError, refusing
from .. import files
from ..sheet import Column, Sheet
from . import objects

# astropy's name for each format, and how its text starts.
_MARKS = {
    "ascii.ecsv": r"\A# %ECSV",
    "votable": r"(?s)\A<.*VOTABLE",
    "ascii.ipac": r"(?m)^\|.*\|\s*\n\|\s*(double|long|int|char|float|real)\s*\|",
}


def to_sheet(text: str) -> Sheet | None:
    """The table, or None if the text is in none of these formats."""
    start = text[:20_000].lstrip()
    for name, mark in _MARKS.items():
        if re.search(mark, start):
            from astropy.table import Table

            source = io.BytesIO(text.lstrip().encode()) if name == "votable" else text.splitlines()
            with refusing(f"the {name} file is truncated or damaged; write it again"):
                return objects.to_sheet(Table.read(source, format=name))
    if re.match(r'\{\s*"|\[\s*\{', start):
        return _json(text)
    if re.match("(?i)<(!doctype|html)", start):
        raise InputError("this is a web page, and no table; download the data file itself")
    return None


def from_parquet(stream: IO[bytes]) -> Sheet:
    """A Parquet file. Only astropy restores the units and the times of one that it wrote."""
    parquet = files.library("pyarrow.parquet", "parquet")
    with refusing("the Parquet file is truncated or damaged; fetch it again"):
        table = parquet.ParquetFile(stream).read()
        if b"table_meta_yaml" in (table.schema.metadata or {}):
            from astropy.table import Table

            table = Table.read(stream, format="parquet")
        return objects.to_sheet(table)


def _json(text: str) -> Sheet:
    """The Fermi-LAT Light Curve Repository's JSON, a list of rows, or an object of columns."""
    with refusing("the JSON is truncated, or holds no list of rows or columns; save as CSV"):
        content = json.loads(text)
        if isinstance(content, list):
            content = {name: [row.get(name) for row in content] for name in content[0]}
        if "flux_upper_limits" in content:
            return _fermi_repository(content)
        columns = {name: cells for name, cells in content.items() if isinstance(cells, list)}
        table = np.array([[str(cell) for cell in cells] for cells in columns.values()])
        return objects.with_meta(list(map(objects.column, columns, table)), {})


def _fermi_repository(content: dict[str, Any]) -> Sheet:
    """Each quantity is a list of [time, value], and the errors one of [time, lower, upper]."""
    limits = {row[0] for row in content["flux_upper_limits"]}
    times = sorted(limits | {row[0] for row in content["flux"]})

    def column(name: str, place: int = 1) -> Any:
        by_time = {row[0]: row[place] for row in content.get(name, [])}
        return np.array([by_time.get(time) for time in times], dtype=float)

    columns = {
        "MET": np.array(times, dtype=float),
        "TS": column("ts"),
        "flux": column("flux"),
        "flux_error": (column("flux_error", 2) - column("flux_error", 1)) / 2,
        "is_ul": np.array([time in limits for time in times]),
        "fit_convergence": column("fit_convergence"),
    }
    return objects.with_meta([Column(name, data) for name, data in columns.items()], {})
