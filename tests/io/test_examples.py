import hashlib
import http.server
import json
import re
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import redwave as rw
from redwave.cli import main
from redwave.io import examples as datasets

CONTENT = b"0.5\n-0.25\n0.125\n" * 20


@pytest.fixture
def nowhere(monkeypatch, tmp_path):
    """No data folder, an empty cache and no downloads."""
    monkeypatch.delenv("REDWAVE_DATA", raising=False)
    monkeypatch.setenv("REDWAVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("REDWAVE_OFFLINE", "1")


@pytest.fixture
def server(nowhere, monkeypatch):
    """A loopback server of `server.body`, where "nino3" is expected to be CONTENT."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            self.send_response(server.first.pop() if server.first else server.status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(server.body)

        def log_message(self, *args):
            pass

    checksum = f"sha256:{hashlib.sha256(CONTENT).hexdigest()}"
    source = datasets.SOURCES["nino3"]._replace(checksum=checksum)
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body = CONTENT
        server.status = 200
        server.first = []  # statuses to answer with before that one
        server.requests = []
        monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))
        monkeypatch.setitem(datasets.SOURCES, "nino3", source)
        monkeypatch.setattr(datasets, "SERVER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("REDWAVE_OFFLINE")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_download_is_verified_and_cached(server):
    assert datasets.locate("nino3").read_bytes() == CONTENT
    lc = rw.example("nino3")
    assert (lc.rate[1], lc.t0 / datasets.YEAR, lc.dt / datasets.YEAR) == (-0.25, 1871, 0.25)
    commit = datasets.SOURCES["nino3"].commit
    assert server.requests == [f"/ct6502/wavelets/{commit}/wave_python/sst_nino3.dat"]


@pytest.mark.parametrize(
    ("status", "body"),
    [(200, CONTENT.replace(b"5", b"6")), (200, CONTENT[:50]), (404, CONTENT)],
    ids=["corrupt", "interrupted", "gone"],
)
def test_a_bad_download_is_never_used(server, status, body):
    server.status = status
    server.body = body
    with pytest.raises(rw.InputError, match="REDWAVE_DATA"):
        rw.example("nino3")
    assert not list(datasets.cache().iterdir())
    assert len(server.requests) == 3


def test_a_passing_error_is_tried_again(server, capsys):
    server.first = [503, 429]
    assert datasets.locate("nino3").read_bytes() == CONTENT
    assert len(server.requests) == 3 and not capsys.readouterr().err


def test_the_command_downloads_only_what_is_named(server, capsys):
    assert main(["examples"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert tuple(listed) == datasets.EXAMPLES
    assert not any(entry["files"] for entry in listed.values()) and not server.requests
    assert main(["examples", "nino3"]) == 0
    (file,) = json.loads(capsys.readouterr().out)["nino3"]["files"]
    assert Path(file).read_bytes() == CONTENT


@pytest.mark.parametrize("subfolder", ["sources", "formats"])
def test_a_file_may_lie_in_a_subfolder(server, monkeypatch, tmp_path, subfolder):
    monkeypatch.setenv("REDWAVE_DATA", str(tmp_path))
    path = tmp_path / subfolder / "sst_nino3.dat"
    path.parent.mkdir()
    path.write_bytes(CONTENT)
    assert datasets.locate("nino3") == path and not server.requests


def test_the_data_folder_comes_first_unless_its_file_is_corrupt(server, monkeypatch, tmp_path):
    monkeypatch.setenv("REDWAVE_DATA", str(tmp_path))
    local, cached = tmp_path / "sst_nino3.dat", datasets.cache() / "sst_nino3.dat"
    local.write_bytes(CONTENT)
    assert datasets.locate("nino3") == local and not server.requests
    cached.parent.mkdir()
    for path in (local, cached):
        path.write_bytes(CONTENT[:-1])
    assert datasets.locate("nino3") == cached and cached.read_bytes() == CONTENT


def test_offline_asks_no_server(server, monkeypatch):
    monkeypatch.setenv("REDWAVE_OFFLINE", "1")
    assert datasets.locate("nino3") is None and not server.requests


def test_a_failed_download_gives_the_stand_in(server):
    server.status = 503
    assert rw.example("rej1034").simulated


@pytest.mark.parametrize(
    ("name", "n", "dt", "mean"), [("rej1034", 601, 100, 7.5), ("xtej1550", 80065, 2**-5, 17990)]
)
def test_stand_ins_are_seeded_and_labelled(nowhere, capsys, name, n, dt, mean):
    lc = rw.example(name)
    assert (len(lc), lc.dt, lc.simulated) == (n, dt, True)
    assert lc.mean_rate == pytest.approx(mean, rel=0.01)
    assert "SIMULATED" in capsys.readouterr().err and "Assumed" in lc.meta["notes"][-1]
    assert_array_equal(lc.rate, rw.example(name).rate)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(rw.InputError, match="gx5-1"):
        rw.example("gx")


def test_xtej1550_on_a_file_of_the_same_shape(nowhere, monkeypatch, tmp_path):
    rate = 100.0 * np.random.default_rng(0).poisson(170, 250_500)
    source = datasets.SOURCES["xtej1550"]
    path = tmp_path / source.file
    np.savetxt(path, np.c_[0.01 * np.arange(len(rate)), rate], fmt="%.7e")
    blob = hashlib.sha1(f"blob {path.stat().st_size}\0".encode() + path.read_bytes())
    monkeypatch.setenv("REDWAVE_DATA", str(tmp_path))
    assert datasets.locate("xtej1550") is None
    source = source._replace(checksum=f"git:{blob.hexdigest()}")
    monkeypatch.setitem(datasets.SOURCES, "xtej1550", source)
    lc = rw.example("xtej1550")
    assert (lc.dt, lc.simulated) == (0.03, False)
    assert_allclose(lc.rate, rate.reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize(
    ("name", "n", "n_missing", "filled_mean"),
    [
        ("rej1034", 601, 38, 7.565),
        ("rej1034-full", 904, 93, 7.563),
        ("gx5-1", 65536, 0, 8809),
        ("cygx1", 164_500, 0, 2163.8),
        ("nino3", 504, 0, -1.984e-5),
    ],
)
def test_real_examples(real_example, name, n, n_missing, filled_mean):
    lc = real_example(name)
    assert (len(lc), np.sum(~lc.good), lc.simulated) == (n, n_missing, False)
    assert lc.filled().mean_rate == pytest.approx(filled_mean, rel=1e-4)
    assert lc.meta["photons"] is (name != "nino3")


@pytest.mark.parametrize(
    ("name", "n_good", "days", "even"),
    [
        ("gsn069", 549, 551 * 250 / 86400, True),
        ("pg1553", 192, 192 * 30, True),
        ("pg1302", 290, 2946, False),
        ("m51ulx7", 145, 5072, False),
        ("ngc5548", 260, 127.6, False),
        ("etaaql", 13432, 34640, False),
        ("kic10002792", 4070, 88.95, True),
        ("goes15", 42176, 1, True),
        ("grb160314a", 1202, 1201 / 86400, True),
        ("1es1927-2018", 2227, 2227 * 20 / 86400, True),
    ],
)
def test_real_examples_of_other_kinds(real_example, name, n_good, days, even):
    lc = real_example(name)
    assert (lc.good.sum(), lc.even, lc.simulated) == (n_good, even, False)
    assert (lc.time[-1] - lc.t0) / 86400 == pytest.approx(days, rel=1e-3)


def test_t_umi_is_the_visual_estimates(real_example):
    lc = real_example("tumi")
    rows = [line.split("\t") for line in datasets.locate("tumi").read_text().splitlines()]
    visual = sorted({(float(row[0]), float(row[1])) for row in rows if row[4] == "Vis."})
    jd, magnitude = np.transpose(visual)
    assert_allclose(lc.time / 86400 + lc.meta["MJDREF"], jd - 2400000.5, rtol=0, atol=1e-6)
    assert (lc.mean_rate, lc.meta["unit"]) == (pytest.approx(magnitude.mean()), "mag")


def test_the_four_observations_of_2022_are_one_curve(real_example):
    whole = real_example("1es1927-2022")
    parts = [real_example(f"1es1927-2022{letter}") for letter in "abcd"]
    assert_array_equal(whole.rate, np.concatenate([part.rate for part in parts]))
    assert_allclose(whole.time, np.concatenate([part.time for part in parts]), rtol=0, atol=1e-3)


def test_the_data_page_lists_every_source():
    page = (Path(__file__).parents[2] / "data" / "README.md").read_text(encoding="utf-8")
    for name, source in datasets.SOURCES.items():
        facts = f"`{name}`", source.file, source.commit, source.checksum.split(":")[1]
        assert all(fact in page for fact in facts)


def test_the_data_page_credits_every_file_that_a_test_reads():
    root = Path(__file__).parents[2]
    page = (root / "data" / "README.md").read_text(encoding="utf-8")
    tests = "".join(path.read_text("utf-8") for path in root.glob("tests/**/*.py"))
    named = set(re.findall(r"\b(?:formats|sources)/[\w.+-]+\.\w+", tests))
    assert named and not [name for name in named if name not in page]
