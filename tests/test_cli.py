"""What the command line says of a file, and how it refuses one."""

import gzip
import hashlib
import io
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import redwave
from redwave.cli import main, parse

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(5)
TIME = 100 + 10.0 * np.arange(256)
RATE = RNG.poisson(200, 256) / 10


def text(time=TIME, rate=RATE):
    return ("time,rate\n" + "".join(f"{t},{r}\n" for t, r in zip(time, rate, strict=True))).encode()


def fits_file(**tables):
    hdus = [fits.BinTableHDU(Table(columns), name=name) for name, columns in tables.items()]
    stream = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(stream)
    return stream.getvalue()


CURVE = fits_file(RATE={"TIME": TIME, "RATE": RATE})
EVENTS = fits_file(  # two a second, by turns in channels 1 and 2
    EVENTS={"TIME": np.arange(0.25, 1000, 0.5), "PI": np.tile([1, 2], 1000)},
    GTI={"START": [0.0, 600.0], "STOP": [400.0, 1000.0]},
)
ROWS = b"NAXIS2  = %20d"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "curve"


@pytest.fixture
def info(path, capsys):
    def info(content, flags=""):
        path.write_bytes(content)
        assert main(["info", str(path), *flags.split()]) == 0
        out, err = capsys.readouterr()
        assert not err
        return json.loads(out, parse_constant=pytest.fail)

    return info


@pytest.fixture
def refusal(tmp_path, capsys):
    """Run a command that must be refused, and return the cause and the remedy that it gives."""

    def refusal(command, source, flags=""):
        before = set(tmp_path.iterdir())
        folder = ["--out", str(tmp_path / "new" / "out")] * (command == "analyse")
        assert main([command, str(source), *folder, *flags.split()]) == 2
        out, err = capsys.readouterr()
        assert not out and err.startswith("redwave: ") and err.count("\n") == 1
        assert set(tmp_path.iterdir()) == before
        cause, remedy = err.split("; ", 1)
        return cause, remedy

    return refusal


def test_info_counts_from_the_first_good_bin_to_the_last(info):
    rate = RATE.copy()
    rate[[0, 1, 50, 255]] = np.nan
    present = np.r_[:100, 103:256]
    content = text(TIME[present], rate[present])
    expected = {"n_bins": 253, "n_missing": 4, "n_good": 249, "n_stretches": 1, "dt": 10}
    expected |= {"t_start": 120, "t_stop": 2640, "unit": "ct/s", "has_errors": False}
    expected |= {"mean_rate": pytest.approx(np.nanmean(rate[present])), "simulated": False}
    expected |= {"sha256": hashlib.sha256(content).hexdigest(), "source": "curve"}
    facts = info(content)
    assert {key: facts[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (CURVE, "--hdu 1 --dt 20", (128, 0, 20, RATE.mean())),
        (text(), "--time-column 1 --column rate --time-unit ms", (256, 0, 0.01, RATE.mean())),
        (text(), "--unit ct --error-column none", (256, 0, 10, RATE.mean() / 10)),
        (b"1,500\n2,500\n" * 20, "--decimal , --dt 2", (40, 0, 2, 2)),
        (EVENTS, "--dt 10", (100, 20, 10, 2)),
        (EVENTS, "--dt 0.01ks", (100, 20, 10, 2)),
        (EVENTS, "--dt 10 --channels 2 2", (100, 20, 10, 1)),
    ],
    ids=["rebin", "columns", "unit", "decimal", "events", "dt with a unit", "channels"],
)
def test_info_applies_the_reading_flags(info, content, flags, expected):
    facts = info(content, flags)
    assert [facts[k] for k in ("n_bins", "n_missing", "dt", "mean_rate")] == pytest.approx(expected)


def test_info_takes_uneven_times(info):
    time = np.cumsum(RNG.exponential(10, 256))
    facts = info(text(time))
    assert (facts["even"], facts["n_good"], facts["t_stop"]) == (False, 256, time[-1])


