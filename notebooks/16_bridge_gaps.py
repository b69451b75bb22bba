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
# # 16. Bridge gaps
#
# Few telescopes can stare without a break. The Earth hides the source from a satellite in every
# orbit, and the Sun interrupts an observer on the ground every day and every year. This lesson
# shows what such sampling does to a search for periods. It then tests two famous claims, one about
# the blazar PG 1553+113 and one about the quasar PG 1302−102.

# %%
import matplotlib.pyplot as plt
import numpy as np
from astropy.timeseries import LombScargle

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% [markdown]
# ## Aliases and the window
#
# Suppose that we measure a star once a night, at nearly the same hour. A wave of 1.3 cycles a day
# advances by 1.3 cycles between our visits, and we cannot tell that from 0.3 of a cycle. A false
# frequency that fits the data as well as the true one is called an **alias**.

# %% alt="Two sinusoids that pass through the same daily measurements"
DAY = 86400  # s
fine = np.linspace(0, 8, 800)
nights = np.arange(9)

fig, ax = plt.subplots(figsize=(6.8, 2.8))
ax.plot(fine, np.sin(2 * np.pi * 1.3 * fine), lw=0.8, label="1.3 cycles a day")
ax.plot(fine, np.sin(2 * np.pi * 0.3 * fine), "--", label="0.3 cycles a day")
ax.plot(nights, np.sin(2 * np.pi * 1.3 * nights), "o", color="black", ms=6, label="measurements")
ax.set(xlabel="Time (d)", ylabel="Signal", ylim=(-1.2, 1.8))
ax.legend(loc="upper left", ncols=3)
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# The times alone tell us where the aliases will be. For $N$ measurements at the times $t_n$, the
# **sampling window** is
#
# $$
# V(f) = \left| \frac{1}{N} \sum_n e^{-2\pi i f t_n} \right| .
# $$
#
# It is 1 at a frequency at which all the measurements have the same phase, and near 0 where their
# phases are spread evenly. If the window has a peak at $f_\mathrm{w}$, a signal at $f_0$ shows
# again at $|f_0 \pm f_\mathrm{w}|$.
#
# We simulate two campaigns that each visit this star on 60 nights out of 100, and take two
# exposures a quarter of an hour apart. One keeps to the same hour, and the other spreads its visits
# over eight hours. For each we draw the window and the **Lomb–Scargle periodogram**, which measures
# how well a sinusoid of each frequency fits the points.

# %% alt="The sampling windows of two simulated campaigns, and the aliases that each gives"
rng = np.random.default_rng(seed)
f = np.arange(0.05, 2, 0.001)  # cycles a day
campaigns = {}

fig, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(8.4, 4.6))
for hours, (top, bottom) in zip([1, 8], axes.T, strict=True):
    visits = rng.choice(100, 60, replace=False) + rng.uniform(0, hours / 24, 60)
    days = np.append(visits, visits + 0.01)
    values = np.sin(2 * np.pi * 1.3 * days) + rng.normal(0, 0.7, len(days))
    campaigns[hours] = rw.LightCurve.from_times(days * DAY, values, 0.7, simulated=True)

    window = np.abs(np.exp(-2j * np.pi * np.outer(f, days)).mean(axis=1))
    top.plot(f, window, lw=0.8)
    top.set_title(f"Visits within {hours} h")
    bottom.plot(f, LombScargle(days, values).power(f), lw=0.8)
    bottom.set_xlabel("Frequency (cycles a day)")
axes[0, 0].set_ylabel("Window, $V$")
axes[1, 0].set_ylabel("Share of variance fitted")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# The one signal makes four peaks. In the first campaign they are almost equally high, and noise
# decides which is highest. In the second, the varied hours weaken the aliases.
#
# It would be a mistake to fill the gaps by interpolation, since that invents smooth data. redwave
# fills only short gaps in an otherwise even curve. For anything else it takes its **uneven path**,
# on which it fills nothing, and simulates the noise at the very times of the data. The simulations
# then have the same window as the data, so the p-value allows for it. When another frequency
# explains a detection nearly as well, the column `alias` names that rival.

# %%
for hours, lc in campaigns.items():
    res = rw.analyse(lc, pmin="0.5d", pmax="20d", n_sim=99, seed=seed, progress=False)
    row = res.detections[0]
    rival = "no rival" if np.isnan(row["alias"]) else f"a rival at {row['alias'] * DAY:.2f}"
    print(f"Within {hours} h ({res.path} path): {row['frequency'] * DAY:.2f} cycles a day, {rival}")
    assert np.isclose([row["frequency"] * DAY, row["alias"] * DAY], 1.3, atol=0.01).any()

