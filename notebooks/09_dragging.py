# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 9. Dragging
#
# The decorrelation of [chapter 8](08_decorrelation.ipynb) lets a slow jump follow a
# ridge, provided that the ridge is straight and that we know its slope. Figure 9.1 shows
# a posterior whose ridge is bent. Such shapes arise whenever the data fix some nonlinear
# combination of the parameters; here they fix $x - y^2$. What can we do when no one slope
# is right?

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from refimpl import datasets, fastslow, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples.banana import Banana
from refimpl.examples.gaussian import Gaussian, sample_at_cost, score
from refimpl.examples.gp_regression import GPRegression
from refimpl.fastslow import textbook
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(7)

banana = Banana(width=0.15)
ARROW = {"arrowstyle": "-|>", "lw": 1.8, "shrinkA": 0, "shrinkB": 0}
y, x = banana.draw(3000, rng).T
fig, ax = plt.subplots()
ax.plot(x, y, ".", ms=2, color="0.7")
ax.annotate("", (0.25, 1.3), (0.25, 0.5), arrowprops=ARROW | {"color": COLORS["red"]})
ax.annotate("", (1.69, 1.3), (0.25, 0.5), arrowprops=ARROW | {"color": COLORS["blue"]})
ax.text(0.25, 1.4, "a slow jump", color=COLORS["red"], ha="center")
ax.text(1.25, 0.7, "the jump that we want", color=COLORS["blue"])
ax.set(xlabel="fast $x$", ylabel="slow $y$")
show_figure(
    fig,
    "Exact draws from the banana, our test target. The slow $y$ is a standard normal "
    "restricted to $(-1.5, 2)$. Given $y$, the fast $x$ is normal with mean $y^2$ and "
    "standard deviation 0.15. The vertical jump lands on a good value of $y$, and is "
    "rejected because $x$ was left behind.",
    alt="A thin parabola of points opens to the right. A vertical arrow leaves the "
    "ridge; a slanting arrow reaches the same height on the ridge.",
    number="9.1",
)

# %% [markdown]
# Once we have paid for the slow calculation at the new $y$, we could try hundreds of
# values of $x$ there for next to nothing. It seems a waste to reject after trying one.
# But we cannot simply search for a good $x$ and then apply the Metropolis rule. That rule
# needs a symmetric proposal, and a search is not symmetric: it readily goes from a poor
# point to a good one, and hardly ever back.
#
# *Dragging*, which is due to Neal {cite:yearpar}`neal2005`, is a way to search and still
# sample the right distribution. By the end of this chapter you will have proved it
# correct, programmed it, and measured when it repays its cost. You need detailed balance
# from [chapter 2](02_gibbs.ipynb), the Metropolis-Hastings rule from
# [chapter 3](03_metropolis_hastings.ipynb), and the cost per effective draw from
# [chapter 8](08_decorrelation.ipynb).
#
# ## What we would like to do
#
# Write $\pi(x, y)$ for the posterior, up to a constant. With $y$ held fixed it is a
# function of $x$, which we call the *slice* at $y$. One slow calculation gives us cheap
# access to one whole slice. The area under the slice is the marginal density of $y$:
#
# $$
# \pi(y) = \int \pi(x, y) \, dx .
# $$
#
# If we could do this integral, we would run a chain on $y$ alone, and accept a jump to
# $y'$ with probability $\min[1, \pi(y') / \pi(y)]$. The ridge would not matter at all. We
# call this the *marginal chain*. With twenty fast parameters the integral is out of
# reach, but it gives us an ideal to aim for.
#
# Let us fix an example that we can do by hand, a straight ridge of width $1/2$:
#
# $$
# \log \pi(x, y) = -\tfrac12 y^2 - 2 (x - y)^2 .
# $$ (eq-09-ridge)
#
# We are at $(x, y) = (0, 0)$, and we propose $y' = 1$. Every slice has the same shape, so
# the marginal density is proportional to $e^{-y^2/2}$, and the marginal chain would
# accept with probability $e^{-1/2} = 0.61$. An ordinary Metropolis step leaves $x$ at 0,
# two widths from the new ridge, and accepts with probability $e^{-2.5} = 0.08$.
#
# ## Bridging distributions
#
# The idea is to change $y$ to $y'$ gradually, and let $x$ keep up. We cannot afford
# values of $y$ in between, since each would need another slow calculation. So we take
# weighted averages of the two log densities that we do have. Choose a number of *stages*
# $n$, and for $i = 0, 1, \dots, n$ let
#
# $$
# \log \pi_i(x) = \left(1 - \frac in\right) \log \pi(x, y) + \frac in \log \pi(x, y') .
# $$ (eq-09-bridge)
#
# The first, $\pi_0$, is the old slice, and the last, $\pi_n$, is the new one. Those in
# between are *bridging distributions*. In our example, with $t = i/n$, the terms that
# involve $x$ are
#
# $$
# -2(1 - t) \, x^2 - 2t \, (x - 1)^2 = -2 (x - t)^2 + \text{constant} .
# $$
#
# So each bridging distribution is a bell curve of the same width, centred at $x = t$.
# It slides smoothly from the old ridge to the new. (Averaging the densities themselves
# would not do this. One bump would fade while another grew, and $x$ would have to leap
# between them.)
#
# This is the tempering of [chapter 6](06_importance_sampling.ipynb) in another setting.
# There we went from the prior to the posterior, by a growing power of their ratio. Here
# we go from one slice to another in the same way.
#
# To *drag* $x$, we make one Metropolis step on $\pi_1$, then one on $\pi_2$, and so on up
# to $\pi_{n-1}$. That gives a path $x_0, x_1, \dots, x_{n-1}$, where $x_0$ is the current
# value. Then we propose to move to $(x_{n-1}, y')$. It remains to find the probability
# with which to accept.
#
# ## The acceptance rule
#
# Recall how the Metropolis-Hastings rule is found. Detailed balance asks that, once
# the chain has settled, each move be made as often as its reverse. So we work out the rate
# at which each of the two is *proposed*, which [chapter 3](03_metropolis_hastings.ipynb)
# called the proposed flow, and accept with probability $\min(1, A)$, where
#
# $$
# A = \frac{\text{rate of proposing the reverse move}}{\text{rate of proposing this move}} .
# $$
#
# Many paths lead from $x_0$ to the same end, and we cannot add up their probabilities. We
# do not have to. If every path is balanced by the same path walked backwards, then the
# totals balance too.
#
# ### One intermediate step
#
# Take $n = 2$, so that there is a single bridging distribution $\pi_1$, halfway between
# the slices. Write $T(a \to b)$ for the probability that a Metropolis step on $\pi_1$
# goes from $a$ to $b$.
#
# | | Starts at | Proposes | Steps on $\pi_1$ | Rate |
# | --- | --- | --- | --- | --- |
# | this move | $(x_0, y)$ | $y'$ | $x_0 \to x_1$ | $\pi_0(x_0) \, T(x_0 \to x_1)$ |
# | its reverse | $(x_1, y')$ | $y$ | $x_1 \to x_0$ | $\pi_2(x_1) \, T(x_1 \to x_0)$ |
#
# Each rate is the density of being at the start, times the probability of the step. The
# slow jump is symmetric, so its probability is the same in both rows, and we have left it
# out. Notice that the reverse move uses the *same* $\pi_1$, since halfway from $y'$ to
# $y$ is halfway from $y$ to $y'$.
#
# We need only the ratio of the two $T$s. The step on $\pi_1$ is itself a Metropolis step,
# so it obeys its own detailed balance,
# $\pi_1(x_0) \, T(x_0 \to x_1) = \pi_1(x_1) \, T(x_1 \to x_0)$. Therefore
#
# $$
# A = \frac{\pi_2(x_1)}{\pi_0(x_0)} \cdot \frac{\pi_1(x_0)}{\pi_1(x_1)}
# = \frac{\pi_1(x_0)}{\pi_0(x_0)} \cdot \frac{\pi_2(x_1)}{\pi_1(x_1)} .
# $$
#
# The second form only regroups the factors. It has a simple reading: each time that the
# distribution changes under our feet, we multiply by the new density over the old, at the
# place where we are standing.
#
# ### Any number of steps
#
# The same argument, which is written out below, gives a factor for each of the $n$ changes:
#
# $$
# A = \prod_{i=0}^{n-1} \frac{\pi_{i+1}(x_i)}{\pi_i(x_i)} .
# $$ (eq-09-product)

