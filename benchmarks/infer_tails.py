"""How often simile.infer's open tails move a mean far, and how often it says so.

A grid gives the posterior of the data and that of their default cells, so thousands of
samples need no run of infer. The check of the tails is infer's own, and simulates.
"""

import argparse

import numpy as np
from scipy import special, stats

from benchmarks._infer_problems import PROBLEMS, moments
from benchmarks._report import save, table
from refimpl.simile._infer.layout import Layout
from refimpl.simile._infer.model import Model
from refimpl.simile._infer.tails import find_far_values

LARGE = 0.5  # an error, in exact standard deviations
CHECKED = 500  # of the samples, and every later one with a large error


def grid(first, second):
    return np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2)


def lognormal():
    """A grid, the chances below edges there, and the log-likelihood of data."""
    x = grid(np.linspace(-1.5, 1.5, 41), np.geomspace(1.6, 4, 41))

    def below(edges):
        scores = (np.log(np.maximum(edges, 1e-300)) - x[:, :1]) / x[:, 1:]
        return special.ndtr(scores)

    return x, below, lambda y: PROBLEMS["lognormal"].log_likelihood(y, x)


def negative_binomial():
    x = grid(np.geomspace(2.2, 7, 41), np.geomspace(0.5, 8, 41))
    mean, size = x.T[:, :, None]
    log_p = stats.nbinom.logpmf(np.arange(150), size, size / (size + mean))
    total = np.pad(np.cumsum(np.exp(log_p), axis=1), ((0, 0), (1, 0)))

    def below(edges):
        return total[:, np.maximum(np.ceil(edges), 0).astype(int)]

    return x, below, lambda y: log_p[:, y].sum(axis=1)


GRIDS = {"lognormal": lognormal, "negative binomial": negative_binomial}


def trial(problem, x, below, log_likelihood, rng, always_check):
    """The worst error of a mean in exact sds, and whether the check warns."""
    y = problem.data(rng)
    cells = Layout(Model(y, problem.simulate, None), None, np.inf).from_data()
    p = np.diff(below(cells.edges[0][0]), prepend=0, append=1)
    # The grid is even in the logarithm of each parameter with a log-uniform prior.
    log_prior = -((x[:, 0] / 10) ** 2) / 2 * ("mu" in problem.prior)
    log_cells = np.log(np.maximum(p, 1e-300)) @ cells.observed
    w = special.softmax(log_prior + log_cells)
    mean, sd = moments(x, special.softmax(log_prior + log_likelihood(y)))
    error = np.max(np.abs(w @ x - mean) / sd)
    if error < LARGE and not always_check:
        return error, False

    def at_each(function, points, size):
        return [function(theta, rng) for theta in points]

    far = find_far_values(cells, rng.choice(x, 100, p=w), at_each, 10**9)
    return error, far is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    samples, rng, rows = parser.parse_args().samples, np.random.default_rng(2022), []
    for name, on_a_grid in GRIDS.items():
        exact = on_a_grid()
        found = [
            trial(PROBLEMS[name], *exact, each, always_check=i < CHECKED)
            for i, each in enumerate(rng.spawn(samples))
        ]
        errors, warned = map(np.array, zip(*found, strict=True))
        is_large = errors >= LARGE
        share = f"{warned[:CHECKED].mean():.1%}"
        worst = [f"{each.max():.2f}" for each in (errors, errors[~warned])]
        rows.append([name, share, is_large.sum(), warned[is_large].sum(), *worst])
    header = ["Problem", f"Warned, of the first {CHECKED}", f"Errors over {LARGE}"]
    header += ["Of those, warned", "Largest error", "Largest with no warning"]
    save(
        "infer_tails",
        f"{samples:,} samples of 200 from each model. The error is what the cells "
        "alone give the worse mean, in exact standard deviations:",
        table(header, rows),
        command=f"infer_tails --samples {samples}",
        packages=["numpy", "scipy"],
    )


if __name__ == "__main__":
    main()
