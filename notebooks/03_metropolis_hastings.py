# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3. Metropolis-Hastings
#
# In [chapter 1](01_bayes_by_hand.ipynb) a constant rate failed to describe the
# coal-mining disasters. Suppose instead that the rate fell by the same percentage every
# decade, as the curves of Figure 3.1 do. By how much?

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats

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
FLOW = "($10^8$ m$^3$ a year)"

# %%
coal = datasets.coal_disasters()
counts = coal.to_numpy()
decades = (coal.index.to_numpy() - 1851) / 10


# %% tags=["hide-input"]
def draw_coal(ax):
    ax.bar(coal.index, coal, width=1, color=COLORS["grey"], alpha=0.4)
    ax.set(xlabel="year", ylabel="disasters a year")


fig, ax = plt.subplots(figsize=(7.2, 2.6))
draw_coal(ax)
for start, slope, style in (3, -0.1, "-"), (4, -0.2, "--"), (5, -0.4, ":"):
    label = rf"$\lambda = {start}$, $\beta = {slope}$"
    ax.plot(coal.index, start * np.exp(slope * decades), style, label=label)
ax.legend()
show_figure(
    fig,
    r"The coal record, and three guesses at a rate $\lambda e^{\beta t}$, where $t$ is the "
    "number of decades since 1851.",
    alt="Yearly counts that fall over a century, with three decaying curves drawn over them.",
    number="3.1",
)

# %% [markdown]
# Let the count $x_t$ at time $t$ be Poisson with mean $\lambda e^{\beta t}$. So
# $\lambda$ is the rate in 1851, and $\beta$ is the slope of its logarithm. With the
# priors $\lambda \sim \mathrm{Ga}(2, 1)$ and $\beta \sim N(0, 1)$, the log posterior is
# easy to write down:
#
# $$
# \begin{aligned}
# \log \pi(\lambda, \beta \mid x) = {}& \sum_t \big[x_t (\log \lambda + \beta t) - \lambda e^{\beta t}\big] \\
# & + \log \lambda - \lambda - \frac{\beta^2}{2} + \text{constant}.
# \end{aligned}
# $$ (eq-03-coal)
#
# The first line is the log likelihood and the second is the log prior. But as a
# function of $\beta$ this matches no standard distribution, so the Gibbs sampler of
# [chapter 2](02_gibbs.ipynb) has nothing to draw from.
#
# The Metropolis-Hastings algorithm needs only to *evaluate* the kernel. By the end of
# this chapter you will be able to write a sampler for any density that you can compute,
# to prove it correct, to choose its step size or let it choose its own, and to deal
# with data that are partly missing. You need stationarity and detailed balance from
# [chapter 2](02_gibbs.ipynb).
#
# ## Propose, then accept or reject
#
# Start with two states, A and B, and a target in which B is three times as probable as
# A. Here is a bad chain: at every step, switch. It spends half of its time in each
# state.
#
# Suppose that we had 100 walkers in A and 300 in B, as the target asks. If all of them
# switch, 100 go one way and 300 the other. Detailed balance needs the two flows to be
# equal. We cannot raise the smaller, since everyone in A is already moving. But we can
# lower the larger, by letting only a third of those in B go. Then 100 cross each way,
# and the numbers stay as they are.
#
# So treat the switch as a *proposal*. Always accept it if it leads to the more probable
# state. Otherwise accept it with a probability equal to the ratio of the two target
# probabilities, here $1/3$, and if it is rejected, stay put.
#
# The same rule works for any target density $\pi$. From the present point $\theta$,
# propose $\phi = \theta + \epsilon$, where the jump $\epsilon$, also called the
# *innovation*, is drawn from a distribution that is symmetric about zero. Accept it
# with probability
#
# $$
# \alpha(\theta, \phi) = \min\Big\{1, \; \frac{\pi(\phi)}{\pi(\theta)}\Big\}.
# $$ (eq-03-metropolis)
#
# This is the rule of Metropolis, Rosenbluth, Rosenbluth, Teller and Teller
# {cite:yearpar}`metropolis1953`. Look at what it does not need. The target enters only
# as a ratio, so the normalising constant, the integral that stopped us in
# [chapter 1](01_bayes_by_hand.ipynb), cancels. For a posterior we may simply use the
# prior times the likelihood.
#
# > **Algorithm 3.1: Random-walk Metropolis.**
# >
# > 1. Start from any $\theta$ at which the target is positive.
# > 2. Draw a jump $\epsilon$, and propose $\phi = \theta + \epsilon$.
# > 3. Compute the ratio $r = \pi(\phi) / \pi(\theta)$.
# > 4. Draw $u$ uniformly between 0 and 1. If $u < r$, set $\theta = \phi$.
# > 5. Record $\theta$, *whether or not it changed*, and return to step 2.
#
# Step 4 is how a computer does something with a given probability: a uniform number
# falls below 0.3 with probability 0.3, and below 1.25 always.
#
# We try it where we know the answer, on the gene of
# [chapter 1](01_bayes_by_hand.ipynb). Its posterior $\mathrm{Ga}(11, 4)$ has the kernel
# $\theta^{10} e^{-4\theta}$. Here are three steps by hand, from $\theta = 2$.
#
# | At $\theta$ | Jump $\epsilon$ | Proposal $\phi$ | Ratio $r$ | $u$ | Decision | Record |
# | --- | --- | --- | --- | --- | --- | --- |
# | 2.0 | $+0.6$ | 2.6 | 1.25 | 0.81 | uphill: accept | 2.6 |
# | 2.6 | $+1.4$ | 4.0 | 0.27 | 0.62 | reject | 2.6 |
# | 2.6 | $-0.7$ | 1.9 | 0.71 | 0.35 | downhill, but accept | 1.9 |
#
# A rule that went only uphill would climb to the peak and stop. It is the occasional
# step down that makes this a sampler. Figure 3.2 shows six steps from another start,
# and lets you guess each decision before you see it.


# %%
def log_gene(theta):
    if theta <= 0:
        return -np.inf  # the log of zero: such a proposal is always rejected
    return 10 * np.log(theta) - 4 * theta


rng = np.random.default_rng(3)

# %% tags=["hide-input"]
ratios = [
    np.exp(log_gene(new) - log_gene(old))
    for old, new in [(2, 2.6), (2.6, 4), (2.6, 1.9)]
]
assert np.round(ratios, 2).tolist() == [1.25, 0.27, 0.71]

gene, rates = stats.gamma(11, scale=1 / 4), np.linspace(0, 7, 281)
jumps = np.array([0.8, 0.9, 2.4, -0.6, 0.9, -1.7])
visited = np.r_[1.3, textbook.random_walk(log_gene, 1.3, jumps, rng)[0]]
proposed = visited[:-1] + jumps
moved = np.diff(visited) != 0


def draw_step(frame):
    j, is_decided = divmod(frame, 2)
    here, there = visited[j], proposed[j]
    ratio = gene.pdf(there) / gene.pdf(here)
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1.25, 1])
    left.fill_between(rates, gene.pdf(rates), color=COLORS["grey"], alpha=0.2, lw=0)
    left.vlines(
        [here, there],
        0,
        gene.pdf([here, there]),
        colors="black",
        lw=0.8,
        linestyles=["-", ":"],
    )
    left.annotate(
        "",
        (there, gene.pdf(there)),
        (here, gene.pdf(here)),
        arrowprops={"arrowstyle": "->", "shrinkA": 5, "shrinkB": 5},
    )
    left.plot(there, gene.pdf(there), "o", ms=9, mfc="white", color=COLORS["blue"])
    if is_decided and not moved[j]:
        left.plot(there, gene.pdf(there), "x", ms=12, mew=2, color=COLORS["red"])
    now = visited[j + is_decided]
    left.plot(now, gene.pdf(now), "o", ms=9, color=COLORS["blue"])
    verdict = ["rejected", "accepted"][int(moved[j])] if is_decided else "?"
    left.set(title=f"Ratio {ratio:.2f}, so $\\alpha$ = {min(ratio, 1):.2f}: {verdict}")
    left.set(
        xlabel=r"rate $\theta$ (a minute)",
        ylabel=r"target $\pi(\theta)$",
        xlim=(0, 7),
        ylim=(-0.03, 0.55),
    )

    done = j + is_decided
    refused = np.flatnonzero(~moved[:done])
    right.plot(visited[: done + 1], "o-", color=COLORS["blue"], label="recorded")
    right.plot(
        refused + 1, proposed[refused], "x", ms=7, color=COLORS["red"], label="rejected"
    )
    if not is_decided:
        right.plot(j + 1, there, "o", ms=6, mfc="white", color=COLORS["blue"])
    right.set(
        title="The trace",
        xlabel="step",
        ylabel=r"$\theta$",
        xlim=(-0.5, 6.5),
        ylim=(0, 7),
    )
    right.legend(loc="upper right", ncols=2)
    return fig


