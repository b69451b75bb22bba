"""Whether an oscillation changes more than a stationary QPO would.

A stationary QPO is noise in a narrow band. Its amplitude and its frequency wander, so its map is
patchy and its ridge bends. The data's changes are therefore ranked among those of simulated
curves that hold the fitted continuum and a stationary Lorentzian of the fitted rms and Q.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.checks import Array, InputError, whole
from ..core.threads import one_thread_each
from ..montecarlo.depth import check_n_sim
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.ranking import Ranking
from ..noise.null import Mixture
from .demodulation import PARTS, Demodulation
from .experiment import Experiment

if TYPE_CHECKING:
    from .result import Significance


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


def _changes(sums: Array) -> Array:
    """(2, curves, lengths of part) the changes of amplitude and of frequency.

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
    check_n_sim(n_sim, experiment.sampling.size)
    experiment.sampling.require_whole()
    demodulation = Demodulation(experiment, row)
    null = Mixture(
        [experiment.null(demodulation.noise.model, demodulation.noise.white)], np.ones(1)
    )
    simulated = MonteCarlo(null, demodulation, experiment.workers).run(seed, n_sim).scores
    changes = _changes(np.vstack([demodulation(demodulation.curve[None]).scores, simulated]))
    amplitude, frequency = (Ranking(each[0], each[1:]).p_value for each in changes)
    return Steadiness(amplitude, frequency, n_sim)


def wave_of(result: Significance, row: int) -> Any:
    """That row of the detections, if it is a wave with an amplitude to follow."""
    found = result._oscillation(row)
    if found["shape"] == "train":
        raise InputError(
            f"row {row} is a train of events, which has no amplitude between them; its ridge lists "
            "the events, its interval_scatter says how regular they are, and phase selects them"
        )
    return found


def steadiness_of_row(self: Significance, row: int = 0, n_sim: int | None = None) -> Steadiness:
    """Test whether an oscillation comes and goes, or drifts, more than a stationary QPO would.

    Parameters
    ----------
    row : int, optional
        An oscillation among the `detections`.
    n_sim : int, optional
        The number of simulated curves, each with a stationary QPO of the fitted rms and Q.
        By default there are 999, or 199 for a curve of over 8,192 points.

    Returns
    -------
    Steadiness
        Its ``amplitude`` and ``frequency`` are p-values: a small one means a real change.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> steady = res.steadiness()
    >>> steady.amplitude > 0.05, steady.frequency > 0.05
    (True, True)
    """
    found = wave_of(self, row)
    return steadiness(self._set_up(), found, self.seed, n_sim)


def recorded(result: Significance, row: int) -> dict[str, Any] | None:
    """The fields of a row's `Steadiness`, or None for a curve too long to simulate whole."""
    if row == 0 and "steadiness" in result.meta:
        return dict(result.meta["steadiness"])
    with suppress(InputError):
        return steadiness_of_row(result, row)._asdict()
    return None
