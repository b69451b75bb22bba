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
# # 4. Test significance, in the paper's ten steps
#
# Noise makes blobs in a wavelet map. Lachowicz (2009) asks of each pixel: is it higher than a
# share $p$ of the pixels that simulated noise puts at the same frequency? We now have all the
# parts, so this notebook takes the ten steps of the paper's Section II-C one at a time, with the
# functions of `redwave.paper`. They follow the paper to the letter, flaws included.
#
# The curve is simulated, and modelled on RE J1034+396: 601 bins of 100 s with the paper's
# continuum, times a sinusoid at 0.27 mHz that swells and fades.

# %%
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import redwave as rw
from redwave import paper

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 500  # the paper's K
level = 0.9973  # the paper's p; a Gaussian stays within 3σ this often

# %%
n, dt, model = 601, 100.0, rw.PowerLaw(10**-4.128, 1.35)
t, rng = dt * np.arange(n), np.random.default_rng([seed, 1])
qpo = 0.17 * np.sin(2 * np.pi * 2.7e-4 * t) * np.exp(-0.5 * ((t - 30e3) / 10e3) ** 2)
flux = rw.simulate(model, n, dt, 7.5, rng, poisson=False).rate * (1 + qpo)
lc = rw.LightCurve(rng.poisson(flux * dt) / dt, dt, simulated=True)

# %% [markdown]
# ## Step 1. Transform the source: $W^\mathrm{src}$
#
# The map has $M+1$ rows, one for each scale, and $N$ columns. Like the paper, we look from 0.1 to
# 1 mHz. Red noise is strongest at the bottom of the map, so a dark patch means nothing until it is
# compared with noise of its own frequency.

# %%
frequency = rw.scalogram(lc, fmin=1e-4, fmax=1e-3).frequency
w_src = paper.wavelet_power(lc.rate, dt, frequency)
print("W_src has the shape", w_src.shape)

ks, mhz, power = t / 1e3, frequency * 1e3, "Power ((rms/mean)$^2$ Hz$^{-1}$)"
rows = {"yscale": "log", "yticks": [0.1, 0.2, 0.5], "yticklabels": ["0.1", "0.2", "0.5"]}
fig, (top, ax) = plt.subplots(2, sharex=True, height_ratios=[1, 2], figsize=(6.8, 4.4))
top.plot(ks, lc.rate, color="black", lw=0.5)
top.set_ylabel("Rate (ct/s)")
fig.colorbar(ax.pcolormesh(ks, mhz, w_src), label=power)
ax.set(**rows, xlabel="Time (ks)", ylabel="Frequency (mHz)", title=r"$W^\mathrm{src}$")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Step 2. Choose the continuum
#
# Fit the power spectrum without the QPO, as in notebook 1, or take a published model. For this
# source the paper takes a published one, and we follow it with the model that we put in. The fit
# is drawn too; notebook 5 measures how far such fits stray.

# %%
fit, spectrum = rw.fit_psd(lc, "powerlaw"), rw.periodogram(lc)
f = spectrum.frequency
fig, ax = plt.subplots(figsize=(6.8, 3.2))
ax.loglog(f * 1e3, spectrum.power, color="0.6", lw=0.7, label="periodogram")
ax.loglog(f * 1e3, model(f) + spectrum.white, label="model + Poisson level")
ax.loglog(f * 1e3, fit.total(f), "--", label="fit")
ax.set(xlabel="Frequency (mHz)", ylabel=power, ylim=(0.01, None))
ax.legend()
rw.stamp_simulated(fig)
print(f"Fitted slope {fit.model.alpha:.1f} ± {fit.errors['alpha']:.1f}; put in: {model.alpha}")

# %% [markdown]
# ## Step 3. Simulate one long curve
#
# Draw $2^{16}$ bins from the continuum, as in notebook 2. Scale them to the model's rms in the
# band, take the exponential, and add Poisson noise at the source's mean rate. This is the null
# hypothesis: the same source, with no QPO.

