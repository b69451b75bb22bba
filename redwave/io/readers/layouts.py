"""What a known mission, survey or library leaves unsaid in its tables.

Each is recognised by its columns or keywords, whatever format they came in, and is rewritten in
the terms that the rest of the reader knows. All but Gammapy are entries of a table.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...core import missions
from .corrections import to_microjansky
from .names import key_of
from .sheet import Column, Sheet


def recognise(sheet: Sheet) -> None:
    """Complete the sheet from each entry that fits it, and leave it with a single band."""
    _gammapy(sheet)
    for entry in missions.TABLE.values():
        _name_columns(sheet, entry)
        if _fits(sheet, entry):
            _apply(sheet, entry)

    sheet.choose_band(sheet.options.band or sheet.known.get("band"))
    if "masks" in sheet.known:  # no star gives Kepler or TESS one electron a second
        for flux in sheet.named(".*flux"):
            if flux.unit in ("", "e-/s") and 0.5 < np.median(flux.sample()) < 2:
                flux.unit = "relative"


def _name_columns(sheet: Sheet, entry: dict[str, Any]) -> None:
    """Give a table with no header the entry's names, if its first columns look as they should."""
    columns = sheet.columns
    if not 0 < len(entry.get("names", [])) <= len(columns) or any(c.name for c in columns):
        return
    heads = [column.part(slice(1000)) for column in columns]
    if all(c.holds(cell).mean() > 0.5 for c, cell in zip(heads, entry["cells"], strict=False)):
        for column, name in zip(columns, entry["names"], strict=False):
            column.name = name
        sheet.notes.append(entry["names_note"])


def _fits(sheet: Sheet, entry: dict[str, Any]) -> bool:
    """Whether the keywords are as the entry says, and so are any columns or else any detector."""
    said = all(re.fullmatch(v, sheet.text(key)) for key, v in entry.get("keywords", {}).items())
    laid_out = missions.is_laid_out(entry, [column.key for column in sheet.columns])
    by_keywords_alone = not entry.keys() & {"columns", "detector"}
    return said and (laid_out or by_keywords_alone or missions.is_named(entry, sheet.header))


def _apply(sheet: Sheet, entry: dict[str, Any]) -> None:
    sheet.known |= entry
    sheet.facts |= entry.get("meta", {})
    sheet.notes += entry.get("notes", [])
    sheet.header |= {key: sheet.header.get(v, v) for key, v in entry.get("rewrite", {}).items()}
    sheet.header |= {key: v for key, v in entry.get("header", {}).items() if not sheet.text(key)}
    for name, fluxes in entry.get("zero_point", {}).items():
        for zero_point in sheet.named(name):
            _calibrate(sheet, zero_point, fluxes)
    # A column that is called flux keeps that role, and the errors of another do not become its own.
    taken = {key_of(column.name) for column in sheet.columns}
    roles = {k: v for k, v in entry.get("role", {}).items() if v.removesuffix("_err") not in taken}
    # The role comes last, as it hides the column's name.
    traits = {"unit": entry.get("unit", {}), "bad": entry.get("bad", {}), "role": roles}
    for trait, by_name in traits.items():
        for pattern, value in by_name.items():
            for column in sheet.named(pattern):
                setattr(column, trait, getattr(column, trait) or value)


def _calibrate(sheet: Sheet, zero_point: Column, fluxes: str) -> None:
    """Turn fluxes that are counted on each image's own zero point into µJy."""
    factor = to_microjansky(zero_point)
    for column in sheet.named(fluxes):
        column.hold(factor * column.values())
        column.unit = "uJy"
    zero_point.role = "explained"
    sheet.notes.append(f"Put the survey's fluxes in µJy by the zero points in {zero_point.name}.")


def _gammapy(sheet: Sheet) -> None:
    """Its fluxes allow for the good times already, and may be multiples of a reference."""
    if not (sheet.named("e_ref|e_min") and sheet.named("time_min")):
        return
    sheet.gti_tables = []
    reference = sheet.find("ref_flux")
    if reference and not sheet.named("flux"):
        for norm in sheet.named("norm(_err[np]?)?"):
            flux = np.asarray(norm.data) * np.asarray(reference.data)
            sheet.columns.append(Column(norm.key.replace("norm", "flux"), flux, reference.unit))
