# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 22. Marginal likelihood and dynamic programming
#
# Figure 22.1 shows two records, each about a century long. One is the volume of water that
# passed Aswan on the Nile each year {cite:p}`cobb1978`. The other counts the explosions in
# British coal mines that killed ten or more people. Both seem to drop at some point. When?
# And did they change once, or several times?

# %% tags=["hide-input"]
import itertools
import math
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, stats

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
FLOW = "flow ($10^8$ m$^3$ a year)"

# %%
nile = datasets.nile()
coal = datasets.coal_disasters()

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
left.plot(nile, ".", color=COLORS["grey"])
left.set(xlabel="year", ylabel=FLOW, title="The Nile at Aswan")
right.bar(coal.index, coal, width=1, color=COLORS["grey"])
right.set(xlabel="year", ylabel="disasters a year", title="British coal mines")
show_figure(
    fig,
    "Two series that may hold steps. Mark where you would cut each before reading on.",
    alt="The Nile's annual flow is higher before about 1900 than after. "
    "Yearly counts of coal disasters fall from about three to about one near 1890.",
    number="22.1",
)

# %% [markdown]
# This is the problem of *change-point detection*, and it has two halves. First we need a
# score that says how well a proposed set of cuts explains the data, and that is fair
# between few cuts and many. That score is the *marginal likelihood*, the Bayesian tool for
# comparing models of any kind. Then we need to find the best of the $2^{99}$ ways to cut
# the Nile without trying them all. *Dynamic programming* does it exactly, in a fraction of
# a second.
#
# You need Bayes' rule and the idea of a conjugate prior, from
# [chapter 1](01_bayes_by_hand.ipynb). [Chapter 6](06_importance_sampling.ipynb) compared no
# change in the mines with one and two, by simulation. Here we allow any number, and there
# is no simulation at all, because every integral can be done by hand.
#
# ## A signal made of steps
#
# We observe $x_1, \dots, x_n$ in order. The *change-points* $\tau_1 < \dots < \tau_{m-1}$
# cut the series into $m$ *segments*, and the whole set of cuts, $\tau$, is a
# *segmentation*. A change-point is the number of observations that come before the cut.
# We borrow Python's slices and write $x_{j:i}$ for $x_{j+1}, \dots, x_i$, which is `x[j:i]`
# in code. With $\tau_0 = 0$ and $\tau_m = n$, segment $k$ is $x_{\tau_{k-1}:\tau_k}$. Here
# are seven counts with $\tau = (3, 5)$:

# %%
np.split([0, 1, 0, 6, 8, 2, 1], [3, 5])

# %% [markdown]
# (In this part of the book $\tau$ is always a set of cuts, never a precision or an
# autocorrelation time. And a slice leaves out its lower end, which the $y_{1:t}$ of Part IV
# did not.)
#
# Within segment $k$ the observations are independent draws from a density
# $f(x \mid \theta_k)$. For the coal mines $f$ is Poisson and $\theta_k$ is a rate. For the
# Nile $f$ is normal and $\theta_k$ is a mean and a variance. The likelihood is a product
# over the segments, and over the observations in each:
#
# $$
# P(x \mid \tau, \theta) = \prod_{k=1}^{m} \; \prod_{t = \tau_{k-1} + 1}^{\tau_k} f(x_t \mid \theta_k).
# $$ (eq-22-likelihood)
#
# The obvious plan is to maximise {eq}`eq-22-likelihood` over $\tau$ and $\theta$. It does
# not work. A new cut can never lower the maximum, since the two halves are free to keep
# their old parameter, and it nearly always raises it. So nothing beats giving each
# observation a segment of its own: a perfect fit that says nothing.
#
# ## The marginal likelihood
#
# The trouble is that maximising lets a model choose its parameters *after* it has seen the
# data. A fairer test asks how probable the model thought these data *before*. Take a
# single segment $x$ of length $n$, and give its parameter a prior $\pi(\theta)$. The
# probability of the data is the likelihood averaged over that prior:
#
# $$
# D(x) = \int \prod_{t=1}^{n} f(x_t \mid \theta) \, \pi(\theta) \, d\theta .
# $$ (eq-22-marginal)
#
# $D$ is called the *marginal likelihood*, or the *evidence*. It is the denominator of
# Bayes' rule, the constant that a Markov chain is glad to drop and that chapter 6 called
# $Z$. We keep the letter $D$ for that of one segment.
#
# Now let each segment draw its own $\theta_k$ from the prior, independently of the others.
# The integral over all the parameters splits into one integral for each:
#
# $$
# P(x \mid \tau) = \prod_{k=1}^{m} D(x_{\tau_{k-1}:\tau_k}).
# $$ (eq-22-product)
#
# A model that factorises like this, with a prior on $\tau$ that does too, is a *product
# partition model* {cite:p}`barry1992`. Everything in this part of the book rests on that
# product.
#
# To compare two models we divide their marginal likelihoods, as in chapter 6. The ratio is
# the *Bayes factor*. For one cut at $t$ against no cut, it is
#
# $$
# B = \frac{D(x_{0:t}) \, D(x_{t:n})}{D(x_{0:n})} .
# $$ (eq-22-bayes-factor)
#
# By Bayes' rule, the posterior odds of the cut are $B$ times its prior odds. So $B$ is what
# the data have to say. As a rough guide, Kass and Raftery {cite:yearpar}`kass1995` call a
# factor above 3 positive evidence, above 20 strong, and above 150 very strong. We mostly
# work with natural logarithms, in which those marks are about 1, 3 and 5.
#
# ### The simplest case: counts
#
# Let the counts of one segment be Poisson with rate $\lambda$, and give $\lambda$ a gamma
# prior with shape $\alpha$ and rate $\beta$:
#
# $$
# f(x_t \mid \lambda) = \frac{\lambda^{x_t} e^{-\lambda}}{x_t!},
# \qquad
# \pi(\lambda) = \frac{\beta^\alpha}{\Gamma(\alpha)} \lambda^{\alpha - 1} e^{-\beta \lambda}.
# $$
#
# $\Gamma$ is the gamma function, for which $\Gamma(k + 1) = k!$. Put these into
# {eq}`eq-22-marginal`, and collect the powers of $\lambda$ and of $e^{-\lambda}$. With
# $\alpha_n = \alpha + \sum_t x_t$ and $\beta_n = \beta + n$,
#
# $$
# D(x) = \frac{1}{\prod_t x_t!} \, \frac{\beta^\alpha}{\Gamma(\alpha)}
# \int_0^\infty \lambda^{\alpha_n - 1} e^{-\beta_n \lambda} \, d\lambda .
# $$
#
# We need not work out the integral. Its integrand is a gamma density that lacks its
# constant, $\beta_n^{\alpha_n} / \Gamma(\alpha_n)$. With the constant it would integrate to
# one, so without it the integral is one over the constant:
#
# $$
# D(x) = \frac{1}{\prod_t x_t!} \cdot
# \frac{\beta^\alpha / \Gamma(\alpha)}{\beta_n^{\alpha_n} / \Gamma(\alpha_n)} .
# $$ (eq-22-poisson)
#
# The pattern holds for every conjugate model: **the marginal likelihood is the prior's
# constant divided by the posterior's**, times whatever in the likelihood is free of the
# parameter. We also learn that the posterior of $\lambda$ is gamma with mean
# $\alpha_n / \beta_n$. That is the height at which we shall draw the step.
#
# Try it on the three counts $(0, 0, 4)$, with $\alpha = \beta = 1$. If a segment of length
# $n$ has only one non-zero count, $s$, then $\Gamma(\alpha_n) = s!$ cancels the factorial,
# and {eq}`eq-22-poisson` is $1 / (n + 1)^{s + 1}$. There are four ways to cut:
#
# | Segments | $P(x \mid \tau)$ | Bayes factor against no cut |
# | --- | --- | --- |
# | $(0, 0, 4)$ | $1/4^5 = 1/1024$ | 1 |
# | $(0)\,(0, 4)$ | $1/2 \cdot 1/3^5 = 1/486$ | 2.1 |
# | $(0, 0)\,(4)$ | $1/3 \cdot 1/2^5 = 1/96$ | 10.7 |
# | $(0)\,(0)\,(4)$ | $1/2 \cdot 1/2 \cdot 1/2^5 = 1/128$ | 8 |
#
# The cut before the 4 makes the data about ten times as probable. A further cut between the
# zeros makes them *less* probable, which could never happen to a maximised likelihood. In
# code we use logarithms, since the probability of a long series is too small for floating
# point.

