# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 0. A tour
#
# When did British coal mines become safer, and by how much? How long do the Nile's wet and dry
# spells last? How much gas will a country burn next winter? Figure 0.1 shows three real records
# that bear on these questions. None of them settles its question for certain, so a good answer
# must also say how sure it is.
#
# On this page we answer all three, in a few lines of code each. On the way we meet the
# five kinds of problem that make up this book. Nothing is derived yet, and you are not
# expected to see how the methods work. Read it for what they can do. Better still,
# [run it](../book/preface.md#running-the-chapters), and change things. The data and the
# methods come with `refimpl`, the book's Python package.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from refimpl import (
    changepoint,
    datasets,
    dlm,
    fastslow,
    mcmc,
    plots,
    show_source,
    simile,
)
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.examples.gp_regression import GPRegression

plots.use_style()

coal = datasets.coal_disasters()
nile = datasets.nile()
gas = datasets.uk_gas()

# %% tags=["hide-input"]
GREY, SKY = plots.COLORS["grey"], plots.COLORS["sky"]
fig, axes = plt.subplots(3, figsize=(7.2, 5.2))
axes[0].bar(coal.index, coal, width=0.8)
axes[0].set(
    title="Explosions in British coal mines that killed ten or more",
    ylabel="disasters a year",
)
axes[1].plot(nile, ".-", lw=0.8)
axes[1].set(title="The flow of the Nile at Aswan", ylabel="$10^8$ m$^3$ a year")
axes[2].plot(gas, lw=1.1)
axes[2].set(
    title="Gas used in the United Kingdom",
    ylabel="million therms\na quarter",
    xlabel="year",
)
show_figure(
    fig,
    "Three records. The disasters grow rarer, the river has wet and dry spells, and the use of "
    "gas rises, with a peak every winter.",
    alt="Bars of yearly counts that thin out after 1890, a jagged line that drops near 1900, "
    "and a zigzag that grows.",
    number="0.1",
)

# %% [markdown]
# Each record is a pandas *Series*: an array whose values are labelled, here by date. So
# `coal.loc[1851:1860]` picks out ten years, both ends included.
#
# ## Bayes' rule in one picture
#
# Start with the mines, and the forty years from 1851 to 1890. Suppose that disasters
# struck independently, at a steady average rate of $\lambda$ a year. That supposition
# is our **model**, and the unknown number $\lambda$ is its **parameter**. Under it the
# count in any one year has a *Poisson distribution*: the probability of $x$ disasters
# is $\lambda^x e^{-\lambda} / x!$.
#
# The Bayesian way to learn a parameter is to describe our uncertainty about it by a probability
# distribution, and to update that distribution when we see data. It has three ingredients.
#
# - The **prior** says which values were plausible before we saw the data. We take a density
#   proportional to $e^{-\lambda / 2}$, the exponential distribution with mean 2. It says only that
#   the rate is unlikely to be huge.
# - The **likelihood** is the probability of the data that we did see, worked out for
#   each value of the parameter. We multiply together the Poisson probabilities of all
#   the years. For a total of $k$ disasters in $n$ years, the result is proportional to
#   $\lambda^k e^{-n \lambda}$.
# - The **posterior** says which values are plausible afterwards.
#
# **Bayes' rule** connects them:
#
# $$
# \text{posterior} \;\propto\; \text{prior} \times \text{likelihood}.
# $$ (eq-00-bayes)
#
# The sign $\propto$ means "is proportional to". We multiply, and then rescale so that
# the probabilities add up to one. So a factor that is the same for every $\lambda$,
# such as $x!$, can be left out.
#
# Try it on 1851 alone, which had 4 disasters. A rate of 4 gives that count a
# probability of 0.195, and a rate of 1 gives it 0.015, so the data favour the higher
# rate by 13 to 1. The prior favoured the lower by 4.5 to 1. The posterior therefore
# favours the higher by about 3 to 1.
#
# With a single parameter, the computer can do the same for a thousand rates at once.

# %%
early = coal.loc[1851:1890]
k = early.sum()
n = len(early)

rates = np.linspace(0.01, 10, 1000)
prior = np.exp(-rates / 2)
likelihood = rates**k * np.exp(-n * rates)
posterior = prior * likelihood
posterior = posterior / posterior.sum()

print(f"{k} disasters in {n} years")
print(f"posterior mean of the rate: {np.sum(rates * posterior):.2f} a year")