# %% [markdown] tags=["proof"]
# Let $T_i$ be the transition probability of the step on $\pi_i$. The path is proposed at
# the rate
#
# $$
# \pi_0(x_0) \prod_{i=1}^{n-1} T_i(x_{i-1} \to x_i) .
# $$
#
# The reverse move starts at $(x_{n-1}, y')$ and proposes $y$. Its first bridging
# distribution gives weight $1/n$ to $y$ and the rest to $y'$, so it is our $\pi_{n-1}$.
# Its second is our $\pi_{n-2}$, and so on. It can therefore retrace the path, and does so
# at the rate
#
# $$
# \pi_n(x_{n-1}) \prod_{i=1}^{n-1} T_i(x_i \to x_{i-1}) .
# $$
#
# Divide the second rate by the first. By the detailed balance of each step, each ratio of
# $T_i$s is a ratio of densities:
#
# $$
# A = \frac{\pi_n(x_{n-1})}{\pi_0(x_0)} \prod_{i=1}^{n-1} \frac{\pi_i(x_{i-1})}{\pi_i(x_i)} .
# $$
#
# Each point $x_i$ appears once above the line, in $\pi_{i+1}$, and once below, in
# $\pi_i$. Collecting the factors by their point gives {eq}`eq-09-product`.

# %% [markdown]
# This simplifies further. Let
#
# $$
# g(x) = \log \pi(x, y') - \log \pi(x, y)
# $$
#
# be the *gap* between the two log densities at $x$. By {eq}`eq-09-bridge`, each bridging
# distribution's log density is that of the one before plus $g / n$. So the logarithm of
# each factor in {eq}`eq-09-product` is $g(x_i) / n$, and
#
# $$
# \log A = \frac1n \sum_{i=0}^{n-1} g(x_i) .
# $$ (eq-09-accept)
#
# An ordinary Metropolis step has $\log A = g(x_0)$. **Dragging uses the same log ratio,
# averaged along the path.** With $n = 1$ there is no path, and the two are the same.
#
# ### By hand
#
# In our example the gap is $g(x) = -\frac12 - 2(x - 1)^2 + 2x^2 = 4x - 2.5$. Suppose that
# each fast jump happens to be $1/n$. It then lands on the peak of its bridging
# distribution, and is accepted.
#
# | $n$ | Path | Gaps | $\log A$ | $A$ |
# | --- | --- | --- | --- | --- |
# | 1 | 0 | $-2.5$ | $-2.5$ | 0.08 |
# | 2 | $0, \frac12$ | $-2.5, -0.5$ | $-1.5$ | 0.22 |
# | 4 | $0, \frac14, \frac12, \frac34$ | $-2.5, -1.5, -0.5, 0.5$ | $-1$ | 0.37 |
#
# The early points count against the move and the late ones for it. We are on the way to
# the ideal of 0.61.
#
# ## The algorithm
#
# > **Algorithm 9.1: One dragging move.**
# >
# > The chain is at $(x_0, y)$, and has kept the slow result for $y$.
# >
# > 1. Propose $y'$ by a symmetric jump, and do the slow calculation there.
# > 2. For $i = 1, \dots, n - 1$, make one Metropolis step from $x_{i-1}$ on the bridging
# >    distribution $\pi_i$. Call the result $x_i$, whether or not it moved.
# > 3. Let $\log A$ be the mean of the gaps $g(x_0), \dots, g(x_{n-1})$.
# > 4. With probability $\min(1, A)$, move to $(x_{n-1}, y')$. Otherwise go back to
# >    $(x_0, y)$.
#
# In code, a slice is a function of $x$. We write `ridge(y)`, which stands for the slow
# calculation and returns that function.


# %%
def ridge(y):
    def log_p(x):
        return -(y**2) / 2 - 2 * (x - y) ** 2

    return log_p


def drag_once(x, y, n, rng):
    y_new = y + rng.normal(0, 2.4)
    old, new = ridge(y), ridge(y_new)
    x_i = x
    gaps = [new(x_i) - old(x_i)]
    for i in range(1, n):
        t = i / n
        proposal = x_i + rng.normal(0, 1.2)
        bridge_here = (1 - t) * old(x_i) + t * new(x_i)
        bridge_there = (1 - t) * old(proposal) + t * new(proposal)
        if np.log(rng.uniform()) < bridge_there - bridge_here:
            x_i = proposal
        gaps.append(new(x_i) - old(x_i))
    if np.log(rng.uniform()) < np.mean(gaps):
        return x_i, y_new
    return x, y


x, y = 0.0, 0.0
draws = []
for _ in range(5000):
    x, y = drag_once(x, y, n=20, rng=rng)
    draws.append([x, y])
np.cov(np.transpose(draws)).round(2)

# %% tags=["hide-input"]
products = np.array(draws)[None, :, [0, 0, 1]] * np.array(draws)[None, :, [0, 1, 1]]
assert np.all(
    np.abs(products.mean(axis=(0, 1)) - [1.25, 1, 1]) < 4 * mcmc.mcse(products)
)

# %% [markdown]
# The exact variance of $y$ is 1, and so is the covariance. The variance of $x$ is
# $1 + 0.5^2 = 1.25$. The chain agrees, to within its Monte Carlo error.
#
# This version evaluates the same things several times. The textbook function remembers
# them, so that a move costs **one slow evaluation and $2n - 1$ fast ones**: one for the
# new slice at $x_0$, and two for each step, which needs both slices.

# %%
show_source(textbook.drag, textbook.dragging_step)

