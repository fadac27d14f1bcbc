# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 5. Hamiltonian Monte Carlo and a hierarchical model
#
# Eight American high schools each ran an experiment to see whether coaching raises scores
# in the verbal part of the SAT, a college entrance test marked from 200 to 800. Each
# estimated the gain in points, with a standard error. The data are Rubin's
# {cite:yearpar}`rubin1981`, rounded as by Gelman and others {cite:yearpar}`gelman2013`.
# School A found 28 points, far more than the rest. Should you send your child there?

# %% tags=["hide-input"]
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from refimpl import mcmc, plots, show_source
from refimpl.course import exercise_check, show_figure, show_moving_figure
from refimpl.mcmc import textbook
from refimpl.plots import COLORS

plots.use_style()
BLUE, RED, GREY = COLORS["blue"], COLORS["red"], COLORS["grey"]

# %%
rng = np.random.default_rng(5)

schools = list("ABCDEFGH")
y = np.array([28, 8, -3, 7, -1, 1, 18, 12])  # the estimated gains
sigma = np.array([15, 10, 16, 11, 9, 11, 10, 18])  # their standard errors

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.errorbar(schools, y, 1.96 * sigma, fmt="o", ms=6, lw=1.2)
ax.axhline(0, color=GREY, lw=0.6)
ax.set(xlabel="school", ylabel="gain from coaching (points)")
show_figure(
    fig,
    "Each school's own estimate, with its 95% interval. The estimates differ widely, but so "
    "they would if all eight courses were equally good.",
    alt="Eight points between minus 3 and 28, with long error bars that all overlap.",
    number="5.1",
)

# %% [markdown]
# The model that answers this has ten parameters. Its relatives, with a parameter for every
# hospital or every patient, have thousands, and there a random walk is hopeless. So this
# chapter first builds a better sampler, which uses the *gradient* of the log density: the
# vector of its derivatives in each parameter. Then it returns to the schools, where that
# sampler fails, says that it has failed, and shows us how to mend the model's coordinates.
#
# You need [chapter 3](03_metropolis_hastings.ipynb) and the diagnostics of
# [chapter 4](04_convergence.ipynb). By the end you will know how Stan and PyMC, two
# widely used programs for Bayesian models, draw their samples, and what their warnings mean.
#
# ## Why a random walk is slow
#
# A random walk forgets its direction at every step. Its $n$ steps of length $\epsilon$
# mostly cancel: their variances add, so it moves about $\epsilon \sqrt n$, where a walker
# who kept going would move $\epsilon n$. And the steps must be short. A step much longer
# than the posterior's narrowest width lands where there is no density, and is rejected. To
# travel along a ridge that is 20 times as long as it is wide therefore takes about
# $20^2 = 400$ steps.
#
# Many parameters do the same harm, even with no ridge. We saw in
# [chapter 3](03_metropolis_hastings.ipynb) that with $d$ independent standard normals, each must jump by only about $1 / \sqrt d$, because nearly
# every direction leads downhill. So it takes of the order of $d$ steps to move by one.
#
# We want a proposal that keeps its direction, and bends where the density bends. Figure 5.2
# shows one. The next section explains how it was made.


# %% tags=["hide-input"]
def ridge(length):
    """A normal density of width 1 along one diagonal, and of that length along the other."""
    axes = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    precision = axes @ np.diag([length**-2.0, 1]) @ axes
    return (lambda x: -x @ precision @ x / 2), (lambda x: -precision @ x)


def draw_ridge(ax, length, reach):
    a, b = np.meshgrid(*[np.linspace(-reach, reach, 141)] * 2)
    heights = -((a + b) ** 2 / length**2 + (a - b) ** 2) / 4
    ax.contourf(a, b, heights, [-4.5, -2, -0.5, 0], cmap="Greys", vmin=-6, vmax=8)
    ax.set(aspect="equal", xlabel=r"$\theta_1$", ylabel=r"$\theta_2$")


log_ridge, ridge_gradient = ridge(20)
corner = np.array([-19.0, -17.0])
walk, _ = textbook.random_walk(log_ridge, corner, rng.normal(0, 1.5, (60, 2)), rng)
glide = [
    textbook.leapfrog(ridge_gradient, corner, np.array([0.9, 0.5]), 0.7, k)[0]
    for k in range(61)
]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.5))
paths = {"A random walk": np.vstack([corner, walk]), "With momentum": np.array(glide)}
for ax, (title, path) in zip(axes, paths.items(), strict=True):
    draw_ridge(ax, 20, 35)
    ax.plot(*path.T, ".-", lw=0.8, ms=3)
    ax.plot(*corner, "o", color=RED, ms=6)
    ax.set_title(title)
show_figure(
    fig,
    "Sixty steps from the same start (large dot), on a ridge 20 times as long as it is wide. "
    "The random walk keeps turning back. The path on the right weaves along the ridge.",
    alt="Two panels show a thin diagonal ellipse. In one a tangle of steps stays near its start, "
    "and in the other a wavy line runs most of the way along.",
    number="5.2",
)

# %% [markdown]
# ## Give the parameters momentum
#
# Turn the log density upside down, and think of $-\log \pi(\theta)$ as a bowl
# of ice. Put a puck of mass 1 at $\theta$ and give it a shove. It now has a *momentum* $p$,
# with one component for each parameter. Its total energy, called the *Hamiltonian*, is its
# height plus its energy of motion:
#
# $$
# H(\theta, p) = -\log \pi(\theta) + \tfrac12 |p|^2 .
# $$ (eq-05-energy)
#
# Here $|p|^2$ is the sum of the squares of the components. The momentum moves the puck, and
# the slope changes the momentum. With $\nabla$ for the gradient, these are *Hamilton's
# equations*:
#
# $$
# \frac{d\theta}{dt} = p, \qquad \frac{dp}{dt} = \nabla \log \pi(\theta).
# $$ (eq-05-hamilton)
#
# There is no friction, so the energy never changes. For one parameter the chain rule gives
# $dH/dt = -(\log \pi)' \, p + p \, (\log \pi)' = 0$, and for many we add up such terms.
#
# What has this to do with sampling? Let the shove be random, with each component of $p$ a
# standard normal, independent of $\theta$. Then the pair has the joint density
#
# $$
# \pi(\theta) \times e^{-|p|^2 / 2} = e^{-H(\theta, p)},
# $$ (eq-05-joint)
#
# up to a constant. If we can sample the pair, we throw $p$ away and are left with draws
# from $\pi$. And however far the puck slides, it stays at the same $H$, so at the same joint
# density. It offers a distant proposal whose Metropolis ratio is exactly 1.
#
# Take the standard normal, whose log density has the gradient $-\theta$. The equations are
# those of a weight on a spring, and their solution is
#
# $$
# \theta(t) = \theta(0) \cos t + p(0) \sin t .
# $$ (eq-05-circle)
#
# The point $(\theta, p)$ goes round a circle. After a quarter of a turn, $\theta$ equals
# $p(0)$, which was a fresh standard normal. One slide has given an independent draw.
#
# ### The leapfrog integrator
#
# For other densities we must follow the motion in small steps of time, of a *step size*
# $\epsilon$. The obvious way, *Euler's method*, adds $\epsilon p$ to $\theta$ and at the same
# moment $\epsilon \nabla \log \pi(\theta)$ to $p$. On the circle that is a step along the
# tangent, which always ends outside. The *leapfrog* integrator takes turns instead. A *kick*
# changes only $p$, and a *drift* changes only $\theta$. One step is half a kick, a whole drift,
# and half a kick from the new position.
#
# $$
# \begin{aligned}
# p &\leftarrow p + \tfrac{\epsilon}{2} \nabla \log \pi(\theta), \\
# \theta &\leftarrow \theta + \epsilon p, \\
# p &\leftarrow p + \tfrac{\epsilon}{2} \nabla \log \pi(\theta).
# \end{aligned}
# $$ (eq-05-leapfrog)
#
# Try one step on the standard normal, from $\theta = 1$ and $p = 0$, with $\epsilon = 0.5$.

