"""Fit a continuum to a periodogram or a curve: by Whittle's likelihood, by χ² or by regression."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy import ndimage, special

from ..core.checks import Array, InputError, Kind, one_of, optional, positive
from ..core.lightcurve import LightCurve, as_lightcurve
from ..core.models import Constant, Lorentzian, PowerLaw, SpectralModel, Sum, parts_of
from ..core.spectrum import (
    Periodogram,
    as_bands,
    fluctuations,
    mean_white_level,
    periodogram,
    within,
)
from ..core.threads import one_thread_each
from ..sampling.cosines import CosineSpectrum
from ..sampling.likelihood import BINS_AN_OCTAVE, FINE, Binned, Likelihood, Spectra, Terms, deviance
from ..sampling.noiseless import require_noise
from ..sampling.paths import sampling_of, segments_of, suits_even_path
from .families import FAMILIES, automatic
from .stationary import Frame, Noise, first_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CHI2_COUNT = 20  # powers in a bin whose mean is Gaussian enough for χ²
POOR_FIT = 1e-3  # a goodness of fit below this is pointed out
MOST_PEAKS = 3  # a QPO, its harmonic and its subharmonic
MASKED_ABOVE = 1.3  # a bin that peaks raise by this factor says little about the continuum
PRECISELY = 1e-5  # the cost to which a fit that is reported is settled


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted power spectrum. `fit_psd` makes one, and printing it lists its parameters.

    Powers are in (rms/mean)²/Hz, or in (the series' unit)²/Hz for a linear series.

    Attributes
    ----------
    name : str
        The continuum's family.
    model : function of frequency
        The continuum alone, which is what a null hypothesis is simulated from.
    white : float
        The power of the white noise.
    qpo : Lorentzian or None
        The fitted peak, if one was asked for.
    parameters, errors : dict
        The best values and their standard errors, by name. The terms of a sum are numbered.
    spectrum : Periodogram
        The n bins that were fitted.
    expected : ndarray, shape (n,)
        The fitted power in each bin.
    masked : ndarray of bool, shape (n,)
        Which bins were left out.
    statistic : float
        χ², or the Whittle deviance.
    dof : int
        Its degrees of freedom.
    aic : dict
        The cost of each family tried: Akaike's criterion, with penalties for a corner, a top
        or a peak. The lowest was taken.
    method, fmin, fmax
        As they were given to `fit_psd`, with the frequencies in Hz.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
    >>> fit = rw.fit_psd(lc, "powerlaw")
    >>> fit.name, list(fit.parameters)
    ('powerlaw', ['norm', 'alpha', 'white'])
    """

    name: str
    model: SpectralModel
    white: float
    qpo: Lorentzian | None
    parameters: dict[str, float]
    errors: dict[str, float]
    spectrum: Periodogram
    expected: Array
    masked: Array
    statistic: float
    dof: int
    aic: dict[str, float]
    method: str
    fmin: float | None = None
    fmax: float | None = None

    @property
    def total(self) -> SpectralModel:
        """Continuum, white noise and QPO."""
        smooth = self.model + Constant(self.white)
        return smooth + self.qpo if self.qpo else smooth

    @property
    def residuals(self) -> Array:
        """Each bin's departure from the fit, in Gaussian σ."""
        return self.spectrum._residuals(self.expected)

    @property
    def goodness(self) -> float:
        """Roughly, the chance of so poor a fit if the family is right."""
        return float(special.chdtrc(self.dof, self.statistic))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted spectrum, the model over it, and the bins that were masked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, with frequency in Hz, or with periods if they reach beyond a day.

        Examples
        --------
        >>> import redwave as rw
        >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
        >>> rw.fit_psd(lc, "powerlaw").plot().get_xlabel()
        'Frequency (Hz)'
        """
        from ..display.plots import plot_fit

        return plot_fit(self, ax)

    def __repr__(self) -> str:
        measure = "deviance" if self.method == "whittle" else "χ²"
        lines = [f"{self.name} ({self.method}): {measure} {self.statistic:.1f} for {self.dof} dof"]
        lines += [f"  {k} = {v:.4g} ± {self.errors[k]:.2g}" for k, v in self.parameters.items()]
        if self.masked.any():
            lines.append(f"  {self.masked.sum()} of {len(self.masked)} bins masked")
        if self.goodness < POOR_FIT:
            lines.append("  a poor fit: see the residuals")
        return "\n".join(lines)


@one_thread_each()
def fit_psd(
    data: LightCurve | Periodogram,
    model: str = "auto",
    *,
    method: Literal["whittle", "chi2", "regression"] = "whittle",
    qpo: Any = "mask",
    fmin: Any = None,
    fmax: Any = None,
    kind: Kind = "xray",
) -> Fit:
    """Fit a continuum and a white-noise level. Starting values come from the data.

    Parameters
    ----------
    data : LightCurve or Periodogram
        A curve with any sampling, or a periodogram, which is fitted as it is and has its own kind.
    model : str, optional
        The family of the continuum: "powerlaw", "bending", "broken", "double-broken", "hump" (a
        power law and one broad Lorentzian), "turnover" (a power that rises and then falls, as
        detrending leaves it) or "lorentzians" (four broad ones). "auto" takes the one that costs
        least, and tries "double-broken" and "lorentzians" only from 1,000 Fourier powers up.
    method : {"whittle", "chi2", "regression"}, optional
        "whittle" maximises the likelihood. It uses all of a curve's stretches or points, and
        allows for filled gaps. "chi2" fits bins of many powers, as the paper does, less the bias of
        taking errors from the data. "regression" is Vaughan's (2005) bias-corrected line through
        the log periodogram: a power law with no white level, so set `fmax` below the white noise.
        The last two need even bins.
    qpo : {"mask", "fit"}, (float, float), list of such pairs, or None, optional
        "mask" fits significant peaks apart from the continuum. "fit" adds a Lorentzian.
        Pairs of frequencies, in Hz, are bands to leave out. None fits every bin.
    fmin, fmax : float, str or Quantity, optional
        The range to fit, Hz. By default it is the whole spectrum.
    kind : {"xray", "linear"}, optional
        Whether the power is in (rms/mean)²/Hz, or in (the series' unit)²/Hz.

    Returns
    -------
    Fit
        The continuum, the white level, their errors and the goodness of the fit. `significance`
        takes it as its model.

    Examples
    --------
    >>> import redwave as rw
    >>> lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 512, 1.0, 1000.0, seed=1)
    >>> print(rw.fit_psd(lc, "powerlaw"))
    powerlaw (whittle): deviance ... for ... dof
      norm = ... ± ...
      alpha = 1... ± ...
      white = 0.00... ± ...
    """
    one_of(method, "method", ("whittle", "chi2", "regression"))
    holes = np.zeros((0, 2))  # the bands to leave out
    if isinstance(qpo, str):
        one_of(qpo, "qpo", ("mask", "fit"))
    elif qpo is not None:
        holes, qpo = as_bands(qpo, "qpo"), None
    if method == "regression" and (model not in ("powerlaw", "auto") or qpo == "fit"):
        raise InputError('regression fits a power law alone; use method="whittle" for more')
    one_of(model, "model", ("auto", *FAMILIES))
    fmin, fmax = optional(positive, fmin, "fmin", "Hz"), optional(positive, fmax, "fmax", "Hz")
    band = fmin or 0, fmax or np.inf
    whole = None  # the likelihood of the curve itself, as a function of where its peaks lie
    if isinstance(data, Periodogram) or method != "whittle":
        spectrum = data if isinstance(data, Periodogram) else periodogram(data, kind=kind)
        if method == "chi2" and np.median(spectrum.count) < CHI2_COUNT:
            spectrum = spectrum.rebin(32 if qpo == "fit" else 8, min_count=CHI2_COUNT)
        elif method != "regression" and len(spectrum.frequency) > 1000:
            spectrum = spectrum.rebin(64)
        binned = Binned(spectrum)
    else:
        per_octave = FINE if qpo == "fit" else BINS_AN_OCTAVE
        binned, exact = _spectrum_of(as_lightcurve(data), kind, per_octave)
        if band == (0, np.inf) and not len(holes):
            whole = exact
    binned = _in_range(binned, *band)
    masked = within(binned.spectrum.frequency, holes)
    if method == "regression":
        return replace(_regression(binned.spectrum, masked, qpo), fmin=fmin, fmax=fmax)
    return replace(_fit_bins(binned, masked, whole, model, method, qpo), fmin=fmin, fmax=fmax)


def _spectrum_of(
    lc: LightCurve, kind: Kind, per_octave: int
) -> tuple[Binned, Callable[[Array], Likelihood]]:
    """A curve's spectrum, and its likelihood as a function of where its peaks lie."""
    if not suits_even_path(lc, None):  # the Kalman filter serves, which is no part of the core
        sampling = sampling_of(lc, kind, "uneven")
        binned = sampling.spectrum(sampling.data, first_noise(sampling).spectra, per_octave)
        return binned, partial(sampling.likelihood, sampling.data)
    stretches = lc.stretches()
    parts = segments_of(stretches, None) or stretches
    require_noise(parts)
    x = np.concatenate([fluctuations(part, kind) for part in parts])
    likelihood = partial(CosineSpectrum(parts, kind, mean_white_level(parts, kind)).binned, x)
    return likelihood(np.zeros(0), per_octave), likelihood


