"""The band, the times and the kind that an analysis is given."""

import datetime
import re
import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import redwave as rw
from redwave import InputError, LightCurve, choices
from redwave.core.assembly import join

DAY = 86400


def daily(**meta):
    """400 days from MJD 59000, which is 2020-05-31, each holding its own number."""
    lc = LightCurve(np.arange(400), DAY, t0=(59000 - meta.get("MJDREF", 0)) * DAY)
    lc.meta.update(meta)
    return lc


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((None, None, None, None), (None, None)),
        (("0.1mHz", 2, None, None), (1e-4, 2)),
        ((None, None, "30d", "4yr"), (1 / (1461 * DAY), 1 / (30 * DAY))),
        ((0.01, None, 10, 100 * u.s), (0.01, 0.1)),
    ],
)
def test_a_band_in_hertz(given, expected):
    assert choices.band(*given) == tuple(f and pytest.approx(f) for f in expected)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((0.1, None, None, 100), "same end"),
        ((None, None, "4yr", "30d"), "1/pmax.*above 1/pmin"),
        ((1, None, 10, None), "fmin.*above 1/pmin"),
        (("30d", None, None, None), "fmin must be"),
        ((None, None, 0, None), "above zero"),
    ],
)
def test_a_contradictory_band_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        choices.band(*given)


@pytest.mark.parametrize("mjdref", [0, 50814])
@pytest.mark.parametrize(
    "start",
    [
        "2020-12-17",
        "2020-12-16T23:00",
        "2020-12-17T08:00+09:00",
        "MJD 59200",
        "59200mjd",
        "JD 2459200.5",
        datetime.date(2020, 12, 17),
        datetime.datetime(2020, 12, 17),
        np.datetime64("2020-12-17"),
        Time(59200, format="mjd"),
        "200d",
        200 * u.d,
        datetime.timedelta(200),
        200 * DAY,
    ],
    ids=str,
)
def test_every_way_to_name_one_start(mjdref, start):
    part = choices.select(daily(MJDREF=mjdref, time_unit="d"), start, "2021-01", [])
    assert part.rate.tolist() == list(range(200, 216))


def test_an_astropy_time_is_put_on_the_curves_scale():
    lc = LightCurve(np.arange(100), 1, t0=Time(59000, format="mjd", scale="tt"))
    start = Time(59000, format="mjd", scale="tai")  # TT is TAI + 32.184 s
    assert choices.select(lc, start, None, []).rate[0] == 33


@pytest.mark.parametrize(
    ("meta", "bare"),
    [
        ({"MJDREF": 0, "time_unit": "d"}, 59200),
        ({"MJDREF": 50814}, 59200),
        ({"MJDREF": 50814}, 2459200.5),
        ({"MJDREF": 56999.5, "time_unit": "d"}, 2200.5),
        ({"time_unit": "d"}, 59200),
    ],
)
def test_a_number_on_either_clock_is_refused_and_both_remedies_work(meta, bare):
    lc = daily(**meta)
    with pytest.raises(InputError, match="could be in seconds") as refusal:
        choices.select(lc, bare, None, [])
    as_the_file, as_seconds = re.findall(r" '(.*?)'", str(refusal.value))
    assert choices.select(lc, as_the_file, None, []).rate[0] == 200
    assert choices.select(lc, as_seconds, None, []).rate[0] == np.ceil(bare / DAY)


@pytest.mark.parametrize(
    ("meta", "start", "words"),
    [
        ({}, "2020-12-17", "at which date"),
        ({"MJDREF": 0}, "2020-13-01", "is no date"),
        ({"MJDREF": 0}, "soon", "tstart must be"),
        ({"MJDREF": 0}, "2030-01-01", "MJD 59000 to MJD 59399"),
    ],
)
def test_bad_times(meta, start, words):
    with pytest.raises(InputError, match=words):
        choices.select(daily(**meta), start, None, [])


@pytest.mark.parametrize("sampling", ["uneven", "short visits"])
def test_curves_with_no_stretch_get_a_kind(sampling):
    rng = np.random.default_rng(1)
    time = np.flatnonzero(np.arange(1500) % 158 < 20)
    if sampling == "uneven":
        time = time + rng.random(len(time))
    counts = rng.poisson(100, len(time))
    photons = LightCurve.from_times(time, counts, np.sqrt(counts))
    notes = []
    assert choices.drop_noisy_bins(photons, notes) is photons
    assert choices.choose_kind(photons, notes) == "xray" and not notes
    for values in (counts - 100, 100 + counts / 100):
        assert choices.choose_kind(LightCurve.from_times(time, values), notes) == "linear"


def test_a_long_curve_is_judged_without_copying_it():
    counts = np.random.default_rng(2).poisson(0.003, 100_000)
    lc = join(LightCurve(1e3 * counts, 1e-3, 1e3 * counts**0.5, 500 * i) for i in range(80))
    tracemalloc.start()
    part = choices.drop_noisy_bins(choices.select(lc, None, None, []), [])
    kind = choices.choose_kind(part, [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert kind == "xray" and peak < lc.rate.nbytes


def test_short_visits_with_holes_and_no_errors_are_not_refused():
    """Each visit has 32 good bins, which would be too few once it stands alone and splits again."""
    t = np.arange(1200)
    rate = np.random.default_rng(1).poisson(100, len(t)).astype(float)
    rate[(t % 200 >= 40) | np.isin(t % 200, [15, 16, 17, 18, 19, 20])] = np.nan
    assert rw.analyse(rw.LightCurve(rate, 1.0), n_sim=19, upper_limits=False).kind == "xray"
