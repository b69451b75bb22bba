"""The layouts of monitoring surveys, filled with simulated numbers; and several files as one."""

import hashlib
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw
from redwave.core import missions

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(7)
ROW = np.arange(60)
MJD = np.round(58000 + np.cumsum(RNG.uniform(0.5, 9, 60)), 5)
JD = MJD + 2400000.5
MAG = np.round(RNG.normal(15, 0.2, 60), 3)
ERROR = np.round(RNG.uniform(0.01, 0.03, 60), 3)
FIRST = ROW % 3 > 0  # the rows in the commoner filter


def same(word):
    return [word] * 60


def check(lc, rows, values=MAG, errors=ERROR):
    assert not lc.even
    assert_allclose(lc.meta["MJDREF"] + lc.time / 86400, MJD[rows], rtol=0, atol=1e-6)
    assert_allclose([lc.rate, lc.error], [values[rows], errors[rows]])


@pytest.mark.parametrize("select", ["filtercode=zg", "filter=g", ["8=zg"], {"FilterCode": "zg"}])
def test_ztf(read_csv, select):
    header = "oid,expid,hjd,mjd,mag,magerr,catflags,filtercode,exptime"
    filters = np.where(FIRST, "zg", "zr")
    columns = (8021 + FIRST, 400 + ROW, JD, MJD, MAG, ERROR, 32768 * (ROW == 1), filters, same(30))
    with pytest.raises(rw.InputError, match=r"zg \(40 rows\), zr \(20 .*--select\) filtercode=zg"):
        read_csv(header, *columns)
    lc = read_csv(header, *columns, select=select)
    check(lc, FIRST & (ROW != 1))
    assert lc.meta["ground_based"] and not lc.meta["warnings"]
    assert (lc.meta["unit"], lc.meta["TELESCOP"], lc.meta["time_unit"]) == ("mag", "ZTF", "d")


@pytest.mark.parametrize("comment", ["", "#"])
def test_ztf_forced_photometry_is_put_on_one_zero_point(read_csv, comment):
    header = f"{comment} index, filter, zpdiff, jd, forcediffimflux, forcediffimfluxunc, procstatus"
    zero_point = 26 + np.sin(ROW)
    counts = 10 ** (0.4 * (zero_point - MAG))
    status = np.resize(["0", "56,57", "57", "61", "56,62", "0"], 60)
    columns = (ROW, same("ZTF_g"), zero_point, JD, counts, counts / 50, status)
    lc = read_csv(header, *columns, separator=" ")
    microjansky = 3631e6 * 10 ** (-0.4 * MAG)
    assert_allclose(lc.rate, microjansky[~np.isin(ROW % 6, (3, 4))], rtol=1e-4)
    assert_allclose(lc.error, lc.rate / 50)
    assert (lc.meta["unit"], lc.meta["warnings"]) == ("uJy", [])


def test_a_flux_that_the_user_added_to_a_surveys_table_is_read_as_it_is(read_csv):
    header = "jd,zpdiff,forcediffimflux,forcediffimfluxunc,flux"
    lc = read_csv(header, JD, 26 + ERROR, 100 * MAG, ERROR, MAG)
    assert_array_equal(lc.rate, MAG)
    assert lc.error is None


def test_atlas(read_csv):
    header = "###MJD m dm uJy duJy F err chi/N"
    columns = (MJD, MAG, ERROR, 60 * MAG, 900 * ERROR, np.where(FIRST, "o", "c"), 1 * (ROW == 1))
    columns += (same(1.1),)
    with pytest.raises(rw.InputError, match=r"column F mixes.*--select\) f=o"):
        read_csv(header, *columns, separator=" ")
    lc = read_csv(header, *columns, separator=" ", select="f=o")
    check(lc, FIRST & (ROW != 1), 60 * MAG, 900 * ERROR)
    assert (lc.meta["unit"], lc.meta["filter"], lc.meta["TELESCOP"]) == ("uJy", "o", "ATLAS")
    check(read_csv(header, *columns, separator=" ", select="filter=c", column="m"), ~FIRST)


@pytest.mark.parametrize(
    "header",
    [
        "transit_id,time,flux,flux_error,rejected_by_variability",
        "transit_id,g_transit_time,g_transit_flux,g_transit_flux_error,variability_flag_g_reject",
    ],
)
def test_gaia(read_csv, header):
    columns = (ROW + 10**16, MJD - 55197, MAG, ERROR, np.where(FIRST, "false", "true"))
    lc = read_csv(header, *columns)
    check(lc, FIRST)
    assert (lc.meta["TELESCOP"], lc.meta["photons"]) == ("Gaia", False)
    check(read_csv(header, *columns, quality="none"), ROW)


