"""Run this checkout's code, or the last release's, in a process of its own."""

from __future__ import annotations

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "5ce94f0"  # the commit that this checkout is compared with
COMMAND = "import sys; from redwave.cli import main; sys.exit(main())"  # as the script does
RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes in which the system counts memory
SHORT = 6.0  # s


class Run(NamedTuple):
    """What one process took, and what came of it."""

    seconds: float
    cpu: float  # s, summed over its threads
    megabytes: float  # the peak of its resident memory
    said: dict  # a command's summary.json, or what a function of calls.py returned


def git(*arguments: str) -> bytes | None:
    """What git prints in this checkout; None if it fails, or if there is no git."""
    try:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout


def release() -> Path:
    """A folder that holds the release's package. It is kept, and so are its compiled loops."""
    folder = ROOT / "results/bench" / RELEASE
    if not folder.exists():
        archive = git("archive", RELEASE, "redwave")
        if archive is None:
            raise SystemExit(f"The benchmarks need commit {RELEASE}; use a full clone")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _python(code: Path, arguments: list[str], answer: str) -> Run:
    """Run Python with the package in `code`, and read the JSON file `answer` that it writes."""
    # It runs in an empty folder, as Python would prefer a package in the current one.
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(code)},
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)  # unlike wait(), it gives the peak memory
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{' '.join(arguments)} failed with the package in {code}")
        said = json.loads(Path(folder, answer).read_bytes())
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_UNIT / 1e6, said)


def call(code: Path, function: str, *arguments: object) -> Run:
    """Run a function of calls.py."""
    script = str(ROOT / "benchmarks/calls.py")
    return _python(code, [script, "answer.json", function, json.dumps(arguments)], "answer.json")


@cache
def warmed_up(code: Path) -> Path:
    """Pay what only a first run pays, and check that `code` holds the package that runs."""
    compileall.compile_dir(code / "redwave", quiet=1)
    found = Path(call(code, "warm_up").said["package"])
    if found.resolve().parents[1] != code.resolve():
        raise SystemExit(f"Python imports {found}, and not the package in {code}")
    return code


def analyse(code: Path, arguments: list[str]) -> Run:
    """Time a whole command. A short one is run twice, as other work can only add time."""
    words = ["-c", COMMAND, "analyse", *arguments, "--out", "out"]
    first = _python(code, words, "out/summary.json")
    again = [_python(code, words, "out/summary.json")] if first.seconds < SHORT else []
    return min([first, *again], key=lambda run: run.seconds)
