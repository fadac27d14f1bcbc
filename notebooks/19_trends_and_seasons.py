# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 19. Trends and seasons
#
# Britain burned more gas almost every year from 1960 to 1986, and more in winter than in summer
# (Figure 19.1). A supplier wants to know next winter's demand. An economist wants the growth with
# the seasons taken out. Neither the growth nor the seasonal swing stayed the same for long, so a
# fixed line plus a fixed pattern will serve neither of them.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import YearLocator
from scipy import linalg, stats

from refimpl import datasets, dlm, mcmc, plots, show_source
from refimpl.course import (
    Row,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from refimpl.dlm import textbook
from refimpl.plots import COLORS

plots.use_style()
BLUE, ORANGE, GREY = COLORS["blue"], COLORS["red"], COLORS["grey"]

# %%
gas = np.log(datasets.uk_gas())

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.7))
left.plot(np.exp(gas), lw=1)
left.set(xlabel="year", ylabel="millions of therms a quarter")
right.plot(gas, lw=1)
right.set(xlabel="year", ylabel="logarithm of the same, $y_t$")
for ax in left, right:
    ax.xaxis.set_major_locator(YearLocator(10))
show_figure(
    fig,
    "UK gas consumption. The seasonal swing grows with the level, so we model the logarithm, in which "
    "effects add. Even there the swing widens during the 1970s.",
    alt="A rising zigzag whose amplitude grows enormously, and its logarithm, whose amplitude grows once.",
    number="19.1",
)

# %% [markdown]
# We need no new algorithm for this, only a larger state. In this chapter you will build a model
# from parts, forecast with it, and test whether it fits. You will see how to start a filter from no
# knowledge at all, and how to choose between models. Then come two practical tools:
# discount factors, which spare you from choosing $W$, and the square-root filter, which keeps
# rounding error from ruining the answer. You need the filter of [chapter 17](17_filtering.ipynb)
# and the smoother of [chapter 18](18_smoothing.ipynb).
#
# ## A model made of parts
#
# A *structural time series model* writes the data as a sum of parts that each mean something:
#
# $$
# y_t = \underbrace{\mu_t}_{\text{trend}} + \underbrace{\gamma_t}_{\text{season}} + \underbrace{\nu_t}_{\text{noise}}.
# $$ (eq-19-sum)
#
# Each part is a small dynamic linear model. The recipe for making one is always the same. Find a
# recursion that produces the rigid pattern, and then add a little noise to the recursion, so that
# the pattern can change slowly.
#
# ### A trend
#
# A straight line rises by the same slope at every step. Call the level $\mu_t$ and the slope
# $\beta_t$, and add noise to each:
#
# $$
# \begin{aligned}
# \mu_t &= \mu_{t-1} + \beta_{t-1} + \omega_{\mu,t}, \\
# \beta_t &= \beta_{t-1} + \omega_{\beta,t}.
# \end{aligned}
# $$ (eq-19-trend)
#
# This is the *local linear trend*. You have met it already: it is the boat of chapter 17, with the
# level for the position and the slope for the velocity, and it has the same $F$ and $G$. Noise in
# the level makes the trend jump, and noise in the slope makes it bend. For gas we expect a smooth
# curve, and put noise in the slope alone.
#
# ### A season, by its effects
#
# Let $\gamma_t$ be the amount by which the quarter at time $t$ lies above the trend. A fixed pattern
# might be $3, 2, -4, -1$, over and over. Any four in a row add up to zero; if they did not, we could
# move their average into the trend. So each effect is minus the sum of the three before it, and that
# is our recursion. Add noise:
#
# $$
# \gamma_t = -\gamma_{t-1} - \gamma_{t-2} - \gamma_{t-3} + \omega_{\gamma,t}.
# $$ (eq-19-seasons)
#
# There is a snag. A state may depend only on the state before it, and this looks back three steps.
# The remedy is to let the state carry its own history, as the three latest effects
# $(\gamma_t, \gamma_{t-1}, \gamma_{t-2})$. The first row of $G$ makes the new effect, and the other
# rows move the old ones down by one place. We observe the first entry.

# %%
F_season = np.array([[1, 0, 0]])
G_season = np.array([[-1, -1, -1], [1, 0, 0], [0, 1, 0]])

state = np.array([3, -1, -4])
for quarter in range(1, 6):
    print(f"quarter {quarter}: state {state}, effect {(F_season @ state).item()}")
    state = G_season @ state

# %% [markdown]
# After four steps the state is back where it began. A season of period $s$ needs $s - 1$ states in
# this form, which is known as the *dummy variable* form.
#
# ### A season, by its harmonics
#
# For a yearly pattern in daily data that would be 364 states. A smooth pattern can be had more
# cheaply from waves. A point that goes round a circle at a steady rate casts a shadow that is a sine
# wave, so the recursion that makes a wave is a rotation. To go round $j$ times in a period of $s$
# steps, turn at each step by the angle $\lambda_j = 2\pi j / s$:
#
# $$
# G_j = \begin{pmatrix} \cos\lambda_j & \sin\lambda_j \\ -\sin\lambda_j & \cos\lambda_j \end{pmatrix},
# \qquad F_j = \begin{pmatrix} 1 & 0 \end{pmatrix}.
# $$ (eq-19-harmonic)
#
# This is the $j$th *harmonic*. Its two states are the coordinates of the point. The point's distance
# from the centre is the wave's amplitude, and its direction says when the peak comes, so noise in the
# states lets both drift. With $s = 4$ and $j = 1$ each step is a quarter turn. The state $(1, 0)$
# becomes $(0, -1)$, $(-1, 0)$ and $(0, 1)$, and we observe $1, 0, -1, 0$.
#
# A sum of harmonics is the *trigonometric* or *Fourier* form of a season. Figure 19.2 fits it to an
# invented monthly pattern, such as a shop might have, with a good summer and a rush in December.

# %% tags=["hide-input"]
shop = np.array([-3, -4, -2.5, -1, 0.5, 2, 2.5, 1.5, -0.5, -1.5, 0, 6])
assert shop.sum() == 0
months = np.arange(1, 13)
fine = np.linspace(0.5, 12.5, 300)
harmonic_waves = {}
for count in range(1, 7):
    seasons = dlm.smooth_states(dlm.fourier(12, count, V=1e-3, C0=np.inf), shop)
    # The state in month 1 gives each wave's cosine and sine; the sixth has no sine.
    pairs = np.append(seasons.mean[0], 0)[: 2 * count].reshape(count, 2)
    turns = 2 * np.pi * np.outer(np.arange(1, count + 1), fine - 1) / 12
    waves = pairs[:, :1] * np.cos(turns) + pairs[:, 1:] * np.sin(turns)
    harmonic_waves[count] = waves, len(seasons.model.G)
assert np.allclose(seasons.signal()["mean"], shop, atol=1e-6)


def draw_harmonics(count):
    waves, states = harmonic_waves[count]
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.9), sharey=True)
    left.plot(fine, waves.T, color=GREY, lw=0.6)
    left.plot(fine, waves[-1], color=ORANGE)
    left.set(
        title=f"harmonic {count}, and those before it",
        ylabel=r"seasonal effect $\gamma_t$",
    )
    right.bar(months, shop, color="0.85")
    right.plot(fine, waves.sum(axis=0), color=BLUE)
    right.set(title=f"their sum: {states} states", ylim=(-6, 7))
    for ax in left, right:
        ax.set(xlabel="month", xticks=months, xticklabels=list("JFMAMJJASOND"))
    return fig


show_moving_figure(
    draw_harmonics,
    range(1, 7),
    "A monthly pattern (bars), built up from harmonics. Add them one at a time. Two give the broad "
    "shape of the year, but the sharp peak in December needs the fast waves too. With all six the "
    "curve passes through every month.",
    label="number of harmonics = {}",
    alt="One wave fits the twelve bars poorly. Each faster wave improves the fit, until the sum of six "
    "passes through the top of every bar.",
    number="19.2",
    start=1,
)

# %% [markdown]
# When $s$ is even, the last harmonic, $j = s/2$, only flips its sign at each step, and needs one state
# rather than two. So all six take 11 states, just as the dummy variables would, and can make any
# pattern. The saving comes from leaving the fast ones out. The period need not even be a whole number:
# a year of daily data might take $s = 365.25$ and three harmonics, which is six states.
#
# ### Adding the parts
#
# The parts evolve separately, and we observe their sum. So put their states into one long vector.
#
# > **Algorithm 19.1: Adding dynamic linear models (superposition).**
# >
# > 1. Stack the states of the parts, and their prior means.
# > 2. Put their $G$ matrices along the diagonal of one large matrix, with zeros elsewhere. Do the
# >    same with their $W$, and with their $C_0$.
# > 3. Put their $F$ matrices side by side, and add their $V$.
#
# For gas we take a trend and four quarterly effects. The state is
# $(\mu_t, \beta_t, \gamma_t, \gamma_{t-1}, \gamma_{t-2})$.

# %%
F_trend = np.array([[1, 0]])
G_trend = np.array([[1, 1], [0, 1]])

F = np.hstack([F_trend, F_season])
G = linalg.block_diag(G_trend, G_season)
print("F =", F, "G =", G, sep="\n")

# %% [markdown]
# In the library that is all that `+` does. `dlm.polynomial(2)` is the local linear trend, with its two
# states, and `dlm.polynomial(1)` would be a local level. There are three unknown variances: those of the
# observation, of the slope and of the season. We know nothing about the start, so every state gets a
# diffuse prior, `C0=np.inf`. A later section shows how the filter copes with that.


# %%
def gas_model(V, slope, season, C0=np.inf):
    trend = dlm.polynomial(2, V=V, W=[0, slope], C0=C0)
    return trend + dlm.seasonal(4, W=season, C0=C0)


fit = dlm.maximize_likelihood(gas_model, gas)
fit

# %% tags=["hide-input"]
assert np.array_equal(fit.model.F, F)
assert np.array_equal(fit.model.G, G)

# %% [markdown]
# The slope's variance looks negligible, but it is not. A change of slope is added to the level again
# at every later step, so its effect builds up (Exercise 19.3). The smoother now takes the series
# apart (Figure 19.3). Subtracting its seasonal part from the data is what statistical offices call
# *seasonal adjustment*.

