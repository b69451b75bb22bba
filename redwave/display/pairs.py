"""The figure of two compared curves."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..core.wavelet import Scalogram
from ..report.pair import Coherence
from . import plots, quantities, style
from .pair_text import MEASURED, axis_of, has_delay, headline, names, unit_for
from .timeline import Timeline

ARROWS = 6, 36  # the rows from one to the next, and their number across the map
FIGURE: Any = {"figsize": (10, 9.5), "layout": "constrained"}


def _draw_map(ax: Any, pair: Coherence, timeline: Timeline, axis: quantities.FrequencyAxis) -> None:
    shown = Scalogram(pair.frequency, pair.time, pair.coherence, pair.reliable)
    canvas = plots.PowerMap(ax, shown, axis, timeline)
    image = canvas.paint(canvas.power, Normalize(0, 1))
    canvas.colour_bar(image, ax.inset_axes((1.01, 0, 0.015, 1)), label="Coherence")
    threshold = -np.expm1(-pair.tally.threshold(0.95))  # NaN, and no error, if it is unresolved
    canvas.outline(threshold, colors=style.DETECTED, linewidths=1.2)
    contour = ax.plot([], [], color=style.DETECTED, label="pointwise 95%, which noise shows too")
    key = ax.plot([], [], " ", label="phase: → together, ↑ A leads, ← opposed, ↓ B leads")
    style.legend_above(ax, [*contour, canvas.hatch(), *key], columns=3)

    places = timeline.place(timeline.clock(pair.time))
    columns = np.searchsorted(places, np.linspace(places[0], places[-1], ARROWS[1]))
    phase = np.ma.array(pair.phase, mask=~(pair.reliable & (pair.coherence > threshold[:, None])))
    phase = phase[:: ARROWS[0], columns]
    x, y = timeline.clock(pair.time[columns]), axis(pair.frequency[:: ARROWS[0]])
    look = {"pivot": "middle", "scale": 55, "width": 0.0028, "color": "w", "ec": "k", "lw": 0.3}
    ax.quiver(x, y, np.cos(phase), np.sin(phase), **look)


def _draw_lags(ax: Any, pair: Coherence, axis: quantities.FrequencyAxis) -> None:
    """The bands that have a phase to speak of."""
    lags = pair.lags[pair.lags.phase_error < MEASURED]
    size, unit = unit_for(pair, np.max(abs(lags.lag), initial=0))
    kinds = (style.MODEL, f"phase known to {MEASURED} rad"), ("w", "and ambiguous by a period")
    for ambiguous, (face, label) in enumerate(kinds):
        rows = lags[lags.ambiguous == ambiguous]
        points = axis(rows.frequency), rows.lag / size, rows.lag_error / size
        ax.errorbar(*points, fmt="o", c=style.MODEL, mfc=face, label=label)
    ax.axhline(0, color="0.5", lw=0.6)
    if has_delay(pair):
        ax.axhline(pair.delay.lag / size, color=style.DETECTED, lw=1, label="the delay")
    ax.set(
        xscale="log", xlabel=axis.label, ylim=ax.get_ylim(), ylabel=f"Lag of B behind A ({unit})"
    )
    half = np.outer(0.5 / pair.frequency / size, [1, -1])
    ax.plot(axis(pair.frequency), half, ":", color="0.4", label=["half a period", "_"])
    style.legend_above(ax, ax.get_legend_handles_labels()[0], columns=4)
    style.tick_logarithm(ax.xaxis)


def _draw(figure: Figure, pair: Coherence) -> Figure:
    *curves, middle, bottom = figure.subplots(4, height_ratios=[1, 1, 3, 1.6])
    timeline = Timeline(min(pair.curves, key=len).time, quantities.clock_of(pair.curves[0]))
    for ax, lc, name in zip(curves, pair.curves, names(pair), strict=True):
        plots.draw_curve(ax, lc, Timeline(lc.time, timeline.clock))
        plots.label_values(ax, lc)
        timeline.apply(ax)
        ax.set_xlabel("")
        ax.set_title(name, loc="right", size=10, parse_math=False)
    axis = axis_of(pair)
    _draw_map(middle, pair, timeline, axis)
    _draw_lags(bottom, pair, axis)
    figure.suptitle(headline(pair).replace(". ", ".\n"), size=12, weight="bold")
    alerts = "\n".join(textwrap.fill(text, 130) for text in pair.warnings)
    figure.supxlabel(alerts, size=10, color=style.ALERT, parse_math=False)
    if any(lc.simulated for lc in pair.curves):
        style.stamp_simulated(figure)
    return figure


def plot(pair: Coherence) -> Figure:
    """Draw the figure in a new pyplot window."""
    with style.new_figure(FigureClass=style.ShownOnce, **FIGURE) as figure:
        return _draw(figure, pair)


def save_figure(pair: Coherence, *paths: str | Path) -> None:
    """Write the figure to each path, in the format of its suffix."""
    with style.saved_figure(paths, **FIGURE) as figure:
        _draw(figure, pair)
