"""Tables of how often something held, and their place in a page of the manual."""

from __future__ import annotations

import re
from pathlib import Path


def markdown(heading: str, groups: dict[str, list[dict[str, bool]]]) -> str:
    """A row for each group of trials, and a column for each mark that any of them has."""
    names = dict.fromkeys(name for trials in groups.values() for own in trials for name in own)
    lines = [[heading, *names], ["---"] * (1 + len(names))]
    for group, trials in groups.items():
        columns = ([own[name] for own in trials if name in own] for name in names)
        lines.append([group, *(f"{sum(hits)} of {len(hits)}" if hits else "–" for hits in columns)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(page: Path, mark: str, table: str) -> None:
    """Print a table, and put it into `page` between the comments `mark` and "end"."""
    marked = rf"(?s)(<!-- {mark} -->\n).*?(<!-- end -->)"
    page.write_text(re.sub(marked, rf"\1{table}\n\2", page.read_text("utf-8"), count=1), "utf-8")
    print(table)
