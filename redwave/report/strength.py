"""The rms that the data hold at one frequency, from the profile of the likelihood.

No frequency is searched, so there are no trials to pay for. A range of rms is one in which −2 ln L
stays within z² of its least, for z standard deviations (Wilks 1938).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy  # which loads `optimize`, a slow import, only when it is first used
from scipy import special

from ..core.checks import Array, InputError, number, optional, positive
from ..core.lightcurve import LONGEST_WHOLE
from ..core.threads import one_thread_each
from ..model.components import BAD_BIN, Component
from ..model.model import Model
from ..model.moves import TURNS
from ..model.trend import Trend
from ..noise.families import BROADEST_QPO
from ..noise.solver import Solution, minimise
from ..noise.stationary import first_noise
from ..sampling.base import Sampling
from ..sampling.likelihood import Terms
from ..sampling.paths import sampling_of
from .experiment import Experiment

if TYPE_CHECKING:
    from .result import Significance

PRECISION = 0.01  # of a cost, and of an rms over its error; finer digits are never quoted
SLOWEST = 1.5  # cycles in the curve; a slower sinusoid is hard to tell from a parabola
# The most that |mean exp(4πift)| may be. One phase is then seen three times better than the other.
ONE_SIDED = 0.8
# Phases about the best one. They lie ever closer near it, where a strong signal has all its weight.
OFFSETS = np.pi * np.sinh(np.linspace(-16, 16, 641)) / np.sinh(16)


class Strength(NamedTuple):
    """What `Significance.rms_at` measures. Each is over the mean, for a photon rate.

    Attributes
    ----------
    rms : the likeliest value, which is 0 if there is no excess over the noise
    rms_error : half of its 68% range; if that range reaches 0, the distance to its top
    upper_limit : the true rms lies below this, with the confidence that was asked for
    """

    rms: float
    rms_error: float
    upper_limit: float


def laid_bare(experiment: Experiment, frequency: float, q: float | None) -> Model:
    """The model without the oscillations that overlap a sinusoid, or a QPO of this `q`.

    The curve keeps them.
    """
    width = frequency / q / 2 if q else 0
    model = experiment.model
    dropped: list[Component] = []
    kept: list[Any] = []  # the overtones of a fundamental that is dropped
    for component in model.oscillations:
        overtones = [wave for _, wave in experiment.measured(component).harmonics()]
        reach = width + component.width
        dropped += [c for c in (component, *overtones) if abs(c.frequency - frequency) < reach]
        kept += overtones * (component in dropped)
    return reduce(Model.with_wave, kept, model.without(*dropped))


def level_at(model: Model, frequency: float) -> float:
    """The power of the model's noise there."""
    return float(model.noise.model(np.array([frequency]))[0] + model.noise.white)


def coherent_runs(sampling: Sampling, frequency: float) -> list[slice]:
    """The runs of points within which the cycles of this frequency can be counted."""
    tiers = sampling.tiers(max(sampling.band[1], frequency))
    return next(tier.pieces for tier in tiers if frequency <= tier.high)


def named_signal(result: Significance, frequency: Any, q: Any) -> tuple[float, float | None]:
    """The frequency, Hz, and the quality factor that a user gave to a follow-up call."""
    result._require_map_wide("this")
    q = optional(number, q, "q")
    if q is not None and q < BROADEST_QPO:
        raise InputError(f"q must be {BROADEST_QPO:g} or more; a broader peak is no QPO")
    return positive(frequency, "frequency", "Hz"), q


def require_every_phase(sampling: Sampling, frequency: float) -> None:
    """Refuse a frequency at which the points all fall on two opposite phases, or nearly so."""
    runs = coherent_runs(sampling, frequency)[:: 1 + sampling.size // LONGEST_WHOLE]
    sums = [abs(np.exp(4j * np.pi * frequency * sampling.times(rows)).sum()) for rows in runs]
    if sum(sums) > ONE_SIDED * sum(rows.stop - rows.start for rows in runs):
        raise InputError(
            f"at {frequency:.6g} Hz the points see only one phase of a cycle and its opposite, as "
            "at the Nyquist frequency, so a sinusoid of any rms could hide between them"
        )


class Sinusoid:
    """The generalised least-squares fit of a sinusoid to the `rows` of what a model leaves.

    The model's strongest waves may have taken up a part of the sinusoid. So the height, the time
    and the width of each are fitted too, to first order, by projecting them out of the design.

    Attributes
    ----------
    waves : ndarray, shape (2, points)
        The cosine and the sine, each with an rms of 1.
    design : ndarray, shape (2, points)
        D, those waves once they are whitened and projected.
    normal, amplitudes : ndarray, shapes (2, 2) and (2,)
        N = D·Dᵀ, and N⁻¹Dz for the whitened residual z.
    """

    def __init__(self, model: Model, frequency: float, rows: slice) -> None:
        sampling = model.sampling
        self.rows = rows
        time = sampling.times(rows)
        angle = 2 * np.pi * frequency * (time - time[0])
        self.waves = sampling.filled(np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)]), rows)
        z, whiten = model.window(rows)
        self.design = whiten(self.waves)
        lasting = [wave for wave in model.waves if wave.flag != BAD_BIN]
        for_each = [_changes(model, wave, rows) for wave in lasting[:8]]  # which bounds the memory
        if for_each:
            nuisance = whiten(np.vstack(for_each))
            nuisance /= np.linalg.norm(nuisance, axis=1, keepdims=True) + 1e-300
            self.design = self.design - self.design @ np.linalg.pinv(nuisance, 1e-6) @ nuisance
        self.normal = self.design @ self.design.T
        self.amplitudes = np.linalg.pinv(self.normal) @ self.design @ z

    def cost(self, rms: float) -> float:
        """−2 ln ∫ exp(−χ²/2) dφ over the phase φ, which is Rice's likelihood if N is isotropic."""
        phase = np.arctan2(*self.amplitudes[::-1]) + OFFSETS
        apart = rms * np.column_stack([np.cos(phase), np.sin(phase)]) - self.amplitudes
        chi2 = np.vecdot(apart @ self.normal, apart)
        return float(-2 * special.logsumexp(-chi2 / 2, b=np.gradient(OFFSETS)))

    @property
    def variance(self) -> float:
        """That of an amplitude, averaged over the phases."""
        return float(np.trace(np.linalg.pinv(self.normal)) / 2)


