# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 13. A flowgraph, and importance sampling
#
# A machine starts out working. After a while it degrades. From there it is either repaired, and
# starts afresh, or it fails for good. For some machines we have a full record of these events.
# For 25 others we know only the time from installation to failure, with no word of how many
# repairs came between. Can those 25 numbers add to what the records tell us?

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from refimpl import mcmc, plots, simile
from refimpl.course import Row, exercise_check, show_figure, show_reproduction
from refimpl.examples import flowgraph, hamada
from refimpl.plots import COLORS
from refimpl.simile import textbook

plots.use_style()

# %%
rng = np.random.default_rng(13)
records = flowgraph.transitions()  # the times of single steps, from the full records
totals = flowgraph.data()  # 25 times from installation to failure

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(2, figsize=(7.2, 4), height_ratios=[1, 1.1])
for i, state in enumerate(["working", "degraded", "failed"]):
    top.text(
        i,
        0,
        f"{i}\n{state}",
        ha="center",
        va="center",
        bbox={"boxstyle": "round,pad=0.6", "fc": "0.93"},
    )
for start, end, bend, height, label in [
    (0, 1, -0.25, 0.6, "wear"),
    (1, 0, -0.25, -0.6, "repair, with probability $p$"),
    (1, 2, 0, 0.27, "failure, with\nprobability $1 - p$"),
]:
    style = {
        "arrowstyle": "-|>",
        "shrinkA": 38,
        "shrinkB": 38,
        "connectionstyle": f"arc3,rad={bend}",
        "color": COLORS["blue"],
        "lw": 1.6,
    }
    top.annotate("", (end, 0), (start, 0), arrowprops=style)
    top.text((start + end) / 2, height, label, ha="center", va="center", fontsize=9)
top.set(xlim=(-0.1, 2.2), ylim=(-0.8, 0.8))
top.axis("off")
for row, times in enumerate([totals, *records[::-1]]):
    bottom.plot(
        times,
        np.full(len(times), row),
        "|",
        ms=14,
        mew=1.5,
        color=COLORS["blue"] if row else "black",
    )
bottom.set(
    yticks=range(4),
    yticklabels=["total, 0 to 2", "1 to 2", "1 to 0", "0 to 1"],
    xlabel="time",
    xlim=(0, None),
    ylim=(-0.6, 3.6),
)
show_figure(
    fig,
    "Above: the machine's three states. Each arrow takes a random time. Below: the data. The first "
    "three rows are times along single arrows. Each total is a sum of an unknown number of such times.",
    alt="Three boxes joined by arrows, with a loop between the first two. Below, three tight rows of ticks at short times, and a fourth that spreads from 11 to 56.",
    number="13.1",
)

# %% [markdown]
# This chapter teaches two things. The first is how to put a simulated likelihood in one model
# with ordinary ones. The second is how to use it in importance sampling, which here needs far fewer
# estimates than a Markov chain. It builds on [chapter 11](11_simulated_likelihoods.ipynb) and
# [chapter 12](12_indirect_measurements.ipynb), and on the weights of
# [chapter 6](06_importance_sampling.ipynb).
#
# ## The model
#
# In Figure 13.1 the next state depends only on the present one, as in a Markov chain. But each
# move also takes a random time, whose distribution depends on the arrow. Such a model is a
# **semi-Markov process**. Drawn as a graph with a distribution on each arrow, it is a **flowgraph
# model** {cite:p}`huzurbazar2005`. The same picture serves for a patient who relapses and
# recovers.
#
# We give each arrow a gamma distribution, with a mean $\mu$ and a variance $\sigma^2$ of its own.
# NumPy describes a gamma distribution by its shape $a = \mu^2 / \sigma^2$ and its scale
# $b = \sigma^2 / \mu$. (The scale is one over the rate that Part I used.) With the probability of
# repair $p$, there are seven parameters:
#
# $$
# \theta = (\mu_{01}, \sigma_{01}^2, \; \mu_{10}, \sigma_{10}^2, \; \mu_{12}, \sigma_{12}^2, \; p).
# $$
#
# Our data were simulated at the values below, which the code calls `truth`. The records hold 28 times
# from state 0 to state 1. Of those visits to state 1, 11 ended in repair and 17 in failure, each
# with its time.

# %% tags=["hide-input"]
truth = np.array([*flowgraph.TRUTH.values()])
pd.DataFrame([flowgraph.TRUTH], ["true value"]).round(2)

