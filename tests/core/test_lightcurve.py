import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.utils.masked import Masked
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from redwave import InputError, LightCurve
from redwave.core.assembly import join

nan = np.nan


def noise(n, seed=0):
    return 10 + np.random.default_rng(seed).normal(size=n)


def test_times_step_from_t0_and_the_input_is_copied():
    rate = np.array([1.0, np.inf, 3.0])
    lc = LightCurve(rate, dt=2, error=0.5, t0=10)
    assert_array_equal(lc.time, [10, 12, 14])
    assert_array_equal(lc.rate, [1, nan, 3])
    assert_array_equal(lc.error, [0.5, nan, 0.5])
    assert lc.mean_rate == 2 and np.isinf(rate[1])


@pytest.mark.parametrize(
    ("unit", "scale", "named", "photons"),
    [
        ("ct/s", 1, "ct/s", True),
        ("1/min", 1 / 60, "ct/s", True),
        ("ct", 1 / 120, "ct/s", True),
        ("mJy", 1, "mJy", False),
        ("ph/(s cm2)", 1, "ph / (s cm2)", None),
    ],
)
def test_quantities(unit, scale, named, photons):
    lc = LightCurve([6, 12] * u.Unit(unit), 2 * u.min, 3 * u.Unit(unit), t0=1 * u.h)
    assert_array_equal(lc.time, [3600, 3720])
    assert_allclose([*lc.rate, *lc.error], np.array([6, 12, 3, 3]) * scale)
    assert (lc.meta["unit"], lc.meta.get("photons")) == (named, photons)


@pytest.mark.parametrize("masked", [np.ma.array, Masked])
def test_masked_values_are_missing(masked):
    assert_array_equal(LightCurve(masked([1, 2, 3], mask=[0, 1, 0]), 1).rate, [1, nan, 3])


def test_a_bin_with_no_error_is_missing():
    assert_array_equal(LightCurve([1, 2], 1, [nan, 1]).rate, [nan, 2])
    assert LightCurve([1, 2], 1, [nan, nan]).error is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2],), "give dt"),
        (([1, 2], 0), "above zero"),
        (([1, 2], 1 * u.m), "dt must be"),
        (([], 1), "one row"),
        (([[1, 2], [3, 4]], 1), "one row"),
        (([[1, 2], [3]], 1), "one row"),
        (("pn.lc", 1), "read"),
        ((["a", "b"], 1), "real numbers"),
        (([1j, 2], 1), "real numbers"),
        (([nan, nan], 1), "no good bin"),
        (([1, 2], 1, [1, 1, 1]), "3 errors for 2"),
        (([1, 2], 1, -1), "negative"),
        (([1, 2] * u.Jy, 1, 1 * u.s), "in Jy"),
        ((np.broadcast_to(1.0, 10**10), 1), "limit"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        LightCurve(*arguments)


def test_joined_pieces_equal_the_curve_made_from_their_times():
    pieces = [LightCurve(noise(50, t0), 2, 0.5, t0) for t0 in (0, 100, 206, 5000, 5301)]
    joined = join(iter(pieces))
    time = np.concatenate([piece.time for piece in pieces])
    whole = LightCurve.from_times(time, np.concatenate([piece.rate for piece in pieces]), 0.5)
    for column in ("time", "rate", "error"):
        assert_array_equal(getattr(joined, column), getattr(whole, column))
    assert [len(part) for part in joined.stretches()] == [153, 50, 50]
    with pytest.raises(InputError, match="overlap"):
        join(pieces[::-1])
    with pytest.raises(InputError, match="one bin width"):
        join([pieces[0], pieces[3].rebin(2)])


def test_a_long_curve_is_joined_and_described_without_full_length_copies(overcount_of_resize):
    rate = noise(100_000)
    tracemalloc.start()
    lc = join(LightCurve(rate, 1e-3, 1.0, 500.0 * i) for i in range(40))
    joining = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    parts = lc.select(400, None).stretches()
    info = lc.info()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * lc.rate.nbytes  # its own three columns, and less than one more
    assert joining < (4 + overcount_of_resize) * lc.rate.nbytes
    assert (len(parts), info["n_stretches"]) == (39, 40)
    assert info["mean_rate"] == pytest.approx(rate.mean())
    with pytest.raises(ValueError, match="read-only"):
        parts[0].rate[0] = 0


def test_rebin_stays_within_pieces():
    time = np.r_[0:7, 5000:5003]
    lc = LightCurve.from_times(time, [1, nan, 3, nan, nan, 6, 7, 4, 5, 6], 3.0).rebin(3)
    assert lc.dt == 3
    assert_array_equal(lc.time, [1, 4, 5001])
    assert_array_equal(lc.rate, [2, nan, 5])
    assert_allclose(lc.error, [3 / np.sqrt(2), nan, 3 / np.sqrt(3)])
    with pytest.raises(InputError, match="narrower"):
        lc.rebin(3)


def test_select_and_fill():
    lc = LightCurve([1, 2, nan, 6, 7], 10, 1.0)
    assert_array_equal(lc.select(10, 0.5 * u.min).filled().rate, [2, 4, 6])
    assert np.isnan(lc.rate[2])
    with pytest.raises(InputError, match="no good bin"):
        lc.select(15, 25)


def test_stretches_split_at_long_gaps_only():
    rate = noise(1000)
    rate[100:110] = rate[400:500] = rate[900:980] = nan
    assert [(p.t0, len(p)) for p in LightCurve(rate, 1).stretches()] == [(0, 400), (500, 400)]


@pytest.mark.parametrize(("rate", "message"), [(noise(31), "too few"), (np.ones(99), "constant")])
def test_unusable_curves_are_refused_but_described(rate, message):
    with pytest.raises(InputError, match=message):
        LightCurve(rate, 1).stretches()
    assert LightCurve(rate, 1).info()["n_stretches"] == 0


@pytest.mark.parametrize("time", [[0, 10, 20, 30], [0, 3, 20, 47]], ids=["even", "uneven"])
def test_plot_draws_on_the_given_axes(time):
    ax = Figure().subplots()
    assert LightCurve.from_times(time, [103, 105, 104, 104], 1.0).plot(ax) is ax
    assert min(ax.get_ylim()) < 103 and max(ax.get_ylim()) > 105


def test_reprs():
    lc = LightCurve([1, nan, 3], 100, name="<b>x", simulated=True)
    lc.meta["notes"] = ["<script>"]
    assert repr(lc) == "<LightCurve <b>x: 3 bins of 100 s, 1 missing, mean 2, simulated>"
    assert "&lt;b&gt;x" in lc._repr_html_() and "<script>" not in lc._repr_html_()
