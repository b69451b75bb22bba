"""A curve from which a running trend has been taken, as Lightkurve's `flatten` does.

Its slow changes are gone, the white noise's among them, and what is left peaks near the length of
the window like a QPO. The trend is taken to be a running parabola through a number of neighbouring
points (Savitzky & Golay 1964). That multiplies each cosine of the series by a known gain, so
dividing by the gain restores ordinary red noise, which is then fitted, simulated and searched.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..noise.solver import Prior, minimise
from ..noise.stationary import ROUGHLY, penalty_for
from ..sampling.base import Sampling
from ..sampling.likelihood import FINE, Terms, logarithmic_bins

FEWEST_POINTS = 7  # in a window; a parabola through fewer leaves next to nothing
# The ends of a curve leak into its slowest cosines, so that the gain never reaches zero. Detrended
# curves fit leaks of up to 0.06, and one above 0.15 has only been seen to imitate a weak QPO.
LEAK = Prior(np.log(0.003), np.log(0.1), np.log(0.03), 2)


def gain(cycles: Array, window: Array | float, leak: Array | float) -> Array:
    """What is left of a wave of so many `cycles` a point, by a parabola through `window` points."""
    u = np.maximum(np.pi * cycles * window, 0.03)  # below, the terms cancel to their last digits
    in_trend = 7.5 * (np.sin(u) / u - np.cos(u)) / u**2 - 1.5 * np.sin(u) / u
    return np.hypot(1 - in_trend, leak)


def _cycles(size: int) -> Array:
    """A point, of each cosine but the mean."""
    return np.arange(1, size) / (2 * size)


class Detrending(NamedTuple):
    """The arguments of `gain`, and the penalty for them together with the Jacobian of restoring."""

    window: float
    leak: float
    penalty: float

    def filtered(self, sampling: Sampling, x: Array, power: int) -> Array:
        """`x` detrended if `power` is 1, and restored if it is −1."""
        parts = []
        for stretch in sampling.stretches:
            cosines = fft.dct(x[stretch.rows])
            cosines[1:] *= gain(_cycles(len(stretch)), self.window, self.leak) ** power
            parts.append(fft.idct(cosines))
        return np.concatenate(parts)

    @classmethod
    def fitted(cls, sampling: Sampling, x: Array) -> Detrending | None:
        """That of the curve `x`, if a power law and white noise fit its cosines better with one."""
        cycles = np.concatenate([_cycles(len(stretch)) for stretch in sampling.stretches])
        squares = np.concatenate([fft.dct(x[s.rows])[1:] ** 2 / len(s) for s in sampling.stretches])
        order = np.argsort(cycles)
        first = logarithmic_bins(cycles[order], FINE)
        count = np.diff(first, append=len(order))
        f, power = (
            np.add.reduceat([cycles[order], squares[order] / squares.mean()], first, 1) / count
        )

        def terms(theta: Array) -> Terms:
            red, slope, white, *running = theta.T[..., None]
            left = gain(f, *np.exp(running)) ** 2 if running else 1
            return Terms(
                np.sqrt(power), (np.exp(red) * (50 * f) ** -slope + np.exp(white)) * left, count
            )

        noise = [Prior(-30, 30), Prior(0, 4, 1.5, 2), Prior(-30, 3)]
        plain = minimise(terms, np.array([[1.0, 1.5, -1]]), np.array(noise), ROUGHLY)
        lengths = Prior(np.log(FEWEST_POINTS), -np.log(4 * f[0]))  # up to half a stretch
        places = np.arange(lengths.upper - 0.3, lengths.lower, -np.log(2))
        starts = np.array([[1.0, 1.5, -1, place, LEAK.centre] for place in places])
        best = minimise(terms, starts, np.array([*noise, lengths, LEAK]), ROUGHLY)
        penalty = penalty_for(2, len(places))
        if best.cost + penalty > plain.cost:
            return None
        window, leak = np.exp(best.theta[-2:])
        return cls(window, leak, penalty + 2 * np.log(gain(cycles, window, leak)).sum())
