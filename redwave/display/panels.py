"""The overview's panels: the tested map, and the curve, spectrum, average and others."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy import fft, ndimage, special

from ..core.arrays import BLOCK
from ..core.checks import Array
from ..core.spectrum import Periodogram, window_power
from ..model.components import OSCILLATION
from ..report.phase import phase_of_events
from ..report.result import Significance
from ..report.table import profile
from ..sampling.even import EvenSampling
from ..sampling.likelihood import Spectra
from .plots import PowerMap, draw_curve, draw_model, draw_points, draw_spectrum, label_values
from .quantities import FrequencyAxis, axis_of, unit_of_values
from .style import DETECTED, FLAGGED, GAP, MODEL, TREND, legend_above, line_width, tick_logarithm
from .table import EVENTS, is_harmonic
from .timeline import Timeline

USUAL_LEVELS = (0.9973, 0.99, 0.95)
CONTOURS = [("black", 0.7), ("#F0C000", 1.1), ("#009E73", 1.1)]  # colour and width, by level
BOX_MARGIN = 2**0.25  # the wavelet spreads a line by a quarter of an octave to each side
DARKEST = 30  # times the noise; a stronger peak saturates, so that the noise stays visible
SMALL = 8.5  # points; the legends of the narrow panels
MOST_SIGMA = 6  # a larger residual would flatten the rest, so it is a cross at this height
WINDOW_CELLS = 2**21  # at most, in the grid that finds the window's peaks: a tenth of a second


def map_panel(
    ax: Axes,
    result: Significance,
    timeline: Timeline,
    thresholds: dict[float, Array],
    bar: Axes | None = None,
    *,
    relative: bool = True,
    cmap: Any = None,
    colorbar: bool = True,
    box: bool = True,
    ridge: bool = True,
    legend: bool = True,
) -> None:
    """Draw the map along the curve's `timeline`, with its colour bar in `bar` or beside it."""
    canvas = PowerMap(ax, result.reduced_map, axis_of(result), timeline)

    unit = axis_of(result).power_unit(result.kind, unit_of_values(result.lightcurve))
    values, label = canvas.power, f"Wavelet power [{unit}]"
    if relative:
        values, label = values / noise_power(result)[:, None], "Wavelet power / noise model"
    image = canvas.paint(values, _colour_range(values[canvas.reliable], relative), cmap)
    em = ax.figure.dpi / 72 * rcParams["font.size"]  # pixels
    stamp = 3 * (result.lightcurve.simulated and not bar)  # font sizes that the mark will take
    entry, letter = 10.7, 0.7  # and an entry of the legend, and a letter with some room to spare
    columns = max(int((ax.bbox.width / em - stamp) / entry), 1)
    if ax.bbox.height < len(label) * letter * em:
        label = label.replace("Wavelet p", "P").removesuffix(" model")
    if colorbar:
        canvas.colour_bar(image, bar, label=label, extend="max").minorticks_off()

    handles: list[Artist] = []
    for level, (colour, width) in zip(thresholds, itertools.cycle(CONTOURS)):
        canvas.outline(thresholds[level], colors=colour, linewidths=line_width(width))
        handles.append(
            Line2D([], [], color=colour, lw=line_width(width), label=f"{percent(level)} pointwise")
        )
    handles.append(canvas.hatch())
    if np.ma.is_masked(image.get_array()):
        handles.append(Patch(color=GAP, label="not mapped"))
    handles += _mark_detections(canvas, result, box, ridge)
    if legend:  # on narrow axes it overhangs the tick labels, and not the colour bar
        legend_above(ax, handles, columns, rcParams["legend.fontsize"], "left" if bar else "right")


def contour_thresholds(result: Significance, levels: Sequence[float] | None) -> dict[float, Array]:
    """The (m,) threshold at each level; by default the highest that most frequencies resolve."""
    if levels is not None:
        return {level: result.threshold(level) for level in sorted(levels)}
    for level in USUAL_LEVELS:
        threshold = result.tally.threshold(level)
        if np.isfinite(threshold).mean() > 0.5:
            return {level: threshold}
    return {}


def noise_power(result: Significance) -> Array:
    """(m,) the mean power in noise; the paper's recipe records none, so there the model's."""
    return getattr(result.tally, "reference", result.model(result.frequency) + result.white)


def percent(level: float) -> str:
    """A level such as 0.9973, written as 99.73%."""
    return f"{100 * level:.6g}%"


def _colour_range(values: Array, relative: bool) -> Normalize:
    """Colours in which noise is pale, however much averaging has narrowed its spread."""
    values = values[np.isfinite(values)]
    if not values.any():
        return Normalize(0, 1)
    low, high = np.quantile(values, [0.01, 0.9995])
    if not relative:
        return Normalize(0, high)
    if np.mean(values > DARKEST) > 0.25:  # a signal so bright that its leakage fills the map
        return LogNorm(1, high)
    low = min(np.floor(10 * low) / 10, 0.9)
    noise_top = 1 + 6 * (1 - low)  # unaveraged noise passes 7 times its mean once in 1000 pixels
    return Normalize(low, np.clip(high, noise_top, DARKEST))


