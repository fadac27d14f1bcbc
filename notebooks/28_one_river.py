# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 28. One river, three models
#
# This book has told three stories about the Nile. In [chapter 17](17_filtering.ipynb) its
# level drifted a little every year. In [chapter 18](18_smoothing.ipynb) it was also allowed
# one jump, in 1899. In [chapter 22](22_marginal_likelihood.ipynb) it stood still between
# steps. Each story looked convincing on its own page, and Figure 28.1 puts them side by side.
# Which should we believe?

# %% tags=["hide-input"]
import math
from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats
from scipy.special import logsumexp, softmax

from refimpl import changepoint, datasets, dlm, mcmc, plots
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.dlm.textbook import bootstrap_filter
from refimpl.plots import COLORS

plots.use_style()
FLOW = "flow ($10^8$ m$^3$ a year)"

# %%
nile = datasets.nile()
y = nile.to_numpy()
years = nile.index
n = len(y)

# %% tags=["hide-input"]
jumping = np.where(years == 1899, 60_554.0, 100.0)
drift_dlm = dlm.DLM(F=1, G=1, V=15_099, W=1469, m0=0, C0=1e7)
jump_dlm = dlm.DLM(F=1, G=1, V=16_000, W=jumping, m0=0, C0=1e7)
sketches = {
    "Drift": dlm.smooth_states(drift_dlm, y).mean,
    "Drift and a jump": dlm.smooth_states(jump_dlm, y).mean,
    "Steps": changepoint.detect(y).signal,
}
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.6), sharey=True)
for ax, (name, level) in zip(axes, sketches.items(), strict=True):
    ax.plot(nile, ".", ms=3, color=COLORS["grey"])
    ax.plot(years, level)
    ax.set(title=name, xlabel="year", ylabel=FLOW, xticks=[1880, 1920, 1960])
    ax.label_outer()
show_figure(
    fig,
    "Three readings of one record. The eye cannot choose: each line runs through the "
    "middle of the points.",
    alt="The Nile data three times, under a wavy line, a nearly level line with one drop, "
    "and a single step.",
    number="28.1",
)

# %% [markdown]
# We shall compare them in two ways: by their marginal likelihoods, and by how well they would
# have forecast each year from the years before. These turn out to be the same thing. Then we
# shall see how much the verdict owes to our priors. By the end you will be able to compare models
# of quite different kinds, and to say how far the comparison can be trusted. You need the
# evidence of [chapter 6](06_importance_sampling.ipynb), the Kalman filter of chapter 17, the
# Occam factor of chapter 22 and the forward sums of [chapter 23](23_false_alarms.ipynb). The
# chapter ends by looking back over the whole book, to ask which method suits which problem.
#
# ## Evidence is a forecast record
#
# Bayes' rule applies to models as it does to parameters. For two models $M_1$ and $M_2$,
#
# $$
# \underbrace{\frac{P(M_1 \mid y)}{P(M_2 \mid y)}}_{\text{posterior odds}}
# = \underbrace{\frac{p(y \mid M_1)}{p(y \mid M_2)}}_{\text{Bayes factor}} \times
# \underbrace{\frac{P(M_1)}{P(M_2)}}_{\text{prior odds}} .
# $$ (eq-28-odds)
#
# Each $p(y \mid M)$ is a model's marginal likelihood, or *evidence*, with *everything* unknown
# integrated out: the levels, the variances and the dates of any steps.
#
# There is another way to read it. By the product rule, the probability of a whole record is
# that of the first year, times that of the second given the first, and so on. Write $y_{1:t}$
# for the first $t$ years, as in Part IV (chapter 22 would call them $y_{0:t}$). Then
#
# $$
# \log p(y_{1:n} \mid M) = \sum_{t=1}^{n} \log p(y_t \mid y_{1:t-1}, M).
# $$ (eq-28-chain)
#
# Each term belongs to a *one-step forecast*: a whole distribution for year $t$, made before
# that year was seen. The log of the density that it gave to what then happened is its *log
# score*. Judging a model by the sequence of its one-step forecasts is Dawid's *prequential*
# approach {cite:p}`dawid1984`, a word made from "predictive" and "sequential". Equation
# {eq}`eq-28-chain` says that **the log evidence is the total prequential log score**.
#
# Take the counts $(0, 0, 4)$ of chapter 22, where the first one, two and three counts had the
# marginal likelihoods $1/2$, $1/3$ and $1/1024$. Each forecast is the ratio of one to the one
# before. So the second is $(1/3) / (1/2) = 2/3$. A model with a cut before the third count
# forecasts that count from the prior again.
#
# | Model | first 0 | second 0 | then 4 | product |
# | --- | --- | --- | --- | --- |
# | no cut | $1/2$ | $2/3$ | $3/1024$ | $1/1024$ |
# | a cut before the 4 | $1/2$ | $2/3$ | $1/32$ | $1/96$ |
#
# The first model learns to expect zeros, and is badly surprised. The whole Bayes factor of
# 10.7 is earned on that last forecast.
#
# This reading explains why the evidence needs no added penalty for complexity. A forecast has
# a total probability of one to share out. A flexible model spreads it widely, and so scores
# less in every ordinary year, in return for scoring more in a surprising one. Figure 28.2 shows
# the exchange.

# %% tags=["hide-input"]
counts, gamma_prior = [0, 0, 4], changepoint.PoissonPrior(1, 1)
prefixes = [changepoint.evaluate(counts[:t], gamma_prior, []) for t in (1, 2, 3)]
forecasts = np.exp(np.diff([0, *(each.log_marginal for each in prefixes)]))
assert np.allclose(forecasts, [1 / 2, 2 / 3, 3 / 1024])

flows, outcomes = np.linspace(400, 1700, 300), np.array([1130, 750])
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
for sd, line, label in (120, "-", "confident"), (240, "--", "cautious"):
    forecast = stats.norm(1100, sd)
    left.plot(flows, 1000 * forecast.pdf(flows), line, label=label)
    (curve,) = right.plot(flows, forecast.logpdf(flows), line)
    right.plot(outcomes, forecast.logpdf(outcomes), "o", color=curve.get_color(), ms=6)
left.set(xlabel=FLOW, ylabel=r"forecast density $\times 10^3$")
right.set(xlabel=FLOW, ylabel="log score", ylim=(-12, -5))
left.legend(loc="upper left")
lead = stats.norm.logpdf(outcomes, 1100, 120) - stats.norm.logpdf(outcomes, 1100, 240)
show_figure(
    fig,
    "Two forecasts with the same mean, and the score that each would get for any outcome. "
    f"If the flow is 1,130, the confident one wins by {lead[0]:.1f}. If it is 750, the "
    f"cautious one wins by {-lead[1]:.1f}.",
    alt="A narrow and a wide bell curve centred on 1100. Their logarithms are parabolas, "
    "of which the narrow one is higher in the middle and much lower in the tails.",
    number="28.2",
)

