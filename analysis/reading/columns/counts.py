"""Telling a count of fish from the other numbers that go by its names."""

import re

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask
from analysis.reading.cells.numbers import is_missing, parse_span, rank_correlation, usual_step
from analysis.reading.columns.headers import FALLBACK, affinity, in_english, squash
from analysis.reading.records import Records

# These as often belong to one fish, or to its haul.
_VAGUE = ("number", "numbers", "no", "nos", "num", "catch", "catchcount")
_ROWS_JUDGED = 5000
_UNLIKE, _NAMED = "the rows do not look like a tally", "each row names one fish"
_MEANS = (
    "the lengths look like means, which " + option("modes") + " takes with their standard errors"
)
NAME_COUNT, NO_COUNT = option("column", {"count": "HEADER"}), remedy(column={"count": ""})
_SPREAD = re.compile(r"(length|len|fl|tl)?(sd|se|stdev|stddev|stderr|sem|cv)(length|len|fl|tl)?")
_OF_A_FISH = re.compile(r"(fish|otolith|specimen|individual|animal|tag)(id|no|nr|number)")
_NO_TALLY = re.compile(
    r".*(year|month|day|quarter|weight|wt|wgt|depth|sex|maturity|stage|haul|station|trip|code)"
    r"|(fish|sample)?id|age|bands|area|reader"
)


def _key(header: str) -> str:
    return squash(in_english(header))


def read_counts(records: Records) -> Floats:
    count = records.numbers("count")
    records.demand("count", count)
    records.reject(count < 0, "count is below zero", "count")
    return count


def fish_counts(records: Records, age: Floats) -> dict[str, Floats]:
    """The ``count`` of aged fish in each row, or nothing if each row is a fish."""
    if not (records.has("count") or records.named("count")):
        _find_count(records, age)
    if not records.has("count"):
        return {}
    count = read_counts(records)
    empty = records.usable & (count == 0)
    if empty.any():
        records.notes.append(f"{empty.sum():,} rows have a count of zero, and hold no fish")
        records.usable &= ~empty
    return {"count": count}


def _find_count(records: Records, age: Floats) -> None:
    """Take the one column that counts fish, or else warn of any that might."""
    names, earlier_findings = records.table.headers, len(records.findings)
    named = (j for j in records.spare if affinity("count", names[j]) or _key(names[j]) in _VAGUE)
    counting = [j for j in named if _counts_fish(records, j, age)]
    if len(counting) > 1:
        first, second = (names[j] for j in counting[:2])
        raise InputError(
            f"{records.origin}: both {first!r} and {second!r} could count the fish; "
            "say which with " + NAME_COUNT + ", or give " + NO_COUNT + " for neither"
        )
    if counting:
        records.positions["count"] = counting[0]
        header = names[counting[0]]
        if _key(header) in ("n", *_VAGUE):
            records.assume(f"{header!r} was taken for the number of fish in each row")
        del records.findings[earlier_findings:]  # the other candidates no longer matter
    elif len(records.findings) == earlier_findings:
        for header in possible_tallies(records, fewest=10)[:1]:
            _warn_unused(records, header, "though the lengths run like a list of classes")


def _counts_fish(records: Records, position: int, age: Floats) -> bool:
    """Whether a column with the name of a count holds one. If not, a note or a warning says why."""
    header, values = records.table.headers[position], records.peek(position)
    known = records.usable & np.isfinite(values)
    if 2 * known.sum() <= records.usable.sum() or (values[known] == 1).all():
        return False
    if affinity("count", header) == FALLBACK:  # these names mean nothing else
        return True
    count = values[known]
    written = records.quantities("age" if records.has("age") else "bands")[0][known]
    if meaning := _something_else(count, written):
        records.notes.append(
            f"{header!r} {meaning}, so each row is one fish; "
            + option("column", {"count": header})
            + " takes it for a count of fish"
        )
        return False
    why = _not_a_tally(records, position, known, age[known])
    if why and not (_key(header) in _VAGUE and why in (_UNLIKE, _NAMED)):
        _warn_unused(records, header, "since " + why)
    elif why:
        records.notes.append(f"{header!r} was not taken for a count of fish, since {why}")
    return not why


