# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1. Bayes by hand
#
# A biologist watches one gene for three separate minutes, and sees it transcribed
# (copied into RNA) 4, 2 and 3 times. How fast is it working? "Three times a minute" is
# a fair guess, but a gene with a true rate of 2, or of 4, could easily have given the
# same counts. We want an answer that says how sure we are.
#
# Figure 1.1 sets the gene beside two real records that raise the same question. One is
# the number of explosions in British coal mines that killed ten or more people, year by
# year, from the list of Jarrett {cite:yearpar}`jarrett1979`. The other is the yearly
# flow of the Nile.
#
# The folded cell imports NumPy as `np`, SciPy's distributions as `stats`, and this
# book's `datasets` and `textbook`. A record comes as a pandas `Series`, an array whose
# entries are labelled by year, and `.loc[1899:1908]` picks out those years, both ends
# included.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal, special, stats

from refimpl import datasets, plots, show_source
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
counts = np.array([4, 2, 3])
coal = datasets.coal_disasters().loc[:1890]
nile = datasets.nile().loc[1899:1908]

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.5), width_ratios=[1, 2.2, 1.8])
axes[0].bar([1, 2, 3], counts, color=COLORS["grey"])
axes[0].set(title="A gene", xlabel="minute", ylabel="transcripts", xticks=[1, 2, 3])
axes[1].bar(coal.index, coal, color=COLORS["grey"])
axes[1].set(title="British coal mines", xlabel="year", ylabel="disasters")
axes[2].plot(nile, "o", color=COLORS["grey"])
axes[2].set(title="The Nile at Aswan", xlabel="year", ylabel=f"flow {FLOW}")
axes[2].set_xticks([1900, 1904, 1908])
show_figure(
    fig,
    "Three small data sets. Of each we ask what lies behind it, and what comes next.",
    alt="Three counts between two and four; forty yearly counts between zero and six; "
    "and ten yearly flows scattered between about 700 and 1000.",
    number="1.1",
)

# %% [markdown]
# By the end of this chapter you will be able to
#
# - turn a model and some data into a probability distribution for what you do not know,
#   both on a grid and by algebra;
# - predict new data, and use the prediction to find out that a model is wrong;
# - say why neither the grid nor the algebra goes far, which is the reason for the rest
#   of the book.
#
# You need calculus, basic probability and NumPy. We start with a problem small enough
# to do in a table.
#
# ## Three hypotheses
#
# Pretend that the gene has only three settings: its average rate $\theta$ is 1, 2 or 4
# transcripts a minute. From experience of similar genes we give these the probabilities
# 0.5, 0.3 and 0.2. They are called the *prior* probabilities, because they come before
# the data.
#
# We also need a *model*, which says how data arise when the rate is known. If
# transcripts appear independently of each other at a steady rate, the count $x$ in one
# minute has the *Poisson distribution*,
#
# $$
# P(x \mid \theta) = \frac{\theta^x e^{-\theta}}{x!}, \qquad x = 0, 1, 2, \dots,
# $$ (eq-01-count)
#
# whose mean and variance are both $\theta$. The bar is read "given".
#
# Now imagine 10,000 such genes, and watch each for a minute. About 5,000 of them have
# the rate 1. By {eq}`eq-01-count`, a share $e^{-1}/24 = 0.0153$ of those will give a
# count of 4, which makes 77 genes. In the same way, 271 of the 3,000 with rate 2 give a
# 4, and so do 391 of the 2,000 with rate 4. Our gene gave a 4 in its first minute. So
# it is one of these 739 or so, and the probability that its rate is 4 is about
# $391 / 739 = 0.53$.
#
# The 10,000 cancels, and what is left of the argument is this table.
#
# | Rate $\theta$ | Prior $P(\theta)$ | Likelihood $P(4 \mid \theta)$ | Product | Posterior $P(\theta \mid 4)$ |
# | --- | --- | --- | --- | --- |
# | 1 | 0.5 | 0.0153 | 0.0077 | 0.104 |
# | 2 | 0.3 | 0.0902 | 0.0271 | 0.367 |
# | 4 | 0.2 | 0.1954 | 0.0391 | 0.529 |
# | Sum | 1 | | 0.0738 | 1 |
#
# The third column is the *likelihood*: the probability of the data that we really saw,
# read as a function of the hypothesis. It says how well each hypothesis predicted what
# happened. It is not a distribution over hypotheses, and need not sum to one. The last
# column is the *posterior*, our belief after the data.
#
# In general, let exactly one of the hypotheses $H_1, \dots, H_k$ be true. The
# probability that $H_i$ is true and $x$ happens can be written in two ways, as
# $P(H_i \mid x) P(x)$ and as $P(x \mid H_i) P(H_i)$. Setting them equal gives *Bayes'
# rule*:
#
# $$
# P(H_i \mid x) = \frac{P(x \mid H_i) \, P(H_i)}{P(x)},
# \qquad P(x) = \sum_j P(x \mid H_j) \, P(H_j).
# $$ (eq-01-bayes)
#
# The denominator, 0.0738 in the table, is the overall probability of the data. It is
# called the *marginal likelihood* or the *evidence*. Here its only job is to make the
# posterior sum to one.
#
# > **Algorithm 1.1: Bayes' rule for a list of hypotheses.**
# >
# > 1. Give each hypothesis a prior probability.
# > 2. Multiply each by its likelihood, the probability of the data under that
# >    hypothesis.
# > 3. Divide each product by the sum of the products.

# %%
rates = np.array([1, 2, 4])
prior = np.array([0.5, 0.3, 0.2])

likelihood = stats.poisson.pmf(4, rates)  # P(x = 4) at each rate
product = prior * likelihood
posterior = product / product.sum()
posterior.round(3)

# %% [markdown]
# Every method in this book comes twice. First we write it out, as above. Then we show
# the same thing as a tested *textbook function*, which later cells call. You can paste
# such a listing into a file of your own, and it will run as it stands.

# %%
show_source(textbook.discrete_bayes)

# %% [markdown]
# When the next count arrives, the posterior so far serves as the prior. Given the rate,
# the counts are independent, so their likelihoods multiply. It cannot matter whether we
# multiply them in one at a time or all at once, nor in what order. Figure 1.2 shows the
# three updates.

# %%
beliefs = [prior]
for x in counts:
    likelihood = stats.poisson.pmf(x, rates)
    beliefs.append(textbook.discrete_bayes(beliefs[-1], likelihood))

# %% tags=["hide-input"]
assert np.round(10_000 * product).tolist() == [77, 271, 391]
all_at_once = textbook.discrete_bayes(
    prior, stats.poisson.pmf(counts[:, None], rates).prod(axis=0)
)
np.testing.assert_allclose(beliefs[-1], all_at_once)

fig, axes = plt.subplots(1, 4, figsize=(7.2, 2.3), sharey=True)
titles = ["Prior", "After 4", "After 4, 2", "After 4, 2, 3"]
for ax, heights, title in zip(axes, beliefs, titles, strict=True):
    ax.bar_label(ax.bar(["1", "2", "4"], heights), fmt="%.2f", fontsize=9)
    ax.set(title=title, xlabel=r"rate $\theta$ (a minute)", ylim=(0, 0.65))
axes[0].set_ylabel("probability")
show_figure(
    fig,
    "Three counts all but rule out the rate that we first thought most likely. They "
    "cannot decide between the other two.",
    alt="Four bar charts. The bar for a rate of one shrinks from a half to almost "
    "nothing, and the bars for two and four end at similar heights.",
    number="1.2",
)

