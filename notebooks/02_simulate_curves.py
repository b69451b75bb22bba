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
# Could noise alone have made the feature that you see? The most direct way to find out is to make a
# great deal of noise and look, which is called a **Monte Carlo test**. Its answer is only as good
# as the imitation of the source.
#
# This lesson builds the imitation in four steps. We draw a Gaussian curve, cut it from a longer
# one, take its exponential, and count photons. `rw.simulate` takes all four steps in one call.
# Every curve here is simulated.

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
# In Gaussian noise with the power spectrum $P(f)$, the Fourier terms at different frequencies are
# independent of one another, and so are the real and imaginary parts of each. Timmer & König (1995)
# turned that fact into a method. For each frequency $f_j$, draw two Gaussian numbers $u_j$ and
# $v_j$ with a mean of 0 and a variance of 1, and set
#
# $$
# F_j = \sqrt{\frac{N P(f_j)}{4\Delta t}} \, (u_j + i v_j) .
# $$
#
# The inverse Fourier transform of these terms is a curve, which we call $\ell(t)$.
#
# Notice that the amplitudes are random as well as the phases. The paper's equation shows fixed
# amplitudes, although its text asks for random ones. With fixed amplitudes, every periodogram would
# lie exactly on the model, and the chance peaks that we want to study would never occur.

# %%
rng = np.random.default_rng(seed)
n = 512
dt = 1.0
model = rw.PowerLaw(norm=1e-4, alpha=1.5)

f = np.fft.rfftfreq(n, dt)[1:]
u = rng.standard_normal((n_sim, len(f)))
v = rng.standard_normal((n_sim, len(f)))
terms = np.sqrt(n * model(f) / (4 * dt)) * (u + 1j * v)
curves = np.fft.irfft(np.insert(terms, 0, 0, axis=1))  # a zero term at f = 0 gives a mean of zero

powers = 2 * dt / n * np.abs(np.fft.rfft(curves)[:, 1:]) ** 2
print(f"Mean periodogram / model: {np.mean(powers / model(f)):.2f}")
assert np.isclose(np.mean(powers / model(f)), 1, atol=0.02)

# %% [markdown]
# On average the periodograms match the model. Here is the first curve, laid on a mean rate of 100
# ct/s, with its own ragged periodogram.

# %% alt="A simulated light curve, and its periodogram scattered about the model"
first = rw.LightCurve(100 * (1 + curves[0]), dt, simulated=True)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4))
first.plot(ax=left).set_ylabel("Rate (ct/s)")
right.loglog(f, powers[0], color="0.4", lw=0.6, label="its periodogram")
right.loglog(f, model(f), color="C1", label="model")
right.set(xlabel="Frequency (Hz)", ylabel="Power [(rms/mean)²/Hz]")
right.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## Cut it from a longer curve
#
# That curve is a sum of whole cycles, so its end joins its start. A real source was already varying
# before we looked, and its slowest variations show in our data as a trend. The Fourier transform
# reads a trend as one tooth of a sawtooth wave, whose power falls as $f^{-2}$ and spreads over all
# frequencies. This is called **red-noise leakage**. It matters little for shallow spectra, but it
# swamps those that are steeper than $f^{-2}$.
#
# The data suffer from leakage, so the simulations must suffer from it too. `rw.simulate` therefore
# cuts each curve from a parent that is 16 times as long. With `kind="linear"` it stops there, and
# takes no exponential and counts no photons.

# %% alt="Simulated series of several slopes, and their mean periodograms over the model"
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4))
for alpha in (1, 2, 3):
    red = rw.PowerLaw(1, alpha)
    cuts = [rw.simulate(red, n, dt, seed=rng, kind="linear") for _ in range(n_sim)]
    mean_power = np.mean([rw.periodogram(cut, kind="linear").power for cut in cuts], axis=0)
    excess = mean_power / red(f)

    shown = cuts[0]
    left.plot(shown.time, shown.rate / shown.rate.std() + 5 * (alpha - 1), lw=0.7)
    right.loglog(f, excess, label=rf"$\alpha = {alpha}$")
    typical = float(f"{np.median(excess):.1g}")
    print(f"Slope {alpha}: the periodogram is about {typical:g} × the model")
