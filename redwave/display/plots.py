"""One panel each for a light curve, a periodogram, a fit and a scalogram.

The `plot_` functions stand behind the `.plot()` methods. The rest is what the larger figures share
with them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from ..core.checks import Array, runs
from ..core.lightcurve import LightCurve
from ..core.spectrum import Periodogram
from ..core.wavelet import HALF_ROW, Scalogram
from .quantities import SLOW_SPAN, FrequencyAxis, TimeAxis, clock_of, unit_of_values
from .style import DETECTED, GAP, MODEL, legend_in_headroom, panel, tick_logarithm
from .timeline import Timeline

if TYPE_CHECKING:
    from ..noise.fit import Fit

MOST_POINTS = 2000  # the error bars of more bins merge into a band
MOST_UNEVEN = 10**5  # more points are slow to draw, so they are averaged like an even curve
PIXELS = 1500  # least columns in the image, so that uneven times and gaps fall where they should
HATCH = "///"
HATCH_COLOUR = "0.55"


def plot_curve(lc: LightCurve, ax: Axes | None = None) -> Axes:
    """Draw a light curve on `ax`, or in a new figure, and return the axes."""
    with panel(ax, lc.simulated) as ax:
        draw_curve(ax, lc, Timeline(lc.time, clock_of(lc)))
        label_values(ax, lc)
    return ax


def plot_periodogram(spectrum: Periodogram, ax: Axes | None = None) -> Axes:
    """Draw a periodogram on `ax`, or in a new figure, and return the axes."""
    with panel(ax, spectrum.simulated) as ax:
        draw_spectrum(ax, spectrum, FrequencyAxis(spectrum.frequency))
    return ax


def plot_fit(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw a fit over its spectrum on `ax`, or in a new figure, and return the axes."""
    spectrum = fit.spectrum
    axis = FrequencyAxis(spectrum.frequency)
    name = f"{fit.name} + QPO" if fit.qpo else fit.name
    with panel(ax, spectrum.simulated) as ax:
        draw_spectrum(ax, spectrum, axis)
        label = name if fit.method == "regression" else f"{name} + white"
        draw_model(ax, spectrum, axis, fit.expected, fit.masked, fit.white, label)
        legend_in_headroom(ax, columns=2)
    return ax


def plot_scalogram(scalogram: Scalogram, ax: Axes | None = None) -> Axes:
    """Draw wavelet power on `ax`, or in a new figure, and return the axes."""
    with panel(ax, scalogram.simulated) as ax:
        timeline = _timeline_of(scalogram, TimeAxis(scalogram.time))
        canvas = PowerMap(ax, scalogram, FrequencyAxis(scalogram.frequency), timeline)
        # Red noise spans decades, so the colours are logarithmic, over four decades at most. The
        # faintest half is noise.
        power = canvas.power[canvas.power > 0]
        highest, median = (power.max(), np.median(power)) if len(power) else (1.0, 0.1)
        lowest = max(median, highest / 1e4)
        image = canvas.paint(canvas.power, LogNorm(lowest, highest, clip=True))
        canvas.hatch()
        label = f"Wavelet power [{canvas.axis.power_unit(scalogram.kind)}]"
        bar = canvas.colour_bar(image, label=label, extend="min")
        tick_logarithm(bar.ax.yaxis)
    return ax


def draw_curve(ax: Axes, lc: LightCurve, timeline: Timeline) -> bool:
    """Draw a curve as points or as a line, and return whether any gap was shaded."""
    gaps = timeline.gaps
    if _is_sparse(lc, timeline):
        draw_points(ax, timeline.clock(lc.time), lc.rate, lc.error)
        gaps = gaps if timeline.shortened else gaps[:0]  # points show their own gaps
    else:
        rate = timeline.average(lc.rate)
        ax.plot(timeline.broken(timeline.centres), timeline.broken(rate), color="black", lw=0.5)
        first, after = runs(np.isnan(rate))
        half = timeline.block * timeline.step / timeline.clock.size / 2
        missing = [timeline.centres[first] - half, timeline.centres[after - 1] + half]
        gaps = np.concatenate([gaps, np.column_stack(missing)])
    if len(gaps):
        spans = [(start, stop - start) for start, stop in gaps]
        frame = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), transform=frame, color=GAP, lw=0, zorder=0)
    timeline.apply(ax)
    return len(gaps) > 0


