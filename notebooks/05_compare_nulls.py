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
# # 5. Compare nulls
#
# A 99% threshold makes a promise: pure noise will pass it in 1% of its pixels, at every frequency.
# Each pixel of noise that passes is a **false alarm**, so we can check the promise by counting.
#
# This lesson first counts the false alarms of three tests. It then measures the harm done by each
# of eight traps in the paper's recipe, and says what redwave's default recipe does instead. Every
# curve is simulated, and none of them holds a QPO.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw
from redwave import paper

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 300  # sets the number of curves in each count

# %% [markdown]
# ## Why not AR(1)?
#
# The usual wavelet test is that of Torrence & Compo (1998). It takes the noise to be a first-order
# autoregressive process, or **AR(1)** for short. Each value keeps a fraction $r$ of the last one's
# departure from the mean, and gains a fresh Gaussian number $\epsilon_n$:
#
# $$
# x_n - \bar x = r\,(x_{n-1} - \bar x) + \epsilon_n .
# $$
#
# The spectrum of such noise is fixed by two numbers that are easy to measure. They are the standard
# deviation $\sigma$ of the curve, and $r$, which is the correlation between neighbouring bins:
#
# $$
# P(f) = \frac{2\Delta t}{\bar x^2} \,
# \frac{\sigma^2\,(1 - r^2)}{1 + r^2 - 2r\cos(2\pi f\Delta t)} .
# $$
#
# The power in a pixel of Gaussian noise is exponentially distributed, as
# [lesson 3](03_transform_curves.ipynb) showed. So the threshold at the confidence level $c$ needs
# no simulation:
#
# $$
# X_c(f) = -P(f)\,\ln(1 - c) .
# $$


# %% tags=["ar1"]
def ar1_threshold(lc, frequency, level):
    """Torrence & Compo's threshold at each frequency, in (rms/mean)²/Hz."""
    relative = lc.rate / lc.mean_rate - 1
    r = np.mean(relative[1:] * relative[:-1]) / relative.var()
    shape = (1 - r**2) / (1 + r**2 - 2 * r * np.cos(2 * np.pi * frequency * lc.dt))
    spectrum = 2 * lc.dt * relative.var() * shape
    return -spectrum * np.log(1 - level)


# %% [markdown]
# That spectrum starts flat, bends once, and never falls faster than $f^{-2}$. The paper's fit to
# XTE J1550−564 breaks twice and ends as $f^{-3.4}$, so AR(1) cannot follow it.
#
# We draw noise of that shape and set three thresholds. The AR(1) threshold is measured from each
# curve, as its users would do. The paper's recipe and redwave's default are both given the true
# model, and the paper's recipe runs on its whole grid of scales, as it is written.

# %%
rng = np.random.default_rng([seed, 1])
broken = rw.DoubleBrokenPowerLaw(0.002, 0.22, 0.90, 3.40, break1=1.63, break2=8.12)
curves = [rw.simulate(broken, 512, 2**-5, 17_000, rng) for _ in range(2 * n_sim)]

# The settings of the two recipes. We want thresholds alone, so we ask for no map-wide p-value.
by_paper = {"n_sim": n_sim // 2, "seed": seed, "recipe": "paper", "progress": False}
by_default = {"n_sim": 10 * n_sim, "seed": seed, "map_wide": False, "progress": False}

literal = rw.significance(curves[0], broken, **by_paper)
shown = (literal.frequency > 0.5) & (literal.frequency < 12)
f = literal.frequency[shown]
default = rw.significance(curves[0], broken, f[0], f[-1], **by_default)

thresholds = {  # each has a row for every curve
    "AR(1)": np.array([ar1_threshold(lc, f, 0.99) for lc in curves]),
    "paper's recipe": np.tile(literal.threshold(0.99)[shown], (len(curves), 1)),
    "default": np.tile(default.threshold(0.99), (len(curves), 1)),
}

# %% [markdown]
# Now we count the false alarms. We keep away from the edges, so that all three tests see the same
# map.

# %% alt="The thresholds of different nulls, and their false alarms on simulated noise"
maps = np.array([rw.scalogram(lc, f[0], f[-1]).power for lc in curves])  # curve, frequency, time
power_label = "Power [(rms/mean)²/Hz]"

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6))
for name, threshold in thresholds.items():
    above = maps > threshold[:, :, None]
    alarms = 100 * np.mean(above, axis=(0, 2), where=default.scalogram.reliable)
    left.semilogx(f, threshold.mean(axis=0), label=name)
    right.semilogx(f, alarms)
    print(f"{name:14s} false alarms: {alarms.min():.1f}% to {alarms.max():.1f}% over the band")
    assert alarms.max() > 2 if name == "AR(1)" else alarms.mean() < 1.3
