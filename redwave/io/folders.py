"""Write a result into a folder, so that no other file is lost and two results are never mixed."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from filelock import FileLock

from ..core.checks import InputError, flag
from ..core.threads import warning_filter

# The first holds the whole result, and the others are made from it. The last marks a whole folder.
FILES = MAPS, PNG, PDF, SUMMARY = "maps.fits", "overview.png", "overview.pdf", "summary.json"
ASIDE = ".redwave-partial"
LOCK = ".redwave-lock"


def check_writable(out: Any) -> Path:
    """Refuse a place where no folder can be written."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(
            f"out must be a path, not {out!r}; write a name of digits as text, as in './0506440101'"
        )
    folder = Path(out).absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write results into {str(out)!r}; choose another folder")
    return Path(out)


def check(out: Any, inputs: Any = ()) -> None:
    """Refuse, before any work is spent, a folder in which a result would replace another file."""
    folder = check_writable(out)
    for file in filter(os.path.lexists, (folder / name for name in FILES)):
        check_no_input(file, inputs)
        if not _is_ours(file):
            raise not_ours(file)


def not_ours(file: Path) -> InputError:
    return InputError(
        f"{str(file)!r} is not as redwave wrote it, and would be replaced; move it, or choose "
        "another folder"
    )


def check_no_input(file: str | os.PathLike, inputs: Any) -> None:
    """Refuse to write a file that is among the inputs, or their lists, under any name."""
    if isinstance(inputs, list | tuple):
        for each in inputs:
            check_no_input(file, each)
    elif isinstance(inputs, str | os.PathLike):
        with contextlib.suppress(OSError):  # one of the two does not exist
            if os.path.samefile(file, os.path.expanduser(inputs)):
                raise InputError(f"{str(file)!r} is an input; write the output somewhere else")


def check_same_curves(
    out: str | os.PathLike, curves: list[dict[str, Any]], overwrite: bool
) -> None:
    """Refuse a folder that holds the result of other curves than these, given by their facts."""
    if overwrite:
        return
    stored = curves_in(stored_summary(out))
    if stored and list(map(_identity, stored)) != list(map(_identity, curves)):
        names = " and ".join(repr(facts["name"]) for facts in stored)
        raise InputError(
            f"{str(Path(out, MAPS))!r} is the result of another curve ({names}); choose another "
            f"folder, or replace it with {flag('overwrite')}"
        )


def curves_in(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The facts of the one curve or the two in a summary, or in a result's `meta`."""
    return [summary["input"]] if "input" in summary else summary.get("inputs", [])


def _identity(facts: dict[str, Any]) -> tuple:
    """A curve's checksum, or its mean if none was stored, and which series of its file it is."""
    return facts.get("sha256", facts["mean_rate"]), facts.get("series")


def stored_summary(out: str | os.PathLike) -> dict[str, Any]:
    """That of the result in a folder, from whichever file still has it; empty if there is none."""
    return _summary_in(Path(out, SUMMARY)) or _json_part(Path(out, MAPS), "JSON").get("summary", {})


def _summary_in(file: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        summary = dict(json.loads(file.read_bytes()))
        if summary.keys() >= {"format_version", "headline", "n_sim", "p_value_is_bound"}:
            return summary
    return {}


def _json_part(maps: Path, name: str) -> dict[str, Any]:
    """An extension that holds JSON; empty if it is absent or damaged."""
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError), warning_filter("ignore"):
        if _is_result(maps):
            return dict(json.loads(fits.getdata(maps, name, memmap=False).tobytes()))
    return {}


def _is_result(maps: Path) -> bool:
    """Whether the first header is that of a result, even if the rest of the file is damaged."""
    with maps.open("rb") as stream:
        return b"RWFORMAT=" in stream.read(2880)


def _is_ours(file: Path) -> bool:
    """Whether redwave wrote this one of `FILES`, and nobody has changed it since."""
    if not file.is_file():
        return False
    if file.name == MAPS:
        return _is_result(file)
    if checksums := _json_part(file.with_name(MAPS), "FILES"):
        return checksums[file.name] == _checksum(file)
    # Formats 1 to 3 have no checksums, and Snakemake deletes maps.fits before it runs a job again.
    return bool(_summary_in(file) if file.name == SUMMARY else stored_summary(file.parent))


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a scheduler's SIGTERM until the block has ended."""
    held: list[int] = []
    main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = [signal.signal(s, lambda number, _: held.append(number)) for s in signals]
    try:
        yield
    finally:
        for number, handler in zip(signals, before, strict=True):
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Wait until no other run writes in `folder`. The system drops the lock of a killed run."""
    with FileLock(folder / LOCK):
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # on Windows, the lock removes its own file
                (folder / LOCK).unlink()


@contextlib.contextmanager
def replacing(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """Gives a place to write `FILES`, and then moves them all in. Other files are left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    aside = folder / ASIDE
    with alone_in(folder):
        aside.mkdir(exist_ok=True)
        for name in FILES:  # those that a killed run left
            (aside / name).unlink(missing_ok=True)
        try:
            yield aside
            checksums = json.dumps({name: _checksum(aside / name) for name in FILES[1:]})
            part = fits.ImageHDU(np.frombuffer(checksums.encode(), np.uint8), name="FILES")
            fits.append(aside / MAPS, part.data, part.header, checksum=True)
            check(folder)  # again, as the folder may have changed during a long run
            check_same_curves(folder, curves_in(stored_summary(aside)), overwrite)
            _move_in(aside, folder)
        finally:
            shutil.rmtree(aside)


def _move_in(aside: Path, folder: Path) -> None:
    with _uninterrupted():
        # No signal can be held back from a kill. With the old summary and figures gone first,
        # whatever a kill leaves belongs to one run, and maps.fits is always there.
        for name in reversed(FILES[1:]):
            (folder / name).unlink(missing_ok=True)
        for name in FILES:
            os.replace(aside / name, folder / name)


def check_whole(folder: Path) -> None:
    """Refuse a folder whose last run was killed while it moved its files in."""

    def half_moved() -> bool:
        return (folder / ASIDE).exists() and not (folder / SUMMARY).exists()

    if half_moved():
        with alone_in(folder):  # a run that is still alive will finish first
            if half_moved():
                raise InputError(
                    f"a run was killed while it wrote into {str(folder)!r}; run it again, "
                    f"or open {str(folder / MAPS)!r}, which holds a whole result"
                )
