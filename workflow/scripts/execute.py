"""Run a notebook's .py source through papermill: execute.py SOURCE OUTPUT [PARAMETERS AS JSON]."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

LONGEST_TMPDIR = 70  # bytes; the whole path of a socket may have only about 100


@contextmanager
def own_kernel() -> Iterator[dict[str, Any]]:
    """Options that make nbclient run this very Python, whichever kernels the site has installed.

    It talks over sockets in a private folder, since parallel kernels race for TCP ports.
    """
    too_long = len(os.fsencode(tempfile.gettempdir())) > LONGEST_TMPDIR
    with tempfile.TemporaryDirectory(dir="/tmp" if too_long else None) as sockets:

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" is the kernel of the running interpreter.
                specs = KernelSpecManager(kernel_dirs=[])
                address = str(Path(sockets, "k"))
                super().__init__(kernel_spec_manager=specs, transport="ipc", ip=address, **options)

        yield {"kernel_name": "python3", "kernel_manager_class": Manager}


def defaults(source: Path, tag: str = "parameters") -> dict[str, Any]:
    """The values in a notebook's parameters cell, or what its cells with another tag define."""
    values: dict[str, Any] = {}
    for cell in jupytext.read(source).cells:
        if tag in cell.metadata.get("tags", []):
            exec(cell.source, values)
    return {name: value for name, value in values.items() if name != "__builtins__"}


def execute(source: Path, output: Path, parameters: dict[str, Any]) -> None:
    """Run in the notebook's own folder, as JupyterLab does. A failed run is saved too."""
    if parameters and (unknown := parameters.keys() - defaults(source).keys()):
        raise ValueError(f"{source.name} has no parameter {', '.join(sorted(unknown))}")
    notebook = jupytext.read(source)
    notebook.metadata.pop("jupytext", None)  # or opening the result would pair it with a new .py
    output.parent.mkdir(parents=True, exist_ok=True)
    # papermill takes braces in a path for a template, so it sees only the scratch folder.
    with tempfile.TemporaryDirectory() as scratch, own_kernel() as kernel:
        before = Path(scratch, source.stem + ".ipynb")
        after = Path(scratch, "executed.ipynb")
        nbformat.write(notebook, before)
        try:
            papermill.execute_notebook(
                before,
                after,
                parameters,
                language="python",
                cwd=source.parent.resolve(),
                progress_bar=False,
                start_timeout=300,
                stdout_file=sys.stdout,
                stderr_file=sys.stderr,
                **kernel,
            )
        finally:
            if after.exists():
                shutil.copyfile(after, output)


if __name__ == "__main__":
    execute(Path(sys.argv[1]), Path(sys.argv[2]), json.loads("".join(sys.argv[3:]) or "{}"))
