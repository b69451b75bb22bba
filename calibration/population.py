"""A random population of simulated curves, in which no two share their parameters.

A curve draws a sampling, a noise, a kind of trouble and perhaps a signal. Every parameter is
continuous, so a rule of the search cannot be tuned to one case.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .cases import Case
from .curves import profile, spectrum

# The shares of the population.
SAMPLINGS = {"even": 0.4, "gaps": 0.15, "orbits": 0.15, "seasons": 0.2, "random": 0.1}
TROUBLES = {"none": 0.4} | dict.fromkeys(
    ["hump", "detrended", "state", "flare", "shots", "outliers"], 0.1
)
SHAPES = {"steady": 0.2, "lorentzian": 0.2, "drifting": 0.125, "burst": 0.125, "pulses": 0.125}
SHAPES |= dict.fromkeys(["eclipses", "sawtooth", "tones"], 0.075)
LOUD = "wandering", "lines", "eclipses", "eruptions", "flares"
COUNTERS = {"ideal": 0.35, "counted": 0.35, "corrected": 0.15, "photometry": 0.15}

STRENGTHS = (20.0, 2000.0)  # a sinusoid's power over the noise's; near 15, half are detected
STRONG = 200.0
LOUDEST = 0.4  # the rms of a signal, beyond which its troughs would often reach zero


class Member(NamedTuple):
    case: Case
    trouble: str
    strength: float = 0.0


def _one_of(rng: Generator, shares: dict[str, float]) -> str:
    return list(shares)[rng.multinomial(1, list(shares.values())).argmax()]


def between(rng: Generator, low: float, high: float) -> float:
    """A number that is uniform in its logarithm."""
    return low * (high / low) ** rng.random()


def points(case: Case) -> float:
    """About how many points the curve has."""
    return case.n * {"gaps": 0.9, "orbits": case.duty, "seasons": case.duty}.get(case.times, 1)


def _plain(rng: Generator) -> Case:
    """A sampling and a stationary noise, of which two in five bend."""
    times = _one_of(rng, SAMPLINGS)
    binned = times in ("even", "gaps", "orbits")
    sizes = {"even": (150, 1500), "random": (80, 400)}.get(times, (200, 800))
    rms = between(rng, 0.01, 0.4)
    case = Case(
        slope=rng.uniform(0.8, 2.2),
        rms=rms,
        n=round(between(rng, *sizes)),
        times=times,
        visits=rng.uniform(4, 16),
        duty=rng.uniform(0.35, 0.75),
        counts=(rms * between(rng, 0.15, 1.2)) ** -2,
        detector=_one_of(rng, COUNTERS) if binned else "photometry",
    )
    if case.detector == "corrected":  # its jitter of 5% would drown a quieter source
        rms = between(rng, 0.1, 0.4)
        case = replace(case, rms=rms, counts=(rms * between(rng, 0.4, 1.2)) ** -2)
    if rng.random() < 0.4:
        low, high = rng.uniform(0, 1), rng.uniform(2, 3)
        case = replace(case, slope=low, steepening=high - low, bend=between(rng, 3, 50) / case.n)
    return case


def _troubled(rng: Generator, case: Case, trouble: str) -> Case:
    match trouble:
        case "hump":
            return replace(
                case,
                hump=rng.uniform(0.5, 1.2),
                hump_frequency=between(rng, 15 / case.n, 0.2),
                hump_height=between(rng, 3, 12),
            )
        case "detrended":
            window = round(points(case) / rng.uniform(3, 12)) | 1
            return replace(case, detector="flattened", window=window)
        case "state":
            louder = rng.uniform(1.3, 2.4) ** rng.choice([-1, 1])
            return replace(case, change="state", louder=louder)
        case "flare":
            peak = case.rms * between(rng, 5, 60)
            return replace(case, change="flare", peak=peak, fall=between(rng, 0.04, 0.2))
        case "shots":
            peak = case.rms * between(rng, 6, 15)
            return replace(case, change="shots", peak=peak, fall=between(rng, 3, 8) / points(case))
        case "outliers":
            return replace(case, detector="outliers")
    return case


def _with_signal(rng: Generator, case: Case, strength: float) -> Case:
    """`case` with a signal whose fundamental has `strength` times the power of the noise there."""
    shape = _one_of(rng, SHAPES)
    fewest = 20.0 if shape in ("burst", "lorentzian") else 7.0
    if case.detector == "flattened":  # a slower signal would go with the trend
        fewest = max(fewest, 1.5 * points(case) / case.window)
    most = max(points(case) / (5 if shape == "steady" else 8), 1.2 * fewest)
    case = replace(
        case,
        qpo=shape,
        cycles=between(rng, fewest, most),
        quality=between(rng, 5, 30),
        drift=rng.uniform(0.05, 0.2) * rng.choice([-1, 1]),
        lasting=rng.uniform(4, 12),
        width=rng.uniform(0.04, 0.12),
        ratio=rng.uniform(1.25, 1.75) + rng.integers(2),
    )
    white = 2 * case.n / (case.counts * points(case))
    variance = strength * (spectrum(case, case.cycles / case.n) + white) / case.n
    if shape == "lorentzian":  # power in k Fourier bins stands out as √k times less in one would
        variance *= np.sqrt(max(case.cycles / case.quality, 1))
    if shape == "burst":
        variance *= case.cycles / case.lasting
    fundamental = np.fft.rfft(profile(case, np.arange(256) / 256), norm="forward")[1]
    amplitude = float(np.sqrt(variance / 2) / abs(fundamental))
    # Rather than let a signal be too loud, make the whole curve quieter, which keeps its strength.
    quieter = min(LOUDEST / amplitude, 1)
    return replace(
        case,
        amplitude=amplitude * quieter,
        rms=case.rms * quieter,
        peak=case.peak * quieter,
        counts=case.counts / quieter**2,
    )


def member(rng: Generator, with_signal: bool) -> Member:
    """The description of one curve of the population."""
    trouble = _one_of(rng, TROUBLES)
    case = _troubled(rng, _plain(rng), trouble)
    if not with_signal:
        return Member(case, trouble)
    strength = between(rng, *STRENGTHS)
    return Member(_with_signal(rng, case, strength), trouble, strength)


def loud(rng: Generator, shape: str) -> Case:
    """A curve whose signal anyone can see. The shape "flares" has no period."""
    n = round(between(rng, 600, 2000))
    amplitude = between(rng, 0.02, 0.12)
    fewest, most = {"wandering": (15, n / 20), "lines": (50, n / 8)}.get(shape, (7, 25))
    cycles = between(rng, fewest, most)
    width = between(rng, 0.008, 0.04) if shape == "eclipses" else between(rng, 0.03, 0.12)
    return Case(
        slope=rng.uniform(1.5, 2.5),
        rms=amplitude * between(rng, 0.15, 0.8),
        n=n,
        times=str(rng.choice(["even", "gaps", "orbits"], p=[0.5, 0.3, 0.2])),
        visits=rng.uniform(3, 7),
        duty=0.75,
        counts=(amplitude * between(rng, 0.1, 0.4)) ** -2,
        detector="photometry",
        qpo=shape,
        amplitude=amplitude,
        cycles=cycles,
        quality=between(rng, 4, 20),
        width=max(width, cycles / n),
        scatter=rng.uniform(0.03, 0.15),
    )
