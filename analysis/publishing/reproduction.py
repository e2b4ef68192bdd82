"""Comparisons with published numbers, and the page and file that collect them."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import pandas as pd

from analysis.publishing.tables import myst_table
from analysis.writing import as_csv

Kind = Literal["reproduced", "recovered", "not testable"]
COLUMNS = ["chapter", "table", "quantity", "published", "computed", "tolerance", "kind", "agrees"]


class Comparison(NamedTuple):
    table: str
    quantity: str
    published: float
    computed: float
    tolerance: float
    kind: Kind

    @property
    def agrees(self) -> bool | None:
        """A value that could not be computed does not agree."""
        if self.kind == "not testable":
            return None
        return bool(abs(self.computed - self.published) <= self.tolerance * (1 + 1e-9))


def rounding(printed: str) -> float:
    """Half the last printed digit.

    >>> rounding("0.50"), rounding("30")
    (0.005, 0.5)
    """
    return 0.5 / 10 ** len(printed.partition(".")[2])


def simulation_tolerance(
    printed: str, sd: float, count: int, our_sd: float, our_count: int
) -> float:
    """Three standard errors of the difference of two simulation means, plus the rounding."""
    return 3 * math.sqrt(sd**2 / count + our_sd**2 / our_count) + rounding(printed)


def as_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    return pd.DataFrame([(*c, c.agrees) for c in comparisons], columns=COLUMNS[1:])


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Comparisons with headings and words in place of flags."""
    words = {True: "yes", False: "NO", None: ""}
    shown = table.assign(agrees=table["agrees"].map(words.get))
    return shown.rename(columns=str.capitalize).rename(columns={"Table": "Source"})


def reproduction_csv(by_chapter: Mapping[str, Sequence[Comparison]]) -> str:
    rows = [(name, *c, c.agrees) for name, found in by_chapter.items() for c in found]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["agrees"] = table["agrees"].map({True: "true", False: "false", None: ""}.get)
    return as_csv(table, index=False)


def reproduction_page(
    by_chapter: Mapping[str, Sequence[Comparison]], titles: Mapping[str, str], build: str
) -> str:
    """The generated part of the reproduction page, as MyST."""
    tables = {name: as_table(found) for name, found in by_chapter.items() if found}
    counts = []
    for name, table in tables.items():
        row = {"Chapter": titles[name]}
        for kind in ("reproduced", "recovered"):
            agrees = table.loc[table["kind"] == kind, "agrees"]
            row[kind.capitalize()] = f"{sum(agrees)} of {len(agrees)}" if len(agrees) else "none"
        counts.append(row | {"Not testable": str(sum(table["kind"] == "not testable"))})
    parts = [build, myst_table(pd.DataFrame(counts), "Comparisons that agree.") if counts else ""]
    for name, table in tables.items():
        parts.append(f"## {titles[name]}")
        misses = table[table["agrees"].eq(False)]
        if len(misses):
            parts.append(f"{{doc}}`The chapter <{name}>` discusses these disagreements.")
            parts.append(myst_table(for_reading(misses).drop(columns="Agrees")))
        else:
            parts.append(f"Every testable comparison in {{doc}}`the chapter <{name}>` agrees.")
        parts.append(myst_table(for_reading(table), folded=f"All {len(table)} comparisons"))
    return "\n\n".join(parts) + "\n"