def _is_sparse(lc: LightCurve, timeline: Timeline) -> bool:
    """Whether a line through the values would mislead, or hide errors that can be shown."""
    if len(lc) > MOST_UNEVEN:
        return False
    slow = lc.time[-1] - lc.time[0] >= SLOW_SPAN and not timeline.shortened
    good = int(np.count_nonzero(lc.good))
    has_bars = slow and lc.error is not None
    return not lc.even or (good <= MOST_POINTS and (has_bars or 2 * good < len(lc)))


def draw_points(ax: Axes, x: Array, y: Array, error: Array | None, size: float = 2.4) -> None:
    """Draw points with error bars. All the bars are one broken line, which draws quickly."""
    many = np.isfinite(y).sum() > MOST_POINTS
    if error is not None:
        ends = np.column_stack([y - error, y + error, np.full(len(y), np.nan)])
        ax.plot(np.repeat(x, 3), ends.ravel(), color="0.6", lw=0.6, rasterized=many)
    ax.plot(x, y, "o", color="black", ms=size / 2 if many else size, mew=0, rasterized=many)


def label_values(ax: Axes, lc: LightCurve, kind: str = "") -> None:
    """Make the y axis that of a curve's values, with the brighter ones higher."""
    unit = unit_of_values(lc) or ("ct/s" if kind == "xray" else "")
    if unit == "mag":
        ax.set_ylabel("Magnitude")
        ax.yaxis.set_inverted(True)
    else:
        name = "Rate" if unit == "ct/s" else "Value"
        ax.set_ylabel(f"{name} ({unit})" if unit else name, parse_math=False)
    largest = np.abs(ax.get_ylim()).max()
    if not 1e-3 < largest < 1e5:  # long labels would run off the figure, so take out a factor
        ax.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)


def draw_spectrum(ax: Axes, spectrum: Periodogram, axis: FrequencyAxis, unit: str = "") -> None:
    """Draw measured power on logarithmic axes. `unit` is that of a linear series."""
    label = f"Power [{axis.power_unit(spectrum.kind, unit)}]"
    ax.set(xscale="log", xlabel=axis.label, ylabel=label)
    ax.set_yscale("log", nonpositive="mask")
    ax.plot(axis(spectrum.frequency), spectrum.power, color="black", lw=0.7, drawstyle="steps-mid")
    tick_logarithm(ax.xaxis)
    tick_logarithm(ax.yaxis)


def draw_model(
    ax: Axes,
    spectrum: Periodogram,
    axis: FrequencyAxis,
    expected: Array,
    masked: Array,
    white: float,
    label: str,
) -> None:
    """Draw the power that a model expects over a spectrum, and mark the bins left out of it."""
    x = axis(spectrum.frequency)
    ax.plot(x, expected, color=MODEL, label=label)
    if white > spectrum.power.min() / 30:  # a level far below the data would only squash them
        ax.axhline(white, color="0.4", ls=":", lw=1, label="white level")
    if masked.any():
        ax.plot(x[masked], spectrum.power[masked], ".", color=DETECTED, label="masked")


def _timeline_of(scalogram: Scalogram, clock: TimeAxis) -> Timeline:
    mapped = np.isfinite(scalogram.power[-1])  # the highest row reaches furthest
    return Timeline(scalogram.time, clock, mapped)


