"""A strictly periodic signal of any shape: a series of harmonics.

Free harmonics could fit any peak as the eleventh of a period that has no power of its own. Real
waveforms have harmonics that fall with their number h. So the amplitudes have a Gaussian prior
whose width is proportional to h^(−slope), and are integrated out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..noise.stationary import ODDS, penalty_for
from .components import OSCILLATION, Component, Deterministic, wandering
from .marginal import marginal_likelihood
from .model import Model
from .residuals import Residuals

COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # of harmonics
SLOPES = np.array([0.5, 1.0, 2.0, 3.0])  # a sawtooth has 1, and a triangle 2
MOST_TERMS = 2**21  # harmonics × points; it bounds the time and memory of one fit
COMPARED = 3  # lines that are given as many harmonics as they can use
SHOWS = 3.0  # σ, at which a harmonic counts; the fundamental must reach 1 σ less
# Red noise at a fraction of a true frequency can pass for a fundamental, so a waveform with a
# stronger overtone has the odds against it twice more. A clear one, as in a binary, still pays.
WEAK_FUNDAMENTAL = 2 * ODDS


def _harmonics(phase: Array, count: int) -> Array:
    """(2 × count, n) the cosines of the harmonics, and then their sines."""
    waves = np.cumprod(np.broadcast_to(np.exp(1j * phase), (count, len(phase))), axis=0)
    return np.vstack([waves.real, waves.imag])


class Piece(NamedTuple):
    """A run of points with amplitudes of its own, as cycles are not counted across long gaps."""

    rows: slice
    since: Array  # s, from its middle


def _pieces(model: Model, frequency: float) -> list[Piece]:
    sampling = model.sampling
    tiers = sampling.tiers(max(sampling.band[1], frequency))
    runs = next(tier for tier in tiers if frequency <= tier.high).pieces
    times = [sampling.time[rows] for rows in runs]
    pieces = [Piece(rows, t - (t[0] + t[-1]) / 2) for rows, t in zip(runs, times, strict=True)]
    return [piece for piece in pieces if frequency * np.ptp(piece.since) >= 1]


def _values(model: Model, pieces: list[Piece], frequency: float, amplitudes: Array) -> Array:
    values = np.zeros(model.sampling.size)
    for (rows, since), own in zip(pieces, amplitudes, strict=True):
        waves = _harmonics(2 * np.pi * frequency * since, len(own) // 2)
        values[rows] = model.sampling.filled(own @ waves, rows)
    return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Periodic(Deterministic):
    """Its `rms` is that of the fundamental.

    Attributes
    ----------
    amplitudes : (pieces, 2 × harmonics) the factors of `_harmonics`
    each_rms, each_error : (harmonics,)
    step : Hz, to where the frequency would fit best
    overtones : those that show, once it has been `measured`
    """

    amplitudes: Array
    each_rms: Array
    each_error: Array
    step: float
    overtones: tuple[tuple[int, Deterministic], ...] = ()

    def refitted(self, model: Model) -> Periodic | None:
        return best_series(model, self.frequency, len(self.each_rms))

    def harmonics(self) -> Iterator[tuple[int, Component]]:
        yield from self.overtones

    def measured(self, look: Residuals) -> Periodic:
        """A sinusoid is a Lorentzian of infinite Q, and the data set only a limit on that Q."""
        model = look.model
        half, widest = _hidden_width(look, self)
        exposure = model.sampling.duration * len(self.amplitudes)
        error = np.hypot(self.frequency_error, wandering(half, exposure))
        rms = self.each_rms * _without_logarithm(self, model)
        errors = self.each_error * rms / self.each_rms
        q = self.frequency / (2 * widest)
        whole = replace(self, frequency_error=error, q=q, rms=rms[0], rms_error=errors[0])
        pieces = _pieces(model, self.frequency)
        numbers = np.arange(1, len(rms) + 1)
        overtones = []
        for h in numbers[1:12][(rms > SHOWS * errors)[1:12]]:
            values = _values(
                model, pieces, self.frequency, self.amplitudes * np.tile(numbers == h, 2)
            )
            own = {"frequency": h * self.frequency, "frequency_error": h * error, "values": values}
            overtones.append((h, replace(whole, rms=rms[h - 1], rms_error=errors[h - 1], **own)))
        return replace(whole, overtones=tuple(overtones))


def _without_logarithm(signal: Periodic, model: Model) -> Array | float:
    """What turns each harmonic's rms in the logarithm into that of the flux itself."""
    if model.logarithm is None:
        return 1.0
    count = len(signal.each_rms)
    profiles = signal.amplitudes @ _harmonics(np.linspace(0, 2 * np.pi, 512, endpoint=False), count)
    flux = np.exp(profiles / model.logarithm.factor)
    both = [model.logarithm.factor * flux / flux.mean(axis=1, keepdims=True), profiles]
    plain, logarithmic = np.linalg.norm(np.fft.rfft(both)[..., 1 : count + 1], axis=1)
    return plain / logarithmic


