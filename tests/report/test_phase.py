"""Intervals, phases, folds and GTI files, on a simulated QPO that wanders and is switched."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import Table
from scipy import stats
from stingray.gti import load_gtis

import redwave as rw
from redwave.io import storage
from redwave.report.table import detection_table

START, LENGTH, FREQUENCY, AMPLITUDE, RATE = 3e8, 1600.0, 0.2, 0.25, 200.0
GAP = START + np.array([1000, 1060])
NOISE = rw.PowerLaw(1e-5, 1.5)
_GRID = START + np.arange(-1, LENGTH + 1, 0.25)
# A random walk of the phase with this variance a second makes a Lorentzian of Q = 25.
_STEP = np.sqrt(0.25 * 2 * np.pi * FREQUENCY / 25) / (2 * np.pi)
_WALK = np.random.default_rng(1).normal(0, _STEP, len(_GRID)).cumsum()


def true_phase(time):
    return FREQUENCY * (time - START) + np.interp(time, _GRID, _WALK)


def is_on(time):
    return (time - START) // 400 % 2 == 0


def photons(seed, later=0.0, amplitude=AMPLITUDE):
    rng = np.random.default_rng(seed)
    time = np.sort(START + rng.uniform(0, LENGTH, int(2 * RATE * LENGTH)))
    wave = amplitude * is_on(time) * np.cos(2 * np.pi * (true_phase(time) - later))
    return time[(2 * rng.random(len(time)) < 1 + wave) & ((time < GAP[0]) | (time > GAP[1]))]


def event_file(time):
    """As NICER's: the true times are those of the tables plus TIMEZERO."""
    header = fits.Header(
        {"TELESCOP": "NICER", "INSTRUME": "XTI", "TIMESYS": "TT", "TIMEZERO": -1.0}
    )
    header.update(MJDREFI=56658, MJDREFF=0.000777592592592593, OBJECT="Simulated")
    good = Table({"START": [START + 1, GAP[1] + 1], "STOP": [GAP[0] + 1, START + LENGTH + 1]})
    tables = {"EVENTS": Table({"TIME": time + 1}), "GTI": good}
    parts = [fits.BinTableHDU(table, header, name=name) for name, table in tables.items()]
    return fits.HDUList([fits.PrimaryHDU(), *parts])


@pytest.fixture(scope="module")
def binned(tmp_path_factory):
    def read(time, dt=1.0):
        path = tmp_path_factory.mktemp("events") / "events.fits"
        event_file(time).writeto(path)
        return rw.LightCurve(rw.read(path, dt=dt), simulated=True)

    return read


@pytest.fixture(scope="module")
def tested(binned):
    """A function from "even" or "uneven" to the result."""

    @functools.cache
    def run(sampling):
        lc, model = binned(photons(1)), "powerlaw"  # whose null gains an envelope
        if sampling == "uneven":
            rng, model = np.random.default_rng(1), NOISE
            kept = lc.good & (rng.random(len(lc)) < 0.7)
            time = lc.time[kept] + rng.uniform(-0.2, 0.2, kept.sum())
            lc = rw.LightCurve.from_times(time, lc.rate[kept], lc.error[kept], simulated=True)
        result = rw.significance(lc, model=model, fmin=0.15, fmax=0.25, n_sim=19, workers=1)
        assert (result.outcome, result.path) == ("oscillation", sampling)
        result.meta["steadiness"] = result.steadiness(n_sim=99)._asdict()
        return result

    return run


def within(intervals, time):
    return np.searchsorted(intervals["start"], time) > np.searchsorted(intervals["stop"], time)


def lateness(profile):
    """The phase of a profile's crest, in cycles."""
    wave = (profile["value"] - profile["value"].mean()) * np.exp(2j * np.pi * profile["phase"])
    return np.angle(wave.sum()) / (2 * np.pi)


