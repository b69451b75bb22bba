"""Light curves from files and from other libraries' objects.

A file is unpacked (`files`) and reduced to a `Sheet` of columns and keywords (`formats`). From
there every input takes the same steps:

1. `layouts` completes the sheet from the table of missions;
2. `selection` keeps the rows that the user asked for;
3. `columns` decides which hold the times, the values and the errors;
4. `clock` turns the times into seconds;
5. `binned` makes the light curve, after `bins` has placed its rows and `screening` has struck out
   the bad ones; or `events` does, with `energies` and `good_times`;
6. `joining` makes one curve of several.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

from ...core.checks import InputError, positive, printable, whole
from ...core.lightcurve import LightCurve
from ...core.threads import warning_filter
from . import binned, clock, columns, energies, events, files, joining, layouts, selection
from .formats import objects, text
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
        A FITS, text, CSV, ECSV, QDP or JSON file, which may be compressed; or a table or light
        curve of astropy, pandas, Stingray, Lightkurve or Gammapy. Several of one source are put
        on the clock of the first and joined, and the options apply to each.
    dt : float, str or Quantity, optional
        The bin width, s. Events and values with no times need it. Other even curves are
        rebinned to it, by a whole factor.
    column, time_column, error_column : str or int, optional
        The columns of values, times and errors, each by name or by number, counted from 1. The
        last two may be ``"none"``.
    time_unit : str, optional
        The unit of the times, such as ``"s"``, ``"d"``, ``"mjd"`` or ``"ks since MJD 59000"``.
        It overrides the file. For dates such as 05/06/2007 it is ``"dmy"`` or ``"mdy"``.
    unit : str, optional
        The unit of the values, such as ``"ct/s"``, ``"ct"`` (counts per bin) or ``"mag"``. It
        overrides the file.
    hdu : str or int, optional
        The name or number of the FITS extension.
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
        or the bits of a number.

    Returns
    -------
    LightCurve
        Its times are in seconds, from the date ``meta["MJDREF"]`` if that is known. Counts have
        become counts per second.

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
        dt=None if dt is None else positive(dt, "dt", "s"),
        column=column,
        time_column=_choice(time_column),
        error_column=_choice(error_column),
        time_unit=time_unit,
        unit=unit,
        hdu=hdu,
        band=None if band is None else whole(band, "band"),
        energy=energy,
        channels=channels,
        decimal=decimal,
        select=select,
        quality=quality,
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("the list of files is empty; give at least one")
    with warning_filter("ignore"):  # of header cards and units that play no part
        curves = [_read_one(one, options) for one in sources]
        return joining.combine(curves) if curves[1:] else curves[0]


def _choice(column: str | int | None) -> str | int | None:
    """A choice of column, with the word for no column in lower case."""
    return "none" if isinstance(column, str) and column.lower() == "none" else column


def _read_one(source: Any, options: Options) -> LightCurve:
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(os.path.expanduser(source)), options)
    if isinstance(source, LightCurve):
        options.forbid("a LightCurve", *(name for name in vars(options) if name != "dt"))
        return binned.rebinned(LightCurve(source), options.dt)
    options.forbid("an object in memory", "hdu", "decimal")
    return _curve(objects.to_sheet(source), options)


def _read_file(path: Path, options: Options) -> LightCurve:
    name = printable(path.name or str(path))
    try:
        with files.unpacked(path) as stream:
            if files.kind(stream) == "fits":
                from .formats import fits  # astropy's FITS reader is slow to import

                options.forbid("a FITS file", "decimal")
                lc = _curve(fits.to_sheet(stream, options), options)
            else:
                options.forbid("a text file", *["hdu"] * (files.kind(stream) == "text"))
                lc = _curve(text.to_sheet(files.decoded(stream, options.hdu), options), options)
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except InputError as error:
        raise InputError(printable(f"{name}: {error}")) from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(printable(f"{path}: {cause}; check the path")) from None
    lc.name = lc.name or name
    lc.meta.update(source=name, sha256=digest)
    return lc


def _curve(sheet: Sheet, options: Options) -> LightCurve:
    """The steps that every format shares."""
    sheet.options = options
    layouts.recognise(sheet)
    sheet.facts["energy_band"] = energies.stated_band(sheet)
    selected = selection.apply(sheet)
    time, value, error = columns.choose(sheet)
    if value is None:
        assert time is not None
        options.forbid("an event list", "column", "error_column", "unit", "band", "quality")
        its_clock = clock.of_sheet(sheet, time)
        lc = events.to_curve(sheet, time, its_clock)
    else:
        options.forbid("a curve that is already binned", "energy", "channels")
        selection.check_one_series(sheet, selected, [time, value, error])
        its_clock = clock.of_sheet(sheet, time)
        lc = binned.to_curve(sheet, time, value, error, its_clock)
    binned.note_dropouts(lc)

    lc.name = printable(sheet.text("OBJECT"))
    facts = {
        "TELESCOP": printable(sheet.text("TELESCOP")),
        "INSTRUME": printable(sheet.text("INSTRUME")),
        "obsid": printable(sheet.text("OBS_ID") or sheet.text("OBSID")),
        "MJDREF": its_clock.mjdref,
        "TIMESYS": its_clock.system,
        "time_unit": its_clock.unit,
        **sheet.facts,
    }
    lc.meta |= {key: fact for key, fact in facts.items() if fact not in (None, "")}
    lc.meta["notes"] = [printable(note) for note in sheet.notes + lc.meta.get("notes", [])]
    lc.meta["warnings"] = [printable(warning) for warning in sheet.warnings]
    return lc
