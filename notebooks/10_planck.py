# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 10. Choosing a sampler's settings: the Planck problem
#
# You have a model whose likelihood takes seconds, twenty parameters, and a result to
# deliver this week. The last two chapters have given you blocks, oversampling and
# dragging. Which should you use, with what numbers, and when may you stop? You cannot try
# every combination, for each trial would take a day.
#
# In this chapter we make those choices for one real problem, in six steps. At each step
# we first predict the answer from a formula or a cheap calculation, and then check it by
# experiment. On the way you will learn how a sampler can safely tune itself, and what a
# stopping rule can miss. You need [chapter 8](08_decorrelation.ipynb), the conclusions of
# [chapter 9](09_dragging.ipynb), and the diagnostics of
# [chapter 4](04_convergence.ipynb), with its starred section on the worst direction.
#
# ## The problem
#
# The sky glows faintly in microwaves, with light left over from the early universe. The
# Planck satellite mapped the tiny variations in that glow. Their strength at each angular
# size can be predicted from six numbers, and fitting the prediction to the map measures
# those numbers, as the Planck Collaboration {cite:yearpar}`planck2014` did. The
# prediction is a long numerical calculation, so the six are slow.
#
# The map also records things of no interest to cosmologists, such as the microwaves from
# distant galaxies. These need parameters too. They are *nuisance parameters*: we must
# allow for their uncertainty, though we do not want their values. They enter only when
# the finished prediction is compared with the data, so they are fast.
#
# | Parameters | Number | Speed | What they describe |
# | --- | --- | --- | --- |
# | cosmological | 6 | slow | the amounts of ordinary and of dark matter, the apparent size of the pattern, the fog on the light's way to us, and the strength and slope of the first ripples |
# | foreground | 11 | fast | other sources of microwaves |
# | instrument | 3 | fast | the telescope's calibration and blurring |
#
# The posterior covariance of these twenty parameters is public, and Figure 10.1 shows it.

# %% tags=["hide-input"]
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import eigvalsh

from refimpl import datasets, fastslow, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.examples.gaussian import sample_at_cost, score
from refimpl.examples.planck import METHODS, PUBLISHED, PlanckShaped, saved_runs
from refimpl.fastslow import textbook
from refimpl.plots import COLORS

plots.use_style()
rng = np.random.default_rng(8)

# %%
covariance = datasets.planck_covariance()
model = PlanckShaped(covariance)
C = model.covariance

# %% tags=["hide-input"]
assert len(model.foregrounds) == 11
sd = np.sqrt(np.diag(C))
correlation = C / np.outer(sd, sd)
fig, ax = plt.subplots(figsize=(6.4, 3.9))
image = ax.imshow(
    correlation, cmap="RdBu_r", vmin=-1, vmax=1, extent=(0.5, 20.5, 20.5, 0.5)
)
ax.axhline(6.5, color="black", lw=0.8)
ax.axvline(6.5, color="black", lw=0.8)
ax.set_xticks([3.5, 13.5], ["6 slow", "14 fast"])
ax.set_yticks([3.5, 13.5], ["6 slow", "14 fast"])
ax.set(xlabel="parameter", ylabel="parameter")
fig.colorbar(image, ax=ax, label="correlation")
within = np.abs(correlation - np.eye(20))
show_figure(
    fig,
    "Planck's posterior correlations; each small square is a pair of parameters. They "
    f"reach {within[:6, :6].max():.2f} in size among the slow parameters and "
    f"{within[6:, 6:].max():.2f} among the fast ones, but only {within[:6, 6:].max():.2f} "
    "between the two kinds.",
    alt="A correlation matrix of 20 parameters, with strongly coloured diagonal blocks "
    "and pale blocks between slow and fast.",
    number="10.1",
)

# %% [markdown]
# **We shall not use the real likelihood**, on which one run takes hours. Our `model` is
# a *stand-in*: a Gaussian with the covariance of Figure 10.1. Nothing in it is really
# slow, so we count calls, and charge each what the real one would cost. This is a
# useful habit in its own right. If you have a rough covariance for your problem, you
# can rehearse on a Gaussian in seconds. But a stand-in has no bends and no long tails,
# so expect the real thing to be somewhat harder. [Chapter 27](27_real_sky.ipynb) fits
# real measurements of the same glow, from another telescope.
#
# ## Step 1: time the parts
#
# Split the log posterior into its parts, and find what each costs. Given a target and a
# plausible point, `fastslow.suggest(target, start)` calls each part a few times and times
# it. For the real Planck likelihood, Lewis {cite:yearpar}`lewis2013` reports a speed
# ratio of the order of 100. Our stand-in declares that ratio, so we pass `repeats=0` to
# use the declared costs.

# %%
speeds = fastslow.suggest(model.target, np.zeros(20), repeats=0)
speeds.costs.to_dict()

# %% [markdown]
# So a fast evaluation costs $c = 0.01$, in units of a slow one. To have something
# concrete in mind, we shall suppose that a slow evaluation takes three seconds, and that
# we want an effective sample size (ESS) of 1,000 for every parameter.
#
# Now is the time to look hard at the code. Is anything in the fast part that depends only
# on the slow parameters? Move it to the slow part, where it is done once. Could a slow
# parameter be made fast, as the two standard deviations were in chapter 8's Nile model?
# No setting below will gain as much as a better split.
#
# ## Step 2: choose the blocks
#
# Parameters that rerun the same parts belong in one block. Here that gives two blocks, of
# 6 and 14.
#
# **Predict first.** A random walk needs about four proposals per parameter for an
# effective draw. What will an effective draw cost with one block of twenty, and with the
# two blocks?

# %% [markdown] tags=["answer"]
# Count the proposals that call the slow part.
#
# With one block it is all of them, about $4 \times 20 = 80$. With two it is about
# $4 \times 6 = 24$, and the fast proposals add less than 1. The gain is the
# $1 + 14/6 = 3.3$ of {eq}`eq-08-gain`.

# %% [markdown]
# To check, we give four chains a budget of 3,000 slow evaluations each. For the moment we
# let them know the covariance, and start them at exact draws, so that we test one thing
# at a time. The result is the cost per effective draw, averaged over the slow parameters
# and over the fast ones.


# %%
def trial(**settings):
    starts = model.draw(4, rng)
    run = sample_at_cost(model.target, starts, 3000, covariance=C, rng=rng, **settings)
    return score(run, model.target, n_slow=6)[["slow", "fast"]]


costs = pd.DataFrame({"one block": trial(blocks=[range(20)]), "two blocks": trial()})
costs.T.round().astype(int)

# %% tags=["hide-input"]
assert costs["one block"].between(55, 130).all()
assert costs["two blocks"].between(19, 31).all()

# %% [markdown]
# The prediction was good. At 80 evaluations each, our 1,000 effective draws would take 67
# hours of computing. At 24 they take 20.
#
# ## Step 3: choose the oversampling
#
# Equation {eq}`eq-08-factor` recommends
#
# $$
# f_\text{fast} = \sqrt{\frac{d_\text{slow}}{d_\text{fast} \, c}} = \sqrt{\frac{6}{14 \times 0.01}} \approx 6.5 ,
# $$
#
# and `suggest` has rounded that for us. It lists a factor for each block.

