"""The moves of the stepwise selection, those of them that a user allows, and where it starts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..noise.families import automatic
from ..noise.stationary import ROUGHLY, Noise, first_noise
from ..sampling.base import Sampling
from . import filters, lorentzian, periodic, spell, train, transient, trend
from .components import BAD_BIN, FLARE, Deterministic
from .logarithm import Logarithm
from .model import Model
from .periodic import MOST_TERMS
from .residuals import Residuals, SearchGrid
from .selection import WINDOW, Move, Propose, Selection, criterion_of

Proposer = Callable[[Residuals], Iterable[Deterministic | None]]

DOMINANT = 0.25  # of the variance; red noise seldom has so much in one line of three cycles or more
TURNS = 3  # each finds a wave some ten times more exactly than the last


def is_full(model: Model) -> bool:
    """Whether it has all the components that time allows: 32, or down to 12 on a long curve."""
    return len(model.components) >= np.clip(MOST_TERMS // (8 * model.sampling.size), 12, 32)


def with_its_noise(model: Model) -> Model:
    """A loud wave has raised the noise that it was fitted in, so the two are fitted by turns."""
    for _ in range(TURNS):
        before, model = model.criterion, model.refitted()
        if before - model.criterion < WINDOW / 2:
            break
        rest = model.without(model.waves[-1])
        again = model.waves[-1].refitted(rest)
        if not again:  # it stood out only from the noise that it was first fitted in
            return rest
        model = rest.with_wave(again)
    return model


def _margin(wave: Deterministic, sampling: Sampling) -> float:
    """By how much a wave may fail to pay, and still make a model that is worth its memory.

    In a curve of millions of bins, a flare or a bad bin that does not pay is not significant.
    """
    return WINDOW if wave.oscillates or sampling.simulated_whole else 0.0


def _with_each(model: Model, proposed: Iterable[Deterministic | None]) -> Iterator[Model]:
    """Add each of the waves proposed. Only those that promise most get a refit of the noise."""
    waves = sorted(filter(None, proposed), key=lambda wave: -wave.gain)
    slight = model.sampling.size / 200  # one that saves less cannot move the noise's level
    for wave in waves[:3]:
        if wave.saved < 0.7 * waves[0].saved:  # a refit has not been seen to make up for more
            continue
        if wave.saved > max(wave.penalty / 2, slight):
            yield with_its_noise(model.with_wave(wave))
        elif wave.gain > -_margin(wave, model.sampling):
            yield model.with_wave(wave)


def _of_components(propose: Propose, *shapes: str, oscillates: bool = False) -> Move:
    """The move that adds a component of one of these `shapes`."""

    def while_there_is_room(residuals: Residuals) -> Iterable[Model]:
        return () if is_full(residuals.model) else propose(residuals)

    def undo(model: Model) -> Model:
        own = [c for c in model.components if c.shape in shapes and c.oscillates == oscillates]
        return model.without(*own)

    return Move(while_there_is_room, undo, oscillates)


def _of_waves(*proposers: Proposer) -> Propose:
    def propose(residuals: Residuals) -> Iterator[Model]:
        return _with_each(residuals.model, (wave for each in proposers for wave in each(residuals)))

    return propose


def _add_train(residuals: Residuals) -> Iterator[Model]:
    """Flares, heavy tails or a changing variance may stand for the events so far, so they go."""
    model = residuals.model
    events = [wave for wave in model.waves if wave.flag in (FLARE, BAD_BIN) and wave.transient]
    bare = replace(model.without(*events), blocks=None, heavy_tails=False)
    for found in train.propose(bare):
        yield from _with_each(bare, [found])


def _time_trains(regular: bool, model: Model) -> Model:
    """With the events of its train taken to recur, or else to come at random."""
    for wave in [w for w in model.waves if isinstance(w, train.Train) and w.oscillates != regular]:
        model = model.without(wave).with_wave(wave.timed(regular))
    return model


def _as_one_burst(residuals: Residuals) -> Iterator[Model]:
    """One burst in the place of the strongest oscillation, and of all that lie in its band.

    A loud burst of few cycles is first fitted as a line with sidebands, or as a Lorentzian. Without
    those, the continuum bends to take it up, and the map no longer shows it.
    """
    model = residuals.model
    fastest = 2 * transient.SIDES[-1] / model.sampling.duration  # more cycles do show in the map
    for strongest in (c for c in model.oscillations[:1] if c.frequency < fastest):
        low, high = strongest.band
        rest = model.without(*(c for c in model.oscillations if low < c.frequency < high))
        burst = transient.burst_at(Residuals(residuals.grid, rest), strongest.frequency)
        yield from _with_each(rest, [burst])


def _add_blocks(residuals: Residuals) -> Iterator[Model]:
    model = residuals.model.with_blocks()
    if model.blocks:
        yield model.refitted()


PERIODIC = _of_components(_of_waves(periodic.propose), "periodic", oscillates=True)
BURST = _of_components(_of_waves(transient.propose_burst, spell.propose), "burst", oscillates=True)
ONE_BURST = Move(_as_one_burst, lambda model: model, last_resort=True)
QPO = _of_components(lorentzian.add_qpo, "lorentzian", oscillates=True)
RECURRENCE = Move(
    lambda residuals: [_time_trains(True, residuals.model)],
    partial(_time_trains, False),
    oscillates=True,
)
EVENT = _of_components(
    _of_waves(transient.propose_bad_bin, transient.propose_flare), "point", "pulse"
)
TRAIN = Move(_add_train, train.undo)
TREND = _of_components(_of_waves(trend.propose), "trend")
HUMP = Move(lorentzian.add_hump, lorentzian.without_humps)
FILTER = Move(filters.propose, filters.undo, last_resort=True)
BLOCKS = Move(_add_blocks, lambda model: replace(model, blocks=None))
TAILS = Move(
    lambda residuals: [replace(residuals.model, heavy_tails=True)],
    lambda model: replace(model, heavy_tails=False),
)


def other_continua(names: list[str], model: Model) -> Iterator[Model]:
    """The model with each other family among `names`.

    They are fitted to the binned spectrum, which is quick, and the best of them to the curve too.
    """
    noise = model.noise
    binned = model.spectrum()
    rough = [noise.as_family(name, binned, ROUGHLY) for name in names]
    rough.sort(key=lambda each: each.cost + each.penalty)
    near = rough[0].cost + rough[0].penalty + WINDOW
    likelihood = model.likelihood(noise.centres)
    promising = rough[: 2 if model.sampling.is_slow_to_fit else None]
    for each in (each for each in rough if each.name != noise.name):
        if each in promising and each.cost + each.penalty < near:
            each = each.fitted(likelihood, None, model.roughly, len(noise.narrow))
        yield model.with_noise(each)


def _as_family(name: str, model: Model) -> Model:
    return model.with_noise(model.noise.as_family(name, model.spectrum())).refitted()


def _continuum(names: list[str]) -> Move:
    def propose(residuals: Residuals) -> Iterator[Model]:
        """Beneath the model's humps, and in their place."""
        for model in dict.fromkeys([residuals.model, lorentzian.without_humps(residuals.model)]):
            yield from other_continua(names, model)

    def undo(model: Model) -> Model:
        return model if model.noise.name == "powerlaw" else _as_family("powerlaw", model)

    return Move(propose, undo)


