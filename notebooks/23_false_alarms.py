# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 23. Priors, false alarms and uncertainty
#
# The first test of a detector is to give it nothing to detect. Here are 300 independent
# draws from one normal distribution. We hand them to the exact search of
# [chapter 22](22_marginal_likelihood.ipynb), with a prior made from their own mean and
# variance, and Figure 23.1 shows what it finds.

# %% tags=["hide-input"]
import itertools
import math
import textwrap
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp, softmax

from refimpl import changepoint, datasets, plots, show_source
from refimpl.changepoint import textbook
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.plots import COLORS

plots.use_style()

# %%
rng = np.random.default_rng(19)
noise = rng.normal(size=300)
fooled = changepoint.segment(noise, changepoint.norm_a(noise))

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.6))
plots.steps(fooled, ax, lw=1.2).set(xlabel="time $t$", ylabel="$x_t$")
show_figure(
    fig,
    f"Pure noise, in which the search finds {len(fooled.changepoints)} change-points.",
    alt="A level cloud of points with a step function that jumps up and down dozens of "
    "times.",
    number="23.1",
)

# %% [markdown]
# Every one of those steps is a *false alarm*. This chapter explains the failure and repairs
# it with one number, a penalty for each change. It then replaces the single best
# segmentation by the posterior over all of them, so that you can say how sure you are of
# each change. It ends on measurements of DNA for which the right answer is known. You need
# the marginal likelihood $D$ and the recursion for $G$, both from chapter 22.
#
# ## A prior from the data
#
# The first suspect is the prior on each segment. We saw that its width sets the Occam
# factor, and that it cannot be made vague. It must be on the scale of the data, and for a
# method that is to run on any series, the only source of that scale is the series itself.
# Setting a prior's own parameters, its *hyperparameters*, from the data is called
# *empirical Bayes* {cite:p}`robbins1956`. It uses the data twice, which does little harm
# when a whole series is used to set two or three numbers.
#
# Kao and Du {cite:yearpar}`kao2015` propose a simple rule. Draw a segment's parameters from
# the prior, and then one observation. That observation should have the mean $\bar x$ of the
# whole series, and a generous multiple of its variance $s^2$.
#
# The variance of such an observation has two parts: the noise within a segment, and the
# spread of the segment means. In the normal model the first is the prior mean of
# $\sigma^2$, which is $\nu_0 \sigma_0^2 / (\nu_0 - 2)$. A segment's mean has the variance
# $\sigma^2 / \kappa_0$, so the second is the first divided by $\kappa_0$. In the Poisson
# model they are the mean and the variance of the gamma prior. So
#
# $$
# \operatorname{Var} x = \frac{\nu_0 \sigma_0^2}{\nu_0 - 2} \left(1 + \frac{1}{\kappa_0}\right)
# \quad \text{or} \quad
# \operatorname{Var} x = \frac{\alpha}{\beta} + \frac{\alpha}{\beta^2}.
# $$ (eq-23-variance)
#
# For example, $\nu_0 = 3$, $\sigma_0^2 = s^2$ and $\kappa_0 = \frac12$ give
# $3 s^2 \times 3 = 9 s^2$. That is the first of four recipes, which the library offers as
# `norm_a`, `norm_b`, `norm_c` and `pois_p`. The normal ones all have $\mu_0 = \bar x$ and
# $\nu_0 = 3$.
#
# | Prior | Settings | $\operatorname{Var} x$ | Meant for |
# | --- | --- | --- | --- |
# | Norm-A | $\sigma_0^2 = s^2$, $\kappa_0 = \frac12$ | $9 s^2$ | short segments |
# | Norm-B | $\sigma_0^2 = 2.5 s^2$, $\kappa_0 = \frac12$ | $22.5 s^2$ | caution |
# | Norm-C | $\sigma_0^2 = \frac35 w^2$, $\kappa_0 = \frac{5}{12} w^2 / s^2$ | $1.8 w^2 + 4.32 s^2$ | steps far above the noise |
# | Pois-P | $\beta = 1 / (2 s^2)$, $\alpha = \bar x \beta$ | $\bar x (1 + 2 s^2)$ | counts |
#
# Norm-C needs $w^2$, the variance within segments. It takes it from a first, *pilot* run:
# $w^2$ is the average sample variance of the segments that Norm-A finds, leaving out those
# of one point. Figure 23.2 tries the three normal priors on the Nile.

# %%
nile = datasets.nile()
rules = {
    "Norm-A": changepoint.norm_a,
    "Norm-B": changepoint.norm_b,
    "Norm-C": changepoint.norm_c,
}
fits = {name: changepoint.segment(nile, rule(nile)) for name, rule in rules.items()}

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 1, figsize=(7.2, 5), sharex=True, sharey=True)
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    plots.steps(fit, ax)
    title = rf"{name}: $\sigma_0$ = {fit.prior.sigma0_sq**0.5:.0f}"
    ax.set(title=f"{title}, {len(fit.means)} segments", ylabel="flow ($10^8$ m$^3$)")
    ax.label_outer()
show_figure(
    fig,
    "One river under three priors. The less noise the prior expects, "
    "the more of the scatter it explains by steps.",
    alt="Step functions over the Nile data with 14, 2 and 32 segments.",
    number="23.2",
)

# %% [markdown]
# Norm-C builds on its pilot's mistake. Norm-A cuts too often, which makes the noise within
# segments look small, and a prior that expects little noise cuts more often still.
#
# Norm-B gave a believable answer. To learn whether it can be trusted, we run all four
# priors on 200 series of 500 points that have no change at all.


# %%
def count_changes(rule, many_series):
    return [len(changepoint.segment(x, rule(x)).changepoints) for x in many_series]


found = pd.DataFrame()
for name, rule in rules.items():
    found[name] = count_changes(rule, rng.normal(size=(200, 500)))
found["Pois-P"] = count_changes(changepoint.pois_p, rng.poisson(5, size=(200, 500)))

# %% tags=["hide-input"]
assert 4.5 < 500 / found["Norm-A"].mean() < 5.5
assert 0.8 < np.mean(found["Norm-B"] > 0) < 0.97
pd.DataFrame(
    {
        "series with any (%)": 100 * (found > 0).mean(),
        "mean number": found.mean(),
        "standard error": found.sem(),
    }
).round(1)

# %% [markdown]
# Norm-A cuts at about every fifth point, and even Norm-B is fooled about nine times in ten.
# None of the four is safe, so we should look for the fault elsewhere.
#
# ## The prior that we forgot
#
# The change-points are unknowns too, so they need a prior of their own. Bayes' rule for
# them reads
#
# $$
# P(\tau \mid x) \propto P(x \mid \tau) \, P(\tau).
# $$
#
# By maximising $P(x \mid \tau)$ alone, we took $P(\tau)$ to be the same for every
# segmentation. That sounds neutral.
#
# **Predict first.** Pick one of the $2^{299}$ segmentations of 300 points, all equally
# likely. About how many change-points does it have?

