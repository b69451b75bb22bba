"""The manual's links lead somewhere, and its reference is complete and runs."""

import calendar
import re
from pathlib import Path

import nbformat
import pytest

import formats_page
import redwave as rw

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / name for name in ("README.md", "CHANGELOG.md", "data/README.md")]
PAGES += sorted(ROOT.glob("docs/*.md"))
NAME = r"[A-Z][\w-]+"
CITATION = re.compile(
    rf"({NAME})(?:(?:, {NAME})* (?:&|and) (?:af )?{NAME}| et al\.)?(?:'s)? \(?((?:19|20)\d\d)[);,]"
)
MONTHS = {*calendar.month_name, *calendar.month_abbr}


def anchors(page):
    """The names by which the headings of a page or a notebook can be linked to."""
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = nbformat.reads(text, 4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    headings = re.findall(r"(?m)^#+ (.*)", text)
    words = [re.sub(r"\$.*?\$|[^\w -]", "", heading) for heading in headings]
    return [text.lower().replace(" ", "-") for text in words]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors(target), f"{path}#{anchor}"


def cited(path):
    """The first author and the year of each work that a file cites."""
    text = re.sub(r'[\s"]*\n[\s#"]*', " ", path.read_text("utf-8"))
    return {(name, year) for name, year in CITATION.findall(text) if name not in MONTHS}


def test_the_bibliography_has_every_work_that_is_cited():
    files = [*PAGES, *ROOT.glob("redwave/**/*.py"), *ROOT.glob("notebooks/*.py")]
    works = set().union(*map(cited, files))
    assert ("Torrence", "1998") in works
    assert not works - cited(ROOT / "docs/bibliography.md")


def test_the_reference_names_every_public_name_and_its_example_runs(monkeypatch):
    monkeypatch.setenv("REDWAVE_OFFLINE", "1")
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    assert not [name for name in rw.__all__ if f"`{name}`" not in text]
    scope = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], scope)
    assert scope["res"].n_sim == 2000


def test_the_page_on_formats_lists_the_table_of_missions():
    page = formats_page.PAGE.read_text("utf-8")
    assert page == formats_page.renewed(page), "run workflow/scripts/formats_page.py"