# %%
show_source(textbook.poisson_log_marginal)

# %% [markdown]
# `partial` fixes some of a function's arguments. Here it leaves a function of the segment
# alone.

# %%
tiny = np.array([0, 0, 4])
tiny_log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=1)

for tau in [], [1], [2], [1, 2]:
    log_p = sum(tiny_log_d(part) for part in np.split(tiny, tau))
    bayes_factor = np.exp(log_p - tiny_log_d(tiny))
    print(f"tau = {tau}: P = 1/{np.exp(-log_p):.0f}, B = {bayes_factor:.1f}")

# %% [markdown]
# ### The Occam factor
#
# Why did the needless cut lose? $D$ is the area under the curve of likelihood times prior.
# Figure 22.2 draws it for the first ten years of the coal record, with a prior of mean 2.

# %% tags=["hide-input"]
decade, rates = coal.to_numpy()[:10], np.linspace(0, 10, 501)
likelihood = stats.poisson.pmf(decade[:, None], rates).prod(axis=0)
peak = stats.poisson.pmf(decade, decade.mean()).prod()
prior_density = stats.expon.pdf(rates, scale=2)
area = integrate.simpson(likelihood * prior_density, x=rates)
# Simpson's rule with a step of 0.02 on a smooth curve is good to many digits.
assert math.isclose(np.log(area), textbook.poisson_log_marginal(decade, 1, 0.5))
assert round(integrate.simpson(likelihood, x=rates) / peak, 1) == 1.4
assert round(stats.expon.pdf(decade.mean(), scale=2), 2) == 0.11
assert (decade.mean(), round(area / peak, 2)) == (3.1, 0.15)

fig, ax = plt.subplots(figsize=(7.2, 2.8))
ax.plot(rates, likelihood / peak, label="likelihood, scaled to a peak of 1")
ax.plot(rates, prior_density, "--", label=r"prior density $\pi(\lambda)$")
ax.fill_between(
    rates, likelihood / peak * prior_density, color=COLORS["green"], label="product"
)
ax.set(xlabel=r"rate $\lambda$ (disasters a year)", ylabel="height", xlim=(0, 8))
ax.legend()
show_figure(
    fig,
    f"The shaded area is {area / peak:.2f}, so $D$ is {area / peak:.2f} times the "
    "maximised likelihood. The prior that lies outside the likelihood's peak is wasted.",
    alt="A narrow likelihood peaks near a rate of three above a broad falling prior. "
    "Their product is a small shaded hump.",
    number="22.2",
)

# %% [markdown]
# The likelihood is a narrow peak at $\hat\theta$, of height $\hat L$. (From here on the hat
# marks the maximum, not an estimate by simulation as in Part III and chapter 21.) Call its
# area divided by its height its *width*, $\delta$. Across so narrow a peak the prior hardly
# changes, so
#
# $$
# D \approx \underbrace{\hat L}_{\text{best fit}} \times
# \underbrace{\pi(\hat\theta) \, \delta}_{\text{Occam factor}} .
# $$ (eq-22-occam)
#
# The *Occam factor* {cite:p}`mackay1992` is the share of the prior that the data leave in
# play. In the figure the peak is at 3.1, where the prior density is 0.11, and its width is
# 1.4. Their product is the shaded 0.15. The name recalls Occam's razor, the advice to
# prefer the simpler explanation. Nobody put that preference in: it comes from averaging.
#
# Every segment brings an Occam factor of its own, and each is below one. So a cut wins
# only if it improves the best fit by more than the extra factor takes away.
#
# ### Normal data
#
# Now let the observations be normal with unknown mean $\mu$ and variance $\sigma^2$. The
# conjugate prior has four numbers:
#
# - $\sigma_0^2$ is a guess at the variance, held as firmly as if it came from $\nu_0$
#   observations. Precisely, $1/\sigma^2$ is gamma with shape $\nu_0 / 2$ and rate
#   $S_0 / 2$, where $S_0 = \nu_0 \sigma_0^2$. One says that $\sigma^2$ is *scaled inverse
#   chi-squared*.
# - $\mu_0$ is a guess at the mean, held as firmly as if it came from $\kappa_0$
#   observations. Given $\sigma^2$, the mean is $N(\mu_0, \sigma^2 / \kappa_0)$.
#
# This is the normal-gamma prior of [chapter 1](01_bayes_by_hand.ipynb) in other letters:
# its $c$, $d$, $2a$ and $2b$ are our $\mu_0$, $\kappa_0$, $\nu_0$ and $S_0$.
# The posterior has the same form. With $\bar x$ for the segment's average, its four numbers
# are
#
# $$
# \begin{aligned}
# \kappa_n &= \kappa_0 + n, \qquad \nu_n = \nu_0 + n, \qquad
# \mu_n = \frac{\kappa_0 \mu_0 + n \bar x}{\kappa_n}, \\
# S_n &= S_0 + \sum_t (x_t - \bar x)^2 + \frac{\kappa_0 n}{\kappa_n} (\bar x - \mu_0)^2 ,
# \end{aligned}
# $$ (eq-22-normal-update)
#
# and the prior's constant over the posterior's comes to
#
# $$
# D(x) = \pi^{-n/2} \sqrt{\frac{\kappa_0}{\kappa_n}} \,
# \frac{\Gamma(\nu_n / 2)}{\Gamma(\nu_0 / 2)} \, \frac{S_0^{\nu_0/2}}{S_n^{\nu_n/2}} .
# $$ (eq-22-normal)
#
# (Without an argument, $\pi$ is the number and not the prior.)

