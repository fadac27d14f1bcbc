"""The posterior of a model that can only be simulated, in one call."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from refimpl._engine import ConvergenceWarning, Prior, PriorLike, Tempering
from refimpl._input import Seed, as_count, as_generator, as_workers, warn_caller
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl.simile._infer.doubts import (
    about_the_draws,
    about_the_model,
    about_the_tails,
)
from refimpl.simile._infer.layout import Layout
from refimpl.simile._infer.model import Model
from refimpl.simile._infer.result import Inference
from refimpl.simile._infer.search import Search

Edges = int | ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike]


def infer(
    y: ArrayLike,
    simulate: Callable[..., ArrayLike],
    prior: PriorLike,
    *,
    covariates: ArrayLike | None = None,
    edges: Edges | None = None,
    ess: int = 500,
    particles: int | None = None,
    max_simulations: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    warn: bool = True,
) -> Inference:
    """Find the posterior of a model that can only be simulated, from its prior.

    The data are replaced by the cells that they fall in, which follow their ranks and
    leave the tails open. Sequential Monte Carlo carries particles from the prior to the
    posterior, and keeps separate modes in proportion. The last draws are weighted by an
    unbiased estimate of the likelihood, so the result is **exact** for the cells.

    Parameters
    ----------
    y : array_like, shape (n,) or (n, d)
        Independent observations, of up to about three coordinates. Counts, ties and
        point masses are fine. A single observation, such as a few summary statistics,
        is one row: shape (1, d). Rows with a NaN are left out, with a warning.
    simulate : callable
        ``simulate(theta, size, rng)`` returns ``size`` independent observations, of
        shape (size,) or (size, d), using only ``rng`` for randomness. ``theta`` is an
        array in the order of ``prior``. Named columns are matched to those of ``y``. An
        infinite value falls in a tail, and NaN matches no observation.
    prior : dict
        A frozen SciPy distribution for each name. They are independent.
    covariates : array_like or DataFrame, shape (n,) or (n, p), optional
        What is known of each observation, matched to ``y`` by index if both have one.
        The call is then ``simulate(theta, size, rng, x)``, where ``x`` has a row for
        each value wanted, and is a DataFrame if ``covariates`` is; an array of numbers
        is several times quicker. Observations with similar covariates share their
        cells; ``cell_cost`` includes what that loses.
    edges : int, array_like, or list or dict of them, optional
        Your own increasing edges, with a list for each coordinate; or about how many
        intervals each should have. An interval includes its left edge, and the tails
        stay open. By default there are 20 to 40 for one coordinate. With covariates or
        under 50 observations they follow the ranks of the model's predictions.
    ess : int, default 500
        The final draws go on until they have this effective size.
    particles : int, optional
        By default 500, or 125 for each parameter if that is more, and fewer on a tight
        budget. Raise it if there may be many modes. A run that ends with poor weights
        is made once more with three times as many, if the budget allows.
    max_simulations : int, optional
        The most observations that will be simulated in all. A model that fits takes
        about 5 ``ess`` for each observation and cell, and one that does not takes more.
        The default is ten times that, kept between 3e8 and 3e9. A tight budget gets
        fewer cells.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. The default gives other random numbers each time.
    n_jobs : int, optional
        Workers, as in joblib: -1 is one for each core. The result does not depend on
        it.
    progress : bool, default True
        Show a bar once the work has lasted two seconds.
    warn : bool, default True
        Warn of a result that cannot be trusted. False also skips the tails' check.

    Returns
    -------
    Inference
        Weighted draws, with the evidence, the fit and what the cells cost. An
        exception, such as that of Ctrl-C, carries the work so far as ``error.draws``.

    Raises
    ------
    ValueError
        If the simulator returns the wrong shape, or nothing but NaN.

    Warns
    -----
    UserWarning
        If the model misfits, the cells cost much, a value lies far out in an open tail,
        or ``simulate`` ignores ``rng``.
    ConvergenceWarning
        If the budget ran out, or the weights are uneven.

    See Also
    --------
    refimpl.plots.observed_and_expected : Shows the fit.
    sample : A Markov chain, for several sets of data or a prior given as a density.
    refimpl.mcmc.sequential_monte_carlo : The same, for a known likelihood.

    Notes
    -----
    Expect ten million to a billion simulated observations, so ``simulate`` must be
    vectorised. The observations' independence is assumed, and not checked.

    A value in an open tail counts the same however far out it lies, so an outlier does
    little harm, and a true extreme says less than it could. A last check, which changes
    no draw, warns of a value that the fitted model all but never reaches. It also warns
    if the exact values in the tails would move a mean by over a third of a standard
    deviation, and by over twice what is usual for such cells.

    :doc:`Chapter 11 </notebooks/11_simulated_likelihoods>` derives the estimate, and
    :doc:`chapter 16 </notebooks/16_real_data>` the rest.

    Examples
    --------
    >>> from scipy import stats
    >>> y = stats.lognorm(2.0).rvs(200, random_state=1)
    >>> def simulate(theta, size, rng):
    ...     return rng.lognormal(theta[0], theta[1], size)
    >>> prior = {"mu": stats.norm(0, 10), "sigma": stats.loguniform(0.01, 100)}
    >>> result = infer(y, simulate, prior, rng=1)
    >>> print(abs(result.summary()["mean"]["mu"] - np.log(y).mean()) < 0.05)
    True
    >>> print(result.fit_p_value > 0.01, result.cell_cost.max() < 1.1)
    True True
    """
    margins, model = Prior(prior), Model(y, simulate, covariates)
    d, ess = len(margins.names), as_count(ess, "ess")
    budget = 3 * 10**9 if max_simulations is None else max_simulations
    budget = as_count(budget, "max_simulations", minimum=100_000)
    layout = Layout(model, edges, affordable=budget / (6 * min(ess, 400)))
    if max_simulations is None:  # a hopeless model should not take for ever to say so
        budget = min(max(50 * ess * layout.usual_n_sim, budget // 10), budget)
    if particles is None:
        affordable = budget // (30 * max(len(model.y) * layout.intervals, 500))
        particles = min(max(500, 125 * d), max(affordable, 100, 40 * d))
    particles = as_count(particles, "particles", minimum=10 * (d + 1))
    most = max(particles, 4 * ess)
    require_memory(700 * most * (d + 1), f"{most:,} draws", "lower particles or ess")
    if warn and model.n_missing:
        warn_caller(
            f"y has a NaN in {model.n_missing:,} of its rows, which are left out; that "
            "is right only if being missing says nothing about the value"
        )
    with progress_bar(None, "tempering", progress) as bar:
        workers, limit = as_workers(n_jobs), {"simulations": budget}
        smc = Tempering(margins, as_generator(rng), workers, bar, limit)
        search = Search(layout, smc, particles, ess)
        try:
            return _run(search, warn)
        except BaseException as error:
            smc.keep_work(error, search.result)
            raise


def _run(search: Search, warn: bool) -> Inference:
    smc = search.smc
    # First, so that a long run can be stopped; and again if nothing varied there.
    medians = smc.prior.points(np.zeros((1, len(smc.prior.names))))[0]
    if (fault := search.randomness_fault(medians)) and warn:
        warn_caller(fault)
    search.run()
    if not len(smc.particles.z):
        raise ValueError(
            f"max_simulations is {smc.budget['simulations']:,}, too few even to start; "
            "raise it, or lower particles"
        )
    late_fault = "" if fault else search.randomness_fault(smc.typical_points(1)[0])
    of_tails = about_the_tails(search) if warn else []
    result = search.result()
    of_draws = smc.doubts() + about_the_draws(result, search)
    of_model = about_the_model(result, search) + of_tails
    doubts = [*filter(None, [late_fault]), *of_model, *of_draws]
    if warn and doubts:
        warn_caller(" ".join(doubts), ConvergenceWarning if of_draws else UserWarning)
    return result
