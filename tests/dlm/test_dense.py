"""Every pass against one dense Gaussian, conditioned in 250-digit arithmetic."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from refimpl import dlm
from refimpl.dlm import _passes, textbook
from tests.dlm.oracles import (
    assert_drawn_from,
    assert_moments,
    dense,
    problem,
    problems,
)

ANY_PROBLEM = problems() | problems(singular=True)


def check(case, tolerance=1e-9, floor=1e-3):
    truth, model, y = dense(*case.exact), case.model, case.y
    f, s = dlm.filter_states(model, y), dlm.smooth_states(model, y)
    for ours, theirs in [
        ((f.predicted_mean, f.predicted_cov), (truth.a, truth.R)),
        ((f.forecast_mean, f.forecast_cov), (truth.f, truth.Q)),
        ((f.mean, f.cov), (truth.m, truth.C)),
        ((s.mean, s.cov), (truth.s[1:], truth.S[1:])),
        ((s.initial_mean, s.initial_cov), (truth.s[0], truth.S[0])),
    ]:
        assert_moments(*ours, *theirs, tolerance, floor)
    close = {"rtol": tolerance, "atol": tolerance}
    assert_allclose(f.loglik_by_time, truth.loglik, **close)
    assert_allclose(
        [dlm.loglik(model, y), f.loglik, s.loglik], truth.loglik.sum(), **close
    )
    assert_allclose(dlm.residuals(model, y).standardized, truth.errors, **close)


@given(problems())
def test_regular_models(case):
    check(case)


@settings(max_examples=200)
@given(problems(singular=True))
def test_singular_models(case):
    check(case, 1e-7)


@pytest.mark.one_stream("these seeds make means that are nothing but rounding")
@pytest.mark.parametrize("seed", [8317, 10182])
def test_inherited_rounding_does_not_make_a_value_impossible(seed):
    check(problem(seed, singular=True), 1e-7)


@given(problems(vague=6) | problems(vague=6, singular=True))
def test_vague_priors_resolved_or_not(case):
    check(case, 1e-5, floor=0.1)


@settings(max_examples=150)
@given(problems(diffuse=True) | problems(diffuse=True, singular=True))
def test_diffuse_starts(case):
    check(case, 1e-7)


@pytest.mark.one_stream("this seed leaves rounding where the start has been forgotten")
def test_a_state_known_exactly_gets_no_variance_from_a_diffuse_start():
    check(problem(6241124, singular=True, diffuse=True), 1e-7)


@given(problems(n=1) | problems(n=1, singular=True))
def test_a_single_time(case):
    check(case, 1e-7)


@settings(max_examples=30)
@given(ANY_PROBLEM)
def test_blocks_of_one_step_change_nothing(case):
    whole = dlm.sample_states(case.model, case.y, size=2, rng=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_passes, "_ROTATIONS_IN_A_BLOCK", 1)
        check(case, 1e-7)
        in_blocks = dlm.sample_states(case.model, case.y, size=2, rng=0)
    if not case.model._system.exact:  # else rounding may pick another root
        assert_allclose(in_blocks, whole, atol=1e-9)


@given(ANY_PROBLEM, st.integers(0, 2**32))
def test_each_state_and_series_may_have_its_own_units_and_place(case, seed):
    rng, parts, truth = np.random.default_rng(seed), case.parts, dense(*case.exact)
    r, p = parts["F"].shape[-2:]
    u, v = 10.0 ** rng.choice([-9, 0, 9], p), 10.0 ** rng.choice([-9, 0, 9], r)
    T = np.diag(u)[rng.permutation(p)]
    back = np.linalg.inv(T)
    model = dlm.DLM(
        F=v[:, None] * parts["F"] @ back,
        G=T @ parts["G"] @ back,
        V=parts["V"] * np.outer(v, v),
        W=T @ parts["W"] @ T.T,
        m0=T @ parts["m0"],
        C0=T @ parts["C0"] @ T.T,
        b=v * parts["b"],
        g=parts["g"] @ T.T,
    )
    s = dlm.smooth_states(model, case.y * v)
    assert_moments(
        s.mean @ back.T, back @ s.cov @ back.T, truth.s[1:], truth.S[1:], 1e-7
    )
    jacobian = (~np.isnan(truth.errors) * np.log(v)).sum()
    assert s.loglik + jacobian == pytest.approx(truth.loglik.sum(), abs=1e-7)


@settings(max_examples=40)
@given(ANY_PROBLEM)
def test_sampled_paths_have_the_joint_distribution(case):
    truth = dense(*case.exact)
    paths = dlm.sample_states(case.model, case.y, 4000, case.seed, initial=True)
    assert_drawn_from(paths, truth.s, truth.path_cov)


@settings(max_examples=40)
@given(problems(diffuse=True) | problems(diffuse=True, singular=True))
def test_paths_from_a_diffuse_start_have_the_joint_distribution(case):
    truth = dense(*case.exact)
    known = truth.path_cov.diagonal() < 1e30
    with warnings.catch_warnings(record=True, action="always") as said:
        paths = dlm.sample_states(case.model, case.y, 4000, case.seed, initial=True)
    paths = paths.reshape(4000, -1)
    assert (np.isfinite(paths) == known).all()
    assert len(said) == (not known.all())
    assert_drawn_from(
        paths[:, known], truth.s.ravel()[known], truth.path_cov[np.ix_(known, known)]
    )


@given(problems(n=5) | problems(n=5, singular=True) | problems(n=5, diffuse=True))
def test_forecasts(case):
    parts, y = case.exact
    unseen = np.where(np.arange(5)[:, None] < 3, y, type(y.flat[0])("NaN"))
    truth = dense(parts, unseen)

    def during(times):
        varying = {name: case.parts[name][times] for name in case.model._lengths}
        return case.model.replace(**varying)

    for ahead in (
        dlm.forecast(case.model, case.y[:3], steps=2),
        dlm.forecast(during(slice(3)), case.y[:3], 2, future=during(slice(3, 5))),
    ):
        assert_moments(ahead.mean, ahead.cov, truth.f[3:], truth.Q[3:], 1e-7)
        assert_moments(
            ahead.state_mean, ahead.state_cov, truth.a[3:], truth.R[3:], 1e-7
        )


@pytest.mark.parametrize("seed", range(4))
def test_simulations_have_the_joint_distribution(seed):
    case, rng = problem(seed, singular=seed % 2, n=3), np.random.default_rng(seed)
    mean, cov = textbook.joint_gaussian(3, **case.parts)
    draws = [dlm.simulate(case.model, 3, rng=rng) for _ in range(1500)]
    stacked = [np.r_[d.initial, d.states.ravel(), d.y.ravel()] for d in draws]
    assert_drawn_from(np.array(stacked), mean, cov)
