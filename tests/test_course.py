import base64
import html
import io
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat import write
from nbformat.v4 import new_code_cell, new_notebook, new_output
from PIL import Image

from refimpl.course import (
    Row,
    _layout,
    _pixels,
    exercise_check,
    show_figure,
    show_moving_figure,
    show_reproduction,
)
from tools.chapters import ROOT


@pytest.fixture
def outputs(monkeypatch):
    shown = []

    def display(data, raw, metadata):
        shown.append((data, metadata))

    monkeypatch.setattr("IPython.display.display", display)
    return shown


def rgba(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA")).astype(int)


def dot(x, title=""):
    fig, ax = plt.subplots(figsize=(3, 2), dpi=100, layout="constrained")
    ax.plot([0, 5], [0, 1], color="#0072B2", linewidth=4)
    ax.plot(x, 0.5, "o")
    ax.set(xlim=(0, 5), ylim=(0, 1), title=title)
    return fig


def move(draw=dot, values=(1, 2, 3, 4), **options):
    options = {"label": "x = {}", "alt": "A dot."} | options
    show_moving_figure(draw, values, "Move it.", **options)


def frames_of(player):
    return json.loads(html.unescape(re.search('data-frames="([^"]*)"', player)[1]))


def test_a_figure_is_sharp_and_true_to_its_colours(outputs):
    exact = io.BytesIO()
    figure = dot(1)
    figure.savefig(exact, dpi=200)
    show_figure(figure, "A dot.", alt="Dot.", number="17.10")
    (picture, notes), (caption, _) = outputs
    assert notes == {"image/png": {"alt": "Dot.", "width": 300}}
    assert caption["text/markdown"] == "**Figure 17.10.** A dot."
    ours, theirs = rgba(picture["image/png"]), rgba(exact.getvalue())
    assert ours.shape == (400, 600, 4)
    assert np.abs(ours - theirs).mean() < 0.1
    for flat in ([255, 255, 255, 255], [0x00, 0x72, 0xB2, 255]):
        assert (ours[(theirs == flat).all(axis=-1)] == flat).all()
    assert len(picture["image/png"]) < len(exact.getvalue()) / 2
    assert not plt.fignum_exists(figure.number)


@given(st.integers(1, 50), st.integers(1, 50), st.integers(0, 99))
def test_a_patch_turns_one_frame_into_the_next(height, width, seed):
    rng = np.random.default_rng(seed)
    colours = np.array([0, 0xFFFFFF, 0x0000FF, 0x00FF00], np.uint32)
    old = rng.choice(colours, (height, width))
    new = np.where(rng.random(old.shape) < 0.003, rng.choice(colours, old.shape), old)
    patch = rgba(_pixels.as_png(new, over=old))
    painted = np.where(patch[..., 3:], patch, rgba(_pixels.as_png(old)))
    np.testing.assert_array_equal(painted, rgba(_pixels.as_png(new)))
    assert patch[..., 3].any() == (old != new).any()


def test_frames_hold_only_what_moves_and_axes_stay_put(outputs):
    move(lambda x: dot(x, title="one\ntwo" * (x == 2)), start=-1)
    frames = frames_of(outputs[1][0]["text/html"])
    assert (frames["start"], frames["patches"][3]) == (3, "")
    for patch in frames["patches"][:3]:
        drawn = rgba(base64.b64decode(patch.partition(",")[2]))[..., 3] > 0
        assert 0 < drawn.mean() < 0.06


@pytest.mark.parametrize(
    "decorate",
    [
        lambda ax: ax.set_title("one\ntwo"),
        lambda ax: ax.set_ylabel("one\ntwo"),
        lambda ax: ax.set_yticks([0, 1], ["nothing", "everything"]),
        lambda ax: ax.text(5.1, 0.5, "outside"),
        lambda ax: ax.legend(["line"], loc="center left", bbox_to_anchor=(1, 0.5)),
        lambda ax: ax.figure.legend(["line"], loc="outside upper right"),
        lambda ax: ax.figure.suptitle("above"),
    ],
)
def test_what_only_a_later_frame_shows_gets_its_room(decorate):
    figures, alone = [dot(x) for x in range(3)], dot(1)
    for figure in figures[1], alone:
        decorate(figure.axes[0])
    _layout.hold_axes_still(figures)
    alone.draw_without_rendering()
    for figure in figures:
        found, room = (f.axes[0].get_position().extents for f in (figure, alone))
        np.testing.assert_allclose(found, room, atol=0.03)


def test_a_label_stays_text(outputs):
    label = '"></script><b>&amp; {}'
    move(label=lambda x: label)
    assert "<b>" not in outputs[1][0]["text/html"]
    assert frames_of(outputs[1][0]["text/html"])["labels"] == [label] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": [1]}, "at least two"),
        ({"start": 4}, "index"),
        ({"start": 0.5}, "index"),
        ({"number": 17.1}, "text"),
        ({"draw": lambda x: None}, "new Figure"),
        ({"draw": lambda x: plt.figure(figsize=(x, 1))}, "one size"),
    ],
)
def test_a_wrong_moving_figure_is_refused(outputs, options, message):
    with pytest.raises(ValueError, match=message):
        move(**options)
    assert outputs == []


