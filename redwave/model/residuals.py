"""Look at what a model leaves, for places where another component is worth a try."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..core.wavelet import MORLET
from ..sampling.base import Sampling
from ..sampling.likelihood import deviance
from ..sampling.lines import Lines
from ..sampling.maps import WaveletMap
from ..sampling.trials import Sums, trials
from .model import Model

RIVAL = 0.5  # of the strongest seed's excess; an alias that is weaker still has never fitted better


class Seed(NamedTuple):
    """A trial of the periodogram that stands out. `excess` is about −ln of its chance."""

    excess: float
    frequency: float
    ratio: float  # of its power to the noise
    kind: Sums


class SearchGrid:
    """The periodogram and the map of one curve's times, laid out once for all its models."""

    def __init__(self, sampling: Sampling, band: tuple[float, float], frequency: Array) -> None:
        self.band = band
        self.lines = Lines(sampling, band[1])
        self.trials = trials(self.lines, band)
        self.map = WaveletMap(sampling, frequency, MORLET)
        self.pattern: Array | None = None


class Residuals:
    """What `model` leaves, as the `search_grid` shows it."""

    def __init__(self, search_grid: SearchGrid, model: Model) -> None:
        self.search_grid = search_grid
        self.model = model
        self.weighted = model.whitening.solve(model.stationary[None])
        mean = search_grid.lines.mean(model.sampling, model.whitening)
        self.ratio = search_grid.lines(self.weighted, mean)[:, 0]
        self.noise = search_grid.lines.noise(model.whitening, mean)

    @cached_property
    def _seeds(self) -> list[Seed]:
        """The highest few local maxima of every kind of trial, the strongest first."""
        found = []
        for kind in self.search_grid.trials:
            ratio = kind.matrix @ self.ratio
            excess = deviance(ratio, kind.powers) - np.log(kind.harmonics)
            padded = np.pad(excess, 1, constant_values=-np.inf)
            tops = np.flatnonzero((excess >= padded[2:]) & (excess > padded[:-2]))
            for top in tops[np.argsort(-excess[tops])[: self.model.sampling.aliases]]:
                found.append(Seed(excess[top], kind.frequency[top], float(ratio[top]), kind))
        return sorted(found, key=lambda seed: -seed.excess)

    def seeds(self, suits: Callable[[Sums], bool], most: int) -> list[Seed]:
        """The best among the kinds of trial that `suits`, and its rivals at other frequencies."""
        chosen: list[Seed] = []
        resolution = 1 / self.model.sampling.duration
        chance = np.log(len(self.ratio)) - 3  # noise alone reaches about this
        for seed in (seed for seed in self._seeds if suits(seed.kind)):
            if chosen and seed.excess < max(RIVAL * chosen[0].excess, chance):
                break
            near = max(resolution, seed.frequency / seed.kind.quality)
            if all(abs(seed.frequency - other.frequency) > near for other in chosen):
                chosen.append(seed)
        return chosen[:most]

    def noise_at(self, frequency: float) -> float:
        """The height of a broad peak that would double the power there."""
        return float(self.noise[self.search_grid.lines.nearest(frequency)])

    @cached_property
    def brightest(self) -> tuple[float, float, float]:
        """The highest pixel of the map: its power over the noise, its frequency and its time."""
        search_grid, model = self.search_grid, self.model
        grid = search_grid.map
        if search_grid.pattern is None:
            search_grid.pattern = 1 / grid.pattern(model.sampling, model.whitening, 32)
        best = (0.0, 0.0, 0.0)
        for piece, start in zip(grid.pieces(self.weighted), grid.offsets, strict=True):
            power = grid(piece[None], search_grid.pattern)[0]
            # The mean of a square root is hardly moved by a burst, and in noise is √π/2.
            noise = 4 / np.pi * grid.row_means(np.sqrt(power)) ** 2
            ratio = power / (noise[grid.row] + 1e-30)
            pixel = int(ratio.argmax())
            best = max(
                best, (ratio[pixel], grid.frequency[grid.row[pixel]], start + grid.time_of(pixel))
            )
        return best