# %% [markdown]
# ## The models and their priors
#
# The first forecast comes from the prior alone. So every prior must be *proper*, which means
# that it integrates to one, and it must be fixed without the data. Those of the earlier
# chapters will not do. A flat prior on a variance is not proper, and the empirical Bayes priors
# of chapter 23 have already seen the whole record.
#
# In every model a year's flow is the river's level plus normal noise of variance $V$. They
# differ in how the level moves.
#
# - **Constant**: it never moves. This is our baseline.
# - **Drift**: each year it takes a normal step of variance $W = r^2 V$. This is the local level
#   model, and $r$ is the size of the drift as a fraction of the noise.
# - **Jump in 1899**: drift, with one extra, large step in that year.
# - **Jump, any year**: the same, but with the year unknown and all 99 equally likely.
# - **Steps**: each year, with probability $p$, a new level and a new $V$ are drawn from the
#   prior. Otherwise nothing moves.
#
# Where two models have the same unknown, we give it the same prior.
#
# | Unknown | Prior | In words |
# | --- | --- | --- |
# | noise variance $V$ | scaled inverse $\chi^2$, with $\nu_0 = 3$, $\sigma_0 = 150$ | a year is off by about 150, give or take a lot |
# | starting level | $N(\mu_0, V / \kappa_0)$, with $\mu_0 = 1000$, $\kappa_0 = 0.1$ | 1,000, give or take about 500 |
# | drift $r$ | $\log r \sim N(\log r_0, 1)$, with $r_0 = 0.1$ | a tenth of the noise, give or take a factor of 3 |
# | size of a jump | $N(0, V / \kappa_0)$ | as uncertain as the starting level |
# | a step in any one year | probability $p = 0.01$ | about one a century |
#
# These are round numbers of the right size. We cannot claim to have chosen them in ignorance of
# the river, which is one reason to vary them later.

# %%
prior = changepoint.NormalPrior(mu0=1000, kappa0=0.1, nu0=3, sigma0_sq=150**2)

# %% [markdown]
# ## Computing the evidence
#
# We remove the unknowns in layers. The Kalman filter integrates out the levels, a conjugate
# prior integrates out $V$, and a grid takes care of $r$ and the year of the jump.
#
# ### The levels and the noise
#
# Suppose for now that we know $r$ and the year of any jump. Then every variance in the first
# four models is a known multiple of $V$. The filter's gain is a ratio of variances, so it does
# not depend on $V$, and nor do the forecast means $f_t$. We can therefore run the filter once,
# with $V = 1$. If it reports a forecast variance $Q_t$, the true one is $V Q_t$.
#
# So the errors $(y_t - f_t) / \sqrt{Q_t}$ are independent draws from $N(0, V)$, and learning
# $V$ from them is a conjugate problem like that of chapter 22. Each year adds one to the degrees
# of freedom, and its squared error to the sum of squares:
#
# $$
# \nu_t = \nu_{t-1} + 1, \qquad S_t = S_{t-1} + \frac{(y_t - f_t)^2}{Q_t},
# \qquad S_0 = \nu_0 \sigma_0^2 .
# $$ (eq-28-update)
#
# Before year $t$, our guess at $V$ is $S_{t-1} / \nu_{t-1}$. Averaging a normal forecast over
# the uncertainty in $V$ turns it into Student's $t$:
#
# $$
# y_t \mid y_{1:t-1} \;\sim\; f_t + \sqrt{Q_t \, \frac{S_{t-1}}{\nu_{t-1}}} \times T,
# $$ (eq-28-student)
#
# where $T$ has the $t$ distribution with $\nu_{t-1}$ degrees of freedom.

# %% [markdown] tags=["proof"]
# Write $\nu$ and $S$ for the values before year $t$, and $e = y_t - f_t$. The density of $V$ is
#
# $$
# p(V \mid y_{1:t-1}) = c(\nu, S) \, V^{-\nu/2 - 1} e^{-S / (2V)},
# \qquad c(\nu, S) = \frac{(S/2)^{\nu/2}}{\Gamma(\nu/2)} .
# $$
#
# Multiply it by the normal density $(2 \pi V Q_t)^{-1/2} \exp(-e^2 / (2 V Q_t))$. The product has
# the same form in $V$, with $\nu + 1$ and $S + e^2 / Q_t$, which proves {eq}`eq-28-update`. Its
# integral over $V$ is the old constant over the new:
#
# $$
# \begin{aligned}
# p(y_t \mid y_{1:t-1}) &= \frac{1}{\sqrt{2 \pi Q_t}} \, \frac{c(\nu, S)}{c(\nu + 1, S + e^2 / Q_t)} \\
# &= \frac{\Gamma(\frac{\nu + 1}{2})}{\Gamma(\frac{\nu}{2}) \sqrt{\pi Q_t S}}
# \left(1 + \frac{e^2}{Q_t S}\right)^{-(\nu + 1)/2} .
# \end{aligned}
# $$
#
# That is the density of Student's $t$ with $\nu$ degrees of freedom and the squared scale
# $Q_t S / \nu$.

# %% [markdown]
# Take the first year by hand, with no drift. In units of $V$, the level has the variance
# $1 / \kappa_0$ and the noise adds 1. The forecast is $f_1 = 1000$, with
# $Q_1 = 1/\kappa_0 + 1 = 11$, so its scale is $150 \sqrt{11} = 497$. The flow was 1,120, which is
# 0.24 scales away. The density of $t_3$ there is 0.354, and dividing by the scale gives
# $7.1 \times 10^{-4}$, a log score of $-7.25$.
#
# > **Algorithm 28.1: One-step scores with an unknown noise variance.**
# >
# > Start from $m = \mu_0$, $C = 1 / \kappa_0$, $\nu = \nu_0$ and $S = \nu_0 \sigma_0^2$. Measure
# > each year's drift variance $W_t$ in units of $V$. Then for each year:
# >
# > 1. Predict: $R = C + W_t$ and $Q = R + 1$. The forecast mean is $m$.
# > 2. Score $y_t$ by the Student density {eq}`eq-28-student`.
# > 3. Update $\nu$ and $S$ by {eq}`eq-28-update`.
# > 4. Update the level: with the gain $K = R / Q$, move $m$ by $K (y_t - m)$, and set $C = K$.
#
# Steps 1 and 4 are the filter of chapter 17, whose $C = K V$ has become $C = K$. We shall need
# thousands of *versions* of the model, each with its own $r$ and year. So `W` has a row for each
# year and a column for each version, and NumPy runs them all side by side.


# %%
def student_log_density(error, nu, scale):
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - np.log(np.pi * nu) / 2
    z = error / scale
    return constant - np.log(scale) - (nu + 1) / 2 * np.log(1 + z**2 / nu)


def run_filter(y, prior, W):
    """Each year's log score and forecast mean, and the last guess at V."""
    scores = np.zeros(W.shape)
    means = np.zeros(W.shape)
    m, C = prior.mu0, 1 / prior.kappa0
    nu, S = prior.nu0, prior.nu0 * prior.sigma0_sq
    for t in range(len(y)):
        R = C + W[t]  # predict
        Q = R + 1
        means[t] = m
        error = y[t] - m
        scores[t] = student_log_density(error, nu, np.sqrt(Q * S / nu))
        nu = nu + 1  # learn about the noise
        S = S + error**2 / Q
        K = R / Q  # learn about the level
        m = m + K * error
        C = K
    return scores, means, S / nu