show_moving_figure(
    draw_step,
    range(2 * len(jumps)),
    "Each step takes two moves of the slider. The first shows a proposal (hollow) and the ratio of its height "
    "to that of the present point (solid). The second shows the decision. After a rejection, the trace repeats its last value.",
    label=lambda frame: f"step {frame // 2 + 1}: {['propose', 'decide'][frame % 2]}",
    alt="An arrow leads from one point on a density to another, beside a short trace in which "
    "rejected proposals are marked by crosses.",
    number="3.2",
    start=5,
)

# %% [markdown]
# In code we compare logarithms, because the kernel itself may be too small for the
# computer to hold. The test $u < r$ becomes
# $\log u < \log \pi(\phi) - \log \pi(\theta)$.

# %%
theta = 2.0
draws = np.empty(50_000)
for j in range(50_000):
    phi = theta + rng.normal(0, 2)
    log_ratio = log_gene(phi) - log_gene(theta)
    if np.log(rng.uniform()) < log_ratio:  # true with probability min(1, ratio)
        theta = phi
    draws[j] = theta

print(f"mean {draws.mean():.3f} +- {mcmc.mcse(draws):.3f}; exactly {11 / 4}")
print(f"sd   {draws.std():.3f}; exactly {np.sqrt(11) / 4:.3f}")

# %% [markdown]
# That is the whole method. The textbook function differs in two ways. It remembers the
# log density of the present point, which halves the work. And it is handed all its
# jumps in advance, so that they can have any distribution and any number of dimensions.

# %%
show_source(textbook.random_walk)

# %% [markdown]
# **Predict first.** More than half of those draws are repeats. It is tempting to keep
# only the accepted moves. Would the standard deviation come out too small, too large,
# or the same?

# %% tags=["answer"]
has_moved = np.diff(draws) != 0
without_repeats = draws[1:][has_moved]
print(f"sd without the repeats {without_repeats.std():.2f}")

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# Too large. The chain lingers longest near the peak, where most proposals lead
# downhill, so the peak loses the most when the repeats are removed. The repeats are how
# the chain gives more weight to the more probable places. With our two states, the
# accepted moves alone go A, B, A, B: the bad chain again.

# %% tags=["answer", "hide-input"]
assert abs(draws.mean() - 11 / 4) < 4 * mcmc.mcse(draws)
assert has_moved.mean() < 0.5
assert without_repeats.std() > 1.03 * gene.std()

# %% [markdown]
# ## Any proposal at all
#
# We have not yet proved that the rule works for a density. It takes no more effort to
# prove something more general, which is due to Hastings {cite:yearpar}`hastings1970`.
# Let the proposal come from any density $q(\theta, \phi)$, read as "from $\theta$ to
# $\phi$".
#
# If we accepted everything, the flow of probability from $\theta$ to $\phi$ would be
# $\pi(\theta) q(\theta, \phi)$, and the flow back would be $\pi(\phi) q(\phi, \theta)$.
# As with the walkers, we cut the larger flow down to the smaller. That is, we choose
# the acceptance probability $\alpha$ so that
#
# $$
# \pi(\theta) \, q(\theta, \phi) \, \alpha(\theta, \phi)
# = \min\big\{\pi(\theta) \, q(\theta, \phi), \; \pi(\phi) \, q(\phi, \theta)\big\}.
# $$ (eq-03-flows)
#
# The left side is the flow that really happens. The right side is unchanged when
# $\theta$ and $\phi$ are swapped, so the flow back is the same. That is detailed
# balance, equation {eq}`eq-02-balance`, and so $\pi$ is stationary. A rejection moves
# nothing, and cannot upset the balance. Dividing by $\pi(\theta) q(\theta, \phi)$ gives
#
# $$
# \alpha(\theta, \phi) = \min\left\{1, \; \frac{\pi(\phi) \, q(\phi, \theta)}{\pi(\theta) \, q(\theta, \phi)}\right\}.
# $$ (eq-03-accept)
#
# The factor $q(\phi, \theta) / q(\theta, \phi)$ is the *Hastings correction*: the
# chance of proposing the way back, over the chance of proposing the way there. For a
# symmetric proposal it is one, and we have {eq}`eq-03-metropolis` again.
#
# The ergodic theorem also needs irreducibility. It holds if the proposals can lead the
# chain, in one step or many, to wherever $\pi$ is positive; normal jumps always can.
# And a chain that sometimes rejects can stay put, so it is aperiodic.
#
# > **Algorithm 3.2: Metropolis-Hastings.**
# >
# > 1. Start from any $\theta$ at which the target is positive.
# > 2. Draw a proposal $\phi$ from $q(\theta, \cdot)$.
# > 3. Compute
# >    $r = [\pi(\phi) \, q(\phi, \theta)] \, / \, [\pi(\theta) \, q(\theta, \phi)]$.
# > 4. With probability $\min(1, r)$, set $\theta = \phi$.
# > 5. Record $\theta$, and return to step 2.
#
# Try it on three states with $\pi \propto (1, 2, 5)$, and a lopsided proposal that goes
# forward round the circle $1 \to 2 \to 3 \to 1$ with probability 0.8, and backward with
# probability 0.2.
#
# | Pair | Proposed flow forward | Proposed flow back | $\alpha$ forward | $\alpha$ back |
# | --- | --- | --- | --- | --- |
# | $1 \to 2$ | $1 \times 0.8 = 0.8$ | $2 \times 0.2 = 0.4$ | $1/2$ | 1 |
# | $2 \to 3$ | $2 \times 0.8 = 1.6$ | $5 \times 0.2 = 1$ | $5/8$ | 1 |
# | $3 \to 1$ | $5 \times 0.8 = 4$ | $1 \times 0.2 = 0.2$ | $1/20$ | 1 |
#
# The move from 1 to 2 goes uphill and is still refused half of the time, because it is
# proposed so much more often than its reverse. So from state 1 the chain goes to 2 with
# probability $0.8 \times 1/2 = 0.4$, goes to 3 with probability 0.2, and otherwise
# stays. That is the first row of its transition matrix, which
# `textbook.metropolis_matrix` builds from {eq}`eq-03-flows`.

# %%
pi = np.array([1, 2, 5])
Q = np.array([[0, 0.8, 0.2], [0.2, 0, 0.8], [0.8, 0.2, 0]])  # the proposals
P = textbook.metropolis_matrix(pi, Q)

print(P.round(2))
print("one step turns", pi, "into", (pi @ P).round(10))

# %%
show_source(textbook.metropolis_hastings)

# %% [markdown]
# ### A proposal that only looks symmetric
#
# A rate must be positive, so it is natural to propose multiplying it by a random
# factor: $\phi = \theta e^{\epsilon}$, with $\epsilon \sim N(0, s^2)$. Doubling and
# halving are then equally likely, and it is tempting to leave the correction out.
#
# But $q$ is a *density*, a probability per unit of $\phi$. From $\theta = 1$, the
# factors between 2 and 2.2 spread their probability over a width of 0.2. From
# $\theta = 2$, the equally likely factors between $1/2.2$ and $1/2$ crowd theirs into a
# width of 0.09. The way down has about twice the density of the way up.
#
# In general, a small interval $d\epsilon$ covers the width $d\phi = \phi \, d\epsilon$.
# So the density of $\phi$ is the density of $\epsilon = \log(\phi / \theta)$ divided by
# $\phi$:
#
# $$
# q(\theta, \phi) \propto \frac{1}{\phi} \exp\Big(-\frac{(\log \phi - \log \theta)^2}{2 s^2}\Big),
# \qquad
# \frac{q(\phi, \theta)}{q(\theta, \phi)} = \frac{\phi}{\theta}.
# $$ (eq-03-log-walk)
#
# **Predict first.** We run the gene with and without the correction. Will the careless
# chain come out too high, or too low?


