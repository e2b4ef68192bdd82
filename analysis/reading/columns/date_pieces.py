"""Dates whose year, month, day or quarter stand in columns of their own."""

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.messages import option, remedy
from analysis.reading.cells import dates
from analysis.reading.cells.languages import MONTH_NUMBERS, MONTHS, plain
from analysis.reading.cells.numbers import parse_number
from analysis.reading.columns import headers
from analysis.reading.files.table import Table

if TYPE_CHECKING:
    from analysis.reading.records import Records

_NAMES = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo|mth|mnth|mm",
    "day": "day|dd|dy|dayofmonth",
    "quarter": "quarter|qtr|qrt|quart",
    "day of year": "doy|yday|dayofyear|julian(?:day|date)?|jday",
    "fishing year": "(?:fishing|fish|biological|financial)?(?:year|yr|season)|fy",
}
_OCCASIONS = {"release_date": f"{headers.RELEASE}|1", "recapture_date": f"{headers.RECAPTURE}|2"}
_CAPTURE = f"{headers.CAPTURE}|cap|survey|landing|calendar|"
_RANGES = {"month": 12, "day": 31, "quarter": 4, "day of year": 366}
_LAST_YEAR = dates.EXCEL_SERIALS[0]
_TIMELY = re.compile(r".*(date|year).*|yr|month|quarter|qtr|week")
_NOT_OF_CAPTURE = re.compile(r"birth|born|hatch|class|cohort|calculat|entry|entered|read|updat")


def _number(piece: str, cell: str) -> float:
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
        piece: cells.map({cell: _number(str(piece), cell) for cell in cells.unique()})
        for piece, cells in distinct.items()
    }
    rows = zip(*values.values(), strict=True)
    texts = [_written(dict(zip(map(str, values), row, strict=True))) for row in rows]
    return np.array(texts, dtype=object)[codes]


def _first_month(cells: Sequence[str]) -> int:
    """That of a fishing year, which follows the longest break in sampling; 0 if there is none."""
    months = np.unique([_number("month", cell) for cell in cells])
    months = months[np.isfinite(months)]
    gaps = np.diff(months, prepend=months[-1:] - 12)
    return int(months[gaps.argmax()]) if gaps.max(initial=0) > 1 else 0


def _in_calendar_years(pieces: pd.DataFrame) -> pd.DataFrame:
    seasons = pieces["fishing year"]
    second_year = pd.to_numeric(seasons.map(dates.fishing_years(seasons.unique())))
    month = pieces["month"].map(lambda cell: _number("month", cell))
    year = second_year - (month >= _first_month(list(pieces["month"].unique())))
    return pieces.drop(columns="fishing year").assign(year=year.map("{:.0f}".format))


def _piece_called(header: str, occasion: str) -> list[str]:
    key = headers.squash(headers.in_english(header))
    forms = "(?:{1})(?:{0})|(?:{0})(?:at|of)?(?:{1})"
    return [p for p, names in _NAMES.items() if re.fullmatch(forms.format(names, occasion), key)]


def add_named(table: Table, name: str) -> None:
    """Add the column that a user's name such as ``Yr+Mo+Dy`` stands for, if its parts are there."""
    matches = [headers.positions_called(part, table.headers) for part in name.split("+")]
    if name in table.headers or len(matches) not in (2, 3) or any(len(m) != 1 for m in matches):
        return
    columns = {}
    for usual, (j,) in zip(("year", "month", "day"), matches, strict=False):
        piece = next(iter(_piece_called(table.headers[j], _CAPTURE)), usual)
        columns["year" if piece == "fishing year" else piece] = table.column(j)
    table.add(name, joined(columns))


