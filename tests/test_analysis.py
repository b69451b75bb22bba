"""The whole analysis: its choices, its summary, its shards and its command line."""

import hashlib
import inspect
import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from astropy.table import Table

import redwave as rw
from redwave.cli import main
from redwave.display.verdict import format_p

MODEL = rw.PowerLaw(2e-4, 1.5)
QUICK = {"n_sim": 99, "model": "powerlaw", "upper_limits": False}


def curve(qpo=0.0, n=400, rate=1000.0):
    lc = rw.simulate(MODEL, n, 1.0, rate, seed=1)
    lc.rate *= 1 + qpo * np.sin(2 * np.pi * 0.1 * lc.time)
    return lc


@pytest.fixture
def file(tmp_path):
    lc, path = curve(0.2), tmp_path / "simulated.txt"
    np.savetxt(path, np.column_stack([lc.time + 1e6, lc.rate]), header="time rate")
    return path


def test_the_command_prints_a_verdict_and_writes_the_summary(file, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["analyse", str(file), "--out", str(out), "--n-sim", "2e2", "--seed", "3"]) == 0
    assert "Oscillation detected at 0.1 Hz: map-wide p ≤ 0.005" in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["p_value"], summary["seed"]) == (1 / 201, 3)
    assert summary["input"]["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert summary["settings"]["n_sim"] == 200
    assert summary["versions"]["numpy"] == np.__version__
    (row,) = summary["detections"]
    assert (row["t_start"], row["t_stop"]) == (1e6, 1e6 + 399)  # the wave lasts throughout
    assert main(["plot", str(out), "--out", str(tmp_path / "again.png")]) == 0
    assert (tmp_path / "again.png").read_bytes() == (out / "overview.png").read_bytes()


def test_the_command_writes_the_on_and_off_times_or_neither(file, tmp_path, capsys):
    lc, out = curve(), str(tmp_path / "out")
    lc.rate[100:250] *= 1 + 0.3 * np.sin(2 * np.pi * 0.1 * lc.time[100:250])
    rw.analyse(lc, out, **QUICK | {"n_sim": 200})
    on, off = str(tmp_path / "on.gti"), str(tmp_path / "off.gti")
    before = file.read_bytes()
    for flags in [], ["--off", str(file)], ["--off", on], ["--row", "9"]:
        assert main(["gti", out, *["--on", on] * bool(flags), *flags]) == 2
    assert file.read_bytes() == before and not list(tmp_path.glob("*.gti"))

    assert main(["gti", out, "--on", on, "--off", off, "--level", "0.9"]) == 0
    assert "than a stationary QPO" in capsys.readouterr().out
    for name, inside, outside in (on, 175, 320), (off, 320, 175):
        times = Table.read(name)
        covered = [((times["START"] < t) & (t < times["STOP"])).any() for t in (inside, outside)]
        assert covered == [True, False] and times.meta["QPOLEVEL"] == 0.9


@pytest.mark.parametrize("start", [100, 1e6 + 100])
def test_times_count_from_the_clock_or_the_first_bin(file, start):
    lc = rw.analyse(file, tstart=start, tstop=start + 199, **QUICK).lightcurve
    assert (lc.t0, len(lc)) == (1e6 + 100, 200)


def test_a_quiet_curve_gets_upper_limits():
    lc = rw.LightCurve(np.random.default_rng(0).poisson(100, 200), 1.0)
    result = rw.analyse(lc, n_sim=100)
    assert len(result.meta["upper_limits"]) == 3 * ("oscillation" not in result.detections["flag"])
    for limit in result.meta["upper_limits"]:
        # In one Fourier bin, the noise has an rms of 1%; a sure detection needs 10 to 30 of them.
        assert 0.01 * np.sqrt(8) < limit["rms"] < 0.01 * np.sqrt(40)


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda rate: rate, "xray"),
        (lambda rate: rate - rate.mean(), "linear"),
        (lambda rate: 12 + np.log(rate) / 10, "linear"),
    ],
    ids=["counts", "anomaly", "magnitude"],
)
def test_kind_is_chosen_and_said(change, kind):
    result = rw.analyse(rw.LightCurve(change(curve().rate), 1.0), **QUICK)
    assert result.kind == kind
    assert ("not a photon rate" in repr(result)) == (kind == "linear")