left.set(xlabel="Time (s)", ylabel=r"$\ell(t)$, scaled and offset", yticks=[])
right.set(xlabel="Frequency (Hz)", ylabel="Mean periodogram / model")
right.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Take the exponential
#
# A Gaussian curve dips as far as it rises, and if its rms is high it goes below zero, which no flux
# can do. Accreting sources flare instead. Uttley, McHardy & Vaughan (2005) showed that
#
# $$
# x(t) = \exp \ell(t)
# $$
#
# describes them well. This flux is always positive. Its logarithm is Gaussian, and so it is said to
# be **lognormal**. Here are both kinds of curve with an rms of 40%, made from the same random
# numbers.

# %% alt="A simulated lognormal flux against time, and the distribution of its values"
shape = rw.BrokenPowerLaw(norm=1, alpha1=0, alpha2=1.5, break1=0.002)
loud = shape * (0.4 / rw.band_rms(shape, (1e-6, 0.5))) ** 2  # power goes as the square of the rms
kinds = {
    "Gaussian": rw.simulate(loud, 2**18, dt, mean_rate=1, seed=seed, kind="linear"),
    "lognormal": rw.simulate(loud, 2**18, dt, mean_rate=1, seed=seed, poisson=False),
}
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, width_ratios=[3, 1])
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
# the flux, they enlarge the fast ones too, so the rms of a short piece of the curve grows in
# proportion to its mean. Real sources show this **rms–flux relation**. It matters to us because
# noise in a bright spell looks more like a brief oscillation than Gaussian noise ever would.

# %% alt="The rms of short pieces of a simulated curve, rising with their mean flux"
fig, ax = plt.subplots()
for name, lc in kinds.items():
    pieces = lc.rate.reshape(-1, 32)
    faint_to_bright = pieces[pieces.mean(axis=1).argsort()]
    groups = faint_to_bright.reshape(16, -1, 32)  # level of flux, piece, bin
    flux = groups.mean(axis=(1, 2))
    rms = np.sqrt(groups.var(axis=2).mean(axis=1))
    ax.plot(flux, rms, "o-", label=name)
    print(f"{name:9s} rms of the brightest pieces / the faintest: {rms[-1] / rms[0]:.1f}")
ax.set(xlabel="Mean flux of a 32 s piece", ylabel="Its rms", xlim=(0, None), ylim=(0, None))
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# The exponential also changes the spectrum. This is easiest to see in the **autocovariance**
# $C(\tau)$, which is the covariance of two values that lie a time $\tau$ apart, and is the Fourier
# transform of the power spectrum. If $\ell$ has the autocovariance $C_\ell$, then $x/\bar x$ has
# $C_x = \exp C_\ell - 1$, which is larger.
#
# The paper draws $\ell$ from the spectrum that it wants $x$ to have, and so it overshoots.
# `rw.simulate` first works out which $\ell$ is needed,
#
# $$
# C_\ell(\tau) = \ln [1 + C_x(\tau)] ,
# $$
#
# and it lands within a few per cent of the target.

# %% alt="The periodogram of simulated lognormal curves over its target, against frequency"
plain = rw.LightCurve(np.exp(kinds["Gaussian"].rate), dt, simulated=True)
fig, ax = plt.subplots()
for name, lc in {"plain exp": plain, "rw.simulate": kinds["lognormal"]}.items():
    spectrum = rw.periodogram(lc).rebin(2, min_count=500)
    ratio = spectrum.power / loud(spectrum.frequency)
    error = ratio / np.sqrt(spectrum.count)
    # The first bin spans the break, so it is left out.
    ax.errorbar(spectrum.frequency[1:], ratio[1:], error[1:], fmt="o-", label=name)
    fast = ratio[spectrum.frequency > 0.1].mean()
    print(f"{name:11s} power / target above 0.1 Hz: {fast:.2f}")
    assert fast > 1.1 if lc is plain else abs(fast - 1) < 0.05
