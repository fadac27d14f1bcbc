# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 18. Smoothing, sampling and learning the variances
#
# The filter of [chapter 17](17_filtering.ipynb) answers the record-keeper's question: where is
# the river now? A historian, who has all hundred years on the desk, asks a different one. Where
# *was* it in 1899, and how fast did it fall?
#
# Both of them need the variances $V$ and $W$, and there we meet a puzzle. Figure 18.1 shows
# two analyses of the same data with the same model. One finds the variances by maximum
# likelihood. The other finds them by MCMC, with priors that look harmless. Neither has a bug,
# and they describe very different rivers.

# %% tags=["hide-input"]
import math
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from refimpl import datasets, dlm, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.dlm import textbook
from refimpl.plots import COLORS

plots.use_style()
BLUE, ORANGE, GREY = COLORS["blue"], COLORS["red"], COLORS["grey"]
FLOW = "flow ($10^8$ m$^3$ a year)"

# %%
nile = datasets.nile()


def level(V, W, C0=np.inf):
    """The local level model of chapter 17, with a diffuse prior unless C0 is given."""
    return dlm.DLM(F=1, G=1, V=V, W=W, m0=0, C0=C0, names=["level"])


river = level(15099, 1469)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.8), sharey=True)
for ax, (V, W) in zip(axes, [(15100, 1470), (6600, 29800)], strict=True):
    plots.signal(dlm.smooth_states(level(V, W), nile), ax, linewidth=1)
    ax.set(title=f"$V$ = {V:,} and $W$ = {W:,}", ylabel="")
axes[0].set_ylabel(FLOW)
show_figure(
    fig,
    "The level of the Nile in hindsight, with 95% bands. On the left most of the variation is "
    "passing weather. On the right most of it is lasting change. Which would you believe?",
    alt="A smooth line through the Nile's flows beside a line that follows nearly every point.",
    number="18.1",
)

# %% [markdown]
# First we learn to draw such pictures, by adding a backward pass to the filter. A small change
# to that pass lets us sample whole histories of the level. Then we estimate the variances, and
# solve the puzzle. You need chapter 17, the Gibbs sampler of [chapter 2](02_gibbs.ipynb), the
# Metropolis sampler of [chapter 3](03_metropolis_hastings.ipynb), and the diagnostics of
# [chapter 4](04_convergence.ipynb).
#
# ## Hindsight
#
# Filtering finds $p(\theta_t \mid y_{1:t})$. *Smoothing* finds $p(\theta_t \mid y_{1:n})$, the
# distribution of a past state given all $n$ observations. Later flows are evidence about an
# earlier level, because the level changes slowly. If the river was low in 1900, 1901 and 1902,
# it had probably begun to fall by 1899. Figure 18.2 shows that evidence coming in.

# %% tags=["hide-input"]
last_years = [1898, 1899, 1900, 1901, 1902, 1904, 1907, 1912, 1970]
hindsight = {
    year: dlm.smooth_states(river, nile.loc[:year]).table()["level"]
    for year in last_years
}
at_the_time = dlm.filter_states(river, nile).table()["level"]["mean"]
assert abs(hindsight[1912]["mean"][1898] - hindsight[1970]["mean"][1898]) < 3


def draw_hindsight(year):
    table = hindsight[year]
    fig, ax = plt.subplots(figsize=(7.2, 3))
    ax.plot(nile.loc[:year], "o", color=GREY)
    ax.plot(at_the_time.loc[:year], "--", color=ORANGE, lw=1.2, label="filtered")
    ax.plot(table["mean"], color=BLUE, label="smoothed, with its 95% band")
    ax.fill_between(table.index, table["lower"], table["upper"], alpha=0.2, lw=0)
    then = table.loc[1898]
    ax.plot(1898, then["mean"], "s", color=BLUE, ms=7)
    ax.set(
        title=f"the level in 1898: {then['mean']:.0f}, with sd {then['sd']:.0f}",
        xlabel="year",
        ylabel=FLOW,
        xlim=(1884.5, 1912.5),
        ylim=(600, 1350),
    )
    ax.legend(loc="lower left")
    return fig


show_moving_figure(
    draw_hindsight,
    last_years,
    "Each new flow revises the past. Slide to let the years arrive, and watch the level of 1898 "
    "(square). The first few low flows pull it down a long way; after ten years or so, nothing "
    "moves it. The smoothed line always ends on the filtered one.",
    label="data up to {}",
    alt="As low flows arrive after 1898, the smoothed line bends down before 1899, while the "
    "filtered line stays high until the low flows have been seen.",
    number="18.2",
    start=4,
)

# %% [markdown]
# ### One step backwards
#
# We work with the local level model first. Suppose that someone told us next year's level,
# $\theta_{t+1}$, exactly. The later flows could then add nothing about $\theta_t$. In the
# diagram of the model (Figure 17.2), every route from $\theta_t$ to a later observation passes
# through $\theta_{t+1}$. So
#
# $$
# p(\theta_t \mid \theta_{t+1}, y_{1:n}) = p(\theta_t \mid \theta_{t+1}, y_{1:t}).
# $$ (eq-18-markov)
#
# The right side is a problem that we have solved before. Given $y_{1:t}$, the level
# $\theta_t$ is $N(m_t, C_t)$, by the filter. And $\theta_{t+1} = \theta_t + \omega_{t+1}$ is
# just a noisy observation of it, whose noise has variance $W$. This is the filter's update
# {eq}`eq-17-scalar`, with $W$ in the place of $V$. Call its gain $B_t$. Then
# $\theta_t$ is $N(h_t, H_t)$, where
#
# $$
# \begin{aligned}
# B_t &= \frac{C_t}{C_t + W} = \frac{C_t}{R_{t+1}}, \\
# h_t &= m_t + B_t \, (\theta_{t+1} - m_t), \\
# H_t &= B_t W = C_t - B_t^2 R_{t+1}.
# \end{aligned}
# $$ (eq-18-scalar-backward)
#
# If the level hardly moves, $W$ is small and $B_t$ is near 1: this year's level must have been
# nearly the same as next year's. If it moves wildly, $B_t$ is near 0, and next year is no guide.
#
# Nobody tells us $\theta_{t+1}$, of course. We can either average over it or draw it. The
# first gives the smoother, and the second a sampler.
#
# ### Averaging: the Rauch-Tung-Striebel smoother
#
# Write $N(s_t, S_t)$ for the smoothed distribution of $\theta_t$. At the last time there is no
# hindsight to be had, so $s_n = m_n$ and $S_n = C_n$. Now suppose that we have worked back as
# far as $s_{t+1}$ and $S_{t+1}$. Equation {eq}`eq-18-scalar-backward` says that
#
# $$
# \theta_t = m_t + B_t \, (\theta_{t+1} - m_t) + \text{independent noise of variance } H_t.
# $$
#
# To get the mean of this, put $s_{t+1}$ for $\theta_{t+1}$. Its variance has two parts: $H_t$,
# the doubt that would remain if we knew $\theta_{t+1}$, and $B_t^2 S_{t+1}$, which comes of not
# knowing it. So
#
# $$
# \begin{aligned}
# s_t &= m_t + B_t \, (s_{t+1} - m_t), \\
# S_t &= C_t - B_t^2 \, (R_{t+1} - S_{t+1}).
# \end{aligned}
# $$ (eq-18-scalar-smoother)
#
# Before any later data, we predicted $\theta_{t+1}$ to be $m_t$ with variance $R_{t+1}$. The
# brackets hold the amounts by which the future changed that mean and cut that variance. Each
# step passes a share of both back by one year.
#
# Take up the three observations of chapter 17 again: 2, missing and 4, with $V = 2$ and
# $W = 1$. The filter gave us $m_t$ and $C_t$. Read the table from the top, backwards in time.
#
# | $t$ | $m_t$ | $C_t$ | $B_t$ | $s_t$ | $S_t$ |
# | --- | --- | --- | --- | --- | --- |
# | 3 | 2.8 | 1.2 | | 2.8 | 1.2 |
# | 2 | 1 | 2 | 2/3 | $1 + \frac23 (2.8 - 1) = 2.2$ | $2 - \frac49 (3 - 1.2) = 1.2$ |
# | 1 | 1 | 1 | 1/2 | $1 + \frac12 (2.2 - 1) = 1.6$ | $1 - \frac14 (2 - 1.2) = 0.8$ |
# | 0 | 0 | 1 | 1/2 | $0 + \frac12 (1.6 - 0) = 0.8$ | $1 - \frac14 (2 - 0.8) = 0.7$ |
#
# The filter left the missing time at 1. The smoother puts it at 2.2, half way between its
# neighbours. The gap needed no special care, because the backward pass never looks at the data:
# all that it needs is in $m_t$ and $C_t$.

