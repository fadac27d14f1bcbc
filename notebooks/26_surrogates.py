# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 26. Cheap surrogates, exact answers
#
# Three channels of an imaginary telescope have measured the wavy spectrum of Figure 26.1.
# Six *slow* parameters set its shape, and we shall suppose that computing the curve for new
# values of them takes a minute. Thirteen *fast* ones describe the instrument and the light
# from the foreground, and cost next to nothing to change. How long will the posterior take?

# %% tags=["hide-input"]
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from refimpl import datasets, fastslow, mcmc, plots, show_source, simile
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples import spectrum
from refimpl.examples.gp_regression import GPRegression
from refimpl.mcmc import textbook
from refimpl.mcmc.textbook import pareto_shape
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(26)

# %% tags=["hide-input"]
truth = np.array([*spectrum.TRUTH.values()])
seen = spectrum.predict(spectrum.slow(truth[:6]), truth)
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.6), sharey=True)
for k, ax in enumerate(axes):
    ax.plot(spectrum.SCALES, spectrum.DATA[k], ".", color=COLORS["grey"])
    ax.plot(spectrum.SCALES, seen[k], label="all that the channel sees")
    ax.plot(spectrum.SCALES, spectrum.slow(truth[:6]), "--", label="the slow spectrum")
    ax.set(
        xlabel="scale (relative)", ylabel="power (relative)", title=f"Channel {k + 1}"
    )
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
show_figure(
    fig,
    "Simulated data from three channels. The dashed curve is the expensive part of the "
    "model. The gap up to the solid curve is cheap to compute.",
    alt="Three panels of noisy points along a decaying wave, each above the same dashed wave.",
    number="26.1",
)

# %% [markdown]
# [Chapter 8](08_decorrelation.ipynb) made the fast parameters almost free. What remains is a
# random walk in six dimensions, which needs a few dozen slow proposals for each effective draw
# however well it is tuned. At a minute each, a thousand effective draws take weeks.
#
# Yet the dashed curve changes smoothly with its parameters. After computing it a few hundred
# times we could guess the next one closely, in a tiny fraction of the time. A cheap stand-in
# for an expensive calculation is called a **surrogate**. There are two common kinds.
#
# - A **low-fidelity model** is a rougher version of the calculation: a coarser grid, a
#   shorter series, or physics with the small effects left out.
# - An **emulator** knows nothing of the calculation. It is fitted to a table of inputs and
#   outputs, like the Gaussian process of [chapter 15](15_emulator.ipynb).
#
# The trouble is that a chain run on a surrogate samples the surrogate's posterior, and no
# test of convergence can tell that it is the wrong one. This chapter shows how to let the
# surrogate do nearly all the work, while an occasional true evaluation keeps the answer
# exact. Methods that combine cheap and accurate models in this way are called
# **multi-fidelity** methods.
#
# By the end you will be able to write such a sampler, prove it correct, and judge whether a
# surrogate is good enough to help. You need Metropolis-Hastings from
# [chapter 3](03_metropolis_hastings.ipynb), and effective sample size (ESS) from
# [chapter 4](04_convergence.ipynb). Later sections use
# [chapter 6](06_importance_sampling.ipynb) and [chapter 11](11_simulated_likelihoods.ipynb).
#
# ## One parameter, and a bad surrogate
#
# Write $\pi$ for the target density and $\pi^*$ for the surrogate's version of it. Neither
# need be normalised. Everything in this chapter turns on their ratio, the **weight**
#
# $$
# w(\theta) = \frac{\pi(\theta)}{\pi^*(\theta)} .
# $$ (eq-26-weight)
#
# It is large where the surrogate gives too little probability, and small where it gives too
# much. For a perfect surrogate it is constant. Finding it at one point costs one evaluation
# of $\pi$, which we call a *true evaluation*. Those are what we want to save.
#
# We begin where we know the answer, with the gene of [chapter 1](01_bayes_by_hand.ipynb).
# The posterior of its rate $\theta$ is $\mathrm{Ga}(11, 4)$, with mean 2.75. Pretend that
# this is expensive. As the surrogate take a normal density with mean 3.5 and standard
# deviation 1.3, which is plainly wrong (Figure 26.2).


# %%
def log_pi(theta):
    if theta <= 0:
        return -np.inf
    return 10 * np.log(theta) - 4 * theta


def log_wide(theta):
    return -0.5 * ((theta - 3.5) / 1.3) ** 2


gene = stats.gamma(11, scale=1 / 4)
wide = stats.norm(3.5, 1.3)
print(f"P(theta > 4) is {gene.sf(4):.2f}, but the surrogate says {wide.sf(4):.2f}")

# %% tags=["hide-input"]
RATE = r"rate $\theta$ (a minute)"
grid = np.linspace(0.01, 8, 400)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.7))
left.plot(grid, gene.pdf(grid), color="black", label=r"target $\pi$")
left.plot(grid, wide.pdf(grid), "--", color=COLORS["red"], label=r"surrogate $\pi^*$")
left.set(xlabel=RATE, ylabel="density")
left.legend()
right.plot(grid, gene.pdf(grid) / wide.pdf(grid))
right.axhline(1, color=COLORS["grey"], lw=0.8, ls=":")
right.set(xlabel=RATE, ylabel=r"weight $w = \pi / \pi^*$")
show_figure(
    fig,
    "The surrogate is too wide and too far to the right. The weight records its error: "
    "above the dotted line the surrogate gives too little probability, and below it too much.",
    alt="A gamma density beside a wider normal one, and their ratio, a hump that peaks near 2.",
    number="26.2",
)

# %% [markdown]
# ## Delayed acceptance
#
# A well-tuned random walk rejects most of its proposals, and pays a true evaluation to learn
# each piece of bad news. Even a rough surrogate could have told it that many of them were
# hopeless. So let a proposal $\phi$ face two tests, the cheap one first.
#
# The **first stage** is the usual Metropolis test, applied to the surrogate. If the proposal
# fails, we stay at $\theta$ and have spent nothing. If it passes, it goes on to the **second
# stage**, where we evaluate the target.
#
# What should the second test be? Not the Metropolis ratio $\pi(\phi) / \pi(\theta)$. The
# first stage has already favoured uphill moves, and we would be favouring them twice. Split
# that ratio into the part that the surrogate has dealt with, and the rest:
#
# $$
# \frac{\pi(\phi)}{\pi(\theta)}
# = \underbrace{\frac{\pi^*(\phi)}{\pi^*(\theta)}}_{r_1}
# \times \underbrace{\frac{w(\phi)}{w(\theta)}}_{r_2} .
# $$ (eq-26-split)
#
# The first stage uses $r_1$, and the second uses $r_2$. So the second stage asks only how far
# the surrogate misjudged this move. The method is **delayed acceptance**, as set out by
# Christen and Fox {cite:yearpar}`christen2005`.
#
# > **Algorithm 26.1: Delayed acceptance.**
# >
# > 1. From $\theta$, propose $\phi = \theta + \epsilon$, where the jump $\epsilon$ is symmetric
# >    about zero.
# > 2. *First stage.* With probability $\min(1, r_1)$, go on to step 3. Otherwise go to step 4.
# > 3. *Second stage.* Evaluate $\pi(\phi)$. With probability $\min(1, r_2)$, set
# >    $\theta = \phi$, and keep its weight for next time.
# > 4. Record $\theta$, whether or not it changed, and return to step 1.
#
# Here are three steps by hand. Each stage draws a uniform number of its own, $u_1$ or $u_2$,
# and is passed if that falls below its ratio.
#
# | At $\theta$ | Proposal $\phi$ | $r_1$ | $u_1$ | $r_2$ | $u_2$ | Outcome |
# | --- | --- | --- | --- | --- | --- | --- |
# | 2.0 | 2.6 | 1.53 | 0.81 | 0.82 | 0.40 | passes both: move |
# | 2.6 | 0.9 | 0.17 | 0.62 | | | fails the first, at no cost |
# | 2.6 | 4.0 | 1.18 | 0.35 | 0.23 | 0.55 | fails the second |
#
# In the first row the surrogate says that 2.6 is 1.53 times as probable as 2.0. The true ratio
# is only 1.25, so $r_2 = 1.25 / 1.53 = 0.82$. In the last row the surrogate believes that 4.0 is
# uphill. The true ratio is 0.27, so $r_2 = 0.27 / 1.18 = 0.23$, and the target overrules it.
# Three steps have cost two true evaluations. Now for 20,000.

# %%
theta = 2.0
log_w_theta = log_pi(theta) - log_wide(theta)
calls = 1
draws = np.empty(20_000)
for j in range(20_000):
    phi = theta + rng.normal(0, 3)
    if np.log(rng.uniform()) < log_wide(phi) - log_wide(theta):  # first stage
        log_w_phi = log_pi(phi) - log_wide(phi)
        calls += 1
        if np.log(rng.uniform()) < log_w_phi - log_w_theta:  # second stage
            theta = phi
            log_w_theta = log_w_phi
    draws[j] = theta