right.axhline(1, color="black", ls=":")
for ax in left, right:
    ax.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
left.set(xlabel="Frequency (Hz)", ylabel=power_label, ylim=(0, None), title="99% thresholds")
right.set(xlabel="Frequency (Hz)", ylabel="False alarms (% of pixels)", title="Promised: 1%")
left.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# The AR(1) threshold lies too low in one band and too high in another. It would announce QPOs in
# the first and miss them in the second, and it is the continuum that makes this choice, not any
# oscillation. The paper's recipe has the right shape, but its coarse histogram rounds the
# thresholds up, most of all at high frequencies. The default stays near 1%, to within the scatter
# of the count.
#
# ## Eight traps
#
# From here on, the noise is that of RE J1034+396, as in [lesson 4](04_test_significance.ipynb): a
# power law, seen in 601 bins of 100 s at 7.5 ct/s. We mostly watch the row of the map at 0.27 mHz,
# where that source has its QPO, and we use the "3σ" level of 99.73%.

# %%
n = 601
dt = 100.0
rate = 7.5
model = rw.PowerLaw(10**-4.128, 1.35)
band = (1e-4, 1e-3)
f_qpo = 2.7e-4
level = 0.9973
curves = [rw.simulate(model, n, dt, rate, rng) for _ in range(n_sim)]

# %% [markdown]
# ### Trap 1. One histogram for all scales
#
# In the paper's recipe, the highest power at the lowest frequency sets the width of the histogram's
# bins for every row. On the paper's whole grid of scales, one bin is wider than the entire
# distribution of power at high frequencies. The threshold there is far too high, and real QPOs are
# missed. The default gives each frequency a fine logarithmic histogram of its own.

# %% alt="The thresholds of the paper's recipe and of the default, against frequency"
literal = rw.significance(curves[0], model, **by_paper)
shown = (literal.frequency > 0.99e-4) & (literal.frequency < 1.03e-3)
f = literal.frequency[shown]
default = rw.significance(curves[0], model, f[0], f[-1], **by_default)
excess = literal.threshold(level)[shown] / default.threshold(level)
print(f"Paper / default: {np.interp(f_qpo, f, excess):.1f} at 0.27 mHz, {excess[-1]:.0f} at 1 mHz")
assert excess[-1] > 2

fig, ax = plt.subplots(figsize=(6.8, 3))
ax.loglog(f * 1e3, literal.threshold(level)[shown], color="C1", label="paper's recipe, whole grid")
ax.loglog(f * 1e3, default.threshold(level), color="C2", label="default")
ax.set(xlabel="Frequency (mHz)", ylabel=power_label, title="99.73% thresholds")
ax.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 2. One long curve
#
# However many pieces you cut from $2^{16}$ bins, they hold only 109 observations' worth of noise.
# The far tail of the distribution then rests on one or two blobs.
#
# To see the effect, we take the exact 99.99% quantile from each of 50 long curves. We then ask how
# often the pixels of all 50 together pass it, and divide that rate by the promised one. The default
# draws fresh curves, reports the uncertainty of a threshold as `threshold_error`, and refuses a
# level that it has too few curves to resolve.


# %%
def qpo_row(rates):
    """The paper's wavelet power at the frequency of the QPO."""
    return paper.wavelet_power(rates, dt, np.array([f_qpo]))[0]


def show_broken_promises(ratios, promise, counted):
    """Draw and summarise true false-alarm rates, each divided by the promised rate."""
    low, high = (float(f"{ratio:.1g}") for ratio in np.percentile(ratios, [5, 95]))
    print(f"True / promised, 5th to 95th percentile: about {low:g} to {high:g}")
    fig, ax = plt.subplots(figsize=(6.8, 2.8))
    ax.hist(ratios.clip(0.02, 50), np.geomspace(0.02, 50, 22), color="C1")
    ax.axvline(1, color="black", ls=":")
    ax.set(xscale="log", xlabel=f"False alarms above {promise}, true / promised", ylabel=counted)
    rw.stamp_simulated(fig)


