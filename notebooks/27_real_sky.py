# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 27. The real sky
#
# How fast is the universe expanding? Distant galaxies move away from us at speeds that grow in
# proportion to their distances. The ratio of speed to distance is the **Hubble constant** $H_0$,
# and it is about 70 kilometres a second for each megaparsec (3.3 million light years). In this
# chapter we measure it to 2%, without finding the distance of a single galaxy. The data are in
# Figure 27.1. They come from the SPT-3G camera on the South Pole Telescope, which observed one
# patch of sky in 2018, and were published by Balkenhol and colleagues
# {cite:yearpar}`balkenhol2023`.

# %% tags=["hide-input"]
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

from refimpl import fastslow, plots
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples import cmb
from refimpl.mcmc.textbook import importance_weights
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(27)

# %%
bands = cmb.band_powers()
middle = bands[bands["channels"] == "150x150"]  # those made at 150 GHz alone
print(f"{len(bands)} measurements, of which Figure 27.1 shows {len(middle)}")

# %% tags=["hide-input"]
KINDS = {
    "TT": "temperature",
    "TE": "temperature with polarisation",
    "EE": "polarisation",
}
ELL, POWER = r"multipole $\ell$", r"$D_\ell$ ($\mu$K$^2$)"


def show_points(ax, rows, values, **style):
    style = {"fmt": "o", "ms": 2.5, "lw": 0.9, "color": COLORS["blue"]} | style
    ax.errorbar(rows["multipole"], values, rows["error"], **style)


fig, axes = plt.subplots(3, 1, figsize=(7.2, 5.2), sharex=True)
for ax, (kind, meaning) in zip(axes, KINDS.items(), strict=True):
    rows = middle[middle["spectrum"] == kind]
    ax.plot(rows["multipole"], rows["measured"], color="0.8", lw=0.8)
    show_points(ax, rows, rows["measured"])
    ax.set(title=f"{kind}: {meaning}", ylabel=POWER)
axes[0].set(yscale="log")
axes[2].set(xlabel=ELL)
show_figure(
    fig,
    "How strongly the microwave sky varies, from coarse patterns on the left "
    "to fine ones on the right. The bars, mostly smaller than the dots, are standard errors. This is one of three frequencies. Notice the regular peaks: "
    "their spacing is what measures the expansion.",
    alt="Three panels of points with error bars, each a series of waves that die away.",
    number="27.1",
)

# %% [markdown]
# The model has 39 parameters, and one prediction from it takes about two seconds. This is the
# kind of problem for which the samplers of Part II were invented, and until now we have met only
# imitations of it. We shall see what the data mean, fit one parameter by hand, and then find the
# whole posterior with fewer than a thousand predictions. By the end you will be able to do the
# same with a slow model of your own.
#
# You need no cosmology. You do need fast and slow parameters from
# [chapter 8](08_decorrelation.ipynb), importance sampling from
# [chapter 6](06_importance_sampling.ipynb), and emulators from
# [chapter 26](26_surrogates.ipynb). The long calculations were done beforehand, and the chapter
# reads their saved results.
#
# ## What was measured
#
# For its first 380,000 years the universe was a hot, glowing fog. Then it had cooled enough for
# atoms to form, and the fog cleared. The light of that moment is still arriving from all
# directions, stretched by the expansion into microwaves. It is the **cosmic microwave
# background**, or CMB. Its temperature is 2.7 kelvin, and varies from place to place by about a
# hundred microkelvin ($\mu$K). The light is also slightly *polarised*: it vibrates a little more
# in one direction than in another. So the telescope makes a map of the temperature, called T, and
# a map of the main pattern in the polarisation, called E.
#
# No theory says where on the map the hot spots will be, for they are random. It predicts only
# how much the map varies at each angular size. So the map is split into waves, much as a sound is
# split into pitches. A wave's **multipole** $\ell$ is the number of its crests that fit round the
# sky. At $\ell = 1000$ they are $0.36$ degrees apart, a little less than the width of the Moon.
#
# The variance that the waves near each $\ell$ contribute is the **power spectrum** $D_\ell$. There
# are three. TT is that of the temperature, and EE that of the polarisation. TE is a covariance
# between the two maps, and so can be negative. Each point in Figure 27.1 is a **band power**: an
# average of $D_\ell$ over a band of 50 or 100 multipoles.
#
# A band power is an estimate of a variance, so even a perfect telescope would have error bars.
# A variance estimated from $n$ normal values has a relative error of $\sqrt{2 / n}$. The whole sky
# has $2\ell + 1$ independent waves at each multipole, and this patch covers about 1,500 of its
# 41,253 square degrees. Let us count the waves in one band.

# %%
temperature = middle[middle["spectrum"] == "TT"]
band = temperature.iloc[5]
waves = (2 * band["multipole"] + 1) * 50 * 1500 / 41_253
print(f"the band at multipole {band['multipole']:.0f} holds {waves:,.0f} waves")
print(f"least possible error {np.sqrt(2 / waves):.1%}")
print(f"published error      {band['error'] / band['measured']:.1%}")

# %% tags=["hide-input"]
assert 1.4 < band["error"] / band["measured"] / np.sqrt(2 / waves) < 1.6

