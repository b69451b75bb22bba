"""What a significance test returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import limits, paper
from .checks import Array, InputError, Kind, positive
from .detections import detect
from .fitting import Fit, refitter
from .lightcurve import LightCurve
from .mapwide import p_values
from .models import PSD
from .montecarlo import MonteCarlo
from .tally import Tally, check_level
from .wavelet import Scalogram, needs_mirror, reliable_at, transform

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class LiteralHistograms:
    """The paper's H̄ and x, answering what a `Tally` answers. The paper refuses no level."""

    h_mean: Array
    x: float
    n_sim: int

    def require(self, level: float) -> None:
        check_level(level)

    def threshold(self, level: float) -> Array:
        return paper.quantiles(self.h_mean, self.x, check_level(level))

    def error(self, level: float) -> Array:
        return np.full(len(self.h_mean), self.x / len(self.h_mean))


@dataclass(eq=False, repr=False)
class Significance:
    """A light curve's wavelet map, tested against simulated noise.

    Attributes
    ----------
    lightcurve, frequency, kind, seed : what was tested, and how
    model, white : the continuum and white level that the noise was simulated from
    fit : the fit that they came from, or None if the model was taken as known
    meta : what `analyse` adds: the input's checksum, settings, versions, notes and upper limits
    """

    lightcurve: LightCurve
    frequency: Array
    kind: Kind
    model: PSD
    white: float
    fit: Fit | None
    seed: int
    _tally: Tally | LiteralHistograms
    meta: dict[str, Any] = field(default_factory=dict)

    @property
    def n_sim(self) -> int:
        return self._tally.n_sim

    @property
    def recipe(self) -> str:
        return "default" if isinstance(self._tally, Tally) else "paper"

    @cached_property
    def _mirror(self) -> bool:
        parts = self.lightcurve.stretches()
        return self.recipe == "default" and needs_mirror(
            parts, self.frequency, self.model, self.white
        )

    @cached_property
    def scalogram(self) -> Scalogram:
        if self.recipe == "default":
            return transform(self.lightcurve, self.frequency, self.kind, self._mirror)
        lc, part = self.lightcurve, self.lightcurve.stretches()[0]
        power = np.full((len(self.frequency), len(lc)), np.nan)
        reliable, inside = np.zeros(power.shape, bool), np.isin(lc.time, part.time)
        power[:, inside] = paper.wavelet_power(part.filled().rate, lc.dt, self.frequency, self.kind)
        reliable[:, inside] = reliable_at(part, self.frequency, np.arange(len(part)))
        return Scalogram(self.frequency, lc.time, power, reliable)

    def threshold(self, level: float) -> Array:
        """(m,) the power that noise stays below with probability `level`, at any one time.

        This is pointwise: it counts no trials. It is NaN at a frequency with no reliable time.
        A level that `n_sim` cannot resolve is refused.
        """
        self._tally.require(level)
        return self._tally.threshold(level)

    def threshold_error(self, level: float) -> Array:
        """(m,) Monte Carlo standard error of `threshold`; for the paper's recipe, its Δh."""
        self._tally.require(level)
        return self._tally.error(level)

    def ratio(self, level: float) -> Array:
        """(m, n) power over threshold, the paper's S. Trust it where `scalogram.reliable`."""
        return self.scalogram.power / self.threshold(level)[:, None]

    @cached_property
    def _engine(self) -> MonteCarlo:
        parts = self.lightcurve.stretches()
        refit = refitter(parts, self.kind, self.fit) if self.fit else None
        return MonteCarlo(parts, self.frequency, self.kind, self.model, self.white, refit)

    @property
    def _scores(self) -> Array | None:
        tally = self._tally
        return tally.scores if isinstance(tally, Tally) and tally.scores.size else None

    @cached_property
    def p_value(self) -> float | None:
        """The chance that noise gives something as striking anywhere in the band and time.

        Its floor is 1/(n_sim + 1). None if the map-wide test was not run.
        """
        if self._scores is None:
            return None
        return float(p_values(self._engine.observed_scores, self._scores)[0])

    @cached_property
    def _detected(self) -> tuple[Table, list[Table]] | tuple[None, None]:
        if self._scores is None:
            return None, None
        return detect(self._engine, self._scores, self.scalogram)

    @property
    def detections(self) -> Table | None:
        """One row for each feature with a map-wide p-value of 0.05 or less, oscillations first.

        Columns: frequency, t_start, t_stop, cycles, rms, duty_cycle, p_value, and flag, which is
        "oscillation", "flare", "bad bin" or "misfit". None if the map-wide test was not run.
        """
        return self._detected[0]

    @property
    def ridges(self) -> list[Table] | None:
        """For each row of `detections`, a table of time, frequency and rms."""
        return self._detected[1]

    def upper_limit(self, frequency: Any, confidence: float = 0.9) -> float:
        """The rms of a steady QPO that this test would detect with probability `confidence`.

        It is inf if not even a fully modulated flux would be detected.
        """
        if self._scores is None:
            raise InputError("an upper limit needs the map-wide test; run it with map_wide=True")
        frequency, band = positive(frequency, "frequency", "Hz"), self.frequency[[0, -1]]
        if not band[0] / 1.05 <= frequency <= band[1] * 1.05:
            raise InputError(f"frequency must lie in the band, {band[0]:.3g} to {band[1]:.3g} Hz")
        share = check_level(confidence)
        return limits.upper_limit(self._engine, self._scores, self.seed, frequency, share)

    # The methods below hand over to later stages, so they import them only when called.

    def plot(
        self, ax: Axes | None = None, levels: Sequence[float] | None = None, relative: bool = True
    ) -> Figure:
        """Draw the overview figure or, given `ax`, only the map.

        `levels` are the pointwise contours, 99.73% by default. The colours show power over the
        noise model, or the power itself if `relative` is false.
        """
        from .plotting import plot

        return plot(self, ax, levels, relative)

    def __repr__(self) -> str:
        from .report import verdict

        return verdict(self)

    def _repr_html_(self) -> str:
        from .report import as_html

        return as_html(self)
