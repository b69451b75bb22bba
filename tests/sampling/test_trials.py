"""The sums of periodogram powers, and the Lorentzians in bins, against their definitions."""

import numpy as np
import pytest
from scipy import integrate

import redwave as rw
from redwave.sampling.likelihood import Spectra
from redwave.sampling.lines import Lines
from redwave.sampling.paths import sampling_of
from redwave.sampling.trials import trials


@pytest.fixture(scope="module", params=["even", "uneven"])
def periodogram(request):
    """The sums of 2,048 points, and a function from white curves to their powers over the mean."""
    lc = rw.LightCurve(np.random.default_rng(0).normal(size=2048), 1.0)
    lines = Lines(sampling_of(lc, "linear", request.param), 0.5)
    return trials(lines, (0.01, 0.4)), lambda curves: lines(curves, np.float32(len(lc)))


def test_a_lorentzian_mean_scatters_as_its_number_of_powers_says(periodogram):
    kinds, powers = periodogram
    ratio = powers(np.random.default_rng(1).normal(size=(2000, 2048)))
    broadest = next(kind for kind in kinds if kind.quality == 4)
    means = broadest.matrix @ ratio
    # 2,000 curves give a variance to 3%, or to 4% if it is of as few as ten powers.
    assert means.var(axis=1) * broadest.powers == pytest.approx(1, abs=0.15)


def test_a_lorentzian_mean_holds_a_line_wherever_that_falls_between_two_bins(periodogram):
    kinds, powers = periodogram
    broadest = next(kind for kind in kinds if kind.quality == 4)
    centre = broadest.frequency[-4]
    phase = np.outer(centre + np.linspace(0, 1, 7) / 2048, np.arange(2048))
    means = (broadest.matrix @ powers(np.sin(2 * np.pi * phase)))[-4]
    assert np.ptp(means) < 0.02 * means.mean()


@pytest.mark.parametrize("fwhm", [0.001, 0.1, 0.11, 1.0])
def test_a_lorentzian_in_bins_is_its_integral(fwhm):
    peak, width = rw.Lorentzian(0.1, 0.3, fwhm), 0.01
    f = np.arange(0.005, 1, width)
    exact = [integrate.quad(peak, low, low + width)[0] / width for low in f - width / 2]
    assert Spectra.of(peak, 0).red(f, width)[0] == pytest.approx(exact, rel=1 / 7000)