ax.axhline(1, color="black", lw=0.7)
ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Periodogram / target")
ax.legend()
rw.stamp_simulated(fig)

# %% [markdown]
# ## Count photons
#
# The last step imitates the detector. The number of photons in a bin is drawn from a Poisson
# distribution with the mean $x(t)\,\Delta t$, and we divide it by $\Delta t$ to get a rate again.
# This adds the white level $2/\bar x$ of [lesson 1](01_measure_spectra.ipynb).
#
# For a given seed, `rw.simulate` draws the same flux at every count rate. So we can watch one
# source, drawn in orange, sink into the noise as it gets fainter.

# %% alt="One simulated source, observed at several count rates"
source = rw.simulate(loud, n, dt, mean_rate=1, seed=seed, poisson=False)
fig, axes = plt.subplots(3, sharex=True, figsize=(6.8, 4.8))
for rate, ax in zip((1000, 30, 1), axes, strict=True):
    lc = rw.simulate(loud, n, dt, mean_rate=rate, seed=seed)
    lc.plot(ax=ax)
    ax.plot(source.time, rate * source.rate, color="C1", lw=0.8, zorder=5)
    ax.set(title=f"{rate} ct/s", ylabel="Rate (ct/s)")
    ax.label_outer()
    print(f"{rate:4d} ct/s: noise / mean = {np.std(lc.rate / rate - source.rate):.2f}")

# %% [markdown]
# ## Let the rms scatter
#
# A few slow cycles carry most of the variance of red noise. Two observations of one unchanging
# source can therefore differ widely in rms (Vaughan et al. 2003). It is tempting to scale every
# simulated curve to the rms of the data, but you should not. That would remove the loud curves, and
# those are the ones that fake detections. `rw.simulate` fixes only the mean rate.

# %% alt="A histogram of the rms of many curves that were simulated from one model"
rms = [rw.simulate(model, n, dt, 1, rng, poisson=False).rate.std() for _ in range(n_sim)]
low, high = np.quantile(rms, [0.05, 0.95])
print(f"Nine curves in ten have an rms of {low:.0%} to {high:.0%}")

fig, ax = plt.subplots(figsize=(6.8, 3))
ax.hist(100 * np.array(rms), 30)
ax.set(xlabel="rms / mean (%)", ylabel="Curves", xlim=(0, None), title="One model, many curves")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Exercise
#
# Simulate `rw.PowerLaw(1, 3)` with `kind="linear"`, and fit a straight line to the logarithm of its
# periodogram against the logarithm of frequency. What slope do you get, and why? Then try
# `rw.fit_psd`, which treats the curve as if its mirror image followed it.
#
# <details>
# <summary>Answer</summary>
#
# ```python
# steep = rw.simulate(rw.PowerLaw(1, 3), n, dt, seed=seed, kind="linear")
# spectrum = rw.periodogram(steep, kind="linear")
# gradient, _ = np.polyfit(np.log(spectrum.frequency), np.log(spectrum.power), 1)
# print("Straight line:", -gradient)
# print("Mirrored fit:", rw.fit_psd(steep, "powerlaw", kind="linear").parameters["alpha"])
# ```
#
# The straight line usually gives a slope a little under 2, and not 3. The two ends of the curve lie
# far apart, and the power that leaks from the step between them hides the true spectrum. A curve
# joins its mirror image without any step, so `rw.fit_psd` finds a slope close to 3.
#
# </details>
#
# **Next:** [3. Transform a curve](03_transform_curves.ipynb) asks *when* the power was there.
