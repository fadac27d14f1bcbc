# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 15. A Gaussian-process emulator
#
# A sampler asks for the cell probabilities at thousands of parameter values, most of them close
# to values that it has tried before. Each time we simulate from scratch, and then forget the
# result. Yet the probabilities change smoothly with the parameters. Could we simulate at a few
# hundred points, once, and interpolate between them?
#
# A cheap stand-in for an expensive function is called an **emulator**, or a *surrogate model*.
# Emulators are used wherever one run of a program takes minutes or days, from climate models to
# crash tests. By the end of this chapter you will be able to emulate any smooth function of a few
# inputs, and to test whether to believe the result.
#
# Our example is a model whose answer we know: 50 values whose logarithms are normal, with mean
# $\mu$ and standard deviation $\sigma$. We cut their range into 100 intervals, as in
# [chapter 11](11_simulated_likelihoods.ipynb). The inputs of the emulator are
# $\theta = (\mu, \log \sigma)$. Its output is a curve, the probability of falling below each of
# the 102 edges (Figure 15.1). Differences between neighbouring edges then give the cell
# probabilities.

# %% tags=["hide-input"]
import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.spatial.distance import pdist

from refimpl import emulation, plots, show_source, simile
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.emulation import textbook
from refimpl.examples import hamada, lognormal
from refimpl.plots import COLORS

plots.use_style()

# %%
rng = np.random.default_rng(15)
y = lognormal.data()
cells = simile.Intervals(y, 100)
edges = cells.edges[0][1:-1]  # the finite ones


def exact_curve(theta):
    """The probability below each edge. We use it only to check the emulator."""
    return stats.lognorm.cdf(edges, s=np.exp(theta[1]), scale=np.exp(theta[0]))


# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.9))
for theta in rng.uniform(-2, 2, (25, 2)):
    ax.plot(edges, exact_curve(theta), color=COLORS["blue"], lw=0.8, alpha=0.7)
ax.plot(y, np.full(50, -0.05), "|", color="black", ms=8)
ax.set(xlabel="edge of a cell, $y$", ylabel=r"$P(Y < y)$")
show_figure(
    fig,
    r"The function to be emulated, at 25 random values of $\mu$ and $\log\sigma$ between $-2$ and 2. "
    "Each curve is 102 numbers. The ticks are the data.",
    alt="A family of rising curves, some steep and some gradual.",
    number="15.1",
)

# %% [markdown]
# We need three tools: a way to interpolate one number, a way to choose the points, and a way to
# reduce a curve to a few numbers. The first takes most explaining, so we begin with it, in one
# dimension. It uses [covariance matrices](../book/matrices.md#covariance-matrices) and
# [the multivariate normal](../book/matrices.md#the-multivariate-normal), which the matrix primer
# reviews.
#
# ## Interpolation as inference
#
# We have run a program at a few inputs $x$, and seen its outputs $s(x)$. Its output anywhere else
# is unknown, and we treat it like any other unknown: give it a prior, and condition on what we
# saw. The prior must express one belief, that **nearby inputs give similar outputs**.
#
# ### One seen value
#
# Say that every output is normal beforehand, with mean 0 and standard deviation $\tau$ (not a
# precision, as it was in Part I). Say also
# that the outputs at two inputs have a correlation $\rho$ that is 1 when the inputs coincide, and
# fades as they part. Their covariance is $\tau^2 \rho$, and a common choice for it is
#
# $$
# k(x, x') = \tau^2 \exp\left(-\frac{(x - x')^2}{2 \ell^2}\right).
# $$ (eq-15-kernel)
#
# The function $k$ is the **covariance function** or *kernel*, and this one is called *squared
# exponential*. The **length scale** $\ell$ says how far the input must move for the output to
# change much.
#
# We have seen $s$ at one input, and want $s_*$ at another. Two normal variables with equal
# variances and correlation $\rho$ can be written as
#
# $$
# s_* = \rho \, s + \text{an independent normal of variance } \tau^2 (1 - \rho^2).
# $$
#
# To check, the variances of the two terms add up to $\tau^2$, and the covariance with $s$ is
# $\rho \tau^2$. So once $s$ is known, $s_*$ has mean $\rho s$ and variance $\tau^2 (1 - \rho^2)$.
# Take $\tau = \ell = 1$, and suppose that we saw $s = 2$ at $x = 0$.
#
# | New input | $\rho$ | Mean $\rho s$ | Variance $1 - \rho^2$ |
# | --- | --- | --- | --- |
# | 0 | 1 | 2 | 0 |
# | 1 | $e^{-1/2} = 0.61$ | 1.21 | 0.63 |
# | 3 | $e^{-9/2} = 0.01$ | 0.02 | 1.00 |
#
# At the seen input we are certain. Nearby we have a good guess. Far away we are back at the
# prior.
#
# ### A prior over whole functions
#
# Now let the outputs at *any* list of inputs be jointly normal, with mean zero and the
# covariances {eq}`eq-15-kernel`. A random function with that property is a **Gaussian process**.
# To see one, take a fine grid of inputs, build their covariance matrix, and draw a multivariate
# normal vector.


# %%
def kernel(a, b, length):
    """The covariance of each input in a with each in b, for tau = 1."""
    gaps = a[:, None] - b[None, :]
    return np.exp(-0.5 * (gaps / length) ** 2)


line = np.linspace(-2.5, 4, 200)
covariance = kernel(line, line, length=1.0)
one_function = rng.multivariate_normal(np.zeros(200), covariance)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.5), sharey=True)
for ax, length in zip(axes, [0.3, 1.5], strict=True):
    factor = np.linalg.cholesky(kernel(line, line, length) + 1e-8 * np.eye(200))
    for function, style in zip(
        (factor @ rng.standard_normal((200, 3))).T, ["-", "--", ":"], strict=True
    ):
        ax.plot(line, function, style)
    ax.set(title=rf"$\ell = {length}$", xlabel="$x$")
