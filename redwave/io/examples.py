"""The example data sets: where they come from, how each is prepared, and two stand-ins."""

from __future__ import annotations

import hashlib
import os
import sys
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import InputError, one_of
from ..core.lightcurve import LightCurve
from ..core.models import DoubleBrokenPowerLaw, Lorentzian, PowerLaw
from ..core.spectrum import band_rms
from ..core.truth import truth
from ..core.units import YEAR
from ..noise.simulate import simulate

SERVER = "https://raw.githubusercontent.com"
SUBFOLDERS = ("", "sources", "formats", "pairs")  # of $REDWAVE_DATA, in which a file may lie
RETRIES = 2  # of a download; pooch waits 1 s and then 2 s, which is short for those with no network


class Source(NamedTuple):
    """An entry of examples.toml, which explains the fields."""

    title: str
    file: str
    repository: str
    commit: str
    path: str
    checksum: str
    reading: Mapping[str, Any] = {}
    parts: Sequence[str] = ()
    changes: Mapping[str, Any] = {}

    @property
    def url(self) -> str:
        return f"{SERVER}/{self.repository}/{self.commit}/{self.path.replace('+', '%2B')}"

    def is_at(self, path: Path) -> bool:
        """Whether `path` holds exactly this file."""
        try:
            content = path.read_bytes()
        except OSError:
            return False
        if self.checksum.startswith("git:"):
            blob = hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False)
            return self.checksum == f"git:{blob.hexdigest()}"
        return self.checksum == f"sha256:{hashlib.sha256(content).hexdigest()}"


_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _entry(name: str) -> dict[str, Any]:
    """An entry of the table, completed by the one that it is like."""
    entry = dict(_TABLE[name])
    return _entry(entry.pop("like")) | entry if "like" in entry else entry


SOURCES = {name: Source(**_entry(name)) for name in _TABLE}
EXAMPLES = tuple(SOURCES)


def example(name: str) -> LightCurve:
    """Load a public light curve by name.

    The file is sought in the folder ``$REDWAVE_DATA``, then in the cache, and is then downloaded
    unless ``REDWAVE_OFFLINE=1``. Its checksum is always verified.

    Parameters
    ----------
    name : str
        For example "rej1034", "gsn069" or "pg1553". The command ``redwave examples`` lists them
        all, and data/README.md describes and credits them.

    Returns
    -------
    LightCurve
        The real data. If "rej1034" or "xtej1550" cannot be had, it is a seeded simulation with
        ``simulated=True``, and a line on stderr says so.

    Raises
    ------
    InputError
        If the name is unknown, or any other example cannot be had.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.example("rej1034")
    >>> len(lc), lc.dt
    (601, 100.0)
    """
    from .readers import read  # listing the examples should not wait for the readers

    paths = []
    for part in _parts(name):
        paths.append(locate(part))
        if paths[-1] is None:
            return _without(name, SOURCES[part])
    lc = _changed(read(paths, **SOURCES[name].reading), SOURCES[name].changes)
    lc.name = SOURCES[name].title
    return lc


def _parts(name: str) -> Sequence[str]:
    """The keys of `SOURCES` that make up an example."""
    one_of(name, "example", EXAMPLES)
    return SOURCES[name].parts or [name]


def _without(name: str, source: Source) -> LightCurve:
    """The stand-in for an example whose file cannot be had, if it has one."""
    remedy = f"save {source.url} as {source.file} in a folder and set REDWAVE_DATA to that folder"
    if name not in STAND_INS:
        raise InputError(f"the example {name} is not here and could not be downloaded; {remedy}")
    print(
        f"redwave: using a SIMULATED stand-in for {source.title}; for the real data, {remedy}",
        file=sys.stderr,
    )
    lc = STAND_INS[name]()
    lc.name = source.title
    return lc


def catalogue(names: Sequence[str] = ()) -> dict[str, dict[str, Any]]:
    """Each example's title, and its real files if all are at hand. Those named are downloaded."""
    entries = {}
    for name in names or EXAMPLES:
        paths = [locate(part, download=bool(names)) for part in _parts(name)]
        files = [str(path) for path in paths] if all(paths) else []
        entries[name] = {"title": SOURCES[name].title, "files": files}
    return entries


def locate(name: str, download: bool = True) -> Path | None:
    """The verified real file of an example (the first, of a group), or None if it cannot be had."""
    source = SOURCES[_parts(name)[0]]
    folder = os.environ.get("REDWAVE_DATA")
    for subfolder in SUBFOLDERS if folder else ():
        path = Path(str(folder), subfolder, source.file).expanduser()
        if source.is_at(path):
            return path
        if os.path.exists(path):
            print(f"redwave: ignoring {path}, whose checksum is wrong", file=sys.stderr)
    path = cache() / source.file
    if source.is_at(path):
        return path
    if truth(os.environ.get("REDWAVE_OFFLINE")) or not download:
        return None
    return _download(source, path)


