"""A sweep's table and figure: sweep.py TABLE.csv RUNS_AS_JSON.

For each varied parameter, the JSON gives its source, its name and the files of numbers of its runs,
of which the baseline's is first. The claims and the rule that judges them are notebook 12's.
"""

import csv
import json
import sys
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import redwave as rw
from execute import defaults

NOTEBOOK = defaults(Path(__file__).parents[2] / "notebooks/12_judge_claims.py", tag="claims")
CLAIMS = {"xtej1550": NOTEBOOK["XTE"], "rej1034": NOTEBOOK["REJ"]}
CHANCES = ("peak_chance", "p_value")  # which are drawn on a logarithmic axis
PANEL = (1.55, 0.95)  # inches

Row = dict[str, Any]


def rows_of(source: str, parameter: str, numbers: dict[str, Any], baseline: bool) -> list[Row]:
    """One run's results: a row for each claim, and for a share of time one for each continuum."""
    data, parameters = numbers["data"], numbers["parameters"]
    rows = []
    for key, claim, says, low, high in CLAIMS[source]:
        continua = {"given": key, "our fit": f"fit_{key}"} if f"fit_{key}" in numbers else {"": key}
        for continuum, name in continua.items():
            row = {"source": source, "parameter": parameter, "value": parameters[parameter]}
            row |= {"baseline": baseline, "key": key, "continuum": continuum, "paper": says}
            row["claim"] = claim.replace("the paper's", "the given")
            for recipe, pair in zip(("literal", "default"), numbers[name], strict=True):
                row[recipe], row[f"{recipe}_error"] = pair or (None, None)
            row["is_bound"] = key in data.get("bounds", [])
            row["verdict"] = NOTEBOOK["verdict"](numbers, key, low, high)
            row |= {"simulated": data["simulated"], "sha256": data["sha256"]}
            row |= {each: json.dumps(numbers[each]) for each in ("parameters", "versions")}
            rows.append(row)
    return rows


def draw_panel(ax: Axes, rows: list[Row], low: float, high: float) -> None:
    """One claim against one parameter, over the range that the paper gives."""
    values = [row["value"] for row in rows if row["continuum"] != "our fit"]
    if all(isinstance(value, int | float) for value in values):
        values.sort()
    for row in rows:
        colour = "C1" if row["continuum"] == "our fit" else "C0"
        place = values.index(row["value"]) + 0.06 * (colour == "C1")
        for recipe, shift, fill in ("literal", -0.14, "white"), ("default", 0.08, colour):
            if row[recipe] is not None:
                marker = "v" if row["is_bound"] else "o"
                error = 0 if row["is_bound"] else row[f"{recipe}_error"]
                look: dict[str, Any] = {"fmt": marker, "color": colour, "mfc": fill, "ms": 4}
                ax.errorbar(place + shift, row[recipe], error, lw=0.8, mew=0.8, **look)
    baseline = values.index(next(row["value"] for row in rows if row["baseline"]))
    ax.axvline(baseline, color="0.4", ls=":", lw=0.8, zorder=0)
    ax.set_xticks(
        range(len(values)), [textwrap.shorten(str(v), 16).removesuffix(".0") for v in values]
    )
    ax.set_xlim(-0.5, len(values) - 0.5)
    ax.minorticks_off()
    ax.tick_params(labelsize=8.5)
    for edge in low, high:
        if np.isfinite(edge):
            ax.plot(baseline, edge, alpha=0)  # so that the axis reaches the paper's range


def draw_source(figure: SubFigure, source: str, rows: list[Row]) -> None:
    parameters = list(dict.fromkeys(row["parameter"] for row in rows))
    shape = len(CLAIMS[source]), len(parameters)
    grid = figure.subplots(*shape, sharex="col", sharey="row", squeeze=False)
    for axes, (key, _, _, low, high) in zip(grid, CLAIMS[source], strict=True):
        of_claim = [row for row in rows if row["key"] == key]
        axes[0].set_yscale("log" if key in CHANCES else "linear")
        for ax, parameter in zip(axes, parameters, strict=True):
            draw_panel(ax, [row for row in of_claim if row["parameter"] == parameter], low, high)
        limits = (-8, 108) if key.startswith("share") else axes[0].get_ylim()
        for ax in axes:
            ax.axhspan(max(low, limits[0]), min(high, limits[1]), color="0.85", zorder=-1)
            ax.set_ylim(limits)
        name = textwrap.fill(of_claim[0]["claim"], 18)
        axes[0].set_ylabel(name, rotation=0, ha="right", va="center", size=9.5)
    for top, bottom, parameter in zip(grid[0], grid[-1], parameters, strict=True):
        top.set_title(parameter, loc="center")
        bottom.set_xlabel(parameter)
    figure.align_ylabels()
    name = {"xtej1550": "XTE J1550−564", "rej1034": "RE J1034+396"}[source]
    figure.suptitle(name + (", SIMULATED" if any(row["simulated"] for row in rows) else ""))


def draw(rows: list[Row]) -> Figure:
    sources = list(dict.fromkeys(row["source"] for row in rows))
    heights = [len(CLAIMS[source]) for source in sources]
    columns = max(len({r["parameter"] for r in rows if r["source"] == s}) for s in sources)
    figure = Figure(figsize=(1.8 + PANEL[0] * max(columns, 3), 1.2 + PANEL[1] * sum(heights)))
    parts = figure.subfigures(len(sources), height_ratios=heights, squeeze=False)[:, 0]
    for part, source in zip(parts, sources, strict=True):
        draw_source(part, source, [row for row in rows if row["source"] == source])
    figure.legend(handles=legend(), loc="outside lower center", ncols=3, fontsize=9)
    if any(row["simulated"] for row in rows):
        rw.stamp_simulated(figure)
    return figure


def legend() -> list[Any]:
    def mark(label: str, **look: Any) -> Line2D:
        look = {"ls": "", "marker": "o", "ms": 4, **look}
        return Line2D([], [], label=label, **look)

    return [
        mark("the paper's recipe", color="C0", mfc="white"),
        mark("redwave's default", color="C0"),
        mark("against our fit", color="C1"),
        mark("upper bound", color="C0", marker="v"),
        mark("baseline", color="0.4", ls=":", marker=""),
        Patch(color="0.85", label="the paper's range"),
    ]


def main(table: Path, sweep: list[tuple[str, str, list[str]]]) -> None:
    rows = []
    for source, parameter, files in sweep:
        for file in files:
            numbers = json.loads(Path(file).read_text("utf-8"))
            rows += rows_of(source, parameter, numbers, baseline=file == files[0])
    rw.use_style()
    figure = draw(rows)
    with table.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | {"value": json.dumps(row["value"])} for row in rows)
    figure.savefig(table.with_suffix(".png"), dpi=170)
    figure.savefig(table.with_suffix(".pdf"), metadata={"CreationDate": None})


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
