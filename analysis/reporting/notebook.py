"""The notebook that redoes a report's analysis, as a pair of files."""

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from analysis.curves.trends.time_varying import changes_with_date
from analysis.fitting.posterior import Posterior
from analysis.fitting.predictions import last_dates
from analysis.fitting.result import Fit
from analysis.plots.effects import effect_panels
from analysis.reporting.script import Script
from analysis.sources.lengths.samples import LengthSamples

NAME = "growth"  # a file called analysis.py would hide the package


def paired_notebook(
    script: Script, first_of_fit: int, result: Fit, ages: list[float]
) -> dict[str, str]:
    """The files by name. The script's lines from ``first_of_fit`` on are the model."""
    dated = result.curve.uses_time == "calendar"
    plots = ["plot_fit", "plot_residuals", *["plot_rate"] * changes_with_date(result.curve)]
    if any(isinstance(source, LengthSamples) for source in result.sources):
        plots += ["plot_cohorts", "plot_mixtures"]
    plots += ["plot_histories"] * ("captures" in result.n)
    plots += ["plot_predictive"] * isinstance(result, Posterior)
    parts = [f"result.group({group!r})" for group in result.groups] or ["result"]
    plots += ["plot_effects"] * bool(effect_panels(result))
    if pooling := result.model.pooling:
        parts, plots = ["result"], ["plot_effects", "plot_residuals"]
        plots += ["plot_map"] * bool(pooling.places)
    date = f", date={last_dates(result, ages)!r}" if dated else ""
    names = "".join(f"    {name},\n" for name in sorted({*script.imports, *plots}))
    cells = [
        new_markdown_cell(
            "# Growth analysis\n\nThese cells redo the fit in `report.html`, and are yours to "
            "change. Paths are relative to this folder, and `help(fit)` lists the options."
        ),
        new_code_cell("import sbt_growth  # noqa: F401 (so that no analysis.py hides the package)"),
        new_code_cell(f"from analysis import (\n{names})"),
        new_markdown_cell(
            "## The data\n\nEach table's `set_aside` lists the rows that were not used."
        ),
        new_code_cell("\n".join(script.lines[:first_of_fit])),
        new_markdown_cell("## The fit"),
        new_code_cell("\n".join([*script.lines[first_of_fit:], "result"])),
        new_code_cell(f"result.length_at({ages!r}{date}, measured=True)"),
        new_markdown_cell("## The fit against the data"),
        *(new_code_cell(f"figure = {plot}({part})") for part in parts for plot in plots),
    ]
    metadata = {
        "jupytext": {"formats": "ipynb,py:percent"},
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    }
    notebook = new_notebook(cells=cells, metadata=metadata)
    return {
        f"{NAME}.ipynb": nbformat.writes(notebook),
        f"{NAME}.py": jupytext.writes(notebook, fmt="py:percent"),
    }
