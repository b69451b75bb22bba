"""One p-value from several scores, by ranking the data among the simulated curves."""

from __future__ import annotations

import numpy as np

from ..core.checks import Array
from .scores import TRAIN

# If a curve has events, their regularity gets half of the false alarms. The five other scores are
# correlated, and count as about three.
TRAIN_WEIGHT = 3


class Ranking:
    """The `observed` scores, (scores,), among the `simulated` ones, (n_sim, scores).

    Every curve, the observed one too, is ranked by each score. Its best rank measures how
    striking it is, and its next best breaks ties, or failing that how far out its farthest score
    lies. The p-value is the share of curves that are at least as striking, so the choice among the
    scores is paid for, and it is never zero.
    """

    def __init__(self, observed: Array, simulated: Array) -> None:
        self.simulated = simulated
        self._ordered = np.sort(np.vstack([observed, simulated]).T)
        self._keys = np.sort(self._key(simulated))
        self.p_value = self.p_of(observed)

    def _key(self, scores: Array) -> Array:
        """(k,) lower for the more striking of `scores`, (k, scores)."""
        ordered = self._ordered
        n = ordered.shape[1]
        ranks = [n - np.searchsorted(*pair) for pair in zip(ordered, scores.T, strict=True)]
        ranks += [np.ceil(rank / TRAIN_WEIGHT) for rank in ranks[TRAIN:]]
        best, second = np.sort(np.maximum(ranks, 1), axis=0)[:2]
        spread = ordered[:, 3 * n // 4] - ordered[:, n // 4] + 1e-9
        farthest = np.maximum(((scores - ordered[:, n // 2]) / spread).max(axis=1), 0)
        return best * (n + 1) + second + 1 / (2 + farthest)

    def p_of_each(self, features: Array) -> Array:
        """(k,) the map-wide p-values of `features`, (k, scores), such as parts of the data."""
        as_striking = np.searchsorted(self._keys, self._key(features), side="right")
        return (1 + as_striking) / (1 + len(self._keys))

    def beat(self, scores: Array, others: Array) -> int:
        """How many of the curves with the scores `others` are at least as striking as `scores`."""
        return int(np.count_nonzero(self._key(others) <= self._key(scores[None])))

    def p_of(self, scores: Array) -> float:
        return float(self.p_of_each(scores[None])[0])
