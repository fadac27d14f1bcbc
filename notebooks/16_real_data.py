# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 16. Real data, beside ABC and synthetic likelihood
#
# On most days of the 1980s the German mark moved against the dollar by less than half of one per
# cent. On one day in September 1985 it rose by 5.5%. A normal distribution fitted to the record
# would expect such a day less than once in a billion years. What distribution should a bank have
# used, and how sure could it have been?

# %% tags=["hide-input"]
import warnings
from functools import partial
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, signal, stats
from scipy.special import ndtri

from refimpl import datasets, plots, show_source, simile
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.examples import g_and_k
from refimpl.plots import COLORS
from refimpl.simile import textbook

plots.use_style()

# %%
dollars = datasets.exchange_rates()["mark"]
returns = 100 * np.log(dollars).diff().dropna()  # daily changes, in per cent
y = returns.to_numpy()
n = len(y)

# %% tags=["hide-input"]
assert (n, round(y.max(), 1), f"{returns.idxmax():%Y-%m}") == (1866, 5.5, "1985-09")
assert np.mean(abs(y) < 0.5) > 0.5
assert 1 / (252 * stats.norm.sf(y.max(), y.mean(), y.std())) > 1e9
fig, (left, right) = plt.subplots(
    1, 2, figsize=(7.2, 3), width_ratios=[2.6, 1], sharey=True
)
left.plot(returns.index, y, lw=0.5)
left.set(xlabel="year", ylabel="daily return (%)", ylim=(-4, 6))
right.hist(y, np.arange(-4, 6.1, 0.25), orientation="horizontal", color="0.8")
line = np.linspace(-4, 6, 300)
right.plot(0.25 * n * stats.norm.pdf(line, y.mean(), y.std()), line, color="black")
right.set(xlabel="days", xscale="log", xlim=(0.3, 500))
show_figure(
    fig,
    "The change in the dollar value of the mark on 1,866 trading days. The histogram has a "
    "logarithmic scale, and the curve is the best normal distribution. Too many days lie beyond it.",
    alt="A noisy series with calm and wild stretches and one tall spike in 1985. Its histogram has longer tails than a normal curve, above all on the positive side.",
    number="16.1",
)

# %% [markdown]
# So far in this part we have mostly simulated our own data, started near the truth, and chosen the
# cells by hand. Real data allow none of that. This chapter fits two real data sets, starting from
# nothing but the prior. We solve each in three ways, with the same number of simulations: by
# counting in cells, by sequential ABC, and by synthetic likelihood. By the end you will be able to
# use all three, check a fit, and say which suits a problem of your own. You need the counting of
# [chapter 11](11_simulated_likelihoods.ipynb), the noise formula and the rejection ABC of
# [chapter 12](12_indirect_measurements.ipynb), and the weights and tempering of
# [chapter 6](06_importance_sampling.ipynb). Chapters [13](13_flowgraph.ipynb) and
# [14](14_network.ipynb) help, but we repeat what we use of them.
#
# ## A distribution made by stretching
#
# To give a normal distribution longer tails, draw a standard normal $z$ and stretch it, the more
# the further out it lies. The **g-and-k distribution** does so with four parameters:
#
# $$
# y = Q(z) = a + b \, \bigl(1 + 0.8 \tanh(g z / 2)\bigr) \, (1 + z^2)^k \, z .
# $$ (eq-16-stretch)
#
# With $g = k = 0$ this is $a + b z$, a normal distribution. A positive $k$ stretches both tails. A
# positive $g$ stretches the right side and squeezes the left. The median is always $a$, and the 0.8
# is a convention that keeps $Q$ increasing. At $z = 3$, for example, $k = 0.2$ multiplies the
# distance from the median by $10^{0.2} = 1.58$.


# %%
def simulate(theta, size, rng):
    a, b, g, k = theta
    z = rng.standard_normal(size)
    skew = 1 + 0.8 * np.tanh(g * z / 2)
    tails = (1 + z**2) ** k
    return a + b * skew * tails * z


# %% [markdown]
# Simulating is easy. The density is not, for it needs the $z$ that gave each $y$, and
# {eq}`eq-16-stretch` cannot be solved for $z$ by algebra. It can be solved numerically, one
# observation at a time, which makes this a favourite test: we can pretend to have only the
# simulator, and mark our own work afterwards.
#
# ## Cells by rank
#
# Chapter 11 cut the range of the data into equal widths. That lets the two most extreme
# observations decide everything. Here the day in 1985 widens the cells in the middle, where most
# of the data are, and itself sits in a cell that a simulation will hardly ever hit.
#
# Let the *ranks* place the edges instead. The obvious way is to put the same number of observations
# in each cell. But then, with 20 cells, all that we learn of the largest 5% is that they are
# large, and it is they that know about $k$. We want small shares in the tails and large ones
# in the middle. Let a **normal score** $z$ stand for the share $\Phi(z)$, the chance that a standard
# normal is below $z$, and space the scores evenly. The scores $-2, -1, 0, 1, 2$, for example, put
# edges above 2.3%, 16%, 50%, 84% and 97.7% of the data.
#
# > **Algorithm 16.1: Cells by rank.**
# >
# > 1. For $K$ cells, take $K - 1$ evenly spaced scores $z$, from about $-2.5$ to 2.5.
# > 2. For each, find the gap between neighbouring values that has nearest to a share $\Phi(z)$ of
# >    the data below it. Put an edge in the middle of that gap, unless it has one already.
# > 3. Leave the first and the last cell open, to minus and plus infinity.

# %%
show_source(textbook.rank_edges)

# %%
layouts = {
    "equal widths": textbook.interval_edges(y, 19)[1:-1],
    "equal counts": np.quantile(y, np.arange(1, 20) / 20),
    "normal scores": textbook.rank_edges(y, 20),
}

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, figsize=(7.2, 3.4), sharex=True)
heights = np.random.default_rng(0).random(n)
for ax, (name, edges) in zip(axes, layouts.items(), strict=True):
    assert len(edges) == 19
    ax.plot(y, heights, ".", ms=2.5, alpha=0.5)
    ax.vlines(edges, -0.1, 1.1, color="black", lw=0.8)
    ax.set(yticks=[], ylabel=name.replace(" ", "\n"))
    ax.spines["left"].set_visible(False)
axes[-1].set_xlabel("daily return (%)")
assert np.sum(y > layouts["equal widths"][-6]) <= 2
show_figure(
    fig,
    "Three ways to make 20 cells. Each dot is a day, at a random height. Equal widths spend a third "
    "of the cells on two days, and equal counts cannot see into the tails.",
    alt="Three strips of the same dots. The edges are spread over the whole range in the first, packed into the middle in the second, and cover the bulk and the near tails in the third.",
    number="16.2",
)

# %% [markdown]
# ### What do the cells cost?
#
# They cost information, and they cost simulations. We can work out both.
#
# A cell tells us about a parameter if its probability changes when the parameter does. Since $k$
# is taken, we number the cells by $j$ in this chapter. For one parameter, differentiate the log
# likelihood $\sum_j n_j \log p_j(\theta)$ twice:
#
# $$
# \sum_j n_j \frac{p_j''}{p_j} - \sum_j n_j \frac{(p_j')^2}{p_j^2}.
# $$
#
# Near the peak, $n_j \approx n p_j$. The first sum is then $n \sum_j p_j''$, which is zero because
# the probabilities always add up to 1. The second is **Fisher's information**,
#
# $$
# I = n \sum_j \frac{(p_j')^2}{p_j}.
# $$ (eq-16-information)
#
# A log density whose second derivative is $-I$ is that of a normal with variance $1 / I$. With
# several parameters, $I$ is a matrix whose entries hold the products of two different derivatives,
# and with this much data the posterior covariance is close to $I^{-1}$. Compute it for our cells,
# and again for very fine ones, and we know how much wider the cells make the posterior.
#
# As for simulations, chapter 12 found that the log estimate has the variance
# $(\sum_j n_j^2 / p_j - n^2) / N$, which should be about 1. Multiply out the square below, using
# $\sum_j n_j = n$ and $\sum_j p_j = 1$, and you will see that this takes
#
# $$
# N = n \sum_j \frac{(n_j - n p_j)^2}{n p_j}
# $$ (eq-16-pearson)
#
# simulations. The sum is Pearson's chi-squared statistic, the usual measure of misfit. If the
# model fits, each count varies about its mean $n p_j$ with a variance of about $n p_j$, so each
# term is about 1. So **an estimate takes about $nK$ simulations for $K$ cells if the model fits**,
# as in [chapter 14](14_network.ipynb), **and more if it does not**. Here are both costs, at
# parameters that will turn out to suit the data.


