"""What `significance` and `simulate` promise about seeds, arguments and refusals."""

import re

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw

MODEL, DT = rw.PowerLaw(10**-4.128, 1.35), 100.0
LC = rw.simulate(MODEL, 256, DT, 7.5, seed=1)
USUAL = {"fmin": 4e-4, "fmax": 1.6e-3, "n_sim": 300, "seed": 1, "map_wide": False}


def run(lc=LC, model=MODEL, **changes):
    return rw.significance(lc, model, **USUAL | changes)


@pytest.mark.parametrize(("model", "n_sim"), [(MODEL, 1500), ("powerlaw", 1100), (MODEL, None)])
def test_one_seed_gives_one_result_for_any_workers(model, n_sim):
    one, *others = (run(model=model, n_sim=n_sim, map_wide=True, workers=k) for k in (1, 2, 5))
    for other in others:
        assert_array_equal(other.threshold(0.99), one.threshold(0.99))
        assert_array_equal(other.threshold_error(0.99), one.threshold_error(0.99))
        assert (other.p_value, other.n_sim) == (one.p_value, one.n_sim)


def test_a_drawn_seed_is_recorded_and_repeats_the_run():
    drawn = run(seed=None)
    assert_array_equal(run(seed=drawn.seed).threshold(0.9), drawn.threshold(0.9))
    # A few may tie, by falling on one edge of the histogram.
    assert (run(seed=drawn.seed + 1).threshold(0.9) != drawn.threshold(0.9)).mean() > 0.5


def test_thresholds_do_not_depend_on_the_map_wide_test():
    alone = run()
    assert_array_equal(alone.threshold(0.99), run(map_wide=True).threshold(0.99))
    assert alone.p_value is None
    assert alone.detections is None


@pytest.mark.parametrize("n_sim", [1, 17, 257, 1e3])
def test_exactly_the_asked_number_of_curves_is_simulated(n_sim):
    assert run(n_sim=n_sim).n_sim == n_sim


def test_ratio_is_the_scalogram_over_the_threshold():
    res, w = run(), rw.scalogram(LC, 4e-4, 1.6e-3)
    assert_array_equal(res.scalogram.reliable, w.reliable)
    assert_allclose(res.ratio(0.9), w.power / res.threshold(0.9)[:, None])
    assert (np.diff([res.threshold(p) for p in (0.1, 0.5, 0.9, 0.901, 0.99)], axis=0) > 0).all()


@pytest.mark.parametrize("level", [0.9973, 0.9999, 0.001])
def test_an_unresolvable_level_is_refused_and_the_n_sim_it_names_works(level):
    short = run(n_sim=20)
    for ask in short.ratio, short.threshold_error, short.threshold:
        with pytest.raises(rw.InputError, match="n_sim=20 cannot resolve") as refusal:
            ask(level)
    named = int(re.search(r"n_sim=(\d+) would do", str(refusal.value))[1])
    enough = run(n_sim=named)
    assert (enough.threshold(level) > 0).all()
    assert (enough.threshold_error(level) > 0).all()
    with pytest.raises(rw.InputError, match=f"n_sim={named} would do"):
        run(n_sim=named // 2).threshold(level)


def test_the_default_n_sim_resolves_the_three_sigma_contour():
    assert np.isfinite(run(n_sim=None, fmin=None, fmax=None).threshold(0.9973)).all()


def test_a_frequency_with_no_reliable_time_has_no_threshold():
    res = run(fmin=1 / (256 * DT))
    none = ~res.scalogram.reliable.any(axis=1)
    assert none.any()
    assert np.isnan(res.threshold(0.9)[none]).all()
    assert np.isfinite(res.threshold(0.9)[res.scalogram.reliable.sum(axis=1) > 100]).all()


def test_white_level_comes_from_the_argument_the_fit_the_errors_or_poisson():
    with_errors = rw.LightCurve(LC.rate, DT, error=0.5)
    fit = rw.fit_psd(with_errors, "powerlaw")
    assert run(with_errors, fit, white=3).white == 3
    assert run(with_errors, fit).white == fit.white
    assert_allclose(run(with_errors).white, 2 * DT * (0.5 / LC.mean_rate) ** 2)
    assert_allclose(run().white, 2 / LC.mean_rate)
    variance = np.mean(with_errors.error**2)
    assert run(with_errors, kind="linear").white == pytest.approx(2 * with_errors.dt * variance)


@pytest.mark.parametrize("kind", ["xray", "linear"])
def test_a_name_stands_for_its_fit_and_a_fit_brings_its_kind(kind):
    named, fitted = run(model="bending", kind=kind), run(model=rw.fit_psd(LC, "bending", kind=kind))
    assert fitted.kind == kind
    # They are one fit, which the search settles to a sixth of its error of some 20%.
    assert_allclose(fitted.fit.total(named.frequency), named.fit.total(named.frequency), rtol=0.05)
    assert_allclose(named.threshold(0.9), fitted.threshold(0.9), rtol=0.05)


def test_quantities_and_plain_functions_give_the_same_thresholds():
    lc = rw.LightCurve(LC.rate * 60 * u.ct / u.min, DT / 1000 * u.ks)
    res = run(lc, lambda f: 10**-4.128 * f**-1.35, fmin=0.4 * u.mHz, fmax=1.6 * u.mHz)
    assert_allclose(res.threshold(90 * u.percent), run().threshold(0.9), rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-18, 1e-6, 1e15])
