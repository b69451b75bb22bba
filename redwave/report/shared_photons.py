"""Refuse two curves that count some of the same photons, as when one band contains the other.

Their Poisson noise is then coherent, with no lag, whatever the source does (Uttley et al. 2014).
Two counts do not say which of their photons are shared, so nothing can be corrected.
"""

from __future__ import annotations

import re

import numpy as np

from ..core.checks import Array, InputError, Kind
from ..core.lightcurve import LightCurve
from ..core.spectrum import error_variance

SURE = 3.5  # σ; separate bands are refused once in 4,000 pairs, and less often if the source varies
REMEDY = (
    "which makes them coherent and draws any lag to zero; compare separate bands, or subtract the "
    "narrower from the wider"
)


def require_separate(curves: list[LightCurve], kinds: list[Kind]) -> None:
    """Raise an `InputError` if the headers or the noise of the curves show shared photons."""
    if _bands_overlap(*curves):
        a, b = (lc.meta["energy_band"] for lc in curves)
        raise InputError(f"the bands {a} and {b} of one instrument share photons, {REMEDY}")
    if set(kinds) == {"xray"} and _noise_is_shared(*sorted(curves, key=lambda lc: lc.dt)):
        raise InputError(
            f"the curves differ less than their noise allows, so they share photons, {REMEDY}; "
            'if they are no photon counts, give kind="linear"'
        )


def _bands_overlap(a: LightCurve, b: LightCurve) -> bool:
    """Equal bands are let through, as they may be those of a source and its background."""
    bands = [lc.meta.get("energy_band", "") for lc in (a, b)]
    # Such as "0.3-2 keV" or "channels 1-94". A header that says "from 2 keV" has left its top out.
    ends = np.array([[*re.findall(r"[\d.]+", band), "nan", "nan"][:2] for band in bands], float)
    detectors = {
        (lc.meta.get("TELESCOP"), lc.meta.get("INSTRUME"), "keV" in band)
        for lc, band in zip((a, b), bands, strict=True)
    }
    return len(detectors) == 1 and bands[0] != bands[1] and ends[:, 0].max() < ends[:, 1].min()


def _noise_is_shared(fine: LightCurve, coarse: LightCurve) -> bool:
    """Whether a difference of the curves has less variance than their noise alone would give it.

    Let a and b be the steps from bin to bin, each in units of its own noise. If the two noises are
    independent, then whatever the signals are,

        var(a cos θ − b sin θ) ≥ 1    for every θ.

    The least of these variances is the smaller eigenvalue of the covariance of a and b. Over n
    steps of white noise, its logarithm has a standard deviation of √(3/n).
    """
    bins = np.rint(np.interp(fine.time, coarse.time, np.arange(len(coarse)))).astype(int)
    inside = np.abs(fine.time - coarse.time[bins]) < coarse.dt / 2
    count = np.bincount(bins, inside, len(coarse))
    both = (count > 0) & coarse.good & (np.bincount(bins, ~fine.good, len(coarse)) == 0)
    if both.sum() < len(coarse) / 2 + 2:
        return False

    def in_coarse_bins(x: Array) -> Array:
        return np.bincount(bins, x * inside, len(coarse))[both] / count[both]

    rates = np.array([in_coarse_bins(fine.rate), coarse.rate[both]])
    variances = in_coarse_bins(_variance(fine)) / count[both], _variance(coarse)[both]
    steps = np.diff(rates)
    # Dead time, or errors that are too large, leave less noise than is stated.
    noise = np.fmin(2 * np.nanmean(variances, axis=1), steps.var(axis=1))
    least = np.linalg.eigvalsh(np.cov(steps) / np.sqrt(np.outer(noise, noise) + 1e-300))[0]
    return bool(least < np.exp(-SURE * np.sqrt(3 / steps.shape[1])))


def _variance(lc: LightCurve) -> Array:
    """That of each bin, from its error or else from Poisson's law."""
    stated = error_variance(lc)
    return lc.rate / lc.dt if stated is None else stated