@pytest.mark.parametrize("sampling", ["even", "uneven"])
def test_nine_bins_in_ten_are_classed_right_and_none_in_a_gap_or_the_cone(tested, sampling):
    result = tested(sampling)
    on, off = result.intervals(), result.intervals(on=False)
    time = result.lightcurve.time[result.lightcurve.good]
    # The cone takes 2%, the switches 2%, and noise 2.5 ± 1.4% (a twentieth of 65 samples, halved).
    judged = within(on, time) | within(off, time)
    assert judged.mean() > 0.95
    assert np.mean((within(on, time) == is_on(time))[judged]) > 0.9
    assert not (within(on, time) & within(off, time)).any()
    unjudged = np.r_[START + np.arange(5), np.arange(GAP[0] + 1, GAP[1])]
    assert not (within(on, unjudged) | within(off, unjudged)).any()
    assert on.meta["steadiness"]["amplitude"] <= 0.025


def test_a_row_above_the_map_has_intervals_too(tested):
    result = tested("even")
    low = replace(result, frequency=result.frequency[:2], additions=[])
    low.request, low.ridges = replace(low.request, model=NOISE), [result.ridges[0][:0]]
    time = result.lightcurve.time
    assert np.mean(within(low.intervals(), time) == is_on(time)) > 0.85  # less the gap's cone


def test_noise_is_on_as_often_as_the_level_says():
    lc = rw.simulate(NOISE, 4000, 1.0, RATE, seed=1)
    result = rw.significance(lc, NOISE, 0.15, 0.25, n_sim=19, seed=1, workers=1)
    row = {"frequency": 0.2, "flag": "oscillation"}
    ridge = Table({"time": [0.0], "frequency": [0.2], "rms": [0.0], "rms_error": [1.0]})
    made = replace(result, detections=detection_table([row]), ridges=[ridge])
    made.meta = {"steadiness": {}}
    share = within(made.intervals(level=0.8), lc.time).mean()
    assert share == pytest.approx(0.2, abs=3.3 * np.sqrt(0.16 / 320))  # 2.5 cycles make a sample


@pytest.mark.parametrize("sampling", ["even", "uneven"])
def test_the_phase_follows_the_true_one_and_is_nan_where_it_is_not_known(tested, sampling):
    time = photons(2)[::50]
    phase = tested(sampling).phase(time)
    assert np.isfinite(phase[is_on(time)]).mean() > 0.9
    assert np.isfinite(phase[~is_on(time)]).mean() < 0.3  # 0.05, and what leaks past each switch
    error = (phase - true_phase(time) + 0.5) % 1 - 0.5
    assert np.nanmedian(np.abs(error[is_on(time)])) < 0.06
    assert np.isnan(tested(sampling).phase([START - 20, GAP.mean(), np.nan])).all()


def test_the_phase_takes_any_shape_and_unit(tested):
    result = tested("even")
    assert result.phase([]).shape == (0,)
    assert result.phase((START + 200) / 1000 * units.ks) == pytest.approx(result.phase(START + 200))
    with pytest.raises(rw.InputError, match="in seconds"):
        result.phase("noon")


def test_a_band_that_is_a_quarter_cycle_later_comes_out_so_on_any_clock(tested, binned):
    other = binned(photons(3, later=0.25), dt=0.5)
    other.time, other.meta["MJDREF"] = other.time - 86400, other.meta["MJDREF"] + 1
    result = tested("even")
    assert lateness(result.fold()) == pytest.approx(0, abs=0.03)
    assert lateness(result.fold(other=other)) == pytest.approx(0.25, abs=0.03)
    other.time = other.time + 1e6
    with pytest.raises(rw.InputError, match="same times"):
        result.fold(other=other)


def test_noise_folds_flat_and_so_do_the_photons_that_set_the_phase(tested, binned):
    result = tested("even")
    folded = result.fold(other=binned(photons(4, amplitude=0)))
    chi2 = np.sum(((folded["value"] - folded["value"].mean()) / folded["error"]) ** 2)
    assert stats.chi2.sf(chi2, len(folded) - 1) > 0.001

    time = photons(5, amplitude=0)
    noise = rw.significance(binned(time), NOISE, 0.15, 0.25, n_sim=19, seed=1, workers=1)
    phase = replace(noise, detections=result.detections).phase(time)
    phase = phase[np.isfinite(phase)]
    # Each pair of neighbouring bins counts twice, which doubles the variance of 1/2 a photon.
    assert abs(np.cos(2 * np.pi * phase).sum()) < 3.3 * np.sqrt(len(phase))


