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
# # 15. Doubt the noise
#
# A small p-value says that the data are unlike the simulated noise. That is evidence for an
# oscillation only if the simulations are like the data in every other way. So far, our noise has
# had a simple spectrum, the same strength at all times, and no wild points. Real noise often breaks
# each of these assumptions, and then a careless test announces a QPO.
#
# redwave's null has three additions that guard against this, and each has a switch: `humps=`,
# `envelope=` and `tails=`. All are on by default. In this lesson we switch them off, one at a time,
# to see what they are for. Every curve is simulated, and none holds an oscillation until we say so.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal, stats

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 99  # simulated curves in each test
n_curves = 3  # of each kind of noise

# %% [markdown]
# One curve proves little about false alarms, so we test several of each kind, with the addition and
# without it. A sound test gives $p \le 0.05$ to about one curve in twenty. These small counts are
# only an illustration, and [lesson 9](09_calibrate_test.ipynb) has the proper measurement.

# %%
n = 1000
t = np.arange(n)  # the bins are 1 s wide
rng = np.random.default_rng(seed)


def search(lc, **options):
    return rw.analyse(lc, n_sim=n_sim, seed=seed, upper_limits=False, progress=False, **options)


def compare(make_curve, switch):
    """Test curves with a switch off and on. Return both results for the worst curve."""
    curves = [make_curve() for _ in range(n_curves)]
    off = [search(lc, **{switch: False}) for lc in curves]
    on = [search(lc) for lc in curves]
    for setting, results in (False, off), (True, on):
        verdicts = ", ".join(f"{res.outcome} (p = {res.p_value:.2f})" for res in results)
        print(f"{switch}={setting}: {verdicts}")
    assert sum(res.outcome == "oscillation" for res in on) <= 1
    assert sum(res.p_value for res in on) > sum(res.p_value for res in off)
    worst = np.argmin([res.p_value for res in off])
    return off[worst], on[worst]


# %% [markdown]
# ## Humps and detrending
#
# The spectra of accreting black holes often have a **hump**, which is a peak too broad to be called
# a QPO. The continuum named `"hump"` is a power law plus one broad Lorentzian, whose quality factor
# $Q = f_0/\Gamma$ is below 2:
#
# $$
# P(f) = A f^{-\alpha} + \frac{P_0}{1 + 4Q^2 (f/f_0 - 1)^2} .
# $$
#
# Here $P_0$ is the height of the hump, $f_0$ its centre, and $\Gamma$ its full width.
#
# You can also make a hump yourself, without meaning to. To **detrend** a curve is to divide it by a
# smoothed copy of itself, or to subtract one, as Lightkurve's `flatten` does. That removes the slow
# variations, so the spectrum now rises to a maximum before it falls. A detrending is a **filter**:
# it multiplies the amplitude at each frequency by a gain $G(f)$, which depends on the kind of
# smoothing and on the length of its window. The spectrum that we observe is then
#
# $$
# G(f)^2 \, P(f) .
# $$
#
# The default, `model="auto"`, may add a hump with $Q$ up to 1.4 to any continuum, and it may put
# the noise through a filter whose window it fits. It keeps either only if the fit gains more than a
# penalty, as [lesson 19](19_choose_a_model.ipynb) explains. The data stay as they are, and the
# simulated curves pass through the fitted filter. With `humps=False`, it tries neither. Let us
# detrend plain red noise with a running parabola of 101 bins.


# %% alt="A detrended simulated curve, and its spectrum fitted without and with humps"
def detrended():
    rate = rw.simulate(rw.PowerLaw(1e-5, 2), n, 1.0, 1e5, rng).rate
    trend = signal.savgol_filter(rate, 101, 2)
    return rw.LightCurve(rate / trend * rate.mean(), 1.0, simulated=True)


off, on = compare(detrended, "humps")
assert off.p_value <= 0.05 and "detrending" in on.additions

fig, axes = plt.subplot_mosaic("AA;BC", height_ratios=[1, 1.6], figsize=(8.4, 5.4))
on.lightcurve.plot(ax=axes["A"]).set_ylabel("Rate (ct/s)")
axes["C"].sharey(axes["B"])
off.fit.plot(ax=axes["B"]).set_title(f"humps=False: p = {off.p_value:.2f}")
on.fit.plot(ax=axes["C"]).set_title(f"humps=True: p = {on.p_value:.2f}")
plt.show()

