# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2. Markov chains and the Gibbs sampler
#
# An instrument has measured the same quantity fifteen times. The readings have mean 25
# and variance 20. What is the true value $\mu$, and how precise is the instrument?
#
# We take the readings to be normal with mean $\mu$ and precision $\tau$, and give these
# the independent priors $\tau \sim \mathrm{Ga}(a, b)$ and $\mu \sim N(c, 1/d)$. This is
# the semi-conjugate model with which [chapter 1](01_bayes_by_hand.ipynb) ended, whose
# posterior we could write down but not integrate. Our priors say that $\mu$ is 10, give
# or take 10, and that the instrument's standard deviation is near 2. Figure 2.1 shows
# the posterior on a grid. How could we draw points from it, if a grid were out of
# reach?

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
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
MU, TAU = r"mean $\mu$", r"precision $\tau$"

# %%
data = (15, 25.0, 20.0)  # n, xbar, s^2
prior = (3.0, 11.0, 10.0, 1 / 100)  # a, b, c, d

mus = np.arange(17.025, 33, 0.05)
taus = np.arange(0.0005, 0.25, 0.001).reshape(-1, 1)  # a column
log_kernel = textbook.semi_conjugate_log_posterior(mus, taus, data, prior)
grid = textbook.grid_posterior(log_kernel)


# %% tags=["hide-input"]
def draw_contours(ax):
    heights = grid.max() * np.array([0.01, 0.1, 0.4, 0.8])
    ax.contour(mus, taus[:, 0], grid, heights, colors=COLORS["grey"], linewidths=0.8)
    ax.set(xlabel=MU, ylabel=TAU, xlim=(19, 31), ylim=(0, 0.17))
    ax.set_xticks([20, 25, 30])


fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.6), width_ratios=[1.3, 1, 1])
draw_contours(axes[0])
for row, style in (24, "-"), (99, "--"):
    axes[0].axhline(taus[row, 0], ls=style, color=COLORS["blue"])
    axes[1].plot(mus, grid[row] / grid[row].sum() / 0.05, style, color=COLORS["blue"])
for column, style in (160, "-"), (90, "--"):
    axes[0].axvline(mus[column], ls=style, color=COLORS["red"])
    cut = grid[:, column] / grid[:, column].sum() / 0.001
    axes[2].plot(taus, cut, style, color=COLORS["red"])
axes[0].set_title("The posterior")
axes[1].set(title="Horizontal slices", xlabel=MU, ylabel="density", xlim=(19, 31))
axes[2].set(title="Vertical slices", xlabel=TAU, ylabel="density", xlim=(0, 0.17))
show_figure(
    fig,
    "Contours at 1%, 10%, 40% and 80% of the peak, and four slices, each scaled to unit "
    "area. The whole is no standard distribution, but the slices look familiar.",
    alt="Pear-shaped contours crossed by two horizontal and two vertical lines. The "
    "horizontal slices are bell curves and the vertical slices are skewed to the right.",
    number="2.1",
)

# %% [markdown]
# Every horizontal slice is a normal density and every vertical slice is a gamma
# density, and NumPy can draw from both. The *Gibbs sampler* draws from the slices in
# turn: across, then up or down, then across again. By the end of this chapter you will
# be able to derive one for your own model, to prove that it has the right target, and
# to say when it will be too slow to use.
#
# Each of its points starts from the one before, so they are not independent. First,
# then, we need to know why *dependent* draws are any use. That takes a little theory,
# on which every later sampler rests. It uses one piece of linear algebra, the
# [product of a vector and a matrix](../book/matrices.md#products).
#
# ## Markov chains
#
# Nearly everything that we want from a posterior $\pi$ is the expectation of some
# function $g$. For a mean, $g(\theta) = \theta$. For a probability, $g$ is one where
# the event happens and zero elsewhere. The Monte Carlo method replaces the integral by
# an average over draws $\theta^{(1)}, \dots, \theta^{(N)}$:
#
# $$
# \int g(\theta) \, \pi(\theta) \, d\theta \approx \frac{1}{N} \sum_{j=1}^N g\big(\theta^{(j)}\big).
# $$ (eq-02-average)
#
# For independent draws, the law of large numbers says that this works. But independent
# draws from an arbitrary density are hard to get. It is much easier to make each draw
# by changing the last one a little. A random sequence in which the next *state* depends
# on the past only through the present state is a *Markov chain*. Ours will all be
# *homogeneous*, which means that the rule is the same at every step.
#
# ### Two states
#
# Take a town where each day is dry or wet. A dry day is followed by a wet one with
# probability 0.1, and a wet day by a dry one with probability 0.3. The rule fits in a
# *transition matrix*, whose entry $P_{ij}$ is the probability of going from state $i$
# to state $j$. With dry as the first state,
#
# $$
# P = \begin{pmatrix} 0.9 & 0.1 \\ 0.3 & 0.7 \end{pmatrix}.
# $$ (eq-02-weather)
#
# Each row sums to one. Suppose that today is dry. Tomorrow is dry with probability 0.9.
# The day after can be dry in two ways, by staying dry or by drying up, so its
# probability is $0.9 \times 0.9 + 0.1 \times 0.3 = 0.84$.
#
# In general, if the row vector $p$ holds the probabilities of the states now, then one
# step later state $j$ has the probability $\sum_i p_i P_{ij}$. That is a matrix
# product: $p$ becomes $pP$.

# %%
weather = np.array([[0.9, 0.1], [0.3, 0.7]])

p = np.array([1.0, 0.0])  # certainly dry on day 0
for day in range(1, 31):
    p = p @ weather
    if day in (1, 2, 3, 10, 30):
        print(f"day {day:2}: dry {p[0]:.3f}, wet {p[1]:.3f}")

# %% [markdown]
# The forecast settles at $(0.75, 0.25)$. To see why, follow the probability of a dry
# day. A step turns $p_1$ into $0.9 p_1 + 0.3 (1 - p_1) = 0.3 + 0.6 p_1$. That leaves
# 0.75 unchanged, and multiplies any gap from 0.75 by 0.6. Whatever today is like, the
# chain forgets it.
#
# A distribution $\pi$ that a step leaves unchanged is a *stationary distribution* of
# the chain; it is also said to be *invariant*. For a continuous state, the matrix
# becomes a *transition kernel* $p(\theta, \phi)$, the density of moving from $\theta$
# to $\phi$, and the sum becomes an integral. (This is a second use of the word
# "kernel", unrelated to the first.) The two forms of the condition are
#
# $$
# \pi P = \pi
# \qquad \text{and} \qquad
# \int \pi(\theta) \, p(\theta, \phi) \, d\theta = \pi(\phi).
# $$ (eq-02-stationary)
#
# It is the probabilities that stand still. The weather keeps changing for ever.
#
# ### The ergodic theorem
#
# We have just described an *ensemble*: many towns, seen on one day, of which 75% are
# dry. Equation {eq}`eq-02-average` is about something else, a single town followed
# through *time*. Is it dry on 75% of its days?
#
# > **Algorithm 2.1: Simulating a Markov chain.**
# >
# > 1. Choose a starting state.
# > 2. Take the row of $P$ that belongs to the present state, and draw the next state
# >    with those probabilities.
# > 3. Record it, and return to step 2.

# %%
rng = np.random.default_rng(2)

state = 0  # dry
days = np.empty(20_000)
for j in range(20_000):
    state = rng.choice(2, p=weather[state])
    days[j] = state
print(f"share of dry days: {np.mean(days == 0):.2f}")

# %% [markdown]
# It is, to within the noise of the simulation. The textbook function does the same for
# many chains at once.

