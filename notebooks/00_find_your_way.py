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
# The brightness of a black hole, a star or a galaxy wanders at random, and random wandering can
# look remarkably like a cycle. These notebooks teach you to answer one question: is that wiggle in
# a light curve a real oscillation, or is it only noise?
#
# A **light curve** is brightness as a function of time. Its random wandering is called **red
# noise**, because slow changes are stronger in it than fast ones, as low frequencies are in red
# light. The dull explanation of a wiggle, that it is red noise and nothing more, is called the
# **null hypothesis**, or just the **null**. To test it, we simulate many curves that hold only such
# noise, and see whether the real curve stands out among them.
#
# The lessons start from the test of Lachowicz (2009), which we call "the paper", and go on to
# redwave's own test, which mends its flaws. If you have data to test, go straight to
# [the studies](#studies-of-your-own-data). If the subject is new to you, read the lessons in order.
# They assume only that you have met the Fourier transform and a little NumPy. Each term is defined
# where it first appears, and again in the [glossary](../docs/glossary.md). The works that we cite
# are in the [bibliography](../docs/bibliography.md).
#
# ## Where we are going
#
# Here is the whole method at work. We simulate a randomly flickering source, add an oscillation
# with a frequency of 0.05 Hz for a quarter of the time, and ask redwave what it finds.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999  # simulated curves of pure noise to compare with

# %% alt="A simulated light curve above its wavelet map, in which a box marks the oscillation"
lc = rw.simulate(rw.PowerLaw(1e-4, 1.3), n=2000, dt=1.0, mean_rate=500, seed=seed)
switched_on = (lc.time > 1000) & (lc.time < 1500)
lc.rate += 35 * np.sin(2 * np.pi * 0.05 * lc.time) * switched_on

res = rw.significance(lc, "powerlaw", fmin=0.01, fmax=0.2, n_sim=n_sim, seed=seed, progress=False)
print(str(res).splitlines()[0])
assert res.outcome == "oscillation" and abs(res.detections[0]["frequency"] - 0.05) < 0.002

fig, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[1, 2.2], figsize=(7.4, 5))
lc.plot(ax=top).set_ylabel("Rate (ct/s)")
top.label_outer()
res.plot(bottom, levels=[0.99])
plt.show()

