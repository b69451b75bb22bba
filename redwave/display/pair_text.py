"""Two compared curves in words: the verdict, a table in LaTeX, and a paragraph on the method."""

from __future__ import annotations

import math
from typing import Any

from .. import __version__
from ..core.checks import InputError, printable
from ..core.clocks import Clock
from ..montecarlo.scores import ALPHA
from ..report.lags import wrapped
from ..report.pair import Coherence
from .manuscript import curve_in_words, latex_math, latex_text, tabular
from .quantities import FrequencyAxis, format_p, measured, time_unit
from .table import cell

MEASURED = 0.5  # rad; unrelated curves have so small an error of phase in about one band in ten


def axis_of(pair: Coherence) -> FrequencyAxis:
    """The frequencies or periods that a pair's figure and verdict give."""
    return FrequencyAxis(pair.frequency, Clock.of(pair.curves[0]).in_seconds)


def unit_for(pair: Coherence, seconds: float) -> tuple[float, str]:
    """The length in seconds and the name of a unit for a lag of this size."""
    return time_unit(max(seconds, pair.curves[0].dt * 10), axis_of(pair).in_seconds)


def names(pair: Coherence) -> list[str]:
    """A and B, each with its name and its file."""
    own = (dict.fromkeys(filter(None, [lc.name, lc.meta.get("source")])) for lc in pair.curves)
    return [printable(f"{k}: {', '.join(n) or 'no name'}") for k, n in zip("AB", own, strict=True)]


def has_delay(pair: Coherence) -> bool:
    """Whether the curves are coherent, and one clear delay fits all frequencies."""
    return pair.p_value <= ALPHA and not pair.delay.ambiguous and pair.delay_fits


def _lead(pair: Coherence, found: Any) -> str:
    """Which curve leads, by a lag that is not ambiguous. One within 2 σ of zero names neither."""
    size, unit = unit_for(pair, abs(found.lag))
    if abs(found.lag) < 2 * found.lag_error:
        lag = measured(found.lag / size, found.lag_error / size, 2)
        return f"neither is seen to lead: B is later by {lag} {unit}"
    amount = measured(abs(found.lag) / size, found.lag_error / size, 2)
    return f"{'A leads B' if found.lag > 0 else 'B leads A'} by {amount} {unit}"


def _in_best_band(pair: Coherence) -> str:
    """The half octave whose phase is known best, with no leader if its lag is ambiguous."""
    rows = pair.lags[pair.lags.phase_error < MEASURED]
    if not len(rows):
        return ""
    row = min(rows, key=lambda each: (each.ambiguous, each.phase_error))
    phase = f"the phase is {_degrees(row)}°, so either may lead"
    finding = phase if row.ambiguous else _lead(pair, row)
    return f" At a period of {axis_of(pair).period(row.frequency)}, {finding}."


def _degrees(row: Any) -> str:
    return measured(math.degrees(wrapped(row.phase)), math.degrees(row.phase_error), 2)


def headline(pair: Coherence) -> str:
    """The finding, with the delay if there is one."""
    p = f"map-wide {format_p(pair.p_value, pair.n_sim)}"
    coherent = f"The curves are coherent ({p})."
    if ALPHA * (pair.n_sim + 1) < 1:
        finding = f"Inconclusive: so few simulated pairs can show no coherence ({p})."
    elif pair.p_value > ALPHA:
        finding = f"No significant coherence ({p}), so neither curve can be said to lead."
    elif pair.delay.ambiguous:
        finding = f"{coherent} The delay is ambiguous.{_in_best_band(pair)}"
    elif not pair.delay_fits:
        changes = "One delay does not fit, as the lag changes with frequency."
        finding = f"{coherent} {changes}{_in_best_band(pair)}"
    else:
        finding = f"{coherent} Over the whole band, {_lead(pair, pair.delay)}."
    return "SIMULATED. " * any(lc.simulated for lc in pair.curves) + finding


def _band(pair: Coherence, low: float, high: float) -> str:
    axis = axis_of(pair)
    ends = map(axis.period, (high, low)) if axis.slow else map(axis.frequency, (low, high))
    return " to ".join(ends)