# %% [markdown]
# The count explains about two thirds of the error bar; a real survey cannot use every wave, and
# adds noise of its own. The error from having only so many waves to look at can be reduced only by
# looking at more sky.
#
# The count tells us something else too. A band power averages thousands of terms, so its error is
# very nearly normal.
#
# ## Why there are peaks
#
# The early fog was not quite even. Gravity pulled gas towards the denser places, and the pressure
# of the light pushed it out again. That is a sound wave. All the waves began together, and all
# were stopped together when the fog cleared.
#
# A long wave swings slowly, and a short one quickly. One wavelength had just had time to reach its
# first greatest compression when it was stopped. Half that wavelength had got twice as far
# through its swing, to its greatest rarefaction, and so on. Those wavelengths left the strongest marks
# on the sky, and they make the peaks of the spectrum, like the overtones of an organ pipe.
#
# The length of the pipe is the distance that sound could travel before the fog cleared. It is
# called the **sound horizon**, $r_s$. We see it from a distance $d$, so it covers a small angle
#
# $$
# \theta = \frac{r_s}{d} .
# $$ (eq-27-angle)
#
# The first peak's wave has made half a swing, so $r_s$ is half its wavelength. Its crests are $2\theta$
# apart on the sky, and $2\pi / 2\theta$ of them fit round. The next peaks have twice and three times as
# many, so the peaks are about $\pi / \theta$ multipoles apart. In Figure 27.1 they are 300 apart, so
# $\theta$ is near 0.0105 radians. In this chapter $\theta$ is this one angle, and not the whole
# vector of parameters.
#
# The standard model of cosmology predicts all three spectra from this angle and five more numbers.
# It is known as $\Lambda$CDM, after its two unseen ingredients: dark energy ($\Lambda$), which speeds
# the expansion up, and cold dark matter, which has gravity but neither gives nor stops light.
#
# | Name | Symbol | What it is | What it does to the spectra |
# | --- | --- | --- | --- |
# | `ombh2` | $\omega_b$ | the density of ordinary matter | weighs the gas down, so that alternate peaks differ |
# | `omch2` | $\omega_c$ | the density of dark matter | changes how hard gravity drives the waves |
# | `theta` | $100\,\theta$ | the angle of the sound horizon | moves the peaks sideways |
# | `tau` | $\tau$ | how much of the light was scattered on its way here | lowers everything |
# | `logA` | $\ln(10^{10} A_s)$ | the strength of the first ripples | raises everything |
# | `ns` | $n_s$ | the balance of fine and coarse ripples | tilts the spectra |
#
# The prediction means solving thousands of differential equations. We use the program CAMB, by
# Lewis, Challinor and Lasenby {cite:yearpar}`lewis2000`. It is our slow stage, and these six are
# the slow parameters. Figure 27.2 shows what each one does.

# %% tags=["hide-input"]
spectra = cmb.saved_spectra()
STEPS = dict(zip(cmb.SLOW, [0.002, 0.02, 0.01, 0.05, 0.1, 0.1], strict=True))
seen = spectra.loc[300:3000]
fig, axes = plt.subplots(2, 3, figsize=(7.2, 4), sharex=True, sharey=True)
for ax, (name, step) in zip(axes.flat, STEPS.items(), strict=True):
    change = 100 * step * seen[name] / seen["fitted"]
    ax.axhline(0, color=COLORS["grey"], lw=0.8)
    ax.plot(change["TT"], label="TT")
    ax.plot(change["EE"], color=COLORS["red"], lw=0.8, label="EE")
    ax.set(title=f"{name} + {step}", xlabel=ELL, ylabel="change (%)")
    ax.set(xticks=[1000, 2000, 3000], ylim=(-21, 21))
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
show_figure(
    fig,
    "How two of the spectra change, to first order, when each parameter is raised in turn. Most "
    "leave a pattern of their own, which the data can recognise. But compare tau with logA.",
    alt="Six panels of percentage changes. Three are wavy, and one slopes. Those of tau and logA "
    "are nearly flat, at minus and plus ten percent.",
    number="27.2",
)

# %% [markdown]
# Raising $\tau$ does almost exactly what lowering $A_s$ does. At these multipoles the spectra
# depend on little but the product $A_s e^{-2\tau}$, so the data can hardly tell the two apart.
# The likelihood has a ridge, which cosmologists call a *degeneracy*.
# The cure is outside information: the telescope's team give
# $\tau$ the prior $N(0.054, 0.0074^2)$, and we follow them. The other five have flat priors.
#
# ## One parameter by hand
#
# Before fitting everything, let us measure the angle alone. A larger $\theta$ makes every feature
# on the sky look larger, and so moves the whole spectrum to lower multipoles. If we have the
# spectrum for one angle $\theta_0$, that for another is nearly $D(\ell\,\theta / \theta_0)$.
#
# Take the EE band powers below $\ell = 2000$, where the peaks are sharp. For now, treat their
# errors as independent, and borrow the shape of the curve from the full fit that comes later. With
# a flat prior, the posterior on a grid is found as in [chapter 1](01_bayes_by_hand.ipynb). As in the
# table, `theta` in the code is $100\,\theta$.

# %%
result = cmb.saved_draws()
theta_0 = result.weights @ result["theta"]
curve = cmb.saved_spectra()["fitted", "EE"]
ee = middle[(middle["spectrum"] == "EE") & (middle["multipole"] < 2000)]
centres, measured, errors = ee[["multipole", "measured", "error"]].to_numpy().T
ells = centres[:, None] + np.arange(-24.5, 25)  # a row for each band


def stretched(theta):
    """The band powers of the borrowed curve, if the angle were theta."""
    values = np.interp(ells * theta / theta_0, curve.index, curve)
    return values.mean(axis=1)


def log_likelihood(predicted):
    z = (measured - predicted) / errors  # standard normals, if the prediction is right
    return -0.5 * z @ z


grid = np.linspace(1.03, 1.05, 201)
log_p = np.array([log_likelihood(stretched(theta)) for theta in grid])
p = np.exp(log_p - log_p.max())
p = p / p.sum()
grid_mean = p @ grid
grid_sd = np.sqrt(p @ (grid - grid_mean) ** 2)
print(f"100 theta = {grid_mean:.4f} +- {grid_sd:.4f}, from {len(ee)} band powers")

# %% tags=["hide-input"]
assert 0.0008 < grid_sd / grid_mean < 0.002
assert abs(grid_mean - theta_0) < 2 * grid_sd


# %% tags=["hide-input"]
def draw_stretch(theta):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8), width_ratios=[2, 1])
    residual = (measured - stretched(theta)) / errors
    left.axhspan(-2, 2, color="0.92")
    left.plot(centres, residual, "o-", ms=3.5, lw=0.6)
    left.set(xlabel=ELL, ylabel="residual (errors)", ylim=(-6, 6))
    right.plot(grid, p / (grid[1] - grid[0]))
    right.axvline(theta, color=COLORS["red"])
    right.set(xlabel=r"$100\,\theta$", ylabel="posterior density", xlim=(1.029, 1.051))
    return fig


