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
# limit. They answer different questions, and only some of them belong in an abstract. We read them
# on simulated curves, where we know what was put in.
# [docs/significance.md](../docs/significance.md) lists the test's assumptions and shows how to
# quote it in a paper.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% [markdown]
# Every case is the same red noise, 2000 s of it, multiplied by some signal before the photons are
# counted. We give the test only the name of the continuum's family, as we would with real data. It
# then fits the data, and refits every simulated curve, so the fit's error is part of the answer.

# %%
n, dt, model = 2000, 1.0, rw.PowerLaw(1e-4, 1.3)
t, rng = dt * np.arange(n), np.random.default_rng(seed)
flux = rw.simulate(model, n, dt, 500, rng, poisson=False).rate


def observe(signal):
    lc = rw.LightCurve(rng.poisson(flux * (1 + signal) * dt) / dt, dt, simulated=True)
    return rw.significance(lc, "powerlaw", 0.01, 0.2, n_sim, seed, progress=False)


# %% [markdown]
# ## Contours are not detections
#
# First, no signal. A **pointwise** 99% contour encloses pixels that noise reaches 1% of the time,
# so it should enclose about 1% of this map. Contours show where to look, and prove nothing.
#
# The **map-wide** `p_value` is the chance that noise alone gives something as striking *anywhere*
# in the band and the time searched. Each map, real or simulated, is scored four ways: by its
# highest peak, its heaviest patch, its strongest time average, and the strongest line in its
# periodogram. These suit a burst, a drifting QPO, a steady one, and one that keeps its phase. The
# p-value ranks the data's best score among the simulations' best, so trying all four is paid for.
# On noise it may fall anywhere between 0 and 1, and one curve in twenty comes out below 0.05.

# %%
noise = observe(0)
fig, ax = plt.subplots(figsize=(7.4, 3.4))
noise.plot(ax, levels=[0.99])
inside = noise.ratio(0.99)[noise.scalogram.reliable] > 1
print(f"Inside 99% contours: {inside.mean():.0%} of the map")
print(f"Map-wide p = {noise.p_value:.1f}; detections: {len(noise.detections)}")

# %% [markdown]
# ## A detection
#
# Now a steady oscillation of 4% rms at 0.05 Hz. The verdict leads with the map-wide p-value. When
# no simulated curve beats the data, all we know is that $p \le 1/(n_\mathrm{sim}+1)$, and it is
# printed as that bound. For a smaller one, raise `n_sim`, or leave it out and redwave goes as deep
# as it needs. In the overview, a box marks a detection. Check the residuals too: the p-value
# holds only if the continuum fits.

# %%
steady = observe(0.04 * np.sqrt(2) * np.sin(2 * np.pi * 0.05 * t))
print(str(steady).splitlines()[0])
steady.plot().set_dpi(75)
plt.show()

# %% [markdown]
# ## The table and the ridge
#
# Next, an oscillation that lasts from 600 to 1200 s and drifts from 0.04 to 0.07 Hz. `detections`
# has a row for each feature whose own map-wide p-value is 0.05 or less. This one is at the floor.
#
# | Column | Meaning |
# |---|---|
# | `frequency` | The feature's mean frequency, Hz |
# | `t_start`, `t_stop`, `cycles` | Its extent, which the wavelet and the noise blur |
# | `rms` | Its rms over the mean rate while it lasts, with the continuum's share removed |
# | `duty_cycle` | The share of the tested time in which it is above the 95% contour |
# | `p_value` | The chance of such a feature anywhere in a noise map |
# | `flag` | What it looks like: `oscillation`, `flare`, `bad bin` or `misfit` |

# %%
on, true_frequency = (t >= 600) & (t < 1200), 0.04 + 0.03 * (t - 600) / 600
drifting = observe(on * 0.1 * np.sqrt(2) * np.sin(2 * np.pi * np.cumsum(true_frequency) * dt))
row = drifting.detections[0]
print(f"{row['flag']} at {row['frequency']:.3f} Hz, p_value {row['p_value']:.3f}")
print(f"from {round(row['t_start'], -1):.0f} to {round(row['t_stop'], -1):.0f} s")
print(f"{row['cycles']:.0f} cycles, rms {row['rms']:.0%}, duty cycle {row['duty_cycle']:.0%}")
fig, ax = plt.subplots(figsize=(7.4, 3.4))
drifting.plot(ax)
plt.show()