# %% [markdown]
# Figure 0.2 shows that posterior taking shape, as the years come in. It is a figure that you can
# move.

# %% tags=["hide-input"]
chances = stats.poisson.pmf(coal.loc[1851], [4, 1])
assert chances.round(3).tolist() == [0.195, 0.015]
assert round(chances[0] / chances[1]) == 13
assert round(np.exp(3 / 2), 1) == 4.5
assert round(chances[0] / chances[1] / np.exp(3 / 2)) == 3

beliefs = {}
for years in 0, 1, 2, 3, 5, 10, 20, 40:
    a, b = mcmc.textbook.gamma_poisson(early.to_numpy()[:years], 1, 0.5)
    beliefs[years] = stats.gamma(a, scale=1 / b)
assert np.allclose(posterior, 0.01 * beliefs[40].pdf(rates))


def draw_belief(years):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
    left.stairs(early, np.arange(1850.5, 1891), fill=True, color="0.88")
    left.stairs(
        early * (np.arange(40) < years),
        np.arange(1850.5, 1891),
        fill=True,
        color=plots.COLORS["blue"],
    )
    left.set(
        title="The data so far",
        xlabel="year",
        ylabel="disasters",
        xlim=(1850, 1891),
        ylim=(0, 6.5),
    )
    right.fill_between(rates, beliefs[years].pdf(rates), color=SKY, label="posterior")
    right.plot(rates, beliefs[0].pdf(rates), "--", color="black", lw=1.2, label="prior")
    right.set(
        title="What we believe",
        xlabel=r"rate $\lambda$ (disasters a year)",
        ylabel="density",
    )
    right.set(xlim=(0, 8), ylim=(0, 1.55))
    right.legend(loc="upper right")
    return fig


show_moving_figure(
    draw_belief,
    list(beliefs),
    "Drag the slider to the left, and then add the years back. With no data the posterior is the "
    "prior. The first few years push it about. After forty it is a narrow peak, and the prior "
    "hardly matters.",
    label="years of data: {}",
    alt="As more yearly counts are coloured in, a broad density narrows to a peak near three.",
    number="0.2",
    start=5,
)

# %% [markdown]
# That is the whole principle, and [chapter 1](01_bayes_by_hand.ipynb) goes through it slowly. The
# rest of the book is about two things that go wrong in practice.
#
# The first is that we cannot try every value. A thousand values for each of ten parameters would
# make $10^{30}$ combinations. The second is that the likelihood may be slow to compute, or have
# no usable formula at all. The book's first five parts go by what the likelihood is like,
# and we visit each in turn.
#
# ## I. A likelihood that you can write down
#
# *By how much did the mines become safer?* Give the years up to 1890 one rate, and the years after
# it another.
#
# In place of a list of every pair of rates, we shall get some thousands of **draws**:
# random pairs, produced so that each turns up in proportion to its posterior
# probability. A program that makes them is a *sampler*. This one wanders among the
# possible values by proposing random steps. It always takes a step that leads to a more
# probable place, and sometimes one that does not. Its path is called a *chain*, and the
# method is **Markov chain Monte Carlo**, or MCMC.
#
# All that the sampler needs from us is a function for prior times likelihood. We give
# its logarithm, because the product itself is often too small or too large for a
# computer to hold. The logarithm turns products into sums, so the prior of each rate
# contributes $-\lambda / 2$, and its likelihood $k \log \lambda - n \lambda$.

# %%
late = coal.loc[1891:1962]
k_before, n_before = early.sum(), len(early)
k_after, n_after = late.sum(), len(late)


def log_posterior(parameters):
    before, after = parameters  # the sampler passes an array of the two rates
    log_prior = -before / 2 - after / 2
    log_likelihood_before = k_before * np.log(before) - n_before * before
    log_likelihood_after = k_after * np.log(after) - n_after * after
    return log_prior + log_likelihood_before + log_likelihood_after


mines = mcmc.metropolis(
    log_posterior,
    start={"before": 1, "after": 1},  # a first guess, which also names the parameters
    bounds=[(0, None), (0, None)],  # both are positive, with no upper limit
    rng=0,  # a seed for the random numbers, so that you get the same draws
)
columns = ["mean", "sd", "2.5%", "97.5%", "rhat"]
mines.summary()[columns].round(2)