# %% alt="True over promised false alarms, when all simulations come from one long curve"
pixels = []
for _ in range(50):
    parent = paper.long_curve(model, dt, rate, band, rng)
    pieces = paper.random_segments(parent, n, n_sim, rng)
    # Neighbouring pixels are nearly equal, so every fourth one is enough.
    pixels.append(np.ravel([qpo_row(piece)[::4] for piece in pieces]))
pixels = np.array(pixels)  # long curve, pixel

alarms = np.array([np.mean(pixels > each) for each in np.quantile(pixels, 0.9999, axis=1)])
show_broken_promises(alarms / 1e-4, "the 99.99% threshold", "Long curves")

# %% [markdown]
# ### Trap 3. Edges in the pool
#
# The paper's periodic transform adds power at both ends of the map, as we saw in
# [lesson 3](03_transform_curves.ipynb), and its recipe pools all times in one histogram. The
# threshold therefore comes out too high for the middle of the map, and too low for its ends. The
# default pads the curve, and uses only the reliable times.

# %% alt="False alarms on simulated noise against time, beside the promised rate"
many = curves + [rw.simulate(model, n, dt, rate, rng) for _ in range(3 * n_sim)]
rows = np.array([qpo_row(lc.rate) for lc in many])
middle = rw.scalogram(curves[0], f_qpo, f_qpo).reliable[0]
pooled = np.quantile(rows, level)
print(f"Mean power, ends / middle: {rows[:, [0, -1]].mean() / rows[:, middle].mean():.1f}")
print(f"Threshold from all times: {pooled:.0f}")
print(f"Threshold without the ends: {np.quantile(rows[:, middle], level):.0f}")

fig, ax = plt.subplots(figsize=(6.8, 2.8))
ax.plot(curves[0].time / 1e3, 100 * np.mean(rows > pooled, axis=0), color="C1")
ax.axhline(100 * (1 - level), color="black", ls=":", label="promised")
ax.set(xlabel="Time (ks)", ylabel="False alarms (%)", ylim=(0, None))
ax.legend(loc="upper center")
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 4. A contour read as a detection
#
# Even a perfect threshold speaks of a single pixel. A map offers noise hundreds of independent
# chances to pass it, and these chances are called **trials**. In a map of this size, a "3σ" contour
# somewhere is about as likely as a coin landing heads.
#
# The default therefore adds a **map-wide p-value**, $p$. It is the probability that noise alone
# makes something as striking as the data's best feature, anywhere in the map.
# [Lesson 7](07_read_verdicts.ipynb) shows how to read it.

# %% alt="The share of maps of simulated noise that show a contour, at each level"
# The highest of these levels needs more simulations than the others.
deep = rw.significance(curves[0], model, f[0], f[-1], **by_default | {"n_sim": 12_000})
maps = np.array([rw.scalogram(lc, f[0], f[-1]).power for lc in curves])
peaks = maps.max(axis=2, where=deep.scalogram.reliable, initial=0)  # curve, frequency

fig, ax = plt.subplots(figsize=(6.8, 2.4))
for c in (0.99, 0.9973, 0.9999):
    share = np.mean(np.any(peaks > deep.threshold(c), axis=1))
    ax.barh(f"{c:.2%}", 100 * share, color="C1")
    print(f"A {c:.2%} contour appears in {share:.0%} of the noise maps")
    assert share > 50 * (1 - c)  # far more often than one pixel passes
ax.set(xlabel="Noise maps that show a contour (%)", ylabel="Level", xlim=(0, 100))
ax.tick_params(axis="y", which="both", left=False, right=False)
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 5. A fitted continuum taken as known
#
# A short curve fixes its continuum only loosely, and the rate of false alarms depends on the
# continuum exponentially. If the fit is $\rho$ times the true spectrum, then noise passes the
# threshold at the rate $(1-c)^\rho$, and not at the promised $1-c$. The histogram shows what this
# gives, even though we fit the right kind of model.
#
# When the default is given a fit, it fits every simulated curve again, so that its p-value includes
# this scatter. Its pointwise contours do not include it.

