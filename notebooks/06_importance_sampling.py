# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 6. Importance sampling and sequential Monte Carlo
#
# [Chapter 1](01_bayes_by_hand.ipynb) found that one constant rate cannot explain the record of
# disasters in British coal mines. The rate fell, some time around 1890. But look at the last
# fifteen years of Figure 6.1. Did it fall again? Did the mines become safer once, or twice?

# %% tags=["hide-input"]
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import gammaln, logsumexp

from refimpl import datasets, mcmc, plots, show_source
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.mcmc import textbook
from refimpl.plots import COLORS

plots.use_style()

# %%
rng = np.random.default_rng(6)
coal = datasets.coal_disasters()
years, counts = coal.index.to_numpy(), coal.to_numpy()

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.7))
ax.bar(years, counts, width=0.85, color="0.8")
for firsts, style, label in [
    ([1851, 1892, 1963], "-", "one change"),
    ([1851, 1892, 1948, 1963], "--", "two changes"),
]:
    means = [coal.loc[a : b - 1].mean() for a, b in pairwise(firsts)]
    edges = np.subtract(firsts, 0.5)
    ax.stairs(means, edges, baseline=None, ls=style, lw=2, label=label)
ax.set(xlabel="year", ylabel="disasters", xlim=(1850, 1963))
ax.legend()
show_figure(
    fig,
    "Explosions that killed ten or more, in each of 112 years. The lines are the mean "
    "counts between plausible dates of change. Is the second step real?",
    alt="Bars near three a year until 1890 and near one afterwards. A solid line steps down once, and a dashed line steps down again in 1948.",
    number="6.1",
)

# %% [markdown]
# A model with two changes can always fit better than a model with one, so the fit cannot settle
# it. We need the probability that each model gave to these data, before it saw them. That is the
# *evidence*, the denominator of Bayes' rule. Our Markov chains were designed so that it cancels,
# and they do not tell us what it is.
#
# This chapter builds a second family of Monte Carlo methods, which can estimate it.
# They draw from the wrong distribution on purpose, and correct the draws by weights. By
# the end you will be able to compute a posterior and its evidence in this way, tell
# when the weights cannot be trusted, and carry a cloud of draws all the way from the
# prior to a posterior with several modes, which no sampler so far could be trusted to
# do. You need [chapter 3](03_metropolis_hastings.ipynb) for the Metropolis rule, and
# [chapter 4](04_convergence.ipynb) for the idea of an effective sample size.
#
# ## Importance sampling
#
# We want averages under a density $f$, the *target*, from which we cannot draw. We
# can draw independently from another density $q$, the *proposal*, which roughly
# resembles it. The draws will be too common in some places and too rare in others. The
# idea is to correct that afterwards, by giving each draw a weight.
#
# You met these weights in [chapter 3](03_metropolis_hastings.ipynb), where they decided
# which proposals to keep. Here we keep them all. Mind the letters, which have changed:
# we shall need to name the prior as well as the target, so in this chapter $\pi$ is
# always the *prior*, and $f$ is the target.
#
# ### Three values
#
# Let $\theta$ be 1, 2 or 3, with target probabilities $(0.1, 0.3, 0.6)$. Its mean is 2.5. Suppose
# that our proposal gives the three values with probabilities $(0.5, 0.3, 0.2)$.
#
# | $\theta$ | Target $f$ | Proposal $q$ | Expected in 10 draws | Weight $f / q$ | Total weight |
# | --- | --- | --- | --- | --- | --- |
# | 1 | 0.1 | 0.5 | 5 | 0.2 | 1 |
# | 2 | 0.3 | 0.3 | 3 | 1 | 3 |
# | 3 | 0.6 | 0.2 | 2 | 3 | 6 |
#
# The value 1 comes up five times too often, so each such draw should count for a fifth. The value
# 3 comes up a third as often as it should, so each counts three times. The total weights, 1, 3
# and 6, are in the target's proportions, and the weighted mean is
# $(1 \cdot 1 + 3 \cdot 2 + 6 \cdot 3) / 10 = 2.5$.
#
# ### The general case
#
# Let $h(\theta)$ be any quantity whose mean we want: the parameter itself, its square,
# or a function that is 1 where some event happens and 0 elsewhere. Write $E_f[h]$ for
# its mean under $f$. Multiply and divide by $q$:
#
# $$
# E_f[h] = \int h(\theta) f(\theta) \, d\theta = \int h(\theta) \, \frac{f(\theta)}{q(\theta)} \, q(\theta) \, d\theta .
# $$ (eq-06-identity)
#
# The right-hand side is a mean under $q$, so we can estimate it by an average over draws from
# $q$. The one condition is that $q$ be positive wherever $f$ is: no weight can make up for a
# region that is never drawn.
#
# For a posterior there is a snag. We know the prior $\pi$ and the likelihood $L$, but
# $f = \pi L / Z$ contains the unknown constant $Z = \int \pi L \, d\theta$. So leave it out, and
# give draw $i$ the weight
#
# $$
# w_i = \frac{\pi(\theta_i) \, L(\theta_i)}{q(\theta_i)} = Z \, \frac{f(\theta_i)}{q(\theta_i)}.
# $$ (eq-06-weight)
#
# By {eq}`eq-06-identity` and the law of large numbers, as the number of draws $M$ grows,
#
# $$
# \frac1M \sum_i w_i \, h(\theta_i) \to Z \, E_f[h], \qquad \frac1M \sum_i w_i \to Z .
# $$ (eq-06-limits)
#
# The second limit is the first with $h = 1$. Divide one by the other, and $Z$ cancels:
#
# $$
# \hat h = \sum_i \bar w_i \, h(\theta_i), \qquad \bar w_i = \frac{w_i}{\sum_j w_j}.
# $$ (eq-06-normalised)
#
# This is *self-normalised importance sampling*. And the second limit in
# {eq}`eq-06-limits` is just what we were looking for: **the mean weight estimates the
# evidence** $Z$, which is also called the marginal likelihood.
#
# An estimate is *unbiased* if its mean, over many repeats of the whole calculation, is
# exactly right. By {eq}`eq-06-identity`, both averages in {eq}`eq-06-limits` are
# unbiased, even for $M = 1$. Their ratio $\hat h$ is not: with one draw it is just
# $h(\theta_1)$, whose mean is that under $q$. But its bias falls as $1/M$, and is soon
# lost in a random error that falls as $1 / \sqrt M$.
#
# > **Algorithm 6.1: Self-normalised importance sampling.**
# >
# > 1. Draw $\theta_1, \dots, \theta_M$ independently from the proposal $q$.
# > 2. Compute each log weight, $\log \pi(\theta_i) + \log L(\theta_i) - \log q(\theta_i)$.
# > 3. Subtract the largest, as in Algorithm 1.2. Exponentiate, and divide by the sum to get
# >    $\bar w_i$.
# > 4. Estimate the posterior mean of $h$ by $\sum_i \bar w_i h(\theta_i)$, and the evidence by the
# >    mean of the $w_i$.
#
# Try it on the simplest model of the mines, with one Poisson rate for all the years and the
# $\mathrm{Ga}(2, 1)$ prior of [chapter 1](01_bayes_by_hand.ipynb). We know the answer: with 191
# disasters in 112 years, the posterior is $\mathrm{Ga}(193, 113)$, and its mean is 1.708. As the
# proposal we take the prior itself. Then $\pi$ and $q$ cancel, and the weight is the likelihood.

