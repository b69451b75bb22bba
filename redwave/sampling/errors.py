"""What a curve's errors say about its white noise.

Counting noise has a variance that is linear in the rate, σ² = (source + background) / exposure. So
a line through σ² against the rate, fitted with iterative clipping, gives the background, and each
bin's departure from it gives that bin's exposure.
"""

from __future__ import annotations

import numpy as np

from ..core.checks import Array
from ..core.lightcurve import LightCurve
from ..core.spectrum import error_variance

MAX_BACKGROUND = 100.0  # in units of the source; the noise is Gaussian long before this

# A barely exposed bin has a large error for its rate, and would tilt the line.
FIRST_CUT = 9  # times the median variance, or three times its error: left out of the first line
LATER_CUT = 3  # times the line's own variance: left out of the next
PASSES = 3  # each finds the bins that the last one's tilt still hid
NEAR_ZERO = 0.2  # of the line's value at the mean rate; a ratio to less would be wild
LEAST_RELATIVE = 0.1  # so that an error that is too small never makes a bin noiseless
LEAST_COUNTS = 6  # (signal/noise)² of a bin, below which a background would make rates negative


def error_pattern(lc: LightCurve) -> tuple[Array, float]:
    """Split squared errors into a line in the rate and what is left over.

    Returns each bin's variance relative to that line, shape (n,), and the background that the
    line's intercept implies, relative to the mean rate.
    """
    relative = np.ones(len(lc))
    variance = error_variance(lc)
    negative = np.nanmin(lc.rate) < 0
    if variance is None:
        return relative, MAX_BACKGROUND if negative else 0.0

    # Both axes are scaled to about 1: the rate in standard deviations, the variance by its mean.
    typical = np.nanmean(variance)
    mean = lc.mean_rate
    spread = np.nanstd(lc.rate)
    known = np.flatnonzero(variance > 0)
    x = (lc.rate[known] - mean) / spread
    y = variance[known] / typical
    used = y <= FIRST_CUT * np.median(y)
    for _ in range(PASSES):
        at_mean, slope = _rising_line(x[used], y[used])
        line = at_mean + slope * x
        on_line = line > NEAR_ZERO * abs(at_mean)
        relative[known[on_line]] = np.maximum(y[on_line] / line[on_line], LEAST_RELATIVE)
        used = relative[known] < LATER_CUT

    faint = mean**2 < LEAST_COUNTS * typical
    if mean <= 0 or (faint and not negative):
        return relative, 0.0
    # The variance is that of source plus background, and only the source's grows with the rate.
    of_source = slope * mean / spread
    background = at_mean / of_source - 1 if of_source > 0 else MAX_BACKGROUND
    return relative, float(np.clip(background, 0, MAX_BACKGROUND))


def _rising_line(x: Array, y: Array) -> tuple[float, float]:
    """The intercept and slope of a least-squares line that may be flat, but never falls."""
    dx = x - x.mean()
    slope = max(dx @ y / (dx @ dx), 0) if np.ptp(dx) > 0 else 0
    return y.mean() - slope * x.mean(), slope
