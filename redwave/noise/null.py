"""The null hypothesis: curves like the observed one, with its gaps and noise but no QPO."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..core.checks import Array
from ..core.models import PSD, evaluate, parts_of
from ..core.random import normal
from ..sampling.base import RedDraw, Sampling, Whitening
from ..sampling.likelihood import Spectra
from .counting import counted
from .filtered import Filter, Filtered


def would_leak(sampling: Sampling, model: PSD, white: float) -> bool:
    """Whether the smooth part of `model` falls ten times below a fall as f⁻⁴.

    The ends of a curve that is cut from a longer one leak power so. Data that fit a steeper fall
    have flat ends, as a lone smooth flare does, and simulated curves must not leak either.
    """
    f = np.geomspace(1 / sampling.duration, 0.5 / sampling.step, 64)
    level = (evaluate(parts_of(model)[0], f) + white) * (f / f[0]) ** 4
    return bool((np.maximum.accumulate(level) > 10 * level).any())


class Null:
    """Draws batches of curves that have the continuum `model` and the mean white level `white`.

    By default a curve is red noise, which is then counted or measured with the data's errors. If
    `innovations` is given, a curve is instead made of whitened values, coloured with the whole
    spectrum and passed through `filters`. They are drawn from `innovations`, which is a bootstrap,
    or are Gaussian if that is empty. Either way, the data's gaps are then filled as the data's are.
    """

    def __init__(
        self,
        sampling: Sampling,
        model: PSD,
        white: float,
        innovations: Array | None = None,
        fitted: bool = False,
        filters: tuple[Filter, ...] = (),
    ) -> None:
        self.sampling = sampling
        self.model = model
        self.white = white
        self.innovations = innovations
        self.fitted = fitted
        self.filters = filters
        self.dtype = np.float32 if self._fits_float32() else np.float64

    @cached_property
    def _red(self) -> list[RedDraw]:
        return self.sampling.red_noise(self.model, self.fitted)

    @cached_property
    def _whitening(self) -> Whitening:
        return Filtered.of(self.sampling.unbroken, Spectra.of(self.model, self.white), self.filters)

    def _fits_float32(self) -> bool:
        """Whether single precision's rounding lies 10⁴ times below the weakest power."""
        sampling = self.sampling
        f = np.geomspace(1 / sampling.duration, 0.5 / sampling.dt, 64)
        power = evaluate(self.model, f) + self.white
        background = max(stretch.background for stretch in sampling.stretches)
        offset = 1 + background if sampling.kind == "xray" else 0
        rounding = 1e-10 * (offset**2 + np.trapezoid(power, f))
        return bool(max(rounding, 1e-24) < power.min() / (2 * sampling.dt) < 1e24)

    def draw(self, rng: Generator, count: int, signal: Array | None = None) -> Array:
        """(count, n) curves. `signal`, of that shape too, is a fluctuation to put into them."""
        stretches = self.sampling.stretches
        if self.innovations is not None:
            white = np.empty((count, self.sampling.size), self.dtype)
            z = (
                rng.choice(self.innovations, white.shape)
                if len(self.innovations)
                else normal(rng, white)
            )
            curves = self._whitening.colour(z.astype(self.dtype))
            return self.sampling.as_observed(curves if signal is None else curves + signal)
        parts = [
            self.draw_stretch(rng, index, count, None if signal is None else signal[:, s.rows])
            for index, s in enumerate(stretches)
        ]
        return np.hstack(parts)

    def draw_stretch(
        self, rng: Generator, index: int, count: int, signal: Array | None = None
    ) -> Array:
        sampling = self.sampling
        stretch = sampling.stretches[index]
        xray = sampling.kind == "xray"
        flux = self._red[index](rng, count, self.dtype)
        if signal is not None:
            flux[:] = flux * np.maximum(1 + signal, 0) if xray else flux + signal
        if self.white:
            share = stretch.white / sampling.white if sampling.white else 1
            variance = (self.white * share / (2 * sampling.dt) * stretch.relative).astype(
                flux.dtype
            )
            if xray:
                flux = counted(rng, flux, variance, stretch.background)
            else:
                flux += normal(rng, flux) * np.sqrt(variance)
        stretch.fill(flux)
        mean = flux.mean(axis=1, keepdims=True)
        flux -= mean
        if xray:
            flux /= np.maximum(mean, 0.1)  # a subtracted background can take a faint mean to 0
        return flux


class Mixture(NamedTuple):
    """Several nulls, each with the probability that the data give it (Protassov et al. 2002)."""

    nulls: list[Null]
    weights: Array

    def draw(self, rng: Generator, count: int) -> Array:
        counts = rng.multinomial(count, self.weights)
        parts = [null.draw(rng, n) for null, n in zip(self.nulls, counts, strict=True) if n]
        return np.vstack(parts)
