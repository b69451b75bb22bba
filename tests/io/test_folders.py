"""A result replaces only redwave's own files, and another curve's result only if asked to."""

import gzip
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import redwave as rw
from redwave import analysis
from redwave.cli import main
from redwave.display import overview
from redwave.io import folders

STORED = Path(__file__).parents[1] / "stored"
MODEL = rw.PowerLaw(2e-4, 1.5)
QUICK = {"model": MODEL, "n_sim": 20, "workers": 1}


@pytest.fixture(autouse=True)
def plain_figures(monkeypatch):
    """A figure is a line of text here, for speed."""

    def write(result, *paths):
        for path in paths:
            Path(path).write_text(f"figure of {result.n_sim} curves")

    monkeypatch.setattr(overview, "save_overview", write)


def curve(seed):
    return rw.simulate(MODEL, 64, 1.0, 1000.0, seed=seed)


@pytest.fixture(scope="module")
def result():
    return rw.analyse(curve(1), **QUICK)


@pytest.fixture
def no_work(monkeypatch):
    """Call this, and a run that begins its work fails the test."""
    return lambda: monkeypatch.setattr(analysis, "significance", pytest.fail)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("beside_a_result", [False, True])
@pytest.mark.parametrize("name", folders.FILES)
def test_a_users_file_is_never_replaced(result, tmp_path, no_work, name, beside_a_result):
    if beside_a_result:
        result.save(tmp_path)
    (tmp_path / name).write_text('{"headline": "my own"}')
    before = contents(tmp_path)
    no_work()
    with pytest.raises(rw.InputError, match=name):
        rw.analyse(curve(1), tmp_path, overwrite=True)
    with pytest.raises(rw.InputError, match=name):
        result.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_only_what_a_killed_run_left_is_cleared(result, tmp_path):
    for name in folders.ASIDE, ".partial-notes":
        (tmp_path / name).mkdir()
        (tmp_path / name / "maps.fits").write_text("half")
    (tmp_path / folders.LOCK).touch()
    result.save(tmp_path)
    assert set(os.listdir(tmp_path)) == {*folders.FILES, ".partial-notes"}
    assert (tmp_path / ".partial-notes/maps.fits").read_text() == "half"


def test_another_curve_needs_overwrite_and_the_same_does_not(result, tmp_path, no_work):
    other = rw.analyse(curve(2), **QUICK)
    result.save(tmp_path)
    rw.analyse(curve(1), tmp_path, tstart=5, **QUICK | {"n_sim": 30})
    assert rw.load(tmp_path).n_sim == 30
    before = contents(tmp_path)
    no_work()
    for call in lambda: rw.analyse(curve(2), tmp_path), lambda: other.save(tmp_path):
        with pytest.raises(rw.InputError, match=r"maps\.fits.* another curve.*--overwrite"):
            call()
    assert contents(tmp_path) == before
    other.save(tmp_path, overwrite=True)
    np.testing.assert_array_equal(rw.load(tmp_path).lightcurve.rate, curve(2).rate)


def test_the_flag_replaces_another_curve_but_never_an_input(result, tmp_path, capsys):
    out, file = tmp_path / "out", tmp_path / "b.txt"
    np.savetxt(file, np.c_[curve(2).time, curve(2).rate], header="time rate")
    result.save(out)
    (tmp_path / "link.fits").symlink_to(out / "maps.fits")
    (tmp_path / "link.png").symlink_to(out / "maps.fits")
    before = contents(tmp_path)
    flags = ["--out", str(out), "--n-sim", "20", "--model", "powerlaw", "--overwrite"]
    assert main(["analyse", str(tmp_path / "link.fits"), "--hdu", "LIGHTCURVE", *flags]) == 2
    assert main(["plot", str(out), "--out", str(tmp_path / "link.png")]) == 2
    assert capsys.readouterr().err.count("is an input") == 2
    assert contents(tmp_path) == before
    assert main(["analyse", str(file), *flags]) == 0
    assert rw.load(out).lightcurve.name == "b.txt"


@pytest.mark.parametrize("name", ["maps.fits", "summary.json"])
def test_a_folder_is_still_known_after_snakemake_deletes_its_output(result, tmp_path, name):
    result.save(tmp_path)
    (tmp_path / name).unlink()
    with pytest.raises(rw.InputError, match="another curve"):
        rw.analyse(curve(2), tmp_path)
    result.save(tmp_path)
    assert set(os.listdir(tmp_path)) == set(folders.FILES)


def test_a_damaged_result_can_be_made_again(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "maps.fits").write_bytes((tmp_path / "maps.fits").read_bytes()[:4000])
    result.save(tmp_path)
    assert rw.load(tmp_path).p_value == result.p_value


@pytest.mark.parametrize("stored", ["1", "2", "3-pair"])
def test_a_result_of_an_earlier_release_is_known_as_one(result, tmp_path, stored):
    maps = gzip.decompress((STORED / stored / "maps.fits.gz").read_bytes())
    (tmp_path / "maps.fits").write_bytes(maps)
    (tmp_path / "summary.json").write_bytes((STORED / stored / "summary.json").read_bytes())
    (tmp_path / "overview.png").write_text("its figure")
    with pytest.raises(rw.InputError, match="another curve"):
        result.save(tmp_path)
    result.save(tmp_path, overwrite=True)
    assert rw.load(tmp_path).n_sim == result.n_sim


def test_merge_spares_its_shards(tmp_path):
    places = [tmp_path / "1", tmp_path / "2"]
    options = QUICK | {"n_sim": 600, "upper_limits": False}
    shards = [rw.analyse(curve(1), places[i], shard=(i + 1, 2), **options) for i in (0, 1)]
    before = contents(tmp_path)
    for given in places, shards:
        with pytest.raises(rw.InputError, match="one of the shards"):
            rw.merge(given, places[1], overwrite=True)
    assert contents(tmp_path) == before


def test_of_curves_that_race_for_a_folder_one_wins_whole(tmp_path):
    results = [rw.analyse(curve(seed), **QUICK | {"n_sim": 20 + seed}) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        errors = [run.exception() for run in [pool.submit(r.save, tmp_path) for r in results]]
    assert sorted(type(error).__name__ for error in errors) == ["InputError"] * 2 + ["NoneType"]
    winner = 20 + errors.index(None)
    assert json.loads((tmp_path / "summary.json").read_text())["n_sim"] == winner
    assert (tmp_path / "overview.png").read_text() == f"figure of {winner} curves"
    assert rw.load(tmp_path).n_sim == winner