# %%
show_source(textbook.simulate_chains)

# %% [markdown]
# Not every chain behaves so well. Two things can go wrong, and Figure 2.2 shows both.
#
# A chain is *irreducible* if every state can be reached from every other, in one step
# or in many. A town whose weather never changes is not. Every distribution is
# stationary for it, $(0.75, 0.25)$ included, and yet its record tells us only how it
# started.
#
# A chain is *periodic* if it can return to a state only at multiples of some number of
# steps greater than one, and *aperiodic* otherwise. A town where dry and wet days
# strictly alternate has period two. Half of its days are dry, but its forecast never
# settles. In an irreducible chain, any chance of staying put rules this out.

# %% tags=["hide-input"]
towns = {
    "Irreducible and aperiodic": weather,
    "Not irreducible": np.eye(2),
    "Periodic": np.array([[0.0, 1.0], [1.0, 0.0]]),
}
fig, axes = plt.subplots(
    3, 3, figsize=(7.2, 4.9), height_ratios=[0.8, 1, 1], sharey="row"
)
for (diagram, many, one), (title, P) in zip(axes.T, towns.items(), strict=True):
    diagram.set(title=title, xlim=(-1.15, 2.15), ylim=(-0.75, 0.75))
    diagram.set_axis_off()
    for i, name in enumerate(["dry", "wet"]):
        side = 2 * i - 1
        x = 0.5 + 0.65 * side
        disc = {"boxstyle": "circle", "fc": "white", "ec": COLORS["blue"]}
        diagram.text(x, 0, name, ha="center", va="center", bbox=disc)
        arrows = [
            (
                P[i, 1 - i],
                (x - 0.22 * side, -0.2 * side),
                (1 - x + 0.22 * side, -0.2 * side),
                -0.35,
                (0.5, -0.55 * side),
            ),
            (
                P[i, i],
                (x + 0.22 * side, 0.17),
                (x + 0.22 * side, -0.17),
                -2.2 * side,
                (x + 0.62 * side, 0.36),
            ),
        ]
        for chance, tail, head, bend, place in arrows:
            if chance > 0:
                style = {"arrowstyle": "->", "connectionstyle": f"arc3,rad={bend}"}
                diagram.annotate("", head, tail, arrowprops=style)
                diagram.text(*place, f"{chance:g}", ha="center", va="center")
    dry = textbook.simulate_chains(P, [0, 1], 2000, rng) == 0
    for i, style, label in (0, "o-", "from dry"), (1, "s--", "from wet"):
        many.plot(
            [np.linalg.matrix_power(P, t)[i, 0] for t in range(11)],
            style,
            ms=3,
            lw=1,
            label=label,
        )
        one.semilogx(
            np.arange(1, 2001), dry[i].cumsum() / np.arange(1, 2001), style[1:], lw=1.2
        )
    many.set(xlabel="day")
    one.set(xlabel="days so far")
axes[1, 0].set_ylabel("chance of dry")
axes[2, 0].set_ylabel("share of dry days")
axes[1, 0].legend()
assert abs(np.mean(days == 0) - 0.75) < 4 * np.sqrt(4 * 0.75 * 0.25 / 20_000)
show_figure(
    fig,
    "Three chains (top), the forecast for each day (middle), and the running average of a single "
    "record (bottom), from both starts. Only the first chain forgets its start in both senses.",
    alt="Three two-state diagrams. For the first, forecasts and running averages meet at 0.75. For the "
    "second they stay at zero and one. For the third the forecasts zigzag while the averages reach a half.",
    number="2.2",
)

# %% [markdown]
# Nothing else can go wrong. For a chain with finitely many states:
#
# 1. If it is irreducible, it has exactly one stationary distribution $\pi$.
# 2. **The ergodic theorem.** If it is irreducible, the average {eq}`eq-02-average`
#    along one chain tends to the expectation under $\pi$, wherever the chain starts.
# 3. If it is also aperiodic, the distribution of the state itself tends to $\pi$. Such
#    a chain is called *ergodic*.
#
# The reason for the ergodic theorem is that an irreducible chain keeps returning to any
# given state, and starts afresh each time. Its excursions between returns are therefore
# independent and alike, and the ordinary law of large numbers applies to them. With
# continuous states the chain never returns to exactly the same point, so the
# definitions speak of reaching regions, but the conclusions are much the same
# {cite:p}`tierney1994`.
#
# Now turn the problem round. For the weather we were given a rule, and found its
# stationary distribution. *Markov chain Monte Carlo* (MCMC) starts from the
# distribution, our posterior, and designs an irreducible rule that leaves it
# stationary. That distribution is called the *target*.
#
# ### How long is the long run?
#
# The theorem does not say. To see how bad things can be, put a walker on a landscape
# with two valleys. It tries a step to the left or right, always takes it if it leads
# down, and takes it with probability $e^{-h}$ if it leads up by $h$.
# [Chapter 3](03_metropolis_hastings.ipynb) shows that its stationary distribution is
# proportional to $e^{-\text{height}}$. The valleys are mirror images, so the right one
# holds half of the probability.
#
# **Predict first.** We start 500 walkers in the left valley, first with a barrier of
# height 1 between the valleys, then with one of height 9. Both chains are irreducible
# and aperiodic. After 10,000 steps, will a typical walker have spent half of its time
# on the right?

# %% tags=["hide-input"]
position = np.linspace(-1.5, 1.5, 16)
left_or_right = (np.eye(16, k=1) + np.eye(16, k=-1)) / 2
time = np.arange(1, 10_001)
shown = np.unique(np.geomspace(1, 10_000, 400).astype(int)) - 1
final_share, time_share = {}, {}

fig, axes = plt.subplots(2, 3, figsize=(7.2, 4.4), sharex="col", sharey="col")
for (land, many, one), barrier in zip(axes, [1, 9], strict=True):
    height = barrier * (position**2 - 1) ** 2
    P = textbook.metropolis_matrix(np.exp(-height), left_or_right)
    on_right = position[textbook.simulate_chains(P, [2] * 500, 10_000, rng)] > 0
    final_share[barrier], time_share[barrier] = (
        on_right[:, -1].mean(),
        on_right.mean(axis=1),
    )
    exact = np.linalg.matrix_power(P, 9999)[2, position > 0].sum()
    assert abs(final_share[barrier] - exact) < 4 * np.sqrt(exact * (1 - exact) / 500)

    land.plot(position, height, "o-", color=COLORS["grey"])
    land.plot(position[2], height[2], "o", ms=8, color=COLORS["red"])
    land.set(title=f"A barrier of {barrier}", ylabel="height", ylim=(-0.5, 10))
    many.plot(time[shown], on_right.mean(axis=0)[shown], lw=1)
    many.set(title="500 walkers at one time", ylabel="share on the right")
    one.plot(time, (on_right[:5].cumsum(axis=1) / time).T, lw=1.1)
    one.set(title="5 walkers over time", ylabel="share of time so far")
    for ax in many, one:
        ax.axhline(0.5, color="black", ls=":", lw=1)
        ax.set(xscale="log", ylim=(-0.03, 1))
for ax, label in zip(axes[1], ["position", "step", "step"], strict=True):
    ax.set_xlabel(label)
never = np.mean(time_share[9] == 0)
assert never > 0.5
show_figure(
    fig,
    "Walkers start at the large dot. Above: with a low barrier, both kinds of average close in on the true value "
    "of one half, though single walkers are slow to get there. "
    f"Below: the left valley is a trap, which {never:.0%} of the walkers never leave.",
    alt="With a low barrier the ensemble share and five running averages approach a half. With "
    "a high barrier the ensemble share rises only late, and the running averages stay at zero for thousands of steps.",
    number="2.3",
)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# With the low barrier, yes, roughly. With the high one, most walkers never cross at all. Such a
# walker's running average is perfectly steady, and wrong, and nothing in its own record
# hints at the other valley.

