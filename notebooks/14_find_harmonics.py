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
# # 14. Find strong signals and their harmonics
#
# You might expect a strong signal to be the easy case. For a test that learns its noise from the
# data, it is a trap, because the signal can pass for noise and so hide itself. This lesson shows
# how that happens, and how redwave gets out of it.
#
# Our data are real. GSN 069 is a galaxy whose nucleus erupts in X-rays about every nine hours
# (Miniutti et al. 2019), and this observation by XMM-Newton caught five eruptions.
# [The data page](../data/README.md) credits the file.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% alt="The real light curve of GSN 069, with its repeated eruptions"
whole = rw.example("gsn069")
lc = whole.select(tstop=whole.t0 + 133e3)  # the last few bins have very large errors
lc.plot()
plt.show()

# %% [markdown]
# ## A signal that passes for noise
#
# Any shape that repeats with a frequency $f_0$ is a sum of sinusoids at $f_0$, $2f_0$, $3f_0$ and
# so on. The first is called the **fundamental**, and the one at $h f_0$ is **harmonic** number $h$.
# A smooth wave needs only one or two of them. A pulse that lasts a tenth of its cycle needs about
# ten, and shares its power among them.
#
# The observation holds only four cycles, so the harmonics lie only four Fourier frequencies apart.
# Watch what happens when we fit a continuum to this spectrum in the ordinary way. So slow a curve
# is drawn against period, which puts the harmonics to the left of the fundamental.

# %% alt="The spectrum of GSN 069, with a continuum that runs through the harmonics"
naive = rw.fit_psd(lc, "bending")
naive.plot()
plt.show()

# %% [markdown]
# The fit runs through the harmonics, and takes them for strong red noise with a bend. If we
# simulated that noise, it would vary as violently as the data do, and no single peak of the data
# would stand out from it. Brighter eruptions would not help, since they would lift the fit with
# them.
#
# ## Take the signal out first
#
# The way out is called **prewhitening**. We fit the strongest signal, subtract it, and look at what
# is left. Our model of the signal is a constant plus $N_h$ harmonics:
#
# $$
# x(t) = \bar x + \sum_{h=1}^{N_h} \left[ u_h \cos(2\pi h f_0 t) + v_h \sin(2\pi h f_0 t) \right] .
# $$
#
# For a given $f_0$, linear least squares finds the coefficients $u_h$ and $v_h$. We try many
# periods, and see how much of the variance each leaves unexplained.

# %% alt="The variance left by a sinusoid and by a series, against the trial period"
t = lc.time[lc.good] - lc.t0
rate = lc.rate[lc.good]


def harmonic_series(period, harmonics):
    """The series that fits the light curve best, at each of its times."""
    angles = 2 * np.pi * np.outer(t / period, np.arange(1, harmonics + 1))
    design = np.column_stack([np.ones(len(t)), np.cos(angles), np.sin(angles)])
    return design @ np.linalg.lstsq(design, rate, rcond=None)[0]


periods = np.arange(12e3, 45e3, 100)
fig, ax = plt.subplots(figsize=(6.8, 3.4))
for harmonics, label in (1, "one sinusoid"), (12, "twelve harmonics"):
    left = [np.var(rate - harmonic_series(period, harmonics)) / rate.var() for period in periods]
    ax.plot(periods / 1e3, left, label=label)
    period = periods[np.argmin(left)]
    print(f"With {label}, the best period is {period / 1e3:.1f} ks, and leaves {min(left):.0%}")
assert abs(period - 32e3) < 1e3 and min(left) < 0.2
ax.set(xlabel="Trial period (ks)", ylabel="Share of the variance left", ylim=(0, 1.05))
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# One sinusoid explains little, and it fits half the true period about as well as the period itself.
# The series explains most of the variance, and only at the true period. Now we subtract it, and fit
# a continuum to the rest. That is a far better estimate of the noise.

# %% alt="The curve less its fitted series, and the continua before and after"
series = harmonic_series(period, 12)
rest = rw.LightCurve.from_times(t, rate - series + rate.mean())

