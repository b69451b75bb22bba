"""The stored form of two compared curves. docs/coherence.md describes the files."""

from __future__ import annotations

from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from ..montecarlo.tally import Tally
from ..report.lags import Lag
from ..report.pair import Coherence
from .summary import (
    of_run,
    request_from_json,
    request_to_json,
    rows_from_json,
    rows_to_json,
    stored_curve,
)

MAPS = "frequency", "time", "coherence", "observed"
TALLY = "reference", "cells", "scores", "batches"


def contents(pair: Coherence, headline: str) -> tuple[dict[str, Any], list[Any]]:
    """The record, and the FITS extensions."""
    given = pair.meta.get("inputs", [{}, {}])  # the checksums are those of the curves as given
    checksums = [{key: facts[key] for key in facts.keys() & {"sha256"}} for facts in given]
    summary = of_run(pair, headline, any(lc.simulated for lc in pair.curves)) | {
        "delay": rows_to_json(Table([pair.delay._asdict()]))[0],
        "delay_fits": pair.delay_fits,
        "lags": rows_to_json(pair.lags),
        "requests": list(map(request_to_json, pair.requests)),
        **pair.meta,
        "inputs": [lc.info() | own for lc, own in zip(pair.curves, checksums, strict=True)],
    }
    record = {"summary": summary, "meta": pair.meta, "curves": [lc.meta for lc in pair.curves]}
    a, b = ([lc.time, *lc._measured()] for lc in pair.curves)
    images = {
        **{name: getattr(pair, name) for name in MAPS},
        **{name: getattr(pair.tally, name) for name in TALLY},
        "cross": [pair.cross.real, pair.cross.imag],
        "reliable": pair.reliable.astype(np.uint8),
        "a": a,
        "b": b,
    }
    return record, [
        fits.BinTableHDU(np.asarray(pair.lags), name="LAGS"),
        fits.CompImageHDU(
            pair.tally.counts * 1.0, name="COUNTS", compression_type="GZIP_2", quantize_level=0
        ),
        *(fits.ImageHDU(np.asarray(data), name=name) for name, data in images.items()),
    ]


def read(hdus: fits.HDUList, record: dict[str, Any]) -> Coherence:
    """What was found stays as it was stored, whatever a later release would compute."""
    images = {h.name.lower(): h.data.astype(h.data.dtype.newbyteorder("=")) for h in hdus[2:]}
    summary, table = record["summary"], hdus["LAGS"].data
    tally = {name: images[name] for name in TALLY} | {"counts": images["counts"].astype(np.int64)}
    delay = summary["delay"] and Lag(**rows_from_json([summary["delay"]])[0])
    return Coherence(
        curves=[
            stored_curve(facts, meta, *images[name])
            for name, facts, meta in zip("ab", summary["inputs"], record["curves"], strict=True)
        ],
        requests=[request_from_json(each, "auto") for each in summary["requests"]],
        cross=images["cross"][0] + 1j * images["cross"][1],
        reliable=images["reliable"].astype(bool),
        lags=np.rec.fromarrays([table[name].tolist() for name in table.names], names=table.names),
        tally=Tally(**tally, version=summary["statistic_version"]),
        seed=summary["seed"],
        meta=record["meta"],
        stored_delay=delay,
        **{name: images[name] for name in MAPS},
    )