# %% [markdown]
# The rate fell from about three a year to about one. The first two columns are the mean and the
# standard deviation of the draws. The next two enclose the middle 95% of them, which makes a 95%
# **credible interval**: given the model and the data, the rate lies in it with probability 0.95.
# The last column is a check. The sampler ran four separate chains, and an `rhat` below 1.01
# says that they agree.
#
# Draws make further questions easy. To learn about the ratio of the two rates, divide.

# %%
ratio = mines["before"] / mines["after"]
low, high = np.quantile(ratio, [0.025, 0.975])
print(f"With probability 95%, disasters became {low:.1f} to {high:.1f} times rarer.")

# %% tags=["hide-input"]
exact = (1 + np.array([k_before, k_after])) / (0.5 + np.array([n_before, n_after]))
assert np.all(abs(mines.draws.mean(axis=(0, 1)) - exact) < 4 * mcmc.mcse(mines))
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.7))
left.plot(mines["before"][0, :300], lw=1, label="up to 1890")
left.plot(mines["after"][0, :300], lw=1, label="after 1890")
left.set(xlabel="step of the chain", ylabel="rate (disasters a year)", ylim=(0, 4.2))
left.legend(loc="center", bbox_to_anchor=(0.5, 0.43), ncols=2)
right.hist(ratio.ravel(), 40, density=True, color=SKY)
for end in low, high:
    right.axvline(end, color="black", lw=1, ls="--")
right.set(xlabel="earlier rate / later rate", ylabel="density")
show_figure(
    fig,
    "Left: 300 steps of one chain, as it wanders among the plausible rates. Right: the ratio of "
    "the rates in all the draws, with its 95% credible interval dashed.",
    alt="Two jittery traces, near three and near one, beside a histogram that peaks a little "
    "above three.",
    number="0.3",
)

# %% [markdown]
# The histogram in Figure 0.3 is the posterior of the ratio, and we needed no algebra to get it.
# For a model of your own, replace `log_posterior`. You will build this sampler in
# [chapter 3](03_metropolis_hastings.ipynb), and learn when to believe it in
# [chapter 4](04_convergence.ipynb). Random steps become slow when there are dozens of parameters.
# [Chapter 5](05_hamiltonian.ipynb) then steers them by the slope of the posterior, and
# [chapter 6](06_importance_sampling.ipynb) does without a chain altogether, by giving weights to
# independent draws.
#
# ## II. A likelihood with a slow part
#
# *How long do the Nile's wet and dry spells last?* We describe the flow as a straight line, plus a
# smooth random curve, plus noise from year to year. This is called *Gaussian-process regression*.
# It has five parameters: the line's level and slope, the sizes of the curve and of the noise, and
# the *length scale*, which is roughly the time over which the curve bends.
#
# A sampler computes the likelihood many thousands of times, so its speed matters. The
# length scale says how alike the curve is in each pair of the 100 years, so a new one
# means a slow calculation on a table of 100 by 100 numbers. But once that is done, we
# can try new values of the other four parameters very quickly. So we hand over the
# calculation in two parts, and the sampler takes many fast steps for each slow one.

# %%
gp = GPRegression(nile.index, nile)  # a ready-made model, with a slow and a fast part
target = fastslow.two_speed(gp.slow, gp.fast, slow_indices=["log_length"])

river = fastslow.sample(
    target,
    gp.start,  # a first guess at the five parameters
    oversample=2,  # two steps of each fast parameter for every slow step
    warmup=400,  # steps spent in tuning the sampler, and then thrown away
    draws=1200,
    chains=2,
    rng=0,
)
print("calls of each part:", river.evaluations)

# The model holds the log of the length scale, in a unit of its own. Convert to years.
length = np.exp(river["log_length"]) * np.std(nile.index)
low, middle, high = np.quantile(length, [0.025, 0.5, 0.975])
print(f"length scale: about {middle:.0f} years (95% interval {low:.0f} to {high:.0f})")


# %% tags=["hide-input"]
def fitted_curve(theta):
    """The mean of the line and the smooth curve, given the five parameters."""
    log_length, log_signal, log_noise, level, slope = theta
    K = np.exp(2 * log_signal) * gp.correlation(log_length)
    line = level + slope * gp.t
    weights = np.linalg.solve(K + np.exp(2 * log_noise) * np.eye(len(K)), gp.y - line)
    return nile.mean() + nile.std(ddof=0) * (line + K @ weights)


