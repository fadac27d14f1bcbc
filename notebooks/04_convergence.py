# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Has it converged?
#
# Three students each have a posterior whose true mean is zero. Each runs a correct
# random walk for 2,000 steps, and reports the average. Figure 4.1 shows their traces.
# Whom would you believe, and to how many digits?

# %% tags=["hide-input"]
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import signal, stats

from refimpl import datasets, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.mcmc import textbook
from refimpl.plots import COLORS

plots.use_style()

# %%
rng = np.random.default_rng(4)


def one_mode(theta):  # the log density of a standard normal
    return -theta * theta / 2


def two_modes(theta):  # equal peaks at -6 and +6
    return np.logaddexp(one_mode(theta - 6), one_mode(theta + 6))


def walk(log_pi, start, h, size=2000):
    jumps = rng.uniform(-h, h, size)
    draws, _ = textbook.random_walk(log_pi, start, jumps, rng)
    return draws


students = {
    "A": walk(one_mode, start=0.0, h=4),
    "B": walk(one_mode, start=0.0, h=0.15),
    "C": walk(two_modes, start=6.0, h=3),
}

# %% tags=["hide-input"]
assert students["C"].min() > 0
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.5))
for ax, (name, x) in zip(axes, students.items(), strict=True):
    ax.plot(x, lw=0.5)
    ax.set(title=f"{name}: average {x.mean():.2f}", xlabel="step")
axes[0].set_ylabel(r"$\theta$")
show_figure(
    fig,
    "A's trace looks like noise, and B's plainly has not settled. C's looks as good as A's, and "
    "is the furthest from the truth: its target has a second mode, at $-6$.",
    alt="Three traces: an even band around zero, a slow meander, and an even band around six.",
    number="4.1",
)

# %% [markdown]
# The ergodic theorem promises the right answer after infinitely many steps. After a
# finite number there are three things to ask.
#
# 1. How large is the random error? This is B's problem.
# 2. Has the chain been everywhere that it should? This is C's.
# 3. Is the program right? This is everybody's.
#
# By the end of this chapter you will have a test for each, and will know what each test
# cannot see. You need [chapter 2](02_gibbs.ipynb) and
# [chapter 3](03_metropolis_hastings.ipynb). This chapter also needs *matrices*, in the
# two sections marked with a star: linear equations in the first, and covariance
# matrices and eigenvalues in the second. The [matrix primer](../book/matrices.md) has
# all of it, and you can skip both sections on a first reading.
#
# ## The error of an average
#
# Let $x_1, \dots, x_N$ be the values of one parameter along a chain, after warm-up.
# Each has the posterior's variance, $\sigma^2$. If they were independent, their average
# $\bar x$ would have the variance $\sigma^2 / N$.
#
# To see what dependence does, take just two draws, with correlation $\rho$. Their
# *covariance*, the expected product of their deviations from the mean, is
# $\rho \sigma^2$. Squaring the deviation of their sum gives two squares and two cross
# terms, so
#
# $$
# \operatorname{Var}\Big(\frac{x_1 + x_2}{2}\Big)
# = \frac{\sigma^2 + \sigma^2 + 2 \rho \sigma^2}{4} = \frac{\sigma^2}{2} (1 + \rho).
# $$ (eq-04-two)
#
# At $\rho = 0$ this is the familiar $\sigma^2 / 2$. At $\rho = 1$ it is $\sigma^2$: the
# second draw is a copy, and has told us nothing.
#
# With $N$ draws there is a term for every pair. In a chain that has settled, the
# correlation of two draws depends only on how many steps apart they are, their *lag*
# $k$. It is called the *autocorrelation*, $\rho_k$. There are $N$ squares, and $N - k$
# pairs at lag $k$, each of which appears twice. So
#
# $$
# \operatorname{Var}(\bar x)
# = \frac{\sigma^2}{N} \Big[1 + 2 \sum_{k=1}^{N-1} \Big(1 - \frac{k}{N}\Big) \rho_k\Big].
# $$ (eq-04-variance)
#
# If the chain is much longer than its memory, $\rho_k$ has died away before $k / N$
# matters. Then
#
# $$
# \operatorname{Var}(\bar x) \approx \frac{\sigma^2 \tau}{N},
# \qquad \tau = 1 + 2 \sum_{k=1}^\infty \rho_k .
# $$ (eq-04-tau)
#
# The number $\tau$ is the *integrated autocorrelation time*. (The letter is
# traditional, and has nothing to do with a precision.) Independent draws have
# $\tau = 1$. Our $N$ draws give as good an average as $N / \tau$ independent ones, and
# that number is the *effective sample size* (ESS). The standard deviation of the
# average is the *Monte Carlo standard error* (MCSE):
#
# $$
# \mathrm{ESS} = \frac{N}{\tau}, \qquad \mathrm{MCSE} = \frac{\sigma}{\sqrt{\mathrm{ESS}}} .
# $$ (eq-04-mcse)
#
# Keep $\sigma$ and the MCSE apart. The first is our doubt about the parameter, which
# only more *data* can reduce. The second is the error of our computation, which more
# *steps* reduce. An ESS of 400 makes the MCSE a twentieth of $\sigma$, which is enough
# for most purposes.
#
# ### The Markov chain central limit theorem
#
# We know the variance of the error. Its shape is given by the *Markov chain central
# limit theorem*: for large $N$, the average is close to normal,
#
# $$
# \bar x \sim N\Big(\text{true mean}, \; \frac{\sigma^2 \tau}{N}\Big),
# $$ (eq-04-clt)
#
# whatever the shape of the posterior. So the true mean lies within 1.96 MCSE of
# $\bar x$ in 95% of runs. The idea is that blocks of draws much longer than $\tau$ are
# nearly independent, so the ordinary central limit theorem applies to their averages.
# The theorem holds for every irreducible chain on finitely many states. On a continuous
# space it needs a finite variance, and a chain that forgets its start fast enough
# {cite:p}`roberts2004`. A random walk on a target with very heavy tails can break both
# conditions.
#
# To test all this we need a chain whose $\tau$ is known. In {eq}`eq-02-memory`, each
# sweep of the Gibbs sampler on a ridge multiplied the state by a constant and added
# fresh noise. Call the constant $r$. Such a sequence is an *autoregression*. After $k$
# steps a share $r^k$ of the old state is left, so $\rho_k = r^k$, and the geometric
# series gives
#
# $$
# \tau = 1 + 2 (r + r^2 + \dots) = \frac{1 + r}{1 - r}.
# $$ (eq-04-autoregression)
#
# For $r = 0.9$ that is 19, so 1,000 draws have an ESS of 53. The folded cell defines
# `autoregression(r, chains, size)`, which makes such chains with mean 0 and variance 1.
# Figure 4.2 runs 2,000 of them for each $r$.


# %% tags=["hide-input"]
def autoregression(r, chains, size):
    """x_t = r x_{t-1} + noise, with variance 1, as an array of shape (chains, size)."""
    noise = np.sqrt(1 - r**2) * rng.normal(size=(chains, size))
    noise[:, 0] = rng.normal(size=chains)  # start in the stationary distribution
    return signal.lfilter([1], [1, -r], noise)  # a fast form of the loop over t


experiments = {}
for r in 0, 0.5, 0.8, 0.9, 0.95, 0.98:
    x = autoregression(r, 2000, 1000)
    experiments[r] = x[0, :200].copy(), x.mean(axis=1)
    lags = np.arange(1, 1000)
    variance = (1 + 2 * np.sum((1 - lags / 1000) * r**lags)) / 1000
    assert abs(x.mean(axis=1).var() / variance - 1) < 4.5 * np.sqrt(2 / 2000)


def draw_averages(r):
    trace, averages = experiments[r]
    tau = (1 + r) / (1 - r)
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
    left.plot(trace, lw=0.8)
    left.set(
        title=rf"One chain: $\tau$ = {tau:.1f}, ESS = {1000 / tau:.0f}",
        xlabel="step (the first 200)",
        ylabel="$x$",
        ylim=(-4, 4),
    )
    axis = np.linspace(-0.8, 0.8, 641)
    heights = np.histogram(averages, axis[::8], density=True)
    right.stairs(*heights, fill=True, color=COLORS["sky"], alpha=0.6)
    right.plot(
        axis, stats.norm.pdf(axis, 0, np.sqrt(tau / 1000)), label=r"$N(0, \tau / N)$"
    )
    right.plot(
        axis,
        stats.norm.pdf(axis, 0, np.sqrt(1 / 1000)),
        "--",
        lw=1,
        label="$N(0, 1 / N)$",
    )
    right.set(
        title="The averages of 2,000 chains",
        xlabel=r"average $\bar x$",
        ylabel="density",
        ylim=(0, 14),
    )
    right.legend(loc="upper right")
    return fig


show_moving_figure(
    draw_averages,
    list(experiments),
    "Lengthen the memory of a chain of 1,000 steps. Its draws always have the same spread, but its average becomes less and less "
    "reliable. The central limit theorem (solid) follows the histogram. The formula for independent draws (dashed) does not.",
    label="r = {}",
    alt="A trace beside a histogram of averages. The histogram matches a broad bell curve, and is much wider than a narrow dashed one.",
    number="4.2",
    start=3,
)

