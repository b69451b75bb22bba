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
# # 7. Read verdicts
#
# `rw.significance` returns contours, a p-value, a table of detections and, on request, an upper
# limit. They answer different questions, and only some of them belong in an abstract. In this
# lesson we read each of them on simulated curves, where we know what was put in.
# [The manual](../docs/significance.md) lists the test's assumptions, and shows how to quote it in a
# paper.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()
plt.rcParams["figure.dpi"] = 85  # this lesson has many maps, which would make its file large

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% [markdown]
# Every case is the same 2000 s of red noise, multiplied by some signal before the photons are
# counted. We give the test only the name of the continuum's family, as we would with real data. It
# then fits the data, and fits every simulated curve again, so the error of the fit is part of the
# answer.

# %%
n = 2000
dt = 1.0
t = dt * np.arange(n)
rng = np.random.default_rng(seed)
flux = rw.simulate(rw.PowerLaw(1e-4, 1.3), n, dt, 500, rng, poisson=False).rate


def observe(signal):
    lc = rw.LightCurve(rng.poisson(flux * (1 + signal) * dt) / dt, dt, simulated=True)
    return rw.significance(lc, "powerlaw", 0.01, 0.2, n_sim, seed, progress=False)


# %% [markdown]
# ## Contours are not detections
#
# We begin with no signal at all. A **pointwise** 99% contour encloses the pixels that noise reaches
# 1% of the time, so it should enclose about 1% of this map. Contours show you where to look, but
# they prove nothing.
#
# The **map-wide** `p_value` is the chance that noise alone gives something as striking *anywhere*
# in the band and the time that were searched. Each curve, real or simulated, gets several scores,
# which suit a burst, a drifting QPO, a steady QPO, a sinusoid, sharp pulses and events that recur.
# The data's best score is ranked among the best scores of the simulations, so the p-value allows
# for trying them all. [Lesson 13](13_p_value_by_hand.ipynb) does this by hand. On noise, the
# p-value may fall anywhere between 0 and 1, and one curve in twenty comes out at 0.05 or below.

# %% alt="The wavelet map of simulated noise, which shows scattered 99% contours"
noise = observe(0)
inside = noise.ratio(0.99)[noise.scalogram.reliable] > 1
print(f"Inside 99% contours: {inside.mean():.1%} of the map")
print(f"Map-wide p = {noise.p_value:.1f}; outcome: {noise.outcome}")

fig, ax = plt.subplots(figsize=(7.4, 3.4))
noise.plot(ax, levels=[0.99])
plt.show()

# %% [markdown]
# ## A detection
#
# Now we add a steady oscillation of 4% rms at 0.05 Hz, and print the whole verdict. It leads with
# the map-wide p-value. When none of the $K$ simulated curves beats the data, all that we know is
# that $p \le 1/(K+1)$, and the verdict gives that bound. For a smaller one, raise `n_sim`, or leave
# it out so that redwave goes as deep as it needs to. The verdict also extrapolates beyond the
# simulations. That number is [only a rough guide](../docs/performance.md#extrapolated-p-values), so
# quote the bound.

# %% alt="The overview of a simulated steady oscillation: curve, spectrum, map and profile"
steady = observe(0.04 * np.sqrt(2) * np.sin(2 * np.pi * 0.05 * t))
print(steady)
assert steady.outcome == "oscillation" and steady.p_value_is_bound
steady.plot().set_dpi(72)
plt.show()

# %% [markdown]
# This figure is the **overview**. The light curve is at the top, and beside it is the spectrum with
# its fitted continuum. In the map, a box marks each detection. The lowest panel averages all the
# cycles into one, and appears only for a signal that keeps its phase.
#
# The p-value holds only if the simulated noise is like the real noise. redwave therefore makes
# three checks of that, and the verdict says whether they passed.
# [Lesson 15](15_doubt_the_noise.ipynb) explains them.
#
# ## The usual case: a QPO
#
# Few real oscillations are so steady. Most keep their phase for only a few cycles, and their
# amplitude swells and fades at random. That spreads their power into a peak with the shape of a
# Lorentzian, as in [lesson 1](01_measure_spectra.ipynb). The peak's frequency divided by its full
# width is the **quality factor**, $Q$. We simulate such a QPO, and see how well it is measured.