axes[0].set_ylabel("$s(x)$")
show_figure(
    fig,
    "Three functions drawn from each of two Gaussian processes. All are smooth. The length scale sets how quickly they wander.",
    alt="On the left three curves wiggle quickly. On the right three curves bend slowly.",
    number="15.2",
)

# %% [markdown]
# Figure 15.2 shows what the prior believes. The posterior keeps only those functions that pass
# through the values we saw.
#
# ### Many seen values
#
# Collect the $n$ seen values in a vector $s$. Ours will come from simulation, so let each carry
# an independent error of variance $\eta$. This variance is called the **nugget**, a word from
# gold mining. The covariance matrix of $s$ is then $K$, with entries
#
# $$
# K_{ij} = k(x_i, x_j), \quad \text{plus } \eta \text{ if } i = j.
# $$
#
# Let the vector $k_*$ hold the covariances $k(x_i, x_*)$ between the seen values and the wanted
# one, $s_*$.
#
# With one seen value, we split $s_*$ into a multiple of $s$ and a part independent of it. We do
# the same again. Look for a vector of weights $a$ such that the remainder $r = s_* - a^\top s$ is
# uncorrelated with every seen value. The vector of those covariances is
#
# $$
# \operatorname{Cov}(s, r) = k_* - K a,
# $$
#
# which is zero when $a = K^{-1} k_*$. Jointly normal variables that are uncorrelated are
# independent. So seeing $s$ tells us nothing about $r$: it keeps its mean of zero, and it keeps
# its variance, which is
#
# $$
# \operatorname{Var} r = \tau^2 - 2 a^\top k_* + a^\top K a = \tau^2 - a^\top k_* .
# $$
#
# The last step used $K a = k_*$. Since $s_* = a^\top s + r$, and the first term is now known,
#
# $$
# \begin{aligned}
# E[s_* \mid s] &= k_*^\top K^{-1} s, \\
# \operatorname{Var}[s_* \mid s] &= \tau^2 - k_*^\top K^{-1} k_* .
# \end{aligned}
# $$ (eq-15-kriging)
#
# This is **Gaussian-process regression**. Its older name is **kriging**, after the mining
# engineer Danie Krige, whose way of estimating ore from a few samples Matheron
# {cite:yearpar}`matheron1963` made into a theory.
#
# > **Algorithm 15.1: Kriging.**
# >
# > 1. Build the covariance matrix $K$ of the seen values, with the nugget added to its diagonal.
# > 2. Build the vector $k_*$ of their covariances with the new point.
# > 3. Solve $K a = k_*$ for the weights $a$.
# > 4. The prediction is $a^\top s$, and its variance is $\tau^2 - a^\top k_*$.
#
# For an example in numbers, add a second seen value, 1 at $x = 2$, to our 2 at $x = 0$. Predict
# half-way between, with no nugget. Then
#
# $$
# K = \begin{pmatrix} 1 & 0.135 \\ 0.135 & 1 \end{pmatrix}, \qquad k_* = \begin{pmatrix} 0.607 \\ 0.607 \end{pmatrix}.
# $$
#
# By symmetry both weights are $0.607 / 1.135 = 0.534$. Each is less than the 0.607 that one value
# had alone, because the two partly repeat each other. The prediction is
# $0.534 \times (2 + 1) = 1.60$, and the variance has fallen from 0.63 to 0.35.

# %%
x_seen = np.array([0.0, 2.0])
s_seen = np.array([2.0, 1.0])
x_new = np.array([1.0])

K = kernel(x_seen, x_seen, length=1.0)
k_star = kernel(x_seen, x_new, length=1.0)[:, 0]
a = np.linalg.solve(K, k_star)
print(f"weights {a.round(3)}, mean {a @ s_seen:.2f}, variance {1 - a @ k_star:.2f}")

# %% [markdown]
# The textbook function predicts at many points at once. It also allows several inputs, each with
# a length scale of its own: the exponent in {eq}`eq-15-kernel` becomes a sum with one term for
# each input.

# %%
show_source(textbook.krige)

# %% [markdown]
# Notice that the variance in {eq}`eq-15-kriging` does not contain $s$. It depends only on *where*
# we looked. In Figure 15.3, each new point is put where the variance is greatest.


# %% tags=["hide-input"]
def wave(x):
    return np.sin(2 * x) + x / 2


def draw_kriging(seen, length):
    mean, sd = textbook.krige(
        seen[:, None], wave(seen), line[:, None], np.array([length]), 1.5, 1e-8
    )
    fig, ax = plt.subplots(figsize=(7.2, 2.9))
    ax.fill_between(
        line,
        mean - 2 * sd,
        mean + 2 * sd,
        color=COLORS["sky"],
        alpha=0.35,
        lw=0,
        label="two sds",
    )
    ax.plot(line, mean, label="prediction")
    ax.plot(line, wave(line), "--", color="black", lw=1, label="true function")
    ax.plot(seen, wave(seen), "o", color="black", ms=6, label="seen")
    ax.set(xlabel="$x$", ylabel="$s(x)$", xlim=(-2.6, 4.1), ylim=(-3.2, 3.8))
    fig.legend(loc="outside upper center", ncols=4)
    return fig


chosen = np.array([0.6])
while len(chosen) < 10:
    _, sd = textbook.krige(
        chosen[:, None], wave(chosen), line[:, None], np.ones(1), 1.5, 1e-8
    )
    chosen = np.append(chosen, line[sd.argmax()])
show_moving_figure(
    lambda count: draw_kriging(chosen[:count], 1.0),
    range(1, 11),
    r"Kriging with $\ell = 1$ and $\tau^2 = 1.5$. Add points one at a time. The band closes at each, and narrows around it; "
    "ten points fix the whole curve.",
    label="points seen: {}",
    alt="A wide band around a flat guess is pinched at each new point, until it closes on a wavy curve.",
    number="15.3",
    start=3,
)

