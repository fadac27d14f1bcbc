# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 24. GBM29: a tumour, other models and long series
#
# A healthy cell has two copies of each gene. A cancer cell can have dozens of copies of a
# short stretch of DNA, which is then said to be *amplified*. If the stretch holds a gene
# that drives growth, the amplification helps to explain the cancer.
#
# The series in Figure 24.1 comes from a glioblastoma, a tumour of the brain, labelled GBM29.
# It was measured by array CGH, as described in [chapter 23](23_false_alarms.ipynb). Each of
# its 193 points is a *probe*, which watches one place on chromosome 7 and reports the log of
# the ratio of the tumour's DNA there to a healthy reference. Zero is normal, a high value
# means extra copies, and a low one means a loss. Which stretches are amplified? And is the
# one very low probe a real loss, or a bad measurement?

# %% tags=["hide-input"]
import math
import textwrap
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats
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
by_position = datasets.gbm29()
probes = pd.RangeIndex(1, 194, name="probe")
gbm = pd.Series(by_position.to_numpy(), probes, name="log ratio")

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 4.2), sharey=True)
top.plot(by_position, ".", color=COLORS["grey"])
top.set(xlabel="position on chromosome 7 (millions of bases)", ylabel="log ratio")
bottom.plot(gbm, ".", color=COLORS["grey"])
bottom.annotate(
    f"probe {gbm.idxmin()}",
    (gbm.idxmin(), gbm.min()),
    (8, 0),
    textcoords="offset points",
)
bottom.set(xlabel="probe", ylabel="log ratio")
show_figure(
    fig,
    "GBM29 by position and by probe number. The probes are unevenly spaced, "
    "but the model uses only their order.",
    alt="Log ratios near zero with three short runs near four, and one point near minus "
    "three.",
    number="24.1",
)

# %% [markdown]
# The measurements are by Bredel and others {cite:yearpar}`bredel2005`, as prepared by Lai
# and others {cite:yearpar}`lai2005` for a comparison of change-point methods. The file is
# downloaded on first use; the [data page](../book/data.md) says how to work offline.
#
# We first apply what we have. The doubtful probe then leads us to segment models that have
# no closed form, and to observations that are vectors. Last, since a whole genome has far
# more than 193 probes, we make the search fast without making it approximate. You need the
# search of [chapter 22](22_marginal_likelihood.ipynb) and the penalty and posterior of
# chapter 23.
#
# ## A first analysis
#
# We begin without a penalty, under two of the empirical Bayes priors (Figure 24.2).

# %%
fit_a = changepoint.segment(gbm, changepoint.norm_a(gbm))
fit_b = changepoint.segment(gbm, changepoint.norm_b(gbm))
print("Norm-A:", fit_a.changepoints)
print("Norm-B:", fit_b.changepoints)

# %% tags=["hide-input"]
assert round(gbm[54], 2) == -2.72
fig, axes = plt.subplots(2, figsize=(7.2, 4.4), sharex=True, sharey=True)
for ax, fit, name in zip(axes, [fit_a, fit_b], ["Norm-A", "Norm-B"], strict=True):
    plots.steps(fit, ax, data_style={"ls": "-", "lw": 0.5, "ms": 3})
    ax.set_title(name)
    ax.label_outer()
show_figure(
    fig,
    "Both priors find three amplifications, the first two only four probes apart. "
    "Norm-A also gives probe 54 a segment of its own.",
    alt="Two step functions with three tall blocks each. The upper one also dips at "
    "probe 54.",
    number="24.2",
)

# %%
fit_a.summary().round(2)

# %% [markdown]
# Segments 3, 5 and 7 are the amplifications. Segment 1 is the lone probe. It was measured at
# $-2.72$, but its step is drawn at $-1.58$. The prior's mean $\mu_0$ counts as
# $\kappa_0 = 1/2$ of an observation, so against a single real one it pulls the posterior
# mean a third of the way towards itself.
#
# **Predict first.** Without a penalty, Norm-A cut pure noise at every fifth point. Here it
# leaves the last 60 probes in one piece. What will it do if we give it those 60 alone?

# %% [markdown] tags=["answer"]
# Recall where Norm-A gets its guess at the noise: from the variance of whatever series it is
# given. The amplifications had inflated that variance. Without them it cuts the 60 to pieces.

# %%
baseline = gbm.loc[134:]
alone = changepoint.segment(baseline, changepoint.norm_a(baseline))
print(f"on the whole series, Norm-A expects noise of {fit_a.prior.sigma0_sq**0.5:.2f}")
print(f"the last 60 probes have noise of {baseline.std():.2f}")
print(f"analysed alone, they get {len(alone.changepoints)} change-points")

# %% [markdown]
# A prior that expects three times too much noise acts as a penalty, by accident. The same
# tumour without its amplifications would have looked full of changes. `detect` does not rely
# on that luck: it measures the noise and uses a stated penalty. Figure 24.3 shows the
# posterior that goes with it. `detect` also gives a warning, which we catch and print.

# %%
with warnings.catch_warnings(record=True, action="always") as said:
    fit = changepoint.detect(gbm)
belief = changepoint.posterior(gbm, fit.prior, penalty=fit.penalty)
print(fit.changepoints)
print(textwrap.fill(str(said[0].message), 80))

# %% tags=["hide-input"]
change = belief.change_probability
fig, (top, bottom) = plt.subplots(
    2, figsize=(7.2, 4.4), sharex=True, height_ratios=[2, 1]
)
plots.averaged_signal(belief, top, lw=1.2).set_xlabel("")
plots.change_probability(belief, bottom)
show_figure(
    fig,
    "The posterior mean with its 95% band, and the probability that a segment starts at "
    f"each probe. The six edges have probabilities of {change[fit.labels].min():.2f} or "
    f"more. A change at probe 54 has {change[54]:.2f}.",
    alt="Three blocks. The band is narrow on the baseline, except at probe 54, and wide "
    "in the gap between the first two blocks. Below, six tall bars mark their edges.",
    number="24.3",
)

