"""What the model, the null and the search need to know about how a curve was sampled.

`even.py` and `uneven.py` each answer these questions, so that all later steps serve both. A curve
is an array of n *fluctuations*: the values less their mean, and for a photon rate divided by that
mean. A batch of b curves has the shape (b, n).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import fft

from ..core.checks import Array, InputError, Kind
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.spectrum import error_variance, unit_of, white_level
from ..core.wavelet import Wavelet
from .errors import error_pattern
from .likelihood import Binned, Likelihood, Spectra

RedDraw: TypeAlias = Callable[[Generator, int, type], Array]

FEWEST_CYCLES = 3  # fewer cannot be told from two chance flares or one slow swing
FEWEST_UNUSUAL = 16  # values unlike the commonest; half of what the shortest curve holds
ROUNDING = 1e-13  # relative changes below this are within a few hundred roundings of a double
NOISE_FREE = 1e-5  # of the change over 8 points; the best photometry of Cepheids has 1e-3
LEAST_VARIANCE = 0.01  # of the median, so that an error of zero gives no point all the weight
ALL = slice(None)


class Whitening(ABC):
    """The square root of one noise's covariance K, which turns that noise into white noise.

    Attributes
    ----------
    ln_determinant : of K
    unit : the typical size of what a point adds to the ones before it
    """

    ln_determinant: float
    unit: float

    @abstractmethod
    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        """Independent numbers of unit variance, in the order of time, if `x` is this noise.

        Given `rows`, `x` holds those points alone, and is taken to be zero elsewhere.
        """

    def cosines(self, x: Array) -> Array:
        """The amplitudes of the cosines in what `whiten` gives, which are as white."""
        return fft.dct(self.whiten(x), norm="ortho")

    def chi2(self, x: Array) -> float:
        """The sum of the squares of what `whiten` gives."""
        return float(np.sum(self.whiten(x) ** 2))

    @abstractmethod
    def colour(self, z: Array) -> Array:
        """The inverse of `whiten`."""

    @abstractmethod
    def solve(self, x: Array) -> Array:
        """`unit` × K⁻¹x. Its product with any wave is the best test for that wave in this noise."""


class Fourier(NamedTuple):
    """Calling `sums` on (b, points) gives Σ x·exp(−2πift) at each multiple of `step`, from 0."""

    step: float  # Hz
    size: int
    sums: Callable[[Array], Array]


class Tier(NamedTuple):
    """Frequencies that are searched in each of the same runs of points, whose powers then add."""

    low: float
    high: float
    pieces: list[slice]


class Stretch:
    """A run of points with a mean of its own, and the pattern of their white noise.

    Attributes
    ----------
    rows : where they lie in a curve
    mean, unit : the values are mean + unit × fluctuation
    white : the white level that the errors predict
    relative : each point's white variance over the mean variance; for photons, at the mean rate
    background : subtracted counts, relative to the source's
    """

    def __init__(self, part: LightCurve, kind: Kind, rows: slice) -> None:
        self.part = part
        self.rows = rows
        good = part.good
        filled = part if good.all() else part.filled()
        self.mean = filled.mean_rate
        self.unit = unit_of(filled, kind)
        self.white = white_level(part, kind)
        relative, self.background = error_pattern(part)
        variance = error_variance(part)
        if kind == "linear" and variance is not None:
            usual = np.median(variance[variance > 0])
            relative = np.nan_to_num(variance / usual, nan=1).clip(min=LEAST_VARIANCE)
        if np.ptp(relative) < 1e-6:  # one number serves, which matters on a long curve
            self.relative = np.broadcast_to(1.0, len(part))
        else:
            self.relative = relative / relative[good].mean()
        self.missing = np.flatnonzero(~good)
        present = np.flatnonzero(good)
        after = np.searchsorted(present, self.missing)
        # A segment may start or end in a gap, which then takes the nearest good value.
        self._left = present[np.maximum(after - 1, 0)]
        self._right = present[np.minimum(after, len(present) - 1)]

    def __len__(self) -> int:
        return len(self.part)

    def fill(self, x: Array) -> Array:
        """Replace the missing bins of `x`, (..., points), by straight lines, in place."""
        share = (self.missing - self._left) / np.maximum(self._right - self._left, 1)
        left = x[..., self._left]
        x[..., self.missing] = left + share * (x[..., self._right] - left)
        return x


class Sampling(ABC):
    """The times and errors of the stretches `parts`, laid end to end.

    Attributes
    ----------
    name : "even" or "uneven"
    data : (n,) the light curve itself
    segmented : whether the stretches are equal pieces of a curve too long to simulate whole
    duration : of the longest stretch, s
    step : the usual time from one point to the next, s
    exposure : the time that a point averages over, s; 0 if it is brief
    band : the frequencies that are searched by default, Hz
    wanted : where that band would end if there were no limit of size, Hz
    reach : the highest frequency that can be searched at all, Hz
    oversampling : the periodogram's frequencies in one Fourier bin
    aliases : how many peaks of the periodogram may belong to one signal
    """

    name: str
    duration: float
    step: float
    exposure: float
    band: tuple[float, float]
    wanted: float
    reach: float
    oversampling: int
    aliases: int

    def __init__(self, parts: list[LightCurve], kind: Kind, segmented: bool = False) -> None:
        _refuse_next_to_constant(parts)
        _refuse_noise_free(max(parts, key=len))
        self.parts = parts
        self.kind = kind
        self.segmented = segmented
        self.dt = parts[0].dt
        edges = np.cumsum([0, *map(len, parts)]).tolist()
        self.size = edges[-1]
        self.stretches = [
            Stretch(part, kind, slice(*ends))
            for part, ends in zip(parts, pairwise(edges), strict=True)
        ]
        self.white = float(np.average([s.white for s in self.stretches], weights=np.diff(edges)))
        self.from_errors = error_variance(parts[0]) is not None
        single = segmented and kind == "xray"  # to save memory; a linear series might overflow
        self.data = np.empty(self.size, np.float32 if single else float)
        for s in self.stretches:
            self.data[s.rows] = s.fill((s.part.rate - s.mean) / s.unit)

    @cached_property
    def time(self) -> Array:
        """(n,) s."""
        return np.concatenate([part.time for part in self.parts])

    @cached_property
    def good(self) -> Array:
        """(n,) False where a bin was filled."""
        return np.concatenate([part.good for part in self.parts])

    @property
    def counts_are_few(self) -> bool:
        """Whether a bin holds under ten photons, whose noise is then far from Gaussian."""
        return self.kind == "xray" and self.white / (2 * self.dt) > 1 / 10

    @property
    def is_slow_to_fit(self) -> bool:
        """Whether one fit of the noise takes seconds, so that fewer and rougher ones must do."""
        return self.name == "uneven" and self.size > 2500

    def stretch_at(self, row: int) -> Stretch:
        return next(stretch for stretch in self.stretches if row < stretch.rows.stop)

    def stretch_near(self, time: float) -> Stretch:
        return min(self.stretches, key=lambda s: max(s.part.t0 - time, time - s.part.time[-1]))

    def times(self, rows: slice) -> Array:
        """Those of some points of one stretch, s."""
        stretch = self.stretch_at(rows.start)
        return stretch.part.time[rows.start - stretch.rows.start : rows.stop - stretch.rows.start]

    def span(self, rows: slice) -> float:
        """The time that these points cover, s."""
        time = self.times(rows)
        return float(time[-1] - time[0] + self.step)

    def filled(self, x: Array, rows: slice) -> Array:
        """`x`, (..., points of `rows`), with each missing bin on a straight line, like the data."""
        good = self.good[rows]
        missing = np.flatnonzero(~good)
        if 0 < len(missing) < len(good):
            present = np.flatnonzero(good)
            place = np.interp(missing, present, np.arange(len(present)))
            left = x[..., present[place.astype(int)]]
            right = x[..., present[np.ceil(place).astype(int)]]
            x[..., missing] = left + place % 1 * (right - left)
        return x

    @abstractmethod
    def like(self, parts: list[LightCurve], kind: Kind) -> Sampling:
        """The sampling of other values at the same times."""

    @abstractmethod
    def whitening(self, noise: Spectra) -> Whitening:
        """That of one noise."""

    @abstractmethod
    def likelihood(self, x: Array, centres: Array) -> Likelihood:
        """That of the curve `x`, for any noise whose narrow peaks lie near `centres`, Hz."""

    @abstractmethod
    def spectrum(self, x: Array, noise: Spectra, fine: bool = False) -> Binned:
        """The spectrum of the curve `x` in logarithmic bins. `noise` is a guess at it."""

    @abstractmethod
    def red_noise(self, model: PSD, fitted: bool) -> list[RedDraw]:
        """For each stretch, a function that draws noise-free curves with the spectrum `model`."""

    @abstractmethod
    def tiers(self, top: float, for_map: bool = False) -> list[Tier]:
        """How the frequencies up to `top` are shared among runs of points."""

    @abstractmethod
    def fourier(self, rows: slice, period: float, top: float, mirrored: float = 0) -> Fourier:
        """The Fourier sums of these points up to `top`, once they are padded to `period` or more.

        The padding is zeros, but for `mirrored` seconds of mirror image beyond each end.
        """

    @abstractmethod
    def resolution(self, rows: slice) -> float:
        """Hz from one independent Fourier power of these points to the next."""

    @abstractmethod
    def information(
        self, whitening: Whitening, powers: Callable[[Array], Array], f: Array, points: int
    ) -> Array:
        """The mean of `powers` of weighted noise: the squared Fourier sums of `points` at `f`."""

    def probes(self, whitening: Whitening, count: int) -> Iterator[Array]:
        """Batches of weighted noise, if its power changes from place to place with the sampling."""
        yield from ()

    @abstractmethod
    def reliable(self, rows: slice, frequency: Array, since: Array, wavelet: Wavelet) -> Array:
        """(frequencies, times) whether these points show a wavelet, `since` s after the first."""


def _refuse_next_to_constant(parts: list[LightCurve]) -> None:
    """No noise can be fitted to a series that hardly ever changes."""
    unusual = 0
    for part in parts:
        values = part.rate[part.good]
        unusual += int(np.count_nonzero(~np.isclose(values, np.median(values), ROUNDING, 0)))
        if unusual >= FEWEST_UNUSUAL:
            return
    if not unusual:
        raise InputError("the series is constant; check that the right column was read")
    raise InputError(
        f"only {unusual} values differ from the rest, where the test needs {FEWEST_UNUSUAL}; "
        "if they are counts, use a longer observation or a wider energy band"
    )


def _refuse_noise_free(part: LightCurve) -> None:
    """Nor to one that a polynomial of degree 6 follows exactly, through every 8 points."""
    rows = np.flatnonzero(part.good[: 2**16])
    runs = rows[np.linspace(0, len(rows) - 8, 64).astype(int)[:, None] + np.arange(8)]
    time = part.time[runs] - part.time[runs[:, :1]]
    values = part.rate[runs] - part.rate[runs].mean(axis=1, keepdims=True)
    powers = np.polynomial.chebyshev.chebvander(2 * time / (time[:, -1:] + 1e-300) - 1, 6)
    left = np.vecdot(np.linalg.qr(powers, mode="complete")[0][..., -1], values)
    if np.mean(np.abs(left) < NOISE_FREE * values.std(axis=1)) > 0.9:
        raise InputError(
            "the series is smooth and has no noise, so nothing can be tested against it"
        )
