"""From time stamps to an even grid, where they lie on one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import blocks, check_size
from .checks import Array, InputError, runs
from .lightcurve import MIN_BINS, longest_filled

MAX_BLANK = 1000  # bins in the longest gap that is kept as rows of NaN, which cost memory
SMALL_SHIFT = 0.1  # bins; moving times this far turns the phase at the Nyquist frequency by 18°
LOOSE = 0.02  # bins; times that stray further can tell a fast signal from its slow alias
MANY_TIMES = 10_000  # beyond this, treating a nearly even curve as uneven would cost too much
NEAR = 5  # bins; a step of fewer lies within one visit, and a longer one leads to the next
DRIFT = 1e-4  # the Earth's orbit stretches barycentred time by up to this share


class Grid(NamedTuple):
    """Where sorted times lie among even bins."""

    rows: Array  # the row of each of the given times
    time: Array  # the time of every row, s
    dt: float  # the bin width, s


def in_order(time: Array, values: Array) -> Array:
    """The rows that have a time, sorted by it, without those that add nothing to another."""
    order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
    if not len(order):
        raise InputError("no row has a time; check that the right time column was read")
    if np.diff(time[order]).all():
        return order
    # Sorted by value too, a copy follows its original, and a row with no value comes last.
    ranked = order[np.lexsort((values[order], time[order]))]
    here = ranked[1:]
    before = ranked[:-1]
    nothing_new = np.isnan(values[here]) | np.isclose(values[here], values[before], 1e-12, 0)
    copies = here[(time[here] == time[before]) & nothing_new]
    return order[~np.isin(order, copies)]


def typical_step(time: Array) -> float:
    """The usual step between neighbouring times, gaps aside; NaN if there is none."""
    steps = np.diff(np.unique(time[np.isfinite(time)]))
    if not len(steps):
        return np.nan
    # Rounding can make a step 1.5 times another, but only a skipped bin doubles it.
    short = np.quantile(steps, 0.2, method="lower")
    return float(steps[steps < 1.7 * short].mean())


def even_grid(time: Array, nominal: float | None) -> Grid | None:
    """The grid of sorted times, or None if they are uneven. `nominal` is a stated bin width."""
    if time[0] == time[-1]:
        if nominal is None or len(time) > 1:
            raise InputError("there is only one time; a light curve needs many")
        return Grid(np.zeros(1, int), time, nominal)
    steps = np.diff(time)
    cadence = _cadence(steps, nominal or typical_step(time))
    if cadence is None:
        return None
    dt, jitter = cadence
    bins = np.rint(steps / dt)
    shift = steps / dt - bins
    on_grid = np.abs(shift) <= jitter + DRIFT * bins
    if _changes_cadence(bins, on_grid) or (nominal is None and _skips_by_rounding(bins, dt)):
        return None

    # A joined step stays within one grid. After any other step a new grid starts.
    measured = on_grid & (bins <= MAX_BLANK + 1)
    joined = measured.copy()
    odd = ~on_grid & (np.ceil(steps / dt) - 1 <= longest_filled(len(time)))
    moved = np.abs(np.cumsum(shift[odd])).max(initial=0)
    del steps, shift  # each is as large as a column of the curve
    few = len(time) <= MANY_TIMES
    if moved <= (SMALL_SHIFT if few else 0.5):
        joined |= odd & (bins >= 1)
    elif few:
        return None

    rows = np.r_[0, np.cumsum(np.where(joined, bins, 1))].astype(int)
    if _is_sparse(bins, joined, rows[-1] + 1):
        return None
    check_size(rows[-1] + 1)
    width = _bin_width(time, bins, measured, nominal)
    del bins
    return None if width is None else _lay_out(time, rows, joined, width)


def _cadence(steps: Array, guess: float) -> tuple[float, float] | None:
    """The mean step of one bin, and how far such steps stray, in bins; None if there is none."""
    single = np.abs(steps / guess - 1) < 0.4
    if not single.any() or steps.min() < 0.45 * guess:  # two times would share a bin
        return None
    stray = np.abs(steps / np.median(steps[single]) - 1)
    # Twice the range of nearly all single steps, yet short of the half bin that is ambiguous.
    jitter = float(np.clip(2 * np.quantile(stray[single], 0.98), 0.01, 0.4))
    single &= stray <= jitter
    if not single.any():
        return None
    # Loose times with many gaps come from nightly visits, and moving them would lose their phases.
    # Times that were only rounded are told by their steps, which take two or three values.
    loose = jitter > LOOSE and len(np.unique(stray[single].round(2))) > 3
    if loose and single.mean() < 0.9 and len(steps) < MANY_TIMES:
        return None
    return float(steps[single].mean()), jitter


def _changes_cadence(bins: Array, on_grid: Array) -> bool:
    """Whether a tenth of the steps are short and off the grid, or a gap recurs 30 times running."""
    if np.mean(~on_grid & (bins < NEAR)) > 0.1:
        return True
    gap = on_grid & (bins > 1) & (bins <= MAX_BLANK + 1)
    starts, stops = runs(gap[1:] & (np.diff(bins) == 0))
    return bool((stops - starts > 30).any())


def _skips_by_rounding(bins: Array, dt: float) -> bool:
    """Whether `dt` is only the times' last decimal, in s or days, skipped at regular intervals."""
    decimals = -np.log10([dt, dt / 86400])
    if not ((decimals > 0.5) & (np.abs(decimals - np.rint(decimals)) < 1e-4)).any():
        return False
    spacing = np.diff(np.flatnonzero(bins == 2))
    return bool(len(spacing) > 3 and np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9)