# %% [markdown]
# ## A model that expects outliers
#
# We have now had two answers about probe 54, and the warning says that we should trust
# neither. Under a normal model a wild value, or *outlier*, has only two explanations. Either
# it is a segment of its own, or the whole segment around it has a large variance. The natural
# explanation, that measurements sometimes go wrong, is not on offer.
#
# The `"auto"` that the warning names sets such values aside, as
# [chapter 25](25_real_series.ipynb) explains. Here we put them in the model, by giving the
# noise *heavy tails*. Student's $t$ distribution, which we met in
# [chapter 1](01_bayes_by_hand.ipynb), looks like a normal in the middle, but its density
# falls like a power of the distance, and not like $e^{-z^2/2}$. The fewer its *degrees of
# freedom*, the heavier the tails. We shall use 4.
#
# We also need the scale $\sigma$ of the noise, estimated in a way that steps and outliers do
# not disturb. The difference between two neighbours removes the level, except at a few
# edges, and has twice the variance of the noise. The *median absolute deviation* of those
# differences, which is their median distance from their median, ignores the few wild ones.
# SciPy scales it to equal the standard deviation for normal data.

# %%
differences = np.diff(gbm)
sigma = stats.median_abs_deviation(differences, scale="normal") / np.sqrt(2)
z = (gbm[54] - gbm.median()) / sigma
print(f"sigma = {sigma:.2f}, so probe 54 is {-z:.1f} sigma below the median")

# %% tags=["hide-input"]
drops = [noise.logpdf(0) - noise.logpdf(z) for noise in (stats.norm, stats.t(4))]
assert np.round(drops).tolist() == [21, 6]
assert round(2 * np.log(193), 1) == 10.5
grid = np.linspace(-7.5, 7.5, 301)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
for noise, line, label in (stats.norm, "-", "normal"), (stats.t(4), "--", "$t_4$"):
    left.plot(grid, noise.pdf(grid), line, label=label)
    (curve,) = right.plot(grid, noise.logpdf(grid), line)
    right.plot(z, noise.logpdf(z), "o", color=curve.get_color(), ms=7)
left.set(xlabel=r"distance from the level (units of $\sigma$)", ylabel="density")
right.set(xlabel=r"distance from the level (units of $\sigma$)", ylabel="log density")
left.legend()
show_figure(
    fig,
    "Normal and Student noise look alike until we take logarithms. The dots mark probe "
    "54, which is very unlikely under one and only unusual under the other.",
    alt="Two similar bell curves. On a log scale the normal falls like a parabola to "
    "below minus 20, while Student's t flattens out near minus 7.",
    number="24.4",
)

# %% [markdown]
# Figure 24.4 shows why the tails decide the matter. Left in its segment, probe 54 lowers the
# log-likelihood by 21 under normal noise, and by 6 under Student's. Cutting it out takes two
# change-points, which with $\gamma = \log 193$ lower the score by 10.5, before their Occam
# factors. So we expect the normal model to cut, and the Student model not to.
#
# ### A marginal likelihood with no formula
#
# Let each observation be the segment's level $\mu$ plus $\sigma$ times a draw from $t_4$. We
# treat $\sigma$ as known and the same everywhere, and give $\mu$ a normal prior. No prior is
# conjugate to this likelihood, so $D$ has no closed form. But it is an integral over a
# single variable, and we can do that numerically, by *quadrature*. Lay down a grid of levels
# $\mu_g$ with spacing $h$, and replace the integral by a sum:
#
# $$
# D(x) \approx \sum_{g} w_g \prod_t f(x_t \mid \mu_g), \qquad w_g = \pi(\mu_g) \, h .
# $$ (eq-24-quadrature)
#
# The weight $w_g$ is the prior probability of the cell around $\mu_g$. The grid must cover
# every plausible level, and must be as fine as the narrowest peak of the likelihood, whose
# standard deviation is about $\sigma / \sqrt{n}$.
#
# > **Algorithm 24.1: A marginal likelihood by quadrature.**
# >
# > 1. Choose a grid of parameter values, and give each its prior probability $w_g$.
# > 2. Once for the whole series, tabulate $\log f(x_t \mid \mu_g)$, with a row for each
# >    observation and a column for each grid point.
# > 3. To score a segment, add up its rows, add $\log w_g$, and take the log of the sum of
# >    the exponentials.
#
# We try it first with normal noise, on the last 60 probes, because there the answer is
# known. Observations that share a normal level are jointly normal.

# %%
levels, h = np.linspace(-8, 10, 601, retstep=True)
log_weights = stats.norm.logpdf(levels, gbm.mean(), 2) + np.log(h)
print(f"h = {h:.3f}, narrowest peak = {sigma / np.sqrt(193):.3f}")

log_f = np.array([stats.norm.logpdf(x_t, levels, sigma) for x_t in baseline])
on_grid = logsumexp(log_f.sum(axis=0) + log_weights)

covariance = 2**2 * np.ones((60, 60)) + sigma**2 * np.eye(60)
exact = stats.multivariate_normal(np.full(60, gbm.mean()), covariance).logpdf(baseline)
print(f"grid {on_grid:.6f}, exact {exact:.6f}")

# %%
show_source(textbook.quadrature_log_marginal)

# %% [markdown]
# Nothing in the searches or the sums of the last two chapters depends on how $D$ is
# computed. So we hand them the table of step 2 as if it were the series, one row for each
# probe. A `CustomPrior` takes two functions of a segment's rows: one for $\log D$, and one
# for the level to draw, here the posterior mean on the grid.


# %%
def grid_log_d(log_f):
    return textbook.quadrature_log_marginal(log_f, log_weights)


def grid_mean(log_f):
    posterior = softmax(log_f.sum(axis=0) + log_weights)  # sums to 1 over the grid
    return posterior @ levels


def posterior_with(noise):
    errors = np.subtract.outer(gbm.to_numpy(), levels)  # a row for each probe
    table = pd.DataFrame(noise.logpdf(errors), index=probes)
    prior = changepoint.CustomPrior(log_marginal=grid_log_d, mean=grid_mean)
    return changepoint.posterior(table, prior, penalty=np.log(193))


beliefs = {
    "Normal": posterior_with(stats.norm(scale=sigma)),
    "Student": posterior_with(stats.t(4, scale=sigma)),
}