# %%
smoothed = dlm.smooth_states(fit.model, gas)

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, figsize=(7.2, 5.4), sharex=True)
axes[0].plot(gas, ".", color=GREY)
plots.component(smoothed, "trend", axes[0]).set(
    xlabel="", ylabel=r"trend $\mu_t$ (log units)"
)
plots.state(smoothed, "slope", axes[1]).set(
    xlabel="", ylabel=r"slope $\beta_t$ (a quarter)"
)
plots.component(smoothed, "seasonal", axes[2], linewidth=1)
axes[2].set(xlabel="year", ylabel=r"season $\gamma_t$ (log units)")
growth = smoothed.table()["slope", "mean"]
show_figure(
    fig,
    f"The smoothed parts of log gas consumption, with 95% bands. Growth peaked in {growth.idxmax().year} at "
    f"{growth.max():.1%} a quarter, and the seasonal swing began to widen at about the same time.",
    alt="An S-shaped trend, a slope that peaks in the early 1970s, and a seasonal zigzag that doubles in size then.",
    number="19.3",
)

# %% [markdown]
# How can one number a quarter be split three ways? The parts behave differently over time. A rise
# that persists belongs to the trend, one that returns a year later belongs to the season, and one that
# does neither is noise. The smoother weighs these explanations by the three variances.
#
# ## Forecasting
#
# To forecast, predict again and again without updating. The trend carries on along its last slope,
# the season repeats its last pattern, and the variance grows. A fair test must hide the future from
# the fit as well as from the filter, so for Figure 19.4 we estimate the variances again without the
# last three years.

# %%
early = gas.loc[:"1983"]
early_fit = dlm.maximize_likelihood(gas_model, early)
ahead = dlm.forecast(early_fit.model, early, steps=12)

# %% tags=["hide-input"]
later = gas.loc["1984":]
inside = later.between(ahead.table()["lower"], ahead.table()["upper"])
ax = plots.forecast(ahead, history=16, label="forecast")
ax.plot(later, "o", color=ORANGE, label="what happened")
ax.set(xlabel="year", ylabel="log consumption $y_t$")
ax.legend(loc="upper left", ncols=2)
show_figure(
    ax.figure,
    f"Three years forecast from the end of 1983. The 95% band holds {inside.sum()} of the 12 quarters.",
    alt="The forecast continues the rising zigzag with a widening band, and the later data fall inside it.",
    number="19.4",
)

# %% [markdown]
# ## Is the model any good?
#
# Twelve quarters are a small test. The filter has made a forecast of every quarter, so we can test
# those. Divide each innovation by its standard deviation, to get the *standardised innovations*, or
# residuals:
#
# $$
# u_t = \frac{y_t - f_t}{\sqrt{Q_t}}.
# $$ (eq-19-residual)
#
# If the model is right, $u_t$ is $N(0, 1)$ whatever the past was. So the residuals are independent
# standard normal draws, and any pattern in them is something that the model has missed. The first
# five are exceptions. It takes five observations to learn five states, and until then $Q_t$ is
# infinite and there is no forecast to test. We leave those out.

# %%
residuals = dlm.residuals(fit.model, gas)
u = residuals.standardized["consumption"].iloc[5:]

# %% tags=["hide-input"]
assert residuals.vague.to_numpy().sum() == 5
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.6), width_ratios=[3, 2, 2])
plots.residuals(residuals, axes[0]).set(xlabel="year", ylabel="residual $u_t$")
axes[0].xaxis.set_major_locator(YearLocator(10))
plots.residual_correlations(residuals, axes[1], lags=12).set(
    xlabel="lag $k$", ylabel=r"autocorrelation $\hat\rho_k$"
)
plots.residual_quantiles(residuals, axes[2]).set_ylabel("sorted $u_t$")
assert u.index[u.abs() > 3].year.tolist() == [1970, 1971, 1971]
show_figure(
    fig,
    "Three views of the gas model's residuals. Left: in time. Middle: "
    "their autocorrelations. The grey bands should hold 95%. Right: sorted, against the values expected "
    "of normal draws, which would follow the line. Three residuals, in 1970 and 1971, are far out.",
    alt="Residuals are small except three near 1971. Autocorrelations are small. The quantile plot is "
    "straight except at its ends.",
    number="19.5",
)

# %% [markdown]
# The right panel of Figure 19.5 is a *normal quantile plot*, or *Q-Q plot*, the usual way to see
# whether values are normal. The middle panel asks whether one error helps to predict a later one. If it
# did, the forecasts could be improved. Let $\hat\rho_k$ be the correlation between residuals $k$ steps
# apart. For $n$ independent residuals each $\hat\rho_k$ is roughly normal, with mean 0 and variance
# $1/n$, or more accurately $(n - k) / (n(n + 2))$. Look at enough lags and one will stray out of the
# band by chance, so we judge them together. Square each, divide by its variance, and add:
#
# $$
# \text{LB} = n (n + 2) \sum_{k=1}^{h} \frac{\hat\rho_k^2}{n - k}.
# $$ (eq-19-ljung-box)
#
# A sum of $h$ squared standard normals has the chi-squared distribution with $h$ degrees of freedom,
# whose mean is $h$. This is the test of Ljung and Box {cite:yearpar}`ljung1978`.
#
# > **Algorithm 19.2: The Ljung-Box test.**
# >
# > 1. Run the filter, and keep the $n$ residuals whose forecasts the prior does not dominate.
# > 2. Find their autocorrelations at the lags 1 to $h$. Ten lags is a common choice.
# > 3. Compute {eq}`eq-19-ljung-box`.
# > 4. The $p$-value is the chance that a chi-squared variable with $h$ degrees of freedom exceeds
# >    it. A small one is evidence against the model.

# %%
n = len(u)
centred = u.to_numpy() - u.mean()

statistic = 0
for k in range(1, 11):
    rho = np.sum(centred[k:] * centred[:-k]) / np.sum(centred**2)
    statistic += n * (n + 2) * rho**2 / (n - k)
print(f"LB = {statistic:.1f}, p = {stats.chi2.sf(statistic, df=10):.2f}")

# %% [markdown]
# That is just what chance would give. (Fitting the variances makes the residuals look a little better
# than they are, so the test is somewhat lenient.) The library adds two more tests. That of Jarque and
# Bera {cite:yearpar}`jarque1980` looks for skewness and heavy tails. The variance ratio divides the
# mean square of the last third of the residuals by that of the first third. In the table each statistic
# is followed by its $p$-value, which is named after the claim that it tests.

# %%
residuals.diagnostics().T.round(3)

# %% tags=["hide-input"]
assert np.isclose(residuals.diagnostics()["Ljung-Box"].item(), statistic)

# %% [markdown]
# Normality is firmly rejected, and Figure 19.5 says why. The seasonal pattern changed abruptly around
# 1971, in a model that knows only gradual change. Exercise 19.5 repairs that. The variance ratio is
# nearly 3, so the series has also grown noisier.
#
# **Predict first.** Suppose that we forget the season, and fit the trend alone. At which lags will the
# residuals be correlated, and with which signs?


# %%
def trend_alone(V, slope):
    return dlm.polynomial(2, V=V, W=[0, slope], C0=np.inf)


# %% tags=["answer"]
forgetful = dlm.residuals(dlm.maximize_likelihood(trend_alone, gas).model, gas)
print(f"LB = {forgetful.diagnostics()['Ljung-Box'].item():.0f}")
forgetful.autocorrelation(lags=8).T.round(2)

# %% [markdown] tags=["answer"]
# **Answer.**
# The season has nowhere to go but into the residuals. Those a year apart (lags 4 and 8) are strongly
# alike, and those half a year apart (lags 2 and 6) are opposite. The test tells you that something is
# missing, and the autocorrelations tell you what.

# %% [markdown]
# ## The exact diffuse start
#
# We have been writing `C0=np.inf`, but infinity cannot simply be typed into the Kalman filter: the first
# gain would be $\infty / \infty$. The usual way out is a large number such as $10^7$. Figure 19.6 shows
# what that does to a forecast of the consumption itself, made from its first two years. Only the units
# change as you move the slider.

# %% tags=["hide-input"]
first_years = datasets.uk_gas().to_numpy()[:16]
two_seen = np.where(np.arange(16) < 8, first_years, np.nan)[:, None]
units = [1, 10, 100, 1000, 10**4, 10**6]  # how many of them make a million therms
vague_forecasts, exact_forecasts = {}, {}
for c in units:
    scaled = gas_model(10 * c**2, 1.5 * c**2, 15 * c**2)
    vague_run = textbook.kalman_filter(
        c * two_seen, F, G, scaled.V, scaled.W, scaled.m0, 1e7 * np.eye(5)
    )
    vague_forecasts[c] = (
        np.array([vague_run.f[8:, 0], vague_run.Q[8:, 0, 0] ** 0.5]) / c
    )
    exact = dlm.forecast(scaled, c * first_years[:8], steps=8).table()
    exact_forecasts[c] = exact[["mean", "sd"]].to_numpy().T / c
    assert np.allclose(exact_forecasts[c], exact_forecasts[1])
assert np.allclose(vague_forecasts[1], exact_forecasts[1], rtol=1e-3)
held = {
    name: np.sum(np.abs(first_years[8:] - centre) < 1.96 * spread)
    for name, (centre, spread) in [
        ("vague", vague_forecasts[10**6]),
        ("exact", exact_forecasts[10**6]),
    ]
}
assert held["vague"] < 4 < held["exact"]


def draw_units(c):
    fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.9), sharey=True)
    quarters = np.arange(1, 17)
    titles = ["$C_0 = 10^7$", "the diffuse prior"]
    for ax, forecasts, title in zip(
        axes, [vague_forecasts, exact_forecasts], titles, strict=True
    ):
        mean, sd = forecasts[c]
        ax.plot(quarters[:8], first_years[:8], "o", color=GREY, label="seen")
        ax.plot(quarters[8:], mean, color=BLUE, label="forecast")
        ax.fill_between(
            quarters[8:], mean - 1.96 * sd, mean + 1.96 * sd, alpha=0.2, lw=0
        )
        ax.plot(quarters[8:], first_years[8:], "o", color=ORANGE, label="what happened")
        ax.set(
            title=title, xlabel="quarter $t$", xticks=[1, 4, 8, 12, 16], ylim=(0, 340)
        )
    axes[0].set_ylabel("millions of therms a quarter")
    axes[1].legend(loc="upper left")
    return fig


show_moving_figure(
    draw_units,
    units,
    "Two years of gas forecast from the two before, with 95% bands. The data and the three variances are "
    "expressed in the slider's unit, and the forecast is converted back. Slide left to millions of therms, and "
    "the two priors agree. In small units the finite prior insists that all five states began near zero. The filter "
    "must then explain the first readings by a steep slope, and it carries that into its forecast.",
    label=lambda c: f"unit, in therms = {10**6 // c:,}",
    alt="With the diffuse prior the forecast follows the later data in every unit. With a prior variance of ten "
    "million it does so in large units, and misses most of them in small units.",
    number="19.6",
    start=-1,
)

