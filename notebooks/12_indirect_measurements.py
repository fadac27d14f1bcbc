# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 12. Indirect measurements: how many cells, how many simulations?
#
# An inspector wants to know the largest distance $x$ across a part, but measures it at a random
# angle $A$, and so records only $y = x \, |\sin A|$. All angles are equally likely, and every
# reading is too small, by an unknown amount. From 50 such readings, each of a different part,
# what can we say about the true distances?
#
# Let $\log x$ be normal with mean $\mu$ and standard deviation $\sigma$, which is to say that $x$
# is *lognormal*. The density of $y$ is not in any table, but the simulator takes three lines.

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, special, stats
from scipy.interpolate import CubicSpline

from refimpl import mcmc, plots, show_source, simile
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples import hamada, indirect, lognormal
from refimpl.plots import COLORS
from refimpl.simile import textbook

plots.use_style()


# %%
def simulate(theta, size, rng):
    x = rng.lognormal(theta[0], theta[1], size)
    angle = rng.uniform(0, np.pi / 2, size)  # by symmetry, a quarter turn will do
    return x * np.sin(angle)


rng = np.random.default_rng(12)
y = indirect.data()  # 50 readings, made with mu = 0 and sigma = 1
cells = simile.Intervals(y, n_intervals=100)
cells

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.5), width_ratios=[1, 2.4])
across, up = np.cos(0.7), np.sin(0.7)
left.plot([0, across], [0, up], lw=5, solid_capstyle="round")
left.plot([0, across, across], [0, 0, up], "--", color=COLORS["grey"], lw=1)
left.plot(
    0.25 * np.cos(np.linspace(0, 0.7)), 0.25 * np.sin(np.linspace(0, 0.7)), "k", lw=1
)
for place, text in (
    ((0.3, 0.38), "$x$"),
    ((0.28, 0.07), "$A$"),
    ((0.8, 0.3), r"$y = x \sin A$"),
):
    left.text(*place, text)
left.set(aspect="equal", xlim=(-0.05, 1.35))
left.axis("off")
plots.occupied_cells(cells, right)
right.annotate(
    "the largest reading", (y.max(), 1.2), (11, 4), arrowprops={"arrowstyle": "->"}
)
right.set(xlabel="reading $y$", ylabel="observations $n_k$")
assert 5 < y.max() / np.sort(y)[-2] < 5.5
show_figure(
    fig,
    "Left: a part of length $x$, and the reading that it gives. Right: the 50 readings in their "
    "cells. The largest is five times the next, and it will decide both the accuracy and the cost of the analysis.",
    alt="A tilted rod with its height marked, beside a cluster of bars between zero and four and one lone bar near 18.",
    number="12.1",
)

# %% [markdown]
# The counting method of [chapter 11](11_simulated_likelihoods.ipynb) has two settings: the number
# of intervals $B$, and the number of simulations $N$ for each estimate. They cause two quite
# different errors.
#
# | Error | Lies between | Set by | Removed by a longer run? |
# | --- | --- | --- | --- |
# | rounding error | the continuous and the discretised posterior | $B$ | no |
# | Monte Carlo error | the discretised posterior and our draws | $N$, and the length of the run | yes |
#
# By the end of this chapter you will be able to choose both settings for a problem of your own.
# You will also meet the best-known rival method, approximate Bayesian computation.
#
# ## The exact answer
#
# To study the errors we need the truth, and this model is just simple enough to give it. If we
# knew the angle $a$, then $Y \le y$ would mean $\log x \le \log y - \log \sin a$, whose
# probability is a value of the normal distribution function $\Phi$. We do not know the angle, so
# we average over its density, which is $2 / \pi$ on a quarter turn:
#
# $$
# P(Y \le y) = \frac{2}{\pi} \int_0^{\pi/2} \Phi\left(\frac{\log y - \log \sin a - \mu}{\sigma}\right) da.
# $$ (eq-12-angles)
#
# A computer can do a one-dimensional integral quickly. Differences of {eq}`eq-12-angles` are the
# cell probabilities $p_k$, and its derivative in $y$ is the density. The functions
# `indirect.probability` and `indirect.log_likelihood` compute them.

# %% [markdown] tags=["proof"]
# The integrand is awkward near $a = 0$, where $\log \sin a$ runs off to $-\infty$. Substitute
# $\sin a = 1 / \cosh t$. Then $\cos a = \tanh t$, and differentiating gives $da = -dt / \cosh t$.
# With $z(t) = (\log y + \log \cosh t - \mu) / \sigma$,
#
# $$
# \begin{aligned}
# P(Y \le y) &= \frac{2}{\pi} \int_0^\infty \frac{\Phi(z(t))}{\cosh t} \, dt, \\
# f(y) &= \frac{2}{\pi \sigma y} \int_0^\infty \frac{\phi(z(t))}{\cosh t} \, dt,
# \end{aligned}
# $$
#
# where $\phi$ is the standard normal density. The new integrands are smooth, even in $t$, and
# decay exponentially. For such functions a plain sum over equally spaced points is extremely
# accurate, and that sum is what the two functions compute.

# %% [markdown]
# We check $P(Y \le 0.5)$, at $\mu = 0$ and $\sigma = 1$, in three ways: by
# `indirect.probability`, by SciPy's general integrator, and by counting.


# %%
def given_angle(a):
    return stats.norm.cdf(np.log(0.5) - np.log(np.sin(a)))


by_sum = indirect.probability([0, 1], lower=0.0, upper=0.5)
by_scipy = 2 / np.pi * integrate.quad(given_angle, 0, np.pi / 2)[0]
by_counting = np.mean(simulate([0, 1], 10**6, rng) <= 0.5)
print(f"P(Y <= 0.5) = {by_sum:.6f}, {by_scipy:.6f}, {by_counting:.3f}")

# %% [markdown]
# We give $\mu$ and $\log \sigma$ normal priors with mean 0 and standard deviation 10, which are
# almost flat. With only two parameters, we can then compute any posterior on a grid, free of
# Monte Carlo error. We need the log-likelihood at each point of the grid. The discretised one is
# $\sum_k n_k \log p_k$, and `cells` holds the $n_k$ and the two ends of each occupied cell.

# %%
mus = np.linspace(-1.5, 1.5, 41)
log_sigmas = np.linspace(-1.6, 1, 36)
grid = np.array([(mu, np.exp(v)) for mu in mus for v in log_sigmas])
log_prior = -0.5 * (grid[:, 0] ** 2 + np.log(grid[:, 1]) ** 2) / 10**2