# %% [markdown]
# ### Choosing the length scale
#
# The prediction depends on $\ell$, $\tau$ and $\eta$, which are called **hyperparameters**
# because they are parameters of the prior. We let the data choose them. Before we look, $s$ is
# multivariate normal with mean zero and covariance $K$, so its log density is
#
# $$
# -\tfrac12 s^\top K^{-1} s - \tfrac12 \log \det K - \tfrac n2 \log 2\pi .
# $$ (eq-15-marginal)
#
# As a function of the hyperparameters, this is the log **marginal likelihood**: the evidence of
# [chapter 6](06_importance_sampling.ipynb), with the unknown function integrated out. We maximise
# it. The two main terms pull against each other. A long length scale expects neighbouring values
# to be nearly equal, and if they are not, the first term punishes it. A short one is prepared for
# any values at all, so it spreads its probability thinly, and the second term punishes that.
# Figure 15.4 shows the balance.

# %% tags=["hide-input"]
seven = np.array([-2.0, -1.4, -0.5, 0.1, 0.6, 1.3, 2.0])
lengths = [0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0]


def log_marginal(length):
    K = 1.5 * kernel(seven, seven, length) + 1e-8 * np.eye(7)
    return stats.multivariate_normal.logpdf(wave(seven), cov=K)


assert max(lengths, key=log_marginal) == 1.0
show_moving_figure(
    lambda length: draw_kriging(seven, length),
    lengths,
    "The same seven points, at different length scales. Too short a length forgets between the points. Too long a "
    "length is sure of itself where it is wrong. Find the length with the greatest marginal likelihood.",
    label=lambda length: (
        f"length {length}: log marginal likelihood {log_marginal(length):.1f}"
    ),
    alt="With a short length the prediction spikes at each point. With a long one it follows the truth, until it swings away past the last point.",
    number="15.4",
    start=1,
)

# %% [markdown]
# The best of these lengths is 1, but none helps beyond the last point. An emulator interpolates, and should not be asked
# to extrapolate. The search for the best hyperparameters is a job for a numerical optimiser, and
# `fit_process` hands it to scikit-learn.

# %%
show_source(textbook.fit_process)

# %% [markdown]
# ## Where to simulate
#
# The set of inputs at which we run the program is the **design**. Choosing each point after
# seeing the last, as in Figure 15.3, needs the length scales, and prevents us from making the
# runs in parallel. Usually one spreads the points evenly beforehand.
#
# Random points leave clumps and holes. A grid has neither, but a $20 \times 20$ grid tries only
# 20 values of each input, and if one input turns out not to matter, we have made every run 20
# times. A **Latin hypercube** {cite:p}`mckay1979` of $n$ points cuts every axis into $n$ slices,
# and puts exactly one point in each slice, like $n$ rooks that cannot attack one another. To make
# one, shuffle the slice numbers separately for each input.

# %%
first = rng.permutation(5)
second = rng.permutation(5)
print(np.column_stack([first, second]).tolist())

# %% [markdown]
# That alone does not spread the points out, since the diagonal is a Latin hypercube too. So we
# look for a **maximin** one {cite:p}`johnson1990`, whose two closest points are as far apart as
# possible. If two points exchange one coordinate, every slice still holds one point, and that
# gives us a way to search. The points $(1, 1)$, $(2, 2)$, $(3, 3)$, $(4, 4)$ have a least
# distance of $\sqrt 2$. A few swaps lead to $(1, 2)$, $(2, 4)$, $(3, 1)$, $(4, 3)$, where it is
# $\sqrt 5$.
#
# > **Algorithm 15.2: A maximin Latin hypercube.**
# >
# > 1. For each input, shuffle the $n$ slices among the $n$ points. Put each point at a random
# >    place within its slices.
# > 2. Find the points that are closest to a neighbour.
# > 3. For each of them, try swapping one coordinate with several other points. Make the best
# >    swap, if it leaves both points with more room than the crowded one had.
# > 4. Repeat from step 2 some tens of times.
#
# It finds a good design, not the best (Figure 15.5).

# %%
show_source(textbook.maximin_latin_hypercube)

# %% tags=["hide-input"]
designs = {
    "random": rng.random((40, 2)),
    "Latin hypercube": textbook.maximin_latin_hypercube(40, 2, 0, rng),
    "maximin": textbook.maximin_latin_hypercube(40, 2, 30, rng),
}
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.7), sharey=True)
for ax, (name, points) in zip(axes, designs.items(), strict=True):
    ax.plot(*points.T, "o")
    ax.plot(points[:, 0], np.full(40, -0.05), "|", color=COLORS["grey"])
    ax.set(
        title=f"{name}: {pdist(points).min():.3f}", xlabel="$x_1$", xlim=(-0.03, 1.03)
    )
axes[0].set_ylabel("$x_2$")
show_figure(
    fig,
    "Three designs of 40 points, with the least distance in each. The ticks show the values "
    "of the first input. Only the third is even both along the axis and in the plane.",
    alt="Random points clump, Latin hypercube points clump less, and maximin points are evenly spread.",
    number="15.5",
)

# %% [markdown]
# ## Better counts from fewer simulations
#
# At each design point we must estimate a curve by counting, and the emulator can be no better
# than those counts. The idea of spreading points evenly helps here too.
#
# Any simulator is a function of uniform random numbers. Ours needs one:
# $y = \exp(\mu + \sigma \Phi^{-1}(u))$, where $\Phi^{-1}$ is the inverse of the normal
# distribution function. Independent values of $u$ clump, and the clumps are the noise in our
# counts. **Quasi-Monte Carlo** replaces them with points that are built to be even. The best
# known are **Sobol points** {cite:p}`sobol1967`. They are usually *scrambled*, which is a
# randomisation that makes each point uniform while keeping the set even. Here are 16 of each
# kind, counted in eight equal bins.

