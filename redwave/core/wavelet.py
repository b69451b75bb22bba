"""The wavelet transform, with the conventions of Torrence & Compo (1998)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import fft, special

from .checks import Array, InputError, Kind, number, positive, whole
from .lightcurve import LightCurve, as_lightcurve
from .models import PSD, evaluate
from .spectrum import fluctuations, pieces

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REACH = np.sqrt(2)  # scales from an edge at which its power has fallen by e²
MIRRORED = 3.0  # of the largest scale, where a curve is continued by its mirror image
PADDING = 7  # of the largest scale, in all; what wraps around has fallen to e⁻²⁴ in amplitude
PER_OCTAVE = 16  # rows; some six of them then lie across the peak that a sinusoid makes
HALF_ROW = 2 ** (0.5 / PER_OCTAVE)  # the ratio of frequencies from a row's centre to its edge
MAX_PIXELS = 5 * 10**8  # 4.5 GB, at 8 bytes for the power and 1 for its reliability

# The default band.
SLOWEST_ROW = 6  # cycles in the longest stretch; the cone of influence takes 2.7 of them
BINS_A_CYCLE = 4  # with fewer, the Nyquist frequency clips the wavelet
MOST_OCTAVES = 10  # which bounds the size of a long curve's map

OUTSIDE = np.array([5e-7, 1 - 5e-7])  # the share of a filter's power below each end of its passband
# Radians a scale for Morlet. Below the first, over 0.2% of its power would lie at negative
# frequencies. Above the second, a sinusoid half way between two rows loses over half of its power.
USABLE_OMEGA0 = 2.0, 40.0
HIGHEST_ORDER = 40  # far beyond those in use, which are 2 to 6, and short of any overflow


class Wavelet(ABC):
    """A wavelet of unit energy, as in table 1 of Torrence & Compo (1998).

    Attributes
    ----------
    fourier_factor : the period of the sinusoid that it responds to most, over its scale
    reach : the scales from an edge at which its power has fallen by e²
    passband : the radians a scale outside which lies one part in 10⁶ of the filter's power
    bandwidth : the standard deviation of that power, as a share of the frequency
    step_power : of its transform of a unit step, at `reach` from the step; a DOG needs none
    """

    fourier_factor: float
    reach: float
    passband: tuple[float, float]
    step_power: float

    @property
    def bandwidth(self) -> float:
        u = np.linspace(max(self.passband[0], 0), self.passband[1], 256)
        variance = np.cov(u, aweights=np.abs(self._response(u)) ** 2, ddof=0)
        return float(np.sqrt(variance) * self.fourier_factor / (2 * np.pi))

    @abstractmethod
    def _response(self, u: Array) -> Array:
        """The conjugate of its Fourier transform, at u ≥ 0 radians a scale."""

    def scale_of(self, frequency: Array) -> Array:
        """The scale that responds most to a sinusoid.

        Parameters
        ----------
        frequency : ndarray
            The sinusoid's, Hz.

        Returns
        -------
        ndarray
            Of the same shape, s.

        Examples
        --------
        >>> import redwave as rw
        >>> round(rw.Paul().scale_of(1.0), 3)
        0.716
        """
        return 1 / (self.fourier_factor * frequency)

    def filter(self, scale: Array, f: Array) -> Array:
        """What multiplies a curve's Fourier sums: Torrence & Compo's equation 6, times √(2Δt).

        Parameters
        ----------
        scale : ndarray, shape (m,)
            In s.
        f : ndarray, shape (n,)
            Frequencies of zero or more, Hz.

        Returns
        -------
        ndarray, shape (m, n)
            The integral of its square over `f` is 2, or 1 for a real wavelet.

        Examples
        --------
        >>> import redwave as rw
        >>> import numpy as np
        >>> f = np.linspace(0, 5, 500)
        >>> np.trapezoid(rw.Morlet().filter(np.ones(1), f) ** 2, f).round(3)
        array([2.])
        """
        s = scale[:, None]
        return np.sqrt(4 * np.pi * s) * self._response(2 * np.pi * s * f) * (f > 0)

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}:{next(iter(vars(self).values())):.15g}"


@dataclass(frozen=True)
class Morlet(Wavelet):
    """Morlet's wavelet: a wave under a Gaussian. It is the default.

    Parameters
    ----------
    omega0 : float, optional
        The wave's radians a scale, from 2 to 40. More sharpen the frequency and blur the time.

    Examples
    --------
    >>> import redwave as rw
    >>> round(rw.Morlet(12).fourier_factor, 3)
    0.522
    """

    omega0: float = 6.0  # the usual choice, at which the wavelet's mean is all but zero

    def __post_init__(self) -> None:
        omega0 = number(self.omega0, "omega0")
        if not USABLE_OMEGA0[0] <= omega0 <= USABLE_OMEGA0[1]:
            raise InputError(f"omega0 must lie between 2 and 40, not {omega0:g}")
        vars(self).update(
            omega0=omega0,
            fourier_factor=float(4 * np.pi / (omega0 + np.sqrt(2 + omega0**2))),
            reach=REACH,
            passband=(omega0 - 3.5, omega0 + 3.5),
            step_power=np.exp(-2) / (np.sqrt(np.pi) * (omega0**2 + 2)),
        )

    def _response(self, u: Array) -> Array:
        return np.pi**-0.25 * np.exp(-0.5 * (u - self.omega0) ** 2)


def _order(given: Any) -> int:
    if whole(given, "order") > HIGHEST_ORDER:
        raise InputError(f"order must be at most {HIGHEST_ORDER}, not {given}")
    return int(given)


@dataclass(frozen=True)
class Paul(Wavelet):
    """Paul's wavelet, which is sharper in time than Morlet's, and broader in frequency.

    Parameters
    ----------
    order : int, optional
        From 1 to 40. A higher one has more cycles.

    Examples
    --------
    >>> import redwave as rw
    >>> round(rw.Paul().fourier_factor, 3), round(rw.Paul().reach, 2)
    (1.396, 0.7)
    """

    order: int = 4

    def __post_init__(self) -> None:
        m = _order(self.order)
        # Its power is (1 + η²)^−(m + 1) at η scales. Torrence & Compo's reach of 1/√2 is for m = 4.
        vars(self).update(
            order=m,
            fourier_factor=4 * np.pi / (2 * m + 1),
            reach=float(np.sqrt(np.expm1(2 / (m + 1)))),
            passband=tuple(special.gammaincinv(2 * m + 1, OUTSIDE) / 2),
            step_power=(4 / np.exp(2 / (m + 1))) ** m / (np.pi * special.binom(2 * m, m) * m**2),
        )

    def _response(self, u: Array) -> Array:
        m = self.order
        return (2 * u) ** m * np.exp(-u) / np.sqrt(m * special.gamma(2 * m))


@dataclass(frozen=True)
class DOG(Wavelet):
    """A derivative of a Gaussian. It is real, so its map shows each crest and trough apart.

    It has no phase to follow, and serves `scalogram` alone.

    Parameters
    ----------
    order : int, optional
        Of the derivative, from 1 to 40. The second is the Mexican hat.

    Examples
    --------
    >>> import redwave as rw
    >>> round(rw.DOG().fourier_factor, 3)
    3.974
    """

    order: int = 2

    def __post_init__(self) -> None:
        m = _order(self.order)
        vars(self).update(
            order=m,
            fourier_factor=float(2 * np.pi / np.sqrt(m + 0.5)),
            reach=REACH,
            passband=tuple(np.sqrt(special.gammaincinv(m + 0.5, OUTSIDE))),
        )

    def _response(self, u: Array) -> Array:
        return (
            -((-1j * u) ** self.order)
            * np.exp(-(u**2) / 2)
            / special.gamma(self.order + 0.5) ** 0.5
        )


MORLET = Morlet()
WAVELETS: dict[str, Callable[..., Wavelet]] = {"morlet": Morlet, "paul": Paul, "dog": DOG}


def as_wavelet(given: Wavelet | str, real: bool = False) -> Wavelet:
    """A wavelet, from one or from text such as "morlet:12". `real` says whether a DOG will do."""
    if not isinstance(given, Wavelet):
        name, *values = str(given).strip().lower().split(":", 1)
        if name not in WAVELETS:
            raise InputError(f"wavelet must be such as 'morlet:12', 'paul' or 'dog', not {given!r}")
        given = WAVELETS[name](*(number(value, f"the number after '{name}:'") for value in values))
    if isinstance(given, DOG) and not real:
        raise InputError(
            "a DOG wavelet has no phase, and serves scalogram alone; use Morlet or Paul"
        )
    return given


@dataclass(frozen=True, eq=False, repr=False)
class Scalogram:
    """A map of wavelet power. Its mean over time equals the power spectrum. `scalogram` makes one.

    Attributes
    ----------
    frequency : ndarray, shape (m,)
        The rows, rising, Hz.
    time : ndarray, shape (n,)
        The columns, on the light curve's own clock, s.
    power : ndarray, shape (m, n)
        In (rms/mean)²/Hz, or in (the series' unit)²/Hz for a linear series. It is NaN outside the
        curve's usable stretches.
    reliable : ndarray of bool, shape (m, n)
        True where no edge, and no gap of half a period or more, is within the wavelet's reach,
        which is √2 scales for Morlet's.
    kind : {"xray", "linear"}
        How the power is normalised.
    simulated : bool
        Whether the curve was simulated.
    wavelet : Morlet, Paul or DOG
        The wavelet.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.Lorentzian(0.2, 0.1, 0.001), 512, 1.0, 1000.0, seed=1)
    >>> w = rw.scalogram(lc)
    >>> round(float(w.frequency[w.global_spectrum.argmax()]), 2)
    0.1
    """

    frequency: Array
    time: Array
    power: Array
    reliable: Array
    kind: Kind = "xray"
    simulated: bool = False
    wavelet: Wavelet = MORLET
    _rows: Callable[[], Iterator[tuple[int, slice, Array]]] | None = None

    @property
    def coefficients(self) -> Array:
        """The complex transform, shape (m, n), whose squared modulus is `power`.

        Its angle is 0 at a crest, and grows with time. It is computed each time it is asked for.
        """
        if self._rows is None:
            raise InputError(
                "this map was stored, averaged or made from uneven times, and holds only the "
                "power; scalogram(lc).coefficients gives those of an even curve"
            )
        out = np.full(self.power.shape, np.nan, complex)
        for row, columns, values in self._rows():
            out[row, columns] = values
        return out

    @property
    def scale(self) -> Array:
        """The wavelet's scale in each row, shape (m,), s."""
        return self.wavelet.scale_of(self.frequency)

    @property
    def global_spectrum(self) -> Array:
        """The mean power over the reliable times, shape (m,); NaN in a row that has none."""
        with np.errstate(invalid="ignore"):
            return self.power.sum(axis=1, where=self.reliable) / self.reliable.sum(axis=1)

    @property
    def coi(self) -> Array:
        """The cone of influence, shape (n,): each time's lowest reliable frequency, Hz, or inf."""
        lowest = self.frequency[self.reliable.argmax(axis=0)]
        return np.where(self.reliable.any(axis=0), lowest, np.inf)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the power against time and frequency, hatched where it is not reliable.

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
        >>> rw.scalogram(lc).plot().get_ylabel()
        'Frequency (Hz)'
        """
        from ..display.plots import plot_scalogram

        return plot_scalogram(self, ax)

    def __repr__(self) -> str:
        f = self.frequency
        return (
            f"<Scalogram: {len(f)} frequencies from {f[0]:.3g} to {f[-1]:.3g} Hz, "
            f"{len(self.time)} times, {self.reliable.mean():.0%} reliable>"
        )


def frequency_grid(parts: list[LightCurve], fmin: Any, fmax: Any) -> Array:
    """16 frequencies an octave from `fmin` up to `fmax`, checked against what the data resolve.

    By default the band runs from six cycles in the longest stretch, or ten octaves below `fmax`
    if that is higher, to four bins a cycle, above which the Nyquist frequency clips the wavelet.
    """
    dt = parts[0].dt
    duration = dt * max(map(len, parts))
    high = 1 / (BINS_A_CYCLE * dt) if fmax is None else positive(fmax, "fmax", "Hz")
    if fmin is None:
        low = max(SLOWEST_ROW / duration, high / 2**MOST_OCTAVES)
    else:
        low = positive(fmin, "fmin", "Hz")
    resolved = 3 / duration, 0.5 / dt
    check_band(low, high, duration, resolved, "the Nyquist frequency", "the longest stretch")
    return octave_grid(low, high)


def check_band(
    low: float, high: float, duration: float, resolved: tuple[float, float], top: str, span: str
) -> None:
    """Refuse a band, Hz, that passes the `resolved` one or has no cycle in `duration`, s.

    `top` and `span` are what a message calls the highest frequency and that duration.
    """
    limits = f"these data resolve {resolved[0]:.3g} to {resolved[1]:.3g} Hz"
    rounding = 1e-9  # so that a limit given as exactly 1/(2·dt) or 1/duration passes
    if high > resolved[1] * (1 + rounding):
        raise InputError(f"fmax={high:.4g} Hz is above {top}; {limits}")
    if low * duration < 1 - rounding:
        raise InputError(f"fmin={low:.4g} Hz is below one cycle in {span}; {limits}")
    if low > high:
        raise InputError(f"fmin={low:.4g} Hz is above fmax={high:.4g} Hz; give both: {limits}")


def octave_grid(low: float, high: float) -> Array:
    """16 frequencies an octave, from `low` to the last that does not pass `high`."""
    steps = int(PER_OCTAVE * np.log2(high / low) + 1e-6)  # rounding must not lose the last row
    return low * 2 ** (np.arange(steps + 1) / PER_OCTAVE)


def check_size(frequency: Array, lc: LightCurve) -> None:
    """Refuse a map that would not fit in memory."""
    if len(frequency) * len(lc) > MAX_PIXELS:
        raise InputError(
            f"a map of {len(frequency)} frequencies by {len(lc):,} bins exceeds the limit of "
            f"{MAX_PIXELS:,} pixels; use wider bins, a narrower band or a part of the curve"
        )


def reliable_at(part: LightCurve, frequency: Array, t: Array, wavelet: Wavelet = MORLET) -> Array:
    """(frequencies, times) reliability in one stretch, at times `t` counted in bins.

    Interpolation bridges a gap shorter than half a period, so only longer ones act as edges.
    """
    first, after = part._gaps()
    out = np.empty((len(frequency), len(t)), bool)
    for row, f in zip(out, frequency * part.dt, strict=True):  # f is in cycles a bin
        wide = (after - first + 1) * f >= 0.5
        # The wide gaps cut the stretch into runs. Find each time's run, and its nearer end.
        starts = np.append(0, after[wide])
        ends = np.append(first[wide], len(part)) - 1
        run = np.searchsorted(starts, t, side="right") - 1 if wide.any() else 0
        to_edge = np.minimum(t - starts[run], ends[run] - t)
        row[:] = to_edge >= wavelet.reach * wavelet.scale_of(f)
    return out


def needs_mirror(
    parts: list[LightCurve], frequency: Array, model: PSD, white: float, wavelet: Wavelet = MORLET
) -> bool:
    """Whether padding with zeros would double the mean power at the cone of influence.

    A steep spectrum leaves a curve's ends far from its mean, so the zeros make a step. Its squared
    height h² is about the variance above 0.15 cycles a stretch.
    """
    dt = parts[0].dt
    duration = dt * max(map(len, parts))
    f = np.geomspace(0.15 / duration, 0.5 / dt, 256)  # ample for a smooth continuum
    squared_height = np.trapezoid(evaluate(model, f), f)
    step_power = 2 * wavelet.scale_of(frequency) * squared_height * wavelet.step_power
    noise_power = evaluate(model, frequency) + white
    return bool((step_power > noise_power).any())


def padded_spectrum(x: Array, length: int, mirrored: int) -> Array:
    """The FFT of `x` padded to `length` with zeros, but for `mirrored` bins beyond each end."""
    n = x.shape[-1]
    mirrored = min(mirrored, n)
    if mirrored:
        zeros = np.zeros((*x.shape[:-1], length - n - 2 * mirrored), x.dtype)
        backward = x[..., ::-1]
        after_end = backward[..., :mirrored]
        before_start = backward[..., -mirrored:]  # it comes last, as an FFT's input is a circle
        x = np.concatenate([x, after_end, zeros, before_start], axis=-1)
    return fft.rfft(x, length)


def _coefficients(
    lc: LightCurve, frequency: Array, kind: Kind, mirror: bool, wavelet: Wavelet
) -> Iterator[tuple[int, slice, Array]]:
    """The transform of each stretch at each frequency, with its row and its columns in the map."""
    scale = wavelet.scale_of(frequency)
    highest = wavelet.passband[1] / (np.pi * scale)  # twice the passband's top leaves out nothing
    for part in pieces(lc):
        n = len(part)
        start = np.searchsorted(lc.time, part.t0)
        x = fluctuations(part, kind)
        rows = np.flatnonzero(frequency * n * lc.dt > 0.5)  # the stretch holds half a cycle
        if not len(rows):
            continue

        # One FFT serves every row, so it is padded for the widest wavelet.
        widest = scale[rows[0]]
        length = fft.next_fast_len(n + int(PADDING * widest / lc.dt), real=True)
        mirrored = int(MIRRORED * widest / lc.dt) if mirror else 0
        spectrum = padded_spectrum(x, length, mirrored)
        f = fft.rfftfreq(length, lc.dt)

        # Convolving with a wavelet is multiplying by its filter (Torrence & Compo, equation 4).
        # A real wavelet passes the negative frequencies too, which the real inverse supplies.
        inverse = fft.irfft if isinstance(wavelet, DOG) else fft.ifft
        for row in rows:
            band = slice(np.searchsorted(f, highest[row]))
            filtered = spectrum[band] * wavelet.filter(scale[row : row + 1], f[band])[0]
            yield int(row), slice(start, start + n), inverse(filtered, length)[:n]


def transform(
    lc: LightCurve, frequency: Array, kind: Kind, mirror: bool = False, wavelet: Wavelet = MORLET
) -> Scalogram:
    """The scalogram on a given grid. Each stretch is padded, and has its own mean."""
    check_size(frequency, lc)
    power = np.full((len(frequency), len(lc)), np.nan)
    rows = partial(_coefficients, LightCurve(lc), frequency, kind, mirror, wavelet)
    for row, columns, values in rows():
        power[row, columns] = np.abs(values) ** 2
    reliable = np.isfinite(power)
    for part in pieces(lc):
        start = np.searchsorted(lc.time, part.t0)
        bins = np.arange(len(part))
        reliable[:, start : start + len(part)] &= reliable_at(part, frequency, bins, wavelet)
    return Scalogram(frequency, lc.time, power, reliable, kind, lc.simulated, wavelet, rows)


def scalogram(
    lc: LightCurve,
    fmin: Any = None,
    fmax: Any = None,
    kind: Kind = "xray",
    wavelet: Wavelet | str = MORLET,
) -> Scalogram:
    """The wavelet power of an even light curve, against time and frequency.

    Short gaps are filled first, long ones split the curve, and each stretch is padded with zeros.
    The map of an uneven curve is the ``scalogram`` attribute of what `significance` returns.

    Parameters
    ----------
    lc : LightCurve
        The curve, in n bins of equal width.
    fmin, fmax : float, str or Quantity, optional
        The band, Hz. By default it runs from six cycles in the longest stretch to four bins a
        cycle, and spans at most ten octaves.
    kind : {"xray", "linear"}, optional
        Whether the power is in (rms/mean)²/Hz, or in (the series' unit)²/Hz.
    wavelet : Morlet, Paul, DOG or str, optional
        The wavelet, which may be named as in "morlet:12" or "paul".

    Returns
    -------
    Scalogram
        Its power has shape (m, n), with 16 frequencies an octave from `fmin`.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
    >>> rw.scalogram(lc, fmin=0.05, fmax=0.2).power.shape
    (33, 512)
    """
    lc = as_lightcurve(lc)
    frequency = frequency_grid(pieces(lc), fmin, fmax)
    return transform(lc, frequency, kind, wavelet=as_wavelet(wavelet, real=True))