# %%
def multiply(theta, rng):
    return theta * np.exp(rng.normal(0, 0.7))


def log_q(theta, phi):
    return -np.log(phi) - np.log(phi / theta) ** 2 / (2 * 0.7**2)


def no_correction(theta, phi):
    return 0


careful, _ = textbook.metropolis_hastings(log_gene, multiply, log_q, 2.0, 40_000, rng)
careless, _ = textbook.metropolis_hastings(
    log_gene, multiply, no_correction, 2.0, 40_000, rng
)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# Too low. Moves down were favoured, and nothing made up for it. In fact we can say
# exactly what it samples. Put $\pi(\theta) / \theta$ in place of $\pi$ in
# {eq}`eq-03-accept`, and the extra factors cancel the correction $\phi / \theta$. So
# the careless rule is the correct one for the target $\theta^9 e^{-4\theta}$, which is
# $\mathrm{Ga}(10, 4)$, with mean 2.5.

# %% tags=["hide-input"]
for x, mean in (careful, 11 / 4), (careless, 10 / 4):
    assert abs(x.mean() - mean) < 4 * mcmc.mcse(x)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.6), sharey=True)
for ax, x, title in zip(axes, [careful, careless], ["With", "Without"], strict=True):
    ax.hist(x, rates[::6], density=True, color=COLORS["sky"], alpha=0.6)
    ax.plot(rates, gene.pdf(rates), label="Ga(11, 4)")
    ax.set(
        title=f"{title} the correction: mean {x.mean():.2f}",
        xlabel=r"rate $\theta$ (a minute)",
    )
axes[0].set_ylabel("density")
axes[1].plot(rates, stats.gamma.pdf(rates, 10, scale=1 / 4), "--", label="Ga(10, 4)")
axes[1].legend()
show_figure(
    fig,
    "The careless chain looks healthy, and samples the wrong distribution exactly.",
    alt="On the left a histogram matches the target curve. On the right it is shifted "
    "towards zero and matches a dashed curve instead.",
    number="3.3",
)

# %% [markdown]
# Nothing in the careless run of Figure 3.3 hints at a mistake. There is a second way to
# get the factor, which is the one that software uses. The chain takes symmetric steps
# in $z = \log \theta$, so we can run Algorithm 3.1 on $z$, provided that we use the
# density of $z$. A small interval $dz$ holds the same probability as the interval
# $d\theta$ that it stands for, which is $\pi(\theta) \, d\theta$. So the probability
# per unit of $z$ is
#
# $$
# \pi(\theta) \, \frac{d\theta}{dz} = \pi(\theta) \, \theta .
# $$
#
# The ratio of this at $\phi$ and at $\theta$ has the same extra factor,
# $\phi / \theta$. The derivative is called the *Jacobian*, and every change of variable
# brings one. For the gene, the kernel $\theta^{10} e^{-4\theta}$ becomes
# $e^{11 z - 4 e^z}$.
#
# ## How large a step?
#
# Any size of jump gives the right answer in the end, but the size decides how soon.
# Take a standard normal target, and jumps that are uniform between $-h$ and $h$. The
# *acceptance rate* is the share of proposals that are accepted.
#
# **Predict first.** Is a high acceptance rate good? Pick the rate that you would aim
# for, then look for the best $h$ in Figure 3.4.


# %%
def log_normal(theta):
    return -theta * theta / 2


walks = {}
for h in 0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 40, 100:
    jumps = rng.uniform(-h, h, size=50_000)
    walks[h] = textbook.random_walk(log_normal, 0.0, jumps, rng)

# %% tags=["hide-input"]
z = np.linspace(-4, 4, 161)


def draw_walk(h):
    x, rate = walks[h]
    fig, (trace, side, memory) = plt.subplots(
        1, 3, figsize=(7.2, 2.9), width_ratios=[3, 0.8, 1.7]
    )
    trace.plot(x[:500], lw=0.8)
    trace.set(
        title=f"500 steps; acceptance rate {rate:.0%}",
        xlabel="step",
        ylabel=r"$\theta$",
        ylim=(-3.6, 3.6),
    )
    side.hist(
        x[:500],
        z[::8],
        density=True,
        histtype="stepfilled",
        orientation="horizontal",
        color=COLORS["sky"],
    )
    side.plot(stats.norm.pdf(z), z, color="black", lw=1)
    side.set(xlabel="density", xlim=(0, 1), ylim=(-3.6, 3.6), yticks=[])
    memory.plot(mcmc.autocorrelation(x, max_lag=60))
    memory.set(
        xlabel="lag $k$ (steps)", ylabel=r"autocorrelation $\rho_k$", ylim=(-0.1, 1.05)
    )
    return fig


show_moving_figure(
    draw_walk,
    [0.1, 0.25, 1, 2, 4, 16, 100],
    "Change the size of the jumps, and find where the trace looks most like noise. The histogram holds these 500 draws, beside the target. "
    "On the right is the correlation between draws that are $k$ steps apart, from the whole run: the sooner it falls, the better.",
    label="half-width h = {}",
    alt="A trace, its histogram and its autocorrelation. Small jumps give a slow drift, large ones "
    "a flat line with rare leaps, and middling ones a band of noise.",
    number="3.4",
    start=1,
)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# A high rate is a bad sign. It means that the jumps are too timid to find out where the
# target falls away. The best of these chains, with $h = 4$, rejects most of its
# proposals.

# %% [markdown]
# With tiny jumps the chain accepts nearly everything and goes nowhere. It is then a
# true random walk: the variances of its $k$ jumps add, so the distance covered grows
# only as $\sqrt{k}$, and jumps ten times too short need a hundred times as many steps.
# With huge jumps it could go anywhere, but nearly every proposal lands where the target
# is negligible, so it stands still.
#
# One number sums this up. The *integrated autocorrelation time*, or autocorrelation
# time for short, is the number of steps that estimate a mean as well as one independent
# draw does. Its reciprocal is the chain's *efficiency*.
# [Chapter 4](04_convergence.ipynb) shows how to estimate it from a run, and how to
# compute it exactly for a problem as small as this one. Figure 3.5 shows both.

# %% tags=["hide-input"]
cells = np.arange(-5.99, 6, 0.02)
weights = textbook.grid_posterior(log_normal(cells))


def exact_walk(h):
    """The acceptance rate and the autocorrelation time, by the method of chapter 4."""
    Q = np.clip(h + 0.01 - abs(cells - cells[:, None]), 0, 0.02) / (2 * h)
    P = textbook.metropolis_matrix(weights, Q)
    rate = weights @ (1 - np.diag(P) + np.diag(Q))
    summed = np.linalg.solve(np.eye(600) - P + weights, cells)
    return rate, 2 * (weights * cells) @ summed - 1


table = pd.DataFrame(
    [[rate, *exact_walk(h), len(x) / mcmc.ess(x)] for h, (x, rate) in walks.items()],
    index=list(walks),
    columns=["rate", "exact rate", "exact time", "time"],
)
rate_errors = np.array([mcmc.mcse(np.diff(x) != 0) for x, _ in walks.values()])
assert np.all(abs(table["rate"] - table["exact rate"]) < 4.5 * rate_errors)
assert table["exact time"].idxmin() == 4

widths = np.geomspace(0.1, 100, 61)
accepted, times = np.transpose([exact_walk(h) for h in widths])
best = times.argmin()
near_best = accepted[times < 1.5 * times[best]]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
left.loglog(widths, times, label="exact")
left.plot(table["time"], "o", ms=5, label="our chains")
left.set(xlabel="half-width $h$", ylabel="autocorrelation time (steps)")
left.legend()
right.plot(accepted, 1 / times)
right.plot(table["rate"], 1 / table["time"], "o", ms=5)
right.set(xlabel="acceptance rate", ylabel="efficiency", xlim=(0, 1))
show_figure(
    fig,
    f"The best half-width is near {widths[best]:.1f}, where {accepted[best]:.0%} of moves are "
    f"accepted and the autocorrelation time is {times[best]:.1f} steps. Any rate from about {near_best.min():.0%} to {near_best.max():.0%} is within a factor "
    "of 1.5 of the best.",
    alt="Autocorrelation time is a V-shaped function of the half-width. Efficiency is a broad "
    "hump over the acceptance rate, highest near 0.4.",
    number="3.5",
)

