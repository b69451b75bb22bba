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
# # 6. Leave X-rays
#
# The paper ends by proposing its test for any series with a power-law spectrum. We try it on the
# best-known series in wavelet analysis: the sea surface temperature of the Niño3 region of the
# Pacific, whose warm spells are El Niño. Torrence & Compo (1998) tested it against AR(1) noise.
#
# These are real data, as Torrence & Compo distribute them; [data/README.md](../data/README.md)
# gives the origin and licence. The first run downloads the small file.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 4000

# %% [markdown]
# ## A series that is not a count rate
#
# The values are seasonal anomalies in °C. Their mean is zero, so rms/mean has no meaning, and no
# photons were counted. `kind="linear"` drops the exponential and the Poisson noise, and keeps power
# in the series' own unit. redwave works in seconds and hertz, so we convert for the plots.

# %%
year = 365.25 * 86400
lc = rw.example("nino3")
years = lc.time / year
fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.plot(years, lc.rate, color="black", lw=0.7)
ax.set(xlabel="Year", ylabel="Niño3 anomaly (°C)", xlim=years[[0, -1]])
print(f"{len(lc)} seasons from {years[0]:.0f}; variance {lc.rate.var():.2f} °C²")

# %% [markdown]
# ## Two nulls
#
# Torrence & Compo use the AR(1) spectrum of notebook 5 with $r = 0.72$, the mean of the lag-one
# autocorrelation and the root of the lag-two one. Any function of frequency can be a redwave model,
# so we write it as one.

# %%
x = lc.rate - lc.mean_rate
lag1, lag2 = (x[lag:] @ x[:-lag] / (x @ x) for lag in (1, 2))
r = (lag1 + np.sqrt(lag2)) / 2
print(f"r = {r:.2f}")


def ar1(f):
    return 2 * lc.dt * x.var() * (1 - r**2) / (1 + r**2 - 2 * r * np.cos(2 * np.pi * f * lc.dt))


# %% [markdown]
# The other null is fitted: `fit_psd` tries a plain, a broken and a bending power law, and keeps the
# best by Akaike's criterion (AIC, lower is better). The plain one loses by far; the other two are
# nearly tied. The spectrum has a broad hump at periods of a few years and falls steeply after it.
# AR(1) passes under the hump and over the fall.

# %%
fit = rw.fit_psd(lc, kind="linear")
print(", ".join(f"{name}: AIC {aic:.0f}" for name, aic in fit.aic.items()))

spectrum = rw.periodogram(lc, kind="linear")
f, binned = spectrum.frequency, spectrum.rebin(3, min_count=6)
fig, ax = plt.subplots()
ax.loglog(f * year, spectrum.power / year, color="0.8", lw=0.6, label="periodogram")
points = binned.frequency * year, binned.power / year, binned.error / year
ax.errorbar(*points, fmt="o", color="black", lw=0.8, label="binned")
ax.loglog(f * year, ar1(f) / year, label="AR(1)")
ax.loglog(f * year, fit.total(f) / year, label=f"fitted: {fit.name} + white")
ax.set(xlabel="Frequency (1/yr)", ylabel="Power (°C$^2$ yr)", ylim=(3e-3, 20))
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## Check the machinery
#
# For Gaussian noise, Torrence & Compo's 95% threshold is $-\ln 0.05 \approx 3$ times the spectrum.
# Simulating the same AR(1) noise should give nearly that, and does. So any difference between the
# two maps below comes from the choice of null, and not from how the thresholds were computed.

# %%
run = {"fmin": 1 / (16 * year), "fmax": 1 / year, "n_sim": n_sim, "seed": seed, "progress": False}
by_ar1 = rw.significance(lc, ar1, kind="linear", **run)
by_fit = rw.significance(lc, fit, **run)
w = by_fit.scalogram
period, formula = 1 / (w.frequency * year), -np.log(0.05) * ar1(w.frequency)

periods = [1, 2, 4, 8, 16], ["1", "2", "4", "8", "16"]
fig, ax = plt.subplots(figsize=(6.8, 3.2))
ax.semilogx(period, formula / year, "--", color="black", label="AR(1), by formula", zorder=3)
ax.semilogx(period, by_ar1.threshold(0.95) / year, label="AR(1), simulated")
ax.semilogx(period, by_fit.threshold(0.95) / year, label="fitted continuum, simulated")
ax.set(xlabel="Period (yr)", ylabel="95% threshold (°C$^2$ yr)", ylim=(0, None))
ax.set_xticks(*periods)
ax.set_xticks([], minor=True)
ax.legend()
print(f"AR(1), simulated / formula: {np.mean(by_ar1.threshold(0.95) / formula):.1f}")

# %% [markdown]
# ## The same map, twice
#
# Against AR(1), contours crowd into the band of 2 to 8 years, and cover far more than 5% of it.
# Against the fitted continuum they shrink to about the share that noise would give.

# %%
nulls = {"AR(1), as in Torrence & Compo": formula, "Fitted continuum": by_fit.threshold(0.95)}
enso = w.reliable & ((period >= 2) & (period <= 8))[:, None]
fig, axes = plt.subplots(2, sharex=True, figsize=(7.4, 5.4))
for (name, threshold), ax in zip(nulls.items(), axes, strict=True):
    ratio = w.power / threshold[:, None]
    mesh = ax.pcolormesh(years, period, w.power / year, vmin=0)
    ax.contour(years, period, np.ma.masked_where(~w.reliable, ratio), [1], colors="C1")
    ax.contourf(years, period, w.reliable, [-1, 0.5], colors="none", hatches=["////"])
    ax.set(yscale="log", ylim=(16, 1), ylabel="Period (yr)", title=f"{name}: 95% pointwise")
    ax.set_yticks(*periods)
    ax.set_yticks([], minor=True)
    print(f"{name}: {np.mean(ratio[enso] > 1):.0%} of the 2 to 8 year band is inside contours")
ax.set_xlabel("Year (hatched: too near an end)")
fig.colorbar(mesh, ax=axes, label="Wavelet power (°C$^2$ yr)", aspect=35)
plt.show()

# %% [markdown]
# ## What the two answers mean
#
# The map-wide p-value, which notebook 7 explains, is the chance that each null gives anything as
# striking anywhere in the map.

# %%
print(f"Against AR(1):   p = {by_ar1.p_value:.1g}")
print(f"Against the fit: p = {by_fit.p_value:.1g}")

# %% [markdown]
# Both are right, because they answer different questions. The first says that Niño3 is not AR(1)
# noise: it has too much power at a few years, and that excess is El Niño. The second counts the
# broad hump as part of the noise, and asks whether any period or any decade stands out from it.
# None does: noise with that hump makes spells as strong as those of the 1910s and 1970s by chance.
#
# A null is a scientific choice. Put into it everything that you do not mean to claim.
#
# ## Exercise
#
# Run `rw.significance(lc, "powerlaw", kind="linear", **run)` and plot the result with `.plot()`.
# Look at the residuals of the fit before you look at the p-value. Would you report it?
#
# **Next:** [7. Read verdicts](07_read_verdicts.ipynb) goes from contours to claims.
