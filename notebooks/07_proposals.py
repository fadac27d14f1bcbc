# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 7. Proposals that forgive a bad guess
#
# A Metropolis sampler has to be told how far to jump. The right distance depends on the
# width of the posterior, and that width is one of the things that we are trying to find
# out. So our first guess will be wrong. How much does the mistake cost, and can we choose
# the jumps so that it costs less?
#
# Figure 7.1 shows two samplers on the same target, a standard Gaussian in seven
# dimensions. (*Gaussian* is another word for normal.) Each is run once with the right
# width, and once with a width eight times too large.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

from refimpl import datasets, fastslow, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.fastslow import textbook
from refimpl.mcmc.textbook import random_walk
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(5)


# %%
def log_pi(x):
    """The standard Gaussian, in any number of dimensions."""
    return -x.dot(x) / 2


# %% tags=["hide-input"]
SHAPES = {"P_7": (7, 1), "P_2": (2, 1), "P_nf": (2, 2 / 3)}
KINDS = [("Gaussian", "P_7", "blue"), ("Mixture", "P_nf", "green")]


def walk(scale, shape, size, directions=textbook.cycled_directions, start=None):
    """A chain on the seven-dimensional Gaussian, and its acceptance rate."""
    lengths = scale * textbook.draw_radii(size, rng, *SHAPES[shape])
    jumps = lengths[:, None] * directions(size, 7, rng)
    start = rng.normal(size=7) if start is None else start
    return random_walk(log_pi, start, jumps, rng)


fig, axes = plt.subplots(2, 2, figsize=(7.2, 3.8), sharex=True, sharey=True)
for row, (name, shape, colour) in zip(axes, KINDS, strict=True):
    for ax, width, note in zip(
        row, [1, 8], ["right width", "8 times wider"], strict=True
    ):
        draws, rate = walk(2.4 * width, shape, 3000)
        ax.plot(draws[:, 0], lw=0.7, color=COLORS[colour])
        ax.set(
            title=f"{name}, {note}: {rate:.1%} accepted", xlabel="step", ylabel="$x_1$"
        )
        ax.label_outer()
show_figure(
    fig,
    "The first of seven coordinates along four chains. With the right width there is "
    "little to choose between the two proposals. With the wrong one, ordinary Gaussian "
    "jumps all but stop, while this chapter's mixture only slows down.",
    alt="Four traces. Both on the left mix well. At top right the trace is flat; "
    "at bottom right it moves in visible steps.",
    number="7.1",
)

# %% [markdown]
# In Part I a stuck chain was a small nuisance: we changed a number and ran it again.
# Part II is about models whose likelihood takes seconds to evaluate, because it solves
# differential equations or factorises a large matrix. At three seconds a step, each
# panel of Figure 7.1 would take two and a half hours. The methods of this part come
# from cosmology, where such models are the rule, and were put together by Lewis
# {cite:yearpar}`lewis2013` for the program CosmoMC. You need no cosmology to use them.
# An expensive likelihood usually comes from a large program that gives no gradient,
# which rules out the Hamiltonian Monte Carlo of [chapter 5](05_hamiltonian.ipynb). So
# we return to the random walk, and make the most of it.
#
# We begin with the jumps themselves. By the end of this chapter you will be able to
#
# - predict a proposal's acceptance rate and efficiency with one integral;
# - see in a picture where the tuning rules of chapter 3 come from, a scale of 2.38 and
#   an acceptance rate of 23.4%, and say when they do not apply;
# - build a proposal that survives a bad guess at the width.
#
# You need the random-walk Metropolis algorithm of [chapter 3](03_metropolis_hastings.ipynb),
# and the autocorrelation and effective sample size of [chapter 4](04_convergence.ipynb).
#
# ## A jump is a direction and a distance
#
# Throughout the chapter the target $\pi$ is the standard Gaussian in $d$ dimensions, whose
# coordinates are independent, with mean 0 and variance 1:
#
# $$
# \log \pi(x) = -\tfrac12 |x|^2 + \text{constant},
# \qquad |x|^2 = x_1^2 + \dots + x_d^2 .
# $$
#
# That is less special than it looks. Many posteriors are roughly Gaussian, and
# [chapter 8](08_decorrelation.ipynb) changes coordinates so that any of them has
# uncorrelated parameters of unit variance.
#
# In one dimension, a jump is a choice of left or right, and a distance. In more dimensions
# "left or right" becomes a vector $u$ of length one. We shall call the current point $x$
# and the proposal $x'$, where Part I had $\theta$ and $\phi$. We propose
#
# $$
# x' = x + s \, r \, u .
# $$ (eq-07-jump)
#
# Here $u$ is the random *direction*, $r > 0$ is a random *distance* of about one, and the
# *scale* $s$ is a constant that we choose. The *length* of the jump is $\ell = s r$. For
# example, with $s = 2$, $r = 0.5$ and $u = (0.6, -0.8)$, the point $(1, 1)$ is sent to
# $(1.6, 0.2)$, a jump of length 1.
#
# To jump back we would need the same $r$ and the direction $-u$. So if $-u$ is as likely as
# $u$, the proposal is symmetric, and we accept it with the Metropolis probability
# $\min[1, \pi(x') / \pi(x)]$. This holds *whatever the distribution of $r$*. We are free to
# choose that distribution for efficiency alone.
#
# ### Gaussian jumps all have nearly the same length
#
# The usual proposal adds an independent normal number to each coordinate. What distances
# does that give? Let $w$ have $n$ independent normal components, each of variance $1/n$, and
# let $r = |w|$. Then $r^2$ is the average of $n$ squared standard normals. One such square
# has mean 1 and variance 2, so $r^2$ has mean 1 and variance $2/n$. The more dimensions,
# the less the distance varies:

# %%
for n in 1, 2, 7, 100:
    w = rng.normal(0, np.sqrt(1 / n), size=(20_000, n))
    r = np.linalg.norm(w, axis=1)
    low, high = np.quantile(r, [0.05, 0.95])
    print(f"n = {n:3}: 90% of distances lie between {low:.2f} and {high:.2f}")