def moments(log_likelihoods):
    """The posterior means and sds of (mu, sigma), from values on the grid."""
    mass = special.softmax(log_prior + log_likelihoods)  # exponentiate and normalise
    mean = mass @ grid
    return mean, np.sqrt(mass @ (grid - mean) ** 2)


# A row for each point of the grid, and a column for each occupied cell
p_grid = np.array([indirect.probability(t, cells.lower, cells.upper) for t in grid])
p_grid = np.maximum(p_grid, 1e-300)  # far from the data some round to zero
discretised = np.log(p_grid) @ cells.counts
continuous = [indirect.log_likelihood(t, y) for t in grid]

rounded_mean, rounded_sd = moments(discretised)
exact_mean, exact_sd = moments(continuous)

print(f"continuous:  mean {exact_mean.round(3)}, sd {exact_sd.round(3)}")
print(f"discretised: mean {rounded_mean.round(3)}, sd {rounded_sd.round(3)}")
print(f"rounding error, in sds: {((rounded_mean - exact_mean) / exact_sd).round(2)}")

# %% [markdown]
# ## The cells decide which posterior you get
#
# A hundred intervals sounds generous, yet rounding has moved both means by about a quarter of a
# standard deviation. No simulation was involved, so no sampler could do better with these cells.
#
# Figure 12.1 shows why. The one large reading stretches the range, and with it every cell, to a
# width of 0.18. Most of the cells lie empty in the tail. Meanwhile the smallest readings, which
# differ among themselves by factors of two or three, share a cell. The parameters describe the
# *logarithm* of the distance, so those factors were information, and we have discarded it.
#
# In Figure 12.2 you can change $B$ yourself.

# %% tags=["hide-input"]
assert abs(by_sum - by_scipy) < 1e-7
assert abs(by_sum - by_counting) < 4 * 0.5 / 1000

# P(Y > y) depends on y and mu only through log y - mu, so one table serves any data.
u = np.linspace(-18, 10, 701)
tails = [
    indirect.probability([0, np.exp(v)], np.exp(u), np.full(701, np.inf))
    for v in log_sigmas
]
log_tail = CubicSpline(u, np.log(np.transpose(tails) + 1e-300))


def shifted(values, mus=mus):
    return np.clip(np.log(np.maximum(values, 1e-300))[:, None] - mus, -18, 10)


def on_grid(lower, upper, counts, mus=mus):
    p = np.exp(log_tail(shifted(lower, mus))) - np.exp(log_tail(shifted(upper, mus)))
    return np.tensordot(counts, np.log(np.maximum(p, 1e-300)), 1).ravel()


def rounded_on_grid(y, B, mus=mus):
    c = simile.Intervals(y, B)
    return on_grid(c.lower, c.upper, c.counts, mus)


def log_cells_on_grid(y, B, mus=mus):
    c = simile.Intervals(np.log(y), B)
    return on_grid(np.exp(c.lower), np.exp(c.upper), c.counts, mus)


def continuous_on_grid(y, mus=mus):  # cells so narrow that they change nothing
    return on_grid(0.999 * y, 1.001 * y, np.ones(len(y)), mus)


np.testing.assert_allclose(moments(rounded_on_grid(y, 100))[0], rounded_mean, atol=1e-4)
np.testing.assert_allclose(moments(continuous_on_grid(y))[0], exact_mean, atol=1e-4)

fine = np.linspace(-1.5, 1.5, 201)


def mass_of_mu(logs, mus):
    prior = -0.5 * (mus[:, None] ** 2 + log_sigmas**2) / 10**2
    return special.softmax(logs.reshape(len(mus), -1) + prior).sum(axis=1)


def density_of_mu(logs):
    return mass_of_mu(logs, fine) / (fine[1] - fine[0])


choices = [10, 15, 20, 30, 50, 70, 100, 110, 200, 400]
curves = {B: density_of_mu(rounded_on_grid(y, B, fine)) for B in choices}
shifts = {
    B: (moments(rounded_on_grid(y, B))[0] - exact_mean) / exact_sd for B in choices
}
exact_curve = density_of_mu(continuous_on_grid(y, fine))
assert shifts[50][0] < -0.2 < 0.2 < shifts[100][0]
assert abs(shifts[110][0]) < 0.05
assert np.abs([shifts[200], shifts[400]]).max() < 0.02


def draw_cells(B):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
    c = simile.Intervals(y, B)
    left.bar(
        c.lower,
        c.counts / 50 / c.width,
        c.width,
        align="edge",
        color=COLORS["sky"],
        ec="white",
        lw=0.5,
    )
    left.plot(y, np.full(50, -0.08), "|", color="black", ms=8)
    left.set(
        xlabel="reading $y$, up to 3",
        ylabel="$n_k / (n w)$",
        xlim=(-0.2, 3),
        ylim=(-0.16, 2.3),
    )
    right.fill_between(fine, exact_curve, color="0.85", label="continuous")
    right.plot(fine, curves[B], label="discretised")
    right.set(xlabel=r"$\mu$", ylabel="posterior density", xlim=(-1, 1), ylim=(0, 2.4))
    right.legend(loc="upper left")
    return fig


show_moving_figure(
    draw_cells,
    choices,
    r"Left: the cells near zero. Right: the exact posterior of $\mu$ for those cells. Raise $B$ "
    "from 10. The curve narrows, and swings from side to side before it settles.",
    label=lambda B: f"B = {B}: the mean is off by {shifts[B][0]:+.2f} sd",
    alt="As the bars of a histogram narrow, a bell curve moves onto a shaded one.",
    number="12.2",
    start=6,
)

# %% [markdown]
# The coarsest cells give a wider posterior, as they should, since they hold less information. But
# the centre does not creep steadily towards the truth. It jumps as readings fall on one side of
# an edge or the other: too low at $B = 50$, too high at 100, and nearly right at 110. So one
# lucky $B$ proves nothing. From about 200 the posterior has settled.
#
# Is our data set unusual? We can repeat the exact calculation on 300 others from the same model.

# %% tags=["hide-input"]
many = [simulate([0, 1], 50, rng) for _ in range(300)]
sizes_of_grid = [25, 50, 100, 200, 400]
coarse = mus[::2]  # a step of about one sd is enough to sum a smooth bell
errors = []
for data in many:
    mass = mass_of_mu(continuous_on_grid(data, coarse), coarse)
    mean = mass @ coarse
    sd = np.sqrt(mass @ (coarse - mean) ** 2)
    logs = [rounded_on_grid(data, B, coarse) for B in sizes_of_grid]
    logs.append(log_cells_on_grid(data, 30, coarse))
    errors.append([(mass_of_mu(each, coarse) @ coarse - mean) / sd for each in logs])