def test_negative_net_rates_stay_photons_and_set_the_white_level():
    rng = np.random.default_rng(0)
    on, off = rng.poisson(curve(rate=1e6, n=2000).rate / 2e5 + 20), rng.poisson(20, 2000)
    result = rw.analyse(rw.LightCurve(on - off, 1.0, np.sqrt(on + off)), **QUICK)
    assert result.kind == "xray"
    # 2/rate would be nine times less. The mean and 1000 powers each give 3%, at 3.3 σ.
    assert result.white == pytest.approx(2 * 45 / 5**2, rel=0.25)


def test_barely_exposed_bins_are_dropped_from_a_copy():
    rate, error = curve().rate, np.full(400, 32.0)
    rate[100], error[100] = 9000, 3000
    lc = rw.LightCurve(rate, 1.0, error)
    assert list(np.flatnonzero(~rw.analyse(lc, **QUICK).lightcurve.good)) == [100]
    assert lc.good.all()


def test_a_spectrum_that_no_continuum_fits_is_spoken_of():
    lc = rw.simulate(
        lambda f: np.where((f > 0.05) & (f < 0.1), 0.1, 1), 4000, 1.0, 0, 1, kind="linear"
    )
    result = rw.analyse(lc, n_sim=20, upper_limits=False)
    assert result.outcome != "oscillation"
    assert "The continuum does not match the spectrum" in " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("p", "n_sim", "text"),
    [(1 / 1001, 1000, "p ≤ 0.001"), (1 / 301, 300, "p ≤ 0.0034"), (2 / 1001, 1000, "p = 0.002")],
)
def test_the_floor_prints_as_a_bound(p, n_sim, text):
    assert format_p(p, n_sim) == text


def shards(count, **changes):
    options = QUICK | {"n_sim": 1300} | changes
    return [rw.analyse(curve(0.04), shard=(i + 1, count), **options) for i in range(count)]


def test_merged_shards_equal_the_unsplit_run():
    whole, merged = rw.analyse(curve(0.04), **QUICK | {"n_sim": 1300}), rw.merge(shards(3)[::-1])
    assert repr(merged) == repr(whole)
    assert merged.p_value == whole.p_value
    np.testing.assert_array_equal(merged.threshold(0.99), whole.threshold(0.99))
    np.testing.assert_array_equal(merged.threshold_error(0.99), whole.threshold_error(0.99))


@pytest.mark.parametrize("path", ["even", "uneven"])
def test_one_seed_gives_one_result_for_any_workers_and_for_stored_shards(path, tmp_path):
    lc = curve(0.07, n=150)
    options = {"n_sim": 1100, "seed": 1, "path": path}
    whole = rw.significance(lc, workers=1, **options)
    rw.significance(lc, shard=(1, 2), **options).save(tmp_path)
    merged = rw.merge([tmp_path, rw.significance(lc, shard=(2, 2), **options)])
    assert (whole.path, whole.outcome) == (path, "oscillation")
    for other in merged, rw.significance(lc, workers=3, **options):
        assert repr(other) == repr(whole)
        np.testing.assert_array_equal(other.tally.scores, whole.tally.scores)
        np.testing.assert_array_equal(other.threshold(0.99), whole.threshold(0.99))


def test_only_a_whole_set_of_shards_merges():
    first, second = shards(2)
    assert "only shard 1 of 2" in repr(first)
    for wrong, cause in [
        ([first], "exactly once"),
        ([first, first, second], "exactly once"),
        ([first, shards(2, seed=2)[1]], "differ"),
        ([rw.analyse(curve(), **QUICK)], "only shards"),
    ]:
        with pytest.raises(rw.InputError, match=cause):
            rw.merge(wrong)


