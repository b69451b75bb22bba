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
# Noise makes blobs in a wavelet map, so how high must a blob be before we take notice? Lachowicz
# (2009) answers by simulating noise. For each frequency, the paper finds the power that a share $c$
# of the simulated pixels stay below. That share is the **confidence level**, and the power is the
# **threshold**. The pixels of the real map that pass the threshold are called significant.
#
# We now have all the parts for this, so this lesson takes the ten steps of the paper's Section II-C
# one at a time. It uses the functions of `redwave.paper`, which follow the paper to the letter,
# flaws included. We have changed a few of its [symbols](../docs/glossary.md#symbols), so that none
# has two meanings.

# %%
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import redwave as rw
from redwave import paper

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 500  # the number of simulated curves, K
level = 0.9973  # the confidence level, c; a Gaussian number stays within 3σ this often

# %% [markdown]
# Our light curve is simulated, and it is modelled on that of RE J1034+396. It has 601 bins of 100 s
# with the paper's continuum, and it is multiplied by a sinusoid at 0.27 mHz that swells and fades.

# %% alt="The simulated light curve that is to be tested"
n = 601
dt = 100.0
model = rw.PowerLaw(10**-4.128, 1.35)
rng = np.random.default_rng([seed, 1])

t = dt * np.arange(n)
qpo = 0.17 * np.sin(2 * np.pi * 2.7e-4 * t) * np.exp(-0.5 * ((t - 30e3) / 10e3) ** 2)
flux = rw.simulate(model, n, dt, 7.5, rng, poisson=False).rate * (1 + qpo)
lc = rw.LightCurve(rng.poisson(flux * dt) / dt, dt, simulated=True)
lc.plot().set_ylabel("Rate (ct/s)")
plt.show()

# %% [markdown]
# Most of the steps make a matrix that has one row for each frequency. Like the paper, we look from
# 0.1 to 1 mHz. This small function will draw those matrices for us.

# %%
frequency = rw.scalogram(lc, fmin=1e-4, fmax=1e-3).frequency
ks = t / 1e3
mhz = frequency * 1e3
power_label = "Power [(rms/mean)²/Hz]"


def show(matrix, title, label=power_label, columns=ks, xlabel="Time (ks)", **colours):
    """Draw a matrix whose rows are our frequencies, and return the axes."""
    fig, ax = plt.subplots(figsize=(6.8, 3))
    fig.colorbar(ax.pcolormesh(columns, mhz, matrix, **colours), label=label)
    ax.set(title=title, xlabel=xlabel, ylabel="Frequency (mHz)", yscale="log")
    ax.set_yticks([0.1, 0.2, 0.5], ["0.1", "0.2", "0.5"])
    rw.stamp_simulated(fig)
    return ax


# %% [markdown]
# ## Step 1. Transform the source: $W^\mathrm{src}$
#
# The source's map has $M+1$ rows, one for each scale, and $N$ columns, one for each bin of time.
# Red noise is strongest at the bottom of the map. A dark patch therefore means nothing until it has
# been compared with noise of its own frequency.

# %% alt="The wavelet map of the simulated source"
w_src = paper.wavelet_power(lc.rate, dt, frequency)
show(w_src, r"$W^\mathrm{src}$")
print("W_src has the shape", w_src.shape)

# %% [markdown]
# ## Step 2. Choose the continuum: $P(f)$
#
# You can fit the power spectrum without its QPO, as in [lesson 1](01_measure_spectra.ipynb), or you
# can take a published model. For this source the paper takes a published one, and we follow it by
# using the model that we put in. The figure shows a fit as well. [Lesson 5](05_compare_nulls.ipynb)
# measures how far such fits stray from the truth.

# %% alt="The spectrum of the simulated source, with the fitted and the true continuum"
fit = rw.fit_psd(lc, "powerlaw")
white = rw.white_level(lc)
print(f"Fitted slope {fit.model.alpha:.1f} ± {fit.errors['alpha']:.1f}; put in: {model.alpha}")

f = fit.spectrum.frequency
fig, ax = plt.subplots()
ax.loglog(f * 1e3, fit.spectrum.power, color="black", lw=0.7, drawstyle="steps-mid")
ax.loglog(f * 1e3, fit.model(f) + fit.white, label="the fit + white level")
ax.loglog(f * 1e3, model(f) + white, "--", color="C2", label="the model put in + white level")
ax.set(xlabel="Frequency (mHz)", ylabel=power_label)
ax.legend(loc="upper right")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## Step 3. Simulate one long curve
#
# Draw $2^{16}$ bins from the continuum, as in [lesson 2](02_simulate_curves.ipynb). Scale them so
# that they have the model's rms in our band, take the exponential, and add Poisson noise at the
# source's mean rate. This curve embodies the null hypothesis: it is the same source, but with no
# QPO.