def test_linear_thresholds_follow_the_series_unit(unit):
    lc = rw.LightCurve(LC.rate * unit, DT)
    res, plain = run(lc, MODEL * unit**2, kind="linear", n_sim=2000), run(kind="linear", n_sim=2000)
    # The precision, and with it the random stream, may differ. Each error is under 2%.
    assert_allclose(res.threshold(0.9) / unit**2, plain.threshold(0.9), rtol=0.1)


def test_progress_shows_only_when_asked(capsys):
    run()
    assert capsys.readouterr() == ("", "")
    run(progress=True)
    assert "300" in capsys.readouterr().err


def test_the_curve_is_left_as_it_was():
    rate = np.where(np.arange(256) % 30 == 9, np.nan, LC.rate)
    lc = rw.LightCurve(rate, DT, error=0.3)
    run(lc, "powerlaw").ratio(0.9)
    assert_array_equal(lc.rate, rate)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"n_sim": 0}, "n_sim must be a whole number"),
        ({"n_sim": 10.5}, "n_sim must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"recipe": "literal"}, "recipe must be one of"),
        ({"kind": "optical"}, "kind must be one of"),
        ({"white": -1}, "white must not be negative"),
        ({"fmax": 0.01}, "above the Nyquist frequency"),
        ({"fmin": 4e-5, "fmax": 8e-5}, "choose a higher band"),
        ({"model": "spline"}, "model must be one of"),
        ({"model": 1.35}, "function of frequency"),
        ({"model": rw.PowerLaw}, "model"),
        ({"model": lambda f: f - 1e-3}, "finite and not negative"),
        ({"model": lambda f: [1, 2]}, "model"),
        ({"model": rw.Constant(0), "white": 0}, "both zero"),
        ({"model": rw.fit_psd(LC, "powerlaw"), "kind": "linear"}, "fit again"),
        ({"lc": rw.LightCurve(LC.rate - 8, DT), "kind": "xray"}, 'use kind="linear"'),
        ({"lc": rw.LightCurve(np.ones(256), DT)}, "constant"),
        ({"lc": rw.LightCurve(LC.rate[:20], DT)}, "too few good bins"),
        ({"shard": (3, 2)}, "no shard 3 of 2"),
        ({"shard": 2}, "shard"),
        ({"shard": (1, 2), "seed": None}, "give n_sim and seed"),
    ],
)
def test_bad_arguments_are_named_in_one_line(changes, cause):
    with pytest.raises(rw.InputError, match=cause) as refusal:
        run(**changes)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize("level", [0, 1, 99.73, np.nan, "high"])
def test_a_level_must_be_a_probability(level, recipe):
    with pytest.raises(rw.InputError, match="level must"):
        run(n_sim=2, recipe=recipe).threshold(level)
