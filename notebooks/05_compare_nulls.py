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
# A 99% threshold makes a promise: pure noise passes it in 1% of its pixels, at every frequency.
# We can check that by counting. This notebook counts for three tests, and then measures what each
# of eight traps in the paper's recipe costs. Every curve is simulated, and none holds a QPO.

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
# The usual wavelet test, of Torrence & Compo (1998), takes the noise to be a first-order
# autoregressive process, $x_n = r\,x_{n-1} + z_n$. Its spectrum is fixed by the curve's variance
# $\sigma^2$ and lag-one autocorrelation $r$, and its threshold follows from the $\chi^2_2$ law:
#
# $$ P(f) = \frac{2\Delta t\,\sigma^2\,(1 - r^2)}{1 + r^2 - 2r\cos(2\pi f\Delta t)}, \qquad
#    x_p(f) = -P(f)\,\ln(1 - p) . $$


# %% tags=["ar1"]
def ar1_threshold(lc, frequency, level):
    x = lc.rate / lc.mean_rate - 1
    r = np.mean(x[1:] * x[:-1]) / x.var()
    shape = (1 - r**2) / (1 + r**2 - 2 * r * np.cos(2 * np.pi * frequency * lc.dt))
    return -2 * lc.dt * x.var() * shape * np.log(1 - level)


# %% [markdown]
# That spectrum is flat, bends once, and falls no faster than $f^{-2}$. The paper's fit to
# XTE J1550−564 breaks twice and ends at $f^{-3.4}$. We draw noise of that shape and set three
# thresholds: AR(1) from each curve, as its users do, and the paper's recipe and redwave's default
# from the true model. The paper's recipe runs on its whole grid of scales, as it is written.

# %%
rng = np.random.default_rng([seed, 1])
n, dt, broken = 512, 2**-5, rw.DoubleBrokenPowerLaw(0.002, 0.22, 0.90, 3.40, 1.63, 8.12)
curves = [rw.simulate(broken, n, dt, 17_000, rng) for _ in range(2 * n_sim)]
slow = {"n_sim": n_sim // 2, "seed": seed, "recipe": "paper", "progress": False}
literal = rw.significance(curves[0], broken, **slow)
shown = (literal.frequency > 0.5) & (literal.frequency < 12)
f = literal.frequency[shown]
quick = {"n_sim": 10 * n_sim, "seed": seed, "map_wide": False, "progress": False}
default = rw.significance(curves[0], broken, f[0], f[-1], **quick)

inside = default.scalogram.reliable
thresholds = {
    "AR(1)": np.array([ar1_threshold(lc, f, 0.99) for lc in curves]),
    "paper's recipe": np.tile(literal.threshold(0.99)[shown], (len(curves), 1)),
    "default": np.tile(default.threshold(0.99), (len(curves), 1)),
}

# %% [markdown]
# Now count, away from the edges, where all three tests see the same map. AR(1) lies too low in one
# band and too high in another. It would announce QPOs in the first and miss them in the second,
# and the choice is made by the continuum, not by any oscillation. The paper's recipe has the right
# shape, but its coarse histogram rounds thresholds up, most of all at high frequencies. The default
# stays near 1%, to within the scatter of the count.

# %%
maps = (rw.scalogram(lc, f[0], f[-1]).power for lc in curves)
limits = np.stack(list(thresholds.values()), axis=1)[..., None]  # curve, test, frequency, time
above = [np.mean(w > x, axis=2, where=inside) for w, x in zip(maps, limits, strict=True)]

power = "Power ((rms/mean)$^2$ Hz$^{-1}$)"
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4))
for (name, each), rate in zip(thresholds.items(), 100 * np.mean(above, axis=0), strict=True):
    left.semilogx(f, each.mean(axis=0), label=name)
    right.semilogx(f, rate)
    print(f"{name:14s} false alarms: {rate.min():.1f}% to {rate.max():.1f}% over the band")
right.axhline(1, color="black", ls=":")
for ax in left, right:
    ax.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
