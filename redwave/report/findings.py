"""Give each row of a model its p-value, and find the most probable model that the test bears out.

A row's own p-value is the map-wide rank of the curve near its frequency, with every other signal
taken out. But another model in Occam's window may lack the row, and explain the same data by a
hump, a filter, flares or a change of variance. So the p-value is averaged over the models,

    p = Σ P(model | data) × p(model),

where a model that lacks the row gives the rank of whatever it leaves at that frequency. This is the
posterior predictive p-value of Meng (1994), over models rather than parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..model.components import INCONCLUSIVE, INSTRUMENTAL, OSCILLATION, TREND, Component
from ..model.model import Model
from ..model.residuals import Residuals
from ..model.train import Train
from ..montecarlo.extrapolation import Extrapolation
from ..montecarlo.ranking import Ranking
from ..montecarlo.scores import ALPHA, TRAIN
from .experiment import Experiment
from .instrument import guessed_cause, instrumental_cause
from .rows import Row, grouped, overlap
from .table import at_floor

THREE_SIGMA = 9.0  # of the criterion; another frequency that is less far behind is an alias
FURTHER = 0.01  # the level for a second oscillation; 0.05 would give one table in 20 a false one
MOST_ACCOUNTS = 12  # models that are tried in turn; each costs about as much as five simulations
UNEXPLAINED = (
    "The curve stands out from the noise, but no oscillation, flare or bad bin accounts for it. "
    "Look at the map and at the residuals of the continuum, and test each part of the curve alone."
)


class Findings(NamedTuple):
    """The significant rows, the model that they are read from, and the p-value of the first."""

    rows: list[Row]
    model: Model
    p_value: float


class Account(NamedTuple):
    """How one model of Occam's window explains a row: by a `rival` oscillation, or else as noise.

    In that case, `p_value` is the rank of what the model leaves at the row's frequency.
    """

    criterion: float
    structure: tuple
    rival: Component | None
    p_value: float


class Judge:
    """Ranks parts of the data among the simulated curves of `ranking`."""

    def __init__(self, experiment: Experiment, ranking: Ranking) -> None:
        self.experiment = experiment
        self.ranking = ranking
        self.window = experiment.selection.window
        self.p_of_parts = cache(self._p_of_parts)
        self.p_of_leftover = cache(self._p_of_leftover)

    def _p_of_parts(
        self, model: Model, parts: tuple[Component, ...], band: tuple[float, float]
    ) -> float:
        """Of the curve within `band`, with none of the model's components but these."""
        return self.ranking.p_of(self.experiment.search.scores(model.curve(*parts), band))

    def _p_of_leftover(self, model: Model, band: tuple[float, float] = (0, np.inf)) -> float:
        """Of what `model` leaves within `band`, and of the times of any events that come at random.

        Its innovations are coloured with the spectrum of our null, so any model can be ranked.
        """
        experiment = self.experiment
        left = experiment.maps.whitening.colour(model.whiten(model.residual))
        scores = experiment.search.scores(experiment.sampling.as_observed(left), band)
        trains = [wave for wave in model.waves if isinstance(wave, Train) and not wave.oscillates]
        scores[TRAIN] = max((train.regularity for train in trains), default=-np.inf)
        return self.ranking.p_of(scores)

    def _own_p(self, model: Model, row: Row) -> float:
        """Events stand out from the noise whenever they come, so only their times can oscillate."""
        part = row.parts[0]
        if isinstance(part, Train) and row.lead.oscillates:
            scores = np.full(len(self.experiment.observed), -np.inf)
            scores[TRAIN] = part.regularity
            return self.ranking.p_of(scores)
        band = row.lead.band if row.lead.oscillates else (0, np.inf)
        return self.p_of_parts(model, tuple(row.parts), band)

    def _accounts(self, model: Model, row: Row) -> Iterator[Account]:
        """That of each model in the window, if the row is one of the oscillations of `model`."""
        if not (row.lead.oscillates and row.parts[0] in model.components):
            return
        for criterion, other in self.window:
            rivals = [c for c in other.oscillations if any(overlap(c, p) for p in row.parts)]
            p = 0 if rivals else self.p_of_leftover(other, row.lead.band)
            if p > ALPHA:  # it may explain the row by an oscillation of its own, such as an alias
                new = other.oscillations
                rivals = [c for c in new if not any(overlap(c, old) for old in model.oscillations)]
            yield Account(criterion, other.structure, next(iter(rivals), None), p)

    def p_of_row(self, model: Model, row: Row) -> float:
        """Its own p-value, or the mean over all models if that is higher."""
        own = max(self._own_p(model, row), self.ranking.p_value)
        # Models that differ only in their continuum count once, as the null has them all.
        distinct: dict[tuple, Account] = {}
        for account in self._accounts(model, row):
            distinct.setdefault((account.structure, bool(account.rival)), account)
        weights = np.exp([(self.window[0][0] - each.criterion) / 2 for each in distinct.values()])
        p_values = [own if each.rival else each.p_value for each in distinct.values()]
        mean = float(weights @ p_values / (weights.sum() + 1e-300))
        return max(own, mean, self._least_p(model, row))

    def _least_p(self, model: Model, row: Row) -> float:
        """The odds on the best model with no oscillation, up to 0.01, if the noise was chosen too.

        Noise with a hump or a filter that no model has caught is rare, but not rare enough for a
        smaller p-value to ignore it. The test of a train's times assumes nothing of the noise.
        """
        experiment, lead = self.experiment, row.lead
        rests_on_noise = lead.oscillates and lead.shape != "train"
        odds = np.exp((model.criterion - experiment.selection.without_oscillation) / 2)
        return float(min(odds, FURTHER)) * rests_on_noise * (experiment.asked.family == "auto")

    def rows(self, model: Model) -> list[Row]:
        """Those of `model` that lie in the band, each with its p-value."""
        experiment = self.experiment
        low, high = experiment.band
        parts = [c for c in model.components if not (c.flag == TREND and experiment.slow)]
        curves = len(self.ranking.simulated) + 1
        rows = []
        for row in grouped(Residuals(experiment.grid, model), parts):
            lead = row.lead
            slack = lead.width / 4 if lead.oscillates else np.inf
            if lead.oscillates and experiment.request.instrumental:
                head = row.fundamental
                row.cause = head.cause if head else instrumental_cause(experiment.lightcurve, lead)
                row.flag = INSTRUMENTAL if row.cause else row.flag
            own = round(self.p_of_row(model, row) * curves) / curves
            _allow_for(row, self._accounts(model, row), model.criterion)
            is_overtone = row.parts[0] not in model.components
            row.p_value = max(own, row.head.p_value * is_overtone)
            if low - slack <= lead.frequency <= high + slack:
                row.lead = replace(row.lead, frequency=float(np.clip(lead.frequency, low, high)))
                rows.append(row)
        return rows


