"""One curve of a pair as it is compared, and surrogates of it that are unrelated to the other.

Two unrelated curves can share much by circumstance: their gaps, a season in which both are loud, a
glitch. A surrogate keeps all that, as it is made by the dependent wild bootstrap (Wu 1986; Shao
2010). The curve's own innovations stay at their times, and runs of them get random signs.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ..core.checks import Array
from ..model.components import TREND, Deterministic
from ..model.model import Model
from ..model.periodic import Periodic

GLITCH = 3  # points; an event of no more has no rise and fall by which another curve could match it
# The mean number of innovations that keep one sign. Whitening spreads a glitch or the start of a
# loud season over a few, and signs that changed at every point would break up those shapes.
RUN = 7


class Series:
    """The curve of a `model`, without its trends and glitches.

    Attributes
    ----------
    data : ndarray, shape (n,)
        The fluctuations that the p-value, the maps and the lags all see.
    waves : dict
        The periodic signals, bursts and flares in `data`, each with its values, shape (n,).
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sampling = sampling = model.sampling
        self.waves = {
            wave: model.without(wave).residual - model.residual
            for wave in filter(self._is_compared, model.waves)
        }
        line = np.interp(sampling.time, sampling.time[[0, -1]], [-1, 1])
        self._trends = np.array([line, line**2])
        weighted = model.whitening.solve(self._trends)
        self._fit = np.linalg.pinv(weighted @ self._trends.T) @ weighted
        self.data = self.detrended(sum(self.waves.values(), model.residual))
        self._innovations = model.whitening.whiten(self.detrended(model.residual))

    def _is_compared(self, wave: Deterministic) -> bool:
        """Whether it is neither a glitch, nor a slow change whose start or end was not seen."""
        time = self.sampling.time
        during = (time >= wave.start) & (time <= wave.stop)
        is_trend = wave.flag == TREND and during[[0, -1]].any()
        return during.sum() > GLITCH and not is_trend

    def detrended(self, x: Array) -> Array:
        """Take a parabola out of curves, shape (..., n), by generalised least squares.

        With the trends T and the covariance K, this is x − T (TᵀK⁻¹T)⁻¹ TᵀK⁻¹x.
        """
        return x - x @ self._fit.T @ self._trends

    def draw(self, rng: Generator, count: int) -> Array:
        """Surrogates, shape (count, n)."""
        changes = rng.random((count, self.sampling.size)) < 1 / RUN
        changes[:, 0] = rng.random(count) < 0.5
        signs = np.where(np.logical_xor.accumulate(changes, axis=1), -1.0, 1.0)
        curves = self.model.whitening.colour(signs * self._innovations)
        for wave, values in self.waves.items():
            moved = self._moved(wave, values, rng.random((count, 1)))
            curves += self.sampling.filled(moved, slice(None))
        return self.detrended(curves)

    def _moved(self, wave: Deterministic, values: Array, share: Array) -> Array:
        """A periodic wave at this `share` of its cycle, or an event at this share of the curve."""
        time = self.sampling.time
        if isinstance(wave, Periodic):
            phase = 2 * np.pi * (wave.frequency * (time - time[0]) + share)
            harmonics = enumerate(wave.each_rms, 1)
            return np.sum([2**0.5 * rms * np.cos(h * phase) for h, rms in harmonics], axis=0)
        earliest, latest = time[0] - wave.start, time[-1] - wave.stop
        return np.interp(time - earliest - share * (latest - earliest), time, values)
