"""Lengths that are slow to transform: the filter of cosine amplitudes, and a long curve's end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import redwave as rw
from redwave.sampling.convolution import cosine_filter, is_smooth
from redwave.sampling.paths import sampling_of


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


def test_a_smooth_length_is_one_that_small_factors_divide_away():
    for n in [*range(1, 3000), 2**20, 67**3, 71 * 2**12]:
        left = n
        for factor in range(2, 71):
            while left % factor == 0:
                left //= factor
        assert is_smooth(n) == (left == 1)


def test_no_length_loses_as_much_as_a_hundredth_of_its_bins():
    smooth = np.array([n for n in range(2500, 30_000) if is_smooth(n)])
    assert np.max(np.diff(smooth) / smooth[1:]) < 0.01


@pytest.mark.parametrize(
    ("n", "used"), [(601, 601), (2477, 2477), (21_600, 21_600), (21_601, 21_600)]
)
def test_only_a_long_curve_loses_bins_and_a_note_says_so(n, used):
    lc = rw.simulate(rw.Constant(0), n, 1.0, 100.0, seed=1)
    sampling = sampling_of(lc, "xray")
    assert sampling.size == used and len(lc) == n
    assert ("were not used" in " ".join(sampling.notes(lc))) == (used < n)


def test_the_unused_end_of_a_curve_is_not_in_its_map():
    lc = rw.simulate(rw.Constant(0), 2503, 1.0, 100.0, seed=1)
    lc.rate[-1] = 1e5
    res = rw.significance(lc, rw.Constant(0), n_sim=19, seed=1)
    assert res.experiment.sampling.size == 2501 and len(res.scalogram.time) == len(lc)
    # White noise has a power of 2/rate, and passes 20 times that once in 500 million pixels.
    assert np.nanmax(res.scalogram.power) < 20 * 2 / 100