# %% [markdown]
# To simulate a total, follow the arrows.
#
# > **Algorithm 13.1: The time to failure.**
# >
# > 1. Start the clock at zero, and add a time from state 0 to state 1.
# > 2. With probability $p$, add a time from 1 to 0 and another from 0 to 1, and repeat this step.
# > 3. Otherwise add a time from 1 to 2, and return the clock.


# %%
def gamma_time(mean, variance, rng):
    return rng.gamma(shape=mean**2 / variance, scale=variance / mean)


def one_life(theta, rng):
    mu01, var01, mu10, var10, mu12, var12, p = theta
    clock = gamma_time(mu01, var01, rng)
    while rng.uniform() < p:  # repaired, and worn out again
        clock += gamma_time(mu10, var10, rng)
        clock += gamma_time(mu01, var01, rng)
    return clock + gamma_time(mu12, var12, rng)


lives = np.array([one_life(truth, rng) for _ in range(50_000)])
print(f"mean life {lives.mean():.1f}")

# %% [markdown]
# We shall need millions of lives, and a Python loop is slow. `flowgraph.simulate` makes a whole
# array at once. It first draws the number of repairs $K$, for which $P(K = k) = (1 - p) \, p^k$.
# The machine then makes $K + 1$ trips from 0 to 1, $K$ trips back, and one to state 2. A sum of
# independent gamma times with the same scale is again gamma, with the sum of their shapes, so
# three gamma draws are enough.
#
# ### The exact density, for checking
#
# The density $f_T$ of the total time $T$ is an infinite sum, over $K$, of integrals over the
# separate times. It has no closed form. For this small graph it can still be computed, through
# its *Laplace transform*, and `flowgraph.density` does so. We use it only to check our answers,
# so you may skip the derivation.

# %% [markdown] tags=["proof"]
# The Laplace transform of a random time is $\mathcal L(s) = E\,e^{-sT}$. It is useful because the
# transform of a sum of independent times is the product of their transforms. For a gamma time the
# integral gives $(1 + b s)^{-a}$. Write $\mathcal L_{01}$, $\mathcal L_{10}$ and
# $\mathcal L_{12}$ for the three arrows' transforms, condition on $K$, and sum the geometric
# series:
#
# $$
# \begin{aligned}
# \mathcal L_T &= \sum_{k=0}^\infty (1 - p) \, p^k \, \mathcal L_{01}^{k+1} \mathcal L_{10}^k \mathcal L_{12} \\
# &= \frac{(1 - p) \, \mathcal L_{01} \mathcal L_{12}}{1 - p \, \mathcal L_{01} \mathcal L_{10}}.
# \end{aligned}
# $$ (eq-13-transform)
#
# To get the density back we follow Abate and Whitt {cite:yearpar}`abate1995`. Take any
# $\gamma > 0$. As a function of $\omega$, $\mathcal L_T(\gamma + i \omega)$ is the Fourier
# transform of $e^{-\gamma t} f_T(t)$. So Fourier's inversion formula applies, and since $f_T$ is
# real it needs only positive $\omega$:
#
# $$
# f_T(t) = \frac{e^{\gamma t}}{\pi} \int_0^\infty \operatorname{Re} \left[ e^{i \omega t} \mathcal L_T(\gamma + i \omega) \right] d\omega .
# $$
#
# Apply the trapezoid rule with steps of $\pi / t$, so that $e^{i \omega t}$ is just $\pm 1$, and
# set $\gamma = A / (2t)$ for a constant $A$:
#
# $$
# \begin{aligned}
# f_T(t) \approx \frac{e^{A/2}}{t} \bigg[ & \frac12 \mathcal L_T\left(\frac{A}{2t}\right) \\
# & + \sum_{k=1}^\infty (-1)^k \operatorname{Re} \mathcal L_T\left(\frac{A + 2 \pi i k}{2t}\right) \bigg].
# \end{aligned}
# $$ (eq-13-inversion)
#
# Sampling a Fourier transform at equal steps makes the function periodic, here with period $2t$.
# So the rule returns $f_T(t) + e^{-A} f_T(3t) + e^{-2A} f_T(5t) + \cdots$, and $A = 23$ makes the
# error about $10^{-10}$. The partial sums of an alternating series swing about their limit, so we
# average the last few. Integrating by parts shows that $P(T > t)$ has the transform
# $(1 - \mathcal L_T(s)) / s$, and the same routine then gives the cell probabilities.
#
# There is one case with a simple answer to check against. If all three scales are equal, the
# total given $K$ is itself gamma.