# %% alt="One long simulated light curve of noise alone"
rng = np.random.default_rng(seed)
band = (frequency[0], frequency[-1])
curve = paper.long_curve(model, dt, lc.mean_rate, band, rng)

null = rw.LightCurve(curve, dt, simulated=True)
null.plot().set(title=f"{len(null) // n} times as long as the observation", ylabel="Rate (ct/s)")
rms = rw.band_rms(rw.periodogram(null), band)
print(f"rms in the band: {rms:.1%}; the model's: {rw.band_rms(model, band):.1%}")

# %% [markdown]
# ## Step 4. Transform $K$ pieces of it: $W^k$
#
# Cut $K$ pieces of $N$ bins each from random places in the long curve. Transform each piece as if
# it were the source, dividing by its own mean, and call the $k$th map $W^k$. Here are the first
# two, on one colour scale. Every blob in them is noise.

# %% alt="The wavelet map of one piece of the simulated noise"
segments = paper.random_segments(curve, n, n_sim, rng)
w_sim = [paper.wavelet_power(segment, dt, frequency) for segment in segments]
for k in 1, 2:
    show(w_sim[k - 1], f"$W^{k}$", vmin=0, vmax=np.max(w_sim[:2]))

# %% [markdown]
# ## Step 5. Find the highest power: $W_\mathrm{max}$
#
# The next steps will sort the simulated powers into histograms, and these must reach as far as the
# highest power in any of the maps. That highest power occurs near the bottom of the band. It is far
# above anything that noise does at the top of the band.

# %% alt="The highest power in any simulated map, against frequency"
w_max = paper.maximum(w_sim)
print(f"W_max = {w_max:.0f}")

fig, ax = plt.subplots(figsize=(6.8, 3))
ax.semilogx(mhz, np.max(w_sim, axis=(0, 2)), label="highest power in any map")
ax.axhline(w_max, color="black", ls=":", label=r"$W_\mathrm{max}$")
ax.set(xlabel="Frequency (mHz)", ylabel=power_label, ylim=(0, 1.1 * w_max))
ax.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
ax.legend(loc="center right")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Step 6. Count each map's powers: $H^k$
#
# Take each row of each map, and count its $N$ powers in $M+1$ bins that run from 0 to
# $W_\mathrm{max}$. The bins have the same width, $\Delta h = W_\mathrm{max}/(M+1)$, at every
# frequency. One row of one map holds only a few independent blobs. Its histogram is therefore
# ragged, and it stops short of the rare high powers that we need to know about.

# %% alt="The histograms of power in one simulated map, with a row for each frequency"
h = [paper.histograms(w, w_max) for w in w_sim]
edges = np.linspace(0, w_max, len(frequency) + 1)
centres = (edges[:-1] + edges[1:]) / 2
print(f"H has the shape {h[0].shape}, and Δh = {edges[1]:.1f}")

as_histogram = {"columns": centres, "xlabel": power_label, "norm": LogNorm(1 / n_sim, n)}
show(h[0], "$H^1$", "Pixels", **as_histogram)
plt.show()

# %% [markdown]
# ## Step 7. Average the histograms: $\bar H$
#
# Averaging over all the maps fills in the tails:
#
# $$
# \bar H = \frac{1}{K} \sum_{k=1}^{K} H^k .
# $$
#
# Each row is now the distribution of the power of noise at one frequency. We have assumed nothing
# about its shape, so the leakage, the lognormal flux and the photon noise are all in it.

# %% alt="The histograms averaged over all simulated maps"
h_mean = paper.mean_histograms(h)
show(h_mean, r"$\bar H$", "Pixels, mean of $K$ maps", **as_histogram)
print("Every row sums to N:", np.allclose(h_mean.sum(axis=1), n))

# %% [markdown]
# ## Step 8. Read off the thresholds: $X_c$
#
# Add up each row of $\bar H$ from the left, until the sum passes the share $c$ of its pixels. The
# power that you have reached is called the $c$ **quantile** of that row, and it is the threshold
# for that frequency. Together, the thresholds make the column $X_c$. A threshold can only be a
# multiple of $\Delta h$, and this shows as a staircase at the high frequencies.