# %% [markdown]
# Two parts of the book can now check each other. With no drift, the total score from the filter
# of Part IV must be the marginal likelihood of a single segment from Part V. With drift, two
# years $s$ and $t$ share the starting level and $\min(s, t)$ steps. That gives their covariance,
# and the whole record is one draw from a multivariate $t$.

# %%
still_scores, still_means, _ = run_filter(y, prior, np.zeros(n))
print(f"first year: {still_scores[0]:.2f}")
one_segment = changepoint.evaluate(y, prior, []).log_marginal
print(f"no drift: filter {still_scores.sum():.6f}, one segment {one_segment:.6f}")

drift_scores, _, _ = run_filter(y, prior, np.full(n, 0.3**2))
shared_steps = np.minimum.outer(np.arange(1, n + 1), np.arange(1, n + 1))
shape = 150**2 * (1 / 0.1 + 0.3**2 * shared_steps + np.eye(n))
all_at_once = stats.multivariate_t(np.full(n, 1000), shape, df=3).logpdf(y)
print(f"r = 0.3:  filter {drift_scores.sum():.6f}, multivariate t {all_at_once:.6f}")

# %% [markdown]
# ### The drift and the year
#
# What remains is to average over the versions. The evidence of the whole model is the average
# of theirs, weighted by their prior probabilities. Its forecast for year $t$ is the average of
# their forecasts, weighted by their *posterior* probabilities given the years before $t$:
#
# $$
# p(y_t \mid y_{1:t-1}) = \sum_v P(v \mid y_{1:t-1}) \; p(y_t \mid y_{1:t-1}, v).
# $$ (eq-28-average)
#
# This is *Bayesian model averaging* {cite:p}`hoeting1999`. Suppose that two versions start
# with equal weights, and give the first outcome densities of 0.003 and 0.001. The average gave it 0.002, and
# for the second year the weights are $3/4$ and $1/4$. Versions that forecast well come to
# dominate.
#
# > **Algorithm 28.2: Sequential model averaging.**
# >
# > Give each version its prior probability as a weight. Then for each year:
# >
# > 1. Forecast with the weighted average of the versions' forecasts.
# > 2. Multiply each weight by the density that its version gave to $y_t$.
# > 3. The sum of these products is the density that the average gave to $y_t$. Record its log,
# >    and divide the weights by it.


# %%
def average(scores, means, weights):
    """The log scores and forecast means of a mixture of the columns."""
    record = []
    for t in range(len(scores)):
        mean = weights @ means[t]
        products = weights * np.exp(scores[t])
        record.append((np.log(products.sum()), mean))
        weights = products / products.sum()
    return pd.DataFrame(record, columns=["score", "mean"])


# %% [markdown]
# For $r$ we use an even grid of $\log r$, wide enough for every prior that we shall try. A jump
# adds $1 / \kappa_0$ to one year's $W_t$.

# %%
LOG_R = np.arange(-11, 4.1, 0.5)


def versions(jumps, kappa0):
    """W, with a column for each r and each position of the jump (None for no jump)."""
    columns = []
    for r in np.exp(LOG_R):
        for position in jumps:
            W = np.full(n, r**2)
            if position is not None:
                W[position] += 1 / kappa0
            columns.append(W)
    return np.column_stack(columns)


def r_weights(r0):
    density = stats.norm.pdf(LOG_R, np.log(r0), 1)
    return density / density.sum()


def drift_model(y, prior, jumps=(None,), r0=0.1):
    scores, means, _ = run_filter(y, prior, versions(jumps, prior.kappa0))
    weights = np.repeat(r_weights(r0), len(jumps)) / len(jumps)
    return average(scores, means, weights)


# %% [markdown]
# For the steps, a chance $p$ of a step in each year is the penalty $\log((1 - p) / p)$ of chapter
# 23. Its forward sums give the evidence of the first $t$ years, and by {eq}`eq-28-chain` each
# year's score is the increase in its log. Next year's level is the present one, unless a step
# comes and draws a new one about $\mu_0$.


# %%
def steps_model(y, prior, p=0.01):
    record = []
    log_evidence, level = 0.0, prior.mu0
    for t in range(1, len(y) + 1):
        mean = (1 - p) * level + p * prior.mu0
        so_far = changepoint.posterior(y[:t], prior, penalty=np.log((1 - p) / p))
        record.append((so_far.log_evidence - log_evidence, mean))
        log_evidence = so_far.log_evidence
        level = so_far.signal.iloc[-1]
    return pd.DataFrame(record, columns=["score", "mean"])


# %% [markdown]
# ## The verdict
#
# **Predict first.** Rank the five models. By what factor will the model that is told the year
# beat the one that is not?

# %% [markdown] tags=["answer"]
# Think of the unknown-year model as an average of 99 known-year models, one of which is the jump
# in 1899. So it can lose by a factor of 99 at most, and it loses by nearly that if the other years
# contribute little. The ranking is in the table below.

# %%
AT_1899 = [years.get_loc(1899)]
ANY_YEAR = range(1, n)
records = {
    "constant": pd.DataFrame({"score": still_scores, "mean": still_means}),
    "drift": drift_model(y, prior),
    "jump in 1899": drift_model(y, prior, AT_1899),
    "jump, any year": drift_model(y, prior, ANY_YEAR),
    "steps": steps_model(y, prior),
}
score = pd.DataFrame({name: each["score"] for name, each in records.items()})
score.index = years
evidence = score.sum()

forecast = pd.DataFrame({name: each["mean"] for name, each in records.items()})
forecast.index = years

# %% tags=["hide-input"]
assert np.isclose(still_scores.sum(), one_segment, rtol=1e-12)
assert np.isclose(drift_scores.sum(), all_at_once, rtol=1e-12)
assert round(stats.t.pdf(120 / 497, 3), 3) == 0.354
fine = np.linspace(-11, 4, 301)  # ten times as fine as LOG_R
fine_scores = run_filter(y, prior, np.tile(np.exp(2 * fine), (n, 1)))[0].sum(axis=0)
on_fine = logsumexp(fine_scores + stats.norm.logpdf(fine, np.log(0.1)) + np.log(0.05))
assert abs(on_fine - evidence["drift"]) < 0.001
factor = np.exp(evidence - evidence["drift"])
assert round(factor["jump in 1899"] / factor["jump, any year"]) == 76
assert factor[["jump, any year", "steps"]].round().tolist() == [32, 14]
written = factor.map(lambda b: f"{b:,.0f}" if b >= 1 else f"{b:.0e}")
pd.DataFrame({"log evidence": evidence.round(1), "Bayes factor over drift": written})

# %% [markdown]
# The river did change: the constant model is out of the running. The jump in 1899 seems to win
# easily, but it has cheated. We picked that year by looking at these same data, so its "forecast"
# for 1899 was made with the answer in hand. The honest version has to spread its probability over
# 99 years, and its evidence is lower by a factor of 76. The Occam factor of the date is $1/76$. A
# known date is legitimate only if it comes from outside the data, say from an engineer's records.
#
# The honest jump still beats the drift by 32 to 1, and the steps beat it by 14 to 1. Because the
# log evidence is a sum over years, we can also see *when* each model earned its lead
# (Figure 28.3).

