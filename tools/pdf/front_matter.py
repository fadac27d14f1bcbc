"""The title page and the contents, as HTML."""

from collections.abc import Iterator
from html import escape

from tools.pdf.printing import LINK_SCHEME, Chapter

Part = tuple[str | None, list[Chapter]]  # its caption, if it has one, and its chapters

STYLE = """
body {margin: 0; font: 10.5pt/1.45 sans-serif}
header {height: 215mm; padding-top: 15mm; break-after: page; display: flex;
        flex-direction: column}
header h1 {margin: 45mm 0 5mm; font-size: 32pt; font-weight: 500; line-height: 1.15}
header .author {font-size: 14pt}
header .note {margin-top: auto; color: #555}
h2 {font-size: 22pt; font-weight: 500}
h3 {margin: 1.4em 0 0; color: #0072b2; break-after: avoid}
a {display: flex; color: black; text-decoration: none}
a i {flex: 1; margin: 0 0.4em 0.35em; border-bottom: 1px dotted #999}
.chapter {margin-top: 0.6em; font-weight: 600}
.chapter:has(+ .section) {break-after: avoid}
.section {margin-left: 1.5em; font-size: 9.5pt}
"""
NOTE = """
This edition is printed {solutions} the solutions to the exercises. On screen the book's
figures move, and each listing unfolds to its full text. What the chapters call folded
cells hold plotting code and long experiments, and are only on screen.
<code>refimpl source NAME</code> prints a listed function with its imports and helpers,
and <code>refimpl notebooks DIR</code> writes the chapters for you to run.
"""


def front_matter(title: str, author: str, parts: list[Part], solutions: bool) -> str:
    note = NOTE.format(solutions="with" if solutions else "without")
    return f"""
        <style>{STYLE}</style>
        <header>
          <h1>{escape(title)}</h1>
          <p class="author">{escape(author)}</p>
          <p class="note">{note}</p>
        </header>
        <h2>Contents</h2>
        {"".join(_contents(parts))}
    """


def _contents(parts: list[Part]) -> Iterator[str]:
    for caption, chapters in parts:
        if caption:
            yield f"<h3>{escape(caption)}</h3>"
        for chapter in chapters:
            (title, _), *sections = chapter.headings
            yield _line("chapter", chapter, title, "")
            if chapter.name.startswith("notebooks/"):
                yield from (_line("section", chapter, *each) for each in sections)


def _line(kind: str, chapter: Chapter, title: str, anchor: str) -> str:
    link = f"{LINK_SCHEME}{chapter.name}.html#{anchor}"
    number, _ = chapter.place_of(anchor)
    return f'<a class="{kind}" href="{link}">{escape(title)}<i></i>{number}</a>'
