"""Signals that come and go: a bad bin, a flare or dip, and a burst of oscillation.

Flares and bursts share the pulse of Norris et al. (1996), exp(−(|t − peak| / τ)^power), with its
own τ and power on each side. It can be a Gaussian, a fast rise and slow decay, or nearly a box. In
a burst it carries a sinusoid, whose frequency may drift.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ..core.checks import Array
from ..noise.solver import Prior, minimise, prior_cost
from ..noise.stationary import penalty_for
from ..sampling.base import Sampling, Stretch
from ..sampling.likelihood import FEWEST_CYCLES, Terms
from .components import BAD_BIN, FLARE, OSCILLATION, TREND, Deterministic, wandering
from .model import Model
from .residuals import Residuals

FAINT = 0.2  # of a pulse's peak: where it is said to start and stop
LASTING = 0.04  # of the curve; a longer flare changes the mean that all else is measured against
LONGEST = 2**16  # points in a pulse, which bounds the time of a fit
MARGIN = 1024  # points of noise that are fitted on each side of a pulse, at least
SIDES = np.unique(np.geomspace(2, 64, 24).astype(int))  # cycles that are tried beside a pixel

# A vector holds the pulse's parameters, in units of `Window.unit`, and then the carrier's.
PEAK, LN_RISE, LN_FALL, LN_RISE_POWER, LN_FALL_POWER, COSINE, SINE, FREQUENCY, DRIFT = range(9)
SHAPES = np.array(  # each lasts from about −½ to ½
    [
        [0, np.log(0.5), np.log(0.5), np.log(2), np.log(2)],  # a Gaussian
        [0, np.log(0.5), np.log(0.5), np.log(8), np.log(8)],  # a box
        [-0.5, np.log(0.1), np.log(0.8), np.log(2), 0],  # a fast rise and a slow decay
        [0.5, np.log(0.8), np.log(0.1), 0, np.log(2)],  # and the reverse
    ]
)


def _pulse(theta: Array, t: Array) -> Array:
    """(b, n) from a batch of vectors."""
    peak, ln_rise, ln_fall, ln_rise_power, ln_fall_power = theta.T[:COSINE, :, None]
    falling = t > peak
    ln_distance = np.log(np.abs(t - peak) + 1e-12) - np.where(falling, ln_fall, ln_rise)
    power = np.where(falling, np.exp(ln_fall_power), np.exp(ln_rise_power))
    return np.exp(-np.exp(np.minimum(power * ln_distance, 5)))


def _carriers(theta: Array, t: Array) -> Array:
    """(1 or 2, b, n) what the pulse multiplies: 1 in a flare, a cosine and a sine in a burst."""
    if theta.shape[1] <= SINE:
        return np.ones((1, 1, 1))
    phase = 2 * np.pi * t * (theta[:, FREQUENCY, None] + theta[:, DRIFT, None] * t / 2)
    return np.array([np.cos(phase), np.sin(phase)])


def _wave(theta: Array, t: Array) -> Array:
    amplitudes = theta.T[COSINE:FREQUENCY, :, None]
    return _pulse(theta, t) * (amplitudes * _carriers(theta, t)).sum(axis=0)


def _overrated(sampling: Sampling, rows: slice, values: Array, saved: float) -> float:
    """How much of the χ² that a wave `saved` is not saved in Poisson's likelihood (Cash 1979).

    Five photons in a bin that expects a fifth of one are 11 σ to Gauss, but only 5 σ in truth.
    """
    if not sampling.counts_are_few:
        return 0.0
    level = 1 + sampling.stretch_at(rows.start).background
    expected = level**2 * 2 * sampling.dt / sampling.white  # counts in a bin
    rise = np.maximum(values / level, -0.99)
    counts = 1 + sampling.data[rows] / level
    return max(saved - 2 * expected * float(np.sum(counts * np.log1p(rise) - rise)), 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pulse(Deterministic):
    """A flare or a burst. Its time counts from `origin` in steps of `unit`, s."""

    origin: float
    unit: float
    theta: Array

    def refitted(self, model: Model) -> Pulse | None:
        reach = max(self.stop - self.origin, self.origin - self.start)
        return Window(model, self.origin, self.unit, reach).fit(self.theta[None])

    def track(self, time: Array) -> tuple[Array, Array]:
        """Its frequency and its rms at each time."""
        t = (time - self.origin) / self.unit
        pulse = _pulse(self.theta[None], t)[0]
        rms = self.rms * pulse / np.sqrt(np.mean(pulse**2))
        if not self.oscillates:
            return np.full(len(t), self.frequency), rms
        return (self.theta[FREQUENCY] + self.theta[DRIFT] * t) / self.unit, rms


class Window:
    """The whitened residual around `origin`, far enough to hold a pulse that reaches `reach`, s."""

    def __init__(self, model: Model, origin: float, unit: float, reach: float) -> None:
        self.sampling = model.sampling
        self.logarithm = model.logarithm
        self.as_seen = model.as_seen
        self.origin = origin
        self.unit = unit
        stretch = self.sampling.stretch_near(origin)
        time = stretch.part.time
        first, after = np.searchsorted(time, [origin - 4 * reach, origin + 4 * reach])
        # The window has a length that is quick to transform, and is moved inwards at the ends.
        length = min(fft.next_fast_len(after - first + 2 * MARGIN, real=True), len(time))
        first = int(np.clip((first + after - length) // 2, 0, len(time) - length))
        after = first + length
        self.rows = slice(stretch.rows.start + first, stretch.rows.start + after)
        self.t = (time[first:after] - origin) / unit
        self.z, self._whiten = model.window(self.rows)

    def whitened(self, wave: Array) -> Array:
        return self._whiten(self.as_seen(wave, self.rows))

    def best_start(self, starts: Array) -> tuple[float, Array]:
        """The χ² saved by the start that fits best once its amplitudes are solved for, and it."""
        design = self.whitened(_pulse(starts, self.t) * _carriers(starts, self.t)).swapaxes(0, 1)
        match = design @ self.z
        amplitudes = (np.linalg.pinv(design @ design.swapaxes(1, 2)) @ match[..., None])[..., 0]
        saved = np.vecdot(amplitudes, match)
        start = starts[saved.argmax()].copy()
        start[COSINE:FREQUENCY] = amplitudes[saved.argmax()]
        return float(saved.max()), start

    def _values(self, theta: Array, size: float) -> Array:
        """(b, points) the waves of a batch of vectors, whose amplitudes are in units of `size`.

        A flare adds flux, so in the logarithm of the flux it is ln(1 + a × pulse).
        """
        if self.logarithm is None or theta.shape[1] > SINE:
            return size * _wave(theta, self.t)
        factor = self.logarithm.factor
        height = np.expm1(np.clip(size * theta[:, COSINE, None] / factor, -30, 30))
        return factor * np.log1p(height * _pulse(theta, self.t))

    def fit(self, starts: Array) -> Pulse | None:
        """Fit a flare or a burst by generalised least squares, from the best of `starts`.

        Its penalty is Akaike's for each parameter and that for the places searched. A loud one is
        measured more finely than that allows for, so each parameter also pays the logarithm of how
        much louder it is, as in Schwarz's (1978) criterion.
        """
        start = self.best_start(starts)[1]
        size = float(np.linalg.norm(start[COSINE:FREQUENCY])) + 1e-300
        start[COSINE:FREQUENCY] /= size
        fastest = self.sampling.reach * self.unit
        briefest = np.log(0.1 * np.diff(self.t)[np.diff(self.t) > 0].min())
        width = Prior(briefest, np.log(2 * np.ptp(self.t)), 0, 5)
        power = Prior(-0.5, 5.3, 0.7, 2)  # 0.6 is as sharp a cusp as flares show, and 200 is a box
        rows = [Prior(self.t[0], self.t[-1]), width, width, power, power, *[Prior(-50, 50)] * 2]
        priors = np.array([*rows, Prior(0, fastest), Prior(-fastest, fastest)])[: len(start)]

        def terms(theta: Array) -> Terms:
            return Terms(self.z - self.whitened(self._values(theta, size)))

        theta, cost, covariance = minimise(terms, start[None], priors, settled=0.2)
        pulse = _pulse(theta[None], self.t)[0]
        t = self.t[pulse >= FAINT * pulse.max()]
        if t[0] == t[-1]:
            return None
        sampling = self.sampling
        duration = np.ptp(t) * self.unit + min(sampling.step, np.diff(t).mean() * self.unit)
        saved = self.z @ self.z - cost
        values = self.as_seen(self._values(theta[None], size)[0], self.rows)
        penalty = penalty_for(len(theta), sampling.size / len(t))
        penalty += len(theta) * np.log(max(saved / (2 * penalty), 1))
        penalty += _overrated(sampling, self.rows, values, saved)
        lasts = max(duration / sampling.duration, len(t) / sampling.size) > LASTING
        flare = Pulse(
            flag=TREND if lasts else FLARE,
            shape="pulse",
            frequency=0.5 / duration,
            width=1 / duration,
            rms=size * np.sqrt(np.mean(_wave(theta[None], t) ** 2)),
            variance=values @ values / sampling.size,
            transient=True,
            start=self.origin + t[0] * self.unit,
            stop=self.origin + t[-1] * self.unit,
            rows=self.rows,
            values=values,
            penalty=penalty + float(prior_cost(theta, priors)),
            gain=saved - penalty,
            origin=self.origin,
            unit=self.unit,
            theta=theta,
        )
        return self._as_burst(flare, t, covariance) if len(theta) > SINE else flare

    def _as_burst(self, pulse: Pulse, t: Array, covariance: Array) -> Pulse | None:
        """Measure its mean frequency, weighted by power, and its rms during the times `t`."""
        theta = pulse.theta
        moved = theta + 1e-6 * np.eye(len(theta) + 1, len(theta), -1)
        power = _pulse(moved, t) ** 2
        middle = power @ t / power.sum(axis=1)
        amplitude = np.hypot(moved[:, COSINE], moved[:, SINE]) * np.sqrt(power.mean(axis=1))
        both = np.log([np.abs(moved[:, FREQUENCY] + moved[:, DRIFT] * middle), amplitude])
        slopes = (both[:, 1:] - both[:, :1]) / 1e-6
        of_frequency, of_rms = np.sqrt(np.abs(np.vecdot(slopes @ covariance, slopes)))
        frequency = np.exp(both[0, 0]) / self.unit
        swept = abs(theta[DRIFT]) * np.ptp(t) / self.unit
        cycles = frequency / pulse.width
        quarters = len(np.unique(np.floor(4 * frequency * self.unit * t)))  # in which it was seen
        if min(cycles, quarters / 3) < FEWEST_CYCLES or swept > frequency or of_rms > 0.5:
            return None
        of_drift = np.sqrt(covariance[DRIFT, DRIFT]) / (abs(theta[DRIFT]) + 1e-300)
        drifts = swept > 2 * pulse.width and of_drift < 1 / 3
        # A burst may be the one bright spell of a QPO, which is then about as wide as the burst.
        unsure = wandering(pulse.width / (2 * np.pi), 1 / pulse.width)
        return replace(
            pulse,
            flag=OSCILLATION,
            shape="burst",
            frequency=frequency,
            frequency_error=np.hypot(of_frequency * frequency, unsure),
            width=max(swept, pulse.width),
            # What is measured is rms² × span, and each end has a meaning only to half a cycle.
            rms_error=np.hypot(of_rms, np.hypot(0.25, 0.25) / cycles) * pulse.rms,
            q=frequency / swept if drifts else cycles,
            q_error=of_drift * frequency / swept if drifts else np.nan,
            q_is_limit=not drifts,
            penalty=pulse.penalty + 2 * np.log(cycles),
            gain=pulse.gain - 2 * np.log(cycles),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class BadBin(Deterministic):
    def refitted(self, model: Model) -> BadBin:
        return _bad_bin(model, self.rows.start)


def _bad_bin(model: Model, row: int) -> BadBin:
    sampling = model.sampling
    time = sampling.times(slice(row, row + 1))[0]
    window = Window(model, time, 1.0, 0.0)
    spike = model.window(window.rows)[1](1.0 * (np.r_[window.rows] == row))
    height = spike @ window.z / (spike @ spike)
    saved = height**2 * (spike @ spike)
    rows, values = slice(row, row + 1), np.array([height])
    penalty = penalty_for(1, sampling.size) + _overrated(sampling, rows, values, saved)
    return BadBin(
        flag=BAD_BIN,
        shape="point",
        frequency=0.25 / sampling.step,
        width=1 / sampling.step,
        rms=abs(height),
        variance=height**2 / sampling.size,
        transient=True,
        start=time,
        stop=time,
        rows=rows,
        values=values,
        penalty=penalty,
        gain=saved - penalty,
    )


def propose_bad_bin(residuals: Residuals) -> Iterator[BadBin]:
    """The one point that departs most from what its neighbours predict."""
    sampling = residuals.model.sampling
    highest = []
    for stretch in sampling.stretches:
        outlying = residuals.weighted[0, stretch.rows] ** 2 * stretch.relative * stretch.part.good
        highest.append((outlying.max(), stretch.rows.start + int(outlying.argmax())))
    yield _bad_bin(residuals.model, max(highest)[1])


def _is_promising(saved: float, sampling: Sampling) -> bool:
    """Whether a rough shape saves more χ² than the best of n places in noise, six times in 7."""
    return saved > 2 * np.log(7 * sampling.size)


def _heaviest_run(x: Array, stretch: Stretch, half: int) -> tuple[float, int]:
    """The largest sum of 2 × `half` points in a stretch, and its start, to a multiple of `half`."""
    sums = np.add.reduceat(x[stretch.rows], np.arange(0, len(stretch), half))
    pairs = np.abs(sums[:-1] + sums[1:])[: len(stretch) // half - 1]
    return pairs.max(), stretch.rows.start + half * int(pairs.argmax())


def propose_flare(residuals: Residuals) -> Iterator[Pulse | None]:
    """For each length, try the run of points with the largest weighted sum, and the highest one."""
    model = residuals.model
    sampling = model.sampling
    tried = []
    longest = min(max(map(len, sampling.stretches)) // 4, LONGEST)
    x = model.residual
    highest = int(max(x.argmax(), x.argmin(), key=lambda row: abs(x[row])))
    for half in np.unique(np.geomspace(1, longest / 2, int(np.log(longest)) + 1).astype(int)):
        roomy = (stretch for stretch in sampling.stretches if len(stretch) > 2 * half)
        _, heaviest = max(_heaviest_run(residuals.weighted[0], each, half) for each in roomy)
        for first in {heaviest, highest}:
            time = sampling.times(slice(first, first + 2 * half))
            unit = max(np.ptp(time) * (1 + 0.5 / half), 1e-3 * sampling.step)
            window = Window(model, time[0] + unit / 2 - unit / (4 * half), unit, unit)
            tried.append((*window.best_start(np.c_[SHAPES, np.ones(len(SHAPES))]), window))
    saved, start, window = max(tried, key=lambda each: each[0])
    if _is_promising(saved, sampling):
        yield window.fit(start[None])


def _steadiest_run(residuals: Residuals, frequency: float, time: float) -> tuple[float, ...]:
    """The start, stop and frequency of the sinusoid that best matches the curve about a pixel.

    The weighted curve is summed against exp(2πift) in each cycle. Those sums are turned by each
    offset of frequency that the pixel allows, and added from a first cycle to a last one.
    """
    stretch = residuals.model.sampling.stretch_near(time)
    cycles = frequency * (stretch.part.time - time)
    near = np.abs(cycles) < SIDES[-1]
    turned = residuals.weighted[0, stretch.rows][near] * np.exp(2j * np.pi * cycles[near])
    size = 2 * SIDES[-1] + 1
    index = np.minimum((cycles[near] + SIDES[-1]).astype(int) + 1, size - 1)  # the sum can round up
    sums = np.bincount(index, turned.real, size) + 1j * np.bincount(index, turned.imag, size)
    offsets = np.arange(-0.1, 0.1, 0.25 / SIDES[-1])  # relative; a wavelet is a sixth wide
    running = np.cumsum(sums * np.exp(2j * np.pi * np.outer(offsets, np.arange(size))), axis=1)
    points = np.cumsum(np.bincount(index, minlength=size))
    first, last = SIDES[-1] - SIDES[:, None], SIDES[-1] + SIDES[None]
    power = np.abs(running[:, last] - running[:, first]) ** 2 / (points[last] - points[first] + 1)
    offset, before, after = np.unravel_index(power.argmax(), power.shape)
    start, stop = time + np.array([-SIDES[before], SIDES[after]]) / frequency
    return start, stop, float(frequency * (1 + offsets[offset]))


def propose_burst(residuals: Residuals) -> Iterator[Pulse | None]:
    """One at the highest pixel of the map."""
    power, *pixel = residuals.brightest
    if _is_promising(2 * power, residuals.model.sampling):
        yield _burst_near(residuals, *pixel)


def burst_at(residuals: Residuals, frequency: float) -> Pulse | None:
    """One at this frequency, from the five cycles that match a sinusoid best."""
    time = residuals.model.sampling.time
    cycles = frequency * (time - time[0])
    turned = residuals.weighted[0] * np.exp(2j * np.pi * cycles)
    sums = [np.bincount(cycles.astype(int), part) for part in (turned.real, turned.imag)]
    best = np.hypot(*ndimage.uniform_filter1d(sums, 5, mode="constant")).argmax()
    return _burst_near(residuals, frequency, time[0] + (best + 0.5) / frequency)


def _burst_near(residuals: Residuals, frequency: float, time: float) -> Pulse | None:
    """Set out from the steadiest run there, and double the length for as long as that pays."""
    model = residuals.model
    start, stop, frequency = _steadiest_run(residuals, frequency, time)
    unit = stop - start
    tried = np.c_[SHAPES, np.tile([1, 0, frequency * unit, 0], (len(SHAPES), 1))]
    best = None
    for reach in unit * 2.0 ** np.arange(int(np.log2(LONGEST * model.sampling.step / unit))):
        burst = Window(model, (start + stop) / 2, unit, reach).fit(tried)
        if not burst or (best and burst.gain < best.gain + 1):
            break
        best = burst
        longer = np.log(2) * np.array([[1, 0], [0, 1], [1, 1]])
        tried = burst.theta + np.pad(longer, [(0, 0), (LN_RISE, DRIFT - LN_FALL)])
    return best