# %%
independent = rng.uniform(size=16)
even = stats.qmc.Sobol(d=1, seed=rng).random(16)
print("independent:", np.histogram(independent, bins=8, range=(0, 1))[0])
print("Sobol:      ", np.histogram(even, bins=8, range=(0, 1))[0])

# %% [markdown]
# In one dimension, if $N$ is a power of two, the first $N$ Sobol points fall one in each $N$-th
# of the unit interval. A cell of $y$ is an interval of $u$. Every slice wholly inside it holds
# exactly one point, and only the two at its ends are in doubt. So its count is off by less than
# 2, however large $N$ is, where independent points would be off by about $\sqrt{N p}$
# (Figure 15.6).
#
# To use them, write the simulator as a function of its uniform numbers, and wrap it in
# `SobolSimulator`, saying how many of them one simulation takes.


# %%
def from_uniforms(theta, u):  # u has a row for each simulation
    mu, log_sigma = theta
    z = special.ndtri(u[:, 0])  # the inverse of Phi
    return np.exp(mu + np.exp(log_sigma) * z)


sobol = simile.SobolSimulator(from_uniforms, 1)
likelihood = simile.SimulatedLikelihood(
    y, sobol, n_intervals=100, n_sim=2**16, estimator="plug-in"
)

# %% tags=["hide-input"]
plain = simile.SimulatedLikelihood(
    y, lambda theta, size, rng: from_uniforms(theta, rng.random((size, 1))), 100
)
p = lognormal.probability([0, 1], cells.lower, cells.upper)
assert np.abs(likelihood.counts([0, 0], rng) - 2**16 * p).max() < 2

sizes = 2 ** np.arange(8, 17, 2)
fig, ax = plt.subplots(figsize=(7.2, 2.8))
for name, each, style in ("independent", plain, "o-"), ("Sobol", likelihood, "s--"):
    errors = [
        [each.with_n_sim(N).counts([0, 0], rng) / N - p for _ in range(10)]
        for N in sizes
    ]
    rms = np.sqrt(np.mean(np.square(errors), axis=(1, 2)))
    ax.loglog(sizes, rms, style, label=name)
ten_million = np.sqrt(np.mean(p * (1 - p)) / 1e7)
assert rms[-1] < ten_million
ax.axhline(ten_million, color=COLORS["grey"], ls=":", label="$10^7$ independent")
ax.set(xlabel="simulations $N$", ylabel="typical error in $c_k / N$")
ax.legend()
show_figure(
    fig,
    r"The root-mean-square error of a cell's frequency falls as $1/\sqrt N$ with independent points, and as $1/N$ with Sobol points. "
    r"Here $2^{16}$, or 65,536, Sobol points do better than ten million independent ones.",
    alt="Two falling lines on logarithmic axes. The Sobol line is lower and twice as steep.",
    number="15.6",
)

# %% [markdown]
# There is a catch. The unbiased estimate of [chapter 11](11_simulated_likelihoods.ipynb) needs
# *independent* simulations, so with Sobol points we are back to the plug-in estimate, and a
# sampler that uses it is not exact. The gain also shrinks when a simulation takes many uniform
# numbers. For an emulator, which wants accurate frequencies and is approximate anyway, they are
# ideal.
#
# ## A few numbers for each curve
#
# We could fit 102 Gaussian processes, one for each edge. But the curves of Figure 15.1 are much
# alike, and a few numbers should be enough to say which is which.
#
# Take the simplest case, an output of two numbers. Suppose that three runs give $(1, 1)$,
# $(2, 3)$ and $(3, 5)$. Their mean is $(2, 3)$, and each differs from it by a multiple of the one
# direction $(1, 2)$. The multiples are $-1$, 0 and 1. So we need to interpolate only the
# multiple, and can rebuild both outputs from it.
#
# Real outputs do not lie exactly on a line, but the idea extends. Put the curves in the rows of a
# table $Y$, and subtract the mean curve $\bar Y$. The first **principal component** $v_1$ is the
# direction, of unit length, along which the rows vary most. The second is the direction of most
# variation at right angles to the first, and so on. They are the
# [eigenvectors](../book/matrices.md#eigenvectors) of the outputs' covariance matrix, and NumPy's
# *singular value decomposition* of the centred table returns them in order. Write $Y(\theta)$ for
# the curve at $\theta$. Keeping $q$ components,
#
# $$
# \begin{aligned}
# Y(\theta) &\approx \bar Y + \sum_{j=1}^q s_j(\theta) \, v_j, \\
# s_j(\theta) &= (Y(\theta) - \bar Y)^\top v_j .
# \end{aligned}
# $$ (eq-15-components)
#
# The multiples $s_j$ are called **scores**. No other $q$ directions rebuild the table with a
# smaller squared error.

# %%
show_source(textbook.principal_components)

# %%
three_runs = np.array([[1.0, 1.0], [2.0, 3.0], [3.0, 5.0]])
mean, scores, basis = textbook.principal_components(three_runs, q=1)
print(f"direction {basis[0].round(2)}, scores {scores[:, 0].round(2) + 0}")
print("rebuilt:", (mean + scores @ basis).round(2).tolist())

# %% [markdown]
# The direction is $(1, 2)$ scaled to unit length, and the scores have grown by $\sqrt 5$ to make
# up for it.
#
# ## The emulator
#
# Now we put the tools together. One process for each principal component is a standard way to
# emulate a program with many outputs {cite:p}`higdon2008`.
#
# > **Algorithm 15.3: An emulator for many outputs.**
# >
# > 1. Choose a design that covers the inputs of interest.
# > 2. Run the program at each design point, and put its outputs in a row of $Y$.
# > 3. Find the first $q$ principal components of $Y$, and the scores of each row.
# > 4. Fit a Gaussian process to each score, as a function of the inputs.
# > 5. To predict at a new input, krige each score, and rebuild the output by
# >    {eq}`eq-15-components`.
# > 6. Test the predictions at inputs that were not in the design.
#
# `simile.emulate` does steps 2 to 4. We use 500 points, in the square where both inputs lie
# between $-2$ and 2.

