"""The two loops that visit every pixel and every trial of every simulated curve."""

from __future__ import annotations

import numpy as np

from ..core.checks import Array
from ..core.compiled import compiled

# A float32's leading bits are a logarithmic bin number: its exponent and 5 bits of its mantissa.
SHIFT = 23 - 5
LOWEST = (127 - 12) << 5  # the bin of 2⁻¹²
BINS = 28 << 5  # 32 an octave, up to 2¹⁶


@compiled
def cell_maxima(starts: Array, lines: Array, weights: Array, cell: Array, ratio: Array) -> Array:
    """(cells, b) the highest trial in each `cell`, of the periodograms `ratio`, (lines, b).

    The first three arguments are the sparse matrix that sums lines into trials, row by row.
    """
    maxima = np.zeros((cell[-1] + 1, ratio.shape[1]), np.float32)
    total = np.empty(ratio.shape[1], np.float32)
    for trial in range(len(cell)):
        total[:] = 0
        for entry in range(starts[trial], starts[trial + 1]):
            weight, line = weights[entry], ratio[lines[entry]]
            for curve in range(len(total)):
                total[curve] += weight * line[curve]
        best = maxima[cell[trial]]
        for curve in range(len(total)):
            best[curve] = max(best[curve], total[curve])
    return maxima


@compiled
def scan_maps(
    power: Array, level: Array, layout: tuple[Array, ...], counts: Array
) -> tuple[Array, Array, Array]:
    """Reduce each map to its maxima, its means and its largest cluster mass.

    A patch is a connected region above `level`, and its mass is Σ (power/level − 1) × area (Maraun
    et al. 2007; Schulte 2016). Patches are labelled in one pass, by union–find: each pixel above
    the level takes in the patches of its two earlier neighbours.

    Parameters
    ----------
    power : ndarray, shape (b, pixels)
        The maps, in single precision.
    level : ndarray, shape (b, frequencies)
        The contour that bounds a patch, in the same unit.
    layout : tuple of ndarray
        From `Pixels`: `rows`, then `starts` with `size` appended, `first`, `below` and `area`.
    counts : ndarray, shape (frequencies, BINS)
        The histogram, to which these maps are added.

    Returns
    -------
    peak, total : ndarray, shape (b, frequencies)
        The highest pixel and the sum of each row.
    heaviest : ndarray, shape (b,)
        The largest mass.
    """
    rows, edges, first, below, area = layout
    size = power.shape[1]
    peak, total = np.zeros((2, *level.shape), np.float32)
    heaviest = np.zeros(len(power))
    hot, parent = np.empty((2, size), np.int32)
    last_hot_in = np.full(size, -1, np.int32)
    mass = np.empty(size, np.float32)
    for curve in range(len(power)):
        for line, row in enumerate(rows):
            start = edges[line]
            values = power[curve, start : edges[line + 1]]
            histogram, threshold = counts[row], level[curve, row]
            highest, summed, found = 0, np.float32(0), 0
            bits = values.view(np.int32)  # which are in the order of the values
            for place in range(len(values)):
                highest = max(highest, bits[place])
                summed += values[place]
            for place in range(len(values)):  # with no branch, which could not be predicted
                histogram[np.uintp(min(max((bits[place] >> SHIFT) - LOWEST, 0), BINS - 1))] += 1
                hot[np.uintp(found)] = place
                found += values[place] > threshold
            peak[curve, row] = max(peak[curve, row], np.int32(highest).view(np.float32))
            total[curve, row] += summed
            for place in hot[:found]:
                pixel = start + place
                parent[pixel] = pixel
                mass[pixel] = (values[place] / threshold - 1) * area[pixel]
                for other in (pixel if first[pixel] else pixel - 1, pixel + below[pixel]):
                    if last_hot_in[other] == curve:
                        while parent[other] != other:
                            parent[other] = other = parent[parent[other]]
                        if other != pixel:
                            parent[other] = pixel
                            mass[pixel] += mass[other]
                last_hot_in[pixel] = curve
                heaviest[curve] = max(heaviest[curve], mass[pixel])
    return peak, total, heaviest