def _allow_for(row: Row, accounts: Iterable[Account], criterion: float) -> None:
    """Widen the errors until three times each holds every rival, and name the best alias.

    As in a profile of the likelihood, a rival whose criterion is higher by Δ than the row's own
    `criterion` allows all that lies within √(9 − Δ) of its errors.
    """
    lead, part = row.lead, row.parts[0]
    errors = np.array([lead.frequency_error, lead.rms_error])
    for account in sorted(accounts, key=lambda each: -each.criterion):
        rival, behind = account.rival, max(account.criterion - criterion, 0)
        if rival and behind < THREE_SIGMA and len(row.parts) == 1:
            # A row may be led by a harmonic of its component, and so may the rival then.
            frequency = rival.frequency * round(lead.frequency / part.frequency)
            offsets = np.abs([frequency - lead.frequency, rival.rms - part.rms])
            # A peak of no measured width is the same line, and its one power makes it no less sure.
            differs = rival.width > lead.width or not rival.q_is_limit
            own = np.array([rival.frequency_error, rival.rms_error * differs])
            allowed = (offsets + own * np.sqrt(THREE_SIGMA - behind)) / 3
            if offsets[0] > (lead.width + rival.width) / 2:
                row.alias, allowed[1] = frequency, 0  # its rms is that of another signal
            errors = np.maximum(errors, allowed)
    row.lead = replace(lead, frequency_error=errors[0], rms_error=errors[1])


