"""The test of a very long curve, which is cut into equal segments that share one null.

No whole curve is ever simulated, and no whole map is ever held. The peak and patch scores of the
whole are the maxima over its segments, so they are drawn from a pool of simulated segments. Its
periodogram is a mean over segments, whose distribution is known, so that is drawn directly.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import fft

from ..core.arrays import BLOCK, blocks
from ..core.checks import Array
from ..core.models import Lorentzian
from ..core.random import normal
from ..core.threads import in_threads
from ..sampling.likelihood import Spectra
from ..sampling.red import SEGMENTS
from ..sampling.segmented import AT_ONCE
from .depth import CALIBRATED_CURVES
from .engine import MAIN, PILOT, Scored, generator
from .scores import PATCH, PEAK, Measures
from .search import Search

POOL_BATCHES = 12  # of 16 segments each
TAIL = 32  # the pool's highest scores, which set the slope of its exponential tail


def maximum_of(rng: Generator, pool: Array, segments: int, count: int) -> Array:
    """Draw the maximum of N scores by inverting its distribution function, which is Fᴺ.

    F is the pool's own. Beyond the pool's top its tail is exponential (Davison & Smith 1990).
    Each draw has its own slope, from the error of measuring it, so that the
    extrapolation pays for its uncertainty.

    Parameters
    ----------
    pool : ndarray, shape (k,)
        The scores of simulated segments.
    segments : int
        N, the number of segments in the curve.
    count : int
        The number of draws.
    """
    ordered = np.sort(pool)[::-1]
    survival = -np.expm1(np.log(rng.random(count)) / segments)  # 1 − F = 1 − u^(1/N)
    above = survival * (len(pool) + 1)  # the rank in the pool
    scale = (ordered[:TAIL] - ordered[TAIL]).sum() / rng.gamma(TAIL, size=count)
    in_tail = ordered[TAIL] + scale * np.log(rng.gamma(TAIL + 1, size=count) / above)
    return np.where(above < TAIL, in_tail, np.interp(above - 1, np.arange(len(pool)), ordered))


class PooledSearch(Search):
    """The pilot's segments are the pool. So much data leave no doubt about the continuum."""

    def _run_pilot(self) -> None:
        stretches = self.sampling.stretches
        by_noise = np.argsort([stretch.white for stretch in stretches])
        chosen = by_noise[np.linspace(0, len(by_noise) - 1, POOL_BATCHES).round().astype(int)]
        maps = self.power.maps

        def work(batch: int) -> Measures:
            rng = generator(0, PILOT, batch)
            sums, misfit, _ = self.power.of_lines(self._periodograms(rng, SEGMENTS))
            noise = np.ones((AT_ONCE, len(maps.reference)))
            draw = partial(self.likeliest.draw_stretch, rng, chosen[batch], AT_ONCE)
            scans = [maps.scan(draw(), None, noise) for _ in range(SEGMENTS // AT_ONCE)]
            *each, counts = zip(*scans, strict=True)
            peak, mean, mass = map(np.concatenate, each)
            return Measures(sums, misfit, peak, mean, mass, np.sum(counts, axis=0)[None])

        pool = Measures.joined([*in_threads(work, range(POOL_BATCHES), self.workers)])
        self.power.calibrate(pool._replace(mean=np.ones_like(pool.mean)))  # as for its patches
        self._pool = pool
        self._pool_scores = self.power.scores(pool)
        self.affordable = CALIBRATED_CURVES  # the tail is extrapolated, so no finer p is claimed

    def _periodograms(self, rng: Generator, count: int) -> Array:
        """(lines, count) means over segments, with the correlation of neighbouring lines.

        The cube root of such a mean is Gaussian (Wilson & Hilferty 1931). It is the transform of
        an autocovariance, whose variance at each lag is in proportion to the pairs of points there.
        """
        stretches = self.sampling.stretches
        lines = len(self.power.mean)
        pairs = np.maximum(len(stretches[0]) - np.arange(lines), 0)
        pairs[0] = 0  # the overall level is fitted
        levels = np.array([stretch.white or 1 for stretch in stretches])
        variance = float(np.sum(levels**2) / (9 * levels.sum() ** 2))  # of the cube root
        deviation = np.sqrt(variance * pairs / (2 * pairs.sum())).astype(np.float32)
        ratio = np.empty((lines, count), np.float32)
        for some in blocks(count, BLOCK / AT_ONCE):
            autocovariance = normal(rng, ratio.T[some]) * deviation
            root = np.maximum(1 - variance + fft.dct(autocovariance, type=1, overwrite_x=True), 0)
            ratio[:, some] = (root * root * root).T
        return ratio

    def _scores_of(self, rng: Generator, ratio: Array) -> Array:
        sums = self.power.of_lines(ratio)[0]
        some = np.zeros(len(sums), int)
        scores = self.power.scores(
            Measures(*(each[some] for each in self._pool))._replace(sums=sums)
        )
        segments = len(self.sampling.stretches)
        for score in PEAK, PATCH:
            scores[:, score] = maximum_of(rng, self._pool_scores[:, score], segments, len(scores))
        return scores

    def checks(self, noise: Array) -> dict[str, float]:
        return {}  # there are no whole simulated curves to rank the data among

    def simulate(self, seed: int, batch: int, count: int) -> Scored:
        rng = generator(seed, MAIN, batch)
        counts = self._pool.counts[batch % POOL_BATCHES] * (batch < POOL_BATCHES)
        scores = self._scores_of(rng, self._periodograms(rng, count))
        return Scored(scores, counts)

    def injected(
        self, rng: Generator, frequency: float, rms: Array, q: float | None = None
    ) -> Array:
        lines = self.power.lines
        noise = lines.noise(self.power.maps.whitening, self.power.mean)
        ratio = self._periodograms(rng, len(rms))
        if q:  # it is more noise, which raises the mean of each line
            qpo = Spectra.of(Lorentzian(1, frequency, frequency / q), 0)
            blur = 1 / (2 * np.pi * self.sampling.duration)  # as in `CosineSpectrum`
            added = qpo.red(lines.frequency, lines.grids[0].step, blur)[0] / noise
            return self._scores_of(rng, ratio * (1 + np.outer(added, rms**2)).astype(np.float32))
        nearest = lines.nearest(frequency)
        line = rms**2 * self.sampling.duration / noise[nearest]
        # Signal and noise also interfere, by a Gaussian term that averages out over segments.
        scatter = np.sqrt(2 * line / len(self.sampling.stretches))
        ratio[nearest] += line + scatter * rng.standard_normal(len(rms))
        return self._scores_of(rng, ratio.clip(min=0))

    def cells(self, n_sim: int) -> Array:
        """The pool is all that the thresholds rest on, however many curves are drawn from it."""
        return self.power.cells * min(POOL_BATCHES * SEGMENTS / n_sim, 1)
