"""One style, and the figures that recur through the book."""

from refimpl.plots._chains import autocorrelation, ranks, trace
from refimpl.plots._corner import corner
from refimpl.plots._divergences import divergences
from refimpl.plots._fit import components
from refimpl.plots._intervals import observed_and_expected, occupied_cells, posteriors
from refimpl.plots._states import (
    component,
    forecast,
    residual_correlations,
    residual_quantiles,
    residuals,
    signal,
    state,
)
from refimpl.plots._steps import averaged_signal, change_probability, steps
from refimpl.plots._style import COLORS, use_style

__all__ = [
    "use_style",
    "COLORS",
    "trace",
    "ranks",
    "autocorrelation",
    "corner",
    "divergences",
    "occupied_cells",
    "observed_and_expected",
    "posteriors",
    "signal",
    "state",
    "component",
    "components",
    "forecast",
    "residuals",
    "residual_correlations",
    "residual_quantiles",
    "steps",
    "averaged_signal",
    "change_probability",
]