# %% [markdown]
# The library's components use $10^7$ unless you say otherwise, and warn you when it is not vague for your data.
# We could raise $C_0$, but a later section shows that rounding then ruins the answer. It is better to take
# the limit on paper, and give the computer only what is left.
#
# ### One number, again
#
# Let the prior variance of a local level be $\kappa$, a number that will grow without limit. The first
# prediction has variance $R = \kappa + W$, and so
#
# $$
# K = \frac{\kappa + W}{\kappa + W + V} \to 1, \qquad C = KV \to V,
# $$
#
# as in {eq}`eq-17-diffuse`. Notice how it went. The variance had two parts, a multiple of $\kappa$ and an
# ordinary number. The first part alone decided the gain, and the observation removed it.
#
# ### A covariance in two parts
#
# With several states one observation cannot remove all the ignorance. One position of the boat says
# nothing about its velocity. So we carry both parts along, and write each covariance as
#
# $$
# C_t = \kappa \, C_t^\infty + C_t^*.
# $$ (eq-19-two-parts)
#
# The *infinite part* $C^\infty$ marks the directions in which we know nothing, and the *finite part* $C^*$
# holds the ordinary uncertainty. At the start $C^\infty$ is diagonal, with a 1 for each diffuse state and a 0
# for any other, and $C^*$ holds the priors of the others.
#
# **Predict.** Put {eq}`eq-19-two-parts` into $R = G C G^\top + W$ and $Q = F R F^\top + V$, and collect the
# multiples of $\kappa$. The noises are finite, so they join the finite part:
#
# $$
# \begin{aligned}
# R^\infty &= G C^\infty G^\top, & R^* &= G C^* G^\top + W, \\
# Q^\infty &= F R^\infty F^\top, & Q^* &= F R^* F^\top + V.
# \end{aligned}
# $$ (eq-19-diffuse-predict)
#
# **Update.** Take one series, so that $Q$ is a number. ([Chapter 20](20_many_series.ipynb) shows how to feed in
# several, one number at a time.) If $Q^\infty = 0$, the observation does not involve any unknown direction.
# Then the ordinary update applies to the finite part, and the infinite part stays as it is. Otherwise
#
# $$
# K = \frac{(\kappa R^\infty + R^*) F^\top}{\kappa Q^\infty + Q^*}
# \; \to \; \frac{R^\infty F^\top}{Q^\infty}.
# $$ (eq-19-diffuse-gain)
#
# As for one number, the infinite part alone decides the gain. For the new covariance use the Joseph form of
# {eq}`eq-17-forms`, which holds for any gain, and so for this limiting one. With $J = I - KF$ it is
# $J (\kappa R^\infty + R^*) J^\top + K V K^\top$. Collect the multiples of $\kappa$ once more:
#
# $$
# \begin{aligned}
# C^\infty &= J R^\infty J^\top = R^\infty - K Q^\infty K^\top, \\
# C^* &= J R^* J^\top + K V K^\top.
# \end{aligned}
# $$ (eq-19-diffuse-update)
#
# The first line is the ordinary update for an observation with no noise, since beside $\kappa$ the noise is
# nothing. It removes one unknown direction completely. After as many such updates as there are diffuse states,
# $C^\infty$ is zero, and we are running the ordinary filter. No $\kappa$ is left in any of these equations.

# %% [markdown] tags=["proof"]
# **Why the limiting gain is good enough.**
# We used the limit $K$ in place of the true gain $K_\kappa$, and then multiplied by $\kappa$, which might have
# magnified the difference. But the true gain minimises the Joseph form (Exercise 17.7), and near a minimum an
# error counts only by its square. Multiplying out shows that the Joseph form with any other gain exceeds the true
# covariance by $(K - K_\kappa) \, Q \, (K - K_\kappa)^\top$. The difference of the gains shrinks as $1/\kappa$ and
# $Q$ grows as $\kappa$, so the excess shrinks as $1/\kappa$, and vanishes in the limit.

# %% [markdown]
# ### The boat, from nothing
#
# Take the boat of chapter 17, with $V = 1$ and nudges of variance 0.1, but with both states diffuse:
# $m_0 = 0$, $C_0^\infty = I$ and $C_0^* = 0$. The first prediction has
#
# $$
# R^\infty = \begin{pmatrix} 2 & 1 \\ 1 & 1 \end{pmatrix}, \qquad
# R^* = \begin{pmatrix} 0 & 0 \\ 0 & 0.1 \end{pmatrix}, \qquad Q^\infty = 2.
# $$
#
# So $K = (1, 1/2)^\top$, and the reading $y_1 = 2$ gives
#
# $$
# m_1 = \begin{pmatrix} 2 \\ 1 \end{pmatrix}, \qquad
# C_1^\infty = \begin{pmatrix} 0 & 0 \\ 0 & 0.5 \end{pmatrix}, \qquad
# C_1^* = \begin{pmatrix} 1 & 0.5 \\ 0.5 & 0.35 \end{pmatrix}.
# $$
#
# The position is now the reading, with variance $V$. The velocity's variance is still infinite, so its mean of 1
# means nothing. At the next step every entry of $R^\infty$ is 0.5, and $K = (1, 1)^\top$. We predict a position of
# 3 and read $y_2 = 2.4$, which gives
#
# $$
# m_2 = \begin{pmatrix} 2.4 \\ 0.4 \end{pmatrix}, \qquad C_2^\infty = 0, \qquad
# C_2^* = \begin{pmatrix} 1 & 1 \\ 1 & 2.1 \end{pmatrix}.
# $$
#
# That is just what common sense would say. The position is the last reading, and the velocity is the difference of
# the two. Its variance comes from two errors of reading and one nudge, $1 + 1 + 0.1$.
#
# > **Algorithm 19.3: The Kalman filter with an exact diffuse start.**
# >
# > Split $C_0$ into $C^\infty$ and $C^*$. At each time:
# >
# > 1. Predict the mean as usual, and the two parts by {eq}`eq-19-diffuse-predict`.
# > 2. If $Q^\infty = 0$ or $y_t$ is missing, make the ordinary step with $R^*$, and set $C^\infty = R^\infty$.
# > 3. Otherwise set $K = R^\infty F^\top / Q^\infty$ and $m = a + Ke$, and find the two parts by
# >    {eq}`eq-19-diffuse-update`.
#
# This recursion is due to Koopman {cite:yearpar}`koopman1997`. Here are the boat's two steps.

# %%
V_boat, W_boat = 1.0, np.diag([0, 0.1])
m, C_inf, C_star = np.zeros(2), np.eye(2), np.zeros((2, 2))

for y_t in 2.0, 2.4:
    a = G_trend @ m
    R_inf = G_trend @ C_inf @ G_trend.T
    R_star = G_trend @ C_star @ G_trend.T + W_boat
    Q_inf = (F_trend @ R_inf @ F_trend.T).item()
    K = R_inf @ F_trend.T / Q_inf
    J = np.eye(2) - K @ F_trend
    m = a + K @ (y_t - F_trend @ a)
    C_inf = J @ R_inf @ J.T
    C_star = J @ R_star @ J.T + V_boat * K @ K.T
    print(f"m = {m}, C_inf = {C_inf.tolist()}, C* = {C_star.round(2).tolist()}")

# %% [markdown]
# The textbook function adds step 2, and the likelihood, to which we come next.

# %%
show_source(textbook.diffuse_filter)

# %% [markdown]
# ### The diffuse likelihood
#
# An observation with $Q^\infty > 0$ has a forecast variance of about $\kappa Q^\infty$. Its squared error counts
# for nothing beside that, and its term in {eq}`eq-17-scalar-likelihood` approaches
#
# $$
# -\tfrac12 \log \kappa - \tfrac12 \log 2\pi Q_t^\infty.
# $$
#
# So the log-likelihood falls without limit: a prior that is ready for anything gives no probability to what
# happened. But the term responsible, $-\frac12 \log \kappa$, is the same for every $V$ and $W$, and we can drop it. If
# $q$ observations are spent on the start, the *diffuse log-likelihood* is
#
# $$
# \log L_d = \lim_{\kappa \to \infty} \Big( \log p(y_{1:n}) + \frac{q}{2} \log \kappa \Big).
# $$ (eq-19-diffuse-likelihood)
#
# This is what we have been maximising. For gas $q = 5$, and we can watch the ordinary filter approach
# the limit. We also count the directions that are still unknown after each quarter, which is the *rank*
# of $C^\infty$.

# %%
y = gas.to_numpy()[:, None]
parts = F, G, fit.model.V, fit.model.W, np.zeros(5)

for kappa in 1e1, 1e3, 1e5:
    total = textbook.kalman_filter(y, *parts, kappa * np.eye(5)).loglik.sum()
    raised = total + 5 / 2 * np.log(kappa)
    print(f"kappa = {kappa:.0e}: {total:.3f}, raised to {raised:.3f}")

means, _, C_inf, terms = textbook.diffuse_filter(y, *parts, np.diag([np.inf] * 5))
print(f"the exact start: {terms.sum():.3f}; the library: {fit.loglik:.3f}")
print("unknown directions after each quarter:", np.linalg.matrix_rank(C_inf[:7], 1e-9))

# %% tags=["hide-input"]
assert np.isclose(terms.sum(), fit.loglik, rtol=1e-9)
assert abs(total + 5 / 2 * np.log(kappa) - fit.loglik) < 1e-3
assert np.allclose(means[4:], dlm.filter_states(fit.model, gas).mean[4:])

# %% [markdown]
# ### Comparing models
#
# The diffuse likelihood compares values of $V$ and $W$ within one model. It cannot compare models whose
# diffuse states differ, because we have dropped a different infinity from each. What remains depends on
# the units of the data and of the states (Exercises 19.6 and 19.7), so a change of units can change the
# winner. A large finite $C_0$ has the same fault, and so has any criterion that is built on either
# likelihood. We met this in [chapter 6](06_importance_sampling.ipynb): a Bayes factor depends on the
# width of the prior, however wide that is. For a like reason, do not make a state diffuse while you
# estimate its entry of $G$, since $Q^\infty$ depends on that entry.
#
# The forecasts made *after* the start are free of this trouble. So wait until every model can forecast,
# and add up each one's log-densities over the same remaining times. The terms are in the
# `loglik_by_time` of `dlm.filter_states`.
#
# One unfairness remains, for the variances were fitted to these same data. Fitting a parameter bends it
# towards the accidents of the sample. On average that raises the log-likelihood by a half, compared
# with the true value of the parameter, and it would lower the log-likelihood of new data by a half. So
# the total flatters a model by about 1 for each fitted parameter, and we take that off. This is the
# correction in *Akaike's information criterion* (AIC), which is usually quoted as $-2$ times the
# result. `dlm.compare` does all this, and takes off a little more if the series is short. We try the
# trend alone, our seasonal effects, and a season of one harmonic and of both.