# %% [markdown]
# A chain that forgets its past quickly is said to *mix* well.
# [Chapter 4](04_convergence.ipynb) is about detecting poor mixing. Notice in Figure 2.3
# that even with the low barrier, the first hundred or so steps remember the start. We
# throw such steps away, and call them *warm-up* or *burn-in*.
#
# ### Detailed balance
#
# How do we design a rule with a given stationary distribution? Condition
# {eq}`eq-02-stationary` is awkward, since it involves all the states at once. There is
# an easier one that deals with two at a time.
#
# Picture a thousand towns, 750 dry and 250 wet. Overnight, $750 \times 0.1 = 75$ of
# them turn wet, and $250 \times 0.3 = 75$ turn dry. The two *flows* cancel, and that is
# why the totals stay as they are. A chain satisfies *detailed balance* if the same
# holds for every pair of states:
#
# $$
# \pi(\theta) \, p(\theta, \phi) = \pi(\phi) \, p(\phi, \theta).
# $$ (eq-02-balance)
#
# **Detailed balance implies that $\pi$ is stationary.** To prove it, integrate both
# sides over $\theta$. The left becomes the left of {eq}`eq-02-stationary`. On the
# right, $p(\phi, \theta)$ integrates to one, since the chain must go somewhere, and
# that leaves $\pi(\phi)$.
#
# Such a chain is also called *reversible*: once it has settled, a film of it looks the
# same when run backwards. The converse of the result is false. Probability can
# circulate, like water in a fountain, while every level stays the same, and we shall
# soon meet an example.
#
# ## The Gibbs sampler
#
# ### Full conditionals
#
# Back to the instrument. From [chapter 1](01_bayes_by_hand.ipynb), with the sum of
# squares $S(\mu) = (n - 1) s^2 + n (\bar x - \mu)^2$, the posterior's kernel is
#
# $$
# \pi(\mu, \tau \mid x) \propto \tau^{a + n/2 - 1}
# \exp\Big(-b \tau - \frac{\tau}{2} S(\mu) - \frac{d}{2} (\mu - c)^2\Big).
# $$ (eq-02-kernel)
#
# The distribution of one parameter, given the data and all the other parameters, is its
# *full conditional*. It is what we called a slice. By the definition of a conditional
# density,
#
# $$
# \pi(\tau \mid \mu, x) = \frac{\pi(\mu, \tau \mid x)}{\pi(\mu \mid x)} .
# $$
#
# The denominator is the marginal that we could not normalise, but it is free of $\tau$,
# so we do not need it. A full conditional is proportional to the joint kernel. The
# method is therefore to *cross out every factor that does not hold the parameter, and
# recognise what is left*.
#
# For $\tau$ we cross out the last term of the exponent. That leaves
# $\tau^{a + n/2 - 1} e^{-[b + S(\mu)/2] \tau}$, a gamma kernel:
#
# $$
# \tau \mid \mu, x \sim \mathrm{Ga}\Big(a + \frac{n}{2}, \; b + \frac{S(\mu)}{2}\Big).
# $$ (eq-02-tau)
#
# For $\mu$ we cross out the power of $\tau$, the term $b \tau$, and the part of $S$
# that holds $s^2$. That leaves
#
# $$
# \exp\Big(-\frac12 \big[n \tau (\mu - \bar x)^2 + d (\mu - c)^2\big]\Big).
# $$
#
# This is the problem of a normal mean with a known precision, which we solved in
# {eq}`eq-01-known-precision`. The precisions $n \tau$ and $d$ add, and the mean is the
# weighted average:
#
# $$
# \mu \mid \tau, x \sim N\Big(\frac{n \tau \bar x + d c}{n \tau + d}, \; \frac{1}{n \tau + d}\Big).
# $$ (eq-02-mu)
#
# Each prior is conjugate when the other parameter is known. That is what
# *semi-conjugate*, or *conditionally conjugate*, means.
#
# ### Taking turns
#
# Suppose that we somehow had one exact draw $(\mu, \tau)$ from the posterior. Then
# $\tau$ by itself is a draw from its marginal. Throw $\mu$ away, and draw a new $\mu'$
# given $\tau$. A marginal times a conditional is the joint distribution, so
# $(\mu', \tau)$ is an exact draw too. Now keep $\mu'$ and redraw $\tau$, and so on for
# ever.
#
# So the posterior is stationary under these moves. The chain is also irreducible, since
# two moves can take it from any point to any other. By the ergodic theorem, we do not
# need the exact draw to begin with.
#
# > **Algorithm 2.2: The Gibbs sampler for a normal sample.**
# >
# > 1. Start from any positive $\tau$.
# > 2. Draw $\mu$ from {eq}`eq-02-mu`, using the present $\tau$.
# > 3. Draw $\tau$ from {eq}`eq-02-tau`, using the $\mu$ just drawn.
# > 4. Record the pair, and return to step 2.
#
# One pass through the parameters is a *sweep*. Let us trace the start by hand, from the
# prior mean of the precision, $\tau = 3/11$.
#
# 1. The data have precision $n \tau = 4.09$ and the prior 0.01. So $\mu$ is normal with
#    mean $(4.09 \times 25 + 0.1) / 4.10 = 24.96$ and standard deviation
#    $1 / \sqrt{4.10} = 0.49$. Say that we draw 24.
# 2. Then $S = 14 \times 20 + 15 \times 1^2 = 295$. So $\tau$ is
#    $\mathrm{Ga}(10.5, 158.5)$, whose mean is 0.066. Say that we draw 0.05.
# 3. Now the data have precision 0.75, and the next $\mu$ has mean 24.80 and standard
#    deviation 1.15.
#
# The start lay far above the contours of Figure 2.1, and one sweep was enough to leave
# it behind. Here is the loop.

# %%
n, xbar, s2 = data
a, b, c, d = prior

tau = a / b
draws = np.empty((11_000, 2))
for j in range(11_000):
    precision = n * tau + d
    mean = (n * tau * xbar + d * c) / precision
    mu = rng.normal(mean, 1 / np.sqrt(precision))  # NumPy takes the sd

    squares = (n - 1) * s2 + n * (xbar - mu) ** 2
    tau = rng.gamma(a + n / 2, 1 / (b + squares / 2))  # NumPy takes 1 / rate

    draws[j] = mu, tau

kept = draws[1000:]  # drop the warm-up

# %% [markdown]
# The textbook version gives each full conditional a function of its own, and Figure 2.4
# follows it move by move.

# %%
show_source(textbook.normal_gibbs)

# %% tags=["hide-input"]
by_hand = [
    ((15 * t * 25 + 0.1) / (15 * t + 0.01), (15 * t + 0.01) ** -0.5)
    for t in (3 / 11, 0.05)
]
assert np.round(by_hand, 2).tolist() == [[24.96, 0.49], [24.8, 1.15]]

early = textbook.normal_gibbs(data, prior, 300, rng)
path = np.column_stack(
    [np.repeat(early[:, 0], 2), np.r_[3 / 11, np.repeat(early[:, 1], 2)[:-1]]]
)
path = np.vstack([[21, 3 / 11], path])