# %% tags=["proof"]
t = np.linspace(5, 90, 341)
one_scale = [6, 3, 4, 2, 10, 5, 0.4]  # scale 1/2, with shapes 12, 8 and 20
mixture = 0
for k in range(60):
    shape = 12 * (k + 1) + 8 * k + 20
    mixture += 0.6 * 0.4**k * stats.gamma.pdf(t, shape, scale=0.5)
print(
    "agree to 8 decimals:",
    np.allclose(flowgraph.density(one_scale, t), mixture, rtol=0, atol=1e-8),
)

# %% tags=["hide-input"]
assert stats.ks_2samp(lives, flowgraph.simulate(truth, 50_000, rng)).pvalue > 1e-4
fig, ax = plt.subplots(figsize=(7.2, 2.8))
heights, edges = np.histogram(lives, np.arange(5, 91))
ax.stairs(
    heights / len(lives), edges, fill=True, color="0.82", label="50,000 simulated lives"
)
ax.plot(t, flowgraph.density(truth, t), label="exact density")
ax.plot(totals, np.full(25, -0.003), "|", color="black", ms=8, label="observed totals")
ax.set(xlabel="total time $T$", ylabel="density")
ax.legend()
show_figure(
    fig,
    "The total time at the true parameters. The peak is the machines that were never "
    "repaired, and the shoulder near 26 those repaired once.",
    alt="A density with a peak at 16, a shoulder at 26 and a long tail lies on a histogram of simulations.",
    number="13.2",
)

# %% [markdown]
# The two agree (Figure 13.2). But the curve took a page of analysis, and a new graph would need a
# new transform. The histogram took a few lines of code.
#
# ## Known and simulated terms together
#
# The sources of data are independent, so the likelihood is a product. Write $g$ for a gamma
# density. The records give three sets of times and a binomial count of repairs:
#
# $$
# \begin{aligned}
# L_\text{records}(\theta) = {} & \prod_{i=1}^{28} g_{01}(t_{01,i}) \prod_{i=1}^{11} g_{10}(t_{10,i}) \prod_{i=1}^{17} g_{12}(t_{12,i}) \\
# & \times \binom{28}{11} p^{11} (1 - p)^{17}.
# \end{aligned}
# $$ (eq-13-five)
#
# We can evaluate all of that, so it is an **explicit** likelihood. For the totals we have only
# the counting estimate of [chapter 11](11_simulated_likelihoods.ipynb). Multiply the two. Since
# $L_\text{records}$ is not random,
#
# $$
# E\left[L_\text{records} \, \hat L_\text{totals}\right] = L_\text{records} \, L_\text{totals},
# $$
#
# so the product is unbiased, and a pseudo-marginal chain is still exact. It does no harm that
# some factors are densities and others are probabilities. A change of units would multiply the
# whole by a constant, which cancels. The rule is to simulate only what you must, because an
# explicit term adds no noise.
#
# For priors, the logarithm of each mean and variance is normal about its true value, and
# $\operatorname{logit} p = \log(p / (1 - p))$ is normal about zero. All have standard deviation
# 3, which is a factor of 20 either way, so they say very little.
#
# In code, the totals get a simulated likelihood, and the pilot run of
# [chapter 12](12_indirect_measurements.ipynb) confirms that 4,000 simulations give a noise of
# about 1.

# %%
likelihood = simile.SimulatedLikelihood(
    totals, flowgraph.simulate, n_intervals=100, n_sim=4000
)
simile.pilot(likelihood, truth, rng=13)

# %% [markdown]
# The logarithm of {eq}`eq-13-five` goes to the sampler as `explicit`. We start the chains at the
# true values, and the bounds keep the means and variances positive and $p$ between 0 and 1.

# %%
run = simile.sample(
    likelihood,
    flowgraph.log_prior,
    flowgraph.TRUTH,
    explicit=records.log_likelihood,
    bounds=flowgraph.BOUNDS,
    draws=3000,
    warmup=1000,
    chains=2,
    warn=False,  # we know that this run is too short
    rng=13,
)
chain_ess = mcmc.ess(run.draws).min()
chain_cost = run.evaluations["likelihood"]
print(f"{chain_cost:,} estimates gave {chain_ess:.0f} effective draws")
print(f"largest R-hat {mcmc.rhat(run.draws).max():.2f}")

