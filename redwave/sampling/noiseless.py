"""Refuse a series to which no noise can be fitted, because it has none."""

from __future__ import annotations

import numpy as np

from ..core.checks import InputError
from ..core.lightcurve import MIN_BINS, LightCurve

ROUNDING = 1e-13  # relative changes below this are within a few hundred roundings of a double
NOISE_FREE = 1e-5  # of the change over 8 points; the best photometry of Cepheids has 1e-3


def require_noise(parts: list[LightCurve]) -> None:
    """Refuse stretches that hardly ever change, or that are perfectly smooth."""
    needed = MIN_BINS // 2  # values unlike the commonest: half of what the shortest curve holds
    unusual = 0
    for part in parts:
        values = part.rate[part.good]
        unusual += int(np.count_nonzero(~np.isclose(values, np.median(values), ROUNDING, 0)))
        if unusual >= needed:
            return _refuse_smooth(max(parts, key=len))
    if not unusual:
        raise InputError("the series is constant; check that the right column was read")
    raise InputError(
        f"only {unusual} values differ from the rest, where the test needs {needed}; "
        "if they are counts, use a longer observation or a wider energy band"
    )


def _refuse_smooth(part: LightCurve) -> None:
    """Refuse a series that a polynomial of degree 6 follows exactly, through every 8 points."""
    rows = np.flatnonzero(part.good[: 2**16])
    runs = rows[np.linspace(0, len(rows) - 8, 64).astype(int)[:, None] + np.arange(8)]
    time = part.time[runs] - part.time[runs[:, :1]]
    values = part.rate[runs] - part.rate[runs].mean(axis=1, keepdims=True)
    polynomials = np.polynomial.chebyshev.chebvander(2 * time / (time[:, -1:] + 1e-300) - 1, 6)
    # Of eight directions, one is orthogonal to all seven polynomials. It holds the residual.
    orthogonal = np.linalg.qr(polynomials, mode="complete")[0][..., -1]
    residual = np.vecdot(orthogonal, values)
    if np.mean(np.abs(residual) < NOISE_FREE * values.std(axis=1)) > 0.9:
        raise InputError(
            "the series is smooth and has no noise, so nothing can be tested against it"
        )
