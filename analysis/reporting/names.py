"""The files in a report's folder."""

from pathlib import Path
from typing import Any

from analysis.options.plan import Plan
from analysis.reading.files.containers import STANDARD_INPUT

PAGE, FIT, DRAWS = "report.html", "fit.json", "draws.csv"
CONTROL, TRANSITION = "stock-synthesis.ss", "size-transition.csv"
PIPED = "standard-input"
NOTEBOOK = "growth"  # a file called analysis.py would hide the package
ALWAYS = (
    *(PAGE, FIT, f"{NOTEBOOK}.py", f"{NOTEBOOK}.ipynb"),
    *("parameters.csv", "curves.csv", "length-at-age.csv", "set-aside.csv"),
)
_ASSESSMENT = ("variance-at-age", "age-length-matrix", "year-by-age")
SOMETIMES = (
    *(f"{name}{end}.csv" for name in _ASSESSMENT for end in ("", "-by-draw")),
    *(DRAWS, CONTROL, TRANSITION, "random-effects.csv", "animals.csv"),
    *("averaged-length-at-age.csv", "ageing-error.csv", "sensitivity.csv"),
)


def copies_of(plan: Plan) -> dict[str, Any]:
    """Standard input and data frames, by the names of the copies that the notebook reads."""
    copies = {}
    for number, table in enumerate(plan.tables, 1):
        if not isinstance(table, Path):
            copies[f"table-{number}.csv"] = table
        elif table == STANDARD_INPUT:
            copies[PIPED] = table
    return copies
