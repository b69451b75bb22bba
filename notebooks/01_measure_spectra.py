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
# # 1. Measure a power spectrum
#
# An accreting black hole flickers at random, and now and then it also hums: a quasi-periodic
# oscillation, or QPO. To claim a hum you must first describe the flicker. This notebook does that
# with the power spectrum. All its curves are simulated, so that we know the right answers.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1

# %% [markdown]
# ## Red noise
#
# The power spectral density (PSD), $P(f)$, says how a curve's variance is shared among
# frequencies. White noise shares it equally. Red noise, $P(f) \propto f^{-\alpha}$ with
# $\alpha > 0$, gives more to the slow variations. None of the three curves below holds a signal,
# yet the red ones make broad swings that the eye would gladly join into a cycle.

# %%
rng = np.random.default_rng(seed)
fig, axes = plt.subplots(3, sharex=True)
for alpha, ax in enumerate(axes):
    noise = rw.simulate(rw.PowerLaw(1, alpha), 512, 1.0, 100, rng, rms=0.1, poisson=False)
    ax.plot(noise.time, noise.rate, lw=0.7)
    ax.set(title=rf"$\alpha = {alpha}$", ylabel="Rate (ct/s)")
ax.set_xlabel("Time (s)")
rw.stamp_simulated(fig)

# %% [markdown]
# ## The periodogram and its units
#
# Take $N$ rates $x_n$ in bins of width $\Delta t$, with mean $\bar x$. The periodogram estimates
# the PSD at the frequencies $f_j = j/(N\Delta t)$, up to the Nyquist frequency $1/(2\Delta t)$:
#
# $$ P_j = \frac{2\Delta t}{N \bar x^2}
#    \left| \sum_{n=0}^{N-1} x_n \, e^{-2\pi i j n/N} \right|^2 . $$
#
# The factor in front makes the area under $P$ equal to the variance over $\bar x^2$. The unit is
# therefore (rms/mean)²/Hz, and a source keeps its spectrum when seen with a larger telescope.
#
# Our source has the shape that the paper fits to XTE J1550−564: a power law with two breaks, plus
# a Lorentzian peak for the QPO. The amplitudes and the count rate are our own choice.

# %%
continuum = rw.DoubleBrokenPowerLaw(0.004, 0.22, 0.90, 3.40, break1=1.63, break2=8.12)
qpo = rw.Lorentzian(rms=0.12, centre=4.104, fwhm=0.33)
lc = rw.simulate(continuum + qpo, n=2**16, dt=2**-6, mean_rate=5000, seed=rng)
raw = rw.periodogram(lc)

by_hand = 2 * lc.dt / (len(lc) * lc.mean_rate**2) * np.abs(np.fft.rfft(lc.rate)[1:]) ** 2
print("The formula gives rw.periodogram:", np.allclose(by_hand, raw.power))
print(f"Area under the periodogram: {raw.power @ raw.width:.5f}")
print(f"Variance / mean²:           {lc.rate.var() / lc.mean_rate**2:.5f}")

# %% [markdown]
# ## One periodogram is noisy
#
# Each $P_j$ is the true power times an exponential random number, $\chi^2_2/2$. Its scatter is
# as large as its mean, and a longer observation brings more points, not better ones. To gain
# precision, give up resolution: average the periodograms of $m$ segments, or $m$ neighbouring
# frequencies, and the scatter falls by $\sqrt m$.

# %%
averaged = rw.periodogram(lc, segment=1024)
truth = continuum + qpo + rw.Constant(2 / lc.mean_rate)
units = {"xlabel": "Frequency (Hz)", "ylabel": "Power ((rms/mean)$^2$ Hz$^{-1}$)"}

fig, ax = plt.subplots(subplot_kw=units)
ax.loglog(raw.frequency, raw.power, color="0.8", lw=0.4, label="one periodogram")
ax.loglog(averaged.frequency, averaged.power, lw=0.8, label="mean of 64 segments")
ax.loglog(raw.frequency, truth(raw.frequency), color="black", lw=0.8, label="true spectrum")
ax.set(xlim=(0.05, 32), ylim=(1e-5, 0.3))
ax.legend(loc="upper right")
rw.stamp_simulated(fig)
for name, spectrum in {"one periodogram": raw, "64 segments": averaged}.items():
    print(f"Scatter / power, {name}: {np.std(spectrum.power / truth(spectrum.frequency)):.2f}")

# %% [markdown]
# ## The Poisson level
#
# Photons arrive at random, which adds white noise at the level $2/\bar x$. The fainter the source,
# the more of its own spectrum drowns. Real rates are corrected for dead time and background and
# depart from $2/\bar x$, so `white_level` uses the error bars if the curve has any.

# %%
fig, ax = plt.subplots(subplot_kw=units)
for rate in (100, 1000, 10_000):
    seen = rw.simulate(continuum + qpo, 2**16, lc.dt, rate, rng)
    binned = rw.periodogram(seen, segment=1024).rebin(16, min_count=60)
    (line,) = ax.loglog(binned.frequency, binned.power, label=f"{rate} ct/s")
    ax.axhline(rw.white_level(seen), color=line.get_color(), ls=":")
    print(f"{rate:6d} ct/s: white level {rw.white_level(seen):.1e}, 2/rate {2 / rate:.1e}")