# %% alt="A simulated QPO, which is a broad peak in the spectrum and a chain of blobs in the map"
peak = rw.Lorentzian(rms=0.06, centre=0.05, fwhm=0.005)
qpo = observe(rw.simulate(peak, n, dt, seed=rng, kind="linear").rate)
print(f"Put in: {peak.centre} Hz, rms {peak.rms:.0%}, Q = {peak.centre / peak.fwhm:.0f}")
print(qpo)
assert qpo.detections[0]["shape"] == "lorentzian"

fig, (left, right) = plt.subplots(1, 2, width_ratios=[2, 3], figsize=(9, 3.1))
qpo.fit.plot(ax=left)
qpo.plot(right, levels=[])
plt.show()

# %% [markdown]
# In the map, the QPO is a chain of blobs along one frequency. Nothing switched it on and off: a
# process that is the same at all times makes such blobs by chance, so do not read each as an event.
# [Lesson 17](17_answer_referees.ipynb) shows how to test whether such changes are more than chance.
# In the spectrum, the peak now has a width, so $Q$ is a measurement, whereas the steady oscillation
# had only a lower limit. One short curve holds few blobs, and so the rms and $Q$ scatter widely
# about the values that were put in. Change the `seed` to see how widely.
#
# ## The table and the ridge
#
# Our next oscillation has an rms of 10%, lasts from 600 to 1200 s, and drifts from 0.04 to 0.07 Hz.
# The table `detections` has a row for each feature whose own map-wide p-value is 0.05 or less.
# These are its main columns.
#
# | Column | Meaning |
# |---|---|
# | `flag` | What the feature is, such as `oscillation`, `flare`, `bad bin` or `misfit` |
# | `cause` | The reason, if its flag is `instrumental` or `inconclusive` |
# | `shape` | An oscillation's best model: `periodic`, `lorentzian`, `burst` or `train` |
# | `frequency`, `frequency_error`, `period` | Its mean frequency (Hz) and period (s) |
# | `rms`, `rms_error` | Its rms while it lasts, as a fraction of the mean rate |
# | `q`, `q_error`, `q_is_limit` | Its quality factor, and whether that is only a lower limit |
# | `t_start`, `t_stop`, `cycles` | When it begins and ends, and how many cycles it makes |
# | `duty_cycle` | The share of the time in which it is seen |
# | `harmonic` | Its multiple of a lower frequency ([lesson 14](14_find_harmonics.ipynb)) |
# | `alias` | Another frequency that fits as well ([lesson 16](16_bridge_gaps.ipynb)) |
# | `p_value` | The chance that noise gives such a feature anywhere |

# %% alt="The map of a simulated oscillation that drifts upward in frequency"
on = (t >= 600) & (t < 1200)
true_frequency = 0.04 + 0.03 * (t - 600) / 600
drifting = observe(on * 0.1 * np.sqrt(2) * np.sin(2 * np.pi * np.cumsum(true_frequency) * dt))
row = drifting.detections[0]
print(f"Flag: {row['flag']}. Shape: {row['shape']}. Frequency: {row['frequency']:.3f} Hz.")
print(f"It lasts from {row['t_start']:.0f} to {row['t_stop']:.0f} s, or {row['cycles']:.0f} cycles")
print(f"Its rms is {row['rms']:.1%} ± {row['rms_error']:.1%}")
assert row["shape"] == "burst" and np.allclose([row["t_start"], row["t_stop"]], [600, 1200], 0.1)

fig, ax = plt.subplots(figsize=(7.4, 3.4))
drifting.plot(ax)
plt.show()

# %% [markdown]
# Each row has a **ridge**, which gives its frequency and rms against time. For a burst, the ridge
# is that of the fitted model, and so it is smooth. For a lasting oscillation it follows the crest
# of the map, and noise makes it wander. The right-hand panel shows this for the steady sinusoid,
# whose true frequency never changes. Before you claim a small drift, see how far such a ridge
# strays.

# %% alt="The ridges of the drifting and the steady oscillation, beside the true frequency"
fig, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(8.4, 3.2))
for ax, res, title in (left, drifting, "Drifting"), (right, steady, "Steady"):
    ridge = res.ridges[0]
    ax.plot(ridge["time"], ridge["frequency"], label="ridge")
    ax.set(title=title, xlabel="Time (s)")
left.plot(t[on], true_frequency[on], "--", color="black", label="put in")
right.axhline(0.05, ls="--", color="black")
left.set_ylabel("Frequency (Hz)")
left.legend(loc="upper left")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## Significant, but no oscillation
#
# A small p-value says only that the data are not this noise. A single flare is not this noise
# either, and nor is one corrupt bin. Each of those spreads over many frequencies at one moment, and
# so stands upright in the map, whereas an oscillation lies flat. redwave fits several models to
# each feature, and flags it by the best of them, as [lesson 19](19_choose_a_model.ipynb) explains.
# A broad, lasting excess is flagged `misfit`, which means that you should try another continuum. An
# oscillation at one of the instrument's own periods is flagged `instrumental`, and one that a fault
# of the null could have made is flagged `inconclusive`. The flag of the leading row is the result's
# `outcome`, so read that as well as the p-value.