# %% alt="True over promised false alarms, when a fitted continuum is taken as known"
fits = [rw.fit_psd(lc, "powerlaw") for lc in curves[: n_sim // 4]]
print(f"The fitted slopes scatter by {np.std([fit.model.alpha for fit in fits]):.2f}")

rho = np.array([fit.total(f_qpo) for fit in fits]) / (model(f_qpo) + 2 / rate)
show_broken_promises((1 - level) ** rho / (1 - level), "the 99.73% threshold", "Fits")

# %% [markdown]
# ### Trap 6. Noise taken as Poisson in the rate
#
# A rate that has been corrected for lost exposure or for the background is noisier than its value
# suggests. Suppose that the detector caught 55% of the photons, and that the rate was scaled back
# up. The white level is then 1.8 times $2/\bar x$. Where white noise dominates, a threshold that is
# built on $2/\bar x$ is far too low. The default takes the white level from the error bars, or from
# the fit.

# %% alt="False alarms against frequency, for different sources of the white level"
caught = 0.55
corrected = []
for _ in range(n_sim):
    seen = rw.simulate(model, n, dt, caught * rate, rng).rate
    error = np.sqrt(seen / dt)
    corrected.append(rw.LightCurve(seen / caught, dt, error / caught, simulated=True))
maps = np.array([rw.scalogram(lc, 5e-4, 2.5e-3).power for lc in corrected])

fig, ax = plt.subplots(figsize=(6.8, 3))
for name, white, colour in ("2 / rate", 2 / rate, "C1"), ("the errors", None, "C2"):
    res = rw.significance(corrected[0], model, 5e-4, 2.5e-3, white=white, **by_default)
    above = maps > res.threshold(level)[:, None]
    alarms = 100 * np.mean(above, axis=(0, 2), where=res.scalogram.reliable)
    ax.plot(res.frequency * 1e3, alarms, color=colour, label=f"white level from {name}")
    print(f"White level from {name}: {alarms[-1]:.1f}% false alarms at the top of the band")
    assert alarms[-1] > 1 if white else alarms[-1] < 0.5
ax.axhline(100 * (1 - level), color="black", ls=":", label="promised")
ax.set(xlabel="Frequency (mHz)", ylabel="False alarms (%)", ylim=(0, None))
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 7. A plain exponential
#
# Taking the exponential of a curve that already has the target spectrum adds power, as
# [lesson 2](02_simulate_curves.ipynb) showed, and the thresholds rise with it. For a quiet source
# like this one, that does little harm. So we turn the same spectrum up, to see where it starts to
# hurt. The default allows for the exponential beforehand. Each point is a mean of 30 curves, and is
# good to about 5% at the highest rms.


# %% alt="Power over its target against the rms, for a plain exponential and the default"
def power_over_target(group, target):
    """The mean variance of a group of curves in the band, divided by that of their model."""
    variances = [rw.band_rms(rw.periodogram(lc), band, white=0) ** 2 for lc in group]
    return np.mean(variances) / rw.band_rms(target, band) ** 2


n_long = 2**12
whole_band = (1 / (n_long * dt), 0.5 / dt)
rms_values = np.array([0.1, 0.2, 0.4, 0.6])
seeds = rng.integers(10**9, size=30)
plain = []
allowed = []
for rms in rms_values:
    loud = model * (rms / rw.band_rms(model, whole_band)) ** 2
    linear = [rw.simulate(loud, n_long, dt, seed=each, kind="linear") for each in seeds]
    theirs = [rw.LightCurve(np.exp(lc.rate), dt, simulated=True) for lc in linear]
    ours = [rw.simulate(loud, n_long, dt, 1, each, poisson=False) for each in seeds]
    plain.append(power_over_target(theirs, loud))
    allowed.append(power_over_target(ours, loud))
    print(f"rms {rms:.0%}: power / target is {plain[-1]:.1f} plain, {allowed[-1]:.1f} by default")
assert plain[-1] > 1.3 and abs(allowed[-1] - 1) < 0.2

fig, ax = plt.subplots(figsize=(6.8, 2.8))
ax.plot(100 * rms_values, plain, "o-", color="C1", label="plain exponential")
ax.plot(100 * rms_values, allowed, "o-", color="C2", label="default")
ax.axhline(1, color="black", ls=":")
ax.set(xlabel="rms of the whole long curve (%)", ylabel="Power in the band / target")
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 8. A wandering mean
#
# The long curve drifts, so its pieces have different mean rates, and with them different white
# levels. The observation has only one. The faint pieces fatten the tail of the distribution, and
# lift the threshold wherever white noise matters. The default scales each piece to the observed
# mean before it counts photons. We compare the two ways on the same pieces.

# %% alt="The white levels of pieces of one long curve, and their effect on the threshold"
dazzling = 1e9  # ct/s; a curve this bright has no photon noise to speak of
parents = [paper.long_curve(model, dt, dazzling, band, rng)[: 109 * n] for _ in range(10)]
wandering = np.reshape(parents, (-1, n)) * rate / dazzling  # piece, bin
means = wandering.mean(axis=1)
scaled = wandering * rate / means[:, None]
f = np.geomspace(5e-4, 4e-3, 7)


def threshold_from(pieces):
    """Count the photons of each piece, and take the quantile of power away from the ends."""
    observed = rng.poisson(pieces * dt) / dt
    maps = [paper.wavelet_power(rates, dt, f)[:, 50:-50] for rates in observed]
    return np.quantile(maps, level, axis=(0, 2))


excess = threshold_from(wandering) / threshold_from(scaled)
print(f"The pieces' mean rates scatter by {means.std() / rate:.0%}")
print(f"Threshold at 4 mHz, wandering / scaled: {excess[-1]:.2f}")

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3))
left.hist(2 / means, 30, color="C1")
left.axvline(2 / rate, color="black", ls=":", label="the observation's")
left.set(xlabel="White level [(rms/mean)²/Hz]", ylabel="Pieces")
left.legend()
right.plot(f * 1e3, excess, "o-", color="C1")
right.axhline(1, color="black", ls=":")
right.set(xlabel="Frequency (mHz)", ylabel="Threshold, wandering / scaled", ylim=(0.95, None))
rw.stamp_simulated(fig)

