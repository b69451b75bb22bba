"""Signals that anyone can see are found, measured and named. All but GSN 069 are simulated."""

import re

import numpy as np
import pytest
from scipy import signal

import redwave as rw

NOISE = rw.PowerLaw(2e-5, 1.5)
T = np.arange(600.0)
F = 0.0513  # Hz; on no Fourier frequency
SIGMAS = 3.9  # a right error is exceeded so far once in 10,000 times


def observe(modulation, counts=1000.0, seed=1, noise=NOISE):
    rng = np.random.default_rng(seed)
    flux = rw.simulate(noise, len(modulation), 1.0, counts, rng, poisson=False).rate
    lc = rw.LightCurve(rng.poisson(flux * np.maximum(1 + modulation, 0)), 1.0, simulated=True)
    lc.meta["bin_widths"] = [0.0]  # as the modulation is given at moments
    return lc


def search(lc, **options):
    return rw.significance(lc, n_sim=99, seed=1, **options)


def wave(rms, cycles):
    return np.sqrt(2) * rms * np.sin(2 * np.pi * cycles)


def pulses(cycles, width):
    """Gaussians of height 1, whose σ is `width` cycles."""
    return np.exp(-0.5 * ((cycles % 1 - 0.5) / width) ** 2)


def ringing(frequency, q, n, seed):
    """A damped oscillator that noise keeps going, with unit variance: a Lorentzian peak."""
    pole = np.exp((2j - 1 / q) * np.pi * frequency)
    kicks = np.random.default_rng(seed).normal(size=(2 * n, 2)) @ [1, 1j]
    return signal.lfilter([1], [1, -pole], kicks * np.sqrt(1 - abs(pole) ** 2)).real[n:]


def binned(profile):
    """A profile with sharp edges, as a function of phase, averaged over each bin."""
    return profile(F * (T + np.linspace(-0.5, 0.5, 64, endpoint=False)[:, None]) % 1).mean(axis=0)


# Each shape, and the range of frequency that its leading row may have, over F.
SHAPES = {
    "sinusoid": (wave(1, F * T), (0.98, 1.02)),
    "pulses": (pulses(F * T, 0.08), (0.98, 1.02)),
    "eclipses": (binned(lambda phase: phase > 0.2), (0.98, 1.02)),
    "sawtooth": (binned(lambda phase: phase), (0.98, 1.02)),
    "lorentzian": (ringing(F, 15, len(T), 2), (0.9, 1.1)),
    "chirp": (wave(1, F * T * (0.85 + 0.15 * T / len(T))), (0.85, 1.15)),
    "burst": (wave(1, F * T) * (np.abs(T - 250) < 80), (0.95, 1.05)),
    "two sinusoids": (wave(1, F * T) + wave(1, 2.71 * F * T), (0.98, 2.75)),
    "pulses and a burst": (
        pulses(F * T, 0.08) + wave(0.5, 2.6 * F * T) * (np.abs(T - 400) < 50),
        (0.98, 2.7),
    ),
}
# The rms and the counts in a bin. The first puts some 15 times the noise into one Fourier bin.
STRENGTHS = [(0.025, 100), (0.04, 300), (0.08, 3000), (0.2, 1e5)]


@pytest.mark.parametrize("name", SHAPES)
def test_a_stronger_signal_never_gets_a_worse_verdict(name):
    shape, (low, high) = SHAPES[name]
    shape = (shape - shape.mean()) / shape.std()
    results = [search(observe(rms * shape, counts)) for rms, counts in STRENGTHS]
    found = [result.outcome == "oscillation" for result in results]
    assert found == sorted(found)
    assert found[-2:] == [True, True]
    p_values = [result.p_value for result in results]
    assert p_values == sorted(p_values, reverse=True)
    for result in results[-2:]:
        assert low < result.detections["frequency"][0] / F < high


