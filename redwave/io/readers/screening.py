"""Which rows of a binned table are bad, and how long each of the others was exposed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...core import labels, units
from ...core.checks import Array, InputError, flag, runs
from ...core.lightcurve import MIN_BINS
from . import cells, good_times, names
from .axis import Axis
from .bins import Bins
from .sheet import Column, Sheet

DROPOUT = 30  # counts expected in a run of zeros; chance gives such a run once in 1e13 bins
MANY_LIMITS = 0.1  # of the rows; leaving out more than this cuts off the curve's troughs


@dataclass
class Screen:
    """The values of a table, from which bad rows are struck out one cause at a time."""

    sheet: Sheet
    values: Array
    losses: Counter[str] = field(default_factory=Counter)  # by cause and remedy

    def drop(self, bad: Array, why: str, remedy: str) -> None:
        """Set the `bad` values to NaN, and say why."""
        n = int(np.sum(bad & ~np.isnan(self.values)))
        self.values[bad] = np.nan
        if n:
            self.sheet.notes.append(f"Left out {n} bin{'s' * (n > 1)} {why}.")
            self.losses[f"{why}; {remedy}"] += n

    def check_enough_left(self) -> None:
        """Name the true cause, where too few bins are left because most were struck out."""
        n_left = int(np.isfinite(self.values).sum())
        if n_left < MIN_BINS and self.losses.total() > 3 * n_left:
            cause, n = self.losses.most_common(1)[0]
            raise InputError(f"only {n_left} bins are left, after leaving out {n} {cause}")
        if not n_left:
            raise InputError(f"no row has a value; choose another {flag('column')}")

    def drop_limits(self, column: Column, unit: str) -> None:
        """Strike out upper limits, which the table marks by "<" or in a column of flags."""
        sheet = self.sheet
        written = [c for c in (column, *sheet.named(names.MAGNITUDES[0])) if c.is_text]
        # Numbers other than 0 and 1 are the limits themselves, and no flags.
        flags = [c for c in sheet.named(names.LIMITS) if np.isin(c.sample(), (0, 1)).all()]
        marks = [c.holds(cells.LIMIT) for c in written]
        marks += [c.holds("<|1|t|true|y|yes") for c in flags]
        # ASAS-SN marks a non-detection by its error, and SExtractor and others by its magnitude.
        marks += [errors.values() > 99 for errors in sheet.named(f"mag_?{names.ERROR}")]
        marks += [(np.abs(self.values - 99.5) <= 0.5) & (units.value_unit(unit)[0] == "mag")]
        limit = np.logical_or.reduce(marks)
        self.values[limit] = np.inf  # so that a limit with no value is counted too
        share = np.mean(limit[~np.isnan(self.values)])
        self.drop(limit, "with only an upper limit", "use a curve with wider bins")
        if share > MANY_LIMITS:
            sheet.warnings.append(
                f"{share:.0%} of the rows are upper limits and were left out, so the faint parts "
                "of the curve are missing; a curve with wider bins would have fewer."
            )

    def drop_placeholders(self) -> None:
        """Numbers such as −999, 9999 and −1.2e34 stand for missing ones, if far from all others."""
        for extreme in (np.nanmin(self.values, initial=0), np.nanmax(self.values, initial=0)):
            if re.fullmatch(r"-99+\.?9*|-3276[78]|999+\.?9*|-?[\d.]+e\+(20|3\d)", f"{extreme:g}"):
                rest = self.values[np.abs(self.values - extreme) > 0]
                if len(rest) and np.abs(rest - extreme).min() > np.ptp(rest):
                    why = f"of {extreme:g}, taken to mean missing"
                    self.drop(self.values == extreme, why, f"choose another {flag('column')}")

    def drop_dropouts(self, errors: Array, per_value: float) -> None:
        """Strike out runs of zeros, with no error, where the bins on both sides promise counts.

        `per_value` is the number of counts in a bin whose value is 1, or NaN. For values of any
        unit, the counts are the square of the signal-to-noise ratio, by the errors or the scatter.
        """
        values = self.values
        starts, stops = runs((values == 0) & ~(errors > 0))
        filled = values[values > 0]
        if not len(starts) or self.sheet.options.quality == "none":
            return
        if not np.mean(filled < np.median(filled) / 3) < 0.1:  # the source does fade to nothing
            return
        scatter = np.median(np.abs(np.diff(filled))) or np.nan  # 0.95 sigma, for white noise
        by_errors = (np.maximum(values, 0) / errors) ** 2
        by_scatter = (np.maximum(values, 0) / scatter) ** 2
        without_errors = values * per_value if np.isfinite(per_value) else by_scatter
        counts = np.where(errors > 0, by_errors, without_errors)
        total = np.r_[0, np.nancumsum(counts)]
        number = np.r_[0, np.cumsum(np.isfinite(counts))]

        def least_mean(lo: Array, hi: Array) -> Array:
            """Three sigma below the mean counts in these rows; NaN if there are no such rows."""
            lo, hi = np.clip([lo, hi], 0, len(values))
            found = total[hi] - total[lo]
            return (found - 3 * np.sqrt(np.abs(found))) / (number[hi] - number[lo])

        beside = np.fmin(least_mean(starts - 30, starts), least_mean(stops, stops + 30))
        is_gap = (stops - starts) * beside > DROPOUT
        edges = np.zeros(len(values) + 1, int)
        edges[starts[is_gap]], edges[stops[is_gap]] = 1, -1
        gap = np.cumsum(edges[:-1]) > 0
        # The gap may have taken part of the bin next to it, which then lies far below its other
        # neighbour.
        for side in (-1, 1):
            least = np.roll(values - 5 * np.sqrt(2) * np.fmax(errors, scatter), -side)  # five sigma
            gap |= np.roll(gap, side) & (values < least)
        remedy = f"set {flag('quality')} to none to keep them"
        self.drop(gap, "in gaps that the file stores as zeros", remedy)

    def exposure(self, bins: Bins, axis: Axis) -> Array:
        """Each row's exposure, s; NaN if it is not known. Barely exposed rows are struck out."""
        width = np.nan_to_num(bins.width, nan=bins.dt if bins.alike else np.nan)
        self._exposed(Column("bin width", bins.width), bins)
        fractions = [c for c in self.sheet.named(names.FRACTIONS) if self._exposed(c, bins)]
        seconds = [c for c in self.sheet.named(names.EXPOSURES) if self._exposed(c, bins)]
        exposure = width
        if fractions and np.isfinite(width).any():
            exposure = width * _scaled(fractions[0], [{"%": 0.01}.get(fractions[0].unit, 1)], 1)
        elif seconds:
            scales = [labels.scale(seconds[0].unit)] if seconds[0].unit else [axis.keyword_scale, 1]
            exposure = _scaled(seconds[0], scales, np.nan_to_num(np.nanmedian(width), nan=bins.dt))
        gti = good_times.of_bins(self.sheet, axis, bins, self.values) if bins.even else None
        if gti is None:
            return exposure
        covered = good_times.coverage(gti, bins.centre - bins.dt / 2, bins.dt) / bins.dt
        remedy = "make the curve again with narrower bins"
        if not (covered > 0).any():
            self.sheet.notes.append("Ignored the good time intervals, which hold none of the bins.")
        elif fractions + seconds:
            outside = covered < 1e-3  # allows for the rounding of times
            self.drop(outside & (self.values == 0), "of zero outside the good times", remedy)
        else:  # nothing says that the rates allow for lost time, so a bin cut short could dip
            usual = np.median(covered[covered > 1e-3 * np.nanmax(covered)])
            least = 0.9 if usual > 0.99 else usual / 2
            self.drop(~(covered >= least), "too little within the good time intervals", remedy)
            self.sheet.notes.append(f"The good times cover {usual:.0%} of a usual bin.")
            return np.where(covered < 0.99, covered * bins.dt, exposure)
        return exposure

    def _exposed(self, column: Column, bins: Bins) -> bool:
        """Whether a column holds any exposures. Its barely exposed rows are then struck out."""
        given = column.values() if column.kind == "numbers" else np.zeros(0)
        if not (given > 0).any():
            return False
        remedy = "check how the curve was made"
        if bins.alike:
            usual = np.median(given[given > 0])
            self.drop(~(given >= usual / 2), f"under half the usual {column.name}", remedy)
        else:  # visits differ in length by design, and their errors say so
            self.drop(given <= 0, f"with no {column.name}", remedy)
        return True


def _scaled(column: Column, scales: list, full: float) -> Array:
    """Exposures, on the first scale that exposes no usual bin for longer than it lasts.

    If none does, the column holds an area or the like, and only its changes count.
    """
    given = column.values()
    usual = float(np.median(given[given > 0]))
    return given * next((s for s in filter(None, scales) if s * usual < 1.5 * full), full / usual)
