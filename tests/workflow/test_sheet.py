"""Sample sheets in, and the campaign's table out."""

import csv
import gzip
import inspect
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import overview
import redwave as rw
import sheet
from execute import defaults
from redwave import cli

ROOT = Path(__file__).parents[2]
CLEAN = "name,file,fmin,n_sim,energy\nCafé,a.lc,0.0005,1000,0.3 10\nb,b.lc,,,\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace("0.", "0,").encode(),
    "separator hint": f"sep=;\r\n{CLEAN.replace(',', ';')}".encode(),
    "blank rows and columns": ",,,,,\n".join(
        ["", *CLEAN.replace("\n", ",\n").splitlines(True)]
    ).encode(),
    "with a title": f"Seyfert campaign, 2019,,,\n,,,,\n{CLEAN}".encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "by hand": (
        '# mine\nName, File, fmin, N sim, energy, comment\nCafé, "a.lc", 5E-04, 1e3, 0.3-10, "x, y"'
        "\n\nb, b.lc"
    ).encode(),
}


def read(tmp_path, content):
    path = tmp_path / "sheet.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sheet.read(path)


@pytest.mark.parametrize("how", SAVED)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, how):
    first = {"file": str(tmp_path / "a.lc"), "fmin": 5e-4, "n_sim": 1000, "energy": [0.3, 10]}
    assert [(row.name, row.settings, row.problem) for row in read(tmp_path, SAVED[how])] == [
        ("Café", first, None),
        ("b", {"file": str(tmp_path / "b.lc")}, None),
    ]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("a;;low;", "fmin is 'low'"),
        ("a;;nan;", "not a number"),
        ("a;;1,500;", "thousands"),
        ("a;;;10.000", "thousands"),
        ("a;;;10,000", "thousands"),
        ("a;;;2.5", "whole"),
        ("a;rej1034;;", "not both"),
        (";;1;", "either a file"),
        ("a;;;;extra", "no column name"),
    ],
)
def test_a_bad_row_is_that_row_s_problem(tmp_path, cells, cause):
    bad, good = read(tmp_path, f"file;example;fmin;n_sim\n{cells}\nb;;;\n")
    assert cause in bad.problem
    assert good.problem is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("file\n", "no row"),
        ("file,fmim\na,1\n", "'fmim' is unknown"),
        ("file,dt,DT\na,1,2\n", "twice"),
        ("name\na\n", "column named file"),
        ('file\n"a\nb\n', "quote"),
        (b"PK\x03\x04\x00", "damaged"),
    ],
)
def test_a_bad_sheet_is_refused(tmp_path, content, cause):
    with pytest.raises(rw.InputError, match=cause):
        read(tmp_path, content)


def test_each_row_gets_a_safe_folder_of_its_own(tmp_path):
    names = ["a", "A", "a", "a-2", "..", "../x", "$(x)", "{x}", "-x", "星", "月", "x" * 300, "a b"]
    folders = [row.folder for row in read(tmp_path, "\n".join(["file", *names]))]
    assert len({folder.lower() for folder in folders}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w.-]{0,70}", folder, re.ASCII) for folder in folders)


def test_units_dates_switches_lists_and_obsids(tmp_path):
    header = "name;file;pmin;fmin;tstart;tstop;tails;select"
    cells = "0506440101;0506440101 | b;30d;0,1 mHz;2019-05-31;MJD 59200;FALSE;filter=g"
    (row,) = read(tmp_path, f"{header}\n{cells}")
    assert (row.name, row.folder, row.problem) == ("0506440101", "0506440101", None)
    assert row.settings == {
        "file": [str(tmp_path / "0506440101"), str(tmp_path / "b")],
        "pmin": "30d",
        "fmin": "0.1 mHz",
        "tstart": "2019-05-31",
        "tstop": "MJD 59200",
        "tails": False,
        "select": ["filter=g"],
    }


def test_a_filter_is_a_width_or_a_switch(tmp_path):
    text = "file,detrended,smoothed,instrumental\na,2d,1,no\nb,Yes,FALSE,1\nc,wide,,\n"
    a, b, c = read(tmp_path, text)
    assert repr([*a.settings.values()][1:]) == "['2d', 1, False]"
    assert repr([*b.settings.values()][1:]) == "[True, False, True]"
    assert "detrended is 'wide'" in c.problem


def test_sheet_notebook_command_and_module_have_the_same_settings(capsys):
    of_one_run = {"shard", "progress", "upper_limits"}
    module = {*inspect.signature(rw.analyse).parameters, *inspect.signature(rw.read).parameters}
    with pytest.raises(SystemExit):
        cli.main(["analyse", "--help"])
    flags = re.findall(r"(?m)^  --(?:no-)?([\w-]+)", capsys.readouterr().out)
    notebook = defaults(ROOT / "notebooks/analyse.py").keys()
    assert notebook == {flag.replace("-", "_") for flag in flags} - of_one_run | {"file"}
    assert notebook >= module - of_one_run - {"source", "reading"}
    assert sheet.SETTINGS.keys() == notebook - {"out", "overwrite", "workers"}


def test_the_notebook_leaves_every_default_to_the_module():
    assert set(defaults(ROOT / "notebooks/analyse.py").values()) == {None}


def test_the_workflow_uses_public_names_but_to_read_and_write_text():
    text_only = r"core\.(truth|checks)|io\.readers import files|display\.(manuscript|quantities)"
    for path in [*ROOT.glob("workflow/*/*.py"), *ROOT.glob("workflow/*/*.smk")]:
        text = path.read_text("utf-8")
        assert not re.search(rf"sys\.path|(from|import) redwave\.(?!{text_only})", text), path
        assert set(re.findall(r"from redwave import (\w+)", text)) <= set(rw.__all__)