# %% [markdown]
# The count includes the warm-up, and the trial steps with which it finds each parameter's width.
# It is a poor return, and by the standard of [chapter 4](04_convergence.ipynb), an R-hat below
# 1.01, the run has not converged. The noise is only partly to blame. Even with an exact
# likelihood, a random walk in seven dimensions needs about 30 steps for each effective draw
# ([chapter 7](07_proposals.ipynb)), and each step costs us 4,000 simulations. The Hamiltonian
# Monte Carlo of [chapter 5](05_hamiltonian.ipynb) is no help, since a count has no gradient. Can
# we avoid walking in another way?
#
# ## Importance sampling with an estimated likelihood
#
# Recall the method of [chapter 6](06_importance_sampling.ipynb). We draw $\theta_1, \dots, \theta_M$
# independently from a proposal $q$. With the prior $\pi$ and the likelihood $L$, each draw gets the
# weight
#
# $$
# w_i = \frac{\pi(\theta_i) \, L(\theta_i)}{q(\theta_i)} .
# $$ (eq-13-weight)
#
# For any quantity $h$, the average of $w \, h(\theta)$ tends to $Z \, E_f[h]$, where $f$ is the
# posterior and $Z$ the evidence. The average of $w$ tends to $Z$, so their ratio estimates the
# posterior mean of $h$. Uneven weights leave the effective sample size
#
# $$
# \text{ESS} \approx M \, \frac{(E\,w)^2}{E[w^2]} ,
# $$ (eq-13-ess)
#
# and a Pareto $k$ above 0.7 warns that their tail is too heavy to trust.
#
# Now put an unbiased estimate $\hat L$ in place of $L$ in {eq}`eq-13-weight`, with fresh
# simulations for each draw. To find the mean of $w \, h(\theta)$, average first over the
# simulations, which turns $\hat L$ into $L$, and then over $\theta$. We get the same
# $Z \, E_f[h]$ as before. So importance sampling, like the pseudo-marginal chain, converges to the
# exact answer whatever the noise, and the mean weight is still unbiased for the evidence.
#
# ### One count, again
#
# Try it on the three telephone calls of [chapter 11](11_simulated_likelihoods.ipynb), with an
# exponential prior of mean 1 for their rate. Prior times likelihood is
# $\theta^3 e^{-2\theta} / 6$. Its integral, the evidence, is $1/16 = 0.0625$, and the posterior
# mean is 2. Take the prior as the proposal, so that a draw's weight is just its estimate: the
# share of $N$ simulated counts that equal 3.

# %%
calls_rng = np.random.default_rng(3)
rates = calls_rng.exponential(1.0, size=20_000)  # from the prior
for N in 1, 10, 100:
    calls = calls_rng.poisson(rates, size=(N, 20_000))  # a column for each rate
    w = np.mean(calls == 3, axis=0)
    mean = np.sum(w * rates) / np.sum(w)
    ess = np.sum(w) ** 2 / np.sum(w**2)
    print(f"N = {N:3}: mean {mean:.2f}, evidence {w.mean():.3f}, ESS {ess:,.0f}")

# %% tags=["hide-input"]
mean_square = 20 / 2187  # of the exact likelihood, over the prior
assert round(20_000 / 16**2 / mean_square, -2) == 8500
assert abs(ess * 16**2 * (mean_square + (1 / 16 - mean_square) / N) / 20_000 - 1) < 0.05
assert abs(mean - 2) < 4 / np.sqrt(ess)
assert abs(w.mean() - 1 / 16) < 4 * stats.sem(w)

