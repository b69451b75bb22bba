"""Save a result to a folder, and open it again. docs/reference.md describes the files.

The whole result is in ``maps.fits``: the parts that `single` or `pairs` lays out, and then a record
in JSON. Every part carries the checksum of the FITS standard (Seaman, Pence & Rots 2002).
"""

from __future__ import annotations

import contextlib
import io
import itertools
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ..core.checks import InputError, refusing
from ..report.pair import Coherence
from ..report.result import Significance
from . import folders, pairs, single
from .summary import FORMAT_VERSION
from .upgrade import upgrade


def write(
    result: Significance | Coherence,
    out: str | os.PathLike,
    headline: str,
    draw: Callable[[Path, Path], None],
    overwrite: bool = False,
) -> None:
    """Store `result` in the folder `out`. `draw` writes its figure to the two paths it is given."""
    layout: Any = pairs if isinstance(result, Coherence) else single
    record, parts = layout.contents(result, headline)
    summary = record["summary"]
    primary = fits.PrimaryHDU()
    primary.header["RWFORMAT"] = FORMAT_VERSION, "redwave format version"
    primary.header["SIMULATE"] = summary["simulated"], "the data themselves are simulated"
    primary.header.update(record.get("clock", {}))
    # The record follows the parts, so a file that was cut between two of them lacks it.
    text = json.dumps(record, allow_nan=False).encode()
    last = fits.ImageHDU(np.frombuffer(text, np.uint8), name="JSON")
    with folders.replacing(Path(out), overwrite) as aside:
        primary.writeto(aside / "maps.fits", checksum=True)
        with (aside / "maps.fits").open("ab") as file:
            file.writelines(map(_with_checksum, itertools.chain(parts, [last])))
        draw(aside / "overview.png", aside / "overview.pdf")
        (aside / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _with_checksum(part: Any) -> memoryview:
    """The bytes of one extension. Astropy sums every kind of part only in writing a whole file."""
    alone = io.BytesIO()
    part.writeto(alone, checksum=True)
    empty_primary = 2880  # bytes, which is one block of a FITS file
    return alone.getbuffer()[empty_primary:]


def _is_intact(file: Path, part: Any) -> bool:
    """Whether a part's 32-bit words add up to zero in ones' complement, as its checksum ensures."""
    place = part.fileinfo()
    size = place["datLoc"] + place["datSpan"] - place["hdrLoc"]
    words = np.fromfile(file, ">u4", size // 4, offset=place["hdrLoc"])
    return words.nbytes == size and int(words.sum(dtype=np.uint64)) % (2**32 - 1) == 0


def load(path: str | os.PathLike) -> Significance | Any:
    """Open a stored result, of this release or any earlier one.

    Parameters
    ----------
    path : str or path
        The folder that `analyse`, `coherence` or a result's `save` wrote, or its ``maps.fits``.

    Returns
    -------
    Significance or Coherence
        With the p-value and the detections as they were stored.

    Examples
    --------
    >>> import tempfile
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     res = rw.analyse(lc, folder, n_sim=99)
    ...     rw.load(folder).p_value == res.p_value
    True
    """
    path = Path(path)
    folder = {"summary.json": path.parent}.get(path.name, path)
    file = folder / "maps.fits" if folder.is_dir() else path
    if not file.is_file():
        raise InputError(f"there is no result at {str(path)!r}; give a folder that analyse wrote")
    if file != path:
        folders.check_whole(folder)
    damaged = refusing(f"{str(file)!r} is damaged, or is no redwave result; run the analysis again")
    with damaged, file.open("rb") as stream, fits.open(stream, memmap=False) as hdus:
        return _verified(file, hdus, copies=list(folder.glob("summary.json")))


def _verified(file: Path, hdus: fits.HDUList, copies: list[Path]) -> Significance | Coherence:
    """The result in `hdus`, if its parts and the `copies` of its summary are as they were saved."""
    damaged = [part.name for part in hdus if not _is_intact(file, part)]
    if hdus[0].header["RWFORMAT"] > FORMAT_VERSION and not damaged:
        raise InputError(f"{str(file)!r} has a later format; upgrade redwave to open it")
    record = json.loads(hdus["JSON"].data.tobytes())
    for copy in copies:
        if not _holds(copy, record["summary"]):
            raise InputError(
                f"{str(copy)!r} is damaged, or belongs to another run; open {str(file)!r}, which "
                "holds the whole result, and save it again"
            )
    unsummed = upgrade(hdus, record)
    if set(damaged) - unsummed:
        raise ValueError(f"the checksums of {damaged} fail")
    return (pairs if "COHERENCE" in hdus else single).read(hdus, record)


def _holds(copy: Path, summary: dict[str, Any]) -> bool:
    """Whether a JSON file has every entry of `summary`, however it is laid out."""
    with contextlib.suppress(ValueError):
        return bool(summary.items() <= json.loads(copy.read_bytes()).items())
    return False
