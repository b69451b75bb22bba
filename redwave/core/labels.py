"""The grammar of time labels: their unit, and apart from that, their epoch.

"ks since MJD 59000" names both, and its "MJD" is no unit. "BJD - 2457000" names both at once.
"""

from __future__ import annotations

import contextlib
import re
from typing import Any, NamedTuple

from . import dates, units
from .dates import DAY, MJD_1970, MJD_ZERO

# The MJD from which each count of days starts.
_DAY_COUNTS = {
    **dict.fromkeys(["mjd", "bmjd", "hmjd", "mhjd", "mbjd"], 0.0),
    **dict.fromkeys(["jd", "bjd", "hjd"], -MJD_ZERO),
    "rjd": 2400000 - MJD_ZERO,  # reduced
    "bkjd": 2454833 - MJD_ZERO,  # Kepler's
    "btjd": 2457000 - MJD_ZERO,  # TESS's
    "ijd": 51544.0,  # INTEGRAL's, from 2000 January 1
    "tjd": None,  # "truncated" to some, and "TESS" to others
}
_NUMBER = r"\d+(?:[,_]\d{3})*(?:\.\d*)?(?:e\+?\d+)?"
_SCALES = ("utc", "tt", "tdb", "tcb", "tcg", "tai")
_SCALE = "|".join(_SCALES)
_MIDDLE = "mid(?:point|pt)?|cent(?:er|re)"
# Names run their words together, as midpointMjdTai and IPAC's mjdate do.
_DAY_COUNT = (
    rf"(?<![a-z])(?:obs|exp)?(?:{_MIDDLE})?({'|'.join(_DAY_COUNTS)})"
    rf"(?:{_MIDDLE}|{_SCALE}|obs|ate)?(?![a-z])"
)
_YEARS = "(?:k?yrs?|years?|ky|[km]?a|myrs?|y)"
_BEFORE_PRESENT = rf"(?i)(?:cal)?(?<![b-df-km-z])({_YEARS}|age|cal)[\W_]*(b\.?p\.?|b2k)(?![a-z])"
_SINCE = r"(?i)\b(?:since|from|after|relative to|rel\.? to)\b|(?=mjdref)"
# What was taken from the times, as in "JD - 2450000", "JD 2450000+" and "T - T0". In "10-3 s", a
# number that follows a number is a power.
_SUBTRACTED = (
    rf"(?i)(?:(?<![\de^*( ]) *-|(?<=[a-z]) +-|(?<=jd)[ +])\s*({_NUMBER}|t ?0\b|trig\w*)\+?"
)
# Words that qualify a unit of time without changing it.
_FILLERS = (
    r"(?i)\b(time|date|obs|in|elapsed|decimal|julian|number|mission|bary\w*|hel(io\w*)?"
    r"|utc?|tt|tdb|tc[bg]|tai|gps|gmt|iso\w*|met|unix|cal|ago|ad|ce|before present)\b"
    r"|(?<=[a-z])\(s\)"
)


class Label(NamedTuple):
    """A label's meaning. What it does not say is empty or None."""

    unit: str = ""  # as a symbol, such as "ks"
    epoch: float | None = None  # the MJD at which the times are zero
    day_count: str = ""  # such as "mjd", if the times are such a count with nothing subtracted

    @property
    def scale(self) -> float | None:
        """Seconds in the unit; None if there is none, or it is no unit of time."""
        return units.seconds(self.unit)

    def completed(self, other: Label) -> Label:
        """This label, with what it leaves unsaid taken from `other`."""
        if self.epoch is not None:
            return self._replace(unit=self.unit or other.unit)
        return Label(self.unit or other.unit, other.epoch, other.day_count or self.day_count)


def of_unit(text: str) -> Label:
    """The meaning of a stated unit, all of which must be understood: "1000 s" is not "s"."""
    rest, implied = _without_epoch(text)
    rest = re.sub(r"[,;()\[\]]", " ", re.sub(_FILLERS, " ", rest))
    unit = units.symbols(" ".join(rest.split()).strip(" .-"))
    if implied.unit == "d" and unit not in ("", "d"):  # such as "MJD, s"
        return Label(text)
    return Label(unit).completed(implied)


def scale(*texts: str, default: Any = None) -> Any:
    """Seconds in the first of these stated units that is one of time, or else the `default`."""
    return next(filter(None, (of_unit(text).scale for text in texts)), default)


def of_name(name: str) -> Label:
    """The meaning of a column's name, any word of which may be a unit, as in "time_ks"."""
    rest, implied = _without_epoch(re.sub(r"(?i)^time(?=[a-z]{2})", "time ", name))
    words = [units.symbols(word) for word in re.findall(r"[^\W\d_]+", rest)]
    words = [word if word in units.SECONDS else word.lower() for word in words]
    unit = next((word for word in reversed(words) if word in units.SECONDS), "")
    return implied.completed(Label(unit)) if implied.unit == "d" else Label(unit).completed(implied)


def of_heading(name: str, unit: str) -> tuple[Label, Label]:
    """What a column's name says, and what its unit says, which may not agree."""
    named = of_name(name)
    together = of_unit(f"{name} {unit}")
    if named == Label() and "jd" in unit.lower() and together.scale:  # "Time - 2457000 (BJD)"
        return named, together
    return named, of_unit(unit)