def _in_range(binned: Binned, low: float, high: float) -> Binned:
    """The bins from `low` to `high` Hz that have power, since every method takes its logarithm."""
    f = binned.spectrum.frequency
    keep = (f >= low) & (f <= high) & (binned.spectrum.power > 0)
    if keep.sum() < 5:  # the simplest fit has three parameters, and needs some bins to spare
        raise InputError(
            f"only {keep.sum()} bins with power lie in the range to fit; "
            f"the spectrum spans {f[0]:.3g} to {f[-1]:.3g} Hz"
        )
    return binned.where(keep)


def _fit_bins(
    binned: Binned,
    masked: Array,
    whole: Callable[[Array], Likelihood] | None,
    model: str,
    method: str,
    qpo: str | None,
) -> Fit:
    """Fit each family that `model` stands for, and take the one that costs least."""
    fit_peak = qpo == "fit"
    names = automatic(binned.spectrum.count.sum()) if model == "auto" else [model]
    names = [n for n in names if len(FAMILIES[n].parameters) + 1 + 3 * fit_peak < (~masked).sum()]
    if not names:
        raise InputError(
            f"{(~masked).sum()} frequency bins are too few for this model; "
            "use a simpler one or a wider range"
        )
    used = binned.where(~masked)
    likelihood = whole or (lambda centres: used)
    start = Noise.known(Sum(()), Frame(used.spectrum))
    fits = [start.as_family(name, used, 1e-3).fitted(likelihood(start.centres)) for name in names]
    for _ in range(1 if fit_peak else MOST_PEAKS * (qpo == "mask")):
        # A rich family can take up a peak, so the simplest one says where to look.
        guesses = _strongest_excess(used, fits[0], fit_peak)
        if not len(guesses):
            break
        peaked = fits[0].with_peak(likelihood, guesses, narrow=True)
        tried = [peaked, *(peaked.as_family(name, used, 1e-3) for name in names)]
        tried = [noise.fitted(likelihood(noise.centres)) for noise in tried]
        tried = [min(tried[:2], key=_criterion), *tried[2:]]
        fits = tried if fit_peak else list(map(partial(min, key=_criterion), fits, tried))
        if fits[0] is not tried[0]:
            break
    best = min(fits, key=_criterion)
    best = best.fitted(likelihood(best.centres), settled=PRECISELY)
    if not fit_peak:
        beneath = best.keeping([])
        raised = binned.expected(best.spectra)[0] / binned.expected(beneath.spectra)[0]
        masked |= ndimage.binary_dilation(raised > MASKED_ABOVE)
        best = beneath
    if method == "chi2":
        best = best.fitted(partial(_chi2_terms, binned.where(~masked)), settled=PRECISELY)
    aic = {noise.name: _criterion(noise) for noise in fits}
    return described(best, binned, masked, aic, method, qpo=fit_peak)


