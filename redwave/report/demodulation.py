"""An oscillation's amplitude and phase against time, by complex demodulation.

The curve x is weighted by the inverse of its noise's covariance K, moved down to zero frequency,
and smoothed (Bingham, Godfrey & Tukey 1967):

    z_k = Σ_i g_ki (K⁻¹x)_i exp(−2πi f t_i),    g_ki = exp(−(t_i − kσ)² / 2σ²)

The sums run over the points where they lie, so any sampling will do.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.checks import Array
from ..montecarlo.engine import PILOT, Scored, generator
from ..montecarlo.tally import BINS
from ..noise.families import BROADEST_QPO
from .experiment import Experiment
from .strength import laid_bare, level_at

PARTS = 2 ** np.arange(1, 6)  # the curve is judged in halves, quarters and so on, down to 32nds
# A Gaussian of σ = 0.1 Q cycles passes half the power at 1.3 of the QPO's full widths from its
# centre. It is never shorter than one cycle, as Morlet's wavelet is, nor longer than a part.
CYCLES_A_Q = 0.1
OFFSETS = np.arange(-3, 4)[:, None]  # σ; beyond, a Gaussian holds 10⁻⁶ of its power


class Demodulation:
    """The complex amplitude z of one row's oscillation, in Gaussian windows that lie one σ apart.

    As a `Statistic`, it gives each part's power, and its turn of phase from one window to the next.

    Attributes
    ----------
    noise : the model's, with a Lorentzian in the place of the oscillation
    curve : (n,) the data, with no flare and no other oscillation that has a waveform
    windows : (windows, n) the weights g
    """

    version = 1
    reference = cells = np.zeros(0)  # it has no map to tally

    def __init__(self, experiment: Experiment, row: Any) -> None:
        sampling = experiment.sampling
        frequency = row["frequency"]
        # A row's Q may be a lower limit, or NaN. It only starts the fit.
        q = max(np.fmin(row["q"], row["cycles"]), BROADEST_QPO)
        # Changes of the variance may be the oscillation's own doing, so they are left in.
        model = replace(laid_bare(experiment, frequency, q), blocks=None)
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
        adjacent = np.diff(self.centres, append=0) == 1
        turn = np.roll(z, -1, axis=0) * z.conj() * adjacent[:, None]
        part = np.arange(len(z)) * PARTS[-1] // len(z)
        sums = (part == np.arange(PARTS[-1])[:, None]) @ np.array([np.abs(z) ** 2, turn])
        return Scored(sums.transpose(2, 0, 1), np.zeros((0, BINS), int))

    def _from_others(self, curve: Array) -> Array:
        """(n,) z smoothed back onto each point, less that point's own term.

        A point that helped to set its own phase would make a profile out of pure noise.
        """
        weighted = self.whitening.solve(curve) / self.carrier
        own = self.windows.power(2).sum(axis=0) * weighted
        return self.windows.T @ (self.windows @ weighted) - own

    def cycles(self) -> Array:
        """(n,) the phase at each point, from the other points alone. It is 0 at a crest."""
        return np.angle(self._from_others(self.curve) * self.carrier) / (2 * np.pi)

    def signal_to_noise(self) -> Array:
        """(n,) the power from which `cycles` takes each phase, over its mean in pure noise.

        Where this is ρ, the phase has an error of about 1/√(2ρ) radians.
        """
        rng = generator(0, PILOT, 0)
        draws = 32  # they give the mean to a sixth, and so that error to a twelfth
        noise = (self.whitening.colour(rng.normal(size=len(self.curve))) for _ in range(draws))
        mean = sum(np.abs(self._from_others(curve)) ** 2 for curve in noise) / draws
        return np.abs(self._from_others(self.curve)) ** 2 / (mean + 1e-300)
