"""An event list, binned within its good time intervals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import blocks, check_size
from ...core.assembly import join
from ...core.checks import Array, InputError, flag
from ...core.lightcurve import LONGEST_WHOLE, LightCurve
from . import corrections, energies, good_times, names
from .axis import Axis
from .sheet import Column, Sheet

# With no GTIs, a silence is a gap if the events on both sides of it promise this many within it.
SILENCE = 100
NEIGHBOURS = 30  # events on each side, which measure the rate there to a fifth
NEGLIGIBLE = 1e-3  # of a bin; so short a frame beats too weakly to show in under 1e7 events
TOLERANCE = 0.05  # of a frame; one random wait in ten lies this near a whole number of frames


def to_curve(sheet: Sheet, column: Column, axis: Axis) -> LightCurve:
    """Rates are counts over a bin's good time; a bin with under half the usual is missing."""
    dt = sheet.options.dt
    if dt is None:
        raise InputError(
            "this is an event list, with times but no rates; "
            f"give the bin width in seconds as {flag('dt')}"
        )
    every_time = axis.seconds(column)
    timed = np.isfinite(every_time)
    if not timed.any():
        raise InputError(f"no event has a time; choose another {flag('time_column')}")
    wanted = energies.selected(sheet) & timed
    frame = _frame(sheet, axis, every_time, dt)
    position = sheet.keyword("TIMEPIXR", 0.5)
    gti = good_times.of_events(sheet, axis, every_time, wanted)
    if gti is None:
        gti = _guessed_good_times(sheet, np.sort(every_time[timed]), frame, position, dt)
    _check_fits(gti, dt)
    time = np.sort(every_time[wanted])
    time = time[good_times.holds(gti, time)]
    if not len(time):
        raise InputError("no event lies in the good times; check how the file was screened")
    if frame:
        time = _unstamped(time, frame, position, dt, sheet.notes)

    lc = join(_pieces(time, gti, dt))
    lc._set_unit("ct/s")
    n_all = good_times.holds(gti, every_time).sum()
    _allow_for_dead_time(sheet, lc, n_all / np.diff(gti).sum(), len(time) / n_all)
    lc._note(f"Binned {len(time)} of {len(every_time)} events, in {np.diff(gti).sum():.6g} s.")
    return lc


def _allow_for_dead_time(sheet: Sheet, lc: LightCurve, rate_of_all: float, share: float) -> None:
    """Give the source's own rates, if the header says for what share of the time it was seen.

    The events themselves are taken to cause the dead time, as far as the table of missions lets
    them. A CCD's is its readout, which no source changes, and its rates stay as they were counted.
    `share` is that of all the events which the curve holds.
    """
    live = sheet.keyword("DEADC", np.divide(sheet.keyword("LIVETIME"), sheet.keyword("ONTIME")))
    dead_time = sheet.known.get("dead_time", np.inf)
    if 0 < live < 1 and dead_time:
        dead = min(1 - live, rate_of_all * dead_time)
        lc.rate = corrections.undamped(lc.rate, dead) / live
        # The scatter from picking a share of the events was never damped, so it has now grown.
        lc.error *= np.sqrt(share + (1 - share) / (1 - dead) ** 2) / live
        lc._note(f"Corrected the rates and their variations for a dead time of {1 - live:.1%}.")


def _check_fits(gti: Array, dt: float) -> None:
    """Refuse what cannot be binned, before any memory is taken for the bins."""
    if not len(gti):
        raise InputError("the GTI tables share no time; keep only those of the source's detector")
    span = gti[-1, 1] - gti[0, 0]
    if span < dt:
        raise InputError(f"the events span less than one bin; use a smaller {flag('dt')}")
    check_size(np.diff(gti).sum() / dt)
    if np.spacing(np.abs(gti).max()) > dt:
        raise InputError(f"the times cannot resolve bins of {dt:g} s; use a larger {flag('dt')}")


