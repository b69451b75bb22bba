"""Results open as they were saved, and a failed save harms nothing."""

import gzip
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.wcs import WCS

import redwave as rw
from redwave.display import overview as plotting
from redwave.display.verdict import headline
from redwave.io import single, storage
from redwave.io.summary import summarise
from redwave.report import images

STORED = Path(__file__).parents[1] / "stored"
MODEL = rw.PowerLaw(2e-4, 1.5)


@pytest.fixture(scope="module")
def result():
    lc = rw.simulate(MODEL + rw.Lorentzian(0.1, 0.1, 0.002), 500, 1.0, 1000.0, seed=1)
    time = np.r_[lc.time[:300], lc.time[300:] + 1e5 + 0.3] + 3e8
    lc.rate[50:53] = np.nan
    gappy = rw.LightCurve.from_times(time, lc.rate, np.sqrt(lc.rate), name="α Niño", simulated=True)
    return rw.analyse(gappy, n_sim=200)


@pytest.fixture
def no_figures(monkeypatch):
    """Leave the figures of a saved result empty, for speed."""
    monkeypatch.setattr(plotting, "save_overview", lambda _, *paths: touch(*paths))


@pytest.fixture
def folder(result, tmp_path, no_figures):
    result.save(tmp_path)
    return tmp_path


@pytest.fixture(scope="module", params=["even", "uneven"])
def flaring(request):
    """A simulated pulsation on a slow flare, with a clock, on each path."""
    rng = np.random.default_rng(1)
    time = np.arange(300.0) + (request.param == "uneven") * rng.uniform(0, 0.9, 300)
    flare = 1 + 8 * np.exp(-np.abs(time - 90) / np.where(time < 90, 2, 25))
    counts = rng.poisson(300 * flare + 100 * np.sin(0.6 * time))
    lc = rw.LightCurve.from_times(time + 3e8, counts, np.sqrt(counts), simulated=True)
    lc.meta |= {"MJDREF": 50814.0, "TIMESYS": "TT", "unit": "ct/s"}
    result = rw.analyse(lc, model="powerlaw", n_sim=400)
    assert result.path == request.param
    assert result.trend is not None
    return result


def touch(*paths):
    for path in paths:
        path.touch()


def unzipped(name):
    return gzip.decompress((STORED / name / "maps.fits.gz").read_bytes())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same(a, b):
    assert summarise(a, headline(a)) == summarise(b, headline(b))
    assert (repr(a), repr(a.fit), repr(a.lightcurve)) == (repr(b), repr(b.fit), repr(b.lightcurve))
    for view in [
        lambda r: r.ratio(0.99),
        lambda r: r.threshold_error(0.99),
        lambda r: r.scalogram.reliable,
        lambda r: r.scalogram.time,
        lambda r: r.lightcurve.error,
        lambda r: r.ridges[0]["rms"],
        lambda r: r.fit.residuals,
    ]:
        np.testing.assert_array_equal(view(a), view(b))


@pytest.mark.parametrize("name", ["", "maps.fits", "summary.json"])
def test_round_trip(result, folder, name):
    assert_same(rw.load(folder / name), result)


def test_round_trip_with_an_envelope(flaring, tmp_path, no_figures):
    flaring.save(tmp_path)
    loaded = rw.load(tmp_path)
    assert_same(loaded, flaring)
    np.testing.assert_array_equal(loaded.trend, flaring.trend)
    assert loaded.upper_limit(0.2) == flaring.upper_limit(0.2)


