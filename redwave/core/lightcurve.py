"""A series of measurements in time: even bins with gaps, or any other sampling."""

from __future__ import annotations

import copy
import hashlib
import html
import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import blocks, floats
from .checks import Array, InputError, number, positive, runs, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MIN_BINS = 32  # good bins in a usable stretch: fewer hold too few cycles to test
MAX_FILLED = 256  # bins in the longest gap that is ever filled
LONGEST_WHOLE = 2**20  # rows; a longer curve is too costly to copy, or to simulate whole


class LightCurve:
    """A light curve: rates in bins of equal width, or values at uneven times.

    The constructor takes even bins, where NaN marks a missing one. `from_times` takes any times.

    Parameters
    ----------
    rate : (n,) array_like
        Counts per second, or any series for ``kind="linear"``. Masked values are missing. A table
        or light curve of astropy, pandas, Stingray or Lightkurve is converted as by `read`.
    dt : float, str, Quantity or timedelta
        The bin width, in seconds unless it has a unit, as "30d" does.
    error : float or (n,) array_like, optional
        The standard error of each rate.
    t0 : float, Quantity or date, optional
        The time of the first bin's centre, s.
    name : str, optional
        Shown in titles.
    simulated : bool, optional
        If true, every figure and table made from the curve says so.

    Attributes
    ----------
    time : (n,) ndarray
        Bin centres, s. On an even curve they step by `dt`, except across a long gap, which takes
        no rows. On an uneven curve they are the true times, in order.
    rate : (n,) ndarray
        The values. Only an even curve has NaN among them.
    error : (n,) ndarray or None
        Their standard errors.
    dt : float
        The bin width, s. On an uneven curve it is the median step between different times.
    even : bool
        Whether the times lie on a grid.
    meta : dict
        Facts from the file, as plain JSON values. ``"notes"`` lists what the reader did,
        ``"unit"`` is the rate's unit, ``"photons"`` says whether it is a photon rate, and
        ``"MJDREF"`` is the date at which `time` is zero.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.LightCurve([4.0, 6.0, float("nan"), 5.0], dt="2min")
    <LightCurve 4 bins of 120 s, 1 missing, mean 5>
    """

    def __init__(
        self,
        rate: Any,
        dt: Any = None,
        error: Any = None,
        t0: Any = 0.0,
        *,
        name: str = "",
        simulated: bool = False,
    ) -> None:
        start, clock = _start(t0)
        extras = error is not None or start != 0 or bool(clock)
        if _is_foreign(rate, dt):
            from ..io.readers import read

            if extras:
                raise InputError(f"a {type(rate).__name__} has its own error and t0; omit them")
            rate = read(rate, dt=dt)
            dt = None
        if isinstance(rate, LightCurve):
            if dt is not None or extras:
                raise InputError("a LightCurve has its own dt, error and t0; omit them")
            vars(self).update(vars(rate._rows(slice(None))))
            self.name: str = name or rate.name
            self.simulated: bool = simulated or rate.simulated
            return
        self.rate, self.error = _values(rate, error)
        if dt is None:
            raise InputError("the bin width is unknown; give dt, in seconds")
        self.dt = positive(dt, "dt", "s")
        self.time: Array = start + self.dt * np.arange(len(self.rate))
        self.even = True
        self.name = str(name)
        self.simulated = bool(simulated)
        self.meta: dict[str, Any] = clock
        self._take_unit_of(rate)

    @classmethod
    def from_times(
        cls,
        time: Any,
        rate: Any,
        error: Any = None,
        dt: Any = None,
        *,
        name: str = "",
        simulated: bool = False,
    ) -> LightCurve:
        """Make a light curve from values at any times, in any order.

        Times that lie on a grid give an even curve. They may be rounded, jitter, or drift as
        barycentred times do, and are moved onto the grid. A gap of up to 1000 whole bins becomes
        rows of NaN, and after a longer one a new grid starts.

        Any other times give an uneven curve, in which nothing is moved or filled. A time may
        then occur more than once, and rows with no value are dropped.

        Parameters
        ----------
        time : (n,) array_like
            Seconds, or the dates or durations of astropy, NumPy, pandas or Python. A row with no
            time is dropped, and so is one that repeats both the time and the value of another.
        rate : (n,) array_like
            Counts per second, or any other values.
        error : float or (n,) array_like, optional
            The standard error of each value.
        dt : float, str, Quantity or timedelta, optional
            The nominal bin width, s. By default it is measured from `time`.
        name : str, optional
            Shown in titles.
        simulated : bool, optional
            If true, every figure and table made from the curve says so.

        Returns
        -------
        LightCurve
            Its attribute `even` says which of the two kinds it is.

        Examples
        --------
        >>> import redwave as rw
        >>> rw.LightCurve.from_times([0, 10, 20, 40], [3, 5, 4, 4])
        <LightCurve 5 bins of 10 s, 1 missing, mean 4>
        >>> rw.LightCurve.from_times([0, 3, 20, 47], [3, 5, 4, 4])
        <LightCurve 4 uneven points over 47 s, median step 17 s, mean 4>
        """
        from .assembly import from_times  # a curve of plain bins needs none of its code

        return from_times(time, rate, error, dt, name, simulated)

    def __len__(self) -> int:
        return len(self.rate)

    def __repr__(self) -> str:
        return f"<LightCurve {self.name + ': ' if self.name else ''}{self._summary()}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.meta.get("notes", []))
        title = html.escape(self.name or "Light curve")
        summary = html.escape(self._summary())
        return f"<p><b>{title}</b>: {summary}</p>" + (notes and f"<ul>{notes}</ul>")

    def _summary(self) -> str:
        unit = {"unknown": "time units"}.get(self.meta.get("time_unit", ""), "s")
        if self.even:
            missing = len(self) - np.count_nonzero(self.good)
            facts = [f"{len(self)} bins of {self.dt:.6g} {unit}", f"{missing} missing"]
            n_pieces = len(self._jumps()) + 1
            if n_pieces > 1:
                facts.append(f"in {n_pieces} pieces")
        else:
            span = self.time[-1] - self.time[0]
            facts = [
                f"{len(self)} uneven points over {span:.6g} {unit}",
                f"median step {self.dt:.6g} {unit}",
            ]
        facts.append(f"mean {self.mean_rate:.4g} {self.meta.get('unit', '')}".rstrip())
        if self.simulated:
            facts.append("simulated")
        return ", ".join(facts)

    @property
    def t0(self) -> float:
        """The time of the first row, s."""
        return float(self.time[0])

    @property
    def good(self) -> Array:
        """An array of shape (n,) that is True where a row has a value."""
        return np.isfinite(self.rate)

    @property
    def mean_rate(self) -> float:
        """The mean of the good rows."""
        total = np.float64(0)
        count = 0
        for rows in blocks(len(self)):
            values = self.rate[rows]
            values = values[np.isfinite(values)]
            total += values.sum()
            count += len(values)
        return float(total / count)

    def info(self) -> dict[str, Any]:
        """Describe the curve in plain values, ready for JSON.

        Returns
        -------
        dict
            The curve's facts and its `meta`. ``t_start`` and ``t_stop`` are the times of the first
            and last good rows, s. On an even curve, ``n_bins`` counts every bin between the two,
            those of long gaps included. An uneven curve has no missing bins and no stretches.

        Examples
        --------
        >>> import redwave as rw
        >>> info = rw.LightCurve([4.0, float("nan"), 5.0], dt=10).info()
        >>> info["n_good"], info["t_stop"], info["even"]
        (2, 20.0, True)
        """
        good = self.good
        n_good = int(np.count_nonzero(good))
        first, after = _extent(good)
        t_start = float(self.time[first])
        t_stop = float(self.time[after - 1])
        n_bins = max(round((t_stop - t_start) / self.dt) + 1, n_good) if self.even else n_good
        facts = {
            "name": self.name,
            "even": self.even,
            "n_bins": n_bins,
            "n_good": n_good,
            "n_missing": n_bins - n_good,
            "n_stretches": len(self._stretches_if_any()),
            "dt": self.dt,
            "t_start": t_start,
            "t_stop": t_stop,
            "mean_rate": self.mean_rate,
            "has_errors": self.error is not None,
            "simulated": self.simulated,
        }
        # The facts come first in the order of the keys, and win over `meta` in their values.
        return facts | {"unit": "", "notes": []} | copy.deepcopy(self.meta) | facts

    def select(self, tstart: Any = None, tstop: Any = None) -> LightCurve:
        """Keep the rows from one time to another, both included.

        Parameters
        ----------
        tstart, tstop : float, str, Quantity or date, optional
            Times on the clock of `time`, in seconds unless they have a unit. If `meta` has
            ``"MJDREF"``, they may be dates, such as "31 May 2019" or "MJD 58634".

        Returns
        -------
        LightCurve
            The part. If the curve has over a million rows, the two share read-only arrays.

        Examples
        --------
        >>> import redwave as rw
        >>> rw.LightCurve([1, 2, 3, 4], dt=30).select(30, "1min").rate
        array([2., 3.])
        """
        from .clocks import check_units
        from .times import DAY, on_clock

        check_units(self, tstart=tstart, tstop=tstop)
        lo = -np.inf if tstart is None else on_clock(tstart, "tstart", self.meta)
        hi = np.inf if tstop is None else on_clock(tstop, "tstop", self.meta)
        # A limit that was typed with fewer digits than a bin's centre still includes that bin.
        margin = 1e-3 * self.dt if self.even else 4 * np.spacing(np.abs(self.time[[0, -1]]).max())
        first = np.searchsorted(self.time, lo - margin, "left")
        after = np.searchsorted(self.time, hi + margin, "right")
        if not np.isfinite(self.rate[first:after]).any():
            extent = f"{self.t0:.10g} to {self.time[-1]:.10g} s"
            if "MJDREF" in self.meta:
                mjd = self.meta["MJDREF"] + self.time[[0, -1]] / DAY
                extent += f", or from MJD {mjd[0]:.11g} to MJD {mjd[1]:.11g}"
            raise InputError(
                f"no good bin lies between tstart={lo:.10g} and tstop={hi:.10g} s; "
                f"choose times from {extent}"
            )
        part = self._part(slice(first, after))
        if not self.even and part.time[0] < part.time[-1]:
            part.dt = float(np.median(np.diff(np.unique(part.time))))
        return part

    def rebin(self, factor: int) -> LightCurve:
        """Average each `factor` bins of an even curve into one.

        Parameters
        ----------
        factor : int
            How many bins make a new one.

        Returns
        -------
        LightCurve
            A new bin is missing unless half of its old ones are good. Bins left over before a
            long gap or at the end are dropped.

        Examples
        --------
        >>> import redwave as rw
        >>> rw.LightCurve([1, 3, 5, 7, 9], dt=10).rebin(2).rate
        array([2., 6.])
        """
        factor = whole(factor, "factor")
        if not self.even:
            raise InputError("uneven times have no bins to combine; leave out dt, and use them all")
        edges = np.r_[0, self._jumps(), len(self)]
        if factor > np.diff(edges).max():
            raise InputError(f"no {factor} bins lie together to be averaged; use narrower bins")
        firsts = [np.arange(a, b - factor + 1, factor) for a, b in itertools.pairwise(edges)]
        rows = np.concatenate(firsts)[:, None] + np.arange(factor)
        good = self.good[rows]
        n_good = good.sum(axis=1)
        n_good = np.where(2 * n_good >= factor, n_good, np.nan)
        out = self._rows(slice(0))
        out.dt = self.dt * factor
        out.time = self.time[rows[:, 0]] + (out.dt - self.dt) / 2
        if factor > 1:
            out.meta["bin_widths"] = [out.dt]
        out.rate = np.nansum(self.rate[rows], axis=1) / n_good
        if self.error is not None:
            out.error = np.sqrt(np.sum(self.error[rows] ** 2, axis=1, where=good)) / n_good
        if not out.good.any():
            raise InputError(f"no bin of {out.dt:g} s is half filled with data; use narrower bins")
        return out

    def filled(self) -> LightCurve:
        """Interpolate each missing bin linearly, and its error too.

        Returns
        -------
        LightCurve
            A copy with no NaN. Long gaps, which take no rows, stay as they are.

        Examples
        --------
        >>> import redwave as rw
        >>> rw.LightCurve([1, float("nan"), 5], dt=10).filled().rate
        array([1., 3., 5.])
        """
        out = self._rows(slice(None))
        good = self.good
        if good.all():
            return out
        for column in out._measured():
            column[~good] = np.interp(self.time[~good], self.time[good], column[good])
        return out

    def stretches(self) -> list[LightCurve]:
        """Split an even curve into its usable parts between long gaps.

        A gap is long if it exceeds 5% of the number of good bins, or 256 bins. A part is usable
        if it has 32 good bins, they are at least half of it, and they are not all equal.

        Returns
        -------
        list of LightCurve
            Each starts and ends on a good bin. If the curve has over a million rows, they share
            read-only arrays with it.

        Raises
        ------
        InputError
            If the curve is uneven, or no part is usable.

        Examples
        --------
        >>> import redwave as rw
        >>> time = [*range(100), *range(500, 540)]
        >>> [len(part) for part in rw.LightCurve.from_times(time, time).stretches()]
        [100, 40]
        """
        if not self.even:
            raise InputError(
                "the times are uneven, and this step needs even bins; use analyse or significance"
            )
        good = self.good
        n_good = int(np.count_nonzero(good))
        gap_starts, gap_stops = self._gaps()
        long = gap_stops - gap_starts > longest_filled(n_good)
        cuts = np.unique(np.r_[0, self._jumps(), gap_stops[long], len(self)])
        usable = []
        for start, stop in itertools.pairwise(cuts):
            count = np.count_nonzero(good[start:stop])
            first, after = _extent(good[start:stop])
            if count >= MIN_BINS and 2 * count >= after - first:
                usable.append(slice(start + first, start + after))
        if not usable:
            raise InputError(
                f"too few good bins: of {n_good}, no {MIN_BINS} lie together between long "
                "gaps; use a longer observation or another bin width"
            )
        varying = [r for r in usable if np.nanmin(self.rate[r]) < np.nanmax(self.rate[r])]
        if not varying:
            raise InputError("the series is constant; check that the right column was read")
        return [self._part(rows) for rows in varying]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import redwave as rw
        >>> ax = rw.LightCurve([4.0, 6.0, 5.0], dt=10, error=0.5).plot()
        """
        from ..display.plots import plot_curve

        return plot_curve(self, ax)

    # The members below are for the package's other stages, and are no part of the public interface.

    def _note(self, sentence: str) -> None:
        """Tell the user of something that was done to the curve."""
        self.meta.setdefault("notes", []).append(sentence)

    def _take_unit_of(self, values: Any) -> None:
        """Record the unit of a Quantity or a table's column, if it has one."""
        if getattr(values, "unit", None) is not None:
            self._set_unit(str(values.unit))

    def _set_unit(self, unit: str) -> None:
        """Record the unit of the values; counts, per bin or per any time, become ct/s."""
        from .units import value_unit

        unit, scale, photons = value_unit(unit)
        if unit == "ct":
            unit = "ct/s"
            scale /= self.dt
        self._rescale(scale)
        self.meta["unit"] = unit
        if photons is not None:
            self.meta["photons"] = photons

    def _rescale(self, factor: float) -> None:
        """Multiply the values and their errors, in place."""
        for column in self._measured():
            column *= factor

    def _rows(self, rows: slice | Array, take: Any = np.copy) -> LightCurve:
        """A curve of these rows, whose values and errors are what `take` makes of them."""
        part = copy.copy(self)
        part.time = self.time[rows]
        part.rate = take(self.rate[rows])
        part.error = None if self.error is None else take(self.error[rows])
        part.meta = copy.deepcopy(self.meta)
        return part

    def _part(self, rows: slice) -> LightCurve:
        """As `_rows`, but a long curve lends its arrays."""
        return self._rows(rows, _read_only if len(self) > LONGEST_WHOLE else np.copy)

    def _measured(self) -> list[Array]:
        """The values, and their errors if there are any."""
        return [column for column in (self.rate, self.error) if column is not None]

    def _drop(self, rows: Array) -> None:
        """Let these rows of an even curve count as missing."""
        for column in self._measured():
            column[rows] = np.nan

    def _stretches_if_any(self) -> list[LightCurve]:
        """The curve's stretches: none if its times are uneven, or its visits too short."""
        try:
            return self.stretches()
        except InputError:
            return []

    def _checksum(self) -> str:
        """That of the curve's file, or of its numbers if it came from no file."""
        if self.meta.get("sha256"):
            return str(self.meta["sha256"])
        digest = hashlib.sha256(np.ascontiguousarray(self.time).data)
        digest.update(np.ascontiguousarray(self.rate).data)
        return digest.hexdigest()

    def _gaps(self) -> tuple[Array, Array]:
        """First and one-past-last row of each run of missing bins."""
        return runs(np.isnan(self.rate))

    def _jumps(self) -> Array:
        """The rows that do not follow the one before by `dt`."""
        slack = self._slack()
        found = [np.zeros(0, int)]
        for rows in blocks(len(self) - 1):
            steps = np.diff(self.time[rows.start : rows.stop + 1])
            found.append(rows.start + 1 + np.flatnonzero(np.abs(steps - self.dt) > slack))
        return np.concatenate(found)

    def _slack(self) -> float:
        """How far a step may be from a whole number of bins, s: 1% of a bin, or rounding error."""
        return max(0.01 * self.dt, 2 * np.spacing(np.abs(self.time[[0, -1]]).max()))