# %% [markdown]
# ## Every possible rate
#
# A real rate can be any positive number. The prior then becomes a density
# $\pi(\theta)$, and the sum in {eq}`eq-01-bayes` becomes an integral. Writing
# $L(\theta; x)$ for the likelihood of all the data $x = (x_1, \dots, x_n)$,
#
# $$
# \pi(\theta \mid x) = \frac{\pi(\theta) \, L(\theta; x)}{\int \pi(\theta') \, L(\theta'; x) \, d\theta'}
# \; \propto \; \pi(\theta) \, L(\theta; x).
# $$ (eq-01-continuous)
#
# The letter $\pi$ stands for whichever density its arguments suggest. (In a constant
# such as $\sqrt{2\pi}$ it is still the usual number.) If the data are continuous too, $L$ is
# their density in place of their probability.
#
# The sign $\propto$ means "equal, apart from a factor that does not depend on
# $\theta$". So *the posterior is proportional to the prior times the likelihood*. Any
# function that is proportional to a density is called a *kernel* of it, or an
# *unnormalised density*, and the number by which it must be divided is its *normalising
# constant*. We may drop from a kernel any factor that is free of $\theta$, since the
# division would cancel it.
#
# For a prior we need a family of densities on the positive numbers. The *gamma
# distribution* with shape $a$ and rate $b$ is written $\mathrm{Ga}(a, b)$. It has mean
# $a / b$, variance $a / b^2$ and density
#
# $$
# \pi(\theta) = \frac{b^a}{\Gamma(a)} \, \theta^{a - 1} e^{-b \theta}, \qquad \theta > 0 .
# $$ (eq-01-gamma)
#
# The *gamma function* $\Gamma(a)$ is the number that makes this integrate to one; for
# whole numbers it is $(a - 1)!$. "Rate" is just the usual name for $b$, which is not
# the gene's rate $\theta$. An expert tells us that genes like ours make about two
# transcripts a minute, but that one or five would not surprise her. We take
# $\mathrm{Ga}(2, 1)$.
#
# ### On a grid
#
# The simplest way to handle a continuum is to cut it into small cells and treat each
# cell as a hypothesis. One thing needs care. A likelihood is a product of many small
# numbers, and a computer rounds anything below about $10^{-324}$ to zero. A few hundred
# counts are enough for that to happen, and then step 3 of Algorithm 1.1 divides zero by
# zero. So from now on we add logarithms, and return to ordinary numbers at the last
# moment.
#
# > **Algorithm 1.2: Grid approximation.**
# >
# > 1. Lay out equal cells that cover all the plausible values of $\theta$.
# > 2. At the middle of each, add the log prior and the log likelihood of every
# >    observation.
# > 3. Subtract the largest of these sums from them all. This divides the kernel by a
# >    constant, and makes its peak 1.
# > 4. Exponentiate, and divide by the total. The result is the probability of each
# >    cell.

# %%
width = 0.25
theta = np.arange(width / 2, 15, width)  # the middles of the cells

log_kernel = stats.gamma.logpdf(theta, 2)  # the prior, Ga(2, 1)
for x in counts:
    log_kernel = log_kernel + stats.poisson.logpmf(x, theta)

kernel = np.exp(log_kernel - log_kernel.max())
cell_probability = kernel / kernel.sum()
print(f"posterior mean {np.sum(theta * cell_probability):.4f}")

# %%
show_source(textbook.grid_posterior)

# %% [markdown]
# ### By algebra
#
# That mean is suspiciously round, and algebra shows why. For $n$ Poisson counts the
# likelihood is
#
# $$
# L(\theta; x) = \prod_{i=1}^n \frac{\theta^{x_i} e^{-\theta}}{x_i!}
# \; \propto \; \theta^{\sum_i x_i} \, e^{-n \theta}.
# $$ (eq-01-poisson)
#
# The data enter only through $n$ and their sum. These are *sufficient statistics*: once
# we know them, the separate counts say nothing more about $\theta$. Under this model
# $(9, 0, 0)$ teaches us exactly what $(4, 2, 3)$ does.
#
# For our gene, the prior's kernel is $\theta e^{-\theta}$ and the likelihood's is
# $\theta^9 e^{-3\theta}$. Their product is $\theta^{10} e^{-4\theta}$. Compare it with
# {eq}`eq-01-gamma`: it is the kernel of $\mathrm{Ga}(11, 4)$. Two densities that are
# proportional are equal, since both integrate to one. So the posterior *is*
# $\mathrm{Ga}(11, 4)$, whose mean is $11/4$, and we did no integral. In general,
#
# $$
# \begin{aligned}
# \pi(\theta \mid x) &\propto \theta^{a + \sum_i x_i - 1} \, e^{-(b + n) \theta}, \\
# \text{so} \qquad \theta \mid x &\sim \mathrm{Ga}\Big(a + \sum_i x_i, \; b + n\Big),
# \end{aligned}
# $$ (eq-01-update)
#
# where $\sim$ is read "is distributed as". A prior whose posterior stays in the same
# family is a *conjugate prior* for that likelihood. The update also tells us how to
# read the prior. Events are added to $a$ and minutes to $b$, so $\mathrm{Ga}(a, b)$
# carries as much information as $a$ events seen in $b$ minutes.
#
# > **Algorithm 1.3: The conjugate update of a Poisson rate.**
# >
# > 1. Start from the prior $\mathrm{Ga}(a, b)$.
# > 2. Add the total of the counts to $a$.
# > 3. Add the number of counts to $b$.

# %%
show_source(textbook.gamma_poisson)

# %%
a, b = textbook.gamma_poisson(counts, a=2, b=1)
gene = stats.gamma(a, scale=1 / b)  # SciPy takes the scale, which is 1 / rate

low, high = gene.interval(0.95)
print(f"Ga({a:.0f}, {b:.0f}): mean {gene.mean():.2f}, sd {gene.std():.2f}")
print(f"95% interval from {low:.2f} to {high:.2f}")

# %% tags=["hide-input"]
# A sum over cells is very accurate for a smooth curve that vanishes at both ends.
np.testing.assert_allclose(cell_probability / width, gene.pdf(theta), rtol=1e-6)
fine = np.linspace(0, 8, 401)
scaled = stats.gamma.pdf(fine, 10, scale=1 / 3)
fig, ax = plt.subplots(figsize=(7.2, 2.9))
ax.bar(
    theta,
    cell_probability / width,
    0.23,
    color=COLORS["sky"],
    alpha=0.45,
    label="posterior on a grid",
)
ax.plot(fine, stats.gamma.pdf(fine, 2), "--", c=COLORS["grey"], label="prior, Ga(2, 1)")
ax.plot(fine, scaled, ":", color=COLORS["red"], label="likelihood, scaled to area 1")
ax.plot(fine, gene.pdf(fine), color=COLORS["blue"], label="posterior, Ga(11, 4)")
ax.set(xlabel=r"rate $\theta$ (transcripts a minute)", ylabel="density", xlim=(0, 8))
ax.legend()
show_figure(
    fig,
    "The posterior lies between the prior and the likelihood, and is narrower than "
    "either. The bars come from the grid and the solid curve from algebra.",
    alt="A broad prior peaks at one, the likelihood at three, and the posterior at two "
    "and a half. Bars match the posterior curve.",
    number="1.3",
)