def _hidden_width(look: Residuals, signal: Periodic) -> tuple[float, float]:
    """The half width that a line may hide: its posterior mean, and its limit at 2 σ. In Hz.

    A Lorentzian of the line's variance would leave its wings in the residual's periodogram. Those
    of harmonic h are h² times as strong for its variance, so the most telling one is used.
    """
    lines = look.search_grid.lines
    resolution = signal.width
    number = np.arange(1, len(signal.each_rms) + 1)
    seen = number * signal.frequency < lines.frequency[-1]
    h = 1 + np.argmax(number * signal.each_rms / signal.each_error * seen)
    offset = np.abs(lines.frequency - h * signal.frequency)
    reach = min(16 * resolution, signal.frequency / 2)
    near = np.flatnonzero(lines.searched & (offset > 0.7 * resolution) & (offset < reach))
    half = np.geomspace(1e-4 * resolution, min(4 * resolution, signal.frequency / 4), 64)[:, None]
    wings = signal.each_rms[h - 1] ** 2 * h**2 * half / (np.pi * (offset[near] ** 2 + half**2))
    mean = 1 + wings / look.noise[near]
    cost = 2 * (look.ratio[near] / mean + np.log(mean)) @ lines.powers[near]
    cost -= cost.min()
    return float(np.average(half[:, 0], weights=np.exp(-cost / 2))), float(half[cost < 4].max())


def _series(model: Model, frequency: float, count: int) -> Periodic | None:
    """The series of `count` harmonics at exactly `frequency`, with the prior that suits it best."""
    sampling = model.sampling
    pieces = _pieces(model, frequency)
    if not pieces or not 0.95 * sampling.band[0] <= frequency <= sampling.reach:
        return None
    windows = [model.window(piece.rows) for piece in pieces]
    waves = [
        sampling.filled(_harmonics(2 * np.pi * frequency * t, count), rows) for rows, t in pieces
    ]
    designs = [whiten(wave) for (_, whiten), wave in zip(windows, waves, strict=True)]
    normal = np.array([design @ design.T for design in designs])
    match = np.array([design @ z for design, (z, _) in zip(designs, windows, strict=True)])

    number = np.arange(1, count + 1)
    widths = np.tile(number ** -SLOPES[: 4 if count > 1 else 1, None], 2)
    amplitudes, covariance, saved, evidence, _ = marginal_likelihood(normal, match, widths)

    pull, information = 0.0, 1e-300  # of one Gauss–Newton step in the frequency
    for index, (z, whiten) in enumerate(windows):
        cosine, sine = amplitudes[index].reshape(2, -1)
        turned = np.append(number * sine, -number * cosine) @ waves[index]
        change = whiten(2 * np.pi * pieces[index].since * turned)
        shared = designs[index] @ change
        pull += change @ z - shared @ amplitudes[index]
        information += change @ change - shared @ covariance[index] @ shared

    sizes = [len(piece.since) for piece in pieces]
    both = [amplitudes**2, np.einsum("pii->pi", covariance)]
    power, variance = np.average(np.reshape(both, (2, -1, 2, count)).mean(axis=2), 1, sizes)
    each_error = np.sqrt(variance / (2 * len(pieces)))
    each_rms = np.sqrt(power + variance * np.minimum(power / variance / 4, 1))
    duration = max(np.ptp(piece.since) for piece in pieces)
    span = np.log(sampling.band[1] / sampling.band[0])
    search = penalty_for(count > 1, frequency * duration * span * count)
    search += WEAK_FUNDAMENTAL * (each_rms[0] < each_rms.max() - each_error[each_rms.argmax()])
    return Periodic(
        flag=OSCILLATION,
        shape="periodic",
        frequency=frequency,
        frequency_error=information**-0.5,
        width=1 / duration,
        rms=each_rms[0],
        rms_error=each_error[0],
        q_is_limit=True,
        start=sampling.time[0],
        stop=sampling.time[-1],
        rows=slice(0, sampling.size),
        values=_values(model, pieces, frequency, amplitudes),
        penalty=saved - evidence + search,
        gain=evidence - search,
        amplitudes=amplitudes,
        each_rms=each_rms,
        each_error=each_error,
        step=np.clip(pull / information, -0.3 / duration, 0.3 / duration),  # within the peak
    )


