"""Sphinx settings for `make book`, which binds the checkout's pages into one offline site.

The source folder is the checkout itself. Every page keeps its place, so a relative link that works
on a git host works in the book too. The order of the pages is set in contents.md.
"""

import json
import re

from sphinx.application import Sphinx

import redwave

project = "redwave"
author = "The redwave developers"
copyright = author
release = redwave.__version__

extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",  # by default Sphinx has the reader's browser fetch MathJax
]

root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "book/api.md",
    "data/README.md",
    "docs/*.md",
    "notebooks/*.ipynb",
]

# Pages are plain Markdown, as JupyterLab and git hosts read it.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # headings down to this depth can be linked to

# The notebooks are shown as they were committed; nbval is what runs them.
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # the default cannot show a table that a cell has made

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words, with shapes and units
numpydoc_show_class_members = False  # autodoc lists them already

html_theme = "sphinx_book_theme"
html_title = "redwave"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_extra_path = ["index.html"]  # leads to the first page
html_sourcelink_suffix = ""
html_show_search_summary = False  # a browser may not fetch the excerpts from a disk
html_theme_options = {
    "home_page_in_toc": True,
    "navbar_persistent": [],  # the sidebar has a search field already
    "use_fullscreen_button": False,
}


def with_alt_texts(text: str) -> str:
    """Hand a cell's `alt` to its figure. The short key keeps the notebook's .py readable."""
    notebook = json.loads(text)
    for metadata in (cell["metadata"] for cell in notebook["cells"]):
        if "alt" in metadata:
            metadata["mystnb"] = {"image": {"alt": metadata["alt"]}}
    return json.dumps(notebook)


def with_signatures(section: str) -> str:
    """Link the names that begin the rows of a table to their signatures, where they have any."""
    owner = "redwave.Significance" if section.startswith("### The result") else "redwave"
    role = rf"{{py:obj}}`~{owner}.\1`"
    return re.sub(r"(?m)^\|[^|]*", lambda cell: re.sub(r"`(\w+)`", role, cell[0]), section)


def with_index(section: str) -> str:
    """Index the flags that a section names, which puts it first in a search for any of them."""
    flags = dict.fromkeys(re.findall(r"[` ](--[a-z][\w-]*)", section))
    return "".join(f"```{{index}} ! {flag}\n```\n\n" for flag in flags) + section


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the book can show, and a git host would print as raw text."""
    if page == root_doc:
        source[0] += "\n```{include} book/contents.md\n```\n"
    elif page.startswith("notebooks/"):
        source[0] = with_alt_texts(source[0])
    elif page == "docs/reference":
        sections = re.split(r"(?m)^(?=##+ )", source[0])
        source[0] = "".join(with_index(with_signatures(section)) for section in sections)


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
