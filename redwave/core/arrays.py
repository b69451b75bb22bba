"""Turn what users hand over into plain arrays of a bearable size."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from .checks import Array, InputError, refusing

MAX_BINS = 10**8  # 800 MB for each column of a curve
BLOCK = 2**18  # rows worked on at once, so that temporary arrays stay at 2 MB


def blocks(n_rows: int, width: float = 1) -> Iterator[slice]:
    """Slices that cover `n_rows` rows of `width` doubles each, a block at a time."""
    step = max(int(BLOCK / width), 1)
    for start in range(0, n_rows, step):
        yield slice(start, min(start + step, n_rows))


def check_size(n_bins: float) -> None:
    """Refuse a curve that would not fit in memory."""
    if n_bins > MAX_BINS:
        raise InputError(
            f"{n_bins:.3g} bins are more than the limit of {MAX_BINS:.0e}; "
            "use wider bins or a shorter time"
        )


def floats(values: Any, name: str, unit: Any = None) -> Array:
    """A new 1-D float array, NaN where masked or infinite. A Quantity is converted to `unit`."""
    try:
        shape = np.shape(values)
    except ValueError:
        shape = ()
    if len(shape) != 1 or shape[0] == 0:
        raise InputError(
            f"{name} must be one row of numbers, not a {type(values).__name__} of shape {shape}"
            + ("; open a file with read()" if isinstance(values, str | os.PathLike) else "")
        )
    check_size(shape[0])
    with refusing(f"{name} must hold real numbers{f' in {unit}' if unit else ''}"):
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        with np.errstate(invalid="ignore"):  # files hold signalling NaNs
            out = np.array(values, dtype=float)
        if unit is not None and getattr(values, "unit", None) is not None:
            out *= values.unit.to(unit)
    mask = getattr(values, "mask", False)  # pandas has a method of that name
    out[np.isinf(out) | (False if callable(mask) else np.asarray(mask))] = np.nan
    return out