@pytest.mark.filterwarnings("ignore:.*unspecified observatory position", "ignore:'datfix'")
def test_astropy_reads_the_axes_units_and_clock(flaring, tmp_path, no_figures):
    flaring.save(tmp_path)
    w = flaring.scalogram
    with fits.open(tmp_path / "maps.fits") as hdus:
        hdus.verify("exception")
        for name in "POWER", "RELIABLE":
            wcs = WCS(hdus[name].header, hdus)
            time = wcs.pixel_to_world_values(np.arange(len(w.time)), 0)[0]
            frequency = wcs.pixel_to_world_values(0, np.arange(len(w.frequency)))[1]
            np.testing.assert_allclose(time, w.time, rtol=0, atol=1e-6)
            np.testing.assert_allclose(frequency, w.frequency)
            assert wcs.world_axis_units == ["s", "Hz"]
            assert (wcs.wcs.mjdref.sum(), wcs.wcs.timesys) == (50814, "TT")
        assert units.Unit(hdus["POWER"].header["BUNIT"], format="fits") == 1 / units.Hz
    curve = Table.read(tmp_path / "maps.fits", "LIGHTCURVE", astropy_native=True)
    assert curve["RATE"].unit == units.ct / units.s
    since = curve["TIME"] - Time(50814, format="mjd", scale="tt")
    np.testing.assert_allclose(since.sec, flaring.lightcurve.time, rtol=0, atol=1e-6)
    rows = Table.read(tmp_path / "maps.fits", "FREQUENCY")
    assert (rows["FREQUENCY"].unit, rows["THRESHOLD_99"].unit) == (units.Hz, 1 / units.Hz)


def test_a_long_curve_is_compressed_without_loss(result, folder, monkeypatch):
    monkeypatch.setattr(single, "TABLE_ROWS", 128)
    result.save(folder)
    assert len(fits.getdata(folder / "maps.fits", "LIGHTCURVE")) == 128
    assert_same(rw.load(folder), result)


@pytest.mark.parametrize("out", [506440101, 1.5, ["a"], True], ids=str)
def test_an_out_that_is_no_path_is_refused_before_the_source_is_read(out):
    with pytest.raises(rw.InputError, match="out must be a path"):
        rw.analyse("no such file", out)


def test_a_loaded_result_can_still_simulate(result, folder):
    assert rw.load(folder).upper_limit(0.05) == result.upper_limit(0.05)


def test_a_large_map_is_stored_reduced_and_opens_whole(result, folder, monkeypatch):
    monkeypatch.setattr(images, "WHOLE_PIXELS", result.scalogram.power.size - 1)
    monkeypatch.setattr(images, "COLUMNS", 100)
    reduced = rw.analyse(result.lightcurve, folder, n_sim=200)
    stored = fits.getdata(folder / "maps.fits", "POWER")
    assert stored.shape == (len(result.frequency), 100)
    np.testing.assert_array_equal(stored, reduced.reduced_map.power)
    assert_same(rw.load(folder), reduced)
    np.testing.assert_array_equal(rw.load(folder).scalogram.power, result.scalogram.power)