# %%
def one_wave(V, slope, season):
    return trend_alone(V, slope) + dlm.fourier(4, 1, W=season, C0=np.inf)


def two_waves(V, slope, season):
    return trend_alone(V, slope) + dlm.fourier(4, 2, W=season, C0=np.inf)


rivals = {
    "no season": dlm.maximize_likelihood(trend_alone, gas),
    "seasonal effects": fit,
    "one harmonic": dlm.maximize_likelihood(one_wave, gas),
    "two harmonics": dlm.maximize_likelihood(two_waves, gas),
}
ranking = dlm.compare(rivals)
ranking.round(2)

# %% tags=["hide-input"]
behind = -ranking["score"] / ranking["standard error"]
assert set(ranking.index[:2]) == {"seasonal effects", "two harmonics"}
assert behind.iloc[1] < 1
assert behind.iloc[2:].min() > 2

# %% [markdown]
# The column `score` (no relation of chapter 18's gradient) is that total, less the best model's, and
# its standard error comes from the scatter of the terms over time. The `error ratio` compares the sizes
# of the one-step errors, and `values` counts the times that were scored. Leaving out the season, or its
# second harmonic, is clearly worse. The two full seasons are well within a standard error of each
# other, so these data do not choose between them.
#
# ## A shock: industrial production in 2020
#
# Our second series is the monthly index of US production of consumer goods. It is published with the
# seasons already removed, so we use the trend {eq}`eq-19-trend` alone, with both its noises. We take
# 100 times the logarithm, so that a change of 1 is about one per cent, and fit the years up to 2019.

# %%
production = 100 * np.log(datasets.industrial_production())
before = production.loc[:"2019"]


def trend_model(V, level, slope):
    return dlm.polynomial(2, V=V, W=[level, slope], C0=np.inf)


calm = dlm.maximize_likelihood(trend_model, before)
calm

# %% [markdown]
# There is hardly any observation noise. The index is close to a random walk with steps of 0.8% a month,
# about a slope that changes over decades. Among 732 normal draws, one for each month to 2019, the
# largest in size is usually a little over 3. Now let this model meet the spring of 2020 (Figure 19.7).

# %%
shocks = dlm.residuals(calm.model, production)
shocks.standardized.loc["2020-02":"2020-08"].round(1)

# %% tags=["hide-input"]
assert (len(before), len(production)) == (732, 811)
fig, axes = plt.subplots(3, figsize=(7.2, 5.2), sharex=True)
axes[0].plot(production, lw=1)
axes[0].set_ylabel("$y_t$ = 100 log(index)")
plots.state(dlm.smooth_states(calm.model, production), "slope", axes[1])
axes[1].set(xlabel="", ylabel=r"slope $\beta_t$ (% a month)")
plots.residuals(shocks, axes[2]).set(xlabel="year", ylabel="residual $u_t$")
power = np.log10(stats.norm.cdf(shocks.standardized["IPCONGD"].min()))
show_figure(
    fig,
    "US production of consumer goods, its smoothed growth, and the residuals of the model fitted up to 2019. "
    f"The model gives a fall like that of April 2020 a probability of about $10^{{{power:.0f}}}$.",
    alt="Production rises until 2007, drops, and then is flat, with a sharp notch in 2020. The slope declines to zero. "
    "Residuals reach minus fourteen and plus ten in 2020.",
    number="19.7",
)

# %% [markdown]
# A normal distribution has no way to call something an exception. If we refit on all the data, the only
# means of making April 2020 less absurd is to raise the variance for every month since 1959. It is the
# Nile's first step over again. The alternative is an intervention: we tell the model what we know, and
# give the five months of the pandemic's first wave a variance of their own.

# %%
pandemic = (production.index >= "2020-03") & (production.index <= "2020-07")


def with_pandemic(V, level, slope, shock):
    W = np.zeros((len(production), 2, 2))  # one matrix for each month
    W[:, 0, 0] = np.where(pandemic, shock, level)
    W[:, 1, 1] = slope
    return dlm.polynomial(2, V=V, W=W, C0=np.inf)


fits = {
    "to 2019": calm,
    "all the data": dlm.maximize_likelihood(trend_model, production),
    "with an intervention": dlm.maximize_likelihood(with_pandemic, production),
}

# %% tags=["hide-input"]
estimates = pd.DataFrame({name: each.estimates for name, each in fits.items()})
assert round(estimates.loc["level", "all the data"] / calm.estimates["level"], 1) == 1.6
estimates.loc[["V", "level", "shock"]].round(2)

# %% [markdown]
# For the sake of five months out of 811, the plain refit raises the level's variance by 60% and drives
# $V$ to zero. With the intervention, the ordinary variances are much as they were.
#
# ## Discount factors
#
# A large model has many variances, and few people have any feeling for whether a slope's should be
# $10^{-4}$ or $10^{-6}$. It is easier to say how quickly old information goes stale. Suppose that each
# step in time keeps a fraction $\delta$ of our precision about the state. For a local level the
# prediction is then $R_t = C_{t-1} / \delta$, in place of $C_{t-1} + W$. With $\delta = 0.8$ a variance
# of 4 becomes 5, just as if $W$ had been 1. In general,
#
# $$
# R_t = \frac{G C_{t-1} G^\top}{\delta},
# \qquad \text{as if} \qquad
# W_t = \frac{1 - \delta}{\delta} \, G C_{t-1} G^\top.
# $$ (eq-19-discount)
#
# The number $\delta$ is the *discount factor* {cite:p}`ameen1984`. For a local level the update then
# gives the precision $1/C_t = \delta / C_{t-1} + 1/V$. Each observation brings $1/V$, and each later
# step multiplies that by $\delta$. So an observation $k$ steps old counts for $\delta^k$ of a new one.
# These weights add up to $1/(1 - \delta)$, so that is roughly how many observations the model
# remembers: 5 for $\delta = 0.8$, and 50 for 0.98. The factor has no units, and $\delta = 1$ means no
# drift at all.
#
# > **Algorithm 19.4: The discount filter.**
# >
# > At each time:
# >
# > 1. Predict with $a_t = G m_{t-1}$ and $R_t = G C_{t-1} G^\top / \delta$.
# > 2. Forecast and update as in the Kalman filter.
#
# For a local level, one of the five lines of chapter 17 changes. A discount would turn an infinite variance
# into an infinite $W$, so these models start from a finite $C_0$, which must suit the units of the data.

# %%
nile = datasets.nile()
V, delta = 15099, 0.8
m, C = 0, 1e7

for y_t in nile:
    R = C / delta  # the changed line
    K = R / (R + V)
    m = m + K * (y_t - m)
    C = K * V
print(f"in 1970: level {m:.0f}, gain {K:.3f}")

# %%
show_source(textbook.discount_filter)

# %% tags=["hide-input"]
one = np.eye(1)
general = textbook.discount_filter(
    nile.to_numpy()[:, None], one, one, V * one, delta, np.zeros(1), 1e7 * one
)
assert np.isclose(general[0][-1].item(), m)

# %% [markdown]
# ### Learning the discount
#
# The implied $W_t$ does not depend on the values observed, so this is still a dynamic linear model. It
# has a likelihood, and $\delta$ has a posterior. Since $\delta$ lies between 0 and 1, a beta prior is
# natural. The density of $\text{Beta}(a, b)$ is proportional to $\delta^{a-1} (1 - \delta)^{b-1}$, and
# its mean is $a / (a + b)$. We take $\text{Beta}(90, 10)$, the firm opinion that $\delta$ is 0.9 give
# or take 0.03.
#
# What if that opinion is plain wrong? A *beta-rectangular* prior allows for it. It is a mixture: with
# probability 0.9 it is the same beta, and with probability 0.1 it is uniform. We try both, on a local
# level for the Nile and on a local linear trend for production up to 2019. $V$ is unknown too, with a
# weak inverse-gamma prior, and we sum it out on a grid as in chapter 18.
#
# **Predict first.** The two priors look almost the same. Will their posteriors, if the data want a
# $\delta$ near 0.5?

# %%
priors = {
    "beta": dlm.Beta(90, 10),
    "beta-rectangular": dlm.BetaRectangular(90, 10, uniform=0.1),
}
on_nile_V = dlm.InverseGamma(1, 1e4)

# %% tags=["hide-input"]
deltas = np.arange(0.305, 1, 0.01)


def discount_likelihood(order, series, on_V, V_values):
    """The likelihood of each delta with V summed out, as a density over delta."""
    trend, series = dlm.polynomial(order), series.to_numpy()
    logs = np.array(
        [
            [dlm.loglik(trend.replace(discount=d, V=v), series) for v in V_values]
            for d in deltas
        ]
    )
    logs += [on_V.log_density(v) + np.log(v) for v in V_values]
    return as_density(np.exp(logs - logs.max()).sum(axis=1))


def as_density(weights):
    return weights / weights.sum() / 0.01


likelihoods = {
    "Nile": discount_likelihood(1, nile, on_nile_V, np.geomspace(4e3, 5e4, 14)),
    "production": discount_likelihood(
        2, before, dlm.InverseGamma(1, 0.5), np.geomspace(0.15, 0.9, 20)
    ),
}
posteriors = {
    (data, name): as_density(
        likelihood * np.exp([prior.log_density(d) for d in deltas])
    )
    for data, likelihood in likelihoods.items()
    for name, prior in priors.items()
}
delta_means = {
    key: np.average(deltas, weights=each) for key, each in posteriors.items()
}

# %% tags=["answer", "hide-input"]
assert np.allclose(
    [delta_means["production", name] for name in priors], [0.58, 0.52], atol=0.007
)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3))
for ax, data in zip(axes, likelihoods, strict=True):
    ax.fill_between(deltas, likelihoods[data], color="0.85", label="likelihood")
    ax.plot(
        deltas,
        stats.beta.pdf(deltas, 90, 10),
        ":",
        color="black",
        lw=1,
        label="beta prior",
    )
    for name, style in zip(priors, ["-", "--"], strict=True):
        ax.plot(deltas, posteriors[data, name], style, label=f"posterior, {name}")
    ax.set(title=data, xlabel=r"discount factor $\delta$", ylabel="density")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
