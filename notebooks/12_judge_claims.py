# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 12. Judge the paper's claims
#
# This notebook sets each result that the paper states beside ours, and computes a verdict. It
# measures nothing itself: it reads the numbers that notebooks [10](10_rerun_xtej1550.ipynb) and
# [11](11_rerun_rej1034.ipynb) print at their ends.

# %%
import csv
import json
from collections import Counter
from math import inf
from pathlib import Path

import nbformat
from IPython.display import Markdown

# %% tags=["parameters"]
xte = "10_rerun_xtej1550.ipynb"  # executed notebooks, relative to this one
rej = "11_rerun_rej1034.ipynb"
out = None  # where to write the table; .md and .csv are added

# %%
here = Path("notebooks" if Path("notebooks").is_dir() else ".")  # papermill runs in the caller's
ours = []
for path in xte, rej:
    cells = nbformat.read(here / path, as_version=4).cells
    cell = next(cell for cell in cells if "measured" in cell.metadata.get("tags", []))
    lines = "".join(output.text for output in cell.outputs).splitlines()
    ours.append({name: json.loads(rest) for name, rest in (x.split(" ", 1) for x in lines)})
    print(ours[-1]["data"])

# %% [markdown]
# ## The rule
#
# Each claim becomes a range, and each of our values becomes one too. They agree if they overlap.

# %%
RULE = """\
The paper's range is its value ± twice its stated error or, with no error, ± 1 in its last digit.
Where it uses words, the range in brackets is our reading of them. A value of ours, give or take
twice its standard error, must reach that range; one that does not is marked ✗. A claim **agrees**
if both recipes' values do, and otherwise **differs**. On a simulated stand-in it is **not tested on
real data**, whatever the values."""


def reaches(value, error, low, high):
    return value + 2 * error >= low and value - 2 * error <= high


def verdict(pairs, low, high, simulated):
    if simulated:
        return "not tested on real data"
    return "agrees" if all(reaches(*pair, low, high) for pair in pairs if pair) else "differs"


Markdown(RULE)

# %% [markdown]
# ## The claims
#
# Each has the name of our measurement, a description, what the paper says, and that as a range.
# Settings that we simply adopt, such as bands and levels, are no claims and are left out.


# %%
def stated(value, error):
    return f"{value:g} ± {error:g}", value - 2 * error, value + 2 * error


XTE = [
    ("n", "Bins", "80065", 80064, 80066),
    ("dt", "Bin width (s)", "0.03125", 0.03124, 0.03126),
    ("duration", "Duration (s)", "2502", 2501, 2503),
    ("segments", "Segments averaged", "78", 77, 79),
    ("alpha1", "Slope α₁", *stated(0.22, 0.02)),
    ("alpha2", "Slope α₂", *stated(0.90, 0.02)),
    ("alpha3", "Slope α₃", *stated(3.40, 0.07)),
    ("break1", "Break f₁ (Hz)", *stated(1.63, 0.08)),
    ("break2", "Break f₂ (Hz)", *stated(8.12, 0.10)),
    ("qpo_centre", "QPO centre (Hz)", *stated(4.104, 0.006)),
    ("qpo_fwhm", "QPO FWHM (Hz)", *stated(0.33, 0.01)),
    ("quality", "Quality factor", "12.4", 12.3, 12.5),
    ("chi2", "Reduced χ²", "10.9", 10.8, 11.0),
    ("dof", "Degrees of freedom", "59", 58, 60),
    ("rms_ratio1", "Simulated / observed rms, 0.5–2 Hz", "nearly equal [0.9, 1.1]", 0.9, 1.1),
    ("rms_ratio2", "Simulated / observed rms, 8–12 Hz", "nearly equal [0.9, 1.1]", 0.9, 1.1),
    ("excess", "0.9995 quantile at the QPO, data / null", "high above [2, ∞]", 2, inf),
]
REJ = [
    ("frequency", "QPO frequency (Hz)", "0.00027", 2.6e-4, 2.8e-4),
    ("alpha", "Continuum slope", "1.35", 1.34, 1.36),
    ("lg_norm", "lg of the continuum at 1 Hz", "-4.128", -4.129, -4.127),
    ("rms", "rms of the paper's continuum, 0.1–1 mHz (%)", "5.5", 5.4, 5.6),
    ("peak_chance", "Chance of the periodogram's peak", "below 0.0001", 0, 1e-4),
    ("share0.99", "Time above the 99% contour (%)", "all [95, 100]", 95, 100),
    ("share0.9973", "Time above the 99.73% contour (%)", "about 70 [60, 80]", 60, 80),
    ("share0.9999", "Time above the 99.99% contour (%)", "a small part [1, 25]", 1, 25),
    ("p_value", "Map-wide chance of the QPO", "3σ confirmed [0, 0.0027]", 0, 0.0027),
]

# %%
rows = []
for claims, measured in zip((XTE, REJ), ours, strict=True):
    name, simulated = measured["data"]["name"], measured["data"]["simulated"]
    for key, claim, says, low, high in claims:
        row = {"Claim": claim, "Paper": says}
        for recipe, pair in zip(("Literal recipe", "Default"), measured[key], strict=True):
            row[recipe] = "–"
            if pair:
                row[recipe] = f"{pair[0]:g}" + (f" ± {pair[1]:g}" if pair[1] else "")
                if key in measured["data"].get("bounds", []):
                    row[recipe] = f"≤ {pair[0]:g}"
                row[recipe] += "" if simulated or reaches(*pair, low, high) else " ✗"
        row["Data"] = f"{name}, {'simulated' if simulated else 'real'}"
        rows.append(row | {"Verdict": verdict(measured[key], low, high, simulated)})
rows.sort(key=lambda row: row["Data"].endswith("simulated"))
tally = "; ".join(f"{name}: {n}" for name, n in Counter(row["Verdict"] for row in rows).items())
print(tally)

# %%
grid = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
table = "\n".join(f"| {' | '.join(line)} |" for line in grid)
if out:
    heading = f"# The paper's claims\n\nGenerated by `make paper`. Of {len(rows)} claims, {tally}."
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    Path(f"{out}.md").write_text(f"{heading}\n\n{table}\n\n{RULE}\n", "utf-8")
    with open(f"{out}.csv", "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([grid[0], *grid[2:]])
Markdown(table)

# %% [markdown]
# For fits, the literal column is $\chi^2$ or a line through the log periodogram, and the default is
# Whittle's likelihood. For the periodogram's peak, only the default counts trials. The paper has no
# map-wide test. [docs/paper.md](../docs/paper.md) discusses the differences.
#
# **Exercise.** We read "about 70" as 60 to 80. How wide would you have to make it for that claim to
# agree under both recipes, and would you still call that "about 70"?
#
# Next: [analyse a light curve of your own](analyse.ipynb).