# %%
draws = rng.gamma(2, 1, size=10_000)
log_w = np.zeros(10_000)
for x in counts:
    log_w = log_w + stats.poisson.logpmf(x, draws)

w = np.exp(log_w - log_w.max())
log_evidence = log_w.max() + np.log(w.mean())  # put back what we took out
w = w / w.sum()
mean = np.sum(w * draws)
print(f"posterior mean {mean:.3f}, log evidence {log_evidence:.2f}")

# %% [markdown]
# For the posterior we may drop any constant from the likelihood. For the evidence we may not, and
# the prior and the proposal must both integrate to one.
#
# ### How accurate is it?
#
# Write $\eta = E_f[h]$ for the true answer. Since the $\bar w_i$ sum to one, the error is
#
# $$
# \hat h - \eta = \frac{\sum_i w_i \, (h(\theta_i) - \eta)}{\sum_j w_j}.
# $$
#
# For large $M$ the denominator is close to $M Z$, and we may treat it as fixed. The
# numerator is a sum of independent terms, and by {eq}`eq-06-limits` each has the mean
# $Z \eta - Z \eta = 0$. So its variance is estimated by the sum of their squares. With
# $\hat h$ standing in for $\eta$, the *Monte Carlo standard error* is
#
# $$
# \text{MCSE} = \sqrt{\sum_i \bar w_i^2 \, (h(\theta_i) - \hat h)^2}.
# $$ (eq-06-error)
#
# For one number that describes the weights, whatever $h$ is, replace each squared deviation by
# its typical size, the posterior variance $v$. The squared error becomes $v \sum_i \bar w_i^2$.
# An average of $m$ independent draws from the target has squared error $v / m$. Equate the two,
# and solve for $m$, to get the *effective sample size*
#
# $$
# \text{ESS} = \frac{1}{\sum_i \bar w_i^2} = \frac{(\sum_i w_i)^2}{\sum_i w_i^2} \approx M \, \frac{(E\,w)^2}{E[w^2]}.
# $$ (eq-06-ess)
#
# The last form replaces each sum by $M$ times a mean under $q$, which we write as a
# plain $E$. Equal weights give $M$, and a single weight that swamps the rest gives 1.
# The ten draws in our table have $\sum w = 10$ and $\sum w^2 = 21.2$, so their ESS is
# $100 / 21.2 = 4.7$. The name and the purpose are those of
# [chapter 4](04_convergence.ipynb), but here the loss comes from unequal weights, not
# from correlation.

# %%
mcse = np.sqrt(np.sum(w**2 * (draws - mean) ** 2))
print(f"MCSE {mcse:.4f}, ESS {1 / np.sum(w**2):,.0f} of 10,000")

# %% [markdown]
# Most of the prior's draws fell where the likelihood is tiny, and count for nothing.
#
# The same ESS tells us how good the evidence is. One weight has the variance
# $E[w^2] - (E\,w)^2$, and the mean of $M$ weights has $1/M$ of that. Divide by
# $Z^2 = (E\,w)^2$, to get the square of the error as a *fraction* of $Z$:
#
# $$
# \frac1M \left(\frac{E[w^2]}{(E\,w)^2} - 1\right) \approx \frac{1}{\text{ESS}} - \frac1M .
# $$
#
# Here the square root of that is 0.025, so we know $Z$ to about 2.5%. An error of 2.5%
# in a number is an error of 0.025 in its logarithm, so this is also the standard error
# of the log evidence.

# %%
show_source(textbook.importance_weights)

# %% [markdown]
# ### When the weights mislead
#
# **Predict first.** The target is a standard normal. One proposal is a normal three times too
# wide, and another is three times too narrow. Will they do equally well?

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# No. The wide one wastes the draws that fall far out, but its weights are bounded, and its answer
# is sound. The narrow one almost never visits the target's tails. The rare draw that does gets a
# huge weight, and until it comes the answer is wrong.

# %% tags=["hide-input"]
assert (len(counts), counts.sum(), round(193 / 113, 3)) == (112, 191, 1.708)
assert abs(mean - 193 / 113) < 4 * mcse
assert 0.023 < np.sqrt(w @ w - 1 / 10_000) < 0.027
widths = [0.2, 0.33, 0.6, 1.0, 1.5, 3.0, 5.0]
standard, trials = rng.standard_normal(2000), {}
for width in widths:
    x = width * standard
    trials[width] = x, *textbook.importance_weights(-0.5 * x**2, -0.5 * standard**2)


def draw_weights(width):
    x, w, _ = trials[width]
    line = np.linspace(-4, 4, 400)
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
    heights = np.histogram(x, np.linspace(-4, 4, 33), weights=4 * w)
    left.stairs(*heights, fill=True, color="0.8", label="weighted draws")
    left.plot(line, stats.norm.pdf(line), color="black", label="target $f$")
    left.plot(line, stats.norm.pdf(line, 0, width), "--", label="proposal $q$")
    left.set(xlabel=r"$\theta$", ylabel="density", xlim=(-4, 4), ylim=(0, 1.3))
    left.legend(loc="upper left", fontsize=8, handlelength=1.2)
    right.semilogy(x, 2000 * w, ".", ms=3)
    right.set(
        xlabel=r"$\theta$",
        ylabel="weight / mean weight",
        xlim=(-4, 4),
        ylim=(0.01, 500),
    )
    return fig


def describe(width):
    x, w, ess = trials[width]
    return f"proposal sd {width}: ESS {ess:,.0f}, variance {w @ x**2:.2f}"


show_moving_figure(
    draw_weights,
    widths,
    "Two thousand weighted draws for a standard normal target, whose variance is 1. Widen the proposal and the "
    "histogram stays right. Narrow it, and the weights soar just where the draws run out.",
    label=describe,
    alt="With a narrow proposal the histogram misses the tails and the weights form a steep U. With a wide one it fits and the weights form an arch.",
    number="6.2",
    start=1,
)

