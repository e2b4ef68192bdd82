"""The one table reader: a header and cells of text, from any file or a DataFrame."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.provenance import SetAside
from analysis.reading.files import MAX_COLUMNS, Layout, Row, as_text, layouts
from analysis.reading.numbers import is_missing
from analysis.reading.units import unit_called

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame
MAX_CELLS = 50_000_000
SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "median"}
HEADER_WITHIN = 200  # filled rows from the top


@dataclass
class Table:
    """``cells`` has a column for each header, by position, and is indexed by row number."""

    origin: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)


def read_table(
    source: TableLike,
    recognise: Callable[[Sequence[str]], int] = lambda headers: 0,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read ``source``. Its header is the row in which ``recognise`` finds most fields."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a file name or a DataFrame, not a {type(source).__name__}")
    path = Path(source)
    candidates, notes = layouts(path, encoding, sheet)
    ranked = [_best_header(layout, recognise) for layout in candidates]
    best = max(range(len(ranked)), key=lambda i: ranked[i][0])
    layout, (rank, header_row) = candidates[best], ranked[best]
    if not header_row:
        next(layout.rows(), None)  # raises if the cause is a broken first row
        raise InputError(f"{path}: the file is empty")
    if layout.sheet and len(candidates) > 1:
        rivals = [c.sheet for c, (r, _) in zip(candidates, ranked, strict=True) if r[0] == rank[0]]
        if len(rivals) > 1 and rank[0]:
            raise InputError(f"{path}: the sheets {', '.join(rivals)} all fit; give --sheet")
        notes.append(f"read the sheet {layout.sheet!r}")
    return _assemble(str(path), layout, header_row, notes)


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = [cell.strip() for cell in cells]
        if not all(map(is_missing, cells)):
            yield number, cells


def _width(cells: list[str]) -> int:
    return max(j for j, cell in enumerate(cells, 1) if cell)


def _best_header(
    layout: Layout, recognise: Callable[[Sequence[str]], int]
) -> tuple[tuple[int, ...], int]:
    """The rank of the row that is most like a header, and its number (0 if there are no rows)."""
    rows: list[Row] = []
    # A wrong separator can make quotes look broken. With the right one the error comes again.
    with suppress(InputError):
        rows.extend(islice(_filled(layout.rows()), HEADER_WITHIN + 20))
    best: tuple[tuple[int, ...], int] = ((-1,), 0)
    for i, (number, cells) in enumerate(rows[:HEADER_WITHIN]):
        if len(cells) > MAX_COLUMNS:
            cells = cells[:MAX_COLUMNS]
        below = Counter(len(row) for _, row in rows[i + 1 : i + 21]).most_common(1)
        fits = _width(cells) > 1 and (not below or _width(cells) <= below[0][0] <= len(cells) + 1)
        above_data = any(c[:1].isdigit() for _, row in rows[i + 1 : i + 2] for c in row)
        wordy = any(any(map(str.isalpha, cell)) for cell in cells)
        found = recognise(cells) if wordy else 0
        # Prose in a title can name fields too, but it does not line up with the rows below.
        rank = (found if fits or len(cells) == 1 else min(found, 1), fits, found > 0 and above_data)
        if rank > best[0]:
            best = (rank, number)
    return best


def _assemble(origin: str, layout: Layout, header_row: int, notes: list[str]) -> Table:
    rows = _filled(layout.rows())
    above = 0
    while (row := next(rows))[0] != header_row:
        above += 1
    if above:
        notes.append(f"the header is row {header_row}; the text above it was passed over")
    headers = [" ".join(header.split()) for header in row[1]]
    if layout.sheet:
        del headers[_width(headers) :]
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{origin}: over the limit of {MAX_COLUMNS:,} columns")
    headers[0] = headers[0].removeprefix("# ")
    body = list(islice(rows, MAX_CELLS // len(headers)))
    if next(rows, None):
        raise InputError(f"{origin}: over the limit of {MAX_CELLS:,} cells")

    if (
        layout.separator in (" ", "\t")
        and body
        and all(_width(c) == len(headers) + 1 for _, c in body)
    ):
        headers.insert(0, "")  # R writes no header over its row names
    repeated = row[1]
    if body and _states_units(body[0][1], len(headers)):
        units = body.pop(0)[1] + [""] * len(headers)
        headers = [
            f"{h} ({u.strip('()[]')})" if u else h for h, u in zip(headers, units, strict=False)
        ]

    numbers, kept, set_aside = [], [], []
    for number, cells in body:
        if reason := _not_data(cells, repeated, len(headers), layout):
            set_aside.append(SetAside(number, reason))
        else:
            numbers.append(number)
            kept.append(cells[: len(headers)] + [""] * (len(headers) - len(cells)))
    index = pd.Index(numbers, name="row", dtype=int)
    table = pd.DataFrame(kept, index=index, columns=range(len(headers)), dtype=object)
    return Table(origin, headers, table, layout.separator, notes, set_aside)


def _states_units(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    numeric = any(character.isdigit() for cell in cells for character in cell)
    return len(cells) <= width and not numeric and sum(map(bool, map(unit_called, filled))) > 0


def _not_data(cells: list[str], header: list[str], width: int, layout: Layout) -> str | None:
    if cells[0].startswith("#") and (cells[0].startswith("# ") or _width(cells) < min(width, 3)):
        return "a comment"
    first = next(cell for cell in cells if cell)
    if first[0].isalpha() and first.casefold().rstrip(":") in SUMMARIES:
        return "a summary row"
    if width > 2 and len(cells) == 1 and not first[0].isdigit():
        return "a comment"
    if cells == header:
        return "a repeat of the header"
    # With a separator too many or too few, values may have slid into the wrong columns.
    if len(cells) > width and _width(cells) > width and not layout.sheet:
        return "more cells than headers"
    if len(cells) < width and layout.separator == " ":
        return "fewer cells than headers"
    return None


def _from_frame(frame: pd.DataFrame) -> Table:
    if frame.index.name not in (None, "row") or isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {}
    for j in range(frame.shape[1]):
        codes, values = pd.factorize(frame.iloc[:, j])
        texts = np.array([*(as_text(value).strip() for value in values), ""], dtype=object)
        columns[j] = texts[codes]  # a missing value has the code −1
    labelled = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    index = pd.Index(frame.index if labelled else range(len(frame)), name="row", dtype=int)
    headers = [as_text(header) for header in frame.columns]
    return Table(
        frame.attrs.get("origin", "the DataFrame"),
        headers,
        pd.DataFrame(columns, index=index, dtype=object),
    )
