"""The delay between two curves, and their lag and coherence in any band of frequencies.

A band's phase cannot tell a lag from one that is a period longer, but the whole band can. So the
delay is found first and taken out, and a band's lag is that delay plus the phase that is left.

Gaps draw a phase towards zero and lower a coherence. Both are measured on *probes*, which are
simulated signals with the same delay that go through the steps of the data, and are corrected for.
This is indirect inference (Gouriéroux, Monfort & Renault 1993).
"""

from __future__ import annotations

from collections import namedtuple

import numpy as np
from scipy import fft, special

from ..core.checks import Array, InputError
from ..core.random import complex_normal
from ..montecarlo.correlation import PROBES, Correlation
from ..montecarlo.engine import PILOT, generator
from ..montecarlo.scores import ALPHA
from .band_sum import BandSum, own_delay

SURE = 3.0  # σ, within which a phase or a number of whole periods is not ruled out
FEWEST_FREQUENCIES = 5  # in a row of the table; with fewer, a lag is 4 errors off too often

# `Coherence.lag` describes the fields.
Lag = namedtuple(
    "Lag",
    "frequency lag lag_error phase phase_error coherence coherence_error raw_coherence ambiguous",
)


def wrapped(phase: Array) -> Array:
    """The same angle, between −π and π."""
    return np.angle(np.exp(1j * phase))


def table_of(rows: list[tuple]) -> np.recarray:
    """From rows that each hold a band's fmin and fmax, and then its `Lag`."""
    numbers = [(name, float) for name in ("fmin", "fmax", *Lag._fields[:-1])]
    return np.array(rows, [*numbers, ("ambiguous", bool)]).view(np.recarray)


def delay_fits(delay: Lag, lags: np.recarray, clock_error: float) -> bool:
    """Whether the phases in a table of `lags` are those of the `delay`, by a χ² test at 3 σ.

    The error of the clocks, s, moves all lags alike, so it does not count here.
    """
    omega = 2 * np.pi * lags.frequency
    error = omega * np.sqrt(np.maximum(lags.lag_error**2 - clock_error**2, 0)) + 1e-6
    pulls = (wrapped(omega * (lags.lag - delay.lag)) / error)[SURE * error < 1]
    chance = special.chdtrc(len(pulls) - 1, pulls @ pulls)
    return len(pulls) < 2 or bool(chance > special.ndtr(-SURE))


