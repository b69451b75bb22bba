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
# The X-rays from an accreting black hole flicker at random. Now and then they also rise and fall
# with a nearly regular beat, which is called a **quasi-periodic oscillation**, or QPO. Before you
# can claim to have found the beat, you must be able to describe the flicker. This lesson does that
# with the power spectrum.
#
# Our raw material is a **light curve**: the number of photons that arrive each second, measured in
# a row of equal bins of time. All the curves in this lesson are simulated, so that we know the
# right answers.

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
# The **power spectrum** $P(f)$, also called the power spectral density or PSD, says how the
# variance of a light curve is shared among the frequencies $f$. The simplest model of it is a
# **power law**,
#
# $$
# P(f) = A\,f^{-\alpha} ,
# $$
#
# which has an amplitude $A$ and a slope $\alpha$. With $\alpha = 0$, every frequency gets the same
# share, and we speak of **white noise**. With $\alpha > 0$, the slow variations get more, and we
# speak of **red noise**. None of the three curves below holds a signal. Yet the red ones make broad
# swings, which the eye would gladly join into a cycle.

# %% alt="Simulated light curves of red noise, which grow smoother as the slope steepens"
rng = np.random.default_rng(seed)
fig, axes = plt.subplots(3, sharex=True, figsize=(6.8, 4.6))
for alpha, ax in enumerate(axes):
    model = rw.PowerLaw(norm=1, alpha=alpha)
    noise = rw.simulate(model, n=512, dt=1.0, mean_rate=100, seed=rng, rms=0.1, poisson=False)
    noise.plot(ax=ax)
    ax.set(title=rf"$\alpha = {alpha}$", ylabel="Rate (ct/s)")
    ax.label_outer()

# %% [markdown]
# ## A source with a QPO
#
# Real spectra have more shape than that. Their smooth, broad part is called the **continuum**, and
# it usually steepens towards high frequencies. A **broken power law** changes its slope abruptly,
# from $\alpha_1$ to $\alpha_2$, at the frequency $f_\mathrm{b}$:
#
# $$
# P(f) = A\,f^{-\alpha_1} \times
# \begin{cases}
# 1 & \text{below } f_\mathrm{b} , \\
# (f / f_\mathrm{b})^{\alpha_1 - \alpha_2} & \text{above } f_\mathrm{b} .
# \end{cases}
# $$
#
# A **doubly broken power law** has a second break, $f_\mathrm{b2}$, above which it is multiplied by
# $(f / f_\mathrm{b2})^{\alpha_2 - \alpha_3}$ as well. A **bending power law** makes the change
# smoothly:
#
# $$
# P(f) = \frac{A\,f^{-\alpha_1}}{1 + (f / f_\mathrm{b})^{\alpha_2 - \alpha_1}} .
# $$
#
# A QPO adds a peak to the continuum. We describe it by a **Lorentzian** that is centred on $f_0$
# and has the full width $\Gamma$ at half its maximum (FWHM):
#
# $$
# P(f) = \frac{R^2}{\pi/2 + \arctan(2 f_0 / \Gamma)} \;
# \frac{\Gamma/2}{(f - f_0)^2 + (\Gamma/2)^2} .
# $$
#
# The area under this peak is $R^2$. Here $R$ is the **rms** of the QPO, which is the standard
# deviation that it gives the light curve, as a fraction of the mean rate. The **quality factor**
# $Q = f_0 / \Gamma$ says how sharp the peak is, and by convention a peak is a QPO if $Q > 2$.
#
# Our source has the shape that Lachowicz (2009), which we call "the paper", fits to the black hole
# XTE J1550−564. The amplitudes and the count rate are our own choice.

# %%
continuum = rw.DoubleBrokenPowerLaw(0.004, 0.22, 0.90, 3.40, break1=1.63, break2=8.12)
qpo = rw.Lorentzian(rms=0.12, centre=4.104, fwhm=0.33)
lc = rw.simulate(continuum + qpo, n=2**16, dt=2**-6, mean_rate=5000, seed=rng)

# %% [markdown]
# ## The periodogram and its units
#
# We never see $P(f)$ itself, so we must estimate it from the data. Take $N$ rates $x_n$, in bins of
# width $\Delta t$, with the mean $\bar x$. Their **periodogram** is
#
# $$
# I_j = \frac{2\Delta t}{N \bar x^2} \left| \sum_{n=0}^{N-1} x_n \, e^{-2\pi i j n/N} \right|^2 .
# $$
#
# It estimates the power spectrum at the frequencies $f_j = j/(N\Delta t)$. These run from one cycle
# in the whole observation up to the **Nyquist frequency**, $1/(2\Delta t)$, which has two bins in
# each cycle.
#
# The factor in front makes the area under the periodogram equal to the variance divided by
# $\bar x^2$. The unit of power is therefore (rms/mean)²/Hz, and a source keeps its spectrum when it
# is seen with a larger telescope. Let us check both the formula and the area.

