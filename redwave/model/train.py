"""A train of events that share one shape: eruptions, heartbeats, transits, outbursts or flares.

    x(t) = Σᵢ aᵢ · s(t − tᵢ)

Each event has its own time tᵢ and amplitude aᵢ. The shape s is a sum of Gaussian basis functions,
which lie close together at its peak and far apart in its tails. All are fitted together by the
Gauss–Newton method, and integrated out by Laplace's approximation (MacKay 1992). The events may
come at random, which makes them flares, or recur; `recurrence.py` tells which.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import scipy  # which loads `signal`, a slow import, only when it is first used
from scipy import ndimage, sparse

from ..core.checks import Array
from ..noise.stationary import penalty_for
from ..sampling.base import Sampling
from .components import FLARE, OSCILLATION, Component, Deterministic
from .model import Model
from .periodic import MOST_TERMS
from .recurrence import Recurrence

FEWEST_EVENTS = 3  # two have one interval, which says nothing
CLEAR = 4.5  # σ, at which a peak is a candidate; Gaussian noise has one in 300,000 values
REACH = 8  # widths, to each side of an event; an exponential decay has then fallen to 0.4%
# The basis functions lie at even steps of asinh(3 × time / width), or 0.15 widths at the peak.
CENTRES = np.linspace(-3.6, 3.6, 17)
SPREAD = 0.5  # the prior's standard deviation of an amplitude, about 1


class Events(NamedTuple):
    """The parameters of a train.

    Attributes
    ----------
    times, amplitudes : (events,) in s and about 1
    coefficients : (basis functions,) of the shape
    width, height : roughly those of the shape, in s and as a fluctuation; they scale the priors
    """

    times: Array
    amplitudes: Array
    coefficients: Array
    width: float
    height: float

    def shape(self, since: Array) -> Array:
        """s, at any times since an event. It is read from a table, as that is much faster."""
        table = self.width / 3 * np.sinh(np.arcsinh(3 * REACH) * np.linspace(-1, 1, 512))
        return np.interp(since, table, self.coefficients @ _basis(table / self.width), 0, 0)

    def pairs(self, sampling: Sampling) -> tuple[Array, Array, Array]:
        """For each point within reach of an event: that event, the point, and the time since."""
        reach = REACH * self.width
        first, after = np.searchsorted(sampling.time, [self.times - reach, self.times + reach])
        sizes = after - first
        event = np.repeat(np.arange(len(sizes)), sizes)
        point = np.arange(sizes.sum()) + (after - np.cumsum(sizes))[event]
        return event, point, sampling.time[point] - self.times[event]

    def each(self, sampling: Sampling) -> sparse.csr_array:
        """(events, n) the shape at each event's time."""
        event, point, since = self.pairs(sampling)
        layout = self.shape(since), (event, point)
        return sparse.csr_array(layout, shape=(len(self.times), sampling.size))

    def values(self, sampling: Sampling) -> Array:
        return sampling.filled(self.amplitudes @ self.each(sampling), slice(0, sampling.size))

    def derivatives(self, sampling: Sampling) -> Array:
        """(parameters, n) of `values`, by each amplitude, time and coefficient, over its prior."""
        event, point, since = self.pairs(sampling)
        count, nudge = len(self.times), 0.02 * self.width
        slope = (self.shape(since - nudge) - self.shape(since + nudge)) / (2 * nudge)
        design = np.zeros((2 * count + len(CENTRES), sampling.size))
        design[event, point] = self.shape(since)
        design[count + event, point] = self.amplitudes[event] * slope
        for row, basis in zip(design[2 * count :], _basis(since / self.width), strict=True):
            row[:] = np.bincount(point, self.amplitudes[event] * basis, sampling.size)
        design *= self.priors[:, None]
        return sampling.filled(design, slice(0, sampling.size))

    @property
    def priors(self) -> Array:
        """(parameters,) their standard deviations."""
        count = len(self.times)
        return np.repeat([SPREAD, self.width, abs(self.height) / 2], [count, count, len(CENTRES)])

    @property
    def offsets(self) -> Array:
        """(parameters,) how many of those each lies from its prior's centre. A time has none."""
        return np.r_[self.amplitudes - 1, 0 * self.times, self.coefficients] / self.priors

    def moved(self, step: Array) -> Events:
        """By `step`, (parameters,), in units of the priors. No event moves by over half a width."""
        count = len(self.times)
        amplitudes, times, coefficients = np.split(step * self.priors, [count, 2 * count])
        return self._replace(
            times=self.times + times.clip(-self.width / 2, self.width / 2),
            amplitudes=self.amplitudes + amplitudes,
            coefficients=self.coefficients + coefficients,
        )

    def keeping(self, chosen: Array) -> Events:
        return self._replace(times=self.times[chosen], amplitudes=self.amplitudes[chosen])

    def strongest_within(self, reach: float) -> Array:
        """The indices of the events that have no stronger one within `reach`, s."""
        near = np.abs(self.times[:, None] - self.times) < reach
        return np.flatnonzero(
            np.where(near, self.amplitudes, -np.inf).max(axis=1) <= self.amplitudes
        )