# %% [markdown]
# Given the jumps of our hand calculation, it returns the same numbers. With 100 stages it
# is close to the ideal.

# %%
for n in 1, 2, 4, 100:
    jumps = np.full(n - 1, 1 / n)
    path, log_A = textbook.drag(ridge(0), ridge(1), 0.0, jumps, rng)
    print(f"n = {n:3}: x ends at {path[-1]:.2f}, A = {np.exp(log_A):.2f}")

# %% [markdown]
# Real fast jumps are random, and many are rejected. Figure 9.2 follows one real move,
# stage by stage; we tried a hundred and show the tidiest. It goes from $y = -0.75$ to
# $y' = 0.75$. These are equally probable, so the ideal is $\log A = 0$.


# %% tags=["hide-input"]
def fast_jumps(n, rng=rng):
    """Jumps for n stages on a ridge of width 1/2, with the mixture of chapter 7."""
    return 1.2 * textbook.draw_radii(n - 1, rng) * rng.choice([-1, 1], n - 1)


y0, y1, n = -0.75, 0.75, 20
trials = [
    textbook.drag(ridge(y0), ridge(y1), y0, fast_jumps(n), rng) for _ in range(100)
]
path, log_A = min(
    trials, key=lambda trial: np.sum((trial[0] - np.linspace(y0, y1, n)) ** 2)
)
gaps, heights = ridge(y1)(path) - ridge(y0)(path), np.linspace(y0, y1, n + 1)
xs, ys = np.linspace(-2.6, 2.6, 200), np.linspace(-2.2, 2.2, 150)


def draw_stage(i):
    fig, axes = plt.subplot_mosaic(
        [["plane", "bridge"], ["plane", "gaps"]],
        figsize=(7.2, 4),
        width_ratios=[1, 1.2],
    )
    plane, bridge, ledger = axes["plane"], axes["bridge"], axes["gaps"]
    plane.contour(
        xs, ys, ridge(ys[:, None])(xs), [-2, -0.5], colors="0.7", linestyles="-"
    )
    for y, colour, style, name in (y0, "blue", ":", "$y$"), (y1, "red", "--", "$y'$"):
        plane.axhline(y, color=COLORS[colour], ls=style)
        plane.text(-2.5, y + 0.08, name, color=COLORS[colour])
        bridge.plot(xs, stats.norm.pdf(xs, y, 0.5), style, color=COLORS[colour])
    plane.plot(path[: i + 1], heights[: i + 1], ".-", color="black", lw=0.8)
    plane.plot(path[i], heights[i], "o", color="black", ms=7)
    plane.set(
        title="The path, drawn rising by stage",
        xlabel="fast $x$",
        ylabel="slow $y$",
        xlim=(-2.6, 2.6),
        ylim=(-2.2, 2.2),
    )
    bridge.fill_between(
        xs, stats.norm.pdf(xs, heights[i], 0.5), color=COLORS["purple"], alpha=0.5, lw=0
    )
    bridge.plot(path[i], 0.04, "o", color="black", ms=7)
    bridge.set(
        title=rf"Bridging distribution $\pi_{{{i}}}$",
        xlabel="fast $x$",
        ylabel="density",
        xlim=(-2.6, 2.6),
        ylim=(0, 0.85),
    )
    ledger.bar(range(i + 1), gaps[: i + 1], color=COLORS["grey"])
    ledger.axhline(0, color="black", lw=0.6)
    ledger.set(
        title=f"Mean of the gaps so far: {gaps[: i + 1].mean():.1f}",
        xlabel="stage $i$",
        ylabel="gap $g(x_i)$",
        xlim=(-1, n),
        ylim=(-8, 8),
        xticks=range(0, n, 5),
    )
    return fig


show_moving_figure(
    draw_stage,
    [0, *range(1, n, 2)],
    "Step through a move of 20 stages. The shaded bridging distribution slides from "
    "the old slice (dotted) to the new (dashed), and $x$ (the dot) follows it by fits and "
    f"starts. Stage 0 is the ordinary Metropolis step, with $\\log A = {gaps[0]:.1f}$. Later "
    f"gaps make up for the early ones, and the move ends with $\\log A = {log_A:.1f}$.",
    label="stage {}",
    alt="A jagged path climbs along a tilted ellipse from one horizontal line to another. "
    "Beside it a shaded bell curve lies between two others, above a chart of gaps that "
    "rise from negative to positive.",
    number="9.2",
    start=7,
)

# %% [markdown]
# ## How many stages?
#
# The move is valid for every $n$. The number of stages affects only the chance that it is
# accepted.
# Two questions remain: what does that chance tend to, and how soon?
#
# ### The limit is the marginal chain
#
# Write the bridging distribution at $t = i/n$ as $\pi(x, y) \, e^{t g(x)}$, which is
# {eq}`eq-09-bridge` rearranged. The area under it is
#
# $$
# Z(t) = \int \pi(x, y) \, e^{t g(x)} \, dx .
# $$
#
# At the two ends, $Z(0) = \pi(y)$ and $Z(1) = \pi(y')$. Differentiating with respect to
# $t$ brings down a factor $g(x)$, so
#
# $$
# \frac{d \log Z}{dt} = \int g(x) \, \frac{\pi(x, y) \, e^{t g(x)}}{Z(t)} \, dx = E_t(g) .
# $$
#
# The fraction is the bridging distribution scaled to unit area, so $E_t(g)$ is the mean
# of the gap under that distribution. Integrating from 0 to 1,
#
# $$
# \int_0^1 E_t(g) \, dt = \log \frac{\pi(y')}{\pi(y)} .
# $$ (eq-09-limit)
#
# Now look again at {eq}`eq-09-accept`. With many stages, $x_i$ keeps up with the bridging
# distributions, and the average of $g(x_i)$ is a Monte Carlo estimate of this very
# integral. So dragging tends to the marginal chain. In our example $x$ has mean $t$, so
# $E_t(g) = 4t - 2.5$, whose integral is $-0.5$ as it should be. Equation
# {eq}`eq-09-limit` is known as *thermodynamic integration*, or path sampling.
#
# ### The noise sets the number of stages
#
# A Monte Carlo estimate is noisy. Suppose that the slow jump shifts a Gaussian ridge by
# $k$ of its own widths. Let $z$ be the distance of $x$ from the old ridge, in widths.
# Apart from a constant, the gap is
#
# $$
# -\tfrac12 (z - k)^2 + \tfrac12 z^2 = k z - \tfrac12 k^2 .
# $$
#
# Every bridging distribution has the ridge's width, so under it $z$ has a standard
# deviation of 1, and the gap has one of $k$. (In our example $k = 2$. The gap is
# $4x - 2.5$ and $x$ has standard deviation $1/2$, which does give 2.)
#
# Now $\log A$ is an average of $n$ such gaps. The path is a chain of $n$ steps. If its
# autocorrelation time is $\tau$, it holds $n / \tau$ effective draws, and so $\log A$
# has the variance
#
# $$
# v = \frac{\tau k^2}{n} .
# $$
#
# The path also lags a little behind the sliding distribution, which lowers the mean of
# $\log A$ by $v/2$; Exercise 9.5 shows why it must be just that much. A normal log
# ratio with variance $v$ and mean $-v/2$ is what we met in {eq}`eq-07-log-ratio`, with
# $v = \ell^2$, and {eq}`eq-07-acceptance` gave its acceptance rate. So a jump that the
# marginal chain would always accept, because its ends are equally probable, is accepted
# at the rate $2\Phi(-\sqrt v / 2)$. For that to be large we need $v$ of about 1 or
# less:
#
# $$
# n \gtrsim \tau k^2 .
# $$ (eq-09-steps)
#
# The square is bad news. A ridge half as wide needs four times the stages. Figure 9.3
# tests the prediction with $\tau = 4$, the usual figure for one parameter. The shortest
# paths beat it, because even one point counts as one effective draw, not as $1 / \tau$ of
# one. With more fast
# parameters $\tau$ grows in proportion, so it is convenient to set
# $n = f_\text{drag} \, d_\text{fast}$, and choose the *dragging factor* $f_\text{drag}$.


