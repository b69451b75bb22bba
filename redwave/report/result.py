"""What a significance test returns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import Array, InputError, Kind, whole
from ..core.clocks import Clock
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.wavelet import Scalogram, Wavelet, check_size
from ..model.components import BAD_BIN, FLARE, MISFIT
from ..montecarlo.depth import ON_DEMAND
from ..montecarlo.scores import ALPHA
from ..montecarlo.tally import Tally
from ..noise.fit import Fit
from .a_priori import p_value_at
from .experiment import Experiment, Request
from .images import image_of
from .intervals import intervals
from .limits import upper_limit
from .literal import LiteralHistograms
from .phase import fold, phase
from .plan import run_warnings
from .steadiness import steadiness_of_row
from .strength import rms_of_result
from .table import at_floor

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Significance:
    """A light curve, tested against simulated noise. Printing it gives the verdict.

    Attributes
    ----------
    p_value : float or None
        The chance that noise gives something as striking anywhere in the band and time. It is that
        of the leading detection if there is one, so a flare lends nothing to an oscillation. Its
        floor is 1/(n_sim + 1). It is None if the map-wide test was not run, as are the next three.
    p_value_extrapolated : float or None
        `p_value`, or a smaller estimate from the tail of the simulations if the data beat them all.
        It is an extrapolation, and can be off by a factor of a hundred; see docs/performance.md.
    detections : astropy.table.Table or None
        A row for each feature with a p-value of 0.05 or less; docs/significance.md has the columns.
    ridges : list of astropy.table.Table or None
        For each row, its frequency (Hz) and rms against time (s).
    checks : dict
        The data's rank among simulated curves by "spectrum", "stationarity" and "tails".
    lightcurve, kind, seed, path
        What was tested, and how.
    frequency : ndarray, shape (m,)
        The rows of the map, Hz.
    model, white, fit
        The continuum and the white level of the null, and the `Fit` behind them, if any.
    additions : list of str
        "logarithm", "detrending", "envelope" and "tails", if the null gained them.
    trend : ndarray of shape (n,), or None
        The slow mean of the envelope, in the curve's unit.
    meta : dict
        What `analyse` adds: the input's checksum, settings, versions, notes, upper limits and
        steadiness.

    Examples
    --------
    >>> import redwave as rw
    >>> model = rw.PowerLaw(2e-4, 1.5)
    >>> res = rw.significance(rw.simulate(model, 256, 1.0, 1000.0, seed=1), model, n_sim=99, seed=1)
    >>> res.outcome, res.n_sim, res.band
    ('none', 99, (0.01171875, 0.5))
    """

    lightcurve: LightCurve
    frequency: Array
    kind: Kind
    model: PSD
    white: float
    fit: Fit | None
    seed: int
    tally: Tally | LiteralHistograms
    request: Request
    mirror: bool = False  # whether the curves were padded with their mirror images
    p_value: float | None = None
    p_value_extrapolated: float | None = None
    detections: Table | None = None
    ridges: list[Table] | None = None
    stored_map: Scalogram | None = None  # whole, or averaged over time if that is too large
    stored_outcome: str = ""  # of a loaded result, which no later rule may change
    meta: dict[str, Any] = field(default_factory=dict)
    searched: tuple[float, float] | None = None
    path: str = "even"
    checks: dict[str, float] = field(default_factory=dict)
    additions: list[str] = field(default_factory=list)
    trend: Array | None = None
    cautions: list[str] = field(default_factory=list)

    experiment: Experiment | None = None  # kept to save time; `request` can make it again
    _longer: dict[int, Tally] = field(default_factory=dict, init=False)  # by their length
    _followed: dict[int, Any] = field(default_factory=dict, init=False)  # what `intervals` needs

    def __post_init__(self) -> None:
        if self.ridges is not None and not Clock.of(self.lightcurve).in_seconds:
            for table in [self.detections, *self.ridges]:
                for column in table.itercols():  # type: ignore[union-attr]
                    column.unit = None  # the times are the file's own numbers

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"experiment": None, "_followed": {}}

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest frequency searched, Hz. The map may cover only a part."""
        return self.searched or (float(self.frequency[0]), float(self.frequency[-1]))

    @property
    def wavelet(self) -> Wavelet:
        """The wavelet of the map."""
        return self.request.wavelet

    @property
    def n_sim(self) -> int:
        """The number of simulated curves."""
        return self.tally.n_sim

    @property
    def recipe(self) -> str:
        """Either "default" or "paper"."""
        return "default" if isinstance(self.tally, Tally) else "paper"

    @property
    def outcome(self) -> str:
        """The flag of the leading detection, or "none", or "untested".

        It is "inconclusive" too if the run was so short that no p-value could reach 0.05.
        """
        if self.stored_outcome:
            return self.stored_outcome
        if self.detections is None:
            return "untested"
        if len(self.detections):
            return str(self.detections["flag"][0])
        return "inconclusive" if ALPHA * (self.n_sim + 1) < 1 else "none"

    @property
    def p_value_is_bound(self) -> bool:
        """Whether no simulated curve beat the data, so that `p_value` is an upper bound."""
        return self.p_value is not None and at_floor(self.p_value, self.n_sim)

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before trusting the p-value, a sentence or two each."""
        of_curve = self.lightcurve.meta.get("warnings", [])
        return [*of_curve, *self.cautions, *run_warnings(self.meta, self.n_sim)]

    @property
    def reduced_map(self) -> Scalogram:
        """The map as it is drawn and stored: `scalogram`, averaged over time if that is large."""
        return self.stored_map or self.scalogram

    @cached_property
    def scalogram(self) -> Scalogram:
        """The wavelet map that was tested, with a column for each row of the light curve."""
        lc = self.lightcurve
        if self.stored_map and len(self.stored_map.time) == len(lc):
            return self.stored_map
        check_size(self.frequency, lc)
        return image_of(self._set_up(), whole=True)

    def _set_up(self) -> Experiment:
        if self.experiment is None:
            self.experiment = Experiment(
                self.lightcurve, self.request, None, self.p_value is not None, self.frequency
            )
        return self.experiment

    def threshold(self, level: float) -> Array:
        """The power that noise stays below with probability `level`, at any one time.

        This is pointwise: it counts no trials.

        Parameters
        ----------
        level : float
            Between 0 and 1. A level that a given `n_sim` cannot resolve is refused. If none was
            given, more curves are simulated for it, up to 100,000.

        Returns
        -------
        ndarray, shape (m,)
            In the units of the map; NaN at a frequency with no reliable time.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=1)
        >>> res = rw.significance(lc, rw.Constant(0), n_sim=500, seed=1, map_wide=False)
        >>> round(float(res.threshold(0.95).mean() / res.white))  # −ln 0.05 in Gaussian noise
        3
        """
        return self._resolving(level).threshold(level)

    def _resolving(self, level: float) -> Tally | LiteralHistograms:
        """The run, or a longer one if it is too short for `level` and its length was left to us."""
        tally = self.tally
        if isinstance(tally, Tally) and self.request.any_depth:
            needed = int(tally.needed(level).max())
            if self.n_sim < needed <= ON_DEMAND:
                tally = self._longer.get(needed) or self._set_up().engine.run(self.seed, needed)
                self._longer[needed] = tally
        tally.require(level)
        return tally

    def threshold_error(self, level: float) -> Array:
        """The Monte Carlo standard error of `threshold`; for the paper's recipe, its Δh.

        Parameters
        ----------
        level : float
            As for `threshold`.

        Returns
        -------
        ndarray, shape (m,)
            In the units of the map.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=1)
        >>> res = rw.significance(lc, rw.Constant(0), n_sim=500, seed=1, map_wide=False)
        >>> bool((res.threshold_error(0.95) < 0.1 * res.threshold(0.95)).all())
        True
        """
        return self._resolving(level).error(level)

    def ratio(self, level: float) -> Array:
        """The map over its threshold, which is the paper's matrix S.

        Parameters
        ----------
        level : float
            As for `threshold`.

        Returns
        -------
        ndarray, shape (m, n)
            Above 1 inside the pointwise contour. Trust it where `scalogram.reliable`.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=1)
        >>> res = rw.significance(lc, rw.Constant(0), n_sim=500, seed=1, map_wide=False)
        >>> res.ratio(0.95).shape
        (55, 256)
        """
        return self.scalogram.power / self.threshold(level)[:, None]

    @property
    def _rows(self) -> list[Any]:
        """Those of the detections, of which there are none without the map-wide test."""
        return list(self.detections or [])

    def _require_map_wide(self, purpose: str) -> float:
        """The p-value, for a `purpose` that cannot do without it."""
        if self.p_value is None:
            raise InputError(f"{purpose} needs the map-wide test; run it with map_wide=True")
        return self.p_value

    def _oscillation(self, row: int) -> Any:
        """That row of the detections, if it has a frequency and a phase to follow."""
        rows = self._rows
        usable = [
            index
            for index, each in enumerate(rows)
            if each["flag"] not in (FLARE, BAD_BIN, MISFIT) and np.isfinite(each["frequency"])
        ]
        if whole(row, "row", 0) not in usable:
            choice = f"choose among {usable}" if usable else "this result has none"
            what = f"is flagged {rows[int(row)]['flag']}" if row < len(rows) else "does not exist"
            raise InputError(f"row {row} of the detections {what}, so is no oscillation; {choice}")
        return rows[int(row)]

    # Each of these stands in the file of its own job.
    upper_limit = upper_limit
    rms_at = rms_of_result
    p_value_at = p_value_at
    steadiness = steadiness_of_row
    intervals = intervals
    phase = phase
    fold = fold

    # The methods below hand over to later stages, so they import them only when called.

    def plot(
        self,
        ax: Axes | None = None,
        levels: Sequence[float] | None = None,
        relative: bool = True,
        *,
        cmap: Any = None,
        colorbar: bool = True,
        box: bool = True,
        ridge: bool = True,
        legend: bool = True,
    ) -> Figure:
        """Draw the overview figure or, given `ax`, only the map.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw the map alone. Its fonts, lines and colours then follow `rcParams`.
        levels : sequence of float, optional
            The pointwise contours, 99.73% by default.
        relative : bool, optional
            Whether the colours show the power over the noise model, or the power itself.
        cmap : str or matplotlib.colors.Colormap, optional
            The map's colours.
        colorbar, box, ridge, legend : bool, optional
            Whether to draw the colour bar, the detections' boxes, their ridges and the legend.

        Returns
        -------
        matplotlib.figure.Figure
            The figure drawn on.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
        >>> figure = rw.significance(lc, "powerlaw", n_sim=99, seed=1).plot()
        """
        from ..display.overview import plot

        return plot(
            self,
            ax,
            levels,
            relative=relative,
            cmap=cmap,
            colorbar=colorbar,
            box=box,
            ridge=ridge,
            legend=legend,
        )

    def on_axes(self, time: Any, frequency: Any) -> tuple[Array, Array]:
        """Where times and frequencies lie on the map that `plot` draws, in the units of its axes.

        Parameters
        ----------
        time, frequency : array_like
            In s on the light curve's own clock, and in Hz, as in `ridges`.

        Returns
        -------
        x, y : ndarray
            Such as ks from the first bin and Hz, or MJD and the period in days.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 100.0, 10.0, seed=1)
        >>> rw.significance(lc, "powerlaw", n_sim=99, seed=1).on_axes([5000], [0.001])
        (array([5.]), array([0.001]))
        """
        from ..display.quantities import axis_of, clock_of

        clock, axis = clock_of(self.lightcurve), axis_of(self)
        return clock(np.asarray(time)), axis(np.asarray(frequency))

    def to_latex(self) -> str:
        """The table of detections, for a paper.

        Returns
        -------
        str
            A ``tabular`` that needs no package. Digits follow the errors, and bounds are marked.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
        >>> "tabular" in rw.significance(lc, "powerlaw", n_sim=99, seed=1).to_latex()
        True
        """
        from ..display.manuscript import latex_table

        return latex_table(self)

    def methods(self) -> str:
        """A paragraph for a paper's section on methods, filled in from this result.

        Returns
        -------
        str
            Plain text on the data, the gaps, the wavelet, the noise and the test.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
        >>> "Morlet wavelet" in rw.significance(lc, "powerlaw", n_sim=99, seed=1).methods()
        True
        """
        from ..display.manuscript import methods

        return methods(self)

    def write_gti(
        self, path: str | os.PathLike, row: int = 0, level: float = 0.95, on: bool = True
    ) -> None:
        """Write the times of `intervals` as an OGIP file of good time intervals.

        It has the input's mission, MJDREF, TIMESYS and TIMEZERO, and the result of `steadiness`.

        Parameters
        ----------
        path : str or path
            The file. Only a GTI file that redwave wrote is replaced.
        row, level, on : optional
            As for `intervals`.

        Examples
        --------
        >>> import tempfile
        >>> import redwave as rw
        >>> noise = rw.PowerLaw(2e-4, 1.5)
        >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
        >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     res.write_gti(f"{folder}/off.gti", on=False)
        """
        from ..io import gti

        Clock.of(self.lightcurve).require_seconds("a GTI file")
        gti.check(path)
        gti.write(path, self.intervals(row, level, on), self.lightcurve, bool(on))

    def save(self, out: str | os.PathLike, overwrite: bool = False) -> None:
        """Write the result into a folder, as `analyse` does. `load` opens it again.

        Parameters
        ----------
        out : str or path
            The folder, which is made if it is not there.
        overwrite : bool, optional
            Whether to replace the result of another curve. No other file is ever replaced.

        Examples
        --------
        >>> import tempfile
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rw.significance(lc, "powerlaw", n_sim=99, seed=1).save(folder)
        ...     rw.load(folder).n_sim
        99
        """
        from ..analysis import save

        save(self, out, overwrite)

    def __repr__(self) -> str:
        from ..display.verdict import verdict

        return verdict(self)

    def _repr_html_(self) -> str:
        from ..display.verdict import as_html

        return as_html(self)
