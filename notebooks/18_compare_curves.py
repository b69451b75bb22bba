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
# # 18. Compare two curves
#
# Once you have found an oscillation in one band of energy, you will want to know whether it is in
# another, and which of the two leads. A delay of some seconds or days is a distance that light or
# matter has travelled, in a source far too small for any telescope to resolve. This lesson measures
# such delays in two active galaxies, and shows how easily unrelated curves seem to have them too.

# %%
import matplotlib.pyplot as plt
import numpy as np

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999

# %% [markdown]
# ## Coherence and phase
#
# The wavelet transform of [lesson 3](03_transform_curves.ipynb) gives a complex number $W$ at each
# time and frequency. Its angle says where in its cycle the curve is. For two curves, the **cross
# spectrum** $W_a W_b^*$ has the difference of their angles, which we call the **phase**, $\phi$. If
# the second curve repeats the first after a **lag** $\tau$, then $\phi = 2\pi f \tau$.
#
# Any two curves have some phase at any one point. What shows a relation is that the phase stays the
# same from one point to the next. So we average over neighbouring times and frequencies, which we
# write as $\langle\,\rangle$, and define the **coherence**,
#
# $$
# \gamma^2 = \frac{|\langle W_a W_b^* \rangle|^2}{\langle |W_a|^2 \rangle \langle |W_b|^2 \rangle} .
# $$
#
# It is 1 if the phase and the ratio of the amplitudes are steady, and small if the phase wanders.
#
# ## How unrelated noise looks
#
# We begin with two simulated curves that have nothing to do with each other. Each has red noise and
# a QPO at 0.05 Hz, but they are drawn from different random numbers.

# %% alt="The coherence of two unrelated simulated curves, which shows several patches"
model = rw.PowerLaw(1e-4, 1.5) + rw.Lorentzian(0.1, centre=0.05, fwhm=0.004)
rng = np.random.default_rng(seed)
one, other = (rw.simulate(model, n=600, dt=1.0, mean_rate=500, seed=rng) for _ in range(2))

unrelated = rw.coherence(one, other, n_sim=n_sim, seed=seed)
unrelated.plot().set_size_inches(9, 7.6)
plt.show()

above = unrelated.coherence > unrelated.threshold(0.95)[:, None]
print(f"Above the 95% contour: {above[unrelated.reliable].mean():.0%} of the map")
print(f"Map-wide p = {unrelated.p_value:.2f}")

# %% [markdown]
# The map has dark patches, and within each the arrows agree. That is no evidence, because the
# averaging makes neighbouring points alike. On average, 5% of any such map lies above the 95%
# contour, so there is nearly always a patch to tell a story about.
#
# The QPOs make this worse. Each keeps its own phase for several cycles, so the difference of the
# two phases is steady for a while too. A higher coherence is thus needed at their frequency.

# %%
threshold = unrelated.threshold(0.95)
for frequency in 0.05, 0.2:
    row = np.abs(unrelated.frequency - frequency).argmin()
    print(f"At {frequency} Hz, chance exceeds {threshold[row]:.2f} one time in twenty")

# %% [markdown]
# redwave therefore fits each curve's whole spectrum, its QPOs included, and makes unrelated pairs
# from the two curves by giving their noise random signs. Those pairs keep whatever the real curves
# share by circumstance, such as their gaps or a season in which both are loud. The **map-wide
# p-value** is the share of them that are as coherent as the data anywhere. It is the number to
# quote.
#
# ## The QPO of 1ES 1927+654
#
# The rest of our data are real, and [the data page](../data/README.md) credits them. This galaxy's
# hard X-rays, from 2 to 10 keV, oscillate at 1.7 mHz. We compare them with its soft X-rays, from
# 0.3 to 2 keV. The two bands must not overlap, or they would be coherent merely because they hold
# the same photons, and redwave would refuse them.

# %% alt="The hard and soft X-rays of 1ES 1927+654, their coherence and their lags"
pair = rw.coherence(rw.example("1es1927"), rw.example("1es1927-soft"), n_sim=n_sim, seed=seed)
pair.plot().set_size_inches(9, 7.6)
plt.show()

# %% [markdown]
# This map is quite unlike the first. The bands vary together below about 3 mHz, and above that the
# photon noise hides whatever they do. Most arrows point to the right, so the lags are a small part
# of a period. We measure the one at the QPO by summing over a band around it, and over all times.

