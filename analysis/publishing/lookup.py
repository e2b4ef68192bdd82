"""A Sphinx extension that leads a search for a name to the row of the manual that defines it.

Sphinx splits a query at its hyphens, and ranks alike all pages that hold the words. Only a main
entry in the index comes before them. So each name in a table's defining column is made one.
Folded code stays on its page, but is left out of the search.
"""

import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_id
from sphinx.util.typing import ExtensionMetadata

from analysis.options.spelling import flag_of

# The headings of the columns that define warnings, parameters, options and their choices.
DEFINING_COLUMNS = {
    "Name", "In code", "Parameters", "Spreads", "Command", "Option", "Method", "Rule",
    flag_of("curve"),
}  # fmt: skip
FOLDING = {"input", "input+output", "all"}  # myst-nb's modes that fold a cell's code


def names_in(code: str) -> list[str]:
    """The options in a piece of a command, or else the one name that the code is."""
    return re.findall(r"--[a-z][\w-]*", code) or re.findall(r"^[\w-]+$", code)


def defining_cells(table: nodes.table) -> Iterator[nodes.entry]:
    header, *rows = table.findall(nodes.row)
    headings = [cell.astext() for cell in header.children]
    for row in rows:
        for heading, cell in zip(headings, row.children, strict=False):
            if heading in DEFINING_COLUMNS and isinstance(cell, nodes.entry):
                yield cell


class IndexNames(SphinxTransform):
    default_priority = 800  # before Sphinx collects the entries of the index, at 850

    def apply(self, **kwargs: Any) -> None:
        for table in self.document.findall(nodes.table):
            for cell in defining_cells(table):
                codes = [literal.astext() for literal in cell.findall(nodes.literal)]
                names = [name for code in codes for name in names_in(code)]
                if names:
                    self._add_entries(names, cell)

    def _add_entries(self, names: list[str], cell: nodes.entry) -> None:
        anchor = make_id(self.env, self.document, "name", names[0].lstrip("-"))
        cell["ids"].append(anchor)
        self.document.ids[anchor] = cell
        entries = [("single", name, anchor, "main", None) for name in names]
        cell.append(addnodes.index(entries=entries))


class Unindexed(nodes.Element):
    """Holds its ``content`` as an attribute, since the indexer reads only a node's children."""


class UnindexFoldedCode(SphinxPostTransform):
    default_priority = 900  # after the transforms that set a block's language
    formats = ("html",)

    def run(self, **_: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if cell.get("hide_mode") not in FOLDING:
                continue
            for part in list(cell.findall(nodes.container)):
                if part.get("nb_element") == "cell_code_source":
                    part.parent.replace(part, Unindexed(content=part))


def _write_content(translator: nodes.NodeVisitor, node: Unindexed) -> None:
    node["content"].walkabout(translator)
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_transform(IndexNames)
    app.add_node(Unindexed, html=(_write_content, None))
    app.add_post_transform(UnindexFoldedCode)
    return {"parallel_read_safe": True}