assert 3.5 < middle < 6.5
assert high > 15
assert round(river.evaluations["fast"] / river.evaluations["slow"]) == 9
fig, ax = plt.subplots(figsize=(7.2, 2.8))
ax.plot(nile, ".", color=GREY)
for theta in river.draws[0, ::40]:
    ax.plot(
        nile.index, fitted_curve(theta), color=plots.COLORS["blue"], lw=0.7, alpha=0.4
    )
ax.set(xlabel="year", ylabel="flow ($10^8$ m$^3$ a year)")
show_figure(
    fig,
    "The yearly flows (dots), and the curves fitted by thirty draws of the parameters. Some follow "
    "the short wiggles and some are smooth, because the data cannot tell which is right.",
    alt="A bundle of curves through the Nile's yearly flows. All of them drop near 1900.",
    number="0.4",
)

# %% [markdown]
# The length scale, our measure of a spell, is about five years. But its interval is wide, and
# Figure 0.4 shows what that means.
# Being told that the data cannot pin something down is a useful answer too.
#
# The sampler made about nine fast calls for each slow one. Our slow part takes only a
# moment. In cosmology it may be a model of the whole universe, and the same idea can
# save days. [Chapter 8](08_decorrelation.ipynb) explains it, and
# [chapter 26](26_surrogates.ipynb) saves more still, by learning a cheap imitation of
# the slow part. [Chapter 27](27_real_sky.ipynb) uses such an imitation to measure how
# fast the universe expands, from a telescope's real data.
#
# ## III. No likelihood, only a simulator
#
# *Do disasters come in clusters?* Perhaps each year has a Poisson number of dangerous
# spells, and each spell brings a Poisson number of disasters, which may be none. The
# same yearly rate can then come from many mild spells, which seldom bring more than
# one, or from a few terrible ones. The likelihood of that story takes some thought. But
# a **simulator**, a function that makes up data according to the story, takes three
# lines.


# %%
def simulate(parameters, size, rng):
    """Make up the number of disasters in each of `size` years."""
    rate, per_spell = parameters  # mean disasters in a year, and in a spell
    spells = rng.poisson(rate / per_spell, size)  # how many there are in each year
    return rng.poisson(per_spell * spells)  # a sum of Poisson counts is Poisson too


rng = np.random.default_rng(0)
print("weak clusters:  ", simulate([0.9, 0.1], 20, rng))
print("strong clusters:", simulate([0.9, 3.0], 20, rng))
print("1891 to 1910:   ", late.loc[:1910].to_numpy())

# %% [markdown]
# A simulator is enough, because a probability can be estimated by counting. To find the
# probability of a year with two disasters, simulate many years and see what share of them have two.
# Figure 0.5 does that for every count.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.bar(
    range(7),
    np.bincount(late, minlength=7) / len(late),
    color="0.8",
    label="real, 1891 to 1962",
)
for per_spell, style, name in (0.1, "o-", "weak"), (3.0, "s--", "strong"):
    shares = np.bincount(simulate([0.9, per_spell], 20_000, rng))[:7] / 20_000
    ax.plot(shares, style, label=f"simulated, {name} clusters")
ax.set(xlabel="disasters in a year", ylabel="share of years")
ax.legend()
show_figure(
    fig,
    "Both simulations average 0.9 disasters a year. Strong clusters give too many empty years, "
    "and too few with one disaster, so they make the real data less likely.",
    alt="Grey bars of real frequencies. The line for weak clusters follows them, and the line "
    "for strong clusters is far too high at zero.",
    number="0.5",
)

# %% [markdown]
# Multiply together the shares that belong to the 72 real counts, and you have an estimate of the
# likelihood. The function `infer` makes such an estimate for each pair of parameters that it tries.
# It needs the data, the simulator, and a prior for each parameter. Here both priors are
# exponential, with mean 1.

# %%
priors = {"rate": stats.expon(), "per_spell": stats.expon()}
clusters = simile.infer(late, simulate, priors, rng=0)
clusters.summary()[["mean", "sd", "2.5%", "97.5%"]].round(2)

# %% tags=["hide-input"]
assert abs(clusters.summary().loc["rate", "mean"] - mines["after"].mean()) < 0.04
assert clusters.summary().loc["per_spell", "97.5%"] < 0.8

