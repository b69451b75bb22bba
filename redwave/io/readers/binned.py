"""A table of rates, counts, fluxes or magnitudes, made into a light curve."""

from __future__ import annotations

import numpy as np

from ...core import units
from ...core.checks import Array, InputError, flag
from ...core.grid import DRIFT
from ...core.lightcurve import LightCurve
from . import corrections, flags, names, selection
from .axis import Axis
from .bins import Bins, place
from .screening import Screen
from .sheet import Column, Sheet


def stated_unit(sheet: Sheet, column: Column) -> str:
    """The values' unit as the user or the file states it, or as the column's name implies it."""
    return str(sheet.options.unit or column.unit or _implied_unit(column))


def _implied_unit(column: Column) -> str:
    implied = {
        "ct/s": (*names.RATES, r"rate_?\d+"),
        "ct": names.COUNTS,
        "mmag": ["(.*_)?mmag"],
        "mag": names.MAGNITUDES,
    }
    return next((unit for unit, patterns in implied.items() if column.is_named(*patterns)), "")


def to_curve(
    sheet: Sheet, time: Column | None, value: Column, error: Column | None, axis: Axis
) -> LightCurve:
    """The curve of one column, without its bad rows, and with counts turned into rates."""
    if not value.is_band:
        sheet.options.forbid(f"{sheet.label(value)}, which has one band", "band")
    bins = place(sheet, time, axis)
    unit = stated_unit(sheet, value)
    screen = Screen(sheet, value.values())
    screen.drop_limits(value, unit)
    screen.drop_placeholders()
    errors = _errors(screen, error, value)
    flags.drop_flagged(screen, value)
    exposure = screen.exposure(bins, axis)
    screen.drop_dropouts(errors, _counts_per_value(unit, bins.dt))
    screen.check_enough_left()

    values = screen.values
    unit = _unit(sheet, value, values, errors, bins)
    if error and _by_stingray(sheet, error, values, errors, _counts_per_value(unit, bins.dt)):
        sheet.notes.append("Ignored Stingray's default errors, which are confidence limits.")
        errors[:] = np.nan
    values, errors, unit = corrections.applied(sheet, value, values, errors, unit, exposure)
    factor, unit = _per_second(sheet, values, errors, unit, exposure, bins.dt)
    values *= factor
    errors *= factor
    selection.check_levels(sheet, bins.centre, values, [time, value, error])

    # The table is spent, and a long curve needs its memory.
    sheet.keep(np.zeros(0, int))
    del exposure, factor

    # Rows with no value may be all that lies off a grid, as between the scans of a survey.
    rows = np.isfinite(values) if bins.alike and not bins.even else slice(None)
    lc = LightCurve.from_times(bins.centre[rows], values[rows], errors[rows], bins.nominal)
    lc._set_unit(unit)
    if (bins.width[np.isfinite(values)] > 0).any():
        sheet.facts["bin_widths"] = _typical_widths(bins, values, errors)
    # The header may still give the CCD frame, which can beat against wider bins.
    for keyword in sheet.known.get("frame_keywords", []):
        if 0 < axis.keyword(sheet, keyword) < 0.999 * bins.dt:
            sheet.facts["frame_time"] = axis.keyword(sheet, keyword)
    return lc


def rebinned(lc: LightCurve, dt: float | None) -> LightCurve:
    """`lc` in bins of `dt`, which must be a whole number of its own."""
    if dt is None:
        return lc
    if not lc.even:
        raise InputError(f"the times are uneven, and are used as they are; leave out {flag('dt')}")
    factor = max(round(min(dt / lc.dt, 1e18)), 1)
    nearest = factor * lc.dt
    if abs(dt / nearest - 1) > 10 * DRIFT:  # as far as a stated width may be from the grid's
        raise InputError(
            f"bins of {lc.dt:.8g} s cannot be combined into {dt:.8g} s; leave out {flag('dt')}, "
            f"or give a whole multiple, of which the nearest is {nearest:.8g}"
        )
    if factor > 1:
        lc = lc.rebin(factor)
        lc._note(f"Averaged each {factor} bins into one.")
    return lc


def _errors(screen: Screen, error: Column | None, value: Column) -> Array:
    """The errors in the unit of their values, or NaN. Rows that lack theirs are struck out."""
    values = screen.values
    none = np.full(len(values), np.nan)
    if error is None:
        return none
    errors = error.values()
    share = np.mean(errors[np.isfinite(values)] >= 0)
    if not (errors > 0).any() or (share < 0.5 and screen.sheet.options.error_column is None):
        screen.sheet.notes.append("Most rows have no error; ignored the errors, and kept the rows.")
        return none
    remedy = f"set {flag('error_column')} to none to keep them"
    screen.drop(~(errors >= 0), "whose error is missing or negative", remedy)
    if error.unit == "%" != value.unit:
        return errors * np.abs(values) / 100
    stated = {error.unit, value.unit} - {""}
    if len(stated) < 2 or not all(map(units.is_known, stated)):
        return errors
    ratio = units.ratio(error.unit, value.unit)
    if ratio is None:
        raise InputError(
            f"the errors are in {error.unit} but the values in {value.unit}; choose another "
            f"{flag('error_column')}, which may be none"
        )
    return errors * ratio


