"""The calibration draws the curves that it describes, counts them rightly, and is of this code."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from astropy.table import Table

import redwave as rw
from calibration import population, tables, trials
from calibration.cases import AMPLITUDES, BATCH, Case
from calibration.curves import draw, spectrum

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cases():
    return tables.read_trials()


def test_the_stored_trials_are_the_configured_batches(cases):
    batches = yaml.safe_load((ROOT / "config.yaml").read_text())["batches"]
    stored = {name: list(rows["index"]) for name, rows in cases.items()}
    assert stored == {name: list(range(batches * count)) for name, count in BATCH.items()}


def test_batches_share_no_curve_and_leave_none_out():
    curves = [curve for number in range(3) for curve in trials.batch(number)]
    expected = [(name, index) for name, count in BATCH.items() for index in range(3 * count)]
    assert sorted(curves) == sorted(expected)


def test_a_run_resumes_and_can_be_cut_short(checkout):
    assert checkout.planned("calibrate", "--config", "batches=3").count("calibration_batch") == 3
    folder = checkout / "results/calibration/cases"
    folder.mkdir(parents=True)
    for number in 0, 1:
        (folder / f"batch{number}.csv").touch()
    assert checkout.planned("calibrate", "--config", "batches=3").count("calibration_batch") == 1
    assert checkout.planned("calibrate", "--config", "batches=2").count("calibration_batch") == 0


QUICK = [("noise", index) for index in range(8)] + [("signal", index) for index in range(4)]
QUICK += [(name, 0) for name in ("known", "faint", "segments", "flares", "burst", "loud")]


@pytest.mark.parametrize(("name", "index"), QUICK)
def test_the_stored_calibration_comes_from_this_code(cases, name, index):
    """If this fails, the test itself has changed: run `make calibrate`."""
    stored = cases[name][index]
    fresh = trials.trial(name, index)
    assert fresh["flag"] == stored["flag"]
    # Another processor rounds otherwise, which can move a few simulated curves past the data.
    assert float(fresh["p_value"]) == pytest.approx(stored["p_value"], abs=0.03)


def test_a_failed_analysis_is_counted(monkeypatch, capsys):
    monkeypatch.setattr(rw, "significance", lambda *args, **options: 1 / 0)
    row = trials.counted("noise", 3)
    assert (row["index"], row["flag"]) == (3, "failed")
    assert "ZeroDivisionError" in capsys.readouterr().err


def mean_power(case, curves=100):
    rng = np.random.default_rng(0)
    spectra = [rw.periodogram(rw.LightCurve(draw(case, rng).rate, 1.0)) for _ in range(curves)]
    return spectra[0].frequency, np.mean([s.power for s in spectra], axis=0)


def test_the_independent_noise_has_the_asked_spectrum():
    case = Case(slope=1, counts=1e9)
    f, power = mean_power(case)
    expected = case.rms**2 / np.log(case.n / 2) / f
    # 50 frequencies in 100 curves give 1.4%, at 3.3 σ; leakage and the exp add up to 3%.
    assert (power / expected)[10:60].mean() == pytest.approx(1, abs=0.08)
    np.testing.assert_allclose(spectrum(case, f), expected, rtol=1e-3)


@pytest.mark.parametrize("shape", ["steady", "pulses", "sawtooth"])
def test_a_signal_has_the_strength_that_it_is_filed_under(monkeypatch, shape):
    monkeypatch.setattr(population, "SHAPES", {shape: 1.0})
    monkeypatch.setattr(population, "between", lambda rng, low, high: 20.0)  # cycles, on the grid
    noise = Case(slope=1, rms=0.02, n=400)
    case = population._with_signal(np.random.default_rng(0), noise, strength=100)
    peak = mean_power(case, 50)[1][19]
    around = mean_power(noise, 200)[1][17:22].mean()
    # The noise is known to 3.2% and the peak to 2%, at 3.3 σ.
    assert peak / around == pytest.approx(101, rel=0.125)


def test_every_kind_of_curve_can_be_drawn():
    prepared = [trials.prepare("signal", index) for index in range(80)]
    for column, kinds in ("sampling", "SAMPLINGS"), ("trouble", "TROUBLES"), ("shape", "SHAPES"):
        assert {each.labels[column] for each in prepared} == set(getattr(population, kinds))
    assert all(np.isfinite(each.curve.rate).all() and each.curve.rate.std() for each in prepared)


@pytest.mark.parametrize(
    ("found", "right", "stray"),
    [([0.1, 0.2], 1, 0), ([0.1, 0.137], 1, 1), ([0.2], 0, 0), ([0.105], 0, 1), ([0.101], 1, 0)],
)
def test_only_the_leading_row_at_the_true_frequency_is_right(found, right, stray):
    rows = Table({"frequency": found, "frequency_error": [0.001] * len(found)})
    marks = trials.accuracy(replace(Case(), qpo="pulses"), 0.1, rows)
    assert (marks["right"], marks["stray"]) == (right, stray)
    assert marks["frequency_pull"] == pytest.approx((found[0] - 0.1) / 0.001)


def test_each_level_is_counted_from_the_run_that_resolves_it():
    rows = Table(
        rows=[(1, 1), (0.04, 1), (0.01, 0.02), (0.01, 0.001)], names=["p_oscillation", "p_deep"]
    )
    assert [tables.called(rows, level).sum() for level in tables.LEVELS] == [3, 2, 1]


def test_a_rate_has_its_error_and_is_bold_if_too_high():
    assert tables.rate(np.arange(1000) < 60, 0.05) == "6.0 ± 0.8%"
    assert tables.rate(np.arange(1000) < 80, 0.05) == "**8.0 ± 0.9%**"
    assert tables.rate(np.zeros(1000)) == "0.00 ± 0.05%"


def test_the_needed_rms_is_that_of_a_test_with_a_sharp_threshold():
    rms = np.geomspace(*AMPLITUDES["steady"], 2000)
    lucky = np.arange(2000) % 20 == 0  # the false alarms, which befall weak signals too
    noise = {"p_value": np.where(lucky, 0.01, 1), "peak": 1.0 * lucky}
    signal = {
        "p_value": np.where(lucky | (rms > 0.015), 0.01, 1),
        "peak": lucky + (rms > 0.02) * 1.0,
    }
    np.testing.assert_allclose(tables.needed(noise, signal, "steady"), [0.015, 0.02], rtol=0.01)