# %% tags=["hide-input"]
# For a bell curve wider than h, the error of an even grid is far below this.
assert abs(on_grid - exact) < 1e-8
assert math.isclose(on_grid, grid_log_d(log_f))
fig, axes = plt.subplots(2, figsize=(7.2, 4.4), sharex=True, sharey=True)
for ax, (name, each) in zip(axes, beliefs.items(), strict=True):
    ax.plot(gbm, ".", color=COLORS["grey"])
    ax.plot(each.signal, lw=1.2)
    title = f"{name} noise: log marginal likelihood {each.log_evidence:.1f}"
    ax.set(title=title, xlabel="probe", ylabel="log ratio")
    ax.label_outer()
at_54 = {name: each.change_probability[54] for name, each in beliefs.items()}
tails_log_b = beliefs["Student"].log_evidence - beliefs["Normal"].log_evidence
assert tails_log_b > 5
show_figure(
    fig,
    r"Posterior mean signals with the same $\sigma$, prior and penalty, so that only the "
    f"tails differ. A segment starts at probe 54 with probability {at_54['Normal']:.3f} "
    f"under normal noise and {at_54['Student']:.3f} under Student's. The log Bayes factor "
    f"for Student's is {tails_log_b:.0f}.",
    alt="With normal noise the signal follows probe 54 down and dips inside the third "
    "block. With Student noise it stays nearly level at probe 54.",
    number="24.5",
)

# %% [markdown]
# Figure 24.5 bears out the estimate. The answer to our opening question depends on the
# tails, and the Bayes factor says which tails to believe: it favours Student's, very
# strongly. So probe 54 is most probably a bad measurement. No model can be sure from one
# number, since a true loss that covers one probe would look just the same. The three
# amplifications stand under every model that we have tried.
#
# ## Several series at once
#
# An observation can also be a vector of $d$ numbers: several tumours measured at the same
# probes, or several shares on the same days. Let it be
# [multivariate normal](../book/matrices.md#the-multivariate-normal), with an unknown mean
# vector and covariance matrix $\Sigma$ in each segment. A change-point is then a place where
# any of those change.
#
# The conjugate prior is that of chapter 22 with matrices in place of numbers. Given $\Sigma$,
# the mean is $N(\mu_0, \Sigma / \kappa_0)$. The prior of $\Sigma$ is the *inverse-Wishart*
# distribution of [chapter 20](20_many_series.ipynb), with $\nu_0$ and $S_0$ for that
# chapter's $\kappa$ and $\Psi$. It is what we would believe after $\nu_0$ imaginary
# observations whose sums of squares and products form the matrix $S_0$. The real observations
# add theirs. Each square $v^2$ in {eq}`eq-22-normal-update` becomes $v v^\top$, the
# $d \times d$ table of the products of the elements of $v$:
#
# $$
# \begin{aligned}
# S_n = S_0 &+ \sum_t (x_t - \bar x)(x_t - \bar x)^\top \\
# &+ \frac{\kappa_0 n}{\kappa_n} (\bar x - \mu_0)(\bar x - \mu_0)^\top .
# \end{aligned}
# $$ (eq-24-scatter)
#
# Once more $D$ is the prior's constant over the posterior's:
#
# $$
# D(x) = \pi^{-nd/2} \left(\frac{\kappa_0}{\kappa_n}\right)^{d/2}
# \frac{\Gamma_d(\nu_n / 2)}{\Gamma_d(\nu_0 / 2)} \, \frac{|S_0|^{\nu_0 / 2}}{|S_n|^{\nu_n / 2}} .
# $$ (eq-24-multivariate)
#
# Here $\kappa_n = \kappa_0 + n$ and $\nu_n = \nu_0 + n$ as before, $|S|$ is the determinant,
# and $\Gamma_d$ is the multivariate gamma function, a product of $d$ ordinary ones that
# SciPy provides. For $d = 1$ this is {eq}`eq-22-normal`.

# %% [markdown] tags=["proof"]
# The inverse-Wishart density is
#
# $$
# \pi(\Sigma) = \frac{|S_0|^{\nu_0/2}}{2^{\nu_0 d/2} \, \Gamma_d(\nu_0/2)} \,
# |\Sigma|^{-(\nu_0 + d + 1)/2} \, e^{-\frac12 \operatorname{tr}(S_0 \Sigma^{-1})},
# $$
#
# where the *trace*, $\operatorname{tr}$, is the sum of a matrix's diagonal. Every other
# exponent, in the likelihood and in the prior of the mean, has the form
# $v^\top \Sigma^{-1} v$, and that equals $\operatorname{tr}(v v^\top \Sigma^{-1})$: both are
# $\sum_{a, b} v_a v_b (\Sigma^{-1})_{ab}$. Traces add, so all the exponents collect into one
# trace of a sum of matrices $v v^\top$ and $S_0$, times $\Sigma^{-1}$. The identity that
# combined two squares in chapter 22 holds for these products too, and gives
# {eq}`eq-24-scatter`.
#
# The product of prior and likelihood is therefore the prior's density with updated numbers.
# The prior of the mean has the constant $(\kappa_0 / 2\pi)^{d/2}$, and the likelihood leaves
# $(2\pi)^{-nd/2}$. In the ratio of the constants the powers of 2 cancel, as they did for
# $d = 1$.

# %% [markdown]
# A segment scores well if $|S_n|$ is small. The determinant measures the volume of the cloud
# of points. For two series with variances 1 and correlation $\rho$ it is proportional to
# $1 - \rho^2$, so a cloud with $\rho = 0.9$ has a fifth of the determinant of a round one.
# The model can therefore see a change that is in neither series alone: a change in how they
# move together.

# %%
show_source(textbook.multivariate_normal_log_marginal)

# %% [markdown]
# We try it on the monthly returns of American food companies and of the whole stock market,
# from 1985 to 2002. Chapter 20 let the slope between them drift, and now we let it jump. With
# $\nu_0 = d + 2$ the prior mean of $\Sigma$ is $S_0$, which we set to the overall covariance.
# Figure 24.6 shows the segments.

# %%
returns = datasets.capm().loc["1985":, ["food", "market"]]
pair_log_d = partial(
    textbook.multivariate_normal_log_marginal,
    mu0=returns.mean().to_numpy(),
    kappa0=0.5,
    nu0=4,
    S_0=returns.cov().to_numpy(),
)
regimes = changepoint.segment(returns, pair_log_d, penalty=1 + np.log(len(returns)))

