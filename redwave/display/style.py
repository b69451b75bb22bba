"""The look that all figures share: style, colours, legends, ticks and the SIMULATED mark."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from ..core.checks import one_of
from ..core.threads import warning_filter

STYLE = Path(__file__).with_name("redwave.mplstyle")

# Okabe and Ito's colours, which survive colour blindness.
MODEL = "#0072B2"
DETECTED = "#D55E00"
FLAGGED = "#CC79A7"
TREND = "#009E73"
GAP = "0.87"
ALERT = "#B2182B"

STAMP = "SIMULATED"
STAMP_STRIP = 0.32  # inches at a figure's right edge that the mark needs
STAMP_STYLE: dict[str, Any] = {
    "rotation": 270,
    "va": "center",
    "color": "white",
    "weight": "bold",
    "bbox": {"boxstyle": "square,pad=0.25", "facecolor": ALERT, "linewidth": 0},
}
FORMATS: dict[str, Any] = {
    ".png": {"pil_kwargs": {"compress_level": 1}},  # more would cost time, and save little
    ".pdf": {"metadata": {"CreationDate": None}},  # so that one figure always has the same bytes
    ".svg": {},
}
COMPACT_LEGEND: dict[str, Any] = {
    "frameon": False,
    "columnspacing": 1.0,
    "handlelength": 1.5,
    "handletextpad": 0.5,
    "labelspacing": 0.15,
    "borderpad": 0.2,
}


def use_style() -> None:
    """Give every later Matplotlib figure redwave's style.

    Returns
    -------
    None
        The style is set in `matplotlib.rcParams`; `matplotlib.rcdefaults` undoes it.

    Examples
    --------
    >>> import redwave as rw
    >>> import matplotlib
    >>> with matplotlib.rc_context():
    ...     rw.use_style()
    ...     print(matplotlib.rcParams["xtick.direction"])
    in
    """
    matplotlib.style.use(STYLE)


def stamp_simulated(target: Figure | Axes) -> None:
    """Mark a figure or a panel SIMULATED, on a red tab beside the data.

    Parameters
    ----------
    target : matplotlib.figure.Figure or matplotlib.axes.Axes
        The tab goes on its right edge. A second call adds nothing.

    Returns
    -------
    None
        The target is changed in place.

    Examples
    --------
    >>> import redwave as rw
    >>> from matplotlib.figure import Figure
    >>> figure = Figure()
    >>> rw.stamp_simulated(figure)
    >>> figure.texts[0].get_text()
    'SIMULATED'
    """
    if any(text.get_text() == STAMP for text in target.texts):
        return
    if isinstance(target, Axes):
        target.annotate(
            STAMP,
            xy=(1, 0.5),
            xycoords="axes fraction",
            xytext=(7, 0),
            textcoords="offset points",
            ha="left",
            size="small",
            **STAMP_STYLE,
        )
        return
    strip = STAMP_STRIP * target.dpi / target.bbox.width
    target.text(1 - strip / 2, 0.5, STAMP, ha="center", size=13, **STAMP_STYLE)
    engine: Any = target.get_layout_engine()
    if engine is not None and "rect" in engine.get():  # keep the panels out of the strip
        engine.set(rect=(0, 0, 1 - strip, 1))


class ShownOnce(Figure):
    """A figure that a notebook shows once."""

    def _repr_mimebundle_(self, **_: Any) -> dict:
        # Jupyter shows a cell's value, and then every figure that pyplot still has open.
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}  # the usual image is added to this


@contextmanager
def new_figure(*changes: Any, **options: Any) -> Iterator[Figure]:
    """Yield a new pyplot figure, with redwave's style and any `changes` to it in force."""
    from matplotlib import pyplot  # here, so that saving a file needs no back end

    # Jupyter's back end sets itself up on first use, which the style's context would then undo.
    pyplot.draw_if_interactive()
    with matplotlib.style.context([STYLE, *changes]):
        yield pyplot.figure(**options)


@contextmanager
def saved_figure(paths: Sequence[str | Path], *changes: Any, **options: Any) -> Iterator[Figure]:
    """As `new_figure`, but the figure is then written to each path, in the format of its suffix."""
    missing_glyphs = warning_filter("ignore", message="Glyph .* missing")  # of a foreign name
    with missing_glyphs, matplotlib.style.context([STYLE, *changes]):
        figure = Figure(**options)
        yield figure
        for path in map(Path, paths):
            suffix = path.suffix.lower()
            one_of(suffix, "the figure's suffix", tuple(FORMATS))
            image = io.BytesIO()  # so that a failure leaves no half-written file
            figure.savefig(image, format=suffix[1:], dpi=150, **FORMATS[suffix])
            path.write_bytes(image.getvalue())


@contextmanager
def panel(ax: Axes | None, simulated: bool) -> Iterator[Axes]:
    """Yield the caller's axes as they are, or those of a `new_figure`. Then stamp a simulation."""
    with ExitStack() as stack:
        if ax is None:
            ax = stack.enter_context(new_figure()).subplots()
        yield ax
        if simulated:
            stamp_simulated(ax)


def line_width(points: float) -> float:
    """A width in redwave's style, whose lines have 1.2 points, scaled to the style in force."""
    return points * matplotlib.rcParams["lines.linewidth"] / 1.2


def legend_above(
    ax: Axes, handles: Sequence[Artist], columns: int, size: float | str = 9.5, side: str = "left"
) -> None:
    """Put a legend on top of the frame, for a panel that its data fill."""
    corner: Any = f"lower {side}"
    ax.legend(
        handles=handles,
        loc=corner,
        bbox_to_anchor=({"left": 0, "right": 1}[side], 1),
        borderaxespad=0.1,
        ncols=columns,
        fontsize=size,
        **COMPACT_LEGEND,
    )


def legend_in_headroom(ax: Axes, columns: int, size: float = 9.5) -> None:
    """Put a legend inside the top of the frame, and stretch the y axis to keep the data below."""
    legend = ax.legend(
        loc="upper right", borderaxespad=0.5, ncols=columns, fontsize=size, **COMPACT_LEGEND
    )
    rows = np.ceil(len(legend.get_texts()) / columns)
    pixels = (1.3 * rows + 1) * size * ax.figure.dpi / 72  # a row is 1.3 font sizes, with spacing
    share = min(pixels / ax.bbox.height, 0.6)
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    stretched = np.array([bottom, bottom + (top - bottom) / (1 - share)])
    ax.set_ylim(*scale.inverted().transform(stretched), auto=None)


def tick_logarithm(axis: Axis) -> None:
    """Label a logarithmic axis at the finest round numbers that fit in its present range."""
    low, high = sorted(axis.get_view_interval())
    # Matplotlib's estimate of the room is for short labels at even steps, so take less.
    room = int(np.clip(0.8 * axis.get_tick_space(), 4, 8))
    in_a_decade = int(room / np.log10(high / low))
    short = 0.5e-4 < low < high < 1e5
    finest = 3 if short or high < 100 * low else 1  # a label such as 3 × 10⁵ is wide
    subs = [(1,), (1,), (1, 3), (1, 2, 5)][min(in_a_decade, finest)]
    powers_of_ten = LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
    axis.set_major_locator(LogLocator(subs=subs, numticks=max(room, 5) + 1))
    axis.set_major_formatter("{x:g}" if short else powers_of_ten)
    axis.set_minor_formatter(NullFormatter())
