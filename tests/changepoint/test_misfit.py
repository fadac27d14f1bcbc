"""The default model says when the data are not its kind, and seldom otherwise."""

import warnings

import numpy as np
import pytest
from scipy import signal, stats

from refimpl import changepoint, datasets
from refimpl.changepoint._kernels.residuals import summarise


def said(x, family="normal"):
    with warnings.catch_warnings(record=True, action="always") as caught:
        changepoint.detect(x, family)
    assert [warning.filename for warning in caught] in ([], [__file__])
    return "".join(str(warning.message) for warning in caught)


def steps(rng, levels, sds, length):
    return rng.normal(np.repeat(levels, length), np.repeat(sds, length))


def ar(rng, phi):
    return signal.lfilter([1], [1, -phi], rng.normal(size=500))


T = np.linspace(0, 1, 500)
MISFITS = {
    "line": ("trend", lambda rng: rng.normal(50 * T)),
    "gentle line": ("trend", lambda rng: rng.normal(8 * T)),
    "line and jump": ("trend", lambda rng: rng.normal(15 * T + 100 * (T > 0.5))),
    "growth without noise": ("trend", lambda rng: np.exp(rng.uniform(1, 5) * T)),
    "rising counts": ("trend", lambda rng: rng.poisson(5 + 100 * T)),
    "AR 0.5": ("autocorrelation", lambda rng: ar(rng, 0.5)),
    "AR 0.9": ("autocorrelation", lambda rng: ar(rng, 0.9)),
    "AR -0.6": ("autocorrelation", lambda rng: ar(rng, -0.6)),
    "t3": ("heavy tails", lambda rng: rng.standard_t(3, 500)),
    "spikes": (
        "outliers",
        lambda rng: rng.normal(size=500) + 99 * np.isin(T, T[5::99]),
    ),
    "overdispersed counts": (
        "overdispersion",
        lambda rng: rng.negative_binomial(5, 1 / 3, 500),
    ),
    "wildly overdispersed counts": (
        "overdispersion",
        lambda rng: rng.negative_binomial(2, 1e-5, 100),
    ),
    "rounded": ("discreteness", lambda rng: (rng.normal(size=500) / 3).round()),
    "rare ones": ("discreteness", lambda rng: rng.random(500) < 0.03),
    "0/1 counts": ("discreteness", lambda rng: rng.random(500) < 0.4),
}
FITS = {
    "noise": lambda rng: rng.normal(size=rng.integers(5, 500)),
    "staircase": lambda rng: steps(rng, [0, 2, 4, 6], [1] * 4, 60),
    "variances": lambda rng: steps(rng, [0, 0, 3, 3], [1, 4, 0.5, 20], 60),
    "many": lambda rng: steps(rng, rng.normal(0, 3, 15), rng.uniform(0.5, 2, 15), 40),
    "step": lambda rng: steps(rng, [0, 1.2], [1, 1], 100),
    "blip": lambda rng: steps(rng, [0, 6, 0], [1] * 3, [100, 4, 100]),
    "flat stretch": lambda rng: steps(rng, [0, 0, 0], [1, 0, 5], 50),
    "counts": lambda rng: rng.poisson(np.repeat(rng.gamma(2, 5, 4), 80)),
    "sparse counts": lambda rng: rng.poisson(np.repeat([0.1, 1], 150)),
}


def family_of(name):
    return "poisson" if "counts" in name else "normal"


@pytest.mark.parametrize("name", MISFITS)
def test_a_misfit_is_named_and_so_is_the_cure(name):
    (sign, draw), rng = MISFITS[name], np.random.default_rng(0)
    messages = [said(draw(rng), family_of(name)) for _ in range(30)]
    hits = sum(sign in message and '"auto"' in message for message in messages)
    assert stats.binomtest(hits, 30, 0.6, "greater").pvalue < 0.01


@pytest.mark.parametrize("name", FITS)
def test_steps_in_independent_noise_draw_under_five_per_cent(name):
    rng = np.random.default_rng(1)
    count = sum(bool(said(FITS[name](rng), family_of(name))) for _ in range(300))
    assert count <= 15


def test_a_lone_cut_in_a_gentle_line_is_often_doubted():
    """About half are: the rest look just like the faintest true steps."""
    rng, doubted = np.random.default_rng(4), []
    while len(doubted) < 150:
        with warnings.catch_warnings(record=True, action="always") as caught:
            cuts = changepoint.detect(rng.normal(np.linspace(0, 1.1, 200))).changepoints
        if len(cuts):
            doubted.append(any("trend" in str(each.message) for each in caught))
    assert stats.binomtest(sum(doubted), 150, 0.3, "greater").pvalue < 0.05


def test_clean_series_draw_no_warning():
    assert not said(datasets.nile())
    assert not said(datasets.coal_disasters(), "poisson")
    for family in "normal", "poisson":
        assert not said(np.repeat([5, 1000, 5, 80], [30, 3, 30, 10]), family)


@pytest.mark.parametrize(("shift", "scale"), [(1e7, 1), (0, 1e-120), (0, -1e120)])
@pytest.mark.parametrize("name", ["line", "AR 0.5", "t3", "rounded"])
def test_the_warning_does_not_depend_on_units(name, shift, scale):
    x = MISFITS[name][1](np.random.default_rng(2))
    assert said(shift + scale * x) == said(x)


def test_the_sums_of_residuals_equal_numpys():
    x = np.random.default_rng(3).normal(size=60).round(1)
    parts = summarise(x, np.array([25]), 0.45)
    for k, part in enumerate(np.split(x, [25])):
        e, t, jumps = part - part.mean(), np.arange(len(part)), abs(np.diff(part))
        z = e / e.std()
        expected = [len(part), part.mean(), e @ e, part.min(), part.max(), e @ t]
        expected += [z[1:] @ z[:-1], z[3:] @ z[:-3], np.sum(z**4)]
        expected += [np.sum(jumps == 0), np.sum(jumps <= 0.45)]
        np.testing.assert_allclose(np.array(parts)[:, k], expected, atol=1e-9)
