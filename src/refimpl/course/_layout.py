"""Keep the axes of a moving figure in one place."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox


def hold_axes_still(figures: list[Figure]) -> None:
    """Give each axes the room that the automatic layout leaves it in every frame."""
    if len({len(figure.axes) for figure in figures}) > 1:
        return
    # A layout costs as much as a drawing, so frames with the same margins share one.
    laid_out: dict[object, Figure] = {}
    for figure in figures:
        twin = laid_out.setdefault(_margins(figure), figure)
        if twin is not figure:
            for ax, placed in zip(figure.axes, twin.axes, strict=True):
                ax.set_position(placed.get_position(original=True))
        elif engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine("none")
    for same_axes in zip(*(figure.axes for figure in figures), strict=True):
        boxes = [ax.get_position(original=True) for ax in same_axes]
        low = np.max([box.min for box in boxes], axis=0)
        high = np.min([box.max for box in boxes], axis=0)
        if (low < high).all():
            for ax in same_axes:
                ax.set_position(Bbox([low, high]))


def _margins(figure: Figure) -> object:
    """What takes up room around the axes, or the figure itself if that is unclear."""
    has_colour_bar = any(ax.get_subplotspec() is None for ax in figure.axes)
    if has_colour_bar or figure.texts or figure.subfigs:
        return figure
    legends = [legend.get_window_extent().bounds for legend in figure.legends]
    return *legends, *map(_surroundings, figure.axes)


def _surroundings(ax: Axes) -> object:
    labels = [
        ax.xaxis.label,
        ax.yaxis.label,
        *ax.get_xticklabels(),
        *ax.get_yticklabels(),
    ]
    titles = [ax.get_title(side) for side in ("left", "center", "right")]
    # Only a title's height counts, and that of a formula is not known.
    heights = [title if "$" in title else len(title.splitlines()) for title in titles]
    parts = [ax, *ax.texts, *ax.child_axes, *filter(None, [ax.get_legend()])]
    reach = Bbox.union([part.get_window_extent() for part in parts]).bounds
    return ax.axison, ax.axis(), reach, *heights, *(x.get_text() for x in labels)
