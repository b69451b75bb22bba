"""Check a request for a significance test, run it, and put its result together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from tqdm import tqdm

from .. import paper
from ..core.checks import Array, InputError, Kind, number, one_of, positive
from ..core.lightcurve import LightCurve, as_lightcurve
from ..core.models import PSD
from ..core.spectrum import unit_of
from ..core.threads import one_thread_each
from ..core.wavelet import MORLET, Wavelet, as_wavelet, check_size, frequency_grid
from ..model.components import OSCILLATION
from ..montecarlo.depth import hidden
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.ranking import Ranking
from ..montecarlo.tally import Tally
from ..noise.fit import Fit, fit_psd
from .cautions import cautions
from .experiment import Experiment, Request
from .images import image_of
from .literal import literal_histograms
from .plan import Plan
from .result import Significance
from .rows import detect
from .table import at_floor, describe, detection_table


def significance(
    lc: LightCurve,
    model: PSD | Fit | str = "auto",
    fmin: Any = None,
    fmax: Any = None,
    n_sim: int | None = None,
    seed: int | None = None,
    *,
    kind: Kind | None = None,
    white: float | None = None,
    map_wide: bool = True,
    recipe: Literal["default", "paper"] = "default",
    workers: int | None = None,
    progress: bool | None = None,
    shard: tuple[int, int] | None = None,
    path: Literal["auto", "even", "uneven"] = "auto",
    envelope: bool = True,
    tails: bool = True,
    humps: bool = True,
    wavelet: Wavelet | str = MORLET,
) -> Significance:
    """Test a light curve for oscillations, against simulated curves with its own noise.

    Parameters
    ----------
    lc : LightCurve
        The curve, with any sampling.
    model : str, Fit or function of frequency, optional
        The name of a continuum (see `fit_psd`) or a fit, in which case every simulated curve is
        fitted afresh; or the source's continuum without white noise, taken as known.
    fmin, fmax : float, str or Quantity, optional
        The band to search, Hz. By default it runs from three cycles to the Nyquist frequency, and
        the map covers the part that `scalogram` does.
    n_sim : int, optional
        The number of simulated curves. By default there are some 1,500, and for an oscillation
        20,000 (fewer on a curve of thousands of points).
    seed : int, optional
        By default one is drawn, which the result records.
    kind : {"xray", "linear"}, optional
        A photon rate, which is the default unless a fit says otherwise, or any other series.
    white : float, optional
        The white level. By default a fit's; with a known model, that of the errors, or Poisson's
        if there are none, or 0 for a linear series.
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

    Returns
    -------
    Significance
        The p-value, the detections, and the map with its thresholds.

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
    lc = as_lightcurve(lc)
    if isinstance(model, Fit):
        if kind not in (None, model.spectrum.kind):
            made = model.spectrum.kind
            raise InputError(f'the fit was made with kind="{made}"; fit again as {kind}')
        kind = model.spectrum.kind
    plan = Plan.checked(n_sim, seed, shard, workers, progress)
    plan.check_size(len(lc))
    if white is not None and number(white, "white") < 0:
        raise InputError(f"white must not be negative, but is {white:g}")
    request = Request(
        model,
        kind or "xray",
        None if fmin is None else positive(fmin, "fmin", "Hz"),
        None if fmax is None else positive(fmax, "fmax", "Hz"),
        None if white is None else number(white, "white"),
        path,
        bool(envelope),
        bool(tails),
        bool(humps),
        as_wavelet(wavelet),
        any_depth=n_sim is None,
    )
    if recipe == "paper":
        return _by_the_paper(lc, request, plan)
    with one_thread_each():
        experiment = Experiment(lc, request, plan.workers, map_wide)
        tally = plan.simulate(experiment.engine, experiment.observed, partial(_leading, experiment))
        result = conclude(experiment, tally, plan.seed)
    result.meta |= plan.record()
    return result


def _leading(experiment: Experiment, tally: Tally) -> float:
    """The p-value that more curves could sharpen. None would turn a flare into an oscillation."""
    if not experiment.map_wide:
        return 1.0
    ranking = Ranking(experiment.observed, tally.scores)
    rows = detect(experiment, ranking).rows
    if not rows:
        return ranking.p_value
    return rows[0].p_value if rows[0].lead.flag == OSCILLATION else 1.0


def run(
    engine: MonteCarlo,
    observed: Array,
    leading: Callable[[Tally], float],
    n_sim: int | None,
    seed: int,
    shard: tuple[int, int] | None,
    progress: bool | None,
) -> Tally:
    """Simulate `n_sim` curves or a shard of them; by default, enough to settle `leading`."""
    return Plan(n_sim, seed, shard, None, progress).simulate(engine, observed, leading)


def conclude(experiment: Experiment, tally: Tally, seed: int) -> Significance:
    """The result that the simulations in `tally` give."""
    result = Significance(
        lightcurve=experiment.lightcurve,
        frequency=experiment.frequency,
        kind=experiment.request.kind,
        model=experiment.continuum,
        white=experiment.white,
        fit=experiment.fit,
        seed=seed,
        tally=tally,
        mirror=experiment.maps.grid.mirror,
        stored_map=image_of(experiment),
        searched=experiment.band if experiment.map_wide else None,
        path=experiment.sampling.name,
        additions=experiment.additions,
        trend=experiment.trend(),
        request=experiment.request,
        experiment=experiment,
    )
    if not experiment.map_wide:
        return replace(result, tally=replace(tally, scores=tally.scores[:, :0]))
    ranking = Ranking(experiment.observed, tally.scores)
    rows, model = findings = detect(experiment, ranking)
    mean = tally.reference * experiment.search.power.gain
    described = [describe(row, model, result.reduced_map, mean) for row in rows]
    table = [v | {"p_value_is_bound": at_floor(v["p_value"], tally.n_sim)} for v, _ in described]
    checks = experiment.search.checks(model.curve())
    return replace(
        result,
        p_value=rows[0].p_value if rows else ranking.p_value,
        detections=detection_table(table),
        ridges=[ridge for _, ridge in described],
        checks=checks,
        cautions=cautions(experiment, tally, findings, checks),
    )


def _by_the_paper(lc: LightCurve, request: Request, plan: Plan) -> Significance:
    if plan.shard:
        raise InputError('recipe="paper" cannot run in shards; use the default recipe')
    if request.white is not None:
        raise InputError('recipe="paper" adds Poisson noise only; omit white')
    if request.wavelet != MORLET:
        raise InputError('recipe="paper" has the default wavelet only; omit wavelet')
    parts = lc.stretches()
    if len(parts) > 1:
        raise InputError('recipe="paper" has no step for long gaps; select one stretch')
    kind = request.kind
    mean = unit_of(parts[0].filled(), kind)
    frequency = frequency_grid(parts, request.fmin, request.fmax)
    if request.fmin is None and request.fmax is None:
        frequency = paper.dyadic_frequencies(len(parts[0]), lc.dt)
    check_size(frequency, lc)
    asked = request.model
    given = fit_psd(parts[0], asked, kind=kind) if isinstance(asked, str) else asked
    fit = given if isinstance(given, Fit) else None
    model = given.model if isinstance(given, Fit) else given
    n_sim, seed = plan.n_sim or 1000, plan.seed
    with tqdm(total=n_sim, unit="curve", disable=hidden(plan.progress), leave=False) as bar:
        histograms = literal_histograms(parts[0], model, frequency, kind, n_sim, seed, bar)
    white = 2 / mean if kind == "xray" else 0.0
    return Significance(lc, frequency, kind, model, white, fit, seed, histograms)
