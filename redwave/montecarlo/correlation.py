"""The weighted cross-correlation of two curves, over all delays that their overlap allows.

The likeliest delay between two noisy copies of one Gaussian process is the peak of their
cross-correlation, once each frequency is weighted by its signal and noise (Knapp & Carter 1976).
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from ..core.checks import Array
from .engine import PILOT, generator
from .transforms import Transforms

PROBES = 32  # simulated curves that measure what a sampling does; their scatter adds 2% to an error
LEAST_OVERLAP = 0.1  # of the greatest; at a longer delay, a few points would decide the sum


class Correlation:
    """The cross-correlation from the frequency `low` to `high`, Hz, in units of its scatter.

    With the transforms A and B of two curves, the spectra S of their signals, and the spectra P of
    their signals and white noise together,

        z(τ) ∝ Σ w Re(A B* exp(−2πifτ)) / √overlap(τ),    where w = √(Sa Sb) / (Pa Pb)

    Its mean square over all delays τ is 1, so it is close to a unit normal for unrelated curves.

    Attributes
    ----------
    signal, weight : ndarray, shape (frequencies,)
        √(Sa Sb) and w, each up to a factor.
    delays : ndarray
        Those that are tried, s: eight in the shortest period, in the order of an FFT.
    """

    def __init__(self, transforms: Transforms, low: float, high: float) -> None:
        self.transforms = transforms
        self.low, self.high = low, high
        f = transforms.f
        signal, weight = np.sqrt(self._spectra(0) * self._spectra(1))
        self.signal, self.weight = signal / signal.max(), weight / weight.max()
        self._weight = self.weight * (f >= low) * (f <= high)
        self._length = fft.next_fast_len(int(8 * high / f[1]), real=True)

        first, second = (fft.rfft(self._local_variance(index)) for index in (0, 1))
        overlap = fft.irfft(first.conj() * second, self._length)
        overlap /= overlap.max()
        delays = fft.fftfreq(self._length, f[1])
        self._tried = (np.abs(delays) <= transforms.reach) & (overlap > LEAST_OVERLAP)
        self.delays = delays[self._tried]
        self._scatter = np.sqrt(overlap[self._tried])
        # Each decade of delay is as likely as the next, down to the shortest period.
        self._ln_prior = -np.log1p(np.abs(self.delays) * high)

    def _spectra(self, index: int) -> Array:
        """One curve's S and S/P², shape (2, frequencies).

        A flare or a periodic signal counts in S. It is no noise, so it is left out of one P.
        """
        transforms = self.transforms
        series, f = transforms.series[index], transforms.f
        noise, sampling = series.model.noise, series.sampling
        red = noise.spectra.red(f.clip(f[1]), f[1])[0]
        (waves,) = transforms(index, sum(series.waves.values(), np.zeros((1, sampling.size))))
        padded = transforms.period / (sampling.size * sampling.step)
        of_waves = 2 * padded * np.abs(transforms.units[index] * waves) ** 2
        # White noise that the errors do not explain may be signal. It counts for a tenth, which
        # gives even weights where there is nothing else, and takes little from a red signal.
        signal = red + of_waves + max(noise.white - sampling.white, noise.white / 100) / 10
        spectra = np.array([signal, signal / (signal + noise.white) / (red + noise.white)])
        return spectra / spectra.max(axis=1, keepdims=True)

    def _local_variance(self, index: int) -> Array:
        """That of one curve's weighted noise at each time, which is small in its gaps."""
        model = self.transforms.series[index].model
        innovations = generator(0, PILOT, 4 + index).normal(size=(PROBES, model.sampling.size))
        probes = self.transforms(index, model.whitening.colour(innovations))
        root = np.sqrt(self._weight)
        return np.asarray(sum(np.abs(fft.ifft(each * root, self._length)) ** 2 for each in probes))

    def __call__(self, a: Array, b: Array) -> Array:
        """z at each of the `delays`, from two transforms. It is a lag of the second curve."""
        z = fft.irfft(self._weight * a.conj() * b, self._length)[self._tried] / self._scatter
        return z / np.sqrt(np.mean(z**2))

    def evidence(self, a: Array, b: Array) -> float:
        """ln of the odds for a relation of either sign at any delay: ln Σ prior × exp(z²/2)."""
        return float(special.logsumexp(self(a, b) ** 2 / 2 + self._ln_prior))

    def peak(self, a: Array, b: Array) -> tuple[float, float, float]:
        """Where the correlation peaks, from the posterior prior × exp(z²/2).

        Returns
        -------
        delay, spread : float
            The likeliest delay, and how far from it 68% of the probability reaches, s.
        elsewhere : float
            The probability that the truth is another peak, or a dip.
        """
        order = np.argsort(self.delays)
        z, ln_prior = self(a, b)[order], self._ln_prior[order]
        best = np.argmax(np.maximum(z, 0) ** 2 / 2 + ln_prior)
        lobe = np.cumsum(np.diff(z > 0, prepend=False))  # each run of one sign has its own number
        probability = special.softmax(z**2 / 2 + ln_prior)
        delays = self.delays[order]
        distance = np.abs(delays - delays[best])
        spread = np.quantile(distance, 0.68, weights=probability, method="inverted_cdf")
        return float(delays[best]), float(spread), float(probability[lobe != lobe[best]].sum())
