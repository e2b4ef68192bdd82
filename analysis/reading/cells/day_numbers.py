"""Dates written as a count of days, from an origin that depends on the program that wrote them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option, sentence_of
from analysis.parameters import Array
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
    if (origin := str(chosen or "")) not in ("", *ORIGINS):
        raise InputError(f"date_origin must be one of {', '.join(ORIGINS)}")
    column, header = table.column(position), table.headers[position]
    cells = column.unique()
    if all(map(_PLAINLY_A_DATE.match, cells)):  # spares parsing every decimal year twice
        return column, []
    numbers = _numbers(cells, decimal)
    counts = (numbers >= EXCEL_SERIALS[0]) & (numbers <= EXCEL_SERIALS[1])
    mainly = 2 * counts.sum() > sum(not is_missing(cell) for cell in cells)
    usual = "1904" if table.marks.date_origin == "1904" else "1900"
    # R's numbers for the years from 1976 until now are also Excel's for those from 1906.
    if not origin and counts.any() and np.median(numbers[counts]) <= _today_in_r():
        origin = _shown(table, dated, decimal, numbers[counts], usual)
        if mainly and not origin:
            cell, number = cells[counts][0], numbers[counts][0]
            raise InputError(
                f"{table.origin}, row {column.eq(cell).idxmax()}: {cell!r} under {header!r} is "
                f"{_written(number, '1970')} to R and {_written(number, usual)} to Excel; give "
                + sentence_of([option("date_origin", year) for year in ("1970", usual)], " or ")
            )
    origin = origin or usual
    years = 2 * (abs(numbers - 2000) < 200).sum() > np.isfinite(numbers).sum()
    if origin in ("1960", "1970") and (mainly or (chosen and not years)):
        counts = (numbers > -25_000) & (numbers <= EXCEL_SERIALS[1])  # small ones are days too
    if not counts.any():
        return column, []
    written = {c: _written(n, origin) for c, n in zip(cells[counts], numbers[counts], strict=True)}
    cell = cells[counts][0]
    note = (
        f"numbers under {header!r} were read as days from {origin}, as in {ORIGINS[origin][1]}, "
        f"so {cell} is {written[cell]}"
    )
    if not chosen:
        note += "; if not, give " + option("date_origin")
    return column.map({cell: cell for cell in cells} | written), [note]


def _today_in_r() -> int:
    return date.today().toordinal() - UNIX_EPOCH


def _numbers(cells: Array, decimal: str) -> Array:
    """The cells that are bare numbers, and NaN for the rest."""
    parsed = (
        (np.nan, None) if _NOT_A_COUNT.search(tidy(cell)) else parse_number(cell, decimal)
        for cell in cells
    )
    return np.array([np.nan if unit or value in _CODES else value for value, unit in parsed])


def _shown(table: Table, dated: Iterable[int], decimal: str, counts: Array, usual: str) -> str:
    """The origin that puts these counts beside the file's unmistakable dates, or else R's own."""
    cells = np.concatenate([table.cells[j].unique() for j in dated])
    dmy, mdy = ([parse_date(c, order, decimal).day for c in cells] for order in ("dmy", "mdy"))
    days = np.fmax(dmy, mdy)
    sure = days[np.isfinite(days) & ~(_numbers(cells, decimal) <= _today_in_r())]
    if 10 * len(sure) >= len(counts):  # more than a slip or two
        gaps = {o: abs(sure - ORIGINS[o][0] - np.median(counts)).min() for o in (usual, "1970")}
        if len(near := [origin for origin, gap in gaps.items() if gap < NEAR]) == 1:
            return near[0]
    return "1970" if table.marks.date_origin == "1970" else ""


def _written(number: float, origin: str) -> str:
    seconds = timedelta(seconds=round(number * 86400))
    return as_text(datetime.fromordinal(ORIGINS[origin][0]) + seconds)