# %% [markdown]
# A Markov chain with the wrong width of proposal looks stuck, or creeps. Importance
# sampling fails more quietly (Figure 6.2). The MCSE and the ESS are computed from the
# draws that we made, and the draws that would expose the fault were never made.
#
# The cause is in {eq}`eq-06-ess`. If $q$ has thinner tails than $f$, then $f / q$ grows without
# bound, and $E[w^2]$ can be infinite. There is then no variance for {eq}`eq-06-error` to
# estimate. For a normal target and proposal, this happens when the proposal's standard deviation
# is $1/\sqrt2$ of the target's or less (Exercise 6.3).
#
# We can look for the trouble in the *shape* of the largest weights. Suppose that their tail falls
# as a power,
#
# $$
# P(w > x) \propto x^{-1/k} \quad \text{for large } x.
# $$ (eq-06-pareto)
#
# The larger $k$ is, the heavier the tail. With $k = 1/4$, weights ten times as large
# are 10,000 times as rare. With $k = 1/2$ they are only 100 times as rare, and their
# squares are 100 times as large. Each further factor of ten then adds as much to
# $E[w^2]$ as the one before, and the sum never ends. So the variance is finite only if
# $k < 1/2$.
#
# On logarithmic axes, {eq}`eq-06-pareto` is a straight line of slope $-1/k$, so we can
# see $k$ in a plot of the weights (Figure 6.3). To put a number on it, we fit a
# *generalised Pareto distribution* to the largest few. That is a family with the tail
# {eq}`eq-06-pareto` for positive $k$, and with a largest possible value for negative
# $k$. The estimate is called *Pareto $k$*.

# %% tags=["hide-input"]
z = rng.standard_normal(100_000)
shares = np.arange(len(z), 0, -1) / len(z)
fig, ax = plt.subplots(figsize=(7.2, 3))
shapes = {}
for width, style in (3, "-"), (0.85, "--"), (0.33, "-."):
    w = width * np.exp((1 - width**2) * z**2 / 2)  # f / q at the draw width * z
    shapes[width] = textbook.pareto_shape(w)
    label = f"proposal sd {width}: $k = {shapes[width]:.1f}$"
    # The ten largest are too few to show a slope.
    ax.loglog(np.sort(w)[:-10], shares[:-10], style, label=label)
ax.loglog([1, 60], [0.3, 0.3 / 60**2], ":", color="black", label="slope for $k = 1/2$")
ax.set(xlabel="$x$", ylabel="share of weights above $x$")
ax.set(xlim=(0.3, 1000), ylim=(1e-4, 1.2))
ax.legend(loc="upper right")
assert shapes[3] < 0 < shapes[0.85] < 0.5 < 0.7 < shapes[0.33]
show_figure(
    fig,
    "The tails of 100,000 weights, for a standard normal target. The wide proposal's "
    "weights stop at 3. A tail that falls more steeply than the dotted line has a finite "
    "variance. The narrowest proposal's does not.",
    alt="Three falling curves on logarithmic axes. One drops vertically, one is "
    "steeper than a dotted reference line, and one is much shallower.",
    number="6.3",
)

# %% [markdown]
# Vehtari and his colleagues {cite:yearpar}`vehtari2024` made Pareto $k$ a standard
# diagnostic. They go on to replace the largest weights by values from the fitted tail,
# which we do not, but their limits are a useful guide.
#
# | Pareto $k$ | The weights | What to do |
# | --- | --- | --- |
# | below 0.5 | have a finite variance, and are bounded if $k < 0$ | trust the MCSE |
# | 0.5 to 0.7 | have an infinite variance, so the error falls more slowly | use with care |
# | above 0.7 | would need an impractical number of draws | find a better proposal |
#
# `textbook.pareto_shape(w)` estimates it. How well do the three diagnostics work? We
# estimate the target's variance, which is 1, from 2,000 weighted draws, and repeat that
# 500 times for each of three proposals.

# %% tags=["hide-input"]
rows = {}
for width in 3.0, 0.6, 0.33:
    results = []
    for z in rng.standard_normal((500, 2000)):
        h = (width * z) ** 2
        w, ess = textbook.importance_weights(-0.5 * h, -0.5 * z**2)
        error = np.sqrt(w**2 @ (h - w @ h) ** 2)
        k = textbook.pareto_shape(w)
        results.append([w @ h, ess, k, abs(w @ h - 1) < 2 * error, k > 0.7])
    variance, ess, k = np.median(results, axis=0)[:3]
    covered, flagged = np.mean(results, axis=0)[3:]
    if width == 3:
        assert abs(covered - 0.954) < 4 * np.sqrt(0.954 * 0.046 / 500)
    rows[width] = (
        f"{variance:.2f}",
        f"{ess:.0f}",
        f"{k:.1f}",
        f"{covered:.0%}",
        f"{flagged:.0%}",
    )
assert covered < 0.3
assert 0.4 < flagged < 0.85
columns = [
    "median estimate",
    "median ESS",
    "median k",
    "within 2 MCSE of 1",
    "k above 0.7",
]
pd.DataFrame(rows, columns).rename_axis(columns="proposal sd")

# %% [markdown]
# With the wide proposal, the truth lies within two standard errors about 95% of the time, as it
# should. With the narrowest it seldom does, although the ESS looks respectable. Pareto $k$ raises
# the alarm in many of those runs, but not in all, since it too is only an estimate. So **make the
# proposal a little too wide, and give it heavy tails**. And no diagnostic can see a second mode
# that the proposal never visits.
#
# ## Three models of the mines
#
# Now let the rate change. A model with $c$ changes has $c$ dates and $c + 1$ rates. Each date is
# uniform between 1851 and 1962, and they are put in order. Each rate has the same gamma prior as
# before, and we work with its logarithm, so that any number is allowed. A stretch of $n$ years
# with rate $\lambda$ and $T$ disasters in all adds $T \log \lambda - n \lambda$ to the log
# likelihood. The factorials of the counts add a constant.
#
# Take the dates 1890.5 and 1947.5. There are 40 years before the first and 97 before
# the second, so we cut the record at 40 and 97. With the two ends added, the edges are
# $(0, 40, 97, 112)$, and their differences are the lengths of the stretches,
# $(40, 57, 15)$. In the same way, the differences of a running total of the counts give
# each stretch's $T$.
#
# We shall need a great many likelihoods, so our functions take many points at once, one
# in each row, with the dates first.

# %%
running_total = np.append(0, np.cumsum(counts))  # entry i covers the first i years
constant = -np.sum(gammaln(counts + 1))  # gammaln(x + 1) is log x!


def draw_prior(changes, size, rng):
    dates = rng.uniform(1851, 1962, (size, changes))
    rates = rng.gamma(2, 1, (size, changes + 1))
    return np.hstack([np.sort(dates, axis=1), np.log(rates)])


def dates_and_log_rates(theta):
    changes = theta.shape[1] // 2  # there are 2 * changes + 1 columns
    return theta[:, :changes], theta[:, changes:]