def _listed(experiment: Experiment, model: Model, rows: list[Row], n_sim: int) -> list[Row]:
    """The significant rows. The source's oscillations lead, the strongest first.

    Each has its harmonics after it. In a photon rate, one that some instrument may have made yields
    to the others. In any other series such a match is more likely to be chance.
    """
    counts_photons = experiment.request.kind == "xray"
    parts = model.components
    listed = [row for row in rows if row.p_value <= ALPHA]

    def place(row: Row) -> tuple:
        head = row.head if row.head in listed else row
        is_suspect = counts_photons and bool(guessed_cause(experiment.lightcurve, head.lead))
        kind = not row.lead.oscillates, bool(row.cause), is_suspect
        family = [each for each in listed if each.head is head and each.parts[0] in parts]
        variance = sum(each.lead.variance for each in family)
        return *kind, head.p_value, -variance, rows.index(head), row is not head, row.harmonic

    ordered = sorted(listed, key=place)
    further = [row for row in ordered if row.lead.oscillates and row.head is not ordered[0].head]
    weak = [row for row in further if row.p_value > max(FURTHER, 1 / (n_sim + 1))]
    return [row for row in ordered if row not in weak]


def _unexplained(experiment: Experiment, p_value: float) -> Row:
    time = experiment.lightcurve.time
    unknown: dict = dict.fromkeys(("frequency", "width", "rms", "variance"), np.nan)
    lead = Component(flag=INCONCLUSIVE, shape="", start=time[0], stop=time[-1], **unknown)
    return Row(lead, [lead], p_value=p_value, cause=UNEXPLAINED)


def detect(experiment: Experiment, ranking: Ranking) -> Findings:
    """The rows of the most probable model that has a significant oscillation, or leaves nothing.

    That is nearly always the best model. But a signal can be significant and still too faint to pay
    its penalty, and one that pays can fall to a rival null.
    """
    best = experiment.model
    if ranking.p_value > ALPHA:
        return Findings([], best, ranking.p_value)
    judge = Judge(experiment, ranking)
    listing = partial(_listed, experiment, n_sim=len(ranking.simulated))
    tried: list[list[Row]] = []
    # Only a model with the same change of variable and filters has curves that our null can rank.
    models = [model for _, model in judge.window if model.structure[:2] == best.structure[:2]]
    for model in models[:MOST_ACCOUNTS]:
        tried.append(judge.rows(model))
        listed = listing(model, tried[-1])
        if listed and listed[0].flag == OSCILLATION:
            return Findings(listed, model, listed[0].p_value)
        failed = any(row.lead.oscillates and row.p_value > ALPHA for row in tried[-1][:1])
        if not failed and (left := judge.p_of_leftover(model)) > ALPHA:
            break
    else:
        model, listed, left = best, listing(best, tried[0]), ranking.p_value
    if listed:
        return Findings(listed, model, listed[0].p_value)
    p_value = min(
        (row.p_value for rows in tried for row in rows if row.lead.oscillates), default=left
    )
    return Findings([] if p_value > ALPHA else [_unexplained(experiment, p_value)], model, p_value)


def extrapolated(experiment: Experiment, simulated: Array, findings: Findings) -> float:
    """The p-value of `findings`, or one from the tail of the scores `simulated` if none beats it.

    Rival models count as they do in the p-value itself, which no extrapolation can get past.
    """
    rows, model, p_value = findings
    if not (rows and at_floor(p_value, len(simulated))):
        return p_value
    judge = Judge(experiment, Extrapolation(experiment.observed, simulated))
    return min(judge.p_of_row(model, replace(rows[0])), p_value)