def test_a_failed_save_leaves_the_earlier_result(result, folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    monkeypatch.setattr(plotting, "save_overview", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rw.analyse(result.lightcurve, folder, n_sim=20, model=MODEL)
    assert contents(folder) == before


def test_a_signal_among_the_renames_waits_for_the_last(result, folder, monkeypatch):
    def rename_and_interrupt(*paths, rename=os.replace):
        rename(*paths)
        signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(os, "replace", rename_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        rw.analyse(result.lightcurve, folder, n_sim=20, model=MODEL)
    signal.signal(signal.SIGINT, before)
    assert json.loads((folder / "summary.json").read_text())["n_sim"] == rw.load(folder).n_sim == 20


KILLED = """
import os, signal, sys
import redwave as rw

result, folder, steps = rw.load(sys.argv[1]), sys.argv[2], iter(range(int(sys.argv[3])))

def die_after_steps(event, paths):
    if event in ("os.remove", "os.rename"):
        target = paths[1] if event == "os.rename" else paths[0]
        if os.path.dirname(target) == folder and next(steps, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_after_steps)
result.save(folder)
"""


@pytest.mark.parametrize("steps", range(7))
def test_a_kill_among_the_renames_never_mixes_two_results(result, folder, tmp_path_factory, steps):
    other = tmp_path_factory.mktemp("other")
    rw.analyse(result.lightcurve, other, n_sim=20, model=MODEL)
    old = contents(folder)
    run = subprocess.run([sys.executable, "-c", KILLED, other, folder, str(steps)], check=False)
    assert run.returncode == -signal.SIGKILL

    left = {name: (folder / name).read_bytes() for name in old if (folder / name).exists()}
    (is_old,) = {left[name] == old[name] for name in left}
    assert rw.load(folder / "maps.fits").n_sim == (result.n_sim if is_old else 20)
    if left == old:
        assert rw.load(folder).n_sim == result.n_sim
    else:
        with pytest.raises(rw.InputError, match=r"killed .* open .*maps\.fits"):
            rw.load(folder)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[: len(b) // 2], lambda b: b[:9000] + b"damage" + b[9006:], lambda b: b""],
    ids=["cut", "altered", "empty"],
)
def test_a_damaged_result_is_refused(folder, damage):
    file = folder / "maps.fits"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(rw.InputError, match="damaged"):
        rw.load(folder)


def flipped(file, byte):
    raw = bytearray(file.read_bytes())
    raw[byte] ^= 1
    copy = file.with_name("flipped.fits")
    copy.write_bytes(raw)
    return copy


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("of_pair", [False, True])
def test_one_flipped_bit_in_any_part_is_refused(result, folder, monkeypatch, of_pair):
    if of_pair:
        folder = folder / "pair"
        (folder.parent / "old.fits").write_bytes(unzipped("3-pair"))
        storage.write(rw.load(folder.parent / "old.fits"), folder, "", touch)
    else:
        monkeypatch.setattr(single, "TABLE_ROWS", 400)
        result.save(folder)
    file = folder / "maps.fits"
    with fits.open(file, disable_image_compression=True) as hdus:
        assert all(part.verify_checksum() == 1 for part in hdus)  # by astropy's own sum
        places = [part.fileinfo() for part in hdus]
    for place in places:
        for byte in place["hdrLoc"] + 75, place["datLoc"] + place["datSpan"] // 2:
            with pytest.raises(rw.InputError, match="damaged"):
                rw.load(flipped(file, byte))


def test_a_damaged_summary_is_refused_but_the_result_can_be_had(result, folder):
    file = folder / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"my remark": 1}))
    assert rw.load(folder).n_sim == 200
    file.write_text(file.read_text().replace('"n_sim": 200', '"n_sim": 201'))
    with pytest.raises(rw.InputError, match=r"summary\.json.* is damaged.* open .*maps\.fits"):
        rw.load(folder)
    assert rw.load(folder / "maps.fits").n_sim == 200


def test_a_stored_outcome_and_whatever_meta_holds_are_kept(result, folder):
    replace(result, stored_outcome="flare", meta=result.meta | {"more": [1]}).save(folder)
    loaded = rw.load(folder)
    assert (loaded.outcome, loaded.meta["more"]) == ("flare", [1])


@pytest.mark.parametrize("name", ["1", "2", "2-shard1", "3-one"])
def test_an_earlier_format_agrees_with_itself_and_is_saved_as_todays(name, tmp_path, no_figures):
    (tmp_path / "old.fits").write_bytes(unzipped(name))
    old = rw.load(tmp_path / "old.fits")
    assert old.p_value_is_bound and old.detections["p_value_is_bound"][0]
    assert old.warnings == json.loads((STORED / name / "summary.json").read_text())["warnings"]
    old.save(tmp_path / "new")
    assert fits.getval(tmp_path / "new/maps.fits", "RWFORMAT") == 4
    new = rw.load(tmp_path / "new")
    assert summarise(new, "") == summarise(old, "")
    assert new.tally.version == int(name[0])