# %% [markdown]
# The two methods agree (Figure 1.3), and the whole curve is the answer to the
# biologist's question. To put it in a sentence, we quote its mean and its standard
# deviation (sd), or an interval. Given the model and the prior, there is a probability
# of 95% that the rate lies between 1.37 and 4.60, with 2.5% left on either side. This
# is a *credible interval*. It is a statement about this gene, given these counts. A
# *confidence interval*, which you may have met, makes a different promise: that the
# recipe catches the true value in 95% of repeated experiments.
#
# ### How much does the prior matter?
#
# Write the posterior mean in terms of the data's mean, $\bar x$:
#
# $$
# \frac{a + n \bar x}{b + n} = \frac{b}{b + n} \cdot \frac{a}{b} + \frac{n}{b + n} \cdot \bar x .
# $$ (eq-01-shrinkage)
#
# It is a weighted average of the prior mean and the data's mean. For the gene, one
# minute of opinion stands against three of data, and
# $\frac14 \times 2 + \frac34 \times 3 = 2.75$. This pull towards the prior is called
# *shrinkage*, and it fades as $n$ grows.
#
# To watch it fade, give the coal record to two people. An optimist expects about one
# disaster a year, and a pessimist about six. Each holds that opinion as firmly as two
# years of data, so their priors are $\mathrm{Ga}(2, 2)$ and $\mathrm{Ga}(12, 2)$.
# Figure 1.4 lets you hand them the years one by one.


# %% tags=["hide-input"]
def draw_update(years):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), width_ratios=[1, 1.5])
    shades = np.where(np.arange(40) < years, COLORS["grey"], "0.88")
    left.vlines(coal.index, 0, coal, colors=list(shades), lw=3.2)
    left.set(title="Years seen so far (dark)", xlabel="year", ylabel="disasters")
    left.set_ylim(0, 6.3)
    for name, shape, style, colour in (
        ("optimist", 2, "-", "blue"),
        ("pessimist", 12, "--", "red"),
    ):
        a_n, b_n = textbook.gamma_poisson(coal.iloc[:years], shape, 2)
        before = stats.gamma.pdf(fine, shape, scale=1 / 2)
        after = stats.gamma.pdf(fine, a_n, scale=1 / b_n)
        right.fill_between(fine, before, color=COLORS[colour], alpha=0.12, lw=0)
        right.plot(
            fine,
            after,
            style,
            color=COLORS[colour],
            label=f"{name}: Ga({a_n:.0f}, {b_n:.0f})",
        )
    right.set(title="Priors (shaded) and posteriors", xlim=(0, 8), ylim=(0, 1.6))
    right.set(xlabel=r"rate $\theta$ (disasters a year)", ylabel="density")
    right.legend(loc="upper right")
    return fig


show_moving_figure(
    draw_update,
    [0, 1, 2, 3, 5, 10, 20, 30, 40],
    "Move the slider from no data to forty years. The first few years move each opinion a long way, "
    "and the last few hardly at all. The gap between the two means is $10 / (2 + n)$: "
    f"at first 5, and after forty years {10 / 42:.2f}.",
    label="years of data: {}",
    alt="Yearly counts beside two densities, which start far apart and narrow towards "
    "a rate near three as years are added.",
    number="1.4",
    start=4,
)

# %% [markdown]
# With plenty of data, reasonable people end by agreeing. With little, the prior
# matters, and the honest course is to try several and report the differences. That is
# called a *sensitivity analysis*. There is one thing that no amount of data can repair:
# where the prior is zero, so is the posterior. The three hypotheses that we began with
# could never have told us that the rate is 3.
#
# ## What comes next?
#
# Often the parameter is only a means to an end, and the real question is about a future
# observation $\tilde x$. If we knew $\theta$ we would use the model,
# $\pi(\tilde x \mid \theta)$. We do not, so we average the model's prediction over the
# values that $\theta$ might have:
#
# $$
# \pi(\tilde x \mid x) = \int \pi(\tilde x, \theta \mid x) \, d\theta
# = \int \pi(\tilde x \mid \theta) \, \pi(\theta \mid x) \, d\theta .
# $$ (eq-01-predictive)
#
# The second step uses the model's assumption that, given $\theta$, old data say nothing
# more about new. The result is the *posterior predictive distribution*.
#
# We need not do the integral. Equation {eq}`eq-01-predictive` describes a process with
# two stages, and a computer can act it out.
#
# > **Algorithm 1.4: Drawing from the posterior predictive distribution.**
# >
# > 1. Draw a parameter $\theta$ from the posterior.
# > 2. Draw new data $\tilde x$ from the model, with that $\theta$.
# > 3. Repeat many times, with a fresh $\theta$ each time, and keep the values of
# >    $\tilde x$.

# %%
rng = np.random.default_rng(1)  # a seed, so that you get the same numbers

drawn_rates = rng.gamma(a, 1 / b, size=100_000)
next_counts = rng.poisson(drawn_rates)  # one count for each rate
print(f"P(next count is 0) = {np.mean(next_counts == 0):.3f}")

# %% [markdown]
# For this model the integral can also be done, which gives us a check. With a
# $\mathrm{Ga}(a, b)$ posterior the result is the *negative binomial distribution*,
#
# $$
# P(\tilde x \mid x)
# = \frac{\Gamma(a + \tilde x)}{\Gamma(a) \, \tilde x!} \, \frac{b^a}{(b + 1)^{a + \tilde x}} .
# $$ (eq-01-negative-binomial)
#
# At $\tilde x = 0$ this is $(4/5)^{11} = 0.086$. Figure 1.5 compares the rest.
#
# The derivation uses one integral, which we shall need again. Since the density
# {eq}`eq-01-gamma` integrates to one, for any positive $A$ and $B$
#
# $$
# \int_0^\infty \theta^{A - 1} e^{-B \theta} \, d\theta = \frac{\Gamma(A)}{B^A}.
# $$ (eq-01-gamma-integral)

# %% [markdown] tags=["proof"]
# Put the Poisson probability and the gamma density into {eq}`eq-01-predictive`, and
# take outside the integral whatever is free of $\theta$:
#
# $$
# P(\tilde x \mid x)
# = \frac{b^a}{\Gamma(a) \, \tilde x!} \int_0^\infty \theta^{a + \tilde x - 1} e^{-(b + 1) \theta} \, d\theta .
# $$
#
# This is {eq}`eq-01-gamma-integral` with $A = a + \tilde x$ and $B = b + 1$, which
# gives {eq}`eq-01-negative-binomial`.

# %% tags=["hide-input"]
values = np.arange(11)
simulated = np.bincount(next_counts)[:11] / 100_000
exact = stats.nbinom.pmf(values, a, b / (b + 1))
# Each frequency has the standard error of a binomial proportion.
errors = np.sqrt(exact * (1 - exact) / 100_000)
assert np.all(abs(simulated - exact) < 4 * errors)
assert round(exact[0], 3) == round(0.8**11, 3) == 0.086

plug_in = stats.poisson(gene.mean())
tails = stats.nbinom.sf(7, a, b / (b + 1)), plug_in.sf(7)
fig, ax = plt.subplots(figsize=(7.2, 2.7))
ax.bar(values, simulated, color=COLORS["sky"], alpha=0.45, label="simulated")
ax.plot(values, exact, "o", label="negative binomial")
ax.plot(values, plug_in.pmf(values), "x", ms=6, label="Poisson at the mean rate")
ax.set(
    xlabel=r"transcripts in the next minute, $\tilde x$",
    ylabel="probability",
    xticks=values,
)
ax.legend()
show_figure(
    fig,
    "Doubt about the rate widens the prediction. Eight or more transcripts have a "
    f"probability of {tails[0]:.1%}; treating the mean rate as known gives {tails[1]:.1%}.",
    alt="Simulated bars match the negative binomial dots. The Poisson crosses are higher "
    "in the middle and lower in both tails.",
    number="1.5",
)