# %% [markdown]
# The right panel is the useful one. We seldom know a target's width in advance, but we
# can always watch the acceptance rate, and the top of the hump is broad.
#
# ### Optimal scaling
#
# What if there are $d$ parameters? Let them be independent standard normals, and give
# each a normal jump with standard deviation $\ell / \sqrt{d}$. We shall see in a moment
# why that is the right way to write it. With $|\theta|^2$ for the sum of the squares of
# the components, the log ratio is
#
# $$
# \log r = \frac{|\theta|^2 - |\theta + \epsilon|^2}{2}
# = -\sum_i \theta_i \epsilon_i - \frac12 \sum_i \epsilon_i^2 .
# $$ (eq-03-log-ratio)
#
# Let $d$ be large, and let the chain have settled, so that each $\theta_i$ is a standard
# normal. The second sum has $d$ terms of about $\ell^2 / d$ each, so it is close to $\ell^2$.
# The first has $d$ independent terms with mean zero and variance $\ell^2 / d$, so it is
# close to normal with variance $\ell^2$. Hence $\log r \sim N(-\ell^2 / 2, \ell^2)$,
# in which $d$ no longer appears. Had the jumps not shrunk as $1 / \sqrt{d}$, the mean would fall in
# proportion to $d$, and almost nothing would be accepted. In many dimensions, nearly
# every direction leads downhill.
#
# Averaging $\min(1, r)$ over that normal distribution gives the acceptance rate
# $2 \Phi(-\ell / 2)$, where $\Phi(z)$ is the probability that a standard normal is
# below $z$. An accepted jump has the squared length $\ell^2$, so the mean square of
# the movement in one step, the *expected squared jump distance*, is
#
# $$
# \ell^2 \times 2 \Phi(-\ell / 2).
# $$ (eq-03-scaling)
#
# A random walk spreads at a speed proportional to this, so we want it as large as
# possible.

# %% [markdown] tags=["proof"]
# Here is the average. Write $y = \log r$, and $f$ for its density,
# $N(-\ell^2/2, \ell^2)$. Multiplying out the square in the exponent shows that $f(y)$
# is $e^{-y/2}$ times an even function of $y$. So $e^y f(y) = f(-y)$, and
#
# $$
# \int_{-\infty}^0 e^y f(y) \, dy = \int_0^\infty f(y) \, dy = \Phi(-\ell / 2).
# $$
#
# The left side counts the accepted moves downhill and the middle counts the moves
# uphill. They are equal, as they must be in a chain that has settled, and the
# acceptance rate is their sum.

# %%
ell = np.arange(0.01, 8, 0.01)
acceptance = 2 * stats.norm.cdf(-ell / 2)
squared_jump = ell**2 * acceptance

peak = np.argmax(squared_jump)
print(f"best l = {ell[peak]:.2f}, which accepts {acceptance[peak]:.3f}")

# %% [markdown]
# This is the *optimal scaling* result of Roberts, Gelman and Gilks
# {cite:yearpar}`roberts1997`: with many parameters, make each jump $2.38 / \sqrt{d}$ of
# that parameter's standard deviation, and accept about 23% of the moves. In one
# dimension the same 2.38 accepts about 44% (Exercise 3.8). Even at its best the walk
# slows down as parameters are added: its autocorrelation time is about $3 d$ steps
# (Exercise 3.6).
#
# ### Letting the chain tune itself
#
# Real parameters have unknown and unequal widths, and are correlated. The best jumps
# then have the same shape as the target. If the target has the
# [covariance matrix](../book/matrices.md#covariance-matrices) $C$, which holds the
# variances on its diagonal and the covariances elsewhere, the jumps should have the
# covariance $2.38^2 C / d$.
#
# We do not know $C$, but even a poor run gives a rough estimate. That gives a better
# run, and so a better estimate. Methods that learn their proposal like this are called
# *adaptive MCMC*, and this one is a form of the *adaptive Metropolis* algorithm of
# Haario, Saksman and Tamminen {cite:yearpar}`haario2001`.
#
# > **Algorithm 3.3: Adaptive Metropolis, with a warm-up.**
# >
# > 1. Guess a covariance $C$. Too small is safer than too large, since a chain that
# >    never moves learns nothing.
# > 2. Run Algorithm 3.1 for a while, with normal jumps of covariance $2.38^2 C / d$.
# > 3. Replace $C$ by the covariance of those draws. Repeat steps 2 and 3 a few times.
# > 4. Freeze $C$, throw away the draws so far, and make the real run.
#
# Step 4 matters. While the proposal depends on the past, the sequence is not a Markov
# chain, and our proof does not cover it. Exercise 3.9 shows how wrong it can go. Here
# are steps 1 to 3 on the coal posterior {eq}`eq-03-coal`.


# %%
def log_posterior(theta):
    rate, slope = theta
    if rate <= 0:
        return -np.inf
    log_means = np.log(rate) + slope * decades
    log_likelihood = np.sum(counts * log_means - np.exp(log_means))
    log_prior = np.log(rate) - rate - slope**2 / 2
    return log_likelihood + log_prior


theta = np.array([3.0, -0.14])
C = np.array([[1e-6, 0], [0, 1e-6]])  # far too small
stages = []
for _ in range(5):
    jump_covariance = 2.38**2 * C / 2  # there are d = 2 parameters
    jumps = rng.multivariate_normal([0, 0], jump_covariance, 1000, method="cholesky")
    draws, share = textbook.random_walk(log_posterior, theta, jumps, rng)
    stages.append(draws)
    theta = draws[-1]
    C = np.cov(draws, rowvar=False)  # each column is a parameter

# %% tags=["hide-input"]
points = np.dstack(np.meshgrid(np.linspace(2, 7, 81), np.linspace(-0.33, -0.03, 81)))
grid = textbook.grid_posterior(np.apply_along_axis(log_posterior, 2, points))
grid_mean = np.tensordot(grid, points, 2)


def draw_contours(ax):
    levels = grid.max() * np.array([0.01, 0.1, 0.4, 0.8])
    ax.contour(*points.T, grid.T, levels, colors=COLORS["grey"], linewidths=0.8)
    ax.set(xlabel=r"$\lambda$ (disasters a year)", ylabel=r"$\beta$ (per decade)")
    ax.set(xlim=(2.3, 5.7), ylim=(-0.28, -0.08))


fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.7), sharey=True)
for ax, stage in zip(axes, [1, 2, 5], strict=True):
    draw_contours(ax)
    ax.plot(*stages[stage - 1].T, ".", ms=2.5, alpha=0.5)
    ax.set_title(f"Stage {stage}")
    ax.label_outer()
assert stages[0][:, 0].std() < 0.3 * stages[4][:, 0].std()
show_figure(
    fig,
    "A thousand steps from each of three stages, over the posterior's contours. The first jumps are far too short. "
    "By the last stage they have the size and the tilt of the posterior.",
    alt="Draws cover a narrow strip at first, and the whole of a tilted oval at last.",
    number="3.6",
)

# %% [markdown]
# Figure 3.6 shows the chain learning. Although the first guess is hundreds of times too
# narrow in $\lambda$, each stage wanders further than a single one of its jumps, so the
# estimate grows until the target stops it. [Chapter 8](08_decorrelation.ipynb) shows
# how a covariance is turned into jumps, and [chapter 10](10_planck.ipynb) returns to
# learning it.
#
# ## On your own data
#
# `mcmc.metropolis` is a more careful version of Algorithm 3.3. It searches for each
# parameter's size, learns the correlations, steers the acceptance rate and then freezes
# the proposal, for four chains. A parameter with `bounds` is walked on a scale that has
# none, such as the logarithm of a rate, with the Jacobian added for you. All that it
# needs from us is the log posterior and a start.

# %%
start = {"rate": 1.0, "slope": 0.0}
run = mcmc.metropolis(log_posterior, start, bounds={"rate": (0, None)}, rng=3)
run

# %% [markdown]
# In a decade the rate is multiplied by $e^\beta$. To get the posterior of the
# percentage fall, we transform each draw.

# %%
fall = 1 - np.exp(run["slope"])
low, middle, high = np.quantile(fall, [0.025, 0.5, 0.975])
print(f"fall in a decade: {middle:.1%}")
print(f"95% interval from {low:.0%} to {high:.0%}")

