"""Lay a series out along a time axis: its pieces, its gaps, and blocks if it is long."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import BLOCK
from ..core.checks import Array
from ..report.images import COLUMNS
from .quantities import TimeAxis

GAP_STEPS = 3  # so many usual steps make a gap; random times seldom leave one by chance
MOSTLY_GAPS = 0.7  # above this share of the span, gaps are shortened; seasons take less


class Timeline:
    """Where the samples of a curve, or the columns of a map, go in a figure.

    Parameters
    ----------
    time : (n,) s, sorted; it may be uneven and may repeat
    clock : what the axis reads
    good : (n,) the samples that have a value; the axis runs from the first to the last of them

    Attributes
    ----------
    step : the time that one sample stands for, s: nine steps in ten are no longer
    gaps : (pieces − 1, 2) the start and stop of each gap between two pieces, on the clock
    shown : the two ends of the axis, on the clock
    block : how many samples `average` takes together
    centres : (blocks,) the middle of each block, on the clock
    piece : (blocks,) the piece that each block lies in
    shortened : whether the axis shortens the gaps
    """

    def __init__(self, time: Array, clock: TimeAxis, good: Array | None = None) -> None:
        self.clock = clock
        self.step = float(np.quantile(_some_steps(time), 0.9, method="lower"))
        cuts = _rows_after_gaps(time, GAP_STEPS * self.step)
        firsts = np.append(0, cuts)
        lasts = np.append(cuts, len(time)) - 1
        half = self.step / 2
        # The start and the stop of the first piece, of the second, and so on.
        self._knots = self.clock(np.column_stack([time[firsts] - half, time[lasts] + half]).ravel())
        self.gaps = self._knots[1:-1].reshape(-1, 2)
        first, last = (0, -1) if good is None else (good.argmax(), -1 - good[::-1].argmax())
        self.shown = self.clock(time[first] - half), self.clock(time[last] + half)

        self.block = max(len(time) // COLUMNS, 1)
        starts = np.concatenate([self._split(*piece) for piece in zip(firsts, lasts, strict=True)])
        self._bounds = np.append(starts, len(time))
        self.centres = self.clock((time[starts] + time[self._bounds[1:] - 1]) / 2)
        self.piece = np.searchsorted(cuts, starts, side="right")

        widths = np.diff(self._knots)  # of a piece, a gap, a piece, and so on
        self.shortened = bool(widths[1::2].sum() > MOSTLY_GAPS * widths.sum())
        if self.shortened:  # each gap gets 3% of the data's width, and all of them 30% at most
            longest = widths[::2].sum() * min(0.03, 0.3 / len(cuts))
            widths[1::2] = np.minimum(widths[1::2], longest)
        self._places = self._knots[0] + np.append(0, np.cumsum(widths))

    def _split(self, first: int, last: int) -> Array:
        """The first rows of nearly equal blocks that cover one piece."""
        size = last + 1 - first
        count = max(size // self.block, 1)
        return first + np.arange(count) * size // count

    def place(self, reading: Array) -> Array:
        """Where a reading of the clock lies along the axis, once the gaps are shortened."""
        return np.interp(reading, self._knots, self._places)

    def reading(self, place: Array) -> Array:
        """The inverse of `place`."""
        return np.interp(place, self._places, self._knots)

    def average(self, values: Array) -> Array:
        """(..., blocks) means along the last axis; NaN for a block with few finite values."""
        if self.block == 1:
            return values.astype(float)
        total, count = np.zeros((2, *values.shape[:-1], len(self.centres)))
        at_once = max(BLOCK // self.block, 1)  # so that a long curve is never copied whole
        for i in range(0, len(self.centres), at_once):
            bounds = self._bounds[i : i + at_once + 1]
            chunk = values[..., bounds[0] : bounds[-1]]
            good = np.isfinite(chunk)
            starts = bounds[:-1] - bounds[0]
            total[..., i : i + at_once] = np.add.reduceat(
                np.where(good, chunk, 0), starts, axis=-1, dtype=float
            )
            count[..., i : i + at_once] = np.add.reduceat(good, starts, axis=-1, dtype=float)
        # The mean of a nearly empty block scatters so widely that it would pass for a flare.
        usual = np.median(count[count > 0]) if count.any() else 1
        return total / np.where(2 * count >= usual, count, np.nan)

    def in_gap(self, reading: Array) -> Array:
        """Whether each reading of the clock lies outside every piece."""
        return np.searchsorted(self._knots, reading) % 2 == 0

    def broken(self, values: Array) -> Array:
        """One value a block with NaN put in at each gap, so that no line is drawn across it."""
        return np.insert(values, np.flatnonzero(np.diff(self.piece)) + 1, np.nan, axis=-1)

    def apply(self, ax: Axes) -> None:
        """Give `ax` this time axis."""
        label = self.clock.label
        if self.shortened:
            ax.set_xscale("function", functions=(self.place, self.reading))
            self._tick_pieces(ax)
            label += ", long gaps shortened"
        elif self.clock.unit == "MJD":
            ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        ax.set(xlim=self.shown, xlabel=label)

    def _tick_pieces(self, ax: Axes) -> None:
        """Label the starts of pieces, as far as there is room."""
        room = (self._places[-1] - self._places[0]) / 7  # so many labels fit on the axis
        starts = self._knots[::2] + self.step / 2 / self.clock.size
        ticks = [starts[0]]
        for start in starts[1:]:
            if self.place(start) - self.place(ticks[-1]) >= room:
                ticks.append(start)
        closest = min(np.diff(ticks), default=1)
        decimals = max(2 - int(np.floor(np.log10(closest))), 0)
        ax.set_xticks(ticks, [f"{tick:z.{decimals}f}" for tick in ticks])
        ax.set_xticks([], minor=True)


def _some_steps(time: Array) -> Array:
    """The steps between distinct times: all of them, or a sample from a long series."""
    rows = np.arange(0, len(time) - 1, max(len(time) // BLOCK, 1))
    steps = time[rows + 1] - time[rows]
    return steps[steps > 0] if (steps > 0).any() else np.ones(1)


def _rows_after_gaps(time: Array, longest_step: float) -> Array:
    rows = [
        start + 1 + np.flatnonzero(np.diff(time[start : start + BLOCK + 1]) > longest_step)
        for start in range(0, len(time), BLOCK)
    ]
    return np.concatenate(rows)
