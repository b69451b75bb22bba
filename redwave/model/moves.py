"""The changes that the loop may make to a model, and those of them that a user allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..noise.families import BROADEST_QPO, PEAKED, automatic
from ..noise.stationary import ROUGHLY, Noise, first_noise
from ..sampling.base import Sampling
from ..sampling.trials import QUALITIES
from . import decay, periodic, spell, transient
from .detrending import Detrending
from .logarithm import Logarithm
from .loop import NEGLIGIBLE, Choice, Move, adding, choose, cost_of, offers, settled, with_its_noise
from .model import Model
from .residuals import Residuals, SearchGrid

MUCH = 0.5  # of the variance; a wave with less does not set the level of the noise
WORTH_A_FIT = 3.0  # a seed's excess; a weaker one has never paid for a Lorentzian


def add_qpo(look: Residuals) -> Iterator[Model]:
    """A Lorentzian of Q above 2, at each broad trial that stands out."""
    model = look.model
    sampling = model.sampling
    most = 2 if sampling.name == "uneven" else 1  # a peak and its alias
    for seed in look.seeds(lambda kind: kind.quality < np.inf or sampling.segmented, most):
        if seed.excess > WORTH_A_FIT and seed.kind.harmonics == 1:
            q = min(seed.kind.quality, seed.frequency * sampling.duration)
            guess = [[(seed.ratio - 1) * look.noise_at(seed.frequency), seed.frequency, q]]
            noise = model.noise.with_peak(model.likelihood, np.array(guess), True, model.roughly)
            peak = noise.peaks[-1]
            is_narrow = peak.centre > 1.01 * BROADEST_QPO * peak.fwhm  # and not held at that bound
            if is_narrow and look.search_grid.band[0] < peak.centre < look.search_grid.band[1]:
                yield model.with_noise(noise)


def add_hump(look: Residuals) -> Iterator[Model]:
    """A broader Lorentzian."""
    model = look.model
    for seed in look.seeds(lambda kind: kind.quality == QUALITIES[0], 1):
        if seed.excess > WORTH_A_FIT / 2:
            guess = [[seed.ratio * look.noise_at(seed.frequency), seed.frequency, 1]]
            yield model.with_noise(
                model.noise.with_peak(model.likelihood, np.array(guess), False, model.roughly)
            )


def add_blocks(look: Residuals) -> Iterator[Model]:
    model = look.model.with_blocks()
    if model.blocks:
        yield model.refitted()


def add_burst_beneath_blocks(look: Residuals) -> Iterator[Model]:
    """A block can level a burst away. So look for one without the blocks, and fit them anew."""
    if look.model.blocks:
        bare = Residuals(look.search_grid, replace(look.model, blocks=None))
        for burst in filter(None, transient.propose_burst(bare)):
            yield with_its_noise(bare.model.with_wave(burst).with_blocks())


def add_tails(look: Residuals) -> Iterator[Model]:
    yield replace(look.model, heavy_tails=True)


def add_detrending(look: Residuals) -> Iterator[Model]:
    model = look.model
    if detrending := Detrending.fitted(model.sampling, model.as_observed(model.residual)):
        yield settled(model.with_detrending(detrending).refitted())


class Continua:
    """The move to each other family among `names`.

    They are fitted to the binned spectrum, which is quick, and the best of them to the curve too.
    """

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._fitted: list[tuple[Model, list[Noise]]] = []

    def __call__(self, look: Residuals) -> Iterator[Model]:
        return self.of(look.model)

    def of(self, model: Model) -> Iterator[Model]:
        noises = (noise for noise in self._noises(model) if noise.name != model.noise.name)
        return map(model.with_noise, noises)

    def _noises(self, model: Model) -> list[Noise]:
        noise = model.noise
        for other, noises in self._fitted:
            if other.stationary is model.stationary and other.noise.narrow == noise.narrow:
                return noises
        binned = model.sampling.spectrum(model.stationary, noise.spectra)
        rough = [noise.as_family(name, binned, ROUGHLY) for name in self.names]
        costs = sorted(each.cost + each.penalty for each in rough)
        near = costs[0] + NEGLIGIBLE
        if model.sampling.is_slow_to_fit:  # only the best two
            near = min([near, *costs[2:3]])
        exact = model.likelihood(noise.centres), None, model.roughly, len(noise.narrow)
        noises = [
            each.fitted(*exact) if each.cost + each.penalty < near else each for each in rough
        ]
        self._fitted = [(model, noises), *self._fitted[:1]]
        return noises


def first_model(search_grid: SearchGrid, starts: list[Model], continua: Continua) -> Model:
    """Where the loop sets out: the best of `starts`, which are power laws, with a smooth continuum.

    A continuum that is fitted first can take up a signal and hide it. So one with a corner or a top
    must wait for the loop, and a bend must do better than any signal on the plain power law. Even
    that can hide a giant flare, or the alias of a period. So a wave that holds much of the curve's
    variance competes too, which is found as if the noise were white.
    """
    start = min(starts, key=lambda each: min([each.cost, *map(cost_of, continua.of(each))]))
    others = continua.of(start)  # made one at a time, as each is large on a long curve
    if start.noise.name not in continua.names:
        return next(others)
    tried = [start, *(model for model in others if model.noise.name not in PEAKED)]
    if min(tried, key=cost_of) is not start:
        tried += offers(Residuals(search_grid, start), [*OSCILLATIONS, EVENTS])
    sampling = start.sampling
    if not sampling.segmented:
        white = start.noise.as_white_noise(2 * sampling.dt * sampling.data.var())
        look = Residuals(search_grid, start.with_noise(white))
        for propose in periodic.propose, transient.propose_flare, transient.propose_burst:
            waves = sorted(filter(None, propose(look)), key=lambda wave: -wave.gain)[:2]
            large = [wave for wave in waves if wave.saved > MUCH * sampling.size]
            tried += [with_its_noise(look.model.with_wave(wave)) for wave in large]
    return min(tried, key=cost_of)


OSCILLATIONS: list[Move] = [
    adding(periodic.propose, transient.propose_burst, spell.propose),
    add_qpo,
    add_burst_beneath_blocks,
]
EVENTS: Move = adding(transient.propose_bad_bin, transient.propose_flare)
SIGNALS = [*OSCILLATIONS, EVENTS, add_hump, adding(decay.propose)]  # that can account for an excess


def choose_model(
    sampling: Sampling,
    search_grid: SearchGrid,
    asked: Noise | str,
    allowed: dict[str, bool],
    white: float | None,
) -> Choice:
    """The best model whose continuum is `asked`: a known noise, a family or "auto".

    `allowed` says whether it may have an "envelope", "tails" and "humps".
    """
    if isinstance(asked, Noise):
        first = Model.of(sampling, asked, humps=False)
        return choose(search_grid, first, OSCILLATIONS, [EVENTS, add_hump], [])
    humps = asked == "auto" and allowed["humps"]
    names = [asked]
    if asked == "auto":  # the family "hump" is reached by adding one to a power law
        names = [name for name in automatic(sampling.size / 2, humps) if name != "hump"]
    continua = Continua(names)
    starts = [Model.of(sampling, first_noise(sampling, white), humps)]
    if allowed["envelope"] and (logarithm := Logarithm.of(sampling)):
        other = logarithm.sampling(sampling)
        start = Model.of(other, first_noise(other, white), humps)
        starts.append(replace(start, logarithm=logarithm))
    first = first_model(search_grid, starts, continua)
    quiet = [EVENTS] if humps else [EVENTS, add_hump]
    if allowed["envelope"] and not sampling.segmented:
        quiet.append(add_blocks)
    if humps and not sampling.segmented:
        quiet.append(add_detrending)
    if allowed["tails"] and not (sampling.segmented or sampling.counts_are_few):
        quiet.append(add_tails)
    return choose(
        search_grid, first, OSCILLATIONS, quiet, [continua, add_hump] if humps else [continua]
    )
