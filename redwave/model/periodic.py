"""A strictly periodic signal of any shape: a series of harmonics.

Free harmonics could fit any peak as the eleventh of a period that has no power of its own. Real
waveforms have harmonics that fall with their number h. So the amplitudes have a Gaussian prior
whose width is proportional to h^(−slope), and are integrated out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..noise.stationary import NARROWEST, ODDS, penalty_for
from ..sampling.likelihood import deviance as excess_of
from .components import OSCILLATION, Component, Deterministic, wandering
from .marginal import marginal_likelihood
from .model import Model
from .residuals import Residuals

COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # of harmonics
SLOPES = np.array([0.5, 1.0, 2.0, 3.0])  # a sawtooth has 1, and a triangle 2
MOST_TERMS = 2**21  # harmonics × points; it bounds the time and memory of one fit
COMPARED = 3  # lines that are given as many harmonics as they can use
SHOWS = 3.0  # σ, at which a harmonic counts
UNSEEN = 0.02  # of the variance; alternate cycles then differ by under a seventh
# Red noise at a fraction of a true frequency can pass for a fundamental, so a waveform with a
# stronger overtone has the odds against it twice more. A clear one, as in a binary, still pays.
WEAK_FUNDAMENTAL = 2 * ODDS


def _harmonics(phase: Array, count: int) -> Array:
    """(2 × count, n) the cosines of the harmonics, and then their sines."""
    waves = np.array(list(accumulate([np.exp(1j * phase)] * count, np.multiply)))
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
        values[rows] = model.as_seen(own @ waves, rows)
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
    overtones: tuple[tuple[float, Deterministic], ...] = ()

    def refitted(self, model: Model) -> Periodic | None:
        return best_series(model, self.frequency, len(self.each_rms), patience=1)

    def harmonics(self) -> Iterator[tuple[float, Component]]:
        yield from self.overtones

    @property
    def band(self) -> tuple[float, float]:
        low, high = super().band
        return low, high * max([1, *dict(self.overtones)])

    def measured(self, residuals: Residuals) -> Periodic:
        """A sinusoid is a Lorentzian of infinite Q, and the data set only a limit on that Q."""
        model = residuals.model
        pieces = _pieces(model, self.frequency)
        half, widest = _hidden_width(residuals, self, pieces)
        exposure = model.sampling.duration * len(self.amplitudes)
        error = np.hypot(self.frequency_error, wandering(half, exposure))
        rms, errors = _in_flux(self, model)
        q = self.frequency / (2 * max(widest, NARROWEST * self.width / 2))
        numbers = np.arange(1, len(rms) + 1)
        lead = _leading_harmonic(rms)
        shown = numbers[:12][((rms > SHOWS * errors) | (numbers == lead))[:12]]
        lines = {
            h / lead: replace(
                self,
                frequency=h * self.frequency,
                frequency_error=h * error,
                q=q,
                rms=rms[h - 1],
                rms_error=errors[h - 1],
                values=_values(
                    model, pieces, self.frequency, self.amplitudes * np.tile(numbers == h, 2)
                ),
            )
            for h in shown
        }
        return replace(lines.pop(1), values=self.values, overtones=tuple(lines.items()))


def _leading_harmonic(rms: Array) -> int:
    """1; or the strongest harmonic, if the waveform repeats at its frequency as far as one sees."""
    strongest = int(rms[:12].argmax()) + 1
    repeating = np.sum(rms[strongest - 1 :: strongest] ** 2)
    return strongest if repeating > (1 - UNSEEN) * np.sum(rms**2) else 1


def _in_flux(signal: Periodic, model: Model) -> tuple[Array, Array]:
    """The rms of each harmonic in the flux itself, and its error, if a logarithm was fitted."""
    if model.logarithm is None:
        return signal.each_rms, signal.each_error
    count = len(signal.each_rms)
    profiles = signal.amplitudes @ _harmonics(np.linspace(0, 2 * np.pi, 512, endpoint=False), count)
    flux = np.exp(profiles / model.logarithm.factor)
    flux *= model.logarithm.factor / flux.mean(axis=1, keepdims=True)
    terms = np.fft.rfft(flux, norm="forward")[:, 1 : count + 1]
    rms = np.sqrt(2 * np.mean(np.abs(terms) ** 2, axis=0))
    # The exponential mixes the harmonics, so each takes on a share of the fundamental's error.
    depth = signal.each_rms[0] / abs(model.logarithm.factor)
    mixed = signal.each_error[0] * min(depth, 1) ** np.arange(count)
    return rms, np.hypot(signal.each_error, np.append(0, mixed[1:]))


def _hidden_width(
    residuals: Residuals, signal: Periodic, pieces: list[Piece]
) -> tuple[float, float]:
    """The half width that a line may hide: its posterior mean, and its limit at 2 σ. In Hz.

    The phase of a Lorentzian of half width w is a random walk. Over a time T, its k-th cosine has
    the variance 8wT/(πk²). Each cosine is measured by the matched filter of that change of phase. A
    change of amplitude alone does not count, as it moves no frequency.
    """
    model = residuals.model
    number = np.tile(np.arange(1, len(signal.each_rms) + 1), 2)
    cosine, sine = np.split(number * signal.amplitudes, 2, axis=1)
    turned = _values(model, pieces, signal.frequency, np.hstack([sine, -cosine]))
    change = model.whiten(turned)  # by a radian
    k = np.arange(2, np.clip(signal.frequency / signal.width / 2, 3, 16))  # the first is a slope
    half = np.geomspace(1e-8, 4, 96)[:, None] * signal.width
    deviance = np.zeros(len(half))
    for rows, since in pieces:
        cosines = np.cos(np.pi * np.outer(k, since / np.ptp(since) + 0.5))
        match = cosines @ (change * model.innovations)[rows]
        information = cosines**2 @ change[rows] ** 2
        total = 1 + information * 8 * half * np.ptp(since) / (np.pi * k**2)
        deviance += np.sum(match**2 / (information * total) + np.log(total), axis=1)
    deviance -= deviance.min()
    mean = np.average(half[:, 0], weights=np.exp(-deviance / 2))
    return float(mean), float(half[deviance < 4].max())


def _series(model: Model, frequency: float, count: int) -> Periodic | None:
    """The series Σₕ aₕ cos 2πhft + bₕ sin 2πhft of `count` harmonics, at exactly `frequency`, Hz.

    It is fitted to what `model` leaves, by generalised least squares with the prior that suits it
    best. Its penalty is the Occam factor, and that for the frequencies that were searched.
    """
    sampling = model.sampling
    pieces = _pieces(model, frequency)
    if not pieces or not 0.95 * sampling.band[0] <= frequency <= sampling.reach:
        return None
    windows = [model.window(piece.rows) for piece in pieces]
    waves = [
        model.as_seen(_harmonics(2 * np.pi * frequency * t, count), rows) for rows, t in pieces
    ]
    designs = [whiten(wave) for (_, whiten), wave in zip(windows, waves, strict=True)]
    normal = np.array([design @ design.T for design in designs])
    match = np.array([design @ z for design, (z, _) in zip(designs, windows, strict=True)])

    number = np.arange(1, count + 1)
    widths = np.tile(number ** -SLOPES[:, None], 2)
    amplitudes, covariance, saved, evidence, _ = marginal_likelihood(normal, match, widths)

    # One Gauss–Newton step in the frequency, which is known to a Fourier bin beforehand.
    duration = max(np.ptp(piece.since) for piece in pieces)
    pull, information = 0.0, duration**2
    values = np.zeros(sampling.size)
    for index, (z, whiten) in enumerate(windows):
        values[pieces[index].rows] = amplitudes[index] @ waves[index]
        cosine, sine = amplitudes[index].reshape(2, -1)
        turned = np.append(number * sine, -number * cosine) @ waves[index]
        change = whiten(2 * np.pi * pieces[index].since * turned)
        shared = designs[index] @ change
        pull += change @ z - shared @ amplitudes[index]
        information += max(change @ change - shared @ covariance[index] @ shared, 0)

    sizes = [len(piece.since) for piece in pieces]
    both = [amplitudes**2, np.einsum("pii->pi", covariance)]
    power, variance = np.average(np.reshape(both, (2, -1, 2, count)).mean(axis=2), 1, sizes)
    each_error = np.sqrt(variance / (2 * len(pieces)))
    each_rms = np.sqrt(power + variance * np.minimum(power / variance / 4, 1))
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
        variance=float(power.sum()),
        q_is_limit=True,
        start=sampling.time[0],
        stop=sampling.time[-1],
        rows=slice(0, sampling.size),
        values=values,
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


def best_series(
    model: Model, frequency: float, harmonics: int, patience: int = 2
) -> Periodic | None:
    """Try ever more harmonics, from half of `harmonics`, until `patience` tries have not paid."""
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
        else:
            misses += 1
        is_faint_line = harmonics == 1 and (not best or best.gain < -ODDS)  # a comb is tried apart
        if is_faint_line or (misses >= patience and count >= harmonics):
            break
    best = _tuned(model, best, 4)
    # Its fundamental must show: among many lines, some pair is in the ratio of 2 to 3 by chance.
    return best if best and best.each_rms[0] > SHOWS * best.each_error[0] else None


def _has_overtones(residuals: Residuals, frequency: float, count: int) -> bool:
    """Whether the periodogram is high at `count` harmonics, even without the highest of them."""
    ratios = np.sort(residuals.ratio_at(frequency * np.arange(1, count + 1)))[:-1]
    excess = excess_of(ratios.mean(), np.array(count - 1))
    return bool(excess > 1.5)  # which noise reaches one time in 25


def propose(residuals: Residuals) -> Iterator[Periodic | None]:
    """A series at each line or comb that stands out. The strongest line may be an overtone."""
    model = residuals.model
    lines = residuals.candidates(
        lambda kind: kind.harmonics == 1 and kind.quality == np.inf, model.sampling.aliases
    )
    starts = [(line.frequency, 1) for line in lines]
    if len(lines) > COMPARED:  # aliases are told apart by the rest of the waveform
        rough = [_tuned(model, _series(model, frequency, 3), 4) for frequency, _ in starts]
        ordered = sorted(filter(None, rough), key=lambda series: -series.gain)
        starts = [(series.frequency, 1) for series in ordered[:COMPARED]]
    for comb in residuals.candidates(lambda kind: kind.harmonics > 1, 2):
        if _has_overtones(residuals, comb.frequency, comb.kind.harmonics):
            starts.append((comb.frequency, min(comb.kind.harmonics, 4)))
    found = [best_series(model, *start) for start in starts]
    yield from found
    best = max(filter(None, found), key=lambda series: series.gain, default=None)
    if best and best.gain > 0:
        count = len(best.each_rms)
        for divisor in (2, 3):
            if _has_overtones(residuals, best.frequency / divisor, divisor):
                yield best_series(model, best.frequency / divisor, count * divisor)