print(f"mean {draws.mean():.2f} +- {mcmc.mcse(draws):.2f}; exactly 2.75")
print(f"P(theta > 4) = {np.mean(draws > 4):.2f}; exactly {gene.sf(4):.2f}")
print(f"{calls:,} true evaluations")

# %% tags=["hide-input"]
old, new = np.array([2, 2.6, 2.6]), np.array([2.6, 0.9, 4])
r1, r = wide.pdf(new) / wide.pdf(old), gene.pdf(new) / gene.pdf(old)
assert r1.round(2).tolist() == [1.53, 0.17, 1.18]
assert r[[0, 2]].round(2).tolist() == [1.25, 0.27]
assert (r / r1)[[0, 2]].round(2).tolist() == [0.82, 0.23]
assert abs(draws.mean() - 2.75) < 4 * mcmc.mcse(draws)
assert calls < 10_000
screened_mean = draws.mean()

# %% [markdown]
# The answers are the target's, not the surrogate's, and over half of the steps were free.
#
# ### Why it is exact
#
# Recall from [chapter 2](02_gibbs.ipynb) that a chain is **reversible** for a density, or obeys
# *detailed balance*, if the flow of probability from any point to any other equals the flow
# back. A chain that is reversible for $\pi$ has $\pi$ as a stationary distribution.
#
# Let $K(\theta, \phi)$ be the probability (or density) that the first stage takes $\theta$ to
# $\phi$. The first stage is an ordinary Metropolis step on the surrogate, so it is reversible
# for the surrogate:
#
# $$
# \pi^*(\theta) \, K(\theta, \phi) = \pi^*(\phi) \, K(\phi, \theta).
# $$ (eq-26-balance)
#
# Now regard the whole first stage as a *proposal* for a Metropolis-Hastings chain on $\pi$. The
# Hastings correction is $K(\phi, \theta) / K(\theta, \phi)$. We need not work out either
# factor, since {eq}`eq-26-balance` says that their ratio is $\pi^*(\theta) / \pi^*(\phi)$. The
# acceptance probability is therefore
#
# $$
# \begin{aligned}
# \alpha(\theta, \phi)
# &= \min\left\{1, \; \frac{\pi(\phi) \, K(\phi, \theta)}{\pi(\theta) \, K(\theta, \phi)}\right\} \\
# &= \min\left\{1, \; \frac{\pi(\phi) \, \pi^*(\theta)}{\pi(\theta) \, \pi^*(\phi)}\right\}
# = \min\left\{1, \; \frac{w(\phi)}{w(\theta)}\right\},
# \end{aligned}
# $$ (eq-26-accept)
#
# which is the second stage. Delayed acceptance is Metropolis-Hastings with a well-informed
# proposal. We can also see the balance directly. Put $\pi = \pi^* w$ into the flow from
# $\theta$ to $\phi$, and take $w(\theta)$ inside the minimum:
#
# $$
# \pi(\theta) \, K(\theta, \phi) \, \alpha(\theta, \phi)
# = \big[\pi^*(\theta) \, K(\theta, \phi)\big] \, \min\{w(\theta), w(\phi)\}.
# $$ (eq-26-flow)
#
# Neither the bracket nor the minimum changes when $\theta$ and $\phi$ swap places, so the flow
# back is the same. Nothing in the argument asked the surrogate to be good.
#
# Try it on three states, with $\pi = (0.5, 0.3, 0.2)$ and $\pi^* = (0.2, 0.4, 0.4)$, so that
# $w = (2.5, 0.75, 0.5)$. From any state, propose each of the other two with probability 0.5.
#
# | Move | $\pi$ at its start | Proposed | Passes first stage | Passes second stage | Flow |
# | --- | --- | --- | --- | --- | --- |
# | $1 \to 2$ | 0.5 | 0.5 | 1 | $0.75 / 2.5 = 0.3$ | 0.075 |
# | $2 \to 1$ | 0.3 | 0.5 | $0.2 / 0.4 = 0.5$ | 1 | 0.075 |
#
# Each flow is the product of the four numbers before it. The computer can do all the pairs.


# %%
def corrected(K, w):
    """The transition matrix that proposes by K, and accepts by the weights w."""
    P = np.zeros(K.shape)
    for i in range(len(w)):
        P[i] = K[i] * np.minimum(1, w / w[i])
        P[i, i] += 1 - P[i].sum()  # what is rejected stays at i
    return P


pi = np.array([0.5, 0.3, 0.2])
pi_star = np.array([0.2, 0.4, 0.4])
proposal = np.array([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])

K = textbook.metropolis_matrix(pi_star, proposal)
P = corrected(K, pi / pi_star)
flows = pi.reshape(-1, 1) * P  # row i is multiplied by pi[i]
print(flows.round(3))

# %% [markdown]
# The table of flows is symmetric, which is detailed balance.
#
# ## Many cheap steps for one true evaluation
#
# So far the gain is modest. We save only the evaluations that would have been rejected, and
# every move is still one short step of a random walk.
#
# But look at what the proof used. It needed {eq}`eq-26-balance`, and nothing else about $K$.
# So the first stage may be *any* procedure that is reversible for the surrogate. In particular
# it may be a whole run of $L$ Metropolis steps, called a **subchain**. If the subchain is long
# enough to forget where it began, each true evaluation judges a fresh draw from the surrogate,
# which may lie on the far side of the posterior. This is the **surrogate transition method** of
# Liu {cite:yearpar}`liu2001`. Many writers call it delayed acceptance too, as our library does.
#
# > **Algorithm 26.2: The surrogate transition method.**
# >
# > 1. *First stage.* From $\theta$, take $L$ Metropolis steps on $\pi^*$. Call the end $\phi$.
# > 2. *Second stage.* If the subchain moved, evaluate $\pi(\phi)$, and with probability
# >    $\min\{1, w(\phi) / w(\theta)\}$ set $\theta = \phi$.
# > 3. Record $\theta$, and return to step 1. The points inside the subchain are not draws from
# >    $\pi$, and are thrown away.
#
# In code we need only replace the first stage by a call of the random walk of
# [chapter 3](03_metropolis_hastings.ipynb). Figure 26.3 draws the result.

# %%
theta = 2.0
log_w_theta = log_pi(theta) - log_wide(theta)
history = []
for _ in range(8):
    jumps = rng.normal(0, 1, size=10)
    subchain, _ = textbook.random_walk(log_wide, theta, jumps, rng)
    phi = subchain[-1]
    log_w_phi = log_pi(phi) - log_wide(phi)
    is_accepted = np.log(rng.uniform()) < log_w_phi - log_w_theta
    history.append((theta, subchain, is_accepted))  # for the figure
    if is_accepted:
        theta = phi
        log_w_theta = log_w_phi

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.9))
for j, (begin, subchain, _) in enumerate(history):
    label = "subchain on the surrogate" if j == 0 else None
    steps = 10 * j + np.arange(11)
    ax.plot(steps, [begin, *subchain], ".-", color=COLORS["grey"], lw=0.8, label=label)
ends = np.array([subchain[-1] for _, subchain, _ in history])
kept = np.array([is_accepted for _, _, is_accepted in history])
ticks = np.arange(10, 81, 10)
ax.plot(ticks[kept], ends[kept], "o", ms=8, label="end accepted")
ax.plot(ticks[~kept], ends[~kept], "x", ms=9, mew=2, label="end rejected")
ax.set(xlabel="cheap steps", ylabel=RATE, xticks=[0, *ticks])
ax.grid(axis="x", alpha=0.3)
fig.legend(loc="outside lower center", ncols=3)
show_figure(
    fig,
    "Eight subchains of ten steps. The target is evaluated only at their ends. After a "
    "rejection, the next subchain sets out from the same point as the last one did.",
    alt="Eight short jagged paths, each ending in a dot if accepted or a cross if rejected.",
    number="26.3",
)

# %% [markdown]
# We must check that a subchain is reversible. Take two steps, from $a$ through $b$ to $c$, and
# apply {eq}`eq-26-balance` first to one step and then to the other:
#
# $$
# \begin{aligned}
# \pi^*(a) \, K(a, b) \, K(b, c)
# &= K(b, a) \, \pi^*(b) \, K(b, c) \\
# &= K(b, a) \, K(c, b) \, \pi^*(c).
# \end{aligned}
# $$ (eq-26-path)
#
# The factor $\pi^*$ moves along the path, and turns each step round as it passes. The last line
# is the flow along the same path backwards, from $c$ through $b$ to $a$. Add up over every
# possible $b$, and the total flow from $a$ to $c$ equals the total flow back. A path of $L$ steps
# needs the same move $L$ times.
#
# The textbook function does Algorithm 26.2, and with $L = 1$ it does Algorithm 26.1. It is
# handed its jumps in advance, with one row for each subchain.