# %% tags=["hide-input"]
def cell_probabilities(theta, edges):
    return np.diff(g_and_k.cdf(theta, edges), prepend=0, append=1)


def posterior_sd(theta, edges):
    changes = [
        cell_probabilities(theta + step, edges)
        - cell_probabilities(theta - step, edges)
        for step in 1e-4 * np.eye(4)
    ]
    slopes = np.array(changes) / 2e-4
    information = n * (slopes / cell_probabilities(theta, edges)) @ slopes.T
    return np.sqrt(np.diag(np.linalg.inv(information)))


suitable = np.array([-0.04, 0.6, 0.11, 0.2])
finest = posterior_sd(suitable, g_and_k.quantile(suitable, np.linspace(-5, 5, 500)))
rows = {}
for name, edges in layouts.items():
    counts = np.bincount(np.digitize(y, edges))
    p = cell_probabilities(suitable, edges)
    needed = textbook.log_variance(counts, p, 1)
    assert np.isclose(needed, n * stats.chisquare(counts, n * p).statistic)
    wider = 100 * (posterior_sd(suitable, edges) / finest - 1)
    rows[name] = [*wider, round(needed, -3)]
columns = [f"sd of {name}, % wider" for name in "abgk"] + ["simulations"]
costs = pd.DataFrame(rows, columns).round().astype(int)
assert costs.loc["sd of k, % wider"].idxmax() == "equal counts"
assert costs.iloc[:4][["equal widths", "normal scores"]].max(axis=None) < 10
assert np.sum(y == 0) == 45
assert 3 < costs.iloc[4]["equal widths"] / costs.iloc[4]["normal scores"] < 4
costs

# %% [markdown]
# With normal scores, twenty counts know nearly all that the 1,866 numbers do. Equal counts lose much
# about the tails, as we feared. They also take more simulations, for their narrow middle cells
# notice something that the model lacks: the rates were rounded, and 45 days show no change at all.
# Equal widths lose little here, but the day in 1985 more than triples their simulations.
#
# **Predict first.** A clerk misplaces a decimal point, and the 5.5% becomes 55%. What happens to
# each layout?

# %% tags=["answer", "hide-input"]
mistyped = np.where(y == y.max(), 10 * y, y)
crowded = np.bincount(np.digitize(mistyped, textbook.interval_edges(mistyped, 19)))
unchanged = np.array_equal(textbook.rank_edges(mistyped, 20), layouts["normal scores"])
assert unchanged
print(f"equal widths: {crowded.max() / n:.0%} of the days are in one cell")
print(f"normal scores: the edges are unchanged: {unchanged}")

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# Equal widths put nearly all the days in one cell, and the mistyped day in a cell that no
# simulation will ever hit. The ranks have not changed, so neither layout by rank notices. To them,
# the day is one more observation in the open tail.

# %% [markdown]
# ## From the prior to the posterior
#
# We still need a place to start, and a number of simulations. At a typical draw from the prior the
# model misfits so badly that, by {eq}`eq-16-pearson`, no affordable $N$ gives a useful estimate.
# The unbiased estimate is simply zero, which does not even say which way to go.
#
# Tempering solves both problems. It needs no start, since its particles begin all over the prior.
# And it raises the likelihood to a power $\beta$, which multiplies the noise of the log estimate by
# $\beta$, and its variance by $\beta^2$. At $\beta = 0.01$ a ten-thousandth of the simulations will
# do. By the time that $\beta$ nears 1, the particles are where the model fits, and $nK$ are enough.
#
# But a power of an unbiased estimate is not unbiased, so the particles do not follow the posterior
# exactly. We therefore use them only to build a proposal $q$, and finish with importance sampling.
# A fresh draw from $q$ gets the weight $w = \pi \hat L / q$. As in
# [chapter 13](13_flowgraph.ipynb), take any quantity $h$, and average first
# over the simulations, which turns $\hat L$ into $L$, and then over the draw:
#
# $$
# E[w \, h(\theta)] = \int \frac{\pi(\theta) \, L(\theta)}{q(\theta)} \, h(\theta) \, q(\theta) \, d\theta = \int h \, \pi L \, d\theta .
# $$ (eq-16-exact)
#
# The proposal has cancelled. Whatever liberties we took in finding it can cost effective draws,
# but cannot bias the answer, so long as it covers the posterior. In particular, the search may use
# a *smoothed* estimate that is never zero, such as the plug-in
# estimate with a fraction of a hit given to each cell that was missed, and a smaller fraction the
# further off the simulations fell.
#
# > **Algorithm 16.2: Counting, from the prior.**
# >
# > 1. Lay out cells by rank, and draw particles from the prior.
# > 2. Temper from $\beta = 0$ to 1, as in Algorithm 6.2, on a smoothed estimate of the likelihood.
# >    Raise the number of simulations as $\beta$ rises, to keep the tempered noise near 1.
# > 3. Simulate from the particles, and compare the expected counts with the observed ones. This
# >    tests the fit, and gives $N$ by {eq}`eq-16-pearson`.
# > 4. Fit a proposal with heavy tails to the particles. Weight fresh draws from it by the unbiased
# >    estimate, until their effective sample size is large enough.
#
# This is `simile.infer`. It needs only the data, the simulator and the prior. Ours is wide: it
# allows anything from a normal distribution to tails far wilder than any currency's. To keep this
# chapter quick, we ask for fewer cells, particles and effective draws than the defaults. (Its cells
# follow the idea of Algorithm 16.1, but reach a little further into the tails when there are this
# many observations.)

# %% tags=["nbval-ignore-output"]
prior = {
    "a": stats.uniform(-1, 2),  # SciPy takes the lower end and the width
    "b": stats.uniform(0, 2),
    "g": stats.uniform(-2, 4),
    "k": stats.uniform(0, 1),
}
quick = {"particles": 200, "progress": False}
fit = simile.infer(y, simulate, prior, edges=20, ess=200, rng=16, **quick)
print(fit)

# %% [markdown]
# Read the report from the bottom. The cells cost little. The counts fit: $p$ is the share of data
# sets from the fitted model whose counts would be as far from the expected ones, and only a tiny
# share is a bad sign. The weights are healthy, by their ESS and Pareto $k$, which is no relation
# of the model's $k$. Only then look at the table. The parameter $k$ is many standard deviations
# above zero, so the tails are heavier than normal, and $g$ is positive: the mark's jumps up were
# larger than its jumps down. `plots.observed_and_expected(fit)` draws the fit.

# %% tags=["hide-input"]
table = fit.summary()
assert fit.exact
assert fit.fit_p_value > 0.05
assert fit.cell_cost.max() < 1.15
assert fit.pareto_k < 0.7
assert table.loc["k", "mean"] > 5 * table.loc["k", "sd"]
assert table.loc["g", "mean"] > 2 * table.loc["g", "sd"]
fig = plots.observed_and_expected(fit)
fig.axes[0].set(xlabel="edges of the cells: daily return (%)", ylabel="days")
show_figure(
    fig,
    "The days in each cell, and the number that the fitted g-and-k distribution expects, on a square-root scale. "
    "If a model is right, about 19 bars in 20 end inside the band.",
    alt="A hump of bars that closely follows a stepped line and its narrow band.",
    number="16.3",
)

# %% [markdown]
# ### Marking our own work
#
# Since $Q$ is increasing, a return is below $y$ exactly when its normal draw is below
# $z = Q^{-1}(y)$. So the distribution function is $\Phi(z)$. Write $\phi$ for the standard normal
# density, and differentiate:
#
# $$
# f(y) = \frac{\phi(z)}{Q'(z)}, \qquad \text{where } Q(z) = y .
# $$ (eq-16-density)
#
# `g_and_k.log_likelihood` finds each $z$ numerically. With it we can get the posterior of
# the unrounded data, by importance sampling. The proposal is a Student's $t$, a little wider than
# the fit. By {eq}`eq-16-exact`, a fault in the fit would not pass into this answer; it would show
# as uneven weights.


# %%
def log_prior_of(prior, theta):  # theta has a point in each row
    total = 0
    for column, distribution in enumerate(prior.values()):
        total = total + distribution.logpdf(theta[:, column])
    return total


def as_result(theta, log_w, prior):
    """Draws and log weights, in the library's container for them."""
    return simile.WeightedDraws(theta, log_w, names=tuple(prior), evaluations={})


