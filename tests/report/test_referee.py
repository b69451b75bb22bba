"""Steadiness, the rms at a known frequency, limits on a QPO and the fold, on simulated curves.

The curves come from calibration/referee.py, which shares no code with redwave's own simulations.
"""

import functools
import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import redwave as rw
from calibration.referee import FREQUENCY, RATE, RMS, TIME, N, curve, gated, sinusoid, stationary
from redwave.montecarlo.ranking import Ranking
from redwave.report.demodulation import Demodulation
from redwave.report.experiment import Experiment, Request
from redwave.report.steadiness import steadiness
from redwave.report.strength import rms_at
from redwave.report.table import profile

NOISE = rw.PowerLaw(2.3e-4, 1.5)
STORED = Path(__file__).parents[1] / "stored"
SIGNALS = {
    "qpo": stationary(8, 0.12),
    "steady": sinusoid(),
    "gated": gated(sinusoid(), 1 / 3),
    "drifting": sinusoid(drift=0.2),
    "none": sinusoid(0),
}


@functools.cache
def result(name, uneven=False):
    lc = curve(np.random.default_rng(1), SIGNALS[name], uneven)
    return rw.analyse(lc, model=NOISE, n_sim=199, workers=1, upper_limits=False)


def known(lc, model=NOISE, kind="xray"):
    """The curve as that noise alone, with no search."""
    return Experiment(lc, Request(model, kind), workers=1, map_wide=False)


def is_binomial(hits, share):
    return stats.binomtest(int(np.sum(hits)), len(hits), share).pvalue > 0.001


@pytest.mark.parametrize("uneven", [False, True])
def test_a_gate_shows_in_the_amplitude_and_a_drift_in_the_frequency(uneven):
    assert result("gated", uneven).steadiness(n_sim=199).amplitude <= 0.025
    assert result("drifting", uneven).steadiness(n_sim=199).frequency <= 0.025


def test_the_verdict_says_whether_the_changes_are_more_than_chance():
    assert "changes more in amplitude than a stationary QPO" in str(result("gated"))
    assert "changes more in frequency than a stationary QPO" in str(result("drifting"))
    assert "changes no more than a stationary QPO" in str(result("steady"))
    assert "stationary" not in str(result("none"))


def test_stationary_qpos_get_even_p_values():
    rng = np.random.default_rng(1)
    row = {"frequency": FREQUENCY, "q": 8, "cycles": FREQUENCY * N}
    found = [steadiness(known(curve(rng, stationary(8))), row, i, 99) for i in range(60)]
    for p in np.transpose(found)[:2]:
        assert stats.kstest(p - 0.005, "uniform").pvalue > 0.001


def test_the_ridge_errors_match_its_scatter_about_a_sinusoid():
    ridge = result("steady").ridges[0]
    # Its some 35 independent stretches of 2.4 cycles measure a scatter to 12%.
    for name, truth in {"frequency": FREQUENCY, "rms": ridge["rms"].mean()}.items():
        pulls = (ridge[name] - truth) / ridge[f"{name}_error"]
        assert np.sqrt(np.mean(pulls**2)) == pytest.approx(1, abs=0.36)


def test_a_sinusoid_in_white_noise_has_the_rms_and_the_error_of_least_squares():
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0, N, 400))
    waves = np.sqrt(2) * np.array([np.cos(0.5 * time), np.sin(0.5 * time)])
    values = [3.0, 4.0] @ waves + rng.normal(size=len(time))
    lc = rw.LightCurve.from_times(time, values, 1.0)
    options = {"kind": "linear", "white": rw.white_level(lc, "linear"), "workers": 1}
    res = rw.significance(lc, rw.Constant(1e-6), n_sim=19, seed=1, **options)
    found = res.rms_at(0.25 / np.pi)
    fitted = np.linalg.lstsq(np.vstack([waves, np.ones(len(time))]).T, values)[0]
    assert found.rms == pytest.approx(np.hypot(*fitted[:2]), abs=0.002)
    assert found.rms_error == pytest.approx(len(time) ** -0.5, rel=0.1)  # the times are random
    assert found.upper_limit == pytest.approx(found.rms + 1.2816 * found.rms_error, abs=1e-3)


def test_the_rms_of_a_qpo_is_that_of_a_whittle_fit_by_hand():
    res = result("qpo")
    spectrum = rw.periodogram(res.lightcurve)

    def cost(rms):
        expected = (NOISE + rw.Lorentzian(rms, FREQUENCY, FREQUENCY / 8))(spectrum.frequency)
        expected += res.white
        return 2 * np.sum(spectrum.power / expected + np.log(expected))

    best = optimize.minimize_scalar(cost, bounds=(0, 1))
    top = optimize.brentq(lambda rms: cost(rms) - best.fun - 1, best.x, 1)
    found = res.rms_at(FREQUENCY, q=8)
    assert found.rms == pytest.approx(best.x, abs=0.3 * found.rms_error)  # cosines, not Fourier
    assert found.rms_error == pytest.approx(top - best.x, rel=0.15)


@pytest.mark.parametrize(("q", "rms"), [(None, 0.02), (8, 0.04)])
def test_errors_and_limits_cover_the_truth(q, rms):
    rng = np.random.default_rng(1)
    signal = stationary(q, rms) if q else sinusoid(rms)
    each = [rms_at(known(curve(rng, signal)), FREQUENCY, q, 0.9) for _ in range(100)]
    found, error, limit = np.transpose(each)
    assert is_binomial(np.abs(found - rms) <= error, 0.683)
    assert is_binomial(rms <= limit, 0.9)


