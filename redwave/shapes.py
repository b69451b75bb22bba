"""Say what a significant feature looks like. These labels describe; they change no p-value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from .binning import taper
from .checks import Array

OSCILLATION, FLARE, BAD_BIN, MISFIT = "oscillation", "flare", "bad bin", "misfit"


def classify_burst(x: Array, psd: Callable[[Array], Array], f0: float, at: int, reach: int) -> str:
    """Match templates to the fluctuations `x` within `reach` of bin `at`, and name the best.

    `psd` is the noise spectrum and `f0` the feature's frequency, both in cycles a bin. A template's
    merit is its matched filter's squared signal-to-noise ratio, less 2 for each free parameter.
    Flares may have either sign, so dips and dropouts count.
    """
    margin = int(12 / f0) + 32
    x, at = x[max(at - margin, 0) : at + margin], min(at, margin)
    near = slice(max(at - reach, 0), at + reach + 1)
    n = 2 * len(x)
    f = fft.rfftfreq(n)[1:]
    weight = 1 / psd(f)
    spectrum = fft.rfft(np.append(x, x[::-1]))[1:] * weight  # mirrored, so the ends make no step

    def merit(template: Array, any_phase: bool = False) -> float:
        match = fft.ifft(np.append(0, spectrum * template.conj()), n, norm="forward")[: len(x)]
        best = np.abs(match if any_phase else match.real)[near].max()
        return float(4 * best**2 / (n * (np.abs(template) ** 2 @ weight)))

    omega, widths = 2 * np.pi * f, np.geomspace(0.7, 3 / f0, 14)
    shapes = [np.exp(-0.5 * (omega * w) ** 2) for w in widths]  # a Gaussian
    shapes += [1 / (1 - np.exp(-1 / w - 1j * omega)) for w in widths]  # fast rise, slow decay
    shapes += [
        np.sinc(f * 2 * w) * np.exp(-0.5j * omega * h) for w in widths for h in (0, 1)
    ]  # box
    waves = [  # sinusoids under Gaussians of about 3 to 20 cycles
        np.exp(-0.5 * (2 * np.pi * cycles * (f / centre - 1)) ** 2)
        for cycles in (0.9, 1.5, 2.5, 4, 6)
        for centre in np.minimum(f0 * 2 ** np.linspace(-0.25, 0.25, 13), 0.5)
        if cycles / f0 < len(x) / 2 or cycles < 1
    ]
    merits = {
        BAD_BIN: merit(np.ones(len(f))),
        FLARE: max(map(merit, shapes)) - 2,
        OSCILLATION: max(merit(wave, any_phase=True) for wave in waves) - 6,
    }
    return max(merits, key=merits.__getitem__)


def is_broad_patch(ratio: Array, rows: Array) -> bool:
    """Whether the excess half an octave to both sides of a ridge exceeds a fifth of its own.

    `ratio` is power over background, (frequencies, times), and `rows` the ridge's path.
    """
    times = np.arange(len(rows))
    sides = [side for side in (rows - 9, rows + 9) if side.min() >= 0 and side.max() < len(ratio)]
    excess = [ratio[path, times].mean() - 1 for path in (rows, *sides)]
    return bool(sides) and min(excess[1:]) > 0.2 * excess[0]


def classify_steady(
    curves: list[Array], psd: Callable[[Array], Array], red_share: float, f0: float
) -> tuple[str, float]:
    """Label an excess in the time average by its quality factor Q, and refine its frequency.

    Q is that of the Lorentzian that best matches the periodogram's excess over `psd`. A QPO has
    Q ≥ 2 by convention. A long curve also shows the ripples of a slightly wrong continuum, so a
    peak with Q < 8 must raise the continuum, which is `red_share` of `psd`, by half.
    """
    spectra = []
    for x in curves:
        n = max(2 * len(x), int(64 / f0))
        f = fft.rfftfreq(n)
        near = (f > f0 / 4) & (f < 4 * f0)
        power = 2 * np.abs(fft.rfft(x * taper(len(x)), n)[near]) ** 2 / len(x)
        spectra.append([f[near], power / psd(f[near]) - 1, np.full(near.sum(), len(x) / n)])
    f, excess, weight = np.concatenate(spectra, axis=1)
    cell = (np.log2(f / f.min()) * 256).astype(int)
    count = np.bincount(cell, weight)
    f, total = (np.bincount(cell, weight * column)[count > 0] for column in (f, excess))
    count = count[count > 0]
    q = np.array([0.5, 1, 1.5, 2.2, 3.3, 5, 8, 12, 20, 32])[:, None, None]
    centre = f0 * 2 ** np.linspace(-0.2, 0.2, 53)[:, None]
    kernel = 1 / (1 + (2 * q * (f / count / centre - 1)) ** 2)
    match, norm = kernel @ total, kernel**2 @ count
    i, j = np.unravel_index((match / np.sqrt(norm)).argmax(), match.shape)
    best, height = q.ravel()[i], match[i, j] / norm[i, j]
    if best < 2 or (best < 8 and height < 0.5 * red_share):
        return MISFIT, f0
    return OSCILLATION, float(centre[j, 0])
