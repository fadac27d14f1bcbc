# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Decorrelation and oversampling
#
# The flow of the Nile wanders from decade to decade, with year-to-year noise on top. How
# long do its wet and dry spells last? To find out, we describe the record in Figure 8.1 as a
# straight line, plus a smooth random curve, plus noise. The model has five parameters:
#
# | Parameter | Meaning |
# | --- | --- |
# | $\lambda$ | the *length scale*: roughly, the time over which the curve bends |
# | $\sigma_s$, $\sigma_n$ | the standard deviations of the curve and of the noise |
# | $a$, $b$ | the level and the slope of the line |
#
# This is *Gaussian-process regression*, which [chapter 15](15_emulator.ipynb) develops. Here
# we need to know only what it costs.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.patches import Ellipse

from refimpl import datasets, fastslow, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples.gaussian import Gaussian, sample_at_cost, score
from refimpl.examples.gp_regression import GPRegression
from refimpl.fastslow import Stage, Target, Term, textbook
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(6)

# %%
nile = datasets.nile()
gp = GPRegression(nile.index, nile)

# %% tags=["hide-input"]
YEARS = np.std(nile.index)


def curve(theta):
    """The mean of the line and the smooth curve, given the parameters."""
    log_length, log_signal, log_noise, level, slope = theta
    K = np.exp(2 * log_signal) * gp.correlation(log_length)
    line = level + slope * gp.t
    weights = np.linalg.solve(K + np.exp(2 * log_noise) * np.eye(len(K)), gp.y - line)
    return nile.mean() + nile.std(ddof=0) * (line + K @ weights)


fig, ax = plt.subplots(figsize=(7.2, 2.9))
ax.plot(nile, ".", color=COLORS["grey"])
for years, style in (3, "-"), (30, "--"):
    theta = [np.log(years / YEARS), -0.5, -0.3, 0, -0.5]
    ax.plot(nile.index, curve(theta), style, label=rf"$\lambda$ = {years} years")
ax.set(xlabel="year", ylabel="flow ($10^8$ m$^3$ a year)")
ax.legend(ncols=2, loc="lower right")
show_figure(
    fig,
    "The Nile at Aswan, fitted with two length scales. The length scale is one of five "
    "things that we want to learn, and the only one that is expensive to change.",
    alt="A century of annual flows with a wiggly fitted curve and a smooth one.",
    number="8.1",
)

# %% [markdown]
# The five parameters do not cost the same. The length scale sets the correlation between
# every pair of the $n = 100$ years. To use a new length we must factorise that $n \times n$
# matrix, which takes of the order of $n^3$, a million, operations. Once that is done, we can
# try any values of the other four in about $n$ operations. We call $\lambda$ a *slow*
# parameter, and the others *fast*.
#
# The pattern is common. A few parameters go into a simulation, and many more describe the
# instrument that measured its output: offsets, gains, noise levels. To change one of those,
# there is no need to simulate again. But the random walk of [chapter 7](07_proposals.ipynb)
# changes every parameter in every step. It needs roughly four steps per parameter for each
# effective draw, and so a fast parameter adds as much to the running time as a slow one.
#
# In this chapter you will learn to get the fast parameters almost free. It takes three
# ideas: *blocking*, *decorrelation* and *oversampling*. We shall use covariance matrices
# and the Cholesky factor, which the
# [matrix primer](../book/matrices.md#covariance-matrices) reviews.
#
# ## How to compare samplers
#
# Counting steps is unfair when steps differ in cost. Let the slow part of the calculation
# cost 1 unit and the fast part $c$ units, and call $1/c$ the *speed ratio*. Changing a slow
# parameter reruns both parts, at a cost of $1 + c$. Changing only fast ones costs $c$.
#
# What a run buys is its effective sample size (ESS), the number of independent draws that
# would estimate a mean equally well ([chapter 4](04_convergence.ipynb)). So we judge a
# sampler by its
#
# $$
# \text{cost per effective draw} = \frac{\text{total cost of the run}}{\text{ESS}} .
# $$ (eq-08-cost)
#
# For example, a run makes 1,000 slow calls and 20,000 fast ones with $c = 0.01$, at a
# total cost of 1,200. If its ESS is 60, each effective draw cost 20 slow evaluations. The
# figure does not depend on the length of the run, or on the speed of the computer. Each
# parameter has its own ESS, and so its own cost per effective draw.
#
# ## Blocking
#
# Start with the simplest case, in which the parameters are independent and each has
# variance 1. Put the $d_\text{slow}$ slow ones in one group, or *block*, and the
# $d_\text{fast}$ fast ones in another. Each proposal changes one block and leaves the other
# alone.
#
# This is valid for any posterior. Call the slow block $y$ and the fast block $x$. Since
# $\pi(x, y) = \pi(x \mid y) \, \pi(y)$, a jump from $x$ to $x'$ has the Metropolis ratio
#
# $$
# \frac{\pi(x', y)}{\pi(x, y)} = \frac{\pi(x' \mid y)}{\pi(x \mid y)} .
# $$
#
# So it is a Metropolis step on the full conditional distribution of $x$. It leaves that
# distribution unchanged, just as an exact draw from it does in the Gibbs sampler of
# [chapter 2](02_gibbs.ipynb). The scheme is called *Metropolis-within-Gibbs*. In that
# chapter, blocking put parameters together because they were correlated. Here we group
# them by their cost.
#
# What does it save? A *cycle* is one proposal for each direction, and an effective draw
# takes about four cycles, with blocks or without. Take 2 slow parameters, 6 fast ones and
# $c = 0.01$:
#
# | | Cost of a cycle | Cost per effective draw |
# | --- | --- | --- |
# | no blocks | $8 \times 1.01 = 8.08$ | about 32 |
# | two blocks | $2 \times 1.01 + 6 \times 0.01 = 2.08$ | about 8 |
#
# In general the cost falls by the factor
#
# $$
# \frac{(d_\text{slow} + d_\text{fast})(1 + c)}{d_\text{slow}(1 + c) + d_\text{fast} \, c}
# \;\approx\; 1 + \frac{d_\text{fast}}{d_\text{slow}} \quad \text{for small } c .
# $$ (eq-08-gain)
#
# ## Correlation spoils it
#
# Real parameters are seldom independent. Take one slow $y$ and one fast $x$, both
# standard normal, with correlation $\rho$. The posterior is a tilted ellipse, or
# *ridge*. With $x$ held fixed, $y$ can range only over its conditional standard
# deviation, which we found from {eq}`eq-02-correlated` to be $\sqrt{1 - \rho^2}$. At
# $\rho = 0.95$ that is 0.31.
#
# A random walk covers a distance in proportion to the square root of its number of steps.
# With steps 0.31 times as long, it needs $1 / 0.31^2 \approx 10$ times as many, all of them
# slow. That is more than blocking saved. It is the same zigzag that slowed the Gibbs
# sampler in [chapter 2](02_gibbs.ipynb).
#
# The usual cure is to jump along the long and short axes of the ellipse, its *principal
# axes*. But then every jump changes $y$, and we have lost the blocks. Figure 8.2 shows
# this dilemma, and the way out.


