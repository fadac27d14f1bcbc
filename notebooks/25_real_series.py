# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 25. Trends, correlated noise and outliers
#
# Figure 25.1 shows two real series. The first is the yearly output of consumer goods in the
# United States, and the second is the level of Lake Huron. Before you look at the steps
# drawn through them, ask where *you* would say that something changed.

# %% tags=["hide-input"]
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import linalg, signal, stats
from scipy.special import betaln

from refimpl import changepoint, datasets, plots, show_source
from refimpl.changepoint import textbook
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.plots import COLORS

plots.use_style()

# %%
monthly = datasets.industrial_production().loc[:"2025"]
output = monthly.groupby(monthly.index.year).mean().rename_axis("year")
lake = datasets.lake_huron()

with warnings.catch_warnings(record=True, action="always") as said:
    output_steps = changepoint.detect(output)
    lake_steps = changepoint.detect(lake)

# %% tags=["hide-input"]
assert (len(output_steps.labels), len(lake_steps.labels), len(said)) == (6, 2, 2)
OUTPUT, LEVEL = "output (2017 = 100)", "level (feet)"
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
plots.steps(output_steps, left).set(title="Consumer goods", ylabel=OUTPUT)
plots.steps(lake_steps, right).set(title="Lake Huron", ylabel=LEVEL)
show_figure(
    fig,
    "The detector of chapter 23 cuts steady growth into a staircase, and the slow swings "
    "of a lake into three levels.",
    alt="On the left, points rise steadily until 2008 and then stay level, under a "
    "staircase of seven steps. On the right, wandering points under three falling steps.",
    number="25.1",
)

# %% [markdown]
# Output grew for fifty years, fell in the recession of 2008, and has been flat since. Most
# people would mark one change, and the detector marks six. The lake has wet spells and dry
# ones, and it is hard to say that any of them began something new. The detector does at
# least know that it is out of its depth. We caught its warnings above, and here is the
# first.

# %%
print(textwrap.fill(str(said[0].message), 80))
warnings.filterwarnings("ignore", "x shows")  # from here on we misuse it on purpose

# %% [markdown]
# The search is exact, and the penalty is sound. The fault is in the model of a *segment*: a
# constant level with independent normal noise. Whatever that cannot explain has to be
# explained by cuts. In this chapter we teach a segment to slope, to have noise with a
# memory, to ignore a stray value and to hold several series, and we let the marginal
# likelihood choose among these models. Then we measure what all that costs. You need the
# normal marginal likelihood of [chapter 22](22_marginal_likelihood.ipynb), and the penalty
# $\gamma$ and the forward sum of [chapter 23](23_false_alarms.ipynb). None of the
# recursions will change. Only $D$ will. The letters $s$, $Q$, $R$, $K$, $W$ and $C$ get new
# meanings here, which have nothing to do with those of earlier chapters.
#
# ## Why a trend becomes a staircase
#
# Let the truth be a line that rises by $s$ at each step, with noise of variance $\sigma^2$.
# Fit one level to $m$ of its points. The line's distance from that level is spread evenly
# over a range of $sm$, so its mean square is $s^2 m^2 / 12$. It adds $s^2 m^3 / 12$ to the
# sum of squares.
#
# Now cut the segment in the middle. Each half adds one eighth as much, so three quarters of
# the misfit goes. A normal log-likelihood is minus the sum of squares over $2 \sigma^2$, so
# the cut gains
#
# $$
# \frac34 \cdot \frac{s^2 m^3}{12} \cdot \frac{1}{2 \sigma^2} = \frac{s^2 m^3}{32 \sigma^2}.
# $$ (eq-25-gain)
#
# The cut costs the penalty, which is about 8 for 1,000 points. The Occam factors of a new
# level and a new variance add roughly 3, which makes 11. The gain grows as the *cube* of
# the length, so every long enough segment is cut, however gentle the slope. With
# $s = \sigma / 100$ the gain reaches 11 at $m = 152$. We should therefore find steps
# between half that length and all of it.

# %%
rng = np.random.default_rng(25)
ramp = np.arange(1000) / 100 + rng.normal(size=1000)
stairs = changepoint.detect(ramp)
residuals = ramp - stairs.signal

print(f"average length of a step: {1000 / len(stairs.means):.0f}")
print(f"lag-1 autocorrelation of the series:    {pd.Series(ramp).autocorr():.2f}")
print(f"lag-1 autocorrelation of the residuals: {residuals.autocorr():.2f}")

# %% tags=["hide-input"]
assert round((32 * 11 * 100**2) ** (1 / 3)) == 152
assert 76 < 1000 / len(stairs.means) < 152
assert abs(residuals.autocorr()) < 0.2

