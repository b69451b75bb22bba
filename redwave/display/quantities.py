"""Times, frequencies and measured values in the units and digits that a reader expects."""

from __future__ import annotations

import math
import re
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from typing import Any

from ..core.checks import Array, printable
from ..core.clocks import Clock
from ..core.dates import DAY
from ..core.lightcurve import LightCurve
from ..core.units import YEAR
from ..montecarlo.scores import ALPHA
from ..report.result import Significance
from ..report.table import at_floor

OWN_UNIT = "time units"  # what the times of a file that states no unit are counted in
# Each unit's name, its length in seconds, and the shortest time that reads well in it.
TIME_UNITS = [
    ("kyr", 1e3 * YEAR, 1e4 * YEAR),
    ("yr", YEAR, 2 * YEAR),
    ("d", DAY, 2 * DAY),
    ("ks", 1e3, 1e4),
    ("s", 1.0, 0.1),
]
SLOW_SPAN = 5e5  # s; no single X-ray stare is as long, so a longer curve is told by its dates
SLOW_FREQUENCY = 1e-5  # Hz; a band that reaches periods over a day is thought of in periods
PLAIN_SECONDS = Clock.of(LightCurve([0.0], dt=1))  # with no date


def time_unit(seconds: float, in_seconds: bool = True) -> tuple[float, str]:
    """The length and the name of a unit that suits a time of this size, or of the file's own."""
    if not in_seconds:
        return 1.0, OWN_UNIT
    for name, size, shortest in TIME_UNITS:
        if seconds >= shortest:
            return size, name
    return 1e-3, "ms"


class TimeAxis:
    """Turns a curve's seconds into what a reader sees: MJD, or the time since the first bin.

    The curve has the sorted times `time`, and `clock` says what they mean. Ages count from the
    present, and are negative.
    """

    def __init__(self, time: Array, clock: Clock = PLAIN_SECONDS) -> None:
        span = time[-1] - time[0]
        self.size, self.unit = time_unit(span, clock.in_seconds)
        self.zero = time[0]  # the curve's time at which this axis reads 0, s
        self.label = f"Time from the first bin ({self.unit})"
        self.phrase = f"{{}} {self.unit} after the first bin"
        if clock.ages:
            self.zero = 0.0
            self.label = f"Time from the present ({self.unit})"
            self.phrase = f"{{}} {self.unit} from the present"
        elif clock.mjdref is not None and span >= SLOW_SPAN:
            self.zero, self.size, self.unit = -clock.mjdref * DAY, DAY, "MJD"
            self.label = "Time (MJD)"
            self.phrase = "MJD {}"

    def __call__(self, time: Any) -> Any:
        return (time - self.zero) / self.size

    def span(self, start: float, stop: float, dt: float) -> str:
        """An interval's ends, which are no sharper than a bin `dt` or a hundredth of the whole."""
        resolution = max(dt, (stop - start) / 100)
        decimals = max(-math.floor(math.log10(resolution / self.size) + 1e-6), 0)
        ends = [f"{self(time):z.{decimals}f}" for time in (start, stop)]
        return " to ".join(dict.fromkeys(ends))

    def when(self, start: float, stop: float, dt: float) -> str:
        """That interval with its unit, as in "MJD 58100 to 58900"."""
        return self.phrase.format(self.span(start, stop, dt))


def clock_of(lc: LightCurve) -> TimeAxis:
    """The time that a curve's figures and verdict give."""
    return TimeAxis(lc.time, Clock.of(lc))


class FrequencyAxis:
    """Shows a band of rising frequencies in Hz or, if it is slow, as periods in days or years.

    If the times are not `in_seconds`, it shows periods in the file's own unit.
    """

    def __init__(self, band: Array | tuple[float, float], in_seconds: bool = True) -> None:
        self.in_seconds = in_seconds
        middle = math.sqrt(band[0] * band[-1])
        self.slow = band[0] < SLOW_FREQUENCY
        self.size, unit = (YEAR, "yr") if middle < 1 / YEAR else (DAY, "d")
        self.hertz, self.density = "Hz", "/Hz"  # the unit of frequency, and of a division by it
        if not in_seconds:
            self.slow, self.size, unit = True, 1.0, OWN_UNIT
            self.hertz, self.density = "per time unit", " × time unit"
        self.label = f"Period ({unit})" if self.slow else "Frequency (Hz)"

    def __call__(self, frequency: Any) -> Any:
        """Where frequencies lie on this axis."""
        return 1 / (frequency * self.size) if self.slow else frequency

    def frequency(self, frequency: float, error: float = math.nan, digits: int = 3) -> str:
        """A `frequency` ± `error`, with its unit."""
        return f"{measured(frequency, error, digits)} {self.hertz}"

    def period(self, frequency: float, error: float = math.nan, digits: int = 3) -> str:
        """The period of a `frequency` ± `error`, with a handy unit."""
        if self.in_seconds:
            return period_text(frequency, error, self.slow, digits)
        return f"{measured(1 / frequency, error / frequency**2, digits)} {OWN_UNIT}"

    def power_unit(self, kind: str, unit: str = "") -> str:
        """The unit of a power spectrum of a series in `unit`."""
        short = unit if re.fullmatch(r"[^\W\d_]{1,7}", unit) else "unit"
        return f"{'(rms/mean)' if kind == 'xray' else short}²{self.density}"


def axis_of(result: Significance) -> FrequencyAxis:
    """The frequencies or periods that a result's figures and verdict give."""
    return FrequencyAxis(result.band, Clock.of(result.lightcurve).in_seconds)


def unit_of_values(lc: LightCurve) -> str:
    """The curve's unit, safe to print, or an empty string."""
    return printable(str(lc.meta.get("unit", "")))[:30]


def rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> float:
    """`value` to so many significant digits, in one of the `decimal` module's directions."""
    exact = f"{value:.12g}"  # so that the last bit of 0.25000000000000006 is not rounded up
    return float(Context(prec=digits, rounding=rounding).create_decimal(exact))


def measured(value: float, error: float, digits: int) -> str:
    """``value ± error``, both to the error's second digit; without an error, to `digits`."""
    if not 0 < error < math.inf:
        return f"{rounded(value, digits):.{max(digits, 6)}g}"
    error = rounded(error, 2)
    exponent = math.floor(math.log10(max(abs(value), error)))
    if -4 <= exponent < 6:  # where Python's own format writes no exponent either
        exponent = 0
    decimals = 1 - math.floor(math.log10(error) + 1e-9) + exponent
    pair = [round(number / 10.0**exponent, decimals) for number in (value, error)]
    text = " ± ".join(f"{number:.{max(decimals, 0)}f}" for number in pair)
    return f"({text})e{exponent:+03d}" if exponent else text


def period_text(
    frequency: float, error: float = math.nan, slow: bool = False, digits: int = 3
) -> str:
    """The period of a `frequency` ± `error` in Hz, with a handy unit."""
    period = 1 / frequency
    size, unit = time_unit(period)
    if slow and 0.01 * DAY <= period < 2 * DAY:  # who times a curve in days does not want ks
        size, unit = DAY, "d"
    return f"{measured(period / size, period**2 * error / size, digits)} {unit}"


def format_p(p: float, n_sim: int) -> str:
    """``p = 0.03``, or a bound, rounded up, if no simulated curve beat the data."""
    if at_floor(p, n_sim):
        return f"p ≤ {rounded(p, 2, ROUND_CEILING):.2g}"
    # One that just misses the level of a detection must not seem to meet it.
    return f"p = {rounded(p, 2, ROUND_CEILING) if rounded(p, 2) == ALPHA else p:.2g}"
