"""The one loop: make whichever change lowers the cost most, until none does.

A *move* offers other models, given a look at the present one. The loop knows no move by name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..noise.stationary import Noise
from .components import Component, Deterministic
from .model import Model
from .residuals import Residuals, SearchGrid

Move = Callable[[Residuals], Iterable[Model]]
Proposer = Callable[[Residuals], Iterable[Deterministic | None]]

MOST_STEPS = 12  # a curve that needs more is described well enough for the test by then
LEAST_GAIN = 0.5  # less is within what the rough fits leave undone
TURNS = 3  # each finds a wave some ten times more exactly than the last
RECONSIDERED = 3  # oscillations, the strongest first
NEGLIGIBLE = 18.0  # a model that costs this much more has odds of 1 to 8,000
cost_of = attrgetter("cost")


def adding(*proposers: Proposer) -> Move:
    """The move that adds one of the waves proposed. Only those that promise most get a refit."""

    def move(look: Residuals) -> Iterator[Model]:
        waves = [wave for propose in proposers for wave in propose(look) if wave]
        waves.sort(key=lambda wave: -wave.gain)
        slight = look.model.sampling.size / 200  # one that saves less cannot move the noise's level
        for wave in waves[:3]:
            if wave.saved < 0.7 * waves[0].saved:  # a refit has not been seen to make up for more
                continue
            if wave.saved > max(wave.penalty / 2, slight):
                yield with_its_noise(look.model.with_wave(wave))
            elif wave.gain > -2 * NEGLIGIBLE:
                yield look.model.with_wave(wave)

    return move


def with_its_noise(model: Model) -> Model:
    """A loud wave has raised the noise that it was fitted in, so the two are fitted by turns."""
    for _ in range(TURNS):
        before, model = model.cost, model.refitted()
        if before - model.cost < NEGLIGIBLE / 2:
            break
        rest = model.without(model.waves[-1])
        again = model.waves[-1].refitted(rest)
        if not again:  # it stood out only from the noise that it was first fitted in
            return rest
        model = rest.with_wave(again)
    return model


def settled(model: Model) -> Model:
    """Fit each wave, the blocks and the noise again, each with the others held."""
    for wave in model.waves:
        rest = model.without(wave)
        again = wave.refitted(rest)
        model = rest.with_wave(again) if again else min(model, rest, key=cost_of)
    if model.blocks:
        model = min(model, model.with_blocks(), key=cost_of)
    return min(model, model.refitted(roughly=False), key=cost_of)


def offers(look: Residuals, moves: list[Move]) -> Iterator[Model]:
    return (offer for move in moves for offer in move(look))


def descend(
    search_grid: SearchGrid, model: Model, moves: list[Move], needed: float = np.inf
) -> Model:
    """The loop. It gives up once three steps like the last could not reach the cost `needed`.

    Moves are tried in the order of what they last gained, and only until one beats that of all the
    rest (Minoux 1978). None is left untried before the loop ends.
    """
    gains = dict.fromkeys(moves, np.inf)
    for _ in range(MOST_STEPS):
        look = Residuals(search_grid, model)
        best = model
        for move in sorted(moves, key=lambda move: -gains[move]):
            if model.cost - best.cost > max(gains[move], LEAST_GAIN):
                break
            offer = min(move(look), key=cost_of, default=model)
            gains[move] = model.cost - offer.cost
            best = min(best, offer, key=cost_of)
        if model.cost - best.cost <= LEAST_GAIN or (best := settled(best)).cost >= model.cost:
            break
        before, model = model.cost, best
        if model.cost - 3 * (before - model.cost) > needed + NEGLIGIBLE:
            break
    return model


def strongest_first(model: Model, components: list[Component]) -> list[Component]:
    return sorted(components, key=lambda component: -model.without(component).cost)


def simpler(model: Model) -> Iterator[Model]:
    """Each model that lacks one part."""
    noise = model.noise
    places = range(len(noise.narrow))
    yield from (model.without(wave) for wave in model.waves)
    yield from (model.with_noise(noise.keeping([i for i in places if i != j])) for j in places)
    if model.blocks:
        yield replace(model, blocks=None)
    if model.heavy_tails:
        yield replace(model, heavy_tails=False)
    if model.detrending:
        yield model.with_detrending(None)


def pruned(model: Model) -> Model:
    """Drop what later parts have made needless."""
    while True:
        near = (less for less in simpler(model) if less.cost < model.cost + 2 * NEGLIGIBLE)
        best = min((less.refitted() for less in near), key=cost_of, default=model)
        if best.cost >= model.cost:
            return model
        model = best


class Rival(NamedTuple):
    """Another account of the oscillation at `frequency`, and how much more it costs."""

    frequency: float
    excess: float
    component: Component


def rivals(
    look: Residuals, best: Model, chosen: Component, others: list[tuple[float, Component]]
) -> list[Rival]:
    """Those of the `others`, with their costs, whose power in `look` is gone in `best`."""
    lines = look.search_grid.lines
    left = Residuals(look.search_grid, best)
    found = []
    for cost, other in others:
        line = lines.nearest(other.frequency)
        shared = left.ratio[line] < look.ratio[line] / 3 - 1
        overlaps = abs(other.frequency - chosen.frequency) < chosen.width
        if other.flag == chosen.flag and (shared or overlaps):
            found.append(Rival(chosen.frequency, max(cost - best.cost, 0), other))
    return found


@dataclass
class Choice:
    """The best model, and what else the data allow.

    `noises` are those that the curve may have, each with the cost of a model that has it. `calm` is
    the best model in which nothing oscillates, if `model` is not.
    """

    model: Model
    noises: list[tuple[float, Noise]] = field(default_factory=list)
    rivals: list[Rival] = field(default_factory=list)
    calm: Model | None = None

    def reconsider(self, search_grid: SearchGrid, moves: list[Move]) -> None:
        """Put each leading oscillation back, and see what explains it best in the final noise."""
        most = 1 if self.model.sampling.is_slow_to_fit else RECONSIDERED
        for place in range(min(len(self.model.oscillations), most)):
            model = self.model
            for old in strongest_first(model, model.oscillations)[place : place + 1]:
                look = Residuals(search_grid, model.without(old))
                tried = [(model.cost, old)]
                others = sorted(offers(look, moves), key=cost_of)
                tried += [(m.cost, new) for m in others for new in newest(m, look.model)]
                if len(model.components) > 1:  # the others may do its work, or have done it harm
                    others += map(settled, [look.model, *others[:1]])
                waves = [m for m in others if len(m.waves) > len(model.waves)]
                if waves and old in model.peaks and not (place or model.sampling.is_slow_to_fit):
                    # The leading peak may be two lines, of which neither pays alone.
                    others.append(
                        descend(search_grid, waves[0], moves[:1], model.cost - NEGLIGIBLE)
                    )
                self.model = min([model, *others], key=cost_of)
                tried.sort(key=lambda each: each[0])
                self.rivals += rivals(look, self.model, tried[0][1], tried[1:])


def newest(model: Model, before: Model) -> list[Component]:
    """The component that `model` has gained, if any."""
    gained = list(model.peaks)[len(before.peaks) :]
    return [*model.waves[len(before.waves) :], *gained]


def choose(
    search_grid: SearchGrid,
    first: Model,
    oscillating: list[Move],
    quiet: list[Move],
    continua: list[Move],
) -> Choice:
    """The best model that all moves reach, and the best in which nothing oscillates.

    Each may find what the other missed. Their other `continua` say how sure the noise is. The first
    of the `quiet` moves adds an event, which may also take an oscillation's place.
    """
    choice = Choice(pruned(descend(search_grid, first, [*oscillating, *quiet, *continua])))
    choice.reconsider(search_grid, [*oscillating, quiet[0]])
    ends = [choice.model]
    if choice.model.oscillations:
        needed = choice.model.cost + NEGLIGIBLE
        calm = choice.model.without(*choice.model.oscillations).refitted()
        choice.calm = descend(search_grid, calm, [*quiet, *continua], needed)
        ends.append(choice.calm)
    choice.model = min(ends, key=cost_of)
    for end in ends:
        if end.cost < choice.model.cost + NEGLIGIBLE:
            others = chain([end], offers(Residuals(search_grid, end), continua))
            choice.noises += [(other.cost, other.null) for other in others]
    return choice