show_figure(
    fig,
    "Posteriors of the discount factor. The Nile's hundred years say little, and the prior holds. "
    "Production contradicts the prior: the beta forces a compromise, and the beta-rectangular gives way.",
    alt="For the Nile both posteriors peak near 0.87, and the beta-rectangular has a long left tail. For "
    "production the beta posterior peaks at 0.58, and the other lies on the likelihood at 0.52.",
    number="19.8",
)

# %% [markdown] tags=["answer"]
# **Answer.**
# They differ. The beta's thin tail drags the estimate for production to 0.58, a value that neither the
# prior nor the data favour. The mixture concludes that the opinion was wrong, keeps its uniform part,
# and follows the data to 0.52. What a prior does in a conflict is decided by its tails.

# %% [markdown]
# The library samples the same posterior by Metropolis. This run meets the limits of
# [chapter 4](04_convergence.ipynb), and agrees with the grid.

# %%
run = dlm.discount_posterior(
    dlm.polynomial(1), nile, priors["beta-rectangular"], V=on_nile_V, rng=16
)
run

# %% tags=["hide-input"]
on_grid = delta_means["Nile", "beta-rectangular"]
assert abs(run["discount"].mean() - on_grid) < 4 * mcmc.mcse(run["discount"])
assert run.summary()["rhat"].max() < 1.01
assert run.summary()[["ess_bulk", "ess_tail"]].min(axis=None) > 400
print(f"mean of the discount on the grid: {on_grid:.3f}")

# %% [markdown]
# Discounting is a convenience, and it has a cost. One factor makes every state go stale at the same
# rate. Production wants a restless level with a steady slope, and so it fits much worse with a discount
# than with its own two variances.


# %%
def discounted_trend(V, delta):
    return dlm.polynomial(2, V=V, discount=delta)


discounted = dlm.maximize_likelihood(discounted_trend, before, bounds={"delta": (0, 1)})
verdict = dlm.compare({"a discount": discounted, "two variances": calm})
verdict.round(2)

# %% tags=["hide-input"]
assert verdict["score"]["a discount"] < -2 * verdict["standard error"]["a discount"]

# %% [markdown]
# ## When rounding ruins the smoother
#
# This section and the next are about arithmetic. You can use the library without them, but read them
# before you trust a smoother of your own.
#
# Figure 19.3 came from the library. Let us make it again from the equations of chapter 18, typed as they
# are written, with `np.linalg.inv` for the $R_{t+1}^{-1}$ in the gain. We derived those equations and
# checked them. They need a finite prior, and we take $C_0 = 10^7$, an everyday choice. Figure 19.9 shows what comes out.

# %%
model = fit.model.replace(C0=1e7 * np.eye(5))
forward = textbook.kalman_filter(
    y, model.F, model.G, model.V, model.W, model.m0, model.C0
)
_, S_inverting = textbook.smooth(
    forward.m, forward.C, forward.a, forward.R, G, invert=True
)
_, S_solving = textbook.smooth(forward.m, forward.C, forward.a, forward.R, G)

# %% tags=["hide-input"]
right = smoothed.cov[:, 0, 0]
assert np.abs(S_inverting[1:, 0, 0] / right - 1).max() > 100
assert np.abs(S_solving[1:, 0, 0] / right - 1).max() < 1e-3
smallest, *_, largest = np.linalg.eigvalsh(forward.R[1])
assert 1e7 < largest < 1e8
assert 1e-4 < smallest < 2e-3
fig, ax = plt.subplots(figsize=(7.2, 2.9))
quarters, wrong = np.arange(1, 17), S_inverting[1:17, 0, 0]
ax.semilogy(quarters, right[:16], label="the right answer")
ax.plot(
    quarters, S_solving[1:17, 0, 0], "s", color=BLUE, mfc="none", ms=8, label="solving"
)
ax.plot(quarters[wrong > 0], wrong[wrong > 0], "o", color=ORANGE, label="inverting")
ax.plot(
    quarters[wrong < 0],
    -wrong[wrong < 0],
    "x",
    ms=8,
    color=ORANGE,
    label="inverting, and negative",
)
ax.set(xlabel="quarter $t$", ylabel="size of the level's variance, $|S_t|$")
ax.legend()
show_figure(
    fig,
    "The smoothed variance of the level in the first four years. With an explicit inverse the first year "
    "is rounding error, so your computer will give other wrong values. Solving a linear system instead "
    "gets it right.",
    alt="The right variances are below 0.001. With an inverse the first four are far off, "
    "some by thousands of times, and the rest agree. With a solve all agree.",
    number="19.9",
)

# %% [markdown]
# The first variances are wrong by factors of thousands, and a variance can even come out negative. No
# error is raised. What went wrong?
#
# In the first year the data have pinned down some combinations of the five states, to a variance of
# about $10^{-3}$, while others still have the prior's $10^7$. So $R_{t+1}$ is enormous in some directions
# and tiny in others. The ratio of the largest to the smallest, here over $10^{10}$, is its *condition
# number*, and the matrix is said to be *ill-conditioned*.
#
# The obvious suspect is the subtraction in $S_t = C_t - B_t (R_{t+1} - S_{t+1}) B_t^\top$, which must
# reach $10^{-3}$ from numbers near $10^7$. That does cost ten of the computer's sixteen digits. But it
# leaves six, and the squares in Figure 19.9 come from the very same subtraction.
#
# The real culprit is the explicit inverse. Follow the size of the errors.
#
# 1. The entries of $R^{-1}$ are about $10^3$. Merely storing them to sixteen digits makes errors of about
#    $10^{-13}$, which point in no particular direction.
# 2. The gain is $B = C G^\top R^{-1}$. Multiplying by $C$, near $10^7$, raises those errors to $10^{-6}$.
# 3. The smoother forms $B R B^\top$. Multiplying by $R$ raises them again, to about 10.
#
# An error of 10 swamps an answer of $10^{-3}$. If we find the gain by solving $B R = C G^\top$ instead,
# the solver sees to it that the *product* $BR$ is right to sixteen digits, and that product is what
# step 3 uses. The error is then about $10^7 \times 10^{-16} = 10^{-9}$. So the first rule is:
# [solve, and do not invert](../book/matrices.md#inverses-and-solving).
#
# That is enough for $C_0 = 10^7$. But at $C_0 = 10^{13}$ the same reckoning gives an error of $10^{-3}$, as
# large as the answer, and no rearrangement of the smoother can help. Sixteen digits cannot hold
# $10^{13} + 10^{-3}$, so the information is lost as soon as the filter stores $C_t$.
#
# ## The square-root filter
#
# Variances that span sixteen powers of ten have standard deviations that span only eight. So the cure
# is to carry the matrix version of a standard deviation, and never to form a covariance at all. A
# *square root* of $C$ is any matrix $A$ with $A^\top A = C$; the transpose of its
# [Cholesky factor](../book/matrices.md#the-cholesky-factor) is one. A root has a further merit: whatever rounding
# does to $A$, the diagonal of $A^\top A$ holds sums of squares, which cannot be negative.
#
# ### An update is a rotation
#
# Take the first update of chapter 17 once more: the prediction $N(0, 2)$, $V = 2$, and an observation
# of 2. There are two independent sources of uncertainty, the error of the prediction and the noise of
# the observation. Write each as a multiple of a standard normal, $z$ for the first and $\eta$ for the
# second. Then
#
# $$
# e = \sqrt2 \, z + \sqrt2 \, \eta, \qquad \theta - a = \sqrt2 \, z.
# $$
#
# Draw each of these as an arrow whose coordinates are its two coefficients, as in Figure 19.10. The
# squared length of an arrow is its variance, and the dot product of two arrows is their covariance.
# Turning both arrows together changes neither. It only describes the same two variables by another pair
# of independent standard normal sources. So we may turn them until $e$ lies along the first axis.

# %% tags=["hide-input"]
arrows = np.sqrt(2) * np.array([[1.0, 1.0], [1.0, 0.0]])  # e, and theta - a


