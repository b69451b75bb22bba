"""The comparison of two light curves in one call."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from . import __version__, choices
from .core.checks import InputError, one_of, whole
from .core.lightcurve import LightCurve
from .core.threads import one_thread_each
from .core.times import DAY
from .core.wavelet import MORLET, Wavelet, as_wavelet
from .io import examples, folders
from .io.readers import read
from .montecarlo.depth import check_n_sim
from .report.experiment import Request
from .report.pair import Coherence, compare


@one_thread_each()
def coherence(
    a: Any,
    b: Any,
    fmin: Any = None,
    fmax: Any = None,
    n_sim: int | None = None,
    seed: int | None = None,
    *,
    out: str | os.PathLike | None = None,
    named: bool = False,
    pmin: Any = None,
    pmax: Any = None,
    tstart: Any = None,
    tstop: Any = None,
    kind: str = "auto",
    wavelet: Wavelet | str = MORLET,
    shard: tuple[int, int] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    second: dict[str, Any] | None = None,
    **reading: Any,
) -> Coherence:
    """Test whether two light curves vary together, and measure which of them leads.

    Parameters
    ----------
    a, b : LightCurve, path, list of paths or object
        Anything that `read` takes, with any sampling. They are compared where they overlap.
    fmin, fmax, pmin, pmax : float, str or Quantity, optional
        The band, as frequencies (Hz) or as periods (s). By default it is what both curves resolve.
    n_sim : int, optional
        The number of simulated pairs. By default there are enough to settle the p-value.
    seed : int, optional
        By default one is drawn, which the result records.
    out : str or path, optional
        A folder for ``summary.json``, ``maps.fits`` and the figure; see `load`.
    named : bool, optional
        Whether `a` and `b` are the names of examples.
    tstart, tstop, kind : optional
        As for `analyse`. The times are those of `a`.
    wavelet, shard, workers, progress : optional
        As for `significance`.
    second : dict, optional
        The options of `read` that differ for `b`, such as ``{"energy": (2, 10)}``.
    **reading
        The options of `read`, for both.

    Returns
    -------
    Coherence
        The maps, the p-value and the lags.

    Examples
    --------
    >>> import redwave as rw
    >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
    >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
    >>> pair.p_value, round(pair.lag(0.05, 0.15).lag, 1)
    (0.01, 2.0)
    """
    one_of(kind, "kind", ("auto", "xray", "linear"))
    band = choices.band(fmin, fmax, pmin, pmax)
    if shard is not None and (n_sim is None or seed is None):
        raise InputError("shards must agree on one run; give n_sim and seed")
    n_sim = None if n_sim is None else whole(n_sim, "n_sim")
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else whole(seed, "seed", 0)
    workers = None if workers is None else whole(workers, "workers")
    if out is not None:
        folders.check(out)

    a = read(examples.example(a) if named else a, **reading)
    b = read(examples.example(b) if named else b, **reading | (second or {}))
    check_n_sim(n_sim or 1, len(a) + len(b))
    notes = [list(lc.meta.get("notes", [])) for lc in (a, b)]
    parts = overlap(choices.select(a, tstart, tstop, notes[0]), b)
    curves = list(map(as_flux, map(choices.drop_noisy_bins, parts, notes), notes))
    kinds: Any = map(choices.choose_kind, curves, notes) if kind == "auto" else [kind, kind]
    requests = [Request("auto", each, *band, wavelet=as_wavelet(wavelet)) for each in kinds]
    pair = compare(curves, requests, n_sim, seed, shard, workers, progress)
    pair.meta |= {
        "notes": [f"{k}: {' '.join(own)}" for k, own in zip("AB", notes, strict=True) if own],
        "shard": shard and {"index": int(shard[0]), "count": int(shard[1]), "n_sim": n_sim},
        "versions": {"redwave": __version__},
    }
    if out is not None:
        pair.save(out)
    return pair


def overlap(a: LightCurve, b: LightCurve) -> list[LightCurve]:
    """The parts of two curves that cover the same time, both on the clock of the first."""
    if ("MJDREF" in a.meta) != ("MJDREF" in b.meta):
        raise InputError(
            "the times of only one curve have a date, so the clocks cannot be matched; give the "
            "other an MJDREF keyword, or a heading such as 'time (s since MJD 50814)'"
        )
    b = LightCurve(b)
    if "MJDREF" in a.meta:
        b.time = b.time + (b.meta["MJDREF"] - a.meta["MJDREF"]) * DAY
        b.meta["MJDREF"] = a.meta["MJDREF"]
    if len({lc.meta.get("TIMESYS") for lc in (a, b)} - {None}) > 1:
        b.meta.setdefault("warnings", []).append(
            f"The curves are timed in {a.meta['TIMESYS']} and {b.meta['TIMESYS']}, which were not "
            "converted; a lag may be out by 70 s, or by 10 minutes if only one is barycentred."
        )
    starts, stops = np.transpose([lc.time[lc.good][[0, -1]] for lc in (a, b)])
    if starts.max() >= stops.min():
        raise InputError(
            f"the curves do not overlap: one runs from {starts[0]:.10g} to {stops[0]:.10g} s, and "
            f"the other from {starts[1]:.10g} to {stops[1]:.10g} s; check their clocks and units"
        )
    return [lc.select(starts.max(), stops.min()) for lc in (a, b)]


def as_flux(lc: LightCurve, notes: list[str]) -> LightCurve:
    """A magnitude falls as the flux rises, which would turn every phase by 180°."""
    if lc.meta.get("unit") == "mag":
        lc.rate, lc.meta["unit"] = -lc.rate, "-mag"
        notes.append("The magnitudes were negated, so that they rise with the flux.")
    return lc