# %% [markdown]
# Every $N$ gives the right answers, to within Monte Carlo error. With $N = 1$ each weight is 0 or
# 1, and we have rediscovered the rejection ABC of [chapter 12](12_indirect_measurements.ipynb).
# What the noise changes is the ESS, which would be 8,500 with the exact likelihood. Going from 10
# simulations to 100 costs ten times as much, and raises the ESS by only a half. So how many
# should we make?
#
# ### How much noise is best?
#
# Suppose that $\hat L = L e^\epsilon$, where the error $\epsilon$ in the log-likelihood is normal,
# with the same variance $s^2$ at every $\theta$. We need one fact: the exponential of a normal
# variable with mean $m$ and variance $v$ has the mean $e^{m + v/2}$. We use it twice.
#
# - The estimate is unbiased, so $E\,e^\epsilon = 1$. The mean of $\epsilon$ must then be
#   $-s^2/2$. (The logarithm of an unbiased estimate is too low on average.)
# - So $2 \epsilon$ has the mean $-s^2$ and the variance $4 s^2$, and
#   $E\,e^{2\epsilon} = e^{-s^2 + 2 s^2} = e^{s^2}$.
#
# Each weight is multiplied by its own $e^\epsilon$. In {eq}`eq-13-ess` that leaves $E\,w$ alone,
# and multiplies $E[w^2]$ by $e^{s^2}$:
#
# $$
# \text{ESS with noise} = e^{-s^2} \times \text{ESS without}.
# $$ (eq-13-noisy)
#
# By {eq}`eq-12-noise`, an estimate takes a number of simulations proportional to $1/s^2$. A fixed
# budget therefore buys a number of draws proportional to $s^2$, and effective draws proportional
# to $s^2 e^{-s^2}$. That is greatest at $s = 1$, where the noise leaves 37% of the ESS. For a
# chain that aim was a rule of thumb. Here, for normal noise, we have derived it. (Our single
# count did best for its cost at $N = 1$. Its noise consists of zeros, which are the forgiving
# kind that chapter 12 met. With many cells the noise is nearer to normal.)
#
# ## The flowgraph's posterior, by weighting
#
# Everything now depends on the proposal. The prior will not do in seven dimensions: if a fifth of
# its draws are useful for each parameter, only $5^{-7}$, about one in 80,000, are useful for all.
# So we learn a proposal from the posterior itself. Student's $t$ distribution, from
# [chapter 1](01_bayes_by_hand.ipynb), is a good family for it. In several dimensions it is
# bell-shaped like the normal, with a centre and a matrix for its spread, but its tails fall only
# as a power. Those are the heavy tails that chapter 6 asked of a proposal.
#
# > **Algorithm 13.2: Importance sampling with a fitted proposal.**
# >
# > 1. Work with the logarithm of each positive parameter and the logit of each probability. The
# >    posterior, Jacobian included, is nearer to normal on those scales.
# > 2. Run a short chain to find the posterior, and centre a Student's $t$ on its draws.
# > 3. Make a round of weighted draws, and refit the $t$ to their weighted mean and covariance.
# >    Repeat until it settles.
# > 4. Freeze the proposal, and weight new draws from it by {eq}`eq-13-weight`.
#
# Only step 4 enters the answer, so a poor fit costs precision and does not change what we
# converge to. `simile.importance_sample` does all four, and takes the same model as
# `simile.sample`.

# %%
weighted = simile.importance_sample(
    likelihood,
    flowgraph.log_prior,
    flowgraph.TRUTH,
    explicit=records.log_likelihood,
    bounds=flowgraph.BOUNDS,
    draws=7000,
    rng=13,
)
weighted

# %% tags=["hide-input"]
cost = weighted.evaluations["likelihood"]
assert weighted.ess / cost > 5 * chain_ess / chain_cost
assert weighted.pareto_k < 0.7
print(f"chain:     {chain_cost:6,} estimates, {chain_ess:5,.0f} effective draws")
print(f"weighting: {cost:6,} estimates, {weighted.ess:5,.0f} effective draws")

# %% [markdown]
# For about the same number of estimates, fitting included, we have many times the effective
# draws. The draws are also independent, so they can be shared among processors, with `n_jobs`.
# Remember that they mean nothing without their weights: use `weighted.weights` in any average, or
# `weighted.resample(size)` for equally weighted draws.
#
# Is the answer right, and did the totals help? Figure 13.3 sets it beside the posterior from the
# exact density, and beside that from the records alone.

# %% tags=["hide-input"]
exact = hamada.exact_posteriors(
    flowgraph,
    totals,
    likelihood.intervals,
    explicit=records.log_likelihood,
    draws=3000,
    rng=1,
)
assert hamada.largest_z(weighted, exact["discretised"]) < 4  # in Monte Carlo errors
records_only = simile.importance_sample(
    lambda theta, rng: records.log_likelihood(theta),
    flowgraph.log_prior,
    flowgraph.TRUTH,
    bounds=flowgraph.BOUNDS,
    draws=6000,
    rng=13,
)
symbols = [
    rf"$\{s}_{{{arrow}}}{power}$"
    for arrow in ("01", "10", "12")
    for s, power in (("mu", ""), ("sigma", "^2"))
] + ["$p$"]
fig = plots.posteriors(
    {"counting": weighted, "exact": exact["continuous"], "records alone": records_only}
)
for ax, symbol in zip(fig.axes, symbols, strict=False):
    ax.set_xlabel(symbol)
show_figure(
    fig,
    "The seven marginal posteriors. The curves from counting follow the exact ones. The totals add most for $p$.",
    alt="Seven panels in which solid and dashed curves coincide. A dotted curve is clearly wider for p.",
    number="13.3",
)

