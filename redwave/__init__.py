"""Wavelet significance tests for quasi-periodic oscillations in red noise."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# The public names, by file. Each loads on first use, so that `redwave --help` is quick.
_PUBLIC = {
    "checks": ["InputError"],
    "lightcurve": ["LightCurve"],
    "readers": ["read"],
    "datasets": ["example"],
    "spectrum": ["periodogram", "band_rms", "white_level"],
    "models": [
        "PowerLaw",
        "BrokenPowerLaw",
        "DoubleBrokenPowerLaw",
        "BendingPowerLaw",
        "Lorentzian",
        "Constant",
    ],
    "fitting": ["fit_psd"],
    "simulation": ["simulate"],
    "wavelet": ["scalogram"],
    "inference": ["significance"],
    "plotting": ["use_style", "stamp_simulated"],
    "analysis": ["analyse", "merge"],
    "storage": ["load"],
}
_HOME = {name: home for home, names in _PUBLIC.items() for name in names}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'redwave' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
