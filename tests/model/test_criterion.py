"""The information criterion and the marginal likelihood, against dense algebra and integrals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import redwave as rw
from redwave.model import filters, lorentzian, periodic, spell, tails, train, transient, trend
from redwave.model.logarithm import Logarithm
from redwave.model.marginal import marginal_likelihood
from redwave.model.model import Model
from redwave.model.residuals import Residuals, SearchGrid
from redwave.noise.stationary import first_noise, penalty_for
from redwave.sampling.paths import sampling_of

N = 240
T = np.arange(N, dtype=float)
PATHS = ["even", "uneven"]


def start(path, signal=0.0, loudness=1.0):
    """A power law that is fitted to a simulated curve of mean 50."""
    rng = np.random.default_rng(1)
    noise = 0.3 * rng.normal(size=N).cumsum() + loudness * rng.normal(size=N)
    time = T + (path == "uneven") * rng.uniform(-0.3, 0.3, N)
    lc = rw.LightCurve.from_times(time, 50 + noise + signal, simulated=True)
    sampling = sampling_of(lc, "xray", path)
    return Model.of(sampling, first_noise(sampling), humps=True)


def residuals(model):
    sampling = model.sampling
    return Residuals(
        SearchGrid(sampling, sampling.band, sampling.map_frequencies(None, None)), model
    )


def covariance(model):
    """That for which `whiten` gives white noise. An even curve's mean is given a variance of 1."""
    whitener = model.whiten(np.eye(N))
    return np.linalg.inv(whitener @ whitener.T + (model.sampling.name == "even") / N)


def deviance(model):
    """−2 ln L of the curve's own values by SciPy, without the constant n ln 2π."""
    (stretch,) = model.sampling.stretches
    mean = np.full(N, stretch.mean)
    for wave in model.waves:
        mean[wave.rows] += stretch.unit * wave.values
    values = stretch.part.rate
    if model.sampling.name == "even":
        mean += np.mean(values - mean)
    density = stats.multivariate_normal(mean, stretch.unit**2 * covariance(model))
    return -2 * density.logpdf(values) - N * np.log(2 * np.pi)


def penalties(model):
    parts = [*model.waves, *model.filters, *filter(None, [model.blocks])]
    return model.noise.penalty + model.noise.prior_cost + sum(part.penalty for part in parts)


def with_wave(propose):
    return lambda model: model.with_wave(next(filter(None, propose(residuals(model)))))


def with_train(model):
    return model.with_wave(next(train.propose(model)))


