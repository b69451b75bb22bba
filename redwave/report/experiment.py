"""Set up one light curve's test: its sampling, its band, its model, its null and its statistic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.checks import Array, InputError, Kind, one_of
from ..core.lightcurve import LightCurve
from ..core.models import PSD
from ..core.threads import one_thread_each
from ..core.wavelet import MORLET, Wavelet, check_size, needs_mirror
from ..model.components import TREND, Component
from ..model.loop import NEGLIGIBLE, Choice
from ..model.model import Model
from ..model.moves import choose_model
from ..model.residuals import Residuals, SearchGrid
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.pooled import PooledSearch
from ..montecarlo.scores import MapPower, Power
from ..montecarlo.search import Search
from ..noise.families import FAMILIES
from ..noise.fit import MASKED_ABOVE, Fit, described
from ..noise.null import Mixture, Null, would_leak
from ..noise.refit import Refit
from ..noise.stationary import Frame, Noise
from ..sampling.band import map_frequencies, searched_band
from ..sampling.base import Sampling
from ..sampling.likelihood import Spectra
from ..sampling.maps import WaveletMap
from ..sampling.paths import sampling_of
from ..sampling.trials import trials


@dataclass(frozen=True)
class Request:
    """The arguments of `significance` that decide what is tested."""

    model: PSD | Fit | str
    kind: Kind
    fmin: float | None = None
    fmax: float | None = None
    white: float | None = None
    path: str = "auto"
    envelope: bool = True
    tails: bool = True
    humps: bool = True
    wavelet: Wavelet = MORLET
    any_depth: bool = False  # whether the number of simulated curves was left to us


class Experiment:
    """Everything that is settled before the main run. The same request always gives the same.

    `frequency` replaces the rows that the map would have, as a stored result needs.

    Attributes
    ----------
    band, frequency : what is searched, and the rows of the map, Hz
    choice, model : what the loop chose, and its best model
    continuum, white : the null of that model
    slow : its slow flares, which are the envelope of the mean and no detections
    outside : its oscillations outside the band
    tested : (n,) the data less `slow` and `outside`; the p-value is that of its scores
    """

    def __init__(
        self,
        lc: LightCurve,
        request: Request,
        workers: int | None = None,
        map_wide: bool = True,
        frequency: Array | None = None,
    ) -> None:
        self.lightcurve = lc
        self.request = request
        self.workers = workers
        self.map_wide = map_wide
        plain = sampling_of(lc, request.kind, request.path, request.fmin, workers)
        limits = request.fmin, request.fmax
        self.frequency = map_frequencies(plain, *limits) if frequency is None else frequency
        if not plain.segmented and plain.name == "even":
            check_size(self.frequency, lc)
        self.band = searched_band(plain, *limits, self.frequency)
        with one_thread_each():
            # What lies outside the band can leak into it, so the model covers the usual band too.
            widest = min(self.band[0], plain.band[0]), max(self.band[1], plain.band[1])
            self.search_grid = SearchGrid(plain, widest, self.frequency)
            self.choice = self._choose(plain)
            self.model = model = self.choice.model
            self.sampling = model.sampling
            given = request.model.model if isinstance(request.model, Fit) else request.model
            self.continuum = model.null.model if isinstance(given, str) else given
            self.white = model.null.white

            fitted = isinstance(given, str)
            self.slow = [w for w in model.waves if w.flag == TREND and fitted and request.envelope]
            self.outside = [
                c for c in model.oscillations if not self.reaches_band(self.measured(c))
            ]
            aside = [*self.slow, *self.outside]
            self.tested = model.curve(*(c for c in model.components if c not in aside))

    def _choose(self, sampling: Sampling) -> Choice:
        request = self.request
        asked, white = request.model, request.white
        allowed = {"envelope": request.envelope, "tails": request.tails, "humps": request.humps}
        if isinstance(asked, str):
            one_of(asked, "model", ("auto", *FAMILIES))
            return choose_model(sampling, self.search_grid, asked, allowed, white)
        model: PSD
        if isinstance(asked, Fit):
            model, own = asked.model, asked.white
        else:
            model, own = asked, sampling.white * (request.kind == "xray")
        spectra = Spectra.of(model, own if white is None else white)
        if not spectra.white[0] and not spectra.red(self.frequency, self.frequency / 10).any():
            raise InputError("the model and the white level are both zero; give a model with power")
        frame = Frame(sampling.spectrum(sampling.data, spectra).spectrum, spectra.white[0])
        known = Noise.known(model, frame)
        if not self.map_wide:
            return Choice(Model.of(sampling, known, humps=False))
        return choose_model(sampling, self.search_grid, known, allowed, white)

    @cached_property
    def _look(self) -> Residuals:
        return Residuals(self.search_grid, self.model)

    def measured(self, component: Component) -> Component:
        return component.measured(self._look)

    def reaches_band(self, component: Component) -> bool:
        """Whether it, or an overtone of it, lies in the band."""
        low, high = self.band
        parts = [component, *dict(component.harmonics()).values()]
        return any(low - c.width / 4 < c.frequency < high + c.width / 4 for c in parts)

    @cached_property
    def noises(self) -> list[tuple[Noise, float]]:
        """Those that the data allow, with their probabilities. The model's own comes first."""
        lowest = self.model.cost
        others = [each for each in self.choice.noises if each[1] is not self.model.null]
        others = [(cost, noise) for cost, noise in others if cost < lowest + NEGLIGIBLE]
        if not isinstance(self.request.model, str) or self.sampling.segmented:
            others = []
        costs, noises = zip((lowest, self.model.null), *others, strict=True)
        weights = np.exp((min(costs) - np.array(costs)) / 2)
        return list(zip(noises, weights / weights.sum(), strict=True))

    def null(self, continuum: PSD, white: float) -> Null:
        """Curves with this spectrum, whose distribution is that of the model."""
        model = self.model
        levelled = model.blocks and not self.sampling.counts_are_few
        steep = isinstance(self.request.model, str) and would_leak(self.sampling, continuum, white)
        innovations = np.zeros(0) if levelled or steep else None
        if model.heavy_tails:
            innovations = model.innovations[self.sampling.good]
            innovations = (innovations - innovations.mean()) / innovations.std()
        return Null(self.sampling, continuum, white, innovations, self.fit is not None)

    @cached_property
    def mixture(self) -> Mixture:
        noises, weights = zip(*self.noises, strict=True)
        others = [self.null(noise.model, noise.white) for noise in noises[1:]]
        return Mixture([self.null(self.continuum, self.white), *others], np.array(weights))

    @cached_property
    def maps(self) -> MapPower:
        sampling = self.sampling
        null = self.continuum, self.white
        grid, wavelet = self.search_grid.map, self.request.wavelet
        even = sampling.name == "even"
        mirror = even and needs_mirror(sampling.parts, self.frequency, *null, wavelet)
        if mirror or wavelet != grid.wavelet:  # the model is chosen alike, whatever the wavelet
            grid = WaveletMap(sampling, self.frequency, wavelet, mirror)
        return MapPower(sampling, grid, sampling.whitening(self.model.null.spectra), *null)

    @cached_property
    def search(self) -> Search:
        search_grid = self.search_grid
        lines = search_grid.lines
        with one_thread_each():
            mean = lines.mean(self.sampling, self.maps.whitening)
            sums = search_grid.trials if self.band == search_grid.band else trials(lines, self.band)
            power = Power(self.maps, lines, mean, sums, self._refit(mean))
            kind = PooledSearch if self.sampling.segmented else Search
            return kind(self.mixture, power, self.workers)

    def _refit(self, mean: Array) -> Refit:
        """A known continuum stays as it is. A fit is made again in the range that it had."""
        asked = self.request.model
        lines = self.search_grid.lines
        f, _, count = lines.bins
        if not isinstance(asked, str | Fit):
            return Refit(f, count, np.zeros((len(f), len(f))))
        if isinstance(asked, Fit):
            count = count * (f >= (asked.fmin or 0)) * (f <= (asked.fmax or np.inf))
        noise = lines.binning @ lines.noise(self.maps.whitening, mean)
        wander = len(asked.aic) > 1 if isinstance(asked, Fit) else asked == "auto"
        return Refit(f, count, Refit.freedom(self.continuum, f, noise, wander))

    @cached_property
    def engine(self) -> MonteCarlo:
        """The main run, which is the search unless only thresholds are wanted."""
        if self.map_wide or self.sampling.segmented:
            return self.search
        return MonteCarlo(self.mixture, self.maps, self.workers)

    @cached_property
    def observed(self) -> Array:
        """(scores,) of the data."""
        return self.search.scores(self.tested) if self.map_wide else np.zeros(0)

    def scores(self, curve: Array) -> Array:
        """(scores,) of the data with some parts taken out, which may be none."""
        return self.observed.copy() if curve is self.tested else self.search.scores(curve)

    @property
    def additions(self) -> list[str]:
        model = self.model
        parts = {
            "logarithm": model.logarithm,
            "detrending": model.detrending,
            "envelope": model.blocks or self.slow,
            "tails": model.heavy_tails,
        }
        return [name for name, present in parts.items() if present]

    @cached_property
    def fit(self) -> Fit | None:
        """The null's fit over the spectrum of the tested curve, masked where signals raise it."""
        asked = self.request.model
        if not isinstance(asked, str):
            return asked if isinstance(asked, Fit) else None
        null = self.model.null
        clean = self.sampling.spectrum(self.model.curve(), null.spectra)
        spectrum = self.sampling.spectrum(self.tested, null.spectra).spectrum
        costs = {
            noise.label: cost for cost, noise in sorted(self.choice.noises, key=lambda c: -c[0])
        }
        fit = described(null, clean, np.zeros(len(spectrum.power), bool), costs)
        masked = spectrum.power > MASKED_ABOVE * np.maximum(fit.spectrum.power, fit.expected)
        # Changes of a logarithm are fractions of the flux.
        return replace(fit, spectrum=replace(spectrum, kind=self.request.kind), masked=masked)

    def trend(self) -> Array | None:
        """The slow flares at each row of the light curve, in its unit."""
        if not self.slow:
            return None
        lc = self.lightcurve
        slow = self.model.as_observed(self.model.without(*self.slow).residual - self.model.residual)
        trend = np.full(len(lc), np.nan)
        for stretch in self.sampling.stretches:
            time, own = stretch.part.time, slow[stretch.rows]
            rows = (lc.time >= time[0]) & (lc.time <= time[-1])
            values = stretch.mean + stretch.unit * (own - own.mean())
            trend[rows] = np.interp(lc.time[rows], time, values)
        return self.model.logarithm.undone(trend) if self.model.logarithm else trend
