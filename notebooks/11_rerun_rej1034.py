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
# # 11. Rerun RE J1034+396
#
# In 2007 XMM-Newton saw this Seyfert galaxy oscillate about once an hour (Gierliński et al. 2008).
# The paper asks when in the observation that QPO is significant. This notebook draws the
# periodogram (figure 3) and the tested wavelet map (figure 4).
#
# The data are the paper's observation in a later public reduction, and that 23–83 ks is the
# paper's segment is our assumption. Without the file, a stamped simulation stands in.

# %%
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
alpha = 1.35  # slope of the paper's power law
lg_norm = -4.128  # lg of its power at 1 Hz
fmin = 1e-4  # Hz
fmax = 1e-3  # Hz
n_sim = 30000  # simulated curves for the default recipe
n_paper = 250  # and for each run of the literal one, the paper's K
seed = 1
out = None  # a folder for the figures


# %%
def save(fig, name):
    if lc.simulated:
        rw.stamp_simulated(fig.axes[0])
    if out:
        Path(out).mkdir(parents=True, exist_ok=True)
        stem = Path(out, f"{name}_rej1034{'_simulated' if lc.simulated else ''}")
        fig.savefig(f"{stem}.png", dpi=250)
        fig.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


fmin, fmax = float(fmin), float(fmax)  # YAML hands 1e-4 over as text
model = rw.PowerLaw(10**lg_norm, alpha)
lc = rw.example("rej1034")
title = lc.name + (", simulated stand-in" if lc.simulated else "")
lc

# %% [markdown]
# ## The periodogram
#
# The paper is given its power law. We use that one too, but check it against two fits: a line
# through the log periodogram below `fmax`, QPO included, and redwave's default, a Whittle fit with
# a white level and the QPO masked.

# %%
spectrum = rw.periodogram(lc)
line = rw.fit_psd(lc, "powerlaw", method="regression", qpo=None, fmax=fmax)
fit = rw.fit_psd(lc, "powerlaw")
for each in line, fit:
    slope = f"{each.model.alpha:.2f} ± {each.errors['alpha']:.2f}"
    print(f"{each.method}: slope {slope}, lg norm {np.log10(each.model.norm):.2f}")

# %% [markdown]
# A periodogram power scatters exponentially about the true spectrum $P$, so at one frequency chosen
# in advance, noise stays below $-P\ln(1-c)$ with probability $c$. Nobody chose the QPO's frequency
# in advance. To count the $M$ frequencies in the band as trials, replace $c$ with $c^{1/M}$. The
# paper does not say which its lines are, so we draw both.

# %%
f, noise = spectrum.frequency, model(spectrum.frequency) + spectrum.white
searched = (f >= fmin) & (f <= fmax)
trials, peak = searched.sum(), np.argmax(spectrum.power / noise * searched)
single = np.exp(-spectrum.power[peak] / noise[peak])
counted = -np.expm1(trials * np.log1p(-single))
print(f"Peak at {f[peak]:.3g} Hz. Chance: {single:.1g} alone, {counted:.1g} in {trials} trials.")

# %%
fig, ax = plt.subplots(figsize=(6.4, 4.6))
ax.loglog(f, spectrum.power, color="black", lw=0.6, drawstyle="steps-mid", label="periodogram")
ax.plot(f, model(f), color="C1", label=rf"the paper's power law, $f^{{-{alpha}}}$")
ax.axhline(spectrum.white, color="0.45", ls="-.", lw=0.9, label="white level, from the errors")
for c, colour in (0.9999, "C2"), (0.9973, "C0"):
    limit = -noise * np.log(1 - c ** (1 / trials))
    ax.plot(f[searched], limit[searched], "--", c=colour, label=f"{c:.2%}, {trials} trials counted")
    ax.plot(f, -noise * np.log(1 - c), ":", c=colour, label=f"{c:.2%}, no trials counted")
ax.set(title=title, xlim=f[[0, -1]], ylim=(spectrum.white / 60, 4000), xlabel="Frequency (Hz)")
ax.set_ylabel(r"PSD ((rms/mean)$^2$ Hz$^{-1}$)")
handles, labels = ax.get_legend_handles_labels()
ax.add_artist(ax.legend(handles[:3], labels[:3], loc="lower left"))
ax.legend(handles[3:], labels[3:], loc="upper right")
save(fig, "fig3_psd")

# %% [markdown]
# **Figure 3.** The periodogram. The limits lie over the power law plus the white level, and take
# both as known.
#
# ## The wavelet test
#
# Now the paper's own test, by the default recipe, against the paper's power law and Poisson noise.