# %% [markdown] tags=["answer"]
# Each of the 299 gaps is either cut or not, and picking uniformly favours neither.
# It is the same as tossing a fair coin at each gap, which gives about 150 change-points,
# give or take 9. Only one segmentation has no change, and nearly all have a great many.

# %% [markdown]
# So the "neutral" prior holds firmly that about half of all gaps are changes. Let each gap
# be a change with some small probability $p$ instead, independently of the others. A
# segmentation with $k$ change-points then has the prior probability
#
# $$
# P(\tau) = p^k (1 - p)^{n - 1 - k} = (1 - p)^{n-1} e^{-\gamma k},
# \qquad \gamma = \log \frac{1 - p}{p}.
# $$ (eq-23-prior)
#
# The factor $(1 - p)^{n-1}$ is the same for all $\tau$. So the most probable segmentation
# maximises $\log P(x \mid \tau) - \gamma k$. The prior has become a *penalty* of $\gamma$
# for each change-point, where $\gamma$ is the log of the prior odds against a change. A
# fair coin gives $\gamma = 0$, and $p = 0.01$ gives $\gamma = \log 99 = 4.6$.
#
# A cut is now kept only if its log Bayes factor exceeds $\gamma$. The cut in the counts
# $(0, 0)\,(4)$ had $B = 10.7$, so it survives as long as $\gamma < \log 10.7 = 2.4$. The
# score is still a sum over segments, and the search needs only a small change:
#
# $$
# G(0) = \gamma, \qquad G(i) = \max_{0 \le j < i} \big[ G(j) + \log D(x_{j:i}) - \gamma \big].
# $$ (eq-23-penalised)
#
# We subtract $\gamma$ for every segment. That is once too often, since the first segment
# follows no change, and the starting value puts it right. This is the `penalty` argument of
# `textbook.best_overall` and `changepoint.segment`. Figure 23.3 shows its effect on the
# coal record.

# %%
coal = datasets.coal_disasters()
coal_prior = changepoint.pois_p(coal)
changepoint.segment(coal, coal_prior, penalty=2).labels.tolist()

# %% tags=["hide-input"]
gammas = [0, 0.2, 0.5, 0.75, 1, 1.5, 3, 4, 10, 30, 35]
coal_fits = {g: changepoint.segment(coal, coal_prior, penalty=g) for g in gammas}
assert [len(coal_fits[g].labels) for g in (0, 1.5, 3, 4, 30, 35)] == [29, 2, 2, 1, 1, 0]
best_scores = changepoint.search_tables(coal, coal_prior, 40).log_h[:, -1]
gamma_grid = np.r_[np.linspace(0, 1, 200), np.geomspace(1, 45, 200)]
best_counts = [np.argmax(best_scores - g * np.arange(40)) for g in gamma_grid]


def draw_penalty(gamma):
    fit = coal_fits[gamma]
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), width_ratios=[2, 1])
    plots.steps(fit, left).set(ylabel="disasters a year", ylim=(-0.3, 6.4))
    left.set_title(f"Change-points: {len(fit.labels)}")
    right.plot(gamma_grid, best_counts, color="black", lw=1.2)
    right.plot(gamma, len(fit.labels), "o", color=COLORS["red"], ms=8)
    right.set_xscale("symlog", linthresh=1, linscale=0.7)
    right.set_yscale("symlog", linthresh=2, linscale=0.5)
    right.set_xticks([0, 1, 3, 10, 30], [0, 1, 3, 10, 30])
    right.set_yticks([0, 1, 2, 5, 10, 30], [0, 1, 2, 5, 10, 30])
    right.set(xlabel=r"penalty $\gamma$", ylabel="change-points")
    right.set(xlim=(-0.15, 48), ylim=(-0.3, 36))
    return fig


show_moving_figure(
    draw_penalty,
    gammas,
    "The best segmentation of the coal record as the penalty grows. Raise it from zero: "
    "the small steps go almost at once, the fall of 1948 lasts until about 4, and the "
    "fall of 1892 until past 30. Both axes on the right are compressed at large values.",
    label="penalty = {:g}",
    alt="A step function over the coal counts, beside a staircase that shows the number "
    "of change-points falling from 29 to 2, 1 and 0 as the penalty rises.",
    number="23.3",
    start=2,
)

# %% [markdown]
# A real change survives over a long range of penalties, and a false one over a short range.
# Looking for the long level stretch in such a plot is good practice with any change-point
# method.
#
# ### How large should the penalty be?
#
# Three arguments all point to about $\log n$.
#
# **From the prior.** If we expect about one change in the series, then $p \approx 1/n$,
# and so $\gamma \approx \log n$.
#
# **From the false alarms.** Let $B$ be the Bayes factor of one particular cut against none,
# and let $P_0(x)$ be the marginal likelihood with no cut. If the data do come from $P_0$,
# the average of $B$ is
#
# $$
# E\,B = \int \frac{P(x \mid \tau)}{P_0(x)} \, P_0(x) \, dx = \int P(x \mid \tau) \, dx = 1 .
# $$
#
# A positive quantity with mean 1 can exceed 100 at most one time in 100, or its mean would
# be larger. This is *Markov's inequality*. So one given cut beats the penalty with
# probability at most $e^{-\gamma}$, and the chance that any of the $n - 1$ single cuts does
# is at most $n e^{-\gamma}$. To hold that down as the series grows, $\gamma$ must grow like
# $\log n$. The bound is only a guide. It is loose, because neighbouring cuts tend to win or
# lose together, and it leaves out sets of several cuts.
#
# **From the BIC.** The width of a likelihood's peak shrinks like $1/\sqrt n$, so each
# parameter's Occam factor takes about $\frac12 \log n$ from $\log D$. Keeping only that
# term gives the *Bayesian information criterion* of Schwarz {cite:yearpar}`schwarz1978`:
# score a model by its maximised log-likelihood, less $\frac12 \log n$ for each parameter. A
# change in a mean adds two parameters, a level and a position, so the *BIC penalty* is
# $\log n$ for each change {cite:p}`yao1988`.
#
# Take care when you compare numbers between programs. The BIC penalty is subtracted from a
# *maximised* log-likelihood (and is doubled if the program works with twice that). Our
# $\log D$ already holds the Occam factor of the level, so our $\gamma$ accounts for the
# position alone, and $\gamma = \log n$ is the stricter rule.
#
# None of these arguments fixes the constant, so we simulate. A penalty can also be too
# large, and we measure two things: how often noise gets any change-point, and how often a
# real signal gets the right ones. The signal has 210 points, with a step up of 1.5 standard
# deviations at 70 and a step down at 140.

# %%
quiet = rng.normal(size=(300, 210))
raised = np.repeat([0, 1.5, 0], 70) + rng.normal(size=(300, 210))


def is_right(tau):
    return len(tau) == 2 and abs(tau[0] - 70) <= 5 and abs(tau[1] - 140) <= 5


def cuts_by_penalty(x):
    prior = changepoint.norm_a(x)
    return [changepoint.segment(x, prior, penalty=g).changepoints for g in penalties]


