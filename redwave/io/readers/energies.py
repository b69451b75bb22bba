"""The events in a range of energy or of channels, and the band that a file says it has."""

from __future__ import annotations

import re

import numpy as np

from ...core import units
from ...core.checks import Array, InputError, flag, number
from . import names
from .sheet import Sheet


def selected(sheet: Sheet) -> Array:
    """(n,) True for each event in the chosen ranges."""
    keep = np.ones(len(sheet), bool)
    if sheet.options.channels is not None:
        lo, hi = _range(sheet, "channels", "")
        column = sheet.find(*names.CHANNELS)
        if column is None:
            raise InputError(f"the events have no PI or PHA column; leave out {flag('channels')}")
        channel = column.values()
        keep &= (channel >= lo) & (channel <= hi)
        _check_some(keep, channel, "channels", "")
        sheet.notes.append(f"Kept {column.name} channels {lo:g} to {hi:g}.")
        sheet.facts["energy_band"] = _of_channels(sheet, column.key, lo, hi)
    if sheet.options.energy is not None:
        lo, hi = _range(sheet, "energy", "keV")
        energy = np.round(_energy(sheet), 6)  # so that a channel on a limit falls as written
        keep &= (energy >= lo) & (energy < hi)
        _check_some(keep, energy, "energy", " keV")
        sheet.notes.append(f"Kept {lo:g} to {hi:g} keV.")
        sheet.facts["energy_band"] = _in_words(lo, hi)
    return keep


def _range(sheet: Sheet, name: str, unit: str) -> list[float]:
    pair = getattr(sheet.options, name)
    if np.iterable(pair) and not isinstance(pair, str):
        limits = [number(value, name, unit) for value in pair]
        if limits == [min(limits, default=0), max(limits, default=0)]:
            return limits
    raise InputError(f"{flag(name)} must be two numbers, the lower first, not {pair!r}")


def _check_some(keep: Array, values: Array, name: str, unit: str) -> None:
    if not keep.any():
        raise InputError(
            f"no event lies in the chosen range; widen {flag(name)}, as the events run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}{unit}"
        )


def _energy(sheet: Sheet) -> Array:
    """Each event's energy, keV: as stated, else from EBOUNDS, else on the mission's PI scale."""
    for column in sheet.named(f"{names.ENERGIES}|pi|e"):
        if scale := units.kev(column.unit or column.key.rpartition("_")[2]):
            return column.values() * scale

    channel = sheet.find(*names.CHANNELS)
    if channel and sheet.ebounds:
        sheet.notes.append("Took each channel's energy as the middle of its range in EBOUNDS.")
        return _from_ebounds(sheet, sheet.ebounds)
    pi = sheet.find("pi")
    if pi and "kev" in sheet.known:
        gain, offset = sheet.known["kev"]
        sheet.notes.append(f"Took energy as {gain:g} PI {offset:+g} keV.")
        sheet.warnings += sheet.known.get("kev_warnings", [])
        return gain * pi.values() + offset

    unitless = sheet.find(names.ENERGIES, "e")
    if unitless is None or unitless.unit:
        raise InputError(
            f"the events' energies in keV are not known; leave out {flag('energy')}, and select "
            f"by {flag('channels')} if they have those"
        )
    if not np.nanmedian(unitless.values()) < 100:  # X-rays in eV lie above this
        raise InputError(
            f"column {unitless.name} could be in eV, keV or MeV; give it a unit, as in energy_eV"
        )
    sheet.notes.append(f"Column {unitless.name} has no unit; took it as keV.")
    return unitless.values()


def _from_ebounds(sheet: Sheet, bounds: Sheet) -> Array:
    channel = sheet.named(re.escape(bounds.text("CHANTYPE").lower()), *names.CHANNELS)[0].values()
    listed, lower, upper = bounds.named("channel", "e_min", "e_max")
    middle = (lower.values() + upper.values()) / 2 * (units.kev(lower.unit) or 1.0)
    order = np.argsort(listed.values())
    return np.interp(channel, listed.values()[order], middle[order], left=np.nan, right=np.nan)


def stated_band(sheet: Sheet) -> str:
    """The band of energy that the header records, such as "0.3-10 keV"; or nothing."""
    text = sheet.text
    band = sheet.options.band
    cut = sheet.subspace("pi|pha|energy")
    energy_unit = text("EUNIT", default="keV")
    channel_type = text("CHANTYPE", default="PI")
    # Each way to record it: the two limits, and their unit of energy or their kind of channel.
    records = [
        (f"{text(f'E_MIN{band}')}:{text(f'E_MAX{band}')}", energy_unit),
        (f"{text('E_MIN')}:{text('E_MAX')}", energy_unit),
        (text(f"DSVAL{cut}"), text(f"DSUNI{cut}", f"DSUNIT{cut}", f"DSTYP{cut}")),
        (f"{text('CHANMIN')}:{text('CHANMAX')}", channel_type),
        (f"{text('PHALCUT')}:{text('PHAHCUT')}", channel_type),
    ]
    for limits, unit in records:
        found = re.fullmatch(r"(\d+\.?\d*):(\d+\.?\d*)?", limits)
        if found:
            lo, hi = map(float, found.groups("inf"))
            scale = units.kev(unit)
            return _in_words(lo * scale, hi * scale) if scale else _of_channels(sheet, unit, lo, hi)
    return ""


def _of_channels(sheet: Sheet, kind: str, first: float, last: float) -> str:
    if kind.lower() != "pi" or "kev" not in sheet.known:
        return f"channels {first:g}-{last:g}"
    gain, offset = sheet.known["kev"]
    return _in_words(max(gain * first + offset, 0), gain * (last + 1) + offset)


def _in_words(lo: float, hi: float) -> str:
    """A band in keV, to the three digits that a width of one channel seldom reaches."""
    lo, hi = (float(f"{limit:.3g}") for limit in (lo, hi))
    return f"{lo:g}-{hi:g} keV" if hi < np.inf else f"from {lo:g} keV"