# %% tags=["hide-input"]
parts = np.split(np.arange(len(returns)), regimes.changepoints)
fig, axes = plt.subplots(1, len(parts), sharex=True, sharey=True)
for ax, rows in zip(axes, parts, strict=True):
    part = returns.iloc[rows]
    ax.plot(part.market, part.food, ".")
    span = f"{part.index[0]:%b %Y} to {part.index[-1]:%b %Y}"
    ax.set(xlabel="market return (%)", ylabel="food return (%)")
    ax.set_title(f"{span}\ncorrelation {part.food.corr(part.market):.2f}")
    ax.label_outer()
show_figure(
    fig,
    "The months of each segment. Food shares followed the market closely at first, "
    "and hardly at all in the last years. The middle segment differs from the first "
    "mainly in being calmer.",
    alt="Scatter plots of food against market returns: "
    "a tight diagonal cloud first, and a round one last.",
    number="24.6",
)

# %% [markdown]
# ## Long series: pruning
#
# Optimal partitioning tries every start $j$ for the last segment at every step. For a
# million probes that is $5 \times 10^{11}$ scores. Nearly all are wasted: once the series has
# clearly changed, no segment that reaches back across the change will ever win. We would
# like to *prune* such starts from the list, with proof that the answer stays the same.
#
# Write the score of start $j$ at step $t$ as
#
# $$
# A_t(j) = G(j) + \log D(x_{j:t}),
# $$
#
# so that $G(t)$ is the largest $A_t(j)$, less the penalty. It is not enough that $j$ is
# behind now. A young segment has just been marked down by its Occam factor, and may catch up later
# (Exercise 24.6). We need a limit on how well $j$ can do *whatever data arrive*.
#
# ### One inequality
#
# Suppose that we are at step $i$, and think about an old start $j < i$ at some future step
# $t > i$. The segment $x_{j:t}$ has a part that we have seen, $x_{j:i}$, and a part that we
# have not, $x_{i:t}$. Let $\hat L(x_{j:i})$ be the likelihood of the seen part at its best
# parameter. No $\theta$ does better than that, so we can take it out of the integral:
#
# $$
# \begin{aligned}
# D(x_{j:t}) &= \int f(x_{j:i} \mid \theta) \, f(x_{i:t} \mid \theta) \, \pi(\theta) \, d\theta \\
# &\le \hat L(x_{j:i}) \int f(x_{i:t} \mid \theta) \, \pi(\theta) \, d\theta
# \;=\; \hat L(x_{j:i}) \, D(x_{i:t}).
# \end{aligned}
# $$ (eq-24-bound)
#
# The unseen data now appear only in $D(x_{i:t})$, which is just how they appear in the score
# of start $i$. Take logarithms, add $G(j)$ to each side, and on the right add and subtract
# $G(i)$:
#
# $$
# \begin{aligned}
# A_t(j) &\le A_t(i) + E_i(j) \quad \text{for every } t > i, \\
# E_i(j) &= G(j) + \log \hat L(x_{j:i}) - G(i).
# \end{aligned}
# $$ (eq-24-excess)
#
# We call $E_i(j)$ the *excess* of $j$ over $i$. It is the most by which start $j$ can ever
# lead start $i$. It does not involve $t$, so we know it at step $i$. **If the excess is
# negative, then $j$ loses to $i$ at every later step, and we can forget it.**
#
# Try it on the counts $(0, 0, 4)$ at $i = 3$, with no penalty. Chapter 22 found
# $e^{G} = 1, \frac12, \frac13$ and $\frac{1}{96}$. The best rate for a segment is its
# average.
#
# | Start $j$ | Segment | Best rate | $\hat L$ | $e^{E_3(j)} = 96 \, e^{G(j)} \hat L$ | Verdict |
# | --- | --- | --- | --- | --- | --- |
# | 0 | $(0, 0, 4)$ | $4/3$ | 0.0024 | 0.23 | drop |
# | 1 | $(0, 4)$ | 2 | 0.0122 | 0.59 | drop |
# | 2 | $(4)$ | 4 | 0.1954 | 6.25 | keep |
#
# However the series goes on, its best segmentation will never put that 4 in one segment with
# both the 0 before it and the count after it.
#
# This is the idea of *PELT*, the "pruned exact linear time" search of Killick, Fearnhead and
# Eckley {cite:yearpar}`killick2012`. Its usual form scores segments by $\hat L$ itself, and uses
# the fact that a cut never lowers it. That is false of $D$, and {eq}`eq-24-bound` takes its place.
#
# > **Algorithm 24.2: Optimal partitioning with pruning.**
# >
# > 1. Set $G(0) = \gamma$, and begin a list of starts that holds only 0.
# > 2. For $i = 1, \dots, n$:
# >    1. Compute $A_i(j)$ for the starts on the list. Store the largest, less $\gamma$, as
# >       $G(i)$, and its $j$ as the back-pointer.
# >    2. Remove every start whose excess $E_i(j)$ is negative.
# >    3. Add $i$ to the list.
# > 3. Follow the back-pointers from $n$.
#
# For normal data the best parameters are the segment's own mean, and its mean squared
# deviation $\hat\sigma^2$. The $n$ squares in the exponent then add up to $n \hat\sigma^2$,
# so
#
# $$
# \log \hat L = -\frac n2 \log (2 \pi \hat\sigma^2) - \frac n2 .
# $$
#
# One point fits a variance of zero perfectly, so its $\hat L$ is infinite, and a start always
# survives its first step. Here is the search on GBM29, with the prior and penalty of
# `detect`.


# %%
def log_l_hat(part):
    n, variance = len(part), part.var()
    if variance == 0:
        return np.inf
    return -n / 2 * np.log(2 * np.pi * variance) - n / 2


x = gbm.to_numpy()
settings = vars(fit.prior)  # mu0, kappa0, nu0 and sigma0_sq, as a dict
log_d = partial(textbook.normal_log_marginal, **settings)
gamma = fit.penalty

G = [gamma]
starts = [0]
for i in range(1, len(x) + 1):
    scores = [G[j] + log_d(x[j:i]) for j in starts]
    G.append(max(scores) - gamma)
    excess = {j: G[j] + log_l_hat(x[j:i]) - G[i] for j in starts}
    starts = [j for j in starts if excess[j] >= 0]
    starts.append(i)

