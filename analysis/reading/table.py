"""The one table reader: a header and cells of text, from any file or a DataFrame."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, islice, zip_longest
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.provenance import SetAside
from analysis.reading.files import MAX_COLUMNS, MAX_ROWS, Layout, Row, as_text, layouts
from analysis.reading.numbers import is_missing
from analysis.reading.units import unit_called

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Recognise: TypeAlias = Callable[[Sequence[str]], int]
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


class _Header(NamedTuple):
    rank: tuple[int, ...]  # fields found, then how well it sits above the data
    row: int
    names: list[str]


def read_table(
    source: TableLike,
    recognise: Recognise = lambda headers: 0,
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
    headers = [_best_header(layout, recognise) for layout in candidates]
    layout, header = max(zip(candidates, headers, strict=True), key=lambda pair: pair[1].rank)
    if not header.row:
        next(layout.rows(), None)  # raises if the cause is a broken first row
        raise InputError(f"{path}: the file is empty")
    if layout.sheet and len(candidates) > 1:
        found = header.rank[0]
        rivals = [c.sheet for c, h in zip(candidates, headers, strict=True) if h.rank[0] == found]
        if len(rivals) > 1 and found:
            raise InputError(f"{path}: the sheets {', '.join(rivals)} all fit; give --sheet")
        notes.append(f"read the sheet {layout.sheet!r}")
    return _assemble(str(path), layout, header, recognise, notes)


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = [cell.strip() for cell in cells]
        if not all(map(is_missing, cells)):
            yield number, cells


def _width(cells: list[str]) -> int:
    return max(j for j, cell in enumerate(cells, 1) if cell)


def _best_header(layout: Layout, recognise: Recognise) -> _Header:
    """The row that is most like a header; its number is 0 if there are no rows."""
    rows: list[Row] = []
    # A wrong separator can make quotes look broken. With the right one the error comes again.
    with suppress(InputError):
        rows.extend(islice(_filled(layout.rows()), HEADER_WITHIN + 20))
    best = _Header((-1,), 0, [])
    for i, (number, cells) in enumerate(rows[:HEADER_WITHIN]):
        below = Counter(len(row) for _, row in rows[i + 1 : i + 21]).most_common(1)
        fits = _width(cells) > 1 and (not below or _width(cells) <= below[0][0] <= len(cells) + 1)
        above_data = any(_has_numbers(row) for _, row in rows[i + 1 : i + 2])
        readings = [cells]
        if i and not _has_numbers(cells) and sum(map(bool, rows[i - 1][1])) > 1:
            readings.append(_under(rows[i - 1][1], cells))
        for names in readings:
            found = recognise(names[:MAX_COLUMNS])
            # Prose in a title can name fields too, but it does not line up with the rows below.
            lined_up = fits or len(cells) == 1
            rank = (found if lined_up else min(found, 1), fits, found > 0 and above_data)
            if rank > best.rank:
                best = _Header(rank, number, names)
    return best


def _has_numbers(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _under(upper: list[str], lower: list[str]) -> list[str]:
    """A header in two rows, in which an upper cell spans the blanks to its right."""
    spans: Iterator[str] = accumulate(upper + [""] * len(lower), lambda left, cell: cell or left)
    return [f"{above} {name}".strip() for above, name in zip(spans, lower, strict=False)]


def _assemble(
    origin: str, layout: Layout, header: _Header, recognise: Recognise, notes: list[str]
) -> Table:
    rows = _filled(layout.rows())
    above = 0
    while (row := next(rows))[0] != header.row:
        above += 1
    if above:
        notes.append(f"the header is row {header.row}; the text above it is not data")
    headers = [" ".join(name.split()) for name in header.names]
    if layout.sheet:
        del headers[_width(headers) :]
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{origin}: over the limit of {MAX_COLUMNS:,} columns")
    headers[0] = headers[0].removeprefix("# ")
    most = min(MAX_CELLS // len(headers), MAX_ROWS)
    body = [] if layout.lines > most else list(islice(rows, most))
    if next(rows, None):
        raise InputError(f"{origin}: over the limit of {most:,} rows of {len(headers)} cells")

    if layout.separator in (" ", "\t") and _has_row_names(body, headers):
        headers.insert(0, "")
        notes.append("the first column has no header, and was taken for row names, as R writes")
    if body and _states_units(body[0][1], len(headers)):
        number, units = body.pop(0)
        pairs = zip_longest(headers, units, fillvalue="")
        headers = [h if is_missing(u) else f"{h} ({u.strip('()[]')})" for h, u in pairs]
        notes.append(f"row {number} gives the units")

    numbers, kept, set_aside = [], [], []
    for number, cells in body:
        if reason := _not_data(cells, row[1], len(headers), layout):
            set_aside.append(SetAside(number, reason, repr((layout.separator or ",").join(cells))))
        elif not _has_numbers(cells) and recognise(cells) >= max(header.rank[0], 2):
            raise InputError(
                f"{origin}, row {number}: a second header, unlike the first; "
                "make the file one table, or split it"
            )
        else:
            numbers.append(number)
            kept.append(cells[: len(headers)] + [""] * (len(headers) - len(cells)))
    index = pd.Index(numbers, name="row", dtype=int)
    table = pd.DataFrame(kept, index=index, columns=range(len(headers)), dtype=object)
    return Table(origin, headers, table, layout.separator, notes, set_aside)


def _has_row_names(body: list[Row], headers: list[str]) -> bool:
    """Whether most rows have one cell more than the header, and begin with rising row numbers."""
    longer = [cells for _, cells in body if len(cells) == len(headers) + 1]
    if 2 * len(longer) <= len(body) or not all(cells[0].isdecimal() for cells in longer):
        return False
    steps = np.diff([0.0, *(float(cells[0]) for cells in longer)])
    numbered = (steps == 1).all() or (len(steps) >= 5 and (steps > 0).all())
    # A first column that is itself a serial number explains the numbering, as a tab at the end
    # of every row explains the extra cell.
    serial = re.fullmatch(r"(?i)(fish|tag|sample)?[ ._]?(id|no|number|row)?\.?", headers[0])
    return bool(numbered and not serial and any(cells[-1] for cells in longer))


def _states_units(cells: list[str], width: int) -> bool:
    units = [cell for cell in cells if len(cell) > 1 and unit_called(cell)]
    numeric = any(character.isdigit() for cell in cells for character in cell)
    return len(cells) <= width and not numeric and bool(units)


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
        try:
            codes, values = pd.factorize(frame.iloc[:, j])
        except TypeError:  # cells that hold lists
            codes, values = pd.factorize(frame.iloc[:, j].map(str))
        texts = np.array([*(as_text(value).strip() for value in values), ""], dtype=object)
        columns[j] = texts[codes]  # a missing value has the code −1
    labelled = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    index = pd.Index(frame.index if labelled else range(len(frame)), name="row", dtype=int)
    headers = [as_text(header) for header in frame.columns]
    # pandas reads a repeated header as "name.1", "name.2" and so on.
    stems = [re.sub(r"(?<=[^\d.])\.\d$|(?<=\d-\d\d)\.\d$", "", header) for header in headers]
    headers = [s if s in headers else h for s, h in zip(stems, headers, strict=True)]
    return Table(
        frame.attrs.get("origin", "the DataFrame"),
        headers,
        pd.DataFrame(columns, index=index, dtype=object),
    )
