"""Where the bins of a table lie on its clock, and how wide they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import labels
from ...core.checks import Array, InputError, flag
from ...core.dates import DAY
from ...core.grid import SMALL_SHIFT, even_grid, typical_step
from . import names
from .axis import Axis, is_start
from .sheet import Column, Sheet


class Bins(NamedTuple):
    """When each row of a binned table was measured. All are in seconds."""

    centre: Array
    width: Array  # of each row; NaN unless a column gives it
    dt: float  # the bin width, or the usual step of uneven times
    even: bool
    alike: bool  # whether the bins are meant to be equally long, as even ones are
    nominal: float | None  # `dt`, if it is the file's or the user's word and not a measurement


def place(sheet: Sheet, column: Column | None, axis: Axis) -> Bins:
    """The centres and widths of a table's bins, wherever in them its times lie."""
    stated = axis.keyword(sheet, "TIMEDEL")
    if column is None:
        return _counted_bins(sheet, axis, stated or sheet.options.dt)
    position = 0.0 if is_start(sheet, column) else sheet.keyword("TIMEPIXR", 0.5)
    time = axis.seconds(column, 0.5 * (position == 0.5))
    step = typical_step(time)
    if np.isnan(step):
        raise InputError(f"{sheet.label(column)} has fewer than two times; give a longer curve")
    width = np.broadcast_to(_widths(sheet, column, axis, time, step), len(time))
    if position != 0.5:
        # Even bins are taken to touch. Uneven exposures of unknown length are taken to be brief.
        is_even = np.mean(np.abs(np.abs(np.diff(time)) / step - 1) < 0.3) > 0.5
        usual = stated if 0 < stated < 1.001 * step else step * is_even
        sheet.notes.append("Moved the times to the centres of their bins.")
        time += axis.sign * (0.5 - position) * np.nan_to_num(_whole_bins(width, step), nan=usual)
        sheet.facts.pop("stamp_span", None)

    nominal = None
    if abs(stated / step - 1) <= 1e-3:  # any other TIMEDEL may be the detector's frame
        nominal = stated
        sheet.facts["bin_widths"] = [stated]
    distinct = np.unique(time[np.isfinite(time)])
    n_rows = np.isfinite(time).sum()
    grid = even_grid(distinct, nominal) or even_grid(distinct, None)
    if grid is None or len(distinct) < n_rows:
        _refuse_rounded(np.sort(time)[:n_rows], axis)
    if 2 * len(distinct) <= n_rows:
        sheet.warnings.append(
            f"The {n_rows} rows have only {len(distinct)} different times; check that the "
            "times have enough digits, and that the table holds one series."
        )
    if grid is None:
        return Bins(time, width, step, even=False, alike=bool(nominal), nominal=None)
    # FITS has the stamp in the middle unless it says otherwise, and so has a plot's error bar.
    placing = {"TIMEPIXR", "NAXIS"} & sheet.header.keys()
    if not (placing or sheet.named(names.HALF_WIDTHS) or is_start(sheet, column)):
        unplaced = grid.dt - sheet.facts.get("stamp_span", 0)
        sheet.facts["stamp_error"] = unplaced / 2 * (unplaced > 1e-6 * grid.dt)
    return Bins(time, width, grid.dt, even=True, alike=True, nominal=nominal)


def _counted_bins(sheet: Sheet, axis: Axis, dt: float | None) -> Bins:
    """Bins for values with no times: one for each row, or for each count of a row counter."""
    if not dt:
        raise InputError(f"there are no times; give the bin width in seconds as {flag('dt')}")
    if sheet.text("TIMEDEL"):  # the user's dt may be only the step between brief samples
        sheet.facts["bin_widths"] = [dt]
    start = axis.keyword(sheet, "TSTART")
    by_zero = axis.zero + (0.5 - sheet.keyword("TIMEPIXR", 0.5)) * dt
    first = start + dt / 2 if start and not axis.zero else by_zero
    counts = next((counter.values() for counter in sheet.counters()), np.arange(len(sheet)))
    centre = first + dt * (counts - np.nanmin(counts))
    return Bins(centre, np.broadcast_to(np.nan, len(sheet)), dt, True, True, nominal=dt)


def _widths(sheet: Sheet, column: Column, axis: Axis, time: Array, step: float) -> Array | float:
    """The width of each row's bin, s; NaN if the table does not give it."""
    edges = sheet.named(names.STARTS)[:1] + sheet.named(names.STOPS)[:1]
    if [edge.kind for edge in edges] == [column.kind] * 2:
        return np.abs(axis.seconds(edges[1], 0) - axis.seconds(edges[0], 0))
    for given in sheet.named(names.WIDTHS, names.HALF_WIDTHS):
        if given.kind == "durations":
            return axis.seconds(given)
        if (given.sample() > 0).any():
            width = given.values() * (1 + given.is_named(names.HALF_WIDTHS))
            # CSV loses units. Bins usually touch and never overlap, which tells the units apart.
            usual = np.median(width[width > 0])
            scales = [axis.scale, axis.keyword_scale, 1.0, 60.0, 3600.0, DAY]
            touching = [s for s in scales if abs(s * usual / step - 1) < 0.01]
            apart = [s for s in scales if s * usual < 1.5 * np.nanmedian(np.abs(np.diff(time)))]
            return width * labels.scale(given.unit, default=[*touching, *apart, np.nan][0])
    return np.nan


def _whole_bins(width: Array, step: float) -> Array | float:
    """The widths; or one for all where only a few bins are cut short, so that the grid holds."""
    if np.mean(np.abs(width / step - 1) < 0.01) > 0.9 and np.nanmax(width) < 1.01 * step:
        return float(np.nanmedian(width))
    return width


def _refuse_rounded(time: Array, axis: Axis) -> None:
    """Refuse even times that were written with too few digits, and so only look uneven.

    Their steps take two neighbouring values, mixed so evenly that no time strays from a straight
    line by more than the difference between the two.
    """
    steps = np.diff(time)
    slack = 4 * np.spacing(np.abs(time).max())
    is_longer = steps > steps.min() + slack
    if not is_longer.any():
        return
    longer = steps[is_longer].min()
    last_digit = longer - steps.min()
    powers = np.log(last_digit / axis.scale) / np.log([10, 2])  # of text, or of single precision
    if (np.abs(powers - np.rint(powers)) > 0.01).all():
        return

    # Gaps would hide the pattern, so it is sought in the longest run without one.
    run = max(np.split(time, np.flatnonzero(steps > longer + slack) + 1), key=len)
    n_longer = np.sum(np.diff(run) > steps.min() + slack)
    if len(run) < 20 or not 4 <= n_longer < len(run) - 4:  # too few for a pattern
        return
    rows = np.arange(len(run))
    dt, start = np.polyfit(rows, run - run[0], 1)
    per_time = last_digit / dt
    far = steps > 2.5 * max(dt, longer)
    excuses = (
        np.abs(run - run[0] - start - dt * rows).max() > 0.75 * last_digit,  # they are not even
        # Each time twice, or three times, may just as well be that many measurements at once.
        steps.min() <= slack and abs(per_time - round(per_time)) < 0.02,
        # Times that are rounded finely, or that include single visits, serve well as uneven ones.
        last_digit / 2 < SMALL_SHIFT * dt,
        np.sum(far[1:] & far[:-1]) > 3,
    )
    if not any(excuses):
        raise InputError(
            f"the times are rounded to {last_digit:.3g} s, too coarse for their step of "
            f"{dt:.4g} s; write them with enough digits, or if no row is absent give "
            f"{flag('time_column')} as none, and {flag('dt')}"
        )
