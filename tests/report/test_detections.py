"""Signals of known shape, put into simulated noise, come out described as they went in."""

import numpy as np
import pytest
from scipy import stats

import redwave as rw

MODEL = rw.PowerLaw(2e-4, 1.5)
T = np.arange(1200.0)
SEEDS = range(3)


def observe(signal, seed, model="powerlaw", missing=slice(0)):
    rng = np.random.default_rng(seed)
    flux = rw.simulate(MODEL, len(T), 1.0, 1000.0, rng, poisson=False).rate
    rate = rng.poisson(flux * (1 + signal)).astype(float)
    rate[missing] = np.nan
    return rw.significance(rw.LightCurve(rate, 1.0, t0=5000.0), model, n_sim=99, seed=seed)


def wave(rms, cycles):
    return np.sqrt(2) * rms * np.sin(2 * np.pi * cycles)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_burst(seed):
    result = observe(wave(0.15, 0.06 * T) * (np.abs(T - 500) < 100), seed)
    found = result.detections[0]
    assert (found["flag"], found["p_value"]) == ("oscillation", 0.01)
    # The wavelet resolves a tenth of the frequency and one period, 17 s; the noise is 3% rms.
    assert found["frequency"] == pytest.approx(0.06, rel=0.05)
    # An edge may be fitted as a tail, which falls to a fifth within a further half of a period.
    assert [found["t_start"], found["t_stop"]] == pytest.approx([5400, 5600], abs=25)
    assert found["cycles"] == pytest.approx(12, abs=2)
    assert found["rms"] == pytest.approx(0.15, abs=0.04)
    assert found["duty_cycle"] == pytest.approx(200 / 1150, abs=0.04)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ridge_follows_a_drift(seed):
    result = observe(wave(0.1, 0.05 * T + 0.02 * T**2 / len(T)), seed)
    ridge = result.ridges[0]
    true = 0.05 + 0.04 * (ridge["time"] - 5000) / len(T)
    assert len(ridge) > 0.8 * len(T)
    # The phase wanders by noise/signal = 0.25 rad in a scale, which is 6 rad long.
    assert np.median(np.abs(ridge["frequency"] / true - 1)) < 0.04
    assert np.median(ridge["rms"]) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_faint_steady_line_is_found_to_a_fourier_bin(seed):
    rms = np.sqrt(40 * (MODEL(0.2) + 2e-3) / len(T))  # 40 times the noise in one Fourier bin
    found = observe(wave(rms, 0.2 * T), seed).detections[0]
    assert found["flag"] == "oscillation"
    assert found["frequency"] == pytest.approx(0.2, abs=1 / len(T))
    assert found["rms"] == pytest.approx(rms, rel=3.3 / np.sqrt(2 * 40))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("signal", "flag"),
    [
        (2.0 * (T == 700), "bad bin"),
        (-1.0 * (T == 700), "bad bin"),
        (np.exp(-0.5 * ((T - 700) / 3) ** 2), "flare"),
        (2 * np.exp(-np.abs(T - 700) / 6) * (T >= 700), "flare"),
    ],
    ids=["spike", "dropout", "gaussian", "fast rise"],
)
def test_one_event_is_no_oscillation(signal, flag, seed):
    result = observe(signal, seed)
    found = result.detections[0]
    assert found["flag"] == flag
    assert found["t_start"] - 5 <= 5700 <= found["t_stop"] + 5
    assert "No oscillation" in repr(result)


def test_every_stretch_is_searched():
    result = observe(wave(0.2, 0.1 * T) * (np.abs(T - 1100) < 50), 0, missing=slice(700, 1000))
    assert result.detections["t_start"][0] == pytest.approx(6050, abs=10)
    assert not result.scalogram.reliable[:, 700:1000].any()


def test_a_broad_hump_is_a_misfit():
    lc = rw.simulate(MODEL + rw.Lorentzian(0.05, 0.03, 0.06), 20_000, 1.0, 1000.0, seed=1)
    result = rw.significance(lc, MODEL, 0.005, 0.2, n_sim=49, seed=1)
    assert result.detections["flag"][0] == "misfit"
    assert "misfits" in repr(result)


