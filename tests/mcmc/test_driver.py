"""The driver's promises, held for a sampler that uses the whole protocol."""

import functools
import itertools
import threading
from dataclasses import replace

import joblib
import numpy as np
import pytest

from refimpl import mcmc
from refimpl._engine.chains import driver
from refimpl._engine.chains.chain import Sampler
from refimpl._engine.chains.plan import make_plan
from tests.mcmc.helpers import assert_same_run, failing_at, short_run, unit_normal


def elaborate(hook=lambda: None, **options):
    """Mutates its state in place, spawns streams, and has an unpicklable cache."""

    def start(chain):
        chain.log_density = chain.rng.normal()
        chain.state = {"total": np.zeros(2), "log": [], "limit": np.inf}

    def step(chain, tuning):
        if chain.cache is None:
            chain.cache = (threading.Lock(), chain.x.sum())
        chain.state["total"] += chain.rng.normal(size=2)
        chain.evaluations["slow"] += 1
        hook()
        noise = chain.rng.spawn(1)[0].normal() + chain.rng.integers(9, dtype=np.uint32)
        chain.x[:] = np.sin(chain.state["total"] + tuning["centre"] + chain.cache[1])
        chain.cache = (threading.Lock(), chain.x.sum())
        chain.log_density += noise
        chain.tally("up" if noise > 4 else "down", chain.x[0] > 0)
        if chain.warming:
            chain.state["log"].append(noise)

    def adapt(tuning, chains, history):
        tuning["centre"] += history.draws.mean(axis=(0, 1)) + chains[0].rng.random()
        hook()
        tuning["seen"].append([history.steps, len(chains[1].state["log"])])
        chains[1].state["log"].clear()

    tuning = {"centre": np.zeros(2), "seen": []}
    sampler = Sampler("elaborate", start, step, adapt, tuning, noisy=True)
    defaults = {"draws": 15, "warmup": 50, "thin": 3, "chains": 2, "rng": 3}
    plan = make_plan([0, 0], defaults | {"warn": False} | options)
    return driver.drive(sampler, plan)


@functools.cache
def unbroken():
    return elaborate()


def test_adaptation_sees_every_chain_and_then_stops():
    run = elaborate()
    assert run.tuning["seen"] == [[20, 20], [40, 20], [50, 10]]
    assert run.evaluations == {"slow": 2 * (50 + 15 * 3)}
    assert run.warmup_evaluations == {"slow": 100}
    assert sum(chain.proposed.total() for chain in run._record.chains) == 2 * 45
    assert set(run.acceptance) == {"up", "down"}
    assert elaborate(warmup=0).tuning["seen"] == []


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_run(backend):
    with joblib.parallel_config(backend=backend):
        assert_same_run(elaborate(n_jobs=2), elaborate())
        assert_same_run(short_run(lambda x: -x @ x / 2, n_jobs=2), short_run())


@pytest.mark.parametrize("tick", [1e-9, 0.1, 100.0])
def test_the_clock_does_not_change_the_run(tick, monkeypatch):
    target = {"until": mcmc.Convergence(ess=60), "draws": 5000}
    expected = unbroken(), short_run(**target)
    monkeypatch.setattr(driver, "perf_counter", itertools.count(0, tick).__next__)
    assert_same_run(elaborate(), expected[0])
    assert_same_run(short_run(**target), expected[1])


def test_a_task_can_be_run_twice(monkeypatch):
    expected, advance = elaborate(), driver.advance
    monkeypatch.setattr(driver, "advance", lambda *a: advance(*a) and advance(*a))
    assert_same_run(elaborate(), expected)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("call", [1, 2, 17, 41, 42, 82, 103, 104, 150, 193])
def test_a_run_stopped_anywhere_resumes_to_the_unbroken_run(call, kind, tmp_path):
    path = tmp_path / "run"
    with pytest.raises(kind) as caught:
        elaborate(failing_at(call, kind, lambda: None), checkpoint=path)
    assert "resume=" in "".join(caught.value.__notes__)
    assert_same_run(mcmc.load(path), caught.value.run)
    repr(caught.value.run)
    expected = unbroken()
    assert_same_run(elaborate(checkpoint=path), expected)
    for _ in range(2):
        assert_same_run(elaborate(resume=caught.value.run), expected)


def test_a_stopped_run_keeps_most_of_its_draws():
    with pytest.raises(KeyboardInterrupt) as caught:
        short_run(failing_at(30_000, KeyboardInterrupt), draws=20_000)
    kept = caught.value.run.draws
    assert 12_000 < kept.shape[1] < 15_000
    np.testing.assert_array_equal(kept, short_run(draws=kept.shape[1]).draws)


