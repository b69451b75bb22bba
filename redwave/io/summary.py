"""A result as plain JSON values: what `summary.json` holds."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..core import models
from ..core.checks import Array, InputError
from ..core.lightcurve import LightCurve
from ..core.models import PSD, SpectralModel, parts_of, sum_of
from ..core.wavelet import as_wavelet
from ..noise.fit import Fit
from ..report.experiment import Request
from ..report.result import Significance

FORMAT_VERSION = 4  # of the files; the scores have a version of their own
META = "notes", "upper_limits", "settings", "versions", "shard", "input"  # in every summary


def model_to_json(model: PSD) -> list[dict[str, Any]]:
    """One entry for each term."""
    parts: Any = parts_of(model)
    if not all(type(part).__module__ == models.__name__ for part in parts):
        raise InputError("a model that is a plain function cannot be saved; use redwave's models")
    return [{"type": type(part).__name__, **asdict(part)} for part in parts]


def model_from_json(terms: list[dict[str, Any]]) -> Any:
    types = {cls.__name__: cls for cls in SpectralModel.__subclasses__()}
    parts = [types[t["type"]](**{k: v for k, v in t.items() if k != "type"}) for t in terms]
    return sum_of(parts)


FIT_FIELDS = "name", "method", "parameters", "errors", "statistic", "dof", "aic", "fmin", "fmax"


def _fit(fit: Fit) -> dict[str, Any]:
    return {name: getattr(fit, name) for name in FIT_FIELDS} | {
        "goodness": fit.goodness,
        "white": fit.white,
        "predicted_white": fit.spectrum.white,
        "qpo": model_to_json(fit.qpo) if fit.qpo else None,
    }


def request_to_json(request: Request) -> dict[str, Any]:
    """Every field. A model that was given as an object is stored elsewhere in the summary."""
    named = request.model if isinstance(request.model, str) else None
    return vars(request) | {"model": named, "wavelet": str(request.wavelet)}


def request_from_json(saved: dict[str, Any], given: PSD | Fit | str) -> Request:
    """What would set the stored test up again. `given` is the stored fit, or else the model.

    A field that was not stored takes its default.
    """
    own = {field.name: saved[field.name] for field in fields(Request) if field.name in saved}
    own["model"] = own["model"] or given
    own["wavelet"] = as_wavelet(own["wavelet"])
    return Request(**own)


def rows_to_json(table: Any) -> list[dict[str, Any]]:
    """A table's rows, with null for NaN, which JSON lacks."""
    rows = [{name: np.asarray(row[name]).item() for name in row.dtype.names} for row in table]
    return [{name: None if v != v else v for name, v in row.items()} for row in rows]


def rows_from_json(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{name: np.nan if v is None else v for name, v in row.items()} for row in rows]


def stored_curve(
    facts: dict[str, Any], meta: dict[str, Any], time: Array, rate: Array, error: Any = None
) -> LightCurve:
    """A curve from its `info`, its `meta` and its columns."""
    lc = LightCurve(rate, facts["dt"], error, name=facts["name"], simulated=facts["simulated"])
    lc.time = time
    lc.even = facts["even"]
    lc.meta = meta
    return lc


def of_run(result: Any, headline: str, simulated: bool) -> dict[str, Any]:
    """What the summaries of one curve and of a pair share."""
    return {
        "format_version": FORMAT_VERSION,
        "headline": headline,
        "p_value": result.p_value,
        "p_value_is_bound": result.p_value_is_bound,
        "warnings": result.warnings,
        "simulated": simulated,
        "n_sim": result.n_sim,
        "seed": result.seed,
        "statistic_version": result.tally.version,
    }


def summarise(result: Significance, headline: str) -> dict[str, Any]:
    return of_run(result, headline, result.lightcurve.simulated) | {
        "p_value_extrapolated": result.p_value_extrapolated,
        "outcome": result.outcome,
        "detections": rows_to_json(result._rows),
        "kind": result.kind,
        "band": list(result.band),
        "path": result.path,
        "wavelet": str(result.wavelet),
        "checks": result.checks,
        "additions": result.additions,
        "cautions": result.cautions,
        "request": request_to_json(result.request),
        "rows": len(result.lightcurve),
        "padding": "mirror" if result.mirror else "zeros",
        "model": model_to_json(result.model),
        "white": result.white,
        "fit": _fit(result.fit) if result.fit else None,
        "input": result.lightcurve.info(),
        **{"notes": [], "upper_limits": [], "settings": {}, "versions": {}, "shard": None},
        **result.meta,
    }
