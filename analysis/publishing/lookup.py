"""A Sphinx extension that leads a search for a name to the row of the manual that defines it.

Sphinx splits a query at its hyphens, and ranks alike all pages that hold the words. Only a main
entry in the index comes before them. So each name in a table's defining column is made one.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.nodes import make_id
from sphinx.util.typing import ExtensionMetadata

from analysis.options.spelling import flag_of

# The headings of the columns that define warnings, parameters, options and their choices.
DEFINING_COLUMNS = {
    "Name", "In code", "Parameters", "Spreads", "Command", "Option", "Method", "Rule",
    flag_of("curve"),
}  # fmt: skip


def names_in(code: str) -> list[str]:
    """The options in a piece of a command, or else the one name that the code is."""
    return re.findall(r"--[a-z][\w-]*", code) or re.findall(r"^[\w-]+$", code)


def defining_cells(table: nodes.table) -> list[nodes.entry]:
    header, *rows = table.findall(nodes.row)
    headings = [cell.astext() for cell in header.children]
    return [
        cell
        for row in rows
        for heading, cell in zip(headings, row.children, strict=False)
        if heading in DEFINING_COLUMNS and isinstance(cell, nodes.entry)
    ]


class IndexNames(SphinxTransform):
    default_priority = 800  # before Sphinx collects the entries of the index, at 850

    def apply(self, **kwargs: Any) -> None:
        for table in self.document.findall(nodes.table):
            for cell in defining_cells(table):
                codes = [literal.astext() for literal in cell.findall(nodes.literal)]
                if names := [name for code in codes for name in names_in(code)]:
                    self._add_entries(names, cell)

    def _add_entries(self, names: list[str], cell: nodes.entry) -> None:
        anchor = make_id(self.env, self.document, "name", names[0].lstrip("-"))
        cell["ids"].append(anchor)
        self.document.ids[anchor] = cell
        entries = [("single", name, anchor, "main", None) for name in names]
        cell.append(addnodes.index(entries=entries))


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_transform(IndexNames)
    return {"parallel_read_safe": True}