# %% alt="A simulated flare and a bad bin, each of which stands upright in its map"
flare = 1.5 * np.exp(-np.abs(t - 1000) / 8) * (t >= 1000)
cases = {"A flare": observe(flare), "One bad bin": observe(3.0 * (t == 1000))}

fig, axes = plt.subplots(2, 2, sharex=True, height_ratios=[1, 2], figsize=(9.5, 4.6))
for (name, res), (top, bottom) in zip(cases.items(), axes.T, strict=True):
    print(f"{name}: p = {res.p_value:.3f}, and the outcome is '{res.outcome}'")
    assert name.endswith(res.outcome)
    res.lightcurve.plot(ax=top).set(title=name, xlabel="", ylabel="Rate (ct/s)")
    res.plot(bottom, levels=[])
    bottom.set_xlim(800, 1200)
plt.show()

# %% [markdown]
# ## Nothing found: an upper limit
#
# A large p-value does not show that there is no QPO, only that any QPO is weak. The method
# `upper_limit` says how weak. It puts a steady sinusoid into simulated noise, and finds the rms at
# which this same test detects it nine times in ten. The limit is higher at low frequencies, where
# the red noise is stronger. A QPO that drifts, or that is on for only part of the time, could be
# stronger than the limit and still be missed.

# %% alt="Upper limits on the rms at three frequencies, below the simulated oscillation"
frequencies = [0.0125, 0.05, 0.16]
limits = [100 * noise.upper_limit(f) for f in frequencies]
print(", ".join(f"{rms:.1f}% at {f} Hz" for f, rms in zip(frequencies, limits, strict=True)))
assert limits[0] > limits[-1]

fig, ax = plt.subplots(figsize=(6.8, 3))
ax.errorbar(frequencies, limits, 0.4, uplims=True, fmt="_", ms=12, label="upper limit, noise alone")
ax.plot(0.05, 4, "*", ms=10, label="the steady oscillation above")
ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel="rms (%)", ylim=(0, 6), xlim=(0.01, 0.2))
ax.set_xticks([0.01, 0.02, 0.05, 0.1, 0.2], ["0.01", "0.02", "0.05", "0.1", "0.2"])
ax.set_xticks([], minor=True)
ax.legend(loc="upper right")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## Trials that redwave cannot see
#
# The p-value allows for one search of one curve. If you tried $m$ independent curves and report the
# best, then the chance of so small a value is $1 - (1-p)^m$. Any energy bands and segments that you
# tried count too. Above all, fix the band and the segment *before* you look at the map, because a
# test of the part that looked promising is no test at all.

# %%
for m in (1, 10, 100):
    print(f"p = 0.003 as the best of {m:3d} is worth {1 - (1 - 0.003) ** m:.3f}")

# %% [markdown]
# ## Exercise
#
# Lower the steady oscillation's rms to 0.8%, so that it is hard to detect, and observe it twenty
# times. Test each curve in our usual band, and again in the narrow band from 0.04 to 0.06 Hz. How
# often does each band detect it? Why do they differ, and when would you be entitled to quote the
# smaller p-value?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# p = {"wide": [], "narrow": []}
# for _ in range(20):
#     wide = observe(0.008 * np.sqrt(2) * np.sin(2 * np.pi * 0.05 * t))
#     narrow = rw.significance(wide.lightcurve, "powerlaw", 0.04, 0.06, n_sim, seed, progress=False)
#     p["wide"].append(wide.p_value)
#     p["narrow"].append(narrow.p_value)
# for band, values in p.items():
#     found = np.sum(np.array(values) <= 0.05)
#     print(f"{band}: detected {found} times in 20, with a median p of {np.median(values):.3f}")
# ```
#
# Both bands find the signal more often than not, but the narrow band's p-value is typically several
# times smaller. The signal is the same, but the simulated noise has fewer frequencies at which to
# beat it. You may quote that p-value only if you chose the band without seeing these data, for
# example because an earlier observation showed a QPO there.
#
# </details>
#
# **Next:** [8. Search sources](08_search_sources.ipynb) reads the verdicts on real black holes and
# a neutron star.
