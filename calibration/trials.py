"""Analyse simulated curves as a user would: python -m calibration.trials CASE, or --batch NUMBER.

A curve is fixed by its case and its index, so any row of the table can be made again alone.
"""

from __future__ import annotations

import argparse
import csv
import sys
import traceback
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import redwave as rw
from redwave.montecarlo.search import FAILED
from redwave.sampling import paths

from .cases import AMPLITUDES, BATCH, CASES, NOISE, SEED, Case
from .curves import Curve, draw, spectrum
from .population import LOUD, between, loud, member
from .rivals import lomb_scargle_peak, rivals, survey_times

COLUMNS = ["case", "index", "sampling", "trouble", "shape", "strength", "amplitude"]
COLUMNS += ["flag", "p_value", "p_oscillation", "warned", "p_deep", "margin", "right", "stray"]
COLUMNS += ["frequency_pull", "rms_pull", "peak", "smoothed", "folded"]
POPULATION = ("noise", "signal", "loud")
N_SIM = 99  # simulated curves, which resolve the levels 0.05 and 0.01
N_DEEP = 1999  # for noise that beats them all, to resolve 0.001
PULSATION_CYCLES = 4  # about how long a pulsation in a flare lasts


class Trial(NamedTuple):
    case: Case
    curve: Curve
    seed: int  # of its analysis
    labels: dict[str, Any]

    def analyse(self, n_sim: int = N_SIM) -> rw.Significance:
        case, (rate, error, time, _) = self.case, self.curve
        if time is None:
            lc = rw.LightCurve(rate, case.step, error, simulated=True)
        else:
            lc = rw.LightCurve.from_times(time * case.step, rate, error, simulated=True)
        model: Any = partial(spectrum, case) if case.model == "known" else case.model
        with _segmented(case):
            return rw.significance(lc, model, n_sim=n_sim, seed=self.seed, workers=1)


def _segmented(case: Case) -> AbstractContextManager:
    """Lower the length from which a curve is cut into segments, if the case asks for that."""
    if not case.segment:
        return nullcontext()
    return mock.patch.multiple(paths, LONGEST_WHOLE=case.segment, LONGEST_SEGMENT=case.segment)


def prepare(name: str, index: int) -> Trial:
    """The curve of this index, in a fixed case or in one of the `POPULATION`."""
    rng = np.random.default_rng([SEED, zlib.crc32(name.encode()), index])
    labels: dict[str, Any] = {"case": name, "index": index}
    if name == "loud":
        case = loud(rng, LOUD[index % len(LOUD)])
        labels |= {"sampling": case.times, "shape": case.qpo}
    elif name in POPULATION:
        case, trouble, strength = member(rng, name == "signal")
        labels |= {"sampling": case.times, "trouble": trouble}
        if case.qpo:
            labels |= {"shape": case.qpo, "strength": f"{strength:.4g}"}
    else:
        case = CASES[name]
    if name in AMPLITUDES:
        case = replace(case, amplitude=between(rng, *AMPLITUDES[name]))
        labels["amplitude"] = f"{case.amplitude:.3g}"
    curve = draw(case, rng, survey_times(NOISE["survey"]) if name.startswith("survey") else None)
    return Trial(case, curve, int(rng.integers(2**31)), labels)


def oscillations(result: rw.Significance) -> Any:
    assert result.detections is not None
    return result.detections[result.detections["flag"] == "oscillation"]


def _p_of_oscillation(result: rw.Significance) -> float:
    """The p-value that the verdict gives for its oscillation, or 1 if it has none."""
    assert result.p_value is not None
    return result.p_value if result.outcome == "oscillation" else 1.0


def reach(case: Case, frequency: float) -> float:
    """How far a right frequency may be off, as a share of the true one.

    That is one cycle in the time that the signal lasts, plus its own width or drift.
    """
    cycles = case.lasting if case.qpo == "burst" else frequency * case.n
    if case.detector == "flare":
        cycles = PULSATION_CYCLES
    spread = dict.fromkeys(["lorentzian", "wandering"], 1 / case.quality)
    spread |= {"drifting": abs(case.drift), "eruptions": case.scatter}
    return 1 / cycles + spread.get(case.qpo, 0)