def weigh(log_likelihood, prior, rough, size, rng):
    """Importance sampling, from a proposal fitted to a rough answer."""
    mean = rough.weights @ rough.draws
    covariance = np.cov(rough.draws.T, aweights=rough.weights)
    q = stats.multivariate_t(mean, 1.5 * covariance, df=7)
    theta = q.rvs(size, random_state=rng)
    theta = theta[log_prior_of(prior, theta) > -np.inf]  # the rest have no weight
    log_L = np.array([log_likelihood(point) for point in theta])
    log_w = log_prior_of(prior, theta) + log_L - q.logpdf(theta)
    return as_result(theta, log_w, prior)


rng = np.random.default_rng(16)
exact = weigh(lambda theta: g_and_k.log_likelihood(theta, y), prior, fit, 2000, rng)


# %% tags=["hide-input", "nbval-ignore-output"]
def against(reference, results):
    """Each result's shift of the mean and its sd, in sds of the reference."""
    truth, rows = reference.summary(), {}
    for name, result in results.items():
        found = result.summary()
        rows[name, "shift of mean"] = (found["mean"] - truth["mean"]) / truth["sd"]
        rows[name, "ratio of sds"] = found["sd"] / truth["sd"]
    return pd.DataFrame(rows).T


def assert_close(comparison, shift, ratio):
    assert comparison.loc["shift of mean"].abs().max() < shift, comparison
    assert comparison.loc["ratio of sds"].between(1 / ratio, ratio).all(), comparison


assert exact.ess > 400
comparison = against(exact, {"counting": fit})
assert_close(comparison.loc["counting"], 1, 1.35)
comparison.round(2)

# %% [markdown]
# The shifts are in standard deviations of the exact posterior. The widths agree, and every mean is
# well within one standard deviation. The shifts are not all Monte Carlo error, which is about 0.1.
# The exact likelihood knows just how large the largest returns were, and the cells do not. A small
# loss of information moves a mean more than you might think. The poorer estimate is the best one
# plus an independent error, and variances add. So if its standard deviation is 1.05 times the best,
# that error is typically $\sqrt{1.05^2 - 1} = 0.3$ standard deviations, and now and then twice that.
#
# An open tail can lose more than that, since a value counts the same however far out it lies. So
# `simile.infer` ends with a check. It simulates from the posterior, and sees which parameters
# go with values deep in each tail. If the real values there would move a mean unusually far, or
# if no simulation reaches one of them, it warns and names them. The day in 1985 passes.
#
# And what should the bank have thought of a rise of 5.5%?

# %% tags=["nbval-ignore-output"]
daily = [1 - g_and_k.cdf(theta, 5.5) for theta in fit.resample(300, rng=1)]
years = 1 / (252 * np.mean(daily))  # there are about 252 trading days in a year
print(f"once in about {years:.0f} years")

# %% tags=["hide-input"]
assert 150 < years < 800

# %% [markdown]
# Once in a few centuries, not in a billion years. That is still a surprise in a record of seven
# years, but a believable one. The figure is an extrapolation: the last cell is open, so beyond its
# edge the shape of the tail comes from the model alone.
#
# ## Sequential ABC
#
# Counting is not the usual way to fit such a model. The usual way is approximate Bayesian
# computation: simulate a whole data set, reduce it to a few summaries $s$, and keep the parameters
# if $s$ is near the observed $s_\text{obs}$. The kept draws follow
#
# $$
# \pi_\epsilon(\theta) \propto \pi(\theta) \, P\bigl(\lVert s - s_\text{obs} \rVert \le \epsilon \mid \theta\bigr),
# $$ (eq-16-abc)
#
# which approaches the posterior given the summaries as the tolerance $\epsilon$ shrinks.
#
# Chapter 12 drew every $\theta$ from the prior. That is hopeless here. The posterior fills roughly
# a twentieth of the prior's range in each of four directions, so about one draw in $20^4 = 160{,}000$
# would land in it. We need to propose from somewhere better, and the draws kept so far say where.
#
# Suppose that we have $M$ particles $\theta_i$ with weights $w_i$. Pick one by its weight, and add
# a normal jump with covariance $C$. The density of the proposal is the mixture
#
# $$
# q(\theta) = \sum_i w_i \, N(\theta; \theta_i, C).
# $$ (eq-16-mixture)
#
# Simulate there, and keep the proposal if its summaries are near. The kept points have a density
# proportional to $q(\theta) \, P(\text{near} \mid \theta)$, and we want {eq}`eq-16-abc`. So the
# importance weight is
#
# $$
# w = \frac{\pi(\theta) \, P(\text{near} \mid \theta)}{q(\theta) \, P(\text{near} \mid \theta)} = \frac{\pi(\theta)}{q(\theta)} .
# $$ (eq-16-abc-weight)
#
# The one thing that we cannot compute has cancelled. Now repeat. Better proposals give nearer
# summaries, so the tolerance shrinks from round to round, and plays the part that $\beta$ plays in
# tempering. This is **ABC-SMC**.
#
# > **Algorithm 16.3: ABC-SMC.**
# >
# > 1. Draw $M$ particles from the prior, with equal weights.
# > 2. Make many proposals from {eq}`eq-16-mixture`, with the particles' own covariance as $C$. Drop
# >    those that the prior forbids.
# > 3. Simulate a data set at each, and summarise it. Divide each summary by its spread in this
# >    round, so that its units do not matter.
# > 4. Keep the $M$ proposals nearest to $s_\text{obs}$, and weight them by $\pi / q$.
# > 5. Return to step 2, until the simulations are spent.

# %%
show_source(textbook.abc_round)

# %% [markdown]
# Try it where we know the answer. The prior is $N(0, 2^2)$, and the one summary is $\theta$ plus
# standard normal noise. If we observe 2, the posterior has mean 1.6 and standard deviation 0.89.
#
# **Predict first.** The weights are a nuisance to compute. What if we made them all equal?


# %%
def noisy(theta, rng):
    return theta + rng.standard_normal(1)


def log_normal_prior(theta):
    return -0.5 * (theta[:, 0] / 2) ** 2


rng = np.random.default_rng(1)
equal = np.full(600, 1 / 600)
toy = {}
for name in "weighted", "unweighted":
    theta, w = rng.normal(0, 2, (600, 1)), equal
    for _ in range(4):
        theta, w, _ = textbook.abc_round(
            np.array([2.0]), noisy, log_normal_prior, theta, w, 6000, rng
        )
        if name == "unweighted":
            w = equal
    mean = w @ theta[:, 0]
    toy[name] = mean, np.sqrt(w @ (theta[:, 0] - mean) ** 2)

# %% tags=["answer", "hide-input"]
assert np.allclose(toy["weighted"], [1.6, 0.8**0.5], atol=0.14)
assert np.allclose(toy["unweighted"], [2, 0.5**0.5], atol=0.14)
for name, (mean, sd) in toy.items():
    print(f"{name:10}: mean {mean:.2f}, sd {sd:.2f}")

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# With the weights we get the posterior. Without them, each round takes the last round's answer as
# its prior, and uses the same data again. The real prior is forgotten, and the answer is too
# narrow (Exercise 16.4).

# %% [markdown]
# ### On the returns
#
# ABC needs summaries, and a fair contest needs good ones. We give it nine quantiles, at evenly
# spaced normal scores, so that it too sees well into the tails. It may simulate
# as many returns as `simile.infer` did, in eight rounds.

# %% tags=["nbval-ignore-output"]
ranks = np.round(n * stats.norm.cdf(np.linspace(-2.5, 2.5, 9))).astype(int)


def quantiles(data):
    return np.sort(data)[ranks]


def simulate_quantiles(theta, rng):
    return quantiles(simulate(theta, n, rng))


def abc_smc(observed, simulate_summaries, prior, rounds, tries, rng):
    """The (theta, w, summaries) of each round, with 200 particles."""
    theta = np.column_stack([p.rvs(200, random_state=rng) for p in prior.values()])
    w = np.full(200, 1 / 200)
    log_prior = partial(log_prior_of, prior)  # a function of theta alone
    history = []
    for _ in range(rounds):
        theta, w, summaries = textbook.abc_round(
            observed, simulate_summaries, log_prior, theta, w, tries, rng
        )
        history.append((theta, w, summaries))
    return history