# %% tags=["hide-input"]
def contours(ax, rho):
    for k in 1, 2:
        lengths = 2 * k * np.sqrt([1 + rho, 1 - rho])
        ax.add_patch(Ellipse((0, 0), *lengths, angle=45, fill=False, color="0.7"))


C = np.array([[1, 0.8], [0.8, 1]])
choices = {
    "Coordinate axes": 0.6 * np.eye(2),
    "Principal axes": np.array([[1, 1], [-1, 1]]) * np.sqrt([0.1, 0.9]),
    "Sheared axes": np.linalg.cholesky(C),
}
ARROW = {"arrowstyle": "-|>", "lw": 2, "shrinkA": 0, "shrinkB": 0}
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.8), sharey=True)
for ax, (title, M) in zip(axes, choices.items(), strict=True):
    contours(ax, 0.8)
    for dy, dx in 2 * M.T:
        colour = COLORS["red" if dy else "blue"]
        ax.annotate("", (dx, dy), (0, 0), arrowprops=ARROW | {"color": colour})
        ax.text(
            dx,
            dy + (0.1 if dy > 0 else -0.45),
            "slow" if dy else "fast",
            color=colour,
            ha="center",
        )
    ax.set(
        title=title,
        xlabel="fast $x$",
        ylabel="slow $y$",
        xlim=(-2.6, 2.6),
        ylim=(-2.6, 2.6),
        aspect=1,
    )
    ax.label_outer()
show_figure(
    fig,
    "Three pairs of directions, at a correlation of 0.8. The coordinate axes keep one jump "
    "fast, but the slow one is cramped. The principal axes suit the shape, but both change "
    "$y$. The sheared axes suit the shape and keep one jump fast.",
    alt="Three copies of a tilted ellipse, each with two arrows. In the third, one arrow "
    "is horizontal and the other runs up the ellipse to its highest point.",
    number="8.2",
)

# %% [markdown]
# The third panel rests on an asymmetry. A jump that changes $y$ is slow anyway, so it may as
# well change $x$ too. Only the reverse is expensive. So we let the slow jump carry $x$ along
# the ridge, and let the fast jump move $x$ alone.
#
# ## Decorrelation
#
# ### Two parameters, by hand
#
# How far should the slow jump carry $x$? Think of how you would simulate the pair with
# $\rho = 0.8$. From two independent standard normals $z_1$ and $z_2$, you would make
#
# $$
# \begin{aligned}
# y &= z_1 , \\
# x &= 0.8 \, z_1 + 0.6 \, z_2 .
# \end{aligned}
# $$
#
# Check it: the covariance of $x$ and $y$ is 0.8, and the variance of $x$ is
# $0.8^2 + 0.6^2 = 1$. Now regard $z_1$ and $z_2$ as new parameters. Their posterior is the
# standard Gaussian, for which chapter 7 told us how to jump. And look at what each one does:
#
# - A unit jump in $z_1$ moves $y$ by 1, its full *marginal* standard deviation. It moves $x$
#   by 0.8, which is just what keeps it at the same distance from the middle of the ridge.
# - A unit jump in $z_2$ moves $x$ by 0.6, its *conditional* standard deviation. It leaves $y$
#   alone, so it is fast.
#
# These are the sheared axes. In matrix form, with the covariance matrix of $(y, x)$
# called $C$,
#
# $$
# \begin{pmatrix} y \\ x \end{pmatrix} = L \begin{pmatrix} z_1 \\ z_2 \end{pmatrix},
# \qquad L = \begin{pmatrix} 1 & 0 \\ 0.8 & 0.6 \end{pmatrix},
# \qquad L L^\top = C .
# $$
#
# The columns of $L$ are the two jumps. Figure 8.3 shows what they do for a chain.


# %% tags=["hide-input"]
def path_on_ridge(rho, M):
    """Every point of 300 cycles, each of one slow and three fast proposals."""
    local, model = np.random.default_rng(1), Gaussian([[1, rho], [rho, 1]], n_slow=1)
    blocks = textbook.block_order([1, 3], 300, local)
    jumps = textbook.block_jumps(
        blocks, M, [1, 1], 2.4 * textbook.draw_radii(1200, local), local
    )
    path, _ = mcmc.textbook.random_walk(
        lambda p: model.fast(model.slow(p[:1]), p), np.zeros(2), jumps, local
    )
    return path, blocks


paths = {}
correlations = [0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.998]
for rho in correlations:
    width = np.sqrt(1 - rho**2)
    paths[rho] = {
        "Coordinate axes": path_on_ridge(rho, width * np.eye(2)),
        "Sheared axes": path_on_ridge(rho, np.array([[1, 0], [rho, width]])),
    }


def draw_paths(rho):
    fig, axes = plt.subplots(2, 2, figsize=(7.2, 4.4), height_ratios=[2, 1])
    for (top, bottom), (title, (path, blocks)) in zip(
        axes.T, paths[rho].items(), strict=True
    ):
        contours(top, rho)
        gaps = np.full((160, 2), np.nan)  # they cut one line into separate moves
        moves = np.stack([path[:160], path[1:161], gaps], axis=1)
        for block, colour, name in (1, "blue", "fast moves"), (0, "red", "slow moves"):
            y, x = moves[blocks[1:161] == block].reshape(-1, 2).T
            top.plot(x, y, color=COLORS[colour], lw=1, label=name)
        top.set(
            title=title,
            xlabel="fast $x$",
            ylabel="slow $y$",
            xlim=(-3.3, 3.3),
            ylim=(-3.3, 3.3),
        )
        bottom.plot(path[blocks == 0, 0], color=COLORS["red"], lw=0.8)
        bottom.set(
            xlabel="slow evaluations", ylabel="$y$", xlim=(0, 300), ylim=(-3.3, 3.3)
        )
    axes[0, 0].legend(loc="upper left")
    return fig


show_moving_figure(
    draw_paths,
    correlations,
    "Above: 40 cycles of two chains that use the same random numbers. Below: the slow "
    "parameter over 300 cycles. Raise the correlation. The left chain slows to a crawl, "
    "while the trace on the right does not change at all, because in terms of $z$ it is "
    "always the same chain.",
    label="correlation = {:g}",
    alt="On the left a staircase path covers a small part of a thin tilted ellipse. On the "
    "right, long sloping moves cover all of it. The traces below wander slowly and quickly.",
    number="8.3",
    start=5,
)
np.testing.assert_allclose(*(paths[rho]["Sheared axes"][0][:, 0] for rho in (0, 0.998)))

