"""The data's own map as an image, which never takes more memory than a figure needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.lightcurve import LightCurve
from ..core.wavelet import Scalogram, transform
from .experiment import Experiment

WHOLE_PIXELS = 2**22  # a larger map is averaged over time
COLUMNS = 4000  # to about so many, which is more than a printed page resolves


def _as_tested(experiment: Experiment) -> LightCurve:
    """The light curve with the values that were tested, and without the unused end of a stretch."""
    lc, sampling = experiment.lightcurve, experiment.sampling
    changed = LightCurve(lc)
    for part in lc.stretches():
        first = np.searchsorted(lc.time, part.t0)
        changed.rate[first : first + len(part)] = np.nan
    for stretch in sampling.stretches:
        first = np.searchsorted(lc.time, stretch.part.t0)
        values = stretch.mean + stretch.unit * experiment.tested[stretch.rows]
        changed.rate[first : first + len(stretch)] = np.where(stretch.part.good, values, np.nan)
    return changed


def image_of(experiment: Experiment, whole: bool = False) -> Scalogram:
    """The tested curve's map, averaged over time if it is large and not wanted `whole`."""
    lc, sampling, maps = experiment.lightcurve, experiment.sampling, experiment.maps
    grid, kind = maps.grid, experiment.request.kind
    whole = whole or len(grid.frequency) * len(lc) <= WHOLE_PIXELS
    if whole and not sampling.whitens_map:
        tested = _as_tested(experiment)
        plain = transform(tested, grid.frequency, sampling.kind, grid.mirror, grid.wavelet)
        return replace(plain, kind=kind)

    block = 1 if whole else -(-sampling.size // COLUMNS)
    width = block * sampling.step * (block > 1)
    times = [part.time[min(block, len(part)) // 2 :: block] for part in sampling.parts]
    time = lc.time if whole else np.concatenate(times)
    each = zip(grid.pieces(experiment.tested), grid.offsets, strict=True)
    columns = np.split(time, len(grid.offsets))
    images = [
        grid.image(maps.pixels(piece[None])[0], t - offset, width)
        for (piece, offset), t in zip(each, columns, strict=True)
    ]
    power = np.hstack(images) * maps.reference[:, None]
    return Scalogram(
        grid.frequency, time, power, np.isfinite(power), kind, lc.simulated, grid.wavelet
    )