# %% [markdown] tags=["proof"]
# The joint prior density of the mean and the variance is
#
# $$
# \begin{aligned}
# \pi(\mu, \sigma^2) &= c(\kappa_0, \nu_0, S_0) \, (\sigma^2)^{-(\nu_0 + 3)/2}
# \exp\left(-\frac{S_0 + \kappa_0 (\mu - \mu_0)^2}{2 \sigma^2}\right), \\
# c(\kappa, \nu, S) &= \sqrt{\frac{\kappa}{2\pi}} \, \frac{(S/2)^{\nu/2}}{\Gamma(\nu/2)} .
# \end{aligned}
# $$
#
# For the likelihood, write $x_t - \mu = (x_t - \bar x) + (\bar x - \mu)$. On squaring and
# summing, the cross term vanishes, because the deviations $x_t - \bar x$ add up to zero:
#
# $$
# \prod_t f(x_t \mid \mu, \sigma^2) = (2\pi\sigma^2)^{-n/2}
# \exp\left(-\frac{\sum_t (x_t - \bar x)^2 + n (\mu - \bar x)^2}{2\sigma^2}\right).
# $$
#
# The product of prior and likelihood has two squares in $\mu$. They combine into one, as
# you can check by comparing the coefficients of $\mu^2$, $\mu$ and $1$ on each side:
#
# $$
# \kappa_0 (\mu - \mu_0)^2 + n (\mu - \bar x)^2
# = \kappa_n (\mu - \mu_n)^2 + \frac{\kappa_0 n}{\kappa_n} (\bar x - \mu_0)^2 .
# $$
#
# So the product is $(2\pi)^{-n/2} c(\kappa_0, \nu_0, S_0)$ times
#
# $$
# (\sigma^2)^{-(\nu_n + 3)/2}
# \exp\left(-\frac{S_n + \kappa_n (\mu - \mu_n)^2}{2 \sigma^2}\right).
# $$
#
# That is the prior's density with the updated numbers and without its constant, so it
# integrates to $1 / c(\kappa_n, \nu_n, S_n)$. Therefore
#
# $$
# D(x) = (2\pi)^{-n/2} \, \frac{c(\kappa_0, \nu_0, S_0)}{c(\kappa_n, \nu_n, S_n)} .
# $$
#
# The ratio of the constants holds a factor $2^{(\nu_n - \nu_0)/2} = 2^{n/2}$, which cancels
# the 2 in front and leaves {eq}`eq-22-normal`.

# %% [markdown]
# Apart from their number, the data enter through $S_n$ alone, and a small $S_n$ is good. So
# a segment scores well if it is tight about its own average, and if that average is not far
# from $\mu_0$. The factor $\sqrt{\kappa_0 / \kappa_n}$ is the posterior's standard
# deviation of $\mu$ over the prior's, for a given $\sigma$. It is the heart of the Occam
# factor for the mean. We draw the step at the posterior mean $\mu_n$.

# %%
show_source(textbook.normal_log_marginal)

# %% [markdown]
# For the Nile we take a prior that Kao and Du {cite:yearpar}`kao2015` call *Norm-B*. It
# sets $\mu_0$ to the average of the whole series and $\sigma_0^2$ to 2.5 times its
# variance, and holds both guesses loosely, with $\kappa_0 = \frac12$ and $\nu_0 = 3$.
# [Chapter 23](23_false_alarms.ipynb) examines that choice.

# %%
flow = nile.to_numpy()
mu0 = flow.mean()
sigma0_sq = 2.5 * flow.var(ddof=1)
nile_log_d = partial(
    textbook.normal_log_marginal, mu0=mu0, kappa0=0.5, nu0=3, sigma0_sq=sigma0_sq
)

# %% [markdown]
# A formula with so many constants needs a check by another route. Given $\sigma^2$, each
# observation is the shared $\mu$ plus noise of its own. So the observations are jointly
# normal, any two have covariance $\sigma^2 / \kappa_0$, and each has a further variance
# $\sigma^2$. Averaging a normal over our prior on $\sigma^2$ gives Student's $t$ with
# $\nu_0$ degrees of freedom, here in its multivariate form, whose density SciPy knows.

# %%
shape = sigma0_sq * (np.ones((8, 8)) / 0.5 + np.eye(8))
student = stats.multivariate_t(np.full(8, mu0), shape, df=3)
print(f"our formula    {nile_log_d(flow[:8]):.6f}")
print(f"multivariate t {student.logpdf(flow[:8]):.6f}")

# %% [markdown]
# With $D$ in hand we can ask where a single cut would do best. There are only 99 places to
# try, and Figure 22.3 shows the Bayes factor {eq}`eq-22-bayes-factor` at each.


# %%
def log_bayes_factors(x, log_d):
    """The log Bayes factor of a single cut at t = 1, ..., n - 1 against no cut."""
    with_cut = [log_d(x[:t]) + log_d(x[t:]) for t in range(1, len(x))]
    return np.array(with_cut) - log_d(x)


nile_log_b = log_bayes_factors(flow, nile_log_d)
best_cut = nile_log_b.argmax() + 1
print(f"best cut: before {nile.index[best_cut]}, with log B = {nile_log_b.max():.1f}")

# %% tags=["hide-input"]
assert math.isclose(nile_log_d(flow[:8]), student.logpdf(flow[:8]))  # both are exact
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.axhline(0, color=COLORS["grey"], lw=0.8)
ax.plot(nile.index[1:], nile_log_b, ".-")
ax.set(xlabel="first year of the second segment", ylabel=r"$\log B$")
show_figure(
    fig,
    f"One cut in the Nile against none. A cut before {nile.index[best_cut]} makes the "
    f"record about $10^{{{nile_log_b.max() / np.log(10):.0f}}}$ times as probable. "
    "A cut below the grey line improves the fit by less than its Occam factor takes away.",
    alt="The log Bayes factor rises to a sharp peak at 1899 and falls below zero in "
    "later decades.",
    number="22.3",
)

# %% [markdown]
# ## A vague prior is not a neutral one
#
# When we estimate a parameter, a very wide prior is usually harmless: it lets the data
# speak. It is natural to want one here too.
#
# **Predict first.** Two stretches of a series have averages that differ by three standard
# errors, which most people would call a clear change. We make the prior on the size of the
# change wider and wider. Does the Bayes factor for a change settle to a limit, grow, or
# shrink?

# %% [markdown] tags=["answer"]
# Look at the two factors in {eq}`eq-22-occam`, and ask which of them knows about the prior.
# The best fit stays the same. But a wider prior has a lower density everywhere that matters,
# so the Occam factor falls without end, and the Bayes factor shrinks to zero.

# %% [markdown]
# Strip the problem to one number. Let $z$ be the difference between the two averages, in
# units of its standard error. With no change, $z \sim N(0, 1)$. With a change whose size
# has the prior $N(0, w^2)$, in the same units, $z$ is that size plus the error, so
# $z \sim N(0, 1 + w^2)$. These two densities are the marginal likelihoods, and their ratio
# is
#
# $$
# B = \frac{1}{\sqrt{1 + w^2}} \, \exp\left(\frac{z^2}{2} \cdot \frac{w^2}{1 + w^2}\right).
# $$ (eq-22-lindley)
#
# The exponential can never pass $e^{z^2/2}$, the gain in best fit. The factor in front is
# about $1/w$. Figure 22.4 compares the two models for $z = 3$.


# %% tags=["hide-input"]
def lindley(z, w):
    return stats.norm.pdf(z, scale=np.hypot(1, w)) / stats.norm.pdf(z)


assert math.isclose(lindley(3, 2), np.exp(9 / 2 * 4 / 5) / np.sqrt(5))
assert round(lindley(3, 3)) == 18
assert lindley(3, 89) > 1 > lindley(3, 91)
z_grid, w_grid = np.linspace(-12, 12, 400), np.geomspace(0.1, 1000, 200)


def draw_width(w):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
    for scale, line, label in (1, "--", "no change"), (np.hypot(1, w), "-", "a change"):
        colour = COLORS["grey" if line == "--" else "blue"]
        density = stats.norm(scale=scale).pdf
        left.semilogy(z_grid, density(z_grid), line, color=colour, label=label)
        left.plot(3, density(3), "o", color=colour, ms=6)
    left.axvline(3, color="black", lw=0.6)
    left.set(xlabel="difference $z$ (standard errors)", ylabel="marginal likelihood")
    left.set(xlim=(-12, 12), ylim=(1e-4, 3))
    left.legend(loc="upper left", handlelength=1.4)
    right.axhline(1, color=COLORS["grey"], lw=0.8)
    right.loglog(w_grid, lindley(3, w_grid), color="black")
    right.plot(w, lindley(3, w), "o", color=COLORS["red"], ms=8)
    right.set(xlabel="prior width $w$ (standard errors)", ylabel="Bayes factor $B$")
    right.set(xlim=(0.07, 1400), ylim=(0.05, 40), title=f"$B$ = {lindley(3, w):.2f}")
    left.minorticks_off()
    right.minorticks_off()
    for axis in left.yaxis, right.xaxis, right.yaxis:
        axis.set_major_formatter("{x:g}")
    return fig