# %% [markdown]
# Notice what happened. *Draws* from a posterior answered a question that seemed to need
# an integral, and they would have answered any other question as easily. Replacing an
# integral by an average over random draws is the *Monte Carlo method*, and most of this
# book is about how to get the draws.
#
# The same recipe, with $\theta$ drawn from the prior, gives the *prior predictive
# distribution*. It is a good way to find out what a prior really says. If it produces a
# million transcripts a minute, or none in a week, it is not what the expert meant.
# [Chapter 5](05_hamiltonian.ipynb) chooses a prior in this way.
#
# ### A confident wrong answer
#
# The coal record goes on to 1962. Suppose that we use all 112 years, still with one
# constant rate.

# %%
record = datasets.coal_disasters()
a_all, b_all = textbook.gamma_poisson(record, a=2, b=1)
print(f"rate {a_all / b_all:.2f}, with sd {np.sqrt(a_all) / b_all:.2f}")

# %% [markdown]
# **Predict first.** More data have given a narrow posterior. If a constant rate were a
# bad model, would anything in that posterior warn us?

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# No. The posterior depends only on the number of years and the total count. Any record
# with the same total gives the same narrow answer, even one with all its disasters in a
# single year. Bayes' rule compares the hypotheses that we give it, and cannot say that
# all of them are bad.

# %% [markdown]
# We have to make the model face its own data. If it is right, records simulated from it
# should look like the real one.
#
# > **Algorithm 1.5: A posterior predictive check.**
# >
# > 1. Choose a *test statistic*: a feature of the data that matters, and that the fit
# >    does not match automatically.
# > 2. Draw a parameter from the posterior, and simulate a whole data set of the same
# >    size with it.
# > 3. Compute the statistic of that replica.
# > 4. Repeat steps 2 and 3, and see where the real statistic falls among the replicas'.
#
# Our statistic is the number of years with no disaster.

# %%
quiet_years = np.empty(10_000)
for i in range(10_000):
    rate = rng.gamma(a_all, 1 / b_all)
    replica = rng.poisson(rate, size=112)
    quiet_years[i] = np.sum(replica == 0)

observed = np.sum(record == 0)
share = np.mean(quiet_years >= observed)
print(f"{observed} quiet years; {share:.1%} of replicas have as many")

# %% tags=["hide-input"]
assert np.mean(quiet_years >= observed) < 0.02
band = stats.gamma(a_all, scale=1 / b_all).interval(0.95)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.7), width_ratios=[1.6, 1])
left.bar(record.index, record, width=1, color=COLORS["grey"], alpha=0.6)
left.axhspan(*band, alpha=0.5, lw=0, label="95% interval of the rate")
left.set(xlabel="year", ylabel="disasters", ylim=(0, 7))
left.legend()
right.hist(quiet_years, np.arange(4.5, 41), color=COLORS["sky"])
right.axvline(observed, color=COLORS["red"])
right.text(observed + 0.7, 700, "real", color=COLORS["red"])
right.set(xlabel="years with no disaster", ylabel="replicas")
show_figure(
    fig,
    "Left: the posterior is narrow, and describes neither the early years nor the late. "
    "Right: records simulated from it seldom have as many quiet years as the real one.",
    alt="A narrow band near 1.7 runs across counts that fall from about three to about "
    "one. A histogram centred on twenty has the real value far in its right tail.",
    number="1.6",
)

# %% [markdown]
# The share of replicas that are at least as extreme as the data is the *posterior
# predictive p-value*. Ours is about 1%, and Figure 1.6 shows why: the rate fell, and
# the model had no way to say so. We shall let the rate fall steadily in
# [chapter 3](03_metropolis_hastings.ipynb), jump in
# [chapter 6](06_importance_sampling.ipynb), and wander at random in
# [chapter 21](21_particle_filter.ipynb).
#
# ## The normal model
#
# The Nile's flows are measurements, not counts. Model them as independent and normal,
# with mean $\mu$ and standard deviation $\sigma$. We write that distribution as
# $N(\mu, \sigma^2)$: the second number is always the *variance*. The algebra is tidier in the
# *precision*, $\tau = 1 / \sigma^2$, so $x_i \sim N(\mu, 1/\tau)$, and the likelihood
# is
#
# $$
# \begin{aligned}
# L(\mu, \tau; x) &= \prod_{i=1}^n \sqrt{\frac{\tau}{2\pi}} \, e^{-\tau (x_i - \mu)^2 / 2}
# \; \propto \; \tau^{n/2} e^{-\tau S(\mu) / 2}, \\
# S(\mu) &= \sum_i (x_i - \mu)^2 .
# \end{aligned}
# $$ (eq-01-normal)
#
# To simplify the sum of squares $S$, write
# $x_i - \mu = (x_i - \bar x) + (\bar x - \mu)$ and square it. The cross terms sum to
# zero, because the deviations from $\bar x$ do. With the sample variance
# $s^2 = \sum_i (x_i - \bar x)^2 / (n - 1)$, what remains is
#
# $$
# S(\mu) = (n - 1) s^2 + n (\bar x - \mu)^2 .
# $$ (eq-01-squares)
#
# So $n$, $\bar x$ and $s^2$ are sufficient statistics. For the ten flows,
# $\bar x = 828.4$ and $s = 113$.
#
# ### One unknown: precisions add
#
# First suppose that $\tau$ is known, and give $\mu$ a normal prior with mean $c$ and
# precision $v$. Keeping only the factors that hold $\mu$, and writing $u = n \tau$,
#
# $$
# \pi(\mu \mid x) \propto \exp\Big(-\frac12 \big[u (\mu - \bar x)^2 + v (\mu - c)^2\big]\Big).
# $$
#
# The bracket is a sum of two parabolas in $\mu$, so it is a parabola. Multiplied out,
# it is $(u + v) \mu^2 - 2 (u \bar x + v c) \mu$ plus terms free of $\mu$. *Completing
# the square* gathers that into one square:
#
# $$
# \begin{aligned}
# &u (\mu - \bar x)^2 + v (\mu - c)^2 \\
# &\qquad = (u + v) \Big(\mu - \frac{u \bar x + v c}{u + v}\Big)^2 + \frac{u v}{u + v} (\bar x - c)^2 .
# \end{aligned}
# $$ (eq-01-two-squares)
#
# (To check the last term, put $\mu = c$ on both sides.) That term is free of $\mu$, and
# the first is the exponent of a normal density. So
#
# $$
# \mu \mid x \sim N\Big(\frac{u \bar x + v c}{u + v}, \; \frac{1}{u + v}\Big).
# $$ (eq-01-known-precision)
#
# In words: *precisions add, and the new mean is the average of the old mean and the
# data's, weighted by their precisions*. This rule returns throughout the book.
#
# Try it with $\sigma = 150$, and a guess that the mean flow is 1,000, give or take 200.
# The data's precision is $u = 10 / 150^2$ and the prior's is $v = 1 / 200^2$, about 18
# times less. The data get 94.7% of the weight, and the posterior has mean 838 and
# standard deviation 46.
#
# ### Two unknowns
#
# When $\tau$ is unknown too, the conjugate prior is built in two stages, and is called
# *normal-gamma*:
#
# $$
# \tau \sim \mathrm{Ga}(a, b), \qquad \mu \mid \tau \sim N\Big(c, \frac{1}{d \tau}\Big).
# $$ (eq-01-conjugate-prior)
#
# A mean of $d$ observations would have the precision $d \tau$, so the guess $c$ counts
# as $d$ observations. The posterior has the same form, with four new numbers.
#
# > **Algorithm 1.6: The normal-gamma update.**
# >
# > 1. Count the observations: $d_n = d + n$ and $a_n = a + n/2$.
# > 2. Average the guess and the data: $c_n = (d c + n \bar x) / (d + n)$.
# > 3. Measure their conflict: $D = n d \, (\bar x - c)^2 / (n + d)$.
# > 4. Add up the squares: $b_n = b + [(n - 1) s^2 + D] / 2$.
#
# Steps 1 and 4 show that $\mathrm{Ga}(a, b)$ counts as $2a$ observations whose squared
# deviations sum to $2b$.

