# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 14. A network: counting in several dimensions
#
# A message leaves a server, crosses one link to a router, and is copied there to two receivers.
# We can time its arrival at each receiver, but we cannot put a clock on the router. Can we still
# tell how slow each of the three links is?
#
# Learning about the inside of a network from measurements at its edge is called **network
# tomography** {cite:p}`lawrence2007`, after the medical scan. Let the delays on the three links
# be $X_1$, $X_2$ and $X_3$. We take them to be independent and exponential, with rates
# $\lambda_1$, $\lambda_2$ and $\lambda_3$, so that the mean delays are $1/\lambda_i$. For each of
# 300 messages we see only the pair
#
# $$
# (Y_1, Y_2) = (X_1 + X_2, \; X_1 + X_3).
# $$

# %% tags=["hide-input"]
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from scipy import integrate, special, stats

from refimpl import plots, simile
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples import hamada, network
from refimpl.plots import COLORS
from refimpl.simile import textbook

plots.use_style()


# %%
def simulate(theta, size, rng):
    x1 = rng.exponential(1 / theta[0], size)  # the shared link
    x2 = rng.exponential(1 / theta[1], size)
    x3 = rng.exponential(1 / theta[2], size)
    return np.column_stack([x1 + x2, x1 + x3])  # a row for each message


rng = np.random.default_rng(14)
truth = np.array([0.3, 1 / 15, 1 / 40])  # mean delays of 3.3, 15 and 40
y = network.data()  # 300 pairs, made with those rates

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1), width_ratios=[1, 1.3])
nodes = {"server": (0, 2), "router": (0, 1), "$Y_1$": (-1, 0), "$Y_2$": (1, 0)}
for name, place in nodes.items():
    left.text(
        *place,
        name,
        ha="center",
        va="center",
        bbox={"boxstyle": "round,pad=0.5", "fc": "0.93"},
    )
links = [
    ("server", "router", (0.2, 1.5)),
    ("router", "$Y_1$", (-0.75, 0.58)),
    ("router", "$Y_2$", (0.75, 0.58)),
]
style = {
    "arrowstyle": "-|>",
    "shrinkA": 16,
    "shrinkB": 16,
    "color": COLORS["blue"],
    "lw": 1.6,
}
for i, (start, end, place) in enumerate(links):
    left.annotate("", nodes[end], nodes[start], arrowprops=style)
    left.text(*place, f"$X_{i + 1}$", ha="center", va="center")
left.set(xlim=(-1.4, 1.4), ylim=(-0.3, 2.3))
left.axis("off")
right.plot(*y.T, ".", color=COLORS["grey"])
right.set(xlabel="$Y_1 = X_1 + X_2$", ylabel="$Y_2 = X_1 + X_3$")
show_figure(
    fig,
    "Left: a network of three links. Right: the arrival times of 300 messages. The shared delay is hard to see.",
    alt="A tree with one trunk and two branches, beside a scatter of points that crowd towards the origin.",
    number="14.1",
)

# %% [markdown]
# Each observation now has two coordinates (Figure 14.1). By the end of the chapter you will be
# able to apply the counting method to such data, to foresee what it will cost, and to fall back
# on summary statistics when the cost is too great. We use the noise formula of
# [chapter 12](12_indirect_measurements.ipynb) and the importance sampler of
# [chapter 13](13_flowgraph.ipynb).
#
# ## Where is the information?
#
# The two mean arrival times tell us $1/\lambda_1 + 1/\lambda_2$ and $1/\lambda_1 + 1/\lambda_3$.
# That is two equations for three unknowns. A slow shared link with fast branches gives the same
# means as a fast shared link with slow branches. Something else must tell them apart.
#
# Figure 14.2 shows what. It compares our network, near the origin, with one that has the same
# mean arrival times and no shared delay at all. To arrive very early at a receiver, a message
# must be lucky on *two* links, so the shared delay empties a strip along each axis. And if it was
# lucky on the shared link, it tends to be early at both.

# %% tags=["hide-input"]
means = 1 / truth[0] + 1 / truth[1:]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.1), sharey=True)
cases = {"shared delay of mean 3.3": truth, "no shared delay": [1e9, *(1 / means)]}
for ax, (title, theta) in zip(axes, cases.items(), strict=True):
    pairs = simulate(theta, 2_000_000, rng)
    heights, sides, _ = np.histogram2d(*pairs.T, 24, [(0, 12), (0, 12)])
    image = ax.pcolormesh(
        sides, sides, heights.T / len(pairs) / 0.25, vmin=0, vmax=0.0013
    )
    ax.set(title=title, xlabel="$Y_1$", aspect="equal")
axes[0].set_ylabel("$Y_2$")
fig.colorbar(image, ax=axes, label="density")
show_figure(
    fig,
    "The density of early arrivals, from two million simulated messages. The two networks have the same mean "
    "arrival times. With a shared delay the density falls to zero along both axes.",
    alt="On the left a square is dark along its left and lower edges and brightest on the diagonal. On the right it is brightest at the origin.",
    number="14.2",
)

