"""Signs that the rows are not the independent, random sample that the likelihood presumes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.findings import Finding, note, row_list, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option
from analysis.parameters import Array
from analysis.reading.columns.headers import squash
from analysis.sources.captures.captures import Captures
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.residuals import RARE, FittedSample
from analysis.sources.source import Source
from analysis.sources.tags.checks import resolution
from analysis.sources.tags.recaptured import Recaptured

_IDENTIFIER = re.compile(
    r"(tag|pit|pittag|animal|fish|ind|indiv|individual|specimen|otolith)?"
    r"(id|no|nr|num|number|code)?"
)
_OUTING = re.compile(
    r"(trip|haul|tow|set|school|station|site|cruise|vessel|boat|landing|batch|sample)"
    r"(id|no|nr|num|number|code|name)?"
)
WIDER = 1.5  # the variance of a mean, beside that for independent rows
MANY_REPEATS = 0.1  # as a share of the rows


def repeated_animals(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.of_kind(Recaptured, AgedFish):
        if isinstance(sample.source, Captures):
            continue
        if sample.clusters is None and (
            found := _by_identifier(evidence, sample) or _by_lengths(sample)
        ):
            yield of_group(sample.group, found)


def repeating_identifier(source: Source) -> str | None:
    """A column that names the animal, if it repeats in enough rows to matter."""
    for column in source.other_columns:
        if squash(column) and _IDENTIFIER.fullmatch(squash(column)):
            labels: Array = source.labels(column)
            count = len(set(labels) - {""})
            if count >= 8 and np.sum(labels != "") - count >= MANY_REPEATS * len(source):
                return column
    return None


def _by_identifier(evidence: Evidence, sample: FittedSample) -> Finding | None:
    source = sample.source
    for column in source.other_columns:
        named = squash(column) and _IDENTIFIER.fullmatch(squash(column))
        if not (named or _follows_growth(source, column)):
            continue
        labels: Array = source.labels(column)
        names, animal, counts = np.unique(labels, return_inverse=True, return_counts=True)
        repeated = (counts[animal] > 1) & (labels != "")
        if not repeated.any() or len(names) < 8:  # so few values are kinds of tag, not animals
            continue
        # Aged fish are often numbered afresh in each haul, so there the lengths must bear it out.
        if source.kind != "tags" and sample.compare(np.where(repeated, animal, np.nan))[0] > 0.01:
            continue
        animals = len(np.unique(animal[repeated]))
        text = (
            f"One animal is in several rows: by {column!r}, {repeated.sum():,} of the {source.kind}"
            f" come from {animals:,} animals ({row_list(source.rows[repeated])})."
        )
        if repeated.sum() - animals < MANY_REPEATS * len(source):
            return note("repeats", f"{text} They are too few to matter.")
        cure = "Each row counts as a new animal, so the errors are too small."
        cure += " Use " + evidence.suggest(cluster=column)
        return warning(
            "repeats", f"{text} " + cure + ", or read them with " + option("captures") + "."
        )
    return None


def _follows_growth(source: Source, column: str) -> bool:
    """Whether each value has several rows that rise in both age and length, as one animal's do."""
    if source.kind != "otoliths":
        return False
    codes = pd.factorize(source[column])[0]
    order = np.lexsort((source["age"], codes))
    same = (np.diff(codes[order]) == 0) & (codes[order][1:] >= 0)
    rising = (np.diff(source["age"][order]) > 0) & (np.diff(source.lengths[order]) > 0)
    return bool(same.mean() > 0.6 and rising[same].mean() > 0.95)


def _by_lengths(sample: FittedSample) -> Finding | None:
    """Without identifiers, finely measured lengths that recur give a repeat away."""
    if sample.source.kind != "tags":
        return None
    first, second = (sample.source[f"{event}_length"] for event in ("release", "recapture"))

    def matches(some: Array, others: Array) -> int:
        others = np.sort(others)
        ends = np.searchsorted(others, [some - 1e-7, some + 1e-7])
        return int(np.sum(ends[1] - ends[0]))

    ties = (matches(first, first) - len(first)) / 2 + matches(first, second)
    ties -= np.sum(first == second)
    if ties < 2 * MANY_REPEATS * len(first) + 5:
        return None
    step = resolution(first - first.min())
    near = matches(first + step, first) + matches(first + step, second)
    if ties < 4 * max(near, matches(second, second) - len(second)):
        return None
    return warning(
        "repeats",
        "Lengths at release recur in other rows far more often than chance allows, as when one "
        "animal is in several rows. The errors are then too small. Add a column that names the "
        "animal, and give it to " + option("cluster") + ".",
    )


def shared_outings(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.of_kind(Recaptured, AgedFish):
        columns = sample.source.other_columns if sample.clusters is None else []
        for column in (name for name in columns if _OUTING.fullmatch(squash(name))):
            labels: Array = sample.source.labels(column)
            outing = np.where(labels == "", np.nan, np.unique(labels, return_inverse=True)[1])
            found = sample.compare(outing)
            inflation = np.sum((found.size * found.mean) ** 2) / found.size.sum()
            if len(found.size) >= 5 and found.p_value < RARE and inflation > WIDER:
                text = (
                    f"The {sample.source.kind} of one {column!r} stray from the curve together, so "
                    f"the errors may be {np.sqrt(inflation):.1f} times too small, and so may the P "
                    "of any test. Use " + evidence.suggest(cluster=column) + "."
                )
                yield of_group(sample.group, warning("clusters", text))
                break


def raised_counts(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        if sample.source.is_counted and np.mean(sample.source.counts % 1 > 1e-6) > 0.1:
            yield warning(
                "counts",
                "The counts are not whole numbers, as when a sample is raised to the catch or "
                "written as shares. The errors take them for the numbers of fish that were aged, "
                "so give those numbers.",
            )


def as_read(evidence: Evidence) -> Iterator[Finding]:
    for source in evidence.result.sources:
        for text in source.provenance.assumptions:
            yield note("reading", f"In the {source.kind}, " + text + ".")
