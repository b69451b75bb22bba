"""Both ways to the Fourier sums at uneven times, against their definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from redwave.sampling.nufft import FEW_POINTS, nufft


@pytest.mark.parametrize(("points", "error"), [(FEW_POINTS, 1e-5), (FEW_POINTS + 1, 1e-3)])
def test_the_sums_are_those_of_the_definition(points, error):
    rng = np.random.default_rng(1)
    since = np.sort(rng.uniform(0, 2e8, points))
    x = rng.normal(size=(3, points))
    step, size, sums = nufft(since, 6e8, 5e-6)
    exact = x @ np.exp(-2j * np.pi * np.outer(since, step * np.arange(size)))
    assert step * (size - 1) >= 5e-6
    assert_allclose(sums(x), exact, atol=error * np.sqrt(points), rtol=0)
