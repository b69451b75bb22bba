"""The whole analysis in one call, for the command line, notebooks and workflows alike."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from importlib.metadata import version
from operator import add
from typing import Any, Literal

import numpy as np

from . import __version__, choices
from .core.checks import InputError, one_of
from .core.lightcurve import LightCurve
from .core.models import SpectralModel
from .core.threads import one_thread_each
from .core.wavelet import MORLET, Wavelet
from .display import verdict
from .io import examples, folders, storage
from .io.readers import read
from .io.summary import model_to_json
from .model.components import OSCILLATION
from .montecarlo.scores import VERSION
from .montecarlo.tally import Tally
from .noise.fit import Fit
from .report.experiment import Experiment
from .report.pair import Coherence
from .report.result import Significance
from .report.run import conclude, significance

FEWEST_FOR_LIMITS = 100  # simulated curves; fewer place the level of 0.05 too roughly


@one_thread_each()
def analyse(
    source: Any = None,
    out: str | os.PathLike | None = None,
    *,
    example: str | None = None,
    tstart: Any = None,
    tstop: Any = None,
    fmin: Any = None,
    fmax: Any = None,
    pmin: Any = None,
    pmax: Any = None,
    model: str | SpectralModel | Fit = "auto",
    kind: str = "auto",
    n_sim: int | None = None,
    seed: int = 1,
    upper_limits: bool = True,
    shard: tuple[int, int] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    path: Literal["auto", "even", "uneven"] = "auto",
    envelope: bool = True,
    tails: bool = True,
    humps: bool = True,
    wavelet: Wavelet | str = MORLET,
    **reading: Any,
) -> Significance:
    """Read a light curve, fit its noise, search it for oscillations, and write the result.

    Parameters
    ----------
    source : LightCurve, path, list of paths or object, optional
        Anything that `read` takes.
    out : str or path, optional
        A folder for ``summary.json``, ``maps.fits`` and the overview figure; see `load`.
    example : str, optional
        The name of an example data set, in place of `source`.
    tstart, tstop : float, str, Quantity or Time, optional
        The part to use: dates, such as "2019-05-31" or "MJD 59200", or seconds on the curve's own
        clock. Seconds that lie before its first bin count from that bin.
    fmin, fmax, pmin, pmax : float, str or Quantity, optional
        The band, as frequencies (Hz) or as periods (s). Each may have a unit, as in "30d".
    model, n_sim, seed, shard, workers, progress, path, envelope, tails, humps, wavelet : optional
        As for `significance`.
    kind : {"auto", "xray", "linear"}, optional
        "auto" runs a series that is plainly not a photon rate as "linear".
    upper_limits : bool, optional
        If nothing oscillates, whether to find the rms that would have been detected.
    **reading
        The options of `read`.

    Returns
    -------
    Significance
        The result. Its ``meta["notes"]`` lists every choice that was made.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> rw.analyse(lc, pmin="5s", pmax="1min", n_sim=99).outcome
    'oscillation'
    """
    one_of(kind, "kind", ("auto", "xray", "linear"))
    low, high = choices.band(fmin, fmax, pmin, pmax)
    continuum = model.model if isinstance(model, Fit) else model
    if out is not None:
        folders.check(out)
        if not isinstance(continuum, str):
            model_to_json(continuum)  # refuses, before any work, a model that cannot be saved

    whole = open_source(source, example, **reading)
    notes = list(whole.meta.get("notes", []))
    lc = choices.select(whole, tstart, tstop, notes)
    lc = choices.drop_noisy_bins(lc, notes)
    kind_used: Any = kind
    if kind == "auto":
        kind_used = None if isinstance(model, Fit) else choices.choose_kind(lc, notes)
    null: dict[str, Any] = {
        "path": path,
        "envelope": envelope,
        "tails": tails,
        "humps": humps,
        "wavelet": wavelet,
    }
    run: dict[str, Any] = {"workers": workers, "progress": progress, "shard": shard}
    result = significance(lc, model, low, high, n_sim, seed, kind=kind_used, **null, **run)
    assert result.experiment
    notes += choices.sampling_notes(lc, result.experiment.sampling)

    settings = {
        "example": example,
        "tstart": tstart,
        "tstop": tstop,
        "fmin": fmin,
        "fmax": fmax,
        "pmin": pmin,
        "pmax": pmax,
        "model": continuum if isinstance(continuum, str) else repr(continuum),
        "kind": kind,
        "n_sim": n_sim,
        "seed": seed,
        "upper_limits": upper_limits,
    }
    libraries = {name: version(name) for name in ("numpy", "scipy", "astropy")}
    result.meta |= {
        "notes": notes,
        "input": lc.info() | {"sha256": whole._checksum()},
        "settings": _plain(settings | null | reading),
        "versions": {"redwave": __version__, "python": platform.python_version()} | libraries,
    }
    return _finish(result, out)


def open_source(source: Any = None, example: str | None = None, **reading: Any) -> LightCurve:
    """The curve of a source or of an example, whichever is given."""
    if (source is None) == (example is None):
        raise InputError("give either a light curve file or the name of an example, but not both")
    return read(source if example is None else examples.example(example), **reading)


def _plain(value: Any) -> Any:
    """A value that JSON can hold. Quantities and dates become text."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.number | np.bool_ | np.ndarray) and not hasattr(value, "unit"):
        return _plain(value.tolist()) if value.dtype.kind in "biuf" else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def _finish(result: Significance, out: str | os.PathLike | None) -> Significance:
    """Add an oscillation's steadiness or, at the map's middle and near its ends, upper limits."""
    quiet = result.outcome not in (OSCILLATION, "untested")
    wanted = result.meta.get("settings", {}).get("upper_limits") and not result.meta.get("shard")
    if quiet and wanted and result.n_sim >= FEWEST_FOR_LIMITS:
        assert isinstance(result.tally, Tally)
        tested = result.frequency[result.tally.cells > 0]
        frequencies = np.unique(np.quantile(tested, [0.15, 0.5, 0.85], method="nearest"))
        limits = {float(f): result.upper_limit(f) for f in frequencies}
        result.meta["upper_limits"] = [
            {"frequency": f, "rms": rms if np.isfinite(rms) else None} for f, rms in limits.items()
        ]
    if (
        result.outcome == OSCILLATION
        and result.meta.get("settings")
        and not result.meta.get("shard")
    ):
        with suppress(InputError):  # a curve that is tested in segments is too long for it
            result.meta["steadiness"] = result.steadiness()._asdict()
    return _saved(result, out)


