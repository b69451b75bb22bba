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
INSTRUMENTAL = "instrumental"  # an oscillation at one of the instrument's own periods
INCONCLUSIVE = "inconclusive"  # an excess that no null which fits the data can judge


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """One part of a model, and what is measured of it. Frequencies are in Hz, and times in s.

    Attributes
    ----------
    flag : one of the names above
    shape : "periodic", "lorentzian", "burst" or "train"; or "pulse", "point" or "trend"
    width : the range of frequencies that it fills
    rms : while it lasts; of a periodic signal, that of the fundamental
    variance : what it adds to that of the whole curve
    q : the quality factor, which is a lower limit if `q_is_limit`
    interval_scatter : of a train, the standard deviation of its intervals over their mean
    start, stop : when it lasts
    transient : whether that is only a part of the curve
    """

    flag: str
    shape: str
    frequency: float
    frequency_error: float = np.nan
    width: float
    rms: float
    rms_error: float = np.nan
    variance: float
    q: float = np.nan
    q_error: float = np.nan
    q_is_limit: bool = False
    interval_scatter: float = np.nan
    start: float
    stop: float
    transient: bool = False

    @property
    def oscillates(self) -> bool:
        return self.flag == OSCILLATION

    @property
    def band(self) -> tuple[float, float]:
        """Where the test would notice it: its width, and the half octave that a wavelet adds."""
        low, high = self.frequency - self.width, self.frequency + self.width
        return low / np.sqrt(2), high * np.sqrt(2)

    def measured(self, residuals: Residuals) -> Component:
        """With the numbers that can only be found in what the final model leaves."""
        return self

    def harmonics(self) -> Iterator[tuple[float, Component]]:
        """The other harmonics that show, each with its number."""
        yield from ()

    def events(self) -> list[Component]:
        """The rows that it makes in a table."""
        return [self]

    def track(self, time: Array) -> tuple[Array, Array]:
        """Its frequency and its rms at each of these times, at which it lasts."""
        return np.full(len(time), self.frequency), np.full(len(time), self.rms)


@dataclass(frozen=True, eq=False, kw_only=True)
class Deterministic(Component):
    """A component with a known value at every time, which can be subtracted.

    Attributes
    ----------
    rows, values : where in the curve it is not zero, and its fluctuations there
    penalty : what it adds to the information criterion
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
