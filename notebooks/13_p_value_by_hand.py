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
# # 13. Compute the p-value by hand
#
# The contours of [lesson 4](04_test_significance.ipynb) judge one pixel at a time, and
# [lesson 5](05_compare_nulls.ipynb) showed how easily noise draws them. redwave's p-value judges
# the whole search at once. This lesson builds it from a few lines of NumPy, in four steps.
#
# 1. Reduce a light curve to a few numbers, called **scores**, which are high if it oscillates.
# 2. Score many simulated curves of pure noise in exactly the same way.
# 3. Rank every curve by each score, and keep its best rank.
# 4. Count the curves whose best rank is as good as that of the data.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import fft, ndimage

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 499  # the number of simulated curves, K
rms = 0.02  # of the oscillation, as a fraction of the mean rate

# %% [markdown]
# Our data are simulated. They are red noise with a faint sinusoid at 0.07 Hz, which is too weak to
# see by eye. We shall search from 0.02 to 0.2 Hz. For now we pretend that we know the continuum of
# the noise, and we return to that pretence at the end.

# %% alt="A simulated light curve, in which the faint sinusoid cannot be seen"
n = 600
dt = 1.0
mean_rate = 750
model = rw.PowerLaw(2e-4, 1.5)
fmin = 0.02
fmax = 0.2
t = dt * np.arange(n)
rng = np.random.default_rng(seed)


def observe(wave=0):
    """A new curve of red noise, multiplied by 1 + wave before its photons are counted."""
    flux = rw.simulate(model, n, dt, mean_rate, rng, poisson=False).rate * (1 + wave)
    return rw.LightCurve(rng.poisson(flux * dt) / dt, dt, simulated=True)


data = observe(np.sqrt(2) * rms * np.sin(2 * np.pi * 0.07 * t))
data.plot().set_ylabel("Rate (ct/s)")
plt.show()

# %% [markdown]
# ## Step 1. Score the curve
#
# We look at a curve in two ways, through its wavelet map and through its periodogram. In each, we
# divide the power by the mean power of noise at that frequency, and call the ratio $z$. Noise then
# has $z = 1$ on average, however red it is.
#
# Two refinements help the periodogram. We do the dividing first, so that strong slow variations
# cannot leak into it. To **whiten** the curve in this way, we write it as a sum of cosines, divide
# each by the square root of the noise's power, and add them up again. We then pad the curve with
# zeros to twice its length, so that no sinusoid can hide between two frequencies.

# %%
rows = rw.scalogram(data, fmin, fmax).frequency
lines = np.fft.rfftfreq(2 * n, dt)[1:]


def noise_power(f):
    return model(f) + 2 / mean_rate


def map_z(lc):
    """The map over the noise, with zeros in the cone of influence."""
    w = rw.scalogram(lc, fmin, fmax)
    return w.reliable * w.power / noise_power(rows)[:, None]


def periodogram_z(lc):
    cosines = fft.dct(lc.rate / lc.mean_rate - 1)
    cosines[1:] /= np.sqrt(noise_power(lines[:-1]))  # the first is the mean, which is zero
    terms = np.fft.rfft(fft.idct(cosines), 2 * n)[1:]
    return 2 * dt / n * np.abs(terms) ** 2


# %% [markdown]
# No one number suits every kind of oscillation, so we use five of redwave's scores. (It has a sixth
# for events that recur, which [lesson 14](14_find_harmonics.ipynb) describes.) Two come from the
# map.
#
# - The **peak** is its highest pixel, which suits a short burst.
# - The **patch** is its heaviest connected region, which suits a QPO that drifts or comes and goes.
#   A region consists of touching pixels with $z > 3$, a level that noise passes 5% of the time. Its
#   mass is its excess over that level, added up over its area, with time counted in cycles.


# %%
def patches(z):
    """An image in which each region has its own number, and the mass of each."""
    labels, _ = ndimage.label(z > 3)
    excess = np.maximum(z / 3 - 1, 0) * (rows * dt)[:, None]
    return labels, np.bincount(labels.ravel(), excess.ravel())


# %% [markdown]
# The other three come from the periodogram. Each tries many frequencies, and each try is a
# **trial**.
#
# - The **line** is the highest single power, which suits a steady sinusoid.
# - The **band** is the highest mean of neighbouring powers, which suits a QPO of some width. The
#   mean is weighted by a Lorentzian, and we try several quality factors $Q$.
# - The **fold** is the highest mean of the powers at a frequency and its first few multiples. It
#   suits sharp pulses, for a reason that [lesson 14](14_find_harmonics.ipynb) explains.
#
# All three are weighted means of the periodogram. One trial is therefore one list of weights, with
# a weight for each frequency in `lines`, and the weights add up to 1.
#
# A trial of the band gives its weight to the frequencies near some centre. The width of the band is
# the centre divided by $Q$, and we ignore everything that is more than one width away.


