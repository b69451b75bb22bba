"""An oscillation's phase at any time, and the profile of a curve that is folded on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import Array, InputError, refusing
from ..core.clocks import on_clock_of
from ..core.lightcurve import as_lightcurve
from ..core.threads import one_thread_each
from ..montecarlo.scores import ALPHA
from .demodulation import Demodulation
from .intervals import reach_of_points
from .strength import coherent_runs
from .table import profile

if TYPE_CHECKING:
    from astropy.table import Table

    from .result import Significance


def phase_of_events(events: Array, frequency: float) -> Callable[[Array], Array]:
    """The function from times to cycles, which are whole at the `events` and grow evenly between.

    An interval may span several cycles, if events were missed. The phase is known for half a cycle
    beyond the first event and the last.
    """
    cycles = np.append(0, np.cumsum(np.maximum(np.round(np.diff(events) * frequency), 1)))
    knots = np.r_[events[0] - 0.5 / frequency, events, events[-1] + 0.5 / frequency]
    values = np.r_[-0.5, cycles, cycles[-1] + 0.5]
    return lambda time: np.interp(time, knots, values, left=np.nan, right=np.nan)


@one_thread_each()
def _phase_of(result: Significance, row: int, least: float) -> Callable[[Array], Array]:
    """The function from times to a row's phase, in cycles, or to NaN.

    A phase that is measured from place to place needs `least` times the power of the noise.
    """
    found = result._oscillation(row)
    if found["shape"] == "train":
        assert result.ridges
        return phase_of_events(np.asarray(result.ridges[int(row)]["time"]), found["frequency"])
    lc, experiment = result.lightcurve, result._set_up()
    sampling, frequency = experiment.sampling, found["frequency"]
    reach = reach_of_points(lc, frequency)
    if found["shape"] == "periodic" and len(coherent_runs(sampling, frequency)) == 1:
        first, last = lc.time[[0, -1]] + [-reach, reach]
        return lambda t: np.where((t >= first) & (t <= last), (t - lc.t0) * frequency, np.nan)

    demodulation = Demodulation(experiment, found)
    points = sampling.time
    during = (points >= found["t_start"]) & (points <= found["t_stop"])
    known = sampling.good & during & (demodulation.signal_to_noise() >= least)
    cycles = np.where(known, demodulation.cycles(), np.nan)
    midpoints = (points[1:] + points[:-1]) / 2

    def at(time: Array) -> Array:
        # A photon takes the phase of its own bin, which that bin had no part in setting.
        nearest = np.searchsorted(midpoints, time)
        offset = time - points[nearest]
        return np.where(np.abs(offset) <= reach, cycles[nearest] + frequency * offset, np.nan)

    return at


def phase(self: Significance, time: Any, row: int = 0) -> Array:
    """The phase of an oscillation at any times, such as those of photons.

    A periodic signal has phase 0 at the first bin, and a phase up to the last. A train of events
    has phase 0 at each event. Any other has phase 0 at its crests, and a phase only while it stands
    above the noise.

    Parameters
    ----------
    time : array_like or Quantity
        On the light curve's own clock, s.
    row : int, optional
        An oscillation among the `detections`.

    Returns
    -------
    ndarray, of the shape of `time`
        In cycles, from 0 to 1. It is NaN where it is not known.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> cycles = res.phase([500.0, 2000.0])  # the curve ends at 1000 s
    >>> bool(0 <= cycles[0] < 1), cycles[1:]
    (True, array([nan]))
    """
    from astropy.units import Quantity  # slow to import

    with refusing("time must be numbers, in seconds on the light curve's clock"):
        seconds = Quantity(time, "s", dtype=float).value
    # The power of noise is exponential, and exceeds this once in twenty times.
    return _phase_of(self, row, least=-np.log(ALPHA))(seconds) % 1


def fold(self: Significance, row: int = 0, other: Any = None) -> Table:
    """The mean profile of an oscillation, in this curve or in another.

    The phase is that of `phase`, but the times at which the oscillation is faint count too, since
    choosing the others would raise its amplitude.

    Parameters
    ----------
    row : int, optional
        An oscillation among the `detections`.
    other : LightCurve, optional
        A curve of the same times, such as another band, to fold in the place of this one. It may
        have any sampling.

    Returns
    -------
    astropy.table.Table
        The ``phase`` in cycles, and the mean ``value`` with its ``error`` in the curve's unit.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> res.fold().colnames
    ['phase', 'value', 'error']
    """
    lc, trend = self.lightcurve, self.trend
    if other is not None:
        lc, trend = on_clock_of(lc, as_lightcurve(other))[0], None
    folded = profile(lc, _phase_of(self, row, least=0), trend)
    if not len(folded):
        raise InputError(
            "the curve has too few points while the oscillation's phase is known; "
            "check that both curves cover the same times, on the same clock"
        )
    folded.meta["simulated"] = lc.simulated
    return folded
