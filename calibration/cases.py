"""The description of a simulated curve, and the fixed cases that stand beside the population."""

import math
from dataclasses import dataclass, replace

# Fixes every curve. Once its results have been looked at, a change of the test needs a new one.
SEED = 4


@dataclass(frozen=True)
class Case:
    """One kind of curve, which spans `n` bins, and the continuum that the user asks for."""

    # The noise.
    slope: float = 1.5
    bend: float = math.inf  # Hz
    steepening: float = 2.0  # of the slope, at the bend
    rms: float = 0.1  # between one cycle a curve and the Nyquist frequency
    hump: float = 0.0  # the Q of a broad Lorentzian in the noise, if there is one
    hump_frequency: float = 0.05  # Hz
    hump_height: float = 10.0  # times the noise beneath it

    # A change in time: "state", "flare" or "shots".
    change: str = ""
    louder: float = 1.6  # the rms after a change of state, over that before it
    peak: float = 29.0  # the height of a flare, over the quiet flux
    fall: float = 0.1  # its time of decay, as a share of the curve

    # The observation.
    n: int = 600
    step: float = 1.0  # s in a bin; every frequency here is in cycles a bin
    times: str = "even"  # a key of curves.SAMPLINGS
    visits: float = 8.0  # orbits or seasons
    duty: float = 0.6  # the share of each that is observed
    counts: float = 750.0  # in a bin; photometry is as precise as so many counts would be
    detector: str = "ideal"  # a key of curves.DETECTORS, or "flare" for a stellar flare
    window: int = 101  # points in the running parabola that flattens a curve

    # The signal.
    qpo: str = ""
    amplitude: float = 0.0  # its fractional rms while it lasts
    cycles: float = 0.0  # in the whole curve; by default 40, give or take a tenth
    quality: float = 15.0  # of a Lorentzian
    drift: float = 0.2  # a frequency runs from this share below its mean to this share above
    lasting: float = 8.0  # cycles in a burst
    width: float = 0.04  # the σ of a pulse or an eclipse, in cycles
    ratio: float = 1.4  # of the frequencies of two tones
    scatter: float = 0.1  # of the intervals between recurring events, over their mean

    # The analysis.
    model: str = "auto"  # or "known", for the true spectrum
    segment: int = 0  # bins; if given, the short cut for very long curves is forced on this one


BENDING = Case(slope=1, bend=0.03, rms=0.2, counts=2000)
NOISE = {
    "known": Case(model="known"),
    "powerlaw": Case(model="powerlaw"),
    "wrong-family": replace(BENDING, model="powerlaw"),
    "faint": Case(rms=0.2, counts=0.5),
    "segments": Case(slope=1, n=8192, segment=512),
    "survey": Case(slope=0, bend=0.015, n=400, times="seasons", detector="photometry", counts=900),
    "flares": Case(slope=2, rms=0.03, n=300, detector="flare"),
    "nightly": Case(slope=2, n=1000, step=86400, times="nights", detector="photometry"),
    "long-uneven": Case(n=6000, times="seasons", detector="photometry"),
    "smoothed": Case(slope=2, n=400, detector="smoothed", window=5),
}
SIGNALS = {
    "steady": replace(NOISE["powerlaw"], qpo="steady"),
    "drifting": replace(NOISE["powerlaw"], qpo="drifting"),
    "burst": replace(NOISE["powerlaw"], qpo="burst"),
    "lorentzian": replace(NOISE["powerlaw"], qpo="lorentzian"),
    "pulses": replace(NOISE["powerlaw"], qpo="pulses", cycles=20.3),
    "survey-steady": replace(NOISE["survey"], qpo="steady"),
    "pulsation": NOISE["flares"],
}
# Each curve of a signal draws its amplitude between these, evenly in the logarithm.
AMPLITUDES = {
    "steady": (0.008, 0.032),
    "drifting": (0.012, 0.048),
    "burst": (0.022, 0.088),
    "lorentzian": (0.012, 0.048),
    "pulses": (0.010, 0.040),
    "survey-steady": (0.014, 0.056),
    "pulsation": (0.045, 0.36),  # at its start, over the height of the flare
}
# The population covers these, so the calibration does not run them. The tests draw on them.
SPECIMENS = {
    "slope-1": Case(slope=1),
    "bending": BENDING,
    "rms-70": Case(rms=0.7),
    "flattened": Case(slope=2, rms=0.005, counts=1e7, n=1000, detector="flattened"),
    "hump": Case(slope=1, rms=0.05, counts=2000, n=2000, hump=1),
    "giant-flare": Case(rms=0.05, counts=2000, n=1000, change="flare"),
    "outliers": Case(rms=0.03, n=1000, detector="outliers"),
    "pulsation-0.3": replace(NOISE["flares"], amplitude=0.3),
}
CASES = NOISE | SIGNALS | SPECIMENS

# The calibration runs in equal batches, so that any number of them is a fair sample. These are the
# curves of each case in one. "noise", "signal" and "loud" are the random populations.
BATCH = {"noise": 100, "signal": 25, "loud": 10, "known": 4, "powerlaw": 8, "wrong-family": 2}
BATCH |= {"faint": 2, "segments": 1, "survey": 4, "flares": 2, "nightly": 2, "long-uneven": 1}
BATCH |= {"smoothed": 2} | dict.fromkeys(SIGNALS, 2)
