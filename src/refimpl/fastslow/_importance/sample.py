"""Fast-slow importance sampling, from the arguments to the weighted draws."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from refimpl._engine import (
    Bounds,
    BoundsLike,
    ConvergenceWarning,
    CovarianceLike,
    Plan,
    StartLike,
    WeightedDraws,
    as_covariance,
    as_path,
    find_improper,
    read_archive,
    require_room,
    write_archive,
)
from refimpl._input import Seed, as_count, require_callable, warn_caller
from refimpl._memory import require_memory
from refimpl._progress import inner_bars, progress_bar
from refimpl._tasks import draw_entropy
from refimpl._types import Array
from refimpl.fastslow._importance.screen import Chosen, choose
from refimpl.fastslow._importance.search import design_size, find_mode, first_widths
from refimpl.fastslow._importance.split import Split, Tally
from refimpl.fastslow._importance.training import train
from refimpl.fastslow._importance.work import FORMAT, Work
from refimpl.fastslow._model import bind, with_bounds
from refimpl.fastslow._target import Target
from refimpl.mcmc import Options

_USE_A_CHAIN = "use fastslow.sample, which needs no proposal of the posterior's shape"


def importance_sample(
    target: Target,
    start: StartLike,
    covariance: CovarianceLike | None = None,
    *,
    draws: int = 1000,
    derived: Callable[..., Mapping[str, float]] | None = None,
    surrogate: Literal["auto"] | Callable[..., object] = "auto",
    fast_draws: int | None = None,
    bounds: BoundsLike | None = None,
    names: Sequence[str] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    warn: bool = True,
) -> WeightedDraws:
    """Sample a posterior with one mode, at nearly one effective draw for a slow call.

    It trains an emulator of the slow parts on small designs, and fits a proposal on
    that cheap model. The cheap model then screens candidates from the proposal, and the
    true model weights those that are kept. So the weights are **exact** however poor
    the emulator is, and the slow calls are independent and can all run at once.

    Parameters
    ----------
    target : Target
        The log density, in parts. Those above the largest step in cost are slow.
    start : array_like, shape (d,), or dict
        A rough guess, where the density is not zero. A dict or Series also names the
        parameters.
    covariance : array_like, shape (d, d), (d,) or (), or dict, optional
        Rough variances, in any form that `sample` takes. Those that are missing are
        measured, at a few slow calls for each slow parameter.
    draws : int, default 1000
        The number of slow points to weight, after training.
    derived : callable, optional
        Called as ``derived(*results, theta)`` at each draw, with the true result of
        every stage and all the parameters: for `two_speed`, with the arguments of
        ``fast``. It returns a dict of numbers by name.
    surrogate : "auto" or callable, default "auto"
        "auto" emulates the slow results, which must be floats or arrays of them, alone
        or in tuples, lists, dicts or dataclasses. Otherwise give a cheap function with
        the arguments of the costliest stage.
    fast_draws : int, optional
        Draws of the fast parameters at each slow point. The default is 1, unless the
        cheap model is too poor to screen with: then it is chosen from the costs.
    bounds : list or dict of (low, high), optional
        A pair for each parameter, or a dict of some by name. None is an open side. This
        is for a target that has none of its own.
    names : list of str, optional
        The parameters' names, unless the target or ``start`` gives them.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. The default gives other random numbers each time.
    n_jobs : int, optional
        Workers, as in joblib: -1 is one for each core. The default is one, or what
        ``joblib.parallel_config`` says. The result does not depend on it.
    progress : bool, default True
        Show a bar once the work has lasted two seconds.
    checkpoint : str or path, optional
        A folder, in which each slow call is saved as it finishes. Repeat the call to
        continue from it; ``draws`` is the new total. Draws that failed are tried again.
    warn : bool, default True
        Warn of weights that cannot be trusted, and of calls that failed.

    Returns
    -------
    WeightedDraws
        Its ``evaluations`` count the calls of each part, training included. A call that
        raises an exception or gives NaN is listed in ``failures``, and has no weight.
        An exception that stops the final draws carries the finished ones as
        ``error.draws``.

    Raises
    ------
    ValueError
        If the density is zero at the start, the slow result cannot be emulated, or the
        checkpoint belongs to another run.

    Warns
    -----
    ConvergenceWarning
        If Pareto k is above 0.7, some parameter has under 100 effective draws, the
        proposal was found to miss a part of the posterior, or some final draws failed.

    See Also
    --------
    sample : Markov chains, for a posterior of any shape.
    write_chains : Save the result for GetDist.

    Notes
    -----
    With 6 slow and 33 fast parameters, training takes 80 to 400 slow calls and up to
    35,000 fast ones, and each draw then takes 10 to 20 more fast calls. If the cheap
    model proves poor, a few hundred more slow calls refit the proposal, and nothing is
    screened. Short random walks on the cheap model look for ridges and modes that the
    proposal misses, but cannot find a distant one.
    :doc:`Chapter 26 </notebooks/26_surrogates>` explains the method.

    Examples
    --------
    >>> from refimpl import fastslow
    >>> target = fastslow.two_speed(
    ...     lambda y: y[0] ** 2, lambda y2, p: -y2 / 2 - (p[1] - y2) ** 2 / 2, ["y"]
    ... )
    >>> result = fastslow.importance_sample(target, {"y": 1, "x": 0}, rng=1)
    >>> result.ess > 800, result.evaluations["slow"] < 1100
    (True, True)
    >>> round(float(result.weights @ result["x"]))
    1
    """
    options = Options(draws=draws, names=names, rng=rng, n_jobs=n_jobs, warmup=0)
    model, plan = bind(with_bounds(target, bounds), start, options)
    if np.any(plan.starts != plan.starts[0]):
        raise ValueError("start has several rows; give one point")
    guess = as_covariance(covariance, plan.names)
    widths = np.where(guess.unknown, math.nan, np.sqrt(np.diag(guess.matrix)))
    if fast_draws is not None:
        fast_draws = as_count(fast_draws, "fast_draws")
    if derived is not None:
        require_callable(derived, "derived")
    if not (
        callable(surrogate) or (isinstance(surrogate, str) and surrogate == "auto")
    ):
        raise ValueError(f"surrogate must be 'auto' or a function, not {surrogate!r}")
    folder = None if checkpoint is None else _as_folder(checkpoint)
    require_room(len(plan.names), "use fastslow.sample")
    rows = plan.draws * (fast_draws or 1)
    require_memory(rows * (1000 + 40 * len(widths)), f"{rows:,} draws", "ask for fewer")

    tally, point = Tally(), plan.starts[0]
    split = Split(model, point, surrogate, derived, tally)
    require_memory(
        200 * design_size(split.n_slow) * len(split.layout.first),
        "the slow results to train an emulator on",
        "return smaller arrays",
    )
    entropy = draw_entropy(plan.rng)
    if folder is not None:
        settings = _settings(split, plan, widths, fast_draws)
        entropy = _open_checkpoint(folder, settings, split.first_log_density, entropy)
    work = Work(split, tally, entropy, folder, plan.n_jobs, bool(progress))
    with inner_bars(work.progress):
        with progress_bar(None, "fitting a proposal", work.progress) as work.bar:
            fit = partial(
                _fit, work, point[split.order], widths[split.order], fast_draws
            )
            screen = work.once("proposal", fit)
        return _weigh(work, screen, choose(work, screen, plan.draws), bool(warn))


def _fit(work: Work, start: Array, widths: Array, fast_draws: Any) -> dict[str, Any]:
    widths = work.once("widths", partial(first_widths, work, start, widths))
    return train(work, find_mode(work, start, widths), fast_draws)


def _weigh(work: Work, screen: Any, chosen: Chosen, warn: bool) -> WeightedDraws:
    finished: dict[int, dict[str, Any]] = {}
    try:
        work.true("draw", chosen.points, finished)
        result = _result(work, chosen, finished)
        _check(result, screen, finished, warn)
    except BaseException as error:
        vars(error)["draws"] = _result(work, chosen, finished)
        error.add_note("The finished draws are this exception's `draws`.")
        raise
    return result


def _result(work: Work, chosen: Chosen, finished: dict[int, Any]) -> WeightedDraws:
    split, size = work.split, chosen.points.shape[1]
    # Later ones would favour the points at which the model is quick.
    n = next(i for i in range(len(finished) + 1) if i not in finished)
    log_density = np.ravel([finished[i]["log_density"] for i in range(n)])
    derived = np.reshape(
        [finished[i]["derived"] for i in range(n)], (n * size, len(split.derived_names))
    )
    log_weights = log_density - chosen.log_proposal[:n].ravel()
    log_weights -= math.log(chosen.tries[:n].mean()) if n else 0
    derived[log_weights == -math.inf] = 0
    points = chosen.points[:n].reshape(n * size, len(split.order))[:, split.restore]
    names = tuple(split.model.names)
    return WeightedDraws(
        np.where(np.isfinite(points), points, 0),
        log_weights,
        names,
        dict(work.tally.counts),
        derived=dict(zip(split.derived_names, derived.T, strict=True)),
        log_density=log_density,
        groups=np.repeat(np.arange(n), size) if size > 1 else None,
        tries=chosen.tries[:n],
        bounds={
            names[i]: (
                low if low > -math.inf else None,
                high if high < math.inf else None,
            )
            for i, low, high in split.model.box.bounded
        },
        failures=tuple(work.tally.failures),
    )


def _check(result: WeightedDraws, screen: Any, finished: Any, warn: bool) -> None:
    failures = [finished[i]["failures"] for i in sorted(finished)]
    failures = [each[0] for each in failures if each]
    faults = []
    if failures:
        faults.append(
            f"The model failed at {len(failures):,} of {len(finished):,} slow points, "
            "where the density was taken to be zero; if it is not, mend the model. "
            f"The result's `failures` lists them, such as: {failures[0]}"
        )
    if result.log_weights.max() == -math.inf:
        raise ValueError(
            " ".join([f"the density was zero at every draw; {_USE_A_CHAIN}.", *faults])
        )
    limits = Bounds(result.bounds, result.names).limits
    if found := find_improper(result.draws, result.weights, result.names, limits):
        faults.append(str(found))
    worst = result.parameter_ess().iloc[: len(result.names)].fillna(1).min()
    is_even = min(result.ess, worst) > len(finished) / 3
    if min(result.ess, worst) < 100 or result.pareto_k > 0.7:
        advice = f"The posterior is too far from the proposal; {_USE_A_CHAIN}."
        if is_even and len(finished) < 300:
            advice = "Ask for more draws."
        faults.append(
            "The weights cannot be trusted: their effective sample size is "
            f"{min(result.ess, worst):.0f} at worst (100 is needed) and Pareto k is "
            f"{result.pareto_k:.2f} (0.7 is the limit). {advice}"
        )
    if screen.get("stray") is not None:
        faults.append(
            f"The proposal misses a part of the posterior, around {screen['stray']}: "
            "another mode, or the end of a ridge. Use fastslow.sample, and start some "
            "chains there."
        )
    if warn and faults:
        warn_caller("\n".join(faults), ConvergenceWarning)


def _as_folder(checkpoint: Any) -> Path:
    folder = as_path(checkpoint, "checkpoint").resolve()
    if folder.is_file() or not folder.parent.is_dir():
        raise ValueError(
            f"checkpoint is {folder}; name a folder, new or from an earlier call, "
            "inside one that exists"
        )
    return folder


def _settings(split: Split, plan: Plan, widths: Array, fast_draws: Any) -> Any:
    """What must be the same for a run to be continued."""
    return {
        "names": list(plan.names),
        "start": plan.starts[0].tolist(),
        "covariance": np.nan_to_num(widths).tolist(),
        "bounds": split.model.box.limits.tolist(),
        "slow parameters": split.order[: split.n_slow].tolist(),
        "derived": split.derived_names,
        "surrogate": split.function is not None,
        "fast_draws": fast_draws,
        "rng": plan.seed,
    }


def _open_checkpoint(
    folder: Path, settings: dict[str, Any], log_density: float, entropy: list[int]
) -> list[int]:
    """Start a checkpoint or check an old one, and return its root of random streams."""
    path = folder / "settings.zip"
    if not path.exists():
        if any(folder.glob("*.zip")):
            raise ValueError(
                f"checkpoint is {folder}, which holds other files; name a new folder"
            )
        folder.mkdir(exist_ok=True)
        tree = {"settings": settings, "log_density": log_density, "entropy": entropy}
        write_archive(path, tree, FORMAT)
    saved = read_archive(path, FORMAT)
    changed = [
        key for key, value in settings.items() if saved["settings"][key] != value
    ]
    if not changed and abs(saved["log_density"] - log_density) > 1e-3:
        changed = ["model, whose log density at the start has changed"]
    if changed:
        raise ValueError(
            f"the checkpoint {folder} was made with a different {changed[0]}; repeat "
            "the call that made it, or name a new folder"
        )
    return saved["entropy"]
