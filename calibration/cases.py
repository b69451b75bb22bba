"""The kinds of simulated curve that the test is tried on."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Case:
    """One kind of curve, in bins of 1 s, and the continuum that the user asks for."""

    slope: float = 1.5
    bend: float = math.inf  # Hz; the slope steepens by 2 there
    rms: float = 0.1  # between one cycle a curve and the Nyquist frequency
    counts: float = 750.0  # in a bin
    n: int = 600
    detector: str = "ideal"
    model: str = "auto"
    qpo: str = ""
    amplitude: float = 0.0  # the QPO's fractional rms while it lasts


BENDING = Case(slope=1, bend=0.03, rms=0.2, counts=2000)
NOISE = {
    "slope-1": Case(slope=1),
    "slope-2": Case(slope=2),
    "bending": BENDING,
    "faint": Case(rms=0.2, counts=0.5),
    "rms-40": Case(rms=0.4),
    "gaps": Case(detector="gaps"),
    "corrected": Case(rms=0.2, counts=50, detector="corrected"),
    "linear": Case(detector="linear"),
    "powerlaw": Case(model="powerlaw"),
    "wrong-family": replace(BENDING, model="powerlaw"),
}
AMPLITUDES = {
    "steady": [0.008, 0.012, 0.016, 0.020, 0.026],
    "drifting": [0.012, 0.017, 0.022, 0.028, 0.036],
    "burst": [0.020, 0.030, 0.040, 0.050, 0.065],
}
QPOS = {
    f"{shape}-{amplitude:g}": replace(NOISE["powerlaw"], qpo=shape, amplitude=amplitude)
    for shape, amplitudes in AMPLITUDES.items()
    for amplitude in amplitudes
}
CASES = NOISE | QPOS