# %% [markdown]
# The curve seems to oscillate, but its "period" was set by the width of our smoothing. A continuum
# that cannot fall steeply toward low frequencies passes under the maximum, and leaves it standing
# as a false peak. On the right, the null is a power law that has passed through the filter, and it
# follows the maximum. If you know that a curve was detrended, say so with `detrended=`, and give
# the length of the window. It is better still not to detrend at all, because a filter weakens real
# signals too.
#
# ## Noise that changes its strength
#
# A source may become more variable part of the way through an observation. A stationary null has
# the average strength, so it is too weak for the loud part, and ordinary blobs there look
# significant.
#
# The **envelope** is the slow change in a curve's mean and variance. If the data clearly call for
# one, redwave divides the curve into blocks of time, each with its own variance, and normalises the
# curve by that **piecewise variance** before it searches. The blocks are many cycles long, so a
# brief oscillation usually survives. The simulated curves have one strength throughout, and are
# compared with the normalised data.


# %% alt="Simulated noise that changes its strength, mapped without and with an envelope"
def changing():
    series = rw.simulate(rw.PowerLaw(1e-4, 1.3), n, 1.0, seed=rng, kind="linear").rate
    strength = np.where(t < 600, 0.7, 2)
    return rw.LightCurve(rng.poisson(2000 * np.exp(strength * series)), 1.0, simulated=True)


off, on = compare(changing, "envelope")
assert off.p_value <= 0.05 and "envelope" in on.additions

fig, axes = plt.subplots(3, sharex=True, height_ratios=[1, 1.5, 1.5], figsize=(7.4, 7))
on.lightcurve.plot(ax=axes[0]).set_ylabel("Rate (ct/s)")
for ax, res, setting in (axes[1], off, False), (axes[2], on, True):
    res.plot(ax, levels=[], legend=False)
    ax.set_title(f"envelope={setting}: p = {res.p_value:.2f}")
for ax in axes:
    ax.label_outer()
plt.show()

# %% [markdown]
# ## The checks of the null
#
# No list of additions can be complete, so redwave also checks its null against the data, after it
# has taken out any signals. It measures three things in the data and in simulated curves alike.
#
# | Check | What it measures |
# |---|---|
# | `spectrum` | How badly the continuum fits the periodogram |
# | `stationarity` | The strongest change of variance with time |
# | `tails` | How much of the scatter comes from a few wild points |
#
# Each check is a p-value of its own: it is the share of curves that stray at least as far as the
# data. A check fails at about 0.01, and the verdict then says so. An oscillation that is faint
# enough for the misfit to have made it gets the outcome `inconclusive`, and its column `cause`
# gives the reason and a remedy. `additions` lists what the null has gained.

# %%
for res in off, on:
    checks = ", ".join(f"{name} {p:.3f}" for name, p in res.checks.items())
    print(f"Outcome: {res.outcome}. Additions: {res.additions}. Checks: {checks}.")
    for cause in set(res.detections["cause"]) - {""}:
        print("  Cause:", cause)

# %% [markdown]
# The checks are no substitute for a good null. A feature that is strong enough keeps the outcome
# `oscillation` even if one fails, and a false signal can carry the fault away with it, so that they
# pass. [Lesson 6](06_leave_xrays.ipynb) has a real curve whose outcome is `inconclusive`.
#
# ## Flares
#
# A large flare is the extreme case of an envelope, since both the mean and the noise rise many
# times over. Yet pulsations during flares are just what solar and stellar astronomers look for.
# redwave fits a smooth shape to a slow flare, keeps it in `res.trend`, and searches what is left.
# This time we do put in an oscillation, with a period of 12 s, near the top of the flare.

# %% alt="A simulated flare with its trend, and the wavelet map that was tested"
since_peak = t - 300
rise = np.exp(-((since_peak / 30) ** 2))
decay = np.exp(0.3 - np.hypot(since_peak, 30) / 100)
flare = 1 + 20 * np.where(since_peak < 0, rise, decay)
pulsation = 0.12 * np.sin(2 * np.pi * t / 12) * np.exp(-0.5 * ((t - 350) / 45) ** 2)
rng = np.random.default_rng(seed)  # afresh, so that this curve does not depend on n_curves
flux = rw.simulate(rw.PowerLaw(2e-5, 1.3), n, 1.0, 500, rng, poisson=False).rate
lc = rw.LightCurve(rng.poisson(flux * flare * (1 + pulsation)), 1.0, simulated=True)