def test_holm_on_a_worked_example():
    assert overview.holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert overview.holm([0.6, 0.7]) == [1, 1]
    assert overview.holm([]) == []


def test_holm_holds_the_chance_of_any_false_alarm():
    campaigns, rate = np.random.default_rng(1).random((5000, 20)), 1 - (1 - 0.05 / 20) ** 20
    alarms = np.mean([min(overview.holm(list(p))) <= 0.05 for p in campaigns])
    assert alarms == pytest.approx(rate, abs=4 * np.sqrt(rate * (1 - rate) / len(campaigns)))


def record(name, p, own=None, n_sim=9999, alias=None, **more):
    found = dict.fromkeys(overview.DETECTION, 1.0) | {"alias": alias, "cause": "Its cause."}
    found = [found | {"p_value": own}] if own else []
    summary = {"outcome": "oscillation" if own else "none", "p_value": p, "detections": found}
    summary |= {"n_sim": n_sim, "simulated": False, "warnings": [], "input": {"name": name}}
    summary |= {"kind": "xray", "headline": "Its headline"} | more
    return {"name": name, "settings": {"file": name}, "error": None, "summary": summary}


def failure(name):
    return {"name": name, "settings": {}, "error": name, "summary": None}


def table(*records):
    return overview.corrected([overview.to_row(each, "rows/x") for each in records])


def test_the_table_corrects_for_the_light_curves_tested():
    rows = table(
        failure("bad"),
        record("quiet", 0.5),
        record("beside a flare", 1e-4, own=0.04),
        record("shallow", 0.025, own=0.025, n_sim=39),
        record("strong", 1e-4, own=1e-4),
    )
    assert [row["name"] for row in rows] == ["strong", "shallow", "beside a flare", "quiet", "bad"]
    assert [row["p_holm"] for row in rows[:4]] == pytest.approx([4e-4, 0.075, 0.08, 0.5])
    assert [row["significant"] for row in rows[:4]] == [True, False, False, False]
    assert [row["p_is_bound"] for row in rows[:4]] == [True, True, False, False]
    assert "n_sim=80" in rows[1]["message"]


@pytest.mark.parametrize("outcome", overview.UNDECIDED)
def test_an_undecided_curve_is_a_trial_but_no_detection_and_no_limit(tmp_path, outcome):
    rows = table(record("odd", 1e-4, own=1e-4, outcome=outcome), record("weak", 0.03, own=0.03))
    assert "0 of 2 light curves" in overview.write(rows, tmp_path / "t.csv")
    weak, odd = rows
    assert (weak["p_holm"], weak["significant"], odd["significant"]) == (0.06, False, False)
    assert not odd.keys() & {"p_holm", "frequency", "rms", *overview.LIMITS}
    assert odd["message"] == "Its headline. Its cause."


def test_every_table_gives_an_alias(tmp_path):
    said = overview.write(table(record("a", 1e-4, own=1e-4, alias=1.00274)), tmp_path / "t.csv")
    for text in said, *(path.read_text("utf-8") for path in tmp_path.iterdir()):
        assert "1.00274" in text


def write_for_a_paper(folder):
    limits = [{"frequency": f, "rms": 0.032} for f in (1e-5, 2e-5, 3e-5)]
    magnitudes = {"name": "", "unit": "mag", "time_unit": "unknown"}
    rows = table(
        record(r"[HB89] a_1 & 5% #2 $x^2$ \input{b} ~ α Ω 星 Я é", 1e-4, own=1e-4, alias=1.5),
        record("*quiet", 0.5, upper_limits=limits, simulated=True),
        record("star", 0.6, upper_limits=limits, kind="linear", input=magnitudes),
        record("unclear", 1e-4, own=1e-4, outcome="inconclusive"),
        failure("lost"),
    )
    overview.write(rows, folder / "t.csv")
    return (folder / "t.tex").read_text("utf-8")


def test_the_latex_table_has_every_observation_with_its_limit(tmp_path):
    lines = [line.split(" & ") for line in write_for_a_paper(tmp_path).splitlines() if "&" in line]
    found, quiet, star, unclear, lost = (dict(zip(lines[0], x, strict=True)) for x in lines[1:])
    assert (found["rms"], quiet["rms"], star["rms"]) == (
        r"$100$ \%",
        r"$< 3.2$ \%",
        "$< 0.032$ mag",
    )
    assert quiet["Observation"].endswith("quiet (simulated)")
    assert quiet["Frequency (Hz)"] == r"$(2 \times 10^{-5})$"
    assert star["Frequency (Hz)"].endswith("per unit of time")
    assert (unclear["rms"], unclear["$p$"], lost["Outcome"]) == ("--", "--", "failed")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_table_compiles(tmp_path):
    write_for_a_paper(tmp_path)
    paper = r"\documentclass{article}\begin{document}\input{t}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    "name", ["=1+1", "+1", "-1", "@A1", "\t=1", "<b>x</b>", '"><i>', "a\x1b[m"]
)
def test_names_stay_text(tmp_path, name):
    said = overview.write(table(record(name, 1e-4, own=1e-4), failure(name)), tmp_path / "t.csv")
    assert "\x1b" not in said
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        cells = [cell for line in csv.reader(file) for cell in line]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    parser, tags, text = HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), text.append
    parser.feed((tmp_path / "t.html").read_text("utf-8"))
    assert not tags & {"b", "i"}
    assert text.count(name) == 4
