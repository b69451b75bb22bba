"""The times at which an oscillation stands above the pointwise level of the wavelet map."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import Array
from ..core.clocks import Clock
from ..core.lightcurve import LightCurve
from ..core.threads import one_thread_each
from ..core.wavelet import HALF_ROW, octave_grid
from ..montecarlo.tally import check_level
from .experiment import Experiment
from .steadiness import recorded, wave_of

if TYPE_CHECKING:
    from astropy.table import Table

    from .result import Significance


def reach_of_points(lc: LightCurve, frequency: float) -> float:
    """How far to each side a point speaks for, s: to its bin's edge, or else half a period.

    The first has a thousandth to spare, for the rounding of large times.
    """
    return 0.5005 * lc.dt if lc.even else 0.5 / frequency


@one_thread_each()
def _mapped_again(result: Significance, frequency: float, **changes: Any) -> Significance:
    """A result whose map is whole, and reaches a quarter of an octave to each side of `frequency`.

    Its model is fitted again, with these `changes` to the request.
    """
    rows = octave_grid(frequency / 2**0.25, min(frequency * 2**0.25, result.band[1]))
    request = replace(result.request, any_depth=True, **changes)
    experiment = Experiment(result.lightcurve, request, frequency=rows)
    tally = experiment.engine.run(result.seed, 100)  # `threshold` adds more if a level needs them
    made: dict[str, Any] = {"request": request, "experiment": experiment, "tally": tally}
    return replace(result, frequency=rows, stored_map=None, **made)


def _maps(result: Significance, frequency: float) -> list[Significance]:
    """The results in whose maps an oscillation must stand above the level to be on."""
    low, high = result.frequency[[0, -1]] * [1 / HALF_ROW, HALF_ROW]
    is_whole = len(result.reduced_map.time) == len(result.lightcurve)
    maps = [result if low <= frequency <= high and is_whole else _mapped_again(result, frequency)]
    # Taking out an envelope keeps a loud spell of noise from passing for the oscillation. But the
    # oscillation's own switching makes an envelope too, which amplifies the times when it is off.
    if "envelope" in result.additions:
        maps.append(_mapped_again(result, frequency, envelope=False))
    return maps


def _ratio_along(mapped: Significance, course: Array, level: float) -> Array:
    """(n,) the power over its threshold at the frequencies `course`; NaN where it is unreliable."""
    rows = np.interp(course, mapped.frequency, np.arange(len(mapped.frequency))).round().astype(int)
    pixels = rows, np.arange(len(course))
    ratio = mapped.scalogram.power[pixels] / mapped.threshold(level)[rows]
    return np.where(mapped.scalogram.reliable[pixels], ratio, np.nan)


def _frequency_at(time: Array, ridge: Table, centre: float) -> Array:
    """(n,) the ridge's frequency where it is measured to 4 σ, and the row's own elsewhere.

    Following the ridge through noise would choose the highest of several powers, which exceeds the
    level more often than the level says.
    """
    if not len(ridge):  # the row lies above the map
        return np.full(len(time), centre)
    strong = np.asarray(ridge["rms"]) > 4 * np.asarray(ridge["rms_error"])
    course = np.where(strong, ridge["frequency"], centre)
    return np.interp(time, ridge["time"], course, left=centre, right=centre)


def _joined(lc: LightCurve, chosen: Array, reach: float) -> tuple[Array, Array]:
    """The starts and stops of the runs of `chosen` points.

    Points within reach of each other meet at their midpoint, and others end half a step away.
    """
    time, half = lc.time, min(lc.dt / 2, reach)
    touching = np.diff(time) <= 2 * reach
    midpoints = (time[1:] + time[:-1]) / 2
    starts = np.append(time[0] - half, np.where(touching, midpoints, time[1:] - half))
    stops = np.append(np.where(touching, midpoints, time[:-1] + half), time[-1] + half)
    continued = chosen[:-1] & chosen[1:] & touching
    first = chosen & ~np.append(False, continued)
    last = chosen & ~np.append(continued, False)
    return starts[first], stops[last]


def intervals(self: Significance, row: int = 0, level: float = 0.95, on: bool = True) -> Table:
    """When an oscillation stands above the pointwise level, or when it does not.

    Times in the cone of influence or in a gap are neither on nor off. A stationary QPO is patchy
    too, so the times show that it comes and goes only if its steadiness says so.

    Parameters
    ----------
    row : int, optional
        An oscillation among the `detections`.
    level : float, optional
        As for `threshold`. Noise alone is on for a share 1 − `level` of the time.
    on : bool, optional
        False gives the times at which it is off.

    Returns
    -------
    astropy.table.Table
        Each interval's ``start`` and ``stop`` on the curve's own clock, s. ``meta["steadiness"]``
        has the fields of `steadiness`, or is None if the curve is too long for that test.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> on = res.intervals()
    >>> on.colnames, on.meta["steadiness"]["amplitude"] > 0.05
    (['start', 'stop'], True)
    """
    from astropy.table import Table  # slow to import

    frequency, level = wave_of(self, row)["frequency"], check_level(level)
    assert self.ridges
    if row not in self._followed:
        self._followed[row] = _maps(self, frequency), recorded(self, row)
    maps, steadiness = self._followed[row]
    lc = self.lightcurve
    course = _frequency_at(lc.time, self.ridges[int(row)], frequency)
    ratio = np.min([_ratio_along(mapped, course, level) for mapped in maps], axis=0)
    chosen = lc.good & (ratio > 1 if on else ratio <= 1)
    start, stop = _joined(lc, chosen, reach_of_points(lc, frequency))
    unit = "s" if Clock.of(lc).in_seconds else None
    meta = {"frequency": float(frequency), "level": level, "steadiness": steadiness}
    meta["simulated"] = lc.simulated
    return Table({"start": start, "stop": stop}, units=[unit, unit], meta=meta)
