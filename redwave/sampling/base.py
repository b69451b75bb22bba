"""What the model, the null and the search need to know about how a curve was sampled.

The noise is a stationary Gaussian process (Rasmussen & Williams 2006). Its spectrum and the times
together give the covariance K of the points, and so the likelihood

    −2 ln L = xᵀK⁻¹x + ln det K.

`even.py` and `uneven.py` each have their own way to work with K, and all later steps serve both.
A curve is an array of n *fluctuations*: the values less their mean, and for a photon rate divided
by that mean. A batch of b curves has the shape (b, n).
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

from ..core.checks import Array, Kind
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.spectrum import error_variance, unit_of, white_level
from ..core.wavelet import Wavelet
from .errors import error_pattern
from .likelihood import BINS_AN_OCTAVE, QUICK_POINTS, Binned, Likelihood, Spectra
from .noiseless import require_noise

RedDraw: TypeAlias = Callable[[Generator, int, type], Array]

LEAST_SHARE = 0.01  # of the median variance, so that an error of zero gives no point all weight
ALL = slice(None)


class Whitening(ABC):
    """A square root of one noise's covariance, K = L·Lᵀ, which turns that noise into white noise.

    Each method takes one curve or a batch, shape (..., n), and gives the same shape.

    Attributes
    ----------
    ln_determinant : ln det K
    unit : (det K)^(1/2n), the geometric mean of the innovations' standard deviations
    """

    ln_determinant: float
    unit: float

    @abstractmethod
    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        """The standardised innovations L⁻¹x, in the order of time.

        If `x` is this noise, they are independent and have unit variance. Given `rows`, `x` holds
        those points alone, and is taken to be zero elsewhere.
        """

    @property
    def source(self) -> Whitening:
        """That of the source's own noise, before any detrending or smoothing."""
        return self

    def passed(self, frequency: Array) -> Array:
        """The share of the power at each frequency that such a filter lets through."""
        return np.ones(len(frequency))

    def discounted(self, frequency: Array) -> Array:
        """The factor by which `solve` takes such a filter to have changed the power."""
        return np.ones(len(frequency))

    def freedom(self, frequency: Array) -> Array:
        """(ways, frequencies) how ln(power) changes with the errors of such a filter's fit."""
        return np.zeros((0, len(frequency)))

    def unfiltered(self, x: Array) -> Array:
        """What the noise `x` was before such a filter."""
        return x

    def informative(self, frequency: Array) -> Array:
        """How much a power there says of the source, from 1 to 0 where a filter leaves a leak."""
        return np.ones(len(frequency))

    def in_passband(self, x: Array) -> Array:
        """A wave, less the cosines that such a filter stops."""
        return x

    def cosines(self, x: Array) -> Array:
        """The cosine transform of the innovations, which is as white and has the same products."""
        return fft.dct(self.whiten(x), norm="ortho")

    def chi2(self, x: Array) -> float:
        """χ² = xᵀK⁻¹x of one curve, which is the sum of its squared innovations."""
        return float(np.sum(self.whiten(x) ** 2))

    @abstractmethod
    def colour(self, z: Array) -> Array:
        """L·z, the inverse of `whiten`, which turns white noise into this noise."""

    @abstractmethod
    def solve(self, x: Array) -> Array:
        """The weighted curve, `unit` × K⁻¹x.

        Its product with a template is the matched filter, the best test for it in this noise.
        """


class Fourier(NamedTuple):
    """A planned Fourier transform of some points.

    Attributes
    ----------
    step, size : its frequencies are 0, `step`, ..., (`size` − 1) × `step`, Hz
    sums : from values, (b, points), to Σ x·exp(−2πift) at those frequencies, (b, `size`)
    """

    step: float
    size: int
    sums: Callable[[Array], Array]


