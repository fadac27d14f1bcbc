"""Figures with a slider, drawn ahead of time so that they need no kernel.

The still picture is an ordinary output, which every viewer shows. A second output
holds the script in _player.js and, for each other frame, what differs from its
neighbour on the side of the still.
"""

from __future__ import annotations

import base64
import html
import json
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import TypeVar

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from refimpl.course._display import display, display_markdown
from refimpl.course._figures import numbered, show_picture
from refimpl.course._layout import hold_axes_still
from refimpl.course._pixels import Pixels, as_png, rasterise

Value = TypeVar("Value")

# All that is left of the player where scripts may not run.
WITHOUT_SCRIPTS = (
    "This figure has a slider in the book, and in JupyterLab once you run the cell "
    "or trust the notebook."
)


def show_moving_figure(
    draw: Callable[[Value], Figure],
    values: Iterable[Value],
    caption: str,
    *,
    label: str | Callable[[Value], str],
    alt: str,
    number: str | None = None,
    start: int = 0,
) -> None:
    """Show a figure that the reader moves with a slider.

    Every frame is drawn at once and stored in the notebook, so the slider needs no
    kernel. Where scripts may not run, as on GitHub, one frame stays as a picture.

    Parameters
    ----------
    draw : callable
        ``draw(value)`` returns a new figure, always of the same size. Give its axes
        fixed limits; they are held in one place from frame to frame.
    values : iterable
        One for each position of the slider, and at least two. The notebook grows
        with each, so 6 to 25 is a good number.
    caption : str
        What the reader should try, in Markdown.
    label : str or callable
        The plain text beside the slider: a format string such as
        ``"correlation = {:.2f}"``, or a function of the value.
    alt : str
        A description for a reader who cannot see the figure.
    number : str, optional
        With ``"17.3"``, the caption starts "Figure 17.3". By default it has no number.
    start : int, optional
        The index in `values` of the frame that is shown first and kept as the still.
        The default is 0, and -1 is the last.

    Raises
    ------
    ValueError
        If there are fewer than two values, `start` is not an index of them, or `draw`
        does not return a new figure of one size each time.

    See Also
    --------
    show_figure : A still figure.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from refimpl.course import show_moving_figure
    >>> def draw(slope):
    ...     fig, ax = plt.subplots()
    ...     ax.plot([0, 1], [0, slope])
    ...     ax.set(xlim=(0, 1), ylim=(0, 2))
    ...     return fig
    >>> show_moving_figure(
    ...     draw, [1, 2], "Tilt it.", label="slope = {}", alt="A line."
    ... )  # doctest: +ELLIPSIS
    {...slope = 1...slope = 2...'Tilt it.'}
    """
    values = list(values)
    if len(values) < 2:
        raise ValueError(f"values must hold at least two; found {len(values)}")
    if not isinstance(start, int | np.integer) or not (
        -len(values) <= start < len(values)
    ):
        raise ValueError(
            f"start must be an index into the {len(values)} values; found {start!r}"
        )
    start = int(start) % len(values)
    caption = numbered(caption, number)
    describe = label.format if isinstance(label, str) else label
    labels = [str(describe(value)) for value in values]
    figures = _draw_all(draw, values)
    hold_axes_still(figures)
    frames = [rasterise(figure) for figure in figures]
    if len({frame.shape for frame in frames}) > 1:
        raise ValueError("draw must return figures of one size; fix their figsize")
    show_picture(figures[start], frames[start], alt)
    name = f"Figure {number}" if number else "the figure"
    player = _player(_patches(frames, start), labels, start, name)
    summary = "\n".join([f"<Slider with {len(labels)} positions>", *labels])
    display({"text/html": player, "text/plain": summary}, role="slider")
    display_markdown(caption, role="caption")


def _draw_all(draw: Callable[[Value], Figure], values: list[Value]) -> list[Figure]:
    figures: list[Figure] = []
    for value in values:
        figure = draw(value)
        if not isinstance(figure, Figure) or figure in figures:
            raise ValueError(
                f"draw must return a new Figure each time; for {value!r} it returned "
                f"{figure!r}"
            )
        plt.close(figure)
        figures.append(figure)
    return figures


def _patches(frames: list[Pixels], start: int) -> list[str]:
    patches = [""] * len(frames)
    for k, frame in enumerate(frames):
        if k != start:
            png = as_png(frame, over=frames[k - 1 if k > start else k + 1])
            patches[k] = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return patches


def _player(patches: list[str], labels: list[str], start: int, name: str) -> str:
    frames = {"name": name, "start": start, "labels": labels, "patches": patches}
    script = files(__package__).joinpath("_player.js").read_text(encoding="utf-8")
    return (
        f'<refimpl-slider data-frames="{html.escape(json.dumps(frames))}">'
        f"<em>{WITHOUT_SCRIPTS}</em></refimpl-slider>\n<script>\n{script}</script>"
    )