show_moving_figure(
    draw_stretch,
    np.linspace(1.03, 1.05, 9),
    "The EE band powers less the stretched curve, in standard errors. With the angle at "
    "1.04, nearly all fall in the grey strip. An angle that is 1% out leaves a zigzag, "
    "since every peak is a little out of place.",
    label="100 theta = {:.4f}",
    alt="Residuals that swing up and down, beside a narrow posterior with a moving marker.",
    number="27.3",
)

# %% [markdown]
# A few dozen noisy points fix the angle to about one part in a thousand. That is because a small
# stretch moves the steep sides of every peak at once.
#
# ### From the angle to the expansion
#
# $H_0$ was not among the six parameters. It enters through the distance $d$. The faster the
# universe has been expanding, the sooner it reached its present size, and the less far the light
# has come.
#
# Let $a$ be the size of the universe, relative to today. The fog cleared at $a_* = 1/1091$. The
# rate of expansion $H = (da / dt) / a$ is speed over distance, as in our opening. It is set
# by what the universe contains. Matter thins out as $a^{-3}$ and
# radiation as $a^{-4}$, while the rest, called dark energy, stays the same:
#
# $$
# H(a) = 100 \sqrt{\omega_m a^{-3} + \omega_r a^{-4} + \omega_\Lambda} .
# $$ (eq-27-expansion)
#
# Each $\omega$ is a density, in the unit that makes the constant 100.
# Here $\omega_m$ is all the matter, and $\omega_r$ is known from the temperature. Today $a = 1$
# and $H = H_0$, which fixes $\omega_\Lambda$. While $a$ grows by $da$, a time $da / (a H)$ passes.
# A signal with speed $v$ covers $v$ times that, and its path has since been stretched by $1 / a$.
# Adding up the pieces gives both lengths in {eq}`eq-27-angle`:
#
# $$
# r_s = \int_0^{a_*} \frac{c_s(a)\, da}{a^2 H(a)} , \qquad
# d = \int_{a_*}^1 \frac{c\, da}{a^2 H(a)} .
# $$ (eq-27-lengths)
#
# The speed of light is $c$. That of sound, $c_s$, is $c / \sqrt 3$, less a little for the weight of
# the gas. Let us try three values of $H_0$, with densities near those that we shall find.


# %%
def angle(H0, ombh2=0.0222, omch2=0.117):
    """100 theta, from the two integrals. Speeds are in km/s and lengths in megaparsecs."""
    c = 299_792
    matter = ombh2 + omch2 + 0.0006  # the last is for neutrinos
    radiation = 4.18e-5
    dark_energy = (H0 / 100) ** 2 - matter - radiation

    def H(a):
        return 100 * np.sqrt(matter / a**3 + radiation / a**4 + dark_energy)

    def sound_speed(a):
        load = 30_300 * ombh2 * a  # the inertia of the gas over that of the light
        return c / np.sqrt(3 * (1 + load))

    r_s = integrate.quad(lambda a: sound_speed(a) / (a**2 * H(a)), 0, 1 / 1091)[0]
    d = integrate.quad(lambda a: c / (a**2 * H(a)), 1 / 1091, 1)[0]
    return 100 * r_s / d


for H0 in 63, 68, 73:
    print(f"H0 = {H0} gives 100 theta = {angle(H0):.3f}")

# %% tags=["hide-input"]
assert abs(angle(68) - grid_mean) < 2 * grid_sd
assert min(abs(angle(H0) - grid_mean) for H0 in (63, 73)) > 8 * grid_sd

# %% [markdown]
# Only the middle value agrees with the angle that we measured. That is the whole idea: a ruler of
# known length, seen at a known angle, gives a distance. But we assumed the densities, which set the
# ruler's length. They have to be learnt from the heights of the peaks, and their uncertainty
# matters more than the angle's (Exercise 27.4). An honest error bar needs the joint posterior.
#
# ## Thirty-three more parameters
#
# The telescope sees everything in front of the CMB as well: dusty galaxies, radio galaxies, hot gas
# in clusters of galaxies, and the dust of our own Milky Way. These are the **foregrounds**. To
# tell them apart, it observes at three frequencies. In the units used here the CMB is the same at
# each, and the foregrounds are not (Figure 27.4).

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 3))
channels = [("90x90", 95, "red", "s"), ("150x150", 150, "blue", "o")]
for pair, ghz, colour, marker in [*channels, ("220x220", 220, "green", "^")]:
    rows = bands[bands["channels"] == pair].query(
        "spectrum == 'TT' and multipole > 1500"
    )
    style = {"color": COLORS[colour], "fmt": marker, "ms": 4, "label": f"{ghz} GHz"}
    show_points(ax, rows, rows["measured"], **style)
    ax.plot(rows["multipole"], rows["fitted"], color=COLORS[colour], lw=0.8)
ax.plot(spectra.loc[1500:3000, ("fitted", "TT")], "k--", lw=1, label="the CMB alone")
ax.set(xlabel=ELL, ylabel=f"TT {POWER}", yscale="log")
ax.set_yticks([30, 100, 300], ["30", "100", "300"])
ax.yaxis.set_minor_formatter("")
ax.legend()
show_figure(
    fig,
    "The temperature spectrum at three frequencies, with the fitted model. They agree where "
    "the CMB is strong. At the finest scales about half of the power, or more, is foreground.",
    alt="Three sets of points fall together and then level off at different heights, "
    "while a dashed curve goes on falling below them.",
    number="27.4",
)

# %% tags=["hide-input"]
last = bands[bands["spectrum"] == "TT"].groupby("channels").last()
assert (last["cmb"] < 0.55 * last["fitted"]).all()

# %% [markdown]
# Three frequencies make six pairs, counting each with itself, and each pair has three spectra. Those 18 spectra hold the 728
# band powers, which we stack in a vector $y$. Its expected value $m$ is built in four steps. Take
# CAMB's spectra, add the foregrounds, divide by factors for the calibration of the instrument, and
# average over each band. The likelihood is normal:
#
# $$
# \log L = -\tfrac12 (y - m)^\top C^{-1} (y - m) - \tfrac12 \log \det C + \text{constant} .
# $$ (eq-27-likelihood)
#
# The covariance $C$ is far from diagonal, since all three frequencies look at the same sky. It also
# depends a little on $m$, because an error in the telescope's blurring is proportional to the
# signal. The package candl, by Balkenhol and colleagues {cite:yearpar}`balkenhol2024`, supplies the
# data and the recipe for $m$.
#
# The foregrounds take 26 parameters and the calibration six. One more allows for the whole patch
# being slightly magnified by the matter in front of it. Each has a normal prior from other
# measurements, and no power may be negative. We do not want these 33 numbers, but to fix them would
# be to claim knowledge that we lack. Fortunately they are fast, since changing them needs no new run
# of CAMB.