# %%
theta, p, epsilon = 1.0, 0.0, 0.5
print(f"before: H = {theta**2 / 2 + p**2 / 2:.3f}")

p = p + epsilon / 2 * -theta  # 0 - 0.25 * 1 = -0.25
theta = theta + epsilon * p  # 1 - 0.5 * 0.25 = 0.875
p = p + epsilon / 2 * -theta  # -0.25 - 0.25 * 0.875 = -0.469
print(f"after:  H = {theta**2 / 2 + p**2 / 2:.3f}")

# %% [markdown]
# Euler's method would have gone to $\theta = 1$ and $p = -0.5$, where $H = 0.625$. The
# textbook function repeats the three lines. It keeps the last gradient for the next step,
# so each step costs one evaluation.

# %%
show_source(textbook.leapfrog)


# %% tags=["hide-input"]
def draw_orbits(epsilon):
    steps = np.arange(31)
    leaps = np.array(
        [textbook.leapfrog(np.negative, 1.0, 0.0, epsilon, k) for k in steps]
    )
    turned = (1 - 1j * epsilon) ** steps  # Euler's step, with theta + i p as one number
    eulers = np.column_stack([turned.real, turned.imag])
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2), width_ratios=[1, 1.3])
    left.add_patch(plt.Circle((0, 0), 1, fill=False, color=GREY, lw=0.8))
    for path, style, color, name in [
        (eulers, "s--", RED, "Euler"),
        (leaps, "o-", BLUE, "leapfrog"),
    ]:
        near = path[np.abs(path).max(axis=1) < 50]
        left.plot(*near.T, style, color=color, lw=0.7, ms=3)
        energy = np.sum(path**2, axis=1) / 2
        right.semilogy(steps, energy, style, color=color, lw=0.7, ms=3, label=name)
    left.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5), xlabel=r"$\theta$", ylabel="$p$")
    left.set_aspect("equal")
    right.set(ylim=(0.01, 2000), xlabel="step", ylabel="energy $H$")
    right.legend(loc="lower right", ncols=2)
    return fig


show_moving_figure(
    draw_orbits,
    [0.1, 0.25, 0.5, 1.0, 1.5, 1.9, 2.02],
    "Thirty steps on a standard normal, whose exact path is the circle. Euler's method spirals "
    "out at every step size. The leapfrog's energy only wobbles, until the step size passes 2.",
    label="step size = {}",
    alt="A spiral leaves a circle while a second path stays on it. Beside them, one energy "
    "grows without limit and the other stays level.",
    number="5.3",
    start=2,
)

# %% [markdown]
# The leapfrog's error grows with the step size, but it does not pile up over time, so long as
# $\epsilon < 2$. Beyond that the energy explodes, as the slider's last position shows and
# Exercise 5.3 explains. For a normal density with standard deviation $s$ the limit is $2s$.
# Such an explosion is called a *divergence*, and we shall meet it again.
#
# ### Correcting the error
#
# The leapfrog changes $H$ a little, so we treat the end of its path as a proposal.
#
# > **Algorithm 5.1: Hamiltonian Monte Carlo (HMC).**
# >
# > Choose a step size $\epsilon$ and a number of steps $L$. Repeat:
# >
# > 1. Draw a momentum $p$ of independent standard normals.
# > 2. Make $L$ leapfrog steps from $(\theta, p)$, to reach a new position $\phi$ and
# >    momentum $q$.
# > 3. Move to $\phi$ with probability $\min(1, e^{H(\theta, p) - H(\phi, q)})$. Otherwise
# >    stay at $\theta$.
#
# Step 1 is a Gibbs update of $p$ in the joint density {eq}`eq-05-joint`. Step 3 is
# Metropolis's rule for that density, with no Hastings correction and no Jacobian. It needs
# neither, because of two properties of the leapfrog.
#
# **It is reversible.** Turn the final momentum round and make $L$ more steps. The three
# lines of {eq}`eq-05-leapfrog` read the same from the bottom up, so each undoes one of the
# earlier ones, and we arrive exactly at the start. So if we count the turning round as part
# of the proposal, then $(\theta, p)$ proposes $(\phi, -q)$, and $(\phi, -q)$ proposes
# $(\theta, p)$. The code can leave the minus sign out, since $H$ ignores it and the momentum
# is about to be redrawn.
#
# **It keeps volume.** A probability is a density times a volume. If the steps squeezed a
# patch of the $(\theta, p)$ plane into a smaller one, comparing densities would not be
# enough. But a kick slides each column of the patch up or down by an amount that depends
# only on $\theta$, like pushing a pack of cards askew, and that leaves its area alone. A
# drift does the same to the rows.
#
# Now take a tiny patch of volume $v$ at energy $H$, and its image, of the same volume, at
# $H'$. The probability that flows from the first to the second is
# $v e^{-H} \min(1, e^{H - H'}) = v \min(e^{-H}, e^{-H'})$. The flow back is the same, and
# that is detailed balance. In the code, `p @ p` is $|p|^2$.

# %%
show_source(textbook.hamiltonian)

# %% [markdown]
# Let us check it on a skewed target with a known answer. If $e^\theta$ has the distribution
# $\mathrm{Ga}(2, 1)$, then $\log \pi(\theta) = 2\theta - e^\theta$, with the Jacobian, and
# the mean of $e^\theta$ is 2.


# %%
def log_skewed(theta):
    return 2 * theta[0] - np.exp(theta[0])


def right_gradient(theta):
    return 2 - np.exp(theta)


def report(draws):
    x = np.exp(draws.T)  # as one chain
    print(f"mean {x.mean():.2f} ± {mcmc.mcse(x):.2f}")


settings = {"start": np.zeros(1), "epsilon": 0.3, "steps": 4, "size": 8000, "rng": rng}
draws, rate = textbook.hamiltonian(log_skewed, right_gradient, **settings)
print(f"{rate:.0%} accepted")
report(draws)