# %% [markdown]
# This may be a surprise, since the density of $w$, proportional to $e^{-n |w|^2 / 2}$, is
# highest at zero. But there is very little room near zero. In two dimensions, the points
# at a distance between $r$ and $r + dr$ form a ring whose area is proportional to
# $r \, dr$. In three they form a shell whose volume is proportional to $r^2 dr$, and in
# $n$ dimensions to $r^{n-1} dr$. Probability is density times volume, so the distance has
# the density
#
# $$
# P_n(r) \propto r^{n-1} e^{-n r^2 / 2} .
# $$ (eq-07-radial)
#
# This is a *chi distribution* with $n$ degrees of freedom, rescaled. (A sum of $n$
# squared standard normals, such as $n r^2$, is called *chi-squared*, and
# `rng.chisquare` draws it.) The density's first factor suppresses short jumps and the
# second suppresses long ones. A Gaussian proposal in $d$ dimensions is {eq}`eq-07-jump`
# with distances from $P_d$, and that explains the flat trace in Figure 7.1. When the
# typical jump is too long, there are no short ones to fall back on.
#
# ### A mixture of distances
#
# Nothing obliges us to take $n = d$. We can use the broad density $P_2$ in any number of
# dimensions. To broaden it further, we can draw a share $f$ of the distances from $P_n$ and
# the rest from an exponential distribution, which has plenty of both very short and very
# long ones. With $P_n$ scaled to unit area, the *mixture* has the density
#
# $$
# P_{nf}(r) = f \, P_n(r) + (1 - f) \, e^{-r} .
# $$ (eq-07-mixture)
#
# CosmoMC takes $n = 2$ and $f = 2/3$, and that is what we shall mean by "the mixture".
# Figure 7.2 compares these densities.

# %%
show_source(textbook.radial_density, textbook.draw_radii)

# %% tags=["hide-input"]
r = np.linspace(0, 3.5, 351)
fig, ax = plt.subplots()
radii = textbook.draw_radii(100_000, rng)
ax.hist(
    radii,
    np.linspace(0, 3.5, 36),
    weights=np.full(len(radii), 1e-4),
    color="0.88",
    label="draws from the mixture",
)
for n, colour, style in (
    (1, "purple", ":"),
    (2, "red", "--"),
    (7, "blue", "-"),
    (20, "sky", "-."),
):
    density = textbook.radial_density(r, n, 1)
    ax.plot(r, density, style, color=COLORS[colour], label=f"$P_{{{n}}}$")
ax.plot(r, textbook.radial_density(r), color="black", lw=2.5, label="mixture $P_{nf}$")
ax.set(xlabel="distance $r$", ylabel="density", xlim=(0, 3.5))
ax.legend()
show_figure(
    fig,
    "As $n$ grows, $P_n$ closes in on $r = 1$. The mixture (thick line) keeps some very "
    "short jumps and some very long ones.",
    alt="Five densities of the distance. Those for n of 7 and 20 are narrow peaks near one. "
    "The mixture is broad, is above zero at the origin, and matches a histogram of draws.",
    number="7.2",
)

# %% [markdown]
# Suppose that the scale is eight times too large. A jump of a sensible length then needs
# $r$ below about $1/8$. How often does each density supply one?

# %%
densities = {"P_7": (7, 1), "P_2": (2, 1), "P_nf": (2, 2 / 3)}  # each is (n, f)
for name, (n, f) in densities.items():
    chance, _ = integrate.quad(textbook.radial_density, 0, 1 / 8, args=(n, f))
    print(f"{name:5} one jump in {1 / chance:,.0f}")

# %% [markdown]
# ## How often is a jump accepted?
#
# To compare proposals properly we need to know what becomes of a jump of each length. Fix
# the length $\ell$, and suppose that the chain has settled, so that $x$ is a draw from the
# target. The logarithm of the Metropolis ratio is
#
# $$
# \Delta = -\tfrac12 |x + \ell u|^2 + \tfrac12 |x|^2
# = -\ell z - \tfrac12 \ell^2 ,
# \qquad z = u^\top x .
# $$ (eq-07-log-ratio)
#
# We multiplied out $|x + \ell u|^2 = |x|^2 + 2 \ell \, u^\top x + \ell^2$, where
# $u^\top x$ is short for $u_1 x_1 + \dots + u_d x_d$. This number $z$ is
# the coordinate of $x$ along the direction of the jump. The target looks the same from
# every direction, so $z$ is a standard normal number whichever way $u$ points. The other
# $d - 1$ coordinates have dropped out, and we are left with a problem in one dimension: the
# jump takes $z$ to $z + \ell$.
#
# Write $\phi$ for the standard normal density and $\Phi$ for its distribution function.
# The jump is accepted with probability $\min[1, \phi(z + \ell) / \phi(z)]$. To find the
# acceptance rate, we average that over $z$, which has the density $\phi(z)$:
#
# $$
# \begin{aligned}
# a(\ell) &= \int \phi(z) \min\!\left[1, \frac{\phi(z + \ell)}{\phi(z)}\right] dz \\
# &= \int \min[\phi(z), \phi(z + \ell)] \, dz .
# \end{aligned}
# $$
#
# This is the area where two bell curves overlap, the shaded part of Figure 7.3. The curves
# cross midway between their peaks, at $z = -\ell/2$. To the left of that point the overlap
# is a normal tail, of area $\Phi(-\ell/2)$, and to the right it is the mirror image. So
#
# $$
# a(\ell) = 2 \, \Phi(-\ell / 2) ,
# $$ (eq-07-acceptance)
#
# in any number of dimensions. In [chapter 3](03_metropolis_hastings.ipynb) the same formula
# was an approximation, for normal jumps and a large $d$. For jumps of one length it is exact.
#
# ## The best length
#
# A high acceptance rate is not the aim, for tiny jumps are all accepted and go nowhere. We
# want the chain to travel. It moves a distance $\ell$ with probability $a(\ell)$, and
# otherwise stays put, so the mean square of its movement in one step is
#
# $$
# J = \ell^2 a(\ell) .
# $$
#
# This is the *expected squared jump distance* of {eq}`eq-03-scaling`. We use the square because the squares
# of independent steps add up, as variances do. Try three lengths by hand:
#
# | $\ell$ | $a(\ell)$ | $J$ |
# | --- | --- | --- |
# | 1 | $2\Phi(-0.5) = 0.617$ | 0.62 |
# | 2 | $2\Phi(-1) = 0.317$ | 1.27 |
# | 6 | $2\Phi(-3) = 0.0027$ | 0.10 |
#
# The best length lies between the extremes. Look for it in Figure 7.3, and then let the
# computer find it.


# %%
def acceptance(length):
    return 2 * stats.norm.cdf(-length / 2)


def squared_jump(length):
    return length**2 * acceptance(length)


