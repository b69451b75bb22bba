"""Evenly binned curves: short gaps are filled, long ones split the curve, and FFTs do the rest.

The noise is described in cosines. They treat a stretch as mirrored at its ends, so a trend leaks
little, and the amplitudes of stationary noise in them are all but independent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ..core.checks import Array, Kind
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.spectrum import Periodogram
from ..core.wavelet import Wavelet, padded_spectrum, reliable_at
from .base import ALL, FEWEST_CYCLES, Fourier, RedDraw, Sampling, Stretch, Tier, Whitening
from .likelihood import BINS_AN_OCTAVE, Binned, Spectra, through_gaps
from .red import RedNoise

FINE = 32  # bins an octave in the likelihood; a continuum changes by a few percent across one
AROUND_PEAK = 0.15  # and near a peak, each bin is this share of its distance from the centre


def _gap_response(stretch: Stretch, cycles_a_bin: Array) -> Array:
    """Power of white noise whose gaps are filled, relative to that of unbroken white noise.

    Each good bin spreads into the gaps beside it as two ramps; their spectra add.
    """
    if not len(stretch.missing):
        return np.ones(len(cycles_a_bin))
    gaps = np.diff(np.flatnonzero(stretch.part.good)) - 1
    sides, counts = np.unique([np.append(0, gaps), np.append(gaps, 0)], axis=1, return_counts=True)
    t = np.arange(1, gaps.max() + 1)
    ramps = np.maximum(1 - t / (sides[..., None] + 1), 0)
    left, right = ramps @ np.exp(2j * np.pi * t[:, None] * cycles_a_bin)
    return counts @ np.abs(1 + left + right.conj()) ** 2 / len(stretch)


class EvenSampling(Sampling):
    name = "even"
    aliases = 3  # a fundamental and two overtones
    oversampling = 2  # so a line loses at most a fifth of its power between two frequencies

    def __init__(self, parts: list[LightCurve], kind: Kind, segmented: bool = False) -> None:
        super().__init__(parts, kind, segmented)
        self.step = self.exposure = self.dt
        self.duration = max(map(len, parts)) * self.dt
        self.reach = self.wanted = 0.5 / self.dt
        self.band = FEWEST_CYCLES / self.duration, self.reach
        # A curve of length T correlates lags τ for a share 1 − τ/T of its time, or about e^(−τ/T).
        self.blur = len(parts) / (2 * np.pi * self.size * self.dt)
        self.lengths = Counter(map(len, parts))
        self._last: tuple[Array | None, dict[int, Array]] = None, {}
        self._nodes = np.geomspace(0.5 / self.duration, self.reach, 128)
        responses = [_gap_response(stretch, self._nodes * self.dt) for stretch in self.stretches]
        self._passed = np.average(responses, axis=0, weights=[len(part) for part in parts])

    def like(self, parts: list[LightCurve], kind: Kind) -> Sampling:
        return EvenSampling(parts, kind, self.segmented)

    def power(self, noise: Spectra, f: Array, width: float) -> Array:
        """What one noise puts into bins about `f`, once the gaps are filled."""
        passed = np.interp(f, self._nodes, self._passed)
        return through_gaps(noise.red(f, width, self.blur)[0], noise.white[0], passed)

    def whitening(self, noise: Spectra) -> Whitening:
        return _Cosines(self, noise)

    def squares(self, x: Array) -> dict[int, Array]:
        """The squared cosine amplitudes of `x`, summed over the stretches of each length."""
        if x is not self._last[0]:  # many noises are tried on one curve
            summed = {n: np.zeros(n) for n in self.lengths}
            for stretch in self.stretches:
                summed[len(stretch)] += fft.dct(x[stretch.rows], norm="ortho") ** 2
            self._last = x, summed
        return self._last[1]

    def _binned(self, x: Array, per_octave: int, centres: Array) -> Binned:
        """The squared cosine amplitudes of all stretches, in bins that narrow near `centres`."""
        step = 0.5 / self.duration
        last = self.reach / step
        edges = [2 ** np.arange(0, np.log2(last), 1 / per_octave)]
        offsets = np.sinh(np.arange(0, np.arcsinh(AROUND_PEAK * last), AROUND_PEAK)) / AROUND_PEAK
        for centre in centres / step:
            edges += [centre + sign * offsets[offsets < centre / 4] for sign in (-1, 1)]
        low = np.unique(np.concatenate(edges).round().clip(1, last - 1)) - 0.5
        low, high = low * step, np.append(low[1:], last - 0.5) * step
        squares, modes = np.zeros((2, len(low)))
        for n, summed in self.squares(x).items():
            starts = np.ceil(low * 2 * n * self.dt).astype(int).clip(1, n)
            sizes = np.diff(starts, append=n)
            squares += np.add.reduceat(np.append(summed, 0), starts) * (sizes > 0)
            modes += sizes * self.lengths[n]
        low, high, squares, modes = np.array([low, high, squares, modes])[:, modes > 0]
        f = (low + high) / 2
        power = 2 * self.dt * squares / modes
        labels = self.white, self.kind, self.from_errors, self.parts[0].simulated
        spectrum = Periodogram(f, power + 1e-30 * power.max(), modes / 2, high - low, *labels)
        return Binned(spectrum, np.interp(f, self._nodes, self._passed), self.blur)

    def likelihood(self, x: Array, centres: Array) -> Binned:
        return self._binned(x, FINE, centres)

    def spectrum(self, x: Array, noise: Spectra, fine: bool = False) -> Binned:
        return self._binned(x, FINE if fine else BINS_AN_OCTAVE, np.zeros(0))

    def red_noise(self, model: PSD, fitted: bool) -> list[RedDraw]:
        by_length = {n: RedNoise(model, n, self.dt, self.kind, fitted) for n in self.lengths}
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
        assert isinstance(whitening, _Cosines)
        power = self.power(whitening.noise, np.maximum(f, f[1] / 2), f[1])
        return points * 2 * self.dt * whitening.unit**2 / power

    def reliable(self, rows: slice, frequency: Array, since: Array, wavelet: Wavelet) -> Array:
        return reliable_at(self.stretch_at(rows.start).part, frequency, since / self.dt, wavelet)


class _Cosines(Whitening):
    """Each cosine is divided by its own standard deviation. A stretch's mean is no cosine."""

    def __init__(self, sampling: EvenSampling, noise: Spectra) -> None:
        self.sampling = sampling
        self.noise = noise
        self._deviations: dict[int, Array] = {}
        sizes, counts = np.array(list(sampling.lengths.items())).T
        self.ln_determinant = float(counts @ [2 * np.log(self._deviation(n)).sum() for n in sizes])
        self.unit = float(np.exp(self.ln_determinant / (2 * counts @ (sizes - 1))))

    def _deviation(self, n: int) -> Array:
        if n not in self._deviations:
            step = 0.5 / (n * self.sampling.dt)
            power = self.sampling.power(self.noise, step * np.arange(1, n), step)
            self._deviations[n] = np.sqrt(power / (2 * self.sampling.dt))
        return self._deviations[n]

    def _filtered(self, x: Array, gain: Callable[[Array], Array], whole: bool = True) -> Array:
        out = np.empty_like(x)
        for rows in [stretch.rows for stretch in self.sampling.stretches] if whole else [ALL]:
            amplitudes = fft.dct(x[..., rows], norm="ortho")
            amplitudes *= np.append(0, gain(self._deviation(amplitudes.shape[-1]))).astype(x.dtype)
            out[..., rows] = fft.idct(amplitudes, norm="ortho", overwrite_x=True)
        return out

    def whiten(self, x: Array, rows: slice = ALL) -> Array:
        return self._filtered(x, np.reciprocal, whole=x.shape[-1] == self.sampling.size)

    def cosines(self, x: Array) -> Array:
        if len(self.sampling.stretches) > 1:
            return super().cosines(x)
        return fft.dct(x, norm="ortho") * np.append(0, 1 / self._deviation(self.sampling.size))

    def chi2(self, x: Array) -> float:
        squares = self.sampling.squares(x)
        return float(sum(each[1:] @ self._deviation(n) ** -2 for n, each in squares.items()))

    def colour(self, z: Array) -> Array:
        return self._filtered(z, np.asarray)

    def solve(self, x: Array) -> Array:
        return self._filtered(x, lambda deviation: self.unit / deviation**2)