penalties = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 24]
has_alarm = [[len(tau) > 0 for tau in cuts_by_penalty(x)] for x in quiet]
has_success = [[is_right(tau) for tau in cuts_by_penalty(x)] for x in raised]
alarms = np.mean(has_alarm, axis=0)
successes = np.mean(has_success, axis=0)

# %% tags=["hide-input"]
assert max(alarms[5:]) < 0.05
assert min(successes[5:9]) > 0.8 > successes[-1]
fig, ax = plt.subplots()
for share, marker, label in [
    (np.array(successes), "o-", "signal: both steps found, to within 5 points"),
    (np.array(alarms), "s--", "noise: any change-point"),
]:
    error = np.sqrt(share * (1 - share) / 300)
    ax.errorbar(penalties, 100 * share, 100 * error, fmt=marker, label=label)
ax.axvline(1 + np.log(210), color=COLORS["grey"], lw=0.8)
ax.text(1.2 + np.log(210), 60, r"$1 + \log n$", color=COLORS["grey"])
ax.set(xlabel=r"penalty $\gamma$", ylabel="share of 300 series (%)")
ax.legend(loc=(0.29, 0.1))
show_figure(
    fig,
    "Penalties from about 5 to 10 keep out the noise and keep the signal. With less, the "
    "true steps come with false ones; with much more, they are lost too. "
    "Bars are standard errors.",
    alt="False alarms fall from 100 per cent to nearly zero by a penalty of five. "
    "Correct detections rise to about 90 per cent there and decline beyond twelve.",
    number="23.4",
)

# %% [markdown]
# `changepoint.detect` uses $\gamma = 1 + \log n$, which lies on the plateau of Figure 23.4.
# For normal data it adds one refinement. Norm-A takes the variance of the whole series as
# its guess at the noise, so one large step inflates that guess and hides the small steps.
# `detect` therefore measures the noise within the segments that it has found, and searches
# again. That is the idea of Norm-C, made safe by a pilot that has a penalty.
#
# > **Algorithm 23.1: Detection with a penalty.**
# >
# > 1. Set the prior by Norm-A, or by Pois-P for counts, and set $\gamma = 1 + \log n$.
# > 2. Find the best segmentation by {eq}`eq-23-penalised` and its back-pointers.
# > 3. For normal data, measure the variance within the segments. If it is well below
# >    $\sigma_0^2$, lower $\sigma_0^2$ to it, lower $\kappa_0$ in proportion so that the
# >    prior on the levels keeps its width, and go back to step 2.
#
# One very noisy stretch can inflate the measured noise too. When it sees signs of that, the
# library also tries a prior that is set from the quiet segments. Last, it checks the fit,
# and warns you if the series does not look like steps in independent noise. That check can
# raise a false alarm of its own, so we count its warnings as well.

# %%
with warnings.catch_warnings(record=True, action="always") as said:
    in_quiet = [changepoint.detect(x).changepoints for x in quiet]
    in_raised = [changepoint.detect(x).changepoints for x in raised]

alarm_rate = np.mean([len(tau) > 0 for tau in in_quiet])
success_rate = np.mean([is_right(tau) for tau in in_raised])
print(f"false alarms {alarm_rate:.1%}, both steps found {success_rate:.0%}")
print(f"needless warnings: {len(said)} in 600 series")
print("Figure 23.1:", changepoint.detect(noise).changepoints.tolist())
print("Nile:", changepoint.detect(nile).labels.tolist())
print("coal:", changepoint.detect(coal, "poisson").labels.tolist())

# %% [markdown]
# The noise is left alone, a needless warning is rare, and each real series gets one change.
# The [benchmark page](../book/benchmarks.md) lists the rates of false alarms for other
# lengths and for counts.
#
# ## How sure are we?
#
# The coal mines changed in 1892. Could it have been 1888? Might there be a second change?
# The best segmentation cannot say. We need the whole posterior,
#
# $$
# P(\tau \mid x) = \frac{P(x \mid \tau) \, e^{-\gamma k}}{\text{the sum of this over every } \tau} ,
# $$
#
# where $k$ is the number of cuts in $\tau$. We call the numerator the *weight* of the
# segmentation. For the counts $(0, 0, 4)$ of chapter 22, with $\gamma = 0$, we can list all
# four weights and divide by their sum:
#
# | Segments | Weight | Posterior probability |
# | --- | --- | --- |
# | $(0, 0, 4)$ | $1/1024$ | 0.046 |
# | $(0)\,(0, 4)$ | $1/486$ | 0.097 |
# | $(0, 0)\,(4)$ | $1/96$ | 0.490 |
# | $(0)\,(0)\,(4)$ | $1/128$ | 0.367 |
#
# The best segmentation has a probability of only one half. But the cut at 2 is in the last two
# rows, so it has probability $0.490 + 0.367 = 0.857$. Likewise the cut at 1 has
# $0.097 + 0.367 = 0.464$. We want such numbers for a series whose table would have
# $2^{111}$ rows.
#
# ### Forwards: the sum over all segmentations
#
# The argument about the last segment works for sums as it did for maxima. Let $e^{F(i)}$ be
# the total weight of all the segmentations of the first $i$ observations. Sort them into
# groups by the start $j$ of their last segment. All those in one group share the factor
# $D(x_{j:i}) \, e^{-\gamma}$. Take that factor out, and what is left is the total weight of
# all the segmentations of the first $j$. So
#
# $$
# F(0) = \gamma, \qquad e^{F(i)} = \sum_{j=0}^{i-1} e^{F(j)} \, D(x_{j:i}) \, e^{-\gamma}.
# $$ (eq-23-forward)
#
# This *forward recursion* is {eq}`eq-23-penalised` with a sum in place of the maximum. For
# our three counts, $e^{F(1)} = 1/2$, then $e^{F(2)} = 1/3 + 1/2 \cdot 1/2 = 7/12$, and
#
# $$
# e^{F(3)} = \frac{1}{1024} + \frac12 \cdot \frac{1}{243} + \frac{7}{12} \cdot \frac{1}{32}.
# $$
#
# Three terms cover the four rows of the table, because the last term holds two of them.
# Restoring the constant of {eq}`eq-23-prior` gives $(1 - p)^{n-1} e^{F(n)}$, the marginal
# likelihood of the whole model, with the cuts averaged out as well as the levels.
#
# ### Backwards: from the sum to probabilities
#
# Each group's share of the sum is a probability. Call $0$, $n$ and the change-points
# *boundaries*. Suppose that there is a boundary at $i$. The data after $i$ then have
# parameters of their own, and tell us nothing about the cuts before it. So the previous
# boundary is at $j$ with probability
#
# $$
# q_i(j) = \frac{e^{F(j)} \, D(x_{j:i}) \, e^{-\gamma}}{e^{F(i)}}.
# $$ (eq-23-previous)
#
# Think of $q_i$ as a back-pointer that is spread over all the earlier positions. To *draw*
# a segmentation from the posterior, start at $n$ and hop backwards, choosing each hop by
# $q$, until you reach 0. The draws are exact and independent, with no Markov chain to
# converge {cite:p}`fearnhead2006`. Figure 23.5 shows every possible hop for the three
# counts.