# %% tags=["hide-input"]
by_hand = np.array([1, 2, 6])
np.testing.assert_allclose(acceptance(by_hand), [0.617, 0.317, 0.0027], rtol=0.002)
np.testing.assert_allclose(squared_jump(by_hand), [0.62, 1.27, 0.10], atol=0.005)
z, lengths = np.linspace(-9, 4, 400), np.linspace(0, 6.5, 200)


def draw_overlap(length):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8), width_ratios=[3, 2])
    here, there = stats.norm.pdf(z), stats.norm.pdf(z + length)
    left.fill_between(z, np.minimum(here, there), color=COLORS["sky"], label="accepted")
    left.plot(z, here, color="black", label=r"$\phi(z)$")
    left.plot(z, there, "--", color=COLORS["red"], label=r"$\phi(z + \ell)$")
    left.set(
        title=f"Overlap: {acceptance(length):.1%} accepted",
        xlabel="coordinate $z$ along the jump",
        ylabel="density",
        xlim=(-9, 4),
        ylim=(0, 0.5),
    )
    left.legend(ncols=3, loc="upper center")
    right.plot(lengths, squared_jump(lengths), color=COLORS["grey"])
    right.plot(length, squared_jump(length), "o", ms=8, color=COLORS["blue"])
    right.set(
        title=f"$J$ = {squared_jump(length):.2f}",
        xlabel=r"length $\ell$",
        ylabel="expected squared jump $J$",
        xlim=(0, 6.5),
        ylim=(0, 1.5),
    )
    return fig


show_moving_figure(
    draw_overlap,
    [0.5, 1, 1.5, 2, 2.4, 3, 4, 6],
    "The acceptance rate is the shaded overlap. Lengthen the jump: the overlap only "
    "shrinks, but $J$ rises, levels off when about a quarter of the jumps are accepted, "
    "and then falls.",
    label="length = {:g}",
    alt="Two bell curves overlap in a shaded region. Beside them a dot marks the same "
    "length on a curve of the expected squared jump, which peaks near 2.4.",
    number="7.3",
    start=3,
)

# %%
best = optimize.minimize_scalar(lambda length: -squared_jump(length), bounds=(1, 6)).x
print(f"best length {best:.2f}")
print(f"{acceptance(best):.1%} accepted, J = {squared_jump(best):.2f}")

# %% [markdown]
# These are the two best-known numbers in the tuning of Metropolis samplers. They are the
# *optimal scaling* results of Gelman, Roberts and Gilks {cite:yearpar}`gelman1996b` and
# Roberts, Gelman and Gilks {cite:yearpar}`roberts1997`, who found them for Gaussian jumps in
# the limit of many dimensions. We can see what the limit is for: it makes all the jumps the
# same length. A Gaussian jump of length 2.38 has a standard deviation of $2.38 / \sqrt d$ in
# each coordinate, which is how the rule is usually quoted.
#
# ### From jump distance to effective sample size
#
# What we finally care about is the *effective sample size* (ESS) of
# [chapter 4](04_convergence.ipynb): the number of independent draws that would estimate a
# mean as precisely as our chain does. It is the number of steps divided by the
# autocorrelation time $\tau = 1 + 2(\rho_1 + \rho_2 + \dots)$, where $\rho_k$ is the
# correlation between draws $k$ steps apart. Three short steps lead from $J$ to $\tau$.
#
# First, follow one coordinate, and call its values at two times $k$ steps apart $X$ and $X'$.
# Each has mean 0 and variance 1, so with $E$ for the expectation,
#
# $$
# E[(X' - X)^2] = E(X'^2) - 2 E(X X') + E(X^2) = 2 - 2 \rho_k .
# $$ (eq-07-difference)
#
# Second, the $d$ coordinates share the squared jump equally. For $k = 1$ the left side is
# therefore $J / d$, and
#
# $$
# \rho_1 = 1 - \frac{J}{2d} .
# $$ (eq-07-lag)
#
# So far everything is exact. Third, suppose that each step forgets the same fraction as
# the one before, so that $\rho_k \approx \rho_1^k$. The sum for $\tau$ is then a
# geometric series:
#
# $$
# \tau \approx \frac{1 + \rho_1}{1 - \rho_1} = \frac{4d}{J} - 1 .
# $$ (eq-07-tau)
#
# With the best length, $J = 1.33$ and $\tau \approx 3d$. In seven dimensions that means
# about 20 steps for each effective draw. A spread of lengths gives a smaller $J$, and
# we shall find 0.84 for the mixture. That gives nearly $5d$, or about $4d$ with a
# better choice of directions, which comes later in this chapter. So **a well-tuned
# random walk needs roughly four steps per parameter for each effective draw.** Even the
# best lengths and directions together would only halve that, so the rest of Part II is
# about making most of those steps cheap.
#
# ## When the scale is wrong
#
# If the length $\ell = s r$ is random, we average its squared jump over the distances:
#
# $$
# J(s) = \int_0^\infty (s r)^2 \, a(s r) \, P_{nf}(r) \, dr .
# $$ (eq-07-moved)


# %%
def expected_squared_jump(scale, n, f):
    r = np.linspace(0, 12, 6001)
    integrand = squared_jump(scale * r) * textbook.radial_density(r, n, f)
    return integrate.simpson(integrand, x=r)


for name, (n, f) in densities.items():
    right = expected_squared_jump(2.4, n, f)
    wrong = expected_squared_jump(8 * 2.4, n, f)
    print(f"{name:5} J = {right:.2f} at scale 2.4, and {wrong:.5f} at 8 times that")

# %% [markdown]
# Figure 7.4 draws this integral for a range of scales, and checks it against the movement
# of real chains. Beside it are the chains themselves.


# %% tags=["hide-input"]
def independent_directions(size, d, rng):
    w = rng.normal(size=(size, d))
    return w / np.linalg.norm(w, axis=1, keepdims=True)


def correlations(scale, shape, lags, directions, size=6000):
    """The autocorrelations of ten chains, from squared differences: (chain, lag)."""
    rows = []
    for _ in range(10):
        x, _ = walk(scale, shape, size, directions)
        rows.append([1 - np.mean((x[k:] - x[:-k]) ** 2) / 2 for k in lags])
    return np.array(rows)


widths, tried = np.geomspace(1 / 20, 20, 80), [1 / 4, 1, 3]
curves, measured = {}, {}
for _, shape, _ in KINDS:
    curves[shape] = [expected_squared_jump(2.4 * w, *SHAPES[shape]) for w in widths]
    for w in tried:
        J = 14 * (1 - correlations(2.4 * w, shape, [1], independent_directions, 2000))
        # Five standard errors, since each is estimated from only ten chains.
        assert (
            abs(J.mean() - expected_squared_jump(2.4 * w, *SHAPES[shape]))
            < 5 * stats.sem(J).item()
        )
        measured[shape, w] = J.mean(), 2 * stats.sem(J).item()