unpruned, _ = textbook.best_overall(textbook.segment_scores(x, log_d), len(x), gamma)
print("the same G as without pruning:", np.array_equal(G, unpruned))

# %% [markdown]
# The numbers are identical, not merely close. The textbook function also keeps the
# back-pointers and counts its work. Figure 24.7 watches the list as the search reaches the
# first amplification.

# %%
show_source(textbook.best_overall_pruned)

# %% tags=["hide-input"]
tiny = np.array([0, 0, 4])
tiny_l_hat = np.array(
    [stats.poisson.pmf(tiny[j:], 4 / (3 - j)).prod() for j in range(3)]
)
assert tiny_l_hat.round(4).tolist() == [0.0024, 0.0122, 0.1954]
assert (96 * tiny_l_hat / [1, 2, 3]).round(2).tolist() == [0.23, 0.59, 6.25]

pruned_G, _, tried = textbook.best_overall_pruned(x, log_d, log_l_hat, gamma)
assert np.array_equal(pruned_G, unpruned)
history, on_list = {}, np.array([0])
for i in range(1, 101):
    excesses = np.array(
        [pruned_G[j] + log_l_hat(x[j:i]) - pruned_G[i] for j in on_list]
    )
    assert len(on_list) == tried[i]
    history[i] = on_list, excesses
    on_list = np.append(on_list[excesses >= 0], i)


def draw_pruning(i):
    listed, excesses = history[i]
    kept, shown = excesses >= 0, np.clip(excesses, -15, 15)
    fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 4), sharex=True)
    top.plot(probes[:100] - 0.5, x[:100], ".", color="0.85")
    top.plot(probes[:i] - 0.5, x[:i], ".", color=COLORS["grey"])
    top.axvline(i, color="black", lw=0.8)
    top.set(ylabel="log ratio", title=f"Starts kept: {kept.sum()} of {len(listed)}")
    bottom.axhline(0, color=COLORS["grey"], lw=0.8)
    bottom.plot(listed[kept], shown[kept], "o", ms=3.5, label="kept")
    bottom.plot(listed[~kept], shown[~kept], "x", label="dropped at this step")
    bottom.set(xlabel="start $j$", ylabel="excess $E_i(j)$")
    bottom.set(xlim=(-1, 101), ylim=(-17, 24))
    bottom.legend(loc="upper left", ncols=2, borderaxespad=0)
    return fig


show_moving_figure(
    draw_pruning,
    [20, 53, 54, 70, 81, 82, 83, 84, 88, 93, 100],
    "Pruning GBM29. Above are the probes seen so far, and below is the excess of each "
    "start still on the list, cut off at 15 either way. Step from 81 to 84: within three "
    "probes of the change, the old starts sink below zero and are gone for good.",
    label="step i = {}",
    alt="The first hundred probes, above a row of dots for the starts. On the baseline "
    "the dots lie just above zero. Once the amplification begins they fall below it.",
    number="24.7",
    start=5,
)

# %% [markdown]
# **Predict first.** How many starts will be dropped in a series that never changes?

# %% [markdown] tags=["answer"]
# Ask what it takes for an excess to be negative: the segment must have come to fit badly.
# In pure noise every segment fits well, so usually no start is dropped at all.
# Exercise 24.7 proves that none is, for as long as the search has found no cut.

# %%
noise = np.random.default_rng(20).normal(0, sigma, 193)
noise_G, _, tried_in_noise = textbook.best_overall_pruned(
    noise, log_d, log_l_hat, gamma
)

# %% tags=["hide-input"]
fig, ax = plt.subplots()
ax.plot([0, 193], [0, 193], color=COLORS["grey"], lw=4, alpha=0.4, label="no pruning")
ax.plot(tried, label="GBM29")
ax.plot(tried_in_noise, "--", label="pure noise")
ax.plot(fit.changepoints, [-6] * 6, "^", color="black", label="changes in GBM29")
ax.set(xlabel="step $i$", ylabel="starts scored")
ax.legend()
show_figure(
    fig,
    f"A large change clears out the starts before it, so GBM29 needs {tried.sum():,} of "
    f"the {193 * 194 // 2:,} scores. Pure noise needs {tried_in_noise.sum():,}.",
    alt="A sawtooth that collapses after each change, below a straight "
    "rising line for pure noise.",
    number="24.8",
)

# %% [markdown]
# If changes keep coming, the list stays about as long as a segment, and the time grows in
# proportion to $n$: that is the "linear time" in PELT's name. But through a long stretch
# without a change the list keeps growing, and we are back to $n^2$ (Figure 24.8). Genomes
# are mostly such stretches.
#
# ### Skipping what cannot be dropped
#
# So far we have used {eq}`eq-24-excess` only when the excess is negative. It also says
# something when the excess is positive but small. Fix one step $a$, which we call an
# *anchor*, and compute the excess $E_a(j)$ of each earlier start, once. At any later step
# $t$, all that group of starts obeys
#
# $$
# A_t(j) \le A_t(a) + E_a(j).
# $$
#
# Now suppose that we already have one good score at step $t$, say from the start that won
# the step before. Call it the *leader*. Start $j$ can beat it only if its upper limit does,
# that is, only if
#
# $$
# E_a(j) \;\ge\; \underbrace{A_t(\text{leader}) - A_t(a)}_{\text{the gap}} .
# $$ (eq-24-skip)
#
# The right side is the same for the whole group, and takes one new score to find. In a quiet
# stretch it is large, because starting a segment at $a$ means a needless penalty and a
# needless Occam factor. Most of the excesses are small. Here are the numbers for our pure
# noise, with an anchor at 64, at step 100.


# %%
def score(j, t):
    return noise_G[j] + log_d(noise[j:t])


anchor, t, leader = 64, 100, 0  # in pure noise, start 0 leads
excess = [
    noise_G[j] + log_l_hat(noise[j:anchor]) - noise_G[anchor] for j in range(anchor)
]
gap = score(leader, t) - score(anchor, t)
must_score = [j for j in range(anchor) if excess[j] >= gap]

