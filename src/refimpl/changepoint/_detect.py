"""Change-points with a low rate of false alarms."""

from __future__ import annotations

from typing import Literal, get_args

from numpy.typing import ArrayLike

from refimpl._input import warn_of_unsorted_dates
from refimpl.changepoint._observed import observe
from refimpl.changepoint._plain import detect_plain
from refimpl.changepoint._segmentation import Segmentation

Family = Literal[
    "auto",
    "normal",
    "poisson",
    "overdispersed",
    "bernoulli",
    "level",
    "line",
    "level-ar",
    "line-ar",
]
_MODELS = get_args(Family)[2:]


def detect(
    x: ArrayLike, family: Family = "normal", *, progress: bool = True
) -> Segmentation:
    """Find change-points, with few false alarms.

    For real data pass ``"auto"``, which chooses the segment model by its evidence. It
    allows for trends, autocorrelation, outliers, seasons, rounding, overdispersion and
    excess zeros.
    The default is faster, and finds smaller steps, but only suits independent normal
    noise about levels. It warns if the series is not of that kind.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        The series, at evenly spaced times. NaN is a missing observation. A Series or
        DataFrame lends its labels to the result. Columns share their change-points;
        every family but "normal" takes several.
    family : str, default "normal"
        The model of a segment. All the normal ones also find changes of variance.

        - "auto": the best of those below, from "poisson" on.
        - "normal": a level with independent normal noise, and nothing set aside.
        - "poisson": counts.
        - "overdispersed": negative binomial counts.
        - "bernoulli": data with two values.
        - "level", "line": a level or a straight line, with independent normal noise.
        - "level-ar", "line-ar": the same with AR(1) noise.
    progress : bool, default True
        Show a bar once the work has lasted two seconds.

    Returns
    -------
    Segmentation
        The change-points and each segment's mean and slope. ``model`` names the choice,
        ``evidence`` compares it with the others, and ``outliers`` lists the values set
        aside. ``posterior(fit.data, fit.prior, penalty=fit.penalty)`` says how sure the
        change-points are, under that model.

    Raises
    ------
    ValueError
        If x is all missing, or does not suit the family.

    Warns
    -----
    UserWarning
        If the dates in the index are not in order. Under "normal", or "poisson" with
        one column, if the residuals show a trend, autocorrelation, heavy tails,
        overdispersion or discreteness, or a line fits almost as well as a lone step.
        Under the others, if a trend or a season changes just where the index skips
        rows, or a normal model cuts a series that keeps falling back to zero.

    See Also
    --------
    segment : The search under a prior and a penalty of your choice.
    posterior : How sure the answer is.
    TrendPrior, CountPrior : The models that "auto" compares.

    Notes
    -----
    "normal" and "poisson" use Norm-A or Pois-P, refitted to the noise within the
    segments, and a penalty of 1 + log n, which is derived in
    :doc:`Chapter 23 </notebooks/23_false_alarms>`. Fewer than 5% of pure-noise series
    then get a change-point.

    The other families first set aside runs of one or two outliers. The normal ones take
    out any season that repeats three times or more, and "auto" also tries a smooth
    curve in place of many bends. The final search is exact, under a penalty that is
    raised for heavy tails and for correlated columns. Where lines can only approximate
    the signal, the prior ignores detail that is small beside the range of the series.
    Noise that takes over a twelfth of the series to forget itself counts as signal, so
    a random walk may be cut at its largest turns. The count models have no slopes, so
    they leave the contest if the counts follow a trend. Amounts with many zeros and no
    season, such as daily rain, enter it as counts, rounded to ``prior.step``; their
    means may then be a few per cent low. See
    :doc:`Chapter 25 </notebooks/25_real_series>`.

    Examples
    --------
    >>> from refimpl import datasets
    >>> fit = detect(datasets.nile(), "auto")
    >>> fit.model, fit.labels.tolist()
    ('level', [1899])
    >>> detect(datasets.coal_disasters(), "poisson").labels.tolist()
    [1892]
    """
    if not isinstance(family, str) or family not in get_args(Family):
        raise ValueError(
            f"family must be 'auto', 'normal' or 'poisson', or one of "
            f"{', '.join(map(repr, _MODELS[1:]))}, not {family!r}"
        )
    observed = None if family == "normal" else observe(x)
    if observed is None or (family == "poisson" and observed.values[0].size == 1):
        found = detect_plain(x, "normal" if observed is None else "poisson", progress)
    else:
        from refimpl.changepoint._auto import detect_among  # loads numba

        found = detect_among(
            observed, _MODELS if family == "auto" else [family], progress
        )
    warn_of_unsorted_dates(x, "x")
    return found
