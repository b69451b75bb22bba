"""The table of detections as cells of text, which a notebook and a paper each set in their way."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..model.components import BAD_BIN, FLARE
from ..report.result import Significance
from .quantities import DAY, OWN_UNIT, axis_of, clock_of, format_p, measured, unit_of_values

EVENTS = (FLARE, BAD_BIN)  # these have a time, but no frequency
SHAPES = {
    "periodic": "periodic",
    "lorentzian": "quasi-periodic",
    "burst": "a burst",
    "train": "recurring events",
    "": "",
}


def is_harmonic(row: Any) -> bool:
    """Whether a row is a harmonic or a subharmonic of the fundamental before it."""
    return bool(abs(row["harmonic"] - 1) > 0)


def digits_for(row: Any) -> int:
    """Three significant digits, or as many more as tell a row's frequency from its alias."""
    apart = abs(row["alias"] / row["frequency"] - 1)
    return int(np.fmax(3, 2 - np.floor(np.log10(apart + 1e-12))))


def columns(result: Significance, brief: bool = False) -> dict[str, list[str]]:
    """Each column's heading and its cells, which are empty where a number does not apply.

    A slow curve has periods. Any other has frequencies and, unless the table is `brief`, periods.
    """
    rows = result._rows
    lc, clock = result.lightcurve, clock_of(result.lightcurve)
    factor, unit = (100, "%") if result.kind == "xray" else (1, unit_of_values(lc))
    table = {
        "Finding": list(map(_finding, rows)),
        "Shape": [SHAPES[row["shape"]] for row in rows],
        f"Time ({clock.unit})": [clock.span(row["t_start"], row["t_stop"], lc.dt) for row in rows],
    }
    for name, own_unit, size, exponent in _places(result)[: 1 if brief else 2]:
        each = [_place(row, size, exponent) for row in rows]
        table[f"{name} ({own_unit})"] = [place for place, _ in each]
        table[f"Alias ({own_unit})"] = [alias for _, alias in each]
    table["Scatter of intervals (%)"] = [
        cell(100 * row.get("interval_scatter", math.nan), math.nan, 2) for row in rows
    ]
    table["Q"] = [
        ("≥ " if row["q_is_limit"] else "") + cell(row["q"], row["q_error"], 2) for row in rows
    ]
    table[f"rms ({unit})".removesuffix(" ()")] = [
        cell(factor * row["rms"], factor * row["rms_error"], 2) for row in rows
    ]
    table["p"] = [p_cell(row["p_value"], result.n_sim) for row in rows]
    seldom = "Shape", "Alias", "Scatter"
    return {k: cells for k, cells in table.items() if any(cells) or not k.startswith(seldom)}


def p_cell(p: float, n_sim: int) -> str:
    """``0.03``, or a bound such as ``≤ 0.01``."""
    return format_p(p, n_sim).removeprefix("p ").removeprefix("= ")


def _finding(row: Any) -> str:
    return f"{row['flag']}, harmonic {row['harmonic']:g}" if is_harmonic(row) else str(row["flag"])


def _places(result: Significance) -> list[tuple[str, str, float, int]]:
    """Each way to say where a row lies: a name, a unit, its size, and the frequency's exponent."""
    axis = axis_of(result)
    if not axis.in_seconds:
        return [("Period", OWN_UNIT, 1.0, -1)]
    if axis.slow:
        return [("Period", "d", DAY, -1)]
    assert result.detections is not None
    unit, size = ("Hz", 1.0) if any(result.detections["frequency"] >= 0.1) else ("mHz", 1e-3)
    return [("Frequency", unit, size, 1), ("Period", "s", 1.0, -1)]


def _place(row: Any, size: float, exponent: int) -> tuple[str, str]:
    """The cells of a row's frequency or period, and of its alias."""
    if row["flag"] in EVENTS:
        return "", ""
    value, alias = (row[name] ** exponent / size for name in ("frequency", "alias"))
    error = value * row["frequency_error"] / row["frequency"]
    return cell(value, error, digits_for(row)), cell(alias, math.nan, digits_for(row))


def cell(value: float, error: float, digits: int) -> str:
    """A measured value, or nothing if there is none."""
    return measured(value, error, digits) if math.isfinite(value) else ""