def log_likelihood(theta):
    dates, log_rates = dates_and_log_rates(theta)
    dates = np.sort(dates, axis=1)
    cuts = np.searchsorted(years, dates)  # the number of years before each date
    n = np.diff(cuts, prepend=0, append=len(years))
    T = np.diff(running_total[cuts], prepend=0, append=counts.sum())
    stretches = T * log_rates - n * np.exp(log_rates)
    return stretches.sum(axis=1) + constant


# %% [markdown]
# We chose these models because they can also be solved exactly, which lets us check
# every estimate. Given the dates, a stretch contributes its prior
# $\lambda e^{-\lambda}$ times its likelihood $\lambda^T e^{-n \lambda}$. By
# {eq}`eq-01-gamma-integral`, the integral of that over $\lambda$ is
# $\Gamma(2 + T) / (1 + n)^{2 + T}$. Each date falls in one of 111 gaps between years,
# so what remains is an average over 111 cases for one change, and over $111^2$ for two.
# The folded cell puts the three log evidences in the list `exact`.
#
# Here is importance sampling from the prior, twenty times over for each model, with 20,000 draws
# each time.


# %% tags=["hide-input"]
def exact_log_terms(changes, b=1):
    """The gaps of each case, and its log evidence when the rates are Ga(2, b)."""
    cuts = np.sort(np.indices([111] * changes).reshape(changes, 111**changes).T + 1)
    n = np.diff(cuts, prepend=0, append=112)
    T = np.diff(running_total[cuts], prepend=0, append=191)
    terms = 2 * np.log(b) + gammaln(2 + T) - (2 + T) * np.log(b + n)
    return cuts, terms.sum(axis=1) + constant - changes * np.log(111)


exact = [logsumexp(exact_log_terms(changes)[1]) for changes in range(3)]
assert abs(log_evidence - exact[0]) < 4 * 0.025
rows = {}
for changes in range(3):
    results = []
    for _ in range(20):
        log_L = log_likelihood(draw_prior(changes, 20_000, rng))
        w, ess = textbook.importance_weights(log_L, 0)
        results.append([ess, logsumexp(log_L) - np.log(20_000)])
    ess, estimates = np.transpose(results)
    rows[changes] = {
        "parameters": 2 * changes + 1,
        "median ESS": round(np.median(ess)),
        "lowest log evidence": estimates.min(),
        "highest": estimates.max(),
        "exact": exact[changes],
    }
from_prior = pd.DataFrame.from_dict(rows, orient="index").rename_axis("changes")
assert from_prior["median ESS"].is_monotonic_decreasing
assert from_prior.loc[2, "median ESS"] < 15
assert (from_prior["highest"] - from_prior["lowest log evidence"])[2] > 1
assert 0.8 < exact[2] - exact[1] < 1
from_prior.round(2)

# %% [markdown]
# With one parameter all is well. With five, 20,000 draws have an ESS of only a handful,
# and the estimates of the log evidence range over more than the difference that we want
# to measure.
#
# ### Why many dimensions are hard
#
# A draw is useful only if *every* parameter lands in the right place. If a fifth of the prior
# will do for each of five parameters, one draw in $5^5 = 3125$ will do for all.
#
# A better proposal helps, but less than one would hope. Suppose that the target and the
# proposal each have $d$ independent coordinates, with the same small mismatch in all of
# them. The weight is then a product of $d$ independent factors, and the mean of such a
# product is the product of the means. That holds for both $E\,w$ and $E[w^2]$ in
# {eq}`eq-06-ess`. So if one coordinate alone has $\text{ESS} / M = r$, all of them
# together have
#
# $$
# \text{ESS} / M = r^d .
# $$ (eq-06-dimension)
#
# A normal proposal that is 1.5 times too wide has $r = 0.83$ (Exercise 6.3), which is excellent.
# In 20 dimensions it leaves 2.5% of the draws, and in 100 about one in a hundred million. The
# efficiency of a random walk falls only as $1/d$. Importance sampling works when the proposal is
# *close* to the target, and the more dimensions there are, the closer it must be.
#
# ## Sequential Monte Carlo
#
# If one long step is too hard, take several short ones. We shall lay a row of distributions
# between the prior and the posterior, each close to the last, and carry a cloud of draws along it.
# The draws are now called *particles*.
#
# ### Tempering
#
# Raise the likelihood to a power $\beta$ between 0 and 1:
#
# $$
# f_\beta(\theta) = \frac{\pi(\theta) \, L(\theta)^\beta}{Z_\beta}, \qquad Z_\beta = \int \pi \, L^\beta \, d\theta .
# $$ (eq-06-tempered)
#
# At $\beta = 0$ this is the prior, and $Z_0 = 1$. At $\beta = 1$ it is the posterior, and $Z_1$ is
# the evidence. At $\beta = 0.1$ it is roughly what we would believe after a tenth of the data.
# This is called *tempering*, because in physics $\beta$ is one over a temperature.
#
# Suppose that we have particles from $f_\beta$, and want them from $f_{\beta'}$, a little further
# on. Use the first as the proposal for the second. The prior cancels, and the weight is
#
# $$
# w(\theta) = \frac{\pi(\theta) \, L(\theta)^{\beta'}}{\pi(\theta) \, L(\theta)^\beta} = L(\theta)^{\beta' - \beta} .
# $$ (eq-06-increment)
#
# Take two particles whose log likelihoods differ by 20. In one step from 0 to 1, their
# weights differ by a factor of $e^{20}$, about 500 million. In a step of 0.05 they
# differ by a factor of $e$. So we can make the weights as even as we like, by keeping
# the step short. A common rule takes the longest step that leaves an ESS of half the
# particles. Finding it needs no new evaluations of the likelihood, only a search for
# the zero of a function of $\beta'$, which SciPy's `brentq` does.

# %%
show_source(textbook.next_temperature)

# %% [markdown]
# By itself this gains nothing. If the same particles go through every step, their weights multiply
# up to $L^1$, and we are back at importance sampling from the prior. Between the steps we have to
# *change* the particles, in two ways.
#
# ### Resampling
#
# First, stop carrying those that have almost no weight. Choose $M$ new particles from the old
# ones, with repeats, so that particle $i$ gets $M \bar w_i$ copies on average. Then give them all
# the same weight. This is *resampling*. A particle with three times the average weight becomes
# about three particles, so every weighted mean is the same as before, on average.
#
# We could make $M$ independent choices, which is called *multinomial resampling*. But
# that adds more noise than it needs to: even with equal weights, it would lose over a
# third of the particles by chance. *Systematic resampling* lays the weights end to
# end, and picks the particles under $M$ equally spaced points, of which only the first
# is random (Figure 6.4).