# %% tags=["hide-input"]
def chances(k, n, trials=200):
    """Acceptance probabilities of jumps that shift the ridge by k of its widths."""
    y, log_ratios = k / 4, []
    every = fast_jumps(trials * (n - 1) + 1).reshape(trials, n - 1).tolist()
    for x, jumps in zip(rng.normal(-y, 0.5, trials).tolist(), every, strict=True):
        log_ratios.append(textbook.drag(ridge(-y), ridge(y), x, jumps, rng)[1])
    return np.exp(np.minimum(0, log_ratios))


stages, smooth = [1, 3, 10, 30, 100, 300, 1000], np.geomspace(1, 1000, 100)
fig, ax = plt.subplots()
rates = {}
for k, marker, colour in zip([2, 4, 8], "osd", ["blue", "red", "green"], strict=True):
    found = np.array([chances(k, n) for n in stages])
    rates[k], errors = found.mean(axis=1), stats.sem(found, axis=1)
    ax.errorbar(
        stages,
        rates[k],
        2 * errors,
        fmt=marker,
        color=COLORS[colour],
        lw=1,
        label=f"$k = {k}$",
    )
    ax.semilogx(
        smooth, 2 * stats.norm.cdf(-k / np.sqrt(smooth)), lw=1, color=COLORS[colour]
    )
    # tau = 4 is a round number, so allow a little more than the Monte Carlo error.
    assert (
        abs(rates[k][-1] - 2 * stats.norm.cdf(-k / np.sqrt(1000)))
        < 0.03 + 4 * errors[-1]
    )
ax.set(xlabel="stages $n$", ylabel="acceptance rate", ylim=(-0.03, 1))
ax.legend(loc="upper left")
show_figure(
    fig,
    "Measured rates (points, with two standard errors) and the prediction for long paths "
    "(lines), for a ridge that shifts by $k$ widths. The ideal is 1. Doubling the shift "
    "moves the curve to the right by a factor of four.",
    alt="Three S-shaped curves rise towards one as the number of stages grows, later "
    "for larger shifts. The points follow them except at the smallest n.",
    number="9.3",
)

# %% [markdown]
# ## Checking it, and breaking it
#
# A good test of any move is to start from exact draws, apply the move a few times to
# each, and see whether they are still exact. They stay independent of each other, so
# ordinary error bars apply. We use a banana of width 0.5, and measure each point's
# distance from the ridge in widths, which should be a standard normal number. We take
# only two or three stages, because a slip in the indices would be lost in a long path.
#
# We test the correct rule and two wrong ones. The first has the sign of $\log A$
# reversed. The second ignores the path, and applies the ordinary Metropolis rule to its
# two ends.
#
# **Predict first.** Which of the two mistakes would you notice, if you did not know the
# answer?


# %%
def banana_slice(y):
    def log_p(x):
        if not -1.5 < y < 2:
            return -np.inf
        return -(y**2) / 2 - 2 * (x - y**2) ** 2

    return log_p


def distance_after_five_moves(x, y, n, rule):
    for _ in range(5):
        y_new = y + rng.normal(0, 0.7)
        old, new = banana_slice(y), banana_slice(y_new)
        path, log_A = textbook.drag(old, new, x, rng.normal(0, 0.7, n - 1), rng)
        if log_A == -np.inf:  # y_new is outside the bounds
            continue
        if rule == "sign reversed":
            log_A = -log_A
        if rule == "ends only":
            log_A = new(path[-1]) - old(path[0])
        if np.log(rng.uniform()) < log_A:
            x, y = path[-1], y_new
    return (x - y**2) / 0.5


# %% tags=["answer", "hide-input"]
RULES = ["correct", "sign reversed", "ends only"]
ends = {
    (rule, n): np.array(
        [
            distance_after_five_moves(x, y, n, rule)
            for y, x in Banana(0.5).draw(3000, rng).tolist()
        ]
    )
    for rule in RULES
    for n in (2, 3)
}
variances = (
    pd.Series(ends).map(lambda e: np.mean(e**2)).unstack().rename_axis(columns="n")
)
error = np.sqrt(2 / 3000)
assert np.all(abs(variances.loc["correct"] - 1) < 4 * error)
assert np.all(abs(variances.drop("correct")[2] - 1) > 4 * error)
print(f"The mean square of 3,000 distances should be 1.00 ± {error:.2f}.")
variances.loc[RULES].round(2)

# %% tags=["answer", "hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.5), sharey=True)
grid = np.linspace(-8, 8, 200)
for ax, rule in zip(axes, RULES, strict=True):
    ax.hist(ends[rule, 2], np.linspace(-8, 8, 41), density=True, color=COLORS["sky"])
    ax.plot(grid, stats.norm.pdf(grid), color="black", lw=1)
    ax.set(title=rule.capitalize(), xlabel="widths from the ridge", ylabel="density")
    ax.label_outer()
show_figure(
    fig,
    "Exact draws after five moves with $n = 2$, against the curve that they should follow. "
    "The reversed sign drives the chain off the ridge at once. Using only the ends leaves "
    "a picture that could pass for right.",
    alt="Three histograms against a normal curve. The first fits, the second is spread "
    "far wider, and the third is slightly too narrow.",
    number="9.4",
)

# %% [markdown] tags=["answer"]
# Only one of them is obvious.
#
# The reversed sign prefers the *less* probable end, and nobody who ran it could miss that
# (Figure 9.4). The other mistake is the dangerous one. It credits the move with the
# climbing that the search did, and so it gives error bars that are plausible and too
# small.

