"""The files that cobaya and GetDist write, and what people then do to them."""

import logging
import shutil
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refimpl import fastslow, mcmc
from tests.peers import Peer, import_peer

cobaya = Peer("cobaya")
MCSamples = Peer("getdist", "MCSamples")
loadMCSamples = Peer("getdist", "loadMCSamples")

PARAMETERS = {
    "a": {"prior": {"min": -9, "max": 9}, "latex": r"\alpha\!_1"},
    "b": {"prior": {"dist": "norm", "loc": 0, "scale": 10}},
    "c": {"prior": {"dist": "halfnorm", "loc": 1e-5, "scale": 3}},
    "on": {"prior": [0, 6], "periodic": True, "latex": "N"},
    "u": {"prior": {"loc": 1, "scale": 2}, "drop": True},
    "twice": {"value": lambda u: 2 * u, "min": 0},
    "fixed": 3,
    "s": {"derived": "lambda a, b: a + b", "max": np.inf},
}
SAMPLED = ["a", "b", "c", "on", "u"]
RANGES = {
    "a": (-9, 9),
    "c": (1e-5, None),
    "on": (0, 6),
    "u": (1, 3),
    "twice": (0, None),
    "fixed": (3, 3),
}


def likelihood(a, b, c, on, twice, fixed):
    return -(a * a + b * b) / 2


def run_quietly(info):
    with pytest.MonkeyPatch.context() as patch:
        # With numba in sight, cobaya compiles for longer than all these tests take.
        patch.setitem(sys.modules, "numba", None)
        import_peer("cobaya.functions")
    with warnings.catch_warnings(action="ignore"):
        return cobaya.run(info, debug=logging.ERROR)[1]


def run_cobaya(output, parameters=PARAMETERS, function=likelihood, name="g", **mcmc):
    chosen = {"max_samples": 150, "Rminus1_stop": 0, "seed": 1, "measure_speeds": False}
    chosen["learn_every"] = 10**9
    info = {"likelihood": {name: function}, "params": parameters}
    info |= {"sampler": {"mcmc": chosen | mcmc}, "output": str(output)}
    return run_quietly(info).products()["sample"]


def copy_of(root, tmp_path):
    shutil.copytree(root.parent, tmp_path / "copy")
    return tmp_path / "copy" / root.name


def edit(root, ending, old, new):
    path = root.with_name(root.name + ending)
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    root, other = (tmp_path_factory.mktemp("cobaya") / "c" for _ in range(2))
    run_cobaya(root)
    run_cobaya(other, seed=2)
    shutil.copy(f"{other}.1.txt", f"{root}.2.txt")
    return root


@pytest.fixture(scope="module")
def hot(tmp_path_factory):
    """A standard normal, sampled at temperature 4."""
    root = tmp_path_factory.mktemp("cobaya") / "c"
    free = {"a": {"prior": [-20, 20], "ref": 0, "proposal": 1}}
    sample = run_cobaya(
        root, free, "lambda a: -a * a / 2", temperature=4, max_samples=1500
    )
    return root, sample


def test_cobayas_settings_are_read(plain):
    chains = fastslow.read_chains(plain)
    assert [name for name in chains.names if name not in chains.derived] == SAMPLED
    assert chains.labels == {"a": r"\alpha\!_1", "on": "N"}
    assert (chains.ranges, chains.periodic) == (RANGES, ("on",))
    theirs = loadMCSamples(str(plain), no_cache=True)
    assert chains.r_minus_one() == pytest.approx(theirs.getGelmanRubin(), rel=1e-8)
    assert (chains.temperature, chains.burn_removed) == (1, False)


def test_a_folder_may_be_the_root_and_a_name_may_hold_spaces(tmp_path):
    sample = run_cobaya(f"{tmp_path}/", name="my own data", max_samples=20)
    for root in tmp_path, f"{tmp_path}/":
        chains = fastslow.read_chains(root)
        assert list(chains.names) == list(sample.data.columns[2:])
        assert (chains.derived[-1], chains.ranges) == ("chi2__my own data", RANGES)