ax.legend(title="dotted: Poisson level", loc="lower left", bbox_to_anchor=(0, 0.08))
rw.stamp_simulated(fig)

# %% [markdown]
# ## The rms in a band
#
# The area between two frequencies, less the white level $C$, is the source's variance there:
#
# $$ \mathrm{rms}^2 = \int_{f_1}^{f_2} [P(f) - C] \, df . $$
#
# The paper matches its simulations to the data by this number, in bands that avoid the QPO.
# `band_rms` takes a periodogram or a model. The last line checks a figure of the paper's, which
# gives about 5.5% for the continuum of its second source, RE J1034+396.

# %%
bands = [(0.5, 2), (8, 12)]
f = averaged.frequency
fig, ax = plt.subplots(subplot_kw=units)
ax.loglog(f, averaged.power, color="black", lw=0.7, label="measured")
ax.axhline(averaged.white, color="0.4", ls=":", label="Poisson level")
inside = np.any([(f >= low) & (f <= high) for low, high in bands], axis=0)
ax.fill_between(
    f, averaged.white, averaged.power, where=inside, alpha=0.4, label="variance in the bands"
)
ax.legend()
rw.stamp_simulated(fig)
print(f"Measured: {rw.band_rms(raw, bands):.1%}; put in: {rw.band_rms(continuum + qpo, bands):.1%}")
galaxy = rw.PowerLaw(10**-4.128, 1.35)
print(f"RE J1034+396, 0.1 to 1 mHz: {rw.band_rms(galaxy, (1e-4, 1e-3)):.2%}")

# %% [markdown]
# ## Fit the continuum and the QPO
#
# Powers are not Gaussian, so `fit_psd` does not use least squares by default. It maximises the
# Whittle likelihood, which for a model $S_j$ of exponentially distributed powers is
#
# $$ -\ln L = \sum_j \left( \ln S_j + P_j/S_j \right) . $$
#
# With `qpo="fit"` the model is a continuum, a white level and a Lorentzian. The Lorentzian's centre
# over its width is the quality factor $Q$; by convention a peak is a QPO if $Q > 2$.

# %%
fit = rw.fit_psd(lc, "double-broken", qpo="fit")
put_in = {"alpha1": 0.22, "alpha2": 0.9, "alpha3": 3.4, "break1": 1.63, "break2": 8.12}
put_in |= {"qpo_rms": qpo.rms, "qpo_centre": qpo.centre, "qpo_fwhm": qpo.fwhm}
for name, value in put_in.items():
    digits = 3 if name.startswith("qpo") else 2
    found = f"{fit.parameters[name]:.{digits}f} ± {fit.errors[name]:.{digits}f}"
    print(f"{name:10s} {found:14s} put in: {value}")

f = fit.spectrum.frequency
fig, (ax, below) = plt.subplots(2, sharex=True, height_ratios=[3, 1], figsize=(6.8, 4.4))
ax.loglog(f, fit.spectrum.power, ".", color="0.6", label="binned periodogram")
for name, part in {"continuum": fit.model, "QPO": fit.qpo, "sum, with white": fit.total}.items():
    ax.loglog(f, part(f), label=name)
ax.set(xlim=(0.1, 32), ylim=(5e-5, 0.1), ylabel=units["ylabel"])
ax.legend(ncols=2, loc="upper left")
below.plot(f, fit.residuals, ".", color="0.6")
below.set(xlabel="Frequency (Hz)", ylabel=r"Residual ($\sigma$)")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Keep the QPO out of the continuum
#
# The continuum alone, `fit.model`, will be our null hypothesis. A fit that ignores the peak bends
# up to meet it, and the QPO then hides behind noise of its own making. The default, `qpo="mask"`,
# finds the peak and leaves its bins out. The peak's wings remain, so even that errs on the high,
# cautious side.

# %%
fits = {"fitted": fit, "masked": rw.fit_psd(lc, "double-broken")}
fits["ignored"] = rw.fit_psd(lc, "double-broken", qpo=None)
fig, ax = plt.subplots(subplot_kw=units)
ax.loglog(f, fit.spectrum.power - fit.white, ".", color="0.7", label="periodogram less white")
ax.loglog(f, continuum(f), "--", color="black", label="true continuum")
for name, each in fits.items():
    ax.loglog(f, each.model(f), label=f"QPO {name}")
    print(f"QPO {name + ':':8s} {each.model(4.1) / continuum(4.1):.1f} × the true continuum there")
ax.set(xlim=(0.3, 16), ylim=(1e-4, 0.05))
ax.legend(loc="upper left", ncols=2)
rw.stamp_simulated(fig)

# %% [markdown]
# ## Exercise
#
# This curve has 65,536 bins; an observation of an active galaxy has a few hundred. Simulate 100
# curves of `galaxy` with 601 bins of 100 s at 7.5 ct/s, and fit each with
# `"powerlaw"`. How far do the slopes scatter? Does `fit.errors["alpha"]` warn you of that?
#
# **Next:** [2. Simulate light curves](02_simulate_curves.ipynb) goes the other way, from a spectrum
# to a curve.
