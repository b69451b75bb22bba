"""Stepwise model selection (Efroymson 1960): make the change that lowers the criterion most.

A *move* proposes other models, given the residuals of the present one. Moves may use any cheap
measure to shortlist what they propose, but only `Model.criterion` decides.

A greedy search can take a wrong first step, such as one broad peak for a group of lines. So each
kind of part in the best model is then taken out, and the search is run again with the move that
made it forbidden, as in tabu search (Glover 1989). Every model that was met and is nearly as
probable as the best is kept. Those models are Occam's window (Madigan & Raftery 1994), and they say
how sure the noise, the frequencies and the detections are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .components import Deterministic
from .model import Model
from .residuals import Residuals, SearchGrid

WINDOW = 18.0  # of the criterion; a model that is so much worse has odds of 1 to 8,000
LEAST_GAIN = 0.5  # less is within what the rough fits leave undone, on up to 10,000 points
PATIENCE = 4  # a second search skips a move if so many of its steps could not reach the window
Propose = Callable[[Residuals], Iterable[Model]]
criterion_of = attrgetter("criterion")


class Move(NamedTuple):
    """One kind of part: how to add it to a model, and how to take all of that kind out.

    Attributes
    ----------
    propose : the models with one more such part
    undo : the model without such parts, which has the same `key` if it had none
    oscillates : whether such a part is an oscillation
    last_resort : whether to try it only once no other move pays, as it can imitate them all
    """

    propose: Propose
    undo: Callable[[Model], Model]
    oscillates: bool = False
    last_resort: bool = False


def with_refitted(model: Model, waves: Iterable[Deterministic]) -> Model:
    """Fit each of `waves`, the variance's blocks and the noise again, with the others held."""
    for wave in waves:
        rest = model.without(wave)
        again = wave.refitted(rest)
        model = rest.with_wave(again) if again else min(model, rest, key=criterion_of)
    if model.blocks:
        model = min(model, model.with_blocks(), key=criterion_of)
    return min(model, model.refitted(roughly=False), key=criterion_of)


def _settled(model: Model, gain: float) -> Model:
    """Fit the noise again after a step. A large one also disturbs the waves near the latest."""
    latest = model.waves[-1:]
    nearest = sorted(model.waves, key=lambda wave: abs(wave.frequency - latest[0].frequency))
    return min(model, with_refitted(model, nearest[: 3 * (gain > WINDOW)]), key=criterion_of)


def _refit_all(residuals: Residuals) -> Iterator[Model]:
    model = residuals.model
    if model.waves:
        yield with_refitted(model, model.waves)


def _exchange(moves: list[Move], residuals: Residuals) -> Iterator[Model]:
    """The strongest oscillation at an alias, or with another shape, in the present noise.

    Another shape must stay in its band, or a second signal could take its place.
    """
    model = residuals.model
    for strongest in model.oscillations[:1]:
        rest = Residuals(residuals.grid, model.without(strongest))
        for move in (move for move in moves if move.oscillates):
            has_other_shape = strongest in move.undo(model).oscillations
            low, high = strongest.band if has_other_shape else (0, np.inf)
            others = (other for other in move.propose(rest) if other.oscillations)
            yield from (other for other in others if low < other.oscillations[0].frequency < high)


def _drop_one(moves: list[Move], residuals: Residuals) -> Iterator[Model]:
    """Each model that lacks a part which later ones may have made needless."""
    model = residuals.model
    simpler = [model.without(component) for component in model.components]
    simpler += [less for move in moves if (less := move.undo(model)).key != model.key]
    return (each.refitted() for each in simpler if each.criterion < model.criterion + 2 * WINDOW)