def test_a_tempered_chain_is_cooled(hot):
    root, sample = hot
    chains = fastslow.read_chains(root)
    variance = chains.covariance().loc["a", "a"]
    assert variance == pytest.approx(sample.cov()[0, 0], rel=1e-5)
    steps = np.repeat(sample["a"].to_numpy(), sample["weight"].to_numpy(int))
    weights = np.exp(-3 / 8 * steps**2)
    error = mcmc.mcse((weights * (steps**2 - 1))[None]) / weights.mean()
    assert abs(variance - 1) < 4 * error < 0.5
    exact = -(chains.draws[0][:, 0] ** 2) / 2 - np.log(40)
    np.testing.assert_allclose(chains.log_density[0], exact, rtol=1e-6)
    assert "cooled from temperature 4" in repr(chains)


@pytest.mark.parametrize(
    "route", ["GetDist", "cooled by GetDist", "post", "ours", "no settings", "edited"]
)
def test_a_chain_is_cooled_exactly_once(hot, route, tmp_path):
    root, new = copy_of(hot[0], tmp_path), tmp_path / "new"
    right = fastslow.read_chains(root)
    if "GetDist" in route:
        samples = loadMCSamples(str(root), no_cache=True)
        if "cooled" in route:
            samples.cool()
        samples.saveAsText(str(new))
    elif route == "post":
        post = {"suffix": "p", "add": {"params": {"n": {"derived": "lambda a: -a"}}}}
        run_quietly({"output": str(root), "post": post})
        new = f"{root}.post.p"
    elif route == "ours":
        fastslow.write_chains(new, right)
    elif route == "edited":
        edit(new := root, ".updated.yaml", "temperature: 4", "temperature: 1")
    else:
        root.with_name("c.updated.yaml").unlink()
        with pytest.warns(UserWarning, match="updated.yaml is missing"):
            fastslow.write_chains(new, fastslow.read_chains(root))
    sd = fastslow.read_chains(new).summary().loc["a", "sd"]
    assert sd == pytest.approx(right.summary().loc["a", "sd"], rel=1e-4)


def test_a_temperature_that_was_cut_off_is_never_lost_in_silence(hot, tmp_path):
    loadMCSamples(str(hot[0]), no_cache=True).saveAsText(str(tmp_path / "g"))
    path = tmp_path / "g.properties.ini"
    text = path.read_text("utf-8")
    for length in range(text.index("temperature=4") + len("temperature=4")):
        path.write_text(text[:length], "utf-8")
        with pytest.raises((ValueError, UserWarning), match=r"g\.properties\.ini"):
            fastslow.read_chains(tmp_path / "g")
    path.unlink()
    with pytest.warns(UserWarning, match="a temperature of about 4, and none"):
        fastslow.read_chains(tmp_path / "g")


@pytest.mark.parametrize(("centre", "sd"), [(0, 1), (0, 30), (1, 10), (3, 1), (30, 3)])
def test_a_prior_is_not_taken_for_a_temperature(centre, sd, tmp_path):
    precision = 1 + sd**-2
    a = np.random.default_rng(1).normal(
        centre / sd**2 / precision, precision**-0.5, 200
    )
    minus_log_posterior = (a**2 + ((a - centre) / sd) ** 2) / 2
    np.savetxt(tmp_path / "c.txt", np.c_[np.ones(200), minus_log_posterior, a, a**2])
    (tmp_path / "c.paramnames").write_text("a\nchi2*\n")
    assert fastslow.read_chains(tmp_path / "c").temperature == 1  # and no warning


def test_cooling_says_when_little_is_left(hot):
    with pytest.warns(UserWarning, match=r"weight on about \d+ of 30 rows"):
        fastslow.read_chains(hot[0], burn_in=0.98)


def test_two_temperatures_are_not_mixed(hot, tmp_path):
    root = copy_of(hot[0], tmp_path)
    free = {"a": {"prior": [-20, 20]}}
    run_cobaya(tmp_path / "d", free, "lambda a: -a * a / 2", max_samples=20)
    shutil.copy(tmp_path / "d.1.txt", f"{root}.2.txt")
    with pytest.raises(ValueError, match=r"temperature 4 and c\.2\.txt at 1"):
        fastslow.read_chains(root)


def test_post_processing_changes_the_description(plain, tmp_path):
    root = copy_of(plain, tmp_path)
    added = {"a": {"prior": {"min": -8, "max": 7}}, "n": {"derived": "lambda a: -a"}}
    post = {"suffix": "p", "skip": 0.2, "remove": {"params": {"s": None}}}
    post["add"] = {"params": added}
    run_quietly({"output": str(root), "post": post})
    chains = fastslow.read_chains(f"{root}.post.p", burn_in=0.5)
    assert chains.ranges["a"] == (-8, 7)
    assert chains.derived[:2] == ("twice", "n")
    assert [len(x) for x in chains.draws] == [120, 120]


