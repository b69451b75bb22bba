# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Find your way
#
# These notebooks teach and rerun P. Lachowicz (2009), *Wavelet analysis: a new significance test
# for signals dominated by intrinsic red-noise variability*
# ([arXiv:0906.4176](https://arxiv.org/abs/0906.4176)). The question throughout: is that wiggle in a
# light curve an oscillation, or just red noise?
#
# If wavelets are new to you, read 1 to 7 in order; they take an afternoon and assume only the
# Fourier transform. If you have a file to test, go straight to [analyse](analyse.ipynb).
#
# | Notebook | What it shows | Data |
# |---|---|---|
# | [1. Measure a power spectrum][1] | Red noise, units, the Poisson level, rms, fits | simulated |
# | [2. Simulate light curves][2] | Timmer–König, leakage, rms–flux, photon noise | simulated |
# | [3. Transform a curve][3] | Morlet scales, resolution, the global spectrum, edges | simulated |
# | [4. Test significance][4] | The paper's ten steps, one at a time | simulated |
# | [5. Compare nulls][5] | Why not AR(1), and what eight traps cost | simulated |
# | [6. Leave X-rays][6] | The same test on El Niño | real |
# | [7. Read verdicts][7] | p-values, detections, ridges, flags, upper limits | simulated |
# | [8. Search sources][8] | Real sources with the default settings | real |
# | [9. Calibrate the test][9] | False alarms and power | simulated |
# | [10. Rerun XTE J1550−564][10] | The paper's first source | stored run: simulated stand-in |
# | [11. Rerun RE J1034+396][11] | The paper's second source | real |
# | [12. Judge the claims][12] | Each claim of the paper beside our result | from 10 and 11 |
# | [analyse](analyse.ipynb) | A whole analysis of one light curve | yours, or an example |
#
# [1]: 01_measure_spectra.ipynb
# [2]: 02_simulate_curves.ipynb
# [3]: 03_transform_curves.ipynb
# [4]: 04_test_significance.ipynb
# [5]: 05_compare_nulls.ipynb
# [6]: 06_leave_xrays.ipynb
# [7]: 07_read_verdicts.ipynb
# [8]: 08_search_sources.ipynb
# [9]: 09_calibrate_test.ipynb
# [10]: 10_rerun_xtej1550.ipynb
# [11]: 11_rerun_rej1034.ipynb
# [12]: 12_judge_claims.ipynb

# %% [markdown]
# ## Where we are going
#
# Here is the whole method on a simulated curve: red noise, with an oscillation switched on for a
# quarter of the time. Thin contours mark power that is high for its frequency, and noise makes some
# of those too. A box marks what noise could not plausibly have made anywhere in the map.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %%
lc = rw.simulate(rw.PowerLaw(1e-4, 1.3), n=2000, dt=1.0, mean_rate=500, seed=seed)
lc.rate += 35 * np.sin(2 * np.pi * 0.05 * lc.time) * (np.abs(lc.time - 1250) < 250)
res = rw.significance(lc, "powerlaw", 0.01, 0.2, n_sim, seed, progress=False)
print(str(res).splitlines()[0])
fig, ax = plt.subplots(figsize=(7.4, 3.4))
res.plot(ax, levels=[0.99])
plt.show()

# %% [markdown]
# ## The paper, section by section
#
# `rw` is `redwave`, and `paper` is `redwave.paper`.
#
# | Section | Subject | Notebook | Function |
# |---|---|---|---|
# | I | Red noise and its spectrum | [1][1] | `rw.periodogram`, `rw.white_level` |
# | I | The Morlet transform and its scales | [3][3] | `rw.scalogram`, `paper.dyadic_frequencies` |
# | I | Torrence & Compo's AR(1) test | [5][5] | written out there |
# | II-A | Simulating red noise | [2][2] | `rw.simulate` |
# | II-B | Choosing the model; the rms in a band | [1][1] | `rw.fit_psd`, `rw.band_rms` |
# | II-C | The algorithm | [4][4] | `rw.significance` with `recipe="paper"` |
# | III-A | XTE J1550−564 | [10][10] | `rw.example` with `"xtej1550"` |
# | III-B | RE J1034+396 | [11][11] | `rw.example` with `"rej1034"` |
# | IV | Other kinds of series | [6][6] | `rw.significance` with `kind="linear"` |
#
# ## The algorithm, step by step
#
# The paper lists the steps of Section II-C without numbers. Each has a section in [notebook 4][4].
# The last column names the traps in [notebook 5][5] that lead redwave's default to depart from it.
#
# | Step | Result | Function | Traps |
# |---|---|---|---|
# | 1 | The source's map, $W^\mathrm{src}$ | `paper.wavelet_power` | 3 |
# | 2 | The continuum | `rw.fit_psd` | 5 |
# | 3 | One long simulated curve | `paper.long_curve` | 2, 6, 7 |
# | 4 | Maps of $K$ pieces, $W^i$ | `paper.random_segments`, `paper.wavelet_power` | 3, 8 |
# | 5 | Their highest power, $x$ | `paper.maximum` | 1 |
# | 6 | Their histograms, $H^i$ | `paper.histograms` | 1, 3 |
# | 7 | The mean histograms, $\bar H$ | `paper.mean_histograms` | |
# | 8 | The quantiles, $X_p$ | `paper.quantiles` | 1, 2 |
# | 9 | The background map, $W^\mathrm{bkg}$ | `paper.background` | |
# | 10 | The significance matrix, $S$ | `paper.significance_matrix` | 4 |
#
# [1]: 01_measure_spectra.ipynb
# [2]: 02_simulate_curves.ipynb
# [3]: 03_transform_curves.ipynb
# [4]: 04_test_significance.ipynb
# [5]: 05_compare_nulls.ipynb
# [6]: 06_leave_xrays.ipynb
# [10]: 10_rerun_xtej1550.ipynb
# [11]: 11_rerun_rej1034.ipynb

# %% [markdown]
# ## Run and change them
#
# `make lab` opens JupyterLab. Each notebook is paired with a plain `.py` file of the same name, and
# saving the notebook there updates both. `make notebooks` rebuilds and executes every notebook from
# its `.py`. Each has a cell tagged `parameters`: change the `seed` there to see which features of a
# figure are luck.
#
# **Next:** [1. Measure a power spectrum](01_measure_spectra.ipynb).
