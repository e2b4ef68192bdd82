"""Each chapter is a ``.py`` paired with an ``.ipynb``. ``python -m`` this module checks them."""

import sys
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

from analysis.locations import BOOK

FORMATS = "ipynb,py:percent"


def _inputs(notebook: NotebookNode) -> list[tuple[str, str, list[str]]]:
    return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in notebook.cells]


def in_sync(source: Path) -> bool:
    twin = source.with_suffix(".ipynb")
    return twin.exists() and _inputs(jupytext.read(twin)) == _inputs(jupytext.read(source))


def has_own_edits(source: Path) -> bool:
    """Whether the notebook differs from the script and was saved after it."""
    twin = source.with_suffix(".ipynb")
    return twin.exists() and twin.stat().st_mtime > source.stat().st_mtime and not in_sync(source)


def refresh_twin(source: Path, executed: NotebookNode) -> None:
    if not in_sync(source) and not has_own_edits(source):
        nbformat.write(executed, source.with_suffix(".ipynb"))


def problems(book: Path) -> list[str]:
    found = [
        f"{twin.name} has no .py, so it would not be committed"
        for twin in sorted(book.glob("*.ipynb"))
        if not twin.with_suffix(".py").exists()
    ]
    for source in sorted(book.glob("*.py")):
        if jupytext.read(source).metadata.get("jupytext", {}).get("formats") != FORMATS:
            found.append(f"{source.name} does not declare the pairing {FORMATS}")
        elif not in_sync(source):
            found.append(f"{source.name} and its .ipynb differ; run: jupytext --sync {source}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(problems(BOOK)) or 0)