class Lags:
    """The lags of two curves from the time `start` to `stop`, s. Calling it measures one band.

    `clock_error`, s, is what the two clocks may differ by. It joins every error in quadrature.

    Attributes
    ----------
    delay : Lag
        That of the whole band of the `correlation`.
    """

    def __init__(
        self,
        correlation: Correlation,
        clock_error: float,
        start: float = -np.inf,
        stop: float = np.inf,
    ) -> None:
        self.correlation, self.clock_error = correlation, clock_error
        self.transforms = transforms = correlation.transforms
        self.start, self.stop = start, stop
        self._weight = correlation.weight
        f, band = transforms.f, (correlation.low, correlation.high)
        self._terms = complex_normal(generator(0, PILOT, 1), (PROBES, len(f)), float)
        self._terms *= np.sqrt(correlation.signal) * (f > 0)
        self._observed = [self._data_and_white_noise(index) for index in (0, 1)]
        self._first = np.vstack([self._observed[0], self._probes(0, self._terms)])
        self._shift = 0.0
        self._require_resolved(*band)

        time = self._grid(transforms.top)
        part = self._cut(0, self._first[:1], (time >= start) & (time <= stop))[0]
        lag, spread, elsewhere = correlation.peak(part, self._observed[1][0])
        # Two of Newton's steps from the peak. A phase tells of the delay in proportion to f.
        for _ in range(2):
            self._align(lag)
            found = self._measure(*band, self._weight * f, turn=False)
            lag = found.lag
        self._unsettled = elsewhere > ALPHA or found.ambiguous
        whole = self._measure(*band, self._weight, turn=False)
        error = max(found.lag_error, spread * self._unsettled)
        self.delay = whole._replace(
            frequency=found.frequency,
            lag=found.lag,
            lag_error=error,
            phase=found.phase,
            phase_error=2 * np.pi * found.frequency * error,
            ambiguous=self._unsettled,
        )
        if elsewhere > 0.5:  # no delay is likelier than not, so the bands are given none
            self._align(0.0)

    def __call__(self, fmin: float, fmax: float) -> Lag:
        top = self.transforms.top
        if not fmin < fmax <= top * (1 + 1e-9):
            raise InputError(f"give fmin below fmax, and fmax no higher than {top:.4g} Hz")
        self._require_resolved(fmin, fmax)
        found = self._measure(fmin, fmax, self._weight, turn=True)
        if not self._unsettled:
            return found
        phase = float(wrapped(np.array(found.phase)))
        return found._replace(
            lag=phase / (2 * np.pi * found.frequency), phase=phase, ambiguous=True
        )

    def between(self, start: float, stop: float) -> Lags:
        """Those of a part of the time, which has a delay of its own."""
        return Lags(self.correlation, self.clock_error, start, stop)

    def half_octaves(self, low: float, high: float) -> np.recarray:
        """The lags in bands that the map resolves. One that is too narrow joins the next."""
        rows = []
        for edge in np.geomspace(low, high, max(round(2 * np.log2(high / low)), 1) + 1):
            if (edge - low) * self._shared_time(low, edge) >= FEWEST_FREQUENCIES:
                rows.append((low, edge, *self(low, edge)))
                low = edge
        return table_of(rows)

    def _seen(self, index: int, curves: Array) -> Array:
        """The transforms of simulated curves, (b, n), after the steps that the data took."""
        series = self.transforms.series[index]
        filled = series.sampling.filled(curves, slice(None))
        return self.transforms(index, series.detrended(filled))

    def _data_and_white_noise(self, index: int) -> Array:
        """(1 + PROBES, frequencies) the transforms of one curve, and of its white noise alone."""
        series = self.transforms.series[index]
        sampling = series.sampling
        # With neither errors nor photons, nothing tells noise from signal, so there is none.
        shares = [s.relative * (s.white / (sampling.white or 1)) for s in sampling.stretches]
        scatter = np.sqrt(series.model.noise.white / (2 * sampling.dt) * np.concatenate(shares))
        noise = generator(0, PILOT, 2 + index).normal(0, scatter, (PROBES, sampling.size))
        return self._seen(index, np.vstack([series.data, noise]))

    def _probes(self, index: int, terms: Array) -> Array:
        """(PROBES, frequencies) the transforms of signals with these Fourier terms."""
        transforms = self.transforms
        length = fft.next_fast_len(8 * terms.shape[1], real=True)  # 8 steps in a cycle
        grid = np.arange(length) * transforms.period / length
        fine = (fft.irfft(each, length, norm="forward") for each in terms)
        signals = np.array([np.interp(transforms.since[index], grid, each) for each in fine])
        return self._seen(index, signals * transforms.series[index].data.std())

    def _align(self, delay: float) -> None:
        """Move the second curve back by `delay`, with probes of that delay and their slopes."""
        f = self.transforms.f
        turn = np.exp(-2j * np.pi * f * delay)
        later = self._terms * turn
        slopes = -1j * f / f[-1] * later  # the change with the delay, in radians at the top
        self._second = np.vstack(
            [self._observed[1], self._probes(1, later), self._probes(1, slopes)]
        )
        self._second /= turn
        self._shift = delay

    def _grid(self, fmax: float) -> Array:
        """Times that hold twice `fmax`, as a window's edges spread what lies above a band."""
        half = int(2 * fmax * self.transforms.period) + 1
        return self.transforms.grid(2 * fft.next_fast_len(half, real=True))

    def _window(self, fmin: float, fmax: float) -> Array:
        """Whether both curves, once aligned, have a point within half a period of each time."""
        time = self._grid(fmax)
        a, b = (
            np.searchsorted(seen, time + 0.5 / fmin) > np.searchsorted(seen, time - 0.5 / fmin)
            for seen in (each.time[each.good] for each in self.transforms.samplings)
        )
        b = np.roll(b, -round(self._shift / self.transforms.period * len(time)))
        return a & b & (time >= self.start) & (time <= self.stop)

    def _shared_time(self, fmin: float, fmax: float) -> float:
        return self._window(fmin, fmax).mean() * self.transforms.period

    def _require_resolved(self, fmin: float, fmax: float) -> None:
        duration = self._shared_time(fmin, fmax)
        if (fmax - fmin) * duration <= 1:
            raise InputError(
                f"the curves share {duration:.3g} s there, too little to resolve the band from "
                f"{fmin:.3g} to {fmax:.3g} Hz; widen the band or the span of time"
            )

    def _cut(self, index: int, spectra: Array, window: Array) -> Array:
        """The `spectra` of the times in `window`. They are cut white, to leak little."""
        power = self.transforms.power[index][: len(window) // 2 + 1]
        amplitude = (np.sqrt(power) / self.transforms.units[index]).astype(np.float32)
        series = fft.irfft(spectra[:, : len(power)] / amplitude, len(window))
        return fft.rfft(series * window)[:, : len(power)] * amplitude

    def _in_band(self, index: int, window: Array, band: Array, root: Array) -> Array:
        """One curve's transforms in `band`, times `root`, in units of the data's total there."""
        spectra = self._cut(index, (self._first, self._second)[index], window)[:, band] * root
        return spectra / np.linalg.norm(spectra[0])

    def _measure(self, fmin: float, fmax: float, weight: Array, turn: bool) -> Lag:
        """One band with these weights. With `turn`, it may have a delay of its own.

        With the sums C of the data's cross spectrum and E of the probes', the lag at the band's
        mean angular frequency ω is the delay that was taken out, plus arg(C/E) / (ω × response).
        """
        f, window = self.transforms.f, self._window(fmin, fmax)
        band = np.flatnonzero((f >= fmin) & (f <= fmax))
        root = np.sqrt(weight[band] / weight[band].max())
        x, y = (self._in_band(index, window, band, root) for index in (0, 1))
        noise_a, probes_a = np.split(x[1:], 2)
        noise_b, probes_b, slopes = np.split(y[1:], 3)

        extra = turn * own_delay(x[0] * y[0].conj(), band, f[1])
        a, b = x[0], y[0] * np.exp(2j * np.pi * f[band] * extra)
        frequency = np.clip(np.average(f[band], weights=a * b.conj()).real, fmin, fmax)
        omega = 2 * np.pi * frequency
        power_a, power_b = (each[band] / each[band].max() for each in self.transforms.power)
        summed = BandSum(a, b, root**2 * np.sqrt(power_a * power_b), window.mean())

        # What the samplings do to one signal: the phase that they give it, the share of its
        # coherence that they keep, and how fast its phase follows a change of the delay.
        expected = np.sum(probes_a * probes_b.conj(), axis=0)
        kept = abs(expected.sum() / np.linalg.norm(probes_a) / np.linalg.norm(probes_b)) ** 2
        turning = f[-1] * (np.vdot(slopes, probes_a) / expected.sum()).imag
        response = max(turning / np.average(f[band], weights=np.abs(expected)), 1 / SURE)

        noise = np.array([np.linalg.norm(each) ** 2 / PROBES for each in (noise_a, noise_b)])
        shares = np.where(noise < 1, 1 - noise, np.nan)
        fits = [each.model.noise for each in self.transforms.series]
        white_variance = np.array([fit.covariance[fit.own, fit.own] for fit in fits])
        coherence = summed.coherence(shares, kept, white_variance)

        left = omega * extra + np.angle(summed.total / expected.sum()) / response
        error = summed.phase_error(kept * shares.prod()) / response
        phase = omega * self._shift + wrapped(left)
        # Within 3 σ, a band has no coherence at all, or its phase is nearer another period's.
        ambiguous = SURE * error > min(1, np.pi - abs(left))
        error = np.hypot(error, omega * self.clock_error)
        values = frequency, phase / omega, error / omega, phase, error, *coherence, summed.raw
        return Lag._make([*map(float, values), bool(ambiguous)])
