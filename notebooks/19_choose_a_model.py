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
# # 19. Choose a model
#
# Is a peak in a spectrum a sinusoid, a QPO, or only a place where the noise bends? Each of these
# answers is a **model**: a recipe, with some adjustable numbers in it, that could have made the
# light curve. The numbers are its **parameters**. redwave chooses among models by giving each a
# single number, its **information criterion**, and looking for the lowest. In this lesson we do the
# same with NumPy and SciPy, in five steps.
#
# 1. Measure how badly a model fits the curve.
# 2. Add a penalty for every freedom that the model had.
# 3. List the changes that may be made to a model.
# 4. Keep making the change that gains most, until none gains anything.
# 5. Let every model that is nearly as good have its say in the p-value.
#
# You need only the periodogram of [lesson 1](01_measure_spectra.ipynb).

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize

import redwave as rw

rw.use_style()

# %% tags=["parameters"]
seed = 1
n_sim = 999
rms = 0.015  # of the sinusoid, as a fraction of the mean rate

# %% [markdown]
# Our data are simulated, so we know the right answer. They are red noise whose spectrum is flat
# below 0.02 Hz and falls above it, with a faint sinusoid at 0.11 Hz. We work with $x$, which is the
# rate's departure from its mean, as a fraction of that mean.

# %% alt="A simulated light curve, in which the faint sinusoid cannot be seen"
n = 1024
dt = 1.0
t = dt * np.arange(n)
rng = np.random.default_rng(seed)
mean_rate = 2000
white = 2 / mean_rate  # the white level, which the counting of photons adds
truth = rw.BendingPowerLaw(0.1, 0, 2, 0.02)


def observe(signal):
    """A new curve of red noise, multiplied by 1 + signal before its photons are counted."""
    flux = rw.simulate(truth, n, dt, mean_rate, rng, poisson=False).rate * (1 + signal)
    return rw.LightCurve(rng.poisson(flux * dt) / dt, dt, simulated=True)


lc = observe(np.sqrt(2) * rms * np.sin(2 * np.pi * 0.11 * t))
x = lc.rate / lc.mean_rate - 1
lc.plot().set_ylabel("Rate (ct/s)")
plt.show()

# %% [markdown]
# ## Step 1. Measure the misfit
#
# The **likelihood** $L$ of a model is the probability density with which it would produce the very
# data that we have. For noise with the spectrum $P(f)$, each power $I_j$ of the periodogram follows
# an exponential distribution, whose density is $e^{-I_j/P}/P$. The powers are nearly independent,
# so we multiply their densities, and the result is **Whittle's likelihood**. Its logarithm is a
# sum, which is easier to handle. The quantity $-2 \ln L$ measures the misfit, and is called the
# **deviance**:
#
# $$
# -2 \ln L = 2 \sum_j \left[ \ln P(f_j) + \frac{I_j}{P(f_j)} \right] .
# $$
#
# The first term grows if the spectrum is too high, and the second grows if it is too low. The sum
# means nothing alone, but differences do. If one model's deviance is lower than another's by 6, it
# makes the data $e^{6/2} \approx 20$ times as probable.

# %%
f = np.fft.rfftfreq(n, dt)[1:-1]  # zero and the Nyquist frequency follow another distribution


def periodogram(x):
    return 2 * dt / n * np.abs(np.fft.rfft(x)[1:-1]) ** 2


def whittle(power, expected):
    return 2 * np.sum(np.log(expected) + power / expected)


# %% [markdown]
# We keep a model as a dictionary of its parameters. The simplest is a power law, with a level and a
# slope, on top of the white level that we know. It may gain a **bend**, below which the power law
# turns flat, and two Lorentzian peaks. A narrow one is a **QPO**, and a broad one is a **hump**,
# which counts as noise. A number that must stay positive is kept as its logarithm.


