"""A filter that is diagonal in the cosine transform, applied quickly at any length.

Multiplying the cosine amplitudes of x by gains g_k is a symmetric convolution (Martucci 1994),

    y_i = Σ_j x_j · (h(i − j) + h(i + j + 1)),    h(m) = Σ_k g_k · cos(πkm/n) / n.

The first term convolves x with h, and the second convolves its mirror image. Both can be taken by
FFTs of any length from 2n up, so a length n with a large prime factor need never be transformed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ..core.checks import Array

# With no prime factor above this, the cosine transform was measured to take under 1.5 times as long
# as at the best lengths. At a prime length it takes seven times, and the convolution 2.5 times.
LARGEST_FACTOR = 70


def is_smooth(n: int) -> bool:
    """Whether `n` has no prime factor above `LARGEST_FACTOR`, so that it is quick to transform."""
    # A high power of 70! holds every prime up to 70 many times over, and no other.
    return pow(math.factorial(LARGEST_FACTOR), n.bit_length(), n) == 0


def cosine_filter(gain: Array) -> Callable[[Array], Array]:
    """The function that multiplies the cosine amplitudes of curves, (..., n), by `gain`, (n,)."""
    n = len(gain)

    def directly(x: Array) -> Array:
        amplitudes = fft.dct(x)
        amplitudes *= gain.astype(x.dtype, copy=False)
        return fft.idct(amplitudes, overwrite_x=True)

    if is_smooth(n):
        return directly

    h = fft.irfft(gain, 2 * n)
    length = fft.next_fast_len(2 * n, real=True)
    of_curve = fft.rfft(np.concatenate([h[:n], np.zeros(length - 2 * n), h[n:]])).real
    of_mirror_image = fft.rfft(h[1:], length)

    def by_convolution(x: Array) -> Array:
        terms = fft.rfft(x, length)
        mirrored = terms.conj()
        terms *= of_curve.astype(x.dtype, copy=False)
        mirrored *= of_mirror_image.astype(terms.dtype, copy=False)
        terms += mirrored
        return fft.irfft(terms, length, overwrite_x=True)[..., :n]

    return by_convolution