# %% [markdown]
# ### Any number of parameters
#
# Put the parameters in a vector $\theta$, **slowest first**, and let $C$ be their posterior
# covariance matrix, or our best guess at it. Any such matrix can be written as
#
# $$
# C = L L^\top ,
# $$ (eq-08-cholesky)
#
# where $L$ is lower triangular: it has zeros above its diagonal. This is the
# [Cholesky factor](../book/matrices.md#the-cholesky-factor) of $C$, and
# `np.linalg.cholesky` computes it. Define new parameters $z$ by $\theta = L z$, so that
# $z = L^{-1} \theta$. Multiplying a random vector by a matrix $A$ turns its covariance
# $C$ into $A C A^\top$. So the covariance of $z$ is
#
# $$
# L^{-1} C \, (L^{-1})^\top = (L^{-1} L) \, (L^{-1} L)^\top = I ,
# $$
#
# the identity matrix. The new parameters are uncorrelated, and each has variance 1. This
# change of variables is called *decorrelation* or *whitening*. We never need to compute $z$
# itself. We draw a jump $\Delta z$ as in chapter 7, and translate it:
#
# $$
# \Delta\theta = L \, \Delta z .
# $$ (eq-08-jump)
#
# Any matrix with $L L^\top = C$ would whiten, and the principal axes of Figure 8.2 are
# another choice. The triangular one does something more. Split the rows and columns into
# the slow ($S$) and the fast ($F$):
#
# $$
# \begin{pmatrix} \Delta\theta_S \\ \Delta\theta_F \end{pmatrix} =
# \begin{pmatrix} L_{SS} & 0 \\ L_{FS} & L_{FF} \end{pmatrix}
# \begin{pmatrix} \Delta z_S \\ \Delta z_F \end{pmatrix} .
# $$ (eq-08-blocks)
#
# The top row says that $\Delta\theta_S = L_{SS} \, \Delta z_S$. So a jump in $z_F$ alone
# does not touch the slow parameters. We have as many fast directions as there were fast
# parameters, and yet everything is decorrelated. For a Gaussian posterior, uncorrelated
# means independent. We are back in the simplest case, and the whole gain of
# {eq}`eq-08-gain` is ours.
#
# Your parameters need not be stored in order of speed. The textbook function sorts them,
# factorises, and puts the rows back.

# %%
show_source(textbook.speed_ordered_factor)

# %%
C3 = np.array([[4.0, 1.0, 1.6], [1.0, 2.0, 0.8], [1.6, 0.8, 1.0]])
M = textbook.speed_ordered_factor(C3, order=[2, 0, 1])  # the last is the slowest
M.round(2)

# %% tags=["hide-input"]
np.testing.assert_allclose(M @ M.T, C3)

# %% [markdown]
# Each column is a jump, and the last row belongs to the slow parameter. Only the first
# column has an entry there, so only that jump is slow.
#
# ## The algorithm
#
# Two details remain. Chapter 7 recommended random directions, but a random direction in
# the whole space would mix slow with fast again. So we choose random axes *within* each
# block of $z$.
#
# And since fast proposals are cheap, we need not stop at one for each fast direction.
# *Oversampling* by a factor $f_\text{fast}$ gives a cycle of
#
# $$
# d_\text{slow} + f_\text{fast} \, d_\text{fast}
# $$ (eq-08-cycle)
#
# proposals. We shall see below what that buys.
#
# To profit from any of this, the log posterior must be written as two functions. `slow`
# takes the slow parameters and returns whatever is expensive to compute. `fast` takes that
# result and all the parameters, and finishes the job. The sampler keeps the slow result that
# belongs to the *current* point.
#
# > **Algorithm 8.1: Fast-slow Metropolis.**
# >
# > Order the parameters slowest first, and find the Cholesky factor $L$ of their
# > covariance.
# > Call `slow` at the start, and keep its result. For each cycle:
# >
# > 1. List $d_\text{slow}$ slow proposals and $f_\text{fast} \, d_\text{fast}$ fast ones,
# >    in random order.
# > 2. For each proposal in the list:
# >    1. Draw a symmetric jump $\Delta z$ that is zero outside the proposal's block.
# >    2. Propose $\theta' = \theta + L \, \Delta z$.
# >    3. If the block is slow, call `slow` at $\theta'$. If not, use the kept result.
# >    4. Call `fast` to get $\log \pi(\theta')$.
# >    5. With probability $\min[1, \pi(\theta') / \pi(\theta)]$, move to $\theta'$ and
# >       keep its slow result.
# >    6. If the block is slow, record $\theta$.
#
# We record only after slow proposals, accepted or not. The points in between differ only in
# their fast parameters, and would fill the disk for little gain.
#
# Here is the algorithm for one slow and one fast parameter, with plain normal jumps. The
# target is our ridge with $\rho = 0.8$. We pretend that finding its middle, $0.8 \, y$, is
# expensive.


# %%
def slow(y):
    return 0.8 * y[0]


def fast(middle, theta):
    y, x = theta
    return -(y**2) / 2 - ((x - middle) / 0.6) ** 2 / 2


def two_block_metropolis(theta, L, f_fast, cycles, rng):
    kept = slow(theta[:1])
    log_p = fast(kept, theta)
    one_cycle = [0] + [1] * f_fast  # block 0 is slow, and block 1 is fast
    draws = []
    for _ in range(cycles):
        for block in rng.permutation(one_cycle):
            column = L[:, block]  # the direction of this block's jump
            proposal = theta + column * rng.normal(0, 2.4)
            new_kept = slow(proposal[:1]) if block == 0 else kept
            new_log_p = fast(new_kept, proposal)
            if np.log(rng.uniform()) < new_log_p - log_p:
                theta, kept, log_p = proposal, new_kept, new_log_p
            if block == 0:
                draws.append(theta)
    return np.array(draws)


C = np.array([[1, 0.8], [0.8, 1]])
L = np.linalg.cholesky(C)
draws = two_block_metropolis(np.zeros(2), L, f_fast=4, cycles=10_000, rng=rng)
np.cov(draws.T).round(2)


# %% tags=["hide-input"]
def assert_covariance(draws):
    products = draws[None, :, [0, 0, 1]] * draws[None, :, [0, 1, 1]]
    assert np.all(
        np.abs(products.mean(axis=(0, 1)) - [1, 0.8, 1]) < 4 * mcmc.mcse(products)
    )


assert_covariance(draws)