left.set(xlabel="Frequency (Hz)", ylabel=power, ylim=(0, None), title="99% thresholds")
right.set(xlabel="Frequency (Hz)", ylabel="False alarms (% of pixels)", title="Promised: 1%")
left.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Eight traps
#
# From here on the noise is that of RE J1034+396, as in notebook 4: a power law, 601 bins of 100 s,
# 7.5 ct/s. We watch the row at 0.27 mHz, where its QPO is, and the "3σ" level of 99.73%.

# %%
n, dt, rate, model = 601, 100.0, 7.5, rw.PowerLaw(10**-4.128, 1.35)
band, at, level = (1e-4, 1e-3), np.array([2.7e-4]), 0.9973
curves = [rw.simulate(model, n, dt, rate, rng) for _ in range(n_sim)]

# %% [markdown]
# ### Trap 1. One histogram for all scales
#
# The highest power at the lowest frequency sets the bin width for every row. On the paper's whole
# grid, one bin is wider than the entire distribution at high frequencies, so the threshold there is
# far too high and real QPOs are missed. The default gives each frequency a fine logarithmic
# histogram of its own.

# %%
literal = rw.significance(curves[0], model, **slow)
shown = (literal.frequency > 0.99e-4) & (literal.frequency < 1.03e-3)
f = literal.frequency[shown]
default = rw.significance(curves[0], model, f[0], f[-1], **quick)
excess = literal.threshold(level)[shown] / default.threshold(level)

fig, ax = plt.subplots(figsize=(6.8, 2.8))
ax.loglog(f * 1e3, literal.threshold(level)[shown], color="C1", label="paper's recipe, whole grid")
ax.loglog(f * 1e3, default.threshold(level), color="C2", label="default")
ax.set(xlabel="Frequency (mHz)", ylabel=power, title="99.73% thresholds")
ax.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
ax.legend()
rw.stamp_simulated(fig)
print(f"Paper / default: {np.interp(at[0], f, excess):.1f} at 0.27 mHz, {excess[-1]:.0f} at 1 mHz")

# %% [markdown]
# ### Trap 2. One long curve
#
# However many pieces are cut from $2^{16}$ bins, they hold only 109 observations' worth of noise.
# The far tail then rests on one or two blobs. We take the exact 99.99% quantile from each of 50
# long curves, and ask how often all of them together pass it. The default draws fresh curves,
# reports `threshold_error`, and refuses a level that it cannot resolve.

# %%
rows = []
for _ in range(50):
    pieces = paper.random_segments(paper.long_curve(model, dt, rate, band, rng), n, n_sim, rng)
    rows.append(np.ravel([paper.wavelet_power(piece, dt, at)[0, ::4] for piece in pieces]))
rows = np.array(rows)
true_rate = np.array([np.mean(rows > x) for x in np.quantile(rows, 0.9999, axis=1)]) / 1e-4

fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.hist(true_rate.clip(0.02, 50), np.geomspace(0.02, 50, 22), color="C1")
ax.axvline(1, color="black", ls=":")
ax.set(xscale="log", xlabel='False alarms above "99.99%", true / promised', ylabel="Long curves")
rw.stamp_simulated(fig)
low, high = (float(f"{x:.1g}") for x in np.percentile(true_rate, [5, 95]))
print(f"True / promised, 5th to 95th percentile: about {low:g} to {high:g}")

# %% [markdown]
# ### Trap 3. Edges in the pool
#
# The periodic transform adds power at both ends (notebook 3), and the paper pools all times in one
# histogram. The threshold comes out too high for the middle of the map and too low for its ends.
# The default pads the curve, and uses only the reliable times.

# %%
many = curves + [rw.simulate(model, n, dt, rate, rng) for _ in range(3 * n_sim)]
rows = np.array([paper.wavelet_power(lc.rate, dt, at)[0] for lc in many])
middle = rw.scalogram(curves[0], at[0], at[0]).reliable[0]
pooled = np.quantile(rows, level)

fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.plot(curves[0].time / 1e3, 100 * np.mean(rows > pooled, axis=0), color="C1")
ax.axhline(100 * (1 - level), color="black", ls=":", label="promised")
ax.set(xlabel="Time (ks)", ylabel="False alarms (%)", ylim=(0, None))
ax.legend(loc="upper center")
rw.stamp_simulated(fig)
print(f"Mean power, ends / middle: {rows[:, [0, -1]].mean() / rows[:, middle].mean():.1f}")
print(f"Threshold from all times: {pooled:.0f}")
print(f"Threshold without the ends: {np.quantile(rows[:, middle], level):.0f}")