def assert_measured(row, frequency, rms):
    assert row["flag"] == "oscillation"
    assert abs(row["frequency"] - frequency) < SIGMAS * row["frequency_error"]
    assert abs(row["rms"] - rms) < SIGMAS * row["rms_error"]


def test_the_eruptions_of_gsn_069_have_their_period(real_example):
    """Miniutti et al. (2019) found 32 ks. The eruptions come early and late by turns, by 1 ks."""
    found = search(real_example("gsn069")).detections[0]
    assert (found["flag"], found["harmonic"]) == ("oscillation", 1)
    assert found["period"] == pytest.approx(32e3, abs=1e3)


@pytest.mark.parametrize("share_seen", [1, 0.6])
@pytest.mark.parametrize("middle", [200, 330])
def test_a_loud_burst_of_few_cycles_is_not_taken_for_steady_lines(middle, share_seen):
    """Its Gaussian envelope has a fifth of its height at 1.79 σ, which is 144 s."""
    lc = observe(wave(0.15, F * T) * np.exp(-0.5 * ((T - middle) / 80) ** 2), 3000)
    lc.rate[share_seen <= T / 67 % 1] = np.nan
    (row,) = search(lc).detections
    assert row["shape"] == "burst"
    assert (row["t_start"], row["t_stop"]) == pytest.approx((middle - 144, middle + 144), abs=2 / F)


def test_one_bright_sinusoid_is_one_exact_row():
    table = search(observe(wave(0.2, F * T), 1e5)).detections
    (row,) = table
    assert row["frequency"] == pytest.approx(F, abs=0.01 / len(T))
    assert row["period"] == pytest.approx(1 / row["frequency"])
    # The signal is multiplied by the red noise, whose mean over the curve is 1.
    assert_measured(row, F, 0.2)
    assert (row["shape"], row["q_is_limit"]) == ("periodic", True)


def test_a_bright_pulsar_has_its_fundamental_and_then_its_harmonics():
    each_rms = {1: 0.1, 2: 0.15, 3: 0.08, 4: 0.05}  # the fundamental is not the strongest
    profile = sum(wave(rms, number * (F * T + 0.13 * number)) for number, rms in each_rms.items())
    table = search(observe(profile, 1e4)).detections
    assert list(table["harmonic"]) == [1, 2, 3, 4]
    for row, (number, rms) in zip(table, each_rms.items(), strict=True):
        assert_measured(row, number * F, rms)


@pytest.mark.parametrize(("sigmas", "expected"), [(3.8, 0.1), (8, 0.05)])
def test_a_fundamental_that_is_weaker_than_its_overtone_must_be_clear(sigmas, expected):
    terms = np.fft.rfft(np.random.default_rng(1).normal(size=len(T)))
    terms[30] = 0  # so that the power at 0.05 Hz is exactly what is put in
    values = np.fft.irfft(terms) + wave(1, 0.1 * T) + wave(sigmas / len(T) ** 0.5, 0.05 * T)
    lc = rw.LightCurve(values, 1.0, np.ones(len(T)), simulated=True)
    assert search(lc, kind="linear").detections["frequency"][0] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("ratio", "harmonics"), [(2, [1, 2]), (2.71, [1, 1]), (1.1, [1, 1])])
def test_two_sinusoids_are_two_rows(ratio, harmonics):
    table = search(observe(wave(0.1, F * T) + wave(0.04, ratio * F * T + 0.3))).detections
    assert list(table["harmonic"]) == harmonics
    assert_measured(table[0], F, 0.1)
    assert_measured(table[1], ratio * F, 0.04)


def test_a_flare_lends_nothing_to_the_p_value_of_an_oscillation():
    flare = np.exp(-0.5 * ((T - 300) / 1.5) ** 2)
    results = [
        rw.significance(observe(flare + wave(rms, 0.23 * T)), NOISE, n_sim=999, seed=1)
        for rms in np.linspace(0.004, 0.009, 11)
    ]
    found = [result for result in results if result.outcome == "oscillation"]
    assert all(result.p_value == result.detections["p_value"][0] for result in found)
    assert max(result.p_value for result in found) > 0.001
    assert all(result.detections["p_value"][-1] == 0.001 for result in results)  # the flare's


