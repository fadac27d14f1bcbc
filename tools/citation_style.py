"""Sphinx extension: cite as Kalman (1960), and print each title as it was written."""

import re
from dataclasses import dataclass, field

from pybtex.plugin import register_plugin as register_with_pybtex
from pybtex.style import template
from pybtex.style.formatting import plain
from pybtex.style.sorting import BaseSortingStyle
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


def round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ")


@dataclass
class Citations(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=round_brackets)
    bracket_textual: BracketStyle = field(default_factory=round_brackets)
    bracket_author: BracketStyle = field(default_factory=round_brackets)
    bracket_year: BracketStyle = field(default_factory=round_brackets)


class BySurname(BaseSortingStyle):
    """The usual style also compares braces, and first names that are not printed."""

    def sorting_key(self, entry):
        surnames = [
            re.sub(r"[^a-z]", "", "".join(p.prelast_names + p.last_names).lower())
            for p in entry.persons["author"]
        ]
        return surnames, entry.fields.get("year", "")


class Entries(plain.Style):
    default_sorting_style = BySurname
    default_name_style = "lastfirst"  # as the list is sorted

    def __init__(self, **options):
        super().__init__(**options | {"abbreviate_names": True})

    def format_title(self, entry, which_field, as_sentence=True):
        """The plain style would put Markov and Bayes in lower case."""
        title = template.field(which_field)
        return template.sentence[title] if as_sentence else title


def setup(app: Sphinx) -> dict[str, bool]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "book", Citations)
    register_with_pybtex("pybtex.style.formatting", "book", Entries)
    return {"parallel_read_safe": True}