def _guessed_good_times(
    sheet: Sheet, time: Array, frame: float, position: float, dt: float
) -> Array:
    """From the first event to the last, less any silence that only a gap could explain."""
    sheet.notes.append("There is no GTI; took the first event to the last as good time.")
    waits = np.diff(time)
    gaps = _silences(waits, frame, dt)
    if len(gaps):
        if {"DT", "NAXIS"} <= sheet.header.keys():  # a FITS file of Stingray's
            raise InputError(
                "the events have gaps, and Stingray left their good times out of this file; "
                'write it with fmt="ascii.ecsv", or read the original event file'
            )
        sheet.warnings.append(
            f"The events have no good time intervals, so {len(gaps)} silences of up to "
            f"{waits[gaps].max():.4g} s were taken as gaps. Shorter gaps would pass for dips; "
            "use a file with its GTIs if there is one."
        )
    starts = time[np.r_[0, gaps + 1]] - position * frame
    stops = time[np.r_[gaps, -1]] + (1 - position) * frame
    return np.column_stack([starts, stops])


def _silences(waits: Array, frame: float, dt: float) -> Array:
    """The waits that outlast a bin, and are far too long for the rate on either side of them."""
    if len(waits) < NEIGHBOURS:
        return np.zeros(0, int)
    rows = np.flatnonzero(waits > max(dt, SILENCE * np.median(waits) / 2, 3 * frame))
    usual = np.zeros(len(rows))
    for side in (-1, 1):
        nearby = rows[:, None] + side * np.arange(1, NEIGHBOURS + 1)
        beside = waits[np.abs(len(waits) - 1 - np.abs(len(waits) - 1 - nearby))]  # mirror the ends
        # Leaving out the two longest keeps the next gap from hiding this one.
        usual = np.maximum(usual, np.sort(beside, axis=1)[:, :-2].mean(axis=1))
    return rows[waits[rows] > SILENCE * np.maximum(usual, frame / NEIGHBOURS)]


def _pieces(time: Array, gti: Array, dt: float) -> Iterator[LightCurve]:
    """The bins in order, a block at a time, so that no temporary array is as long as the curve."""
    zero = gti[0, 0]
    event_bins = np.floor((time - zero) / dt).astype(np.int64)
    rounding = 4 * np.spacing(np.abs(gti).max())

    # The first and the last bin of each interval. Only these can be partly exposed.
    first = np.floor((gti[:, 0] - zero + rounding) / dt).astype(np.int64)
    last = np.ceil((gti[:, 1] - zero - rounding) / dt).astype(np.int64) - 1
    last = np.maximum(first, last)
    edge_bins = np.union1d(first, last)
    edge_exposure = good_times.coverage(gti - zero, dt * edge_bins, dt)
    edge_exposure[np.abs(edge_exposure - dt) < 2 * rounding] = dt
    n_inner = int(np.maximum(last - first - 1, 0).sum())
    # Any more whole bins than there are edge bins would leave the median where it is.
    whole_bins = np.full(min(n_inner, len(edge_bins) + 1), dt)
    usual = np.median(np.r_[edge_exposure[edge_exposure > 0], whole_bins])
    edge_exposure[edge_exposure < usual / 2] = np.nan

    # Single precision holds any count, and saves a third of the memory of a very long curve.
    precision = np.float32 if n_inner > LONGEST_WHOLE else np.float64
    # Intervals that share or adjoin a bin make one run of bins.
    apart = first[1:] > last[:-1] + 1
    for start, stop in zip(first[np.r_[True, apart]], last[np.r_[apart, True]] + 1, strict=True):
        for rows in blocks(stop - start):
            lo = start + rows.start
            hi = start + rows.stop
            events = slice(*event_bins.searchsorted([lo, hi]))
            counts = np.bincount(event_bins[events] - lo, minlength=hi - lo)
            edges = slice(*edge_bins.searchsorted([lo, hi]))
            exposure = np.full(hi - lo, dt)
            exposure[edge_bins[edges] - lo] = edge_exposure[edges]
            exposed = np.flatnonzero(np.isfinite(exposure))
            if len(exposed):
                kept = slice(exposed[0], exposed[-1] + 1)
                rate = counts[kept] / exposure[kept]
                error = np.sqrt(counts[kept]) / exposure[kept]
                piece = LightCurve(rate, dt, error, t0=zero + dt * (lo + exposed[0] + 0.5))
                yield piece._rows(slice(None), precision)


