"""Tables with counts across the page, such as age–length keys, stacked to a row for each count."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.parameters import Floats
from analysis.reading.cells.languages import in_english
from analysis.reading.cells.numbers import is_missing, on_grid, rank_correlation, usual_step
from analysis.reading.columns import shares
from analysis.reading.columns.headers import affinity, span_unit, squash
from analysis.reading.records import Records
from analysis.reading.selection import ends_of

_TOTALS = ("total", "totals", "grandtotal", "totalgeneral", "sum", "all")
_OF_STOCK_SYNTHESIS = ("partition", "nsamp", "nsamps", "inputn")
_NONE = ("", "-", "–", "—", ".")
_BEFORE_A_LENGTH = re.compile(
    r"(?i)^(?:x|(?:l|len|length|lngt|size|[fts]l)?[ ._]?(?:class|bin|group|cat)?)[ ._]?(?=\d)"
)
_ROMAN = "0 i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx"
_NUMERALS = {numeral: str(value) for value, numeral in enumerate(_ROMAN.split())}


def bare(header: str) -> str:
    """A header without the X that R puts before one that starts with a digit."""
    return re.sub(r"^[Xx](?=\d)", "", header)


def start_of(label: str) -> float:
    """The number in a label, or the lower end of its class; NaN for any other text."""
    return ends_of(label, ".")[0]


def as_length(header: str) -> str | None:
    """The length or class in a header such as ``12``, ``lengthclass12`` or ``10-12``."""
    label = _BEFORE_A_LENGTH.sub("", in_english(header))
    return label if math.isfinite(start_of(label)) else None


def stacked(
    records: Records, labels: Mapping[int, str], field: str, holding: str = "count"
) -> Records:
    """Stack columns of counts, or of another field, whose labels are values of ``field``."""
    records.require()
    table, names = records.table, records.table.headers
    records.ignore("count")  # beside these columns, a count can only be their total
    if field != "date":
        shares.take_size_column(records)
    totals = [
        j for j in records.spare if squash(names[j]) in _TOTALS or affinity("count", names[j])
    ]
    rest = [j for j in range(len(names)) if j not in (*labels, *totals)]
    notes = [f"{len(labels)} columns hold counts by {field}; a blank counts as zero"]
    if holding != "count":
        notes = []
    for j in sorted(set(rest) & set(records.spare)):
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
        if "age" in records.fields or holding != "count":  # only a histogram has use for zeros
            block = block[(records.peek(j) != 0) & ~table.cells[j].map(is_missing).to_numpy(bool)]
        blocks.append(block.astype(object))
    # A class that is headed as one, or laid out for Stock Synthesis, is named by its lower limit.
    classed = all(re.search("(?i)class|bin|cat", in_english(names[j])) for j in labels)
    classed |= any(squash(name) in _OF_STOCK_SYNTHESIS for name in names)
    starts = np.array([start_of(label) for label in labels.values()])
    lower = field == "length" and classed and on_grid(starts, usual_step(starts)[0] or 1.0)
    long = replace(
        table,
        headers=[*(names[j] for j in rest), "length (lower limit)" if lower else field, holding],
        cells=pd.concat(blocks),
    )
    chosen = {name: f"#{rest.index(j) + 1}" for name, j in records.positions.items()}
    chosen |= {field: f"#{len(rest) + 1}", holding: f"#{len(rest) + 2}"}
    given = records.options.get("columns", {})
    refused = {name: "" for name, header in given.items() if not header}
    stack = Records(long, records.fields, records.options | {"columns": refused | chosen})
    stack.options, stack.stacked, stack.units = records.options, True, records.units
    stack.notes, stack.assumptions = [*records.notes, *notes], records.assumptions
    stack.findings = records.findings
    return stack


def _as_age(header: str) -> str | None:
    """The age in a header such as ``3``, ``Age_3``, ``III`` or ``8+`` (``X8.`` from R)."""
    label = re.sub(r"^(?:age[ ._-]*(?:class|group)?[ ._-]*|[ax][._]?(?=\d))", "", header.casefold())
    label = re.sub(r"(?<=\d)(?:\.|[ ._]?plus|p)$", "+", re.sub(r"[ -](?:group|gp)$", "", label))
    stem = label.removesuffix("+")
    label = _NUMERALS.get(stem, stem) + label[len(stem) :]
    return label if 0 <= start_of(label) < 1000 else None


def key_header_score(cells: Sequence[str]) -> int:
    """3 for a corner and then a run of ages, to outweigh a row above that says "length, age"."""
    corner = cells[0] if cells else ""
    if len(cells) < 4 or (corner and not (affinity("length", corner) or affinity("age", corner))):
        return 0
    labels = [_as_age(cell) or "" for cell in cells[1:] if cell and squash(cell) != "total"]
    run = [start_of(label) for label in labels]
    steps = np.diff(run)
    even = len(steps) > 2 and steps[0] > 0 and (steps == steps[0]).all()
    return 3 if even or run in ([0, 1, 2], [1, 2, 3]) else 0


def stacked_if_key(records: Records) -> Records:
    """Stack an age–length key, with its ages across the page or down it. Leave any other table."""
    if records.named("count") or records.has("bands") or records.has("age", "length"):
        return records
    names, spare = records.table.headers, records.spare
    ages = {j: label for j in spare if (label := _as_age(names[j]))}
    if "ii" not in (names[j].casefold() for j in ages):  # X is then no numeral
        ages = {j: label for j, label in ages.items() if names[j].casefold() not in ("x", "v", "i")}
    lengths = {j: label for j in spare if (label := as_length(names[j]))}
    if max(len(ages), len(lengths)) < 2:
        return records
    side = records.positions.get("length", records.positions.get("age", min(ages | lengths) - 1))
    if side < 0:
        return records
    side_labels = records.table.cells[side].map(lambda cell: _as_age(cell) or cell)
    down = side_labels.map(start_of).to_numpy(float)
    if records.has("length") or records.has("age"):
        ages_across = records.has("length")
    else:  # the corner is blank, or names both; the ages are the side that starts lower
        first = min(map(start_of, (ages | lengths).values()))
        ages_across = len(ages) > len(lengths) or first < np.nanmin(down, initial=np.inf)
    labels = ages if ages_across else lengths
    if len(labels) < 2 or not _holds_counts(records, labels, down):
        return records
    field_across, field_down = ("age", "length") if ages_across else ("length", "age")
    records.positions[field_down] = side
    if not ages_across:
        records.table.cells[side] = side_labels
    if not names[side] or (ages_across and span_unit(names[side])):
        names[side] = field_down
    are_shares = _holds_shares(records, labels)
    stack = stacked(records, labels, field_across)
    if are_shares or stack.named(shares.SIZE):
        shares.to_numbers_of_fish(stack, are_shares)
    stack.ignore(shares.SIZE)
    return stack


def _holds_counts(records: Records, labels: dict[int, str], down: Floats) -> bool:
    """Whether the filled cells lie along the diagonal, as repeated readings and means do not."""
    cells = np.nan_to_num(np.column_stack([records.peek(j) for j in labels]))
    across = np.array([start_of(label) for label in labels.values()])
    filled = (cells > 0).any(axis=1)
    cells, down = cells[filled].clip(0), down[filled]
    if not len(cells) or np.mean(cells[:, across.argmin()] > 0) > 0.8:
        return False
    return rank_correlation(cells @ across / cells.sum(axis=1), down) >= 0.3


def _holds_shares(records: Records, labels: dict[int, str]) -> bool:
    """Whether the rows of a key are shares. Columns of shares have no size, and are refused."""
    cells = np.nan_to_num(np.column_stack([records.peek(j) for j in labels])).clip(0)

    def are_shares(totals: Floats) -> bool:
        totals = totals[totals > 0]
        fractions = (cells % 1).any() and shares.sum_to(totals, 1)
        return bool(fractions or (len(totals) > 3 and shares.sum_to(totals, 100)))

    if are_shares(cells.sum(axis=1)):
        return True
    if are_shares(cells.sum(axis=0)):
        raise InputError(
            f"{records.origin}: this age–length key holds shares, which do not say how many "
            "fish were aged; give the numbers of fish"
        )
    return False
