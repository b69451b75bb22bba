"""Simulated light curves that share no code and no method with redwave's own.

White noise passes through a long moving average on a fine time grid. Its exponential is then
averaged into bins, as a detector would do, or seen at single moments, and NumPy draws the counts.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal, special

from .cases import Case

FINE = 4  # steps in a bin
MEMORY = 32  # length of the moving average, in light curves
LINES = 6  # in a signal of many; each has 0.7 of the amplitude of the one before
CYCLES = 40  # of a signal in one curve, unless the case says otherwise


class Signal(NamedTuple):
    wave: Any
    cycles: float  # in the whole curve


class Curve(NamedTuple):
    """A curve in bins of 1 s, or at the given times, and the frequency of its signal."""

    rate: Any
    error: Any = None
    time: Any = None
    frequency: float = np.nan


def spectrum(case: Case, frequency: Any) -> Any:
    """The power of the source's noise, in (rms/mean)²/Hz."""

    def smooth(f: Any) -> Any:
        flat_below = 2 / (MEMORY * case.n)
        return np.maximum(f, flat_below) ** -case.slope / (1 + (f / case.bend) ** case.steepening)

    def shape(f: Any) -> Any:
        top = case.hump_height * smooth(case.hump_frequency) if case.hump else 0
        return smooth(f) + top / (1 + (2 * case.hump * (f / case.hump_frequency - 1)) ** 2)

    band = np.geomspace(1 / case.n, 0.5, 500)
    return shape(frequency) * case.rms**2 / np.trapezoid(shape(band), band)


@lru_cache(maxsize=1)
def _kernel(case: Case) -> Any:
    taps = MEMORY * FINE * case.n + 1
    f = np.linspace(0, FINE / 2, taps)
    return signal.firwin2(taps, f, np.sqrt(spectrum(case, f) * FINE / 2), fs=FINE)


def profile(case: Case, phase: Any) -> Any:
    """A periodic signal of unit rms at these phases, which are in cycles."""
    if case.qpo == "sawtooth":
        return np.sqrt(12) * (0.5 - phase % 1)
    if case.qpo in ("pulses", "eclipses"):
        pulses = np.exp(-0.5 * ((phase % 1 - 0.5) / case.width) ** 2)
        return (pulses - pulses.mean()) / pulses.std() * (1 if case.qpo == "pulses" else -1)
    if case.qpo == "wandering":  # a leaning wave, as limit cycles have
        return np.sqrt(2) * np.sin(2 * np.pi * phase + 0.5 * np.sin(2 * np.pi * phase))
    return np.sqrt(2) * np.sin(2 * np.pi * phase)


def _events(case: Case, rng: Generator, cycles: Any) -> Any:
    """Flares of unit rms at these phases. Their intervals scatter about one cycle, or at random."""
    count = round(2 * cycles[-1]) + 8
    spread = (
        rng.exponential(size=count)
        if case.qpo == "flares"
        else 1 + case.scatter * rng.normal(size=count)
    )
    since = cycles[:, None] - (np.cumsum(spread) - 3 - rng.random())
    flares = _flare(since / case.width) @ rng.uniform(0.6, 1.4, count)
    return flares / (flares.std() + 1e-9)