# %% [markdown]
# Notice the last line. The usual advice is to check a model by its residuals, and these look
# nearly independent. The search keeps cutting until the misfit is too small to see, so a
# staircase hides the very trend that caused it. A larger penalty is no cure either: to
# double the length of the steps, it would have to be about eight times as large. We have to
# offer the search a line.
#
# ## A line in each segment
#
# Give the $n$ points of a segment a clock of their own, $z_t$, which is zero in the middle
# and runs from nearly $-1$ to nearly 1. The model is
#
# $$
# x_t = a + b z_t + e_t, \qquad z_t = \frac{t - (n + 1)/2}{n/2}, \qquad e_t \sim N(0, \sigma^2).
# $$ (eq-25-line)
#
# So $a$ is the level in the middle, and $b$ is half the rise from end to end. Both are in the
# units of $x$, and one width of prior can serve for both. We keep the prior of chapter 22 for
# $\sigma^2$ and for $a$, which is $N(\mu_0, \sigma^2 / \kappa_0)$. We let $b$ be
# $N(0, \sigma^2 / \kappa_0)$, independently.
#
# Centring the clock does more than tidy the formula. Write $Q = \sum z_t^2$. The least-squares
# line has the level $\bar x$ and the slope
#
# $$
# \hat b = \frac{1}{Q} \sum_t z_t x_t .
# $$
#
# It leaves a sum of squares that we call $R$. For any other line,
#
# $$
# \sum_t (x_t - a - b z_t)^2 = R + n (a - \bar x)^2 + Q (b - \hat b)^2 .
# $$ (eq-25-squares)
#
# To see this, write each term as the least-squares residual plus $(\bar x - a)$ plus
# $(\hat b - b) z_t$, and square. The residuals add up to zero, and still do when multiplied
# by $z_t$; that is what makes them least squares. The remaining cross term has the factor
# $\sum z_t$, which is zero because we centred.
#
# So $a$ and $b$ separate, and they enter in the same way. The data measure $a$ as $n$
# observations would, and they measure $b$ as $Q$ observations would. We have already
# integrated over $a$, in {eq}`eq-22-normal`, and that did two things. It gave an Occam factor
# $\sqrt{\kappa_0 / (\kappa_0 + n)}$, and it added to $S_n$ a term for the distance of $\bar x$
# from its prior mean. Integrating over $b$ does the same two things, with $Q$ in place of
# $n$:
#
# $$
# \begin{aligned}
# S_n &= S_0 + R + \frac{\kappa_0 n}{\kappa_0 + n} (\bar x - \mu_0)^2 + \frac{\kappa_0 Q}{\kappa_0 + Q} \hat b^2, \\
# D(x) &= \pi^{-n/2} \sqrt{\frac{\kappa_0}{\kappa_0 + n}} \sqrt{\frac{\kappa_0}{\kappa_0 + Q}} \,
# \frac{\Gamma(\nu_n / 2)}{\Gamma(\nu_0 / 2)} \, \frac{S_0^{\nu_0/2}}{S_n^{\nu_n/2}} .
# \end{aligned}
# $$ (eq-25-marginal)
#
# As before, $S_0 = \nu_0 \sigma_0^2$ and $\nu_n = \nu_0 + n$. A line pays a second Occam
# factor, and in return may have a smaller $S_n$.
#
# Try it on $x = (1, 3, 5, 7)$, with $\mu_0 = 4$, $\kappa_0 = \frac14$, $\nu_0 = 2$ and
# $S_0 = 2$. The clock reads $(-\frac34, -\frac14, \frac14, \frac34)$, so $Q = \frac54$ and
# $\hat b = 4$. The line fits exactly, and $R = 0$.
#
# | Model | $S_n$ | Occam factor of the slope |
# | --- | --- | --- |
# | level | $2 + 20 = 22$ | none |
# | line | $2 + 0 + \frac{5}{24} \cdot 16 = \frac{16}{3}$ | $\sqrt{1/6}$ |
#
# Everything else cancels, and $\nu_n / 2 = 3$. The Bayes factor for the line is
# $\sqrt{1/6} \, (22 \cdot 3 / 16)^3 = 28.7$.
#
# ### Any regression
#
# We shall soon need columns that do not separate, so here is the general form. Put the ones
# and the $z_t$ side by side in an $n \times 2$ *design matrix* $Z$, and stack $a$ and $b$ in a
# vector $\beta$, whose prior mean is $\beta_0 = (\mu_0, 0)$. The model is $x = Z \beta + e$,
# a *linear regression*. The counts $\kappa_0 + n$ and $\kappa_0 + Q$ become a matrix $K_n$:
#
# $$
# \begin{aligned}
# K_n &= \kappa_0 I + Z^\top Z, \qquad \beta_n = K_n^{-1} (\kappa_0 \beta_0 + Z^\top x), \\
# S_n &= S_0 + \lVert x - Z \beta_n \rVert^2 + \kappa_0 \lVert \beta_n - \beta_0 \rVert^2 .
# \end{aligned}
# $$ (eq-25-regression)
#
# Here $\beta_n$ is the posterior mean of $\beta$, and $\lVert v \rVert^2$ is the sum of the
# squares of $v$. The two square roots in {eq}`eq-25-marginal` become
# $\sqrt{\det(\kappa_0 I) / \det K_n}$. For our line $K_n$ is diagonal, and its determinant is
# $(\kappa_0 + n)(\kappa_0 + Q)$, so nothing has changed.

# %% [markdown] tags=["proof"]
# Let $Z$ have $k$ columns. Given $\sigma^2$, the likelihood times the prior of $\beta$ is
#
# $$
# (2 \pi \sigma^2)^{-(n + k)/2} \kappa_0^{k/2}
# \exp\left(-\frac{\lVert x - Z\beta \rVert^2 + \kappa_0 \lVert \beta - \beta_0 \rVert^2}{2 \sigma^2}\right).
# $$
#
# The numerator in the exponent is a quadratic in $\beta$, whose second-order part is
# $\beta^\top K_n \beta$. Its gradient vanishes at $\beta_n$, where its value is $S_n - S_0$.
# So it equals $S_n - S_0 + (\beta - \beta_n)^\top K_n (\beta - \beta_n)$. As a function of
# $\beta$ that is the shape of a
# [multivariate normal](../book/matrices.md#the-multivariate-normal) density with covariance
# $\sigma^2 K_n^{-1}$, and its integral is $(2 \pi \sigma^2)^{k/2} / \sqrt{\det K_n}$. We are
# left with
#
# $$
# (2 \pi \sigma^2)^{-n/2} \sqrt{\frac{\kappa_0^k}{\det K_n}} \exp\left(-\frac{S_n - S_0}{2 \sigma^2}\right).
# $$
#
# This depends on $\sigma^2$ just as it did for a level, so the last integral is the one of
# chapter 22.

# %%
show_source(textbook.regression_log_marginal)

# %% [markdown]
# The code writes $D$ as a ratio of two normalising constants, the prior's over the
# posterior's. It should reproduce our Bayes factor. A design with the first column alone is
# a level.


# %%
def line_design(n):
    t = np.arange(1, n + 1)
    z = (t - (n + 1) / 2) / (n / 2)
    return np.column_stack([np.ones(n), z])


x = np.array([1.0, 3, 5, 7])
Z = line_design(4)
rest = {"kappa0": 1 / 4, "nu0": 2, "sigma0_sq": 1}
as_line = textbook.regression_log_marginal(x, Z, np.array([4, 0]), **rest)
as_level = textbook.regression_log_marginal(x, Z[:, :1], np.array([4]), **rest)
print(f"Bayes factor {np.exp(as_line - as_level):.1f}")

# %% tags=["hide-input"]
assert np.isclose(np.exp(as_line - as_level), (22 * 3 / 16) ** 3 / np.sqrt(6))
assert np.isclose(as_level, textbook.normal_log_marginal(x, 4, **rest))

# %% [markdown]
# To use it on real data we need a prior. Norm-A guesses the noise from the variance of the
# whole series, which a trend inflates without limit. The differences $x_t - x_{t-1}$ are a
# better guide. A line adds only a constant to them, and a step spoils only one. Each holds two
# independent noise terms, so half their variance estimates $\sigma^2$. We choose $\kappa_0$
# so that the prior variance of a level is about twice the variance of the series, as in
# Norm-A.

# %%
noise = output.diff().var() / 2
rest = {"kappa0": noise / (2 * output.var()), "nu0": 3, "sigma0_sq": noise}
beta0 = np.array([output.mean(), 0])


def line_log_d(part):
    return textbook.regression_log_marginal(part, line_design(len(part)), beta0, **rest)


lines = changepoint.segment(output, line_log_d, penalty=1 + np.log(len(output)))
lines.labels.tolist()

# %% tags=["hide-input"]
assert lines.labels.tolist() == [1980, 2008]

