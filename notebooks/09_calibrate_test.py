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
# # 9. Calibrate the test
#
# A p-value makes a promise: pure noise gives $p \le \alpha$ at most a share $\alpha$ of the time.
# We check it by counting. All curves here are **simulated**, by a generator that shares no code
# with redwave's own ([calibration/curves.py](../calibration/curves.py)): white noise through a long
# moving average on a fine grid, then an exponential, binning, and NumPy's Poisson counts.
#
# Each curve has 600 bins and goes through `rw.analyse` with nothing known about it. That takes 45
# minutes on two cores, so this notebook reads the table of results. `make calibrate` makes the
# table afresh, and a test reruns a curve of each case to check that it is current.

# %%
import matplotlib.pyplot as plt
import numpy as np
from astropy.table import Table
from scipy import stats

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
trials = "../calibration/trials.csv"

# %%
table = Table.read(trials).filled("")
cases = {name: table[table["case"] == name] for name in dict.fromkeys(table["case"])}
print(f"{len(table):,} simulated curves in {len(cases)} cases")

# %% [markdown]
# ## False alarms
#
# | Case | The noise: a slope of 1.5, 10% rms and 750 counts a bin, unless stated |
# |---|---|
# | `slope-1`, `slope-2` | Those slopes |
# | `bending` | Slope 1 bending to 3 at 18 cycles a curve; 20% rms, 2,000 counts a bin |
# | `faint` | 0.5 counts a bin, 20% rms |
# | `rms-40` | 40% rms |
# | `gaps` | A tenth of the bins lost, in runs of up to 15 |
# | `corrected` | 50 net counts a bin, 20% rms; background, exposure, and 5% unreported jitter |
# | `linear` | A Gaussian series about zero |
# | `powerlaw` | Analysed with `model="powerlaw"`; all those above use `auto` |
#
# A count of false alarms is binomial, so it should lie in the 99% interval printed first. Below
# that, the test is conservative; above it, the p-value is too small and cannot be trusted.

# %%
noise = ["slope-1", "slope-2", "bending", "faint", "rms-40", "gaps", "corrected", "linear"]
noise += ["powerlaw"]


def judge(p, level):
    low, high = stats.binom.interval(0.99, len(p), level)
    alarms = (p <= level).sum()
    verdict = "conservative" if alarms < low else "TOO HIGH" if alarms > high else "within"
    return f"{alarms / len(p):6.3f} {verdict:13}"


for level in 0.05, 0.01:
    n = len(cases["slope-1"])
    low, high = np.array(stats.binom.interval(0.99, n, level)) / n
    print(f"At {level}, {n} curves should give {low:.3f} to {high:.3f}")
print(f"\n{'':13}{'at 0.05':20} at 0.01")
for name in [*noise, "wrong-family"]:
    print(f"{name:12}", *(judge(cases[name]["p_value"], level) for level in (0.05, 0.01)))

# %% [markdown]
# The last row breaks the test's main assumption on purpose: it fits a power law to the bending
# noise. The fit runs under the bend, the excess there looks like a signal, and no amount of
# simulation repairs that. This is why `auto` is the default.
#
# The figure shows every level at once. A calibrated test follows the diagonal.

# %%
levels = np.geomspace(0.002, 1, 80)
fig, ax = plt.subplots(figsize=(6.8, 4.2))
low, high = np.array(stats.binom.interval(0.99, n, levels)) / n
ax.fill_between(levels, low, high, color="0.88", label="99% interval")
for name, style in zip([*noise, "wrong-family"], ["-"] * 6 + ["--"] * 3 + ["k:"], strict=True):
    rate = (cases[name]["p_value"][:, None] <= levels).mean(axis=0)
    ax.loglog(levels, rate, style, lw=1.1, label=name)
ax.set(xlabel="Level", ylabel="False-alarm rate", xlim=(0.002, 1), ylim=(0.001, 1))
ax.legend(loc="lower right", ncols=2)
rw.stamp_simulated(ax)

# %% [markdown]
# ## Power
#
# A test that never fires has no false alarms either. So we put three signals, each near 40 cycles a
# curve, into the `powerlaw` noise: a steady sinusoid, one that drifts from 20% below to 20% above
# its mean frequency, and a burst of 8 cycles.
#
# The rival is the usual periodogram test: the highest peak over the same fit, in the same band. We
# set its threshold so that it fires on exactly as many of the noise curves as redwave does at 0.05.
# Each point is 200 curves; to save time, those with a signal get 199 simulations each.

# %%
null = cases["powerlaw"]
rate = np.mean(null["p_value"] <= 0.05)
threshold = np.quantile(null["peak"], 1 - rate)
fig, axes = plt.subplots(1, 3, sharey=True, figsize=(9, 3.2))
print(f"False-alarm rate of both: {rate:.3f}\nrms for 50% detections: redwave, periodogram")
for shape, ax in zip(["steady", "drifting", "burst"], axes, strict=True):
    runs = [null] + [rows for name, rows in cases.items() if name.startswith(shape)]
    rms = [0] + [100 * float(rows["case"][0].split("-")[1]) for rows in runs[1:]]
    ours = np.array([np.mean(rows["p_value"] <= 0.05) for rows in runs])
    rival = np.array([np.mean(rows["peak"] > threshold) for rows in runs])
    for power, style, label in (ours, "o-", "redwave"), (rival, "s--", "periodogram"):
        error = np.sqrt(power * (1 - power) / [len(rows) for rows in runs])
        ax.errorbar(rms, power, error, fmt=style, ms=4, label=label)
    ax.set(title=shape, xlabel="rms while it lasts (%)", ylim=(0, 1.03))
    half = [np.interp(0.5, power, rms, right=np.inf) for power in (ours, rival)]
    print(f"  {shape:9} {half[0]:.1f}%, {half[1]:.1f}%")
axes[0].set_ylabel("Share detected")
axes[0].legend()
rw.stamp_simulated(fig)

# %% [markdown]
# A steady sinusoid is the periodogram's best case, and the two tests are about level. redwave has a
# periodogram line among its four scores. It pays for trying the other three, and wins that back by
# looking between the Fourier frequencies too. A drift or a burst spreads over many Fourier
# frequencies, but stays in one patch of the map.
#
# ## Exercise
#
# Add a case like your own data to `NOISE` in `calibration/cases.py`, and run
# `python -m calibration.trials NAME --curves 200`. How many curves would you need to tell a
# false-alarm rate of 0.002 from 0.001?
#
# **Next:** [10. Rerun XTE J1550−564](10_rerun_xtej1550.ipynb) starts the rerun of the paper.