# %% tags=["hide-input"]
styles = {
    "jump in 1899": {"color": COLORS["purple"], "ls": ":"},
    "jump, any year": {"color": COLORS["green"], "ls": "-."},
    "steps": {"color": COLORS["red"], "ls": "--"},
    "drift": {"color": COLORS["blue"], "ls": "-"},
}
fig, ax = plt.subplots()
for name, style in styles.items():
    ax.plot((score[name] - score["drift"]).cumsum(), label=name, **style)
ax.set(xlabel="last year seen", ylabel="log Bayes factor over drift")
ax.legend(loc="upper left")
show_figure(
    fig,
    "The running score against the drift model. Only the model that was told the date "
    "gains much from the fall itself. The others earn their lead in the decades after it.",
    alt="Three lines stay near zero until 1898, when one jumps by four. "
    "All three then climb steadily from about 1918 to 1955.",
    number="28.3",
)

# %% [markdown]
# That is a surprise. The honest models with jumps gain little when the jump comes, since they
# gave it only about one chance in a hundred. They gain afterwards. The drift model can explain
# the fall only by concluding that $r$ is large, and from then on it chases every wet or dry
# year. The others have put the fall down to one event, and can go back to averaging many years.
# Figure 28.4 shows this in the forecasts.

# %% tags=["hide-input"]
fig, ax = plt.subplots()
ax.plot(nile, ".", color=COLORS["grey"])
for name, style in styles.items():
    ax.plot(forecast[name], label=name, **style)
ax.set(xlim=(1889.5, 1921), xlabel="year", ylabel=FLOW)
ax.legend(loc="lower left", ncols=2)
show_figure(
    fig,
    "Each year's forecast from the years before it. All miss 1899. The model that was told "
    "the date recovers at once, and the others take about four years. Afterwards the "
    "drift model overreacts, as to the drought of 1913.",
    alt="Four forecast lines near 1100 fall towards 850 after 1899, at different speeds.",
    number="28.4",
)

# %% [markdown]
# Someone who manages the river would rather see errors in units of flow. The table gives the
# root mean square (rms) error of the forecast means, leaving out the first ten years, when the
# models are still finding the level. It also asks how much of each lead could be luck. The lead
# is a sum of 90 yearly differences, and if we treat those as independent, its standard error is
# their standard deviation times $\sqrt{90}$.

# %%
errors = forecast.sub(nile, axis=0).loc[1881:]
leads = score.sub(score["drift"], axis=0).loc[1881:]
pd.DataFrame(
    {
        "rms error": np.sqrt((errors**2).mean()),
        "lead over drift": leads.sum(),
        "its standard error": leads.std() * np.sqrt(len(leads)),
    }
).round(1)

# %% [markdown]
# The three honest models that allow change differ by about 3% in their errors, and the leads of
# the jump and the steps are only about two standard errors and one. Odds of 32 to 1 say something
# about what happened to the river, but they make little difference to a forecast.
#
# ## How much did the priors decide?
#
# We gave the models the same priors for the unknowns that they share. It is tempting to think
# that those priors then cancel from the Bayes factor, so that only the others need care.
#
# **Predict first.** The drift model and the unknown-year jump model have the same prior on the
# noise $V$, and the same prior on the drift $r$. We change each prior, in both models at once.
# Will the Bayes factor move?

# %% [markdown] tags=["answer"]
# It depends on which prior. The one on $V$ hardly moves the Bayes factor $B$. The one on $r$
# moves it by a factor of about 70,000.


# %%
def jump_over_drift(sigma0=150, r0=0.1):
    prior = changepoint.NormalPrior(1000, 0.1, 3, sigma0**2)
    jump = drift_model(y, prior, ANY_YEAR, r0)["score"].sum()
    drift = drift_model(y, prior, r0=r0)["score"].sum()
    return jump - drift


for sigma0 in 40, 150, 300:
    print(f"sigma0 = {sigma0:5}: log B = {jump_over_drift(sigma0=sigma0):4.1f}")
for r0 in 0.003, 0.1, 0.5:
    print(f"r0     = {r0:5}: log B = {jump_over_drift(r0=r0):4.1f}")

# %% [markdown]
# A shared prior has moved the verdict from overwhelming, 12.5, to slight, 1.4. To see why, call
# the shared unknown $\phi$, and write the Bayes factor out:
#
# $$
# B = \frac{\int p(y \mid \phi, M_1) \, \pi(\phi) \, d\phi}{\int p(y \mid \phi, M_2) \, \pi(\phi) \, d\phi} .
# $$
#
# The same $\pi$ stands above and below the line, but *inside* two different integrals. Each
# model reads the prior only where its own likelihood is high. If the first peaks sharply at
# $\hat\phi_1$ and the second at $\hat\phi_2$, then by the Occam factors of {eq}`eq-22-occam` the
# prior enters $B$ through the ratio $\pi(\hat\phi_1) / \pi(\hat\phi_2)$. That is 1 for every prior
# only if the two peaks are in the same place.
#
# There is an exact version. Change the prior to a new one, $\pi(\phi) \, g(\phi)$, where $g$ is the
# ratio of new to old. Likelihood times old prior is the old evidence times the old posterior. So
# each model's evidence is multiplied by the mean of $g$ under *its own* posterior, and
#
# $$
# B_{\text{new}} = B \times \frac{E\,[\,g(\phi) \mid y, M_1]}{E\,[\,g(\phi) \mid y, M_2]} .
# $$ (eq-28-shared)
#
# **A shared prior cancels only as far as the two models agree about that unknown.** Do they?

# %%
for name, jumps in ("drift", [None]), ("jump, any year", ANY_YEAR):
    scores, _, V = run_filter(y, prior, versions(jumps, prior.kappa0))
    log_r = np.repeat(LOG_R, len(jumps))
    log_prior = stats.norm.logpdf(log_r, np.log(0.1), 1)
    posterior = softmax(scores.sum(axis=0) + log_prior)  # over the versions
    noise, r = np.sqrt(posterior @ V), np.exp(posterior @ log_r)
    print(f"{name:14}: typical noise {noise:.0f}, typical r {r:.2f}")

# %% [markdown]
# They agree about the noise, so a poor prior on $V$ hurts both alike. They disagree about $r$ by
# a factor of five, and for a good reason. The same letter does different jobs in the two models.
# In one it has to explain the great fall, and in the other only what is left after the jump.
# Figure 28.5 shows the two likelihoods of $r$, and lets you move the prior beneath them.

# %% tags=["hide-input"]
drift_by_r = run_filter(y, prior, versions([None], 0.1))[0].sum(axis=0)
jump_totals = run_filter(y, prior, versions(ANY_YEAR, 0.1))[0].sum(axis=0)
jump_totals = jump_totals.reshape(len(LOG_R), len(ANY_YEAR))
jump_by_r = logsumexp(jump_totals, axis=1) - np.log(len(ANY_YEAR))


def log_b_at(r0):
    weights = r_weights(r0)
    return logsumexp(jump_by_r, b=weights) - logsumexp(drift_by_r, b=weights)