# %% [markdown]
# Six changes have become two, with the same search and the same penalty. Each label is the
# first year of a new segment. One is the recession that began in 2008. The other, in 1980,
# is an earlier recession, after which growth went on much as before. It shows the second
# fault, the one that we saw in the lake: a bad year tends to be followed by another.
#
# ## Noise with a memory
#
# The simplest noise that remembers is the autoregression of
# [chapter 4](04_convergence.ipynb). Each term is a fraction $\phi$ of the one before, plus a
# fresh *innovation* $u_t$:
#
# $$
# e_t = \phi \, e_{t-1} + u_t, \qquad u_t \sim N(0, \sigma^2) \text{ independently}.
# $$ (eq-25-ar)
#
# This is called *AR(1)* noise, since it looks back one step. If $e_t$ is to have the same
# variance $v$ at every $t$, then $v = \phi^2 v + \sigma^2$, and so
# $v = \sigma^2 / (1 - \phi^2)$. We let the noise start afresh in each segment, with that
# variance. Segments are then independent of each other, as all our recursions require.
#
# Suppose for now that $\phi$ is known. The $e_t$ are correlated, but the $u_t$ are not, and
# we can get at them. Take the regression for time $t$, and subtract $\phi$ times the one for
# time $t - 1$. With $Z_t$ for row $t$ of the design,
#
# $$
# x_t - \phi x_{t-1} = (Z_t - \phi Z_{t-1}) \, \beta + u_t, \qquad t = 2, \dots, n.
# $$ (eq-25-whiten)
#
# That is a regression with the *same* $\beta$, and with independent noise. The first point
# has nothing before it. Its noise $e_1$ is independent of the later $u_t$, and only its
# variance is wrong, so we multiply its row by $\sqrt{1 - \phi^2}$. This recipe is the
# *Prais-Winsten transformation* {cite:p}`prais1954`, one way of *whitening* noise. It
# multiplies $x$ and $Z$ by a matrix $W$. For three points and $\phi = 0.6$,
#
# $$
# W = \begin{pmatrix} 0.8 & 0 & 0 \\ -0.6 & 1 & 0 \\ 0 & -0.6 & 1 \end{pmatrix}, \qquad
# W \begin{pmatrix} 5 \\ 4 \\ 6 \end{pmatrix} = \begin{pmatrix} 4 \\ 1 \\ 3.6 \end{pmatrix}, \qquad
# W \begin{pmatrix} 1 \\ 1 \\ 1 \end{pmatrix} = \begin{pmatrix} 0.8 \\ 0.4 \\ 0.4 \end{pmatrix}.
# $$
#
# One step remains. The regression formula gives the density of $Wx$, and we want that of $x$.
# Rescaling a variable rescales its density, and a matrix rescales volumes by its determinant.
# $W$ is triangular, so that is the product of its diagonal, $\sqrt{1 - \phi^2}$. Writing
# $D(x; Z)$ for the marginal likelihood of a regression,
#
# $$
# D_\phi(x; Z) = \sqrt{1 - \phi^2} \; D(Wx; WZ).
# $$ (eq-25-ar-marginal)

# %%
show_source(textbook.autoregressive_log_marginal)

# %% [markdown]
# We can check this without whitening anything. Given $\sigma^2$, the vector $x$ is a sum of
# two independent normal vectors, $Z \beta$ and $e$. So it is normal, and its covariance is
# $\sigma^2$ times $Z Z^\top / \kappa_0 + C$, where $C_{st} = \phi^{|s - t|} / (1 - \phi^2)$.
# Averaging over $\sigma^2$ turns a normal density into a Student's $t$, which SciPy knows.

# %%
x, phi = output.to_numpy()[:20], 0.6
Z = line_design(20)
C = linalg.toeplitz(phi ** np.arange(20)) / (1 - phi**2)
shape = rest["sigma0_sq"] * (Z @ Z.T / rest["kappa0"] + C)

direct = stats.multivariate_t(Z @ beta0, shape, df=rest["nu0"]).logpdf(x)
whitened = textbook.autoregressive_log_marginal(x, Z, phi, beta0, **rest)
print(f"directly {direct:.6f}, by whitening {whitened:.6f}")

# %% tags=["hide-input"]
assert np.isclose(direct, whitened)
assert round(1 + 49 * 0.2**2 / (1 - 0.8**2), 1) == 6.4

# %% [markdown]
# Why does this remove false alarms? Look at what whitening did to the column of ones: all but
# the first shrank to $1 - \phi$. Each later point says less about the level, since much of it
# repeats the point before. With $\phi = 0.8$, fifty points fix the level only as well as 6.4
# independent points of the same variance would (Exercise 25.3). A run of high years is no
# longer a surprise, and needs no cut to explain it.
#
# ## Which model?
#
# We now have levels and lines, each with any $\phi$, and we must choose.
#
# **Predict first.** An obvious way to estimate $\phi$ is the correlation of each value with
# the next. What will that do to a series with one clear step and independent noise?

# %% [markdown] tags=["answer"]
# The step itself makes neighbours alike: both are high before it, and both are low after. So
# the estimate is too large, and noise with that much memory may explain the step away. The
# opposite order fails too. If we cut first and estimate $\phi$ from the residuals, the false
# cuts have absorbed some of the memory, and the estimate is too small. The cuts and $\phi$
# have to be judged together.

# %% [markdown]
# The forward recursion does just that. It gives the evidence for a model: the marginal
# likelihood of the *whole* series, summed over every segmentation. Each model gets credit
# for all the ways in which it could explain the data, and pays for every cut and every
# slope that they use.
#
# > **Algorithm 25.1: Choosing a segment model by its evidence.**
# >
# > 1. List the candidates: levels and lines, each with a grid of values of $\phi$.
# > 2. Set each one's prior from the differences of the series.
# > 3. Compute each one's evidence by {eq}`eq-23-forward`, with $D$ from
# >    {eq}`eq-25-ar-marginal`.
# > 4. Keep the candidate with the largest, and find its best segmentation.
#
# For step 2 we need the variance of a difference. Neighbouring noise terms each have the
# variance $v$, and their covariance is $\phi v$. So $e_t - e_{t-1}$ has the variance
# $v + v - 2 \phi v = 2 \sigma^2 / (1 + \phi)$, which we solve for $\sigma^2$. The library's
# `TrendPrior` is a compiled form of the two textbook functions, which makes step 3 quick.

# %%
phis = [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95]


def prior_for(x, slope, phi):
    noise = (1 + phi) * x.diff().var() / 2
    kappa0 = noise / (2 * x.var())
    return changepoint.TrendPrior(x.mean(), kappa0, 3, noise, slope=slope, phi=phi)


def compare(x):
    gamma = 1 + np.log(len(x))
    rows = []
    for slope in False, True:
        for phi in phis:
            prior = prior_for(x, slope, phi)
            evidence = changepoint.posterior(x, prior, penalty=gamma).log_evidence
            cuts = changepoint.segment(x, prior, penalty=gamma).labels.tolist()
            rows.append(
                {"slope": slope, "phi": phi, "evidence": evidence, "cuts": cuts}
            )
    return pd.DataFrame(rows)


tables = {"output": compare(output), "lake": compare(lake)}
tables["Nile"] = compare(datasets.nile())
winners = {name: table.loc[table.evidence.idxmax()] for name, table in tables.items()}
pd.DataFrame(winners).T.drop(columns="evidence")