# %% [markdown]
# The proof has one more condition that is easy to overlook. The reverse move must be able
# to make the same fast steps in the opposite order, with the same probability.
# Independent jumps satisfy this. The cycled directions of [chapter 7](07_proposals.ipynb)
# do not, when a path ends partway through a cycle. `fastslow.sample` keeps the cycles,
# and restores the symmetry by reversing each path's list of jumps with probability one
# half.
#
# ## When does it pay?
#
# Dragging spends fast evaluations to save slow ones. We judge the exchange as in
# [chapter 8](08_decorrelation.ipynb), by the cost per effective draw, in units of one
# slow evaluation.
#
# ### A straight ridge
#
# Take a Gaussian with a correlation of 0.99 and a speed ratio of 100. If we do not know
# the correlation, our jumps must follow the coordinate axes. Their best width is then
# about the conditional standard deviation, 0.14, though with dragging we can afford a
# longer slow jump. If we do know it, we decorrelate. The two methods combine: the slow
# jump carries $x$ along the line that we expect, and dragging makes up the rest.

# %%
tight = Gaussian([[1, 0.99], [0.99, 1]], n_slow=1)
short = [0.14**2, 0.14**2]  # the variances assumed for y and x
long = [0.5**2, 0.14**2]


def cost(budget, **settings):
    starts = tight.draw(4, rng)
    run = sample_at_cost(tight.target, starts, budget, rng=rng, **settings)
    return score(run, tight.target, n_slow=1)["slow"]


straight = {
    "slope unknown": cost(6000, covariance=short),
    "slope unknown, oversample 20": cost(2000, covariance=short, oversample=20),
    "slope unknown, drag 50": cost(1000, covariance=long, drag=50),
    "slope known": cost(1500, covariance=tight.covariance),
    "slope known, drag 50": cost(600, covariance=tight.covariance, drag=50),
    "slope learnt in warm-up": cost(1500, covariance=short, warmup=300),
}
for name, value in straight.items():
    print(f"{name:29} {value:4.0f} for an effective draw of y")

# %% tags=["hide-input"]
straight = pd.Series(straight)
assert straight.iloc[2] < straight.iloc[:2].min() / 3
assert straight.iloc[5] < straight.iloc[2] / 3
assert straight.iloc[3] < straight.iloc[4]

# %% [markdown]
# The first two rows rest on few effective draws, so read them only as "hundreds". When
# the slope is unknown, dragging is many times cheaper. But a straight ridge is better
# learnt than dragged along. After a warm-up of 300 steps, whose cost the last row
# leaves out, we do about as well as if we had known the slope. And once the slope is
# known, dragging only adds cost.
#
# ### A bent ridge
#
# On the banana of Figure 9.1, no covariance can help. Here we must measure with care. A
# chain that wanders into a tip of the banana can stay there a long time. One run may or
# may not do so, and the effective sample size estimated from it can be wrong by a large
# factor.
#
# Since we know the true mean $\mu$ and variance $\sigma^2$ of $y$, we can go back to the
# definition. The mean of $m$ independent draws has a mean squared error of
# $\sigma^2 / m$. So we start 500 or more chains at exact draws, give each the same
# budget, and compute
#
# $$
# \text{ESS} = \frac{\sigma^2}{\text{average of } (M - \mu)^2 \text{ over the chains}} ,
# $$
#
# where $M$ is the mean of $y$ along one chain. The scatter between the chains gives an
# error bar. The budget is the cost of 500 slow evaluations, so a method that makes many
# fast ones gets fewer moves. Every method uses the same normal jumps, with standard
# deviation 2 for $y$ and 0.36 for $x$, and every slow proposal is charged for. Figure 9.5
# has the result.

# %% tags=["hide-input"]
BUDGET = 500
ratios = np.array([3, 10, 30, 100, 300, 1000])


def step_on_ridge(x, middle):
    """One Metropolis step for every chain, on a slice or bridge centred at middle."""
    jump = 0.36 * rng.standard_normal(len(x))
    change = jump * (middle - x - jump / 2) / 0.15**2
    return x + jump * (np.log(rng.random(len(x))) < change)


def move_all(x, y, n):
    """Algorithm 9.1 on the banana, for many chains at once. n = 0 is the marginal chain."""
    y_new = rng.normal(y, 2)
    old, new = y**2, y_new**2
    x_i, total, shift = x, x, new - old
    for i in range(1, n):
        x_i = step_on_ridge(x_i, old + i / n * shift)
        total = total + x_i
    log_A = (old - new) / 2
    if n:  # the gap is linear in x, so its mean is its value at the path's mean
        log_A += ((total / n - old) ** 2 - (total / n - new) ** 2) / (2 * 0.15**2)
    accept = (np.log(rng.uniform(size=len(x))) < log_A) & (y_new > -1.5) & (y_new < 2)
    return np.where(accept, x_i, x), np.where(accept, y_new, y)


def effective_draws(n, f_fast):
    """The ESS that the budget buys at each speed ratio, and its standard error."""
    moves = (BUDGET / (1 + (max(2 * n - 1, 0) + f_fast) / ratios)).astype(int)
    y, x = banana.draw(2000 if n <= 10 else 500, rng).T
    trace = []
    for _ in range(moves.max()):
        x, y = move_all(x, y, n)
        for _ in range(f_fast):
            x = step_on_ridge(x, y**2)
        trace.append(y)
    means = np.cumsum(trace, axis=0)[moves - 1] / moves[:, None]
    squares = (means - banana.mean[0]) ** 2 / banana.covariance[0, 0]
    ess = 1 / squares.mean(axis=1)
    return ess, ess**2 * stats.sem(squares, axis=1)


# The many-chain move must accept as often as the tested function does.
def thin_slice(y):
    return lambda x: (
        -(y**2) / 2 - ((x - y**2) / 0.15) ** 2 / 2 if -1.5 < y < 2 else -np.inf
    )


y, x = banana.draw(4000, rng).T
moved = [
    textbook.dragging_step(
        thin_slice, (a, b, thin_slice(b)), rng.normal(0, 2), rng.normal(0, 0.36, 9), rng
    )[1]
    != b
    for a, b in zip(x.tolist(), y.tolist(), strict=True)
]
assert abs(
    np.mean(move_all(x, y, 10)[1] != y) - np.mean(moved)
) < 4 * 2**0.5 * stats.sem(moved)

METHODS = {
    "oversample 1": (1, 1, "v--", "grey"),
    "oversample 10": (1, 10, "^--", "purple"),
    "drag, $n$ = 10": (10, 1, "o-", "green"),
    "drag, $n$ = 50": (50, 1, "s-", "red"),
    "drag, $n$ = 250": (250, 1, "d-", "blue"),
}
ideal = effective_draws(0, 0)[0][0]
fig, ax = plt.subplots(figsize=(7.2, 3.8))
ax.axhline(ideal, color="black", ls=":", label="marginal chain")
bought, bought_error = {}, {}
for name, (n, f_fast, style, colour) in METHODS.items():
    bought[name], bought_error[name] = effective_draws(n, f_fast)
    ax.errorbar(
        ratios,
        bought[name],
        2 * bought_error[name],
        fmt=style,
        color=COLORS[colour],
        lw=1.2,
        capsize=2,
        label=name,
    )