def test_an_error_on_a_worker_comes_back_with_its_place_and_the_work():
    class StubbornError(Exception):
        def __init__(self, a, b):
            super().__init__(f"{a} and {b}")

    def density(x, error):
        if x[0] > 5.5:
            raise error()
        return unit_normal(x)

    whole = short_run(draws=5000)
    for error, kind in [
        (OSError, OSError),
        (lambda: StubbornError(1, 2), RuntimeError),
    ]:
        with pytest.raises(kind) as caught:
            short_run(lambda x, e=error: density(x, e), n_jobs=2, draws=5000)
        assert "Raised by log_density at [" in "".join(caught.value.__notes__)
        assert_same_run(short_run(resume=caught.value.run, draws=5000), whole)


def test_a_finished_run_can_be_extended():
    first = short_run(draws=40, thin=3)
    before = first.draws.copy()
    assert_same_run(short_run(resume=first, thin=3), short_run(thin=3))
    np.testing.assert_array_equal(first.draws, before)


def test_thinning_keeps_every_kth_step():
    np.testing.assert_array_equal(
        short_run(draws=50, thin=3).draws, short_run(draws=150).draws[:, 2::3]
    )


def test_streams_differ_by_chain_and_seed():
    run = short_run(warmup=0)
    assert not np.array_equal(run.draws[0], run.draws[1])
    assert not np.array_equal(run.draws, short_run(warmup=0, rng=8).draws)
    np.testing.assert_array_equal(short_run(warmup=0, chains=3).draws[:2], run.draws)
    for seed in (np.random.default_rng(7), np.random.SeedSequence(7)):
        assert_same_run(short_run(warmup=0, rng=seed), run)


@pytest.mark.parametrize(
    ("target", "is_met"),
    [
        ({"ess": 500}, lambda x: min(*mcmc.ess(x), *mcmc.ess(x, kind="tail")) >= 500),
        ({"rhat": 1.002}, lambda x: mcmc.rhat(x).max() <= 1.002),
        ({"r_minus_one": 0.002}, lambda x: mcmc.r_minus_one(x) <= 0.002),
    ],
)
def test_stops_at_the_first_test_that_meets_the_target(target, is_met):
    options = {"until": mcmc.Convergence(**target), "draws": 1e6, "chains": 4}
    run = short_run(warn=True, **options)
    lengths = [200]
    while lengths[-1] < run.draws.shape[1]:
        lengths.append(lengths[-1] * 5 // 4)
    verdicts = [is_met(run.draws[:, :n]) for n in lengths]
    assert len(lengths) > 1
    assert verdicts == [False] * (len(lengths) - 1) + [True]
    assert_same_run(run, short_run(draws=lengths[-1], chains=4))
    assert_same_run(run, short_run(resume=run, **options))
    with pytest.raises(KeyboardInterrupt) as caught:
        short_run(failing_at(1500, KeyboardInterrupt), **options)
    assert_same_run(run, short_run(resume=caught.value.run, **options))


def test_a_target_can_ignore_a_parameter_and_warns_when_missed():
    slow_second = {"covariance": [1, 1e-6], "warmup": 0, "draws": 3000, "warn": True}
    target = mcmc.Convergence(ess=100, parameters=["x0"])
    assert short_run(until=target, **slow_second).draws.shape[1] < 1000
    with pytest.warns(mcmc.ConvergenceWarning, match="ESS of 'x1'") as caught:
        run = short_run(until=replace(target, parameters=None), **slow_second)
    assert run.draws.shape[1] == 3000
    assert caught[0].filename.endswith("helpers.py")


@pytest.mark.parametrize("target", [{"rhat": 9}, {"ess": 1}, {"r_minus_one": 9}])
def test_a_stuck_chain_is_never_converged(target):
    def spike(x):
        return 0.0 if x[0] == 0 else unit_normal(x) - 1e3

    with pytest.warns(mcmc.ConvergenceWarning, match=r"stuck: chains \[1\]"):
        run = mcmc.metropolis(
            spike, [[1], [0], [-1]], draws=400, warmup=100, rng=1,
            until=mcmc.Convergence(**target),
        )  # fmt: skip
    assert run.stuck == [1]
    assert run.draws.shape[1] == 400
    assert "STUCK" in repr(run)


def test_chains_in_different_modes_warn():
    def two_modes(x):
        return -0.5 * (abs(x[0]) - 500) ** 2

    with pytest.warns(mcmc.ConvergenceWarning, match="R-hat of 'x0'"):
        short_run(two_modes, [[-500], [500]], warn=True, covariance=1)


def test_progress_counts_every_step(monkeypatch, capsys):
    from tqdm import tqdm

    def eager_bar(total, description, show):
        return tqdm(total=total, desc=description, disable=not show)

    monkeypatch.setattr(driver, "progress_bar", eager_bar)
    short_run(progress=False)
    assert capsys.readouterr().err == ""
    short_run()
    assert "540/540" in capsys.readouterr().err