# %% tags=["hide-input"]
assert np.all(abs(run.draws.mean(axis=(0, 1)) - grid_mean) < 4 * mcmc.mcse(run))
assert abs(middle - 1 / 6) < 0.01
rate, slope = run.draws.reshape(-1, 2).T
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), width_ratios=[1, 1.6])
left.plot(rate[::5], slope[::5], ".", ms=1.5, alpha=0.4, zorder=0)
draw_contours(left)
draw_coal(right)
curves = rate[::400] * np.exp(np.outer(decades, slope[::400]))
right.plot(coal.index, curves, color=COLORS["blue"], lw=0.6, alpha=0.4)
show_figure(
    fig,
    "Left: the draws agree with contours from a grid. A higher start goes with a steeper fall. "
    "Right: the rates given by fifty of the draws.",
    alt="A tilted oval cloud inside matching contours, and a bundle of decaying curves "
    "through the yearly counts.",
    number="3.7",
)

# %% [markdown]
# That answers the opening question: under this model, disasters became rarer by about a
# sixth with each decade (Figure 3.7). The two sections that remain introduce ideas on
# which later chapters build.
#
# ## Proposals that ignore the present
#
# A random walk stays close to where it is. At the other extreme, every proposal can
# come from one fixed density, $q(\theta, \phi) = f(\phi)$. Define the *weight*
# $w = \pi / f$, which is large where $f$ proposes too seldom. Then {eq}`eq-03-accept`
# becomes
#
# $$
# \alpha(\theta, \phi) = \min\Big\{1, \; \frac{w(\phi)}{w(\theta)}\Big\}.
# $$ (eq-03-independence)
#
# This is the *independence sampler*, or *independence chain*. Its draws are still
# dependent, because it lingers at points of high weight. Here there is no such thing as
# accepting too often: $f = \pi$ accepts everything, and gives independent draws.
#
# The same proposals can be used with no chain at all. Suppose that we know a constant
# $M$ with $M f \ge \pi$ everywhere, so that $M f$ is an *envelope* over the target.
# Keep each proposal with probability $w(\phi) / M$, and discard the rest. The chance of
# proposing and keeping $\phi$ is $f(\phi) \, w(\phi) / M = \pi(\phi) / M$. So the
# survivors are exact, independent draws from $\pi$. If $\pi$ and $f$ both integrate to
# one, a fraction $1 / M$ survive.
#
# > **Algorithm 3.4: Rejection sampling, and the independence sampler.**
# >
# > 1. Draw $\phi$ from $f$, and compute its weight $w(\phi) = \pi(\phi) / f(\phi)$.
# > 2. For rejection sampling, record $\phi$ with probability $w(\phi) / M$, and
# >    otherwise record *nothing*.
# > 3. For the independence sampler, move to $\phi$ with probability
# >    {eq}`eq-03-independence`, and otherwise record $\theta$ *again*.
# > 4. Return to step 1.
#
# One proposal that is always at hand is the prior. The posterior is proportional to the
# prior times the likelihood, so the weight is just the likelihood, and $M$ is its
# largest value. For the gene the likelihood is $\theta^9 e^{-3\theta}$, which peaks at
# $\theta = 3$.

# %%
proposals = rng.gamma(2, 1, size=40_000)  # from the prior
log_w = 9 * np.log(proposals) - 3 * proposals
log_M = 9 * np.log(3) - 3 * 3

u = rng.uniform(size=40_000)
survivors = proposals[np.log(u) < log_w - log_M]
print(f"kept {len(survivors) / 40_000:.0%}, with mean {survivors.mean():.2f}")

# %%
show_source(textbook.envelope_sample, textbook.independence_chain)

# %%
chain, chain_rate = textbook.independence_chain(proposals, log_w, rng)
print(f"the chain accepted {chain_rate:.0%}, with mean {chain.mean():.2f}")

# %% [markdown]
# The chain accepts more than rejection sampling does, and that is no accident. No weight exceeds $M$, so both 1 and
# $w(\phi) / w(\theta)$ are at least $w(\phi) / M$. Hence from any state, with $\pi$
# scaled to integrate to one, the chance of moving is
#
# $$
# \int f(\phi) \, \alpha(\theta, \phi) \, d\phi \; \ge \; \int f(\phi) \, \frac{w(\phi)}{M} \, d\phi = \frac{1}{M}.
# $$ (eq-03-envelope)
#
# It also does not need to know $M$. Its draws are correlated, though, so a higher rate
# need not mean a smaller error. And with the prior as proposal, both methods fail as
# data accumulate, since the posterior shrinks to a speck that the prior seldom hits.
# Figure 3.8 shows this by pretending that the same three counts were seen many times
# over. (In that figure the posterior is scaled to unit area, which rescales $w$ and $M$
# alike. Then $M = 2.81$, and $1 / M = 0.356$ is close to the share that we kept.)
#
# There is a third use for the same proposals: keep them all, and let each count in
# proportion to its weight. That is the importance sampling of
# [chapter 6](06_importance_sampling.ipynb).

# %% tags=["hide-input"]
M = gene.pdf(3) / stats.gamma.pdf(3, 2)
assert (round(M, 2), round(1 / M, 3)) == (2.81, 0.356)
envelope_rate = len(survivors) / 40_000
assert abs(envelope_rate - 1 / M) < 4 * 0.5 / np.sqrt(40_000)  # binomial error
for x in chain, survivors:
    assert abs(x.mean() - 11 / 4) < 4 * mcmc.mcse(x)
repeats = np.array([1, 3, 10, 30, 100, 300])
chain_rates = [
    textbook.independence_chain(proposals, k * log_w, rng)[1] for k in repeats
]
envelope_rates = [
    textbook.envelope_sample(proposals, k * log_w, k * log_M, rng)[1] for k in repeats
]

shown = proposals[:1200]
heights = u[:1200] * M * stats.gamma.pdf(shown, 2)
under = heights < gene.pdf(shown)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1.3, 1])
left.plot(shown[under], heights[under], ".", ms=2, color=COLORS["blue"])
left.plot(shown[~under], heights[~under], ".", ms=2, color=COLORS["grey"], alpha=0.5)
left.plot(
    rates, M * stats.gamma.pdf(rates, 2), "--", c=COLORS["grey"], label="envelope $M f$"
)
left.plot(rates, gene.pdf(rates), color=COLORS["blue"], label=r"target $\pi$")
left.set(xlabel=r"rate $\theta$ (a minute)", ylabel="density", xlim=(0, 7))
left.legend()
right.loglog(3 * repeats, chain_rates, "o-", label="independence sampler")
right.loglog(3 * repeats, envelope_rates, "s--", label="rejection sampling")
right.set(xlabel="number of counts $n$", ylabel="acceptance rate", ylim=(0.01, 1))
right.legend(loc="lower left")
show_figure(
    fig,
    f"Left: rejection sampling. The prior times $M = {M:.2f}$ just covers the posterior. Points are scattered evenly "
    r"under it, and those that also lie under the posterior are kept. Right: both acceptance rates fall as $1 / \sqrt{n}$.",
    alt="Dots fill a broad envelope, with those under a smaller hump coloured. Two acceptance "
    "rates fall along parallel lines, the chain's above that of rejection sampling.",
    number="3.8",
)

# %% [markdown]
# ## Data that we did not see
#
# Suppose that the gauge at Aswan had been unable to read a flow above 850. For a wetter
# year we would know only that the flow exceeded that limit. Such data are *censored*.
# We censor the record of 1899 to 1970 ourselves, so that we can compare with the truth
# afterwards.

# %%
flow = datasets.nile().loc[1899:]
censored = flow.to_numpy() > 850
y = np.minimum(flow.to_numpy(), 850)  # the readings
print(f"{censored.sum()} of {len(y)} years are censored")

