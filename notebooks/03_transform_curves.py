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
# A periodogram says which frequencies are present in a light curve, but not when they were present.
# A QPO that comes and goes, or that drifts in frequency, is diluted in it. The wavelet transform
# spreads the same power over a map of time and frequency. This lesson shows how to read that map,
# and which parts of it not to trust. Every curve here is simulated.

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
# A **wavelet** is a short wave that we hold against the data, to see how well the two match. The
# Morlet wavelet is a complex sinusoid that fades in and out under a Gaussian envelope:
#
# $$
# \psi(t/a) = \pi^{-1/4} \, e^{i\omega_0 t/a} \, e^{-(t/a)^2/2}, \qquad \omega_0 = 6 .
# $$
#
# The **scale** $a$ stretches the wave and its envelope together, so the wavelet always holds the
# same few cycles.
#
# You can also think of the wavelet as a filter that lets one band of frequencies through. The
# shorter the wavelet is in time, the wider its band is. The band is centred on the wavelet's own
# frequency, $\omega_0/(2\pi a) = 1/(1.047\,a)$, so the scale is very nearly the period.


# %% alt="Morlet wavelets of several scales, and the band of frequencies that each passes"
def morlet(t, scale):
    return np.pi**-0.25 * np.exp(6j * t / scale - (t / scale) ** 2 / 2)


t = np.linspace(-12, 12, 1000)
f = np.linspace(0, 1.6, 500)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4))
for a, offset in (1, 0), (2, -1.7), (4, -3.4):
    left.plot(t, morlet(t, a).real + offset)
    left.plot(t, np.abs(morlet(t, a)) + offset, ":", color="0.4", lw=0.8)
    right.plot(f, np.exp(-((2 * np.pi * a * f - 6) ** 2)), label=f"$a$ = {a} s")
left.set(xlabel="Time (s)", ylabel="Real part and envelope, offset", yticks=[])
right.set(xlabel="Frequency (Hz)", ylabel="Share of power passed", ylim=(0, 1.25))
right.legend(ncols=3, loc="upper center", columnspacing=1)
plt.show()

# %% [markdown]
# To label a scale with a frequency, we turn the question round: at which scale does a given
# sinusoid have most power? The wavelet is normalised below so that white noise has the same power
# at every scale, and a sinusoid's power then gains a factor of $a$. That moves its maximum to a
# slightly larger scale, at which $f = 1/(1.033\,a)$. This is the frequency that our maps show
# (Torrence & Compo 1998). Let us find both numbers for a sinusoid with a period of 1 s.

# %%
scales = np.linspace(0.8, 1.2, 4001)
passed = np.exp(-((2 * np.pi * scales - 6) ** 2))
print(f"Period / scale where the filter passes most: {1 / scales[passed.argmax()]:.3f}")
print(f"Period / scale where the power is highest:   {1 / scales[(scales * passed).argmax()]:.3f}")

# %% [markdown]
# ## Slide it along the curve
#
# Centre the wavelet on the time $t_n$, multiply it by the light curve, and add up the products. The
# result is the wavelet coefficient $w_n(a)$, and its squared modulus gives the **wavelet power**
# $W_n(a)$:
#
# $$
# w_n(a) = \sqrt{\frac{\Delta t}{a}} \sum_{n'} (x_{n'} - \bar x) \,
# \psi^*\!\left(\frac{t_{n'} - t_n}{a}\right),
# $$
#
# $$
# W_n(a) = \frac{2\Delta t}{\bar x^2} \, |w_n(a)|^2 .
# $$
#
# The star marks the complex conjugate, and the last factor gives $W$ the same unit as the
# periodogram. Doing this for every time and many scales makes the **wavelet map**, or scalogram,
# and we call one value in it a **pixel**. `rw.scalogram` takes 16 scales in each **octave**, which
# is a factor of two in frequency.
#
# Our test curve holds two steady slow tones, at 0.02 and 0.04 Hz. It also holds two brief fast
# bursts, at 0.5 Hz and 20 s apart.

