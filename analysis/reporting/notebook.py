"""The notebook that redoes a report's study, as a pair of files."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from analysis.fitting.predictions import last_dates
from analysis.fitting.result import Fit
from analysis.options.plan import Plan
from analysis.reading.files.containers import STANDARD_INPUT
from analysis.reporting.names import NOTEBOOK, PIPED, copies_of


def paired_notebook(plan: Plan, folder: Path, result: Fit, ages: list[float]) -> dict[str, str]:
    """The files by name, to be run in ``folder``."""
    copies = {id(table): name for name, table in copies_of(plan).items()}

    def path_from_folder(table: Any) -> Any:
        if id(table) in copies or table == STANDARD_INPUT:
            return copies.get(id(table), PIPED)
        with suppress(ValueError):  # on another drive
            return os.path.relpath(table.resolve(), folder.resolve())
        return table

    call = plan._with_tables(path_from_folder)._without_outputs()._as_call()
    date = f", date={last_dates(result, ages)!r}" if result.curve.uses_time == "calendar" else ""
    cells = [
        new_markdown_cell(
            "# Growth analysis\n\nThese cells redo the study in `report.html`, and are yours to "
            "change. Paths are relative to this folder. Each flag of `sbt-growth fit` is a keyword."
        ),
        new_code_cell("import sbt_growth  # noqa: F401 (so that no analysis.py hides the package)"),
        new_code_cell(f"from analysis import analyse\n\nstudy = {call}\nstudy"),
        new_markdown_cell("## Length at age"),
        new_code_cell(f"result = study.fit\nresult.length_at({ages!r}{date}, measured=True)"),
        new_markdown_cell("## The fit against the data"),
        new_code_cell("figures = study.plots()"),
    ]
    metadata = {
        "jupytext": {"formats": "ipynb,py:percent"},
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    }
    notebook = new_notebook(cells=cells, metadata=metadata)
    return {
        f"{NOTEBOOK}.ipynb": nbformat.writes(notebook),
        f"{NOTEBOOK}.py": jupytext.writes(notebook, fmt="py:percent"),
    }