# %%
print("factors:", speeds.settings["oversample"])
costs["oversample 7"] = trial(oversample=7)
costs.T.round().astype(int)

# %% [markdown]
# The fast parameters have become several times cheaper, and the slow ones cost little
# more than before. A cycle now costs $6 + (6 + 7 \times 14) \times 0.01 = 7.04$, against
# 6.2.
#
# One run of each setting is enough to see a factor of three, but not a difference of 10%.
# For finer comparisons we need repeats. The package holds the results of eight runs of
# each of several settings, with the same budget, which the
# [benchmarks](../book/benchmarks.md) page lists in full. They use a scale of 2 for the
# jumps, which makes little difference. Since they count calls, we can work out from them
# what each setting would cost at any speed ratio. Figure 10.2 does so.

# %% tags=["hide-input"]
saved = saved_runs()
groups = saved.drop(columns="repeat").groupby(["covariance", "data", "shape", "method"])
mean, sem = groups.mean(), groups.sem()
known, known_sem = (table.loc["known", "WP", "Gaussian"] for table in (mean, sem))
assert groups.size().eq(8).all()
assert costs.loc["fast", "oversample 7"] < costs.loc["fast", "two blocks"] / 3
assert costs.loc["slow", "oversample 7"] < 1.5 * costs.loc["slow", "two blocks"]
# The saved runs must agree with what the sampler does here.
np.testing.assert_allclose(
    costs["two blocks"], known.loc["Metropolis 1", ["slow", "fast"]], rtol=0.25
)

factors = np.array([1, 2, 4, 8, 16])
oversampled = [f"Metropolis {f}" for f in factors]


def draw_costs(ratio):
    fast_calls = 1 + factors * 14 / 6  # for each slow proposal
    rescale = (1 + fast_calls / ratio) / (1 + fast_calls / 100)
    plain = known.loc["no fast-slow", ["slow", "fast"]].mean() * (1 + 1 / ratio) / 1.01
    fig, ax = plt.subplots(figsize=(7.2, 3.3))
    ax.axhline(plain, color="black", ls=":", label="one block")
    for kind, style, colour in ("slow", "o-", "red"), ("fast", "s--", "blue"):
        value, error = (rescale * t.loc[oversampled, kind] for t in (known, known_sem))
        ax.errorbar(
            factors,
            value,
            2 * error,
            fmt=style,
            color=COLORS[colour],
            label=f"{kind} parameters",
        )
    ax.axvline(
        max(1, np.sqrt(6 * ratio / 14)), color=COLORS["grey"], lw=1, label="recommended"
    )
    ax.set(
        xscale="log",
        yscale="log",
        xlim=(0.85, 24),
        ylim=(2.5, 700),
        xlabel=r"oversampling factor $f_\mathrm{fast}$",
        ylabel="cost per effective draw",
    )
    ax.set_xticks(factors, factors)
    ax.set_yticks([3, 10, 30, 100, 300], [3, 10, 30, 100, 300])
    ax.minorticks_off()
    fig.legend(loc="outside upper center", ncols=4)
    return fig


show_moving_figure(
    draw_costs,
    [2, 5, 10, 20, 50, 100, 200, 500, 1000],
    "The cost of oversampling on the stand-in, from eight runs of each factor, with two "
    "standard errors. Change the speed ratio. The recommended factor stays near the place "
    "where the fast parameters have had most of their gain and the slow ones have only "
    "begun to suffer. At a ratio of 2, heavy oversampling is worse than having no blocks.",
    label="speed ratio = {}",
    alt="As the oversampling factor grows, the cost for fast parameters falls and that for "
    "slow parameters rises gently. Both lie below the line for one block.",
    number="10.2",
    start=5,
)

# %% [markdown]
# At our ratio of 100, any factor from 4 to 8 is a reasonable choice. If you trusted the
# stand-in completely and wanted only an ESS of 1,000 for the worst parameter, a factor of
# 1 or 2 would do. But real nuisance parameters are often the awkward ones, with hard
# bounds and skewed distributions. Oversampling is cheap protection against their holding
# up the whole run.
#
# ## Step 4: drag, or not?
#
# Dragging helps when a slow jump is cramped by the fast parameters that it leaves behind.
# We can tell from the covariance how cramped it would be at worst, with no decorrelation
# between the blocks at all.
#
# With one parameter of each kind, fixing the fast one narrows the slow one by the
# factor $\sqrt{1 - \rho^2}$. With several, we compare two matrices. The marginal
# covariance of the slow parameters is the block $C_{SS}$ of $C$. For their conditional
# covariance, look at the log density of a
# [multivariate normal](../book/matrices.md#the-multivariate-normal) centred at zero,
# $-\frac12 \theta^\top C^{-1} \theta$. Fix the fast parameters at zero, and what
# remains is $-\frac12 \theta_S^\top (C^{-1})_{SS} \, \theta_S$. That is a normal log
# density again, whose covariance is the inverse of the block $(C^{-1})_{SS}$. Fixing
# them elsewhere would only shift its centre. So we invert, take the block, and invert
# again. For one pair with unit variances, the block is the single number
# $1 / (1 - \rho^2)$, as in {eq}`eq-02-correlated`, and we get $1 - \rho^2$ back.
#
# We shall several times need to compare two covariance matrices $A$ and $B$. A
# combination $v^\top \theta$ of the parameters has variance $v^\top A v$ under one and
# $v^\top B v$ under the other. SciPy's function `eigvalsh(A, B)` returns the ratio of
# these along a set of special directions, in increasing order. The first and the last
# are the smallest and the largest ratios that *any* direction has. They are called
# *generalised eigenvalues*.

# %%
marginal = C[:6, :6]
precision = np.linalg.inv(C)
conditional = np.linalg.inv(precision[:6, :6])
narrowing = np.sqrt(eigvalsh(conditional, marginal))
narrowing.round(2)

# %% [markdown]
# Fixing all 14 fast parameters halves the width in one direction, trims it in a second,
# and leaves the other four alone. That is a broad ridge, nothing like the 0.14 of
# [chapter 9](09_dragging.ipynb), where dragging paid as long as the slope was unknown.
# And decorrelation removes even this. So we predict that dragging will add cost and
# gain nothing. Figure 10.3 confirms it.
#
# To see whether the answer depends on the stand-in being Gaussian, the figure includes a
# *bounded* version. Many foreground parameters are amplitudes, which cannot be negative.
# We imitate that by cutting off every foreground parameter one standard deviation below
# its peak; the place of the cut is our own choice.