def draw_moves(moves):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1), width_ratios=[1.4, 1])
    draw_contours(left)
    left.set(title="The path", ylim=(0, 0.29))
    if moves < 100:
        left.plot(*path[: moves + 1].T, lw=1)
    left.plot(
        *early[: moves // 2].T, "o", ms=3 if moves < 100 else 1.5, color=COLORS["blue"]
    )
    mu, tau = path[moves]
    left.plot(mu, tau, "o", ms=7, color=COLORS["red"])
    if moves % 2:
        left.axhline(tau, ls=":", lw=1, color=COLORS["red"])
        log_slice = textbook.semi_conjugate_log_posterior(mus, tau, data, prior)
        right.plot(mus, textbook.grid_posterior(log_slice) / 0.05, color=COLORS["red"])
        right.set(
            title=r"The slice: $\mu$ given $\tau$",
            xlabel=MU,
            xlim=(19, 31),
            ylim=(0, 0.9),
        )
    else:
        left.axvline(mu, ls=":", lw=1, color=COLORS["red"])
        log_slice = textbook.semi_conjugate_log_posterior(mu, taus, data, prior)
        right.plot(
            taus, textbook.grid_posterior(log_slice) / 0.001, color=COLORS["red"]
        )
        right.set(
            title=r"The slice: $\tau$ given $\mu$",
            xlabel=TAU,
            xlim=(0, 0.17),
            ylim=(0, 36),
        )
    right.plot(
        mu if moves % 2 else tau, 0, "o", ms=7, color=COLORS["red"], clip_on=False
    )
    right.set_ylabel("density")
    return fig


show_moving_figure(
    draw_moves,
    [*range(1, 7), 30, 600],
    "Step through the moves. Each takes the slice along the dotted line, shown on the right, and draws "
    "the large dot from it. A point is recorded after every second move. At the slider's end, 300 of them fill the contours.",
    label="move {}",
    alt="A path of horizontal and vertical segments drops into the contours and wanders "
    "inside them, beside the conditional density of the latest move.",
    number="2.4",
    start=5,
)

# %% [markdown]
# ### Is it right?
#
# A plot of one parameter against the number of the sweep is a *trace plot*. It is the
# first thing to look at after any run. Those in Figure 2.5 are even bands, with no
# drift and no lingering, which is how good mixing looks. The histograms match the
# grid's marginals.

# %% tags=["hide-input"]
marginals = grid.sum(axis=0) / 0.05, grid.sum(axis=1) / 0.001
fig, axes = plt.subplots(3, 2, figsize=(7.2, 6.2))
axes[0, 0].plot(*kept.T, ".", ms=1.2, alpha=0.4, zorder=0)
axes[0, 1].plot(*kept[:200].T, lw=0.5, zorder=0)
for i, (axis, label) in enumerate([(mus, MU), (taus, TAU)]):
    draw_contours(axes[0, i])
    axes[0, i].set_title(["All 10,000 draws", "The first 200, joined in order"][i])
    axes[1, i].plot(kept[:, i], lw=0.3)
    axes[1, i].set(xlabel="sweep", ylabel=label)
    axes[2, i].hist(kept[:, i], 50, density=True, alpha=0.5, label="Gibbs")
    axes[2, i].plot(axis, marginals[i], color=COLORS["red"], label="grid")
    axes[2, i].set(xlabel=label, ylabel="density", xlim=[(19, 31), (0, 0.17)][i])
axes[2, 1].legend(loc="upper right")
show_figure(
    fig,
    "Top: the joint posterior. Middle: the trace of each parameter. Bottom: the marginals, beside the grid's.",
    alt="Six panels: a cloud of draws inside contours, a tangled path, two traces like even "
    "bands of noise, and two histograms that match smooth curves.",
    number="2.5",
)

# %% [markdown]
# Pictures can hide a small error, so we compare numbers too. An average of random draws
# is never exact, and we need to know how far off it may be by chance. The function
# `mcmc.mcse` estimates this *Monte Carlo standard error*, allowing for the dependence
# between draws; [chapter 4](04_convergence.ipynb) derives it. A correct sampler should
# land within two or three such errors of the truth.

# %%
mu, tau = kept[:, 0], kept[:, 1]
sigma = 1 / np.sqrt(tau)

questions = {  # each has its values at the draws, and on the grid
    "mean of mu": (mu, mus),
    "mean of sigma": (sigma, 1 / np.sqrt(taus)),
    "P(mu > 26)": (mu > 26, mus > 26),
    "P(mu > 26, sigma > 5)": ((mu > 26) & (sigma > 5), (mus > 26) & (taus < 1 / 25)),
}
for name, (at_draws, on_grid) in questions.items():
    estimate = at_draws.mean()
    error = mcmc.mcse(at_draws)
    truth = np.sum(grid * on_grid)
    print(f"{name:22} {estimate:6.3f} +- {error:.3f}   grid {truth:6.3f}")

# %% tags=["hide-input"]
for at_draws, on_grid in questions.values():
    assert abs(at_draws.mean() - np.sum(grid * on_grid)) < 4 * mcmc.mcse(at_draws)
assert np.allclose([mu.mean(), mu.std(), sigma.mean()], [24.8, 1.1, 4], atol=0.1)

# %% [markdown]
# That answers the opening question. The true value is 24.8, give or take 1.1, which is
# the standard deviation of the draws of $\mu$. (The much smaller number in the table is
# only the error in *computing* their mean.) The instrument's standard deviation
# $\sigma$ is about 4, twice what we had expected. Notice how little each new question
# cost: one line, and no integral.
#
# ## Any number of parameters
#
# Let $\theta = (\theta_1, \dots, \theta_d)$, where $d$ now counts parameters, and write
# $\theta_{-i}$ for all of them but the $i$th. The data are fixed, so we stop writing
# them.
#
# > **Algorithm 2.3: The Gibbs sampler.**
# >
# > 1. Start from any $\theta$ at which the target is positive.
# > 2. For $i = 1, \dots, d$ in turn, replace $\theta_i$ by a draw from its full
# >    conditional $\pi(\theta_i \mid \theta_{-i})$, always using the newest values of
# >    the others.
# > 3. Record $\theta$, and return to step 2.

# %%
show_source(textbook.gibbs)

# %% [markdown]
# Here is the proof that it has the right target. The update of component $i$ connects
# only states $\theta$ and $\phi$ that agree in all the others. Writing $\pi(\theta)$ as
# a marginal times a conditional, the flow from $\theta$ to $\phi$ is
#
# $$
# \pi(\theta) \, \pi(\phi_i \mid \theta_{-i})
# = \pi(\theta_{-i}) \, \pi(\theta_i \mid \theta_{-i}) \, \pi(\phi_i \mid \theta_{-i}).
# $$ (eq-02-sweep)
#
# The right side does not change when $\theta_i$ and $\phi_i$ are swapped, so the flow
# back is the same. Each update therefore satisfies detailed balance, and leaves $\pi$
# stationary. Then so does any sequence of updates: if $\pi P_1 = \pi$ and
# $\pi P_2 = \pi$, then $\pi P_1 P_2 = \pi P_2 = \pi$.
#
# Irreducibility has to be checked for each model. It holds whenever each parameter has
# a range of its own and the target is positive at every combination of values from
# those ranges, since a single sweep can then reach any of them.
# Exercise 2.5 shows it failing.
#
# ### Breaking it on purpose
#
# Does "the newest values" matter? We need a target whose answers we know. Take two
# normal parameters, each with mean 0 and variance 1, whose *correlation* is $\rho$.
# Their joint kernel is
#
# $$
# \pi(\theta_1, \theta_2) \propto
# \exp\Big(-\frac{\theta_1^2 - 2 \rho \theta_1 \theta_2 + \theta_2^2}{2 (1 - \rho^2)}\Big).
# $$ (eq-02-correlated)
#
# As a function of $\theta_1$, the numerator is $(\theta_1 - \rho \theta_2)^2$ plus a
# constant. So $\theta_1 \mid \theta_2 \sim N(\rho \theta_2, 1 - \rho^2)$, and likewise
# the other way round.
#
# **Predict first.** A programmer draws both components at once, each given the *old*
# value of the other. Will the histograms of $\theta_1$ and $\theta_2$ reveal the
# mistake?

# %%
rho = 0.9
sd = np.sqrt(1 - rho**2)

stale = np.zeros((50_000, 2))
for j in range(1, 50_000):
    old_1, old_2 = stale[j - 1]
    stale[j, 0] = rng.normal(rho * old_2, sd)
    stale[j, 1] = rng.normal(rho * old_1, sd)  # wrong: it should use the new theta_1

# %% tags=["answer"]
print("standard deviations", stale.std(axis=0).round(1))
print(f"size of the correlation {abs(np.corrcoef(stale.T)[0, 1]):.1f}")

# %% [markdown] tags=["answer"]
# <!-- Answer -->
#
# They will not. Both marginals are exactly right, but the correlation of 0.9 has
# vanished. The run has fallen apart into two correct Gibbs chains that never meet: one
# holds $\theta_1$ at even sweeps and $\theta_2$ at odd ones, and the other holds the
# rest. When you test a sampler, test something that involves two parameters at once.

# %% [markdown]
# ### The order of the updates
#
# Stationarity survives when updates are strung together, but reversibility does not. A
# film of "update 1, then 2" run backwards shows "update 2, then 1", which is another
# chain. Algorithm 2.3 uses a *fixed sweep*, also called a *systematic scan*. There are
# two common alternatives. A *random scan* picks each component to update by chance, and
# a *forward-backward* sweep runs through them and back again. Either recipe reads the
# same in both directions.
#
# On a small table we can check all of this exactly. Take two components, each 0 or 1,
# that like to agree: the states 00 and 11 have probability 0.4 each, and 01 and 10 have
# 0.1. Each full conditional then copies the other component with probability
# $0.4 / (0.4 + 0.1) = 0.8$.
#
# In a fixed sweep, going from 00 to 01 means that the first component copies and the
# second does not, with probability $0.8 \times 0.2 = 0.16$. The flow is
# $0.4 \times 0.16 = 0.064$. Going from 01 to 00 means that the first does not copy and
# the second does, so the flow back is $0.1 \times 0.16 = 0.016$. Detailed balance
# fails. The function `textbook.sweep_matrix` does this arithmetic for every pair of
# states, and Figure 2.6 shows the result.

# %%
table = np.array([[0.4, 0.1], [0.1, 0.4]])
pi = table.ravel()  # the states in the order 00, 01, 10, 11

flows = {}
for sweep in "fixed", "random", "forward-backward":
    P = textbook.sweep_matrix(table, sweep)
    flows[sweep] = pi.reshape(-1, 1) * P  # row i is multiplied by pi[i]
    is_stationary = np.allclose(pi @ P, pi)
    is_reversible = np.allclose(flows[sweep], flows[sweep].T)
    print(f"{sweep:17} stationary: {is_stationary}   reversible: {is_reversible}")

# %% tags=["hide-input"]
labels = ["00", "01", "10", "11"]
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.8))
for ax, (sweep, flow) in zip(axes, flows.items(), strict=True):
    ax.imshow(~np.isclose(flow, flow.T), cmap="Oranges", vmin=0, vmax=2.5)
    for (i, j), value in np.ndenumerate(flow):
        ax.text(j, i, f"{1000 * value:.0f}", ha="center", va="center")
    ax.set_xticks(range(4), labels)
    ax.set_yticks(range(4), labels)
    ax.set(title=sweep.capitalize(), xlabel="to state $j$", ylabel="from state $i$")
