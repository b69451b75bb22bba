"""Curves with any sampling. Nothing is filled or averaged: each point is weighted where it lies."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy import ndimage, optimize

from ..core.checks import Array, InputError, Kind
from ..core.dates import DAY
from ..core.lightcurve import MIN_BINS, LightCurve
from ..core.models import PSD
from ..core.random import normal
from ..core.spectrum import Periodogram
from ..core.threads import in_threads
from ..core.wavelet import Wavelet, check_band, octave_grid
from .band import densest_frequency, is_regular, plain_peak
from .base import Fourier, RedDraw, Sampling, Tier, Whitening
from .kalman import Factor, Oscillators, predict
from .likelihood import (
    BINS_AN_OCTAVE,
    FEWEST_CYCLES,
    Binned,
    Likelihood,
    Spectra,
    Terms,
    logarithmic_bins,
)
from .lines import Lines
from .nufft import nufft
from .red import to_flux

FEWEST_TIMES = 24  # four for each parameter of a sinusoid in power-law and white noise
SURVEYS = 5 / DAY  # Hz; sparse surveys are searched to 0.2 d, where RR Lyrae stars end
USUAL_CYCLES = 2**15  # in the whole curve, which cost a few ms a simulation; or four a point
MOST_CYCLES = 2**21  # that a band may ask for, at which a batch takes about 1 GB
PLAIN_CYCLES = 2**18  # up to which a plain signal is sought, in about a tenth of a second
MAP_CYCLES = 4  # the map starts here; slow curves have few cycles, and need every one
MOST_OCTAVES = 12  # of the map, whose top may lie far above most of the points
USELESS = 30  # times the scatter nearby; a point with such an error has a thousandth of the weight
APART = 20  # median steps between two visits; random times leave such a gap once in a million
PROBES = 16  # noise curves that measure the periodogram's mean, to 3% over a bin of 64 powers
QUALITY = 1.0  # of the oscillators; an octave apart, they follow a power law to about 2%


def useful(lc: LightCurve) -> LightCurve:
    """The good points, without those whose errors are so large that they say nothing."""
    points = lc._rows(np.flatnonzero(lc.good))
    if points.error is None or len(points) < MIN_BINS:
        return points
    error = np.nan_to_num(points.error)
    steps = np.abs(np.diff(points.rate, prepend=points.rate[1]))
    scatter = ndimage.median_filter(np.maximum(error, steps), 15, mode="mirror")
    return points._rows(np.flatnonzero((error <= USELESS * scatter) | (scatter == 0)))


class UnevenSampling(Sampling):
    """The one part is all the `useful` points of a curve."""

    name = "uneven"
    aliases = 24  # a survey has some eight of the day in its band, and three of the year at each
    oversampling = 3  # aliases are told apart by small differences, so a line may lose only 9%

    def __init__(
        self, parts: list[LightCurve], kind: Kind, binned: bool, workers: int | None = 1
    ) -> None:
        (points,) = parts
        steps = np.diff(np.unique(points.time))
        if len(steps) + 1 < FEWEST_TIMES:
            raise InputError(
                f"too few good bins or points: {len(steps) + 1}, where the test needs "
                f"{FEWEST_TIMES}; use a longer observation or another bin width"
            )
        super().__init__([points], kind)
        self.workers = workers
        self.since = points.time - points.t0
        self.step = float(np.median(steps))
        self.exposure = points.dt * binned
        self.duration = self.since[-1] + self.step
        # Two points a cycle, unless that step only separates a few exposures in one night.
        self.resolved = min(0.5 / self.step, 2 * densest_frequency(self.since))
        self._budget = max(USUAL_CYCLES, 4 * self.size)
        afforded = self._budget / self.duration
        self._fastest_plain = 0.0  # above a Nyquist frequency, every peak is an alias
        if binned:
            top = self.wanted = self.resolved = 0.5 / points.dt
        elif is_regular(steps):
            top = self.wanted = self.resolved
        else:  # irregular times have no Nyquist frequency, and show faster signals too
            self.wanted = max(self.resolved, SURVEYS)
            self._fastest_plain = PLAIN_CYCLES / self.duration
            top = max(self.resolved, min(max(4 * self.resolved, SURVEYS), afforded))
        if self.cycles(self.tiers(top)) > 2 * self._budget:
            top = afforded
        self.band = FEWEST_CYCLES / self.duration, top
        self.reach = min(max(top, MOST_CYCLES / self.duration), self.wanted if binned else np.inf)
        self._lay_out_oscillators()

    def like(self, parts: list[LightCurve], kind: Kind) -> Sampling:
        return UnevenSampling(parts, kind, self.exposure > 0, self.workers)

    def default_top(self) -> float:
        """The top of the usual band, or half as much again as a plain signal that lies above it."""
        usual = self.band[1]
        # Stars pulsate up to ten times faster than surveys are usually searched.
        top = min(max(10 * SURVEYS, 16 * usual), self._fastest_plain, self.reach)
        if top < 1.1 * usual:
            return usual
        peak = plain_peak(self.since, self.data, 1 / self.stretches[0].relative, usual, top)
        return float(np.clip(1.5 * peak, usual, self.reach))

    def map_frequencies(self, fmin: float | None, fmax: float | None) -> Array:
        highest = fmax or self.band[1]
        low = fmin or min(MAP_CYCLES / self.duration, highest)
        names = "the highest that can be searched", "the whole curve"
        check_band(low, highest, self.duration, (self.band[0], self.reach), *names)
        densest = densest_frequency(self.time)
        if (fmin or 0) > densest:  # no wavelet has enough points, so the map lies below the band
            return self.map_frequencies(None, None)
        top = min(highest, densest, max(2 * low, self.band[1]))
        # A map costs some 16 times what the periodogram does, so it may have to end sooner.
        while self.cycles(self.tiers(top, True)) > self._budget / 8:
            top /= 2
        top = min(max(top, 2 * low), highest)
        return octave_grid(fmin or max(low, top / 2**MOST_OCTAVES), top)

    def _lay_out_oscillators(self) -> None:
        """One an octave, over the frequencies that neighbouring points can follow."""
        slowest = 0.25 / self.duration
        fastest = min(self.band[1], 4 * self.resolved)
        omega = 2 * np.pi * np.geomspace(slowest, fastest, round(np.log2(fastest / slowest)) + 1)
        c = omega / (2 * QUALITY)
        d = np.sqrt(omega**2 - c**2)
        self._slope = c / d
        self._fixed = Oscillators.at(self.since, np.append(c, 0), np.append(d, 0))  # and the mean
        self._nodes = np.geomspace(slowest / 2, 2 * fastest, 2 * len(omega) + 4)
        # With b = ±ac/d, an oscillator passes the low frequencies, or only a band. Both are used.
        ratio = 2 * np.pi * self._nodes[:, None] / omega
        low_pass = 4 / (QUALITY * omega) / ((1 - ratio**2) ** 2 + (ratio / QUALITY) ** 2)
        self._responses = np.hstack([low_pass, low_pass * ratio**2])
        # Faster noise scatters a brief exposure like white noise. A bin averages it away.
        self._faster = np.geomspace(2 * fastest, 16 * fastest, 7)
        self._averaged = np.sinc(self._nodes * self.exposure) ** 2
        self._data_variance = float(self.data.var())

    def _amplitudes(self, power: Array, white: float) -> tuple[Array, Array]:
        """The a and b with which the oscillators best match `power`; none may subtract any."""
        # Errors count against the whole power. What a bin averages away cannot be followed to zero.
        scale = power * np.maximum(self._averaged, 0.3) + 0.1 * white
        scale += 1e-12 * (power.max() + self._data_variance * self.dt)
        power = power * self._averaged
        design = self._responses / scale[:, None]
        size = design.max(axis=0)
        shares = optimize.nnls(design / size, power / scale, maxiter=100 * len(size))[0] / size
        low_pass, band_pass = shares.reshape(2, -1)
        return low_pass + band_pass, (low_pass - band_pass) * self._slope

    def _inputs(self, noise: Spectra) -> Iterator[tuple[Oscillators, Array, Array, Array]]:
        """For each noise, the arguments of `predict` that describe it."""
        power = noise.smooth(np.append(self._nodes, self._faster))
        smooth, faster = np.split(power, [len(self._nodes)], axis=1)
        jitter = np.trapezoid(faster, self._faster) * (self.exposure == 0)
        relative = self.stretches[0].relative / (2 * self.dt)
        free_mean = 100 * self._data_variance  # so large that the mean is as good as fitted
        # Neighbours in a batch differ in one parameter, so most of the work can be shared.
        continuum = np.column_stack([smooth, noise.white])
        for index, white in enumerate(noise.white):
            variance, centre, half = noise.peaks[index].T
            if not index or (continuum[index] != continuum[index - 1]).any():
                fixed = self._amplitudes(smooth[index], white)
            if not index or (noise.peaks[index] != noise.peaks[index - 1]).any():
                own = Oscillators.at(self.since, 2 * np.pi * half, 2 * np.pi * centre)
            a = np.concatenate([fixed[0], [free_mean], variance])
            b = np.concatenate([fixed[1], np.zeros(1 + len(variance))])
            yield own, a, b, white * relative + jitter[index]

    def whitening(self, noise: Spectra) -> Factor:
        return Factor(self._fixed, *next(self._inputs(noise)))

    def likelihood(self, x: Array, centres: Array) -> Likelihood:
        def filtered(inputs: tuple[Oscillators, Array, Array, Array]) -> tuple[Array, Array]:
            return predict(self._fixed, *inputs, np.ascontiguousarray(x), np.empty((0, 0)))

        def terms(noise: Spectra) -> Terms:
            inputs = self._inputs(noise)
            each = (
                in_threads(filtered, inputs, self.workers)
                if self.is_slow_to_fit
                else map(filtered, inputs)
            )
            return Terms(*np.array(list(each)).swapaxes(0, 1))

        return terms

    @cached_property
    def _resolved_lines(self) -> Lines:
        return Lines(self, min(self.resolved, self.band[1]))

    def spectrum(self, x: Array, noise: Spectra, per_octave: int = BINS_AN_OCTAVE) -> Binned:
        """The periodogram of the weighted curve says by what factor `noise` is wrong."""
        lines = self._resolved_lines
        whitening = self.whitening(noise)
        ratio = lines.binning @ lines(whitening.solve(x[None]), lines.mean(self, whitening))[:, 0]
        f, width, count = lines.bins
        power = ratio * (noise.red(f, width)[0] + noise.white[0]) + 1e-300
        labels = self.white, self.kind, self.from_errors, self.parts[0].simulated
        return Binned(Periodogram(f, power, count, width, *labels))

    def red_noise(self, model: PSD, fitted: bool) -> list[RedDraw]:
        return [partial(self._draw, self.whitening(Spectra.of(model, 0.0)))]

    def _draw(self, factor: Factor, rng: Generator, count: int, dtype: type) -> Array:
        gaussian = factor.colour(normal(rng, np.empty((count, self.size))))
        if self.kind == "xray":  # a lognormal flux of variance v has a logarithm of ln(1 + v)
            variance = gaussian.var(axis=1).mean() + 1e-300
            gaussian *= np.sqrt(np.log1p(variance) / variance)
        return to_flux(gaussian, self.kind).astype(dtype)

    def cycles(self, tiers: list[Tier]) -> float:
        """What searching `tiers` costs."""
        return sum(tier.high * sum(map(self.span, tier.pieces)) for tier in tiers)

    def tiers(self, top: float, for_map: bool = False) -> list[Tier]:
        """The whole curve if that can be afforded. Or else its visits, at what they can hold."""
        budget = self._budget / (16 if for_map else 1)  # a map has so many more values a cycle
        whole = [slice(0, self.size)]
        gaps = np.diff(self.since)
        longest_first = np.argsort(gaps)[::-1][: np.count_nonzero(gaps > APART * self.step)]
        left = self.duration - np.cumsum(gaps[longest_first])
        cuts = np.sort(longest_first[: np.count_nonzero(left * top > budget) + 1]) + 1
        visits = [slice(a, b) for a, b in pairwise([0, *cuts, self.size]) if b - a >= MIN_BINS / 2]
        in_visits = sum(visit.stop - visit.start for visit in visits)
        if top * self.duration <= budget * (1 + 1e-9) or in_visits < self.size / 4 or not len(cuts):
            return [Tier(0.0, top, whole)]
        edge = min(2 * FEWEST_CYCLES / max(map(self.span, visits)), budget / self.duration)
        return [Tier(0.0, edge, whole), Tier(edge, top, visits)]

    def fourier(self, rows: slice, period: float, top: float, mirrored: float = 0) -> Fourier:
        return nufft(self.since[rows] - self.since[rows.start], period, top)

    def resolution(self, rows: slice) -> float:
        """Gaps spread a line over the sidelobes of the window, which count to 16 Fourier bins."""
        span = self.span(rows)
        window = self.fourier(rows, 2 * span, 16 / span)
        lobes = np.abs(window.sums(np.ones((1, rows.stop - rows.start)))[0]) ** 2
        return float(window.step * (2 * lobes.sum() / lobes[0] - 1))

    def probes(self, whitening: Whitening, count: int) -> Iterator[Array]:
        """They are always the same, so that a statistic is too."""
        rng = np.random.default_rng(0)
        for _ in range(count // PROBES):
            yield whitening.solve(whitening.colour(normal(rng, np.empty((PROBES, self.size)))))

    def information(
        self, whitening: Whitening, powers: Callable[[Array], Array], f: Array, points: int
    ) -> Array:
        """It has no simple closed form, but is smooth, so it is measured on simulated noise."""
        (probes,) = self.probes(whitening, PROBES)
        mean = powers(probes).mean(axis=0)[1:]
        starts = np.unique(logarithmic_bins(f[1:]) // self.oversampling) * self.oversampling
        sizes = np.diff(starts, append=len(mean))
        centres, means = np.add.reduceat([f[1:], mean], starts, axis=1) / sizes
        return np.exp(np.interp(np.log(np.maximum(f, f[1])), np.log(centres), np.log(means)))

    def reliable(self, rows: slice, frequency: Array, since: Array, wavelet: Wavelet) -> Array:
        """Clear of the ends, with points in four different quarters of a cycle within its reach."""
        time = self.since[rows] - self.since[rows.start]
        out = np.empty((len(frequency), len(since)), bool)
        for row, f in zip(out, frequency, strict=True):
            reach = wavelet.reach * wavelet.scale_of(f)
            seen = time[np.flatnonzero(np.diff(np.floor(4 * f * time), prepend=-1))]
            near = np.searchsorted(seen, since + reach) - np.searchsorted(seen, since - reach)
            row[:] = (near >= 4) & (np.minimum(since, time[-1] - since) >= reach)
        return out
