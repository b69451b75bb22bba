"""Simulated events that recur are one row with their period, and those at random are flares."""

import numpy as np
import pytest
from scipy import stats

import redwave as rw
from redwave.model.recurrence import Recurrence
from redwave.sampling.paths import sampling_of

T = np.arange(1000.0)
PERIOD = 62.0


def curve(times, rng, sign=1, seen=slice(None)):
    """Events with a fast rise and a slow fall, on a random walk."""
    since = (T[:, None] - times) / 3
    shapes = np.exp(-np.where(since < 0, (2 * since) ** 2, since))
    events = sign * shapes @ rng.lognormal(0, 0.2, len(times))
    values = events + 0.01 * rng.normal(size=len(T)).cumsum() + 0.05 * rng.normal(size=len(T))
    return rw.LightCurve.from_times(T[seen], values[seen], 0.05, simulated=True)


def analyse(lc):
    return rw.significance(lc, kind="linear", n_sim=99, workers=1)


def renewal(rng, scatter):
    return np.cumsum(rng.normal(PERIOD, scatter * PERIOD, 15)) - 20


@pytest.mark.parametrize(("sign", "scatter"), [(1, 0.05), (-1, 0.12)])
def test_a_train_has_its_period_and_the_scatter_of_its_intervals(sign, scatter):
    rng = np.random.default_rng(1)
    times = renewal(rng, scatter)
    result = analyse(curve(times, rng, sign))
    (row,) = result.detections
    assert (row["flag"], row["shape"], row["p_value"]) == ("oscillation", "train", 0.01)
    assert abs(row["frequency"] - 1 / PERIOD) < 3.3 * row["frequency_error"]
    # The events are timed to a tenth of a bin, so the scatter is that of these very intervals.
    intervals = np.diff(times)
    assert row["interval_scatter"] == pytest.approx(intervals.std() / PERIOD, rel=0.15)
    assert np.diff(result.ridges[0]["time"]) == pytest.approx(intervals, abs=1)
    assert row["rms"] < result.lightcurve.rate.std()


def test_a_train_is_timed_across_gaps_that_are_longer_than_its_period():
    rng = np.random.default_rng(2)
    row = analyse(curve(renewal(rng, 0.04), rng, seen=T % 340 < 250)).detections[0]
    assert row["flag"] == "oscillation"
    assert abs(row["frequency"] - 1 / PERIOD) < 3.3 * row["frequency_error"]


def test_events_at_random_times_are_flares():
    rngs = [np.random.default_rng(seed) for seed in range(6)]
    outcomes = [analyse(curve(rng.uniform(0, len(T), 12), rng)).outcome for rng in rngs]
    assert len(outcomes) - outcomes.count("flare") <= stats.binom.isf(0.01, 6, 0.05)


def test_the_regularity_of_random_times_has_a_uniform_rank():
    rng = np.random.default_rng(3)
    sampling = sampling_of(curve(np.array([500.0]), rng, seen=T % 340 < 250), "linear")
    times = np.sort(rng.choice(sampling.time, (300, 10)) + rng.random((300, 10)) - 0.5)
    test = Recurrence.of(sampling, times[0], width=1.0, error=0.1, dead_time=0.0)
    assert stats.ks_2samp(test.score(times), test.at_random(rng, 1000)).pvalue > 0.001