# %% tags=["hide-input"]
example = np.array([0.1, 0.45, 0.05, 0.15, 0.25])
ends, points = np.cumsum(example), 0.13 + np.arange(5) / 5
assert np.searchsorted(ends, points).tolist() == [1, 1, 1, 3, 4]
fig, ax = plt.subplots(figsize=(7.2, 1.7))
for name, end, share in zip("ABCDE", ends, example, strict=True):
    colour = COLORS["sky"] if name in "BDE" else "0.85"
    ax.barh(0, share, 0.8, left=end - share, color=colour, ec="white", lw=2)
    ax.text(end - share / 2, 0, f"{name}\n{share:g}", ha="center", va="center")
ax.plot(points, np.full(5, 0.55), "v", ms=10, color="black")
ax.set(xlim=(0, 1), ylim=(-0.45, 0.8), yticks=[], xlabel="cumulative weight")
ax.spines["left"].set_visible(False)
show_figure(
    fig,
    "Five particles and their weights. The first pointer is uniform between 0 and 1/5, "
    "here at 0.13, and the rest follow at steps of 1/5. The new particles are B, B, B, D and E.",
    alt="A bar cut into five unequal pieces. Three of five evenly spaced pointers fall on the longest piece.",
    number="6.4",
)

# %% [markdown]
# Particle B deserves $5 \times 0.45 = 2.25$ copies. Its piece is 2.25 spacings long, so
# wherever the first pointer falls it gets two or three, and 2.25 on average. With equal
# weights, every particle gets exactly one.

# %%
show_source(textbook.systematic_resample)

# %% [markdown]
# ### Moving
#
# Resampling puts the particles where they are needed, but it makes no new values. So, second, give
# each particle some Metropolis steps with $f_{\beta'}$ as the target. The copies then drift apart.
#
# These chains need no warm-up. A Metropolis step leaves its target unchanged, and the
# particles already follow that target, so even one step is valid. More steps make them
# less alike. Nor need we guess the size of the jumps, since the cloud itself shows how
# wide the target is. As in Algorithm 3.3, we shape the jumps by the covariance of the
# draws. We leave out its factor $2.38^2$, since a cloud that covers several modes is
# wider than any one of them.

# %%
show_source(textbook.move_particles)

# %% [markdown]
# ### The evidence, in instalments
#
# What does the mean weight of one step estimate? Average {eq}`eq-06-increment` over $f_\beta$:
#
# $$
# \int L^{\beta' - \beta} \, \frac{\pi L^\beta}{Z_\beta} \, d\theta = \frac{1}{Z_\beta} \int \pi L^{\beta'} d\theta = \frac{Z_{\beta'}}{Z_\beta} .
# $$ (eq-06-ratio)
#
# Multiply these ratios over all the steps, from $\beta_0 = 0$ to $\beta_S = 1$. Each numerator
# cancels the next denominator:
#
# $$
# \frac{Z_{\beta_1}}{Z_0} \cdot \frac{Z_{\beta_2}}{Z_{\beta_1}} \cdots \frac{Z_1}{Z_{\beta_{S-1}}} = \frac{Z_1}{Z_0} = Z .
# $$ (eq-06-product)
#
# One ratio that we could not estimate has become several that we can, each with an ESS of at least
# $M / 2$. The whole method is *sequential Monte Carlo* (SMC).
#
# > **Algorithm 6.2: Sequential Monte Carlo with tempering.**
# >
# > 1. Draw $M$ particles from the prior. Set $\beta = 0$ and $\log Z = 0$.
# > 2. *Reweight.* Choose the next power $\beta'$, and give each particle the weight
# >    $L^{\beta' - \beta}$. Add the log of the mean weight to $\log Z$.
# > 3. *Resample* the particles by their weights.
# > 4. *Move* each one by some Metropolis steps on $\pi L^{\beta'}$.
# > 5. Set $\beta = \beta'$. If it is below 1, return to step 2.
#
# The moves need the prior's density, up to a constant. A rate has the density
# $\lambda e^{-\lambda}$. For $u = \log \lambda$ we multiply by the Jacobian $\lambda$,
# as in chapter 3, and get $e^{2u - e^u}$. The dates have a constant density, provided
# that they are in order and within the record.
#
# Here is the model with two changes. SciPy's `logsumexp(log_w)` is the logarithm of the
# sum of the weights, computed safely by taking out the largest, as we did above.


# %%
def log_prior(theta):
    dates, log_rates = dates_and_log_rates(theta)
    gaps = np.diff(dates, prepend=1851, append=1962)
    in_order = np.all(gaps > 0, axis=1)
    log_density = np.sum(2 * log_rates - np.exp(log_rates), axis=1)
    return np.where(in_order, log_density, -np.inf)


def log_tempered(theta):  # at whatever value beta has reached
    return log_prior(theta) + beta * log_likelihood(theta)


M = 2000
theta = draw_prior(2, M, rng)
beta = 0.0
log_Z = 0.0
while beta < 1:
    # Reweight.
    log_L = log_likelihood(theta)
    new_beta = textbook.next_temperature(log_L, beta)
    log_w = (new_beta - beta) * log_L
    log_Z += logsumexp(log_w) - np.log(M)  # the log of the mean weight
    beta = new_beta

    # Resample.
    w = np.exp(log_w - logsumexp(log_w))  # these sum to one
    chosen = textbook.systematic_resample(w, rng)
    theta = theta[chosen]

    # Move.
    theta = textbook.move_particles(log_tempered, theta, moves=20, rng=rng)
    print(f"beta = {beta:.3f}, log Z so far = {log_Z:.2f}")
print(f"exact: {exact[2]:.2f}")

# %% [markdown]
# A handful of stages have brought us close to the exact value. The first steps are
# tiny, because the prior holds particles with dreadful likelihoods. They lengthen
# quickly as those are weeded out. The textbook function is the same loop, and keeps the
# particles of every stage, so that we can watch them (Figure 6.5).

# %%
show_source(textbook.tempered_smc)

# %%
start = draw_prior(2, 2000, rng)
particles, betas, _ = textbook.tempered_smc(log_prior, log_likelihood, start, 20, rng)

# %% tags=["hide-input"]
assert abs(log_Z - exact[2]) < 0.4
assert (round(3.5**0.5 / 2.25, 2), round((3.5**0.5 / 2.25) ** 20, 3)) == (0.83, 0.025)
assert 0.5e-8 < (3.5**0.5 / 2.25) ** 100 < 2e-8
cuts, log_terms = exact_log_terms(2)
chances = np.exp(log_terms - exact[2])
bins = np.arange(1851, 1966, 3)
second = np.histogram(1850.5 + cuts[:, 1], bins, weights=chances / 3)[0]
late = chances[1850.5 + cuts[:, 1] > 1940].sum()
assert 0.7 < late < 0.76


