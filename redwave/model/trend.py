"""A slow change that is smooth in the logarithm of the time from one moment.

An afterglow changes in seconds at first and in days at the end, and a giant flare departs from any
formula most quickly near its peak. No stationary noise and no single pulse follows either. The
trend is a line and a series of cosines in u = asinh((t − origin) / scale), whose amplitudes are
expected to fall with their number, and are integrated out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..noise.stationary import penalty_for
from .components import TREND, Deterministic
from .marginal import marginal_likelihood
from .model import Model
from .periodic import MOST_TERMS
from .residuals import Residuals

SLOPES = np.array([[0.0], [1.0], [2.0], [3.0]])  # from ripples to a smooth decay
EARLY = 0.1  # of the curve; a peak that comes later has a rise, and is fitted as a flare
COSINES = 5  # an e-fold of time; the last has a period of 40% of the time since the origin


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend(Deterministic):
    origin: float  # s
    scale: float  # s

    def refitted(self, model: Model) -> Trend:
        return _trend(model, self.origin, self.scale)


def _trend(model: Model, origin: float, scale: float) -> Trend:
    sampling = model.sampling
    time = sampling.time
    u = np.arcsinh((time - origin) / scale)
    count = min(int(COSINES * np.ptp(u)), sampling.size // 4, MOST_TERMS // sampling.size)
    number = np.arange(1, count + 1)
    rows = slice(0, sampling.size)
    share = (u - u[0]) / np.ptp(u)
    waves = sampling.filled(np.vstack([share, np.cos(np.pi * np.outer(number, share))]), rows)
    z, whiten = model.window(rows)
    design = whiten(waves)
    widths = np.append(1, number) ** -SLOPES
    fit = marginal_likelihood((design @ design.T)[None], (design @ z)[None], widths)
    values = fit.amplitudes[0] @ waves
    search = penalty_for(2, 3)  # a scale and the prior's slope, and a few origins
    return Trend(
        flag=TREND,
        shape="trend",
        frequency=0.5 / sampling.duration,
        width=0.5 / sampling.step,
        rms=float(values.std()),
        variance=float(values.var()),
        start=time[0],
        stop=time[-1],
        rows=rows,
        values=values,
        penalty=fit.saved - fit.evidence + search,
        gain=fit.evidence - search,
        origin=origin,
        scale=scale,
    )


def propose(residuals: Residuals) -> Iterator[Trend]:
    """About the peak of a slow flare; and about the first point, if a wide swing peaks near it."""
    model = residuals.model
    if any(isinstance(wave, Trend) for wave in model.waves):
        return
    time = model.sampling.time
    for flare in [wave for wave in model.waves if wave.flag == TREND][:1]:
        peak = time[flare.rows][np.abs(flare.values).argmax()]
        yield from (_trend(model, peak, (flare.stop - flare.start) / part) for part in (4, 16))
    brightest = time[model.sampling.data.argmax()]
    if model.logarithm and brightest - time[0] < EARLY * model.sampling.duration:
        step = np.diff(np.unique(time)[:9]).mean()
        yield from (_trend(model, time[0], steps * step) for steps in (8, 64))