show_moving_figure(
    draw_width,
    [0.1, 0.5, 1, 3, 10, 30, 100, 300, 1000],
    "Left: what each model expects of $z$. The Bayes factor is the ratio of the two "
    "heights at the observed $z = 3$. Widen the prior, and watch the solid curve spread "
    "until its dot sinks below the other. Right: the Bayes factor for every width.",
    label="prior width w = {:g}",
    alt="A narrow density for no change and a wider one for a change, compared at z = 3. "
    "The Bayes factor rises to 18 at a width near 3, and falls below 1 beyond 90.",
    number="22.4",
    start=3,
)

# %% [markdown]
# A narrow prior makes the two models alike, so $B$ is near 1. At $w = 3$ the change model
# expects differences of just the size that we saw, and wins by 18 to 1. Beyond $w = 90$ it
# *loses*, on the same data. Each density has an area of one, so a model that is ready for
# enormous changes has little probability left for a modest one.
#
# This is *Lindley's paradox* {cite:p}`lindley1957`: data that a significance test finds
# convincing can favour "no change" as strongly as you like. Lindley reached it by letting
# the sample grow, which shrinks the standard error and so also raises $w$ (Exercise 22.8).
# The practical lesson is that **a Bayes factor needs a prior of a believable width**. A
# flat prior on the size of the change gives no answer at all.
#
# ## A greedy search, and where it fails
#
# We can now score any segmentation by {eq}`eq-22-product`, and we want the best. Each of
# the $n - 1$ gaps is either cut or not, so there are $2^{n-1}$ candidates. A simple way
# around that number is to cut once, and then treat each half as a new problem. It is called
# *binary segmentation* {cite:p}`scott1974`.
#
# > **Algorithm 22.1: Binary segmentation.**
# >
# > 1. Find the single cut with the largest Bayes factor.
# > 2. If that factor is not above 1, stop.
# > 3. Otherwise keep the cut, and apply the algorithm to the part on its left and to the
# >    part on its right.


# %%
def binary_segmentation(x, log_d):
    if len(x) < 2:
        return []
    log_b = log_bayes_factors(x, log_d)
    if log_b.max() <= 0:
        return []
    cut = int(log_b.argmax()) + 1
    left = binary_segmentation(x[:cut], log_d)
    right = binary_segmentation(x[cut:], log_d)
    right = [cut + t for t in right]  # they were counted from the cut
    return [*left, cut, *right]


print("Nile:", nile.index[binary_segmentation(flow, nile_log_d)].tolist())

# %% [markdown]
# It is fast, and on the Nile it finds the cut of Figure 22.3. But try it on twenty counts
# of 2, a burst of three 7s, and twenty more 2s.

# %%
burst = np.repeat([2, 7, 2], [20, 3, 20])
burst_log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=0.25)
print("binary segmentation finds", binary_segmentation(burst, burst_log_d))

with_both = sum(burst_log_d(part) for part in np.split(burst, [20, 23]))
both_log_b = with_both - burst_log_d(burst)
print(f"cuts at 20 and 23 together have B = {np.exp(both_log_b):.0f}")

# %% tags=["hide-input"]
assert binary_segmentation(burst, burst_log_d) == []
fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 3.6), sharex=True)
top.bar(np.arange(43) + 0.5, burst, color=COLORS["grey"])
top.set_ylabel("count")
bottom.axhline(0, color=COLORS["grey"], lw=0.8)
bottom.plot(range(1, 43), log_bayes_factors(burst, burst_log_d), ".-", label="one cut")
bottom.plot([20, 23], [both_log_b] * 2, "s--", label="two cuts together")
bottom.set(xlabel="position of the cut $t$", ylabel=r"$\log B$", ylim=(-2.5, 8))
bottom.legend(loc="upper left")
show_figure(
    fig,
    "A short burst defeats binary segmentation. Every single cut is worse than none, so "
    "it stops at once, although the two cuts together are far better than none.",
    alt="Three tall bars among forty short ones. Below, the log Bayes factor of one cut "
    "is negative everywhere, while the pair of cuts around the burst scores above six.",
    number="22.5",
)

# %% [markdown]
# Any single cut leaves the three 7s in a segment with twenty 2s, where they barely move the
# average (Figure 22.5). The two cuts are good only *together*, and a search that adds one
# at a time never sees them together. It has a second weakness: it can never take a cut
# back. Short bursts are just what we shall look for in DNA in
# [chapter 24](24_gbm29.ipynb), so we want a search that cannot miss.
#
# ## The exact search: dynamic programming
#
# Take logarithms in {eq}`eq-22-product`, so that the score of a segmentation is a *sum* of
# one $\log D$ for each segment. Then think about the *last* segment.
#
# Suppose that the best segmentation of $x_{0:i}$ ends with the segment $x_{j:i}$. Then what
# comes before $j$ must be the best segmentation of $x_{0:j}$. If it were not, we could swap
# the better one in, keep the last segment, and beat the best.
#
# So let $G(i)$ be the best score for the first $i$ observations. If we knew $j$, it would
# be $G(j) + \log D(x_{j:i})$. We do not know $j$, but there are only $i$ possibilities, and
# we can try each:
#
# $$
# G(0) = 0, \qquad G(i) = \max_{0 \le j < i} \big[ G(j) + \log D(x_{j:i}) \big].
# $$ (eq-22-overall)
#
# The choice $j = 0$ stands for no cut at all. Working upwards from $i = 1$, every $G(j)$ on
# the right is known by the time we need it. Solving a problem from the stored answers to
# its smaller versions is *dynamic programming* {cite:p}`bellman1957`, and this instance is
# *optimal partitioning* {cite:p}`jackson2005`.
#
# Trace it on the counts $(0, 0, 4)$. We use $e^G$, so the sums become products of the
# fractions that we already know.
#
# | $i$ | $j = 0$ | $j = 1$ | $j = 2$ | $e^{G(i)}$ | best $j$ |
# | --- | --- | --- | --- | --- | --- |
# | 1 | $1 \cdot 1/2$ | | | $1/2$ | 0 |
# | 2 | $1 \cdot 1/3$ | $1/2 \cdot 1/2$ | | $1/3$ | 0 |
# | 3 | $1 \cdot 1/1024$ | $1/2 \cdot 1/243$ | $1/3 \cdot 1/32$ | $1/96$ | 2 |
#
# The segmentation $(0)\,(0)\,(4)$ was never scored. Its beginning, $(0)\,(0)$, lost at
# $i = 2$, and nothing that comes later can rescue it. In a long series each such loss
# removes a vast number of segmentations at once.
#
# $G(n)$ is the best score, but we want the cuts. So beside each $G(i)$ we note the $j$ that
# won, called its *back-pointer*. The pointer at $n$ gives the start of the last segment.
# The pointer there gives the start of the one before, and so on until we reach 0. Here 3
# points to 2 and 2 points to 0, so the only cut is at 2.
#
# > **Algorithm 22.2: Optimal partitioning.**
# >
# > 1. Set $G(0) = 0$.
# > 2. For $i = 1, \dots, n$: compute $G(j) + \log D(x_{j:i})$ for each $j < i$. Store the
# >    largest as $G(i)$, and its $j$ as the back-pointer of $i$.
# > 3. Start at $n$ and follow the back-pointers to 0. The places visited on the way are the
# >    change-points, last first.
#
# Here it is on twelve made-up counts.