# %% [markdown]
# The rate agrees with our first analysis. The mean number of disasters in a spell is well below one,
# so a spell seldom brings two, and any clustering is weak.
#
# For a model of your own whose observations are independent, replace `simulate` and
# `priors`. It may seem that a sampler fed with rough estimates must give rough answers.
# [Chapter 11](11_simulated_likelihoods.ipynb) shows that, with the right estimate, it
# need not. [Chapter 16](16_real_data.ipynb) turns `infer` on exchange rates and
# rainfall.
#
# ## IV. A hidden path
#
# *How much gas will be burnt next winter?* The record has a trend and a seasonal pattern, and both
# drift over the years. We never see either directly, only their sum plus noise. Their values in
# each quarter make up a *hidden state*, so there are hundreds of unknowns, and the likelihood is an
# integral over every path that the state might have taken.
#
# In a **dynamic linear model** that integral can be done exactly, in one pass through
# the data, by the **Kalman filter**. That leaves just four parameters: variances that
# say how large the noise is, and how fast the trend's level, its slope and the seasons
# may drift. We could sample them, but this time we take a short cut. The function
# `structural` uses no prior for them, and picks the values that make the data most
# probable. That is called *maximum likelihood*.
#
# We model the logarithm, since the seasonal swing grows with the level. And to make the
# test fair, we hold back the last three years, and forecast them.

# %%
known = np.log(gas.loc[:"1983"])
held_back = np.log(gas.loc["1984":])

fit = dlm.structural(known, seasonal=4)  # the pattern repeats every four quarters
ahead = fit.forecast(12)

winter = ahead.table().iloc[0]  # the first row is January to March 1984
therms = np.exp(winter[["lower", "mean", "upper"]])  # undo the logarithm
low, middle, high = therms.round(-1)  # to the nearest ten
print(f"forecast: {middle:.0f} million therms (95% interval {low:.0f} to {high:.0f})")
print(f"what happened: {np.exp(held_back.iloc[0]):.0f}")

# %% tags=["hide-input"]
assert np.all(abs(held_back - ahead.mean[:, 0]) < 1.96 * np.sqrt(ahead.cov[:, 0, 0]))
fig, ax = plt.subplots(figsize=(7.2, 2.9))
plots.forecast(ahead, ax, history=24)
ax.plot(held_back, "x", color="black", ms=6, label="what happened")
ax.set(xlabel="year", ylabel="log of million therms")
ax.legend(loc="upper left", ncols=4)
ax.set_ylim(top=7.5)
show_figure(
    fig,
    "Six of the years that the model saw, and its forecast of three that it did not. The band "
    "is a 95% interval for each quarter. The crosses are the values that we held back.",
    alt="A rising zigzag with a peak each winter, continued by a forecast. All twelve crosses "
    "lie inside its band.",
    number="0.6",
)

# %% [markdown]
# The first winter was forecast well, and all twelve values fall inside the band of
# Figure 0.6. The band widens as we look further ahead, because the trend and the
# seasons have had longer to drift. (The first fit on your computer may pause, while the
# filter is compiled to machine code.)
#
# For a series of your own, replace `known`, with NaN for any gaps.
# [Chapter 17](17_filtering.ipynb) derives the filter, starting from a single number, and
# [chapter 19](19_trends_and_seasons.ipynb) comes back to the gas. When the data are counts, or
# the model is not linear, the particle filter of [chapter 21](21_particle_filter.ipynb) takes over.
#
# ## V. Hidden steps
#
# *When did the mines become safer?* So far we have split the record after 1890 because it looked
# right. Let the data say instead. A **change-point** is a time at which a parameter jumps, and a
# *segment* is the stretch between two of them.
#
# Each of the 111 gaps between years either holds a change or does not, so there are $2^{111}$ ways to
# cut up the record. No computer could list them. Yet a method called **dynamic programming** finds
# the most probable one exactly, by building on the answers for shorter records.
#
# With `"auto"`, the function `detect` also decides what a segment is like: whether it
# is level or sloping, whether its noise carries over from one year to the next, and
# whether the data are measurements or counts. It tries each of these models, and keeps
# the one under which the data are most probable.

# %%
best = changepoint.detect(coal, "auto")
print("the model of a segment:", best.model)
best.summary().round(2)

# %% [markdown]
# It chose Poisson counts, as we did. There is one change, and the new segment starts in
# 1892, so our guess was out by a year.
#
# But how sure is that date? The same method
# can add up the probabilities of all $2^{111}$ possibilities. We give it the priors that `detect`
# used: one for the rate in a segment, and a *penalty* that says how rare changes are.