def test_a_gti_file_has_the_inputs_clock_and_is_read_by_stingray_and_by_us(tested, tmp_path):
    result = tested("even")
    on = result.intervals()
    result.write_gti(tmp_path / "on.gti")
    zero = fits.getval(tmp_path / "on.gti", "TIMEZERO", "GTI")
    assert load_gtis(str(tmp_path / "on.gti")) + zero == pytest.approx(
        np.column_stack([on["start"], on["stop"]]), abs=1e-6
    )
    events = event_file(photons(1))
    with fits.open(tmp_path / "on.gti", checksum=True) as hdus:
        hdus.verify("exception")
        header = hdus["GTI"].header
        for key in "TELESCOP", "INSTRUME", "TIMESYS", "MJDREFI", "MJDREFF":
            assert header[key] == pytest.approx(events["EVENTS"].header[key], abs=1e-11)
        assert (header["HDUCLAS1"], header["SIMULATE"]) == ("GTI", True)
        assert header["PAMPL"] == result.meta["steadiness"]["amplitude"]
        events["GTI"] = hdus["GTI"]
        events.writeto(tmp_path / "on.fits")
    lc = rw.read(tmp_path / "on.fits", dt=1)
    assert within(on, lc.time[lc.good]).all()
    assert lc.good.sum() == round(np.sum(on["stop"] - on["start"]))

    result.write_gti(tmp_path / "on.gti", on=False)  # its own file is replaced, but no other
    before = (tmp_path / "on.fits").read_bytes()
    with pytest.raises(rw.InputError, match="no GTI file of redwave's"):
        result.write_gti(tmp_path / "on.fits")
    assert (tmp_path / "on.fits").read_bytes() == before


def test_a_stored_result_gives_the_same(tested, tmp_path):
    fresh = tested("even")
    storage.write(fresh, tmp_path, "", lambda *paths: [path.touch() for path in paths])
    stored = rw.load(tmp_path)
    assert np.array_equal(stored.intervals(), fresh.intervals())
    time = fresh.lightcurve.time
    np.testing.assert_allclose(stored.phase(time), fresh.phase(time))


@pytest.mark.parametrize("call", ["intervals", "fold", "phase", "write_gti"])
def test_a_flare_or_a_missing_row_is_refused(tested, call, tmp_path):
    flare = detection_table([{"frequency": 0.1, "flag": "flare"}])
    method = getattr(replace(tested("even"), detections=flare), call)
    first = {"phase": [START], "write_gti": [tmp_path / "a.gti"]}.get(call, [])
    for row, cause in enumerate(["is flagged flare", "does not exist"]):
        with pytest.raises(rw.InputError, match=cause):
            method(*first, row=row)


def test_a_train_has_the_phase_of_its_events_and_no_on_or_off(tested):
    events = START + np.array([100, 198, 305, 500])  # one was missed
    row = {"frequency": 0.01, "flag": "oscillation", "shape": "train"}
    made = {"detections": detection_table([row]), "ridges": [Table({"time": events})]}
    train = replace(tested("even"), **made)
    time = START + np.array([40, 75, 100, 149, 305, 353.75, 402.6, 560])
    expected = [np.nan, 0.75, 0, 0.5, 0, 0.5, 0.001, np.nan]
    np.testing.assert_allclose(train.phase(time), expected, atol=1e-3)
    for call in train.intervals, train.steadiness:
        with pytest.raises(rw.InputError, match="train of events"):
            call()


def test_steadiness_refuses_a_run_that_could_never_finish(tested):
    with pytest.raises(rw.InputError, match="could never finish"):
        tested("even").steadiness(n_sim=10**12)
