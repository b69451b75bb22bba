"""Time what a user waits for, beside the last release, and write docs/performance.md.

Run it on an idle machine: `make bench` for the usual cases, `make bench ARGS="readme events"` for
those that are named, or `make bench ARGS=all`. A case that is not run keeps its earlier figures,
which are in benchmarks/results.csv.
"""

from __future__ import annotations

import argparse
import datetime
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits

import calls
import commands
import tables
from commands import RELEASE, ROOT, Run, analyse, call, warmed_up
from tables import Figure

RESULTS = ROOT / "benchmarks/results.csv"
PAGE = ROOT / "docs/performance.md"
INPUTS = ROOT / "results/bench"
FEW = 199  # simulated curves, where it is the choice of the model that is timed


class Case(NamedTuple):
    """What fills some rows of one table of the page. A `slow` one is run only if it is named."""

    table: str
    measure: Callable[[], Iterator[Figure]]
    slow: bool = False


def now() -> Path:
    return warmed_up(ROOT)


def before() -> Path:
    return warmed_up(commands.release())


def beside(label: str, quantity: str, ours: float, theirs: float, unit: str) -> list[Figure]:
    """This checkout's figure, the release's, and their ratio."""
    return [
        Figure(label, quantity, ours, unit),
        Figure(label, f"{quantity} of `{RELEASE}`", theirs, unit),
        Figure(label, f"Ratio of {quantity.split()[-1].lower()}", ours / theirs),
    ]


# Whole commands.


def both(arguments: list[str]) -> tuple[Run, Run]:
    """A command with this checkout, and then with the release and as many simulated curves."""
    ours = analyse(now(), arguments)
    return ours, analyse(before(), [*arguments, "--n-sim", str(ours.said["n_sim"])])


def default_run(label: str, *arguments: str) -> Iterator[Figure]:
    ours, theirs = both(list(arguments))
    yield from beside(label, "Time", ours.seconds, theirs.seconds, "s")
    yield Figure(label, "Peak memory", ours.megabytes, "MB")
    yield Figure(label, "Rows", ours.said["rows"])
    yield Figure(label, "Curves", ours.said["n_sim"])
    yield Figure(label, "Outcome", ours.said["outcome"])


def example(name: str) -> Callable[[], Iterator[Figure]]:
    return partial(default_run, f"`{name}`", "--example", name)


def quiet_curve() -> Iterator[Figure]:
    lc = calls.even_bins(1170)
    path = INPUTS / "simulated_quiet.csv"
    columns = np.column_stack([lc.time, lc.rate, np.sqrt(lc.rate / lc.dt)])
    np.savetxt(path, columns, delimiter=",", header="time,rate,error", comments="")
    return default_run("A simulated quiet curve", str(path))


def long_curve(name: str, *reading: str) -> Iterator[Figure]:
    path = Path(os.environ.get("REDWAVE_DATA", ""), "obvious", name).resolve()
    if not path.exists():
        print(f"There is no {path}; docs/performance.md says where it is published.")
        return
    ours, theirs = both([str(path), *reading, "--n-sim", str(FEW)])
    yield from beside(f"`{name}`", "CPU time", ours.cpu, theirs.cpu, "s")
    yield Figure(f"`{name}`", "Peak memory", ours.megabytes, "MB")
    yield Figure(f"`{name}`", "Rows", ours.said["rows"])


def event_list(stretches: int = 105, length: float = 256.0, rate: float = 2.6) -> Iterator[Figure]:
    """Simulated photons of a faint and steady source, in good times as long as the gaps."""
    rng = np.random.default_rng(0)
    starts = 2 * length * np.arange(stretches)
    counts = rng.poisson(rate * length, stretches)
    times = np.sort(np.repeat(starts, counts) + rng.uniform(0, length, counts.sum()))

    def table(name: str, **columns: np.ndarray) -> fits.BinTableHDU:
        made = [fits.Column(key, "D", "s", array=values) for key, values in columns.items()]
        return fits.BinTableHDU.from_columns(made, name=name)

    events = table("EVENTS", TIME=times)
    events.header["OBJECT"] = "Simulated events"
    good_times = table("GTI", START=starts, STOP=starts + length)
    path = INPUTS / "simulated.evt"
    fits.HDUList([fits.PrimaryHDU(), events, good_times]).writeto(path, overwrite=True)

    flags = "--dt 0.001 --fmin 100 --fmax 400 --n-sim 1000 --workers 2"
    ours, theirs = both([str(path), *flags.split()])
    label = f"{ours.said['rows']:,} simulated bins"
    yield from beside(label, "CPU time", ours.cpu, theirs.cpu, "s")
    yield from beside(label, "Peak memory", ours.megabytes, theirs.megabytes, "MB")


# Calls from Python, without the start-up and the figure.


def growth(even: bool, *sizes: int) -> Iterator[Figure]:
    earlier = None
    for points in sizes:
        run = call(now(), "length", points, even, FEW)
        label = f"{points:,} simulated {'even bins' if even else 'points at random times'}"
        yield Figure(label, "CPU time", run.said["cpu"], "s")
        yield Figure(label, "Peak memory", run.megabytes, "MB")
        if earlier:
            yield Figure(label, "Growth of the time", run.said["cpu"] / earlier, "×")
        earlier = run.said["cpu"]