res = search(lc)
print(f"Outcome: {res.outcome}. Additions: {res.additions}.")
for row in res.detections:
    print(f"Period {row['period']:.1f} s, from {row['t_start']:.0f} to {row['t_stop']:.0f} s")
assert res.outcome == "oscillation" and abs(res.detections[0]["period"] - 12) < 0.5

fig, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[1, 1.5], figsize=(7.4, 5))
lc.plot(ax=top).set_ylabel("Rate (ct/s)")
if res.trend is not None:
    top.plot(t, res.trend, color="C1", label="trend")
    top.legend(loc="center right")
top.label_outer()
res.plot(bottom, levels=[])
plt.show()

# %% [markdown]
# The flux here swings so widely that redwave tested its logarithm, in which the red noise is as
# strong at the top of the flare as it is before.
#
# A pulsation that lasts about as long as the top of its flare also raises the variance there, so
# the blocks could take it for louder noise and scale it away. redwave therefore also searches with
# the blocks forbidden, and keeps whichever model of the curve is better. A pulsation of only a few
# cycles can still be lost to them.
#
# ## Heavy tails
#
# The **tails** of a distribution are its rare, extreme values. The errors of real photometry often
# have heavier tails than a Gaussian has, because of cosmic rays and passing clouds. A wild point
# puts power into every frequency at one moment, and a Gaussian null never does that.
#
# To see such tails, redwave whitens the curve, as we did in [lesson 13](13_p_value_by_hand.ipynb).
# If the whitened values have heavy tails, it draws from them at random to make each simulated
# curve, and then gives that curve the spectrum of the noise. Here we make errors from Student's
# distribution with three degrees of freedom, which is a standard example of heavy tails.


# %% alt="A simulated curve with outliers, and the distribution of its errors"
def with_outliers():
    series = rw.simulate(rw.PowerLaw(5e-3, 1.5), n, 1.0, seed=rng, kind="linear").rate
    return rw.LightCurve(series + rng.standard_t(3, n), 1.0, simulated=True)


off, on = compare(with_outliers, "tails")
assert "tails" in on.additions

fig, (left, right) = plt.subplots(1, 2, width_ratios=[1.7, 1], figsize=(8.4, 3.2))
on.lightcurve.plot(ax=left)
x = np.linspace(-10, 10, 200)
right.semilogy(x, stats.t.pdf(x, 3), label="these errors")
right.semilogy(x, stats.norm.pdf(x, scale=np.sqrt(3)), "--", label="a Gaussian of equal rms")
right.set(xlabel="Error", ylabel="Probability density", ylim=(1e-5, 20))
right.legend(loc="upper left")
plt.show()

# %% [markdown]
# Without this addition, redwave has to explain the wild points one by one, as flares or bad bins.
# So they seldom pass for an oscillation, but the p-values come out too small. The wildest point may
# be listed as a bad bin even with it.
#
# ## What remains for you
#
# The additions have a price. A null that can imitate more kinds of noise can also imitate a little
# more of a weak signal. Switch one off only for a reason that you had before you saw the p-value,
# and say so when you publish. Whatever the verdict, always look at the light curve and at the
# residuals of the fit.
#
# ## Exercise
#
# Does the envelope hide real oscillations? Multiply a curve from `changing` by a sinusoid of 4%
# amplitude and 0.1 Hz, first in the quiet part alone and then in the loud part alone. In which part
# is it easier to find?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# noise = changing()
# for part, lasts in ("quiet", (t > 200) & (t < 400)), ("loud", (t > 700) & (t < 900)):
#     wave = 0.04 * np.sin(2 * np.pi * 0.1 * t) * lasts
#     res = search(rw.LightCurve(noise.rate * (1 + wave), 1.0, simulated=True))
#     print(f"In the {part} part: {res.outcome}, p = {res.p_value:.2f}")
# ```
#
# It is found in the quiet part, and its p-value is far larger in the loud one. That is as it should
# be. The envelope judges each feature against the noise of its own time, and in the loud part the
# noise alone makes wiggles of nearly this size.
#
# </details>
#
# **Next:** [16. Bridge gaps](16_bridge_gaps.ipynb).
