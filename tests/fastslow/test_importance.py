"""Importance sampling on an emulator, against exact answers."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from refimpl import mcmc
from refimpl.examples.banana import Banana
from refimpl.fastslow import Stage, Target, Term, importance_sample, two_speed
from refimpl.fastslow._importance import sample, screen, training
from tests.fastslow.helpers import (
    COVARIANCE,
    RESIDUALS,
    banana_moments,
    layered,
    moments,
    products,
)

LOG_2PI = math.log(2 * math.pi)


def assert_means(result, values, exact):
    """values has a row for each draw, and a column for each quantity."""
    shell = mcmc.WeightedDraws(
        np.nan_to_num(values),
        result.log_weights,
        tuple(map(str, range(len(exact)))),
        {},
        groups=result.groups,
    )
    table = shell.summary()
    assert np.all(np.abs(table["mean"] - exact) < 4.5 * table["mcse"]), table


def assert_evidence(result, exact):
    assert result.log_evidence_error < 0.06
    assert abs(result.log_evidence - exact) < 4.5 * result.log_evidence_error


def chain_of_normals(slow=lambda y: y.copy(), read=lambda s: s, **more):
    """x0 and x1 are unit normals, and x2 is x0 plus another."""

    def fast(result, x):
        s = read(result)
        return -(s @ s + (x[2] - s[0]) ** 2) / 2

    return two_speed(slow, fast, [0, 1], **more)


def assert_chain_of_normals(result):
    exact = moments(np.zeros(3), np.array([[1, 0, 1], [0, 1, 0], [1, 0, 2]]))
    assert_means(result, products(result.draws, np.zeros(3)), exact)
    assert_evidence(result, 1.5 * LOG_2PI)


@pytest.mark.parametrize("fast_draws", [None, 3])
def test_a_bent_and_bounded_target(fast_draws):
    model = Banana(tail=True)
    result = importance_sample(model.target, [1, 0, 3], fast_draws=fast_draws, rng=1)
    assert_means(result, *banana_moments(model, result.draws))
    assert result.ess > 0.7 * result.evaluations["slow"]
    slow = result.draws[:, 0].reshape(1000, fast_draws or 1)
    assert np.all(slow == slow[:, :1])
    assert len(np.unique(result.draws[:, 1])) == len(result.draws)


def test_a_slow_parameter_that_bends_around_a_fast_one():
    target = two_speed(
        np.copy, lambda y, x: -(x[1] ** 2) / 2 - 2 * (y[0] - x[1] ** 2) ** 2, [0]
    )
    result = importance_sample(target, [1, 0.5], rng=1)
    y, x = result.draws.T
    uniforms = stats.norm.cdf([x, 2 * (y - x**2)]).T
    half = np.full(2, 0.5)
    assert_means(result, products(uniforms, half), moments(half, np.eye(2) / 12))
    assert_evidence(result, LOG_2PI - math.log(2))


def test_stages_and_terms_of_several_speeds():
    result = importance_sample(
        layered(), np.ones(5), derived=lambda t, s, x: {"spectrum": s}, rng=2
    )
    assert_means(
        result, products(result.draws, np.zeros(5)), moments(np.zeros(5), COVARIANCE)
    )
    assert_evidence(result, 2.5 * LOG_2PI - np.linalg.slogdet(RESIDUALS)[1])
    np.testing.assert_allclose(result["spectrum"], result.draws @ RESIDUALS[0])
    residuals = result.draws @ RESIDUALS.T
    np.testing.assert_allclose(result.log_density, -(residuals**2).sum(axis=1) / 2)
    assert result.evaluations["transfer"] < 1100


def test_six_slow_and_thirty_three_fast_parameters():
    """Normal in sinh(slow), in the logs of six fast ones, and in the rest; and then
    three gamma variables and three half-normal ones."""
    rng = np.random.default_rng(3)
    mixing = 2 * np.eye(33) + rng.normal(size=(33, 33)) / 5
    units = 10.0 ** rng.integers(-6, 7, 39)

    def normals(spectrum, x):
        parts = spectrum, 3 * np.log(x[..., 6:12]), x[..., 12:33]
        return np.concatenate(parts, axis=-1) @ mixing

    def fast(result, theta):
        x = theta / units
        e, gammas, halves = normals(result["spectrum"], x), x[33:36], x[36:]
        slopes = np.log(np.cosh(x[:6])).sum() - np.log(x[6:12]).sum()
        return slopes - (e @ e + halves @ halves) / 2 + np.sum(np.log(gammas) - gammas)

    positive = dict.fromkeys([*range(6, 12), *range(33, 39)], (0, None))
    target = two_speed(
        lambda y: {"spectrum": np.sinh(y / units[:6])}, fast, range(6), bounds=positive
    )
    result = importance_sample(target, 0.7 * units, units**2, draws=1200, rng=rng)
    assert result.evaluations["slow"] < 1600
    assert result.evaluations["fast"] < 60_000
    assert result.parameter_ess().min() > 400
    x = result.draws / units
    e = normals(np.sinh(x[:, :6]), x)
    exact = np.repeat([0, 1, 2, math.sqrt(2 / math.pi)], [33, 33, 3, 3])
    assert_means(result, np.hstack([e, e**2, x[:, 33:]]), exact)
    scales = np.log(units).sum() - np.linalg.slogdet(mixing)[1] - 6 * math.log(3)
    assert_evidence(result, 18 * LOG_2PI - 3 * math.log(2) + scales)


def test_a_flat_peak_does_not_scatter_the_training_runs():
    """Unit normals in sinh(slow): the density has no curvature there at its mode."""
    seen = []

    def fast(s, x):
        return np.log(np.cosh(x[:4])).sum() - (s @ s + x[4:] @ x[4:]) / 2

    target = two_speed(lambda y: seen.append(y) or np.sinh(y), fast, range(4))
    result = importance_sample(target, np.full(17, 0.7), 1, draws=300, rng=4)
    assert result.evaluations["slow"] < 650
    assert np.quantile(np.abs(seen[:-300]).max(axis=1), 0.8) < 4
    assert result.ess > 250
    assert_means(result, np.sinh(result.draws[:, :4]) ** 2, np.ones(4))


@pytest.mark.parametrize("variances", [None, 1e-4, 1e3])
def test_a_far_start_in_any_units_with_wrong_widths_or_none(variances):
    centre, unit = np.array([1e7, 0, 0]), np.array([1e-2, 1e9, 1e-9])

    def fast(s, x):
        return -(s @ s + (x[2] / unit[2] - s[0]) ** 2) / 2

    target = two_speed(lambda y: (y - centre[:2]) / unit[:2], fast, [0, 1])
    covariance = variances and variances * unit**2
    result = importance_sample(target, centre + 40 * unit, covariance, rng=4)
    standard = mcmc.WeightedDraws(
        (result.draws - centre) / unit,
        result.log_weights - np.log(unit).sum(),
        result.names,
        {},
        tries=result.tries,
    )
    assert_chain_of_normals(standard)
    assert result.ess > 0.75 * result.evaluations["slow"]


@pytest.mark.parametrize(
    "surrogate",
    [lambda y: 1.07 * y + 0.1, lambda y: 2 * y + 3],
    ids=["screened", "refitted"],
)
def test_a_wrong_surrogate_leaves_the_answer_exact(surrogate):
    target = chain_of_normals(speed_ratio=20)
    result = importance_sample(
        target, [1, 1, 1], surrogate=surrogate, draws=2000, rng=5
    )
    assert_chain_of_normals(result)
    assert (result.tries.max() > 1) == (surrogate(0) < 1) == (result.groups is None)


def test_candidates_that_the_cheap_model_rules_out_are_still_kept_at_times():
    """Here it rules out half of the posterior, once the training is over."""
    target, chosen = chain_of_normals(), []

    def surrogate(y):
        return np.full(2, np.nan) if chosen and y[1] > 0 else y

    def choose(*arguments):
        chosen.append(True)
        return screen.choose(*arguments)

    with mock.patch.object(sample, "choose", choose):
        result = importance_sample(
            target, [0, 0, 0], surrogate=surrogate, draws=1500, rng=5, warn=False
        )
    assert np.mean(result["x1"] > 0) < 0.1
    assert_means(result, result.draws[:, 1:2] > 0, [0.5])


def test_a_proposal_that_was_fitted_to_a_wrong_emulator_is_fitted_again():
    fit = training._fit

    def misled(work, cheap, state, *more):
        squeeze = 0 if "error" in state else 50
        return fit(work, lambda x: cheap(x) - squeeze * x[:, 1] ** 2, state, *more)

    with mock.patch.object(training, "_fit", misled):
        result = importance_sample(chain_of_normals(), [1, 1, 1], draws=500, rng=5)
    assert_chain_of_normals(result)
    assert result.ess > 400


def test_a_stage_too_wiggly_to_emulate():
    def wiggly(y):
        return y + 0.3 * np.sin(50 * y)

    target = two_speed(wiggly, lambda s, x: -(s @ s + (x[1] - s[0]) ** 2) / 2, [0])
    result = importance_sample(target, [1, 1], 1, rng=6)
    y = np.linspace(-8, 8, 20_001)
    density = np.exp(-(wiggly(y) ** 2) / 2)
    total = integrate.trapezoid(density, y)
    assert_evidence(result, math.log(total) + LOG_2PI / 2)
    aligned = integrate.trapezoid(density * y * np.sin(50 * y), y) / total
    y = result.draws[:, :1]
    assert_means(result, y * np.sin(50 * y), [aligned])


class Spectra(NamedTuple):
    first: float
    rest: list


@dataclass(frozen=True)
class Theory:
    values: np.ndarray
    label: str = "fixed"


FORMS = {
    "nested": (
        lambda y: {"a": Spectra(float(y[0]), [y[1:], None]), "l": np.arange(3)},
        lambda s: np.append(s["a"].first, s["a"].rest[0]),
    ),
    "dataclass": (lambda y: Theory(y.astype(np.float32)), lambda s: s.values * 1.0),
    "padded": (lambda y: np.append(np.nan, y), lambda s: s[1:]),
    "complex": (lambda y: complex(*y), lambda s: np.array([s.real, s.imag])),
    "series": (lambda y: pd.Series(y, ["a", "b"]), lambda s: s.to_numpy()),
}


@pytest.mark.parametrize("form", FORMS)
def test_results_of_many_forms_are_emulated(form):
    target = chain_of_normals(*FORMS[form], speed_ratio=10)
    result = importance_sample(target, [1, 1, 1], 1, draws=300, rng=7)
    assert result.ess > 270
    assert result.evaluations["slow"] < 380
    assert_evidence(result, 1.5 * LOG_2PI)


@pytest.mark.parametrize(
    ("slow", "fault"),
    [
        (lambda y: stats.norm(y[0]), "holds a rv_continuous_frozen"),
        (lambda y: np.zeros(1 + (y[0] > 1)), "change from one point"),
        (lambda y: int(100 * y[0]), "change from one point"),
    ],
)
def test_a_result_that_cannot_be_emulated_names_the_ways_out(slow, fault):
    target = two_speed(slow, lambda _, x: -x @ x / 2, [0])
    with pytest.raises(ValueError, match=f"{fault}.*surrogate.*fastslow.sample"):
        importance_sample(target, [1, 1], 1, rng=1)


def test_any_result_will_do_with_a_surrogate():
    target = chain_of_normals(lambda y: lambda: y, lambda function: function())
    result = importance_sample(
        target, [1, 1, 1], surrogate=target.parts[0].function, rng=8
    )
    assert_chain_of_normals(result)


def test_nothing_is_called_outside_the_bounds_or_past_a_guard():
    seen = []
    parts = [
        Term("guard", lambda p: 0.0 if p[0] < 1 else -math.inf, "y"),
        Stage("slow", lambda p: seen.append(p[0]) or p[0], "y"),
        Term("fast", lambda y, p: -(y**2) / 2 - 1, "x", needs="slow"),
    ]
    target = Target(parts, bounds={"y": (0, None), "x": (3, 4)})
    result = importance_sample(target, {"y": 0.5, "x": 3.9}, rng=9)
    assert 0 < min(seen) < max(seen) < 1
    assert len(seen) == result.evaluations["slow"]
    assert_means(result, result.draws, [stats.truncnorm.mean(0, 1), 3.5])
    assert_evidence(result, math.log(stats.norm.cdf(1) - 0.5) + LOG_2PI / 2 - 1)
    assert result.bounds == {"y": (0, None), "x": (3, 4)}


def two_modes(y, x):
    return np.logaddexp(-((y[0] - 5) ** 2) / 2, -((y[0] + 5) ** 2) / 2) - x[1] ** 2 / 2


def ring(y, x):
    return -50 * (math.hypot(y[0], x[1]) - 3) ** 2


@pytest.mark.parametrize("fast", [two_modes, ring])
def test_a_posterior_far_from_the_proposal_is_found_whole_or_warned_of(fast, recwarn):
    result = importance_sample(two_speed(np.copy, fast, [0]), [4, 1], draws=400, rng=10)
    if recwarn:
        (warning,) = recwarn
        assert warning.category is mcmc.ConvergenceWarning
        assert "fastslow.sample" in str(warning.message)
        assert warning.filename == __file__
    else:
        assert_means(result, result.draws, [0, 0])


def test_too_few_draws_are_warned_of():
    with pytest.warns(mcmc.ConvergenceWarning, match="Ask for more draws"):
        importance_sample(chain_of_normals(), [1, 1, 1], draws=60, rng=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": lambda x: 0.0}, "must be a Target"),
        ({"start": [[0, 0, 0], [1, 1, 1]]}, "one point"),
        ({"draws": 0}, "draws must be"),
        ({"fast_draws": 1.5}, "fast_draws must be"),
        ({"surrogate": None}, "'auto' or a function"),
        ({"surrogate": lambda y: y[:1] + np.inf}, "density is zero at the start"),
        ({"derived": lambda s, x: 3.0}, "return a dict"),
        ({"derived": lambda s, x: {"x0": 1}}, "no parameter has"),
        ({"derived": lambda s, x: {"s": s}}, "one number"),
        ({"bounds": {0: (2, 3)}}, "strictly inside"),
        ({"checkpoint": __file__}, "name a folder"),
        (
            {"target": two_speed(np.copy, lambda s, x: -np.inf, [0])},
            "zero at the start",
        ),
        ({"target": two_speed(np.copy, lambda s, x: -s @ s, [0])}, "'x1'.*improper"),
    ],
)
def test_bad_input_is_refused(change, message):
    call = {"target": chain_of_normals(), "start": [1, 1, 1]} | change
    with pytest.raises(ValueError, match=message):
        importance_sample(**call)