# %% [markdown]
# Traps 1, 7 and 8 make the test too timid, and traps 4 and 6 make it too bold. The others can go
# either way. You cannot count on them to cancel.
#
# ## Exercise
#
# Repeat the first count on noise that really has the AR(1) spectrum, with $r = 0.7$, from a very
# bright source. Does the AR(1) threshold keep its promise now? Then, in trap 1, give the paper's
# recipe an `fmin` and an `fmax`. How much of the excess goes away, and why?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# def ar1(f):
#     return 2e-4 / (1 + 0.7**2 - 2 * 0.7 * np.cos(2 * np.pi * f * 2**-5))
#
#
# alarms = []
# for _ in range(n_sim):
#     lc = rw.simulate(ar1, 512, 2**-5, 1e7, rng)
#     w = rw.scalogram(lc, 0.5, 12)
#     above = w.power > ar1_threshold(lc, w.frequency, 0.99)[:, None]
#     alarms.append(np.mean(above, axis=1, where=w.reliable))
# print("AR(1) false alarms (%):", np.round(100 * np.mean(alarms, axis=0)[::8], 1))
#
# narrow = rw.significance(curves[0], model, *band, **by_paper)
# default = rw.significance(curves[0], model, *band, **by_default)
# print("Paper / default:", np.round(narrow.threshold(level) / default.threshold(level), 1)[::8])
# ```
#
# The false alarms now stay close to 1% across the band. There is nothing wrong with Torrence &
# Compo's test when its null is right.
#
# In trap 1, much of the excess goes away. The narrower band leaves out the lowest frequencies, so
# the highest simulated power is much lower, and the bins of the histogram are finer. What remains
# comes from rounding up to those finer bins, and from the other traps.
#
# </details>
#
# The counts in this lesson checked redwave's thresholds against redwave's own simulator.
# [Lesson 9](09_calibrate_test.ipynb) uses an independent one.
#
# **Next:** [6. Leave X-rays](06_leave_xrays.ipynb) takes the test to the data that made AR(1)
# famous.
