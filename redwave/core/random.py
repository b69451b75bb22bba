"""Gaussian random numbers in bulk."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .checks import Array


def complex_normal(rng: Generator, shape: tuple[int, ...], dtype: type) -> Array:
    """Independent standard Gaussian real and imaginary parts.

    This is the Box–Muller transform. Its functions all run on SIMD units, which makes it faster
    than NumPy's own Gaussian generator.
    """
    uniform, angle = rng.random((2, *shape), dtype=dtype)
    radius = np.sqrt(-2 * np.log(1 - uniform))  # `uniform` can be 0, but never 1
    angle *= 2 * np.pi
    out = np.empty(shape, np.result_type(dtype, np.complex64))
    np.multiply(radius, np.cos(angle), out=out.real)
    np.multiply(radius, np.sin(angle), out=out.imag)
    return out


def normal(rng: Generator, like: Array) -> Array:
    """Standard Gaussian numbers of the shape and type of `like`."""
    pairs = complex_normal(rng, ((like.size + 1) // 2,), like.dtype.type)
    singles = pairs.view(like.dtype)  # each complex number is two real ones
    return singles[: like.size].reshape(like.shape)