# %% [markdown]
# ### Estimating the autocorrelation time
#
# In practice we have only the draws. To estimate $\rho_k$, subtract their mean, add up
# the products of deviations that are $k$ apart, and divide by the sum of the squares.
# For the series $(1, 2, 3, 4)$ the deviations are $(-1.5, -0.5, 0.5, 1.5)$. Their
# squares sum to 5, and the products of neighbours sum to $0.75 - 0.25 + 0.75 = 1.25$,
# so $\hat\rho_1 = 0.25$. A hat marks an estimate.


# %%
def autocorrelation_at(x, k):
    deviations = x - x.mean()
    products = deviations[: len(x) - k] * deviations[k:]
    return products.sum() / np.sum(deviations**2)


print(autocorrelation_at(np.array([1, 2, 3, 4]), k=1))

# %% [markdown]
# If we divide the sum of products by $N$ instead, we get the *autocovariance* $c_k$. So
# $c_0$ is the variance, and $\hat\rho_k = c_k / c_0$. The textbook function finds it for all the lags at once, by
# the fast Fourier transform. That is only a quicker way to the same sums.

# %%
show_source(textbook.autocovariance)

# %% [markdown]
# **Predict first.** Equation {eq}`eq-04-tau` says to add up all the autocorrelations.
# If we do that for a chain with $\tau = 19$, how close shall we get?

# %% tags=["hide-input"]
rhos = np.array([mcmc.autocorrelation(x) for x in autoregression(0.9, 4, 5000)])
sums = 2 * rhos.cumsum(axis=1) - 1
np.testing.assert_allclose(sums[:, -1], 0, atol=1e-9)

fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
left.plot(rhos[:, :150].T, lw=1)
left.plot(0.9 ** np.arange(150), "k--", lw=1.2, label="$0.9^k$")
left.set(xlabel="lag $k$", ylabel=r"$\hat\rho_k$")
left.legend()
right.semilogx(np.arange(1, 5000), sums[:, 1:].T, lw=1)
right.axhline(19, color="black", ls="--", lw=1.2)
right.set(xlabel="last lag in the sum", ylabel=r"estimate of $\tau$")
show_figure(
    fig,
    "Four chains of 5,000 steps. The sum climbs to about the true 19 (dashed), and is then swamped by the "
    "noise of lags at which there is nothing left to measure.",
    alt="Estimated autocorrelations follow a decaying curve and then wobble about zero. Their "
    "running sums level off near nineteen, then swing widely and all end at zero.",
    number="4.3",
)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# We get exactly zero, for every chain. The products at all the lags, with the squares,
# add up to the square of the sum of the deviations, and deviations from their own mean
# sum to zero.

# %% [markdown]
# Figure 4.3 shows that we must stop early, once the signal has gone and before the
# noise piles up. Geyer {cite:yearpar}`geyer1992` found a way for the draws themselves
# to say where. Add the autocorrelations in adjacent *pairs*, starting from
# $\rho_0 = 1$:
#
# $$
# \Gamma_j = \rho_{2j} + \rho_{2j+1}, \qquad \tau = -1 + 2 (\Gamma_0 + \Gamma_1 + \dots).
# $$ (eq-04-pairs)
#
# For a reversible chain, the true pairs are always positive and always decreasing, even
# when the single autocorrelations are not. So an estimated pair that rises, or goes
# negative, must be noise.

# %% [markdown] tags=["proof"]
# The reason needs [eigenvalues](../book/matrices.md#eigenvectors). Detailed balance
# says that the matrix with entries $\sqrt{\pi_i / \pi_j} \, P_{ij}$ is symmetric. It
# has the same eigenvalues $\lambda_i$ as $P$, so these are real, and as $P$ only takes
# averages they lie between $-1$ and 1. Split the parameter's deviation from its mean
# into parts along the eigenvectors. The parts are uncorrelated, and each step
# multiplies the expected value of part $i$ by $\lambda_i$. If that part holds a share
# $w_i$ of the variance, then
#
# $$
# \rho_k = \sum_i w_i \lambda_i^k,
# \qquad \text{so} \qquad
# \Gamma_j = \sum_i w_i \lambda_i^{2j} (1 + \lambda_i).
# $$
#
# A negative $\lambda_i$ makes $\rho_k$ zigzag. But in $\Gamma_j$ no factor is negative,
# and $\lambda_i^{2j}$ falls as $j$ grows.

# %% [markdown]
# > **Algorithm 4.1: Geyer's initial monotone sequence estimator.**
# >
# > 1. Estimate the autocorrelations, and add them in pairs.
# > 2. Stop before the first pair that is not positive.
# > 3. Lower any pair that exceeds the one before it to that one's value.
# > 4. Sum the pairs. The estimate of $\tau$ is twice the sum, minus one, and the ESS is
# >    $N / \tau$.
#
# For example, the estimates $(1, 0.6, 0.3, 0.1, 0.2, 0.25, -0.1, 0)$ give the pairs
# $(1.6, 0.4, 0.45, -0.1)$. We drop the last, and lower the third to 0.4. The sum is
# 2.4, so $\hat\tau = 3.8$.


# %%
def autocorrelation_time(x):
    total = 0
    previous = np.inf
    for k in range(0, len(x) - 1, 2):
        pair = autocorrelation_at(x, k) + autocorrelation_at(x, k + 1)
        if pair <= 0:
            break  # only noise is left
        pair = min(pair, previous)
        total += pair
        previous = pair
    return 2 * total - 1


for name, x in students.items():
    ess = len(x) / autocorrelation_time(x)
    error = x.std() / np.sqrt(ess)
    print(f"{name}: ESS {ess:3.0f}, mean {x.mean():5.2f} +- {error:.2f}")

# %% [markdown]
# Student A can quote one decimal place. Student B's 2,000 draws are as good as a
# handful. With so few, the ESS itself is badly estimated, and usually flatters the
# chain, so B's error bar should not be trusted either. Student C's numbers look as good
# as A's. We shall come back to C.
#
# Stan and ArviZ, two widely used Bayesian programs, use Geyer's estimator with one
# addition, and so do we. With several chains, disagreement between them should count as
# memory. Let $W$ be the variance within a chain, and $V$ the variance of all the chains
# taken together. The mean square of the difference of two draws is the sum of their
# variances less twice their covariance, as in {eq}`eq-04-two` with one sign changed. So
# two draws of one chain that are $k$ steps apart differ by a mean square of
# $2 (W - c_k)$, while two independent draws would differ by $2 V$. One minus the ratio
# of the two is a measure of correlation:
#
# $$
# \hat\rho_k = 1 - \frac{W - c_k}{V}.
# $$ (eq-04-pooled)
#
# If the chains agree, $V = W$ and this is $c_k / W$, as before. If they lie apart, it
# stays above zero at every lag, and the ESS collapses, as it should.

# %%
show_source(textbook.effective_size)

# %% [markdown]
# An error bar is a claim that can be tested. We repeat a whole run of four chains 1,000
# times, and count how often the true mean, zero, lies within 1.96 standard errors of
# the average. It should be 95% of the time. To see what is at stake, we also try the
# standard error for independent draws.

# %%
sizes = np.empty(1000)
errors = np.empty(1000)  # of the average, in posterior standard deviations
for i in range(1000):
    x = autoregression(0.9, chains=4, size=1000)
    sizes[i] = textbook.effective_size(x)
    errors[i] = abs(x.mean()) / x.std()

covered = np.mean(errors < 1.96 / np.sqrt(sizes))
naive = np.mean(errors < 1.96 / np.sqrt(4000))
print(f"ESS {sizes.mean():.0f} on average; in theory {4000 / 19:.0f}")
print(f"covered {covered:.0%} of the time; with N in place of the ESS, {naive:.0%}")

# %% tags=["hide-input"]
assert abs(covered - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 1000)  # binomial error
x = autoregression(0.9, 2, 100_000)
plain_time = np.mean([autocorrelation_time(chain) for chain in x])
assert abs(plain_time * textbook.effective_size(x) / x.size - 1) < 0.05