def test_nbval_compares_all_of_a_moving_figure_but_its_pixels(
    pytester, run_pytest, outputs
):
    code = (
        "from matplotlib.figure import Figure\n"
        "from refimpl.course import show_moving_figure\n"
        "draw = lambda x: Figure((1, 1), 100, facecolor=str(x / 9))\n"
        "show_moving_figure(draw, range(3), 'Move it.', label='x = {}', alt='Grey.')"
    )
    changes = [("/ 9", "/ 5"), ("Move", "Drag"), ("x = {", "y = {"), ("(3)", "(4)")]
    cells = []
    for old, new in changes:
        outputs.clear()
        exec(code.replace(old, new), {})
        picture = outputs[0][0]
        picture["image/png"] = base64.b64encode(picture["image/png"]).decode()
        stored = [new_output("display_data", data) for data, _ in outputs]
        cells.append(new_code_cell(code, execution_count=1, outputs=stored))
    write(new_notebook(cells=cells), pytester.path / "chapter.ipynb")
    pytester.makeconftest(
        f"import sys; sys.path.append({str(ROOT)!r})\n"
        "pytest_plugins = ['tools.nbval_plugin']"
    )
    result = run_pytest("-pnbval.plugin", "--nbval", "--nbval-current-env", "-v")
    result.assert_outcomes(passed=1, failed=3)
    result.stdout.fnmatch_lines(["*Cell 0 PASSED*"])


@exercise_check
def check_square(function):
    assert function(3) != 6, "That doubles it."
    assert function(3) + 0 == 9, "Not 9."


def unwritten(x):
    raise NotImplementedError


def misspelt(x):
    return x.sqaure()


def doubtful(x):
    raise AssertionError("my own")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x * x, "Correct."),
        (unwritten, "Not written yet."),
        (lambda x: 2 * x, "Not yet. That doubles it."),
        (misspelt, "in the line: return x.sqaure()"),
        (doubtful, "Your function raised AssertionError: my own"),
        (lambda x: None, "could not use your function"),
        (lambda: 9, "could not use your function"),
    ],
)
def test_a_check_gives_feedback_and_never_raises(function, message):
    result = check_square(function)
    assert message in str(result)
    assert bool(result) == (message == "Correct.")


def test_a_row_keeps_its_columns(capsys):
    show_reproduction("kao2015", Row("P(a|b)", "1", "1", "matches"))
    assert r"| P(a\\|b) | 1 | 1 | **matches** |" in capsys.readouterr().out


def test_a_difference_needs_its_reason():
    with pytest.raises(ValueError, match="why"):
        show_reproduction("kao2015", Row("Table 1", "1", "2", "differs"))


@pytest.mark.parametrize(
    ("same_data", "holds", "cell"),
    [
        (True, np.True_, "**matches**: so. *Criterion:* equal."),
        (False, True, "**same conclusion on other data**: so. *Criterion:* equal."),
        (True, False, "**differs**: so. *Criterion, not met:* equal."),
        (False, np.False_, "**differs**: so. *Criterion, not met:* equal."),
    ],
)
def test_the_verdict_follows_from_the_criterion(outputs, same_data, holds, cell):
    row = Row.judge(
        *"abc", same_data=same_data, criterion="equal", holds=holds, why="so"
    )
    show_reproduction("kao2015", row)
    assert outputs[0][0]["text/markdown"].endswith(f"| a | b | c | {cell} |")
    assert len(row) == 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"holds": 0.3}, "truth value"),
        ({"holds": np.array([True, False])}, "truth value"),
        ({"same_data": "no"}, "truth value"),
        ({"criterion": " "}, "criterion"),
        ({"holds": False}, "why"),
    ],
)
def test_a_row_that_cannot_be_judged_is_refused(change, message):
    options = {"same_data": True, "criterion": "equal", "holds": True} | change
    with pytest.raises(ValueError, match=message):
        Row.judge(*"abc", **options)
