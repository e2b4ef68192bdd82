"""Dates written as a count of days, from an origin that depends on the program that wrote them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option, sentence_of
from analysis.parameters import Floats
from analysis.reading.cells.dates import EXCEL_EPOCH, EXCEL_SERIALS, UNIX_EPOCH, parse_date
from analysis.reading.cells.numbers import is_missing, parse_number, tidy
from analysis.reading.files.table import Table
from analysis.reading.files.text import as_text

ORIGINS = {
    "1900": (EXCEL_EPOCH, "Excel"),
    "1904": (date(1904, 1, 1).toordinal(), "Excel for Mac"),
    "1960": (date(1960, 1, 1).toordinal(), "SAS and Stata"),
    "1970": (UNIX_EPOCH, "R"),
}
NEAR = 5 * 365  # days, from the file's other dates
EARLIEST = -25_000  # days from 1960 or 1970, which is about 1900
_CODES = (0, -1, -9, 99, -99, 999, -999, 9999, -9999)  # for "missing"
_NOT_A_COUNT = re.compile(r"^0\d|.[-/:]")
_PLAINLY_A_DATE = re.compile(r"(?:19|20)\d\d(?:\.\d*$|$|-)|$")


def as_dates(
    table: Table, position: int, dated: Iterable[int], decimal: str, chosen: str | int | None
) -> tuple[pd.Series, list[str]]:
    """A column with its day numbers written as dates, and a note of the origin that was used.

    Args:
        dated: The positions of all the columns of dates, which may show the origin.
        chosen: The user's origin, if any.
    """
    origin = str(chosen or "")
    if origin not in ("", *ORIGINS):
        raise InputError(f"date_origin must be one of {', '.join(ORIGINS)}")
    column, header = table.column(position), table.headers[position]
    cells = column.unique()
    if all(map(_PLAINLY_A_DATE.match, cells)):  # spares parsing every decimal year twice
        return column, []
    numbers = _numbers(cells, decimal)
    is_day = (numbers >= EXCEL_SERIALS[0]) & (numbers <= EXCEL_SERIALS[1])
    mainly_days = 2 * is_day.sum() > sum(not is_missing(cell) for cell in cells)
    usual = "1904" if table.marks.date_origin == "1904" else "1900"
    # R's numbers for the years from 1976 until now are also Excel's for those from 1906.
    if not origin and is_day.any() and np.median(numbers[is_day]) <= _today_in_r():
        origin = _evident_origin(table, dated, decimal, numbers[is_day], usual)
        if mainly_days and not origin:
            cell, number = cells[is_day][0], numbers[is_day][0]
            raise InputError(
                f"{table.origin}, row {column.eq(cell).idxmax()}: {cell!r} under {header!r} is "
                f"{_written(number, '1970')} to R and {_written(number, usual)} to Excel; give "
                + sentence_of([option("date_origin", year) for year in ("1970", usual)], " or ")
            )
    origin = origin or usual
    mainly_years = 2 * (abs(numbers - 2000) < 200).sum() > np.isfinite(numbers).sum()
    if origin in ("1960", "1970") and (mainly_days or (chosen and not mainly_years)):
        is_day = (numbers > EARLIEST) & (numbers <= EXCEL_SERIALS[1])  # small ones are days too
    if not is_day.any():
        return column, []
    pairs = zip(cells[is_day], numbers[is_day], strict=True)
    written = {cell: _written(number, origin) for cell, number in pairs}
    cell = cells[is_day][0]
    note = (
        f"numbers under {header!r} were read as days from {origin}, as in {ORIGINS[origin][1]}, "
        f"so {cell} is {written[cell]}"
    )
    if not chosen:
        note += "; if not, give " + option("date_origin")
    return column.map({cell: cell for cell in cells} | written), [note]


def _today_in_r() -> int:
    return date.today().toordinal() - UNIX_EPOCH


def _numbers(cells: Iterable[str], decimal: str) -> Floats:
    """The cells that are bare numbers, and NaN for the rest."""
    parsed = (
        (np.nan, None) if _NOT_A_COUNT.search(tidy(cell)) else parse_number(cell, decimal)
        for cell in cells
    )
    return np.array([np.nan if unit or value in _CODES else value for value, unit in parsed])


def _evident_origin(
    table: Table, dated: Iterable[int], decimal: str, counts: Floats, usual: str
) -> str:
    """The origin that puts these counts beside the file's unmistakable dates, or else R's own."""
    cells = np.concatenate([table.cells[j].unique() for j in dated])
    day_first = [parse_date(cell, "dmy", decimal).day for cell in cells]
    days = np.fmax(day_first, [parse_date(cell, "mdy", decimal).day for cell in cells])
    sure = days[np.isfinite(days) & ~(_numbers(cells, decimal) <= _today_in_r())]
    if 10 * len(sure) >= len(counts):  # more than a slip or two
        starts = sure - np.median(counts)  # the origin that each of those dates implies
        near = [year for year in (usual, "1970") if abs(starts - ORIGINS[year][0]).min() < NEAR]
        if len(near) == 1:
            return near[0]
    return "1970" if table.marks.date_origin == "1970" else ""


def _written(number: float, origin: str) -> str:
    seconds = timedelta(seconds=round(number * 86400))
    return as_text(datetime.fromordinal(ORIGINS[origin][0]) + seconds)
