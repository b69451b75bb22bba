"""How the parts of a model become rows, on made-up components."""

import numpy as np
import pytest

from redwave.model.components import FLARE, OSCILLATION, Component, Deterministic
from redwave.report.findings import Account, _allow_for
from redwave.report.rows import Row, _is_leftover

STEADY = dict(flag=OSCILLATION, width=0.001, start=0, stop=1000, frequency_error=1e-4)


def line(rms, frequency=0.05):
    wave = dict(rows=slice(0, 0), values=np.zeros(0), penalty=0, gain=0, q_is_limit=True)
    numbers = dict(frequency=frequency, rms=rms, rms_error=0.002, variance=rms**2)
    return Deterministic(shape="periodic", **STEADY, **wave, **numbers)


def joined(*lines):
    row = Row(lines[0], [lines[0]])
    for each in lines[1:]:
        row.absorb(each, each)
    return row.lead


def test_a_qpo_of_k_equal_waves_has_the_error_of_k_random_powers():
    powers = np.random.default_rng(0).exponential(size=(4000, 4))
    rms = np.sqrt(powers.sum(axis=1))
    lead = joined(*[line(0.1, 0.05 + 0.0005 * k) for k in range(4)])
    assert lead.rms == pytest.approx(0.2)
    # The first-order error is 2% below the exact one, and 4,000 draws know that to 1%.
    assert lead.rms_error / lead.rms == pytest.approx(rms.std() / rms.mean(), rel=0.06)


def test_a_faint_side_line_adds_only_the_beat_that_it_makes():
    beat = np.abs(0.1 + 0.005 * np.exp(2j * np.pi * np.arange(100) / 100))
    assert joined(line(0.1), line(0.005, 0.051)).rms_error == pytest.approx(beat.std(), rel=0.02)


@pytest.mark.parametrize(("behind", "error"), [(0, 0.02 + 0.03 / 3), (5, 0.07 / 3), (10, 0.002)])
def test_three_errors_of_an_rms_hold_a_rival_shape_that_the_data_allow(behind, error):
    numbers = dict(frequency=0.05, rms=0.13, rms_error=0.02, variance=0.13**2)
    peak = Component(shape="lorentzian", **STEADY, **numbers)
    row = Row(line(0.1), [line(0.1)])
    _allow_for(row, [Account(behind, (), peak, 0)], 0)
    assert row.lead.rms_error == pytest.approx(error)


@pytest.mark.parametrize(
    ("rms", "stop", "is_leftover"), [(1, 900, False), (0.1, 900, False), (0.1, 130, True)]
)
def test_only_a_brief_wave_is_the_leftover_of_a_brief_flare(rms, stop, is_leftover):
    during = dict(transient=True, width=0.01, frequency=0.1)
    flare = Component(flag=FLARE, shape="", rms=3, variance=0.2, start=90, stop=110, **during)
    burst = dict(flag=OSCILLATION, shape="burst", start=85, stop=stop, **during)
    assert _is_leftover(Component(rms=rms, variance=0.9 * rms**2, **burst), flare) == is_leftover
