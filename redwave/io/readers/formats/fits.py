"""FITS tables, by the FITS standard and the OGIP timing conventions (OGIP/93-003)."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from typing import IO, Any

import numpy as np
from astropy.io import fits

from ....core import missions
from ....core.arrays import check_size
from ....core.checks import InputError, flag, refusing
from .. import files, names
from ..sheet import Column, Options, Sheet
from . import objects, vectors

# Keywords that say one thing in several ways. A table that has any of a group inherits none.
_GROUPS = ("TIMEZER|TIMEOFFS", "MJDREF|B?JDREF|DATEREF", "TSTART")
_TIME_TYPES = "TIME|TAI|TT|TDT|ET|IAT|UT1|UTC|GMT|GPS|TCG|TCB|TDB|LOCAL"  # the values of TCTYPn


def to_sheet(stream: IO[bytes], options: Options) -> Sheet:
    """The table of data in a FITS file, with its good times and its channels' energies."""
    with refusing("the FITS file is truncated or damaged; fetch it again"):
        hdus = fits.open(stream, memmap=True, lazy_load_hdus=False)
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        for table in tables:
            check_size(table.header["NAXIS2"])
        _check_whole(hdus, stream)
        hdu = _choose(hdus, tables, options.hdu)
        sheet = _by_astropy(hdu) or _sheet(hdu)
        sheet.header = _inherited(_keywords(hdus[0]), sheet.header) | sheet.header
        sheet.gti_tables += [_sheet(table) for table in tables if _is_gti(table)]
        sheet.ebounds = next((_sheet(table) for table in tables if _is_ebounds(table)), None)
        _drop_clock_events(sheet, hdu)
        vectors.unroll(sheet, options.band)
    return sheet


def _check_whole(hdus: Any, stream: IO[bytes]) -> None:
    """Refuse a file that ends inside its last table, or inside a header that astropy passed."""
    last = hdus[-1].fileinfo()
    stream.seek(last["datLoc"] + last["datSpan"])
    rest = stream.read(8)
    if files.size(stream) < last["datLoc"] + hdus[-1].size or rest.startswith(b"X"):  # XTENSION
        raise InputError("the FITS file is truncated; fetch it again")


# ---- Which table


def _outline(hdu: Any) -> Sheet:
    """A table's names, without its data."""
    return Sheet([Column(str(name), None) for name in hdu.columns.names])


def _is_gti(hdu: Any) -> bool:
    named = re.search("(?i)gti|good", f"{hdu.name} {hdu.header.get('HDUCLAS1')}")
    return bool(named) and all(map(_outline(hdu).named, (names.STARTS, names.STOPS)))


def _is_ebounds(hdu: Any) -> bool:
    return hdu.name == "EBOUNDS" and len(_outline(hdu).named("channel", "e_min", "e_max")) == 3


def _choose(hdus: Any, tables: list[Any], choice: str | int | None) -> Any:
    tables = [hdu for hdu in tables if not _is_gti(hdu) and not _is_ebounds(hdu)]
    if not tables:
        raise InputError("the FITS file has no table of data; give a light curve or an event list")
    if choice is not None:
        wanted = str(choice).upper()
        found = [hdu for hdu in tables if wanted in (hdu.name.upper(), str(hdus.index(hdu)))]
    else:
        best = max(map(_rank, tables))
        found = [hdu for hdu in tables if _rank(hdu) == best]
    if len(found) != 1:
        listing = ", ".join(f"{hdus.index(hdu)} ({hdu.name})" for hdu in tables[:12])
        raise InputError(f"{len(found)} tables could be meant; choose {flag('hdu')} from {listing}")
    if "SPECTRUM" in (found[0].header.get("HDUCLAS1"), found[0].name):
        raise InputError("this is an energy spectrum; give a light curve or an event list")
    if not found[0].header["NAXIS2"]:
        raise InputError(f"the table {found[0].name} has no rows; check how the file was made")
    return found[0]


def _rank(hdu: Any) -> tuple[bool, ...]:
    """Larger for a table that looks more like a light curve or an event list."""
    outline = _outline(hdu)
    classes = {hdu.name, str(hdu.header.get("HDUCLAS1")).upper().replace(" ", "")}
    known = classes & {"RATE", "LIGHTCURVE", "EVENT", "EVENTS"}
    return bool(known), bool(outline.named(*names.TIMES)), bool(outline.named(*names.VALUES))


