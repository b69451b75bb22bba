"""Join the shards of a run, each of which simulated some of its batches."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from . import __version__
from .analysis import follow_up
from .core.checks import InputError
from .core.threads import one_thread_each
from .io import folders, storage
from .montecarlo.scores import VERSION
from .montecarlo.tally import Tally
from .report.pair import Coherence
from .report.result import Significance
from .report.run import conclude


@one_thread_each()
def merge(
    shards: Iterable[Significance | Coherence | str | os.PathLike],
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
) -> Significance | Any:
    """Join the shards of one run into the result that the unsplit run gives.

    Parameters
    ----------
    shards : iterable of Significance, Coherence or path
        Each shard once, in any order. Those with the scores of an earlier release are simulated
        again.
    out : str or path, optional
        A folder to write the result into. It must not be that of a shard.
    overwrite : bool, optional
        Whether to replace another curve's result in `out`.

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
    parts = _whole_set(shards)
    first = parts[0]
    if out is not None:
        folders.check(out)
        if folders.stored_summary(out).get("shard") in [part.meta["shard"] for part in parts]:
            raise InputError(f"{str(out)!r} holds one of the shards; merge into another folder")
        folders.check_same_curves(out, folders.curves_in(first.meta), overwrite)

    tally = reduce(add, (part.tally for part in parts))
    meta = first.meta | {"shard": None}
    if isinstance(first, Coherence):
        merged: Any = replace(first, tally=tally, meta=meta)
    else:
        merged = _concluded(first, tally, meta)
    if out is not None:
        merged.save(out, overwrite)
    return merged


def _whole_set(shards: Any) -> list[Any]:
    """The shards in order, if they are all those of one run."""
    if isinstance(shards, Significance | Coherence | str | os.PathLike):
        shards = [shards]
    parts = [s if isinstance(s, Significance | Coherence) else storage.load(s) for s in shards]
    if not parts or not all(part.meta.get("shard") for part in parts):
        raise InputError("only shards can be merged; make them with shard=(i, k) or --shard i/k")
    parts.sort(key=lambda part: part.meta["shard"]["index"])
    if not all(_same_run(parts[0], part) for part in parts):
        raise InputError("the shards differ in data, seed or settings; merge those of one run")
    have = [part.meta["shard"]["index"] for part in parts]
    count = parts[0].meta["shard"]["count"]
    if have != list(range(1, count + 1)):
        raise InputError(f"these are shards {have} of {count}; give each of them exactly once")
    return parts


def _concluded(first: Significance, tally: Tally, meta: dict[str, Any]) -> Significance:
    """The result of one curve, from one of its shards and the simulations of them all."""
    experiment = first._set_up()
    if tally.version != VERSION:
        again = f"The shards had scores of version {tally.version}, so they were simulated again."
        tally = experiment.engine.run(first.seed, tally.n_sim)
        meta["notes"] = [*meta.get("notes", []), again]
        meta["versions"] = meta.get("versions", {}) | {"redwave": __version__}
    result = replace(conclude(experiment, tally, first.seed), meta=meta)
    if meta.get("settings"):  # so the shards came from `analyse`
        follow_up(result)
    return result


def _same_run(a: Any, b: Any) -> bool:
    if _settings(a) != _settings(b):
        return False
    # Two processors can differ in the last digits of a fit.
    if isinstance(a, Coherence):
        return np.allclose(a.observed, b.observed, rtol=1e-3)
    same_data = np.array_equal(a.lightcurve.rate, b.lightcurve.rate, equal_nan=True)
    return same_data and np.allclose(_null_spectrum(a), _null_spectrum(b), rtol=1e-4, atol=0)


def _settings(part: Any) -> tuple:
    """All that two shards of one run have exactly alike."""
    release = part.meta.get("versions", {}).get("redwave", __version__)
    run = type(part), part.meta["shard"] | {"index": 0}, release, part.seed, part.tally.version
    if isinstance(part, Coherence):
        return run, part.requests
    null = part.kind, part.path, part.additions, part.fit and list(part.fit.aic)
    said = part.request.detrended, part.request.smoothed, part.request.instrumental, part.wavelet
    return run, null, said, part.p_value is None, part.lightcurve.dt, len(part.frequency)


def _null_spectrum(part: Significance) -> Any:
    return np.r_[part.band, part.frequency, part.model(part.frequency) + part.white]