# %%
W = 1
m = [0, 1, 1, 2.8]  # from the filter, for the times 0 to 3
C = [1, 1, 2, 1.2]

s, S = m[3], C[3]
for t in [2, 1, 0]:
    R = C[t] + W  # the variance with which we predicted the next level
    B = C[t] / R  # the share to pass back
    s = m[t] + B * (s - m[t])
    S = C[t] - B**2 * (R - S)
    print(f"t = {t}:  s = {s:.1f}, S = {S:.1f}")

# %% [markdown]
# For a general model only the gain needs thought. As in chapter 17, a gain is a covariance
# divided by a variance. Given $y_{1:t}$, the next state has mean $a_{t+1}$ and covariance
# $R_{t+1}$, and since it is $G \theta_t$ plus other things, the covariance of $\theta_t$ with
# it is $C_t G^\top$. By {eq}`eq-17-condition`, $\theta_t$ given $\theta_{t+1}$ is
# $N(h_t, H_t)$, with
#
# $$
# \begin{aligned}
# B_t &= C_t G^\top R_{t+1}^{-1}, \\
# h_t &= m_t + B_t (\theta_{t+1} - a_{t+1}), \\
# H_t &= C_t - B_t R_{t+1} B_t^\top.
# \end{aligned}
# $$ (eq-18-backward)
#
# If $G$ varies in time, the one to use is $G_{t+1}$, which leads from $t$ to $t + 1$. Averaging
# over $\theta_{t+1}$ as before gives the smoother of Rauch, Tung and Striebel
# {cite:yearpar}`rauch1965`, the *RTS smoother* for short:
#
# $$
# \begin{aligned}
# s_t &= m_t + B_t (s_{t+1} - a_{t+1}), \\
# S_t &= C_t - B_t (R_{t+1} - S_{t+1}) B_t^\top.
# \end{aligned}
# $$ (eq-18-smoother)
#
# > **Algorithm 18.1: The Rauch-Tung-Striebel smoother.**
# >
# > 1. Run the Kalman filter, and keep every $m_t$, $C_t$, $a_t$ and $R_t$.
# > 2. Set $s_n = m_n$ and $S_n = C_n$.
# > 3. For $t = n - 1$ down to 0, find the gain $B_t = C_t G^\top R_{t+1}^{-1}$, and then $s_t$
# >    and $S_t$ from {eq}`eq-18-smoother`.

# %%
show_source(textbook.smooth)

# %% [markdown]
# We check it the slow way, by writing the four levels and three observations as one normal
# vector and conditioning on the data all at once.

# %%
one = np.eye(1)
tiny = {"F": one, "G": one, "V": 2 * one, "W": one, "m0": np.zeros(1), "C0": one}
forward = textbook.kalman_filter(np.array([[2], [np.nan], [4]]), **tiny)
s, S = textbook.smooth(forward.m, forward.C, forward.a, forward.R, G=one)
print("the smoother: means", s.ravel(), "and variances", S.ravel())

mean, cov = textbook.joint_gaussian(3, **tiny)
seen = np.array([np.nan, np.nan, np.nan, np.nan, 2, np.nan, 4])
mean, cov, _ = textbook.condition(mean, cov, seen)
path_mean, path_cov = mean[:4], cov[:4, :4]
print("all at once: means", path_mean, "and covariance", path_cov.round(2), sep="\n")

# %% tags=["hide-input"]
assert np.allclose([s.ravel(), S.ravel()], [[0.8, 1.6, 2.2, 2.8], [0.7, 0.8, 1.2, 1.2]])
assert np.allclose([path_mean, np.diag(path_cov)], [s.ravel(), S.ravel()])

# %% [markdown]
# ### Drawing: forward filtering, backward sampling
#
# The smoother gives only the diagonal of the covariance matrix just printed. The rest says that neighbouring levels
# err together, and it matters as soon as a question involves more than one time. How far did
# the level fall in ten years? In which year was it lowest? The easy way to answer any such
# question is to draw whole paths from the posterior, and look at them.
#
# A joint distribution can be sampled one variable at a time, each given those already drawn.
# Go backwards. By {eq}`eq-18-markov`, of all the states already drawn only the nearest matters:
#
# $$
# p(\theta_{0:n} \mid y_{1:n}) = p(\theta_n \mid y_{1:n})
# \prod_{t=0}^{n-1} p(\theta_t \mid \theta_{t+1}, y_{1:t}).
# $$ (eq-18-path)
#
# The first factor is the filter's last result, and the others are {eq}`eq-18-backward`. In our
# example we first draw $\theta_3$ from $N(2.8, 1.2)$, and get 4, say. Then $\theta_2$ has mean
# $1 + \frac23 (4 - 1) = 3$ and variance $\frac23$. A high draw has pulled its neighbour up from
# 2.2, which is just the correlation that we want.
#
# > **Algorithm 18.2: Forward filtering, backward sampling (FFBS).**
# >
# > 1. Run the Kalman filter, and keep every $m_t$, $C_t$, $a_t$ and $R_t$.
# > 2. Draw $\theta_n$ from $N(m_n, C_n)$.
# > 3. For $t = n - 1$ down to 0, draw $\theta_t$ from the $N(h_t, H_t)$ of
# >    {eq}`eq-18-backward`, using the $\theta_{t+1}$ just drawn.
#
# The method was found by Carter and Kohn {cite:yearpar}`carter1994` and by Frühwirth-Schnatter
# {cite:yearpar}`fruhwirthschnatter1994`. It is not MCMC. Each path is an exact draw, independent
# of the others, with no warm-up. Here it is for a local level, and then in general.


# %%
def draw_path(m, C, W, rng):
    """Draw the levels at times 0 to n, from the filter's m and C at those times."""
    n = len(m) - 1
    theta = np.empty(n + 1)
    theta[n] = rng.normal(m[n], np.sqrt(C[n]))
    for t in reversed(range(n)):
        B = C[t] / (C[t] + W)
        h = m[t] + B * (theta[t + 1] - m[t])
        theta[t] = rng.normal(h, np.sqrt(B * W))
    return theta


rng = np.random.default_rng(15)
tiny_paths = np.array([draw_path(m, C, W, rng) for _ in range(4000)])
print(np.cov(tiny_paths, rowvar=False).round(2))

# %% tags=["hide-input"]
# No entry of this sample covariance has a standard error above 1.2 sqrt(2 / 4000).
assert np.abs(np.cov(tiny_paths.T) - path_cov).max() < 4 * 1.2 * np.sqrt(2 / 4000)

# %% [markdown]
# The covariance of 4,000 paths is the exact matrix above, to within its Monte Carlo error.

# %%
show_source(textbook.backward_sample)

# %% [markdown]
# Figure 18.3 shows both backward passes on the Nile, from the library's `smooth_states` and
# `sample_states`. The lower panel has the two gaps of chapter 17.