def test_info_joins_files_and_selects_rows(tmp_path, capsys):
    for name, start in {"a": 0, "b": 1000}.items():
        rows = [f"{start + i},{i % 7}.5,{'gr'[i % 2]}" for i in range(100)]
        (tmp_path / name).write_text("\n".join(["time (s),flux,filter", *rows, ""]))
    assert main(["info", str(tmp_path / "a"), str(tmp_path / "b"), "--select", "filter=g"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["n_good"], facts["dt"], facts["t_stop"]) == (100, 2, 1098)


def test_flags_become_keywords():
    flags = "--fmin 0.1mHz --pmin 30 --tstart 2019-05-31 --select filter=g --select ccd=2"
    flags += " --quality 175 --no-envelope --no-tails --no-humps --path uneven"
    flags += " --detrended 2d --smoothed --no-instrumental --quick"
    assert parse(f"analyse a b --out x {flags}".split()) == {
        "command": "analyse",
        "source": ["a", "b"],
        "out": "x",
        "fmin": "0.1mHz",
        "pmin": 30.0,
        "tstart": "2019-05-31",
        "select": ["filter=g", "ccd=2"],
        "quality": 175,
        "envelope": False,
        "tails": False,
        "humps": False,
        "path": "uneven",
        "detrended": "2d",
        "smoothed": True,
        "instrumental": False,
        "quick": True,
    }
    assert parse(["info", "a"]) == {"command": "info", "source": "a"}
    assert parse(["info", "--example", "a"]) == {"command": "info", "example": "a"}


@pytest.mark.parametrize(("reached", "said"), [((), ""), (("p < 0.01",), "; p < 0.01")])
def test_ctrl_c_prints_what_was_reached(monkeypatch, capsys, reached, said):
    def interrupt(**options):
        raise KeyboardInterrupt(*reached)

    monkeypatch.setattr(redwave, "analyse", interrupt)
    assert main(["analyse", "a", "--out", "x"]) == 130
    assert capsys.readouterr().err == f"redwave: interrupted{said}\n"


def test_help_loads_no_numerical_library():
    code = "import sys, redwave.cli; redwave.cli.parser().format_help(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "redwave.cli" in loaded and not {"numpy", "astropy", "matplotlib"} & set(loaded)


# Content, flags, words of the cause, words of the remedy
UNREADABLE = {
    "all missing": (text(rate=RATE * np.nan), "", "no row has a value", "column"),
    "empty": (b"", "", "is empty", "again"),
    "header only": (b"time,rate\n", "", "no rows", "give"),
    "cut FITS": (CURVE[:7000], "", "truncated", "again"),
    "cut gzip": (gzip.compress(CURVE)[:-99], "", "truncated", "again"),
    "cut text": (text()[:-8], "", "cut short", "again"),
    "events without dt": (EVENTS, "", "event list", "--dt"),
}
UNUSABLE = {
    "short": (text(TIME[:12], RATE[:12]), "", "too few good bins", "longer"),
    "sparse": (text(rate=np.where(TIME % 200, np.nan, RATE)), "", "too few good bins", "longer"),
    "constant": (text(rate=np.full(256, 7.5)), "", "constant", "column"),
    "all zero": (text(rate=np.zeros(256)), "", "constant", "column"),
    "band too high": (CURVE, "--fmin 0.01 --fmax 1", "Nyquist", "0.05 Hz"),
    "band too low": (CURVE, "--fmin 1e-7 --fmax 1e-6", "below one cycle", "0.05 Hz"),
    "no such times": (CURVE, "--tstart 1e6", "no good bin", "100 to 2650"),
}


@pytest.mark.parametrize(
    ("command", "case"),
    [("info", case) for case in UNREADABLE] + [("analyse", case) for case in UNREADABLE | UNUSABLE],
)
def test_bad_input_is_refused_with_a_cause_and_a_remedy(refusal, path, command, case):
    content, flags, *words = (UNREADABLE | UNUSABLE)[case]
    path.write_bytes(content)
    cause, remedy = refusal(command, path, flags)
    assert words[0] in cause and words[1] in remedy


@pytest.mark.parametrize("command", ["info", "analyse"])
def test_a_missing_file_and_a_folder(refusal, path, command):
    cause, remedy = refusal(command, path)
    assert "curve: No such file" in cause and "path" in remedy
    path.mkdir()
    cause, remedy = refusal(command, path)
    assert "curve: this is a folder" in cause and "path" in remedy


@pytest.mark.parametrize(
    ("content", "flags"),
    [(EVENTS, "--dt 7e-6"), (CURVE.replace(ROWS % 256, ROWS % (10**8 + 1)), "")],
    ids=["bins", "rows"],
)
def test_the_size_limit_is_refused_before_memory_is_taken(refusal, path, content, flags):
    path.write_bytes(content)
    tracemalloc.start()
    try:
        cause, remedy = refusal("analyse", path, flags)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit" in cause and "wider bins" in remedy
    assert peak < 10**8  # under a byte a bin


def test_a_survey_scan_asks_for_its_band(refusal, real_data):
    assert "--band" in refusal("analyse", real_data("formats/erosita_srctool_3band.fits"))[1]