# %% tags=["hide-input"]
assert [winner.cuts for winner in winners.values()] == [[2009], [], [1899]]
assert tables["lake"].evidence.max() - tables["lake"].evidence[0] > 30
assert output.diff().idxmin() == 2009
assert tables["Nile"].cuts[3] == []  # a level with phi = 0.6
assert 0.45 < datasets.nile().autocorr() < 0.55


def draw_memory(phi):
    fig, axes = plt.subplots(2, 2, figsize=(7.2, 4.6), width_ratios=[2, 1])
    rows = [("lake", lake, LEVEL), ("Nile", datasets.nile(), "flow ($10^8$ m$^3$)")]
    for (left, right), (name, x, unit) in zip(axes, rows, strict=True):
        fit = changepoint.segment(
            x, prior_for(x, False, phi), penalty=1 + np.log(len(x))
        )
        plots.steps(fit, left).set(ylabel=unit, xlabel="")
        evidence = tables[name].evidence.to_numpy()[: len(phis)]
        evidence = evidence - evidence.max()
        right.plot(phis, evidence, color="black", lw=1.2)
        right.plot(phi, evidence[phis.index(phi)], "o", color=COLORS["red"], ms=8)
        right.set(ylabel="log evidence, less its peak", ylim=(-37, 3))
    axes[0, 0].set_title("Lake Huron")
    axes[1, 0].set(title="The Nile", xlabel="year")
    axes[1, 1].set_xlabel(r"$\phi$")
    return fig


show_moving_figure(
    draw_memory,
    phis,
    "The best levels for the lake and for the Nile, as the noise is given more memory. "
    "Enough memory removes the cuts from both. The evidence says that the lake has that "
    "much, and that the Nile has not.",
    label="phi = {:g}",
    alt="Step functions over two series, each beside a curve of evidence against phi. The "
    "lake's curve peaks above 0.8, where it has no cuts. The Nile's peaks at 0.2, where it "
    "has one.",
    number="25.2",
    start=1,
)

# %% [markdown]
# These are three different answers from one rule. Output follows lines, and changed once.
# The recession spanned two years, and this model starts the new segment in the second,
# 2009, when most of the fall came. The lake never changed; its evidence is over $e^{30}$
# times that of levels in independent noise. The Nile keeps its step. Its raw lag-1
# correlation is 0.5, and Figure 25.2 shows that a $\phi$ only a little above that would
# have erased the step.
#
# `detect(x, "auto")` is this algorithm with some economies. It scores each model by its best
# segmentation, the largest term of the sum, since a pruned search is far faster than the sum.
# It also starts the simpler models with better prior odds, and its priors differ a little
# from ours, so the $\phi$ that it picks will not be quite that of our table. Its result
# reports the contest.

# %%
fit = changepoint.detect(output, "auto")
fit.evidence.round(1)

# %% [markdown]
# Each row is a model: a `level` or a `line`, with `-ar` if its noise has a memory, at the best
# $\phi$. `log_odds` is how far its evidence falls short of the winner's, and `baseline` would
# name a season or a curve, had one been taken out. Any of these names can stand in place of
# `"auto"`. The model `"level"` is the one of Figure 25.1, but with its prior set from the
# differences, so its cuts are not quite the same.

# %% tags=["hide-input"]
lake_fit = changepoint.detect(lake, "auto")
assert (fit.model, fit.labels.tolist(), len(lake_fit.labels)) == ("line-ar", [2009], 0)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9))
for ax, each, unit in (left, fit, OUTPUT), (right, lake_fit, LEVEL):
    title = rf'"{each.model}", $\phi$ = {each.prior.phi:.2f}'
    plots.steps(each, ax).set(title=title, ylabel=unit)
show_figure(
    fig,
    f"The series of Figure 25.1 under the models that they prefer. Output rose by "
    f"{fit.slopes[0]:.1f} points a year until 2008, and has hardly moved since. The swings "
    "about the lines are now part of the noise.",
    alt="On the left, one rising line until 2008 and a flat one after it. On the right, a "
    "single level through the whole record of the lake.",
    number="25.3",
)

# %% [markdown]
# Be clear about what "no change" means in Figure 25.3. It means that a lake with a memory
# could have done all this by itself. It does not prove that nothing happened. A short record
# often cannot tell a small step from a slow swing, and the evidence then goes to the simpler
# story.
#
# ## Outliers
#
# An *outlier* is a value far from its neighbours on both sides, such as a failed probe or a
# typing error. Left in its segment, a value $k$ standard deviations out costs about $k^2 / 2$
# in log-likelihood. Fencing it off takes two cuts, at about 11 each. So anything beyond
# $k = \sqrt{44}$, or six to seven standard deviations, becomes two change-points. Normal noise
# almost never goes so far, and real noise often does.
#
# [Chapter 24](24_gbm29.ipynb) gave the principled cure, noise with heavy tails. But that had
# no closed form, and was slow. A cheap substitute is to find the outliers first and treat
# them as missing. We need a local level that ignores an outlier and yet follows a step, and
# the median of five neighbouring values is one. Two stray values cannot drag it away from the
# other three, while at a step it jumps as soon as the new level has the majority.
#
# The scale must ignore outliers too. Half of all normal values lie within 0.674 standard
# deviations of their mean, and a difference has the standard deviation $\sqrt2 \, \sigma$. So the
# median size of the differences is $0.954 \sigma$, which gives $\sigma$. We try this on the DNA
# of chapter 23, where the microscope showed three altered stretches. One of them runs to the
# end of the series, so there should be five cuts.

# %%
coriell = datasets.coriell().dropna()
local = coriell.rolling(5, center=True, min_periods=1).median()
sigma = coriell.diff().abs().median() / 0.954
is_outlier = (coriell - local).abs() > 4 * sigma

fits = {
    "All the probes": changepoint.detect(coriell),
    "Outliers set aside": changepoint.detect(coriell.mask(is_outlier)),
    '"auto"': changepoint.detect(coriell, "auto"),
}
print(is_outlier.sum(), "outliers among", len(coriell), "probes")

# %% tags=["hide-input"]
counts = [len(each.labels) for each in fits.values()]
assert counts[0] > counts[1] > counts[2] == 5
fig, axes = plt.subplots(3, figsize=(7.2, 5.4), sharex=True, sharey=True)
asides = [[], np.flatnonzero(is_outlier), fits['"auto"'].outliers]
for ax, (name, each), aside in zip(axes, fits.items(), asides, strict=True):
    ax.plot(coriell.to_numpy(), ".", ms=1.5, color=COLORS["grey"])
    ax.plot(each.signal.to_numpy(), ds="steps-mid", lw=1.2)
    ax.plot(aside, coriell.to_numpy()[aside], "x", color=COLORS["red"], ms=5)
    ax.plot(each.changepoints, [-1.6] * len(each.labels), "^", color="black", ms=4)
    ax.set(title=f"{name}: {len(each.labels)} change-points", ylabel=r"$\log_2$ ratio")
