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
# # 3. Transform a curve
#
# A periodogram says which frequencies are present, but not when. A QPO that comes and goes, or
# drifts, is diluted in it. The wavelet transform spreads the same power over a map of time and
# frequency. This notebook shows how to read that map, and where not to. Every curve is simulated.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import redwave as rw
from redwave import paper

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 400  # curves in each average

# %% [markdown]
# ## The Morlet wavelet
#
# A wavelet is a short wave to hold against the data. Morlet's is a complex sinusoid under a
# Gaussian,
#
# $$ \psi(\eta) = \pi^{-1/4} \, e^{i\omega_0\eta} \, e^{-\eta^2/2}, \qquad \eta = t/a, \qquad
#    \omega_0 = 6 . $$
#
# The **scale** $a$ stretches wave and envelope together, so the wavelet always holds the same few
# cycles. It responds most to a sinusoid of frequency $f = 1/(1.033\,a)$. In the Fourier domain it
# is a band-pass filter, and the shorter it is in time, the wider is its band.

# %%
factor = 4 * np.pi / (6 + np.sqrt(2 + 6**2))
t, f = np.linspace(-12, 12, 1000), np.linspace(0, 1.6, 500)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
for row, a in enumerate((1, 2, 4)):
    psi = np.pi**-0.25 * np.exp(6j * t / a - (t / a) ** 2 / 2)
    left.plot(t, psi.real - 1.7 * row)
    left.plot(t, np.abs(psi) - 1.7 * row, ":", color="0.4", lw=0.8)
    right.plot(f, np.exp(-((2 * np.pi * a * f - 6) ** 2)), label=f"$a$ = {a} s")
left.set(xlabel="Time (s)", ylabel="Real part and envelope, offset", yticks=[])
right.set(xlabel="Frequency (Hz)", ylabel="Power passed, relative", ylim=(0, 1.25))
right.legend(ncols=3, loc="upper center", columnspacing=1)
print(f"Period / scale = {factor:.5f}")

# %% [markdown]
# ## Slide it along the curve
#
# At each time $t_n$, multiply the curve by the wavelet centred there and sum. The squared modulus
# is the wavelet power:
#
# $$ w_n(a) = \sqrt{\frac{\Delta t}{a}} \sum_k (x_k - \bar x) \,
#    \psi^*\!\left(\frac{t_k - t_n}{a}\right), \qquad
#    W_n(a) = \frac{2\Delta t}{\bar x^2} \, |w_n(a)|^2 . $$
#
# The last factor gives $W$ the periodogram's unit. `rw.scalogram` does the sum with Fourier
# transforms, at 16 scales an octave. Our test curve holds two steady slow tones, at 0.02 and
# 0.04 Hz, and two brief fast bursts, at 0.5 Hz and 20 s apart. We check one pixel by hand.

# %%
rng = np.random.default_rng(seed)
dt = 0.25
t = dt * np.arange(2400)
tones = 0.09 * (np.sin(2 * np.pi * 0.02 * t) + np.sin(2 * np.pi * 0.04 * t))
bursts = 0.5 * np.sin(np.pi * t) * sum(np.exp(-0.5 * ((t - at) / 2.5) ** 2) for at in (290, 310))
lc = rw.LightCurve(rng.poisson(4000 * (1 + tones + bursts) * dt) / dt, dt, simulated=True)
w = rw.scalogram(lc, fmin=2**-7, fmax=1)

row, column = np.searchsorted(w.frequency, 0.49), np.searchsorted(t, 290)
eta = (t - t[column]) / w.scale[row]
psi = np.pi**-0.25 * np.exp(6j * eta - eta**2 / 2)
coefficient = np.sqrt(dt / w.scale[row]) * (lc.rate - lc.mean_rate) @ psi.conj()
print(f"By hand:      {2 * dt / lc.mean_rate**2 * abs(coefficient) ** 2:.4f}")
print(f"rw.scalogram: {w.power[row, column]:.4f}")

