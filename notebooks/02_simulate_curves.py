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
# # 2. Simulate light curves
#
# "Could noise have done this?" is answered by making a great deal of noise and looking. The answer
# is only as good as the imitation, so this notebook builds one in four moves: draw a Gaussian
# curve, cut it from a longer one, take its exponential, and count photons. `rw.simulate` makes all
# four. Every curve here is simulated.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 400  # curves in each average

# %% [markdown]
# ## Draw the Fourier terms
#
# In Gaussian noise with the spectrum $P(f)$, the Fourier terms are independent, and so are the
# real and imaginary parts of each. Timmer & König (1995) turned that into a method. Draw two
# standard Gaussian numbers $g_j$ and $h_j$ for each frequency, set
#
# $$ X_j = \sqrt{\frac{N P(f_j)}{4\Delta t}} \, (g_j + i h_j), $$
#
# and transform back to get a curve $l(t)$. Amplitudes are random as well as phases. The paper's
# equation shows fixed amplitudes, though its text asks for random ones; with fixed ones, every
# periodogram would lie exactly on the model, and chance peaks would never occur.

# %%
rng = np.random.default_rng(seed)
n, dt, model = 512, 1.0, rw.PowerLaw(norm=1e-4, alpha=1.5)
f, t = np.fft.rfftfreq(n, dt)[1:], dt * np.arange(n)
gauss = rng.standard_normal((n_sim, len(f))) + 1j * rng.standard_normal((n_sim, len(f)))
terms = np.sqrt(n * model(f) / (4 * dt)) * gauss
curves = np.fft.irfft(np.insert(terms, 0, 0, axis=1))  # the term at f = 0 is the mean
powers = 2 * dt / n * np.abs(np.fft.rfft(curves)[:, 1:]) ** 2
print(f"Mean periodogram / model: {np.mean(powers / model(f)):.2f}")

# %%
units = {"xlabel": "Frequency (Hz)", "ylabel": "Power ((rms/mean)$^2$ Hz$^{-1}$)"}
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
left.plot(t, curves[0], lw=0.7)
left.set(xlabel="Time (s)", ylabel="$l(t)$")
right.loglog(f, powers[0], lw=0.6, label="its periodogram")
right.loglog(f, model(f), color="black", label="model")
right.set(**units)
right.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Cut it from a longer curve
#
# That curve is a sum of whole cycles, so its end joins its start. A real source was varying before
# we looked, and its slow variations show as a trend. The Fourier transform reads a trend as a
# sawtooth, whose power falls as $f^{-2}$ and spreads over all frequencies. This is **red-noise
# leakage**. It matters little for shallow spectra, and swamps those steeper than $f^{-2}$.
#
# The data suffer it, so the simulations must too. `rw.simulate` cuts each curve from a parent 16
# times as long. `kind="linear"` stops there, with no exponential and no photons.

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
for alpha in (1, 2, 3):
    red = rw.PowerLaw(1, alpha)
    cuts = [rw.simulate(red, n, dt, seed=rng, kind="linear") for _ in range(n_sim)]
    excess = np.mean([rw.periodogram(cut, kind="linear").power for cut in cuts], axis=0) / red(f)
    left.plot(t, cuts[0].rate / cuts[0].rate.std() + 5 * (alpha - 1), lw=0.7)
    right.loglog(f, excess, label=rf"$\alpha = {alpha}$")
    typical = float(f"{np.median(excess):.1g}")
    print(f"Slope {alpha}: the periodogram is about {typical:g} × the model")
left.set(xlabel="Time (s)", ylabel="$l(t)$, scaled and offset", yticks=[])
right.set(xlabel="Frequency (Hz)", ylabel="Mean periodogram / model")
right.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Take the exponential
#
# A Gaussian curve dips as far as it rises, and at a high rms it goes below zero. Accreting sources
# flare instead. Uttley, McHardy & Vaughan (2005) showed that $x(t) = \exp l(t)$ describes them
# well: the flux is positive, and its distribution is lognormal. Here are both kinds at 40% rms,
# made from the same random numbers.

# %%
loud = rw.BrokenPowerLaw(norm=1, alpha1=0, alpha2=1.5, break1=0.002)
loud *= (0.4 / rw.band_rms(loud, (1e-6, 0.5))) ** 2
kinds = {
    "Gaussian": rw.simulate(loud, 2**18, dt, 1, seed, kind="linear"),
    "lognormal": rw.simulate(loud, 2**18, dt, 1, seed, poisson=False),
}
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True, width_ratios=[3, 1])
for name, lc in kinds.items():
    left.plot(lc.time[:2000], lc.rate[:2000], lw=0.5)
    right.hist(lc.rate, 80, density=True, histtype="step", orientation="horizontal", label=name)
    print(f"{name:9s} rms {lc.rate.std():.2f}, bins below zero {np.mean(lc.rate < 0):.1%}")
