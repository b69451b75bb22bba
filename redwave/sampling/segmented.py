"""An even curve that is too long to simulate whole, cut into equal segments.

Their periodograms are averaged, as in Bartlett's (1948) method, and they share one null hypothesis
and one layout of the map. `montecarlo/pooled.py` tests such a curve.
"""

from __future__ import annotations

import numpy as np

from ..core.checks import Array, InputError
from ..core.lightcurve import LightCurve
from .base import Sampling
from .even import EvenSampling

# Segments that are simulated together, from one parent. Each takes some 10 MB on the way.
AT_ONCE = 4


class SegmentedSampling(EvenSampling):
    """The parts are segments of one length."""

    simulated_whole = False
    in_a_parent = AT_ONCE

    @property
    def precision(self) -> type:
        """Single, to save memory, unless the series is a linear one, which might overflow."""
        return np.float32 if self.kind == "xray" else np.float64

    def require_whole(self) -> None:
        raise InputError("a curve this long is never simulated whole; select a part, or rebin it")

    def mapped_piece(self) -> tuple[Sampling, Array]:
        """The segment with the fewest missing bins stands for all."""
        fullest = min(self.stretches, key=lambda stretch: len(stretch.missing)).part
        offsets = np.array([part.t0 - fullest.t0 for part in self.parts])
        return EvenSampling([fullest], self.kind), offsets

    def check_map_size(self, frequency: Array, lc: LightCurve) -> None:
        """The whole map is never held, so any size will do."""

    def _division(self) -> list[str]:
        return [
            f"The curve is long, so it was cut into {len(self.stretches)} segments of "
            f"{self.duration:.6g} s, which share one pool of simulations."
        ]
