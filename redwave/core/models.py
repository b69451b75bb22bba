"""Power spectra as functions of frequency. They add with + and scale with *.

A model takes frequencies in Hz, of any shape, and gives powers of the same shape. The power is in
(rms/mean)²/Hz for a photon rate, and in (the series' unit)²/Hz for a linear series.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np

from .checks import Array, InputError, not_negative, number, positive

PSD: TypeAlias = Callable[[Array], Any]
_FREQUENCIES = {"break1", "break2", "bend", "fwhm"}  # fields that are divided by, so never 0


@dataclass(frozen=True)
class SpectralModel:
    """Base of the models. The first field of each is its amplitude."""

    __array_ufunc__ = None  # so that a NumPy number times a model is a model

    def __post_init__(self) -> None:
        for field in fields(self):
            name = field.name
            given = getattr(self, name)
            if name in _FREQUENCIES:
                value = positive(given, name, "Hz")
            elif name.startswith("alpha"):
                value = number(given, name)
            else:
                value = not_negative(given, name, "Hz" if name == "centre" else "")
            object.__setattr__(self, name, value)  # the one way to set a frozen field

    def __call__(self, f: Any) -> Array:
        hertz = f.to_value("Hz") if hasattr(f, "unit") else f
        return self._power(np.asarray(hertz, float))

    def _power(self, f: Array) -> Array:
        raise NotImplementedError

    def __add__(self, other: PSD) -> Sum:
        if not callable(other):
            return NotImplemented
        return Sum((*parts_of(self), *parts_of(other)))

    def __radd__(self, other: Any) -> SpectralModel:
        if isinstance(other, int) and other == 0:  # sum() starts from 0
            return self
        return self + other

    def __mul__(self, factor: float) -> SpectralModel:
        amplitude = fields(self)[0].name
        return replace(self, **{amplitude: getattr(self, amplitude) * factor})

    def __rmul__(self, factor: float) -> SpectralModel:
        return self * factor

    def __repr__(self) -> str:
        values = ", ".join(f"{f.name}={getattr(self, f.name):.4g}" for f in fields(self))
        return f"{type(self).__name__}({values})"


@dataclass(frozen=True, repr=False)
class Constant(SpectralModel):
    """White noise, which has the same power at every frequency.

    Called with frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    level : float
        The power, in (rms/mean)²/Hz. That of Poisson noise is 2 / (counts a second).

    Examples
    --------
    >>> import redwave as rw
    >>> rw.Constant(0.02)([0.1, 1.0])
    array([0.02, 0.02])
    """

    level: float

    def _power(self, f: Array) -> Array:
        return self.level + 0 * f


@dataclass(frozen=True, repr=False)
class PowerLaw(SpectralModel):
    """Red noise with one slope, ``norm * f**-alpha``.

    Called with frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    norm : float
        The power at 1 Hz, in (rms/mean)²/Hz.
    alpha : float
        The slope: 0 is white noise, 1 is flicker noise and 2 is a random walk.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.PowerLaw(0.01, 2)([0.1, 1.0])
    array([1.  , 0.01])
    >>> 2 * rw.PowerLaw(0.01, 2) + rw.Constant(0.5)
    PowerLaw(norm=0.02, alpha=2) + Constant(level=0.5)
    """

    norm: float
    alpha: float

    def _power(self, f: Array) -> Array:
        return self.norm * f**-self.alpha


@dataclass(frozen=True, repr=False)
class BrokenPowerLaw(SpectralModel):
    """Two power laws that meet at a sharp break.

    Called with frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    norm : float
        The power of ``norm * f**-alpha1`` at 1 Hz, in (rms/mean)²/Hz.
    alpha1, alpha2 : float
        The slopes below and above the break.
    break1 : float
        The frequency of the break, Hz.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.BrokenPowerLaw(1.0, 0, 2, break1=1.0)([0.1, 1.0, 10.0])
    array([1.  , 1.  , 0.01])
    """

    norm: float
    alpha1: float
    alpha2: float
    break1: float

    def _power(self, f: Array) -> Array:
        return self.norm * f**-self.alpha1 * _knee(f, self.break1, self.alpha2 - self.alpha1)


@dataclass(frozen=True, repr=False)
class DoubleBrokenPowerLaw(SpectralModel):
    """Three power laws that meet at two sharp breaks.

    Called with frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    norm : float
        The power of ``norm * f**-alpha1`` at 1 Hz, in (rms/mean)²/Hz.
    alpha1, alpha2, alpha3 : float
        The slopes below, between and above the breaks.
    break1, break2 : float
        The lower and the upper break, Hz.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.DoubleBrokenPowerLaw(1.0, 0, 1, 2, break1=1.0, break2=10.0)([1.0, 10.0, 100.0])
    array([1.   , 0.1  , 0.001])
    """

    norm: float
    alpha1: float
    alpha2: float
    alpha3: float
    break1: float
    break2: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.break1 > self.break2:
            raise InputError("break1 lies above break2; give the lower break first")

    def _power(self, f: Array) -> Array:
        below = BrokenPowerLaw(self.norm, self.alpha1, self.alpha2, self.break1)(f)
        return below * _knee(f, self.break2, self.alpha3 - self.alpha2)


def _knee(f: Array, at: float, steepening: float) -> Array:
    """A factor that is 1 below the frequency `at`, and a power law above it."""
    return np.maximum(f / at, 1) ** -steepening


@dataclass(frozen=True, repr=False)
class BendingPowerLaw(SpectralModel):
    """A power law that bends smoothly from one slope to another (McHardy et al. 2004).

    The power is ``norm * f**-alpha1 / (1 + (f / bend)**(alpha2 - alpha1))``. Called with
    frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    norm : float
        The power of ``norm * f**-alpha1`` at 1 Hz, in (rms/mean)²/Hz.
    alpha1, alpha2 : float
        The slopes far below and far above the bend. 0 and 2 make a damped random walk.
    bend : float
        The frequency at which the power is half that of the lower power law, Hz.

    Examples
    --------
    >>> import redwave as rw
    >>> rw.BendingPowerLaw(1.0, 0, 2, bend=1.0)([1.0, 3.0])
    array([0.5, 0.1])
    """

    norm: float
    alpha1: float
    alpha2: float
    bend: float

    def _power(self, f: Array) -> Array:
        return self.norm * f**-self.alpha1 / (1 + (f / self.bend) ** (self.alpha2 - self.alpha1))


@dataclass(frozen=True, repr=False)
class Lorentzian(SpectralModel):
    """A peak: a QPO if it is narrow, and a hump of noise if it is broad.

    Called with frequencies in Hz, it gives powers of the same shape.

    Parameters
    ----------
    rms : float
        The square root of its integral over all positive frequencies, relative to the mean.
    centre : float
        The frequency of the peak, Hz. It may be 0.
    fwhm : float
        The full width at half maximum, Hz. The quality factor Q is ``centre / fwhm``.

    Examples
    --------
    >>> import redwave as rw
    >>> qpo = rw.Lorentzian(rms=0.1, centre=4.0, fwhm=0.5)
    >>> qpo([3.75, 4.0, 4.25]) / qpo(4.0)
    array([0.5, 1. , 0.5])
    """

    rms: float
    centre: float
    fwhm: float

    def _power(self, f: Array) -> Array:
        half = self.fwhm / 2
        area = np.pi / 2 + np.arctan(self.centre / half)  # of the shape below, over f > 0
        return self.rms**2 / area * half / ((f - self.centre) ** 2 + half**2)

    def variance_between(self, edges: Array) -> Array:
        """The integral of the power over each interval between neighbouring frequencies.

        Parameters
        ----------
        edges : ndarray, shape (n + 1,)
            Rising frequencies, Hz.

        Returns
        -------
        ndarray, shape (n,)
            The variance in each interval, in (rms/mean)².

        Examples
        --------
        >>> import redwave as rw
        >>> import numpy as np
        >>> qpo = rw.Lorentzian(rms=1.0, centre=100.0, fwhm=2.0)
        >>> qpo.variance_between(np.array([99.0, 100.0, 101.0])).round(2)
        array([0.25, 0.25])
        """
        half = self.fwhm / 2
        angle = np.arctan((edges - self.centre) / half)
        return self(self.centre) * half * np.diff(angle)

    def __mul__(self, factor: float) -> SpectralModel:
        if factor < 0:
            raise InputError(f"a power spectrum cannot be scaled by {factor:g}")
        return replace(self, rms=self.rms * factor**0.5)


@dataclass(frozen=True, repr=False)
class Sum(SpectralModel):
    """What ``a + b`` gives. A part may be any function of frequency."""

    parts: tuple[PSD, ...]

    def __post_init__(self) -> None:
        pass  # each part has checked its own numbers

    def _power(self, f: Array) -> Array:
        return sum((part(f) for part in self.parts), 0 * f)

    def __mul__(self, factor: float) -> SpectralModel:
        return Sum(tuple(scaled(part, factor) for part in self.parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


def parts_of(model: PSD) -> tuple[PSD, ...]:
    """The terms of a sum, or else the model alone."""
    return tuple(getattr(model, "parts", [model]))


def sum_of(parts: Sequence[PSD]) -> PSD:
    """The inverse of `parts_of`."""
    return parts[0] if len(parts) == 1 else Sum(tuple(parts))


def mean_power(model: PSD, edges: Array) -> Array:
    """(n,) the power of `model` in each bin between the n + 1 rising frequencies `edges`, Hz.

    A Lorentzian may be narrower than a bin, so it is integrated. Any other part is taken to be
    smooth, and is read at the bin's centre.
    """
    width = np.diff(edges)
    centre = edges[:-1] + width / 2
    power = np.zeros_like(width)
    for part in parts_of(model):
        if isinstance(part, Lorentzian):
            power += part.variance_between(edges) / width
        else:
            power += evaluate(part, centre)
    return power


def scaled(model: PSD, factor: float) -> PSD:
    """`model` times `factor`, even if it is a plain function."""
    if isinstance(model, SpectralModel):
        return model * factor
    return lambda f: factor * model(f)


def evaluate(model: PSD, f: Array) -> Array:
    """`model` at `f`, checked to be a power spectrum."""
    if not callable(model) or isinstance(model, type):
        raise InputError(f"the model must be a function of frequency, not {model!r}")
    power = np.asarray(model(f), float)
    if power.shape not in ((), f.shape):
        raise InputError(f"the model must give one power for each frequency, not {power.shape}")
    power = np.broadcast_to(power, f.shape)
    bad = ~(np.isfinite(power) & (power >= 0))
    if bad.any():
        raise InputError(
            f"the model gives {power[bad][0]:g} at {f[bad][0]:.3g} Hz; "
            "it must be finite and not negative"
        )
    return power