print(f"the gap is {gap:.1f}, and the median excess is {np.median(excess):.1f}")
print(f"of the {anchor} starts before the anchor we must score {must_score}")

# %% tags=["hide-input"]
behind = np.array([score(j, t) for j in range(anchor)]) - score(leader, t)
limits = np.array(excess) - gap
assert np.all(behind <= limits)
assert len(must_score) <= 4
skipped, group, limits = limits < 0, np.arange(anchor), np.minimum(limits, 6)

fig, ax = plt.subplots(figsize=(7.2, 3.8))
ax.axhline(0, color="black", lw=1)
ax.text(30, 0.3, "the leader's score", ha="center")
ax.axhline(-gap, color=COLORS["green"], lw=1, ls="--")
ax.vlines(group, -gap, limits, color="0.8", lw=1.5)
ax.plot(group[skipped], limits[skipped], "v", label="upper limit: skip")
ax.plot(group[~skipped], limits[~skipped], "^", ms=7, label="upper limit: must score")
ax.plot(group, behind, ".", color="black", ms=3.5, label="true score $A_t(j)$")
ax.plot(anchor, -gap, "s", color=COLORS["green"], ms=8, label="the anchor, $A_t(a)$")
ax.annotate("", (67, 0), (67, -gap), arrowprops={"arrowstyle": "<->"})
ax.text(67.8, -gap / 2, "gap", va="center")
ax.set(xlabel="start $j$", ylabel="score, less the leader's")
ax.set(xlim=(-2, 73), ylim=(-gap - 2, 7))
fig.legend(loc="outside lower center", ncols=4, columnspacing=1, handletextpad=0.2)
show_figure(
    fig,
    "The 64 starts before an anchor, at step 100 of pure noise. Each grey bar is an "
    "excess, standing on the anchor's score, and its top is an upper limit on that "
    "start's score. A start whose bar does not reach the leader cannot win, so its dot "
    "need never be computed. The last bar is infinite, and is cut off.",
    alt="Sixty-four short bars rise from a dashed line about ten units below the leader's "
    "score. Only the first and the last reach the leader. Each true score lies below "
    "the top of its bar.",
    number="24.9",
)

# %% [markdown]
# In Figure 24.9 one score, the anchor's, rules out nearly the whole group. The bars keep
# their lengths from step to step, and only the dashed line that they stand on moves. So if
# we keep the group in order of excess, we can stop at the first bar that falls short, and
# never even look at the rest.
#
# A skipped start is not dropped. If later data suggest a change near the anchor, then the
# anchor's score rises, the gap closes, and more of the bars reach the leader and are scored.
# The search stays exact.
#
# > **Algorithm 24.3: One step of the search with anchors.**
# >
# > 1. Score the last step's winner, and the few newest starts, which are in no group yet.
# >    The best of these is the leader.
# > 2. For each group, score its anchor. Go through its starts from the largest excess down,
# >    scoring each and updating the leader, until {eq}`eq-24-skip` fails.
# > 3. Store the leader's score, less $\gamma$, as $G(t)$, and the leader as the back-pointer.
# > 4. Every few steps, make the newest starts a group with the anchor $t$, and merge groups
# >    that span equally many steps. Compute their excesses over $t$, and drop the negative
# >    ones.
#
# With a new group every 8 steps, merging makes groups that span 8, 16, 32, ... steps, at most
# one of each size. A million starts then need fewer than 20 groups.
# This is the search behind `segment` and `detect` for
# normal and Poisson priors, and it stays close to linear even in pure noise; the
# [benchmarks](../book/benchmarks.md) give the times. Here are a million points with three
# steps, each only a tenth of the noise.

# %%
level = np.repeat([0, 0.1, 0, -0.1], 250_000)
long_series = level + np.random.default_rng(20).normal(size=level.size)
changepoint.detect(long_series).changepoints

# %% [markdown]
# ## On your own data
#
# For copy numbers, fit each chromosome with `detect`. Real probes have outliers, so pass
# `"auto"`, which is the subject of [chapter 25](25_real_series.ipynb). Keep the positions as
# the index so that the answer comes back in your units. Here are the amplifications, in
# millions of bases.

# %%
segments = changepoint.detect(by_position, "auto").summary()
segments[segments["mean"] > 2].round(2)

# %% [markdown]
# For a model of your own, write $\log D$ of one segment and pass it to `segment` or
# `posterior` in place of the prior. Such a function is called for each of the $n^2 / 2$
# segments, which suits series of up to a thousand points or so.
#
# ## Summary
#
# - GBM29 has three amplifications, under every prior and noise model that we tried. Its lone
#   low probe is best explained by noise with *heavy tails*.
# - The searches and the posterior need only $\log D$. It may come from a closed form or from
#   *quadrature*, for numbers or for vectors.
# - A marginal likelihood is at most the maximised likelihood of one part times the marginal
#   likelihood of the rest. That bound limits how far one start can ever lead another.
# - If the limit is negative, the start is *pruned*, as in PELT. If it is only small, the start
#   is skipped for as long as it cannot reach the leader. Neither changes the answer.
#
# ## Further reading
#
# Lai and others {cite:yearpar}`lai2005` compare methods for array CGH, with this tumour among
# their examples. A standard one in genomics is circular binary segmentation
# {cite:p}`olshen2004`.
#
# Fearnhead and Rigaill {cite:yearpar}`fearnhead2019` treat outliers without a prior, by
# limiting how much one point can add to a segment's cost. Our Student model has the same
# motive, and also gives probabilities, but it is much slower.
# [Chapter 25](25_real_series.ipynb) gives a quick substitute, and goes on to trends and
# correlated noise.
#
# PELT {cite:p}`killick2012` is the usual exact search, and is in the R package `changepoint`
# and the Python package `ruptures`. Maidstone and others {cite:yearpar}`maidstone2017`
# compare it with *functional pruning*, which keeps a start only while it is the best for some
# value of the segment's parameter. That also copes with long quiet stretches, and is the
# method to prefer for a change in a single parameter scored by maximum likelihood.
#
# ## Exercises
#
# **Exercise 24.1** (easy). Suppose that a $\log_2$ ratio of 4 is measured without error. How
# many copies does each tumour cell hold? What if half the cells in the sample are healthy?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The ratio is $2^4 = 16$ against two copies, so there are 32. If half the cells are healthy,
# the average of $c$ and 2 must be 32, so $c = 62$. Healthy cells in a sample pull every log
# ratio towards zero. That is one reason to estimate each segment's level, and not to fix the
# levels at those of whole copy numbers.

