"""The check of a user's gradient, and the other ways in which a call can be wrong."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refimpl import mcmc, plots
from tests.mcmc.helpers import assert_same_run, short_run, unit_normal

ONE_STEP = {"chains": 1, "warmup": 1, "draws": 1, "rng": 1, "warn": False}
SHORT = {"chains": 2, "warmup": 40, "draws": 10, "rng": 1, "warn": False}
SHAPES = {
    "normal": (lambda z: -z * z / 2, lambda z: -z),
    "student": (lambda z: -2 * np.log1p(z * z), lambda z: -4 * z / (1 + z * z)),
    "laplace": (lambda z: -np.abs(z), lambda z: -np.sign(z)),
    "quartic": (lambda z: -(z**4), lambda z: -4 * z**3),
}


def begin(log_density=unit_normal, gradient=np.negative, start=(0, 0, 0), **changes):
    return mcmc.hamiltonian(log_density, gradient, start, **ONE_STEP | changes)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    shape=st.sampled_from(list(SHAPES)),
    powers=st.lists(st.integers(-9, 9), min_size=3, max_size=3),
    offset=st.sampled_from([0, 1e3, 1e7]),
    away=st.sampled_from([0, 1, 30]),
    constant=st.sampled_from([0, -1e9]),
    error=st.sampled_from([0, -1, 1.1, 2]),
    wrong=st.integers(0, 2),
)
def test_a_gradient_is_judged_alike_in_any_units(
    shape, powers, offset, away, constant, error, wrong
):
    (f, slope), sd = SHAPES[shape], 10.0 ** np.array(powers)

    def start(factors):
        return begin(
            lambda x: f(x / sd - offset).sum() + constant,
            lambda x: factors * slope(x / sd - offset) / sd,
            (offset + away) * sd,
            chains=2,
        )

    start(1)
    with pytest.raises(
        ValueError, match=f"log_density: for 'x{wrong}' [^;]*Correct it"
    ):
        start(np.where(np.arange(3) == wrong, error, 1))


def test_an_error_dwarfed_at_a_poor_start_is_found_after_the_climb():
    with pytest.raises(ValueError, match="for 'x0' it gives"):
        begin(lambda x: -x @ x, lambda x: 1 - 2 * x, [1e6])


@pytest.mark.parametrize("constant", [0, 300, 1e4, 1e5])
def test_single_precision_is_no_reason_to_refuse(constant):
    run = begin(
        lambda x: np.float32(-x @ x / 2 - constant),
        lambda x: np.float32(-x),
        np.linspace(-2, 2, 30),
    )
    assert run.draws.shape == (1, 1, 30)


def test_the_advice_fits_the_mistake():
    with pytest.raises(ValueError, match="Change its sign"):
        begin(gradient=lambda x: x)
    with pytest.raises(ValueError, match="ignoring their bounds"):
        begin(gradient=lambda x: 1 - x * x, start=[2.0], bounds=[(0, None)])
    with pytest.raises(ValueError, match="and so for 5 more"):
        begin(gradient=np.zeros_like, start=np.zeros(9))
    assert begin(gradient=lambda x: -0.9 * x, check_gradient=False).draws.size == 3


def test_every_form_of_a_gradient_gives_one_run():
    buffer = np.empty(2)

    def spoiling(x):
        x *= -1
        return x

    def run(gradient):
        return mcmc.hamiltonian(unit_normal, gradient, {"a": 1, "b": 2}, **SHORT)

    expected = run(np.negative)
    for gradient in [
        lambda x: list(-x),
        lambda x: -x[:, None],
        lambda x: {"b": -x[1], "a": -x[0]},
        lambda x: pd.Series(-x[::-1], ["b", "a"]),
        lambda x: np.negative(x, out=buffer),
        spoiling,
    ]:
        assert_same_run(run(gradient), expected)


def test_every_call_is_counted():
    calls = {"log_density": 0, "gradient": 0}

    def counting(name, function):
        def counted(x):
            calls[name] += 1
            return function(x)

        return counted

    functions = counting("log_density", unit_normal), counting("gradient", np.negative)
    assert mcmc.hamiltonian(*functions, [50, 0], **SHORT).evaluations == calls


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gradient": None}, "use mcmc.metropolis"),
        ({"gradient": lambda x: None}, "gradient returned None"),
        ({"gradient": lambda x: -x[:2]}, r"shape \(2,\).*3 numbers"),
        ({"gradient": lambda x: -x / np.abs(x)}, "nan for 'x0' at the start"),
        ({"gradient": True}, "must return the pair"),
        ({"log_density": lambda x: (0.0, x)}, "pass gradient=True"),
        ({"log_density": lambda x: -x * x}, "must return one number"),
        ({"log_density": lambda x: -math.inf}, "start is impossible"),
        ({"log_density": lambda x: math.nan}, r"nan at \[0.0, 0.0, 0.0\]"),
        ({"bounds": {1: (0, 1)}}, "strictly inside"),
        ({"target_acceptance": 1}, "target_acceptance must be"),
        ({"max_depth": 0}, "max_depth must be"),
        ({"mass": np.eye(3)}, "mass must be"),
        ({"log_density": lambda x: x @ x, "gradient": lambda x: 2 * x}, "ran away"),
        (
            {
                "log_density": lambda x: -(x[1] ** 2),
                "gradient": lambda x: x * [0, -2, 0],
            },
            "does not depend on 'x0'",
        ),
    ],
)
def test_wrong_input_is_explained(changes, message):
    with pytest.raises(ValueError, match=message):
        begin(**{"warmup": 100} | changes)


def test_a_bug_in_the_model_is_not_taken_for_a_divergence():
    with pytest.raises(IndexError) as caught:
        begin(gradient=lambda x: x[7])
    assert caught.value.__notes__[0].startswith("Raised by gradient at")


def test_only_a_hamiltonian_run_has_divergences_to_plot():
    assert short_run().statistics == {}
    with pytest.raises(ValueError, match="no record of divergences"):
        plots.divergences(short_run())