# %% tags=["hide-input"]
assert alarm_rate <= 0.05
assert success_rate >= 0.8
assert len(said) <= 0.05 * 600
walk_log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=1)
walk_scores = textbook.segment_scores(np.array([0, 0, 4]), walk_log_d)
hop = textbook.previous_boundary(walk_scores, textbook.forward_sums(walk_scores, 3, 0))

fig, ax = plt.subplots(figsize=(7.2, 3.0))
for j, i in itertools.combinations(range(4), 2):
    bend = {(0, 2): -0.3, (1, 3): 0.25, (0, 3): 0.37}.get((j, i), 0)
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": f"arc3,rad={bend}",
        "color": COLORS["blue"],
        "lw": 0.6 + 3 * hop(i)[j],
        "shrinkA": 15,
        "shrinkB": 15,
    }
    ax.annotate("", (j, 0), (i, 0), arrowprops=arrow)
    height = bend * (i - j) / 2 + (-0.1 if bend < 0 else 0.04)
    ax.text((i + j) / 2, height, f"$q_{i}({j})$ = {hop(i)[j]:.3f}", ha="center")
for i in range(4):
    ax.plot(i, 0, "o", ms=26, mfc="white", mec="black")
    ax.text(i, 0, i, ha="center", va="center")
ax.set(xlim=(-0.15, 3.15), ylim=(-0.45, 0.7), aspect="equal")
ax.axis("off")
show_figure(
    fig,
    "The posterior for the counts (0, 0, 4), as a walk from boundary 3 back to 0. Each "
    "route is a segmentation, and its probability is the product along its arrows. The "
    "route 3, 2, 0 has 0.857 times 0.571, which is the 0.490 of the table.",
    alt="Four circles numbered 0 to 3, with an arrow from each to every earlier one, "
    "labelled with its probability. The thickest arrows go from 3 to 2 and from 1 to 0.",
    number="23.5",
)

# %% [markdown]
# Most questions do not even need draws. The walk visits $j$ if it visits some later $i$ and
# hops from there to $j$. So the probability $b_j$ of a boundary at $j$ follows from those
# after it, by a *backward recursion*:
#
# $$
# b_n = 1, \qquad b_j = \sum_{i > j} b_i \, q_i(j).
# $$ (eq-23-boundary)
#
# In the figure, 2 can be reached only from 3, so $b_2 = 0.857$. Boundary 1 can be reached
# from 3 or from 2, so $b_1 = 0.097 + 0.857 \times 0.429 = 0.464$. Both agree with the
# table.
#
# > **Algorithm 23.2: The forward-backward recursions for change-points.**
# >
# > 1. Set $F(0) = \gamma$. For $i = 1, \dots, n$, compute $F(i)$ by {eq}`eq-23-forward`,
# >    and each term's share $q_i(j)$.
# > 2. Set $b_n = 1$. For $j = n - 1, \dots, 0$, compute $b_j$ by {eq}`eq-23-boundary`.
# > 3. To draw a segmentation, set $i = n$. Draw $j$ from $q_i$, and set $i = j$. Repeat
# >    until $i = 0$.

# %%
tiny = np.array([0, 0, 4])
tiny_log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=1)

n, gamma = len(tiny), 0.0
weight = np.zeros(n + 1)  # exp F
q = np.zeros((n + 1, n + 1))

weight[0] = np.exp(gamma)
for i in range(1, n + 1):  # forwards
    for j in range(i):
        q[i, j] = weight[j] * np.exp(tiny_log_d(tiny[j:i]) - gamma)
    weight[i] = q[i].sum()
    q[i] = q[i] / weight[i]

b = np.zeros(n + 1)
b[n] = 1.0
for j in reversed(range(n)):  # backwards
    b[j] = sum(b[i] * q[i, j] for i in range(j + 1, n + 1))

print("b =", b.round(3))

# %% [markdown]
# On a long series these weights would round to zero, so the textbook functions keep $F$ in
# logarithms. They also compute each $q_i$ when it is needed, which saves storing an
# $n \times n$ table.

# %%
show_source(
    textbook.forward_sums,
    textbook.previous_boundary,
    textbook.boundary_probabilities,
    textbook.draw_changepoints,
)

# %% [markdown]
# Two more answers come from the same walk. The single term $b_i \, q_i(j)$ is the
# probability that $x_{j:i}$ is exactly one segment. Weight each segment's posterior mean by
# it, add up the segments that cover a point, and you have the *posterior mean of the
# signal* there.
#
# The number of segments is the number of hops. Let $C_i(m)$ be the probability that the
# walk from $i$ takes $m$ hops to reach 0. After one hop, to $j$, it has $m - 1$ to go:
#
# $$
# C_0(0) = 1, \qquad C_i(m) = \sum_{j < i} q_i(j) \, C_j(m - 1).
# $$ (eq-23-count)

# %%
show_source(textbook.count_probabilities)

# %% [markdown]
# By the table, no change, one and two should have probabilities 0.046, $0.097 + 0.490$ and
# 0.367. We check the recursion against that, and against 4,000 draws.

# %%
tiny_scores = textbook.segment_scores(tiny, tiny_log_d)
F = textbook.forward_sums(tiny_scores, n=3, penalty=0)
q = textbook.previous_boundary(tiny_scores, F)
exact = textbook.count_probabilities(q, n=3, M=3)

numbers = [len(textbook.draw_changepoints(q, 3, rng)) for _ in range(4000)]
drawn = np.bincount(numbers) / 4000
print("recursion", exact.round(3))
print("draws    ", drawn.round(3))

# %% tags=["hide-input"]
by_hand = np.array([1 / 1024, 1 / 486, 1 / 96, 1 / 128])
none, first, second, both = by_hand / by_hand.sum()
assert np.round([none, first, second, both], 3).tolist() == [0.046, 0.097, 0.49, 0.367]
assert np.allclose(b, [1, first + both, second + both, 1])
assert np.allclose(b, textbook.boundary_probabilities(q, 3))
assert np.allclose(exact, [none, first + second, both])
assert np.all(abs(drawn - exact) < 4 * np.sqrt(exact * (1 - exact) / 4000))

# %% [markdown]
# ### The coal mines again
#
# `changepoint.posterior` does all of this. We give it the prior and the penalty that
# `detect` chose.

# %%
fit = changepoint.detect(coal, "poisson")
belief = changepoint.posterior(coal, fit.prior, penalty=fit.penalty)
belief.count_probability.head(5).round(3).to_frame().T