# %% [markdown]
# So the evidence about $\lambda_1$ lies in a strip a few time units wide, in data that range over
# hundreds. Keep that in mind when we choose the cells.
#
# ## Cells in the plane
#
# Cut each coordinate into intervals, as in [chapter 11](11_simulated_likelihoods.ipynb). A cell
# is now a rectangle, made of one interval from each coordinate. Nothing else changes. The
# likelihood is still $\prod_k p_k^{n_k}$, and the proof that our estimate is unbiased never
# mentioned the shape of a cell.
#
# > **Algorithm 14.1: Counting in $d$ dimensions.**
# >
# > 1. Once: cut the range of each coordinate into intervals. Name a cell by its $d$ interval
# >    numbers, and list the occupied cells with their $n_k$.
# > 2. Given $\theta$, simulate $N$ observations, and find the $d$ interval numbers of each.
# > 3. A simulation hits cell $k$ only if *all* its interval numbers are those of the cell. Count
# >    the hits $c_k$.
# > 4. Return the logarithm of the unbiased estimate, {eq}`eq-11-falling`.
#
# For a tiny case take the pairs $(0, 0)$, $(0.2, 0.3)$ and $(2, 4)$, with $B = 2$ intervals
# across each range. The widths are 1 and 2. The first two pairs share the cell
# $[-0.5, 0.5) \times [-1, 1)$, and the third lies in $[1.5, 2.5) \times [3, 5)$. Of the four
# simulations below, two hit the first cell and one the second. The last matches the first cell in
# one coordinate and the second cell in the other, which counts for nothing. The estimate is
# $(2 \cdot 1)(1) / (4 \cdot 3 \cdot 2) = 1/12$.

# %%
tiny = np.array([[0, 0], [0.2, 0.3], [2, 4]])
four = np.array([[0.1, 0.5], [-0.2, 0], [2.2, 3.5], [0, 4]])

edges = [textbook.interval_edges(tiny[:, 0], 2), textbook.interval_edges(tiny[:, 1], 2)]
n, c = textbook.count_in_cells(tiny, four, edges)
estimate = np.exp(textbook.unbiased_log_likelihood(n, c, N=4))
print(f"n = {n}, c = {c}, estimate 1/{1 / estimate:.0f}")

# %% [markdown]
# The library needs no new argument. It sees that `y` has two columns.

# %%
likelihood = simile.SimulatedLikelihood(y, simulate, n_intervals=50, n_sim=5_000_000)
cells = likelihood.intervals
cells

# %% [markdown]
# The number of cells grows as $B^d$, but no more than $n$ of them can be occupied. The library
# keeps a counter for those alone, and simulates some thousands of points at a time. So memory is
# no obstacle, whatever $d$ and $N$ are. Time will be.
#
# ## The exact likelihood
#
# Once again the model is simple enough to check. Suppose that the shared delay is $X_1 = x$. Then
# the branches must take $y_1 - x$ and $y_2 - x$, and the three delays are independent, so their
# densities multiply. The unseen $x$ can be anything from zero up to the earlier arrival,
# $m = \min(y_1, y_2)$. Integrate it out:
#
# $$
# f(y_1, y_2) = \int_0^m \lambda_1 e^{-\lambda_1 x} \; \lambda_2 e^{-\lambda_2 (y_1 - x)} \; \lambda_3 e^{-\lambda_3 (y_2 - x)} \, dx .
# $$
#
# The terms in $x$ collect into $e^{-\delta x}$, where
# $\delta = \lambda_1 - \lambda_2 - \lambda_3$. So
#
# $$
# f(y_1, y_2) = \lambda_1 \lambda_2 \lambda_3 \, e^{-\lambda_2 y_1 - \lambda_3 y_2} \; \frac{1 - e^{-\delta m}}{\delta}.
# $$ (eq-14-density)
#
# The last factor is the empty strip of Figure 14.2. It is zero when $m = 0$, and has nearly
# reached its limit once $m$ is a few times $1/\delta$, which here is about 5.
# `network.log_likelihood` computes this density, and `network.probability` the probability of a
# rectangle.