# %%
x = np.array([0, 0, 0, 1, 0, 5, 7, 4, 6, 1, 2, 1])
log_d = partial(textbook.poisson_log_marginal, alpha=1, beta=0.5)

G = [0.0]
back = [0]
for i in range(1, len(x) + 1):
    candidates = [G[j] + log_d(x[j:i]) for j in range(i)]  # last segment x[j:i]
    G.append(max(candidates))
    back.append(int(np.argmax(candidates)))

cuts = []
i = back[-1]
while i > 0:
    cuts.insert(0, i)
    i = back[i]

print("back-pointers:", back)
print("change-points:", cuts)

# %% tags=["hide-input"]
demo_scores = textbook.segment_scores(x, log_d)
demo_G, demo_back = textbook.best_overall(demo_scores, 12)
assert np.allclose(G, demo_G)
assert back == demo_back.tolist()
assert (back[4], back[5], cuts) == (3, 0, [5, 9])


def draw_step(i):
    fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 4.2), sharex=True)
    shades = [COLORS["grey"] if t < i else "0.9" for t in range(12)]
    top.bar(np.arange(12) + 0.5, x + 0.08, width=0.7, color=shades)
    for j, k in itertools.pairwise([0, *textbook.trace_back(demo_back[: i + 1]), i]):
        colour = COLORS["red" if k == i else "blue"]
        top.plot([j, k], [(1 + x[j:k].sum()) / (0.5 + k - j)] * 2, color=colour, lw=3)
    top.set(
        ylabel="count", ylim=(0, 7.5), title=f"The best segmentation of $x_{{0:{i}}}$"
    )
    candidates, j = demo_G[:i] + demo_scores(i), demo_back[i]
    bottom.plot(range(i + 1), demo_G[: i + 1], "s", ms=6, label="stored $G$")
    label = rf"candidates $G(j) + \log D(x_{{j:{i}}})$"
    bottom.plot(range(i), candidates, "o", mfc="none", c="black", ms=6, label=label)
    bottom.plot([j, i], [demo_G[i]] * 2, color=COLORS["red"], zorder=0)
    bottom.plot(j, demo_G[i], "o", color=COLORS["red"], ms=7, label="the winner")
    bottom.set(xlabel="position $j$", ylabel="score", xticks=range(13))
    bottom.set(xlim=(-0.4, 12.4), ylim=(-33, 3))
    bottom.legend(loc="upper right", ncols=1, labelspacing=0.2, borderaxespad=0)
    return fig


show_moving_figure(
    draw_step,
    range(1, 13),
    "The dynamic programme filling in. At step $i$ there is one candidate (a circle) for "
    "each start $j$ of the last segment. The highest is copied along the line to become "
    "the new square, $G(i)$. Step from 3 to 6, and see a cut appear at 3 and be given up.",
    label="step i = {}",
    alt="Above, twelve counts with the best steps so far. Below, the stored scores and "
    "the candidates for the next, of which the highest is marked.",
    number="22.6",
    start=7,
)

# %% [markdown]
# In Figure 22.6 the search never commits itself. At $i = 4$ the best segmentation cuts
# before the lone 1, and at $i = 5$ it does not. The table holds the best answer for *every*
# place at which a segment might end, and only the last step decides which of them are used.
# Figure 22.7 shows the back-pointers that are left at the end.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.5))
path = [*cuts, 12]
for i in range(1, 13):
    on_path = i in path
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": f"arc3,rad={0.45 if on_path else -0.45}",
        "color": COLORS["red" if on_path else "grey"],
        "lw": 2.4 if on_path else 0.9,
        "shrinkA": 11,
        "shrinkB": 11,
    }
    ax.annotate("", (back[i], 0), (i, 0), arrowprops=arrow)
for i in range(13):
    edge = COLORS["red" if i in [0, *path] else "grey"]
    ax.plot(i, 0, "o", ms=20, mfc="white", mec=edge, mew=1.5)
    ax.text(i, 0, i, ha="center", va="center")
for j, i in itertools.pairwise([0, *path]):
    ax.text((i + j) / 2, 1.4, ", ".join(map(str, x[j:i])), ha="center")
ax.text(-0.3, 1.85, "segments found:", color=COLORS["grey"])
ax.set(xlim=(-0.5, 12.5), ylim=(-1.3, 2.2), aspect="equal")
ax.axis("off")
show_figure(
    fig,
    "The back-pointers. Each circle is a position $i$, and its arrow goes to the start of "
    "the best last segment that ends there. The thick arrows above lead from 12 to 9, 5 "
    "and 0. The thin ones below were stored and never needed.",
    alt="Thirteen numbered circles in a row. Thick arrows hop from 12 to 9 to 5 to 0. "
    "Thin arrows point back from each of the other circles.",
    number="22.7",
)

# %% [markdown]
# Step $i$ scores $i$ segments, so the whole search scores $n(n + 1)/2$. For the Nile that
# is 5,050 segments in place of $2^{99} \approx 6 \times 10^{29}$ segmentations.
#
# The textbook version is the same loop. It knows nothing about the model: it asks a
# function `scores(i)` for $\log D$ of every segment that ends at $i$. Its argument
# `penalty` stays at zero until the next chapter.

# %%
show_source(textbook.segment_scores, textbook.best_overall, textbook.trace_back)

# %% [markdown]
# It finds the burst that binary segmentation missed.

# %%
burst_scores = textbook.segment_scores(burst, burst_log_d)
G, back = textbook.best_overall(burst_scores, n=len(burst))
textbook.trace_back(back)

# %% [markdown]
# ## The best cuts for each number of segments
#
# Sometimes we want exactly three segments, or want to see how the score depends on their
# number. Then the table needs a second index. Let $H(m, i)$ be the best score for the first
# $i$ observations in exactly $m$ segments. Remove the last segment, and what remains must
# be the best way to cut $x_{0:j}$ into $m - 1$:
#
# $$
# H(m, i) = \max_{0 \le j < i} \big[ H(m - 1, j) + \log D(x_{j:i}) \big].
# $$ (eq-22-by-count)
#
# This is the *segment neighbourhood* algorithm of Auger and Lawrence
# {cite:yearpar}`auger1989`. Up to $M$ segments it takes $M$ times the additions of optimal
# partitioning.
#
# > **Algorithm 22.3: Segment neighbourhood.**
# >
# > 1. Set $H(0, 0) = 0$ and every other entry to $-\infty$, which stands for "impossible".
# > 2. For $i = 1, \dots, n$ and $m = 1, \dots, M$: fill in $H(m, i)$ by
# >    {eq}`eq-22-by-count`, and store the winning $j$ as its back-pointer.
# > 3. For the best $m$ segments, start at $(m, n)$. Follow each pointer to column $j$ of
# >    row $m - 1$, until the row is 1.
#
# Here is $e^H$ for $(0, 0, 4)$. The first row is just $D$. The entry for $m = 2$, $i = 3$
# is the larger of $1/2 \cdot 1/243$, with $j = 1$, and $1/3 \cdot 1/32$, with $j = 2$.
#
# | | $i = 1$ | $i = 2$ | $i = 3$ |
# | --- | --- | --- | --- |
# | $m = 1$ | $1/2$ | $1/3$ | $1/1024$ |
# | $m = 2$ | | $1/4$, from $j = 1$ | $1/96$, from $j = 2$ |
# | $m = 3$ | | | $1/128$, from $j = 2$ |