# %% tags=["solution"]
for cells in [32, 32], [62, 2]:
    print(f"copies {cells}: log ratio {np.log2(np.mean(cells) / 2):.1f}")

# %% [markdown]
# **Exercise 24.2** (easy). A series of counts begins $(0, 6)$. With $\alpha = \beta = 1$ and no
# penalty, find $e^{G(2)}$ by hand. Can start 0 be dropped at step 2? Recall that a segment of
# length $n$ whose only non-zero count is $s$ has $D = 1 / (n + 1)^{s + 1}$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# $e^{G(2)} = \max(1/3^7, \; 1/2 \cdot 1/2^7) = 1/256$. At the best rate, 3, the likelihood of
# $(0, 6)$ is $e^{-6} \, 3^6 / 6! = 0.00251$. So $e^{E_2(0)} = 256 \times 0.00251 = 0.643$, and
# start 0 can be dropped. To test that, we give it the most favourable future, a long run of
# 3s. Its ratio to start 2 creeps up towards 0.643 and never passes it.

# %% tags=["solution"]
count_log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=1)
for length in 1, 10, 100, 1000:
    future = [3] * length
    from_0 = count_log_d([0, 6, *future])
    from_2 = np.log(1 / 256) + count_log_d(future)
    print(f"{length:4} more counts: ratio {np.exp(from_0 - from_2):.3f}")

# %% [markdown]
# **Exercise 24.3** (medium). The first two amplifications are four probes apart. Mark those
# probes as missing, one more each time. Under the prior and penalty in `fit`, how many must
# remain for the search to keep the two apart? Explain the result.