# %%
raw = rw.periodogram(lc)

transform = np.fft.rfft(lc.rate)[1:]  # the term at zero frequency is only the mean
by_hand = 2 * lc.dt / (len(lc) * lc.mean_rate**2) * np.abs(transform) ** 2
print("The formula gives rw.periodogram:", np.allclose(by_hand, raw.power))
print(f"Area under the periodogram: {np.sum(raw.power * raw.width):.5f}")
print(f"Variance / mean²:           {lc.rate.var() / lc.mean_rate**2:.5f}")

# %% [markdown]
# ## One periodogram is noisy
#
# Each $I_j$ is the true power, $P(f_j)$, times a random number that is exponentially distributed
# with a mean of 1. Its scatter is therefore as large as its mean. A longer observation does not
# cure this, because it brings more points rather than better ones.
#
# To gain precision, you must give up resolution. If you cut the curve into $m$ segments and average
# their periodograms, or if you average $m$ neighbouring frequencies, the scatter falls by a factor
# of $\sqrt m$.

# %% alt="The periodogram of a simulated curve, scattered about the true spectrum"
averaged = rw.periodogram(lc, segment=1024)
truth = continuum + qpo + rw.Constant(2 / lc.mean_rate)  # the next section explains the constant

fig, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(8, 3.6))
spectra = {"One periodogram": raw, "The mean of 64 segments": averaged}
for (name, spectrum), ax in zip(spectra.items(), axes, strict=True):
    spectrum.plot(ax=ax)
    ax.plot(raw.frequency, truth(raw.frequency), color="C1", label="true spectrum", zorder=5)
    ax.set(title=name, xlim=(0.05, 32), ylim=(1e-5, 1))
    ax.label_outer()
    scatter = np.std(spectrum.power / truth(spectrum.frequency))
    print(f"{name}: scatter / power = {scatter:.2f}")
    assert np.isclose(scatter, spectrum.count[0] ** -0.5, rtol=0.15)
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## The white level
#
# Photons arrive at random, even from a perfectly steady source. This **Poisson noise** adds the
# same power to every frequency, and that power is called the **white level**:
#
# $$
# P_\mathrm{white} = 2 / \bar x .
# $$
#
# The fainter the source is, the more of its own spectrum drowns beneath this level, which is dashed
# in the figure. Real rates have often been corrected for the background or for lost exposure, and
# then their level is not $2/\bar x$. That is why `rw.white_level` uses the error bars if the curve
# has any.

# %% alt="Simulated spectra at several count rates, each flattening onto its white level"
fig, axes = plt.subplots(1, 3, sharey=True, figsize=(8, 3.2))
for rate, ax in zip((100, 1000, 10_000), axes, strict=True):
    seen = rw.simulate(continuum + qpo, n=2**16, dt=lc.dt, mean_rate=rate, seed=rng)
    rw.periodogram(seen, segment=1024).rebin(16, min_count=60).plot(ax=ax)
    ax.axhline(rw.white_level(seen), color="C1", ls="--")
    ax.set(title=f"{rate} ct/s", ylim=(1e-4, 0.3))
    ax.label_outer()
    print(f"{rate:6d} ct/s: white level {rw.white_level(seen):.1e}, 2/rate {2 / rate:.1e}")

# %% [markdown]
# ## The rms in a band
#
# The area under the spectrum between two frequencies, less the white level, is the variance that
# the source has in that band:
#
# $$
# \mathrm{rms}^2 = \int_{f_\mathrm{low}}^{f_\mathrm{high}} [P(f) - P_\mathrm{white}] \, df .
# $$
#
# The paper uses this number to match its simulations to the data, in two bands that avoid the QPO.
# `rw.band_rms` computes it from a periodogram or from a model.

# %% alt="An averaged spectrum of simulated data, with the variance in two bands shaded"
bands = [(0.5, 2), (8, 12)]
print(f"Measured: {rw.band_rms(raw, bands):.1%}; put in: {rw.band_rms(continuum + qpo, bands):.1%}")

fig, ax = plt.subplots()
averaged.plot(ax=ax)
for low, high in bands:
    inside = (averaged.frequency >= low) & (averaged.frequency <= high)
    ax.fill_between(averaged.frequency, averaged.white, averaged.power, where=inside, alpha=0.4)
ax.set_title("Shaded: the variance in the two bands")
plt.show()