def test_an_overtone_is_measured_apart_from_its_fundamental():
    def signal(rng):
        return np.sqrt(2) * np.array([0.2, 0.06]) @ np.sin(np.outer([0.3, 0.6], TIME))

    res = rw.significance(curve(np.random.default_rng(1), signal), NOISE, n_sim=19, workers=1)
    for angular, rms in (0.3, 0.2), (0.6, 0.06):
        found = res.rms_at(angular / (2 * np.pi))
        assert found.rms == pytest.approx(rms, abs=3.5 * found.rms_error)


@pytest.mark.parametrize("uneven", [False, True])
def test_a_qpo_at_its_limit_is_found_nine_times_in_ten(uneven):
    res = result("none", uneven)
    # One limit is uncertain by 5% of itself, which would move the share as much as chance does.
    limit = np.mean([replace(res, seed=seed).upper_limit(FREQUENCY, q=8) for seed in range(1, 5)])
    rng = np.random.default_rng(2)
    kept = res.lightcurve.good
    flux = np.array([curve(rng, stationary(8, limit)).rate[kept] for _ in range(100)])
    scores = res.experiment.search.power(flux / flux.mean(axis=1, keepdims=True) - 1).scores
    found = Ranking(res.experiment.observed, res.tally.scores).p_of_each(scores) <= 0.05
    assert is_binomial(found, 0.9)
    assert limit > 1.3 * res.upper_limit(FREQUENCY)


def test_a_very_long_curve_has_limits_but_refuses_to_be_simulated_whole(monkeypatch):
    monkeypatch.setattr("redwave.sampling.paths.LONGEST_WHOLE", 2**12)
    monkeypatch.setattr("redwave.sampling.paths.LONGEST_SEGMENT", 2**9)
    lc = rw.simulate(NOISE + rw.Lorentzian(0.1, 0.2, 0.02), 2**13, 1.0, RATE, seed=1)
    cut = rw.analyse(lc, model=NOISE, n_sim=499, workers=1)
    assert cut.outcome == "oscillation" and "steadiness" not in cut.meta
    with pytest.raises(rw.InputError, match="select a part"):
        cut.steadiness()
    found = cut.rms_at(0.2, q=10)
    assert found.rms == pytest.approx(0.1, abs=3.5 * found.rms_error)
    monkeypatch.undo()
    whole = rw.significance(lc, NOISE, n_sim=199, seed=1, workers=1)
    # Each limit rests on 48 curves or more, and is good to some 6%.
    assert cut.upper_limit(0.08, q=4) == pytest.approx(whole.upper_limit(0.08, q=4), rel=0.25)


@pytest.mark.parametrize("uneven", [False, True])
def test_a_fold_follows_a_drifting_phase(uneven):
    folded = result("drifting", uneven).fold()
    wave = np.sqrt(2) * np.cos(2 * np.pi * folded["phase"])
    slope, offset = np.polyfit(wave, folded["value"], 1)
    assert 0.8 * RMS < slope / RATE < 1.1 * RMS  # errors of the phase cost a little of it
    assert np.mean(((folded["value"] - offset - slope * wave) / folded["error"]) ** 2) < 2


def test_a_fold_makes_no_profile_out_of_noise():
    rng = np.random.default_rng(1)
    row = {"frequency": FREQUENCY, "q": 8, "cycles": FREQUENCY * N}
    amplitudes = []
    for _ in range(30):
        lc = curve(rng, sinusoid(0))
        cycles = Demodulation(known(lc), row).cycles()
        folded = profile(lc, lambda time, cycles=cycles: cycles, None)
        amplitudes.append(np.polyfit(np.cos(2 * np.pi * folded["phase"]), folded["value"], 1)[0])
    assert abs(np.mean(amplitudes)) < 3.5 * stats.sem(amplitudes)


def test_a_loaded_result_gives_the_same_answers(tmp_path):
    fresh = result("qpo")
    fresh.save(tmp_path)
    stored = rw.load(tmp_path)
    assert stored.steadiness() == fresh.steadiness() == tuple(stored.meta["steadiness"].values())
    assert stored.rms_at(FREQUENCY, 8) == pytest.approx(fresh.rms_at(FREQUENCY, 8))
    assert np.array_equal(stored.fold(), fresh.fold())
    assert np.array_equal(stored.ridges[0], fresh.ridges[0])


@pytest.mark.parametrize("name", ["1", "2"])
def test_earlier_formats_answer_too(name, tmp_path):
    (tmp_path / "maps.fits").write_bytes(
        gzip.decompress((STORED / name / "maps.fits.gz").read_bytes())
    )
    res = rw.load(tmp_path / "maps.fits")
    row = res.detections[0]
    assert res.rms_at(row["frequency"], q=10).rms == pytest.approx(row["rms"], rel=0.5)
    assert res.steadiness(n_sim=19).n_sim == 19
    assert np.ptp(res.fold()["value"]) > 3 * res.fold()["error"].mean()
    assert np.isnan(res.ridges[0]["rms_error"]).all()
    assert "oscillation" in res.to_latex() and "Morlet" in res.methods()


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: result("none").steadiness(), "this result has none"),
        (lambda: result("qpo").fold(7), r"choose among \[0"),
        (lambda: result("qpo").steadiness(-1), "whole number"),
        (lambda: result("qpo").rms_at(3.0), "in the band"),
        (lambda: result("qpo").rms_at(0.1, confidence=0.3), "between 0.5 and 0.999999"),
        (lambda: result("qpo").upper_limit(0.1, q=0.5), "2 or more"),
    ],
)
def test_what_has_no_answer_is_refused(call, reason):
    with pytest.raises(rw.InputError, match=reason):
        call()