# %%
belief = changepoint.posterior(best.data, best.prior, penalty=best.penalty)
chance = belief.change_probability  # that a new segment starts, for each year
print(f"The likeliest year is {chance.idxmax()}, with probability {chance.max():.2f}.")

# %% tags=["hide-input"]
assert len(coal) - 1 == 111
assert (best.model, best.labels.tolist()) == ("poisson", [1892])
assert chance.loc[1885:1898].sum() > 0.95
assert 0.2 < chance.loc[1940:1955].sum() < 0.5
fig, (top, bottom) = plt.subplots(
    2, figsize=(7.2, 3.6), sharex=True, height_ratios=[2, 1]
)
plots.averaged_signal(belief, top).set(xlabel="", ylabel="disasters a year")
plots.change_probability(belief, bottom).set(xlabel="year", ylim=(0, 0.25))
show_figure(
    fig,
    "Above: the yearly counts (dots), and their rate averaged over all the ways to cut the record, "
    "with its 95% band. Below: the probability that a new segment starts in each year.",
    alt="The rate falls from three to one around 1890. Bars of probability cluster there, and "
    "near 1948.",
    number="0.7",
)

# %% [markdown]
# Figure 0.7 says more than any single date could. A change near 1890 is all but certain, although
# its year is not. A second, in the late 1940s, is possible.
#
# For a series of your own, replace `coal`. [Chapter 22](22_marginal_likelihood.ipynb) explains the
# search, [chapter 23](23_false_alarms.ipynb) the probabilities, and
# [chapter 25](25_real_series.ipynb) the choice of model.
#
# ## No black boxes
#
# Behind each of these calls is a short function, which a chapter derives and then
# checks against an answer known another way. Here is the heart of the first sampler.
# You need not follow it yet, but see how little there is: propose a step, compare two
# probabilities, and move or stay. In the loop, `theta` is where the chain stands, `phi`
# is where it might go, and `log_pi` is our `log_posterior`.

# %%
show_source(mcmc.textbook.random_walk)

# %% [markdown]
# Any such listing can be copied into your own work, and runs without this package.
#
# ## Summary
#
# Bayes' rule says that the posterior is proportional to the prior times the likelihood. The
# posterior gives an answer together with its uncertainty. How to compute it depends on the
# likelihood.
#
# | Part | The likelihood is | The method | The call | Start at |
# | --- | --- | --- | --- | --- |
# | I | a cheap formula | Markov chain Monte Carlo | `mcmc.metropolis` | [chapter 1](01_bayes_by_hand.ipynb) |
# | II | slow for some parameters | fast and slow sampling | `fastslow.sample` | [chapter 7](07_proposals.ipynb) |
# | III | unknown, but data can be simulated | simulate and count | `simile.infer` | [chapter 11](11_simulated_likelihoods.ipynb) |
# | IV | an integral over a hidden path | the Kalman filter | `dlm.structural` | [chapter 17](17_filtering.ipynb) |
# | V | a sum over hidden segments | dynamic programming | `changepoint.detect` | [chapter 22](22_marginal_likelihood.ipynb) |
#
# Read Part I first, and then the others in almost any order; the
# [preface](../book/preface.md#in-a-hurry) has shorter paths. Part VI combines them, and
# ends in [chapter 28](28_one_river.ipynb) by asking which of three models best explains
# the Nile. If you forget a term, look in the [glossary](../book/glossary.md).
#
# ## Further reading
#
# This book is about computing a posterior. For the art of choosing a model, the gentlest start is
# *Statistical Rethinking*, by McElreath {cite:yearpar}`mcelreath2020`. The standard reference is
# *Bayesian Data Analysis*, by Gelman and colleagues {cite:yearpar}`gelman2013`. Martin, Kumar and Lao
# {cite:yearpar}`martin2022` teach modelling with Python's libraries.
#
# For the theory of samplers, see Robert and Casella {cite:yearpar}`robert2004`. Rasmussen and
# Williams {cite:yearpar}`rasmussen2006` cover Gaussian processes, and Cranmer, Brehmer and Louppe
# {cite:yearpar}`cranmer2020` review inference from simulators. For hidden paths, the standard texts
# are by West and Harrison {cite:yearpar}`west1997` and by Durbin and Koopman
# {cite:yearpar}`durbin2012`. Fearnhead {cite:yearpar}`fearnhead2006` gives exact Bayesian
# calculations for change-points.
#
# ## Exercises
#
# Each needs only a small change to some code above.
#
# **Exercise 0.1** (easy). What is the probability that the rate up to 1890 was above 3 a year? Find
# it from the draws `mines["before"]`, and again from the arrays `rates` and `posterior`.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# With draws, a probability is the share of them for which the statement is true. With a list of
# rates, it is the sum of their probabilities. The two can differ a little, because the draws are random
# and the list has gaps.