# %% [markdown]
# We can already check one of the paper's numbers. It gives a power law for its second source, the
# active galaxy RE J1034+396, and says that this has an rms of about 5.5% between 0.1 and 1 mHz.

# %%
galaxy = rw.PowerLaw(norm=10**-4.128, alpha=1.35)
print(f"RE J1034+396, 0.1 to 1 mHz: {rw.band_rms(galaxy, (1e-4, 1e-3)):.2%}")

# %% [markdown]
# ## Fit the continuum and the QPO
#
# A least-squares fit assumes Gaussian errors, and the powers of a periodogram are far from
# Gaussian. So `rw.fit_psd` looks for the model $P(f)$ that maximises the **Whittle likelihood**
# $L$, which is the probability of the periodogram if its powers are exponentially distributed:
#
# $$
# -\ln L = \sum_j \left[ \ln P(f_j) + \frac{I_j}{P(f_j)} \right] .
# $$
#
# With `qpo="fit"`, the model is the sum of a continuum, a white level and a Lorentzian. Most of the
# fitted values should lie within one or two standard errors of those that we put in.

# %% alt="A simulated spectrum with its fitted continuum and QPO"
fit = rw.fit_psd(lc, "double-broken", qpo="fit")
put_in = {"alpha1": 0.22, "alpha2": 0.9, "alpha3": 3.4, "break1": 1.63, "break2": 8.12}
put_in |= {"qpo_rms": qpo.rms, "qpo_centre": qpo.centre, "qpo_fwhm": qpo.fwhm}
for name, value in put_in.items():
    digits = 3 if name.startswith("qpo") else 2
    found = f"{fit.parameters[name]:.{digits}f} ± {fit.errors[name]:.{digits}f}"
    print(f"{name:10s} {found:14s} put in: {value}")
    assert abs(fit.parameters[name] - value) < 4 * fit.errors[name]

fit.plot()
plt.show()

# %% [markdown]
# ## Keep the QPO out of the continuum
#
# The continuum alone, `fit.model`, will be our **null hypothesis**: the dull explanation, with no
# QPO in it, that a test tries to rule out. It matters how the fit treats the peak. A fit that
# ignores the peak bends up to meet it, and the QPO then hides behind noise of its own making.
#
# The default, `qpo="mask"`, looks for peaks by itself. It gives a Lorentzian to each that is strong
# enough, and returns only the continuum beneath them. The bins that a peak raises are marked as
# masked. Here there is one clear peak, so the result lies on top of our fit above.

# %% alt="Continua fitted with and without the simulated QPO, beside the true continuum"
fits = {
    "fitted": fit,
    "masked": rw.fit_psd(lc, "double-broken"),
    "ignored": rw.fit_psd(lc, "double-broken", qpo=None),
}
fig, ax = plt.subplots()
fit.spectrum.plot(ax=ax)
f = fit.spectrum.frequency
ax.plot(f, continuum(f) + fit.white, "--", color="0.4", label="true continuum")
for name, each in fits.items():
    ax.plot(f, each.model(f) + each.white, label=f"QPO {name}")
    excess = each.model(qpo.centre) / continuum(qpo.centre)
    print(f"With the QPO {name}, the continuum under it is {excess:.1f} times the true one.")
    assert excess > 2 if name == "ignored" else 0.8 < excess < 1.2
ax.set(xlim=(0.3, 16), ylim=(3e-4, 0.1), title="Each continuum has the white level added")
ax.legend(loc="upper left", ncols=2)
plt.show()

# %% [markdown]
# ## Exercise
#
# This curve has 65,536 bins, but an observation of an active galaxy has only a few hundred.
# Simulate 100 curves from the model `galaxy`, each with 601 bins of 100 s at 7.5 ct/s, and fit each
# with `"powerlaw"`. How far do the slopes scatter? Does `fit.errors["alpha"]` warn you of that?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# curves = [rw.simulate(galaxy, 601, 100.0, 7.5, rng) for _ in range(100)]
# fits = [rw.fit_psd(curve, "powerlaw") for curve in curves]
# print("Scatter:", np.std([fit.parameters["alpha"] for fit in fits]))
# print("Typical error:", np.median([fit.errors["alpha"] for fit in fits]))
# ```
#
# The slopes scatter by a little over 0.1, and the errors that the fits report are about as large.
# So the fit does warn you, but a test that treats the fitted continuum as exact throws the warning
# away. [Lesson 5](05_compare_nulls.ipynb) measures the harm that this does.
#
# </details>
#
# **Next:** [2. Simulate light curves](02_simulate_curves.ipynb) goes the other way, from a spectrum
# to a curve.
