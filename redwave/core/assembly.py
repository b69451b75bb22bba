"""A light curve made from values at any times, or joined from even pieces."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from .arrays import check_size, floats
from .checks import Array, InputError, optional, positive
from .grid import MAX_BLANK, even_grid, in_order
from .lightcurve import LightCurve, _values
from .times import is_time, seconds


def from_times(time: Any, rate: Any, error: Any, dt: Any, name: str, simulated: bool) -> LightCurve:
    """What `LightCurve.from_times` returns."""
    time, clock = seconds(time) if is_time(time) else (floats(time, "time", "s"), {})
    values, errors = _values(rate, error)
    if len(time) != len(values):
        raise InputError(f"there are {len(time)} times for {len(values)} rates; give one each")
    nominal = optional(positive, dt, "dt", "s")
    order = in_order(time, values)
    notes = []
    if len(order) < len(time):
        dropped = len(time) - len(order)
        notes.append(f"Dropped {dropped} rows that repeat another or have no time.")
    if (np.diff(order) < 0).any():
        notes.append("Sorted the rows by time.")

    time = time[order]
    values = values[order]
    errors = None if errors is None else errors[order]
    del order

    grid = even_grid(time, nominal)
    if grid is None and nominal is not None:
        notes.append(f"The times do not step by the stated bin width, {nominal:g} s.")
        grid = even_grid(time, None)
    if grid is None:
        kept: Array | slice = _with_values(time, values, notes)
        time = time[kept]
        rows = np.arange(len(time))
        step = float(np.median(np.diff(np.unique(time))))
    else:
        kept = slice(None)
        rows, time, step = grid

    def spread(column: Array) -> Array:
        out = np.full(len(time), np.nan)
        out[rows] = column[kept]
        return out

    values = spread(values)
    errors = None if errors is None else spread(errors)
    lc = LightCurve(values, step, errors, name=name, simulated=simulated)
    lc.time = time
    lc.even = grid is not None
    lc.meta.update(clock)
    lc._take_unit_of(rate)
    for note in notes:
        lc._note(note)
    return lc


def _with_values(time: Array, values: Array, notes: list[str]) -> Array:
    """Those of the sorted rows that an uneven curve keeps."""
    kept = np.flatnonzero(np.isfinite(values))
    n_times = len(np.unique(time[kept]))
    if n_times < 2:
        raise InputError("fewer than two times have a value; check that the right column was read")
    if len(kept) < len(time):
        notes.append(f"Dropped {len(time) - len(kept)} rows that have no value.")
    if n_times < len(kept):
        notes.append(
            f"{len(kept) - n_times} rows share their time with another, and were kept. Check "
            "that the file holds one series, and that its times have enough digits."
        )
    return kept


def join(pieces: Iterable[LightCurve]) -> LightCurve:
    """One curve from even pieces of one bin width, on one clock and in order of time.

    As in `from_times`, a gap of up to 1000 whole bins becomes rows of NaN, and any other takes no
    rows. The name and `meta` are the first piece's. Errors are kept if every piece has them.
    Given a generator, this needs no memory beyond the result and one piece.
    """
    pieces = iter(pieces)
    first = next(pieces)
    out = first._rows(slice(0))
    out.time = np.zeros(0)
    for piece in itertools.chain([first], pieces):
        # Widths measured from two files' times may differ by the barycentric drift.
        if not piece.even or abs(piece.dt / out.dt - 1) > 2e-4:
            raise InputError("only even curves of one bin width can be joined; give one dt for all")
        blank = _bins_between(out, piece) if len(out) else np.zeros(0)
        check_size(len(out) + len(blank) + len(piece))
        _append(out.time, blank, piece.time)
        _append(out.rate, blank * np.nan, piece.rate)
        if out.error is None or piece.error is None:
            out.error = None
        else:
            _append(out.error, blank * np.nan, piece.error)
        out.simulated |= piece.simulated
    return out


def _bins_between(earlier: LightCurve, later: LightCurve) -> Array:
    """The times of the blank rows that belong between two pieces."""
    step = later.time[0] - earlier.time[-1]
    if step < earlier.dt / 2:
        raise InputError("the pieces overlap in time or are out of order; give each time once")
    bins = round(step / earlier.dt)
    if bins > MAX_BLANK + 1 or abs(step - bins * earlier.dt) > earlier._slack():
        return np.zeros(0)
    return earlier.time[-1] + earlier.dt * np.arange(1, bins)


def _append(column: Array, *tails: Array) -> None:
    """Lengthen `column` in place, which the system does for a large array without copying it."""
    for tail in tails:
        end = len(column)
        column.resize(end + len(tail), refcheck=False)  # safe, as no view of it exists yet
        column[end:] = tail