ax.set(
    xscale="log",
    yscale="log",
    xlabel="speed ratio $1/c$",
    ylabel="effective draws of $y$ for the budget",
)
ax.set_xticks(ratios, ratios)
ax.set_yticks([1, 3, 10, 30, 100], [1, 3, 10, 30, 100])
ax.minorticks_off()
fig.legend(loc="outside right center")
bought, bought_error = (pd.DataFrame(table, ratios) for table in (bought, bought_error))
low, high = bought - 2 * bought_error, bought + 2 * bought_error
assert np.all(
    low.loc[100:].iloc[:, 3:].min(axis=1) > high.loc[100:].iloc[:, :2].max(axis=1)
)
assert low.iloc[-1, 4] > high.iloc[-1, 3] > low.iloc[-1, 3] > high.iloc[-1, 2]
assert 7 < bought.iloc[-1, 4] / bought.iloc[-1, :2].max() < 15
assert bought.iloc[-1, 1] < 2 * bought.iloc[-1, 0]
assert bought.loc[3].max() < 2 * bought.iloc[0, 0]
show_figure(
    fig,
    "What a fixed budget buys on the banana; higher is better. Bars are two standard errors, "
    "from independent chains. Cheaper fast steps do little for oversampling (dashed). They do a great "
    "deal for dragging (solid), and at the largest ratio the longest path is best.",
    alt="Two dashed curves for oversampling stay near three or four effective draws. Three "
    "solid curves for dragging rise with the speed ratio, towards a dotted line for the marginal chain.",
    number="9.5",
)

# %% [markdown]
# Oversampling stays far below the ideal however cheap the fast steps are, because its
# slow jumps are still made at fixed $x$. Ten times the fast steps do not even double its
# yield. At a speed ratio of 3 no method does well. From a ratio of 100 on, paths of 50 or
# 250 stages are far ahead, and at 1,000 the longest gives roughly ten times the effective
# draws of oversampling.
#
# ## On real data
#
# Pass `drag`, which is $f_\text{drag}$, to `fastslow.sample`. The Nile model of
# [chapter 8](08_decorrelation.ipynb) had a slightly bent ridge, between its slow length
# scale and its fast noise level. With four fast parameters, `drag=5` gives $n = 20$
# stages.

# %%
nile = datasets.nile()
gp = GPRegression(nile.index, nile)
run = fastslow.sample(gp.target, gp.start, drag=5, draws=400, warmup=200, rng=rng)
run

# %%
calls = pd.Series(run.evaluations) - pd.Series(run.warmup_evaluations)
ess = mcmc.ess(run["log_length"])
print(f"fast calls for each slow one: {calls['fast'] / calls['slow']:.0f}")
print(f"slow calls for an effective draw of the length: {calls['slow'] / ess:.0f}")

# %% [markdown]
# By the standards of [chapter 4](04_convergence.ipynb) this run is too short to quote,
# but the posterior is the one that we found before. Each slow call brings 39 fast ones
# for the path, and 4 more because the ordinary fast moves are still made between the
# dragged ones; `oversample=0` turns those off. And what did the path buy? Chapter 8's
# run made 3,200 slow calls after its warm-up, and its ESS for the length was about 400.
# That is eight for each effective draw, with fewer than half the fast calls in each
# cycle. On a bend as mild as this, dragging has little to gain, and runs this short
# measure the gain only roughly.
#
# Try decorrelation and oversampling first. Turn to dragging if a plot of a slow parameter
# against a fast one shows a thin bent ridge, and the speed ratio is large. It has one
# limit that you should know. If the slow jump makes the starting point $x_0$ impossible,
# the first gap is $-\infty$, and no path can make up for that. Dragging cannot get round
# a hard bound.
#
# ## Summary
#
# - Dragging passes from the old slice of the posterior to the new through bridging
#   distributions, and lets the fast parameters follow. The move is accepted by the log
#   ratio averaged along the path.
# - It samples the right distribution for any number of stages $n$, and costs one slow
#   evaluation and $2n - 1$ fast ones.
# - With many stages it behaves like a chain on the marginal distribution of the slow
#   parameters. The number needed grows as the square of the distance that the ridge
#   shifts.
# - It pays for bent ridges and very fast parameters. For a straight ridge, learn the
#   covariance instead.
#
# ## Further reading
#
# Neal {cite:yearpar}`neal2005` introduced dragging, and Lewis {cite:yearpar}`lewis2013`
# combined it with decorrelation. It belongs to a family of methods that cross from one
# distribution to another by small steps, and multiply up the ratios of
# {eq}`eq-09-product` on the way.
#
# - In the *tempered transitions* of Neal {cite:yearpar}`neal1996`, the bridging
#   distributions lead from the target to a flattened version of it and back again, and
#   the whole trip is accepted or rejected. Like the sequential Monte Carlo of
#   [chapter 6](06_importance_sampling.ipynb), it is for when the trouble is separate
#   modes, not a ridge.
# - In the *annealed importance sampling* of Neal {cite:yearpar}`neal2001`, they lead from
#   a simple distribution, such as the prior, to the posterior. Nothing is rejected at the
#   end. The product $A$ becomes the weight of the draw, and its mean estimates the ratio
#   of the areas under the two densities. A dragging move is one run of annealed
#   importance sampling between two slices, whose weight is used as a Metropolis ratio.
# - In physics, $-\log A$ is the work done on a system, and the result of Exercise 9.5 is
#   the equality of Jarzynski {cite:yearpar}`jarzynski1997`.
# - Gelman and Meng {cite:yearpar}`gelman1998` explain *thermodynamic integration*, and
#   how to choose a better path than our straight one.
#
# If you know the formula of the bend, a change of parameters beats all of these: on the
# banana, sample $x - y^2$ in place of $x$. The non-centred form of
# [chapter 5](05_hamiltonian.ipynb) is a change of the same kind. If the slow
# calculation can be imitated cheaply, see [chapter 26](26_surrogates.ipynb).
#
# ## Exercises
#
# **Exercise 9.1** (easy). In the example of {eq}`eq-09-ridge`, drag from $(0, 0)$ to
# $y' = 1$ with $n = 3$. The first fast jump is $+0.5$, and is accepted. The second is
# $+50$, and is rejected. Find $A$. What was the probability of accepting the first jump?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The path is $0, 0.5, 0.5$; a rejected step counts its point again. The gaps are
# $-2.5, -0.5, -0.5$, so $\log A = -3.5/3$ and $A = 0.31$. The first bridging distribution
# peaks at $1/3$. The point 0.5 is nearer to that than 0 is, so the first jump was certain
# to be accepted.

# %% tags=["solution"]
path, log_A = textbook.drag(ridge(0), ridge(1), 0.0, np.array([0.5, 50]), rng)
print(f"path {path}, A = {np.exp(log_A):.2f}")