# %%
show_source(textbook.delayed_acceptance)

# %% [markdown]
# We measure a sampler by its ESS for each true evaluation. Independent draws at one evaluation
# apiece would score 1.
#
# **Predict first.** As $L$ grows, will the score of our bad surrogate approach 1?

# %% tags=["answer"]
rows = {}
for L in 1, 3, 10, 30:
    jumps = rng.normal(0, 1, size=(6000, L))
    draws, calls = textbook.delayed_acceptance(log_pi, log_wide, 3.0, jumps, rng)
    rows[L] = {
        "mean": draws.mean(),
        "Monte Carlo error": mcmc.mcse(draws),
        "ESS per true evaluation": mcmc.ess(draws) / calls,
    }
lengths = pd.DataFrame(rows).T.rename_axis("L")
lengths.round(2)

# %% [markdown] tags=["answer"]
# No. The mean is right for every $L$, and longer subchains help at first. But once a subchain
# has forgotten its start, more steps change nothing. The method has become the independence
# sampler of [chapter 3](03_metropolis_hastings.ipynb), with the surrogate as its proposal, and
# the second stage goes on rejecting the draws that the surrogate puts in the wrong place. From
# there, only a better surrogate can help.

# %% tags=["answer", "hide-input"]
assert np.all(abs(lengths["mean"] - 2.75) < 4 * lengths["Monte Carlo error"])
score = lengths["ESS per true evaluation"]
assert 1.5 * score[1] < score[30] < 0.6

# %% [markdown]
# ## How good must the surrogate be?
#
# Let us make a surrogate whose error we can turn up. Keep the shape of the gamma density, but
# stretch it to the right, until its mean is too large by $\delta$ posterior standard deviations.
# At $\delta = 0$ it is perfect. For each $\delta$, Figure 26.4 runs two chains. One trusts the
# surrogate, and the other corrects it by Algorithm 26.2 with $L = 10$.

# %% tags=["hide-input"]
errors = np.arange(0, 2.6, 0.5)
edges = np.linspace(0, 10, 41)


def try_surrogate(delta):
    rate = 11 / (gene.mean() + delta * gene.std())

    def log_stretched(theta):
        return 10 * math.log(theta) - rate * theta if theta > 0 else -np.inf

    jumps = rng.normal(0, 2.4 * np.sqrt(11) / rate, size=(5000, 10))
    trusted, _ = textbook.random_walk(log_stretched, 3.0, jumps[:1500].ravel(), rng)
    draws, calls = textbook.delayed_acceptance(log_pi, log_stretched, 3.0, jumps, rng)
    accepted = np.count_nonzero(np.diff(draws, prepend=3.0)) / (calls - 1)
    assert abs(draws.mean() - gene.mean()) < 4.5 * mcmc.mcse(draws)
    assert abs(trusted.mean() - 11 / rate) < 4.5 * mcmc.mcse(trusted)
    return trusted, draws, accepted


trials = {delta: try_surrogate(delta) for delta in errors}
second_stage = np.array([accepted for _, _, accepted in trials.values()])
assert second_stage[0] == 1
assert 0.48 < second_stage[2] < 0.62
assert 0.14 < second_stage[-1] < 0.27


def draw_trial(delta):
    trusted, draws, accepted = trials[delta]
    fig, axes = plt.subplots(1, 3, figsize=(7.2, 3))
    panels = ("Trusted", trusted, "red"), ("Corrected", draws, "blue")
    for ax, (name, values, colour) in zip(axes, panels, strict=False):
        heights, _ = np.histogram(values, edges, density=True)
        ax.stairs(heights, edges, fill=True, color=COLORS[colour], alpha=0.5)
        ax.plot(grid, gene.pdf(grid), color="black", lw=1.2)
        mean = f"mean {values.mean():.2f} ± {mcmc.mcse(values):.2f}"
        ax.set(title=f"{name}\n{mean}", xlabel=RATE)
        ax.set(xlim=(0, 9), ylim=(0, 0.65))
    axes[0].set(ylabel="density")
    axes[2].plot(errors, 100 * second_stage, color=COLORS["grey"])
    axes[2].plot(delta, 100 * accepted, "o", ms=9, color=COLORS["blue"])
    axes[2].set(
        title="Second stage", xlabel=r"error $\delta$ (sd)", ylabel="accepted (%)"
    )
    axes[2].set(xlim=(-0.15, 2.65), ylim=(0, 105))
    return fig


show_moving_figure(
    draw_trial,
    errors,
    "Increase the surrogate's error. The chain that trusts it slides away from the true "
    "posterior (the black curve, with mean 2.75). The corrected chain stays in place. It "
    "pays with more rejections at the second stage, which make its histogram rougher.",
    label="surrogate's error δ = {:.1f} sd",
    alt="One histogram drifts to the right of the true density while a second stays on it. "
    "A third panel shows the acceptance rate falling from 100% to about 20%.",
    number="26.4",
    start=3,
)

# %% [markdown]
# This is the main lesson of the chapter. **If you trust a surrogate, its error makes you wrong.
# If you correct it, its error only makes you slow.** And the slowness is in plain view, because
# the acceptance rate of the second stage measures it as the chain runs.
#
# The demand is mild. A surrogate that is out by a whole standard deviation would be useless as
# a final answer, yet about half of its subchains are accepted. What counts is how much $\log w$
# *varies* across the posterior, since a constant error cancels in $r_2$. As a rule of thumb,
# half of all long subchains are accepted when $\log w$ has a standard deviation of 1
# (Exercise 26.7). That is the accuracy to aim for in the log likelihood, however many
# observations are summed in it.
#
# ## Breaking it
#
# ### A subchain that is not reversible
#
# With several parameters it is natural to update them in turn, first one and then the other, as
# the fixed Gibbs sweep of [chapter 2](02_gibbs.ipynb) does. Such a subchain has $\pi^*$ as its
# stationary distribution.
#
# **Predict first.** Is that enough? Will the corrected chain still sample $\pi$?

# %% [markdown] tags=["answer"]
# No. Equation {eq}`eq-26-path` used the same $K$ at both steps. If the steps differ, the
# backward path takes them in the opposite order, which the subchain never does. Then
# {eq}`eq-26-balance` fails, and $r_2$ is not the Metropolis-Hastings ratio.

# %% [markdown]
# With two components that are each 0 or 1, there are four states, and we can find the
# chain's limit exactly by raising its transition matrix to a high power.

# %%
target = np.array([[0.1, 0.2], [0.3, 0.4]])
rough = np.array([[0.45, 0.05], [0.1, 0.4]])  # the surrogate
weights = (target / rough).ravel()

first = textbook.update_matrix(rough, 0)  # a Gibbs update of the first component
second = textbook.update_matrix(rough, 1)
subchains = {
    "fixed order": first @ second,
    "order chosen by a coin": (first @ second + second @ first) / 2,
}

limits = {"target": target.ravel()}
for name, sweep in subchains.items():
    limits[name] = np.linalg.matrix_power(corrected(sweep, weights), 1000)[0]
pd.DataFrame(limits, index=["00", "01", "10", "11"]).T.round(3)

# %% [markdown]
# In a fixed order the chain settles on the wrong distribution, and gives the state 10 a
# probability of 0.43 in place of 0.3. The cure is to toss a coin before each subchain, and take
# its steps either forwards or backwards. Every path then has its reverse available with the same
# chance, and {eq}`eq-26-balance` holds again.
#
# ### A surrogate that is too narrow
#
# Here is a surrogate that looks better than our first. It is normal, with its peak at 2.5, exactly
# where the target's is. But its standard deviation is 0.4, about half of the target's. We start
# the chain at $\theta = 5$, in the target's right tail.


# %%
def log_narrow(theta):
    return -0.5 * ((theta - 2.5) / 0.4) ** 2


log_w_tail = log_pi(5.0) - log_narrow(5.0)
log_w_peak = log_pi(2.5) - log_narrow(2.5)
print(f"P(theta > 5) = {gene.sf(5):.2f}")
print(f"w(5) / w(2.5) = {np.exp(log_w_tail - log_w_peak):.1e}")

jumps = rng.normal(0, 1, size=(1000, 30))
trapped, _ = textbook.delayed_acceptance(log_pi, log_narrow, 5.0, jumps, rng)
print(f"{np.sum(trapped == 5.0)} of 1000 draws are still at the start")

