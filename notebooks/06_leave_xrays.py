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
# The paper ends by proposing its test for any series that has a power-law spectrum. We try it on
# the best-known series in wavelet analysis. This is the temperature of the sea's surface in the
# Niño3 region of the Pacific, whose warm spells are called El Niño. Torrence & Compo (1998) tested
# it against AR(1) noise, and we will see how much the answer depends on that choice.
#
# These are real data, as Torrence & Compo distribute them, and [the data page](../data/README.md)
# gives their origin and licence. The first run downloads the small file.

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
# Each value is an anomaly: the temperature of one season, in °C, less the average for that time of
# year. The mean is therefore zero, so rms/mean has no meaning, and no photons were counted. For
# such a series we pass `kind="linear"`. The simulations then leave out the exponential and the
# Poisson noise, and power keeps the series' own unit.
#
# redwave works in seconds and hertz, but it draws a slow series like this one in years.

# %% alt="The real Niño3 temperature anomaly against the years since 1871"
year = 365.25 * 86400  # s
lc = rw.example("nino3")
print(f"{len(lc)} seasons from {lc.t0 / year:.0f}; variance {lc.rate.var():.2f} °C²")

fig, ax = plt.subplots(figsize=(7.4, 2.8))
lc.plot(ax=ax)
ax.plot((lc.time - lc.t0) / year, lc.rate, color="0.5", lw=0.6)  # joins the points
ax.set(xlabel="Years since 1871", ylabel="Niño3 anomaly (°C)")
plt.show()

# %% [markdown]
# ## Two nulls
#
# The first null is the AR(1) noise of [lesson 5](05_compare_nulls.ipynb). With no mean to divide
# by, its spectrum is
#
# $$
# P(f) = \frac{2\Delta t\,\sigma^2\,(1 - r^2)}{1 + r^2 - 2r\cos(2\pi f\Delta t)} .
# $$
#
# In such noise, values that are one bin apart have the correlation $r$, and values that are two
# bins apart have $r^2$. Torrence & Compo estimate $r$ in both ways and take the mean. Any function
# of frequency can serve as a model in redwave, so we write the spectrum as one.

# %%
x = lc.rate - lc.mean_rate
one_apart = np.sum(x[1:] * x[:-1]) / np.sum(x**2)
two_apart = np.sum(x[2:] * x[:-2]) / np.sum(x**2)
r = (one_apart + np.sqrt(two_apart)) / 2
print(f"r = {r:.2f}")


def ar1(f):
    return 2 * lc.dt * x.var() * (1 - r**2) / (1 + r**2 - 2 * r * np.cos(2 * np.pi * f * lc.dt))


# %% [markdown]
# The second null is fitted to the data. When it is not told which continuum to use, `rw.fit_psd`
# tries several and compares them. The usual yardstick is **Akaike's criterion**,
#
# $$
# \mathrm{AIC} = -2 \ln L + 2 \times (\text{the number of free parameters}) .
# $$
#
# The first term rewards a good fit, and the second is a penalty for the freedom that it took.
# redwave adds a further penalty for a continuum with a corner or a top, because such a shape could
# hide a QPO. The total is its **information criterion**, which [lesson 19](19_choose_a_model.ipynb)
# explains. The lowest wins, and a difference of less than about 2 is a tie.

# %% alt="The spectrum of Niño3, with the fitted continuum and the AR(1) spectrum"
fit = rw.fit_psd(lc, kind="linear")
excess = {name: criterion - min(fit.aic.values()) for name, criterion in fit.aic.items()}
for name in excess:
    print(f"{name:10s} {excess[name]:2.0f} above the best")
assert excess["powerlaw"] > 10

ax = fit.plot()
f = fit.spectrum.frequency
ax.plot(1 / (f * year), ar1(f), "--", color="C1", label="AR(1)")
ax.set_ylabel("Power (°C²/Hz)")
ax.legend(loc="lower right", borderaxespad=2.5)
plt.show()

# %% [markdown]
# A plain power law loses by far. The spectrum stays high from the longest periods down to a few
# years, where it has a shoulder, and then it falls steeply. The AR(1) spectrum passes under the
# shoulder and over the fall.
#
# ## Check the machinery
#
# For Gaussian noise, Torrence & Compo's 95% threshold is $-\ln 0.05 \approx 3$ times the spectrum.
# Simulating the same AR(1) noise should give nearly that, and it does. Any difference between the
# two tests therefore comes from the choice of null, and not from the way in which the thresholds
# were computed.

