"""The comparison of two light curves in one call."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import __version__, choices
from .core.checks import InputError
from .core.clocks import check_units, on_clock_of
from .core.lightcurve import LightCurve
from .core.threads import one_thread_each
from .core.units import is_magnitude
from .core.wavelet import Wavelet, as_wavelet
from .io import examples, folders
from .io.readers import read
from .report.experiment import Request
from .report.pair import Coherence, compare
from .report.plan import Plan
from .report.shared_photons import require_separate


@one_thread_each()
def coherence(
    a: Any,
    b: Any,
    fmin: Any = None,
    fmax: Any = None,
    n_sim: int | None = None,
    seed: int | None = Plan.seed,
    *,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    named: bool = False,
    pmin: Any = None,
    pmax: Any = None,
    tstart: Any = None,
    tstop: Any = None,
    kind: str = choices.AUTO,
    wavelet: Wavelet | str = Request.wavelet,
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
        Fixes every random number. With None one is drawn, which the result records.
    out : str or path, optional
        A folder for ``summary.json``, ``maps.fits`` and the figure; see `load`.
    overwrite : bool, optional
        Whether to replace the result of other curves in `out`. No other file is ever replaced.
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
        The maps, the p-value, the delay and the lags.

    Examples
    --------
    >>> import redwave as rw
    >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
    >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
    >>> pair.p_value, round(pair.delay.lag, 1)
    (0.01, 2.0)
    """
    plan = Plan.checked(n_sim, seed, shard, workers, progress)
    band = choices.band(fmin, fmax, pmin, pmax)
    wavelet = as_wavelet(wavelet)
    options = reading, reading | _reading_options(second or {})
    if out is not None:
        folders.check(out, [a, b])

    whole = [
        read(examples.example(source) if named else source, **own)
        for source, own in zip((a, b), options, strict=True)
    ]
    check_units(whole[0], fmin=fmin, fmax=fmax, pmin=pmin, pmax=pmax)
    if out is not None:
        folders.check_same_curves(out, list(map(choices.facts, whole, whole)), overwrite)
    moved, clock_error = on_clock_of(*whole)
    notes = [list(lc.meta.get("notes", [])) for lc in (whole[0], moved)]
    parts = overlap(choices.select(whole[0], tstart, tstop, notes[0]), moved)
    plan.check_size(sum(map(len, parts)))
    curves = list(map(as_flux, map(choices.drop_noisy_bins, parts, notes), notes))
    kinds = [choices.kind_of(lc, kind, None, own) for lc, own in zip(curves, notes, strict=True)]
    require_separate(curves, kinds)

    # Heavy tails would keep a glitch in the noise, where it must be found and taken out.
    requests = [Request("auto", each, *band, tails=False, wavelet=wavelet) for each in kinds]
    pair = compare(curves, requests, plan, clock_error)
    pair.meta |= {
        "notes": [f"{k}: {' '.join(own)}" for k, own in zip("AB", notes, strict=True) if own],
        "inputs": list(map(choices.facts, curves, whole)),
        "versions": {"redwave": __version__},
    }
    if out is not None:
        pair.save(out, overwrite)
    return pair


def _reading_options(second: Any) -> dict[str, Any]:
    known = list(inspect.signature(read).parameters)[1:]
    if not isinstance(second, Mapping) or set(second) - set(known):
        raise InputError(
            f"second must be a dict of the options of read, such as {{'dt': 2}}, not {second!r}; "
            f"they are {', '.join(known)}"
        )
    return dict(second)


def overlap(a: LightCurve, b: LightCurve) -> list[LightCurve]:
    """The parts of two curves on one clock that cover the same time."""
    starts, stops = np.transpose([lc.time[lc.good][[0, -1]] for lc in (a, b)])
    if starts.max() >= stops.min():
        raise InputError(
            f"the curves do not overlap: one runs from {starts[0]:.10g} to {stops[0]:.10g} s, and "
            f"the other from {starts[1]:.10g} to {stops[1]:.10g} s; check their clocks and units"
        )
    return [lc.select(starts.max(), stops.min()) for lc in (a, b)]


def as_flux(lc: LightCurve, notes: list[str]) -> LightCurve:
    """A magnitude falls as the flux rises, which would turn every phase by 180°."""
    if is_magnitude(unit := lc.meta.get("unit", "")):
        lc.rate, lc.meta["unit"] = -lc.rate, f"-{unit}"
        notes.append("The magnitudes were negated, so that they rise with the flux.")
    return lc
