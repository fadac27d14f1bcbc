"""Input, good and bad."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from refimpl import dlm
from tests.dlm.oracles import LOG_GAS, NILE, gas_model, level_model

EYE, RIVER = np.eye(2), level_model(15099, 1469)
GOOD = {"F": EYE, "G": EYE, "V": EYE, "W": EYE, "m0": [0, 0], "C0": EYE}
DOORS = [dlm.loglik, dlm.filter_states, dlm.smooth_states, dlm.sample_states]
DOORS += [dlm.forecast, dlm.residuals]


def third_is(matrix):
    return [EYE, EYE, matrix, EYE]


def test_importing_loads_nothing_heavy():
    code = "import sys, refimpl.dlm, refimpl.dlm.textbook; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "refimpl.dlm" in loaded
    assert not {"matplotlib", "sklearn", "numba", "refimpl.plots"} & set(loaded)


@pytest.mark.parametrize(
    "y",
    [
        [3, None, 5],
        np.array([3, np.nan, 5], dtype=np.float32),
        np.array([3, np.nan, 5], dtype=">f8"),
        np.array([5, 0, np.nan, 0, 3.0])[::-2],
        np.ma.masked_equal([3.0, 9, 5], 9),
        pd.Series([3, pd.NA, 5], dtype="Int64"),
        pd.Series([3, pd.NA, 5], dtype="Float64"),
        pd.DataFrame({"a": [3, np.nan, 5]}),
    ],
)
def test_any_container_gives_the_float_result(y):
    plain = np.array([3, np.nan, 5])
    assert dlm.loglik(RIVER, y) == dlm.loglik(RIVER, plain)
    assert_array_equal(
        dlm.smooth_states(RIVER, y).mean, dlm.smooth_states(RIVER, plain).mean
    )


def test_inputs_are_neither_changed_nor_kept():
    y, W = np.array([1.0, 2]), np.array([[1.0]])
    model = dlm.DLM(1, 1, 1, W, 0, 1)
    states = dlm.smooth_states(model, y)
    assert y.tolist() == [1, 2]
    y[0] = W[0, 0] = 9
    assert (states.y.iloc[0, 0], model.W.item()) == (1, 1)
    with pytest.raises(ValueError, match="read-only"):
        model.W[0, 0] = 5
    with pytest.raises(AttributeError, match=r"replace\(W="):
        model.W = 5


def test_a_model_survives_pickling():
    model = gas_model(1, 2, 3).replace(discount={"trend": 0.9})
    twin = pickle.loads(pickle.dumps(model))
    assert repr(twin) == repr(model)
    assert dlm.loglik(twin, LOG_GAS) == dlm.loglik(model, LOG_GAS)
    assert not twin.W.flags.writeable


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G": np.ones((3, 2))}, r"G has shape \(3, 2\).*\(2, 2\), or \(n, 2, 2\)"),
        (
            {"F": np.ones((2, 3))},
            r"F has shape \(2, 3\), but G gives the model 2 states",
        ),
        ({"V": 1}, r"V has shape \(\), but F, with 2 rows"),
        ({"W": [1, 1]}, r"W has shape \(2,\)"),
        ({"m0": [0, 0, 0]}, r"m0 has shape \(3,\)"),
        ({"C0": [EYE, EYE]}, r"C0 has shape \(2, 2, 2\).*shape \(2, 2\)$"),
        ({"b": [1, 2, 3]}, "b has shape"),
        ({"g": np.zeros((0, 2))}, "g has shape"),
        ({"F": "1"}, "F must hold real numbers"),
        ({"V": [EYE] * 3, "W": [EYE] * 4}, "V has 3, W has 4"),
        ({"G": third_is(EYE * np.nan)}, r"G at time 3 \(G\[2\]\) holds nan"),
        ({"V": third_is([[1, 0.5], [0.4, 1]])}, "V at time 3 .* not symmetric"),
        ({"W": third_is([[1, 2], [2, 1]])}, "W at time 3 .* indefinite"),
        ({"W": [[0, 1e-30], [1e-30, 1]]}, "W is indefinite"),
        ({"C0": [[1e18, 1.001], [1.001, 1e-18]]}, "C0 is indefinite"),
        ({"C0": np.diag([1e12, -1e-20])}, "C0 has the negative variance -1e-20"),
        ({"V": 1e-18 * np.array([[1, 0.5], [0, 1]])}, "V is not symmetric"),
        ({"names": ["a", "a"]}, "2 distinct names"),
        ({"components": {"a": slice(1)}}, "cover the 2 states"),
        ({"discount": 1.1}, "at most 1"),
        ({"discount": 0}, "discount must be a finite number above 0"),
        ({"discount": {"trend": 0.9}}, "discount names 'trend'"),
    ],
)
def test_a_bad_part_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        dlm.DLM(**GOOD | change)
    with pytest.raises(ValueError, match=message):
        dlm.DLM(**GOOD).replace(**change)


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (RIVER, np.array([1, np.inf]), r"y\[1\] is inf"),
        (level_model(0, 0, 0), np.array([0, -np.inf]), r"y\[1\] is -inf"),
        (RIVER, np.empty(0), "y is empty"),
        (RIVER, np.ones((2, 2, 2)), "y has shape"),
        (RIVER, np.ones((1, 5)), r"in shape \(n, 1\)"),
        (RIVER, pd.Series(["1", "2"]), "real numbers"),
        (dlm.DLM(**GOOD), np.ones(4), "2 series"),
        (level_model(1, np.ones(9)), np.ones(4), "W is given for 9 times, but y has 4"),
        (NILE, RIVER, "model must be a DLM"),
    ],
)
def test_bad_data(door, model, y, message):
    with pytest.raises(ValueError, match=message):
        door(model, y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dlm.polynomial(0), "order must be"),
        (lambda: dlm.polynomial(2, W=[1, 2, 3]), "W has shape"),
        (lambda: dlm.polynomial(V=-1), "V has the negative variance"),
        (lambda: dlm.seasonal(1), "period must be"),
        (lambda: dlm.seasonal(10**7), "GB of memory"),
        (lambda: dlm.fourier(12, 7), "twice the number of harmonics"),
        (lambda: dlm.regression([1, np.inf]), r"X\[1\] is inf"),
        (lambda: dlm.arma([0.5, 0.5], W=1), "not stationary"),
        (lambda: dlm.arma(0.5, W=-1), "cannot be negative"),
        (lambda: RIVER + dlm.DLM(**GOOD), "equally many rows"),
        (
            lambda: dlm.regression([1, 2]) + dlm.regression([1, 2, 3]),
            "second's F has 3",
        ),
        (lambda: (RIVER + RIVER).replace(discount=0.9) + RIVER, "add first"),
        (lambda: RIVER.replace(Q=1), "no 'Q'"),
        (lambda: dlm.forecast(RIVER, NILE, 0), "steps must be"),
        (lambda: dlm.forecast(RIVER, NILE, 10**13), "GB of memory"),
        (lambda: dlm.forecast(dlm.regression([1, 2]), [1, 2], 3), "length 5.*future"),
        (lambda: dlm.forecast(RIVER, NILE, future=RIVER + RIVER), "future is"),
        (lambda: dlm.forecast(RIVER, NILE, future=dlm.regression([1, 2])), "steps=1"),
        (lambda: dlm.sample_states(RIVER, NILE, 10**12), "GB of memory"),
        (lambda: dlm.sample_states(RIVER, NILE, rng="a"), "rng must be"),
        (lambda: dlm.simulate(RIVER), "n must be"),
        (lambda: dlm.simulate(RIVER.replace(discount=0.9), 5), "give it a W"),
        (lambda: dlm.smooth_states(RIVER, NILE).table(95), "level must be"),
        (lambda: dlm.smooth_states(dlm.seasonal(500), np.ones(10**6)), "use loglik"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


SHORT = {"draws": 4, "warmup": 0, "chains": 1, "rng": 1, "warn": False}
ESTIMATORS = [
    lambda model, y: dlm.maximize_likelihood(lambda V: dlm.polynomial(V=V), y),
    lambda model, y: dlm.metropolis(level_model, y, **SHORT),
    lambda model, y: dlm.gibbs(model, y, V=dlm.InverseGamma(1, 1), **SHORT),
    lambda model, y: dlm.discount_posterior(model, y, dlm.Beta(1, 1), **SHORT),
]


@pytest.mark.parametrize("door", DOORS + ESTIMATORS)
def test_dates_out_of_order_draw_one_warning(door):
    with pytest.warns(UserWarning, match="sort_index") as caught:
        door(RIVER, LOG_GAS[::-1])
    assert [warning.filename for warning in caught] == [__file__]


def test_future_regressors_in_another_order_are_refused():
    X = pd.DataFrame({"price": [1, 0, 5], "heat": [0, 1, 7]})
    model, y = dlm.regression(X[:2]), [2, 3]
    for same in X[2:], X[2:].to_numpy():
        ahead = dlm.forecast(model, y, future=dlm.regression(same))
        assert ahead.mean.item() == pytest.approx(5 * 2 + 7 * 3)
    with pytest.raises(ValueError, match="'heat' where the model has 'price'"):
        dlm.forecast(model, y, future=dlm.regression(X[2:][["heat", "price"]]))


@pytest.mark.parametrize("value", [0, 3, True, 0.7, np.float64(1e-300), 2e300])
def test_single_numbers_give_the_model_that_arrays_give(value):
    """They take a short cut, which must end in the same arrays, to the last bit."""
    by_number = dlm.DLM(*[value] * 8)
    by_array = dlm.DLM(*[np.full((2, 1, 1), value)] * 4, *[np.array([value])] * 4)
    for ours, theirs in zip(by_number._system, by_array._system, strict=True):
        if isinstance(ours, np.ndarray):
            assert (ours.dtype, ours.flags.writeable) == (np.float64, False)
            theirs = theirs[:1]
        assert np.array_equal(ours, theirs)
