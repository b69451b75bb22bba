"""The verdict prints what a result holds, in digits and units fit for a paper."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

import redwave as rw
from redwave.display.quantities import format_p, measured, period_text
from redwave.display.verdict import headline

DAY = 86400.0


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.65712e-4, 3.14e-6, "0.0002657 ± 0.0000031"),
        (1.4472e-8, 1.2e-10, "(1.447 ± 0.012)e-08"),
        (31876.0, 440.0, "31880 ± 440"),
        (4.812, 0.0996, "4.81 ± 0.10"),
        (0.02, 0.5, "0.02 ± 0.50"),
        (3763.4, np.nan, "3760"),
        (0.1, 0.0, "0.1"),
    ],
)
def test_a_value_has_the_digits_of_its_error(value, error, text):
    assert measured(value, error, 3) == text


@pytest.mark.parametrize(
    ("period", "slow", "text"),
    [
        (0.0025, False, "2.5 ms"),
        (3763, False, "3760 s"),
        (32e3, False, "32 ks"),
        (0.567 * DAY, True, "0.567 d"),
        (38 * DAY, True, "38 d"),
        (2.2 * 365.25 * DAY, True, "2.2 yr"),
    ],
)
def test_a_period_has_a_handy_unit(period, slow, text):
    assert period_text(1 / period, slow=slow) == text


@given(st.floats(1e-10, 1e3), st.floats(1.01, 1e4))
def test_the_printed_band_holds_the_searched_one_closely(noise, low, factor):
    text = repr(replace(noise, searched=(low, low * factor)))
    printed = [float(number) for number in re.search(r"Searched (\S+) to (\S+) Hz", text).groups()]
    assert 0.99 * low <= printed[0] <= low * (1 + 1e-11)
    assert low * factor * (1 - 1e-11) <= printed[1] <= 1.01 * low * factor


def test_a_row_prints_what_it_has(found):
    assert "0.05 Hz (period 20 s), 100 to 500 s after the first bin: 20 cycles, rms 5%," in repr(
        found({})
    )
    assert "nan" not in repr(found({"rms": np.nan, "cycles": np.nan, "duty_cycle": np.nan}))
    errors = {"frequency_error": 0.001, "rms_error": 0.004, "q": 20.0, "alias": 0.04}
    text = repr(found(errors | {"q_is_limit": True}))
    assert "0.0500 ± 0.0010 Hz (period 20.00 ± 0.40 s)" in text
    assert "rms 5.00 ± 0.40%, Q ≥ 20" in text
    assert "alias at 0.04 Hz (period 25 s)" in text
    assert "Q = 20" in repr(found(errors))
    assert "Q = 20.0 ± 3.0" in repr(found(errors | {"q_error": 3.0}))


def test_few_harmonics_get_a_line_each_and_many_share_one(found):
    def text(*numbers):
        return repr(found(*({"harmonic": n, "frequency": 0.02 * n} for n in numbers)))

    assert "subharmonic 0.5 at 0.01 Hz" in text(1.0, 2.0, 0.5)
    many = text(1.0, 0.5, *np.arange(2.0, 11), 12.0)
    assert "harmonics 0.5, 2 to 10, 12:" in many
    assert many.count("\n") == text(1.0).count("\n") + 1


def test_a_flare_has_a_time_but_no_frequency(found):
    line = repr(found({"flag": "flare", "t_start": 310.0, "t_stop": 325.0})).splitlines()[1]
    assert line == "  - flare, not an oscillation: 310 to 325 s after the first bin, p = 0.02"


def test_a_slow_curve_is_told_in_days_and_magnitudes(found, seasons):
    row = {"frequency": 1 / (38 * DAY), "t_start": 100 * DAY, "t_stop": 900 * DAY}
    text = repr(found(row, base=seasons, searched=(1 / (500 * DAY), 1 / (5 * DAY))))
    assert "Hz (period 38 d): map-wide p = 0.02" in text
    assert "MJD 58100 to 58900" in text
    assert "rms 0.05 mag" in text
    assert re.search(r"periods of (5|4\.99) d to 50[01] d", text)
    assert "uneven sampling" in text


def test_checks_and_additions_are_said_without_a_warning_of_their_own(noise):
    checks = {"spectrum": 0.4, "stationarity": 0.016, "tails": 0.01}
    result = replace(noise, checks=checks, additions=["envelope", "tails"])
    assert "stationarity p = 0.016, tails p = 0.01" in result._repr_html_()
    assert "tails FAILED" in result._repr_html_()
    assert "Checks of this noise: tails FAILED (p = 0.01)." in repr(result)
    assert "Checks of this noise: passed." in repr(replace(noise, checks={"tails": 0.016}))
    for text in repr(result), result._repr_html_():
        assert "slow envelope" in text
        assert "resampled from the data" in text
        assert text.count("Warning") == len(result.warnings)
    assert "Checks" not in repr(replace(noise, checks={}))


@pytest.mark.parametrize("mirror", [False, True])
def test_mirror_padding_is_told(noise, mirror):
    result = replace(noise, mirror=mirror)
    for text in repr(result), result._repr_html_():
        assert ("mirror images" in text) == mirror


def test_findings_and_warnings_lead_and_the_rest_takes_two_lines(found):
    result = found({}, cautions=["Beware."], meta={"notes": ["One.", "Two."]})
    first, finding, warning, method, notes = repr(result).splitlines()
    assert "Oscillation detected" in first and finding.startswith("  - oscillation at")
    assert (warning, notes) == ("Warning: Beware.", "Notes: One. Two.")
    assert method.startswith("Searched") and len(method) < 150
    shown, folded = result._repr_html_().split("<details>")
    assert "Beware." in shown and "One. Two." in shown and "Searched" in folded


def test_the_verdict_needs_no_matplotlib():
    script = "import sys, redwave.display.verdict; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(("n_sim", "said"), [(999, False), (1999, True)])
def test_a_p_value_below_what_is_calibrated_says_so(n_sim, said):
    noise = rw.PowerLaw(2e-4, 1.5)
    lc = rw.simulate(noise + rw.Lorentzian(0.2, 0.1, 0.001), 200, 1.0, 1000.0, seed=1)
    result = rw.significance(lc, noise, n_sim=n_sim, seed=1)
    assert result.p_value_is_bound
    assert ("calibrated down to p = 0.001" in repr(result)) == said


def cells(result):
    """The notebook's table, as a list of rows."""
    rows = BeautifulSoup(result._repr_html_(), "html.parser").find_all("tr")
    names, *body = ([cell.text for cell in row] for row in rows)
    return [dict(zip(names, row, strict=True)) for row in body]


