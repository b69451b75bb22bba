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
# # 10. Rerun XTE J1550−564
#
# The paper's first example is a microquasar with a strong QPO near 4 Hz. This notebook fits its
# power spectrum (figure 1), then tests 96 s of its wavelet map against the fitted continuum
# (figure 2).
#
# **Where the real light curve cannot be had, a simulation stands in**, and the figures are stamped.
# It is drawn from the paper's own fit, with an assumed rate and assumed amplitudes. Getting that
# fit back tests our code. It reproduces nothing.

# %%
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import redwave as rw
from redwave import paper

rw.use_style()

# %% tags=["parameters"]
example = "xtej1550"
segment = 1024  # bins in each of the averaged periodograms
bands = [[0.5, 2.0], [8.0, 12.0]]  # Hz; where the simulation's rms is matched, clear of the QPO
duration = 96.0  # s of the curve to test, from its start
shown = [37.0, 94.0]  # s; the part of the map to draw
fmin = 1.0  # Hz
fmax = 10.0  # Hz
level = 0.9995
n_sim = 5000  # simulated curves for the default recipe
n_paper = 200  # and for the literal one, the paper's K
seed = 1
out = None  # a folder for the figures


# %%
def save(fig, name):
    if lc.simulated:
        rw.stamp_simulated(fig.axes[0])
    if out:
        Path(out).mkdir(parents=True, exist_ok=True)
        stem = Path(out, f"{name}_{example}{'_simulated' if lc.simulated else ''}")
        fig.savefig(f"{stem}.png", dpi=250)
        fig.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


fmin, fmax, level = float(fmin), float(fmax), float(level)  # YAML hands 1e-2 over as text
lc = rw.example(example)
title = lc.name.replace("-", "−") + (", simulated stand-in" if lc.simulated else "")
lc

# %% [markdown]
# ## The power spectrum
#
# We average the periodograms of consecutive segments, bin them logarithmically, and fit a doubly
# broken power law, a Lorentzian and a white level by $\chi^2$, as the paper does. redwave's default
# is to maximise the Whittle likelihood, which is printed second.

# %%
spectrum = rw.periodogram(lc, segment)
fit = rw.fit_psd(spectrum.rebin(24), "double-broken", method="chi2", qpo="fit")
whittle = rw.fit_psd(lc, "double-broken", qpo="fit")
segments = int(spectrum.count[0])
print(f"{segments} segments; χ² = {fit.statistic:.0f} for {fit.dof} degrees of freedom")
for name in fit.parameters:
    pairs = (f"{f.parameters[name]:9.3g} ± {f.errors[name]:<8.1g}" for f in (fit, whittle))
    print(f"{name:11}", *pairs)

# %% [markdown]
# ## A source without its QPO
#
# The null hypothesis is the continuum alone. Its amplitude is set so that its rms equals the data's
# in two bands either side of the QPO, once the white noise and the Lorentzian's wings are taken
# off. We simulate $2^{16}$ bins of it twice: by the paper's steps, and by the default.

# %%
variance = rw.band_rms(spectrum, bands, white=fit.white) ** 2 - rw.band_rms(fit.qpo, bands) ** 2
continuum = fit.model * (variance / rw.band_rms(fit.model, bands) ** 2)
span, rng = (np.min(bands), np.max(bands)), np.random.default_rng(seed)
curves = {
    "literal": rw.LightCurve(paper.long_curve(continuum, lc.dt, lc.mean_rate, span, rng), lc.dt),
    "default": rw.simulate(continuum, 2**16, lc.dt, lc.mean_rate, seed),
}
simulated = {recipe: rw.periodogram(curve, segment) for recipe, curve in curves.items()}
observed = [rw.band_rms(spectrum, band, white=fit.white) for band in bands]
matched = {recipe: [rw.band_rms(s, band) for band in bands] for recipe, s in simulated.items()}
for name, values in {"data": observed, **matched}.items():
    print(f"{name:8}", *(f"{v:.2%} in {b} Hz " for v, b in zip(values, bands, strict=True)))

# %%
data, null = fit.spectrum, simulated["default"].rebin(8)
f = np.geomspace(data.frequency[0], data.frequency[-1], 2000)
fig, (ax, below) = plt.subplots(2, sharex=True, height_ratios=[4, 1], figsize=(6.4, 5.2))
points = {"fmt": ".", "color": "0.25", "ms": 3, "elinewidth": 0.6, "zorder": 3}
ax.errorbar(data.frequency, data.power - fit.white, data.error, label="light curve", **points)
ax.plot(f, (fit.model + fit.qpo)(f), color="black", lw=0.9, label="fit")
ax.plot(f, fit.model(f), color="C1", label="doubly broken power law")
ax.plot(f, fit.qpo(f), ":", color="black", label="Lorentzian")
ax.plot(null.frequency, null.power - null.white, "o", mfc="none", label="simulated continuum")
for i, band in enumerate(bands):
    ax.axvspan(*band, ymax=0.85, color="0.93", zorder=0, label=None if i else "rms matched here")
