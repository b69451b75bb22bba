"""From a path to its content, as bytes or as text."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import importlib
import lzma
import os
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ...core.checks import InputError, refusing

MAX_UNPACKED = 8 * 10**9  # bytes
MAX_TEXT = 10**9

# How the files of each format start. Any other is text.
_SIGNATURES = {
    b"SIMPLE  =": "fits",
    b"PAR1": "parquet",
    b"\x89HDF": "netcdf",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
}
_PACKERS: dict[str, Any] = {"gzip": gzip, "bzip2": bz2, "xz": lzma}


def kind(stream: IO[bytes]) -> str:
    """The format that a file's first bytes show. A workbook is a zip file."""
    start = stream.read(16)
    stream.seek(0)
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), "text")


def size(stream: IO[bytes]) -> int:
    return os.fstat(stream.fileno()).st_size


def library(module: str, extra: str) -> Any:
    """A library that reads one format, and that is installed only on request."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'this format needs {module.partition(".")[0]}; run: pip install "redwave[{extra}]"'
        ) from None


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, as a file on disk that is open for reading."""
    if "\0" in str(path) or (path.exists() and not path.is_file()):
        raise InputError("this is a folder or a device; give the path of one file")
    with contextlib.ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        with refusing("the packed file is truncated, damaged or encrypted; fetch it again"):
            if kind(stream) == "zip":
                stream = _from_archive(stream, stack)
            # astropy's get_readable_fileobj would leave a copy of each bzip2 file on the disk.
            if packer := _PACKERS.get(kind(stream)):
                stream = _copy(stack.enter_context(packer.open(stream)), stack)
        if not size(stream):
            raise InputError("the file is empty; fetch or write it again")
        yield stream


def _from_archive(stream: IO[bytes], stack: contextlib.ExitStack) -> IO[bytes]:
    """The one file in a zip archive, or the archive itself if it is a workbook."""
    archive = zipfile.ZipFile(stream)
    if "xl/workbook.xml" in archive.namelist():
        _check_size(sum(member.file_size for member in archive.infolist()), MAX_TEXT)
        stream.seek(0)
        return stream
    # Folders, and what macOS adds, are no files of the user's.
    names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX|(^|/)\.\w", name)]
    if len(names) != 1:
        raise InputError(
            f"the archive holds {len(names)} files; unpack it and choose one, or if it is a "
            "spreadsheet save it as CSV or xlsx"
        )
    return _copy(stack.enter_context(archive.open(names[0])), stack)


def _copy(packed: IO[bytes], stack: contextlib.ExitStack) -> IO[bytes]:
    limit = MAX_TEXT if kind(packed) == "text" else MAX_UNPACKED
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while chunk := packed.read(2**22):
        _check_size(copy.tell() + len(chunk), limit)
        copy.write(chunk)
    copy.seek(0)
    return stack.enter_context(open(copy.fileno(), "rb", closefd=False))


def _check_size(n_bytes: int, limit: int) -> None:
    if n_bytes > limit:
        raise InputError(f"the content passes the limit of {limit:.0e} bytes; split it, or rebin")


def decoded(stream: IO[bytes], tab: str | int | None = None) -> str:
    """An unpacked file as text, whose lines end in "\\n". A workbook's `tab` is written as CSV."""
    if kind(stream) == "zip":
        from .formats import workbook

        return workbook.as_csv(stream, tab)
    from charset_normalizer import from_bytes

    _check_size(size(stream), MAX_TEXT)
    content = stream.read()
    wide = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
    # A wrong code page can change names, but no number. Latin-1 has a letter for every byte.
    encodings = wide if 0 in content[:1000] else ["utf_8", "cp1252", "latin_1"]
    # A table of numbers is no prose, so it is not judged as such, and valid UTF-8 always wins.
    readings = from_bytes(content, cp_isolation=encodings, threshold=float("inf"))
    text = str(max(readings, key=lambda reading: reading.multi_byte_usage, default="\0"))
    if "\0" in text:
        raise InputError("this is neither FITS nor text; save the table as FITS, CSV or xlsx")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
