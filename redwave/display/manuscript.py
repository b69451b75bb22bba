"""A result as it goes into a paper: a table in LaTeX, and a paragraph on the method."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from .. import __version__
from ..core.checks import printable
from ..core.lightcurve import LightCurve
from ..montecarlo.tally import Tally
from ..report.result import Significance
from .quantities import axis_of, period_text
from .table import columns, p_cell
from .verdict import ADDITIONS, band_text, title

GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta", "η": "eta",
    "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi",
    "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "υ": "upsilon", "φ": "phi", "χ": "chi",
    "ψ": "psi", "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi",
    "Π": "Pi", "Σ": "Sigma", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
ESCAPED = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},  # as in the names of stars
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "−": "$-$",
    "[": "{[}",  # or a name such as [HB89] 1553 would be an option of the \\ before it
    "*": "{*}",
}
# Any character that pdflatex cannot set without a package.
LACKING = "[^ -~À-ÏÑ-Ýß-ïñ-ýÿĆćČčĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŮůŰűŹ-ž°±µ×–—‘’“”…]"
CONTINUA = {
    "powerlaw": "a power law",
    "bending": "a bending power law",
    "broken": "a broken power law",
    "double-broken": "a power law with two breaks",
    "hump": "a power law with a broad Lorentzian",
    "turnover": "a power law that turns over at low frequencies",
    "lorentzians": "a sum of broad Lorentzians",
}
DISTRIBUTIONS = {
    "xray": "a lognormal flux (Uttley, McHardy & Vaughan 2005)",
    "linear": "Gaussian fluctuations",
}
AVERAGED = (
    "Signals and noise were modelled together by stepwise selection, and an oscillation's p-value "
    "was averaged over the rival models by their posterior probabilities (Meng 1994)."
)
LEAST_P = (
    "Unless it was that of recurring events, it was not allowed to fall below both 0.01 and the "
    "odds on the best model with no oscillation."
)
TRAIN = (
    "Recurring events were fitted with one shape. The regularity of their times, as a renewal "
    "process (Cox 1962), was ranked among that of as many events at random times."
)


def latex_text(text: str) -> str:
    """Any text, such as a name from a file, so that LaTeX prints it as it stands.

    A letter that pdflatex lacks is given by its code point, as in (U+661F).
    """
    escaped = unicodedata.normalize("NFC", printable(text)).translate(str.maketrans(ESCAPED))
    return re.sub(LACKING, lambda found: f"(U+{ord(found[0]):04X})", escaped)


def latex_math(text: str) -> str:
    """Numbers as `quantities` writes them, in LaTeX. An empty cell becomes a dash."""
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    symbols = {"±": r"\pm", "≤": r"\leq", "≥": r"\geq"}
    return f"${text.translate(str.maketrans(symbols))}$" if text else "--"


def tabular(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are LaTeX already. Its first two columns are set to the left."""
    head, *body = (rf"{' & '.join(row)} \\" for row in [names, *rows])
    begin = rf"\begin{{tabular}}{{ll{'c' * (len(names) - 2)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def latex_table(result: Significance) -> str:
    """The detections, with a period in days for a slow curve, and else a frequency."""
    p_value = result._require_map_wide("the table")
    table = columns(result, brief=True)
    table.pop("Shape", None)
    rows = list(zip(*table.values(), strict=True))
    if not rows:  # the table still says which curve it was, and how that came out
        rows = [(result.outcome, *[""] * (len(table) - 2), p_cell(p_value, result.n_sim))]
    source = latex_text(title(result))
    symbols = {"Q": "$Q$", "p": "$p$"}
    return tabular(
        ["Source", *(symbols.get(name, latex_text(name)) for name in table)],
        (
            [source, finding, time.replace(" to ", "--") or "--", *map(latex_math, numbers)]
            for finding, time, *numbers in rows
        ),
    )