# %%
record = cmb.saved_run()
slow_seconds = record["call seconds"]["slow"]
fast_seconds = record["call seconds"]["fast"]
print(f"slow stage {slow_seconds} s, fast stage {fast_seconds} s")

# %% [markdown]
# ## Spending the slow calls well
#
# A Markov chain spends most of its slow calls on points that it rejects, or that lie next to the
# one before. Yet this posterior has a single peak, and CAMB's output changes smoothly. We can
# learn nearly everything about it from an emulator, and keep CAMB for checking.
#
# Importance sampling gives us a way to do that. Draw points from a proposal $q$, and weight each by
# $\pi / q$, where $\pi$ is now the true, unnormalised posterior. If $q$ is close to $\pi$, the weights
# are nearly equal, and each slow call gives nearly one effective draw. The calls do not depend on
# each other, so they can run on as many processors as we have.
#
# The difficulty is that "close" is a stern demand in 39 dimensions. Small errors in each direction
# multiply, and most of the draws end up with little weight, as
# [chapter 6](06_importance_sampling.ipynb) showed. To run CAMB on those is
# a waste, and the emulator can tell us in advance which they are. That was the screening at the heart
# of Algorithm 26.5. Here is the whole route, with $\pi^*$ for the posterior that has the emulator in
# place of CAMB.
#
# > **Algorithm 27.1: From a rough start to weighted draws.**
# >
# > 1. Run the slow stage at a small design of points, and fit an emulator to its outputs.
# > 2. Fit a proposal $q$ to the cheap posterior $\pi^*$. If that leads away from the design, add
# >    slow runs there and repeat.
# > 3. Draw a candidate from $q$. Its chance of being kept is its cheap weight $\pi^* / q$ divided by a
# >    threshold, but at most 1, and never quite 0. Repeat until enough are kept.
# > 4. Evaluate the true $\pi$ at each survivor, and give it the weight $\pi / (q \times \text{chance})$.
#
# The survivors have a density proportional to $q \times \text{chance}$. That is now the proposal, so
# step 4 divides by it. The chance is never 0 because a proposal must reach wherever the target does,
# even where the emulator is wrong.
#
# Notice what is emulated: the spectra, and not the likelihood. The spectra depend on six parameters,
# and nearly as a quadratic, which has 28 coefficients. The likelihood depends on 39, where even a
# quadratic has 820.
#
# Let us try it on the angle alone, whose posterior we know from the grid. Pretend that `stretched`
# is slow. Our emulator is as crude as can be: a straight line between two runs. We skip step 2, and
# take the flat prior for $q$. The threshold is the largest cheap weight, and the least chance is 0.003.

# %%
low, high = stretched(1.03), stretched(1.05)


def emulated(theta):
    return low + (high - low) * (theta - 1.03) / 0.02


candidates = rng.uniform(1.03, 1.05, size=4000)
log_cheap = np.array([log_likelihood(emulated(theta)) for theta in candidates])
chance = np.maximum(np.exp(log_cheap - log_cheap.max()), 0.003)
is_kept = rng.uniform(size=4000) < chance
survivors = candidates[is_kept]

log_true = np.array([log_likelihood(stretched(theta)) for theta in survivors])
w, ess = importance_weights(log_true, np.log(chance[is_kept]))
mean = w @ survivors
sd = np.sqrt(w @ (survivors - mean) ** 2)
print(f"100 theta = {mean:.4f} +- {sd:.4f}")
print(f"ESS {ess:.0f} from {len(survivors)} slow calls")

# %% tags=["hide-input"]
assert abs(mean - grid_mean) < 4 * grid_sd / np.sqrt(ess)
assert abs(sd / grid_sd - 1) < 4 / np.sqrt(2 * ess)
assert ess > 0.85 * len(survivors)
assert 0.15 < 1 / (len(p) * p @ p) < 0.26

# %% [markdown]
# That is the grid's answer, and nearly every slow call counts. Without the screening, only about one
# in five would. The proposal is $q \times \text{chance}$, in which a flat $q$ cancels.

# %% [markdown]
# **Predict first.** Suppose that we forget to divide by the chance. Will the posterior come out too
# wide, or too narrow?

# %% tags=["answer"]
careless, _ = importance_weights(log_true, 0)
careless_mean = careless @ survivors
careless_sd = np.sqrt(careless @ (survivors - careless_mean) ** 2)
print(f"{careless_sd / grid_sd:.2f} times the right standard deviation")

# %% [markdown] tags=["answer"]
# Too narrow. The screening has already removed most of the points in the tails, and the plain
# weights then mark down the rest as well. We sample $\pi \pi^*$, in which the data are counted twice.
# Twice the data would multiply the error by $1 / \sqrt 2 = 0.71$.

# %% tags=["answer", "hide-input"]
assert abs(careless_sd / grid_sd - 0.71) < 0.08

# %% [markdown]
# ## The posterior
#
# `fastslow.importance_sample` carries out all of Algorithm 27.1. These are the lines that made our
# saved draws. They need CAMB and the data, which `pip install "refimpl[cmb]"` brings. The start is
# rough: round numbers for the cosmology, and the centres of the priors for the rest.
#
# ```python
# guess = cmb.first_guess()
# result = fastslow.importance_sample(
#     cmb.target(),
#     guess["start"],
#     guess["width"] ** 2,
#     draws=600,
#     derived=cmb.derived,
#     rng=27,
#     n_jobs=2,
#     checkpoint="sky",
# )
# ```
#
# Look at the weights before any estimate. Their effective sample size (ESS) should be in the
# hundreds, and the Pareto $k$ of their tail below 0.7. A parameter fares worse than the ESS suggests
# if the heavy weights fall on its extreme values. So each has an ESS of its own as well: the number
# of independent draws that would give its mean the same Monte Carlo error.