# %% [markdown]
# ### Trap 4. A contour read as a detection
#
# Even a perfect threshold speaks of one pixel, and a map offers hundreds of independent chances.
# A "3σ" contour somewhere is about as likely as a coin landing heads. The default adds `p_value`,
# which counts the chances in the whole map; notebook 7 shows how to read it.

# %%
levels, reliable = (0.99, 0.9973, 0.9999), default.scalogram.reliable
deep = rw.significance(curves[0], model, f[0], f[-1], **quick | {"n_sim": 12_000})
peaks = [rw.scalogram(lc, f[0], f[-1]).power.max(1, where=reliable, initial=0) for lc in curves]
shares = [100 * np.mean(np.any(peaks > deep.threshold(p), axis=1)) for p in levels]

fig, ax = plt.subplots(figsize=(6.8, 2.2))
ax.barh([f"{p:.2%}" for p in levels], shares, color="C1")
ax.set(xlabel="Noise maps that show a contour (%)", ylabel="Level", xlim=(0, 100))
ax.tick_params(axis="y", which="both", left=False, right=False)
rw.stamp_simulated(fig)
for p, share in zip(levels[:2], shares[:2], strict=True):
    print(f"A {p:.2%} contour appears in about {share / 10:.0f} noise maps in 10")

# %% [markdown]
# ### Trap 5. A fitted continuum taken as known
#
# A short curve fixes its continuum loosely, and the false-alarm rate depends on it exponentially:
# if the fit is $k$ times the truth, the rate is $(1-p)^k$ in place of $1-p$. Here is what that
# gives for fits of the right family. Given a fit, the default refits every simulated curve, so that
# its `p_value` includes this scatter. The pointwise contours do not.