BURST = 6 * np.sin(T) * np.exp(-(((T - 120) / 25) ** 2))
PARTS = {
    "noise alone": (0, lambda model: model),
    "periodic": (3 * np.sin(T), with_wave(periodic.propose)),
    "burst": (BURST, with_wave(transient.propose_burst)),
    "spell": (4 * np.sin(1.3 * T) * (T > 140), with_wave(spell.propose)),
    "flare": (20 * np.exp(-(((T - 90) / 3) ** 2)), with_wave(transient.propose_flare)),
    "bad bin": (20 * (T == 70), with_wave(transient.propose_bad_bin)),
    "train": (20 * np.exp(-(((T % 47 - 20) / 2) ** 2)), with_train),
    "trend": (20 * np.exp(-T / 30), lambda model: model.with_wave(trend._trend(model, 0, 8))),
    "lorentzian": (BURST, lambda model: next(lorentzian.add_qpo(residuals(model)))),
    "detrending": (0, lambda model: filters.with_named(model, "detrending", 40)),
    "smoothing": (0, lambda model: filters.with_named(model, "smoothing", 3)),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", PARTS)
def test_the_criterion_is_the_dense_likelihood_and_the_penalties(name, path):
    signal, add = PARTS[name]
    model = add(start(path, signal))
    assert model.criterion == pytest.approx(deviance(model) + penalties(model), abs=1e-3)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", ["periodic", "spell", "flare", "bad bin", "train", "trend"])
def test_a_wave_gains_what_the_criterion_falls_by(name, path):
    signal, add = PARTS[name]
    before = start(path, signal)
    after = add(before)
    # A flare's gain leaves out its weak priors, which cost about 1.
    assert before.criterion - after.criterion == pytest.approx(
        after.waves[0].gain, abs=4 if name == "flare" else 1e-3
    )


@pytest.mark.parametrize("path", PATHS)
def test_a_piecewise_variance_is_a_gaussian_likelihood_too(path):
    model = start(path, loudness=np.where(T < 120, 1, 5)).with_blocks()
    assert model.blocks
    assert model.criterion == pytest.approx(deviance(model) + penalties(model), abs=1e-3)


def test_an_even_curves_covariance_is_that_of_its_spectrum():
    """Whittle's approximation errs only near the ends, so the middle of the matrix is compared."""
    model = start("even")
    f = np.arange(1, N) / (2 * N)
    power = model.noise.model(f) + model.noise.white
    # The variance of the difference of two points, k bins apart, is 4 ∫ P(f) sin²(πfk) df.
    lags = np.array([1, 2, 5, 10])
    expected = 4 * np.sin(np.pi * np.outer(lags, f)) ** 2 @ power / (2 * N)
    K = covariance(model)
    middle = N // 2
    found = K[middle, middle] + K[middle + lags, middle + lags] - 2 * K[middle, middle + lags]
    assert found == pytest.approx(expected, rel=lags.max() / N)


@pytest.mark.parametrize("path", PATHS)
def test_the_logarithm_pays_its_jacobian(path):
    plain = start(path, 400 * np.exp(-T / 40))
    logarithm = Logarithm.of(plain.sampling)
    sampling = logarithm.sampling(plain.sampling)
    model = replace(Model.of(sampling, first_noise(sampling), True), logarithm=logarithm)
    transformed = sampling.parts[0].rate
    slope = 1e-6 / (logarithm.undone(transformed + 1e-6) - logarithm.undone(transformed))
    expected = deviance(model) - 2 * np.log(slope).sum() + penalties(model)
    assert model.criterion == pytest.approx(expected, abs=0.01)


def test_heavy_tails_gain_what_scipys_student_distribution_does():
    z = stats.t(4).rvs(2000, random_state=1)

    def cost(degrees):
        fit = optimize.minimize_scalar(
            lambda s: -2 * stats.t.logpdf(z, degrees, 0, np.exp(s)).sum()
        )
        return fit.fun

    gaussian = -2 * stats.norm.logpdf(z, 0, np.sqrt(np.mean(z**2))).sum()
    expected = gaussian - min(map(cost, tails.DEGREES[:, 0])) - penalty_for(1)
    assert tails.gain(z) == pytest.approx(expected, abs=0.5)  # which no step of the search heeds


def direct_evidence(waves, x, precision, scales):
    """2 ln of the mean likelihood ratio over a Gaussian prior of two amplitudes, at its best."""
    normal, match = waves @ precision @ waves.T, waves @ precision @ x
    error = normal.diagonal().min() ** -0.5
    axis = np.linspace(-12, 12, 241) * error
    best = np.linalg.solve(normal, match)
    grid = np.stack(np.meshgrid(best[0] + axis, best[1] + axis), axis=-1).reshape(-1, 2)
    ln_ratio = grid @ match - np.einsum("ij,jk,ik->i", grid, normal, grid) / 2
    ln_priors = stats.norm.logpdf(grid, scale=scales[:, None, None]).sum(axis=-1)
    return 2 * (special.logsumexp(ln_ratio + ln_priors, axis=1).max() + 2 * np.log(0.1 * error))


# The prior's variance is tried in steps of a factor 2.15. Half a step from the best costs this.
BETWEEN_STEPS = 2 * (np.exp(0.385) - 1 - 0.385)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("amplitude", [0.6, 3])
def test_a_sinusoid_is_judged_by_its_marginal_likelihood(path, amplitude):
    model = start(path, amplitude * np.sin(T))
    sampling, frequency = model.sampling, 1 / (2 * np.pi)
    waves = np.array([np.cos(sampling.time), np.sin(sampling.time)])
    precision = np.linalg.inv(covariance(model))
    evidence = direct_evidence(waves, model.residual, precision, np.geomspace(1e-3, 0.3, 60))
    added = model.with_wave(periodic._series(model, frequency, 1))
    trials = frequency * np.ptp(sampling.time) * np.log(sampling.band[1] / sampling.band[0])
    expected = penalty_for(0, trials) - evidence
    assert added.criterion - model.criterion == pytest.approx(expected, abs=BETWEEN_STEPS)


def test_the_marginal_likelihood_of_many_waves_is_that_of_their_covariance():
    """Integrating out amplitudes of covariance Λ adds Dᵀ·Λ·D to that of the noise."""
    rng = np.random.default_rng(2)
    design, widths = rng.normal(size=(6, 40)), 1 / np.arange(1.0, 7)
    z = (widths * rng.normal(size=6)) @ design + rng.normal(size=40)
    fit = marginal_likelihood((design @ design.T)[None], (design @ z)[None], widths[None])
    prior = np.linalg.inv(np.linalg.inv(fit.covariance[0]) - design @ design.T)
    assert prior / prior[0, 0] == pytest.approx(np.diag(widths**2), abs=1e-9)
    with_waves = stats.multivariate_normal(cov=np.eye(40) + design.T @ prior @ design).logpdf(z)
    assert fit.evidence == pytest.approx(2 * (with_waves - stats.norm.logpdf(z).sum()))