assert np.round([log_b_at(0.003), log_b_at(0.5)], 1).tolist() == [12.5, 1.4]
assert round(np.exp(log_b_at(0.003) - log_b_at(0.5)), -4) == 70_000
g = r_weights(0.003) / r_weights(0.1)
mean_g = [
    softmax(by_r + np.log(r_weights(0.1))) @ g for by_r in (jump_by_r, drift_by_r)
]
assert np.isclose(
    log_b_at(0.1) + np.log(mean_g[0] / mean_g[1]), jump_over_drift(r0=0.003)
)
r0_grid = np.geomspace(0.002, 1.2, 60)
log_b_grid = [log_b_at(r0) for r0 in r0_grid]


def draw_shared(r0):
    layout = [["likelihood", "factor"], ["prior", "factor"]]
    fig, ax = plt.subplot_mosaic(
        layout, figsize=(7.2, 3.7), height_ratios=[2.6, 1], width_ratios=[1.6, 1]
    )
    for name, by_r in ("jump, any year", jump_by_r), ("drift", drift_by_r):
        ax["likelihood"].semilogx(np.exp(LOG_R), by_r, label=name, **styles[name])
    ax["likelihood"].set(
        xlim=(3e-4, 5), ylim=(-663, -636), ylabel=r"$\log p(y \mid r)$"
    )
    ax["likelihood"].tick_params(labelbottom=False)
    ax["likelihood"].legend(loc="center left")
    density = stats.norm.pdf(fine, np.log(r0))
    ax["prior"].fill_between(np.exp(fine), density, color="0.75")
    ax["prior"].set(xscale="log", xlim=(3e-4, 5), ylim=(0, 0.45), yticks=[])
    ax["prior"].set(xlabel="drift $r$", ylabel="prior")
    ax["factor"].semilogx(r0_grid, log_b_grid, color="black")
    ax["factor"].plot(r0, log_b_at(r0), "o", color=COLORS["red"], ms=8)
    ax["factor"].set(xlabel="centre of the prior, $r_0$", ylim=(0, 15))
    ax["factor"].set(ylabel=r"$\log B$, jump over drift")
    ax["factor"].set_title(rf"$\log B$ = {log_b_at(r0):.1f}")
    for each in ax.values():
        each.minorticks_off()
        each.xaxis.set_major_formatter("{x:g}")
    return fig


show_moving_figure(
    draw_shared,
    [0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1],
    "One prior, two likelihoods. The jump model is content with any small drift, and the "
    "drift model needs $r$ near 0.3. Slide the shared prior to the left, where only the jump "
    "model can fit, and then to the right, where the two fit alike.",
    label="centre of the prior = {:g}",
    alt="The jump model's likelihood is high and level for small r, where the drift model's "
    "is twenty units lower. They meet near 0.3. The log Bayes factor falls from 12.5 to "
    "below 1 as the prior moves right.",
    number="28.5",
    start=3,
)

# %% [markdown]
# With $r_0 = 0.003$ we have in effect forbidden the river to drift, and then a jump is the only
# way for it to fall. With $r_0 = 0.5$ it drifts so freely that a jump adds little. These are
# different questions, and it is right that they get different answers. "Was there a jump?" has no
# answer until we say how much the river could have moved without one.
#
# Figure 28.6 repeats the experiment for all four settings and all three rivals of the drift
# model, over wider ranges than anyone would argue for.


# %% tags=["hide-input"]
@cache
def drift_evidences(sigma0, kappa0, r0):
    prior = changepoint.NormalPrior(1000, kappa0, 3, sigma0**2)
    models = [None], AT_1899, ANY_YEAR
    return [drift_model(y, prior, jumps, r0)["score"].sum() for jumps in models]


def contest(sigma0=150, kappa0=0.1, r0=0.1, p=0.01):
    """Log Bayes factors over drift, in the order of styles."""
    prior = changepoint.NormalPrior(1000, kappa0, 3, sigma0**2)
    drift, *jumping = drift_evidences(sigma0, kappa0, r0)
    stepping = changepoint.posterior(y, prior, penalty=np.log((1 - p) / p)).log_evidence
    return np.array([*jumping, stepping]) - drift


settings = {
    "sigma0": (r"expected noise $\sigma_0$", 150, [40, 80, 150, 300, 600]),
    "kappa0": (r"weight of the prior level $\kappa_0$", 0.1, [1e-5, 1e-3, 0.1, 1]),
    "r0": ("expected drift $r_0$", 0.1, [0.003, 0.02, 0.1, 0.5]),
    "p": ("chance of a step $p$", 0.01, [1e-4, 1e-3, 0.01, 0.1]),
}
fig, axes = plt.subplots(2, 2, figsize=(7.2, 5), sharey=True)
fig.get_layout_engine().set(wspace=0.06)
for ax, (key, (label, ours, values)) in zip(axes.flat, settings.items(), strict=True):
    factors = np.array([contest(**{key: value}) for value in values])
    ax.axhline(0, color=COLORS["blue"], lw=1)
    ax.axvline(ours, color=COLORS["grey"], lw=0.6)
    for column, name in zip(factors.T, styles, strict=False):
        ax.semilogx(values, column, marker="o", label=name, **styles[name])
    ax.set_xticks(values, [f"{value:g}" for value in values])
    ax.minorticks_off()
    ax.set_xlabel(label)
for ax in axes[:, 0]:
    ax.set_ylabel("log Bayes factor over drift")
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
show_figure(
    fig,
    "The verdict as each prior moves; the upright line marks our choice. Below the level "
    "line at zero, the drift model wins.",
    alt="Four panels of three lines. The steps and unknown-year lines cross zero "
    "towards the edges of several panels.",
    number="28.6",
)

# %% [markdown]
# There are three patterns.
#
# - **Shared, and the models agree** ($\sigma_0$, for the jump models). The prior nearly cancels,
#   until it is so wrong that it overrules the data. It does not cancel for the steps model, which
#   draws a new $V$ for each segment and so suffers twice from a bad guess.
# - **Shared, and the models disagree** ($r_0$, for the jump models). The prior can decide the
#   strength of the verdict.
# - **Not shared** ($p$, and the size of a jump). Nothing cancels. Dividing a small $\kappa_0$ by 100
#   makes the jump ten times vaguer and takes $\log 10 = 2.3$ from its log Bayes factor, until the
#   drift wins. This is Lindley's paradox, from chapter 22.
#
# None of this is a defect of the method: a model that expects jumps of 50,000 really did predict
# this one badly. But a Bayes factor cannot be reported without its priors, and the vague or diffuse
# priors that served well for filtering are no way to compare these models.
#
# So what should we believe? That the Nile's flow fell around 1899 is beyond doubt. That the fall
# was abrupt is favoured, by odds that run from slight to very strong as we allow less drift, and it
# is not established. Between a jump with a little drift and pure steps, these data cannot choose.
# And all this compares five models with each other. It does not show that any of them is true.
#
# ## On your own data
#
# ### The evidence, without the algebra
#
# Our grid worked because a conjugate prior removed $V$, and left only two unknowns. Your model may
# have more, or other priors. Then let the filter integrate out the levels, and leave the rest to
# the sequential Monte Carlo of [chapter 6](06_importance_sampling.ipynb). Here is the unknown-year
# jump again, with $V$, $r$ and the year all sampled.

