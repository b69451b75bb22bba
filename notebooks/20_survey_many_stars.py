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
# # 20. Survey many stars
#
# So far we have tested one light curve at a time. A survey gives us thousands or millions, and most
# of them hold only noise. One in twenty of those will have $p \le 0.05$ by chance, so a list of all
# the stars that pass can be mostly wrong.
#
# In this lesson we make a list of which only a known share is wrong. We first work with p-values
# alone, and then search a small survey with `rw.survey`. Every star is simulated.

# %%
import matplotlib.pyplot as plt
import numpy as np
from astropy.table import Table, vstack
from scipy import stats

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_stars = 12  # in the survey that we search

# %% [markdown]
# ## Too many tests
#
# If a test is sound, the p-values of noise are spread evenly between 0 and 1. Let us draw those of
# 10,000 stars, of which 100 are periodic. We give each of these a signal of about four standard
# deviations.

# %%
rng = np.random.default_rng(seed)
m = 10_000
periodic = np.arange(m) < 100
p = stats.norm.sf(rng.normal(size=m) + 4 * periodic)


def report(rule, listed):
    false = np.sum(listed & ~periodic)
    print(f"{rule}: {listed.sum()} stars are listed, and {false} of them are noise")


report("p ≤ 0.05", p <= 0.05)
report("p ≤ 0.05/m", p <= 0.05 / m)

# %% [markdown]
# The first list is mostly noise. The second uses Bonferroni's rule, which divides the level by the
# number of tests $m$. It seldom lists any noise at all, but it loses most of the periodic stars.
#
# ## The false-discovery rate
#
# For a catalogue we can afford a few mistakes, provided that we know how many. The
# **false-discovery rate** is the share of the listed stars that are noise, on average.
#
# Suppose that we list the $k$ stars with the lowest p-values, and that the last of them has
# $p_{(k)}$. Noise puts about $m\,p_{(k)}$ stars below that value, so the false share of the list is
# about $m\,p_{(k)}/k$. Benjamini and Hochberg (1995) showed that the rate is at most $q$ if we take
# the longest list for which
#
# $$
# p_{(k)} \le q\,\frac{k}{m} .
# $$

# %% alt="The lowest simulated p-values against their rank, with the lines of three rules"
q = 0.05
order = np.argsort(p)
rank = np.arange(1, m + 1)
longest = rank[p[order] <= q * rank / m].max()

fig, ax = plt.subplots(figsize=(6.4, 3.8))
for label, members, marker in ("periodic", periodic, "o"), ("noise", ~periodic, "x"):
    ax.loglog(rank[members[order]], p[order][members[order]], marker, ms=4, label=label)
ax.plot(rank, q * rank / m, "k", label="Benjamini and Hochberg")
ax.axhline(q / m, color="k", ls="--", label="Bonferroni")
ax.axhline(q, color="k", ls=":", label="no correction")
ax.set(xlabel="Rank $k$", ylabel="p-value", xlim=(0.8, m))
ax.legend(loc="lower right")
rw.stamp_simulated(ax)
plt.show()

# %% [markdown]
# The list ends at the last point below the solid line. A star's **q-value** is the lowest rate at
# which it would be listed, so the same list is that of all stars with a q-value of 0.05 or less.

# %%
listed = stats.false_discovery_control(p) <= q
assert listed.sum() == longest
report("q ≤ 0.05", listed)

# %% [markdown]
# This list has most of the periodic stars, and only a few of its stars are noise. We cannot tell
# which those are. The 5% is an average over many surveys, so one survey may have more or fewer.
#
# ## A small survey
#
# A survey's data usually come as one long table, with a row for each measurement and a column for
# the star's name. Each of our stars is seen on 50 nights, in one of two filters. It wanders as a
# random walk does, which is red noise, and every fourth star also has a period. One more star has
# too few points to be tested.


# %%
def star(name, period=np.inf, n=50):
    mjd = 60000 + np.sort(rng.choice(120, n, replace=False)) + rng.normal(0.2, 0.05, n)
    walk = np.cumsum(rng.normal(0, 0.01 * np.sqrt(np.diff(mjd, prepend=mjd[0]))))
    change = walk + 0.15 * np.sin(2 * np.pi * mjd / period)
    band = rng.choice(["g", "r"], n)
    mag = rng.normal(np.where(band == "g", 18 + change, 17.4 + 0.7 * change), 0.02)
    columns = {"star": [name] * n, "mjd": mjd, "mag": mag, "magerr": [0.02] * n, "band": band}
    return Table(columns)


periods = {f"S{i:02}": rng.uniform(2, 6) if i % 4 == 0 else np.inf for i in range(n_stars)}
long = vstack([*(star(name, period) for name, period in periods.items()), star("sparse", n=12)])
long[:3].pprint()

# %% [markdown]
# `rw.survey` tests each star as `rw.analyse` would. It gives each filter its own mean and scale,
# and searches them together. We choose the band before we look, and it is the same for every star.

# %%
options = {"by": "star", "pmin": "1.5d", "seed": seed, "workers": 1, "progress": False}
table = rw.survey(long, **options)

print("star    outcome        p  simulations  period found (d)  true (d)")
for row in table[table["outcome"] != "failed"]:
    found, true = row["period"] / 86400, periods[row["name"]]
    print(
        f"{row['name']:8}{row['outcome']:11}{row['p_value']:6.3f}{row['n_sim']:11}"
        f"{found:18.2f}{true:10.2f}"
    )
print(table[-1]["name"], "failed:", table[-1]["warnings"])

# %% [markdown]
# Noise gets few simulations, because a p-value near 0.5 needs no second digit. A candidate gets
# more, but no p-value can fall below $1/(n+1)$ with $n$ simulations. Among a million stars that is
# far too high. So redwave also fits the tail of the simulated scores, and follows it out to the
# star's own. This gives `p_value_extrapolated`, from which the q-values are computed. It is an
# estimate, and not a count: a very small one says only that the star is far beyond doubt.

# %%
discoveries = table[table["q_value"] <= 0.05]
print("Discoveries:", ", ".join(discoveries["name"]))
print("Periodic:   ", ", ".join(name for name, period in periods.items() if period < np.inf))

# %% [markdown]
# ## Look before you publish
#
# A q-value says that a star is unlike the noise. It does not say that the period is the right one,
# nor that the cause lies in the star. `rw.analyse_source` gives the whole result behind a row.

# %% alt="The overview of the best candidate of the simulated survey"
best = discoveries[np.argmin(discoveries["q_value"])]
res = rw.analyse_source(long, best["name"], **options)
assert res.p_value == best["p_value"]
res.lightcurve.simulated = True
res.plot()
plt.show()

# %% [markdown]
# The map cannot reach so short a period, because the nights lie too far apart. The search does, and
# the folded profile at the lower right shows what it found.
#
# [The page on surveys](../docs/survey.md) explains the other columns, how to resume a run, and how
# to spread one over a cluster.
#
# ## Exercise
#
# You keep only the 1,000 stars with the lowest p-values, and compute their q-values afresh. Is the
# false-discovery rate still 5%?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# kept = np.argsort(p)[:1000]
# again = np.zeros(m, bool)
# again[kept] = stats.false_discovery_control(p[kept]) <= 0.05
# report("q ≤ 0.05 among the best 1,000", again)
# ```
#
# No: over a third of that list is noise. The rule now takes $m$ to be 1,000, although 10,000 stars
# had their chance. Every star that you searched must be counted. You may leave stars out beforehand
# only for a reason that has nothing to do with their p-values, such as their colour.
#
# </details>
#
# **Next:** [Analyse a light curve](analyse.ipynb) of your own.
