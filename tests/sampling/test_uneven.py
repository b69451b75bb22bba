"""The path for uneven sampling, on simulated curves: its powers, and what it finds."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import stats

import redwave as rw
from redwave.noise.stationary import first_noise
from redwave.sampling.likelihood import Spectra
from redwave.sampling.lines import Lines
from redwave.sampling.paths import sampling_of

SIGMAS = 3.9  # a right error is exceeded so far once in 10,000 times
DAMPING = 20.0  # s
WALK = rw.Lorentzian(1, 0, 1 / (np.pi * DAMPING))


def seasons(rng, count=250):
    """Random times in the first 60 of every 100 s."""
    return np.sort(100 * rng.integers(0, 6, count) + rng.uniform(0, 60, count))


def damped_walk(rng, time, curves=1):
    """(curves, n) with unit variance, from the exact step between any two times."""
    walk = rng.normal(size=(len(time), curves))
    for i, memory in enumerate(np.exp(-np.diff(time) / DAMPING), start=1):
        walk[i] = memory * walk[i - 1] + np.sqrt(1 - memory**2) * walk[i]
    return walk.T


def observe(time, frequency, rms):
    rng = np.random.default_rng(1)
    error = rng.uniform(0.3, 0.6, len(time))
    noise = damped_walk(rng, time)[0] + rng.normal(0, error)
    wave = np.sqrt(2) * rms * np.sin(2 * np.pi * frequency * time)
    return rw.LightCurve.from_times(time, noise + wave, error, simulated=True)


def analyse(lc, **options):
    return rw.analyse(lc, **{"n_sim": 99, "kind": "linear", "upper_limits": False} | options)


def assert_found(result, frequency):
    row = result.detections[0]
    assert (result.path, row["flag"]) == ("uneven", "oscillation")
    assert abs(row["frequency"] - frequency) < SIGMAS * row["frequency_error"]


def whitening_of(lc, model, white=True):
    sampling = sampling_of(lc, "linear")
    level = 2 * lc.dt * np.mean(lc.error**2) * white
    return sampling, sampling.whitening(Spectra.of(model, level))


def test_the_filter_gives_what_dense_algebra_gives():
    lc = observe(seasons(np.random.default_rng(1)), 0, 0)
    sampling, whitening = whitening_of(lc, WALK + rw.Lorentzian(0.5, 0.1, 0.01))
    lag = np.abs(lc.time[:, None] - lc.time)
    ringing = 0.25 * np.exp(-np.pi * 0.01 * lag) * np.cos(2 * np.pi * 0.1 * lag)
    x = sampling.data
    covariance = np.exp(-lag / DAMPING) + ringing + np.diag(lc.error**2) + 100 * x.var()
    root = np.linalg.cholesky(covariance)
    assert_allclose(whitening.whiten(x), np.linalg.solve(root, x), atol=1e-8)
    assert_allclose(whitening.colour(x), root @ x, atol=1e-8)
    assert_allclose(whitening.solve(x) / whitening.unit, np.linalg.solve(covariance, x), atol=1e-8)
    assert whitening.ln_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_a_smooth_continuum_has_the_covariance_of_its_closed_form():
    """A bend from slope 0 to 2 is a damped walk, here made of the oscillators that suit any."""
    lc = observe(seasons(np.random.default_rng(1)), 0, 0)
    model = rw.BendingPowerLaw(4 * DAMPING, 0, 2, 1 / (2 * np.pi * DAMPING))
    root = whitening_of(lc, model)[1].colour(np.eye(len(lc)))
    covariance = root.T @ root - np.diag(lc.error**2)
    variance = covariance.diagonal()
    differences = variance[:, None] + variance - 2 * covariance  # these need no mean
    expected = 2 - 2 * np.exp(-np.abs(lc.time[:, None] - lc.time) / DAMPING)
    assert_allclose(differences, expected, rtol=0.03, atol=0.01)  # they follow a spectrum to 2%


def test_a_binned_curve_is_simulated_with_all_its_power():
    model = rw.PowerLaw(1e-4, 2)
    lc = rw.simulate(model, 512, 1.0, seed=1, kind="linear")
    (draw,) = sampling_of(lc, "linear", "uneven").red_noise(model, False)
    steps = np.diff(draw(np.random.default_rng(1), 200, float))
    # The steps of a binned random walk have 2/3 of the variance of the walk's own, 2π²·norm.
    assert steps.var() == pytest.approx(2 / 3 * 2 * np.pi**2 * 1e-4, rel=0.1)


def test_every_pixel_is_exponential_with_a_mean_of_one_in_gaussian_noise():
    rng = np.random.default_rng(1)
    lc = observe(seasons(rng), 0, 0)
    white = 2 * lc.dt * np.mean(lc.error**2)
    result = rw.significance(lc, WALK, n_sim=1, kind="linear", white=white, map_wide=False)
    curves = damped_walk(rng, lc.time, 2000) + rng.normal(0, lc.error, (2000, len(lc)))
    power = result.experiment.maps.pixels(curves + 7)  # the mean is free
    size = power.shape[1]
    assert size > 1000
    # Each pixel's own mean was measured on 256 curves, and is measured here on 2,000.
    low, high = stats.f.interval(1 - 1e-3 / size, 2 * len(curves), 2 * 256)
    assert low < power.mean(axis=0).min() <= power.mean(axis=0).max() < high
    one_of_each = power[np.arange(len(curves)), rng.integers(size, size=len(curves))]
    assert stats.kstest(one_of_each, "expon").pvalue > 1e-3


def test_in_white_noise_the_lines_are_the_lomb_scargle_periodogram():
    """It differs in how it balances sine and cosine, by the window at twice the frequency."""
    lc = observe(np.sort(np.random.default_rng(1).uniform(0, 600, 2000)), 0.1, 0.5)
    sampling, whitening = whitening_of(lc, rw.Constant(0))
    lines = Lines(sampling, 0.5)
    weight = lc.error**-2
    f = lines.frequency[lines.searched][20:]
    ours = lines(whitening.solve(sampling.data[None]) / whitening.unit, weight.sum())
    expected = LombScargle(lc.time, lc.rate, lc.error, normalization="psd").power(f, method="slow")
    window = np.abs(np.exp(4j * np.pi * np.outer(f, lc.time)) @ weight) / weight.sum()
    assert (np.abs(ours[lines.searched, 0][20:] / expected - 1) < window + 0.02).all()


def test_the_two_paths_agree_on_an_even_curve():
    lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 400, 1.0, 1000.0, seed=1)
    lc.rate *= 1 + 0.06 * np.sin(2 * np.pi * 0.1013 * lc.time)
    even, uneven = (analyse(lc, kind="xray", model="powerlaw", path=p) for p in ("even", "uneven"))
    assert (even.path, uneven.path) == ("even", "uneven")
    assert even.band == pytest.approx(uneven.band)
    assert even.p_value == uneven.p_value
    # Both see the same noise, so they differ by less than the error of either.
    one, other = even.detections[0], uneven.detections[0]
    for name in "frequency", "rms":
        assert abs(one[name] - other[name]) < one[f"{name}_error"]
    assert abs(even.fit.model.alpha - uneven.fit.model.alpha) < even.fit.errors["alpha"]


@pytest.mark.parametrize(
    ("visit", "frequency"), [(34, 0.113), (10, 0.213), (10, 0.0063)], ids=["orbits", "fast", "slow"]
)
def test_gaps_of_an_orbit_hide_no_signal_and_make_no_alias(visit, frequency):
    """The slow period is longer than the orbit."""
    time = np.arange(1400.0 if visit == 10 else 600.0)
    result = analyse(observe(time[time % 58 < visit], frequency, 1.5))
    assert_found(result, frequency)
    assert len(result.detections) == 1


def test_a_rival_is_named_only_if_the_data_cannot_decide():
    """Two points every 20 s fit a wave nearly as well if it has one cycle more between visits."""
    time = np.arange(1000.0)
    unsure = analyse(observe(time[time % 20 < 2], 0.213, 0.7), fmax=0.5).detections[0]
    for frequency in unsure["frequency"], unsure["alias"]:
        cycles = (frequency - 0.213) * 20
        assert cycles == pytest.approx(round(cycles), abs=20 / len(time))
    assert abs(unsure["alias"] - unsure["frequency"]) > 0.9 / 20
    sure = analyse(observe(time[time % 20 < 10], 0.213, 0.7))
    assert_found(sure, 0.213)
    assert np.isnan(sure.detections["alias"][0])


def test_repeated_times_are_all_used():
    time = np.repeat(seasons(np.random.default_rng(1), 90), 2)
    result = analyse(observe(time, 0.05, 1.5))
    assert_found(result, 0.05)
    assert result.lightcurve.good.sum() == len(time)


def test_a_period_shorter_than_the_usual_step_is_found():
    time = np.sort(np.random.default_rng(1).uniform(0, 600, 150))
    frequency = 0.7 / np.median(np.diff(time))
    result = analyse(observe(time, frequency, 2))
    assert_found(result, frequency)
    assert result.band[1] > frequency


def test_nights_that_lie_years_apart_are_searched_at_their_own_frequencies():
    rng = np.random.default_rng(1)
    time = np.sort(rng.choice([0, 6e7], 300) + rng.uniform(0, 600, 300))
    row = analyse(observe(time, 0.05, 1.5)).detections[0]
    assert abs(row["frequency"] - 0.05) < SIGMAS * row["frequency_error"] < 1 / 600


def test_points_with_huge_errors_carry_no_weight():
    lc = observe(seasons(np.random.default_rng(1)), 0.05, 1.5)
    lc.rate[::25], lc.error[::25] = 1e6, 1e9
    result = analyse(lc)
    assert_found(result, 0.05)
    assert "10 points have errors so large" in repr(result)


def test_errors_in_another_unit_are_named():
    lc = observe(seasons(np.random.default_rng(1)), 0.05, 1.5)
    lc.error *= 1000
    result = analyse(lc)
    assert_found(result, 0.05)
    assert any("another unit" in note for note in result.meta["notes"])


def test_a_band_that_a_limit_of_size_cuts_has_a_note(monkeypatch):
    monkeypatch.setattr("redwave.sampling.uneven.USUAL_CYCLES", 1000)
    lc = observe(np.sort(np.random.default_rng(1).uniform(0, 3e8, 60)), 0, 0)
    result = analyse(lc)
    assert result.band[1] < 5 / 86400
    assert "and only plain ones beyond" in " ".join(result.meta["notes"])
    with pytest.raises(rw.InputError, match="highest that can be searched"):
        analyse(lc, fmax=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_sawtooth_in_a_sparse_survey_is_told_from_its_daily_aliases(seed):
    rng = np.random.default_rng(seed)
    nights = rng.choice(np.add.outer(365 * np.arange(8), np.arange(90)).ravel(), 60, replace=False)
    days = np.sort(nights + rng.normal(0, 0.05, 60))
    period = rng.uniform(0.52, 0.65)
    phase = days / period % 1
    magnitude = np.minimum(phase / 0.8, (1 - phase) / 0.2) + rng.normal(0, 0.02, 60)
    lc = rw.LightCurve.from_times(86400 * days, magnitude, np.full(60, 0.02), simulated=True)
    assert_found(analyse(lc), 1 / (86400 * period))


def test_several_files_show_a_period_longer_than_any(tmp_path):
    starts = [0, 130, 210, 370, 450, 560]
    lc = observe(np.concatenate([start + np.arange(45.0) for start in starts]), 1 / 70, 3)
    files = [tmp_path / f"simulated{i}.txt" for i in range(len(starts))]
    rows = np.column_stack([lc.time, lc.rate, lc.error])[lc.good]
    for file, part in zip(files, np.split(rows, len(files)), strict=True):
        np.savetxt(file, part, header="time flux error")
    result = analyse(files[::-1], time_unit="s")
    assert result.lightcurve.good.sum() == len(rows)
    assert_found(result, 1 / 70)


def test_a_band_of_one_frequency_is_tested():
    lc = observe(seasons(np.random.default_rng(1), 120), 0.05, 1.5)
    assert analyse(lc, model="powerlaw", fmin=0.05, fmax=0.05).outcome == "oscillation"


@pytest.mark.parametrize("seed", range(6))
def test_a_strong_sinusoid_in_three_short_visits_is_no_bend_and_no_slow_series(seed):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.choice([0, 850, 1850], 150) + rng.uniform(0, 125, 150))
    frequency = 0.02
    result = analyse(observe(time, frequency, 5), seed=seed)
    row = result.detections[0]
    # The cycles between visits cannot always be counted, so it is as sure as one visit makes it.
    assert row["flag"] == "oscillation"
    assert abs(row["frequency"] - frequency) < 0.25 / 125
    assert abs(row["rms"] - 5) < SIGMAS * row["rms_error"] < 5


def test_threads_do_not_change_the_fit_of_a_long_curve():
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0, 3000, 3000))
    lc = rw.LightCurve.from_times(time, rng.normal(size=3000).cumsum(), 1.0, simulated=True)
    one, two = (first_noise(sampling_of(lc, "linear", workers=count)) for count in (1, 2))
    assert np.array_equal(one.theta, two.theta)


@pytest.mark.parametrize("slope", [3.5, 4, 4.5])
def test_a_steep_spectrum_can_be_drawn_at_times_that_crowd_together(slope):
    """Without white noise, the filter's variances are differences of nearly equal numbers."""
    rng = np.random.default_rng(1)
    time = 80 + np.cumsum(np.geomspace(1, 2e4, 250) * rng.uniform(0.8, 1.2, 250))
    sampling = sampling_of(rw.LightCurve.from_times(time, rng.normal(0, 3, 250), 0.1), "linear")
    model = rw.PowerLaw(1e7 * 1e-6**slope, slope)
    (draw,) = sampling.red_noise(model, fitted=True)
    measured = draw(rng, 64, float) + rng.normal(0, 0.1, (64, 250))
    whitened = sampling.whitening(Spectra.of(model, sampling.white)).whiten(measured)
    # 16,000 values give 4% at 3.9 σ. The oscillators follow no fall beyond f⁻⁴ to better than 5%.
    assert whitened.var() == pytest.approx(1, abs=0.09)


def test_random_times_have_no_visits():
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0, 1e4, 50_000))
    sampling = sampling_of(rw.LightCurve.from_times(time, rng.normal(size=len(time))), "linear")
    (tier,) = sampling.tiers(2.0, for_map=True)
    assert tier.pieces == [slice(0, sampling.size)]