def _changes(model: Model, wave: Any, rows: slice) -> Array:
    """(3, points) how the curve changes with the height, the time and the width of a wave."""
    values = np.zeros(model.sampling.size)
    values[wave.rows] = wave.values
    time, values = model.sampling.times(rows), values[rows]
    slope = np.gradient(values) / np.gradient(time).clip(min=model.sampling.step / 100)
    return np.array([values, slope, slope * (time - time.mean())])


def sinusoids(model: Model, frequency: float) -> list[Sinusoid]:
    """One for each run of points, as each has a phase of its own."""
    return [Sinusoid(model, frequency, rows) for rows in coherent_runs(model.sampling, frequency)]


def _beneath_sinusoid(model: Model, frequency: float) -> tuple[float, Model]:
    """The model with the noise that lies beneath a sinusoid, after the criterion of them both.

    The two are fitted by turns. The best sinusoid takes some noise with it, which at a low
    frequency is much of what there is to see. So each amplitude is moved by its error before the
    noise is fitted, which gives that back on average, as restricted maximum likelihood would.
    """
    for _ in range(TURNS):
        best, moved = model.residual.copy(), model.residual.copy()
        for fit in sinusoids(model, frequency):
            variances, axes = np.linalg.eigh(np.linalg.pinv(fit.normal))
            best[fit.rows] -= fit.amplitudes @ fit.waves
            moved[fit.rows] -= (fit.amplitudes + axes @ np.sqrt(np.abs(variances))) @ fit.waves
        refitted = replace(model, residual=moved).refitted(roughly=False)
        model = replace(refitted, residual=model.residual)
    return replace(model, residual=best).criterion, model


def _model_for(experiment: Experiment, frequency: float, q: float | None) -> Model:
    """The best model of the curve once a signal at `frequency` is granted, which it does not hold.

    The search knew nothing of that signal, and may have taken it for flares, a trend, a changing
    variance or a steeper continuum. So models without those compete with its own.
    """
    bare = laid_bare(experiment, frequency, q)
    if q or not bare.sampling.simulated_whole:
        return bare
    starts = [bare]
    if experiment.asked.family == "auto":
        request = experiment.request
        plain = sampling_of(experiment.lightcurve, request.kind, request.path, request.fmin)
        starts.append(Model.of(plain, first_noise(plain, request.white), bare.humps))
    if events := [wave for wave in bare.waves if not wave.oscillates and wave.flag != BAD_BIN]:
        starts.append(replace(bare.without(*events), blocks=None))
    return min((_beneath_sinusoid(start, frequency) for start in starts), key=lambda x: x[0])[1]


def _require_measurable(model: Model, frequency: float) -> None:
    """Refuse a frequency at which a part of the model could hide any signal."""
    if np.mean(model.whitening.passed(np.array([frequency]))) < 0.5:
        raise InputError(
            f"the curve has been through a {model.filters[0].name}, which takes out most of a "
            f"signal at {frequency:.3g} Hz; measure it in the curve as it was before"
        )
    # A trend's cosines reach about ten cycles in the curve.
    if frequency * model.sampling.duration < 10 and any(type(w) is Trend for w in model.waves):
        raise InputError(
            f"the curve has a trend that could hide a signal as slow as {frequency:.3g} Hz; choose "
            "a quieter part with tstart and tstop"
        )


