"""Analyse one row of a campaign: row.py NOTEBOOK RECORD ROW_AS_JSON WORKERS.

Whatever goes wrong becomes the record's "error", so that the other rows and the table go ahead.
"""

import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any

import nbformat
from papermill.exceptions import PapermillExecutionError

from execute import execute


def analyse(source: Path, folder: Path, settings: dict[str, Any], workers: int) -> str | None:
    """Returns the error, if there was one."""
    # The folder is this row's own, even after its file has changed.
    parameters = settings | {"out": str(folder.absolute()), "overwrite": True, "workers": workers}
    # The notebook runs in its own folder, so it needs whole paths.
    if isinstance(settings.get("file"), list):
        parameters["file"] = [os.path.join(os.getcwd(), file) for file in settings["file"]]
    elif "file" in settings:
        parameters["file"] = os.path.join(os.getcwd(), settings["file"])
    crash = folder / "crash.txt"
    try:
        execute(source, folder / "analyse.ipynb", parameters)
    except Exception as error:
        if isinstance(error, PapermillExecutionError) and error.ename == "InputError":
            return error.evalue
        crash.write_text(traceback.format_exc(), "utf-8")  # the workflow takes it as a cue to retry
        cause = getattr(error, "ename", type(error).__name__)
        return f"the analysis crashed ({cause}); see crash.txt. The next run tries it again"
    return None


def main(source: Path, path: Path, row: dict[str, Any], workers: int) -> None:
    folder = path.parent
    error = row["problem"] or analyse(source, folder, row["settings"], workers)
    if not (folder / "analyse.ipynb").exists():
        cell = nbformat.v4.new_raw_cell(f"This row was not run: {error}")
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), folder / "analyse.ipynb")
    summary = None if error else json.loads((folder / "summary.json").read_text("utf-8"))
    record = {"name": row["name"], "settings": row["settings"], "error": error, "summary": summary}
    path.write_text(json.dumps(record, indent=2) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3]), int(sys.argv[4]))