ax.set_xlabel("probe")
show_figure(
    fig,
    "GM05296 again, with a triangle at each cut and a cross on each value set aside. "
    "Removing the outliers removes the spikes, and leaves some small shifts. The wider "
    "model keeps only the five cuts that the microscope confirms.",
    alt="Three step functions over the same log ratios. The first has narrow spikes, the "
    "second has none, and the third has only two raised blocks and one lowered block.",
    number="25.4",
)

# %% [markdown]
# The last fit in Figure 25.4 uses a rule of the same kind. It also raises the penalty when
# the residuals that remain have heavy tails, and allows the noise a little memory. It lists
# what it set aside in `fit.outliers`. Do read that list. Whether one strange value is a fault
# in the instrument or the discovery of the year is not a question that statistics can settle.
#
# ### Counts, ties and seasons
#
# Three more things masquerade as change-points, and each has the same kind of remedy.
#
# - *Overdispersion.* Counts often vary more than a Poisson's variance, which equals its mean,
#   allows. The negative binomial distribution has room for that, and a conjugate prior. It
#   also suits amounts that are often exactly zero, such as daily rain, once they are rounded.
# - *Ties.* To a normal model, a run of equal values has no variance, and is wonderfully
#   probable. So data that are 0 or 1, or coarsely rounded, get cut into runs. The first kind
#   needs a Bernoulli model (Exercise 25.5), and the second a lower limit on the variance.
# - *Seasons.* A pattern that repeats can be fitted by sines and cosines, as in
#   [chapter 19](19_trends_and_seasons.ipynb), and taken out before the search.
#
# `"auto"` enters all of these in the same contest. A smooth curve is a candidate too, since
# lines would turn steady exponential growth into a chain of bends.
#
# ## Several series at once
#
# Suppose that $d$ series change at the same moments, each in its own way. If their noises are
# independent, then the marginal likelihood of a segment is the product of theirs:
#
# $$
# \log D(x_{j:i}) = \sum_{k=1}^{d} \log D_k\big(x^{(k)}_{j:i}\big).
# $$ (eq-25-columns)
#
# This is simpler than the multivariate model of chapter 24, which learns a whole covariance
# matrix in every segment. And it is powerful, because every series adds its evidence for a
# cut, while the penalty is paid once. A step of $\delta$ standard deviations in the middle of
# $n$ points gains about $n \delta^2 / 8$. For $\delta = 0.8$ and $n = 100$ that is 8. After an
# Occam factor of about 3, too little is left to be sure of paying a penalty of 5.6. Eight such
# series have eight times as much left.


# %%
def finds_the_step(d):
    x = np.repeat([0, 0.8], 50)[:, None] + rng.normal(size=(100, d))
    cuts = changepoint.detect(x, "level").changepoints
    return len(cuts) == 1 and abs(cuts[0] - 50) <= 5


found = {d: np.mean([finds_the_step(d) for _ in range(50)]) for d in (1, 8)}
print(f"found in one series {found[1]:.0%}, in eight together {found[8]:.0%}")

# %% [markdown]
# The sum can also mislead. If the noises are correlated, it counts the same accident several
# times (Exercise 25.6), so the library raises the penalty for columns that move together.
#
# Here is a case with a known date. In Great Britain, wearing a seat belt in the front of a car
# became compulsory on 31 January 1983. Harvey and Durbin {cite:yearpar}`harvey1986` studied
# the effect on the numbers killed or seriously injured. We give the detector three monthly
# series, and do not tell it about the law.

# %%
belts = datasets.seat_belts()
fit = changepoint.detect(belts, "auto")
belief = changepoint.posterior(fit.data, fit.prior, penalty=fit.penalty)
print("season:", fit.periods, " changes:", fit.labels.strftime("%B %Y").tolist())

# %% tags=["hide-input"]
assert found[1] < 0.7 < 0.8 < found[8]
change = belief.change_probability
assert change.idxmax() == pd.Timestamp("1983-02")
before, after = fit.means[-2:]
assert np.all(after[:2] < 0.85 * before[:2])
assert after[2] > before[2]
assert 0.3 < change[:"1970"].sum() < 0.7 < 0.9 < change["1973":"1975"].sum()
fig, axes = plt.subplots(4, figsize=(7.2, 6), sharex=True, height_ratios=[2, 2, 2, 1.3])
lengths = fit.summary()["observations"]
names = ["drivers", "front passengers", "rear passengers"]
for ax, column, means, name in zip(axes, belts, fit.means.T, names, strict=False):
    ax.plot(belts[column], color=COLORS["grey"], lw=0.8)
    ax.plot(belts.index, np.repeat(means, lengths), ds="steps-mid")
    ax.set_ylabel(f"{name}\na month")
plots.change_probability(belief, axes[-1]).set(xlabel="year", ylabel="$b_j$")
show_figure(
    fig,
    "Car casualties, with the level of each segment after the season is taken out. A new "
    f"segment starts in February 1983 with probability {change.max():.2f}. Casualties fall "
    "in the front seats, and not in the rear, where the law did not apply.",
    alt="Three seasonal series with step functions. Drivers and front passengers drop in "
    "1974 and again in 1983. Rear passengers do not drop in 1983. Below, a tall bar of "
    "probability stands at February 1983.",
    number="25.5",
)

# %% [markdown]
# Figure 25.5 finds the law to the month. It is also sure of a fall in the middle of the 1970s,
# but not of its date, so that probability is spread over several short bars. The bar in 1969
# is the opposite case: about even odds on any change, but only one likely date for it. The
# best segmentation leaves that one out.
#
# Note that a shared change-point need not be a change in *every* series: look at each one's
# means.
#
# ## What the wider models cost
#
# Nothing so far has come free. A model that can explain a drift without a cut can also explain
# away a small true step. The chance of finding a real change is called the *power* of a
# detector, and we should measure how much of it we have lost.
#
# For comparison we take the two methods in widest use, in their usual form. Both score a
# segment by its maximised normal log-likelihood, with one variance for the whole series, and
# use the BIC penalty of $\log n$. About its own mean, a segment of $m$ points has the sum of
# squares $\sum x_t^2 - (\sum x_t)^2 / m$. The first term adds up to the same total however we
# cut, so the score is just $(\sum x_t)^2 / (2 m \sigma^2)$.
#
# PELT finds the best segmentation exactly. Its pruning changes no answer, so the plain recursion
# can stand in for it. Binary segmentation is the greedy search of chapter 22.


# %%
def likelihood_scores(x):
    sigma = np.median(abs(np.diff(x))) / 0.954
    sums = np.concatenate([[0], np.cumsum(x / sigma)])

    def score(j, i):  # of x[j:i], less terms that every segmentation shares
        return (sums[i] - sums[j]) ** 2 / (2 * (i - j))

    return score