def test_a_long_curve_of_format_2_is_joined_from_its_tables(tmp_path):
    (tmp_path / "whole.fits").write_bytes(unzipped("2"))
    with fits.open(tmp_path / "whole.fits") as hdus:
        rows = hdus.pop("LIGHTCURVE").data
        hdus += [fits.BinTableHDU(np.array(p), name="LIGHTCURVE") for p in (rows[:50], rows[50:])]
        hdus.writeto(tmp_path / "split.fits", checksum=True)
        np.testing.assert_array_equal(rw.load(tmp_path / "split.fits").trend, rows["TREND"])


def test_a_later_format_is_refused(folder):
    with fits.open(folder / "maps.fits") as hdus:
        hdus[0].header["RWFORMAT"] = 99
        hdus.writeto(folder / "later.fits", checksum=True)
    with pytest.raises(rw.InputError, match="upgrade"):
        rw.load(folder / "later.fits")


def test_an_unusable_folder_is_refused(result, folder):
    with pytest.raises(rw.InputError, match="cannot write"):
        rw.analyse(result.lightcurve, folder / "maps.fits" / "below")


def test_format_1_opens_whole(tmp_path):
    """The stored files are what format 1 wrote for a simulated curve. Never write them again."""
    (tmp_path / "maps.fits").write_bytes(unzipped("1"))
    loaded, stored = rw.load(tmp_path), json.loads((STORED / "1/summary.json").read_text())
    now = json.loads(json.dumps(summarise(loaded, headline(loaded))))
    for row, stored_row in zip(now["detections"], stored["detections"], strict=True):
        assert {key: row[key] for key in stored_row} == stored_row
    for key in "p_value", "n_sim", "seed", "model", "white", "input", "settings":
        assert now[key] == stored[key]
    assert loaded.fit.parameters == stored["fit"]["parameters"]
    with fits.open(tmp_path / "maps.fits") as hdus:
        np.testing.assert_array_equal(loaded.scalogram.power, hdus["POWER"].data)
        np.testing.assert_array_equal(loaded.ridges[0]["rms"], hdus["RIDGE"].data["rms"])
        np.testing.assert_allclose(loaded.threshold(0.99), hdus["FREQUENCY"].data["THRESHOLD_99"])
    plotting.save_overview(loaded, tmp_path / "overview.png")


def test_format_2_opens_whole(tmp_path):
    """stored/2/made_by.py says what the simulated curve holds."""
    (tmp_path / "maps.fits").write_bytes(unzipped("2"))
    loaded = rw.load(tmp_path)
    stored = json.loads((STORED / "2/summary.json").read_text())
    assert (stored["format_version"], loaded.outcome) == (2, "oscillation")
    assert (loaded.path, loaded.additions) == ("uneven", ["envelope"])
    for key in "p_value", "n_sim", "seed", "white", "checks", "cautions":
        assert getattr(loaded, key) == stored[key], key
    assert list(loaded.band) == stored["band"]
    assert loaded.fit.parameters == stored["fit"]["parameters"]
    for row, stored_row in zip(loaded.detections, stored["detections"], strict=True):
        for key, value in stored_row.items():
            np.testing.assert_equal(row[key], np.nan if value is None else value)
    with fits.open(tmp_path / "maps.fits") as hdus:
        np.testing.assert_array_equal(loaded.scalogram.power, hdus["POWER"].data)
        np.testing.assert_array_equal(loaded.trend, hdus["LIGHTCURVE"].data["TREND"])
        np.testing.assert_array_equal(loaded.ridges[0]["rms"], hdus["RIDGE"].data["rms"])
        np.testing.assert_allclose(loaded.threshold(0.99), hdus["FREQUENCY"].data["THRESHOLD_99"])
    assert 0 < loaded.upper_limit(0.13) < loaded.detections["rms"][0]
    plotting.save_overview(loaded, tmp_path / "overview.png")