# %% [markdown]
# **Predict first.** Suppose that we make a mistake in the gradient, and write 1 for 2. What
# happens to the answer?


# %% tags=["answer"]
def wrong_gradient(theta):
    return 1 - np.exp(theta)


misled, rate = textbook.hamiltonian(log_skewed, wrong_gradient, **settings)
print(f"{rate:.0%} accepted")
report(misled)


# %% tags=["answer", "hide-input"]
def has_the_right_mean(draws):
    x = np.exp(draws.T)
    return abs(x.mean() - 2) < 4 * mcmc.mcse(x)


assert has_the_right_mean(draws)
assert has_the_right_mean(misled)

# %% [markdown] tags=["answer"]
# *Check your prediction.*
# It is still right, to within a few Monte Carlo errors. Neither reversibility nor the keeping
# of volume used the fact that the kick is the true gradient. A wrong one fails to keep the energy, so more proposals are rejected, and with many
# parameters nearly all are. It is step 3 that must not be wrong (Exercise 5.4).

# %% [markdown]
# ### What it gains
#
# How must the step shrink as the parameters multiply? On one standard normal, the energy at
# the end of a path is wrong by $\epsilon^2 (\phi^2 - \theta^2) / 8$, however long the path
# (Exercise 5.3). With $d$ independent normals we add $d$ such errors, some positive and some
# negative, so their total has a standard deviation of the order of $\epsilon^2 \sqrt d$.
#
# Step 3 rejects most paths whose energy rises by much more than 1. So we need $\epsilon$ of
# about $d^{-1/4}$, and a quarter of a turn then takes about $d^{1/4}$ steps
# {cite:p}`beskos2013`. With 10,000 parameters that is 10 steps, where the random walk needs of
# the order of 10,000. Figure 5.4 measures both costs.


# %% tags=["hide-input"]
def log_normal(theta):
    return -theta @ theta / 2


def mean_ess(draws):
    return np.mean(mcmc.ess(draws[None, :, :8], kind="mean"))


dimensions = np.array([1, 4, 16, 64, 256])
costs = []
for d in dimensions:
    start, size = rng.normal(size=d), max(4000, 120 * d)
    jumps = rng.normal(0, 2.38 / np.sqrt(d), (size, d))
    walk, _ = textbook.random_walk(log_normal, start, jumps, rng)
    L = int(np.ceil(1.2 * d**0.25))
    slides, _ = textbook.hamiltonian(
        log_normal, np.negative, start, np.pi / 2 / L, L, 1500, rng
    )
    costs.append([size / mean_ess(walk), 1500 * (L + 1) / mean_ess(slides)])
costs = np.array(costs)
assert costs[-1, 0] > 30 * costs[-1, 1]

fig, ax = plt.subplots(figsize=(7.2, 2.8))
ax.loglog(dimensions, costs[:, 0], "s--", color=RED, label="random walk")
ax.loglog(dimensions, costs[:, 1], "o-", color=BLUE, label="Hamiltonian Monte Carlo")
ax.set_xticks(dimensions, dimensions)
ax.set_xticks([], minor=True)
ax.set(xlabel="number of parameters $d$", ylabel="evaluations per effective draw")
ax.legend()
show_figure(
    fig,
    "The cost of estimating the means of independent normals, with both samplers well tuned. A "
    "gradient counts as one evaluation. The gap widens steadily with the number of parameters.",
    alt="On logarithmic axes, one line rises steeply with the dimension and the other hardly at all.",
    number="5.4",
)

# %% [markdown]
# ## The no-U-turn sampler
#
# That comparison was kind to HMC, because we knew how long to slide. Too short a path is a
# random walk again. Too long a path comes back: by {eq}`eq-05-circle`, after the time
# $2\pi$ all the work has brought us to where we began.
#
# The natural rule is to go on while the two ends of the path are still moving apart. The
# line from the first point to the last is close to $\epsilon$ times the sum of the momenta
# on the way. Call that sum $\rho$. Going further at one end lengthens the line if the momentum
# there points along it. So we say that a path has made a *U-turn* if
#
# $$
# \rho \cdot p_\text{first} \le 0 \quad \text{or} \quad \rho \cdot p_\text{last} \le 0,
# $$ (eq-05-turn)
#
# where the dot, which is `@` in NumPy, multiplies matching components and adds them up.
#
# We cannot simply run forwards to the first U-turn and propose that point. Going back from
# there, the rule might stop somewhere else, and the proposal would not be reversible. The
# *no-U-turn sampler* (NUTS) of Hoffman and Gelman {cite:yearpar}`hoffman2014` builds a path
# that shows no trace of which point it started from.
#
# > **Algorithm 5.2: The no-U-turn sampler.**
# >
# > For each draw:
# >
# > 1. Draw a momentum. The path is the single point $(\theta, p)$.
# > 2. Toss a coin for forwards or backwards in time. From that end of the path, make as
# >    many leapfrog steps as the path has points.
# > 3. If the new part has a U-turn, or either of its halves has, or any of their halves,
# >    and so on, then discard it and go to step 5.
# > 4. Add it to the path. Unless the whole path now has a U-turn, go back to step 2.
# > 5. Draw one point of the path, with probability proportional to $e^{-H}$.
#
# Suppose that the final path has 8 points, numbered 1 to 8 in order of time. From any one of
# them, exactly one sequence of three tosses builds these same 8. Here are two.
#
# | Start | First toss | Second toss | Third toss |
# | --- | --- | --- | --- |
# | 3 | forwards: 4 | backwards: 1, 2 | forwards: 5 to 8 |
# | 6 | backwards: 5 | forwards: 7, 8 | backwards: 1 to 4 |
#
# Each sequence has probability $1/8$. None of them would have stopped early, since we have
# checked every pair and both fours for U-turns. That is the reason for step 3. And what ends
# the path, its own U-turn or one in the next 8 points, does not depend on the start either.
#
# So the path is equally likely from each of its points. Given the path, then, the probability that we are at a point is proportional to its
# density $e^{-H}$, and step 5 is a Gibbs update. There is nothing to reject. Here is the
# algorithm in code, tried on our skewed target, where the mean of $e^\theta$ should be 2.


# %%
def has_u_turn(path):
    """Whether a list of (theta, p) has a U-turn, or any of its halves, quarters, ..."""
    if len(path) == 1:
        return False
    momenta = [p for _, p in path]
    rho = sum(momenta)
    if rho @ momenta[0] <= 0 or rho @ momenta[-1] <= 0:
        return True
    middle = len(path) // 2
    return has_u_turn(path[:middle]) or has_u_turn(path[middle:])


def follow(gradient, end, epsilon, steps):
    """The points that leapfrog steps reach from one end of a path."""
    theta, p = end
    points = []
    for _ in range(steps):
        theta, p = textbook.leapfrog(gradient, theta, p, epsilon, 1)
        points.append((theta, p))
    return points


