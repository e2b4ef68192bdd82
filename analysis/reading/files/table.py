"""The one table reader: a header and cells of text, from any file or a DataFrame."""

import gc
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, islice, zip_longest
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.findings import row_list
from analysis.formatting import counted, listed
from analysis.messages import option
from analysis.reading.cells.numbers import is_missing
from analysis.reading.cells.units import unit_called
from analysis.reading.files.containers import layouts, origin_of
from analysis.reading.files.text import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    UNSAVED,
    Layout,
    Marks,
    Row,
    as_text,
    check_shape,
    reading_cost,
)
from analysis.sources.provenance import SetAside

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Recognise: TypeAlias = Callable[[Sequence[str]], int]  # counts the fields that a row names
SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "median"}
HEADER_WITHIN = 200  # filled rows from the top
HEADER_SEARCH = 2_000_000  # characters, roughly
ROWS_BELOW = 20  # with which a header must line up
_VALUE = re.compile(r"[+-]?\d[^,;\t|]*(?:,\d+)?")
_RECALCULATE = "open the workbook in Excel or LibreOffice, recalculate it and save it"


@dataclass
class Table:
    """``cells`` has a column for each header, by position, and is indexed by row number."""

    origin: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    other_sections: Sequence[Layout] = ()

    def section(self, name: str) -> "Table | None":
        """The file's records of another type, if it has them."""
        candidates = [layout for layout in self.other_sections if layout.section == name]
        if not candidates:
            return None
        table = _best_table(self.origin, candidates, lambda headers: 0, [])
        return replace(table, other_sections=self.other_sections)

    def add(self, header: str, cells: Any) -> int:
        """Add a column that is made from others, and give its position."""
        position = len(self.headers)
        self.cells[position] = pd.Series(cells, self.cells.index, dtype=object)
        self.headers.append(header)
        return position

    def column(self, position: int) -> pd.Series:
        """The cells of a column that is to be used."""
        cells = self.cells[position]
        if self.marks.unsaved and (cells == UNSAVED).any():
            rows = cells.index[cells == UNSAVED].unique()
            raise InputError(
                f"{self.origin}, {row_list(rows)}: {self.headers[position]!r} has formulas with no "
                f"saved value ({len(rows):,} in all); {_RECALCULATE}"
            )
        return cells


class _Header(NamedTuple):
    """A row that may be the header. Candidates are ranked by the first three attributes."""

    fields: int  # how many it names
    lines_up: bool  # with the rows below
    above_numbers: bool
    row: int
    names: list[str]
    values: float = 0.0  # in an average row below it

    @property
    def rank(self) -> tuple[int, bool, bool]:
        return self.fields, self.lines_up, self.above_numbers

    @property
    def shape(self) -> tuple[float, ...]:
        """Ranks the separators. The shape of the rows decides, unless several fields are named."""
        return self.fields if self.fields > 1 else 0, self.values, *self.rank, -self.row


def read_table(
    source: TableLike | Table,
    recognise: Recognise = lambda headers: 0,
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
    section: str = "",
) -> Table:
    """Read ``source``. Its header is the row in which ``recognise`` finds most fields.

    ``section`` is the type of record to take from a file that stacks several.
    """
    if isinstance(source, Table):
        return source
    source = _from_polars(source)
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a file name or a DataFrame, not a {type(source).__name__}")
    origin = origin_of(Path(source))
    candidates, notes = layouts(Path(source), encoding, sheet)
    if not candidates[0].section:
        return _best_table(origin, candidates, recognise, notes)
    wanted = [layout for layout in candidates if layout.section == section]
    if not wanted:
        held = listed(list(dict.fromkeys(layout.section for layout in candidates)))
        raise InputError(
            f"{origin}: this DATRAS file holds {held} records. Otoliths are read from CA, and "
            "length frequencies from HL"
        )
    notes.append(f"read the {section} records")
    return replace(_best_table(origin, wanted, recognise, notes), other_sections=candidates)


def _best_table(
    origin: str, candidates: list[Layout], recognise: Recognise, notes: list[str]
) -> Table:
    headed = [(layout, _best_header(layout, recognise)) for layout in candidates]
    is_text = candidates[0].separator
    layout, header = max(headed, key=lambda pair: pair[1].shape if is_text else pair[1].rank)
    if not header.row:
        next(layout.rows(), None)  # raises if the cause is a broken first row
        raise InputError(f"{origin}: the file is empty")
    if layout.sheet and len(candidates) > 1:
        rivals = [rival.sheet for rival, its_header in headed if its_header.fields == header.fields]
        if len(rivals) > 1 and header.fields:
            raise InputError(
                f"{origin}: the {layout.noun}s {', '.join(rivals)} all fit; give " + option("sheet")
            )
        notes.append(f"read the {layout.noun} {layout.sheet!r}")
    if layout.frame is not None:
        notes += layout.marks.notes
        return replace(_from_frame(layout.frame), origin=origin, notes=notes, marks=layout.marks)
    return _assemble(origin, layout, header, recognise, notes)