# %% [markdown]
# There was certainly a change, and there is about one chance in three that there was more
# than one.
#
# [Chapter 6](06_importance_sampling.ipynb) gave two changes a probability of 0.7, on the
# same data. The difference is in the prior odds, which it took to be even. Ours are not.
# There are 111 ways to place one cut, and 55 times as many to place two, but the second cut
# costs a factor $e^{-\gamma} = 1/304$. So our prior odds of two changes against one are
# $55/304 = 0.18$. The posterior odds in the table are 0.51, so the Bayes factor is 2.8.
# That is close to chapter 6's, which had another prior on the rates. The two analyses agree
# that the data only hint at a second change.
#
# Figure 23.6 shows where the changes might be.

# %% tags=["hide-input"]
assert 0.3 < belief.count_probability.loc[2:].sum() < 0.37
odds = belief.count_probability[2] / belief.count_probability[1]
assert round(np.exp(fit.penalty)) == 304
assert (round(odds, 2), round(odds * np.exp(fit.penalty) / 55, 1)) == (0.51, 2.8)
change = belief.change_probability
fig, (top, bottom) = plt.subplots(
    2, figsize=(7.2, 4.4), sharex=True, height_ratios=[2, 1]
)
plots.averaged_signal(belief, top, label="posterior mean, with 95% band")
top.plot(
    fit.signal, "--", c=COLORS["red"], ds="steps-mid", lw=1, label="best segmentation"
)
top.set(xlabel="", ylabel="disasters a year")
top.legend()
plots.change_probability(belief, bottom).set(ylim=(0, 0.25), ylabel="$b_j$")
show_figure(
    fig,
    f"The first change is all but certain and its date is not: {change.idxmax()} has "
    f"probability {change.max():.2f}, while the bars from 1886 to 1897 add up to "
    f"{change.loc[1886:1897].sum():.2f}, the expected number of changes in those years. "
    f"From 1940 to 1955 they add up to {change.loc[1940:1955].sum():.2f}.",
    alt="The mean rate slides from three to one around 1890 and dips again after 1947. "
    "Below, bars of change probability cluster near 1890 and near 1948.",
    number="23.6",
)

# %% [markdown]
# The averaged signal has a slope where no single segmentation has one. It does not claim
# that safety improved gradually. It is the average of sharp drops at uncertain dates, as
# the draws in Figure 23.7 make plain.

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 3, figsize=(7.2, 3.4), sharex=True, sharey=True)
for ax, signal in zip(axes.flat, belief.sample_signals(6, rng=19), strict=True):
    ax.plot(coal, ".", ms=2, color=COLORS["grey"])
    ax.plot(coal.index, signal, ds="steps-mid")
    ax.set(xlabel="year", ylabel="disasters a year", xticks=[1860, 1900, 1940])
    ax.label_outer()
show_figure(
    fig,
    "Six histories drawn from the posterior: first the cuts, then a rate for each segment.",
    alt="Six small step functions. All drop near 1890; some have a further step.",
    number="23.7",
)

# %% [markdown]
# ### The same algorithm under other names
#
# Call the number of observations in the current segment so far its *run length*. At each
# step the run length grows by one, or with probability $p$ a new run begins. That is a
# Markov chain, which we do not see, and which governs the data that we do see. A model of
# that kind, with a discrete hidden state, is a *hidden Markov model* {cite:p}`rabiner1989`.
# In the usual kind an observation depends on the present state alone. Ours depends on the
# earlier observations of its run as well, since they share a level, but the recursions are
# the same. They also have twins in Part IV, where the hidden state was continuous.
#
# | Question | Here | Hidden Markov model | Part IV |
# | --- | --- | --- | --- |
# | the state now, from the data so far | $F$ and $q_i$ | forward algorithm | Kalman filter |
# | each state, from all the data | $b_j$ | forward-backward algorithm | smoother |
# | a random path | hops by $q$ | backward sampling | backward sampling |
# | the most probable path | $G$ and its pointers | Viterbi algorithm | the smoothed means |
#
# The first row deserves a second look. $q_i$ uses only the first $i$ observations. If the
# series ends at $i$ for now, then $q_i(j)$ is the probability that the segment we are in
# began at $j$, so that the run length is $i - j$. We can update it as each observation
# arrives. Used in this way, the forward recursion is known as *Bayesian online change-point
# detection* {cite:p}`adams2007`. Figure 23.8 shows what an inspector of mines could have
# known each year, had they been given our prior.

# %%
coal_log_d = partial(
    textbook.poisson_log_marginal, alpha=coal_prior.alpha, beta=coal_prior.beta
)
coal_scores = textbook.segment_scores(coal.to_numpy(), coal_log_d)
coal_F = textbook.forward_sums(coal_scores, len(coal), fit.penalty)
coal_q = textbook.previous_boundary(coal_scores, coal_F)

no_change_yet = [coal_q(i)[0] for i in range(1, len(coal) + 1)]
no_change_yet = pd.Series(no_change_yet, coal.index)
print("a change first seems likely in", no_change_yet[no_change_yet < 0.5].index[0])

# %% tags=["hide-input"]
assert no_change_yet[no_change_yet < 0.5].index[0] == 1898
run_length = np.zeros((len(coal), len(coal)))
for i in range(1, len(coal) + 1):
    run_length[:i, i - 1] = coal_q(i)[::-1]
fig, ax = plt.subplots()
picture = ax.pcolormesh(
    coal.index,
    np.arange(1, len(coal) + 1),
    np.maximum(run_length, 1e-3),
    cmap="Blues",
    norm="log",
    vmin=1e-3,
    vmax=1,
)
fig.colorbar(picture, label="probability $q_i(j)$")
ax.set(xlabel="last year seen", ylabel="run length $i - j$ (years)", ylim=(0.5, 80))
show_figure(
    fig,
    "The online posterior of the run length. Each column uses only the years up to its "
    "own. While nothing changes, the belief climbs a diagonal, one year each year. "
    "After a change it drops to a new diagonal, but only once the evidence has built up.",
    alt="A dark diagonal line rises from 1851 and fades just after 1900. A broader "
    "diagonal band starts near 1890, and a faint third one near 1948.",
    number="23.8",
)

# %% [markdown]
# With hindsight the change came in about 1892. At the time, it would not have seemed likely
# until 1898. One quiet year is luck, and it takes several to make a case.
#
# ## A case with a known answer
#
# Our DNA is a text of about three thousand million letters, called *bases*, divided among
# the *chromosomes*. A healthy cell holds two copies of chromosomes 1 to 22, one from each
# parent. It also holds two X chromosomes if it is female, or an X and a Y if it is male.
# Some inherited disorders, and most cancers, involve a stretch of a chromosome that has
# been lost or duplicated. The number of copies of a stretch is its *copy number*.
#
# *Array comparative genomic hybridisation*, or *array CGH*, measures copy number at
# thousands of places at once. DNA from the patient is cut up and dyed one colour, and DNA
# from a healthy reference is dyed another. The mixture is washed over a glass slide that
# carries a grid of spots, called *probes*. Each probe catches only the fragments that come
# from one known place on one chromosome. So the ratio of the two colours at a probe is the
# ratio of the two copy numbers at that place, and it is reported as a logarithm to base 2:
#
# | Copies in the patient | Copies in the reference | $\log_2$ ratio |
# | --- | --- | --- |
# | 1 (a loss) | 2 | $-1$ |
# | 2 | 2 | 0 |
# | 3 (a gain) | 2 | 0.58 |
# | 2 (a woman's X) | 1 (a man's X) | 1 |
#
# Measured values are noisy, and fall somewhat short of these. But a lost or gained stretch
# covers many neighbouring probes. Put the probes in order along the chromosomes, and the
# signal is made of steps, with position in the place of time.
#
# Snijders and others {cite:yearpar}`snijders2001` measured cells whose chromosomes had also
# been examined under a microscope. In the sample called GM05296, from the Coriell cell
# bank, an extra piece of chromosome 10 has been inserted into chromosome 11, and part of 11
# is left with one copy. The sample is female and the reference male. So we expect a gain on
# 10, a loss on 11, and a doubled X.
#
# Some probes failed, and are NaN. A missing value contributes a factor of 1 to the
# likelihood, so the search passes over it, and reports positions in the original series.
# `detect` has a warning for us, which we keep until we have seen its answer.