# %%
def spectrum(model):
    """The power that the model's noise has, on average, at each frequency."""
    red = np.exp(model["ln_level"]) * (f / 0.05) ** -model["slope"]
    if "ln_bend" in model:
        red = red / (1 + (np.exp(model["ln_bend"]) / f) ** model["slope"])
    total = red + white
    for peak in "QPO", "hump":
        if f"{peak} ln_q" in model:
            centre, height, q = (np.exp(model[f"{peak} ln_{each}"]) for each in ("f", "p", "q"))
            total = total + height / (1 + (2 * q * (f / centre - 1)) ** 2)
    return total


# %% [markdown]
# A model may also gain a **sinusoid**. That is not noise, because it has a definite value at every
# time. So we subtract it from the curve, and the noise has to explain only what is left, which is
# called the **residual**. A sinusoid has three parameters: the number of cycles that it makes in
# the observation, and the amplitudes of a cosine and a sine, which we give in per cent.


# %%
def residual(model, x):
    if "cycles" not in model:
        return x
    angle = 2 * np.pi * model["cycles"] * (t / (n * dt) - 0.5)
    return x - (model["cosine"] * np.cos(angle) + model["sine"] * np.sin(angle)) / 100


def deviance(model, x):
    return whittle(periodogram(residual(model, x)), spectrum(model))


# %% [markdown]
# To **fit** a model is to adjust its parameters until the deviance is least. SciPy does that for
# us, by walking downhill from a first guess. We keep each parameter within wide limits. The quality
# factor $Q$ of a QPO must be at least 2, and that of a hump at most 1.4.

# %%
limits = {
    "slope": (0, 5),
    "cycles": (1, n / 2),
    "QPO ln_q": np.log([2, 100]),
    "hump ln_q": np.log([0.3, 1.4]),
}


def fitted(guess, x):
    def deviance_of(values):
        return deviance(dict(zip(guess, values, strict=True)), x)

    bounds = [limits.get(name, (-30, 30)) for name in guess]
    best = optimize.minimize(deviance_of, list(guess.values()), method="L-BFGS-B", bounds=bounds)
    return dict(zip(guess, best.x, strict=True))


first_guess = {"ln_level": -4, "slope": 1.5}
power_law = fitted(first_guess, x)
print(f"The best power law has a slope of {power_law['slope']:.1f}.")

# %% [markdown]
# ## Step 2. Penalise freedom
#
# We cannot simply choose the model with the least deviance. A model with one more parameter can do
# all that the simpler one did, and can follow a little of the random scatter as well. Akaike (1974)
# showed that a fair **penalty** for this is 2 for each parameter.
#
# That is not enough for a part that we had to search for. A sinusoid lowers the deviance by about
# $2 I_j / P(f_j)$, and we are free to put it wherever that is largest. Each frequency is a
# **trial**, a separate chance for noise to look like a signal. The largest of $N_f$ exponential
# numbers is about $\ln N_f$, so even in pure noise the best sinusoid saves about $2 \ln N_f$. We
# therefore add that much for the search.
#
# Last, we believe before we look that most curves have no oscillation. Odds of 1 to 20 against one
# are worth $2 \ln 20 \approx 6$. Let us see how these penalties compare with what the best sinusoid
# saves in curves that hold none.


# %% alt="What the best sinusoid saves in simulated noise, beside two possible penalties"
def penalty_for(parameters, trials):
    return 2 * parameters + 2 * np.log(trials) + 6


quiet = [observe(0) for _ in range(300)]
noise = truth(f) + white
saved = np.array([2 * np.max(periodogram(c.rate / c.mean_rate - 1) / noise) for c in quiet])

fig, ax = plt.subplots(figsize=(6.8, 3))
ax.hist(saved, bins=25)
penalties = {"Akaike's penalty": 2 * 3, "the whole penalty": penalty_for(3, len(f))}
for (name, amount), colour in zip(penalties.items(), ["C1", "C2"], strict=True):
    ax.axvline(amount, color=colour, label=name)
    print(f"A false sinusoid outweighs {name} in {np.mean(saved > amount):.0%} of the curves.")