np.testing.assert_allclose(mean, moments(continuous_on_grid(data))[0][0], atol=1e-4)
errors = np.array(errors)
typical = np.median(abs(errors), axis=0)
as_bad = np.mean(abs(errors[:, 2]) >= abs(shifts[100][0]))
assert 0.02 < typical[2] < 0.04
assert as_bad < 0.03
assert np.all(abs(typical[1:5] / typical[:4] - 0.5) < 0.17)
assert abs(errors[:, 2].mean()) < 0.03
assert typical[5] < 0.05

fig, ax = plt.subplots(figsize=(7.2, 2.9))
low, high = np.quantile(abs(errors[:, :5]), [0.25, 0.95], axis=0)
ax.fill_between(sizes_of_grid, low, high, color="0.87", label="25% to 95% points")
ax.loglog(sizes_of_grid, typical[:5], "o-", label="median of 300 data sets")
ax.plot(100, abs(shifts[100][0]), "*", ms=11, color=COLORS["red"], label="our data")
ax.set_xticks(sizes_of_grid, map(str, sizes_of_grid))
ax.minorticks_off()
ax.set(
    xlabel="intervals $B$",
    ylabel="rounding error in the mean\n" r"of $\mu$, in posterior sds",
)
ax.legend(loc="lower left")
show_figure(
    fig,
    "Doubling the number of intervals halves the typical rounding error. At $B = 100$ it is "
    f"{typical[2]:.2f} sd, and only {as_bad:.0%} of these data sets fare as badly as ours.",
    alt="A line and a band fall steadily on logarithmic axes. A star lies above the band.",
    number="12.3",
)

# %% [markdown]
# We were unlucky (Figure 12.3). But you have only one data set, and it may be the unlucky one.
# What matters is the width of a cell beside the distance over which the density changes, in the
# places where the data lie. If your data are skewed, look at the cells.
#
# Why not take a million intervals, then? Because narrow cells are seldom hit.
#
# ## The simulations decide how fast you get it
#
# ### The noise of the estimate
#
# Start with one observation, in a cell of probability $p$. Its count $c$ is binomial, with mean
# $N p$ and variance $N p (1 - p)$. Write the count as its mean times a relative error:
#
# $$
# c = N p \, (1 + \epsilon), \qquad \operatorname{Var} \epsilon = \frac{1 - p}{N p}.
# $$
#
# For small $\epsilon$ we have $\log(1 + \epsilon) \approx \epsilon$, so $\epsilon$ is also the
# error in the log-likelihood. Its variance is about one over the expected number of hits. A cell
# that expects 100 hits contributes a standard deviation of 0.1, and one that expects 4
# contributes about 0.5.
#
# With many cells, each has its own $\epsilon_k$, which counts once for each of its $n_k$
# observations. (When the counts are large, the two estimates of the last chapter nearly agree, so
# we may use the simpler.)
#
# $$
# \log \hat L \approx \log L + \sum_k n_k \epsilon_k .
# $$
#
# The errors are not quite independent, since a simulation that lands in one cell is lost to the
# others. Take one simulation, and score 1 for the cell that it hits and 0 for the rest. For two
# different cells the product of the scores is always 0, so their covariance is $0 - p_j p_k$. The
# counts add up $N$ independent scores, and have covariance $-N p_j p_k$. Divide by $N p_j$ and
# $N p_k$ to get that of the relative errors:
#
# $$
# \operatorname{Cov}(\epsilon_j, \epsilon_k) = -\frac1N, \qquad \operatorname{Var} \epsilon_k = \frac{1}{N p_k} - \frac1N .
# $$
#
# The variance of $\sum_k n_k \epsilon_k$ has a term for every pair of cells, a cell with itself
# included: $n_j n_k$ times their covariance. Every one of those terms contains $-n_j n_k / N$,
# and since the $n_k$ add up to $n$, these parts add up to $-n^2 / N$. The pair of cell $k$ with
# itself also brings $n_k^2 / (N p_k)$. In all,
#
# $$
# s^2 = \operatorname{Var} \log \hat L \approx \frac{1}{N} \left( \sum_k \frac{n_k^2}{p_k} - n^2 \right).
# $$ (eq-12-noise)
#
# We call the standard deviation $s$ the **noise** of the estimate. Here is the formula for our
# data, at the posterior mean, against 100 real estimates.

# %%
n = cells.counts
p = indirect.probability(rounded_mean, cells.lower, cells.upper)
total = np.sum(n**2 / p) - n.sum() ** 2
print(
    f"s^2 = {total:,.0f} / N, of which the largest reading gives {1 / p[-1]:,.0f} / N"
)

N = 300_000
likelihood = simile.SimulatedLikelihood(y, simulate, n_intervals=100, n_sim=N)
estimates = [likelihood(rounded_mean, rng) for _ in range(100)]
print(f"at N = {N:,}: s = {np.sqrt(total / N):.2f}, measured {np.std(estimates):.2f}")

# %% [markdown]
# The two are close. We should not expect better: 100 estimates give a standard deviation only to
# within some 7%, and the rarest cell's dozen hits are few for the approximation.

# %%
show_source(textbook.log_variance)

# %% [markdown]
# Two things follow. The sum is ruled by the least probable cell: one reading in fifty makes
# nearly all of our noise. And halving the width halves that cell's probability, so the $N$ that
# we need grows in proportion to $B$.
#
# ### What noise does to a chain
#
# Noise cannot change what a pseudo-marginal chain converges to, but it slows the chain down. When
# an estimate happens to be far too high, the chain accepts it, keeps it, and then rejects almost
# every proposal until another is as lucky. We say that the chain **sticks**.
#
# To watch this at many values of $N$, we take a short cut that only a solved example allows. The
# counts from $N$ simulations are multinomial with the probabilities $p_k$, so **we draw the
# counts directly from the exact probabilities**. They have the same distribution as if we had
# simulated, and $N = 10^7$ takes no longer than $N = 100$.

# %% tags=["hide-input"]
assert abs(np.std(estimates) / np.sqrt(total / N) - 1) < 0.25
assert 0.9 < 1 / p[-1] / total < 1


def drawn_from(model, cells, N, estimator):
    def log_estimate(theta, rng):
        p = model.probability(theta, cells.lower, cells.upper)
        c = rng.multinomial(N, [*p, 0])[:-1]  # NumPy gives the last entry what is left
        return estimator(cells.counts, c, N)

    return log_estimate


