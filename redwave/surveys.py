"""Search many sources, and control the share of false discoveries among them.

Each source is tested by `significance`. The q-values are those of Benjamini & Hochberg (1995).
"""

from __future__ import annotations

import inspect
import os
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from astropy.table import Column, Table
from scipy import stats
from tqdm import tqdm

from . import __version__, choices
from .analysis import analyse, plain, significance, stored_form
from .core.checks import InputError, one_of, printable
from .core.clocks import Clock
from .core.lightcurve import LightCurve
from .core.wavelet import as_wavelet
from .io import folders
from .io.catalogues import open_catalogue, table_of
from .io.journal import TABLES, Journal, Rows
from .io.multiband import read_filters
from .io.readers import read
from .io.readers.sheet import Sheet
from .model.components import INCONCLUSIVE, INSTRUMENTAL, OSCILLATION
from .montecarlo.depth import hidden
from .montecarlo.scores import ALPHA
from .noise.families import FAMILIES
from .report.experiment import Request
from .report.plan import Plan, checked_shard
from .report.result import Significance

FAILED = "failed"
WITH_PERIOD = OSCILLATION, INSTRUMENTAL, INCONCLUSIVE
# Each column's type, unit, and the value of a row that lacks it.
COLUMNS: dict[str, tuple[Any, str | None, Any]] = {
    "name": (str, None, ""),
    "outcome": (str, None, ""),
    "period": (float, "s", np.nan),
    "period_error": (float, "s", np.nan),
    "alias": (float, "s", np.nan),
    "rms": (float, None, np.nan),
    "p_value": (float, None, np.nan),
    "p_value_is_bound": (bool, None, False),
    "p_value_extrapolated": (float, None, np.nan),
    "q_value": (float, None, np.nan),
    "in_seconds": (bool, None, True),  # False if the times have no unit, so that periods have none
    "n_sim": (int, None, 0),
    "seed": (int, None, 0),
    "filters": (str, None, ""),
    "simulated": (bool, None, False),
    "warnings": (str, None, ""),
}


