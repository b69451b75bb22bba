"""The filter of cosine amplitudes, against the matrix that defines it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from redwave.sampling.convolution import cosine_filter


@pytest.mark.parametrize("n", [150, 151, 2 * 157, 601])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_length_gives_the_matrix_product(n, dtype):
    rng = np.random.default_rng(1)
    gain, x = rng.random(n), rng.normal(size=(3, n)).astype(dtype)
    cosines = np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    filtered = cosine_filter(gain)(x)
    assert filtered.dtype == dtype
    assert_allclose(filtered, x @ cosines.T * gain @ cosines, atol=n * 10 * np.finfo(dtype).eps)