# %%
H = np.full((4, 4), -np.inf)
H[0, 0] = 0.0
for i in 1, 2, 3:
    for m in 1, 2, 3:
        H[m, i] = max(H[m - 1, j] + tiny_log_d(tiny[j:i]) for j in range(i))

np.exp(-H[1:, 1:]).round()  # the denominators in the table

# %%
show_source(textbook.best_by_count, textbook.trace_back_by_count)

# %% [markdown]
# The last column of the table holds the best score of the whole series for each $m$. Now
# the Nile:

# %%
nile_scores = textbook.segment_scores(flow, nile_log_d)
H, back = textbook.best_by_count(nile_scores, n=100, M=10)
for m in range(1, 6):
    years = nile.index[textbook.trace_back_by_count(back, m)].tolist()
    print(f"m = {m}: log P = {H[m, -1]:.2f}, new segments start in {years}")

# %% tags=["hide-input"]
assert H[:, -1].argmax() == 2
two_steps = changepoint.segment(nile, changepoint.norm_b(nile), 10)
assert two_steps.means.round(-1).tolist() == [1090, 850]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), width_ratios=[1, 1.7])
left.plot(range(1, 11), H[1:, -1], "o-")
left.set(xlabel="segments $m$", ylabel="$H(m, n)$", xticks=range(1, 11))
plots.steps(two_steps, right).set_ylabel(FLOW)
show_figure(
    fig,
    "Left: the best score for each number of segments. Unlike a maximised likelihood "
    "it has a peak, here at two. Right: those two segments, at their posterior means.",
    alt="The score jumps from one segment to two and then declines slowly. "
    "The fitted step drops from about 1100 to about 850 in 1899.",
    number="22.8",
)

# %% [markdown]
# The river's mean flow fell from about 1,090 to 850 between 1898 and 1899, and under this
# prior no other cut improves the score (Figure 22.8). Look at the printed years once more.
# The best four segments are not the best three with one cut added: the cut at 1970 is given
# up. That is the step that binary segmentation cannot take.
#
# ### A check against every segmentation
#
# On a short series we can afford to score all the segmentations. Our twelve counts have
# $2^{11}$ = 2,048, and Figure 22.9 sets them beside the two recursions.


# %%
def every_segmentation(x, log_d):
    """A dict from each tuple of change-points to its score."""
    gaps = range(1, len(x))
    score_of = {}
    for k in range(len(x)):
        for tau in itertools.combinations(gaps, k):
            score_of[tau] = sum(log_d(part) for part in np.split(x, tau))
    return score_of


score_of = every_segmentation(x, log_d)
print("the best of", len(score_of), "is", max(score_of, key=score_of.get))

# %% tags=["hide-input"]
demo_H, _ = textbook.best_by_count(demo_scores, n=12, M=12)
every_score = np.array(list(score_of.values()))
segments = np.array([len(tau) + 1 for tau in score_of])
brute = [every_score[segments == m].max() for m in range(1, 13)]
np.testing.assert_allclose(demo_H[1:, -1], brute, rtol=1e-12)  # only rounding differs
np.testing.assert_allclose(demo_G[-1], every_score.max(), rtol=1e-12)

fig, ax = plt.subplots()
spread = segments + np.random.default_rng(22).uniform(-0.25, 0.25, len(segments))
ax.plot(spread, every_score, ".", ms=2, color=COLORS["grey"], label="all 2,048")
ax.plot(range(1, 13), demo_H[1:, -1], "_", ms=22, mew=2, label="$H(m, n)$")
ax.axhline(demo_G[-1], ls="--", lw=1, color=COLORS["red"], label="$G(n)$")
ax.set(xlabel="segments $m$", ylabel=r"$\log P(x \mid \tau)$", xticks=range(1, 13))
ax.legend(loc="lower right")
show_figure(
    fig,
    "Every segmentation of the twelve counts, spread sideways to be seen. Segment "
    "neighbourhood finds the top of each column, and optimal partitioning the top of all.",
    alt="Twelve columns of dots, each capped by a short bar. "
    "A dashed line touches the highest bar.",
    number="22.9",
)

# %% [markdown]
# ## On real data
#
# `changepoint.segment` runs the same searches in compiled code. It takes a list, an array
# or a pandas Series, treats NaN as a missing observation, and keeps your index.

# %%
fit = changepoint.segment(nile, changepoint.norm_b(nile))
fit

# %% [markdown]
# `fit.changepoints` holds the cuts as positions and `fit.labels` as years, and
# `plots.steps(fit)` draws them. Pass `n_segments=3` for exactly three segments, or
# `max_segments=3` for at most three. `changepoint.search_tables` returns the scores and
# back-pointers, and `changepoint.evaluate` scores cuts of your own choosing.
#
# For counts, `changepoint.pois_p` makes a gamma prior from the mean and variance of the
# series.
#
# **Predict first.** You marked your own cuts in the coal record on Figure 22.1. How many
# will the exact search make, with no limit on the number of segments?

# %% [markdown] tags=["answer"]
# The eye sees one or two changes in that record, and perhaps you marked those.
# The search makes twenty-nine.

# %%
coal_prior = changepoint.pois_p(coal)
coal_fits = {}
for cap in 2, 3, None:
    coal_fits[cap] = changepoint.segment(coal, coal_prior, max_segments=cap)

# %% tags=["hide-input"]
assert len(coal_fits[None].changepoints) == 29
fig, axes = plt.subplots(3, 1, figsize=(7.2, 5), sharex=True, sharey=True)
for ax, (cap, each) in zip(axes, coal_fits.items(), strict=True):
    plots.steps(each, ax)
    limit = f"At most {cap} segments" if cap else "No limit"
    starts = ", ".join(map(str, each.labels)) if cap else f"{len(each.labels)} changes"
    ax.set(title=f"{limit}: {starts}", ylabel="disasters a year")
    ax.label_outer()
show_figure(
    fig,
    "With a limit, the search finds the fall of the 1890s and a second after the "
    "Second World War. Without one it gives many runs of zeros a segment of their own.",
    alt="Three step functions over the coal counts, with two, three and thirty segments.",
    number="22.10",
)

# %% [markdown]
# The search has done its job: the jagged line in Figure 22.10 is the best of all $2^{111}$.
# The fault is in the question. The Occam factor protects us against *one* needless cut,
# named in advance. But we tried every cut, and among so many some fit the noise well enough
# to win. [Chapter 23](23_false_alarms.ipynb) measures the problem and cures it. Read it
# before you trust `segment` on data of your own.
#
# ## Summary
#
# - The *marginal likelihood* is the likelihood averaged over the prior. A ratio of two is a
#   *Bayes factor*. With a conjugate prior it is the prior's constant over the posterior's.
# - It is about the best fit times an *Occam factor*, so a needless parameter lowers it. So
#   does a needlessly wide prior, without limit: *Lindley's paradox*.
# - In a *product partition model* the log marginal likelihood is a sum over segments.
# - *Binary segmentation* adds one cut at a time, and can miss a short burst. *Dynamic
#   programming* asks where the last segment starts, and finds the exact best from about
#   $n^2 / 2$ segment scores.
# - The Occam factor alone does not keep the best segmentation from fitting noise.
#
# ## Further reading
#
# Kass and Raftery {cite:yearpar}`kass1995` review Bayes factors, which go back to Jeffreys,
# and ways to compute them when no prior is conjugate.
# [Chapter 6](06_importance_sampling.ipynb) gave two such ways, importance sampling and
# sequential Monte Carlo. MacKay {cite:yearpar}`mackay1992` explains the Occam factor, in
# the setting of curve fitting. Barry and Hartigan {cite:yearpar}`barry1992` developed
# product partition models for change-points. Choosing the cuts by the largest marginal
# likelihood, with the priors used here, follows Kao and Du {cite:yearpar}`kao2015`.
#
# The searches work for any score that is a sum over segments. Outside Bayesian statistics
# it is usually a maximised log-likelihood or a sum of squares, called a *cost*, with a
# penalty for each cut. Prefer optimal partitioning {cite:p}`jackson2005` when the number of
# segments is unknown, and segment neighbourhood {cite:p}`auger1989` when it is given or you
# want to compare numbers. Binary segmentation {cite:p}`scott1974` is still useful when
# scores are expensive and the changes are far apart. *Circular binary segmentation*
# {cite:p}`olshen2004` repairs its blindness to bursts by trying two cuts at a time.
#
# ## Exercises
#
# **Exercise 22.1** (easy). Two years have the counts $(0, 5)$. With $\alpha = \beta = 1$,
# find by hand the Bayes factor for a change between them. If you thought a change had
# probability 0.1 beforehand, what do you think now?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# By the rule $1/(n + 1)^{s + 1}$, $D(0) = 1/2$, $D(5) = 1/64$ and $D(0, 5) = 1/729$. So
# $B = 729/128 = 5.7$. The prior odds are $1/9$, so the posterior odds are 0.63 and the
# probability is 0.39. The data favour a change, but not by enough to make it likely.
# Numerical integration of {eq}`eq-22-marginal` agrees.


