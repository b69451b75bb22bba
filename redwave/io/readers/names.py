"""The names that files give their columns.

Each is a regular expression for a name's `key_of`. Those in a tuple are in order of preference.
The names that only one mission uses are in the table of missions.
"""

from __future__ import annotations

import functools
import re
import unicodedata

_MIDDLE = "(mid(point|pt)?|cent(er|re))"
TIMES = (
    "time|t|times",
    f"(time|t)_?(bin_)?{_MIDDLE}",
    rf"((time|obs|exp|{_MIDDLE})_?)?(([mbhrt]|b[kt])?jd(ate)?|met)"
    rf"(_?(tdb|utc|tt|tai|tcb|obs|time|{_MIDDLE}|\d+))*",
    "(modified_)?julian_(date|day)",
    "date_?time|time_?stamp|(ut_|obs_)?date(_obs)?|utc|epoch",
    "(?!.*(err|unc|sig|min|max))((.*_)?age(_.*|bp)?|(cal_?)?(k?yrs?|years?|[km]a)_?(bp|b2k|ago|before_.*))",
    "(decimal_?)?years?|months?|days?|hours?|minutes?|sec(ond)?s?",
    "time_(?!.*(err|del|bin|corr|max|start|stop|end|step|width|res)).*|t_t_?0|t_(k?s|d|days?)",
    "(bary|elapsed|unix|event|arrival)(_?time)?|toa|[a-z]+_since_.*",
)
STARTS = "time_bin_start|(t|time|bin|mjd|met)?_?start(_time)?|(t|time|mjd)_?min"
STOPS = "time_bin_end|(t|time|bin|mjd|met)?_?(stop|end)(_time)?|(t|time|mjd)_?max"
WIDTHS = "timedel|time_bin_size|bin_?(width|size)|dt|duration"
HALF_WIDTHS = "xax_e|half_width"
COUNTERS = (
    r"unnamed_\d+|index|idx|(index_)?level_\d|row|i|n|no|num|number|id|bin|cadence_?(no|num)?|frame"
    "|epoch|step|sample|point"
)

# A word for an error, which may stand anywhere in a name, as in w1sigmpro and MAGERR_AUTO.
ERROR = "(1_?)?(err(or)?s?|sig(ma)?(?!n)|unc(ert(ainty|ainties)?)?(?!or)|st(d_?(dev|err)?|dev))"
ANY_ERROR = f".*{ERROR}.*|(.*_)?(e|sd)(_.*)?|se|dy"

RATES = ("net_?rate", "rate", "count_?rate", "rate1|ct_?s_s|counts?_(per_)?s(ec)?|cps")
COUNTS = ("net_counts?", "counts?|cts|cnts|xecnt")
_NO_VALUE = f"(?!({ANY_ERROR})$|.*(lim|z(ero_?)?p|flag|sys|bkg|back|sky|ratio|qual))"
# Surveys name magnitudes as they like: psfMag, MAG_AUTO, magpsf, w1mpro, and 2MASS's j_m.
MAGNITUDES = (
    "mag(nitude)?s?",
    rf"{_NO_VALUE}(.*mag(nitude)?s?(psf|ap|auto|aper|corr|cal|\d+)?(_.*)?|w\dmpro.*|[jhk]_m)",
)
VALUES = (
    *RATES,
    "flux",  # before the pipeline's own, as it is what a user of Lightkurve has processed
    "pdcsap_flux",
    "sap_flux",
    *("photon_flux", "energy_flux", "eflux", "dnde", "e2dnde"),
    *COUNTS,
    MAGNITUDES[0],
    "value",
    "norm",
    MAGNITUDES[1],
    f"{_NO_VALUE}.*flux.*",
)

