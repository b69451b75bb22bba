"""An oscillation at a period of the telescope's or the Earth's is instrumental, and no other is."""

import numpy as np
import pytest

import redwave as rw
from redwave.model.components import Component
from redwave.report.instrument import guessed_cause, instrumental_cause

DAY = 86400.0
ACIS = {"TELESCOP": "CHANDRA", "INSTRUME": "ACIS"}
HRC = {"TELESCOP": "CHANDRA", "INSTRUME": "HRC"}
XMM = {"TELESCOP": "XMM", "INSTRUME": "EPN"}


def causes_at(period, meta, error=0.0005, simulated=False):
    lc = rw.LightCurve(np.arange(100) % 7, 10.0, simulated=simulated)
    lc.meta |= meta
    numbers = {"frequency": 1 / period, "frequency_error": error / period / 3, "width": 0.0}
    signal = Component(flag="", shape="", rms=1, variance=1, start=0, stop=1, **numbers)
    return [cause for cause in (instrumental_cause(lc, signal), guessed_cause(lc, signal)) if cause]


@pytest.mark.parametrize(
    ("period", "meta", "words"),
    [
        (707.1, ACIS, "the period of Chandra's dither"),
        (1000, ACIS, "the period of Chandra's dither"),
        (707.1 / 2, ACIS, "harmonic 2 of Chandra's dither"),
        (1087, HRC, "the period of Chandra's dither"),
        (5760, {"TELESCOP": "SWIFT"}, "the period of the satellite's orbit"),
        (5570 / 3, {"TELESCOP": "NICER"}, "harmonic 3 of the satellite's orbit"),
        (53.4 * DAY, {"TELESCOP": "GLAST"}, "precession"),
        (DAY, {"ground_based": True}, "the period of a day"),
        (0.99727 * DAY / 2, {"ground_based": True}, "harmonic 2 of a sidereal day"),
        (365.25 * DAY, {"ground_based": True}, "the period of a year"),
        (29.5 * DAY, {"ground_based": True}, "the Moon's phases"),
        (36.1 * DAY, {"TELESCOP": "MAXI"}, "harmonic 2 of the precession of the Space Station"),
        (1e6 / 566.4 / 8, {"TELESCOP": "Kepler"}, "harmonic 8 of Kepler's long cadence"),
        (707.1, {}, "Chandra's dither. The data name no mission"),
        (24.1 * DAY, {}, "Space Station's orbit. The data name no mission"),
    ],
)
def test_a_known_period_is_named(period, meta, words):
    (cause,) = causes_at(period, meta)
    assert words in cause


@pytest.mark.parametrize(
    ("period", "meta"),
    [
        (707.1, XMM),
        (707.1, HRC),
        (850, ACIS),
        (5760, ACIS),
        (5760, XMM),
        (4000, {"TELESCOP": "SWIFT"}),
        (DAY, {"TELESCOP": "Kepler"}),
        (DAY, {}),
        (0.4993 * DAY, {"ground_based": True}),  # between the halves of the two days
        (1.3 * DAY, {"ground_based": True}),
        (40, {"frame_time": 2.5}),  # every bin holds four frames
    ],
)
def test_there_is_no_match_without_a_reason(period, meta):
    assert causes_at(period, meta) == []


def test_a_broad_feature_does_not_match_a_distant_period():
    assert causes_at(810, {"ground_based": True}, error=2) == []
    assert causes_at(810, ACIS, error=2) == []
    assert causes_at(740, ACIS, error=2)


def test_a_mission_is_guessed_only_for_a_sharp_match_in_real_data():
    assert causes_at(1020, {}, error=0.03)
    assert not causes_at(1020, {}, error=0.01)
    assert not causes_at(1020, {}, error=0.08)
    assert not causes_at(1020, {}, error=0.03, simulated=True)


def test_the_beat_of_frames_is_where_counting_them_puts_it():
    frame = 3.24104
    frames = np.bincount((np.arange(40_000) * frame // 10).astype(int))[:-1]
    power = np.abs(np.fft.rfft(frames - frames.mean(), 8 * len(frames)))
    period = 1 / np.fft.rfftfreq(8 * len(frames), 10)[power.argmax()]
    (cause,) = causes_at(period, {"frame_time": frame})
    assert "the period of the beat of CCD frames" in cause


def dithered(meta, source=0, **options):
    """Simulated counts that are modulated at 707.1 s, and by `source` at 1,630 s."""
    time = 50 * np.arange(400)
    mean = 200 + 30 * np.sin(2 * np.pi * time / 707.1) + source * np.sin(2 * np.pi * time / 1630)
    lc = rw.LightCurve(np.random.default_rng(1).poisson(mean) / 50, 50.0, simulated=True)
    lc.meta |= meta
    return rw.analyse(lc, model="powerlaw", n_sim=99, **options)


def test_the_outcome_is_instrumental_unless_the_mission_or_the_user_says_otherwise():
    result = dithered(ACIS)
    assert result.outcome == result.detections["flag"][0] == "instrumental"
    assert "Chandra's dither" in repr(result)
    assert dithered(XMM).outcome == dithered(ACIS, instrumental=False).outcome == "oscillation"


def test_a_fainter_signal_of_the_source_leads():
    result = dithered(ACIS, source=15)
    assert result.outcome == "oscillation"
    assert list(result.detections["flag"]) == ["oscillation", "instrumental"]
    assert list(result.detections["period"]) == pytest.approx([1630, 707.1], rel=0.02)


@pytest.mark.parametrize(("kind", "days"), [("xray", [20.3, 72.14]), ("linear", [72.14, 20.3])])
def test_a_period_of_some_mission_yields_the_lead_only_in_a_photon_rate(kind, days):
    time = np.arange(1500.0)
    waves = np.sin(2 * np.pi * time / 72.14) + 0.6 * np.sin(2 * np.pi * time / 20.3)
    lc = rw.LightCurve(20 + waves + np.random.default_rng(1).normal(size=len(time)), DAY, 1.0)
    result = rw.significance(lc, "powerlaw", n_sim=99, kind=kind)
    assert list(result.detections["period"] / DAY) == pytest.approx(days, rel=0.01)
    assert "The data name no mission" in " ".join(result.meta["notes"])