# %%
V_prior = stats.invgamma(3 / 2, scale=3 * 150**2 / 2)  # our scaled inverse chi-squared
r_prior = stats.lognorm(1, scale=0.1)
year_prior = stats.randint(1872, 1971)  # 1872 to 1970


def log_likelihood(theta):
    V, r, year = theta
    W = np.full(n, r**2 * V)
    W[years == year] += V / 0.1  # the jump
    model = dlm.DLM(F=1, G=1, V=V, W=W, m0=1000, C0=V / 0.1)
    return dlm.loglik(model, y)


unknowns = {"V": V_prior, "r": r_prior, "year": year_prior}
sampled = mcmc.sequential_monte_carlo(log_likelihood, unknowns, rng=28)
print(f"sampled:     {sampled.log_evidence:.2f} ± {sampled.log_evidence_error:.2f}")
print(f"on the grid: {evidence['jump, any year']:.2f}")

# %% tags=["hide-input"]
gap = sampled.log_evidence - evidence["jump, any year"]
assert abs(gap) < 4 * sampled.log_evidence_error < 0.2

# %% [markdown]
# The two agree, by routes that share no code. With proper priors, this number and
# `changepoint.posterior(...).log_evidence` include every constant, so they can be compared
# directly, however different the models are.
#
# ### A model with no Kalman filter
#
# Here is a sixth story. The level takes a step every year, as in the drift model, but the
# steps have heavy tails: they are Student's $t$ with one degree of freedom, also called the
# *Cauchy distribution*. Most are tiny, and
# now and then one is a jump, so no year need be singled out.
#
# The Kalman filter needs normal steps, but the particle filter of
# [chapter 21](21_particle_filter.ipynb) takes any. Each year's average weight is the density of a
# one-step forecast, so by {eq}`eq-28-chain` their logs add up to the log evidence. To integrate
# out $V$ and $r$ as well, we let each particle draw its own from the prior, and keep them.
# Resampling can only thin those out, so this suits few unknowns and a short record. We check
# the method on normal steps, where we know the answer.


# %%
def by_particles(draw_steps, rng, M=10_000):
    def move(theta, t, rng):
        level, noise, r = theta.T
        level = level + r * noise * draw_steps(M)
        return np.column_stack([level, noise, r])

    def log_density(y_t, theta, t):
        level, noise, _ = theta.T
        return -np.log(2 * np.pi * noise**2) / 2 - (y_t - level) ** 2 / (2 * noise**2)

    noise = np.sqrt(V_prior.rvs(M, random_state=rng))
    r = r_prior.rvs(M, random_state=rng)
    level = rng.normal(1000, noise / np.sqrt(0.1))
    start = np.column_stack([level, noise, r])
    return bootstrap_filter(y, start, move, log_density, rng).loglik.sum()


rng = np.random.default_rng(28)
kinds = {"normal": rng.standard_normal, "heavy-tailed": partial(rng.standard_t, 1)}
runs = pd.DataFrame()
for name, draw_steps in kinds.items():
    runs[name] = [by_particles(draw_steps, rng) for _ in range(5)]
    print(f"{name} steps: {runs[name].mean():.1f} ± {runs[name].sem():.1f}")

# %% tags=["hide-input"]
assert abs(runs["normal"].mean() - evidence["drift"]) < 5 * runs["normal"].sem() < 1
assert evidence["drift"] + 1 < runs["heavy-tailed"].mean() < evidence["jump, any year"]

# %% [markdown]
# With normal steps the particles agree with the drift model's $-642.8$. Heavy tails do
# better, though not as well as the one jump in an unknown year. So a third way of letting the
# river fall suddenly agrees with the other two, if less firmly.
#
# ### A first look, with no priors to choose
#
# Setting those priors took thought. For a first look at a new series, Parts IV and V each have a
# call that needs none. `dlm.structural` fits a drifting model, and `dlm.compare` ranks such fits
# by their one-step log scores, as in [chapter 19](19_trends_and_seasons.ipynb). The jump enters
# as a regressor that is 0 before 1899, and 1 from then on.

# %%
after_1899 = pd.Series(years >= 1899, index=years, name="from 1899")
fits = {
    "constant": dlm.structural(nile, trend=0),
    "drift": dlm.structural(nile, trend=1),
    "drift with a slope": dlm.structural(nile, trend=2),
    "jump in 1899": dlm.structural(nile, trend=1, X=after_1899),
}
ranking = dlm.compare(fits)
ranking[["score", "standard error"]].round(1)

# %% [markdown]
# The jump comes first, as before, and the drift beats the constant by about 18, where our log
# evidences differed by 17. But these scores are not evidences. The variances were fitted to the
# whole record, and a penalty stands in for their priors. The years that a model needs to find its
# level, its slope or its jump are left out for all, 1899 among them. And nothing tells `compare`
# that we chose that date by looking, so the jump is cheating again.
#
# The `detect(x, "auto")` of [chapter 25](25_real_series.ipynb) does pay for its dates. It tries
# levels and lines, with and without memory in the noise, and reports the contest.

# %%
found = changepoint.detect(nile, "auto")
print(f"model {found.model!r}, with changes in {found.labels.tolist()}")
found.evidence.loc[["level", "level-ar", "line"], ["log_odds", "changepoints"]].round(1)

# %% tags=["hide-input"]
assert list(ranking.index) == [
    "jump in 1899",
    "drift",
    "drift with a slope",
    "constant",
]
assert round(ranking.loc["drift", "score"] - ranking.loc["constant", "score"]) == 18
assert (found.model, found.labels.tolist()) == ("level", [1899])