# %% alt="A simulated curve and its wavelet map: two tones make bands, and two bursts spots"
rng = np.random.default_rng(seed)
dt = 0.25
t = dt * np.arange(2400)
tones = 0.09 * (np.sin(2 * np.pi * 0.02 * t) + np.sin(2 * np.pi * 0.04 * t))
envelope = sum(np.exp(-0.5 * ((t - centre) / 2.5) ** 2) for centre in (290, 310))
bursts = 0.5 * np.sin(2 * np.pi * 0.5 * t) * envelope
counts = rng.poisson(4000 * (1 + tones + bursts) * dt)
lc = rw.LightCurve(counts / dt, dt, simulated=True)
w = rw.scalogram(lc, fmin=2**-7, fmax=1)

fig, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[1, 2.5], figsize=(7.2, 4.8))
lc.plot(ax=top).set_ylabel("Rate (ct/s)")
top.label_outer()
w.plot(ax=bottom)
plt.show()

# %% [markdown]
# The tones are the two horizontal bands, and the bursts are the two spots at the top. We will come
# to the hatched corners at the end of the lesson. `rw.scalogram` computes its sums with Fourier
# transforms, for speed, so let us check one pixel against the formula.

# %%
row = np.searchsorted(w.frequency, 0.49)
column = np.searchsorted(t, 290)
a = w.scale[row]
coefficient = np.sqrt(dt / a) * np.sum((lc.rate - lc.mean_rate) * morlet(t - t[column], a).conj())
by_hand = 2 * dt / lc.mean_rate**2 * abs(coefficient) ** 2
print(f"By hand:      {by_hand:.4f}")
print(f"rw.scalogram: {w.power[row, column]:.4f}")
assert np.isclose(by_hand, w.power[row, column], rtol=1e-3)

# %% [markdown]
# ## Why not a sliding Fourier transform?
#
# No method can be sharp in both time and frequency. A **short-time Fourier transform** (STFT) takes
# periodograms in a window that slides along the curve, and the length of that window makes one
# compromise for the whole map. A short window separates our two bursts, but smears the tones into
# one. A long window separates the tones, but merges the bursts. The wavelet's window shrinks as the
# frequency rises, and so it resolves both pairs.
#
# The price is a fixed and modest resolution in frequency. The wavelet's band is 28% of its central
# frequency wide, at half power. A periodogram measures a steady, narrow QPO far more finely than
# that.

# %% alt="The same simulated curve mapped by sliding Fourier transforms and by the wavelet"
fig, axes = plt.subplots(1, 3, sharey=True, figsize=(8, 3.4))
for width, ax in zip((2, 30), axes[:2], strict=True):
    window = signal.windows.gaussian(int(8 * width / dt), width / dt)
    stft = signal.ShortTimeFFT(window, hop=4, fs=1 / dt, mfft=2048)
    power = stft.spectrogram(lc.rate - lc.mean_rate)
    ax.pcolormesh(stft.t(len(lc)), stft.f[1:], np.sqrt(power[1:]))
    ax.set_title(f"STFT, window of ±{width} s")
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
# If you average the map over time, you get the **global wavelet spectrum**. It is the periodogram,
# smoothed by the wavelet's filter. A narrow peak therefore comes out lower and wider, but on a
# smooth continuum the global spectrum follows the power spectrum, white level included. This is why
# a model fitted as in [lesson 1](01_measure_spectra.ipynb) can tell us how much wavelet power to
# expect from noise.

# %% alt="The global wavelet spectrum of simulated noise, beside its periodogram and model"
continuum = rw.PowerLaw(2e-4, 1.2)
qpo = rw.Lorentzian(0.04, centre=0.1, fwhm=0.004)
long = rw.simulate(continuum + qpo, 2**15, dt, 1000, rng)
noise = continuum + rw.Constant(rw.white_level(long))
w = rw.scalogram(long, fmin=0.005, fmax=1)

fig, ax = plt.subplots()
rw.periodogram(long).rebin(32).plot(ax=ax)
ax.plot(w.frequency, w.global_spectrum, lw=2, label="global wavelet spectrum")
ax.plot(w.frequency, noise(w.frequency), "--", label="continuum + white level")
ax.set(xlim=(0.005, 1), ylim=(1e-3, 1), title="Black: the binned periodogram")
ax.legend(loc="upper right")

