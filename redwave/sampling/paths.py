"""Choose between the even path, which is fast, and the uneven one, which fills nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.checks import InputError, Kind, one_of
from ..core.lightcurve import LONGEST_WHOLE, MIN_BINS, LightCurve
from .likelihood import FEWEST_CYCLES, QUICK_POINTS

if TYPE_CHECKING:
    from .base import Sampling

MOST_FILLED = 0.15  # of the bins; filling more makes aliases, and the gaps' cones hide the map
MOST_UNUSED = 0.2  # of the good bins, which may lie in stretches too short to use
LONGEST_SEGMENT = 2**18
FEWEST_SEGMENTS = 4
MOST_USED = 0.95  # of the bins must lie in segments
MANY_VISITS = 5  # fewer stretches cannot show three cycles of a period that is longer than each
MOST_POINTS = 2**14  # in such visits; beyond, the even path is kept, as it is ten times faster


def suits_even_path(lc: LightCurve, fmin: float | None) -> bool:
    try:
        parts = lc.stretches()
    except InputError:
        return False
    if fmin and len(parts) > 1 and fmin * lc.dt * max(map(len, parts)) < 1:
        return False  # the band asks for periods longer than any stretch
    good = int(lc.good.sum())
    used = sum(int(part.good.sum()) for part in parts)
    filled = 1 - used / sum(map(len, parts))
    if filled > MOST_FILLED or used < (1 - MOST_UNUSED) * good:
        return False
    # The uneven path counts cycles across gaps. While it is quick, three stretches are worth that.
    return len(parts) < (3 if good <= QUICK_POINTS else MANY_VISITS) or good > MOST_POINTS


def segments_of(parts: list[LightCurve], fmin: float | None) -> list[LightCurve]:
    """Equal pieces of a very long curve: the longest that leave little over. Otherwise none."""
    sizes = np.array([len(part) for part in parts])
    if sizes.sum() <= LONGEST_WHOLE:
        return []
    longest = max(LONGEST_SEGMENT, int(FEWEST_CYCLES / (fmin * parts[0].dt)) if fmin else 0)
    lengths = np.unique(sizes[:, None] // (-(-sizes[:, None] // longest) * 2 ** np.arange(8)))
    lengths = lengths[lengths >= MIN_BINS]
    used = (sizes // lengths[:, None]).sum(axis=1) * lengths
    length = lengths[used >= min(MOST_USED * sizes.sum(), used.max())][-1]
    if (sizes // length).sum() < FEWEST_SEGMENTS or (fmin and fmin * length * parts[0].dt < 1):
        return []
    # The pieces share the curve's arrays, as copies would double the memory.
    pieces = [
        p._rows(slice(i, i + length), np.asarray)
        for p in parts
        for i in range(0, len(p) - length + 1, length)
    ]
    return [piece for piece in pieces if np.nanmax(piece.rate) > np.nanmin(piece.rate)]


def sampling_of(
    lc: LightCurve,
    kind: Kind,
    path: str = "auto",
    fmin: float | None = None,
    workers: int | None = 1,
) -> Sampling:
    """The sampling of `lc` on the named path, or on the one that suits it and the band."""
    from .even import EvenSampling, trimmed  # the core loads none of these
    from .segmented import SegmentedSampling
    from .uneven import UnevenSampling, useful

    one_of(path, "path", ("auto", "even", "uneven"))
    if path == "even" or (path == "auto" and suits_even_path(lc, fmin)):
        parts = lc.stretches()
        if segments := segments_of(parts, fmin):
            return SegmentedSampling([*map(trimmed, segments)], kind)
        return EvenSampling([*map(trimmed, parts)], kind)
    return UnevenSampling([useful(lc)], kind, lc.even, workers)
