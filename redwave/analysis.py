"""The test of one light curve, and the whole analysis around it, from a file to a stored result.

Every default is that of `significance`. The command line, the notebooks and the workflow pass on
only what the user gave.
"""

from __future__ import annotations

import os
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from . import __version__, choices
from .core.checks import InputError, not_negative, one_of, optional
from .core.clocks import check_units
from .core.lightcurve import LightCurve, as_lightcurve
from .core.models import PSD, SpectralModel
from .core.threads import one_thread_each
from .core.wavelet import Wavelet, as_wavelet
from .io import examples, folders, storage
from .io.readers import read
from .io.summary import model_to_json
from .model.components import INCONCLUSIVE, INSTRUMENTAL, OSCILLATION
from .montecarlo.tally import Tally
from .noise.fit import Fit
from .report.experiment import Request
from .report.pair import Coherence
from .report.plan import Plan
from .report.result import Significance
from .report.run import by_default_recipe, by_the_paper

FEWEST_FOR_LIMITS = 100  # simulated curves; fewer place the level of 0.05 too roughly
NO_LIMITS = OSCILLATION, INSTRUMENTAL, INCONCLUSIVE, "untested"  # none rules a signal out


@one_thread_each()
def significance(
    lc: LightCurve,
    model: PSD | Fit | str = choices.AUTO,
    fmin: Any = None,
    fmax: Any = None,
    n_sim: int | None = None,
    seed: int | None = Plan.seed,
    *,
    pmin: Any = None,
    pmax: Any = None,
    tstart: Any = None,
    tstop: Any = None,
    kind: str | None = choices.AUTO,
    white: float | None = None,
    map_wide: bool = True,
    recipe: Literal["default", "paper"] = "default",
    workers: int | None = None,
    progress: bool | None = None,
    shard: tuple[int, int] | None = None,
    path: str = Request.path,
    envelope: bool = Request.envelope,
    tails: bool = Request.tails,
    humps: bool = Request.humps,
    wavelet: Wavelet | str = Request.wavelet,
    detrended: Any = Request.detrended,
    smoothed: Any = Request.smoothed,
    instrumental: bool = Request.instrumental,
    quick: bool = Plan.quick,
) -> Significance:
    """Test a light curve for oscillations, against simulated curves with its own noise.

    Parameters
    ----------
    lc : LightCurve
        The curve, with any sampling.
    model : str, Fit or function of frequency, optional
        The name of a continuum (see `fit_psd`) or a fit, in which case every simulated curve is
        fitted afresh; or the source's continuum without white noise, taken as known.
    fmin, fmax, pmin, pmax : float, str or Quantity, optional
        The band to search, as frequencies (Hz) or as periods (s). Each may have a unit, as in
        "30d". By default it runs from three cycles to the Nyquist frequency, and the map covers
        the part that `scalogram` does.
    n_sim : int, optional
        The number of simulated curves. By default there are some 1,500, and for an oscillation
        20,000 (fewer on a curve of thousands of points).
    seed : int, optional
        Fixes every random number. With None one is drawn, which the result records.
    tstart, tstop : float, str, Quantity or Time, optional
        The part to use: dates, such as "2019-05-31" or "MJD 59200", or seconds on the curve's own
        clock. Seconds that lie before its first bin count from that bin.
    kind : {"auto", "xray", "linear"}, optional
        A photon rate, or any other series. "auto" takes a fit's kind, and otherwise runs a series
        that is plainly not a photon rate as "linear".
    white : float, optional
        The white level. By default a fit's; with a known model, that of the errors. With no
        errors it is then Poisson's, or 0 for a linear series.
    map_wide : bool, optional
        False computes the pointwise thresholds alone.
    recipe : {"default", "paper"}, optional
        "paper" follows Lachowicz (2009) to the letter: thresholds only, Poisson noise only, one
        stretch, and the paper's whole grid of scales unless a band is given.
    workers : int, optional
        Threads, by default one a core up to 8. They never change the result.
    progress : bool, optional
        Whether to show a bar; by default only on a terminal.
    shard : (int, int), optional
        (i, k) runs only the i-th of k parts of the `n_sim` curves, counting from 1; see `merge`.
    path : {"auto", "even", "uneven"}, optional
        The even path fills short gaps and is fast. The uneven one fills nothing.
    envelope, tails : bool, optional
        Whether the null may follow slow changes of the mean and variance, and take the tails of
        its white noise from the data. Both act only if `model` is a name and the data call for it.
    humps : bool, optional
        Whether "auto" tries the continua "hump" and "turnover", and to undo a detrending.
    wavelet : Morlet, Paul or str, optional
        That of the map, for the data and the simulated curves alike; or text such as "morlet:12".
    detrended, smoothed : float, str, Quantity or True, optional
        The width (s) of a running filter that was taken off the curve, or that smoothed it; or True
        if you do not know the width. The simulated curves then pass through such a filter too.
    instrumental : bool, optional
        False lets a signal at one of the instrument's own periods count as the source's.
    quick : bool, optional
        If `n_sim` is not given, whether to stop early, as a survey does: after 128 to 512 curves
        for noise, and after about 1,000 for a candidate.

    Returns
    -------
    Significance
        The p-value, the detections, and the map with its thresholds. Its ``meta["notes"]`` lists
        every choice that was made.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> res.outcome, res.p_value, round(float(res.detections["frequency"][0]), 2)
    ('oscillation', 0.01, 0.1)
    """
    one_of(recipe, "recipe", ("default", "paper"))
    plan = Plan.checked(n_sim, seed, shard, workers, progress, quick)
    low, high = choices.band(fmin, fmax, pmin, pmax)
    white = optional(not_negative, white, "white")
    whole = as_lightcurve(lc)
    check_units(whole, fmin=fmin, fmax=fmax, pmin=pmin, pmax=pmax)
    check_units(whole, detrended=detrended, smoothed=smoothed)
    notes = list(whole.meta.get("notes", []))
    lc = choices.select(whole, tstart, tstop, notes)
    plan.check_size(len(lc))
    if recipe == "default":
        lc = choices.drop_noisy_bins(lc, notes)
    request = Request(
        model=model,
        kind=choices.kind_of(lc, kind, model, notes),
        fmin=low,
        fmax=high,
        white=white,
        path=path,
        envelope=bool(envelope),
        tails=bool(tails),
        humps=bool(humps),
        wavelet=as_wavelet(wavelet),
        any_depth=n_sim is None,
        detrended=choices.width(detrended, "detrended"),
        smoothed=choices.width(smoothed, "smoothed"),
        instrumental=bool(instrumental),
    )
    if recipe == "paper":
        return by_the_paper(lc, request, plan)

    result = by_default_recipe(lc, request, plan, map_wide)
    assert result.experiment
    libraries = {name: version(name) for name in ("numpy", "scipy", "astropy")}
    result.meta |= plan.record() | {
        "notes": notes + result.experiment.sampling.notes(lc) + result.meta.get("notes", []),
        "input": choices.facts(lc, whole),
        "versions": {"redwave": __version__, "python": platform.python_version()} | libraries,
    }
    return result


