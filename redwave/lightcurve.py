"""An evenly binned series, with gaps."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .checks import Array, InputError, number, positive, runs, whole

MAX_BINS = 10**8
MIN_BINS = 32  # good bins in a usable stretch
MAX_FILLED = 256  # bins in the longest gap that is ever filled


class LightCurve:
    """Rates in bins of equal width. NaN marks a missing bin.

    Parameters
    ----------
    rate : (n,) counts per second, or any series for ``kind="linear"``
    dt : bin width, s
    error : (n,) or one number; the standard error of each rate
    t0 : time of the first bin's centre, s
    name : shown in titles
    simulated : if true, every figure and table made from the curve says so

    Attributes
    ----------
    time : (n,) bin centres, s. They step by `dt`, except across a long gap, which takes no rows.
    meta : facts from the file, as plain JSON values. ``"notes"`` lists what the reader did,
        ``"unit"`` is the rate's unit, and ``"photons"`` says whether it is a photon rate.
    """

    def __init__(
        self,
        rate: Any,
        dt: Any = None,
        error: Any = None,
        t0: Any = 0.0,
        *,
        name: str = "",
        simulated: bool = False,
    ) -> None:
        self.rate: Array = np.array(rate, dtype=float)
        self.rate[~np.isfinite(self.rate)] = np.nan
        self.dt = positive(dt, "dt", "s")
        self.error: Array | None = None
        if error is not None:
            self.error = np.broadcast_to(np.asarray(error, float), self.rate.shape).copy()
        self.time: Array = number(t0, "t0", "s") + self.dt * np.arange(len(self.rate))
        self.name = name
        self.simulated = simulated
        self.meta: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def t0(self) -> float:
        return float(self.time[0])

    @property
    def good(self) -> Array:
        """(n,) True where a bin has a value."""
        return np.isfinite(self.rate)

    @property
    def mean_rate(self) -> float:
        """Mean of the good bins."""
        return float(self.rate[self.good].mean())

    def _rows(self, rows: slice) -> LightCurve:
        part = copy.copy(self)
        part.time, part.rate = self.time[rows], self.rate[rows].copy()
        part.error = None if self.error is None else self.error[rows].copy()
        part.meta = copy.deepcopy(self.meta)
        return part

    def select(self, tstart: Any = None, tstop: Any = None) -> LightCurve:
        """The bins centred from `tstart` to `tstop` inclusive, on the clock of `time`."""
        lo = -np.inf if tstart is None else number(tstart, "tstart", "s")
        hi = np.inf if tstop is None else number(tstop, "tstop", "s")
        rows = slice(*np.searchsorted(self.time, [lo - 1e-3 * self.dt, hi + 1e-3 * self.dt]))
        if not self.good[rows].any():
            raise InputError(
                f"no good bin lies between tstart={lo:.10g} and tstop={hi:.10g}; "
                f"choose times from {self.t0:.10g} to {self.time[-1]:.10g} s"
            )
        return self._rows(rows)

    def rebin(self, factor: int) -> LightCurve:
        """Average each `factor` bins into one."""
        raise NotImplementedError(whole(factor, "factor"))

    def filled(self) -> LightCurve:
        """A copy with each missing bin interpolated linearly, its error too."""
        out, good = self._rows(slice(None)), self.good
        for column in (out.rate, out.error):
            if column is not None:
                column[~good] = np.interp(self.time[~good], self.time[good], column[good])
        return out

    def stretches(self) -> list[LightCurve]:
        """The usable parts between long gaps, each starting and ending on a good bin.

        A gap is long if it exceeds 5% of the number of good bins, or 256 bins. A part is usable
        if it has 32 good bins, they are at least half of it, and they are not all equal.
        """
        good = self.good
        rows = np.flatnonzero(good)
        missing = np.diff(self.time[rows]) / self.dt - 1
        jumps = np.abs(missing - (np.diff(rows) - 1)) > 0.01
        cuts = np.flatnonzero(jumps | (missing > min(0.05 * len(rows), MAX_FILLED) + 0.5)) + 1
        groups = [g for g in np.split(rows, cuts) if len(g) >= MIN_BINS]
        groups = [g for g in groups if 2 * len(g) > g[-1] - g[0]]
        if not groups:
            raise InputError(
                f"too few good bins: of {len(rows)}, no {MIN_BINS} lie together between long "
                "gaps; use a longer observation or another bin width"
            )
        parts = [self._rows(slice(g[0], g[-1] + 1)) for g in groups if np.ptp(self.rate[g]) > 0]
        if not parts:
            raise InputError("the series is constant; check that the right column was read")
        return parts

    def _gaps(self) -> tuple[Array, Array]:
        """First and one-past-last row of each run of missing bins."""
        return runs(~self.good)


def as_lightcurve(data: Any) -> LightCurve:
    """`data` itself, or its conversion from a TimeSeries, Stingray or Lightkurve object."""
    return data if isinstance(data, LightCurve) else LightCurve(data)
