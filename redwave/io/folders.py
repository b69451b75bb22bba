"""Write a result's files so that a run that fails or is killed never mixes two results."""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.checks import InputError

try:
    import fcntl
except ImportError:  # on Windows
    fcntl = None  # type: ignore[assignment]

# The first holds the whole result, and the others are made from it. The last marks a whole folder.
FILES = "maps.fits", "overview.png", "overview.pdf", "summary.json"
ASIDE = ".partial-"
ABANDONED = 3600  # s; where there are no locks, a folder so old belongs to no running job


def check(out: Any) -> None:
    """Refuse a place that cannot be written, before any work is spent."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(
            f"out must be a path, not {out!r}; write a name of digits as text, as in './0506440101'"
        )
    folder = Path(out).absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    blocked = any((folder / name).is_dir() for name in FILES)
    if blocked or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write results into {str(out)!r}; choose another folder")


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
def _alone_in(folder: Path) -> Iterator[bool]:
    """Wait until no other run writes in `folder`. Gives False if the system cannot tell."""
    with contextlib.ExitStack() as stack:
        locked = False
        with contextlib.suppress(OSError, AttributeError):
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)  # the system drops it if this run is killed
            locked = True
        yield locked


@contextlib.contextmanager
def replacing(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """Gives a place to write `FILES`, and then moves them all in. Other files are left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    with _alone_in(folder) as alone:
        for left in folder.glob(f"{ASIDE}*"):
            if alone or time.time() - left.lstat().st_mtime > ABANDONED:
                shutil.rmtree(left, ignore_errors=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=ASIDE) as aside:
            yield Path(aside)
            with _uninterrupted():
                # No signal can be held back from a kill. With the old summary and figures gone
                # first, whatever a kill leaves belongs to one run, and maps.fits is always there.
                for file in reversed(FILES[1:]):
                    (folder / file).unlink(missing_ok=True)
                for file in FILES:
                    os.replace(Path(aside, file), folder / file)


def check_whole(folder: Path) -> None:
    """Refuse a folder whose last run was killed while it moved its files in."""
    marker = folder / FILES[-1]
    if marker.exists():
        return
    with _alone_in(folder):  # a run that is still alive will finish first
        if not marker.exists() and any(folder.glob(f"{ASIDE}*")):
            raise InputError(
                f"a run was killed while it wrote into {str(folder)!r}; run it again, "
                f"or open {str(folder / FILES[0])!r}, which holds a whole result"
            )