def trace_at(N):
    log_estimate = drawn_from(indirect, cells, N, textbook.unbiased_log_likelihood)

    def log_target(theta, rng):
        if theta[1] <= 0.1:
            return -np.inf
        return indirect.log_prior(theta) + log_estimate(theta, rng)

    return textbook.pseudo_marginal(
        log_target, rounded_mean, 1.2 * rounded_sd, 800, rng
    )[:, 0]


sizes = [1000, 3000, 10_000, 30_000, 100_000, 10**6, 10**7]
traces = {N: trace_at(N) for N in sizes}
moved = {N: np.mean(np.diff(x) != 0) for N, x in traces.items()}
assert moved[1000] < 0.05
assert abs(moved[10**6] - moved[10**7]) < 0.08


def draw_trace(N):
    fig, ax = plt.subplots(figsize=(7.2, 2.5))
    ax.axhspan(*stats.norm.interval(0.95, rounded_mean[0], rounded_sd[0]), color="0.9")
    ax.plot(traces[N], lw=0.9)
    ax.set(xlabel="step", ylabel=r"$\mu$", xlim=(0, 800), ylim=(-0.6, 0.9))
    return fig


show_moving_figure(
    draw_trace,
    sizes,
    "Chains with the same target, whose central 95% is shaded. Raise $N$ and the flat stretches "
    "shorten. The last step of the slider costs ten times as much, and gains nothing that you can see.",
    label=lambda N: f"N = {N:,}: s = {np.sqrt(total / N):.2f}, {moved[N]:.0%} accepted",
    alt="A trace made of long flat steps turns into one that moves freely.",
    number="12.4",
    start=2,
)

# %% [markdown]
# More simulations make a better chain (Figure 12.4), and a more expensive one. The fair measure
# is the effective sample size of [chapter 4](04_convergence.ipynb) *per simulation*.
#
# **Predict first.** Where do you expect the most effective draws per simulation: at $s = 0.1$,
# near $s = 1$, or at $s = 5$?

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# Of these three, near 1. A proposal changes the true log posterior by an amount of order 1. Noise
# much smaller than that hardly alters which proposals are accepted, so the simulations that made
# it small were wasted. Noise much larger decides the acceptances by itself.

# %% [markdown]
# Figure 12.5 measures it, with dozens of chains at each point. For one curve the estimates come
# from counts, drawn in the same way. For the other we add *normal* noise of standard deviation
# $s$ to the exact log-likelihood, which is what the published theory assumes. The points on the
# right are rough, because the effective sample size of a sticky chain is itself hard to measure.
# It is counted as zero if any of the chains never moved.

# %% tags=["hide-input"]
p_table = p_grid.reshape(41, 36, -1)
log_table = np.log(p_table) @ n
prior_table = log_prior.reshape(41, 36)


def from_counts(i, j, s):  # Algorithm 11.1 for many points at once, less a constant
    chances = np.column_stack([p_table[i, j], np.zeros(len(i))])
    c = rng.multinomial(np.rint(total / s**2).astype(int), chances)[:, :-1]
    ways = special.gammaln(c + 1) - special.gammaln(np.maximum(c - n, 0) + 1)
    return np.where(np.all(c >= n, axis=1), ways.sum(axis=1), -np.inf)


def with_normal_noise(i, j, s):
    return log_table[i, j] + s * rng.standard_normal(len(i))


def ess_per_step(log_estimate, each, steps=4000):
    """Run `each` random walks on the grid for every noise, all at once."""
    s = np.repeat(noises, each)
    chains = len(s)
    where = np.tile([22, 22], (chains, 1))
    kept, path = np.full(chains, -np.inf), []
    for _ in range(steps):
        jump = np.rint(rng.standard_normal((chains, 2)) * [4, 3.5]).astype(int)
        to = np.clip(where + jump, 0, [40, 35])  # the edges hold no posterior mass
        fresh = prior_table[*to.T] + log_estimate(*to.T, s)
        accepted = np.log(rng.uniform(size=chains)) + kept < fresh
        where, kept = (
            np.where(accepted[:, None], to, where),
            np.where(accepted, fresh, kept),
        )
        path.append(where[:, 0])
    by_noise = np.transpose(path[500:]).reshape(len(noises), each, -1)
    return np.array([mcmc.ess(draws, kind="mean") / draws.size for draws in by_noise])


noises = np.array([0.3, 0.6, 1.0, 1.4, 1.9, 2.4, 3.5])
kinds = {"counts": (from_counts, 32), "normal noise": (with_normal_noise, 128)}
per_step = {name: ess_per_step(*how) for name, how in kinds.items()}
per_million = {name: 1e6 * ess * noises**2 / total for name, ess in per_step.items()}
share = {name: each / each.max() for name, each in per_million.items()}
assert min(share["counts"][2], share["normal noise"][2]) > 0.5
assert share["normal noise"][5] < 0.3 < 0.6 < share["counts"][5]
assert 0.25 < share["counts"][1] < 0.6

fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), sharex=True)
for name, style in zip(kinds, ["o-", "s--"], strict=True):
    left.plot(noises, per_step[name], style, label=name)
    right.plot(noises, per_million[name], style)
left.set(ylabel="effective draws per step", xlim=(0, 3.7))
right.set(ylabel="effective draws per\nmillion simulations")
for ax in left, right:
    ax.axvline(1, color=COLORS["grey"], ls=":", lw=1)
    ax.set(xlabel="noise $s$, by the formula", ylim=(0, None))
left.legend()
show_figure(
    fig,
    "Left: noise always slows the chain. Right: allowing for the cost, normal noise is best near $s = 1$, and "
    "poor beyond 2. These counts still do well there. The dotted line, $s = 1$, is safe for both.",
    alt="On the left two curves fall. On the right a dashed curve peaks just above one and collapses, while a solid one rises to a broad plateau.",
    number="12.5",
)

# %% [markdown]
# For normal noise, theory also puts the best value at 1 or a little above. Doucet, Pitt,
# Deligiannidis and Kohn {cite:yearpar}`doucet2015` recommend $s \approx 1.2$. For a random walk
# in very many dimensions, Sherlock, Thiery, Roberts and Rosenthal {cite:yearpar}`sherlock2015`
# find that $s \approx 1.8$ is best.
#
# Our counts, though, still do well at $s = 2.4$, where normal noise has all but stopped the
# chain. Why? Formula {eq}`eq-12-noise` assumed that every cell gets many hits. At $s = 2.4$ the
# largest reading's cell expects only a fraction of one. Its count is usually 0, sometimes 1, and
# hardly ever more, and that is nothing like normal noise.