# %% alt="The 95% thresholds of AR(1) noise and of the fitted continuum, against period"
run = {"fmin": 1 / (16 * year), "fmax": 1 / year, "n_sim": n_sim, "seed": seed, "progress": False}
by_ar1 = rw.significance(lc, ar1, kind="linear", **run)
by_fit = rw.significance(lc, fit, **run)

period = 1 / (by_ar1.frequency * year)
formula = -np.log(0.05) * ar1(by_ar1.frequency)
agreement = np.mean(by_ar1.threshold(0.95) / formula)
print(f"AR(1), simulated / formula: {agreement:.1f}")
assert abs(agreement - 1) < 0.1

fig, ax = plt.subplots(figsize=(6.8, 3.2))
ax.semilogx(period, formula, "--", color="black", label="AR(1), by formula", zorder=3)
ax.semilogx(period, by_ar1.threshold(0.95), color="C1", label="AR(1), simulated")
ax.semilogx(period, by_fit.threshold(0.95), color="C0", label="fitted continuum, simulated")
ax.set(xlabel="Period (yr)", ylabel="95% threshold (°C²/Hz)", ylim=(0, None))
ax.set_xticks([1, 2, 4, 8, 16], ["1", "2", "4", "8", "16"])
ax.set_xticks([], minor=True)
ax.legend()
plt.show()

# %% [markdown]
# ## The same map, twice
#
# Against AR(1) noise, the contours crowd into the band of periods from 2 to 8 years, and they cover
# far more than 5% of it. Against the fitted continuum, they shrink to about the share that noise
# would give.

# %% alt="The wavelet map of Niño3, with contours against one of the two nulls"
results = {"AR(1) noise": by_ar1, "the fitted continuum": by_fit}
in_band = (period >= 2) & (period <= 8)

for name, res in results.items():
    fig, ax = plt.subplots(figsize=(7.4, 3.4))
    res.plot(ax, levels=[0.95], relative=False)
    ax.set_xlabel("Years since 1871")
    fig.suptitle(f"Niño3 against {name}")
    tested = res.ratio(0.95)[res.scalogram.reliable & in_band[:, None]]
    print(f"Against {name}, contours hold {np.mean(tested > 1):.0%} of the 2 to 8 year band.")

# %% [markdown]
# ## What the two answers mean
#
# Contours are only pointwise. The map-wide p-value is the probability that a null gives anything as
# striking as the data, anywhere in the map.

# %%
for name, res in results.items():
    print(f"Against {name}, p = {res.p_value:.1g}, and the outcome is '{res.outcome}'")
assert by_ar1.p_value <= 0.05 and by_ar1.outcome != "oscillation" and by_fit.p_value > 0.2

# %% [markdown]
# Both answers are right, because they answer different questions. The first says that Niño3 is not
# AR(1) noise. It has too much power at periods of a few years, and that excess is El Niño. redwave
# does not call it an oscillation, because another continuum explains it far better than AR(1) noise
# with an oscillation does. The second counts the shoulder as part of the noise, and asks whether
# any one period or decade stands out from it. None does, because noise with that shoulder makes
# spells as strong as those of the 1910s and the 1970s, near 45 and 100 on the time axis, by chance.
#
# A null is a scientific choice. Put into it everything that you do not mean to claim.
#
# ## Exercise
#
# Test the series against a plain power law, by passing `"powerlaw"` as the model, and plot the
# result. Look at the fit before you look at the p-value. Would you report that p-value?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# res = rw.significance(lc, "powerlaw", kind="linear", **run)
# print(res.fit)
# print(res)
# res.plot()
# ```
#
# You should not report it, however small it is. A single power law cannot be both flat at long
# periods and steep at short ones, so the data lie far above the fit at a few years, and redwave
# flags the excess as a `misfit`. A small p-value then says only that the series is not power-law
# noise, which the information criterion had already told us. It does not say that there is an
# oscillation.
#
# </details>
#
# **Next:** [7. Read verdicts](07_read_verdicts.ipynb) goes from contours to claims.
