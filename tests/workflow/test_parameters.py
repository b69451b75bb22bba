"""A notebook's parameter works, or is refused by the first cell after the parameters."""

import hashlib
import re
from pathlib import Path

import jupytext
import matplotlib
import numpy as np
import papermill
import pytest
from matplotlib import pyplot

import redwave as rw
from execute import defaults, own_kernel

FOLDER = Path(__file__).parents[2] / "notebooks"
XTE = "10_rerun_xtej1550"
REJ = "11_rerun_rej1034"
JUDGE = "12_judge_claims"
QUICK = {XTE: {"n_sim": 300, "n_paper": 2}, REJ: {"n_sim": 500, "n_paper": 2}}

pytestmark = pytest.mark.filterwarnings("ignore:.*non-interactive")


@pytest.fixture(autouse=True)
def stand_ins_and_no_trace(monkeypatch, tmp_path):
    monkeypatch.delenv("REDWAVE_DATA", raising=False)
    monkeypatch.setenv("REDWAVE_OFFLINE", "1")
    monkeypatch.setenv("REDWAVE_CACHE", str(tmp_path))
    pyplot.switch_backend("agg")
    with matplotlib.rc_context():
        yield
    pyplot.close("all")


def run(name, parameters, cells=None):
    """The names that a notebook leaves, after all its cells or so many past the parameters."""
    code = [cell for cell in jupytext.read(FOLDER / f"{name}.py").cells if cell.cell_type == "code"]
    start = 1 + [cell.metadata.get("tags") for cell in code].index(["parameters"])
    names = {}
    for cell in code[:start]:
        exec(cell.source, names)
    names |= QUICK.get(name, {"n_sim": 99}) | parameters
    for cell in code[start:][:cells]:
        exec(cell.source, names)
    return names


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        (XTE, {"level": 0.999999}, "n_sim is too small"),
        (XTE, {"level": 99}, "level must"),
        (XTE, {"duration": 2}, "duration must"),
        (XTE, {"fmax": 3}, "model could not be fitted .* QPO is at 4.1"),
        (XTE, {"fmax": 50}, "Nyquist"),
        (XTE, {"segment": 10**6}, "segment"),
        (XTE, {"bands": [[1, 2]]}, "bands must"),
        (XTE, {"shown": [9, 3]}, "shown must"),
        (XTE, {"n_paper": 0}, "n_paper must"),
        (XTE, {"out": 506440101}, "-r out"),
        (REJ, {"n_sim": 50}, "n_sim must"),
        (REJ, {"alpha": 2, "lg_norm": -4.128}, "lower lg_norm"),
        (REJ, {"levels": [99]}, "levels must"),
        (REJ, {"out": str(FOLDER.parent / "figures")}, "only `make paper`"),
        (REJ, {"fmin": 1e-6}, "below one cycle"),
        (REJ, {"fmin": 2.6e-4, "fmax": 2.7e-4}, "half an octave"),
        (REJ, {"seed": -1}, "seed must"),
        (REJ, {"out": 506440101}, "-r out"),
        ("analyse", {"envelope": "maybe"}, "True or False"),
        ("analyse", {"model": "straight"}, "model must"),
    ],
    ids=str,
)
def test_a_bad_value_is_refused_at_once(name, parameters, words):
    with pytest.raises(rw.InputError, match=words):
        run(name, parameters, cells=1)


def test_notebook_10_works_with_the_fewest_curves_that_it_accepts():
    options = {"level": "9.9e-1", "duration": 20, "bands": "[[0.3, 1], [9, 15]]", "dt": 1 / 32}
    cycles = run(XTE, options, cells=1)["cycles"]
    fewest = int(4 / (0.01 * cycles)) + 1
    with pytest.raises(rw.InputError, match="n_sim is too small"):
        run(XTE, options | {"n_sim": fewest - 1}, cells=1)
    assert run(XTE, options | {"n_sim": fewest})["numbers"]["excess"][1][0] > 1