clear = w.frequency > 0.3
ratio = w.global_spectrum[clear] / noise(w.frequency[clear])
print(f"Global spectrum / power spectrum, away from the QPO: {ratio.mean():.2f}")
assert abs(ratio.mean() - 1) < 0.05

# %% [markdown]
# ## Noise makes blobs
#
# In Gaussian noise, one pixel of the map has the same exponential distribution as one point of a
# periodogram. It exceeds $z$ times its mean with the probability $e^{-z}$. But neighbouring pixels
# are made from nearly the same data, so the high ones come in blobs that are a few cycles long.
# Each blob looks just like a short oscillation.
#
# The map below is of pure white noise. It is outlined at $z = 3$, which 5% of the pixels should
# pass.

# %% alt="The blobs in a map of simulated noise, and the exponential tail of its power"
white = rw.simulate(rw.Constant(1), 2**15, dt, seed=rng, kind="linear")
w = rw.scalogram(white, fmin=0.1, fmax=1, kind="linear")
pixels = w.power[w.reliable]  # the white level is 1, so these are already values of z
print(f"Pixels above 3 × the mean: {np.mean(pixels > 3):.1%}")

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), width_ratios=[2, 1])
part = rw.scalogram(white.select(0, 200), fmin=0.1, fmax=1, kind="linear")
part.plot(ax=left)
left.contour(part.time, part.frequency, part.power, [3], colors="C1", linewidths=0.9)
z = np.linspace(0, 5, 21)
right.semilogy(z, [np.mean(pixels > each) for each in z], "o", label="measured")
right.semilogy(z, np.exp(-z), color="black", label="$e^{-z}$")
right.set(xlabel="$z$", ylabel="Share of pixels above $z$")
right.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## Edges
#
# Near an end of the curve, the wavelet hangs over the edge, and something must stand in for the
# missing data. The paper's transform is periodic, which means that it joins the end of the curve to
# its start. In red noise the two seldom meet, and the step between them adds power. `rw.scalogram`
# pads the curve with its mean instead, which makes a smaller step.
#
# Neither is right at the very edge, but both are nearly right a little way in. The usual margin is
# $\sqrt 2\,a$, which is the distance over which the power of a sharp spike falls by a factor of
# $e^2$. That is enough for the $f^{-2}$ spectrum below. For much steeper spectra it is not, and
# `rw.significance` then pads the curve with its own mirror image.

# %% alt="The mean power of simulated noise against time, with the two ends shaded"
steep = rw.PowerLaw(1e-5, 2)
watched = 0.05  # Hz
curves = [rw.simulate(steep, 1024, dt, 1000, rng) for _ in range(n_sim)]
w = rw.scalogram(curves[0], watched, watched)
inside = w.reliable[0]
rows = {
    "padded": [rw.scalogram(each, watched, watched).power[0] for each in curves],
    "periodic": [paper.wavelet_power(each.rate, dt, w.frequency)[0] for each in curves],
}

fig, ax = plt.subplots(figsize=(6.8, 3.2))
for name, powers in rows.items():
    z = np.mean(powers, axis=0) / (steep(watched) + 2 / 1000)
    ax.plot(w.time, z, label=name)
    print(f"{name:8s} power / expected: {z[0]:.1f} at the edge, {z[inside].mean():.1f} inside")
    assert z[0] > 1.5 and abs(z[inside].mean() - 1) < 0.2
ax.fill_between(w.time, 0, 1, where=~inside, color="0.9", transform=ax.get_xaxis_transform())
ax.set(xlabel="Time (s)", ylabel=f"Mean power / expected, at {watched} Hz")
ax.set(xlim=(0, 256), ylim=(0, None))
ax.legend(loc="upper center", title=r"grey: within $\sqrt{2}\,a$ of an end")
rw.stamp_simulated(fig)

# %% [markdown]
# The margin grows with the scale, so in a map it widens towards low frequencies. The region that it
# covers is called the **cone of influence**, and it is hatched in our figures. The pixels outside
# it are **reliable**, and redwave tests only those.
#
# ## Gaps
#
# Real light curves have gaps, and redwave fills a short one with a straight line. For any period
# shorter than twice its length, the gap acts as an edge, and it gets a cone of its own. Slower
# waves are bridged by the line. Here is a map with a gap of 15 s in it.