# %% [markdown]
# To a Bayesian, a missing observation is one more unknown, called a *latent variable*.
# Write $x$ for the true flows, $y$ for the readings, and $\theta = (\mu, \tau)$ for the
# mean and the precision. The parameters produce the flows, and the flows produce the
# readings, so the joint density is
#
# $$
# \pi(\theta, x, y) = \pi(\theta) \, \pi(x \mid \theta) \, \pi(y \mid x, \theta).
# $$ (eq-03-joint)
#
# There are two ways to get rid of $x$.
#
# **Sample it.** Draw $\theta$ and $x$ together given $y$, and then ignore $x$. This is
# the *data augmentation* of Tanner and Wong {cite:yearpar}`tanner1987`. Adding unknowns
# sounds like a step backwards, but it makes every full conditional easy. If we knew the
# flows, the readings would add nothing, and we would have the problem of
# [chapter 2](02_gibbs.ipynb). If we knew $\theta$, a censored flow would be normal with
# the part below the limit cut off: a *truncated normal*.
#
# > **Algorithm 3.5: Data augmentation for censored data.**
# >
# > 1. Fill in the censored values with any guess, such as the limit.
# > 2. Treat the completed data as real, and draw $\mu$ and then $\tau$ as in Algorithm
# >    2.2.
# > 3. Redraw each censored value from $N(\mu, 1/\tau)$, truncated below at the limit.
# > 4. Record $\mu$ and $\tau$, and return to step 2.
#
# For step 3, let $\sigma = 1 / \sqrt{\tau}$. A flow exceeds the value $v$ with
# probability $\Phi((\mu - v) / \sigma)$. Suppose that 40% of flows exceed the limit.
# Then a random one of those is equally likely to be anywhere in the top 40%. So we draw
# a share uniformly between 0 and 40%, and find the flow that is exceeded by just that
# share. This is *inverse transform sampling*, and `textbook.draw_above` does it.

# %%
show_source(textbook.censored_normal_gibbs)

# %%
prior = (2, 2 * 150**2, 1000, 1 / 200**2)
augmented = textbook.censored_normal_gibbs(y, censored, prior, 13_000, rng)
augmented = augmented[1000:]  # drop the warm-up

# %% [markdown]
# **Integrate it out.** Metropolis-Hastings can work on $\theta$ alone, if it is given
# the likelihood of what we did see:
#
# $$
# \pi(y \mid \theta) = \int \pi(y \mid x, \theta) \, \pi(x \mid \theta) \, dx .
# $$ (eq-03-integral)
#
# Here the years are independent, so the integral is a product of small ones. A year
# that was read gives its normal density, and a censored year gives the probability of
# exceeding the limit, $\Phi((\mu - 850) / \sigma)$.

# %%
seen = textbook.normal_summary(y[~censored])


def log_integrated(theta):
    mu, tau = theta
    log_prior_and_seen = textbook.semi_conjugate_log_posterior(mu, tau, seen, prior)
    log_above = special.log_ndtr((mu - 850) * np.sqrt(tau))  # log Phi
    return log_prior_and_seen + censored.sum() * log_above


start = {"mu": 850, "tau": 1e-4}
integrated = mcmc.metropolis(log_integrated, start, bounds={"tau": (0, None)}, rng=3)
print(f"mean of mu, flows sampled:    {augmented[:, 0].mean():.0f}")
print(f"mean of mu, flows integrated: {integrated['mu'].mean():.0f}")

# %% tags=["hide-input"]
gap = augmented.mean(axis=0) - integrated.draws.mean(axis=(0, 1))
assert np.all(
    abs(gap) < 4 * np.hypot(mcmc.mcse(augmented[None]), mcmc.mcse(integrated))
)
naive, complete = (
    textbook.normal_gibbs(textbook.normal_summary(x), prior, 20_000, rng)
    for x in (y, flow)
)

fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1, 1.25])
left.plot(flow[censored], "o", ms=3, mfc="none", color=COLORS["grey"])
left.plot(flow.index, y, "o", ms=3)
left.set(xlabel="year", ylabel=f"flow {FLOW}")
edges = np.linspace(760, 930, 69)
right.hist(augmented[:, 0], edges, density=True, alpha=0.4, label="sampled")
for x, label, style, colour in [
    (integrated["mu"].ravel(), "integrated", "-", "blue"),
    (complete[:, 0], "true flows", "--", "grey"),
    (naive[:, 0], "readings taken as flows", ":", "red"),
]:
    density, _ = np.histogram(x, edges, density=True)
    right.plot(edges[1:] - 1.25, density, style, color=COLORS[colour], label=label)
right.set(xlabel=rf"mean $\mu$ {FLOW}", ylabel="density", ylim=(0, 0.052))
right.legend(loc="upper right")
show_figure(
    fig,
    "Left: the readings (solid), and the flows that the gauge hid (hollow). Right: both correct treatments "
    "give the same posterior, close to the one from the true flows. Taking the readings at face "
    "value is confidently wrong.",
    alt="Readings capped at 850. A histogram and a solid curve coincide near 840, a dashed curve "
    "is close by, and a dotted curve is narrower and lies near 800.",
    number="3.9",
)

# %% [markdown]
# The two samplers work in quite different ways, and agree (Figure 3.9). We were lucky
# that {eq}`eq-03-integral` came apart. Usually $x$ has hundreds of dimensions that hang
# together, and much of this book is about doing the integral anyway.
#
# | When the hidden $x$ is | the integral is done by | from |
# | --- | --- | --- |
# | anything that we can simulate | counting how often a simulation lands near the data | [chapter 11](11_simulated_likelihoods.ipynb) |
# | a path with linear, normal steps | the Kalman filter, one time at a time | [chapter 17](17_filtering.ipynb) |
# | a path with steps of any kind | a cloud of weighted draws, one time at a time | [chapter 21](21_particle_filter.ipynb) |
# | the levels of a signal between its jumps | conjugacy in each segment, and a recursion over the cuts | [chapter 22](22_marginal_likelihood.ipynb) |
#
# ## Summary
#
# - A proposal is corrected by rejecting some of its moves. The rule needs the
#   target only up to a constant, and a rejection records the old point again.
# - An asymmetric proposal brings a Hastings correction, and a change of variable brings
#   a Jacobian. Leaving either out gives a wrong answer with no warning.
# - A random walk is best when it accepts about 44% of its moves in one dimension, and
#   about 23% in many. A rate near these does almost as well. The jumps can be learnt
#   during warm-up.
# - The independence sampler and rejection sampling need a proposal that is close to the
#   target.
# - Latent variables can be sampled along with the parameters, or integrated out of the
#   likelihood.
#
# ## Further reading
#
# Metropolis and others {cite:yearpar}`metropolis1953` invented the method to simulate a
# fluid of hard discs, and Hastings {cite:yearpar}`hastings1970` made it a general tool
# of statistics. Tierney {cite:yearpar}`tierney1994` treats the independence sampler,
# and ways of combining several kinds of step. Robert and Casella
# {cite:yearpar}`robert2004` cover rejection sampling and the rest of this chapter in
# depth. The 23% of Roberts, Gelman and Gilks {cite:yearpar}`roberts1997` is proved for
# many independent parameters, so treat it as a guide elsewhere. Adaptation can go on
# for ever if it dies away and meets a further condition, as Roberts and Rosenthal
# {cite:yearpar}`roberts2007` show.
#
# The random walk is the method to try first when there are up to a few dozen parameters
# and you can compute only the density. If you can also compute its gradient, the
# *Hamiltonian Monte Carlo* of [chapter 5](05_hamiltonian.ipynb) follows the target's
# shape over long distances, and is much faster with many parameters; it is the default
# in Stan and PyMC. Modes that are far apart defeat both, and call for *tempering*,
# which flattens the target until the gaps can be crossed; see
# [chapter 6](06_importance_sampling.ipynb). When each evaluation is expensive, go on to
# [chapter 7](07_proposals.ipynb).
#
# ## Exercises
#
# **Exercise 3.1** (easy). Three states have $\pi \propto (1, 2, 5)$. From each, propose
# either of the other two with probability $1/2$. Write down the transition matrix by
# hand. What share of all proposals is accepted in the long run?

# %% [markdown] tags=["solution"]
# **Solution 3.1.**
# Off the diagonal, $P_{ij} = \frac12 \min(1, \pi_j / \pi_i)$, and the diagonal takes
# the rest. The rows are $(0, 0.5, 0.5)$, $(0.25, 0.25, 0.5)$ and $(0.1, 0.2, 0.7)$. The
# three states accept 1, 0.75 and 0.3 of their proposals. Weighted by $\pi$, that is
# $(1 + 1.5 + 1.5) / 8 = 0.5$.


# %% tags=["solution"]
def log_three(state):
    return np.log(pi[state])


