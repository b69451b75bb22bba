import gzip

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw

pytestmark = pytest.mark.filterwarnings("error")

nan = np.nan
TIME = 10.0 * np.arange(40)
RATE = 20 + np.random.default_rng(2).normal(size=40)
COUNTS = np.random.default_rng(2).poisson(50, 40)


def table(columns, name="RATE", units=None, **keywords):
    hdu = fits.table_to_hdu(Table(columns))
    for column, unit in (units or {}).items():
        hdu.columns[column].unit = unit
    hdu.name = name
    hdu.header.update(keywords)
    return hdu


def gti(*intervals, **keywords):
    start, stop = np.array(intervals, float).T
    return table({"Start": start, "Stop": stop}, "GTI", **keywords)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def read(path):
    def read(*hdus, **options):
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path, overwrite=True)
        return rw.read(path, **options)

    return read


def missing(lc):
    return list(np.flatnonzero(~lc.good))


def test_columns_in_any_case_and_order_and_gzipped(read, path):
    hdu = table(
        {"error": RATE / 9, "Rate": RATE, "time": TIME}, OBJECT="X-1", MJDREFI=5, MJDREFF=0.5
    )
    plain = read(gti((-5, 395)), hdu)
    path.write_bytes(gzip.compress(path.read_bytes()))
    for lc in (plain, rw.read(path)):
        assert_array_equal([lc.time, lc.rate, lc.error], [TIME, RATE, RATE / 9])
        assert (lc.name, lc.meta["MJDREF"], lc.meta["photons"]) == ("X-1", 5.5, True)


@pytest.mark.parametrize(
    ("scale", "unit", "keywords", "t0"),
    [
        (1, "s", {"TIMEZERO": 1e8}, 1e8),
        (1, "s", {"TIMEZERI": 100, "TIMEZERF": 0.25}, 100.25),
        (1, "s", {"TIMEPIXR": 0.0, "TIMEDEL": 10.0}, 5),
        (1, "s", {"TIMEPIXR": 1.0}, -5),
        (1, "s", {"TIMEDEL": 3.24}, 0),
        (1, "s", {"TIMEUNIT": "d", "TIMEZERO": 2, "TIMEDEL": 10 / 86400}, 172800),
        (86400, None, {"TIMEUNIT": "d", "TIMEZERO": 2}, 172800),
        (86400, "BJD - 2454833", {}, 0),
    ],
)
def test_time_keywords(read, scale, unit, keywords, t0):
    lc = read(table({"TIME": TIME / scale, "RATE": RATE}, units={"TIME": unit}, **keywords))
    assert lc.dt == pytest.approx(10)
    assert_allclose(lc.time, t0 + TIME, rtol=0, atol=1e-6)


def test_times_from_the_header_alone(read):
    assert_array_equal(read(table({"RATE": RATE}, TIMEDEL=10, TIMEZERO=7)).time, 7 + TIME)


@pytest.mark.parametrize(("name", "full"), [("FRACEXP", 1), ("EXPOSURE", 10)])
def test_exposure_is_judged_against_the_usual_and_corrects_counts_only(read, name, full):
    share = np.r_[0.3, 0.1, nan, 0.2, np.full(36, 0.3)]
    lc = read(table({"TIME": TIME, "COUNTS": COUNTS, "ERROR": COUNTS**0.5, name: share * full}))
    assert missing(lc) == [1, 2]
    assert_allclose([lc.rate[3:], lc.error[3:]], [COUNTS[3:], COUNTS[3:] ** 0.5] / (10 * share[3:]))
    assert read(table({"TIME": TIME, "RATE": RATE, name: share * full})).rate[3] == RATE[3]


def test_nan_or_null_in_any_column(read):
    time, error, counts = TIME.copy(), np.ones(40), np.ma.array(COUNTS, fill_value=-1)
    time[3], error[5], counts[7] = nan, nan, np.ma.masked
    assert missing(read(table({"TIME": time, "COUNTS": counts, "ERROR": error}))) == [3, 5, 7]


def test_gtis_blank_the_bins_of_a_curve_with_no_exposure_column(read):
    hdu = table({"TIME": TIME, "RATE": RATE}, TIMEZERO=1e6)
    assert missing(read(hdu, gti((1e6 - 5, 1e6 + 95), (1e6 + 118, 1e6 + 395)))) == [10, 11, 12]


def test_a_curve_with_no_times_starts_at_tstart(read):
    lc = read(table({"BACKV": RATE / 9, "RATE": RATE}, TIMEDEL=10, TSTART=1000))
    assert_array_equal([lc.time, lc.rate], [1005 + TIME, RATE])


