"""Our estimates from the commission's files, for readers who have not downloaded those.

``python -m analysis.bluefin.estimates`` writes them again. It runs the chapter ``real-bluefin``,
which holds the only code that computes them.
"""

import io
import runpy
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd

from analysis.errors import InputError
from analysis.locations import BOOK, ROOT
from analysis.reading.examples import BLUEFIN, examples

ESTIMATES = ROOT / "data" / "estimates"
_CREDIT = """\
# Estimated by book/real-bluefin.py from files of the Commission for the Conservation of Southern
# Bluefin Tuna (CCSBT-Dev/sbt_2026). Written by python -m analysis.bluefin.estimates.
"""
# For each file: the chapter's variable, and what it holds.
_TABLES = {
    "large-by-year": ("large", "Per cent of the fish caught that were over each length in cm."),
    "large-by-period": ("by_period", "Per cent over 184 cm, with labels as upper or lower limits."),
    "lengths-at-age": ("gaps", "Means and largest gaps in cm, ages 1 to 9; CV in %, 10 to 30."),
    "ages-2025": ("at_age", "Per cent of fishery 1 at each age, sliced by each decade's curve."),
    "young-by-year": ("young", "Per cent of fishery 1 aged four or less, by each decade's curve."),
}


def stored_estimates(name: str) -> pd.DataFrame:
    """A table from ``data/estimates``."""
    return pd.read_csv(ESTIMATES / f"{name}.csv", comment="#")


def write_estimates(folder: Path) -> None:
    """Compute every table from the commission's files, and write it to ``folder``."""
    if missing := sorted(BLUEFIN.keys() - examples().keys()):
        raise InputError(
            f"missing or changed: {', '.join(missing)}; fetch them with "
            "analysis.examples(download=True, bluefin=True)"
        )
    with redirect_stdout(io.StringIO()):
        chapter = runpy.run_path(str(BOOK / "real-bluefin.py"))
    for name, (variable, meaning) in _TABLES.items():
        rows = chapter[variable].to_csv(index=False, float_format="%.5g", lineterminator="\n")
        (folder / f"{name}.csv").write_text(f"{_CREDIT}# {meaning}\n{rows}", "utf-8", newline="\n")


if __name__ == "__main__":
    try:
        write_estimates(ESTIMATES)
    except InputError as error:
        raise SystemExit(str(error)) from None