# %% [markdown]
# ### The exact autocorrelation time ★
#
# When a chain has few enough states to write down its transition matrix $P$, we can
# find $\tau$ with no simulation. That is how the exact curve in
# [chapter 3](03_metropolis_hastings.ipynb) was drawn. We work it through for the
# weather of [chapter 2](02_gibbs.ipynb), where
#
# $$
# P = \begin{pmatrix} 0.9 & 0.1 \\ 0.3 & 0.7 \end{pmatrix}, \qquad \pi = (0.75, \, 0.25).
# $$
#
# To estimate the share of wet days, we average a quantity that is 0 when dry and 1 when
# wet. Subtract its mean, 0.25, and put the two values in a column:
# $x = (-0.25, \, 0.75)^\top$, where $\top$ is the
# [transpose](../book/matrices.md#transposes). Its variance is
# $\sigma^2 = \sum_i \pi_i x_i^2 = 0.1875$.
#
# **Step 1: looking ahead.** From state $i$, the expected value tomorrow is
# $\sum_j P_{ij} x_j$, which is entry $i$ of $Px$. Here
# $Px = (-0.15, \, 0.45)^\top = 0.6 x$. In the same way, $P^k x$ holds the expected
# value $k$ days ahead. Multiplying by today's value and averaging over today's state
# gives the covariance,
#
# $$
# \sigma^2 \rho_k = \sum_i \pi_i \, x_i \, (P^k x)_i .
# $$
#
# **Step 2: all the lags at once.** Add up these forecasts, and call the sum
# $u = x + P x + P^2 x + \dots$, so that $u_i$ is the total excess of wet days that we
# expect, from now on, if today's state is $i$. Summing step 1 over all $k \ge 0$,
#
# $$
# \tau = 2 \sum_{k=0}^\infty \rho_k - 1 = \frac{2}{\sigma^2} \sum_i \pi_i \, x_i \, u_i - 1 .
# $$ (eq-04-exact)
#
# For the weather,
# $u = (1 + 0.6 + 0.6^2 + \dots) \, x = 2.5 x = (-0.625, \, 1.875)^\top$, and
# $\tau = 2 \times 2.5 - 1 = 4$. But we were lucky that $Px$ was a multiple of $x$. We
# need a way that always works.
#
# **Step 3: an equation for $u$.** Multiplying the series by $P$ drops its first term,
# so $u - Pu = x$. With the identity matrix $I$, that is $(I - P) u = x$, which is
# called the *Poisson equation* of the chain. Written out for the weather, it is
#
# $$
# \begin{aligned}
# 0.1 u_1 - 0.1 u_2 &= -0.25, \\
# -0.3 u_1 + 0.3 u_2 &= 0.75 .
# \end{aligned}
# $$
#
# Both lines say the same thing, that $u_2 - u_1 = 2.5$. There is a whole line of
# solutions (Figure 4.4), the matrix $I - P$ is
# [singular](../book/matrices.md#inverses-and-solving), and a computer cannot solve it
# as it stands. This happens for every chain. The rows of $P$ sum to one, so $P$ leaves
# a constant column unchanged, and $I - P$ turns it into zero. We can therefore add any
# constant to all the entries of a solution, and have another.
#
# **Step 4: which solution is ours?** The mean of $x$ under $\pi$ is zero, $\pi x = 0$.
# Since $\pi P = \pi$, every term of the series has mean zero too. So ours is the
# solution with $\pi u = 0$. For the weather, that is $0.75 u_1 + 0.25 u_2 = 0$.
#
# **Step 5: building that in.** Adding zero to an equation does no harm, so add $\pi u$
# to the left side of every line:
#
# $$
# \begin{aligned}
# 0.85 u_1 + 0.15 u_2 &= -0.25, \\
# 0.45 u_1 + 0.55 u_2 &= 0.75 .
# \end{aligned}
# $$
#
# Now the lines differ, and their one solution is $(-0.625, \, 1.875)$, as we found
# before. In general, with $\Pi$ for the matrix that has $\pi$ in every row, we solve
#
# $$
# (I - P + \Pi) \, u = x .
# $$ (eq-04-poisson)
#
# No false solution can get in. Multiply both sides by $\pi$ from the left:
# $\pi (I - P)$ vanishes, $\pi \Pi = \pi$, and what remains is $\pi u = \pi x = 0$. So
# any solution has mean zero, and solves the original equation as well.

# %% tags=["hide-input"]
u1 = np.array([-2, 1])
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.9), sharey=True)
axes[0].plot(u1, u1 + 2.5, lw=4, color=COLORS["sky"], label="first equation")
axes[0].plot(u1, u1 + 2.5, "--", color="black", lw=1.2, label="second equation")
axes[0].plot(u1, -3 * u1, ":", color=COLORS["red"], label=r"mean zero: $\pi u = 0$")
axes[1].plot(u1, (-0.25 - 0.85 * u1) / 0.15, lw=4, color=COLORS["sky"])
axes[1].plot(u1, (0.75 - 0.45 * u1) / 0.55, "--", color="black", lw=1.2)
for ax, title in zip(axes, ["$(I - P) u = x$", r"$(I - P + \Pi) u = x$"], strict=True):
    ax.plot(-0.625, 1.875, "o", ms=7, color=COLORS["red"])
    ax.set(title=title, xlabel="$u_1$ (from a dry day)", xlim=(-2, 1), ylim=(-1.5, 4))
axes[0].set_ylabel("$u_2$ (from a wet day)")
axes[0].legend(loc="lower left")
show_figure(
    fig,
    "Left: the two equations are the same line, and the condition of mean zero picks one point on it. "
    r"Right: adding $\pi u$ to each turns the lines about that point, so that they cross there.",
    alt="Two coinciding lines are crossed by a dotted one at a marked point. Beside them, two different lines cross at the same point.",
    number="4.4",
)

# %% [markdown]
# > **Algorithm 4.2: The exact autocorrelation time of a finite chain.**
# >
# > 1. Subtract the mean under $\pi$ from the value of each state, which gives $x$.
# > 2. Add $\pi$ to each row of $I - P$, and solve {eq}`eq-04-poisson` for $u$.
# > 3. Put $u$ into {eq}`eq-04-exact`.


# %%
def exact_time(P, pi, values):
    x = values - pi @ values
    variance = np.sum(pi * x**2)
    matrix = np.eye(len(pi)) - P + pi  # NumPy adds pi to every row
    u = np.linalg.solve(matrix, x)
    return 2 * np.sum(pi * x * u) / variance - 1


weather = np.array([[0.9, 0.1], [0.3, 0.7]])
exact = exact_time(weather, np.array([0.75, 0.25]), np.array([0, 1]))

days = textbook.simulate_chains(weather, [0] * 20, 10_000, rng)
print(f"exact {exact:.1f}, estimated {days.size / textbook.effective_size(days):.1f}")

# %% tags=["hide-input"]
assert np.isclose(exact, 4)
assert np.allclose(
    np.linalg.solve([[0.85, 0.15], [0.45, 0.55]], [-0.25, 0.75]), [-0.625, 1.875]
)

# %% [markdown]
# For the random walk of [chapter 3](03_metropolis_hastings.ipynb), we cut the axis into
# 600 cells and did just the same.
#
# ## Do the chains agree?
#
# Student C's chain has a short memory and a small standard error. No calculation on
# that chain can reveal the mode that it never saw. The defence is to run several chains
# from scattered starts, and to ask whether they can be told apart. If they have all
# forgotten where they began, pooling them should give no more spread than any one of
# them has.
#
# Take $m$ chains of $n$ draws. Let $W$ be the average of their sample variances, the
# variance *within* a chain. Let $B$ be the sample variance of their $m$ means, the
# variance *between* chains. The total variance is the sum of the two parts, and Gelman
# and Rubin {cite:yearpar}`gelman1992` compare it with the first part alone:
#
# $$
# V = \frac{n - 1}{n} W + B, \qquad \hat R = \sqrt{\frac{V}{W}} .
# $$ (eq-04-rhat)
#
# The factor $(n - 1) / n$ is there because even independent draws give
# $B \approx W / n$; it brings $\hat R$ back to 1 for them. Read $\hat R$ as "R-hat". It
# is also called the *potential scale reduction factor*: roughly, the factor by which
# the pooled spread might still shrink if we ran for ever. (Many books write $B / n$ for
# our $B$.)
#
# For the two chains $(1, 2, 3)$ and $(3, 4, 5)$ we have $W = 1$, and the means 2 and 4
# give $B = 2$. So $\hat R = \sqrt{2/3 + 2} = 1.63$.

# %%
x = np.array([[1, 2, 3], [3, 4, 5]])  # one chain in each row
n = x.shape[1]

W = x.var(axis=1, ddof=1).mean()  # ddof=1 divides by n - 1
B = x.mean(axis=1).var(ddof=1)
V = (n - 1) / n * W + B
print(f"R-hat {np.sqrt(V / W):.2f}")

# %%
show_source(textbook.gelman_rubin)

# %% tags=["hide-input"]
slow = np.array(
    [walk(one_mode, start, 0.4, 20_000) for start in (-12.0, -4.0, 4.0, 12.0)]
)
assert textbook.gelman_rubin(slow[:, 10:20]) > 2
assert textbook.gelman_rubin(slow[:, 10_000:]) < 1.02