def prime_length(smooth: int = 21_600, prime: int = 21_601) -> Iterator[Figure]:
    for label, code in ("This version", now()), (f"`{RELEASE}`", before()):
        quick, slow = (call(code, "first_bins", n, FEW).said["cpu"] for n in (smooth, prime))
        yield Figure(label, f"{smooth:,} simulated bins", quick, "s")
        yield Figure(label, f"{prime:,}, a prime", slow, "s")
        yield Figure(label, "Ratio", slow / quick)


def threads() -> Iterator[Figure]:
    for label, code in ("This version", now()), (f"`{RELEASE}`", before()):
        times = call(code, "threads", 4096, 2).said
        yield Figure(label, "One thread", times["one"], "s")
        yield Figure(label, "Two threads", times["two"], "s")
        yield Figure(label, "Speed-up", times["one"] / times["two"], "×")


def survey_star() -> Iterator[Figure]:
    for label, amplitude in ("A simulated RR Lyrae star", 0.3), ("Simulated noise", 0.0):
        ours = call(now(), "star", amplitude, True).said["cpu"]
        theirs = call(before(), "star", amplitude, False).said["cpu"]
        yield Figure(label, "`survey`", ours, "s")
        yield Figure(label, f"`analyse` of `{RELEASE}`", theirs, "s")
        yield Figure(label, "Ratio", ours / theirs)


def thresholds(curves: int = 2048) -> Iterator[Figure]:
    said = call(now(), "thresholds", curves).said
    label = f"3,072 simulated bins, {curves:,} curves"
    yield Figure(label, "redwave", said["ours"], "s")
    yield Figure(label, "A pycwt loop", said["peer"], "s")
    yield Figure(label, "Speed-up", said["peer"] / said["ours"], "×")
    yield Figure(label, "Their rms difference", said["pull"], "σ")


def extrapolation() -> Iterator[Figure]:
    for label, even in ("128 even bins", True), ("56 points at random times", False):
        for level, ratios in call(now(), "extrapolation", even, 1000, 10**6).said.items():
            for name, ratio in zip(("Least", "5%", "Median", "95%"), ratios, strict=True):
                yield Figure(f"{label}, p = {level}", name, ratio)


# The README's example comes first, as the README's headline is read from the first row.
CASES = {
    "readme": Case("commands", example("rej1034")),
    "quiet": Case("commands", quiet_curve),
    "1es1927": Case("commands", example("1es1927")),
    "kic10002792": Case("commands", example("kic10002792"), slow=True),
    "grs1915": Case("long", partial(long_curve, "grs1915_nu.txt", "--dt", "0.1")),
    "kepler91": Case("long", partial(long_curve, "kepler91.csv", "--time-unit", "d"), slow=True),
    "kic9651065": Case(
        "long", partial(long_curve, "kic9651065.txt", "--time-unit", "d"), slow=True
    ),
    "even": Case("growth", partial(growth, True, 1000, 10_000, 100_000)),
    "uneven": Case("growth", partial(growth, False, 500, 5000, 50_000), slow=True),
    "prime": Case("prime", prime_length),
    "events": Case("events", event_list, slow=True),
    "threads": Case("threads", threads),
    "survey": Case("survey", survey_star),
    "thresholds": Case("thresholds", thresholds),
    "extrapolation": Case("extrapolation", extrapolation, slow=True),
}


def processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def circumstances(name: str) -> list[Figure]:
    """When and where a case is measured."""
    commit = commands.git("rev-parse", "--short", "HEAD") or b"unknown"
    software = [f"Python {platform.python_version()}"]
    software += [f"{library} {version(library)}" for library in ("numpy", "scipy", "pycwt")]
    facts = {
        "Date": datetime.date.today().isoformat(),
        "Commit": f"`{commit.decode().strip()}`",
        "Machine": f"{os.cpu_count()} cores, {processor()}",
        "Software": ", ".join(software),
    }
    return [Figure(f"`{name}`", quantity, fact) for quantity, fact in facts.items()]


def measure(name: str, results: Path, page: Path) -> None:
    """Run one case, and put its figures in place of the earlier ones at once."""
    print(f"{name}:", flush=True)
    case = CASES[name]
    start = time.perf_counter()
    facts = [figure.as_row(name, "machine") for figure in circumstances(name)]
    rows = [figure.as_row(name, case.table) for figure in case.measure()]
    if not rows:
        return
    print(
        f"\n{tables.markdown(rows, case.table)}\n\nThat took {time.perf_counter() - start:.0f} s.\n"
    )

    rows += facts + [row for row in tables.read(results) if row["part"] in CASES.keys() - {name}]
    rows.sort(key=lambda row: list(CASES).index(row["part"]))
    tables.write(rows, results)
    page.write_text(tables.filled(PAGE.read_text("utf-8"), rows), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="a case, a table, or all")
    parser.add_argument("--aside", action="store_true", help="write into a temporary folder")
    options = parser.parse_args()
    known = dict.fromkeys(["all", *(case.table for case in CASES.values()), *CASES])
    for name in set(options.cases) - set(known):
        parser.error(f"there is no case or table {name!r}; choose from {', '.join(known)}")
    usual = [name for name, case in CASES.items() if not case.slow]
    asked = set(options.cases or usual)

    results, page = RESULTS, PAGE
    if options.aside:
        folder = Path(tempfile.mkdtemp(prefix="redwave-bench-"))
        results, page = folder / RESULTS.name, folder / PAGE.name
    INPUTS.mkdir(parents=True, exist_ok=True)
    for name, case in CASES.items():
        if asked & {"all", name, case.table}:
            measure(name, results, page)
    print(f"Wrote {results} and {page}")


if __name__ == "__main__":
    main()