def test_help_loads_no_numerical_library():
    code = "import sys, redwave.cli as c; c.parser().format_help(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_ends_an_endless_run_and_writes_nothing(file, tmp_path):
    code = """if True:
        import signal, sys, tqdm, redwave.cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        tqdm.tqdm.update = lambda *_: print("running", flush=True)
        sys.exit(redwave.cli.main())"""
    command = [sys.executable, "-c", code, "analyse", file, "--out", tmp_path / "out"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--n-sim", "1e8"], **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=120)[1]
            assert re.fullmatch(r"redwave: interrupted; map-wide p ≤ \S+ after \S+ sim.*\n", said)
        finally:
            process.kill()
    assert process.returncode == 130
    assert not (tmp_path / "out").exists()


def test_a_lone_shard_is_refused_in_words():
    with pytest.raises(rw.InputError, match=r"shards \[1\] of 2"):
        rw.merge(rw.analyse(curve(n=64), shard=(1, 2), **QUICK | {"n_sim": 600}))


def test_analyse_has_the_defaults_of_significance():
    own, shared = (inspect.signature(f).parameters for f in (rw.analyse, rw.significance))
    assert set(shared) - set(own) == {"lc", "white", "map_wide", "recipe"}
    for name in set(shared) & set(own):
        assert own[name].default == shared[name].default, name


@pytest.mark.parametrize("series", ["magnitudes", "anomalies", "a barely exposed bin"])
def test_significance_and_analyse_give_one_verdict(series):
    rate = curve(0.04, n=128).rate
    error = np.where(np.arange(128) == 50, 3000, 32.0)
    lc = {
        "magnitudes": rw.LightCurve(20 - 2.5 * np.log10(rate), 1.0),
        "anomalies": rw.LightCurve(rate - rate.mean(), 1.0),
        "a barely exposed bin": rw.LightCurve(rate, 1.0, error),
    }[series]
    options = {"n_sim": 49, "pmin": "4s", "pmax": "20s", "tstart": 8}
    a, b = rw.significance(lc, **options), rw.analyse(lc, **options)
    assert (a.outcome, a.p_value, a.band, a.kind) == (b.outcome, b.p_value, b.band, b.kind)
    assert a.meta["notes"] == b.meta["notes"] != []
    np.testing.assert_array_equal(a.tally.scores, b.tally.scores)


@pytest.mark.parametrize(("option", "points"), [("detrended", 31), ("smoothed", 5)])
def test_a_filter_that_the_user_names_is_in_the_null_and_is_stored(option, points, tmp_path):
    noise = np.random.default_rng(1).normal(size=(2, 300))
    series = noise[0].cumsum() + noise[1]
    mean = np.convolve(series, np.ones(points) / points, "same")
    lc = rw.LightCurve((mean if option == "smoothed" else series - mean)[20:-20], 60.0)
    result = rw.analyse(lc, tmp_path, n_sim=19, **{option: f"{points}min"})
    assert getattr(rw.load(tmp_path).request, option) == 60 * points
    note = next(note for note in result.meta["notes"] if "was given" in note)
    assert float(re.search(r"over (\S+) points", note)[1]) == pytest.approx(points, rel=0.25)
    for wrong, words in ("-1s", "above zero"), ("1s", "as a time"):
        with pytest.raises(rw.InputError, match=words):
            rw.significance(lc, **{option: wrong})
    with pytest.raises(rw.InputError, match=f"omit {option}"):
        rw.significance(lc, recipe="paper", **{option: True})


def test_the_user_can_claim_an_instruments_period_for_the_source():
    time = 50.0 * np.arange(256)
    rate = np.random.default_rng(1).normal(100 + 10 * np.sin(2 * np.pi * time / 707), 5)
    lc = rw.LightCurve(rate, 50.0, np.full(256, 5.0))
    lc.meta |= {"TELESCOP": "CHANDRA", "INSTRUME": "ACIS"}  # which dithers every 707 s
    flagged = rw.analyse(lc, n_sim=100, model="powerlaw")
    assert (flagged.outcome, "upper_limits" in flagged.meta) == ("instrumental", False)
    assert rw.analyse(lc, instrumental=False, **QUICK).outcome == "oscillation"
