"""The null follows noise that is no stationary power law, or else the outcome is inconclusive.

The curves are the calibration's, which share no code with redwave's own. Rates of false alarms
are measured there; here each addition is shown to act, and its switch to stop it.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from calibration.cases import CASES
from calibration.curves import draw
from redwave.model.logarithm import Logarithm
from redwave.model.residuals import Residuals
from redwave.model.transient import propose_bad_bin
from redwave.sampling.paths import sampling_of

STATE = np.repeat([1, 2.5], 500)
TIME = np.arange(600.0)


def curve(name, seed=0, **changes):
    drawn = draw(replace(CASES[name], **changes), np.random.default_rng(seed))
    return rw.LightCurve(drawn.rate, 1.0, drawn.error, simulated=True)


def analyse(lc, **options):
    return rw.significance(lc, n_sim=99, **options)


def test_plain_noise_gains_nothing():
    """Each part has odds of 1 to 20 against it, so under one curve in a hundred gains any."""
    results = [analyse(curve("slope-1", seed)) for seed in range(8)]
    assert sum(bool(result.additions) for result in results) <= stats.binom.isf(0.003, 8, 0.01)
    assert all(list(result.checks) == ["spectrum", "stationarity", "tails"] for result in results)


def test_a_hump_is_fitted_where_it_is_unless_humps_are_off():
    lc = curve("hump")
    model = analyse(lc).model
    f = np.geomspace(0.02, 0.2, 200)
    # The hump's half width is half of its frequency, and some 100 powers lie within that.
    assert f[model(f).argmax()] == pytest.approx(0.05, rel=0.25)
    assert not {"hump", "turnover"} & set(analyse(lc, humps=False).fit.aic)


def test_the_continuum_turns_over_where_detrending_took_the_power_away():
    lc = curve("flattened")
    model = analyse(lc, model="turnover").model
    assert model(0.002) < 0.1 * model(0.015)  # the running parabola spans 101 s
    without = analyse(lc, humps=False)
    assert without.model(0.002) > 0.1 * without.model(0.015)


def changing_state():
    noise = rw.simulate(rw.PowerLaw(1, 1), len(STATE), 1.0, seed=1, kind="linear")
    return rw.LightCurve(noise.rate * STATE, 1.0, simulated=True)


def test_a_change_of_state_is_taken_out_of_the_map():
    result = analyse(changing_state())
    assert result.additions == ["envelope"]
    assert result.warnings == []
    fast = result.scalogram.power[result.frequency > 0.1]
    # The variance rose 6.25-fold. Each half holds 75 powers, so their ratio is known to 16%.
    assert abs(np.log(fast[:, 520:980].mean() / fast[:, 20:480].mean())) < 3.3 * 0.16


def test_without_the_envelope_a_change_of_state_fails_its_check():
    result = analyse(changing_state(), envelope=False)
    assert "envelope" not in result.additions
    assert "stationarity FAILED" in repr(result)
    assert "changes with time" in repr(result)


def test_a_giant_flare_becomes_the_trend_unless_the_envelope_is_off():
    lc = curve("giant-flare")
    result = analyse(lc)
    assert "envelope" in result.additions
    # The flare is 30-fold, and the noise on it has an rms of 5%.
    assert np.std(lc.rate - result.trend) < 0.15 * np.std(lc.rate)
    without = analyse(lc, envelope=False)
    assert without.trend is None
    assert "envelope" not in without.additions


def test_heavy_tails_are_simulated():
    result = analyse(curve("outliers"))
    assert "tails" in result.additions
    assert result.warnings == []
    simulated = result.experiment.search.likeliest.draw(np.random.default_rng(0), 50)
    assert stats.kurtosistest(np.diff(simulated).ravel(), alternative="greater").pvalue < 1e-9


def test_without_its_tails_the_null_fails_their_check():
    result = analyse(curve("outliers"), tails=False)
    assert "tails" not in result.additions
    assert "tails FAILED" in repr(result)
    assert "more outliers" in repr(result)


def test_a_known_model_gains_no_addition():
    result = analyse(changing_state(), model=rw.PowerLaw(3.6, 1))
    assert result.additions == []
    assert "stationarity FAILED" in repr(result)


@pytest.mark.parametrize("seed", range(3))
def test_a_pulsation_in_a_flare_is_found(seed):
    drawn = draw(CASES["pulsation-0.3"], np.random.default_rng(seed))
    found = analyse(rw.LightCurve(drawn.rate, 1.0, simulated=True)).detections[0]
    assert found["flag"] == "oscillation"
    # It fades in two cycles or more, which makes its half width 1/4π of its frequency at most.
    assert found["frequency"] == pytest.approx(drawn.frequency, rel=1 / (4 * np.pi))


def test_a_flux_that_swings_widely_is_tested_in_its_logarithm():
    """A multiplicative wave is a plain sinusoid there, whose rms is its fraction of the flux."""
    lc = curve("rms-70", qpo="steady", amplitude=0.25)
    result = analyse(lc)
    assert "logarithm" in result.additions
    row = result.detections[0]
    assert row["flag"] == "oscillation"
    assert abs(row["rms"] - 0.25) < 3.3 * row["rms_error"]
    assert "logarithm" not in analyse(lc, envelope=False).additions


def test_a_detection_that_the_wrong_family_makes_is_inconclusive():
    results = [analyse(curve("bending", seed, n=3000), model="powerlaw") for seed in range(3)]
    assert "oscillation" not in [result.outcome for result in results]
    assert any("fits far better" in repr(result) for result in results)


def test_a_plain_signal_stands_against_the_wrong_family_too():
    lc = curve("bending", n=3000, qpo="steady", amplitude=0.2)
    assert analyse(lc, model="powerlaw").outcome == "oscillation"


def test_a_faint_pulsation_on_the_top_of_a_giant_flare_is_found():
    t = np.arange(1000.0)
    flare = 1 + 19 * np.exp(-np.where(t < 300, ((t - 300) / 30) ** 2, (t - 300) / 120))
    wave = 1 + 0.06 * np.sqrt(2) * np.sin(2 * np.pi * t / 12) * (np.abs(t - 380) < 60)
    red = curve("giant-flare", change="", counts=1e9).rate / 1e9
    counts = np.random.default_rng(0).poisson(500 * red * flare * wave)
    row = analyse(rw.LightCurve(counts, 1.0, simulated=True)).detections[0]
    assert row["flag"] == "oscillation"
    assert row["frequency"] == pytest.approx(1 / 12, abs=0.5 / 120)  # half of its Fourier width


def test_a_brief_pulsation_is_not_divided_away_as_louder_noise():
    """It fills the top of its flare. Seven in ten are found, and noise gives one in twenty."""
    t = np.arange(1000.0)
    since = t - 300
    flare = np.exp(np.where(since < 0, -((since / 30) ** 2), 0.3 - np.hypot(since, 30) / 100))
    wave = 0.06 * np.sin(2 * np.pi * t / 12) * np.exp(-0.5 * ((t - 350) / 25) ** 2)
    found = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        red = rw.simulate(rw.PowerLaw(2e-5, 1.3), len(t), 1.0, 500, rng, poisson=False).rate
        lc = rw.LightCurve(rng.poisson(red * (1 + 20 * flare) * (1 + wave)), 1.0, simulated=True)
        found += analyse(lc).outcome == "oscillation"
    assert found > stats.binom.isf(0.01, 6, 0.05)


def test_a_pattern_in_the_errors_is_no_oscillation_of_the_logarithm():
    """Every third bin has a third of the exposure, so its noise would lower its logarithm."""
    rng = np.random.default_rng(1)
    flux = rw.simulate(rw.PowerLaw(1e-4, 2), 30_000, 1.0, 100.0, rng, poisson=False).rate
    flux = 200 * (flux / flux.mean()) ** (0.5 / np.log(flux).std())
    exposure = np.where(np.arange(len(flux)) % 3, 1, 0.3) / 4
    counts = rng.poisson(flux * exposure)
    lc = rw.LightCurve(counts / exposure, 1.0, np.sqrt(counts) / exposure, simulated=True)
    sampling = sampling_of(lc, "xray")
    power = np.abs(np.fft.rfft(Logarithm.of(sampling).sampling(sampling).data)) ** 2
    # The power at one frequency exceeds 7 times its mean once in 1,000.
    assert power[10_000] < 7 * power[9_000:11_000].mean()


def test_chance_clumps_of_few_photons_are_no_parts_of_the_model():
    counts = np.random.default_rng(1).poisson(0.15, 20_000)
    counts[100] = 4  # which is 10 σ to Gauss, but comes once in three such curves
    result = rw.significance(rw.LightCurve(counts, 1.0, simulated=True), n_sim=1, seed=1)
    assert result.experiment.model.components == []


def test_an_oscillation_just_above_the_edge_of_a_detrending_is_found():
    lc = curve("flattened")
    lc.rate *= 1 + 2 * lc.rate.std() / lc.mean_rate * np.sin(2 * np.pi * 0.03 * lc.time)
    result = analyse(lc)
    assert result.outcome == "oscillation"
    assert result.detections["frequency"][0] == pytest.approx(0.03, abs=1 / len(lc))


def test_few_counts_are_still_counted_in_a_null_that_has_blocks():
    rate = 0.5 * np.repeat([1, 1, 1, 5], 500)
    result = analyse(rw.LightCurve(np.random.default_rng(1).poisson(rate), 1.0, simulated=True))
    assert result.experiment.model.blocks
    curve = result.experiment.mixture.draw(np.random.default_rng(2), 1)[0]
    assert len(np.unique(curve)) < 30  # as whole photons give, and Gaussian noise does not


def on_a_flare(flare, quiet=1):
    """A sinusoid of 17 σ, in white noise."""
    values = quiet + flare + 0.01 * (np.sin(TIME) + np.random.default_rng(1).normal(size=len(TIME)))
    return analyse(rw.LightCurve(values, 1.0, np.full(len(TIME), 0.01), simulated=True))


@pytest.mark.parametrize("height", [0.1, 3, 100])
@pytest.mark.parametrize("width", [20, 40, 80])
def test_a_smooth_flare_hides_no_faster_signal(height, width):
    result = on_a_flare(height * np.exp(-0.5 * ((TIME - 300) / width) ** 2))
    assert (result.outcome, result.p_value) == ("oscillation", 0.01)
    assert result.detections["frequency"][0] == pytest.approx(1 / (2 * np.pi), abs=1 / len(TIME))


@pytest.mark.parametrize("height", [3, 0.3])
def test_an_oscillation_far_fainter_than_a_sharp_flare_is_found(height):
    result = on_a_flare(height * np.exp(-np.abs(TIME - 200) / np.where(TIME < 200, 10, 60)))
    assert result.outcome == "oscillation"
    assert "envelope" in result.additions
    assert result.detections["frequency"][0] == pytest.approx(1 / (2 * np.pi), abs=1 / len(TIME))


def test_a_bright_flare_of_counts_oscillates_no_more_often_than_noise():
    since = (TIME[:400] - 120) / 20
    flare = 500 + 4e4 * np.exp(np.where(since < 0, -(since**2), -since / 3))
    counts = np.random.default_rng(1).poisson(flare, (8, 400))
    results = [analyse(rw.LightCurve(c, 1.0, np.sqrt(c), simulated=True)) for c in counts]
    alarms = sum(result.outcome == "oscillation" for result in results)
    assert alarms <= stats.binom.isf(0.01, len(counts), 0.05)


def test_a_flare_that_holds_all_of_the_flux_leaves_a_map_in_units_of_the_whole_mean():
    result = on_a_flare(3 * np.exp(-0.5 * ((TIME - 300) / 20) ** 2), quiet=0)
    assert (result.kind, result.additions) == ("xray", ["envelope"])
    w = result.scalogram
    noise = w.power[w.reliable & (w.frequency < 0.1)[:, None]]
    # Some 50 independent powers of white noise lie there.
    white = 2 * (0.01 / result.lightcurve.mean_rate) ** 2
    assert noise.mean() == pytest.approx(white, rel=3 / np.sqrt(50))


def test_a_wave_in_a_loud_block_is_normalised_with_it():
    """The tested curve must not depend on whether the model has a wave at that place."""
    experiment = analyse(changing_state()).experiment
    model = experiment.model
    assert model.blocks
    wave = next(propose_bad_bin(Residuals(experiment.grid, model)))
    np.testing.assert_allclose(model.with_wave(wave).curve(wave), model.curve(), atol=1e-9)
