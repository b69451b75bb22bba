"""What a curve's times mean, and how one curve is put on the clock of another.

The words are those of the FITS standard (Rots et al. 2015) and of OGIP/93-003. A *time scale*, such
as UTC or TT, says how seconds are counted. A *reference position* says where the light arrived:
at the telescope, or at the barycentre of the Solar System, which it reaches up to 500 s apart.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .checks import InputError, flag, has_unit
from .dates import DAY
from .lightcurve import LightCurve
from .threads import warning_filter

PRESENT = 33282.0  # the MJD of 1950 January 1, from which ages are counted back
SCALES = ("TAI", "TCB", "TCG", "TDB", "TT", "UTC")  # astropy converts these with no download
SCALE_ERROR = 70.0  # s; TT − UTC has been 69.184 s since 2017
# The light's greatest travel time from each reference position to the barycentre, s. The Earth is
# an astronomical unit away, and the Sun about two of its radii (Eastman et al. 2010).
_TO_BARYCENTRE = {"SOLARSYSTEM": 0.0, "HELIOCENTRIC": 5.0}
_FROM_EARTH = 500.0


class Clock(NamedTuple):
    """What is known of a curve's times. It is kept in the curve's `meta`."""

    mjdref: float | None  # the MJD at which the times are zero, if that is known
    scale: str  # such as "TT"; empty if it is not known
    reference: str  # "LOCAL", "GEOCENTRIC", "HELIOCENTRIC" or "SOLARSYSTEM"; empty if not known
    stamp_error: float  # s; how far the times may lie from their bins' centres
    in_seconds: bool  # if not, the times are the file's own numbers, in a unit that is not known
    ages: bool  # whether the file counted backwards; the times are then minus its ages

    @classmethod
    def of(cls, lc: LightCurve) -> Clock:
        """The clock of a curve. One that was made from arrays has bin centres, in seconds."""
        ages = lc.meta.get("ages", False)
        return cls(
            mjdref=PRESENT if ages else lc.meta.get("MJDREF"),
            scale=lc.meta.get("TIMESYS", ""),
            reference=lc.meta.get("TIMEREF", ""),
            stamp_error=lc.meta.get("stamp_error", 0.0),
            in_seconds=lc.meta.get("time_unit") != "unknown",
            ages=ages,
        )

    def require_seconds(self, purpose: str) -> None:
        """Refuse a `purpose`, such as "pmin=2d", for which the times' real unit must be known."""
        if not self.in_seconds:
            raise InputError(
                f"the times have no unit, which is needed for {purpose}; give "
                f"{flag('time_unit')}, such as s, d, mjd or yr"
            )

    def conversion_error(self, other: Clock) -> float:
        """The most by which one instant may differ on two clocks after their conversion, s.

        What neither clock states is taken to be the same for both.
        """
        paths = [_TO_BARYCENTRE.get(clock.reference, _FROM_EARTH) for clock in (self, other)]
        convertible = self.scale == other.scale or {self.scale, other.scale} <= set(SCALES)
        return float(np.hypot(paths[0] - paths[1], 0 if convertible else SCALE_ERROR))


def check_units(lc: LightCurve, **arguments: Any) -> None:
    """Refuse an argument that has a unit, such as pmin="30d", on a curve whose times have none."""
    for name, value in arguments.items():
        if has_unit(value):
            Clock.of(lc).require_seconds(f"{name}={value}")


def on_clock_of(first: LightCurve, lc: LightCurve) -> tuple[LightCurve, float]:
    """A copy of `lc` on the clock of `first`, and the uncertainty that remains between them.

    Curves with no date at all are taken to share a clock.

    Returns
    -------
    LightCurve
        Its times count from the same date as those of `first`, and are on the same time scale.
    float
        What could not be converted, s: the light's path to the barycentre, a time scale that only
        one curve states, and the places of the stamps in bins of different widths. It is a
        systematic error of any lag between the curves, and is zero if their clocks are alike.
    """
    target, own = Clock.of(first), Clock.of(lc)
    if target.in_seconds != own.in_seconds:
        for clock in (target, own):
            clock.require_seconds("matching them with the other curve's")
    if (target.mjdref is None) != (own.mjdref is None):
        raise InputError(
            "the times of one curve have a date, but those of the other have none; give the "
            "latter an MJDREF keyword, or a heading such as 'time (s since MJD 50814)'"
        )
    errors = [target.stamp_error - own.stamp_error, target.conversion_error(own)]
    moved = LightCurve(lc)
    if target.mjdref is not None and own.mjdref is not None:
        shift = (own.mjdref - target.mjdref) * DAY
        if own.scale != target.scale and {own.scale, target.scale} <= set(SCALES):
            # One shift for the whole curve keeps its grid. Leap seconds within it are an error.
            ends = _scale_offsets(own.mjdref + lc.time[[0, -1]] / DAY, own.scale, target.scale)
            shift += ends.mean()
            errors.append(np.ptp(ends) / 2)
            moved.meta["TIMESYS"] = target.scale
            moved._note(f"Converted the times from {own.scale} to {target.scale}.")
        moved.time = lc.time + shift
        for key in ("MJDREF", "ages"):
            moved.meta.pop(key, None)
        moved.meta |= {key: first.meta[key] for key in ("MJDREF", "ages") if key in first.meta}
    return moved, float(np.linalg.norm(errors))


def _scale_offsets(mjd: np.ndarray, scale: str, target: str) -> np.ndarray:
    """The seconds to add to dates on one time scale to put them on another."""
    from astropy.time import Time
    from astropy.utils import iers

    # The leap seconds that astropy was installed with serve, however far the date.
    with iers.conf.set_temp("auto_download", False), warning_filter("ignore"):
        given = Time(mjd, format="mjd", scale=scale.lower())
        converted = getattr(given, target.lower())
    return ((converted.jd1 - given.jd1) + (converted.jd2 - given.jd2)) * DAY