# ---- Events that are stamped once a CCD frame. Unless a bin holds a whole number of frames, some
# bins get one frame more than others. That beat is a perfect period, so the events are first spread
# over their frames.


def _frame(sheet: Sheet, axis: Axis, time: Array, dt: float) -> float:
    """The frame time, if it is long enough to matter; else zero."""
    usable = np.isfinite(time)
    ccds = sheet.find(names.CCDS)
    if ccds:  # each CCD starts its frames at another moment
        ccd = ccds.values()
        numbers, counts = np.unique(ccd[usable], return_counts=True)
        usable &= ~(np.abs(ccd - numbers[counts.argmax()]) > 0)
    sample = np.sort(time[usable])
    stated = axis.keyword(sheet, "TIMEDEL")
    # A stated tick may be far finer than the frame, and every time is a multiple of it.
    frame = _frame_time(sample, stated if stated > NEGLIGIBLE * dt else 0.0)
    if frame < NEGLIGIBLE * dt:
        return 0.0
    sheet.facts["frame_time"] = frame
    return frame


def _frame_time(time: Array, stated: float) -> float:
    """The frame on which sorted times lie, s, or zero. A stated one is only believed if they do."""
    waits = np.diff(time[:200_000])  # enough to measure it to many digits
    # Barycentring parts the events of one frame a little.
    if stated and np.mean(_is_whole(waits[waits > 1e-3 * stated] / stated)) > 0.8:
        return stated
    waits_between = waits[waits > 4 * np.spacing(np.abs(time).max())]
    if len(waits_between) < 20 or np.ptp(waits) < TOLERANCE * waits.min():
        return 0.0  # too few to tell, or so regular that they are no photons
    # The shortest wait is one frame, or a few if the source is faint. Stray times are shorter.
    shortest = np.quantile(waits_between, [0, 0.01, 0.1, 0.3], method="lower")
    guesses = (*shortest[::-1], shortest[0] / 2, shortest[0] / 3)
    return next(filter(None, (_refined(waits_between, guess) for guess in guesses)), 0.0)


def _is_whole(frames: Array) -> Array:
    return (np.abs(frames - np.rint(frames)) <= TOLERANCE) & (frames > 0.5)


def _refined(waits: Array, frame: float) -> float | None:
    """The frame near a guess, if nine in ten of the waits that can test it are multiples of it."""
    # The times' last digit limits the guess, so it is carried out to longer waits in stages.
    for reach in (1.5, 6, 25, 100):
        near = waits[waits < reach * frame]
        whole = near[(near > frame / 2) & (np.abs(near / frame - np.rint(near / frame)) < 0.3)]
        if len(whole):
            frame = whole.sum() / np.rint(whole / frame).sum()
    return float(frame) if len(near) >= 20 and _is_whole(near / frame).mean() > 0.9 else None


def _unstamped(time: Array, frame: float, position: float, dt: float, notes: list[str]) -> Array:
    """Times that do not beat against bins of `dt`. `position` is the stamp's place in its frame."""
    if dt < 0.999 * frame:
        least = float(f"{frame:.6g}")
        raise InputError(
            f"the events are timed to {least:g} s; use a {flag('dt')} of at least that"
        )
    start = time - frame * position
    # If the frames drift by under half of one over the whole curve, at most one bin is touched.
    slip = abs(dt - frame * round(dt / frame)) * (time[-1] - time[0]) / dt
    if slip < frame / 2:
        return start + 0.499 * frame  # near the middle, yet never on a bin's edge
    notes.append(f"Spread the events at random (with a fixed seed) over frames of {frame:g} s.")
    return np.sort(start + frame * np.random.default_rng(0).random(len(time)))
