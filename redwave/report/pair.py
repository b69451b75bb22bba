"""Two curves: the test that they are unrelated, and its result."""

from __future__ import annotations

import contextlib
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import Array, InputError, positive
from ..core.lightcurve import LightCurve
from ..core.wavelet import octave_grid
from ..model.periodic import Periodic
from ..montecarlo.cross import Coherent
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.ranking import Ranking
from ..montecarlo.tally import Tally
from .experiment import Experiment, Request
from .lags import Lag, Lags
from .run import run

MOST_COLUMNS = 4096  # of the maps that are kept, which is more than a figure resolves
SHARED_NOISE = 3.5  # σ; one pair of separate bands in 4,000 is warned about


class Comparison:
    """Everything that is settled before the main run. It is the `Source` of unrelated pairs too.

    Attributes
    ----------
    nulls : of each curve's whole noise, QPOs included
    waves : the rest of each model, but for the slow changes of the mean, which are not tested
    """

    def __init__(self, curves: list[LightCurve], requests: list[Request]) -> None:
        each = list(map(Experiment, curves, requests))
        self.models = [e.model for e in each]
        self.nulls = [e.null(e.model.noise.model, e.model.noise.white) for e in each]
        self.waves = [[wave for wave in e.model.waves if wave not in e.slow] for e in each]
        low, high = max(e.frequency[0] for e in each), min(e.frequency[-1] for e in each)
        if low > high:
            raise InputError("no frequency suits both samplings; give fmin and fmax, or more data")
        self.statistic = Coherent(self.models, octave_grid(low, high), requests[0].wavelet, self)
        self.lags = Lags(self.models, self.statistic.transforms)

    def draw(self, rng: np.random.Generator, count: int) -> list[Array]:
        """Each curve gets its periodic waves at random phases, and any other at random times."""
        pair = [null.draw(rng, count) for null in self.nulls]
        for curves, model, waves in zip(pair, self.models, self.waves, strict=True):
            sampling = model.sampling
            for wave, turn in zip(waves, rng.random((len(waves), count, 1)), strict=True):
                if isinstance(wave, Periodic):
                    phase = 2 * np.pi * (wave.frequency * (sampling.time - wave.start) + turn)
                    moved = sum(
                        2**0.5 * r * np.cos(h * phase) for h, r in enumerate(wave.each_rms, 1)
                    )
                else:
                    values = np.pad(wave.values, (0, sampling.size - len(wave.values)))
                    moved = values[np.arange(sampling.size) - (turn * sampling.size).astype(int)]
                curves += sampling.filled(np.asarray(moved), slice(None))
        return pair

    def scores(self) -> Array:
        """Those of the data."""
        parts = zip(self.models, self.waves, strict=True)
        return self.statistic([m.curve(*waves, *m.peaks)[None] for m, waves in parts]).scores[0]

    def lag_table(self) -> np.recarray:
        """Half octaves, about what the map resolves. One that is too narrow joins the next."""
        low, high = self.statistic.grid.frequency[[0, -1]]
        rows = []
        for edge in np.geomspace(low, high, max(round(2 * np.log2(high / low)), 1) + 1):
            with contextlib.suppress(InputError):
                rows.append((low, edge, *self.lags(low, edge, -np.inf, np.inf)))
                low = edge
        types = [(n, bool if n == "ambiguous" else float) for n in ("fmin", "fmax", *Lag._fields)]
        return np.array(rows, types).view(np.recarray)

    def share_photons(self) -> bool:
        """Whether the steps between bins at the same times correlate more than signals could."""
        a, b = (model.sampling for model in self.models)
        ticks = [np.rint(100 * (s.time - a.time[0]) / a.step) for s in (a, b)]  # to 1% of a step
        common, *rows = np.intersect1d(*ticks, return_indices=True)
        if 2 * len(common) < max(a.size, b.size) or not a.white or not b.white:
            return False
        steps = [np.diff(m.innovations[own]) for m, own in zip(self.models, rows, strict=True)]
        # Steps pass a share 2·sin²(πfΔt) of white power. Their correlation has a variance of 1.5/n.
        f, width = np.linspace(0.5 / a.step, 0, 64, endpoint=False, retstep=True)
        noise = [1 / (1 + m.noise.spectra.red(f, -width)[0] / m.noise.white) for m in self.models]
        most = np.mean(
            2 * np.sin(np.pi * f * a.step) ** 2 * np.sqrt((1 - noise[0]) * (1 - noise[1]))
        )
        return bool(
            np.corrcoef(np.array(steps))[0, 1] > most + SHARED_NOISE * np.sqrt(1.5 / len(common))
        )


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
    warnings : list of str
        What may mislead.
    seed : int
        That of the simulations.
    meta : dict
        ``"notes"`` lists the choices that were made.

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
    warnings: list[str]
    meta: dict[str, Any]
    measure: Lags | None = None  # a stored result fits its curves again when it is first needed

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
            The part to use, as for `LightCurve.select` on the first curve.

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
        start, stop = self.curves[0].select(tstart, tstop).time[[0, -1]]
        self.measure = self.measure or Comparison(self.curves, self.requests).lags
        return self.measure(low, high, start, stop)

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

    def save(self, out: str | os.PathLike) -> None:
        """Store the result and its figure; `load` opens it again.

        Parameters
        ----------
        out : str or path
            The folder.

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
        from ..display.pairs import save

        save(self, out)

    def __repr__(self) -> str:
        from ..display.pairs import verdict

        return "\n".join(verdict(self))


def compare(
    curves: list[LightCurve],
    requests: list[Request],
    n_sim: int | None,
    seed: int,
    shard: tuple[int, int] | None,
    workers: int | None,
    progress: bool | None,
) -> Coherence:
    """Map two curves that are on one clock, and rank them among unrelated pairs."""
    comparison = Comparison(curves, requests)
    statistic = comparison.statistic
    engine = MonteCarlo(comparison, statistic, workers)
    observed = comparison.scores()
    tally = run(
        engine,
        observed,
        lambda t: Ranking(observed, t.scores).p_value,
        n_sim,
        seed,
        shard,
        progress,
    )
    frequency, time = statistic.grid.frequency, np.unique(min(curves, key=len).time)
    time = time[:: -(-len(time) // MOST_COLUMNS)]
    reliable = statistic.transforms.reliable(frequency, time, requests[0].wavelet)
    maps = frequency, time, *statistic.images(time), reliable
    warnings = list(dict.fromkeys(text for lc in curves for text in lc.meta.get("warnings", [])))
    if comparison.share_photons():
        warnings.append(
            "The curves seem to share photons, as when one band contains the other. That alone "
            "makes them coherent, and draws the lag towards zero; compare separate bands."
        )
    found = comparison.lag_table(), observed, tally, seed, warnings
    return Coherence(curves, requests, *maps, *found, {}, comparison.lags)