# %% alt="How one threshold is read from a histogram, and the thresholds at all frequencies"
x_c = paper.quantiles(h_mean, w_max, level)
row = np.abs(frequency - 2.7e-4).argmin()
print(f"At {mhz[row]:.2f} mHz, the threshold is {x_c[row]:.0f}")

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4))
in_or_above = h_mean[row, ::-1].cumsum()[::-1] / n
left.stairs(in_or_above, edges)
left.axhline(1 - level, color="black", ls=":", label="$1 - c$")
left.axvline(x_c[row], color="C1", label="threshold")
left.set(yscale="log", xlim=(0, 2 * x_c[row]), title=f"At {mhz[row]:.2f} mHz")
left.set(xlabel=power_label, ylabel="Share of pixels in this bin or above")
left.legend(loc="upper right")
right.loglog(mhz, x_c, ".-", color="C1", label="$X_c$")
right.loglog(mhz, model(frequency) + white, label="model + white level")
right.set(xlabel="Frequency (mHz)", ylabel=power_label, title="At every frequency")
right.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
right.legend(loc="lower left")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Step 9. Spread them over time: $W^\mathrm{bkg}$
#
# We take the noise to be **stationary**, which means that its statistical properties are the same
# at all times. One threshold then serves for a whole row. Repeating the column $X_c$ for each of
# the $N$ times gives a background map that has the same shape as the source's.

# %% alt="The background map, which is the threshold of each frequency spread over time"
w_bkg = paper.background(x_c, n)
show(w_bkg, r"$W^\mathrm{bkg}$", vmin=0)
plt.show()

# %% [markdown]
# ## Step 10. Divide: $S$
#
# The **significance matrix** is the source's map divided by the background map, pixel by pixel:
#
# $$
# S = W^\mathrm{src} / W^\mathrm{bkg} .
# $$
#
# The division flattens the red noise. Inside the contour, where $S > 1$, the source has more power
# than noise has in a share $c$ of its pixels. This statement is **pointwise**: it speaks of each
# pixel on its own. A map has many pixels, so some contours will arise by chance.

# %% alt="The map divided by its threshold, outlined where that ratio passes 1"
s = paper.significance_matrix(w_src, w_bkg)
ax = show(s, "$S$, outlined at 1", "$S$")
ax.contour(ks, mhz, s, [1], colors="C1")
print(f"At {mhz[row]:.2f} mHz, S > 1 for {np.mean(s[row] > 1):.0%} of the time")
assert s[row, n // 2] > 1  # where the oscillation is strongest

# %% [markdown]
# ## All ten in one call
#
# With `recipe="paper"`, `rw.significance` chains the same functions. We call this the **literal
# recipe**. Given the same seed, it finds the same thresholds and the same matrix.

# %%
res = rw.significance(lc, model, 1e-4, 1e-3, n_sim, seed, recipe="paper", progress=False)
print("Same thresholds:", np.array_equal(res.threshold(level), x_c))
print("Same matrix:    ", np.allclose(res.ratio(level), s))

# %% [markdown]
# ## Exercise
#
# Simulate twenty curves that have no QPO. How many of their maps still show a "3σ" contour? Then
# run the literal recipe with no `fmin` or `fmax`, so that it uses the paper's whole grid of scales,
# `paper.dyadic_frequencies(n, dt)`. What happens to the threshold at the QPO and at 1 mHz, and why?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# quiet = [rw.simulate(model, n, dt, 7.5, rng) for _ in range(20)]
# ratios = [paper.wavelet_power(each.rate, dt, frequency) / w_bkg for each in quiet]
# print("Maps with a contour:", sum(ratio.max() > 1 for ratio in ratios))
#
# whole = rw.significance(lc, model, n_sim=n_sim, seed=seed, recipe="paper", progress=False)
# for f in 2.7e-4, 1e-3:
#     before = np.interp(f, frequency, x_c)
#     after = np.interp(f, whole.frequency, whole.threshold(level))
#     print(f"At {f:g} Hz, the threshold goes from {before:.0f} to {after:.0f}")
# ```
#
# Several of the twenty maps show a contour, although none holds a QPO. A level of 99.73% sounds
# strict, but each map gives noise hundreds of chances.
#
# The whole grid reaches down to one cycle in the observation, where red noise is far stronger. That
# raises $W_\mathrm{max}$, and so it widens $\Delta h$ for every row. A threshold is rounded up to a
# multiple of $\Delta h$, so the one at 1 mHz grows several times over, although the noise there has
# not changed.
#
# </details>
#
# **Next:** [5. Compare nulls](05_compare_nulls.ipynb) measures both of these effects, and gives the
# other reasons why this recipe is not redwave's default.