def _with_ridges(result: Significance) -> list[tuple[Any, Any]]:
    return list(zip(result._rows, result.ridges or [], strict=True))


def _mark_detections(
    canvas: PowerMap, result: Significance, boxes: bool, ridges: bool
) -> list[Artist]:
    """Mark the rows that lie on the map, and return one handle for each kind of mark."""
    handles: dict[Any, Artist] = {}
    low, high = canvas.edges
    for row, ridge in _with_ridges(result):
        if row["flag"] not in EVENTS and not low <= row["frequency"] <= high:
            continue
        if row["shape"] in ("periodic", "lorentzian") and row["duty_cycle"] < 0.5:
            ridge = ridge[:0]  # it would follow the noise, whose own duty cycle is about 0.3
        if ridges and ridge and row["flag"] == OSCILLATION and not is_harmonic(row):
            _trace(canvas, row, ridge)
        if boxes:
            mark = _point_at(canvas, row) if is_harmonic(row) else _box(canvas, row, ridge)
            handles.setdefault(mark.get_label(), mark)
    return list(handles.values())


def _name_of(row: Any) -> str:
    """What a legend calls a row."""
    return {OSCILLATION: "detection"}.get(row["flag"], row["flag"])


def _box(canvas: PowerMap, row: Any, ridge: Any) -> Artist:
    """A box, which no pointwise contour can be mistaken for."""
    band = canvas.edges
    if row["flag"] not in EVENTS:
        course = np.append(ridge["frequency"], row["frequency"])
        band = np.nanquantile(course, [0.05, 0.95]) * [1 / BOX_MARGIN, BOX_MARGIN]
    bottom, top = sorted(canvas.axis(band.clip(*canvas.edges)))
    start = canvas.timeline.clock(row["t_start"])
    stop = canvas.timeline.clock(row["t_stop"])
    box = Rectangle(
        (start, bottom), stop - start, top - bottom, fc="none", lw=line_width(2), zorder=4
    )
    box.set(edgecolor=DETECTED, label=f"{_name_of(row)}, map-wide")
    if row["flag"] != OSCILLATION:
        box.set(edgecolor=FLAGGED, linestyle=(0, (3, 1)), linewidth=line_width(1.2))
    return canvas.ax.add_patch(box)


def _trace(canvas: PowerMap, row: Any, ridge: Any) -> None:
    """Follow an oscillation's frequency through time."""
    own = Timeline(np.asarray(ridge["time"]), canvas.timeline.clock)
    course = canvas.axis(own.average(np.asarray(ridge["frequency"])))
    if row["cycles"] >= 100:  # the scribble of so long a ridge would hide the map
        course = ndimage.median_filter(course, len(course) // 25 + 1, mode="nearest")
    canvas.ax.plot(own.broken(own.centres), own.broken(course), color=DETECTED, lw=line_width(0.9))


def _point_at(canvas: PowerMap, row: Any) -> Artist:
    """A pointer at the map's edge. Harmonics lie too close together for a box each."""
    frame = canvas.ax.get_yaxis_transform()
    style: dict[str, Any] = {"color": DETECTED, "ms": 6, "mew": 0, "zorder": 5, "label": "harmonic"}
    return canvas.ax.plot(0.99, canvas.axis(row["frequency"]), "<", transform=frame, **style)[0]


def curve_panel(ax: Axes, result: Significance, timeline: Timeline) -> None:
    """The light curve, with the slow mean that the null follows."""
    has_gaps = draw_curve(ax, result.lightcurve, timeline)
    label_values(ax, result.lightcurve, result.kind)
    ax.set_xlabel("")  # the map below has it
    handles: list[Any] = [Patch(color=GAP, label="gap")] if has_gaps else []
    if result.trend is not None:
        trend = timeline.broken(timeline.average(result.trend))
        times = timeline.broken(timeline.centres)
        handles += ax.plot(times, trend, color=TREND, lw=1.5, label="slow mean of the null")
    for events in [ridge["time"] for row, ridge in _with_ridges(result) if row["shape"] == "train"]:
        style: dict[str, Any] = {"color": DETECTED, "ms": 5, "mew": 0, "label": "recurring event"}
        top, frame = np.full(len(events), 0.98), ax.get_xaxis_transform()
        handles += ax.plot(timeline.clock(np.asarray(events)), top, "v", transform=frame, **style)
    if handles:
        legend_above(ax, handles, columns=3, side="right")


def spectrum_panels(ax: Axes, below: Axes, result: Significance) -> None:
    """The spectrum with the null's continuum and the detections, and the residuals `below`."""
    spectrum, name, expected, masked = _spectrum_and_null(result)
    axis = axis_of(result)
    draw_spectrum(ax, spectrum, axis, unit_of_values(result.lightcurve))
    draw_model(ax, spectrum, axis, expected, masked, result.white, f"{name} + white")
    _mark_frequencies(ax, result, axis)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, max(top, 101 * bottom))  # so that powers of ten are enough as labels
    tick_logarithm(ax.yaxis)
    legend_above(ax, ax.get_legend_handles_labels()[0], columns=2, size=SMALL)
    ax.set_xlabel("")
    ax.tick_params(which="both", labelbottom=False)
    ax.yaxis.label.set_fontsize(10)

    x = axis(spectrum.frequency)
    residuals = spectrum._residuals(expected)
    below.set_xscale("log")
    below.axhline(0, color=MODEL, lw=0.8)
    beyond = np.abs(residuals) > MOST_SIGMA
    shown = residuals.clip(-MOST_SIGMA, MOST_SIGMA)
    for colour, group in (("black", ~masked), (DETECTED, masked)):
        below.plot(x[group & ~beyond], shown[group & ~beyond], ".", color=colour, ms=3)
        below.plot(x[group & beyond], shown[group & beyond], "x", color=colour, ms=3, mew=0.7)
    below.set(xlim=ax.get_xlim(), ylim=(-1.3 * MOST_SIGMA, 1.3 * MOST_SIGMA), xlabel=axis.label)
    below.set_ylabel("Resid. (σ)", size=10)
    tick_logarithm(below.xaxis)