assert np.mean(saved > 2 * 3) > 0.95 and np.mean(saved > penalty_for(3, len(f))) < 0.03
ax.set(xlabel="Deviance saved by the best sinusoid", ylabel="Curves of pure noise", xlim=(0, 32))
ax.legend(loc="upper right", frameon=True, framealpha=1)
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# Akaike's penalty alone would let us find a sinusoid in every curve, whereas chance seldom
# outweighs the whole penalty. The information criterion of a model is its deviance plus all its
# penalties:
#
# $$
# \mathrm{IC} = -2 \ln L + \text{the penalties for its parameters, searches and parts} .
# $$
#
# A peak is searched for too. Its width is $1/Q$ of its frequency, so about
# $Q \ln (f_\mathrm{max}/f_\mathrm{min})$ such peaks fit side by side into the spectrum, and those
# are its trials. A bend is broad and common, so it is penalised only for its one parameter.


# %%
def criterion(model, x):
    penalty = 2 * 2  # the level and the slope
    if "ln_bend" in model:
        penalty += 2
    if "cycles" in model:
        penalty += penalty_for(3, len(f))
    for name in "QPO ln_q", "hump ln_q":
        if name in model:
            penalty += penalty_for(3, np.exp(model[name]) * np.log(f[-1] / f[0]))
    return deviance(model, x) + penalty


# %% [markdown]
# ## Step 3. List the proposals
#
# A **proposal** takes a model, gives it one more part, and fits all its parameters again. Walking
# downhill finds only the nearest valley, so each proposal needs a good first guess. We start the
# bend in the middle of the spectrum, and the sinusoid where the periodogram stands highest above
# the present model.


# %%
def add_bend(model, x):
    return fitted(model | {"ln_bend": np.log(f[0] * f[-1]) / 2}, x)


def add_sinusoid(model, x):
    ratio = periodogram(residual(model, x)) / spectrum(model)
    cycles = f[ratio.argmax()] * n * dt
    return fitted(model | {"cycles": cycles, "cosine": 0, "sine": 0}, x)


# %% [markdown]
# A peak raises several neighbouring powers, so to place one we first average them in nines.


# %%
def in_nines(ratio):
    return np.convolve(ratio, np.ones(9) / 9, "same")


def add_peak(peak, q, model, x):
    place = in_nines(periodogram(residual(model, x)) / spectrum(model)).argmax()
    guess = {"f": f[place], "p": 3 * spectrum(model)[place], "q": q}
    return fitted(model | {f"{peak} ln_{name}": np.log(guess[name]) for name in guess}, x)


proposals = {
    "bend": add_bend,
    "hump": partial(add_peak, "hump", 1),
    "QPO": partial(add_peak, "QPO", 5),
    "sinusoid": add_sinusoid,
}

# %% [markdown]
# ## Step 4. Select step by step
#
# We start from the power law, try every proposal, and keep the one that lowers the criterion most.
# Then we try the remaining ones on the new model, and we stop when none of them lowers it. This is
# **stepwise selection** (Efroymson 1960). We also keep every model that we meet, under the names of
# its parts, because step 5 will need them.


# %%
def select(x, allowed):
    """The parts in the order in which they were chosen, and every model that was met."""
    chosen = ()
    met = {chosen: fitted(first_guess, x)}
    while len(chosen) < len(allowed):
        model = met[chosen]
        offers = {(*chosen, new): proposals[new](model, x) for new in allowed if new not in chosen}
        met |= offers
        best = min(offers, key=lambda parts: criterion(offers[parts], x))
        if criterion(met[best], x) >= criterion(model, x):
            break
        chosen = best
    return chosen, met


def named(parts):
    return " + ".join(["power law", *parts])


chosen, met = select(x, proposals)
for parts, model in met.items():
    print(f"{criterion(model, x) - criterion(met[chosen], x):4.0f}  {named(parts)}")
assert set(chosen) == {"bend", "sinusoid"}

