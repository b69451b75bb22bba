"""The families of continua that can be fitted.

A family's parameters are measured against x = ln(f / pivot), where the pivot is the middle of the
spectrum, so that no fit depends on the unit of time. Its functions take the parameters as columns,
each of shape (b, 1), for a batch of b continua.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..core import models
from ..core.checks import Array
from .solver import Prior

COMPONENTS = 4  # Lorentzians in the continuum of that name, as in Nowak's (2000) fit to Cyg X-1
BROADEST_QPO = 2.0  # quality factor; by convention a broader peak is noise, not a QPO


def priors(low: float, high: float, level: float) -> dict[str, Prior]:
    """The prior of each kind of parameter, for a spectrum from x = `low` to `high`.

    `level` is the logarithm of its typical power. No continuum can have a peak with Q above 2.
    """
    span = high - low
    return {
        "ln power": Prior(level - 60, level + 40, level, 20),
        "slope": Prior(-2, 6, 1.5, 2),
        "slope beside a break": Prior(-0.1, 6, 1.5, 2),  # a flat one may scatter, but not peak
        "steepening": Prior(0.3, 6, 2, 2),
        "ln frequency": Prior(low, high, 0, span),
        "ln break ratio": Prior(0.3, max(span, 1), 1.5, span),
        "ln half width": Prior(low - 2, high + 1, 0, span),
        "centre / half width": Prior(0, 2, 0, 2),
        "ln Q of a hump": Prior(np.log(0.3), np.log(BROADEST_QPO), 0, 0.7),
        "rise": Prior(0.5, 8, 3, 3),  # subtracting a running parabola leaves a rise as f⁶
        "fall": Prior(1, 3.5, 2, 2),  # a flatter one would stand in for the white noise
    }


@dataclass(frozen=True)
class Family:
    """One kind of continuum: a smooth part, and perhaps some broad Lorentzians.

    Attributes
    ----------
    parameters : the kind of each, which is a key of `priors`
    smooth : the power of the smooth part, from x and the parameters
    starts : starting vectors, from places to try for a break and a guess of ln(power) against x
    build : the smooth part as a model, from the pivot and the parameters
    humps : the height, centre and half width of each Lorentzian, with frequencies over the pivot
    """

    parameters: tuple[str, ...]
    smooth: Callable[..., Array]
    starts: Callable[[Array, Callable[[float], float]], list[list[float]]]
    build: Callable[..., models.PSD]
    humps: Callable[..., list[tuple[Any, Any, Any]]] = lambda *theta: []


def lorentzian(ln_height: Array, x: Array, ln_q: Array) -> tuple[Array, Array, Array]:
    """The height, centre and half width of a peak at `x`, with frequencies over the pivot."""
    return np.exp(ln_height), np.exp(x), np.exp(x - ln_q) / 2


def _powerlaw(x: Array, level: Array, slope: Array, *_: Array) -> Array:
    """ln P = level − slope·x."""
    return np.exp(level - slope * x)


def _broken(x: Array, level: Array, low: Array, high: Array, at: Array) -> Array:
    """A power law whose slope changes from `low` to `high` at x = `at`."""
    return np.exp(level - low * x + (low - high) * np.maximum(x - at, 0))


def _double_broken(x: Array, *theta: Array) -> Array:
    """A broken power law with a second break, higher in x by `ratio`."""
    level, low, middle, high, at, ratio = theta
    second = np.exp((middle - high) * np.maximum(x - at - ratio, 0))
    return _broken(x, level, low, middle, at) * second


def _bending(x: Array, level: Array, low: Array, steepening: Array, at: Array) -> Array:
    """A power law whose slope grows smoothly by `steepening` about `at` (McHardy et al. 2004)."""
    return np.exp(level - low * x) / (1 + np.exp(steepening * (x - at)))


def _turnover(x: Array, level: Array, fall: Array, rise: Array, at: Array) -> Array:
    """A power law whose low frequencies were taken out, as detrending does."""
    return np.exp(level - fall * x) / (1 + np.exp((rise + fall) * (at - x)))


def _lorentzians(*theta: Array) -> list[tuple[Any, Any, Any]]:
    """`Family.humps`, from every ln(height), then ln(half width), then centre / half width."""
    each = [theta[index::COMPONENTS] for index in range(COMPONENTS)]
    return [(np.exp(height), centre * np.exp(half), np.exp(half)) for height, half, centre in each]


def _as_powerlaw(pivot: float, level: float, slope: float, *_: float) -> models.PowerLaw:
    return models.PowerLaw(np.exp(level) * pivot**slope, slope)


def _as_bending(pivot: float, level: float, low: float, steepening: float, at: float) -> Any:
    norm = _as_powerlaw(pivot, level, low).norm
    return models.BendingPowerLaw(norm, low, low + steepening, pivot * np.exp(at))


def _as_turnover(pivot: float, level: float, fall: float, rise: float, at: float) -> Any:
    return _as_bending(pivot, level - (rise + fall) * at, -rise, rise + fall, at)


def _as_broken(pivot: float, level: float, low: float, high: float, at: float) -> Any:
    norm = _as_powerlaw(pivot, level, low).norm
    return models.BrokenPowerLaw(norm, low, high, pivot * np.exp(at))


def _as_double_broken(pivot: float, *theta: float) -> Any:
    level, low, middle, high, at, ratio = theta
    norm = _as_powerlaw(pivot, level, low).norm
    return models.DoubleBrokenPowerLaw(norm, low, middle, high, *pivot * np.exp([at, at + ratio]))


BESIDE = "slope beside a break"
FAMILIES = {
    "powerlaw": Family(
        ("ln power", "slope"),
        _powerlaw,
        lambda at, guess: [[guess(at[1]) + slope * at[1], slope] for slope in (1, 2)],
        _as_powerlaw,
    ),
    "bending": Family(
        ("ln power", BESIDE, "steepening", "ln frequency"),
        _bending,
        lambda at, guess: [[guess(b) + np.log(2) + s * b, s, 2, b] for b in at for s in (0, 1)],
        _as_bending,
    ),
    "broken": Family(
        ("ln power", BESIDE, BESIDE, "ln frequency"),
        _broken,
        lambda at, guess: [[guess(b) + s * b, s, 2, b] for b in at for s in (0, 1)],
        _as_broken,
    ),
    "turnover": Family(
        ("ln power", "fall", "rise", "ln frequency"),
        _turnover,
        lambda at, guess: [[guess(b) + np.log(2) + 2 * b, 2, 3, b] for b in at],
        _as_turnover,
    ),
    "hump": Family(
        ("ln power", BESIDE, "ln power", "ln frequency", "ln Q of a hump"),
        _powerlaw,
        lambda at, guess: [[guess(at[0]) + 1.5 * at[0], 1.5, guess(b), b, 0] for b in at],
        _as_powerlaw,
        lambda level, slope, *hump: [lorentzian(*hump)],
    ),
    "double-broken": Family(
        ("ln power", BESIDE, BESIDE, BESIDE, "ln frequency", "ln break ratio"),
        _double_broken,
        lambda at, guess: [[guess(b), 0, 1, 2, b, c - b] for b, c in combinations(at, 2)],
        _as_double_broken,
    ),
    "lorentzians": Family(
        ("ln power",) * COMPONENTS
        + ("ln half width",) * COMPONENTS
        + ("centre / half width",) * COMPONENTS,
        lambda x, first, *_: 0 * first * x,
        lambda at, guess: [
            [*map(guess, widths), *widths, *[0.3] * COMPONENTS]
            for widths in [*combinations(at, COMPONENTS)][::3]  # the rest gained under 1 in −2 ln L
        ],
        lambda *_: models.Sum(()),
        _lorentzians,
    ),
}
HUMPED = ("turnover", "hump")  # the families that rise to a peak
PEAKED = (*HUMPED, "broken", "double-broken", "lorentzians")  # and all that can mimic one
RICH = ("double-broken", "lorentzians")  # `auto` tries these only on a long curve:
RICH_POWERS = 1000  # one with this many independent Fourier powers


def automatic(powers: float, humps: bool = True) -> list[str]:
    """The families that "auto" stands for, on a spectrum of so many independent `powers`."""
    left_out = (*HUMPED * (not humps), *RICH * bool(powers < RICH_POWERS))
    return [name for name in FAMILIES if name not in left_out]
