"""Several curves of one source, put on one clock as one curve."""

from __future__ import annotations

import hashlib
import itertools
from typing import Any

import numpy as np

from ...core import units
from ...core.assembly import join
from ...core.checks import InputError, flag
from ...core.clocks import Clock, on_clock_of
from ...core.grid import DRIFT, SMALL_SHIFT
from ...core.lightcurve import LightCurve

# Facts on which curves should agree, and the warning if they do not.
_MIXES = {
    ("TELESCOP", "INSTRUME"): (
        "The curves are from {}; an offset between the instruments would pass for variability."
    ),
    ("energy_band",): (
        "The curves are in the energy bands {}; an offset between them would pass for variability."
    ),
}


def combine(curves: list[LightCurve]) -> LightCurve:
    """One curve, on the clock and in the unit of the first.

    Even curves of one bin width keep their own grids, and the result is even too.
    """
    for number, lc in enumerate(curves, 1):
        lc.meta.setdefault("source", f"curve {number}")
    curves = [_like(curves[0], lc) for lc in curves]
    meta = _shared_meta(curves)
    curves = sorted(curves, key=lambda lc: lc.t0)
    _check_overlaps(curves, meta)

    if len({lc.error is None for lc in curves}) > 1:
        meta["notes"].append("Not every curve has errors; ignored those of the others.")
        for lc in curves:
            lc.error = None
    if all(lc.even and abs(lc.dt / curves[0].dt - 1) <= 2 * DRIFT for lc in curves):
        whole = join(curves)
    else:
        points = [np.array([lc.time, *lc._measured()])[:, lc.good] for lc in curves]
        whole = LightCurve.from_times(*np.hstack(points))
        meta["notes"] += whole.meta.get("notes", [])
        widths = sorted({f"{lc.dt:.4g}" for lc in curves if lc.even}, key=float)
        if widths[1:]:
            meta["notes"].append(
                f"The bins differ in width ({', '.join(widths)} s); a {flag('dt')} that is a "
                "multiple of each would make them one."
            )
    whole.meta = meta
    whole.name = curves[0].name
    whole.simulated = any(lc.simulated for lc in curves)
    return whole


def _name(lc: LightCurve) -> str:
    return str(lc.meta["source"])


def _shared_meta(curves: list[LightCurve]) -> dict[str, Any]:
    """The facts on which all curves agree, the first one's units, and every note and checksum."""
    first = curves[0].meta
    meta = {k: v for k, v in first.items() if all(lc.meta.get(k) == v for lc in curves)}
    meta |= {key: first[key] for key in ("time_unit", "unit") if key in first}
    meta["stamp_error"] = max(Clock.of(lc).stamp_error for lc in curves)
    if all("bin_widths" in lc.meta for lc in curves):
        n_rows = np.array([lc.good.sum() for lc in curves])
        shares = np.ceil(100 * n_rows / n_rows.sum()).astype(int)
        widths = (
            np.quantile(lc.meta["bin_widths"], (np.arange(n) + 0.5) / n, method="inverted_cdf")
            for lc, n in zip(curves, shares, strict=True)
        )
        meta.setdefault("bin_widths", np.concatenate(list(widths)).tolist())
    if any(lc.meta.get("ground_based") for lc in curves):
        meta["ground_based"] = True
    meta["notes"] = [f"Joined {len(curves)} curves on one clock.", *_gathered(curves, "notes")]
    meta["warnings"] = _gathered(curves, "warnings")

    def differing(*keys: str) -> str:
        found = {" ".join(str(lc.meta.get(key, "")) for key in keys).strip() for lc in curves}
        return " and ".join(sorted(found - {""})) if len(found - {""}) > 1 else ""

    if differing("filter"):
        raise InputError(
            f"the files are in the filters {differing('filter')}, whose offsets would pass for "
            "variability; give files of one filter"
        )
    for keys, warning in _MIXES.items():
        if differing(*keys):
            meta["warnings"].append(warning.format(differing(*keys)))
    objects = sorted({lc.name for lc in curves if lc.name not in ("", _name(lc))})
    if objects[1:]:
        meta["notes"].append(f"The files name their source {' and '.join(objects)}.")

    meta["files"] = [{"source": _name(lc), "sha256": lc._checksum()} for lc in curves]
    meta["source"] = ", ".join(map(_name, curves))
    checksums = sorted(file["sha256"] for file in meta["files"])  # whatever the files' order
    meta["sha256"] = hashlib.sha256("".join(checksums).encode()).hexdigest()
    return meta


def _gathered(curves: list[LightCurve], key: str) -> list[str]:
    """Every curve's sentences: once if all have them, and otherwise after the curve's name."""
    sentences = []
    for lc in curves:
        for text in lc.meta.get(key, []):
            shared = all(text in other.meta.get(key, []) for other in curves)
            sentences.append(text if shared else f"{_name(lc)}: {text}")
    return list(dict.fromkeys(sentences))


def _like(first: LightCurve, lc: LightCurve) -> LightCurve:
    """A copy of `lc` on the clock and in the unit of `first`."""
    clocks = Clock.of(first), Clock.of(lc)
    error = clocks[0].conversion_error(clocks[1])
    lc = on_clock_of(first, lc)[0]
    if error > SMALL_SHIFT * min(first.dt, lc.dt):
        stated = [f"{clock.scale} {clock.reference}".strip() or "no scale" for clock in clocks]
        raise InputError(
            f"{_name(first)} is timed in {stated[0]} and {_name(lc)} in {stated[1]}, which may "
            f"differ by {error:.0f} s; barycentre both or neither, or read each with a "
            f"{flag('time_unit')} that says what it is, such as BJD_TDB, and join those curves"
        )
    target = first.meta.get("unit", "")
    own = lc.meta.get("unit", "")
    ratio = units.ratio(own, target)
    if ratio is None:
        raise InputError(
            f"{_name(first)} is in {target or 'no unit'}, but {_name(lc)} in {own or 'no unit'}; "
            f"convert one, or give {flag('unit')} if they are alike"
        )
    lc._rescale(ratio)
    return lc


def _check_overlaps(curves: list[LightCurve], meta: dict[str, Any]) -> None:
    """Only dated monitoring may interleave. Other overlaps are copies, or clocks that restart."""
    for earlier, later in itertools.combinations(curves, 2):
        monitoring = not (earlier.even and later.even)
        least_step = 0 if monitoring else min(earlier.dt, later.dt) / 2
        if later.t0 - earlier.time[-1] > least_step:
            continue
        pair = f"{_name(earlier)} and {_name(later)}"
        if Clock.of(earlier).mjdref is None:
            raise InputError(
                f"{pair} overlap in time and have no dates, so their clocks cannot be related; "
                "give each an MJDREF keyword, or a heading such as 'time (s since MJD 50814)'"
            )
        if not monitoring or earlier._checksum() == later._checksum():
            raise InputError(f"{pair} overlap in time; leave one out, or add them into one curve")
        meta["warnings"].append(
            f"{pair} overlap in time; an offset between them would pass for variability."
        )