def _not_a_tally(records: Records, position: int, known: Mask, age: Floats) -> str:
    """Why the ``known`` rows are not a tally of fish, or "". A vague header needs more proof."""
    name, rows = _key(records.table.headers[position]), records.table.cells[known]
    count, length = (records.peek(j)[known] for j in (position, records.positions["length"]))
    others = {_key(records.table.headers[j]): j for j in records.spare if j != position}
    n_ages = len(np.unique(age[np.isfinite(age)]))
    row_per_age = (
        5 <= len(count) <= 2 * n_ages and not (age % 0.5 > 0).any() and np.median(count) > 2
    )
    if (
        row_per_age
        or any(map(_SPREAD.fullmatch, others))
        or "mean" in squash(records.header("length"))
    ):
        return _MEANS
    if any(_OF_A_FISH.fullmatch(header) and rows[j].is_unique for header, j in others.items()):
        return _NAMED
    clear_header = name != "n" and name not in _VAGUE
    constant_at_age = (
        len(count) >= 3 * n_ages and pd.Series(count).groupby(age).nunique().max() == 1
    )
    if constant_at_age and (np.ptp(count) > 0 or not clear_header):
        return "it is the same for all fish of one age"
    if clear_header:
        return ""
    if count.min() > 10 and len(count) >= 10 * len(np.unique(count)):
        return "a few large values repeat, as the size of a haul or a stock would"
    in_classes = usual_step(length)[1] >= 0.5 or np.isnan(length).all()
    numbered = len(count) >= 20 and len(np.unique(count)) >= 0.99 * len(count)
    repeated = rows.drop(columns=position).duplicated().mean()
    if name == "n":
        unlike = numbered or (repeated > 0.1 and np.mean(count == 1) < 0.3)
    else:
        unlike = numbered or repeated > 0 or not in_classes
    return _UNLIKE if unlike else ""


def _something_else(count: Floats, age: Floats) -> str:
    """What the numbers are instead, if they are serial numbers or counts of bands; else ""."""
    if len(count) >= 5 and not (count % 1).any():
        dense = np.ptp(count) < 3 * len(count) or count.min() > 3 * np.ptp(count)
        distinct = len(count) >= 10 and len(np.unique(count)) >= 0.95 * len(count)
        if (distinct and dense) or np.mean(np.diff(count) == 1) > 0.6:
            return "only numbers the rows"
    aged = np.isfinite(age)
    equals_age = aged.sum() >= 3 and np.mean(count[aged] == age[aged] // 1) > 0.8
    rising = aged.sum() >= 10 and rank_correlation(count, age) > 0.8
    return "follows the age, as a count of bands does" if equals_age or rising else ""


def _warn_unused(records: Records, header: str, why: str) -> None:
    advice = "If it is one, give " + remedy(column={"count": header}) + "; if not, give " + NO_COUNT
    records.warn(f"{header!r} was not taken for a count of fish, " + why + ". " + advice)


def possible_tallies(records: Records, fewest: int = 4) -> list[str]:
    """If the lengths run like a list of classes, the headers of the columns that may count them."""
    names = records.table.headers
    spare = [j for j in records.spare if not _NO_TALLY.fullmatch(_key(names[j]))]
    if not spare or records.usable.sum() < fewest:
        return []
    length = records.peek(records.positions["length"])[records.usable][:_ROWS_JUDGED]
    if np.isnan(length).mean() > 0.5:
        cells = records.text("length")[records.usable][:_ROWS_JUDGED]
        length = np.array([parse_span(cell).low for cell in cells])
    length = length[np.isfinite(length)]
    steps = np.diff(length).round(6)
    step, share = usual_step(length)
    if len(length) < fewest or not step:
        return []
    distinct = len(np.unique(length)) == len(length)
    evenly_spaced = np.mean(abs(steps) == step) >= 0.7 or (distinct and share >= 0.7)
    if not (evenly_spaced or (distinct and len(set(np.sign(steps))) == 1)):
        return []
    tallies, with_zeros = [], 0
    for j in spare:
        values = records.peek(j)[records.usable]
        blank = records.table.cells[j][records.usable].map(is_missing).to_numpy(bool)
        values = np.where(blank, 0.0, values)
        serial = (np.diff(values) == 1).all()
        if np.mean(values >= 0) > 0.9 and len(np.unique(values)) > 1 and not serial:
            tallies.append(names[j])
            with_zeros += (values == 0).any() and not (values % 1).any()
    # Lengths that are merely sorted need more proof: several whole-number columns with zeros.
    return tallies if evenly_spaced or with_zeros > 1 else []