# %% [markdown] tags=["proof"]
# At $\delta = 0$ the fraction in {eq}`eq-14-density` is $0/0$, although the integral is plainly
# $m$. Near there a computer loses its digits (Exercise 14.3). We therefore build everything from
# one well-behaved piece,
#
# $$
# \begin{aligned}
# J(\alpha, \beta, t) &= \int_0^t e^{-\alpha x - \beta (t - x)} \, dx \\
# &= t \, e^{-\min(\alpha, \beta) \, t} \; \operatorname{exprel}(-|\alpha - \beta| \, t),
# \end{aligned}
# $$ (eq-14-overlap)
#
# where SciPy's $\operatorname{exprel}(z) = (e^z - 1) / z$ is accurate at and near zero.
#
# For the cells we need $S(a, b) = P(Y_1 > a, Y_2 > b)$. Take $0 \le a \le b$; the other case
# swaps $\lambda_2$ and $\lambda_3$. If the shared delay $x$ is below $a$, both branches must make
# up the rest, which has probability $e^{-\lambda_2 (a - x)} e^{-\lambda_3 (b - x)}$. If it lies
# between $a$ and $b$, only the second must. If it exceeds $b$, neither. Integrating over the
# three ranges,
#
# $$
# \begin{aligned}
# S(a, b) = {} & \lambda_1 e^{-\lambda_3 (b - a)} J(\lambda_1, \lambda_2 + \lambda_3, a) \\
# & + \lambda_1 e^{-\lambda_1 a} J(\lambda_1, \lambda_3, b - a) + e^{-\lambda_1 b}.
# \end{aligned}
# $$ (eq-14-survival)
#
# The rectangle $[a, a') \times [b, b')$ is the quadrant beyond its lower corner, less two
# quadrants, plus the one that was taken away twice: $S(a, b) - S(a', b) - S(a, b') + S(a', b')$.
# As a check, we integrate the density numerically over one cell.


# %% tags=["proof"]
def density(y2, y1):
    return np.exp(network.log_likelihood(truth, np.array([[y1, y2]])))


integral, _ = integrate.dblquad(density, 5, 10, 20, 30)
formula = network.probability(truth, np.array([[5, 20]]), np.array([[10, 30]]))[0]
print(f"integral {integral:.8f}, formula {formula:.8f}")

# %% [markdown]
# If the simulator and the formula describe the same model, each count should scatter about
# $N p_k$ as a binomial count does. So the standardised counts should have a mean near 0 and a
# standard deviation near 1.

# %%
N = likelihood.n_sim
hits = likelihood.counts(truth, rng)
p = network.probability(truth, cells.lower, cells.upper)
z = (hits - N * p) / np.sqrt(N * p * (1 - p))
print(f"{len(z)} standardised counts have mean {z.mean():.2f} and sd {z.std():.2f}")

# %% [markdown]
# ## The cost of a dimension
#
# The variance of the log estimate is about $(\sum_k n_k^2 / p_k - n^2) / N$, by
# {eq}`eq-12-noise`.
#
# **Predict first.** How many of the 207 occupied cells supply half of that sum: about 10, about
# 50 or about 100?

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# About 10, or fewer. Each cell contributes in inverse proportion to its probability, and a few
# very slow messages lie in very improbable cells.

# %% tags=["hide-input"]
assert abs(integral / formula - 1) < 1e-6
assert abs(np.mean(z**2) - 1) < 4 * np.sqrt(2 / len(z))  # a chi-squared test
shares = np.sort(cells.counts**2 / p)[::-1].cumsum()
shares /= shares[-1]
half = int(np.searchsorted(shares, 0.5)) + 1
assert half <= 10
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2), width_ratios=[1.3, 1])
boxes = plots.occupied_cells(cells, left, values=1 / p)
boxes.set(norm=LogNorm(), cmap="cividis_r")
fig.colorbar(boxes, label="simulations for one hit, $1 / p_k$")
fig.get_layout_engine().set(wspace=0.08)
left.set(xlabel="$Y_1$", ylabel="$Y_2$")
right.semilogx(np.arange(1, len(p) + 1), shares)
right.plot(half, shares[half - 1], "o", color=COLORS["red"])
right.set(xlabel="cells, noisiest first", ylabel="share of the sum", ylim=(0, 1.02))
show_figure(
    fig,
    f"Left: the occupied cells. The rarest is hit once in {round(1 / p.min(), -4):,.0f} "
    f"simulations. Right: {half} cells supply half of the noise.",
    alt="Small boxes are pale near the origin and dark far from it. A rising curve passes one half within the first ten cells.",
    number="14.3",
)

# %%
needed = textbook.log_variance(cells.counts, p, N=1)  # s^2 is this over N
print(f"a noise of 1 needs N = {round(needed, -4):,.0f}")

