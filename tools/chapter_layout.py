"""Sphinx extension: lay out folds, figures, listings, algorithms and equations."""

import html
import itertools
import json
import re

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx

from refimpl._folds import FOLDS, fold_of
from tools.listing_folds import folds

CODE_OR_HEADING = re.compile(r"^```.*?^```|^#+ ([^\n]+)", re.MULTILINE | re.DOTALL)


def fold_cells(cells: list[NotebookNode]) -> list[NotebookNode]:
    laid_out = []
    for tag, group in itertools.groupby(cells, fold_of):
        if tag:
            opening = f'<details class="fold {tag}"><summary>{FOLDS[tag]}</summary>'
            first, *rest = map(without_headings, group)
            # The label is for JupyterLab, which shows a folded cell's first line.
            first.source = re.sub(rf"^\*\*{FOLDS[tag]}[ \d.]*\*\*\s*", "", first.source)
            closing = new_markdown_cell("</details>")
            group = [new_markdown_cell(opening), first, *rest, closing]
        laid_out += group
    return laid_out


def without_headings(cell: NotebookNode) -> NotebookNode:
    """A heading would start a section, which cannot end where the fold does."""
    if cell.cell_type == "markdown":
        cell.source = CODE_OR_HEADING.sub(
            lambda match: f"**{match[1]}**\n" if match[1] else match[0], cell.source
        )
    return cell


def mark_outputs(cell: NotebookNode) -> None:
    for output in cell.get("outputs", []):
        notes = output.get("metadata", {})
        if alt := notes.get("image/png", {}).get("alt"):
            cell.metadata["mystnb"] = {"image": {"alt": alt}}
        if notes := notes.get("text/markdown"):
            output.data["text/markdown"] = marked(output.data["text/markdown"], notes)


def marked(text: str, notes: dict) -> str:
    if notes.get("role") == "caption":
        return f":::{{container}} figcaption\n{text}\n:::"
    if notes.get("lists"):
        code = "\n".join(text.split("\n")[1:-1])
        hidden = html.escape(json.dumps(folds(code, notes["lists"])))
        return f'<div class="listing" data-folds="{hidden}">\n\n{text}\n\n</div>'
    return text


def lay_out(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname.startswith("notebooks/"):
        notebook = nbformat.reads(source[0], as_version=4)
        notebook.cells = fold_cells(notebook.cells)
        for cell in notebook.cells:
            mark_outputs(cell)
        source[0] = nbformat.writes(notebook)


def box_algorithms(app: Sphinx, document: nodes.document) -> None:
    for quote in document.findall(nodes.block_quote):
        if re.match(r"Algorithm \d", quote.astext()):
            quote["classes"].append("algorithm")


def number_equations(app: Sphinx, document: nodes.document) -> None:
    """Prefix the chapter's number. Sphinx's own would not skip the missing ones."""
    if chapter := re.match(r"notebooks/(\d+)_", app.env.docname):
        equations = app.env.get_domain("math").equations
        for node in document.findall(nodes.math_block):
            if node.get("number"):
                node["number"] = f"{int(chapter[1])}.{node['number']}"
                equations[node["label"]] = (app.env.docname, node["number"])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", lay_out)
    app.connect("doctree-read", box_algorithms)
    app.connect("doctree-read", number_equations)
    return {"parallel_read_safe": True}
