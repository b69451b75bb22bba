"""Units as files spell them.

The commonest spellings are looked up here, since astropy's units are slow to import.
"""

from __future__ import annotations

import re
from typing import Any

YEAR = 365.25 * 86400  # s; the Julian year, as in the FITS standard

# The seconds in each unit of time, by its symbol.
SECONDS = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "ks": 1e3,
    "h": 3600.0,
    "d": 86400.0,
    "wk": 7 * 86400.0,
    "Ms": 1e6,
    "month": YEAR / 12,
    "yr": YEAR,
    "cy": 100 * YEAR,
    "kyr": 1e3 * YEAR,
    "Myr": 1e6 * YEAR,
}

# Each symbol, and a pattern for the other ways in which people write it, in any case.
_SPELLINGS = {
    "ct": "c|cts?|cnts?|counts?",
    "ct/s": "cps",
    "1e3 ct": "k(?:cts?|counts?)",
    "ph": "photons?|phot",
    "electron": "electrons",
    "erg": "ergs?",
    "W": "watts?",
    "mmag": "milli-?mags?",
    "Jy": "jy|janskys?",
    "mJy": "milli-?(?:jy|janskys?)",
    "uJy": "(?:micro-?|[uµμ])(?:jy|janskys?)",
    "ns": "nsecs?|nanoseconds?",
    "us": "[µμ]s|[uµμ]secs?|microseconds?",
    "ms": "msecs?|millisec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "ks": "ks|ksecs?|kilosec(ond)?s?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "wk": "weeks?",
    "month": "months?",
    "yr": "yrs?|j?years?|decimalyear",
    "cy": "century|centuries",
    "kyr": "ka|ky|kyrs?|kiloyears?",
    "Myr": "(?-i:Ma)|myrs?",
    "/": "per",
}
# A unit that has one of these counts no photons, however the rest is spelt.
_NO_PHOTONS = r"erg|mag|jy\b|electron|pp[mt]|relative|normali[sz]ed"


def symbols(text: str) -> str:
    """`text` with each unit written as its symbol, so that "counts/sec" becomes "ct/s"."""
    text = re.sub(r"\\(?:math)?rm|[${}'\"]|/\s*$", "", text)  # LaTeX, and the quotes of VOTables
    text = re.sub(r"(?i)\s*/\s*bin\b|\s+per\s+bin\b", "", text)
    text = re.sub(r"\be-(?!\d)|\be(?= ?/)", "electron", text)
    for symbol, spellings in _SPELLINGS.items():
        text = re.sub(rf"(?i)\b({spellings})\b", symbol, text)
    return re.sub(r"\s*/\s*", "/", text).strip()


def _parse(text: str) -> Any:
    """An astropy unit; one that is not understood is equivalent to no other."""
    from astropy.units import Unit

    from .threads import warning_filter

    with warning_filter("ignore"):
        return Unit(symbols(text), parse_strict="silent")


def seconds(text: str) -> float | None:
    """Seconds in a unit of time, or None if `text` is none."""
    symbol = symbols(text)
    if symbol in SECONDS:
        return SECONDS[symbol]
    if symbol and _parse(text).is_equivalent("s"):
        return float(_parse(text).to("s"))
    return None


def kev(text: str) -> float | None:
    """keV in a unit of energy, or None if `text` is none."""
    return {"ev": 1e-3, "kev": 1.0, "mev": 1e3, "gev": 1e6, "tev": 1e9}.get(text.strip().lower())


def value_unit(text: str) -> tuple[str, float, bool | None]:
    """The unit to report, the factor that converts to it, and whether it counts photons.

    Counts per bin come back as "ct", counts per any time as "ct/s", and magnitudes of any
    system as "mag". The last item is None if the unit does not tell.
    """
    text = text.strip()
    if not text:
        return "", 1.0, None
    if symbols(text) in ("ct", "ct/s"):
        return symbols(text), 1.0, True
    if re.fullmatch(r"(?i)(ab|st|vega)? ?mag(nitude)?s?( ?\(?(ab|st|vega)\)?|\(.*\))?", text):
        return "mag", 1.0, False
    if re.search(f"(?i){_NO_PHOTONS}", symbols(text)):
        return text, 1.0, False

    unit = _parse(text)
    counted = {"ct/s": "ct/s", "ph/s": "ct/s", "1/s": "ct/s", "ct": "ct", "ph": "ct"}
    for target, reported in counted.items():
        if unit.is_equivalent(target):
            return reported, float(unit.to(target)), True
    # Some instruments give count rates per area or per detector, so counts leave it open.
    if not is_known(text) or unit.is_equivalent("") or re.search(r"\b(ct|ph)\b", str(unit)):
        return text, 1.0, None
    return text, 1.0, False


def is_magnitude(text: str) -> bool:
    """Whether values in this unit fall as the source brightens, as mag, mmag and mag/arcsec² do."""
    return bool(re.match(r"(?i)(ab|st|vega|m)? ?mag", symbols(text)))


def ratio(text: str, target: str) -> float | None:
    """How many of `target` one `text` is, or None if it cannot be converted."""
    name, scale, _ = value_unit(text)
    target_name, target_scale, _ = value_unit(target)
    if name == target_name:
        return scale / target_scale
    if _parse(text).is_equivalent(_parse(target)):
        return float(_parse(text).to(_parse(target)))
    return None


def is_known(text: str) -> bool:
    """Whether `text` is understood as a unit."""
    from astropy.units import UnrecognizedUnit

    return not isinstance(_parse(text), UnrecognizedUnit)
