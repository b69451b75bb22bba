"""Simulated light curves that share no code and no method with redwave's own.

White noise passes through a long moving average on a fine time grid. Its exponential is then
averaged into bins, as a detector would do, and NumPy draws the counts.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal

from .cases import Case

FINE = 4  # steps in a bin
MEMORY = 32  # length of the moving average, in light curves
CYCLES = 40  # of a steady QPO in one curve, give or take a tenth


@cache
def _kernel(slope: float, bend: float, rms: float, n: int) -> Any:
    taps = MEMORY * FINE * n + 1
    f = np.linspace(0, FINE / 2, taps)
    power = np.maximum(f, 2 / (MEMORY * n)) ** -slope / (1 + (f / bend) ** 2)
    power *= rms**2 / (power[(f >= 1 / n) & (f <= 0.5)].sum() * f[1])
    return signal.firwin2(taps, f, np.sqrt(power * FINE / 2), fs=FINE)


def _qpo(case: Case, rng: Generator) -> Any:
    t = np.arange(FINE * case.n) / (FINE * case.n)
    cycles, phase = CYCLES * rng.uniform(0.9, 1.1), rng.random()
    drift = 0.2 * t * (t - 1) if case.qpo == "drifting" else 0  # from 20% below to 20% above
    wave = np.sqrt(2) * case.amplitude * np.sin(2 * np.pi * (cycles * (t + drift) + phase))
    return wave * (np.abs(t - rng.uniform(0.2, 0.8)) * cycles < 4) if case.qpo == "burst" else wave


def _gaps(rng: Generator, flux: Any, counts: float) -> tuple[Any, Any]:
    """A tenth of the bins are lost, in runs of 1 to 15."""
    rate = rng.poisson(flux * counts).astype(float)
    while np.isnan(rate).mean() < 0.1:
        start = rng.integers(len(rate))
        rate[start : start + rng.integers(1, 16)] = np.nan
    return rate, None


def _corrected(rng: Generator, flux: Any, counts: float) -> tuple[Any, Any]:
    """Background subtracted and exposure corrected, with 5% jitter that the errors miss."""
    exposure, background = rng.uniform(0.6, 0.8, len(flux)), 0.3 * counts
    on, off = (
        rng.poisson(exposure * (flux * counts + background)),
        rng.poisson(exposure * background),
    )
    rate = (on - off) / exposure * rng.normal(1, 0.05, len(flux))
    return rate, np.sqrt(on + off) / exposure


DETECTORS: dict[str, Callable[[Generator, Any, float], tuple[Any, Any]]] = {
    "ideal": lambda rng, flux, counts: (rng.poisson(flux * counts), None),
    "gaps": _gaps,
    "corrected": _corrected,
}


def draw(case: Case, rng: Generator) -> tuple[Any, Any]:
    """Rates and their errors, or None for the errors."""
    kernel = _kernel(case.slope, case.bend, case.rms, case.n)
    red = signal.fftconvolve(rng.standard_normal(len(kernel) + FINE * case.n - 1), kernel, "valid")
    if case.detector == "linear":
        series = red.reshape(-1, FINE).mean(axis=1) + rng.normal(0, case.rms / 4, case.n)
        return series - series.mean(), None
    flux = (np.exp(red) * (1 + _qpo(case, rng))).reshape(-1, FINE).mean(axis=1)
    return DETECTORS[case.detector](rng, flux / flux.mean(), case.counts)
