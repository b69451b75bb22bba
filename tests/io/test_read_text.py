import bz2
import gzip
import hashlib
import json
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw
from redwave.io.readers import files, sheet_of

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(1)
TIME = 1000 + 10.0 * np.arange(48)
RATE = np.round(1500 + 40 * RNG.normal(size=48), 2)
ERROR = np.round(40 + RNG.random(48), 2)
COUNTS = RNG.poisson(30, 48)


def rows(form="{t},{r},{e}"):
    values = zip(TIME.tolist(), RATE.tolist(), ERROR.tolist(), COUNTS.tolist(), strict=True)
    return "".join(
        form.format(
            t=t,
            r=r,
            e=e,
            c=c,
            i=i,
            mjd=55000 + t / 86400,
            ks=t / 1000,
            start=t - 5,
            date=datetime(2020, 2, 29, 23, 40) + timedelta(seconds=t),
        )
        + "\n"
        for i, (t, r, e, c) in enumerate(values)
    )


CSV = "time,rate,error\n" + rows()
PLAIN = rows("{t} {r} {e}")
LINES = CSV.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "curve"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rw.read(path, **options)

    return read


SAME = {
    "csv": CSV,
    "no header": PLAIN,
    "comment header": "# My curve, 2007\n# time\trate\terr\n" + PLAIN,
    "comment in prose": "# time vs rate\n" + PLAIN,
    "title in prose": "My pn rate\n" + PLAIN,
    "title rows": "Report,,\nExported,2024-01-01,\n,,\n" + CSV + ",,\n\nEnd of data\n",
    "row of totals": "site,time,rate,error\n" + rows("A,{t},{r},{e}") + "Total,59280,72000,1900\n",
    "title with numbers": "Run 7 of 2024-01-01,,\n12 March 2021,,\n" + CSV,
    "wrapped headings": '"Time\n(ks)","Flux\n(mJy)","Error\n(mJy)"\n' + rows("{ks},{r},{e}"),
    **{f"errors as {e}": f"time,flux,{e}\n" + rows() for e in ("σ", "±", "+/-", "Δflux", "1σ")},
    "wide characters": "time（s）,rate,error\n" + rows().replace("1", "１"),
    "unknown names": "Zeit;Wert;Fehler\n" + rows("{t};{r};{e}"),
    "y and yerr": "t,y,yerr\n" + rows(),
    "no last line end": rows("{t} {r} {e:.3f}").rstrip(),
    "column order": "ERR\tRate\tTime\n" + rows("{e}\t{r}\t{t}"),
    "index column": ",time,rate,error\n" + rows("{i},{t},{r},{e}"),
    "text column": rows('"pn, thin",{t},{r},{e}'),
    "quotes": '"time","rate","error"\n' + rows('"{t}","{r:,}","{e}"'),
    "trailing separator": "time,rate,error\n" + rows("{t}, {r}, {e},"),
    "trailing comments": rows("{t} {r} {e} # bin {i}"),
    "units in names": "Time (ks)  Rate [ct/s]  Error [ct/s]\n" + rows("{ks} {r} {e}"),
    "unit after a slash": "t/ks,counts/s,sigma\n" + rows("{ks},{r},{e}"),
    "unit in the name": "time_ks,rate,rate_err\n" + rows("{ks},{r},{e}"),
    "row of units": "time,flux,flux_err\nks,ct/s,ct/s\n" + rows("{ks},{r},{e}"),
    "units with no names": "ks,K,K\n" + rows("{ks},{r},{e}"),
    "bin starts": "tstart,rate,error\n" + rows("{start},{r},{e}"),
    "half-widths": rows("{t} 5 {r} {e}"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and blanks": PLAIN.replace(".", ","),
    "thousands points": rows("{t:_};{r:_};{e}").replace(".", ",").replace("_", "."),
    "fortran": rows("{t:.6E} {r:.6E} {e:.6E}").replace("E", "D"),
    "unsorted": LINES[0] + "".join(RNG.permutation(LINES[1:])),
    "joined files": "".join(LINES[:20]) + "\n" + LINES[0] + "".join(LINES[19:]),
    "old line ends": CSV.replace("\n", "\r"),
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "code page": ("Кривая блеска\n" + CSV).encode("cp1251"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "qdp": "READ SERR 1 2\n@a.pco\n!\n" + rows("{t} 5 {r} {e} 1") + "NO NO NO NO NO\n",
    "qdp two-sided": "READ TERR 1 2\n! WT\n" + rows("{t} 5 -5 {r} {e} -{e}"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_curve(read, name):
    lc = read(SAME[name])
    assert lc.dt == 10
    assert_allclose([lc.time, lc.rate, lc.error], [TIME, RATE, ERROR])


@pytest.mark.parametrize(
    ("form", "mjd"),
    [
        ("{date:%Y-%m-%dT%H:%M:%S}Z,{r}", 58908 + 85200 / 86400),
        ("{date:%Y-%m-%dT%H:%M:%S}+06:00,{r}", 58908 + 63600 / 86400),
        ("{date:%Y/%m/%d %H:%M:%S} {r}", 58908 + 85200 / 86400),
        ("{date:%d.%m.%Y %H:%M:%S};{r}", 58908 + 85200 / 86400),
    ],
)
def test_dates(read, form, mjd):
    lc = read(rows(form))
    assert_array_equal(lc.rate, RATE)
    assert lc.dt == 10
    assert (lc.meta["MJDREF"] - mjd) * 86400 + lc.t0 == pytest.approx(1000, abs=1e-3)


@pytest.mark.parametrize(
    ("head", "options"), [("MJD mag\n", {}), ("time (d) mag\n", {}), ("", {"time_unit": "mjd"})]
)
def test_days(read, head, options):
    lc = read(head + rows("{mjd:.6f} {r}"), **options)
    assert (lc.dt, len(lc), lc.meta.get("photons")) == (10, 48, False if head else None)
    assert lc.t0 == pytest.approx(55000 * 86400 + 1000, abs=0.1)


@pytest.mark.parametrize(
    ("content", "options", "rate", "photons"),
    [
        ("time counts\n" + rows("{t} {c}"), {}, COUNTS / 10, True),
        ("time rate\n" + rows("{t} {c}"), {}, COUNTS, True),
        ("time,counts,exposure\n" + rows("{t},{c},8"), {}, COUNTS / 8, True),
        (rows("{t} {c}"), {}, COUNTS / 10, True),
        (rows("{t} {c}"), {"unit": "ct/s"}, COUNTS, True),
        (rows("{t} {c} 1.7"), {}, COUNTS, None),
        (rows("{c}00"), {"dt": 0.01}, COUNTS * 100, True),
        (rows("{r}"), {"dt": 2}, RATE, None),
        (rows("{r}").replace(".", ","), {"dt": 2, "decimal": ","}, RATE, None),
        ("time,flux (erg/cm2/s)\n" + rows("{t},{c}"), {}, COUNTS, False),
    ],
)
def test_counts_or_rates(read, content, options, rate, photons):
    lc = read(content, **options)
    assert_allclose(lc.rate, rate)
    assert lc.meta.get("photons") is photons


def test_a_stream_is_read_row_by_row(read):
    lines = [" ".join(map(str, COUNTS[i : i + 7])) for i in range(0, 48, 7)]
    assert_array_equal(read("\n".join(lines), dt=0.5).rate, COUNTS * 2)


def test_columns_by_name_or_number(read):
    text = "n,clock,soft,soft_err,hard\n" + rows("{i},{t},{r},{e},{c}.5")
    lc = read(text, time_column="CLOCK", column="soft")
    assert_array_equal([lc.time, lc.rate, lc.error], [TIME, RATE, ERROR])
    lc = read(text, time_column=2, column="5")
    assert lc.error is None and lc.rate[0] == COUNTS[0] + 0.5
    assert read(CSV, error_column="none").error is None
    assert read(CSV, time_column="none", dt=3).time[1] == 3


@pytest.mark.parametrize(
    "cell", ["", "NaN", "n/a", "--", "#DIV/0!", "inf", "-999", "-1.2e34", "-1.2E-34"]
)
def test_missing_values(read, cell):
    lc = read(CSV.replace(str(RATE[5]), cell))
    assert_array_equal(lc.rate, np.where(np.arange(48) == 5, np.nan, RATE))


def test_a_value_like_a_placeholder_is_kept_among_its_like(read):
    values = np.r_[-99, 80 * np.sin(np.arange(40))]
    assert_array_equal(read("\n".join(map(str, values)), dt=1).rate, values)


def test_errors_in_per_cent(read):
    assert_allclose(read("time,rate,error (%)\n" + rows("{t},{r},2")).error, 0.02 * RATE)


def test_dt_rebins(read):
    assert_allclose(read(CSV, dt=30).rate, RATE.reshape(-1, 3).mean(axis=1))


def test_meta_is_plain_and_names_the_file(read):
    meta = json.loads(json.dumps(read(CSV).meta))
    assert meta["sha256"] == hashlib.sha256(CSV.encode()).hexdigest()
    assert (meta["source"], meta["unit"], meta["photons"]) == ("curve", "ct/s", True)


REFUSED = {
    "no rows": ("time,rate\n", {}),
    "neither FITS nor text": (bytes(range(256)), {}),
    "truncated": (gzip.compress(CSV.encode())[:-20], {}),
    "line 49 is cut short": (CSV[:-9], {}),
    "line 48 is cut short": (rows("{t} {r:.4e}")[:-2], {}),
    "is empty": ("", {}),
    "enough digits": ("MJD rate\n" + rows("{mjd:.4f} {r}"), {}),
    "line 7: '15x'": (CSV.replace(str(RATE[5]), "15x"), {}),
    "line 2: 'about": (CSV.replace("1000.0", "about 1000.0"), {}),
    "line 2: '1000.0 s'": ("time (s),rate,error\n" + rows("{t} s,{r},{e}"), {}),
    "line 7 has 4 cells": (CSV.replace(str(RATE[5]), "1,2"), {}),
    "line 3 is blank": ("1.5\n2.5\n\n1.2\n1.1\n", {"dt": 1}),
    "--dt": (rows("{r}"), {}),
    "whole multiple": (CSV, {"dt": 25}),
    "no unit of time": (CSV, {"time_unit": "m"}),
    "line 3: '2020-02-30": (rows("{date},{r}").replace("02-29 23:57:00", "02-30 23:57:00"), {}),
    "decimals or thousands": (rows("{i};1,5{c}"), {}),
    "which column holds the rates": ("time,soft,hard\n" + rows(), {}),
    "does not hold evenly spaced times": (rows("{r} {e}"), {"dt": 1}),
    "only rises": (rows("{i} {t} {r}"), {}),
    "does not look like the errors": (rows("{t} {e} {r}"), {}),
    "no single column is 'flux'": (CSV, {"column": "flux"}),
    "chosen twice": (CSV, {"column": 1}),
    "several columns are named": ("time,rate,rate\n" + rows(), {}),
    "may be the errors": ("time,flux,precision\n" + rows(), {}),
    "--energy": (CSV, {"energy": (2, 10)}),
    "--hdu": (CSV, {"hdu": 1}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause_in_one_line(read, message):
    content, options = REFUSED[message]
    with pytest.raises(rw.InputError, match=message) as refusal:
        read(content, **options)
    assert "\n" not in str(refusal.value)


def test_paths_that_are_no_file(tmp_path):
    for path, message in (
        (tmp_path, "a folder"),
        (tmp_path / "a\nb", "check the path"),
    ):
        with pytest.raises(rw.InputError, match=message):
            rw.read(path)


def test_zip_holds_one_file(tmp_path):
    path = tmp_path / "curves.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/._a.csv", "junk")
        archive.writestr("a.csv", CSV)
    assert_array_equal(rw.read(path).rate, RATE)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.csv", CSV)
    with pytest.raises(rw.InputError, match="holds 2 files"):
        rw.read(path)


@pytest.mark.parametrize(("limit", "start"), [("MAX_UNPACKED", "SIMPLE  ="), ("MAX_TEXT", "")])
def test_a_packed_file_is_refused_as_it_passes_its_limit(read, monkeypatch, limit, start):
    monkeypatch.setattr(files, limit, 100)
    cut_short = gzip.compress((start + "1,2\n" * 3 * 10**6).encode())[:-20]
    with pytest.raises(rw.InputError, match="limit"):  # and the damaged end is never reached
        read(cut_short)


@given(st.text('0123456789 \t\n\n,;.-e#"timeNaN', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text(text)
    try:
        assert rw.read(path, dt=1).good.any()
    except rw.InputError as refusal:
        assert "\n" not in str(refusal)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("enough digits", {"time_column": "none", "dt": 10}),
        ("--dt", {"dt": 10}),
        ("whole multiple", {"dt": 20}),
        ("no unit of time", {"time_unit": "s"}),
        ("decimals or thousands", {"decimal": ","}),
        ("which column holds the rates", {"column": "hard"}),
        ("does not hold evenly spaced times", {"time_column": "none", "column": 1}),
        ("may be the errors", {"error_column": 3}),
        ("only rises", {"time_column": 2, "column": 3}),
        ("does not look like the errors", {"column": 3, "error_column": 2}),
        ("several columns are named", {"column": 2, "error_column": 3}),
    ],
)
def test_the_remedy_that_a_refusal_names_works(read, message, options):
    content, given = REFUSED[message]
    with pytest.raises(rw.InputError) as refusal:
        read(content, **given)
    assert all(f"--{name.replace('_', '-')}" in str(refusal.value) for name in options)
    lc = read(content, **given | options)
    assert lc.good.sum() == (24 if message == "whole multiple" else 48)


@pytest.mark.parametrize("name", ["phot_mag", "Vmag", "G mag", "g (mag)", "V", "adu"])
def test_a_name_that_holds_a_unit_is_still_a_name(read, name):
    lc = read(f"when,{name},spread\n" + rows(), column=name, error_column="spread")
    assert_array_equal([lc.time, lc.rate, lc.error], [TIME, RATE, ERROR])


@pytest.mark.parametrize("header", ["", "time a err b err\n", "t flux_1 error_1 flux_2 error_2\n"])
@pytest.mark.parametrize(("column", "error"), [(2, ERROR), (4, ERROR[::-1])])
def test_a_column_that_is_chosen_by_number_keeps_its_own_errors(read, header, column, error):
    table = np.c_[TIME, RATE, ERROR, RATE[::-1], ERROR[::-1]]
    lc = read(header + "".join(" ".join(map(str, row)) + "\n" for row in table), column=column)
    assert_array_equal(lc.error, error)


@pytest.mark.parametrize("means", [(5, 5, 5), (900, 400, 100)])
def test_the_next_band_is_not_taken_for_errors(read, means):
    bands = np.random.default_rng(2).poisson(means, (48, 3))
    text = "".join(f"{t} {a} {b} {c}\n" for t, (a, b, c) in zip(TIME, bands, strict=True))
    assert read(text, column=2).error is None


@pytest.mark.parametrize("form", ["{t} {r} ", "{t:.0f} 15.{i:03} "])
def test_a_few_commas_in_another_column_do_not_set_the_decimal_mark(read, form):
    lines = rows(form).splitlines()
    codes = np.resize(["0", "0", "56,57", *["0"] * 21], 48)
    text = "".join(f"{line}{code}\n" for line, code in zip(lines, codes, strict=True))
    lc = read("time flux codes\n" + text)
    assert_array_equal(lc.rate, [float(line.split()[1]) for line in lines])


def test_the_labels_of_a_qdp_file_count_with_no_read_command(read):
    lc = read("LABEL X Time (ks)\nLABEL Y Count/s\n" + rows("{ks} {r}"))
    assert (lc.dt, lc.meta["unit"]) == (pytest.approx(10), "ct/s")


def test_a_column_with_negative_values_is_no_error(read):
    text = "".join(
        f"{t} {r} {e - 40.1:.2f} {r}\n" for t, r, e in zip(TIME, RATE, ERROR, strict=True)
    )
    lc = read(text, column=2)
    assert lc.error is None and lc.good.all()


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("rate,error", (RATE, ERROR)),
        ("flux,error", (RATE, ERROR)),
        ("flux", (RATE,)),
        ("counts", (COUNTS,)),
    ],
)
def test_gaps_that_are_stored_as_zeros(read_csv, header, columns):
    seen = np.arange(48) % 16 < 13
    lc = read_csv(f"time (s),{header}", TIME, *(seen * column for column in columns))
    assert_array_equal(lc.good, seen)


@pytest.mark.parametrize("mean", [0.2, 2, 8])
def test_the_zeros_of_a_faint_source_are_data(read_csv, mean):
    counts = np.random.default_rng(3).poisson(mean, 5000)
    assert read_csv("time (s),rate,error", np.arange(5000), counts, counts**0.5).good.all()
    assert read_csv("time (s),flux", np.arange(5000), counts / 7).good.all()


def test_a_workbook_reads_as_its_csv(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on run 7"])
    tab = book.create_sheet("Data")
    tab.append(["Run 7"])
    tab.append(["Date", "Flux\n(mJy)", "σ"])
    for time, *values in zip(TIME, RATE, ERROR, strict=True):
        tab.append([datetime(2020, 2, 29, 23, 40) + timedelta(seconds=time), *values])
    book.save(tmp_path / "a.xlsx")
    lc = rw.read(tmp_path / "a.xlsx")
    assert_allclose([lc.time - 85200, lc.rate, lc.error], [TIME, RATE, ERROR])


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"PAR1", "pyarrow.parquet", "parquet"), (b"CDF\x01", "netCDF4", "netcdf")],
)
def test_a_missing_library_is_named_with_its_command(read, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(rw.InputError, match=rf'pip install "redwave\[{extra}\]"'):
        read(start)


@pytest.mark.parametrize("header", ["id,time,rate\n", ""])
@pytest.mark.parametrize("words", [slice(24), slice(24, 48), slice(47, 48)])
def test_no_row_is_lost_where_names_mix_words_and_numbers(tmp_path, header, words):
    names = np.array(["007"] * 48)
    names[words] = "M31"
    lines = (f"{name},{t},{r}\n" for name, t, r in zip(names, TIME, RATE, strict=True))
    (tmp_path / "a.csv").write_text(header + "".join(lines))
    assert_array_equal(sheet_of(tmp_path / "a.csv").columns[0].words(), names)


def test_names_stay_as_they_were_written(tmp_path):
    (tmp_path / "a.csv").write_text("koi,time,rate\n" + rows("123.10,{t},{r}") + "123.1,0,1\n")
    assert set(sheet_of(tmp_path / "a.csv", by="koi").columns[0].words()) == {"123.10", "123.1"}


@pytest.mark.parametrize("mark", ".,")
def test_a_limit_far_down_a_long_file(read, mark):
    lines = [f"{i};{i % 7 + 1}{mark}25\n" for i in range(30_000)]
    lines[25_000] = f"25000;<3{mark}5\n"
    expected = np.where(np.arange(30_000) == 25_000, np.nan, np.arange(30_000) % 7 + 1.25)
    assert_array_equal(read("time;rate\n" + "".join(lines)).rate, expected)


def test_text_needs_under_five_times_its_size_in_memory(read, tmp_path):
    read(CSV)  # so that no import is counted
    lines = (f"{i}.000,{1000 + i % 61}.125,31.623\n" for i in range(500_000))
    size = (tmp_path / "a.csv").write_text("time (s),rate,error\n" + "".join(lines))
    tracemalloc.start()
    try:
        rw.read(tmp_path / "a.csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * size
