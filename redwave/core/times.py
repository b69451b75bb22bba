"""Dates and time objects as seconds on a clock.

A clock is given here as the keys of a curve's `meta` that `clocks` describes: ``"MJDREF"`` is the
date of its zero, and ``"TIMESYS"`` its time scale. A duration has no date, so its clock is empty.
"""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from . import labels
from .arrays import floats
from .checks import Array, InputError, number, refusing
from .dates import DAY, MJD_1970, MJD_ZERO

_SECOND = np.timedelta64(1, "s")
_DATES = (datetime.date, np.datetime64)  # pandas' Timestamp is a datetime.date
_DURATIONS = (datetime.timedelta, np.timedelta64)  # and its Timedelta a datetime.timedelta


def is_time(data: Any) -> bool:
    """Whether `data` holds dates or durations of astropy, NumPy, pandas or Python."""
    dtype = getattr(data, "dtype", None)
    if hasattr(data, "jd1") or getattr(dtype, "kind", "") in ("m", "M"):
        return True
    return _is_period(data) or isinstance(_first(data), _DATES + _DURATIONS)


def is_dated(data: Any) -> bool:
    """Whether times are dates, and not durations."""
    if hasattr(data, "jd1"):
        return hasattr(data, "mjd")
    return _numpy_times(data[:1]).dtype.kind == "M"


def seconds(
    data: Any, mjdref: float | None = None, position: float = 0.5
) -> tuple[Array, dict[str, Any]]:
    """Times as seconds since `mjdref` (by default their first midnight), and that clock.

    A date that names a whole day, month or year stands for the instant that lies the share
    `position` into it. The clock then has that length as ``"stamp_span"``, s.
    """
    if hasattr(data, "jd1"):
        whole = floats(data.jd1, "time")
        part = floats(data.jd2, "time")
        if not hasattr(data, "mjd"):
            return (whole + part) * DAY, {}
        return _on_clock(whole - MJD_ZERO, part * DAY, mjdref, data.scale.upper())
    with refusing("the times must all be dates, or all durations in weeks or less; convert them"):
        stamps = _numpy_times(data)
        if stamps.dtype.kind == "m":
            return floats(stamps / _SECOND, "time"), {}
    # Days and seconds are kept apart, as one float could not hold a date to a microsecond.
    midnight = stamps.astype("datetime64[D]")
    mjd = midnight.astype(float) + MJD_1970
    since_midnight = floats((stamps - midnight) / _SECOND, "time")
    time, clock = _on_clock(mjd, since_midnight, mjdref, "UTC")
    following = _numpy_times(np.asarray(data) + 1) if _is_period(data) else stamps + 1
    span = DAY * ((following.astype("datetime64[D]") - midnight) / np.timedelta64(1, "D"))
    if np.nanmin(span) < DAY:
        return time, clock
    return time + position * span, clock | {"stamp_span": float(np.nanmax(span))}


def one_time(value: Any, mjdref: float | None = None) -> tuple[float, dict[str, Any]]:
    """A single date, duration or number in seconds, and its clock. A named day is its start."""
    if not is_time(value):
        return number(value, "t0", "s"), {}
    time, clock = seconds(value.reshape(-1) if hasattr(value, "jd1") else [value], mjdref, 0)
    if len(time) != 1 or np.isnan(time[0]):
        raise InputError(f"{value!r} is not one time; give a single date")
    clock.pop("stamp_span", None)
    return float(time[0]), clock


def on_clock(value: Any, name: str, clock: dict[str, Any]) -> float:
    """A date, a duration or a number as seconds on `clock`."""
    date = date_on_clock(value, name, clock)
    return number(value, name, "s") if date is None else date


def date_on_clock(value: Any, name: str, clock: dict[str, Any]) -> float | None:
    """A date as seconds on `clock`, or None if `value` is no date.

    It may be an object, or any text that a file could hold, such as "31 May 2019" or "MJD 58634".
    Only an astropy Time says which time scale it is on; any other is taken to be on the clock's.
    If the curve's own times name days or months, a `tstop` within one of them includes it.
    """
    if isinstance(value, str):
        remedy = "write it as 2019-05-31 or 2019-05-31T12:00:00"
        with refusing(f"{name}={value!r} is no date, or could be two; {remedy}", ValueError):
            written = labels.date(value)
        if written is None:
            return None
        mjd, extra = written
        since = (mjd - clock.get("MJDREF", 0)) * DAY + extra
    elif hasattr(value, "mjd") or isinstance(value, _DATES):
        scale = str(clock.get("TIMESYS")).lower()
        if scale in getattr(value, "SCALES", ()) and "local" not in (scale, value.scale):
            value = getattr(value, scale)
        since = one_time(value, clock.get("MJDREF", 0))[0]
    else:
        return None
    if "MJDREF" not in clock:
        raise InputError(
            f"{name} is a date, but the curve does not say at which date its times start; give "
            f"{name} as a time on its own clock, such as 500s or 30d"
        )
    # A little over half, as months lie on an even grid only to a day or so.
    return since + 0.55 * clock.get("stamp_span", 0) * (name == "tstop")


def _on_clock(
    mjd: Array, extra: Array, mjdref: float | None, scale: str
) -> tuple[Array, dict[str, Any]]:
    """The times that lie `extra` seconds after `mjd`, counted from `mjdref`."""
    if np.isnan(extra).all():
        raise InputError("no row has a time; check that the right time column was read")
    if mjdref is None:
        mjdref = float(np.floor(np.nanmin(mjd + extra / DAY)))
    return (mjd - mjdref) * DAY + extra, {"MJDREF": mjdref, "TIMESYS": scale}


def _first(data: Any) -> Any:
    """The first item of a list or of a column of objects; anything else as it is."""
    of_objects = getattr(data, "dtype", None) == np.dtype(object) and np.ndim(data) == 1
    if of_objects or isinstance(data, list | tuple):
        return next((item for item in data if item is not None), None)
    return data


def _is_period(data: Any) -> bool:
    """Whether `data` holds the Periods of pandas, such as months."""
    of_periods = str(getattr(data, "dtype", "")).startswith("period")
    return of_periods or hasattr(_first(data), "start_time")


def _numpy_times(data: Any) -> Array:
    """Dates, in UTC, or durations as a NumPy array, with NaT where one is missing."""
    stamps = np.asarray(data)
    if stamps.dtype.kind not in "mM":
        stamps = np.array([_numpy_time(item) for item in stamps])
    if stamps.dtype.kind not in "mM":
        raise TypeError
    if np.ma.isMaskedArray(data):
        stamps = np.where(np.ma.getmaskarray(data), np.array("NaT", stamps.dtype), stamps)
    return stamps


def _numpy_time(item: Any) -> Any:
    if hasattr(item, "start_time"):
        item = item.start_time
    if hasattr(item, "to_numpy"):  # pandas keeps nanoseconds, and converts to UTC itself
        return item.to_numpy()
    if isinstance(item, _DURATIONS):
        return np.timedelta64(item)
    if getattr(item, "tzinfo", None) is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item)
