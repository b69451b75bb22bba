"""Two curves: the test that they are unrelated, and its result."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.checks import Array, InputError, positive
from ..core.lightcurve import LightCurve
from ..core.threads import one_thread_each
from ..core.wavelet import octave_grid
from ..montecarlo.cross import Coherent, extent
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.ranking import Ranking
from ..montecarlo.surrogates import Series
from ..montecarlo.tally import Tally
from ..montecarlo.transforms import CommonTimes
from ..sampling.paths import sampling_of
from .experiment import Experiment, Request
from .lags import Lag, Lags, delay_fits
from .plan import Plan, run_warnings
from .table import at_floor

MOST_COLUMNS = 4096  # of the maps that are kept, which is more than a figure resolves
MOST_POINTS = 2**19  # in each curve; an eighth of this was measured to take 0.6 GB


def statistic_of(curves: list[LightCurve], requests: list[Request]) -> Coherent:
    """Fit both curves, and lay out their maps. What is too large is refused before any fit."""
    if max(np.count_nonzero(lc.good) for lc in curves) > MOST_POINTS:
        raise InputError(
            f"two curves may have {MOST_POINTS:,} points each; use wider bins or a part of them"
        )
    fmin, fmax, wavelet = requests[0].fmin, requests[0].fmax, requests[0].wavelet
    samplings = [
        sampling_of(lc, each.kind, each.path, fmin)
        for lc, each in zip(curves, requests, strict=True)
    ]
    rows = [sampling.map_frequencies(fmin, fmax) for sampling in samplings]
    low, high = max(f[0] for f in rows), min(f[-1] for f in rows)
    if low > high:
        raise InputError("no frequency suits both samplings; give fmin and fmax, or more data")
    frequency = octave_grid(low, high)
    CommonTimes(samplings, *extent(frequency, wavelet))
    series = [Series(experiment.model) for experiment in map(Experiment, curves, requests)]
    # A delay has no cone of influence, so it is sought down to one cycle in the curves.
    lowest = fmin or min(1 / min(sampling.duration for sampling in samplings), low)
    return Coherent(series, frequency, wavelet, lowest)


@dataclass(eq=False, repr=False)
class Coherence:
    """How two curves are related, against time and frequency. `coherence` makes one.

    Attributes
    ----------
    curves : list of two LightCurve
        The parts that overlap, on the clock of the first.
    frequency : ndarray, shape (m,)
        The rows of the maps, Hz.
    time : ndarray, shape (n,)
        Their columns, s: the times of the curve that has fewer, or 4096 of them at most.
    coherence : ndarray, shape (m, n)
        The squared coherence, from 0 to 1, with no correction for noise.
    cross : ndarray of complex, shape (m, n)
        The smoothed cross spectrum, in the unit of a power spectrum.
    reliable : ndarray of bool, shape (m, n)
        False in the cone of influence of either curve, and where either has too few points.
    lags : numpy.recarray
        What `lag` gives in each half octave of the map, with the band's ``fmin`` and ``fmax``.
    seed : int
        That of the simulations.
    meta : dict
        ``"notes"`` lists the choices that were made. ``"clock_error"`` is what the two clocks may
        differ by, s, which every lag's error includes.

    Examples
    --------
    >>> import redwave as rw
    >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
    >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
    >>> pair.p_value, pair.coherence.shape
    (0.01, (55, 258))
    """

    curves: list[LightCurve]
    requests: list[Request]
    frequency: Array
    time: Array
    coherence: Array
    cross: Array
    reliable: Array
    lags: np.recarray
    observed: Array
    tally: Tally
    seed: int
    meta: dict[str, Any]
    stored_delay: Lag | None = None  # one that was not stored is measured on demand

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lags"}

    @cached_property
    def _lags(self) -> Lags:
        """A stored or pickled result fits its curves again when they are first needed."""
        with one_thread_each():
            correlation = statistic_of(self.curves, self.requests).correlation
            return Lags(correlation, self.meta.get("clock_error", 0.0))

    @property
    def delay(self) -> Lag:
        """One delay for the whole band, with the fields of `lag`.

        It is ``ambiguous`` if a quite different delay fits too, or if the curves are opposed, and
        its error then reaches to those. It means nothing unless `p_value` is small.
        """
        return self.stored_delay or self._lags.delay

    @property
    def delay_fits(self) -> bool:
        """Whether the `lags` agree with that one delay. If not, the lag changes with frequency."""
        return delay_fits(self.delay, self.lags, self.meta.get("clock_error", 0.0))

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before trusting the p-value, a sentence or two each."""
        of_curves = [text for lc in self.curves for text in lc.meta.get("warnings", [])]
        stored = self.meta.get("cautions", [])
        return list(dict.fromkeys([*of_curves, *stored, *run_warnings(self.meta, self.n_sim)]))

    @property
    def phase(self) -> Array:
        """The angle of `cross`, shape (m, n), rad; positive where the second curve is later."""
        return np.angle(self.cross)

    @property
    def n_sim(self) -> int:
        """The number of simulated pairs."""
        return self.tally.n_sim

    @property
    def p_value(self) -> float:
        """The chance that unrelated curves are this coherent, at any time and any frequency."""
        return Ranking(self.observed, self.tally.scores).p_value

    @property
    def p_value_is_bound(self) -> bool:
        """Whether no simulated pair beat the data, so that `p_value` is an upper bound."""
        return at_floor(self.p_value, self.n_sim)

    def threshold(self, level: float) -> Array:
        """The coherence that unrelated curves stay below, at one given time and frequency.

        Parameters
        ----------
        level : float
            The share of the time that they do, such as 0.95.

        Returns
        -------
        ndarray, shape (m,)
            NaN at a frequency that has no reliable time.

        Examples
        --------
        >>> import redwave as rw
        >>> a, b = (rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=seed) for seed in (1, 2))
        >>> round(float(rw.coherence(a, b, n_sim=200, seed=1).threshold(0.95)[30]), 1)
        0.6
        """
        self.tally.require(level)
        return -np.expm1(-self.tally.threshold(level))

    def lag(self, fmin: Any, fmax: Any, tstart: Any = None, tstop: Any = None) -> Lag:
        """Measure the lag and the coherence in a band of frequencies.

        Parameters
        ----------
        fmin, fmax : float, str or Quantity
            The band, Hz.
        tstart, tstop : float, str, Quantity or date, optional
            The part to use, as for `LightCurve.select` on the first curve. Its delay is found anew.

        Returns
        -------
        named tuple
            ``lag`` (s, positive if the second curve is later), ``phase`` (rad) and ``coherence``
            (corrected for white noise and sampling), each with its 68% error, as in ``lag_error``.
            The lag is the phase at ``frequency``, and is ``ambiguous`` if one that differs by a
            period fits too. ``raw_coherence`` has no correction.

        Examples
        --------
        >>> import redwave as rw
        >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
        >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
        >>> round(pair.lag(0.05, 0.15).lag, 1)
        2.0
        """
        low, high = positive(fmin, "fmin", "Hz"), positive(fmax, "fmax", "Hz")
        part = self.curves[0].select(tstart, tstop)
        with one_thread_each():
            whole = len(part) == len(self.curves[0])
            lags = self._lags if whole else self._lags.between(*part.time[[0, -1]])
            return lags(low, high)

    def plot(self) -> Any:
        """Draw both curves, the map with its contour and phases, and the lags.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, whose title says which curve leads.

        Examples
        --------
        >>> import redwave as rw
        >>> a, b = (rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=seed) for seed in (1, 2))
        >>> figure = rw.coherence(a, b, n_sim=99, seed=1).plot()
        """
        from ..display.pairs import plot

        return plot(self)

    def save(self, out: str | os.PathLike, overwrite: bool = False) -> None:
        """Store the result and its figure; `load` opens it again.

        Parameters
        ----------
        out : str or path
            The folder.
        overwrite : bool, optional
            Whether to replace the result of other curves. No other file is ever replaced.

        Examples
        --------
        >>> import tempfile
        >>> import redwave as rw
        >>> a, b = (rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=seed) for seed in (1, 2))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rw.coherence(a, b, n_sim=99, seed=1).save(folder)
        ...     rw.load(folder).n_sim
        99
        """
        from ..analysis import save

        save(self, out, overwrite)

    def to_latex(self) -> str:
        """The delay and the table of lags, for a paper.

        Returns
        -------
        str
            A ``tabular`` that needs no package. An ambiguous lag is given as a phase alone.

        Examples
        --------
        >>> import redwave as rw
        >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
        >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
        >>> "tabular" in pair.to_latex()
        True
        """
        from ..display.pair_text import latex_table

        return latex_table(self)

    def methods(self) -> str:
        """A paragraph for a paper's section on methods, filled in from this result.

        Returns
        -------
        str
            Plain text on the data, the wavelet, the test and the lags.

        Examples
        --------
        >>> import redwave as rw
        >>> x = rw.simulate(rw.PowerLaw(1, 1), 260, 1.0, seed=1, kind="linear").rate
        >>> pair = rw.coherence(rw.LightCurve(x[2:], 1), rw.LightCurve(x[:-2], 1), n_sim=99, seed=1)
        >>> "Morlet wavelet" in pair.methods()
        True
        """
        from ..display.pair_text import methods

        return methods(self)

    def __repr__(self) -> str:
        from ..display.pair_text import verdict

        return "\n".join(verdict(self))


def compare(
    curves: list[LightCurve], requests: list[Request], plan: Plan, clock_error: float
) -> Coherence:
    """Map two curves whose clocks agree to `clock_error` s, and rank them among unrelated pairs."""
    statistic = statistic_of(curves, requests)
    lags = Lags(statistic.correlation, clock_error)
    observed = statistic([each.data[None] for each in statistic.series]).scores[0]
    engine = MonteCarlo(statistic, statistic, plan.workers)
    tally = plan.simulate(engine, observed, lambda run: Ranking(observed, run.scores).p_value)

    frequency, time = statistic.grid.frequency, np.unique(min(curves, key=len).time)
    time = time[:: -(-len(time) // MOST_COLUMNS)]
    coherence, cross = statistic.images(time)
    pair = Coherence(
        curves=curves,
        requests=requests,
        frequency=frequency,
        time=time,
        coherence=coherence,
        cross=cross,
        reliable=statistic.transforms.reliable(frequency, time, requests[0].wavelet),
        lags=lags.half_octaves(frequency[0], frequency[-1]),
        observed=observed,
        tally=tally,
        seed=plan.seed,
        meta=plan.record() | {"clock_error": clock_error},
        stored_delay=lags.delay,
    )
    pair._lags = lags
    return pair