# %%
def band_weights(centre, q):
    """One trial of the band: a Lorentzian at this centre, with this quality factor."""
    width = centre / q
    distance = np.abs(lines - centre)
    weights = 1 / (1 + (2 * distance / width) ** 2)
    weights[distance >= width] = 0
    return weights / weights.sum()


# %% [markdown]
# A trial of the fold looks like a comb. It has a tooth at some frequency, called the fundamental,
# and further teeth at twice that frequency, three times, and so on. A comb with only one tooth
# picks out a single power, so it serves for the line as well.


# %% alt="The weights of two trials: a comb of three teeth, and one Lorentzian band"
def comb_weights(fundamental, teeth):
    """One trial of the fold: equal weights at a frequency and its multiples."""
    weights = np.zeros(len(lines))
    for multiple in range(1, teeth + 1):
        nearest = np.argmin(np.abs(lines - multiple * fundamental))
        weights[nearest] = 1 / teeth
    return weights


fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.plot(lines, comb_weights(0.04, teeth=3), label="a comb of 3 teeth from 0.04 Hz")
ax.plot(lines, band_weights(0.1, q=10), label="a band with $Q = 10$ at 0.1 Hz")
ax.set(xlabel="Frequency (Hz)", ylabel="Weight", xlim=(fmin, fmax), ylim=(0, 0.48))
ax.legend(loc="upper right", ncols=2)
plt.show()

# %% [markdown]
# We do not know where the signal is, so we slide each shape across the frequencies that we search.
# The band moves by half its width at each step. It begins where it is wider than the spacing of the
# Fourier frequencies, because a narrower band would be only a line.


# %%
def band_trials(q):
    """The centres that are tried, and a row of weights for each."""
    spacing = 1 / (n * dt)
    centre = max(fmin, 1.5 * q * spacing)
    centres = []
    while centre < fmax:
        centres.append(centre)
        centre += 0.5 * centre / q
    weights = [band_weights(centre, q) for centre in centres]
    return np.array(centres), np.array(weights)


# %% [markdown]
# When a comb slides, its last tooth moves fastest. We therefore put that tooth on each frequency in
# turn, and work out where the fundamental must be.


# %%
def comb_trials(teeth):
    """The fundamentals that are tried, and a row of weights for each."""
    fundamentals = []
    for last_tooth in lines:
        fundamental = last_tooth / teeth
        if fmin <= fundamental <= fmax:
            fundamentals.append(fundamental)
    weights = [comb_weights(fundamental, teeth) for fundamental in fundamentals]
    return np.array(fundamentals), np.array(weights)


# %% [markdown]
# We try four widths of band and three lengths of comb. The weights of each form a matrix with one
# row for each trial, so the product `weights @ z` gives the means of all its trials at once.

# %%
trials = {
    "band": [band_trials(q) for q in (4, 10, 25, 60)],
    "line": [comb_trials(1)],
    "fold": [comb_trials(teeth) for teeth in (3, 6, 12)],
}

# %% [markdown]
# Here is each score at work on the kind of signal that it was made for. These signals are much
# stronger than the one in our data. The orange mark shows what the score picks out.

# %% alt="Five simulated signals, each with a mark on what its own score picks out"
burst = 0.15 * np.sin(2 * np.pi * 0.08 * t) * np.exp(-0.5 * ((t - 300) / 15) ** 2)
drift = 0.08 * np.sin(2 * np.pi * (0.05 * t + 0.06 * t**2 / (2 * n * dt)))
qpo = rw.simulate(rw.Lorentzian(0.045, 0.08, 0.012), n, dt, seed=rng, kind="linear").rate
sinusoid = 0.05 * np.sin(2 * np.pi * 0.07 * t)
pulses = 0.17 * np.exp(-0.5 * ((0.03 * t % 1 - 0.5) / 0.04) ** 2)

layout = [["peak", "band"], ["peak", "band"], ["peak", "line"]]
layout += [["patch", "line"], ["patch", "fold"], ["patch", "fold"]]
fig, axes = plt.subplot_mosaic(layout, figsize=(8.4, 6.4))
for name, wave in ("peak", burst), ("patch", drift):
    z = map_z(observe(wave))
    ax = axes[name]
    fig.colorbar(ax.pcolormesh(t, rows, z), label="$z$")
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    if name == "peak":
        row, column = np.unravel_index(z.argmax(), z.shape)
        ax.plot(t[column], rows[row], "+", color="C1", ms=12, mew=2)
    else:
        labels, mass = patches(z)
        ax.contour(t, rows, labels == mass.argmax(), [0.5], colors="C1")