# %% [markdown] tags=["proof"]
# The two densities in {eq}`eq-01-conjugate-prior` have the kernels
# $\tau^{a-1} e^{-b\tau}$ and $\tau^{1/2} e^{-d \tau (\mu - c)^2 / 2}$. We must keep the
# $\tau^{1/2}$, because $\tau$ is now unknown. Multiply both by the likelihood
# {eq}`eq-01-normal`:
#
# $$
# \tau^{a + n/2 - 1} \, \tau^{1/2}
# \exp\Big(-b \tau - \frac{\tau}{2} \big[S(\mu) + d (\mu - c)^2\big]\Big).
# $$
#
# By {eq}`eq-01-squares`, and {eq}`eq-01-two-squares` with $u = n$ and $v = d$, the
# square bracket equals $(n - 1) s^2 + D + d_n (\mu - c_n)^2$. So the kernel falls into
# two factors,
#
# $$
# \tau^{a_n - 1} e^{-b_n \tau} \; \times \; \tau^{1/2} e^{-d_n \tau (\mu - c_n)^2 / 2},
# $$ (eq-01-normal-gamma)
#
# which are the prior's two kernels with new numbers in them.

# %%
show_source(textbook.normal_gamma)

# %% [markdown]
# For the Nile, let the guess $c = 1000$ count as one observation, and a standard
# deviation near 150 count as four. That is $d = 1$, $a = 2$ and $b = 2 \times 150^2$.
# To draw from the posterior we follow its two stages, $\tau$ first. A third stage, as
# in Algorithm 1.4, predicts next year's flow.

# %%
data = textbook.normal_summary(nile)  # n, xbar and s^2
a_n, b_n, c_n, d_n = textbook.normal_gamma(data, prior=(2, 2 * 150**2, 1000, 1))

tau = rng.gamma(a_n, 1 / b_n, size=20_000)
mu = rng.normal(c_n, 1 / np.sqrt(d_n * tau))  # NumPy takes the sd, not the variance
next_flow = rng.normal(mu, 1 / np.sqrt(tau))
print(f"mu: mean {mu.mean():.0f}, sd {mu.std():.0f}")
print(f"next year: mean {next_flow.mean():.0f}, sd {next_flow.std():.0f}")

# %% [markdown]
# We now have pairs $(\mu, \tau)$ from the *joint* posterior. Often only $\mu$ is of
# interest, and $\tau$ is a *nuisance parameter*. The distribution of $\mu$ alone is its
# *marginal* posterior, $\pi(\mu \mid x) = \int \pi(\mu, \tau \mid x) \, d\tau$. With
# draws, that integral costs nothing: we look at the values of $\mu$ and ignore those of
# $\tau$.
#
# Once more the algebra gives a check. The joint posterior is the gamma density of
# $\tau$ times the normal density of $\mu$ given $\tau$. Gathering the factors that hold
# $\tau$, its kernel is
#
# $$
# \tau^{a_n + 1/2 - 1} \exp\Big(-\tau \Big[b_n + \frac{d_n}{2} (\mu - c_n)^2\Big]\Big).
# $$
#
# To integrate over $\tau$, use {eq}`eq-01-gamma-integral`, with $A = a_n + 1/2$ and
# with the square bracket as $B$. The result is $\Gamma(A) / B^A$, in which only $B$
# holds $\mu$:
#
# $$
# \pi(\mu \mid x) \propto \Big[b_n + \frac{d_n}{2} (\mu - c_n)^2\Big]^{-(a_n + 1/2)} .
# $$ (eq-01-student)
#
# This curve has a name. *Student's $t$ distribution* with $\nu$ *degrees of freedom*
# has the kernel $(1 + z^2 / \nu)^{-(\nu + 1)/2}$, where $z$ is the distance from its
# centre divided by its *scale*. Divide our bracket by $b_n$, and it has that form, with
# $\nu = 2 a_n$, the centre $c_n$ and the squared scale $b_n / (a_n d_n)$. It is a bell
# with heavier tails than the normal's, because it mixes normal curves of different
# widths. Next year's flow adds its own variance $1 / \tau$ to the $1 / (d_n \tau)$ of
# the mean, so it has the same $t$ distribution, $\sqrt{d_n + 1}$ times as wide (Figure
# 1.7).

# %% tags=["hide-input"]
n, xbar, s2 = data
u, v = n / 150**2, 1 / 200**2
by_hand = [
    xbar * 10,
    np.sqrt(s2),
    u / v,
    1000 * u / (u + v),
    (u * xbar + v * 1000) / (u + v),
    (u + v) ** -0.5,
]
assert np.round(by_hand).tolist() == [8284, 113, 18, 947, 838, 46]

t_mean = stats.t(2 * a_n, c_n, np.sqrt(b_n / (a_n * d_n)))
t_next = stats.t(2 * a_n, c_n, np.sqrt(b_n / (a_n * d_n) * (d_n + 1)))
# Kolmogorov and Smirnov's test: correct draws fail this once in 10,000 times.
p_student = stats.kstest(mu, t_mean.cdf).pvalue
assert p_student > 1e-4
assert stats.kstest(next_flow, t_next.cdf).pvalue > 1e-4

flows = np.linspace(300, 1400, 111)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=[1, 1.4])
left.plot(mu[:3000], tau[:3000] ** -0.5, ".", ms=2, alpha=0.4)
left.set(xlabel=rf"mean $\mu$ {FLOW}", ylabel=rf"sd $\sigma$ {FLOW}")
for draws, law, style, label in (
    (mu, t_mean, "-", r"mean $\mu$"),
    (next_flow, t_next, "--", "next year"),
):
    (line,) = right.plot(flows, law.pdf(flows), style, label=label)
    right.hist(draws, flows[::2], density=True, color=line.get_color(), alpha=0.3)
right.set(xlabel=f"flow {FLOW}", ylabel="density")
right.legend()
show_figure(
    fig,
    r"Left: draws from the joint posterior. The larger $\sigma$ is, the less we know about "
    r"$\mu$. Right: histograms of draws under the exact $t$ densities. The river's mean is "
    "known far better than any one year's flow.",
    alt="A cloud of points that widens upwards, beside a narrow and a broad bell curve "
    "that both match their histograms.",
    number="1.7",
)

# %% [markdown]
# ## One small change, and the algebra stops
#
# The normal-gamma prior says something odd: that our doubt about the river's mean is
# proportional to its variation from year to year. We chose that for convenience. If the
# guess at $\mu$ came from a survey upstream, we would rather state the two opinions
# independently,
#
# $$
# \tau \sim \mathrm{Ga}(a, b), \qquad \mu \sim N(c, 1/d),
# $$ (eq-01-semi-prior)
#
# where $d$ is now a precision. Multiplying by the likelihood gives the kernel
#
# $$
# \pi(\mu, \tau \mid x) \propto \tau^{a + n/2 - 1}
# \exp\Big(-b \tau - \frac{\tau}{2} S(\mu) - \frac{d}{2} (\mu - c)^2\Big).
# $$ (eq-01-semi-posterior)
#
# We can still integrate $\tau$ out as before, which leaves
#
# $$
# \pi(\mu \mid x) \propto e^{-d (\mu - c)^2 / 2} \, \big[b + S(\mu) / 2\big]^{-(a + n/2)} .
# $$ (eq-01-semi-marginal)
#
# But a normal curve times a $t$ curve is no standard distribution. We have no formula
# for its constant, its mean or its intervals. The model is called *semi-conjugate*, for
# a reason that [chapter 2](02_gibbs.ipynb) will show. With two parameters a grid still
# works, for it needs only the logarithm of {eq}`eq-01-semi-posterior`.

