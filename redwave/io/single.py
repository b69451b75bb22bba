"""The stored form of one curve's result. docs/reference.md describes its parts."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.units import Unit

from ..core.checks import Array, InputError
from ..core.clocks import Clock
from ..core.lightcurve import LightCurve
from ..core.spectrum import Periodogram
from ..core.wavelet import PER_OCTAVE, Scalogram
from ..montecarlo.tally import Tally
from ..noise.fit import Fit
from ..report.result import Significance
from ..report.table import detection_table, ridge_table
from .summary import (
    FIT_FIELDS,
    META,
    model_from_json,
    request_from_json,
    rows_from_json,
    stored_curve,
    summarise,
)

LEVELS = {"THRESHOLD_99": 0.99, "THRESHOLD_9973": 0.9973, "THRESHOLD_9999": 0.9999}
TABLE_ROWS = 2**21  # of the curve in a plain table; the rest is compressed, in parts of this size


def contents(result: Significance, headline: str) -> tuple[dict[str, Any], Iterator[Any]]:
    """The record, and the FITS extensions. Each is made only when it is to be written."""
    if result.recipe != "default":
        raise InputError('a result of recipe="paper" cannot be saved; use the default recipe')
    lc = result.lightcurve
    record = {
        "summary": summarise(result, headline),
        "curve": {key: getattr(lc, key) for key in ("name", "dt", "even", "simulated")},
        "meta": lc.meta,
        "clock": _clock_keywords(result),
        "meta_keys": list(result.meta),
    }
    return record, _parts(result)


def _table(name: str, columns: dict[str, Any], units: dict[str, Any], ver: int = 1) -> Any:
    made = [
        fits.Column(key, "L" if data.dtype == bool else "D", units.get(key), array=data)
        for key, data in ((key, np.asarray(value)) for key, value in columns.items())
    ]
    return fits.BinTableHDU.from_columns(made, name=name, ver=ver)


def _fits_unit(text: str) -> str:
    """A unit as the FITS standard spells it, or nothing if it has no such spelling."""
    try:
        return Unit(text).to_string("fits")
    except ValueError:
        return ""


def _units(result: Significance) -> dict[str, str]:
    """The unit of each column and image, by name. One that is not known is empty."""
    lc = result.lightcurve
    values = _fits_unit(lc.meta.get("unit", ""))
    power = values and _fits_unit(f"({values})**2 / Hz")
    if result.kind == "xray":
        values, power = _fits_unit(lc.meta.get("unit") or "ct/s"), "Hz-1"
    units = {
        **dict.fromkeys(["RATE", "ERROR", "TREND"], values),
        **dict.fromkeys(["REFERENCE", "POWER", "EXPECTED", *LEVELS], power),
        **dict.fromkeys(["FREQUENCY", "WIDTH", "frequency", "frequency_error"], "Hz"),
        **dict.fromkeys(["TIME", "time"], "s"),
    }
    return units if Clock.of(lc).in_seconds else dict.fromkeys(units, "")


def _clock_keywords(result: Significance) -> dict[str, Any]:
    facts = result.lightcurve.meta | {"TIMEUNIT": _units(result)["TIME"]}
    return {key: facts[key] for key in ("MJDREF", "TIMESYS", "TIMEREF", "TIMEUNIT") if key in facts}


def _axis_keywords(w: Scalogram, units: dict[str, str]) -> dict[str, Any]:
    """World coordinates of a map, for other programs. Uneven times are looked up in MAP_TIME."""
    steps = np.diff(w.time)
    time = {"CTYPE1": "TIME", "CRVAL1": w.time[0], "CDELT1": steps.mean()}
    if np.ptp(steps) > 1e-3 * steps.mean():
        time = {
            "CTYPE1": "TIME-TAB",
            "CRVAL1": 1.0,
            "CDELT1": 1.0,
            "PS1_0": "MAP_TIME",
            "PS1_1": "TIME",
        }
    return time | {
        "CUNIT1": units["TIME"],
        "CRPIX1": 1.0,
        "CTYPE2": "FREQ-LOG",
        "CRVAL2": w.frequency[0],
        "CDELT2": w.frequency[0] * np.log(2) / PER_OCTAVE,
        "CUNIT2": units["FREQUENCY"],
        "CRPIX2": 1.0,
    }


def _curve_tables(result: Significance) -> Iterator[Any]:
    lc = result.lightcurve
    columns = {"TIME": lc.time, "RATE": lc.rate, "ERROR": lc.error, "TREND": result.trend}
    units = _units(result)
    present = {name: column for name, column in columns.items() if column is not None}
    table = _table("LIGHTCURVE", {name: c[:TABLE_ROWS] for name, c in present.items()}, units)
    table.header.update(_clock_keywords(result))
    yield table
    for number, first in enumerate(range(TABLE_ROWS, len(lc), TABLE_ROWS), start=1):
        for name, column in present.items():
            # The steps between the bit patterns of even times hardly differ, and so pack well.
            bits = np.array(column[first : first + TABLE_ROWS], float).view(np.int64)
            bits = np.diff(bits, prepend=0) if name == "TIME" else bits
            packed = np.frombuffer(zlib.compress(bits.astype("<i8").tobytes(), 1), np.uint8)
            yield fits.ImageHDU(packed, name=f"PACKED_{name}", ver=number)


def _map_hdus(result: Significance) -> list[Any]:
    w, units = result.reduced_map, _units(result)
    power = fits.ImageHDU(w.power, name="POWER")
    reliable = fits.ImageHDU(w.reliable.astype(np.uint8), name="RELIABLE")
    for image in power, reliable:
        image.header.update(_axis_keywords(w, units) | _clock_keywords(result))
    power.header["BUNIT"] = units["POWER"]
    power.header["WAVELET"] = str(w.wavelet)
    return [power, reliable, map_time(w.time, units["TIME"])]


def map_time(time: Array, unit: str = "s") -> Any:
    """The times of a map's columns, all in one cell, as the standard asks."""
    n = len(time)
    column = fits.Column("TIME", f"{n}D", unit, dim=f"(1,{n})", array=time.reshape(1, n, 1))
    return fits.BinTableHDU.from_columns([column], name="MAP_TIME")