show_figure(
    fig,
    r"The flows $\pi_i P_{ij}$, in thousandths. In all three tables each row has the same sum as "
    "its column, which is stationarity. Only the last two are symmetric. Shading marks a flow "
    "that differs from the flow back.",
    alt="Three four-by-four tables. Eight cells are shaded in the table of the fixed sweep, "
    "and none in the other two.",
    number="2.6",
)

# %% [markdown]
# The fixed sweep is our fountain. More goes from 00 to 01 than comes back, and the
# surplus returns by way of 11 and 10. The ergodic theorem does not ask for
# reversibility, so the fixed sweep is valid, and it is the usual choice. Reversibility
# matters when a sweep is used inside some other algorithm whose proof relies on it, as
# in [chapter 26](26_surrogates.ipynb).
#
# ## Where Gibbs crawls
#
# The sampler has nothing to tune, and it moves at every update. Can it still be slow?
# Return to the two correlated normal parameters, this time with the correct sampler.


# %%
def gibbs_on_ridge(rho, size):
    sd = np.sqrt(1 - rho**2)

    def draw_first(theta, rng):
        return rng.normal(rho * theta[1], sd)

    def draw_second(theta, rng):
        return rng.normal(rho * theta[0], sd)

    return textbook.gibbs([draw_first, draw_second], [-2, -2], size, rng)


# %% tags=["hide-input"]
correlations = [0, 0.5, 0.9, 0.98, 0.99, 0.999]
chains = {rho: gibbs_on_ridge(rho, 10_000) for rho in correlations}
for rho in correlations[:-1]:
    lag_one = mcmc.autocorrelation(chains[rho][:, 1], max_lag=1)[1]
    # The standard error of this estimate is sqrt((1 - r^2) / N), with r = rho^2.
    assert abs(lag_one - rho**2) < 4.5 * np.sqrt((1 - rho**4) / 10_000)
assert [round(-1 / np.log(rho**2)) for rho in (0.9, 0.99, 0.999)] == [5, 50, 500]


def draw_ridge(rho):
    fig, (left, right) = plt.subplots(
        1, 2, figsize=(7.2, 3), width_ratios=[1, 1.7], sharey=True
    )
    angle = np.linspace(0, 2 * np.pi, 200)
    radius, lead = np.sqrt(stats.chi2.ppf(0.95, 2)), np.arccos(rho)
    left.fill(
        radius * np.cos(angle),
        radius * np.cos(angle + lead),
        color=COLORS["grey"],
        alpha=0.25,
        lw=0,
    )
    left.plot(
        *np.vstack([[-2, -2], chains[rho][:25]]).T, drawstyle="steps-post", lw=0.9
    )
    left.plot(-2, -2, "o", color=COLORS["red"])
    left.set(
        title="25 sweeps", xlabel=r"$\theta_1$", ylabel=r"$\theta_2$", xlim=(-3.5, 3.5)
    )
    right.plot(chains[rho][:200, 1], lw=0.7)
    right.set(title=r"The trace of $\theta_2$", xlabel="sweep", ylim=(-3.5, 3.5))
    return fig


show_moving_figure(
    draw_ridge,
    correlations,
    "Raise the correlation. The grey ellipse holds 95% of the target, and the chain starts at the dot. "
    r"The marginal of $\theta_2$ is always the same, but its trace turns from noise into a slow wander.",
    label="correlation ρ = {}",
    alt="A staircase path inside a tilted ellipse, beside a trace. As the ellipse thins, the "
    "steps shrink and the trace wanders ever more slowly.",
    number="2.7",
    start=3,
)

