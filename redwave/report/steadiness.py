"""Whether an oscillation changes more than a stationary QPO would, and its mean profile.

A stationary QPO is noise in a narrow band. Its amplitude and its frequency wander, so its map is
patchy and its ridge bends. The data's ridge is therefore ranked among those of simulated curves
that hold the fitted continuum and a stationary Lorentzian of the fitted rms and Q.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core.checks import Array, InputError, whole
from ..core.threads import one_thread_each
from ..montecarlo.engine import MonteCarlo, Scored
from ..montecarlo.ranking import Ranking
from ..montecarlo.tally import BINS
from ..noise.families import BROADEST_QPO
from ..noise.null import Mixture
from .experiment import Experiment
from .strength import coherent_runs, laid_bare, level_at
from .table import profile

PARTS = 2 ** np.arange(1, 6)  # the curve is judged in halves, quarters and so on, down to 32nds
# A Gaussian of σ = 0.1 Q cycles passes half the power at 1.3 of the QPO's full widths from its
# centre. It is never shorter than one cycle, as Morlet's wavelet is, nor longer than a part.
CYCLES_A_Q = 0.1
OFFSETS = np.arange(-3, 4)[:, None]  # σ; beyond, a Gaussian holds 10⁻⁶ of its power


class Steadiness(NamedTuple):
    """What `Significance.steadiness` finds.

    Attributes
    ----------
    amplitude, frequency : the chance that a stationary QPO changes as much in each
    n_sim : the number of simulated curves
    """

    amplitude: float
    frequency: float
    n_sim: int


class Ridge:
    """The complex amplitude of one oscillation, in Gaussian windows that lie one σ apart.

    Any sampling will do, as the points are weighted by the noise and summed where they lie. As a
    `Statistic`, it gives each part's power, and its turn of phase from one window to the next.

    Attributes
    ----------
    noise : the model's, with a Lorentzian in the place of the oscillation
    curve : (n,) the data, with no flare and no other oscillation that has a waveform
    """

    version = 1
    reference = cells = np.zeros(0)  # it has no map to tally

    def __init__(self, experiment: Experiment, row: Any) -> None:
        sampling = experiment.sampling
        if sampling.segmented:
            raise InputError(
                "a curve this long is never simulated whole; select a part, or rebin it"
            )
        frequency = row["frequency"]
        # A row's Q may be a lower limit, or NaN. It only starts the fit.
        q = max(np.fmin(row["q"], row["cycles"]), BROADEST_QPO)
        # Blocks of variance may be the oscillation's own doing, so they are not levelled.
        model = replace(laid_bare(experiment, frequency, frequency / q / 2), blocks=None)
        self.curve = model.stationary
        self.whitening = model.whitening
        level = level_at(model, frequency)
        guesses = [[height * level, frequency, each] for height in (10, 1000) for each in (q, 5)]
        self.noise = model.noise.with_peak(model.likelihood, np.array(guesses), narrow=True)
        peak = self.noise.peaks[-1]

        since = sampling.time - sampling.time[0]
        sigma = max(min(CYCLES_A_Q / peak.fwhm, sampling.duration / PARTS[-1]), 1 / frequency)
        near = np.round(since / sigma) + OFFSETS
        self.centres = np.unique(near[len(near) // 2])  # in σ; a gap has no windows
        window = np.searchsorted(self.centres, near).clip(max=len(self.centres) - 1)
        weights = np.exp(-((since / sigma - near) ** 2) / 2) * (self.centres[window] == near)
        points = np.broadcast_to(np.arange(len(since)), near.shape)
        self.windows = sparse.csr_array((weights.ravel(), (window.ravel(), points.ravel())))
        self.carrier = np.exp(2j * np.pi * frequency * since)
        self.work = weights.size

    def __call__(self, curves: Array) -> Scored:
        z = self.windows @ (self.whitening.solve(curves) / self.carrier).T
        turn = np.roll(z, -1, axis=0) * z.conj() * (np.diff(self.centres, append=0) == 1)[:, None]
        part = np.arange(len(z)) * PARTS[-1] // len(z)
        sums = (part == np.arange(PARTS[-1])[:, None]) @ np.array([np.abs(z) ** 2, turn])
        return Scored(sums.transpose(2, 0, 1), np.zeros((0, BINS), int))

    def cycles(self) -> Array:
        """(n,) the phase at each point, from the other points alone. It is 0 at a crest.

        A point that helped to set its own phase would make a profile out of pure noise.
        """
        weighted = self.whitening.solve(self.curve) / self.carrier
        own = self.windows.power(2).sum(axis=0) * weighted
        others = self.windows.T @ (self.windows @ weighted) - own
        return np.angle(others * self.carrier) / (2 * np.pi)


def _changes(sums: Array) -> Array:
    """(2, curves, ways to part them) the changes of amplitude and of frequency, from a `Ridge`.

    The first is Bartlett's (1937) statistic for unequal variances. The second is the circular
    variance of the parts' turns of phase. Neither depends on the strength of the whole.
    """
    changes = []
    for count in PARTS:
        power, turn = sums.reshape(len(sums), 2, count, -1).sum(axis=3).swapaxes(0, 1)
        power = power.real[:, power.real.all(axis=0)]  # a short curve leaves some parts empty
        power = power / power.mean(axis=0)  # and gaps leave some with less weight
        unequal = np.log(power.mean(axis=1)) - np.log(power).mean(axis=1)
        changes.append([unequal, -np.abs(turn.sum(axis=1)) / (np.abs(turn).sum(axis=1) + 1e-300)])
    return np.transpose(changes, (1, 2, 0))


@one_thread_each()
def steadiness(experiment: Experiment, row: Any, seed: int, n_sim: int | None) -> Steadiness:
    """Rank the data among `n_sim` curves. The ranking pays for trying several lengths of part."""
    # These place a p-value of 0.025 to a fifth and to a half of itself, each within a few seconds.
    usual = 999 if experiment.sampling.size <= 2**13 else 199
    n_sim = usual if n_sim is None else whole(n_sim, "n_sim")
    ridge = Ridge(experiment, row)
    null = Mixture([experiment.null(ridge.noise.model, ridge.noise.white)], np.ones(1))
    simulated = MonteCarlo(null, ridge, experiment.workers).run(seed, n_sim).scores
    changes = _changes(np.vstack([ridge(ridge.curve[None]).scores, simulated]))
    amplitude, frequency = (Ranking(each[0], each[1:]).p_value for each in changes)
    return Steadiness(amplitude, frequency, n_sim)


@one_thread_each()
def fold(experiment: Experiment, row: Any, trend: Array | None) -> Any:
    """The profile of a detection: at its frequency if it is periodic, or else on its ridge."""
    lc, sampling = experiment.lightcurve, experiment.sampling
    if row["shape"] == "periodic" and len(coherent_runs(sampling, row["frequency"])) == 1:
        return profile(lc, lambda time: (time - lc.t0) * row["frequency"], trend)
    cycles = Ridge(experiment, row).cycles()

    def at(time: Array) -> Array:
        point = np.searchsorted(sampling.time, time).clip(max=len(cycles) - 1)
        during = (time >= row["t_start"]) & (time <= row["t_stop"])
        return np.where(during & (sampling.time[point] == time), cycles[point], np.nan)

    return profile(lc, at, trend)