# %% [markdown]
# It finds one step between two levels, and memory in the noise ("level-ar") adds nothing. But it
# sets its priors from the data, and scores each model by its best cuts alone, so its numbers too
# serve only to rank its own candidates.
#
# So neither call can answer this chapter's question. `compare` cannot search for a date, and
# `detect` has no drifting level among its candidates. To choose between drift and a step, there
# is no way round what this chapter did: state both models in full, priors included, and see which
# forecast better.
#
# ## Which method for which problem?
#
# The book began with Bayes' rule, which needs a prior and a likelihood. Every method since has
# answered one question: what can you compute about the likelihood, and at what cost? Ask that of
# your own problem, and find its row.
#
# | The likelihood is | and | Use | Chapters |
# | --- | --- | --- | --- |
# | a cheap formula | the prior is conjugate, or there are two or three parameters | algebra, or a grid | [1](01_bayes_by_hand.ipynb) |
# | | each full conditional is known | `mcmc.gibbs` | [2](02_gibbs.ipynb) |
# | | there are up to some tens of parameters | `mcmc.metropolis` | [3](03_metropolis_hastings.ipynb), [7](07_proposals.ipynb) |
# | | you have its gradient | `mcmc.hamiltonian` | [5](05_hamiltonian.ipynb) |
# | | you want the evidence, or suspect several modes | `mcmc.sequential_monte_carlo` | [6](06_importance_sampling.ipynb) |
# | slow in a few parameters | the posterior has one mode | `fastslow.importance_sample` | [26](26_surrogates.ipynb), [27](27_real_sky.ipynb) |
# | | it may have any shape | `fastslow.sample` | [8](08_decorrelation.ipynb) to [10](10_planck.ipynb), [26](26_surrogates.ipynb) |
# | unknown, but you can simulate | the observations are independent, with few coordinates | `simile.infer` | [11](11_simulated_likelihoods.ipynb), [16](16_real_data.ipynb) |
# | | they are not | ABC-SMC or synthetic likelihood, on summaries | [14](14_network.ipynb), [16](16_real_data.ipynb) |
# | | each simulation is slow | `simile.emulate` | [15](15_emulator.ipynb) |
# | an integral over a hidden path | the model is linear, with normal noise | `dlm.structural`, or your own `dlm.DLM` | [17](17_filtering.ipynb) to [20](20_many_series.ipynb) |
# | | it is not | `dlm.textbook.bootstrap_filter`, a particle filter | [21](21_particle_filter.ipynb) |
# | a sum over hidden segments | you want the changes | `changepoint.detect(x, "auto")` | [22](22_marginal_likelihood.ipynb), [25](25_real_series.ipynb) |
# | | you want to know how sure they are | `changepoint.posterior` | [23](23_false_alarms.ipynb) |
#
# Many problems belong to two rows, as ours just did: a filter for the levels, inside a sampler
# for the rest. The methods combine so easily because they are made of the same few ideas.
#
# **Integrate out what you can, and sample only what is left.** A conjugate prior removes a
# parameter, the Kalman filter a whole path, and the forward sums every segmentation at once. The
# Nile's hundred levels, two variances and a date became a problem in three unknowns.
#
# **Propose with something cheap, and correct by a ratio.** The Metropolis rule corrects a blind
# jump, and the same rule corrects the leapfrog's path and a surrogate's subchain. An importance
# weight does it without a chain. A poor proposal then makes the answer slow to come, and does not
# change what it converges to.
#
# **An unbiased estimate will do in place of a likelihood.** Counts of simulations and the weights of
# a particle filter are both noisy, and both give the exact posterior.
#
# **Check the computation, and then check the model.** $\hat R$, the effective sample size and
# Pareto $k$ can find a fault in the first, though they cannot prove that there is none
# ([chapter 4](04_convergence.ipynb)). So try each method where you know the answer, as we have
# throughout. None of this says whether the model is any good. For that, make it predict, and
# compare its predictions with what happened.
#
# ## Summary
#
# - A model's log evidence is the sum of the *log scores* of its one-step forecasts. This
#   *prequential* view shows when a model earned its lead, and whether the lead matters.
# - *Model averaging* weights each version by how well it has forecast so far.
# - A choice made after seeing the data, such as the date of a jump, must be replaced by an average
#   over the choices that could have been made.
# - A prior that only one model has never cancels from a Bayes factor. A shared prior cancels only
#   if the models agree about that unknown. State all the priors, and vary them.
# - Sequential Monte Carlo gives the evidence when a grid cannot, and a particle filter when the
#   Kalman filter cannot. `dlm.compare` and `detect` need no priors from you, but each ranks only
#   models of its own kind.
# - Choose a method by what you can compute about the likelihood, and by what that costs.
#
# ## Further reading
#
# Cobb {cite:yearpar}`cobb1978` analysed this record as a change-point problem. Kass and Raftery
# {cite:yearpar}`kass1995` discuss the sensitivity of Bayes factors to priors, and how to report it.
# Hoeting and others {cite:yearpar}`hoeting1999` give a tutorial on model averaging, which is the
# thing to do when you need a forecast and not a winner.
#
# Dawid {cite:yearpar}`dawid1984` argues that a model should be judged only by the forecasts that
# it actually made. The log score is one of the *proper scoring rules*, under which a forecaster
# does best by saying what they believe (Exercise 28.8); Gneiting and Raftery
# {cite:yearpar}`gneiting2007` survey them. Starting the prequential sum after the first few
# observations, as our table of errors did, makes it less sensitive to vague priors on things that
# those observations settle, such as the starting level. It is no help with the size of a jump
# that has yet to happen. For data with no natural order, the neighbouring method is
# *cross-validation*, which predicts each observation from all the others.
#
# This book has been about computing a posterior, and has said less about which model to build.
# For that, go on to McElreath {cite:yearpar}`mcelreath2020` or to Gelman and others
# {cite:yearpar}`gelman2013`. Martin, Kumar and Lao {cite:yearpar}`martin2022` teach modelling in
# Python, and Robert and Casella {cite:yearpar}`robert2004` give the theory of Monte Carlo. The
# largest method that we left out is *variational inference*, which fits an approximate posterior
# by optimisation when the data are too many for sampling.
#
# But the best next step is a record of your own, and a question about it. Plot it, write down the
# simplest story that could have produced it, and see where that story fails.
#
# ## Exercises
#
# **Exercise 28.1** (easy). Give the drift, the unknown-year jump and the steps equal prior
# probabilities. From the table of Bayes factors, what are their posterior probabilities? What if a
# hydrologist thinks the drift ten times as likely beforehand as each of the others?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Multiply each prior weight by its Bayes factor, and divide by the total. Equal weights give
# $1 : 32 : 14$, or 0.02, 0.69 and 0.29. The hydrologist gets $10 : 32 : 14$, or about 0.2, 0.6 and 0.2.
# Updating the weights one year at a time must end in the same place.

# %% tags=["solution"]
honest = ["drift", "jump, any year", "steps"]
for weights in np.array([[1.0, 1, 1], [10, 1, 1]]):
    for densities in np.exp(score[honest].to_numpy()):
        weights = weights * densities / (weights @ densities)
    print(weights.round(2))

# %% [markdown]
# **Exercise 28.2** (easy). Take the counts in the order $(4, 0, 0)$, with no cut and
# $\alpha = \beta = 1$. Find the three one-step forecasts by hand, from the rule that $n$ counts
# whose only non-zero one is $s$ have the marginal likelihood $1 / (n + 1)^{s + 1}$. Does the
# order change the evidence? Would it for the drift model?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The marginal likelihoods are $1/32$, $1/243$ and $1/1024$, so the forecasts are $1/32$, $32/243$ and
# $243/1024$. All three differ from before, and their product is the same, because a model with no
# change treats all orders alike. The drift model does not: it expects neighbours to be similar. As a
# check, a Poisson count with a gamma rate has a negative binomial distribution.

# %% tags=["solution"]
alpha, beta = 1, 1
for count, by_hand in (4, 1 / 32), (0, 32 / 243), (0, 243 / 1024):
    print(
        f"{stats.nbinom.pmf(count, alpha, beta / (beta + 1)):.5f}, by hand {by_hand:.5f}"
    )
    alpha, beta = alpha + count, beta + 1

# %% [markdown]
# **Exercise 28.3** (medium, write it yourself). Write model averaging so that it works even when the
# log scores are near $-1000$, as they are when each "observation" is a large batch of data. The
# chapter's `average` would then divide zero by zero.


