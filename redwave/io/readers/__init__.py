"""Light curves from files and from other libraries' objects.

A file is unpacked (`files`) and reduced to a `Sheet` of columns and keywords (`formats`). From
there every input takes the same steps:

1. `layouts` completes the sheet from the table of missions;
2. `selection` keeps the rows that the user asked for;
3. `dates` joins the parts of dates, and `columns` finds the times, the values and the errors;
4. `axis` turns the times into seconds, and records what is known of their clock;
5. `binned` makes the light curve: `bins` places its rows, `screening` and `flags` strike out the
   bad ones, and `corrections` calibrates the rest. Or `events` makes it, with `energies` and
   `good_times`;
6. `joining` makes one curve of several.
"""

from __future__ import annotations

import contextlib
import copy
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ...core import units
from ...core.checks import InputError, as_list, optional, positive, printable, whole
from ...core.clocks import check_units
from ...core.lightcurve import LightCurve
from ...core.threads import warning_filter
from . import axis, binned, columns, dates, energies, events, files, joining, layouts, selection
from .formats import arrays, objects, structured, text
from .sheet import Options, Sheet


def read(
    source: Any,
    *,
    dt: Any = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    error_column: str | int | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
    hdu: str | int | None = None,
    band: int | None = None,
    energy: Any = None,
    channels: Any = None,
    decimal: str | None = None,
    select: Any = None,
    quality: str | int | None = None,
) -> LightCurve:
    """Read a light curve, or bin an event list.

    The format is told from the content. What the reader chose or assumed is listed in
    ``meta["notes"]``, and what may mislead the test in ``meta["warnings"]``.

    Parameters
    ----------
    source : path, object, or list of them
        A FITS, text, CSV, ECSV, QDP, JSON, xlsx, Parquet or netCDF file, which may be compressed;
        or a table or light curve of astropy, pandas, polars, pyarrow, xarray, Stingray, Lightkurve
        or Gammapy. Several of one source are put on the clock of the first and joined, and the
        options apply to each.
    dt : float, str or Quantity, optional
        The bin width, s. Events and values with no times need it. Other even curves are
        rebinned to it, by a whole factor.
    column, time_column, error_column : str or int, optional
        The columns of values, times and errors, each by name or by number, counted from 1. Each
        may be ``"none"``; a table with no values is a list of events.
    time_unit : str, optional
        The unit of the times, such as ``"s"``, ``"d"``, ``"mjd"`` or ``"ks since MJD 59000"``.
        It overrides the file. For dates such as 05/06/2007 it is ``"dmy"`` or ``"mdy"``.
    unit : str, optional
        The unit of the values, such as ``"ct/s"``, ``"ct"`` (counts per bin) or ``"mag"``. It
        overrides the file.
    hdu : str or int, optional
        The name or number of the FITS extension, or of a workbook's tab.
    band : int, optional
        The element of a vector column, counted from 1.
    energy : (float, float), optional
        Keep the events with ``lo <= energy < hi``, in keV.
    channels : (int, int), optional
        Keep the events in these PI (or else PHA) channels, both ends included.
    decimal : {".", ","}, optional
        The decimal mark of a text file.
    select : str, list of str or dict, optional
        The rows to keep, as ``"filter=g"`` or ``{"filter": "g"}``. A column is named or numbered.
        A row must have one of the values given for each column, as in ``"band=V,Vis."``.
    quality : {"default", "none", "hard", "hardest"} or int, optional
        The quality flags that make a row bad: Lightkurve's mask of that name for Kepler and TESS,
        or the bits of a number. With ``"hard"``, flags of unknown meaning must be zero too.

    Returns
    -------
    LightCurve
        Its times are in seconds, from the date ``meta["MJDREF"]`` if that is known. Counts have
        become counts per second. Times whose unit is not known keep it, and then
        ``meta["time_unit"]`` is ``"unknown"``.

    Raises
    ------
    InputError
        If the input is damaged or ambiguous. The message names the option that would settle it.

    Examples
    --------
    >>> import redwave as rw
    >>> from astropy.table import Table
    >>> table = Table({"MJD": [59000, 59001, 59001, 59002], "mag": [15.1, 15.3, 14.2, 15.2]})
    >>> table["filter"] = ["g", "g", "r", "g"]
    >>> rw.read(table, select="filter=g")
    <LightCurve 3 bins of 86400 s, 0 missing, mean 15.2 mag>
    """
    options = Options(
        dt=optional(positive, dt, "dt", "s"),
        column=column,
        time_column=time_column,
        error_column=error_column,
        time_unit=time_unit,
        unit=unit,
        hdu=hdu,
        band=optional(whole, band, "band"),
        energy=energy,
        channels=channels,
        decimal=decimal,
        select=select,
        quality=quality,
    )
    sources = as_list(source)
    if not sources:
        raise InputError("the list of files is empty; give at least one")
    with warning_filter("ignore"):  # of header cards and units that play no part
        curves = [_read_one(one, options) for one in sources]
        check_units(curves[0], dt=dt)
        return joining.combine(curves) if curves[1:] else curves[0]


