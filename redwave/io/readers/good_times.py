"""Good time intervals (GTIs), as (n, 2) arrays of start and stop, sorted and disjoint, in s."""

from __future__ import annotations

import re

import numpy as np

from ...core import labels
from ...core.checks import Array, runs
from ...core.dates import DAY
from . import names
from .axis import Axis, offset, reference
from .bins import Bins
from .sheet import Sheet

MAJOR_CCD = 0.1  # a CCD with this share of the events holds part of the source


def intersect(tables: list[Array]) -> Array:
    """The times that lie in every one of several tables of intervals."""
    edges = np.unique(np.concatenate(tables))
    edges = edges[np.isfinite(edges)]
    inside = np.ones(max(len(edges) - 1, 0), bool)
    for table in tables:
        start, stop = np.sort(table[table[:, 1] > table[:, 0]], axis=0).T
        inside &= start.searchsorted(edges[:-1], "right") > stop.searchsorted(edges[:-1], "right")
    return edges[np.column_stack(runs(inside))]


def holds(gti: Array, time: Array) -> Array:
    """True for each time that lies in an interval, its ends included."""
    return gti[:, 0].searchsorted(time, "right") > gti[:, 1].searchsorted(time, "left")


def coverage(gti: Array, start: Array, length: Array | float) -> Array:
    """The good time within `length` after each `start`, s."""
    if not len(gti):
        return np.zeros(len(start))
    total = np.r_[0, np.cumsum(np.diff(gti))]
    total_at_edges = np.repeat(total, 2)[1:-1]
    before = np.interp(start, gti.ravel(), total_at_edges)
    return np.interp(start + length, gti.ravel(), total_at_edges) - before


def of_bins(sheet: Sheet, axis: Axis, bins: Bins, values: Array) -> Array | None:
    """The good times of a binned curve, or None if it has no table of them."""
    common, by_ccd = _tables(sheet, axis, bins.centre, doubt=1)
    if by_ccd:
        common.append(_likeliest(by_ccd, bins.centre - bins.dt / 2, bins.dt, values))
    return _shared(common)


def of_events(sheet: Sheet, axis: Axis, time: Array, wanted: Array) -> Array | None:
    """The good times of the `wanted` events, or None if there is no table of them.

    A CCD's table applies to its own events only. The events of a minor CCD that was off for part
    of the source's good time would make a step, and are no longer wanted.
    """
    common, by_ccd = _tables(sheet, axis, time, doubt=2)
    column = sheet.find(names.CCDS)
    if not by_ccd:
        return _shared(common)
    if column is None or min(by_ccd) < 0:
        counts, edges = np.histogram(time[wanted], 1000)
        common.append(_likeliest(by_ccd, edges[:-1], edges[1] - edges[0], counts))
    else:
        ccd = column.values()
        counts_on = {number: np.sum(wanted & (ccd == number)) for number in by_ccd}
        least = min(MAJOR_CCD * wanted.sum(), max(counts_on.values()))
        major = [number for number in by_ccd if counts_on[number] >= least]
        common = [intersect(common + [by_ccd[number] for number in major])]
        sheet.notes.append(f"Used the good times of CCD {', '.join(map(str, major))}.")
        for number, gti in by_ccd.items():
            shared = np.diff(intersect([*common, gti])).sum()
            if counts_on[number] and shared < 0.99 * np.diff(common[0]).sum():
                wanted &= ccd != number
                sheet.notes.append(
                    f"Left out the {counts_on[number]} events of CCD {number}, which was off for "
                    "part of that time."
                )
    return intersect(common)


def _shared(tables: list[Array]) -> Array | None:
    return intersect(tables) if tables else None


def _tables(
    sheet: Sheet, axis: Axis, time: Array, doubt: int
) -> tuple[list[Array], dict[int, Array]]:
    """The tables that apply to all the data, and those of single CCDs, by the CCD's number."""
    sample = time[:: len(time) // 10_000 + 1]
    common = []
    by_ccd: dict[int, Array] = {}
    for table in sheet.gti_tables:
        gti = _on_clock(table, axis, sample, doubt)
        numbers = _ccds(table, sheet)
        if not numbers:
            common.append(gti)
        for number in numbers:
            by_ccd[number] = intersect([gti, by_ccd.get(number, gti)])
    return common, by_ccd


def _ccds(table: Sheet, sheet: Sheet) -> list[int]:
    """The CCDs whose table this is; none if it is for all, and a negative number if unknown.

    Chandra gives the CCD in a keyword. XMM-Newton's data subspace has a component for each CCD,
    whose keywords start with its number: 2DSVAL1 may hold the CCD, and 2DSREF3 its table's name.
    """
    name = table.text("EXTNAME")
    if table.text("CCD_ID"):
        return [int(table.keyword("CCD_ID"))]
    cut = f"DSVAL{sheet.subspace(names.CCDS)}"
    links = [key for key in sheet.header if "DSREF" in key and sheet.text(key) == f":{name}"]
    stated = [sheet.text(key.partition("DSREF")[0] + cut, cut) for key in links]
    if any(stated):
        return [int(found[1]) for text in stated if (found := re.fullmatch(r"(\d+)(:\1)?", text))]
    # In GTI0nnmm, nn counts the CCDs that are present, and so does not say which this is.
    found = re.fullmatch(r"(?:STDGTI|GTI)(\d\d?)|GTI0(\d\d)\d\d", name)
    if not found or not (sheet.known.get("ccds") or sheet.named(names.CCDS)):
        return []
    return [int(found[1]) if found[1] else -1 - int(found[2])]


def _likeliest(by_ccd: dict[int, Array], start: Array, dt: float, values: Array) -> Array:
    """The table of the data's own CCD: it holds them, and is off where they are zero."""
    seen = np.nan_to_num(values) != 0

    def agreement(gti: Array) -> tuple[float, float, float]:
        on = coverage(gti, start, dt) > 0
        return np.sum(on & seen), np.sum(~on & ~seen), np.diff(gti).sum()

    return max(by_ccd.values(), key=agreement)


def _on_clock(table: Sheet, axis: Axis, sample: Array, doubt: int) -> Array:
    """One table in seconds on the clock of the data, of which `sample` holds some times."""
    start = table.named(names.STARTS)[0]
    stop = table.named(names.STOPS)[0]
    if not len(table):
        return np.empty((0, 2))
    scale = labels.scale(start.unit, table.text("TIMEUNIT"), default=axis.keyword_scale)
    gti = intersect([scale * np.column_stack([start.values(), stop.values()])])

    def held(zero: float) -> int:
        return int(holds(gti + zero, sample).sum())

    mjdref = reference(table)
    shift = DAY * np.diff(np.array([axis.mjdref, mjdref], float))[0]  # NaN unless both are dated
    # Some files round one of the two dates, so a shift must not lose data to be believed.
    if abs(shift) > 100 and held(shift) >= held(0.0):  # time scales differ by up to 70 s
        gti = gti + shift

    # Pipelines differ on whether GTIs already include TIMEZERO, so see where the data lie.
    own = offset(table, table.time_scale(default=scale))
    if (own or table.keyword("TIMEZERO", None) == 0) and (held(own) or not axis.zero):
        return gti + own
    # Those of events seldom do, so they must hold `doubt` times more data to be taken so.
    return gti if held(0.0) >= doubt * held(axis.zero) else gti + axis.zero
