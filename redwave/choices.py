"""The choices that are made about a light curve before it is tested. Each leaves a note."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .core import labels, units
from .core.arrays import BLOCK, blocks
from .core.checks import Array, InputError, Kind, has_unit, number, one_of, optional, positive
from .core.clocks import check_units
from .core.lightcurve import LightCurve
from .core.spectrum import error_variance, periodogram
from .core.times import DAY, MJD_ZERO, date_on_clock
from .noise.fit import Fit
from .sampling.errors import error_pattern

AUTO = "auto"  # the default of `model` and of `kind`: the data decide
KINDS = AUTO, "xray", "linear"
NOISY = 3  # times the error that a bin's rate calls for: such a bin had a ninth of the exposure
MAX_NOISY = 0.1  # a larger share of noisy bins is the nature of the data, and is kept
# Noise about a rate of zero puts 2.3% of the values over two standard deviations below it.
MAX_NEGATIVE = 0.04
SKEWED_RMS = 0.25  # of the mean; above it, Gaussian noise would often go below zero
SMOOTH = 0.25  # of the Poisson level; dead time lowers a real detector's noise by less than this


def band(fmin: Any, fmax: Any, pmin: Any, pmax: Any) -> tuple[float | None, float | None]:
    """The band's ends in Hz, each given as a frequency or as a period; None where left open."""
    low = _band_end(fmin, "fmin", pmax, "pmax")
    high = _band_end(fmax, "fmax", pmin, "pmin")
    if low is not None and high is not None and low > high:
        lower = "fmin" if fmin is not None else "1/pmax"
        upper = "fmax" if fmax is not None else "1/pmin"
        raise InputError(
            f"{lower}={low:.4g} Hz is above {upper}={high:.4g} Hz, which leaves no band; "
            "swap the two, or check their units"
        )
    return low, high


def _band_end(frequency: Any, name: str, period: Any, period_name: str) -> float | None:
    hertz = optional(positive, frequency, name, "Hz")
    if period is None:
        return hertz
    from_period = 1 / positive(period, period_name, "s")
    if hertz is not None and not math.isclose(hertz, from_period):
        raise InputError(f"{name} and {period_name} set the same end of the band; give only one")
    return from_period


def width(value: Any, name: str) -> float | bool | None:
    """That of a filter that the user applied, s; True if it is to be fitted, and None if none."""
    if isinstance(value, bool | np.bool_ | None):
        return bool(value) or None
    return positive(value, name, "s")


def select(lc: LightCurve, tstart: Any, tstop: Any, notes: list[str]) -> LightCurve:
    """The part from `tstart` to `tstop`, each of which is a date, an amount of time or None.

    Amounts are on the curve's own clock, or count from its first bin if all lie before that.
    """
    check_units(lc, tstart=tstart, tstop=tstop)
    dates = {}
    amounts = {}
    for name, value in {"tstart": tstart, "tstop": tstop}.items():
        if value is None:
            continue
        date = date_on_clock(value, name, lc.meta)
        if date is not None:
            dates[name] = date
            continue
        amounts[name] = number(value, name, "s")
        if not has_unit(value):
            _refuse_if_ambiguous(lc, name, amounts[name])
    if amounts and 0 <= max(amounts.values()) < lc.t0 - lc.dt:
        amounts = {name: lc.t0 + amount for name, amount in amounts.items()}
        notes.append(f"tstart and tstop were counted from the file's first bin, {lc.t0:.12g} s.")
    return lc.select(**dates, **amounts)


def _refuse_if_ambiguous(lc: LightCurve, name: str, bare: float) -> None:
    """A bare number is in seconds, but not if the user may have read it off another clock."""
    # What else it might mean, by how to write that, as a time on the curve's clock.
    readings = {}
    if "MJDREF" in lc.meta:
        readings[f"MJD {bare:.12g}"] = (bare - lc.meta["MJDREF"]) * DAY
        readings[f"JD {bare:.12g}"] = (bare - MJD_ZERO - lc.meta["MJDREF"]) * DAY
    scale = labels.scale(lc.meta.get("time_unit", ""), default=1.0)
    time = bare * scale
    readings[f"{time / DAY:.12g}d" if scale >= DAY else f"{time:.12g}s"] = time
    # A limit is often a round number outside the data, so look a curve's length to each side.
    span = lc.time[-1] - lc.t0
    for spelling, time in readings.items():
        near = lc.t0 - span <= time <= lc.time[-1] + span
        if near and time != bare:
            raise InputError(
                f"{name}={bare:.12g} could be in seconds, or on the clock of the file's dates or "
                f"times; write '{spelling}' for that, or '{bare:.12g}s' for seconds"
            )