def draw_stage(stage):
    dates = particles[stage][:, :2]
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1), width_ratios=[1, 1.3])
    left.plot(dates[:, 1], dates[:, 0], ".", ms=2, alpha=0.5)
    left.set(xlabel="second change", ylabel="first change")
    left.set(xlim=(1851, 1962), ylim=(1851, 1962))
    heights = np.histogram(dates[:, 1], bins, density=True)
    right.stairs(*heights, fill=True, color=COLORS["sky"], label="particles")
    right.stairs(second, bins, color="black", label="exact posterior")
    right.set(xlabel="second change", ylabel="density", ylim=(0, 1.25 * second.max()))
    right.legend(loc="upper left")
    return fig


show_moving_figure(
    draw_stage,
    range(len(betas)),
    "The dates of 2,000 particles, from the prior to the posterior. They first agree that one "
    "change came near 1890. Only in the last stages do they gather at the other date.",
    label=lambda stage: f"stage {stage}: β = {betas[stage]:.3f}",
    alt="A triangle of points shrinks to two thin bands that meet at 1890, with a dense cluster near 1948. Their histogram comes to match the exact one.",
    number="6.5",
    start=len(betas) - 1,
)

# %% [markdown]
# The posterior has more than one mode. About three quarters of it puts the second change after
# 1940, and in much of the rest the fall of 1890 is itself the second change. A single Markov chain
# gets such proportions right only by crossing between the modes many times. The particles need not
# cross at all. They spread over every mode while $\beta$ is small, and from then on the *weights*
# move probability from one mode to another.
#
# ### Breaking it
#
# **Predict first.** The moves take nearly all the time, and the argument above holds
# with any number of them. What happens with none? We try 0, 2 and 20 moves, in twelve
# runs of 1,000 particles each.

# %% tags=["answer", "hide-input"]
rows = {}
for moves in 0, 2, 20:
    results = []
    for _ in range(12):
        start = draw_prior(2, 1000, rng)
        cloud, _, log_Z = textbook.tempered_smc(
            log_prior, log_likelihood, start, moves, rng
        )
        final = cloud[-1]
        results.append(
            [len(np.unique(final, axis=0)), log_Z, np.mean(final[:, 1] > 1940)]
        )
    different, log_Zs, shares = np.transpose(results)
    rows[moves] = {
        "different particles": round(different.mean()),
        "error of log Z": np.sqrt(np.mean((log_Zs - exact[2]) ** 2)),
        "error of P(after 1940)": np.sqrt(np.mean((shares - late) ** 2)),
    }
breakage = pd.DataFrame.from_dict(rows, orient="index").rename_axis("moves")
assert breakage.iloc[0, 0] < 50 < 900 < breakage.iloc[2, 0]
assert np.all(breakage.iloc[0, 1:] > 3 * breakage.iloc[2, 1:])
breakage.round(2)

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# The errors in the table are root mean squares over the runs. With no moves, each
# resampling loses some values, and nothing replaces them. We end with many copies of a
# few draws from the prior. This is *sample impoverishment*, one form of the
# *degeneracy* that [chapter 21](21_particle_filter.ipynb) explores. Notice that the ESS
# at every stage was still at least half the particles: it looks at the weights, and
# cannot see that the particles are copies. So judge SMC as this table does, by running
# it several times.

# %% [markdown]
# ## On your own data
#
# `mcmc.sequential_monte_carlo` needs only the log likelihood, and a SciPy distribution for each
# parameter. It fits its moves to the particles, and chooses how many to make. At the end it uses
# the particles only to build a proposal, and weights fresh, independent draws from that. So the
# ESS, the MCSE and Pareto $k$ all mean what they did in the first half of this chapter.
#
# Start with the two modes, at $-6$ and $+6$, that defeated student C in
# [chapter 4](04_convergence.ipynb). We take them as the likelihood, under a wide prior that
# favours neither.


# %% tags=["nbval-ignore-output"]
def two_modes(theta):
    x = theta[0]
    return np.logaddexp(-((x - 6) ** 2) / 2, -((x + 6) ** 2) / 2)


both = mcmc.sequential_monte_carlo(two_modes, {"x": stats.norm(0, 10)}, rng=6)
share = np.sum(both.weights * (both["x"] > 0))
print(f"P(x > 0) = {share:.2f}")

# %% [markdown]
# It finds both, in equal shares, with no start to choose. The result is a `WeightedDraws`. Its
# draws mean nothing without their weights, so use `weights` in any average, as here, or
# `resample(size)` for equally weighted draws.
#
# Now for the mines. The priors come in the order of the columns of `theta`, and must be
# independent. So we let the two dates fall in either order, which is why
# `log_likelihood` sorts them. With `vectorized=True` it is handed many rows at once. We
# ask for more particles than the default, to help the proposal cover the thin bands of
# Figure 6.5.

# %%
date = stats.uniform(1851, 111)  # SciPy takes the lower end and the width
log_rate = stats.loggamma(2)  # the logarithm of a Ga(2, 1) number
priors = {
    "none": {"log rate": log_rate},
    "one": {"date": date, "log early": log_rate, "log late": log_rate},
    "two": {
        "date 1": date,
        "date 2": date,
        "log early": log_rate,
        "log middle": log_rate,
        "log late": log_rate,
    },
}
fits = {}
for name, prior in priors.items():
    fits[name] = mcmc.sequential_monte_carlo(
        log_likelihood, prior, particles=4000, vectorized=True, rng=6
    )

# %% tags=["nbval-ignore-output"]
print(fits["one"].summary().round(3), end="\n\n")
for name, fit in fits.items():
    evidence = f"{fit.log_evidence:.2f} ± {fit.log_evidence_error:.2f}"
    print(
        f"{name:4}: log evidence {evidence}, ESS {fit.ess:,.0f}, k {fit.pareto_k:.2f}"
    )

# %% tags=["hide-input"]
assert abs(share - 0.5) < 4 * 0.5 / np.sqrt(both.ess)
for fit, truth in zip(fits.values(), exact, strict=True):
    assert abs(fit.log_evidence - truth) < 4.5 * fit.log_evidence_error
assert 1e12 < np.exp(exact[1] - exact[0]) < 1e13
assert round(np.exp(exact[2] - exact[1]), 1) == 2.3
assert round(1 / (1 + np.exp(exact[1] - exact[2])), 1) == 0.7