# %% [markdown]
# The normal example needed a few thousand simulations, and this one needs most of a million
# (Figure 14.3). Could we have foreseen that before seeing the data?
#
# Average the noise formula over data sets. The number of observations in cell $k$ is binomial, so
# the mean of its square is its variance plus its squared mean, $n p_k (1 - p_k) + n^2 p_k^2$.
# Divide by $p_k$:
#
# $$
# E\left[\frac{n_k^2}{p_k}\right] = n \, (1 - p_k) + n^2 p_k .
# $$
#
# Now sum over all $C$ cells of the grid, occupied or not. The $p_k$ add up to one, so the sum is
# $n (C - 1) + n^2$, and the noise formula takes the $n^2$ away again. That leaves a simple rule:
#
# $$
# E[s^2] \approx \frac{n \, (C - 1)}{N}, \qquad C \approx B^d .
# $$ (eq-14-cost)
#
# The probabilities have vanished. On average *every* cell adds the same amount, because a cell
# that is ten times rarer is occupied a tenth as often, and costs ten times as much when it is. So
# a noise of 1 takes about $n B^d$ simulations.
#
# | Data | $n$ | $B$ | $d$ | $n B^d$ |
# | --- | --- | --- | --- | --- |
# | the normal example | 25 | 50 | 1 | 1,250 |
# | this network | 300 | 50 | 2 | 750,000 |
# | a network with three receivers | 300 | 50 | 3 | 37,500,000 |
# | ten receivers, and coarse cells | 300 | 10 | 10 | $3 \times 10^{12}$ |
#
# It is only a guide, since a particular data set may or may not have a point in a very rare cell.
# But the exponential growth is real. It is called the **curse of dimensionality**, and it
# confines counting to about three coordinates.
#
# ## Fewer cells
#
# Equation {eq}`eq-14-cost` makes it tempting to use fewer intervals: 10 in place of 50 would be
# 25 times cheaper. But the cells would then measure 11 by 24, far wider than the empty strip.
#
# We can see the damage without simulating. Slide $\lambda_1$ from slow to fast, and adjust the
# other two rates so that the mean arrival times stay at their observed values. Figure 14.4 plots
# the exact log-likelihood along that path.

# %% tags=["hide-input"]
rates = np.geomspace(0.1, 100, 120)
path = np.column_stack([rates, 1 / (y.mean(axis=0) - 1 / rates[:, None])])


def along_path(log_likelihood):
    curve = np.array([log_likelihood(theta) for theta in path])
    return curve - curve.max()


grids = {B: simile.Intervals(y, B) for B in (3, 5, 10, 20, 30, 50, 100)}
curves = {B: along_path(hamada.discretised(network, grid)) for B, grid in grids.items()}
unrounded = along_path(lambda theta: network.log_likelihood(theta, y))
costs = {
    B: textbook.log_variance(g.counts, network.probability(truth, g.lower, g.upper), 1)
    for B, g in grids.items()
}
assert list(grids[10].width.round()) == [11, 24]
assert [round(curves[B][-1]) for B in (5, 50)] == [-6, -25]


def draw_grid(B):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1, 1.4])
    left.plot(*y.T, ".", ms=3, color="black")
    left.vlines(grids[B].edges[0][1:-1], 0, 40, color=COLORS["sky"], lw=0.8)
    left.hlines(grids[B].edges[1][1:-1], 0, 40, color=COLORS["sky"], lw=0.8)
    left.set(xlabel="$Y_1$", ylabel="$Y_2$", xlim=(0, 40), ylim=(0, 40))
    right.semilogx(rates, unrounded, ":", color="black", label="continuous")
    right.semilogx(rates, curves[B], label="discretised")
    right.set(
        xlabel=r"$\lambda_1$", ylabel="log-likelihood, less its peak", ylim=(-36, 2)
    )
    right.legend(loc="lower center")
    return fig


show_moving_figure(
    draw_grid,
    list(grids),
    "Left: the cells near the origin. Right: the log-likelihood as the shared link gets faster. Lower $B$ and the "
    "right-hand plateau rises towards the peak: coarse cells can hardly tell a fast link from none.",
    label=lambda B: f"B = {B}: a noise of 1 needs N = {round(costs[B], -3):,.0f}",
    alt="As a grid over the data gets finer, a curve that peaks near 0.3 falls further on its right, towards a dotted curve.",
    number="14.4",
    start=2,
)

# %% [markdown]
# Every curve levels off to the right, because a very fast link looks like no link at all. With 50
# intervals that possibility is ruled out by a factor of $e^{25}$. With five the factor is only
# $e^6$, or a few hundred, and the peak is broad. That is a correct account of what the rounded
# data say, and a poor one of what we measured. **The cells must resolve the feature that carries
# the information.**
#
# We need narrow cells along the axes, and can afford wide ones elsewhere. As in
# [chapter 12](12_indirect_measurements.ipynb), taking logarithms does just that. We use 15
# intervals for each logarithm, so {eq}`eq-14-cost` suggests $300 \times 15^2 = 67{,}500$
# simulations.


# %%
def simulate_logs(theta, size, rng):
    return np.log(simulate(theta, size, rng))


in_logs = simile.SimulatedLikelihood(
    np.log(y), simulate_logs, n_intervals=15, n_sim=70_000
)
simile.pilot(in_logs, truth, rng=14)

# %% [markdown]
# ## The posterior
#
# The pilot agrees with the rule. We give each rate a lognormal prior, centred on its true value,
# with a standard deviation of 3 on the log scale. The estimates are expensive and the posterior
# has one mode, so we use importance sampling.

