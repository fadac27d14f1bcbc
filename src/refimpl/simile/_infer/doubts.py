"""What to say against a result, each with the advice that fits its cause."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from refimpl._types import Indices
from refimpl.simile._infer.model import Model
from refimpl.simile._infer.result import Inference
from refimpl.simile._infer.search import Search

_MISFIT = 1e-3  # a right model is blamed once in a thousand runs
_COSTLY = 1.25


def about_the_model(result: Inference, search: Search) -> list[str]:
    doubts, cells = [], result.cells
    if _misfits(result):
        # Draws that are wider than the posterior can misfit under a right model.
        caveat = "so its posterior may mislead"
        if result.beta < 1:
            caveat = "unless the run only ended too soon"
        doubts.append(
            f"The model does not fit the data, {caveat}: "
            f"{_worst_cell(cells)}. See plots.observed_and_expected(result), and check "
            "the simulator, the prior's range and the data's rounding."
        )
    if (
        search.hits is not None
        and (share := search.hits[-1] / search.hits.sum()) > 0.01
    ):
        doubts.append(
            f"simulate returns NaN for {share:.0%} of its values under the posterior, "
            "and each counts as an outcome that matches no observation; if those "
            "could not have been observed, draw them again inside simulate."
        )
    if not search.is_settled:
        doubts.append(
            "The cells were still shrinking around the data when the run ended, so the "
            "posterior may be too wide; narrow the prior, raise max_simulations, or "
            "give edges. A simulator needs some randomness in every coordinate."
        )
    elif result.cell_cost.max() > _COSTLY and not _misfits(result):
        doubts.append(
            f"The cells make the posterior of {result.cell_cost.idxmax()!r} at least "
            f"{result.cell_cost.max() - 1:.0%} wider than finer ones would; give more "
            "edges, or use fewer coordinates."
        )
    return doubts


def about_the_tails(search: Search) -> list[str]:
    """This one simulates, and so is spared where a graver doubt will be raised."""
    if not search.exact or search.p_value < _MISFIT:
        return []
    if (far := search.far_values()) is None:
        return []
    values = _name_values(search.model, far.observations)
    if far.shifts is None:
        effect = f"none of {far.simulations:,} values from the fitted model went so far"
    else:
        j = int(np.argmax(np.abs(far.shifts)))
        effect = (
            f"the exact values would move the mean of {search.smc.prior.names[j]!r} by "
            f"about {far.shifts[j]:+.1f} sd"
        )
    return [
        f"An outermost cell hides how far out the data lie ({values}): {effect}. Leave "
        "out a value that is an error. Otherwise try a model with heavier tails, or "
        "give more edges in that tail than result.cells has."
    ]


def about_the_draws(result: Inference, search: Search) -> list[str]:
    budget = search.smc.budget["simulations"]
    cure = f"Raise max_simulations from {budget:.3g}, or give fewer edges."
    if _misfits(result):
        if_it_fits = f"{cure} " if result.beta < 1 else ""
        cure = f"{if_it_fits}A model that fits takes far fewer simulations."
    if result.beta < 1:
        return [
            "These draws are not the posterior, but wider: the simulations could carry "
            f"the likelihood only to the power {result.beta:.2g}. {cure}"
        ]
    if not result.exact:
        occupied = result.cells[result.cells["observed"] > 0]
        if (shares := occupied["expected"] / occupied["observed"]).min() < 0.01:
            rare = _describe(result.cells, int(shares.idxmin()))
            cure = f"They discount data that the model hardly reaches: {rare}."
        return [
            "These draws are approximate, since the unbiased estimate of the "
            f"likelihood was beyond the budget. {cure}"
        ]
    if doubt := result._uneven_weights(search.ess):
        if search.left > result.n_sim:
            cure = "Raise particles or ess."
        return [f"{doubt} {cure}"]
    return []


def _misfits(result: Inference) -> bool:
    return result.fit_p_value < _MISFIT


def _name_values(model: Model, observations: Indices) -> str:
    def listed(parts: Iterable[str]) -> str:
        text = ", ".join(parts)
        return text if len(model.labels) == 1 else f"[{text}]"

    rows = [listed(f"{v:.6g}" for v in model.y[i]) for i in dict.fromkeys(observations)]
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    return f"{listed(model.labels)} = {', '.join(rows[:3])}{more}"


def _worst_cell(cells: pd.DataFrame) -> str:
    gaps = np.abs(np.sqrt(cells["observed"]) - np.sqrt(cells["expected"]))
    return _describe(cells, int(np.argmax(gaps)))


def _describe(cells: pd.DataFrame, k: int) -> str:
    cell = cells.loc[k]
    limits = [f"group {cell['group']:.0f}"] if "group" in cell else []
    limits += [
        f"{column} {cell[column]:.4g} to {cell[column.removesuffix('from') + 'to']:.4g}"
        for column in cells.columns
        if column.endswith(" from")
    ]
    return (
        f"the cell with {', '.join(limits)} holds {cell['observed']:,.0f} where "
        f"{cell['expected']:,.3g} are expected"
    )