def build_path(gradient, theta, p, epsilon, rng, max_depth=10):
    path = [(theta, p)]
    for _ in range(max_depth):
        if rng.uniform() < 0.5:  # forwards in time
            new = follow(gradient, path[-1], epsilon, len(path))
            doubled = path + new
        else:
            new = follow(gradient, path[0], -epsilon, len(path))
            doubled = new[::-1] + path
        if has_u_turn(new):
            break
        path = doubled
        if has_u_turn(path):
            break
    return path


def no_u_turn_step(log_pi, gradient, theta, epsilon, rng):
    p = rng.normal(size=len(theta))
    path = build_path(gradient, theta, p, epsilon, rng)
    H = np.array([-log_pi(phi) + q @ q / 2 for phi, q in path])
    weights = np.exp(H.min() - H)
    chosen = rng.choice(len(path), p=weights / weights.sum())
    return path[chosen][0]


chain = [np.zeros(1)]
for _ in range(4000):
    chain.append(no_u_turn_step(log_skewed, right_gradient, chain[-1], 0.3, rng))
report(np.array(chain))


# %% tags=["hide-input"]
assert has_the_right_mean(np.array(chain))


def path_on_ridge(depth):
    start, p = np.array([2.5, 0.0]), np.array([1.2, 1.2])
    path = build_path(ridge(2)[1], start, p, 0.3, np.random.default_rng(4), depth)
    assert has_u_turn(path) == (depth >= 4)
    return np.array([theta for theta, _ in path])


def draw_doubling(depth):
    path, old = path_on_ridge(depth), path_on_ridge(depth - 1)
    fig, ax = plt.subplots(figsize=(7.2, 3.6))
    draw_ridge(ax, 2, 5)
    ax.plot(*path.T, "s-", color=RED, lw=0.7, ms=3, label="the new half")
    ax.plot(*old.T, "o-", color=BLUE, lw=0.7, ms=4.5, label="the path so far")
    ax.plot(*path_on_ridge(0).T, "k*", ms=11, label="the start")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return fig


show_moving_figure(
    draw_doubling,
    range(1, 5),
    "The path doubles, at one end or the other. It stops when its ends no longer move apart. Any "
    "of its points could have been the start.",
    label="doublings: {}",
    alt="A curved line of points on a diagonal ellipse grows until one end curls back.",
    number="5.5",
    start=-1,
)

# %% [markdown]
# The number of doublings is called the *tree depth*, and is usually limited to 10.
# `mcmc.hamiltonian` is Algorithm 5.2 with the refinements that Stan also uses. It chooses
# its point as it goes, so that it need not store the path. It favours the newest half, which
# is still exact and moves further. It looks for U-turns across the joins too. And it ends a
# path whose energy has risen by 1,000, and records a divergence.
#
# ### What warm-up learns
#
# Two settings remain. The first is the step size. NUTS rejects nothing, but for each point of
# a path we can still find the probability with which Algorithm 5.1 would have accepted it.
# Warm-up raises or lowers the step size until the average of these meets a *target
# acceptance*, usually 0.8. A higher target means shorter steps.
#
# The second deals with units. If one parameter has a standard deviation of 0.001 and another
# of 1,000, the first sets the step size, and the second needs a million steps. The cure is to
# run the sampler on $\theta_i / s_i$, where $s_i$ is that parameter's scale. This is the same as
# giving the puck the mass $1 / s_i^2$ in direction $i$, so the scales are known as the *mass
# matrix*. A *diagonal* one only rescales. A *dense* one also turns the axes, which makes the
# ridge of Figure 5.2 round.
#
# The draws of warm-up show the scales, and so do the gradients. For $N(0, s^2)$ the gradient
# is $g = -\theta / s^2$. The gradients are thus spread $1 / s^2$ times as widely as the draws, and
#
# $$
# s^2 = \frac{\text{standard deviation of the draws}}{\text{standard deviation of their gradients}} .
# $$ (eq-05-scale)
#
# For a normal density this holds exactly, even for two draws that have explored almost none
# of it. The library uses this estimate {cite:p}`seyboldt2026`, and makes the matrix dense if it
# finds strong correlations.
#
# ## The eight schools
#
# Let $\theta_j$ be the true gain at school $j$. There are two simple analyses. *No pooling*
# takes each school alone, and believes in A's 28 points. *Complete pooling* supposes that all
# the $\theta_j$ are equal, and that A was lucky. A *hierarchical model* lets the data choose a
# place in between. It says that the true gains come from a common distribution, whose mean
# $\mu$ and standard deviation $\tau$ are unknown too:
#
# $$
# y_j \sim N(\theta_j, \sigma_j^2), \qquad \theta_j \sim N(\mu, \tau^2).
# $$ (eq-05-model)
#
# The standard errors $\sigma_j$ are taken as known. In this model $\tau$ is the traditional
# letter for a standard deviation, and is neither a precision nor an autocorrelation time.
# With $\tau = 0$ we have complete pooling, and with a huge $\tau$, none.
#
# ### Prior predictive checks
#
# We need priors for $\mu$ and $\tau$, and few people have a feeling for those. But we do know
# something about test scores. So simulate data from the model, with parameters drawn from the
# prior, and ask whether they could have happened. The data come from the prior predictive
# distribution of [chapter 1](01_bayes_by_hand.ipynb), so this is a *prior predictive check*.
#
# We try $\mu \sim N(0, a^2)$, and for $\tau$ the size of a draw from $N(0, b^2)$, which is
# called *half-normal*. One candidate is meant to be vague, with $a = b = 1000$. The other has
# $a = 20$ and $b = 10$.


# %%
def prior_predictive(a, b, size=4000):
    mu = rng.normal(0, a, (size, 1))
    tau = np.abs(rng.normal(0, b, (size, 1)))
    theta = rng.normal(mu, tau, (size, 8))
    return rng.normal(theta, sigma)


simulated = {"vague": prior_predictive(1000, 1000), "modest": prior_predictive(20, 10)}
for name, gains in simulated.items():
    print(
        f"{name}: {np.mean(np.abs(gains) > 600):.0%} of gains or losses exceed 600 points"
    )

# %% tags=["hide-input"]
assert np.mean(np.abs(simulated["vague"]) > 600) > 0.55
assert 0.04 < np.mean(np.abs(simulated["modest"]) > 50) < 0.09
fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.8))
for ax, (name, gains) in zip(axes, simulated.items(), strict=True):
    ax.plot(np.arange(1, 21), gains[:20], ".", color=BLUE)
    ax.set(
        title=f"The {name} prior", xlabel="simulated study", xticks=[1, 5, 10, 15, 20]
    )
    ax.set_ylim(ax.get_ylim())
    ax.axhspan(-600, 600, color=GREY, alpha=0.15, lw=0)
