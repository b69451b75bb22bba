"""One light curve from a source that was seen in several filters.

The model is that of a multiband periodogram with a shared shape (VanderPlas & Ivezić 2015): in
filter b, the source has the value m_b + s_b x(t). Each filter gives its own mean m_b and scale s_b,
and the common series x(t) is tested at the times of them all.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.checks import Array, InputError
from ..core.lightcurve import LightCurve
from ..core.times import DAY
from .catalogues import groups, part_of
from .readers import layouts, names, read, selection
from .readers.sheet import Column, Options, Sheet

# With n points, the errors of a filter's mean and scale add 1/n and 1/2n of its variance as noise.
# With fewer than this, they add over 30%.
FEWEST_POINTS = 5


def read_filters(sheet: Sheet, named: bool, select: Any = None, **reading: Any) -> LightCurve:
    """The curve of one source's rows. If several filters are among them, they are joined.

    If the user's own column `named` the source, any other identifier, such as ZTF's for each field,
    counts as a filter. Otherwise it may be that of a neighbour, and the reader refuses the mix.
    """
    filters = _rows_by_filter(sheet, named, select)
    if not filters:
        return read(sheet, select=select, **reading)
    if len(filters) == 1:
        return read(part_of(sheet, *filters.values()), **reading)

    usable = {label: rows for label, rows in filters.items() if len(rows) >= FEWEST_POINTS}
    notes = [
        f"Filter {label} has too few points to use." for label in filters if label not in usable
    ]
    curves, causes = {}, []
    for label, rows in usable.items():
        try:
            curves[label] = _checked(read(part_of(sheet, rows), **reading))
        except InputError as error:
            causes.append(f"Filter {label} was left out: {error}.")
    if not curves:
        raise InputError(" ".join(causes + notes))
    lc = together(curves)
    lc.meta["notes"] += notes
    lc.meta["warnings"] += causes
    return lc


def _rows_by_filter(sheet: Sheet, named: bool, select: Any) -> dict[str, Array]:
    """The numbers of the selected rows in each filter. It is empty if no column names filters."""
    trial = part_of(sheet, slice(None))  # a copy, as these steps of the reader change it
    trial.options = Options(select=select)
    layouts.recognise(trial)
    columns = trial.named(names.FILTERS)[:1]
    if named:
        columns += [column for column in trial.named(names.SOURCES) if len(set(column.words())) > 1]
    if not columns:
        return {}
    numbers = Column("", np.arange(len(sheet)))
    trial.columns.append(numbers)
    selection.apply(trial, every=False)  # not every source was seen in every filter
    labels = [" ".join(row) for row in zip(*(column.words() for column in columns), strict=True)]
    return {label: numbers.data[rows] for label, rows in groups(np.array(labels)).items()}


def _checked(lc: LightCurve) -> LightCurve:
    values = lc.rate[lc.good]
    if len(values) < FEWEST_POINTS or np.ptp(values) == 0:
        raise InputError("it is constant, or has too few good points")
    return lc


def mean_and_scale(values: Array, error: Array) -> tuple[float, float]:
    """The weighted mean and standard deviation of one filter.

    The weights 1/(σ² + variance) are about equal, unless an error σ exceeds the scatter.

    Parameters
    ----------
    values, error : ndarray, shape (n,)
        In the filter's own unit.
    """
    weights = 1 / (error**2 + values.var())
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights)
    return float(mean), float(np.sqrt(variance))


def together(curves: dict[str, LightCurve]) -> LightCurve:
    """The points of every filter, at the mean and on the scale of the one that has the most."""
    labels = sorted(curves, key=lambda label: -np.count_nonzero(curves[label].good))
    first = curves[labels[0]]
    points = [_points(curves[label], first) for label in labels]
    levels = [mean_and_scale(values, error) for _, values, error in points]
    common_mean, common_scale = levels[0]
    columns = []
    for (time, values, error), (mean, scale) in zip(points, levels, strict=True):
        gain = common_scale / scale
        columns.append([time, common_mean + gain * (values - mean), gain * error])
    time, values, error = np.hstack(columns)

    have_errors = all(lc.error is not None for lc in curves.values())
    lc = LightCurve.from_times(time, values, error if have_errors else None)
    lc.simulated = first.simulated
    lc.meta = first.meta | {"filter": ",".join(labels)}
    for key in "notes", "warnings":
        lc.meta[key] = list(dict.fromkeys(t for each in curves.values() for t in each.meta[key]))
    lc.meta["notes"].append(
        f"The filters {', '.join(labels)} were searched together, each with its own mean and "
        f"scale. Values and rms are those of filter {labels[0]}."
    )
    return lc


def _points(lc: LightCurve, first: LightCurve) -> Array:
    """(3, n) the good times on the clock of `first`, the values, and their errors or zeros."""
    shift = (lc.meta.get("MJDREF", 0) - first.meta.get("MJDREF", 0)) * DAY
    error = np.zeros(len(lc)) if lc.error is None else np.nan_to_num(lc.error)
    return np.array([lc.time + shift, lc.rate, error])[:, lc.good]