class Tier(NamedTuple):
    """A band, `low` to `high` Hz, that is searched in each of `pieces`, whose powers then add."""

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
            relative = np.nan_to_num(variance / usual, nan=1).clip(min=LEAST_SHARE)
        if np.ptp(relative) < 1e-4:  # one number serves, which matters on a long curve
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
    name : of the path, "even" or "uneven", as a result records it
    data : (n,) the fluctuations of the light curve itself
    white : the white level that the errors predict, in the unit of the spectrum
    duration : of the longest stretch, s
    step : the usual time from one point to the next, s
    exposure : the time that a point averages over, s; 0 if it is brief
    band : the frequencies that are searched by default, Hz
    wanted : where that band would end if there were no limit of size, Hz
    reach : the highest frequency that can be searched at all, Hz
    oversampling : the periodogram's frequencies in one Fourier bin
    aliases : how many peaks of the periodogram may belong to one signal
    qpo_aliases : how many broad ones may belong to one QPO
    whitens_map : whether a curve must be weighted by K⁻¹ before it is mapped, lest red noise leak
    simulated_whole : whether simulated curves are as long as the data, so that the null can hold
        anything that belongs to one time, or a phase that lasts throughout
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
    qpo_aliases = 2
    whitens_map = True
    simulated_whole = True

    def __init__(self, parts: list[LightCurve], kind: Kind) -> None:
        require_noise(parts)
        self.parts = parts
        self.kind = kind
        self.dt = parts[0].dt
        edges = np.cumsum([0, *map(len, parts)]).tolist()
        self.size = edges[-1]
        self.stretches = [
            Stretch(part, kind, slice(*ends))
            for part, ends in zip(parts, pairwise(edges), strict=True)
        ]
        self.white = float(np.average([s.white for s in self.stretches], weights=np.diff(edges)))
        self.from_errors = error_variance(parts[0]) is not None
        self.data: Array = np.empty(self.size, self.precision)
        for s in self.stretches:
            self.data[s.rows] = s.fill((s.part.rate - s.mean) / s.unit)

    @property
    def precision(self) -> type:
        """The type of the numbers in `data`."""
        return np.float64

    @cached_property
    def time(self) -> Array:
        """(n,) s."""
        return np.concatenate([part.time for part in self.parts])

    @cached_property
    def good(self) -> Array:
        """(n,) False where a bin was filled."""
        return np.concatenate([part.good for part in self.parts])

    @cached_property
    def spacing(self) -> float:
        """The mean time from one point to the next, but for long gaps, s. A filter counts in it."""
        steps = np.diff(self.time)
        usual = max(np.quantile(steps, 0.9), self.step)  # which is above 0 even if times repeat
        return float(steps[steps <= 4 * usual].mean())

    @property
    def counts_are_few(self) -> bool:
        """Whether a bin holds under ten photons, whose noise is then far from Gaussian."""
        return self.kind == "xray" and self.white / (2 * self.dt) > 1 / 10

    @property
    def is_slow_to_fit(self) -> bool:
        """Whether one fit of the noise takes seconds, so that fewer and rougher ones must do."""
        return self.size > QUICK_POINTS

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

    def as_observed(self, x: Array) -> Array:
        """Fill the gaps of whole curves `x` and take each stretch's mean off, in place."""
        for stretch in self.stretches:
            own = stretch.fill(x[..., stretch.rows])
            own -= own.mean(axis=-1, keepdims=True)
        return x

    @cached_property
    def unbroken(self) -> Sampling:
        """The sampling that this would be if no bin were missing."""
        if self.good.all():
            return self
        return self.like([part.filled() for part in self.parts], self.kind)

    def averaging(self, frequency: float) -> float:
        """The share of a sinusoid's amplitude that is left once each bin has averaged over it.

        Photons are always counted throughout a bin. Any other series may be sampled at moments,
        unless its file gives the widths of its bins.
        """
        counted = self.exposure * (self.kind == "xray")
        widths = np.array(self.parts[0].meta.get("bin_widths", [counted]))
        return float(np.mean(np.abs(np.sinc(frequency * widths))))

    def require_whole(self) -> None:
        """Refuse a test that needs whole simulated curves, if there can be none."""
        return

    def notes(self, lc: LightCurve) -> list[str]:
        """What was done with the gaps and the points of `lc`, in sentences for the user."""
        useless = np.count_nonzero(lc.good) - self.size
        note = f"{useless} points have errors so large that they carry no weight."
        return [note] if useless else []

    def mapped_piece(self) -> tuple[Sampling, Array]:
        """The sampling that one map covers, and how much later each such piece of a curve is, s."""
        return self, np.zeros(1)

    def needs_mirror(self, frequency: Array, model: PSD, white: float, wavelet: Wavelet) -> bool:
        """Whether to pad with mirror images to map this noise. A weighted curve never needs it."""
        return False

    def check_map_size(self, frequency: Array, lc: LightCurve) -> None:
        """Refuse rows at `frequency` whose whole map would not fit in memory."""
        return

    def default_top(self) -> float:
        """The highest frequency that is searched if the user gives none, Hz."""
        return self.band[1]

    @abstractmethod
    def map_frequencies(self, fmin: float | None, fmax: float | None) -> Array:
        """The rows of the map, Hz: 16 an octave, in the band if it is given."""

    @abstractmethod
    def like(self, parts: list[LightCurve], kind: Kind) -> Sampling:
        """The sampling of other values at the same times."""

    @abstractmethod
    def whitening(self, noise: Spectra) -> Whitening:
        """The square root of the covariance that one noise has at these times."""

    @abstractmethod
    def likelihood(self, x: Array, centres: Array) -> Likelihood:
        """The likelihood of `x`, (n,), for any noise whose narrow peaks lie near `centres`, Hz."""

    @abstractmethod
    def spectrum(self, x: Array, noise: Spectra, per_octave: int = BINS_AN_OCTAVE) -> Binned:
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
        """The mean periodogram of weighted noise, which is a sinusoid's Fisher information.

        Parameters
        ----------
        whitening : Whitening
            That of the noise.
        powers : function
            From weighted curves, (b, n), to their squared Fourier sums, (b, m).
        f : ndarray, shape (m,)
            The frequencies of those sums, in equal steps from 0, Hz.
        points : int
            How many points the sums run over.
        """

    def probes(self, whitening: Whitening, count: int) -> Iterator[Array]:
        """Batches of weighted noise, if its power changes from place to place with the sampling."""
        yield from ()

    @abstractmethod
    def reliable(self, rows: slice, frequency: Array, since: Array, wavelet: Wavelet) -> Array:
        """(frequencies, times) whether these points show a wavelet, `since` s after the first."""