def draw_meeting(n):
    fig, (left, right) = plt.subplots(
        1, 2, figsize=(7.2, 2.9), width_ratios=[3, 1], sharey=True
    )
    kept = slow[:, n // 2 : n]
    steps = np.unique(np.linspace(0, n - 1, 150).astype(int))
    left.axvspan(0, 0.5, color=COLORS["grey"], alpha=0.15, lw=0)
    left.plot(steps / (n - 1), slow[:, steps].T, lw=0.7)
    left.set_xticks([0, 0.5, 1], ["0", f"{n // 2:,}", f"{n:,}"])
    left.set(xlabel="step", ylabel=r"$\theta$", xlim=(0, 1), ylim=(-13, 13))
    left.set_title(rf"$\hat R$ = {textbook.gelman_rubin(kept):.3f}")
    for i, chain in enumerate(kept):
        right.errorbar(i + 1, chain.mean(), 2 * chain.std(), fmt="o", capsize=3)
    right.set(title="Mean ± 2 sd", xlabel="chain", xticks=[1, 2, 3, 4], xlim=(0.4, 4.6))
    return fig


show_moving_figure(
    draw_meeting,
    [20, 100, 200, 400, 1000, 4000, 20_000],
    "Run four slow chains for longer and longer. The shaded first half is dropped as warm-up, and the bars describe the rest. "
    r"$\hat R$ falls to 1 as the gaps between the means become small beside the bars. Notice how long that takes after the traces first meet.",
    label="{:,} steps",
    alt="Four traces start far apart and merge, beside four error bars that come to overlap.",
    number="4.5",
    start=2,
)

# %% [markdown]
# ### Rank-normalised split R-hat
#
# Figure 4.5 shows $\hat R$ at work. But in this plain form it compares only means, and
# it can be fooled in three ways. The modern version, due to Vehtari and others
# {cite:yearpar}`vehtari2021`, has a repair for each.
#
# - Chains that all drift in the same way have equal means. So *split* each chain, and
#   treat its halves as two chains.
# - With heavy tails, a few huge values swell $W$ and hide any difference. So
#   *rank-normalise*: sort all the draws together, and replace each by the value that a
#   standard normal sample would have at that rank. The draws $(2, 900, -1, 5)$ have the
#   ranks $(2, 4, 1, 3)$ and become $(-0.3, 1.05, -1.05, 0.3)$. The order is kept, and
#   the outlier is tamed.
# - Chains can share a centre and differ in spread. So also *fold* the draws, replacing
#   each by its distance from the median. A narrow chain then has a low mean, which
#   $\hat R$ can see.
#
# > **Algorithm 4.3: Rank-normalised split R-hat.**
# >
# > 1. Split each chain into two halves.
# > 2. Rank-normalise all the draws together, and compute {eq}`eq-04-rhat`.
# > 3. Fold the split draws, rank-normalise those, and compute {eq}`eq-04-rhat` again.
# > 4. Report the larger result. Use the run only if it is below 1.01 for every
# >    parameter.

# %%
show_source(textbook.split_chains, textbook.rank_normalize)


# %%
def four_versions(x):
    split = textbook.split_chains(x)
    folded = abs(split - np.median(split))
    for_centre = textbook.gelman_rubin(textbook.rank_normalize(split))
    for_spread = textbook.gelman_rubin(textbook.rank_normalize(folded))
    return {
        "plain": textbook.gelman_rubin(x),
        "split": textbook.gelman_rubin(split),
        "and ranked": for_centre,
        "and folded": max(for_centre, for_spread),
    }


# %% [markdown]
# The last of these is what `mcmc.rhat` returns. We try all four on one healthy set of
# chains, and on the four faulty sets of Figure 4.6. The folded cell puts them in the
# dictionary `cases`.

# %% tags=["hide-input"]
assert textbook.rank_normalize(np.array([2, 900, -1, 5])).round(2).tolist() == [
    -0.3,
    1.05,
    -1.05,
    0.3,
]
first = np.array([[1], [0], [0], [0]])  # picks out one chain of the four
noise = rng.normal(size=(4, 1000))
cases = {
    "healthy": noise,
    "one apart": noise + 2 * first,
    "all drifting": noise + np.linspace(-2, 2, 1000),
    "heavy tails, one apart": rng.standard_cauchy((4, 1000)) + 3 * first,
    "one narrow": noise * (1 - 0.75 * first),
}
fig, axes = plt.subplots(2, 4, figsize=(7.2, 3.9), sharey="row", height_ratios=[1.5, 1])
for (top, bottom), (title, x) in zip(axes.T, list(cases.items())[1:], strict=True):
    for i in 1, 2, 3, 0:
        top.plot(
            x[i],
            ".",
            ms=1,
            color=COLORS["grey" if i else "red"],
            alpha=0.4 if i else 0.8,
        )
    top.set(title=title.capitalize().replace(", ", ",\n"), xlabel="draw", ylim=(-7, 9))
    bottom.hist(stats.rankdata(x)[:1000], np.linspace(0, 4000, 17), color=COLORS["red"])
    bottom.axhline(1000 / 16, color="black", ls="--", lw=1)
    bottom.set(xlabel="rank", xticks=[1, 2000, 4000])
axes[0, 0].set_ylabel("$x$")
axes[1, 0].set_ylabel("draws")
show_figure(
    fig,
    "Above: four faults, with the first chain in orange and the other three in grey. Below: a *rank plot*, the histogram of the first "
    "chain's ranks among all the draws. It is flat (dashed) when the chains agree, and so misses a drift that they share.",
    alt="Four scatter plots: one chain shifted upward; all chains rising; one shifted chain among "
    "wild outliers; and one chain in a thin central band. The rank histograms below are lopsided, flat, lopsided and peaked.",
    number="4.6",
)

# %%
verdicts = pd.DataFrame({name: four_versions(x) for name, x in cases.items()})
verdicts.T.round(2)

# %% tags=["hide-input"]
np.testing.assert_allclose(
    verdicts.loc["and folded"], [mcmc.rhat(x) for x in cases.values()]
)
is_caught = (verdicts > 1.01).to_numpy()
assert is_caught.tolist() == [
    [0 < fault <= version + 1 for fault in range(5)] for version in range(4)
]

# %% [markdown]
# Each repair catches one more fault than the version before it.
#
# The same ideas improve the effective sample size. The *bulk ESS* is that of the split,
# rank-normalised draws, so it exists even when the variance does not. But a credible
# interval depends on the tails, where a chain may move very differently. So record a 1
# whenever a draw is in the lowest 5% and a 0 otherwise, and find the ESS of that
# series. Do the same for the highest 5%. The smaller of the two is the *tail ESS*.
#
# Here are four chains that cross their centre freely, but whose spread changes slowly.
# Their visits to the tails come in rare bursts, so they know their median far better
# than their intervals.

# %%
spread = np.exp(autoregression(0.99, chains=4, size=2000))
bursts = spread * rng.normal(size=(4, 2000))
print(f"bulk ESS {mcmc.ess(bursts):.0f}, tail ESS {mcmc.ess(bursts, kind='tail'):.0f}")

# %% tags=["hide-input"]
assert mcmc.ess(bursts) > 5 * mcmc.ess(bursts, kind="tail")

# %% [markdown]
# ### The worst direction ★
#
# $\hat R$ looks at one parameter at a time. Chains can agree on every parameter and
# still disagree on a combination of them. Figure 4.7 has four chains on a thin ridge,
# each in a lane of its own.

# %% tags=["hide-input"]
along = rng.normal(size=(4, 2000))
across = 0.02 * (rng.normal(size=(4, 2000)) + np.c_[[-3, -1, 1, 3]])
lanes = np.dstack([along + across, along - across])

# The lanes' centres have a variance of 20/3, in units of the variance within a lane.
# That variance comes from 8,000 draws, and the tolerance is four of its errors.
assert abs(mcmc.r_minus_one(lanes) / (20 / 3) - 1) < 4 * np.sqrt(2 / 8000 + 1 / 10_000)
assert mcmc.rhat(lanes).max() < 1.01
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.6))
for chain, style in zip(lanes, ["-", "--", ":", "-."], strict=True):
    axes[0].plot(*chain.T, ".", ms=1.5)
    for ax, x in zip(axes[1:], [chain[:, 0], chain @ [1, -1]], strict=True):
        ax.hist(x, 20, density=True, histtype="step", ls=style, lw=1.2)
axes[0].set(xlabel=r"$\theta_1$", ylabel=r"$\theta_2$", xlim=(-1, 1), ylim=(-1, 1))
axes[1].set(xlabel=r"$\theta_1$", ylabel="density")
axes[2].set(xlabel=r"$\theta_1 - \theta_2$", ylabel="density")
show_figure(
    fig,
    "The middle of the ridge, and two views of it. The chains agree on each parameter, and disagree on their difference.",
    alt="Four thin diagonal stripes. Histograms of the first parameter coincide, while histograms "
    "of the difference have four separate peaks.",
    number="4.7",
)

# %% [markdown]
# A combination is a weighted sum $v_1 \theta_1 + v_2 \theta_2$, or $v^\top \theta$ for
# short. We can try each direction $v$ in turn, and compute the ratio $B / W$ for it.
# The array `lanes` has the shape (chain, draw, parameter).

# %%
for v in [1, 0], [0, 1], [1, 1], [1, -1]:
    x = lanes @ v  # the combination, with the shape (chain, draw)
    ratio = x.mean(axis=1).var(ddof=1) / x.var(axis=1).mean()
    print(f"v = {v}: B / W = {ratio:.3f}")

# %% [markdown]
# The last direction is far worse than the others. With twenty parameters we could not
# hope to guess it, but linear algebra can search all the directions at once.
#
# Let chain $i$ have the column of means $\mu_i$, and let $\mu$ be the mean of all the
# draws. Now $W$ is the average of the chains'
# [covariance matrices](../book/matrices.md#covariance-matrices), and $B$ is the
# covariance matrix of their means:
#
# $$
# B = \frac{1}{m - 1} \sum_{i=1}^m (\mu_i - \mu) \, (\mu_i - \mu)^\top .
# $$ (eq-04-between)
#
# The combination $v^\top \theta$ has the variance $v^\top B v$ between the chains and
# $v^\top W v$ within them. We want the largest ratio of the two.
#
# First suppose that $W$ is the identity, so that each chain is a round cloud. Then
# every direction of unit length has the same denominator, 1, and we need only the
# direction in which the chains' means are most spread out. That is the first
# [eigenvector](../book/matrices.md#eigenvectors) of $B$, and the variance along it is
# the largest eigenvalue.
#
# If the clouds are not round, we make them so. Write $W = L L^\top$, where $L$ is the
# [Cholesky factor](../book/matrices.md#the-cholesky-factor), a square root of the
# matrix. Dividing by $L$ is the matrix form of dividing by a standard deviation: the
# new parameters $L^{-1} \theta$ have the identity as their covariance within a chain.
# In Figure 4.7 this stretches the lanes sideways until each is a disc. The covariance
# of the means becomes $A = L^{-1} B \, (L^{-1})^\top$, so
#
# $$
# R - 1 = \max_v \frac{v^\top B v}{v^\top W v} = \text{the largest eigenvalue of } A .
# $$ (eq-04-r-minus-one)
#
# > **Algorithm 4.4: The statistic R − 1.**
# >
# > 1. Find each chain's means and covariance matrix, and average the matrices to get
# >    $W$.
# > 2. Factor $W = L L^\top$, and multiply each chain's means by $L^{-1}$.
# > 3. Find the covariance matrix of those transformed means.
# > 4. Report its largest eigenvalue.

