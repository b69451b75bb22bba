"""The rms that the analysis would have found: an upper limit as Kashyap et al. (2010) define it.

To be found, a signal must pass two steps. It must stand out from the simulated noise. And the model
that holds it must be chosen over every continuum that bends to take it up. Signals are injected
into simulated noise for each step, and the limit is the higher of the two.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..core.arrays import blocks
from ..core.checks import Array, InputError
from ..core.models import Lorentzian
from ..core.threads import in_threads, one_thread_each
from ..model.components import OSCILLATION
from ..montecarlo.depth import CALIBRATED_CURVES
from ..montecarlo.engine import INJECTION, generator
from ..montecarlo.ranking import Ranking
from ..montecarlo.scores import ALPHA, VERSION
from ..montecarlo.tally import Tally, check_level
from ..noise.families import automatic
from ..noise.stationary import ROUGHLY, Noise, penalty_for
from ..sampling.likelihood import Spectra
from .experiment import Experiment
from .strength import named_signal, require_every_phase

if TYPE_CHECKING:
    from .result import Significance

LARGEST = 1 / np.sqrt(2)  # fractional rms at which a sinusoid takes the flux to zero
SUREST = 0.999  # the highest confidence, which takes 10,000 injected curves
LONG = 50_000  # pixels in a curve, which is then so slow that a rougher limit must do
SURVEY = 64  # curves that find the rough size of the limit, spread over a factor 16 in rms
CURVES = 384  # that then place it to 3%, or 5% for a QPO, spread over a factor 2.5
WIDEST = 3.0  # detection rises with rms no more slowly than this many σ over the limit itself
# A QPO's own strength varies from curve to curve. At worst its amplitude has Rayleigh's
# distribution, and the share found, exp(−(a/rms)²), rises by 1.08 σ over the limit for 90%.
WIDEST_FOR_QPO = 1.0
# A p-value is averaged over the models, and a rival that explains the signal gives about ½. So the
# odds against that rival must be 10 to 1, which is this much of the criterion.
AHEAD = 2 * np.log(0.5 / ALPHA)


def _curves(experiment: Experiment, confidence: float) -> int:
    """How many to inject: enough that ten are missed, unless they are long."""
    long = experiment.search.power.work > LONG
    return CURVES // 8 if long else max(CURVES, int(10 / (1 - confidence)))


def _crossing(rms: Array, found: Array, confidence: float, widest: float) -> float:
    """The rms at which the share found is `confidence`, from the likeliest probit curve.

    A signal and Gaussian noise add in amplitude, so that share is close to Φ(a × rms − b).
    """
    limits = np.geomspace(rms.min() / 2, 2 * rms.max(), 200)[:, None, None]
    steepness = np.geomspace(widest, 4 * WIDEST, 9)[:, None]
    sigma = special.ndtri(confidence) + steepness * (rms / limits - 1)
    likelihood = special.log_ndtr(np.where(found, sigma, -sigma).clip(min=-3)).sum(axis=2)
    return float(limits.ravel()[likelihood.max(axis=1).argmax()])


def _to_stand_out(
    experiment: Experiment,
    simulated: Array,
    seed: int,
    frequency: float,
    confidence: float,
    q: float | None,
    largest: float,
) -> float:
    """The rms at which a signal ranks among the `simulated` scores with a p-value of `ALPHA`.

    Each injected curve has its own rms, up to `largest`, and is refitted and scored like the data.
    """
    if ALPHA * (len(simulated) + 1) < 1:
        raise InputError(f"n_sim={len(simulated)} can detect nothing at {ALPHA}; use 100 or more")
    engine = experiment.search
    ranking = Ranking(experiment.observed, simulated)

    def limit_from(rms: Array, stream: int) -> float:
        rms = np.minimum(rms, largest)
        parts = np.array_split(rms, max(engine.batches(len(rms)), 2))

        def work(batch: int) -> Array:
            rng = generator(seed, INJECTION, 1000 * stream + batch)
            return engine.injected(rng, frequency, parts[batch], q)

        scores = np.concatenate([*in_threads(work, range(len(parts)), engine.workers)])
        return _crossing(
            rms, ranking.p_of_each(scores) <= ALPHA, confidence, WIDEST_FOR_QPO if q else WIDEST
        )

    # Set out from the rms that makes a periodogram line 20 times the noise.
    lines = engine.power.lines
    noise = lines.noise(experiment.maps.whitening, engine.power.mean)[lines.nearest(frequency)]
    grid = lines.grids[-1]
    guess = min(np.sqrt(20 * noise * grid.resolution / np.sqrt(grid.averaged)), largest)
    for stream in range(1, 5):
        surveyed = guess * np.geomspace(0.25, 4, min(SURVEY, _curves(experiment, 0.9) // 3))
        guess = limit_from(surveyed, stream)
        if guess < surveyed[-1]:
            break
    return limit_from(guess * np.geomspace(0.55, 1.4, _curves(experiment, confidence)), 0)


def _rivals(
    experiment: Experiment, with_signal: Spectra, frequency: float, q: float | None
) -> Iterator[Noise]:
    """The continua that come closest to a spectrum that holds a signal.

    Each is fitted to the spectrum that such curves have on average, which is the Asimov data set of
    Cowan et al. (2011). A sinusoid is too narrow for another family to help.
    """
    model = experiment.model
    null, binned = model.null, model.spectrum()
    mean = replace(binned, spectrum=replace(binned.spectrum, power=binned.expected(with_signal)[0]))
    yield null.fitted(mean, settled=ROUGHLY)
    if q and experiment.asked.wanders:
        names = set(automatic(model.sampling.size / 2, model.humps)) - {null.name, "hump"}
        yield from (null.as_family(name, mean, ROUGHLY) for name in sorted(names))
        height = np.interp(frequency, mean.spectrum.frequency, mean.spectrum.power) / 2
        yield null.with_peak(lambda centres: mean, np.array([[height, frequency, 1]]), narrow=False)


def _advantage(
    experiment: Experiment, seed: int, count: int, frequency: float, q: float | None, rms: float
) -> Array:
    """For simulated curves with a signal, the criterion of the best rival less that of the truth.

    For a noise of covariance K, the criterion is xᵀK⁻¹x + ln det K + a penalty. The parameters are
    not fitted to each curve; that would lower it by 1 for each, on average (Wilks 1938).
    """
    sampling, null = experiment.sampling, experiment.model.null
    cycles = frequency * sampling.duration
    quality = q or 100 * cycles
    line = Lorentzian(rms, frequency, frequency / quality)
    with_signal = Spectra.of(null.model + line, null.white)
    truth = sampling.whitening(with_signal if q else null.spectra)
    trials = min(quality, cycles) * np.log(sampling.band[1] / sampling.band[0])
    own = null.penalty + null.prior_cost - len(null.theta) + penalty_for(3, trials) - 3
    rivals = [
        (sampling.whitening(each.spectra), each.penalty + each.prior_cost - len(each.theta))
        for each in _rivals(experiment, with_signal, frequency, q)
    ]

    rng = generator(seed, INJECTION, 0)  # the same for every rms, so that the result is smooth
    phase = frequency * (sampling.time - sampling.time[0])
    advantages = []
    for some in blocks(count, sampling.size):
        noise = truth.colour(rng.normal(size=(some.stop - some.start, sampling.size)))
        wave = np.sqrt(2) * rms * np.sin(2 * np.pi * (phase + rng.random((len(noise), 1))))
        curves = noise if q else noise + sampling.filled(wave, slice(None))
        true = np.sum(truth.whiten(noise) ** 2, axis=1) + truth.ln_determinant + own
        others = [np.sum(k.whiten(curves) ** 2, axis=1) + k.ln_determinant + p for k, p in rivals]
        advantages.append(np.min(others, axis=0) - true)
    return np.concatenate(advantages)


def _to_be_chosen(
    experiment: Experiment,
    seed: int,
    frequency: float,
    confidence: float,
    q: float | None,
    least: float,
) -> float:
    """The rms, `least` or more, at which the model with the signal beats all its rivals."""
    steps = least * 1.5 ** np.arange(7)  # a peak that ten times the rms does not show is no QPO
    count = _curves(experiment, confidence) // 2
    margins = []
    for rms in steps:
        advantage = _advantage(experiment, seed, count, frequency, q, rms)
        margins.append(np.quantile(advantage, 1 - confidence) - AHEAD)
        if margins[-1] > 0:
            return float(np.interp(0, margins[-2:], steps[: len(margins)][-2:]))
    return np.inf


def _louder_if_undetected(result: Significance, experiment: Experiment, frequency: float) -> float:
    """How many times louder the noise is there, in rms, once it holds what was not detected.

    The best model may have an oscillation that fell to a rival null. Its own noise is then too low.
    """
    best = experiment.model
    models = (model for _, model in experiment.selection.window if not model.oscillations)
    alike = [model for model in models if model.structure[:2] == best.structure[:2]]
    if result.outcome == OSCILLATION or not alike:
        return 1.0
    at = np.array([frequency])
    without, own = (model.null.model(at)[0] + model.null.white for model in (alike[0], best))
    return float(np.sqrt(max(without / own, 1)))


@one_thread_each()
def upper_limit(
    self: Significance, frequency: Any, confidence: float = 0.9, q: float | None = None
) -> float:
    """The rms of a sinusoid, or of a QPO, that the analysis would find with a given probability.

    Parameters
    ----------
    frequency : float, str or Quantity
        Within the band, Hz.
    confidence : float, optional
        The probability of a detection at 0.05. It may be up to 0.999.
    q : float, optional
        The quality factor of a Lorentzian QPO. Without it the limit is for a sinusoid, which
        is much easier to find.

    Returns
    -------
    float
        The rms, over the mean for a photon rate. It is inf if not even a fully modulated flux
        would be detected.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.Constant(0), 256, 1.0, 100.0, seed=1)
    >>> res = rw.significance(lc, rw.Constant(0), n_sim=500, seed=1)
    >>> round(res.upper_limit(0.1), 2)
    0.03
    """
    frequency, q = signal_in_band(self, frequency, q)
    share = check_level(confidence)
    if share > SUREST:
        raise InputError(f"confidence may be {SUREST} at most, as a higher one takes too long")
    experiment = self._set_up()
    sampling, tally = experiment.sampling, self.tally
    assert isinstance(tally, Tally)
    if not q:
        require_every_phase(sampling, frequency)
    if tally.version != VERSION:
        tally = experiment.engine.run(self.seed, min(self.n_sim, CALIBRATED_CURVES))

    largest = LARGEST if self.kind == "xray" else np.inf
    limit = _to_stand_out(experiment, tally.scores, self.seed, frequency, share, q, largest)
    # The source's own signal has been through any filter, and has been averaged over each bin.
    limit /= np.sqrt(np.mean(experiment.model.whitening.passed(np.array([frequency]))))
    if experiment.asked.family and sampling.simulated_whole:
        limit = _to_be_chosen(experiment, self.seed, frequency, share, q, limit)
    limit *= _louder_if_undetected(self, experiment, frequency) / sampling.averaging(frequency)
    return float(limit) if limit <= largest else np.inf


def signal_in_band(result: Significance, frequency: Any, q: Any) -> tuple[float, float | None]:
    """As `named_signal`, for a frequency that the search covered."""
    frequency, q = named_signal(result, frequency, q)
    low, high = result.band
    if not low / 1.05 <= frequency <= high * (1 + 1e-9):
        raise InputError(f"frequency must lie in the band, {low:.3g} to {high:.3g} Hz")
    return frequency, q