observed = quantiles(y)
data_sets = fit.evaluations["simulations"] // n
history = abc_smc(observed, simulate_quantiles, prior, 8, data_sets // 8, rng)
print(f"a budget of {data_sets:,} data sets")

# %% tags=["hide-input"]
truth = exact.summary()
assert 10 < np.exp(np.mean(np.log([2, 2, 4, 1] / (4 * truth["sd"])))) < 40
angles = np.linspace(0, 2 * np.pi, 100)
factor = np.linalg.cholesky(np.cov(exact.draws[:, [1, 3]].T, aweights=exact.weights))
oval = truth["mean"].to_numpy()[[1, 3], None] + 2.45 * factor @ [
    np.cos(angles),
    np.sin(angles),
]


def draw_round(number):
    theta, w, _ = history[number - 1]
    fig, axes = plt.subplots(1, 2, figsize=(7.2, 3))
    for ax in axes:
        ax.scatter(theta[:, 1], theta[:, 3], s=1600 * w, alpha=0.6, lw=0)
        ax.plot(*oval, color="black")
        ax.set(xlabel="scale $b$", ylabel="tail weight $k$")
    axes[0].set(xlim=(0, 2), ylim=(0, 1), title="the whole prior")
    axes[1].set(xlim=(0.4, 0.8), ylim=(0, 0.4), title="close up")
    return fig


show_moving_figure(
    draw_round,
    range(1, 9),
    "The particles of ABC-SMC, with areas in proportion to their weights. The oval holds 95% of the "
    "exact posterior. They find it in a few rounds, but then shrink ever more slowly, and stay too wide.",
    label=lambda number: f"round {number}",
    alt="A cloud of points contracts round by round towards a small tilted oval. In the last round it still spills beyond the oval.",
    number="16.4",
    start=7,
)

# %% [markdown]
# ### Removing the tolerance
#
# The cloud in Figure 16.4 all but stalls. Even at the true parameters, nine random quantiles
# seldom all fall close to nine given values. So the tolerance cannot shrink much further, and each
# kept draw is the answer to a slightly different data set from ours.
#
# But we know *how* each of those data sets differs, and can correct for it. Suppose that, among the
# kept draws, $\theta$ depends on the summaries roughly as a straight line with scatter:
#
# $$
# \theta_i = m + A^\top (s_i - s_\text{obs}) + e_i .
# $$ (eq-16-regression)
#
# The posterior is the distribution of $\theta$ when $s = s_\text{obs}$, which is that of $m + e$.
# So fit the line by *weighted least squares*, which makes $\sum_i w_i e_i^2$ as small as it can be
# for each parameter, and slide each draw along it:
#
# $$
# \theta_i^* = \theta_i - A^\top (s_i - s_\text{obs}).
# $$ (eq-16-adjusted)
#
# If a draw of 0.70 gave a summary that was 0.2 too large, and the slope is 0.5, it becomes 0.60.
# This is **regression adjustment**. It needs no further simulation. It is exact if the relation is
# linear and the scatter is the same everywhere, and both are nearly true in a small region. Figure
# 16.5 shows it on the problem with one summary.

# %% tags=["hide-input"]
picture = np.random.default_rng(2)
theta = picture.normal(0, 2, (500, 1))
s = theta + picture.standard_normal((500, 1))
near = abs(s[:, 0] - 2) < 2
moved, slope = textbook.regression_adjust(
    np.array([2.0]), theta[near], np.ones(near.sum()), s[near]
)
assert abs(moved.std() - 0.89) < 0.15 < theta[near].std() - moved.std()
fig, (left, right) = plt.subplots(
    1, 2, figsize=(7.2, 3), width_ratios=[2.2, 1], sharey=True
)
left.axvspan(0, 4, color="0.93")
left.axvline(2, color="black", lw=0.8)
left.plot(s[~near], theta[~near], ".", ms=3, color="0.7")
left.plot(s[near], theta[near], ".", ms=3, color=COLORS["blue"])
for i in np.flatnonzero(abs(s[near, 0] - 2) > 1.2)[:10]:
    arrow = {"arrowstyle": "->", "color": COLORS["red"], "shrinkA": 0, "shrinkB": 0}
    left.annotate(
        "", (2, moved[i, 0]), (s[near][i, 0], theta[near][i, 0]), arrowprops=arrow
    )
left.set(xlabel="summary $s$", ylabel=r"$\theta$", xlim=(-2, 6), ylim=(-2.5, 6.5))
line = np.linspace(-2.5, 6.5, 200)
for draws, style, label in (theta[near], ":", "kept"), (moved, "--", "adjusted"):
    colour = COLORS["blue" if label == "kept" else "red"]
    density = stats.gaussian_kde(draws[:, 0])(line)
    right.plot(density, line, ls=style, color=colour, label=label)
right.plot(stats.norm.pdf(line, 1.6, 0.8**0.5), line, "-", color="black", label="exact")
right.set_xlabel("density")
right.legend(loc="upper right", fontsize=8)
show_figure(
    fig,
    "Regression adjustment. The shaded band is a generous tolerance about the observed summary, 2. "
    "Each kept draw slides to the centre, parallel to the fitted line, as the arrows show for ten.",
    alt="A sloping cloud of points with a vertical band. Parallel arrows carry points to the middle of the band. Beside it, the adjusted density matches the exact one, and the unadjusted one is wider.",
    number="16.5",
)

# %%
show_source(textbook.regression_adjust)


# %%
def adjust(observed, one_round, prior):
    theta, w, summaries = one_round
    theta, _ = textbook.regression_adjust(observed, theta, w, summaries)
    return as_result(theta, np.log(w), prior)


theta, w, _ = history[-1]
plain = as_result(theta, np.log(w), prior)
adjusted = adjust(observed, history[-1], prior)

# %% [markdown]
# ## Synthetic likelihood
#
# There is another way to be rid of the tolerance. A quantile of 1,866 values, like a mean, is
# nearly normal from one data set to the next. If the summaries are jointly normal, their density
# is known as soon as we know their mean $\mu(\theta)$ and covariance $\Sigma(\theta)$, and we can
# estimate those by simulating. The log density at the observed summaries is the log of the
# **synthetic likelihood**, which we met in [chapter 14](14_network.ipynb):
#
# $$
# \log L_s(\theta) = -\tfrac12 (s_\text{obs} - \mu)^\top \Sigma^{-1} (s_\text{obs} - \mu) - \tfrac12 \log \det (2 \pi \Sigma).
# $$ (eq-16-synthetic)
#
# The first term measures the miss in standard deviations, allowing for correlations. The second
# stops a parameter from scoring well merely by making the summaries vary so much that nothing is a
# miss. With one summary that has mean 5 and standard deviation 2, an observed 7 scores
# $-\frac12 - \frac12 \log 8\pi = -2.1$.
#
# > **Algorithm 16.4: Synthetic likelihood.**
# >
# > 1. Given $\theta$, simulate $R$ whole data sets, and summarise each.
# > 2. Compute the mean and the covariance of the $R$ vectors of summaries.
# > 3. Return {eq}`eq-16-synthetic`. Use it as the log likelihood in any sampler.

# %%
show_source(textbook.synthetic_log_likelihood)

# %% [markdown]
# Counting is exact for its cells, and ABC for its summaries and tolerance. This has no such
# guarantee. The summaries are only nearly normal, and the estimate is not unbiased, so the answer
# depends a little on $R$. It must be several times the number of summaries, and we take 50.
#
# At 50 data sets for each estimate, our budget allows only some hundreds of estimates, too few to
# search the prior. So we spend the first half of it on four rounds of ABC, which we have already
# run, and the second half on importance sampling from their answer.


# %%
def synthetic_fit(observed, simulate_summaries, prior, rough, data_sets, rng):
    def log_likelihood(theta):
        summaries = [simulate_summaries(theta, rng) for _ in range(50)]
        return textbook.synthetic_log_likelihood(observed, np.array(summaries))

    return weigh(log_likelihood, prior, rough, data_sets // 50, rng)


rough = adjust(observed, history[3], prior)
synthetic = synthetic_fit(
    observed, simulate_quantiles, prior, rough, data_sets // 2, rng
)

# %% [markdown]
# ## The three side by side
#
# Figure 16.6 shows the answers. The table below it gives each method's worst parameter, measured
# against the exact posterior.

# %% tags=["hide-input"]
results = {
    "counting": fit,
    "ABC-SMC": plain,
    "ABC-SMC, adjusted": adjusted,
    "synthetic likelihood": synthetic,
}


def draw_intervals(results, labels):
    fig, axes = plt.subplots(
        1, len(labels), figsize=(7.2, 0.9 + 0.36 * len(results)), sharey=True
    )
    for row, (name, result) in enumerate(results.items()):
        colour = "black" if name == "exact" else COLORS["blue"]
        for ax, (_, x) in zip(axes, result.summary().iterrows(), strict=True):
            ax.plot([x["2.5%"], x["97.5%"]], [row, row], "-", color=colour, lw=2)
            ax.plot(x["mean"], row, "o", color=colour, ms=5)
            if row == 0:
                ax.axvspan(x["2.5%"], x["97.5%"], color="0.92", zorder=0)
    for ax, label in zip(axes, labels, strict=True):
        ax.set_xlabel(label)
        ax.locator_params(axis="x", nbins=3)
        ax.tick_params(axis="x", labelsize=7.5)
    axes[0].set_yticks(range(len(results)), list(results))
    axes[0].set_ylim(len(results) - 0.5, -0.5)
    return fig


show_figure(
    draw_intervals(
        {"exact": exact} | results,
        ["median $a$", "scale $b$", "skewness $g$", "tail weight $k$"],
    ),
    "Posterior means and 95% intervals for the returns, from the same budget of simulations. "
    "The shading repeats the exact interval. Only ABC without adjustment is clearly too wide.",
    alt="Four panels of five horizontal intervals. All overlap, and the one for plain ABC-SMC is the longest in each.",
    number="16.6",
)

# %% tags=["hide-input", "nbval-ignore-output"]
results = {"exact": exact} | results
comparison = against(exact, results)
assert comparison.loc["ABC-SMC", "ratio of sds"].max() > 1.5
assert_close(comparison.loc["ABC-SMC, adjusted"], 1.1, 1.45)
assert_close(comparison.loc["synthetic likelihood"], 1.1, 1.6)
pd.DataFrame(
    {
        name: {
            "largest shift, in sds": comparison.loc[name, "shift of mean"].abs().max(),
            "largest ratio of sds": comparison.loc[name, "ratio of sds"].max(),
            "ESS": result.ess,
        }
        for name, result in results.items()
    }
).T.round(2).astype({"ESS": int})

# %% [markdown]
# Counting, adjusted ABC and synthetic likelihood all come close to the exact posterior, and one run
# cannot rank them. That should not surprise us. Nine quantiles and twenty counts say nearly the
# same thing about a sample, and each method makes good use of what it is given.
#
# They differ in what they asked of *us*. For the two rivals we chose summaries, knowing that the
# tails matter. The customary choice for this model, the seven *octiles* at $1/8, \dots, 7/8$,
# about doubles two of the intervals (Exercise 16.5), and nothing in the output would say so. We
# also chose the rounds, the adjustment, $R$ and a starting proposal. Counting can choose its own
# settings (we only scaled them down), reports what its cells cost, and tests the fit. In return it
# made one assumption that the others need not make.
#
# ## Are the days independent?
#
# The likelihood $\prod_j p_j^{n_j}$ is a product because the observations are independent. Shuffle
# the days and the counts stay the same, so the test of fit in Figure 16.3 cannot have checked this.
# We must look at the order ourselves.


# %% tags=["hide-input"]
def autocorrelations(x, lags):
    x = x - x.mean()
    return np.array([x[lag:] @ x[:-lag] for lag in lags]) / (x @ x)


lags = np.arange(1, 61)
of_returns, of_sizes = autocorrelations(y, lags), autocorrelations(abs(y), lags)
assert abs(of_returns).max() < 0.08
assert of_sizes[:15].min() > 0
assert of_sizes[:15].mean() > 0.09
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.6), sharey=True)
titles = "returns $y$", "their sizes $|y|$"
for ax, values, title in zip(axes, (of_returns, of_sizes), titles, strict=True):
    ax.axhspan(-2 / n**0.5, 2 / n**0.5, color="0.9")
    ax.vlines(lags, 0, values, color=COLORS["blue"])
    ax.set(xlabel="lag (trading days)", title=title)
