"""How long a run goes on, and what it says if it is stopped."""

import numpy as np
import pytest

import redwave as rw
from redwave.montecarlo.search import Search

MODEL = rw.PowerLaw(2e-4, 1.5)
T = np.arange(300.0)


def observe(modulation):
    lc = rw.simulate(MODEL, len(T), 1.0, 1000.0, seed=1)
    return rw.LightCurve(lc.rate * (1 + modulation), 1.0, simulated=True)


def test_a_flare_ends_the_default_run_at_its_first_stage():
    result = rw.significance(observe(np.exp(-0.5 * ((T - 150) / 1.5) ** 2)), MODEL, seed=1)
    assert (result.outcome, result.p_value_is_bound) == ("flare", True)
    assert result.n_sim <= 1024


def test_a_default_run_goes_on_for_a_threshold_that_is_asked_for(tmp_path):
    short = rw.analyse(observe(0), model=MODEL, seed=1, upper_limits=False, out=tmp_path)
    needed = int(short.tally.needed(0.9999).max())
    assert short.n_sim < needed
    long = rw.significance(observe(0), MODEL, n_sim=needed, seed=1)
    for result in short, rw.load(tmp_path):
        assert np.array_equal(result.threshold(0.9999), long.threshold(0.9999))
        assert np.array_equal(result.threshold_error(0.9999), long.threshold_error(0.9999))
    for result, level in (short, 1 - 1e-7), (long, 0.99999):
        with pytest.raises(rw.InputError, match="cannot resolve"):
            result.threshold(level)


def test_a_run_that_could_never_finish_is_refused_at_once():
    with pytest.raises(rw.InputError, match=r"could never finish.*or fewer"):
        rw.significance(observe(0), n_sim=10**12)


def test_ctrl_c_says_what_was_reached(monkeypatch):
    simulate = Search.simulate

    def interrupted(engine, seed, batch, *others):
        if batch == 2:
            raise KeyboardInterrupt
        return simulate(engine, seed, batch, *others)

    monkeypatch.setattr(Search, "simulate", interrupted)
    with pytest.raises(KeyboardInterrupt, match=r"p ≤ 0\.00098 after 1,024 simulated curves"):
        rw.significance(observe(0.2 * np.sin(T)), MODEL, n_sim=2000, seed=1)
