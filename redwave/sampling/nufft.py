"""The non-uniform fast Fourier transform (NUFFT) of type 1: Σ x·exp(−2πift) at any times t.

Each point is spread over a fine grid by a kernel, the grid is transformed, and the result is
divided by the kernel's own transform. The kernel is the "exponential of a semicircle" of Barnett,
Magland & af Klinteberg (2019). For a survey's few points, the plain sums are quicker.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, sparse

from ..core.checks import Array
from .base import Fourier

FINER = 1.5  # the grid, than the highest frequency needs
WIDTH = 6  # cells that a point is spread over; the sums are then right to a part in 1,000
FEW_POINTS = 128  # up to about here, the plain sums were measured to be the quicker


def _kernel(cells: Array, width: int) -> Array:
    """exp(β·(√(1 − z²) − 1)), where z is the distance in `cells` over half the `width`."""
    sharpness = 0.97 * np.pi * width * (1 - 0.5 / FINER)  # their rule
    return np.exp(sharpness * (np.sqrt(np.maximum(1 - (2 * cells / width) ** 2, 0)) - 1))


def _plain_sums(since: Array, period: float, count: int) -> Fourier:
    """The exact sums at the frequencies k/`period`, for k below `count`, as a matrix product.

    With k = aB + b, each term exp(−2πikt/period) is the product of one factor for a and one for b.
    So two tables of about √count frequencies stand for all of them.
    """
    size = int(np.sqrt(count)) + 1  # B
    phase = -2j * np.pi * np.outer(np.arange(size), since / period)
    coarse = np.exp(size * phase).astype(np.complex64)  # (a, points)
    fine = np.exp(phase.T).astype(np.complex64)  # (points, b)

    def sums(x: Array) -> Array:
        shifted = x[:, None].astype(np.float32) * coarse
        return (shifted.reshape(-1, len(since)) @ fine).reshape(len(x), -1)[:, :count]

    return Fourier(1 / period, count, sums)


def nufft(since: Array, period: float, top: float, width: int = WIDTH) -> Fourier:
    """Plan the transform for one set of times.

    Parameters
    ----------
    since : ndarray, shape (n,)
        The times since the first, s.
    period : float
        The frequencies are the multiples of 1/`period`, s.
    top : float
        The highest that is needed, Hz.
    width : int
        The cells that a point is spread over. More are slower and more accurate.
    """
    count = int(top * period) + 2
    if len(since) <= FEW_POINTS:
        return _plain_sums(since, period, count)
    length = fft.next_fast_len(max(int(2 * FINER * count), 2 * width), real=True)
    place = since[:, None] * (length / period)
    cells = np.ceil(place - width / 2).astype(int) + np.arange(width)
    weights = _kernel(cells - place, width).astype(np.float32).ravel()
    layout = weights, cells.ravel() % length, width * np.arange(len(since) + 1)
    spread = sparse.csc_array(layout, shape=(length, len(since)))
    # Spreading multiplies the sums by the kernel's own transform, which is smooth.
    offsets, step = np.linspace(-width / 2, width / 2, 8 * width + 1, retstep=True)
    nodes = np.linspace(0, count / length, 128)
    response = step * np.cos(2 * np.pi * np.outer(nodes, offsets)) @ _kernel(offsets, width)
    deconvolution = np.interp(np.arange(count) / length, nodes, 1 / response).astype(np.float32)

    def sums(x: Array) -> Array:
        gridded = (spread @ x.T.astype(np.float32, copy=False)).T
        return fft.rfft(gridded)[:, :count] * deconvolution

    return Fourier(1 / period, count, sums)