axes[0].set_ylabel("autocorrelation")
show_figure(
    fig,
    "Today's return says little about the direction of later ones, but its size predicts their "
    "size for weeks. Independent days would put about 95% of the bars inside the band.",
    alt="On the left, short bars of both signs, mostly within a grey band. On the right, positive bars well above the band that fade over about thirty days.",
    number="16.7",
)

# %% [markdown]
# They are not independent (Figure 16.7). There are calm months and wild ones, which is called
# **volatility clustering**. How much does it matter? We can still ask about the distribution of a
# day picked at random, and our estimates of it are still sensible. But a wild month is more like
# one piece of evidence than like twenty. As with a Markov chain in
# [chapter 4](04_convergence.ipynb), correlation lowers the effective sample size.
#
# The **block bootstrap** measures by how much. Make a new series by joining stretches of the real
# one, picked at random, and estimate the parameters from it. Do so many times, and see how the
# estimates vary. Stretches of one day destroy the dependence, and stretches of 60 days keep most of
# it. We need not refit each time: the slopes of {eq}`eq-16-regression` already turn a change in the
# quantiles into a change in the estimates.

# %% tags=["nbval-ignore-output"]
_, slopes = textbook.regression_adjust(observed, *history[-1])
spread = {}
for length in 1, 60:
    changes = []
    for _ in range(500):
        starts = rng.integers(n, size=n // length + 1)
        days = (starts[:, None] + np.arange(length)) % n  # the end joins the start
        resampled = y[days.ravel()[:n]]
        changes.append((quantiles(resampled) - observed) @ slopes)
    spread[f"stretches of {length}"] = np.std(changes, axis=0)
spread = pd.DataFrame(spread, index=list(prior))
spread.insert(0, "posterior sd", adjusted.summary()["sd"])
spread.round(3)

# %% tags=["hide-input"]
inflation = spread["stretches of 60"] / spread["stretches of 1"]
assert (spread["stretches of 1"] / spread["posterior sd"]).between(0.6, 1.6).all()
assert inflation.idxmax() == "b"
assert 1.5 < inflation["b"] < 2.5
assert inflation["g"] < 1.3

# %% [markdown]
# With single days the bootstrap roughly agrees with the posterior, as it should. With long
# stretches the skewness is about as certain as before, but the scale $b$, which the clustering
# disturbs most, is about twice as uncertain. **Every interval for $b$ in Figure 16.6 is too
# narrow, the exact one included.** That error is larger than any difference between the three good
# methods. An exact computation does not make a model right.
#
# ### Where summaries win
#
# The remedy is to put the dependence in the model. In a **stochastic volatility** model, each day's
# return is normal, with a standard deviation whose logarithm wanders:
#
# $$
# y_t = b \, e^{v h_t} z_t, \qquad h_t = \rho \, h_{t-1} + \sqrt{1 - \rho^2} \, u_t .
# $$ (eq-16-volatility)
#
# Here $z_t$ and $u_t$ are independent standard normals. If $h_{t-1}$ has variance 1, then so has
# $h_t$, since $\rho^2 + (1 - \rho^2) = 1$. The parameter $v$ says how much the volatility varies.
# We write $\rho = e^{-1/\tau}$, so that $\tau$ is its memory, in days.
#
# The distribution of a single day does not involve $\tau$ at all. No counting of single days can
# learn it, however many we have. ABC simulates whole series, and needs only summaries that notice
# the order. We use the mean size of a return, and how much that mean varies between stretches of
# 1, 6, 30 and 120 days.


# %% tags=["nbval-ignore-output"]
def clustering(series):
    sizes = np.abs(series[:1800])  # a length that the stretches divide
    means = [sizes.reshape(-1, length).mean(axis=1) for length in (1, 6, 30, 120)]
    variation = [each.std() / sizes.mean() for each in means]
    return np.log([sizes.mean(), *variation])


def simulate_clustering(theta, rng):
    b, v, log_tau = theta
    rho = np.exp(-1 / np.exp(log_tau))
    shocks = np.sqrt(1 - rho**2) * rng.standard_normal(n)
    shocks[0] = rng.standard_normal()  # start in equilibrium
    h = signal.lfilter([1], [1, -rho], shocks)  # h[t] = rho * h[t - 1] + shocks[t]
    return clustering(b * np.exp(v * h) * rng.standard_normal(n))


volatility_prior = {
    "b": stats.uniform(0, 2),
    "v": stats.uniform(0, 1),
    "log tau": stats.uniform(np.log(0.1), np.log(10_000)),  # from 0.1 to 1,000 days
}
rounds = abc_smc(clustering(y), simulate_clustering, volatility_prior, 4, 1500, rng)
volatility = adjust(clustering(y), rounds[-1], volatility_prior).summary()
low, high = np.exp(volatility.loc["log tau", ["2.5%", "97.5%"]])
print(f"the memory is between {low:.0f} and {high:.0f} trading days")

# %% tags=["hide-input"]
assert 5 < low < 30
assert 60 < high < 600

# %% [markdown]
# The prior allowed anything from an hour to four years, and the data say weeks or months. The
# likelihood of this model is an integral over 1,866 hidden values, and we never had to think about
# it. ([Chapter 21](21_particle_filter.ipynb) shows how to estimate such integrals.)
#
# ## Rain
#
# Our second problem has no formula for its density. We have 48 years of daily rainfall at a place
# in south-west England. How often does a summer day bring more than an inch?
#
# This time we think about independence first. Rain has seasons, so we keep only July and August.
# Wet days come in spells, so we keep only every fourth day. The record is in millimetres, but its
# values show that the gauge was read in hundredths of an inch, so we go back to those.

# %%
rain = np.round(datasets.rainfall() / 0.254)
day_of_year = (rain.index - 1) % 365.25  # taking the first day as 1 January
is_summer = (day_of_year >= 181) & (day_of_year < 243)
is_fourth = rain.index % 4 == 0
sample = rain[is_summer & is_fourth].to_numpy()
others = rain[is_summer & ~is_fourth].to_numpy()
for lag in 1, 4:
    correlation = rain[is_summer].corr(rain.shift(lag)[is_summer])
    print(f"correlation at a lag of {lag}: {correlation:.2f}")
print(f"{len(sample)} days, of which {np.mean(sample == 0):.0%} are dry")

# %% tags=["hide-input"]
assert abs(correlation) < 2 / len(sample) ** 0.5
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.hist(sample[sample > 0], np.arange(0.5, sample.max() + 5, 5), label="wet days")
ax.plot(0, np.sum(sample == 0), "o", color=COLORS["red"], label="dry days")
ax.vlines(0, 0.6, np.sum(sample == 0), color=COLORS["red"])
ax.set(xlabel="rain (hundredths of an inch)", ylabel="days", yscale="log")
ax.set_ylim(bottom=0.6)
ax.legend()
show_figure(
    fig,
    "Rain on 744 summer days, with the counts on a logarithmic scale. Nearly half of the days have "
    "none at all, and the rest have a long tail.",
    alt="A tall spike at zero, then bars that fall away steadily, with scattered single days beyond 100.",
    number="16.8",
)

# %% [markdown]
# A simple story explains both the spike and the tail in Figure 16.8. Showers arrive at random, so
# their number in a day is Poisson, with mean $\lambda$. Each drops a random amount, and the gauge
# reads the total. A day with no shower is dry. Let a shower's amount be $c E^\gamma$, where $E$ is
# a standard exponential. That is a *Weibull* distribution, and the larger the power $\gamma$, the
# more skewed it is.


# %%
def simulate_rain(theta, size, rng):
    rate, scale, power = theta
    showers = rng.poisson(rate, size)
    amounts = scale * rng.standard_exponential(showers.sum()) ** power
    day_of_each = np.repeat(np.arange(size), showers)  # 2, 0, 1 showers: 0, 0, 2
    totals = np.bincount(day_of_each, amounts, minlength=size)  # add up by day
    return np.round(totals)  # as the gauge does


# %% [markdown]
# The density of a total is a sum over every possible number of showers, whose term for $j$ showers
# is an integral in $j - 1$ dimensions. It has no closed form. Counting does not care, and neither
# the spike nor the ties trouble it: zero gets a cell to itself, and ties
# merely merge a few of the others.
#
# Begin with the simplest version, exponential showers, which is $\gamma = 1$.


# %% tags=["nbval-ignore-output"]
def simulate_exponential(theta, size, rng):
    return simulate_rain([*theta, 1], size, rng)


first_prior = {"rate": stats.uniform(0, 4), "scale": stats.uniform(0, 50)}
with warnings.catch_warnings(record=True) as caught:  # to print the warning as text
    warnings.simplefilter("always")
    first = simile.infer(
        sample, simulate_exponential, first_prior, edges=14, ess=50, rng=16, **quick
    )
print(fill(str(caught[0].message), 80))

# %% tags=["hide-input"]
assert "does not fit" in str(caught[0].message)
ends = first.cells.iloc[[1, -1]]
assert np.all(ends["observed"] > 1.3 * ends["expected"])
fig = plots.observed_and_expected(first)
fig.axes[0].set(
    xlabel="edges of the cells: rain (hundredths of an inch)", ylabel="days"
)
show_figure(
    fig,
    "Exponential showers do not fit. There are more days of drizzle than they allow, and more "
    "downpours, and fewer days between. The first bar is the dry days.",
    alt="Bars against a stepped band. The first matches. The next two and the last two stand above the expected line, and some in the middle fall short.",
    number="16.9",
)

# %% [markdown]
# A posterior exists whether or not the model fits, and this one looks as tidy as any. The counts
# give it away, and Figure 16.9 says what to mend. We need more very small showers and more very
# large ones, so we set the power free.

# %% tags=["nbval-ignore-output"]
rain_prior = first_prior | {"power": stats.uniform(0.5, 2)}
showers = simile.infer(
    sample, simulate_rain, rain_prior, edges=14, ess=200, rng=16, **quick
)
print(showers)
print(f"log evidence with exponential showers: {first.log_evidence:.2f}")

# %% tags=["hide-input"]
assert showers.exact
assert showers.fit_p_value > 0.02
assert showers.summary().loc["power", "2.5%"] > 1.1
assert 0.7 < showers.summary().loc["rate", "mean"] < 1
assert showers.cells["y from"].equals(first.cells["y from"])
assert showers.log_evidence - first.log_evidence > np.log(10_000)

# %% [markdown]
# Now the counts fit. There is a little under one shower a day, and the power is clearly above 1.
# The two fits have the same cells, so we may compare their evidences, and the Bayes factor for the
# free power is over ten thousand.
#
# With no formula, the best check on the computation is a method that works differently. (Exercise
# 16.8 finds a numerical one, which only this simple story allows.) The
# rivals need new summaries, since the lower quantiles are now all zero. We take the share of wet
# days, and the means of three powers of the rainfall, and again give them the same budget.


# %%
def moments(days):
    root = np.sqrt(days)
    return np.array([np.mean(days > 0), np.sqrt(root).mean(), root.mean(), days.mean()])


def simulate_moments(theta, rng):
    return moments(simulate_rain(theta, len(sample), rng))


seen = moments(sample)
budget = showers.evaluations["simulations"] // len(sample)
rounds = abc_smc(seen, simulate_moments, rain_prior, 8, budget // 8, rng)
rough = adjust(seen, rounds[3], rain_prior)
theta, w, _ = rounds[-1]
rain_results = {
    "counting": showers,
    "ABC-SMC": as_result(theta, np.log(w), rain_prior),
    "ABC-SMC, adjusted": adjust(seen, rounds[-1], rain_prior),
    "synthetic likelihood": synthetic_fit(
        seen, simulate_moments, rain_prior, rough, budget // 2, rng
    ),
}

# %% tags=["hide-input"]
comparison = against(showers, rain_results)
assert comparison.loc["ABC-SMC", "ratio of sds"].max() > 1.3
assert_close(comparison.loc["ABC-SMC, adjusted"], 1.1, 1.5)
assert_close(comparison.loc["synthetic likelihood"], 1.1, 1.6)
show_figure(
    draw_intervals(
        rain_results,
        [r"showers a day $\lambda$", "scale $c$ (0.01 inch)", r"power $\gamma$"],
    ),
    "Posterior means and 95% intervals for the showers, from the same budget of simulations. "
    "Methods that see the data in quite different ways agree, and ABC again needs its adjustment.",
    alt="Three panels of four horizontal intervals, which largely overlap.",
    number="16.10",
)

# %% [markdown]
# To answer our question, simulate from the posterior. We can check the answer against the summer
# days that we left out, though they share their weather with the days that we used.

# %% tags=["nbval-ignore-output"]
chances = []
for theta in showers.resample(200, rng):
    chances.append(np.mean(simulate_rain(theta, 30_000, rng) > 100))
low, high = np.quantile(chances, [0.025, 0.975])
print(f"more than an inch: {np.mean(chances):.1%} of days ({low:.1%} to {high:.1%})")
print(f"on the {len(others):,} days left out: {np.mean(others > 100):.1%}")

# %% tags=["hide-input"]
assert 0.7 < 62 * np.mean(chances) < 1.5
assert low - 0.003 < np.mean(others > 100) < high

# %% [markdown]
# That is about one such day a summer. Do not take the showers too literally: we
# never saw one, and other stories could give the same totals. And do not ask this fit about the
# storm of the century. Once again, that lies far inside the open cell.
#
# ## Neural methods
#
# Regression adjustment fitted a small model to simulated pairs $(\theta_i, s_i)$: a straight line,
# with constant scatter. Why stop there? Let a neural network take the data $x$ and return a whole
# density $q(\theta \mid x)$. Draw parameters from the prior, simulate a data set for each, and train
# the network to maximise
#
# $$
# \frac1M \sum_i \log q(\theta_i \mid x_i).
# $$ (eq-16-neural)
#
# Among the pairs with a given $x$, the parameters follow the posterior $p(\theta \mid x)$. And the
# density that gives the highest mean log density to draws from a distribution is that distribution
# itself (Exercise 28.8). So a flexible enough network, with enough simulations, learns the
# posterior for every $x$ at once. This is **neural posterior estimation**. Its first layers can
# learn the summaries too. Two relatives learn something else from the same pairs.
#
# | Method | The network learns | It generalises |
# | --- | --- | --- |
# | Neural posterior estimation | the density of $\theta$ given $x$ | regression adjustment |
# | Neural likelihood estimation | the density of $x$ given $\theta$ | synthetic likelihood |
# | Neural ratio estimation | to tell true pairs $(\theta, x)$ from shuffled ones, which gives the likelihood up to a constant | ABC's choice between near and far |
#
# All three share what they learn between neighbouring values of $\theta$, as the emulator of
# [chapter 15](15_emulator.ipynb) does, whereas counting and synthetic likelihood start afresh at
# each point. So they can manage with far fewer simulations. A network trained over the whole prior
# is also **amortised**: a new data set costs no new simulations. But more draws do not remove a
# network's error, and real data that look like none of the simulations can get a confident and
# meaningless answer. Test one on simulated data sets whose parameters you know. We have not run
# them here.
#
# ## Which one, when?
#
# | Your problem | Try first | Watch for |
# | --- | --- | --- |
# | The likelihood can be computed, even numerically | the likelihood, with the samplers of Part I | a wrong model |
# | Independent observations of up to about three coordinates, and a fast simulator | counting | dependence; a cost of $nK$ simulations for each estimate |
# | Dependent or structured data, with summaries that are averages of many terms | synthetic likelihood | summaries that are not normal (Exercise 16.7) |
# | The same, with a few summaries of any shape | ABC-SMC, with adjustment | what the summaries and the tolerance lose |
# | A slow simulator, data with no obvious summaries, or many data sets to fit | a neural method | errors that only a test by simulation reveals |
#
# The first row is meant seriously. Two thousand evaluations of the exact likelihood gave us more
# effective draws than tens of millions of simulated returns, and lost nothing to cells or summaries.
#
# ## Summary
#
# - Cells at evenly spaced normal scores, with open tails, lose little information and are not
#   upset by an outlier. But a true extreme says less than it could.
# - An estimate by counting takes $n$ times Pearson's statistic in simulations: about $nK$ if the
#   model fits.
# - Tempering finds the posterior with rough estimates. A last stage of importance sampling with the
#   unbiased estimate makes the answer exact for the cells.
# - ABC-SMC proposes near the last round's particles, and weights by prior over proposal. Regression
#   adjustment removes most of the effect of its tolerance.
# - Synthetic likelihood fits a normal distribution to simulated summaries.
# - With good summaries, the three methods agree. Counting needs no summaries, and the others do not
#   need independence.
# - Check the fit and the independence. A wrong model can matter more than the choice of method.
#
# ## Further reading
#
# Rayner and MacGillivray {cite:yearpar}`rayner2002` fit the g-and-k distribution by numerical
# inversion, and Drovandi and Pettitt {cite:yearpar}`drovandi2011` by ABC. A Poisson number of
# random amounts has a *compound Poisson* distribution. With gamma amounts it is a *Tweedie*
# distribution, which Dunn {cite:yearpar}`dunn2004` applies to rainfall. The
# [data page](../book/data.md) credits both of our data sets.
#
# Sequential ABC was developed by Sisson, Fan and Tanaka {cite:yearpar}`sisson2007`, Toni et al.
# {cite:yearpar}`toni2009` and Beaumont et al. {cite:yearpar}`beaumont2009`. The form with the
# weights {eq}`eq-16-abc-weight` is also called *population Monte Carlo ABC*. Prangle
# {cite:yearpar}`prangle2017` studies rescaling the summaries in each round. Regression adjustment
# is due to Beaumont, Zhang and Balding {cite:yearpar}`beaumont2002`, and Fearnhead and Prangle
# {cite:yearpar}`fearnhead2012` use regression to construct the summaries themselves. The packages
# pyABC and ELFI implement sequential ABC. Wood {cite:yearpar}`wood2010` introduced synthetic
# likelihood, and its use with a prior is *Bayesian synthetic likelihood* {cite:p}`price2018`.
#
# For the three neural methods, in the order of our table, see Papamakarios and Murray
# {cite:yearpar}`papamakarios2016`, Papamakarios, Sterratt and Murray
# {cite:yearpar}`papamakarios2019`, and Hermans, Begy and Louppe {cite:yearpar}`hermans2020`. The
# package sbi implements them, and Lueckmann et al. {cite:yearpar}`lueckmann2021` compare them with
# ABC on common problems.
#
# The block bootstrap is from Künsch {cite:yearpar}`kunsch1989`. A product of the densities of
# dependent observations is a *composite likelihood*. Varin, Reid and Firth
# {cite:yearpar}`varin2011` review how to correct its standard errors.
#
# ## Exercises
#
# **Exercise 16.1** (easy). Ten days had 0, 0, 0, 0, 0, 1, 2, 4, 9 and 70 units of rain. Apply
# Algorithm 16.1 with the scores $-1$, 0 and 1. Where are the edges, and what are the counts? What
# changes if you first take square roots?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# We want shares of 0.16, 0.5 and 0.84 below the edges. The gaps offer 0.5, 0.6, 0.7, 0.8 and 0.9,
# since ties cannot be split. The first two scores both choose 0.5, and the third chooses 0.8. So the
# edges are 0.5 and 6.5, and the counts are 5, 3 and 2. Square roots keep the order, and therefore
# the counts. Only the place of an edge within its gap changes.

# %% tags=["solution"]
days = np.array([0, 0, 0, 0, 0, 1, 2, 4, 9, 70])
for values in days, np.sqrt(days):
    edges = textbook.rank_edges(values, 4, reach=1)
    print("edges", edges, "counts", np.bincount(np.digitize(values, edges)))

# %% [markdown]
# **Exercise 16.2** (easy). In a round of ABC-SMC with a flat prior, the old particles are 0 and 2,
# with weights 3/4 and 1/4, and the jumps are standard normal. The points 0 and 2 happen to be kept
# again. Which now has the greater weight, and why?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The proposal's density is $\frac34 \phi(0) + \frac14 \phi(2) = 0.313$ at 0, and
# $\frac34 \phi(2) + \frac14 \phi(0) = 0.140$ at 2. The weights are in proportion to the
# reciprocals, so they are 0.31 and 0.69. The point 2 was proposed less often and was kept all the
# same, so it stands for more of the posterior.

# %% tags=["solution"]
points = np.array([0, 2])
q = 0.75 * stats.norm.pdf(points, 0) + 0.25 * stats.norm.pdf(points, 2)
print("proposal", q.round(3), "weights", (1 / q / np.sum(1 / q)).round(2))

# %% [markdown]
# **Exercise 16.3** (medium, write it yourself). Write regression adjustment for one parameter and
# one summary. The slope of a weighted regression is the weighted covariance of the two, divided by
# the weighted variance of the summary.


# %%
def my_adjust(observed, theta, w, s):
    """The adjusted draws. theta, w and s have one value for each draw; w sums to 1."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_adjust(function):
    s, even = np.array([1.0, 2, 4, 7]), np.full(4, 0.25)
    on_a_line = function(3.0, 1 + 2 * s, even, s)
    assert np.shape(on_a_line) == (4,), "Return one value for each draw."
    assert not np.allclose(on_a_line, 4 * s - 5), (
        "The draws moved the wrong way. Subtract the slope times (s - observed)."
    )
    assert np.ptp(on_a_line) < 1e-9, (
        "Draws on an exact line should all move to one point. Check the slope, and centre both variables."
    )
    assert np.allclose(on_a_line, 7), (
        "Slide the draws to the observed summary, not to zero or to the mean summary."
    )
    theta, w = np.array([0.0, 3, 1, 5]), np.array([0.4, 0.3, 0.2, 0.1])
    found = function(3.0, theta, w, s)
    assert np.ptp(found) > 1e-9, "Keep each draw's own scatter about the line."
    slope = np.polyfit(s, theta, 1, w=np.sqrt(w))[0]
    assert np.allclose(found, theta - slope * (s - 3)), (
        "Use the weights in the means, the covariance and the variance."
    )


# %%
check_adjust(my_adjust)


# %% tags=["solution"]
def my_adjust(observed, theta, w, s):
    centred = s - w @ s
    slope = w @ (centred * (theta - w @ theta)) / (w @ centred**2)
    return theta - slope * (s - observed)


check_adjust(my_adjust)

# %% tags=["solution", "hide-input"]
assert check_adjust(my_adjust)
assert "weights" in str(
    check_adjust(lambda o, t, w, s: my_adjust(o, t, 0 * w + 0.25, s))
)
assert "not to zero" in str(check_adjust(lambda o, t, w, s: my_adjust(0, t, w, s)))
assert "wrong way" in str(
    check_adjust(lambda o, t, w, s: 2 * t - my_adjust(o, t, w, s))
)

# %% [markdown]
# **Exercise 16.4** (medium). In our test of ABC-SMC the summary was $\theta$ plus standard normal
# noise, and we observed 2. Suppose that the tolerance is tiny, the particles are normal with mean
# $m$ and variance $v$, and the weights are left out. Find the mean and the variance after one more
# round. Where do they settle?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The jumps have the particles' own variance, so the proposal is $N(m, 2v)$. Without weights it acts
# as the prior. Precisions add, so the new variance has $1/v' = 1/(2v) + 1$, and the new mean is
# $m' = v' \, (m / (2v) + 2)$. These settle at $v = 1/2$ and $m = 2$, whatever the real prior was.
# That is a standard deviation of 0.71, close to what we saw.

# %% tags=["solution"]
m, v = 0, 4
for number in range(1, 7):
    new_v = 1 / (1 / (2 * v) + 1)
    m, v = new_v * (m / (2 * v) + 2), new_v
    print(f"round {number}: mean {m:.2f}, sd {v**0.5:.2f}")

# %% [markdown]
# **Exercise 16.5** (medium). Repeat adjusted ABC on the returns with the seven octiles as
# summaries. Which parameters suffer? To make it fast, simulate
# only the sorted values that you need. The $r$th smallest of $n$ uniform numbers is distributed as
# the sum of the first $r$ of $n + 1$ exponentials, divided by the sum of them all.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# A sum of exponentials is a gamma variable, so eight gamma draws give all seven uniforms. Then
# $\Phi^{-1}$ and $Q$, which keep the order, turn them into returns. The octiles see nothing beyond
# $z = \pm 1.15$, so $g$ and $k$ become about twice as uncertain. The mean of $k$ moves too, though
# by no more than about its own new standard deviation. The answer is not wrong. It is the
# posterior for someone who was told only the octiles.
#
# The trick also shows a limit of our contest. Equal simulations need not mean equal time, if one
# method can simulate its summaries directly.

# %% tags=["solution", "nbval-ignore-output"]
octile_ranks = np.round(n * np.arange(1, 8) / 8).astype(int)
steps = np.diff(octile_ranks, prepend=0, append=n + 1)


def simulate_octiles(theta, rng):
    sums = np.cumsum(rng.gamma(steps))
    return g_and_k.quantile(theta, ndtri(sums[:-1] / sums[-1]))


octiles = np.sort(y)[octile_ranks - 1]
rounds = abc_smc(octiles, simulate_octiles, prior, 6, 2500, rng)
comparison = against(exact, {"octiles": adjust(octiles, rounds[-1], prior)})
assert comparison.loc["octiles", "ratio of sds"][["g", "k"]].min() > 1.5
shift, ratio = comparison["k"]
assert abs(shift) < 1.1 * ratio
comparison.round(1)

# %% [markdown]
# **Exercise 16.6** (medium). Return to the clerk who typed 55% for 5.5%. With and without the
# mistake, maximise the exact likelihood of the g-and-k distribution, and then the likelihood of 20
# cells by rank, using `g_and_k.cdf`. What happens to $k$? Is the exact likelihood always the better?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The exact likelihood must stretch the tails until they reach 55, so one day in 1,866 raises $k$
# by several posterior standard deviations. The cells' estimate does not move. The exact likelihood
# is the better if the model is right about every observation. Cells give up a little precision,
# and in return are *robust*: no single value can pull them far. The other side of this is that the
# test of fit cannot see the mistake either, which is why `simile.infer` checks the tails separately.


# %% tags=["solution"]
def best_k(log_likelihood):
    start = [-0.04, 0.6, 0.1, 0.2]
    return optimize.minimize(
        lambda t: -log_likelihood(t), start, method="Nelder-Mead"
    ).x[3]


def both_estimates(data):
    edges = textbook.rank_edges(data, 20)
    counts = np.bincount(np.digitize(data, edges))

    def of_cells(theta):
        p = np.diff(g_and_k.cdf(theta, edges), prepend=0, append=1)
        return counts @ np.log(p)

    return best_k(partial(g_and_k.log_likelihood, y=data)), best_k(of_cells)


mistyped = np.where(y == y.max(), 10 * y, y)
estimates = pd.DataFrame(
    [both_estimates(y), both_estimates(mistyped)],
    index=["as recorded", "mistyped"],
    columns=["k, exact", "k, cells"],
)
change = estimates.diff().iloc[1] / exact.summary().loc["k", "sd"]
assert change["k, exact"] > 2.5
assert change["k, cells"] == 0
estimates.round(2)

# %% [markdown]
# **Exercise 16.7** (hard). Fifty values are uniform between 0 and $\theta$, and the largest is 1.
# The largest is a sufficient summary. Under a flat prior, how much probability does the synthetic
# likelihood give to $\theta < 1$? How much should it? Would a larger $R$, or more data, help?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# It should give none, since no value can exceed $\theta$. But the largest of $n$ has a mean of about
# $\theta (1 - 1/n)$ and a standard deviation of about $\theta / n$. The fitted normal therefore puts
# the impossible region only one standard deviation from its centre, and the posterior gives it
# roughly $\Phi(-1)$, or one chance in six. A larger $R$ only fits the wrong shape more precisely.
# More data do not help either, because a maximum is not an average, and never becomes normal.

# %% tags=["solution"]
rng = np.random.default_rng(7)
for size in 50, 500:
    largest = rng.random((4000, size)).max(axis=1, keepdims=True)  # at theta = 1
    grid = 1 + np.linspace(-6, 10, 400) / size
    log_L = [textbook.synthetic_log_likelihood(np.ones(1), t * largest) for t in grid]
    w, _ = textbook.importance_weights(np.array(log_L), 0)
    assert 0.12 < w[grid < 1].sum() < 0.2
    print(f"n = {size}: P(theta < 1) = {w[grid < 1].sum():.2f}")

# %% [markdown]
# **Exercise 16.8** (hard). Because its showers are independent, the rain model's cell
# probabilities can be approximated without simulating. The *Fourier transform* of an amount $X$ is
# $\psi(\omega) = E[e^{i \omega X}]$, so the transform of a sum of independent amounts is the
# product of theirs. Show that the day's total has the transform $e^{\lambda (\psi - 1)}$. Put the
# amounts' probabilities on a fine grid, use `np.fft.rfft` and its inverse `irfft` to find those of
# the total, and check the posterior from counting, whose cells are in `showers.cells`. What change
# to the story would defeat this, and cost the simulator one line?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The transform of a sum of $j$ independent amounts is $\psi^j$. Its Poisson average is
# $\sum_j e^{-\lambda} (\lambda \psi)^j / j! = e^{\lambda (\psi - 1)}$. The grid must be fine near
# zero, where the density of an amount is infinite, and so long that little probability wraps round
# its end. The two posteriors agree within Monte Carlo error.
#
# Any interaction between the showers defeats it. Let each one use up some of the day's moisture,
# for example, so that the next is smaller. The transform is then no longer a power.

# %% tags=["solution", "nbval-ignore-output"]
limits = (np.arange(8192) + 0.5) / 9  # of amounts rounded to a ninth of a unit
rain_edges = showers.cells["y from"].to_numpy()[1:]


def rain_log_likelihood(theta):
    rate, scale, power = theta
    amount = np.diff(1 - np.exp(-((limits / scale) ** (1 / power))), prepend=0)
    total = np.fft.irfft(np.exp(rate * (np.fft.rfft(amount) - 1)))
    below = np.interp(rain_edges, limits, np.cumsum(total))
    p = np.diff(below, prepend=0, append=1)
    return showers.cells["observed"].to_numpy() @ np.log(p)


by_transform = weigh(rain_log_likelihood, rain_prior, showers, 1000, rng)
comparison = against(by_transform, {"counting": showers})
assert_close(comparison.loc["counting"], 0.35, 1.3)
comparison.round(2)
