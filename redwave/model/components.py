"""What a curve can hold besides its noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core.checks import Array

if TYPE_CHECKING:
    from .model import Model
    from .residuals import Residuals

OSCILLATION = "oscillation"
FLARE = "flare"  # or a dip
BAD_BIN = "bad bin"
MISFIT = "misfit"  # an excess too broad for a QPO, which the null may not have
TREND = "trend"  # a slow change of the mean, which is taken out and is no detection


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """One part of a model, and what is measured of it. Frequencies are in Hz, and times in s.

    Attributes
    ----------
    flag : one of the names above
    shape : of an oscillation: "periodic", "lorentzian" or "burst"
    width : the range of frequencies that it fills
    start, stop : when it lasts
    """

    flag: str
    shape: str = ""
    frequency: float
    frequency_error: float = np.nan
    width: float
    rms: float
    rms_error: float = np.nan
    q: float = np.nan
    q_error: float = np.nan
    q_is_limit: bool = False
    start: float
    stop: float

    def measured(self, look: Residuals) -> Component:
        """With the numbers that can only be found in what the final model leaves."""
        return self

    def harmonics(self) -> Iterator[tuple[int, Component]]:
        """The overtones that show, each with its number."""
        yield from ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Deterministic(Component):
    """A component with a known value at every time, which can be subtracted.

    Attributes
    ----------
    rows, values : where in the curve it is not zero, and its fluctuations there
    penalty : what it adds to the cost of a model
    gain : the χ² that it saved when it was fitted, less `penalty`
    """

    rows: slice
    values: Array
    penalty: float
    gain: float

    @property
    def saved(self) -> float:
        return self.gain + self.penalty

    def refitted(self, model: Model) -> Deterministic | None:
        """Fit it again to what `model`, which does not hold it, leaves."""
        raise NotImplementedError


def wandering(half_width: float, duration: float) -> float:
    """How far the mean frequency of a QPO lies from its centre, Hz, when it is seen for a while.

    Its phase is a random walk whose variance grows by 4π × `half_width` a second. The slope of a
    line that is fitted to such a walk has 6/5 of that variance, over the `duration`.
    """
    return float(np.sqrt(1.2 * half_width / (np.pi * duration)))