frames = 2.0 ** np.arange(-4, 5)
traces = {
    (shape, w): walk(2.4 * w, shape, 600, start=np.ones(7))
    for _, shape, _ in KINDS
    for w in frames
}


def draw_scale(width):
    fig, axes = plt.subplot_mosaic([["J", "P_7"], ["J", "P_nf"]], figsize=(7.2, 3.5))
    for (name, shape, colour), style in zip(KINDS, ["-", "--"], strict=True):
        axes["J"].loglog(widths, curves[shape], style, color=COLORS[colour], label=name)
        means, errors = np.transpose([measured[shape, w] for w in tried])
        axes["J"].errorbar(tried, means, errors, fmt="o", color=COLORS[colour])
        x, rate = traces[shape, width]
        axes[shape].plot(x[:, 0], lw=0.9, color=COLORS[colour])
        axes[shape].set(
            title=f"{name}: {rate:.0%} accepted",
            ylabel="$x_1$",
            xlim=(0, 600),
            ylim=(-3.7, 3.7),
        )
    axes["P_nf"].set(xlabel="step")
    axes["J"].axvline(width, color="black", lw=0.8)
    axes["J"].set_xticks(frames[::2], ["1/16", "1/4", "1", "4", "16"])
    axes["J"].set(
        xlabel="scale $s$, as a multiple of 2.4",
        ylabel="expected squared jump $J$",
        xlim=(1 / 20, 20),
        ylim=(2e-3, 2),
    )
    axes["J"].minorticks_off()
    axes["J"].legend(loc="lower left")
    return fig


loss = 1 - expected_squared_jump(2.4, 2, 2 / 3) / expected_squared_jump(2.4, 7, 1)
gain = expected_squared_jump(19.2, 2, 2 / 3) / expected_squared_jump(19.2, 7, 1)
show_moving_figure(
    draw_scale,
    frames,
    "Left: the integral (lines) and measurements on chains (dots, with two standard "
    "errors), in seven dimensions. "
    "Right: chains at the scale that the vertical line marks. Slide to the left, and both "
    "creep. Slide to the right, and only the Gaussian one freezes. At the right width the "
    f"mixture's $J$ is {loss:.0%} smaller; at eight times that width it is about "
    f"{round(gain, -1):.0f} times larger.",
    label=lambda width: f"scale = 2.4 × {width:g}",
    alt="Two curves of efficiency peak near the right width. Beyond it the Gaussian's "
    "plunges and the mixture's falls gently. Two traces show the chains at one scale.",
    number="7.4",
    start=6,
)

# %% [markdown]
# The two sides of the peak are not alike. When the scale is too small, nearly every jump is
# accepted, so $J \approx s^2 E(r^2)$ and the shape of the density hardly matters. When it is
# too large, only distances below about $1/s$ succeed, and all depends on the density near
# $r = 0$. There $P_n$ is proportional to $r^{n-1}$, so the share of useful jumps falls as
# $1/s^n$: with $n = 7$, doubling the scale divides it by 128. The mixture's density at zero
# is $1/3$, so its share falls only as $1/s$.
#
# There is a second reason to fear a large scale more than a small one. A chain that creeps
# still shows us, in time, how wide the target is, and we can correct the scale. A chain that
# never moves shows us nothing.
#
# ## Taking the directions in turn
#
# Independent random directions waste steps. By chance one direction is tried three times
# while another is not tried at all. It is better to draw a random set of $d$ perpendicular
# axes, propose along each in turn, and then draw a new set. We call one such round a
# *cycle*. The choice is like that between the random and the fixed order of updates in a
# Gibbs sampler.
#
# To make random axes, fill a $d \times d$ matrix with standard normal numbers. Scale its
# first column to length one. Subtract from the second column its component along the
# first, and scale what is left; and so on. The normal numbers favour no direction, so
# neither do the axes. This is the Gram-Schmidt process, and `np.linalg.qr` does the
# equivalent. It writes the matrix as $QR$, where the columns of $Q$ are perpendicular
# unit vectors and $R$ is triangular (see the
# [matrix primer](../book/matrices.md#the-qr-factorisation)). The routine may reverse some
# of the columns, and it marks those with a negative entry on the diagonal of $R$. We turn
# them back.
#
# > **Algorithm 7.1: Random-walk Metropolis with mixed distances and cycled directions.**
# >
# > Choose a start $x$ and a scale $s$, such as 2.4. For each cycle:
# >
# > 1. Draw $d$ random perpendicular unit vectors $u_1, \dots, u_d$.
# > 2. For each $u_j$ in turn:
# >    1. Draw a distance $r$: from $P_2$ with probability 2/3, and otherwise from the
# >       exponential distribution.
# >    2. Propose $x' = x + s \, r \, u_j$.
# >    3. With probability $\min[1, \pi(x') / \pi(x)]$, replace $x$ by $x'$.
# >    4. Record $x$.


# %%
def cycled_metropolis(log_pi, x, scale, cycles, rng):
    d = len(x)
    log_pi_x = log_pi(x)
    draws = []
    for _ in range(cycles):
        Q, R = np.linalg.qr(rng.normal(size=(d, d)))
        Q = Q * np.sign(np.diag(R))  # turn back the columns that QR reversed
        for u in Q.T:  # each column in turn
            if rng.uniform() < 2 / 3:
                r = np.sqrt(rng.chisquare(2) / 2)  # a draw from P_2
            else:
                r = rng.exponential()
            proposal = x + scale * r * u
            log_pi_proposal = log_pi(proposal)
            if np.log(rng.uniform()) < log_pi_proposal - log_pi_x:
                x, log_pi_x = proposal, log_pi_proposal
            draws.append(x)
    return np.array(draws)


draws = cycled_metropolis(log_pi, np.zeros(7), 2.4, cycles=5000, rng=rng)
steps = np.diff(draws, axis=0)
print(f"variance of the draws {draws.var():.1f}, exact 1")
print(f"mean squared jump {np.mean(np.sum(steps**2, axis=1)):.2f}")
print(f"predicted         {expected_squared_jump(2.4, 2, 2 / 3):.2f}")

# %% tags=["hide-input"]
for values, exact in (
    (np.mean(draws**2, axis=1), 1),
    (np.sum(steps**2, axis=1), expected_squared_jump(2.4, 2, 2 / 3)),
):
    assert abs(values.mean() - exact) < 4 * mcmc.mcse(values)