def test_the_table_overrides_the_primary_header_in_either_form(path):
    primary = fits.PrimaryHDU()
    primary.header.update(TIMEZERI=1, TIMEZERF=0.5, MJDREFI=1, MJDREFF=0.5, TIMEPIXR=0)
    hdu = table({"TIME": TIME, "RATE": RATE}, TIMEZERO=500, MJDREF=50814)
    fits.HDUList([primary, hdu]).writeto(path)
    lc = rw.read(path)
    assert (lc.t0, lc.meta["MJDREF"]) == (505, 50814)


@pytest.mark.parametrize(
    ("name", "value", "unit", "seconds"),
    [
        ("EXPOSURE", 8, None, 8),
        ("EXPOSURE", 8 / 86400, None, 8),
        ("EXPOSURE", 0.008, "ks", 8),
        ("FRACEXP", 80, "%", 8),
        ("EXPOSURE", 3e7, None, 10),
        ("EXPOSURE", 3e7, "cm2 s", 10),
    ],
)
def test_exposure_units_in_a_file_of_days(read, name, value, unit, seconds):
    columns = {"TIME": TIME / 86400, "COUNTS": COUNTS, name: np.full(40, value)}
    assert_allclose(read(table(columns, units={name: unit}, TIMEUNIT="d")).rate, COUNTS / seconds)


@pytest.mark.parametrize("fracexp", [1.0, nan])
def test_every_exposure_column_can_blank_a_bin(read, fracexp):
    exposures = {"FRACEXP": np.full(40, fracexp), "EXPOSURE": 10.0 * (TIME != 50)}
    assert missing(read(table({"TIME": TIME, "RATE": RATE} | exposures))) == [5]