axes[0].set_ylabel("gains at eight schools (points)")
show_figure(
    fig,
    "Twenty studies simulated from each prior; note the two scales. Only gains in the grey band "
    "are possible on a test that is marked from 200 to 800. The right panel lies wholly inside it.",
    alt="Columns of eight dots. On the left they spread over thousands of points, and on the "
    "right over tens.",
    number="5.6",
)

# %% [markdown]
# The vague prior is far from neutral: it expects most courses to change scores by more than
# the whole range of the test. The modest one allows for courses that help, courses that harm,
# and now and then a change of 50 points. We take it. Notice that we judged it by what we know
# of the test, and not by how well it matches $y$.
#
# ### A first run
#
# The log posterior is a sum of four kinds of term, from the two priors and the two levels of
# {eq}`eq-05-model`. The term $-8 \log \tau$ comes from the eight normal densities' constants,
# which we cannot drop now that $\tau$ is unknown. Differentiating is a matter of care. In the
# code, `x` holds $\mu$, $\tau$ and the eight $\theta_j$, and `gaps @ gaps` is a sum of squares.


# %%
def log_centred(x):
    mu, tau, theta = x[0], x[1], x[2:]
    gaps, errors = theta - mu, (y - theta) / sigma
    log_prior = -((mu / 20) ** 2) / 2 - (tau / 10) ** 2 / 2
    log_schools = -8 * np.log(tau) - gaps @ gaps / (2 * tau**2)
    log_data = -(errors @ errors) / 2
    return log_prior + log_schools + log_data


def gradient_centred(x):
    mu, tau, theta = x[0], x[1], x[2:]
    gaps = theta - mu
    in_mu = -mu / 20**2 + gaps.sum() / tau**2
    in_tau = -tau / 10**2 - 8 / tau + gaps @ gaps / tau**3
    in_theta = -gaps / tau**2 + (y - theta) / sigma**2
    return np.array([in_mu, in_tau, *in_theta])


start = {"mu": 0, "tau": 5}
for j in schools:
    start[f"theta_{j}"] = 0
positive = {"tau": (0, None)}

# %% [markdown]
# Given `bounds=positive`, `mcmc.hamiltonian` moves in $\log \tau$, and sees to the Jacobian and the chain rule
# itself. We know that a wrong gradient only makes a run slow, which is a hard bug to find. So
# the library first compares the gradient with differences of the log density. Here is what
# it says if we forget the derivative of $-8 \log \tau$.


# %%
def forgetful(x):
    slopes = gradient_centred(x)
    slopes[1] += 8 / x[1]
    return slopes


try:
    mcmc.hamiltonian(log_centred, forgetful, start, bounds=positive, rng=1)
except ValueError as error:
    sentences = str(error).split(". ")
    print(sentences[0])

# %% [markdown]
# Now for the real run. We fix the target acceptance at Stan's default, and catch the warning
# so as to print it.

# %% tags=["nbval-ignore-output"]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    centred = mcmc.hamiltonian(
        log_centred,
        gradient_centred,
        start,
        bounds=positive,
        target_acceptance=0.8,
        rng=1,
        progress=False,
    )
for warning in caught:
    print(textwrap.fill(str(warning.message), 88))

# %% tags=["hide-input"]
assert centred.statistics["diverging"].any()
fig = plots.divergences(centred, parameters=["theta_A", "tau"])
left, halves = fig.axes[0], fig.add_gridspec(1, 2)
left.set_subplotspec(halves[0])
left.set(xlabel=r"$\theta_A$ (points)", ylabel=r"$\tau$ (points)", ylim=(0.05, 50))
right = fig.add_subplot(halves[1], sharey=left)
offsets, marked = centred["theta_A"] - centred["mu"], centred.statistics["diverging"]
right.plot(offsets[~marked], centred["tau"][~marked], ".", ms=2.5, alpha=0.3)
right.plot(offsets[marked], centred["tau"][marked], "x", color=RED, ms=5)
right.set(xlabel=r"$\theta_A - \mu$ (points)", xlim=(-25, 25))
show_figure(
    fig,
    "Left: what `plots.divergences` draws. Right: the same draws, measured from the common mean. "
    "They narrow as $\\tau$ falls, and then they just stop. A cross marks the draw that was kept "
    "from a divergent path, which may be far from where that path broke down.",
    alt="Two clouds of points. The second is wide at the top and tapers below. Crosses lie mostly "
    "near their lower edges, and there is nothing beneath.",
    number="5.7",
)

# %% [markdown]
# ### The funnel
#
# When $\tau$ is 10, the $\theta_j$ can lie some 10 points from $\mu$. When $\tau$ is 0.1, all
# eight must lie within about 0.1 of it. So the posterior is a *funnel*, with a wide mouth and
# a neck that narrows without end. Recall that the leapfrog is stable only if its step is less
# than twice the narrowest width. A step that suits the mouth explodes in the neck. No mass
# matrix can help, because the right scale depends on where we are.
#
# The chains therefore seldom enter the neck, and stick when they do. Does that matter? For
# this small model we can find out exactly. Adding the two levels of noise gives
# $y_j \sim N(\mu, \sigma_j^2 + \tau^2)$, with no $\theta_j$ in it. That leaves two unknowns,
# and we can use a grid, as in [chapter 1](01_bayes_by_hand.ipynb).

# %%
tau_axis = np.arange(0.025, 50, 0.05)
mu_grid, tau_grid = np.meshgrid(np.arange(-30, 45, 0.5), tau_axis)

log_grid = stats.norm.logpdf(mu_grid, 0, 20) + stats.norm.logpdf(tau_grid, 0, 10)
for y_j, sigma_j in zip(y, sigma, strict=True):
    log_grid += stats.norm.logpdf(y_j, mu_grid, np.sqrt(sigma_j**2 + tau_grid**2))
kernel = np.exp(log_grid - log_grid.max())
exact = kernel / kernel.sum()

in_neck = exact[tau_grid < 0.5].sum()
print(f"P(tau < 0.5) = {in_neck:.3f}")

# %% tags=["nbval-ignore-output"]
print(f"share of the draws with tau < 0.5: {np.mean(centred['tau'] < 0.5):.3f}")

# %% [markdown]
# The neck holds 7% of the posterior, and the run has all but missed it. It is the part which says
# that the schools are all alike. A random walk with one step size would struggle there too, but it has no such alarm. A
# divergence is the sampler's report of a place that it could not enter. Take even a few seriously.
#
# ### The non-centred form
#
# Shorter steps, from a higher `target_acceptance`, reach a little further down a neck that has
# no end. The real cure is to change the coordinates. Describe each school by how many
# standard deviations it lies from the mean:
#
# $$
# \theta_j = \mu + \tau \eta_j, \qquad \eta_j \sim N(0, 1).
# $$ (eq-05-non-centred)
#
# This is the same model, since $\theta_j$ is still $N(\mu, \tau^2)$. It is called the
# *non-centred* form, and {eq}`eq-05-model` the *centred* one. But now we sample the $\eta_j$,
# whose prior has the width 1 whatever $\tau$ is. The neck has gone.