def _saved(result: Any, out: str | os.PathLike | None) -> Any:
    if out is not None:
        result.save(out)
    return result


def save(result: Significance, out: str | os.PathLike, overwrite: bool = False) -> None:
    """Store a result with its verdict and its overview figure."""
    from .display.overview import save_overview  # Matplotlib is slow to import

    folders.check(out)
    storage.write(result, out, verdict.headline(result), partial(save_overview, result))


@one_thread_each()
def merge(
    shards: Iterable[Significance | Coherence | str | os.PathLike],
    out: str | os.PathLike | None = None,
) -> Significance | Any:
    """Join the shards of one run into the result that the unsplit run gives.

    Parameters
    ----------
    shards : iterable of Significance, Coherence or path
        Each shard once, in any order. Shards of an earlier format are simulated again.
    out : str or path, optional
        A folder to write the result into.

    Returns
    -------
    Significance or Coherence
        The whole run.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
    >>> shards = [rw.significance(lc, n_sim=1024, seed=1, shard=(i, 2)) for i in (1, 2)]
    >>> rw.merge(shards).n_sim
    1024
    """
    if out is not None:
        folders.check(out)
    parts: Any = [s if isinstance(s, Significance | Coherence) else storage.load(s) for s in shards]
    if not parts or not all(part.meta.get("shard") for part in parts):
        raise InputError("only shards can be merged; make them with shard=(i, k) or --shard i/k")
    parts.sort(key=lambda part: part.meta["shard"]["index"])
    first = parts[0]
    if not all(_same_run(first, part) for part in parts):
        raise InputError("the shards differ in data, seed or settings; merge those of one run")
    have = [part.meta["shard"]["index"] for part in parts]
    count = first.meta["shard"]["count"]
    if have != list(range(1, count + 1)):
        raise InputError(f"these are shards {have} of {count}; give each of them exactly once")

    tally = reduce(add, (part.tally for part in parts if isinstance(part.tally, Tally)))
    meta: dict[str, Any] = first.meta | {"shard": None}
    if isinstance(first, Coherence):
        return _saved(replace(first, tally=tally, meta=meta), out)
    assert first.request
    map_wide = first.p_value is not None
    experiment = first.experiment or Experiment(first.lightcurve, first.request, None, map_wide)
    if tally.version != VERSION:
        again = f"The shards had format {tally.version}, so they were simulated again."
        tally = experiment.engine.run(first.seed, tally.n_sim)
        meta["notes"] = [*meta["notes"], again]
        meta["versions"] = meta["versions"] | {"redwave": __version__}
    return _finish(replace(conclude(experiment, tally, first.seed), meta=meta), out)


def _same_run(a: Any, b: Any) -> bool:
    if isinstance(a, Coherence) and isinstance(b, Coherence):
        runs = [
            (r.meta["shard"] | {"index": 0}, r.meta["versions"], r.seed, r.requests) for r in (a, b)
        ]
        return runs[0] == runs[1] and np.allclose(a.observed, b.observed, rtol=1e-3)

    def identity(r: Significance) -> tuple:
        plan = r.meta["shard"] | {"index": 0}
        families = r.fit and list(r.fit.aic)
        release = r.meta.get("versions", {}).get("redwave", __version__)
        tested = r.p_value is None, getattr(r.tally, "version", 0)
        how = r.seed, r.kind, r.path, r.wavelet, r.additions
        return plan, families, release, tested, how, r.lightcurve.dt

    def numbers(r: Significance) -> Any:
        return np.r_[r.band, r.frequency, r.model(r.frequency) + r.white]

    return (
        type(a) is type(b)
        and identity(a) == identity(b)
        and np.array_equal(a.lightcurve.rate, b.lightcurve.rate, equal_nan=True)
        and a.frequency.shape == b.frequency.shape
        # Two processors can differ in the last digits of a fit.
        and np.allclose(numbers(a), numbers(b), rtol=1e-4, atol=0)
    )