def pelt(x):
    score, n = likelihood_scores(x), len(x)
    _, back = textbook.best_overall(lambda i: score(np.arange(i), i), n, np.log(n))
    return textbook.trace_back(back)


def binary_segmentation(x):
    score, n = likelihood_scores(x), len(x)

    def split(j, i):
        cuts = np.arange(j + 1, i)
        gains = score(j, cuts) + score(cuts, i) - score(j, i)
        if len(cuts) == 0 or gains.max() <= np.log(n):
            return []
        cut = cuts[gains.argmax()]
        return [*split(j, cut), cut, *split(cut, i)]

    return split(0, n)


# %% [markdown]
# We draw 100 series of 200 points from each of eight recipes. Four have no change. The
# other four have steps, whose sizes are given in standard deviations of the noise. The
# "blip" raises just two points. A method is right if it finds the true number of changes,
# each to within five points. The "default" is plain `detect(x)`, the detector of chapter
# 23.

# %% tags=["hide-input"]
t = np.arange(200)


def white():
    return rng.normal(size=200)


def remembering():
    return signal.lfilter([1], [1, -0.8], rng.normal(size=250))[50:]


recipes = {
    "normal noise": (white, []),
    "AR(1) noise, 0.8": (remembering, []),
    "$t_3$ noise": (lambda: rng.standard_t(3, 200), []),
    "a line": (lambda: t / 40 + white(), []),
    "one step of 1": (lambda: (t >= 100) + white(), [100]),
    "two steps up of 1.5": (lambda: 1.5 * (t // 67) + white(), [67, 134]),
    "a blip of 4": (lambda: 4 * (t // 2 == 50) + white(), [100, 102]),
    "a step of 4 on a line": (lambda: t / 40 + 4 * (t >= 100) + white(), [100]),
}
methods = {
    '"auto"': lambda x: changepoint.detect(x, "auto").changepoints,
    "default": lambda x: changepoint.detect(x).changepoints,
    "PELT": pelt,
    "binary segmentation": binary_segmentation,
}


def is_right(cuts, truth):
    return len(cuts) == len(truth) and np.all(abs(np.subtract(cuts, truth)) <= 5)


right = pd.DataFrame(0, list(recipes), list(methods))
for recipe, (draw, truth) in recipes.items():
    many = [draw() for _ in range(100)]
    for name, method in methods.items():
        right.loc[recipe, name] = sum(is_right(method(x), truth) for x in many)

fig, axes = plt.subplots(2, 4, figsize=(7.2, 3.9), sharex=True, sharey=True)
for ax, (recipe, row) in zip(axes.flat, right.iterrows(), strict=True):
    bars = ax.barh(row.index, row, color=[COLORS["blue"], *[COLORS["grey"]] * 3])
    ax.bar_label(bars, padding=2, fontsize=8)
    ax.set_title(recipe, fontsize=9)
    ax.set(xlim=(0, 122), xticks=[0, 50, 100], ylim=(3.6, -0.6))
    ax.grid(False)
fig.supxlabel("series with the right answer, out of 100", fontsize=10)
show_figure(
    fig,
    "Above, series with no change; below, series with steps. The wider model wins wherever "
    "there is memory, a heavy tail or a trend. It loses on small or brief steps in "
    "independent normal noise. The standard error of a bar is at most 5.",
    alt="Eight panels of four bars. Only the automatic method is usually right under "
    "autocorrelation, heavy tails or a trend. The other methods are right more often for "
    "small steps in independent noise, and for a two-point blip.",
    number="25.6",
)

# %% tags=["hide-input"]
wide, narrow = right['"auto"'], right.drop(columns='"auto"')
misfits = ["AR(1) noise, 0.8", "$t_3$ noise", "a line", "a step of 4 on a line"]
assert np.all(wide[misfits] > 75)
assert np.all(narrow.loc[misfits].max(axis=1) < wide[misfits] - 10)
assert narrow.iloc[[1, 3, 7]].max(axis=None) < 10
assert wide.iloc[4:6].sum() < narrow.iloc[4:6].sum().max()
assert right.loc["a blip of 4"].idxmax() == "PELT"

# %% [markdown]
# Figure 25.6 has no overall winner. When a series really is steps in independent normal noise,
# the methods that assume so find small steps more often. `"auto"` takes some of them for a
# slope, and two steps in the same direction look even more like one. Exercise 25.7 shows that
# the loss is confined to steps that were hard to see in the first place.
#
# PELT is the best at the blip of two points, for the same reason that it is poor in $t_3$
# noise: it trusts every value. Binary segmentation misses the blip because no *single* cut
# gains much. Our default gives each segment a variance of its own, which it has to pay for, and
# `"auto"` is inclined to call so short an event an outlier.
#
# The losses in the other direction are much larger. Under memory or a trend the three narrow
# methods are hardly ever right. A larger penalty would help them, but you would have to know
# how much larger. So use a narrow model when you know the noise, as you may for an instrument
# that you have calibrated, or when brief events are what you seek. Otherwise start with the wide
# one.
#
# ## Records that keep growing
#
# Real series have one more awkward habit: they are long, or have not ended yet. A monitor
# must say after every reading whether something has just changed. Chapter 23 showed that the
# forward recursion can do this, as a filter over the *run length* $r$, the number of points so
# far in the current segment. Here is that filter in the form that a monitor would use.
#
# Let $P_i(r)$ be the probability of run length $r$ after $i$ points, and let a new value $y$
# arrive. With probability $p$ it begins a new run, and otherwise it extends the old one. Bayes'
# rule weights each story by how well it predicted $y$:
#
# $$
# \begin{aligned}
# P_{i+1}(1) &\propto p \, D(y), \\
# P_{i+1}(r + 1) &\propto (1 - p) \, P_i(r) \, \frac{D(x_{i-r:i}, y)}{D(x_{i-r:i})}.
# \end{aligned}
# $$ (eq-25-online)
#
# The ratio is the density of the run with $y$ over that of the run without it. That is the
# predictive density of $y$, given the run. In the code, `R[i, r]` holds $P_i(r)$.

# %%
show_source(textbook.run_length_filter)

# %% [markdown]
# Any $D$ will serve. We follow the Nile with a level in AR(1) noise. After the last year, the
# probability that one run covers the whole record must equal the posterior probability of no
# change, which the library finds by another route.

# %%
nile = datasets.nile()
prior = prior_for(nile, slope=False, phi=0.2)


def ar_log_d(part):
    if len(part) == 0:
        return 0.0
    ones = np.ones((len(part), 1))
    return textbook.autoregressive_log_marginal(
        part, ones, prior.phi, [prior.mu0], prior.kappa0, prior.nu0, prior.sigma0_sq
    )


def log_predictive(y, run):
    return ar_log_d(np.append(run, y)) - ar_log_d(run)


p = 0.01
P = textbook.run_length_filter(nile.to_numpy(), log_predictive, p)
unbroken = pd.Series(P.diagonal()[1:], nile.index)  # the run is as long as the record
offline = changepoint.posterior(nile, prior, penalty=np.log((1 - p) / p))

print("a change first seems likely in", unbroken[unbroken < 0.5].index[0])
print(f"no change, by the filter:    {unbroken[1970]:.4e}")
print(f"no change, by the posterior: {offline.count_probability[0]:.4e}")

# %% tags=["hide-input"]
assert np.isclose(unbroken[1970], offline.count_probability[0], rtol=1e-8, atol=0)
assert 1899 < unbroken[unbroken < 0.5].index[0] < 1915

# %% [markdown]
# ### Forgetting old starts
#
# After $i$ points the filter carries $i$ run lengths, so $n$ points take about $n^2 / 2$ terms.
# For a million points that is hours of work, nearly all of it on runs that reach back across an
# obvious change. Chapter 24 pruned such starts from a maximum, at no loss. In a sum every term
# counts for something, but the same inequality tells us how little. Multiply {eq}`eq-24-bound`
# by $e^{F(j)}$. Then at every step $t$ after $i$,
#
# $$
# \begin{aligned}
# e^{F(j)} D(x_{j:t}) &\le \rho_j \, e^{F(i)} D(x_{i:t}), \\
# \rho_j &= e^{F(j) - F(i)} \, \hat L(x_{j:i}).
# \end{aligned}
# $$ (eq-25-forget)
#
# On the left is the term of start $j$ in the forward sum, and on the right is $\rho_j$ times
# the term of start $i$. We know $\rho_j$ at step $i$. If we forget $j$ then, no later sum loses
# more than the share $\rho_j$, whatever data arrive. So choose a tolerance $\varepsilon$, and
# forget a start once $\rho_j < \varepsilon / n$. There are only $n$ starts to forget, so less
# than $\varepsilon$ of the posterior is lost in all. The library adds up the $\rho_j$ as it goes.

# %%
levels = rng.normal(0, 3, size=30)
x = np.repeat(levels, 100) + rng.normal(size=3000)
prior = changepoint.detect(x).prior

exact = changepoint.posterior(x, prior, progress=False)
quick = changepoint.posterior(x, prior, tolerance=1e-4, progress=False)
error = (quick.change_probability - exact.change_probability).abs().max()
print(f"dropped at most {quick.dropped_mass:.0e}; largest error {error:.10f}")

# %% tags=["hide-input"]
assert error < quick.dropped_mass < 1e-4

# %% [markdown]
# The bound is cautious, and a far smaller tolerance costs little more. The time now grows as
# $n$ times the distance between clear changes; the [benchmarks](../book/benchmarks.md) time a
# million points. A stretch with no change gains nothing, since no start in it can be ruled out.
# For lines and AR(1) noise the inequality holds only roughly, and `dropped_mass` is an estimate.
#
# ## On your own data

# %%
fit = changepoint.detect(output, "auto")  # or name a model, such as "line"
fit.summary().round(2)

# %% [markdown]
# Plot the result with `plots.steps(fit)`. Read `fit.evidence` to see whether another model
# came close, and `fit.outliers` to see what was set aside. For probabilities, pass the same
# series to `posterior` with `fit.prior` and `fit.penalty`, and `tolerance=1e-10` if it is
# long. The prior remembers the outliers and the season. The probabilities hold *given* the
# chosen model, so they overstate your certainty when the contest was close.
#
# ## Summary
#
# - Whatever the segment model cannot explain, the search explains by cuts. A trend becomes a
#   staircase, whose residuals look innocent.
# - A line is a *linear regression*, with a marginal likelihood in closed form. The slope costs
#   one more Occam factor.
# - *AR(1)* noise is made independent by *whitening*, after which the same formula applies.
# - The model and the cuts must be judged together, by the *evidence*.
# - Isolated *outliers* can be set aside as missing. Series that share their changes add their
#   log marginal likelihoods, and pay one penalty.
# - A wider model has fewer false alarms on real data, and less *power* against small steps.
# - The forward recursion is also an online filter over run lengths. Forgetting negligible starts
#   makes it fast, and the probability that is lost can be bounded.
#
# ## Further reading
#
# A regression whose coefficients jump is called *segmented* or *piecewise* regression, and
# economists call the jumps *structural breaks*. Fearnhead {cite:yearpar}`fearnhead2006` gives the
# exact recursions with regressions as segments. Our lines need not meet at a cut. Making them
# meet ties each segment to the next, and needs a different search.
#
# Beaulieu and Killick {cite:yearpar}`beaulieu2018` choose among shifts, trends and memory in
# climate records, by penalised likelihood; their R package is `EnvCpt`. Fearnhead and Rigaill
# {cite:yearpar}`fearnhead2019` handle outliers within the search itself. If the level drifts all
# the time, and does not jump now and then, prefer the dynamic linear models of
# [chapter 17](17_filtering.ipynb). [Chapter 28](28_one_river.ipynb) compares the two on the Nile.
#
# Truong, Oudre and Vayatis {cite:yearpar}`truong2020` review the methods that are in the Python
# package `ruptures`. Van den Burg and Williams {cite:yearpar}`vandenburg2020` compare many
# detectors on real series whose change-points were marked by people.
#
# ## Exercises
#
# **Exercise 25.1** (easy). A sensor drifts by a fixed total amount during an experiment. You
# sample it eight times as often, with the same noise in each reading. By {eq}`eq-25-gain`, how
# many times as many false steps will the default detector find?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The length $m$ at which a cut pays is proportional to $s^{-2/3}$. The slope per reading is one
# eighth of what it was, so the steps hold four times as many readings. There are eight times as
# many readings, and so about twice as many steps, or a little fewer because the penalty grows.
# More data make a wrong model worse.

# %% tags=["solution"]
for n in 500, 4000:
    drifts = np.linspace(0, 10, n) + rng.normal(size=(10, n))
    steps = np.mean([len(changepoint.detect(x).means) for x in drifts])
    print(f"{n} readings: {steps:.1f} segments")

# %% [markdown]
# **Exercise 25.2** (easy). Repeat the worked example for $x = (3, 5, 5, 3)$, with the same prior.
# What is the Bayes factor of the line against the level? Can any four values with this mean give
# a smaller one?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# By symmetry $\hat b = 0$, so the two models have the same $S_n$. Only the Occam factor is left,
# $\sqrt{1/6} = 0.408$. The line's $S_n$ is never the larger, since $b = 0$ is open to it, so this
# is the smallest Bayes factor possible. Four points can speak loudly for a slope, but only softly
# against one.

# %% tags=["solution"]
x, Z = np.array([3.0, 5, 5, 3]), line_design(4)
as_line = textbook.regression_log_marginal(x, Z, np.array([4, 0]), 1 / 4, 2, 1)
as_level = textbook.normal_log_marginal(x, 4, 1 / 4, 2, 1)
print(f"Bayes factor {np.exp(as_line - as_level):.3f}")

# %% [markdown]
# **Exercise 25.3** (medium). For a level in AR(1) noise, the estimate from $n$ points has the
# variance $\sigma^2 / \lVert WZ \rVert^2$. How many independent points of variance $v$ would do as
# well? Compare your answer with the effective sample size of chapter 4.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# The whitened column of ones has $\lVert WZ \rVert^2 = 1 - \phi^2 + (n - 1)(1 - \phi)^2$. An
# average of $m$ independent points has the variance $v / m = \sigma^2 / (m (1 - \phi^2))$. The two
# are equal when
#
# $$
# m = 1 + (n - 1) \, \frac{1 - \phi}{1 + \phi}.
# $$
#
# The first point counts in full, and each later one counts for the reciprocal of the
# autocorrelation time. For large $n$ this is the effective sample size. We check by inverting the
# correlation matrix, whose elements then add up to $m$.

# %% tags=["solution"]
correlation = linalg.toeplitz(0.8 ** np.arange(50))
print(f"formula {1 + 49 * 0.2 / 1.8:.3f}, matrix {linalg.inv(correlation).sum():.3f}")

# %% [markdown]
# **Exercise 25.4** (medium, write it yourself). Write $\log D$ for a *level* in AR(1) noise, with
# $\mu_0 = 0$, $\kappa_0 = 1$, $\nu_0 = 3$ and $\sigma_0^2 = 1$. You may call
# `textbook.regression_log_marginal`.


# %%
def my_ar_log_d(x, phi):
    """Return the log marginal likelihood of the segment x."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_ar(function):
    x = np.array([5.0, 4, 6, 3])

    def student(phi, column):
        C = linalg.toeplitz(phi ** np.arange(4)) / (1 - phi**2)
        return stats.multivariate_t(shape=np.outer(column, column) + C, df=3).logpdf(x)

    assert np.isclose(function(x, 0.0), student(0.0, np.ones(4))), (
        "With phi = 0 this is the regression on a column of ones. Check the prior."
    )
    assert x.tolist() == [5, 4, 6, 3], "Whiten a copy: the search needs x again."
    yours, expected = function(x, 0.6), student(0.6, np.ones(4))
    assert not np.isclose(yours + np.log(0.8), expected), (
        "That is the density of W x. Add the log of the determinant of W."
    )
    unwhitened = [1.25, 1.75, 2.05, 2.23]  # the column that W turns into ones
    assert not np.isclose(yours, student(0.6, unwhitened)), (
        "Whiten the column of ones as well as x."
    )
    assert np.isclose(yours, expected), (
        "Scale the first row by sqrt(1 - phi^2), and take phi times the original row "
        "before from each later one."
    )


# %%
check_ar(my_ar_log_d)


# %% tags=["solution"]
def my_ar_log_d(x, phi):
    n = len(x)
    W = np.eye(n) - phi * np.eye(n, k=-1)
    W[0, 0] = np.sqrt(1 - phi**2)
    ones = np.ones((n, 1))
    log_d = textbook.regression_log_marginal(W @ x, W @ ones, np.zeros(1), 1, 3, 1)
    return log_d + np.log(W[0, 0])


check_ar(my_ar_log_d)

# %% tags=["solution", "hide-input"]
assert check_ar(my_ar_log_d)
assert "determinant" in str(
    check_ar(lambda x, phi: my_ar_log_d(x, phi) - np.log(1 - phi**2) / 2)
)

# %% [markdown]
# **Exercise 25.5** (medium). Draw 300 values that are 1 with probability 0.03, and otherwise 0.
# Cut them with the Bernoulli model of Exercise 22.6, and with the default. Why do the two
# disagree so much?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# With $k$ ones among $n$ values, the Bernoulli $D$ is the beta function
# $B(k + 1, n - k + 1)$. It is a probability, so it cannot exceed 1, and a run of zeros
# earns little. The normal $D$ is a density, which grows without limit as the variance
# shrinks, so the default fences off the ones.


# %% tags=["solution"]
def coin_log_d(part):
    ones = part.sum()
    return betaln(ones + 1, len(part) - ones + 1)


rare = rng.uniform(size=300) < 0.03
coin = changepoint.segment(rare, coin_log_d, penalty=1 + np.log(300))
print(f"Bernoulli: {len(coin.labels)} cuts")
print(f"normal: {len(changepoint.detect(rare).labels)} cuts")
print("auto chooses", changepoint.detect(rare, "auto").model)

# %% [markdown]
# **Exercise 25.6** (medium). Make eight columns by copying one series of pure noise, and search
# with {eq}`eq-25-columns` and the usual penalty. To what penalty on the single series is that
# equivalent? How often is there a false alarm?

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# Every score is multiplied by eight, which is the same as dividing the penalty by eight. For 200
# points it falls from 6.3 to 0.8, and Figure 23.4 showed what so small a penalty does. Columns that
# are merely correlated lie between this case and independence.

# %% tags=["solution"]
gamma = 1 + np.log(200)
prior = changepoint.TrendPrior(mu0=0, kappa0=0.5, nu0=3, sigma0_sq=1)
alarms = 0
for x in rng.normal(size=(50, 200)):
    copies = changepoint.segment(np.column_stack([x] * 8), prior, penalty=gamma)
    single = changepoint.segment(x, prior, penalty=gamma / 8)
    assert np.array_equal(copies.changepoints, single.changepoints)
    alarms += len(copies.changepoints) > 0
print(f"false alarms in {alarms} of 50")

# %% [markdown]
# **Exercise 25.7** (hard). A step of $\delta$ standard deviations lies in the middle of $n$ points.
# Show that a single line removes three quarters of the sum of squares that the step adds. Hence
# estimate how large the step must be, for $n = 200$, before a cut beats a line as well as a level.
# Test your estimate.

# %% [markdown] tags=["solution"]
# <!-- Solution -->
#
# About its mean the step is $\pm \delta / 2$, which adds $n \delta^2 / 4$. The average of
# $\lvert z_t \rvert$ is $\frac12$ and $Q \approx n / 3$, so $\sum z_t x_t \approx n \delta / 4$, and
# the line removes $Q \hat b^2 = 3 n \delta^2 / 16$. That is three quarters. So the cut leads a level
# by $n \delta^2 / 8$ in log-likelihood, but leads a line by only $n \delta^2 / 32$.
#
# Against the line the Occam factors roughly cancel, and the cut must earn its penalty of 6.3. That
# needs $\delta \approx 1.0$. Against the level it must earn about 9, which needs $\delta \approx 0.6$.
# The two models should disagree between those sizes and a little beyond, and agree for larger
# steps. The library's prior odds against a slope narrow the gap somewhat.

# %% tags=["solution"]
for delta in 0.4, 0.8, 1.2, 1.6:
    many = np.repeat([0, delta], 100) + rng.normal(size=(40, 200))
    shares = [
        np.mean([len(changepoint.detect(x, family).labels) > 0 for x in many])
        for family in ("normal", "auto")
    ]
    print(
        f"step of {delta}: a cut by default {shares[0]:4.0%}, by auto {shares[1]:4.0%}"
    )
