"""Measured figures: how they are kept in a CSV file, and shown as tables in a Markdown page."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import NamedTuple

COLUMNS = ("part", "table", "case", "quantity", "value", "unit")
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end of table -->)", re.DOTALL)

Row = dict[str, str]


class Figure(NamedTuple):
    """One cell of a table. A value in words says what happened in place of a measurement."""

    case: str
    quantity: str
    value: float | str
    unit: str = ""

    def as_row(self, part: str, table: str) -> Row:
        row = dict.fromkeys(COLUMNS, "")
        row.update(part=part, table=table, case=self.case, quantity=self.quantity)
        if isinstance(self.value, str):
            row["value"] = self.value
        else:
            row["value"] = _digits(self.value)
            row["unit"] = self.unit
        return row


def _digits(value: float) -> str:
    """Three significant digits, but never an exponent for a large number."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _cell(row: Row) -> str:
    text, unit = row["value"].replace("|", "/"), row["unit"]
    if text.isdecimal():
        text = f"{int(text):,}"
    return text + unit if unit in ("", "×") else f"{text} {unit}"


def markdown(rows: list[Row], table: str) -> str:
    """One table, with a column for each quantity. Cases that agree in all share a line."""
    rows = [row for row in rows if row["table"] == table]
    if not rows:
        return "This has not been measured yet; `make bench` fills it in."
    quantities = list(dict.fromkeys(row["quantity"] for row in rows))
    cases: dict[tuple[str, ...], list[str]] = {}
    for case in dict.fromkeys(row["case"] for row in rows):
        cells = {row["quantity"]: _cell(row) for row in rows if row["case"] == case}
        cases.setdefault(tuple(cells.get(each, "") for each in quantities), []).append(case)
    lines = [["Case", *quantities], ["---"] * (1 + len(quantities))]
    lines += [[", ".join(names), *cells] for cells, names in cases.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def read(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(rows: list[Row], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def filled(page: str, rows: list[Row]) -> str:
    """The page, with a fresh table between each pair of markers."""

    def fill(marked: re.Match[str]) -> str:
        opening, table, closing = marked.groups()
        return f"{opening}\n{markdown(rows, table)}\n\n{closing}"

    return MARKED.sub(fill, page)