def curve_in_words(lc: LightCurve) -> str:
    """Such as "the light curve of GRS 1915+105 (NICER XTI, ObsID 1103010157, 2-10 keV)"."""
    meta = lc.meta
    facts = [
        f"{meta.get('TELESCOP', '')} {meta.get('INSTRUME', '')}".strip(),
        f"ObsID {meta['obsid']}" if "obsid" in meta else "",
        meta.get("energy_band", ""),
    ]
    subject = "the simulated light curve" if lc.simulated else "the light curve"
    if lc.name not in ("", meta.get("source")):  # a file's name is none for a journal
        subject += f" of {lc.name}"
    return f"{subject} ({', '.join(filter(None, facts))})".removesuffix(" ()")


def _data(result: Significance) -> str:
    """The points, and what was done about the gaps."""
    lc = result.lightcurve
    length = period_text if axis_of(result).in_seconds else axis_of(result).period
    points = f"good bins of {length(1 / lc.dt)}" if lc.even else "unevenly spaced points"
    span = length(1 / (np.ptp(lc.time[lc.good]) + lc.dt))
    text = f"It has {np.count_nonzero(lc.good):,} {points} over {span}."
    if result.path == "uneven":
        return f"{text} No gap was filled: the noise was fitted and simulated at those times."
    parts = lc.stretches()
    if len(parts) > 1:
        text += f" Long gaps split it into {len(parts)} stretches."
    if filled := sum(np.count_nonzero(~part.good) for part in parts):
        text += f" Missing bins ({filled:,}) were filled by linear interpolation."
    return text


def _noise(result: Significance) -> str:
    """The null hypothesis, and how its curves were drawn."""
    fit = result.fit
    continuum = "a power spectrum that was fixed beforehand"
    refit = ""
    if fit:
        continuum = CONTINUA[fit.name]
        refit = " The continuum was fitted again to each (Protassov et al. 2002; Vaughan 2010)."
        if len(fit.aic) > 1:
            continuum += (
                f", which had the lowest information criterion of the {len(fit.aic)} "
                "continua that we tried"
            )
    return (
        f"We described the red noise by {continuum}. Following Lachowicz (2009), we compared the "
        f"data with {result.n_sim:,} simulated curves that have this spectrum (Timmer & König "
        f"1995), {DISTRIBUTIONS[result.kind]}, and the data's sampling and white noise.{refit}"
    )


def _with_powers_of_ten(text: str) -> str:
    """`text` with 5e-05 written as 5×10⁻⁵."""
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    return re.sub(r"e([-+]\d+)", lambda found: f"×10{str(int(found[1])).translate(raised)}", text)


def methods(result: Significance) -> str:
    """The paragraph. All that it says is read from the result."""
    result._require_map_wide("the paragraph")
    release = result.meta.get("versions", {}).get("redwave", __version__)
    name, value = str(result.wavelet).split(":")
    parameter = {"morlet": "ω₀ =", "paul": "order"}[name]
    padding = "its mirror images" if result.mirror else "zeros"
    sentences = [
        f"We searched {curve_in_words(result.lightcurve)} for oscillations from "
        f"{_with_powers_of_ten(band_text(result))}, with redwave {release}.",
        _data(result),
        f"We padded it with {padding}, computed its power with a {name.title()} wavelet "
        f"({parameter} {value}; Torrence & Compo 1998), and left out the cone of influence.",
        _noise(result),
        *(ADDITIONS[name][1] for name in result.additions),
        "The p-value ranks the data among those curves by the strongest features of the wavelet "
        "map and the periodogram, and so accounts for every time and frequency searched.",
    ]
    assert isinstance(result.tally, Tally)
    shapes = {str(row["shape"]) for row in result._rows}
    if shapes and result.tally.version >= 4:  # a stored result may be of an earlier test
        sentences += [AVERAGED] + [LEAST_P] * (result.request.model == "auto")
    sentences += [TRAIN] * ("train" in shapes)
    if steadiness := result.meta.get("steadiness"):
        sentences.append(
            "We ranked the oscillation's changes of amplitude and frequency among "
            f"{steadiness['n_sim']} curves with a stationary Lorentzian QPO of the fitted rms and "
            "quality factor."
        )
    return " ".join(sentences)