# %%
fits = [rw.fit_psd(lc, "powerlaw") for lc in curves[: n_sim // 4]]
k = np.array([fit.total(at[0]) for fit in fits]) / (model(at[0]) + 2 / rate)
true_rate = (1 - level) ** (k - 1)

fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.hist(true_rate.clip(0.02, 50), np.geomspace(0.02, 50, 22), color="C1")
ax.axvline(1, color="black", ls=":")
ax.set(xscale="log", xlabel='False alarms above "99.73%", true / promised', ylabel="Fits")
rw.stamp_simulated(fig)
print(f"Fitted slopes scatter by {np.std([fit.model.alpha for fit in fits]):.2f}")
low, high = (float(f"{x:.1g}") for x in np.percentile(true_rate, [5, 95]))
print(f"True / promised, 5th to 95th percentile: about {low:g} to {high:g}")

# %% [markdown]
# ### Trap 6. Noise taken as Poisson in the rate
#
# A rate corrected for lost exposure or background is noisier than its value suggests. Here the
# detector caught 55% of the photons and the rate was scaled back up, so the white level is 1.8
# times $2/\bar x$. Where white noise dominates, a threshold built on $2/\bar x$ is far too low. The
# default takes the level from the error bars, or from the fit.

# %%
caught = [rw.simulate(model, n, dt, 0.55 * rate, rng).rate for _ in range(n_sim)]
corrected = [rw.LightCurve(x / 0.55, dt, np.sqrt(x / dt) / 0.55, simulated=True) for x in caught]
maps = np.array([rw.scalogram(lc, 5e-4, 2.5e-3).power for lc in corrected])

fig, ax = plt.subplots(figsize=(6.8, 2.8))
for name, white, colour in ("2 / rate", 2 / rate, "C1"), ("the errors", None, "C2"):
    res = rw.significance(corrected[0], model, 5e-4, 2.5e-3, white=white, **quick)
    above = maps > res.threshold(level)[:, None]
    alarms = 100 * np.mean(above, axis=(0, 2), where=res.scalogram.reliable)
    ax.plot(res.frequency * 1e3, alarms, color=colour, label=f"white level from {name}")
    print(f"White level from {name}: {alarms[-1]:.1f}% false alarms at the top of the band")
ax.axhline(100 * (1 - level), color="black", ls=":", label="promised")
ax.set(xlabel="Frequency (mHz)", ylabel="False alarms (%)", ylim=(0, None))
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 7. A plain exponential
#
# Taking $\exp l$ of a curve that already has the target spectrum adds power (notebook 2), and the
# thresholds rise with it. For a quiet source like this one that costs little. We turn the same
# spectrum up to see where it starts to hurt. The default inverts the exponential first. Each
# point is a mean of 30 curves, good to about 5% at the highest rms.

# %%
total, plain, inverted = np.array([0.1, 0.2, 0.4, 0.6]), [], []
seeds = rng.integers(10**9, size=30)
for rms in total:
    loud = model * (rms / rw.band_rms(model, (1 / (2**12 * dt), 0.5 / dt))) ** 2
    linear = [rw.simulate(loud, 2**12, dt, seed=i, kind="linear") for i in seeds]
    flat = [rw.LightCurve(np.exp(lc.rate), dt, simulated=True) for lc in linear]
    ours = [rw.simulate(loud, 2**12, dt, 1, i, poisson=False) for i in seeds]
    for out, group in (plain, flat), (inverted, ours):
        variance = np.mean([rw.band_rms(rw.periodogram(lc), band, white=0) ** 2 for lc in group])
        out.append(variance / rw.band_rms(loud, band) ** 2)
    print(f"rms {rms:.0%}: power / target is {plain[-1]:.1f} plain, {inverted[-1]:.1f} inverted")

fig, ax = plt.subplots(figsize=(6.8, 2.6))
ax.plot(100 * total, plain, "o-", color="C1", label="plain exp")
ax.plot(100 * total, inverted, "o-", color="C2", label="default")
ax.axhline(1, color="black", ls=":")
ax.set(xlabel="rms of the whole long curve (%)", ylabel="Power in the band / target")
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ### Trap 8. A wandering mean
#
# The long curve drifts, so its pieces have different mean rates, and with them different Poisson
# levels. The observation has only one. The faint pieces fatten the tail and lift the threshold
# where white noise matters. The default scales each piece to the observed mean before it counts
# photons. We compare the two on the same pieces.

# %%
bright = [paper.long_curve(model, dt, 1e9, band, rng)[: 109 * n] for _ in range(10)]
wandering = np.reshape(bright, (-1, n)) * rate / 1e9  # so bright that it has no photon noise
scaled = wandering * rate / wandering.mean(axis=1, keepdims=True)
f, x_p = np.geomspace(5e-4, 4e-3, 7), []
for pieces in wandering, scaled:
    maps = [paper.wavelet_power(x, dt, f)[:, 50:-50] for x in rng.poisson(pieces * dt) / dt]
    x_p.append(np.quantile(maps, level, axis=(0, 2)))

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 2.8))
left.hist(2 / wandering.mean(axis=1), 30, color="C1")
left.axvline(2 / rate, color="black", ls=":", label="the observation's")
left.set(xlabel="Poisson level ((rms/mean)$^2$ Hz$^{-1}$)", ylabel="Pieces")
left.legend()
right.plot(f * 1e3, x_p[0] / x_p[1], "o-", color="C1")
right.axhline(1, color="black", ls=":")
right.set(xlabel="Frequency (mHz)", ylabel="Threshold, wandering / scaled", ylim=(0.95, None))
rw.stamp_simulated(fig)
print(f"The pieces' mean rates scatter by {wandering.mean(axis=1).std() / rate:.0%}")
print(f"Threshold at 4 mHz, wandering / scaled: {x_p[0][-1] / x_p[1][-1]:.2f}")

# %% [markdown]
# Traps 1, 7 and 8 make the test too timid. Traps 4 and 6 make it too bold. The others go either
# way. Do not count on them to cancel.
#
# ## Exercise
#
# Give the first comparison a spectrum that AR(1) can follow, such as `rw.Lorentzian(0.12, 0, 2)`.
# Does its false-alarm rate flatten? Then give the paper's recipe `fmin` and `fmax` in trap 1. How
# much of the cost goes away, and why?
#
# **Next:** [6. Leave X-rays](06_leave_xrays.ipynb) takes the test to the data that made AR(1)
# famous. The counts here checked redwave's thresholds against redwave's own simulator;
# [9. Calibrate the test](09_calibrate_test.ipynb) uses an independent one.