class Selection:
    """The search for the best model of one curve, from `starts` and by `moves`.

    Attributes
    ----------
    best : the model with the lowest criterion
    criteria : the lowest criterion of each continuum that was tried, by `Model.structure` and name
    without_oscillation : the lowest criterion of any model in which nothing oscillates
    """

    def __init__(self, grid: SearchGrid, starts: list[Model], moves: list[Move]) -> None:
        self._grid = grid
        self._moves = moves
        # Rough fits leave more undone on a longer curve, but a gain of 3 always counts.
        self._least_gain = LEAST_GAIN * np.clip(starts[0].sampling.size / 10_000, 1, 6)
        self._backward: list[Propose] = [
            _refit_all,
            partial(_drop_one, moves),
            partial(_exchange, moves),
        ]
        self._window: dict[tuple, tuple[float, Model]] = {}
        self._tried: dict[tuple, tuple[float, float, Model | None]] = {}
        self._last_tried: dict[Propose, tuple[float, float]] = {}  # the criterion, and the gain
        self._most_gained = {move.propose: 0.0 for move in moves}
        self.criteria: dict[tuple, dict[str, float]] = defaultdict(dict)
        self.without_oscillation = np.inf
        first, *others = sorted(starts, key=criterion_of)
        self.best = first
        self._descend(first, moves)
        for start in others:
            self._search_from(start, moves)
        usual = [move for move in moves if not move.last_resort]
        for move in moves:
            self._search_from(move.undo(self.best), [each for each in usual if each is not move])
        quiet = self.best
        for move in (move for move in moves if move.oscillates):
            quiet = move.undo(quiet)
        self._search_from(quiet, [move for move in moves if not move.oscillates])
        self._tried.clear()

    @property
    def window(self) -> list[tuple[float, Model]]:
        """The models that the data allow, each after its criterion, and the best first."""
        others = [each for each in self._window.values() if each[1].key != self.best.key]
        return [(self.best.criterion, self.best), *sorted(others, key=lambda each: each[0])]

    def _consider(self, model: Model) -> float:
        """Put a model into the window if it belongs there, and give its criterion."""
        criterion = model.criterion
        tried, name = self.criteria[model.structure], model.null.label
        tried[name] = min(criterion, tried.get(name, np.inf))
        if not model.oscillations:
            self.without_oscillation = min(self.without_oscillation, criterion)
        if criterion < self._window.get(model.key, (np.inf,))[0]:
            self._window[model.key] = criterion, replace(model)  # the copy holds no cached arrays
        edge = min(criterion, self.best.criterion) + WINDOW
        self._window = {key: each for key, each in self._window.items() if each[0] < edge}
        return criterion

    def _proposal(self, propose: Propose, residuals: Residuals) -> tuple[float, Model | None]:
        """What the best proposal gains, and that model if it pays. It is kept, as searches meet.

        It is made again once the model's fit has changed by enough to matter to it.
        """
        model = residuals.model
        criterion, gain, proposal = self._tried.get((propose, model.key), (np.inf, 0, None))
        if abs(criterion - model.criterion) > max(self._least_gain / 2, -gain / PATIENCE):
            proposal = min(propose(residuals), key=self._consider, default=model)
            gain = model.criterion - proposal.criterion
            proposal = replace(proposal) if gain > self._least_gain else None
            self._tried[propose, model.key] = model.criterion, gain, proposal
            self._last_tried[propose] = model.criterion, gain
        return gain, proposal

    def _descend(self, model: Model, moves: list[Move], rival: bool = False) -> Model:
        """Take the best step until none lowers the criterion. A `rival` search gives up sooner."""
        gains = {move.propose: 0.0 if move.last_resort else np.inf for move in moves}
        while True:
            self._consider(model)
            self.best = min(self.best, model, key=criterion_of)
            order = sorted(gains, key=lambda propose: -gains[propose])
            if rival:
                order = [each for each in order if self._could_catch_up(model, each, gains[each])]
            elif model is self.best:
                order += self._backward
            order = [each for each in order if not self._is_hopeless(model, each)]
            gain, step = self._best_step(model, order, gains)
            if not step or step.criterion >= model.criterion:
                return model
            model = _settled(step, gain)

    def _is_hopeless(self, model: Model, propose: Propose) -> bool:
        """Whether this move last lost far more than the criterion has changed since."""
        criterion, gain = self._last_tried.get(propose, (np.inf, 0))
        return -gain > 2 * (WINDOW + abs(criterion - model.criterion))

    def _could_catch_up(self, model: Model, propose: Propose, last_gain: float) -> bool:
        """Whether a few steps of this move could bring `model` into the window."""
        hoped = min(last_gain, self._most_gained[propose]) + WINDOW
        return model.criterion - PATIENCE * hoped < self.best.criterion + WINDOW

    def _best_step(
        self, model: Model, order: list[Propose], gains: dict[Propose, float]
    ) -> tuple[float, Model | None]:
        """The most that a move gains, and its model. What each has gained is noted in `gains`.

        Moves come in the `order` of what they last gained. They are tried only until one beats what
        the rest last did, which is the lazy greedy search of Minoux (1978).
        """
        residuals = Residuals(self._grid, model)
        most, step = self._least_gain, None
        for propose in order:
            if step and most > gains.get(propose, 0):
                break
            gain, proposal = self._proposal(propose, residuals)
            if propose in gains:
                gains[propose] = max(gain, 0)
                self._most_gained[propose] = max(gain, self._most_gained[propose])
            most, step = max((most, step), (gain, proposal), key=lambda each: each[0])
        return most, step

    def _search_from(self, start: Model, allowed: list[Move]) -> None:
        """Search from another start with the moves `allowed`.

        All moves are allowed again if that lays bare an oscillation, or gives the best model.
        """
        before = self.best
        if start.key != before.key:
            end = self._descend(start.refitted(), allowed, rival=True)
            if len(end.oscillations) > len(before.oscillations):
                self._descend(end, self._moves, rival=True)
        if self.best is not before:
            self._descend(self.best, self._moves)