def test_zeros_are_missing_outside_the_gtis_and_inside(read):
    hdu = table({"TIME": TIME, "RATE": RATE * (TIME // 20 != 5), "FRACEXP": np.ones(40)})
    assert missing(read(hdu, gti((-5, 95), (115, 395)))) == [10, 11]
    assert missing(read(hdu, gti((-5, 395)))) == [10, 11]
    assert not missing(read(hdu, gti((-5, 395)), quality="none"))


def test_partly_covered_bins_get_their_true_rates_and_errors(read):
    good = np.tile([4, 5], 20)
    intervals = gti(*np.c_[TIME - 5, TIME - 5 + good])
    for name, divisor in (("COUNTS", 1), ("RATE", 10), ("RATE", good)):
        columns = {"TIME": TIME, name: COUNTS / divisor, "ERROR": COUNTS**0.5 / divisor}
        lc = read(table(columns), intervals)
        assert_allclose([lc.rate, lc.error], [COUNTS / good, COUNTS**0.5 / good])
    # Rates that were merely rounded are not taken for counts over the whole bin.
    assert_allclose(
        read(table({"TIME": TIME, "RATE": RATE.round(1)}), intervals).rate, RATE.round(1)
    )


@pytest.mark.parametrize(
    ("seen", "keywords"),
    [
        (0.7 * RATE, {"DEADAPP": False, "DEADC": 0.7}),
        (0.6 * RATE, {"VIGNAPP": False, "VIGNET": 0.6}),
        (RATE / 2, {"VIGNAPP": False, "VIGNET": 2.0}),
        (RATE + 5, {"BACKAPP": False, "BACKV": 5.0}),
        (RATE, {"DEADAPP": True, "DEADC": 0.7, "BACKAPP": True, "BACKV": 5.0}),
        (RATE, {"DEADAPP": False, "BACKAPP": False}),
    ],
)
def test_the_corrections_that_are_still_to_be_applied(read, seen, keywords):
    assert_allclose(read(table({"TIME": TIME, "RATE": seen}, **keywords)).rate, RATE)


def test_a_background_in_a_column_adds_its_errors(read):
    columns = {"TIME": TIME, "RATE": RATE + COUNTS, "ERROR": 0 * TIME + 3, "BACKV": COUNTS}
    lc = read(table(columns | {"BACKE": 0 * TIME + 4}, BACKAPP=False))
    assert_allclose([lc.rate, lc.error], [RATE, np.full(40, 5)])


@pytest.mark.parametrize(("binned", "share"), [(False, 1), (False, 0.5), (True, 1)])
def test_dead_time_leaves_the_sources_rate_and_amplitude(read, binned, share):
    rng = np.random.default_rng(5)
    rate, length, dead, amplitude = 400, 200, 0.0025, 0.2
    photons = np.sort(rng.uniform(0, length, rng.poisson(2 * rate * length)))
    photons = photons[2 * rng.random(len(photons)) < 1 + amplitude * np.sin(np.pi * photons)]
    seen = [photons[0]]
    for time in photons:
        if time - seen[-1] >= dead:
            seen.append(time)
    keywords = {"TELESCOP": "NuSTAR", "DEADC": 1 - len(seen) * dead / length, "DEADAPP": False}
    if binned:
        counts, edges = np.histogram(seen, 2000, (0, length))
        columns = {"TIME": edges[1:] - 0.05, "RATE": 10.0 * counts, "ERROR": 10 * counts**0.5}
        lc = read(table(columns, **keywords))
    else:
        hdu = table({"TIME": seen, "PI": rng.integers(0, 100, len(seen))}, "EVENTS", **keywords)
        lc = read(hdu, gti((0, length)), dt=0.1, channels=(0, 100 * share - 1))
    error = np.sqrt(2 * np.mean(lc.error**2) / 2000) / lc.mean_rate  # of a fractional amplitude
    found = 2 * np.mean(lc.rate * np.sin(np.pi * lc.time)) / lc.mean_rate
    assert found == pytest.approx(amplitude, abs=3 * error)
    assert lc.mean_rate == pytest.approx(share * rate, rel=3 * error)
    noise = lc.rate - lc.mean_rate * (1 + found * np.sin(np.pi * lc.time))
    assert np.var(noise) / np.mean(lc.error**2) == pytest.approx(1, abs=4 * np.sqrt(2 / 2000))


@pytest.mark.parametrize("own", [{}, {"TIMEZERO": 1e8}, {"TIMEZERO": 0.0}])
@pytest.mark.parametrize("included", [0, 1e8])
def test_gtis_with_or_without_timezero_in_them(read, own, included):
    hdu = table({"TIME": TIME, "RATE": RATE}, TIMEZERO=1e8)
    assert missing(read(hdu, gti((included - 5, included + 95), **own))) == list(range(10, 40))


@pytest.mark.parametrize("included", [0, 30])
def test_gtis_with_a_timezero_shorter_than_the_curve(read, included):
    hdu = table({"TIME": TIME, "RATE": RATE}, TIMEZERO=30)
    assert missing(read(hdu, gti(*np.array([[-5, 95], [115, 395]]) + included))) == [10, 11]


def test_kepler_flux_and_quality(read):
    columns = {"TIME": TIME, "SAP_FLUX": RATE + 1, "SAP_FLUX_ERR": RATE / 8, "PDCSAP_FLUX": RATE}
    hdu = table(columns | {"SAP_QUALITY": 32 * (TIME == 40) + 128 * (TIME == 50)}, "LIGHTCURVE")
    lc = read(hdu)
    assert (missing(lc), lc.rate[0], lc.error, lc.meta["photons"]) == ([4], RATE[0], None, False)
    assert read(hdu, column="sap_flux").error[0] == RATE[0] / 8


def test_errors_go_with_their_own_column(read):
    columns = {"TIME": TIME, "COUNTS": COUNTS, "STAT_ERR": COUNTS**0.5, "NET_RATE": RATE}
    assert read(table(columns)).error is None
    assert_array_equal(read(table(columns | {"ERR_RATE": RATE / 7})).error, RATE / 7)
    assert_allclose(read(table(columns), column="counts").error, COUNTS**0.5 / 10)


def test_bands_and_tables_must_be_chosen(read):
    hdu = table({"TIME": TIME, "RATE": np.c_[RATE, 2 * RATE]})
    assert_array_equal(read(hdu, band=2).rate, 2 * RATE)
    with pytest.raises(rw.InputError, match="holds 2 bands"):
        read(hdu)
    other = table({"TIME": TIME, "RATE": RATE + 1})
    assert read(hdu, other, hdu=2).rate[0] == RATE[0] + 1
    with pytest.raises(rw.InputError, match="--hdu"):
        read(hdu, other)


@pytest.mark.parametrize("size", [100, 2880 + 400, 5760 + 300, 8640 + 4, 8640 + 900, 11520 + 8])
def test_a_truncated_file_is_refused(read, path, size):
    read(table({"TIME": TIME, "RATE": RATE}), gti((-5, 395)))
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(rw.InputError, match="truncated"):
        rw.read(path)


def test_size_and_kind_are_refused_from_the_header(read, path):
    with pytest.raises(rw.InputError, match="no table"):
        read(fits.ImageHDU(np.ones((3, 3))))
    with pytest.raises(rw.InputError, match="holds images"):
        read(table({"TIME": TIME, "FLUX": np.ones((40, 3, 3))}))
    with pytest.raises(rw.InputError, match="energy spectrum"):
        read(table({"CHANNEL": np.arange(40), "COUNTS": COUNTS}, "SPECTRUM"), dt=1)
    card = b"NAXIS2  = %20d"
    path.write_bytes(path.read_bytes().replace(card % 40, card % 10**9))
    with pytest.raises(rw.InputError, match="limit"):
        rw.read(path)


def events(**keywords):
    """Two events a second for 100 s, by turns in channels 100 and 300."""
    columns = {"TIME": np.arange(0.25, 100, 0.5), "PI": np.tile([100, 300], 100)}
    return table(columns, "EVENTS", **keywords)


@pytest.mark.parametrize("own", [{}, {"TIMEZERO": 3.0}])
def test_events_are_binned_within_every_gti(read, own):
    tables = gti((0, 37), (58, 100), **own), gti((10, 200), **own)
    lc = read(events(TIMEZERO=3.0), *tables, dt=10)
    assert_array_equal(lc.time, np.arange(18, 100, 10))
    assert_allclose(lc.rate, [2, 2, 2, nan, nan, 2, 2, 2, 2])
    assert_allclose(lc.error[1:3], [20**0.5 / 10, 14**0.5 / 7])


def test_millions_of_bins_keep_every_count_in_single_precision(read):
    lc = read(events(), gti((0, 100)), dt=7e-5)
    assert lc.rate.dtype == lc.error.dtype == np.float32 and lc.time.dtype == np.float64
    counts = lc.rate[lc.rate > 0] * 7e-5
    assert_allclose(counts, np.ones(200), rtol=np.finfo(np.float32).eps * 2)


@pytest.mark.parametrize(
    ("options", "rate"),
    [({"energy": (1, 3)}, 1), ({"energy": (1, 3.01)}, 2), ({"channels": (200, 300)}, 1)],
)
def test_event_ranges(read, options, rate):
    assert_allclose(read(events(TELESCOP="NICER"), gti((0, 100)), dt=5, **options).rate, rate)


def test_a_short_gti_shares_the_timezero_of_the_events(read):
    lc = read(events(TIMEZERO=3.0), gti((0, 30)), dt=10)
    assert_array_equal([lc.time, lc.rate], [[8, 18, 28], [2, 2, 2]])


@pytest.mark.parametrize(
    ("name", "start", "stop"),
    [("GOODTIME", "START", "STOP"), ("GTI", "TSTART", "TSTOP"), ("GTI", "START_TIME", "STOP_TIME")],
)
def test_gtis_by_other_names(read, name, start, stop):
    assert missing(read(events(), table({start: [0, 60], stop: [40, 100]}, name), dt=10)) == [4, 5]


def test_gtis_with_no_unit_are_in_that_of_the_events(read):
    hdu = table({"TIME": np.arange(0.25, 100, 0.5) / 86400}, "EVENTS", {"TIME": "d"})
    assert_allclose(read(hdu, gti((0, 50 / 86400)), dt=10).rate, np.full(5, 2))


def test_no_grid_is_built_between_distant_gtis(read):
    hdu = table({"TIME": np.r_[0.5:50, 1e12 + 0.5 + np.arange(50)]}, "EVENTS")
    assert_array_equal(read(hdu, gti((0, 50), (1e12, 1e12 + 50)), dt=1).rate, np.ones(100))


def test_ccd_frames_do_not_beat_against_the_bins(read):
    frames = np.repeat(np.arange(5000), np.random.default_rng(3).poisson(20, 5000))
    hdu = table({"TIME": 0.44 * (frames + 0.5)}, "EVENTS", TIMEDEL=0.44)
    lc = read(hdu, gti((0, 2200)), dt=1)
    assert lc.rate.var() / lc.mean_rate == pytest.approx(1, abs=0.1)  # 3 if they do


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--dt"),
        ({"dt": 1e-9}, "limit"),
        ({"dt": 1, "energy": (2, 10)}, "--channels"),
        ({"dt": 1, "channels": (9, 2)}, "lower first"),
        ({"dt": 1, "channels": (1, 2)}, "no event"),
        ({"dt": 1, "column": "PI"}, "does not apply"),
    ],
)
def test_event_refusals(read, options, message):
    with pytest.raises(rw.InputError, match=message):
        read(events(), gti((0, 100)), **options)