def test_the_swift_bat_monitor(read_csv):
    header = "# TIME RATE ERROR DATA_FLAG TIMEDEL_CODED"
    lc = read_csv(header, 58000 + ROW, MAG, ERROR, 2 * ~FIRST, same(900), separator=" ")
    assert_allclose(
        [lc.time[lc.good] / 86400, lc.rate[lc.good]], [58000.5 + ROW[FIRST], MAG[FIRST]]
    )
    assert lc.meta["unit"] == "ct/cm2/s"


def test_the_entry_that_the_manual_adds_works(read_csv, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    entry = tomllib.loads(re.search("```toml(.*?)```", page, re.DOTALL)[1])
    monkeypatch.setattr(missions, "TABLE", missions.TABLE | entry)
    columns = (
        MJD - 60000,
        10 * MAG,
        10 * ERROR,
        same("g"),
        np.where(FIRST, "-", "dew"),
        same(26.4),
    )
    lc = read_csv("nite,adu,adu_sd,wheel,veto,zp", *columns)
    check(lc, FIRST)
    assert (lc.meta["TELESCOP"], lc.meta["filter"]) == ("Mine", "g")


def test_every_entry_says_where_it_is_from_and_has_only_documented_keys():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    documented = set(re.findall(r"`(\w+)`", page.partition("### Adding an entry")[2]))
    for name, entry in missions.TABLE.items():
        assert entry.keys() <= documented, name
        only_periods = entry.keys() <= {"detector", "meta", "periods"}  # each has its own source
        assert only_periods or entry.keys() & {"source", "unchecked"}, name


LABELS = {"words": ("north", "south"), "numbers": (4.8, 14.5)}


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize(
    ("second", "values"),
    [(FIRST, MAG), (FIRST, MAG + 20 * np.sin(ROW / 50)), (ROW > 25, MAG)],
    ids=["by turns", "by turns on a trend", "one after the other"],
)
def test_labels_of_any_name_that_split_the_levels_are_refused(read_csv, kind, second, values):
    labels = np.where(second, *LABELS[kind])
    assert not read_csv("mjd,flux,err,q7", MJD, MAG, ERROR, labels).meta["warnings"]
    values = values + 1.2 * second
    with pytest.raises(rw.InputError, match=r"column q7 mixes.*differ in level.*--select"):
        read_csv("mjd,flux,err,q7", MJD, values, ERROR, labels)
    lc = read_csv("mjd,flux,err,q7", MJD, values, ERROR, labels, select=f"q7={LABELS[kind][0]}")
    check(lc, second, values)
    assert not lc.meta["warnings"]


def test_words_are_labels_under_any_name_but_counts_beside_a_rate_are_not(read_csv):
    system = np.where(FIRST, "AB", "Vega")
    with pytest.raises(rw.InputError, match="mag_system mixes"):
        read_csv("mjd,mag,mag_system", MJD, MAG + FIRST, system)
    assert not read_csv("mjd,rate,totcounts", MJD, ROW % 4 / 10, ROW % 4).meta["warnings"]


def test_labels_that_do_not_matter_are_passed_over():
    rng = np.random.default_rng(9)
    warned = 0
    for _ in range(40):
        red = np.cumsum(rng.normal(size=60)) + rng.normal(size=60)
        table = Table({"mjd": MJD, "flux": red, "dome": rng.integers(0, 3, 60), "arm": ROW % 2})
        warned += len(rw.read(table).meta["warnings"])
    assert warned == 0


def test_unknown_flags_are_asked_about(read_csv):
    table = ("mjd,flux,err,moon_flag", MJD, MAG, ERROR, 1 * (ROW == 7))
    with pytest.raises(rw.InputError, match=r"column moon_flag.*--select.*--quality"):
        read_csv(*table)
    check(read_csv(*table, select="moon_flag=0"), ROW != 7)
    check(read_csv(*table, quality="hard"), ROW != 7)
    check(read_csv(*table, quality="none"), ROW)
    check(read_csv(*table[:-1], same(0)), ROW)
    check(read_csv("mjd,flux,err,good", MJD, MAG, ERROR, ROW != 7), ROW != 7)


def test_a_zero_point_for_each_row_is_applied_once(read_csv):
    zero_point = 26 + np.sin(ROW)
    counts = 10 ** (0.4 * (zero_point - MAG))
    lc = read_csv("mjd,flux,flux_err,zp", MJD, counts, counts / 50, zero_point)
    assert_allclose([lc.rate, 50 * lc.error], [3631e6 * 10 ** (-0.4 * MAG)] * 2, rtol=1e-4)
    check(read_csv("mjd,mag_inst,err,zp", MJD, MAG - zero_point, ERROR, zero_point), ROW)
    check(read_csv("mjd,mag,err,magzp", MJD, MAG, ERROR, zero_point), ROW)


@pytest.mark.parametrize(
    "names",
    [
        "psfMag,psfMagErr",
        "MAG_AUTO,MAGERR_AUTO",
        "w1mpro,w1sigmpro",
        "w2mpro_ep,w2sigmpro_ep",
        "sdss_mag,sdss_err",
        "Vmag,e_Vmag",
        "j_m,j_msigcom",
    ],
)
def test_the_names_of_magnitudes(read_csv, names):
    lc = read_csv(f"mjd,{names}", MJD, MAG, ERROR)
    check(lc, ROW)
    assert lc.meta["unit"] == "mag"


@pytest.mark.parametrize("signs", [("t", "f"), (1, -1), (1, 0)])
def test_ztf_alerts_have_a_sign(read_csv, signs):
    lc = read_csv("jd,magpsf,sigmapsf,isdiffpos", JD, MAG, ERROR, np.where(FIRST, *signs))
    assert_allclose(lc.rate, np.where(FIRST, 3631e6, -3631e6) * 10 ** (-0.4 * MAG), rtol=1e-4)
    assert_allclose(lc.error / np.abs(lc.rate), 0.921 * ERROR, rtol=1e-3)


def test_a_flag_belongs_to_its_own_band(read_csv):
    header = "mjd,g_flux,g_flux_err,r_flux,r_flux_err,g_flag,r_flag"
    columns = (MJD, MAG, ERROR, MAG, ERROR, 1 * (ROW == 3), 1 * (ROW == 5))
    check(read_csv(header, *columns, column="r_flux", quality="hard"), ROW != 5)
    header = "transit_id,g_transit_time,g_transit_flux,bp_obs_time,bp_flux,bp_flux_error,"
    header += "variability_flag_g_reject,variability_flag_bp_reject"
    columns = (ROW, MJD - 55198, 2 * MAG, MJD - 55197, MAG, ERROR, ROW == 3, ROW == 5)
    check(read_csv(header, *columns, column="bp_flux"), ROW != 5)


def test_filters_are_pooled_only_on_request_and_with_a_warning(read_csv):
    columns = (MJD, MAG, ERROR, np.where(FIRST, "R", "r"))
    check(read_csv("mjd,mag,err,band", *columns, select="band=r"), ~FIRST)
    for select in ("band=r,R", ["band=r", "band=R"], {"band": ["r", "R"]}):
        lc = read_csv("mjd,mag,err,band", *columns, select=select)
        check(lc, ROW)
        assert "pools R and r" in lc.meta["warnings"][0]
    for select, message in (
        ("band=V", "one of R .*, r "),
        ("V", "filter=g"),
        ("x=1", "from 1 to 4"),
    ):
        with pytest.raises(rw.InputError, match=message):
            read_csv("mjd,mag,err,band", *columns, select=select)


def test_asas_sn(read_csv):
    header = "HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter"
    limit = ROW % 5 == 0
    mag = [f">{value}" if faint else value for value, faint in zip(MAG, limit, strict=True)]
    columns = (JD, same("2017-09-03.9710173"), same("be"), same(1.7), MAG + 1, mag)
    columns += (np.where(limit, 99.99, ERROR), MAG / 3, ERROR * 9, same("V"))
    lc = read_csv(header, *columns)
    check(lc, ~limit, MAG / 3, ERROR * 9)
    assert lc.meta["ground_based"] and "20% of the rows are upper limits" in lc.meta["warnings"][0]
    check(read_csv(header, *columns, column="mag"), ~limit)


def test_asas_sn_sky_patrol(read_csv):
    header = "JD,Flux,Flux Error,Mag,Mag Error,Limit,FWHM,Filter,Quality,Camera"
    columns = (JD, MAG / 3, ERROR * 9, MAG, np.where(ROW == 2, 99.999, ERROR), MAG + 1, same(1.5))
    columns += (same("g"), np.where(ROW == 4, "B", "G"), same("bj"))
    check(read_csv(header, *columns, column="mag"), (ROW != 2) & (ROW != 4))


def test_crts_and_a_second_source_nearby(read_csv):
    header = "MasterID,Mag,Magerr,RA,Dec,MJD,Blend"
    columns = (1109065026725 + FIRST, MAG, ERROR, same(196.3), same(-10.5), MJD, same(0))
    with pytest.raises(rw.InputError, match=r"MasterID mixes.*--select"):
        read_csv(header, *columns)
    check(read_csv(header, *columns, select="MasterID=1109065026726"), FIRST)


@pytest.mark.parametrize("with_header", [True, False])
def test_aavso(read_csv, with_header):
    header = (
        "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code(s),Comp Star 1,"
        "Comp Star 2,Charts,Comments,Transfomed,Airmass,Validation Flag,Cmag,Kmag,HJD,Star Name"
    )
    mag = [f"<{value}" if row == 1 else value for row, value in enumerate(MAG)]
    remarks = np.resize(["", '"thin cloud', "chart #2", "moon; haze"], 60)
    columns = (JD, mag, np.where(FIRST, ERROR.astype(str), ""), same(""))
    columns += (np.where(FIRST, "V", "Vis."), same("ABC"), *[same("")] * 3, same("1234ab"), remarks)
    columns += (
        same(0),
        same(""),
        np.where(ROW == 2, "TD"[with_header], "Z"),
        *[same("")] * 3,
        same("SS CYG"),
    )
    lc = read_csv(header * with_header, *columns, select="band=V")
    check(lc, FIRST & (ROW > 2))
    assert (lc.name, lc.meta["ground_based"]) == ("SS CYG", True)
    visual = read_csv(header * with_header, *columns, select="band=vis")
    assert_array_equal(visual.rate, MAG[~FIRST])


def test_the_fermi_repository_in_csv_and_json(read_csv, tmp_path):
    met = 240883201 + 604800 * ROW
    flux = MAG * 1e-8
    limit = ROW == 5
    header = (
        '"Date(UTC)","Julian Date","MET","TS","Photon Flux [0.1-100 GeV](photons cm-2 s-1)",'
        '"Photon Flux Error(photons cm-2 s-1)","Photon Index","Photon Index Error",'
        '"MINUIT Return Code"'
    )
    columns = (same("Aug 20 2008"), 2454698.5 + 7 * ROW, met, same(99.5))
    columns += (np.where(limit, "< 1.9e-7", flux.astype(str)), np.where(limit, "-", "5e-9"))
    columns += (same(-1.5), same("-"), 102 * (ROW == 9))
    from_csv = read_csv(header, *([f'"{cell}"' for cell in column] for column in columns))
    content = {
        "ts": np.c_[met, ROW].tolist(),
        "flux": np.c_[met, flux][~limit].tolist(),
        "flux_upper_limits": [[int(met[5]), 1.9e-7]],
        "flux_error": np.c_[met, flux - 5e-9, flux + 5e-9][~limit].tolist(),
        "fit_convergence": np.c_[met, 102 * (ROW == 9)].tolist(),
    }
    (tmp_path / "a.json").write_text(json.dumps(content))
    for lc in (from_csv, rw.read(tmp_path / "a.json")):
        assert_allclose([lc.time, lc.rate], [met, np.where(limit | (ROW == 9), np.nan, flux)])
        assert_allclose(lc.error[lc.good], 5e-9)
        assert (lc.meta["TELESCOP"], lc.meta["warnings"]) == ("Fermi", [])
        assert lc.meta["MJDREF"] + lc.t0 / 86400 == pytest.approx(54698, abs=1e-3)
        assert "Left out 1 bin with only an upper limit." in lc.meta["notes"]


def test_a_curve_of_limits_names_them_as_the_cause(read_csv):
    with pytest.raises(rw.InputError, match="57 with only an upper limit"):
        read_csv("mjd,flux,is_ul", MJD, MAG, ROW > 2)


@pytest.fixture
def read_qdp(tmp_path):
    def read(blocks, **options):
        parts = []
        for title, rows in blocks:
            lines = [f"! {title}", "!MJD T_+ve T_-ve Rate Ratepos Rateneg FracExp"]
            for row in ROW[rows]:
                error = ERROR[row] * ("limit" not in title)
                lines.append(
                    f"{MJD[row]} 0.01 -0.02 {MAG[row]} {1.5 * error} {-0.5 * error} 0.{row}1"
                )
            parts.append("\n".join(lines))
        text = "READ TERR 1 2\n" + "\nNO NO NO NO NO NO NO\n".join(parts)
        (tmp_path / "a.qdp").write_text(text)
        return rw.read(tmp_path / "a.qdp", **options)

    return read


def test_swift_modes_and_limits(read_qdp):
    limit = ROW % 20 == 5
    blocks = [("WT data", ~FIRST & ~limit), ("PC data", FIRST & ~limit), ("PC upper limits", limit)]
    lc = read_qdp(blocks)
    check(lc, ~limit)
    assert (lc.meta["TELESCOP"], lc.meta["unit"], lc.meta["warnings"]) == ("Swift", "ct/s", [])
    check(read_qdp(blocks, select="mode=PC"), FIRST & ~limit)


def test_qdp_blocks_that_overlap_are_other_series(read_qdp):
    blocks = [("PC hard data", FIRST), ("PC soft data", ROW)]
    with pytest.raises(rw.InputError, match=r"--select\) series=2"):
        read_qdp(blocks)
    check(read_qdp(blocks, select="series=2"), ROW)


def test_dt_does_not_apply_to_uneven_times(read_csv):
    with pytest.raises(rw.InputError, match=r"uneven.*leave out dt"):
        read_csv("mjd,mag", MJD, MAG, dt=1e6)


def epoch(start, dt=10.0, unit="ct/s", **meta):
    columns = {"TIME": start + dt * ROW, "RATE": MAG, "ERROR": ERROR}
    return Table(columns, units={"TIME": "s", "RATE": unit}, meta=meta)


def test_files_keep_their_own_grids_on_the_first_ones_clock(tmp_path):
    paths = [tmp_path / "late.fits", tmp_path / "early.fits"]
    epoch(3.3, MJDREF=50002, TELESCOP="XMM").write(paths[0])
    epoch(1000, unit="ct/ks", MJDREF=50000, TELESCOP="XMM").write(paths[1])
    lc = rw.read(paths)
    assert (lc.even, lc.dt, len(lc.stretches())) == (True, 10, 2)
    assert_allclose(lc.time, np.r_[1000 - 2 * 86400 + 10 * ROW, 3.3 + 10 * ROW])
    assert_allclose([lc.rate, lc.error], [np.r_[MAG / 1000, MAG], np.r_[ERROR / 1000, ERROR]])
    meta = json.loads(json.dumps(lc.meta))
    assert (meta["MJDREF"], meta["TELESCOP"], meta["warnings"]) == (50002, "XMM", [])
    for path, recorded in zip(paths, meta["files"], strict=True):
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        assert recorded == {"source": path.name, "sha256": digest}
    assert (
        meta["sha256"] == rw.read(paths[::-1]).meta["sha256"] != rw.read(paths[:1]).meta["sha256"]
    )


def test_files_of_different_energy_bands_are_joined_with_a_warning():
    pn = {"TELESCOP": "XMM", "INSTRUME": "EPN", "CHANMAX": 10000}
    soft, hard = epoch(0, CHANMIN=300, **pn), epoch(1e5, CHANMIN=2000, **pn)
    meta = rw.read([soft, hard]).meta
    assert "0.3-10 keV and 2-10 keV" in meta["warnings"][0] and "energy_band" not in meta
    meta = rw.read([soft, epoch(1e5, CHANMIN=300, **pn)]).meta
    assert (meta["energy_band"], meta["warnings"]) == ("0.3-10 keV", [])


def test_mjd_and_jd_are_one_clock():
    tables = [Table({"mjd": MJD, "flux": MAG, "err": ERROR}, units={"flux": "mJy"})[FIRST]]
    tables += [
        Table({"jd": JD, "flux": MAG / 1e3, "err": ERROR / 1e3}, units={"flux": "Jy"})[~FIRST]
    ]
    lc = rw.read(tables)
    check(lc, ROW)
    assert "overlap" in lc.meta["warnings"][0]


def test_curves_of_different_bin_widths():
    tables = [epoch(0, dt=10), epoch(1e5, dt=5)]
    lc = rw.read(tables)
    assert_allclose(lc.time[lc.good], np.r_[10 * ROW, 1e5 + 5 * ROW])
    assert "--dt" in lc.meta["notes"][-1]
    assert rw.read(tables, dt=10).even


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (epoch(1e5), "have none.*MJDREF"),
        (epoch(1e5, unit="mJy", MJDREF=5e4), "ct/s, but curve 2 in mJy"),
        (epoch(100, MJDREF=5e4), "overlap in time; leave one out"),
    ],
)
def test_curves_that_cannot_be_joined(other, message):
    with pytest.raises(rw.InputError, match=message):
        rw.read([epoch(0, MJDREF=5e4), other])


def test_clocks_that_restart_and_mixed_filters_are_refused():
    with pytest.raises(rw.InputError, match="cannot be related"):
        rw.read([epoch(0), epoch(0)])
    tables = [Table({"mjd": MJD + 1000 * k, "mag": MAG, "band": same("gr"[k])}) for k in (0, 1)]
    with pytest.raises(rw.InputError, match="filters g and r"):
        rw.read(tables)
    with pytest.raises(rw.InputError, match="empty"):
        rw.read([])