# %%
means = lanes.mean(axis=1)  # one row for each chain
covariances = [np.cov(chain, rowvar=False, ddof=0) for chain in lanes]
W = np.mean(covariances, axis=0)

L = np.linalg.cholesky(W)
transformed = np.linalg.solve(L, means.T)  # one column for each chain
A = np.cov(transformed)
by_the_steps = np.linalg.eigvalsh(A).max()
print(f"R - 1 = {by_the_steps:.3f}; the library gives {mcmc.r_minus_one(lanes):.3f}")

# %% [markdown]
# The eigenvalue has found the bad direction without being told. This is a form of the
# multivariate $\hat R$, or *multivariate Gelman-Rubin statistic*, of Brooks and Gelman
# {cite:yearpar}`brooks1998`. The name
# $R - 1$ comes from cosmology, where it is the usual test, and
# [chapter 10](10_planck.ipynb) relies on it.
# Despite the name it is not $\hat R$ minus one. For a single parameter it is $B / W$,
# which is close to $\hat R^2 - 1$. Lewis {cite:yearpar}`lewis2013` suggests running
# until it is below 0.1, or about 0.02 for more careful work.
#
# Cosmologists' files store a repeated point once, with a *weight* that counts the
# repeats. So the textbook function takes weights, which are all 1 for our chains.

# %%
show_source(textbook.r_minus_one)

# %% [markdown]
# Like the plain $\hat R$, this compares only means. `mcmc.r_minus_one(x, level=0.95)`
# compares the ends of each parameter's 95% interval instead, and so catches the narrow
# chain of Figure 4.6.

# %%
narrow = cases["one narrow"]
print(f"means  {mcmc.r_minus_one(narrow):.3f}")
print(f"limits {mcmc.r_minus_one(narrow, level=0.95):.3f}")

# %% [markdown]
# ### What no diagnostic can see
#
# **Predict first.** Give student C four chains, and every test so far. In the first run
# all four start near the same point. In the second they start far apart. Which run will
# have the better diagnostics?

# %%
starts = {"together": [5.0, 5.5, 6.5, 7.0], "apart": [-15.0, -5.0, 5.0, 15.0]}
reports = {}
for label, points in starts.items():
    x = np.array([walk(two_modes, start, h=3) for start in points])
    x = x[:, 200:]  # drop the warm-up
    reports[label] = {
        "mean": x.mean(),
        "MCSE": mcmc.mcse(x),
        "ESS": mcmc.ess(x),
        "R-hat": mcmc.rhat(x),
    }

# %% tags=["answer"]
pd.DataFrame(reports).T.round(2)

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# The first run passes everything, and is wrong by over a hundred of its own standard
# errors. The second fails loudly, which is the useful result. Its mean is near zero
# only because two chains happened to start on each side.

# %% tags=["answer", "hide-input"]
assert reports["together"]["R-hat"] < 1.01 < 1.5 < reports["apart"]["R-hat"]
assert reports["together"]["mean"] > 100 * reports["together"]["MCSE"]

# %% [markdown]
# A diagnostic can show that a run has not converged. It can never show that it has.
# Start your chains further apart than you believe the posterior to be wide; such starts
# are called *overdispersed*. They can reveal a second mode, but not how much
# probability it holds, for that needs chains that cross.
# [Chapter 6](06_importance_sampling.ipynb) has a method that solves C's problem.
#
# ## Is the program right?
#
# A sampler with a mistake in its algebra usually converges very well, to the wrong
# distribution. So far we have checked against a grid, but real models have too many
# parameters for that. There are two tests that need no known answer, only that we can
# simulate from the model.
#
# Both rest on one fact. Draw a parameter $\theta^*$ from the prior, and then data $x$
# from the model at $\theta^*$. The pair has the density
# $\pi(\theta) \, \pi(x \mid \theta)$, which is the same as
# $\pi(x) \, \pi(\theta \mid x)$. So we might as well have drawn the data first, and
# $\theta^*$ from their posterior. *The value that generated the data is an exact draw
# from the posterior of those data.*
#
# We shall test the Gibbs sampler of [chapter 2](02_gibbs.ipynb), for the mean and the
# precision of four normal observations. Its rival has an easy slip. In {eq}`eq-02-tau`
# it sums the squared deviations about $\bar x$, and not about $\mu$.

# %%
prior = (2, 2, 0, 1)  # precision ~ Ga(2, 2) and mu ~ N(0, 1)


def draw_prior(rng):
    return np.array([rng.normal(0, 1), rng.gamma(2, 1 / 2)])


def simulate(theta, rng):
    mu, precision = theta
    x = rng.normal(mu, 1 / np.sqrt(precision), size=4)
    return textbook.normal_summary(x)


def correct(theta, data, rng):  # one sweep
    mu = textbook.draw_mu(theta[1], data, prior, rng)
    return mu, textbook.draw_tau(mu, data, prior, rng)


def mistaken(theta, data, rng):
    mu = textbook.draw_mu(theta[1], data, prior, rng)
    _, xbar, _ = data
    return mu, textbook.draw_tau(xbar, data, prior, rng)  # xbar should be mu


def sample(sweep, data, size, rng):
    theta = (0, 1)
    draws = np.empty((size, 2))
    for j in range(size):
        theta = sweep(theta, data, rng)
        draws[j] = theta
    return draws


data = simulate(draw_prior(rng), rng)
chains = [sample(mistaken, data, 5000, rng) for _ in range(4)]
print("R-hat of the mistaken sampler:", mcmc.rhat(chains).round(2))

# %% [markdown]
# ### Simulation-based calibration
#
# As expected, $\hat R$ sees nothing. Now suppose that a correct sampler gives us 19
# independent draws from the posterior. With $\theta^*$ that makes 20 draws from the
# same distribution, so $\theta^*$ is equally likely to be the smallest, the second
# smallest, and so on. The number of the sampler's draws that fall below it, its *rank*,
# must be uniform on $0, \dots, 19$.
#
# > **Algorithm 4.5: Simulation-based calibration.**
# >
# > 1. Draw $\theta^*$ from the prior, and a data set from the model at $\theta^*$.
# > 2. Run the sampler on those data. Keep a fixed number of draws, far enough apart to
# >    be nearly independent.
# > 3. For each parameter, count the draws that are below its value in $\theta^*$.
# > 4. Repeat many times. The histogram of each parameter's ranks should be flat.
#
# Keeping only every $k$th draw, as in step 2, is called *thinning*. Here is one
# experiment.

# %%
truth = draw_prior(rng)
data = simulate(truth, rng)
draws = sample(correct, data, 100, rng)[5::5]  # every fifth, after a short warm-up
print("ranks of the true mean and precision:", np.sum(draws < truth, axis=0))

# %% [markdown]
# One rank tells us nothing. The textbook function repeats the experiment, and Figure
# 4.8 shows the result.

# %%
show_source(textbook.calibration_ranks)


# %%
def calibrate(sweep):
    def sample_posterior(data, rng):
        return sample(sweep, data, 100, rng)[5::5]

    return textbook.calibration_ranks(draw_prior, simulate, sample_posterior, 3000, rng)


ranks = {"correct": calibrate(correct), "mistaken": calibrate(mistaken)}

# %% tags=["hide-input"]
band = stats.binom.interval(0.99, 3000, 1 / 20)
p_values = {}
fig, axes = plt.subplots(2, 2, figsize=(7.2, 4.2), sharex=True, sharey=True)
for row, (name, both) in zip(axes, ranks.items(), strict=True):
    for ax, rank, label in zip(row, both.T, ["mean", "precision"], strict=True):
        tally = np.bincount(rank, minlength=20)
        p_values[name, label] = stats.chisquare(tally).pvalue
        ax.axhspan(*band, color=COLORS["grey"], alpha=0.25, lw=0)
        ax.bar(
            range(20),
            tally,
            color=COLORS["blue" if name == "correct" else "red"],
            alpha=0.8,
        )
        ax.set(title=f"{name.capitalize()} sampler: {label}", xticks=[0, 5, 10, 15, 19])
        ax.set(xlabel="rank of the truth among 19 draws", ylabel="experiments")
        ax.label_outer()
# Uniform ranks fail this chi-squared test once in 10,000 times.
assert min(p_values["correct", "mean"], p_values["correct", "precision"]) > 1e-4
assert p_values["mistaken", "precision"] < 1e-6
show_figure(
    fig,
    "Ranks from 3,000 experiments. The grey band should hold the tops of 99% of the bars. The mistaken sampler "
    "puts the precision too high, so that the truth too often ranks low.",
    alt="Three nearly flat histograms, and one, for the mistaken precision, that slopes down "
    "from left to right and leaves the band at both ends.",
    number="4.8",
)