@pytest.mark.parametrize("largest", [2**31 - 1, 2**31, 2**45])
def test_the_counts_of_a_very_deep_run_are_stored_exactly(largest, tmp_path):
    counts = np.zeros((2, 3, 40), np.int64)
    counts[1, 1, 5:8] = largest, 0, largest - 1
    single._counts_hdu(counts).writeto(tmp_path / "counts.fits")
    assert np.array_equal(fits.getdata(tmp_path / "counts.fits", "COUNTS"), counts)


def test_a_large_map_keeps_out_what_the_tested_one_had_lost(monkeypatch):
    """A strong sinusoid just above the band is taken out, or its skirt would fill the top rows."""
    lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 400, 1.0, 1000.0, seed=1)
    lc.rate *= 1 + 0.5 * np.sin(2 * np.pi * 0.115 * lc.time)
    whole = rw.significance(lc, "powerlaw", 0.02, 0.1, n_sim=19, seed=1)
    monkeypatch.setattr(images, "WHOLE_PIXELS", 100)
    monkeypatch.setattr(images, "COLUMNS", 100)
    reduced = rw.significance(lc, "powerlaw", 0.02, 0.1, n_sim=19, seed=1)
    assert len(reduced.reduced_map.time) == 100
    np.testing.assert_array_equal(reduced.scalogram.power, whole.scalogram.power)
    assert (
        whole.scalogram.global_spectrum[-1] < 0.1 * rw.scalogram(lc, 0.02, 0.1).global_spectrum[-1]
    )


def opened(name, folder):
    """A stored result, and its summary. stored/format_4.py says what the simulated curves hold."""
    (folder / "maps.fits").write_bytes(unzipped(name))
    (folder / "summary.json").write_bytes((STORED / name / "summary.json").read_bytes())
    return rw.load(folder), json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("name", ["4-one", "4-train", "4-instrumental"])
def test_format_4_opens_whole(name, tmp_path):
    loaded, stored = opened(name, tmp_path)
    now = json.loads(json.dumps(summarise(loaded, stored["headline"])))
    growing = ([each["request"], *each["detections"]] for each in (stored, now))
    assert all(old.items() <= new.items() for old, new in zip(*growing, strict=True))
    for key in stored.keys() - {"detections", "request", "format_version"}:
        assert now[key] == stored[key], key
    assert stored["headline"].startswith("SIMULATED")
    assert ("dither" in repr(loaded)) == (loaded.outcome == "instrumental") == ("instr" in name)


def test_a_stored_train_knows_its_events(tmp_path):
    loaded, _ = opened("4-train", tmp_path)
    assert loaded.detections["period"][0] == pytest.approx(40, abs=1)
    cycles = loaded.phase([18, 62, 98, 143, 180, 218, 263, 300, 343])
    assert np.abs((cycles + 0.5) % 1 - 0.5).max() < 0.02  # each is timed to 0.15 s in 40


@pytest.mark.parametrize("name", ["1", "2", "4-one"])
def test_a_result_of_any_format_has_intervals_and_a_phase(name, tmp_path):
    loaded, _ = opened(name, tmp_path)
    loaded.meta["steadiness"] = {}  # which would take longest
    on = loaded.intervals()
    longest = on[np.argmax(on["stop"] - on["start"])]
    time = loaded.lightcurve.time
    during = time[(time > longest["start"]) & (time < longest["stop"])]
    assert np.isfinite(loaded.phase(during)).mean() > 0.5


def test_a_pair_of_format_4_opens_with_its_stored_numbers(tmp_path):
    pair, stored = opened("4-pair", tmp_path)
    assert (pair.p_value, pair.n_sim) == (stored["p_value"], 200)
    assert list(pair.lags["lag"]) == [row["lag"] for row in stored["lags"]]
    assert pair.delay.lag == pytest.approx(2, abs=3.3 * pair.delay.lag_error)