# %% tags=["hide-input"]
narrowing = exact["continuous"].summary()["sd"] / records_only.summary()["sd"]
assert 0.58 < narrowing["p"] < 0.72
assert narrowing.idxmin() == "p"
narrowing.rename_axis(None).round(2).to_frame("sd with the totals / without").T

# %% [markdown]
# The totals cut the standard deviation of $p$ by about a third. The records hold 28 visits to
# state 1, and to do as well with records alone we would need about $28 / 0.65^2 = 66$, or 38
# more. The 25 machines made some $25 / (1 - p) \approx 46$ visits between them. So the totals are
# nearly as good for $p$ as full records would be, because a total of 16 or of 36 says fairly
# clearly how many repairs there were. They say much less about the separate arrows. (A ratio just
# above 1 is no fault. These standard deviations have Monte Carlo errors, and new data need not
# narrow every posterior.)
#
# ## Summary
#
# - A flowgraph model gives each move between states a random time. Its total time is easy to
#   simulate, and hard to write down.
# - An explicit likelihood times an unbiased estimate is unbiased, so known and simulated terms
#   can be mixed freely.
# - Importance sampling from a fitted proposal needs far fewer estimates than a random walk, and
#   they can be made in parallel.
# - Unbiased estimates can stand in for the likelihood in the weights. Normal noise $s$ multiplies
#   the effective sample size by $e^{-s^2}$, so $s = 1$ is the best use of simulations.
#
# ## Further reading
#
# Huzurbazar {cite:yearpar}`huzurbazar2005` is the standard book on flowgraph models, which belong
# to the wider family of *multi-state models* in reliability and medicine. Abate and Whitt
# {cite:yearpar}`abate1995` explain the numerical inversion of Laplace transforms.
#
# Weighting by an unbiased estimate of the likelihood is called *importance sampling squared*,
# because the estimate is often made by importance sampling too. Refitting a proposal to its own
# weighted draws is *adaptive importance sampling*, and [chapter 6](06_importance_sampling.ipynb)
# has the references for the method itself.
#
# Prefer importance sampling when the likelihood is expensive and the posterior has one mode in up
# to about ten dimensions. Prefer a chain when there are more, or when the shape is far from
# normal. Both need a rough idea of where the posterior lies, and we started at the truth.
# [Chapter 16](16_real_data.ipynb) finds the proposal from the prior alone, by tempering, and so
# copes with several modes too.
#
# ## Exercises
#
# **Exercise 13.1** (easy). A perfect proposal would give equal weights if the likelihood were known.
# But its estimate is zero with probability 3/4, and four times the true value otherwise. Is it
# unbiased? What is the ESS of 1,000 draws?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The factor has mean 1, so it is unbiased. Its mean square is $16 / 4 = 4$, and by {eq}`eq-13-ess`
# the ESS is about 250: the draws whose estimate was not zero. A zero wastes its draw and does no
# other harm.

# %% tags=["solution"]
w = 4.0 * (rng.uniform(size=1000) < 0.25)
assert abs(w.sum() ** 2 / np.sum(w**2) - 250) < 4 * np.sqrt(1000 * 0.25 * 0.75)
print(f"ESS {w.sum() ** 2 / np.sum(w**2):.0f}")

# %% [markdown]
# **Exercise 13.2** (easy). Find the mean time to failure, $E\,T$, as a formula in the parameters.
# Check it against the simulated `lives`, and give its 95% posterior interval.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The mean number of repairs is $p / (1 - p)$, and each adds one trip round the loop. So
# $E\,T = \mu_{01} + \mu_{12} + (\mu_{01} + \mu_{10}) \, p / (1 - p)$.


# %% tags=["solution"]
def mean_life(theta):
    mu01, _, mu10, _, mu12, _, p = theta
    return mu01 + mu12 + (mu01 + mu10) * p / (1 - p)


assert abs(mean_life(truth) - lives.mean()) < 4 * stats.sem(lives)
posterior_lives = [mean_life(theta) for theta in weighted.resample(10_000, rng)]
low, high = np.quantile(posterior_lives, [0.025, 0.975])
print(f"true value {mean_life(truth):.1f}; 95% interval {low:.0f} to {high:.0f}")

