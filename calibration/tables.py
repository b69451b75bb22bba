"""Summarise the trials into the tables of docs/calibration.md: python -m calibration.tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from scipy import stats

from .cases import AMPLITUDES, NOISE, SEED
from .population import LOUD, SAMPLINGS, SHAPES, STRONG, TROUBLES

ROOT = Path(__file__).parents[1]
TRIALS = ROOT / "calibration" / "trials.csv"
COMMIT = ROOT / "calibration" / "commit.txt"  # of the code that made the trials
PAGE = ROOT / "docs" / "calibration.md"
LEVELS = 0.05, 0.01, 0.001
FAR = 4  # stated errors
SELDOM = 0.15  # a rival that detects a smaller share may need more than any amplitude tried
RESAMPLINGS = 200  # of the bootstrap, which give an error to 5% of itself
# What an empty cell means. In any other column it is NaN.
BLANKS = dict.fromkeys(["flag", "sampling", "trouble", "shape"], "")
BLANKS |= dict.fromkeys(["p_value", "p_oscillation", "p_deep"], "1")
BLANKS |= dict.fromkeys(["warned", "right", "stray"], "0")
BLANKS |= dict.fromkeys(["peak", "smoothed", "folded"], "0")

Cases = dict[str, Table]
Rows = list[dict[str, Any]]


class Rival(NamedTuple):
    """The best simple test for a signal."""

    name: str
    column: str
    noise: str = "powerlaw"  # the case that sets its threshold


RIVALS = {
    "steady": Rival("periodogram", "peak"),
    "drifting": Rival("periodogram", "peak"),
    "burst": Rival("periodogram", "peak"),
    "lorentzian": Rival("smoothed periodogram", "smoothed"),
    "pulses": Rival("epoch folding", "folded"),
    "survey-steady": Rival("Lomb–Scargle", "peak", "survey"),
}


def read_trials(path: str | Path = TRIALS) -> Cases:
    """The rows of each case. The populations are the cases "noise", "signal" and "loud"."""
    table = Table.read(path, format="ascii.csv")
    for name in table.colnames[1:]:
        blank = BLANKS.get(name, "nan")
        cells = np.ma.filled(table[name].astype(str), blank)
        table[name] = cells.astype(float) if blank else cells
    return {name: table[table["case"] == name] for name in dict.fromkeys(table["case"])}


def rate(hits: Any, level: float | None = None) -> str:
    """A share with its sampling error, in bold if that cannot explain its excess over `level`.

    The error is half of Wilson's interval of 1 σ, which does not vanish when there are no hits.
    """
    count, size = int(np.sum(hits)), len(hits)
    if not size:
        return ""
    error = 100 * np.sqrt(count * (1 - count / size) + 0.25) / (size + 1)
    digits = 2 if error < 0.15 else 1 if error < 1.5 else 0
    text = f"{100 * count / size:.{digits}f} ± {error:.{digits}f}%"
    return f"**{text}**" if level and count > stats.binom.interval(0.99, size, level)[1] else text


def called(trials: Table, level: float) -> Any:
    """Which curves were called an oscillation at this level."""
    return np.asarray(trials["p_oscillation" if level >= 0.01 else "p_deep"] <= level)


def among(trials: Table, column: str, *kinds: str) -> Table:
    return trials[np.isin(trials[column], kinds)]


def _groups(trials: Table, **columns: Iterable[str]) -> Iterator[tuple[dict[str, str], Table]]:
    """Each kind of each column, as the first cells of a row and its trials."""
    for column, kinds in columns.items():
        for number, kind in enumerate(kinds):
            part = among(trials, column, kind)
            heading = "" if number else column.capitalize()
            yield {"By": heading, "Kind": f"`{kind}`", "Curves": f"{len(part):,}"}, part


def found(signals: Table) -> dict[str, Any]:
    """The marks of the curves with a signal. Each is over the curves that it applies to."""
    right = np.asarray(signals["right"] == 1)
    strong = signals["strength"] > STRONG
    steady = signals[signals["shape"] != "drifting"]
    return {
        "Strong, right": right[strong],
        "Weak, right": right[~strong],
        "Wrong frequency": called(signals, LEVELS[0]) & ~right,
        "Over 4 errors off": np.abs(steady["frequency_pull"]) > FAR,
    }


def summary(cases: Cases) -> Rows:
    noise, signals = cases["noise"], cases["signal"]
    periodic = among(cases["loud"], "shape", *LOUD[:-1])
    flags = np.concatenate([trials["flag"] for trials in cases.values()])
    marks = found(signals)
    shares = {f"Noise called an oscillation at {level}": called(noise, level) for level in LEVELS}
    shares |= {
        "Strong signals right": marks["Strong, right"],
        "Weak signals right": marks["Weak, right"],
        "Signals at a wrong frequency": marks["Wrong frequency"],
        "Signals over 4 errors off": marks["Over 4 errors off"],
        "Loud curves whose true period leads": periodic["right"],
        "Noise and signals that are inconclusive": np.r_[noise["flag"], signals["flag"]]
        == "inconclusive",
        "Plain noise with a warning": among(noise, "trouble", "none")["warned"],
        "Analyses that ended in an error": flags == "failed",
    }
    return [
        {"Share of curves": name, "Curves": f"{len(hits):,}", "Measured": rate(hits)}
        for name, hits in shares.items()
    ]


def provenance(cases: Cases) -> Rows:
    total = sum(map(len, cases.values()))
    commit = COMMIT.read_text("utf-8").strip()
    return [{"Commit": f"`{commit}`", "Seed": str(SEED), "Curves in all": f"{total:,}"}]


def _alarms(trials: Table, levels: Iterable[float]) -> dict[str, str]:
    row = {f"At {level}": rate(called(trials, level), level) for level in levels}
    row["Any feature at 0.05"] = rate(trials["p_value"] <= LEVELS[0])
    return row | {"Inconclusive": rate(trials["flag"] == "inconclusive")}


def false_alarms(cases: Cases) -> Rows:
    groups = _groups(cases["noise"], sampling=SAMPLINGS, trouble=TROUBLES)
    return [row | _alarms(trials, LEVELS) for row, trials in groups]


def signals(cases: Cases) -> Rows:
    groups = _groups(cases["signal"], sampling=SAMPLINGS, trouble=TROUBLES, shape=SHAPES)
    return [row | {name: rate(hits) for name, hits in found(part).items()} for row, part in groups]


def loud(cases: Cases) -> Rows:
    rows = []
    for shape in LOUD:
        trials = among(cases["loud"], "shape", shape)
        right = np.asarray(trials["right"] == 1) & (shape != "flares")
        row = {"Signal": f"`{shape}`", "Curves": str(len(trials))}
        row["The true period leads"] = "" if shape == "flares" else rate(right)
        rows.append(row | {"Another period leads": rate(called(trials, LEVELS[0]) & ~right)})
    return rows


def margins(cases: Cases) -> Rows:
    """Detections against a null that fails a check, by how far the criterion prefers them."""
    rows = []
    for label, names in ("Noise", ["noise"]), ("Signals", ["signal", "loud"]):
        margin = np.concatenate([cases[name]["margin"] for name in names])
        counts = np.histogram(margin[~np.isnan(margin)], [-np.inf, 5, 10, 20, 40, np.inf])[0]
        columns = "Under 5", "5 to 10", "10 to 20", "20 to 40", "Over 40"
        rows.append({"Curves": label} | dict(zip(columns, map(str, counts), strict=True)))
    return rows


def coverage(cases: Cases) -> Rows:
    rows = []
    for shape in SHAPES:
        trials = among(cases["signal"], "shape", shape)
        right = trials[trials["right"] == 1]
        row = {"Signal": f"`{shape}`", "Right": str(len(right))}
        for label, column in ("Frequency", "frequency_pull"), ("rms", "rms_pull"):
            pull = np.abs(right[column][~np.isnan(right[column])])
            row |= {f"{label} within {sigma} σ": rate(pull < sigma) for sigma in (1, 2)}
        rows.append(row | {"A false further row": rate(right["stray"])})
    return rows


def fixed_cases(cases: Cases) -> Rows:
    return [
        {"Noise": f"`{name}`", "Curves": f"{len(cases[name]):,}"} | _alarms(cases[name], LEVELS[:2])
        for name in NOISE
    ]


def detected(noise: Any, signal: Any, column: str) -> tuple[Any, Any]:
    """Which signals redwave and a rival detect, when both fire on as much of the noise."""
    threshold = np.quantile(np.asarray(noise[column]), np.mean(noise["p_value"] > LEVELS[0]))
    return np.asarray(signal["p_value"] <= LEVELS[0]), np.asarray(signal[column] > threshold)


def needed(noise: Any, signal: Any, shape: str) -> Any:
    """The rms that redwave and its rival need, as a geometric mean over the curves.

    The amplitudes are uniform in their logarithm, so the share that is detected beyond the false
    alarms is the share of that range which lies above the threshold (the Spearman–Kärber method).
    """
    low, high = AMPLITUDES[shape]
    alarms = np.mean(noise["p_value"] <= LEVELS[0])
    shares = np.mean(detected(noise, signal, RIVALS[shape].column), axis=1)
    return high * (low / high) ** ((shares - alarms) / (1 - alarms))


def power(cases: Cases) -> Rows:
    rng = np.random.default_rng(0)
    rows = []
    for shape, rival in RIVALS.items():
        noise, signal = (cases[name].as_array() for name in (rival.noise, shape))
        ours, theirs = needed(noise, signal, shape)
        again = [
            np.divide(
                *needed(rng.choice(noise, len(noise)), rng.choice(signal, len(signal)), shape)
            )
            for _ in range(RESAMPLINGS)
        ]
        row = {"Signal": f"`{shape}`", "Curves": str(len(signal)), "Rival": rival.name}
        row |= {"redwave's rms": f"{ours:.1%}", "The rival's rms": f"{theirs:.1%}"}
        row["Ratio"] = f"{ours / theirs:.2f} ± {np.std(again):.2f}"
        low, high = AMPLITUDES[shape]
        if theirs > high * (low / high) ** SELDOM:
            row |= {"The rival's rms": f"over {theirs:.1%}", "Ratio": f"under {ours / theirs:.2f}"}
        rows.append(row)
    return rows


def pulsations(cases: Cases) -> Rows:
    trials, white = cases["pulsation"], NOISE["flares"].rms
    rows = []
    for low, high in pairwise(np.geomspace(*AMPLITUDES["pulsation"], 4)):
        part = trials[(trials["amplitude"] >= low) & (trials["amplitude"] < high)]
        row = {"First amplitude over the white noise": f"{low / white:.2g} to {high / white:.2g}"}
        rows.append(row | {"Curves": str(len(part)), "Right": rate(part["right"])})
    return rows


def markdown(rows: Rows) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def with_tables(page: str, cases: Cases) -> str:
    """`page` with each table between its two marker comments."""
    makers = summary, provenance, false_alarms, signals, loud, margins, coverage, fixed_cases
    for make in (*makers, power, pulsations):
        place = rf"(<!-- table: {make.__name__} -->\n).*?(<!-- end of table -->)"
        page = re.sub(place, rf"\1\n{markdown(make(cases))}\n\2", page, flags=re.DOTALL)
    return page


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), read_trials()), "utf-8")
