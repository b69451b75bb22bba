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
# Three sources with published QPOs, and one with none. Each gets `rw.analyse` with its default
# band, continuum and noise level. [data/README.md](../data/README.md) credits the light curves.
#
# To finish within a minute, we cap the number of simulated curves and skip the upper limits. Set
# both parameters to `None` for the default depth, whose results are in
# [docs/significance.md](../docs/significance.md#real-sources).

# %%
import matplotlib.pyplot as plt

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 9999
n_sim_long = 99  # for the two curves of over 60,000 bins

# %% [markdown]
# A small p-value rests on a few simulated curves, so we print one digit of it. "≤" marks a bound:
# no simulated curve was as striking as the data.


# %%
def search(example, model="auto", n_sim=n_sim, draw=True):
    res = rw.analyse(
        example=example, model=model, n_sim=n_sim, seed=seed, upper_limits=False, progress=False
    )
    sign = "≤" if res.p_value * res.n_sim < 1 else "="
    print(f"{example}, {res.fit.name}: p {sign} {res.p_value:.1g} from {res.n_sim:,} curves")
    for row in res.detections:
        print(f"  {row['flag']} at {row['frequency']:.3g} Hz, rms {row['rms']:.0%}")
    if draw:
        res.plot().set_dpi(62)
        plt.show()
    return res


# %% [markdown]
# ## RE J1034+396
#
# This active galaxy's one-hour QPO (Gierliński et al. 2008) is the paper's second case. The paper
# tests the 60 ks segment in which the signal looks strongest, so that p-value does not count the
# choice of segment. The whole observation is free of that objection.
#
# The result also hangs on the continuum. A bending one can put more noise under the peak than a
# power law can, which makes the peak less surprising (Vaughan 2010). We quote all four results.

# %%
search("rej1034", "powerlaw", draw=False)
search("rej1034", "bending", draw=False)
search("rej1034-full", "bending", draw=False)
whole = search("rej1034-full", "powerlaw")

# %% [markdown]
# ## 1ES 1927+654
#
# Another active galaxy, with a QPO near 1.7 mHz. Its rates are corrected for background and
# exposure, so they are noisier than Poisson noise at the same rate. A test that assumed 2/rate
# would find excess power at every high frequency.

# %%
res = search("1es1927")
print(f"White level {res.white:.1f}, where 2/rate is {2 / res.lightcurve.mean_rate:.1f}")

# %% [markdown]
# ## GX 5-1
#
# A neutron star, whose QPO near 24 Hz runs through some 12,000 cycles here. It is too weak to stand
# out at any one moment, so the map shows little, and the time average carries the detection.

# %%
res = search("gx5-1", n_sim=n_sim_long)

# %% [markdown]
# ## Cyg X-1
#
# This black hole has strong broad-band noise and no narrow QPO. With 164,500 bins, an error of a
# few per cent in the continuum is significant, so `auto` needs its sum of broad Lorentzians.

# %%
res = search("cygx1", n_sim=n_sim_long)

# %% [markdown]
# A single bend cannot follow the spectrum's humps. Forced to use one, the test rejects the null, as
# it should. It also sees that the excess is broad, and reports no QPO.

# %%
wrong = rw.significance(res.lightcurve, "bending", n_sim=32, seed=seed, progress=False)
print(str(wrong).split(":")[0])
print("Any oscillation:", "oscillation" in wrong.detections["flag"])

# %% [markdown]
# ## Exercise
#
# Run `search("rej1034-pn")`, which uses one of the three cameras. Is its p-value independent
# evidence? Then print `whole.ridges[0]` and plot the QPO's frequency against time.
#
# **Next:** [9. Calibrate the test](09_calibrate_test.ipynb).
