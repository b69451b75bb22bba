"""The table of detections, and each one's ridge and folded profile."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..core.arrays import blocks
from ..core.checks import Array
from ..core.lightcurve import LightCurve
from ..core.wavelet import HALF_ROW, PER_OCTAVE, Scalogram
from ..model.components import Component, Deterministic
from ..model.residuals import Residuals
from ..model.train import Train
from ..montecarlo.scores import PATCH_LEVEL
from ..sampling.base import Sampling
from .rows import Row, covered

if TYPE_CHECKING:
    from astropy.table import Table

NEAR = PER_OCTAVE // 4  # rows within the wavelet's half-power width of each other
FARTHEST = 5 * PER_OCTAVE // 8  # rows that a ridge may drift, which is short of a harmonic's skirt
PHASE_BINS = (8, 32)  # enough to show a shape, and few enough to tell the points apart
STRONG = 15  # times the noise, which reaches it once in three million pixels
# Each column's type, unit, and the value of a row that lacks it.
COLUMNS: dict[str, tuple[Any, str | None, Any]] = {
    "frequency": (float, "Hz", np.nan),
    "t_start": (float, "s", np.nan),
    "t_stop": (float, "s", np.nan),
    "cycles": (float, None, np.nan),
    "rms": (float, None, np.nan),
    "duty_cycle": (float, None, np.nan),
    "p_value": (float, None, np.nan),
    "flag": ("U12", None, ""),
    "period": (float, "s", np.nan),
    "frequency_error": (float, "Hz", np.nan),
    "rms_error": (float, None, np.nan),
    "q": (float, None, np.nan),
    "q_is_limit": (bool, None, False),
    "harmonic": (float, None, np.nan),
    "shape": ("U10", None, ""),
    "alias": (float, "Hz", np.nan),
    "q_error": (float, None, np.nan),
    "p_value_is_bound": (bool, None, False),
    "interval_scatter": (float, None, np.nan),
    "cause": (str, None, ""),
}
RIDGE_COLUMNS = "time", "frequency", "rms", "frequency_error", "rms_error"
FORMATS = {"frequency": ".6g", "period": ".6g", "t_start": ".10g", "t_stop": ".10g"}


def detection_table(rows: list[dict[str, Any]]) -> Table:
    from astropy.table import Column, Table  # slow to import

    table = Table()
    rows = [{"period": 1 / row["frequency"]} | row for row in rows]
    for name, (dtype, unit, absent) in COLUMNS.items():
        values = [absent if row.get(name) is None else row[name] for row in rows]
        digits = FORMATS.get(name, ".3g") if dtype is float else None
        table[name] = Column(np.array(values, dtype), unit=unit, format=digits)
    return table


def ridge_table(*columns: Array) -> Table:
    """Of `RIDGE_COLUMNS`, in that order."""
    from astropy.table import Table

    units = {"time": "s", "frequency": "Hz", "frequency_error": "Hz"}
    return Table(list(columns), names=RIDGE_COLUMNS, units=units)


def _ridge_errors(ridge: list[Array], w: Scalogram, noise: Array) -> tuple[Array, Array]:
    """Those of the frequency and the rms that the map gives at each time of a ridge.

    Beside a signal of ρ times its power, noise moves the amplitude by a share 1/√(2ρ), and the
    frequency by that share of the wavelet's bandwidth. Neither share is taken beyond 1.
    """
    time, frequency, rms = ridge
    row = np.interp(frequency, w.frequency, np.arange(len(noise))).round().astype(int)
    column = np.searchsorted(w.time, time).clip(max=len(w.time) - 1)
    share = np.maximum(2 * (w.power[row, column] / noise[row] - 1), 1) ** -0.5
    beyond = (frequency < w.frequency[0] / HALF_ROW) | (frequency > w.frequency[-1] * HALF_ROW)
    share[beyond] = np.nan
    return share * w.wavelet.bandwidth * frequency, share * rms


class Ridge(NamedTuple):
    """The course of a detection, in s and Hz, and the share of the time in which it shows."""

    time: Array = np.zeros(0)
    frequency: Array = np.zeros(0)
    rms: Array = np.zeros(0)
    duty_cycle: float = np.nan


def _ridge_in_map(row: Row, residuals: Residuals, w: Scalogram, noise: Array) -> Ridge:
    """The map's crest near the row's frequency. It is empty if the map does not reach there."""
    centre = np.round(PER_OCTAVE * np.log2(row.lead.frequency / w.frequency[0]))
    if not 0 <= centre < len(w.frequency) or not w.reliable[int(centre)].any():
        return Ridge()
    centre = int(centre)
    columns = np.flatnonzero(w.reliable[centre])
    # The ridge keeps near its own median over five cycles, so it cannot leap to a passing blob.
    step = np.median(np.diff(np.unique(w.time[columns]), append=np.inf))
    points = int(min(5 / row.lead.frequency / step, len(columns), 1000))
    usual = max(NEAR, round(PER_OCTAVE * np.log2(1 + row.lead.width / row.lead.frequency)))
    for reach in range(usual, max(usual, FARTHEST) + 1):  # until no strong drift leaves the band
        band = slice(max(centre - reach, 0), centre + reach + 1)
        ratio = np.nan_to_num(w.power[band, columns] / noise[band, None])
        course = ndimage.median_filter(ratio.argmax(axis=0), points | 1, mode="mirror")
        leaving = np.abs(band.start + course - centre) == reach
        if not (ratio.max(axis=0)[leaving] > STRONG).any():
            break
    ratio[np.abs(np.arange(len(ratio))[:, None] - course) > NEAR] = -1
    crest = band.start + ratio.argmax(axis=0)
    # A parabola through the logarithm of the excess places the ridge between two rows.
    around = (crest + np.array([[-1], [0], [1]])).clip(0, len(noise) - 1)
    excess = np.fmax(w.power[around, columns] - noise[around], 1e-6 * noise[around])
    left, top, right = np.log(excess)
    shift = ((left - right) / (2 * np.minimum(left - 2 * top + right, -1e-9))).clip(-1, 1)
    frequency = w.frequency[crest] * 2 ** (shift / PER_OCTAVE)
    # The map is that of the curve over its piecewise standard deviation, which is put back.
    loudness = residuals.loudness(row.lead.frequency, w.time[columns])
    variance = excess[1] * frequency * loudness**2
    rms = row.lead.rms * np.sqrt(variance / variance.mean())
    return Ridge(w.time[columns], frequency, rms, float(np.mean(ratio.max(axis=0) > PATCH_LEVEL)))


def _ridge_of_transient(row: Row, sampling: Sampling) -> Ridge:
    """The fitted course of a row that comes and goes, at each point while it lasts."""
    parts = row.parts if row.lead.oscillates else [row.lead]
    tracks = []
    for part in parts:
        time = sampling.stretch_near(part.start).part.time
        during = time[np.searchsorted(time, part.start) : np.searchsorted(time, part.stop, "right")]
        tracks.append(np.array([during, *part.track(during)]))
    joined = np.hstack(tracks)
    time, frequency, rms = joined[:, np.unique(joined[0], return_index=True)[1]]
    duty_cycle = min((covered(parts) + sampling.step) / _observed(sampling), 1)
    return Ridge(time, frequency, rms, duty_cycle)


def _observed(sampling: Sampling) -> float:
    return sum(sampling.span(stretch.rows) for stretch in sampling.stretches)


def _flux_beneath(part: Component, sampling: Sampling) -> float:
    """The photon rate during a burst, over the mean. Its rms is a fraction of that."""
    if sampling.kind != "xray" or not isinstance(part, Deterministic):
        return 1.0
    time = sampling.times(part.rows)
    during = (time >= part.start) & (time <= part.stop)
    return max(1 + float(np.mean((sampling.data[part.rows] - part.values)[during])), 0.1)


def at_floor(p: float, n_sim: int) -> bool:
    """Whether no simulated curve beat the data."""
    return p * (n_sim + 1) < 1.5


def describe(
    row: Row, residuals: Residuals, w: Scalogram, noise: Array
) -> tuple[dict[str, Any], Table]:
    """The row's entries, and its ridge. `noise` is the mean of the map `w`."""
    lead, sampling = row.lead, residuals.model.sampling
    lasting = _observed(sampling)
    unit = 1.0  # of the rms
    if lead.transient:
        ridge = _ridge_of_transient(row, sampling)
        lasting *= ridge.duty_cycle
    elif isinstance(lead, Train):
        ridge = Ridge(*lead.course())
    else:
        ridge = _ridge_in_map(row, residuals, w, noise)
    values = {
        "frequency": lead.frequency,
        "t_start": lead.start,
        "t_stop": lead.stop,
        "cycles": lasting * lead.frequency,
        "duty_cycle": ridge.duty_cycle,
        "p_value": row.p_value,
        "flag": row.flag,
        "cause": row.cause,
    }
    if lead.oscillates:
        unit = sampling.averaging(lead.frequency)
        unit *= _flux_beneath(row.parts[0], sampling) if lead.transient else 1
        measured = "frequency_error", "q", "q_error", "q_is_limit", "shape", "interval_scatter"
        values |= {name: getattr(lead, name) for name in measured}
        values |= {"rms_error": lead.rms_error / unit, "harmonic": row.harmonic, "alias": row.alias}
    course = [ridge.time, ridge.frequency, ridge.rms / unit]
    errors = np.where(isinstance(lead, Train), np.nan, _ridge_errors(course, w, noise))
    return values | {"rms": lead.rms / unit}, ridge_table(*course, *errors)