# %% [markdown]
# That is $C$, to within Monte Carlo error. The textbook version handles any number of
# parameters. It splits the work into three functions, which choose the blocks, draw all the
# jumps, and run the chain.

# %%
show_source(textbook.block_order, textbook.block_jumps)

# %%
# One slow proposal, and two for each of the two fast parameters.
blocks = textbook.block_order([1, 4], cycles=1, rng=rng)
jumps = textbook.block_jumps(blocks, M, sizes=[1, 2], radii=np.ones(5), rng=rng)
for block, jump in zip(blocks, jumps, strict=True):
    print(f"block {block}: {jump[0]:z5.2f} {jump[1]:z5.2f} {jump[2]:z5.2f}")

# %% [markdown]
# This is one cycle for the three parameters of `C3`. Four of the five jumps leave the slow
# parameter, in the last column, exactly as it was.

# %%
show_source(textbook.fast_slow_metropolis)

# %% [markdown]
# We run it on the ridge, and count its calls of `slow`.

# %%
calls = []


def counted_slow(y):
    calls.append(y)
    return slow(y)


blocks = textbook.block_order([1, 4], cycles=10_000, rng=rng)
radii = 2.4 * textbook.draw_radii(len(blocks), rng)
jumps = textbook.block_jumps(blocks, L, [1, 1], radii, rng)
draws = textbook.fast_slow_metropolis(counted_slow, fast, np.zeros(2), 1, jumps, rng)
print(f"{len(jumps):,} proposals, {len(calls):,} slow calls")
print(np.cov(draws.T).round(2))

# %% tags=["hide-input"]
assert_covariance(draws)
counted = len(jumps), len(calls)

# %% [markdown]
# ## Breaking it
#
# **Predict first.** Here are two mistakes. For each, is the answer wrong, or only slow to
# arrive?
#
# 1. We factorise $C$ with the fast parameter first. The new parameters are still perfectly
#    decorrelated.
# 2. To save time, we keep the slow result of the last *proposal*, whether or not it was
#    accepted.

# %% tags=["answer"]
calls = []
wrong_order = textbook.speed_ordered_factor(C, order=[1, 0])
wrong_jumps = textbook.block_jumps(blocks, wrong_order, [1, 1], radii, rng)
first = textbook.fast_slow_metropolis(
    counted_slow, fast, np.zeros(2), 1, wrong_jumps, rng
)
print(f"1. correlation {np.corrcoef(first.T)[0, 1]:.2f}, {len(calls):,} slow calls")


def fast_with_last_result(kept, theta):
    return fast(slow(calls[-1]), theta)  # ignores kept


second = textbook.fast_slow_metropolis(
    counted_slow, fast_with_last_result, np.zeros(2), 1, jumps, rng
)
print(f"2. correlation {np.corrcoef(second.T)[0, 1]:.2f}")

# %% tags=["answer", "hide-input"]
assert_covariance(first)
assert abs(np.corrcoef(second.T)[0, 1] - 0.8) > 0.03

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# With the wrong order the answer is still right, but the whole saving is gone, for both
# columns of the factor change $y$. Every step is a Metropolis step with a symmetric jump,
# so a wrong order or a wrong covariance can only waste time.
#
# The second mistake gives a wrong answer. After a rejected slow jump, the fast moves see
# the ridge of a $y$ that the chain never went to. It is an easy mistake to make with a
# program that stores its last result in a global variable. So let the sampler do the
# keeping, and let `fast` use only its arguments.

# %% [markdown]
# ## How much to oversample
#
# Let us measure the gain, on 2 slow and 6 fast independent parameters. The `Gaussian`
# example only *declares* its costs, which makes the experiment quick. `sample_at_cost`
# runs the library's sampler until each chain has spent a given budget. `score` returns
# the cost per effective draw, averaged over the slow parameters and over the fast ones.
# The sampler forms the two blocks by itself, and `blocks=[range(8)]` overrules it by
# putting all eight parameters in one. A run counts its calls of each part, so we can
# charge the same run at two speed ratios, 100 and 2.

# %%
ratio_100 = Gaussian(np.eye(8), n_slow=2, speed_ratio=100)
ratio_2 = Gaussian(np.eye(8), n_slow=2, speed_ratio=2)


def costs(**settings):
    starts = ratio_100.draw(4, rng)
    run = sample_at_cost(ratio_100.target, starts, budget=2000, rng=rng, **settings)
    at_100 = score(run, ratio_100.target, n_slow=2)
    at_2 = score(run, ratio_2.target, n_slow=2)
    return at_100[["slow", "fast"]], at_2[["slow", "fast"]]


steep, modest = pd.DataFrame(), pd.DataFrame()
steep["no blocks"], modest["no blocks"] = costs(blocks=[range(8)])
for f in 1, 2, 4, 8, 16:
    name = f"oversample {f}"
    steep[name], modest[name] = costs(oversample=f)

# %% tags=["hide-input"]
pd.concat({"speed ratio 100": steep, "speed ratio 2": modest}).T.round(1)

# %% tags=["hide-input"]
factors = np.array([1, 2, 4, 8, 16])
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.1), sharey=True)
for ax, table, ratio in zip(axes, [steep, modest], [100, 2], strict=True):
    c, plain = 1 / ratio, table["no blocks"].mean()
    predicted = plain * (2 * (1 + c) + 6 * factors * c) / (8 * (1 + c))
    # Each cost has a Monte Carlo error of up to about 12%.
    np.testing.assert_allclose(table.loc["slow"].iloc[1:], predicted, rtol=0.45)
    ax.axhline(plain, color="black", ls=":", label="no blocks")
    ax.loglog(factors, predicted, color=COLORS["grey"], lw=1, label="predicted, slow")
    ax.plot(factors, table.loc["slow"].iloc[1:], "o", color=COLORS["red"], label="slow")
    ax.plot(
        factors, table.loc["fast"].iloc[1:], "s--", color=COLORS["blue"], label="fast"
    )
    ax.set_xticks(factors, factors)
    ax.set_yticks([3, 10, 30, 100], [3, 10, 30, 100])
    ax.set(
        title=f"Speed ratio {ratio}",
        xlabel=r"oversampling factor $f_\mathrm{fast}$",
        ylabel="cost per effective draw",
    )
    ax.minorticks_off()
    ax.label_outer()
axes[0].legend(ncols=2, loc="upper left")
assert (
    modest.loc["slow", "oversample 1"]
    < modest["no blocks"].mean()
    < modest.loc["slow", "oversample 8"]
)
show_figure(
    fig,
    "Lower is better. At a speed ratio of 100, oversampling makes the fast parameters "
    "cheaper and at first hardly touches the slow ones. At a ratio of 2 it soon makes the slow ones cost more "
    "than with no blocks at all. The prediction is proportional to the cost of a cycle.",
    alt="At ratio 100 all points lie well below the line for no blocks. At ratio 2 the "
    "cost for slow parameters crosses that line between factors of two and four.",
    number="8.4",
)