def longest_filled(n_good: int) -> float:
    """The most bins in a gap that does not split a curve: 5% of its good bins, up to a limit."""
    return min(0.05 * n_good, MAX_FILLED) + 0.5


def as_lightcurve(data: Any) -> LightCurve:
    """`data` itself, or its conversion from another library's table or light curve."""
    return data if isinstance(data, LightCurve) else LightCurve(data)


def _start(t0: Any) -> tuple[float, dict[str, Any]]:
    """The first bin's time in seconds and, if it was given as a date, its clock."""
    if isinstance(t0, int | float):
        return number(t0, "t0", "s"), {}
    from .times import one_time

    return one_time(t0)


def _is_foreign(data: Any, dt: Any) -> bool:
    """Whether `data` is another library's object that carries its own times."""
    is_table = any(hasattr(data, name) for name in ("colnames", "columns", "data_vars", "gti"))
    has_index = any(hasattr(data, name) for name in ("iloc", "coords"))  # of pandas or xarray
    return is_table or (has_index and dt is None)


def _values(rate: Any, error: Any) -> tuple[Array, Array | None]:
    """Checked rates and errors. A bin that lacks either is missing in both."""
    values = floats(rate, "rate")
    if np.isnan(values).all():
        raise InputError("there is no good bin; check that the right column was read")
    if error is None:
        return values, None
    if np.isscalar(error) or getattr(error, "ndim", 1) == 0:
        error = np.atleast_1d(error)
    errors = floats(error, "error", getattr(rate, "unit", None))
    if len(errors) not in (1, len(values)):
        raise InputError(f"there are {len(errors)} errors for {len(values)} rates; give one each")
    errors = np.where(np.isnan(values), np.nan, errors)
    if (errors < 0).any():
        raise InputError("an error is negative; give standard errors, or NaN for a bad bin")
    if np.isnan(errors).all():
        return values, None
    values[np.isnan(errors)] = np.nan
    return values, errors


def _extent(good: Array) -> tuple[int, int]:
    """The first good row, and one past the last."""
    return int(good.argmax()), len(good) - int(good[::-1].argmax())


def _read_only(view: Array) -> Array:
    view.flags.writeable = False
    return view
