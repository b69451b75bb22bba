"""Tables and light curves of astropy, Lightkurve and Stingray, told apart by their attributes."""

from __future__ import annotations

from typing import Any

import numpy as np
from astropy.time import Time

from .checks import InputError
from .lightcurve import floats
from .readers.sheet import Column, Sheet, intersect


def to_sheet(source: Any) -> Sheet:
    if hasattr(source, "colnames"):
        return _table(source)
    if hasattr(source, "gti") and hasattr(source, "time"):
        return _stingray(source)
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, an astropy table or a Stingray "
        "object, or make LightCurve(rate, dt) from an array"
    )


def _table(table: Any) -> Sheet:
    """An astropy Table, TimeSeries or BinnedTimeSeries, or a Lightkurve curve, which is one."""
    if not len(table):
        raise InputError("the table has no rows; check how it was made")
    sheet = Sheet([], {str(key).upper(): value for key, value in table.meta.items()})
    names = table.colnames
    if optical := hasattr(table, "flux") and "flux" in names:
        names = [name for name in names if name != "pdcsap_flux"]  # Lightkurve works on `flux`
    for name in names:
        data = table[name]
        if getattr(data, "dtype", np.dtype(float)).kind == "M":
            data = Time(np.asarray(data))
        if not hasattr(data, "jd1"):
            unit = str(getattr(data, "unit", None) or "")
            sheet.columns.append(
                Column(name, data, unit or "relative" * (optical and name == "flux"))
            )
            continue
        # A Time or TimeDelta is complete: what the header said of the file's times is spent.
        whole, part = floats(data.jd1, name), floats(data.jd2, name)
        if not any(column.dated for column in sheet.columns):
            sheet.header = {key: sheet.header.get(key) for key in ("OBJECT", "TIMEDEL", "TIMEUNIT")}
            epoch = 0.0
            if hasattr(data, "mjd"):
                epoch = np.floor(np.nanmin(whole + part) - 0.5) + 0.5
                sheet.header.update(MJDREF=epoch - 2400000.5, TIMESYS=data.scale.upper())
        sheet.columns.append(Column(name, (whole - epoch + part) * 86400, dated=True))
    return sheet


def _stingray(source: Any) -> Sheet:
    """A Lightcurve or an EventList."""
    if source.time is None:
        raise InputError(f"the {type(source).__name__} is empty; give one with data")
    sheet = Sheet([Column("time", source.time, "s")])
    if np.ndim(source.dt) == 0:
        sheet.header["TIMEDEL"] = source.dt
    if source.mjdref:
        sheet.header["MJDREF"] = source.mjdref
    if source.gti is not None:
        sheet.gti = intersect([np.asarray(source.gti, float).reshape(-1, 2)])
    if hasattr(source, "countrate"):
        # Stingray's own errors are confidence limits, which overstate the scatter of few counts.
        given = source._countrate_err is not None or source._counts_err is not None
        sheet.columns.append(Column("rate", source.countrate, "ct/s"))
        if given or source.err_dist != "poisson":
            sheet.columns.append(Column("error", source.countrate_err, "ct/s"))
        return sheet
    if not hasattr(source, "pi"):
        raise InputError(f"cannot read a {type(source).__name__}; give a Lightcurve or EventList")
    sheet.header.update(HDUCLAS1="EVENTS", TELESCOP=source.mission, INSTRUME=source.instr)
    for name, unit in (("pi", ""), ("energy", "keV")):
        if getattr(source, name) is not None:
            sheet.columns.append(Column(name, getattr(source, name), unit))
    return sheet