# %%
box = [(-2, 2), (-2, 2)]
design = emulation.latin_hypercube(box, 500, rng=15)
emulated = simile.emulate(likelihood, design, bounds=box, n_components=20, rng=15)
emulated

# %% tags=["hide-input"]
Y = emulated.runs.outputs
mean, scores, basis = textbook.principal_components(Y, 40)
left_over = [
    np.sqrt(np.mean((Y - mean - scores[:, :q] @ basis[:q]) ** 2)) for q in range(1, 41)
]
assert 3e-5 < left_over[19] < 3e-4
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
for j, style in enumerate(["-", "--", ":"]):
    left.plot(edges, basis[j], style, label=f"$v_{j + 1}$")
left.set(xlabel="edge of a cell, $y$", ylabel="component $v_j$")
left.legend(ncols=3, loc="upper right")
right.semilogy(range(1, 41), left_over, ".-")
right.axvline(20, color=COLORS["grey"], ls="--", lw=1)
right.set(xlabel="components kept, $q$", ylabel="root-mean-square error")
show_figure(
    fig,
    "Left: the first three principal components of the 500 curves. Right: the error from dropping all but $q$. It is about "
    "$10^{-4}$ at our 20, and levels off where it meets the noise of the counts.",
    alt="Three smooth curves with more and more bends, and an error that falls steeply and then levels off before thirty components.",
    number="15.7",
)

# %% [markdown]
# Twenty scores describe a curve well (Figure 15.7). The library first scales each output to unit
# variance, so that outputs in different units would count alike.
#
# Fitting takes seconds, and its cost grows as the cube of the number of design points. Predicting
# is far quicker. The vector $K^{-1} s$ in {eq}`eq-15-kriging` does not depend on the new point,
# so it is computed once. Multiplied by $\tau^2$, it is a row of `weights` below. A prediction is
# then 500 correlations and a weighted sum for each score.

# %%
show_source(textbook.predict_scores)

# %% [markdown]
# ## Should we believe it?
#
# An emulator always looks good at its own design points. The test is at points that it has not
# seen. Normally you would simulate at those too. Here we have the exact curves.

# %%
held_out = rng.uniform(-2, 2, size=(200, 2))
true_curves = np.array([exact_curve(theta) for theta in held_out])
errors = emulated.emulator.predict(held_out) - true_curves
rms_error = np.sqrt(np.mean(errors**2))
print("root-mean-square error below 0.001:", rms_error < 0.001)

# %% [markdown]
# Such an error in a probability sounds negligible. But the likelihood needs the *logarithm* of a
# *difference* of two such numbers, and the cell of our largest observation has a probability near
# $5 \times 10^{-5}$. Nothing forces a predicted curve to rise at every step.
#
# **Predict first.** Where in the square will some occupied cell get a negative probability?

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# Where $\sigma$ is small. The distribution is then narrow, so the true probabilities of remote
# cells are far below the emulator's error, and the sign of each prediction is a coin toss. One
# negative cell is enough.


# %% tags=["hide-input"]
def on_grid(mus, log_sigmas):
    points = np.array([(m, s) for s in log_sigmas for m in mus])
    exact = [
        lognormal.probability([m, np.exp(s)], cells.lower, cells.upper)
        for m, s in points
    ]
    return points, np.array(exact)


def posterior_on(points, p):
    logs = np.log(np.maximum(p, 1e-300)) @ cells.counts
    return special.softmax(logs - 0.5 * np.sum(points**2, axis=1) / 10**2)


axis = np.linspace(-2, 2, 81)
square, exact_p = on_grid(axis, axis)
predicted, mass = emulated.probabilities(square), posterior_on(square, exact_p)
negative = (predicted <= 0).any(axis=1)
ratio = np.where(negative[:, None], np.nan, predicted / np.maximum(exact_p, 1e-300))
error = np.abs(np.log(ratio) @ cells.counts)
assert rms_error < 0.001
assert 3e-5 < mass @ exact_p[:, -1] < 8e-5
assert 0.2 < negative.mean() < 0.6
assert mass[negative].sum() < 1e-3

fig, ax = plt.subplots(figsize=(7.2, 3.6))
ax.set_facecolor("0.85")
image = ax.pcolormesh(
    axis, axis, error.reshape(81, 81), norm="log", vmin=0.01, vmax=10, cmap="cividis"
)
fig.colorbar(image, label="error in the log-likelihood", extend="both")
ax.contour(axis, axis, mass.reshape(81, 81), [mass.max() * np.exp(-3)], colors="white")
ax.set(xlabel=r"$\mu$", ylabel=r"$\log \sigma$")
show_figure(
    fig,
    "The emulator's error over its design. In the light grey region some occupied cell has a "
    "predicted probability of zero or less. The white curve holds about 95% of the posterior.",
    alt="The upper half of a square is dark, meaning small errors. The lower part is grey. A small white oval lies in the dark part.",
    number="15.8",
)

# %% [markdown]
# What should happen in the grey region of Figure 15.8? Calling the likelihood zero would cut
# holes in the posterior, and a floor such as $10^{-10}$ would put an invented number in it. A
# negative probability is the emulator telling us that it does not know, so the library asks the
# simulator at such a point.
#
# That does not repair a prediction that is positive and wrong, as in the bright band along the
# edge of the grey region. So **test an emulator on the scale that you will use, and where the
# posterior is**. Here the posterior lies clear of the trouble.
#
# ## The posterior
#
# An emulated likelihood goes into `simile.sample` like any other. The priors on $\mu$ and
# $\log \sigma$ are normal with standard deviation 10, and the bounds keep the chains inside the
# design.


# %%
def log_prior(theta):
    return -0.5 * (theta[0] ** 2 + theta[1] ** 2) / 10**2