def _tuned(model: Model, series: Periodic | None, steps: int) -> Periodic | None:
    """Move the frequency for as long as that pays."""
    for _ in range(steps):
        if not series or abs(series.step) < 0.2 * series.frequency_error:
            break
        moved = _series(model, series.frequency + series.step, len(series.each_rms))
        if not moved or moved.gain < series.gain:
            break
        series = moved
    return series


def best_series(model: Model, frequency: float, harmonics: int) -> Periodic | None:
    """Try ever more harmonics, from half of `harmonics` to as many as pay."""
    size = model.sampling.size
    most = max(min(size // 6, MOST_TERMS // size), 1)
    best = None
    misses = 0
    for count in (count for count in COUNTS if min(harmonics, most) <= 2 * count <= 2 * most):
        series = _series(model, frequency, count)
        if count >= harmonics:  # with fewer, the frequency is less sure than the one given
            series = _tuned(model, series, 1)
        if series and (not best or series.gain > best.gain):
            best, frequency, misses = series, series.frequency, 0
        elif (misses := misses + 1) >= 2 and count >= harmonics:
            break
    best = _tuned(model, best, 4)
    if best is None or best.rms < (SHOWS - 1) * best.rms_error:
        return None
    # A period is known by its fundamental, or else by the next two harmonics together.
    shows = best.each_rms > SHOWS * best.each_error
    return best if shows[0] or shows[1:3].sum() == 2 else None


def propose(look: Residuals) -> Iterator[Periodic | None]:
    """A series at each line or comb that stands out. The strongest may be an overtone."""
    model = look.model
    if model.sampling.segmented:  # its lines are found as Lorentzians, at far less cost
        return
    lines = look.seeds(lambda k: k.harmonics == 1 and k.quality == np.inf, model.sampling.aliases)
    seeds = [(seed.frequency, 1) for seed in lines]
    if len(lines) > COMPARED:  # aliases are told apart by the rest of the waveform
        rough = [_tuned(model, _series(model, frequency, 3), 4) for frequency, _ in seeds]
        ordered = sorted(filter(None, rough), key=lambda series: -series.gain)
        seeds = [(series.frequency, 1) for series in ordered[:COMPARED]]
    combs = look.seeds(lambda kind: kind.harmonics > 1, 2)
    seeds += [(seed.frequency, min(seed.kind.harmonics, 4)) for seed in combs]
    found = [best_series(model, *seed) for seed in seeds]
    yield from found
    best = max(filter(None, found), key=lambda series: series.gain, default=None)
    if best and best.gain > 0:
        for factor in (1 / 3, 1 / 2, 2):
            yield best_series(
                model, best.frequency * factor, int(len(best.each_rms) / factor + 0.5)
            )
