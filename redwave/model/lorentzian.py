"""A QPO as a Lorentzian peak in the spectrum of the noise (Belloni et al. 2002)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..noise.families import BROADEST_QPO
from ..noise.stationary import NARROWEST, Noise
from ..sampling.base import Sampling
from ..sampling.trials import QUALITIES
from .components import MISFIT, OSCILLATION, Component, wandering

if TYPE_CHECKING:
    from .model import Model
    from .residuals import Residuals

WORTH_A_FIT = 3.0  # a candidate's excess; a weaker one has never paid for a Lorentzian


@dataclass(frozen=True, eq=False, kw_only=True)
class Peak(Component):
    place: int  # among the peaks of its noise

    @classmethod
    def of(cls, noise: Noise, place: int, sampling: Sampling) -> Peak:
        """One of the noise's peaks. If its width is within 2 σ of zero, Q is a lower limit."""
        peak = noise.peaks[place]
        of_rms, of_centre, of_width = noise.peak_errors(place)
        exposure = sampling.duration * len(sampling.stretches)
        q_is_limit = of_width > 0.5 and peak.fwhm * sampling.duration < 2
        widest = max(peak.fwhm * (1 + 2 * of_width * q_is_limit), NARROWEST / sampling.duration)
        return cls(
            flag=OSCILLATION if noise.narrow[place] else MISFIT,
            shape="lorentzian",
            frequency=peak.centre,
            frequency_error=max(of_centre * peak.centre, wandering(widest / 2, exposure)),
            width=max(peak.fwhm, 1 / sampling.duration),
            rms=peak.rms,
            rms_error=min(of_rms, 0.5) * peak.rms,
            variance=peak.rms**2,
            q=peak.centre / widest,
            q_error=np.nan if q_is_limit else of_width * peak.centre / widest,
            q_is_limit=bool(q_is_limit),
            start=sampling.parts[0].time[0],
            stop=sampling.parts[-1].time[-1],
            place=place,
        )

    def measured(self, residuals: Residuals) -> Peak:
        """It was fitted beneath any filter and piecewise variance, which are now applied to it.

        A variance that rests on few powers has a skewed posterior, an inverse gamma distribution.
        With σ the relative error, the mean rms lies a factor 1 + 1.5 σ² above the best fit, and its
        standard deviation is σ (1 + σ²) of that.
        """
        model = residuals.model
        share = np.mean(residuals.loudness(self.frequency) ** 2)
        quantiles = self.frequency + self.width / 2 * np.tan(np.linspace(-1.5, 1.5, 31))
        share *= np.mean(model.whitening.passed(np.abs(quantiles)))
        sigma = self.rms_error / self.rms
        rms = np.sqrt(share) * self.rms * (1 + 1.5 * sigma**2)
        error = rms * sigma * (1 + sigma**2)
        rms = min(rms, float(model.sampling.data.std()))  # a part cannot exceed the whole
        return replace(self, rms=rms, rms_error=error, variance=rms**2)


def add_qpo(residuals: Residuals) -> Iterator[Model]:
    """A Lorentzian of Q above 2, at each broad excess that stands out."""
    model = residuals.model
    sampling = model.sampling
    low, high = residuals.grid.band
    # In segments, cycles are not counted throughout, so a line is fitted as a narrow peak too.
    candidates = residuals.candidates(
        lambda kind: (
            kind.harmonics == 1 and (kind.quality < np.inf or not sampling.simulated_whole)
        ),
        sampling.qpo_aliases,
    )
    for found in (each for each in candidates if each.excess > WORTH_A_FIT):
        height = (found.ratio - 1) * residuals.noise_at(found.frequency)
        q = min(found.kind.quality, found.frequency * sampling.duration)
        guess = np.array([[height, found.frequency, q]])
        noise = model.noise.with_peak(model.likelihood, guess, True, model.roughly)
        peak = noise.peaks[-1]
        is_narrow = peak.centre > 1.01 * BROADEST_QPO * peak.fwhm  # and not held at that bound
        if is_narrow and low < peak.centre < high:
            yield model.with_noise(noise)


def add_hump(residuals: Residuals) -> Iterator[Model]:
    """A Lorentzian that is at least an octave wide."""
    model = residuals.model
    for found in residuals.candidates(lambda kind: kind.quality == QUALITIES[0], 1):
        if found.excess > WORTH_A_FIT / 2:
            height = found.ratio * residuals.noise_at(found.frequency)
            guess = np.array([[height, found.frequency, 1]])
            noise = model.noise.with_peak(model.likelihood, guess, False, model.roughly)
            yield model.with_noise(noise)


def without_humps(model: Model) -> Model:
    narrow = model.noise.narrow
    if all(narrow):
        return model
    return model.with_noise(model.noise.keeping(np.flatnonzero(narrow).tolist()))