# %% [markdown]
# Each line gives a model's criterion, less that of the one that was chosen. In the first round, the
# sinusoid and the QPO compete for the same peak. Once the better of them has explained it, the
# other has nothing left to gain, and its penalty makes the model worse.
#
# The figure shows the model after each round, over the periodogram of its residual. The triangle
# marks where we put the sinusoid, whose peak goes once it has been subtracted.

# %% alt="The simulated periodogram under each model that the selection passed through"
fig, axes = plt.subplots(1, len(chosen) + 1, sharey=True, figsize=(8.4, 3.2))
for step, ax in enumerate(axes):
    model = met[chosen[:step]]
    ax.loglog(f, periodogram(residual(model, x)), color="0.6", lw=0.6)
    ax.loglog(f, spectrum(model), color="C1")
    ax.plot(0.11, 1, "v", color="black")
    title = f"With a {chosen[step - 1]}" if step else "A power law"
    ax.set(title=f"{title}: IC = {criterion(model, x):.0f}", xlabel="Frequency (Hz)")
axes[0].set(ylabel="Power [(rms/mean)²/Hz]", ylim=(1e-4, 3))
rw.stamp_simulated(fig)
plt.show()

# %% [markdown]
# ## Step 5. Average over the rivals
#
# That choice was clear, but many are not. A peak with $Q$ near 2 is fitted about as well by a QPO
# as by a hump, and it would be rash to test it as if the winner were certain. The criterion says
# how sure we may be, because the probability of a model is about proportional to
# $e^{-\mathrm{IC}/2}$. We keep the models whose criterion is within 18 of the best, which is odds
# of 1 to 8,000. They are called **Occam's window** (Madigan & Raftery 1994).
#
# Stepwise selection never plans ahead, so it may not have met the best rival at all. We therefore
# run it once more, with oscillations forbidden.


# %%
def occams_window(x):
    """Each model that the data allow, with its probability, by the names of its parts."""
    met = select(x, proposals)[1] | select(x, ["bend", "hump"])[1]
    ranked = sorted(met, key=lambda parts: criterion(met[parts], x))
    window = {}
    for parts in ranked:
        excess = criterion(met[parts], x) - criterion(met[ranked[0]], x)
        if excess < 18:
            window.setdefault(tuple(sorted(parts)), (met[parts], np.exp(-excess / 2)))
    total = sum(weight for _, weight in window.values())
    return {parts: (model, weight / total) for parts, (model, weight) in window.items()}


# %% [markdown]
# Each of these models has its own **null hypothesis**, which is its noise without its oscillations,
# and so its own p-value. To be brief we use one score, the highest mean of nine powers over the
# null's spectrum, and simulate it with exponential numbers. The p-value that we report is the mean
# over the models, weighted by their probabilities:
#
# $$
# p = \sum_\text{models} \Pr(\text{model} \mid \text{data}) \; p(\text{model}) .
# $$
#
# This is a **posterior predictive p-value** (Meng 1994). Let us compute it for two peaks with the
# same rms, one narrow and one broad.

# %% alt="Two simulated peaks under a model with a QPO and the best model without an oscillation"
simulated = np.array([in_nines(rng.exponential(size=len(f))).max() for _ in range(n_sim)])


def p_value(model, x):
    null = {name: value for name, value in model.items() if not name.startswith("QPO")}
    score = in_nines(periodogram(x) / spectrum(null)).max()
    return (1 + np.sum(simulated >= score)) / (1 + n_sim)