# %% tags=["solution"]
def integrated_d(counts):
    def integrand(rate):
        return stats.poisson.pmf(counts, rate).prod() * np.exp(-rate)

    return integrate.quad(integrand, 0, np.inf)[0]


B = integrated_d([0]) * integrated_d([5]) / integrated_d([0, 5])
assert math.isclose(B, 729 / 128, rel_tol=1e-6)
print(f"B = {B:.1f}, odds = {B / 9:.2f}, probability = {B / (B + 9):.2f}")

# %% [markdown]
# **Exercise 22.2** (easy). A search of ten observations ends with the back-pointers below,
# for $i = 1, \dots, 10$. What are the change-points? What would they have been if the
# series had stopped after seven observations, under the same prior?
#
# $$0, \; 0, \; 0, \; 3, \; 3, \; 2, \; 6, \; 5, \; 5, \; 8$$

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# From 10 the pointers lead to 8, 5, 3 and 0, so the change-points are 3, 5 and 8. From 7
# they lead to 6, 2 and 0, so they would have been 2 and 6. No new search is needed, since
# $G(7)$ never looked at later data. The two answers have no cut in common.
#
# To check, we invent a score under which those are the pointers: a segment loses a point
# unless it starts where its end points. Then we try every segmentation.

# %% tags=["solution"]
pointers = np.array([0, 0, 0, 0, 3, 3, 2, 6, 5, 5, 8])  # with an entry for i = 0


def invented_log_d(positions):
    start, end = positions[0], positions[-1] + 1
    return 0.0 if pointers[end] == start else -1.0


for length in 10, 7:
    positions = np.arange(length)
    invented_scores = textbook.segment_scores(positions, invented_log_d)
    _, found = textbook.best_overall(invented_scores, length)
    assert np.array_equal(found, pointers[: length + 1])
    every = every_segmentation(positions, invented_log_d)
    print("pointers:", textbook.trace_back(found), "all:", max(every, key=every.get))

# %% [markdown]
# **Exercise 22.3** (medium). What happens to the Nile's change-point as $\kappa_0 \to 0$?
# Use {eq}`eq-22-normal` and the $\log B$ of 21.6 to estimate the $\kappa_0$ at which it
# disappears, then test your estimate.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Each segment carries a factor $\sqrt{\kappa_0}$, and the rest of {eq}`eq-22-normal` hardly
# changes once $\kappa_0$ is small. Two segments have one more such factor than one has, so
# $\log B \approx 21.6 + \frac12 \log(\kappa_0 / 0.5)$. That is zero at
# $\kappa_0 = 0.5 \, e^{-43.2}$, or about $10^{-19}$. Lindley's paradox overturns even this
# change in the end, but only with an absurd prior. It is the marginal cases that need care.

# %% tags=["solution"]
for kappa0 in 0.5, 1e-6, 1e-18, 1e-20:
    vague = changepoint.NormalPrior(mu0, kappa0, 3, sigma0_sq)
    print(f"kappa0 = {kappa0:g}:", changepoint.segment(nile, vague).labels.tolist())

# %% [markdown]
# **Exercise 22.4** (medium, write it yourself). Write optimal partitioning without looking
# back at the chapter's code. The check tries it on series whose best segmentation is known
# by enumeration.