def _from_polars(source: Any) -> Any:
    """A polars frame as a DataFrame, and anything else as it is."""
    kinds = (kind for kind in type(source).__mro__ if kind.__module__.startswith("polars."))
    if not any(kind.__name__ in ("DataFrame", "LazyFrame") for kind in kinds):
        return source
    return pd.DataFrame(source.lazy().collect().to_dict(as_series=False))  # to_pandas needs pyarrow


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = list(map(str.strip, cells))
        numbered = cells and (cells[0][:1].isdigit() or cells[-1][:1].isdigit())
        if numbered or not all(map(is_missing, cells)):
            yield number, cells


def _top(rows: Iterator[Row]) -> Iterator[Row]:
    """As many rows as are worth searching for a header, however wide or empty they are."""
    size = 0
    for number, cells in rows:
        yield number, cells
        size += reading_cost(cells)
        if size > HEADER_SEARCH:
            return


def _width(cells: list[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return max(j for j, cell in enumerate(cells, 1) if cell)


def _best_header(layout: Layout, recognise: Recognise) -> _Header:
    """The row that is most like a header; its number is 0 if there are no rows."""
    rows: list[Row] = []
    # A wrong separator can make quotes look broken. With the right one the error comes again.
    with suppress(InputError):
        rows.extend(islice(_filled(_top(layout.rows())), HEADER_WITHIN + ROWS_BELOW))
    best = _Header(-1, False, False, 0, [])
    for i, (number, cells) in enumerate(rows[:HEADER_WITHIN]):
        below = [row for _, row in rows[i + 1 : i + 1 + ROWS_BELOW]]
        lines_up = _lines_up(cells, below, layout)
        above_numbers = bool(below) and _has_numbers(below[0])
        readings = [cells]
        upper = rows[i - 1][1] if i else []
        if not _has_numbers(cells) and sum(map(bool, upper)) > 1:
            blanks = [""] * (len(upper) - len(cells)) if layout.sheet else []
            readings.append(_two_row_header(upper, cells + blanks))
        for names in readings:
            fields = recognise(names[:MAX_COLUMNS])
            if not lines_up and len(cells) > 1:  # prose in a title can name fields too
                fields = min(fields, 1)
            if fields == 1 and best.lines_up and below and _is_like(cells, below[0]):
                fields = 0  # a value can be a field's name by chance, as the tag T1 is
            header = _Header(fields, lines_up, fields > 0 and above_numbers, number, names)
            if header.rank > best.rank:
                best = header
    body = [cells for number, cells in rows if number > best.row][:ROWS_BELOW]
    return best._replace(values=_values_in_a_row(body, len(best.names), layout.separator))


def _values_in_a_row(rows: list[list[str]], width: int, separator: str) -> float:
    """The mean number of cells that are one number or date, counting rows that fit the header."""
    if separator == " ":  # there a short row has lost its place too
        fitting = [cells for cells in rows if len(cells) - width in (0, 1)]
    else:
        fitting = [cells for cells in rows if _width(cells) <= width + (separator == "\t")]
    values = sum(bool(_VALUE.fullmatch(cell)) for cells in fitting for cell in cells)
    return values / max(len(rows), 1)


def _lines_up(cells: list[str], below: list[list[str]], layout: Layout) -> bool:
    """Whether a row has several cells, and about as many as most of the rows below it."""
    width = _width(cells)
    if width < 2 or not below:
        return width > 1
    usual = mode(map(len, below))
    if layout.sheet:  # its rows end at their last value, wherever that is
        return 2 * width >= usual
    return width <= usual <= len(cells) + 1


def _has_numbers(cells: list[str]) -> bool:
    return cells[0][:1].isdigit() or any(cell[:1].isdigit() for cell in cells)


def _is_like(cells: list[str], other: list[str]) -> bool:
    """Whether a row has numbers, and another has them in the same columns or repeats a word."""
    first, second = ([cell[:1].isdigit() for cell in row] for row in (cells, other))
    repeats = any(a == b and a[:1].isalpha() for a, b in zip(cells, other, strict=False))
    return any(first) and (first == second or repeats)


def _two_row_header(upper: list[str], lower: list[str]) -> list[str]:
    """A header in two rows, in which an upper cell spans the blanks to its right."""
    spans: Iterator[str] = accumulate(upper + [""] * len(lower), lambda left, cell: cell or left)
    return [f"{above} {name}".strip() for above, name in zip(spans, lower, strict=False)]


@contextmanager
def _without_gc() -> Iterator[None]:
    """Rows hold no reference cycles, and the garbage collector takes a third of a read's time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_gc()
def _assemble(
    origin: str, layout: Layout, header: _Header, recognise: Recognise, notes: list[str]
) -> Table:
    rows = _filled(layout.rows())
    number, header_cells = next(rows)
    if number != header.row:
        notes.append(f"the header is row {header.row}; the text above it is not data")
        header_cells = next(cells for number, cells in rows if number == header.row)
    headers = [" ".join(name.split()) for name in header.names]
    if layout.sheet:
        del headers[_width(headers) :]
    check_shape(origin, columns=len(headers))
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
        headers = [
            name if is_missing(unit) else f"{name} ({unit.strip('()[]')})" for name, unit in pairs
        ]
        notes.append(f"row {number} gives the units")

    numbers, kept, set_aside = [], [], list(layout.marks.set_aside)
    for number, cells in body:
        # The usual row is full, has a number at one end, and needs none of the slower tests.
        first = cells[0]
        plain = first[:1].isdigit() or (
            cells[-1][:1].isdigit()
            and first[:1].isalpha()
            and first.casefold().rstrip(":") not in SUMMARIES
        )
        if plain and len(cells) == len(headers) and cells != header_cells:
            numbers.append(number)
            kept.append(cells)
        elif reason := _not_data(cells, header_cells, len(headers), layout):
            set_aside.append(SetAside(number, reason, repr((layout.separator or ",").join(cells))))
        elif not _has_numbers(cells) and recognise(cells) >= max(header.fields, 2):
            raise InputError(
                f"{origin}, row {number}: a second header, unlike the first; "
                "make the file one table, or split it"
            )
        else:
            numbers.append(number)
            short = len(headers) - len(cells)
            kept.append(cells[: len(headers)] + [""] * short if short else cells)
    index = pd.Index(numbers, name="row", dtype=int)
    table = pd.DataFrame(kept, index=index, columns=range(len(headers)), dtype=object)
    assembled = Table(origin, headers, table, layout.separator, notes, set_aside, layout.marks)
    _apply_marks(assembled, body)
    return assembled


def _apply_marks(table: Table, body: list[Row]) -> None:
    """Give a merged cell's value to each row that it spans, and tell of hidden rows."""
    marks, rows = table.marks, table.cells.index
    by_row = dict(body) if marks.merged else {}
    for j, spans in groupby(sorted(marks.merged), key=lambda span: span[0]):
        if j >= len(table.headers):
            break
        cells, filled_to = table.cells[j].to_numpy(copy=True), 0
        for _, first, last in spans:
            if first > filled_to and len(by_row.get(first, ())) > j:
                start, end = rows.searchsorted([first, last + 1])
                cells[start:end], filled_to = by_row[first][j], last
        if changed := (cells != table.cells[j]).sum():
            table.cells[j] = pd.Series(cells, rows, dtype=object)
            more = counted(changed, "more row")
            table.notes.append(
                f"merged cells under {table.headers[j]!r} gave their value to {more}"
            )
    hidden = rows[rows.isin(marks.hidden)]
    if len(hidden):
        table.notes.append(
            f"hidden rows were read like the rest ({len(hidden):,} in all): {row_list(hidden)}; "
            "to leave them out, delete them or use " + option("where")
        )
    if marks.unsaved:
        table.notes.append(f"some formulas have no saved value; to use them, {_RECALCULATE}")


def _has_row_names(body: list[Row], headers: list[str]) -> bool:
    """Whether most rows have one cell more than the header, and begin with distinct row numbers."""
    longer = [cells for _, cells in body if len(cells) == len(headers) + 1]
    if 2 * len(longer) <= len(body) or not all(cells[0].isdecimal() for cells in longer):
        return False
    names = [float(cells[0]) for cells in longer]
    numbered = (np.diff([0.0, *names]) == 1).all() or 5 <= len(names) == len(set(names))
    # A first column that is itself a serial number explains the numbering, as a tab at the end
    # of every row explains the extra cell.
    serial = re.fullmatch(r"(?i)(fish|tag|sample)?[ ._]?(id|no|number|row)?\.?", headers[0])
    return bool(numbered and not serial and any(cells[-1] for cells in longer))


def _states_units(cells: list[str], width: int) -> bool:
    units = [cell for cell in cells if len(cell) > 1 and unit_called(cell)]
    numeric = any(character.isdigit() for cell in cells for character in cell)
    return len(cells) <= width and not numeric and bool(units)


def _not_data(cells: list[str], header: list[str], width: int, layout: Layout) -> str | None:
    """The reason to set a row aside, if there is one."""
    if cells[0].startswith("#") and (cells[0].startswith("# ") or _width(cells) < min(width, 3)):
        return "a comment"
    first = next(filter(None, cells))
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
    headers = [stem if stem in headers else name for stem, name in zip(stems, headers, strict=True)]
    origin = frame.attrs.get("origin", "the DataFrame")
    return Table(origin, headers, pd.DataFrame(columns, index=index, dtype=object))