def _is_sparse(bins: Array, joined: Array, n_rows: int) -> bool:
    """Whether the times come in visits too short to be stretches, which a grid would not serve."""
    n_times = len(bins) + 1
    n_visits = np.count_nonzero(bins > NEAR) + 1
    if n_times >= MIN_BINS * n_visits:
        return False
    mostly_blank = n_rows > 10 * n_times
    scattered = n_visits > 2 and not joined.all() and n_times <= MANY_TIMES
    return bool(mostly_blank or scattered)


def _bin_width(time: Array, bins: Array, measured: Array, nominal: float | None) -> float | None:
    """The width that the `measured` steps give, or None if it contradicts the nominal one."""
    steps = np.diff(time)[measured]
    n_bins = bins[measured].sum()
    dt = float(steps.sum() / n_bins)
    bins_in_a_piece = n_bins / (np.count_nonzero(~measured) + 1)
    if nominal is None:
        scatter = np.abs(steps - bins[measured] * dt).max() + np.spacing(np.abs(time).max())
        return _simplest(dt, scatter / bins_in_a_piece)
    if abs(dt - nominal) * bins_in_a_piece < 0.3 * dt:  # every time stays well within its bin
        return nominal
    return dt if abs(dt / nominal - 1) <= 10 * DRIFT else None


def _simplest(value: float, tolerance: float) -> float:
    """The number near `value` with the fewest digits, in itself or in its reciprocal."""
    for digits in range(1, 16):
        for guess in (float(f"{value:.{digits}g}"), 1 / float(f"{1 / value:.{digits}g}")):
            if abs(guess - value) <= tolerance:
                return guess
    return value


def _lay_out(time: Array, rows: Array, joined: Array, dt: float) -> Grid | None:
    """Step by `dt` from the first time of each piece; None if a time then leaves its bin."""
    firsts = np.flatnonzero(np.r_[True, ~joined])
    lengths = np.diff(rows[firsts], append=rows[-1] + 1)
    within = np.arange(rows[-1] + 1) - np.repeat(rows[firsts], lengths)
    grid = np.repeat(time[firsts], lengths) + dt * within
    strayed = any(
        (np.abs(grid[rows[part]] - time[part]) > dt * (0.5 + DRIFT * within[rows[part]])).any()
        for part in blocks(len(time))
    )
    if strayed or (grid[1:] <= grid[:-1]).any():
        return None
    return Grid(rows, grid, dt)
