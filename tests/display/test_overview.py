"""Figures and reprs show what was found, and keep foreign text as text."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from matplotlib import pyplot
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle
from matplotlib.text import Text

import redwave as rw
from redwave.core.spectrum import window_power
from redwave.display.overview import save_overview
from redwave.display.panels import window_frequencies
from redwave.display.style import GAP
from redwave.report.table import profile

DAY = 86400.0
MODEL = rw.PowerLaw(2e-4, 1.5)
NAME = r"$\oops{ <script>&"


def burst(**options):
    lc = rw.simulate(MODEL, 600, 1.0, 1000.0, seed=1)
    rate = lc.rate * (1 + 0.3 * np.sin(0.2 * np.pi * lc.time) * (np.abs(lc.time - 300) < 50))
    return rw.LightCurve(rate, 1.0, **options)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("simulated", [False, True])
def test_the_overview_leads_with_the_verdict_and_stamps_simulations(simulated):
    figure = rw.significance(burst(simulated=simulated), n_sim=99, seed=1).plot()
    assert "Oscillation detected" in figure.get_suptitle()
    assert ("SIMULATED" in texts(figure)) == simulated


def test_a_box_marks_the_detection_and_the_legend_tells_it_from_contours():
    ax = pyplot.figure().subplots()
    rw.significance(burst(), MODEL, n_sim=200, seed=1).plot(ax, levels=[0.99])
    box = next(patch for patch in ax.patches if isinstance(patch, Rectangle)).get_bbox()
    assert box.contains(300, 0.1)
    assert box.width == pytest.approx(100, abs=20)  # a period at each end
    assert {"99% pointwise", "detection, map-wide"} <= set(texts(ax.get_legend()))


def test_a_contour_that_the_run_cannot_resolve_is_refused():
    with pytest.raises(rw.InputError, match="would do"):
        rw.significance(burst(), MODEL, n_sim=20, seed=1).plot(levels=[0.9999])


def test_names_and_units_stay_text(tmp_path):
    lc = burst(name=NAME + "$")
    lc.meta |= {"unit": NAME + "$", "notes": [NAME]}
    result = rw.analyse(lc, n_sim=20, model=MODEL)
    save_overview(result, tmp_path / "overview.svg")  # mathtext would raise on \oops
    assert "<script>" not in result._repr_html_() + (tmp_path / "overview.svg").read_text()
    assert "&lt;script&gt;&amp;" in result._repr_html_()


@pytest.mark.parametrize(
    "options",
    [{"fmin": 0.1, "fmax": 0.1}, {"map_wide": False}, {"recipe": "paper"}, {"kind": "linear"}],
    ids=str,
)
def test_every_kind_of_result_draws(options):
    figure = rw.significance(burst(), "powerlaw", n_sim=20, seed=1, **options).plot()
    figure.canvas.draw()
    assert "Frequency (Hz)" in texts(figure)


def panel(figure, label):
    return next(ax for ax in figure.axes if label in ax.get_xlabel() + ax.get_ylabel())


def crowded(found, seasons):
    """A result with every panel, legend entry and kind of text."""
    f = 1 / (38 * DAY)
    first = {"frequency": f, "harmonic": 1.0, "shape": "periodic", "alias": f + 1 / (365 * DAY)}
    rest = [{"frequency": 2 * f, "harmonic": 2.0}, {"frequency": f / 3, "flag": "misfit"}]
    rest += [{"flag": "flare"}, {"flag": "bad bin"}]
    fit = replace(seasons.fit, name="double-broken", masked=seasons.fit.spectrum.power > 3e3)
    checks = {"spectrum": 0.5, "stationarity": 0.5, "tails": 0.01}
    trend = np.full(len(seasons.lightcurve), 15.0)
    return found(first, *rest, base=seasons, fit=fit, trend=trend, checks=checks)


@pytest.mark.filterwarnings("error")
def test_no_legend_mark_or_text_covers_a_panel_or_leaves_the_figure(found, seasons, monkeypatch):
    monkeypatch.setattr(rw.Significance, "warnings", ["A VERY LONG ONE. " * 30, "w" * 300])
    figure = crowded(found, seasons).plot(levels=[0.9, 0.95])
    figure.canvas.draw()
    legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    assert len(legends) == 5
    labels = [axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    words = [text for text in figure.texts + labels if text.get_text()]
    boxes = [artist.get_window_extent() for artist in legends + words]
    for i, box in enumerate(boxes):
        assert not box.count_overlaps([ax.bbox for ax in figure.axes] + boxes[:i])
        assert figure.bbox.count_contains(box.corners()) == 4
    assert sum(text.startswith("Warning: ") or text == "Warning:" for text in texts(figure)) == 2
    assert any("tails FAILED" in text for text in texts(figure))


def test_a_slow_curve_has_dates_periods_and_magnitudes(found, seasons):
    figure = crowded(found, seasons).plot()
    curve, wavelet = panel(figure, "Magnitude"), panel(figure, "Time (MJD)")
    assert curve.yaxis_inverted()
    assert curve.get_xlim() == wavelet.get_xlim() == pytest.approx((58000, 59700), abs=5)
    assert wavelet.get_ylabel() == "Period (d)"
    assert wavelet.patches[0].get_bbox().containsy(38)
    assert panel(figure, "Sampling window").lines[1].get_xdata()[0] == pytest.approx(365)


@pytest.mark.parametrize("slow", [False, True])
def test_power_is_painted_at_its_own_time_and_frequency(noise, seasons, slow):
    result = seasons if slow else noise
    w = result.reduced_map
    power = np.zeros(w.power.shape)
    power[8:13, 300:321] = 1
    ax = pyplot.figure().subplots()
    replace(result, stored_map=replace(w, power=power), detections=None, ridges=None).plot(
        ax, levels=[], relative=False
    )
    ax.figure.canvas.draw()
    screen = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255

    def colour(time, row):
        f = w.frequency[row]
        x, y = ax.transData.transform((58000 + time / DAY, 1 / f / DAY) if slow else (time, f))
        return screen[int(y), int(x)]

    assert colour(w.time[310], 10)[0] < 0.2
    for column, row in [(290, 10), (330, 10), (310, 5), (310, 15)]:
        assert colour(w.time[column], row)[0] > 0.9
    if slow:  # between two seasons
        assert colour(670 * DAY, 20) == pytest.approx(to_rgba(GAP), abs=0.01)


def test_a_row_off_the_map_is_marked_in_the_spectrum_alone(found):
    figure = found({"frequency": 0.4}, searched=(0.005, 0.5)).plot()
    assert not panel(figure, "Time from").patches
    marks = {line.get_label(): line for line in panel(figure, "Power").lines}
    assert list(marks["detection"].get_xdata()) == [0.4]


@pytest.mark.parametrize("shape", ["periodic", "lorentzian"])
def test_only_a_periodic_signal_is_folded(found, shape):
    labels = [ax.get_xlabel() for ax in found({"shape": shape}).plot().axes]
    assert ("Phase, folded at 20 s" in labels) == (shape == "periodic")


def test_a_fold_recovers_the_profile_under_a_trend():
    time = np.arange(300_000.0)  # more than one chunk
    trend = 100 + time / 1000
    noise = np.random.default_rng(1).normal(0, 1, len(time))
    lc = rw.LightCurve(trend + 0.5 * np.sin(2 * np.pi * time / 37.123) + noise, 1.0)
    phase, mean, error = profile(lc, lambda t: (t - lc.t0) / 37.123, trend).columns.values()
    assert error == pytest.approx(np.sqrt(32 / len(time)), rel=0.04)  # 0.7% scatter each
    assert np.abs((mean - trend.mean() - 0.5 * np.sin(2 * np.pi * phase)) / error).max() < 4


def test_the_window_is_sampled_on_its_narrow_peaks():
    nights = np.flatnonzero(np.random.default_rng(1).random(3000) < 0.2)
    frequency = window_frequencies(nights * DAY, 1.5 / DAY)
    power = window_power(nights * DAY, frequency)
    assert len(frequency) < 2000
    assert frequency[power.argmax()] * DAY == pytest.approx(1, abs=1 / 3000)
    assert power.max() > 0.94  # sinc² at an eighth of the peak's width from its top


@pytest.mark.parametrize("known", [False, True])
def test_the_uneven_path_needs_neither_stretches_nor_the_whole_map(seasons, known, monkeypatch):
    monkeypatch.setattr(rw.Significance, "reduced_map", seasons.reduced_map)
    monkeypatch.setattr(rw.Significance, "scalogram", None)
    monkeypatch.setattr(rw.LightCurve, "stretches", None)
    figure = replace(seasons, fit=None if known else seasons.fit).plot()
    assert np.isfinite(panel(figure, "Power").lines[0].get_ydata()).sum() > 10


def test_a_notebook_shows_the_overview_once():
    pytest.importorskip("matplotlib_inline")
    script = """