# %% [markdown]
# Every subchain hurries to the surrogate's peak, where the weight is some ten million times
# smaller, and the second stage sends it back. This does not contradict the proof. The tail beyond
# 5 must get 1% of the draws. A chain that almost never goes there can arrange that only by
# staying for an age when it does. "Exact" describes the limit of a long run, and does not say
# how long. A run that starts at the peak is worse, since it misses the tail and looks healthy.
#
# So prefer a surrogate that is too wide to one that is too narrow. And as a safeguard, make a
# small share of the steps, chosen at random, ordinary Metropolis steps on $\pi$. Both kinds of
# step preserve $\pi$, so their mixture does, and the ordinary ones can walk into and out of
# places that the surrogate neglects (Exercise 26.6).
#
# ## Correcting afterwards: reweighting
#
# There is a second way to use the weights. Run the whole chain on the surrogate, and then treat
# its draws $\theta_j$ as the proposals of importance sampling, as in
# [chapter 6](06_importance_sampling.ipynb). Putting $\pi = w \pi^*$ into the posterior mean of any
# function $h$ gives
#
# $$
# E_\pi[h] = \frac{\int h \, w \, \pi^* \, d\theta}{\int w \, \pi^* \, d\theta}
# \approx \frac{\sum_j w(\theta_j) \, h(\theta_j)}{\sum_j w(\theta_j)} .
# $$ (eq-26-reweight)
#
# For example, three draws 2, 3 and 5 with weights 2, 1.5 and 0.5 have the weighted mean
# $(4 + 4.5 + 2.5) / 4 = 2.75$, where their plain mean is 3.33.
#
# Each weight costs a true evaluation, and neighbouring draws of a chain are nearly the same
# point. So here, for once, it pays to *thin* the chain: to keep only draws that are far enough
# apart to be nearly independent.
#
# > **Algorithm 26.3: Reweighting a surrogate's chain.**
# >
# > 1. Run a long chain on $\pi^*$, and thin it.
# > 2. Evaluate $w(\theta_j)$ at each draw that is kept. Divide by the sum, to get $\bar w_j$.
# > 3. Estimate the posterior mean of $h$ by $\sum_j \bar w_j \, h(\theta_j)$.
# > 4. Check the weights by their ESS, $1 / \sum_j \bar w_j^2$, and by their Pareto $k$.

# %%
jumps = rng.normal(0, 3, size=60_000)
wide_chain, _ = textbook.random_walk(log_wide, 3.0, jumps, rng)

kept = wide_chain[::15]
log_w = np.array([log_pi(theta) - log_wide(theta) for theta in kept])
w = np.exp(log_w)
w = w / w.sum()

reweighted_mean = np.sum(w * kept)
print(f"plain mean {kept.mean():.2f}, weighted mean {reweighted_mean:.2f}")
print(f"ESS {1 / np.sum(w**2):,.0f} from {len(kept):,} true evaluations")

# %%
show_source(textbook.reweight)

# %% tags=["hide-input"]
assert np.average([2, 3, 5], weights=[2, 1.5, 0.5]) == 2.75
assert np.allclose(limits["order chosen by a coin"], target.ravel())
assert limits["fixed order"][2].round(2) == 0.43
assert np.mean(trapped == 5.0) > 0.5
assert abs(reweighted_mean - 2.75) < 4 * np.sqrt(w**2 @ (kept - 2.75) ** 2)
assert 1 / np.sum(w**2) / len(kept) > score[30]

narrow_chain, _ = textbook.random_walk(log_narrow, 2.5, rng.normal(0, 1, 60_000), rng)
cases = {
    "Wide": textbook.reweight(log_pi, log_wide, wide_chain, thin=15),
    "Narrow": textbook.reweight(log_pi, log_narrow, narrow_chain, thin=15),
}
edges = np.linspace(0, 8, 49)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3), sharey=True)
for ax, (name, (points, w, _)) in zip(axes, cases.items(), strict=True):
    outline = {"histtype": "step", "ec": COLORS["red"], "label": "unweighted"}
    ax.hist(points, edges, density=True, **outline)
    ax.hist(
        points, edges, weights=w, density=True, color=COLORS["sky"], label="weighted"
    )
    ax.plot(grid, gene.pdf(grid), color="black", lw=1.2, label="target")
    ax.set(title=f"{name} surrogate: Pareto $k$ = {pareto_shape(w):.2f}")
    ax.set(xlabel=RATE, ylabel="density")
    ax.label_outer()
axes[0].legend()
assert pareto_shape(cases["Wide"][1]) < 0.3 < pareto_shape(cases["Narrow"][1])
largest = cases["Narrow"][0].max()
show_figure(
    fig,
    "Weights can turn down a region that the surrogate visits too often, but cannot fill one "
    f"that it never visits. The narrow surrogate's largest draw is {largest:.1f}, and "
    f"{gene.sf(largest):.0%} of the target lies beyond it.",
    alt="On the left, weighted bars match the target. On the right they are ragged and stop "
    "short of its right tail.",
    number="26.5",
)

# %% [markdown]
# With the wide surrogate, reweighting gets more from each true evaluation than delayed
# acceptance did, since no evaluation is thrown away. The evaluations can also be made all at
# once, on as many machines as you have. But Figure 26.5 shows that the narrow surrogate defeats
# it too, and this time there are no ordinary steps to come to the rescue. The alarm is Pareto
# $k$, which measures how heavy the tail of the weights is. Above 0.5 be careful, and above 0.7
# do not use the result. The estimate of $k$ is itself noisy, so look at the histogram too.
#
# Reweight when you have a good, wide surrogate and many processors. Use delayed acceptance when
# you are less sure of the surrogate, or have yet to build it.
#
# ## Learning the surrogate
#
# Back to the telescope, for which we have no surrogate. We shall train an emulator, and must
# decide what it is to imitate. The log posterior is a function of 19 parameters, with a hard
# bound on one of them. The slow spectrum is a smooth function of only six, and far easier to
# learn. So we emulate the spectrum, and compute the cheap remainder exactly from the emulated
# curve.
#
# The training data are free. Every slow evaluation in the warm-up, accepted or not, gives us a
# point near the posterior together with its true curve.
#
# > **Algorithm 26.4: Delayed acceptance with a learnt surrogate.**
# >
# > 1. Begin the warm-up with ordinary steps. Store the input and output of each slow evaluation.
# > 2. Fit an emulator to the stored pairs.
# > 3. Go on by Algorithm 26.2, tossing a coin for the direction of each subchain, and mixing in
# >    a few ordinary steps. Refit the emulator now and then. If most subchains are rejected,
# >    shorten them.
# > 4. At the end of the warm-up, *freeze* the emulator and the length $L$.
# > 5. Go on with those, and keep the draws.
#
# Short subchains help a poor surrogate because the weight changes little over a short distance.
# The freeze matters because our proof is about one fixed $\pi^*$. A surrogate that kept learning
# from the chain would make each step depend on the whole past.
#
# In the library, the emulator is the Gaussian process of [chapter 15](15_emulator.ipynb), and all
# this is the argument `surrogate="auto"`. We ask for $L = 100$; the next section explains how to
# choose it. For comparison we also run the oversampling of [chapter 8](08_decorrelation.ipynb).
# These runs are short, so we switch off the warnings that would ask for longer ones.

# %%
telescope = spectrum.target()
start = spectrum.TRUTH
settings = {"chains": 2, "rng": 26, "warn": False}

learnt = fastslow.sample(
    telescope,
    start,
    surrogate="auto",
    surrogate_steps=100,
    draws=300,
    warmup=400,
    **settings,
)
plain = fastslow.sample(telescope, start, oversample=2, draws=5000, **settings)

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, figsize=(7.2, 3.6), sharex=True, sharey=True)
runs = {"Oversampling": plain, "Learnt surrogate": learnt}
costs = {}
for ax, (name, run) in zip(axes, runs.items(), strict=True):
    slow_calls = run.evaluations["slow"] - run.warmup_evaluations["slow"]
    costs[name] = slow_calls / mcmc.ess(run)[:6].mean()
    ax.plot(run["frequency"][0, :300], lw=0.9)
    ax.set(title=f"{name}: {costs[name]:.1f} slow evaluations for each effective draw")
    ax.set(xlabel="slow evaluations after warm-up", ylabel="frequency")
    ax.label_outer()
# An optimiser fits the emulator, so the digits vary between processors.
assert 24 < costs["Oversampling"] < 80
assert costs["Learnt surrogate"] < 2.5
assert 700 < learnt.warmup_evaluations["slow"] < 1000
show_figure(
    fig,
    "One slow parameter, the frequency of the waves, over 300 slow evaluations. The random "
    "walk crosses the posterior a few times. The subchains can cross it in a single step. "
    "The costs in the titles are for the six slow parameters together.",
    alt="The upper trace moves in slow steps. The lower one looks like white noise.",
    number="26.6",
)