# %% tags=["hide-input"]
LABELS = {
    name: name.replace("Metropolis", "oversample")
    .replace("dragging", "drag")
    .replace("no fast-slow", "one block")
    for name in METHODS
}
rows = np.arange(len(METHODS))
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.6), sharex=True, sharey=True)
for ax, kind in zip(axes, ["slow", "fast"], strict=True):
    for shape, offset, marker in ("Gaussian", -0.15, "o"), ("bounded", 0.15, "s"):
        value, error = (
            t.loc["known", "WP", shape].loc[list(METHODS), kind] for t in (mean, sem)
        )
        ax.errorbar(value, rows + offset, xerr=2 * error, fmt=marker, label=shape)
        rival = value["Metropolis 4"] + 2 * error["Metropolis 4"]
        assert (value - 2 * error)[["dragging 2", "dragging 3"]].min() > rival
        assert value.filter(like="dragging").min() > value["Metropolis 4"]
    ax.set_yticks(rows, LABELS.values())
    ax.set(
        xscale="log",
        title=f"{kind.capitalize()} parameters",
        xlabel="cost per effective draw",
        ylim=(9.6, -0.6),
    )
    ax.set_xticks([5, 10, 20, 50, 100], [5, 10, 20, 50, 100])
    ax.grid(axis="y", color="0.93")
axes[1].legend(loc="lower right")
show_figure(
    fig,
    "Ten settings at a speed ratio of 100: means of eight runs, with two standard errors. "
    "Further left is better. No dragging factor beats oversampling by 4, for either kind "
    "of parameter, with or without bounds.",
    alt="One block is by far the most costly. For slow parameters the cost rises with the "
    "dragging factor and stays low with oversampling.",
    number="10.3",
)

# %% [markdown]
# We shall not drag. A covariance cannot reveal a bend, though. On a real problem, plot
# slow against fast parameters after a first run, and think again if you see a thin,
# curved cloud.
#
# ## Step 5: get a covariance
#
# So far the covariance was a gift. Usually we have only part of it. Suppose that an
# earlier study gave the covariance of the six slow parameters. Of the fast ones we know
# the standard deviations, and we set their correlations to zero. Every parameter then has
# exactly the right width. How good a guess is that?

# %%
guess = model.first_guess()
ratios = eigvalsh(guess, C)
print(f"guessed over true variance: from {ratios[0]:.2f} to {ratios[-1]:.0f}")

# %% [markdown]
# It is a poor one. Some combinations of the fast parameters are known far more precisely
# than any one of them, and across such a thin ridge our jumps are much too long. Along
# others they are too short.
#
# The chains can supply what is missing. A sampler that tunes its proposal from its own
# draws is doing *adaptive MCMC*, which we met in
# [chapter 3](03_metropolis_hastings.ipynb). Here is a version that suits several chains
# and an expensive likelihood.
#
# > **Algorithm 10.1: Learning the covariance.**
# >
# > Start several chains, with a guess $\hat C$ at the covariance. In each round:
# >
# > 1. Continue every chain with Algorithm 8.1, using the Cholesky factor of $\hat C$,
# >    until it is twice as long as before.
# > 2. Find the covariance of the later half of each chain, about that half's own mean.
# > 3. Replace $\hat C$ by the average of those covariances.
# >
# > After the last round, freeze $\hat C$. Discard the draws so far, as warm-up.
#
# Using the later half forgets the poor early draws, while the number of draws used still
# grows without limit. Using each chain's own mean keeps the distance between chains that
# have not yet met out of the estimate. Steps 2 and 3 are a textbook function.

# %%
show_source(textbook.recent_covariance)

# %%
estimates = {0: guess}
estimate = guess
history = model.draw(4, rng)[:, np.newaxis]  # shape (chain, draw, parameter)
for length in 100, 200, 400, 800, 1600, 3200:
    more = fastslow.sample(
        model.target,
        start=history[:, -1],
        covariance=estimate,
        oversample=4,
        draws=length - history.shape[1],
        warmup=0,  # turns off the sampler's own learning
        warn=False,
        rng=rng,
    )
    history = np.concatenate([history, more.draws], axis=1)
    estimate = textbook.recent_covariance(history)
    estimates[length] = estimate

# %% tags=["hide-input"]
spectra = {length: eigvalsh(estimate, C) for length, estimate in estimates.items()}
assert spectra[100][0] < spectra[0][0]
assert 0.5 < spectra[3200][0] < spectra[3200][-1] < 1.6


def draw_estimate(length):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1, 1.4])
    widths = np.sqrt(np.diag(estimates[length]))
    left.imshow(
        estimates[length] / np.outer(widths, widths),
        cmap="RdBu_r",
        vmin=-1,
        vmax=1,
        extent=(0.5, 20.5, 20.5, 0.5),
    )
    left.set(
        title="Estimated correlations",
        xlabel="parameter",
        ylabel="parameter",
        xticks=[1, 7, 20],
        yticks=[1, 7, 20],
    )
    right.axhline(1, color=COLORS["grey"], lw=0.8)
    right.semilogy(range(1, 21), spectra[length], "o")
    right.set(
        title=f"From {spectra[length][0]:.2g} to {spectra[length][-1]:.3g}",
        xlabel="direction, in order of the ratio",
        ylabel="estimated / true variance",
        ylim=(2e-3, 1e2),
        xticks=[1, 5, 10, 15, 20],
    )
    return fig


show_moving_figure(
    draw_estimate,
    list(estimates),
    "Step through the rounds, starting from the guess at 0 draws. On the left the pattern of "
    "Figure 10.1 emerges, in the same colours. On the right, a perfect estimate would put "
    "all twenty points at 1. The first estimates are too small in most directions, because "
    "a short walk has not spread out. Then both ends close in.",
    label="{} draws in each chain",
    alt="A noisy correlation matrix, beside twenty variance ratios that rise from well "
    "below one to a little above it.",
    number="10.4",
    start=2,
)

# %% [markdown]
# Figure 10.4 shows the estimate improving. `fastslow.sample` does this during its
# warm-up, with more frequent updates. It also guards against the early dip by averaging
# each estimate with the last, and corrects a block's scale when its acceptance rate is
# clearly wrong. Here is what learning gains in the saved runs, which use
# $f_\text{fast} = 8$ and a warm-up of 1,500 draws. The table gives costs per effective
# draw after the warm-up.

# %% tags=["hide-input"]
learning = mean.xs(("WP", "Gaussian", "Metropolis 8"), level=[1, 2, 3])
learning = learning.loc[["guessed", "learnt", "known"], ["slow", "fast", "warm-up"]]
learning.rename(columns={"warm-up": "cost of warm-up, each chain"}).round().astype(int)

# %% [markdown]
# The learnt covariance is nearly as good as the true one. Most of the gain goes to the
# fast parameters, whose correlations the guess missed. The warm-up is not free, so **save
# the covariance** at the end of every run, and start the next from it.
#
# ### Why adaptation must stop, or fade
#
# Why freeze the estimate? Every fixed proposal gives a valid sampler, so it is tempting
# to think that we may switch between them as we please. We may not, if the choice depends
# on where the chain has been.
#
# Try it on a standard normal target. We keep a running estimate $v$ of the variance, and
# make jumps of width $2.4 \sqrt v$. After step $t$ we move the estimate a fraction
# $\gamma_t$ of the way towards the square of the latest draw:
#
# $$
# v \leftarrow v + \gamma_t \, (x_t^2 - v) .
# $$
#
# With $\gamma_t = 1/2$ it remembers only the last few draws. With $\gamma_t = 1/(t + 1)$
# it is the plain average of the first guess and all the squares so far.
#
# **Predict first.** Every step is a Metropolis step with a normal jump centred on the
# current point. Do both versions give draws of variance 1?


