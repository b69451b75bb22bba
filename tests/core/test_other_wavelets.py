"""Morlet of any ω₀, Paul and DOG, against pycwt and against their closed forms in time."""

import pickle
from math import factorial

import numpy as np
import pycwt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

import redwave as rw
from redwave.cli import main
from redwave.sampling.maps import WaveletMap
from redwave.sampling.paths import sampling_of

N, DT = 2048, 2.0
LC = rw.simulate(rw.PowerLaw(1e-4, 1.5), N, DT, 100.0, seed=1)
X = LC.rate / LC.rate.mean() - 1
BAND = 0.01, 0.05
COMPLEX = [rw.Morlet(12), rw.Morlet(4.5), rw.Paul(), rw.Paul(8)]
REAL = [rw.DOG(), rw.DOG(3), rw.DOG(6)]
NOISE = rw.PowerLaw(2e-4, 1.5)


def theirs(wavelet):
    kind = getattr(pycwt, type(wavelet).__name__)
    return kind(getattr(wavelet, "omega0", None) or wavelet.order)


@pytest.mark.parametrize("wavelet", [rw.Morlet(), *COMPLEX, *REAL], ids=str)
def test_coefficients_and_frequencies_are_those_of_pycwt(wavelet):
    w = rw.scalogram(LC, *BAND, wavelet=wavelet)
    with np.errstate(all="ignore"):  # its Paul overflows at the negative frequencies that it drops
        values, scale, *_ = pycwt.cwt(X, DT, wavelet=theirs(wavelet), freqs=w.frequency)
    inside = slice(N // 3, -N // 3)  # pycwt's transform is periodic, and ours is padded
    expected = np.sqrt(2 * DT) * values[:, inside]
    assert_allclose(w.scale, scale)
    assert_allclose(w.coefficients[:, inside], expected, atol=1e-4 * np.abs(expected).max())
    assert_allclose(np.abs(w.coefficients) ** 2, w.power)


@pytest.mark.parametrize("wavelet", COMPLEX, ids=str)
def test_the_cone_lies_where_the_power_of_a_spike_has_fallen_by_e_squared(wavelet):
    spike = np.zeros(N)
    spike[N // 2] = 1
    w = rw.scalogram(rw.LightCurve(spike, DT), 0.005, 0.005, "linear", wavelet)
    within = np.count_nonzero(w.power[0] > w.power[0, N // 2] / np.e**2)
    assert np.count_nonzero(~w.reliable[0]) == pytest.approx(within, abs=2)


@pytest.mark.parametrize("order", [2, 4, 9])
def test_a_step_leaks_into_paul_as_its_form_in_time_says(order):
    paul = rw.Paul(order)
    eta = paul.reach + np.append(0, np.geomspace(1e-4, 1e4, 20000))
    height = 2**order * factorial(order) / np.sqrt(np.pi * factorial(2 * order))
    beyond = np.trapezoid(height * (1 - 1j * eta) ** -(order + 1), eta)
    assert paul.step_power == pytest.approx(abs(beyond) ** 2, rel=1e-4)


@pytest.mark.parametrize("wavelet", COMPLEX, ids=str)
def test_the_fast_map_of_the_simulations_is_the_plain_one(wavelet):
    w = rw.scalogram(LC, *BAND, wavelet=wavelet)
    sampling = sampling_of(LC, "xray")
    grid = WaveletMap(sampling, w.frequency, wavelet)
    fast = 2 * DT * grid(sampling.data[None], np.ones(grid.size, np.float32))[0]
    plain = [CubicSpline(w.time, w.power[line.row])(line.time) for line in grid.lines]
    # The fast map leaves out 10⁻³ of the filter's amplitude, where red noise is ten times higher.
    assert_allclose(fast, np.concatenate(plain), atol=0.01 * fast.max())


@pytest.mark.parametrize("wavelet", ["morlet:12", "paul"])
@pytest.mark.parametrize("path", ["even", "uneven"])
def test_thresholds_follow_the_wavelet(wavelet, path):
    """In Gaussian noise the power is exponential, about the spectrum as the filter averages it."""
    steep = rw.PowerLaw(1e-4, 2)
    lc = rw.simulate(steep + rw.Constant(0.01), 512, 1.0, seed=1, kind="linear")
    if path == "uneven":
        jitter = np.random.default_rng(1).uniform(-0.3, 0.3, len(lc))
        lc = rw.LightCurve.from_times(lc.time + jitter, lc.rate)
    options = {"kind": "linear", "white": 0.01, "map_wide": False, "workers": 1, "path": path}
    res = rw.significance(lc, steep, 0.04, 0.1, 400, 1, wavelet=wavelet, **options)
    f = np.linspace(1e-4, 0.5, 5000)
    mother = theirs(res.wavelet)
    weights = np.abs(mother.psi_ft(2 * np.pi * np.outer(res.scalogram.scale, f))) ** 2
    mean = weights @ (steep(f) + 0.01) / weights.sum(axis=1)
    # The uneven path scales each row by the mean of 256 curves, each with 8 samples or more.
    assert_allclose(res.threshold(0.95), -np.log(0.05) * mean, rtol=4 / np.sqrt(256 * 8))


def test_a_stored_result_keeps_its_wavelet(tmp_path, capsys):
    lc = rw.simulate(NOISE, 256, 1.0, 1000.0, seed=1)
    np.savetxt(tmp_path / "lc.txt", np.c_[lc.time, lc.rate], header="time rate")
    flags = ["--n-sim", "99", "--workers", "1", "--wavelet", "Morlet:12"]
    assert main(["analyse", str(tmp_path / "lc.txt"), "--out", str(tmp_path / "o"), *flags]) == 0
    assert "morlet:12" in capsys.readouterr().out
    stored = rw.load(tmp_path / "o")
    plain = rw.scalogram(lc, wavelet=rw.Morlet(12))
    assert stored.wavelet == stored.scalogram.wavelet == rw.Morlet(12)
    assert_array_equal(stored.scalogram.reliable, plain.reliable)
    assert stored._set_up().maps.grid.wavelet == rw.Morlet(12)
    with pytest.raises(rw.InputError, match="holds only the power"):
        _ = stored.scalogram.coefficients
    assert_array_equal(pickle.loads(pickle.dumps(plain)).coefficients, plain.coefficients)


def test_shards_of_different_wavelets_are_not_merged():
    lc = rw.simulate(NOISE, 128, 1.0, 1000.0, seed=1)
    options = {"n_sim": 1024, "seed": 1, "workers": 1, "map_wide": False}
    pairs = enumerate(["morlet", "paul"], start=1)
    shards = [rw.significance(lc, NOISE, shard=(i, 2), wavelet=w, **options) for i, w in pairs]
    with pytest.raises(rw.InputError, match="shards differ"):
        rw.merge(shards)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"wavelet": "haar"}, "such as 'morlet:12'"),
        ({"wavelet": "morlet:many"}, "finite number"),
        ({"wavelet": "morlet:100"}, "between 2 and 40"),
        ({"wavelet": "paul:2.5"}, "whole number"),
        ({"wavelet": rw.DOG()}, "scalogram alone"),
        ({"wavelet": "paul", "recipe": "paper"}, "no step for this option; omit wavelet"),
    ],
)
def test_what_cannot_be_used_is_refused(options, reason):
    with pytest.raises(rw.InputError, match=reason):
        rw.significance(LC, **options)
