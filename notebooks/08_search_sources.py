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
# # 8. Search real sources
#
# We now turn to the sky. Three of the sources in this lesson have published QPOs, and the fourth
# has none. We give each to `rw.analyse`, which chooses the band and the white level by itself, and
# the continuum too unless we name one. [The data page](../data/README.md) credits the light curves,
# and [the table of real sources](../docs/sources.md) sets more of our results beside the published
# ones.
#
# To keep the lesson quick, we limit the number of simulated curves and skip the upper limits. If
# you set both numbers to `None`, redwave goes as deep as each source needs.

# %%
import matplotlib.pyplot as plt

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999
n_sim_long = 99  # for the two long curves

# %% [markdown]
# A small p-value rests on only a few simulated curves, so we print few digits of it. The sign "≤"
# marks a bound, which means that no simulated curve was as striking as the data.


# %%
def search(example, model="auto", n_sim=n_sim, tstop=None):
    settings = {"n_sim": n_sim, "seed": seed, "upper_limits": False, "progress": False}
    res = rw.analyse(example=example, model=model, tstop=tstop, **settings)
    sign = "≤" if res.p_value_is_bound else "="
    print(f"{example}, {res.fit.name}: p {sign} {res.p_value:.2g} from {res.n_sim:,} curves")
    for row in res.detections:
        print(f"  {row['flag']} at {row['frequency']:.3g} Hz, rms {row['rms']:.0%}")
    for warning in res.warnings:
        print("  Warning:", warning)
    return res


# %% [markdown]
# ## RE J1034+396
#
# The one-hour QPO of this active galaxy (Gierliński et al. 2008) is the paper's second case. The
# paper tests the segment of 60 ks in which the signal looks strongest, so that p-value does not
# count the choice of the segment. The whole observation, `"rej1034-full"`, is free of that
# objection.
#
# The result also depends on the continuum. A bending one can put more noise under the peak than a
# power law can, which makes the peak less surprising (Vaughan 2010). It is honest to quote all four
# results. Any that are only bounds here need a larger `n_sim` before you can tell them apart.

# %% alt="The overview of the real observation of RE J1034+396"
search("rej1034", "powerlaw")
search("rej1034", "bending")
search("rej1034-full", "bending")
whole = search("rej1034-full", "powerlaw")
whole.plot()
plt.show()

# %% [markdown]
# ## 1ES 1927+654
#
# This is another active galaxy, with a QPO near 1.7 mHz (Masterson et al. 2025). Its rates have
# been corrected for background and exposure, so they are noisier than Poisson noise at the same
# rate would be. A test that assumed the Poisson level, $2/\bar x$, would find excess power at every
# high frequency. redwave fits the white level to the data instead.

# %% alt="The real spectrum of 1ES 1927+654, with its fitted continuum"
res = search("1es1927")
print(f"The white level is {res.white:.1f}, and Poisson's is {2 / res.lightcurve.mean_rate:.1f}")
res.fit.plot()
plt.show()

# %% [markdown]
# ## GX 5-1
#
# The QPO of this neutron star, near 24 Hz, runs through some 3,000 cycles in the first 128 s of the
# data, which are all that we use here. It is too weak to stand out at any one moment, so the map
# shows little. The evidence is in the spectrum, which adds up the whole observation.

# %% alt="The overview of the real light curve of GX 5-1"
res = search("gx5-1", n_sim=n_sim_long, tstop=128)
res.plot()
plt.show()

# %% [markdown]
# ## Cyg X-1
#
# This black hole has strong noise over a broad band, and no narrow QPO. We test its first 16,000
# bins. The longer a curve is, the smaller the error in its continuum that becomes significant. On a
# long curve, `"auto"` therefore tries two more flexible continua as well: a power law with two
# breaks, and a sum of four broad Lorentzians.

# %%
res = search("cygx1", n_sim=n_sim_long, tstop=rw.example("cygx1").t0 + 320)
assert res.outcome != "oscillation"

# %% [markdown]
# There is no oscillation here. In the whole curve, of 164,500 bins, a single bend cannot follow the
# humps of the spectrum, as the residuals of these two fits show. Any excess that a poor fit leaves
# is significant, although it is no oscillation. If you name such a continuum, redwave flags a broad
# excess as a `misfit`, and a narrow one as `inconclusive` if another continuum explains it.

# %% alt="The real power of Cyg X-1 divided by its fit, against frequency"
fig, ax = plt.subplots(figsize=(6.8, 3.2))
for name in "bending", "lorentzians":
    fit = rw.fit_psd(rw.example("cygx1"), name)
    ax.loglog(fit.spectrum.frequency, fit.spectrum.power / fit.expected, ".-", label=fit.name)
ax.axhline(1, color="black", ls=":")
ax.set(xlabel="Frequency (Hz)", ylabel="Power / fit", xlim=(0.05, 25), ylim=(0.5, 4))
ax.set_yticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
ax.set_yticks([], minor=True)
ax.legend(loc="upper right", ncols=2)
plt.show()

# %% [markdown]
# ## Exercise
#
# Run `search("rej1034-pn")`, which uses only one of the three cameras that observed RE J1034+396.
# Is its p-value independent evidence for the QPO? Then plot the QPO's frequency against time, from
# `whole.ridges[0]`. Would you claim that it drifts?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# search("rej1034-pn")
# ridge = whole.ridges[0]
# fig, ax = plt.subplots()
# ax.plot((ridge["time"] - whole.lightcurve.t0) / 1e3, 1e3 * ridge["frequency"])
# ax.set(xlabel="Time (ks)", ylabel="Frequency (mHz)")
# ```
#
# It is not independent. That camera supplied most of the photons of the summed curve. Even a
# separate camera would see the same red noise, since that comes from the source, so only a new
# observation can give new evidence.
#
# The ridge wanders, but so did that of a perfectly steady sinusoid in
# [lesson 7](07_read_verdicts.ipynb). To claim a drift, you would have to show that steady signals
# in this noise seldom wander so far.
#
# </details>
#
# **Next:** [9. Calibrate the test](09_calibrate_test.ipynb) checks that the p-value keeps its
# promise.