# %%
def adaptive_chain(gammas):
    x, v = 0.0, 1.0
    draws = []
    for gamma in gammas:
        width = 2.4 * np.sqrt(v + 0.01)  # never quite zero
        proposal = x + width * rng.normal()
        if np.log(rng.uniform()) < (x**2 - proposal**2) / 2:
            x = proposal
        v = v + gamma * (x**2 - v)
        draws.append(x)
    return np.array(draws)


t = np.arange(1, 40_001)
forgetful = adaptive_chain(np.full(len(t), 1 / 2))
fading = adaptive_chain(1 / (t + 1))

# %% tags=["answer"]
squares = {"1/2": forgetful**2, "1/(t+1)": fading**2}
for name, values in squares.items():
    print(f"gamma = {name:8} variance {values.mean():.2f} ± {mcmc.mcse(values):.2f}")

# %% tags=["answer", "hide-input"]
assert abs(squares["1/2"].mean() - 1) > 4 * mcmc.mcse(squares["1/2"])
assert abs(squares["1/(t+1)"].mean() - 1) < 4 * mcmc.mcse(squares["1/(t+1)"])

# %% [markdown] tags=["answer"]
# The two differ.
#
# With the short memory the variance is wrong, and no length of run would mend it. The
# width of a jump depends on the recent draws, and so on where the chain is: it is small
# near the centre and large in the tails. A jump and its reverse are then not equally
# likely, and the Metropolis rule does not apply. Averaging over all the draws gives the
# right answer.

# %% [markdown]
# The difference lies in how fast the proposal changes. With a short memory it keeps
# changing for ever. With the whole history, draw number $t$ alters the estimate by an
# amount of order $1/t$, so over any stretch late in the run the chain is almost an
# ordinary Markov chain. This property, that the changes tend to zero, is called
# *diminishing adaptation*. Roberts and Rosenthal {cite:yearpar}`roberts2007` proved that
# it is enough, together with a second condition, *containment*, which says roughly that
# the proposals must not drift towards ones that mix arbitrarily slowly.
#
# Stopping altogether is the simplest way to meet both conditions. `fastslow.sample`
# learns only during warm-up, so the draws that it keeps come from an ordinary Markov
# chain.
#
# ## Step 6: decide when to stop
#
# We run several chains, and stop when they agree. With correlated parameters, chains can
# agree on each parameter and still disagree on a combination. So we use the *multivariate
# Gelman-Rubin statistic* of [chapter 4](04_convergence.ipynb), which Brooks and
# Gelman {cite:yearpar}`brooks1998` developed from the test of Gelman and
# Rubin {cite:yearpar}`gelman1992`. Let $B$ be the covariance between the chains' means,
# and $W$ the average covariance within a chain. In the form that cosmologists use, the
# statistic is
#
# $$
# R - 1 = \max_v \frac{v^\top B v}{v^\top W v} ,
# $$
#
# the largest generalised eigenvalue again. What value should we ask for?
#
# Start with one parameter. If each chain has $E$ effective draws, its mean has $1/E$ of
# the posterior's variance. So $R - 1$ is about $1/E$, and $R - 1 = 0.01$ means about 100
# effective draws in each chain.
#
# With $d$ parameters, we take the worst of many directions, and some direction will
# look bad by chance. How bad? Whiten the parameters, so that $W$ is the identity. Each
# of $m$ chains then has $d$ means, which are independent normal numbers of variance
# $1/E$. Subtracting the average of the chains uses up one chain's share of them, and
# leaves in effect $m - 1$ rows of $d$ such numbers.
#
# Along a direction $v$ that is fixed beforehand, each row gives one normal number. The
# sum of their squares is about $(m - 1) / E$, and $B$ divides it by $m - 1$, which is
# our $1/E$ again. But a direction that is chosen afterwards can point straight along
# one row, whose squared length alone is about $d / E$. The worst direction gains from
# both effects. A fact about random matrices, which we quote without proof, is that
# their square roots at most roughly add: the sum of squares is seldom above
# $(\sqrt d + \sqrt{m - 1})^2 / E$. So
#
# $$
# R - 1 \approx \frac{\big(\sqrt d + \sqrt{m - 1}\big)^2}{(m - 1) \, E} .
# $$ (eq-10-expected)
#
# We can test it on chains of 100 independent draws, for which $E = 100$.

# %%
for d in 1, 6, 20:
    values = [mcmc.r_minus_one(rng.normal(size=(4, 100, d))) for _ in range(300)]
    formula = (np.sqrt(d) + np.sqrt(3)) ** 2 / (3 * 100)
    average, spread = np.mean(values), np.std(values)
    print(f"d = {d:2}: mean {average:.3f}, sd {spread:.3f}, formula {formula:.3f}")

# %% [markdown]
# The formula is too high, by a lot in one dimension and by about a fifth in twenty, so it
# errs on the safe side. There are three lessons.
#
# - The same chains give a larger $R - 1$ when more directions are examined.
# - A single value is noisy, so do not rank two samplers by one run of each.
# - $R - 1$ is inversely proportional to the length of the run. To halve it, run twice as
#   long.
#
# We wanted an ESS of 1,000, which is $E = 250$ for each of four chains. That is 2.5
# times the $E$ of the simulation, so we divide its means by 2.5, and expect an $R - 1$
# of about 0.04 if all twenty directions mix equally slowly. It means about 0.015 if
# only the six slow ones count, as with heavy oversampling. A limit of 0.02 is a common
# choice for careful work, and 0.1 for a first look. We can also ask for the ESS
# directly, and it is best to ask for both.
#
# ### Breaking it
#
# Only the six slow parameters interest us, so why not test only those? Suppose that we
# do. Suppose too that a slip in the units has made the fast widths a million times too
# small, and that we have turned learning off and started all the chains at the same point.
#
# **Predict first.** Will the rule notice that something is wrong?

# %%
cramped = model.first_guess()
cramped[6:, 6:] /= 1_000_000**2
slow_only = mcmc.Convergence(r_minus_one=0.05, parameters=model.names[:6])
hasty = fastslow.sample(
    model.target,
    np.zeros(20),
    cramped,
    draws=20_000,
    warmup=0,
    until=slow_only,
    rng=rng,
)

# %% tags=["answer"]
widths = hasty.draws.std(axis=(0, 1)) / np.sqrt(np.diag(C))
print(f"stopped after {hasty.draws.shape[1]:,} draws")
print(f"R-1 of the slow parameters {mcmc.r_minus_one(hasty, parameters=range(6)):.2f}")
print(f"R-1 of all {mcmc.r_minus_one(hasty):.0f}")
print(f"narrowest slow parameter: {widths[:6].min():.2f} of its true width")

# %% tags=["answer", "hide-input"]
assert hasty.draws.shape[1] < 20_000
assert mcmc.r_minus_one(hasty) > 2
assert widths[:6].min() < 0.9

