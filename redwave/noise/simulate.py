"""One simulated light curve with a given power spectrum, for users."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from ..core.arrays import check_size
from ..core.checks import Array, InputError, Kind, number, one_of, positive, whole
from ..core.lightcurve import LightCurve
from ..core.models import PSD, scaled
from ..core.spectrum import band_rms
from ..sampling.red import RedNoise

MOST_COUNTS = 1e18  # in a bin; NumPy draws them as 64-bit integers, which end at 9e18


def simulate(
    model: PSD,
    n: int,
    dt: Any,
    mean_rate: Any = None,
    seed: int | Generator | None = None,
    *,
    kind: Kind = "xray",
    poisson: bool = True,
    rms: float | None = None,
    bands: Any = None,
) -> LightCurve:
    """A simulated light curve whose expected power spectrum is `model`, plus Poisson noise.

    Parameters
    ----------
    model : function of frequency
        The power at a frequency in Hz, in (rms/mean)²/Hz, or in (the series' unit)²/Hz for a linear
        series. One of redwave's models, a sum of them, or any other function.
    n : int
        The number of bins.
    dt : float, str or Quantity
        Their width, s.
    mean_rate : float or Quantity
        Counts per second. For a linear series it is an offset, which is 0 by default.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same curve. By default each call gives another.
    kind : {"xray", "linear"}, optional
        "xray" gives a lognormal flux, and "linear" a Gaussian series with no Poisson noise.
    poisson : bool, optional
        Whether an X-ray curve gets its Poisson noise.
    rms : float, optional
        Scale the model to this rms. Each curve's own rms scatters about it, as a source's does.
    bands : (float, float) or list of such pairs, optional
        Where the model has that rms, Hz; see `band_rms`. By default, all the curve's frequencies.

    Returns
    -------
    LightCurve
        Its `n` bins have no gaps and no errors, and it is marked as simulated.

    Examples
    --------
    >>> import redwave as rw
    >>> model = rw.PowerLaw(2e-4, 1.5) + rw.Lorentzian(0.1, centre=0.1, fwhm=0.005)
    >>> lc = rw.simulate(model, n=1000, dt=1.0, mean_rate=100.0, seed=1)
    >>> len(lc), round(lc.mean_rate, -1), lc.simulated
    (1000, 100.0, True)
    """
    one_of(kind, "kind", ("xray", "linear"))
    n = whole(n, "n", 2)
    dt = positive(dt, "dt", "s")
    check_size(n)
    if rms is not None:
        all_frequencies = (0.5 / (n * dt), 0.5 / dt)
        model = _with_rms(model, rms, all_frequencies if bands is None else bands)
    elif bands is not None:
        raise InputError("bands says where to match an rms; give rms too")
    mean_rate = _without_unit(mean_rate, kind)
    if not isinstance(seed, Generator | None):
        seed = whole(seed, "seed", 0)
    rng = np.random.default_rng(seed)

    curve = RedNoise(model, n, dt, kind)(rng, 1)[0]
    if kind == "linear":
        curve += number(mean_rate or 0, "mean_rate")
    else:
        curve *= positive(mean_rate, "mean_rate")
        if poisson:
            curve = _with_poisson_noise(rng, curve, dt)
    lc = LightCurve(curve, dt, simulated=True)
    lc.meta["photons"] = kind == "xray"
    lc.meta["bin_widths"] = [0.0]  # the model is the spectrum of the values, which nothing averages
    return lc


def _with_rms(model: PSD, rms: float, bands: Any) -> PSD:
    """`model`, scaled to have this rms in these bands."""
    own = band_rms(model, bands)
    ratio = positive(rms, "rms") / positive(own, "the model's rms")
    return scaled(model, ratio**2)


def _without_unit(mean_rate: Any, kind: Kind) -> Any:
    """A Quantity as counts per second or, for a linear series, in whatever unit it has."""
    if not hasattr(mean_rate, "unit"):
        return mean_rate
    if kind == "linear":
        return mean_rate.value
    for unit in ("ct/s", "ph/s"):
        if mean_rate.unit.is_equivalent(unit):
            return number(mean_rate, "mean_rate", unit)
    return number(mean_rate, "mean_rate", "1/s")


def _with_poisson_noise(rng: Generator, rate: Array, dt: float) -> Array:
    """The rates that a detector would count in bins of `dt`."""
    if rate.max() * dt > MOST_COUNTS:
        raise InputError("mean_rate is too high to draw counts for; use poisson=False")
    return rng.poisson(rate * dt) / dt