# ---- Its columns and keywords


def _keywords(hdu: Any) -> dict[str, Any]:
    keywords = {}
    for card in hdu.header.cards:
        with contextlib.suppress(fits.VerifyError):
            if isinstance(card.value, str | int | float):
                keywords[card.keyword.upper()] = card.value
    return keywords


def _inherited(primary: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """The primary header's keywords, less those that the table says in its own way."""
    said = [group for group in _GROUPS if any(re.match(group, key) for key in own)]
    return {key: v for key, v in primary.items() if not any(re.match(group, key) for group in said)}


def _by_astropy(hdu: Any) -> Sheet | None:
    """The table, if astropy wrote objects, such as times or magnitudes, that only it restores."""
    # It writes a Time as the two parts of its Julian Date.
    pairs = [c for c in hdu.columns if c.coord_type and str(c.format) == "2D"]
    has_times = hdu.header.get("JDREF") == 0 and bool(pairs)
    comments = hdu.header.get("COMMENT", [])
    if not has_times and "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--" not in comments:
        return None
    from astropy.table import Table

    keywords = _keywords(hdu)  # before astropy consumes some
    return replace(objects.to_sheet(Table.read(hdu, astropy_native=has_times)), header=keywords)


def _sheet(hdu: Any) -> Sheet:
    sheet = Sheet([], _keywords(hdu))
    for n, column in enumerate(hdu.columns, 1):
        if re.search("[XPQ]", str(column.format)):
            # Bit fields and arrays of varying length are slow to unpack, and are never used.
            data = np.broadcast_to("", hdu.header["NAXIS2"])
        else:
            data = hdu.data.field(n - 1)
        if isinstance(column.null, int):  # only a column of whole numbers has one
            null = column.null * sheet.keyword(f"TSCAL{n}", 1) + sheet.keyword(f"TZERO{n}")
            data = np.ma.masked_equal(data, null, copy=False)
        if data.dtype.kind in "SU":
            data = np.asarray(data, dtype=str)
        sheet.columns.append(Column(str(column.name), data, sheet.text(f"TUNIT{n}")))
        _apply_time_coordinate(sheet, n)
    return sheet


def _apply_time_coordinate(sheet: Sheet, n: int) -> None:
    """Apply the keywords by which the FITS standard makes column `n` a time coordinate."""
    column = sheet.columns[n - 1]
    kind = sheet.text(f"TCTYP{n}").partition("(")[0].strip().upper()
    if re.fullmatch(_TIME_TYPES, kind):
        sheet.known.setdefault("times", [column.key])
        stated = {"TIMESYS": kind.removesuffix("TIME"), "TREFPOS": sheet.text(f"TRPOS{n}")}
        sheet.header |= {key: word for key, word in stated.items() if word}
    elif column.key != "time":
        return
    if (column.data.shape[1:], column.data.dtype.kind) == ((2,), "f"):  # two parts, for precision
        column.data = column.data.sum(axis=1)
    value = sheet.keyword(f"TCRVL{n}")
    pixel = sheet.keyword(f"TCRPX{n}")
    step = sheet.keyword(f"TCDLT{n}", 1)
    if (value, pixel, step) != (0, 0, 1):
        column.data = value + step * (column.values() - pixel)
    column.unit = sheet.text(f"TCUNI{n}", default=column.unit)


def _drop_clock_events(sheet: Sheet, hdu: Any) -> None:
    """In RXTE's event modes, only a row whose event word starts with a 1 is a photon."""
    word = sheet.find("event")
    if word is None:
        return
    index = sheet.columns.index(word)
    template = sheet.text(f"TEVTB{index + 1}")
    mode = f"{missions.detector(sheet.header)} {sheet.text('DATAMODE')}"
    if "M[1]{1}" not in template and (template or not re.match("R?XTE PCA E_", mode)):
        return
    stored = np.asarray(hdu.data)[word.name]
    first_byte = np.ascontiguousarray(stored).view(np.uint8).reshape(len(stored), -1)[:, 0]
    is_logical = "L" in str(hdu.columns[index].format)  # as a copy made by astropy has it
    photon = first_byte == ord("T") if is_logical else first_byte >= 128
    if not photon.any():
        raise InputError("every row is a clock marker, and none a photon; check the event file")
    sheet.notes.append(f"Left out {np.sum(~photon)} clock markers, which are not photons.")
    sheet.keep(photon)
