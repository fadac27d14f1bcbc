"""Begin a run, or take up an earlier one after checking that it is the same run."""

import math
from typing import Any

import numpy as np

from refimpl._engine.chains.chain import Chain, Sampler
from refimpl._engine.chains.plan import Plan
from refimpl._engine.storage.record import Record, read_record
from refimpl._input import brief
from refimpl._progress import progress_bar
from refimpl._tasks import draw_entropy, stream


def first_record(sampler: Sampler, plan: Plan) -> Record:
    saved = None
    if plan.checkpoint is not None and plan.checkpoint.exists():
        saved = read_record(plan.checkpoint)
        _require_same_run(saved, f"the checkpoint {plan.checkpoint}", sampler, plan)
    if plan.resume is not None:
        given = plan.resume._record
        _require_same_run(given, "the run in resume", sampler, plan)
        if saved is not None and _entropy(saved) != _entropy(given):
            raise ValueError(
                f"the checkpoint {plan.checkpoint} holds another run than resume; "
                "use another path"
            )
        if saved is None or _steps(given) > _steps(saved):
            saved = given
    record = _begin(sampler, plan) if saved is None else saved
    return record.with_room(plan.warmup if record.warming else plan.draws)


def _entropy(record: Record) -> Any:
    bits: Any = record.chains[0].rng.bit_generator
    return list(bits.seed_seq.entropy)


def _steps(record: Record) -> int:
    return sum(chain.steps for chain in record.chains)


def _begin(sampler: Sampler, plan: Plan) -> Record:
    entropy = draw_entropy(plan.rng)
    chains = []
    with progress_bar(len(plan.starts), "starting the chains", plan.progress) as bar:
        for i, x in enumerate(plan.starts):
            chain: Chain = Chain(x.copy(), stream(entropy, i), plan.warmup)
            sampler.start(chain)
            if chain.log_density == -math.inf:
                raise ValueError(
                    f"start is impossible: the log density at {x.tolist()} is -inf; "
                    f"start where the density is positive. {sampler.advice}".strip()
                )
            chains.append(chain)
            bar.update()
    return Record(
        sampler=sampler.name,
        settings=sampler.settings,
        names=plan.names,
        starts=plan.starts,
        seed=plan.seed,
        warmup=plan.warmup,
        thin=plan.thin,
        adapted=0,
        tuning=sampler.tuning,
        warmup_evaluations={},
        chains=tuple(chains),
        draws=np.empty((len(chains), 0, len(plan.names))),
        log_density=np.empty((len(chains), 0)),
        statistics={
            name: np.empty((len(chains), 0), kind)
            for name, kind in sampler.statistics.items()
        },
    )


def _require_same_run(old: Record, source: str, sampler: Sampler, plan: Plan) -> None:
    pairs = {
        "sampler": (old.sampler, sampler.name),
        "chains": (len(old.chains), len(plan.starts)),
        "names": (old.names, plan.names),
        "start": (old.starts, plan.starts),
        "warmup": (old.warmup, plan.warmup),
        "thin": (old.thin, plan.thin),
        # A Generator has moved on since the first call, so only seeds can be compared.
        "rng": (old.seed, old.seed if plan.seed is None else plan.seed),
    }
    for key in sampler.settings | old.settings:
        pairs[key] = (old.settings.get(key), sampler.settings.get(key))
    advice = "repeat the call that made it, or start afresh without it"
    for key, (was, now) in pairs.items():
        if not _same(was, now):
            was, now = (
                brief(x.tolist() if isinstance(x, np.ndarray) else x)
                for x in (was, now)
            )
            raise ValueError(f"{source} was made with {key}={was}, not {now}; {advice}")
    if max(chain.steps for chain in old.chains) > plan.warmup + plan.draws * plan.thin:
        raise ValueError(
            f"{source} has gone beyond draws={plan.draws}, which is the new total; "
            f"ask for more than the {max(old.filled)} it has, or read it with mcmc.load"
        )
    if not sampler.noisy:
        chain = old.chains[0]
        probe: Chain = Chain(chain.x.copy(), np.random.default_rng(0), plan.warmup)
        sampler.start(probe)
        was, now = chain.log_density, probe.log_density
        # Loose enough for another processor's rounding; a log density has no units.
        if not np.isclose(was, now, rtol=1e-10, atol=1e-6, equal_nan=True):
            raise ValueError(
                f"{source} was made with another model or other data: its log density "
                f"at {chain.x.tolist()} was {was} and is now {now}; {advice}"
            )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    are_floats = all(np.asarray(each).dtype.kind == "f" for each in (a, b))
    return np.array_equal(a, b, equal_nan=are_floats)
