"""An object and each file that its library writes give one curve."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from numpy.testing import assert_allclose

import redwave as rw

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn of what they cannot write

ROW = np.arange(60)
COUNTS = np.random.default_rng(5).poisson(4, 60)
FLUX = np.random.default_rng(5).normal(15, 0.1, 60)
START = Time("2021-03-04T05:06:07")
FORMATS = {"fits": "fits", "ecsv": "ascii.ecsv", "csv": "ascii.csv"}


def since_start(lc):
    return (lc.meta["MJDREF"] - START.mjd) * 86400 + lc.time


@pytest.mark.parametrize("suffix", [None, *FORMATS])
@pytest.mark.parametrize("time_format", ["isot", "iso", "yday", "mjd", "jd"])
@pytest.mark.parametrize("binned", [False, True])
def test_astropy_series(tmp_path, binned, time_format, suffix):
    start = START.replicate(time_format)
    data = {"counts": COUNTS * u.ct}
    if binned:
        source = BinnedTimeSeries(time_bin_start=start, time_bin_size=100 * u.s, data=data)
    else:
        source = TimeSeries(time_start=start, time_delta=100 * u.s, data=data)
    options = {}
    if suffix:
        source.write(tmp_path / f"a.{suffix}")
        source = tmp_path / f"a.{suffix}"
    if suffix == "csv" and time_format in ("mjd", "jd"):  # bare numbers
        assert rw.read(source).meta["time_unit"] == "unknown"
        options["time_unit"] = time_format
    lc = rw.read(source, **options)
    assert_allclose(since_start(lc), 100 * ROW + 50 * binned, atol=1e-3)
    assert_allclose(lc.rate, COUNTS / 100, rtol=1e-6)


@pytest.mark.parametrize("suffix", [None, "fits", "ecsv"])
@pytest.mark.parametrize("unit", [u.mag, u.ABmag, u.mag(u.ct / u.s)])
def test_astropy_magnitudes_and_masks(tmp_path, unit, suffix):
    source = QTable({"t": ROW * u.h, "g": FLUX * unit, "g_err": np.full(60, 0.1) * u.mag})
    source["quality"] = np.ma.array(np.zeros(60, int), mask=ROW == 3)
    if suffix:
        source.write(tmp_path / f"a.{suffix}")
        source = tmp_path / f"a.{suffix}"
    lc = rw.read(source)
    assert (lc.dt, lc.meta["unit"], lc.meta["photons"]) == (3600, "mag", False)
    assert_allclose([lc.rate, lc.error], [FLUX, np.full(60, 0.1)])


@pytest.mark.parametrize("form", ["ascii.ipac", "votable"])
def test_the_archives_table_formats(tmp_path, form):
    table = Table({"mjd": 59000.0 + ROW, "mag": FLUX, "filtercode": ["zg", "zr"] * 30})
    table.write(tmp_path / "a", format=form)
    assert_allclose(rw.read(tmp_path / "a", select="filter=r").rate, FLUX[1::2])


DATES = pd.date_range(START.datetime, periods=60, freq="100s")
FRAMES = {
    "dates as the index": pd.DataFrame({"flux": FLUX}, index=DATES),
    "dates as a column": pd.DataFrame({"when": DATES, "flux": FLUX}),
    "a time zone": pd.Series(FLUX, DATES.tz_localize("UTC").tz_convert("Asia/Tokyo"), name="y"),
    "no names": pd.Series(FLUX, DATES),
    "durations": pd.Series(FLUX, DATES - DATES[0], name="flux"),
    "seconds as the index": pd.Series(FLUX, 100 * ROW),
    "a named index": pd.DataFrame({"t (ks)": ROW / 10, "flux": FLUX}).set_index("t (ks)"),
    "numbered columns": pd.DataFrame(np.c_[100.0 * ROW, FLUX]),
    "shuffled rows": pd.DataFrame({"clock": 100 * ROW, "flux": FLUX}).sample(60, random_state=1),
    "nullable numbers": pd.DataFrame({"time": 100 * ROW, "flux": FLUX}).convert_dtypes(),
}


@pytest.mark.parametrize("name", FRAMES)
def test_pandas(tmp_path, name):
    FRAMES[name].to_csv(tmp_path / "a.csv")
    for lc in (rw.read(FRAMES[name]), rw.LightCurve(FRAMES[name]), rw.read(tmp_path / "a.csv")):
        time = since_start(lc) if "MJDREF" in lc.meta else lc.time
        assert_allclose([time, lc.rate], [100 * ROW, FLUX], atol=1e-5)


def test_pandas_with_no_times_or_with_text(tmp_path):
    pd.Series(FLUX).to_csv(tmp_path / "a.csv")
    for source in (pd.Series(FLUX), tmp_path / "a.csv"):
        with pytest.raises(rw.InputError, match="--dt"):
            rw.read(source)
        assert_allclose(rw.read(source, dt=5).rate, FLUX)
    limits = [f"< {flux}" if row == 7 else str(flux) for row, flux in enumerate(FLUX)]
    lc = rw.read(pd.DataFrame({"date": DATES.astype(str), "flux": limits}))
    assert_allclose(lc.rate, np.where(ROW == 7, np.nan, FLUX))
    months = pd.Series(FLUX, pd.period_range("1980-01", periods=60, freq="M"))
    assert rw.read(months).dt / 86400 == pytest.approx(30.44, abs=0.05)


@pytest.fixture
def stingray(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Stingray can write only to the working folder
    return pytest.importorskip("stingray")


def copies(source, folder, suffixes):
    """A Stingray object in each form that it converts itself to."""
    yield source
    yield source.to_astropy_table()
    yield source.to_astropy_timeseries()
    yield source.to_pandas()
    for suffix in suffixes:
        source.write(f"a.{suffix}", fmt=FORMATS[suffix])
        yield folder / f"a.{suffix}"


@pytest.mark.parametrize("step", ["as made", "rebinned", "added"])
def test_stingray_default_errors_are_left_out(stingray, tmp_path, step):
    counts = np.random.default_rng(1).poisson(0.5, 600)
    curve = stingray.Lightcurve(0.5 + np.arange(600), counts, dt=1, mjdref=50814)
    curve = {"as made": curve, "rebinned": curve.rebin(10), "added": curve + curve}[step]
    assert curve.counts_err.all()
    for source in copies(curve, tmp_path, FORMATS):
        lc = rw.read(source)
        assert_allclose([lc.time, lc.rate], [curve.time, curve.countrate])
        assert lc.error is None


@pytest.mark.parametrize("error", [np.sqrt(COUNTS), 1.2 * np.sqrt(COUNTS), np.full(60, 3.0)])
def test_stingray_keeps_the_users_errors(stingray, tmp_path, error):
    curve = stingray.Lightcurve(2.0 * ROW, COUNTS, err=error, dt=2)
    for source in copies(curve, tmp_path, FORMATS):
        assert_allclose(rw.read(source).error, error / 2)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("n_intervals", [1, 2, 3])
def test_stingray_events_keep_their_good_times_frames_and_energies(
    stingray, tmp_path, n_intervals, order
):
    gti = np.array([[0, 100], [200, 300], [400, 500.0]][:n_intervals], order=order)
    time = np.repeat(0.44 * (np.arange(1130) + 0.5), np.random.default_rng(2).poisson(5, 1130))
    energy = np.resize([1.0, 5.0], len(time))
    events = stingray.EventList(time, energy, gti=gti, dt=0.44, mjdref=50814, mission="chandra")
    events.timezero = 3.0  # already in the times
    curves = [
        rw.read(source, dt=10, energy=(2, 10)) for source in copies(events, tmp_path, ["ecsv"])
    ]
    for lc in curves:
        assert (lc.good.sum(), lc.t0, lc.meta["frame_time"]) == (10 * n_intervals, 5, 0.44)
        assert lc.mean_rate == pytest.approx(2.5 / 0.44, rel=0.01 + 4 / np.sqrt(1130))
        assert_allclose(lc.rate, curves[0].rate)


def test_stingray_events_that_lost_their_good_times(stingray, tmp_path):
    time = np.sort(np.random.default_rng(3).uniform(0, 200, 2000))
    time[time > 100] += 5000
    events = stingray.EventList(time, gti=[[0, 100], [5100, 5200]], mjdref=50814)
    for suffix, fmt in FORMATS.items():
        events.write(f"a.{suffix}", fmt=fmt)
    with pytest.raises(rw.InputError, match=r"ascii.ecsv"):
        rw.read(tmp_path / "a.fits", dt=10)
    assert rw.read(tmp_path / "a.ecsv", dt=10).mean_rate == pytest.approx(10)
    guessed = rw.read(tmp_path / "a.csv", dt=10)
    assert guessed.mean_rate == pytest.approx(10, rel=0.05)
    assert "taken as gaps" in guessed.meta["warnings"][0]


def test_the_columns_that_lightkurve_writes(read_csv):
    header = "time,flux,flux_err,cadenceno,pdcsap_flux,pdcsap_flux_err,quality"
    columns = (1325.3 + ROW / 96, FLUX, FLUX / 100, ROW, 9280 * FLUX, FLUX, 128 * (ROW == 4))
    assert read_csv(header, *columns).meta["time_unit"] == "unknown"
    lc = read_csv(header, *columns, time_unit="btjd")
    assert_allclose([lc.rate, lc.error], [FLUX, FLUX / 100])
    assert (lc.dt, lc.meta["MJDREF"], lc.meta["photons"]) == (900, 56999.5, False)


def test_the_tables_that_gammapy_writes(read_fits, extension):
    def band(values):
        return np.broadcast_to(values, 60)[:, None]

    columns = {"time_min": 59000.0 + ROW, "time_max": 59001.0 + ROW, "e_ref": band(3.0)}
    columns |= {"ref_flux": band(1e-12), "norm": band(FLUX), "norm_err": band(0.1)}
    columns |= {"counts": band(COUNTS), "is_ul": band(ROW == 0)}
    clock = {"MJDREFI": 0, "MJDREFF": 0.0, "TIMEUNIT": "d"}
    table = Table(columns, meta=clock)
    points = SimpleNamespace(
        sed_type_init="likelihood",
        geom=SimpleNamespace(axes=SimpleNamespace(names=["energy", "time"])),
        to_table=lambda **_: table,
    )
    nights = extension("GTI", {"START": 86400.0 * ROW, "STOP": 86400.0 * ROW + 100 * COUNTS})
    for lc in (rw.read(points), read_fits(extension("FLUXPOINTS", columns, clock), nights)):
        assert_allclose(lc.time / 86400, 59000.5 + ROW)
        assert_allclose(lc.rate, np.where(ROW == 0, np.nan, 1e-12 * FLUX))
        assert_allclose(lc.error[1:], 1e-13)


DATED = pd.DataFrame({"time": DATES, "flux": FLUX, "processed": DATES.date, "band": "g"})


def test_arrow_polars_and_parquet(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    frame = pytest.importorskip("polars").DataFrame({"time": DATES.to_numpy(), "flux": FLUX})
    DATED.to_parquet(tmp_path / "a.parquet")
    backed = DATED.convert_dtypes(dtype_backend="pyarrow")
    table = arrow.Table.from_pandas(DATED)
    for source in (
        backed,
        table,
        table.to_batches()[0],
        frame,
        frame.lazy(),
        tmp_path / "a.parquet",
    ):
        lc = rw.read(source)
        assert_allclose([since_start(lc), lc.rate], [100 * ROW, FLUX], atol=1e-5)
    for source in (table["flux"], frame["flux"]):
        with pytest.raises(rw.InputError):
            rw.read(source)


def test_xarray_and_netcdf_with_fill_values_and_flags(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    meanings = {"flag_values": [0, 1, 2], "flag_meanings": "bad_data good_data eclipse"}
    variables = {
        "flux": ("time", np.where(ROW == 3, np.nan, FLUX), {"units": "W/m2"}),
        "state": ("time", 1 + (ROW == 5), meanings),
    }
    dataset = xarray.Dataset(variables, {"time": DATES})
    dataset.to_netcdf(tmp_path / "a.nc", encoding={"flux": {"_FillValue": 7.0}})
    for source in (dataset, tmp_path / "a.nc"):
        lc = rw.read(source)
        assert_allclose(lc.rate, np.where(np.isin(ROW, (3, 5)), np.nan, FLUX))
        assert_allclose(since_start(lc), 100 * ROW, atol=1e-5)
    assert rw.LightCurve(dataset["flux"]).good.sum() == 59


def test_times_move_to_the_middle_of_their_bounds(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    time = ("time", 2.0 * ROW, {"units": "hours since 2000-01-01", "bounds": "edges"})
    edges = (("time", "ends"), np.c_[2.0 * ROW, 2.0 * ROW + 1])
    xarray.Dataset({"sst": ("time", FLUX), "edges": edges}, {"time": time}).to_netcdf(
        tmp_path / "a"
    )
    for source in (tmp_path / "a", xarray.load_dataset(tmp_path / "a")):
        lc = rw.read(source)
        assert_allclose(lc.time, 1800 + 7200 * ROW)
        assert_allclose(lc.meta["bin_widths"], 3600)