# %%
result = cmb.saved_draws()
print(f"{result.evaluations['slow']} runs of CAMB, training included")
print(f"{result.evaluations['fast']:,} fast calls")
print(f"{record['cpu seconds'] / 60:.0f} minutes of processor time")
print(
    f"ESS {result.ess:.0f}; for the worst parameter {result.parameter_ess().min():.0f}"
)
print(f"Pareto k {result.pareto_k:.2f}")

# %% tags=["hide-input"]
assert result.evaluations["slow"] < 1000
assert record["sampler"] == {"draws": 600, "rng": 27, "n_jobs": 2}
assert result.parameter_ess().min() > 400
assert result.pareto_k < 0.7

# %% [markdown]
# Those checks say that we have sampled the model's posterior. They do not say that the model
# describes the sky. For that, put the prediction at the posterior mean through the data
# (Figure 27.5).

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 3, figsize=(7.2, 4), sharex=True, height_ratios=[3, 1.2])
for (top, bottom), kind in zip(axes.T, KINDS, strict=True):
    rows = middle[middle["spectrum"] == kind]
    residual = rows["measured"] - rows["fitted"]
    top.plot(seen["fitted", kind], color=COLORS["red"], lw=1)
    show_points(top, rows, rows["cmb"] + residual)
    top.set(title=kind)
    bottom.axhspan(-2, 2, color="0.92")
    bottom.plot(rows["multipole"], residual / rows["error"], "o", ms=2.5)
    bottom.set(xlabel=ELL, ylim=(-4, 4), xticks=[1000, 2000, 3000], yticks=[-2, 0, 2])
axes[0, 0].set(ylabel=POWER, yscale="log")
axes[1, 0].set(ylabel="residual\n(errors)")
show_figure(
    fig,
    "The fitted spectra, and the band powers at 150 GHz with the fitted foregrounds and "
    "calibration taken out. Six numbers draw all three curves. Below are the residuals, in "
    "standard errors; about one in twenty should fall outside the grey strip.",
    alt="Three wavy curves pass through their points, above residuals that scatter about zero.",
    number="27.5",
)

# %% [markdown]
# The eye is a poor judge of correlated errors, so we also compute
# $\chi^2 = (y - m)^\top C^{-1} (y - m)$ with the full covariance. If the model is right, that is a sum of
# 728 squared standard normals, each with mean 1 and variance 2. So it should be near 728, less a few for
# the fitted parameters, give or take $\sqrt{2 \times 728} = 38$.

# %%
print(f"chi-squared {record['chi-squared']:.0f} for {len(bands)} band powers")

# %% tags=["hide-input"]
assert abs(record["chi-squared"] - 728) < 1.5 * 38

# %% [markdown]
# It is. Now we may read off the answer. The last three rows are **derived quantities**: not
# sampled, but computed at each draw, which gives their posterior with no further work. $\Omega_m$ is
# matter's share of today's universe, and $S_8$ measures how lumpy that matter has become.

# %%
summary = result.summary()
summary.loc[[*cmb.SLOW, "H0", "Omega_m", "S8"], ["mean", "sd", "mcse"]].round(5)

# %% tags=["hide-input"]
SHOWN = ["ombh2", "omch2", "tau", "logA", "ns", "H0"]
fig = plots.corner(result, parameters=SHOWN)
show_figure(
    fig,
    "The posterior of five parameters and of the Hubble constant, smoothed from the 600 "
    "weighted draws. The regions hold 68% and 95% of it. Look for the narrow ridge of H0 with "
    "omch2, and the lean of tau with logA.",
    alt="A triangle of joint distributions. That of H0 with omch2 is narrow and tilted, that "
    "of tau with logA is tilted, and most others are round.",
    number="27.6",
)

# %% [markdown]
# We have met both. The lean of $\tau$ and $\ln A_s$ is the degeneracy of Figure 27.2, cut short by
# the prior. The ridge of $\omega_c$ and $H_0$ is the ruler: the angle is known so well that any
# change in the matter must be made up by a change in the expansion. The bumps in the outlines mean
# nothing, for only 30 of the draws lie outside a 95% region.
#
# The Hubble constant can also be measured directly, from the speeds and distances of nearby
# galaxies. In that way Riess and colleagues {cite:yearpar}`riess2022` found $73.04 \pm 1.04$.

# %%
H0_mean, H0_sd = summary.loc["H0", ["mean", "sd"]]
gap = (73.04 - H0_mean) / np.hypot(1.04, H0_sd)
print(f"H0 = {H0_mean:.1f} +- {H0_sd:.1f}, which is {gap:.1f} standard errors lower")

# %% tags=["hide-input"]
assert round(100 * H0_sd / H0_mean) == 2
assert 2 < gap < 3.2

# %% [markdown]
# Other measurements of the CMB, with smaller errors, are low too. The disagreement is known as the
# *Hubble tension*. Remember that our value is conditional on the model: we used
# {eq}`eq-27-expansion` to carry a measurement of the infant universe forward to today. Either one
# of the measurements has an error that nobody has found, or the model lacks something. No number of
# draws can settle that.
#
# ## What the other routes would cost
#
# To run each sampler of Part II with CAMB would take days. So we compared them on a stand-in, in
# which the 728 predictions are a quadratic in the parameters, fitted to CAMB and candl. It has the
# real data, priors and bounds, and its posterior means are within 0.2 standard deviations of ours.
# We counted each sampler's slow and fast calls, and converted them to hours at the true costs.
#
# The comparison is kind to the chains. They are given the posterior's covariance and a start inside
# it, and need no warm-up. Importance sampling begins from the rough guess, and pays for its own
# training. The chains include one run by cobaya, the package of Torrado and Lewis
# {cite:yearpar}`torrado2021`, which many cosmologists use. The number after "oversampling" or
# "dragging" is the factor of [chapter 8](08_decorrelation.ipynb) or [chapter 9](09_dragging.ipynb).
# The table gives the hours until the worst of the six slow parameters, or of all 39, has an ESS of 400.

