"""Rebuild and execute each .ipynb from its .py source: refresh.py SOURCE..."""

import hashlib
import sys
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from execute import own_kernel

STAND_IN = "using a SIMULATED stand-in"  # what redwave.example prints
STAMP = "cells_sha256"  # in a stored notebook's metadata: the cells that it was last built with


def digest(notebook: nbformat.NotebookNode) -> str:
    cells = [(cell.cell_type, cell.source) for cell in notebook.cells]
    return hashlib.sha256(ascii(cells).encode()).hexdigest()


def has_own_edits(source: Path) -> bool:
    """Whether the .ipynb was changed apart from its source, as editors without Jupytext do."""
    paired = source.with_suffix(".ipynb")
    if not paired.exists():
        return False
    stored = nbformat.read(paired, as_version=4)
    if digest(stored) == digest(jupytext.read(source)):
        return False
    if STAMP in stored.metadata:
        return digest(stored) != stored.metadata[STAMP]
    return paired.stat().st_mtime > source.stat().st_mtime


def refresh(source: Path) -> str | None:
    """Run one notebook's source and store it. Returns the reason if it was left as it was."""
    notebook = jupytext.read(source)
    paired = source.with_suffix(".ipynb")
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ones would change every line's context in a diff
    with own_kernel() as kernel:
        client = NotebookClient(
            notebook,
            resources={"metadata": {"path": str(source.parent)}},
            record_timing=False,
            coalesce_streams=True,
            startup_timeout=300,
            **kernel,
        )
        try:
            client.execute()
        except CellExecutionError as error:
            return str(error)
    notebook.metadata.get("jupytext", {}).pop("text_representation", None)
    notebook.metadata[STAMP] = digest(notebook)
    text = nbformat.writes(notebook) + "\n"
    if STAND_IN in text and paired.exists() and STAND_IN not in paired.read_text("utf-8"):
        return "it holds results from real data, which are not here now; see data/README.md"
    paired.write_text(text, "utf-8")
    source.touch()  # JupyterLab will not open a pair whose source is the older of the two
    return None


def main(names: list[str]) -> int:
    sources = [Path(name).with_suffix(".py") for name in names if Path(name).stem != "conftest"]
    if edited := [str(source.with_suffix(".ipynb")) for source in filter(has_own_edits, sources)]:
        print(
            f"{', '.join(edited)} has changes that its .py lacks, and they would be lost. Carry "
            "them over with `jupytext --to py:percent NAME.ipynb`, or move that notebook away.",
            file=sys.stderr,
        )
        return 1
    failed = 0
    for source in sources:
        print(source, flush=True)
        if reason := refresh(source):
            print(f"{source.stem}.ipynb was left as it was: {reason}", file=sys.stderr)
            failed = 1
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