# %%
rng = np.random.default_rng(seed)
band = frequency[0], frequency[-1]
curve = paper.long_curve(model, dt, lc.mean_rate, band, rng)

fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.plot(dt * np.arange(len(curve)) / 1e3, curve, color="black", lw=0.2)
ax.axvspan(0, ks[-1], color="C1", alpha=0.5, lw=0, label="length of the observation")
ax.set(xlabel="Time (ks)", ylabel="Rate (ct/s)", ylim=(0, None))
ax.legend(loc="lower right")
rw.stamp_simulated(fig)
simulated = rw.periodogram(rw.LightCurve(curve, dt, simulated=True))
print(f"rms in the band: {rw.band_rms(simulated, band):.1%}; model: {rw.band_rms(model, band):.1%}")

# %% [markdown]
# ## Step 4. Transform $K$ pieces of it: $W^i$
#
# Cut $K$ pieces of $N$ bins from random places, and transform each as if it were the source,
# normalised by its own mean. Here are the first three, on one colour scale. Every blob is noise.

# %%
segments = paper.random_segments(curve, n, n_sim, rng)
w_sim = [paper.wavelet_power(segment, dt, frequency) for segment in segments]

fig, axes = plt.subplots(1, 3, sharey=True, figsize=(8, 2.8))
for i, ax in enumerate(axes):
    mesh = ax.pcolormesh(ks, mhz, w_sim[i], vmin=0, vmax=np.max(w_sim[:3]))
    ax.set(**rows, xlabel="Time (ks)", title=f"$W^{i + 1}$")
axes[0].set_ylabel("Frequency (mHz)")
fig.colorbar(mesh, label=power)
rw.stamp_simulated(fig)

# %% [markdown]
# ## Step 5. Find the highest power: $x$
#
# The next steps sort the simulated powers into histograms. These must reach the highest power in
# any of the maps, which the paper calls $x$. It lies low in the band, far above anything that
# noise does at the top.

# %%
x = paper.maximum(w_sim)
highest = np.max([w.max(axis=1) for w in w_sim], axis=0)
fig, ax = plt.subplots(figsize=(6.8, 2.8))
ax.semilogx(mhz, highest, label="highest power in any map")
ax.axhline(x, color="black", ls=":", label="$x$")
ax.set(xlabel="Frequency (mHz)", ylabel=power, ylim=(0, 1.1 * x))
ax.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
ax.legend(loc="center right")
rw.stamp_simulated(fig)
print(f"x = {x:.0f}")

# %% [markdown]
# ## Step 6. Count each map's powers: $H^i$
#
# For each row of each map, count its $N$ powers in $M+1$ bins from 0 to $x$. The bins are
# $\Delta h = x/(M+1)$ wide at every frequency. One map holds only a few independent blobs in a
# row, so its histograms are ragged, and stop short of the tail that we need.

# %%
h = [paper.histograms(w, x) for w in w_sim]
step = x / len(frequency)
centres = step * (np.arange(len(frequency)) + 0.5)
fig, ax = plt.subplots(figsize=(6.8, 3))
colours = LogNorm(1 / n_sim, n)
fig.colorbar(ax.pcolormesh(centres, mhz, h[0], norm=colours), label="Pixels")
ax.set(**rows, xlabel=power, ylabel="Frequency (mHz)", title="$H^1$")
rw.stamp_simulated(fig)
print(f"H has the shape {h[0].shape}, and Δh = {step:.1f}")

# %% [markdown]
# ## Step 7. Average the histograms: $\bar H$
#
# $$ \bar H = \frac{1}{K} \sum_{i=1}^{K} H^i . $$
#
# The tails fill in. Each row is now the distribution of noise power at its frequency. Nothing was
# assumed about its shape, so leakage, the lognormal flux and the photon noise are all in it.

# %%
h_mean = paper.mean_histograms(h)
fig, ax = plt.subplots(figsize=(6.8, 3))
fig.colorbar(ax.pcolormesh(centres, mhz, h_mean, norm=colours), label="Pixels, mean of $K$ maps")
ax.set(**rows, xlabel=power, ylabel="Frequency (mHz)", title=r"$\bar H$")
rw.stamp_simulated(fig)
print("Every row sums to N:", np.allclose(h_mean.sum(axis=1), n))