# %% [markdown]
# Calibration catches the slip. Look at every parameter, for this mistake barely shows
# in the mean. The shape of a histogram also says what is wrong.
#
# | Shape | The truth is too often | So the draws are |
# | --- | --- | --- |
# | falling to the right | below the draws | too high |
# | rising to the right | above the draws | too low |
# | a U | outside them all | too narrow, or not thinned enough |
# | a hump | in their middle | too wide |
#
# ### Geweke's test
#
# Calibration needs thousands of complete runs. Geweke {cite:yearpar}`geweke2004` found
# a way to test a sampler with one. Treat the *data* as one more parameter, and run a
# Gibbs sampler on the joint density $\pi(\theta, x)$. The update of $x$ given $\theta$
# is a simulation from the model. The update of $\theta$ given $x$ is one step of the
# sampler under test. If that step is right, the joint density is stationary, and the
# marginal of $\theta$ under it is the *prior*, which we know.
#
# > **Algorithm 4.6: Geweke's joint distribution test.**
# >
# > 1. Draw $\theta$ from the prior.
# > 2. Simulate a fresh data set from the model at $\theta$.
# > 3. Update $\theta$ by one step of the sampler, given those data.
# > 4. Record $\theta$, and return to step 2.
# > 5. Compare averages of the recorded values with those of the prior, allowing for the
# >    Monte Carlo error.
#
# Our prior gives the precision a mean of $2 / 2 = 1$.

# %%
z_scores = {}
for name, sweep in ("correct", correct), ("mistaken", mistaken):
    theta = draw_prior(rng)
    precisions = np.empty(20_000)
    for j in range(20_000):
        data = simulate(theta, rng)
        theta = sweep(theta, data, rng)
        precisions[j] = theta[1]

    mean = precisions.mean()
    z_scores[name] = (mean - 1) / mcmc.mcse(precisions)
    print(f"{name:8} mean {mean:.3f}: {z_scores[name]:+.1f} standard errors from 1")

# %% tags=["hide-input"]
assert abs(z_scores["correct"]) < 4
assert z_scores["mistaken"] > 10

# %% [markdown]
# The verdict is clear, from a fifteenth of the sweeps. Each small error is fed back
# into the next data set, so the errors build up. Use only a few observations in this
# test, or $\theta$ and the data hold each other in place and the chain crawls. Geweke's
# test checks that a *step* is right, while calibration checks the whole procedure,
# including its warm-up and its length. Neither says whether the model suits the real
# data. That is the job of the posterior predictive check of
# [chapter 1](01_bayes_by_hand.ipynb).
#
# ## On your own data
#
# The library's samplers report these diagnostics for each parameter, and can keep going
# until they are good. We return to the falling rate of coal-mining disasters from
# [chapter 3](03_metropolis_hastings.ipynb).

# %%
coal = datasets.coal_disasters()
counts = coal.to_numpy()
decades = (coal.index.to_numpy() - 1851) / 10


def log_posterior(theta):
    rate, slope = theta
    log_means = np.log(rate) + slope * decades
    log_likelihood = np.sum(counts * log_means - np.exp(log_means))
    log_prior = np.log(rate) - rate - slope**2 / 2
    return log_likelihood + log_prior


# %% [markdown]
# This time each of the four chains has a start of its own, far from the others. With
# `until`, the argument `draws` is only an upper limit.

# %%
start = {"rate": [0.1, 0.1, 20, 20], "slope": [-1, 0.5, -1, 0.5]}
bounds = {"rate": (0, None)}
target = mcmc.Convergence(rhat=1.01, ess=1000)

run = mcmc.metropolis(
    log_posterior, start, bounds=bounds, draws=100_000, until=target, rng=4
)
run

# %% [markdown]
# You can now read every column. Go through them from right to left.
#
# 1. Is `rhat` below 1.01 for every parameter? If not, nothing else in the table means
#    much.
# 2. Are `ess_bulk` and `ess_tail` at least 400? Below that, the diagnostics themselves
#    are noisy.
# 3. Is `mcse` small enough for the digits that you mean to quote?
#
# Then look. `plots.trace(run)`, `plots.ranks(run)`, `plots.autocorrelation(run)` and
# `plots.corner(run)` draw Figures 4.9 to 4.12.
#
# The longer a run, the more its traces hide each other. The rank plot has no such limit.
# It sorts the draws of all the chains together, cuts the list into twenty equal parts,
# and counts how many of each part came from each chain. If the chains agree, each has an
# equal share of every part. A chain that sits too high slopes upward, one that is too
# narrow has a hump, as in Figure 4.6, and one that was stuck for a while has a spike.

# %% tags=["hide-input"]
RATE, SLOPE = r"$\lambda$ (a year)", r"$\beta$ (per decade)"
fig = plots.trace(run)
fig.axes[0].set_ylabel(RATE)
fig.axes[2].set_ylabel(SLOPE)
show_figure(
    fig,
    "The four chains have forgotten their starts, and cannot be told apart.",
    alt="For each parameter, four overlapping traces and four matching histograms.",
    number="4.9",
)

# %% tags=["hide-input"]
fig = plots.ranks(run)
for ax, title in zip(fig.axes, [r"Rate $\lambda$", r"Slope $\beta$"], strict=True):
    ax.set_title(title)
show_figure(
    fig,
    "Rank plots. The bars are ragged, because a chain repeats its values, but every chain stays near its dashed line.",
    alt="For each parameter, four ragged but level histograms, one above another.",
    number="4.10",
)

# %% tags=["hide-input"]
fig = plots.autocorrelation(run)
for ax, title in zip(fig.axes, [r"Rate $\lambda$", r"Slope $\beta$"], strict=True):
    ax.set(title=title, xlabel="lag $k$ (steps)")
fig.axes[0].set_ylabel(r"autocorrelation $\rho_k$")
show_figure(
    fig,
    "Each chain forgets in about fifteen steps.",
    alt="Autocorrelation curves that fall to zero by about lag fifteen.",
    number="4.11",
)

# %% tags=["hide-input"]
fig = plots.corner(run)
fig.axes[1].set(xlabel=RATE, ylabel=SLOPE)
fig.axes[2].set(xlabel=SLOPE)
show_figure(
    fig,
    "A *corner plot*: the marginals, and the regions that hold 68% and 95% of the draws.",
    alt="Two bell-shaped histograms and a tilted oval with two shades.",
    number="4.12",
)

# %% [markdown]
# ### Three bad runs with a good R-hat
#
# Every sampler examines its own run. It issues a `ConvergenceWarning` if a chain never
# moves, if $\hat R$ is above 1.05, or if the draws run out before `until` is met. But
# $\hat R$ asks only whether the chains agree, and they can agree for bad reasons. Here
# are three. In the cells below, `printed_warnings` just shows a warning as plain text.


# %% tags=["hide-input"]
@contextmanager
def printed_warnings():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    (warning,) = caught
    print(fill(f"Warning: {warning.message}", 80))


# %% [markdown]
# **Too few effective draws.** Take a Gibbs sampler for two normal variables with a
# correlation of 0.99. Each sweep multiplies the distance from the centre by about
# $r = 0.99^2$, so $\tau = (1 + r) / (1 - r)$ is about 100. Two chains of 3,000 draws
# then have an ESS of about 60. That is often enough for them to overlap, but the mean
# is uncertain by an eighth of a standard deviation, and a 95% interval rests on one or
# two effective draws in each tail. So a sampler also warns when any bulk or tail ESS is
# below 100.

# %%
sd = np.sqrt(1 - 0.99**2)


def draw_a(theta, rng):
    return rng.normal(0.99 * theta[1], sd)


def draw_b(theta, rng):
    return rng.normal(0.99 * theta[0], sd)


conditionals = {"a": draw_a, "b": draw_b}
with printed_warnings():
    slow = mcmc.gibbs(conditionals, {"a": 0, "b": 0}, draws=3000, chains=2, rng=4)
    print(f"R-hat {mcmc.rhat(slow).max():.2f}")

# %% tags=["hide-input"]
assert round((1 + 0.99**2) / (1 - 0.99**2), -1) == 100
assert mcmc.rhat(slow).max() < 1.05

# %% [markdown]
# The limits of 1.05 and 100 are alarms, set so that a good run seldom trips them. A run
# that you publish should still meet 1.01 and 400.
#
# **Chains that are copies.** Comparing chains is a test only if they are independent.
# Suppose that you run four chains yourself, and in an attempt to be repeatable you set
# the seed inside the loop. All four get the same random numbers, so they agree
# perfectly, and the ESS counts each draw four times.

# %%
copies = []
for _ in range(4):
    seeded = np.random.default_rng(4)  # the mistake: this belongs before the loop
    jumps = seeded.uniform(-4, 4, 2000)
    draws, _ = textbook.random_walk(one_mode, 0.0, jumps, seeded)
    copies.append(draws)

with printed_warnings():
    print(f"R-hat {mcmc.rhat(copies):.2f}")