# %%
show_source(textbook.semi_conjugate_log_posterior)

# %% [markdown]
# Let us try it on a disagreement. Keep the prior on $\tau$, and let a surveyor claim
# that the mean is $c$, give or take 200. We lay the values of $\mu$ along the columns
# of a table and those of $\tau$ down its rows. Summing each column then gives the
# marginal of $\mu$.

# %%
mus = np.arange(500, 3700, 5)
taus = np.linspace(1e-7, 2e-4, 2000).reshape(-1, 1)  # a column


def marginal_of_mu(c):
    prior = (2, 2 * 150**2, c, 1 / 200**2)
    log_kernel = textbook.semi_conjugate_log_posterior(mus, taus, data, prior)
    joint = textbook.grid_posterior(log_kernel)
    return joint.sum(axis=0)


# %% [markdown]
# **Predict first.** The ten flows average about 830. As the claim $c$ rises from a
# sensible 1,000 to a wild 3,000, does the posterior slide smoothly after it? Decide,
# then move the slider of Figure 1.8.

# %% tags=["hide-input"]
claims = [1000, 1600, 2200, 2400, 2450, 2500, 2600, 3000]
marginals = {c: marginal_of_mu(c) for c in claims}
for c, marginal in marginals.items():
    rate = 2 * 150**2 + ((n - 1) * s2 + n * (xbar - mus) ** 2) / 2
    log_formula = -((mus - c) ** 2) / (2 * 200**2) - (2 + n / 2) * np.log(rate)
    # The grid stops at a finite tau, and so loses a little of the peak.
    np.testing.assert_allclose(
        marginal, textbook.grid_posterior(log_formula), atol=1e-5
    )
peaks = [
    len(signal.find_peaks(marginals[c], height=1e-4)[0]) for c in (1000, 2450, 3000)
]
assert peaks == [1, 2, 1]


def draw_conflict(c):
    fig, ax = plt.subplots(figsize=(7.2, 2.7))
    ax.plot(
        mus,
        np.exp(-(((mus - c) / 200) ** 2) / 2),
        "--",
        c=COLORS["grey"],
        label="prior",
    )
    ax.plot(mus, marginals[c] / marginals[c].max(), label="posterior")
    ax.plot(nile, np.zeros(10), "|", ms=9, color=COLORS["red"], label="data")
    ax.set(
        xlabel=rf"mean $\mu$ {FLOW}",
        ylabel="density, as a share of its peak",
        xlim=(500, 3600),
        ylim=(-0.05, 1.25),
    )
    ax.legend(loc="upper right", ncols=3)
    return fig


show_moving_figure(
    draw_conflict,
    claims,
    "The semi-conjugate posterior of the mean, from a grid. Move the surveyor's claim from 1,000 "
    "to 3,000, and watch which of the two sources the posterior believes.",
    label="claim c = {}",
    alt="A dashed prior and a posterior near the data. As the prior moves away, the posterior stays, "
    "then grows a second peak, then follows the prior.",
    number="1.8",
)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# It does not slide; it changes its mind. For a long time it stays with the data, and
# treats the surveyor as unlucky. At 3,000 it believes the surveyor, and puts the ten
# low flows down to a huge variance. Near 2,450 both explanations are plausible,
# and the posterior has two peaks (Figure 1.9).

# %% tags=["answer", "hide-input"]
show_figure(
    draw_conflict(2450),
    "With the claim at 2,450, one peak believes the data and the other leans to the surveyor.",
    alt="A posterior with a narrow peak at the data, and a broad one on the way to the distant prior.",
    number="1.9",
)

# %% [markdown]
# A peak of a density is called a *mode*. No normal or $t$ distribution has the shape
# that appears near $c = 2450$, yet the grid found it with no algebra. Why not always
# use a grid? With 100 cells along each axis, two parameters need $10^4$ evaluations of
# the kernel, and ten parameters need $10^{20}$. At a billion a second that is three
# thousand years. This is the *curse of dimensionality*, and the cosmological model of
# [chapter 10](10_planck.ipynb) has about twenty parameters.
#
# So here is where we stand. The kernel of a posterior is nearly always easy to write
# down. Its normalising constant, its marginals and its predictions are integrals, and
# they are nearly always hard. With draws from the posterior we need none of these
# integrals to learn about the parameters or to predict. The next two chapters show how to get draws from the kernel alone.
#
# ## On your own data
#
# A conjugate update needs no sampler. Hand its result to SciPy, which knows every
# interval and tail probability. Was the rate of disasters up to 1890 above three a
# year?

# %%
shape, rate = textbook.gamma_poisson(coal, a=2, b=1)
early = stats.gamma(shape, scale=1 / rate)

print("95% interval:", np.round(early.interval(0.95), 2))
print(f"P(rate > 3) = {1 - early.cdf(3):.2f}")

# %% [markdown]
# The data leave it open. These are the conjugate pairs that you will meet most often.
#
# | Data | Unknown | Prior | Posterior |
# | --- | --- | --- | --- |
# | $n$ Poisson counts | rate | $\mathrm{Ga}(a, b)$ | $\mathrm{Ga}(a + \sum x_i, \, b + n)$ |
# | $k$ successes in $n$ trials | probability | $\mathrm{Beta}(a, b)$ | Exercise 1.3 |
# | normal, known precision | mean | normal | equation {eq}`eq-01-known-precision` |
# | normal, known mean | precision | $\mathrm{Ga}(a, b)$ | $\mathrm{Ga}(a + n/2, \, b + S(\mu)/2)$ |
# | normal | both | normal-gamma | Algorithm 1.6 |
#
# ## Summary
#
# - The posterior is proportional to the prior times the likelihood. Factors that are
#   free of the parameter can be dropped.
# - With a conjugate prior we recognise the kernel, and the update is a few additions.
#   The posterior mean is a weighted average of the prior's and the data's.
# - To predict, draw a parameter from the posterior and then data from the model.
#   Comparing such draws with the real data tests the model, which the posterior alone
#   cannot do.
# - A small change of prior can end the algebra, and grids fail beyond a few parameters.
#   Draws from the posterior replace both.
#
# ## Further reading
#
# The rule is named after an essay by Bayes {cite:yearpar}`bayes1763`, published after
# his death. Raiffa and Schlaifer {cite:yearpar}`raiffa1961` is the classic account of
# conjugate priors. Posterior predictive checks are developed by Gelman, Meng and Stern
# {cite:yearpar}`gelman1996`. They use the data twice, to fit and to test, so they are
# lenient: take a failure seriously, and do not read a pass as proof. For choosing
# priors and building models, which this book touches only lightly, read Gelman and
# others {cite:yearpar}`gelman2013`.
#
# Prefer a conjugate prior when it can say what you believe, for it is exact and
# instant. Prefer a grid for up to about three parameters, and keep one as a check on
# anything cleverer. When the data are many and the posterior has a single mode, a
# normal curve fitted at that mode, the *Laplace approximation*, is often close. The
# marginal likelihood, which we only divided away, is the tool for comparing whole
# models. [Chapter 6](06_importance_sampling.ipynb) estimates it from draws, and
# [chapter 22](22_marginal_likelihood.ipynb) finds it by the algebra of this chapter.
#
# ## Exercises
#
# **Exercise 1.1** (easy). One person in a thousand has a disease. A test is positive
# for 99% of those who have it and for 5% of those who do not. What is the probability
# of disease after one positive result? After two? What did you assume for the second
# answer?