def _clocks(pair: Coherence) -> list[str]:
    """A sentence on what could not be converted between the clocks, if there is any such thing."""
    error = pair.meta.get("clock_error", 0)
    size, unit = unit_for(pair, error)
    text = (
        f"Each lag's error includes {error / size:.2g} {unit} by which the clocks may differ, from "
        "the light's path to the barycentre, the time scales or the stamps' places in their bins."
    )
    return [text] if error else []


def verdict(pair: Coherence) -> list[str]:
    """The headline, and what it rests on."""
    return [
        headline(pair),
        *names(pair),
        *(f"Warning: {text}" for text in pair.warnings),
        f"Mapped {_band(pair, *pair.frequency[[0, -1]])}, against {pair.n_sim:,} unrelated pairs "
        "that have each curve's own spectrum, sampling and loud times.",
        *_clocks(pair),
        *(f"Notes on {text}" for text in pair.meta.get("notes", [])),
    ]


def latex_table(pair: Coherence) -> str:
    """The delay, if there is one, and each half octave with a phase. Unrelated curves have none."""
    bands = pair.lags[pair.lags.phase_error < MEASURED]
    rows: list[tuple[str, Any]] = [("Whole band", pair.delay)] * has_delay(pair)
    rows += [(_band(pair, row.fmin, row.fmax), row) for row in bands]
    size, unit = unit_for(pair, max((abs(row.lag) for _, row in rows), default=0))

    def cells(row: Any) -> list[str]:
        lag = "" if row.ambiguous else measured(row.lag / size, row.lag_error / size, 2)
        coherence = cell(row.coherence, row.coherence_error, 2)
        return list(map(latex_math, [lag, _degrees(row), coherence]))

    curves = latex_text("; ".join(names(pair)))
    curves += " (simulated)" * any(lc.simulated for lc in pair.curves)
    p = latex_math(format_p(pair.p_value, pair.n_sim))
    body = [["", _with_powers(band), *cells(row)] for band, row in rows if pair.p_value <= ALPHA]
    heads = ["Curves", "Band", f"Lag of B ({unit})", "Phase (deg)", "Coherence"]
    return tabular(heads, [[curves, p, "", "", ""], *body])


def _with_powers(band: str) -> str:
    """A band's words, with its numbers set as mathematics."""
    return " ".join(latex_math(word) if word[0].isdigit() else word for word in band.split())


def methods(pair: Coherence) -> str:
    """The paragraph. All that it says is read from the result."""
    release = pair.meta.get("versions", {}).get("redwave", __version__)
    name, value = str(pair.requests[0].wavelet).split(":")
    parameter = {"morlet": "ω₀ =", "paul": "order"}[name]
    a, b = (f"{curve_in_words(lc)}, with {lc.good.sum():,} points" for lc in pair.curves)
    opening = [
        f"We compared {a}, and {b}, with redwave {release}.",
        f"We computed their wavelet coherence from {_band(pair, *pair.frequency[[0, -1]])} with a "
        f"{name.title()} wavelet ({parameter} {value}; Torrence & Webster 1999), and left out the "
        "cone of influence.",
    ]
    if pair.tally.version == 1:
        raise InputError("this pair was stored with an earlier method; compare the curves again")
    return " ".join(
        [
            *opening,
            "We fitted each curve as a Gaussian process, and took out a parabola, any slower trend "
            "and any isolated bad points.",
            f"The p-value ranks the data among {pair.n_sim:,} unrelated pairs, made by a dependent "
            "wild bootstrap of each curve's innovations (Shao 2010), which keeps its spectrum, its "
            "gaps and the times at which it is loud. It accounts for every time, frequency and "
            "delay searched.",
            "The delay is the peak of the cross-correlation with maximum-likelihood weights (Knapp "
            "& Carter 1976), and is positive if the second curve is later.",
            "Lags and coherences in bands come from the summed cross spectrum (Vaughan & Nowak "
            "1997; Uttley et al. 2014), corrected for white noise and, by simulation, for the "
            "sampling. Errors are at 68%.",
            *_clocks(pair),
        ]
    )
