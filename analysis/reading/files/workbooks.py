"""The sheets of .xlsx, .xls and .ods workbooks as rows of text, with what the text cannot show."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from analysis.errors import InputError
from analysis.reading.files.text import (
    UNSAVED,
    Layout,
    Marks,
    Row,
    as_text,
    check_shape,
    reading_cost,
    refusing,
)

Cells = Iterator[tuple[int, dict[int, Any]]]  # each row's number, and its values by column from 0
Runs = list[tuple[range, list[str]]]  # the numbers of equal rows, and their cells

# A workbook holds a repeated row, cell or text once, so a tiny file can stand for a vast table.
MAX_SWELLING, SMALL_TABLE = 200, 5_000_000  # times the file's size; characters
LAST_DAY = 2_900_000  # as Excel counts, near the year 9999, where Python's dates end


class _Allowance:
    """Counts the rows as they would be written out, and refuses too many for the file's size."""

    def __init__(self, file_size: int) -> None:
        self._left = max(SMALL_TABLE, MAX_SWELLING * file_size)
        self._cells = 0

    def spend(self, place: str, rows: range, cells: list[str]) -> None:
        self._cells += len(rows) * len(cells)
        check_shape(place, rows[-1], len(cells), self._cells)
        self._left -= len(rows) * reading_cost(cells)
        if self._left < 0:
            raise InputError(
                f"{place}: its repeated rows, cells or text come to over the limit of "
                f"{MAX_SWELLING} times the file's size; delete them, or save the sheet as CSV"
            )


def reader_of(archive: zipfile.ZipFile) -> Callable[[str, bytes], list[Layout]] | None:
    """The function that reads this archive's sheets, if it is a workbook."""
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        return _xlsx_sheets
    return _ods_sheets if "content.xml" in names else None


def _layout(
    origin: str, file_size: int, name: str, cells: Callable[[Marks], Cells], from_1904: bool
) -> Layout:
    marks = Marks(date_origin="1904" if from_1904 else "1900")
    return Layout(lambda: _rows(origin, file_size, name, cells(marks)), sheet=name, marks=marks)


def _rows(origin: str, file_size: int, name: str, cells: Cells) -> Iterator[Row]:
    allowance = _Allowance(file_size)
    damaged = f"{origin}: the sheet {name!r} is damaged; save it again"
    for number, values in _guarded(cells, damaged):
        filled = [j for j, value in values.items() if value not in (None, "")]
        if filled:
            row = [""] * (max(filled) + 1)
            for j in filled:
                row[j] = as_text(values[j])
            allowance.spend(f"{origin}, row {number} of {name!r}", range(number, number + 1), row)
            yield number, row


def _guarded(cells: Cells, message: str) -> Cells:
    """Read under ``refusing``, in batches, so that the caller's own warnings are not silenced."""
    while True:
        with refusing(message):
            batch = list(islice(cells, 250))
        if not batch:
            return
        yield from batch


def _xlsx_sheets(origin: str, content: bytes) -> list[Layout]:
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    # A program that cannot calculate may save 0 for each formula, and ask for a recalculation.
    stale = "xl/workbook.xml" in book._archive.namelist() and bool(
        re.search(rb'fullCalcOnLoad="(1|true)"', book._archive.read("xl/workbook.xml"))
    )
    from_1904 = book.epoch.year == 1904
    return [
        _layout(origin, len(content), sheet.title, partial(_xlsx_cells, sheet, stale), from_1904)
        for sheet in book.worksheets
    ]


def _xlsx_cells(sheet: Any, stale: bool, marks: Marks) -> Cells:
    """openpyxl's streaming sheets drop merges, hidden rows and formulas, so use their parser."""
    from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        calculated = not stale

        def parse_cell(self, element: Element) -> dict[str, Any]:
            cell = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                saved = element.findtext(VALUE_TAG)
                empty = not saved and (saved is None or element.get("t") != "str")
                self.calculated |= saved not in (None, "", "0")
                if (empty and cell["value"] is None) or (saved == "0" and not self.calculated):
                    cell["value"], marks.unsaved = UNSAVED, True
            return cell

    book = sheet.parent
    with sheet._get_source() as source:
        formats = book._date_formats, book._timedelta_formats
        parser = Parser(source, sheet._shared_strings, True, book.epoch, *formats)
        for number, cells in parser.parse():
            if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
                marks.hidden.add(number)
            yield number, {cell["column"] - 1: cell["value"] for cell in cells}
    for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
        marks.merged.add((span.min_col - 1, span.min_row, span.max_row))