# %%
qpo = pair.lag("1.4mHz", "1.9mHz")
print(f"The soft band is later by {qpo.lag:.0f} ± {qpo.lag_error:.0f} s")
print(f"Coherence: {qpo.raw_coherence:.2f} raw")
print(f"Corrected for photon noise: {qpo.coherence:.2f} ± {qpo.coherence_error:.2f}")

# %% [markdown]
# The lag is about one error from zero, so this band does not say which curve leads. The figure's
# title gives the **delay**, which is the one lag that best fits all frequencies at once, and that
# too is close to zero. Some half octaves in the lowest panel lie two errors from zero. Choose your
# band before you look at the lags, or say how many you tried.
#
# Photon noise is independent in the two bands, so it lowers the raw coherence. The corrected value
# is the coherence of the source's own variations.
#
# ## The echo in NGC 4151
#
# The Swift satellite watched this galaxy several times a day for 69 days. Its X-rays and its
# ultraviolet light were measured at uneven times, and not at the same ones, which redwave allows.

# %% alt="The X-rays and the ultraviolet light of NGC 4151, their coherence and their lags"
DAY = 86400  # s
echo = rw.coherence(rw.example("ngc4151-x"), rw.example("ngc4151-uv"), n_sim=n_sim, seed=seed)
echo.plot().set_size_inches(9, 7.6)
plt.show()

wide = echo.lag(1 / (35 * DAY), 1 / (10 * DAY))
print(f"At periods of 10 to 35 d: {wide.lag / DAY:.1f} ± {wide.lag_error / DAY:.1f} d")
print(f"Ambiguous: {wide.ambiguous}")

# %% [markdown]
# The arrows point upward, so the X-rays seem to lead by about a quarter of a period. Edelson et al.
# (2017) found a lag of 3 to 4 days by cross-correlation, which slides one curve along the other.
# That method is ruled by the slowest and largest changes, and at those periods we agree with it.
#
# But at one frequency, to lead by a quarter of a period is the same as to follow by three quarters.
# Only the whole band can settle that, because only the true delay fits the phases at all
# frequencies. These 69 days hold so few slow swings that other alignments fit too. The lag is
# therefore marked as **ambiguous**, and the verdict names no leader.
#
# ## A delay that can be settled
#
# To see what more data would do, we simulate a long curve and a copy of it that is 12 s later.

# %%
flux = rw.simulate(rw.PowerLaw(1, 1.5), n=612, dt=1.0, kind="linear", seed=rng).rate
first, second = (
    rw.LightCurve(rng.normal(part, 1.0), 1.0, 1.0, simulated=True)
    for part in (flux[12:], flux[:-12])
)
copy = rw.coherence(first, second, n_sim=99, seed=seed)
narrow = copy.lag(0.09, 0.13)
print(f"Delay: {copy.delay.lag:.2f} ± {copy.delay.lag_error:.2f} s")
print(f"At periods near 9 s: {narrow.lag:.2f} ± {narrow.lag_error:.2f} s")

# %% [markdown]
# By itself, the narrow band could not tell 12 s from 3 s or from −6 s. It takes its whole periods
# from the delay. In an X-ray binary the lag really changes with frequency. The verdict then says
# that one delay does not fit, and `pair.lags` is the table to quote.
#
# ## Exercise
#
# El Niño is said to weaken the Indian monsoon. Compare the examples `nino3` and `monsoon` at
# periods of 2 to 7 years. What is the phase, and can you tell from it which of the two leads?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# climate = rw.coherence(rw.example("nino3"), rw.example("monsoon"), n_sim=n_sim, seed=seed)
# YEAR = 365.25 * DAY
# found = climate.lag(1 / (7 * YEAR), 1 / (2 * YEAR))
# print(climate.p_value, np.degrees([found.phase, found.phase_error]), found.ambiguous)
# ```
#
# The curves are coherent, with a phase of about 155°, and the lag is marked as ambiguous. A phase
# near 180° at every frequency is no delay at all. It means that one curve falls when the other
# rises: a warm Pacific comes with a dry India, as Torrence & Webster (1999) found.
#
# </details>
#
# **Next:** [19. Choose a model](19_choose_a_model.ipynb) shows how signal is told from noise.