# %% [markdown]
# Figure 2.7 shows the trouble. The target is a long, thin *ridge*, and a move along an
# axis cannot be much longer than the ridge is wide. We can put a number on it. The expected new
# $\theta_1$ is $\rho \theta_2$, and the expected new $\theta_2$ is $\rho$ times that.
# So a sweep does this:
#
# $$
# \theta_2^{(j)} = \rho^2 \, \theta_2^{(j-1)} + \text{fresh noise}.
# $$ (eq-02-memory)
#
# After $k$ sweeps a fraction $\rho^{2k}$ of the start is remembered, just as the
# weather remembered $0.6^k$. That fraction falls to $1/e$ at $k = -1 / \log \rho^2$,
# which we may call the length of the chain's memory. It is 5 sweeps for $\rho = 0.9$,
# 50 for 0.99, and 500 for 0.999. The chain is still correct, but each trip along the
# ridge takes longer.
#
# There are two cures. *Reparameterisation* changes to parameters that are less
# correlated. Take the sum $u = \theta_1 + \theta_2$ and the difference
# $v = \theta_1 - \theta_2$. The numerator in {eq}`eq-02-correlated` becomes
# $[(1 - \rho) u^2 + (1 + \rho) v^2] / 2$, with no cross term, so the kernel is a
# function of $u$ times a function of $v$. They are independent, and one sweep over them
# gives an exact draw. That is the theme of [chapter 8](08_decorrelation.ipynb).
# *Blocking* draws the correlated parameters together, from their joint conditional,
# which is how [chapter 18](18_smoothing.ipynb) samples a whole hidden path at once.
#
# ## On your own data
#
# For real work, `mcmc.gibbs` takes a function for each full conditional. It runs four
# chains, drops their warm-up, and checks that they agree. Here it is on the Nile's flow
# from 1899 to 1970, with the semi-conjugate prior of
# [chapter 1](01_bayes_by_hand.ipynb).

# %%
nile = textbook.normal_summary(datasets.nile().loc[1899:])
nile_prior = (2, 2 * 150**2, 1000, 1 / 200**2)


def update_mu(theta, rng):
    return textbook.draw_mu(theta[1], nile, nile_prior, rng)


def update_tau(theta, rng):
    return textbook.draw_tau(theta[0], nile, nile_prior, rng)


conditionals = {"mu": update_mu, "tau": update_tau}
run = mcmc.gibbs(conditionals, start={"mu": 1000, "tau": 1e-4}, rng=2)
run

# %% [markdown]
# The table gives each parameter's mean, standard deviation and credible interval. Its
# last four columns are the subject of [chapter 4](04_convergence.ipynb). `run.draws` is
# an array of shape (chain, draw, parameter), and `run["mu"]` picks out one parameter. A
# key such as `("a", "b")` updates a block, and `sweep="random"` or `"forward-backward"`
# changes the order.
#
# How likely is a year with a flow below 600? As in Algorithm 1.4, we draw one new flow
# for each posterior draw.

# %%
next_flow = textbook.predict_normal(run["mu"], run["tau"], rng)
is_low = next_flow < 600
print(f"{is_low.mean():.3f} +- {mcmc.mcse(is_low):.3f}")

# %% [markdown]
# ## Summary
#
# - An average along an irreducible Markov chain tends to the average under its
#   stationary distribution. This is the ergodic theorem. A trap can make the wait
#   impossibly long, and leave no sign in the chain.
# - Detailed balance, equal flows between every pair of states, implies stationarity but
#   is not needed for it.
# - A full conditional is the joint kernel with the other parameters held fixed. Drawing
#   from one leaves the posterior stationary, and so does any sweep of such draws.
# - Gibbs sampling is slow when parameters are strongly correlated. Reparameterise, or
#   update them as a block.
#
# ## Further reading
#
# Geman and Geman {cite:yearpar}`geman1984` introduced the Gibbs sampler under that
# name, to restore noisy images; physicists know it as the *heat bath*. Gelfand and
# Smith {cite:yearpar}`gelfand1990` showed statisticians that it could fit a great range
# of Bayesian models. The theory of chains on continuous spaces is set out by Tierney
# {cite:yearpar}`tierney1994` and surveyed by Roberts and Rosenthal
# {cite:yearpar}`roberts2004`. Robert and Casella {cite:yearpar}`robert2004` is a full
# textbook, with proofs.
#
# Prefer Gibbs sampling when the full conditionals are standard distributions, and
# especially when some unknowns are whole numbers or labels. If one conditional is
# awkward, update that parameter by the method of
# [chapter 3](03_metropolis_hastings.ipynb) and keep the rest: this is
# *Metropolis-within-Gibbs*. If some parameters can be integrated out by algebra,
# sampling only the others gives a *collapsed* Gibbs sampler, which usually mixes
# faster. For many continuous parameters that are strongly correlated, the Hamiltonian
# Monte Carlo of [chapter 5](05_hamiltonian.ipynb) is usually better, since it can move
# along a ridge.
#
# ## Exercises
#
# **Exercise 2.1** (easy). A two-state chain leaves its first state with probability $u$
# and its second with probability $v$. Use detailed balance to find its stationary
# distribution. For which $u$ and $v$ is it not irreducible? For which is it periodic?

# %% [markdown] tags=["solution"]
# **Solution 2.1.**
# The flows $\pi_1 u$ and $\pi_2 v$ must be equal, so $\pi = (v, u) / (u + v)$. The
# chain fails to be irreducible if $u$ or $v$ is zero, and is periodic only if both are
# one. We check with $u = 0.2$ and $v = 0.05$, for which the formula gives
# $\pi_1 = 0.2$.

# %% tags=["solution"]
P = np.array([[0.8, 0.2], [0.05, 0.95]])
is_first = textbook.simulate_chains(P, [0] * 20, 5000, rng) == 0
print(f"share of time in the first state: {is_first.mean():.2f}")
assert abs(is_first.mean() - 0.2) < 4 * mcmc.mcse(is_first)

# %% [markdown]
# **Exercise 2.2** (easy). A chain on three states in a ring moves one place clockwise
# with probability $1/2$, and otherwise stays. Is it irreducible? Aperiodic? What is its
# stationary distribution, and is the chain reversible?

# %% [markdown] tags=["solution"]
# **Solution 2.2.**
# It can reach every state, and it can stay put, so it is irreducible and aperiodic. By
# symmetry, each state has the stationary probability $1/3$. The clockwise flow is $1/6$
# and the flow back is zero, so it is not reversible.

# %% tags=["solution"]
ring = np.array([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]])
states = textbook.simulate_chains(ring, [0], 30_000, rng)[0]
before, after = states[:-1], states[1:]
print("shares of time:", (np.bincount(states) / len(states)).round(2))
print(f"steps from 0 to 1: {np.mean((before == 0) & (after == 1)):.2f}")
print(f"steps from 1 to 0: {np.mean((before == 1) & (after == 0)):.2f}")

# %% [markdown]
# **Exercise 2.3** (easy). The weather of {eq}`eq-02-weather` starts wet. How many days
# of warm-up bring the probability of a dry day within 0.001 of its limit? And if both
# probabilities of a change are a hundred times smaller?

# %% [markdown] tags=["solution"]
# **Solution 2.3.**
# The gap starts at 0.75 and is multiplied each day by $1 - 0.1 - 0.3 = 0.6$. Solving
# $0.75 \times 0.6^k < 0.001$ gives $k = 13$. The slower chain has the same stationary
# distribution but the factor 0.996, and needs 1,652 days. The target alone does not
# tell us how long a warm-up is needed.

# %% tags=["solution"]
waits = []
for P in weather, np.array([[0.999, 0.001], [0.003, 0.997]]):
    p = np.array([0.0, 1.0])
    day = 0
    while abs(p[0] - 0.75) >= 0.001:
        p = p @ P
        day += 1
    waits.append(day)
print(waits)
assert waits == [np.ceil(np.log(0.001 / 0.75) / np.log(r)) for r in (0.6, 0.996)]