# %% [markdown]
# **Exercise 9.2** (easy). A slow evaluation takes 2 seconds and a fast one 5
# milliseconds. There are 10 fast parameters, and $f_\text{drag} = 4$. How long does a
# dragging move take? By what factor must it raise the effective draws per move to be
# better than an ordinary slow step?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# There are $n = 40$ stages, so 79 fast evaluations, and the move takes
# $2 + 79 \times 0.005 = 2.395$ seconds. An ordinary step takes 2.005. Dragging must gain
# a factor of 1.2. We check the count on the library's sampler.

# %% tags=["solution"]
model = Gaussian(np.eye(11), n_slow=1)
trial = fastslow.sample(
    model.target,
    np.zeros(11),
    oversample=0,
    drag=4,
    draws=50,
    warmup=0,
    chains=1,
    warn=False,
    rng=rng,
)
per_move = (pd.Series(trial.evaluations) - 1) / 50  # less the call at the start
seconds = 2 * per_move["slow"] + 0.005 * per_move["fast"]
print(
    f"{per_move['fast']:.0f} fast calls, {seconds:.3f} s, factor {seconds / 2.005:.1f}"
)

# %% [markdown]
# **Exercise 9.3** (medium, write it yourself). Write steps 2 and 3 of Algorithm 9.1 for
# one fast parameter. The functions `old` and `new` give the log density of the two
# slices. Propose the given `jumps` in order, one for each step, so that $n$ is
# `len(jumps) + 1`.