# %%
costs = cmb.saved_costs()
hours = (costs["slow"] * slow_seconds + costs["fast"] * fast_seconds) / 3600
needed = pd.DataFrame()
needed["six cosmological"] = hours * 400 / costs["ess slow"]
needed["all 39"] = hours * 400 / costs["ess all"]
needed.round(1)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 3))
places = np.arange(len(needed))
ax.hlines(places, *needed.to_numpy().T, color="0.8", zorder=0)
ax.plot(
    needed["six cosmological"], places, "o", label="the six cosmological parameters"
)
ax.plot(needed["all 39"], places, "x", ms=8, color=COLORS["red"], label="all 39")
ax.set_yticks(places, needed.index)
ax.set(xscale="log", xlabel="processor hours for an ESS of 400", ylim=(6.6, -0.6))
ax.xaxis.set_major_formatter("{x:g}")
ax.grid(axis="x", color="0.92")
fig.legend(loc="outside lower right", ncols=2)
show_figure(
    fig,
    "The cost of each route, from calls counted on a stand-in for CAMB and the likelihood. "
    "The scale is logarithmic. Each chain was run once, so small differences mean little.",
    alt="Importance sampling lies at under one hour, and the Markov chains at five or more.",
    number="27.7",
)

# %% tags=["hide-input"]
assert costs.loc["importance sampling", "gap"] < 0.2
chains = needed.drop("importance sampling")
six = chains["six cosmological"]
assert six["Metropolis, no fast-slow split"] > 24
assert six["Metropolis, no fast-slow split"] > 4 * six["oversampling 4"]
assert 5 < six.min() < 7.5
assert 0.7 < six["cobaya, oversampling 4"] / six["oversampling 4"] < 1.4
assert min(six["oversampling 16"], six["dragging 1"]) > six["oversampling 4"]
yields = (costs["ess slow"] / costs["slow"]).drop("importance sampling").iloc[1:]
assert yields.between(1 / 40, 1 / 24).all()
assert 150 < slow_seconds / fast_seconds < 250
assert chains["all 39"].min() * 3600 / record["cpu seconds"] > 10
assert 25 < record["cpu seconds"] / 60 < 33

# %% [markdown]
# Splitting fast from slow does what Part II promised: it turns more than a day into about six hours.
# cobaya runs the same algorithm, and costs about the same. But there the chains stop improving.
# However the fast parameters are treated, a random walk in six slow ones gets one effective draw from
# about thirty slow calls. More fast moves, whether by oversampling or by dragging, then only add to
# the bill, since 200 fast calls cost as much as a slow one. Dragging is for a slow parameter that is
# tied to a fast one along a bent ridge, and this posterior is too nearly normal to need it.
#
# Importance sampling does not walk, and so escapes that limit. The true run, with CAMB and all its
# overheads, took half an hour: less than a tenth of the best chain's time.
#
# So why ever use a chain? Because it asks less of the problem. Algorithm 27.1 needs a posterior with
# one peak, whose shape a proposal can follow, and a slow stage with few enough parameters to emulate.
# A chain needs only time. If the weights are uneven, `importance_sample` warns you, and then
# `fastslow.sample` takes the same target. Neither will tell you of a second peak far from the first,
# so try more than one start.
#
# ## With your own theory code
#
# Nothing in the sampler knows about cosmology. Below is a complete analysis, with the four places
# that you would change numbered. So that it runs here, the "theory code" is our stretched curve, now
# with a free height. The nuisance parameter is the power of polarised galaxies.


# %% tags=["nbval-ignore-output"]
def theory(slow):  # 1. Your expensive code. Return floats or arrays of them.
    theta, height = slow
    return {"EE": height * stretched(theta), "spacing": 100 * np.pi / theta}


def log_posterior(output, point):  # 2. Your likelihood and priors.
    galaxies = point[2]  # point has every parameter, in the order of start
    foreground = galaxies * (centres / 3000) ** 2
    log_prior = -0.5 * (galaxies / 0.1) ** 2
    return log_likelihood(output["EE"] + foreground) + log_prior


def derived(output, point):  # 3. Anything else that you want at each draw.
    return {"spacing": output["spacing"]}


# 4. Your parameters: rough values, rough variances, and hard limits.
start = {"theta": 1.045, "height": 1.1, "galaxies": 0.05}
variances = {"theta": 0.003**2, "height": 0.05**2, "galaxies": 0.1**2}
bounds = {"theta": (1, 1.1), "height": (0, None), "galaxies": (0, None)}

mine = fastslow.two_speed(theory, log_posterior, ["theta", "height"], bounds=bounds)
fit = fastslow.importance_sample(
    mine, start, variances, draws=500, derived=derived, rng=1, progress=False
)
fit

# %% tags=["hide-input"]
found = fit.summary().loc["theta"]
assert abs(found["mean"] - grid_mean) < 0.3 * grid_sd
assert abs(found["sd"] / grid_sd - 1) < 0.15
assert fit.ess > 400
with tempfile.TemporaryDirectory() as folder:
    fastslow.write_chains(f"{folder}/sky", fit)
    assert fastslow.read_chains(f"{folder}/sky").derived == ("spacing",)

