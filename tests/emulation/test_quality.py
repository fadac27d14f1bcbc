"""Wiggles are resolved, and a poor fit says so."""

import numpy as np
import pytest
from scipy.special import ndtr

from refimpl import emulation, simile
from refimpl.emulation._process import fit_process, make_process
from refimpl.examples import lognormal

NEW = np.linspace(0.05, 0.95, 333)


@pytest.mark.parametrize(
    ("size", "cycles", "slope"),
    [(80, 15, 0), (20, 4, 0), (200, 45, 0), (700, 150, 0), (80, 15, 30)],
)
def test_a_resolved_wiggle_is_not_noise(size, cycles, slope):
    def function(x):
        return slope * x + np.sin(2 * np.pi * cycles * x)

    x = np.linspace(0, 1, size)
    predicted = emulation.fit(x, function(x)).predict(NEW[:, None])
    np.testing.assert_allclose(predicted, function(NEW), atol=1e-3)


def test_a_wiggle_along_one_input_is_found():
    def function(x):
        return np.sin(24 * np.pi * x[:, 0]) + x[:, 1]

    x = emulation.latin_hypercube([(0, 1)] * 2, 200, sweeps=3, rng=1)
    new = np.column_stack([NEW, np.full(len(NEW), 0.5)])
    assert emulation.fit(x, function(x)).validate(new, function(new)).rmse < 0.1


@pytest.mark.one_stream("on this design the first search barely sees the wiggles")
def test_wiggles_that_only_the_first_search_glimpses_are_followed_up():
    """The 17th component of chapter 15's curves, which hold no noise."""
    x = emulation.latin_hypercube([(-2, 2)] * 2, 500, rng=1)
    edges = simile.Intervals(lognormal.data(), 100).edges[0][1:-1]
    curves = ndtr((np.log(edges) - x[:, :1]) / np.exp(x[:, 1:]))
    s = emulation.textbook.principal_components(curves / curves.std(0), 17)[1][:, -1]
    found = fit_process(x / x.std(0), s / s.std(), share=1e-8, cross_validate=True)
    assert np.median(np.abs(found.misses)) < 0.05


def test_noise_is_still_noise():
    x = np.linspace(0, 1, 200)
    y = np.sin(5 * x) + np.random.default_rng(1).normal(0, 0.1, 200)
    check = emulation.fit(x, y).validate(NEW, np.sin(5 * NEW))
    assert check.rmse < 0.04


def test_each_miss_is_that_of_a_fit_to_the_other_points():
    rng = np.random.default_rng(1)
    z = rng.standard_normal((25, 2))
    s = np.sin(z[:, 0]) + 0.1 * rng.standard_normal(25)
    found = fit_process(z, s, cross_validate=True)
    rest = make_process(*found[:3]).fit(z[1:], s[1:])
    mean, sd = rest.predict(z[:1], return_std=True)
    assert found.misses[0] == pytest.approx(s[0] - mean[0], abs=1e-5)
    expected = sd[0] ** 2 + found.variance * found.nugget
    assert found.miss_variances[0] == pytest.approx(expected, rel=1e-3)


X = np.linspace(0, 1, 60)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (1e-9 * np.sin(5000 * X**2), "the output .* add points"),
        ({"good": X, "bad": np.sin(5000 * X**2)}, "output 'bad'"),
        (X > 0.5, "at row (29|30). A jump"),
        (np.eye(60), "set n_components higher"),
    ],
)
def test_a_poor_fit_warns(outputs, message):
    with pytest.warns(UserWarning, match=message) as caught:
        warned = emulation.fit(X, outputs)
    assert [each.filename for each in caught] == [__file__]
    assert caught[0].message.emulator is warned
    quiet = emulation.fit(X, outputs, warn=False)
    np.testing.assert_equal(quiet.to_arrays(), warned.to_arrays())