# %%
def log_non_centred(x):
    mu, tau, eta = x[0], x[1], x[2:]
    theta = mu + tau * eta
    errors = (y - theta) / sigma
    log_prior = -((mu / 20) ** 2) / 2 - (tau / 10) ** 2 / 2 - eta @ eta / 2
    log_data = -(errors @ errors) / 2
    return log_prior + log_data


def gradient_non_centred(x):
    mu, tau, eta = x[0], x[1], x[2:]
    theta = mu + tau * eta
    pull = (y - theta) / sigma**2  # the derivative of log_data in theta
    in_mu = -mu / 20**2 + pull.sum()
    in_tau = -tau / 10**2 + pull @ eta
    in_eta = -eta + tau * pull
    return np.array([in_mu, in_tau, *in_eta])


# %% tags=["nbval-ignore-output"]
start_eta = {"mu": 0, "tau": 5}
for j in schools:
    start_eta[f"eta_{j}"] = 0

run = mcmc.hamiltonian(
    log_non_centred,
    gradient_non_centred,
    start_eta,
    bounds=positive,
    target_acceptance=0.95,
    rng=1,
    progress=False,
)
run

# %% tags=["hide-input"]
assert round(100 * in_neck) == 7
assert not run.statistics["diverging"].any()
assert mcmc.rhat(run).max() < 1.01
assert mcmc.ess(run["tau"]) > max(400, 2 * mcmc.ess(centred["tau"]))
for values, expected in [
    (run["mu"], np.sum(exact * mu_grid)),
    (run["tau"], np.sum(exact * tau_grid)),
    (run["tau"] < 0.5, in_neck),
]:
    assert abs(values.mean() - expected) < 4 * mcmc.mcse(values)

fig, (left, middle, right) = plt.subplots(1, 3, figsize=(7.2, 3.1))
spreads, eta_A = run["tau"].ravel(), run["eta_A"].ravel()
for ax, x, label in [
    (left, eta_A, r"$\eta_A$"),
    (middle, spreads * eta_A, r"$\theta_A - \mu$ (points)"),
]:
    ax.plot(x, spreads, ".", ms=2.5, alpha=0.3)
    ax.set(yscale="log", ylim=(0.005, 50), xlabel=label, ylabel=r"$\tau$ (points)")
middle.set_xlim(-25, 25)
right.loglog(
    tau_axis + 0.025, exact.sum(axis=1).cumsum(), color="black", lw=1, label="exact"
)
for each, name, color, style in [
    (centred, "centred", RED, "--"),
    (run, "non-centred", BLUE, "-"),
]:
    right.ecdf(each["tau"].ravel(), color=color, ls=style, label=name)
right.set(
    xlim=(0.05, 30), ylim=(0.002, 1.2), xlabel="$t$ (points)", ylabel=r"$P(\tau < t)$"
)
right.legend(loc="lower left", bbox_to_anchor=(-0.25, 1), ncols=2, columnspacing=0.8)
show_figure(
    fig,
    "Left: in the non-centred form there is no funnel. Middle: the same draws in the old coordinates "
    "fill the neck, far below those of Figure 5.7. "
    "Right: they follow the exact distribution of $\\tau$, whose lower end the centred run misses.",
    alt="A cloud of even width, and a funnel with a long thin neck. Beside them, two curves coincide and a "
    "dashed one falls away from them at small values.",
    number="5.8",
)

# %% [markdown]
# Nothing diverges, and the diagnostics of chapter 4 are met. We asked for short steps because
# this form has a mild narrowing of its own at large $\tau$, where the data pin each $\eta_j$
# down. (If you leave `target_acceptance` out, the library raises it by itself when it sees
# signs of divergence in warm-up.) With precise data that narrowing becomes the main one, and
# the centred form is the better choice (Exercise 5.7).
#
# ### So how good is school A?
#
# To get draws of the gains, apply {eq}`eq-05-non-centred` to each draw.

# %% tags=["nbval-ignore-output"]
eta = run.draws[:, :, 2:]  # shape (chain, draw, school)
mu = run["mu"][:, :, None]  # the same for every school
tau = run["tau"][:, :, None]
theta = mu + tau * eta
is_best = theta.argmax(axis=2) == 0
print(f"mean gain at A: {theta[:, :, 0].mean():.1f} points")
print(f"probability that A is the best: {is_best.mean():.2f}")

# %% tags=["hide-input"]
trust = tau_grid[..., None] ** 2 / (tau_grid[..., None] ** 2 + sigma**2)
given = trust * y + (1 - trust) * mu_grid[..., None]
exact_means = np.tensordot(exact, given, 2)
assert np.all(np.abs(theta.mean(axis=(0, 1)) - exact_means) < 4 * mcmc.mcse(theta))
assert round(exact_means[0]) == 10
assert 0.19 < is_best.mean() < 0.29

low, high = np.quantile(theta, [0.025, 0.975], axis=(0, 1))
means, places = theta.mean(axis=(0, 1)), np.arange(8)
fig, ax = plt.subplots(figsize=(7.2, 2.9))
ax.errorbar(
    places - 0.1,
    y,
    1.96 * sigma,
    fmt="s",
    color=GREY,
    lw=0.8,
    label="each school alone",
)
ax.errorbar(
    places + 0.1,
    means,
    [means - low, high - means],
    fmt="o",
    ms=6,
    label="hierarchical",
)
ax.axhline(mu.mean(), color="black", ls=":", lw=1)
ax.set_xticks(places, schools)
ax.set(xlabel="school", ylabel="gain from coaching (points)")
ax.legend(ncols=2, loc="upper center")
show_figure(
    fig,
    "Estimates and 95% intervals. The hierarchical model draws every school towards the common "
    "mean (dotted), and narrows every interval.",
    alt="For each school a long grey interval stands beside a shorter blue one. The blue points "
    "all lie close to one level.",
    number="5.9",
)