# %% tags=["hide-input"]
rows = {}
for s in 0.3, 1.0, 2.4:
    N = round(total / s**2)
    hits = rng.multinomial(N, [*p, 0], size=4000)[:, :-1]
    logs = np.array([textbook.unbiased_log_likelihood(n, c, N) for c in hits])
    rows[s] = N, N * p[-1], np.isinf(logs).mean(), logs[np.isfinite(logs)].std()
anatomy = pd.DataFrame(
    rows,
    [
        "N",
        "hits expected in the rarest cell",
        "share of estimates that are zero",
        "sd of the log of the others",
    ],
)
assert anatomy[2.4].iloc[2] > 0.75
assert anatomy[2.4].iloc[3] < 0.7
anatomy.rename_axis(columns="s by the formula").map(
    lambda v: f"{round(v, -2):,.0f}" if v > 100 else f"{v:.2f}"
)

# %% [markdown]
# At $s = 2.4$ most estimates are zero, and the others are nearly alike. A zero costs one
# rejection and is forgotten. What traps a chain is an estimate far *above* the rest, and there
# are hardly any. Halving $N$ now halves both the cost of a step and the chance of a hit, so the
# efficiency stays level, until the other cells run short too.
#
# The chain forgives so much because it has one cell that makes nearly all the noise. When many
# cells share it, their errors add up to something nearly normal, and the dashed curve applies. So
# **aim for a noise of about 1**. It need not be the best value, but it gives more than half of
# the best efficiency in both cases, and it is well short of the collapse.
#
# ### Breaking it
#
# Take 1,000 intervals and only 8,000 simulations, so that the largest reading's cell is hardly
# ever hit. The sampler notices, and warns.

# %%
starved = simile.SimulatedLikelihood(y, simulate, n_intervals=1000, n_sim=8000)
with warnings.catch_warnings(record=True) as caught:  # to print the warning as text
    warnings.simplefilter("always")
    sticky = simile.sample(
        starved,
        indirect.log_prior,
        {"mu": 0.3, "sigma": 1.4},
        bounds=indirect.BOUNDS,  # sigma must be positive
        draws=1500,
        warmup=300,
        chains=2,
        rng=12,
    )
print(caught[-1].message)

# %% [markdown]
# This chain is still exact in the limit, but the limit is far away. When you see flat stretches,
# raise $N$ or lower $B$. A longer run is the expensive cure.
#
# ## Better cells
#
# We seem to be caught. Accuracy needs narrow cells near zero, and speed needs a wide cell around
# the largest reading. But nothing obliges us to cut $y$ into *equal* pieces. Cut $\log y$ into
# equal pieces instead, and we have both. A reading is in $[a, b)$ just when its logarithm is in
# $[\log a, \log b)$, so the probability of a cell is the same on either scale, and no
# change-of-variables factor is needed. We only have to transform the data and the simulations
# alike.
#
# > **Algorithm 12.1: Choosing the cells and the number of simulations.**
# >
# > 1. Transform the data so that they have no long tail, and the simulator's output in the same
# >    way.
# > 2. Choose $B$ so that the density changes little across a cell. Some tens will often do.
# > 3. At a rough estimate of the parameters, estimate the $p_k$ by simulation. This is the *pilot
# >    run*.
# > 4. Solve {eq}`eq-12-noise` for the $N$ that gives $s = 1$. Raise it if estimates are often
# >    zero.
# > 5. Sample, and check convergence. Then double $B$, repeat, and see whether the posterior
# >    moves.
#
# `simile.pilot` does steps 3 and 4. It reports the noise, the share of estimates that were zero,
# the share of occupied cells that were missed, and the smallest $p_k$. In recommending an $N$, it
# asks that fewer than one estimate in twenty be zero, which takes about three expected hits in
# the rarest cell. That is cautious. On the equal cells above it would mean $s \approx 0.6$, and
# roughly 40% of the best efficiency in Figure 12.5. So when one cell dominates, the report also
# gives an *economical* $N$, which aims at $s = 1$ and lets the zeros be.


# %%
def simulate_logs(theta, size, rng):
    return np.log(simulate(theta, size, rng))


in_logs = simile.SimulatedLikelihood(
    np.log(y), simulate_logs, n_intervals=30, n_sim=3000
)
report = simile.pilot(in_logs, [0.1, 1.0], rng=12)
report

# %%
run = simile.sample(
    in_logs.with_n_sim(report.recommended),
    indirect.log_prior,
    {"mu": 0, "sigma": 1},
    bounds=[(None, None), (0, None)],
    draws=3000,
    warmup=500,
    rng=12,
)
run

# %% tags=["hide-input"]
log_mean, _ = moments(log_cells_on_grid(y, 30))
summary = run.summary()
assert np.all(abs(summary["mean"] - log_mean) < 4 * summary["mcse"])
assert np.all(abs(log_mean - exact_mean) < 0.05 * exact_sd)
assert total / report.recommended > 5
pd.DataFrame(
    [exact_mean, rounded_mean, log_mean, summary["mean"].to_numpy()],
    [
        "exact, continuous",
        "exact, 100 intervals of y",
        "exact, 30 intervals of log y",
        "chain, 30 intervals of log y",
    ],
    ["mean of μ", "mean of σ"],
).round(3)

# %% [markdown]
# Thirty cells of $\log y$ have a rounding error below 0.05 sd, where a hundred cells of $y$ had
# 0.24. They also need only a few thousand simulations, in place of tens of thousands. And we can
# answer the inspector. The median true distance is $e^\mu$, and its 95% interval comes straight
# from the draws.

# %%
low, high = np.quantile(np.exp(run["mu"]), [0.025, 0.975])
print(f"median distance: {low:.1f} to {high:.1f}; median reading: {np.median(y):.1f}")

# %% [markdown]
# We had to know that the logarithm would suit these data. [Chapter 16](16_real_data.ipynb) lets the
# ranks of the data place the edges, which suits any shape. That is what `simile.infer` does, the
# function that the warning above suggested.
#
# ## Approximate Bayesian computation
#
# The best-known way to use a simulator estimates no likelihood at all. Draw parameters from the
# prior, simulate a whole data set from them, and keep the parameters only if that data set equals
# ours. A value $\theta$ is drawn with density $\pi(\theta)$ and then kept with probability
# $L(\theta)$, so the kept values are draws from the posterior.
#
# Try it on the single count of 3 from the last chapter, with an exponential prior of mean 1 for
# the Poisson rate. The posterior is proportional to $\theta^3 e^{-2\theta}$, a gamma density with
# mean 2 and standard deviation 1.