def test_a_strong_plateau_fails_the_check_of_a_given_model():
    """It is an octave and a half wide, but has sharp edges, which only narrow Lorentzians fit."""
    lc = rw.simulate(lambda f: 1 + 9 * ((f > 0.04) & (f < 0.12)), 4000, 1.0, 0, 1, kind="linear")
    result = rw.significance(lc, rw.Constant(1), n_sim=49, seed=1, kind="linear")
    assert "The continuum does not match the spectrum." in result.meta["notes"]


def test_an_upper_limit_is_detected_as_often_as_it_says():
    limit = observe(0, 100, MODEL).upper_limit(0.08, confidence=0.7)
    found = [observe(wave(limit, 0.08 * T + s / 7), s, MODEL).p_value <= 0.05 for s in range(50)]
    # The limit's own 99 simulations and 256 injections move the share by about 0.1.
    low, high = stats.binom.ppf([0.001, 0.999], 50, [0.6, 0.8])
    assert low <= sum(found) <= high


def test_an_upper_limit_needs_a_frequency_in_the_band():
    with pytest.raises(rw.InputError, match="band"):
        observe(0, 1, MODEL).upper_limit(0.6)


@pytest.mark.parametrize(
    ("name", "model", "low", "high"),
    [
        ("rej1034", "powerlaw", 2.6e-4, 2.7e-4),
        ("rej1034", "bending", 2.6e-4, 2.7e-4),
        ("rej1034-full", "auto", 2.55e-4, 2.75e-4),
        ("gx5-1", "auto", 23.5, 24.5),
    ],
)
def test_published_qpos(real_example, name, model, low, high):
    found = rw.significance(real_example(name), model, n_sim=199, seed=1).detections[0]
    assert found["flag"] == "oscillation"
    assert low <= found["frequency"] <= high


@pytest.mark.parametrize("name", ["1es1927", "1es1927-broad"])
def test_1es1927_has_its_published_frequency_within_the_error(real_example, name):
    """The authors' 1.67 mHz is from the same data, with another continuum and another fit.

    The two can then differ by no more than two independent measurements, at 2 σ.
    """
    found = rw.significance(real_example(name), n_sim=199, seed=1).detections[0]
    assert found["flag"] == "oscillation"
    assert abs(found["frequency"] - 1.67e-3) < 2 * np.sqrt(2) * found["frequency_error"] < 1.67e-4


def test_the_bin_width_does_not_decide_on_1es1927_in_2022(real_example, real_data):
    wide = rw.read([real_data(f"sources/xmm_1es1927_2022_{part}_50s.lc") for part in "abcd"])
    for lc in real_example("1es1927-2022"), wide:
        found = rw.analyse(lc, n_sim=499).detections[0]
        assert found["flag"] == "oscillation"
        assert found["frequency"] == pytest.approx(0.9e-3, abs=2 * found["frequency_error"])


def test_the_table_and_fit_psd_agree_on_a_lorentzian():
    lc = rw.simulate(MODEL + rw.Lorentzian(0.08, 0.1, 0.01), 4000, 1.0, 1000.0, seed=1)
    (row,) = rw.significance(lc, "powerlaw", n_sim=24, seed=1, envelope=False).detections
    fit = rw.fit_psd(lc, "powerlaw", qpo="fit")
    assert row["frequency"] == pytest.approx(fit.qpo.centre, abs=0.2 * row["frequency_error"])
    assert row["rms"] == pytest.approx(fit.qpo.rms, abs=0.2 * row["rms_error"])
    assert row["q"] == pytest.approx(fit.qpo.centre / fit.qpo.fwhm, abs=0.2 * row["q_error"])
    assert abs(row["q"] - 10) < 3.3 * row["q_error"]


def test_corrected_rates_keep_the_white_level_of_their_errors(real_example):
    """The periodogram's top 250 powers give 3.2, to 6%. Poisson's 2/rate is 1.8."""
    assert rw.fit_psd(real_example("1es1927")).white == pytest.approx(3.2, rel=0.2)


def test_cygnus_x1_has_no_oscillation(real_example):
    result = rw.significance(real_example("cygx1"), n_sim=64, seed=1)
    assert "oscillation" not in result.detections["flag"]


def test_a_pulsar_in_an_event_list(real_data):
    lc = rw.read(real_data("formats/rxte_b1509_events.fits"), dt=0.04)
    found = rw.significance(lc, "powerlaw", 4, 10, n_sim=32, seed=1).detections[0]
    assert 1 / found["frequency"] == pytest.approx(0.1516, abs=2e-4)  # PSR B1509−58 in 2011
