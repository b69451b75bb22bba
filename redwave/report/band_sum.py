"""The phase and the coherence of a cross spectrum that is summed over a band, with their errors.

The estimates are those of Vaughan & Nowak (1997) and Uttley et al. (2014). Their errors count
Fourier frequencies, which gaps, weights and loud spells make dependent. So the errors here come
from the scatter of the data themselves, as in White's (1980) sandwich estimator.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from ..core.checks import Array


class BandSum:
    """The sum C = Σ a b* of two weighted transforms.

    Parameters
    ----------
    a, b : ndarray of complex, shape (frequencies,)
        The transforms, each with a total power of 1.
    weight : ndarray, shape (frequencies,)
        The spectrum that the weights give to white noise.
    seen : float
        The share of the transforms' time that holds data.

    Attributes
    ----------
    total : complex
        C, whose angle is the phase.
    raw : float
        |C|², the coherence with no correction.
    count : float
        The number of equal, independent frequencies that would give C the scatter that it has.
    """

    def __init__(self, a: Array, b: Array, weight: Array, seen: float) -> None:
        self.total = np.vdot(b, a)
        self.raw = min(float(abs(self.total)) ** 2, 1 - 1e-6)
        power = np.abs(a) ** 2 + np.abs(b) ** 2
        width = power.sum() * weight.sum() / (power @ weight)  # in frequencies of equal weight
        # C is also the mean over time of the product of the two band-passed curves.
        x, y = fft.ifft([a, b], fft.next_fast_len(2 * len(a)), norm="forward")
        product = x * y.conj()
        across = (product * np.exp(-1j * np.angle(self.total))).imag
        self._variance_across = np.mean(across**2) / width
        count = width * (1 + self.raw) / np.mean(np.abs(product) ** 2)
        # A single frequency has a coherence of 1, whatever the data.
        self.count = max(min(count, width * seen), 1.5)

    def phase_error(self, greatest: float) -> float:
        """Half of the 68% interval of the phase (Hannan 1970), or of 68% of the circle, rad.

        A few frequencies may scatter little by chance, and one large flare sets the phase about
        which its own scatter is measured. So the error is never less than `count` frequencies give
        at the `greatest` raw coherence that the white noise and the samplings allow.
        """
        student = special.stdtrit(2 * self.count - 2, special.ndtr(1))
        measured = student**2 * self._variance_across * self.count / (self.count - 1)
        least = (1 - np.fmin(self.raw, greatest)) / (2 * self.count)
        sine = np.sqrt(max(measured, least) / self.raw)
        return float(np.arcsin(sine) if sine < 1 else np.pi * special.erf(np.sqrt(0.5)))

    def coherence(self, shares: Array, kept: float, white_variance: Array) -> tuple[float, float]:
        """The coherence of the signals, |C|² / (Sa Sb × kept) less its bias, and its error.

        The variance is to first order, from the covariances of a complex Wishart matrix (Goodman
        1963). It depends on the true coherence, so the error is the longer arm of the interval.

        Parameters
        ----------
        shares : ndarray, shape (2,)
            Sa and Sb, the shares of the two powers that are not white noise.
        kept : float
            The raw coherence that the samplings leave to two copies of one signal.
        white_variance : ndarray, shape (2,)
            The relative variances of the two white levels.
        """
        greatest = shares.prod() * kept
        bias = (1 - self.raw) ** 2 / (self.count - 1)
        inverse = 1 / shares

        def scatter(raw: Array) -> Array:
            spread = 2 / raw + 2 + inverse @ inverse + 2 * raw * inverse.prod() - 4 * inverse.sum()
            of_white = (inverse - 1) ** 2 @ white_variance
            return raw * np.sqrt(abs(spread) / (self.count - 1) + of_white)

        likeliest = np.fmin(self.raw, greatest)
        ends = np.clip(likeliest + scatter(likeliest) * np.array([-1, 1]), 1e-6, greatest)
        return (self.raw - bias) / greatest, scatter(ends).max() / greatest


def own_delay(cross: Array, band: Array, step: float) -> float:
    """The delay, s, that turns the phase across a cross spectrum at `band` × `step` Hz.

    Such a turn would pass for a loss of coherence. The delay is the peak of the cross-correlation
    within half the longest period of zero, or is zero if a constant phase gives a larger sum.
    """
    f = band * step
    # With 32 delays in a cycle, the nearest loses under 0.1% of the coherence.
    delays = fft.fftfreq(fft.next_fast_len(32 * band[-1], real=True), step)
    correlation = fft.irfft(np.append(np.zeros(band[0]), cross.conj()), len(delays))
    peak = delays[np.where(np.abs(delays) <= 0.5 / f[0], correlation, -np.inf).argmax()]
    return max(0.0, peak, key=lambda delay: abs(cross @ np.exp(-2j * np.pi * f * delay)))