def sheet_of(
    source: Any, hdu: str | int | None = None, decimal: str | None = None, by: Any = None
) -> Sheet:
    """The columns and keywords of a file or an object, which `read` takes as it does either.

    In a text file, the column `by` is kept as it was written.
    """
    options = Options(hdu=hdu, decimal=decimal, by=by)
    with warning_filter("ignore"), _opened(source, options) as sheet:
        return copy.deepcopy(sheet)  # a FITS table is only mapped from its file


def _read_one(source: Any, options: Options) -> LightCurve:
    if isinstance(source, LightCurve):
        options.forbid("a LightCurve", *(name for name in vars(options) if name != "dt"))
        return binned.rebinned(LightCurve(source), options.dt)
    with _opened(source, options) as sheet:
        return _curve(sheet, options)


@contextlib.contextmanager
def _opened(source: Any, options: Options) -> Iterator[Sheet]:
    """The sheet of any source. While a file is open, every refusal names it."""
    if isinstance(source, Sheet):
        yield copy.deepcopy(source)  # as reading changes it
        return
    if not isinstance(source, str | os.PathLike):
        options.forbid("an object in memory", "hdu", "decimal")
        yield arrays.from_xarray(source) if hasattr(source, "coords") else objects.to_sheet(source)
        return
    path = Path(os.path.expanduser(source))
    name = printable(path.absolute().name)
    try:
        with files.unpacked(path) as stream, path.open("rb") as whole_file:
            sheet = _by_format(stream, options)
            digest = hashlib.file_digest(whole_file, "sha256").hexdigest()
            sheet.facts.update(source=name, sha256=digest)
            yield sheet
    except InputError as error:
        raise InputError(printable(f"{name}: {error}")) from None
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}; check the path")) from None


def _by_format(stream: IO[bytes], options: Options) -> Sheet:
    kind = files.kind(stream)
    unused = {"fits": ["decimal"], "text": ["hdu"], "zip": []}
    options.forbid(f"a {kind} file", *unused.get(kind, ["hdu", "decimal"]))
    if kind == "fits":
        from .formats import fits  # astropy's FITS reader is slow to import

        return fits.to_sheet(stream, options)
    binary = {"netcdf": arrays.from_netcdf, "parquet": structured.from_parquet}
    if kind in binary:
        return binary[kind](stream)
    return text.to_sheet(files.decoded(stream, options.hdu), options)


def _curve(sheet: Sheet, options: Options) -> LightCurve:
    """The steps that every format shares."""
    sheet.options = options
    layouts.recognise(sheet)
    sheet.facts["energy_band"] = energies.stated_band(sheet)
    dates.unfold_months(sheet)
    selection.apply(sheet)
    dates.merge_parts(sheet)
    time, value, error = columns.choose(sheet)
    if value is None:
        assert time is not None
        options.forbid("an event list", "error_column", "unit", "band", "quality")
        lc = events.to_curve(sheet, time, axis.of_sheet(sheet, time, of_counts=True))
    else:
        options.forbid("a curve that is already binned", "energy", "channels")
        selection.check_one_series(sheet, [time, value, error])
        is_rate = units.value_unit(binned.stated_unit(sheet, value))[0] == "ct/s"
        its_axis = axis.of_sheet(sheet, time, of_counts=is_rate)
        lc = binned.rebinned(binned.to_curve(sheet, time, value, error, its_axis), options.dt)
        if (its_axis.unit, lc.meta["unit"]) == ("unknown", "ct/s"):
            if is_rate:  # the counts in a bin are not known without its width in seconds
                del lc.meta["photons"]
            else:
                lc.meta["unit"] = "ct per unit of time"
    _describe(lc, sheet)
    return lc


def _describe(lc: LightCurve, sheet: Sheet) -> None:
    """Give the curve its name and the facts of its file."""
    choices = ("hdu", "column", "band", "energy", "channels", "select")
    given = {name: getattr(sheet.options, name) for name in choices}
    facts = {
        "TELESCOP": printable(sheet.text("TELESCOP")),
        "INSTRUME": printable(sheet.text("INSTRUME")),
        "obsid": printable(sheet.text("OBS_ID", "OBSID")),
        "series": ", ".join(f"{name}={v}" for name, v in given.items() if v is not None),
        **sheet.facts,
    }
    lc.meta |= {key: fact for key, fact in facts.items() if fact not in (None, "")}
    idle = {key for key in ("TIMEZERO", "stamp_error", "stamp_span") if not lc.meta.get(key)}
    lc.meta = {key: fact for key, fact in lc.meta.items() if key not in idle}
    lc.name = printable(sheet.text("OBJECT", default=lc.meta.get("source", "")))
    lc.meta["notes"] = [printable(note) for note in sheet.notes + lc.meta.get("notes", [])]
    lc.meta["warnings"] = [printable(warning) for warning in sheet.warnings]