def _criterion(noise: Noise) -> float:
    """The information criterion; the lowest wins."""
    return noise.cost + noise.penalty


def _strongest_excess(binned: Binned, noise: Noise, needed: bool) -> Array:
    """Guesses for `Noise.with_peak`, from the run of bins that most exceeds `noise`."""
    f, count = binned.spectrum.frequency, binned.spectrum.count
    expected = binned.expected(noise.spectra)[0]
    ratio = binned.spectrum.power / expected
    first = np.flatnonzero(f > 3.7 * f[0])  # a peak needs some two octaves of continuum below it
    if needed and not len(first):
        raise InputError("the range is too narrow to fit a QPO in; use two octaves or more")
    start = np.tile(first, 3)
    stop = np.searchsorted(f, np.outer([1.02, 1.12, 1.35], f[first]).ravel())
    sums = np.cumsum([np.append(0, count), np.append(0, count * ratio)], axis=1)
    powers, total = sums[:, stop] - sums[:, start]
    excess = deviance(total / powers, powers)
    if not needed and excess.max(initial=0) < 3:  # a peak could not then pay its penalty
        return np.zeros((0, 3))
    run = np.arange(start[excess.argmax()], stop[excess.argmax()])
    top = run[ratio[run].argmax()]
    return np.array([[expected[top] * max(ratio[top] - 1, 0.1), f[top], q] for q in (4, 12, 40)])


def _chi2_terms(binned: Binned, noise: Spectra) -> Terms:
    """χ² = Σ m·(1 − P/I)², for bins of m powers whose error is taken to be I/√m.

    Errors taken from the measured power I favour low bins, so it is first divided by 1 − 2/m.
    """
    count = binned.spectrum.count
    power = binned.spectrum.power / np.maximum(1 - 2 / count, 0.5)
    return Terms(1 - binned.expected(noise) / power, 1.0, count)


