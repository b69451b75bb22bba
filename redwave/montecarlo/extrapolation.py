"""A p-value beyond the floor of the simulations, from a fit to their tail.

Above a high threshold, the excess y of a score follows a generalised Pareto distribution,

    P(Y > y) = (1 + ξ·y/σ)^(−1/ξ),

with a scale σ and a shape ξ. Knijnenburg et al. (2009) use it to spare simulations. A few dozen
excesses leave ξ uncertain, and the best fit alone can be too small by five decades. So the
probability is averaged over the posterior of σ and ξ. docs/performance.md has the errors.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..core.checks import Array
from .ranking import Ranking

EXCESSES = 64  # fitted for each score; 250 missed the upturn of a tail at a chance of 1 in 300
# A tail is taken to be exponential (ξ = 0) or heavier, under a half-Gaussian prior. Against deep
# runs, half of this width gave p-values five times too small, and no prior six times too large.
SHAPE_WIDTH = 0.3


def tail_probability(excesses: Array, y: float) -> float:
    """The posterior predictive probability that a further excess is larger than `y`.

    The k excesses show the tail down to a probability of 1/k. Beyond that it is continued as an
    exponential with the slope that it has reached, since the power of Gaussian noise has such a
    tail in the end.

    Parameters
    ----------
    excesses : ndarray, shape (k,)
        Simulated scores less the threshold, which they all reach.
    y : float
        The observed score less the threshold.
    """
    # The posterior is found on a grid of (shapes, scales). The prior of ln σ is flat.
    shape = SHAPE_WIDTH * np.arange(0.05, 3, 0.1)[:, None]
    scale = excesses.mean() * np.geomspace(0.1, 2, 60)
    logarithms = np.log1p((shape / scale)[..., None] * excesses).sum(axis=-1)
    ln_likelihood = -len(excesses) * np.log(scale) - (1 + 1 / shape) * logarithms
    posterior = special.softmax(ln_likelihood - (shape / SHAPE_WIDTH) ** 2 / 2)

    end = scale * (len(excesses) ** shape - 1) / shape  # the excess whose probability is 1/k
    within = np.minimum(y, end)
    pareto = (1 + shape * within / scale) ** (-1 / shape)
    exponential = np.exp(-(y - within) / (scale + shape * end))
    return float(np.sum(posterior * pareto * exponential))


def extrapolated_p_value(ranking: Ranking, scores: Array) -> float:
    """The p-value of `scores`, (scores,), extrapolated if one of them beats all simulated ones.

    Otherwise it is the ranking's own, and it is never larger. Each score's tail is fitted apart,
    and the least of their probabilities counts (Tippett's method). It is multiplied by the share of
    curves that lie in any of the tails, which pays for the choice among the scores.
    """
    simulated = ranking.simulated
    k = min(EXCESSES, len(simulated) // 4)
    ordered = np.sort(simulated, axis=0)[::-1]
    threshold = ordered[k]
    in_any_tail = np.mean((simulated > threshold).any(axis=1))
    excesses = ordered[:k] - threshold
    records = np.flatnonzero((scores > ordered[0]) & excesses.any(axis=0))
    each = [
        in_any_tail * tail_probability(excesses[:, s], scores[s] - threshold[s]) for s in records
    ]
    least = min([*ranking.p_of_each(scores[None]), *each])
    return float(max(least, np.finfo(float).tiny))


class Extrapolation(Ranking):
    """A ranking whose p-values go on below its floor."""

    def p_of(self, scores: Array) -> float:
        return extrapolated_p_value(self, scores)