# %% [markdown]
# ## Step 8. Read off the quantiles: $X_p$
#
# Add up each row of $\bar H$ from the left until the sum passes the share $p$. The power reached is
# that frequency's threshold, $x_p$, and together they make the column $X_p$. It can only be a
# multiple of $\Delta h$, which shows as stairs at the high frequencies.

# %%
x_p = paper.quantiles(h_mean, x, level)
row = np.abs(frequency - 2.7e-4).argmin()
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
left.stairs(h_mean[row, ::-1].cumsum()[::-1] / n, step * np.arange(len(frequency) + 1))
left.axhline(1 - level, color="black", ls=":", label="$1 - p$")
left.axvline(x_p[row], color="C1", label="$x_p$")
left.set(yscale="log", xlim=(0, 2 * x_p[row]), xlabel=power, title=f"At {mhz[row]:.2f} mHz")
left.set_ylabel("Share of pixels in this bin or above")
right.loglog(mhz, x_p, ".-", color="C1", label="$X_p$")
right.loglog(mhz, model(frequency) + spectrum.white, label="model + Poisson level")
right.set(xlabel="Frequency (mHz)", ylabel=power)
right.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
left.legend(loc="upper right")
right.legend(loc="lower left")
rw.stamp_simulated(fig)
print(f"At {mhz[row]:.2f} mHz, x_p = {x_p[row]:.0f}")

# %% [markdown]
# ## Step 9. Spread them over time: $W^\mathrm{bkg}$
#
# The noise is taken to be the same at all times. Repeating the column $N$ times gives a background
# map with the shape of the source's.

# %%
w_bkg = paper.background(x_p, n)
fig, ax = plt.subplots(figsize=(6.8, 2.8))
fig.colorbar(ax.pcolormesh(ks, mhz, w_bkg, vmin=0), label=power)
ax.set(**rows, xlabel="Time (ks)", ylabel="Frequency (mHz)", title=r"$W^\mathrm{bkg}$")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Step 10. Divide: $S$
#
# $$ S = W^\mathrm{src} / W^\mathrm{bkg} . $$
#
# The division flattens the red noise. Where $S > 1$, inside the contour, the source has more power
# than noise has in a share $p$ of its pixels. That is a statement about each pixel alone. A map has
# many, so some contours arise by chance.

# %%
s = paper.significance_matrix(w_src, w_bkg)
fig, ax = plt.subplots(figsize=(6.8, 3.2))
fig.colorbar(ax.pcolormesh(ks, mhz, s), label="$S$")
ax.contour(ks, mhz, s, [1], colors="C1")
ax.set(**rows, xlabel="Time (ks)", ylabel="Frequency (mHz)", title="$S$, outlined at 1")
rw.stamp_simulated(fig)
print(f"At {mhz[row]:.2f} mHz, S > 1 for {np.mean(s[row] > 1):.0%} of the time")

# %% [markdown]
# ## All ten in one call
#
# `recipe="paper"` chains the same functions. With the same seed it gives the same matrix.

# %%
res = rw.significance(lc, model, 1e-4, 1e-3, n_sim, seed, recipe="paper", progress=False)
print("Same X_p:", np.array_equal(res.threshold(level), x_p))
print("Same S:  ", np.allclose(res.ratio(level), s))

# %% [markdown]
# ## Exercise
#
# Set the QPO's amplitude to zero and try ten seeds. How many of the ten maps still show a "3σ"
# contour? Then put it back, use `paper.dyadic_frequencies(n, dt)`, the paper's whole grid, as
# `frequency`, and watch what happens to $\Delta h$ and to $x_p$ at the QPO.
#
# **Next:** [5. Compare nulls](05_compare_nulls.ipynb) measures both effects, and the other reasons
# why this recipe is not redwave's default.
