"""The tables and light curves of other libraries, told apart without importing them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.checks import InputError
from .. import cells
from ..names import split_unit
from ..sheet import Column, Sheet


def to_sheet(source: Any) -> Sheet:
    """An object of astropy, Lightkurve, pandas, pyarrow, polars, Gammapy or Stingray."""
    # Each library's objects have an attribute that those before it lack.
    converters = {
        "colnames": _astropy,
        "iloc": _pandas,
        "column_names": _arrow,
        "lazy": _polars,
        "sed_type_init": _gammapy,
        "gti": _stingray,
    }
    for attribute, convert in converters.items():
        if hasattr(source, attribute):
            return convert(source)
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, a table or a Stingray object, or "
        "make LightCurve(rate, dt) from an array"
    )


def with_meta(columns: list[Column], meta: Any) -> Sheet:
    """A sheet whose header is an object's metadata, among which Stingray keeps good times."""
    if not any(len(column.data) for column in columns):
        raise InputError("the table has no rows; check how it was made")
    sheet = Sheet(columns, {str(key).upper(): v for key, v in meta.items() if v is not None})
    gti = sheet.header.pop("GTI", None)
    if np.ndim(gti) != 2:
        return sheet
    gti = np.asarray(gti, float)
    if gti.shape[0] == 2 != gti.shape[1]:
        # ECSV swaps the shape of an array in Fortran order, but keeps the starts before the stops.
        gti = gti.ravel(order="K").reshape(2, -1).T
    if gti.shape[1] != 2:
        raise InputError("the good times must be pairs of start and stop; correct meta['gti']")
    sheet.gti_tables = [Sheet([Column("start", gti[:, 0], "s"), Column("stop", gti[:, 1], "s")])]
    return sheet


def column(heading: str, data: Any, unit: str = "") -> Column:
    """A column of numbers, text or times. Like a text file's, its heading may hold its unit."""
    name, unit = (heading, unit) if unit else split_unit(heading)
    if hasattr(data, "jd1") or str(getattr(data, "dtype", "")).startswith("period"):
        return Column(name, getattr(data, "array", data))
    array = np.asarray(data)
    if array.dtype.kind in "mM":
        return Column(name, array)
    mask = np.ma.getmaskarray(data) if isinstance(data, np.ndarray) else np.ma.nomask
    if array.dtype.kind in "biuf":
        return Column(name, np.ma.array(array, mask=mask), unit)
    # Any other object, such as a date in a time zone, is read from the text that it prints as.
    words = cells.texts(array.astype(str) if array.dtype.kind == "S" else array)
    return Column(name, np.where(mask, "", words), unit)


def _astropy(table: Any) -> Sheet:
    """A Table, TimeSeries or BinnedTimeSeries, or a Lightkurve curve, which is one."""
    units = {name: str(getattr(table[name], "unit", None) or "") for name in table.colnames}
    columns = [column(name, table[name], unit) for name, unit in units.items()]
    sheet = with_meta(columns, table.meta)
    if hasattr(table, "flux") and "flux" in table.colnames:  # only Lightkurve has the attribute
        flux = sheet.pick("flux", "column")
        flux.unit = flux.unit or "relative"
    return sheet


def _pandas(source: Any) -> Sheet:
    """A DataFrame or a Series. Its index is a column too, unless it only numbers the rows."""
    frame = source.to_frame() if source.ndim == 1 else source
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [
        column(_heading(labels.name or "index" * (labels.dtype.kind in "iu")), labels)
        for labels in levels
        if labels.name is not None or not np.array_equal(labels, np.arange(len(labels)))
    ]
    columns += [column(_heading(name), series) for name, series in frame.items()]
    return with_meta(columns, source.attrs)


def _heading(label: Any) -> str:
    return label if isinstance(label, str) else ""  # numbers are pandas' word for no name


def _arrow(table: Any) -> Sheet:
    """A Table or a RecordBatch."""
    arrays = (array.to_numpy(zero_copy_only=False) for array in table.columns)
    return with_meta(list(map(column, table.column_names, arrays)), {})


def _polars(frame: Any) -> Sheet:
    """A DataFrame or a LazyFrame."""
    return with_meta([column(c.name, c.to_numpy()) for c in frame.lazy().collect()], {})


def _gammapy(points: Any) -> Sheet:
    """The table that a light curve of FluxPoints writes to its file."""
    if "time" not in points.geom.axes.names or not hasattr(points, "to_table"):
        raise InputError("these fluxes are no light curve; make one with LightCurveEstimator")
    return _astropy(points.to_table(format="lightcurve", sed_type="flux"))


def _stingray(source: Any) -> Sheet:
    """A Lightcurve or an EventList, with the columns and keywords that its own tables have."""
    if getattr(source, "time", None) is None:
        raise InputError(f"the {type(source).__name__} is empty; give one with data")
    columns = [Column("time", np.asarray(source.time), "s")]
    keys = ("gti", "dt", "mjdref", "timesys", "mission", "instr", "err_dist")
    meta = {key: getattr(source, key, None) for key in keys}
    if np.ndim(source.dt):
        columns.append(Column("dt", np.asarray(meta["dt"]), "s"))
        meta["dt"] = 0  # as Stingray says that there is no single width
    if hasattr(source, "countrate"):
        columns.append(Column("countrate", np.asarray(source.countrate), "ct/s"))
        # Stingray works out its default errors on first use, which is slow and gains nothing.
        if source._countrate_err is not None or source._counts_err is not None:
            columns.append(Column("countrate_err", np.asarray(source.countrate_err), "ct/s"))
    elif hasattr(source, "pi"):
        meta["hduclas1"] = "EVENTS"
        traits = {"pi": source.pi, "energy": source.energy}
        columns += [Column(name, np.asarray(v)) for name, v in traits.items() if v is not None]
    else:
        raise InputError(f"cannot read a {type(source).__name__}; give a Lightcurve or EventList")
    return with_meta(columns, meta)