def test_a_type_c_qpo_has_its_harmonic_and_subharmonic():
    # In 8,192 bins the subharmonic doubles 35 powers, and saves 2 × 35 × (1 − ln 2) = 21 ± 12 of
    # the cost. That only equals its penalty. In four times as many, it is 2.7 σ clear of it.
    n = 32_768
    peaks = {1: (0.12, 12), 0.5: (0.04, 6), 2: (0.05, 9)}  # the rms and Q of each
    qpo = sum(rms * ringing(k * F, q, n, seed) for seed, (k, (rms, q)) in enumerate(peaks.items()))
    table = search(observe(qpo, noise=rw.Lorentzian(0.1, 0, 0.08))).detections
    assert list(table["harmonic"]) == list(peaks)
    for row, (number, (_, q)) in zip(table, peaks.items(), strict=True):
        assert row["flag"] == "oscillation"
        assert abs(row["frequency"] / (number * F) - 1) < 0.5 / q  # within its half width


def test_a_strong_qpo_near_the_nyquist_frequency_is_found():
    (row,) = search(observe(0.1 * ringing(0.35, 20, 2000, 2))).detections
    assert_measured(row, 0.35, 0.1)
    assert not row["q_is_limit"]
    assert 10 < row["q"] < 40  # 35 independent powers across the peak give Q to a fifth


def test_a_burst_in_a_flare_has_its_time_and_strength():
    flare = 5 * np.exp(-(((T - 200) / np.where(T < 200, 40, 150)) ** 2))
    burst = wave(0.1, 0.1 * T) * (np.abs(T - 285) < 35)
    result = search(observe((1 + flare) * (1 + burst) - 1))
    (row,) = result.detections[result.detections["flag"] == "oscillation"]
    assert row["frequency"] == pytest.approx(0.1, abs=0.5 / 70)
    assert [row["t_start"], row["t_stop"]] == pytest.approx([250, 320], abs=10)  # one period
    assert row["cycles"] == pytest.approx(7, abs=2)
    # The flare falls by a third during the burst, so "the flux at the time" is known to a fifth.
    assert row["rms"] == pytest.approx(0.1, rel=0.2)


def test_a_heartbeat_is_one_oscillation_with_its_harmonics():
    t = np.arange(1500.0)
    beats = 60 * (np.arange(25) + 0.5) + np.random.default_rng(1).normal(0, 0.6, 25)
    table = search(observe(2 * np.exp(-0.5 * ((t - beats[:, None]) / 3) ** 2).sum(0))).detections
    assert list(table["harmonic"]) == list(range(1, len(table) + 1))
    assert len(table) >= 3
    np.testing.assert_allclose(table["frequency"] / table["harmonic"], 1 / 60, atol=0.25 / len(t))


def test_a_qpo_that_comes_and_goes_is_one_row():
    is_on = np.digitize(T, [20, 100, 190, 260, 470, 560]) % 2
    (row,) = search(observe(wave(0.15, 0.1 * T) * is_on)).detections
    assert row["frequency"] == pytest.approx(0.1, abs=0.5 / 80)


@pytest.mark.parametrize("frequency", [4.2 / len(T), 0.48])
def test_the_default_band_reaches_from_three_cycles_to_the_nyquist_frequency(frequency):
    result = search(observe(wave(0.3, frequency * T)))
    assert result.band == pytest.approx((3 / len(T), 0.5))
    assert_measured(result.detections[0], frequency, 0.3)