# %% [markdown] tags=["answer"]
# Look at the last line.
#
# The run stops, content, with error bars that are too small. The fast parameters have
# hardly left their common start, so the chains agree about the slow ones *given that
# start*. We have sampled the conditional distribution of step 4, and not the marginal.
# The test on all the parameters is not fooled. Use it, and start the chains apart.

# %% [markdown]
# ## The whole recipe
#
# > **Algorithm 10.2: Choosing the settings.**
# >
# > 1. Split the log posterior into parts, make as few parameters slow as you can, and
# >    time the parts.
# > 2. Put parameters that rerun the same parts in one block, slowest block first.
# > 3. Oversample by about $\sqrt{d_\text{slow} / (d_\text{fast} \, c)}$.
# > 4. Drag only if a thin ridge between slow and fast parameters is bent, and $c$ is
# >    small.
# > 5. Start from the best covariance that you have, improve it in warm-up, and save it.
# > 6. Run several chains from different points until $R - 1$ of *all* the parameters is
# >    small, and the ESS is as large as you need.
#
# Here is the recipe in code, on the harder, bounded stand-in. This time we know only the
# covariance of the slow parameters, and nothing at all about the fast ones. The warm-up
# finds their widths by trial.

# %%
bounded = PlanckShaped(covariance, bounded=True)
starts = bounded.draw(4, rng)
speeds = fastslow.suggest(bounded.target, starts[0], repeats=0)  # steps 1 to 3
run = fastslow.sample(
    bounded.target,
    starts,
    covariance=covariance.iloc[:6, :6],  # step 5
    warmup=1500,
    until=mcmc.Convergence(r_minus_one=0.02, ess=1000),  # step 6
    draws=50_000,  # the most that we can afford
    rng=rng,
    **speeds.settings,
)
hours = 3 * bounded.target.cost(run.evaluations) / 3600
smallest = mcmc.ess(run).min()
print(f"{run.draws.shape[1]:,} draws in each chain, smallest ESS {smallest:.0f}")
print(f"{hours:.0f} hours of computing, or {hours / 4:.0f} with the chains in parallel")

# %% [markdown]
# That is more than the 20 hours of step 2. It includes the warm-up and the extra fast
# steps, the learnt covariance is not perfect, and the run waits for its *worst* parameter.
#
# We can check this run against exact draws, which we get by drawing from the Gaussian and
# discarding what falls outside the bounds. Figure 10.5 shows the comparison, and how the
# chains came to agree.

# %% tags=["hide-input"]
exact = bounded.draw(40_000, rng)
error = np.hypot(mcmc.mcse(run), exact.std(axis=0) / 200)
z = (run.draws.mean(axis=(0, 1)) - exact.mean(axis=0)) / error
assert np.abs(z).max() < 4
fig, axes = plt.subplot_mosaic(
    [["R", "ns"], ["R", "aksz"]], figsize=(7.2, 3.6), width_ratios=[1.3, 1]
)
lengths = np.geomspace(200, run.draws.shape[1], 25).astype(int)
for name, chosen, style in (
    ("all parameters", range(20), "-"),
    ("slow parameters", range(6), "--"),
):
    values = [mcmc.r_minus_one(run.draws[:, :n], parameters=chosen) for n in lengths]
    axes["R"].loglog(lengths, values, style, label=name)
axes["R"].axhline(0.02, color="black", ls=":", label="limit")
axes["R"].set(xlabel="draws in each chain", ylabel="$R - 1$")
axes["R"].set_yticks([0.02, 0.05, 0.1, 0.2], [0.02, 0.05, 0.1, 0.2])
axes["R"].minorticks_off()
axes["R"].legend()
edges = np.linspace(-3.5, 3.5, 29)
for name, title in (
    ("ns", "A cosmological parameter (slow)"),
    ("aksz", "A foreground amplitude (fast)"),
):
    i = bounded.names.index(name)
    axes[name].hist(run[name].ravel() / sd[i], edges, density=True, color=COLORS["sky"])
    axes[name].hist(
        exact[:, i] / sd[i], edges, density=True, histtype="step", color="black"
    )
    axes[name].set(title=title, ylabel="density")
axes["aksz"].set(xlabel="offset from the peak / sd")
show_figure(
    fig,
    "Left: $R - 1$ falls roughly in inverse proportion to the length of the run, with "
    "plenty of noise. Right: the draws (shaded) agree with exact ones (outline). The worst "
    f"of the twenty means is off by {np.abs(z).max():.1f} standard errors.",
    alt="Two jagged curves fall to a dotted limit. Two histograms match their outlines; "
    "the second ends abruptly at minus one.",
    number="10.5",
)

# %% [markdown]
# Finally we save the covariance for next time, and the chains. These are the plain-text
# formats that cosmologists exchange; [coming from other tools](../book/coming_from.md)
# has more about them. The table that `read_covmat` returns can be passed as `covariance`,
# even to a model with more parameters or fewer, since they are matched by name.

# %%
with tempfile.TemporaryDirectory() as folder:
    fastslow.write_covmat(f"{folder}/planck.covmat", run)
    fastslow.write_chains(f"{folder}/planck", run)

    next_guess = fastslow.read_covmat(f"{folder}/planck.covmat")
    chains = fastslow.read_chains(f"{folder}/planck")
print(f"a covariance of shape {next_guess.shape}; R-1 = {chains.r_minus_one():.3f}")

# %% tags=["hide-input"]
assert np.isclose(chains.r_minus_one(), mcmc.r_minus_one(run))

# %% [markdown]
# ## Summary
#
# - Most settings can be predicted from the costs of the parts and a rough covariance, and
#   rehearsed on a Gaussian stand-in.
# - Here blocks made the slow parameters about three times cheaper. Oversampling made the
#   fast ones several times cheaper again, and dragging did not pay.
# - A guess with the right widths can still be a poor covariance. Learn it in warm-up, and
#   save it. Adaptation must stop or diminish.
# - Stop on the multivariate Gelman-Rubin statistic of all the parameters, together with
#   the effective sample size.
# - The slow parameters still cost over 20 slow evaluations for each effective draw.
#   That is what a random walk in six dimensions needs, and no arrangement of the fast
#   ones can lower it. [Chapter 26](26_surrogates.ipynb) does lower it, with a cheap
#   imitation of the slow part, and [chapter 27](27_real_sky.ipynb) uses one on real
#   data.
#
# ## Further reading
#
# Haario, Saksman and Tamminen {cite:yearpar}`haario2001` introduced the *adaptive
# Metropolis* algorithm, which learns the covariance from the whole history. Roberts and
# Rosenthal {cite:yearpar}`roberts2007` give the conditions of *diminishing adaptation*
# and containment. The tutorial of Andrieu and Thoms {cite:yearpar}`andrieu2008` is a good
# place to start on both the theory and the practice.
#
# The *multivariate Gelman-Rubin statistic* is also called the multivariate potential
# scale reduction factor; the version of Brooks and Gelman {cite:yearpar}`brooks1998` is a
# simple function of the same eigenvalue. Vats and Knudson {cite:yearpar}`vats2021` relate
# such statistics to the effective sample size, and use the link to choose a threshold.
# All of them compare means, so check the tails as well, as in
# [chapter 4](04_convergence.ipynb).
#
# Lewis {cite:yearpar}`lewis2013` compares these samplers on the real Planck likelihood.
# For an analysis of your own in cosmology, the program Cobaya of Torrado and Lewis
# {cite:yearpar}`torrado2021` connects the same methods to the real theory codes and
# data. If a posterior has several separate modes, none of these settings will help, and
# you need tempering, as in [chapter 6](06_importance_sampling.ipynb).
#
# ## Exercises
#
# **Exercise 10.1** (easy). Adding data from two telescopes on the ground brings the
# number of fast parameters to 31. With $c = 0.01$, predict the gain from blocking, and
# choose an oversampling factor. Check the factor as in step 1, on a stand-in made from
# `datasets.planck_covariance(high_l=True)`.

