"""Sequential Monte Carlo for a likelihood that can be computed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from refimpl._engine import (
    ConvergenceWarning,
    Likelihood,
    Prior,
    PriorLike,
    TemperedDraws,
    Tempering,
    as_log_density,
    call_density,
    recover_modes,
)
from refimpl._input import (
    Seed,
    as_count,
    as_floats,
    as_generator,
    as_workers,
    require_callable,
    warn_caller,
)
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._types import Array


def sequential_monte_carlo(
    log_likelihood: Callable[[Array], ArrayLike],
    prior: PriorLike,
    *,
    particles: int | None = None,
    ess: int = 1000,
    vectorized: bool = False,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    warn: bool = True,
) -> TemperedDraws:
    """Move from the prior to the posterior by tempering, and find the evidence.

    It needs no start, and keeps separate modes in proportion. Particles follow
    prior times likelihood to the power beta, as beta rises from 0 to 1. Independent
    draws from a mixture fitted to them are then weighted, so the effective size,
    Pareto k and evidence are those of plain importance sampling. It suits up to about
    twenty parameters.

    Parameters
    ----------
    log_likelihood : callable
        ``log_likelihood(theta)`` for an array of shape (d,), in the order of ``prior``.
        It may be ``-inf``. The evidence includes whatever constants it does.
    prior : dict
        A frozen SciPy distribution for each name, continuous or discrete. They are
        independent; write a dependent prior in terms of independent parts.
    particles : int, optional
        By default 1000, or 200 for each parameter if that is more. Raise it if a mode
        may be far narrower than the others, since one that no particle finds is missed.
    ess : int, default 1000
        The final draws go on until they have this effective size, or number 100 times
        as many.
    vectorized : bool, default False
        ``log_likelihood`` takes shape (m, d) and returns shape (m,), which is faster.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. The default gives other random numbers each time.
    n_jobs : int, optional
        Workers, as in joblib: -1 is one for each core. The result does not depend on
        it.
    progress : bool, default True
        Show a bar once the work has lasted two seconds.
    warn : bool, default True
        Warn of a result that cannot be trusted.

    Returns
    -------
    TemperedDraws
        The weighted draws, the evidence and the stages. An exception, such as that of
        Ctrl-C, carries the work so far as ``error.draws``.

    Raises
    ------
    ValueError
        If the likelihood is NaN somewhere, or zero at almost every draw from the prior.

    Warns
    -----
    ConvergenceWarning
        If the final weights are uneven, or miss mass that the particles found.

    See Also
    --------
    metropolis : A Markov chain, for a posterior with one mode.
    refimpl.simile.infer : The same, for a model that can only be simulated.

    Notes
    -----
    The final draws stop sooner when they have met no large weight. So where the weights
    are uneven, the log evidence tends to be low by a fraction of its stated error.

    :doc:`Chapter 6 </notebooks/06_importance_sampling>` derives the method.

    Examples
    --------
    >>> from scipy import stats
    >>> def log_likelihood(theta):  # theta squared was measured as 4 +- 0.1
    ...     return -0.5 * ((theta[0] ** 2 - 4) / 0.1) ** 2
    >>> prior = {"x": stats.norm(2.2, 2)}
    >>> result = sequential_monte_carlo(log_likelihood, prior, rng=1)
    >>> round(float(result.weights @ (result["x"] > 0)), 1)  # exactly 0.90
    0.9
    """
    require_callable(log_likelihood, "log_likelihood")
    margins = Prior(prior)
    d, ess = len(margins.names), as_count(ess, "ess")
    size = max(1000, 200 * d) if particles is None else particles
    size = as_count(size, "particles", minimum=10 * (d + 1))
    most = max(size, 4 * ess)
    require_memory(700 * most * (d + 1), f"{most:,} draws", "lower particles or ess")
    likelihood = _as_likelihood(log_likelihood, vectorized)
    with progress_bar(None, "tempering", progress) as bar:
        smc = Tempering(margins, as_generator(rng), as_workers(n_jobs), bar)
        try:
            _run(smc, likelihood, size, ess)
        except BaseException as error:
            smc.keep_work(error, smc.result)
            raise
    result = smc.result()
    if warn and (doubts := smc.doubts() + _doubts(result, ess, smc.has_final_draws)):
        warn_caller(" ".join(doubts), ConvergenceWarning)
    return result


def _run(smc: Tempering, likelihood: Likelihood, size: int, ess: int) -> None:
    if not smc.start(likelihood, size):
        raise ValueError(
            f"log_likelihood was -inf at all but {len(smc.particles.z)} of "
            f"{smc.evaluations['likelihood']:,} draws from the prior; give a prior "
            "that keeps to where the data are possible, or more particles"
        )
    while not smc.is_done:
        smc.advance()
        smc.move(likelihood, unmoved=0.1)
    if smc.particles.beta == 1:
        smc.fit()
        recover_modes(smc)
        smc.finish(likelihood, ess, 100 * ess)


def _as_likelihood(
    function: Callable[[Array], ArrayLike], vectorized: bool
) -> Likelihood:
    def one_by_one(x: Array, _: np.random.Generator) -> Array:
        return np.array([call_density(function, "log_likelihood", row) for row in x])

    def at_once(x: Array, _: np.random.Generator) -> Array:
        values = as_floats(function(x.copy()), "what log_likelihood returned")
        if values.shape != (len(x),):
            raise ValueError(
                f"log_likelihood returned shape {values.shape} for {len(x)} points; "
                "with vectorized=True it must return one number for each row"
            )
        for i in np.flatnonzero(~(values < np.inf)):
            as_log_density(values[i], "log_likelihood", x[i])
        return values

    if vectorized:
        return Likelihood(at_once, {"likelihood": 1}, 250)
    return Likelihood(one_by_one, {"likelihood": 1}, 25)


def _doubts(result: TemperedDraws, ess: int, has_final_draws: bool) -> list[str]:
    if result.beta < 1:
        return [
            f"These draws are not the posterior: beta was only {result.beta:.2g} after "
            f"{len(result.stages)} stages. Check that the prior allows for the data."
        ]
    advice = (
        "Raise particles, or choose parameters in which the posterior is less curved."
    )
    if not has_final_draws:
        return [f"These are the particles, for no final draw had any weight. {advice}"]
    if doubt := result._uneven_weights(ess):
        return [f"{doubt} {advice}"]
    # Each stage adds about 1 / ESS to the variance of the particles' log evidence.
    error = np.sqrt(np.sum(1 / result.stages["ess"]))
    gap = result.stages["log_evidence"].iloc[-1] - result.log_evidence
    if gap > 1 + 5 * error:
        return [
            f"The final draws may miss part of the posterior: their log evidence "
            f"is {gap:.1f} below that of the particles. {advice}"
        ]
    return []
