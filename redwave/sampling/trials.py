"""The templates of the search: sums of periodogram powers that match a line, a QPO or pulses.

A QPO is matched by a Lorentzian-weighted mean. Pulses are matched by harmonic summing, as in
searches for pulsars, which is the Z² statistic of Buccheri et al. (1983).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.checks import Array
from .lines import Grid, Lines

QUALITIES = (4, 10, 25, 60, 150)  # a QPO between two of them loses under 3% of its significance
HARMONICS = (3, 6, 12)  # for pulses that last about a third, a sixth and a twelfth of a cycle
MOST_TRIALS = 2**16  # of one harmonic sum; a longer curve's fastest pulses are left to the lines


class Sums(NamedTuple):
    """Weighted means of the periodogram, one for each trial frequency.

    Attributes
    ----------
    frequency : (trials,) rising, Hz
    powers : (trials,) how many independent powers each mean holds
    matrix : (trials, lines) the weights, which add up to 1 in each row
    score : the name of that which they count towards: "line", "band" or "fold"
    harmonics, quality : the number of harmonics that are summed, and the Q of a Lorentzian
    """

    frequency: Array
    powers: Array
    matrix: sparse.csr_array
    score: str
    harmonics: int = 1
    quality: float = np.inf


def trials(lines: Lines, band: tuple[float, float]) -> list[Sums]:
    """Every kind of sum that has a trial frequency in `band`, (low, high) Hz."""
    kinds = []
    for grid in lines.grids:
        own = max(band[0], grid.tier.low), min(band[1], grid.tier.high)
        if own[0] <= own[1]:
            kinds += [_lorentzian_sums(lines, grid, own, quality) for quality in QUALITIES]
            kinds.append(_harmonic_sums(lines, grid, own, 1)._replace(score="line"))
            kinds += [_harmonic_sums(lines, grid, own, count) for count in HARMONICS]
    return [kind for kind in kinds if len(kind.frequency)]


def _matrix(lines: Lines, grid: Grid, weights: Array, columns: Array, sizes: Array) -> Array:
    """(trials, lines) from the `weights` at `columns` of a grid; `sizes` are those of the rows."""
    starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
    layout = weights.astype(np.float32), grid.first + columns.astype(np.int32).ravel(), starts
    return sparse.csr_array(layout, shape=(len(sizes), len(lines.frequency)))


def _harmonic_sums(lines: Lines, grid: Grid, band: tuple[float, float], harmonics: int) -> Sums:
    """The mean over a fundamental in `band` and its harmonics. With one, the lines themselves."""
    first, last = (max(round(harmonics * f / grid.step), 1) for f in band)
    last = min(last, grid.size - 1, first + MOST_TRIALS if harmonics > 1 else last)
    # The last harmonic may fall between two trials by up to a third of a Fourier bin.
    stride = min(lines.oversampling - 1, harmonics)
    highest = np.arange(first, last + 1, stride)  # the line that the last harmonic falls on
    columns = np.rint(np.outer(highest, np.arange(1, harmonics + 1) / harmonics))
    each = np.full(len(highest), harmonics)
    matrix = _matrix(lines, grid, np.full(columns.size, 1 / harmonics), columns, each)
    return Sums(highest * grid.step / harmonics, each * grid.averaged, matrix, "fold", harmonics)


def _lorentzian_sums(lines: Lines, grid: Grid, band: tuple[float, float], quality: float) -> Sums:
    """Means weighted by a Lorentzian, which is the matched filter for a weak QPO.

    The weights are w = 1 / (1 + (2Q·(f/f₀ − 1))²), out to one full width from the centre f₀. Once
    they add up to 1, the mean is as steady as that of 1/Σw² lines. A mean that spans 32 Fourier
    bins or more takes only one line from each, since those hold all the power.
    """
    lowest = max(band[0], 4 * quality * grid.step)  # a narrower one is a line
    count = int(max(2 * quality * np.log(band[1] / lowest) + 1, 0))
    centre = lowest * np.exp(np.arange(count) / (2 * quality))  # half a width apart
    first = np.ceil(centre * (1 - 1 / quality) / grid.step).astype(int)
    after = np.ceil(centre * (1 + 1 / quality) / grid.step).astype(int)
    spanned = after.clip(max=grid.size) - first
    stride = np.clip(spanned // 32, 1, lines.oversampling)
    sizes = spanned // stride
    trial = np.repeat(np.arange(count), sizes)
    place = np.arange(len(trial)) + (sizes - np.cumsum(sizes))[trial]
    columns = first[trial] + stride[trial] * place
    half_widths = 2 * quality * (columns * grid.step / centre[trial] - 1)
    weights = 1 / (1 + half_widths**2)
    weights /= np.bincount(trial, weights)[trial]
    powers = np.maximum(stride * grid.step / grid.resolution / np.bincount(trial, weights**2), 1)
    matrix = _matrix(lines, grid, weights, columns, sizes)
    return Sums(centre, powers * grid.averaged, matrix, "band", quality=quality)