# %%
gappy = nile.copy()
gappy.loc[1891:1910] = np.nan
gappy.loc[1931:1950] = np.nan

smoothed = dlm.smooth_states(river, nile)
draws = dlm.sample_states(river, nile, size=4000, rng=15)  # (path, year, state)
paths = pd.DataFrame(draws[:, :, 0], columns=nile.index)

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 4.8), sharex=True, sharey=True)
plots.signal(smoothed, top, label="smoothed")
top.plot(at_the_time, "--", color=ORANGE, lw=1, label="filtered")
plots.signal(dlm.smooth_states(river, gappy), bottom, label="smoothed")
few = dlm.sample_states(river, gappy, size=3, rng=15)[:, :, 0]
bottom.plot(nile.index, few.T, color="black", lw=0.5)[0].set_label(
    "three sampled paths"
)
top.set(xlabel="", ylabel=FLOW, ylim=(400, 1550))
bottom.set_ylabel(FLOW)
for ax in top, bottom:
    ax.legend(ncols=2, loc="upper right")
show_figure(
    fig,
    "Above, the smoothed level starts to fall before 1899, and the filtered level trails behind. "
    "Below, the smoother bridges each gap with a straight line. Sampled paths are much rougher "
    "than their mean: the river never looked like the blue curve.",
    alt="A smooth curve leads a jagged filtered line through the drop. With gaps, the band bulges "
    "and three thin rough paths wander mostly inside it.",
    number="18.3",
)

# %% [markdown]
# The historian's question now takes one line.

# %%
fall = paths[1895] - paths[1905]
print(
    f"from 1895 to 1905 the level fell by {fall.mean():.0f}, with sd {fall.std():.0f}"
)

# %% [markdown]
# **Predict first.** Suppose that we skipped backward sampling, and drew each year's level
# independently from its smoothed $N(s_t, S_t)$. Every year would have the right distribution.
# Would the steps from one year to the next be too large, too small, or right?

# %% tags=["answer"]
table = smoothed.table()["level"]
independent = rng.normal(table["mean"], table["sd"], size=(4000, 100))
for name, each in [("backward sampling", paths), ("independent years", independent)]:
    print(f"{name}: mean squared step {np.mean(np.diff(each) ** 2):,.0f}")

# %% tags=["answer", "hide-input"]
assert np.mean(np.diff(independent) ** 2) > 3 * np.mean(np.diff(paths) ** 2)

# %% [markdown] tags=["answer"]
# **Answer.**
# The steps are too large, by more than three times in mean square. Properly sampled paths take steps that
# agree with $W = 1{,}469$. Independent draws forget that if one year's level lies above its
# estimate, the next year's almost certainly does too.

# %% [markdown]
# ## Learning the variances
#
# The filter gives $p(y_{1:n} \mid V, W)$ exactly, with the 101 states integrated out. What is
# left is a problem in two parameters, and any method of Part I will do.
#
# ### Maximum likelihood
#
# The simplest summary is the pair $(V, W)$ at which the likelihood is highest. We hand the
# library a function that builds the model from its unknowns, and an optimiser runs the filter
# at each pair that it tries. The unknowns are the arguments that have no default, so for `level`
# they are `V` and `W`. With a diffuse prior nothing can forecast the first flow, so its
# term in the likelihood is a constant, and the other 99 decide.

# %%
fit = dlm.maximize_likelihood(level, nile)
fit

# %% [markdown]
# These are very nearly the values that we have been using, and they draw the left half of
# Figure 18.1. The standard errors come from the curvature of the log-likelihood at its peak.
# That of $W$ is nearly as large as $W$ itself, so a normal approximation would give real weight
# to negative variances. We had better look at the whole posterior, and shall in a moment.
#
# An optimiser climbs faster if it knows the gradient of the log-likelihood, which is called the
# *score*. If the levels were known, the errors $\nu_t = y_t - \theta_t$ would be too. Their
# log-density is $-\frac12 \sum (\log 2\pi V + \nu_t^2 / V)$, whose derivative in $V$ is
# $\sum (\nu_t^2 - V) / (2V^2)$. By *Fisher's identity*, the score is the posterior mean of that
# derivative. Given the data, $\nu_t$ has the mean $y_t - s_t$ and the variance $S_t$, so its mean
# square is $(y_t - s_t)^2 + S_t$, and
#
# $$
# \frac{\partial \log p(y_{1:n})}{\partial V}
# = \sum_{t=1}^{n} \frac{(y_t - s_t)^2 + S_t - V}{2V^2}.
# $$ (eq-18-score)
#
# In words: raise $V$ if the errors look, in hindsight, larger than $V$ says. The same holds for
# $W$ and the steps. So one backward pass gives the slope in every variance at once
# {cite:p}`koopman1992`, where differences of likelihoods would need a run of the filter for each.
# The library's optimiser works in this way. The score is also the gradient that the no-U-turn
# sampler of [chapter 5](05_hamiltonian.ipynb) needs, and the last section runs that on the Nile.
# Let us check {eq}`eq-18-score` against a difference.

# %%
V = 10000
trial = dlm.smooth_states(level(V, 1469), nile)
squared_errors = (nile - trial.mean[:, 0]) ** 2 + trial.cov[:, 0, 0]
score = np.sum(squared_errors - V) / (2 * V**2)

above = dlm.loglik(level(V + 1, 1469), nile)
below = dlm.loglik(level(V - 1, 1469), nile)
print(f"from the smoother {score:.6f}, from differences {(above - below) / 2:.6f}")

# %% [markdown] tags=["proof"]
# **Proof of Fisher's identity.**
# The likelihood is $p(y) = \int p(y, \theta) \, d\theta$. Differentiate under the integral, use
# $\partial p = p \, \partial \log p$, and divide by $p(y)$:
#
# $$
# \frac{\partial \log p(y)}{\partial V}
# = \int \frac{p(y, \theta)}{p(y)} \, \frac{\partial \log p(y, \theta)}{\partial V} \, d\theta.
# $$
#
# The first factor is the posterior of the path. In $\log p(y, \theta)$, only the density of the
# errors involves $V$.

# %% tags=["hide-input"]
assert np.isclose(score, (above - below) / 2, rtol=1e-6, atol=0)

# %% [markdown]
# ### Metropolis, with the states integrated out
#
# > **Algorithm 18.3: Metropolis on the filter's likelihood.**
# >
# > Repeat:
# >
# > 1. Propose new variances by a random-walk step.
# > 2. Run the Kalman filter with them, for the log-likelihood. Add the log-prior.
# > 3. Accept or reject by the rule of [chapter 3](03_metropolis_hastings.ipynb).
# >
# > If the states are wanted too, draw one path by Algorithm 18.2 for each pair that is kept.
#
# This is chapter 3's sampler with one particular log-density, and `dlm.metropolis` runs it. We
# need priors, and we choose them as people often do when they want the data to speak. The priors
# on $V$ and $W$ are flat. The first level gets a normal prior with mean 0 and a large round
# variance, 1,000. We put any warning aside for now, so as not to spoil the story.


# %%
def suspect(V, W):
    return level(V, W, C0=1000)


with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    puzzling = dlm.metropolis(suspect, nile, rng=15)
puzzling


# %% tags=["hide-input"]
def meets_limits(run):
    """Chapter 4's limits, for every parameter."""
    table = run.summary()
    smallest_ess = table[["ess_bulk", "ess_tail"]].min(axis=None)
    return table["rhat"].max() < 1.01 and smallest_ess > 400


assert meets_limits(puzzling)
assert 19 < puzzling["W"].mean() / fit.estimates["W"] < 21.5
assert puzzling["W"].min() > 4 * fit.estimates["W"]

