"""Dating rows that have no column of full dates, and telling of a date that was left unused."""

import math
import re

from analysis.messages import option, remedy
from analysis.reading.cells import dates
from analysis.reading.cells.languages import MONTHS
from analysis.reading.columns import headers
from analysis.reading.columns.date_pieces import (
    NAMES,
    OF_CAPTURE,
    first_month,
    joined,
    number,
    pieces_called,
)
from analysis.reading.records import Records

_OCCASIONS = {"release_date": f"{headers.RELEASE}|1", "recapture_date": f"{headers.RECAPTURE}|2"}
_TIMELY = re.compile(r".*(date|year).*|yr|month|quarter|qtr|week|season|semester")
_NOT_OF_CAPTURE = re.compile(
    r"birth|born|hatch|class|cohort|calculat|entry|entered|read|updat|growth"
)


def _find(records: Records, field: str) -> dict[str, int]:
    """The column of each piece that has just one, by its header and its values."""
    names, occasion = records.table.headers, _OCCASIONS.get(field, OF_CAPTURE)
    called = {j: pieces_called(names[j], occasion) for j in records.spare}
    if "monat" in map(headers.squash, names):  # the German day, and not a tag
        called |= {j: ["day"] for j, name in enumerate(names) if headers.squash(name) == "tag"}
    if records.has(field):
        called[records.positions[field]] = ["year", "day", "fishing year"]
    columns: dict[str, list[int]] = {}
    for j, pieces in called.items():
        if not pieces:
            continue
        rows = records.evidence.cells(j)[records.evidence.filled(j)].value_counts()
        for piece in pieces:
            if piece == "fishing year":
                suits = bool(dates.fishing_years(rows.index))
            else:
                valid = [math.isfinite(number(piece, cell)) for cell in rows.index]
                suits = 2 * rows[valid].sum() > rows.sum()
            # Under the header "date", small numbers are days of the month, and not years.
            if piece == "year" and j == records.positions.get(field):
                suits = suits and records.evidence.share(field, j) > 0
            if suits:
                columns.setdefault(piece, []).append(j)
    return {piece: columns[piece][0] for piece in NAMES if len(columns.get(piece, ())) == 1}


def join_pieces(records: Records, field: str, year_will_do: bool = False) -> None:
    """Give the field the date that its pieces make, unless a column has finer dates already."""
    if records.named(field) or (records.has(field) and not _is_coarse(records, field)):
        return
    pieces, table = _find(records, field), records.table
    if "year" in pieces:
        pieces.pop("fishing year", None)
    elif "fishing year" not in pieces:
        return
    elif "month" not in pieces or not first_month(list(table.cells[pieces["month"]].unique())):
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
        first = MONTHS[first_month(list(table.cells[pieces["month"]].unique())) - 1]
        records.assume(f"each fishing year was taken to start with the samples of {first.title()}")


def _is_coarse(records: Records, field: str) -> bool:
    """Whether the field's column is empty, or holds only years or days of the month."""
    evidence, position = records.evidence, records.positions[field]
    cells = evidence.cells(position)[evidence.filled(position)].unique()
    whole = all(cell.isdigit() and len(cell) <= 4 for cell in cells)
    return whole or bool(dates.fishing_years(cells))


def unused(records: Records, field: str) -> str:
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