# %%
weighted = simile.importance_sample(
    in_logs,
    network.log_prior,
    {"lambda1": 0.3, "lambda2": 0.07, "lambda3": 0.025},
    bounds=[(0, None), (0, None), (0, None)],
    draws=1500,
    rng=14,
)
weighted

# %% [markdown]
# With three parameters a grid is still possible, so we can compare this with exact answers. The
# table gives each posterior mean, with its standard deviation in brackets.

# %% tags=["hide-input"]
sides = (
    np.geomspace(0.1, 1.5, 25),
    np.geomspace(0.045, 0.1, 15),
    np.geomspace(0.018, 0.034, 13),
)
grid = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 3)
log_prior = -0.5 * np.sum(np.log(grid / truth) ** 2, axis=1) / 3**2


def on_grid(log_likelihood):
    mass = special.softmax(log_prior + np.array([log_likelihood(t) for t in grid]))
    mean = mass @ grid
    return pd.DataFrame(
        {"mean": mean, "sd": np.sqrt(mass @ (grid - mean) ** 2)}, weighted.names
    )


def side_by_side(summaries):
    rows = {
        name: [f"{m:.4f} ({s:.4f})" for m, s in each[["mean", "sd"]].to_numpy()]
        for name, each in summaries.items()
    }
    return pd.DataFrame(rows, ["λ₁", "λ₂", "λ₃"]).T


log_cells = in_logs.intervals
corners = np.exp(log_cells.lower), np.exp(log_cells.upper)
exact = on_grid(lambda theta: network.log_likelihood(theta, y))
exact_50 = on_grid(hamada.discretised(network, cells))
exact_logs = on_grid(
    lambda theta: log_cells.log_likelihood(network.probability(theta, *corners))
)
found = weighted.summary()
assert np.all(abs(found["mean"] - exact_logs["mean"]) < 4 * found["mcse"])
assert 0.15 < np.max(abs(exact_logs["mean"] - exact["mean"]) / exact["sd"]) < 0.25
assert np.max(abs(exact_50["mean"] - exact["mean"]) / exact["sd"]) < 0.06
assert list((100 * exact["sd"] / exact["mean"]).round()) == [21, 7, 6]
side_by_side(
    {
        "exact, continuous": exact,
        "exact, 50 intervals of y": exact_50,
        "exact, 15 intervals of log y": exact_logs,
        "counting, 15 intervals of log y": found,
    }
)

# %% [markdown]
# So we can time a link that we never see. The posterior standard deviation is 6 or 7% of the rate
# for the two branches, and 21% for the shared link, whose delay is short beside theirs.
#
# The sampler agrees with the exact answer for its cells, to within its Monte Carlo error. Those
# cells move the means by up to 0.2 standard deviations, where 50 equal intervals move them by
# 0.05. That is what we gave up for a tenth of the cost. For a final analysis, raise $B$ and run
# for longer.
#
# ## Summary statistics
#
# With ten receivers no grid is affordable. We can then do what approximate Bayesian computation
# does, and reduce the whole data set to a few summary statistics. Treat that short vector as
# *one* observation. One simulation is now the summaries of a whole simulated data set.
#
# A single observation has no range to divide, so we choose the widths ourselves, and the one
# occupied cell is a box centred on what we saw. With $n = 1$ the unbiased estimate is just
# $c / N$, the share of simulated data sets that land in the box.
#
# > **Algorithm 14.2: Counting on summary statistics.**
# >
# > 1. Once: compute the summaries of the data, and centre a box on them. Make each side about one
# >    standard deviation of its summary.
# > 2. Given $\theta$, simulate $N$ whole data sets, and compute the summaries of each.
# > 3. Return the share that lie in the box, as the estimate of the likelihood.
#
# A sampler that runs on this estimate gives the exact posterior, *given only that the summaries
# lie in the box*. With $N = 1$ the estimate is 0 or 1, so a Markov chain can move only when its
# one simulated data set lands in the box. That is the method known as **ABC-MCMC**
# {cite:p}`marjoram2003`, and the box is its tolerance.
#
# Which summaries? The two means are obvious. For the third, the covariance of $Y_1$ and $Y_2$ is
# tempting, since it equals $1/\lambda_1^2$, but the long branches drown it (Exercise 14.5).
# Figure 14.2 suggests something better: a number that is sensitive to very early arrivals. We
# take the mean of $\log m$, where $m$ is the earlier arrival of each pair.


# %%
def summarise(data_sets):
    """Three summaries of each data set. The input has shape (sets, 300, 2)."""
    first = data_sets[:, :, 0]
    second = data_sets[:, :, 1]
    log_earlier = np.log(np.minimum(first, second))
    return np.column_stack(
        [
            np.log(first.mean(axis=1)),
            np.log(second.mean(axis=1)),
            log_earlier.mean(axis=1),
        ]
    )


def simulate_summaries(theta, size, rng):
    pairs = simulate(theta, 300 * size, rng)
    return summarise(pairs.reshape(size, 300, 2))