def _counts_hdu(counts: Array) -> Any:
    """Compressed without loss. Rice's method is far quicker, but takes no more than 32 bits."""
    values, method = (np.int32, "RICE_1") if counts.max() < 2**31 else (float, "GZIP_2")
    return fits.CompImageHDU(
        counts.astype(values),
        name="COUNTS",
        compression_type=method,
        tile_shape=counts.shape,
        quantize_level=0,
    )


def _parts(result: Significance) -> Iterator[Any]:
    tally = result.tally
    assert isinstance(tally, Tally)
    units = _units(result)
    rows = {"FREQUENCY": result.frequency, "REFERENCE": tally.reference, "CELLS": tally.cells}
    rows |= {name: tally.threshold(level) for name, level in LEVELS.items()}
    yield from _map_hdus(result)
    yield _table("FREQUENCY", rows, units)
    yield _counts_hdu(tally.counts)
    yield fits.ImageHDU(tally.batches, name="BATCHES")
    if result.ridges is not None:
        yield fits.ImageHDU(tally.scores, name="SCORES")
        for number, ridge in enumerate(result.ridges, start=1):
            yield _table("RIDGE", dict(ridge.columns), units, number)
    if result.fit:
        s = result.fit.spectrum
        bins = {
            "FREQUENCY": s.frequency,
            "POWER": s.power,
            "COUNT": s.count,
            "WIDTH": s.width,
            "EXPECTED": result.fit.expected,
            "MASKED": result.fit.masked,
        }
        yield _table("FIT", bins, units)
    yield from _curve_tables(result)


def _native(values: Array) -> Array:
    return np.array(values, dtype=values.dtype.newbyteorder("="))


