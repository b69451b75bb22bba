"""Evenly binned curves: short gaps are filled, long ones split the curve, and FFTs do the rest.

The covariance is taken to be diagonal in the cosine transform C of each stretch, K = Cᵀ·D·C, which
is Whittle's (1953) approximation. `cosines.py` gives the variances D.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import fft

from ..core.checks import Array, Kind
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.wavelet import (
    Wavelet,
    check_size,
    frequency_grid,
    needs_mirror,
    padded_spectrum,
    reliable_at,
)
from .base import ALL, Fourier, RedDraw, Sampling, Tier, Whitening
from .convolution import cosine_filter, is_smooth
from .cosines import CosineSpectrum
from .likelihood import BINS_AN_OCTAVE, FEWEST_CYCLES, QUICK_POINTS, Binned, Spectra
from .paths import MANY_VISITS
from .red import SEGMENTS, RedNoise


def trimmed(part: LightCurve) -> LightCurve:
    """A long stretch, less the last few bins if its length would make all its FFTs slow."""
    length = next(n for n in range(len(part), 0, -1) if n <= QUICK_POINTS or is_smooth(n))
    return part._rows(slice(length), np.asarray)


class EvenSampling(Sampling):
    """Each of the parts is a stretch of equal bins, whose missing ones are interpolated."""

    name = "even"
    aliases = qpo_aliases = 1
    oversampling = 2  # so a line loses at most a fifth of its power between two frequencies
    whitens_map = False
    in_a_parent = SEGMENTS  # simulated curves that are cut from one longer one

    def __init__(self, parts: list[LightCurve], kind: Kind) -> None:
        super().__init__(parts, kind)
        self.step = self.exposure = self.dt
        self.duration = max(map(len, parts)) * self.dt
        self.reach = self.wanted = 0.5 / self.dt
        self.band = FEWEST_CYCLES / self.duration, self.reach
        self.cosines = CosineSpectrum(parts, kind, self.white)

    @property
    def is_slow_to_fit(self) -> bool:
        return False

    def like(self, parts: list[LightCurve], kind: Kind) -> Sampling:
        return type(self)(parts, kind)

    def map_frequencies(self, fmin: float | None, fmax: float | None) -> Array:
        return frequency_grid(self.parts, fmin, fmax)

    def whitening(self, noise: Spectra) -> Whitening:
        return CosineWhitening(self, noise)

    def likelihood(self, x: Array, centres: Array) -> Binned:
        return self.cosines.binned(x, centres)

    def spectrum(self, x: Array, noise: Spectra, per_octave: int = BINS_AN_OCTAVE) -> Binned:
        return self.cosines.binned(x, np.zeros(0), per_octave)

    def red_noise(self, model: PSD, fitted: bool) -> list[RedDraw]:
        by_length = {
            n: RedNoise(model, n, self.dt, self.kind, fitted, self.in_a_parent)
            for n in self.cosines.lengths
        }
        return [by_length[len(part)] for part in self.parts]

    def tiers(self, top: float, for_map: bool = False) -> list[Tier]:
        return [Tier(0.0, top, [stretch.rows for stretch in self.stretches])]

    def fourier(self, rows: slice, period: float, top: float, mirrored: float = 0) -> Fourier:
        length = fft.next_fast_len(int(np.ceil(period / self.dt - 1e-6)), real=True)
        sums = partial(padded_spectrum, length=length, mirrored=int(mirrored / self.dt))
        return Fourier(1 / (length * self.dt), length // 2 + 1, sums)

    def resolution(self, rows: slice) -> float:
        return 1 / self.span(rows)

    def information(
        self, whitening: Whitening, powers: Callable[[Array], Array], f: Array, points: int
    ) -> Array:
        """K⁻¹ divides a Fourier term by its variance P/2Δt, which leaves it the power n·2Δt/P."""
        assert isinstance(whitening.source, CosineWhitening)
        f, width = np.maximum(f, f[1] / 2), f[1]
        power = self.cosines.expected(whitening.source.noise, f, width) * whitening.discounted(f)
        return points * 2 * self.dt * whitening.unit**2 / power

    def reliable(self, rows: slice, frequency: Array, since: Array, wavelet: Wavelet) -> Array:
        return reliable_at(self.stretch_at(rows.start).part, frequency, since / self.dt, wavelet)

    def needs_mirror(self, frequency: Array, model: PSD, white: float, wavelet: Wavelet) -> bool:
        return needs_mirror(self.parts, frequency, model, white, wavelet)

    def check_map_size(self, frequency: Array, lc: LightCurve) -> None:
        check_size(frequency, lc)

    def notes(self, lc: LightCurve) -> list[str]:
        notes = self._division()
        if len(self.stretches) >= MANY_VISITS:
            notes.append('For a faint period longer than a stretch, search with path="uneven" too.')
        filled = sum(len(stretch.missing) for stretch in self.stretches)
        if filled:
            notes.append(f"{filled} missing bins were interpolated, in the simulated curves too.")
        unused = np.count_nonzero(lc.good) + filled - self.size
        if unused:
            notes.append(
                f"{unused} good bins were not used, as they are the last few of a long stretch, "
                "or lie in one that is too short, sparse or constant."
            )
        return notes

    def _division(self) -> list[str]:
        """The note on how the curve was divided, if it was."""
        count = len(self.stretches)
        note = f"Long gaps split the curve into {count} stretches, tested together."
        return [note] if count > 1 else []


def _deviation(sampling: EvenSampling, noise: Spectra, n: int) -> Array:
    """(n − 1,) the standard deviations √(P/2Δt) of the cosines in a stretch of n bins."""
    step = 0.5 / (n * sampling.dt)
    power = sampling.cosines.expected(noise, step * np.arange(1, n), step)
    return np.sqrt(power / (2 * sampling.dt))


def _filter(
    deviation: Callable[[int], Array], unit: float, n: int, power: int
) -> Callable[[Array], Array]:
    """What multiplies each cosine in n bins by this `power` of its standard `deviation`."""
    gain = deviation(n) ** power * (unit if power == -2 else 1)  # see `Whitening.solve`
    return cosine_filter(np.append(0, gain))


class CosineWhitening(Whitening):
    """K^(−1/2) = Cᵀ·D^(−1/2)·C: each cosine is divided by its own standard deviation.

    A stretch's mean is no cosine, and every method sets it to zero.
    """

    def __init__(self, sampling: EvenSampling, noise: Spectra) -> None:
        self.sampling = sampling
        self.noise = noise
        lengths = sampling.cosines.lengths
        sizes, counts = np.array(list(lengths.items())).T
        # These keep enough for the stretches and two windows, as each may take megabytes.
        self._deviation = lru_cache(len(sizes) + 2)(partial(_deviation, sampling, noise))
        self.ln_determinant = float(
            counts @ [2 * np.log(self._deviation(n)).sum() for n in lengths]
        )
        self.unit = float(np.exp(self.ln_determinant / (2 * counts @ (sizes - 1))))
        self._filter = lru_cache(3 * len(sizes) + 2)(partial(_filter, self._deviation, self.unit))

    def _filtered(self, x: Array, power: int) -> Array:
        out = np.zeros_like(x)
        for stretch in self.sampling.stretches:
            part = x[..., stretch.rows]
            used = part.any(axis=-1)  # a brief event is zero in most stretches
            out[..., stretch.rows][used] = self._filter(len(stretch), power)(part[used])
        return out

    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        points = x.shape[-1]
        is_whole = points == self.sampling.size
        return self._filtered(x, -1) if is_whole else self._filter(points, -1)(x)

    def cosines(self, x: Array) -> Array:
        if len(self.sampling.stretches) > 1:
            return super().cosines(x)
        amplitudes = fft.dct(x, norm="ortho")
        amplitudes *= np.append(0, 1 / self._deviation(self.sampling.size))
        return amplitudes

    def chi2(self, x: Array) -> float:
        squares = self.sampling.cosines.squares(x)
        return float(sum(each[1:] @ self._deviation(n) ** -2 for n, each in squares.items()))

    def colour(self, z: Array) -> Array:
        return self._filtered(z, 1)

    def solve(self, x: Array) -> Array:
        return self._filtered(x, -2)