observed = summarise(y.reshape(1, 300, 2))  # one row
cloud = simulate_summaries(truth, 1000, rng)  # a rough estimate would do for truth
widths = cloud.std(axis=0)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 3))
no_link = simulate_summaries([1e9, *(1 / means)], 400, rng)
ax.plot(*cloud[:400, [0, 2]].T, ".", ms=3, label="shared delay of mean 3.3")
ax.plot(*no_link[:, [0, 2]].T, "x", ms=3, mew=0.6, label="no shared delay")
corner = (observed[0] - widths / 2)[[0, 2]]
ax.add_patch(
    plt.Rectangle(
        corner, *widths[[0, 2]], fill=False, lw=1.6, zorder=3, label="the box"
    )
)
ax.set(xlabel="log of the mean of $Y_1$", ylabel=r"mean of $\log m$")
fig.legend(loc="outside upper center", ncols=3)
show_figure(
    fig,
    "Two of the three summaries. Each mark is a whole simulated data set. The two networks of Figure 14.2 have the same "
    "means, but the summary of early arrivals separates them.",
    alt="Two tilted clouds, one above the other. A small rectangle lies in the upper cloud.",
    number="14.5",
)

# %% [markdown]
# The estimate is the share of a cloud like those of Figure 14.5 that falls in the box. A side of
# one standard deviation holds at most 38% of a normal summary. If the three were independent, the
# box would hold at most $0.38^3$ of the cloud, or one data set in 18. So 50 simulated data sets
# give a few hits, which is enough. Each further summary would cut the hits by another factor of
# nearly three.

# %%
boxed = simile.SimulatedLikelihood(observed, simulate_summaries, width=widths, n_sim=50)
from_summaries = simile.importance_sample(
    boxed, network.log_prior, network.TRUTH, bounds=network.BOUNDS, draws=4000, rng=14
)

# %% tags=["hide-input"]
widening = from_summaries.summary()["sd"] / exact["sd"]
assert widening.max() < 1.6
side_by_side({"exact, continuous": exact, "three summaries": from_summaries.summary()})

# %% [markdown]
# Three well-chosen numbers recover most of what the 300 pairs know. An estimate took 15,000
# simulated pairs in place of 70,000, and the number of data sets that it needs depends on the
# number of summaries, not on the number of coordinates. But we chose the summaries by
# understanding the model. A summary that loses nothing is called *sufficient*, and few models
# have a short one. Nothing in the output tells you what your summaries have left out.
#
# The clouds in Figure 14.5 look normal, as averages of many terms usually do. That suggests
# another route. Fit a multivariate normal distribution to the simulated summaries, and use its
# density at the observed ones as the likelihood. This is the **synthetic likelihood** of Wood
# {cite:yearpar}`wood2010`. It needs no box, and every simulation contributes, so it copes with
# many more summaries. It is only as good as the normal approximation, and is not exact. Exercise
# 14.6 builds it, and [chapter 16](16_real_data.ipynb) tries it on real data.
#
# ## Summary
#
# - In several dimensions a cell is a box, and the estimate and its proof are unchanged.
# - Memory depends on the occupied cells alone, but a noise of 1 takes about $n B^d$ simulations.
# - Coarse cells are cheap, and can blur just the feature that a parameter depends on. A
#   transformation can put the narrow cells where they are needed.
# - Summary statistics turn a large data set into one observation, and lose whatever they leave
#   out. Counting them in a box is ABC, and fitting a normal to them is synthetic likelihood.
#
# ## Further reading
#
# Lawrence, Michailidis and Nair {cite:yearpar}`lawrence2007` treat network tomography as a
# statistical inverse problem. ABC-MCMC is due to Marjoram et al. {cite:yearpar}`marjoram2003`.
# Wood {cite:yearpar}`wood2010` introduced synthetic likelihood for noisy, nonlinear models of
# animal populations.
#
# Count the raw observations when they are independent and have up to about three coordinates. Use
# synthetic likelihood when you have many summaries that are roughly normal, and ABC when you have
# a few that are not. When no good summaries are known, a neural network can learn them, or learn
# the likelihood itself, from simulations. [Chapter 16](16_real_data.ipynb) outlines those
# methods, and Cranmer et al. {cite:yearpar}`cranmer2020` review them.
#
# ## Exercises
#
# **Exercise 14.1** (easy). You have 100 observations with three coordinates each, and can afford
# a million simulations for an estimate. About how many intervals can each coordinate have?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Solve $100 \, B^3 = 10^6$ to get $B \approx 21$. To test the rule behind this, we average the
# noise formula over data sets, on a grid of $21^3$ cells with unequal probabilities.

