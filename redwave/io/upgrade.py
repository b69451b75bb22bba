"""Bring a stored result of an earlier format to today's. No other file knows of those formats."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from astropy.io import fits

from ..report.table import at_floor
from .single import map_time

OF_THE_RUN = "only shard|curves are too few"  # warnings that a result makes anew from its plan


def upgrade(hdus: fits.HDUList, record: dict[str, Any]) -> set[str]:
    """Change an open file and its record, in memory, into what format 4 would have stored.

    Every number, outcome and warning stays as it is. What a format did not measure is NaN. Returns
    the names of the parts that were written with no checksum.
    """
    version = hdus[0].header["RWFORMAT"]
    if version >= 4:
        return set()
    summary = record["summary"]
    if "COHERENCE" in hdus:  # a pair came with format 3, with no delay and with its own warnings
        summary["delay"] = None
        record["meta"]["cautions"] = summary["warnings"]
        return set()
    unsummed = {"COUNTS", "LIGHTCURVE"}

    if version == 1:
        unsummed = set()
        # It searched the map's band on the even path, against stationary noise.
        low, high = summary["band"]
        summary["request"] = {
            "model": None,
            "kind": summary["kind"],
            "fmin": low,
            "fmax": high,
            "white": summary["white"],
            "path": "even",
            **dict.fromkeys(["envelope", "tails", "humps"], False),
        }
        time = hdus["LIGHTCURVE"].data["TIME"]
        summary |= {"path": "even", "checks": {}, "additions": [], "rows": len(time)}
        hdus.append(map_time(time[:: hdus["POWER"].header["STRIDE"]]))

    if version <= 2:
        summary["statistic_version"] = version
        summary["request"]["wavelet"] = "morlet:6"
        for row in summary["detections"]:
            row["period"] = 1 / row["frequency"]
            row["p_value_is_bound"] = at_floor(row["p_value"], summary["n_sim"])
        for ridge in (part for part in hdus if part.name == "RIDGE"):
            unknown = np.full(len(ridge.data), np.nan)
            errors = [fits.Column(n, "D", array=unknown) for n in ("frequency_error", "rms_error")]
            ridge.data = fits.FITS_rec.from_columns([*ridge.columns, *errors])
        # A long curve went on in further tables.
        rows = np.concatenate([part.data for part in hdus if part.name == "LIGHTCURVE"])
        hdus["LIGHTCURVE"] = fits.BinTableHDU(rows, name="LIGHTCURVE")

    # A poor fit was warned of, but was not among the `cautions`.
    own = (text for text in summary["warnings"] if text not in record["meta"].get("warnings", []))
    summary["cautions"] = [text for text in own if not re.search(OF_THE_RUN, text)]
    summary["p_value_extrapolated"] = summary["p_value"]
    record["curve"] = {"even": True} | summary["input"] | {"simulated": summary["simulated"]}
    record["meta_keys"] = list(summary.keys() & {"steadiness"})
    return unsummed