@pytest.mark.parametrize(("n_sim", "levels"), [(500, [0.99]), ("6e3", [0.99, 0.9973])])
def test_notebook_11_leaves_out_the_levels_that_it_cannot_resolve(n_sim, levels):
    names = run(REJ, {"n_sim": n_sim, "fmin": 5e-5})
    assert names["resolved"] == levels
    assert names["numbers"]["share0.9999"][1] is None


def test_notebook_11_concludes_what_it_measured():
    names = run(REJ, {"alpha": 1.7})
    assert names["model"](2.7e-4) == pytest.approx(10**-4.128 * 2.7e-4**-1.35, rel=1e-3)
    conclusion = "\n".join(names["lines"])
    share = names["numbers"]["share0.99"][1][0]
    assert f"for {share:.0f}% of the time against the given continuum" in conclusion
    assert "passes the map-wide test" in conclusion and "simulated" in conclusion
    figures = map(pyplot.figure, pyplot.get_fignums())
    texts = [t.get_text() for figure in figures for t in figure.findobj(matplotlib.text.Text)]
    assert not [text for text in [*texts, conclusion] if re.search("paper's [cp]", text)]


def test_notebook_11_finds_nothing_in_a_band_of_ones_own_file_without_the_qpo(tmp_path):
    lc = rw.example("rej1034")
    np.savetxt(tmp_path / "pn.txt", np.c_[5e8 + lc.time, lc.rate], header="time rate")
    own = {"file": str(tmp_path / "pn.txt"), "tstart": "5ks", "tstop": 55e3, "levels": "[0.9]"}
    names = run(REJ, own | {"fmin": 5e-4, "fmax": 2e-3})
    assert "does not pass" in names["lines"][0]
    numbers = names["numbers"]
    assert (numbers["data"]["n"], numbers["parameters"]["file"]) == (501, "pn.txt")
    assert numbers["data"]["sha256"] == hashlib.sha256(Path(own["file"]).read_bytes()).hexdigest()
    assert numbers["share0.9"][1] and numbers["versions"]["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("name", "file"),
    [
        (XTE, "fig2_map_xtej1550_simulated.pdf"),
        (REJ, "fig3_psd_rej1034_simulated.png"),
        (REJ, "numbers_rej1034_simulated.json"),
        (JUDGE, "claims_xtej1550_simulated.md"),
    ],
)
def test_a_file_of_the_users_is_not_replaced(tmp_path, name, file):
    (tmp_path / file).write_text("mine")
    with pytest.raises(rw.InputError, match=f"did not write .*{file}"):
        run(name, {"out": str(tmp_path)}, cells=1)


@pytest.mark.parametrize("name", [XTE, REJ, JUDGE, "analyse", "energy"])
def test_papermill_and_the_notebook_know_every_parameter_and_no_other(name):
    known = defaults(FOLDER / f"{name}.py")
    assert papermill.inspect_notebook(FOLDER / f"{name}.ipynb").keys() == known.keys()
    own = "".join(f"{key} = None\n" for key in known)
    with pytest.raises(rw.InputError, match=r"has no parameter alhpa$"):
        run(name, {"In": [own, f"# Parameters\n{own}alhpa = 1\n", ""]}, cells=1)


def test_plain_papermill_stops_at_a_misspelt_parameter(tmp_path):
    paths = FOLDER / f"{JUDGE}.ipynb", tmp_path / "out.ipynb"
    with own_kernel() as kernel, pytest.raises(papermill.PapermillExecutionError, match="ter outt"):
        papermill.execute_notebook(*paths, {"outt": "x"}, progress_bar=False, **kernel)


def test_analyse_passes_on_what_was_given_and_nothing_else(monkeypatch):
    monkeypatch.setattr(rw, "analyse", lambda *_, example, progress, **settings: settings)
    given = {"detrended": "yes", "smoothed": 1, "instrumental": "false", "n_sim": None}
    passed = run("analyse", given, cells=1)["res"]
    assert repr(passed) == "{'instrumental': False, 'detrended': True, 'smoothed': 1}"


def test_analyse_takes_a_known_model_and_shows_progress(capsys):
    run("analyse", {"model": rw.PowerLaw(7e-6, 1.58)})
    printed = capsys.readouterr()
    assert "alpha=1.58), taken as known" in printed.out
    assert "0/99" in printed.err
