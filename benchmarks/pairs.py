"""Time the simulated pairs of `coherence` beside pycwt's, for the table in docs/coherence.md."""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path

import pycwt

import redwave as rw

PAGE = Path(__file__).resolve().parents[1] / "docs/coherence.md"
POINTS = 504  # as many as the Niño3 series has
PAIRS = 1000
PYCWT_PAIRS = 3  # each takes over a second


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1, help="threads")
    workers = parser.parse_args().workers
    a, b = (rw.simulate(rw.PowerLaw(1, 1), POINTS, 1.0, seed=s, kind="linear") for s in (1, 2))
    rw.coherence(a, b, n_sim=1)  # loads the compiled loops
    ours = seconds(lambda: rw.coherence(a, b, n_sim=PAIRS, seed=1, workers=workers))
    with contextlib.redirect_stdout(io.StringIO()):
        options = {"mc_count": PYCWT_PAIRS, "progress": False, "cache": False}
        theirs = seconds(lambda: pycwt.wct(a.rate, b.rate, 1.0, **options)) / PYCWT_PAIRS
    table = (
        f"| On {platform.machine()}, {os.cpu_count()} cores | CPU time |\n|---|---|\n"
        f"| `rw.coherence` with {PAIRS:,} simulated pairs of {POINTS} points, fits and lags "
        f"included, `workers={workers}` | {ours:.1f} s |\n"
        f"| One simulated pair of `pycwt.wct`, with its default settings | {theirs:.1f} s |\n"
        f"| The ratio, for one pair | {theirs / ours * PAIRS:.0f} |"
    )
    marked = r"(?s)(<!-- benchmarks/pairs.py -->\n).*?(<!-- end -->)"
    PAGE.write_text(re.sub(marked, rf"\1{table}\n\2", PAGE.read_text("utf-8"), count=1), "utf-8")
    print(table)


if __name__ == "__main__":
    main()
