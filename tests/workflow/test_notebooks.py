"""What nbval cannot see: every stored notebook is whole, in step with its source, and indexed."""

import re
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import papermill
import pycwt
import pytest

import redwave as rw
import refresh
from redwave import paper

FOLDER = Path(__file__).resolve().parents[2] / "notebooks"
NAMES = sorted({p.stem for p in FOLDER.iterdir() if p.suffix in (".py", ".ipynb")} - {"conftest"})
INDEX = "00_find_your_way"
LOCAL_PATH = re.compile(
    r"(?<![\w.:/)-])/(?:home|Users|root|work|tmp|var|opt|usr|mnt|private|scratch)/"
    r"|\b[A-Z]:\\Users|site-packages"
)

each = pytest.mark.parametrize("name", NAMES)


def stored(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def source(name):
    return jupytext.read(FOLDER / f"{name}.py")


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def prose(name):
    return "\n".join(cell.source for cell in cells(source(name), "markdown"))


def strings(value):
    """Every string in a notebook, but for its images."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from strings([v for key, v in value.items() if not key.startswith("image/")])
    elif isinstance(value, list):
        for item in value:
            yield from strings(item)


@each
def test_pair_is_in_step(name):
    ours, theirs = (
        [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in notebook.cells]
        for notebook in (source(name), stored(name))
    )
    assert ours == theirs, "run `make notebooks`"


@each
def test_every_cell_ran_in_order_without_error(name):
    notebook = stored(name)
    nbformat.validate(notebook)
    code = cells(notebook, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert outputs
    assert not [output.ename for output in outputs if output.output_type == "error"]
    assert not [o.text for o in outputs if o.get("name") == "stderr" and "Warning" in o.text]


@each
def test_has_one_parameters_cell(name):
    notebook = stored(name)
    assert [cell.cell_type for cell in tagged(notebook, "parameters")] == ["code"]
    assert not tagged(notebook, "injected-parameters")


@each
def test_has_a_kernel_and_a_title_and_papermill_takes_it(name, tmp_path):
    """papermill looks up the kernel and its language, and sets the parameters, but runs no cell."""
    for notebook in source(name), stored(name):
        assert notebook.metadata.kernelspec.name == "python3"
        assert notebook.cells[0].cell_type == "markdown" and notebook.cells[0].source[:2] == "# "
    paths = FOLDER / f"{name}.ipynb", tmp_path / "out.ipynb"
    prepared = papermill.execute_notebook(*paths, {"seed": 2}, prepare_only=True)
    assert "seed = 2" in tagged(prepared, "injected-parameters")[0].source
    assert papermill.inspect_notebook(paths[0]).keys() == set(
        re.findall(r"(?m)^(\w+) = ", tagged(prepared, "parameters")[0].source)
    )


def test_make_notebooks_takes_edits_of_the_source_and_loses_none_of_the_notebook(tmp_path, capsys):
    script, paired = tmp_path / "lesson.py", tmp_path / "lesson.ipynb"
    script.write_text("# %%\nprint(1)\n")
    assert refresh.main([str(script)]) == 0
    script.write_text("# %%\nprint(2)\n")
    paired.touch()  # as a checkout may
    assert not refresh.has_own_edits(script)

    notebook = nbformat.read(paired, 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My answer"))
    nbformat.write(notebook, paired)
    script.touch()  # as an update of the lesson would
    assert refresh.main([str(script)]) == 1
    assert "lesson.ipynb has changes" in capsys.readouterr().err
    assert "My answer" in paired.read_text()


@each
def test_is_under_a_megabyte(name):
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 10**6


@each
def test_holds_no_local_path(name):
    texts = list(strings(stored(name)))
    assert not [text for text in texts if LOCAL_PATH.search(text) or str(FOLDER.parent) in text]


@each
def test_links_lead_somewhere(name):
    text = prose(name)
    targets = re.findall(r"\]\(([^)#\s]+)", text) + re.findall(r"(?m)^\[\w+\]: (\S+)", text)
    assert not [to for to in targets if "://" not in to and not (FOLDER / to).exists()]


@each
def test_names_only_public_functions(name):
    text = "\n".join(cell.source for cell in source(name).cells)
    assert set(re.findall(r"\brw\.(\w+)", text)) <= set(dir(rw))
    assert set(re.findall(r"(?<![\w/])paper\.(?!md\b)(\w+)", text)) <= set(paper.__all__)


@each
def test_every_exercise_has_a_folded_answer(name):
    """The blank lines let JupyterLab and the book read the answer as Markdown."""
    text = prose(name)
    exercises = re.findall(r"(?m)^(?:#+ |\*\*)Exercise", text)
    answers = re.findall(r"(?s)<details>\n<summary>Answer</summary>\n\n.+?\n\n</details>", text)
    assert len(answers) == len(exercises)


def test_index_names_every_notebook_and_step():
    text = prose(INDEX)
    assert set(re.findall(r"(\w+)\.ipynb", text)) == set(NAMES) - {INDEX}
    assert set(re.findall(r"`paper\.(\w+)`", text)) == set(paper.__all__)


def test_the_ten_steps_end_equal_to_the_recipe():
    name = "04_test_significance"
    assert re.findall(r"## Step (\d+)", prose(name)) == [str(i) for i in range(1, 11)]
    printed = "".join(output.text for output in cells(stored(name), "code")[-1].outputs)
    assert re.findall("True|False", printed) == ["True", "True"]


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_ar1_threshold_is_pycwts(level):
    """The notebook writes the test out, since pycwt is installed for the tests alone."""
    (cell,) = tagged(source("05_compare_nulls"), "ar1")
    exec(cell.source, names := {"np": np})
    model = rw.DoubleBrokenPowerLaw(0.002, 0.22, 0.90, 3.40, 1.63, 8.12)
    lc = rw.simulate(model, 2**14, 2**-5, 17_000, seed=1)
    w, x = rw.scalogram(lc, 0.5, 12), lc.rate / lc.mean_rate
    theirs, _ = pycwt.significance(x.var(), lc.dt, w.scale, 0, pycwt.ar1(x)[0], level)
    # pycwt corrects the autocorrelation for a bias of order 1/N.
    ours = names["ar1_threshold"](lc, w.frequency, level)
    np.testing.assert_allclose(ours, 2 * lc.dt * theirs, rtol=20 / len(lc))