def accuracy(case: Case, frequency: float, found: Any, averaged: float = 1) -> dict[str, float]:
    """How the rows `found` compare with the truth, of whose rms the share `averaged` should show.

    A pull is an offset over the stated error.
    """
    if not len(found):
        return {"right": False}
    truths = frequency * np.array([1, case.ratio] if case.qpo == "tones" else [1])
    ratios = np.asarray(found["frequency"])[:, None] / truths
    near = reach(case, frequency)
    harmonic = np.abs(ratios / np.maximum(ratios.round(), 1) - 1) < near
    lead = found[0]
    truth = truths[np.abs(ratios[0] - 1).argmin()]
    numbers = {"right": abs(lead["frequency"] / truth - 1) < near}
    numbers["stray"] = not harmonic.any(axis=1).all()
    if case.qpo != "drifting":  # which has no one frequency
        numbers["frequency_pull"] = (lead["frequency"] - truth) / lead["frequency_error"]
    # Flares change the mean flux, and two of the detectors change what an rms is measured against.
    plain = case.change in ("", "state") and case.detector not in ("outliers", "flattened")
    if plain and case.qpo in ("steady", "lorentzian", "burst"):
        numbers["rms_pull"] = (lead["rms"] - case.amplitude * averaged) / lead["rms_error"]
    return numbers


def trial(name: str, index: int, n_sim: int = N_SIM) -> dict[str, Any]:
    """The row of one curve."""
    case, curve, _, labels = prepared = prepare(name, index)
    result = prepared.analyse(n_sim)
    numbers: dict[str, Any] = {"p_value": result.p_value, "warned": bool(result.warnings)}
    numbers["p_oscillation"] = _p_of_oscillation(result)
    if name == "noise" and numbers["p_oscillation"] <= 1 / (N_SIM + 1):
        numbers["p_deep"] = _p_of_oscillation(prepared.analyse(N_DEEP))
    if (
        result.outcome in ("oscillation", "inconclusive")
        and min(result.checks.values(), default=1) <= FAILED
    ):
        assert result.experiment
        selection = result.experiment.selection
        numbers["margin"] = selection.without_oscillation - selection.best.criterion
    if case.amplitude:
        # An rms is corrected for the width of a bin only if the values are known to be counted.
        is_lowered = result.kind == "linear" and case.times not in ("seasons", "random")
        averaged = float(np.sinc(curve.frequency * is_lowered))
        numbers |= accuracy(case, curve.frequency, oscillations(result), averaged)
    if name.startswith("survey"):
        numbers["peak"] = lomb_scargle_peak(NOISE["survey"], curve, result.band)
    elif name == "powerlaw" or (name in AMPLITUDES and case.qpo):
        numbers |= rivals(result)
    flag = "" if result.outcome == "none" else result.outcome
    return labels | {"flag": flag} | {key: f"{value:.3g}" for key, value in numbers.items()}


def counted(name: str, index: int) -> dict[str, Any]:
    """The row of one curve, even if its analysis fails: to leave it out would flatter the rates."""
    try:
        return trial(name, index)
    except Exception:
        print(f"Curve {index} of {name} failed.\n{traceback.format_exc()}", file=sys.stderr)
        return prepare(name, index).labels | {"flag": "failed"}


def batch(number: int) -> Iterator[tuple[str, int]]:
    """The case and index of each curve in a batch, counting from 0."""
    for name, count in BATCH.items():
        for index in range(number * count, (number + 1) * count):
            yield name, index


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("case", nargs="?", choices=[*POPULATION, *CASES])
    what.add_argument("--batch", type=int, help="run this batch of the calibration, from 0")
    what.add_argument("--list", action="store_true", help="print the names of the cases")
    parser.add_argument("--curves", type=int, default=200, help="of the case; default: 200")
    options = parser.parse_args()
    if options.list:
        print(*POPULATION, *CASES, sep="\n")
        return
    curves = ((options.case, index) for index in range(options.curves))
    writer = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for name, index in curves if options.case else batch(options.batch):
        writer.writerow(counted(name, index))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
