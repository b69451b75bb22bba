"""A survey of simulated sources: its table, its formats, its filters, and a run that resumes."""

import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.timeseries import LombScargleMultiband
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw
from redwave import surveys
from redwave.cli import main
from redwave.core.checks import printable
from redwave.io import catalogues
from redwave.io.multiband import read_filters
from redwave.io.readers import sheet_of

DAY = 86400
PERIOD = 2.7  # d
QUICK = {"model": "powerlaw", "pmin": "1d", "n_sim": 99, "workers": 1}


def star(name, seed, amplitude=0.0, n=40):
    rng = np.random.default_rng(seed)
    mjd = np.sort(rng.uniform(59000, 59060, n)).round(5)
    mag = rng.normal(17 + amplitude * np.sin(2 * np.pi * mjd / PERIOD), 0.03).round(4)
    return pd.DataFrame({"id": name, "mjd": mjd, "mag": mag, "magerr": 0.03})


LONG = pd.concat([star("007", 1, 0.2), star("=1+1", 2), star("short", 3, n=6)], ignore_index=True)


@pytest.fixture(scope="module")
def table():
    return rw.survey(LONG, by="id", **QUICK)


@pytest.fixture
def tested(monkeypatch):
    """Replaces the test by a look at the data, and lists the sources that it was given."""
    names = []

    def row(name, data, seed, test, reading):
        names.append(name)
        lc = surveys._curve(name, data, reading)
        return {"name": name, "outcome": "none", "p_value_extrapolated": 0.5, "rms": lc.rate.std()}

    monkeypatch.setattr(surveys, "_row", row)
    return names


def assert_same(a, b):
    assert a.colnames == b.colnames
    for name in a.colnames:
        assert_array_equal(a[name], b[name], name)


def test_the_table_has_the_period_and_the_cause_of_a_failure(table):
    periodic, noise, short = table
    assert list(table["name"]) == ["007", "=1+1", "short"]
    assert (periodic["outcome"], table["period"].unit) == ("oscillation", "s")
    assert periodic["period"] == pytest.approx(PERIOD * DAY, abs=3.3 * periodic["period_error"])
    # The error of a sinusoid's frequency is √(6/n) σ / (π A T) (Montgomery & O'Donoghue 1999).
    expected = np.sqrt(6 / 40) * 0.03 / (np.pi * 0.2 * 60) * PERIOD**2 * DAY
    assert 1 / 2 < periodic["period_error"] / expected < 2
    assert periodic["q_value"] == pytest.approx(2 * periodic["p_value_extrapolated"])
    assert np.isnan(noise["period"]) == (noise["outcome"] != "oscillation")
    assert short["outcome"] == "failed" and "too few" in short["warnings"]
    assert np.isnan(short["q_value"])


def test_q_values_by_hand():
    outcome = ["oscillation", "none", "flare", "failed", "oscillation", "instrumental"]
    p_value = np.array([0.001, 0.3, 1e-5, np.nan, 0.02, 1e-5])
    # Five were tested. In rising order, 5 p / rank is 0.005, 0.05, 0.5, 1.25 and 1.
    assert_allclose(surveys.q_values(outcome, p_value), [0.005, 0.5, 1, np.nan, 0.05, 1])


def test_neither_the_order_nor_the_workers_change_the_table(table):
    shuffled = LONG.sample(frac=1, random_state=1).reset_index(drop=True)
    assert_same(rw.survey(shuffled, by="id", **QUICK | {"workers": 2}), table)


def test_one_source_in_full_agrees_with_its_row(table):
    result, row = rw.analyse_source(LONG, "007", by="id", **QUICK), table[0]
    assert (result.p_value_extrapolated, result.seed) == (row["p_value_extrapolated"], row["seed"])
    assert result.detections["period"][0] == row["period"]
    with pytest.raises(rw.InputError, match="no source is named '7'"):
        rw.analyse_source(LONG, 7, by="id")


@pytest.mark.parametrize("form", ["csv", "fits", "parquet", "folder"])
def test_every_form_gives_the_same_sources(form, tmp_path, tested, monkeypatch):
    monkeypatch.setattr(catalogues, "PART_ROWS", 45)
    # Neighbouring names of 19 digits, as Gaia's are, which a float cannot tell apart.
    long = pd.concat([star(5853498713190525696 + i, i) for i in range(3)]).sort_values("mjd")
    path = tmp_path / f"long.{form}"
    if form == "folder":
        path.mkdir()
        for name, rows in long.groupby("id"):
            rows.drop(columns="id").to_csv(path / f"{name}.csv", index=False)
    elif form == "parquet":
        long.to_parquet(path, index=False, row_group_size=25)
    else:
        Table.from_pandas(long).write(path)
    found = rw.survey(path, by=None if form == "folder" else "id", workers=1)
    expected = long.groupby("id")["mag"].std(ddof=0)
    assert list(found["name"]) == [str(name) for name in expected.index]
    assert_allclose(found["rms"], expected)
    assert_same(rw.survey(long.reset_index(drop=True), by="id", workers=1), found)