# %% tags=["solution"]
is_above = mines["before"] > 3
print(f"from the draws: {is_above.mean():.2f}")
print(f"from the list:  {posterior[rates > 3].sum():.2f}")

# %% tags=["solution", "hide-input"]
assert abs(is_above.mean() - beliefs[40].sf(3)) < 4 * mcmc.mcse(1.0 * is_above)
assert abs(posterior[rates > 3].sum() - beliefs[40].sf(3)) < 0.01

# %% [markdown]
# **Exercise 0.2** (easy). An optimist's prior for the rate is proportional to $e^{-2 \lambda}$, with
# mean 0.5. Find the optimist's posterior mean and ours, first from the year 1851 alone, and then from
# all forty years. Does the prior matter?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# After one year it matters a great deal: the optimist's mean is half of ours. After forty the two
# differ by about 0.1, which is less than half of the posterior's standard deviation. Enough data bring
# people with different priors together. As a check, [chapter 1](01_bayes_by_hand.ipynb) will show
# that for a prior proportional to $e^{-b \lambda}$ the mean is $(1 + k) / (b + n)$.

# %% tags=["solution"]
many_rates = np.linspace(0.01, 20, 2000)
for n in 1, 40:
    k = early.iloc[:n].sum()
    for name, b in ("ours", 0.5), ("optimist", 2):
        product = np.exp(-b * many_rates) * many_rates**k * np.exp(-n * many_rates)
        mean = np.sum(many_rates * product) / np.sum(product)
        print(
            f"n = {n:2}, {name:8}: {mean:.2f}; by the formula {(1 + k) / (b + n):.2f}"
        )

# %% [markdown]
# **Exercise 0.3** (easy, write it yourself). After 1890, 30 of the 72 years had no
# disaster. Let $p$ be the probability of such a quiet year. The likelihood of $k$ quiet
# years in $n$ is proportional to $p^k (1 - p)^{n - k}$. Take a prior that is constant
# between 0 and 1, and write the log posterior. When the check passes, sample it with
# `mcmc.metropolis`. You will need a second small function, which takes an array that
# holds $p$ and calls yours with $k = 30$ and $n = 72$.


