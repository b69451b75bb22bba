"""A flux that swings severalfold, as in a giant flare or a blazar, may be simpler in its logarithm.

Its red noise grows with the flux, and so does any error in a flare's fitted shape. In the
logarithm both stay small, and a change there is still a fraction of the flux at that time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.checks import Array
from ..core.lightcurve import LightCurve
from ..sampling.base import Sampling
from ..sampling.errors import error_pattern

WIDE = 2.5  # over a smaller range of flux, the logarithm is within 6% of that range of a line
CLEAR_OF_ZERO = 5.0  # σ; a fainter quiet level is raised to this, or its noise would grow tails


def _smooth(values: Array) -> Array:
    return ndimage.median_filter(values, 3, mode="mirror")


class Logarithm(NamedTuple):
    """`factor` × ln(1 + (value − `mean`) / `level`).

    Near the mean, it changes as the plain series' fluctuations do. `level` is the mean plus any
    offset, and has the sign of the series.
    """

    mean: float
    level: float
    factor: float

    @classmethod
    def of(cls, sampling: Sampling) -> Logarithm | None:
        """The logarithm that suits a curve, if it keeps one sign and swings widely."""
        if not sampling.simulated_whole:
            return None
        values = np.concatenate([part.rate[part.good] for part in sampling.parts])
        mean = float(values.mean())
        flux = values * np.sign(mean)
        smooth = _smooth(flux)
        quiet, bright = np.quantile(smooth, [0.1, 0.99])
        faint = smooth <= np.median(smooth)
        noise = np.diff(flux, prepend=flux[0])[faint].std() / np.sqrt(2)
        errors = [part.error[part.good] for part in sampling.parts if part.error is not None]
        if errors:  # between sparse points, the steps are mostly red noise
            noise = np.fmin(noise, np.median(np.concatenate(errors)[faint]))
        offset = float(max(CLEAR_OF_ZERO * noise - quiet, noise - flux.min(), 0))
        crosses_zero = sampling.kind == "linear" and quiet < -2 * noise
        if crosses_zero or flux.min() + offset <= 0 or bright + offset <= WIDE * (quiet + offset):
            return None
        level = mean + offset * np.sign(mean)
        return cls(mean, level, level / mean if sampling.kind == "xray" else level)

    def sampling(self, plain: Sampling) -> Sampling:
        return plain.like([self._curve(part, plain) for part in plain.parts], "linear")

    def _curve(self, part: LightCurve, plain: Sampling) -> LightCurve:
        curve = LightCurve(part)
        relative = 1 + (part.rate - self.mean) / self.level
        curve.rate = self.factor * np.log(relative)
        # A point's own noise must not set its weight, so the slope of the logarithm is taken half
        # way from the point to its neighbours.
        relative[part.good] = np.sqrt(relative[part.good] * _smooth(relative[part.good]))
        poisson = np.sqrt(np.abs(part.rate) / part.dt) if plain.kind == "xray" else None
        error = poisson if part.error is None else part.error
        curve.error = None if error is None else error / relative * (self.factor / self.level)
        if part.error is not None:
            # Noise of variance v lowers a logarithm's mean by v/2. If the errors have a pattern of
            # their own, as after an awkward rebinning, that would put it into the values.
            variance = (part.error / (relative * self.level)) ** 2
            unusual = variance * (1 - 1 / error_pattern(part)[0])
            curve.rate += self.factor * unusual.clip(-0.1, 0.1) / 2  # beyond, no expansion holds
        return curve

    def undone(self, values: Array) -> Array:
        return self.mean + self.level * np.expm1(values / self.factor)


def jacobian(sampling: Sampling, logarithm: Logarithm | None) -> float:
    """What turns −2 ln L of the fluctuations into that of the light curve's own values."""
    sizes, means, units = np.array([(len(s), s.mean, s.unit) for s in sampling.stretches]).T
    if logarithm is None:
        return float(2 * sizes @ np.log(units))
    return float(
        2 * sizes @ (means / logarithm.factor + np.log(logarithm.level / logarithm.factor))
    )
