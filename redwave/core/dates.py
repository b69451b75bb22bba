"""Written dates and times of day, for files, labels and arguments alike.

The patterns here find a date among the other cells of a table, and dateutil says which day it is. A
date is read as seconds since 1970, and is in UTC unless it gives its offset from that. Text that is
laid out as a date but is none, such as 30 February, raises ValueError.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import re

from dateutil import parser

DAY = 86400.0  # s
MJD_ZERO = 2400000.5  # JD
MJD_1970 = 40587  # the day from which Python and NumPy count their dates

ORDERS = ("dmy", "mdy", "ymd")  # of day, month and year
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?[-, ]+)?"
ORDINAL = r"(?:st|nd|rd|th|\.)?"
_WHOLE_MONTH = rf"{MONTH}[-, /]+(?:\d{{4}}|\d\d)|\d{{4}}[-/ ]{MONTH}|\d{{4}}[-/]\d\d|\d\d?/\d{{4}}"
CALENDAR = "|".join(
    (
        r"\d{1,4}[-/]\d\d?[-/]\d{1,4}",  # 2021-03-01, 1/3/2021
        r"\d{4}\.\d\d?\.\d\d?|\d\d?\.\d\d?\.(?:\d{4}|\d\d)",  # 2021.03.01, 1.3.2021
        rf"\d{{1,4}}{ORDINAL}[- /]+{MONTH}[-, /]+\d{{1,4}}",  # 1 Mar 2021, 2021-Mar-01
        rf"{MONTH}[- /]+\d\d?{ORDINAL}[-, /]+\d{{4}}",  # March 1, 2021
        _WHOLE_MONTH,  # Mar 1980, Mar-80, 1980-03
        r"\d{4}[-:]\d{3}",  # a year and a day of it
        r"\d{8}(?=[T ]\d\d:?\d\d)",  # 20210301T050607
    )
)
_DATE = re.compile(
    rf"(?i){WEEKDAY}(?P<day>{CALENDAR})"
    r"(?:(?P<fraction>\.\d+)|(?:[T_:]|,? +(?:at )?)(?P<clock>\d[\d:.,]*(?: ?[ap]m)?))?"
    r" ?(?:Z|UTC?|GMT)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_DURATION = re.compile(
    r"(?i)(?:(?P<days>-?\d+) days?,? \+?)?"
    r"(?P<hour>\d+):(?P<minute>[0-5]?\d)(?::(?P<second>(?:[0-5]?\d|60)(?:[.,]\d*)?))?"
    r" ?(?P<half>[ap]m)?"
)


class _Posix(parser.parserinfo):
    """Years of two digits run from 1969 to 2068. dateutil's own rule moves with today's date."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return year if century_specified else 1969 + (year - 69) % 100


def is_date(text: str) -> bool:
    """Whether `text` is laid out as a date, with or without a time of day."""
    return bool(_DATE.fullmatch(text.strip()))


def is_duration(text: str) -> bool:
    """Whether `text` is a time of day, or a duration as pandas writes it: "0 days 00:01:40"."""
    return bool(_DURATION.fullmatch(text.strip()))


def resolution(texts: list[str]) -> str:
    """NumPy's unit for what all these dates name: "M" a month, "D" a day, or "us" an instant."""
    forms = {"M": _WHOLE_MONTH, "D": f"{WEEKDAY}(?:{CALENDAR})", "us": ".*"}
    return next(u for u, form in forms.items() if all(re.fullmatch(form, t, re.I) for t in texts))


def orders(text: str) -> tuple[str, ...]:
    """The orders in which a date could be meant. Only slashes and hyphens leave a doubt."""
    if re.match(rf"(?i){WEEKDAY}\d\d?[-/]\d\d?[-/]\d\d?(?!\d)", text):
        return ORDERS
    return ORDERS[:2] if re.match(rf"(?i){WEEKDAY}\d\d?[-/]\d\d?[-/]", text) else ORDERS[:1]


def alone(text: str) -> float:
    """A date with no others beside it to show its order, so that only one reading may fit."""
    readings = set()
    for order in orders(text.strip()):
        with contextlib.suppress(ValueError, OverflowError):
            readings.add(seconds(text.strip(), order))
    (reading,) = readings
    return reading


def seconds(text: str, order: str) -> float:
    """The start of a date. `order` decides what a month's name or a whole year leaves open."""
    parts = _parts(_DATE, text)
    days = _days_since_1970(parts["day"], order) + float(parts["fraction"])
    clock = parts["clock"]
    if ":" not in clock:  # 05, 0506 or 050607
        clock = ":".join(re.findall(r"\d\d?(?:[.,]\d*)?", clock.ljust(4, "0")))
    since_midnight = duration(clock)
    if since_midnight >= DAY + 1:  # a leap second is allowed
        raise ValueError
    zone = 3600 * int(parts["hours"]) + 60 * int(parts["minutes"])
    return days * DAY + since_midnight - (-zone if parts["sign"] == "-" else zone)


def duration(text: str) -> float:
    """A duration, or the time since midnight, s."""
    parts = _parts(_DURATION, text)
    hour = int(parts["hour"])
    hour = {"am": hour % 12, "pm": hour % 12 + 12}.get(parts["half"].lower(), hour)
    second = float(parts["second"].replace(",", "."))
    return DAY * int(parts["days"]) + 3600 * hour + 60 * int(parts["minute"]) + second


def _parts(form: re.Pattern[str], text: str) -> dict[str, str]:
    """The named parts of `text`, with "0" for those that it leaves out."""
    found = form.fullmatch(text)
    if not found:
        raise ValueError
    return found.groupdict("0")


@functools.lru_cache(maxsize=64)  # the rows of one day follow each other
def _days_since_1970(text: str, order: str) -> int:
    zero = datetime.datetime(1970, 1, 1)
    if re.fullmatch(r"\d{4}[-:]\d{3}", text):
        return (datetime.datetime.strptime(text[:4] + text[5:], "%Y%j") - zero).days
    text = re.sub(rf"(?i)^({MONTH}\W+\d\d)$", r"1 \1", text)  # a spreadsheet's Mar-21 is a month
    order = "ymd" if text[:4].isdigit() else order
    day = parser.parse(text, _Posix(order == "dmy", order == "ymd"), default=zero)
    # To dateutil the order is only a preference, so it would read 13/01/2021 in either.
    numbers = re.fullmatch(r"\d+[-/.](\d+)[-/.]\d+", text)
    if numbers and int(numbers[1]) != {"m": day.month, "d": day.day}[order[1]]:
        raise ValueError
    return (day - zero).days
