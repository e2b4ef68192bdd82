"""Which columns to offer for a field that has none."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.messages import option, remedy
from analysis.reading.cells import dates
from analysis.reading.cells.numbers import is_missing, parse_number
from analysis.reading.columns.headers import affinity, listing, span_unit, words_of
from analysis.reading.files.table import Table

_SAMPLED_ROWS = 200
_EARLIEST_YEAR = 1800  # a larger number is a year, and not an age
_MOST_YEARS = 15  # a larger median time at liberty is in days
# For each word in the name of a field, the words in a header that suggest it.
_SIGNS = {
    "length": r".*(length|lngt|lgth|size).*|len.*|[ftsc]?l\d?|height|width|longueur|talla",
    "age": r"age.*|(est|final|oto|agreed|read)\w*age|edad|idade|alter|read(ing)?\d?",
    "bands": r".*(band|ring|annul|zone|increment).*|count",
    "date": r".*date.*|fecha|datum|when",
    "liberty": r".*(time|libert|elapsed|delta|duration|interval).*|dt|free",
    "release": r"(rel|tag|mark|init|first|start).*|.*1",
    "recapture": r"(rec|ret|final|second|end).*|.*2",
    "se": r"se|sd|.*err.*",
}


def offer(table: Table, spare: Sequence[int], fields: Sequence[str]) -> str:
    """The columns, likeliest first, and the option for the first field or one that would serve.

    A column scores 0 if its values do not suit a field, 1 if they do, and 3 or more if its header
    suggests the field too.
    """
    names, sample = table.headers, table.cells.iloc[:: len(table.cells) // _SAMPLED_ROWS + 1]
    scores = {}
    for j in spare:
        cells = [cell for cell in sample[j] if not is_missing(cell)]
        for field in fields:
            suits = cells and _suits(field, cells)
            scores[j, field] = 2 * _named_like(field, names[j]) + 1 if suits else 0
    best = {j: max(scores[j, field] for field in fields) for j in spare}
    # The columns already taken score 2: after those with a likely name, and before the rest.
    order = sorted(range(len(names)), key=lambda j: -best.get(j, 2))
    advice = listing([names[j] for j in order]) + "; name it with "
    top_score = max(scores.values(), default=0)
    likeliest = [key for key, score in scores.items() if score == top_score > 0]
    if not likeliest or (top_score == 1 and len({j for j, _ in likeliest}) > 1):
        return advice + option("column", {fields[0]: "HEADER"})
    j, field = likeliest[0]
    header = names[j] if names[j] and names.count(names[j]) == 1 else f"#{j + 1}"
    advice += option("column", {field: "HEADER"})
    return advice + ", perhaps " + remedy(column={field: header})


def _named_like(field: str, header: str) -> int:
    words = words_of(header)
    signs = [_SIGNS.get(part, part) for part in field.split("_")]
    score = sum(any(re.fullmatch(sign, word) for word in words) for sign in signs)
    timed = field.endswith(("age", "liberty")) and span_unit(header)
    return 2 * score + 2 * bool(affinity(field, header)) + bool(timed)


def _suits(field: str, cells: list[str]) -> bool:
    """Whether these could be the values of the field."""
    if field.endswith("date"):
        return bool(np.mean([_is_date(cell) for cell in cells]) > 0.8)
    values = np.array([parse_number(cell.rstrip("+"), ".")[0] for cell in cells])
    values = values[np.isfinite(values)]
    if 2 * len(values) < len(cells) or (len(values) > 1 and not np.ptp(values)):
        return False
    median = np.median(values)
    if field.endswith("liberty"):
        return bool(
            (0 < median < _MOST_YEARS) if field.startswith("years") else median >= _MOST_YEARS
        )
    if field == "bands":
        return bool(0 <= median < 100 and not (values % 1).any())
    if field == "age":
        return bool(0 <= median < _EARLIEST_YEAR)
    return bool(median > 0 or "length" not in field)


def _is_date(cell: str) -> bool:
    return any(dates.parse_date(cell, order).year > _EARLIEST_YEAR for order in dates.ORDERS)