# %% [markdown]
# This is the right half of Figure 18.1. The posterior mean of $W$ is twenty times the maximum
# likelihood estimate, and not one of the 20,000 draws comes near that estimate. What has
# happened?
#
# ## The case of the restless river
#
# There are three suspects: the sampler, the flat priors on the variances, and the prior on the
# first level.
#
# **Is it the sampler?** It meets the limits of chapter 4, with every $\hat R$ below 1.01 and
# every effective sample size above 400. But diagnostics can miss a region that no chain has
# visited. With two parameters we can do without a sampler, and sum over a grid. We space the
# grid evenly in $\log V$ and $\log W$ to cover many powers of ten, so each point stands for a
# patch whose area is proportional to $VW$.

# %%
V_grid, W_grid = np.meshgrid(np.geomspace(1, 1e5, 150), np.geomspace(1, 2e5, 150))


def grid_posterior(m0, C0):
    """The posterior probability of each grid point, under flat priors on V and W."""
    _, _, terms = textbook.local_level(nile, V_grid, W_grid, m0, C0)
    loglik = terms.sum(axis=0)
    weights = np.exp(loglik - loglik.max()) * V_grid * W_grid
    return weights / weights.sum()


def grid_means(weights):
    return pd.Series({"V": np.sum(weights * V_grid), "W": np.sum(weights * W_grid)})


tight = grid_posterior(m0=0, C0=1000)

# %% tags=["hide-input"]
sampled, error = puzzling.draws.mean(axis=(0, 1)), mcmc.mcse(puzzling.draws)
assert (np.abs(sampled - grid_means(tight)) < 4 * error).all()
columns = {
    "Metropolis": sampled,
    "its Monte Carlo error": error,
    "grid": grid_means(tight),
}
pd.DataFrame(columns).round().astype(int)

# %% [markdown]
# The two agree. The sampler is innocent: this really is the posterior.
#
# **Is it the flat priors?** With a flat prior the posterior has the shape of the likelihood.
# The likelihood is skewed, so its mean lies above its peak, and some difference is to be expected. To see
# how much, keep the flat priors, and give the first level $C_0 = 10^7$. For the Nile that is as
# good as the diffuse prior with which we found the maximum.

# %%
vague = grid_posterior(m0=0, C0=1e7)
print(f"posterior mean of W: {grid_means(vague)['W']:,.0f}")

# %% [markdown]
# Skewness explains a factor of two. That leaves a factor of ten, and the only thing that we
# changed was $C_0$.
#
# **Is it the first level?** It seems unlikely. This is a prior on one state out of 101, and the
# filter forgets its start within a few years. But let us ask the model where it was surprised.
# The *standardised innovations* $e_t / \sqrt{Q_t}$ should look like draws from $N(0, 1)$, and
# Figure 18.4 shows them.

# %% tags=["hide-input"]
V_mean, W_mean = grid_means(tight)
means, variances, _ = textbook.local_level(nile, V_mean, W_mean, 0, 1000)
z = (nile - np.r_[0, means[:-1]]) / np.sqrt(
    np.r_[1000, variances[:-1]] + W_mean + V_mean
)
assert z.iloc[1:].std() < 0.85
assert nile[1871] == 1120
assert round(1120 / np.sqrt(1000 + 1469 + 15099), 1) == 8.5
assert round(1120**2 / 100, -2) == 12500
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.15, lw=0)
ax.plot(z, "o", ms=3)
ax.annotate("1871", (1871, z[1871]), (8, -3), textcoords="offset points")
ax.set(xlabel="year", ylabel=r"$e_t / \sqrt{Q_t}$")
show_figure(
    fig,
    "Standardised innovations of the puzzling model, over the band that should hold 95% of them. "
    f"The very first is {z[1871]:.1f} standard deviations out. The others are, if anything, too small.",
    alt="Ninety-nine points lie within about two of zero. The first lies near six.",
    number="18.4",
)

# %% [markdown]
# There is the culprit. $C_0 = 1000$ looks large, but it is a variance. It says that in 1870 the
# level of the Nile was 0, give or take 32: the river was dry, and we are sure of it. A year
# later the gauge read 1,120. With the maximum likelihood variances that would be an error of 8.5
# standard deviations.
#
# The model has only two ways to explain such a reading. It could be a freak of weather, which
# needs a large $V$, or a leap in the level, which needs a large $W$. The flow stayed high, so
# it was a leap. But one $W$ has to serve for all 100 steps, and it is estimated by something
# like their mean square. A single step of 1,120 adds $1120^2 / 100 \approx 12{,}500$ to that.
# Then, with so large a $W$, the level is free to chase the weather as well, which makes the
# other steps larger and $V$ smaller. The filter does forget its start. The estimate of the
# variances does not. In Figure 18.5 you can loosen the prior and watch the posterior recover.

# %% tags=["hide-input"]
prior_sds = [np.sqrt(1000), 70, 100, 120, 140, 170, 250, 1000, 3162]
by_sd = {sd: grid_posterior(0, sd**2) for sd in prior_sds}
assert abs(grid_means(by_sd[1000])["W"] / grid_means(vague)["W"] - 1) < 0.01
first_levels = np.linspace(-600, 1500, 600)


def draw_prior(sd):
    weights = by_sd[sd]
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3))
    left.plot(first_levels, np.exp(-((first_levels / sd) ** 2) / 2))
    left.axvline(1120, color="black", ls=":")
    left.text(1090, 1.08, "flow in 1871", ha="right")
    left.set(
        xlabel=r"first level $\theta_0$ ($10^8$ m$^3$ a year)",
        ylabel="prior density / its peak",
        ylim=(0, 1.2),
    )
    ordered = np.sort(weights, axis=None)
    heights = ordered[np.searchsorted(ordered.cumsum(), [0.05, 0.5])]
    right.contourf(V_grid, W_grid, weights, [*heights, 1], colors=["#c6dcec", BLUE])
    right.plot(*fit.estimates, "+", color="black", ms=10, mew=1.5)
    right.set(xscale="log", yscale="log", xlim=(300, 5e4), ylim=(150, 1e5))
    right.set(
        xlabel="$V$",
        ylabel="$W$",
        title=f"posterior mean of $W$: {grid_means(weights)['W']:,.0f}",
    )
    right.minorticks_off()
    return fig


show_moving_figure(
    draw_prior,
    prior_sds,
    "The prior on the first level (left), and regions that hold 50% and 95% of the posterior of "
    "the variances (right). The cross is the maximum likelihood estimate under a diffuse prior. "
    "Widen the prior, and the posterior slides down to the cross. Once the prior covers the first "
    "flow, widening it further changes nothing.",
    label="prior sd of the first level = {:.0f}",
    alt="With a narrow prior at zero, the posterior lies at W near 30,000, far above the cross. As the "
    "prior widens it moves down and to the right, until it surrounds the cross.",
    number="18.5",
)

# %% [markdown]
# One more experiment closes the case. Keep the prior just as narrow, but move it to 1,100.

# %%
priors = {
    "N(0, 1000)": tight,
    "N(0, 1e7)": vague,
    "N(1100, 1000)": grid_posterior(m0=1100, C0=1000),
}
by_prior = {name: grid_means(weights) for name, weights in priors.items()}
pd.DataFrame(by_prior).round().astype(int)

# %% [markdown]
# The small $W$ returns. The fault was not that the prior was narrow, but that it was narrow in
# the wrong place. So believe the left half of Figure 18.1, and take away three lessons.
#
# - Convergence diagnostics test the sampler. They say nothing about the model.
# - No number is large in itself. A prior is vague only beside the scale of the data, and in
#   other units $C_0 = 10^7$ is just as bad (Exercise 18.6). The diffuse prior of chapter 17 has
#   no scale to get wrong.
# - Look at the innovations, and above all at the first.
#
# The library makes a check of this kind for you. Here is the warning that we put aside.

# %%
print(caught[0].message)

