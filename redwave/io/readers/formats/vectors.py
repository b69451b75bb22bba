"""FITS columns whose cells are vectors along time, or along energy."""

from __future__ import annotations

import re

import numpy as np

from ....core import labels
from ....core.arrays import check_size
from ....core.checks import flag
from ....core.grid import typical_step
from ..sheet import Column, Sheet


def unroll(sheet: Sheet, band: int | None) -> None:
    """Give each time its own row. The vectors that remain hold bands."""
    _unroll_time_vectors(sheet)
    _unroll_packets(sheet)
    if band is None:
        _sum_channels(sheet)


def _unroll_time_vectors(sheet: Sheet) -> None:
    """Give each time a row, where cells hold whole vectors of times and values, as GOES's do."""
    time = sheet.find("time")
    if time is None or np.ndim(time.data) != 2:
        return
    shape = time.data.shape
    check_size(time.data.size)
    for column in sheet.columns:
        if np.shape(column.data)[:2] == shape:
            column.data = column.data.reshape(-1, *column.data.shape[2:])
        else:
            column.data = np.repeat(column.data, shape[1], axis=0)


def _axis(sheet: Sheet, column: Column, kind: str) -> int | None:
    """The FITS number of the axis of a vector column whose keyword iCTYPn matches `kind`."""
    number = sheet.columns.index(column) + 1
    types = [sheet.text(f"{axis}CTYP{number}") for axis in range(1, np.ndim(column.data))]
    return next((axis for axis, text in enumerate(types, 1) if re.match(kind, text, re.I)), None)


def _unroll_packets(sheet: Sheet) -> None:
    """Give each bin a row, where a cell holds a run of bins, as in RXTE's science arrays."""
    time = sheet.find("time")
    vectors = [c for c in sheet.columns if np.ndim(c.data) > 1 and c.data[0].size > 1]
    if time is None or time.kind != "numbers" or not vectors:
        return
    keyword_scale = sheet.time_scale(time.unit)
    time_scale = labels.scale(time.unit, default=keyword_scale)
    stamps = time.values() * time_scale
    row_step = typical_step(stamps)
    stated = sheet.keyword("TIMEDEL") * keyword_scale

    packet = max(vectors, key=lambda column: bool(_axis(sheet, column, "TIME")))
    axis = _axis(sheet, packet, "TIME")
    if axis is None:
        # With no keyword, a vector runs along time if its bins exactly fill the row.
        fills_row = np.isclose(stated * packet.data.shape[-1], row_step, 1e-4)
        if _axis(sheet, packet, ".") or not fills_row:
            return
        axis = 1
    n_bins = packet.data.shape[-axis]  # NumPy orders the axes the other way round
    check_size(len(stamps) * n_bins)

    # TIMEDEL is the length of the whole row for RXTE, and that of one bin for OGIP.
    number = sheet.columns.index(packet) + 1
    step_unit = labels.scale(sheet.text(f"{axis}CUNI{number}"), default=keyword_scale)
    step = sheet.keyword(f"{axis}CDLT{number}") * step_unit
    if not step:
        step = stated if 0 < stated * n_bins < 1.001 * row_step else (stated or row_step) / n_bins
    starts = stamps - sheet.keyword("TIMEPIXR", 0.5) * (stated or step)

    for column in sheet.columns:
        if np.shape(column.data) == packet.data.shape:
            along_time = np.moveaxis(column.data, -axis, 1).reshape(len(stamps) * n_bins, -1)
            column.data = along_time.squeeze()
        elif np.ndim(column.data) == 1 and not column.is_named("timedel|exposure"):
            column.data = np.repeat(column.data, n_bins)
        else:  # of another shape, or true only of the whole row
            column.data = np.broadcast_to("", len(stamps) * n_bins)
    time.data = (starts[:, None] + step * (np.arange(n_bins) + 0.5)).ravel() / time_scale
    sheet.header[f"1CTYP{number}"] = sheet.text(f"{3 - axis}CTYP{number}")
    sheet.header.update(TIMEDEL=step / keyword_scale, TIMEPIXR=0.5)
    sheet.notes.append(f"Each row holds {n_bins} bins in time; read them in order.")


def _sum_channels(sheet: Sheet) -> None:
    """Let counts in a vector of energy channels stand for their total."""
    spectra = [c for c in sheet.columns if np.ndim(c.data) == 2 and _axis(sheet, c, "CHAN")]
    spectra = [column for column in spectra if column.data.dtype.kind in "iu"]
    for column in spectra:
        column.data = column.data.sum(axis=1)
        sheet.notes.append(
            f"Summed the energy channels of {column.name}; {flag('band')} picks one."
        )