def _spectrum_and_null(result: Significance) -> tuple[Periodogram, str, Array, Array]:
    """A measured spectrum, the null's name, the power that it expects, and the masked bins."""
    if result.fit:
        return result.fit.spectrum, result.fit.name, result.fit.expected, result.fit.masked
    lc = result.lightcurve
    if result.path == "even" and len(lc) <= BLOCK:
        sampling = EvenSampling(lc.stretches(), result.kind)
        noise = Spectra.of(result.model, result.white)
        binned = sampling.spectrum(sampling.data, noise)
        spectrum, expected = binned.spectrum, binned.expected(noise)[0]
    else:  # the map's time average is a spectrum that any curve has, at no further cost
        power = result.reduced_map.global_spectrum
        known = np.isfinite(power)
        f = result.frequency[known]
        cycles = f * min(lc.time[-1] - lc.time[0], np.count_nonzero(lc.good) * lc.dt)
        count = np.hypot(1, cycles / 2.32)  # Torrence & Compo (1998), equation 23
        spectrum = Periodogram(f, power[known], count, f / count, result.white, result.kind)
        expected = noise_power(result)[known]
    return spectrum, "given model", expected, np.zeros(len(expected), bool)


def _mark_frequencies(ax: Axes, result: Significance, axis: FrequencyAxis) -> None:
    """Point from the foot of the panel at every row that has a frequency, and at its alias."""
    rows = [row for row in result._rows if row["flag"] not in EVENTS]
    marks: dict[str, list[float]] = {}
    for row in rows:
        marks.setdefault(_name_of(row), []).append(row["frequency"])
    for alias in filter(np.isfinite, (row["alias"] for row in rows)):
        marks.setdefault("alias", []).append(alias)
    bottom, top = ax.get_ylim()
    if rows:  # make a strip for the marks below the data
        ax.set_ylim(bottom * (bottom / top) ** 0.1, top)
    looks = {"detection": (DETECTED, "full"), "alias": (DETECTED, "none")}
    for label, frequencies in marks.items():
        x = axis(np.array(frequencies))
        colour, fill = looks.get(label, (FLAGGED, "full"))
        style: dict[str, Any] = {"color": colour, "fillstyle": fill, "ms": 5, "mew": 0.8}
        ax.plot(x, np.full(len(x), bottom * (bottom / top) ** 0.02), "^", label=label, **style)


def average_panel(ax: Axes, result: Significance, thresholds: dict[float, Array]) -> None:
    """The map's mean over time, on axes that share the map's y axis."""
    y = axis_of(result)(result.frequency)
    ax.plot(result.reduced_map.global_spectrum, y, color="black", label="time average")
    ax.plot(noise_power(result), y, color=MODEL, label="noise model")
    for level in list(thresholds)[:1]:
        label = f"{percent(level)} for the average"
        ax.plot(threshold_of_average(result, level), y, color="0.4", ls="--", lw=0.8, label=label)
    unit = axis_of(result).power_unit(result.kind, unit_of_values(result.lightcurve))
    ax.set(xscale="log", xlabel=f"Global spectrum [{unit}]")
    ax.tick_params(which="both", labelleft=False)
    tick_logarithm(ax.xaxis)
    legend_above(ax, ax.get_legend_handles_labels()[0], columns=2, size=SMALL)


