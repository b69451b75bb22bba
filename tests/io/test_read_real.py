"""Public files as pipelines wrote them; data/README.md says where each is from."""

import pytest

import redwave as rw

pytestmark = pytest.mark.filterwarnings("error")

# File, options, dt, n_bins, n_missing, mean rate
BINNED = [
    ("rej1034_0506440101_pn_100s.lc", {}, 100, 909, 97, 5.3598),
    ("rej1034_0506440101_summed_100s.dat", {}, 100, 904, 76, 7.537061),
    ("xmm_1es1927_pn_2-10keV_20s.lc", {}, 20, 1370, 10, 1.098343),
    ("gx5-1_ginga_GX.dat", {"dt": 1 / 128}, 1 / 128, 65536, 0, 8808.9),
    ("sst_nino3.dat", {"dt": 1}, 1, 504, 0, -1.984127e-05),
    ("cygx1_test_20ms_2to4keV.lc.zip", {}, 0.02, 1037850, 372450, 2022.641),
    ("formats/xmm_gx349_evselect_raw.lc", {}, 100, 226, 0, 1802.874),
    ("formats/rxte_cygx2_std1_saextrct.lc", {}, 1, 14771, 4320, 4044.266),
    ("formats/nicer_maxij1535_5ms.lc", {}, 0.005, 2233800, 2207202, 117.3022),
    ("formats/lcurve_xronos_SIMULATED_source.fits", {}, 1, 1025, 0, 0.9756098),
    ("formats/tess_tic25155310_s01_lc.fits", {}, 120, 20075, 1797, 9280.361),
]


@pytest.mark.parametrize(("name", "options", "dt", "n_bins", "n_missing", "mean"), BINNED)
def test_light_curves(real_data, name, options, dt, n_bins, n_missing, mean):
    info = rw.read(real_data(name), **options).info()
    assert (info["n_bins"], info["n_missing"]) == (n_bins, n_missing)
    assert (info["dt"], info["mean_rate"]) == pytest.approx((dt, mean), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("nicer_ngc300ulx1_bary.evt", 1.56779),
        ("rxte_b1509_events.fits", 7.36143),
        ("chandra_m82_events.fits", 4.87869),
    ],
)
def test_event_lists_give_the_rate_in_good_time(real_data, name, rate):
    lc = rw.read(real_data(f"formats/{name}"), dt=1)
    assert lc.mean_rate == pytest.approx(rate, rel=3e-3)


def test_a_survey_scan_is_refused(real_data):
    lc = rw.read(real_data("formats/erosita_srctool_3band.fits"), band=1)
    assert 1 < lc.mean_rate < 6
    with pytest.raises(rw.InputError, match="too few good bins"):
        lc.stretches()


# File, options, whether it is even, good rows, the MJD of the first, and their mean
SOURCES = [
    ("crts_pg1302.dat", {}, False, 290, 53496.205, 14.98),
    ("uvot_ngc5548_w2.csv", {}, False, 260, 56705.983, 3.324),
    ("aavso_tumi.tsv", {"select": "band=V"}, False, 456, 49317.3, 11.2),
    ("swift_m51ulx7.qdp", {}, False, 145, None, 0.0117),
    ("lat_pg1553_monthly.csv", {}, True, 192, 54698.0, 5.623e-8),
    ("lat_pg1553_monthly.json", {}, True, 192, 54698.0, 5.623e-8),
    ("goes15_20130512.fits", {}, True, 42176, 56424.0, 1.755e-6),
    ("gsn069_xmm_qpes.dat", {}, True, 549, None, 0.4346),
    ("grb160314a_bat_1s.txt", {}, True, 1202, None, -2.929e-5),
    ("kepler_kic10002792_llc.fits", {}, True, 4070, 55002.02, 91250),
]


@pytest.mark.parametrize(("name", "options", "even", "n_good", "mjd", "mean"), SOURCES)
def test_sources(real_data, name, options, even, n_good, mjd, mean):
    lc = rw.read(real_data(f"sources/{name}"), **options)
    assert (lc.even, lc.good.sum()) == (even, n_good)
    assert lc.mean_rate == pytest.approx(mean, rel=1e-3)
    if mjd:
        assert lc.meta["MJDREF"] + lc.t0 / 86400 == pytest.approx(mjd, abs=0.01)


def test_four_observations_make_one_even_curve(real_data):
    paths = [real_data(f"sources/xmm_1es1927_2022_{letter}.lc") for letter in "abcd"]
    lc = rw.read(paths)
    assert (lc.even, lc.dt) == (True, 20)
    assert lc.good.sum() == sum(rw.read(path).good.sum() for path in paths)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")  # as netCDF4 is imported
def test_goes_in_netcdf(real_data):
    netcdf = pytest.importorskip("netCDF4")
    path = real_data("formats/goes16_20170910.nc")
    lc = rw.read(path)
    with netcdf.Dataset(path) as dataset:
        good = dataset["xrsb_flux"][:][dataset["xrsb_flags"][:] == 0]
    assert lc.rate[lc.good].tolist() == good.tolist()
    assert lc.meta["MJDREF"] + lc.t0 / 86400 == pytest.approx(58006 + 15.5 / 24, abs=1e-4)
