"""netCDF files and the objects of xarray: labelled arrays, by the CF conventions."""

from __future__ import annotations

import re
from typing import IO, Any, NamedTuple

import numpy as np

from ....core.checks import InputError, refusing
from .. import files, names
from ..sheet import Column, Sheet
from . import objects


class Variable(NamedTuple):
    """One array, whose `data` is loaded only if it runs along time."""

    dimensions: tuple[Any, ...]
    data: Any
    attributes: dict[str, Any]


def from_netcdf(stream: IO[bytes]) -> Sheet:
    """The library masks fill values and those out of range, and unpacks scaled ones."""
    netcdf = files.library("netCDF4", "netcdf")
    damaged = refusing("this is no netCDF file, or is truncated; fetch it again")
    with damaged, netcdf.Dataset("file", memory=stream.read()) as dataset:
        variables = {n: Variable(v.dimensions, v, vars(v)) for n, v in dataset.variables.items()}
        return _sheet(variables, vars(dataset))


def from_xarray(source: Any) -> Sheet:
    """A Dataset or a DataArray."""
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name=source.name or "value")
    variables = {str(n): Variable(v.dims, v.values, v.attrs) for n, v in source.variables.items()}
    return _sheet(variables, source.attrs)


def _sheet(variables: dict[str, Variable], attributes: dict[str, Any]) -> Sheet:
    """The variables that run along the dimension of time, or else along the longest."""

    def merits(name: str) -> tuple[bool, int]:
        return names.matches(names.key_of(name), *names.TIMES), variables[name].data.size

    series = [name for name, variable in variables.items() if len(variable.dimensions) == 1]
    if not series:
        raise InputError("no variable runs along one dimension; select one series in time")
    time = variables[max(series, key=merits)]
    (along,) = time.dimensions
    columns = {n: _column(n, v, along) for n, v in variables.items() if along in v.dimensions}
    bounds = columns.pop(time.attributes.get("bounds"), None)  # type: ignore[arg-type]
    sheet = objects.with_meta(list(columns.values()), attributes)
    if bounds:  # the stamp may lie anywhere between them
        stamps = columns[max(series, key=merits)]
        width = bounds.data[:, 1] - bounds.data[:, 0]
        stamps.data = bounds.data[:, 0] + width / 2
        sheet.columns.append(Column("timedel", width, stamps.unit))
        sheet.header["TIMEPIXR"] = 0.5
    return sheet


def _column(name: str, variable: Variable, along: Any) -> Column:
    attributes = variable.attributes
    unit = str(attributes.get("units", ""))
    if re.match(r"(?i)no_?leap|all_leap|\d+_day", str(attributes.get("calendar"))):
        unit = unit.partition(" since")[0]  # a model's years are not the calendar's
    axis = variable.dimensions.index(along)
    n_times = variable.data.shape[axis]
    if sum(length > 1 for length in variable.data.shape) > 2:  # maps, which are not loaded
        return Column(name, np.broadcast_to(0.0, (n_times, 2, 2)))
    data = np.moveaxis(variable.data[:], axis, 0).reshape(n_times, -1)
    column = objects.column(name, data[:, 0] if data.shape[1] == 1 else data, unit)

    meanings = str(attributes.get("flag_meanings", "")).split()
    codes = np.ravel(attributes.get("flag_values", []))
    good = [
        str(code)
        for code, meaning in zip(codes, meanings, strict=False)
        if re.match("(?i)(probably_|quality_)?(good|pass|ok|nominal|valid)", meaning)
    ]
    if good:
        column.role, column.bad = "bad_row", f"(?!({'|'.join(good)})$).*"
    return column
