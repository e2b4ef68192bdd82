"""Telling a count of fish from the other numbers that go by its names."""

import re

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option, remedy
from analysis.parameters import Array
from analysis.reading.cells.numbers import is_missing, parse_span, rank_correlation, usual_step
from analysis.reading.columns.headers import FALLBACK, affinity, squash
from analysis.reading.records import Records

# These as often belong to one fish, or to its haul.
_VAGUE = ("number", "numbers", "no", "nos", "num", "catch", "catchcount")
_UNLIKE, _NAMED = "the rows do not look like a tally", "each row names one fish"
_SPREAD = re.compile(r"(length|len|fl|tl)?(sd|se|stdev|stddev|stderr|sem|cv)(length|len|fl|tl)?")
_OF_A_FISH = re.compile(r"(fish|otolith|specimen|individual|animal|tag)(id|no|nr|number)")
_NO_TALLY = re.compile(
    r".*(year|month|day|quarter|weight|wt|wgt|depth|sex|maturity|stage|haul|station|trip|code)"
    r"|(fish|sample)?id|age|bands|area|reader"
)


def fish_counts(records: Records, age: Array) -> dict[str, Array]:
    """The ``count`` of aged fish in each row, or nothing if each row is a fish."""
    if not (records.has("count") or records.named("count")):
        _seek(records, age)
    if not records.has("count"):
        return {}
    records.demand("count", count := records.numbers("count"))
    records.reject(count < 0, "count is below zero", "count")
    if (empty := records.usable & (count == 0)).any():
        records.notes.append(f"{empty.sum():,} rows have a count of zero, and hold no fish")
        records.usable &= ~empty
    return {"count": count}


def _seek(records: Records, age: Array) -> None:
    names, doubts = records.table.headers, len(records.findings)
    named = (j for j in records.spare if affinity("count", names[j]) or squash(names[j]) in _VAGUE)
    found = [j for j in named if _counts_fish(records, j, age)]
    if len(found) > 1:
        raise InputError(
            f"{records.origin}: both {names[found[0]]!r} and {names[found[1]]!r} could count the "
            "fish; say which with "
            + option("column", {"count": "HEADER"})
            + ", or give "
            + remedy(column={"count": ""})
            + " for neither"
        )
    if found:
        records.positions["count"] = found[0]
        if squash(header := names[found[0]]) in ("n", *_VAGUE):
            records.assume(f"{header!r} was taken for the number of fish in each row")
        del records.findings[doubts:]
    elif len(records.findings) == doubts and (tallies := possible_tallies(records, 10)):
        _doubt(records, tallies[0], "though the lengths run like a list of classes")


def _counts_fish(records: Records, position: int, age: Array) -> bool:
    """Whether a column with the name of a count holds one. If not, a note or a doubt says why."""
    header, values = records.table.headers[position], records.peek(position)
    known = records.usable & np.isfinite(values)
    if 2 * known.sum() <= records.usable.sum() or (values[known] == 1).all():
        return False
    if affinity("count", header) == FALLBACK:  # these names mean nothing else
        return True
    count = values[known]
    written = records.quantities("age" if records.has("age") else "bands")[0][known]
    if other := _something_else(count, written):
        records.notes.append(
            f"{header!r} {other}, so each row is one fish; "
            + option("column", {"count": header})
            + " takes it for a count of fish"
        )
        return False
    why = _not_a_tally(records, position, known, age[known])
    if why and not (squash(header) in _VAGUE and why in (_UNLIKE, _NAMED)):
        _doubt(records, header, "since " + why)
    elif why:
        records.notes.append(f"{header!r} was not taken for a count of fish, since {why}")
    return not why