@pytest.mark.parametrize(("band", "remedy"), [((0.1, 0.3), "fmin"), ((0.01, 0.03), "fmax")])
def test_a_strong_peak_outside_the_band_is_a_note_and_no_row(band, remedy):
    result = search(observe(wave(0.2, F * T)), fmin=band[0], fmax=band[1])
    assert result.band == band
    assert result.outcome == "none"
    (note,) = (note for note in result.meta["notes"] if "outside the band" in note)
    named = re.search(r"at (\S+) Hz lies outside the band", note)[1]
    assert float(named) == pytest.approx(F, abs=0.1 / len(T))
    assert remedy in note


@pytest.mark.parametrize(("band", "harmonics"), [((0.03, 0.12), [1, 2]), ((0.08, 0.18), [2, 3])])
def test_no_harmonic_lies_outside_the_band(band, harmonics):
    table = search(observe(pulses(F * T, 0.07)), fmin=band[0], fmax=band[1]).detections
    assert list(table["harmonic"]) == harmonics
    np.testing.assert_allclose(table["frequency"], F * np.array(harmonics), atol=0.25 / len(T))


@pytest.mark.parametrize("seed", range(3))
def test_a_qpo_that_is_on_for_a_spell_is_no_block_of_louder_noise(seed):
    t = np.arange(1000)
    qpo = 0.12 * ringing(0.08, 8, len(t), seed) * (np.abs(t - 450) < 170)
    row = search(observe(qpo, seed=seed)).detections[0]
    assert row["flag"] == "oscillation"
    assert row["frequency"] == pytest.approx(0.08, rel=1 / 8)


def test_a_chirp_that_sweeps_over_half_its_frequency_is_still_an_oscillation():
    """It runs from 0.06 to 0.14 Hz. That would be too broad for a peak, but its phase is kept."""
    t = T - 300
    row = search(observe(wave(0.1, t * (0.1 + t / 5000)) * (np.abs(t) < 100))).detections[0]
    assert (row["flag"], row["shape"]) == ("oscillation", "burst")
    assert abs(row["frequency"] - 0.1) < SIGMAS * row["frequency_error"]


def test_a_long_burst_has_its_own_span_and_a_steady_sinusoid_is_none():
    during = (T > 200) & (T < 400)
    burst = search(observe(wave(0.12, 0.12 * T) * during)).detections[0]
    assert burst["shape"] == "burst"
    assert [burst["t_start"], burst["t_stop"]] == pytest.approx([200, 400], abs=25)  # three cycles
    assert_measured(burst, 0.12, 0.12)
    assert search(observe(wave(0.3, 0.12 * T), 1e6)).detections["shape"][0] == "periodic"


def test_a_change_of_amplitude_leaves_the_frequency_sharp():
    row = search(observe(wave(0.3, F * T) * (1 + 0.1 * np.sin(T / 30)), 1e4)).detections[0]
    assert abs(row["frequency"] - F) < SIGMAS * row["frequency_error"] < 0.1 / len(T)


def test_a_row_above_the_map_has_no_ridge():
    result = search(observe(wave(0.2, 0.41 * T)))
    assert result.frequency[-1] < 0.41
    assert len(result.ridges[0]) == 0
    assert np.isnan(result.detections["duty_cycle"][0])


def test_the_rms_is_that_before_the_bins_averaged_over_it():
    fine = np.arange(0, len(T), 1 / 16)
    averaged = wave(0.2, 0.4 * fine).reshape(-1, 16).mean(axis=1)  # which leaves 76% of it
    counts = rw.LightCurve(observe(averaged, 1e4).rate, 1.0, simulated=True)
    assert_measured(search(counts).detections[0], 0.4, 0.2)


def test_a_loud_drifting_wave_of_few_cycles_is_no_bend_in_the_noise():
    t = np.arange(240) / 240
    results = [search(observe(wave(0.1, 9 * t * (0.85 + 0.15 * t)), seed=s)) for s in range(4)]
    assert [result.outcome for result in results] == ["oscillation"] * 4
    frequencies = [result.detections["frequency"][0] for result in results]
    assert frequencies == pytest.approx([9 / 240] * 4, rel=0.15)