# %%
def my_log_posterior(p, k, n):
    """Return the log of prior times likelihood. You may leave out a constant."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_log_posterior(function):
    p = np.array([0.1, 0.3, 0.6, 0.8])

    def is_like(values, expected):
        return np.allclose(np.diff(values), np.diff(expected))

    for k, n in (2, 7), (30, 72):
        values = [function(value, k, n) for value in p]
        assert all(value is not None for value in values), "End with a `return`."
        values = np.ravel(values)
        right = stats.binom.logpmf(k, n, p)
        is_unlogged = np.all(values > 0) and is_like(np.log(values), right)
        assert not is_unlogged, "That is the product itself. Return its logarithm."
        assert not is_like(values, right[0] - right), "The sign is reversed."
        assert not is_like(values, stats.binom.logpmf(n - k, n, p)), (
            "You have swapped the quiet years and the others."
        )
        assert not is_like(values, stats.binom.logpmf(k, k, p)), (
            "The years that were not quiet are data too. Include their factor."
        )
        assert is_like(values, right), (
            "Use the k and n that are passed in. The log of a product is a sum, and "
            "the log of a power is a multiple."
        )


# %%
check_log_posterior(my_log_posterior)


# %% tags=["solution"]
def my_log_posterior(p, k, n):
    return k * np.log(p) + (n - k) * np.log(1 - p)  # a constant prior adds a constant


def log_quiet(parameters):
    return my_log_posterior(parameters[0], k=30, n=72)


print(check_log_posterior(my_log_posterior))
quiet = mcmc.metropolis(log_quiet, start={"p": 0.5}, bounds=[(0, 1)], draws=2000, rng=0)
quiet.summary()[columns].round(2)

# %% tags=["solution", "hide-input"]
assert (np.sum(late == 0), len(late)) == (30, 72)
assert abs(quiet["p"].mean() - stats.beta(31, 43).mean()) < 4 * mcmc.mcse(quiet["p"])
assert check_log_posterior(my_log_posterior)
assert "logarithm" in str(
    check_log_posterior(lambda p, k, n: p**k * (1 - p) ** (n - k))
)
assert "data too" in str(check_log_posterior(lambda p, k, n: k * np.log(p)))

# %% [markdown]
# **Exercise 0.4** (easy). Use `simulate` to estimate the probability of a year with no disaster, when
# `rate` is 0.9 and `per_spell` is 3. Make five estimates from 100 simulated years each, and five from
# 10,000. How much does the extra work help?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# The estimates from 100 years are typically out by 0.04, and those from 10,000 by 0.004. A hundred
# times the work makes the error ten times smaller, a rule that you will meet throughout the book.
#
# We can check this probability by hand. There are $0.9 / 3 = 0.3$ spells a year, and a share
# $1 - e^{-3}$ of them bring at least one disaster. The number of those harmful spells is Poisson with
# mean 0.285, so the chance of none is $e^{-0.285} = 0.752$.

# %% tags=["solution"]
for size in 100, 10_000:
    estimates = []
    for _ in range(5):
        years = simulate([0.9, 3], size, rng)
        estimates.append(np.mean(years == 0))
    print(f"{size:6} years:", np.round(estimates, 3))

# %% tags=["solution", "hide-input"]
none = np.exp(-0.3 * (1 - np.exp(-3)))
assert round(none, 3) == 0.752
assert round(np.sqrt(none * (1 - none) / 100), 2) == 0.04
assert np.all(abs(np.array(estimates) - none) < 4 * np.sqrt(none * (1 - none) / 10_000))

# %% [markdown]
# **Exercise 0.5** (easy). Suppose that the gas records for 1982 and 1983 were lost. Set
# them to `np.nan` in a copy of `known`, and forecast again with the same variances, by
# `dlm.forecast(fit.model, your_copy, steps=12)`. What happens to the uncertainty about
# the first quarter of 1984? Look at the column `sd` in the `table()` of each forecast.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# It grows. The filter learns nothing from a missing value, so this is the same as forecasting nine
# quarters ahead from the end of 1981. The last line checks that.

# %% tags=["solution"]
with_gap = known.copy()
with_gap.loc["1982":] = np.nan
across_gap = dlm.forecast(fit.model, with_gap, steps=12)
from_1981 = dlm.forecast(fit.model, known.loc[:"1981"], steps=9)

print(f"sd with all the data: {ahead.table()['sd'].iloc[0]:.2f}")
print(f"sd with the gap:      {across_gap.table()['sd'].iloc[0]:.2f}")
print(f"sd from 1981:         {from_1981.table()['sd'].iloc[8]:.2f}")

# %% tags=["solution", "hide-input"]
assert ahead.cov[0, 0, 0] < across_gap.cov[0, 0, 0]
assert np.isclose(across_gap.cov[0, 0, 0], from_1981.cov[8, 0, 0])

# %% [markdown]
# **Exercise 0.6** (easy). Every curve in Figure 0.4 drops near 1900. Could that be one sudden step?
# Look for change-points in `nile`. When was the change, and how large?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
# There is one change. From 1899 the river carried about 850 units a year in place of 1,100. As a
# check we try every single cut, and keep the one that leaves the least squared distance between the
# flows and the means of their two segments. So we have two stories about the Nile, a smooth curve
# and a step. [Chapter 28](28_one_river.ipynb) shows how to weigh such stories against each other.

# %% tags=["solution"]
scatter = {}
for year in range(1872, 1971):
    before = nile.loc[: year - 1]
    after = nile.loc[year:]
    squares_before = np.sum((before - before.mean()) ** 2)
    squares_after = np.sum((after - after.mean()) ** 2)
    scatter[year] = squares_before + squares_after
print("The best single cut starts a segment in", min(scatter, key=scatter.get))

steps = changepoint.detect(nile, "auto").summary()
steps.round()

# %% tags=["solution", "hide-input"]
assert steps["first"].tolist() == [1871, min(scatter, key=scatter.get)] == [1871, 1899]
assert np.allclose(steps["mean"], [1100, 850], atol=15)