# %% [markdown]
# On the left of Figure 8.4, blocking alone ($f_\text{fast} = 1$) gains about the
# factor of 3.9 that {eq}`eq-08-gain` predicts. Oversampling does nothing
# more for the slow parameters, since they are independent of the fast ones. It buys
# precision in the fast parameters, up to the point where each recorded draw of them is
# already independent of the last. On the right, blocks still pay when the slow part
# costs only twice as much as the fast, but heavy oversampling does not.
#
# How should we choose the factor? Write $f$ for $f_\text{fast}$, and suppose that we care
# about both kinds of parameter alike. A cycle costs about
# $d_\text{slow} + f d_\text{fast} \, c$. A slow parameter needs a fixed number of cycles
# for an effective draw, and a fast one needs $1/f$ times as many. So the sum of their
# costs per effective draw is proportional to
#
# $$
# (d_\text{slow} + f d_\text{fast} \, c) \left(1 + \frac1f\right)
# = \frac{d_\text{slow}}{f} + f d_\text{fast} \, c + \text{constant} .
# $$
#
# The derivative is $d_\text{fast} \, c - d_\text{slow} / f^2$, which is zero at
#
# $$
# f_\text{fast} = \sqrt{\frac{d_\text{slow}}{d_\text{fast} \, c}} .
# $$ (eq-08-factor)
#
# That is $\sqrt{2 / 0.06} \approx 6$ for the left panel and about 1 for the right. The
# minimum is broad, so a rough value of $c$ will do.
#
# ## More than two speeds
#
# Real calculations have layers. Suppose that a very slow simulation depends on a
# `density`. A quicker second stage turns its output into a prediction, using a `tilt`.
# Two experiments then compare that prediction with their data. Each has a calibration of
# its own, `gain_a` or `gain_b`, and both see the same `background`.
#
# In `fastslow` you list these parts. A `Stage` computes something for later parts to use,
# and a `Term` adds to the log posterior. Each names its parameters and the stages that it
# needs, and is handed those and nothing else. The functions below are toys, with declared
# costs.


# %%
def prior(values):
    return -values @ values / 2


def simulate(values):
    (density,) = values
    return np.tanh(density)


def predict(simulation, values):
    (tilt,) = values
    return simulation + tilt


def experiment(prediction, values):
    background, gain = values
    residual = prediction + background + gain - 1
    return -(residual**2) / 2 - gain**2 / 2


parts = [
    Term("prior", prior, ["density", "tilt", "background"], cost=0.01),
    Stage("simulation", simulate, ["density"], cost=1000),
    Stage("prediction", predict, ["tilt"], needs="simulation", cost=200),
    Term("A", experiment, ["background", "gain_a"], needs="prediction", cost=5),
    Term("B", experiment, ["background", "gain_b"], needs="prediction", cost=5),
]
layered = Target(parts, names=["density", "tilt", "background", "gain_a", "gain_b"])

# %% [markdown]
# `fastslow.suggest` works out what each parameter costs to change, forms the blocks, and
# applies {eq}`eq-08-factor` to each block. Normally it times the parts. With `repeats=0`
# it believes the declared costs.

# %%
speeds = fastslow.suggest(layered, np.zeros(5), repeats=0)
speeds

# %% [markdown]
# A new `density` reruns everything, at a cost of $1000 + 200 + 5 + 5 = 1210$. Every
# block here has one parameter, so its factor is the square root of 1,210 over its own
# cost: $\sqrt{1210 / 10} = 11$ for `background`.
#
# Look at the last three rows. The two experiments are equally quick, and still their
# parameters differ in speed: the shared `background` reruns both, so it costs twice as
# much as a gain. The same triangular factor serves for any number of blocks. A block's
# jump moves that block and faster ones, never slower ones.
#
# There is one more saving. A plain Cholesky factor would let a jump in `gain_a` carry
# `gain_b` along, and so rerun both experiments. But no term involves both gains, so once
# the slower parameters are fixed they are independent, and the sampler sets that entry of
# $L$ to zero. Here are the calls that it makes for each run of the simulation.

# %%
run = fastslow.sample(layered, np.zeros(5), draws=1200, rng=rng, **speeds.settings)
calls = pd.Series(run.evaluations) - pd.Series(run.warmup_evaluations)
per_cycle = (calls / calls["simulation"]).round().astype(int)
per_cycle[["simulation", "prediction", "A", "B"]].to_dict()

# %% tags=["hide-input"]
assert speeds.settings["oversample"] == [1, 2, 11, 16, 16]
assert per_cycle["A"] == per_cycle["B"] == 1 + 2 + 11 + 16

# %% [markdown]
# Each experiment is rerun by one proposal for `density`, two for `tilt`, 11 for `background`
# and 16 for its own gain, which makes 30.
#
# ## Back to the Nile
#
# Which parameters are fast depends on how the likelihood is written, and it pays to think
# about it. In our model the vector $D$ of the $n$ flows, at times $t$, is
# [multivariate normal](../book/matrices.md#the-multivariate-normal). Its mean is the line
# $a + b t$, and its covariance is
#
# $$
# \sigma_s^2 K + \sigma_n^2 I ,
# $$
#
# where the matrix $K$ holds the curve's correlations and depends on $\lambda$ alone. The
# obvious way to evaluate the density is to factorise this whole covariance. But that
# would have to be done again for every new $\sigma_s$ or $\sigma_n$, and three parameters
# would be slow.
#
# Instead we find the [eigenvectors](../book/matrices.md#eigenvectors) of $K$. They are
# perpendicular axes, the columns of a matrix $U$, along which the curve's components are
# independent, with variances $\sigma_s^2 w_i$; the $w_i$ are the eigenvalues. The noise
# looks the same along any perpendicular axes. The *residuals* are the flows minus the
# line. If we turn them to these axes,
#
# $$
# e = U^\top D - a \, U^\top \mathbf{1} - b \, U^\top t ,
# $$
#
# where $\mathbf 1$ is a vector of ones, their components $e_i$ are independent normals with
# variances $v_i = \sigma_s^2 w_i + \sigma_n^2$. The log likelihood is a plain sum:
#
# $$
# \log \pi(D \mid \theta) = -\frac12 \sum_{i=1}^n \left( \frac{e_i^2}{v_i} + \log v_i \right) + \text{constant} .
# $$ (eq-08-gp)
#
# `gp.slow` returns $w$ and the three vectors $U^\top D$, $U^\top \mathbf 1$ and
# $U^\top t$, none of which involves a fast parameter. `gp.fast` does the sum and adds
# the log prior. (The data are standardised, and each parameter, or its logarithm if it
# is positive, has a normal prior of unit width.) On your own problem, these two
# functions are all that you write. `fastslow.two_speed` makes a `Target` of them, with
# one `Stage` and one `Term`.

