"""Campaigns and sharded runs, through Snakemake, on simulated files."""

import csv
import datetime
import json
import os
import re
import shlex
import signal
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from papermill import PapermillExecutionError

import redwave as rw
from execute import execute
from redwave import cli

AWKWARD = '=it\'s $(touch hit) `touch hit` {x} "<b>"; é.txt'
# In place of the analysis: a kernel that dies once.
MORTAL = """# %% tags=["parameters"]
file = out = overwrite = workers = None

# %%
import os

if not os.path.exists("died"):
    open("died", "w").close()
    os._exit(1)
raise type("InputError", (ValueError,), {})("second attempt")
"""


def write_curve(path, qpo=0.0):
    lc = rw.simulate(rw.PowerLaw(1e-3, 1), 400, 1.0, 500, seed=1)
    rate = lc.rate * (1 + qpo * np.sin(2 * np.pi * 0.1 * lc.time))
    np.savetxt(path, np.column_stack([lc.time, rate]), header="time rate")


def write_sheet(checkout, rows):
    with (checkout / "my sheet.csv").open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([["name", "file", "model", "n_sim"], *rows])


def read_table(path):
    with path.open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_a_campaign_survives_bad_rows_and_a_kill(checkout):
    write_curve(checkout / AWKWARD, qpo=0.2)
    write_curve(checkout / "quiet.txt")
    rows = [
        ["", AWKWARD, "powerlaw", 200],
        ["quiet", "quiet.txt", "powerlaw", 99],
        ["absent", "absent.txt", "", ""],
        ["typo", "quiet.txt", "", "many"],
    ]
    write_sheet(checkout, rows)
    folder, command = checkout / "results/campaigns/my_sheet", ["make", "campaign", "CORES=1"]
    command.append("SHEET=my sheet.csv")

    process, started = checkout.start(*command), 0
    for line in process.stdout:
        started += "] analyse_row: " in line
        if started == 2:
            assert "another run of campaign" in checkout.run(*command, fails=True)
            os.killpg(process.pid, signal.SIGKILL)
            break
    assert process.wait() == -signal.SIGKILL
    process.stdout.read()  # ends once Snakemake, which holds the lock, has died too
    process.stdout.close()
    finished = min(folder.glob("rows/*/row.json"), key=lambda path: path.stat().st_mtime_ns)
    before = finished.stat().st_mtime_ns

    said = checkout.run(*command)
    assert finished.stat().st_mtime_ns == before
    assert "absent FAILED" in said
    assert "input:" not in said
    table = read_table(folder / "table.csv")
    found = table[f"'{AWKWARD}"]
    assert (found["outcome"], found["significant"]) == ("oscillation", "True")
    assert abs(float(found["frequency"]) / 0.1 - 1) < 0.05
    assert float(found["p_holm"]) == 2 * float(found["p_value"]) == 2 / 201
    summary = json.loads((folder / table["quiet"]["folder"] / "summary.json").read_text())
    direct = rw.analyse(checkout / "quiet.txt", model="powerlaw", n_sim=99)
    assert summary["p_value"] == direct.p_value
    assert 0 < float(found["rms_error"]) < float(found["rms"]) and found["q_is_limit"] == "True"
    assert "No such file" in table["absent"]["message"]
    assert "n_sim is 'many'" in table["typo"]["message"]
    cells = nbformat.read(folder / found["folder"] / "analyse.ipynb", 4).cells
    assert any("image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", []))
    assert not list(checkout.path.rglob("hit"))
    assert "Nothing to be done" in checkout.run(*command)

    # One row is edited, one gets its file, and all move: those two are redone.
    rows[1][3] = 100
    write_sheet(checkout, rows[::-1])
    write_curve(checkout / "absent.txt")
    plan = checkout.run(*command, "ARGS=-n")
    redone = [line.split("=")[1] for line in plan.splitlines() if "wildcards: row=" in line]
    assert sorted(redone) == ["absent", "quiet"]


def test_a_campaign_refuses_to_replace_its_sheet_or_a_file_of_the_users(checkout):
    (checkout / "mine").mkdir()
    for name in "table.csv", "other.csv":
        (checkout / "mine" / name).write_text("name,file\na,a.lc\n")
    said = checkout.run("make", "campaign", "SHEET=mine/table.csv", "OUT=mine", fails=True)
    assert "mine/table.csv is an input" in said
    said = checkout.run("make", "campaign", "SHEET=mine/other.csv", "OUT=mine", fails=True)
    assert "did not write mine/table.csv" in said
    assert sorted(path.name for path in (checkout / "mine").iterdir()) == ["other.csv", "table.csv"]


def test_a_folder_keeps_the_name_that_was_typed(checkout):
    plan = checkout.run("make", "campaign", "OUT=0506: #2 $HOME", "ARGS=-n")
    assert "0506: #2 $HOME/table_simulated.tex" in plan
    assert " 0506440101/table_" in checkout.snakemake(
        "campaign", "-n", "--config", "out=0506440101"
    )