# %% [markdown]
# The jumps do not depend on where the chain is, so they can all be drawn before it starts,
# which is much quicker in NumPy. The textbook function draws the directions that way.

# %%
show_source(textbook.cycled_directions)

# %% [markdown]
# Is the chain still valid, now that one direction depends on the one before? Imagine that
# the *lines* of all the axes are drawn before the run begins, leaving open only which way
# each arrow points. Given those lines, each step proposes $+u$ or $-u$ with equal chance. So
# each is an ordinary Metropolis step and leaves the target unchanged, and then so does any
# sequence of them. What would break the argument is a direction that depended on the
# chain's position.
#
# We can predict the gain, too. On our target, a jump along one axis does not affect the
# coordinates along the others. A whole cycle therefore gives each axis exactly one step of a
# one-dimensional chain, and by {eq}`eq-07-lag` with $d = 1$ that leaves a correlation of
# $1 - J/2$. Compare the two ways after $d$ steps:
#
# $$
# \begin{aligned}
# \text{one whole cycle:} \quad & \rho_d = 1 - J/2 , \\
# \text{independent directions:} \quad & \rho_d \approx \left(1 - \frac{J}{2d}\right)^d \approx e^{-J/2} .
# \end{aligned}
# $$ (eq-07-cycle)
#
# For $J = 1$ these are 0.50 and 0.61, so cycling wins. A stretch of $d$ steps that
# straddles two cycles gains less than a whole cycle does, and the average gain is
# somewhat smaller. Figure 7.5 measures it, using {eq}`eq-07-difference`.
#
# This is also where our four steps per parameter come from. Count in whole cycles, and
# use {eq}`eq-07-tau` with $d = 1$. An effective draw takes about $4 / J - 1$ cycles of
# $d$ steps each. That is 3.8 cycles for the mixture, 2.4 for $P_7$, and 2.0 for jumps
# that all have the best length.

# %% tags=["hide-input"]
lags = np.arange(1, 31)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.9), sharey=True)
rho_10 = {}
ways = {"independent": independent_directions, "cycled": textbook.cycled_directions}
for ax, shape in zip(axes, ["P_7", "P_2"], strict=True):
    for (way, directions), marker in zip(ways.items(), "so", strict=True):
        rho = correlations(2.4, shape, lags, directions)
        rho_10[shape, way] = rho[:, 9]
        ax.plot(lags, rho.mean(axis=0), marker, ms=3, label=way)
    rho_1 = 1 - expected_squared_jump(2.4, *SHAPES[shape]) / 14
    ax.plot(lags, rho_1**lags, color=COLORS["grey"], lw=1, label=r"$\rho_1^k$")
    ax.set(
        title=f"Distances from ${shape}$, scale 2.4",
        xlabel="lag $k$ (steps)",
        ylabel=r"autocorrelation $\rho_k$",
    )
    ax.label_outer()
    assert rho_10[shape, "cycled"].mean() < rho_10[shape, "independent"].mean() - 0.03
axes[1].legend()
show_figure(
    fig,
    "Cycling helps with either density of distances, and needs no extra evaluations of "
    "the target. At lag 10 it lowers the correlation from "
    + " and from ".join(
        f"{rho_10[shape, 'independent'].mean():.2f} to {rho_10[shape, 'cycled'].mean():.2f} for ${shape}$"
        for shape in ("P_7", "P_2")
    )
    + ". Each point is the mean of ten chains in seven dimensions.",
    alt="In each of two panels the autocorrelation with cycled directions decays faster "
    "than that with independent ones, which follows a geometric curve.",
    number="7.5",
)

# %% [markdown]
# ## Breaking it
#
# The line that corrects the signs looks like fussiness. The columns of `Q` are perpendicular
# unit vectors with or without it. Below, `random_walk` is the sampler of
# [chapter 3](03_metropolis_hastings.ipynb), which takes its jumps ready-made.
#
# **Predict first.** If we leave that line out, will the chain be less efficient, or wrong, or
# neither?


# %%
def careless_directions(cycles, d, rng):
    directions = []
    for _ in range(cycles):
        Q, _ = np.linalg.qr(rng.normal(size=(d, d)))
        directions.extend(Q.T)  # the signs are not corrected
    return np.array(directions)


lengths = 2.4 * textbook.draw_radii(20_000, rng)[:, np.newaxis]
jumps = lengths * careless_directions(10_000, 2, rng)
careless, _ = random_walk(log_pi, np.zeros(2), jumps, rng)

# %% tags=["answer", "hide-input"]
jumps = lengths * textbook.cycled_directions(20_000, 2, rng)
careful, _ = random_walk(log_pi, np.zeros(2), jumps, rng)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.7), sharey=True)
grid = np.linspace(-5, 4, 200)
for ax, name, x in zip(
    axes, ["Signs corrected", "Not corrected"], [careful, careless], strict=True
):
    ax.hist(x[:, 0], np.linspace(-5, 4, 46), density=True, color=COLORS["sky"])
    ax.plot(grid, stats.norm.pdf(grid), color="black")
    ax.set(title=name, xlabel="$x_1$", ylabel="density")
    ax.label_outer()
assert abs(careful[:, 0].mean()) < 4 * mcmc.mcse(careful[:, 0])
assert careless[:, 0].mean() < -10 * mcmc.mcse(careless[:, 0])
show_figure(
    fig,
    "Without the signs the chain samples the wrong distribution. The black curve is the target.",
    alt="The first histogram fits the normal curve. The second is shifted to the left.",
    number="7.6",
)

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# The chain is wrong, as Figure 7.6 shows. The QR routine chooses each column's sign for
# numerical convenience, and its first column always has a negative first entry. So $u$ is
# not as likely as $-u$, the proposal is not symmetric, and the plain Metropolis ratio
# does not apply. Several such chains would agree with each other perfectly, so no
# convergence diagnostic would notice. It takes a comparison with a known answer, or one
# of the tests of a program in [chapter 4](04_convergence.ipynb).

# %% [markdown]
# ## On real data
#
# `fastslow.sample` uses the mixture and cycled directions by default. It takes a `Target`,
# which is a list of the terms that add up to the log posterior. Here there is only one
# term; [chapter 8](08_decorrelation.ipynb) shows why one would want more.
#
# We fit a normal distribution to a century of annual flows of the Nile, with *flat*
# priors, whose density is constant, on its mean $\mu$ and on $\log \sigma$. They are
# improper, but here the likelihood falls away in every direction, and the posterior is
# proper. Suppose that we carelessly guess a posterior standard deviation of 10 for
# each. That is about right for $\mu$, and over a hundred times too large for
# $\log \sigma$. The short jumps keep the chains moving, and so the warm-up can learn
# the true widths from them.

