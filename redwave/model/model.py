"""One account of a curve, and its cost. Every choice is the question of which model costs less.

    cost = −2 ln(likelihood) + a penalty for each parameter and for each search

The likelihood is always that of the light curve's own values, so any two models can be compared.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..noise.solver import SETTLED
from ..noise.stationary import NARROWEST, ROUGHLY, Noise
from ..sampling.base import Sampling, Whitening
from ..sampling.likelihood import Likelihood
from . import tails
from .blocks import Blocks
from .components import MISFIT, OSCILLATION, Component, Deterministic, wandering
from .detrending import Detrending
from .logarithm import Logarithm, jacobian


@dataclass(frozen=True, eq=False)
class Model:
    """A curve as waves, plus stationary noise whose strength may change in blocks.

    Attributes
    ----------
    sampling : of the curve or of its `logarithm`, with any `detrending` undone
    residual : (n,) the data less the waves
    noise, whitening : the continuum, the white level and the Lorentzians, and their covariance
    heavy_tails : whether the whitened noise follows Student's distribution, and not Gauss's
    humps : how many of the Lorentzians may belong to the null; any further broad one is a misfit
    """

    sampling: Sampling
    residual: Array
    noise: Noise
    whitening: Whitening
    waves: tuple[Deterministic, ...] = ()
    blocks: Blocks | None = None
    heavy_tails: bool = False
    logarithm: Logarithm | None = None
    detrending: Detrending | None = None
    humps: float = np.inf

    @classmethod
    def of(cls, sampling: Sampling, noise: Noise, humps: bool) -> Model:
        """The curve as that noise alone."""
        whitening = sampling.whitening(noise.spectra)
        return cls(sampling, sampling.data, noise, whitening, humps=np.inf if humps else 0)

    @cached_property
    def cost(self) -> float:
        if self.blocks:
            chi2 = float(self.innovations @ self.innovations) + self.blocks.penalty
        else:
            chi2 = self.whitening.chi2(self.residual)
        if self.heavy_tails:
            chi2 -= tails.gain(self.innovations[self.sampling.good])
        penalties = (
            self.noise.penalty + self.noise.prior_cost + sum(wave.penalty for wave in self.waves)
        )
        change_of_variable = jacobian(self.sampling, self.logarithm)
        if self.detrending:
            change_of_variable += self.detrending.penalty
        return chi2 + self.whitening.ln_determinant + change_of_variable + penalties

    def whiten(self, x: Array) -> Array:
        return fft.idct(self._white(x), norm="ortho") if self.blocks else self._white(x)

    def _white(self, x: Array) -> Array:
        """What `whiten` gives, or with blocks its cosines, which have the same products."""
        if self.blocks:
            return self.blocks.levelled(self.whitening.cosines(x))
        return self.whitening.whiten(x)

    @cached_property
    def innovations(self) -> Array:
        """(n,) the whitened residual, which is white with unit variance if the model is right."""
        return self.whiten(self.residual)

    @cached_property
    def stationary(self) -> Array:
        """(n,) the residual with its blocks levelled, which is what `noise` describes."""
        return self.whitening.colour(self.innovations) if self.blocks else self.residual

    @cached_property
    def _unlevelled(self) -> Array:
        return self.whitening.whiten(self.residual) if self.blocks else self.innovations

    def window(self, rows: slice) -> tuple[Array, Callable[[Array], Array]]:
        """The whitened residual in `rows`, and the function that whitens a wave there alike."""
        if rows.stop - rows.start == self.sampling.size:
            return self._white(self.residual) if self.blocks else self.innovations, self._white
        return self._unlevelled[rows], partial(self.whitening.whiten, rows=rows)

    def likelihood(self, centres: Array) -> Likelihood:
        return self.sampling.likelihood(self.stationary, centres)

    def with_noise(self, noise: Noise) -> Model:
        return replace(self, noise=noise, whitening=self.sampling.whitening(noise.spectra))

    def with_wave(self, wave: Deterministic) -> Model:
        residual = self.residual.copy()
        residual[wave.rows] -= wave.values
        return replace(self, residual=residual, waves=(*self.waves, wave))

    @property
    def roughly(self) -> float:
        """The cost to which a fit is settled while it is one of many. A parameter costs 2."""
        return 2.0 if self.sampling.is_slow_to_fit else ROUGHLY

    def refitted(self, roughly: bool = True) -> Model:
        """With the noise fitted again to the residual. A rough fit leaves the peaks as they are."""
        noise = self.noise
        held, settled = (
            (len(noise.narrow), self.roughly)
            if roughly
            else (0, 0.5 if self.sampling.is_slow_to_fit else SETTLED)
        )
        if noise.name == "known" and held == len(noise.narrow):
            return self
        return self.with_noise(noise.fitted(self.likelihood(noise.centres), None, settled, held))

    def with_blocks(self) -> Model:
        return replace(self, blocks=Blocks.fitted(self._unlevelled, self.sampling.good))

    def with_detrending(self, detrending: Detrending | None) -> Model:
        sampling = copy(self.sampling)
        sampling.data = self.as_observed(sampling.data)
        if detrending:
            sampling.data = detrending.filtered(sampling, sampling.data, -1)
        residual = self.residual + sampling.data - self.sampling.data
        return replace(self, sampling=sampling, residual=residual, detrending=detrending)

    def as_observed(self, x: Array) -> Array:
        """(n,) what the detrending, if there is one, leaves of `x`."""
        return self.detrending.filtered(self.sampling, x, 1) if self.detrending else x

    @cached_property
    def peaks(self) -> dict[Component, int]:
        """The Lorentzians that are no part of the null, each with its place in `noise`."""
        places = [i for i, narrow in enumerate(self.noise.narrow) if narrow or i >= self.humps]
        return {_peak(self.noise, index, self.sampling): index for index in places}

    @property
    def components(self) -> list[Component]:
        return [*self.waves, *self.peaks]

    @property
    def oscillations(self) -> list[Component]:
        return [component for component in self.components if component.flag == OSCILLATION]

    def _noise_without(self, components: Iterable[Component]) -> Noise:
        dropped = [self.peaks.get(component) for component in components]
        return self.noise.keeping([i for i in range(len(self.noise.narrow)) if i not in dropped])

    def without(self, *components: Component) -> Model:
        """The model that lacks these, and is otherwise the same."""
        residual = self._plus(self.residual, components)
        waves = tuple(wave for wave in self.waves if wave not in components)
        model = replace(self, residual=residual, waves=waves)
        noise = self._noise_without(components)
        return model if noise.narrow == self.noise.narrow else model.with_noise(noise)

    @cached_property
    def null(self) -> Noise:
        """The noise that would be there if nothing were to be detected."""
        return self._noise_without(self.peaks)

    def curve(self, *components: Component) -> Array:
        """(n,) the data as they would be with stationary noise and only these components."""
        x = self.stationary
        absent = [peak for peak in self.peaks if peak not in components]
        if absent:  # the same innovations, coloured by the noise that lacks them
            lacking = self.sampling.whitening(self._noise_without(absent).spectra)
            x = lacking.colour(self.whiten(self.residual))
        if not self.waves:
            return x
        if self.blocks:  # a wave in a loud block is levelled with it, or would stand out too far
            x = x + self.whitening.colour(self.whiten(self._plus(np.zeros_like(x), components)))
        else:
            x = self._plus(x, components)
        # A flare has taken some of the mean with it, and simulated curves have none.
        return np.concatenate([x[s.rows] - x[s.rows].mean() for s in self.sampling.stretches])

    @staticmethod
    def _plus(x: Array, components: Iterable[Component]) -> Array:
        waves = [component for component in components if isinstance(component, Deterministic)]
        total = x.copy() if waves else x
        for wave in waves:
            total[wave.rows] += wave.values
        return total


def _peak(noise: Noise, index: int, sampling: Sampling) -> Component:
    """A Lorentzian as a component. If its width is within 2 σ of zero, Q is a lower limit."""
    peak = noise.peaks[index]
    of_rms, of_centre, of_width = noise.peak_errors(index)
    exposure = sampling.duration * len(sampling.stretches)
    q_is_limit = of_width > 0.5 and peak.fwhm * sampling.duration < 2
    widest = max(peak.fwhm * (1 + 2 * of_width * q_is_limit), NARROWEST / sampling.duration)
    return Component(
        flag=OSCILLATION if noise.narrow[index] else MISFIT,
        shape="lorentzian",
        frequency=peak.centre,
        frequency_error=max(of_centre * peak.centre, wandering(widest / 2, exposure)),
        width=max(peak.fwhm, 1 / sampling.duration),
        rms=peak.rms,
        rms_error=min(of_rms, 0.5) * peak.rms,
        q=peak.centre / widest,
        q_error=np.nan if q_is_limit else of_width * peak.centre / widest,
        q_is_limit=bool(q_is_limit),
        start=sampling.parts[0].time[0],
        stop=sampling.parts[-1].time[-1],
    )