from IPython.core.interactiveshell import InteractiveShell

InteractiveShell.enable_gui = lambda *_: None
shell = InteractiveShell.instance()
shell.run_cell("%matplotlib inline")
shell.run_cell("import redwave as rw; model = rw.PowerLaw(2e-4, 1.5)")
shell.run_cell("res = rw.significance(rw.simulate(model, 200, 1.0, 1e3), model, n_sim=20)")
shell.display_formatter.active_types = ["text/plain", "image/png"]
shown = []
shell.display_pub.publish = lambda data, **_: shown.append("image/png" in data)
shell.displayhook.write_format_data = lambda data, _: shown.append("image/png" in data)
for cell in "res.plot()", "figure = res.plot()":
    shown.clear()
    shell.run_cell(cell).raise_error()
    assert shown == [True], (cell, shown)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_a_script_can_still_show_the_overview(noise):
    assert pyplot.fignum_exists(noise.plot().number)


def test_a_train_is_marked_on_the_curve_and_timed_against_its_period(found):
    events = np.array([100.0, 203, 297, 500])  # one was missed
    result = found({"shape": "train", "frequency": 0.01})
    result.ridges = [Table({"time": events, "frequency": [0.01] * 4})]
    figure = result.plot()
    assert panel(figure, "Rate").lines[-1].get_xdata() == pytest.approx(events)
    cycles, late = panel(figure, "O − C").lines[-1].get_data()
    assert (list(cycles), late) == ([0, 1, 2, 4], pytest.approx([0, 3, -3, 0]))


@pytest.mark.parametrize("frequency", [0.05, 0.45])
def test_the_caption_says_if_the_finding_lies_beyond_the_map(found, frequency):
    caption = " ".join(texts(found({"frequency": frequency}).plot()))
    assert ("beyond the map" in caption) == (frequency > 0.25)