# %% [markdown] tags=["solution"]
# **Solution 1.1.**
# The products are $0.001 \times 0.99$ and $0.999 \times 0.05$, which gives about 2%.
# False positives from the many healthy people outnumber the true ones. A second update
# gives 28%. It assumes that the two results are independent given the person's state,
# which fails if something about a healthy person fools the test every time. To check,
# we test a simulated population.

# %% tags=["solution"]
positive = np.array([0.99, 0.05])
belief = np.array([0.001, 0.999])
is_ill = rng.uniform(size=2_000_000) < 0.001
for tests in 1, 2:
    belief = textbook.discrete_bayes(belief, positive)
    is_positive = rng.uniform(size=len(is_ill)) < np.where(is_ill, 0.99, 0.05)
    is_ill = is_ill[is_positive]  # keep only the people who tested positive
    print(f"after {tests}: rule {belief[0]:.3f}, population {is_ill.mean():.3f}")
    assert abs(belief[0] - is_ill.mean()) < 4 * stats.sem(is_ill)

# %% [markdown]
# **Exercise 1.2** (easy). Suppose that the gene's true rate is 3. For about how many
# minutes must the biologist watch to bring the posterior standard deviation down to
# 0.1? And to 0.05?

# %% [markdown] tags=["solution"]
# **Solution 1.2.**
# After $n$ minutes she has seen about $3n$ transcripts, so the standard deviation is
# about $\sqrt{2 + 3n} / (1 + n) \approx \sqrt{3 / n}$. That is 0.1 at $n = 300$ and
# 0.05 at $n = 1200$. Half the uncertainty takes four times the data.

# %% tags=["solution"]
for minutes, wanted in (300, 0.1), (1200, 0.05):
    shape, rate = textbook.gamma_poisson(rng.poisson(3, minutes), a=2, b=1)
    sd = stats.gamma(shape, scale=1 / rate).std()
    print(f"{minutes} simulated minutes: sd {sd:.3f}")
    assert abs(sd / wanted - 1) < 0.1

# %% [markdown]
# **Exercise 1.3** (easy). A year has at least one disaster with probability $p$. The
# *beta distribution*, $\mathrm{Beta}(a, b)$, has the kernel $p^{a-1} (1 - p)^{b-1}$ and
# the mean $a / (a + b)$. Show that it is a conjugate prior, by finding the posterior
# after $k$ such years in $n$. Check its mean on a grid for the years up to 1890, with
# $a = b = 1$.

# %% [markdown] tags=["solution"]
# **Solution 1.3.**
# The likelihood is $p^k (1 - p)^{n - k}$. Multiplying adds the powers, so the posterior
# is $\mathrm{Beta}(a + k, b + n - k)$, with the mean $(a + k) / (a + b + n)$.

# %% tags=["solution"]
k = np.sum(coal > 0)
p = np.arange(0.0005, 1, 0.001)
cells = textbook.grid_posterior(stats.binom.logpmf(k, 40, p))
print(f"grid {np.sum(p * cells):.4f}, formula {(1 + k) / (2 + 40):.4f}")
assert np.isclose(np.sum(p * cells), (1 + k) / (2 + 40))

# %% [markdown]
# **Exercise 1.4** (medium, write it yourself). A grid accepts any prior, conjugate or
# not. Write Algorithm 1.2 for Poisson counts, without the `textbook` functions. It must
# work for a few thousand counts. Run the cell that follows yours to have it checked.