# %% [markdown]
# A continuous parameter should never take exactly the same value in two chains, which
# is how the library can tell. The usual cause is better hidden. The option `n_jobs`
# runs the chains side by side, in separate processes. Each process gets a copy of your
# model, and so of any random number generator inside it, including the one that a SciPy
# distribution uses for its `rvs` method. The library notices such a generator being
# used, reseeds each copy, and warns that the run cannot be repeated. The cure is always
# the same: draw from the `rng` that you are handed.
#
# **A posterior that does not exist.** Eight measurements have errors of standard
# deviation 1, and perhaps some further scatter $s$, so that $y_i \sim N(0, 1 + s^2)$. A
# popular prior for a scale is $\pi(s) \propto 1 / s$. With its Jacobian it is constant
# in $\log s$, so it gives every factor of ten the same weight. Its integral is
# infinite, and such a prior is called *improper*. That is often harmless, because the
# likelihood cuts off both ends.
#
# **Predict first.** As $s$ falls to zero, the likelihood tends to a positive constant.
# What will the chains do?

# %%
y = np.array([0.4, -1.3, 2.1, 0.2, -0.6, 1.5, -1.9, 0.8])


def log_scatter(theta):
    (s,) = theta
    spread = np.hypot(1, s)  # the square root of 1 + s^2
    log_likelihood = np.sum(-np.log(spread) - (y / spread) ** 2 / 2)
    return log_likelihood - np.log(s)


# %% tags=["answer"]
with printed_warnings():
    lost = mcmc.metropolis(log_scatter, {"s": 1}, bounds=[(0, None)], rng=4)
    print(f"R-hat {mcmc.rhat(lost).max():.2f}")

# %% tags=["answer", "hide-input"]
assert mcmc.rhat(lost).max() < 1.01
assert np.median(lost["s"]) < 1e-100

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# Every factor of ten below $s = 0.1$ has nearly the same posterior mass, and there are
# infinitely many of them. So the posterior is improper too: no constant can make it
# integrate to one. But a computer's numbers end near $10^{-308}$. The chains spread
# evenly over the three hundred factors of ten that exist, and agree about a
# distribution that belongs to the computer and not to the model. The sampler notices
# that the draws end abruptly at an absurd size. The cure is a *proper* prior, one with
# a finite integral, such as the positive half of a normal density.

# %% [markdown]
# When a run does fail, the traces usually say what to do.
#
# | What you see | The likely cause | What to try |
# | --- | --- | --- |
# | a drift at the start | too short a warm-up | a longer `warmup` |
# | chains that overlap, but wander slowly | correlated parameters | more draws; better, reparameterise |
# | steady chains at different levels | several modes | find out what each mode means, and weigh them as in [chapter 6](06_importance_sampling.ipynb); a longer run seldom helps |
# | a chain that runs away | a posterior with no finite integral | a prior that integrates to one; check the signs |
# | long flat stretches | a region much narrower than the jumps | reparameterise, by logarithms or as in [chapter 5](05_hamiltonian.ipynb) |
#
# For a slow model, `n_jobs=4` runs the chains in four processes and gives exactly the
# same draws. With `checkpoint`, the run is saved as it goes. After an interruption the
# same call takes it up again, and asking for more draws extends it.

# %%
with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "coal.run"
    for draws in 1000, 2000:  # the second call makes only the last 1,000
        mcmc.metropolis(
            log_posterior, start, bounds=bounds, draws=draws, checkpoint=file, rng=4
        )
    print(mcmc.load(file).draws.shape)

# %% [markdown]
# `run.summary()` gives the table as a DataFrame, and `run.to_arviz()` hands the draws
# to ArviZ, whose $\hat R$, ESS and MCSE agree with ours. It works the other way too:
# `mcmc.rhat`, `mcmc.ess` and the plots read the results of ArviZ, and of the sampling
# package emcee. A bare array must be laid out as (chain, draw, parameter).
#
# ## Summary
#
# - $N$ dependent draws give as good an average as $N / \tau$ independent ones, and the
#   error is close to normal. Report an average with its Monte Carlo standard error, and
#   aim at a bulk and tail ESS of 400 or more.
# - Run several chains from overdispersed starts. The rank-normalised split $\hat R$
#   should be below 1.01 for each parameter, and $R - 1$ checks every combination of
#   them.
# - These tests can only find faults. Chains that all miss the same mode pass them, and
#   so does a sampler with the wrong target. $\hat R$ alone also passes copied chains and
#   some improper posteriors, so read a sampler's warnings.
# - Simulation-based calibration and Geweke's test check the program, with no need for a
#   known answer.
#
# ## Further reading
#
# Geyer {cite:yearpar}`geyer1992` explains the central limit theorem and the initial
# sequence estimators. His result is for reversible chains; it is used for fixed-sweep
# Gibbs samplers too, without the guarantee. The main alternative is *batch means*
# (Exercise 4.6), which is simpler and needs a choice of batch length. Gelman and Rubin
# {cite:yearpar}`gelman1992` introduced $\hat R$, and Brooks and Gelman
# {cite:yearpar}`brooks1998` extended it to intervals and to many parameters. Older work
# accepts values up to 1.1. The limits of 1.01 and 400, the bulk and tail ESS and the
# rank plot are from Vehtari and others {cite:yearpar}`vehtari2021`, which is the place
# to start.
#
# Calibration by simulation was proposed by Cook, Gelman and Rubin
# {cite:yearpar}`cook2006`, and given its present form with ranks by Talts and others
# {cite:yearpar}`talts2018`. Prefer the test of Geweke {cite:yearpar}`geweke2004` while
# you are writing a sampler and can call one step of it, and calibration for a finished
# program or an approximate method. "Geweke's diagnostic", which some software prints,
# is a different thing: it compares the beginning of a chain with its end, much as
# splitting does.
#
# ## Exercises
#
# **Exercise 4.1** (easy). A run of 10,000 draws has an autocorrelation time of 19, and
# the posterior standard deviation is 1. Find the ESS and the MCSE. How many draws would
# give an MCSE of 0.01?

# %% [markdown] tags=["solution"]
# **Solution 4.1.**
# The ESS is $10000 / 19 = 526$, and the MCSE is $1 / \sqrt{526} = 0.044$. An MCSE of
# 0.01 needs an ESS of 10,000, and so 190,000 draws. Each further digit takes a hundred
# times the work. We check the first answer by making 500 such runs.

# %% tags=["solution"]
averages = autoregression(0.9, 500, 10_000).mean(axis=1)
print(f"the averages have sd {averages.std():.3f}")
assert abs(averages.std() / np.sqrt(19 / 10_000) - 1) < 4 / np.sqrt(2 * 500)

# %% [markdown]
# **Exercise 4.2** (easy). Thinning the autoregression with $r = 0.9$ to every tenth
# draw makes it far less correlated. Does it make the average more accurate? Work out
# the number of steps for each effective draw before and after, then measure it.

# %% [markdown] tags=["solution"]
# **Solution 4.2.**
# No. The thinned chain is an autoregression with $r = 0.9^{10} = 0.35$, and so has
# $\tau = 2.07$. But each of its draws takes ten steps, which makes 20.7 steps for an
# effective draw, against 19. Thinning saves memory at a small cost in accuracy.

# %% tags=["solution"]
x = autoregression(0.9, 4, 1_000_000)
with_all = x.size / mcmc.ess(x, kind="mean")
thinned = x.size / mcmc.ess(x[:, ::10], kind="mean")
print(f"steps for an effective draw: {with_all:.1f} with all, {thinned:.1f} thinned")
assert np.allclose([with_all, thinned], [19, 20.7], rtol=0.04)

# %% [markdown]
# **Exercise 4.3** (easy). Two chains both read $(1, 2, 3, 4, 5, 6)$. Compute $\hat R$
# by hand, first as they are and then split. Which answer is the sensible one?

# %% [markdown] tags=["solution"]
# **Solution 4.3.**
# The means are equal, so $B = 0$ and $\hat R = \sqrt{5/6} = 0.91$, which raises no
# alarm although both chains are plainly drifting. The four halves have the means 2, 2,
# 5 and 5, so $B = 3$, while $W = 1$. That gives $\hat R = \sqrt{2/3 + 3} = 1.91$.

# %% tags=["solution"]
x = np.array([[1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]])
both = [textbook.gelman_rubin(x), textbook.gelman_rubin(textbook.split_chains(x))]
print(np.round(both, 2))
assert np.allclose(both, np.sqrt([5 / 6, 2 / 3 + 3]))

# %% [markdown]
# **Exercise 4.4** (medium, write it yourself). Write split $\hat R$, with no ranking or
# folding, using only NumPy.