@one_thread_each()
def analyse(
    source: Any = None,
    out: str | os.PathLike | None = None,
    *,
    example: str | None = None,
    overwrite: bool = False,
    upper_limits: bool = True,
    tstart: Any = None,
    tstop: Any = None,
    fmin: Any = None,
    fmax: Any = None,
    pmin: Any = None,
    pmax: Any = None,
    model: str | SpectralModel | Fit = choices.AUTO,
    kind: str = choices.AUTO,
    n_sim: int | None = None,
    seed: int = Plan.seed,
    shard: tuple[int, int] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    path: str = Request.path,
    envelope: bool = Request.envelope,
    tails: bool = Request.tails,
    humps: bool = Request.humps,
    wavelet: Wavelet | str = Request.wavelet,
    detrended: Any = Request.detrended,
    smoothed: Any = Request.smoothed,
    instrumental: bool = Request.instrumental,
    quick: bool = Plan.quick,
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
    overwrite : bool, optional
        Whether to replace another curve's result in `out`. No other file is ever replaced.
    upper_limits : bool, optional
        If nothing oscillates, whether to find the rms that would have been detected.
    tstart, tstop, fmin, fmax, pmin, pmax, model, kind, n_sim, seed, quick : optional
        As for `significance`.
    shard, workers, progress, path, envelope, tails, humps, wavelet : optional
        As for `significance`.
    detrended, smoothed, instrumental : optional
        As for `significance`.
    **reading
        The options of `read`.

    Returns
    -------
    Significance
        That of `significance`, with upper limits or the oscillation's steadiness in its `meta`.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> rw.analyse(lc, pmin="5s", pmax="1min", n_sim=99).outcome
    'oscillation'
    """
    if out is not None:
        folders.check(out, source)
        stored_form(model)  # refuses, before any work, a model that cannot be saved
    lc = open_source(source, example, **reading)
    if out is not None:
        folders.check_same_curves(out, [choices.facts(lc, lc)], overwrite)

    options: dict[str, Any] = {
        "tstart": tstart,
        "tstop": tstop,
        "fmin": fmin,
        "fmax": fmax,
        "pmin": pmin,
        "pmax": pmax,
        "kind": kind,
        "n_sim": n_sim,
        "seed": seed,
        "quick": quick,
        "path": path,
        "envelope": envelope,
        "tails": tails,
        "humps": humps,
        "wavelet": wavelet,
        "detrended": detrended,
        "smoothed": smoothed,
        "instrumental": instrumental,
    }
    result = significance(lc, model, shard=shard, workers=workers, progress=progress, **options)
    continuum = getattr(model, "model", model)  # that of a fit
    own = {"example": example, "model": continuum, "upper_limits": upper_limits}
    result.meta["settings"] = plain(own | options | reading)
    if shard is None:
        follow_up(result)
    if out is not None:
        result.save(out, overwrite)
    return result


def open_source(source: Any = None, example: str | None = None, **reading: Any) -> LightCurve:
    """The curve of a source or of an example, whichever is given."""
    if (source is None) == (example is None):
        raise InputError("give either a light curve file or the name of an example, but not both")
    return read(source if example is None else examples.example(example), **reading)


def stored_form(model: Any) -> Any:
    """The name of a continuum, or the terms of a model or of a fit's."""
    return model if isinstance(model, str) else model_to_json(getattr(model, "model", model))


def plain(value: Any) -> Any:
    """A value that JSON can hold. Quantities and dates become text."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.number | np.bool_ | np.ndarray) and not hasattr(value, "unit"):
        return plain(value.tolist()) if value.dtype.kind in "biuf" else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def follow_up(result: Significance) -> None:
    """Add an oscillation's steadiness or, at the map's middle and near its ends, upper limits."""
    if result.outcome == OSCILLATION:
        with suppress(InputError):  # a curve that is tested in segments is too long for it
            result.meta["steadiness"] = result.steadiness()._asdict()
    wanted = result.meta["settings"]["upper_limits"] and result.n_sim >= FEWEST_FOR_LIMITS
    if wanted and result.outcome not in NO_LIMITS:
        assert isinstance(result.tally, Tally)
        tested = result.frequency[result.tally.cells > 0]
        frequencies = np.unique(np.quantile(tested, [0.15, 0.5, 0.85], method="nearest"))
        limits = {float(f): result.upper_limit(f) for f in frequencies}
        result.meta["upper_limits"] = [
            {"frequency": f, "rms": rms if np.isfinite(rms) else None} for f, rms in limits.items()
        ]


def save(result: Significance | Coherence, out: str | os.PathLike, overwrite: bool = False) -> None:
    """Store the result of one curve or of a pair, with its verdict and its figure."""
    folders.check(out)
    storage.write(result, out, *presentation(result), overwrite)


def presentation(result: Significance | Coherence) -> tuple[str, Callable[..., None]]:
    """A result's headline, and a function that writes its figure to the paths that it is given."""
    from .display import overview, pairs, verdict  # Matplotlib is slow to import

    if isinstance(result, Coherence):
        return pairs.headline(result), partial(pairs.save_figure, result)
    return verdict.headline(result), partial(overview.save_overview, result)
