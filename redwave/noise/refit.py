"""Fit the noise again to every simulated curve, at little cost.

A simulated spectrum lies near the null's. There the logarithm of a continuum is close to linear in
its parameters, and Whittle's likelihood becomes a gamma regression, whose Fisher matrix never
changes. So a step of Fisher scoring is one matrix product for a whole batch. The data are scored
through the very same steps.
"""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..core.checks import Array
from ..core.models import PSD, evaluate, parts_of

STEPS = 4  # a fifth moves a fitted power by about 1%
FREE = 1.5  # in ln(power); a fitted parameter may move the continuum so far, which is no restraint
# No family is exactly right, so "auto" also lets the continuum wander smoothly from it.
WANDER = 0.25  # in ln(power)
WANDER_OCTAVES = 1.0  # over which it does so; a hump of Q = 2 is 0.7 octaves wide
# A peak is masked by letting its pull on the fit fade between two excesses, in σ.
DOUBTFUL = 2.5
MASKED = 4.0
WINDOW = 0.3  # octaves to each side, over which a drifting QPO or a burst spreads


def directions(model: PSD, f: Array) -> Array:
    """(ways, frequencies) independent ways in which its parameters change ln(`model`)."""
    total = evaluate(model, f) + 1e-300
    changes = []
    part: Any
    for part in parts_of(model):
        for name in [field.name for field in fields(part)]:
            value = getattr(part, name)
            nudged = value - 1e-6 if name.startswith("alpha") else value * (1 - 1e-6)
            changes.append((replace(part, **{name: nudged})(f) - part(f)) / total / 1e-6)
    _, sizes, ways = np.linalg.svd(changes, full_matrices=False)
    return ways[sizes > 0.1] * np.sqrt(len(f))


class Refit:
    """Smooths binned spectra, each over the null's, into the continuum that a fit would give.

    `count` is the number of independent powers at each `frequency`, or 0 where none is fitted.
    `freedom` is the covariance of the changes of ln(power) that the fit may make.
    """

    def __init__(self, frequency: Array, count: Array, freedom: Array) -> None:
        self.count = count[:, None].astype(np.float32)
        step = np.linalg.solve(np.eye(len(count)) + freedom * count, freedom * count)
        self.step = step.astype(np.float32)
        near = np.abs(np.log2(frequency[:, None] / frequency)) < WINDOW
        window = near * (count + 1e-9)
        self.window_count = window.sum(axis=1, keepdims=True).astype(np.float32)
        self.window_mean = window.astype(np.float32) / self.window_count
        self.hides = near.astype(np.float32)

    @staticmethod
    def freedom(model: PSD, frequency: Array, noise: Array, wander: bool, filters: Array) -> Array:
        """That of `model` and a white level, which together give the power `noise`.

        `filters`, (ways, frequencies), are the changes of ln(power) that a filter's fit may make.
        """
        red = np.minimum(evaluate(model, frequency) / noise, 1)
        ways = np.vstack([FREE * directions(model, frequency) * red, FREE * (1 - red), filters])
        apart = np.log2(frequency[:, None] / frequency) / WANDER_OCTAVES
        return ways.T @ ways + wander * WANDER**2 * np.outer(red, red) * np.exp(-(apart**2) / 2)

    def __call__(self, ratio: Array) -> tuple[Array, Array]:
        """From `ratio`, (bins, b): ln(fit / null) in each bin, and each fit's deviance, (b,)."""
        ratio = ratio.clip(1e-12, 1e12)
        shift = np.zeros_like(ratio)
        for step in range(STEPS):
            left = ratio * np.exp(-shift)
            kept = 1 - _masking(left, self.count)
            if step:  # the first finds the level that windows are judged against
                masking = _masking(self.window_mean @ left, self.window_count)
                kept *= np.maximum(1 - self.hides @ masking, 0)
            shift = self.step @ (shift + kept * np.minimum(left - 1, 10))
        left = ratio * np.exp(-shift)
        deviance = 2 * self.count * (left - 1 - np.log(left))
        return shift, np.minimum(deviance, DOUBTFUL**2 + 2).sum(axis=0)  # one peak is no misfit


def _masking(mean: Array, count: Array) -> Array:
    """From 0 to 1, as a `mean` of `count` powers stands out (Wilson & Hilferty 1931)."""
    variance = 1 / (9 * np.maximum(count, 0.5))
    sigma = (np.cbrt(mean) - 1 + variance) / np.sqrt(variance)
    return ((sigma - DOUBTFUL) / (MASKED - DOUBTFUL)).clip(0, 1)
