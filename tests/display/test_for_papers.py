"""What goes into a paper: the map on the author's axes, the LaTeX table and the paragraph."""

import re
import shutil
import subprocess
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import redwave as rw
from redwave.display.manuscript import latex_text
from redwave.display.panels import threshold_of_average
from redwave.noise.families import FAMILIES
from redwave.report.table import detection_table

NOISE = rw.PowerLaw(2e-2, 0.5)
COLUMN = 8.8 / 2.54, 2.8  # inches


@pytest.fixture(scope="module")
def res():
    """30 ks with a short gap, and then as long again of missing bins."""
    rate = rw.simulate(NOISE + rw.Lorentzian(0.15, 1e-3, 5e-5), 300, 100.0, 10.0, seed=1).rate
    rate[100:103] = np.nan
    lc = rw.LightCurve(np.append(rate, np.full(300, np.nan)), 100.0, t0=5e8, simulated=True)
    lc.name = "[HB89] A_1 & 50%"
    lc.meta |= {"obsid": "0915390701", "energy_band": "2-10 keV", "TELESCOP": "XMM"}
    return rw.analyse(lc, model=NOISE, n_sim=99, workers=1, wavelet="morlet:8")


def drawn(res, **options):
    ax = Figure(COLUMN, layout="constrained").subplots()
    res.plot(ax, **options).draw_without_rendering()
    return ax


def test_the_map_obeys_rcparams_and_fits_a_column(res):
    with matplotlib.rc_context({"font.size": 8, "image.cmap": "Greys", "lines.linewidth": 0.6}):
        ax = drawn(res)
        box = ax.figure.get_tightbbox()
    assert ax.images[0].get_cmap().name == "Greys"
    assert {text.get_fontsize() for text in ax.get_legend().get_texts()} == {8}
    assert ax.lines[0].get_linewidth() < 0.6
    assert box.x0 >= 0 and box.x1 <= COLUMN[0] and box.y0 >= 0 and box.y1 <= COLUMN[1]
    assert min(ax.get_position().size) > 0.5


def test_each_part_can_be_left_out(res):
    def parts(ax):
        counts = len(ax.figure.axes) - 1, len(ax.patches), len(ax.lines), ax.get_legend()
        return dict(zip(("colorbar", "box", "ridge", "legend"), map(bool, counts), strict=True))

    for left_out in "colorbar", "box", "ridge", "legend":
        ax = drawn(res, cmap="magma", **{left_out: False})
        assert [name for name, there in parts(ax).items() if not there] == [left_out]
    assert ax.images[0].get_cmap().name == "magma"


def test_on_axes_puts_a_ridge_where_the_map_has_it(res):
    ridge = res.ridges[0]
    x, y = res.on_axes(ridge["time"], ridge["frequency"])
    assert x == pytest.approx((ridge["time"] - 5e8) / 1000)
    assert np.array([x, y]) == pytest.approx(np.array(drawn(res).lines[0].get_data()))


def test_trailing_missing_bins_take_no_room(res):
    plain = rw.scalogram(res.lightcurve).plot(Figure().subplots())
    for ax in drawn(res), plain:
        assert ax.get_xlim() == pytest.approx((-0.05, 29.95))


@pytest.mark.parametrize("wavelet", ["morlet", "paul"])
def test_noise_passes_the_threshold_of_its_time_average_as_often_as_it_says(wavelet):
    curves = [rw.simulate(NOISE, 256, 100.0, 10.0, seed=seed) for seed in range(301)]
    band = 4e-4, 1.7e-3
    options = {"map_wide": False, "workers": 1, "wavelet": wavelet}
    threshold = threshold_of_average(
        rw.significance(curves[0], NOISE, *band, 500, 1, **options), 0.9
    )
    means = np.array(
        [rw.scalogram(lc, *band, wavelet=wavelet).global_spectrum for lc in curves[1:]]
    )
    for row in 0, -1:
        assert stats.binomtest(int(np.sum(means[:, row] > threshold[row])), 300, 0.1).pvalue > 0.001


def test_latex_has_digits_from_the_errors_escaped_names_and_bounds(res):
    common = {"t_start": 5e8, "t_stop": 5e8 + 29900, "flag": "oscillation"}
    first = {"frequency": 1.234567e-3, "frequency_error": 2.71e-5, "rms": 0.1234, "p_value": 0.01}
    first |= {"rms_error": 0.0211, "q": 17.3, "q_is_limit": True, "harmonic": 1}
    flare = {"frequency": 1e-3, "rms": 0.5, "p_value": 0.03, "flag": "flare"}
    made = replace(res, detections=detection_table([common | first, common | flare]))
    name = r"{[}HB89] A\_1 \& 50\% (simulated)"
    assert made.to_latex().splitlines()[2:6] == [
        r"Source & Finding & Time (ks) & Frequency (mHz) & $Q$ & rms (\%) & $p$ \\",
        r"\hline",
        name + r" & oscillation & 0.0--29.9 & $1.235 \pm 0.027$ & $\geq 17$ & $12.3 \pm 2.1$ & "
        r"$\leq 0.01$ \\",
        name + r" & flare & 0.0--29.9 & -- & -- & $50$ & $0.03$ \\",
    ]
    deep = replace(made, tally=replace(res.tally, scores=np.zeros((99_999, 0))))
    deep.detections["p_value"][0] = 1e-5
    assert r"$\leq 1 \times 10^{-5}$" in deep.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_table_compiles_whatever_the_name_holds(res, tmp_path):
    assert latex_text("Nin\u0303o Ω 星") == r"Niño $\Omega$ (U+661F)"
    letters = "\n\n".join(latex_text(chr(code)) for code in [*range(0x450), *range(0x2000, 0x2300)])
    page = rf"\documentclass{{article}}\begin{{document}}{letters} {res.to_latex()}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, check=True)


def test_the_paragraph_is_filled_in(res):
    for fact in (
        "the simulated light curve of [HB89] A_1 & 50% (XMM, ObsID 0915390701, 2-10 keV)",
        "297 good bins of 100 s over 30 ks",
        "Missing bins (3) were filled",
        "Morlet wavelet (ω₀ = 8;",
        "99 simulated curves",
    ):
        assert fact in res.methods()


@pytest.mark.parametrize("version", [3, 4])
def test_the_paragraph_names_only_the_steps_that_were_taken(found, noise, version):
    tally = replace(noise.tally, version=version)
    train, wave = (found({"shape": shape}, tally=tally).methods() for shape in ("train", "burst"))
    assert "renewal process" in train and "renewal process" not in wave
    assert ("rival models" in wave) == (version == 4)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_paragraph_has_no_words_of_the_code(noise, family):
    text = replace(noise, fit=replace(noise.fit, name=family)).methods()
    assert "Lachowicz (2009)" in text
    assert not re.search(r"xray|kind|powerlaw|best of|seed|lorentzians|\de-\d|_", text)