for name, wave, kind in ("band", qpo, 1), ("line", sinusoid, 0), ("fold", pulses, 1):
    z = periodogram_z(observe(wave))
    _, weights = trials[name][kind]
    used = weights[(weights @ z).argmax()] > 0
    axes[name].plot(lines, z, lw=0.7)
    axes[name].plot(lines[used], z[used], "o", color="C1")
    axes[name].set(xlabel="Frequency (Hz)", ylabel="$z$", xlim=(fmin, fmax))
suits = {"peak": "a burst", "patch": "a drift", "band": "a QPO", "line": "a sinusoid"}
for name, ax in axes.items():
    ax.set_title(f"{name.capitalize()}: {suits.get(name, 'pulses')}")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# Before we take the highest of a score's trials, we must standardise them, because a mean of twelve
# powers scatters less than a mean of three. We group the trials in cells a quarter of an octave
# wide, and keep the highest in each cell. We take its cube root, which makes a mean of powers
# nearly Gaussian. A **pilot run** of noise then tells us the mean and the standard deviation of
# each cell, and a score is the largest number of standard deviations by which any cell stands out.


# %%
def highest_in_cells(frequency, z):
    cell = np.floor(4 * np.log2(frequency / fmin))
    starts = np.flatnonzero(np.diff(cell, prepend=-np.inf))
    return np.cbrt(np.maximum.reduceat(z, starts))


def measure(lc):
    """For each score, an array with one number for each cell."""
    in_map = map_z(lc)
    in_periodogram = periodogram_z(lc)
    cells = {"peak": highest_in_cells(rows, in_map.max(axis=1))}
    cells["patch"] = patches(in_map)[1].max(keepdims=True)
    for name, kinds in trials.items():
        each = [highest_in_cells(f, weights @ in_periodogram) for f, weights in kinds]
        cells[name] = np.concatenate(each)
    return cells


pilot = [measure(observe()) for _ in range(200)]
names = list(pilot[0])
centre = {name: np.mean([cells[name] for cells in pilot], axis=0) for name in names}
spread = {name: np.std([cells[name] for cells in pilot], axis=0) for name in names}


def score(lc):
    cells = measure(lc)
    return [np.max((cells[name] - centre[name]) / spread[name]) for name in names]


# %% [markdown]
# ## Step 2. Score the noise
#
# Is a score of three standard deviations remarkable? We cannot tell yet, because it is the best of
# many cells. So we score $K$ fresh curves of noise, and let them show what is ordinary. Each has
# had all the chances that the data had. This is why the details of step 1 cannot make the test
# wrong: a clumsy score misses real signals, but it is just as clumsy on the noise.

# %% alt="Histograms of the five scores of simulated noise, with the data's score marked"
scores = np.array([score(data)] + [score(observe()) for _ in range(n_sim)])  # row 0 is the data

fig, axes = plt.subplots(1, 5, sharey=True, figsize=(8.4, 2.6))
for ax, name, column in zip(axes, names, scores.T, strict=True):
    ax.hist(column[1:], bins=25, log=True, label="noise")
    ax.axvline(column[0], color="C1", label="data")
    ax.set(title=name.capitalize(), xlabel="Score")
axes[0].set_ylabel("Simulated curves")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper left", ncols=2)
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## Step 3. Rank the curves
#
# The five histograms have different shapes, so the scores cannot be compared directly, but their
# ranks can. A curve's **rank** is the number of curves, itself included, that score at least as
# high. The highest has rank 1. We rank the data and the simulated curves together.


# %%
def rank(scores):
    return (scores[None, :, :] >= scores[:, None, :]).sum(axis=1)


ranks = rank(scores)
for name, own in zip(names, ranks[0], strict=True):
    print(f"By {name:5}, the data have rank {own} of {len(ranks)}")

# %% [markdown]
# ## Step 4. Count
#
# It is tempting to divide the data's best rank by the number of curves and to call that the
# p-value. But we chose the best of five, so we must let every simulated curve choose its best as
# well. Ties are broken by the second best rank. The p-value is the share of all curves that are at
# least as striking as the data. If that is true of $m$ of the $K$ simulated curves, then
#
# $$
# p = \frac{1 + m}{1 + K} .
# $$
#
# The 1 counts the data themselves, so $p$ is never zero. If the data are only noise, they are one
# more curve among $K + 1$ of the same kind, and are equally likely to come in any place. They then
# get $p \le 0.05$ one time in twenty, which is just what a p-value promises.