# %% [markdown]
# ## Gibbs sampling
#
# Metropolis integrated the states out. The opposite plan is to treat them as 101 more unknowns,
# and sample them too. Adding unknowns to make each step easy is called *data augmentation*. If
# the variances were known, FFBS would draw the path. If the path were known, so would be the
# errors $\nu_t = y_t - \theta_t$ and the steps $\omega_t = \theta_t - \theta_{t-1}$, and to
# estimate the variance of known errors is easy.
#
# For that we use a conjugate prior. Say that the precision $1/V$ is gamma, with shape $\alpha$
# and rate $\beta$. Then $V$ has the *inverse-gamma* distribution $\text{IG}(\alpha, \beta)$,
# whose density is proportional to $V^{-\alpha - 1} e^{-\beta / V}$. Here $\beta$ is
# called the *scale*, and the mean is $\beta / (\alpha - 1)$. The errors at the $k$
# observed times have a likelihood proportional to $V^{-k/2} e^{-\sum \nu_t^2 / 2V}$. Multiply
# the two, and the result has the form of the prior:
#
# $$
# V \mid \theta, y \sim \text{IG}\Big(\alpha + \frac{k}{2}, \; \beta + \frac12 \sum_t \nu_t^2\Big).
# $$ (eq-18-conjugate)
#
# So the prior acts like $2\alpha$ earlier errors whose mean square was $\beta / \alpha$. We take
# $\text{IG}(1, 10000)$ for $V$: two errors of size 100, beside the data's hundred. If those
# hundred have a mean square of 15,000, the conditional is $\text{IG}(51, 760000)$, whose mean is
# $760000 / 50 = 15{,}200$.
#
# The same holds for $W$, with the $n$ steps $\omega_t$, and we give it the prior
# $\text{IG}(1, 1000)$. The first step is $\theta_1 - \theta_0$, which is why backward sampling
# goes down to time 0.

# %%
show_source(textbook.draw_variance)

# %% [markdown]
# > **Algorithm 18.4: The Gibbs sampler for a local level.**
# >
# > Start from any $V$ and $W$, and repeat:
# >
# > 1. Draw the whole path $\theta_{0:n}$ given $V$ and $W$, by Algorithm 18.2.
# > 2. Draw $V$ from {eq}`eq-18-conjugate`, with the errors $y_t - \theta_t$.
# > 3. Draw $W$ in the same way, with the steps $\theta_t - \theta_{t-1}$.
#
# Our plain filter needs a finite $C_0$, so this section uses the vague prior, $C_0 = 10^7$.

# %%
y = nile.to_numpy()
V, W = 10000.0, 10000.0
rng = np.random.default_rng(18)

for sweep in range(1, 201):
    m, C, _ = textbook.local_level(y, V, W, m0=0, C0=1e7)
    m = np.append(0, m)  # put the prior in front, for time 0
    C = np.append(1e7, C)
    theta = draw_path(m, C, W, rng)
    V = textbook.draw_variance(y - theta[1:], 1, 10000, rng)
    W = textbook.draw_variance(np.diff(theta), 1, 1000, rng)
    if sweep in (1, 2, 3, 50, 100, 200):
        print(f"sweep {sweep:3}: V = {V:6,.0f}, W = {W:6,.0f}")

# %% [markdown]
# Step 1 draws all the levels in one block. We could draw each level given its neighbours
# instead, but neighbours are strongly correlated, and chapter 2 showed what that does to a Gibbs
# sampler. The library runs the same algorithm in several chains. We set it beside Metropolis on
# the same posterior, with the same number of steps.
#
# **Predict first.** Gibbs accepts every draw and needs no tuning. Metropolis rejects about two
# proposals in three. Which will give more effective draws of $W$?

# %%
on_V = dlm.InverseGamma(1, 10000)
on_W = dlm.InverseGamma(1, 1000)


def log_prior(V, W):
    return on_V.log_density(V) + on_W.log_density(W)


def vague_level(V, W):
    return level(V, W, C0=1e7)


start = vague_level(15099, 1469)
by_gibbs = dlm.gibbs(start, nile, V=on_V, W=on_W, names=["V", "W"], draws=8000, rng=15)
by_metropolis = dlm.metropolis(vague_level, nile, log_prior, draws=8000, rng=15)

# %% tags=["answer", "hide-input"]
runs = {"Gibbs": by_gibbs, "Metropolis": by_metropolis}
both = pd.concat({name: run.summary() for name, run in runs.items()})
first, second = both.loc["Gibbs"], both.loc["Metropolis"]
gap = (first["mean"] - second["mean"]).abs()
assert (gap < 4 * np.hypot(first["mcse"], second["mcse"])).all()
assert second.loc["W", "ess_bulk"] > 3 * first.loc["W", "ess_bulk"]
assert meets_limits(by_gibbs)
assert meets_limits(by_metropolis)
low, high = np.quantile(by_metropolis["W"], [0.025, 0.975])
assert high / low > 10
shown = both[["mean", "sd", "mcse", "ess_bulk"]].round().astype(int)
shown.assign(rhat=both["rhat"].round(3))

# %% tags=["answer", "hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.5), sharey=True)
for ax, (name, run) in zip(axes, runs.items(), strict=True):
    ax.semilogy(run["W"][0, :600], lw=0.7)
    ax.set(title=name, xlabel="draw")
axes[0].set(ylabel="$W$", yticks=[300, 1000, 3000], yticklabels=[300, 1000, 3000])
axes[0].minorticks_off()
show_figure(
    fig,
    "Six hundred draws of $W$ from each sampler. Gibbs moves at every step, but only a little way.",
    alt="The Gibbs trace wanders in long excursions. The Metropolis trace crosses the same range often.",
    number="18.6",
)

# %% [markdown] tags=["answer"]
# **Answer.**
# Both runs meet chapter 4's limits, and their means agree. But Metropolis gets several times as
# many effective draws of $W$.

# %% [markdown]
# The path and $W$ hold each other in place. The square of one step has the mean $W$ and the
# standard deviation $\sqrt2 \, W$. So a path with 100 steps fixes its own $W$ to within about
# $\sqrt{2/100}$, or 14%, and the next path is drawn to suit that $W$. The data alone leave
# $W$ uncertain by more than a factor of ten, and Gibbs has to cross that range by a random walk
# in steps of 14%. When you can integrate something out, do. Gibbs is most useful when the
# variances are many and constrained, as in [chapter 20](20_many_series.ipynb).
#
# ## An intervention
#
# The smoothed level takes a decade to fall, because the model allows only small steps. The data
# look as if they fell at once. When we have reason to think that something happened at a known
# time, we can tell the model so, which is called an *intervention*. Here we give the step into
# 1899 a variance of its own, so that $W_t$ varies in time.
#
# **Predict first.** What will become of $W$ in the other 99 years?


# %%
def with_break(V, W, W_1899):
    W_by_year = np.where(nile.index == 1899, W_1899, W)
    return level(V, W_by_year)


broken = dlm.maximize_likelihood(with_break, nile)

# %% tags=["answer"]
broken

# %% tags=["answer", "hide-input"]
assert broken.estimates["W"] == 0
assert round(broken.loglik - fit.loglik, 1) == 7.5
ax = plots.signal(dlm.smooth_states(broken.model, nile))
ax.set_ylabel(FLOW)
show_figure(
    ax.figure,
    "The smoothed level with an intervention in 1899. Allowed one large step, the model has no use "
    "for small ones.",
    alt="Two flat lines, at about 1,100 until 1898 and at 850 from 1899, with narrow bands.",
    number="18.7",
)

# %% [markdown] tags=["answer"]
# **Answer.**
# The maximum lies on the boundary, at $W = 0$ exactly. All the wandering was the model's attempt
# to imitate one step. A standard error describes a peak that falls away on both sides, so none is
# given for $W$. An optimiser that works with $\log W$ can never arrive at zero, so
# `maximize_likelihood` tries the boundary itself.

