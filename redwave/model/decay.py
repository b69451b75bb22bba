"""A decay over decades, such as an afterglow's, which is smooth in the logarithm of time.

It changes in seconds at first and in days at the end, so no stationary noise and no single pulse
follows it. Its logarithm is a line and a series of cosines in ln(time since the onset), whose
amplitudes are expected to fall with their number, and are integrated out.

It competes with an oscillation to account for what stands out from the null, but is no part of the
null itself. A real afterglow's noise slows down with age too, so what this shape leaves is not
stationary: with it taken out, 9 of 16 real ones stood out from their nulls, and otherwise 2.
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

SLOPES = np.array([[1.0], [2.0], [3.0]])  # a rough decay, a broken line and a smooth one
COSINES = 5  # an e-fold of time; the last has a period of 40% of the time since the onset
LEADS = 4, 16, 64  # steps by which the onset may precede the first point


@dataclass(frozen=True, eq=False, kw_only=True)
class Decay(Deterministic):
    lead: float  # s from its onset to the first point

    def refitted(self, model: Model) -> Decay:
        return _decay(model, self.lead)


def _decay(model: Model, lead: float) -> Decay:
    sampling = model.sampling
    time = sampling.time
    age = np.log1p((time - time[0]) / lead)
    count = min(int(COSINES * age[-1]), sampling.size // 4, MOST_TERMS // sampling.size)
    number = np.arange(1, count + 1)
    rows = slice(0, sampling.size)
    share = age / age[-1]
    waves = sampling.filled(np.vstack([share, np.cos(np.pi * np.outer(number, share))]), rows)
    design = model.whiten(waves)
    widths = np.append(1, number) ** -SLOPES
    fit = marginal_likelihood((design @ design.T)[None], (design @ model.innovations)[None], widths)
    values = fit.amplitudes[0] @ waves
    search = penalty_for(2, len(LEADS))
    return Decay(
        flag=TREND,
        frequency=0.5 / sampling.duration,
        width=1 / sampling.duration,
        rms=float(values.std()),
        start=time[0],
        stop=time[-1],
        rows=rows,
        values=values,
        penalty=fit.saved - fit.evidence + search,
        gain=fit.evidence - search,
        lead=lead,
    )


def propose(look: Residuals) -> Iterator[Decay]:
    """The best of a few onsets. A flux that falls by decades is modelled in its logarithm."""
    model = look.model
    if model.logarithm and not any(isinstance(wave, Decay) for wave in model.waves):
        step = np.diff(np.unique(model.sampling.time)[:9]).mean()
        yield max((_decay(model, lead * step) for lead in LEADS), key=lambda decay: decay.gain)
