"""Other libraries' draws give what the same draws give in our layout."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from refimpl import mcmc, plots
from refimpl._engine import read_draws
from tests.mcmc.helpers import import_arviz, short_run
from tests.peers import import_peer

X = np.random.default_rng(1).normal(size=(4, 60, 3)).cumsum(axis=1)
NAMES = ["mu", "theta[p]", "theta[q]"]
OURS = ("chain", "draw", "parameter")


@pytest.fixture
def xr():
    return import_peer("xarray")


@pytest.fixture
def posterior(xr):
    variables = {
        "mu": (("draw", "chain"), X[:, :, 0].T),
        "theta": (("school", "chain", "draw"), np.moveaxis(X[:, :, 1:], 2, 0)),
    }
    return xr.Dataset(variables, {"school": ["p", "q"]})


def assert_read(given, names, expected=X):
    found = read_draws(given)
    np.testing.assert_array_equal(found.draws, expected, strict=True)
    assert found.names == names
    for statistic in mcmc.rhat, mcmc.ess, mcmc.mcse, mcmc.autocorrelation:
        np.testing.assert_array_equal(statistic(given), statistic(expected))


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize(
    "dims", [OURS, ("Walkers", "step", "k"), ("run", "draw", "param")]
)
def test_dimensions_in_any_order(xr, dims, order):
    data = xr.DataArray(X, {dims[2]: NAMES}, dims)
    assert_read(data.transpose(*[dims[i] for i in order]), NAMES)


def test_xarray_without_telling_names_goes_by_position(xr):
    assert_read(xr.DataArray(X), None)
    assert_read(xr.DataArray(X[:, :, 0], dims=["run", "draw"]), None, X[:, :, 0])
    assert_read(xr.DataArray(X, dims=["chain", "time", "k"]), None)


def test_a_dataset_and_its_parts(posterior):
    assert_read(posterior, NAMES)
    assert_read(dict(posterior), NAMES)
    assert_read(posterior.stack(sample=("chain", "draw")), NAMES)
    assert_read(posterior["mu"], ["mu"], X[:, :, 0])
    assert_read(posterior.isel(chain=2), NAMES, X[2:3])
    one = posterior.assign_coords(chain=range(4))["theta"].sel(chain=2)
    assert_read(one, NAMES[1:], X[2:3, :, 1:])


def test_a_tree_as_arviz_1_makes_it(xr, posterior):
    tree = xr.DataTree.from_dict({"prior": posterior * 2, "posterior": posterior})
    assert_read(tree, NAMES)
    assert_read(tree["prior"], NAMES, 2 * X)
    with pytest.raises(ValueError, match=r"groups \['prior'\] but no posterior"):
        mcmc.rhat(xr.DataTree.from_dict({"prior": posterior}))


def test_a_run_comes_back_from_arviz_and_from_a_table():
    arviz, run = import_arviz(), short_run(names=["draws", "b"])
    for given in run.to_arviz(), run.to_frame(), run.to_frame().reset_index():
        assert_read(given, ["draws", "b"], run.draws)
    theirs = arviz.rhat(run.to_arviz())
    np.testing.assert_allclose(
        mcmc.rhat(run.to_arviz()), [theirs["draws"], theirs["b"]]
    )


def test_tables():
    index = pd.MultiIndex.from_product(
        [range(4), range(60)], names=[".chain", ".iteration"]
    )
    table = pd.DataFrame(X.reshape(-1, 3), index, NAMES)
    shuffled = table.reset_index().assign(**{".draw": range(240)}).iloc[::-1]
    assert_read(shuffled, NAMES)
    assert_read(table["mu"], ["mu"], X[:, :, 0])
    assert_read(table["mu"].unstack(".chain"), None, X[:, :, 0])
    assert_read(table["mu"].unstack(".iteration"), None, X[:, :, 0])
    with pytest.raises(ValueError, match=r"lengths \[59, 60, 60, 60\]"):
        mcmc.rhat(table.iloc[1:])


def test_a_table_for_each_chain_is_aligned_by_name():
    tables = [pd.DataFrame(x, columns=NAMES) for x in X]
    tables[2] = tables[2].iloc[:, ::-1]
    assert_read(tables, NAMES)
    assert_read([table.to_dict("list") for table in tables], NAMES)
    assert_read(tables[:1], NAMES, X[:1])
    with pytest.raises(ValueError, match=r"pass \[draws\] if it is one chain"):
        mcmc.ess(tables[0])
    with pytest.raises(ValueError, match=r"shapes \[\(60, 3\), \(59, 3\)\]"):
        mcmc.ess([tables[0], tables[1].iloc[1:]])


def test_dicts():
    names = ["mu", "theta[0]", "theta[1]"]
    assert_read({"mu": X[:, :, 0].tolist(), "theta": X[:, :, 1:]}, names)
    assert_read({"mu": X[0, :, 0], "theta": X[0, :, 1:]}, names, X[:1])
    for bad in {}, {"a": X[:, :, 0], "b": X[:, 1:, 0]}:
        with pytest.raises(ValueError, match="same chains and draws"):
            mcmc.rhat(bad)


def test_names_choose_parameters(posterior):
    expected = mcmc.r_minus_one(X, parameters=[2])
    assert mcmc.r_minus_one(posterior, parameters=["theta[q]"]) == expected
    for plot in plots.ranks, plots.autocorrelation:
        assert [ax.get_title() for ax in plot(posterior).axes] == NAMES
    assert plots.corner(posterior, parameters="mu").axes[0].get_xlabel() == "mu"


def test_an_emcee_sampler_and_its_array():
    sampler = import_peer("emcee").EnsembleSampler(8, 3, lambda x: -x @ x / 2)
    sampler.run_mcmc(X[0, :8], 40)
    assert_read(sampler, None, sampler.get_chain().swapaxes(0, 1))
    with pytest.warns(UserWarning, match="40 chains of 8 draws .* np.swapaxes"):
        mcmc.rhat(sampler.get_chain())


@pytest.mark.parametrize(
    "call", [mcmc.ess, mcmc.autocorrelation, mcmc.r_minus_one, plots.autocorrelation]
)
def test_a_doubtful_array_is_questioned_once(call):
    with pytest.warns(UserWarning, match="60 chains of 4 draws") as caught:
        call(X.swapaxes(0, 1)[:, :, :1])
    assert [warning.filename for warning in caught] == [__file__]


def test_the_draws_themselves_can_give_a_layout_away():
    walkers = np.random.default_rng(1).normal(size=(50, 64, 2)).cumsum(axis=0)
    with pytest.warns(UserWarning, match=r"swapaxes\(draws, 0, 1\)"):
        mcmc.rhat(walkers)
    assert mcmc.rhat(walkers.swapaxes(0, 1)).shape == (2,)
    with pytest.warns(UserWarning, match=r"swapaxes\(draws, 1, 2\)"):
        mcmc.rhat(np.random.default_rng(1).normal(size=(4, 5, 100)))


def many_parameters(kind, chains, n, d, memory):
    """Draws of shape (chains, n, d), each with that correlation to the last."""
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(chains, 100 + n, d))
    z = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)[:, 100:]
    return {
        "alike": z,
        "means": z + rng.normal(size=d),
        "spreads": z * 10 ** rng.uniform(-9, 9, d),
        "curve": z.cumsum(axis=2) / np.sqrt(d) + np.sin(np.arange(d) / 9),
        "binary": z > rng.normal(size=d),
        "shared term": z / 10 + z[:, :, :1],
        "with warm-up": z + 100 * 0.5 ** np.c_[:n],
        "smooth prior": lfilter([1], [1, -0.95], z, axis=2),
    }[kind]


@pytest.mark.parametrize("shape", [(4, 1000, 50), (2, 500, 100), (4, 200, 600)])
@pytest.mark.parametrize("kind", ["means", "spreads", "curve", "binary"])
def test_many_parameters_are_not_taken_for_draws(kind, shape):
    x = many_parameters(kind, *shape, memory=0.5)
    assert read_draws(x).draws.shape == shape
    with pytest.warns(UserWarning, match=r"swapaxes\(draws, 1, 2\)"):
        read_draws(x.swapaxes(1, 2))


@pytest.mark.parametrize("memory", [-0.5, 0, 0.99])
@pytest.mark.parametrize(
    "kind", ["alike", "shared term", "with warm-up", "smooth prior"]
)
def test_parameters_that_are_all_alike_are_not_questioned(kind, memory):
    for shape in (2, 60, 300), (4, 50, 50), (1, 100, 200):
        x = many_parameters(kind, *shape, memory)
        assert read_draws(x).draws.shape == shape


def test_many_short_chains_are_believed_when_labelled(xr):
    run = short_run(chains=30, draws=10, warmup=0, covariance=0.1)
    labelled = xr.DataArray(run.draws, dims=OURS)
    np.testing.assert_array_equal(mcmc.rhat(labelled), run.summary()["rhat"])


def test_labels_that_do_not_settle_it_are_refused(xr):
    with pytest.raises(ValueError, match="rename those of the chains"):
        mcmc.rhat(xr.DataArray(X, dims=["draw", "u", "v"]))