def _basis(widths: Array) -> Array:
    """(basis functions, m) at m times since an event, which are given in `widths`."""
    distance = (np.arcsinh(3 * widths) - CENTRES[:, None]) / (CENTRES[1] - CENTRES[0])
    return np.exp(-0.7 * distance**2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Train(Deterministic):
    """Its `rms` is that of all its events together, over the whole curve.

    Attributes
    ----------
    fitted : its parameters
    recurrence : the test of its times, and `regularity` what that gives them
    members : the indices of the events that recur best
    """

    fitted: Events
    members: Array
    recurrence: Recurrence
    regularity: float

    def refitted(self, model: Model) -> Train | None:
        found = _train(model, _completed(model, self.fitted), prune=True)
        return found and found.timed(self.oscillates)

    def timed(self, regular: bool) -> Train:
        """With the times as a renewal process if `regular`, or else as a Poisson process."""
        change = (self.oscillates - regular) * (2 * self.regularity - self.recurrence.penalty)
        flag = OSCILLATION if regular else FLARE
        return replace(self, flag=flag, penalty=self.penalty + change, gain=self.gain - change)

    def course(self) -> tuple[Array, Array, Array]:
        """The time of each event that recurs, the frequency of its intervals, and the rms."""
        time = self.fitted.times[self.members]
        cycles = np.append(0, np.cumsum(np.maximum(np.round(np.diff(time) * self.frequency), 1)))
        return time, 1 / np.gradient(time, cycles), self.rms * self.fitted.amplitudes[self.members]

    def events(self) -> list[Component]:
        """Itself if it recurs, and a flare for each event that does not."""
        fitted = self.fitted
        strays = np.ones(len(fitted.times), bool)
        strays[self.members] = not self.oscillates
        since = fitted.width * np.linspace(-2, 3, 201)
        shape = fitted.shape(since) / fitted.height
        during = shape > 0.2 * shape.max()  # as for a single flare
        rms = abs(fitted.height) * np.sqrt(np.mean(shape[during] ** 2))
        first, last = since[during][[0, -1]]
        flares = [
            Component(
                flag=FLARE,
                shape="pulse",
                frequency=0.5 / (last - first + fitted.width / 40),
                width=1 / fitted.width,
                rms=rms * amplitude,
                variance=self.variance * amplitude**2 / np.sum(fitted.amplitudes**2),
                start=time + first,
                stop=time + last,
                transient=True,
            )
            for time, amplitude in zip(fitted.times[strays], fitted.amplitudes[strays], strict=True)
        ]
        return [self, *flares] if self.oscillates else flares


def _gauss_newton(model: Model, events: Events) -> tuple[Events, Array, float]:
    """The best parameters near `events`, their posterior precision, and χ² with the priors."""
    sampling = model.sampling
    z, whiten = model.window(slice(0, sampling.size))

    def misfit(trial: Events) -> tuple[float, Array]:
        left = z - whiten(trial.values(sampling))
        return float(left @ left + trial.offsets @ trial.offsets), left

    chi2, left = misfit(events)
    for _ in range(6):
        design = whiten(events.derivatives(sampling))
        precision = design @ design.T + np.eye(len(design))
        step = np.linalg.solve(precision, design @ left - events.offsets)
        trials = (events.moved(share * step) for share in (1, 0.3))
        best = min(((*misfit(trial), trial) for trial in trials), key=lambda each: each[0])
        gained = chi2 - best[0]
        if gained > 0:
            chi2, left, events = best
        if gained < 2 + len(events.times) / 4:
            break
    return events, precision, chi2


def _cost_of_a_time(sampling: Sampling, events: Events) -> float:
    """−2 ln of the Poisson probability that an event lies within the prior of its fitted time."""
    interval = sampling.size * sampling.step / len(events.times)
    return float(2 + 2 * np.log(max(interval / (np.sqrt(2 * np.pi) * events.width), 1)))


def _train(model: Model, events: Events, prune: bool) -> Train | None:
    """Fit a train from these parameters. To `prune` is to drop the events that do not pay."""
    sampling = model.sampling
    count = len(events.times)
    if count < FEWEST_EVENTS or count * sampling.size > MOST_TERMS or 8 * count > sampling.size:
        return None
    events, precision, chi2 = _gauss_newton(model, events)
    # The error of each amplitude and time, with the shape held.
    own = slice(2 * count)
    errors = events.priors[own] * np.sqrt(np.linalg.inv(precision[own, own]).diagonal())
    of_amplitude, of_time = errors.reshape(2, -1)
    occam = 2 * np.log(SPREAD * events.width / (of_amplitude * of_time))
    significance = np.maximum(events.amplitudes, 0) ** 2 * (of_amplitude**-2 - SPREAD**-2)
    pays = significance > occam + _cost_of_a_time(sampling, events)
    if prune and not pays.all():
        return _train(model, events.keeping(pays), prune=False)

    events = events.keeping(np.argsort(events.times))
    values = events.values(sampling)
    z = model.innovations
    priors = float(events.offsets @ events.offsets)
    penalty = priors + np.linalg.slogdet(precision)[1] + count * _cost_of_a_time(sampling, events)
    penalty += penalty_for(2)  # for the width and the height
    # An outburst with several peaks is one event to the test of recurrence.
    blend = min(REACH / 2 * events.width, sampling.size * sampling.step / (3 * count))
    distinct = events.strongest_within(blend)
    if len(distinct) < FEWEST_EVENTS:
        return None
    times = events.times[distinct]
    recurrence = Recurrence.of(sampling, times, events.width, float(np.median(of_time)), blend)
    chain = recurrence.chain(times)
    scatter = chain.scatter / chain.period
    # Intervals that scatter so make the phase diffuse as that of a Lorentzian with this Q does.
    q = min(1 / (2 * np.pi * scatter**2), chain.cycles)
    rms = float(values[sampling.good].std())
    return Train(
        flag=FLARE,
        shape="train",
        frequency=1 / chain.period,
        frequency_error=scatter / chain.period * np.sqrt(1.2 / chain.cycles),
        width=1 / (q * chain.period),
        rms=rms,
        rms_error=rms * np.hypot(events.amplitudes.std(), np.median(of_amplitude)) / np.sqrt(count),
        variance=rms**2,
        q=q,
        q_error=np.nan if q == chain.cycles else q * np.sqrt(2 / chain.cycles),
        q_is_limit=q == chain.cycles,
        interval_scatter=scatter,
        start=sampling.time[0],
        stop=sampling.time[-1],
        rows=slice(0, sampling.size),
        values=values,
        penalty=penalty,
        gain=z @ z - (chi2 - priors) - penalty,
        fitted=events,
        members=distinct[chain.members],
        recurrence=recurrence,
        regularity=float(recurrence.score(times[None])[0]),
    )


def _completed(model: Model, events: Events) -> Events:
    """With the further events that a matched filter finds in what `events` leave."""
    sampling, whitening = model.sampling, model.whitening
    time = sampling.time
    tried = time[np.unique(np.floor(4 * time / events.width), return_index=True)[1]]
    templates = events._replace(times=tried).each(sampling)
    match = templates @ whitening.solve(model.stationary - events.values(sampling)) / whitening.unit
    typical = events.keeping(np.argsort(events.amplitudes)[-FEWEST_EVENTS:]).each(sampling)
    information = np.max(np.sum(whitening.whiten(typical.toarray()) ** 2, axis=1))
    # What an event must save, which is what `_train` asks of one that is placed to a third.
    needed = _cost_of_a_time(sampling, events) + 2 * np.log(3 * np.sqrt(1 + information) + 1)
    tops = scipy.signal.find_peaks(match, np.sqrt(needed * information), distance=6)[0]
    apart = np.abs(tried[tops, None] - events.times).min(axis=1) > events.width / 2
    tops = tops[apart][np.argsort(-match[tops[apart]])][: len(events.times)]
    return events._replace(
        times=np.append(events.times, tried[tops]),
        amplitudes=np.append(events.amplitudes, match[tops] / information),
    )


def _candidates(sampling: Sampling, x: Array) -> Iterator[tuple[float, Events]]:
    """Peaks or dips as the eye sees them, at each scale, and how clearly they stand out in all.

    The curve is smoothed, and a running median is taken off. The scatter is measured on the side
    that the events leave alone.
    """
    for scale in 3 ** np.arange(int(np.log(sampling.size / 20) / np.log(3)) + 1):
        smooth = ndimage.uniform_filter1d(x, scale)
        fast = smooth - ndimage.median_filter(smooth, 12 * scale + 1, mode="mirror")
        for sign in 1, -1:
            y = sign * fast
            scatter = -np.quantile(y[sampling.good], 0.05) / 1.645 + 1e-300
            level = CLEAR * scatter
            if np.count_nonzero(np.diff(y > level)) < 2 * FEWEST_EVENTS - 2:
                continue
            tops, found = scipy.signal.find_peaks(
                y, level, distance=2 * scale, prominence=level, width=0
            )
            if len(tops) >= FEWEST_EVENTS:
                weights = y[tops] / y[tops].sum()
                ends = np.array([found["left_ips"], found["right_ips"]])
                points = np.arange(sampling.size)
                times = np.interp(ends.mean(axis=0), points, sampling.time)
                widths = np.ptp(np.interp(ends, points, sampling.time), axis=0)
                width = float(min(np.median(widths), 8 * scale * sampling.step))
                height = sign * float(weights @ y[tops])
                gaussian = height * np.exp(-np.log(16) * (np.sinh(CENTRES) / 3) ** 2) / 2.1
                events = Events(times, sign * y[tops] / height, gaussian, width, height)
                yield float(np.sum(np.log(y[tops] / level) + 0.2) / np.sqrt(len(tops))), events


def propose(model: Model) -> Iterator[Train | None]:
    """The clearest candidate, and one with far more variance, unless the model has a train.

    The sharp spikes within broad flares stand out more clearly than the flares themselves.
    """
    if any(isinstance(wave, Train) for wave in model.waves):
        return
    by_clarity = sorted(_candidates(model.sampling, model.residual), key=itemgetter(0))
    found = [events for _, events in by_clarity]
    for clearest in found[-1:]:
        loudest = max(found, key=_variance)
        yield _train(model, clearest, prune=False)
        if _variance(loudest) > 2 * _variance(clearest):
            yield _train(model, loudest, prune=False)


def _variance(events: Events) -> float:
    """Roughly, the integral of its square."""
    return float(events.height**2 * events.width * events.amplitudes @ events.amplitudes)


def undo(model: Model) -> Model:
    return model.without(*(wave for wave in model.waves if isinstance(wave, Train)))