# %% [markdown]
# School A's 28 points have become 10, and its chance of being the best of the eight is about
# one in four. This pull towards the common mean is chapter 1's shrinkage, here also called
# *partial pooling*. This time we did not choose its strength. The estimates scatter no more than their standard errors would lead
# us to expect, so the data favour a small $\tau$, and each school learns much from the others.
#
# ## The same model in Stan and PyMC
#
# Writing the gradient was the tedious part. A *probabilistic programming language* works it
# out from the model, by applying the chain rule to every operation in the program. This
# *automatic differentiation* gives all $d$ derivatives for a small multiple of the cost of the
# density. Here is our model in Stan. Its `normal` takes a standard deviation, and the bound on
# `tau` makes that prior half-normal.
#
# ```stan
# data {
#   int<lower=1> J;
#   vector[J] y;
#   vector<lower=0>[J] sigma;
# }
# parameters {
#   real mu;
#   real<lower=0> tau;
#   vector[J] eta;
# }
# transformed parameters {
#   vector[J] theta = mu + tau * eta;
# }
# model {
#   mu ~ normal(0, 20);
#   tau ~ normal(0, 10);
#   eta ~ std_normal();
#   y ~ normal(theta, sigma);
# }
# ```
#
# And here it is in PyMC. This book needs neither package, so the two listings are not run with
# the chapter.
#
# ```python
# import pymc as pm
#
# with pm.Model():
#     mu = pm.Normal("mu", 0, 20)
#     tau = pm.HalfNormal("tau", 10)
#     eta = pm.Normal("eta", 0, 1, shape=8)
#     theta = pm.Deterministic("theta", mu + tau * eta)
#     pm.Normal("y", theta, sigma, observed=y)
#     result = pm.sample(target_accept=0.95, random_seed=1)
# ```
#
# Both run NUTS, and neither will choose the non-centred form for you. Besides $\hat R$ and the
# effective sample sizes, they and `mcmc.hamiltonian` offer three checks on the paths themselves.
#
# | Warning | What it means | What to do |
# | --- | --- | --- |
# | Divergences | Some region is too narrow for the step size. The draws may be biased. | Change the coordinates, or raise the target acceptance, which Stan calls `adapt_delta`. |
# | Maximum tree depth | Paths were cut off before they turned back. The draws are valid, but costly. | Look for a long, thin ridge, or raise the limit. |
# | Low E-BFMI (energy Bayesian fraction of missing information) | Only a new momentum can change $H$, and it changes $H$ by little beside its whole range. The tails are explored slowly. | Look for a funnel or a heavy tail, and change the coordinates. |
#
# **Move to them** when your model is built from standard distributions and you expect to change
# it more than once or twice, or when it has correlation matrices or proportions that sum to
# one, whose transformations they supply. Their compiled gradients are also faster than small
# NumPy functions. `mcmc.hamiltonian` is for a density that is already a Python function with a
# gradient, and `run.to_arviz()` hands its result to the plotting tools that PyMC uses.
#
# None of them can use a gradient that does not exist. Discrete parameters must be summed out or
# given Gibbs updates. And a likelihood may come from a large program that cannot be
# differentiated, or only from a simulator. Those are the subjects of Parts II and III. Nor does
# a puck often cross between distant modes, or tell us how well one model fares against another.
# For both, see [chapter 6](06_importance_sampling.ipynb).
#
# ## Summary
#
# - A random walk moves as the square root of its number of steps. Momentum lets a proposal keep
#   going, and the gradient steers it.
# - The leapfrog integrator is reversible and keeps volume, so a Metropolis step on the energy
#   makes HMC exact. NUTS chooses the length of the path, and warm-up the step size and the mass
#   matrix.
# - A divergence marks a region that is too narrow for the step size. The draws may miss it.
# - A hierarchical model pools its groups as far as the data warrant. Check its priors by
#   simulating data from them. When each group's data are weak its posterior is a funnel, which
#   the non-centred form removes.
#
# ## Further reading
#
# HMC comes from physics, where Duane and others {cite:yearpar}`duane1987` called it *hybrid Monte
# Carlo*. Neal {cite:yearpar}`neal2011` is the standard review. With a single leapfrog step it is
# the *Metropolis-adjusted Langevin algorithm* (Exercise 5.6). NUTS is due to Hoffman and Gelman
# {cite:yearpar}`hoffman2014`. Betancourt {cite:yearpar}`betancourt2017` explains the geometry,
# and the *multinomial* version that we used, which draws from the whole path by weight.
#
# Chapter 5 of Gelman and others {cite:yearpar}`gelman2013` treats hierarchical models and the
# eight schools. Papaspiliopoulos, Roberts and Sköld {cite:yearpar}`papaspiliopoulos2007` compare
# the centred and non-centred forms, and Betancourt and Girolami {cite:yearpar}`betancourt2013`
# show what they mean for HMC. Gabry and others {cite:yearpar}`gabry2019` put prior predictive
# checks and plots of divergences into a whole workflow.
#
# ## Exercises
#
# **Exercise 5.1** (easy). Our leapfrog step ended at $\theta = 0.875$ and $p = -0.46875$. Turn
# the momentum round and make another step by hand. Where do you arrive? Try the same with Euler's
# method, which ended at $(1, -0.5)$.

# %% [markdown] tags=["solution"]
# **Solution 5.1.**
# The half kick gives $p = 0.46875 - 0.21875 = 0.25$, the drift gives $\theta = 1$, and the second
# half kick gives $p = 0$. That is the start. Euler's method goes from $(1, 0.5)$ to $(1.25, 0)$,
# so it is not reversible.

# %% tags=["solution"]
assert textbook.leapfrog(np.negative, 0.875, 0.46875, 0.5, 1) == (1, 0)

# %% [markdown]
# **Exercise 5.2** (easy). Given $\mu$ and $\tau$, the mean of $\theta_j$ is a weighted average of
# $y_j$ and $\mu$. Find the weights from the normal update of chapter 1. What is the mean for school
# A if $\mu = 8$ and $\tau = 5$? How large must $\tau$ be for A's own result to get half the weight?

# %% [markdown] tags=["solution"]
# **Solution 5.2.**
# The weights are proportional to the precisions $1 / \sigma_j^2$ and $1 / \tau^2$, so $y_j$ gets
# $\tau^2 / (\tau^2 + \sigma_j^2)$. For A that is $25 / 250 = 0.1$, and the mean is
# $8 + 0.1 \times 20 = 10$. Half the weight needs $\tau = \sigma_A = 15$, which the posterior finds
# unlikely.

# %% tags=["solution"]
axis = np.linspace(-40, 60, 2001)
weights = stats.norm.pdf(axis, 8, 5) * stats.norm.pdf(28, axis, 15)
assert np.isclose(np.average(axis, weights=weights), 10)
print(f"P(tau > 15) = {exact[tau_grid > 15].sum():.2f}")

# %% [markdown]
# **Exercise 5.3** (medium). Show that for the standard normal a leapfrog step leaves
# $p^2 + (1 - \epsilon^2 / 4) \, \theta^2$ exactly as it was. Use this to explain Figure 5.3, and
# to find the change in $H$ along a path from $\theta$ to $\phi$.

# %% [markdown] tags=["solution"]
# **Solution 5.3.**
# Let $m$ be the momentum after the first half kick. Then the old momentum is
# $m + \epsilon \theta / 2$, and putting that in gives $m^2 + \epsilon m \theta + \theta^2$, which
# is $m^2 + \theta \phi$, where $\phi = \theta + \epsilon m$ is the new position. The new momentum is
# $m - \epsilon \phi / 2$, and gives $m^2 - \epsilon m \phi + \phi^2 = m^2 + \theta \phi$ too.
#
# For $\epsilon < 2$ both coefficients are positive, so the points stay on an ellipse for ever and
# the energy only wobbles. For $\epsilon > 2$ the curve is a hyperbola, along which they escape.
#
# The energy is half of the unchanging quantity, plus $\epsilon^2 \theta^2 / 8$. So along any path it
# changes by $\epsilon^2 (\phi^2 - \theta^2) / 8$.