# %% [markdown]
# The upper panel is the light curve, and the lower one is its **wavelet map**, which shows how
# strongly the curve varies at each time and frequency. The thin contours enclose places that are
# unusually strong for their frequency, and noise makes some of those too. The box marks something
# that noise could not plausibly have made anywhere in the map.
#
# The **p-value**, $p$, puts a number on that. It is the probability that noise alone would give
# something so striking, and the smaller it is, the harder the oscillation is to explain away.
#
# ## The lessons
#
# | Lesson | What you will learn | Data |
# |---|---|---|
# | [1. Measure a power spectrum](01_measure_spectra.ipynb) | How to describe and fit the noise | Simulated |
# | [2. Simulate light curves](02_simulate_curves.ipynb) | How to imitate that noise faithfully | Simulated |
# | [3. Transform a curve](03_transform_curves.ipynb) | How to read a wavelet map, and where not to | Simulated |
# | [4. Test significance](04_test_significance.ipynb) | The paper's ten steps, one at a time | Simulated |
# | [5. Compare nulls](05_compare_nulls.ipynb) | What the usual test and the paper's get wrong | Simulated |
# | [6. Leave X-rays](06_leave_xrays.ipynb) | How the same test judges El Niño | Real |
# | [7. Read verdicts](07_read_verdicts.ipynb) | What a result says, and what you may claim | Simulated |
# | [8. Search sources](08_search_sources.ipynb) | What the test finds in the sky | Real |
# | [9. Calibrate the test](09_calibrate_test.ipynb) | How often it is fooled, and how much it misses | Simulated |
#
# ## The paper, rerun
#
# The next three notebooks repeat the paper's own analysis.
#
# | Notebook | What it does | Data |
# |---|---|---|
# | [10. Rerun XTE J1550−564](10_rerun_xtej1550.ipynb) | Redraws figures 1 and 2 | Simulated in the stored run |
# | [11. Rerun RE J1034+396](11_rerun_rej1034.ipynb) | Redraws figures 3 and 4 | Real |
# | [12. Judge the claims](12_judge_claims.ipynb) | Sets each claim of the paper beside our result | From 10 and 11 |
#
# ## Further lessons
#
# These open up redwave's own test, and go beyond it. They do not depend on the rerun of the paper.
#
# | Lesson | What you will learn | Data |
# |---|---|---|
# | [13. Compute the p-value by hand](13_p_value_by_hand.ipynb) | How several scores become one p-value | Simulated |
# | [14. Find strong signals and their harmonics](14_find_harmonics.ipynb) | How a bright signal can hide itself, and how eruptions are timed | Real |
# | [15. Doubt the noise](15_doubt_the_noise.ipynb) | What detrending, flares and outliers do to a test | Simulated |
# | [16. Bridge gaps](16_bridge_gaps.ipynb) | What uneven sampling can and cannot show | Both |
# | [17. Answer the referee](17_answer_referees.ipynb) | Whether a QPO is intermittent, how strong it is, and how to publish it | Both |
# | [18. Compare two curves](18_compare_curves.ipynb) | Whether two bands vary together, and which leads | Both |
# | [19. Choose a model](19_choose_a_model.ipynb) | How a signal is told from a bend or a hump in the noise | Simulated |
# | [20. Survey many stars](20_survey_many_stars.ipynb) | How to list the periodic ones with a known share of false entries | Simulated |
#
# ## Studies of your own data
#
# A study is a notebook that you point at your own files, by changing its parameters.
#
# | Study | What you give it | What it finds |
# |---|---|---|
# | [Analyse a light curve](analyse.ipynb) | One curve | Whether it oscillates, and how strongly |
# | [Compare two curves](coherence.ipynb) | Two curves of one source | Whether they vary together, and which leads |
# | [Follow a QPO through energy](energy.ipynb) | An event list, or several bands | The rms, lag and coherence in each band |
#
# ## With the paper at hand
#
# If you are reading the paper alongside, this table says where to find each of its sections. Here
# `rw` is `redwave`, and `paper` is `redwave.paper`.
#
# | Section | Subject | Notebook | Function |
# |---|---|---|---|
# | I | Red noise and its spectrum | [1](01_measure_spectra.ipynb) | `rw.periodogram`, `rw.white_level` |
# | I | The Morlet transform and its scales | [3](03_transform_curves.ipynb) | `rw.scalogram`, `paper.dyadic_frequencies` |
# | I | Torrence & Compo's test | [5](05_compare_nulls.ipynb) | Written out there |
# | II-A | Simulating red noise | [2](02_simulate_curves.ipynb) | `rw.simulate` |
# | II-B | Choosing the model | [1](01_measure_spectra.ipynb) | `rw.fit_psd`, `rw.band_rms` |
# | II-C | The algorithm | [4](04_test_significance.ipynb) | `rw.significance` with `recipe="paper"` |
# | III-A | XTE J1550−564 | [10](10_rerun_xtej1550.ipynb) | `rw.example` with `"xtej1550"` |
# | III-B | RE J1034+396 | [11](11_rerun_rej1034.ipynb) | `rw.example` with `"rej1034"` |
# | IV | Other kinds of series | [6](06_leave_xrays.ipynb) | `rw.significance` with `kind="linear"` |
#
# The paper lists the steps of its algorithm without numbers. We number them, and give each a
# section of [lesson 4](04_test_significance.ipynb). The last column below names the traps in
# [lesson 5](05_compare_nulls.ipynb) that lead redwave's default to depart from that step.
#
# | Step | Result | Function | Traps |
# |---|---|---|---|
# | 1 | The source's map, $W^\mathrm{src}$ | `paper.wavelet_power` | 3 |
# | 2 | The model of the noise, $P(f)$ | `rw.fit_psd` | 5 |
# | 3 | One long simulated curve | `paper.long_curve` | 2, 6, 7 |
# | 4 | The maps of $K$ pieces of it, $W^k$ | `paper.random_segments`, `paper.wavelet_power` | 3, 8 |
# | 5 | Their highest power, $W_\mathrm{max}$ | `paper.maximum` | 1 |
# | 6 | Their histograms, $H^k$ | `paper.histograms` | 1, 3 |
# | 7 | The mean histograms, $\bar H$ | `paper.mean_histograms` | |
# | 8 | The thresholds, $X_c$ | `paper.quantiles` | 1, 2 |
# | 9 | The background map, $W^\mathrm{bkg}$ | `paper.background` | |
# | 10 | The significance matrix, $S$ | `paper.significance_matrix` | 4 |
#
# ## Run and change them
#
# You will learn more by changing a notebook than by reading it. In a clone of the repository,
# `make lab` opens them in JupyterLab. Each has a cell tagged `parameters` near its top. Change the
# `seed` there and run it again, to see which features of a figure were only luck. The lines that
# begin with `assert` check what the text says of a result, and with another seed one may fail by
# chance. Each lesson ends with an exercise, whose answer is folded away beneath it.
#
# Every notebook is paired with a plain `.py` file of the same name, and saving the notebook in
# JupyterLab updates both. `make notebooks` rebuilds and runs every notebook from its `.py` file.
#
# **Next:** [1. Measure a power spectrum](01_measure_spectra.ipynb).