# %%
coriell = datasets.coriell()
unpenalised = changepoint.segment(coriell, changepoint.norm_a(coriell))
with warnings.catch_warnings(record=True, action="always") as said:
    genome = changepoint.detect(coriell)
print(f"{len(coriell)} probes, of which {coriell.isna().sum()} are missing")

# %% tags=["hide-input"]
assert np.median(unpenalised.summary().observations) < 10
chromosome = coriell.index.get_level_values("chromosome").to_numpy()
edges = np.searchsorted(chromosome, np.arange(1, 25))
fig, axes = plt.subplots(2, figsize=(7.2, 4.8), sharex=True, sharey=True)
names = ["Norm-A with no penalty", "With a penalty, by detect"]
for ax, result, name in zip(axes, [unpenalised, genome], names, strict=True):
    plots.steps(result, ax, times=range(len(coriell)), data_style={"ms": 1.5}, lw=1.2)
    for start, stop in zip(edges[1::2], edges[2::2], strict=False):
        ax.axvspan(start, stop, color="0.94", zorder=0)
    title = f"{name}: {len(result.changepoints)} change-points"
    ax.set(title=title, xlabel="", ylabel=r"$\log_2$ ratio", xlim=(0, len(coriell)))
shown = np.array([*range(1, 13), 14, 17, 20, 23])
middles = (edges[shown - 1] + edges[shown]) / 2
ax.set_xticks(middles, [*map(str, shown[:-1]), "X"])
ax.set_xlabel("chromosome")
show_figure(
    fig,
    "Array CGH of GM05296, with alternate chromosomes shaded. Both fits show the gain on "
    "10, the loss on 11 and the doubled X. The upper fit adds many short spikes.",
    alt="Log ratios near zero, with a raised block on chromosome 10, a lowered block "
    "on 11 and a raised X. The unpenalised fit has many more spikes.",
    number="23.9",
)

# %% [markdown]
# Here are the segments of the lower fit in Figure 23.9 that lie well away from zero. Each
# label is a chromosome (23 is X) and a position in thousands of bases.

# %%
segments = genome.summary()
segments[segments["mean"].abs() > 0.25].round(2)

# %% [markdown]
# The three long segments are the three that the microscope led us to expect. The others in
# this table are single probes far from their neighbours, and the figure also shows a few
# shifts too small to be a change of copy number.
#
# Those extra cuts do not contradict our simulations. The penalty was calibrated for
# independent normal noise. Anything else is reported as a change, because steps are the
# only explanation that the model has, and real measurements have outliers and slow drifts.
# This time the warning from `detect` was deserved.

# %%
print(textwrap.fill(str(said[0].message), 80))

# %% [markdown]
# Exercise 23.6 measures how much drift it takes to raise a false alarm.
# [Chapter 24](24_gbm29.ipynb) builds a model that expects outliers.
# [Chapter 25](25_real_series.ipynb) builds the `"auto"` that the warning recommends, and
# tries it on this sample.
#
# ## On your own data
#
# These lines suit steps in independent noise. If you are not sure that your series is of that
# kind, or `detect` warns that it is not, call `detect(x, "auto")` as chapter 25 shows.

# %%
fit = changepoint.detect(nile)  # or detect(counts, "poisson")
belief = changepoint.posterior(nile, fit.prior, penalty=fit.penalty)
belief.change_probability.nlargest(4).round(2)

# %% [markdown]
# `belief.signal` and `belief.band()` are the averaged signal and its limits,
# `belief.sample(1000)` draws segmentations, and `belief.log_evidence` compares priors or
# models. The exact posterior takes time in proportion to $n^2$, so it suits series of up to
# some tens of thousands of points. For a longer one with many changes, pass
# `tolerance=1e-10`, which lets the sums leave out that much probability.
#
# ## Summary
#
# - *Empirical Bayes* sets the prior on each segment from the mean and variance of the whole
#   series.
# - Maximising the marginal likelihood alone assumes that half of all gaps are changes, and
#   finds change-points in pure noise.
# - A prior probability for each gap becomes a *penalty* for each change-point. About
#   $\log n$ removes the false alarms and loses few real changes.
# - Replacing the maximum by a sum gives the *forward-backward recursions*, and with them
#   the exact posterior: where the changes are, how many there are, and the averaged signal.
# - The calibration is only as good as the model of the noise. Outliers, trends and
#   correlated noise all get reported as changes.
#
# ## Further reading
#
# The name *empirical Bayes* is due to Robbins {cite:yearpar}`robbins1956`. Matching moments,
# as here, is its simplest form; another is to maximise the marginal likelihood, as in
# Exercise 23.5. Yao {cite:yearpar}`yao1988` showed that Schwarz's criterion finds the right
# number of changes in a normal mean as the series grows.
#
# Fearnhead {cite:yearpar}`fearnhead2006` gives exact recursions and draws for the posterior,
# with more general priors on the lengths of segments. Adams and MacKay
# {cite:yearpar}`adams2007` is a short account of the online form, which is the one to use
# when you must act as the data arrive. Fearnhead and Liu {cite:yearpar}`fearnhead2007` give a
# similar filter.
#
# Rabiner {cite:yearpar}`rabiner1989` is the classic tutorial on hidden Markov models, and
# Viterbi {cite:yearpar}`viterbi1967` introduced his algorithm to decode error-correcting
# codes. The usual hidden Markov model has a few fixed levels and moves among them. Prefer
# it when levels *recur*, as with a machine that is on or off, since all the visits to a
# level then help to estimate it. Prefer the model of this chapter when each segment's level
# is new.
#
# ## Exercises
#
# **Exercise 23.1** (easy). `detect` uses $\gamma = 1 + \log n$. For $n = 100$, what is the
# prior probability $p$ of a change at one gap? How many changes does that prior expect, and
# what probability does it give to none?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Inverting {eq}`eq-23-prior` gives $p = 1 / (1 + e^\gamma) = 1 / (1 + 100 e) = 0.0037$. The
# 99 gaps hold $99 p = 0.36$ changes on average, and none with probability
# $(1 - p)^{99} = 0.70$. If every segment has $D = 1$, the data say nothing and the posterior
# is the prior, so the recursions can check us.