run = simile.sample(
    emulated,
    log_prior,
    {"mu": 0, "log sigma": 0},
    bounds=box,
    draws=3000,
    warmup=500,
    rng=15,
)

# %% tags=["hide-input"]
fine = np.linspace(-0.8, 0.7, 61), np.linspace(-0.45, 0.6, 61)
points, exact_p = on_grid(*fine)
mass = posterior_on(points, exact_p)
exact_mean = mass @ points
exact_sd = np.sqrt(mass @ (points - exact_mean) ** 2)
emulator_mass = posterior_on(points, emulated.probabilities(points))
emulator_error = abs(emulator_mass @ points - exact_mean) / exact_sd
found = run.summary()
assert emulator_error.max() < 0.1
assert round(run.evaluations["likelihood"], -3) == 16_000
assert np.all(abs(found["mean"] - emulator_mass @ points) < 4 * found["mcse"])
assert (
    run.evaluations.get("simulations", 0) / 2**16 < 0.02 * run.evaluations["likelihood"]
)

fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.7))
for j, (ax, symbol) in enumerate(zip(axes, [r"$\mu$", r"$\log \sigma$"], strict=True)):
    ax.hist(
        run[j].ravel(),
        fine[j][::2],
        density=True,
        color="0.82",
        label="chains on the emulator",
    )
    ax.plot(
        fine[j],
        mass.reshape(61, 61).sum(axis=j) / np.diff(fine[j])[0],
        label="exact, for the same cells",
    )
    ax.set(xlabel=symbol)
axes[0].set_ylabel("posterior density")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
show_figure(
    fig,
    "The posterior from the emulator, beside the exact discretised one.",
    alt="For both mu and log sigma a bell curve lies on a histogram.",
    number="15.9",
)

# %% [markdown]
# The agreement in Figure 15.9 is good: the emulator moves the means by less than a tenth of a
# standard deviation. The chains used some 16,000 values of the likelihood, and nearly all came
# from the 500 runs of the design. More draws would cost almost nothing.
#
# They would not make the answer exact, though. A longer chain converges to the *emulator's*
# posterior, errors and all. So when a run ends, the sampler simulates at a few dozen of its
# draws, and compares the two log-likelihoods. An error that is the same at every draw cancels
# from the posterior. One that varies does not. Measure a parameter by $z$, in posterior standard
# deviations from its mean, and suppose that the error is $b z$. The log posterior becomes
# $-z^2/2 + b z$, whose peak is at $z = b$. So an error with a standard deviation of $b$ can move
# a mean by $b$ posterior standard deviations, and the sampler warns if it exceeds 0.5. Here it
# had nothing to say. [Chapter 26](26_surrogates.ipynb) removes the error altogether, by letting
# the emulator propose and the real model decide, and [chapter 27](27_real_sky.ipynb) does so for
# a real experiment in cosmology.
#
# ### Outside the design
#
# Let us break it. At $\mu = 4$ and $\sigma = 1$, the true chance of a value below 1 is
# practically zero. That input lies outside the design.

# %%
with warnings.catch_warnings(record=True) as caught:  # to print the warning as text
    warnings.simplefilter("always")
    far = emulated.emulator.predict([4.0, 0.0])
print(caught[0].message)

below_one = np.searchsorted(edges, 1) - 1
print("true probability below 0.0001:", exact_curve([4, 0])[below_one] < 0.0001)
print("predicted probability above 0.1:", far[below_one] > 0.1)

# %% [markdown]
# Beyond its last point a Gaussian process drifts back to its prior mean, so the emulator returns
# a perfectly plausible, average curve. Nothing in the numbers shows that they are wrong, which is
# why it warns.
#
# ## On your own function
#
# The tools beneath `simile.emulate` work for any function that returns an array. Here is a damped
# oscillation at 200 times, as a function of its frequency and its decay rate. Sixty runs train
# the emulator, and thirty more test it.


# %%
def ringing(x, rng):  # a program that is not random ignores rng
    frequency, decay = x
    t = np.linspace(0, 5, 200)
    return np.exp(-decay * t) * np.cos(frequency * t)


ranges = [(1, 3), (0.2, 1)]
training = emulation.evaluate(ringing, emulation.latin_hypercube(ranges, 60, rng=1))
testing = emulation.evaluate(ringing, emulation.latin_hypercube(ranges, 30, rng=2))

emulator = emulation.fit(training.points, training.outputs, bounds=ranges)
report = emulator.validate(testing.points, testing.outputs)
print("root-mean-square error below 0.003:", report.rmse < 0.003)

# %% [markdown]
# `evaluate` takes `n_jobs`, and if your function fails at one point it warns and keeps the
# others. The points need not fill a box: leave out `bounds` to fit to any cloud, such as the
# draws of a short chain. `fit` also predicts each point from the others, as Exercise 15.7 does,
# and warns if it misses badly. If the design is a table with named columns, `predict` reads its
# inputs by name.
#
# ## Summary
#
# - A Gaussian process is a prior over functions, under which nearby inputs give similar outputs.
# - Kriging is the conditional mean and variance of a multivariate normal. The marginal likelihood
#   chooses the length scales and the nugget.
# - A maximin Latin hypercube spreads the runs evenly over the inputs, and Sobol points spread the
#   simulations evenly within a run.
# - Principal components reduce many outputs to a few scores, each with its own process.
# - An emulator is not exact, and knows nothing outside its design. Test it at new points, and on
#   the scale that matters.
#
# ## Further reading
#
# Kriging comes from geostatistics {cite:p}`matheron1963`. Sacks, Welch, Mitchell and Wynn
# {cite:yearpar}`sacks1989` applied it to the output of programs, and the subject is known by
# their title, the *design and analysis of computer experiments*. Rasmussen and Williams
# {cite:yearpar}`rasmussen2006` is the standard book on Gaussian processes. It describes other
# covariance functions, such as the *Matérn* family, which suits functions that are less smooth
# than ours.
#
# Latin hypercubes are due to McKay, Beckman and Conover {cite:yearpar}`mckay1979`, and maximin
# designs to Johnson, Moore and Ylvisaker {cite:yearpar}`johnson1990`. Higdon, Gattiker, Williams
# and Rightley {cite:yearpar}`higdon2008` combine principal components with Gaussian processes to
# fit a program's parameters to data, which they call *calibration*. Choosing each run from the
# emulator so far is *active learning*, or *Bayesian optimisation* when the aim is a maximum.
#
# Prefer a Gaussian process for a smooth function of up to about ten inputs, with up to a few
# thousand runs. With many more runs a neural network scales better, and on a small region a
# quadratic may be all that you need.
#
# ## Exercises
#
# **Exercise 15.1** (easy). Repeat the example of one seen value, $s = 2$ at $x = 0$ with
# $\tau = \ell = 1$, but with a nugget $\eta = 1$. What are the mean and variance at $x = 0$
# itself? Why does the prediction no longer pass through the data?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Now $K = 2$ and $k_* = 1$, so the weight is $1/2$. The mean is 1 and the variance is $1/2$. The
# nugget says that error and signal contribute equally to the seen value's variance, so the
# prediction meets it half-way. We check by drawing from the prior, and keeping the cases in which the seen value was
# near 2.

