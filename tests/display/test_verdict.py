"""The verdict prints what a result holds, in digits and units fit for a paper."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import redwave as rw
from redwave.display.quantities import measured, period_text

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
    assert "stationarity passed (p = 0.016), tails FAILED (p = 0.01)" in result._repr_html_()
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
    headline, finding, warning, method, notes = repr(result).splitlines()
    assert "Oscillation detected" in headline and finding.startswith("  - oscillation at")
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