# %% tags=["solution"]
silent = changepoint.posterior(np.zeros(100), lambda part: 0.0, penalty=1 + np.log(100))
print(f"p = {silent.change_probability[50]:.4f}")
print(f"expected number {silent.change_probability.sum():.2f}")
print(f"probability of none {silent.count_probability[0]:.2f}")

# %% [markdown]
# **Exercise 23.2** (easy). Redo the table for $(0, 0, 4)$ with $p = 0.2$. What is the
# probability of a cut at 2 now?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Now $e^{-\gamma} = 1/4$, so each cut divides a weight by 4. The weights are $1/1024$,
# $1/1944$, $1/384$ and $1/2048$. The last two make up 0.675 of the total.

# %% tags=["solution"]
weights = 1 / np.array([1024, 1944, 384, 2048])
recursion = changepoint.posterior(tiny, tiny_log_d, penalty=np.log(4))
print(f"by hand {weights[2:].sum() / weights.sum():.3f}")
print(f"by the recursions {recursion.change_probability[2]:.3f}")

# %% [markdown]
# **Exercise 23.3** (medium). Chapter 22 gave $H(m, n)$, the best score for each number of
# segments. Show that it determines the answer for *every* penalty. For the coal mines, find
# the range of $\gamma$ over which the best segmentation has exactly two segments.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# All segmentations with $m$ segments have the same penalty, so the winner maximises
# $H(m, n) - \gamma (m - 1)$. Two segments beat one while $\gamma < H(2, n) - H(1, n)$, and
# beat $m > 2$ while $\gamma > (H(m, n) - H(2, n)) / (m - 2)$. We confirm each end by
# searching just inside it and just outside.

# %% tags=["solution"]
H = changepoint.search_tables(coal, coal_prior, len(coal)).log_h[:, -1]  # H[0] is m = 1
highest = H[1] - H[0]
lowest = max((H[m - 1] - H[1]) / (m - 2) for m in range(3, len(coal) + 1))
for gamma in lowest - 0.01, lowest + 0.01, highest - 0.01, highest + 0.01:
    count = len(changepoint.segment(coal, coal_prior, penalty=gamma).means)
    print(f"penalty {gamma:.2f}, segments: {count}")

# %% [markdown]
# **Exercise 23.4** (medium, write it yourself). Write the forward recursion
# {eq}`eq-23-forward`. It must work when the weights are far too small for floating point;
# `scipy.special.logsumexp` will help.