# %%
def my_rhat(x):
    """Return the split R-hat of x, which has the shape (chain, draw).

    The number of draws is even.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_rhat(function):
    x = np.random.default_rng(0).normal(size=(3, 10)).cumsum(axis=1)
    halves = textbook.split_chains(x)
    right = textbook.gelman_rubin(halves)
    within = halves.var(axis=1, ddof=1).mean()
    result = function(x.copy())
    assert result is not None, "Return the result."
    assert np.ndim(result) == 0, "Return one number, for all the chains together."
    slips = [
        (textbook.gelman_rubin(x), "That is the plain R-hat. Split each chain first."),
        (right**2, "That is a ratio of variances. Take its square root."),
        (
            textbook.gelman_rubin(x.reshape(-1, 2).T),
            "Cut each chain in the middle; do not take alternate draws.",
        ),
        (np.sqrt(right**2 + 0.1), "After splitting, n is the length of a half."),
        (np.sqrt(right**2 + 0.2), "Multiply W by (n - 1) / n before you add B."),
    ]
    for inner, outer in (0, 0), (0, 1), (1, 0):
        ratio = halves.mean(axis=1).var(ddof=outer) / (
            within if inner else 0.8 * within
        )
        slips.append(
            (np.sqrt(0.8 + ratio), "Both W and B are sample variances: pass ddof=1.")
        )
    for wrong, hint in slips:
        assert not np.isclose(result, wrong), hint
    assert np.isclose(result, right), (
        f"For three chains of ten draws you give {result:.3f}, and the answer is {right:.3f}. "
        "Try your steps on the two chains of Exercise 4.3."
    )
    y = np.random.default_rng(1).normal(size=(4, 50))
    assert np.isclose(
        function(y.copy()), textbook.gelman_rubin(textbook.split_chains(y))
    ), "Right for one shape, but not for another. Take the sizes from x.shape."


# %%
check_rhat(my_rhat)


# %% tags=["solution"]
def my_rhat(x):
    n = x.shape[1] // 2
    halves = np.concatenate([x[:, :n], x[:, n:]])
    W = halves.var(axis=1, ddof=1).mean()
    B = halves.mean(axis=1).var(ddof=1)
    V = (n - 1) / n * W + B
    return np.sqrt(V / W)


check_rhat(my_rhat)

# %% tags=["solution", "hide-input"]
assert check_rhat(my_rhat)
assert "Split each" in str(check_rhat(textbook.gelman_rubin))
assert "square root" in str(check_rhat(lambda x: my_rhat(x) ** 2))

# %% [markdown]
# **Exercise 4.5** (medium). Can the ESS exceed the number of draws? Take a two-state
# chain that switches with probability 0.8 from either state. Find its autocorrelations
# and $\tau$, and check by the spread of many averages.

# %% [markdown] tags=["solution"]
# **Solution 4.5.**
# It can. Code the states as $-1$ and $+1$. The expected next value is
# $0.2 - 0.8 = -0.6$ times the present one, so $\rho_k = (-0.6)^k$. By
# {eq}`eq-04-autoregression`, $\tau = 0.4 / 1.6 = 0.25$, and the ESS is $4 N$. Each draw
# tends to cancel the error of the one before; such a chain is called *antithetic*. This
# is why Algorithm 4.1 stops at a negative pair, and not at the first negative
# autocorrelation.

# %% tags=["solution"]
flipping = np.array([[0.2, 0.8], [0.8, 0.2]])
x = 2 * textbook.simulate_chains(flipping, rng.integers(2, size=4000), 500, rng) - 1
measured = 500 * x.mean(axis=1).var()  # N Var(average) / sigma^2, where sigma is 1
print(f"tau from 4,000 averages: {measured:.2f}")
assert abs(measured / 0.25 - 1) < 4 * np.sqrt(2 / 4000)

# %% [markdown]
# **Exercise 4.6** (medium). The method of *batch means* cuts a chain into batches of
# length $b$, and treats their averages as independent. Show that it estimates $\tau$ by
# $b$ times the variance of the batch averages, over $\sigma^2$. Try $b = 10$, 100 and
# 1,000 on the autoregression with $\tau = 19$. In which direction is it wrong when $b$
# is too short?

# %% [markdown] tags=["solution"]
# **Solution 4.6.**
# By {eq}`eq-04-tau`, an average of $b$ draws has a variance near $\sigma^2 \tau / b$;
# solve that for $\tau$. For a short batch we need the exact {eq}`eq-04-variance`, with
# $b$ for $N$. It gives the later lags too little weight, so the estimate is too small,
# and the error bars too optimistic. A long batch removes that bias, but leaves few
# batches, and so a noisy estimate.

# %% tags=["solution"]
x = autoregression(0.9, 1, 1_000_000)[0]
for b in 10, 100, 1000:
    batch_means = x.reshape(-1, b).mean(axis=1)
    estimate = b * batch_means.var() / x.var()
    k = np.arange(1, b)
    expected = 1 + 2 * np.sum((1 - k / b) * 0.9**k)
    print(f"b = {b:4}: estimate {estimate:4.1f}, expected {expected:4.1f}")
    assert abs(estimate / expected - 1) < 4 * np.sqrt(2 / len(batch_means))

# %% [markdown]
# **Exercise 4.7** (medium). This needs the second starred section. Show that for one
# parameter and converged chains, $R - 1$ is on average about one over the ESS of a
# single chain. What does $\hat R < 1.01$ then ask of each chain, in the plain form?
# Find by simulation what happens to $R - 1$ with twenty parameters.

# %% [markdown] tags=["solution"]
# **Solution 4.7.**
# By {eq}`eq-04-tau` a chain's mean has the variance $\sigma^2 \tau / n$. That is what
# $B$ estimates, while $W$ estimates $\sigma^2$. So $B / W \approx \tau / n$. Since
# $\hat R^2 \approx 1 + B / W$, the limit 1.01 asks for about 50 effective draws in each
# chain. With twenty parameters we take the worst of many directions, so chains of the
# same quality score about ten times as high, and a fixed target is harder to meet.

# %% tags=["solution"]
scores = {}
for d, repeats in (1, 100), (20, 20):
    values = []
    for _ in range(repeats):
        parameters = [autoregression(0.9, 4, 2000) for _ in range(d)]
        values.append(mcmc.r_minus_one(np.dstack(parameters)))
    scores[d] = np.mean(values)
    print(f"d = {d:2}: R - 1 is {scores[d]:.4f}; tau / n is {19 / 2000:.4f}")
# B has three degrees of freedom, so each value has the relative variance 2/3.
assert abs(scores[1] / (19 / 2000) - 1) < 4 * np.sqrt(2 / 3 / 100)
assert 7 < scores[20] / (19 / 2000) < 14

# %% [markdown]
# **Exercise 4.8** (hard). Three states have the values 1, 2 and 3, and the target
# $\pi \propto (1, 2, 5)$. Compare two Metropolis-Hastings samplers: one proposes either
# of the other two states with equal probability, and the other proposes a step of $-1$
# or $+1$, rejecting any that leads outside. Guess which estimates the mean better. Find
# both autocorrelation times by Algorithm 4.2, from the first starred section, and check
# them by simulation.

# %% [markdown] tags=["solution"]
# **Solution 4.8.**
# The first is much better. The second wastes half of its proposals in the most probable
# state, and needs two steps to cross from one end to the other.
# `textbook.metropolis_matrix` builds both matrices, and treats the missing part of a
# row as rejected. For the check we use only the spread of many averages.

# %% tags=["solution"]
pi = np.array([1, 2, 5]) / 8
values = np.array([1, 2, 3])
variance = pi @ values**2 - (pi @ values) ** 2
proposals = {
    "any other": np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2,
    "a neighbour": np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / 2,
}
for name, Q in proposals.items():
    P = textbook.metropolis_matrix(pi, Q)
    exact = exact_time(P, pi, values)
    states = textbook.simulate_chains(P, rng.choice(3, 4000, p=pi), 1000, rng)
    measured = 1000 * values[states].mean(axis=1).var() / variance
    print(f"{name:11}: exact {exact:.2f}, simulated {measured:.2f}")
    assert abs(measured / exact - 1) < 4 * np.sqrt(2 / 4000)

# %% [markdown]
# **Exercise 4.9** (hard). What does calibration say about a "sampler" that ignores the
# data and returns draws from the prior? And Geweke's test? Find a quantity that exposes
# it.

# %% [markdown] tags=["solution"]
# **Solution 4.9.**
# It passes both, as long as we look only at the parameters, because the truth is a draw
# from the prior as well. But the argument for uniform ranks holds for any function of
# the parameters *and the data*. The distance from $\mu$ to $\bar x$ will do, and so
# would the log likelihood. The truth is usually nearer to its own data than an
# unrelated draw is, so that distance ranks too low.

# %% tags=["solution"]
rank_of_mu, rank_of_distance = [], []
for _ in range(1000):
    truth = draw_prior(rng)
    _, xbar, _ = simulate(truth, rng)
    draws = rng.normal(size=19)  # of mu, from its prior
    rank_of_mu.append(np.sum(draws < truth[0]))
    rank_of_distance.append(np.sum(abs(draws - xbar) < abs(truth[0] - xbar)))

print("A uniform rank has the mean 9.5.")
print(f"mu: {np.mean(rank_of_mu):.1f}, distance: {np.mean(rank_of_distance):.1f}")
assert abs(np.mean(rank_of_mu) - 9.5) < 4 * stats.sem(rank_of_mu)
assert np.mean(rank_of_distance) < 9.5 - 10 * stats.sem(rank_of_distance)

# %% [markdown]
# ## Comparison with the source
#
# The statistic $R - 1$ follows section IV A of Lewis {cite:yearpar}`lewis2013`.

# %% [markdown] tags=["comparison"]
# The paper weights each chain's share of $W$ by its total weight, while GetDist, the
# program that goes with it, counts the chains equally. The two agree when the totals
# are equal. We follow GetDist, so that our numbers can be compared with published ones;
# `by_weight=True` in the textbook function gives the paper's form.

# %% tags=["comparison", "hide-input"]
np.testing.assert_allclose(mcmc.r_minus_one(lanes), by_the_steps, rtol=1e-8)
show_reproduction(
    "lewis2013",
    Row(
        "Section IV A: the $R - 1$ statistic",
        "the largest eigenvalue of the covariance of the orthonormalised chain means; no worked example",
        f"{mcmc.r_minus_one(lanes):.3f} on four chains of equal length; "
        f"the printed steps give {by_the_steps:.3f}",
        "no published result",
    ),
)