def _qpo(case: Case, rng: Generator) -> Signal:
    """The signal on the fine grid. `case.amplitude` is its rms while it lasts."""
    t = np.arange(FINE * case.n) / (FINE * case.n)
    cycles = case.cycles or CYCLES * rng.uniform(0.9, 1.1)
    drift = case.drift * t * (t - 1) if case.qpo == "drifting" else 0
    phase = cycles * (t + drift) + rng.random()
    if case.qpo == "wandering":  # the phase diffuses as that of a Lorentzian does
        phase += rng.normal(
            0, np.sqrt(cycles / (2 * np.pi * case.quality * len(t))), len(t)
        ).cumsum()
    wave = profile(case, phase)
    if case.qpo in ("eruptions", "flares"):
        wave = _events(case, rng, cycles * t)
    if case.qpo == "lines":  # the weaker ones lie on either side, at least three cycles apart
        places = rng.choice(np.r_[-5:0, 1:6], LINES - 1, replace=False)
        others = cycles + 4 * places + rng.uniform(-0.5, 0.5, LINES - 1)
        phases = np.outer(others, t) + rng.random((LINES - 1, 1))
        wave += 0.7 ** np.arange(1, LINES) @ profile(case, phases)
    if case.qpo == "lorentzian":  # a damped oscillator that noise keeps ringing
        pole = np.exp((2j - 1 / case.quality) * np.pi * cycles / len(t))
        kicks = rng.normal(size=(2 * len(t), 2)) @ [1, 1j] * np.sqrt(1 - abs(pole) ** 2)
        wave = signal.lfilter([1], [1, -pole], kicks).real[len(t) :]
    if case.qpo == "burst":
        wave *= np.abs(t - rng.uniform(0.2, 0.8)) * cycles < case.lasting / 2
    if case.qpo == "tones":  # the second stands as high above the source's noise as the first
        first, second = spectrum(case, np.array([1, case.ratio]) * cycles / case.n)
        wave += np.sqrt(second / first) * profile(case, case.ratio * cycles * t + rng.random())
    return Signal(case.amplitude * wave, cycles)


def _flare(since: Any) -> Any:
    """A Gaussian rise to 1 and an exponential fall, against time in units of that fall."""
    return np.exp(-np.where(since < 0, (since / 0.3) ** 2, np.hypot(since, 0.3) - 0.3))


def _source(case: Case, rng: Generator, red: Any) -> tuple[Any, float]:
    """The flux on the fine grid, and the frequency of its signal."""
    t = np.arange(len(red)) / len(red)
    if case.change == "state":  # it takes from a three-hundredth to a third of the curve
        after = special.expit((t - rng.uniform(0.3, 0.7)) * 4 * 10 ** rng.uniform(0.5, 2.5))
        red = red * case.louder ** (after - 0.5)
    qpo = _qpo(case, rng)
    flux = np.exp(red) * np.maximum(1 + qpo.wave, 0)
    if case.change == "flare":
        flux *= 1 + case.peak * _flare((t - rng.uniform(0.2, 0.5)) / case.fall)
    if case.change == "shots":  # two to six flares, which differ threefold in height and length
        for _ in range(rng.integers(2, 7)):
            height, length = 3 ** rng.uniform(-0.5, 0.5, 2)
            flux *= 1 + height * case.peak * _flare((t - rng.random()) / (length * case.fall))
    return flux, qpo.cycles / case.n if case.qpo else np.nan


def _gaps(case: Case, rng: Generator) -> Any:
    """A tenth of the bins are lost, in runs of 1 to 15."""
    lost = np.zeros(case.n, bool)
    while lost.mean() < 0.1:
        start = rng.integers(case.n)
        lost[start : start + rng.integers(1, 16)] = True
    return np.flatnonzero(~lost)


def _in_visits(case: Case, time: Any) -> Any:
    return time[time / case.n * case.visits % 1 < case.duty]


def _moments(case: Case, rng: Generator) -> Any:
    return np.sort(rng.uniform(0, case.n, case.n))


def _nights(case: Case, rng: Generator) -> Any:
    """One night in three of each season, within three hours of midnight. A bin is a day."""
    nights = np.flatnonzero((rng.random(case.n) < 1 / 3) & (np.arange(case.n) % 365 < 240))
    return nights + 0.5 + rng.uniform(-1 / 8, 1 / 8, len(nights))


# Whole numbers stand for bins, and other times for brief exposures.
SAMPLINGS: dict[str, Callable[[Case, Generator], Any]] = {
    "even": lambda case, rng: np.arange(case.n),
    "gaps": _gaps,
    "orbits": lambda case, rng: _in_visits(case, np.arange(case.n)),
    "seasons": lambda case, rng: _in_visits(case, _moments(case, rng)),
    "random": _moments,
    "nights": _nights,
}