def test_a_notebook_shows_the_verdict_then_the_table_then_the_notes(found):
    first = {"frequency_error": 0.001, "shape": "lorentzian", "q": 8.0}
    result = found(first, {"flag": "flare"}, meta={"notes": ["One."]})
    page = result._repr_html_()
    assert page.index("Oscillation detected") < page.index("<table>") < page.index("Notes: One.")
    qpo, flare = cells(result)
    assert (qpo["Frequency (mHz)"], qpo["Period (s)"]) == ("50.0 ± 1.0", "20.00 ± 0.40")
    assert (flare["Finding"], flare["Period (s)"], flare["Q"]) == ("flare", "", "")


@pytest.mark.parametrize("flag", ["flare", "bad bin", "misfit", "instrumental", None])
def test_no_headline_denies_what_its_p_value_is_for(noise, found, flag):
    result = found({"flag": flag}) if flag else replace(noise, p_value=0.02)
    assert "p = 0.02" in headline(result) and "no oscillation" not in headline(result).lower()


def test_a_p_value_is_not_rounded_across_the_level_of_a_detection():
    assert [format_p(p, 9999) for p in (0.0496, 0.05, 0.0502)] == [
        "p = 0.05",
        "p = 0.05",
        "p = 0.051",
    ]


@pytest.mark.parametrize("frequency", [0.05, np.nan])
@pytest.mark.parametrize("flag", ["instrumental", "inconclusive"])
def test_a_doubtful_row_gives_its_cause_everywhere(found, flag, frequency):
    result = found({"flag": flag, "frequency": frequency, "cause": "Why <so>. Do this."})
    assert result.outcome == flag and flag in headline(result).lower()
    assert "Oscillation detected" not in repr(result) and "nan" not in repr(result)
    assert ("p =" in headline(result)) == (flag == "instrumental")
    assert "Why <so>. Do this." in repr(result) and "Why &lt;so&gt;." in result._repr_html_()
    assert f"& {flag} &" in result.to_latex()


def test_a_run_too_short_to_detect_anything_is_inconclusive(noise):
    short = replace(noise, tally=replace(noise.tally, scores=noise.tally.scores[:18]))
    assert (noise.outcome, short.outcome) == ("none", "inconclusive")
    assert "too few" in repr(short) and "No oscillation" not in repr(short)


def test_a_train_gives_its_period_and_its_scatter(found):
    result = found({"shape": "train", "interval_scatter": 0.062})
    assert "Recurring events detected at 0.05 Hz (period 20 s)" in headline(result)
    assert "intervals that scatter by 6.2%" in repr(result)
    assert cells(result)[0]["Scatter of intervals (%)"] == "6.2"


def test_an_alias_stands_beside_the_period_with_digits_that_tell_them_apart(found, seasons):
    row = {"frequency": 1 / (0.50535 * DAY), "alias": 1 / (0.50465 * DAY)}
    result = found(row, base=seasons)
    assert re.search(r"0\.50535 d\) or its alias at .*0\.50465 d", headline(result))
    assert (cells(result)[0]["Period (d)"], cells(result)[0]["Alias (d)"]) == ("0.50535", "0.50465")
    assert "$0.50535$ & $0.50465$" in result.to_latex()
    assert "Alias" not in found({}).to_latex()


def test_a_simulated_curve_says_so_in_every_text(noise):
    for text in headline(noise), repr(noise), noise.to_latex(), noise.methods():
        assert "simulated" in text.lower().replace("simulated curves", "")


def test_times_with_no_unit_give_periods_with_none(found, noise):
    lc = rw.LightCurve(noise.lightcurve)
    lc.meta["time_unit"] = "unknown"
    result = found({}, lightcurve=lc)
    assert "at a period of 20 time units" in headline(result)
    labels = [text.get_text() for text in result.plot().findobj(Text)]
    for text in repr(result), result._repr_html_(), result.to_latex(), result.methods(), *labels:
        assert not re.search(r"Hz|[\d(] ?k?s\b", text)


def test_an_extrapolated_p_value_is_labelled_and_shown_only_beyond_the_floor(found):
    assert "Extrapolated beyond the simulations, p is about 3e-07" in repr(
        found({}, p_value_extrapolated=3.1e-7)
    )
    assert "xtrapolated" not in repr(found({}, p_value_extrapolated=0.02))