# %%
rates = rng.exponential(1.0, size=200_000)  # from the prior
calls = rng.poisson(rates)  # one data set for each
matched = rates[calls == 3]
print(
    f"kept {len(matched):,}, with mean {matched.mean():.2f} and sd {matched.std():.2f}"
)

# %% [markdown]
# Fifty real numbers never equal fifty others, so we make two approximations. We reduce each data
# set to a few numbers, its **summary statistics**, and we accept summaries that are merely
# *close* to ours. The result is **approximate Bayesian computation**, or **ABC**, here in the
# rejection form of Pritchard and his colleagues {cite:yearpar}`pritchard1999`.
#
# > **Algorithm 12.2: Rejection ABC.**
# >
# > 1. Compute the summary statistics of the observed data.
# > 2. Draw $\theta_1, \dots, \theta_M$ from the prior.
# > 3. At each $\theta_i$, simulate a data set of the same size as the real one, and compute its
# >    summaries.
# > 4. Keep the $\theta_i$ whose summaries are nearest to the observed ones. The largest distance
# >    kept is the *tolerance*.

# %%
show_source(textbook.rejection_abc)

# %% [markdown]
# We give ABC as many simulated readings as our chain used, warm-up included, and the natural
# summaries: the mean of $\log y$ and the logarithm of its standard deviation.


# %%
def summarise(log_y):  # a data set in each row
    return np.column_stack([log_y.mean(axis=1), np.log(log_y.std(axis=1))])


M = run.evaluations["simulations"] // 50
prior_mus = rng.normal(0, 10, M)
prior_sigmas = rng.lognormal(0, 10, M)
thetas = np.column_stack([prior_mus, prior_sigmas])

summaries = []
for batch in np.array_split(thetas, 500):  # a little at a time, to save memory
    mu, sigma = np.hsplit(batch, 2)  # two columns
    shape = (len(batch), 50)  # 50 readings for each row
    log_x = rng.normal(mu, sigma, shape)
    angle = rng.uniform(0, np.pi / 2, shape)
    summaries.append(summarise(log_x + np.log(np.sin(angle))))

observed = summarise(np.log([y]))[0]
kept = textbook.rejection_abc(observed, thetas, np.vstack(summaries), keep=400)
print(f"kept 400 of {M:,}; {np.mean(kept[:, 1] < 0.5):.0%} have sigma below 0.5")

# %% tags=["hide-input"]
assert np.mean(kept[:, 1] < 0.5) > 0.2 > 0.01 > np.mean(run["sigma"] < 0.5)
height = continuous_on_grid(y, fine).reshape(201, -1)
fig, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(7.2, 3))
panels = {"counting": run.draws.reshape(-1, 2)[::30], "rejection ABC": kept}
for ax, (title, points) in zip(axes, panels.items(), strict=True):
    ax.plot(*points.T, ".", ms=3)
    ax.contour(
        fine,
        np.exp(log_sigmas),
        (height - height.max()).T,
        [-3.0],
        colors="black",
        linestyles="-",
    )
    ax.set(title=title, xlabel=r"$\mu$", xlim=(-0.9, 1.1), ylim=(-0.05, 1.9))
axes[0].set_ylabel(r"$\sigma$")
show_figure(
    fig,
    "Four hundred draws from each method, for the same number of simulations. The curve "
    "holds roughly 95% of the exact continuous posterior.",
    alt="The draws from counting fill an oval. Those from ABC spread well below it, down to sigma near zero.",
    number="12.6",
)

# %% [markdown]
# ABC has two handicaps in Figure 12.6. It spends nearly all its simulations far out in the prior,
# whereas a chain stays where the posterior is. Worse, the summaries have lost something. The
# random angle alone gives $\log y$ a standard deviation of 0.9 (Exercise 12.6), so these two
# summaries cannot rule out that all the parts are the same size, and our prior, so wide in
# $\log \sigma$, puts nearly half of its mass below $\sigma = 0.5$. The full data do rule it out:
# parts of one size would hardly give a reading five times the next largest.
#
# Better summaries or a narrower prior would close much of the gap. Counting needs no such
# choices, because it compares every simulated reading with every real one. In return it demands
# independent observations with few coordinates, and ABC demands neither.
#
# ## Summary
#
# - The cells fix which posterior you get. With the unbiased estimate, the number of simulations
#   fixes only how fast you get it.
# - Rounding error falls roughly as $1/B$, but erratically. Transform skewed data before cutting
#   them into cells.
# - The variance of the log estimate is about $\sum_k n_k^2 / (N p_k)$, and one outlying
#   observation can supply nearly all of it.
# - A noise of about 1 is a safe aim. Much less wastes simulations. More can pay if one cell makes
#   the noise, but stops the chain if many do.
# - ABC keeps the prior draws whose simulated summaries are near the observed ones. It is only as
#   good as the summaries.
#
# ## Further reading
#
# The choice of noise in pseudo-marginal MCMC is studied by Doucet et al.
# {cite:yearpar}`doucet2015` and by Sherlock et al. {cite:yearpar}`sherlock2015`. Both take the
# noise in the log-likelihood to be normal, and the same at every $\theta$. The approximation
# $\log(1 + \epsilon) \approx \epsilon$ that gave our noise formula is an instance of the *delta
# method*.
#
# ABC grew up in population genetics {cite:p}`pritchard1999`. Marjoram, Molitor, Plagnol and
# Tavaré {cite:yearpar}`marjoram2003` put it inside a Markov chain, so that it need not keep
# drawing from the prior; [chapter 14](14_network.ipynb) shows that this is a special case of
# counting. *ABC-SMC* shrinks the tolerance in stages, much as the sequential Monte Carlo of
# [chapter 6](06_importance_sampling.ipynb) raises the power of the likelihood, and is the form
# most used in practice; [chapter 16](16_real_data.ipynb) builds it. Prefer ABC when the
# observations depend on one another and you know which features of them matter.
#
# ## Exercises
#
# **Exercise 12.1** (easy). Three cells hold 4, 5 and 1 observations, and have probabilities 0.4,
# 0.5 and 0.001. How many simulations give a noise of 0.2? What share of the variance comes from
# the lone observation?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The sum is $16/0.4 + 25/0.5 + 1/0.001 - 10^2 = 990$, so $N = 990 / 0.2^2 = 24{,}750$. The lone
# observation's own term, 1,000, is practically all of it: the others add up to $-10$.

