"""Tables with counts across the page, stacked to have a row for each count."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.reading.cells.numbers import is_missing, parse_number, parse_span
from analysis.reading.columns.headers import affinity, squash
from analysis.reading.records import Records

_TOTALS = ("total", "totals", "grandtotal", "sum", "all")
_NONE = ("", "-", "–", "—", ".")


def bare(header: str) -> str:
    """A header without the X that R puts before one that starts with a digit."""
    return re.sub(r"^[Xx](?=\d)", "", header)


def start_of(label: str) -> float:
    """The number in a label, or the lower end of its class; NaN for any other text."""
    value = parse_number(label, ".")[0]
    return value if math.isfinite(value) else parse_span(label).low


def as_length(header: str) -> str | None:
    """The length or class that a header such as ``12``, ``L12`` or ``10-12`` stands for."""
    label = re.sub(r"(?i)^(?:x|l|len|length|fl|tl|sl)[ ._]?(?=\d)", "", header)
    return label if math.isfinite(start_of(label)) else None


def stacked(records: Records, labels: Mapping[int, str], field: str, zeros: bool = True) -> Records:
    """Stack the columns of counts, each of which has a label that is a value of ``field``."""
    table, names = records.table, records.table.headers
    records.ignore("count")  # beside these columns, a count can only be their total
    totals = [
        j for j in records.spare if squash(names[j]) in _TOTALS or affinity("count", names[j])
    ]
    rest = [j for j in range(len(names)) if j not in (*labels, *totals)]
    notes = [f"{len(labels)} columns hold counts by {field}; a blank counts as zero"]
    for j in (j for j in rest if j in records.spare):
        numeric = j > min(labels) and np.isfinite(records.peek(j)).any()
        if bare(names[j])[:1].isdigit() or (numeric and j < max(labels)):
            raise InputError(
                f"{records.origin}: the header {names[j]!r} is among the {field}s but is not one; "
                "correct it, or remove its column"
            )
        if numeric:
            notes.append(f"{names[j]!r} is no {field}, so its numbers were not counted")
    blocks = []
    for j, label in labels.items():
        block = table.cells[rest].set_axis(range(len(rest)), axis=1)
        block[len(rest)] = label
        block[len(rest) + 1] = table.column(j).mask(table.cells[j].isin(_NONE), "0")
        some = zeros or (records.peek(j) != 0) & ~table.cells[j].map(is_missing).to_numpy(bool)
        blocks.append(block.astype(object)[np.broadcast_to(some, len(block))])
    long = replace(
        table,
        headers=[*(names[j] for j in rest), field, "count"],
        cells=pd.concat(blocks),
        notes=[*table.notes, *notes],
    )
    chosen = {name: f"#{rest.index(j) + 1}" for name, j in records.positions.items()}
    chosen |= {field: f"#{len(rest) + 1}", "count": f"#{len(rest) + 2}"}
    given = records.options.get("columns", {})
    refused = {name: "" for name, header in given.items() if not header}
    stack = Records(long, records.fields, records.options | {"columns": refused | chosen})
    stack.options, stack.stacked = records.options, True
    return stack