def drop_noisy_bins(lc: LightCurve, notes: list[str]) -> LightCurve:
    """A few barely exposed bins would set the white level, and the null's highest peaks.

    A curve with no stretches keeps them, as its points are weighted by their errors.
    """
    if lc.error is None:
        return lc
    found = [np.zeros(0, int)]
    for part in lc._stretches_if_any():
        first_row = np.searchsorted(lc.time, part.t0)
        relative_variance = error_pattern(part)[0]
        found.append(first_row + np.flatnonzero(relative_variance > NOISY**2))
    noisy = np.concatenate(found)
    if not 0 < len(noisy) < MAX_NOISY * np.count_nonzero(lc.good):
        return lc
    notes.append(f"{len(noisy)} bins with over {NOISY} times the usual error count as missing.")
    lc = LightCurve(lc)
    lc._drop(noisy)
    return lc


def kind_of(lc: LightCurve, asked: Any, model: Any, notes: list[str]) -> Kind:
    """The kind of a fit, or else that which was asked for, or else that which the data show."""
    asked = asked or AUTO
    one_of(asked, "kind", KINDS)
    if not isinstance(model, Fit):
        return choose_kind(lc, notes) if asked == AUTO else asked
    made = model.spectrum.kind
    if asked not in (AUTO, made):
        raise InputError(f'the fit was made with kind="{made}"; fit again as {asked}')
    return made


def choose_kind(lc: LightCurve, notes: list[str]) -> Kind:
    """Treat the series as a photon rate, unless it plainly is none."""
    reason = _not_photons(lc)
    if reason is None:
        return "xray"
    notes.append(f'The series is not a photon rate, as {reason}. It was run as kind="linear".')
    return "linear"


def _is_skewed_flux(lc: LightCurve) -> bool:
    """A flux that varies so much, like a blazar's, is lognormal as a photon rate is."""
    rate, variance = _sample([lc])
    if variance is None or units.is_magnitude(lc.meta.get("unit", "")) or rate.min() <= 0:
        return False
    return bool(rate.var() - variance > (SKEWED_RMS * rate.mean()) ** 2)


def _not_photons(lc: LightCurve) -> str | None:
    """Why the series is plainly not a photon rate, if it is not."""
    if lc.meta.get("photons") is False:
        return None if _is_skewed_flux(lc) else "it is another kind of quantity"
    stretches = lc._stretches_if_any()
    parts = stretches or [lc]
    rate, variance = _sample(parts)
    step_noise = np.std(np.diff(rate)) / np.sqrt(2) if len(rate) > 1 else 0.0
    noise = step_noise if variance is None else np.sqrt(variance)

    means = [part.mean_rate for part in parts]
    sizes = [np.count_nonzero(part.good) for part in parts]
    error_of_mean = rate.std() / np.sqrt(sum(sizes))
    if min(means) <= 0 or np.average(means, weights=sizes) < 3 * error_of_mean:
        return "its mean is not clearly above zero"
    if np.mean(rate < -2 * noise) > MAX_NEGATIVE:
        return "it goes further below zero than its noise can take it"
    if variance is not None or lc.meta.get("photons"):
        return None

    # With neither errors nor a unit, only the Poisson noise itself can vouch for photons.
    if not lc.even:
        return "it has no errors, no unit of counts and no bins to count them in"
    if stretches:
        longest = max(stretches, key=len).filled()
        spectrum = periodogram(longest, segment=BLOCK if len(longest) > 2 * BLOCK else None)
        share = spectrum.power[len(spectrum.power) // 2 :].mean() / spectrum.white
    else:
        share = step_noise**2 / (lc.mean_rate / lc.dt)
    return "it is far smoother than Poisson noise allows" if share < SMOOTH else None


def _sample(parts: list[LightCurve]) -> tuple[Array, float | None]:
    """The good values, and their mean squared error if they have one.

    Of a long curve only some blocks are taken, spread over it, as a million values settle both.
    """
    every = [(part, rows) for part in parts for rows in blocks(len(part))]
    skip = math.ceil(sum(map(len, parts)) / (4 * BLOCK))
    taken = [part._rows(rows) for part, rows in every[::skip]]
    rate = np.concatenate([block.rate[block.good] for block in taken])
    variances = [v for v in map(error_variance, taken) if v is not None]
    return rate, float(np.nanmean(np.concatenate(variances))) if variances else None


def facts(part: LightCurve, whole: LightCurve) -> dict[str, Any]:
    """What a result keeps of the part that was tested, with the checksum of the curve as given."""
    return part.info() | {"sha256": whole._checksum()}
