"""Dates whose year, month, day or quarter stand in columns of their own."""

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from analysis.reading.cells import dates
from analysis.reading.cells.languages import MONTH_NUMBERS, MONTHS, plain
from analysis.reading.cells.numbers import parse_number
from analysis.reading.columns import headers
from analysis.reading.files.table import Table

NAMES = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo|mth|mnth|mm",
    "day": "day|dd|dy|dayofmonth",
    "quarter": "quarter|qtr|qrt|quart",
    "day of year": "doy|yday|dayofyear|julian(?:day|date)?|jday",
    "fishing year": "(?:fishing|fish|biological|financial)?(?:year|yr|season)|fy",
}
OF_CAPTURE = f"{headers.CAPTURE}|cap|survey|landing|calendar|"
_RANGES = {"month": 12, "day": 31, "quarter": 4, "day of year": 366}
_LAST_YEAR = dates.EXCEL_SERIALS[0]


def number(piece: str, cell: str) -> float:
    """What the cell holds as this piece of a date; NaN if it cannot be one."""
    text = plain(cell).strip(" .")
    if piece == "month" and text in MONTH_NUMBERS:
        return MONTH_NUMBERS[text]
    value = parse_number(text.lstrip("qt ") if piece == "quarter" else text, ".")[0]
    if value % 1 != 0:
        return math.nan
    if piece == "year":
        value = dates.full_year(int(value)) if 0 <= value < 100 and len(text) > 1 else value
        return value if dates.FIRST_YEAR < value < _LAST_YEAR else math.nan
    return value if 1 <= value <= _RANGES[piece] else math.nan


def _written(pieces: Mapping[str, float]) -> str:
    """The date as finely as its pieces allow, in a form that ``parse_date`` reads."""
    known = {piece: int(value) for piece, value in pieces.items() if math.isfinite(value)}
    if "year" not in known:
        return ""
    year, month = known["year"], known.get("month")
    if month and "day" in known:
        return f"{year}-{month:02}-{known['day']:02}"
    if "day of year" in known and known["day of year"] <= 365 + calendar.isleap(year):
        return (date(year, 1, 1) + timedelta(known["day of year"] - 1)).isoformat()
    if month:
        return f"{MONTHS[month - 1]} {year}"
    if "quarter" in known:
        return f"{year + (known['quarter'] - 0.5) / 4:.4f}"
    return str(year) if len(pieces) == 1 else ""


def joined(columns: Mapping[str, pd.Series]) -> np.ndarray:
    """Each row's date as text, from the cells of each piece."""
    table = pd.DataFrame({piece: cells.to_numpy() for piece, cells in columns.items()})
    codes = table.groupby(list(table), sort=False).ngroup().to_numpy()
    distinct = table.drop_duplicates()
    if "fishing year" in distinct:
        distinct = _in_calendar_years(distinct)
    values = {
        piece: cells.map({cell: number(str(piece), cell) for cell in cells.unique()})
        for piece, cells in distinct.items()
    }
    rows = zip(*values.values(), strict=True)
    texts = [_written(dict(zip(map(str, values), row, strict=True))) for row in rows]
    return np.array(texts, dtype=object)[codes]


def first_month(cells: Sequence[str]) -> int:
    """That of a fishing year, which follows the longest break in sampling; 0 if there is none."""
    months = np.unique([number("month", cell) for cell in cells])
    months = months[np.isfinite(months)]
    gaps = np.diff(months, prepend=months[-1:] - 12)
    return int(months[gaps.argmax()]) if gaps.max(initial=0) > 1 else 0


def _in_calendar_years(pieces: pd.DataFrame) -> pd.DataFrame:
    seasons = pieces["fishing year"]
    second_year = pd.to_numeric(seasons.map(dates.fishing_years(seasons.unique())))
    month = pieces["month"].map(lambda cell: number("month", cell))
    year = second_year - (month >= first_month(list(pieces["month"].unique())))
    return pieces.drop(columns="fishing year").assign(year=year.map("{:.0f}".format))


def pieces_called(header: str, occasion: str) -> list[str]:
    key = headers.squash(headers.in_english(header))
    forms = "(?:{1})(?:{0})|(?:{0})(?:at|of)?(?:{1})"
    return [p for p, names in NAMES.items() if re.fullmatch(forms.format(names, occasion), key)]


def add_named(table: Table, name: str) -> None:
    """Add the column that a user's name such as ``Yr+Mo+Dy`` stands for, if its parts are there."""
    matches = [headers.positions_called(part, table.headers) for part in name.split("+")]
    if name in table.headers or len(matches) not in (2, 3) or any(len(m) != 1 for m in matches):
        return
    columns = {}
    for usual, (j,) in zip(("year", "month", "day"), matches, strict=False):
        piece = next(iter(pieces_called(table.headers[j], OF_CAPTURE)), usual)
        columns["year" if piece == "fishing year" else piece] = table.column(j)
    table.add(name, joined(columns))