# %%
def my_partition(x, log_d):
    """Return the best change-points, in increasing order. log_d scores one segment."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_partition(function):
    def log_d(part):
        assert len(part) > 0, "You scored an empty segment: j must stay below i."
        return textbook.poisson_log_marginal(part, 1, 0.5)

    def cuts_of(counts):
        found = function(np.array(counts), log_d)
        assert np.ndim(found) == 1, "Return a list of change-points, and nothing else."
        found = [int(cut) for cut in found]
        assert not {0, len(counts)} & set(found), "Leave out the two ends, 0 and n."
        assert found == sorted(found), "The pointers give the cuts last first: reverse."
        return found

    assert cuts_of([3, 3, 3, 3]) == [], (
        "A constant series needs no cut. Do you try j = 0, and add G[j] to each score?"
    )
    assert cuts_of([0, 0, 0, 9, 9]) == [3], (
        "0, 0, 0, 9, 9 has one change-point, 3: the number of observations before the "
        "cut. Check that the last segment is x[j:i], and that i runs up to n."
    )
    for counts in [0, 0, 0, 1, 0, 5, 7, 4, 6, 1], [2, 2, 2, 2, 9, 2, 2, 2, 0, 0]:
        every = every_segmentation(np.array(counts), log_d)
        best = list(max(every, key=every.get))
        assert cuts_of(counts) == best, (
            f"For {counts} the best cuts are {best}. Follow the pointers from n all "
            "the way to 0, and keep only those that you visit."
        )


# %%
check_partition(my_partition)


# %% tags=["solution"]
def my_partition(x, log_d):
    G = [0.0]
    best_cuts = [[]]  # whole lists in place of pointers: simpler, but more memory
    for i in range(1, len(x) + 1):
        candidates = [G[j] + log_d(x[j:i]) for j in range(i)]
        j = int(np.argmax(candidates))
        G.append(candidates[j])
        best_cuts.append([*best_cuts[j], j] if j > 0 else [])
    return best_cuts[-1]


check_partition(my_partition)

# %% tags=["solution", "hide-input"]
assert check_partition(my_partition)
assert "reverse" in str(check_partition(lambda x, f: my_partition(x, f)[::-1]))
assert "ends" in str(check_partition(lambda x, f: [0, *my_partition(x, f)]))
assert "all the way" in str(check_partition(lambda x, f: my_partition(x, f)[-1:]))

# %% [markdown]
# **Exercise 22.5** (medium). An easy slip is to start from $G(1) = \log D(x_{0:1})$ and take
# the maximum in {eq}`eq-22-overall` over $1 \le j < i$. Which segmentations can that
# recursion never reach? Try it on the Nile. You need not change `best_overall`: make
# `scores` rule the term out.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The term $j = 0$ is the only one in which the first segment reaches $i$. Without it the
# first segment can only be $x_1$ alone, so there is always a cut after the first
# observation, and the answer "no change" is impossible. On the twelve counts we confirm
# that it finds the best of just those segmentations that cut at 1.


# %% tags=["solution"]
def cuts_without_zero(x, log_d):
    scores = textbook.segment_scores(x, log_d)

    def slipped(i):
        column = scores(i)
        if i > 1:
            column[0] = -np.inf
        return column

    _, back = textbook.best_overall(slipped, len(x))
    return textbook.trace_back(back)


cut_at_1 = [tau for tau in score_of if 1 in tau]
assert tuple(cuts_without_zero(x, log_d)) == max(cut_at_1, key=score_of.get)
nile.index[cuts_without_zero(flow, nile_log_d)].tolist()

# %% [markdown]
# **Exercise 22.6** (medium). Derive $D$ for a run of zeros and ones whose probability of a
# one has a uniform prior. Use it to find the best single cut in the series "was there a
# disaster this year?". Does it agree with the cut found from the counts? `segment` accepts
# any function that returns $\log D$ in place of a prior.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# With $s$ ones among $n$, the integrand is a beta density without its constant:
#
# $$
# D = \int_0^1 p^s (1 - p)^{n - s} \, dp = \frac{s! \, (n - s)!}{(n + 1)!} .
# $$


# %% tags=["solution"]
def coin_log_d(flips):
    n, s = len(flips), flips.sum()
    return math.lgamma(s + 1) + math.lgamma(n - s + 1) - math.lgamma(n + 2)


by_quadrature, _ = integrate.quad(lambda p: p**3 * (1 - p) ** 2, 0, 1)
assert math.isclose(coin_log_d(np.array([1, 1, 0, 1, 0])), np.log(by_quadrature))
changepoint.segment(coal > 0, coin_log_d, n_segments=2).labels.tolist()

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The cut moves from 1892 to 1897. Reducing a count to yes or no hides a fall from three
# disasters a year to one, and the change shows only once empty years become common.

# %% [markdown]
# **Exercise 22.7** (medium). One blunt way to calm the coal fit is to forbid segments
# shorter than ten years. Do it by changing the score, not the search. Why is the result
# still the exact optimum?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Give short segments a score of $-\infty$. The total is still a sum over segments, and that
# is all that the argument about the last segment used. We confirm it by enumeration on the
# twelve counts, with a shortest length of four.


# %% tags=["solution"]
def at_least(length, log_d):
    return lambda part: log_d(part) if len(part) >= length else -np.inf


allowed = [tau for tau in score_of if np.diff([0, *tau, 12]).min() >= 4]
searched = changepoint.segment(x, at_least(4, log_d)).changepoints
assert tuple(searched) == max(allowed, key=score_of.get)

coal_log_d = partial(
    textbook.poisson_log_marginal, alpha=coal_prior.alpha, beta=coal_prior.beta
)
changepoint.segment(coal, at_least(10, coal_log_d)).labels.tolist()

# %% [markdown]
# **Exercise 22.8** (hard). A difference of $z = 1.96$ is "significant at the 5% level".
#
# 1. Show from {eq}`eq-22-lindley` that no width $w$ gives a Bayes factor above
#    $e^{(z^2 - 1)/2} / z$. How large is that?
# 2. Each of two stretches has $n$ observations with standard deviation $\sigma$, and the
#    prior on the change has standard deviation $\sigma$ too. From what $n$ does $z = 1.96$
#    count *against* a change?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# 1. Put $v = 1 + w^2$. Then $\log B = -\frac12 \log v + \frac12 z^2 (1 - 1/v)$, whose
#    derivative is zero at $v = z^2$. Substituting gives the bound, which is 2.1. Even the
#    most favourable width makes a just significant result weak evidence.
# 2. The difference of the averages has standard error $\sigma \sqrt{2/n}$, so $w^2 = n/2$.
#    For large $w$, $B \approx e^{z^2/2} / w$, which is 1 near $n = 2 e^{z^2} = 93$. The
#    exact formula crosses a little sooner, at $n = 84$. This is the paradox in Lindley's
#    own form: the prior is fixed, and the sample grows.

# %% tags=["solution"]
largest = lindley(1.96, np.linspace(0, 10, 10_001)).max()
assert math.isclose(largest, np.exp((1.96**2 - 1) / 2) / 1.96, rel_tol=1e-6)
first_n = next(n for n in range(1, 200) if lindley(1.96, np.sqrt(n / 2)) < 1)
assert (first_n, round(2 * np.exp(1.96**2))) == (84, 93)
print(f"largest B = {largest:.1f}; B < 1 from n = {first_n}")

# %% [markdown]
# ## Comparison with the source
#
# This chapter follows section 1 of Kao and Du's introduction to the R package
# StepSignalMargiLike {cite:p}`kao2015`.

# %% [markdown] tags=["comparison"]
# They print the two marginal likelihoods without the factors $\pi^{-n/2}$ and
# $1 / \prod_t x_t!$. Over a whole series those are the same for every segmentation, so they
# move no cut, but they matter in comparing one family of models with another. Their
# recursion for $G$ is printed without the term $j = 0$, as in Exercise 22.5; their package
# includes it. The table evaluates the formulas as printed.

# %% tags=["comparison", "hide-input"]
eight, total = flow[:8], flow[:8].sum()
printed_s = 3 * sigma0_sq + (eight**2).sum() - total**2 / 8
printed_s += 0.5 * (total - 8 * mu0) ** 2 / (8 * 8.5)
printed_normal = 1.5 * np.log(3 * sigma0_sq) + math.lgamma(5.5) - math.lgamma(1.5)
printed_normal += np.log(0.5 / 8.5) / 2 - 5.5 * np.log(printed_s)
our_normal = nile_log_d(eight) + 4 * np.log(np.pi)

shape_n = decade.sum() + 1
printed_poisson = math.lgamma(shape_n) + np.log(0.5) - shape_n * np.log(10.5)
our_poisson = log_d(decade) + sum(math.lgamma(count + 1) for count in decade)

printed_G = {1: log_d(x[:1])}
for i in range(2, 13):
    printed_G[i] = max(printed_G[j] + log_d(x[j:i]) for j in range(1, i))

show_reproduction(
    "kao2015",
    Row.judge(
        "Remark 1: normal marginal",
        f"the formula gives {printed_normal:.4f} on eight Nile years",
        rf"{our_normal:.4f}, without the factor $\pi^{{-n/2}}$",
        same_data=True,
        criterion="the logarithms are equal to 9 digits",
        holds=math.isclose(printed_normal, our_normal),
    ),
    Row.judge(
        "Remark 2: Poisson marginal",
        f"the formula gives {printed_poisson:.4f} on ten coal years",
        f"{our_poisson:.4f}, without the factorials",
        same_data=True,
        criterion="the logarithms are equal to 9 digits",
        holds=math.isclose(printed_poisson, our_poisson),
    ),
    Row.judge(
        "Equations 1.1 to 1.5: the $H$ recursion",
        "defined as the best of exactly $m$ segments; "
        f"by enumeration, {brute[2]:.4f} for twelve counts and $m = 3$",
        f"{demo_H[3, -1]:.4f}",
        same_data=True,
        criterion="equal to the enumerated best, to 9 digits, for every $m$",
        holds=np.allclose(demo_H[1:, -1], brute, rtol=1e-9, atol=0),
    ),
    Row.judge(
        "The $G$ recursion",
        rf"over $1 \le j < i$, as printed, it gives {printed_G[12]:.4f} on twelve counts",
        f"{demo_G[-1]:.4f}; enumeration gives {every_score.max():.4f}",
        same_data=True,
        criterion="equal to 9 digits",
        holds=math.isclose(printed_G[12], demo_G[-1]),
        why="the maximum must include $j = 0$",
    ),
)
