"""The study `energy` gives back what was put into simulated photons, as Stingray does."""

import shutil
import subprocess
from pathlib import Path

import jupytext
import matplotlib
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from matplotlib import pyplot
from stingray import EventList
from stingray.varenergyspectrum import LagSpectrum, RmsSpectrum

import redwave as rw

SOURCE = Path(__file__).parents[2] / "notebooks/energy.py"
LENGTH, FREQUENCY = 1200, 0.1
DELAYS = np.array([0, 0.5, 1])
RMS = np.array([0.06, 0.12, 0.18]) * np.sqrt(2 / 3)  # it is on for two thirds of the time

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*non-interactive"),
    pytest.mark.filterwarnings("ignore:::stingray"),
]


def run(cells=None, **parameters):
    """The names that the notebook leaves, after all its cells or so many past the parameters."""
    imports, defaults, *rest = (c for c in jupytext.read(SOURCE).cells if c.cell_type == "code")
    names = {}
    pyplot.switch_backend("agg")
    with matplotlib.rc_context():
        exec(f"{imports.source}\n{defaults.source}", names)
        names |= {"n_sim": 39, "workers": 1} | parameters
        for cell in rest[:cells]:
            exec(cell.source, names)
    pyplot.close("all")
    return names


def as_stingray(events):
    events = events[np.argsort(events["time_s"])]
    time, energy = np.array(events["time_s"]), np.array(events["energy_keV"])
    return EventList(time, energy=energy, gti=[[0, LENGTH]])


def test_the_study_agrees_with_the_truth_and_with_stingray_and_writes_its_files(tmp_path):
    names = run(out=tmp_path)
    table = Table.read(tmp_path / "energy.csv")
    assert (np.abs(table["rms"] - RMS) < 3 * table["rms_error"]).all()
    # Every lag is behind the same reference, so their differences are the true delays.
    reference = np.angle(RMS @ np.exp(2j * np.pi * FREQUENCY * DELAYS)) / (2 * np.pi * FREQUENCY)
    assert (np.abs(table["lag"] - (DELAYS - reference)) < 3 * table["lag_error"]).all()
    assert (np.abs(table["coherence"] - 1) < 3 * table["coherence_error"]).all()

    # Both see the same photons, so they differ by less than the error of either.
    events = as_stingray(names["events"])
    common = {"energy_spec": [0.5, 2, 4, 10], "bin_time": 1, "segment_size": LENGTH}
    theirs = RmsSpectrum(events, freq_interval=[0.05, 0.15], **common).spectrum
    theirs /= np.sinc(FREQUENCY)  # we give back what the bins average away
    assert (np.abs(table["rms"] - theirs) < table["rms_error"]).all()
    for band, rest in (0, [2, 10]), (2, [0.5, 4]):
        interval = [names["low"], names["high"]]
        theirs = LagSpectrum(events, interval, ref_band=rest, **common).spectrum[band]
        ours = table[band]
        # Its cross spectrum has the opposite sign, but it puts the band before the reference.
        assert abs(ours["lag_behind_rest"] - theirs) < ours["lag_behind_rest_error"]

    assert fits.getval(tmp_path / "on.gti", "ONTIME", "GTI") == pytest.approx(800, rel=0.1)
    assert fits.getval(tmp_path / "off.gti", "SIMULATE") and rw.load(tmp_path / "reference")
    for name in "energy.csv", "energy.tex", "profiles.csv":
        assert "simulated" in (tmp_path / name).read_text()
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{energy.tex}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", page], cwd=tmp_path, check=True)

    run(cells=1, out=tmp_path)  # its own files may be replaced, but not once they were edited
    (tmp_path / "energy.tex").write_text("my table")
    with pytest.raises(rw.InputError, match=r"did not write .*energy\.tex"):
        run(cells=1, out=tmp_path)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"events": "a.evt"}, "needs bands"),
        ({"events": "a.evt", "bands": "0.3-2,1-10"}, "share photons"),
        ({"events": "a.evt", "bands": "0.3-10"}, "two or more"),
        ({"level": 95}, "level must"),
        ({"out": 506440101}, "-r out"),
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_at_once(parameters, words):
    with pytest.raises(rw.InputError, match=words):
        run(cells=1, **parameters)
