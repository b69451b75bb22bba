"""Write the README's headline figures from the generated tables."""

from __future__ import annotations

import csv
import json
import re
import textwrap
from pathlib import Path

import numpy as np

from calibration import tables
from calibration.population import LOUD

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PLACE = r"(<!-- table: headlines -->\n).*?(<!-- end of table -->)"


def _rows(path: str) -> list[dict[str, str]]:
    with (ROOT / path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def paper() -> str:
    numbers = json.loads((ROOT / "figures/numbers_rej1034.json").read_text("utf-8"))

    def shares(key: str, recipe: int) -> str:
        each = [numbers[f"{key}{level}"][recipe][0] for level in (0.99, 0.9973, 0.9999)]
        return "{:.0f}%, {:.0f}% and {:.0f}%".format(*each)

    return (
        "**The paper.** The QPO of RE J1034+396 is real, but we do not recover for how long it is "
        "significant. The paper has it above the 99%, 99.73% and 99.99% contours all of the time, "
        "about 70% of it, and a small part. Its own recipe with its own continuum gives "
        f"{shares('share', 0)}. Our default recipe gives {shares('share', 1)} with that continuum, "
        f"and {shares('fit_share', 1)} with our fit."
    )


def false_alarms() -> str:
    noise = tables.read_trials()["noise"]
    rates = [tables.rate(tables.called(noise, level)) for level in tables.LEVELS]
    return (
        f"**False alarms.** Of {len(noise):,} random curves of simulated noise, with humps, "
        "flares, outliers and uneven times among them, {}, {} and {} are called an oscillation at "
        "p ≤ 0.05, 0.01 and 0.001.".format(*rates)
    )


def power() -> str:
    cases = tables.read_trials()
    strong, weak, wrong, _ = map(np.mean, tables.found(cases["signal"]).values())
    loud = tables.among(cases["loud"], "shape", *LOUD[:-1])["right"]
    ratios = [float(row["Ratio"].split()[0]) for row in tables.power(cases) if "±" in row["Ratio"]]
    return (
        f"**Signals.** Of {len(cases['signal']):,} simulated ones of eight shapes in such noise, "
        f"{strong:.0%} of the strong and {weak:.0%} of the weak are found at the right frequency, "
        f"and {wrong:.1%} of all at a wrong one. On average it needs {np.mean(ratios):.1f} "
        "times the amplitude that a simple test made for one shape needs. "
        f"In {np.mean(loud):.0%} of {len(loud)} loud curves, the true period leads."
    )


def sources() -> str:
    agreed = [row["agrees"] == "True" for row in _rows("docs/sources.csv")]
    rows = _rows("docs/sets.csv")
    right = [row["mark"] == "right" for row in rows if row["period"]]
    alarms = [row["outcome"] == "oscillation" for row in rows if not row["period"]]
    return (
        f"**Real sources.** It agrees with {sum(agreed)} of {len(agreed)} known results, finds the "
        f"period of {sum(right)} of {len(right)} RR Lyrae stars, and sees an oscillation in "
        f"{sum(alarms)} of {len(alarms)} afterglows, which should have none. All were used in its "
        "development, so they are no blind test."
    )


def speed() -> str:
    """Nothing, if the example has not been timed."""
    rows = [row for row in _rows("benchmarks/results.csv") if row["table"] == "commands"]
    example = {row["quantity"]: row["value"] for row in rows if row["case"] == rows[0]["case"]}
    if not example.get("Curves"):
        return ""
    return (
        f"**Speed.** On two cores, the example above takes {float(example['Time']):.0f} s with "
        f"{int(example['Curves']):,} simulated curves."
    )


def with_headlines(page: str) -> str:
    sentences = [each() for each in (paper, false_alarms, power, sources, speed)]
    items = [textwrap.fill(f"- {text}", 100, subsequent_indent="  ") for text in sentences if text]
    text = "\n".join(items)
    return re.sub(PLACE, rf"\1\n{text}\n\n\2", page, flags=re.DOTALL)


if __name__ == "__main__":
    README.write_text(with_headlines(README.read_text("utf-8")), "utf-8")
