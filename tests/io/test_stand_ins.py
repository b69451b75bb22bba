"""A stand-in must show a newcomer what the real data show, whichever seed draws it."""

import numpy as np
import pytest

import redwave as rw
from redwave.io import examples


def test_rej1034_is_detected_for_nearly_any_seed():
    results = [rw.significance(examples.rej1034(seed), n_sim=199, seed=1) for seed in range(20)]
    rows = [res.detections[0] for res in results if res.outcome == "oscillation"]
    right = [row for row in rows if row["frequency"] == pytest.approx(2.677e-4, rel=0.03)]
    assert len(right) >= 18
    assert np.median([row["rms"] for row in right]) == pytest.approx(0.0455, rel=0.1)


def test_rej1034_has_the_noise_of_the_real_curve(real_example):
    real = rw.fit_psd(real_example("rej1034"), "powerlaw")
    fits = [rw.fit_psd(examples.rej1034(seed), "powerlaw") for seed in range(20)]
    f = np.array([1e-4, 2.7e-4, 1e-3, 4e-3])
    assert np.median([fit.total(f) for fit in fits], axis=0) == pytest.approx(
        real.total(f), rel=0.25
    )


def test_xtej1550_has_the_measured_rms():
    """Its QPO holds some 800 independent powers, so the rms scatters by about 1% of itself."""
    spectrum = rw.periodogram(examples.xtej1550(), 1024)
    assert rw.band_rms(spectrum, (0.1, 10)) == pytest.approx(0.189, rel=0.04)
