"""Which rows of a binned table are bad, and how long each of the others was exposed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...core import labels
from ...core.checks import Array, InputError, flag
from ...core.lightcurve import MIN_BINS
from . import cells, good_times, names
from .bins import Bins
from .clock import Clock
from .sheet import Column, Sheet

ALL_BITS = -1  # as a mask
MANY_LIMITS = 0.1  # of the rows; leaving out more than this cuts off the curve's troughs


@dataclass
class Screen:
    """The values of a table, from which bad rows are struck out one cause at a time."""

    sheet: Sheet
    values: Array
    losses: Counter[str] = field(default_factory=Counter)  # by cause and remedy
    doubts: list[str] = field(default_factory=list)  # notes, if the values turn out to be rates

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

    def drop_limits(self, column: Column) -> None:
        """Strike out upper limits, which the table marks by "<" or in a column of flags."""
        sheet = self.sheet
        limit = np.zeros(len(sheet), bool)
        for marked in {column, *sheet.named(names.MAGNITUDES)}:
            if marked.is_text and re.search("[<>≤≥]", "".join(marked.data)):
                limit |= marked.holds(cells.LIMIT)
        for flags in sheet.named(names.LIMITS):
            # Numbers other than 0 and 1 are the limits themselves, and no flags.
            if flags.kind == "words" or np.isin(np.nan_to_num(flags.values()), (0, 1)).all():
                limit |= flags.holds(r"true|t|yes|y|<|1([.,]0*)?(e\+?0+)?")
        for errors in sheet.named(f"mag_?{names.ERROR}"):  # ASAS-SN's mark of a non-detection
            limit |= errors.values() > 99
        if column.is_named(names.MAGNITUDES):  # and that of SExtractor and others
            limit |= np.abs(self.values - 99.5) <= 0.5
        self.values[limit] = np.inf  # so that a limit with no value is counted too
        share = np.mean(limit[~np.isnan(self.values)])
        self.drop(limit, "with only an upper limit", "use a curve with wider bins")
        if share > MANY_LIMITS:
            sheet.warnings.append(
                f"{share:.0%} of the rows are upper limits and were left out, so the faint parts "
                "of the curve are missing; a curve with wider bins would have fewer."
            )

    def drop_placeholders(self) -> None:
        """Numbers such as -999 and -1.2e34 stand for missing ones, if far below all the others."""
        low = np.nanmin(self.values, initial=0)
        if low < -1e30 or re.fullmatch(r"-99+\.?9*", f"{low:g}"):
            rest = self.values[self.values > low]
            if len(rest) and rest.min() - low > np.ptp(rest):
                remedy = f"choose another {flag('column')}"
                self.drop(self.values == low, f"of {low:g}, taken to mean missing", remedy)

    def drop_flagged(self) -> None:
        """Strike out the rows whose quality flags are in the mask."""
        options = self.sheet.options
        columns = self.sheet.named(names.QUALITY, names.FLAGS)
        if not columns:
            options.forbid("a table with no quality flags", "quality")
        for column in columns:
            mask = _mask(self.sheet, column)
            if column.bad or column.kind == "words":  # ASAS-SN marks each image good or bad
                bits = column.holds(column.bad or "b|bad").astype(int)
            else:
                bits = np.nan_to_num(column.values()).astype(np.int64)
            flagged = (bits & mask) != 0
            if flagged.all() and options.quality is None and mask == ALL_BITS:
                self.sheet.notes.append(f"Ignored {column.name}, which flags every bin.")
            else:
                remedy = f"set {flag('quality')} to none to keep them"
                self.drop(flagged, f"flagged in {column.name}", remedy)

    def exposure(self, bins: Bins, clock: Clock) -> Array | None:
        """Each row's exposure, s, if the table gives it. Barely exposed rows are struck out."""
        fraction = self._exposed(self.sheet.find(names.FRACTIONS), bins)
        seconds = self._exposed(self.sheet.find(names.EXPOSURES), bins)
        width = np.full(len(self.values), bins.dt)
        if bins.width is not None:
            width = bins.width
            self._exposed(Column("bin width", width), bins)

        width_is_known = bins.alike or bins.width is not None
        if fraction and width_is_known:
            exposure = width * _scaled(fraction, [0.01 if fraction.unit == "%" else 1.0], 1.0)
        elif seconds:
            scales = [labels.scale(seconds.unit)] if seconds.unit else [clock.keyword_scale, 1.0]
            exposure = _scaled(seconds, scales, float(np.nanmedian(width)))
        elif width_is_known:
            exposure = width
        else:
            return None
        gti = good_times.of_bins(self.sheet, clock, bins, self.values) if bins.even else None
        if gti is None:
            return exposure
        covered = good_times.coverage(gti, bins.centre - bins.dt / 2, bins.dt) / bins.dt
        remedy = "make the curve again with narrower bins"
        if not (covered > 0).any():
            self.sheet.notes.append("Ignored the good time intervals, which hold none of the bins.")
        elif fraction or seconds:
            outside = covered < 1e-3  # allows for the rounding of times
            self.drop(outside & (self.values == 0), "of zero outside the good times", remedy)
        else:
            self._drop_partly_covered(covered, remedy)
            return np.where(covered < 0.99, covered * bins.dt, exposure)
        return exposure

    def _exposed(self, column: Column | None, bins: Bins) -> Column | None:
        """A column of exposures, if it has any, once its barely exposed rows are struck out."""
        if column is None or column.kind not in ("numbers", "vectors"):
            return None
        given = column.values()
        if not (given > 0).any():
            return None
        remedy = "check how the curve was made"
        if bins.alike:
            usual = np.median(given[given > 0])
            self.drop(~(given >= usual / 2), f"under half the usual {column.name}", remedy)
        else:  # visits differ in length by design, and their errors say so
            self.drop(given <= 0, f"with no {column.name}", remedy)
        return column

    def _drop_partly_covered(self, covered: Array, remedy: str) -> None:
        """Nothing says that these rates allow for lost time, so a bin cut short would dip."""
        usual = np.median(covered[covered > 1e-3 * np.nanmax(covered)])
        least = 0.9 if usual > 0.99 else usual / 2
        self.drop(~(covered >= least), "too little within the good time intervals", remedy)
        kept = covered[np.isfinite(self.values)]
        if np.sum(kept < 0.99) > 0.02 * len(kept):
            self.doubts.append(
                f"The good time intervals cover only {kept.min():.0%} to {kept.max():.0%} of each "
                "bin, and the rates were taken as they are: unless they allow for that, their "
                "variability may be instrumental."
            )


def _mask(sheet: Sheet, column: Column) -> int:
    """The bits of a column of flags that make a row bad."""
    choice = sheet.options.quality
    word = "default" if choice is None else str(choice).strip().lower()
    masks = {"default": ALL_BITS, "none": 0, "hard": ALL_BITS, "hardest": ALL_BITS}
    if column.is_named(names.QUALITY) and column.kind != "words":
        masks |= sheet.known.get("masks", {})
    if re.fullmatch(r"\d{1,18}", word):
        return int(word)
    if word not in masks:
        raise InputError(
            f"{flag('quality')} must be default, none, hard, hardest or a whole number, "
            f"not {choice!r}"
        )
    return masks[word]


def _scaled(column: Column, scales: list, full: float) -> Array:
    """Exposures, on the first scale that exposes no usual bin for longer than it lasts.

    If none does, the column holds an area or the like, and only its changes count.
    """
    given = column.values()
    usual = float(np.median(given[given > 0]))
    return given * next((s for s in filter(None, scales) if s * usual < 1.5 * full), full / usual)
