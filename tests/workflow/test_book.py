"""`make book` gives a whole site that needs no network, and a broken page stops it."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

import redwave as rw

ROOT = Path(__file__).parents[2]
BOOK = ROOT / "results/book"
SOURCES = [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
SOURCES += [ROOT / "data/README.md", ROOT / "CHANGELOG.md"]


@pytest.fixture(scope="module")
def pages():
    """Each page of the book, parsed, by its path. `make test` builds the book first."""
    if not (BOOK / "index.html").exists():
        pytest.skip("the book has not been built; run `make book`")
    paths = [path for path in BOOK.rglob("*.html") if "_static" not in path.parts]
    return {path: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in paths}


def search_index():
    script = (BOOK / "searchindex.js").read_text("utf-8")
    return json.loads(script.removeprefix("Search.setIndex(").removesuffix(")"))


def test_every_page_is_in_the_contents_and_the_search(pages):
    links = {link["href"] for link in pages[BOOK / "README.html"].select("nav.bd-links a")}
    index = search_index()
    for source in SOURCES:
        name = source.relative_to(ROOT).with_suffix("").as_posix()
        assert f"{name}.html" in links
        assert name in index["docnames"]


def test_all_that_a_page_loads_or_links_to_is_in_the_book(pages):
    for path, page in pages.items():
        loaded = [tag["src"] for tag in page.select("[src]")]
        loaded += [tag["href"] for tag in page.select("link[href]")]
        linked = [tag["href"] for tag in page.select("a[href]") if not urlsplit(tag["href"]).scheme]
        for address in map(urlsplit, set(loaded + linked)):
            assert not address.netloc, f"{path.name} needs {address.netloc}"
            assert (path.parent / unquote(address.path)).exists(), f"{path.name}: {address.path}"


def test_equations_are_typeset_and_answers_are_folded(pages):
    page = pages[BOOK / "notebooks/01_measure_spectra.html"]
    assert page.select("div.math")
    assert page.select("script[src*=mathjax]")
    (answer,) = page.select("article details:not([open])")
    assert answer.summary.text == "Answer"
    assert answer.select("pre")


def test_every_public_name_is_documented(pages):
    documented = {tag["id"] for tag in pages[BOOK / "book/api.html"].select("dt[id]")}
    names = [f"redwave.{name}" for name in rw.__all__ if name not in ("paper", "__version__")]
    assert set(names) <= documented


def test_every_figure_is_described(pages):
    images = [(path, image) for path, page in pages.items() for image in page.select("article img")]
    assert images
    # Without a description, Sphinx puts the file's name there.
    assert not [path.name for path, image in images if image["alt"].endswith(".png")]


def test_the_lessons_come_in_one_order(pages):
    links = [link["href"] for link in pages[BOOK / "README.html"].select("nav.bd-links a")]
    lessons = [link for link in links if re.match(r"notebooks/\d", link)]
    assert len(lessons) > 1 and lessons == sorted(lessons)
    for lesson in lessons:
        page = pages[BOOK / lesson]
        (ours,) = (p for p in page.select("article p") if p.text.startswith("Next:"))
        assert [link["href"] for link in ours.select("a")] == [
            page.select_one(".right-next")["href"]
        ]


def test_the_reference_leads_to_signatures_and_is_indexed_by_flag(pages):
    assert pages[BOOK / "docs/reference.html"].select("td a[href$='api.html#redwave.significance']")
    index = search_index()
    assert {index["docnames"][page] for page, *_ in index["indexentries"]["--fmin"]} == {
        "docs/reference"
    }
    (commands,) = pages[BOOK / "docs/reference.html"].select("#command-line")
    places = {anchor for _, anchor, _ in index["indexentries"]["--out"]}
    assert places & {tag["id"] for tag in commands.select("[id]")}


def test_a_broken_link_stops_the_build(checkout):
    """On a book of one page, which is quick to build."""
    shutil.rmtree(checkout / "notebooks")
    shutil.copytree(ROOT / "book", checkout / "book", ignore=shutil.ignore_patterns("api.md"))
    (checkout / "book/contents.md").write_text("")
    (checkout / "README.md").write_text("# Title\n\nSee [a page](docs/nowhere.md).\n")
    output = checkout.run("make", "book", fails=True)
    assert output.count("WARNING") == 1
    assert "docs/nowhere" in output