# %%
target = fastslow.two_speed(gp.slow, gp.fast, slow_indices=["log_length"])
run = fastslow.sample(target, gp.start, oversample=4, draws=800, warmup=300, rng=rng)
run

# %% [markdown]
# The table is in standardised units. The unit of time is the standard deviation of the
# dates, 29 years, so a `log_length` near $-1.6$ means $29 \, e^{-1.6}$, or five or six
# years. That is roughly how long the Nile's spells last, though the record allows
# anything from two years to a few decades (Figure 8.5).
#
# We gave no covariance, so the warm-up learnt one; [chapter 10](10_planck.ipynb)
# explains how. Now we spend the same number of slow proposals with all five parameters
# in one block. That run is too short to converge, so we silence its warning.

# %%
plain = fastslow.sample(
    target, gp.start, blocks=[range(5)], draws=800, warmup=300, rng=rng, warn=False
)
for name, result in ("blocks", run), ("no blocks", plain):
    ess = mcmc.ess(result).round().astype(int)
    print(f"{name:9}  {result.evaluations['slow']:,} slow calls, ESS {ess}")

# %% tags=["hide-input"]
gap = run.draws.mean(axis=(0, 1)) - plain.draws.mean(axis=(0, 1))
assert np.all(np.abs(gap) < 4 * np.hypot(mcmc.mcse(run), mcmc.mcse(plain)))
assert np.median(mcmc.ess(run)) > 5 * np.median(mcmc.ess(plain))
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), width_ratios=[1, 1.5])
lengths = YEARS * np.exp(run["log_length"].ravel())
noise = nile.std(ddof=0) * np.exp(run["log_noise"].ravel())
left.semilogx(lengths[::2], noise[::2], ".", ms=2, alpha=0.4)
left.set_xticks([1, 3, 10, 30], [1, 3, 10, 30])
left.set(
    xlabel=r"length $\lambda$ (years), slow",
    ylabel=r"noise $\sigma_n$ ($10^8$ m$^3$ a year), fast",
)
right.plot(nile, ".", color=COLORS["grey"])
for theta in run.draws[:, ::100].reshape(-1, 5):
    right.plot(nile.index, curve(theta), color=COLORS["blue"], lw=0.6, alpha=0.4)
right.set(xlabel="year", ylabel="flow ($10^8$ m$^3$ a year)")
low, middle, high = np.quantile(lengths, [0.025, 0.5, 0.975])
assert round(YEARS) == 29
assert abs(run["log_length"].mean() + 1.6) < 0.05 + 4 * mcmc.mcse(run["log_length"])
show_figure(
    fig,
    f"Left: the length scale is about {middle:.0f} years, with a 95% interval from {low:.0f} to "
    f"{high:.0f}. It is correlated with the noise, since a curve that bends less leaves "
    "more unexplained. Right: the fitted curve for 32 draws of the parameters.",
    alt="A cloud of draws that rises and then levels off as the length grows, beside a "
    "bundle of curves through the Nile data.",
    number="8.5",
)

# %% [markdown]
# For about the same number of factorisations, the blocks give many more effective draws.
# For the slow length scale, which is listed first, {eq}`eq-08-gain` predicts a gain of
# five if both runs know the covariance. The measured gain can be several times that,
# because the second run must learn the covariance from far fewer moves, and an ESS as
# small as its own is only a rough estimate. The fast parameters are oversampled, and
# have the largest ESS. The
# [benchmarks](../book/benchmarks.md) show the gain in seconds.
#
# The cloud in Figure 8.5 is slightly bent. It falls away on the left, where a very wiggly
# curve imitates the noise. No straight shear fits both ends. That matters little here,
# but it can matter a great deal, and it is the subject of [chapter 9](09_dragging.ipynb).
#
# ## Summary
#
# - Compare samplers by their cost per effective draw, not by their number of steps.
# - Blocking, or Metropolis-within-Gibbs, updates the fast parameters without repeating
#   the slow calculation. It gains a factor of about $1 + d_\text{fast} / d_\text{slow}$, but
#   correlation between the blocks can undo that.
# - Order the parameters from slow to fast, and jump along the columns of the covariance's
#   Cholesky factor. That removes the correlations and keeps fast jumps fast.
# - Oversampling buys precision in the fast parameters. Its factor should grow as the
#   square root of the speed ratio.
# - The real work is to arrange the likelihood so that few parameters are slow.
#
# ## Further reading
#
# Judging a Monte Carlo method by its variance times its cost is standard practice, which
# Glynn and Whitt {cite:yearpar}`glynn1992` put on a formal footing. Software often
# reports the reciprocal, as *effective sample size per second*.
#
# *Metropolis-within-Gibbs* is also called component-wise or block Metropolis; Tierney
# {cite:yearpar}`tierney1994` gives the theory of such combined samplers. Roberts and
# Sahu {cite:yearpar}`roberts1997b` work out how *blocking* and the choice of parameters
# affect the Gibbs sampler on Gaussian targets. Kessy, Lewin and Strimmer
# {cite:yearpar}`kessy2018` compare the ways of *whitening*, among them the Cholesky
# factor and the principal axes. In other samplers the same idea goes by the name of
# *preconditioning*, and it is what the dense mass matrix of
# [chapter 5](05_hamiltonian.ipynb) does.
#
# Lewis and Bridle {cite:yearpar}`lewis2002` separated fast from slow parameters in
# cosmology, and Lewis {cite:yearpar}`lewis2013` added the speed-ordered Cholesky factor
# and oversampling. Torrado and Lewis {cite:yearpar}`torrado2021` describe Cobaya, a
# program that finds the blocks from the dependencies between the parts of a model.
# [Chapter 27](27_real_sky.ipynb) splits a real cosmological likelihood in this way.
#
# If a fast parameter can be integrated out exactly, as a linear one with a normal prior
# can, do that first. If all the parameters cost about the same, use one block.
#
# ## Exercises
#
# **Exercise 8.1** (easy). A model has 3 slow parameters and 12 fast ones, and a speed
# ratio of 100. How much does blocking gain? What oversampling factor would you use?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# A cycle costs $15 \times 1.01 = 15.15$ without blocks and
# $3 \times 1.01 + 12 \times 0.01 = 3.15$ with them, a gain of 4.8. By {eq}`eq-08-factor`,
# $f_\text{fast} = \sqrt{3 / 0.12} = 5$. We check the first by counting the calls of two
# runs of equally many cycles, and the second by trying every factor.