def another(state, rng):
    return (state + rng.integers(1, 3)) % 3


states, share = textbook.metropolis_hastings(
    log_three, another, no_correction, 0, 20_000, rng
)
print(f"accepted {share:.2f}")
assert abs(share - 0.5) < 4 * mcmc.mcse(np.diff(states) != 0)

by_hand = [[0, 0.5, 0.5], [0.25, 0.25, 0.5], [0.1, 0.2, 0.7]]
assert np.allclose(textbook.metropolis_matrix(pi, (1 - np.eye(3)) / 2), by_hand)

# %% [markdown]
# **Exercise 3.2** (easy). A colleague samples one parameter with uniform jumps of
# half-width 0.5, and is pleased to accept 98% of them. The posterior is roughly normal.
# Use Figure 3.4 or Figure 3.5 to estimate its standard deviation, and suggest a better
# half-width.

# %% [markdown] tags=["solution"]
# **Solution 3.2.**
# Only the ratio of the jump to the target's width matters. On a standard normal,
# $h = 0.1$ accepts 98%, so the standard deviation is about $0.5 / 0.1 = 5$. A
# half-width of $4 \times 5 = 20$ would accept about 39%, and be hundreds of times as
# efficient.


# %% tags=["solution"]
def log_wide(theta):
    return log_normal(theta / 5)


for h, expected in (0.5, 0.98), (20, 0.39):
    _, share = textbook.random_walk(log_wide, 0.0, rng.uniform(-h, h, 50_000), rng)
    print(f"h = {h}: {share:.0%} accepted")
    assert abs(share - expected) < 0.01
assert table["exact time"][0.1] > 200 * table["exact time"][4]

# %% [markdown]
# **Exercise 3.3** (easy). Let the proposal redraw one component from its full
# conditional. Show that it is always accepted, so that a Gibbs update is a special case
# of Metropolis-Hastings.

# %% [markdown] tags=["solution"]
# **Solution 3.3.**
# Equation {eq}`eq-02-sweep` showed that such an update already has equal flows in both
# directions. So the ratio in {eq}`eq-03-accept` is one. It follows that the two methods
# can be mixed: within a sweep, any component whose full conditional is awkward can take
# a Metropolis step. On a random table, the accept-reject step leaves the Gibbs update's
# matrix as it was.

# %% tags=["solution"]
joint = rng.uniform(size=(3, 4))
update = textbook.update_matrix(joint, 1)
assert np.allclose(textbook.metropolis_matrix(joint.ravel(), update), update)

# %% [markdown]
# **Exercise 3.4** (medium, write it yourself). Write a Metropolis-Hastings sampler for
# a positive parameter, with the proposal $\phi = \theta e^{\epsilon}$ and
# $\epsilon \sim N(0, s^2)$. Do not use the `textbook` functions.