def _of_lorentzian(model: Model, frequency: float, q: float) -> Callable[[float], float]:
    """The cost of any rms, with the continuum and the white level fitted again beneath it."""
    noise = model.noise
    likelihood = model.likelihood(np.append(noise.centres, frequency))

    fits: list[Solution] = []

    def cost(rms: float) -> float:
        def terms(theta: Array) -> Terms:
            others = noise.batch(theta)
            peak = np.tile([rms**2, frequency, frequency / (2 * q)], (len(theta), 1, 1))
            return likelihood(others._replace(peaks=np.hstack([others.peaks, peak])))

        earlier = fits[:1] + sorted(fits[1:], key=lambda fit: fit.cost)[:1]
        starts = np.array([noise.theta, *(fit.theta for fit in earlier)])
        fits.append(minimise(terms, starts, noise.priors, PRECISION))
        return fits[-1].cost

    # A continuum may have bent to cover a faint QPO. So each fit also sets out from the best so
    # far, and from this first one, which lies beneath a peak of ten times its own height.
    cost(np.sqrt(10 * level_at(model, frequency) * np.pi * frequency / (2 * q)))
    return cache(cost)


@one_thread_each()
def rms_at(
    experiment: Experiment, frequency: float, q: float | None, confidence: float
) -> Strength:
    """That of a sinusoid or, given `q`, of a Lorentzian, before the bins averaged over it."""
    sampling = experiment.sampling
    low, high = SLOWEST / sampling.duration, sampling.reach
    if not low / 1.01 <= frequency <= high * (1 + 1e-9):
        raise InputError(
            f"frequency must lie in the band that the times resolve, from {SLOWEST} cycles in the "
            f"longest stretch, {low:.3g} Hz, to {high:.3g} Hz"
        )
    if not q:
        require_every_phase(sampling, frequency)
    model = _model_for(experiment, frequency, q)
    _require_measurable(model, frequency)
    fits = sinusoids(model, frequency)
    top = np.sqrt(min(fit.amplitudes @ fit.amplitudes + fit.variance for fit in fits))
    kept = sampling.averaging(frequency)
    if q:
        rms, error, limit = _profiled(_of_lorentzian(model, frequency, q), top, confidence, 2e-3)
    else:
        rms, error, limit = _profiled(lambda x: sum(f.cost(x) for f in fits), top, confidence, 1e-9)
        if model.logarithm:  # exp(a cos φ) has a fundamental of 2·I₁(a)/I₀(a) of its mean
            depth = np.sqrt(2) * rms / abs(model.logarithm.factor) + 1e-9
            kept *= depth * special.i0e(depth) / (2 * special.i1e(depth))
    return Strength(float(rms / kept), float(error / kept), float(limit / kept))


def _profiled(
    cost: Callable[[float], float], top: float, confidence: float, precision: float
) -> tuple[float, float, float]:
    """The fields of a `Strength`, from the `cost` of any rms and a rough size `top` of that rms."""
    rises = 1.0, special.ndtri(confidence) ** 2
    while cost(top) < cost(top / 2) + max(rises):  # until all that is sought lies below `top`
        top *= 2
    tolerance = top * precision  # a very strong line is a very small share of its own rms wide
    best = scipy.optimize.minimize_scalar(cost, bounds=(0, top), options={"xatol": tolerance})
    least, rms = min((cost(0), 0.0), (best.fun, best.x))

    def risen(rise: float, end: float) -> float:
        return scipy.optimize.brentq(lambda x: cost(x) - least - rise, rms, end, xtol=tolerance / 4)

    high, limit = (risen(rise, top) for rise in rises)
    error = (high - risen(1, 0)) / 2 if cost(0) > least + 1 else high - rms
    return rms, error, limit


def rms_of_result(
    self: Significance, frequency: Any, q: float | None = None, confidence: float = 0.9
) -> Strength:
    """Measure the rms at a frequency that is known from another band or epoch.

    Nothing need have been detected there. No trials are counted, so do not take the frequency
    from these data to claim a detection.

    Parameters
    ----------
    frequency : float, str or Quantity
        From 1.5 cycles in the curve to the Nyquist frequency, Hz. One at which the times, a filter
        or a trend could hide any signal is refused.
    q : float, optional
        The quality factor of a Lorentzian QPO. Without it, a sinusoid is measured.
    confidence : float, optional
        That of the upper limit, from 0.5 to 0.999999.

    Returns
    -------
    Strength
        Its ``rms``, ``rms_error`` (1 σ) and ``upper_limit`` are over the mean for photons.

    Examples
    --------
    >>> import redwave as rw
    >>> noise = rw.PowerLaw(2e-4, 1.5)
    >>> lc = rw.simulate(noise + rw.Lorentzian(0.1, 0.1, 0.005), 1000, 1.0, 1000.0, seed=1)
    >>> res = rw.significance(lc, "powerlaw", n_sim=99, seed=1)
    >>> [round(value, 2) for value in res.rms_at(0.1, q=20)]
    [0.09, 0.01, 0.1]
    """
    frequency, q = named_signal(self, frequency, q)
    if not 0.5 < number(confidence, "confidence") <= 0.999999:
        raise InputError(f"confidence must lie between 0.5 and 0.999999, not {confidence}")
    return rms_at(self._set_up(), frequency, q, number(confidence, "confidence"))
