"""Two curves: the map against pycwt, the lags against what was put in, and the stored result."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pycwt
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import redwave as rw
from calibration import pairs as simulated
from redwave.cli import main

DAY = 86400
YEAR = 365.25 * DAY
RARE = 1e-4  # the chance that a right result fails one of the statistical checks


def red(n, seed, alpha=1.0):
    return rw.simulate(rw.PowerLaw(1, alpha), n, 1.0, seed=seed, kind="linear").rate


def measured(x, error, seed, **options):
    noise = np.random.default_rng(seed).normal(0, error, len(x))
    return rw.LightCurve(x + noise, 1.0, error, simulated=True, **options)


def delayed(delay=2, n=400, error=0.5):
    """A pair whose second curve is later by `delay` bins."""
    x = red(n + delay, 1)
    return measured(x[delay:], error, 2), measured(x[:n], error, 3)


def compare(a, b, **options):
    return rw.coherence(a, b, **{"n_sim": 39, "seed": 1, "workers": 1} | options)


def pycwts(a, b, frequency):
    """Its coherence at our rows. It is given nine more at each end, for its boxcar to take in."""
    smallest = rw.Morlet().scale_of(frequency[-1] * 2 ** (9 / 16))
    coherence = pycwt.wct(a, b, 1.0, 1 / 16, smallest, len(frequency) + 17, sig=False)[0]
    return coherence[::-1][9:-9]


@pytest.fixture(scope="module")
def pair():
    return compare(*delayed(), n_sim=256)


def test_the_map_is_pycwts(pair):
    """The two continue a curve beyond its ends in different ways, which shows near the cone."""
    theirs = pycwts(*(lc.rate for lc in pair.curves), pair.frequency)
    difference = np.abs(pair.coherence - theirs)
    assert np.median(difference[pair.reliable]) < 0.005
    assert difference[pair.frequency > 0.06][:, 100:300].max() < 0.03  # that of interpolation


def test_the_phase_is_that_of_the_delay(pair):
    rows = pair.frequency < 0.1
    lag = pair.phase / (2 * np.pi * pair.frequency[:, None])
    assert np.median(lag[rows][pair.reliable[rows]]) == pytest.approx(2, abs=0.2)


def test_the_cross_spectrum_of_a_curve_with_itself_is_its_power():
    lc = rw.LightCurve(np.random.default_rng(1).normal(0, 3, 4000), 2.0)
    same = compare(lc, lc, fmin=0.02, n_sim=1)
    # Some 1,000 Fourier powers make the mean, which is then right to 3%.
    assert same.cross.real[same.reliable].mean() == pytest.approx(2 * 2.0 * 3**2, rel=0.12)


def test_a_steep_spectrum_does_not_spoil_the_slow_rows():
    x = red(2000, 1, alpha=3.5)
    steep = compare(rw.LightCurve(x[1:], 1.0), rw.LightCurve(x[:-1], 1.0), n_sim=1)
    assert np.median(steep.coherence[0, steep.reliable[0]]) > 0.99


def test_pycwt_exceeds_the_threshold_as_often_as_it_should():
    rng = np.random.default_rng(1)
    white = compare(*(rw.LightCurve(x, 1.0, 1.0) for x in rng.normal(size=(2, 256))), n_sim=512)
    level = white.threshold(0.9)[:, None]
    maps = (pycwts(*rng.normal(size=(2, 256)), white.frequency) for _ in range(60))
    shares = [np.mean((each > level)[white.reliable]) for each in maps]
    assert stats.ttest_1samp(shares, 0.1).pvalue > RARE


@pytest.mark.parametrize("signal", ["qpo", "sinusoid"])
def test_each_curves_own_oscillation_is_in_its_null(signal):
    """Against the continuum alone, the threshold would be the same at every frequency."""
    found = simulated.trial(simulated.Case(signal), 0, n_sim=128)
    at_qpo, elsewhere = np.interp([simulated.QPO, 0.22], found.frequency, found.threshold(0.95))
    assert at_qpo > elsewhere + 0.1


def test_unrelated_curves_have_even_p_values():
    """They share a trend, a season, a glitch or their gaps, none of which is a relation."""
    p = [simulated.trial(simulated.case_of(n, False), n).p_value for n in range(1000, 1010)]
    assert stats.kstest(p, "uniform").pvalue > RARE


def test_a_relation_that_lasts_a_while_is_found_where_it_is():
    x, y = np.random.default_rng(1).normal(size=(2, 600))
    y[400:480] = x[400:480]
    found = compare(measured(x, 0.2, 2), measured(y, 0.2, 3), n_sim=199)
    assert found.p_value <= 4 / 200  # the best of each of the other three scores may come first
    assert 400 < found.time[found.coherence[found.frequency > 0.05].mean(axis=0).argmax()] < 480


def test_delays_and_lags_scatter_about_the_truth_by_their_errors():
    cases = [simulated.case_of(number, True)._replace(coherence=1) for number in range(1000, 1010)]
    results = [simulated.trial(case, 0, n_sim=1) for case in cases]
    for found in [r.delay for r in results], [r.lag(*simulated.BAND) for r in results]:
        pulls = [(f.lag - case.delay) / f.lag_error for f, case in zip(found, cases, strict=True)]
        assert RARE < stats.chi2.sf(np.sum(np.square(pulls)), len(pulls)) < 1 - RARE


def test_a_shared_flare_leaves_the_lags_of_single_bands_honest_errors():
    """One flare is one measurement, however many frequencies it fills."""
    pulls = []
    for number in range(1000, 1012):
        case = simulated.Case("noise", "orbits", "flare", coherence=1)
        lags = simulated.trial(case, number, n_sim=1).lags
        pulls += [(row.lag - case.delay) / row.lag_error for row in lags[~lags.ambiguous]]
    assert len(pulls) > 12
    assert stats.chi2.sf(np.sum(np.square(pulls)), len(pulls)) > RARE


def test_a_steady_rise_does_not_draw_the_lag_to_zero():
    x = red(303, 1, alpha=2)
    x = x / x.std() + np.linspace(0, 30, 303)
    found = compare(measured(x[3:], 0.05, 2), measured(x[:-3], 0.05, 3), n_sim=1)
    for lag in found.delay, found.lag(0.02, 0.1):
        assert abs(lag.lag - 3) < 4 * lag.lag_error < 1


def test_a_delay_far_beyond_the_wavelets_is_found():
    found = compare(*delayed(delay=130))
    assert abs(found.delay.lag - 130) < 4 * found.delay.lag_error < 0.5
    assert found.p_value <= 0.05 and "A leads B by 1" in repr(found)


def test_a_lag_that_changes_with_frequency_is_not_given_as_one_delay(pair):
    """A constant phase is roughly what the hard X-rays of a binary show."""
    x = red(1000, 1)
    turned = np.fft.irfft(np.fft.rfft(x) * np.exp(-0.5j))
    found = compare(measured(x, 0.3, 2), measured(turned, 0.3, 3))
    assert "One delay does not fit" in repr(found) and "Whole band" not in found.to_latex()
    assert stats.chi2.sf(np.sum(((found.lags.phase - 0.5) / found.lags.phase_error) ** 2), 8) > RARE
    assert pair.delay_fits


def test_opposed_curves_have_no_leader():
    x = red(400, 1)
    found = compare(measured(x, 0.5, 2), measured(-x, 0.5, 3))
    assert found.p_value <= 0.05 and found.delay.ambiguous and found.lags.ambiguous.all()
    assert "leads" not in repr(found)


def test_the_coherence_is_corrected_for_gaps_that_both_curves_have():
    x, seen = red(403, 1, alpha=2), np.where(np.arange(400) % 24 < 15, 1, np.nan)
    found = compare(measured(x[3:] * seen, 0.5, 2), measured(x[:-3] * seen, 0.5, 3), n_sim=1)
    band = found.lag(0.02, 0.1)
    assert abs(band.coherence - 1) < 4 * band.coherence_error < 0.6


def test_the_coherence_is_corrected_for_white_noise():
    found = compare(*delayed(n=4000, error=2.0), fmin=0.02, fmax=0.1, n_sim=1).lag(0.04, 0.08)
    # The signal's power is 1/f, and the noise's is 2 × 2².
    assert found.raw_coherence == pytest.approx((1 + 8 * 0.06) ** -2, abs=4 * 0.045)
    assert abs(found.coherence - 1) < 4 * found.coherence_error < 0.5


def test_the_coherence_is_corrected_for_seasons_that_only_one_curve_has():
    x = red(3000, 1, alpha=2)
    time = np.flatnonzero(np.arange(3000) % 100 < 60)
    seasonal = rw.LightCurve.from_times(time, x[time])
    found = compare(rw.LightCurve(x, 1.0), seasonal, fmin=0.01, fmax=0.05, n_sim=1).lag(0.01, 0.04)
    assert found.raw_coherence < 0.8
    assert abs(found.coherence - 1) < 4 * found.coherence_error < 0.4


def test_a_changing_lag_is_followed():
    x = red(806, 1)
    later_then_earlier = np.r_[x[:400], x[406:]]
    found = compare(measured(x[3:803], 0.5, 2), measured(later_then_earlier, 0.5, 3), n_sim=1)
    for times, truth in ((0, 399), 3), ((400, None), -3):
        lag = found.lag(0.02, 0.1, *times)
        assert abs(lag.lag - truth) < 4 * lag.lag_error < 0.5


def test_the_delay_settles_the_whole_periods_of_a_narrow_band():
    narrow = compare(*delayed(delay=17), n_sim=1).lag(0.09, 0.11)
    assert not narrow.ambiguous and abs(narrow.lag - 17) < 4 * narrow.lag_error < 2


def test_magnitudes_rise_with_the_flux():
    a, b = delayed()
    b.rate, b.meta["unit"] = 15 - b.rate, "mag"
    assert compare(a, b, n_sim=1).lag(0.02, 0.1).lag == pytest.approx(2, abs=0.3)
    assert b.meta["unit"] == "mag"


def test_curves_are_put_on_one_clock_and_cut_to_their_overlap():
    a, b = delayed()
    a.meta |= {"MJDREF": 51000.0, "TIMESYS": "TT"}
    b = b.select(100, None)
    b.time = b.time - DAY - 63.184  # which is TT − UTC in 1998
    b.meta |= {"MJDREF": 51001.0, "TIMESYS": "UTC"}
    found = compare(a, b)
    assert_allclose(found.time[[0, -1]], [100, 399], atol=1.001)
    assert found.lag(0.02, 0.1).lag == pytest.approx(2, abs=0.3)
    assert not found.warnings and "from UTC to TT" in repr(found)


def test_what_cannot_be_converted_between_clocks_enters_the_error():
    a, b = delayed()
    a.meta |= {"MJDREF": 51000.0, "TIMEREF": "LOCAL"}
    b.meta |= {"MJDREF": 51000.0, "TIMEREF": "SOLARSYSTEM"}
    found = compare(a, b)
    assert min(found.delay.lag_error, *found.lags.lag_error) >= 500
    assert "neither is seen to lead" in repr(found) and "barycentre" in repr(found)


def test_visits_years_apart_are_compared_together():
    time = np.arange(400) + 1e8 * (np.arange(400) >= 200)
    found = compare(*(rw.LightCurve.from_times(time, lc.rate, lc.error) for lc in delayed()))
    assert found.p_value == 1 / 40
    assert found.lag(0.03, 0.1).lag == pytest.approx(2, abs=0.3)


def test_another_wavelet_resolves_shorter_times(pair):
    paul = compare(*pair.curves, wavelet="paul")
    assert paul.p_value == 1 / 40 and paul.reliable.sum() > pair.reliable.sum()


def test_a_band_that_contains_the_other_is_refused():
    rng = np.random.default_rng(1)
    flux = rw.simulate(rw.PowerLaw(1e-4, 2), 1000, 1.0, 1.0, seed=1, poisson=False).rate
    soft, hard = (rng.poisson(rate * flux) for rate in (60, 30))
    whole, soft, hard = (rw.LightCurve(counts, 1.0) for counts in (soft + hard, soft, hard))
    for wider in whole, whole.rebin(2):
        with pytest.raises(rw.InputError, match="share photons"):
            compare(wider, hard)
    soft.meta["energy_band"], hard.meta["energy_band"] = "from 0.3 keV", "from 2 keV"
    assert not compare(soft, hard, n_sim=39).warnings
    soft.meta["energy_band"], hard.meta["energy_band"] = "0.3-2 keV", "1.9-10 keV"
    with pytest.raises(rw.InputError, match="of one instrument share photons"):
        compare(soft, hard)


def test_a_short_run_and_a_shard_say_so():
    assert "too few" in repr(compare(*delayed(), n_sim=10))
    assert "shard 1 of 2" in repr(compare(*delayed(), n_sim=256, shard=(1, 2)))


def test_a_pair_survives_pickling_as_a_process_pool_needs(pair):
    copy = pickle.loads(pickle.dumps(pair))
    assert repr(copy) == repr(pair) and copy.lag(0.02, 0.1) == pair.lag(0.02, 0.1)


def test_a_pair_is_written_up_for_a_paper(pair):
    assert f"{pair.delay.lag:.2f}" in pair.to_latex() and "simulated" in pair.to_latex()
    assert "256 unrelated pairs" in pair.methods()


def test_bad_input_is_refused(pair):
    a, b = delayed()
    dated = rw.LightCurve(b.rate, 1.0, t0=np.datetime64("2020-01-01"))
    for words, call in {
        "do not overlap": lambda: compare(a, rw.LightCurve(b.rate, 1.0, t0=1000)),
        "those of the other have none": lambda: compare(a, dated),
        "too few": lambda: compare(a, rw.LightCurve(b.rate, 1.0, t0=390)),
        "Nyquist": lambda: compare(a, b.rebin(4), fmax=0.2),
        "give n_sim and seed": lambda: rw.coherence(a, b, shard=(1, 2)),
        "second must be a dict": lambda: compare(a, b, second="--dt 2"),
        "options of read": lambda: compare(a, b, second={"bin": 2}),
        "shard must be a pair": lambda: compare(a, b, shard=2),
        "524,288 points": lambda: compare(*[rw.LightCurve(np.sin(np.arange(6e5)), 1.0)] * 2),
        "no phase": lambda: compare(a, b, wavelet="dog"),
        "fmin below fmax": lambda: pair.lag(0.1, 0.05),
        "no higher than 0.5": lambda: pair.lag(0.1, 0.6),
        "widen the band": lambda: pair.lag(0.05, 0.06, 0, 50),
        "no good bin": lambda: pair.lag(0.05, 0.1, 1000, 2000),
        "cannot resolve": lambda: pair.threshold(0.99999),
    }.items():
        with pytest.raises(rw.InputError, match=words):
            call()


def test_the_figure_says_which_curve_leads(pair):
    figure = pair.plot()
    assert "A leads B" in figure.get_suptitle() and "SIMULATED" in figure.get_suptitle()
    pyplot.close(figure)
    assert "B leads A" in repr(compare(*pair.curves[::-1]))


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_in_another_script_is_saved_without_a_warning(pair, tmp_path):
    curves = [rw.LightCurve(lc) for lc in pair.curves]
    curves[0].name = "天鹅座"
    replace(pair, curves=curves).save(tmp_path)
    assert rw.load(tmp_path).curves[0].name == "天鹅座"


def test_shards_and_threads_give_the_whole_run(pair):
    shards = [compare(*delayed(), n_sim=256, shard=(i, 2), workers=2) for i in (2, 1)]
    merged = rw.merge(shards)
    assert not merged.warnings and merged.delay == pair.delay
    assert_array_equal(merged.tally.scores, pair.tally.scores)
    assert_array_equal(merged.threshold(0.95), pair.threshold(0.95))
    for other in compare(*delayed(3), n_sim=256, shard=(1, 2)), compare(*delayed(), shard=(1, 2)):
        with pytest.raises(rw.InputError, match="shards differ"):
            rw.merge([shards[0], other])


def test_the_command_stores_what_the_function_gives(pair, tmp_path, capsys):
    a, b = pair.curves
    file, out = str(tmp_path / "both.txt"), str(tmp_path / "out")
    np.savetxt(file, np.column_stack([a.time, a.rate, b.rate, a.error]))
    reading = ["--time-unit", "s", "--time-column", "1", "--column", "2", "--error-column", "4"]
    run = ["--second", "--column 3", "--n-sim", "256", "--out", out]
    assert main(["coherence", file, file, *reading, *run]) == 0
    assert "A leads B" in capsys.readouterr().out
    stored = rw.load(out)
    for name in "frequency", "time", "coherence", "cross", "reliable", "p_value", "n_sim":
        assert_allclose(getattr(stored, name), getattr(pair, name))
    assert_array_equal(stored.threshold(0.95), pair.threshold(0.95))
    assert_array_equal(stored.lags.tolist(), pair.lags.tolist())
    assert stored.delay == pair.delay and "_lags" not in vars(stored)
    assert stored.lag(0.02, 0.1, 50, 300) == pair.lag(0.02, 0.1, 50, 300)
    assert json.loads((tmp_path / "out/summary.json").read_text())["p_value"] == pair.p_value
    assert main(["plot", out, "--out", str(tmp_path / "again.svg")]) == 0
    assert "<svg" in (tmp_path / "again.svg").read_text()


def test_el_nino_and_the_monsoon_are_opposed(real_example):
    """Torrence & Webster (1999); pycwt has 159°."""
    found = compare(real_example("nino3"), real_example("monsoon"))
    lag = found.lag(1 / (7 * YEAR), 1 / (2 * YEAR))
    assert found.p_value == 1 / 40 and lag.ambiguous
    assert abs(lag.phase - np.radians(159)) < 2 * lag.phase_error < 0.5


@pytest.mark.parametrize(("a", "b", "published"), [("x", "uv", (3, 4)), ("uv", "v", (0.5, 1))])
def test_the_lags_of_ngc_4151_are_the_published_ones(real_example, a, b, published):
    """Edelson et al. (2017)."""
    found = compare(real_example(f"ngc4151-{a}"), real_example(f"ngc4151-{b}"), n_sim=1)
    lag = found.lag(1 / (35 * DAY), 1 / (10 * DAY))
    assert (
        abs(lag.lag - np.clip(lag.lag, *np.multiply(published, DAY)))
        < 2 * lag.lag_error
        < 1.5 * DAY
    )
