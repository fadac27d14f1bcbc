"""The change-point searches and the posterior: time, memory and scaling."""

import inspect
import math
import tempfile
import time
import warnings

import numpy as np
import ruptures

from benchmarks._report import best_times, peak_megabytes, save, table
from benchmarks.auto import auto, autoregressive
from refimpl import changepoint


def staircase(n: int) -> np.ndarray:
    """Unit noise about a level that is redrawn from N(0, 9) every 100 points."""
    rng = np.random.default_rng(0)
    return np.repeat(rng.normal(0, 3, n // 100), 100) + rng.normal(size=n)


def ours(x: np.ndarray) -> changepoint.Segmentation:
    prior, penalty = changepoint.norm_a(x), math.log(len(x))
    return changepoint.segment(x, prior, penalty=penalty, progress=False)


def detect(x: np.ndarray) -> changepoint.Segmentation:
    return changepoint.detect(x, progress=False)


def kernel_cpd(x: np.ndarray) -> list[int]:
    return ruptures.KernelCPD("linear").fit(x).predict(pen=2 * math.log(len(x)))


def pelt(x: np.ndarray) -> list[int]:
    return ruptures.Pelt("normal", jump=1).fit(x).predict(pen=3 * math.log(len(x)))


def race(data: str, x: np.ndarray, peer, peer_name: str, repeats: int) -> list[str]:
    segment_time, detect_time, peer_time = best_times(
        lambda: ours(x), lambda: detect(x), lambda: peer(x), repeats=repeats
    )
    return [
        f"{len(x):,} points, {data}",
        f"`{peer_name}`, {peer_time:.3g} s",
        f"{segment_time:.3g} s, ratio {segment_time / peer_time:.2g}",
        f"{detect_time:.3g} s, ratio {detect_time / peer_time:.2g}",
    ]


def scaling(data: str, series: list[np.ndarray]) -> list[str]:
    times = best_times(*(lambda x=x: ours(x) for x in series), repeats=2)
    return [data, *(f"{ratio:.1f}" for ratio in np.divide(times[1:], times[:-1]))]


def automatic(data: str, x: np.ndarray) -> list[str]:
    """Time "auto" on a hundredth of x, a tenth and all of it."""
    small, middle = x[: len(x) // 100], x[: len(x) // 10]
    *times, plain = best_times(
        lambda: auto(small), lambda: auto(middle), lambda: detect(middle)
    )
    times += best_times(lambda: auto(x), repeats=1)
    return [data, *(f"{seconds:.3g} s" for seconds in times), f"{times[1] / plain:.1f}"]


def uncertainty(x: np.ndarray, family: str) -> list[str]:
    fit = changepoint.detect(x, family, progress=False)
    start = time.perf_counter()
    belief = changepoint.posterior(
        x, fit.prior, penalty=fit.penalty, tolerance=1e-10, progress=False
    )
    expected = belief.change_probability.sum()
    return [
        f'`"{family}"`',
        f"{time.perf_counter() - start:.3g} s",
        f"{expected:,.0f}",
        f"{belief.dropped_mass:.1g}",
    ]


def main() -> None:
    warnings.filterwarnings("ignore", "x shows")  # plain detect is timed on AR(1) too
    ours(staircase(100))  # compile before timing
    for family in "normal", "auto":
        uncertainty(staircase(1000), family)
    noise = np.random.default_rng(1).normal(size=10**7)
    steps, linear = "a change every 100", 'KernelCPD("linear")'
    races = [
        race(steps, staircase(10**6), kernel_cpd, linear, 5),
        race(steps, staircase(2000), pelt, 'Pelt("normal", jump=1)', 1),
        race("no change", noise[:50_000], kernel_cpd, linear, 1),
    ]
    sizes = [10**5, 10**6, 10**7]
    growth = [
        scaling(steps, [staircase(n) for n in sizes]),
        scaling("no change", [noise[:n] for n in sizes]),
    ]
    choices = [
        automatic(steps, staircase(10**6)),
        automatic("no change", noise[: 10**6]),
        automatic("AR(1), 0.8", autoregressive(np.random.default_rng(2), 0.8, 10**6)),
    ]
    posteriors = [uncertainty(staircase(10**6), f) for f in ("normal", "auto")]
    prelude = "import math\nimport numpy as np\nfrom refimpl import changepoint\n"
    prelude += inspect.getsource(staircase) + inspect.getsource(ours)
    idle, peak = (
        peak_megabytes(f"{prelude}ours(staircase({n}))") for n in (100, 10**6)
    )
    with tempfile.TemporaryDirectory() as empty:
        no_cache = f"import os\nos.environ['NUMBA_CACHE_DIR'] = {empty!r}\n"
        first_use = peak_megabytes(f"{no_cache}{prelude}ours(staircase(10**6))")
    save(
        "changepoint",
        table(["Data", "ruptures", "`segment`", "`detect`"], races),
        "The factor by which `segment` slows when the series is ten times as long:",
        table(["Data", *(f"From {n:,} points" for n in sizes[:-1])], growth),
        table(
            [
                '`"auto"` on',
                *(f"{10**k:,} points" for k in (4, 5, 6)),
                "over plain `detect`, at 100,000",
            ],
            choices,
        ),
        "`posterior` with `tolerance=1e-10`, and then its `change_probability`, on "
        f"1,000,000 points with {steps}:",
        table(["Prior from", "Time", "Changes expected", "Mass dropped"], posteriors),
        f"A process that segments a million points peaks at {peak:.0f} MB, of which "
        f"Python and the libraries take {idle:.0f} MB. On first use, when numba "
        f"compiles the search, the peak is {first_use:.0f} MB.",
        command="changepoint",
        packages=["numpy", "numba", "ruptures"],
    )


if __name__ == "__main__":
    main()