# %% tags=["solution"]
chances = rng.dirichlet(np.full(21**3, 3.0))
noises = [
    textbook.log_variance(n, chances, 10**6) for n in rng.multinomial(100, chances, 500)
]
assert abs(np.mean(noises) - 100 * (21**3 - 1) / 1e6) < 4 * stats.sem(noises)
print(
    f"mean of s^2: {np.mean(noises):.2f}; the rule gives {100 * (21**3 - 1) / 1e6:.2f}"
)

# %% [markdown]
# **Exercise 14.2** (easy). Show that the covariance of $Y_1$ and $Y_2$ is $1/\lambda_1^2$, and
# find their correlation at the true rates.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Of the four terms in the covariance of $X_1 + X_2$ and $X_1 + X_3$, only
# $\operatorname{Var} X_1 = 1/\lambda_1^2 = 11.1$ is not zero. The variances are $11.1 + 225$ and
# $11.1 + 1600$, so the correlation is only 0.018.

# %% tags=["solution"]
pairs = simulate(truth, 2_000_000, rng)
print(f"correlation {np.corrcoef(pairs.T)[0, 1]:.3f}")

# %% [markdown]
# **Exercise 14.3** (easy). Evaluate the fraction in {eq}`eq-14-density` as written, with $m = 5$,
# for $\delta = 10^{-8}$, $10^{-15}$ and $10^{-18}$. What should the answer be? Compare with
# `5 * special.exprel(-5 * delta)`, where SciPy's `exprel(z)` is a careful form of
# $(e^z - 1) / z$.

