"""The unit and the epoch of times, wherever a file gives them."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

import redwave as rw
from redwave.core.clocks import on_clock_of

pytestmark = pytest.mark.filterwarnings("error")

ROW = np.arange(100)
RATE = np.round(np.random.default_rng(0).normal(10, 1, 100), 3)
DAY = 86400


def first_mjd(lc):
    return lc.meta["MJDREF"] + lc.t0 / DAY


def mjd(date):
    return Time(date).mjd


@pytest.mark.parametrize(
    ("heading", "first", "seconds", "start"),
    [
        ("time (s since MJD 59000)", 0, 1, 59000),
        ("time [ks from MJD 54251.5]", 0, 1e3, 54251.5),
        ("time (hours since JD 2459000.5)", 24, 3600, 59001),
        ("Time since MJD 59000 (s)", 0, 1, 59000),
        ("seconds_since_mjd_59000", 0, 1, 59000),
        ("days since 2020-01-01", 1, DAY, 58850),
        ("time (minutes since 2020-01-01 12:00:00)", 0, 60, 58849.5),
        ("Time since trigger (ms)", 0, 1e-3, None),
        ("T-T0 (ks)", 0, 1e3, None),
        ("time (10**3 s)", 0, 1e3, None),
        ("time (1e-3 s)", 0, 1e-3, None),
        ("time_min", 0, 60, None),
        ("t_hr", 0, 3600, None),
        ("TimeDays", 0, DAY, None),
        ("elapsed_days", 0, DAY, None),
        ("time in weeks", 0, 7 * DAY, None),
        ("MJD-50000", 9000, DAY, 59000),
        ("HJD - 2450000", 9000.5, DAY, 59000),
        ("JD_2400000", 59000.5, DAY, 59000),
        ("BJD_TDB", 2459000.5, DAY, 59000),
        ("time (BJD-TDB)", 2459000.5, DAY, 59000),
        ("time (sec.; MJDREF=50814)", 0, 1, 50814),
        ("bjd_time", 2459000.5, DAY, 59000),
        ("Julian Date", 2459000.5, DAY, 59000),
        ("Time (BTJD)", 2000.5, DAY, 59000),
        ("Time - 2457000 [BTJD days]", 2000.5, DAY, 59000),
        ("time (BKJD)", 167.5, DAY, 55000),
        ("HJD", 7000.5, DAY, None),
        ("unix_time", 1577836800, 1, 58849),
        ("year", 2000.25, 365.25 * DAY, 51544.5 + 365.25 / 4),
        ("year", 2000, 365.25 * DAY, 51544.5 + 365.25 / 2),
        ("midpointMjdTai", 59000, DAY, 59000),
        ("time (mjdate)", 59000, DAY, 59000),
        ("expMidptMJD", 59000, DAY, 59000),
        ("J.D.-2400000", 59000.5, DAY, 59000),
    ],
)
def test_the_unit_and_the_epoch_in_a_heading(read_csv, heading, first, seconds, start):
    lc = read_csv(f"{heading},rate", first + 2 * ROW, RATE)
    assert lc.dt == pytest.approx(2 * seconds)
    assert_allclose(lc.rate, RATE)
    if start is None:
        assert "MJDREF" not in lc.meta
    else:
        assert first_mjd(lc) == pytest.approx(start, abs=1e-7)


@pytest.mark.parametrize(
    "above",
    [
        "# TIMEUNIT = ks",
        "# Time in ks",
        "# time (ks), then the rate of the source",
        "# time unit: ks",
    ],
)
def test_the_unit_in_a_comment(read_csv, above):
    lc = read_csv(f"# exposure time (s): 50\n# MJDREF = 50814\n{above}", 2 * ROW, RATE)
    assert (lc.dt, lc.meta["time_unit"], lc.meta["MJDREF"]) == (2000, "ks", 50814)


@pytest.mark.parametrize(
    ("label", "dt", "mjdref"),
    [
        ("Time (ks)", 2000, None),
        ("Time since MJD 59000 (s)", 2, 59000),
        ("Time (hours since MJD 59000)", 7200, 59000),
        ("MJD - 55000", 2 * DAY, 55000),
        ("Time in days", 2 * DAY, None),
    ],
)
def test_the_unit_in_an_axis_label(read_csv, label, dt, mjdref):
    lc = read_csv(f"READ SERR 2\nLAB X {label}", 2 * ROW, RATE, RATE / 10, separator=" ")
    assert (lc.dt, lc.meta.get("MJDREF")) == (dt, mjdref)


NIGHTS = 7000.6 + 3 * ROW + ROW % 7 // 5 + np.random.default_rng(1).uniform(0, 0.3, 100)


@pytest.mark.parametrize(
    ("header", "time", "cause", "unit", "seconds"),
    [
        ("time_ms (s),rate", 2 * ROW, "ms by name, but s by unit", "ms", 1e-3),
        ("MJD (s),rate", 59000 + ROW, "d by name, but s by unit", "mjd", DAY),
        ("MJD,rate", 3e8 + 10 * ROW, "too large", "s", 1),
        ("MJD,rate", 2459000.5 + ROW, "too large", "jd", DAY),
        ("time (d),rate", 3e8 + 10 * ROW, "too large", "s", 1),
        ("time (s),rate", 59000 + ROW / 864, "look like days", "mjd", DAY),
        ("time (m),rate", 2 * ROW, "no unit of time", "min", 60),
        ("time,rate", 100000 + ROW // 6 * 100 + ROW % 6 * 10, "hhmmss", "s", 1),
    ],
)
def test_a_doubt_is_put_to_the_user_whose_answer_works(
    read_csv, header, time, cause, unit, seconds
):
    with pytest.raises(rw.InputError, match=f"{cause}.*--time-unit"):
        read_csv(header, time, RATE)
    lc = read_csv(header, time, RATE, time_unit=unit)
    assert_allclose(lc.time[lc.good], time * seconds)


@pytest.mark.parametrize(
    ("header", "time", "unit", "seconds"),
    [
        ("time,rate", 1871 + ROW / 4, "yr", 365.25 * DAY),
        ("time,rate", 2420035.5 + 3 * ROW, "jd", DAY),
        ("time,rate", 1325.3 + ROW / 96, "btjd", DAY),
        ("time,rate", 1.6e12 + 1000 * ROW, "ms since 1970-01-01", 1e-3),
        ("time,flux", NIGHTS, "d", DAY),
        ("time,flux", 1.0 * ROW, "d", DAY),
        ("time,mag", 0.37 * ROW, "d", DAY),
        ("date,rate", 737000 + ROW, "d", DAY),
        ("", 60.0 * ROW, "s", 1),
    ],
)
def test_times_with_no_unit_keep_their_own(read_csv, header, time, unit, seconds):
    lc = read_csv(header, time, RATE)
    assert lc.meta["time_unit"] == "unknown" and "MJDREF" not in lc.meta
    assert_allclose(lc.time[lc.good], time)
    assert "time units" in repr(lc)
    with pytest.raises(rw.InputError, match="--time-unit"):
        lc.select(tstop="30d")
    with pytest.raises(rw.InputError, match="--time-unit"):
        rw.read([lc, rw.LightCurve(RATE, 1, t0=1e13)])
    lc = read_csv(header, time, RATE, time_unit=unit)
    assert_allclose(lc.time[lc.good], time * seconds)


@pytest.mark.parametrize("step", [1 / 128, 0.001, 0.025, 0.125, 0.44104, 0.5, 1, 3.24104, 100])
def test_the_usual_steps_in_seconds_raise_no_doubt(read_csv, step):
    assert read_csv("time,rate", step * ROW, RATE).dt == pytest.approx(step)


@pytest.mark.parametrize("counter", ["", "index", "Unnamed: 0", "cadenceno", "epoch", "time"])
@pytest.mark.parametrize("name", ["barytime", "clock (s)", "t_mid"])
def test_a_counter_is_not_the_time(read_csv, counter, name):
    lc = read_csv(f"{counter},{name},rate", ROW, 3e8 + 100 * ROW, RATE)
    assert (lc.dt, lc.t0) == (100, 3e8)


def test_an_unknown_counter_is_asked_about(read_csv):
    with pytest.raises(rw.InputError, match=r"may count rows.*--time-column"):
        read_csv("k,clock,rate", ROW, 100 * ROW, RATE)
    assert read_csv("k,clock,rate", ROW, 100 * ROW, RATE, time_column="clock").dt == 100


def test_a_lone_counter_needs_dt_and_keeps_its_gaps(read_csv):
    cadence = 7000 + ROW + 3 * (ROW > 49)
    with pytest.raises(rw.InputError, match=r"no times.*--dt"):
        read_csv("cadenceno,flux", cadence, RATE)
    lc = read_csv("cadenceno,flux", cadence, RATE, dt=120)
    assert_allclose(lc.time[lc.good], 120 * (cadence - 7000))


STAMPS = [datetime(2021, 3, 1, 5, 6) + timedelta(hours=12 * int(row)) for row in ROW]
DAYS = [datetime(2021, 3, 1) + timedelta(days=int(row)) for row in ROW]


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize(
    ("form", "stamps"),
    [
        ("%d %b %Y", DAYS),
        ("%B %d %Y", DAYS),
        ("%d-%b-%y", DAYS),
        ("%Y %b %d", DAYS),
        ("%Y%m%d", DAYS),
        ("%A %B %d %Y", DAYS),
        ("%m/%d/%Y %I:%M\u202f%p", STAMPS),
        ("%d/%m/%Y", DAYS),
        ("%m/%d/%Y", DAYS),
        ("%d %b %Y %H:%M", STAMPS),
        ("%m/%d/%Y %I:%M:%S %p", STAMPS),
        ("%d/%m/%y %H:%M", STAMPS),
        ("%Y%m%d%H%M", STAMPS),
        ("%Y%m%dT%H%M%S", STAMPS),
        ("%Y:%j:%H:%M:%S.000", STAMPS),
    ],
)
def test_dates(read_csv, form, stamps, separator):
    lc = read_csv(
        f"time{separator}rate", [f"{t:{form}}" for t in stamps], RATE, separator=separator
    )
    assert lc.dt == (stamps[1] - stamps[0]).total_seconds()
    assert first_mjd(lc) == pytest.approx(mjd(stamps[0]) + 0.5 * (stamps is DAYS), abs=1e-7)
    assert_allclose(lc.rate, RATE)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "forms",
    [
        {"date": "%Y-%m-%d", "time": "%H:%M:%S"},
        {"Date": "%d/%m/%Y", "UT": "%H:%M"},
        {"date": "%Y%m%d", "time": "%H:%M"},
        {"Year": "%Y", "Month": "%B", "Day": "%d", "Hour": "%H", "Min": "%M"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
    ],
)
def test_a_date_in_several_columns(read_csv, forms, separator):
    parts = [[f"{t:{form}}" for t in STAMPS] for form in forms.values()]
    lc = read_csv(separator.join([*forms, "level"]), *parts, RATE, separator=separator)
    assert (lc.dt, first_mjd(lc)) == pytest.approx((DAY / 2, mjd(STAMPS[0])), abs=1e-7)
    assert_allclose(lc.rate, RATE)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("month", "%Y-%m"),
        ("date", "%b %Y"),
        ("date", "%Y%m"),
        ("year,month", "%Y,%m"),
        ("", "%Y,%m"),
    ],
)
def test_months(read_csv, header, form):
    months = [f"{datetime(1980 + row // 12, row % 12 + 1, 1):{form}}" for row in ROW]
    lc = read_csv(header and f"{header},value", months, RATE)
    assert lc.even and len(lc) == 100
    assert lc.dt == pytest.approx(365.25 * DAY / 12, rel=2e-3)
    assert first_mjd(lc) == mjd("1980-01-16T12:00")


def test_slash_dates_that_either_order_would_fit(read_csv):
    months = [f"01/{row % 12 + 1:02}/{1980 + row // 12}" for row in ROW]
    with pytest.raises(rw.InputError, match=r"order of day and month.*--time-unit.* dmy, mdy"):
        read_csv("date,value", months, RATE)
    assert read_csv("date,value", months, RATE, time_unit="dmy").dt / DAY == pytest.approx(
        30.4, 0.01
    )
    assert read_csv("date,value", months, RATE, time_unit="mdy").dt == DAY


def test_a_leap_second_is_a_bin(read_csv):
    times = Time("2016-12-31T23:59:10") + ROW / DAY * (Time("2000-01-02") - Time("2000-01-01"))
    assert "2016-12-31T23:59:60.000" in times.isot
    lc = read_csv("time,rate", times.isot, RATE)
    assert_allclose([lc.time - lc.t0, lc.rate], [ROW, RATE], atol=1e-6)


def test_times_of_day_pass_midnight(read_csv):
    stamps = [f"{datetime(2021, 3, 1, 23) + timedelta(minutes=int(row)):%H:%M:%S}" for row in ROW]
    assert_allclose(read_csv("UT,rate", stamps, RATE).time, 23 * 3600 + 60 * ROW)


@pytest.mark.parametrize(
    ("keywords", "seconds", "zero", "mjdref"),
    [
        ({"TIMEOFFS": 50.0, "MJDREF": 5e4}, 1, 50, 5e4),
        ({"TIMEUNIT": "min", "TIMEOFFS": 2.0}, 60, 120, None),
        ({"TIMEUNIT": "a"}, 365.25 * DAY, 0, None),
        ({"TIMEUNIT": "cy"}, 36525 * DAY, 0, None),
        ({"JDREFI": 2450000, "JDREFF": 0.5}, 1, 0, 5e4),
        ({"DATEREF": "1998-01-01T12:00:00"}, 1, 0, 50814.5),
        ({"DATEREF": "1998-01-01", "JDREF": 2450001.5, "MJDREF": 5e4}, 1, 0, 5e4),
        ({"TIMEPIXR": 0.0, "TIMEDEL": 1.0}, 1, 0.5, None),
    ],
)
def test_the_time_keywords_of_the_fits_standard(
    read_fits, extension, keywords, seconds, zero, mjdref
):
    lc = read_fits(extension("RATE", {"TIME": 2.0 * ROW, "RATE": RATE}, keywords))
    assert_allclose(lc.time, zero + 2 * ROW * seconds)
    assert lc.meta.get("MJDREF") == mjdref


def test_a_time_coordinate_in_a_column_of_any_name(read_fits, extension):
    hdu = extension("RATE", {"RATE": RATE, "TICK": ROW}, {"MJDREF": 5e4})
    described = hdu.columns["TICK"]
    described.coord_type, described.coord_unit = "TDB", "ks"
    described.coord_ref_value, described.coord_ref_point, described.coord_inc = 7.0, 1.0, 0.5
    lc = read_fits(hdu)
    assert_allclose(lc.time, 7000 + 500 * (ROW - 1))
    assert lc.meta["TIMESYS"] == "TDB"


def test_times_in_two_parts_or_as_text_in_fits(read_fits, extension):
    parts = np.c_[2.0 * ROW, np.full(100, 0.25)]
    assert_allclose(
        read_fits(extension("RATE", {"TIME": parts, "RATE": RATE})).time, 2 * ROW + 0.25
    )
    lc = read_fits(extension("RATE", {"DATE": [t.isoformat() for t in STAMPS], "RATE": RATE}))
    assert first_mjd(lc) == pytest.approx(mjd(STAMPS[0]), abs=1e-7)


WIDTH = np.random.default_rng(2).uniform(5, 50, 100).round(1)
STOP = np.cumsum(WIDTH)
COUNTS = np.random.default_rng(2).poisson(20 * WIDTH)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("tstart,tstop", (STOP - WIDTH, STOP)),
        ("time_min,time_max", (STOP - WIDTH, STOP)),
        ("time_bin_start,time_bin_size (min)", (STOP - WIDTH, WIDTH / 60)),
        ("time,timedel", (STOP - WIDTH / 2, WIDTH)),
        ("time,xax_e", (STOP - WIDTH / 2, WIDTH / 2)),
    ],
)
def test_bins_of_unequal_width(read_csv, header, columns):
    lc = read_csv(f"{header},counts", *columns, COUNTS)
    assert_allclose([lc.time, lc.rate], [STOP - WIDTH / 2, COUNTS / WIDTH])


def test_short_bins_far_apart(read_csv):
    lc = read_csv("tstart,tstop,counts", 60 * ROW, 60 * ROW + 10, COUNTS)
    assert_allclose([lc.time, lc.rate], [60 * ROW + 5, COUNTS / 10])


def test_nameless_half_widths_of_unequal_bins(read_csv):
    lc = read_csv("", STOP - WIDTH / 2, WIDTH / 2, RATE, RATE / 10)
    assert_allclose([lc.rate, lc.error], [RATE, RATE / 10])


@pytest.mark.parametrize(
    ("header", "time", "dt"),
    [
        ("MJD", np.round(55000 + ROW * 10 / DAY, 4), 10),
        ("time", np.round(ROW * 0.064, 1), 0.064),
        ("time", np.round(ROW * 0.3), 0.3),
        ("time", (3e8 + ROW * 20.0).astype("f4").astype(float), 20),
    ],
)
def test_times_with_too_few_digits_do_not_pass_as_uneven(read_csv, header, time, dt):
    with pytest.raises(rw.InputError, match=r"enough digits.*--time-column.* none.*--dt"):
        read_csv(f"{header},rate", time, RATE)
    lc = read_csv(f"{header},rate", time, RATE, time_column="none", dt=dt)
    assert_allclose([lc.time, lc.rate], [dt * ROW, RATE])


def test_the_nearest_width_that_fits_is_named_and_works(read_csv):
    with pytest.raises(rw.InputError, match=r"nearest is 100.47224$"):
        read_csv("time,rate", 3.24104 * ROW, RATE, dt=100)
    assert_allclose(
        read_csv("time,rate", 3.24104 * ROW, RATE, dt=100.47224).rate[0], RATE[:31].mean()
    )


def test_a_date_with_a_number_for_the_time_of_day(read_csv):
    days = [f"{t:%Y-%m-%d}" for t in STAMPS]
    hours = [t.hour + t.minute / 60 for t in STAMPS]
    with pytest.raises(rw.InputError, match=r"time of day with no unit.*--time-unit"):
        read_csv("date,time,rate", days, hours, RATE)
    named = read_csv("date,hour,rate", days, hours, RATE)
    for lc in (named, read_csv("date,time,rate", days, hours, RATE, time_unit="h")):
        assert (lc.dt, first_mjd(lc)) == pytest.approx((DAY / 2, mjd(STAMPS[0])), abs=1e-7)


def test_many_repeated_times_get_a_warning(read_csv):
    assert "only 25 different times" in read_csv("time,rate", ROW // 4, RATE).meta["warnings"][0]


@pytest.mark.parametrize(("dt", "digits"), [(48, 5), (10, 4)])
def test_a_long_look_among_single_visits_is_uneven(read_csv, dt, digits):
    visits = 55001 + np.cumsum(np.random.default_rng(3).uniform(0.5, 3, 20))
    time = np.round(np.r_[55000 + np.arange(400) * dt / DAY, visits], digits)
    lc = read_csv("MJD,rate", time, np.resize(RATE, 420))
    assert not lc.even
    assert_allclose(lc.time / DAY, time, rtol=1e-14)


@pytest.mark.parametrize(
    ("heading", "years", "zero"),
    [("Age (ka)", 1e3, 0), ("age_kyr", 1e3, 0), ("years BP", 1, 0), ("Age (yr b2k)", 1, 50)],
)
def test_ages_run_backwards(read_csv, heading, years, zero):
    lc = read_csv(f"{heading},d18O", 2 * ROW, RATE)
    assert_allclose(lc.time / (365.25 * DAY), zero - 2 * years * ROW[::-1], atol=1e-6)
    assert_allclose(lc.rate, RATE[::-1])


@pytest.mark.parametrize(
    ("heading", "first", "scale", "reference"),
    [
        ("BJD_TDB", 2459000, "TDB", "SOLARSYSTEM"),
        ("HJD_UTC", 2459000, "UTC", "HELIOCENTRIC"),
        ("BTJD", 2000, "TDB", "SOLARSYSTEM"),
        ("MJD (TT)", 59000, "TT", None),
        ("midpointMjdTai", 59000, "TAI", None),
        ("MJD", 59000, None, None),
        ("JD (hel)", 2459000, None, "HELIOCENTRIC"),
        ("# Times are BJD_TDB\ntime", 2459000, "TDB", "SOLARSYSTEM"),
        ("# TIMESYS = TDT\n# TIMEREF = BARYCENTRIC\nMJD", 59000, "TT", "SOLARSYSTEM"),
    ],
)
def test_a_heading_names_the_clock(read_csv, heading, first, scale, reference):
    meta = read_csv(f"{heading},flux", first + ROW, RATE).meta
    assert (meta.get("TIMESYS"), meta.get("TIMEREF")) == (scale, reference)


def test_joining_converts_time_scales_and_refuses_the_barycentre(read_csv):
    time = 59000 + 10 * ROW / DAY
    utc = read_csv("MJD_UTC,flux", time, RATE)
    tt = read_csv("MJD_TT,flux", time + (1000 + 69.184) / DAY, RATE)  # 37 leap seconds + 32.184
    assert_allclose(rw.read([utc, tt]).time - utc.t0, 10 * np.arange(200), atol=1e-3)
    with pytest.raises(rw.InputError, match="barycentre"):
        rw.read([utc, read_csv("BJD_TDB,flux", time + 2400001.5, RATE)])


def test_an_unplaced_stamp_is_an_error_only_beside_other_bins(read_csv):
    daily = read_csv("MJD,flux", 59000 + ROW, RATE)
    assert on_clock_of(daily, read_csv("MJD,flux", 59003 + ROW, RATE))[1] == 0
    centred = read_csv("MJD_mid,flux", 59000.5 + ROW, RATE)
    assert on_clock_of(daily, centred)[1] == pytest.approx(DAY / 2)


@pytest.mark.parametrize("start", [6000, 86200])
@pytest.mark.parametrize("header", ["YEAR,DOY,SOD", "year,day,seconds_of_day"])
def test_a_year_a_day_and_its_seconds(read_csv, header, start):
    day, second = np.divmod(start + 4 * ROW, DAY)
    lc = read_csv(f"{header},flux", 0 * ROW + 2011, 46 + day, second, RATE)
    assert (len(lc), lc.dt) == (100, 4)
    assert first_mjd(lc) == pytest.approx(mjd("2011-02-15") + start / DAY, abs=1e-7)


@pytest.mark.parametrize("header", ["", "YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC"])
def test_a_row_for_each_year_and_a_column_for_each_month(read_csv, header):
    lc = read_csv(header, 1980 + ROW[:8], *RATE[:96].reshape(8, 12).T)
    assert_allclose(lc.rate, RATE[:96])
    assert first_mjd(lc) == mjd("1980-01-16T12:00")


def test_the_widths_that_a_file_states_are_kept(read_csv):
    assert "bin_widths" not in read_csv("time (s),flux", 60 * ROW, RATE).meta
    stated = read_csv("# TIMEDEL = 60\ntime (s),flux", 60 * ROW, RATE)
    assert stated.meta["bin_widths"] == [60]
    assert stated.rebin(3).meta["bin_widths"] == [180]
    short = read_csv("tstart (s),tstop (s),flux", 6000 + 60 * ROW, 6010 + 60 * ROW, RATE)
    assert_allclose(short.meta["bin_widths"], 10)
    assert np.mean(rw.read([stated, short]).meta["bin_widths"]) == pytest.approx(35)


def test_a_year_and_a_quarter(read_csv):
    lc = read_csv("year,quarter,value", 1980 + ROW // 4, ROW % 4 + 1, RATE)
    assert lc.even and first_mjd(lc) == mjd("1980-02-15T12:00")


def test_seconds_of_the_day_beside_a_whole_mjd(read_csv):
    day = [np.full(100, part) for part in (2011, 2, 15, 55607)]
    lc = read_csv("yr,mo,da,mjd,sod,flux", *day, 60 * ROW, RATE)
    assert (lc.dt, first_mjd(lc)) == (60, 55607)


def test_the_starts_of_uneven_exposures_are_not_moved_by_their_steps(read_csv):
    assert_allclose(read_csv("mjd_start,flux", 52000 + STOP, RATE).time / DAY, 52000 + STOP, 1e-14)