# %% [markdown]
# In Figure 26.6 an effective draw costs one or two slow evaluations in place of a few dozen. At
# a minute each, a thousand effective draws take about a day, after half of another for the
# warm-up. The [benchmarks](../book/benchmarks.md) measure longer runs.
#
# Is the posterior the same? Our slow part only pretends to be slow, so we can afford an answer by
# another route, by importance sampling from a fitted proposal, as in
# [chapter 13](13_flowgraph.ipynb). Nineteen dimensions are many for that method, so we give it a
# very long warm-up, and check its Pareto $k$. Figure 26.7 sets both runs against it. As a
# warning, it adds a chain that simply trusts a low-fidelity model, in which the spectrum is
# replaced by its linear approximation about a first guess at the six parameters.

# %% tags=["hide-input"]
guess = np.array([1.1, -0.3, 0.7, 0.4, 14.5, 0.5])
at_guess = spectrum.slow(guess)
slopes = (
    np.array([spectrum.slow(guess + 1e-6 * e) - at_guess for e in np.eye(6)]) / 1e-6
)


def linear(y):
    return at_guess + (y - guess) @ slopes


def log_posterior(theta, rng):
    return spectrum.fast(spectrum.slow(theta[:6]), theta)


weighted = simile.importance_sample(
    log_posterior,
    lambda theta: 0,
    start,
    bounds=spectrum.BOUNDS,
    draws=30_000,
    warmup=20_000,
    rng=26,
)
assert weighted.pareto_k < 0.7
assert weighted.ess > 1000
reference = weighted.summary()
pretence = fastslow.two_speed(linear, spectrum.fast, range(6), bounds=spectrum.BOUNDS)
runs["Linear model, trusted"] = fastslow.sample(
    pretence, start, plain.tuning["covariance"], draws=2000, warmup=300, **settings
)

fig, ax = plt.subplots(figsize=(7.2, 3.0))
z = {}
for k, ((name, run), marker) in enumerate(zip(runs.items(), "os^", strict=True)):
    gap = (run.draws.mean(axis=(0, 1)) - reference["mean"]) / reference["sd"]
    error = np.hypot(mcmc.mcse(run), reference["mcse"]) / reference["sd"]
    z[name] = np.abs(gap / error).iloc[:6].max()
    place = np.arange(6) + 0.2 * (k - 1)
    ax.errorbar(place, gap.iloc[:6], 2 * error.iloc[:6], fmt=marker, label=name)
ax.axhline(0, color=COLORS["grey"], lw=0.8)
ax.set_xticks(range(6), learnt.names[:6])
ax.set(ylabel="error of the mean (posterior sd)")
fig.legend(loc="outside lower center", ncols=3)
assert max(z["Oversampling"], z["Learnt surrogate"]) < 4 < z["Linear model, trusted"], z
assert learnt.evaluations["slow"] < plain.evaluations["slow"] / 10
show_figure(
    fig,
    "Errors in the posterior means of the slow parameters, with bars of two Monte Carlo "
    "errors. The learnt surrogate agrees with the reference, from under a tenth of the slow "
    "evaluations of oversampling. The trusted model has errors that more draws would not remove.",
    alt="Two sets of points scatter about zero. The third lies clearly off zero for some "
    "parameters.",
    number="26.7",
)

# %% [markdown]
# One bar in twenty should miss zero by chance, and the misses come in groups, since the parameters
# are correlated and all the bars share the reference's own error. Only the trusted model is out by
# many times the length of its bars.
#
# ## How long should a subchain be?
#
# So far we have counted only true evaluations, as if the steps of a subchain were free. They are
# not. Each runs the emulator and the fast part, and a few hundred of them may take as long as
# the slow part does. Let a true evaluation cost 1, and a cheap step cost $c$. A subchain of $L$
# steps and its correction then cost about $1 + c L$. What do they buy?
#
# Suppose that the surrogate is perfect, so that every subchain is accepted. By {eq}`eq-07-lag`,
# with an expected squared jump of about 1.2, one well-tuned step in $d$ dimensions leaves a
# correlation of about $1 - 0.6 / d$ with the last point. So the two ends of a subchain, which are
# successive draws, have the correlation
#
# $$
# \rho = (1 - 0.6 / d)^L \approx e^{-0.6 L / d} .
# $$
#
# By {eq}`eq-04-autoregression`, one effective draw takes $(1 + \rho) / (1 - \rho)$ such draws.
# Multiply by the cost of each:
#
# $$
# \text{cost per effective draw} \approx \frac{1 + \rho}{1 - \rho} \, (1 + c L) .
# $$ (eq-26-length)
#
# A longer subchain lowers the first factor, but never below 1, and it raises the second without
# limit. At $L = 10 d$ the correlation is $e^{-6}$, and there is nothing more to gain. Here are
# the best length and that one, for the telescope's 19 parameters.

# %%
d = 19
steps = np.arange(1, 10 * d + 1)
rho = np.exp(-0.6 * steps / d)
for c in 0.001, 0.01, 0.1:
    cost = (1 + rho) / (1 - rho) * (1 + c * steps)
    best = steps[np.argmin(cost)]
    print(
        f"c = {c:5}: L = {best:3} costs {cost.min():4.1f}, L = 190 costs {cost[-1]:4.1f}"
    )

# %% tags=["hide-input"]
for ratio, expected in (100, 10 * d), (10, best):
    declared = fastslow.two_speed(
        spectrum.slow, spectrum.fast, range(6), speed_ratio=ratio
    )
    one_step = fastslow.sample(
        declared, start, 1e-6, surrogate=spectrum.slow, draws=1, warmup=0, **settings
    )
    assert abs(one_step.tuning["surrogate_steps"] - expected) <= 2

# %% [markdown]
# When cheap steps are very cheap, the length hardly matters, provided that it is enough. When
# they cost a tenth of a true evaluation, most of the time goes on them, and the longest subchain
# costs over twice as much as the best.
#
# `fastslow.sample` takes $c$ from the costs that the target declares; `two_speed` assumes 0.01
# unless you give it a `speed_ratio`. If $10 d$ steps cost no more than two true evaluations, as
# for the telescope, it takes $10 d$. That spends the fewest true evaluations, and at worst, as in the
# second line, takes about 40% longer than the best length would. Otherwise it takes the length
# with the least cost per effective draw. Either way, the warm-up shortens the subchains if too
# many are rejected, and you can set the greatest length yourself with `surrogate_steps`.
#
# ## Screening, and then weighting
#
# Reweighting wasted no true evaluation, and could make them all at once. But like the subchains
# it walks, and takes many cheap steps to reach each independent point. We have just seen that
# those steps can cost as much as the true evaluations, or more. Can we do without the walk?
#
# Draw *candidates* independently from a proposal $q$ that roughly resembles the surrogate. Their
# *cheap weights*, $w^* = \pi^* / q$, will be uneven, and a true evaluation spent on a candidate
# with a tiny weight is all but wasted. So screen them first. Choose a threshold $t$, and keep
# each candidate with the probability
#
# $$
# \alpha(\theta) = \min\{1, \; w^*(\theta) / t\} .
# $$ (eq-26-screen)
#
# A point survives if it is drawn and then kept, so the survivors have a density proportional to
# $q \, \alpha$. That is now the proposal, and the right weight for a survivor is
# $\pi / (q \, \alpha)$. This is exact whatever $\alpha$ is, provided that it is never zero where
# $\pi$ is not. To be safe where the surrogate is badly wrong, we never let $\alpha$ fall below a
# small floor.
#
# Here are three candidates, with $t = 4$ and a perfect surrogate, so that $\pi / q = w^*$.
#
# | Cheap weight $w^*$ | Kept with probability $\alpha$ | Final weight $w^* / \alpha$ |
# | --- | --- | --- |
# | 0.2 | 0.05 | 4 |
# | 2 | 0.5 | 4 |
# | 5 | 1 | 5 |
#
# The first is kept one time in twenty, and then counts twenty times over. The weights have become
# nearly equal. In general, between the floor and the threshold, $q \, \alpha = \pi^* / t$, and so
#
# $$
# \frac{\pi}{q \, \alpha} = t \, \frac{\pi}{\pi^*} = t \, w .
# $$
#
# The proposal has cancelled. Its faults have been paid for in cheap evaluations, and only the
# surrogate's are left. This is the **rejection control** of Liu, Chen and Wong
# {cite:yearpar}`liu1998`, with the surrogate making the decisions.
#
# > **Algorithm 26.5: Importance sampling screened by a surrogate.**
# >
# > 1. Draw a candidate from $q$, and compute its cheap weight $w^* = \pi^* / q$.
# > 2. Keep it with the probability $\alpha$ of {eq}`eq-26-screen`, or with the floor if that is
# >    more. Repeat until enough are kept.
# > 3. Evaluate $\pi$ at those, in parallel, and give each the weight $\pi / (q \, \alpha)$.
#
# Try it on the gene, with a poor proposal, and a surrogate whose mean is 5% too high. We put the
# threshold a little below the largest cheap weights. A higher one would even the weights a little
# more, and need more candidates.

