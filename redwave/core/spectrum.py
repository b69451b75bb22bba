"""Periodograms, white-noise levels and rms, normalised as in Vaughan et al. (2003)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import fft

from .checks import Array, InputError, Kind, number, one_of, positive, whole
from .lightcurve import LightCurve, as_lightcurve
from .models import PSD, mean_power

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_BINS = 4  # of a periodogram's input; they give one frequency besides Nyquist's
BAND_NODES = 2**14  # to integrate a model over; even ten decades get steps of 0.14%


@dataclass(frozen=True, eq=False, repr=False)
class Periodogram:
    """A measured power spectrum, white noise included. `periodogram` makes one.

    Attributes
    ----------
    frequency, width : ndarray, shape (n,)
        The centre and the width of each bin, Hz.
    power : ndarray, shape (n,)
        In (rms/mean)²/Hz, or in (the series' unit)²/Hz for a linear series.
    count : ndarray, shape (n,)
        The number of independent Fourier powers averaged in each bin.
    white : float
        The white level that the curve's errors predict, in the unit of `power`.
    kind : {"xray", "linear"}
        How the power is normalised.
    from_errors : bool
        False if the curve has no errors, so that `white` is only Poisson's guess.
    simulated : bool
        Whether the curve was simulated.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
    >>> spectrum = rw.periodogram(lc, segment=128)
    >>> spectrum.power.shape, float(spectrum.count[0])
    ((64,), 4.0)
    """

    frequency: Array
    power: Array
    count: Array
    width: Array
    white: float
    kind: Kind
    from_errors: bool = False
    simulated: bool = False

    @property
    def error(self) -> Array:
        """The standard error of `power`, shape (n,). It is meaningful where `count` is large."""
        return self.power / np.sqrt(self.count)

    def rebin(self, per_octave: float = 8, min_count: float = 0) -> Periodogram:
        """Average into bins whose width grows with frequency.

        Parameters
        ----------
        per_octave : float, optional
            The number of bins for each doubling of the frequency.
        min_count : float, optional
            A bin is widened until it holds this many Fourier powers.

        Returns
        -------
        Periodogram
            With fewer bins, and the same integral of the power.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
        >>> rw.periodogram(lc).rebin(per_octave=1, min_count=10).count
        array([ 15. ,  16. ,  32. ,  64. , 128.5])
        """
        starts = self._bin_starts(
            positive(per_octave, "per_octave"), number(min_count, "min_count")
        )
        count = np.add.reduceat(self.count, starts)
        width = np.add.reduceat(self.width, starts)
        frequency = np.add.reduceat(self.frequency * self.width, starts) / width
        power = np.add.reduceat(self.power * self.width, starts) / width
        return replace(self, frequency=frequency, power=power, count=count, width=width)

    def _bin_starts(self, per_octave: float, min_count: float) -> list[int]:
        """The first of the present bins in each wider one."""
        cell = np.floor(per_octave * np.log2(self.frequency))
        count_before = np.cumsum(self.count) - self.count
        # The last bin must be full too, and never the Nyquist term's half bin alone.
        latest = self.count.sum() - max(min_count, self.count[0])
        starts = [0]
        for edge in np.flatnonzero(np.diff(cell)) + 1:
            held = count_before[edge] - count_before[starts[-1]]
            if held >= min_count and count_before[edge] <= latest:
                starts.append(int(edge))
        return starts

    def _residuals(self, expected: Array) -> Array:
        """The cube root of a mean of powers is nearly Gaussian (Wilson & Hilferty 1931)."""
        variance = 1 / (9 * self.count)
        return (np.cbrt(self.power / expected) - 1 + variance) / np.sqrt(variance)

    def _where(self, keep: Array) -> Periodogram:
        names = "frequency", "power", "count", "width"
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the power against frequency, on logarithmic axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, with frequency in Hz, or with periods if they reach beyond a day.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
        >>> rw.periodogram(lc).plot().get_xlabel()
        'Frequency (Hz)'
        """
        from ..display.plots import plot_periodogram

        return plot_periodogram(self, ax)

    def __repr__(self) -> str:
        f = self.frequency
        return f"<Periodogram: {len(f)} bins, {f[0]:.3g} to {f[-1]:.3g} Hz>"


def unit_of(lc: LightCurve, kind: Kind) -> float:
    """What fluctuations are divided by: the mean rate, or 1 for a linear series."""
    one_of(kind, "kind", ("xray", "linear"))
    if kind == "linear":
        return 1.0
    if not lc.mean_rate > 0:
        raise InputError(
            f"the mean rate is {lc.mean_rate:.3g}, so rms/mean has no meaning; "
            'use kind="linear" (--kind linear)'
        )
    return lc.mean_rate


def pieces(lc: LightCurve) -> list[LightCurve]:
    """The curve's stretches, or the curve itself, however short, if it has no gap at all."""
    # n bins in a row span n − 1 steps; a hundredth of a step allows for rounded times.
    consecutive = lc.time[-1] - lc.t0 < (len(lc) - 0.99) * lc.dt
    if consecutive and lc.good.all() and len(lc) >= FEWEST_BINS:
        return [lc]
    return lc.stretches()


def fluctuations(part: LightCurve, kind: Kind) -> Array:
    """(n,) the values of a stretch with its gaps filled, less their mean, over `unit_of`."""
    filled = part.filled()
    return (filled.rate - filled.mean_rate) / unit_of(filled, kind)


def error_variance(lc: LightCurve) -> Array | None:
    """(n,) squared errors, NaN where unknown; None if the curve has no usable errors."""
    if lc.error is None:
        return None
    variance = np.where(lc.good & np.isfinite(lc.error), lc.error**2, np.nan)
    return variance if np.nansum(variance) > 0 else None


def white_level(lc: LightCurve, kind: Kind = "xray") -> float:
    """The power of a light curve's white noise, as its errors predict it.

    Parameters
    ----------
    lc : LightCurve
        The curve.
    kind : {"xray", "linear"}, optional
        Whether the power is relative to the squared mean, or in the series' own unit.

    Returns
    -------
    float
        2Δt⟨error²⟩/mean², in (rms/mean)²/Hz; a linear series is not divided by its mean. With no
        errors it is Poisson's 2/mean, or 0 for a linear series.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.white_level(rw.LightCurve([90.0, 110.0, 105.0, 95.0], dt=1.0))
    0.02
    """
    lc = as_lightcurve(lc)
    unit = unit_of(lc, kind)
    variance = error_variance(lc)
    if variance is None:
        return 2 / unit if kind == "xray" else 0.0
    return 2 * lc.dt * float(np.nanmean(variance)) / unit**2


def mean_white_level(parts: list[LightCurve], kind: Kind) -> float:
    """The `white_level` of several stretches, each weighted by its length."""
    levels = [white_level(part, kind) for part in parts]
    return float(np.average(levels, weights=[len(part) for part in parts]))


def periodogram(lc: LightCurve, segment: int | None = None, kind: Kind = "xray") -> Periodogram:
    """The periodogram of an even light curve, 2Δt|DFT|²/(N·mean²), after short gaps are filled.

    Parameters
    ----------
    lc : LightCurve
        The curve, in bins of equal width.
    segment : int, optional
        Average over all consecutive segments of this many bins, none of which crosses a long gap.
        By default the longest stretch is the one segment.
    kind : {"xray", "linear"}, optional
        Whether the power is in (rms/mean)²/Hz, or in (the series' unit)²/Hz.

    Returns
    -------
    Periodogram
        N // 2 frequencies for segments of N bins, from one cycle a segment up to the Nyquist
        frequency. The white noise is not subtracted.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
    >>> rw.periodogram(lc, segment=100)
    <Periodogram: 50 bins, 0.01 to 0.5 Hz>
    """
    parts = pieces(as_lightcurve(lc))
    longest = max(parts, key=len)
    if segment is None:
        n, parts = len(longest), [longest]
    else:
        n = whole(segment, "segment", FEWEST_BINS)
        parts = [part for part in parts if len(part) >= n]
    if not parts:
        raise InputError(f"segment={n} exceeds the longest stretch; use {len(longest)} or less")

    squares = np.zeros(n // 2)  # |DFT|² above zero frequency, summed over all segments
    for part in map(LightCurve.filled, parts):
        rows = part.rate[: len(part) // n * n].reshape(-1, n) / unit_of(part, kind)
        terms = fft.rfft(rows - rows.mean())[:, 1:]
        squares += (np.abs(terms) ** 2).sum(axis=0)
    segments = sum(len(part) // n for part in parts)
    share = np.ones(n // 2)
    if n % 2 == 0:
        share[-1] = 0.5  # the Nyquist term is real: half a bin, half a power
    df = 1 / (n * longest.dt)
    return Periodogram(
        frequency=df * np.arange(1, n // 2 + 1),
        power=2 * longest.dt / n * squares / segments,
        count=segments * share,
        width=df * share,
        white=mean_white_level(parts, kind),
        kind=kind,
        from_errors=error_variance(longest) is not None,
        simulated=longest.simulated,
    )


def as_bands(bands: Any, name: str) -> Array:
    """(k, 2) frequency limits from one (low, high) pair or a list of them."""
    try:
        pairs = [bands] if np.ndim(bands[0]) == 0 else bands
        out = np.array([[positive(f, name, "Hz") for f in pair] for pair in pairs])
        if out.shape[1] == 2 and (out[:, 0] < out[:, 1]).all():
            return out
    except (TypeError, IndexError, ValueError):
        pass  # whatever the fault, the one message below shows the right form
    raise InputError(f"{name} must be (low, high) in Hz, or a list of such pairs, not {bands!r}")


def within(f: Array, bands: Array) -> Array:
    """Whether each frequency lies in any of the (k, 2) `bands`, their ends included."""
    low, high = bands.T
    return np.any((f[:, None] >= low) & (f[:, None] <= high), axis=1)


def band_rms(
    spectrum: Periodogram | PSD, bands: Any, exclude: Any = None, white: float | None = None
) -> float:
    """The rms of a periodogram or a model in one band or several.

    Parameters
    ----------
    spectrum : Periodogram or function of frequency
        The power to integrate.
    bands : (float, float) or list of such pairs
        The low and the high end of each band, Hz.
    exclude : (float, float) or list of such pairs, optional
        Bands to leave out of the integral, such as a QPO's, Hz.
    white : float, optional
        A level to subtract, in the unit of the power. By default it is a periodogram's own, and
        none for a model.

    Returns
    -------
    float
        The square root of the integral: relative to the mean, or in a linear series' own unit.
        It is 0 if more is subtracted than was measured.

    Examples
    --------
    >>> import redwave as rw
    >>> round(rw.band_rms(rw.Constant(0.01), (1.0, 5.0)), 3)
    0.2
    >>> round(rw.band_rms(rw.Constant(0.01), (1.0, 5.0), exclude=(2.0, 5.0)), 3)
    0.1
    """
    bands = as_bands(bands, "bands")
    holes = np.empty((0, 2)) if exclude is None else as_bands(exclude, "exclude")
    if isinstance(spectrum, Periodogram):
        f = spectrum.frequency
        width = spectrum.width
        power = spectrum.power
        own_white = spectrum.white
    else:
        low, high = bands.min(), bands.max()
        nodes = np.r_[np.geomspace(low, high, BAND_NODES), bands.ravel(), holes.ravel()]
        edges = np.unique(nodes.clip(low, high))
        f = (edges[1:] + edges[:-1]) / 2
        width = np.diff(edges)
        power = mean_power(spectrum, edges)
        own_white = 0.0
    white = own_white if white is None else number(white, "white")
    used = within(f, bands) & ~within(f, holes)
    if not used.any():
        raise InputError(f"no frequency is left in the band; use {f[0]:.3g} to {f[-1]:.3g} Hz")
    variance = ((power - white) * width)[used].sum()
    return float(np.sqrt(max(variance, 0)))


def window_power(time: Array, frequency: Array) -> Array:
    """The spectral window of the sampling: 1 at zero frequency, and high where aliases arise."""
    since = time - time[0]
    return np.array([abs(np.exp(2j * np.pi * f * since).mean()) ** 2 for f in frequency])
