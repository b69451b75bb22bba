"""Time calls from Python, on simulated curves. `commands.call` runs each in a process of its own.

The package is whichever Python finds first, so these functions serve the last release too.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import redwave as rw

PSD = Callable[[Any], Any]
DAY = 86400
LEVEL = 0.9973  # the paper's contour
# Continua like those of the paper's two sources, RE J1034+396 and XTE J1550−564.
AGN = rw.PowerLaw(10**-4.128, 1.35)
BINARY = rw.DoubleBrokenPowerLaw(3e-3, 0.22, 0.90, 3.40, 1.63, 8.12)
# The first, but flat beyond a day. Otherwise a longer curve would also swing further, and need a
# richer model.
STEADY = rw.BendingPowerLaw(float(AGN(np.array(1e-5))), 0, 1.35, 1e-5)


def seconds(
    work: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The best of a few runs, as other work on the machine can only add time."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


cpu_seconds = partial(seconds, clock=time.process_time)


def even_bins(points: int, model: PSD = AGN) -> rw.LightCurve:
    return rw.simulate(model, points, 100.0, 7.5, seed=0)


def random_times(points: int) -> rw.LightCurve:
    """Points drawn at random from a simulated curve on a grid ten times finer."""
    lc = even_bins(10 * points)
    kept = np.sort(np.random.default_rng(0).choice(len(lc), points, replace=False))
    rate = lc.rate[kept]
    return rw.LightCurve.from_times(lc.time[kept], rate, np.sqrt(rate / lc.dt), simulated=True)


def warm_up() -> dict[str, Any]:
    """Load the compiled loops of both samplings, or compile them."""
    for lc in even_bins(64), random_times(64):
        rw.significance(lc, "powerlaw", n_sim=1, progress=False)
    return {"package": rw.__file__}


def length(points: int, even: bool, curves: int) -> dict[str, Any]:
    """A whole test, up to the frequency at which a cycle holds two points on average."""
    warm_up()
    lc = even_bins(points, STEADY) if even else random_times(points)
    top = None if even else (points - 1) / (2 * np.ptp(lc.time))
    test = partial(rw.significance, lc, "auto", None, top, curves, 1, workers=1, progress=False)
    return {"cpu": cpu_seconds(test)}


def first_bins(points: int, curves: int) -> dict[str, Any]:
    """A whole test of the start of one long curve, so that two lengths differ in nothing else."""
    warm_up()
    lc = rw.LightCurve(even_bins(2**15, STEADY).rate[:points], 100.0, simulated=True)
    test = partial(rw.significance, lc, "auto", n_sim=curves, seed=1, workers=1, progress=False)
    return {"cpu": cpu_seconds(test)}


def threads(curves: int, repeats: int) -> dict[str, Any]:
    warm_up()
    lc = rw.simulate(BINARY, 3072, 2**-5, 17_000, seed=0)
    test = partial(rw.significance, lc, "auto", n_sim=curves, seed=1, progress=False)
    one, two = (seconds(partial(test, workers=workers), repeats) for workers in (1, 2))
    return {"one": one, "two": two}


def star(amplitude: float, in_survey: bool) -> dict[str, Any]:
    """56 magnitudes from eight autumns, as SDSS Stripe 82 has, with a sawtooth of 0.57 d."""
    warm_up()
    rng = np.random.default_rng(0)
    nights = np.flatnonzero(np.arange(8 * 365) % 365 < 90)
    mjd = 52000 + np.sort(rng.choice(nights, 56, replace=False)) + rng.normal(0.3, 0.06, 56)
    phase = 2 * np.pi * mjd / 0.57
    mag = rng.normal(17 + amplitude * (np.sin(phase) + 0.4 * np.sin(2 * phase)), 0.03)
    path = Path("simulated_star.csv")
    rows = [f"star,{day},{value},0.03" for day, value in zip(mjd, mag, strict=True)]
    path.write_text("\n".join(["name,mjd,mag,magerr", *rows]))
    rw.read(path)  # loads the readers
    test = partial(rw.survey, by="name") if in_survey else rw.analyse
    return {"cpu": cpu_seconds(partial(test, path, workers=1, progress=False))}


def extrapolation(even: bool, short: int, deep: int) -> dict[str, list[float]]:
    """Quantiles of extrapolated p-values over true ones, near true ones of 10⁻⁴ and 10⁻⁵.

    The most striking curves of a `deep` run stand for the data, and their ranks in it give the true
    p-values. Each is extrapolated from 40 other runs of `short` curves.
    """
    from redwave.montecarlo.extrapolation import extrapolated_p_value  # the release has none
    from redwave.montecarlo.ranking import Ranking

    lc = even_bins(128) if even else random_times(56)
    result = rw.significance(lc, "powerlaw", n_sim=1, progress=False)
    assert result.experiment
    engine = result.experiment.engine
    scores = engine.run(1, deep).scores
    true = Ranking(scores[0], scores[1:]).p_of_each(scores)
    runs = [Ranking(run[0], run) for run in np.split(engine.run(2, 40 * short).scores, 40)]
    quantiles = {}
    for level, spread in (1e-4, 1.2), (1e-5, 2):
        near = np.flatnonzero((true > level / spread) & (true < level * spread))
        ratios = [extrapolated_p_value(run, scores[i]) / true[i] for run in runs for i in near]
        quantiles[f"{level:.0e}"] = np.quantile(ratios, [0, 0.05, 0.5, 0.95]).tolist()
    return quantiles


def with_pycwt(result: rw.Significance, seed: int) -> Any:
    """The thresholds of `result` by a loop over pycwt, which is given redwave's fast simulator."""
    import pycwt

    assert result.experiment
    engine = result.experiment.engine
    rng = np.random.default_rng(seed)
    dt = result.lightcurve.dt
    reliable = result.scalogram.reliable
    modulus = np.empty((len(reliable), result.n_sim, reliable.shape[1]), np.float32)
    for first in range(0, result.n_sim, engine.batch):
        curves = engine.null.draw(rng, min(engine.batch, result.n_sim - first))
        for index, curve in enumerate(curves, start=first):
            modulus[:, index] = np.abs(pycwt.cwt(curve, dt, freqs=result.frequency)[0])
    quantiles = []
    for row, trusted in zip(modulus, reliable, strict=True):
        times = np.flatnonzero(trusted)
        quantiles.append(np.quantile(row[:, times[0] : times[-1] + 1], LEVEL))
    return 2 * dt * np.array(quantiles) ** 2


def thresholds(curves: int) -> dict[str, Any]:
    lc = rw.simulate(BINARY, 3072, 2**-5, 17_000, seed=0)
    options: dict[str, Any] = {"seed": 1, "map_wide": False, "workers": 1, "progress": False}
    test = partial(rw.significance, lc, BINARY, fmin=1, fmax=10, **options)
    result = test(n_sim=curves)
    ours = cpu_seconds(lambda: test(n_sim=curves).threshold(LEVEL), 2)
    with_pycwt(test(n_sim=16), seed=2)  # its imports
    start = time.process_time()
    theirs = with_pycwt(result, seed=2)
    peer = time.process_time() - start
    # With different seeds, the difference has √2 times the Monte Carlo error of either.
    pulls = (theirs - result.threshold(LEVEL)) / (np.sqrt(2) * result.threshold_error(LEVEL))
    return {"ours": ours, "peer": peer, "pull": float(np.sqrt(np.mean(pulls**2)))}


if __name__ == "__main__":
    answer, function, arguments = sys.argv[1:]
    Path(answer).write_text(json.dumps(globals()[function](*json.loads(arguments))))
