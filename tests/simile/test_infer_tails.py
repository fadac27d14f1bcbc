"""The check of simile.infer's open tails, against posteriors on a grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from refimpl import simile
from refimpl.simile._infer.cells import Cells
from refimpl.simile._infer.model import Model
from refimpl.simile._infer.tails import find_far_values

WAITS = stats.expon.ppf((np.arange(100) + 0.5) / 100)
SCORES = special.ndtri((np.arange(60) + 0.5) / 60)
EDGES = np.r_[0.05, 0.2, np.arange(0.5, 4.1, 0.5)]
RATES = np.geomspace(0.4, 2, 400)


def infer(y, simulate, prior, **options):
    options = {"ess": 80, "particles": 60, "rng": 1} | options
    return simile.infer(y, simulate, prior, **options)


def waiting(theta, size, rng):
    return rng.standard_exponential(size) / theta[0]


def check(y, rng, side=1):
    """What the check finds, and the shift that the exact values do give the rate."""
    model = Model(side * y, lambda *given: side * waiting(*given), None)
    cells = Cells(model, [np.sort(side * EDGES)[None]], np.zeros(1, dtype=int))
    p = np.diff(1 - np.exp(-np.outer(RATES, EDGES)), prepend=0, append=1)
    w = special.softmax(np.log(p) @ cells.observed[::side])
    points = RATES[np.searchsorted(np.cumsum(w), (np.arange(50) + 0.5) / 50), None]

    def at_each(function, points, size):
        return [function(theta, rng) for theta in points]

    shift = (1 / y.mean() - w @ RATES) / np.sqrt(w @ (RATES - w @ RATES) ** 2)
    return find_far_values(cells, points, at_each, 10**9), shift


@pytest.mark.parametrize("side", [1, -1])
def test_the_shift_is_that_of_the_exact_values(side):
    far, shift = check(np.r_[WAITS[:-2], 8, 9], np.random.default_rng(1), side)
    assert far.observations.tolist() == [99, 98]
    # The slope has an error of 0.01, for an excess of 7; and it is only a tangent.
    assert far.shifts[0] == pytest.approx(shift, abs=4 * 0.07)


def test_samples_from_the_model_are_seldom_blamed():
    rng = np.random.default_rng(1)
    found = [check(waiting([1], 100, rng), rng)[0] for _ in range(60)]
    assert sum(far is not None for far in found) <= stats.binom.isf(1e-4, 60, 0.03)


def test_a_true_extreme_warns_once_and_changes_no_draw():
    y, prior = np.r_[WAITS[:-3], 9, 10, 9.5], {"rate": stats.loguniform(0.1, 10)}
    loud, quiet = np.random.default_rng(1), np.random.default_rng(1)
    message = r"\(y = 10, 9.5, 9\).* 'rate' by about -[01]\.\d sd"
    with pytest.warns(UserWarning, match=message) as caught:
        result = infer(y, waiting, prior, edges=EDGES, rng=loud)
    assert [each.filename for each in caught] == [__file__]
    unchecked = infer(y, waiting, prior, edges=EDGES, rng=quiet, warn=False)
    assert np.array_equal(result.log_weights, unchecked.log_weights)
    assert loud.random() == quiet.random()


def test_an_outlier_is_judged_by_its_own_covariates():
    """The value is in the middle of the data, but far out for its group."""
    x = np.tile([-20.0, 20.0], 30)
    y = np.r_[0.5, (x + SCORES[np.arange(60) * 23 % 60])[1:]]

    def simulate(theta, size, rng, x):
        return theta[0] * x + rng.standard_normal(size)

    with pytest.warns(UserWarning, match=r"\(y = 0.5\): none of"):
        infer(y, simulate, {"slope": stats.norm(1, 0.1)}, covariates=x)


def test_an_outlier_in_one_coordinate_is_named_with_its_row():
    y = pd.DataFrame({"u": SCORES, "v": SCORES[np.arange(60) * 23 % 60]})
    y.loc[7] = 0.25, -99

    def simulate(theta, size, rng):
        return theta[0] + rng.standard_normal((size, 2))

    with pytest.warns(UserWarning, match=r"\(\[u, v\] = \[0.25, -99\]\): none of"):
        infer(y, simulate, {"mu": stats.norm()}, edges=6)
