"""A QPO that is on for one spell of time: a Lorentzian's random wave, between two sharp ends.

Without it, such a QPO would pass for a block of stronger noise. The wave is a Fourier series over
the spell, whose amplitudes have the Lorentzian as their prior, and are integrated out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..noise.stationary import penalty_for
from .blocks import strongest_change
from .components import OSCILLATION, Deterministic, wandering
from .marginal import marginal_likelihood
from .model import Model
from .residuals import Residuals
from .transient import LONGEST, Window

QUALITIES = np.array([[3.0], [6.0], [12.0], [24.0], [48.0]])
SHORTEST_SPELL = 12  # cycles; a shorter spell has no room to wander, and is a burst
MOST_OFFSETS = 40  # on each side of the centre; a spell that needs more shows as a steady QPO too
CHANGE = 16.0  # what a change of the QPO's strength must save to be tried; chance gives about 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Spell(Deterministic):
    def refitted(self, model: Model) -> Spell | None:
        return _spell(model, self.frequency, self.start, self.stop)


def _spell(model: Model, frequency: float, start: float, stop: float) -> Spell | None:
    """Fit Σₖ aₖ exp(2πi(f + k/T)t) from `start` to `stop`, which are T apart. All are in Hz and s.

    The prior variance of aₖ is the Lorentzian 1 / (1 + (2Qk / fT)²), with the best of `QUALITIES`.
    """
    duration = stop - start
    cycles = frequency * duration
    window = Window(model, (start + stop) / 2, duration, duration / 8)
    during = np.abs(window.t) <= 0.5
    if cycles < SHORTEST_SPELL or not 2 * cycles < during.sum() < LONGEST / 8:
        return None
    terms = min(int(0.8 * cycles), MOST_OFFSETS)
    offsets = np.arange(-terms, terms + 1)
    turns = np.exp(2j * np.pi * np.outer(cycles + offsets, window.t)) * during
    waves = np.vstack([turns.real, turns.imag])
    design = window.whitened(waves)
    widths = np.tile((1 + (2 * QUALITIES * offsets / cycles) ** 2) ** -0.5, 2)
    fit = marginal_likelihood((design @ design.T)[None], (design @ window.z)[None], widths)
    amplitudes = fit.amplitudes[0]
    power = (amplitudes**2 + fit.covariance[0].diagonal()).reshape(2, -1).mean(axis=0)
    centre = (cycles + np.average(offsets, weights=power)) / duration
    q = QUALITIES[fit.prior, 0]
    modes = 1 + np.pi * cycles / q  # independent powers in the peak
    # Its two ends and its frequency were searched for.
    search = penalty_for(5, (model.sampling.duration * frequency / SHORTEST_SPELL) ** 2 * q)
    rms = float(np.sqrt(power.sum()))
    return Spell(
        flag=OSCILLATION,
        shape="burst",
        frequency=centre,
        frequency_error=wandering(centre / q, duration),
        width=centre / min(q, cycles),
        rms=rms,
        rms_error=rms / (2 * np.sqrt(modes)),
        variance=rms**2 * during.sum() / model.sampling.size,
        transient=True,
        q=q,
        q_error=q / 2,
        start=start,
        stop=stop,
        rows=window.rows,
        values=model.as_seen(amplitudes @ waves, window.rows),
        penalty=fit.saved - fit.evidence + search,
        gain=fit.evidence - search,
    )


def propose(residuals: Residuals) -> Iterator[Spell | None]:
    """Where the map is brightest, find the run of cycles in which that frequency is strongest."""
    _, frequency, time = residuals.brightest
    stretch = residuals.model.sampling.stretch_near(time)
    t = stretch.part.time
    starts = np.flatnonzero(np.diff(np.floor(frequency * (t - t[0]) / 2), prepend=-1))
    turned = residuals.weighted[0, stretch.rows] * np.exp(2j * np.pi * frequency * (t - t[0]))
    sums = np.add.reduceat(turned, starts) / np.sqrt(np.diff(starts, append=len(t)))
    squares = sums.view(float)[None] ** 2
    (saved,), ((first, after),) = strongest_change(squares, np.ones(squares.size))
    edges = np.append(t[starts], t[-1])[[0, first // 2, after // 2, -1]]
    run = np.clip(np.searchsorted(edges, time), 1, 3)  # the change may be to a quiet run
    if saved > CHANGE:
        first_try = _spell(residuals.model, frequency, *edges[run - 1 : run + 1])
        yield first_try and first_try.refitted(residuals.model)  # about the centre that it found
