import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from refimpl import mcmc, plots, simile
from tests.mcmc.helpers import short_run

PLOTS = [plots.trace, plots.autocorrelation, plots.corner]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_trace_and_autocorrelation_draw_the_chosen_chains():
    run = short_run(names=["a", "b"])
    left = plots.trace(run, parameters=["b"]).axes[0]
    np.testing.assert_array_equal([line.get_ydata() for line in left.lines], run["b"])
    assert left.get_ylabel() == "b"
    ax = plots.autocorrelation(run, max_lag=7).axes[1]
    expected = mcmc.autocorrelation(run["b"][1], max_lag=7)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), expected)


def test_corner_regions_hold_their_mass():
    draws = np.random.default_rng(1).normal([0, 9, 50], [1, 2, 5], (2, 50_000, 3))
    figure = plots.corner(draws, parameters=[0, 2], truth=[0, 9, 51], level=0.9)
    ax = figure.axes[1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x0", "x2")
    assert ax.lines[1].get_ydata()[0] == 51
    outline = ax.collections[0].get_paths()[0].vertices
    radii = np.hypot(*((outline - [0, 50]) / [1, 5]).T)
    # Smoothing over 0.8 of a bin, and the bins themselves, widen it by 1.3%.
    assert radii.mean() == pytest.approx(stats.chi(2).ppf(0.9), rel=0.025)


def area_and_perimeter(ax, whitening):
    rings = [
        ring @ whitening for ring in ax.collections[0].get_paths()[0].to_polygons()
    ]
    area = sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, rings)) / 2
    return abs(area), sum(np.hypot(*np.diff(ring, axis=0).T).sum() for ring in rings)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_corner_regions_of_few_draws_are_smooth_and_hardly_wider(correlation):
    rng = np.random.default_rng(1)
    factor = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    samples = rng.normal(size=(12, 1, 500, 2)) @ factor.T
    panels = [plots.corner(draws, level=0.68).axes[1] for draws in samples]
    shapes = [area_and_perimeter(ax, np.linalg.inv(factor).T) for ax in panels]
    area, perimeter = np.transpose(shapes)
    widening = np.sqrt(area / np.pi) / stats.chi(2).ppf(0.68)
    assert abs(widening.mean() - 1) < 0.05 + 4 * stats.sem(widening)
    assert np.mean(perimeter / np.sqrt(4 * np.pi * area)) < 1.1  # a circle has 1


@pytest.mark.parametrize(("centre", "spread", "d"), [(0.0222, 3e-4, 6), (0, 1, 2)])
def test_corner_tick_labels_do_not_overlap(centre, spread, d):
    figure = plots.corner(np.random.default_rng(1).normal(centre, spread, (1, 600, d)))
    figure.draw_without_rendering()
    shown = [
        label
        for ax in figure.axes
        for label in ax.get_xticklabels()
        if ax.get_xlim()[0] <= label.get_position()[0] <= ax.get_xlim()[1]
    ]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) >= 2 * d
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("plot", PLOTS)
def test_odd_names_stuck_chains_and_single_parameters_render(plot):
    odd = short_run(names=["$\\frac{$", "_cost in $"])
    for run in (odd, np.zeros((2, 9, 2)), odd.draws[0, :, 0] * 1e-9 + 1):
        plot(run).savefig(io.BytesIO(), format="raw", dpi=20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.trace(np.ones((2, 9, 21))), "parameters="),
        (lambda: plots.trace(np.ones((2, 9, 2)), parameters=["a"]), "'a'"),
        (lambda: plots.autocorrelation(np.ones(9), max_lag=9), "max_lag"),
        (lambda: plots.corner(np.ones((2, 9, 2)), truth=[1]), "truth"),
        (lambda: plots.corner(np.ones((2, 9, 2)), level=95), "level"),
    ],
)
def test_bad_input_leaves_no_figure(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert plt.get_fignums() == []


def widely_drawn():
    """A unit normal in two dimensions, by weighting draws that are twice as wide."""
    x = np.random.default_rng(1).normal(0, 2, (200_000, 2))
    return simile.WeightedDraws(x, -3 / 8 * (x**2).sum(axis=1), ("a", "b"), {})


def test_corner_regions_follow_the_weights():
    ax = plots.corner(widely_drawn(), level=0.9).axes[1]
    radii = np.hypot(*ax.collections[0].get_paths()[0].vertices.T)
    assert radii.mean() == pytest.approx(stats.chi(2).ppf(0.9), rel=0.025)


@pytest.mark.parametrize("door", [plots.trace, mcmc.ess, mcmc.r_minus_one])
def test_what_cannot_use_weights_refuses_them(door):
    with pytest.raises(ValueError, match="weights would be ignored"):
        door(widely_drawn())