# %% tags=["solution"]
for remaining in 4, 3, 2, 1:
    thinned = gbm.copy()
    thinned.iloc[85 + remaining : 89] = np.nan
    found = changepoint.segment(thinned, fit.prior, penalty=gamma).changepoints

    first, between, second = x[81:85], x[85 : 85 + remaining], x[89:96]
    apart = log_d(first) + log_d(between) + log_d(second) - 2 * gamma
    merged = log_d(np.concatenate([first, between, second]))
    print(f"{remaining} left: {found}; apart less merged = {apart - merged:.1f}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Three are needed, which is a surprise for a dip of about eight standard deviations. The
# second calculation scores the two rivals directly, and agrees. Keeping them apart takes two
# penalties and two Occam factors, and the rival fits tolerably well: one long amplification
# with a large variance. That is the drawback of letting each segment have its own variance.
# Notice also that the later change-points never move, because positions refer to the original
# series.

# %% [markdown]
# **Exercise 24.4** (medium, write it yourself). Write $\log D$ for one segment with $t_4$ noise
# of scale `sigma`, and the prior $N(0, 2^2)$ on its level. Choose your own grid. The check
# compares you with SciPy's adaptive quadrature, on segments of up to 1,000 points with
# `sigma` near 0.5.


# %%
def my_student_log_d(x, sigma):
    """Return the log marginal likelihood of the segment x, to within 0.001."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_student(function):
    def adaptive(x, noise):
        def log_integrand(mu):
            return noise.logpdf(x - mu).sum() + stats.norm.logpdf(mu, 0, 2)

        centre = np.median(x)
        top = log_integrand(centre)
        area, _ = integrate.quad(
            lambda mu: np.exp(log_integrand(mu) - top),
            -12,
            12,
            points=centre + np.array([-0.2, 0, 0.2]),
        )
        return top + np.log(area)

    short, student = np.array([0.1, 0.5, -2.7]), stats.t(4, scale=0.5)
    yours, right = function(short, 0.5), adaptive(short, student)
    assert np.ndim(yours) == 0, "Return one number."
    assert abs(yours - adaptive(short, stats.norm(scale=0.5))) > 0.01, (
        "That is the answer for normal noise. Use stats.t with 4 degrees of freedom."
    )
    assert abs(yours - right - 3 * np.log(0.5)) > 0.01, (
        "The density of sigma times a t variable has a factor 1 / sigma."
    )
    assert yours < right + 1, (
        "Too high. Did you multiply the prior density by the grid's spacing, and take "
        "the logarithm at the end?"
    )
    assert abs(yours - right) < 0.001, (
        f"For {short} the answer is {right:.3f}, not {yours:.3f}. The prior's standard "
        "deviation is 2. Multiply over observations, and then sum over the grid."
    )
    long = 4.3217 + 0.5 * stats.t.ppf((np.arange(1000) + 0.5) / 1000, 4)
    with np.errstate(all="ignore"):
        yours = function(long, 0.5)
    assert np.isfinite(yours), "A long segment underflows. Stay in logarithms."
    assert abs(yours - adaptive(long, student)) < 0.001, (
        "Right for a short segment and wrong for a long one near 4. Your grid must reach "
        "that far, and be as fine as sigma / sqrt(n)."
    )


# %%
check_student(my_student_log_d)


# %% tags=["solution"]
def my_student_log_d(x, sigma, h=0.01):
    grid = np.arange(-10, 10, h)
    log_weights = stats.norm.logpdf(grid, 0, 2) + np.log(h)
    log_f = stats.t.logpdf(np.subtract.outer(x, grid), 4, scale=sigma)
    return logsumexp(log_f.sum(axis=0) + log_weights)


check_student(my_student_log_d)

# %% tags=["solution", "hide-input"]
assert check_student(my_student_log_d)
assert "spacing" in str(
    check_student(lambda x, s: my_student_log_d(x, s) + np.log(100))
)
assert "as fine as" in str(check_student(partial(my_student_log_d, h=0.2)))

# %% [markdown]
# **Exercise 24.5** (medium). We chose 4 degrees of freedom without argument. Compare 2, 4, 10
# and the normal by their marginal likelihoods.

# %% tags=["solution"]
log_evidence = pd.Series(
    {
        "t(2)": posterior_with(stats.t(2, scale=sigma)).log_evidence,
        "t(4)": beliefs["Student"].log_evidence,
        "t(10)": posterior_with(stats.t(10, scale=sigma)).log_evidence,
        "normal": beliefs["Normal"].log_evidence,
    }
)

# A rough check with no integral: the likelihood of the residuals from one good fit.
residuals = gbm - beliefs["Student"].signal
noises = [stats.t(2), stats.t(4), stats.t(10), stats.norm()]
rough = np.array([each.logpdf(residuals / sigma).sum() for each in noises])

pd.DataFrame(
    {
        "log B against t(4)": log_evidence - log_evidence["t(4)"],
        "rough check": rough - rough[1],
        "probability": softmax(log_evidence),
    }
).round(2)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The last column holds the posterior probabilities of the four models if they were equally
# likely beforehand. The data ask for tails heavier than the normal's, and rule out the
# heaviest. The rough check agrees for the $t$ models. It is harder on the normal, since it
# does not let that model cut the outliers out. A full analysis would vary $\sigma$ as well,
# because a larger scale can stand in for heavier tails.

# %% [markdown]
# **Exercise 24.6** (medium). Why not prune with $D$ in place of $\hat L$, and save computing a
# second function? Say what goes wrong, then try it on GBM29 with Norm-B and no penalty.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The rule would drop $j$ whenever $G(j) + \log D(x_{j:i}) < G(i)$, that is, as soon as it
# trailed the leader by more than the penalty. That would be safe if $D(x_{j:t})$ were never
# above $D(x_{j:i}) \, D(x_{i:t})$. But it usually is, when there is no change at $i$: the
# product has two Occam factors where the whole has one. With no penalty to cushion it, the
# shortcut drops every new segment that does not lead from its first point.

# %% tags=["solution"]
norm_b_log_d = partial(textbook.normal_log_marginal, **vars(fit_b.prior))
for name, bound in ("valid", log_l_hat), ("shortcut", norm_b_log_d):
    G, back, _ = textbook.best_overall_pruned(x, norm_b_log_d, bound)
    print(f"{name:8} log P = {G[-1]:.1f}", textbook.trace_back(back))
print(f"library  log P = {fit_b.log_marginal:.1f}", fit_b.changepoints)

# %% [markdown]
# **Exercise 24.7** (hard). Suppose that the best segmentation of the first $i$ points has no
# cut. Prove that no start is dropped at step $i$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# By assumption $G(i) = \log D(x_{0:i})$. For $j > 0$, leaving $x_{0:j}$ uncut is one of the
# options, so $G(j) \ge \log D(x_{0:j})$. Therefore
#
# $$
# E_i(j) \ge \log D(x_{0:j}) + \log \hat L(x_{j:i}) - \log D(x_{0:i}).
# $$
#
# The proof of {eq}`eq-24-bound` works just as well with the two parts exchanged, and gives
# $D(x_{0:i}) \le D(x_{0:j}) \, \hat L(x_{j:i})$. So the right side is not negative. For
# $j = 0$ the excess is $\gamma + \log \hat L(x_{0:i}) - \log D(x_{0:i})$, and an average
# never exceeds a maximum. We look for a counterexample in a hundred short series, some of
# which do have a step.

# %% tags=["solution"]
rng = np.random.default_rng(24)
smallest = []
for step in rng.uniform(0, 2, size=100):
    series = rng.normal(np.repeat([0, step], 6), sigma)
    G, back = textbook.best_overall(textbook.segment_scores(series, log_d), 12, gamma)
    if back[12] == 0:
        smallest.append(min(G[j] + log_l_hat(series[j:]) - G[12] for j in range(12)))
assert min(smallest) >= 0
print(f"{len(smallest)} have no cut; their smallest excess is {min(smallest):.2f}")

# %% [markdown]
# ## Comparison with the source
#
# GBM29 is the worked example in section 3 of Kao and Du {cite:yearpar}`kao2015`.

# %% [markdown] tags=["comparison"]
# Figure 24.2 is their Figure 1. They allow at most ten segments, a limit that neither fit
# reaches. They call the series chromosome 13, but the file in their own package gives
# chromosome 7 for every probe.

# %% tags=["comparison", "hide-input"]
capped_a, capped_b = (changepoint.segment(gbm, f.prior, 10) for f in (fit_a, fit_b))
assert np.array_equal(capped_a.changepoints, fit_a.changepoints)
assert np.array_equal(capped_b.changepoints, fit_b.changepoints)
# What the authors' R package gives.
in_r = {"A": [53, 54, 81, 85, 89, 96, 123, 133], "B": [81, 85, 89, 96, 123, 133]}
means_in_r = [0.357, -1.582, 0.157, 4.229, 0.477, 4.331, 0.217, 4.120, 0.233]


def features(fit):
    high, lengths = np.flatnonzero(fit.means > 2), fit.summary().observations
    return len(high), lengths[high[0] + 1], sum(lengths == 1)


described = "{} amplifications, the first two {} probes apart; single probes: {}".format
show_reproduction(
    "kao2015",
    Row.judge(
        "Section 3 and Figure 1: GBM29, Norm-A",
        "3 amplifications, the first two 4 probes apart; one single-probe outlier",
        described(*features(capped_a)),
        same_data=True,
        criterion="the three counts are equal",
        holds=features(capped_a) == (3, 4, 1),
    ),
    Row.judge(
        "Section 3 and Figure 1: GBM29, Norm-B",
        "the same amplifications, without the outlier",
        described(*features(capped_b)),
        same_data=True,
        criterion="the three counts are equal",
        holds=features(capped_b) == (3, 4, 0),
    ),
    Row.judge(
        "Section 2: the R functions, on GBM29 with Norm-A",
        f"the package returns {' '.join(map(str, in_r['A']))}",
        " ".join(map(str, capped_a.changepoints)),
        same_data=True,
        criterion="the same change-points, under Norm-B too",
        holds=[f.changepoints.tolist() for f in (capped_a, capped_b)]
        == list(in_r.values()),
    ),
    Row.judge(
        "Section 2: the posterior means of those segments",
        " ".join(f"{mean:.3f}" for mean in means_in_r),
        " ".join(f"{mean:.3f}" for mean in capped_a.means),
        same_data=True,
        criterion="equal to the package's, to 3 decimals",
        holds=capped_a.means.round(3).tolist() == means_in_r,
    ),
)
