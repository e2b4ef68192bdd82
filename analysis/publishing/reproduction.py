"""Comparisons with published numbers, and the page and file that collect them."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

import pandas as pd

from analysis.publishing.tables import myst_table
from analysis.writing import as_csv

Kind = Literal[
    "reproduced", "re-run", "evaluated", "arithmetic", "approximated", "recovered", "not testable"
]
KINDS: tuple[Kind, ...] = get_args(Kind)
COLUMNS = ["chapter", "table", "quantity", "published", "computed", "tolerance", "kind", "agrees"]
# What a chapter may say on the page, and the heading of each.
TOPICS = {
    "disagreement": "On the disagreements",
    "departure": "Where we depart from the source",
    "omission": "Not done",
}
VAGUE = 0.5  # of a quantity's scale: a wider tolerance cannot confirm it
ERRORS = 3  # the standard errors in a tolerance


def within(value: float, published: float, tolerance: float) -> bool:
    return abs(value - published) <= tolerance * (1 + 1e-9)


class Comparison(NamedTuple):
    table: str
    quantity: str
    published: float
    computed: float
    tolerance: float
    kind: Kind
    scale: float = math.nan  # by default, the size of the published value

    @property
    def agrees(self) -> bool | None:
        """A value that could not be computed does not agree. A wide tolerance can only refute."""
        if self.kind == "not testable":
            return None
        if not within(self.computed, self.published, self.tolerance):
            return False
        scale = abs(self.published) if math.isnan(self.scale) else self.scale
        return None if self.tolerance > VAGUE * scale else True

    @property
    def row(self) -> tuple[object, ...]:
        """As in the ledger, after its chapter."""
        return *self[:6], self.agrees


class Account(NamedTuple):
    """What one chapter has for the page."""

    comparisons: list[Comparison]
    remarks: list[tuple[str, str]]  # each a topic, and its text as MyST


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
    return ERRORS * math.sqrt(sd**2 / count + our_sd**2 / our_count) + rounding(printed)


def spread_tolerance(printed: str, count: int, our_sd: float, our_count: int) -> float:
    """Likewise for two estimates s of one normal SD, σ, with var(s) = σ² / (2 (n − 1))."""
    degrees = count - 1, our_count - 1
    pooled = (degrees[0] * float(printed) ** 2 + degrees[1] * our_sd**2) / sum(degrees)
    return ERRORS * math.sqrt(pooled / 2 * (1 / degrees[0] + 1 / degrees[1])) + rounding(printed)


def as_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    return pd.DataFrame([comparison.row for comparison in comparisons], columns=COLUMNS[1:])


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Comparisons with headings and words in place of flags."""
    words = table["agrees"].map({True: "yes", False: "NO", None: "too vague"}.get)
    shown = table.assign(agrees=words.where(table["kind"] != "not testable", ""))
    return shown.rename(columns=str.capitalize).rename(columns={"Table": "Source"})


def ledger(accounts: Mapping[str, Account]) -> pd.DataFrame:
    rows = []
    for chapter, account in accounts.items():
        rows += [(chapter, *comparison.row) for comparison in account.comparisons]
    return pd.DataFrame(rows, columns=COLUMNS)


def reproduction_csv(table: pd.DataFrame) -> str:
    flags = table["agrees"].map({True: "true", False: "false", None: ""}.get)
    return as_csv(table.assign(agrees=flags), index=False)


def _how_many(agrees: pd.Series) -> str:
    return f"{agrees.sum():,} of {len(agrees):,}" if len(agrees) else "–"


def _counts(rows: pd.DataFrame) -> dict[str, str]:
    judged = rows.dropna(subset="agrees").astype({"agrees": bool})
    return {
        "Numbers that agree": _how_many(judged["agrees"]),
        "Tables with no miss": _how_many(judged.groupby("table")["agrees"].all()),
        "Not judged": str(len(rows) - len(judged)),
    }


def reproduction_page(
    accounts: Mapping[str, Account], titles: Mapping[str, str], build: str
) -> str:
    """The generated part of the reproduction page, as MyST."""
    table = ledger(accounts)
    kinds = [{"Kind": kind} | _counts(table[table["kind"] == kind]) for kind in KINDS]
    parts = [build, myst_table(pd.DataFrame(kinds))]
    for name, account in accounts.items():
        if not account.comparisons and not account.remarks:
            continue
        chapter_rows = as_table(account.comparisons)
        parts.append(f"## {titles[name]}\n\nFrom {{doc}}`the chapter <{name}>`.")
        sources = [
            {"Source": source, "Kind": kind} | _counts(rows)
            for (source, kind), rows in chapter_rows.groupby(["table", "kind"], sort=False)
        ]
        if sources:
            parts.append(myst_table(pd.DataFrame(sources).drop(columns="Tables with no miss")))
        for topic, heading in TOPICS.items():
            if points := [f"- {text}" for about, text in account.remarks if about == topic]:
                parts += [f"**{heading}**", "\n".join(points)]
        misses = chapter_rows[chapter_rows["agrees"].eq(False)]
        if len(misses):
            shown = for_reading(misses).drop(columns="Agrees")
            parts.append(myst_table(shown, folded=f"Disagreements: {len(misses)}"))
        if sources:
            title = f"All comparisons: {len(chapter_rows)}"
            parts.append(myst_table(for_reading(chapter_rows), folded=title))
    return "\n\n".join(parts) + "\n"