FRACTIONS = "fracexp|frac_exp"
EXPOSURES = "exposure(_?time)?|(exp|live)_?time|t_?exp"
QUALITY = "(sap_)?quality"
FLAGS = "bad_row|(is_?)?(bad|rejected)"
# Flags whose meaning is not known, unless an entry in the table of missions gives it.
FLAG_WORDS = "flags?|flg|reject(ed)?|status|bits|quality|qual|bad|dq|qc"
UNKNOWN_FLAGS = (
    f"(.*_)?({FLAG_WORDS})(_.*)?|.*flags?|(is_?)?(mask(ed)?|outlier|saturated|discrepant)"
)
LIMITS = "is_?ul|ul|(is_)?upper_?limit|upper_?limit_flag|fainter_?than"
FILTERS = "filter(_?(code|name|id))?|filt|fid|(pass|photometric_|phot_)?band|phot_filter"
SOURCES = "oid|(master|(dia_?)?object|obj|source|src|star|target)_?(id|name)|object|target|star"
ZERO_POINTS = "(mag_?)?(zp|zpt|zpdiff|zpmag|zero_?p(oin)?t)(sci)?"
# Labels of successive observations, between which a source is expected to change.
EPOCHS = "obs_?id|sector|quarter|campaign|season|night|visit|orbit"

ENERGIES = "(photon_)?energ(y|ies)(_[kmgt]?ev)?|e_[kmgt]?ev|[kmgt]?ev"
CHANNELS = ("pi", "pha", "chan(nel)?")
CCDS = "ccdnr|ccd_id"

# Columns that never hold the values, and so are passed over when those are sought by position.
OTHERS = (
    *(*TIMES, STARTS, STOPS, WIDTHS, HALF_WIDTHS, "time_.*"),
    *(FRACTIONS, EXPOSURES, QUALITY, FLAGS, UNKNOWN_FLAGS, LIMITS, FILTERS, SOURCES, ANY_ERROR),
)
# Numbers that are measured beside the values, and so are neither their errors nor labels.
MEASURED = (
    *OTHERS,
    *VALUES,
    ZERO_POINTS,
    ".*(count|cn?ts|rate|flux|mag|snr|back|bkg|sky|airmass|fwhm|seeing|phase|deadc|vignet).*",
)

_IN_WORDS = {"σ": " sigma ", "±": " err ", "+/-": " err ", "+-": " err ", "δ": "delta "}
_IN_WORDS |= {"+ve": "pos", "-ve": "neg"}


@functools.lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    """A column's name, without its case, its punctuation and any remarks in brackets."""
    name = unicodedata.normalize("NFKC", name).replace("∆", "Δ")  # as equation editors type them
    bare = re.sub(r"(?<=\w)\s*[(\[].*[)\]]", "", name).lower()
    bare = re.sub(r"[σ±δ]|\+/?-|[-+]ve\b", lambda sign: _IN_WORDS[sign[0]], bare)
    return re.sub(r"[\W_]+", "_", bare).strip("_")


def stem(key: str) -> str:
    """What an error is that of, by its name: "magauto" for magerr_auto; nothing for a plain one."""
    key = re.sub(f"{ERROR}|(?<![^_])(e|sd|se|stat|y|dy)(?![^_])", "", key)
    return re.sub(r"^y$|_", "", key)


def matches(key: str, *patterns: str) -> bool:
    """Whether a key is one of the names that the patterns stand for."""
    return any(re.fullmatch(pattern, key) for pattern in patterns)


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as "time (ks)", "t/d" or "time in days"."""
    heading = " ".join(heading.split()).strip("'")
    # A heading that is only a unit of counts gets the name that goes with it.
    heading = re.sub(r"(?i)^(c|cts?|cnts?|counts?|photons?) ?(/|per) ?bin$", "counts (ct)", heading)
    heading = re.sub(
        r"(?i)^((c|cts?|cnts?|counts?|photons?) ?(/|per) ?\w+)$", r"rate (\1)", heading
    )
    forms = (
        r"(.+?)[\s_]*\(((?:[^()]|\(.*?\))*)\)",
        r"(.+?)[\s_]*\[([^\[\]]*)\]",
        r"([^+]+?)\s*(?:/| in )\s*(.+)",
        "(.*)()",
    )
    name, unit = next(filter(None, (re.fullmatch(form, heading) for form in forms))).groups()
    return name, unit.strip()