# %% [markdown]
# The angle agrees with our grid. For a long run, add `n_jobs` to share the slow calls among
# processors, and `checkpoint` to save each as it finishes. Afterwards `fit.save` keeps the result,
# and `fastslow.write_chains` writes it for the plotting package GetDist. Three habits help.
#
# - **Rehearse.** Run first with a cheap imitation of the slow stage. A mistake then costs seconds.
# - **Sample what the data measure.** We sampled $\theta$, and derived $H_0$. The other way round, the
#   posterior would be a far thinner ridge, and the spectra harder to emulate.
# - **State the bounds.** A negative power can make a likelihood return NaN, or, worse, a number.
#
# ## Summary
#
# - The power spectra of the CMB have evenly spaced peaks, left by sound waves. Their spacing gives
#   the angle of a ruler, and their heights its length. Together these give $H_0$, within a model.
# - Foregrounds and calibration add 33 fast nuisance parameters to the six slow ones.
# - With one peak and a smooth slow stage, importance sampling can get nearly one effective draw
#   from each slow call, where a chain needs about thirty. The calls can all run at once.
# - An emulator fits the proposal and screens the candidates. Dividing each weight by the chance of
#   being kept makes up for the screening, whatever the emulator's errors.
# - Check the weights to trust the sample, and the residuals to trust the model.
#
# ## Further reading
#
# Hu and Dodelson {cite:yearpar}`hu2002` review the physics of the peaks. Balkenhol and colleagues
# {cite:yearpar}`balkenhol2023` describe the measurement and its foregrounds, and try larger models.
# Lewis and Bridle {cite:yearpar}`lewis2002` set out the use of Markov chains in cosmology, and
# Lewis {cite:yearpar}`lewis2013` the fast and slow parameters.
#
# We trained a small emulator for one posterior. CosmoPower, by Spurio Mancini and colleagues
# {cite:yearpar}`spuriomancini2022`, trains neural networks once for a wide range of parameters.
# Prefer that when you will fit one model to many data sets. With a differentiable emulator and
# likelihood you can also use the Hamiltonian Monte Carlo of [chapter 5](05_hamiltonian.ipynb).
# The screening is the rejection control of Liu, Chen and Wong {cite:yearpar}`liu1998`. The library fits
# its proposal by least squares on the log density, an idea that Salimans and Knowles
# {cite:yearpar}`salimans2013` use for variational inference.
#
# ## Exercises
#
# **Exercise 27.1** (easy). What is the posterior probability that $n_s < 1$, which would mean that
# the fine ripples were weaker than the coarse? Find it from the weighted draws, with a rough Monte
# Carlo error.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# Add up the weights of the draws below 1. A proportion $p$ has an error of about
# $\sqrt{p (1 - p) / \mathrm{ESS}}$. A normal density with the posterior's mean and standard
# deviation gives a check.

# %% tags=["solution"]
below = result.weights @ (result["ns"] < 1)
error = np.sqrt(below * (1 - below) / result.ess)
normal = stats.norm.cdf(1, *summary.loc["ns", ["mean", "sd"]])
print(f"{below:.3f} +- {error:.3f}; the normal approximation gives {normal:.3f}")

# %% tags=["solution", "hide-input"]
assert abs(below - normal) < 3 * error

# %% [markdown]
# **Exercise 27.2** (easy). A band of 50 multipoles is centred on $\ell = 1000$. What is the least
# possible relative error of its power, if we could see the whole sky? What is it for the single
# multipole $\ell = 2$?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The band has $2001 \times 50$ waves, and $\sqrt{2 / 100{,}050}$ is 0.45%. At $\ell = 2$ there are
# five waves, and $\sqrt{2 / 5}$ is 63%. No telescope can do better, since there is only one sky.
# This limit is called *cosmic variance*. We check the second by simulating many skies.

# %% tags=["solution"]
skies = rng.normal(size=(100_000, 5))
powers = np.mean(skies**2, axis=1)
print(f"{powers.std():.2f}")

# %% tags=["solution", "hide-input"]
assert abs(powers.std() - np.sqrt(2 / 5)) < 0.01
assert round(100 * np.sqrt(2 / 100_050), 2) == 0.45

# %% [markdown]
# **Exercise 27.3** (medium). The data measure $\ln A_s - 2\tau$ better than $\ln A_s$. Compare the two
# standard deviations. Show that the second follows from the first and the prior of $\tau$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# Write $u = \ln A_s - 2\tau$, so that $\ln A_s = u + 2\tau$. If the data speak only of $u$, and the
# prior only of $\tau$, the two are independent, and their variances add. The agreement is not
# perfect, because the data do know a little about $\tau$, and the draws are few.


# %% tags=["solution"]
def sd_of(values, weights=result.weights):
    return np.sqrt(weights @ (values - weights @ values) ** 2)


sd_u = sd_of(result["logA"] - 2 * result["tau"])
added = np.hypot(sd_u, 2 * 0.0074)
print(
    f"u {sd_u:.3f}; log A {sd_of(result['logA']):.3f}; by adding variances {added:.3f}"
)

# %% tags=["solution", "hide-input"]
assert sd_u < sd_of(result["logA"])
assert abs(added / sd_of(result["logA"]) - 1) < 0.15

# %% [markdown]
# **Exercise 27.4** (medium). Solve `angle(H0, ombh2, omch2) = theta` for $H_0$ at the posterior mean,
# and compare with CAMB's value. Then raise each of the three inputs by its posterior standard
# deviation. Which one limits our knowledge of $H_0$?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The dark matter does. Its uncertainty alone accounts for nearly all of that in $H_0$, and a perfect
# measurement of the angle would hardly help. Our two integrals come close to CAMB, though they treat
# the neutrinos and the clearing of the fog crudely.


# %% tags=["solution"]
def hubble(ombh2, omch2, theta):
    return optimize.brentq(lambda H0: angle(H0, ombh2, omch2) - theta, 50, 90)


centre = summary.loc[["ombh2", "omch2", "theta"], "mean"].to_dict()
by_hand = hubble(**centre)
print(f"H0 = {by_hand:.1f} by hand, and {H0_mean:.1f} from CAMB")
shifts = {}
for name in centre:
    raised = centre | {name: centre[name] + summary.loc[name, "sd"]}
    shifts[name] = hubble(**raised) - by_hand
    print(f"{name} moves it by {shifts[name]:+.1f}")

# %% tags=["solution", "hide-input"]
assert abs(by_hand - H0_mean) < 0.5 * H0_sd
assert abs(-shifts["omch2"] / H0_sd - 1) < 0.2
assert abs(shifts["theta"]) < 0.25 * H0_sd

# %% [markdown]
# **Exercise 27.5** (medium, write it yourself). Write steps 3 and 4 of Algorithm 27.1. You are given
# the candidates, and the three densities as functions of an array. Return the survivors and their
# weights, scaled to sum to one. Call `pi` only on the survivors. You need put no floor under the
# chance, since this `pi_star` is never zero.