left.set(xlabel="Time (s)", ylabel="Flux / mean", ylim=(-0.5, 3.5))
right.set_xlabel("Probability density")
right.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# The exponential turns a sum of slow and fast variations into a product. When the slow ones lift
# the flux they enlarge the fast ones too, so the rms of a short piece grows in proportion to its
# mean. Real sources show this **rms–flux relation**. It matters to us because noise in a bright
# spell makes higher wavelet peaks than Gaussian noise would.

# %%
fig, ax = plt.subplots()
for name, lc in kinds.items():
    pieces = lc.rate.reshape(-1, 32)
    groups = pieces[pieces.mean(axis=1).argsort()].reshape(16, -1, 32)  # 16 levels of flux
    flux, rms = groups.mean(axis=(1, 2)), np.sqrt(groups.var(axis=2).mean(axis=1))
    ax.plot(flux, rms, "o-", label=name)
    print(f"{name:9s} rms of the brightest pieces / the faintest: {rms[-1] / rms[0]:.1f}")
ax.set(xlabel="Mean flux of a 32 s piece", ylabel="Its rms", xlim=(0, None), ylim=(0, None))
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# The exponential also changes the spectrum. If $l$ has the autocovariance $C_l(\tau)$, then
# $x/\bar x$ has $C_x = e^{C_l} - 1$, which is larger. The paper draws $l$ from the target spectrum
# and so overshoots it. `rw.simulate` first solves for the $l$ that is needed,
#
# $$ C_l(\tau) = \ln [1 + C_x(\tau)] , $$
#
# and lands within a few per cent of the target.

# %%
plain = rw.LightCurve(np.exp(kinds["Gaussian"].rate), dt, simulated=True)
fig, ax = plt.subplots()
for name, lc in {"plain exp": plain, "rw.simulate": kinds["lognormal"]}.items():
    spectrum = rw.periodogram(lc).rebin(2, min_count=500)
    ratio = spectrum.power / loud(spectrum.frequency)
    rows = np.array([spectrum.frequency, ratio, ratio / np.sqrt(spectrum.count)])
    ax.errorbar(*rows[:, 1:], fmt="o-", label=name)  # the first bin spans the break
    print(f"{name:11s} power / target above 0.1 Hz: {ratio[spectrum.frequency > 0.1].mean():.2f}")
ax.axhline(1, color="black", lw=0.7)
ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Periodogram / target")
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Count photons
#
# Last, the detector. The counts in a bin are a Poisson number with the mean $x(t)\Delta t$, and we
# divide by $\Delta t$ to get a rate again. This adds the white level $2/\bar x$ of notebook 1.
# With one seed, `rw.simulate` gives the same flux at every count rate, so we can watch it sink
# into the noise.

# %%
source = rw.simulate(loud, n, dt, 1, seed, poisson=False)
fig, axes = plt.subplots(3, sharex=True, figsize=(6.8, 4.4))
for rate, ax in zip((1000, 30, 1), axes, strict=True):
    lc = rw.simulate(loud, n, dt, rate, seed)
    ax.plot(t, lc.rate, ".", ms=2, label="observed")
    ax.plot(t, rate * source.rate, color="black", lw=0.6, label="source")
    ax.set(title=f"{rate} ct/s", ylabel="Rate (ct/s)")
    print(f"{rate:4d} ct/s: noise / mean = {np.std(lc.rate / rate - source.rate):.2f}")
ax.set_xlabel("Time (s)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
rw.stamp_simulated(fig)

# %% [markdown]
# ## Let the rms scatter
#
# A few slow cycles carry most of the variance of red noise, so two observations of one unchanging
# source differ widely in rms. It is tempting to scale every simulated curve to the rms of the data.
# Do not: that removes the loud curves, which are the ones that fake detections. `rw.simulate` fixes
# only the mean rate.

# %%
rms = [rw.simulate(model, n, dt, 1, rng, poisson=False).rate.std() for _ in range(n_sim)]
fig, ax = plt.subplots(figsize=(6.8, 3))
ax.hist(100 * np.array(rms), 30)
ax.set(xlabel="rms / mean (%)", ylabel="Curves", xlim=(0, None), title="One model, many curves")
rw.stamp_simulated(fig)
print("Nine curves in ten have an rms of {:.0%} to {:.0%}".format(*np.quantile(rms, [0.05, 0.95])))

# %% [markdown]
# ## Exercise
#
# Simulate `rw.PowerLaw(1, 3)` with `kind="linear"` and fit a straight line to the logarithm of its
# periodogram against that of frequency. What slope do you get, and why? Then try
# `rw.fit_psd(lc, "powerlaw", kind="linear")`, which tapers the ends of the curve first.
#
# **Next:** [3. Transform a curve](03_transform_curves.ipynb) asks *when* the power was there.
