"""The corrections that a file leaves to its reader: of OGIP, of dead time, and of photometry."""

from __future__ import annotations

import re

import numpy as np

from ...core import units
from ...core.checks import Array
from ...core.truth import truth
from . import names
from .sheet import Column, Sheet

MICROJANSKY = 23.9  # the AB magnitude of 1 µJy, as that of 3631 Jy is zero


def applied(
    sheet: Sheet, column: Column, values: Array, errors: Array, unit: str, exposure: Array
) -> tuple[Array, Array, str]:
    """The source's own values, their errors and their unit."""
    if {"BACKAPP", "DEADAPP", "VIGNAPP"} & sheet.header.keys():
        per_second = {"ct": 1 / np.nanmedian(exposure)}.get(units.value_unit(unit)[0], 1.0)
        values, errors = _by_ogip(sheet, values, errors, per_second)
    for signs in sheet.named("(.*_)?isdiffpos(_.*)?"):
        is_negative = signs.holds("f|false|0|-1")
        if column.is_named("(.*_)?mag(psf|ap)?") and is_negative.any():
            sheet.notes.append(f"Made fluxes of the magnitudes, with the signs in {signs.name}.")
            flux = 10 ** (0.4 * (MICROJANSKY - values))
            return np.where(is_negative, -flux, flux), 0.4 * np.log(10) * errors * flux, "uJy"
    for zero_point in sheet.named(names.ZERO_POINTS):
        if len(np.unique(zero_point.sample())) > 1:
            return _on_zero_point(sheet, column, zero_point, values, errors, unit)
    return values, errors, unit


def _on_zero_point(
    sheet: Sheet, column: Column, zero_point: Column, values: Array, errors: Array, unit: str
) -> tuple[Array, Array, str]:
    """Calibrate what was counted on each image's own zero point, by m = zp − 2.5 log₁₀(flux)."""
    is_instrumental = units.is_magnitude(unit) and "inst" in column.key
    is_calibrated = re.search("(?i)mag|jy|erg|relative|cal|norm", f"{unit} {column.key}")
    if is_calibrated and not is_instrumental:
        return values, errors, unit
    sheet.notes.append(f"Applied the zero points in {sheet.label(zero_point)}.")
    if is_instrumental:
        return values + zero_point.values(), errors, unit
    factor = to_microjansky(zero_point)
    return values * factor, errors * factor, "uJy"


def to_microjansky(zero_point: Column) -> Array:
    """(n,) the µJy in one count, on each row's AB zero point."""
    return 10 ** (0.4 * (MICROJANSKY - zero_point.values()))


def _by_ogip(sheet: Sheet, values: Array, errors: Array, per_second: float) -> tuple[Array, Array]:
    """(values − BACKV) / (DEADC × VIGNET), as far as the header says that each is still to do.

    OGIP/93-003 lets each be a keyword or a column. As in XRONOS, a factor over 1 is the inverse.
    """

    def pending(switch: str, name: str, neutral: float) -> Array:
        if truth(sheet.text(switch)) is not False:
            return np.array(neutral)
        column = sheet.find(name.lower())
        size = np.asarray(column.values() if column else sheet.keyword(name) or neutral)
        if (size != neutral).any():
            sheet.notes.append(f"Applied {name}, as {switch} says that it was still to be.")
        return size

    background = pending("BACKAPP", "BACKV", 0.0)
    background_error = pending("BACKAPP", "BACKE", 0.0)
    factors = (pending("DEADAPP", "DEADC", 1.0), pending("VIGNAPP", "VIGNET", 1.0))
    live, seen = (np.where(f > 0, np.minimum(f, 1 / f), np.nan) for f in factors)
    # A column of live fractions follows the source by itself. One for the whole curve does not.
    dead_time = sheet.known.get("dead_time", 0.0) * (live.ndim == 0)
    rate = np.nanmean(values) * per_second
    values = undamped(values, min(1 - np.nanmean(live), rate * dead_time))
    # A single error of the background is shared by all bins, and adds nothing to their scatter.
    errors = np.hypot(errors, background_error * background_error.ndim)
    return (values - background) / (live * seen), errors / (live * seen)


def undamped(rate: Array, dead: float) -> Array:
    """Rates with the variations that the source had, but still with the mean that was seen.

    A detector that is dead for τ after each event sees r′ = r / (1 + r τ) of a rate r. So
    dr′/r′ = (1 − r′τ) dr/r: every fractional variation is damped by the share `dead` = r′τ of the
    time that the events themselves take. The scatter of the counts is damped alike, so undoing
    this restores their Poisson errors. It is done to first order, as the exact inverse would be
    biased in bins of few counts.
    """
    return rate + (rate - np.nanmean(rate)) * dead / (1 - dead)