# %% [markdown]
# Each row has a **ridge**: the frequency and rms of its crest against time. It follows the drift,
# but noise makes it wander too, most of all at the ends, where the signal is weak. Before you claim
# a small drift, put a steady signal into simulated noise and see how far its ridge strays.

# %%
ridge = drifting.ridges[0]
fig, (top, bottom) = plt.subplots(2, sharex=True)
top.plot(ridge["time"], ridge["frequency"], label="ridge")
top.plot(t[on], true_frequency[on], "--", color="black", label="put in")
top.set_ylabel("Frequency (Hz)")
top.legend()
bottom.plot(ridge["time"], 100 * ridge["rms"])
bottom.plot(t, 10 * on, "--", color="black")
bottom.set(xlabel="Time (s)", ylabel="rms (%)", xlim=(500, 1300))
rw.stamp_simulated(fig)

# %% [markdown]
# ## Significant, but no oscillation
#
# A small p-value says only that the data are not this noise. A single flare or one corrupt bin is
# not this noise either. Each spreads over many frequencies at one moment, and so stands upright in
# the map, where an oscillation lies flat. redwave matches each feature against templates and flags
# it. A broad, lasting excess is flagged `misfit`: try another continuum. A flag is a description
# and changes no p-value, so look at the light curve before you trust it.

# %%
flare = 1.5 * np.exp(-np.abs(t - 1000) / 8) * (t >= 1000)
cases = {"A flare": observe(flare), "One bad bin": observe(3.0 * (t == 1000))}
fig, axes = plt.subplots(2, 2, sharex=True, height_ratios=[1, 2], figsize=(9.5, 4.6))
for (name, res), (top, ax) in zip(cases.items(), axes.T, strict=True):
    top.plot(t, res.lightcurve.rate, color="black", lw=0.6)
    top.set(title=name, ylabel="Rate (ct/s)")
    res.plot(ax, levels=[])
    ax.set_xlim(800, 1200)
    print(f"{name} is flagged: {res.detections['flag'][0]}")

# %% [markdown]
# ## Nothing found: an upper limit
#
# A large p-value does not show that there is no QPO, only that any QPO is weak. `upper_limit` says
# how weak. It injects a steady sinusoid into simulated noise, and finds the rms at which this same
# test detects it 9 times in 10. The limit is higher where the red noise is. A QPO that drifts, or
# is on for part of the time, could be stronger and still be missed.

# %%
frequencies = [0.0125, 0.05, 0.16]
limits = [100 * noise.upper_limit(f) for f in frequencies]
fig, ax = plt.subplots(figsize=(6.8, 3))
ax.errorbar(frequencies, limits, 0.4, uplims=True, fmt="_", ms=12, label="upper limit, noise alone")
ax.plot(0.05, 4, "*", ms=10, label="the steady oscillation above")
ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel="rms (%)", ylim=(0, 6), xlim=(0.01, 0.2))
ax.set_xticks([0.01, 0.02, 0.05, 0.1, 0.2], ["0.01", "0.02", "0.05", "0.1", "0.2"])
ax.set_xticks([], minor=True)
ax.legend()
rw.stamp_simulated(fig)
print(", ".join(f"{rms:.1f}% at {f} Hz" for f, rms in zip(frequencies, limits, strict=True)))

# %% [markdown]
# ## Trials that redwave cannot see
#
# The p-value pays for one search of one curve. If you tried $m$ independent curves and report the
# best, the chance of so small a value is $1 - (1-p)^m$. Energy bands and segments that you tried
# count too. Above all, fix the band and the segment *before* you look at the map: a test of the
# part that looked promising is no test.

# %%
for m in (1, 10, 100):
    print(f"p = 0.003 as the best of {m:3d} is worth {1 - (1 - 0.003) ** m:.3f}")

# %% [markdown]
# ## Exercise
#
# Lower the steady oscillation's rms until its p-value is near 0.05. How much of it still lies
# inside 99.73% contours? Then narrow the band in `observe` to 0.04–0.06 Hz. Why does the p-value
# fall, and when would you be entitled to quote it?
#
# **Next:** [8. Search sources](08_search_sources.ipynb) reads the verdicts on real black holes and
# a neutron star, and [9. Calibrate the test](09_calibrate_test.ipynb) checks that the p-value keeps
# its promise.