# %% tags=["solution"]
chances = [0.4, 0.5, 0.001, 0.099]
hits = rng.multinomial(24_750, chances, size=20_000)[:, :3]
logs = np.log(hits / 24_750) @ [4, 5, 1]
assert abs(logs.std() - 0.2) < 0.015
print(f"measured noise {logs.std():.2f}")

# %% [markdown]
# **Exercise 12.2** (easy). A lone observation's cell expects $m$ hits. Show that it gets none
# with probability about $e^{-m}$. What $m$ makes that one in twenty, and what is $s$ then, if
# this cell makes all the noise?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# All $N$ simulations miss with probability $(1 - m/N)^N \approx e^{-m}$. So $m = \log 20 = 3.0$,
# and $s = 1/\sqrt m = 0.58$.

# %% tags=["solution"]
print(f"share of zeros: {np.mean(rng.binomial(30_000, 1e-4, size=100_000) == 0):.3f}")

# %% [markdown]
# **Exercise 12.3** (medium). Use {eq}`eq-12-noise` to find the $N$ that gives $s = 1$ for our
# readings, with 50, 100, 200 and 400 equal intervals of $y$, and then of $\log y$.

# %% tags=["solution"]
for B in 50, 100, 200, 400:
    plain, logged = simile.Intervals(y, B), simile.Intervals(np.log(y), B)
    p_plain = indirect.probability(exact_mean, plain.lower, plain.upper)
    p_logged = indirect.probability(
        exact_mean, np.exp(logged.lower), np.exp(logged.upper)
    )
    N_plain = textbook.log_variance(plain.counts, p_plain, 1)
    N_logged = textbook.log_variance(logged.counts, p_logged, 1)
    print(
        f"B = {B:3}: {round(N_plain, -2):7,.0f} for y, {round(N_logged, -2):6,.0f} for log y"
    )

# A check of the last by simulation: 16 times the simulations should give s = 1/4.
check = simile.SimulatedLikelihood(np.log(y), simulate_logs, 400, round(16 * N_logged))
assert abs(np.std([check(exact_mean, rng) for _ in range(50)]) - 0.25) < 0.1

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# On either scale $N$ grows about in proportion to $B$. The logarithm is cheaper at every $B$,
# because it gives the largest reading a wider cell.

# %% [markdown]
# **Exercise 12.4** (medium, write it yourself). Write rejection ABC for one parameter and one
# summary, with a fixed tolerance. `draw_prior(rng)` returns one value of the parameter, and
# `simulate_summary(theta, rng)` returns the summary of one data set simulated there.