# %% tags=["solution"]
model = Gaussian(np.eye(15), n_slow=3)
start, short = np.zeros(15), {"warmup": 0, "chains": 1, "warn": False, "rng": rng}
one = fastslow.sample(model.target, start, blocks=[range(15)], draws=15 * 300, **short)
two = fastslow.sample(model.target, start, draws=3 * 300, **short)
gain = model.target.cost(one.evaluations) / model.target.cost(two.evaluations)

f = np.arange(1, 50)
total = (3 * 1.01 + 12 * 0.01 * f) * (1 + 1 / f)
print(f"gain {gain:.1f}, best factor {f[total.argmin()]}")

# %% [markdown]
# **Exercise 8.2** (easy). A slow $y$ has standard deviation 2, a fast $x$ has standard
# deviation 5, and their correlation is 0.6. Find the Cholesky factor by hand. When a slow
# jump raises $y$ by 1, how far does it move $x$?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Put $y = 2 z_1$. The covariance is $0.6 \times 2 \times 5 = 6$, so $x = 3 z_1 + k z_2$,
# and $3^2 + k^2 = 25$ gives $k = 4$. The slow jump is the column $(2, 3)$, so it moves
# $x$ by 1.5 for each unit of $y$. That is the slope of the regression of $x$ on $y$.

# %% tags=["solution"]
covariance = [[4, 6], [6, 25]]
y, x = rng.multivariate_normal([0, 0], covariance, size=50_000).T
print(np.linalg.cholesky(covariance))
print(f"slope of a fitted line: {np.polyfit(y, x, 1)[0]:.1f}")

# %% [markdown]
# **Exercise 8.3** (medium, write it yourself). Write a function that draws one
# decorrelated jump for the slow block or for the fast one. In the chosen block, let
# $\Delta z$ have independent standard normal components. The first `n_slow` parameters of
# the covariance `C` are the slow ones.