def test_post_processing_that_is_kept_apart(plain, tmp_path):
    root = copy_of(plain, tmp_path)
    post = "post: {skip: 0.3, add: {params: {a: {prior: [-8, 7]}}}}\n"
    edit(root, ".updated.yaml", "params:\n  a:", f"{post}params:\n  a:")
    chains = fastslow.read_chains(root)
    assert (chains.ranges["a"], chains.burn_removed) == ((-8, 7), True)
    assert chains.labels["a"] == r"\alpha\!_1"


@pytest.mark.parametrize(
    "value",
    [
        "!!python/object/apply:os.mkdir [{mark}]",
        "!!python/name:no_such_module.function ''",
        "!defaults [no_such_file]",
        "!path ${{HOME}}/data",
        "import_module('os').mkdir('{mark}')",
    ],
)
def test_tags_are_passed_over_and_nothing_is_run(plain, value, tmp_path):
    root, mark = copy_of(plain, tmp_path), tmp_path / "mark"
    edit(
        root, ".updated.yaml", "external: true", f"external: {value}".format(mark=mark)
    )
    assert fastslow.read_chains(root).ranges == RANGES
    assert not mark.exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min: -9", "min: 10", "the limits 10.0 and 9.0 are not in order"),
        ("min: -9", "min: -9,5", "the min of 'a' is '-9,5'"),
        ("min: -9", "min: [1]", "the min of 'a' is not one value"),
        ("      min: -9", "\tmin: -9", r"line \d+: it is not YAML"),
        ("min: -9", "<<: {min: -9}", "<< are not followed"),
        ("dist: halfnorm", "dist: describe", "prior of 'c' is no distribution"),
        ("scale: 3", "scale: -3", "prior of 'c' is no halfnorm"),
        ("scale: 3", "width: 3", "prior of 'c' is no halfnorm"),
        ("\n  b:\n", "\n  other:\n", "it samples 'other'"),
        ("\nparams:", "\nparams: !defaults [more]\nrest:", "params is not written out"),
        ("\nparams:", "\nrest:", "it lists no params"),
        ("temperature: 1", "temperature: 0", "temperature must be a positive"),
    ],
)
def test_damaged_settings_are_refused(plain, old, new, message, tmp_path):
    root = copy_of(plain, tmp_path)
    edit(root, ".updated.yaml", old, new)
    with pytest.raises(ValueError, match=rf"updated\.yaml.*{message}"):
        fastslow.read_chains(root)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(share=st.floats(0, 1))
def test_settings_that_were_cut_off_never_pass_for_others(
    plain, share, tmp_path_factory
):
    root = copy_of(plain, tmp_path_factory.mktemp("cut"))
    path = root.with_name("c.updated.yaml")
    lines = path.read_text("utf-8").splitlines(keepends=True)
    path.write_text("".join(lines[: int(share * len(lines))]), "utf-8")
    try:
        chains = fastslow.read_chains(root)
    except (ValueError, UserWarning):
        return
    assert [name for name in chains.names if name not in chains.derived] == SAMPLED


@pytest.mark.parametrize(
    ("old", "new"),
    [("weight", "wieght"), (" a ", " "), (" b ", " b b2 "), (" b ", ",b,")],
)
def test_a_garbled_header_is_reported(plain, old, new, tmp_path):
    root = copy_of(plain, tmp_path)
    edit(root, ".1.txt", old, new)
    with pytest.warns(UserWarning, match=r"c\.1\.txt, line 1.*c\.2\.txt are used"):
        assert fastslow.read_chains(root).ranges == RANGES
    root.with_name("c.2.txt").unlink()
    with pytest.warns(UserWarning, match="line 1: a header must.*called x0") as caught:
        fastslow.read_chains(root)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_remark_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "c.txt").write_text("# made by the program of last week\n1 0 2 3\n")
    assert fastslow.read_chains(tmp_path / "c").names == ("x0", "x1")