# %%
def my_abc(observed, draw_prior, simulate_summary, tolerance, tries, rng):
    """Of `tries` prior draws, those whose summary is within tolerance of observed."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_abc(function):
    # The prior is uniform on (0, 1), and the summary is ten times the parameter.
    kept = function(
        6.0,
        lambda rng: rng.uniform(),
        lambda theta, rng: 10 * theta,
        1.0,
        5000,
        np.random.default_rng(0),
    )
    assert np.ndim(kept) == 1, "Return a list or a one-dimensional array."
    assert len(kept) > 0, (
        "Nothing was kept. Compare the simulated summary, not the parameter, with the observed one."
    )
    assert np.max(kept) <= 1, "Keep the parameter, not its summary."
    assert np.min(kept) >= 0.5, (
        "Summaries far below the observed one were kept: take the absolute difference."
    )
    assert np.max(kept) <= 0.7, (
        "Summaries far above the observed one were kept: take the absolute difference."
    )
    assert len(set(kept)) == len(kept), "Draw a new parameter for every try."
    assert abs(len(kept) - 1000) < 150, (
        "About a fifth of the 5,000 tries should be kept here."
    )


# %%
check_abc(my_abc)


# %% tags=["solution"]
def my_abc(observed, draw_prior, simulate_summary, tolerance, tries, rng):
    kept = []
    for _ in range(tries):
        theta = draw_prior(rng)
        if abs(simulate_summary(theta, rng) - observed) <= tolerance:
            kept.append(theta)
    return np.array(kept)


check_abc(my_abc)


# %% tags=["solution", "hide-input"]
def one_sided(observed, draw_prior, simulate_summary, tolerance, tries, rng):
    draws = [draw_prior(rng) for _ in range(tries)]
    return [t for t in draws if simulate_summary(t, rng) - observed <= tolerance]


assert check_abc(my_abc)
assert "absolute" in str(check_abc(one_sided))
assert "not its summary" in str(check_abc(lambda *given: 10 * my_abc(*given)))

# %% [markdown]
# **Exercise 12.5** (medium). ABC is run on 25 values from a normal distribution with unknown mean
# and variance 1, under a flat prior. The summary is the sample mean, and the tolerance is
# $\delta$. Show that the kept draws have variance $1/25 + \delta^2/3$. Is the tolerance more like
# a cell or like a kernel?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Under a flat prior, the simulated mean of a kept draw is uniform within $\delta$ of the observed
# one, with variance $\delta^2/3$. The parameter differs from it by independent normal noise of
# variance $1/25$, and the variances add. The tolerance is like a cell: this is the exact
# posterior given only that the sample mean lay in that interval.

# %% tags=["solution"]
mu = rng.uniform(-3, 3, 200_000)
sample_means = rng.normal(mu, 0.2)
for delta in 0.1, 0.5:
    variance = mu[abs(sample_means) <= delta].var()
    print(f"tolerance {delta}: {variance:.3f}, formula {1 / 25 + delta**2 / 3:.3f}")

# %% [markdown]
# **Exercise 12.6** (hard). For a uniform angle, $\log \sin A$ has mean $-\log 2$ and variance
# $\pi^2/12$. Confirm this by simulation. Use it to estimate $\mu$ and $\sigma$ from the mean and
# variance of $\log y$. If $\sigma$ were 0, how often would 50 readings have a standard deviation
# of $\log y$ as large as ours? Relate the answer to Figure 12.6.

# %% tags=["solution"]
log_sines = np.log(np.sin(rng.uniform(0, np.pi / 2, (20_000, 50))))
print(f"mean {log_sines.mean():.2f} for {-np.log(2):.2f}")
print(f"sd {log_sines.std():.2f} for {np.pi / 12**0.5:.2f}")
log_y = np.log(y)
print(f"mu = {log_y.mean() + np.log(2):.2f}")
print(f"sigma = {np.sqrt(log_y.var() - np.pi**2 / 12):.2f}")
print(f"as large with sigma = 0: {np.mean(log_sines.std(axis=1) > log_y.std()):.0%}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Since $\log y = \log x + \log \sin A$, the means and the variances add. An angle near zero gives
# a very negative logarithm, so now and then the angles alone make a spread like ours. That
# happens only about one time in twenty, but nearly half of the prior lies at $\sigma < 0.5$,
# against a few per cent near $\sigma = 1$. So a good share of the ABC draws come from there.

# %% [markdown]
# ## Comparison with the source
#
# The example is section 3.1 of Hamada et al. {cite:yearpar}`hamada2020`, and the choice of
# settings is the subject of their section 4.

# %% [markdown] tags=["comparison"]
# They write the priors as Normal(0, 10) and Lognormal(0, 10), and we read 10 as a standard
# deviation. Our data are our own, and the criterion is the one stated in
# [chapter 11](11_simulated_likelihoods.ipynb). For their Table 2 we run their recipe: 100 equal
# intervals of $y$, and the plug-in estimate from $10^7$ simulations. **The counts are drawn from
# the exact probabilities**, since simulating them would take hours.


# %% tags=["comparison", "hide-input"]
def recipe(model, cells, N, chains, draws):
    log_estimate = drawn_from(model, cells, N, textbook.plug_in_log_likelihood)
    options = {
        "bounds": model.BOUNDS,
        "warmup": 500,
        "chains": chains,
        "draws": draws,
        "rng": 12,
    }
    return simile.sample(log_estimate, model.log_prior, model.TRUTH, **options)


table_2 = recipe(indirect, cells, 10**7, 4, 2500)
found = table_2.summary()
assert np.all(abs(found["mean"] - rounded_mean) < 4 * found["mcse"])
pd.DataFrame(
    {
        "rounding error": (rounded_mean - exact_mean) / exact_sd,
        "run, less discretised": (found["mean"] - rounded_mean) / exact_sd,
        "Monte Carlo error": found["mcse"] / exact_sd,
    }
).rename_axis(columns="in posterior sds").round(2)

# %% tags=["comparison", "hide-input"]
fig = plots.trace(table_2)
for ax, symbol in zip(fig.axes[::2], [r"$\mu$", r"$\sigma$"], strict=True):
    ax.set_ylabel(symbol)
show_figure(
    fig,
    "The counterpart of their Figure 3: four chains with the published settings.",
    alt="Four chains for each of mu and sigma overlap and move quickly.",
    number="12.7",
)

# %% [markdown] tags=["comparison"]
# The sampler agrees with the discretised posterior, but that posterior is a quarter of a standard
# deviation from the continuous one, where the authors' gap for $\mu$ is 0.03. So their conclusion
# fails on our data. Figure 12.3 shows that their gap is typical and ours is rare.
#
# Their Table 5 drops the angle, and tries four settings on 50 plain lognormal values. We do the
# same, again with counts drawn from exact probabilities. Our 50 values share their seed with the
# readings above, and so also hold one very large value, with the same effect on the cells. The
# authors rank the settings, finding $10^8$ simulations somewhat better and $10^6$ somewhat worse.
# But their means differ by at most 0.006, which is about the Monte Carlo error of such a run, so
# the ranking is probably chance.


# %% tags=["comparison", "hide-input"]
def pair(mean, sd):
    return ", ".join(f"${m:.3f}$ ({s:.3f})" for m, s in zip(mean, sd, strict=True))


def judged(item, published, run, rounded, mean, sd, why):
    found = run.summary()
    rounding = np.max(abs(rounded - mean) / sd)
    z = np.max(abs(found["mean"] - rounded) / found["mcse"])
    holds = rounding < 0.1 and z < 3
    return Row.judge(
        item,
        published,
        f"SimILE {pair(found['mean'], found['sd'])}, with counts drawn from exact probabilities; exact {pair(mean, sd)}",
        same_data=False,
        criterion="rounding moves each mean by under 0.1 sd, and the run is within 3 Monte Carlo errors of the discretised posterior",
        holds=holds,
        why=""
        if holds
        else f"the run is {z:.1f} Monte Carlo errors from the discretised posterior, and rounding moves a mean by {rounding:.2f} sd: {why}",
    )


x = lognormal.data()
x_mean, x_sd = moments([lognormal.log_likelihood(t, x) for t in grid])
table_5 = []
for B, power, published in [
    (100, 8, "$-0.254$ (0.147), 1.029 (0.108)"),
    (100, 7, "$-0.248$ (0.148), 1.023 (0.104)"),
    (50, 7, "$-0.251$ (0.141), 1.025 (0.114)"),
    (100, 6, "$-0.253$ (0.144), 1.028 (0.106)"),
]:
    x_cells = simile.Intervals(x, B)
    x_rounded, _ = moments([*map(hamada.discretised(lognormal, x_cells), grid)])
    table_5.append(
        judged(
            f"Table 5: nInt = {B}, nSim = $10^{power}$",
            f"SimILE {published}; exact $-0.253$ (0.150), 1.034 (0.107)",
            recipe(lognormal, x_cells, 10**power, 1, 5000),
            x_rounded,
            x_mean,
            x_sd,
            f"a value of {x.max():.0f} in our data widens the cells",
        )
    )
show_reproduction(
    "hamada2020",
    judged(
        r"Table 2: mean (sd) of $\mu$, $\sigma$",
        "SimILE $-0.104$ (0.172), 0.881 (0.151); exact $-0.110$ (0.178), 0.892 (0.165)",
        table_2,
        rounded_mean,
        exact_mean,
        exact_sd,
        f"a reading of {y.max():.0f} in our data widens the cells",
    ),
    Row.judge(
        r"Table 2: the gap between the two means of $\mu$",
        "0.03 sd",
        f"median {typical[2]:.2f} sd over 300 data sets, by quadrature with exact cell probabilities",
        same_data=False,
        criterion="the published gap lies between the 5% and 95% points of ours",
        holds=0.05 < np.mean(abs(errors[:, 2]) < 0.006 / 0.178) < 0.95,
    ),
    Row.judge(
        "Figure 3: traces",
        "mix well",
        f"R-hat at most {found['rhat'].max():.3f}, with counts drawn from exact probabilities",
        same_data=False,
        criterion="R-hat below 1.01 and at least 400 effective draws, over four chains",
        holds=found["rhat"].max() < 1.01 and mcmc.ess(table_2.draws).min() >= 400,
    ),
    *table_5,
    Row.judge(
        "Section 4: too many intervals",
        "the chain gets stuck",
        f"{sticky.acceptance_rate:.1%} accepted at nInt = 1,000, nSim = 8,000",
        same_data=False,
        criterion="under 5% of proposals accepted",
        holds=sticky.acceptance_rate < 0.05,
    ),
)