# %% [markdown]
# A small p-value thus says that there is a signal, and does not say that its frequency is the true
# one. If a rival is named, quote both, and observe at other hours.
#
# ## PG 1553+113: many cycles, evenly sampled
#
# The rest of our data are real, and [the data page](../data/README.md) credits them. Ackermann et
# al. (2015) reported a cycle of 2.18 ± 0.08 years in the gamma rays of PG 1553+113. The Fermi
# satellite scans the whole sky every few hours, so its monthly light curve is almost free of gaps,
# and it has since grown to more than twice the length.

# %% alt="The overview of the real light curve of PG 1553+113"
blazar = rw.analyse(example="pg1553", n_sim=n_sim, seed=seed, upper_limits=False, progress=False)
print(str(blazar).splitlines()[0])
assert blazar.outcome == "oscillation"
blazar.plot()
plt.show()

# %% [markdown]
# The cycle is detected, although not overwhelmingly. Bear in mind that this source became famous
# because it looked periodic, among a great many blazars that Fermi watches. The p-value does not
# count that choice, as [lesson 7](07_read_verdicts.ipynb) explained.
#
# ## PG 1302−102: few cycles, in seasons
#
# Graham et al. (2015) reported a period of 1884 days in the visible light of PG 1302−102, and
# proposed that two black holes orbit each other there. The Catalina survey's curve has several
# points in a night, and a gap in every year. It covers only about one and a half of the claimed
# cycles.
#
# By default, redwave searches no period that fits fewer than three times into the data. To give the
# claim a hearing, we must widen the band, which we can state in periods.

# %% alt="The overview of the real light curve of PG 1302−102, with its sampling window"
band = {"pmin": "30d", "pmax": "2500d"}
quasar = rw.analyse(example="pg1302", **band, n_sim=n_sim, seed=seed, upper_limits=False)
print(str(quasar).splitlines()[0])
assert quasar.outcome == "none"
quasar.plot()
plt.show()

# %% [markdown]
# The lowest panel is the window, with its peak at one year. The map is grey wherever there are too
# few points to measure a wavelet.
#
# The curve looks more like a sinusoid than the blazar's does, and yet nothing is detected. A smooth
# continuum accounts for the whole wave. To see how, we simulate plain red noise with a slope of
# $\alpha = 2$, observe it at the same times with the same scatter, and fit a sinusoid to each
# curve. These are the first five, and we have not selected them.

# %% alt="The magnitudes of PG 1302−102 and of simulated noise, with the best sinusoids"
lc = quasar.lightcurve
days = (lc.time - lc.t0) / DAY
grid = np.arange(np.ceil(days[-1]) + 1)
slow = np.linspace(1 / 2500, 1 / 500, 100)  # cycles a day
scatter = np.median(np.abs(np.diff(lc.rate)))  # about the error of one point

curves = {"PG 1302−102": lc.rate}
for number in range(1, 6):
    walk = rw.simulate(rw.PowerLaw(1, 2), len(grid), DAY, seed=rng, kind="linear").rate
    seen = np.interp(days, grid, walk)
    scaled = (seen - seen.mean()) / seen.std() * lc.rate.std()
    curves[f"Simulated noise {number}"] = lc.mean_rate + scaled + rng.normal(0, scatter, len(days))

fig, axes = plt.subplots(2, 3, sharex=True, sharey=True, figsize=(8.4, 4.6))
for ax, (name, magnitudes) in zip(axes.flat, curves.items(), strict=True):
    periodogram = LombScargle(days, magnitudes)
    best = slow[periodogram.power(slow).argmax()]
    ax.plot(days, magnitudes, ".", color="black", ms=2)
    ax.plot(grid, periodogram.model(grid, best), color="C1")
    ax.set(title=f"{name}: {1 / best:.0f} d", xlabel="Time (d)", ylabel="Magnitude")
    ax.label_outer()
ax.invert_yaxis()
plt.show()

# %% [markdown]
# Steep red noise is dominated by its slowest variations, so it very often looks like one or two
# cycles of a wave. Vaughan et al. (2016) made this argument about PG 1302−102. It does not show
# that the quasar has no period, only that these data cannot tell. What sets the blazar apart is
# that its wave has repeated many times.
#
# ## Exercise
#
# Test PG 1553+113 with only the data that had been taken by July 2015, and then with only the later
# data. How do the p-values compare with that of the whole curve? For which of the two parts may you
# narrow the band to periods near 2.18 years?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# settings = {"example": "pg1553", "n_sim": n_sim, "seed": seed, "upper_limits": False}
# early = rw.analyse(tstop="2015-07-31", **settings)
# late = rw.analyse(tstart="2015-07-31", **settings)
# print(f"Early: p = {early.p_value:.2f}. Late: p = {late.p_value:.2f}.")
# ```
#
# Each part holds only three or four cycles, and is less convincing than the whole. You may narrow
# the band for the later part alone. The period was found in the early data, so a search of them
# must allow for every period that might have been found instead. For the later data it is a
# prediction.
#
# </details>
#
# **Next:** [17. Answer the referee](17_answer_referees.ipynb) takes a detection into a paper.
