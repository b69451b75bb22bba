"""The ten steps of Lachowicz (2009), as written: plain, slow, and with their flaws.

`significance(..., recipe="paper")` chains these functions. docs/method.md lists the flaws.
Step 2, choosing the model, is `fit_psd`.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from .core.checks import Array, Kind
from .core.models import PSD, evaluate
from .core.wavelet import MORLET, PER_OCTAVE

__all__ = [
    "background",
    "dyadic_frequencies",
    "histograms",
    "long_curve",
    "maximum",
    "mean_histograms",
    "quantiles",
    "random_segments",
    "significance_matrix",
    "wavelet_power",
]


def dyadic_frequencies(n: int, dt: float) -> Array:
    """The paper's whole grid, scales 2Δt to NΔt at 16 an octave, as frequencies.

    Parameters
    ----------
    n : int
        N, the number of bins in the curve.
    dt : float
        Δt, their width in seconds.

    Returns
    -------
    ndarray, shape (M+1,)
        Rising frequencies, Hz.

    Examples
    --------
    >>> import redwave as rw
    >>> len(rw.paper.dyadic_frequencies(64, 1.0))  # five octaves
    81
    """
    last = int(PER_OCTAVE * np.log2(n / 2))  # M
    m = np.arange(last, -1, -1)  # the longest scale first, so that the frequencies rise
    return 1 / (MORLET.fourier_factor * 2 * dt * 2 ** (m / PER_OCTAVE))


def wavelet_power(x: Array, dt: float, frequency: Array, kind: Kind = "xray") -> Array:
    """Steps 1 and 4: W, the Morlet power of a curve, which is taken to be periodic.

    Parameters
    ----------
    x : ndarray, shape (N,)
        The curve, with no missing bin.
    dt : float
        Its bin width, s.
    frequency : ndarray, shape (M+1,)
        The grid, Hz.
    kind : {"xray", "linear"}
        ``"xray"`` divides the power by the square of the curve's own mean.

    Returns
    -------
    ndarray, shape (M+1, N)
        Power in (rms/mean)²/Hz, or in (the unit of `x`)²/Hz for ``"linear"``.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> x = 100 + np.sin(2 * np.pi * np.arange(64) / 8)
    >>> w = rw.paper.wavelet_power(x, 1.0, np.array([1 / 16, 1 / 8, 1 / 4]))
    >>> w.shape, int(w.mean(axis=1).argmax())
    ((3, 64), 1)
    """
    a = MORLET.scale_of(frequency)[:, None]
    nu = np.fft.fftfreq(len(x), dt)
    # The wavelet's Fourier transform at each scale a. It has no negative frequencies.
    psi = np.pi**-0.25 * np.exp(-0.5 * (2 * np.pi * a * nu - MORLET.omega0) ** 2) * (nu > 0)
    # A convolution in time is a product in frequency. The root gives each scale unit energy.
    w = np.sqrt(2 * np.pi * a / dt) * np.fft.ifft(np.fft.fft(x - x.mean()) * psi)
    # The factor ξ puts the power in the units of the periodogram.
    xi = 2 * dt / x.mean() ** 2 if kind == "xray" else 2 * dt
    return xi * np.abs(w) ** 2


def long_curve(
    model: PSD,
    dt: float,
    mean_rate: float,
    band: tuple[float, float],
    rng: Generator,
    n: int = 2**16,
    kind: Kind = "xray",
) -> Array:
    """Step 3: one long curve of noise, by the method of Timmer & König (1995).

    Parameters
    ----------
    model : callable
        The power spectrum, as a function of frequency in Hz.
    dt : float
        The bin width, s.
    mean_rate : float
        The mean count rate, ct/s.
    band : (float, float)
        The frequencies, Hz, between which the curve is given exactly the model's rms.
    rng : numpy.random.Generator
        The source of random numbers.
    n : int
        The number of bins.
    kind : {"xray", "linear"}
        ``"xray"`` takes the exponential of the noise and draws Poisson counts from it.
        ``"linear"`` leaves the noise Gaussian, with a mean of zero.

    Returns
    -------
    ndarray, shape (n,)
        Rates in ct/s, or the linear series.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> curve = rw.paper.long_curve(rw.PowerLaw(1e-3, 1), 1.0, 500.0, (0.01, 0.5), rng)
    >>> len(curve), round(curve.mean())
    (65536, 500)
    """
    f = np.fft.rfftfreq(n, dt)[1:]
    power = evaluate(model, f)
    real = rng.standard_normal(len(f))
    imaginary = rng.standard_normal(len(f))
    terms = np.sqrt(power / 2) * (real + 1j * imaginary)

    # Random terms have the model's variance only on average, and the paper rescales them to it.
    inside = (f >= band[0]) & (f <= band[1])
    if power[inside].any():
        terms *= np.sqrt(power[inside].sum() / (np.abs(terms[inside]) ** 2).sum())
    linear = np.fft.irfft(np.append(0, terms), n) * np.sqrt(n / (2 * dt))
    if kind == "linear":
        return linear

    flux = np.exp(linear)  # positive, and with an rms that grows with the flux
    expected_counts = flux / flux.mean() * mean_rate * dt
    return rng.poisson(expected_counts) / dt


def random_segments(curve: Array, n: int, k: int, rng: Generator) -> list[Array]:
    """Step 4: pieces from random places in the one long curve. They may overlap.

    Parameters
    ----------
    curve : ndarray
        The result of `long_curve`.
    n : int
        N, the bins in each piece.
    k : int
        K, the number of pieces.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    list of ndarray, each of shape (N,)
        K views of `curve`.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> pieces = rw.paper.random_segments(np.arange(100), 10, 3, np.random.default_rng(1))
    >>> [len(piece) for piece in pieces]
    [10, 10, 10]
    """
    starts = rng.integers(0, len(curve) - n + 1, k)
    return [curve[start : start + n] for start in starts]


def maximum(maps: Iterable[Array]) -> float:
    """Step 5: x, the highest power in any simulated map.

    Parameters
    ----------
    maps : iterable of ndarray, each of shape (M+1, N)
        The `wavelet_power` of each piece.

    Returns
    -------
    float
        A power, in the unit of the maps.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.maximum([np.array([[1, 5]]), np.array([[3, 2]])])
    5.0
    """
    return float(max(w.max() for w in maps))


def histograms(w: Array, x: float) -> Array:
    """Step 6: Hⁱ, a histogram of one map's power at each scale.

    Parameters
    ----------
    w : ndarray, shape (M+1, N)
        One simulated map.
    x : float
        The result of `maximum`.

    Returns
    -------
    ndarray, shape (M+1, M+1)
        A row for each scale, of counts in bins of width Δh = x/(M+1) from 0 to x.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.histograms(np.array([[0, 1, 3], [2, 3, 4]]), 4.0).tolist()
    [[2, 1], [0, 3]]
    """
    bins = len(w)  # the paper takes as many bins as there are scales
    width = x / bins
    index = np.minimum((w / width).astype(int), bins - 1)  # x itself belongs to the last bin
    return np.array([np.bincount(row, minlength=bins) for row in index])


def mean_histograms(each: Iterable[Array]) -> Array:
    """Step 7: H̄, the mean of the K matrices Hⁱ.

    Parameters
    ----------
    each : iterable of ndarray, each of shape (M+1, M+1)
        The `histograms` of each map. They are read one at a time, to save memory.

    Returns
    -------
    ndarray, shape (M+1, M+1)
        Mean counts.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.mean_histograms([np.array([[2, 1]]), np.array([[0, 3]])]).tolist()
    [[1.0, 2.0]]
    """
    total = np.zeros(())
    k = 0
    for h in each:
        total = total + h
        k += 1
    return total / k


def quantiles(h_mean: Array, x: float, p: float) -> Array:
    """Step 8: X_p, the power at each scale that noise stays below with probability `p`.

    Parameters
    ----------
    h_mean : ndarray, shape (M+1, M+1)
        The result of `mean_histograms`.
    x : float
        The result of `maximum`.
    p : float
        The level, such as 0.9973.

    Returns
    -------
    ndarray, shape (M+1,)
        The upper edge of the bin in which each histogram's integral passes `p`.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.quantiles(np.array([[99, 1], [50, 50]]), 4.0, 0.95).tolist()
    [2.0, 4.0]
    """
    integral = np.cumsum(h_mean, axis=1) / h_mean.sum(axis=1, keepdims=True)
    first_past = (integral > p).argmax(axis=1)
    return (first_past + 1) * x / h_mean.shape[1]


def background(x_p: Array, n: int) -> Array:
    """Step 9: W^bkg, the thresholds repeated at every time.

    Parameters
    ----------
    x_p : ndarray, shape (M+1,)
        The result of `quantiles`.
    n : int
        N, the number of bins in the curve.

    Returns
    -------
    ndarray, shape (M+1, N)
        The column X_p times a row of ones.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.background(np.array([2, 4]), 3).tolist()
    [[2.0, 2.0, 2.0], [4.0, 4.0, 4.0]]
    """
    return x_p[:, None] @ np.ones((1, n))


def significance_matrix(w_src: Array, w_bkg: Array) -> Array:
    """Step 10: S, the source's power over the threshold.

    Parameters
    ----------
    w_src : ndarray, shape (M+1, N)
        The `wavelet_power` of the data.
    w_bkg : ndarray, shape (M+1, N)
        The result of `background`.

    Returns
    -------
    ndarray, shape (M+1, N)
        A ratio. The paper calls power significant where it exceeds 1, and counts no trials.

    Examples
    --------
    >>> import redwave as rw
    >>> import numpy as np
    >>> rw.paper.significance_matrix(np.array([[1, 6]]), np.array([[2, 2]])).tolist()
    [[0.5, 3.0]]
    """
    return w_src / w_bkg
