"""The rows that a table's flags mark as bad. A flag whose meaning is not known is asked about."""

from __future__ import annotations

import re

import numpy as np

from ...core.checks import Array, InputError, flag
from . import names, selection
from .screening import Screen
from .sheet import Column, Sheet

ALL_BITS = -1  # as a mask
_MARKS = "b|bad|true|t|yes|y"  # of a bad row, in a column of words


def drop_flagged(screen: Screen, value: Column) -> None:
    """Strike out the rows that are flagged, unless the flag is that of another band."""
    sheet = screen.sheet
    choice = sheet.options.quality
    columns = dict.fromkeys(sheet.named(names.QUALITY, names.FLAGS, names.UNKNOWN_FLAGS))
    if not columns and choice != "none":  # which also keeps zeros that would be taken for gaps
        sheet.options.forbid("a table with no quality flags", "quality")
    for column in (column for column in columns if _applies(sheet, column, value)):
        is_known = column.is_named(names.QUALITY, names.FLAGS)
        if not is_known and choice in (None, "default"):
            _refuse_if_used(screen, column)
            continue
        bits = _bits(column, _MARKS if is_known else "(?!false$).+")
        mask = _mask(sheet, column)
        flagged = (bits & mask) != 0
        if flagged.all() and (choice, mask) == (None, ALL_BITS):
            sheet.notes.append(f"Ignored {column.name}, which flags every bin.")
        else:
            remedy = f"set {flag('quality')} to none to keep them"
            screen.drop(flagged, f"flagged in {column.name}", remedy)


def _bits(column: Column, marks: str) -> Array:
    """(n,) the flags as whole numbers. Of words, those that are `marks` are 1."""
    if column.bad or column.kind == "words":
        return column.holds(column.bad or marks).astype(int)
    return np.nan_to_num(column.values()).astype(np.int64)


def _applies(sheet: Sheet, column: Column, value: Column) -> bool:
    """Whether a column is a flag of these values, and the user has not already chosen by it."""
    free = set(sheet.of_kind("numbers", "words"))
    free -= {value, *sheet.selected, *sheet.named(names.LIMITS)}
    of_another = sheet.is_of_another(column, value, f"{names.FLAG_WORDS}|variability|sap")
    return column in free and not of_another


def _refuse_if_used(screen: Screen, column: Column) -> None:
    words = column.words()[np.isfinite(screen.values)]
    found = selection.labels(words)
    if len(np.unique(words)) > 1:
        raise InputError(
            f"the meaning of the flags in {screen.sheet.label(column)} is not known: "
            f"{selection.listing(words)}; keep the good rows with {flag('select')} "
            f"{column.key}={found[0]}, or set {flag('quality')} to hard to leave out every row "
            "whose flag is not zero or blank, or to none to keep them all"
        )


def _mask(sheet: Sheet, column: Column) -> int:
    """The bits of a column of flags that make a row bad."""
    choice = sheet.options.quality
    word = "default" if choice is None else str(choice).strip().lower()
    masks = {"default": ALL_BITS, "none": 0, "hard": ALL_BITS, "hardest": ALL_BITS}
    if column.is_named(names.QUALITY):
        masks |= sheet.known.get("masks", {})
    if re.fullmatch(r"\d{1,18}", word):
        return int(word)
    if word not in masks:
        raise InputError(
            f"{flag('quality')} must be default, none, hard, hardest or a whole number, "
            f"not {choice!r}"
        )
    return masks[word]