# %% tags=["solution"]
for epsilon in 0.5, 1.9, 2.1:
    phi, q = textbook.leapfrog(np.negative, 1.0, 0.3, epsilon, 7)
    squeeze = 1 - epsilon**2 / 4
    assert np.isclose(q**2 + squeeze * phi**2, 0.3**2 + squeeze)
    change = (phi**2 + q**2) / 2 - (1 + 0.3**2) / 2
    assert np.isclose(change, epsilon**2 * (phi**2 - 1) / 8)

# %% [markdown]
# **Exercise 5.4** (medium). Break Algorithm 5.1 by accepting every proposal. Use Exercise 5.3 to
# predict the variance of the draws for a standard normal target, with $\epsilon = 1.2$ and $L = 1$.
# Then try it.

# %% [markdown] tags=["solution"]
# **Solution 5.4.**
# The leapfrog keeps volume, and keeps $p^2 + (1 - \epsilon^2/4) \theta^2$. So it is an exact sampler
# for the density that has half of this as its energy, in which $\theta$ has the variance
# $1 / (1 - \epsilon^2 / 4) = 1.5625$. The chain mixes beautifully, and is wrong.

# %% tags=["solution"]
position, squares = 0.0, np.empty((1, 20_000))
for i in range(20_000):
    position, _ = textbook.leapfrog(np.negative, position, rng.normal(), 1.2, 1)
    squares[0, i] = position**2
print(f"variance {squares.mean():.2f}")
assert abs(squares.mean() - 1.5625) < 4 * mcmc.mcse(squares)

# %% [markdown]
# **Exercise 5.5** (medium, write it yourself). Write the leapfrog with a diagonal mass matrix. It
# should do to $\theta$ what {eq}`eq-05-leapfrog` does to $\theta_i / s_i$, where the array `s` holds
# the scales. The momentum stays standard normal, and `gradient` is still the gradient in $\theta$.


# %%
def my_leapfrog(gradient, theta, p, epsilon, steps, s):
    """Return the new theta and p. Do not change the arrays that you were given."""
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_leapfrog(function):
    def attempt(steps, s):
        theta, p = np.array([0.3, -0.4]), np.array([1.0, 0.5])
        found = function(right_gradient, theta, p, 0.2, steps, s)
        assert [*theta, *p] == [0.3, -0.4, 1.0, 0.5], (
            "You changed your arguments. Write p = p + ..., and not p += ...."
        )
        u, q = textbook.leapfrog(
            lambda u: s * right_gradient(s * u), theta / s, p, 0.2, steps
        )
        return np.allclose(found[0], s * u), np.allclose(found[1], q)

    position_is_right, momentum_is_right = attempt(1, np.ones(2))
    assert position_is_right, (
        "With s = 1, theta is wrong after one step. Kick by half, then drift."
    )
    assert momentum_is_right, (
        "End with half a kick, from the gradient at the new position."
    )
    assert all(attempt(5, np.ones(2))), (
        "One step is right, but five are not. Check your loop."
    )
    assert all(attempt(5, np.array([0.5, 2.0]))), (
        "It is right for s = 1. By the chain rule, both the kicks and the drift are multiplied by s."
    )


# %%
check_leapfrog(my_leapfrog)

# %% [markdown] tags=["solution"]
# **Solution 5.5.**
# Let $u = \theta / s$. The gradient in $u$ is $s$ times the gradient in $\theta$, and a drift of
# $\epsilon p$ in $u$ is one of $\epsilon s p$ in $\theta$. So each parameter simply has its own
# step size, $\epsilon s_i$.


# %% tags=["solution"]
def scaled_leapfrog(gradient, theta, p, epsilon, steps, s):
    for _ in range(steps):
        p = p + epsilon / 2 * s * gradient(theta)
        theta = theta + epsilon * s * p
        p = p + epsilon / 2 * s * gradient(theta)
    return theta, p


assert check_leapfrog(scaled_leapfrog)

# %% [markdown]
# **Exercise 5.6** (hard). With $L = 1$, find the distribution of the proposal $\phi$ given $\theta$.
# Show that step 3 of Algorithm 5.1 is then the Metropolis-Hastings rule of chapter 3 for this proposal.

# %% [markdown] tags=["solution"]
# **Solution 5.6.**
# Write $g$ for the gradient. Then $\phi = \theta + \epsilon^2 g(\theta) / 2 + \epsilon p$: a random
# walk with a nudge uphill. The density of proposing $\phi$ is proportional to $e^{-|p|^2 / 2}$. By
# reversibility, the momentum that leads back from $\phi$ to $\theta$ is $-q$, so the reverse proposal
# has the density $e^{-|q|^2 / 2}$, with the same constant. The Hastings correction is their ratio, which is
# the part of $e^{H(\theta, p) - H(\phi, q)}$ that comes from the momenta.


# %% tags=["solution"]
def log_proposal(here, there):
    return stats.norm.logpdf(there, here + 0.7**2 / 2 * right_gradient(here), 0.7)


phi, q = textbook.leapfrog(right_gradient, 0.2, 1.1, 0.7, 1)
assert np.isclose(log_proposal(phi, 0.2) - log_proposal(0.2, phi), (1.1**2 - q**2) / 2)

# %% [markdown]
# **Exercise 5.7** (hard). Suppose that the schools had found the same estimates with standard errors
# a tenth as large. Which form of the model would you use? Run both with `mass="diagonal"`, and compare
# their effective draws of $\tau$ for each gradient. The chapter's functions read the global `sigma`,
# so change that. A run's `statistics["n_steps"]` holds the number
# of leapfrog steps behind each draw.

# %% [markdown] tags=["solution"]
# **Solution 5.7.**
# The centred form, by a wide margin. The data now rule out a small $\tau$, so the neck has no
# probability. They also fix each $\theta_j$, so in the non-centred form $\mu + \tau \eta_j$ must stay
# almost constant, and the posterior is a thin, curved ridge.

# %% tags=["solution", "nbval-ignore-output"]
forms = {
    "centred": (log_centred, gradient_centred, start),
    "non-centred": (log_non_centred, gradient_non_centred, start_eta),
}
options = {"chains": 2, "warmup": 200, "draws": 400, "warn": False, "progress": False}
actual, sigma = sigma, sigma / 10
efficiency = {}
for name, form in forms.items():
    trial = mcmc.hamiltonian(*form, bounds=positive, mass="diagonal", rng=1, **options)
    efficiency[name] = 1000 * mcmc.ess(trial["tau"]) / trial.statistics["n_steps"].sum()
    print(f"{name}: {efficiency[name]:.0f} effective draws per 1,000 gradients")
sigma = actual
assert efficiency["centred"] > 5 * efficiency["non-centred"]