# %%
def screen(candidates, q, pi_star, pi, threshold, rng):
    """Return the candidates that are kept, and their normalised weights."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_screen(function):
    rng, calls = np.random.default_rng(0), []
    q, pi_star = stats.norm(0, 4).pdf, stats.norm(0.5, 1.2).pdf

    def pi(x):
        calls.append(np.size(x))
        return stats.norm.pdf(x)

    x, w = function(rng.normal(0, 4, 20_000), q, pi_star, pi, 2.0, rng)
    assert np.shape(x) == np.shape(w), "Return one weight for each survivor."
    assert np.isclose(np.sum(w), 1), "Scale the weights so that they sum to one."
    assert len(x) < 20_000, "Every candidate was kept. Drop some at random."
    assert sum(calls) <= len(x), "Call pi only on the survivors."
    assert np.any(pi_star(x) / q(x) < 1), (
        "A candidate below the threshold must still have a chance of being kept."
    )
    expected = np.minimum(1, pi_star(z := rng.normal(0, 4, 200_000)) / q(z) / 2).mean()
    assert abs(len(x) / 20_000 - expected) < 0.02, (
        "Keep each with probability min(1, cheap weight / threshold)."
    )
    plain = stats.norm.pdf(x) / q(x)
    assert not np.allclose(w, plain / plain.sum()), (
        "Divide by the chance of being kept."
    )
    right = plain / np.minimum(1, pi_star(x) / q(x) / 2)
    assert np.allclose(w, right / right.sum()), (
        "The weight is pi / (q * chance), with the true pi and a chance of at most 1."
    )


# %%
check_screen(screen)


# %% tags=["solution"]
def screen(candidates, q, pi_star, pi, threshold, rng):
    cheap_weight = pi_star(candidates) / q(candidates)
    chance = np.minimum(1, cheap_weight / threshold)
    is_kept = rng.uniform(size=len(candidates)) < chance
    x = candidates[is_kept]
    w = pi(x) / (q(x) * chance[is_kept])
    return x, w / w.sum()


check_screen(screen)


# %% tags=["solution", "hide-input"]
def forgets(candidates, q, pi_star, pi, threshold, rng):
    x, w = screen(candidates, q, pi_star, pi, threshold, rng)
    w = w * np.minimum(1, pi_star(x) / q(x) / threshold)
    return x, w / w.sum()


assert check_screen(screen)
assert "Divide by the chance" in str(check_screen(forgets))

# %% [markdown]
# **Exercise 27.6** (hard). Let $r = \pi / q$ have mean 1 under $q$, and let $\alpha$ be the chance of being
# kept. Show that the effective draws for each slow call are $1 / (E_q[\alpha] \, E_q[r^2 / \alpha])$. Work
# that out on our grid for the angle, and again with a threshold ten times lower. What does each cost in
# candidates?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The survivors have the density $g = q \alpha / E_q[\alpha]$. By {eq}`eq-06-ess`, the ESS for each
# draw from $g$ is $1 / \int \pi^2 / g$, and here that integral is $E_q[\alpha] \, E_q[r^2 / \alpha]$. Each survivor takes
# $1 / E_q[\alpha]$ candidates. The lower threshold saves cheap calls and wastes slow ones. Our run, which
# used the higher, checks the formula.

# %% tags=["solution"]
r = p / p.mean()
on_grid = np.array([log_likelihood(emulated(theta)) for theta in grid])
shares = []
for threshold in 1, 0.1:
    alpha = np.clip(np.exp(on_grid - on_grid.max()) / threshold, 0.003, 1)
    shares.append(1 / (alpha.mean() * np.mean(r**2 / alpha)))
    print(
        f"{shares[-1]:.2f} for each slow call, from {1 / alpha.mean():.1f} candidates"
    )

# %% tags=["solution", "hide-input"]
assert abs(shares[0] - ess / len(survivors)) < 0.05
assert shares[1] < shares[0] - 0.15

# %% [markdown]
# **Exercise 27.7** (hard). New information can be added with no new run of CAMB: multiply each weight
# by its likelihood. Try a measurement $H_0 = 67 \pm 2$, and then $73.04 \pm 1.04$. Compare each with the
# product of two normal densities. Which result can you trust, and why?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The first agrees with our draws, and leaves most of them useful. The second puts the new posterior
# in the far tail of the old, where we have only a few draws. Its ESS collapses, so even if its mean
# looks plausible we cannot trust it, and should run again with the new term in the target. We should
# also ask whether two measurements that disagree ought to be combined at all.

# %% tags=["solution"]
sizes = []
for value, sd in (67, 2), (73.04, 1.04):
    log_new = stats.norm.logpdf(value, result["H0"], sd)
    new, size = importance_weights(result.log_weights + log_new, 0)
    product = np.average([H0_mean, value], weights=[1 / H0_sd**2, 1 / sd**2])
    print(
        f"H0 = {new @ result['H0']:.1f}, by the product {product:.1f}; ESS {size:.0f}"
    )
    sizes.append(size)

# %% tags=["solution", "hide-input"]
assert sizes[0] > 400
assert sizes[1] < 50

# %% [markdown]
# ## Comparison with the source
#
# The published values are those in the abstract of Balkenhol and colleagues
# {cite:yearpar}`balkenhol2023`. We use their band powers, likelihood and normal priors, as candl
# 1.8.2 has them. The accuracy settings of CAMB and the limits of the priors are ours.
# `python3 dev.py bench cmb` repeats the run, and `bench cmb routes` the comparison of samplers; the
# [benchmarks](../book/benchmarks.md#the-real-sky) have their tables.

# %% tags=["comparison", "hide-input"]
published = {"H0": ("$H_0$", 68.3, 1.5, 1), "S8": ("$S_8$", 0.797, 0.042, 3)}
comparisons = []
for name, (symbol, mean, sd, digits) in published.items():
    ours = summary.loc[name]
    comparisons.append(
        Row.judge(
            f"Abstract: {symbol} in ΛCDM",
            f"{mean} ± {sd}",
            f"{ours['mean']:.{digits}f} ± {ours['sd']:.{digits}f}",
            same_data=True,
            criterion="the mean within 0.2 published standard deviations, and the "
            "standard deviation within 10%",
            holds=abs(ours["mean"] - mean) < 0.2 * sd
            and abs(ours["sd"] / sd - 1) < 0.1,
        )
    )
# The five parameters with flat priors are fitted; each of the others brings its prior.
tail = stats.chi2.sf(record["chi-squared"], len(bands) - 5)
show_reproduction(
    "balkenhol2023",
    *comparisons,
    Row.judge(
        "Abstract: the probability of a worse fit",
        "15%",
        f"{tail:.0%}, at the posterior mean, with 723 degrees of freedom",
        same_data=True,
        criterion="within 5 percentage points",
        holds=abs(tail - 0.15) < 0.05,
    ),
)