def _find(records: "Records", field: str) -> dict[str, int]:
    """The column of each piece that has just one, by its header and its values."""
    names, occasion = records.table.headers, _OCCASIONS.get(field, _CAPTURE)
    called = {j: _piece_called(names[j], occasion) for j in records.spare}
    if "monat" in map(headers.squash, names):  # the German day, and not a tag
        called |= {j: ["day"] for j, name in enumerate(names) if headers.squash(name) == "tag"}
    if records.has(field):
        called[records.positions[field]] = ["year", "day", "fishing year"]
    columns: dict[str, list[int]] = {}
    for j, pieces in called.items():
        cells = records.evidence.cells(j)[records.evidence.filled(j)].unique() if pieces else []
        for piece in pieces:
            if piece == "fishing year":
                suits = bool(dates.fishing_years(cells))
            else:
                suits = 2 * sum(math.isfinite(_number(piece, cell)) for cell in cells) > len(cells)
            # Under the header "date", small numbers are days of the month, and not years.
            if piece == "year" and j == records.positions.get(field):
                suits = suits and records.evidence.share(field, j) > 0
            if suits:
                columns.setdefault(piece, []).append(j)
    return {piece: columns[piece][0] for piece in _NAMES if len(columns.get(piece, ())) == 1}


def join(records: "Records", field: str, year_will_do: bool = False) -> None:
    """Give the field the date that its pieces make, unless a column has finer dates already."""
    if records.named(field) or (records.has(field) and not _is_coarse(records, field)):
        return
    pieces, table = _find(records, field), records.table
    if "year" in pieces:
        pieces.pop("fishing year", None)
    elif "fishing year" not in pieces:
        return
    elif "month" not in pieces or not _first_month(list(table.cells[pieces["month"]].unique())):
        pieces = {"fishing year": pieces["fishing year"]}
    if "month" not in pieces:
        pieces.pop("day", None)
    if len(pieces) == 1:
        (position,) = pieces.values()
        if year_will_do and table.cells[position][records.usable].nunique() > 1:
            records.positions[field] = position
        return
    if "day" in pieces and records.positions.get("animal") == pieces["day"]:
        records.ignore("animal")
    name = "+".join(table.headers[j] for j in pieces.values())
    cells = joined({piece: table.column(j) for piece, j in pieces.items()})
    records.positions[field] = table.add(name, cells)
    if pieces.keys() == {"year", "quarter"}:
        records.assume("each fish was dated at the middle of its quarter")
    if "fishing year" in pieces:
        first = MONTHS[_first_month(list(table.cells[pieces["month"]].unique())) - 1]
        records.assume(f"each fishing year was taken to start with the samples of {first.title()}")


def _is_coarse(records: "Records", field: str) -> bool:
    """Whether the field's column is empty, or holds only years or days of the month."""
    evidence, position = records.evidence, records.positions[field]
    cells = evidence.cells(position)[evidence.filled(position)].unique()
    whole = all(cell.isdigit() and len(cell) <= 4 for cell in cells)
    return whole or bool(dates.fishing_years(cells))


def unused(records: "Records", field: str) -> str:
    """A clause on any column that tells the time, where the rows have no date or only a year."""
    if records.named(field) and not records.has(field):
        return ""
    if records.has(field) and field not in records.bare_years:
        return ""
    names, evidence = records.table.headers, records.evidence
    varying = (j for j in records.spare if evidence.cells(j).nunique() > 1)
    columns = [j for j in varying if not _NOT_OF_CAPTURE.search(names[j].casefold())]
    for j in records.choice.candidates(field, records.positions) if columns else ():
        if j in columns:
            cure = remedy(column={field: records.choice.name_of(j)})
            return (
                f"{names[j]!r} holds dates, and was not used. If they are of capture, give " + cure
            )
    for j in columns:
        words = headers.words_of(names[j])
        timely = any(map(_TIMELY.fullmatch, words)) and not headers.affinity("age", names[j])
        if timely and not (records.has(field) and evidence.share(field, j)):
            return (
                f"{names[j]!r} may be part of a date, and was not used. A date's pieces can be "
                "named, as in " + option("column", {field: "Yr+Mo"})
            )
    return ""