# %%
poisson = 2 / lc.mean_rate
res = rw.significance(lc, model, fmin, fmax, n_sim, seed, white=poisson, map_wide=False)
w, levels = res.scalogram, (0.99, 0.9973, 0.9999)
row = np.abs(w.frequency - f[peak]).argmin()
near = np.abs(np.log(w.frequency / f[peak])) < np.log(1.2)
ridge = w.frequency[near][w.power[near].argmax(axis=0)][w.reliable[row]]
print(f"The ridge wanders from {ridge.min():.3g} to {ridge.max():.3g} Hz.")
for c in levels:
    threshold, error = res.threshold(c)[row], res.threshold_error(c)[row]
    print(f"{c:.2%} threshold at {w.frequency[row]:.3g} Hz: {threshold:.1f} ± {error:.1f}")

# %%
fig, (top, ax) = plt.subplots(2, sharex=True, height_ratios=[1, 3], figsize=(7.2, 5.2))
top.plot((lc.time - lc.t0) / 1e3, lc.rate, color="black", lw=0.6)
top.set(title=title, ylabel="Rate (ct/s)")
res.plot(ax, levels=levels[1:], relative=False)
ax.set_ylim(fmin, fmax)
for c, text in zip(levels[1:], ax.get_legend().get_texts(), strict=False):
    if not (res.ratio(c)[w.reliable] > 1).any():
        text.set_text(text.get_text() + " (not reached)")
save(fig, "fig4_map")

# %% [markdown]
# **Figure 4.** The light curve and its wavelet power. The contours count no trials. In the hatched
# cone of influence the wavelet overhangs an end of the curve or a gap, and nothing is tested.
#
# ## For how long is the QPO significant?
#
# We count the times at which power exceeds the threshold within 20% of the peak's frequency. The
# literal recipe tests all times. It also cuts every simulated curve from one parent, so its answer
# depends on the seed: we run eight, and give their mean and scatter. The default's error is that of
# its thresholds.


# %%
def share(power, threshold, times):
    return 100 * np.mean((power > threshold[:, None])[near].any(axis=0)[times])


runs = [rw.significance(lc, model, fmin, fmax, n_paper, seed + i, recipe="paper") for i in range(8)]
shares, everywhere = {}, slice(None)
for c in levels:
    each = [share(run.scalogram.power, run.threshold(c), everywhere) for run in runs]
    shifted = res.threshold(c) + np.outer([1, 0, -1], res.threshold_error(c))
    low, value, high = (share(w.power, threshold, w.reliable[row]) for threshold in shifted)
    shares[c] = [[np.mean(each), np.std(each, ddof=1)], [value, (high - low) / 2]]
    print(
        f"{c:.2%}: literal {min(each):.0f} to {max(each):.0f}%; default {value:.0f}% of tested",
        f"times, or {share(w.power, res.threshold(c), everywhere):.0f}% of all",
    )

# %% [markdown]
# ## Is it a detection?
#
# Contours cannot say: half of all pure-noise maps of this size have a 99.73% patch. The map-wide
# test can. It counts every time and frequency searched, and refits the power law to each simulated
# curve.

# %%
whole = rw.significance(lc, fit, fmin, fmax, n_sim // 3, seed)
print(whole)

# %% [markdown]
# ## The numbers
#
# [Notebook 12](12_judge_claims.ipynb) compares these with the paper. Each line holds a value and
# its standard error by the literal recipe, then by the default.

# %% tags=["measured"]
found = whole.detections["frequency"][whole.detections["flag"] == "oscillation"]
measured = {
    "frequency": [[f[peak], 0], [found[0], 0] if len(found) else None],
    "alpha": [[x.model.alpha, x.errors["alpha"]] for x in (line, fit)],
    "lg_norm": [
        [np.log10(x.model.norm), x.errors["norm"] / x.model.norm / np.log(10)] for x in (line, fit)
    ],
    "rms": [[100 * rw.band_rms(model, (fmin, fmax)), 0]] * 2,
    "peak_chance": [[single, 0], [counted, 0]],
    **{f"share{c}": pairs for c, pairs in shares.items()},
    "p_value": [None, [whole.p_value, np.sqrt(whole.p_value / whole.n_sim)]],
}
bounds = ["p_value"] if whole.p_value * whole.n_sim < 1 else []  # no simulation beat the data
print("data", json.dumps({"name": lc.name, "simulated": lc.simulated, "bounds": bounds}))
for name, pairs in measured.items():
    print(name, json.dumps([p and [float(f"{p[0]:.3g}"), float(f"{p[1]:.2g}")] for p in pairs]))

# %% [markdown]
# **Exercise.** The errors imply more white noise than Poisson's. Remove `white=poisson` to use
# their level. The thresholds barely rise; how far does the share above 99.73% fall?
# What does that tell you about quoting such a share?
#
# Next: [the paper's claims, judged](12_judge_claims.ipynb).