@pytest.mark.skipif(" " in sys.executable, reason="cluster jobs do not quote the path of Python")
def test_a_crashed_row_is_reported_and_tried_again_through_an_executor(checkout):
    (checkout / "notebooks/analyse.py").write_text(MORTAL)
    write_sheet(checkout, [["mortal", "any.txt", "", ""]])
    command = ["campaign", "--config", "sheet=my sheet.csv"]
    table = checkout / "results/campaigns/my_sheet/table.csv"
    submit = checkout / "submit"
    submit.write_text('#!/bin/sh\nsh "$1" > submitted.log 2>&1\necho 1\n')
    submit.chmod(0o755)
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit"]
    checkout.snakemake(*command, *cluster, "--jobs", "1", "--seconds-between-status-checks", "1")
    assert (checkout / "submitted.log").exists()
    assert "crashed (DeadKernelError)" in read_table(table)["mortal"]["message"]
    checkout.snakemake(*command)
    assert read_table(table)["mortal"]["message"] == "second attempt"
    assert checkout.planned(*command) == []


def test_a_campaign_writes_outside_the_checkout_with_dates_and_limits(checkout, tmp_path_factory):
    lc = rw.simulate(rw.PowerLaw(1e-3, 1), 200, 1.0, 500, seed=1)
    mjd = 58634.25 + lc.time / 86400
    np.savetxt(checkout / "dated.txt", np.column_stack([mjd, lc.rate]), header="MJD rate")
    write_sheet(checkout, [["dated", "dated.txt", "powerlaw", 100]])
    out = tmp_path_factory.mktemp("elsewhere") / "my paper"
    checkout.run("make", "campaign", "CORES=1", "SHEET=my sheet.csv", f"OUT={out}")
    row = read_table(out / "table.csv")["dated"]
    assert (row["date"], float(row["mjd"])) == ("2019-05-31", pytest.approx(58634.25, abs=1e-4))
    limit = json.loads((out / row["folder"] / "summary.json").read_text())["upper_limits"][1]
    assert (float(row["limit2_frequency"]), float(row["limit2_rms"])) == tuple(limit.values())
    assert f"&lt; {limit['rms']:.2g} at" in (out / "table.html").read_text("utf-8")
    assert not (checkout / "results/campaigns").exists()

    write_curve(checkout / "dated.txt")  # another curve, whose result takes the row's folder
    checkout.run("make", "campaign", "CORES=1", "SHEET=my sheet.csv", f"OUT={out}")
    row = read_table(out / "table.csv")["dated"]
    assert row["outcome"] != "failed" and not row["date"]


def test_merged_shards_equal_the_unsplit_run(checkout):
    write_curve(checkout / AWKWARD, qpo=0.05)
    settings = {"n_sim": 700, "seed": 5, "model": "powerlaw", "fmin": 0.05}
    checkout.configure("deep", file=AWKWARD, shards=2, **settings)
    jobs = re.findall(r"(?m)^\[[\d:]+\] (\w+): results/deep/\S+$", checkout.run("make", "deep"))
    assert jobs == ["shard", "shard", "merge"]
    merged, whole = (
        rw.load(checkout / "results/deep/merged"),
        rw.analyse(checkout / AWKWARD, **settings),
    )
    assert rw.load(checkout / "results/deep/shard-1-of-2").n_sim < merged.n_sim == 700
    assert merged.p_value == whole.p_value
    np.testing.assert_array_equal(merged.threshold(0.99), whole.threshold(0.99))


def test_deep_settings_reach_the_command_line(checkout):
    settings = {"file": ["a.lc", "b.lc"], "pmin": "30d", "tstart": datetime.date(2019, 5, 31)}
    settings |= {"select": ["filter=g", "ccd=2"], "tails": False, "humps": True, "energy": [1, 2]}
    settings |= {"detrended": True, "instrumental": False, "quick": False}
    checkout.configure("deep", shards=1, smoothed="no", **settings)
    plan = checkout.snakemake("deep", "-n", "-p")
    options = cli.parse(shlex.split(re.search(r"redwave (analyse .*) > ", plan)[1]))
    assert options["source"] == ["./a.lc", "./b.lc"]
    assert options["tstart"] == "2019-05-31"
    assert all(options[key] == settings[key] for key in settings.keys() - {"file", "tstart"})
    assert not options.keys() & {"smoothed", "example"}
    assert "redwave/core" not in plan  # the module is one input, and not a list of its files


@pytest.mark.parametrize(
    ("setting", "words"), [({"file": 506440101}, "leading zero"), ({"fmim": 1}, "fmim")]
)
def test_a_bad_deep_setting_is_refused(checkout, setting, words):
    checkout.configure("deep", **setting)
    assert words in checkout.snakemake("deep", "-n", fails=True)


def test_a_changed_module_file_reruns_a_job(checkout):
    checkout.configure("deep", shards=1)
    for name in ("shard-1-of-1/maps.fits", "merged/summary.json"):
        path = checkout / "results/deep_simulated" / name
        path.parent.mkdir(parents=True)
        path.touch()
    checkout.snakemake("deep", "--touch")
    assert checkout.planned("deep") == []
    with (checkout / "redwave/core/grid.py").open("a") as file:
        file.write("# changed\n")
    assert checkout.planned("deep") == ["deep", "merge", "shard"]


def test_the_notebook_refuses_an_obsid_that_became_a_number(tmp_path):
    source = Path(__file__).parents[2] / "notebooks/analyse.py"
    with pytest.raises(PapermillExecutionError, match="-r out NAME"):
        execute(source, tmp_path / "out.ipynb", {"out": 506440101})


def test_stand_ins_get_other_names(checkout):
    plan = checkout.snakemake("campaign", "deep", "calibrate", "-n")
    assert "results/calibration/cases/" in plan
    assert "rows/RE_J1034_segment_simulated/row.json" in plan
    assert "samples/table_simulated.csv" in plan
    assert "results/deep_simulated/merged/summary.json" in plan