class PowerMap:
    """A scalogram, averaged for display, on the axes `ax`.

    The time axis is that of `along`, which is the curve's timeline or the scalogram's own.

    Attributes
    ----------
    power, reliable : (m, blocks) the scalogram's, over the blocks of `timeline`
    """

    def __init__(
        self, ax: Axes, scalogram: Scalogram, axis: FrequencyAxis, along: Timeline
    ) -> None:
        self.ax = ax
        self.axis = axis
        self.frequency = scalogram.frequency
        self.timeline = _timeline_of(scalogram, along.clock)
        self.along = along
        self.power = self.timeline.average(scalogram.power)
        self.reliable = self.timeline.average(scalogram.reliable) > 0.5
        self.edges = self.frequency[[0, -1]] * [1 / HALF_ROW, HALF_ROW]
        # Contours stop at a column of NaN, so one goes in the middle of each gap.
        self._times = self.timeline.broken(self.timeline.centres)
        self._times[np.isnan(self._times)] = self.timeline.gaps.mean(axis=1)

        self.along.apply(ax)
        ax.set(yscale="log", ylim=sorted(axis(self.edges)), ylabel=axis.label, autoscale_on=False)
        tick_logarithm(ax.yaxis)

    def paint(self, values: Array, norm: Normalize, cmap: Any = None) -> AxesImage:
        """Show (m, blocks) values as colours, and return the image for a colour bar."""
        if cmap is None:  # Matplotlib's own default is too dark for the contours
            cmap = "Blues" if rcParams["image.cmap"] == "viridis" else rcParams["image.cmap"]
        centres = self.timeline.centres
        left, right = self.along.place(np.array(self.along.shown))
        count = max(len(centres), PIXELS)
        readings = self.along.reading(left + (np.arange(count) + 0.5) * (right - left) / count)
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, readings)
        pixels = values[:, nearest]
        pixels[:, self.timeline.in_gap(readings) | self.along.in_gap(readings)] = np.nan

        # An image draws far faster than a mesh. Its pixels are even once the axes' scales have
        # been applied, so it is placed by the part of their transform that comes after.
        bottom, top = np.log10(self.axis(self.edges))
        image = AxesImage(
            self.ax,
            cmap=colormaps.get_cmap(cmap).with_extremes(bad=GAP),
            norm=norm,
            origin="lower",
            interpolation="none",
            extent=(left, right, bottom, top),
            transform=self.ax.transLimits + self.ax.transAxes,
            data=pixels,
            clip_path=self.ax.patch,
        )
        return self.ax.add_image(image)

    def colour_bar(self, image: AxesImage, bar: Axes | None = None, **options: Any) -> Colorbar:
        """Put the image's colour bar in the axes `bar`, or else beside the map."""
        figure: Any = self.ax.get_figure(root=True)
        # A constrained layout leaves room for the SIMULATED mark by itself.
        pad = 0.02 if figure.get_constrained_layout() else 0.08
        place = {"ax": self.ax, "pad": pad} if bar is None else {"cax": bar}
        return figure.colorbar(image, **place, **options)

    def outline(self, threshold: Array, **style: Any) -> None:
        """Draw a contour round the reliable power above the (m,) `threshold`."""
        ratio = self.timeline.broken(
            np.where(self.reliable, self.power / threshold[:, None], np.nan)
        )
        if len(self.frequency) > 1 and (ratio > 1).any():
            self.ax.contour(self._times, self.axis(self.frequency), ratio, [1], **style)

    def hatch(self) -> Patch:
        """Hatch the power that an edge or a gap affects, and return a handle for the legend."""
        reliable = self.timeline.broken(np.where(np.isnan(self.power), np.nan, self.reliable))
        rows = np.concatenate([self.edges[:1], self.frequency, self.edges[1:]])
        reliable = np.pad(reliable, [(1, 1), (0, 0)], mode="edge")
        veil = (1, 1, 1, 0.45)
        region = self.ax.contourf(
            self._times, self.axis(rows), reliable, [-1, 0.5], colors=[veil], hatches=[HATCH]
        )
        region.set(edgecolor=HATCH_COLOUR, linewidth=0.5, hatch_linewidth=0.6)
        return Patch(fc="none", ec=HATCH_COLOUR, lw=0.6, hatch=HATCH, label="cone of influence")