@pytest.mark.parametrize("header", ["", "kic t y dy", "t kic y dy"])
def test_the_names_are_never_taken_for_times_or_values(header, tmp_path, tested):
    long = pd.concat([star(7, 1), star(8, 2, 0.2)])
    order = ["mjd", "id"] if header.startswith("t") else ["id", "mjd"]
    np.savetxt(tmp_path / "long.txt", long[[*order, "mag", "magerr"]], "%.12g", header=header)
    found = rw.survey(tmp_path / "long.txt", by=order.index("id") + 1, workers=1)
    assert list(found["name"]) == ["7", "8"]
    assert_allclose(found["rms"], long.groupby("id")["mag"].std(ddof=0))


def test_the_command_gives_one_source_and_keeps_it_from_another(table, tmp_path, capsys):
    LONG.to_csv(tmp_path / "long.csv", index=False)
    flags = "--by id --model powerlaw --pmin 1d --n-sim 99 --no-upper-limits --name"
    command = ["survey", str(tmp_path / "long.csv"), "--out", str(tmp_path / "one")]
    command += flags.split()
    assert main([*command, "=1+1"]) == 0
    assert main([*command, "007"]) == 2
    assert "another curve ('=1+1')" in capsys.readouterr().err
    assert rw.load(tmp_path / "one").p_value == table[1]["p_value"]


def test_a_parquet_file_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogues, "PART_ROWS", 20_000)
    rows = 400_000
    columns = {name: np.arange(rows, dtype=float) for name in ("mjd", "mag", "magerr", "x", "y")}
    pd.DataFrame(columns | {"id": np.arange(rows) % 100}).to_parquet(tmp_path / "long")
    catalogue = catalogues.open_catalogue(tmp_path / "long", "id", {})
    tracemalloc.start()
    sizes = [len(sheet) for sheet in catalogue.data(sorted(catalogue.checksums))]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sizes == [rows // 100] * 100
    assert peak < 8 * 6 * rows / 3


def test_a_killed_run_resumes_and_only_changes_are_redone(tmp_path, tested):
    whole = rw.survey(LONG, "id", tmp_path, workers=1)
    (journal,) = tmp_path.glob("*/*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])  # as a kill in the last write leaves it
    tested.clear()
    assert_same(rw.survey(LONG, "id", tmp_path, workers=1), whole)
    rw.survey(pd.concat([LONG, star("new", 4)], ignore_index=True), "id", tmp_path, workers=1)
    assert tested == ["short", "new"]
    rw.survey(LONG, "id", tmp_path, pmin="2d", workers=1)
    assert len(tested) == 2 + 3


def test_masking_a_value_is_a_change_of_the_data(tmp_path, tested):
    long = Table(Table.from_pandas(LONG), masked=True)
    for row in 0, 1:
        long["mag"].mask[row] = True
        rw.survey(long, "id", tmp_path, workers=1)
    assert tested == ["007", "=1+1", "short", "007"]


def test_a_band_that_no_wavelet_resolves_is_searched_and_nothing_below_it():
    options = {"by": "id", "model": "powerlaw", "pmin": "0.5d", "n_sim": 39, "workers": 1}
    long = star("a", 1, 0.2)
    long["mjd"] = 59000 + 5 * (long["mjd"] - 59000)  # a point every 7 d, and a period of 13.5 d
    (slow,) = rw.survey(long, pmax="1d", **options)
    assert slow["outcome"] != "failed" and not slow["period"] > DAY
    long["mag"] = star("a", 1)["mag"] + 0.2 * np.sin(2 * np.pi * long["mjd"] / 0.7)
    (fast,) = rw.survey(long, pmax="1d", **options)
    assert fast["period"] == pytest.approx(0.7 * DAY, rel=0.7 / 300)  # the width of a peak


def test_shards_meet_in_one_table_whose_names_stay_text(tmp_path, tested, capsys):
    LONG.to_csv(tmp_path / "long.csv", index=False)
    command = ["survey", str(tmp_path / "long.csv"), "--by", "id", "--out", str(tmp_path)]
    for part in "2/2", "1/2":
        assert main([*command, "--workers", "1", "--shard", part]) == 0
    assert not (tmp_path / "survey.csv").exists()
    assert main([*command, "--workers", "1"]) == 0
    assert "Sources: 3. none: 3" in capsys.readouterr().out
    assert tested == ["=1+1", "007", "short"]
    with (tmp_path / "survey.csv").open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["007", "'=1+1", "short"]
    assert list(Table.read(tmp_path / "survey.ecsv")["name"]) == ["007", "=1+1", "short"]


def test_the_stored_table_has_every_row_whatever_its_name(tmp_path, tested):
    names = ["#12", "123.1", "123.10", 'a "b", c', "caf\udce9s", "α Cen"]
    (tmp_path / "stars").mkdir()
    with pytest.raises(rw.InputError, match="holds no source"):
        rw.survey(tmp_path / "stars")
    for name in names:
        star("a", 1).to_csv(tmp_path / f"stars/{name}.csv", index=False)
    table = rw.survey(tmp_path / "stars", out=tmp_path, workers=1)
    stored = Table.read(tmp_path / "survey.ecsv")
    assert list(table["name"]) == names
    assert list(stored["name"]) == list(map(printable, names))
    assert_same(*(each["rms", "period", "in_seconds", "seed"] for each in (stored, table)))
    assert stored["period"].unit == "s"


def test_a_survey_replaces_no_file_of_another(tmp_path, tested):
    LONG.to_csv(tmp_path / "survey.csv", index=False)
    with pytest.raises(rw.InputError, match=r"survey\.csv.* not as redwave wrote it"):
        rw.survey(tmp_path / "survey.csv", "id", tmp_path, overwrite=True)
    with pytest.raises(rw.InputError, match="is an input"):
        rw.survey(tmp_path, out=tmp_path)
    assert not tested
    rw.survey(LONG, "id", tmp_path / "out", workers=1)
    with pytest.raises(rw.InputError, match="another survey"):
        rw.survey(star("other", 5), "id", tmp_path / "out")
    rw.survey(star("other", 5), "id", tmp_path / "out", overwrite=True, workers=1)
    assert "other" in (tmp_path / "out/survey.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": None}, "column of names"),
        ({"by": "name"}, "no single column is 'name'"),
        ({"pmin": "soon"}, "pmin must be"),
        ({"model": "red"}, "model must be"),
        ({"pmim": "1d"}, "pmim"),
        ({"detrended": "-2d"}, "detrended must be"),
        ({"shard": (1, 2)}, "give out"),
    ],
)
def test_a_slip_in_the_options_is_refused_before_any_source(options, words, tested):
    with pytest.raises(rw.InputError, match=words):
        rw.survey(LONG, **{"by": "id", "workers": 1} | options)
    assert not tested