# %%
q = stats.uniform(0, 20)
close = stats.gamma(11, scale=1.05 / 4)  # the surrogate
threshold, floor = 8, 0.003
screening_rng = np.random.default_rng(265)

candidates = q.rvs(10_000, random_state=screening_rng)
cheap_weights = close.pdf(candidates) / q.pdf(candidates)
alpha = np.clip(cheap_weights / threshold, floor, 1)
is_kept = screening_rng.uniform(size=10_000) < alpha

survivors = candidates[is_kept]
w = gene.pdf(survivors) / (q.pdf(survivors) * alpha[is_kept])
w = w / w.sum()
print(f"mean {np.sum(w * survivors):.2f}")
print(f"ESS {1 / np.sum(w**2):,.0f} from {len(survivors):,} true evaluations")

# %% tags=["hide-input"]
assert abs(w @ survivors - 2.75) < 4 * np.sqrt(w**2 @ (survivors - 2.75) ** 2)
assert 1 / (w @ w) > 0.9 * len(survivors)
_, unscreened = textbook.importance_weights(gene.logpdf(candidates), 0)
assert 0.13 < unscreened / 10_000 < 0.15

# %% [markdown]
# Unscreened, this proposal would give one effective draw for seven true evaluations. Now it gives
# more than 0.9 for each.
#
# `fastslow.importance_sample` does the whole job from a rough start. It trains an emulator on a few
# dozen slow evaluations, climbs to the mode of that cheap model, and trains again there. It then
# fits a proposal that can follow bounds, skew and bends, and runs Algorithm 26.5.

# %% tags=["nbval-ignore-output"]
screened = fastslow.importance_sample(telescope, start, draws=1000, rng=26)
print(screened.evaluations)
print(f"ESS {screened.ess:.0f}, Pareto k {screened.pareto_k:.2f}")

# %% tags=["hide-input"]
ours = screened.summary()
errors = np.hypot(ours["mcse"], reference["mcse"])
assert np.all(abs(ours["mean"] - reference["mean"]) < 4.5 * errors)
assert screened.evaluations["slow"] < 1.4 * screened.ess
assert abs(screened.log_evidence - weighted.log_evidence) < 0.2

# %% [markdown]
# Its means agree with the reference of Figure 26.7, and so does its estimate of the evidence,
# which a chain does not give. An effective draw now costs little more than one slow evaluation,
# training included, and with a thousand processors the thousand draws would take a minute. The cost is in generality. The posterior must have one mode,
# and a shape that the proposal can follow. If it has not, a warning usually sends you back to
# `fastslow.sample`, but nothing can warn of a distant mode that was never seen.
# [Chapter 27](27_real_sky.ipynb) puts the method to work on data from a real telescope.
#
# ## When the truth is a simulation
#
# In Part III we could not evaluate the likelihood even slowly. We could only estimate it, by
# simulation. Delayed acceptance still works, provided that the estimate is unbiased.
#
# Write $\hat L(\theta, u)$ for the estimate, where $u$ stands for the random numbers behind it,
# and $L^*(\theta)$ for a cheap approximate likelihood. (These are likelihoods, not the length of a
# subchain.) The surrogate posterior is the prior times $L^*$. The prior cancels from the weight,
# which becomes
#
# $$
# w(\theta, u) = \frac{\hat L(\theta, u)}{L^*(\theta)} .
# $$ (eq-26-noisy)
#
# Algorithm 26.2 then applies as it stands: the surrogate proposes, and a fresh simulation
# decides. As in the pseudo-marginal chain of [chapter 11](11_simulated_likelihoods.ipynb), the
# estimate at the present point must be kept until a move is accepted, and never made again.

# %% [markdown] tags=["proof"]
# Let $p$ be the prior, and $m(u)$ the density of the random numbers. The pseudo-marginal chain
# is an ordinary chain on the pair $(\theta, u)$, with the target
# $p(\theta) \, \hat L(\theta, u) \, m(u)$. Because the estimate is unbiased, integrating out $u$
# leaves the true posterior.
#
# As a surrogate for the pair, take $p(\theta) \, L^*(\theta) \, m(u)$. The first stage runs a
# subchain from $\theta$ to $\phi$, and then draws a fresh $u'$ from $m$. Its flow is
#
# $$
# \big[p(\theta) \, L^*(\theta) \, K(\theta, \phi)\big] \, m(u) \, m(u').
# $$
#
# The bracket is symmetric by {eq}`eq-26-balance`, and so is the rest. The first stage is therefore
# reversible for this surrogate, and target over surrogate is {eq}`eq-26-noisy`.

# %% [markdown]
# Take the question of the [tour](00_tour.ipynb): after 1890, did coal-mining disasters come in
# clusters? The simulator gives each year a Poisson number of dangerous spells, and each spell a
# Poisson number of disasters. Its parameters are the yearly rate and the mean number of disasters
# in a spell, each with an exponential prior of mean 1.
#
# The obvious low-fidelity model ignores the clusters, and says that the yearly counts are
# Poisson. It knows a good deal about the rate, and nothing at all about the spells.

# %%
counts = datasets.coal_disasters().loc[1891:].to_numpy()


def simulate(theta, size, rng):
    rate, per_spell = theta
    spells = rng.poisson(rate / per_spell, size)
    return rng.poisson(per_spell * spells)


def log_prior(theta):
    rate, per_spell = theta
    return -rate - per_spell


def log_poisson(theta):  # the surrogate's log likelihood
    rate = theta[0]
    return counts.sum() * np.log(rate) - len(counts) * rate


likelihood = simile.SimulatedLikelihood(counts, simulate, n_sim=1000, integer=True)
clusters = simile.sample(
    likelihood,
    log_prior,
    {"rate": 1, "per_spell": 0.5},
    bounds=[(0, None), (0.01, None)],
    surrogate=log_poisson,
    draws=2000,
    warmup=400,
    chains=2,
    rng=26,
)

# %% tags=["hide-input"]
# The exact posterior on a grid, by summing over the number of spells.
rates, sizes = np.linspace(0.4, 1.8, 57), np.linspace(0.01, 2, 100)
values, repeats = np.unique(counts, return_counts=True)
spells = np.arange(300).reshape(-1, 1)
density = np.empty((len(sizes), len(rates)))
for i, size in enumerate(sizes):
    chance = stats.poisson.pmf(values, size * spells).T @ stats.poisson.pmf(
        spells, rates / size
    )
    density[i] = np.exp(repeats @ np.log(chance) - rates - size)
of_rate, of_size = np.trapezoid(density, sizes, axis=0), np.trapezoid(density, rates)
exact = {
    "rate": (rates, of_rate / np.trapezoid(of_rate, rates)),
    "per_spell": (sizes, of_size / np.trapezoid(of_size, sizes)),
}
believed = {
    "rate": stats.gamma(1 + counts.sum(), scale=1 / (1 + len(counts))),
    "per_spell": stats.expon(0.01),
}
labels = {"rate": "rate (disasters a year)", "per_spell": "mean disasters in a spell"}

fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.9))
for ax, (name, (x, pdf)) in zip(axes, exact.items(), strict=True):
    draws = clusters[name]
    assert abs(draws.mean() - np.trapezoid(x * pdf, x)) < 4 * mcmc.mcse(draws)
    bins = np.linspace(x[0], x[-1], 29)
    ax.hist(draws.ravel(), bins, density=True, color=COLORS["sky"], label="corrected")
    ax.plot(x, pdf, color="black", lw=1.2, label="exact")
    ax.plot(
        x, believed[name].pdf(x), "--", color=COLORS["red"], label="surrogate, trusted"
    )
    ax.set(xlabel=labels[name], ylabel="density")
axes[1].legend()
show_figure(
    fig,
    "The Poisson surrogate is nearly right about the rate, but for the size of a spell it only "
    "repeats the prior. The second stage supplies what is missing. The exact curves come from "
    "a sum over the number of spells, which this small model allows.",
    alt="Two histograms follow the exact curves. The dashed surrogate is close on the left, "
    "and far too flat on the right.",
    number="26.8",
)