def draw_turn(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = arrows @ np.array([[cos, -sin], [sin, cos]])
    fig, (ax, sums) = plt.subplots(1, 2, figsize=(7.2, 3.2))
    ax.axhline(0, color=GREY, lw=0.6)
    ax.axvline(0, color=GREY, lw=0.6)
    for (x, height), colour in zip(arrows, [ORANGE, BLUE], strict=True):
        ax.plot([0, x], [0, height], ":o", color=colour, markevery=[1], mfc="white")
    names = ["$e$", r"$\theta - a$"]
    for tip, name, colour, height in zip(
        turned, names, [ORANGE, BLUE], [0.75, 0.55], strict=True
    ):
        style = {
            "arrowstyle": "-|>",
            "color": colour,
            "lw": 2,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        ax.annotate("", tip, (0, 0), arrowprops=style)
        ax.text(tip[0] + 0.06, tip[1] + 0.06, name, color=colour, size=12)
        first, second = np.round(tip, 2) + 0.0
        sign = "−" if second < 0 else "+"
        sums.text(
            0,
            height,
            f"{name} = {first:.2f} (first) {sign} {abs(second):.2f} (second)",
            color=colour,
            size=11,
        )
    variances = turned @ turned.T
    sums.text(
        0,
        0.25,
        f"variances {variances[0, 0]:.0f} and {variances[1, 1]:.0f}, covariance {variances[0, 1]:.0f}",
        size=11,
    )
    sums.axis("off")
    ax.set(
        xlabel="coefficient of the first source",
        ylabel="coefficient of the second source",
    )
    ax.set(xlim=(-0.5, 2.6), ylim=(-1.3, 1.8), aspect="equal")
    return fig


show_moving_figure(
    draw_turn,
    range(0, 46, 9),
    "The innovation and the state as arrows, whose tips begin at the circles. Turn them: the coefficients "
    "change, but the variances and the covariance do not. At 45° the innovation depends on the first source "
    "alone, and the update can be read off from the state's arrow.",
    label="turned by {}°",
    alt="Two arrows from the origin, 45 degrees apart, turn clockwise together until the longer lies along "
    "the horizontal axis and the shorter points to (1, -1).",
    number="19.10",
    start=-1,
)

# %% [markdown]
# Call the new sources $u$ and $z_{\text{new}}$. After the turn,
#
# $$
# e = 2u, \qquad \theta - a = u - z_{\text{new}}.
# $$
#
# Now the update needs no formula. Seeing $e = 2$ tells us that $u = 1$, and tells us nothing about
# $z_{\text{new}}$. So $\theta = 1 - z_{\text{new}}$, which has mean 1 and standard deviation 1, as we
# found in chapter 17. We got the new standard deviation without subtracting one variance from another.
# Notice too that $u$ is the standardised innovation of {eq}`eq-19-residual`.
#
# Put the arrows in the columns of a matrix, with a row for each source. Rotating its columns until it is
# upper triangular is a standard task, the [QR factorisation](../book/matrices.md#the-qr-factorisation).

# %%
M = np.sqrt(2) * np.array([[1, 1], [1, 0]])  # columns: e, and theta - a
rotation, triangle = np.linalg.qr(M)

X = triangle[0, 0]  # e = X u
Y = triangle[0, 1]  # theta - a = Y u + A z_new
A = triangle[1, 1]
u_seen = 2 / X
print(f"m = {Y * u_seen:.1f}, C = {A**2:.1f}")

# %% [markdown]
# QR may reflect as well as turn, and so flip the sign of a source. That does no harm, since minus a
# standard normal is a standard normal.
#
# ### The general step
#
# Write the last filtered state as $\theta_{t-1} = m_{t-1} + A_{t-1}^\top z_{t-1}$, and the two noises as
# $\omega_t = A_W^\top w$ and $\nu_t = A_V^\top \eta$. Here $z_{t-1}$, $w$ and $\eta$ are vectors of independent
# standard normals, and $A_W$ and $A_V$ are square roots of $W$ and $V$. The model says that
#
# $$
# \begin{aligned}
# \theta_t - a_t &= G A_{t-1}^\top z_{t-1} + A_W^\top w, \\
# e_t &= F (\theta_t - a_t) + A_V^\top \eta.
# \end{aligned}
# $$
#
# Collect the coefficients as before, with rows for the three groups of sources, and columns for $e_t$ and
# then for $\theta_t - a_t$. QR writes this matrix as a rotation $\Theta$ times a triangle:
#
# $$
# \begin{pmatrix}
# A_{t-1} G^\top F^\top & A_{t-1} G^\top \\ A_W F^\top & A_W \\ A_V & 0
# \end{pmatrix}
# = \Theta \begin{pmatrix} X & Y \\ 0 & A_t \\ 0 & 0 \end{pmatrix}.
# $$ (eq-19-rotation)
#
# The rows on the right belong to three groups of new sources: $r$ called $u_t$, then $p$ called $z_t$, and
# some left over. Reading down the columns, $e_t = X^\top u_t$ and
# $\theta_t = a_t + Y^\top u_t + A_t^\top z_t$. The observation reveals $u_t$ and nothing else. One rotation
# has done both the prediction and the update.
#
# > **Algorithm 19.5: The square-root filter.**
# >
# > Start with $m_0$ and a square root $A_0$ of $C_0$. At each time:
# >
# > 1. Find $a_t = G m_{t-1}$ and $e_t = y_t - F a_t$.
# > 2. Build the matrix on the left of {eq}`eq-19-rotation`, and make it triangular by QR. Read off $X$,
# >    $Y$ and the new root $A_t$.
# > 3. Solve $X^\top u_t = e_t$, and set $m_t = a_t + Y^\top u_t$.

# %%
show_source(textbook.root_step)

# %% [markdown]
# ### The square-root smoother
#
# The rotation also says how the old sources are made from the new ones, and that is all that a backward
# pass needs. Call the left side of {eq}`eq-19-rotation` $M$ and the triangle $U$, so that
# $M = \Theta U$. Stack the old sources in one vector $o$. The variables $e_t$ and $\theta_t - a_t$ are
# then $M^\top o = U^\top (\Theta^\top o)$, so the new sources are $\Theta^\top o$. A rotation is undone
# by its transpose, and so $o$ is $\Theta$ times the new sources.
#
# We want only $z_{t-1}$, the first $p$ entries of $o$. So take the top $p$ rows of $\Theta$, and split
# their columns into three blocks, one for each group of new sources. With $\zeta_t$ for those left
# over,
#
# $$
# z_{t-1} = \Theta_u u_t + \Theta_z z_t + \Theta_\zeta \zeta_t.
# $$ (eq-19-back)
#
# Given all the data, $u_t$ is known. The leftover $\zeta_t$ affects no observation and no later state,
# so it is still standard normal. So if we know the smoothed distribution of $z_t$, this equation gives
# that of $z_{t-1}$: the mean follows by putting in the mean.
#
# For the spread, let $T$ be a square root of the smoothed covariance of $z_t$. The last two terms are
# independent, so their covariances add up to
# $\Theta_z T^\top T \Theta_z^\top + \Theta_\zeta \Theta_\zeta^\top$. We need not form that sum. If a
# matrix $N$ is $N_1$ stacked on $N_2$, then $N^\top N = N_1^\top N_1 + N_2^\top N_2$. So
# $T \Theta_z^\top$ stacked on $\Theta_\zeta^\top$ is a square root already, and QR cuts it back to $p$
# rows (Exercise 19.9). No entry of a rotation exceeds 1, so nothing here magnifies an error.
#
# We start at time $n$. No observation comes later to tell us about $z_n$, so it is still standard
# normal.
#
# > **Algorithm 19.6: The square-root smoother.**
# >
# > 1. Run Algorithm 19.5, and keep every $m_t$, $A_t$, $u_t$ and $\Theta$.
# > 2. Let $z_{\text{mean}}$ and $T$ be the smoothed mean and square root of the sources. At time $n$ they are
# >    $z_{\text{mean}} = 0$ and $T = I$.
# > 3. For $t = n$ down to 1, replace $z_{\text{mean}}$ by $\Theta_u u_t + \Theta_z z_{\text{mean}}$. Replace $T$ by
# >    $T \Theta_z^\top$ stacked on $\Theta_\zeta^\top$, and cut it back to $p$ rows by QR.
# > 4. At each time, the smoothed state has mean $s_t = m_t + A_t^\top z_{\text{mean}}$ and square root $T A_t$.

# %%
show_source(textbook.root_smoother)

# %% [markdown]
# To judge the methods we need the truth. The equations of chapter 18 are exact on paper, so we
# ran them in 60-digit arithmetic with mpmath. With the fitted variances rounded to three digits, the first
# level's smoothed variance is $7.38791593 \times 10^{-4}$ for any $C_0$ from $10^7$ up. Figure 19.11 shows
# how near each method comes.


# %% tags=["hide-input"]
def first_variances(C0):
    model = gas_model(1.82e-3, 7.9e-6, 3.31e-3, C0)
    forward = textbook.kalman_filter(y, F, G, model.V, model.W, model.m0, model.C0)[:4]
    # These three covariances are diagonal, so a root is taken entry by entry.
    roots = np.sqrt(model.V), np.sqrt(model.W), model.m0, np.sqrt(model.C0)
    return {
        "RTS, inverting": textbook.smooth(*forward, G, invert=True)[1][1, 0, 0],
        "RTS, solving": textbook.smooth(*forward, G)[1][1, 0, 0],
        "square roots": textbook.root_smoother(y, F, G, *roots)[1][1, 0, 0],
        "the library": dlm.smooth_states(model, y).cov[0, 0, 0],
    }


sizes = np.logspace(7, 12, 11)
errors = (pd.DataFrame(map(first_variances, sizes), sizes) / 7.38791593e-4 - 1).abs()
assert errors["RTS, solving"].max() > 0.01
assert errors["square roots"].max() < 1e-6
assert errors["the library"].max() < 1e-9  # all that the nine digits can show
fig, ax = plt.subplots(figsize=(7.2, 3))
styles = ["o-", "s-", "^-", "--"]
colours = [ORANGE, BLUE, COLORS["green"], "black"]  # the first two as in Figure 19.9
for name, style, colour in zip(errors, styles, colours, strict=True):
    ax.loglog(errors[name], style, label=name, color=colour)
ax.axhline(1, color=GREY, lw=0.8)
ax.set(xlabel="prior variance $C_0$", ylabel="relative error of $S_1$")
fig.legend(loc="outside right upper")
show_figure(
    fig,
    "Error in the first smoothed variance. Above the grey line not one digit is right. Inverting fails from "
    "the start. Solving loses a digit for each power of ten in the prior. Square roots stay accurate, and the "
    "library, which uses them, agrees with all nine digits of the reference.",
    alt="The error with an inverse rises from ten thousand. With a solve it rises from a millionth towards one. "
    "Both square-root smoothers stay near a billionth.",
    number="19.11",
)

# %% [markdown]
# ## On your own data
#
# For a model of your own design, add up `polynomial`, `seasonal`, `fourier`, `regression` and `arma`
# components in a function of the unknowns, as we did, with `C0=np.inf` for the trend, seasons and
# regressors. ([Chapter 20](20_many_series.ipynb) explains regression. `arma` is noise with a short
# memory, such as the autoregression of chapter 4.) For the usual trend and season, `dlm.structural`
# builds the model, starts it diffuse and fits its variances. Three lines then fit a series, draw its
# parts (Figure 19.12) and forecast it.

# %% tags=["hide-input"]
_ = plt.ioff()  # hold the figure back, so that it can be shown with its caption

# %%
mine = dlm.structural(gas, trend=2, seasonal=4)
axes = plots.components(mine)
next_year = mine.forecast(4)

# %% tags=["hide-input"]
plt.ion()
assert abs(mine.loglik - fit.loglik) < 1e-3
show_figure(
    axes[0].figure,
    "All the parts of the fit from one call. It was free to put noise in the level as well as in the slope, and "
    "found no use for it, so this is the model of Figure 19.3 again.",
    alt="Five panels: log gas consumption with its fitted values, a rising trend, its slope, a seasonal zigzag that widens, and the noise.",
    number="19.12",
)

# %% [markdown]
# Pass regressors as `X=`, to the fit and then to the forecast, and look at `mine.residuals()` before you trust either.
# If you modelled a logarithm, the ends of an interval can be carried straight back to the original units.

# %%
np.exp(next_year.table(level=0.9)[["lower", "upper"]]).round()

# %% [markdown]
# ## Summary
#
# - A structural time series model is a sum of parts, each a rigid pattern with noise added to its recursion.
#   Their states are stacked, and the smoother takes the sum apart again.
# - A season can be written by its effects or by its harmonics. A few harmonics suit a long, smooth season.
# - Standardised innovations should be independent and standard normal. The Ljung-Box test looks for
#   correlation among them. A few wild ones distort every variance, unless they get a variance of their own.
# - An exact diffuse start carries the infinite part of the covariance separately, and spends one observation on each
#   unknown direction. Its states and forecasts are right in any units. To compare models with different diffuse states, score
#   their forecasts over the same later times.
# - A discount factor replaces $W$ by a length of memory. A prior with a heavy tail lets the data overrule it.
# - A vague prior makes the covariances ill-conditioned. An explicit inverse then destroys the smoother, and
#   solving rescues it. A much vaguer prior defeats any method that stores covariances, but not the
#   square-root filter.
#
# ## Further reading
#
# Harvey {cite:yearpar}`harvey1989` is the standard account of structural time series models, which are
# also called *unobserved components* models. A local linear trend plus a season is his *basic
# structural model*. Durbin and Koopman {cite:yearpar}`durbin2012` cover the same ground with the
# residual tests used here. The neighbouring methods are ARIMA models, which difference the trend and
# season away rather than estimate them, and Holt-Winters forecasting, which extends exponential
# smoothing to a slope and a season. Prefer a structural model when the parts themselves are of
# interest, or the data have gaps.
#
# We had to tell our model when its shock came. With heavy-tailed noise it could judge that for itself,
# but the Kalman filter would no longer apply, and we would need the particle filter of
# [chapter 21](21_particle_filter.ipynb). If a trend holds steady for years and then breaks, look for
# the breaks as [chapter 25](25_real_series.ipynb) does.
#
# Ameen and Harrison {cite:yearpar}`ameen1984` set out estimation with discount factors, and West and Harrison
# {cite:yearpar}`west1997` build their practice on them, with a separate factor for each part of the model.
# Engineers know the same device as a *forgetting factor*. It is at its best when many series must be forecast
# as the data arrive, with no time to fit each one.
#
# Ansley and Kohn {cite:yearpar}`ansley1985` took the diffuse limit exactly for a general state-space model, and
# Koopman {cite:yearpar}`koopman1997` gave the simpler recursions that we derived, with a smoother to match. They
# must decide whether a computed $Q^\infty$ is zero, which is delicate when the first observations say almost nothing,
# as with a very long cycle. The library uses the other exact method, the *augmented filter* of de Jong
# {cite:yearpar}`dejong1991`, which treats the unknown start as the coefficients of a regression (Exercise 19.10).
# Kaminski, Bryson and Schmidt {cite:yearpar}`kaminski1971` survey the early square-root filters.
#
# ## Exercises
#
# **Exercise 19.1** (easy). A series has a local linear trend, a day-of-the-week effect in dummy variable form,
# and a yearly season with three harmonics. How many states has the model? How many would it have with dummy
# variables for a year of 365 days?

# %% [markdown] tags=["solution"]
# **Solution.**
# The trend has 2 states, the week $7 - 1 = 6$, and the harmonics $3 \times 2 = 6$, which makes 14. With dummy
# variables the year alone would take 364, making 372.

# %% tags=["solution"]
daily = dlm.polynomial(2, V=1) + dlm.seasonal(7, name="week")
assert len((daily + dlm.fourier(365.25, 3, name="year")).G) == 14
assert len((daily + dlm.seasonal(365, name="year")).G) == 372

# %% [markdown]
# **Exercise 19.2** (easy). Show that the discounted local level model settles at the gain $K = 1 - \delta$.
# Which $\delta$ matches the Nile's $V = 15{,}099$ and $W = 1{,}469$?

# %% [markdown] tags=["solution"]
# **Solution.**
# Discounting multiplies the precision by $\delta$, and an observation adds $1/V$. In the limit
# $1/C = \delta/C + 1/V$, so $K = C/V = 1 - \delta$. The Nile's steady gain is 0.27 by {eq}`eq-17-steady`, so
# the match is $\delta = 0.73$.

# %% tags=["solution"]
K_steady, _ = textbook.steady_state(15099, 1469)
matching = dlm.polynomial(1, V=15099, discount=1 - K_steady)
assert np.isclose(dlm.filter_states(matching, nile).cov[-1].item() / 15099, K_steady)
print(f"delta = {1 - K_steady:.2f}")

# %% [markdown]
# **Exercise 19.3** (medium). Suppose that today's level and slope are known exactly, and that only the slope
# has noise, of variance $W_\beta$. Find the variance of the level $k$ steps ahead. With the gas model's
# $W_\beta$, how uncertain is the trend after one year, and after ten?

# %% [markdown] tags=["solution"]
# **Solution.**
# A change of slope made $j$ steps before the end is added to the level $j$ times. So the variance is
# $W_\beta (0^2 + 1^2 + \dots + (k-1)^2) = W_\beta \, (k - 1) k (2k - 1) / 6$, which grows as $k^3 / 3$. The
# standard deviation is about 0.01 after a year and 0.4 after ten, in log units.

# %% tags=["solution"]
W_slope = fit.estimates["slope"]
a, R = np.zeros(2), np.zeros((2, 2))
for k in range(1, 41):
    a, R = textbook.predict(a, R, G_trend, np.diag([0, W_slope]))
    assert np.isclose(R[0, 0], W_slope * (k - 1) * k * (2 * k - 1) / 6)
    if k in (4, 40):
        print(f"{k} quarters: sd {np.sqrt(R[0, 0]):.2f}")

# %% [markdown]
# **Exercise 19.4** (medium, write it yourself). Build $F$ and $G$ for a season of any period, in dummy variable
# form.


# %%
def my_season(period):
    """Return F, of shape (1, period - 1), and G, of shape (period - 1, period - 1).

    The state holds the latest effects, newest first.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_season(function):
    for period in 4, 7, 12, 2:
        F, G = map(np.asarray, function(period))
        p = period - 1
        assert G.shape == (p, p), (
            f"A period of {period} needs {p} states, since the effects add up to zero."
        )
        assert F.shape == (1, p), "F should be a matrix with one row."
        state = np.arange(1.0, period) ** 2
        assert np.allclose(F @ state, state[0]), (
            "F should pick out the newest effect, which is the first."
        )
        moved = G @ state
        if not np.isclose(moved[0], -state.sum()):
            assert not np.isclose((G.T @ state)[0], -state.sum()), (
                "Your G is transposed. Each row makes one entry of the new state."
            )
        assert np.isclose(moved[0], -state.sum()), (
            "The new effect should be minus the sum of the stored ones."
        )
        assert np.allclose(moved[1:], state[:-1]), (
            "The old effects should each move down by one place."
        )


# %%
check_season(my_season)


# %% tags=["solution"]
def my_season(period):
    p = period - 1
    F = np.zeros((1, p))
    F[0, 0] = 1
    G = np.eye(p, k=-1)  # ones just below the diagonal
    G[0, :] = -1
    return F, G


check_season(my_season)

# %% tags=["solution", "hide-input"]
assert check_season(my_season)
assert np.array_equal(my_season(12)[1], dlm.seasonal(12).G)
assert "add up to zero" in str(check_season(lambda s: my_season(s + 1)))
assert "transposed" in str(check_season(lambda s: (my_season(s)[0], my_season(s)[1].T)))

# %% [markdown]
# **Exercise 19.5** (medium). Give the gas model's seasonal noise a separate variance in 1970 and 1971.
# What happens to the ordinary seasonal variance, and to the test of normality? As for the pandemic, `W`
# can hold one matrix for each time. Only the first of the three seasonal states has noise.

# %% [markdown] tags=["solution"]
# **Solution.**
# The ordinary variance falls to about a third of what it was, and the residuals no longer reject normality. We
# chose the years by looking at the residuals, so the test flatters the new model somewhat.


# %% tags=["solution"]
def changed_seasons(V, slope, season, change):
    W = np.zeros((len(gas), 3, 3))
    W[:, 0, 0] = np.where(gas.index.year.isin([1970, 1971]), change, season)
    return trend_alone(V, slope) + dlm.seasonal(4, W=W, C0=np.inf)


mended = dlm.maximize_likelihood(changed_seasons, gas)
mended_u = dlm.residuals(mended.model, gas).standardized["consumption"].iloc[5:]
p_normal = stats.jarque_bera(mended_u).pvalue
assert p_normal > 0.05
assert 0.25 < mended.estimates["season"] / fit.estimates["season"] < 0.4
print(f"seasonal variance before: {fit.estimates['season']:.4f}")
print(f"and after: {mended.estimates['season']:.4f}")
print(f"p = {p_normal:.2f}")

# %% [markdown]
# **Exercise 19.6** (medium). Multiply a series by $c$, and its variances by $c^2$. By how much does the diffuse
# log-likelihood change? Find a $c$ for which it prefers one harmonic to two for gas. What happens to the comparison
# of the forecasts after the first five quarters?

# %% [markdown] tags=["solution"]
# **Solution.**
# Each ordinary term loses $\log c$, since $Q_t$ grows by $c^2$ and $e_t^2 / Q_t$ stays the same. The $q$ diffuse terms
# do not change, since $Q^\infty$ depends on $F$ and $G$ alone. So the total changes by $-(n - q) \log c$. One harmonic
# has $q = 4$ and two have $q = 5$, so the lead of the larger model changes by $\log c$, and a small enough $c$ reverses
# it. After the first five quarters both models have 103 ordinary terms, and the change cancels.

# %% tags=["solution"]
leads = {}
for c in 1, 1e-15:
    by_time = {}
    for name in "one harmonic", "two harmonics":
        best = rivals[name].model
        rescaled = best.replace(V=c**2 * best.V, W=c**2 * best.W)
        by_time[name] = dlm.filter_states(rescaled, c * gas).loglik_by_time
    lead = by_time["two harmonics"] - by_time["one harmonic"]
    leads[c] = np.array([lead.sum(), lead.iloc[5:].sum()])
    print(f"c = {c}: two lead by {leads[c][0]:.1f} in all, and {leads[c][1]:.1f} later")
assert np.allclose(leads[1e-15] - leads[1], [np.log(1e-15), 0], atol=1e-6)
assert leads[1e-15][0] < 0 < leads[1][0]

# %% [markdown]
# **Exercise 19.7** (medium). A constant coefficient $\theta$ has a diffuse prior, and $y_t = x_t \theta + \nu_t$ with
# $V = 1$. Run Algorithm 19.3 by hand on $x = (0, 2, 1)$ and $y = (1, 6, 4)$. Which observation is spent on the start?
# What happens to the diffuse log-likelihood if $x$ is recorded in units 1,000 times smaller?

# %% [markdown] tags=["solution"]
# **Solution.**
# Here $G = 1$, $W = 0$ and $F_t = x_t$. At first $Q^\infty = 0$, so $y_1$ is scored against $N(0, 1)$ and teaches
# nothing. The second observation is the one spent: $Q^\infty = 4$ and $K = 1/2$, so $m = 3$, $C^\infty = 0$ and
# $C^* = 1/4$. The third step is ordinary, with $Q = 5/4$, $K = 1/5$ and $e = 1$, and gives $m = 3.2$ and $C = 1/5$. These are
# the least-squares answers, $\sum x y / \sum x^2$ and $V / \sum x^2$. In the smaller units $Q^\infty$ is $1000^2$ times
# larger, and the log-likelihood falls by $\log 1000$, though every forecast is as it was.

# %% tags=["solution"]
x_small, y_small = np.array([0.0, 2, 1]), np.array([1.0, 6, 4])
line = dlm.filter_states(dlm.regression(x_small, V=1, C0=np.inf), y_small)
assert np.allclose(line.mean[1:, 0], [3, 3.2])
assert np.allclose(line.cov[1:, 0, 0], [1 / 4, 1 / 5])
assert np.isclose(x_small @ y_small / (x_small @ x_small), 3.2)
finer = dlm.loglik(dlm.regression(1000 * x_small, V=1, C0=np.inf), y_small)
assert np.isclose(finer, line.loglik - np.log(1000))

# %% [markdown]
# **Exercise 19.8** (hard). Was the logarithm a good idea? Fit the same model to the consumption itself,
# and compare the two by their forecasts after the first five quarters. The two
# log-likelihoods are densities of different variables, so you must convert one.

# %% [markdown] tags=["solution"]
# **Solution.**
# If $y = \log x$, then the density of $x$ is that of $y$ times $|dy/dx| = 1/x$. So subtract
# $\sum \log x_t$ from the log-likelihood of the logarithms. The conversion can be checked against SciPy's
# lognormal density. The two numbers below are then densities of the same data, and the
# logarithm wins by more than 20.

# %% tags=["solution"]
raw = np.exp(gas)
raw_fit = dlm.maximize_likelihood(gas_model, raw)
raw_terms = dlm.filter_states(raw_fit.model, raw).loglik_by_time

filtered = dlm.filter_states(fit.model, gas)
converted = filtered.loglik_by_time - np.log(raw)
step = filtered.one_step().iloc[5:]
lognormal = stats.lognorm(step["sd"], scale=np.exp(step["mean"]))
assert np.allclose(converted.iloc[5:], lognormal.logpdf(raw.iloc[5:]))
assert converted.iloc[5:].sum() > raw_terms.iloc[5:].sum() + 20
print(f"on the raw scale {raw_terms.iloc[5:].sum():.1f}")
print(f"by logarithms {converted.iloc[5:].sum():.1f}")

# %% [markdown]
# **Exercise 19.9** (hard, write it yourself). Write the prediction step alone in square-root form. From roots of
# $C$ and $W$, find a $p \times p$ root of $G C G^\top + W$, without ever forming a covariance. Hint: what is
# $M^\top M$ when $M$ is one matrix stacked on another?


# %%
def my_root_predict(A, G, W_root):
    """Return a (p, p) matrix B with B.T @ B equal to G C G.T + W.

    C is A.T @ A, and W is W_root.T @ W_root.
    """
    raise NotImplementedError


# %% tags=["hide-input"]
@exercise_check
def check_root(function):
    A, G, W_root = np.random.default_rng(0).normal(size=(3, 3, 3))
    C, W = A.T @ A, W_root.T @ W_root
    R = G @ C @ G.T + W
    B = np.asarray(function(A, G, W_root))
    assert B.shape != (6, 3), (
        "That stack may be a root, but it would grow at every step. Cut it back by QR."
    )
    assert B.shape == (3, 3), "Return one matrix of shape (p, p)."
    assert not np.allclose(B, A @ G.T + W_root), (
        "Standard deviations do not add. Stack the roots instead."
    )
    assert not np.allclose(B.T @ B, G.T @ C @ G + W), "G is transposed."
    assert not np.allclose(B @ B.T, R) or np.allclose(B.T @ B, R), (
        "Your root is transposed: we want B.T @ B."
    )
    assert np.allclose(B.T @ B, R), (
        "B.T @ B is not the predicted covariance. What is a root of G C G.T?"
    )

    # Two states that are each very uncertain, but whose difference is well known.
    try:
        B = function(np.array([[1e9, 1e9], [0, 1]]), np.eye(2), np.eye(2))
        variance = np.sum((B @ [1, -1]) ** 2)
    except np.linalg.LinAlgError:
        variance = np.nan
    assert np.isclose(variance, 3, rtol=1e-4), (
        "Right on paper, but a vague prior destroys it. Do not form a covariance."
    )


# %%
check_root(my_root_predict)

# %% [markdown] tags=["solution"]
# **Solution.**
# If $M$ is $A G^\top$ stacked on $A_W$, then $M^\top M = G C G^\top + W$. So $M$ is already a root, with $2p$
# rows. A rotation does not change $M^\top M$, and QR finds one that leaves only $p$ rows that are not zero.


# %% tags=["solution"]
def my_root_predict(A, G, W_root):
    stacked = np.vstack([A @ G.T, W_root])
    return np.linalg.qr(stacked).R


check_root(my_root_predict)


# %% tags=["solution", "hide-input"]
def by_cholesky(A, G, W_root):
    return np.linalg.cholesky(G @ A.T @ A @ G.T + W_root.T @ W_root).T


assert check_root(my_root_predict)
assert "Do not form" in str(check_root(by_cholesky))
assert "do not add" in str(check_root(lambda A, G, W_root: A @ G.T + W_root))

# %% [markdown]
# **Exercise 19.10** (hard). Here is de Jong's way to a diffuse start, for a local level. Suppose that $\theta_0$ is a
# known number $d$, so that $m_0 = d$ and $C_0 = 0$. Show that the filtered means are then $m_t + D_t d$, where $m_t$ comes
# from the filter with $d = 0$, and $D_t = (1 - K_t) D_{t-1}$. What are the innovations? Give $d$ a flat prior, find its
# posterior, and so find the mean and variance of the last level. Try it on the first five flows of the Nile.

# %% [markdown] tags=["solution"]
# **Solution.**
# The gains do not depend on $d$. The update keeps a fraction $1 - K_t$ of the old mean, and so of its multiple of $d$,
# starting from $D_0 = 1$. The innovations are $e_t - D_{t-1} d$, and are independent with variances $Q_t$. That is a
# regression of $e_t$ on $D_{t-1}$, so the posterior of $d$ is normal, with precision $P = \sum D_{t-1}^2 / Q_t$ and mean
# $d_* = \sum D_{t-1} e_t / (Q_t P)$. The last level has mean $m_n + D_n d_*$ and variance $C_n + D_n^2 / P$. We check
# against Algorithm 19.3, which works quite differently.

# %% tags=["solution"]
flows = nile.to_numpy()[:5]
m, C, D = 0, 0, 1
precision, weighted = 0, 0
for y_t in flows:
    R = C + 1469
    Q = R + 15099
    e = y_t - m
    precision += D**2 / Q
    weighted += D * e / Q
    K = R / Q
    m = m + K * e
    C = K * 15099
    D = (1 - K) * D
last_mean = m + D * weighted / precision
last_variance = C + D**2 / precision
print(f"level in 1875: {last_mean:.1f}, with variance {last_variance:.0f}")

means, variances, _, _ = textbook.diffuse_filter(
    flows[:, None], one, one, 15099 * one, 1469 * one, np.zeros(1), np.inf * one
)
assert np.allclose([last_mean, last_variance], [means[-1, 0], variances[-1, 0, 0]])

# %% [markdown]
# ## Comparison with the source
#
# This chapter covers sections 3, 4.2 and 4.3 of the unsigned notes on dynamic linear models in Stan
# {cite:p}`dlmnotes2014`.

# %% [markdown] tags=["comparison"]
# The notes give the models for gas and for production, but no results. Their section 3 is three lines that
# propose discounting, with a beta-rectangular prior, or a beta prior whose $\alpha$ and $\beta$ have priors of
# their own. The parameters and the examples are ours. For the last of these we give $\alpha$ and $\beta$ gamma
# priors with shape 2 and means 9 and 1. One $\delta$ says little about them, so this hierarchy is in effect
# another way to write a heavier tail.


# %% tags=["comparison", "hide-input"]
def fitted(each):
    return ", ".join(f"{name} {value:.2g}" for name, value in each.estimates.items())


def mean_discount(each):
    return f"{each['discount'].mean():.3f} ± {mcmc.mcse(each['discount']):.3f}"


hierarchy = dlm.HierarchicalBeta(alpha=(2, 2 / 9), beta=(2, 2))
hierarchical = dlm.discount_posterior(
    dlm.polynomial(1), nile, hierarchy, V=on_nile_V, draws=2500, rng=16
)
vague_fit = dlm.maximize_likelihood(
    lambda V, slope, season: gas_model(V, slope, season, 1e7), gas
)
printed_G = [[1, 1, 0, 0, 0], [0, 1, -1, -1, -1], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]
show_reproduction(
    "dlmnotes2014",
    Row.judge(
        "Section 4.2: UK gas",
        "a model whose $G$ has four rows; no results",
        f"with $C_0 = 10^7 I$: {fitted(vague_fit)}; log-likelihood {vague_fit.loglik:.3f}",
        same_data=True,
        criterion="the printed $G$ is that of a linear trend plus quarterly effects",
        holds=np.array_equal(printed_G, G),
        why="five states need five rows",
    ),
    Row.judge(
        "Equation 28 on UK gas, with $C_0 = 10^7 I$",
        r"the smoothed variance, written with $R_{t+1}^{-1}$",
        f"{dlm.smooth_states(vague_fit.model, gas).cov[0, 0, 0]:.3g} for the first level, by square roots",
        same_data=True,
        criterion="computed with that inverse, it is within 1% of 60-digit arithmetic",
        holds=errors["RTS, inverting"].iloc[0] < 0.01,
        why="the equation is exact, but an explicit inverse leaves no correct digit",
    ),
    Row(
        "Section 4.3: industrial production",
        "a model",
        f"to 2019: {fitted(calm)}",
        "no published result",
        "the notes give the model only",
    ),
    Row(
        "Section 3: discount factors",
        "a three-line sketch",
        f"on the Nile, beta-rectangular {mean_discount(run)} (quadrature {on_grid:.3f}); hierarchical {mean_discount(hierarchical)}",
        "no published result",
        "the priors' parameters and the examples are ours",
    ),
)