def xls_sheets(origin: str, content: bytes, encoding: str | None) -> list[Layout]:
    import xlrd

    with refusing(f"{origin}: a damaged, very old or locked Excel file; save it as .xlsx or CSV"):
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
    return [
        _layout(origin, len(content), name, partial(_xls_cells, book, name), book.datemode == 1)
        for name in book.sheet_names()
    ]


def _xls_cells(book: Any, name: str, marks: Marks) -> Cells:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and abs(cell.value) < LAST_DAY:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
            return from_excel(cell.value, epoch, is_timedelta_format(style))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheet = book.sheet_by_name(name)
    book.unload_sheet(name)  # so that only one is in memory
    marks.hidden.update(i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden)
    marks.merged.update((left, top + 1, end) for top, end, left, _ in sheet.merged_cells)
    for i in range(sheet.nrows):
        values = enumerate(sheet.row_values(i))
        yield i + 1, {j: value_of(sheet.cell(i, j)) for j, value in values if value != ""}


_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)


def _ods_sheets(origin: str, content: bytes) -> list[Layout]:
    """All the sheets are in one part, in which a row or cell may stand for a run of equal ones."""
    sheets: list[Layout] = []
    runs: Runs = []
    marks, number, from_1904 = Marks(), 1, False
    allowance = _Allowance(len(content))  # one for all the sheets, since all are read at once
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as source:
        for _, element in iterparse(source):
            if element.tag == _TABLE + "table-row":
                place = f"{origin}, row {number} of sheet {len(sheets) + 1}"
                run = range(number, number + _count(element, "rows-repeated"))
                if cells := _ods_row(place, element, number, marks):
                    allowance.spend(place, run, cells)
                    runs.append((run, cells))
                    if element.get(_TABLE + "visibility") in ("collapse", "filter"):
                        marks.hidden.update(run)
                number = run.stop
                element.clear()
            elif element.tag == _TABLE + "null-date":
                from_1904 = element.get(_TABLE + "date-value", "").startswith("1904")
            elif element.tag == _TABLE + "table":
                marks.date_origin = "1904" if from_1904 else "1900"
                name = element.get(_TABLE + "name") or f"Sheet{len(sheets) + 1}"
                sheets.append(Layout(partial(_written_out, runs), sheet=name, marks=marks))
                runs, marks, number = [], Marks(), 1
                element.clear()
    return sheets


def _written_out(runs: Runs) -> Iterator[Row]:
    return ((number, cells) for run, cells in runs for number in run)


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _ods_row(place: str, row: Element, number: int, marks: Marks) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        run = _count(cell, "columns-repeated")
        last_row = number + _count(cell, "rows-spanned") - 1
        if last_row > number:
            marks.merged.add((column, number, last_row))
        # A cell that a merge covers can keep a value that nobody sees.
        if cell.tag == _TABLE + "table-cell" and (text := _ods_text(cell)):
            check_shape(place, number, column + run)
            cells += [""] * (column - len(cells)) + [text] * run
            marks.unsaved |= text == UNSAVED
        column += run
    return cells


def _ods_text(cell: Element) -> str:
    kind = cell.get(_OFFICE + "value-type")
    # LibreOffice saves an error as the number 0 or an empty string, and shows its code.
    if "error" not in cell.attrib.values():
        if kind in ("float", "percentage", "currency") and (value := cell.get(_OFFICE + "value")):
            return as_text(float(value))
        if kind == "date" and (value := cell.get(_OFFICE + "date-value")):
            return value.replace("T", " ").removesuffix(" 00:00:00")
        if kind == "boolean":
            return str(cell.get(_OFFICE + "boolean-value") == "true")
    lines = cell.findall(_TEXT + "p")
    if not lines and not kind and cell.get(_TABLE + "formula"):
        return UNSAVED
    for gap in cell.iter():
        if gap.tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
            gap.text = " "
    shown = "\n".join("".join(line.itertext()) for line in lines)
    return shown or cell.get(_OFFICE + "string-value", "")
