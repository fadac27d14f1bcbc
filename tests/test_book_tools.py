"""The tools that turn stored notebooks into pages."""

import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from refimpl import show_source
from refimpl.changepoint import textbook
from tools import build_book, reproduction
from tools.chapters import ROOT
from tools.listing_folds import folds

LISTING = '''\
import numpy as np

Array = np.ndarray


def helper():
    return 1


@np.vectorize
def main(x):
    """Summary.

    The equation.

    Parameters
    ----------
    x : float
    """
    return x


def second():
    """Summary.

    Short.
    """
'''


def test_a_listing_opens_at_the_algorithm():
    assert folds(LISTING, ["main", "second"]) == [
        (0, 9, "imports, definitions and helpers"),
        (14, 18, "the rest of the docstring"),
    ]
    assert folds(LISTING, ["helper", "second"]) == [
        (0, 5, "imports and definitions"),
        (8, 22, "helpers"),
    ]


def test_a_chapter_is_laid_out(tmp_path):
    data, notes = show_source(textbook.best_overall)._repr_mimebundle_()
    listing = new_output("display_data", data, metadata=notes)
    cells = [
        new_markdown_cell("# 17. A\n\n$$ a $$ (eq-a)\n\n> **Algorithm 17.1: B.**"),
        new_markdown_cell("## Why\n\n$$ b $$ (eq-b)", metadata={"tags": ["proof"]}),
        new_code_cell("show_source(f)", outputs=[listing]),
        new_markdown_cell("**Solution 17.1.** Add.", metadata={"tags": ["solution"]}),
    ]
    (tmp_path / "notebooks").mkdir()
    nbformat.write(new_notebook(cells=cells), tmp_path / "notebooks" / "17_a.ipynb")
    (tmp_path / "index.md").write_text("{eq}`eq-b`\n```{toctree}\nnotebooks/17_a\n```")
    (tmp_path / "conf.py").write_text(
        "extensions = ['myst_nb', 'tools.chapter_layout']\n"
        "myst_enable_extensions = ['dollarmath']\n"
        "nb_execution_mode = 'off'\n"
        "nb_render_markdown_format = 'myst'\n"
    )
    command = [sys.executable, "-m", "sphinx", "-q", tmp_path, tmp_path / "html"]
    subprocess.run(command, cwd=ROOT, check=True)
    chapter = (tmp_path / "html" / "notebooks" / "17_a.html").read_text("utf-8")
    assert ">(17.2)</a>" in (tmp_path / "html" / "index.html").read_text("utf-8")
    assert '<span class="eqno">(17.1)' in chapter
    assert '<blockquote class="algorithm">' in chapter
    assert '<div class="listing" data-folds="[[0, ' in chapter
    fold = chapter.split('<details class="fold proof">')[1].split("</details>")[0]
    assert "(17.2)" in fold
    assert "<section" not in fold
    assert chapter.count("Solution") == 1
    assert "<p>Add.</p>" in chapter


def test_pages_are_chosen_by_the_start_of_their_names():
    assert build_book.select(["2", "gloss"]) == [
        "book/preface",
        "notebooks/02_gibbs",
        "book/glossary",
        "book/bibliography",
    ]
    with pytest.raises(SystemExit, match="02_gibbs"):
        build_book.select(["99"])


@pytest.mark.parametrize(
    ("warning", "is_let_through"),
    [
        ("WARNING: Unknown source document 'notebooks/02_gibbs' [myst]", True),
        ("WARNING: unknown document: '/notebooks/02_gibbs'", True),
        ("WARNING: equation not found: eq-2-sweep", True),
        ("WARNING: Unknown source document 'notebooks/02_gibs' [myst]", False),
        ("WARNING: equation not found: eq-3-ratio", False),
        ("notebooks/02_gibbs.ipynb: WARNING: could not find bibtex key", False),
    ],
)
def test_only_links_to_pages_left_out_may_break(warning, is_let_through):
    assert build_book.is_about(warning, {"notebooks/02_gibbs"}) == is_let_through


def test_the_reproduction_page_counts_verdicts_and_marks_what_is_not_compared(tmp_path):
    def table(verdict, *tags):
        text = f"head\nrule\n| a \\| **b** | 1 | 1 | **{verdict}**: so |"
        notes = {"text/markdown": {"reproduces": "kao2015"}}
        output = new_output("display_data", {"text/markdown": text}, metadata=notes)
        return new_code_cell(outputs=[output], metadata={"tags": list(tags)})

    path = tmp_path / "07_a.ipynb"
    cells = [
        table("matches"),
        table("matches"),
        table("differs", "nbval-ignore-output"),
    ]
    nbformat.write(new_notebook(cells=cells), path)
    page = reproduction.page([path])
    assert "Verdicts: matches, 2; differs, 1." in page
    assert f"{reproduction.VERDICTS['matches']} | 2 |" in page
    assert "1 of the 3 rows" in page
    assert ["†" in line for line in page.splitlines()[-3:]] == [False, False, True]
    nbformat.write(new_notebook(cells=cells[:2]), path)
    assert "†" not in reproduction.page([path])