# %%
def my_posterior(theta, log_prior, counts):
    """Return the posterior probability of each rate in the array theta.

    log_prior is an array that holds the log prior density of each rate.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_posterior(function):
    theta = np.arange(0.005, 15, 0.01)

    def result(counts):
        with np.errstate(all="ignore"):
            return np.asarray(
                function(theta.copy(), stats.gamma.logpdf(theta, 2), counts)
            )

    def is_gamma(p, shape, rate):
        return np.allclose(
            p, 0.01 * stats.gamma.pdf(theta, shape, scale=1 / rate), atol=1e-6
        )

    p = result(np.array([4, 2, 3]))
    assert p.shape == theta.shape, "Return one probability for each value of theta."
    assert np.all(p >= 0), "Return probabilities, not their logarithms."
    assert np.isclose(p.sum(), 1), "The probabilities must sum to one."
    assert not is_gamma(p, 10, 3), "That is the likelihood alone. Include the prior."
    assert not is_gamma(p, 5, 2), "Only the last count was used. Include them all."
    assert not is_gamma(p, 13, 6), "The prior enters once, not once for each count."
    assert is_gamma(p, 11, 4), "The counts 4, 2, 3 should turn Ga(2, 1) into Ga(11, 4)."
    p = result(np.tile([4, 2, 3], 1000))
    assert np.all(np.isfinite(p)), (
        "Right for three counts, but 3,000 underflow or overflow. Add logarithms, "
        "and subtract the largest sum before you exponentiate."
    )
    assert is_gamma(p, 9002, 3001), "Right for three counts, but not for 3,000."


# %%
check_posterior(my_posterior)


# %% tags=["solution"]
def my_posterior(theta, log_prior, counts):
    log_kernel = log_prior + np.sum(counts) * np.log(theta) - len(counts) * theta
    kernel = np.exp(log_kernel - log_kernel.max())
    return kernel / kernel.sum()


check_posterior(my_posterior)


# %% tags=["solution", "hide-input"]
def without_prior(theta, log_prior, counts):
    return my_posterior(theta, 0, counts)


def without_logarithms(theta, log_prior, counts):
    likelihood = stats.poisson.pmf(counts[:, None], theta).prod(axis=0)
    return textbook.discrete_bayes(np.exp(log_prior), likelihood)


assert check_posterior(my_posterior)
assert "Include the prior" in str(check_posterior(without_prior))
assert "underflow" in str(check_posterior(without_logarithms))

# %% [markdown]
# **Exercise 1.5** (medium). By how much did the rate of disasters fall? Give the years
# up to 1890 and the years after it separate rates, each with a $\mathrm{Ga}(2, 1)$
# prior. Find a 95% interval for the ratio of the two, without deriving its
# distribution.

# %% [markdown] tags=["solution"]
# **Solution 1.5.**
# The two posteriors are independent gammas. Draw from each and divide: any function of
# a draw from the posterior is a draw from the posterior of that function. As a check, a
# ratio of independent gammas is a multiple of the $F$ distribution, which SciPy knows.

# %% tags=["solution"]
a1, b1 = textbook.gamma_poisson(record.loc[:1890], a=2, b=1)
a2, b2 = textbook.gamma_poisson(record.loc[1891:], a=2, b=1)
ratio = rng.gamma(a1, 1 / b1, 100_000) / rng.gamma(a2, 1 / b2, 100_000)
law = stats.f(2 * a1, 2 * a2, scale=(a1 / b1) / (a2 / b2))

print("draws:", np.quantile(ratio, [0.025, 0.975]).round(1))
print("exact:", np.round(law.interval(0.95), 1))
assert stats.kstest(ratio, law.cdf).pvalue > 1e-4

# %% [markdown]
# **Exercise 1.6** (medium). The *law of total variance* says that the variance of
# $\tilde x$ is the mean of its variance given $\theta$, plus the variance of its mean
# given $\theta$. Use it to find the variance of the gene's next count. Which part would
# more data remove?

# %% [markdown] tags=["solution"]
# **Solution 1.6.**
# Given $\theta$, the mean and the variance are both $\theta$. So the total is the
# posterior mean of $\theta$ plus its posterior variance: $11/4 + 11/16 = 3.44$. The
# second part is our ignorance of the rate, and more data remove it. The first is the
# gene's own randomness, and stays.

# %% tags=["solution"]
squares = (next_counts - next_counts.mean()) ** 2
print(f"formula {11 / 4 + 11 / 16:.2f}, simulation {squares.mean():.2f}")
assert abs(squares.mean() - (11 / 4 + 11 / 16)) < 4 * stats.sem(squares)

# %% [markdown]
# **Exercise 1.7** (medium). Repeat the posterior predictive check of the constant rate
# with two other statistics: the total number of disasters, and the number in the first
# 56 years minus the number in the last 56. Why is one of them useless?

# %% [markdown] tags=["solution"]
# **Solution 1.7.**
# The total is the sufficient statistic, so the posterior has been fitted to it. About
# half of the replicas exceed it whether the model is good or bad. The difference
# between the halves looks at the order of the counts, which the fit ignored. Under the
# model, each half's total is a Poisson count with a mean, and so a variance, of
# about 95. Their difference has mean zero and the variance $95 + 95$, so its standard
# deviation is about 14. The real difference is over six of those.

# %% tags=["solution"]
drawn_rates = rng.gamma(a_all, 1 / b_all, size=(10_000, 1))
replicas = rng.poisson(drawn_rates, size=(10_000, 112))  # one in each row
totals = replicas.sum(axis=1)
drops = replicas[:, :56].sum(axis=1) - replicas[:, 56:].sum(axis=1)
real_drop = record.iloc[:56].sum() - record.iloc[56:].sum()

print(f"total: p = {np.mean(totals >= record.sum()):.2f}")
print(f"difference: real {real_drop}; replicas have sd {drops.std():.0f}")
assert round(drops.std()) == 14
assert real_drop > 6 * 14

# %% [markdown]
# **Exercise 1.8** (hard). Put the surveyor's claim $c = 2450$ into the *normal-gamma*
# prior, with $d = 0.5625$ so that the prior standard deviation of $\mu$ is 200 when
# $\sigma = 150$. Can this posterior of $\mu$ have two modes? Where does the
# disagreement go? Check on a grid.

# %% [markdown] tags=["solution"]
# **Solution 1.8.**
# By {eq}`eq-01-student` the marginal of $\mu$ is always a $t$, with one mode, at a
# fixed weighted average of $c$ and $\bar x$. The disagreement goes into $b_n$, through
# the conflict $D$ of Algorithm 1.6. The model concludes that the river varies about
# three times as much as the ten flows do.

# %% tags=["solution"]
a_n, b_n, c_n, d_n = textbook.normal_gamma(data, (2, 2 * 150**2, 2450, 0.5625))

mu_grid = np.arange(-1000, 3000, 10)
tau_grid = np.arange(5e-8, 5e-5, 1e-7).reshape(-1, 1)
log_kernel = stats.gamma.logpdf(tau_grid, 2, scale=1 / (2 * 150**2))
log_kernel = log_kernel + stats.norm.logpdf(mu_grid, 2450, (0.5625 * tau_grid) ** -0.5)
for x in nile:
    log_kernel = log_kernel + stats.norm.logpdf(x, mu_grid, tau_grid**-0.5)
joint = textbook.grid_posterior(log_kernel)

by_algebra = c_n, (a_n / b_n) ** -0.5
by_grid = np.sum(joint * mu_grid), np.sum(joint * tau_grid) ** -0.5
print("mean, and sigma at the mean precision:", np.round(by_algebra), np.round(by_grid))
assert np.allclose(by_algebra, by_grid, rtol=1e-4)

# %% [markdown]
# **Exercise 1.9** (hard). Two experts disagree about the gene. One says
# $\mathrm{Ga}(20, 20)$ and the other $\mathrm{Ga}(80, 20)$. Trusting them equally, you
# take the average of their densities as your prior. Show that the posterior is a
# weighted average of their two posteriors, and find the weights after the counts 4,
# 2, 3. Equation {eq}`eq-01-gamma-integral` will help.

# %% [markdown] tags=["solution"]
# **Solution 1.9.**
# For each expert, prior times likelihood equals her posterior times her marginal
# likelihood $Z$. So your kernel is
# $\frac12 Z_1 \pi_1(\theta \mid x) + \frac12 Z_2 \pi_2(\theta \mid x)$, and the weights
# are proportional to $Z_1$ and $Z_2$: this is Algorithm 1.1 with the experts as
# hypotheses. With $T = \sum_i x_i$, and leaving out the factorials that both share,
#
# $$
# Z = \frac{b^a}{\Gamma(a)} \, \frac{\Gamma(a + T)}{(b + n)^{a + T}} .
# $$
#
# The second expert predicted the data better, and gets nearly all the weight. A grid
# confirms the whole curve.

# %% tags=["solution"]
shapes = np.array([20, 80])
log_Z = shapes * np.log(20) - special.gammaln(shapes)  # gammaln is log Gamma
log_Z = log_Z + special.gammaln(shapes + 9) - (shapes + 9) * np.log(23)
weights = textbook.grid_posterior(log_Z)
print("weights:", weights.round(3))

rate_grid = np.arange(0.005, 10, 0.01)
columns = rate_grid.reshape(-1, 1)
mixed_prior = stats.gamma.pdf(columns, shapes, scale=1 / 20).mean(axis=1)
mixed_posterior = stats.gamma.pdf(columns, shapes + 9, scale=1 / 23) @ weights
on_grid = my_posterior(rate_grid, np.log(mixed_prior), counts) / 0.01
assert np.allclose(on_grid, mixed_posterior)

# %% [markdown]
# ## Comparison with the source
#
# The gene and the two normal priors come from the slides *MCMC and Bayesian Inference*
# {cite:p}`lecture5`, which follow Wilkinson's *Stochastic Modelling for Systems
# Biology*.

# %% [markdown] tags=["comparison"]
# The slides write the semi-conjugate prior of $\mu$ as conditional on $\tau$, on which
# it does not depend. Their first formula for prediction lacks the conditioning on $x$,
# which their next line has. The real records, the predictive check and the posterior
# with two modes are ours.

# %% tags=["comparison", "hide-input"]
assert 3000 < 1e20 / 1e9 / (365.25 * 86400) < 3500
as_printed = stats.nbinom.pmf(0, 2, 1 / 2)  # the integral over the prior
show_reproduction(
    "lecture5",
    Row(
        "Bayes' rule for discrete hypotheses",
        "the formula; no example",
        "three updates in turn equal one with all the data",
        "no published result",
    ),
    Row.judge(
        "Gene transcription, $x = (4, 2, 3)$, and its figure",
        "Ga(11, 4)",
        f"Ga({a:.0f}, {b:.0f}); a grid gives the mean {theta @ cell_probability:.4f}",
        same_data=True,
        criterion="the same shape and rate",
        holds=(a, b) == (11, 4),
    ),
    Row(
        "The normal model's two priors",
        "one is conjugate and the other has no standard marginals; no example",
        "draws follow Student's $t$ under the first; the second can have two modes",
        "no published result",
    ),
    Row.judge(
        "Prediction",
        rf"$p(\tilde x \mid x) = \int p(\tilde x, \theta) \, d\theta$, which gives the gene's next count a probability {as_printed:.3f} of being 0",
        f"{exact[0]:.3f}; simulation gives {simulated[0]:.3f}",
        same_data=True,
        criterion="the formula is within 4 Monte Carlo errors of the simulation",
        holds=abs(as_printed - simulated[0]) < 4 * errors[0],
        why="the integrand must be conditional on $x$, as on the slide's next line",
    ),
)
