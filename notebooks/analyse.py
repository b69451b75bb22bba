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
# # Analyse a light curve
#
# This notebook does what `redwave analyse` does. Set `file` below and run all cells, or let
# papermill set it:
#
# ```
# papermill notebooks/analyse.ipynb mine.ipynb -p file pn.lc -p out results/mine
# ```
#
# With no file it analyses RE J1034+396. Every other parameter is optional, and means what the
# command's flag of that name does.

# %%
import redwave as rw

# %% tags=["parameters"]
file = None  # a light curve or an event list
example = None  # or the name of an example
out = None  # a folder for summary.json, maps.fits and the overview figure

fmin = None  # the band to search, Hz
fmax = None
tstart = None  # the part to use, s
tstop = None
model = "auto"
kind = "auto"
n_sim = None  # by default, until the p-value is settled
seed = 1
workers = None

# Needed only where a file is ambiguous; see docs/formats.md.
dt = None
column = None
time_column = None
error_column = None
time_unit = None
unit = None
hdu = None
band = None
energy = None
channels = None
decimal = None

# %%
if file is None and example is None:
    example = "rej1034"
n_sim = None if n_sim is None else float(n_sim)  # YAML hands 1e5 over as text
search = dict(fmin=fmin, fmax=fmax, tstart=tstart, tstop=tstop, model=model, kind=kind)
reading = dict(dt=dt, column=column, time_column=time_column, error_column=error_column, hdu=hdu)
reading |= dict(time_unit=time_unit, unit=unit, band=band, energy=energy, channels=channels)
reading = {name: x for name, x in (reading | {"decimal": decimal}).items() if x is not None}

# %% [markdown]
# ## The verdict
#
# The p-value is the chance that noise alone shows something this striking, at any time and any
# frequency searched. Read the notes under it too: they say what was assumed about your file.

# %%
res = rw.analyse(
    file, out, example=example, n_sim=n_sim, seed=seed, workers=workers, **search, **reading
)
res

# %% [markdown]
# ## The evidence
#
# A box on the map is a detection. A contour is not: pure noise has those. Before you trust either,
# check that the residuals of the fit scatter evenly about zero.

# %%
figure = res.plot()

# %%
print(f"Continuum: {res.fit.name}, with a white level of {res.white:.2g}")

# %% [markdown]
# `res.ridges` follows each detection in time, and `res.upper_limit(frequency)` says what rms the
# data rule out. [Notebook 7](07_read_verdicts.ipynb) explains these numbers. For many files at
# once, see [docs/campaigns.md](../docs/campaigns.md).