def profile(lc: LightCurve, cycles_at: Callable[[Array], Array], trend: Array | None) -> Table:
    """The phase, mean and its standard error in each bin of phase that holds two points or more.

    `cycles_at` gives the phase at any of the curve's times, or NaN to leave one out. Changes
    of the `trend` are taken out first.
    """
    from astropy.table import Table  # slow to import

    bins = int(np.clip(len(lc) // 12, *PHASE_BINS))  # a dozen points give a usable error
    level = lc.rate[np.argmax(lc.good)]  # sums about a typical value lose no digits
    trend = np.broadcast_to(0.0, len(lc)) if trend is None else trend
    trend_mean = np.mean(trend, where=np.isfinite(trend))
    sums = np.zeros((4, bins))
    for rows in blocks(len(lc)):
        values = lc.rate[rows] - level - (trend[rows] - trend_mean)
        cycles = cycles_at(lc.time[rows])
        good = np.isfinite(values + cycles)
        cycles = cycles[good]
        nearest = np.round(cycles * bins)  # bins are centred on phase 0, so rounding splits none
        index = nearest.astype(int) % bins
        phase = cycles - (nearest - index) / bins
        summed = None, phase, values[good], values[good] ** 2
        for total, weights in zip(sums, summed, strict=True):
            total += np.bincount(index, weights, bins)
    count, phases, first, second = sums[:, sums[0] >= 2]
    mean = first / count
    variance = np.maximum(second - count * mean**2, 0) / (count - 1)
    return Table(
        {"phase": phases / count, "value": level + mean, "error": np.sqrt(variance / count)}
    )