# %%
def my_forward(x, log_d, penalty):
    """Return F(n): the log of the total weight of all segmentations of x."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_forward(function):
    counts = np.array([0, 0, 4])
    log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=1)
    plain = np.array([1 / 1024, 1 / 486, 1 / 96, 1 / 128])
    F = function(counts, log_d, 0.0)
    assert np.ndim(F) == 0, "Return one number, F(n)."
    assert not np.isclose(F, plain.sum()), "Return the logarithm of the total."
    assert not np.isclose(F, np.log(1 / 96)), "That is the maximum: add the terms up."
    assert np.isclose(F, np.log(plain.sum())), (
        "With no penalty, (0, 0, 4) should give the log of 1/1024 + 1/486 + 1/96 + "
        "1/128. Add the weights, not their logarithms, for j from 0 to i - 1."
    )
    expected = np.log(plain @ np.exp([0, -2, -2, -4]))
    F = function(counts, log_d, 2.0)
    assert not np.isclose(F, expected - 2), (
        "You penalised the first segment too. It follows no change: start F at gamma."
    )
    assert np.isclose(F, expected), "Subtract the penalty once for each change-point."
    with np.errstate(all="ignore"):
        F = function(counts, lambda part: log_d(part) - 1000 * len(part), 2.0)
    assert np.isclose(F + 3000, expected), (
        "Your weights underflow when log D is near -1000. Stay in logarithms."
    )


# %%
check_forward(my_forward)


# %% tags=["solution"]
def my_forward(x, log_d, penalty):
    F = [penalty]
    for i in range(1, len(x) + 1):
        terms = [F[j] + log_d(x[j:i]) - penalty for j in range(i)]
        F.append(logsumexp(terms))
    return F[-1]


check_forward(my_forward)


# %% tags=["solution", "hide-input"]
def with_maximum(x, log_d, penalty):
    scores = textbook.segment_scores(x, log_d)
    return textbook.best_overall(scores, len(x), penalty)[0][-1]


assert check_forward(my_forward)
assert "maximum" in str(check_forward(with_maximum))
assert "first segment" in str(check_forward(lambda x, f, g: my_forward(x, f, g) - g))
assert "underflow" in str(check_forward(lambda *a: np.log(np.exp(my_forward(*a)))))

# %% [markdown]
# **Exercise 23.5** (medium). Let the data choose $p$. The marginal likelihood of the whole
# model, `log_evidence`, is a function of $\gamma$. Which penalty does the coal record
# prefer? What is the log Bayes factor of that penalty against the uniform prior on
# segmentations?

# %% tags=["solution"]
evidence = pd.Series(
    {
        gamma: changepoint.posterior(coal, coal_prior, penalty=gamma).log_evidence
        for gamma in np.arange(0, 8.1, 0.5)
    }
)
best_gamma = evidence.idxmax()
print(
    f"best penalty {best_gamma}, log Bayes factor {evidence.max() - evidence[0.0]:.0f}"
)

at_best = changepoint.posterior(coal, coal_prior, penalty=best_gamma)
print(f"changes expected by the prior     {111 / (1 + np.exp(best_gamma)):.1f}")
print(f"changes expected by the posterior {at_best.change_probability.sum():.1f}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The data themselves reject the uniform prior, overwhelmingly. The last two lines are a
# check. Differentiating the log evidence with respect to $p$ shows that at its peak the
# prior and the posterior expect the same number of changes, and they nearly do at the best
# point of our coarse grid.

# %% [markdown]
# **Exercise 23.6** (medium). Let $x_t = \phi \, x_{t-1} + e_t$, with independent standard
# normal $e_t$. This is the autoregression of chapter 4: it has a memory, but no
# change-points. Guess how large $\phi$ must be before `detect` raises an alarm in half of
# all series of 500 points, then measure it. Why does it happen? How often does `detect`
# warn you?

# %% tags=["solution"]
rng = np.random.default_rng(23)
rows = {}
for phi in 0.0, 0.2, 0.4, 0.6, 0.8:
    series = rng.normal(size=(200, 500))
    for t in range(1, 500):
        series[:, t] += phi * series[:, t - 1]
    with warnings.catch_warnings(record=True, action="always") as said:
        has_cut = [len(changepoint.detect(x).changepoints) > 0 for x in series]
    rows[phi] = {
        "alarms": np.mean(has_cut),
        "warnings": len(said) / 200,
        "variance inflated by": series.mean(axis=1).var() / (series.var() / 500),
        "in theory": (1 + phi) / (1 - phi),
    }
pd.DataFrame(rows).T.rename_axis("phi").round(2)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# A $\phi$ near 0.6 is enough. Correlated points carry less information than the model
# credits them with: the variance of a long average is larger by $(1 + \phi) / (1 - \phi)$,
# which is the autocorrelation time of [chapter 4](04_convergence.ipynb). (From 200 series
# our measure of it has a standard error of 10%.) So two stretches differ by more than
# independent noise could explain. The first two columns are shares of the series. The
# warning comes at a much smaller $\phi$ than the alarms do, so it does not prove a cut
# false. It says that the calibration no longer protects you.
# [Chapter 25](25_real_series.ipynb) gives the segments noise with a memory. If the level
# itself drifts, a dynamic linear model ([chapter 17](17_filtering.ipynb)) may suit the data
# better than steps do.

# %% [markdown]
# **Exercise 23.7** (medium). Given that the coal record has exactly two changes, what is the
# probability that the second came after 1940? The probabilities $b_j$ cannot answer this.
# Why not?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# They describe one position at a time, and this is a question about the joint distribution.
# Draws answer any such question. With only two cuts we can also check them by listing every
# pair. All pairs have the same penalty, so it cancels.

# %% tags=["solution"]
mines = changepoint.posterior(coal, coal_prior, penalty=1 + np.log(len(coal)))
late = [coal.index[tau[1]] > 1940 for tau in mines.sample(4000, rng=4) if len(tau) == 2]

table = {i: coal_scores(i) for i in range(1, 113)}  # table[i][j] is log D(x[j:i])
pairs = list(itertools.combinations(range(1, 112), 2))
chance = softmax([table[s][0] + table[t][s] + table[112][t] for s, t in pairs])
listed = chance @ [coal.index[t] > 1940 for s, t in pairs]

assert abs(np.mean(late) - listed) < 4 * stats.sem(late)
print(f"draws {np.mean(late):.2f} ± {stats.sem(late):.2f}, every pair {listed:.2f}")

# %% [markdown]
# **Exercise 23.8** (hard). Are the probabilities honest? Simulate 400 series of 40 counts
# from the model itself, with $p = 0.1$ and rates that are gamma with $\alpha = 2$,
# $\beta = 0.4$. Among the gaps given a probability near 0.3, about 30% should be true
# changes, and likewise for other values. Prove it, test it, and then see what happens if the
# analysis wrongly uses $\gamma = 0$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Let $I_j$ be 1 if gap $j$ is a change, and 0 otherwise. When the data come from the model,
# $b_j = E(I_j \mid x)$. Averaging that over all the series that give $b_j$ some value $c$
# shows that $E(I_j \mid b_j = c) = c$. Such probabilities are called *calibrated*. The proof
# needs the true prior, and with $\gamma = 0$ the probabilities are far too high.

# %% tags=["solution"]
true_prior = changepoint.PoissonPrior(alpha=2, beta=0.4)
is_change = rng.uniform(size=(400, 39)) < 0.1
stated = {"right": [], "wrong": []}
for gaps in is_change:
    segment_of = np.concatenate([[0], np.cumsum(gaps)])
    counts = rng.poisson(rng.gamma(2, 1 / 0.4, size=40)[segment_of])
    for name, gamma in ("right", np.log(9)), ("wrong", 0):
        each = changepoint.posterior(counts, true_prior, penalty=gamma)
        stated[name].extend(each.change_probability.iloc[1:])

tables = {}
for name, probabilities in stated.items():
    gaps = pd.DataFrame({"stated": probabilities, "true share": is_change.ravel()})
    band = pd.cut(gaps["stated"], [0, 0.2, 0.4, 0.6, 0.8, 1]).rename("probability")
    tables[f"{name} penalty"] = gaps.groupby(band, observed=True).mean()
pd.concat(tables, axis=1).round(2)

# %% [markdown]
# ## Comparison with the source
#
# The four priors are equations 1.6 to 1.9 of Kao and Du {cite:yearpar}`kao2015`; the penalty
# and the posterior are not part of their method.

# %% [markdown] tags=["comparison"]
# The false alarms belong to the estimator and not to our code: their R package, run on 200
# noise series of its own, finds as many. Only Norm-C differs. A pilot segment of one point
# has no sample variance. We leave it out of the average, and the package counts it as 1,
# which makes its answer depend on the units of the data.

# %% tags=["comparison", "hide-input"]
in_r = pd.Series({"Norm-A": 98.125, "Norm-B": 7.36, "Norm-C": 207.79, "Pois-P": 24.645})
agrees = abs(found.mean() - in_r) < 4 * np.sqrt(2) * found.sem()
assert agrees.drop("Norm-C").all()
pd.DataFrame({"mean false changes": found.mean(), "in R": in_r}).round(1)

# %% tags=["comparison", "hide-input"]
a_and_b = [fits[name].prior for name in ("Norm-A", "Norm-B")]
settings = [(p.mu0, p.sigma0_sq / nile.var(), p.kappa0, p.nu0) for p in a_and_b]
kappa0_c = fits["Norm-C"].prior.kappa0
predictive = stats.nbinom(coal_prior.alpha, coal_prior.beta / (1 + coal_prior.beta))
stated_variance = coal.mean() * (1 + 2 * coal.var())
changes = [len(each.changepoints) for each in fits.values()]
show_reproduction(
    "kao2015",
    Row.judge(
        "Equations 1.6 and 1.7: Norm-A and Norm-B",
        r"$\sigma_0^2$ is 1 and 2.5 times the sample variance",
        f"{settings[0][1]:g} and {settings[1][1]:g} times, on the Nile",
        same_data=True,
        criterion="all four hyperparameters equal the printed formulas",
        holds=np.allclose(settings, [(nile.mean(), c, 0.5, 3) for c in (1, 2.5)]),
    ),
    Row.judge(
        "Equation 1.8: Norm-C",
        r"on the Nile the R package has $\kappa_0$ = 0.1069",
        rf"$\kappa_0$ = {kappa0_c:.4f}",
        same_data=True,
        criterion="equal to 4 decimals",
        holds=round(kappa0_c, 4) == 0.1069,
        why="R counts a one-point pilot segment as variance 1; we leave it out",
    ),
    Row.judge(
        "Equation 1.9: Pois-P",
        rf"variance $\bar x (1 + 2 s^2)$, or {stated_variance:.2f} for coal",
        f"{predictive.var():.2f}, the variance of the negative binomial predictive",
        same_data=True,
        criterion="equal to 9 digits",
        holds=math.isclose(predictive.var(), stated_variance),
    ),
    Row.judge(
        "Robustness to the prior",
        "robust if the prior is consistent with the data",
        f"{', '.join(map(str, changes))} change-points in the Nile under Norm-A, -B, -C",
        same_data=False,
        criterion="the three counts are within a factor of two",
        holds=max(changes) <= 2 * min(changes),
        why="with no cap and no penalty the estimator fits noise",
    ),
)