def _counts_per_value(unit: str, dt: float) -> float:
    """The counts in a bin whose value is 1; NaN for a unit that holds no counts."""
    name, scale, _ = units.value_unit(unit)
    return scale * {"ct": 1.0, "ct/s": dt}.get(name, np.nan)


def _per_second(
    sheet: Sheet, values: Array, errors: Array, unit: str, exposure: Array, dt: float
) -> tuple[Array | float, str]:
    """The factor that turns counts into rates over each bin's exposure, and the unit after it."""
    name, scale, _ = units.value_unit(unit)
    if name == "ct":
        if np.isnan(exposure).all():
            sheet.notes.append("The bins' widths are not given; took the counts as they are.")
            return 1.0, ""
        sheet.notes.append("Divided the counts in each bin by its exposure.")
        return scale / exposure, "ct/s"
    # Some programs divide by the whole width of a bin. The counts and errors then give that away.
    counts = values * dt
    short = (exposure < 0.99 * dt) & (counts > 0)
    is_poisson = np.isclose((errors[short] * dt) ** 2, counts[short], rtol=0.005)
    if name == "ct/s" and np.mean(is_poisson) > 0.9 and _are_whole(counts):
        sheet.notes.append("The rates did not allow for the time lost in each bin; they now do.")
        return dt / exposure, unit
    return 1.0, unit


def _by_stingray(sheet: Sheet, error: Column, values: Array, errors: Array, per_bin: float) -> bool:
    """Whether errors that the user did not choose are Stingray's defaults, or sums of them.

    Those are half the width of a confidence interval, and overstate the scatter of few counts.
    Squared, they are 0.85 for no counts, and grow by between 1 and 1.6 with each count. A true
    variance grows by 1 with each count, and a scaled one starts from zero.
    """
    # Stingray's CSV files keep only the columns' names.
    by_name = error.is_named("(counts|countrate)_err") and _are_whole(values * per_bin)
    suspect = sheet.header.get("ERR_DIST", by_name) in ("poisson", True)
    good = np.isfinite(values + errors + per_bin)
    if not suspect or sheet.options.error_column is not None or len(np.unique(values[good])) < 2:
        return False
    slope, intercept = np.polyfit(values[good] * per_bin, (errors[good] * per_bin) ** 2, 1)
    return bool(1.002 < slope < 1.7 and intercept > 0.5)


def _unit(sheet: Sheet, column: Column, values: Array, errors: Array, bins: Bins) -> str:
    """The values' unit: as it is stated or implied, else from their look."""
    unit = stated_unit(sheet, column)
    # A rate whose unit the file gives as counts may be per bin or per second.
    meanings = (_implied_unit(column), units.value_unit(unit)[0], sheet.options.unit)
    in_doubt = meanings == ("ct/s", "ct", None)
    if unit and not in_doubt:
        return unit
    good = np.isfinite(values)
    if bins.even and _are_counts(values[good], errors[good]):
        sheet.notes.append("Took the whole numbers as counts per bin; set unit if they are not.")
        return "ct"
    if in_doubt or (bins.even and _are_counts(values[good] * bins.dt, np.nan)):
        return "ct/s"
    sheet.notes.append("The values have no unit; took them as they are, not as counts per bin.")
    if abs(np.median(values[good]) - 1) < 0.01:  # a normalised flux
        sheet.facts["photons"] = False
    return ""


def _are_whole(values: Array) -> bool:
    return _are_near(values, np.rint(values))


def _are_near(values: Array, counts: Array) -> bool:
    slack = np.minimum(1e-4 + 2e-7 * np.abs(values), 0.1)  # allows for single precision
    return not (np.abs(values - counts) > slack).any()


def _are_counts(values: Array, errors: Array | float) -> bool:
    """Whole numbers with no common factor, whose errors or else scatter are those of counting."""
    counts = np.rint(np.clip(values, 0, 2**53))
    if not _are_near(values, counts) or np.gcd.reduce(counts.astype(int)) != 1:
        return False
    if np.isfinite(errors).all():  # the upper limit leaves room for the errors of Gehrels (1986)
        return bool(0.8 < np.mean(errors**2) / counts.mean() < 1.6)
    variance = np.mean(np.diff(counts) ** 2) / 2
    return bool(variance > 0.5 * counts.mean())


def _typical_widths(bins: Bins, values: Array, errors: Array) -> list[float]:
    """Twenty quantiles of the bins' widths, s, each bin having the weight that a fit gives it."""
    good = np.isfinite(values) & (bins.width > 0)
    weights = np.where(errors[good] > 0, errors[good], np.nan) ** -2.0
    weights = np.nan_to_num(weights, nan=np.nan_to_num(np.nanmedian(weights), nan=1))
    levels = (np.arange(20) + 0.5) / 20
    return np.quantile(bins.width[good], levels, weights=weights, method="inverted_cdf").tolist()