# %%
unit = "(rms/mean)$^2$ Hz$^{-1}$"
fig, (top, ax) = plt.subplots(2, sharex=True, height_ratios=[1, 2.5], figsize=(6.8, 4.6))
top.plot(t, lc.rate, color="black", lw=0.4)
top.set_ylabel("Rate (ct/s)")
mesh = ax.pcolormesh(w.time, w.frequency, w.power)
ax.set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)")
fig.colorbar(mesh, label=f"Wavelet power ({unit})")
rw.stamp_simulated(fig)

# %% [markdown]
# ## Why not a sliding Fourier transform?
#
# No method is sharp in both time and frequency. A short-time Fourier transform (STFT) makes one
# compromise for the whole map, through the length of its window. A short window parts the two
# bursts but smears the tones into one. A long one parts the tones but merges the bursts. The
# wavelet's window shrinks as the frequency rises, and it resolves both pairs.
#
# The price is a fixed, modest resolution in frequency: the filter's full width at half power is
# 28% of its centre. A periodogram measures a steady, narrow QPO far more finely.

# %%
fig, axes = plt.subplots(1, 3, sharey=True, figsize=(8, 3.4))
for width, ax in zip((2, 30), axes[:2], strict=True):
    window = signal.windows.gaussian(int(8 * width / dt), width / dt)
    stft = signal.ShortTimeFFT(window, hop=4, fs=1 / dt, mfft=2048)
    power = stft.spectrogram(lc.rate - lc.mean_rate)
    ax.pcolormesh(stft.t(len(lc)), stft.f[1:], np.sqrt(power[1:]))
    ax.set_title(rf"STFT, Gaussian window, $\sigma$ = {width} s")
axes[2].pcolormesh(w.time, w.frequency, np.sqrt(w.power))
axes[2].set_title("Morlet wavelet")
for ax in axes:
    ax.set(yscale="log", xlim=(200, 400), ylim=(0.01, 1), xlabel="Time (s)")
axes[0].set_ylabel("Frequency (Hz)")
fig.supxlabel("Darker is a larger amplitude; each panel has its own scale.", size=9.5)
rw.stamp_simulated(fig)

# %% [markdown]
# ## The global spectrum
#
# Average the map over time and you have the **global wavelet spectrum**: the periodogram, smoothed
# by the wavelet's filter. On a smooth continuum it follows the PSD, Poisson level included. That
# is what lets a model fitted in notebook 1 say how much wavelet power to expect. A narrow peak
# comes out lower and wider.

# %%
continuum, qpo = rw.PowerLaw(2e-4, 1.2), rw.Lorentzian(0.04, centre=0.1, fwhm=0.004)
long = rw.simulate(continuum + qpo, 2**15, dt, 1000, rng)
w, spectrum = rw.scalogram(long, fmin=0.005, fmax=1), rw.periodogram(long).rebin(32)
noise = continuum + rw.Constant(rw.white_level(long))

fig, ax = plt.subplots()
ax.loglog(spectrum.frequency, spectrum.power, color="0.7", lw=0.7, label="binned periodogram")
ax.loglog(w.frequency, w.global_spectrum, lw=1.8, label="global wavelet spectrum")
ax.loglog(w.frequency, noise(w.frequency), "--", color="black", label="continuum + Poisson level")
ax.set(xlim=(0.005, 1), ylim=(1e-3, 0.5))
ax.set(xlabel="Frequency (Hz)", ylabel=f"Power ({unit})")
ax.legend()
rw.stamp_simulated(fig)
clear = w.frequency > 0.3
ratio = w.power[clear] / noise(w.frequency[clear])[:, None]
print(f"Mean wavelet power / PSD, away from the QPO: {ratio.mean():.2f}")

# %% [markdown]
# ## Noise makes blobs
#
# In Gaussian noise one pixel of the map is distributed as one point of a periodogram: it exceeds
# $z$ times its mean with probability $e^{-z}$. But neighbouring pixels share their data, so the
# excesses come as blobs a few cycles long, each just like a short oscillation. Below is pure white
# noise, outlined at $z = 3$, which 5% of pixels should pass.