# %% [markdown]
# All three lie within two or three errors of the exact values, with Pareto $k$ in the
# safe range, and we can answer the question. Treat the models as the hypotheses of
# Algorithm 1.1. The likelihood of a model is its evidence, so for two of them Bayes'
# rule says
#
# $$
# \frac{P(\text{two} \mid \text{data})}{P(\text{one} \mid \text{data})}
# = \frac{Z_\text{two}}{Z_\text{one}} \times \frac{P(\text{two})}{P(\text{one})} .
# $$
#
# The ratio of the evidences is the *Bayes factor*. One change beats none by a factor of
# more than $10^{12}$. For two changes against one, the exact log evidences differ by
# 0.85, so the factor is about 2.3. If we thought those two models equally likely
# beforehand, we now give two changes the probability $2.3 / 3.3 = 0.7$. The mines
# certainly became safer once. The record only hints at a second time.
#
# Why does the larger model not win easily, when it fits better? The evidence is the
# likelihood *averaged* over the prior, and most of the larger model's prior is spent on
# dates and rates that fit badly. That makes a Bayes factor far more sensitive to the
# prior than a posterior is (Exercise 6.6). [Chapter 22](22_marginal_likelihood.ipynb)
# and [chapter 23](23_false_alarms.ipynb) take the exact calculation to any number of
# changes.
#
# ## Summary
#
# - Importance sampling weights independent draws by target over proposal. Dividing by the sum of
#   the weights removes the unknown constant, and their mean estimates it: it is the evidence.
# - Judge the weights by their effective sample size and by Pareto $k$. A proposal that is too
#   wide is inefficient, and one that is too narrow is misleading.
# - A fixed mismatch in each coordinate makes the ESS fall exponentially with the dimension.
# - Sequential Monte Carlo goes from the prior to the posterior in short steps. At each it
#   reweights, resamples and moves the particles. The mean weights multiply up to the evidence.
# - It keeps separate modes in proportion, provided that some particles find each one. Without
#   enough moves, the particles become copies of a few.
#
# ## Further reading
#
# Geweke {cite:yearpar}`geweke1989` gives the theory of importance sampling for posteriors, with
# the conditions under which its standard error is valid. Vehtari et al.
# {cite:yearpar}`vehtari2024` develop Pareto $k$ and *Pareto smoothed importance sampling*, which
# ArviZ provides. Refitting a proposal to its own weighted draws is *adaptive importance sampling*.
# Mixing a wide density into the proposal, to bound the weights, gives the *defensive mixture* of
# Hesterberg {cite:yearpar}`hesterberg1995`.
#
# Tempering with weights and moves, but no resampling, is the *annealed importance sampling* of
# Neal {cite:yearpar}`neal2001`. Chopin {cite:yearpar}`chopin2002` applied particles to a fixed
# parameter, and Del Moral, Doucet and Jasra {cite:yearpar}`delmoral2006` set out the general *SMC
# sampler*. The book by Chopin and Papaspiliopoulos {cite:yearpar}`chopin2020` covers all of this,
# and the *particle filter* of [chapter 21](21_particle_filter.ipynb), which uses the same steps to
# follow a state that changes in time. Kass
# and Raftery {cite:yearpar}`kass1995` review Bayes factors.
#
# Prefer plain importance sampling when you have a proposal close to the posterior,
# above all if the likelihood is slow, since its draws can all be evaluated at once.
# Prefer SMC when you need the evidence, or suspect several modes, in up to a few tens
# of dimensions. With many parameters and one mode, use the Hamiltonian Monte Carlo of
# [chapter 5](05_hamiltonian.ipynb). The weights return in
# [chapter 13](13_flowgraph.ipynb) for a likelihood that can only be estimated, and in
# [chapter 27](27_real_sky.ipynb) for one that takes seconds.
# [Chapter 16](16_real_data.ipynb) uses tempering on models that can only be simulated.
#
# ## Exercises
#
# **Exercise 6.1** (easy). Four draws are $(0, 1, 2, 3)$, and their weights are $(1, 1, 2, 4)$.
# Find the estimate of the mean, and the effective sample size. What changes if every weight is
# multiplied by 1,000?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The normalised weights are $(1, 1, 2, 4) / 8$. The mean is $17/8 = 2.125$, and the ESS is
# $64/22 = 2.91$. A common factor cancels in both. Only the estimate of the marginal likelihood
# would change.

# %% tags=["solution"]
w, ess = textbook.importance_weights(np.log([1000, 1000, 2000, 4000]), np.zeros(4))
print(f"mean {w @ [0, 1, 2, 3]:.3f}, ESS {ess:.2f}")

# %% [markdown]
# **Exercise 6.2** (easy). In Figure 6.4, which particles are chosen if the first pointer falls at
# 0.03? What is the probability that particle C survives, and that B gets three copies?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The pointers 0.03, 0.23, 0.43, 0.63 and 0.83 choose A, B, B, D and E. C covers 0.55 to 0.60, which
# the third pointer hits if the first is between 0.15 and 0.20: a probability of 1/4. B gets three
# copies if the first is between 0.10 and 0.15, also 1/4. So the mean numbers of copies are 0.25 and
# 2.25, five times the weights.

# %% tags=["solution"]
chosen = np.array([textbook.systematic_resample(example, rng) for _ in range(4000)])
copies = np.bincount(chosen.ravel()) / 4000
assert np.allclose(copies, 5 * example, atol=0.04)
print("mean copies:", copies.round(2))

# %% [markdown]
# **Exercise 6.3** (medium). The target is a standard normal, and the proposal is normal with
# mean 0 and standard deviation $s$. Show that
# $\text{ESS} / M \to \sqrt{2 s^2 - 1} / s^2$ if $s^2 > 1/2$. What goes wrong otherwise?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# With $w = f / q$ we have $E\,w = 1$ and
#
# $$
# E[w^2] = \int \frac{f^2}{q} \, d\theta = \frac{s}{\sqrt{2\pi}} \int e^{-\theta^2 (1 - 1/(2s^2))} \, d\theta .
# $$
#
# If $s^2 > 1/2$ this is a normal integral, equal to $s^2 / \sqrt{2s^2 - 1}$. Otherwise
# the integrand does not decay, and the weights have an infinite variance.

# %% tags=["solution"]
z = rng.standard_normal(200_000)
for s in 0.9, 1.5, 3:
    _, ess = textbook.importance_weights(-0.5 * (s * z) ** 2, -0.5 * z**2)
    print(f"s = {s}: {ess / len(z):.2f}, formula {np.sqrt(2 * s**2 - 1) / s**2:.2f}")

# %% [markdown]
# **Exercise 6.4** (medium, write it yourself). Write Algorithm 6.1, given the draws and their
# log densities. Return the estimate of the posterior mean, and the effective sample size.