# %%
def my_jump(C, n_slow, is_slow, rng):
    """Return one jump in the original parameters, with shape (len(C),)."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_jump(function):
    C, local = (
        np.array([[1.0, 1.6, 0.8], [1.6, 4.0, 1.0], [0.8, 1.0, 2.0]]),
        np.random.default_rng(1),
    )
    slow, fast = (
        np.array([function(C.copy(), 1, kind, local) for _ in range(8000)])
        for kind in (True, False)
    )
    assert slow.shape == fast.shape == (8000, 3), (
        "Return one number for each parameter."
    )
    assert not fast[:, 0].any(), (
        "Your fast jump changes a slow parameter. Is your factor lower triangular, or its transpose?"
    )
    assert slow[:, 1:].any(), (
        "Your slow jump leaves the fast parameters behind. It should carry them along."
    )
    assert np.allclose(slow[:, 1:], slow[:, :1] * [1.6, 0.8]), (
        "Your slow jump does not follow the ridge. Only the slow components of z should move."
    )
    assert np.abs(np.mean(slow + fast, axis=0)).max() < 0.15, (
        "The jumps must be symmetric about zero."
    )
    assert np.allclose(np.cov((slow + fast).T), C, rtol=0.1, atol=0.1), (
        "The widths are wrong: a slow jump plus a fast one should have the covariance C."
    )


# %%
check_jump(my_jump)


# %% tags=["solution"]
def my_jump(C, n_slow, is_slow, rng):
    dz = rng.normal(size=len(C))
    if is_slow:
        dz[n_slow:] = 0
    else:
        dz[:n_slow] = 0
    return np.linalg.cholesky(C) @ dz


check_jump(my_jump)


# %% tags=["solution", "hide-input"]
def transposed(C, n_slow, is_slow, rng):
    in_block = (np.arange(len(C)) < n_slow) == is_slow
    return (in_block * rng.normal(size=len(C))) @ np.linalg.cholesky(C)


def zeroed_too_late(C, n_slow, is_slow, rng):
    in_block = (np.arange(len(C)) < n_slow) == is_slow
    return in_block * (np.linalg.cholesky(C) @ rng.normal(size=len(C)))


assert check_jump(my_jump)
assert "transpose" in str(check_jump(transposed))
assert "behind" in str(check_jump(zeroed_too_late))

# %% [markdown]
# **Exercise 8.4** (medium). With enough fast steps, $x$ is always a fresh draw from its
# conditional distribution. Does that make decorrelation unnecessary? Try
# `Gaussian([[1, 0.95], [0.95, 1]], n_slow=1).target`, with a diagonal covariance and
# `oversample=20`. Pass `warmup=0`, or the sampler will learn the correlation for
# itself.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# No. Each slow jump is still made at fixed $x$, so it cannot be much longer than the
# conditional width of 0.31. Even an exact Gibbs sampler would have
# $\tau = (1 + \rho^2) / (1 - \rho^2) \approx 20$ here, and a Metropolis step moves less
# than an exact draw does.

# %% tags=["solution"]
tight = Gaussian([[1, 0.95], [0.95, 1]], n_slow=1)
trials = {
    "decorrelated": {"covariance": tight.covariance},
    "oversampled": {"covariance": 0.31**2, "oversample": 20},
}
needed = {}
for name, how in trials.items():
    trial = fastslow.sample(
        tight.target,
        tight.draw(4, rng),
        draws=3000,
        warmup=0,
        warn=False,
        rng=rng,
        **how,
    )
    needed[name] = trial.evaluations["slow"] / mcmc.ess(trial[0])
    print(f"{name}: {needed[name]:.0f} slow calls for an effective draw")
assert needed["oversampled"] > 20 > 3 * needed["decorrelated"]

# %% [markdown]
# **Exercise 8.5** (medium). Give the ridge with $\rho = 0.8$ a prior that requires
# $y > 0$. Do it first by returning $-\infty$ from the fast function, and then by
# passing `bounds={0: (0, None)}` to `two_speed`. With the same seed and `warmup=0`, how
# do the draws differ, and how do the numbers of slow calls in `run.evaluations`?


# %% tags=["solution"]
def fast_with_wall(middle, theta):
    return fast(middle, theta) if theta[0] > 0 else -np.inf


targets = {
    "in the function": fastslow.two_speed(slow, fast_with_wall, [0]),
    "as a bound": fastslow.two_speed(slow, fast, [0], bounds={0: (0, None)}),
}
for name, walled in targets.items():
    trial = fastslow.sample(walled, [1, 1], C, draws=2000, warmup=0, rng=1)
    slow_calls = trial.evaluations["slow"]
    print(f"{name}: {slow_calls} slow calls, mean of y {trial[0].mean():.4f}")
    assert abs(trial[0].mean() - np.sqrt(2 / np.pi)) < 4 * mcmc.mcse(trial[0])

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The two chains are identical, and agree with the exact mean of a half-normal,
# $\sqrt{2 / \pi} \approx 0.80$. But with `bounds`, a proposal beyond the wall is rejected
# before anything is computed. For a constraint that is not a box, list a prior `Term`
# before the slow `Stage`.

# %% [markdown]
# **Exercise 8.6** (hard). Use {eq}`eq-08-blocks` to show that $L_{SS} L_{SS}^\top$ is the
# marginal covariance $C_{SS}$ of the slow parameters, and that $L_{FF} L_{FF}^\top$ is
# the conditional covariance of the fast ones, $C_{FF} - C_{FS} C_{SS}^{-1} C_{SF}$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Multiplying out $L L^\top = C$ block by block gives
#
# $$
# \begin{aligned}
# C_{SS} &= L_{SS} L_{SS}^\top , \\
# C_{FS} &= L_{FS} L_{SS}^\top , \\
# C_{FF} &= L_{FS} L_{FS}^\top + L_{FF} L_{FF}^\top .
# \end{aligned}
# $$
#
# The first line is the first claim. By the first two,
# $C_{FS} C_{SS}^{-1} C_{SF} = L_{FS} L_{FS}^\top$, because the factors $L_{SS}$ cancel.
# Subtract that from the third. As a check, we simulate from `C3` with its first parameter
# slow, and keep the draws in which that parameter is near zero.

# %% tags=["solution"]
L_FF = np.linalg.cholesky(C3)[1:, 1:]
sample = rng.multivariate_normal(np.zeros(3), C3, size=500_000)
in_slice = sample[np.abs(sample[:, 0]) < 0.1, 1:]
np.testing.assert_allclose(np.cov(in_slice.T), L_FF @ L_FF.T, rtol=0.07)
L_FF @ L_FF.T

# %% [markdown]
# **Exercise 8.7** (hard). The true correlation is $\rho = 0.99$, but your slow jump moves
# $x$ by $b$ for each unit of $y$, where $b$ is not quite $\rho$. Find the standard
# deviation of the posterior along that jump's line, in units of $y$. How accurate must
# $b$ be to keep it above $1/\sqrt2$?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The log density is $-y^2/2 - (x - \rho y)^2 / [2(1 - \rho^2)]$. On the line
# $(y, x) = (t, b t)$ this is $-t^2 / (2 \sigma^2)$, with
#
# $$
# \frac{1}{\sigma^2} = 1 + \frac{(b - \rho)^2}{1 - \rho^2} .
# $$
#
# Parallel lines have the same width. So $\sigma > 1/\sqrt2$ needs
# $|b - \rho| < \sqrt{1 - \rho^2} = 0.14$. The thinner the ridge, the better its slope
# must be known. We check the borderline case by quadrature.

# %% tags=["solution"]
thin = Gaussian([[1, 0.99], [0.99, 1]], n_slow=1)
b = 0.99 - np.sqrt(1 - 0.99**2)
t = np.linspace(-6, 6, 601)
line = np.column_stack([t, b * t])
density = np.exp([thin.fast(thin.slow(point[:1]), point) for point in line])
print(
    f"width {np.sqrt(np.average(t**2, weights=density)):.3f}, predicted {2**-0.5:.3f}"
)

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers section II of Lewis {cite:yearpar}`lewis2013`, and two of the four
# limiting cases in his section IV.

# %% [markdown] tags=["comparison"]
# Lewis writes $\mathbf x$ and $\mathbf x'$ for our $\theta$ and $z$, and $N$ for $d$. His
# limiting cases are argued in words, with no numbers, so we test them on targets of our
# own. Both also make a claim about dragging, the method of
# [chapter 9](09_dragging.ipynb), which we run here with $f_\text{drag} = 2$. One sentence
# of his section II is listed in the [errata](../book/errata.md).

# %% tags=["comparison", "hide-input"]
steep["drag"], modest["drag"] = costs(drag=2, oversample=0)
at_100, at_2 = (
    table["no blocks"].mean() / table.loc["slow"] for table in (steep, modest)
)
kept_calls = pd.Series(run.evaluations) - pd.Series(run.warmup_evaluations)
cycle = kept_calls["fast"] / kept_calls["slow"]
shared, own = speeds.table["cost"].iloc[2:4]
show_reproduction(
    "lewis2013",
    Row.judge(
        "Figure 1, equations 1 to 6",
        "a shear decorrelates and keeps the fast directions fast",
        "redrawn as Figure 8.2; {:,} proposals, {:,} slow calls".format(*counted),
        same_data=False,
        criterion="the new parameters have unit covariance, and only the start and the slow proposals (one in five) call the slow part",
        holds=np.allclose(np.linalg.solve(L, np.linalg.solve(L, C).T), np.eye(2))
        and counted[1] == 1 + counted[0] // 5,
    ),
    Row.judge(
        "Sections II A and II B: blocks and oversampling",
        r"$N_\text{slow} + f_\text{fast} N_\text{fast}$ proposals a cycle",
        f"{cycle:.1f} for the Nile model, where the formula gives 17",
        same_data=False,
        criterion="equal to the nearest whole number",
        holds=round(cycle) == 1 + 4 * 4,
    ),
    Row.judge(
        "Section IV: independent parameters",
        r"a gain of order $1 + N_\text{fast} / N_\text{slow}$, here 4; less with dragging",
        f"{at_100['oversample 1']:.1f}; with dragging {at_100['drag']:.1f}",
        same_data=False,
        criterion="within 25% of 4, and smaller with dragging",
        holds=abs(at_100["oversample 1"] / 4 - 1) < 0.25
        and at_100["drag"] < at_100["oversample 1"],
    ),
    Row.judge(
        "Section IV: a modest hierarchy",
        r"$f_\text{fast} \approx 1$ is best, and dragging is much slower",
        f"at a ratio of 2, gains of {at_2['oversample 1']:.1f} for "
        rf"$f_\text{{fast}} = 1$, {at_2['oversample 4']:.1f} for 4, and "
        f"{at_2['drag']:.1f} for dragging",
        same_data=False,
        criterion="a factor of 1 is best for the slow parameters, and over twice as efficient as dragging",
        holds=at_2.idxmax() == "oversample 1" and at_2.max() > 2 * at_2["drag"],
    ),
    Row.judge(
        "Sections IV and IV C: shared nuisance parameters",
        "twice as slow as those of one likelihood",
        f"a declared cost of {shared:.0f} against {own:.0f}",
        same_data=False,
        criterion="a ratio within 1% of 2",
        holds=abs(shared / own / 2 - 1) < 0.01,
    ),
)