# %% [markdown] tags=["solution"]
# Use {eq}`eq-08-gain` and {eq}`eq-08-factor`.
#
# The gain is $37 \times 1.01 / (6 \times 1.01 + 0.31) = 5.9$, and the factor is
# $\sqrt{6 / 0.31} = 4.4$. The saved runs call this data set "highL".

# %% tags=["solution"]
larger = PlanckShaped(datasets.planck_covariance(high_l=True))
print(fastslow.suggest(larger.target, np.zeros(37), repeats=0).settings["oversample"])

runs = saved_runs().query(
    "data == 'highL' and shape == 'Gaussian' and covariance == 'known'"
)
cost = runs.groupby("method")["slow"]
one_block, blocks = cost.get_group("no fast-slow"), cost.get_group("Metropolis 1")
gain, gain_error = one_block.mean() / blocks.mean(), one_block.sem() / blocks.mean()
print(f"measured gain {gain:.1f} ± {gain_error:.1f}")
assert abs(gain - 5.9) < 3 * gain_error

# %% [markdown]
# **Exercise 10.2** (easy). After 5 hours your chains have $R - 1 = 0.08$. About how much
# longer do you need for 0.02? How sure is that forecast?

# %% [markdown] tags=["solution"]
# Use the last of the three lessons in step 6.
#
# $R - 1$ is inversely proportional to the length, so you need 20 hours in all, or 15
# more. But both the present value and the future one are noisy. With six slowly mixing
# directions and four chains, quadrupling the length divides $R - 1$ by something
# between about 2 and 8, in four runs out of five.

# %% tags=["solution"]
falls = []
for _ in range(400):
    draws = rng.normal(size=(4, 200, 6))
    falls.append(mcmc.r_minus_one(draws[:, :50]) / mcmc.r_minus_one(draws))
print("10%, 50% and 90% points:", np.quantile(falls, [0.1, 0.5, 0.9]).round(1))

# %% [markdown]
# **Exercise 10.3** (medium, write it yourself). Write steps 2 and 3 of Algorithm 10.1,
# without looking back at the textbook function. `draws` has the shape (chain, draw,
# parameter), with an even number of draws.