# %% [markdown]
# The intervention raises the log-likelihood by 7.5. Do not take that at face value, since we
# chose the year after looking at the data. [Chapter 22](22_marginal_likelihood.ipynb) treats the
# time of a change as unknown, and [chapter 28](28_one_river.ipynb) weighs the two accounts of the
# Nile fairly.
#
# ## On your own data
#
# Write a function from the unknowns to a model, and pass it to `maximize_likelihood` or
# `metropolis`. An unknown is taken for a variance, and starts from the scale of the data. For any
# other kind, state its range, as in `bounds={"G": (-1, 1)}`; `None` leaves a side open.
#
# The bands in our figures treat $V$ and $W$ as known. To include the doubt about them, draw one path for each of
# some posterior draws.

# %%
posterior = by_metropolis.to_frame().iloc[::80]  # 400 pairs of V and W
rng = np.random.default_rng(1)

falls = []
for V, W in posterior.to_numpy():
    path = dlm.sample_states(level(V, W), nile, rng=rng)[0, :, 0]
    path = pd.Series(path, nile.index)
    falls.append(path[1895] - path[1905])
print(f"from 1895 to 1905 it fell by {np.mean(falls):.0f}, with sd {np.std(falls):.0f}")

# %% [markdown]
# The fall is much as it was when we took the variances as known, but its standard deviation has
# grown by about a third, from 67.
#
# ## Summary
#
# - Given the next state, the later data say nothing more about this one. The next state then
#   acts as one more noisy observation.
# - Averaging over the next state gives the Rauch-Tung-Striebel smoother. Drawing it gives forward
#   filtering, backward sampling, and an exact draw of the whole path.
# - Use sampled paths for any question about more than one time.
# - The filter's likelihood leaves a small problem in the variances, for an optimiser, a grid or
#   Metropolis. Gibbs samples the path too, and moves slowly in $W$.
# - A prior on the first state that contradicts the data distorts the variances, and no
#   convergence diagnostic will tell you. The innovations will.
# - The maximum likelihood estimate of a variance can be exactly zero.
#
# ## Further reading
#
# Rauch, Tung and Striebel {cite:yearpar}`rauch1965` solve what is called *fixed-interval*
# smoothing, in which the record is complete. Following one past state as the data arrive, like
# the square in Figure 18.2, is *fixed-point* smoothing. For hidden Markov models the smoother's
# counterpart is the *forward-backward algorithm* {cite:p}`rabiner1989`.
#
# Any method that draws a path is a *simulation smoother*. That of Durbin and Koopman
# {cite:yearpar}`durbin2002` simulates an artificial series from the model and corrects it with
# smoothed means. It needs no covariance matrix for each backward draw, and so suits large states.
# Petris, Petrone and Campagnoli {cite:yearpar}`petris2009` give Gibbs samplers for many dynamic
# linear models, and West and Harrison {cite:yearpar}`west1997` treat interventions at length.
# Cobb {cite:yearpar}`cobb1978` analysed the Nile's fall as a change-point.
#
# Maximum likelihood is enough when the series is long and you mainly want the states. Sample the
# variances when the series is short, when an estimate is at or near zero, or when the variances
# are themselves the question. For models that are not linear and normal, the particle filter of
# [chapter 21](21_particle_filter.ipynb) takes the place of Kalman's.
#
# ## Exercises
#
# **Exercise 18.1** (easy). What does the smoother do when $W = 0$? Answer from the model, and
# then from {eq}`eq-18-scalar-smoother`.

# %% [markdown] tags=["solution"]
# **Solution.**
# The level never moves, so every year's level is the same unknown, and all the data bear on it
# equally. In the equations $R_{t+1} = C_t$ and $B_t = 1$, so $s_t = s_{t+1}$ and
# $S_t = S_{t+1}$. The filter's last result is copied to every time. With a diffuse prior that is
# the average of the data, with variance $V/n$.

# %% tags=["solution"]
flat = dlm.smooth_states(level(15099, 0), nile)
assert np.allclose(flat.mean, nile.mean())
assert np.allclose(flat.cov, 15099 / 100)

# %% [markdown]
# **Exercise 18.2** (easy). Use `paths` to find the probability that the level was lower in 1970
# than in 1920, with its Monte Carlo error.

# %% [markdown] tags=["solution"]
# **Solution.**
# It is the fraction of paths in which that happens. The paths are independent, so the error of a
# fraction $p$ is $\sqrt{p(1 - p)/4000}$. Levels fifty years apart are practically independent, so
# here the smoother's means and variances give a check.

# %% tags=["solution"]
p = np.mean(paths[1970] < paths[1920])
p_error = np.sqrt(p * (1 - p) / 4000)
early, late = smoothed.table()["level"].loc[[1920, 1970]].to_dict("records")
check = stats.norm.cdf(
    (early["mean"] - late["mean"]) / np.hypot(early["sd"], late["sd"])
)
assert abs(p - check) < 4 * p_error
print(f"from the paths {p:.3f} ± {p_error:.3f}; from the smoother {check:.3f}")

# %% [markdown]
# **Exercise 18.3** (medium). How much does hindsight help? Show that far from both ends of a long
# series, the local level's smoothed variance is $C / (2 - K)$, where $C$ and $K$ are the filter's
# steady state.

# %% [markdown] tags=["solution"]
# **Solution.**
# In the steady state $B = C/R = 1 - K$. Put $S_t = S_{t+1} = S$ in {eq}`eq-18-scalar-smoother`,
# and use $BR = C$, to get $S (1 - B^2) = C (1 - B)$. So $S = C / (1 + B) = C / (2 - K)$. Hindsight
# at best halves the variance: there are as many useful observations after a time as before it.

# %% tags=["solution"]
K_steady, C_steady = textbook.steady_state(15099, 1469)
assert np.isclose(smoothed.cov[50].item(), C_steady / (2 - K_steady))
print(f"filtered {C_steady:.0f}, smoothed {smoothed.cov[50].item():.0f}")

# %% [markdown]
# **Exercise 18.4** (medium, write it yourself). Write the smoother for a local level whose $W$
# varies in time, as it does with an intervention.


