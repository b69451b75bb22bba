"""A stationary Gaussian process, given by its spectrum, and the fit of that spectrum.

    P(f) = continuum(f) + Σ Lorentzians(f) + white level

The parameters are fitted by maximum a posteriori, under weak priors. Fits are compared by an
information criterion, −2 ln(posterior) + penalty, which is Akaike's (1974) with a price for search.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..core.checks import Array
from ..core.models import PSD, Lorentzian, Sum, parts_of, sum_of
from ..core.spectrum import Periodogram
from ..sampling.likelihood import Binned, Likelihood, Spectra, Terms
from .families import BROADEST_QPO, FAMILIES, PEAKED, Family, lorentzian, priors
from .solver import SETTLED, Prior, minimise, prior_cost

if TYPE_CHECKING:
    from ..sampling.base import Sampling

# What a part of a model costs beyond its parameters and the search for it. It is −2 ln of the prior
# odds, here 1 to 20, that a curve has such a part at all.
ODDS = 6.0
ROUGHLY = 0.1  # the cost to which a fit is settled while it is only one of many that are tried
NARROWEST = 0.05  # of a Fourier bin; a peak's width has no effect below this


def penalty_for(parameters: float, trials: float = 1) -> float:
    """What one more part of a model adds to the information criterion: 2k + 2 ln N + `ODDS`.

    k is the number of its `parameters` (Akaike 1974). N is the number of independent `trials`, or
    places where it could have been, among which its prior probability is shared.
    """
    return float(2 * parameters + 2 * np.log(max(trials, 1)) + ODDS)


class Frame:
    """What the priors of all noises of one curve are measured against: its rough `spectrum`.

    `white`, if given, is a white level that is not to be fitted.
    """

    def __init__(self, spectrum: Periodogram, white: float | None = None) -> None:
        f = spectrum.frequency
        self.white = white
        self.pivot = float(np.sqrt(f[0] * f[-1]))
        self.resolution = float(min(f[0], spectrum.width.min()))
        self.low, self.high = np.log(f[[0, -1]] / self.pivot)
        self.priors = priors(self.low, self.high, np.log(spectrum.power).mean())
        floor = np.log(_floor(spectrum))
        self.white_prior = Prior(floor - 30, floor + 3, floor - 1, 5)
        self.white_unit = 1.0  # of the level whose logarithm is a parameter
        if white is not None:
            self.white_prior, self.white_unit = Prior(0, 0), white
        elif spectrum.white > 0:
            # Real noise often exceeds what the errors predict, but seldom falls short of it.
            below = 0.05 if spectrum.from_errors else 0.5
            centre = min(np.log(spectrum.white), floor)
            self.white_prior = Prior(floor - 30, floor + 3, centre, 0.5, below)

    def peak_priors(self, narrow: bool) -> list[Prior]:
        """Those of ln(height), ln(centre) and ln Q, for a QPO or else for a hump."""
        highest = np.log(self.pivot / (NARROWEST * self.resolution)) + self.high
        quality = Prior(np.log(BROADEST_QPO), highest, np.log(10), 10)
        rows = [self.priors["ln power"], self.priors["ln frequency"]._replace(upper=self.high + 2)]
        octave_wide = self.priors["ln Q of a hump"]._replace(upper=np.log(2) / 2)
        return [*rows, quality if narrow else octave_wide]


def _floor(spectrum: Periodogram) -> float:
    """The power in the highest octave."""
    top = spectrum.frequency >= spectrum.frequency[-1] / 2
    return float(np.average(spectrum.power[top], weights=spectrum.count[top]))


@dataclass(frozen=True, eq=False)
class Noise:
    """A fitted noise.

    Attributes
    ----------
    name : of the continuum's family; "known" if it has no parameters
    theta : the family's parameters, then ln(white level), then three for each peak
    narrow : for each peak, whether it is a QPO and no hump
    cost : what the last fit reached, with `prior_cost` but without `penalty`
    """

    name: str
    family: Family
    frame: Frame
    theta: Array
    narrow: tuple[bool, ...] = ()
    covariance: Array = field(default_factory=lambda: np.zeros((1, 1)))
    cost: float = np.inf

    @classmethod
    def known(cls, model: PSD, frame: Frame) -> Noise:
        """A noise whose continuum is `model`, with nothing to fit but its white level."""
        given = Spectra.of(model, 0.0)
        peaks = [part for part in parts_of(model) if isinstance(part, Lorentzian)]
        others = tuple(part for part in parts_of(model) if not isinstance(part, Lorentzian))
        humps = [(p(p.centre), p.centre / frame.pivot, p.fwhm / 2 / frame.pivot) for p in peaks]
        family = Family(
            (),
            lambda x: given.smooth(frame.pivot * np.exp(x)),
            lambda at, guess: [[]],
            lambda pivot: Sum(others),
            lambda: humps,
        )
        return cls("known", family, frame, np.zeros(1))

    @property
    def own(self) -> int:
        """How many parameters the family has."""
        return len(self.family.parameters)

    @property
    def label(self) -> str:
        """The family's name. A power law that has gained a hump is the family of that name."""
        return "hump" if self.name == "powerlaw" and False in self.narrow else self.name

    @cached_property
    def priors(self) -> Array:
        """(parameters, 5) the `Prior` of each entry of `theta`."""
        rows = [self.frame.priors[kind] for kind in self.family.parameters]
        peaks = [row for narrow in self.narrow for row in self.frame.peak_priors(narrow)]
        return np.array([*rows, self.frame.white_prior, *peaks])

    def batch(self, theta: Array) -> Spectra:
        """The noises that the vectors `theta`, (b, parameters), stand for."""
        pivot = self.frame.pivot
        columns = theta.T[..., None]
        own = columns[: self.own]
        ln_white = theta[:, self.own]
        added = columns[self.own + 1 :]  # ln(height), ln(centre) and ln Q of each peak in turn
        humps = [*self.family.humps(*own), *map(lorentzian, added[::3], added[1::3], added[2::3])]
        peaks = np.empty((len(theta), len(humps), 3))
        for index, (height, centre, half) in enumerate(humps):
            variance = height * half * (np.pi / 2 + np.arctan(centre / half))
            peaks[:, index] = pivot * np.column_stack([variance, centre, half])
        white = np.exp(ln_white) * self.frame.white_unit
        ones = np.ones((len(theta), 1))
        return Spectra(lambda f: ones * self.family.smooth(np.log(f / pivot), *own), peaks, white)

    @cached_property
    def spectra(self) -> Spectra:
        return self.batch(self.theta[None])

    @property
    def white(self) -> float:
        return float(self.spectra.white[0])

    @cached_property
    def lorentzians(self) -> list[Lorentzian]:
        """Those of the family, and then the peaks."""
        return [Lorentzian(v**0.5, centre, 2 * half) for v, centre, half in self.spectra.peaks[0]]

    @property
    def peaks(self) -> list[Lorentzian]:
        return self.lorentzians[len(self.lorentzians) - len(self.narrow) :]

    @property
    def centres(self) -> Array:
        """Of the narrow peaks, Hz."""
        _, centre, half = self.spectra.peaks[0].T
        return centre[centre > BROADEST_QPO * half]

    @property
    def model(self) -> PSD:
        """Everything but the white noise."""
        smooth = self.family.build(self.frame.pivot, *self.theta[: self.own])
        return sum_of([*parts_of(smooth), *self.lorentzians])

    @cached_property
    def penalty(self) -> float:
        """For the parameters, and for each peak, which could lie in the more places the narrower.

        A continuum with a corner or a top could take up a QPO, so it has the odds against it too.
        One with a top has them twice, or no QPO with Q below 3 would ever be told from it.
        """
        frame = self.frame
        total = 2.0 * self.own + ODDS * (self.name in PEAKED)
        total += ODDS * ((self.name == "turnover") + self.narrow.count(False))
        for peak in self.peaks:
            quality = peak.centre / max(peak.fwhm, 2 * frame.resolution)
            total += penalty_for(3, (frame.high - frame.low) * quality)
        return total

    @property
    def prior_cost(self) -> float:
        return float(prior_cost(self.theta, self.priors))

    def fitted(
        self,
        likelihood: Likelihood,
        starts: Array | None = None,
        settled: float = SETTLED,
        held: int = 0,
    ) -> Noise:
        """The maximum a posteriori fit.

        Parameters
        ----------
        likelihood : function
            From `Spectra` to their `Terms`.
        starts : ndarray, shape (starts, parameters), optional
            Where to set out from; by default, from `theta`.
        settled : float
            The tolerance of the cost.
        held : int
            So many of the first peaks stay as they are, which saves time.
        """
        starts = self.theta[None] if starts is None else starts
        free = np.delete(np.arange(len(self.theta)), self.own + 1 + np.arange(3 * held))

        def whole(values: Array) -> Array:
            theta = np.tile(self.theta, (len(values), 1))
            theta[:, free] = values
            return theta

        def terms(values: Array) -> Terms:
            return likelihood(self.batch(whole(values)))

        found = minimise(terms, starts[:, free], self.priors[free], settled)
        covariance = self.covariance.copy()
        covariance[np.ix_(free, free)] = found.covariance
        theta = whole(found.theta[None])[0]
        return replace(self, theta=theta, cost=found.cost, covariance=covariance)

    def peak_errors(self, index: int) -> Array:
        """(3,) the relative errors of one peak's rms, centre and Q.

        They are propagated from the covariance, as rms² is in proportion to height × centre / Q.
        """
        own = slice(self.own + 1 + 3 * index, self.own + 4 + 3 * index)
        slopes = np.array([[0.5, 0.5, -0.5], [0, 1, 0], [0, 0, 1]])
        return np.sqrt(np.abs(np.vecdot(slopes @ self.covariance[own, own], slopes)))

    def as_white_noise(self, white: float) -> Noise:
        """This power law, made flat and faint beneath the white level `white`."""
        return replace(
            self, theta=np.log([white / 100, 1, white if self.frame.white is None else 1])
        )

    def keeping(self, indices: list[int]) -> Noise:
        """With only these peaks."""
        first = self.own + 1
        kept = [*range(first), *(first + 3 * index + j for index in indices for j in range(3))]
        covariance = self.covariance[np.ix_(kept, kept)]
        narrow = tuple(self.narrow[index] for index in indices)
        return replace(self, theta=self.theta[kept], narrow=narrow, covariance=covariance)

    def with_peak(
        self,
        likelihood: Callable[[Array], Likelihood],
        guesses: Array,
        narrow: bool,
        settled: float = ROUGHLY,
    ) -> Noise:
        """Fit one more peak, from `guesses` of its height, centre and Q, (guesses, 3).

        `likelihood` gives one that resolves peaks near the frequencies that it is called with.
        """
        added = np.log(guesses / [1, self.frame.pivot, 1])
        starts = np.hstack([np.tile(self.theta, (len(added), 1)), added])
        grown = replace(
            self,
            theta=starts[0],
            narrow=(*self.narrow, narrow),
            covariance=np.pad(self.covariance, (0, 3)),
        )
        centres = np.append(self.centres, np.unique(guesses[:, 1]))
        return grown.fitted(likelihood(centres), starts, settled, held=len(self.narrow))

    def as_family(self, name: str, binned: Binned, settled: float = SETTLED) -> Noise:
        """Fit another family beneath the same peaks, from starts that are read off the spectrum."""
        spectrum = binned.spectrum
        frame = self.frame
        floor = _floor(spectrum)
        coarse = spectrum.rebin(1, min_count=3)
        x = np.log(coarse.frequency / frame.pivot)
        ln_red = np.log(np.maximum(coarse.power - 0.8 * floor, 0.1 * coarse.power))
        places = np.linspace(frame.low, frame.high, 9)[1:-1]
        rows = FAMILIES[name].starts(places, lambda at: float(np.interp(at, x, ln_red)))
        peaks = self.theta[self.own + 1 :]
        starts = np.array([[*row, np.log(floor), *peaks] for row in rows])
        of_peaks = self.covariance[self.own + 1 :, self.own + 1 :]
        covariance = np.pad(of_peaks, (len(rows[0]) + 1, 0))
        other = Noise(name, FAMILIES[name], frame, starts[0], self.narrow, covariance)
        return other.fitted(binned, starts, settled, held=len(self.narrow))


def first_noise(sampling: Sampling, white: float | None = None) -> Noise:
    """A power law fitted to the data, from which all other fits set out."""
    x = sampling.data
    level = sampling.dt * np.mean(np.diff(x[: 2**16]).astype(float) ** 2) + 1e-300
    walk = x[: 2**16].var(dtype=float) / sampling.duration
    guess = Spectra(lambda f: walk / f[None] ** 2, np.zeros((1, 0, 3)), np.array([level]))
    for _ in range(2):  # an uneven curve's spectrum is only as good as the guess that weights it
        binned = sampling.spectrum(x, guess)
        noise = Noise.known(Sum(()), Frame(binned.spectrum, white)).as_family("powerlaw", binned)
        noise = noise.fitted(sampling.likelihood(x, noise.centres))
        guess = noise.spectra
    return noise