@pytest.mark.parametrize("simultaneous", [False, True])
def test_filters_together_find_the_period_of_astropys_multiband_periodogram(simultaneous):
    """No filter has enough points alone, and their means differ by far more than the signal."""
    n = 26 if simultaneous else 16
    parts = [star("a", 1 if simultaneous else seed, n=n) for seed in range(3)]
    rng = np.random.default_rng(1)
    for rows, band, mean, amplitude in zip(parts, "gri", (18, 17, 15), (3, 2, 1), strict=True):
        signal = amplitude / 10 * np.sin(2 * np.pi * rows["mjd"] / PERIOD)
        rows["band"], rows["mag"] = band, rng.normal(mean + signal, 0.03)
    long = pd.concat([*parts, star("a", 9, n=2).assign(band="z")], ignore_index=True)
    (row,) = rw.survey(long, by="id", **QUICK)
    assert (row["outcome"], row["filters"]) == ("oscillation", "g,i,r")

    frequency = np.linspace(0.05, 1, 600)  # ten samples in a peak's width of 1/60 per day
    kept = long[long["band"] != "z"]
    theirs = LombScargleMultiband(*(kept[c].to_numpy() for c in ("mjd", "mag", "band", "magerr")))
    best = frequency[theirs.power(frequency, method="fast").argmax()]
    assert DAY / row["period"] == pytest.approx(best, abs=2 * (frequency[1] - frequency[0]))
    # The rms is that of g. With 16 points, the scale of a filter is known to 1/√(8n), or 9%.
    assert row["rms"] == pytest.approx(0.3 / np.sqrt(2), rel=0.3)


@pytest.mark.parametrize("select", ["band=g", "band=g,z"])
def test_select_keeps_the_filters_that_a_source_has(select, tested):
    long = pd.concat([star("a", 1).assign(band="g"), star("a", 2, 1).assign(band="r")])
    found = rw.survey(long.reset_index(drop=True), by="id", select=select, workers=1)
    assert found["rms"][0] == pytest.approx(star("a", 1)["mag"].std(ddof=0))


def test_a_missions_own_name_for_its_filters_is_known():
    long = pd.concat([star("a", 1).assign(i_fid=1), star("a", 2).assign(i_fid=2)])
    long = long.rename(columns={"mag": "i_magpsf", "magerr": "i_sigmapsf"})
    long.loc[long["i_fid"] == 2, "i_magpsf"] += 1
    lc = read_filters(sheet_of(long.reset_index(drop=True)), named=False)
    assert (lc.meta["filter"], len(lc)) == ("1,2", 80)
    assert lc.rate.std() == pytest.approx(star("a", 1)["mag"].std(ddof=0))


def test_the_fields_of_a_named_source_have_their_own_means():
    long = pd.concat([star("a", 1).assign(oid=7), star("a", 2).assign(oid=8)], ignore_index=True)
    long.loc[long["oid"] == 8, "mag"] += 1
    lc = read_filters(sheet_of(long.assign(filtercode="zr")), named=True)
    assert (lc.meta["filter"], len(lc)) == ("zr 7,zr 8", 80)
    assert lc.rate.std() == pytest.approx(star("a", 1)["mag"].std(ddof=0))
    with pytest.raises(rw.InputError, match="oid mixes"):  # as a search by position may
        read_filters(sheet_of(long), named=False)