# %%
def my_smoother(m, C, W):
    """Return the smoothed means and variances, each an array for the times 0 to n.

    m and C are the filter's arrays for the times 0 to n. W has length n, and W[t] is
    the variance of the step from time t to time t + 1.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_smoother(function):
    m, C = np.array([0, 1, 1, 2.8]), np.array([1, 1, 2, 1.2])
    s, S = function(m.copy(), C.copy(), np.ones(3))
    assert np.shape(s) == np.shape(S) == (4,), (
        "Return a value for each time from 0 to n."
    )
    assert np.allclose([s[3], S[3]], [2.8, 1.2]), (
        "At time n the smoother equals the filter. Are your results in reverse order?"
    )
    assert np.isclose(s[2], 2.2), (
        "The first backward step is wrong. Check the gain against the table."
    )
    assert not np.isclose(s[1], 1), (
        "Pass back the next smoothed mean, not the next filtered one."
    )
    assert not np.isclose(s[0], 0), "Carry on down to time 0."
    assert np.allclose(s, [0.8, 1.6, 2.2, 2.8]), "Compare your means with the table."
    assert not np.isclose(S[2], 0.8), "The gain is squared in the variance."
    assert np.allclose(S, [0.7, 0.8, 1.2, 1.2]), (
        "The means are right. Compare your variances with the table."
    )

    W = np.array([0.5, 9.0, 0.1, 2.0])
    data = np.array([[1.0], [6.0], [5.0], [7.0]])
    run = textbook.kalman_filter(data, **tiny | {"W": W[:, None, None]})
    right = [each.ravel() for each in textbook.smooth(*run[:4], one)]
    yours = function(run.m.ravel(), run.C.ravel(), W)
    assert np.allclose(yours, right), (
        "Right for a constant W, but not for a varying one. Which step joins time t to time t + 1?"
    )


# %%
check_smoother(my_smoother)


# %% tags=["solution"]
def my_smoother(m, C, W):
    s, S = m.copy(), C.copy()
    for t in reversed(range(len(W))):
        R = C[t] + W[t]
        B = C[t] / R
        s[t] = m[t] + B * (s[t + 1] - m[t])
        S[t] = C[t] - B**2 * (R - S[t + 1])
    return s, S


check_smoother(my_smoother)

# %% tags=["solution", "hide-input"]
assert check_smoother(my_smoother)
assert "varying" in str(
    check_smoother(lambda m, C, W: my_smoother(m, C, np.roll(W, 1)))
)
assert "reverse" in str(
    check_smoother(lambda *given: np.flip(my_smoother(*given), axis=1))
)

# %% [markdown]
# **Exercise 18.5** (medium). Show that, given all the data, the covariance of $\theta_t$ with
# $\theta_{t+1}$ is $B_t S_{t+1}$. Use it to find the standard deviation of the level's change
# from 1898 to 1899, and compare with the sampled paths.

# %% [markdown] tags=["solution"]
# **Solution.**
# By {eq}`eq-18-scalar-backward`, $\theta_t$ is $B_t \theta_{t+1}$ plus a constant plus noise that
# is independent of $\theta_{t+1}$. So the covariance is $B_t$ times the variance of
# $\theta_{t+1}$. The change has variance $S_t + S_{t+1} - 2 B_t S_{t+1}$. Leaving out the last
# term nearly doubles the standard deviation.

# %% tags=["solution"]
t = nile.index.get_loc(1898)
S_now, S_next = smoothed.cov[t : t + 2, 0, 0]
C_now = dlm.filter_states(river, nile).cov[t, 0, 0]
B = C_now / (C_now + 1469)
exact = np.sqrt(S_now + S_next - 2 * B * S_next)
from_paths = np.std(paths[1899] - paths[1898])
assert abs(from_paths / exact - 1) < 4 / np.sqrt(2 * 4000)
print(f"exact {exact:.0f}, from the paths {from_paths:.0f}")
print(f"if they were independent {np.sqrt(S_now + S_next):.0f}")

# %% [markdown]
# **Exercise 18.6** (medium). Record the flows in millions of cubic metres, so that each is 100
# times larger, and keep the "vague" prior $N(0, 10^7)$. Without computing, say what the posterior
# mean of $W$ will be. Then check it on a grid.

# %% [markdown] tags=["solution"]
# **Solution.**
# Variances grow by $100^2$, so $10^7$ in the new units is 1,000 in the old. This is exactly the
# prior that caused the trouble. The mean of $W$ will be $10^4$ times the puzzling 29,800, or about
# $3 \times 10^8$.

# %% tags=["solution"]
V_large, W_large = np.meshgrid(np.linspace(1e6, 4e8, 100), np.linspace(1e6, 9e8, 100))
_, _, terms = textbook.local_level(100 * nile, V_large, W_large, m0=0, C0=1e7)
loglik = terms.sum(axis=0)
W_new = np.average(W_large, weights=np.exp(loglik - loglik.max()))
assert np.isclose(W_new, 1e4 * grid_means(tight)["W"], rtol=0.01)
print(f"posterior mean of W: {W_new:.2e}")

# %% [markdown]
# **Exercise 18.7** (medium). Model the break of 1899 as an unknown shift, rather than as a
# variance: $\theta_t = \theta_{t-1} + g_t + \omega_t$, where $g_t$ is zero except in 1899. A
# `DLM` takes the array of these as `g`, and `bounds={"shift": (None, None)}` lets an unknown have
# either sign. How large was the shift? How does its square compare with
# the estimate of $W_{1899}$?

# %% [markdown] tags=["solution"]
# **Solution.**
# The shift can have either sign, as we say in `bounds`. With $W = 0$ the model is two constant
# levels, so the estimate should be the difference of the two averages, and it is. The variance
# that best explains a single step is about the square of that step.


# %% tags=["solution"]
def with_shift(V, W, shift):
    return level(V, W).replace(g=np.where(nile.index == 1899, shift, 0))


shifted = dlm.maximize_likelihood(with_shift, nile, bounds={"shift": (None, None)})
shift = shifted.estimates["shift"]
assert abs(shift - (nile.loc[1899:].mean() - nile.loc[:1898].mean())) < 1
assert np.isclose(shift**2, broken.estimates["W_1899"], rtol=0.03)
print(f"shift {shift:.0f}, whose square is {round(shift**2, -3):,.0f}")
print(f"W_1899 = {round(broken.estimates['W_1899'], -3):,.0f}")

# %% [markdown]
# **Exercise 18.8** (hard, write it yourself). Write backward sampling for a level that is pulled
# towards zero, $\theta_t = G \theta_{t-1} + \omega_t$, where $G$ is a number. Work out $B_t$,
# $h_t$ and $H_t$ from {eq}`eq-18-backward` first. The check compares 3,000 of your paths with the
# exact posterior.


# %%
def my_path(m, C, G, W, rng):
    """Return one draw of the states at times 0 to n.

    m and C are the filter's arrays for the times 0 to n. G and W are numbers.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_path(function):
    model = {"F": one, "G": 0.8 * one, "V": 16 * one, "W": 4 * one}
    model |= {"m0": np.array([10.0]), "C0": 16 * one}
    data = np.array([[12.0], [4.0], [9.0]])
    run = textbook.kalman_filter(data, **model)
    seen = np.r_[np.full(4, np.nan), data.ravel()]
    mean, cov, _ = textbook.condition(*textbook.joint_gaussian(3, **model), seen)
    mean, cov, sd = mean[:4], cov[:4, :4], np.sqrt(np.diag(cov)[:4])

    rng, size = np.random.default_rng(0), 3000
    paths = np.array(
        [function(run.m.flatten(), run.C.flatten(), 0.8, 4.0, rng) for _ in range(size)]
    )
    assert paths.shape == (size, 4), "Return one state for each time from 0 to n."
    ratio = paths.std(axis=0) / sd
    assert ratio.min() > 1e-9, (
        "Some state is the same in every path. Draw each one with rng."
    )
    assert abs(ratio[3] - 1) < 5 / np.sqrt(2 * size), (
        "The last state has the wrong spread. rng.normal takes a standard deviation, not a variance."
    )
    assert (abs(paths.mean(axis=0) - mean) < 5 * sd / np.sqrt(size)).all(), (
        "The means are off. G belongs in the gain, and in the predicted mean and variance."
    )
    assert np.corrcoef(paths.T)[1, 2] > 0.2, (
        "Neighbouring states are independent. Condition on the state that you have just drawn."
    )
    error = np.sqrt((np.outer(sd, sd) ** 2 + cov**2) / size)
    assert (abs(np.cov(paths.T) - cov) < 5 * error).all(), (
        "The means are right but the covariance is not. Check H."
    )


# %%
check_path(my_path)


# %% tags=["solution"]
def my_path(m, C, G, W, rng):
    n = len(m) - 1
    theta = np.empty(n + 1)
    theta[n] = rng.normal(m[n], np.sqrt(C[n]))
    for t in reversed(range(n)):
        R = G**2 * C[t] + W
        B = C[t] * G / R
        h = m[t] + B * (theta[t + 1] - G * m[t])
        H = C[t] - B**2 * R
        theta[t] = rng.normal(h, np.sqrt(H))
    return theta


check_path(my_path)

# %% tags=["solution", "hide-input"]
assert check_path(my_path)
assert "G belongs" in str(check_path(lambda m, C, G, W, rng: draw_path(m, C, W, rng)))
assert "standard deviation" in str(check_path(lambda m, C, G, W, rng: rng.normal(m, C)))