def described(
    noise: Noise,
    binned: Binned,
    masked: Array,
    aic: dict[str, float],
    method: str = "whittle",
    qpo: bool = False,
) -> Fit:
    """`noise` as a `Fit` of the spectrum `binned`. If `qpo`, its peak is none of the continuum."""
    spectrum = binned.spectrum
    count = spectrum.count
    expected = binned.expected(noise.spectra)[0]
    covariance = noise.covariance
    if method == "chi2":
        misfit = count * _chi2_terms(binned, noise.spectra).residual[0] ** 2
        m = count[~masked].clip(min=6)  # errors taken from the data scatter too
        covariance = covariance * np.mean(m**2 / ((m - 3) * (m - 4)))  # as an inverse gamma does
    else:  # with Bartlett's correction for bins of few powers
        misfit = 2 * np.abs(deviance(spectrum.power / expected, count)) / (1 + 1 / (6 * count))

    best, errors = _propagated(partial(_named, noise, qpo), noise.theta, covariance)
    continuum, peak = _split(noise, qpo)
    return Fit(
        name=noise.label,
        model=continuum,
        white=noise.white,
        qpo=peak,
        parameters=best,
        errors=errors,
        spectrum=spectrum,
        expected=expected,
        masked=masked,
        statistic=float(misfit[~masked].sum()),
        dof=max(int((~masked).sum()) - len(noise.theta), 1),
        aic=aic,
        method=method,
    )


def _split(noise: Noise, qpo: bool) -> tuple[Any, Lorentzian | None]:
    """The continuum of `noise`, and its peak if that is a `qpo` and no part of the continuum."""
    return (noise.keeping([]).model, noise.peaks[0]) if qpo else (noise.model, None)


def _named(noise: Noise, qpo: bool, theta: Array) -> dict[str, float]:
    """The parameters that a user sees, if the fitted ones of `noise` were `theta`."""
    moved = replace(noise, theta=theta)
    continuum, peak = _split(moved, qpo)
    parts: Any = parts_of(continuum)
    suffixes = range(1, len(parts) + 1) if len(parts) > 1 else [""]
    values = {
        f"{name}{suffix}": value
        for part, suffix in zip(parts, suffixes, strict=False)
        for name, value in asdict(part).items()
    }
    of_peak = asdict(peak) if peak else {}
    return values | {"white": moved.white} | {f"qpo_{name}": v for name, v in of_peak.items()}


def _propagated(
    named: Callable[[Array], dict[str, float]], theta: Array, covariance: Array
) -> tuple[dict[str, float], dict[str, float]]:
    """The values `named(theta)`, and their errors √diag(Jᵀ·C·J), where J is the Jacobian."""
    best = named(theta)
    moved = [list(named(nudged).values()) for nudged in theta + 1e-6 * np.eye(len(theta))]
    jacobian = (np.array(moved) - list(best.values())) / 1e-6
    size = np.abs(jacobian).max(axis=0) + 1e-300  # a norm in Hz can be too small to square
    variance = np.einsum("in,ij,jn->n", jacobian / size, covariance, jacobian / size)
    errors = size * np.sqrt(np.abs(variance))
    return best, dict(zip(best, errors.tolist(), strict=True))


def _regression(spectrum: Periodogram, masked: Array, qpo: str | None) -> Fit:
    """A power law as a straight line through the logarithms (Vaughan 2005)."""
    f, count = spectrum.frequency, spectrum.count
    if qpo == "mask":
        # A Whittle fit finds the peaks. Its bins may be wider, so each of ours takes the nearest.
        peaks = fit_psd(replace(spectrum, white=0.0), "powerlaw")
        masked = np.interp(f, peaks.spectrum.frequency, peaks.masked) > 0.5
    if (~masked).sum() < 4:  # twice the line's two parameters
        raise InputError("fewer than 4 bins are left to fit; use a wider range")

    # The logarithm of a mean of m powers has the offset ψ(m) − ln m and the variance ψ′(m).
    y = np.log(spectrum.power) - special.digamma(count) + np.log(count)
    weight = ~masked / np.sqrt(special.polygamma(1, count))
    (alpha, log_norm), covariance = np.polyfit(-np.log(f), y, 1, w=weight, cov="unscaled")
    alpha_error, log_norm_error = np.sqrt(np.diag(covariance))
    model = PowerLaw(np.exp(log_norm), alpha)
    residuals = weight * (y - np.log(model(f)))
    chi2 = float((residuals**2).sum())
    n_parameters = 2
    return Fit(
        name="powerlaw",
        model=model,
        white=spectrum.white,
        qpo=None,
        parameters=asdict(model),
        errors={"norm": float(model.norm * log_norm_error), "alpha": float(alpha_error)},
        spectrum=spectrum,
        expected=model(f),
        masked=masked,
        statistic=chi2,
        dof=int((~masked).sum()) - n_parameters,
        aic={"powerlaw": chi2 + 2 * n_parameters},
        method="regression",
    )
