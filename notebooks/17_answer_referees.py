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
# # 17. Answer the referee
#
# A detection is where a paper begins. The referee will ask whether the QPO comes and goes, how
# strong it is in other bands, what you could have missed, and whether the wavelet matters. This
# lesson answers each of those for the QPO of 1ES 1927+654 (Masterson et al. 2025), and ends with a
# figure, a table and a paragraph for the paper. The data are the authors' own XMM-Newton light
# curves of February 2023, and [the data page](../data/README.md) credits them.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% [markdown]
# ## The detection
#
# We start with the hard band, 2–10 keV. With files of your own, give `rw.analyse` the path in place
# of the example's name.

# %% alt="The overview of the real hard-band light curve of 1ES 1927+654"
settings = {"n_sim": n_sim, "seed": seed, "upper_limits": False, "progress": False}
hard = rw.analyse(example="1es1927", **settings)
qpo = hard.detections[0]
frequency, q = qpo["frequency"], qpo["q"]
print(f"{hard.outcome} at {1e3 * frequency:.2f} mHz, rms {qpo['rms']:.0%}, Q = {q:.0f}")
assert hard.outcome == "oscillation"
hard.plot()
plt.show()

# %% [markdown]
# ## Is it intermittent?
#
# The map shows bright patches with quiet times between them, and the ridge bends. It is tempting to
# write that the QPO switches on and off, and that its frequency changes. But look at these
# simulated curves, in which the QPO is **stationary**: the process that makes it is the same at all
# times.

# %% alt="Patchy wavelet maps of two simulated curves that each hold a stationary QPO"
stationary = hard.model + rw.Lorentzian(qpo["rms"], frequency, frequency / q)
rng = np.random.default_rng(seed)

fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8.4, 2.8))
for ax in axes:
    lc = rw.simulate(stationary, 1370, 20.0, 2 / hard.white, seed=rng)
    w = rw.scalogram(lc, "0.8mHz", "3mHz")
    ax.pcolormesh(w.time / 1e3, 1e3 * w.frequency, w.power, rasterized=True)
    ax.set(xlabel="Time (ks)", ylabel="Frequency (mHz)")
    ax.label_outer()
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# They are just as patchy. A QPO is noise in a narrow band, and it forgets its amplitude and its
# phase in about $Q/\pi$ cycles. So the question is whether the real one changes *more* than such
# curves do. `steadiness` simulates them, and ranks the data among them. `rw.analyse` does this for
# its leading oscillation, and gives the outcome a line in the verdict.

# %%
steady = hard.steadiness()
print(f"Amplitude: p = {steady.amplitude:.1f}. Frequency: p = {steady.frequency:.1f}.")
assert min(steady.amplitude, steady.frequency) > 0.05

# %% [markdown]
# Neither p-value is small, so these data give no reason to call the QPO intermittent or drifting.
#
# ## What shape has it?
#
# Folding at a fixed period would smear a QPO, since its phase wanders. `fold` follows the
# oscillation's own phase instead, and averages the points that share a phase into a **folded
# profile**. Each point's phase comes from the other points alone, or else pure noise would fold
# into a handsome wave.

# %% alt="The mean profile of the real QPO, which is close to a sinusoid"
profile = hard.fold()
fig, ax = plt.subplots(figsize=(5, 2.8))
for cycle in 0, 1:
    ax.errorbar(profile["phase"] + cycle, profile["value"], profile["error"], fmt="o", color="C0")
ax.set(xlabel="Phase (cycles)", ylabel="Rate (ct/s)")
plt.show()

# %% [markdown]
# ## How strong is it in the soft band?
#
# The red noise is stronger at 0.3–2 keV, and the QPO is weaker. But we already know where to look.
# `rms_at` measures the rms at a given frequency, whether or not a search would find it there.
# `p_value_at` tests that one frequency, and counts no trials.

# %%
soft = rw.analyse(example="1es1927-soft", **settings)
for name, res, published in ("2–10 keV", hard, 0.191), ("0.3–2 keV", soft, 0.077):
    found = res.rms_at(frequency, q)
    print(f"{name}: rms {found.rms:.0%} ± {found.rms_error:.0%}, below {found.upper_limit:.0%}")
    assert abs(found.rms - published) < 2 * found.rms_error
print(f"The soft band at that frequency alone: p = {soft.p_value_at(frequency, q):.3f}")

# %% [markdown]
# The authors have 19.1% and 7.7%, which agree with ours. The errors include the QPO's own
# randomness, as one observation holds only a few of its patches. Always give `q` for a QPO. Without
# it, `rms_at` measures a sinusoid, which is only the small part of a QPO that keeps its phase
# throughout.
#
# ## What would have been seen?
#
# The limit above says how strong the QPO can be in these data. `upper_limit` answers another
# question: how strong would a signal have to be for the whole search to find it 9 times in 10?

