"""A campaign's table as CSV, HTML and LaTeX: overview.py TABLE.csv < PATHS OF THE ROWS' RECORDS."""

import csv
import html
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from redwave.core.checks import printable
from redwave.display.manuscript import latex_math, latex_text, tabular
from redwave.display.quantities import measured

ALPHA = 0.05  # the chance of any false alarm in the whole campaign
UNDECIDED = "instrumental", "inconclusive"  # these give neither a detection nor a limit
DETECTION = ["frequency", "t_start", "t_stop", "cycles", "rms"]
COLUMNS = ["name", "outcome", "p_value", "p_holm", "p_is_bound", "significant", *DETECTION]
COLUMNS += ["n_sim", "simulated", "object", "source", "folder", "message"]
MEASURES = ["frequency_error", "rms_error", "q", "q_error", "q_is_limit"]
LIMITS = [f"limit{number}_{key}" for number in (1, 2, 3) for key in ("frequency", "rms")]
COLUMNS += [*MEASURES, "p_amplitude", "p_frequency", "date", "mjd", "obsid", *LIMITS]
COLUMNS += ["alias", "kind", "unit", "in_seconds"]
MJD_ZERO = np.datetime64("1858-11-17")
LATEX_NOTE = """\
% A redwave campaign. Each p counts every time and frequency searched in its light curve, and Holm's
% also counts the light curves. A limit is the rms of a sinusoid, at the frequency in brackets, that
% would be found 9 times in 10.
"""
PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>redwave campaign</title>
<style>
body {{ font: 15px/1.4 system-ui, sans-serif; margin: 2em; }}
table {{ border-collapse: collapse; }}
th, td {{ padding: .35em .7em; border-bottom: 1px solid #ccc; text-align: left; }}
th, td:not(:first-child, :last-child) {{ white-space: nowrap; }}
td:first-child {{ min-width: 9em; }}
.significant {{ background: #fde9d9; font-weight: 600; }} .failed {{ color: #777; }}
</style>
<h1>redwave campaign</h1>
<p>{lead}</p>
<p>Each p-value is map-wide: it counts every time and frequency searched in its light curve.
Holm's correction also counts the light curves. Shaded rows are oscillations that survive it.
Where nothing oscillates, the rms is that of a sinusoid which would be found 9 times in 10.</p>
<table>
<tr><th>Name<th>Outcome<th>Map-wide p<th>Holm p<th>Frequency (Hz)<th>Alias (Hz)<th>rms<th>Q
<th>Date<th>Data<th>Files<th>Message
{rows}
</table></html>
"""


def holm(p: list[float]) -> list[float]:
    """Holm's (1979) adjusted p-values. They hold however the light curves depend on each other."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(np.array(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def to_row(record: dict[str, Any], folder: str) -> dict[str, Any]:
    settings = record["settings"]
    summary = record["summary"]
    source = settings.get("file", settings.get("example", ""))
    if isinstance(source, list):
        source = " | ".join(source)
    row = {"name": record["name"], "source": source, "folder": folder}
    if summary is None:
        return row | {"outcome": "failed", "message": record["error"]}
    row |= {key: summary[key] for key in ("outcome", "p_value", "n_sim", "simulated")}
    if summary["outcome"] == "oscillation":  # its own p-value: a flare beside it lends it nothing
        leading = summary["detections"][0]
        row |= {key: leading.get(key) for key in ("p_value", "alias", *DETECTION, *MEASURES)}
    remarks = summary["warnings"]
    if summary["outcome"] in UNDECIDED:
        causes = filter(None, (found.get("cause") for found in summary["detections"]))
        remarks = [f"{summary['headline']}.", *dict.fromkeys(causes), *remarks]
    if steadiness := summary.get("steadiness"):
        row |= {f"p_{key}": steadiness[key] for key in ("amplitude", "frequency")}
    for number, limit in enumerate(summary.get("upper_limits", []), start=1):
        row |= {f"limit{number}_{key}": value for key, value in limit.items()}
    facts = summary["input"]
    row |= {"obsid": facts.get("obsid", ""), "kind": summary["kind"], "unit": facts.get("unit", "")}
    row["in_seconds"] = facts.get("time_unit") != "unknown"
    if "MJDREF" in facts:
        row["mjd"] = facts["MJDREF"] + facts["t_start"] / 86400
        row["date"] = str(MJD_ZERO + np.timedelta64(int(row["mjd"] // 1), "D"))
    # The least p-value that n simulations can give is 1 / (n + 1).
    row["p_is_bound"] = round(row["p_value"] * (row["n_sim"] + 1)) <= 1
    return row | {"object": facts["name"], "message": " ".join(remarks)}


def corrected(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add Holm's correction; put the lowest p-value first, the undecided and failed last."""
    tested = [row for row in rows if row["outcome"] != "failed"]
    # An undecided curve counts as a trial, but its p-value must not ease the others' correction.
    p_values = [1.0 if row["outcome"] in UNDECIDED else row["p_value"] for row in tested]
    for row, p in zip(tested, holm(p_values), strict=True):
        if row["outcome"] in UNDECIDED:
            row["significant"] = False
            continue
        row |= {"p_holm": p, "significant": p <= ALPHA and row["outcome"] == "oscillation"}
        if row["p_is_bound"] and p > ALPHA:
            advice = f"Too few simulations for this campaign; use n_sim={len(tested) / ALPHA:.0f}"
            row["message"] = f"{advice} or more. {row['message']}".strip()
    return sorted(rows, key=lambda row: ("p_holm" not in row, row.get("p_value", 2)))


def as_text(value: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe leads."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def shown(row: dict[str, Any], key: str) -> str:
    if key not in row or row["outcome"] == "inconclusive":
        return ""
    return f"{'≤ ' if key.startswith('p_') and row['p_is_bound'] else ''}{row[key]:.3g}"


def with_error(row: dict[str, Any], key: str, factor: float = 1) -> str:
    """One of the leading oscillation's numbers, to the second digit of its error."""
    value, error = row.get(key), row.get(f"{key}_error") or np.nan
    return measured(factor * value, factor * error, 6 if key == "alias" else 3) if value else ""


def per_time(row: dict[str, Any], cell: str, unit: str = "") -> str:
    """A frequency's cell. It says so if the file's times have no unit."""
    return cell and cell + (unit if row["in_seconds"] else " per unit of time")


def quality(row: dict[str, Any]) -> str:
    return "≥ " * bool(row.get("q_is_limit")) + with_error(row, "q")


def measures(row: dict[str, Any]) -> list[str]:
    """The frequency, its alias, the rms and Q, or else the middle one of the limits."""
    rms = with_error(row, "rms")
    if limit := row.get("limit2_rms"):
        rms = per_time(row, f"< {limit:.2g} at {row['limit2_frequency']:.2g}", " Hz")
    places = [per_time(row, with_error(row, key)) for key in ("frequency", "alias")]
    return [*places, rms, quality(row)]


def title(row: dict[str, Any]) -> str:
    return row["name"] + " (simulated)" * bool(row.get("simulated"))


def data(row: dict[str, Any]) -> str:
    return "SIMULATED" if row.get("simulated") else row.get("object", "")


def html_row(row: dict[str, Any]) -> str:
    numbers = [shown(row, key) for key in ("p_value", "p_holm")]
    numbers += [*measures(row), row.get("date", "")]
    cells = [html.escape(text) for text in (row["name"], row["outcome"], *numbers, data(row))]
    failed = row["outcome"] == "failed"
    files = {"log": "log.txt"} if failed else {"figure": "overview.png", "summary": "summary.json"}
    links = (
        f'<a href="{html.escape(row["folder"])}/{file}">{label}</a>'
        for label, file in (files | {"notebook": "analyse.ipynb"}).items()
    )
    style = "failed" if failed else "significant" if row["significant"] else ""
    cells += [" ".join(links), html.escape(row["message"])]
    return f'<tr class="{style}"><td>{"<td>".join(cells)}</tr>'


def latex_row(row: dict[str, Any]) -> dict[str, str]:
    """The rms of a photon rate is in per cent, and that of any other series in its own unit."""
    factor, unit = (100, "%") if row.get("kind") == "xray" else (1, row.get("unit") or "")
    frequency, rms = with_error(row, "frequency"), with_error(row, "rms", factor)
    if limit := row.get("limit2_rms"):
        frequency = f"({row['limit2_frequency']:.2g})"
        rms = f"< {measured(factor * limit, np.nan, 2)}"

    def place(cell: str) -> str:
        return per_time(row, cell and latex_math(cell)) or "--"

    return {
        "Observation": latex_text(title(row)),
        "Outcome": row["outcome"],
        "Date": row.get("date", "--"),
        "Frequency (Hz)": place(frequency),
        "Alias (Hz)": place(with_error(row, "alias")),
        "$Q$": latex_math(quality(row)),
        "rms": f"{latex_math(rms)} {latex_text(unit)}".strip() if rms else "--",
        "$p$": latex_math(shown(row, "p_value")),
        r"$p_\mathrm{Holm}$": latex_math(shown(row, "p_holm")),
    }


def latex(rows: list[dict[str, Any]]) -> str:
    """A `tabular` for any document, without the columns that no observation fills."""
    cells = list(map(latex_row, rows))
    names = [name for name in cells[0] if any(row[name] != "--" for row in cells)]
    return LATEX_NOTE + tabular(names, ([row[name] for name in names] for row in cells))


def write(rows: list[dict[str, Any]], path: Path) -> str:
    """Returns a report for the console."""
    failed = [row for row in rows if row["outcome"] == "failed"]
    found = [row for row in rows if row.get("significant")]
    lead = (
        f"{len(found)} of {len(rows) - len(failed)} light curves show an oscillation at {ALPHA} "
        f"after Holm's correction. Failed rows: {len(failed)}."
    )
    if undecided := sum(row["outcome"] in UNDECIDED for row in rows):
        lead += f" Instrumental or inconclusive, with neither a detection nor a limit: {undecided}."
    simulated = sum(bool(row.get("simulated")) for row in rows)
    if simulated:
        lead += f" SIMULATED light curves: {simulated}."
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        # All text is quoted, so a program that splits at semicolons cannot cut a formula out.
        writer = csv.DictWriter(file, COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        writer.writerows({key: as_text(value) for key, value in row.items()} for row in rows)
    page = PAGE.format(lead=lead, rows="\n".join(map(html_row, rows)))
    path.with_suffix(".html").write_text(page, "utf-8")
    path.with_suffix(".tex").write_text(latex(rows), "utf-8")
    lines = []
    for row in found:
        places = (per_time(row, with_error(row, key), " Hz") for key in ("frequency", "alias"))
        where = " or its alias ".join(filter(None, places))
        lines.append(f"  {title(row)}: {where}, Holm p {shown(row, 'p_holm')}")
    lines += [f"  {row['name']} FAILED: {row['message']}" for row in failed]
    return "\n".join([lead, *map(printable, lines), f"Wrote {path}, .html and .tex"])


if __name__ == "__main__":
    table = Path(sys.argv[1])
    paths = [Path(line) for line in sys.stdin.read().splitlines()]
    each = [
        to_row(json.loads(p.read_bytes()), str(p.parent.relative_to(table.parent))) for p in paths
    ]
    print(write(corrected(each), table))
