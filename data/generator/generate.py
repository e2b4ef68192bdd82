"""Draw the synthetic archive: ``python -m analysis.archive.generate FOLDER``.

The book's page on the archive lists what is assumed where the report is silent.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.bluefin.published import published
from analysis.errors import InputError
from analysis.messages import spelt
from analysis.options.spelling import as_flag
from analysis.writing import write_files

from .draw_length_frequencies import draw_length_frequencies
from .draw_otoliths import draw_otoliths
from .draw_tags import draw_tags

SEED = 1999104  # the number of the report's project


def generate(seed: int = SEED) -> dict[str, str]:
    """The text of each file of the archive, by its path within it."""
    drawers = {
        "tags": draw_tags,
        "otoliths": draw_otoliths,
        "length-frequencies": draw_length_frequencies,
    }
    # The modes' scatter comes from Appendix 7's random effects, not from sigma_eps.
    tables: dict[str, pd.DataFrame] = {
        "truth/parameters": published("appendix-10-table-2").drop(columns="sigma_eps")
    }
    for name, rng in zip(drawers, np.random.default_rng(seed).spawn(len(drawers)), strict=True):
        tables[name], tables[f"truth/{name}"] = drawers[name](rng)
    return {
        f"{name}.csv": table.to_csv(index=False, lineterminator="\n", float_format="%.8g")
        for name, table in tables.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw a synthetic archive.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--force", action="store_true", help="replace existing files")
    given = parser.parse_args()
    files = {given.folder / name: text for name, text in generate(given.seed).items()}
    try:
        write_files(files, replace=given.force)
    except InputError as error:
        parser.error(spelt(error.message, as_flag))


if __name__ == "__main__":
    main()