# %% [markdown]
# **Exercise 2.4** (medium, write it yourself). Two positive parameters have the joint
# kernel
#
# $$
# \pi(x, y) \propto x^2 \, y \, e^{-x y - x - 2 y} .
# $$
#
# Find the two full conditionals, and write the Gibbs sampler.


# %%
def my_gibbs(size, rng):
    """Return an array of shape (size, 2), with x and y after each sweep."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_gibbs(function):
    with np.errstate(all="ignore"):
        draws = np.asarray(function(20_000, np.random.default_rng(0)), dtype=float)
    assert draws.shape == (20_000, 2), (
        "Return one row for each sweep, with x and y in it."
    )
    assert np.all(draws < 1000), (
        "The chain runs away. NumPy's gamma takes a scale, which is 1 / rate."
    )
    assert np.all(draws > 0), "Both parameters must be positive."
    x, y = draws[500:].T
    assert np.ptp(x) > 0, "x never changes. Record the state after every sweep."
    assert np.ptp(y) > 0, "y never changes. Record the state after every sweep."

    u, v = np.meshgrid(np.arange(0.01, 25, 0.02), np.arange(0.005, 10, 0.01))
    target = textbook.grid_posterior(2 * np.log(u) + np.log(v) - u * v - u - 2 * v)
    for name, at_draws, on_grid in ("x", x, u), ("y", y, v):
        truth = np.sum(target * on_grid)
        assert abs(at_draws.mean() - truth) < 5 * mcmc.mcse(at_draws), (
            f"The mean of {name} is {at_draws.mean():.2f}, and should be {truth:.2f}. "
            "Check both conditionals: a kernel's power is one less than its shape."
        )
    assert abs(np.mean(x * y) - np.sum(target * u * v)) < 5 * mcmc.mcse(x * y), (
        "The means are right, but not the correlation. Does each update use the newest "
        "value of the other parameter?"
    )


# %%
check_gibbs(my_gibbs)

# %% [markdown] tags=["solution"]
# **Solution 2.4.**
# Crossing out what is free of $x$ leaves $x^2 e^{-(y + 1) x}$, so
# $x \mid y \sim \mathrm{Ga}(3, y + 1)$. In the same way
# $y \mid x \sim \mathrm{Ga}(2, x + 2)$. The check compares the draws with a grid.


# %% tags=["solution"]
def my_gibbs(size, rng):
    y = 1.0
    draws = np.empty((size, 2))
    for j in range(size):
        x = rng.gamma(3, 1 / (y + 1))
        y = rng.gamma(2, 1 / (x + 2))
        draws[j] = x, y
    return draws


check_gibbs(my_gibbs)


# %% tags=["solution", "hide-input"]
def with_stale_values(size, rng):
    draws = np.ones((size, 2))
    for j in range(1, size):
        x, y = draws[j - 1]
        draws[j] = rng.gamma(3, 1 / (y + 1)), rng.gamma(2, 1 / (x + 2))
    return draws


def with_rates_for_scales(size, rng):
    updates = [
        lambda t, rng: rng.gamma(3, t[1] + 1),
        lambda t, rng: rng.gamma(2, t[0] + 2),
    ]
    return textbook.gibbs(updates, [1, 1], size, rng)


assert check_gibbs(my_gibbs)
assert "newest" in str(check_gibbs(with_stale_values))
assert "scale" in str(check_gibbs(with_rates_for_scales))

# %% [markdown]
# **Exercise 2.5** (medium). Change the table of two binary components so that 01 and 10
# each have a tiny probability $\epsilon$, and 00 and 11 share the rest equally. About
# how many fixed sweeps does the Gibbs sampler need to get from 00 to 11? What happens
# at $\epsilon = 0$?

# %% [markdown] tags=["solution"]
# **Solution 2.5.**
# An update disagrees with the other component with probability
# $\epsilon / (1/2) = 2 \epsilon$. There are two ways across. The first component may
# disagree, and the second then follows it in the same sweep. Or the second may
# disagree, which gives 01, and the first then follows it in the next sweep. Together
# they have a probability of about $4 \epsilon$ a sweep, so the wait is about
# $1 / (4 \epsilon)$.
#
# For the exact mean, let $T_i$ be the expected wait from state $i$. It is one sweep,
# plus the expected wait from wherever that sweep leads: $T_i = 1 + \sum_j P_{ij} T_j$,
# with $T_{11} = 0$. Solving these three linear equations gives
# $T_{00} = (1 + 4\epsilon) / [4 \epsilon (1 - 2 \epsilon)]$, which is 26.5 at
# $\epsilon = 0.01$. We check it by timing 4,000 crossings, with a sampler that uses no
# matrix.
#
# At $\epsilon = 0$ the target is still stationary, but the chain is not irreducible: it
# stays where it starts. Updating both components as a block would cure it.

# %% tags=["solution"]
epsilon = 0.01
sticky = np.array([[0.5 - epsilon, epsilon], [epsilon, 0.5 - epsilon]])
P = textbook.sweep_matrix(sticky, "fixed")
exact_wait = np.linalg.solve(np.eye(3) - P[:3, :3], np.ones(3))[0]

waits = np.zeros(4000)
for i in range(4000):
    first, second = 0, 0
    while (first, second) != (1, 1):
        first = 1 - second if rng.uniform() < 2 * epsilon else second
        second = 1 - first if rng.uniform() < 2 * epsilon else first
        waits[i] += 1

print(f"exact {exact_wait:.1f}, simulated {waits.mean():.1f} +- {stats.sem(waits):.1f}")
assert abs(waits.mean() - exact_wait) < 4 * stats.sem(waits)
assert np.isclose(exact_wait, (1 + 4 * epsilon) / (4 * epsilon * (1 - 2 * epsilon)))

# %% [markdown]
# **Exercise 2.6** (medium). Fit a straight line
# $y_i = \alpha + \beta t_i + \text{noise}$ to yearly data from $t = 1899$ to 1970, with
# normal noise of known precision $\tau$, and priors so wide that they can be ignored.
# The posterior has the kernel $\exp[-\tau \sum_i (y_i - \alpha - \beta t_i)^2 / 2]$.
# Find the correlation of $\alpha$ and $\beta$ by comparing it with
# {eq}`eq-02-correlated`. How long is the Gibbs sampler's memory? What if time is
# measured from the middle of the record?

# %% [markdown] tags=["solution"]
# **Solution 2.6.**
# The terms of second order are
# $n \alpha^2 + 2 \alpha \beta \sum t_i + \beta^2 \sum t_i^2$. Rescale $\alpha$ and
# $\beta$ so that both squares have the coefficient one. The cross term then shows that
# $\rho = -\sum t_i / \sqrt{n \sum t_i^2}$, which is $-0.99994$. The intercept is the
# line's height in the year 0, so the least change of slope swings it wildly. By
# {eq}`eq-02-memory` the memory is $-1 / \log \rho^2$, nearly 9,000 sweeps. With time
# *centred*, $\sum t_i = 0$, so $\rho = 0$ and every sweep is an exact draw.
#
# We check by running both samplers on the Nile, from a slope of 10. The best slope is
# about 0.7. After $k$ sweeps, a share $\rho^{2k}$ of the initial error should remain,
# on average.

# %% tags=["solution"]
y = datasets.nile().loc[1899:].to_numpy()
years = np.arange(1899.0, 1971)
best = np.polyfit(years, y, 1)[0]

for name, t, sweeps in ("calendar", years, 2000), ("centred", years - years.mean(), 1):
    rho = -t.sum() / np.sqrt(72 * np.sum(t**2))
    beta = np.full(1000, 10.0)  # a thousand chains side by side
    for _ in range(sweeps):
        alpha = rng.normal(y.mean() - beta * t.mean(), 125 / np.sqrt(72))
        mean = (t @ y - alpha * t.sum()) / np.sum(t**2)
        beta = rng.normal(mean, 125 / np.sqrt(np.sum(t**2)))
    remains = (beta - best) / (10 - best)
    share, theory = remains.mean(), rho ** (2 * sweeps)
    print(f"{name}, sweep {sweeps}: {abs(share):.2f} remains, in theory {theory:.2f}")
    assert abs(share - theory) < 4 * stats.sem(remains)

# %% tags=["solution", "hide-input"]
rho = -years.sum() / np.sqrt(72 * np.sum(years**2))
assert (round(rho, 5), round(-1 / np.log(rho**2), -3), round(best, 1)) == (
    -0.99994,
    9000,
    0.7,
)

# %% [markdown]
# **Exercise 2.7** (hard). In the long run, a chain's distance from its stationary
# distribution is multiplied at each step by the second largest
# [eigenvalue](../book/matrices.md#eigenvectors) of $P$, in absolute value. For the
# weather it was 0.6. Find it for the three sweeps of Figure 2.6, by applying
# `np.linalg.eigvals` to their matrices. Which forgets fastest, allowing for the number
# of updates in each?

# %% [markdown] tags=["solution"]
# **Solution 2.7.**
# Code the two values as $-1$ and $+1$. An update copies with probability 0.8, so the
# new component's expected value is $0.8 - 0.2 = 0.6$ times the other's. A fixed sweep
# does this twice, which gives 0.36. The forward-backward sweep is 1, 2, 1, and its last
# update is at once repeated by the next sweep, so it makes three updates and also gives
# 0.36. A random update leaves a component alone half of the time, which gives
# $(1 + 0.6) / 2 = 0.8$, and 0.64 for two. The fixed sweep wins here, though not for
# every target. The eigenvalues agree.

# %% tags=["solution"]
for sweep, updates, by_hand in (
    ("fixed", 2, 0.36),
    ("random", 2, 0.64),
    ("forward-backward", 3, 0.36),
):
    eigenvalues = np.linalg.eigvals(textbook.sweep_matrix(table, sweep))
    second = np.sort(abs(eigenvalues))[-2]
    print(f"{sweep:17} {second:.2f} a sweep, {second ** (1 / updates):.2f} an update")
    assert np.isclose(second, by_hand)

# %% [markdown]
# **Exercise 2.8** (hard). When did the coal mines become safer? Let the first $k$ of
# the 112 years in `datasets.coal_disasters()` have the rate $\lambda_1$, and the rest
# $\lambda_2$. Give each rate a $\mathrm{Ga}(2, 1)$ prior, and let $k$ be uniform on
# $1, \dots, 111$. Derive the three full conditionals and run the sampler. Carlin,
# Gelfand and Smith {cite:yearpar}`carlin1992` made this a classic example.

# %% [markdown] tags=["solution"]
# **Solution 2.8.**
# Let $T_k$ be the total of the first $k$ counts, and $T$ that of all. Given $k$, each
# rate has the gamma posterior of Algorithm 1.3 from its own years. Given the rates, $k$
# is one of 111 hypotheses, and the factors of the likelihood that hold it are
# $(\lambda_1 / \lambda_2)^{T_k} e^{-k (\lambda_1 - \lambda_2)}$.

# %% tags=["solution"]
coal = datasets.coal_disasters().to_numpy()
ks = np.arange(1, 112)
totals = coal.cumsum()[:-1]  # T_k for each k


def draw_rates(theta, rng):
    k = int(theta[2])
    a1, b1 = textbook.gamma_poisson(coal[:k], 2, 1)
    a2, b2 = textbook.gamma_poisson(coal[k:], 2, 1)
    return [rng.gamma(a1, 1 / b1), rng.gamma(a2, 1 / b2)]


def draw_k(theta, rng):
    early, late, _ = theta
    log_kernel = totals * np.log(early / late) - ks * (early - late)
    return rng.choice(ks, p=textbook.grid_posterior(log_kernel))


blocks = {("early", "late"): draw_rates, "k": draw_k}
start = {"early": 2, "late": 2, "k": 56}
change = mcmc.gibbs(blocks, start, draws=2000, warmup=200, rng=2)
change

# %% [markdown] tags=["solution"]
# The record starts in 1851, so $k = 40$ puts the change after 1890, give or take a few
# years. For a check with no chain, integrate both rates out by
# {eq}`eq-01-gamma-integral`. The posterior of $k$ is proportional to
#
# $$
# \frac{\Gamma(2 + T_k)}{(1 + k)^{2 + T_k}} \cdot \frac{\Gamma(2 + T - T_k)}{(113 - k)^{2 + T - T_k}} .
# $$

# %% tags=["solution"]
shapes = np.array([2 + totals, 2 + coal.sum() - totals])
rates = np.array([1 + ks, 113 - ks])
log_factors = special.gammaln(shapes) - shapes * np.log(rates)
exact_mean = ks @ textbook.grid_posterior(log_factors.sum(axis=0))
print(f"mean of k: exact {exact_mean:.1f}, Gibbs {change['k'].mean():.1f}")
assert abs(change["k"].mean() - exact_mean) < 4 * mcmc.mcse(change["k"])

# %% [markdown]
# ## Comparison with the source
#
# The normal example and the three sweeps come from the slides *MCMC and Bayesian
# Inference* {cite:p}`lecture5`.

# %% [markdown] tags=["comparison"]
# Figure 2.5 has the six panels of the slides' Figure 9.4, whose data and prior are not
# given. Ours are those of the example in `smfsb`, the R package that goes with
# Wilkinson's book. The slides equate ergodicity with stationarity; the middle chain of
# Figure 2.2 has stationary distributions, and is not ergodic. They also name the joint
# posterior as one of the two standard forms, where the full conditional of $\mu$ is
# meant.

# %% tags=["comparison", "hide-input"]
balanced = {sweep: np.allclose(flow, flow.T) for sweep, flow in flows.items()}
times = len(kept) / mcmc.ess(kept[None], kind="mean")
show_reproduction(
    "lecture5",
    Row.judge(
        "Ergodicity, and its figure",
        "time and ensemble averages agree unless there is a trap",
        f"over a low barrier they are {time_share[1].mean():.2f} and {final_share[1]:.2f}; "
        f"behind a high one {never:.0%} of walkers never cross",
        same_data=False,
        criterion="they agree within 4 standard errors over the low barrier, and most walkers stay behind the high one",
        holds=abs(time_share[1].mean() - final_share[1]) < 4 * 0.5 / np.sqrt(500)
        and never > 0.5,
    ),
    Row.judge(
        "Bivariate sampling, the Gibbs sampler and its full conditionals; Figure 9.4",
        "six panels of a rapidly mixing chain; the settings are not given",
        f"autocorrelation times of {times[0]:.1f} and {times[1]:.1f} sweeps",
        same_data=False,
        criterion="both times are under 2 sweeps",
        holds=np.all(times < 2),
    ),
    Row.judge(
        "Reversible Gibbs samplers",
        "the fixed sweep is stationary but not reversible; the other two are both",
        f"exact fixed-sweep flows of {flows['fixed'][0, 1]:.3f} one way and {flows['fixed'][1, 0]:.3f} back, on a table of our own",
        same_data=False,
        criterion="every sweep keeps the target, and only the fixed one has unequal flows",
        holds=all(np.allclose(flow.sum(axis=0), pi) for flow in flows.values())
        and balanced == {"fixed": False, "random": True, "forward-backward": True},
    ),
)