def _prewhitened(grid: SearchGrid, model: Model) -> Iterator[Model]:
    """The models that gain, one by one, each wave that holds much of the variance that is left.

    A continuum that is fitted to a giant flare, to a group of loud lines or to a period's alias can
    hide them. So they are sought as if the noise were white, which is classical prewhitening.
    """
    sampling = model.sampling
    proposers: list[Proposer] = [transient.propose_flare, _loud_series]
    while not is_full(model):
        white = model.noise.as_white_noise(2 * sampling.dt * model.residual.var())
        model = model.with_noise(white)
        residuals = Residuals(grid, model)
        waves = [wave for propose in proposers for wave in propose(residuals) if wave]
        waves = [wave for wave in waves if wave.saved > DOMINANT * sampling.size]
        waves.sort(key=lambda wave: -wave.gain)
        yield from (with_its_noise(model.with_wave(wave)) for wave in waves[:3])
        if not waves or not waves[0].oscillates or waves[0].gain < 0:
            return
        model, proposers = model.with_wave(waves[0]), [_loud_series]


def _loud_series(residuals: Residuals) -> Iterable[Deterministic | None]:
    """A wave saves about twice the sum of the periodogram at its harmonics."""
    least = DOMINANT * residuals.model.sampling.size / 2
    combs = residuals.candidates(lambda kind: kind.quality == np.inf, 1)
    is_loud = any(comb.ratio * comb.kind.harmonics > least for comb in combs)
    return periodic.propose(residuals) if is_loud else ()


class Allowed(NamedTuple):
    """What the user lets a model have, and the filters that they applied.

    Attributes
    ----------
    white : a white level that is not to be fitted
    filters : the window of each, in points, by its name; None if it is to be fitted
    """

    envelope: bool
    tails: bool
    humps: bool
    white: float | None
    filters: dict[str, float | None]


def _moves(sampling: Sampling, fitted: bool, auto: bool, allowed: Allowed) -> list[Move]:
    whole = sampling.simulated_whole
    humps = auto and allowed.humps
    may_reshape = whole and fitted  # a noise that the user gave stays as it is
    envelope = may_reshape and allowed.envelope
    # The family "hump" is reached by adding one to a power law, and a filter does as "turnover".
    families = automatic(sampling.size / 2, humps=False)
    offered = {
        FILTER: whole and humps,
        QPO: True,
        _continuum(families): auto,
        HUMP: True,
        TAILS: may_reshape and allowed.tails and not sampling.counts_are_few,
        BLOCKS: envelope,
        EVENT: True,
        TREND: envelope,
        TRAIN: whole,
        BURST: True,
        ONE_BURST: whole,
        PERIODIC: whole,
        RECURRENCE: whole,
    }
    return [move for move, is_offered in offered.items() if is_offered]


def select_model(
    sampling: Sampling, grid: SearchGrid, asked: Noise | str, allowed: Allowed
) -> Selection:
    """Search for the best model whose continuum is `asked`: a known noise, a family or "auto"."""
    auto = asked == "auto"
    moves = _moves(sampling, isinstance(asked, str), auto, allowed)
    if isinstance(asked, Noise):
        return Selection(grid, [Model.of(sampling, asked, humps=False)], moves)
    humps = auto and allowed.humps
    starts = [Model.of(sampling, first_noise(sampling, allowed.white), humps)]
    if allowed.envelope and (logarithm := Logarithm.of(sampling)):
        other = logarithm.sampling(sampling)
        start = Model.of(other, first_noise(other, allowed.white), humps)
        starts.append(replace(start, logarithm=logarithm))
    if asked not in ("auto", "powerlaw"):
        starts = [_as_family(asked, start) for start in starts]
    elif sampling.simulated_whole:
        starts = [min([each, *_prewhitened(grid, each)], key=criterion_of) for each in starts]
    for name, window in allowed.filters.items():
        starts = [filters.with_named(start, name, window) for start in starts]
    return Selection(grid, starts, moves)