# %%
def my_covariance(draws):
    """Return the new estimate of the covariance, with shape (d, d)."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_covariance(function):
    draws = np.random.default_rng(1).normal(size=(3, 400, 2)) @ [[1, 0.8], [0, 0.6]]
    result = function(draws.copy())
    assert np.shape(result) == (2, 2), (
        "Return a d by d matrix. np.cov wants the parameters in rows."
    )
    early, apart, last = draws.copy(), draws.copy(), draws.copy()
    early[:, :200] += 50
    apart[0] += 50
    last[-1] *= 2
    assert np.allclose(function(early), result), (
        "The early draws affect your answer. Use the later half of each chain."
    )
    assert np.allclose(function(apart), result), (
        "The distance between the chains affects your answer. Measure each about its own mean."
    )
    assert not np.allclose(function(last), result), "Use every chain."
    assert np.allclose(result, textbook.recent_covariance(draws), rtol=0.01), (
        "Take the mean of the chains' covariances, each from the whole of its later half."
    )


# %%
check_covariance(my_covariance)


# %% tags=["solution"]
def my_covariance(draws):
    chains, size, d = draws.shape
    total = np.zeros((d, d))
    for chain in draws:
        later = chain[size // 2 :]
        deviations = later - later.mean(axis=0)
        total += deviations.T @ deviations / (len(later) - 1)
    return total / chains


check_covariance(my_covariance)

# %% tags=["solution", "hide-input"]
assert check_covariance(my_covariance)
assert "early draws" in str(
    check_covariance(lambda x: textbook.recent_covariance(x, 1))
)
assert "own mean" in str(check_covariance(lambda x: np.cov(np.vstack(x[:, 200:]).T)))

# %% [markdown]
# **Exercise 10.4** (medium). Use the table in step 5. If you care only about the slow
# parameters, how many effective draws must you want before learning repays the warm-up of
# four chains? Suppose that the run with the guess needs no warm-up at all.

# %% [markdown] tags=["solution"]
# Set the two total costs equal.
#
# Each effective draw saves the difference between the two costs, and together the savings
# must cover four warm-ups. The answer is about 500. A real run with the guess would need
# some warm-up too, so learning pays sooner than that.

# %% tags=["solution"]
guessed, learnt = learning.loc["guessed"], learning.loc["learnt"]
break_even = 4 * learnt["warm-up"] / (guessed["slow"] - learnt["slow"])
print(f"break even at {break_even:.0f} effective draws")
for ess in 250, 1000:
    with_guess = ess * guessed["slow"]
    with_learning = ess * learnt["slow"] + 4 * learnt["warm-up"]
    print(f"ESS {ess:4}: guess {with_guess:,.0f}, learning {with_learning:,.0f}")

# %% [markdown]
# **Exercise 10.5** (medium). How much do the nuisance parameters still cost us? Predict
# the cost per effective draw for a model that has only the six slow parameters, with the
# same marginal distribution. Then measure it.

# %% [markdown] tags=["solution"]
# Go back to the count in step 2.
#
# It should be about $4 \times 6 = 24$, which is almost what we paid with two blocks.
# Decorrelation has made the 14 nuisance parameters nearly free.

# %% tags=["solution"]
slow_precision = np.linalg.inv(C[:6, :6])


def log_marginal(y):
    return -y @ slow_precision @ y / 2


alone = fastslow.Target([fastslow.Term("slow", log_marginal)])
starts = model.draw(4, rng)[:, :6]
ideal = fastslow.sample(alone, starts, C[:6, :6], draws=6000, warmup=0, rng=rng)
cost_alone = np.mean(ideal.evaluations["slow"] / mcmc.ess(ideal, kind="mean"))
cost_with = costs.loc["slow", "two blocks"]
print(f"{cost_alone:.0f} alone, {cost_with:.0f} with the nuisance parameters")
assert 0.75 < cost_alone / cost_with < 1.25

# %% [markdown]
# **Exercise 10.6** (hard). In Figure 10.1 no slow parameter has a correlation above 0.18
# with any fast one. For a single pair, that would narrow the slow parameter by less than
# 2%. Yet step 4 found a direction that is narrowed by half. Explain this with three
# parameters: $y$ and $x_1$ are independent standard normals, and
# $x_2 = x_1 + \epsilon (y + w)$, where $w$ is another and $\epsilon$ is small.

# %% [markdown] tags=["solution"]
# Look at the difference of the two fast parameters.
#
# The correlation of $y$ with $x_1$ is zero, and with $x_2$ it is
# $\epsilon / \sqrt{1 + 2\epsilon^2}$, which is as small as we like. But fixing both fixes
# $(x_2 - x_1) / \epsilon = y + w$, and the correlation of $y$ with that is $1/\sqrt2$. So
# $y$ is narrowed by the factor $\sqrt{1 - 1/2} = 0.71$, whatever $\epsilon$ is. When the
# parameters within a block are strongly correlated, a picture of pairwise correlations
# can hide a strong dependence between the blocks.

# %% tags=["solution"]
y, x1, w = rng.normal(size=(3, 200_000))
x2 = x1 + 0.05 * (y + w)
three = np.cov([y, x1, x2])
print(f"correlation of y and x2: {np.corrcoef(y, x2)[0, 1]:.2f}")
print(f"conditional width of y: {np.linalg.inv(three)[0, 0] ** -0.5:.2f}")

# %% [markdown]
# **Exercise 10.7** (hard). For one parameter and $m$ converged chains of $E$ effective
# draws each, show that $(m - 1) \, E \, (R - 1)$ is roughly *chi-squared* with $m - 1$
# degrees of freedom, like a sum of $m - 1$ squared standard normals. If $E$ is only 25,
# how often does one test find $R - 1 < 0.02$ with two chains, and how often with eight?

# %% [markdown] tags=["solution"]
# Recall the distribution of a sample variance.
#
# With $\sigma^2$ for the posterior's variance, the $m$ means are independent normals of
# variance $\sigma^2 / E$, so
# $(m - 1) B / (\sigma^2 / E)$ is chi-squared with $m - 1$ degrees of freedom. $W$ rests
# on many more draws, and is close to $\sigma^2$. The test passes when that chi-squared
# number is below $0.02 \times 25 \, (m - 1)$. The typical $R - 1$ is 0.04, and yet two
# chains pass half of the time. A rule that tests again and again will stop at the first
# such stroke of luck, which is a reason to use several chains, and to ask for an ESS as
# well.

# %% tags=["solution"]
for m in 2, 8:
    predicted = stats.chi2.cdf(0.5 * (m - 1), m - 1)
    draws = rng.normal(size=(5000, m, 25))  # 5,000 sets of m chains
    B = draws.mean(axis=2).var(axis=1, ddof=1)
    W = draws.var(axis=2).mean(axis=1)
    passes = B / W < 0.02
    print(f"{m} chains: predicted {predicted:.2f}, simulated {np.mean(passes):.2f}")
    assert np.isclose(B[0] / W[0], mcmc.r_minus_one(draws[0, :, :, np.newaxis]))
    assert abs(np.mean(passes) - predicted) < 0.03 + 4 * stats.sem(passes)

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers section IV B, Table I and Figure 3 of Lewis {cite:yearpar}`lewis2013`.

# %% [markdown] tags=["comparison"]
# Table I gives $R - 1$ after a fixed time on the real likelihood, for one run of each
# method and two data sets. "WP" is our twenty parameters, and "highL" adds two ground
# telescopes. We have only the Gaussian stand-ins, which the paper itself uses in its
# section IV B 2, so no row below can be a match. We also treat all six cosmological
# parameters as equally slow, where the paper has two slow blocks. Our values are from the
# saved runs, at 3,000 slow evaluations a chain; `python3 dev.py bench planck` makes them
# afresh. The paper's "Metropolis $f$" is our oversampling by $f$.

# %% tags=["comparison", "hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(7.2, 6.2), sharex=True, sharey=True)
DATA = ["WP", "highL"]
for pair, data in zip(axes, DATA, strict=True):
    for ax, column in zip(pair, ["R-1 all", "R-1 slow"], strict=True):
        for shape, offset, marker in ("Gaussian", -0.15, "o"), ("bounded", 0.15, "s"):
            m, e = (
                t.loc["known", data, shape].loc[list(METHODS), column]
                for t in (mean, sem)
            )
            ax.errorbar(m, rows + offset, xerr=e, fmt=marker, label=shape)
        ax.plot(
            PUBLISHED[data, column], rows, "x", color="black", ms=6, label="published"
        )
        ax.set_yticks(rows, METHODS)
        ax.set(
            xscale="log",
            title=f"{data}, {column[4:]} parameters",
            xlabel="$R - 1$",
            ylim=(9.6, -0.6),
        )
        ax.grid(axis="y", color="0.93")
        ax.label_outer()
axes[0, 1].legend(loc="lower right")
show_figure(
    fig,
    "Table I as a picture: our means and standard errors, and the paper's single runs on "
    "the real likelihood. Compare patterns, not levels, since hours of wall time cannot be "
    "turned into our budget. The paper also gave highL a longer run, and we did not.",
    alt="In all four panels the method without fast-slow has the largest R minus one. "
    "The published crosses mostly lie at lower values than ours.",
    number="10.6",
)

# %% [markdown] tags=["comparison"]
# We agree that separating the speeds gains a factor of five or more over all the
# parameters, and that the best oversampling beats the best dragging. Three things differ.
#
# 1. **The gain for the slow parameters alone.** For WP at $f_\text{fast} = 4$, the
#    paper's $R - 1$ falls from 0.10 to 0.005, a factor of 20. On a Gaussian we expect
#    a gain of about $20/6 = 3.3$, and ours is near that. The published values are single
#    runs, and the paper warns against reading much into their digits. Its second slow
#    block may account for some of the rest.
# 2. **The ranking of dragging.** For WP the paper's best dragging factor is 5, and it is
#    as good as oversampling by 8. For us a factor of 5 is worse than 2 or 3, and has
#    about twice the $R - 1$ of oversampling by 8.
# 3. **Heavy oversampling.** In the paper, $R - 1$ for all the parameters improves up to
#    $f_\text{fast} = 16$. Ours levels off at about 4.
#
# The last two would follow if the real foregrounds are harder to explore than our cut
# Gaussians, or if the real fast steps cost less than 0.01. We cannot test either without
# the real likelihood.

# %% tags=["comparison", "hide-input"]
shown = {"Metropolis 1": "blue", "Metropolis 4": "green", "dragging 2": "red"}
stand_ins = {
    "WP": bounded,
    "highL": PlanckShaped(datasets.planck_covariance(high_l=True), bounded=True),
}
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.1), sharey=True)
lag_10 = {}
for ax, (data, stand_in) in zip(axes, stand_ins.items(), strict=True):
    for name, colour in shown.items():
        rho = mcmc.autocorrelation(stand_in.run(name, 800, rng), max_lag=40)
        slow, fast = rho[:, :6].mean(axis=1), rho[:, 6:].mean(axis=1)
        lag_10[data, name] = slow[10], fast[10]
        ax.plot(slow, color=COLORS[colour], label=name)
        ax.plot(fast, "--", color=COLORS[colour])
    ax.axhline(0, color="0.8", lw=0.8)
    ax.set(
        title=f"{data}, bounded",
        xlabel="lag (slow proposals)",
        ylabel="autocorrelation",
    )
    ax.label_outer()
axes[1].legend()
show_figure(
    fig,
    "After the paper's Figure 3, averaged over the slow parameters (solid) and the fast "
    "ones (dashed). Oversampling or dragging speeds up the fast parameters, and leaves the "
    "slow ones much as they were.",
    alt="In both panels the solid curves lie close together. The dashed curve for "
    "Metropolis 1 lies near them, and the other dashed curves fall far faster.",
    number="10.7",
)


# %% tags=["comparison", "hide-input"]
def ratios_of(column, shape, worse, better):
    """For WP and highL, the ratio of two (covariance, method) means, and its error."""
    a, b = (
        [(kind, data, shape, method) for data in DATA]
        for kind, method in (worse, better)
    )
    top, bottom = (mean.loc[keys, column].to_numpy() for keys in (a, b))
    relative = np.hypot(
        sem.loc[a, column].to_numpy() / top, sem.loc[b, column].to_numpy() / bottom
    )
    return top / bottom, top / bottom * relative


def both(values, errors):
    return " and ".join(
        f"{v:.2f} ± {e:.2f}" for v, e in zip(values, errors, strict=True)
    )


def best_factors(tables, family):
    return [int(table.filter(like=family).idxmin().split()[1]) for table in tables]


RIVALS = "no fast-slow", "Metropolis 4"
pair = [("known", name) for name in RIVALS]
gain_all, gain_slow, cheaper = (
    ratios_of(column, "bounded", *pair) for column in ("R-1 all", "R-1 slow", "slow")
)
published_slow = np.array(
    [np.divide(*PUBLISHED.loc[list(RIVALS), (data, "R-1 slow")]) for data in DATA]
)
gain_learnt = ratios_of(
    "R-1 all", "Gaussian", ("guessed", "Metropolis 8"), ("learnt", "Metropolis 8")
)
gain_dragged = ratios_of(
    "R-1 all", "Gaussian", ("guessed", "Metropolis 8"), ("guessed", "dragging 2")
)
ours = [mean.loc["known", data, "bounded"]["R-1 all"] for data in DATA]
theirs = [PUBLISHED[data, "R-1 all"] for data in DATA]
sizes = [
    [len(block) for block in stand_in.blocks[1:]] for stand_in in stand_ins.values()
]
assert ours[0]["dragging 5"] > ours[0][["dragging 2", "dragging 3"]].max()
assert round(ours[0]["dragging 5"] / ours[0]["Metropolis 8"]) == 2
show_reproduction(
    "lewis2013",
    *(
        Row(
            rf"Table I, {data}: $R - 1$ (all, slow), with no blocks and with $f_\text{{fast}} = 4$",
            "; ".join(
                "{:g}, {:g}".format(*PUBLISHED.loc[name, data]) for name in RIVALS
            ),
            "; ".join(
                "{:.3f}, {:.3f}".format(
                    *mean.loc[("known", data, "bounded", name), ["R-1 all", "R-1 slow"]]
                )
                for name in RIVALS
            ),
            "cannot be reproduced",
            "ours is a bounded Gaussian at equal counted cost, not the Planck likelihood at equal time",
        )
        for data in DATA
    ),
    Row.judge(
        "Abstract: the gain, for WP and highL",
        "five or more",
        rf"{both(*gain_all)}, by $R - 1$ of all parameters at $f_\text{{fast}} = 4$",
        same_data=False,
        criterion="both at least 5",
        holds=np.all(gain_all[0] >= 5),
    ),
    Row.judge(
        r"Table I: the gain for the slow parameters at $f_\text{fast} = 4$, for WP and highL",
        "{:.0f} and {:.0f}".format(*published_slow),
        f"{both(*gain_slow)} by $R - 1$; {both(*cheaper)} by cost per effective draw",
        same_data=False,
        criterion="both within a factor of 2 of the published ratios",
        holds=np.all(np.abs(np.log2(gain_slow[0] / published_slow)) < 1),
        why="on a Gaussian we expect about 3.3 and 6.2; the published ratios are of single noisy runs",
    ),
    *(
        Row.judge(
            f"Table I: the best {what} factor, for WP and highL",
            "{} and {}".format(*best_factors(theirs, family)),
            "{} and {}".format(*best_factors(ours, family)),
            same_data=False,
            criterion="the same factors give the smallest $R - 1$ of all parameters",
            holds=best_factors(ours, family) == best_factors(theirs, family),
            why="on the stand-in, extra fast steps stop paying sooner, and neighbouring factors are within noise",
        )
        for what, family in [("dragging", "dragging"), ("oversampling", "Metropolis")]
    ),
    Row.judge(
        "Section IV B 1: dragging with a known covariance",
        "outperformed by oversampling",
        "smallest $R - 1$, dragging against oversampling: "
        + "; ".join(
            f"{t.filter(like='dragging').min():.3f}, {t.filter(like='Metropolis').min():.3f}"
            for t in ours
        ),
        same_data=False,
        criterion="the best oversampling beats the best dragging for both data sets",
        holds=all(t.idxmin().startswith("Metropolis") for t in ours),
    ),
    Row.judge(
        "Figure 3",
        r"$f_\text{fast} \gtrsim 4$ or $f_\text{drag} \ge 2$ makes the fast parameters mix as well as the slow",
        "WP at lag 10, slow and fast: "
        + "; ".join(
            "{}: {:.2f}, {:.2f}".format(name, *lag_10["WP", name]) for name in shown
        ),
        same_data=False,
        criterion="with those settings the fast autocorrelation at lag 10 is the smaller, for both data sets",
        holds=all(
            fast < slow
            for (_, name), (slow, fast) in lag_10.items()
            if name != "Metropolis 1"
        ),
    ),
    Row.judge(
        "Section IV B 2: dragging with a guessed covariance, for WP and highL",
        "performs similarly to heavy oversampling",
        rf"$f_\text{{drag}} = 2$ is {both(*gain_dragged)} times as efficient as $f_\text{{fast}} = 8$",
        same_data=False,
        criterion="both within a factor of 2 of equal efficiency, by $R - 1$ of all parameters",
        holds=np.all(np.abs(np.log2(gain_dragged[0])) < 1),
        why="we too find no advantage in dragging, but for highL it is clearly slower",
    ),
    Row.judge(
        "Section IV B 2: the gain from learning, for WP and highL",
        "about 2 and about 3",
        f"{both(*gain_learnt)} by $R - 1$ of all parameters, after warm-up",
        same_data=False,
        criterion="within 0.5 (for rounding) plus 2 Monte Carlo errors",
        holds=np.all(np.abs(gain_learnt[0] - [2, 3]) < 0.5 + 2 * gain_learnt[1]),
    ),
    Row.judge(
        "Section IV B: numbers of fast parameters",
        "13; 13 + 18",
        "; ".join(" + ".join(map(str, each)) for each in sizes),
        same_data=False,
        criterion="equal counts",
        holds=sizes == [[13], [13, 18]],
        why="the covariance files for WP include a beam parameter",
    ),
)
