"""What nbval cannot see in a stored notebook."""

import copy
import re

import jupytext
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tools import reproduction
from tools.chapters import ROOT, SCRIPTS, stored_notebooks

LOCAL_PATH = re.compile(r"ipykernel_|site-packages|/(home|root|tmp|Users)/")
LARGEST_NOTEBOOK = 1_500_000  # bytes
PLAYER = (ROOT / "src/refimpl/course/_player.js").read_text(encoding="utf-8")


def cell_texts(notebook):
    return [(c.cell_type, c.source, c.metadata.get("tags")) for c in notebook.cells]


def output_faults(output):
    text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
    if output.output_type == "error" or output.get("name") == "stderr":
        yield "a warning or error is stored"
    if LOCAL_PATH.search(text):
        yield "a local path is stored"
    has_alt = output.get("metadata", {}).get("image/png", {}).get("alt")
    if "image/png" in output.get("data", {}) and not has_alt:
        yield "a figure has no alt text"
    markup = output.get("data", {}).get("text/html", "")
    if "<refimpl-slider" in markup and PLAYER not in markup:
        yield "a slider's script is out of date"


def faults(notebook, script):
    if cell_texts(notebook) != cell_texts(script):
        yield "the pair is out of sync"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if [cell.execution_count for cell in code] != list(range(1, len(code) + 1)):
        yield "the cells did not all run, in order"
    for cell in code:
        if re.search("NBVAL_SKIP|nbval-skip", f"{cell.source} {cell.metadata}"):
            yield "a cell is hidden from nbval"
        if sum("image/png" in output.get("data", {}) for output in cell.outputs) > 1:
            yield "two figures in one cell would share their alt text"
        for output in cell.outputs:
            yield from output_faults(output)


def test_every_chapter_is_a_pair_and_in_the_contents():
    assert [p.stem for p in SCRIPTS] == [p.stem for p in stored_notebooks()]
    contents = (ROOT / "book" / "_toc.yml").read_text()
    assert sorted(re.findall(r"notebooks/(\w+)", contents)) == [p.stem for p in SCRIPTS]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_stored_chapter_is_sound(script):
    notebook = nbformat.read(script.with_suffix(".ipynb"), as_version=4)
    advice = f"run `python3 dev.py run {script.stem}`"
    assert list(faults(notebook, jupytext.read(script))) == [], advice


@pytest.mark.parametrize("path", stored_notebooks(), ids=lambda path: path.stem)
def test_stored_chapter_is_light(path):
    assert path.stat().st_size <= LARGEST_NOTEBOOK, "draw fewer frames or points"


def test_at_least_twelve_figures_move():
    texts = [path.read_text(encoding="utf-8") for path in stored_notebooks()]
    assert sum(text.count("<refimpl-slider ") for text in texts) >= 12


def test_reproduction_table_is_current():
    assert reproduction.PAGE.read_text(encoding="utf-8") == reproduction.page()


def stream(name, text):
    return {"outputs": [new_output("stream", name=name, text=text)]}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"source": "print(2)"}, "out of sync"),
        ({"execution_count": None}, "did not all run"),
        ({"metadata": {"tags": ["nbval-skip"]}}, "hidden from nbval"),
        (stream("stderr", "RuntimeWarning: overflow"), "warning"),
        (stream("stdout", "/home/ada/data.csv"), "local path"),
        ({"outputs": [new_output("display_data", {"image/png": "AA=="})]}, "alt text"),
        (
            {
                "outputs": [
                    new_output("display_data", {"text/html": "<refimpl-slider>"})
                ]
            },
            "out of date",
        ),
    ],
)
def test_each_fault_is_noticed(change, fault):
    script = new_notebook(cells=[new_code_cell("print(1)", execution_count=1)])
    notebook = copy.deepcopy(script)
    assert list(faults(notebook, script)) == []
    notebook.cells[0].update(change)
    assert fault in " ".join(faults(notebook, script))


@pytest.mark.parametrize(
    ("stored", "outcome"), [("0.33", "passed"), ("0.34", "failed")]
)
def test_nbval_notices_a_changed_number(pytester, run_pytest, stored, outcome):
    cell = new_code_cell("print(round(1 / 3, 2))", execution_count=1)
    cell.update(stream("stdout", f"{stored}\n"))
    nbformat.write(new_notebook(cells=[cell]), pytester.path / "chapter.ipynb")
    result = run_pytest("-pnbval.plugin", "--nbval", "--nbval-current-env")
    result.assert_outcomes(**{outcome: 1})