# %%
flow = datasets.nile().to_numpy()


def log_posterior(theta):
    mu, log_sigma = theta
    residuals = (flow - mu) / np.exp(log_sigma)
    return -len(flow) * log_sigma - residuals @ residuals / 2


target = fastslow.Target([fastslow.Term("posterior", log_posterior)])
start = {"mu": 900, "log_sigma": 5}
guess = [10**2, 10**2]  # a list of variances means that there are no correlations
run = fastslow.sample(target, start, covariance=guess, draws=3000, rng=rng)
run

# %% [markdown]
# With these priors the posterior of $\mu$ is known exactly. It is a Student $t$ distribution,
# centred on the mean of the data, so we can check the run.

# %%
exact = stats.t(df=len(flow) - 1, loc=flow.mean(), scale=stats.sem(flow))
print(f"exact: mean {exact.mean():.1f}, standard deviation {exact.std():.1f}")
print(f"run:   mean {run['mu'].mean():.1f}, standard deviation {run['mu'].std():.1f}")

# %% tags=["hide-input"]
assert abs(run["mu"].mean() - exact.mean()) < 4 * mcmc.mcse(run["mu"])
squares = (run["mu"] - exact.mean()) ** 2
assert abs(squares.mean() - exact.var()) < 4 * mcmc.mcse(squares)
assert 10 / run["log_sigma"].std() > 100

# %% [markdown]
# The two agree, to within the Monte Carlo error.
#
# The sampler's arguments `scale=2.4` and `radial=(2, 2/3)` are our $s$ and $(n, f)$. If
# you know that a posterior is close to a Gaussian, and you have its covariance,
# `radial=(7, 1)`, which is $P_7$, gives up the protection, and needs about a third
# fewer steps.
#
# ## Summary
#
# - A symmetric jump is a direction and a distance, and the two can be chosen separately.
# - On a standard Gaussian a jump of length $\ell$ is accepted with probability
#   $2\Phi(-\ell/2)$, in any dimension. The expected squared jump distance is largest at
#   $\ell = 2.38$, where 23.4% of jumps are accepted.
# - Even so, a random walk needs roughly four steps per parameter for each effective draw.
# - Gaussian jumps in many dimensions have nearly one length. A broad mixture of lengths is
#   somewhat worse when the width is right, and far better when it is too large.
# - Cycling through random perpendicular axes beats drawing each direction independently.
#
# ## Further reading
#
# The choice of a step size is known as *optimal scaling*. Gelman, Roberts and
# Gilks {cite:yearpar}`gelman1996b` give the rule $2.38 / \sqrt d$, and Roberts, Gelman and
# Gilks {cite:yearpar}`roberts1997` prove the limit of 23.4% for targets with many independent
# coordinates, which need not be Gaussian. Pasarica and
# Gelman {cite:yearpar}`pasarica2010` tune a sampler by maximising the *expected squared jump
# distance* directly, which is useful when no target acceptance rate is known.
#
# Choosing at random between valid moves gives a *mixture* of kernels, and taking them in
# turn gives a *cycle*; Tierney {cite:yearpar}`tierney1994` treats both. The particular
# mixture of distances and the cycled axes are from the appendix of
# Lewis {cite:yearpar}`lewis2013`. Axes that favour no direction are said to follow the
# *Haar measure*, and Mezzadri {cite:yearpar}`mezzadri2007` explains why QR needs its
# signs corrected to give them.
#
# If you can compute the gradient of the log posterior, the Hamiltonian Monte Carlo of
# [chapter 5](05_hamiltonian.ipynb) avoids the random walk and is usually the better
# choice in many dimensions. The methods of this part are for likelihoods that come from
# a large program with no gradient.
#
# ## Exercises
#
# **Exercise 7.1** (easy). A chain on a standard Gaussian makes jumps of one fixed length,
# and 5% of them are accepted. What is the length? By what factor should you shorten it, and
# how much will $J$ gain?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Solve {eq}`eq-07-acceptance`: $\Phi(-\ell/2) = 0.025$, so $\ell / 2 = 1.96$ and
# $\ell = 3.92$. Dividing by 1.65 gives the best length. $J$ rises from
# $3.92^2 \times 0.05 = 0.77$ to 1.33, which is less than a factor of two: the peak is
# broad. As a check, a chain with jumps of length 3.92 accepts about 5%.

# %% tags=["solution"]
jumps = 3.92 * textbook.cycled_directions(40_000, 7, rng)
_, rate = random_walk(log_pi, rng.normal(size=7), jumps, rng)
print(f"{rate:.1%} accepted; shorten by {3.92 / best:.2f}")
assert abs(rate - 0.05) < 0.007

# %% [markdown]
# **Exercise 7.2** (easy). A posterior with 20 parameters is close to a standard Gaussian, and
# one evaluation takes 3 seconds. With the mixture at scale 2.4, about how long will one chain
# take to reach an effective sample size of 400?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The mixture has $J \approx 0.84$, so {eq}`eq-07-tau` gives $\tau \approx 94$. We need
# about 38,000 steps, or 31 hours. That is for independent directions. Cycled ones need
# $3.8 \times 20$ steps for an effective draw, and about 25 hours.

# %% tags=["solution"]
tau = 4 * 20 / expected_squared_jump(2.4, 2, 2 / 3) - 1
print(f"predicted: tau {tau:.0f}, {400 * tau * 3 / 3600:.0f} hours")

draws = cycled_metropolis(log_pi, rng.normal(size=20), 2.4, cycles=3000, rng=rng)
cycled_tau = len(draws) / mcmc.ess(draws[np.newaxis], kind="mean").mean()
print(f"a cycled chain: tau {cycled_tau:.0f}, {400 * cycled_tau * 3 / 3600:.0f} hours")
cycles_needed = 4 / expected_squared_jump(2.4, 2, 2 / 3) - 1
assert abs(cycled_tau / (20 * cycles_needed) - 1) < 0.15
assert round(cycles_needed, 1) == 3.8
assert round(4 / expected_squared_jump(2.4, 7, 1) - 1, 1) == 2.4
assert round(4 / squared_jump(best) - 1, 1) == 2.0