def cache() -> Path:
    """``$REDWAVE_CACHE``, else data/downloads in a checkout, else the user's cache folder."""
    if folder := os.environ.get("REDWAVE_CACHE"):
        return Path(folder).expanduser()
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").is_file() and (root / "data" / "README.md").is_file():
        return root / "data" / "downloads"
    import pooch

    return Path(pooch.os_cache("redwave"))


def _download(source: Source, path: Path) -> Path | None:
    """Fetch a file into the cache, which only a verified one enters; None if it did not arrive."""
    import pooch

    def verified(url: str, part: str, _: Any) -> None:
        # Seconds to wait for a connection, and then for each chunk.
        pooch.HTTPDownloader(timeout=(3, 20), chunk_size=2**16)(url, part, None)
        if not source.is_at(Path(part)):  # pooch does not know the checksum of a git blob
            raise ValueError("wrong checksum")

    pooch.get_logger().setLevel("WARNING")
    store = pooch.Pooch(path.parent, "", {path.name: None}, {path.name: source.url}, RETRIES)
    try:
        path.unlink(missing_ok=True)  # a damaged copy
        store.fetch(path.name, downloader=verified)
    except (OSError, ValueError) as error:  # the errors of the HTTP library are OSErrors
        print(f"redwave: could not download {source.file} ({error})", file=sys.stderr)
        return None
    return path


def _changed(lc: LightCurve, changes: Mapping[str, Any]) -> LightCurve:
    """Make the changes to real data that define an example."""
    if "first_year" in changes:
        lc.time += changes["first_year"] * YEAR
    if "rebin" in changes:
        lc = lc.rebin(changes["rebin"])
    if "largest_error" in changes:
        lc._drop(lc.error > changes["largest_error"])
    if "rows" in changes:
        lc = lc._rows(slice(*changes["rows"]))
    if "good_rows" in changes:
        lc = lc.select(*lc.time[lc.good][changes["good_rows"]])
    lc.meta |= changes.get("meta", {})
    lc.meta["notes"] += changes.get("notes", [])
    return lc


# ---- Simulated curves that take the place of the paper's two sources when their files are absent


def rej1034(seed: int = 1034) -> LightCurve:
    """RE J1034+396, drawn from what `analyse` measures in the real curve."""
    dt = 100.0  # s
    mean_rate = 7.55  # ct/s
    continuum = PowerLaw(2.7e-6, 1.67)
    white = 0.414  # (rms/mean)²/Hz
    frequency = 2.677e-4  # Hz
    rms = 0.0455

    rng = np.random.default_rng(seed)
    red = simulate(continuum, 601, dt, mean_rate, rng, poisson=False)
    phase = 2 * np.pi * (frequency * red.time + rng.random())
    flux = red.rate * (1 + np.sqrt(2) * rms * np.sin(phase))
    # The real white level is above Poisson's, as if photons were counted for only part of a bin.
    exposure = dt * 2 / (mean_rate * white)
    counts = rng.poisson(flux * exposure)
    return _labelled(
        LightCurve(counts / exposure, dt, np.sqrt(counts) / exposure),
        f"a power law and a steady oscillation of {rms:.2%} rms, as measured in the real curve",
    )


def xtej1550(seed: int = 1550) -> LightCurve:
    """XTE J1550−564, drawn from the paper's fit, which gives no rate and no amplitudes.

    The rate and the total rms are those of a public log of the observation; see data/README.md.
    """
    mean_rate = 5 * 3598.0  # ct/s, in five detectors
    rms = 0.189
    band = (0.1, 10)  # Hz, over which that rms was measured
    shapes = DoubleBrokenPowerLaw(1.0, 0.22, 0.90, 3.40, 1.63, 8.12), Lorentzian(1.0, 4.104, 0.33)
    continuum, qpo = (shape * (rms**2 / 2 / band_rms(shape, band) ** 2) for shape in shapes)
    return _labelled(
        simulate(continuum + qpo, 80_065, 2**-5, mean_rate, seed),
        f"the paper's fit, with the measured {mean_rate:,.0f} ct/s and {rms:.1%} rms from 0.1 to "
        "10 Hz, and with half of that variance in the QPO",
    )


def _labelled(lc: LightCurve, assumed: str) -> LightCurve:
    lc.simulated = True
    notes = ["This is a simulated stand-in; these are not real data.", f"Assumed: {assumed}."]
    lc.meta.update(unit="ct/s", photons=True, notes=notes)
    return lc


STAND_INS = {"rej1034": rej1034, "xtej1550": xtej1550}
