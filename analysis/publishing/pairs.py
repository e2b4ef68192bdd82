"""Each chapter is a ``.py`` paired with an ``.ipynb``."""

from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode


def _inputs(notebook: NotebookNode) -> list[tuple[str, str, list[str]]]:
    return [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in notebook.cells]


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