# %%
def my_importance(draws, log_target, log_proposal):
    """Return (mean, ess). The arguments are arrays with one value for each draw."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_importance(function):
    draws, target, q = np.array([1.0, 2, 4]), np.log([2, 3, 1]), np.log([0.5, 0.3, 0.2])
    result = function(draws, target, q)
    assert np.shape(result) == (2,), "Return two numbers: the mean and the ESS."
    mean, ess = result
    assert not np.isclose(mean, 2), (
        "Divide the target by the proposal, or subtract their logarithms."
    )
    assert not np.any(np.isclose(mean, [44, 44 / 3])), (
        "Divide the weights by their sum: the target lacks a constant."
    )
    assert np.isclose(mean, 44 / 19), (
        "The weights here should be in the ratio 4 : 10 : 5."
    )
    assert np.isclose(ess, 361 / 141), (
        "The ESS is one over the sum of the squared normalised weights."
    )
    with np.errstate(all="ignore"):
        far = function(draws, target - 2000, q)
    assert np.allclose(far, result), (
        "Log-likelihoods can be very negative. Subtract the largest log weight before exponentiating."
    )


# %%
check_importance(my_importance)


# %% tags=["solution"]
def my_importance(draws, log_target, log_proposal):
    log_w = log_target - log_proposal
    w = np.exp(log_w - log_w.max())
    w = w / w.sum()
    return np.sum(w * draws), 1 / np.sum(w**2)


check_importance(my_importance)


# %% tags=["solution", "hide-input"]
def underflows(draws, log_target, log_proposal):
    w = np.exp(log_target - log_proposal)
    return w @ draws / w.sum(), w.sum() ** 2 / (w @ w)


assert check_importance(my_importance)
assert "largest" in str(check_importance(underflows))
assert "by the proposal" in str(
    check_importance(lambda x, f, q: my_importance(x, f, 0))
)

# %% [markdown]
# **Exercise 6.5** (medium). For the model with one rate, the posterior is nearly
# normal. Use a Student's $t$ proposal with 5 degrees of freedom, centred at 1.7 with
# scale 0.12, which is `stats.t(5, 1.7, 0.12)`. Find the ESS and the log evidence from
# 10,000 draws, and compare them with those from the prior.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The prior and the proposal no longer cancel, so both go into the weight, with their constants. A
# negative draw has prior density zero, and no weight, but still counts in the mean. The ESS is over
# 9,000, and the error of the log evidence is about a tenth of what it was.

# %% tags=["solution"]
q = stats.t(5, 1.7, 0.12)
draws = q.rvs(10_000, random_state=rng)
draws = draws[draws > 0]
log_L = log_likelihood(np.log(draws).reshape(-1, 1))
log_w = stats.gamma.logpdf(draws, 2) + log_L - q.logpdf(draws)
_, ess = textbook.importance_weights(log_w, 0)
estimate = logsumexp(log_w) - np.log(10_000)
assert ess > 9000
assert abs(estimate - exact[0]) < 4 * np.sqrt(1 / ess - 1 / 10_000) < 4 * 0.003
print(f"ESS {ess:,.0f}, log evidence {estimate:.3f}, exact {exact[0]:.3f}")

# %% [markdown]
# **Exercise 6.6** (medium). To be "less informative", give every rate the prior
# $\mathrm{Ga}(2, 0.1)$, whose mean is 20 disasters a year. What happens to the Bayes
# factor for two changes against one? Predict, and then compute it. The new rates are
# ten times the old, so their logarithms follow `stats.loggamma(2, loc=np.log(10))`.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Near a rate of 1 the new prior has about a fortieth of the density. Each rate costs the evidence a
# factor of that order, and the larger model has one rate more. So the Bayes factor swings to favour
# one change, although the data are the same and the fitted rates hardly move. A vague prior is not a
# neutral choice when models are compared.

# %% tags=["solution", "nbval-ignore-output"]
vague_rate = stats.loggamma(2, loc=np.log(10))
vague = {}
for name in "one", "two":
    prior = {key: date if "date" in key else vague_rate for key in priors[name]}
    vague[name] = mcmc.sequential_monte_carlo(
        log_likelihood, prior, particles=3000, vectorized=True, rng=6
    )
log_factor = vague["two"].log_evidence - vague["one"].log_evidence
one, two = (logsumexp(exact_log_terms(changes, b=0.1)[1]) for changes in (1, 2))
assert abs(log_factor - (two - one)) < 0.25
assert two < one - 1
assert 35 < stats.gamma.pdf(1, 2) / stats.gamma.pdf(1, 2, scale=10) < 45
print(f"Bayes factor {np.exp(log_factor):.2f}, exact {np.exp(two - one):.2f}")

# %% [markdown]
# **Exercise 6.7** (hard). It seems that a Markov chain can give the evidence after all. Show that
# the posterior mean of $1 / L$ is $1 / Z$. Try this *harmonic mean estimator* on the model with one
# rate, with 100,000 exact draws from the posterior, and explain the result.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The mean is $\int (1 / L) \, \pi L / Z \, d\theta = 1 / Z$, since the prior integrates to one. But
# this is importance sampling with the prior as the target and the posterior as the proposal, which
# is far too narrow. Most of the integral comes from rates that the posterior never draws. The
# estimate of $1 / Z$ is therefore nearly always too small, and the evidence too high. Pareto $k$
# gives the warning.

# %% tags=["solution"]
errors, shapes = [], []
for _ in range(9):
    draws = rng.gamma(193, 1 / 113, size=100_000)
    log_w = -log_likelihood(np.log(draws).reshape(-1, 1))
    errors.append(np.log(100_000) - logsumexp(log_w) - exact[0])
    shapes.append(textbook.pareto_shape(np.exp(log_w - log_w.max())))
assert np.median(errors) > 0.5
assert np.median(shapes) > 0.7
print(
    f"median error of log Z {np.median(errors):+.1f}, median k {np.median(shapes):.1f}"
)

# %% [markdown]
# **Exercise 6.8** (hard). How many stages does tempering need in $d$ dimensions? Let
# $\log L = -|\theta|^2 / 2$, under a prior so wide that it can be ignored. Show that
# over the particles at $\beta$, the log likelihood has the variance $d / (2 \beta^2)$.
# By what factor can $\beta$ then grow in one stage, if $d$ is large? You will need two
# facts. The square of a standard normal has variance 2. And if the log weights are
# normal with variance $s^2$, then $\text{ESS} / M = e^{-s^2}$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The target $L^\beta$ makes each coordinate $N(0, 1/\beta)$, so each adds
# $2 / (4 \beta^2)$ to the variance of $\log L$. A sum of many such terms is nearly
# normal. The log weight has the variance $s^2 = (\beta' - \beta)^2 d / (2 \beta^2)$,
# and half the particles are left when $s^2 = \log 2$. So
# $\beta' / \beta = 1 + \sqrt{2 \log 2 / d}$. To raise $\beta$ by a given factor takes a
# number of stages proportional to $1 / \log(\beta' / \beta)$, which for large $d$ grows
# as $\sqrt d$. Compare that with the exponential cost in {eq}`eq-06-dimension`. The
# moves also get harder, by the factor $d$ of a random walk.

# %% tags=["solution"]
for d in 100, 400, 1600:
    log_L = -rng.chisquare(d, size=50_000) / (2 * 0.1)  # a normal cloud at beta = 0.1
    growth = textbook.next_temperature(log_L, 0.1) / 0.1
    formula = 1 + np.sqrt(2 * np.log(2) / d)
    assert abs(growth - formula) < 0.2 * (formula - 1)
    print(f"d = {d:4}: beta grows by {growth:.2f}, formula {formula:.2f}")