# %%
def my_sampler(log_pi, start, s, size, rng):
    """Return an array with the state after each of `size` steps.

    log_pi(theta) is the log of the target density, up to a constant.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_sampler(function):
    def sample(constant):
        def log_pi(theta):
            return 3 * np.log(theta) - theta + constant  # Ga(4, 1)

        with np.errstate(all="ignore"):
            return np.asarray(
                function(log_pi, 4.0, 1.0, 15_000, np.random.default_rng(0)),
                dtype=float,
            )

    def has_mean(x, mean):
        return abs(x.mean() - mean) < 5 * mcmc.mcse(x)

    x = sample(0)
    assert x.shape == (15_000,), "Return one value for every step, accepted or not."
    assert np.all((x > 0) & (x < 100)), (
        "The chain leaves the target behind. Is the ratio upside down, or the test reversed?"
    )
    assert np.ptp(x) > 0, "The chain never moves."
    assert np.any(np.diff(x) == 0), (
        "No value repeats. After a rejection, record the old point again."
    )
    assert not has_mean(x, 3), (
        "The draws are too low. Did you leave out the Hastings correction?"
    )
    assert not has_mean(x, 2), (
        "The draws are far too low. Is the Hastings correction upside down?"
    )
    hint = (
        "Compare log(u) with the log ratio, and keep the stored log density up to date."
    )
    assert has_mean(x, 4), f"The mean is {x.mean():.2f}, and should be 4. {hint}"
    assert has_mean((x - 4) ** 2, 4), (
        f"The variance is {x.var():.2f}, and should be 4. {hint}"
    )
    x = sample(-5000)
    hint = "It fails when the density is tiny. Subtract logarithms; do not divide densities."
    assert np.all(np.isfinite(x)), hint
    assert np.any(np.diff(x) == 0), hint
    assert np.ptp(x) > 0, hint
    assert has_mean(x, 4), hint


# %%
check_sampler(my_sampler)


# %% tags=["solution"]
def my_sampler(log_pi, start, s, size, rng):
    theta = start
    draws = np.empty(size)
    for j in range(size):
        phi = theta * np.exp(rng.normal(0, s))
        log_ratio = log_pi(phi) - log_pi(theta) + np.log(phi / theta)
        if np.log(rng.uniform()) < log_ratio:
            theta = phi
        draws[j] = theta
    return draws


check_sampler(my_sampler)


# %% tags=["solution", "hide-input"]
def uncorrected(log_pi, start, s, size, rng):
    return textbook.metropolis_hastings(
        log_pi, multiply, no_correction, start, size, rng
    )[0]


def accepted_only(log_pi, start, s, size, rng):
    x = my_sampler(log_pi, start, s, 3 * size, rng)
    return x[1:][np.diff(x) != 0][:size]


assert check_sampler(my_sampler)
assert "leave out" in str(check_sampler(uncorrected))
assert "repeats" in str(check_sampler(accepted_only))

# %% [markdown]
# **Exercise 3.5** (medium). The target is $e^{-\theta}$ for $\theta > 0$, whose mean
# is 1. A programmer uses standard normal jumps, and to save rejections, redraws any
# proposal that is negative until it is positive. She then applies
# {eq}`eq-03-metropolis`. What distribution does her chain sample?

# %% [markdown] tags=["solution"]
# **Solution 3.5.**
# Redrawing makes the proposal asymmetric. From $\theta$, a share $\Phi(\theta)$ of the
# jumps is allowed, so $q(\theta, \phi)$ is the normal density divided by
# $\Phi(\theta)$. The missing correction is $\Phi(\theta) / \Phi(\phi)$. Her rule is the
# right one for the target $e^{-\theta} \Phi(\theta)$, which has too little probability
# near zero. A proposal outside the allowed range must count as a rejection.


# %% tags=["solution"]
def log_exponential(theta):
    return -theta


def redraw(theta, rng):
    phi = -1
    while phi <= 0:
        phi = theta + rng.normal()
    return phi


x, _ = textbook.metropolis_hastings(
    log_exponential, redraw, no_correction, 1.0, 80_000, rng
)
axis = np.arange(0.005, 30, 0.01)
predicted = axis @ textbook.grid_posterior(-axis + stats.norm.logcdf(axis))
print(f"her mean {x.mean():.2f} +- {mcmc.mcse(x):.2f}; predicted {predicted:.2f}")
assert abs(x.mean() - predicted) < 4 * mcmc.mcse(x)

# %% [markdown]
# **Exercise 3.6** (medium). Test optimal scaling. Sample a standard normal in $d = 20$
# dimensions with $\ell = 0.6$, 1.2, 2.4 and 4.8. Compare the acceptance rates with
# $2 \Phi(-\ell / 2)$. Which $\ell$ has the shortest autocorrelation time? For one chain
# `x` of shape (step, parameter), the times are `len(x) / mcmc.ess(x[None])`.

# %% [markdown] tags=["solution"]
# **Solution 3.6.**
# The rates are already close to the limit, and a little above it for long jumps. The
# best of the four is $\ell = 2.4$, where a parameter needs about $3 d = 60$ steps for
# one independent draw.


# %% tags=["solution"]
def log_twenty(theta):
    return -np.sum(theta**2) / 2


found = {}
for ell in 0.6, 1.2, 2.4, 4.8:
    jumps = rng.normal(0, ell / np.sqrt(20), size=(30_000, 20))
    x, share = textbook.random_walk(log_twenty, rng.normal(size=20), jumps, rng)
    found[ell] = np.median(len(x) / mcmc.ess(x[None]))
    limit = 2 * stats.norm.cdf(-ell / 2)
    print(f"l = {ell}: accepted {share:.2f} (limit {limit:.2f}), time {found[ell]:.0f}")
assert min(found, key=found.get) == 2.4

# %% [markdown]
# **Exercise 3.7** (medium). Run independence samplers on a standard normal, with normal
# proposals of standard deviation 0.5 and 2. Is there an envelope in each case? Compare
# the acceptance rates, and the longest time that each chain spends at one point.

# %% [markdown] tags=["solution"]
# **Solution 3.7.**
# For a proposal of standard deviation $s$, the weight is proportional to
# $\exp[\theta^2 (1 / s^2 - 1) / 2]$. It is bounded only if $s \ge 1$. The narrow
# proposal has no envelope. When it does reach the tail, the chain sticks there to make
# up for the rarity. The acceptance rates are alike, and give no warning. Make an
# independence proposal wider than the target, with tails at least as heavy.

# %% tags=["solution"]
longest = {}
for s in 0.5, 2:
    phi = rng.normal(0, s, 50_000)
    log_weights = stats.norm.logpdf(phi) - stats.norm.logpdf(phi, 0, s)
    x, share = textbook.independence_chain(phi, log_weights, rng)
    _, stays = np.unique(x, return_counts=True)
    longest[s] = stays.max()
    print(f"s = {s}: {share:.0%} accepted, longest stay {longest[s]} steps")
assert longest[0.5] > 3 * longest[2]

# %% [markdown]
# **Exercise 3.8** (hard). On a standard normal target, with $N(0, s^2)$ jumps, show
# that the acceptance rate is $(2 / \pi) \arctan(2 / s)$. What is it at $s = 2.38$?
# Start by fixing the jump $\epsilon$ in {eq}`eq-03-log-ratio`.

# %% [markdown] tags=["solution"]
# **Solution 3.8.**
# For a fixed jump, $\log r = -\theta \epsilon - \epsilon^2 / 2$ is exactly
# $N(-\epsilon^2 / 2, \epsilon^2)$, so the rate is $2 \Phi(-|\epsilon| / 2)$. That is
# the probability that $|z| > |\epsilon| / 2$, for a standard normal $z$. Write
# $\epsilon = s z'$. The point $(z', z)$ is equally likely to lie in any direction, and
# $|z| > s |z'| / 2$ holds within an angle $\arctan(2 / s)$ of the vertical axis. Four
# such angles, out of $2 \pi$, give the result. At $s = 2.38$ it is 0.44.

# %% tags=["solution"]
for s in 1, 2.38, 10:
    x, share = textbook.random_walk(log_normal, 0.0, rng.normal(0, s, 40_000), rng)
    formula = 2 / np.pi * np.arctan(2 / s)
    print(f"s = {s}: formula {formula:.3f}, simulation {share:.3f}")
    assert abs(share - formula) < 4 * mcmc.mcse(np.diff(x) != 0)

# %% [markdown]
# **Exercise 3.9** (hard). Return to the states A and B, with probabilities $1/4$ and
# $3/4$. At each step, with probability $q$, propose a switch and accept or reject it by
# the Metropolis rule. Otherwise do nothing. For any fixed $q > 0$ this is a correct
# sampler. Now adapt for ever: set $q = 1$ after an accepted switch, and $q = 0.1$ after
# a rejected one. What share of its time does the chain spend in A?

# %% [markdown] tags=["solution"]
# **Solution 3.9.**
# Count the length of each stay. The chain enters A with $q = 1$, and the switch to B is
# always accepted, so it stays one step. It enters B with $q = 1$ too, and leaves at
# once with probability $1/3$. Otherwise $q$ drops to 0.1, it leaves with probability
# $1/30$ a step, and so waits 30 more steps on average. The mean stay in B is
# $1 + \frac23 \times 30 = 21$. So A gets $1/22$ of the time, and not $1/4$. Every
# single step was a valid Metropolis step, but the choice among them depended on where
# the chain had been.

# %% tags=["solution"]
is_in_a = True
q = 1.0
visits = np.empty(100_000)
for j in range(100_000):
    if rng.uniform() < q:
        ratio = 3 if is_in_a else 1 / 3
        if rng.uniform() < ratio:
            is_in_a = not is_in_a
            q = 1.0
        else:
            q = 0.1
    visits[j] = is_in_a
print(f"share of time in A: {visits.mean():.3f}; 1/22 is {1 / 22:.3f}")
assert abs(visits.mean() - 1 / 22) < 4 * mcmc.mcse(visits)

# %% [markdown]
# ## Comparison with the source
#
# The uniform jumps, the independence sampler and data augmentation follow the slides
# *MCMC and Bayesian Inference* {cite:p}`lecture5`.

# %% [markdown] tags=["comparison"]
# The slides' Figure 9.6 shows the half-widths 0.1, 1 and 100, which it calls too cold,
# close to optimal and too hot. All three are positions of the slider in Figure 3.4. The
# half-width 1 is the best of those three, but 4 is over four times as efficient. Their
# rule of thumb, to accept about 30% of the moves, is sound. They ask of an envelope
# that $f \ge \pi$, which needs the constant $M$. They stop at {eq}`eq-03-integral`,
# with the remark that it cannot be done.

# %% tags=["comparison", "hide-input"]
four = table.loc[[0.1, 1, 4, 100]]
assert 4 < four["exact time"][1] / four["exact time"][4] < 5
cold = walks[0.1][0]
growth = np.std(cold[16:] - cold[:-16]) / np.std(cold[4:] - cold[:-4])
time_at_30 = np.interp(0.3, accepted[::-1], times[::-1])
flows = pi[:, None] * P
show_reproduction(
    "lecture5",
    Row.judge(
        "The Metropolis-Hastings algorithm",
        "the chain is reversible, for any proposal",
        f"exact flows on three states; an asymmetric proposal gives the mean {careful.mean():.2f} for Ga(11, 4)",
        same_data=False,
        criterion="every flow equals the flow back",
        holds=np.allclose(flows, flows.T),
    ),
    Row.judge(
        "The Metropolis method, and random walk chains",
        r"$k$ steps cover a distance that grows as $\sqrt k$",
        f"16 short steps cover {growth:.1f} times the distance of 4",
        same_data=False,
        criterion="the ratio is 2 to within 5%",
        holds=abs(growth / 2 - 1) < 0.05,
    ),
    Row.judge(
        "Figure 9.6: cold, good and hot random walks",
        "half-width 0.1 is too cold, 1 close to optimal, 100 too hot",
        "0.1, 1, 4 and 100 accept "
        + ", ".join(f"{r:.0%}" for r in four["rate"])
        + ", with exact autocorrelation times "
        + ", ".join(f"{t:.1f}" for t in four["exact time"]),
        same_data=True,
        criterion="the time at half-width 1 is within 1.5 times the best",
        holds=four["exact time"][1] < 1.5 * times[best],
        why="1 is the best of the three shown, but 4 is over four times as efficient",
    ),
    Row.judge(
        "Rule of thumb for the acceptance rate",
        "about 30%",
        f"on a standard normal, 30% gives a time of {time_at_30:.1f}, and the best is {times[best]:.1f}",
        same_data=False,
        criterion="the time at 30% is within 1.5 times the best",
        holds=time_at_30 < 1.5 * times[best],
    ),
    Row.judge(
        "Independence chain against envelope, and its figure",
        "the chain accepts more",
        f"{chain_rate:.0%} against {envelope_rate:.0%}, with the gene's prior as proposal",
        same_data=False,
        criterion="the chain's rate is the higher at all six sizes of data",
        holds=np.all(np.greater(chain_rates, envelope_rates)),
    ),
    Row(
        "Metropolis-Hastings for a posterior",
        "the ratio needs only the prior times the likelihood; no example",
        f"coal slope {run['slope'].mean():.4f} ± {mcmc.mcse(run['slope']):.4f}; "
        f"a grid gives {grid_mean[1]:.4f}",
        "no published result",
    ),
    Row(
        "Data augmentation",
        "the joint density; no example",
        f"censored Nile mean {augmented[:, 0].mean():.1f} ± {mcmc.mcse(augmented[:, 0]):.1f}; "
        f"integrating gives {integrated['mu'].mean():.1f} ± {mcmc.mcse(integrated['mu']):.1f}",
        "no published result",
    ),
)
