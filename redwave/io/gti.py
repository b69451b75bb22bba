"""Write intervals as a file of good time intervals (GTIs), after OGIP/93-003."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.table import Table

from .. import __version__
from ..core.checks import InputError, printable
from ..core.lightcurve import LightCurve

# Each keyword that is copied from the input, by its name in the curve's `meta`.
COPIED = {
    "TELESCOP": "TELESCOP",
    "INSTRUME": "INSTRUME",
    "obsid": "OBS_ID",
    "TIMESYS": "TIMESYS",
    "TIMEREF": "TIMEREF",
    "MJDREF": "MJDREF",
}


def check(path: Any) -> None:
    """Refuse a place that cannot be written, and any file there but a GTI file of redwave's."""
    if not isinstance(path, str | os.PathLike) or not Path(path).absolute().parent.is_dir():
        raise InputError(
            f"cannot write a GTI file at {path!r}; give a name in a folder that exists"
        )
    if os.path.lexists(path) and not _is_ours(path):
        raise InputError(f"{str(path)!r} is no GTI file of redwave's; choose another name")


def _is_ours(path: Any) -> bool:
    """Whether redwave wrote it. A file that has only taken in such a table has more parts."""
    with suppress(OSError, KeyError), fits.open(path) as hdus:
        return len(hdus) == 2 and hdus["GTI"].header["CREATOR"].startswith("redwave")
    return False


def write(path: str | os.PathLike, intervals: Table, lc: LightCurve, on: bool) -> None:
    """Store the table that `Significance.intervals` gave for the curve `lc`."""
    # As in the input, the true times are those of the table plus TIMEZERO.
    zero = lc.meta.get("TIMEZERO", 0.0)
    columns = [
        fits.Column(name.upper(), "D", "s", array=intervals[name].value - zero)
        for name in ("start", "stop")
    ]
    header = fits.Header(
        {new: _ascii(lc.meta[old]) for old, new in COPIED.items() if old in lc.meta}
    )
    header["OBJECT"] = _ascii(lc.name)
    if "MJDREF" in lc.meta:
        days, fraction = divmod(lc.meta["MJDREF"], 1)
        header.update(MJDREFI=int(days), MJDREFF=fraction)
    header["TIMEUNIT"] = "s"
    header["TIMEZERO"] = zero
    header["TSTART"] = lc.time[0] - lc.dt / 2 - zero
    header["TSTOP"] = lc.time[-1] + lc.dt / 2 - zero
    header["CREATOR"] = f"redwave {__version__}"
    header["SIMULATE"] = lc.simulated, "the data themselves are simulated"

    table = fits.BinTableHDU.from_columns(columns, header.copy(), name="GTI")
    table.header.update(HDUCLASS="OGIP", HDUCLAS1="GTI", HDUCLAS2="STANDARD", HDUVERS="1.0.0")
    table.header["ONTIME"] = sum(intervals["stop"] - intervals["start"]), "[s] of all the intervals"
    table.header["QPOFREQ"] = intervals.meta["frequency"], "[Hz] of the oscillation"
    table.header["QPOLEVEL"] = intervals.meta["level"], "pointwise level of its wavelet power"
    table.header["QPOON"] = on, "T if the power is above that level, F if below"
    if steadiness := intervals.meta["steadiness"]:
        table.header["PAMPL"] = steadiness["amplitude"], "p-value of its changes of amplitude"
        table.header["PFREQ"] = steadiness["frequency"], "p-value of its changes of frequency"
    fits.HDUList([fits.PrimaryHDU(header=header), table]).writeto(
        path, overwrite=True, checksum=True
    )


def _ascii(value: Any) -> Any:
    """A header holds no other letters."""
    return printable(value).encode("ascii", "replace").decode() if isinstance(value, str) else value