# %%
white = rw.simulate(rw.Constant(1), 2**15, dt, seed=rng, kind="linear")
w = rw.scalogram(white, fmin=0.1, fmax=1, kind="linear")
z = np.linspace(0, 5, 21)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), width_ratios=[2, 1])
part = w.time[400:1200], w.frequency, w.power[:, 400:1200]
fig.colorbar(left.pcolormesh(*part), label="Power / mean")
left.contour(*part, [3], colors="black", linewidths=0.7)
left.set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)")
right.semilogy(z, [np.mean(w.power[w.reliable] > each) for each in z], "o", label="measured")
right.semilogy(z, np.exp(-z), color="black", label="$e^{-z}$")
right.set(xlabel="$z$", ylabel="Share of pixels above $z$")
right.legend()
rw.stamp_simulated(fig)
print(f"Pixels above 3 × the mean: {np.mean(w.power[w.reliable] > 3):.1%}")

# %% [markdown]
# ## Edges
#
# Near an end of the curve the wavelet hangs over, and something must stand in for the missing data.
# The paper's transform is periodic: it joins the end to the start. In red noise they seldom meet,
# and the step adds power. `rw.scalogram` pads with the mean instead, which makes a smaller step.
# Neither is right at the edge, and both are nearly right a little way in. The usual margin is
# $\sqrt 2\,a$, over which the power of a spike falls by $e^2$. For spectra much steeper than this
# $f^{-2}$ one, that is too little, and `rw.significance` pads with mirror images instead.

# %%
steep, at = rw.PowerLaw(1e-5, 2), 0.05
curves = [rw.simulate(steep, 1024, dt, 1000, rng) for _ in range(n_sim)]
maps = [rw.scalogram(each, at, at) for each in curves]
w = maps[0]
periodic = [paper.wavelet_power(each.rate, dt, w.frequency)[0] for each in curves]
fig, ax = plt.subplots(figsize=(6.8, 3.2))
for name, rows in {"padded": [each.power[0] for each in maps], "periodic": periodic}.items():
    mean = np.mean(rows, axis=0) / (steep(at) + 2 / 1000)
    ax.plot(w.time, mean, label=name)
    inside = mean[w.reliable[0]].mean()
    print(f"{name:8s} power / PSD: {mean[0]:.1f} at the edge, {inside:.1f} inside")
ax.fill_between(w.time, 0, 1, where=~w.reliable[0], color="0.9", transform=ax.get_xaxis_transform())
ax.set(xlabel="Time (s)", ylabel=f"Mean power / PSD, at {at} Hz", ylim=(0, None), xlim=(0, 256))
ax.legend(loc="upper center", title=r"grey: within $\sqrt{2}\,a$ of an end")
rw.stamp_simulated(fig)

# %% [markdown]
# The margin widens towards low frequencies and traces the **cone of influence**. A gap is an edge
# too, for any period shorter than twice its length; slower waves are bridged by interpolation.
# `w.reliable` marks the pixels that neither reaches, and redwave tests only those.

# %%
rate = rw.simulate(continuum, 2400, dt, 1000, rng).rate
rate[1400:1460] = np.nan  # a gap of 15 s
w = rw.scalogram(rw.LightCurve(rate, dt, simulated=True), fmin=0.004, fmax=0.5)
fig, ax = plt.subplots()
mesh = ax.pcolormesh(w.time, w.frequency, w.power / noise(w.frequency)[:, None])
ax.contourf(w.time, w.frequency, w.reliable, [-1, 0.5], colors="none", hatches=["////"])
ax.set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)", title="Hatched: not reliable")
fig.colorbar(mesh, label="Wavelet power / PSD")
rw.stamp_simulated(fig)
print(w)

# %% [markdown]
# ## Exercise
#
# Move the two bursts together until the wavelet map merges them. How many cycles apart are they
# then? Next add 2000 ct/s to a single bin. What shape does it leave in the map, and how would you
# tell that from an oscillation?
#
# **Next:** [4. Test significance](04_test_significance.ipynb) decides which blobs are too high for
# noise.