# %% alt="The wavelet map of a simulated curve with gaps"
def map_with_gap():
    """The map of a fresh curve of noise that has lost 15 s, from 350 s on."""
    rate = rw.simulate(continuum, 2400, dt, 1000, rng).rate
    rate[1400:1460] = np.nan
    return rw.scalogram(rw.LightCurve(rate, dt, simulated=True), fmin=0.004, fmax=0.5)


w = map_with_gap()
w.plot()
print(w)

# %% [markdown]
# One map is too noisy to show what the filling does. So we average the maps of many curves that
# have the same gap, and divide by the power that we expect from the noise.

# %% alt="The mean of many simulated maps, with a hole at high frequencies in the gap"
n_maps = n_sim // 2
mean_power = sum(map_with_gap().power for _ in range(n_maps)) / n_maps
z = mean_power / noise(w.frequency)[:, None]

fig, ax = plt.subplots()
mesh = ax.pcolormesh(w.time, w.frequency, z, cmap="RdBu_r", vmin=0, vmax=2)
ax.contourf(w.time, w.frequency, w.reliable, [-1, 0.5], colors="none", hatches=["//"])
ax.set(yscale="log", xlabel="Time (s)", ylabel="Frequency (Hz)")
fig.colorbar(mesh, label="Mean power / expected", extend="max")
rw.stamp_simulated(fig)

at_gap = z[:, 1430]
print(f"At the gap, the mean power is up to {at_gap.max():.1f} times what we expect.")
print(f"It is highest at a period of {1 / w.frequency[at_gap.argmax()]:.0f} s.")
assert at_gap[-1] < 0.1 and at_gap.max() > 1.3

# %% [markdown]
# At high frequencies the gap is a hole, because a straight line has no fast wiggles. At periods of
# about twice the gap's length, the power is *raised*, and the wavelet spreads this excess well to
# either side of the gap.
#
# The reason is that the line is drawn between just two bins, the last before the gap and the first
# after it. Each of them is a little high or low by chance, because of photon noise and fast
# flickering. In real data those errors change from bin to bin, and they average away under a slow
# wavelet. The line carries the errors of its two ends across all 60 missing bins, where they add up
# instead. The result is a false bump or dip that is as wide as the gap, and a slow wavelet responds
# to it.
#
# Some of this raised power lies in pixels that count as reliable, so a contour beside a gap
# deserves suspicion. It does not fool the p-value, because redwave cuts the same gaps into every
# simulated curve, and fills them in the same way.
#
# ## Exercise
#
# Move the two bursts together until the wavelet map merges them. How many cycles apart are they
# then? Next, add 2000 ct/s to a single bin. What shape does that leave in the map, and how would
# you tell it from an oscillation?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# for apart in (10, 8, 6, 4):
#     centres = (300 - apart / 2, 300 + apart / 2)
#     envelope = sum(np.exp(-0.5 * ((t - centre) / 2.5) ** 2) for centre in centres)
#     rate = 4000 * (1 + 0.5 * np.sin(2 * np.pi * 0.5 * t) * envelope)
#     power = rw.scalogram(rw.LightCurve(rate, dt, simulated=True), 0.5, 0.5).power[0]
#     print(f"{apart} s apart: midway, the power is {power[1200] / power.max():.0%} of its peak")
#
# rate = rng.poisson(4000 * dt, len(t)) / dt
# rate[1200] += 2000
# rw.scalogram(rw.LightCurve(rate, dt, simulated=True)).plot()
# ```
#
# The dip between the bursts is gone once they are about 6 s apart, which is three cycles. Their own
# width and that of the wavelet both count towards this limit.
#
# The single bin leaves an upright streak, which is narrow at high frequencies and widens towards
# low ones. It lasts only as long as the wavelet does, and it has power at every frequency. An
# oscillation does the opposite: it keeps to one band of frequencies, and it outlasts the wavelet.
#
# </details>
#
# **Next:** [4. Test significance](04_test_significance.ipynb) decides which blobs are too high to
# be noise.