# %% [markdown]
# **Exercise 13.3** (medium). With 1,000 simulations for each estimate, the noise is $s = 2$. You can
# afford ten million simulations in all, and the proposal is perfect. Find the ESS that
# {eq}`eq-13-noisy` predicts with 1,000, 4,000 and 16,000 simulations for each draw. Is it worse to
# use too few or too many?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The variances $s^2$ are 4, 1 and 1/4, and there are 10,000, 2,500 and 625 draws. So the ESS is
# $10{,}000 \, e^{-4} = 183$, then $2500 \, e^{-1} = 920$, and then $625 \, e^{-1/4} = 487$. Four
# times too many costs a factor of two, and four times too few a factor of five.

# %% tags=["solution"]
for N in 1000, 4000, 16_000:
    variance = 4000 / N
    w = np.exp(rng.normal(-variance / 2, np.sqrt(variance), size=2_000_000))
    simulated = 1e7 / N * w.mean() ** 2 / np.mean(w**2)
    print(f"N = {N:6,}: {1e7 / N * np.exp(-variance):.0f}, simulated {simulated:.0f}")

# %% [markdown]
# **Exercise 13.4** (medium, write it yourself). Write a simulator that returns `size` lives at once,
# with no Python loop, as described after Algorithm 13.1. NumPy's `rng.geometric(r)` counts the
# trials up to and including the first success, when each succeeds with probability $r$.