@pytest.fixture
def from_getdist(tmp_path):
    draws = np.random.default_rng(1).uniform(size=(2, 50, 3))
    samples = MCSamples(
        samples=list(draws),
        loglikes=list(draws[..., 0]),
        names=["phi", "y", "z*"],
        labels=[r"\phi", "y", "z"],
        ranges={"phi": [0, 1, True], "y": [0, None]},
        settings={"ignore_rows": 0.2},
    )
    samples.saveChainsAsText(str(tmp_path / "g"))
    return tmp_path / "g"


@pytest.mark.parametrize(
    ("properties", "burn_in", "rows"),
    [
        (None, 0.5, 40),
        ("burn_removed = True\nlabel = a = b", 0.5, 40),
        ("burn_removed=F", 0.5, 20),
        ("ignore_rows = 0.25", None, 30),
        ("# first\nignore_rows = 5\nEND\nanything", None, 35),
    ],
)
def test_burn_in_is_removed_as_getdist_removes_it(
    from_getdist, properties, burn_in, rows
):
    if properties:
        from_getdist.with_name("g.properties.ini").write_text(properties)
    chains = fastslow.read_chains(from_getdist, burn_in=burn_in)
    theirs = loadMCSamples(
        str(from_getdist), no_cache=True, settings={"ignore_rows": burn_in or 0}
    )
    assert [len(x) for x in chains.draws] == [rows, rows]
    np.testing.assert_allclose(chains.mean(), theirs.getMeans(), 1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("burn_removed = perhaps", "line 1: burn_removed is 'perhaps'"),
        ("\nburn_removed: T", "line 2: write each setting"),
        ("INCLUDE(other.ini)", "line 1: write each setting"),
        ("temperature = 2\ntemperature = 3", "line 2: temperature is set twice"),
        ("temperature = -2", "line 1: temperature is -2"),
        ("ignore_rows = 0,3", "line 1: '0,3' is not a number"),
    ],
)
def test_damaged_properties_are_refused(from_getdist, text, message):
    from_getdist.with_name("g.properties.ini").write_text(text)
    with pytest.raises(ValueError, match=message):
        fastslow.read_chains(from_getdist)


@pytest.mark.parametrize(
    "text", ["", "# by hand\n", "label=", "sampler=mc", "sampler=mcmc\ntemperature="]
)
def test_properties_that_look_cut_off_are_reported(from_getdist, text):
    from_getdist.with_name("g.properties.ini").write_text(text)
    with pytest.warns(UserWarning, match=r"g\.properties\.ini.*may have been cut off"):
        fastslow.read_chains(from_getdist)


@pytest.mark.parametrize("flag", ["periodic", "T", "True", "true", "F", "False", ""])
def test_every_spelling_of_periodic(from_getdist, flag):
    edit(from_getdist, ".ranges", "periodic", flag)
    theirs = loadMCSamples(str(from_getdist), no_cache=True).ranges.periodic
    assert set(fastslow.read_chains(from_getdist).periodic) == theirs
    assert bool(theirs) == (flag not in ("F", "False", ""))


@pytest.mark.parametrize(
    ("written", "meant"),
    [(r"!Omega_{!rm b}", r"\Omega_{\rm b}"), (r"a\!b", r"a\!b"), ("n!", "n!")],
)
def test_an_exclamation_mark_may_stand_for_a_backslash(from_getdist, written, meant):
    edit(from_getdist, ".paramnames", r"\phi", written)
    assert fastslow.read_chains(from_getdist).labels["phi"] == meant


def test_a_fixed_column_is_left_out_of_r_minus_one(tmp_path):
    draws = np.random.default_rng(1).normal(size=(2, 30, 1))
    for i, x in enumerate(draws, start=1):
        np.savetxt(tmp_path / f"c_{i}.txt", np.c_[np.ones((30, 2)), x, np.full(30, 3)])
    (tmp_path / "c.paramnames").write_text("x\nfixed\n")
    (tmp_path / "c.ranges").write_text("fixed 3 3\n")
    chains = fastslow.read_chains(tmp_path / "c")
    assert chains.r_minus_one() == pytest.approx(mcmc.r_minus_one(draws))


def test_what_was_read_is_written_again(from_getdist, tmp_path):
    fastslow.write_chains(tmp_path / "again", fastslow.read_chains(from_getdist))
    theirs = loadMCSamples(str(tmp_path / "again"), no_cache=True)
    assert (theirs.ranges.periodic, theirs.getLower("y")) == ({"phi"}, 0)