def _not_a_tally(records: Records, position: int, known: Array, age: Array) -> str:
    """The vaguer the header, the more the ``known`` rows must look like a tally of fish."""
    name, rows = squash(records.table.headers[position]), records.table.cells[known]
    count, length = (records.peek(j)[known] for j in (position, records.positions["length"]))
    others = {squash(records.table.headers[j]): j for j in records.spare if j != position}
    ages = len(np.unique(age[np.isfinite(age)]))
    few = 5 <= len(count) <= 2 * ages and not (age % 0.5 > 0).any() and np.median(count) > 2
    if few or any(map(_SPREAD.fullmatch, others)) or "mean" in squash(records.header("length")):
        return (
            "the lengths look like means, which "
            + option("modes")
            + " takes with their standard errors"
        )
    if any(_OF_A_FISH.fullmatch(other) and rows[j].is_unique for other, j in others.items()):
        return _NAMED
    plain = name != "n" and name not in _VAGUE
    by_age = len(count) >= 3 * ages and pd.Series(count).groupby(age).nunique().max() == 1
    if by_age and (np.ptp(count) > 0 or not plain):
        return "it is the same for all fish of one age"
    if plain:
        return ""
    graded = usual_step(length)[1] >= 0.5 or np.isnan(length).all()
    numbered = len(count) >= 20 and len(np.unique(count)) >= 0.99 * len(count)
    repeated = rows.drop(columns=position).duplicated().mean()
    if name == "n":
        unlike = numbered or (repeated > 0.1 and np.mean(count == 1) < 0.3)
    else:
        unlike = numbered or repeated > 0 or not graded
    return _UNLIKE if unlike else ""


def _something_else(count: Array, age: Array) -> str:
    if len(count) >= 5 and not (count % 1).any():
        dense = np.ptp(count) < 3 * len(count) or count.min() > 3 * np.ptp(count)
        distinct = len(count) >= 10 and len(np.unique(count)) >= 0.95 * len(count)
        if (distinct and dense) or np.mean(np.diff(count) == 1) > 0.6:
            return "only numbers the rows"
    aged = np.isfinite(age)
    near = aged.sum() >= 3 and np.mean(count[aged] == age[aged] // 1) > 0.8
    rising = aged.sum() >= 10 and rank_correlation(count, age) > 0.8
    return "follows the age, as a count of bands does" if near or rising else ""


def _doubt(records: Records, header: str, why: str) -> None:
    records.warn(
        f"{header!r} was not taken for a count of fish, "
        + why
        + ". If it is one, give "
        + remedy(column={"count": header})
        + "; if not, give "
        + remedy(column={"count": ""})
    )


def possible_tallies(records: Records, fewest: int = 4) -> list[str]:
    """If the lengths run like a list of classes, the headers of the columns that may count them."""
    names = records.table.headers
    spare = [j for j in records.spare if not _NO_TALLY.fullmatch(squash(names[j]))]
    if not spare or records.usable.sum() < fewest:
        return []
    length = records.peek(records.positions["length"])[records.usable][:5000]
    if np.isnan(length).mean() > 0.5:
        cells = records.text("length")[records.usable][:5000]
        length = np.array([parse_span(cell).low for cell in cells])
    steps = np.diff(length := length[np.isfinite(length)]).round(6)
    step, share = usual_step(length)
    if len(length) < fewest or not step:
        return []
    distinct = len(np.unique(length)) == len(length)
    listed = np.mean(abs(steps) == step) >= 0.7 or (distinct and share >= 0.7)
    if not (listed or (distinct and len(set(np.sign(steps))) == 1)):
        return []
    found, gappy = [], 0
    for j in spare:
        values = records.peek(j)[records.usable]
        blank = records.table.cells[j][records.usable].map(is_missing).to_numpy(bool)
        values = np.where(blank, 0.0, values)
        if (
            np.mean(values >= 0) > 0.9
            and len(np.unique(values)) > 1
            and (np.diff(values) != 1).any()
        ):
            found.append(names[j])
            gappy += (values == 0).any() and not (values % 1).any()
    return found if listed or gappy > 1 else []
