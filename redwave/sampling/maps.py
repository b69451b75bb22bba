"""The continuous wavelet transform (Torrence & Compo 1998) of many curves, with any sampling.

At the scale s it is W(t) = Σ X(f)·ψ̂*(sf)·exp(2πift), where X are the curve's Fourier sums. The
filter ψ̂ passes a narrow band. Cutting that band from X and inverting it with a short FFT shifts it
to zero frequency, which is complex demodulation. That changes only the phase, so it gives the exact
|W|² on the coarsest time grid that holds it. `core/wavelet.py` has the plain version.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.arrays import blocks
from ..core.checks import Array
from ..core.compiled import compiled
from ..core.wavelet import MIRRORED, Wavelet
from .base import Fourier, Sampling, Whitening
from .pixels import Line, Pixels

GROUP = 8  # neighbouring frequencies that share a time grid
ZEROS = 3.0  # scales of padding; with the √2 that is not tested, Morlet's wrap-around is below e⁻⁹


class _Group(NamedTuple):
    band: slice  # of the Fourier sums
    filters: Array  # (rows, 2 × band) real gains, each twice: for a real and an imaginary part
    length: int  # of the short inverse FFT
    picks: Array  # its reliable outputs, flattened


class _Plan(NamedTuple):
    rows: slice
    fourier: Fourier
    groups: list[_Group]


@compiled
def _filtered(sums: Array, first: int, filters: Array, length: int) -> Array:
    """(b, rows, length) each of `filters` times `sums` from the column `first` on, then zeros.

    Complex numbers come and go as pairs of floats, so `first` and `length` count those.
    """
    rows, width = filters.shape
    out = np.empty((len(sums), rows, length), np.float32)
    for curve in range(len(sums)):
        terms = sums[curve, first:]
        for row in range(rows):
            gain, product = filters[row], out[curve, row]
            for column in range(width):
                product[column] = gain[column] * terms[column]
            product[width:] = 0
    return out


@compiled
def _put_power(w: Array, picks: Array, factor: Array, out: Array, first: int) -> None:
    """Write `factor` × |w|² at the columns `picks` into `out`, from the pixel `first` on."""
    factors = factor[first:]
    for curve in range(len(w)):
        terms = w[curve]
        power = out[curve, first:]
        for pixel in range(len(picks)):
            term = terms[np.uintp(picks[pixel])]  # unsigned, so it is not checked for a minus
            power[pixel] = factors[pixel] * (term.real * term.real + term.imag * term.imag)


class WaveletMap(Pixels):
    """The map at `frequency`, (rows,) Hz, padded with zeros or, if `mirror`, with mirror images.

    White noise of unit variance has a mean power of 1 on an even grid. The segments of a very long
    curve are mapped one by one, as `pieces` of so many `points`, whose times are later than the
    pixels' by `offsets`, s.
    """

    def __init__(
        self, sampling: Sampling, frequency: Array, wavelet: Wavelet, mirror: bool = False
    ) -> None:
        self.frequency = frequency
        self.wavelet = wavelet
        self.mirror = mirror
        self.plans: list[_Plan] = []
        lines: list[Line] = []
        sampling, self.offsets = sampling.mapped_piece()
        self.points = sampling.size
        for tier in sampling.tiers(frequency[-1], for_map=True):
            for rows in tier.pieces:
                fits = 2 * wavelet.reach * wavelet.scale_of(frequency) < sampling.span(rows)
                chosen = np.flatnonzero(fits & (frequency > tier.low) & (frequency <= tier.high))
                if len(chosen):
                    self.plans.append(self._plan(sampling, rows, chosen, lines))
        super().__init__(frequency, wavelet, lines)

    def _plan(self, sampling: Sampling, rows: slice, chosen: Array, lines: list[Line]) -> _Plan:
        """Lay out the frequencies `chosen` for one run of points, and append to `lines`."""
        scale = self.wavelet.scale_of(self.frequency)
        slowest, fastest = np.outer(self.wavelet.passband, 1 / (2 * np.pi * scale))
        mirrored = self.mirror * MIRRORED * scale[chosen[0]]
        period = sampling.span(rows) + max(ZEROS * scale[chosen[0]], 2 * mirrored)
        fourier = sampling.fourier(rows, period, fastest[chosen[-1]], mirrored)
        start = sampling.times(rows)[0]
        groups = []
        cuts = np.arange(len(chosen) - GROUP, 0, -GROUP)[::-1]  # the slowest group is the smallest
        for group in np.split(chosen, cuts):
            after = min(int(fastest[group[-1]] / fourier.step) + 1, fourier.size)
            band = slice(max(int(np.ceil(slowest[group[0]] / fourier.step)), 0), after)
            short = fft.next_fast_len(band.stop - band.start, real=True)
            filters = self.wavelet.filter(scale[group], fourier.step * np.r_[band])
            filters *= fourier.step * np.sqrt(sampling.step / 2)
            step = 1 / (fourier.step * short)
            since = step * np.arange(short)
            reliable = sampling.reliable(rows, self.frequency[group], since, self.wavelet)
            for row, keep in zip(group, reliable, strict=True):
                if keep.any():
                    lines.append(Line(row, start + since[keep], step))
            if reliable.any():
                picks = np.flatnonzero(reliable).astype(np.int32)
                gains = np.repeat(filters.astype(np.float32), 2, axis=1)
                groups.append(_Group(band, gains, short, picks))
        return _Plan(rows, fourier, groups)

    def pieces(self, x: Array) -> Array:
        """(pieces, points) the curves `x`, cut into what one map covers."""
        return x.reshape(-1, self.points)

    def pattern(self, sampling: Sampling, whitening: Whitening, count: int) -> Array:
        """(pixels,) the mean map of `count` weighted noise curves, if the sampling shapes it."""
        ones = np.ones(self.size, np.float32)
        total = np.zeros_like(ones)
        for probes in sampling.probes(whitening, count):
            for some in blocks(len(probes), self.size / 2):
                total += self(probes[some], ones).sum(axis=0)
        return total / count + np.float32(1e-30) if total.any() else ones

    def __call__(self, x: Array, factor: Array) -> Array:
        """(b, pixels) |W|² of the curves `x`, (b, points), times `factor`, (pixels,) float32."""
        out = np.empty((len(x), self.size), np.float32)
        done = 0
        for rows, fourier, groups in self.plans:
            sums = np.ascontiguousarray(fourier.sums(x[:, rows]), np.complex64).view(np.float32)
            for band, filters, short, picks in groups:
                w = _filtered(sums, 2 * band.start, filters, 2 * short).view(np.complex64)
                w = fft.ifft(w, norm="forward", overwrite_x=True).reshape(len(x), -1)
                _put_power(w, picks, factor, out, done)
                done += len(picks)
        return out