# %% [markdown]
# Figure 26.8 shows that the correction works even when it is itself noisy. Here too
# `surrogate="auto"` will learn a surrogate, from the noisy estimates of the warm-up.
#
# A saving in true evaluations is a saving in time only if they cost more than the subchain that
# replaces them. This simulator is so quick that it needs no help. Time both before you choose.
#
# ## On your own data
#
# Add one argument to a call that already works. For `fastslow.sample`, the surrogate is `"auto"`
# or a function that takes and returns the same things as the slow part.
#
# In the Nile regression of [chapter 8](08_decorrelation.ipynb), the slow part decomposes a matrix
# that depends on one parameter, the log of a length scale. Here is about the crudest surrogate
# possible: do that for seven lengths in advance, and look up the nearest.

# %%
nile = datasets.nile()
gp = GPRegression(nile.index, nile)

log_lengths = np.linspace(-4, 2, 7)
table = [gp.slow(np.array([value])) for value in log_lengths]


def look_up(log_length):
    nearest = np.argmin(np.abs(log_lengths - log_length))
    return table[nearest]


run = fastslow.sample(
    gp.target, gp.start, surrogate=look_up, draws=300, warmup=250, chains=2, rng=26
)
run.acceptance["correction"].round(1)

# %% tags=["hide-input"]
assert np.all(run.acceptance["correction"] > 0.6)

# %% [markdown]
# The column `"correction"` is the acceptance rate of the second stage, for each chain, and is the
# first thing to look at. Even this table gets most of its subchains accepted, and the second
# stage removes its error. If a surrogate is too poor to help, a `SurrogateWarning` tells you.
#
# Which call should you make? If the posterior has one mode and the slow part is smooth, try
# `fastslow.importance_sample` first. For any other shape, use `fastslow.sample` with a surrogate,
# and declare the true `speed_ratio`.
#
# ## Summary
#
# - A surrogate $\pi^*$ is a cheap approximation to the target. Its error is described by the
#   weight $w = \pi / \pi^*$. A chain that trusts it converges to the wrong answer.
# - Delayed acceptance screens each proposal with the surrogate, and accepts the survivors with
#   probability $\min\{1, w(\phi) / w(\theta)\}$.
# - The surrogate transition method applies the same test to the end of a subchain, so that one
#   true evaluation can buy a nearly independent draw. Ten steps for each parameter are ample,
#   and fewer are better if the steps are not very cheap.
# - Both are exact for any fixed surrogate that is positive wherever the target is, provided that
#   the first stage is reversible. The true evaluation may be an unbiased estimate.
# - A poor surrogate costs time, and one with light tails can cost a great deal. Watch the second
#   stage's acceptance rate, and mix in ordinary steps.
# - Reweighting corrects a surrogate's chain afterwards, and in parallel, but cannot supply
#   regions that the chain missed.
# - Screening independent candidates with the surrogate, and weighting the survivors by the truth,
#   gives nearly one effective draw for each true evaluation, if the posterior has one mode.
#
# ## Further reading
#
# The surrogate transition method is in the book by Liu {cite:yearpar}`liu2001`. Christen and Fox
# {cite:yearpar}`christen2005` treat two-stage acceptance with an approximation that may depend
# on the present point. Banterle and colleagues {cite:yearpar}`banterle2019` split the acceptance
# ratio into any number of factors, and study what that costs in mixing. Do not confuse delayed
# acceptance with *delayed rejection*, which gives a rejected proposal a second try.
#
# If you have a ladder of models, such as one equation solved on finer and finer grids, each can
# be the surrogate for the next. That is the *multilevel delayed acceptance* of Lykkegaard and
# colleagues {cite:yearpar}`lykkegaard2023`. Peherstorfer, Willcox and Gunzburger
# {cite:yearpar}`peherstorfer2018` survey multi-fidelity methods, in optimisation as well as in
# inference.
#
# We froze our emulator. Sherlock, Golightly and Henderson {cite:yearpar}`sherlock2017` let the
# surrogate go on learning, with the care that any adaptive MCMC needs. Conrad and colleagues
# {cite:yearpar}`conrad2016` drop the second stage, and instead refine a local approximation for
# ever, so that its error vanishes in the limit. Consider that when even one true evaluation for
# each draw is too many. If you can afford only a few hundred in all, use an emulator alone, and
# validate it as in [chapter 15](15_emulator.ipynb). If the slow part can return its gradient,
# compare with the Hamiltonian Monte Carlo of [chapter 5](05_hamiltonian.ipynb), which needs no
# surrogate and copes with many more slow parameters.
#
# ## Exercises
#
# **Exercise 26.1** (easy). In the example with three states, find by hand the flow from state 1
# to state 3, and the flow back. Once the chain has settled, what share of its steps need a true
# evaluation?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# From 1 to 3 the first stage always passes, and the second does so with probability
# $0.5 / 2.5 = 0.2$. The flow is $0.5 \times 0.5 \times 1 \times 0.2 = 0.05$. From 3 to 1 the first
# stage passes half the time and the second always, which gives
# $0.2 \times 0.5 \times 0.5 \times 1 = 0.05$.
#
# A true evaluation is needed whenever the first stage passes. From state 1 it always does. From
# either other state it does with probability $0.5 \times 0.5 + 0.5 \times 1 = 0.75$. The share is
# $0.5 \times 1 + 0.5 \times 0.75 = 0.875$. To simulate it, put the states on a circle, and jump one
# place either way.


# %% tags=["solution"]
def on_circle(probabilities):
    """A log density on the whole numbers, which repeats every three."""
    return lambda position: np.log(probabilities[int(position) % 3])


jumps = rng.choice([-1, 1], size=(40_000, 1))
draws, calls = textbook.delayed_acceptance(
    on_circle(pi), on_circle(pi_star), 0, jumps, rng
)
states = draws % 3
one_to_three = np.mean((states[:-1] == 0) & (states[1:] == 2))
print(f"flow {one_to_three:.3f}, share {calls / 40_000:.3f}")

# %% tags=["solution", "hide-input"]
assert abs(one_to_three - 0.05) < 0.005
assert abs(calls / 40_000 - 0.875) < 0.01

# %% [markdown]
# **Exercise 26.2** (easy). A random walk accepts a quarter of its proposals. You have a perfect
# surrogate, which costs a twentieth as much as the target. How many times faster is Algorithm 26.1
# than the plain walk? What if the surrogate were free?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# With a perfect surrogate $r_2 = 1$, so the chain moves just as the plain walk does. Each step
# costs 0.05 for the surrogate, and a quarter of them cost 1 more. That is 0.3 in place of 1, so it
# is 3.3 times faster. A free surrogate would make it 4 times faster, and no more: larger gains
# need subchains. On a standard normal target, jumps with a standard deviation of 4.83 are accepted
# a quarter of the time, so we can count.


# %% tags=["solution"]
def log_normal(theta):
    return -0.5 * theta**2


jumps = rng.normal(0, 4.83, size=(40_000, 1))
_, calls = textbook.delayed_acceptance(log_normal, log_normal, 0.0, jumps, rng)
gain = 40_000 / (0.05 * 40_000 + calls)
print(f"{gain:.1f} times faster")

# %% tags=["solution", "hide-input"]
assert abs(gain - 1 / 0.3) < 0.12

# %% [markdown]
# **Exercise 26.3** (medium). A friend runs a subchain on the surrogate, and accepts its end by the
# usual Metropolis ratio $\pi(\phi) / \pi(\theta)$. What does that chain sample? If the target is
# normal and the surrogate is perfect, how wrong are its intervals?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# Your friend is using $\pi$ as the weight. By {eq}`eq-26-flow` the chain is reversible for the
# surrogate times the weight, which is $\pi^* \pi$. With a perfect surrogate that is $\pi^2$, so
# the data and the prior are counted twice. Squaring a normal density halves its variance, and the
# intervals are too short by a factor of $\sqrt 2$. We check the limit on the three states.

# %% tags=["solution"]
limit = np.linalg.matrix_power(corrected(K, pi), 1000)[0]
product = pi * pi_star / np.sum(pi * pi_star)
print("the chain's limit:", limit.round(3))
print("the product:      ", product.round(3))

# %% tags=["solution", "hide-input"]
assert np.allclose(limit, product)

# %% [markdown]
# **Exercise 26.4** (medium, write it yourself). Write Algorithm 26.2 for one parameter, with jumps
# drawn from $N(0, 2^2)$. Do not use the `textbook` functions. Call `log_pi` once at the start, and
# at most once for each subchain.