def conventions(text: str) -> dict[str, str | float]:
    """The FITS keywords that a label implies, as BJD_TDB and midpointMjdTai do.

    They are the time scale, the reference position, and where in its bin a stamp lies.
    """
    words = re.sub(r"(?<=jd)|(?=[mbh]jd)|[\W_\d]+", " ", text.lower())
    implied: dict[str, dict[str, str | float]] = {
        r"\b(ut|gmt|unix)\b": {"TIMESYS": "UTC"},
        r"\b(b[kt]jd)\b": {"TIMESYS": "TDB"},
        **{rf"\b{scale}\b": {"TIMESYS": scale.upper()} for scale in _SCALES},
        r"\b(h m?jd|m? ?hjd|hel(io\w*)?)\b": {"TIMEREF": "HELIOCENTRIC"},
        r"\b(b mjd|m? ?b[kt]?jd|bary\w*)\b": {"TIMEREF": "SOLARSYSTEM"},
        rf"\bt?({_MIDDLE})\b": {"TIMEPIXR": 0.5},
    }
    found = [keywords for pattern, keywords in implied.items() if re.search(pattern, words)]
    return {key: value for keywords in found for key, value in keywords.items()}


def age_zero(text: str) -> float | None:
    """For a label of ages, the seconds from 1950 to the age of zero; None for any other label.

    Ages are years "BP", "b2k" or "ago", ka and Ma, and an "age" in years or in no unit. That of a
    supernova, in days, runs forward.
    """
    words = re.sub(r"[\W_]+", " ", text)
    if re.search("(?i)b2k", words):
        return 50 * units.YEAR
    backwards = re.search(rf"{_BEFORE_PRESENT}|\b(ka|(?-i:Ma)|ago|before)\b", words)
    is_age = re.search(r"(?i)\bage\b", words) and not re.search(r"(?i)\b(ad|ce)\b", words)
    in_years = (of_name(words).scale or units.YEAR) >= units.YEAR
    return 0.0 if backwards or (is_age and in_years) else None


def unit_in_remark(text: str) -> str:
    """What a remark such as "Time in days" or "Column 1: time (ks), then..." gives as the unit."""
    found = re.match(
        r"(?i)(?:col(?:umn)?\.? ?1\W+)?times?\s*(?:[(\[](.*?)[)\]](?!\s*[=:])"
        r"|(?:(?:is |are )?in|is|are|units?\s*[=:]?)\s+([^,;]*))",
        text,
    )
    return "".join(found.groups("")).rstrip(".") if found else ""


def leading(text: str) -> str:
    """The label with which a list of columns starts, such as "Time since MJD 59000 (s)"."""
    count = rf"\w*jd(\s*-\s*{_NUMBER})?"
    in_brackets = r"[^(\[]*[(\[].*?[)\]](\s*(since|from|after)\b.*)?"
    in_words = r"\S*( (in|since|from|after)\b.*)?"
    return re.findall(f"(?i)({count}|{in_brackets}|{in_words})", text)[0][0]


def date(text: str) -> tuple[float, float] | None:
    """The MJD that `text` names, and seconds to add to it; None if it is not laid out as a date.

    It is a day on the calendar, or one of a count of days, as in "MJD 59000" and "2459000 JD".
    """
    text = re.sub(rf"(?i)^\s*({_NUMBER})\s*(\w*jd)\s*$", r"\2 \1", text)
    count = re.search(rf"(?i){_DAY_COUNT}\W*?(?:tdb|tt|utc)?[\s=:]*({_NUMBER})", text)
    if count and (start := _DAY_COUNTS[count[1].lower()]) is not None:
        return start + _number(count[2]), 0.0
    return (MJD_1970, dates.alone(text)) if dates.is_date(text) else None


def _without_epoch(text: str) -> tuple[str, Label]:
    """The text less whatever names an epoch, and what that part means."""
    text = re.sub(r"(?<!\d)_|_(?!\d)", " ", text).replace("−", "-")
    text = re.sub(r"(?i)modified julian (date|day)s?", "MJD", text)
    text = re.sub(r"(?i)julian (date|day)s?|j\.d\.", "JD", text)
    # "Before present" is in years, unless a longer unit stands beside it.
    text = re.sub(r"(?i)\b(age|cal|y|a)\W*(b\.?p\.?|b2k)(?![a-z])|^(bp|b2k)$", "yr", text)
    text = re.sub(r"(?i)(?<=\bage )ma\b", "Ma", re.sub(_BEFORE_PRESENT, r" \1", text))
    head, *since = re.split(_SINCE, text, maxsplit=1)
    if since:
        return head, Label(epoch=origin(since[0]))

    subtracted = re.search(_SUBTRACTED, text)
    count = re.search(f"(?i){_DAY_COUNT}", text)
    rest = re.sub(f"{_SUBTRACTED}|{_DAY_COUNT}", " ", text)
    if not count:  # Unix time and mission elapsed time (MET) count seconds
        unix = re.search(r"(?i)\bunix", text)
        unit = "s" if re.search(r"(?i)\b(unix|met\b)", text) else ""
        return rest, Label(unit, MJD_1970 if unix else None)
    name = count[1].lower()
    epoch = _DAY_COUNTS[name]
    if not subtracted:
        return rest, Label("d", epoch, name)
    if epoch is None or not subtracted[1][0].isdigit():
        return rest, Label("d")
    # TESS's "Time - 2457000 (BTJD)" states its offset twice.
    start = -MJD_ZERO if name in ("btjd", "bkjd") else epoch
    return rest, Label("d", start + _number(subtracted[1]))


def origin(text: str) -> float | None:
    """The MJD of "MJD 59000" or "2020-01-01"; None for "the trigger"."""
    with contextlib.suppress(ValueError):
        if found := date(re.sub("(?i)mjdref", "MJD", text)):
            return found[0] + found[1] / DAY
    return None


def _number(text: str) -> float:
    return float(text.replace(",", ""))