# %%
def my_drag(old, new, x, jumps, rng):
    """Return the last point of the path, and log A."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_drag(function):
    local = np.random.default_rng(1)

    def run(x, jumps):
        return function(ridge(0), ridge(1), x, np.array(jumps), local)

    result = run(0.0, [50.0])
    assert len(result) == 2, "Return two things: the last point and log A."
    assert np.ndim(result[0]) == 0, "Return the last point only, not the whole path."
    assert result[0] == 0, (
        "A hopeless jump was taken. Each step needs a Metropolis test."
    )
    rate = np.mean([run(0.25, [0.5, 50, 50])[0] > 0.5 for _ in range(2000)])
    assert abs(rate - np.exp(-0.5)) < 0.05, (
        "Your steps aim at the wrong distribution. Step i gives the new slice the weight i / n, starting from i = 1."
    )
    _, log_A = run(0.0, [0.25, 0.25, 0.25])
    assert not np.isclose(log_A, 1), "The sign is reversed: a gap is new minus old."
    assert not np.isclose(log_A, -4), "You added up the gaps. Take their mean."
    assert not np.isclose(log_A, -0.625), (
        "You compared only the ends. Average the gap along the path."
    )
    assert np.isclose(log_A, -1), (
        "Average n gaps, counting the one at the starting point."
    )
    assert np.isclose(run(0.0, [0.5, 50])[1], -3.5 / 3), (
        "After a rejection, count the gap at the current point again."
    )


# %%
check_drag(my_drag)


# %% tags=["solution"]
def my_drag(old, new, x, jumps, rng):
    n = len(jumps) + 1
    gaps = [new(x) - old(x)]
    for i in range(1, n):
        t = i / n
        proposal = x + jumps[i - 1]
        change = (1 - t) * (old(proposal) - old(x)) + t * (new(proposal) - new(x))
        if np.log(rng.uniform()) < change:
            x = proposal
        gaps.append(new(x) - old(x))
    return x, np.mean(gaps)


check_drag(my_drag)


# %% tags=["solution", "hide-input"]
def ends_only(old, new, x, jumps, rng):
    end, _ = my_drag(old, new, x, jumps, rng)
    return end, new(end) - old(x)


def swapped(old, new, x, jumps, rng):
    return my_drag(new, old, x, jumps, rng)


assert check_drag(my_drag)
assert "only the ends" in str(check_drag(ends_only))
assert "wrong distribution" in str(check_drag(swapped))

# %% [markdown]
# **Exercise 9.4** (medium). Imagine a perfect search, which draws $x'$ exactly from the
# conditional distribution $\pi(x' \mid y')$. What is the Metropolis-Hastings ratio for
# the proposal $(x', y')$? Someone uses $\pi(x', y') / \pi(x, y)$ instead. Try both on a
# *funnel*, where $y$ is a standard normal and $x$, given $y$, is normal with mean 0 and
# standard deviation $e^y$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The proposal has the density $\pi(x' \mid y')$, times that of the symmetric slow jump,
# and the reverse proposal has $\pi(x \mid y)$. So
#
# $$
# A = \frac{\pi(x', y') \, \pi(x \mid y)}{\pi(x, y) \, \pi(x' \mid y')} = \frac{\pi(y')}{\pi(y)} .
# $$
#
# This is the marginal chain, and it needs the integral that we cannot usually do. The
# wrong rule compares the *heights* of the slices, not their areas. In the funnel, the
# height is the area times $e^{-y}$. So that chain samples $e^{-y} e^{-y^2/2}$, which is a
# normal density with mean $-1$.


# %% tags=["solution"]
def log_funnel(x, y):
    return -(y**2) / 2 - y - (x / np.exp(y)) ** 2 / 2


for rule, expected in ("areas", 0), ("heights", -1):
    x, y = 0.0, 0.0
    trace = []
    for _ in range(20_000):
        y_new = y + rng.normal(0, 2)
        x_new = rng.normal(0, np.exp(y_new))
        if rule == "areas":
            log_A = -(y_new**2) / 2 + y**2 / 2
        else:
            log_A = log_funnel(x_new, y_new) - log_funnel(x, y)
        if np.log(rng.uniform()) < log_A:
            x, y = x_new, y_new
        trace.append(y)
    print(f"{rule}: mean of y {np.mean(trace):.2f} ± {mcmc.mcse(trace):.2f}")
    assert abs(np.mean(trace) - expected) < 4 * mcmc.mcse(trace)

# %% [markdown]
# **Exercise 9.5** (hard). Show that if $x_0$ is drawn from $\pi(x \mid y)$, then the mean
# of $A$ is exactly $\pi(y') / \pi(y)$, for every $n$. Deduce that if $\log A$ is normal
# with variance $v$, its mean falls short of the ideal by $v/2$. (If $W$ is normal with
# mean $m$ and variance $v$, then $E(e^W) = e^{m + v/2}$.)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# By its definition, $A$ times the forward rate of a path is the reverse rate. Add up both
# sides over all paths, including their starting points. The forward rate is $\pi(y)$
# times the probability of the path, so the left side is $\pi(y) \, E(A)$. In the same way
# the reverse rates add up to $\pi(y')$. Hence $E(A) = \pi(y') / \pi(y)$. More stages
# reduce only the variance.
#
# If $\log A$ is normal, then $m + v/2$ must equal the logarithm of that ratio, which is
# the second claim. Here is a check on the move from $y = 0$ to $y' = 0.5$.

# %% tags=["solution"]
for n in 2, 30:
    A = []
    for x in rng.normal(0, 0.5, 3000):
        jumps = rng.normal(0, 1.2, n - 1)
        _, log_A = textbook.drag(ridge(0), ridge(0.5), x, jumps, rng)
        A.append(np.exp(log_A))
    print(
        f"n = {n:2}: {np.mean(A):.2f} ± {stats.sem(A):.2f}, exact {np.exp(-1 / 8):.2f}"
    )
    assert abs(np.mean(A) - np.exp(-1 / 8)) < 4 * stats.sem(A)

# %% [markdown]
# **Exercise 9.6** (medium). If a fast evaluation costs $c$ slow ones, a dragging move
# costs about $1 + 2nc$. On a thin ridge, {eq}`eq-09-steps` says that the squared slow
# jump which we can afford grows in proportion to $n$, and so does the number of
# effective draws per move. What $n$ do you recommend? Compare your answer with Figure
# 9.5.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The cost per effective draw is proportional to $(1 + 2nc) / n = 1/n + 2c$. That keeps
# falling as $n$ grows, but it is within a factor of two of its floor once $2nc = 1$, when
# the fast calls take as long as the slow one. And the argument fails once the jumps span
# the whole marginal distribution, after which more stages only add cost. So
# $n \approx 1/(2c)$ is a good first try. On the banana, the nearest $n$ that we tried
# comes within a factor of two of the best.

# %% tags=["solution", "hide-input"]
for ratio, n in (30, 10), (100, 50), (300, 250), (1000, 250):
    ess, most = bought.loc[ratio, f"drag, $n$ = {n}"], bought.loc[ratio].max()
    print(
        f"speed ratio {ratio:4}: n = {n:3} buys {ess:2.0f} effective draws, the best {most:2.0f}"
    )
    assert ess > most / 2

# %% [markdown]
# **Exercise 9.7** (hard). With $n = 2$, suppose that the bridging distribution always
# gives the proposed slice the weight $t$, where $t$ need not be $1/2$. Equation
# {eq}`eq-09-product` then suggests $\log A = t \, g(x_0) + (1 - t) \, g(x_1)$. Which step
# of the proof fails? Show that the sampler is invalid, on a target where $x$ and $y$ are
# each 0 or 1, by working out its transition probabilities exactly.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The reverse move gives the weight $t$ to *its* proposed slice, which is our old one.
# Unless $t = 1/2$, it steps on a different distribution from the forward move, and the
# ratio of the two $T$s is not a ratio of densities. In particular $t = 1$, which searches
# on the new slice alone, is not valid.
#
# In the example below, each proposal flips its variable. We push the target through one
# move, and see how far it changes.


# %% tags=["solution"]
def after_one_move(pi, t):
    after = np.zeros((2, 2))
    for y, x0 in np.ndindex(2, 2):
        old, new = pi[y], pi[1 - y]
        gap = np.log(new / old)
        bridge = old ** (1 - t) * new**t
        flip = min(1, bridge[1 - x0] / bridge[x0])
        for x1, chance in (1 - x0, flip), (x0, 1 - flip):
            accept = min(1, np.exp(t * gap[x0] + (1 - t) * gap[x1]))
            after[1 - y, x1] += pi[y, x0] * chance * accept
            after[y, x0] += pi[y, x0] * chance * (1 - accept)
    return after


pi = np.array([[0.5, 0.1], [0.05, 0.35]])  # rows are y, columns are x
for t in 0.5, 0.75, 1:
    change = np.abs(after_one_move(pi, t) - pi).max()
    print(f"t = {t:4}: largest change in a probability {change:.3f}")
    assert (change < 1e-12) == (t == 0.5)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Only $t = 1/2$ leaves the target unchanged. With more stages, any weights $t_i$ will do
# if they read the same from both ends, so that $t_{n-i} = 1 - t_i$, and if $\log A$ gives
# the gap $g(x_i)$ the weight $t_{i+1} - t_i$.

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers section III of Lewis {cite:yearpar}`lewis2013`, and the other two
# limiting cases of his section IV.

# %% [markdown] tags=["comparison"]
# Lewis interpolates between the conditional densities, which differ from our slices by
# constants that do not affect a step in $x$. In our copy of the paper, equation 8 has the
# sign of the exponent reversed; that is the first wrong rule of Figure 9.4, and it is
# listed in the [errata](../book/errata.md). The limiting cases come with no numbers, so
# we test them on targets of our own.

# %% tags=["comparison", "hide-input"]
printed, corrected = variances.loc[["sign reversed", "correct"], 2]
fastest = bought.loc[1000]
counted = fastslow.sample(
    tight.target,
    [0, 0],
    oversample=0,
    drag=40,
    draws=50,
    warmup=0,
    chains=1,
    warn=False,
    rng=rng,
)
per_move = (pd.Series(counted.evaluations) - 1) / 50  # less the call at the start
show_reproduction(
    "lewis2013",
    Row.judge(
        "Figure 2, equation 7",
        "with enough steps, accepted about as often as on the marginal",
        f"redrawn as Figure 9.2; for a shift of 4 widths {rates[4][0]:.0%} are accepted at $n = 1$ and {rates[4][-1]:.0%} at $n = 1000$, of an ideal 100%",
        same_data=False,
        criterion="over 80% of the ideal rate at $n = 1000$",
        holds=rates[4][-1] > 0.8,
    ),
    Row.judge(
        "Equation 8",
        r"the mean of $\ln P(x_i, y) - \ln P(x_i, y')$",
        f"in five moves a variance of 1 becomes {printed:.0f} as printed, and {corrected:.2f} ± {error:.2f} when corrected",
        same_data=False,
        criterion="the printed rule keeps the variance within 4 Monte Carlo errors of 1",
        holds=abs(printed - 1) < 4 * error,
        why="the sign must be reversed",
    ),
    Row.judge(
        "Section III: the cost of a move",
        "one slow evaluation and $2n$ fast ones",
        f"{per_move['slow']:g} and {per_move['fast']:g} at $n = 40$",
        same_data=True,
        criterion="equal counts",
        holds=per_move["slow"] == 1 and per_move["fast"] == 2 * 40,
        why="the value at the current point is known",
    ),
    Row.judge(
        "Section IV: a correlated Gaussian",
        "with no covariance dragging may be much better, and learning better still",
        "costs per effective draw of {:.0f} for Metropolis, {:.0f} with dragging and {:.0f} after learning".format(
            *straight.iloc[[0, 2, 5]]
        ),
        same_data=False,
        criterion="each is less than half the one before",
        holds=straight.iloc[0] > 2 * straight.iloc[2] > 4 * straight.iloc[5],
    ),
    Row.judge(
        "Section IV: very fast parameters",
        "dragging wins, and tends to the marginal chain",
        "at a speed ratio of 1,000, effective draws of {:.0f} with oversampling, {:.0f}, {:.0f} and {:.0f} at $n$ = 10, 50 and 250, and {:.0f} on the marginal".format(
            *fastest.iloc[1:], ideal
        ),
        same_data=False,
        criterion="they increase in that order",
        holds=np.all(np.diff([*fastest.iloc[1:], ideal]) > 0),
    ),
)