def _columns(table: Any, *names: str) -> list[Array]:
    return [_native(table.data[name]) for name in names]


def _curve(hdus: fits.HDUList, record: dict[str, Any]) -> tuple[LightCurve, Array | None]:
    """The light curve, and its trend if it has one."""
    table = hdus["LIGHTCURVE"].data
    columns = {}
    for name in table.names:
        packed = (zlib.decompress(hdu.data) for hdu in hdus if hdu.name == f"PACKED_{name}")
        bits = (np.frombuffer(each, "<i8").astype(np.int64) for each in packed)
        rest = [(each.cumsum() if name == "TIME" else each).view(float) for each in bits]
        columns[name] = np.concatenate([table[name], *rest], dtype=float)
    if {len(column) for column in columns.values()} != {record["summary"]["rows"]}:
        raise ValueError("a part of the curve is missing")
    values = columns["TIME"], columns["RATE"], columns.get("ERROR")
    return stored_curve(record["curve"], record["meta"], *values), columns.get("TREND")


def _fit(hdus: fits.HDUList, summary: dict[str, Any]) -> Fit | None:
    saved = summary["fit"]
    if not saved:
        return None
    frequency, power, count, width = _columns(hdus["FIT"], "FREQUENCY", "POWER", "COUNT", "WIDTH")
    expected, masked = _columns(hdus["FIT"], "EXPECTED", "MASKED")
    return Fit(
        model=model_from_json(summary["model"]),
        white=saved["white"],
        qpo=saved["qpo"] and model_from_json(saved["qpo"]),
        spectrum=Periodogram(
            frequency,
            power,
            count,
            width,
            saved["predicted_white"],
            kind=summary["kind"],
            simulated=summary["simulated"],
        ),
        expected=expected,
        masked=masked,
        **{name: saved[name] for name in FIT_FIELDS},
    )


def read(hdus: fits.HDUList, record: dict[str, Any]) -> Significance:
    """What was found stays as it was stored, whatever a later release would compute."""
    summary = record["summary"]
    lc, trend = _curve(hdus, record)
    fit = _fit(hdus, summary)
    model = model_from_json(summary["model"])
    request = request_from_json(summary["request"], fit or model)
    frequency, reference, cells = _columns(hdus["FREQUENCY"], "FREQUENCY", "REFERENCE", "CELLS")
    scores = np.empty((summary["n_sim"], 0))
    detections = None
    ridges = None
    if summary["p_value"] is not None:
        scores = _native(hdus["SCORES"].data)
        detections = detection_table(rows_from_json(summary["detections"]))
        tables = [hdus["RIDGE", number + 1] for number in range(len(detections))]
        ridges = [ridge_table(*_columns(table, *table.data.names)) for table in tables]
    counts = hdus["COUNTS"].data.astype(np.int64)
    batches = _native(hdus["BATCHES"].data)
    stored_map = Scalogram(
        frequency,
        time=_native(hdus["MAP_TIME"].data["TIME"]).ravel(),
        power=_native(hdus["POWER"].data),
        reliable=hdus["RELIABLE"].data.astype(bool),
        kind=request.kind,
        simulated=lc.simulated,
        wavelet=request.wavelet,
    )
    return Significance(
        lightcurve=lc,
        frequency=frequency,
        kind=summary["kind"],
        model=model,
        white=summary["white"],
        fit=fit,
        seed=summary["seed"],
        tally=Tally(reference, cells, counts, scores, batches, summary["statistic_version"]),
        mirror=summary["padding"] == "mirror",
        p_value=summary["p_value"],
        p_value_extrapolated=summary["p_value_extrapolated"],
        detections=detections,
        ridges=ridges,
        stored_map=stored_map,
        stored_outcome=summary["outcome"],
        meta={key: summary[key] for key in [*META, *record["meta_keys"]]},
        searched=tuple(summary["band"]),
        path=summary["path"],
        checks=summary["checks"],
        additions=summary["additions"],
        trend=trend,
        cautions=summary["cautions"],
        request=request,
    )