# %% tags=["solution"]
true_values = rng.standard_normal(2_000_000)
seen_values = true_values + rng.standard_normal(2_000_000)
kept = true_values[abs(seen_values - 2) < 0.05]
print(f"mean {kept.mean():.2f}, variance {kept.var():.2f}")

# %% [markdown]
# **Exercise 15.2** (easy). How many Latin hypercubes are there with four points in two inputs, if
# each point sits at the centre of its slices? How many of them are maximin?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# List the points in order of their first input. The second is then any ordering of four slices,
# so there are $4! = 24$. To avoid a distance of $\sqrt 2$, neighbours in the list must not have
# neighbouring slices. Only $(2, 4, 1, 3)$ and its mirror image manage that.

# %% tags=["solution"]
least = {}
for order in itertools.permutations([1, 2, 3, 4]):
    least[order] = pdist(np.column_stack([[1, 2, 3, 4], order])).min()
print(len(least), [order for order in least if least[order] == max(least.values())])

# %% [markdown]
# **Exercise 15.3** (medium, write it yourself). Write Algorithm 15.1 for one input and one new
# point, with $\tau = 1$.


# %%
def my_krige(x, s, x_new, length, nugget):
    """Return (mean, variance) at the number x_new. x and s are arrays of equal length."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_krige(function):
    result = function(np.zeros(1), np.array([2.0]), 1.0, 1.0, 0.0)
    assert np.shape(result) == (2,), "Return two numbers: the mean and the variance."
    assert not np.isclose(result[0], 2 / np.e), (
        "The exponent of the kernel has a factor of one half."
    )
    assert not np.isclose(result[1], np.sqrt(1 - 1 / np.e)), (
        "Return the variance, not the standard deviation."
    )
    assert np.allclose(result, [2 / np.sqrt(np.e), 1 - 1 / np.e]), (
        "With one seen value you should get the table at the start of the chapter."
    )
    noisy = function(np.zeros(1), np.array([2.0]), 0.0, 1.0, 1.0)
    assert np.allclose(noisy, [1, 0.5]), (
        "Add the nugget to the diagonal of K, and nowhere else."
    )
    x, s = np.array([0.0, 0.7, 2.0]), np.array([1.0, -1.0, 0.5])
    mean, sd = textbook.krige(x[:, None], s, np.array([[1.2]]), np.array([0.8]), 1, 0.1)
    assert np.allclose(function(x, s, 1.2, 0.8, 0.1), [mean[0], sd[0] ** 2]), (
        "Several seen values go wrong: solve with the whole matrix K, and divide each gap by the length."
    )


# %%
check_krige(my_krige)


# %% tags=["solution"]
def my_krige(x, s, x_new, length, nugget):
    K = kernel(x, x, length) + nugget * np.eye(len(x))
    k_star = kernel(x, np.array([x_new]), length)[:, 0]
    a = np.linalg.solve(K, k_star)
    return a @ s, 1 - a @ k_star


check_krige(my_krige)

# %% tags=["solution", "hide-input"]
assert check_krige(my_krige)
assert "nugget" in str(
    check_krige(lambda x, s, new, length, _: my_krige(x, s, new, length, 0))
)
assert "one half" in str(
    check_krige(
        lambda x, s, new, length, nugget: my_krige(x, s, new, length / 2**0.5, nugget)
    )
)

# %% [markdown]
# **Exercise 15.4** (medium). A noisy program is run $m$ times at the *same* input. Show that
# kriging gives the same answer as it would from one run, equal to their average, with the nugget
# $\eta / m$.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Every entry of $K$ is $\tau^2$, with $\eta$ added on the diagonal, and the entries of $k_*$ all
# equal some $\kappa$. By symmetry the weights are equal, and any row of $K a = k_*$ gives
# $a = \kappa / (m \tau^2 + \eta)$. The prediction is the average times
# $m a = \kappa / (\tau^2 + \eta / m)$, which is the weight of one run with the smaller nugget.
# The variances agree in the same way.

# %% tags=["solution"]
repeats = np.array([1.0, 2.5, 1.7, 2.8])
print(np.round(my_krige(np.zeros(4), repeats, 0.5, 1.0, 0.8), 4))
print(np.round(my_krige(np.zeros(1), repeats.mean(keepdims=True), 0.5, 1.0, 0.2), 4))

# %% [markdown]
# **Exercise 15.5** (medium). People often keep enough principal components to explain 99% of the
# variance. Take the exact curve at $\mu = 0$, $\sigma = 1$, and rebuild it from 3, 10, 20 and 30
# of the components of Figure 15.7, which are the rows of `basis`; the mean curve is `mean`.
# Compare each log-likelihood with the exact one. Is the rule good enough here?

# %% tags=["solution"]
curve = exact_curve([0, 0])
occupied = np.digitize(cells.lower + cells.width / 2, edges) - 1
for q in 3, 10, 20, 30:
    explained = scores[:, :q].var(axis=0).sum() / Y.var(axis=0).sum()
    rebuilt = mean + (curve - mean) @ basis[:q].T @ basis[:q]
    ratios = np.diff(rebuilt)[occupied] / np.diff(curve)[occupied]
    if ratios.min() > 0:
        verdict = f"log-likelihood off by {abs(cells.counts @ np.log(ratios)):.1f}"
    else:
        verdict = "a cell is negative"
    print(f"q = {q:2}: {explained:.2%} of the variance, {verdict}")

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# It is not. Ten components hold 99.9% of the variance, and still get the likelihood wrong by a
# factor of nearly two. (Three happen to do better at this one point, by luck.) The variance is
# ruled by the large, smooth changes across the whole square, whereas the likelihood depends on
# small differences between neighbouring edges. Choose $q$ by the error in what you will use.

# %% [markdown]
# **Exercise 15.6** (medium). With `scale="log"`, `simile.emulate` learns the logarithm of each
# occupied cell's frequency, so no prediction can be negative. Try it with only 40 points, in a
# small box around the posterior. Pass `n_sim=2**20`, so that the rarest cell is hit. Why would it do less well on the whole square?

# %% tags=["solution"]
near = [(-0.7, 0.6), (-0.35, 0.55)]
few = emulation.latin_hypercube(near, 40, rng=15)
local = simile.emulate(likelihood, few, bounds=near, scale="log", n_sim=2**20, rng=15)

points, exact_near = on_grid(np.linspace(*near[0], 31), np.linspace(*near[1], 31))
emulated_means = posterior_on(points, local.probabilities(points)) @ points
true_means = posterior_on(points, exact_near) @ points
print("means within 0.1 sd:", np.all(abs(emulated_means - true_means) < 0.1 * exact_sd))

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# On a small box the logarithms are nearly quadratic, and easy to learn. Over much of the whole
# square the rare cells get no hits, so their log frequencies sit on a floor. A kink like that is
# hard for a smooth process, and spoils the fit elsewhere. The log scale is also the one to use
# for data with several coordinates.

# %% [markdown]
# **Exercise 15.7** (hard). You can test a Gaussian process without new runs, by predicting each
# seen value from all the others. Show that the error of that prediction for value $i$ is
# $(K^{-1} s)_i / (K^{-1})_{ii}$, so that one inverse gives all $n$ errors. Check it on the seven
# points of Figure 15.4, whose inputs are `seven` and whose values are `wave(seven)`.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Write $Q = K^{-1}$. The log density of $s$ is $-\frac12 s^\top Q s$ plus a constant. With the
# other values fixed it is a quadratic in $s_i$, so the conditional mean is where its derivative,
# $-(Q s)_i$, is zero. Moving $s_i$ by $\delta$ changes $(Q s)_i$ by $Q_{ii} \delta$. So the seen
# value lies $(Q s)_i / Q_{ii}$ above the conditional mean. This is *leave-one-out
# cross-validation*.

# %% tags=["solution"]
values = wave(seven)
Q = np.linalg.inv(kernel(seven, seven, 1.0) + 0.01 * np.eye(7))
one_by_one = []
for i in range(7):
    guess, _ = my_krige(np.delete(seven, i), np.delete(values, i), seven[i], 1.0, 0.01)
    one_by_one.append(values[i] - guess)
print(np.round(one_by_one, 3))
print(np.round(Q @ values / np.diag(Q), 3))

# %% [markdown]
# ## Comparison with the source
#
# The emulator is that of section 4.1 of Hamada et al. {cite:yearpar}`hamada2020`.

# %% [markdown] tags=["comparison"]
# We follow their design: 500 maximin points on $[-2, 2]^2$, cumulative probabilities for 100
# intervals, and 20 principal components. They make $10^7$ independent simulations at each point
# and fit with the R package mlegp. We make $2^{16}$ from Sobol points, and fit with
# `emulation.fit`. They do not say what to do with a negative probability.
#
# Their conclusion is that the emulator gives nearly the posterior that simulation gives. So we
# compare with the exact posterior for the same cells, on our own data. The cells themselves have
# a rounding error, which [chapter 12](12_indirect_measurements.ipynb) reports for these data. A
# fit depends on an optimiser whose last digits vary between processors, so the rows give bounds
# and rounded values.

# %% tags=["comparison", "hide-input"]
fine_points, _ = on_grid(*fine)
natural = np.column_stack([fine_points[:, 0], np.exp(fine_points[:, 1])])


def pair(mass):
    centre = mass @ natural
    spread = np.sqrt(mass @ (natural - centre) ** 2)
    return ", ".join(
        hamada.brief(pd.Series({"mean": m, "sd": s}), 2)
        for m, s in zip(centre, spread, strict=True)
    )


show_reproduction(
    "hamada2020",
    Row(
        "Section 4.1: the emulator's accuracy",
        "not reported",
        f"root-mean-square error below $10^{{{np.ceil(np.log10(rms_error)):.0f}}}$ at 200 new points",
        "no published result",
        "the authors give only the posterior",
    ),
    Row.judge(
        r"Table 6: mean (sd) of $\mu$, $\sigma$",
        "emulator $-0.250$ (0.146), 1.027 (0.109); simulation $-0.248$ (0.148), 1.023 (0.104)",
        f"by quadrature, emulator {pair(emulator_mass)}; exact for the same cells {pair(mass)}",
        same_data=False,
        criterion="the emulator moves each mean by under 0.1 sd",
        holds=np.all(
            abs((emulator_mass - mass) @ natural)
            < 0.1 * np.sqrt(mass @ (natural - mass @ natural) ** 2)
        ),
    ),
)
