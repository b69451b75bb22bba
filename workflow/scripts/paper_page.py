"""Write the numbers of docs/paper.md from the committed files in figures/: paper_page.py PART..."""

import csv
import json
import re
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/paper.md"
PAPER_SAYS = {0.99: "throughout", 0.9973: "about 70%", 0.9999: "a small part"}
VARIED = {
    "alpha": "The slope",
    "lg_norm": "The level, lg A",
    "tstart": "The segment's start (s)",
    "seed": "The seed",
}


def _numbers() -> dict:
    return json.loads((ROOT / "figures/numbers_rej1034.json").read_text("utf-8"))


def _table(*lines: list[str]) -> str:
    header, *body = lines
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *body])


def shares() -> str:
    numbers = _numbers()
    header = ["Pointwise level", "The paper says", "Its recipe, its continuum"]
    header += ["Our default, its continuum", "Its recipe, our fit", "Our default, our fit"]
    lines = []
    for level, says in PAPER_SAYS.items():
        pairs = numbers[f"share{level}"] + numbers[f"fit_share{level}"]
        cells = [f"{value:.0f} ± {error:.0f}%".replace(" ± 0%", "%") for value, error in pairs]
        lines.append([f"{100 * level:g}%", says, *cells])
    return _table(header, *lines)


def drift() -> str:
    numbers = _numbers()
    wander, chance = numbers["wander"][1][0], numbers["drift"][1][0]
    return textwrap.fill(
        f"**The QPO drifts, as the paper says.** Its ridge ranges over {wander:.0f}% "
        "of its frequency. What we add is that a stationary QPO of the same strength and width "
        f"drifts as much with a chance of {chance:.2f}, or one time in {1 / chance:.0f}.",
        100,
    )


def sweep() -> str:
    with (ROOT / "figures/sweep.csv").open(encoding="utf-8", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: float(row["value"]))
    baseline = {row["key"]: row["verdict"] for row in rows if row["baseline"] == "True"}
    header = [
        "Varied",
        "Values, with the baseline in bold",
        "Time above 99.73%, the paper's recipe",
    ]
    header += ["The same, our default", "Largest map-wide p"]
    lines = []
    for parameter, name in VARIED.items():
        own = [row for row in rows if row["parameter"] == parameter]
        runs = [row for row in own if (row["key"], row["continuum"]) == ("share0.9973", "given")]
        marks = ["**" * (row["baseline"] == "True") for row in runs]
        values = [f"{m}{float(row['value']):g}{m}" for m, row in zip(marks, runs, strict=True)]
        times = [[f"{float(row[key]):.0f}%" for row in runs] for key in ("literal", "default")]
        p = max((row for row in own if row["key"] == "p_value"), key=lambda r: float(r["default"]))
        largest = "≤ " * (p["is_bound"] == "True") + f"{float(p['default']):.1g}"
        lines.append([name, *map(", ".join, [values, *times]), largest])
    changed = {row["claim"] for row in rows if row["verdict"] != baseline[row["key"]]}
    names = "; ".join(sorted(changed)) or "none"
    sentence = f"The claims whose verdict changes in some run are these: {names}."
    return f"{_table(header, *lines)}\n\n{textwrap.fill(sentence, 100)}"


PARTS = {part.__name__: part for part in (shares, drift, sweep)}


def renewed(page: str, names: Iterable[str] = PARTS) -> str:
    """`page` with each named part between its two marker comments."""
    place = rf"(?s)(<!-- table: ({'|'.join(names)}) -->\n).*?(<!-- end of table -->)"
    return re.sub(place, lambda m: f"{m[1]}\n{PARTS[m[2]]()}\n\n{m[3]}", page)


if __name__ == "__main__" and PAGE.exists():
    PAGE.write_text(renewed(PAGE.read_text("utf-8"), sys.argv[1:] or PARTS), "utf-8")
