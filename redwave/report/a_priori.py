"""The p-value of a frequency that was named beforehand, so that no trials are counted.

It is a Monte Carlo test like the search, with one score: the periodogram at that frequency, over a
continuum that is fitted again to each curve (Vaughan 2005, 2010).
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import Array
from ..core.threads import one_thread_each
from ..montecarlo.depth import FEWEST_CURVES
from ..montecarlo.engine import MonteCarlo, Scored
from ..montecarlo.tally import BINS
from .experiment import Experiment
from .limits import signal_in_band
from .strength import laid_bare, sinusoids
from .table import at_floor

if TYPE_CHECKING:
    from .result import Significance


class APriori(float):
    """A p-value that counts no trials, and says so when it is printed."""

    n_sim = 0

    def __repr__(self) -> str:
        sign = "≤" if at_floor(self, self.n_sim) else "="
        return f"p {sign} {self:.2g} at a frequency named beforehand, with no trials counted"


class AtFrequency:
    """The `Statistic` of a sinusoid at `frequency`, Hz, or of a QPO there with this `q`.

    For a sinusoid it is the χ² that its fit saves. For a QPO it is the periodogram's mean with a
    Lorentzian's weights. Each is divided by the refitted continuum.

    Attributes
    ----------
    curve : ndarray, shape (n,)
        The data, without the flares and the oscillations at other frequencies.
    """

    version = 1
    reference = cells = np.zeros(0)  # it has no map to tally

    def __init__(self, experiment: Experiment, frequency: float, q: float | None) -> None:
        self.power, self.frequency, self.q = experiment.search.power, frequency, q
        self.work = self.power.work
        bare = laid_bare(experiment, frequency, q)
        null = bare.with_noise(experiment.model.null)
        self.curve = bare.curve()
        self._null = replace(null, blocks=None)
        self._fits = sinusoids(self._null, frequency)
        lines = self.power.lines
        half_width = max(frequency / (2 * (q or 1)), lines.grids[-1].step)
        half_widths = (lines.frequency - frequency) / half_width
        self._weights = lines.searched * (np.abs(half_widths) < 2) / (1 + half_widths**2)

    def _saved(self, curves: Array) -> Array:
        """(b,) Σ mᵀN⁻¹m over the runs of points, where m is the design times the whitened curve."""
        total = np.zeros(len(curves))
        for fit in self._fits:
            match = self._null.window(fit.rows)[1](curves[:, fit.rows]) @ fit.design.T
            total += np.vecdot(match @ np.linalg.pinv(fit.normal), match)
        return total

    def __call__(self, curves: Array) -> Scored:
        power, lines = self.power, self.power.lines
        ratio = lines(power.maps.whitening.solve(curves), power.mean)
        shifts = power.refit(lines.binning @ ratio)[0].T
        continuum = np.exp([np.interp(self.frequency, lines.bins[0], each) for each in shifts])
        score = self._weights @ ratio if self.q else self._saved(curves)
        return Scored((score / continuum)[:, None], np.zeros((0, BINS), np.int64))


@one_thread_each()
def p_value_at(self: Significance, frequency: Any, q: float | None = None) -> float:
    """Test a frequency that was named beforehand, such as a known orbit or another epoch's QPO.

    No trials are counted, so the answer is wrong for a frequency that was taken from these data.

    Parameters
    ----------
    frequency : float, str or Quantity
        Within the band, Hz.
    q : float, optional
        The quality factor of a Lorentzian QPO. Without it, a sinusoid is tested.

    Returns
    -------
    float
        The chance that noise has as much power there. It is a rank among 999 simulated curves, or
        among `n_sim` if that is more. A very long curve gets fewer, and 256 at least.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> rw.significance(lc, "powerlaw", n_sim=99, seed=1).p_value_at(0.1, q=20)
    p ≤ 0.001 at a frequency named beforehand, with no trials counted
    """
    frequency, q = signal_in_band(self, frequency, q)
    experiment = self._set_up()
    experiment.sampling.require_whole()
    statistic = AtFrequency(experiment, frequency, q)
    n_sim = min(max(self.n_sim, 999), max(experiment.search.affordable, FEWEST_CURVES))
    simulated = MonteCarlo(experiment.mixture, statistic, experiment.workers).run(self.seed, n_sim)
    beaten = np.count_nonzero(simulated.scores >= statistic(statistic.curve[None]).scores)
    p_value = APriori((1 + beaten) / (1 + n_sim))
    p_value.n_sim = n_sim
    return p_value