def threshold_of_average(result: Significance, level: float) -> Array:
    """(m,) what the time average of noise stays below at any one frequency, with this probability.

    It is the mean of several independent powers, and so has a gamma distribution. Their number is
    that of Torrence & Compo (1998), equation 23. Power stays correlated for 1/(2√π × bandwidth).
    """
    w = result.reduced_map
    steps = np.gradient(w.time)
    # A column beside a gap stands for no more than a cycle, or than the usual column.
    steps = np.minimum(steps, np.maximum(1 / w.frequency[:, None], np.median(steps)))
    cycles = w.frequency * np.sum(w.reliable * steps, axis=1)
    count = np.hypot(1, 2 * np.sqrt(np.pi) * w.wavelet.bandwidth * cycles)
    # The simulated mean includes what gaps and leakage add. One power passes it 1 time in e.
    mean = (
        result.tally.threshold(1 - 1 / np.e) if result.recipe == "default" else noise_power(result)
    )
    return np.where(cycles > 0, mean * special.gammaincinv(count, level) / count, np.nan)


def fold_panel(ax: Axes, result: Significance) -> None:
    """Two cycles of the mean profile at the leading row's frequency."""
    frequency = result._rows[0]["frequency"]
    lc = result.lightcurve
    folded = profile(lc, lambda time: (time - lc.t0) * frequency, result.trend)
    phase, mean, error = folded.columns.values()
    phase = np.append(phase, phase + 1)
    ax.plot(phase, np.tile(mean, 2), color=DETECTED, lw=1)
    draw_points(ax, phase, np.tile(mean, 2), np.tile(error, 2), size=3.5)
    label_values(ax, result.lightcurve, result.kind)
    ax.set_xlim(-0.03, 2)
    ax.set_xlabel(f"Phase, folded at {axis_of(result).period(frequency)}")


def timing_panel(ax: Axes, result: Significance) -> None:
    """How far each event of the leading train lies from a strict period: its O − C diagram."""
    row, ridge = _with_ridges(result)[0]
    events = np.asarray(ridge["time"])
    cycles = phase_of_events(events, row["frequency"])(events)
    late = (events - events[0]) * row["frequency"] - cycles
    ax.axhline(0, color="0.6", lw=0.8)
    ax.plot(cycles, 100 * (late - late.mean()), "o-", color=DETECTED, ms=3.5, lw=1)
    ax.locator_params("x", integer=True)
    ax.set_xlabel(f"Cycles of {axis_of(result).period(row['frequency'])} since the first event")
    ax.set_ylabel("O − C (% of a cycle)", size=10)


def window_panel(ax: Axes, result: Significance) -> None:
    """The sampling's window, and the peak of it that turns a detection into its alias."""
    lc = result.lightcurve
    time = lc.time[lc.good]
    axis = axis_of(result)
    # An alias lies a peak's frequency away from ±f, so peaks matter up to twice the band's top.
    frequency = window_frequencies(time, 2 * result.band[1])
    ax.plot(axis(frequency), window_power(time, frequency), color="black", lw=0.7)
    for row in [row for row in result._rows if np.isfinite(row["alias"])][:1]:
        shifts = np.abs(row["alias"] + np.array([-1, 1]) * row["frequency"])
        shift = shifts[window_power(time, shifts).argmax()]
        line = ax.axvline(axis(shift), color=DETECTED, ls="--", lw=1, zorder=1)
        line.set_label("the peak that makes the alias")
        legend_above(ax, [line], columns=1, side="right")
    ax.set(xscale="log", xlabel=axis.label, ylabel="Sampling window", ylim=(0, 1.05), xmargin=0.01)
    tick_logarithm(ax.xaxis)


def window_frequencies(time: Array, highest: float) -> Array:
    """A few hundred frequencies, even in their logarithm, but moved onto the window's peaks.

    The peaks are only 1/span wide, so a plain grid would miss them. The FFT of a histogram of
    the times finds the highest one near each point of the grid.
    """
    padded = 4 * (time[-1] - time[0])  # four frequencies across a peak
    cells = fft.next_fast_len(int(np.clip(4 * highest * padded, 64, WINDOW_CELLS)), real=True)
    counts = np.bincount(((time - time[0]) / padded * cells).astype(int), minlength=cells)
    amplitude = np.abs(fft.rfft(counts))
    points = 500  # about one for every two pixels
    edges = np.unique(np.geomspace(4, cells // 4, points).astype(int))
    peaks = [low + amplitude[low:high].argmax() for low, high in itertools.pairwise(edges)]
    return np.array(peaks) / padded