def _counted(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """Counts, with their square roots as errors."""
    counts = rng.poisson(flux * case.counts)
    return counts, np.sqrt(np.maximum(counts, 1))


def _corrected(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """Background subtracted and exposure corrected, with 5% jitter that the errors miss."""
    exposure = rng.uniform(0.6, 0.8, len(flux))
    background = 0.3 * case.counts
    on = rng.poisson(exposure * (flux * case.counts + background))
    off = rng.poisson(exposure * background)
    rate = (on - off) / exposure * rng.normal(1, 0.05, len(flux))
    return rate, np.sqrt(np.maximum(on + off, 1)) / exposure


def _photometry(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """Gaussian errors, which differ from point to point by about a quarter."""
    error = case.counts**-0.5 * rng.lognormal(0, 0.25, len(flux))
    return rng.normal(flux, error), error


def _flattened(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """A running parabola is taken off, much as Lightkurve's `flatten` does."""
    rate = rng.poisson(flux * case.counts) / case.counts
    trend = signal.savgol_filter(rate, case.window, 2)
    return 1 + rate - trend, np.full(len(flux), case.counts**-0.5)


def _smoothed(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """A running mean of the counts, with no errors."""
    return ndimage.uniform_filter1d(1.0 * rng.poisson(flux * case.counts), case.window), None


def _outliers(rng: Generator, flux: Any, case: Case) -> tuple[Any, Any]:
    """Photometry whose errors follow Student's t with four degrees of freedom."""
    error = np.full(len(flux), case.counts**-0.5)
    return flux - 1 + error * rng.standard_t(4, len(flux)), error


DETECTORS: dict[str, Callable[[Generator, Any, Case], tuple[Any, Any]]] = {
    "ideal": lambda rng, flux, case: (rng.poisson(flux * case.counts), None),
    "counted": _counted,
    "corrected": _corrected,
    "photometry": _photometry,
    "flattened": _flattened,
    "smoothed": _smoothed,
    "outliers": _outliers,
}


def _stellar_flare(case: Case, rng: Generator, red: Any) -> Curve:
    """A flare of height 1 that fills a third to two thirds of the curve, with added noise.

    Its rise and fall are half Gaussians or exponentials. A pulsation has 10 to 30 cycles in the
    flare's length, starts near its peak, and decays over 2 to 4 of them.
    """
    t = np.arange(case.n, dtype=float)
    length = case.n * rng.uniform(1 / 3, 2 / 3)
    since = t - rng.uniform(0.15 * case.n, case.n - 0.9 * length)
    scaled = np.abs(since) / np.where(since < 0, 0.06 * length, rng.uniform(0.15, 0.35) * length)
    flare = np.exp(-(scaled ** rng.choice([1, 2])))
    period = length / rng.uniform(10, 30)
    age = since - rng.uniform(0, 0.1) * length
    fading = (age >= 0) * np.exp(-np.abs(age) / (rng.uniform(2, 4) * period))
    pulsation = case.amplitude * fading * np.cos(2 * np.pi * (age / period + rng.random()))
    noise = red.reshape(-1, FINE).mean(axis=1) + rng.normal(0, case.rms, case.n)
    rate = flare + pulsation + noise
    return Curve(rate - rate.mean(), frequency=1 / period if case.amplitude else np.nan)


def draw(case: Case, rng: Generator, time: Any = None) -> Curve:
    """One curve of this case, at fresh times of its sampling unless `time` gives them."""
    kernel = _kernel(case)
    red = signal.fftconvolve(rng.standard_normal(len(kernel) + FINE * case.n - 1), kernel, "valid")
    if case.detector == "flare":
        return _stellar_flare(case, rng, red)
    flux, frequency = _source(case, rng, red)
    if time is None:
        time = SAMPLINGS[case.times](case, rng)
    if time.dtype.kind == "i":
        seen = flux.reshape(-1, FINE).mean(axis=1)[time]
    else:
        seen = np.interp(time, np.arange(len(flux)) / FINE, flux)
    rate, error = DETECTORS[case.detector](rng, seen / seen.mean(), case)
    return Curve(rate, error, None if case.times == "even" else time, frequency)