# %% alt="The best and second best rank of each simulated curve, and of the data"
def as_striking(ranks):
    """For each curve, whether it is at least as striking as the first."""
    best, second = np.sort(ranks, axis=1).T[:2]
    return (best < best[0]) | ((best == best[0]) & (second <= second[0]))


striking = as_striking(ranks)
p = striking.mean()
best, second = np.sort(ranks, axis=1).T[:2]
print(f"The best rank alone would suggest {best[0] / len(ranks):.3f}, but p = {p:.3f}")

fig, ax = plt.subplots(figsize=(6.8, 3.8))
ax.loglog(best[~striking], second[~striking], ".", color="0.7", label="less striking noise")
ax.loglog(best[striking], second[striking], "o", label="noise at least as striking")
ax.loglog(best[0], second[0], "*", color="C1", ms=20, zorder=1, label="data")
ax.set(xlabel="Best rank", ylabel="Second best rank")
ax.legend(loc="lower right")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## The same in one call
#
# `rw.significance` takes these same steps, with its own random curves and much faster code. It
# differs in some details. For example, it standardises the cells by the highest quarter of their
# values in the pilot run, where we used the mean and the standard deviation. A p-value is a count,
# so it has a **Monte Carlo error** of $\sqrt{p(1-p)/K}$. The pilot run is random too, and adds some
# scatter of its own. Two runs can be expected to agree only that well. One agreement might be luck,
# so we also compare ten more curves, with faint signals at other frequencies.


# %% alt="The p-values by hand against those of redwave, beside the line of equality"
def both_p_values(lc):
    by_hand = as_striking(rank(np.vstack([score(lc), scores[1:]]))).mean()
    return by_hand, rw.significance(lc, model, fmin, fmax, n_sim, seed, progress=False).p_value


waves = [np.sqrt(12 * noise_power(f) / n) * np.sin(2 * np.pi * f * t) for f in rows[3::5]]
more = [observe(wave) for wave in waves]  # each is near the limit of detection
pairs = np.array([both_p_values(lc) for lc in [data, *more]]).T
errors = np.sqrt(pairs * (1 - pairs) / n_sim)
print(f"By hand: p = {pairs[0, 0]:.3f} ± {errors[0, 0]:.3f}")
print(f"redwave: p = {pairs[1, 0]:.3f} ± {errors[1, 0]:.3f}")
assert np.median(np.abs(np.log(pairs[0] / pairs[1]))) < np.log(2)

fig, ax = plt.subplots(figsize=(5, 4.2))
ax.errorbar(*pairs, xerr=errors[0], yerr=errors[1], fmt="o", lw=0.8, label="simulated data")
ax.loglog([1e-3, 1], [1e-3, 1], ":", color="black", label="equality")
ax.set(xlabel="p-value by hand", ylabel="redwave's p-value", xlim=(1e-3, 1.2), ylim=(1e-3, 1.2))
ax.legend(loc="upper left")
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# The bars show the error of counting alone. The pilots add a scatter of a few tens of per cent in
# $p$, which changes no verdict that was not already marginal. The smallest p-values rest on a
# handful of curves, so they can differ severalfold. None of this spoils the promise of either
# p-value, because data and noise share one pilot.
#
# With real data we do not know the continuum, and must fit it. A fit bends a little toward the
# chance peaks of the curve that it is fitted to, and it misses the truth by a little elsewhere. To
# keep the comparison fair, redwave fits every simulated curve afresh, and scores it against its own
# fit. It does so whenever you give it the name of a continuum in place of a model.
# [Lesson 19](19_choose_a_model.ipynb) shows what it does when several kinds of noise fit the data.

# %%
fitted = rw.significance(data, "powerlaw", fmin, fmax, n_sim, seed, progress=False)
print(f"With a fitted power law: p = {fitted.p_value:.3f}")

# %% [markdown]
# ## Exercise
#
# Treat each simulated curve in turn as if it were the data. How many would be detected at 0.05 by
# the best rank alone, and how many by the p-value? Why is the first number less than five times the
# second?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# naive = best / len(ranks)
# place = best + second / (len(ranks) + 1)
# honest = (place[None, :] <= place[:, None]).mean(axis=1)
# print(f"Best rank alone: {np.mean(naive[1:] <= 0.05):.1%}")
# print(f"p-value: {np.mean(honest[1:] <= 0.05):.1%}")
# ```
#
# The p-value detects 5% of the noise, as it must, and the best rank alone detects about three times
# as much. Five independent scores would give nearly five times as much. But our scores are related:
# a curve with a high line often has a high band too. Multiplying by five would therefore be too
# cautious, whereas counting allows for exactly what the choice was worth.
#
# </details>
#
# **Next:** [14. Find strong signals and their harmonics](14_find_harmonics.ipynb).