averaged = {}
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8.4, 3.2))
for q, ax in zip([12, 2], axes, strict=True):
    peak = rw.simulate(rw.Lorentzian(0.04, 0.11, 0.11 / q), n, dt, seed=rng, kind="linear")
    curve = observe(peak.rate)
    y = curve.rate / curve.mean_rate - 1
    window = occams_window(y)
    averaged[q] = sum(weight * p_value(model, y) for model, weight in window.values())
    print(f"A peak with Q = {q}: the averaged p-value is {averaged[q]:.3f}")
    for parts, (model, weight) in window.items():
        if weight > 0.005:
            print(f"  probability {weight:.2f}, p = {p_value(model, y):.3f}: {named(parts)}")

    ax.loglog(f, periodogram(y), color="0.6", lw=0.6)
    noise_parts, noises = select(y, ["bend", "hump"])
    with_qpo = proposals["QPO"](noises[("bend",)], y)
    ax.loglog(f, spectrum(with_qpo), label=named(["bend", "QPO"]))
    ax.loglog(f, spectrum(noises[noise_parts]), label=named(noise_parts))
    ax.set(title=f"Q = {q}", xlabel="Frequency (Hz)", xlim=(0.004, 0.5), ylim=(1e-4, 1))
    ax.legend(loc="lower left", frameon=True, framealpha=0.9)
axes[0].set_ylabel("Power [(rms/mean)²/Hz]")
rw.stamp_simulated(fig)
plt.show()
assert averaged[12] < 0.01 < averaged[2]

# %% [markdown]
# No hump can imitate the narrow peak, so every model in the window has an oscillation, and the
# p-value is as small as our simulations can show. The broad peak also stands far above the noise of
# a model that calls it a QPO. But a model with a hump is probable too, and under that model the
# curve is ordinary, so the averaged p-value is much larger.
#
# ## The same in one call
#
# `rw.significance` begins with a selection of this kind. Let us compare what the two have found in
# our first curve.

# %%
model = met[chosen]
frequency = model["cycles"] / (n * dt)
found = np.hypot(model["cosine"], model["sine"]) / np.sqrt(2)
print(f"By hand: a sinusoid at {frequency:.4f} Hz, with an rms of {found:.1f}%")

res = rw.significance(lc, n_sim=n_sim, seed=seed, progress=False)
row = res.detections[0]
print(f"redwave: {row['shape']} at {row['frequency']:.4f} Hz, with an rms of {row['rms']:.1%}")
sign = "≤" if res.p_value_is_bound else "="
print(f"Its continuum is '{res.fit.name}', and p {sign} {res.p_value:.3f}")
assert abs(row["frequency"] - frequency) < 0.25 / (n * dt)

# %% [markdown]
# redwave treats the noise as a **Gaussian process**, which is a random curve that is described
# wholly by the covariance of its values. On even bins that gives Whittle's likelihood, and it
# serves for uneven times too. It has more proposals than we had: harmonics, bursts, flares, bad
# bins, trains of events, other continua, and the additions of
# [lesson 15](15_doubt_the_noise.ipynb). All are judged by the same criterion. It also drops any
# part that later ones have made needless, and it searches again with each kind of part forbidden in
# turn, as we did with the oscillations. Since even its window may lack the true noise, it lets a
# p-value fall below 0.01 no further than the odds on the best model that has no oscillation.
#
# The criterion alone never makes a detection. Its penalties are sensible, but they promise no
# particular rate of false alarms. The p-value of each model comes from simulated noise, as in
# [lesson 13](13_p_value_by_hand.ipynb), and [lesson 9](09_calibrate_test.ipynb) counts the false
# alarms of the whole procedure.
#
# ## Exercise
#
# Run the selection on a curve with no signal, and then on one with a QPO of 4% rms at 0.11 Hz,
# whose $Q$ is 8. Which parts does it choose? Why does a sinusoid not do for the QPO?
#
# <details>
# <summary>Answer</summary>
#
# ```python
# qpo = rw.simulate(rw.Lorentzian(0.04, 0.11, 0.11 / 8), n, dt, seed=rng, kind="linear").rate
# for signal in 0, qpo:
#     curve = observe(signal)
#     print(named(select(curve.rate / curve.mean_rate - 1, proposals)[0]))
# ```
#
# With no signal, it takes the bend and stops. With the QPO, it takes that as well. The QPO's power
# is spread over some fourteen Fourier frequencies, and a sinusoid can remove only one of them, so
# it saves far less than the Lorentzian does for about the same penalty.
#
# </details>
#
# **Next:** [20. Survey many stars](20_survey_many_stars.ipynb) tests many curves at once.