# %%
def my_average(scores, weights):
    """Return the mixture's log score for each year, of shape (years,).

    scores[t, v] is version v's log score in year t; weights are prior probabilities.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_average(function):
    densities = np.array([[0.3, 0.1], [0.2, 0.6], [0.5, 0.1]])
    weights = np.array([0.25, 0.75])
    expected = np.log([0.15, 0.4, 0.2])
    yours = function(np.log(densities), weights.copy())
    assert np.shape(yours) == (3,), "Return one log score for each year."
    assert not np.isclose(yours[0], np.log(densities[0]) @ weights), (
        "You averaged the logarithms. Average the densities, then take the logarithm."
    )
    assert not np.isclose(yours[0], np.log(0.2)), (
        "The first year must use the prior weights. Did you ignore them, or update them "
        "with a year before forecasting it?"
    )
    assert not np.allclose(yours, np.log(densities @ weights)), (
        "Your weights never change. Update them by Bayes' rule after each year."
    )
    assert not np.allclose(yours, expected.cumsum()), (
        "Those are running totals. Rescale the weights to add up to 1 after each year."
    )
    assert np.allclose(yours, expected), (
        "Densities of 0.3 and 0.1, with weights 0.25 and 0.75, should give log 0.15 and "
        "leave equal weights for the next year."
    )
    with np.errstate(all="ignore"):
        yours = function(np.log(densities) - 1000, weights.copy())
    assert np.allclose(yours, expected - 1000, rtol=0, atol=1e-6), (
        "Scores near -1000 underflow. Keep the weights in logarithms; see logsumexp."
    )


# %%
check_average(my_average)


# %% tags=["solution"]
def my_average(scores, weights):
    log_weights = np.log(weights)
    mixed = []
    for year in scores:
        log_products = log_weights + year
        mixed.append(logsumexp(log_products))
        log_weights = log_products - mixed[-1]
    return np.array(mixed)


check_average(my_average)

# %% tags=["solution", "hide-input"]
assert check_average(my_average)
assert "never change" in str(check_average(lambda s, w: np.log(np.exp(s) @ w)))
assert "logarithms" in str(check_average(lambda s, w: s @ w))
assert "underflow" in str(
    check_average(lambda s, w: average(s, s, w)["score"].to_numpy())
)

# %% [markdown]
# **Exercise 28.4** (medium). Why choose? Treat the three models of Exercise 28.1, equally weighted,
# as one. Show that its log evidence can never be more than $\log 3$ below the best of the three. How
# good are its forecasts?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The evidence of the mixture is a third of the sum of the three, and a sum of positive terms is at
# least its largest. So by {eq}`eq-28-chain`, averaging loses at most $\log 3 = 1.1$ in total score
# over the whole century, whatever the data, without knowing the winner in advance.

# %% tags=["solution"]
thirds = np.full(3, 1 / 3)
mixed = average(score[honest].to_numpy(), forecast[honest].to_numpy(), thirds)
assert np.isclose(mixed["score"].sum(), logsumexp(evidence[honest]) - np.log(3))
print(f"behind the best by {evidence[honest].max() - mixed['score'].sum():.2f}")
print(f"rms error from 1881: {np.sqrt(np.mean((mixed['mean'] - y)[10:] ** 2)):.0f}")

# %% [markdown]
# **Exercise 28.5** (medium). When was the jump? Find the posterior of its year in the unknown-year
# model. Use it to explain the factor of 76 between that model and the one that was told the date.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Weight each version by its prior and its evidence, and add up over $r$. By Bayes' rule, the posterior
# of 1899 is its prior, $1/99$, times the ratio of the two models' evidences. So that ratio is 99 times
# the posterior. The steps model, by quite another algorithm, gives much the same dates.

# %% tags=["solution"]
totals = run_filter(y, prior, versions(ANY_YEAR, prior.kappa0))[0].sum(axis=0)
joint = softmax(totals.reshape(len(LOG_R), 99) + np.log(r_weights(0.1))[:, None])
when = pd.Series(joint.sum(axis=0), years[1:])
print(f"99 times the posterior of 1899: {99 * when[1899]:.0f}")

by_steps = changepoint.posterior(nile, prior, penalty=np.log(99)).change_probability
pd.DataFrame({"jump": when, "steps": by_steps}).loc[1896:1901].round(2).T

# %% [markdown]
# **Exercise 28.6** (medium). Shuffle the river: put the years in random order, twenty times. Which
# model should win now? Why can it not win by as much as it lost before?


# %% tags=["solution"]
def drift_and_steps(x):
    drift = drift_model(x, prior)["score"].sum()
    steps = changepoint.posterior(x, prior, penalty=np.log(99)).log_evidence
    return np.array([drift, steps])


rng = np.random.default_rng(28)
margins = [
    drift_and_steps(rng.permutation(y)) - evidence["constant"] for _ in range(20)
]
margins = pd.DataFrame(margins, columns=["drift", "steps"])
assert margins["steps"].min() > 99 * np.log(0.99)
margins.agg(["min", "median", "max"]).round(1)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The table gives log Bayes factors over the constant model, whose own evidence does not depend on the
# order. It usually wins, but narrowly, because the others contain it or come close. The steps model
# gives probability $0.99^{99} = 0.37$ to no step at all, so it can never lose by more than
# $-\log 0.37 = 1.0$. Evidence for a simple model gathers slowly, and evidence against it quickly.

# %% [markdown]
# **Exercise 28.7** (hard). Could drift have fooled us? Suppose that rivers are drawn from the drift
# model, priors and all. Use the argument of chapter 23 to bound the chance that the steps then win by
# 14 to 1 or more. Check the bound on 100 simulated centuries.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Under the model in its denominator, a Bayes factor has mean 1. By Markov's inequality it reaches 14
# with probability at most $1/14$, or in about 7 of 100 centuries. The simulation shows that the bound
# is generous: a drifting river seldom looks this much like a step.

# %% tags=["solution"]
fooled = 0
for _ in range(100):
    noise = np.sqrt(V_prior.rvs(random_state=rng))
    r = r_prior.rvs(random_state=rng)
    first_level = rng.normal(1000, noise / np.sqrt(0.1))
    levels = first_level + rng.normal(0, r * noise, n).cumsum()
    drift, steps = drift_and_steps(rng.normal(levels, noise))
    fooled += steps - drift >= np.log(14)
assert fooled < 100 / 14
print(f"{fooled} of 100")

# %% [markdown]
# **Exercise 28.8** (hard). Outcomes have the density $p$, and you announce the forecast $q$. Show that
# no $q$ has a higher expected log score than $p$ itself. (Use $\log u \le u - 1$.) For normal
# forecasts with the right mean, is it worse to announce half the true standard deviation, or twice?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The expected score of $q$, less that of $p$, is
#
# $$
# \int p \log \frac{q}{p} \le \int p \left(\frac{q}{p} - 1\right) = 1 - 1 = 0 .
# $$
#
# The shortfall is called the *Kullback-Leibler divergence*. If $q$ has $c$ times the true standard
# deviation, it is $\log c + 1/(2 c^2) - 1/2$. That is 0.81 a year for $c = 1/2$, and 0.32 for $c = 2$.
# Overconfidence is the worse fault.

# %% tags=["solution"]
z = np.linspace(-10, 10, 2001)
for c in 0.5, 2:
    log_ratio = stats.norm.logpdf(z) - stats.norm.logpdf(z, scale=c)
    shortfall = integrate.simpson(stats.norm.pdf(z) * log_ratio, x=z)
    print(f"c = {c}: {shortfall:.2f}, formula {np.log(c) + 0.5 / c**2 - 0.5:.2f}")