ax.set(xscale="log", yscale="log", ylim=(fit.model(f).min() / 3, 8 * data.power.max()))
ax.set(title=title, ylabel=r"PSD less white noise ((rms/mean)$^2$ Hz$^{-1}$)")
ax.set_title(f"{segments} segments of {segment} bins", loc="right")
ax.legend(loc="upper left", ncols=3, columnspacing=1.2)
below.errorbar(data.frequency, fit.residuals, 1, **points)
below.axhline(0, color="black", lw=0.7)
below.set(xlabel="Frequency (Hz)", ylabel=r"Residual ($\sigma$)")
below.xaxis.set_major_formatter("{x:g}")
save(fig, "fig1_psd")

# %% [markdown]
# **Figure 1.** The averaged power spectrum and its fit. The circles are the spectrum of the
# simulated null, which should follow the continuum and show no QPO.
#
# ## The wavelet test
#
# At each frequency, the simulated maps give the power that noise exceeds only a fraction
# 1 − `level` of the time. The paper does not say which piece of the curve it tested; we take the
# first. The literal recipe's threshold is a staircase, since all frequencies share one coarse
# histogram.

# %%
piece = lc.select(lc.t0, lc.t0 + duration - lc.dt / 2)
res = rw.significance(piece, continuum, fmin, fmax, n_sim, seed, white=fit.white, map_wide=False)
literal = rw.significance(piece, continuum, fmin, fmax, n_paper, seed, recipe="paper")
w = res.scalogram
quantile = np.nanquantile(np.where(w.reliable, w.power, np.nan), level, axis=1)
excess = {
    "literal": np.quantile(literal.scalogram.power, level, axis=1) / literal.threshold(level),
    "default": quantile / res.threshold(level),
}
row = np.abs(w.frequency - fit.qpo.centre).argmin()
above = np.mean(res.ratio(level)[row, w.reliable[row]] > 1)
print(f"{len(piece)} bins. At the QPO, power is above the threshold {above:.0%} of the time.")

# %%
fig, (top, ax) = plt.subplots(2, height_ratios=[2, 3], figsize=(6.8, 6.4))
top.semilogx(w.frequency, quantile, color="black", label="light curve")
top.plot(w.frequency, res.threshold(level), "--", color="C1", label="simulated continuum")
steps = {"color": "0.5", "lw": 0.7, "drawstyle": "steps-mid"}
top.plot(w.frequency, literal.threshold(level), label="the same, literal recipe", **steps)
top.set(title=title, xlabel="Frequency (Hz)", xlim=(fmin, fmax), ylim=(0, 1.15 * top.get_ylim()[1]))
top.set_ylabel(f"{level} quantile of power\n" + r"((rms/mean)$^2$ Hz$^{-1}$)")
top.xaxis.set_major_formatter("{x:g}")
top.xaxis.set_minor_formatter("{x:g}")
top.legend(loc="upper center", ncols=3, columnspacing=1.2)
res.plot(ax, levels=[level], relative=False)
ax.set(xlim=shown, ylim=(fmin, fmax))
save(fig, "fig2_map")

# %% [markdown]
# **Figure 2.** Above: the same high quantile of wavelet power in the light curve and in the null.
# The piece is too short to place so high a quantile, so the black line is close to its maximum, and
# tends to lie below the null's at low frequencies. Below: the map. Contours enclose power above the
# dashed threshold. They are pointwise, so a stray speck away from the QPO is to be expected; a
# chain of them along one frequency is not.
#
# ## The numbers
#
# [Notebook 12](12_judge_claims.ipynb) compares these with the paper. Each line holds a value and
# its standard error by the literal recipe, then by the default.

# %% tags=["measured"]
facts = {"n": len(lc), "dt": lc.dt, "duration": len(lc) * lc.dt, "segments": segments}
measured = {name: [[value, 0]] * 2 for name, value in facts.items()}
for name in "alpha1", "alpha2", "alpha3", "break1", "break2", "qpo_centre", "qpo_fwhm":
    measured[name] = [[f.parameters[name], f.errors[name]] for f in (fit, whittle)]
q = [(f.qpo.centre / f.qpo.fwhm, f.errors["qpo_fwhm"] / f.qpo.fwhm) for f in (fit, whittle)]
measured["quality"] = [[value, value * relative] for value, relative in q]
measured["chi2"] = [[fit.statistic / fit.dof, np.sqrt(2 / fit.dof)], None]
measured["dof"] = [[fit.dof, 0], None]
for i in range(len(bands)):
    measured[f"rms_ratio{i + 1}"] = [[values[i] / observed[i], 0] for values in matched.values()]
measured["excess"] = [[ratio[row], 0] for ratio in excess.values()]
print("data", json.dumps({"name": lc.name, "simulated": lc.simulated}))
for name, pairs in measured.items():
    digits = 7 if name in facts else 4 if name == "qpo_centre" else 3
    rounded = [p and [float(f"{p[0]:.{digits}g}"), float(f"{p[1]:.2g}")] for p in pairs]
    print(name, json.dumps(rounded))

# %% [markdown]
# **Exercise.** Run this notebook on real data of the same kind: the neutron star GX 5−1, whose QPO
# is near 24 Hz. Change nothing but the parameters, to those under `gx5-1` in `config.yaml`. Why
# does its map show so few contours, when the QPO is so plain in its spectrum?
#
# Next: [RE J1034+396](11_rerun_rej1034.ipynb).