# %%
sinusoid, broad = soft.upper_limit(frequency), soft.upper_limit(frequency, q=q)
print(f"A sinusoid: {sinusoid:.0%}. A QPO of Q = {q:.0f}: {broad:.0%}.")
assert broad > sinusoid

# %% [markdown]
# A QPO spreads its power over several Fourier bins, and its strength varies from one observation to
# the next, so it needs more.
#
# The same call plans an observation. We simulate the soft band's noise for several exposures, test
# each curve as we would the real one, and ask what rms it would show. A rate of `2 / soft.white`
# gives the white noise of the real data.

# %% alt="The rms that could be detected, which falls as the simulated exposure grows"
exposures = np.array([50, 100, 200, 400])  # ks
limits = []
for exposure in exposures:
    lc = rw.simulate(soft.model, 20 * exposure, 50.0, 2 / soft.white, seed=rng)
    planned = rw.significance(lc, soft.fit.name, n_sim=199, seed=seed, progress=False)
    limits.append(100 * planned.upper_limit(frequency, q=q))
exponent = np.polyfit(np.log(exposures), np.log(limits), 1)[0]
print(f"The limit goes as the exposure to the power {exponent:.1f}.")
assert -0.8 < exponent < -0.2

fig, ax = plt.subplots(figsize=(5, 3))
ax.plot(exposures, limits, "o-", label="found 9 times in 10")
ax.axhline(7.7, color="black", ls=":", label="the authors' rms")
ax.set(xlabel="Exposure (ks)", ylabel="rms of the QPO (%)", ylim=(0, None))
ax.legend()
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# Ask for an exposure at which the curve lies below the rms that you expect. Over this range the
# limit falls roughly as the square root of the exposure, as that for a sinusoid does. The gain
# slows towards the fourth root only in very long observations, in which the peak is spread over
# many Fourier frequencies and is weaker than the noise in each. Each point rests on the fit to one
# simulated curve, so they scatter; allow some margin.
#
# ## Does the wavelet matter?
#
# A Morlet wavelet with more cycles is sharper in frequency, and Paul's is sharper in time. The
# simulated curves are mapped with the same wavelet as the data, so the p-value holds for each.

# %% alt="The tested map of the real curve with a longer Morlet wavelet and with Paul's"
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8.4, 3))
for ax, wavelet in zip(axes, [rw.Morlet(12), rw.Paul()], strict=True):
    other = rw.analyse(example="1es1927", wavelet=wavelet, **settings)
    other.plot(ax, box=False, ridge=False, legend=False)
    assert other.outcome == "oscillation"
    sign = "≤" if other.p_value_is_bound else "="
    ax.set_title(f"{wavelet}: {other.outcome}, p {sign} {other.p_value:.3f}")
    ax.label_outer()
plt.show()

# %% [markdown]
# The patches change their shapes, which is one more reason not to read much into them, but the
# detection stands. Choose the wavelet before you look. Trying several and quoting the best p-value
# adds trials that it does not count.
#
# ## The figure, the table and the paragraph
#
# On axes of your own, the map takes its fonts and lines from your `rcParams`. Here it fills one
# column of 8.8 cm. A ridge is in seconds on the file's clock, so `on_axes` converts it to the units
# of the axes. We draw it with its errors, wherever it stands clear of the noise.

# %% alt="The real map at the width of a journal's column, with the ridge and its errors"
ridge = hard.ridges[0][::30]
ridge = ridge[ridge["rms"] > 3 * ridge["rms_error"]]

with plt.rc_context({"font.size": 8, "legend.fontsize": 7, "lines.linewidth": 0.8}):
    fig, ax = plt.subplots(figsize=(8.8 / 2.54, 2.5), dpi=170)
    hard.plot(ax, cmap="Greys", box=False, ridge=False)
    x, y = hard.on_axes(ridge["time"], ridge["frequency"])
    ax.errorbar(x, y, np.array(ridge["frequency_error"]), fmt="none", color="C1", capsize=1)
    plt.show()

# %%
print(hard.to_latex())

# %%
print(hard.methods())

# %% [markdown]
# ## Exercise
#
# Simulate a sinusoid that is present in only the first third of a curve. Does `steadiness` notice?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# noise = rw.simulate(rw.PowerLaw(2e-4, 1.5), 1000, 1.0, 200.0, seed=seed)
# wave = 0.15 * np.sin(2 * np.pi * 0.08 * noise.time) * (noise.time < 333)
# gated = rw.LightCurve(noise.rate * (1 + wave), 1.0, simulated=True)
# print(rw.analyse(gated, **settings).steadiness())
# ```
#
# The p-value of the amplitude is small. A stationary QPO that keeps its phase for so many cycles
# seldom falls silent for twice as long.
#
# </details>
#
# **Next:** [18. Compare two curves](18_compare_curves.ipynb) asks which of two bands leads.