# %% [markdown]
# **Exercise 18.9** (hard). Show that with a diffuse prior the smoothed levels minimise
#
# $$
# \sum_{t=1}^{n} (y_t - \theta_t)^2 + \frac{V}{W} \sum_{t=2}^{n} (\theta_t - \theta_{t-1})^2,
# $$
#
# a fit to the data plus a penalty on roughness. Solve this least-squares problem for the Nile with
# one call to `np.linalg.solve`, and compare.

# %% [markdown] tags=["solution"]
# **Solution.**
# The logarithm of the joint density of the path and the data is this expression times $-1/(2V)$,
# plus a constant. So its minimum is the posterior's mode, and the mode of a normal distribution is
# its mean. Let $D$ be the matrix that takes differences. Setting the gradient to zero gives
# $(I + (V/W) D^\top D) \, \theta = y$. That matrix is tridiagonal, and the filter and smoother
# amount to solving the system by elimination forwards and substitution backwards.

# %% tags=["solution"]
D = np.diff(np.eye(100), axis=0)
penalised = np.linalg.solve(np.eye(100) + 15099 / 1469 * D.T @ D, nile)
assert np.allclose(penalised, smoothed.mean[:, 0])

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers sections 1.4, 1.5 and 4.1 of the unsigned notes on dynamic linear models in
# Stan {cite:p}`dlmnotes2014`.

# %% [markdown] tags=["comparison"]
# The puzzling analysis is that of the notes. Their Stan program runs the filter for each proposed
# $V$ and $W$, states no priors for them, which in Stan means flat ones, and takes $m_0 = 0$ and
# $C_0 = 1000$. It reports posterior means of 6,601 and 29,954, which are right for that prior.
# It gives no Monte Carlo errors, so we allow a tenth of a posterior standard deviation: two such
# errors at an effective sample size of 400. The program declares `a` and `R` with size $r$ for
# $p$, which does no harm on the Nile, where both are 1. The notes also name versions with missing
# values and with an intervention, but give no details, so the gaps and the year are our choice,
# and for those two fits the prior is diffuse.
#
# Stan samples by the no-U-turn sampler of [chapter 5](05_hamiltonian.ipynb), and so shall we here.
# Its gradient is the score. Equation {eq}`eq-18-score` gives the slope in $V$. The slope in $W$ has
# the same form, with the steps $\theta_t - \theta_{t-1}$ in the place of the errors. Given all the
# data, a step has the mean $s_t - s_{t-1}$, and Exercise 18.5 gives its variance. The sampler checks
# both slopes against differences of the likelihood before it starts.


# %% tags=["comparison", "nbval-ignore-output"]
flows = y.tolist()  # one at a time, Python's own numbers are faster than NumPy's


def loglik_and_score(variances):
    V, W = variances.tolist()
    m, C, loglik = 0.0, 1000.0, 0.0
    kept = []
    for y_t in flows:  # the filter
        kept.append((y_t, m, C))  # each flow, with the state of the year before
        e = y_t - m
        Q = C + W + V
        K = (C + W) / Q
        m = m + K * e
        C = K * V
        loglik -= (math.log(2 * math.pi * Q) + e * e / Q) / 2

    s, S = m, C
    in_V, in_W = 0.0, 0.0
    for y_t, m, C in reversed(kept):  # the smoother
        B = C / (C + W)
        step = (1 - B) * (s - m)
        S_before = B * W + B * B * S
        step_variance = S_before + S - 2 * B * S
        in_V += (y_t - s) ** 2 + S - V
        in_W += step * step + step_variance - W
        s, S = s - step, S_before
    return loglik, [in_V / (2 * V**2), in_W / (2 * W**2)]


by_nuts = mcmc.hamiltonian(
    loglik_and_score,
    True,  # the one function returns the gradient too
    {"V": 10000, "W": 10000},
    bounds=[(0, None), (0, None)],
    target_acceptance=0.95,
    warmup=200,
    draws=800,
    rng=15,
    progress=False,
)
by_nuts


# %% tags=["comparison", "hide-input"]
def estimates(each):
    return ", ".join(
        f"`{name}` = {float(f'{value:.3g}'):,.0f}"
        for name, value in each.estimates.items()
    )


def mean_row(i, name, published, grid):
    exact = np.sum(tight * grid)
    sd = np.sqrt(np.sum(tight * (grid - exact) ** 2))
    return Row.judge(
        f"Section 4.1: the Nile, posterior mean of ${name}$",
        f"{published:,}",
        f"{sampled[i]:,.0f} ± {error[i]:.0f}; quadrature {exact:,.0f}",
        same_data=True,
        criterion="the published mean and ours are within 0.1 posterior sd of quadrature",
        holds=max(abs(published - exact), abs(sampled[i] - exact)) < 0.1 * sd,
        why=f"with $C_0 = 10^7$ for 1,000 it is {grid_means(vague)[name]:,.0f}",
    )


loglik = textbook.local_level(nile, V_grid, W_grid, 0, 1000)[2].sum(axis=0)
mean_loglik = np.sum(tight * loglik)
# One backward step in a model whose G is 1 and then 2, where the subscript matters.
varying = tiny | {"G": np.array([1.0, 2.0])[:, None, None]}
run = textbook.kalman_filter(np.array([[2.0], [4.0]]), **varying)
C_1, R_2 = run.C[1].item(), run.R[1].item()
given = np.array([np.nan, np.nan, 0, 2, 4])
H_1 = textbook.condition(*textbook.joint_gaussian(2, **varying), given)[1][1, 1]
assert np.isclose(H_1, C_1 - C_1 * 2 / R_2 * 2 * C_1)
s, S = textbook.smooth(*forward[:4], one, invert=True)
nuts_errors = by_nuts.draws.mean(axis=(0, 1)) - grid_means(tight)
show_reproduction(
    "dlmnotes2014",
    Row.judge(
        "Equations 27 and 28: the smoother",
        "a backward recursion",
        "run on three observations",
        same_data=True,
        criterion="equal to conditioning one long normal vector, to 9 digits",
        holds=np.allclose(
            [s.ravel(), S.ravel()], [path_mean, np.diag(path_cov)], rtol=1e-9, atol=0
        ),
    ),
    Row.judge(
        "Equations 29 and 30: backward sampling",
        "$G_t$ and $G_{t+1}$ in $H_t$",
        "$G_{t+1}$ twice",
        same_data=True,
        criterion="the printed $H_t$ is the conditional variance when $G$ varies",
        holds=np.isclose(H_1, C_1 - C_1 * 1 / R_2 * 2 * C_1),
        why="a misprinted subscript, harmless when $G$ is constant",
    ),
    Row.judge(
        "Section 4.1: equations 50 and 51, and the Stan program",
        "the filter's likelihood with flat priors, sampled by NUTS",
        "the same target, sampled by NUTS with the smoother's score",
        same_data=True,
        criterion="nothing diverges, and our means are within 4 Monte Carlo errors of quadrature",
        holds=not by_nuts.statistics["diverging"].any()
        and np.all(np.abs(nuts_errors) < 4 * mcmc.mcse(by_nuts)),
    ),
    mean_row(0, "V", 6601, V_grid),
    mean_row(1, "W", 29954, W_grid),
    Row.judge(
        "Section 4.1: the Nile, mean log-likelihood",
        "−671.7",
        f"{puzzling.log_density.mean():.2f}; quadrature {mean_loglik:.2f}",
        same_data=True,
        criterion="quadrature gives the one decimal printed",
        holds=round(mean_loglik, 1) == -671.7,
    ),
    Row(
        "Section 4.1: the Nile with missing values",
        "named only",
        estimates(dlm.maximize_likelihood(level, gappy)),
        "no published result",
        "the notes give no gaps or results",
    ),
    Row(
        "Section 4.1: the Nile with an intervention",
        "named only",
        estimates(broken),
        "no published result",
        "the notes give no model or results",
    ),
)
