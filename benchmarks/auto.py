"""False alarms and power of `detect(x, "auto")`, beside those of the plain models."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.signal import lfilter

from benchmarks._report import save, table
from refimpl import changepoint

Generator = np.random.Generator
REACH = 10  # positions within which a change counts as found


def autoregressive(rng: Generator, phi: float, n: int) -> np.ndarray:
    return lfilter([1], [1, -phi], rng.normal(size=n + 100))[100:]


def ramp(n: int) -> np.ndarray:
    return np.linspace(0, 1, n)


def season(n: int) -> np.ndarray:
    return 5 * np.sin(np.arange(n) * np.pi / 6)


def rain(rng: Generator, chances: np.ndarray, memory: float = 0.0) -> np.ndarray:
    """Gamma amounts on wet days, which have these chances and this autocorrelation."""
    is_wet = rng.random(len(chances)) < chances
    for t in np.flatnonzero(rng.random(len(chances) - 1) < memory):
        is_wet[t + 1] = is_wet[t]
    return is_wet * rng.gamma(0.7, 8, len(chances))


NOISES: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "independent normal": lambda rng, n: rng.normal(size=n),
    "AR(1), 0.5": lambda rng, n: autoregressive(rng, 0.5, n),
    "AR(1), 0.8": lambda rng, n: autoregressive(rng, 0.8, n),
    "Student's t, 3 degrees of freedom": lambda rng, n: rng.standard_t(3, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "a line that rises 3 sd": lambda rng, n: rng.normal(3 * ramp(n)),
    "a line that rises 15 / √n sd": lambda rng, n: rng.normal(15 / n**0.5 * ramp(n)),
    "twentyfold growth": lambda rng, n: rng.normal(np.exp(3 * ramp(n)), 0.1),
    "a season of 5 sd": lambda rng, n: rng.normal(season(n)),
    "0/1, rate 0.5": lambda rng, n: rng.binomial(1, 0.5, n),
    "0/1, rate 0.05": lambda rng, n: rng.binomial(1, 0.05, n),
    "Poisson, rate 3": lambda rng, n: rng.poisson(3, n),
    "counts with 3 times the Poisson variance": lambda rng, n: rng.negative_binomial(
        5, 1 / 3, n
    ),
    "counts whose rate climbs from 2 to 12": lambda rng, n: rng.poisson(
        2 + 10 * ramp(n)
    ),
    "rounded to 3 sd": lambda rng, n: np.round(rng.normal(size=n) / 3),
    "rain, in wet and dry spells": lambda rng, n: rain(rng, np.full(n, 0.4), 0.4),
    "counts near 5, half of them made 0": lambda rng, n: rng.poisson(
        5 * rng.integers(2, size=n)
    ),
}
# Not stationary, so its turns may rightly be called changes.
WALK = {"random walk": lambda rng, n: rng.normal(size=n).cumsum()}

HALVES = np.repeat([0.0, 1.0], 100)
SIGNALS: dict[str, tuple[Callable[[Generator], np.ndarray], list[int]]] = {
    "levels 0, 1.5, 0 in 210 points": (
        lambda rng: rng.normal(np.repeat([0, 1.5, 0], 70)),
        [70, 140],
    ),
    "levels 0, 1.5, 3 in 210 points": (
        lambda rng: rng.normal(np.repeat([0, 1.5, 3], 70)),
        [70, 140],
    ),
    "a step of 1 sd": (lambda rng: rng.normal(HALVES), [100]),
    "a step of 4 sd on a trend of 10": (
        lambda rng: rng.normal(4 * HALVES + 10 * ramp(200)),
        [100],
    ),
    "a step of 0.8 sd in eight series": (
        lambda rng: rng.normal(0.8 * HALVES[:, None], size=(200, 8)),
        [100],
    ),
    "a step of 2 sd under a season of 5": (
        lambda rng: rng.normal(2 * HALVES + season(200)),
        [100],
    ),
    "a step of 3 in AR(1) noise, 0.5": (
        lambda rng: 3 * HALVES + autoregressive(rng, 0.5, 200),
        [100],
    ),
    "a step of 2 in t noise": (lambda rng: 2 * HALVES + rng.standard_t(3, 200), [100]),
    "sd 1, then 3": (lambda rng: rng.normal(0, 1 + 2 * HALVES), [100]),
    "counts, rate 3, then 6": (lambda rng: rng.poisson(3 + 3 * HALVES), [100]),
    "0/1, rate 0.2, then 0.7": (lambda rng: rng.binomial(1, 0.2 + HALVES / 2), [100]),
    "rain on 10% of days, then 70%": (lambda rng: rain(rng, 0.1 + 0.6 * HALVES), [100]),
}


def is_found(fit: changepoint.Segmentation, truth: list[int]) -> bool:
    found = fit.changepoints
    return len(found) == len(truth) and bool(abs(found - truth).max() <= REACH)


def auto(x: np.ndarray) -> changepoint.Segmentation:
    return changepoint.detect(x, "auto", progress=False)


def default(x: np.ndarray) -> tuple[changepoint.Segmentation, bool]:
    """Fit "poisson" to integers and "normal" to the rest, and say if it warned."""
    family = "poisson" if x.dtype.kind == "i" else "normal"
    with warnings.catch_warnings(record=True, action="always") as said:
        return changepoint.detect(x, family, progress=False), bool(said)


def share(flags: Iterable[object]) -> str:
    return f"{np.mean([bool(flag) for flag in flags]):.0%}"


def false_alarms(rng: Generator, trials: int) -> Iterator[list[str]]:
    for name, draw in (NOISES | WALK).items():
        sizes = [(100, 2 * trials), (1000, trials), (5000, trials // 2)]
        groups = [[draw(rng, n) for _ in range(count)] for n, count in sizes]
        rates = [share(len(auto(x).labels) for x in series) for series in groups]
        plain = [default(x) for x in groups[1]]
        warned = [has_warned for fit, has_warned in plain if len(fit.labels)]
        cut = share(len(fit.labels) for fit, _ in plain)
        yield [name, *rates, cut, share(warned) if warned else "-"]


def power(rng: Generator, trials: int) -> Iterator[list[str]]:
    for name, (draw, truth) in SIGNALS.items():
        series = [draw(rng) for _ in range(trials)]
        narrow = "refused"
        if series[0].ndim == 1:
            narrow = share(is_found(default(x)[0], truth) for x in series)
        yield [name, share(is_found(auto(x), truth) for x in series), narrow]


def needless_warnings(rng: Generator, trials: int) -> Iterator[list[str]]:
    def steps(levels: np.ndarray, n: int) -> np.ndarray:
        return levels[np.arange(n) * len(levels) // n]

    kinds: dict[str, Callable[[int, int], np.ndarray]] = {
        "normal": lambda k, n: rng.normal(steps(rng.normal(0, 2, k), n)),
        "normal, one barely visible step": lambda k, n: rng.normal(
            steps(np.array([0, 11 / n**0.5]), n)
        ),
        "Poisson": lambda k, n: rng.poisson(steps(rng.gamma(2, 4, k), n)),
    }
    for name, draw in kinds.items():
        rates = [
            share(default(draw(k, n))[1] for k in rng.integers(1, 7, trials))
            for n in (30, 200, 1000)
        ]
        yield [name, *rates]


def main() -> None:
    warnings.filterwarnings("ignore", "x keeps falling back")  # the cut still counts
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    trials, rng = parser.parse_args().trials, np.random.default_rng(2026)
    errors = [f"{100 * (0.09 / (m * trials)) ** 0.5:.0f}" for m in (2, 1, 0.5)]
    save(
        "auto",
        f"Share of series with no change that get any change-point, among {2 * trials} "
        f"of 100 points, {trials} of 1,000 and {trials // 2} of 5,000. A share of 10% "
        f"has a standard error of {errors[0]}, {errors[1]} and {errors[2]} points. The "
        'plain model is "poisson" for counts and 0/1 data, and otherwise "normal". The '
        "last column is the share of the series that it cuts on which it also warns:",
        table(
            ["Series", "auto, 100", "1,000", "5,000", "plain, 1,000", "warned of"],
            list(false_alarms(rng, trials)),
        ),
        f"Share of {2 * trials} series that get exactly their changes, each within "
        f"{REACH} positions; the standard error is at most "
        f"{50 / (2 * trials) ** 0.5:.1f} points. A single change is in the middle of "
        "200 points:",
        table(["Signal", "auto", "plain"], list(power(rng, 2 * trials))),
        f"Share of {4 * trials} series, of one to six random levels in independent "
        "noise, on which the plain model warns though it is right. The barely visible "
        "step is 11 / √n sd, in the middle, and is the hardest to tell from a line:",
        table(
            ["Noise", "30 points", "200", "1,000"],
            list(needless_warnings(rng, 4 * trials)),
        ),
        command="auto" if trials == 100 else f"auto --trials {trials}",
        packages=["numpy", "numba"],
    )


if __name__ == "__main__":
    main()
