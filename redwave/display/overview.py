"""The overview figure: its text and its layout."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.textpath import text_to_path

from ..core.checks import Array
from ..core.wavelet import HALF_ROW
from ..report.result import Significance
from . import panels, style, verdict
from .quantities import clock_of
from .timeline import Timeline

# The layout is fixed, since a layout engine would take longer than all the drawing. In inches:
WIDTH = 11.5
MARGIN = 0.15
WIDE = (0.85, 7.5)  # the left and right edges of the curve and the map
NARROW = (8.35, 10.7)  # and of the spectra beside them
COLOUR_BAR = (10.77, 10.92)

HEADING_SIZE = 14  # points
NOTE_SIZE = 10
# What the overview changes in the style, for speed: each of these is slow to draw.
QUICK: Any = {
    "figure.constrained_layout.use": False,
    "axes.titley": 1.0,
    "axes.formatter.use_mathtext": False,
    "xtick.minor.visible": False,
    "ytick.minor.visible": False,
    "pdf.fonttype": 3,
}


def plot(
    result: Significance, ax: Axes | None, levels: Sequence[float] | None, **look: Any
) -> Figure:
    """Draw the overview in a new pyplot figure or, given `ax`, only the map there."""
    thresholds = panels.contour_thresholds(result, levels)  # may refuse, before a figure is opened
    if ax is not None:
        with style.panel(ax, result.lightcurve.simulated):
            panels.map_panel(ax, result, _timeline(result), thresholds, **look)
        return ax.get_figure(root=True)  # type: ignore[return-value]

    # With no engine at all, saving the figure would give it the one of the caller's style.
    idle = PlaceHolderLayoutEngine(adjust_compatible=True, colorbar_gridspec=True)
    with style.new_figure(QUICK, FigureClass=style.ShownOnce, layout=idle) as figure:
        _draw(figure, result, thresholds, **look)
    return figure


def save_overview(result: Significance, *paths: str | Path) -> None:
    """Write the overview to each path, in the format of its suffix."""
    with style.saved_figure(paths, QUICK) as figure:
        _draw(figure, result, panels.contour_thresholds(result, None))


def _timeline(result: Significance) -> Timeline:
    return Timeline(result.lightcurve.time, clock_of(result.lightcurve), result.lightcurve.good)


def _draw(
    figure: Figure, result: Significance, thresholds: dict[float, Array], **look: Any
) -> None:
    """Fill the figure from the top down: heading, curve, map, any further panels, and notes."""
    timeline = _timeline(result)
    extras = [panels.window_panel] if result.path == "uneven" else []
    of_shape = {"periodic": panels.fold_panel, "train": panels.timing_panel}
    extras += [of_shape[row["shape"]] for row in result._rows[:1] if row["shape"] in of_shape]
    name = verdict.title(result, longest=45)  # which leaves room for the conclusion
    heading = _wrap(f"{name}. {verdict.conclusion(result)}", HEADING_SIZE, "bold")
    notes = [line for text in _notes(result, timeline) for line in _wrap(text, NOTE_SIZE)]
    alerts = [line for text in verdict.warning_lines(result) for line in _wrap(text, NOTE_SIZE)]

    # The heights of the panels, and the room for a legend above a row and for labels below it.
    curve_height, residuals_height, map_height, extra_height = 2.2, 0.55, 3.0, 1.4
    legend_room, label_room = 0.45, 0.5

    # How far below the figure's top each part starts.
    curve_top = MARGIN + _height(heading, HEADING_SIZE) + legend_room
    residuals_top = curve_top + curve_height - residuals_height
    map_top = curve_top + curve_height + label_room + legend_room - 0.1
    extras_top = map_top + map_height + label_room + legend_room / 3
    alerts_top = extras_top + (extra_height + label_room + 0.1 if extras else 0)
    notes_top = alerts_top + _height(alerts, NOTE_SIZE)
    total = notes_top + _height(notes, NOTE_SIZE) + MARGIN
    width = WIDTH + (style.STAMP_STRIP if result.lightcurve.simulated else 0)
    figure.set_size_inches(width, total)

    def axes(sides: tuple[float, float], top: float, height: float, **options: Any) -> Axes:
        left, right = sides
        box = (left / width, 1 - (top + height) / total, (right - left) / width, height / total)
        return figure.add_axes(box, **options)

    wavelet = axes(WIDE, map_top, map_height)
    bar = axes(COLOUR_BAR, map_top, map_height, visible=look.get("colorbar", True))
    panels.map_panel(wavelet, result, timeline, thresholds, bar, **look)
    panels.average_panel(axes(NARROW, map_top, map_height, sharey=wavelet), result, thresholds)
    panels.curve_panel(axes(WIDE, curve_top, curve_height), result, timeline)
    spectrum = axes(NARROW, curve_top, residuals_top - curve_top - 0.05)
    panels.spectrum_panels(spectrum, axes(NARROW, residuals_top, residuals_height), result)
    columns = [WIDE, NARROW] if len(extras) == 2 else [(WIDE[0], NARROW[1])]
    for draw, sides in zip(extras, columns, strict=False):
        draw(axes(sides, extras_top, extra_height), result)

    for ax in set(figure.axes) - {bar}:
        _place_labels(ax)
        ax.minorticks_off()  # making and drawing them would take a quarter of the whole time

    text: dict[str, Any] = {"x": MARGIN / width, "ha": "left", "va": "top", "parse_math": False}
    bold: dict[str, Any] = {"size": HEADING_SIZE, "weight": "bold", "linespacing": 1.2}
    figure.suptitle("\n".join(heading), y=1 - MARGIN / total, **bold, **text)
    for lines, top, colour in ((alerts, alerts_top, style.ALERT), (notes, notes_top, "black")):
        for i, line in enumerate(lines):
            y = 1 - (top + _height(lines[:i], NOTE_SIZE)) / total
            figure.text(y=y, s=line, size=NOTE_SIZE, color=colour, **text)
    if result.lightcurve.simulated:
        style.stamp_simulated(figure)


def _place_labels(ax: Axes) -> None:
    """Fix the axis labels, which lines them up and saves measuring every tick label."""
    box = ax.bbox.transformed(ax.figure.dpi_scale_trans.inverted())  # inches
    # Inches from the frame. In the narrow column, a distant label would seem the neighbour's.
    below, left = 0.27, 0.57 if box.x0 < WIDE[1] else 0.45
    ax.xaxis.set_label_coords(0.5, -below / box.height)
    ax.yaxis.set_label_coords(-left / box.width, 0.5)


def _notes(result: Significance, timeline: Timeline) -> list[str]:
    """The caption: the leading finding, the search, the null, and how to read the map."""
    leading = [line for lines in verdict.findings(result)[:1] for line in lines]
    notes = [" ".join(f"{line[0].upper()}{line[1:].rstrip('.')}." for line in leading)]
    notes += [*verdict.steadiness_lines(result.meta.get("steadiness")), verdict.search_text(result)]
    notes += verdict.null_lines(result)
    reading = verdict.POINTWISE
    if any(row["frequency"] > HALF_ROW * result.frequency[-1] for row in result._rows[:1]):
        reading += " The first finding lies beyond the map, and is marked in the spectrum."
    if timeline.block > 1:
        reading += " Curve and map are averaged over time for display."
    return list(filter(None, [*notes, reading]))


def _wrap(text: str, size: float, weight: str = "normal") -> list[str]:
    """Break `text` into lines that fit between the margins."""
    font = FontProperties(size=size, weight=weight)
    room = 0.97 * 72 * (WIDTH - 2 * MARGIN)  # points; a screen's hinting widens text a little
    letters = len(text)
    while True:
        lines = textwrap.wrap(text, letters, break_on_hyphens=False)
        widths = [text_to_path.get_text_width_height_descent(s, font, False)[0] for s in lines]
        if max(widths) <= room:
            return lines
        letters = min(int(letters * room / max(widths)), letters - 1)


def _height(lines: list[str], size: float) -> float:
    """The inches that lines of text take, at 1.25 font sizes each."""
    return len(lines) * 1.25 * size / 72