# %% [markdown]
# **Exercise 7.3** (medium). Is 23.4% a good acceptance rate to tune for when the distances
# come from the mixture? Find the scale that maximises $J$ and its acceptance rate. Then find
# the scale that accepts 23.4%, and its $J$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The rate is {eq}`eq-07-acceptance` averaged over the distances.


# %% tags=["solution"]
def mixture_rate(scale):
    r = np.linspace(0, 30, 6001)
    return integrate.simpson(acceptance(scale * r) * textbook.radial_density(r), x=r)


best_scale = optimize.minimize_scalar(
    lambda s: -expected_squared_jump(s, 2, 2 / 3), bounds=(1, 6)
).x
rule_scale = optimize.brentq(lambda s: mixture_rate(s) - 0.234, 1, 10)
for scale in best_scale, rule_scale:
    J = expected_squared_jump(scale, 2, 2 / 3)
    _, rate = walk(scale, "P_nf", 30_000)
    assert abs(rate - mixture_rate(scale)) < 0.015
    print(f"scale {scale:.1f}: {mixture_rate(scale):.1%} accepted, J = {J:.2f}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The best rate is well above 23.4%, because the mixture's short jumps raise the rate without
# adding much to $J$. The familiar figure belongs to jumps of one length. Tuning to it would
# lose some efficiency, though not a great deal.

# %% [markdown]
# **Exercise 7.4** (medium, write it yourself). Write a function that draws jumps as in
# {eq}`eq-07-jump`, with distances from the mixture and *independent* random directions. Use
# only `rng` and NumPy. A vector of independent standard normals points in a random direction.


# %%
def my_jumps(size, d, scale, rng):
    """Return an array of shape (size, d), with one jump in each row."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_jumps(function):
    jumps = np.asarray(function(20_000, 3, 2.0, np.random.default_rng(1)))
    assert jumps.shape == (20_000, 3), "Return one row for each jump, and d columns."
    r = np.linalg.norm(jumps, axis=1) / 2
    u = jumps / (2 * r[:, None])
    grid = np.linspace(0, 30, 6001)
    cdf = integrate.cumulative_simpson(textbook.radial_density(grid), x=grid, initial=0)

    def fits(distances):
        return stats.kstest(distances, lambda x: np.interp(x, grid, cdf)).pvalue > 1e-6

    assert np.abs(u.mean(axis=0)).max() < 0.03, (
        "Your jumps are not symmetric: u must be as likely as -u."
    )
    assert not fits(2 * r), "You forgot to multiply by the scale."
    assert r.mean() < 1.2, (
        "Your jumps are too long. Has each direction length one, and is r^2 an average of squares?"
    )
    assert np.mean(r < 0.1) > 0.025, (
        "There are too few short jumps. Draw each distance from one part of the mixture or the other, and do not average the two."
    )
    assert fits(r), (
        "The distances do not follow the mixture. Check its weights, and the square root in P_2."
    )
    assert stats.kstest(u, stats.uniform(-1, 2).cdf).pvalue.min() > 1e-6, (
        "Some directions are favoured. Start from normal numbers."
    )


# %%
check_jumps(my_jumps)


# %% tags=["solution"]
def my_jumps(size, d, scale, rng):
    jumps = []
    for _ in range(size):
        w = rng.normal(size=d)
        u = w / np.linalg.norm(w)
        if rng.uniform() < 2 / 3:
            r = np.sqrt(np.mean(rng.normal(size=2) ** 2))
        else:
            r = rng.exponential()
        jumps.append(scale * r * u)
    return np.array(jumps)


check_jumps(my_jumps)


# %% tags=["solution", "hide-input"]
def not_normalised(size, d, scale, rng):
    return scale * textbook.draw_radii(size, rng)[:, None] * rng.normal(size=(size, d))


def averaged(size, d, scale, rng):
    r = 2 / 3 * textbook.draw_radii(size, rng, 2, 1) + rng.exponential(size=size) / 3
    return scale * r[:, None] * independent_directions(size, d, rng)


assert check_jumps(my_jumps)
assert "length one" in str(check_jumps(not_normalised))
assert "do not average" in str(check_jumps(averaged))

# %% [markdown]
# **Exercise 7.5** (medium). By {eq}`eq-07-moved`, no spread of lengths has a larger $J$
# than a constant length of 2.38. Run that proposal in one dimension, starting at zero.
# What goes wrong, and would the effective sample size warn you?

# %% tags=["solution"]
jumps = 2.38 * rng.choice([-1, 1], size=(20_000, 1))
x, _ = random_walk(log_pi, np.zeros(1), jumps, rng)
print("places visited:", np.unique(x.round(2) + 0.0))
print(f"effective draws: {round(mcmc.ess(x[:, 0], kind='mean'), -3):.0f}")
print(f"variance: {x.var():.1f}")

# %% tags=["solution", "hide-input"]
lattice = 2.38 * np.arange(-4, 5)
lattice_variance = np.average(lattice**2, weights=stats.norm.pdf(lattice))
assert abs(np.mean(x**2) - lattice_variance) < 4 * mcmc.mcse(x[:, 0] ** 2)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The chain can reach only multiples of 2.38, so it is not irreducible. It samples the target
# restricted to those points, and gets the variance wrong. It hops among them briskly, and
# the effective sample size looks excellent. $J$ and the ESS measure how fast a chain forgets,
# and neither proves that it goes everywhere.

# %% [markdown]
# **Exercise 7.6** (medium). Suppose that six of seven widths are right and the seventh is ten
# times too large, so that the last component of every jump is multiplied by 10. With
# distances from $P_7$, compare jumps along the coordinate axes with jumps along random axes.
# How far does a good coordinate move in a step, and how far the bad one?

# %% tags=["solution"]
size = 42_000
stretch = np.array([1, 1, 1, 1, 1, 1, 10])
signs = rng.choice([-1, 1], size=(size, 1))
directions = {
    "coordinate": signs * np.tile(np.eye(7), (size // 7, 1)),
    "random": textbook.cycled_directions(size, 7, rng),
}
for name, u in directions.items():
    r = textbook.draw_radii(size, rng, n=7, f=1)
    jumps = 2.4 * r[:, np.newaxis] * u * stretch
    x, _ = random_walk(log_pi, rng.normal(size=7), jumps, rng)
    moved = np.mean(np.diff(x, axis=0) ** 2, axis=0)
    # Another route: weight each jump by the acceptance rate for its length.
    predicted = acceptance(np.linalg.norm(jumps, axis=1)) @ jumps**2 / size
    np.testing.assert_allclose(moved, predicted, rtol=0.2, atol=0.005)
    good, bad = predicted[0], predicted[6]
    print(f"{name:10} axes: mean squared move {good:.4f} (good), {bad:.4f} (bad)")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Coordinate axes protect the good coordinates and leave the bad one all but frozen, so that the
# chain as a whole fails. Random axes slow the good ones down. But some random axes are nearly
# perpendicular to the bad coordinate, and so make a jump of about the right size in it.
# Everything moves, and the error in the width can be seen and corrected.

# %% [markdown]
# **Exercise 7.7** (hard). Show that for a very large scale the mixture has
# $J(s) \approx K / s$, and find the constant $K$. Substitute $\ell = s r$ in
# {eq}`eq-07-moved`. You will need $\int_0^\infty z^3 \phi(z) \, dz = 2 / \sqrt{2\pi}$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The substitution gives
#
# $$
# J(s) = \frac1s \int_0^\infty \ell^2 a(\ell) \, P_{nf}(\ell / s) \, d\ell .
# $$
#
# The factor $\ell^2 a(\ell)$ is negligible beyond $\ell = 10$ or so. For a large $s$ we
# can therefore replace $P_{nf}(\ell / s)$ by $P_{nf}(0) = 1/3$. Put $\ell = 2z$ and
# integrate by parts:
#
# $$
# K = \frac{16}{3} \int_0^\infty z^2 \, \Phi(-z) \, dz
# = \frac{16}{9} \int_0^\infty z^3 \phi(z) \, dz
# = \frac{32}{9 \sqrt{2\pi}} .
# $$
#
# Numerical integration approaches the same value.

# %% tags=["solution"]
K = 32 / (9 * np.sqrt(2 * np.pi))
for scale in 10, 100, 1000:
    r = np.linspace(0, 20 / scale, 2001)
    J = integrate.simpson(squared_jump(scale * r) * textbook.radial_density(r), x=r)
    print(f"s = {scale:4}: s J = {scale * J:.2f}, limit {K:.2f}")
assert abs(scale * J / K - 1) < 0.02

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers Appendix A and Figure 4 of Lewis {cite:yearpar}`lewis2013`.

# %% [markdown] tags=["comparison"]
# Lewis writes $P$ for the target, $N$ for the number of parameters and $C_k$ for the
# autocorrelation. He quotes autocorrelations for a seven-dimensional Gaussian, at the right
# width and at wrong ones, without saying whether the directions were cycled. His values at
# lag 10 are 0.3 and 0.42, and Figure 7.5 suggests that they were. Here are his other cases,
# at lag 50 and with cycled directions, with the mixture added. The width is a multiple of
# the right one.

# %% tags=["comparison", "hide-input"]
rho_50 = {
    (width, shape): correlations(2.4 * width, shape, [50], textbook.cycled_directions)[
        :, 0
    ]
    for width in (0.25, 4, 8)
    for shape in SHAPES
}
pd.Series(rho_50).map(np.mean).unstack().rename_axis("width").round(2)


# %% tags=["comparison", "hide-input"]
def with_error(values):
    return f"{values.mean():.3f} ± {stats.sem(values):.3f}"


def beside(item, published, values):
    return Row.judge(
        f"Appendix A: {item}",
        f"about {published}",
        with_error(values),
        same_data=True,
        criterion="within 0.03 (the published value is approximate) plus 3 Monte Carlo errors",
        holds=abs(values.mean() - published) < 0.03 + 3 * stats.sem(values),
    )


r = np.linspace(0, 30, 3001)
mixture = textbook.radial_density(r)
rates = [integrate.simpson(acceptance(s * r) * mixture, x=r) for s in (2.5, 1.5)]
independent, cycled = (rho_10["P_7", way] for way in ways)
narrow_7, narrow_2 = rho_50[0.25, "P_7"], rho_50[0.25, "P_2"]
show_reproduction(
    "lewis2013",
    Row.judge(
        "Figure 4, equations A1 and A2",
        "the mixture has broad tails and is not zero at $r = 0$",
        f"redrawn as Figure 7.2; $P_{{nf}}(0) = {mixture[0]:.3f}$",
        same_data=True,
        criterion="positive at 0, and above $P_2$ and $P_7$ from $r = 3$ on",
        holds=mixture[0] > 0
        and all(
            np.all((mixture > textbook.radial_density(r, n, 1))[r >= 3]) for n in (2, 7)
        ),
    ),
    Row.judge(
        "Appendix A: the best scale",
        "about 2.4",
        f"{best:.2f}",
        same_data=True,
        criterion="equal to the 1 decimal printed",
        holds=round(best, 1) == 2.4,
    ),
    Row.judge(
        "Appendix A: acceptance at scales from 2.5 to 1.5",
        "0.2 to 0.5",
        "{:.2f} to {:.2f}, by integration".format(*rates),
        same_data=False,
        criterion="both rates lie in the published range",
        holds=all(0.2 <= rate <= 0.5 for rate in rates),
        why="ours is for a Gaussian target, and the published range is for typical use",
    ),
    Row.judge(
        "Appendix A: cycling through a random basis",
        "improves exploration",
        f"$C_{{10}}$ for $P_7$ falls from {with_error(independent)} to {with_error(cycled)}",
        same_data=False,
        criterion="lower by more than 3 Monte Carlo errors",
        holds=independent.mean() - cycled.mean()
        > 3 * np.hypot(stats.sem(independent), stats.sem(cycled)),
    ),
    beside("$C_{10}$, $P_7$, right width", 0.3, cycled),
    beside("$C_{10}$, $P_2$, right width", 0.42, rho_10["P_2", "cycled"]),
    beside("$C_{50}$, $P_7$, 4 times too wide", 0.9, rho_50[4, "P_7"]),
    beside("$C_{50}$, $P_2$, 4 times too wide", 0.45, rho_50[4, "P_2"]),
    beside("$C_{50}$, $P_2$, 8 times too wide", 0.8, rho_50[8, "P_2"]),
    Row.judge(
        "Appendix A: $C_{50}$, $P_7$, 8 times too wide",
        "catastrophic",
        with_error(rho_50[8, "P_7"]),
        same_data=True,
        criterion="above 0.98",
        holds=rho_50[8, "P_7"].mean() > 0.98,
    ),
    Row.judge(
        "Appendix A: $C_{50}$, 4 times too narrow",
        "$P_7$ only slightly better than $P_2$",
        f"{with_error(narrow_7)} and {with_error(narrow_2)}",
        same_data=True,
        criterion="lower for $P_7$, by less than 0.1",
        holds=0 < narrow_2.mean() - narrow_7.mean() < 0.1,
    ),
)