def survey(
    source: Any,
    by: str | int | None = None,
    out: str | os.PathLike | None = None,
    *,
    overwrite: bool = False,
    shard: tuple[int, int] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Table:
    """Search every source of a survey for an oscillation, with a false-discovery rate.

    Parameters
    ----------
    source : path or table
        A folder with a file for each source; or one long table, as a text, FITS or Parquet file or
        as a table of astropy or pandas. A source's filters are searched together.
    by : str or int, optional
        The column of a long table that holds the sources' names.
    out : str or path, optional
        A folder for ``survey.csv`` and ``survey.ecsv``. It also keeps each finished source, so that
        the same call resumes a run that was killed.
    overwrite : bool, optional
        Whether to replace the table of another survey in `out`.
    shard : (int, int), optional
        (i, k) runs only every k-th source, from the i-th, and gives no q-values. Once all shards
        have run into one `out`, the same call without `shard` makes the table.
    workers : int, optional
        Processes, by default one a core. They never change the result.
    progress : bool, optional
        Whether to show a bar; by default only on a terminal.
    **options
        Those of `analyse`, for every source. Here `quick` is on by default.

    Returns
    -------
    astropy.table.Table
        A row for each source, in the order of the names; docs/survey.md has the columns. Among the
        rows with a ``q_value`` of 0.05 or less, about 5% or fewer are false discoveries.

    Examples
    --------
    >>> import numpy as np
    >>> import redwave as rw
    >>> from astropy.table import Table
    >>> rng, time = np.random.default_rng(1), np.arange(100.0)
    >>> flux = rng.normal(size=200) + np.r_[2 * np.sin(2 * np.pi * time / 8), np.zeros(100)]
    >>> long = Table({"star": np.repeat(["a", "b"], 100), "time": np.tile(time, 2), "flux": flux})
    >>> table = rw.survey(long, by="star", workers=1)
    >>> [(str(row["name"]), round(row["period"])) for row in table[table["q_value"] <= 0.05]]
    [('a', 8)]
    """
    plan = Plan.checked(options.get("n_sim"), options.pop("seed", Plan.seed), None, workers, None)
    index, count = (1, 1) if shard is None else checked_shard(shard)
    options.pop("upper_limits", None)  # the table has none
    test, reading = _checked(options)
    if out is not None:
        folders.check_no_input(folders.check_writable(out), source)
    elif shard is not None:
        raise InputError("the shards of a survey meet in one folder; give out")

    catalogue = open_catalogue(source, by, reading)
    if not catalogue.checksums:
        raise InputError(f"{str(source)!r} holds no source; check the path")
    names = sorted(catalogue.checksums)[index - 1 :: count]
    journal = Rows()
    if out is not None:
        model = stored_form(test.get("model", choices.AUTO))
        settings = joblib.hash((plain(test | reading | {"model": model}), plan.seed, __version__))
        journal = Journal(Path(out), catalogue.checksums, settings, index, overwrite)

    left = [name for name in names if name not in journal.rows]
    jobs = (
        joblib.delayed(_row)(name, data, _seed_of(name, plan.seed), test, reading)
        for name, data in zip(left, catalogue.data(left), strict=True)
    )
    pool = joblib.Parallel(plan.workers or -1, return_as="generator_unordered", batch_size=1)
    bar = {"total": len(names), "initial": len(names) - len(left), "disable": hidden(progress)}
    for row in tqdm(pool(jobs), unit="source", smoothing=0, **bar):
        journal.add(row)

    table = _table([journal.rows[name] for name in names])
    if shard is not None:
        del table["q_value"]  # it rests on every source
        return table
    table["q_value"][:] = q_values(table["outcome"], table["p_value_extrapolated"])
    journal.write(table)
    return table


def analyse_source(
    source: Any,
    name: str,
    by: str | int | None = None,
    out: str | os.PathLike | None = None,
    **options: Any,
) -> Significance:
    """Give the whole analysis of one source of a survey, of which its row is the summary.

    Parameters
    ----------
    source, by : path or table, and str or int
        As for `survey`.
    name : str
        The source, as the survey's table names it.
    out : str or path, optional
        A folder for the result and its figure, as for `analyse`.
    **options
        Those of `analyse`. With those that the survey had, the result is that of its row.

    Returns
    -------
    Significance
        As from `analyse`.

    Examples
    --------
    >>> import numpy as np
    >>> import redwave as rw
    >>> from astropy.table import Table
    >>> rng, time = np.random.default_rng(1), np.arange(100.0)
    >>> flux = rng.normal(size=200) + np.r_[2 * np.sin(2 * np.pi * time / 8), np.zeros(100)]
    >>> long = Table({"star": np.repeat(["a", "b"], 100), "time": np.tile(time, 2), "flux": flux})
    >>> rw.analyse_source(long, "a", by="star").outcome
    'oscillation'
    """
    seed = Plan.checked(None, options.pop("seed", Plan.seed), None, None, None).seed
    test, reading = _checked(options)
    catalogue = open_catalogue(source, by, reading)
    name = str(name)
    if name not in catalogue.checksums:
        some = ", ".join(sorted(catalogue.checksums)[:5])
        raise InputError(f"no source is named {name!r}; give a name of the table, such as {some}")
    (data,) = catalogue.data([name])
    return analyse(_curve(name, data, reading), out, seed=_seed_of(name, seed), **test)


def _checked(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of the test and those of `read`. A slip in one would fail every source."""
    readers = inspect.signature(read).parameters
    reading = {name: value for name, value in options.items() if name in readers}
    test = {name: value for name, value in options.items() if name not in readers}
    test.setdefault("quick", True)
    unknown = test.keys() - inspect.signature(analyse).parameters.keys()
    for name in unknown | (test.keys() & {"example"}):
        raise InputError(f"a survey has no option {name!r}; see those of analyse")
    for name in "detrended", "smoothed":
        choices.width(test.get(name), name)
    choices.band(*map(test.get, ("fmin", "fmax", "pmin", "pmax")))
    one_of(test.get("kind", choices.AUTO), "kind", choices.KINDS)
    as_wavelet(test.get("wavelet", Request.wavelet))
    if isinstance(test.get("model"), str):
        one_of(test["model"], "model", (choices.AUTO, *FAMILIES))
    return test, reading


def _seed_of(name: str, seed: int) -> int:
    """Each source has its own. With one for all, the errors of their p-values would be shared."""
    return zlib.crc32(f"{seed} {name}".encode(errors="replace")) // 2


def _curve(name: str, data: Path | Sheet, reading: dict[str, Any]) -> LightCurve:
    if name in ("", "nan", "None", "<NA>"):
        raise InputError("these rows have no name, and may be of several sources; name them")
    lc = read_filters(table_of(data, reading), isinstance(data, Sheet), **reading)
    lc.name = printable(name)
    # The sources of one table share its checksum, so this tells their stored results apart.
    lc.meta["series"] = f"{lc.name} {lc.meta.get('series', '')}".strip()
    return lc


def _row(
    name: str, data: Path | Sheet, seed: int, test: dict[str, Any], reading: dict[str, Any]
) -> dict[str, Any]:
    """The row of one source. Whatever goes wrong with it must not stop the others."""
    try:
        lc = _curve(name, data, reading)
        row = _summary(significance(lc, seed=seed, workers=1, progress=False, **test))
    except InputError as error:
        row = {"outcome": FAILED, "warnings": str(error)}
    except Exception as error:
        row = {"outcome": FAILED, "warnings": repr(error)}
    return plain({"name": name, "seed": seed} | row)


def _summary(result: Significance) -> dict[str, Any]:
    shared = "outcome", "p_value", "p_value_is_bound", "p_value_extrapolated", "n_sim"
    row = {name: getattr(result, name) for name in shared}
    row["filters"] = result.lightcurve.meta.get("filter", "")
    row["simulated"] = result.lightcurve.simulated
    warnings = result.warnings
    row["in_seconds"] = Clock.of(result.lightcurve).in_seconds
    if result.outcome in WITH_PERIOD and result.detections:
        found = result.detections[0]
        row["period"] = found["period"]
        row["period_error"] = found["frequency_error"] * found["period"] ** 2
        row["alias"] = 1 / found["alias"]
        row["rms"] = found["rms"]
        warnings = [found["cause"], *warnings]
    return row | {"warnings": " ".join(warnings).strip()}


def _table(rows: list[dict[str, Any]]) -> Table:
    in_seconds = all(row.get("in_seconds", True) for row in rows)
    table = Table()
    for name, (dtype, unit, absent) in COLUMNS.items():
        values = np.array([row.get(name, absent) for row in rows], dtype)
        table[name] = Column(values, unit=unit if in_seconds else None)
    return table


def q_values(outcome: Any, p_value: Any) -> Any:
    """For each source, the lowest false-discovery rate at which its oscillation is a discovery.

    With the m p-values in rising order, q_(i) is the least of m p_(j) / j for j ≥ i (Benjamini &
    Hochberg 1995). Only an oscillation can be a discovery, so a source with any other finding is
    counted among the m with a p-value of 1. One that was not tested is not counted, and gets NaN.

    Parameters
    ----------
    outcome, p_value : array_like, shape (sources,)
        The p-values are NaN for the sources that failed.
    """
    tested = np.isfinite(p_value)
    of_an_oscillation = np.where(np.isin(outcome, (OSCILLATION, "none")), p_value, 1.0)
    q_value = np.full(len(tested), np.nan)
    q_value[tested] = stats.false_discovery_control(of_an_oscillation[tested], method="bh")
    return q_value


def in_words(table: Table, out: str) -> str:
    """What the command says of a survey's table, or of a shard's."""
    outcomes = Counter(table["outcome"].tolist()).most_common()
    lines = [f"Sources: {len(table)}. " + ", ".join(f"{outcome}: {n}" for outcome, n in outcomes)]
    for row in table[table["outcome"] == FAILED][:3]:
        lines.append(printable(f"  - {row['name']} failed: {row['warnings']}"))
    if "q_value" not in table.colnames:
        return "\n".join([*lines, "Once all shards are done, run this again without --shard."])
    discoveries = np.count_nonzero(table["q_value"] <= ALPHA)
    lines.append(f"Discoveries at q ≤ {ALPHA}, from extrapolated p-values: {discoveries}")
    return "\n".join([*lines, f"Wrote {' and '.join(TABLES)} in {out}"])