# %% tags=["solution"]
for delta in 1e-8, 1e-15, 1e-18:
    naive = (1 - math.exp(-5 * delta)) / delta
    careful = 5 * special.exprel(-5 * delta)
    print(f"delta = {delta:g}: as written {naive:.4f}, with exprel {careful:.4f}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Since $1 - e^{-z} \approx z$, the limit is $m = 5$. The subtraction cancels the leading digits,
# and at last all of them. A sampler would rarely come so close, but a round starting value such
# as $(0.75, 0.5, 0.25)$ lands exactly there.

# %% [markdown]
# **Exercise 14.4** (medium). It would be far cheaper to treat $Y_1$ and $Y_2$ as two separate
# one-dimensional data sets, and multiply their likelihoods. Their correlation is tiny, so what is
# wrong with that? Measure how often both arrivals come before time 3.

# %% tags=["solution"]
early = pairs < 3
both = early.all(axis=1).mean()
ratio = both / (early[:, 0].mean() * early[:, 1].mean())
print(f"both early: {ratio:.1f} times as often as if independent")

lower, upper = np.zeros((3, 2)), np.array([[3, 3], [3, np.inf], [np.inf, 3]])
joint, first, second = network.probability(truth, lower, upper)
print(f"by the formula: {joint / (first * second):.1f}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The product is the likelihood of another model, in which each receiver has its own copy of the
# first link. The dependence is strong among early arrivals, which is just where the information
# about $\lambda_1$ lies. The product counts one lucky delay as two.

# %% [markdown]
# **Exercise 14.5** (medium). How well do 300 pairs estimate the covariance of Exercise 14.2?
# Predict the standard deviation of the estimate, treating it as an average of 300 products of two
# independent deviations, and check by simulation. Would it make a good summary?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The two times have standard deviations of 15.4 and 40.1. Were they independent, the product of
# their deviations would have the product of these as its standard deviation. So the sample
# covariance has a standard deviation of about $15.4 \times 40.1 / \sqrt{300} \approx 36$. That is
# three times the quantity that it estimates. A posterior built on it would be valid, and would
# say almost nothing about $\lambda_1$.

# %% tags=["solution"]
sets = simulate(truth, 300 * 2000, rng).reshape(2000, 300, 2)
covariances = np.array([np.cov(each.T)[0, 1] for each in sets])
print(
    f"sd {covariances.std():.0f}; negative in {np.mean(covariances < 0):.0%} of data sets"
)

# %% [markdown]
# **Exercise 14.6** (hard, write it yourself). Write the synthetic log-likelihood: the log
# density, at the observed summaries, of the
# [multivariate normal](../book/matrices.md#the-multivariate-normal) that has the mean and
# covariance of the simulated ones. Then sample with it, using 50 data sets for each estimate, and
# compare with the box. In place of a `SimulatedLikelihood`, `simile.importance_sample` takes any
# function of `(theta, rng)` that returns a log estimate.


# %%
def my_synthetic(observed, simulated):
    """The log density. observed has shape (s,), and simulated has shape (N, s)."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_synthetic(function):
    simulated = np.random.default_rng(0).multivariate_normal(
        [1, 2], [[1, 0.9], [0.9, 1]], 4000
    )
    along = function(np.array([2.0, 3.0]), simulated)
    across = function(np.array([2.0, 1.0]), simulated)
    assert np.ndim(along) == 0, "Return one number."
    assert along < 0, "Return the logarithm of the density."
    assert along - across > 1, (
        "The summaries are correlated: use their whole covariance matrix, not only the variances."
    )
    wider = function(np.array([20.0, 30.0]), 10 * simulated)
    assert np.isclose(along - wider, 2 * np.log(10)), (
        "Keep the determinant of the covariance: it changes with the parameters."
    )
    assert abs(along + 1.53) < 0.1, (
        "Check the mean, which is taken down the rows, and the constant of the normal density."
    )


# %%
check_synthetic(my_synthetic)


# %% tags=["solution"]
def my_synthetic(observed, simulated):
    mean = simulated.mean(axis=0)
    covariance = np.cov(simulated, rowvar=False)
    return stats.multivariate_normal.logpdf(observed, mean, covariance)


check_synthetic(my_synthetic)


# %% tags=["solution"]
def synthetic(theta, rng):
    return my_synthetic(observed[0], simulate_summaries(theta, 50, rng))


smooth = simile.importance_sample(
    synthetic,
    network.log_prior,
    network.TRUTH,
    bounds=network.BOUNDS,
    draws=2000,
    rng=14,
)
print(
    f"ESS per draw: box {from_summaries.ess / 4000:.2f}, synthetic {smooth.ess / 2000:.2f}"
)
side_by_side({"box": from_summaries.summary(), "synthetic": smooth.summary()})


# %% tags=["solution", "hide-input"]
def diagonal(observed, simulated):
    return stats.norm.logpdf(
        observed, simulated.mean(axis=0), simulated.std(axis=0)
    ).sum()


def no_determinant(observed, simulated):
    gap = observed - simulated.mean(axis=0)
    return -0.5 * gap @ np.linalg.solve(np.cov(simulated.T), gap)


assert check_synthetic(my_synthetic)
assert "correlated" in str(check_synthetic(diagonal))
assert "determinant" in str(check_synthetic(no_determinant))
assert smooth.ess / 2000 > from_summaries.ess / 4000
assert np.all(
    abs(smooth.summary()["mean"] - from_summaries.summary()["mean"]) < 0.5 * exact["sd"]
)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The two posteriors are close. The synthetic likelihood gets more effective draws from the same
# simulations, because a near miss tells it something, and tells the box nothing.

# %% [markdown]
# ## Comparison with the source
#
# The network is section 3.3 of Hamada et al. {cite:yearpar}`hamada2020`, and summary statistics
# are a closing suggestion of theirs.

# %% [markdown] tags=["comparison"]
# They list a prior for $\lambda_2$ twice, and the second must be that of $\lambda_3$. For their
# Table 4 we use their settings on our own data: 50 equal intervals, and the plug-in estimate from
# $10^7$ simulations. **The counts are drawn from the exact probabilities**, which we checked
# against the simulator above, and we sample by importance weights where they use a chain. The
# criterion is the one stated in [chapter 11](11_simulated_likelihoods.ipynb).


# %% tags=["comparison", "hide-input"]
def recipe(theta, rng):
    p = network.probability(theta, cells.lower, cells.upper)
    c = rng.multinomial(10**7, [*p, 0])[:-1]  # NumPy gives the last entry what is left
    return textbook.plug_in_log_likelihood(cells.counts, c, 10**7)


ours = simile.importance_sample(
    recipe, network.log_prior, network.TRUTH, bounds=network.BOUNDS, draws=3000, rng=14
).summary()
rounding = abs(exact_50["mean"] - exact["mean"]) / exact["sd"]
errors = abs(ours["mean"] - exact_50["mean"]) / ours["mcse"]
holds = (rounding < 0.1) & (errors < 3)
published = {
    "lambda1": ("0.404 (0.112)", "0.397 (0.102)"),
    "lambda2": ("0.060 (0.004)", "0.060 (0.004)"),
    "lambda3": ("0.024 (0.001)", "0.024 (0.001)"),
}
show_reproduction(
    "hamada2020",
    Row(
        "Figure 5: the network",
        "a diagram",
        "redrawn as Figure 14.1",
        "no published result",
        "a diagram has no number to compare",
    ),
    *(
        Row.judge(
            rf"Table 4: mean (sd) of $\lambda_{name[-1]}$",
            f"SimILE {theirs}; exact {their_exact}",
            f"SimILE {hamada.brief(ours.loc[name])}, with counts drawn from exact probabilities; exact {hamada.brief(exact.loc[name])}",
            same_data=False,
            criterion="rounding moves the mean by under 0.1 sd, and the run is within 3 Monte Carlo errors of the discretised posterior",
            holds=holds[name],
            why=""
            if holds[name]
            else f"{rounding[name]:.2f} sd from rounding, and {errors[name]:.1f} Monte Carlo errors",
        )
        for name, (theirs, their_exact) in published.items()
    ),
    Row(
        "Section 5: summary statistics",
        "suggested",
        f"three summaries give {hamada.brief(from_summaries.summary().loc['lambda1'])} for $\\lambda_1$",
        "no published result",
        "the authors do not try it",
    ),
)