# %%
def my_sampler(log_pi, log_surrogate, start, L, size, rng):
    """Return an array with the state after each of `size` subchains of L steps."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_sampler(function):
    size, calls = 6000, {"true": 0, "cheap": 0}

    def log_target(theta):  # N(0, 1)
        calls["true"] += 1
        return -0.5 * theta**2

    def log_cheap(theta):  # N(1, 1.5^2)
        calls["cheap"] += 1
        return -0.5 * ((theta - 1) / 1.5) ** 2

    x = function(log_target, log_cheap, 2.0, 5, size, np.random.default_rng(0))
    assert np.shape(x) == (size,), (
        "Return one value for each subchain, accepted or not."
    )
    assert np.ptp(x) > 0, "The chain never moves."
    assert calls["cheap"] >= 5 * size, (
        "Take L steps on the surrogate in every subchain."
    )
    mean, variance = np.mean(x), np.var(x)
    assert calls["true"] > 1, "These draws follow the surrogate. Add the second stage."
    assert variance < 3, "The chain leaves the target behind. Is a ratio upside down?"
    assert not (abs(mean - 0.31) < 0.1 and abs(variance - 0.69) < 0.1), (
        "The target is counted twice. The second stage compares weights, not densities."
    )
    # Each limit is about five Monte Carlo errors.
    assert max(abs(mean) / 0.11, abs(variance - 1) / 0.15) < 1, (
        f"The mean is {mean:.2f} and the variance {variance:.2f}; they should be 0 and 1. "
        "Start each subchain from the present state, and update the stored weight when you move."
    )
    assert calls["true"] <= size + 1, (
        "The draws are right, but log_pi is called too often. Store the present weight."
    )


# %%
check_sampler(my_sampler)


# %% tags=["solution"]
def my_sampler(log_pi, log_surrogate, start, L, size, rng):
    theta = start
    log_w_theta = log_pi(theta) - log_surrogate(theta)
    draws = np.empty(size)
    for j in range(size):
        phi = theta
        for _ in range(L):
            trial = phi + rng.normal(0, 2)
            if np.log(rng.uniform()) < log_surrogate(trial) - log_surrogate(phi):
                phi = trial
        log_w_phi = log_pi(phi) - log_surrogate(phi)
        if np.log(rng.uniform()) < log_w_phi - log_w_theta:
            theta = phi
            log_w_theta = log_w_phi
        draws[j] = theta
    return draws


check_sampler(my_sampler)


# %% tags=["solution", "hide-input"]
def counts_twice(log_pi, log_surrogate, *rest):
    return my_sampler(lambda x: log_pi(x) + log_surrogate(x), log_surrogate, *rest)


def trusts(log_pi, log_surrogate, *rest):
    return my_sampler(log_surrogate, log_surrogate, *rest)


def with_the_textbook(log_pi, log_surrogate, start, L, size, rng):
    jumps = rng.normal(0, 2, size=(size, L))
    return textbook.delayed_acceptance(log_pi, log_surrogate, start, jumps, rng)[0]


assert check_sampler(my_sampler)
assert check_sampler(with_the_textbook)
assert "twice" in str(check_sampler(counts_twice))
assert "Add the second stage" in str(check_sampler(trusts))

# %% [markdown]
# **Exercise 26.5** (medium). Show that Algorithm 26.1 never accepts a proposal with a higher
# probability than plain Metropolis does. When are the two equal?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The probability is $\min(1, r_1) \min(1, r_2)$. This is at most 1, and at most $r_1 r_2$, so it is
# at most $\min(1, r_1 r_2)$, which by {eq}`eq-26-split` is the Metropolis probability. They are equal
# unless one ratio is above 1 and the other below. Screening makes steps cheaper, not better. On our
# three states, the matrices show that the moves to and from state 1 suffer.

# %% tags=["solution"]
metropolis = textbook.metropolis_matrix(pi, proposal)
print("plain Metropolis", metropolis.round(2), sep="\n")
print("delayed acceptance", P.round(2), sep="\n")

# %% tags=["solution", "hide-input"]
assert np.all(P[0, 1:] < metropolis[0, 1:])
assert np.all(P[1:, 0] < metropolis[1:, 0])
assert np.allclose([P[1, 2], P[2, 1]], [metropolis[1, 2], metropolis[2, 1]])

# %% [markdown]
# **Exercise 26.6** (medium). On the three states, let the surrogate be $(0.5, 0.5, 0)$. What does
# Algorithm 26.1 converge to from state 1? Now make one step in ten an ordinary Metropolis step on
# $\pi$. What must the surrogate's steps do at state 3 for the mixture to be exact?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The first stage never passes a move to state 3. The flows between 1 and 2 still balance, so the
# chain samples $\pi$ restricted to those two: $(0.5, 0.3, 0) / 0.8 = (0.625, 0.375, 0)$.
#
# No surrogate step flows into state 3, so for balance none may flow out: it must stay put there.
# It is then reversible for $\pi$, and the ordinary steps do all the travelling to and from state 3.

# %% tags=["solution"]
blind = np.eye(3)  # state 3 stays put
between = np.full((2, 2), 0.5)  # the first stage, on states 1 and 2
blind[:2, :2] = corrected(between, pi[:2] / 0.5)
mixture = 0.9 * blind + 0.1 * metropolis

alone = np.linalg.matrix_power(blind, 1000)[0]
mixed = np.linalg.matrix_power(mixture, 1000)[0]
print("alone:", alone.round(3), " with ordinary steps:", mixed.round(3))

# %% tags=["solution", "hide-input"]
assert np.allclose(alone, [0.625, 0.375, 0])
assert np.allclose(mixed, pi)

# %% [markdown]
# **Exercise 26.7** (hard). Let the target be $N(s, 1)$ and the surrogate $N(0, 1)$, with $s > 0$.
# Show that $\log w$ has standard deviation $s$ under either. Show that very long subchains are
# accepted at the rate $2 \Phi(-s / \sqrt 2)$, where $\Phi$ is the standard normal distribution
# function. For which $s$ is that a half?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# Subtracting the log densities gives $\log w = s \theta - s^2 / 2$. Since $\theta$ has standard
# deviation 1 under either density, $\log w$ has standard deviation $s$.
#
# A move to the right raises the weight, and is always accepted. By detailed balance, accepted
# moves to the left are just as frequent. So the rate is $2 P(\phi > \theta)$. After a long subchain,
# $\phi \sim N(0, 1)$ is independent of $\theta \sim N(s, 1)$, so $\phi - \theta \sim N(-s, 2)$, and the
# rate is $2 \Phi(-s / \sqrt 2)$. It is a half at $s = 0.95$. We check by running the sampler.


# %% tags=["solution"]
def log_shifted(theta):
    return log_normal(theta - 0.95)


jumps = rng.normal(0, 2.4, size=(8000, 20))
draws, _ = textbook.delayed_acceptance(log_shifted, log_normal, 1.0, jumps, rng)
has_moved = np.diff(draws) != 0
print(
    f"formula {2 * stats.norm.cdf(-0.95 / np.sqrt(2)):.2f}, sampler {has_moved.mean():.2f}"
)

# %% tags=["solution", "hide-input"]
assert round(-np.sqrt(2) * stats.norm.ppf(0.25), 2) == 0.95
assert abs(has_moved.mean() - 0.5) < 4 * mcmc.mcse(has_moved.astype(float))

# %% [markdown]
# **Exercise 26.8** (hard). A subchain that goes nowhere seems a waste. So your friend lets the
# first stage go on proposing until one proposal passes, and then applies the usual second stage.
# Let $a(\theta)$ be the probability that a single proposal from $\theta$ passes. What does the chain
# sample? Work it out for the three states.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The new first stage is $K'(\theta, \phi) = K(\theta, \phi) / a(\theta)$, for $\phi \ne \theta$. By
# {eq}`eq-26-balance` it is reversible for $\pi^* a$, not for $\pi^*$. The second stage multiplies
# that by $w$, so the chain samples $\pi a$. In Exercise 26.1 we found $a = (1, 0.75, 0.75)$, which
# gives $(0.5, 0.225, 0.15) / 0.875 = (0.571, 0.257, 0.171)$. The length of a subchain may be random,
# but must not depend on what happens in it.

# %% tags=["solution"]
until_moved = K.copy()
np.fill_diagonal(until_moved, 0)
until_moved = until_moved / until_moved.sum(axis=1, keepdims=True)
limit = np.linalg.matrix_power(corrected(until_moved, pi / pi_star), 1000)[0]
print(limit.round(3))

# %% tags=["solution", "hide-input"]
assert np.allclose(limit, np.array([0.5, 0.225, 0.15]) / 0.875)

# %% [markdown]
# ## Comparison with the source
#
# In the conclusions of *Efficient sampling of fast and slow cosmological parameters*, Lewis
# {cite:yearpar}`lewis2013` points to both ways of correcting a fast approximation.

# %% tags=["comparison", "hide-input"]
show_reproduction(
    "lewis2013",
    Row(
        "Section V: correcting a fast approximation",
        "reweight a thinned chain, or use the approximation within the sampler; no example",
        f"a surrogate with mean 3.5 gives {reweighted_mean:.2f} by reweighting and "
        f"{screened_mean:.2f} by delayed acceptance, for an exact {gene.mean():.2f}",
        "no published result",
    ),
)