# %%
def my_lives(theta, size, rng):
    """Return an array of size times from installation to failure."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_lives(function):
    def lives_at(p):
        return function(
            np.array([6, 3, 4, 2, 10, 5, p]), 40_000, np.random.default_rng(1)
        )

    found = lives_at(0.2)
    assert np.shape(found) == (40_000,), "Return one number for each life."
    assert abs(found.mean() - 28.5) > 1, (
        "There is one repair too many. The geometric count includes the final failure."
    )
    assert abs(found.mean() - 56) > 2, (
        "The trial that ends the loop has probability 1 - p."
    )
    assert abs(found.mean() - 18.5) < 0.2, (
        "The mean should be 18.5. K repairs need K + 1 trips from 0 to 1, and K back."
    )
    assert abs(lives_at(0.8).var() / 2028 - 1) < 0.08, "The variance is wrong."
    # With hardly any repairs, the variance is that of the two gamma times.
    assert abs(lives_at(1e-9).var() - 8) < 0.4, (
        "A gamma time has shape mean**2 / variance, and scale variance / mean."
    )


# %%
check_lives(my_lives)


# %% tags=["solution"]
def my_lives(theta, size, rng):
    mu01, var01, mu10, var10, mu12, var12, p = theta
    K = rng.geometric(1 - p, size) - 1
    wear = rng.gamma((K + 1) * mu01**2 / var01, var01 / mu01)
    repair = rng.gamma(K * mu10**2 / var10, var10 / mu10)  # a shape of 0 gives 0
    failure = rng.gamma(mu12**2 / var12, var12 / mu12, size)
    return wear + repair + failure


check_lives(my_lives)


# %% tags=["solution", "hide-input"]
def swaps_the_chances(theta, size, rng):
    return my_lives([*theta[:6], 1 - theta[6]], size, rng)


assert check_lives(my_lives)
assert check_lives(flowgraph.simulate)
assert "1 - p" in str(check_lives(swaps_the_chances))

# %% [markdown]
# **Exercise 13.5** (medium). Repeat the flowgraph's importance sample with 700 simulations for
# each estimate. Use the noise formula of [chapter 12](12_indirect_measurements.ipynb) and
# {eq}`eq-13-noisy` to predict the loss, and see whether you are warned.

# %% tags=["solution"]
cells = likelihood.intervals
p = flowgraph.probability(weighted.weights @ weighted.draws, cells.lower, cells.upper)
for N in 4000, 700:
    print(
        f"N = {N}: exp(-s^2) = {np.exp(-textbook.log_variance(cells.counts, p, N)):.2f}"
    )

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    starved = simile.importance_sample(
        likelihood.with_n_sim(700),
        flowgraph.log_prior,
        flowgraph.TRUTH,
        explicit=records.log_likelihood,
        bounds=flowgraph.BOUNDS,
        draws=2000,
        rng=13,
    )
print(f"ESS per draw: {weighted.ess / 7000:.2f} before, {starved.ess / 2000:.2f} now")
print(caught[-1].message)

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Saving a factor of six in simulations loses more than that in effective draws. The prediction is
# only rough, since with so few hits the noise is far from normal.

# %% [markdown]
# **Exercise 13.6** (hard). To calm the weights, a friend makes two unbiased estimates at each
# draw and averages their *logarithms*. Suppose that the noise is normal, with a variance
# $s^2(\theta)$ that depends on the parameter. What does the sampler converge to? Try a standard
# normal posterior with $s^2 = 2 + \theta$, for $\theta > -2$ and zero below. What should your
# friend do?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The averaged noise has mean $-s^2/2$ and variance $s^2/2$, so its exponential has the mean
# $e^{-s^2/2 + s^2/4} = e^{-s^2/4}$. The sampler converges to the posterior times
# $e^{-s^2(\theta)/4}$, and shuns the places where the estimate is noisy. In the example that factor
# is nearly proportional to $e^{-\theta/4}$, which moves the mean to about $-1/4$. Averaging the
# estimates themselves keeps them unbiased.

# %% tags=["solution"]
theta = rng.standard_normal(400_000)
variance = np.maximum(2 + theta, 0)
noise = rng.normal(-variance / 2, np.sqrt(variance), size=(2, 400_000))
of_logs = np.average(theta, weights=np.exp(noise.mean(axis=0)))
of_estimates = np.average(theta, weights=np.exp(noise).mean(axis=0))
assert abs(of_logs + 0.25) < 0.03
assert abs(of_estimates) < 0.04
print(f"mean, averaging logs: {of_logs:.2f}; averaging estimates: {of_estimates:.2f}")

# %% [markdown]
# ## Comparison with the source
#
# The flowgraph is section 3.2 of Hamada et al. {cite:yearpar}`hamada2020`, who sample it with a
# Markov chain.

# %% [markdown] tags=["comparison"]
# Our data are our own, of the same sizes and from the same parameters, with one exception. They
# print the true $\sigma_{01}^2$ as 136/13, yet report a posterior mean of 2.86 from 28
# observations. With 36/13 the three gamma shapes are the whole numbers 13, 7 and 12, and that
# posterior is no surprise, so we take 36/13. Our rows come from real simulations, with 100
# intervals, the unbiased estimate at nSim = 4,000, and importance sampling. The criterion is the
# one stated in [chapter 11](11_simulated_likelihoods.ipynb).

# %% tags=["comparison", "hide-input"]
published = {
    "mu01": ("6.053 (0.305)", "6.043 (0.291)"),
    "var01": ("2.864 (0.851)", "2.840 (0.876)"),
    "mu10": ("3.658 (0.328)", "3.670 (0.339)"),
    "var10": ("1.324 (0.748)", "1.372 (0.879)"),
    "mu12": ("8.602 (0.436)", "8.603 (0.437)"),
    "var12": ("4.307 (1.584)", "4.253 (1.517)"),
    "p": ("0.412 (0.059)", "0.414 (0.057)"),
}
ours, rounded, unrounded = (each.summary() for each in (weighted, *exact.values()))
rounding = abs(rounded["mean"] - unrounded["mean"]) / unrounded["sd"]
z = abs(ours["mean"] - rounded["mean"]) / np.hypot(ours["mcse"], rounded["mcse"])
holds = (rounding < 0.1) & (z < 3)
variances = rng.gamma(36 * 13 / 136, 136 / 13 / 6, (100_000, 28)).var(axis=1, ddof=1)
chance = np.mean(variances < 2.86)
show_reproduction(
    "hamada2020",
    Row(
        "Figure 4: the flowgraph",
        "a diagram",
        "redrawn as Figure 13.1",
        "no published result",
        "a diagram has no number to compare",
    ),
    Row.judge(
        r"Section 3.2: the true $\sigma_{01}^2$",
        "136/13, with a posterior mean of 2.86",
        f"at 136/13, 28 times have so small a variance with probability {chance:.4f}",
        same_data=False,
        criterion="that probability is above 0.01",
        holds=chance > 0.01,
        why="the printed value is very likely a slip for 36/13",
    ),
    *(
        Row.judge(
            f"Table 3: mean (sd) of {symbol}",
            f"SimILE {theirs}; exact {their_exact}",
            f"SimILE {hamada.brief(ours.loc[name])}; exact {hamada.brief(unrounded.loc[name])}",
            same_data=False,
            criterion="rounding moves the mean by under 0.1 sd, and the run is within 3 Monte Carlo errors of the discretised posterior",
            holds=holds[name],
            why=""
            if holds[name]
            else f"{rounding[name]:.2f} sd from rounding, and {z[name]:.1f} Monte Carlo errors",
        )
        for symbol, (name, (theirs, their_exact)) in zip(
            symbols, published.items(), strict=True
        )
    ),
)