fig, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.4))
rest.plot(ax=left).set(title="The data less the series", ylabel="Rate (ct/s)")
spectrum = rw.periodogram(lc)
f = spectrum.frequency
right.loglog(f, spectrum.power, color="0.6", lw=0.7, label="data")
right.loglog(f, naive.total(f), color="C1", label="fit to the data")
right.loglog(f, rw.fit_psd(rest, "bending").total(f), color="C0", label="fit to the rest")
right.set(xlabel="Frequency (Hz)", ylabel="Power [(rms/mean)²/Hz]")
right.legend(loc="upper right")
plt.show()

# %% [markdown]
# The harmonics stand far above the new continuum. But the rest is not quiet, because the eruptions
# differ a little in height and in timing, and a strictly periodic model cannot follow that.
#
# ## What redwave does
#
# redwave prewhitens by itself. It starts from a plain continuum, and tries adding several parts to
# it, such as a harmonic series, a Lorentzian, a burst of cycles or a flare. It keeps the part that
# explains most for the freedom that it takes, fits the noise again to the rest, and goes on until
# no part is worth adding. A bend in the continuum has to compete on the same terms, so it cannot
# swallow the harmonics first. [Lesson 19](19_choose_a_model.ipynb) builds this stepwise selection
# by hand.
#
# For a pulsar or an eclipsing binary, the harmonic series wins. The table of detections then has a
# row for the fundamental and one for each significant harmonic, and all of them describe one
# oscillation. Here another part does better. A **train** is a series of events that share one
# shape, while each has its own time and its own height.

# %% alt="The overview of GSN 069, with its eruptions and how early or late each one is"
res = rw.analyse(lc, n_sim=n_sim, seed=seed, progress=False)
print(str(res).splitlines()[0])
first = res.detections[0]
assert first["shape"] == "train" and abs(first["period"] - period) < 1e3
res.plot()
plt.show()

# %% [markdown]
# In the map, each eruption stands upright, as any brief event does. The fundamental lies below the
# bottom of the map, because a wavelet needs more cycles than these data hold.
#
# The lowest panel is an **O − C diagram**. It shows the observed time of each eruption, less the
# time that is calculated from a constant period. The intervals are long and short by turns, which
# is what the harmonic series could not follow.
#
# The eruptions tower over the noise, but that is not what the p-value measures. They would do so
# whenever they came, and five flares are not an oscillation. The claim is that they *recur*, so
# redwave ranks the regularity of their times among that of as many events at random times. Four
# intervals can give only so much evidence, however bright the events are.

# %%
error = first["period"] * first["frequency_error"] / first["frequency"]
print(f"The period is {first['period'] / 1e3:.1f} ± {error / 1e3:.1f} ks.")
print(f"The intervals scatter by {first['interval_scatter']:.0%} of it.")

# %% [markdown]
# The error is that of the mean period. It does not promise that the next eruption will be so
# punctual, and the scatter of the intervals is a better guide to that.
#
# ## Exercise
#
# The **phase** of a bin is the fraction of a cycle that has passed at its time, and to **fold** a
# curve is to draw it against phase. Fold this one at the detected period, at half of it and at
# twice it. How do the three pictures tell you which is the true period?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# fig, axes = plt.subplots(1, 3, sharey=True, figsize=(8.4, 3))
# for ax, factor in zip(axes, [0.5, 1, 2], strict=True):
#     phase = (t / (factor * first["period"]) + 0.2) % 1
#     ax.plot(phase, rate, ".")
#     ax.set(title=f"{factor} × the period", xlabel="Phase")
# axes[0].set_ylabel("Rate (ct/s)")
# ```
#
# At half the period, every second cycle has no eruption, so bright and faint points share one
# phase. At twice the period, the points follow one curve, but it shows the same pulse twice. The
# true period is the shortest one at which all the points follow one curve. If the two pulses of the
# doubled fold had clearly differed, as the two eclipses of a binary star often do, the longer
# period would have been the true one.
#
# </details>
#
# **Next:** [15. Doubt the noise](15_doubt_the_noise.ipynb).
