"""Which columns to offer for a field that has none."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.messages import option, remedy
from analysis.reading.cells import dates
from analysis.reading.cells.numbers import is_missing, parse_number
from analysis.reading.columns.headers import affinity, listing, span_unit, words_of
from analysis.reading.files.table import Table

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
    """The columns, likeliest first, and the option for the first field or one that would serve."""
    names, top = table.headers, table.cells.iloc[:: len(table.cells) // 200 + 1]
    scores = {}
    for j in spare:
        cells = [cell for cell in top[j] if not is_missing(cell)]
        for field in fields:
            suits = bool(cells) and _suits(field, cells)
            scores[j, field] = (2 * _named_like(field, names[j]) + 1) * suits
    best = {j: max(scores[j, field] for field in fields) for j in spare}
    # The columns already taken come after those with a likely name, and before the rest.
    order = sorted(range(len(names)), key=lambda j: -best.get(j, 2))
    shown = listing([names[j] for j in order])
    top_score = max(scores.values(), default=0)
    likeliest = [key for key, score in scores.items() if score == top_score > 0]
    if not likeliest or (top_score == 1 and len({j for j, _ in likeliest}) > 1):
        return f"{shown}; name it with " + option("column", {fields[0]: "HEADER"})
    j, field = likeliest[0]
    header = names[j] if names[j] and names.count(names[j]) == 1 else f"#{j + 1}"
    return (
        f"{shown}; name it with "
        + option("column", {field: "HEADER"})
        + ", perhaps "
        + remedy(column={field: header})
    )


def _named_like(field: str, header: str) -> int:
    words = words_of(header)
    signs = [_SIGNS.get(part, part) for part in field.split("_")]
    score = sum(any(re.fullmatch(sign, word) for word in words) for sign in signs)
    timed = field.endswith(("age", "liberty")) and span_unit(header)
    return 2 * score + 2 * bool(affinity(field, header)) + bool(timed)


def _suits(field: str, cells: list[str]) -> bool:
    """Whether these could be the values of the field."""
    if field.endswith("date"):
        dated = [any(dates.parse_date(c, o).year > 1800 for o in dates.ORDERS) for c in cells]
        return bool(np.mean(dated) > 0.8)
    values = np.array([parse_number(cell.rstrip("+"), ".")[0] for cell in cells])
    values = values[np.isfinite(values)]
    if 2 * len(values) < len(cells) or (len(values) > 1 and not np.ptp(values)):
        return False
    median = np.median(values)
    if field.endswith("liberty"):
        return bool((0 < median < 15) if field.startswith("years") else median >= 15)
    if field == "bands":
        return bool(0 <= median < 100 and not (values % 1).any())
    return bool(0 <= median < 1800 if field == "age" else median > 0 or "length" not in field)
