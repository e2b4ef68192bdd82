"""Signs that the rows are not the independent, random sample that the likelihood presumes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.findings import Finding, note, row_list, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option, remedy
from analysis.parameters import Floats
from analysis.reading.columns.headers import squash
from analysis.sources.captures.captures import Captures
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.residuals import RARE, FittedSample
from analysis.sources.source import Source
from analysis.sources.tags.checks import resolution
from analysis.sources.tags.recaptured import Recaptured

_IDENTIFIER = re.compile(
    r"(?=.)(tag|pit|pittag|animal|fish|ind|indiv|individual|specimen|otolith)?"
    r"(id|no|nr|num|number|code)?"
)
OUTING = re.compile(
    r"(trip|haul|tow|set|school|station|site|cruise|vessel|boat|landing|batch|sample)"
    r"(id|no|nr|num|number|code|name)?"
)
WIDER = 1.5  # the variance of a mean, beside that for independent rows
MANY_REPEATS = 0.1  # as a share of the rows
FEWEST_ANIMALS = 8  # a column with fewer values names kinds of tag, not animals
# The least correlation between the residuals of one animal; and that, if its supposed number merely
# counts up the rows and starts again.
ALIKE, ALIKE_IF_COUNTING = 0.3, 0.8


def repeated_animals(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.of_kind(Recaptured, AgedFish):
        if sample.clusters is None and not isinstance(sample.source, Captures):
            finding = _by_identifier(sample) or _by_lengths(sample.source)
            if finding:
                yield of_group(sample.group, finding)


def repeating_identifier(source: Source) -> str | None:
    """A column that names the animal, if it repeats in enough rows to matter."""
    for column in source.other_columns:
        labels = source.labels(column) if _IDENTIFIER.fullmatch(squash(column)) else None
        if labels is not None:
            count = len(set(labels) - {""})
            repeats = np.sum(labels != "") - count
            if count >= FEWEST_ANIMALS and repeats >= MANY_REPEATS * len(source):
                return column
    return None


def _by_identifier(sample: FittedSample) -> Finding | None:
    source = sample.source
    for column in source.other_columns:
        if not (_IDENTIFIER.fullmatch(squash(column)) or _follows_growth(source, column)):
            continue
        labels = source.labels(column)
        names, animal, counts = np.unique(labels, return_inverse=True, return_counts=True)
        repeated = (counts[animal] > 1) & (labels != "")
        if not repeated.any() or len(names) < FEWEST_ANIMALS:
            continue
        # Aged fish are often numbered afresh in each haul, so there the lengths must bear it out.
        is_counting = np.mean(pd.to_numeric(pd.Series(labels), errors="coerce").diff() == 1) > 0.7
        least = ALIKE_IF_COUNTING if is_counting and not _follows_growth(source, column) else ALIKE
        classes = np.where(repeated, animal, np.nan)
        if source.kind != "tags" and not _are_alike(sample, classes, least):
            continue
        animals = len(np.unique(animal[repeated]))
        text = (
            f"One animal is in several rows: by {column!r}, {repeated.sum():,} of the {source.kind}"
            f" come from {animals:,} animals ({row_list(source.rows[repeated])})."
        )
        if repeated.sum() - animals < MANY_REPEATS * len(source):
            return note("repeats", f"{text} They are too few to matter.")
        text += " Each row counts as a new animal, so the errors are too small. Use "
        text += remedy(cluster=column) + ", or read them with " + option("captures")
        return warning("repeats", text + ".")
    return None


def _are_alike(sample: FittedSample, animal: Floats, least: float) -> bool:
    """Whether the residuals of one supposed animal have at ``least`` this correlation."""
    animals = sample.compare(animal)
    if animals.p_value > 0.01:
        return False
    rows = animals.label >= 0
    squares = np.bincount(animals.label[rows], (sample.source.counts * sample.z**2)[rows])
    products = np.sum((animals.size * animals.mean) ** 2 - squares)
    pairs = np.sum(animals.size * (animals.size - 1))
    return bool(products / pairs > least * squares.sum() / animals.size.sum())


def _follows_growth(source: Source, column: str) -> bool:
    """Whether each value has several rows that rise in both age and length, as one animal's do."""
    if source.kind != "otoliths":
        return False
    codes = pd.factorize(source[column])[0]
    order = np.lexsort((source["age"], codes))
    same = (np.diff(codes[order]) == 0) & (codes[order][1:] >= 0)
    rising = (np.diff(source["age"][order]) > 0) & (np.diff(source.lengths[order]) > 0)
    return bool(same.mean() > 0.6 and rising[same].mean() > 0.95)


def _by_lengths(source: Source) -> Finding | None:
    """Without identifiers, finely measured lengths that recur give a repeat away."""
    if source.kind != "tags":
        return None
    first, second = source["release_length"], source["recapture_length"]

    def matches(lengths: Floats, among: Floats) -> int:
        starts, ends = np.searchsorted(np.sort(among), [lengths - 1e-7, lengths + 1e-7])
        return int(np.sum(ends - starts))

    ties = (matches(first, first) - len(first)) / 2 + matches(first, second)
    ties -= np.sum(first == second)
    if ties < 2 * MANY_REPEATS * len(first) + 5:
        return None
    # Lengths one step of rounding apart, or two recaptures, show how often ties come by chance.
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
        for column in (name for name in columns if OUTING.fullmatch(squash(name))):
            labels = sample.source.labels(column)
            outing = np.where(labels == "", np.nan, np.unique(labels, return_inverse=True)[1])
            outings = sample.compare(outing)
            inflation = np.sum((outings.size * outings.mean) ** 2) / outings.size.sum()
            if len(outings.size) >= 5 and outings.p_value < RARE and inflation > WIDER:
                text = (
                    f"The {sample.source.kind} of one {column!r} stray from the curve together, so "
                    f"the errors may be {np.sqrt(inflation):.1f} times too small, and so may the P "
                    "of any test. Use " + remedy(cluster=column) + "."
                )
                yield of_group(sample.group, warning("clusters", text))
                break


def raised_counts(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        if "scale_factor" in dict(sample.source.provenance.columns):  # its counts are effective
            continue
        if sample.source.is_counted and np.mean(sample.source.counts % 1 > 1e-6) > 0.1:
            yield warning(
                "counts",
                "The counts are not whole numbers, as when a sample is raised to the catch or "
                "written as shares. The errors take them for the numbers of fish that were aged, "
                "so give those numbers.",
            )
