"""Conditions on rows, such as ``sex=F`` or ``Age>=2``. They are parsed, and never evaluated."""

import math
import operator
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.parameters import Mask
from analysis.reading.cells import dates, numbers
from analysis.reading.columns.headers import NoSuchColumn, find_column
from analysis.reading.files.table import Table
from analysis.reading.files.text import as_text

ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_KEY = re.compile(r"(?s)(?P<header>.*?)\s*(?P<relation>!=|<=|>=|<|>|==?|)\s*")
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d?-\d")
INSTANT = 1e-9  # years
FIRST_YEAR, LAST_YEAR = dates.FIRST_YEAR, 3000  # numbers between these may be calendar years
_STRAY_SIGNS = tuple("!<>=~^&|/")


class NoSuchRow(InputError):
    """No row of a table meets a condition.

    Attributes:
        reason: The message without the table's name.
        on_labels: Whether the condition asks for a label, which the table may spell another way.
    """

    def __init__(self, message: str, reason: str = "", on_labels: bool = False) -> None:
        super().__init__(message)
        self.reason, self.on_labels = reason, on_labels


class Condition(NamedTuple):
    header: str
    position: int  # of that column
    relation: str  # =, != or one of the ORDERINGS
    values: list[str]

    def __str__(self) -> str:
        joint = " or " if self.relation in ("=", "!=") else " and "
        return f"{self.header} {self.relation} {joint.join(self.values)}"

    @property
    def on_labels(self) -> bool:
        values = map(comparable, self.values)
        return self.relation == "=" and any(isinstance(value, str) for value in values)


def condition_on(table: Table, key: str, wanted: Any) -> Condition:
    """From an entry of ``where``. Its key is a header, which may be followed by a relation."""
    header, relation = key, "="
    parts = _KEY.fullmatch(key)
    if parts and key not in table.headers:
        header, relation = parts["header"], parts["relation"].replace("==", "=") or "="
    # Headers are matched without their punctuation, so Age~=0 would pass for Age=0.
    if header not in table.headers and header.endswith(_STRAY_SIGNS):
        raise InputError(f"{key!r} ends in no known relation; there are =, !=, <, <=, > and >=")
    try:
        position = find_column(table.origin, header, table.headers)
    except NoSuchColumn as error:
        raise NoSuchColumn(error.message, key) from None
    values = wanted if isinstance(wanted, list | tuple | set | frozenset) else [wanted]
    return Condition(header, position, relation, [as_text(value) for value in values])


def comparable(text: str) -> str | float:
    """A cell, such that 1 equals 1.0 and F equals f."""
    value, unit = numbers.parse_number(text, ".")
    return value if math.isfinite(value) and not unit else numbers.tidy(text).casefold()


def equal_to_any(cells: pd.Series, values: Sequence[str], decimal: str) -> Mask:
    wanted = set(map(comparable, values))

    def matches(cell: str) -> bool:
        number, unit = numbers.parse_number(cell, decimal)
        return comparable(cell) in wanted or (not unit and number in wanted)

    return cells.isin([cell for cell in cells.unique() if matches(cell)]).to_numpy()


def in_order(
    table: Table, condition: Condition, decimal: str, date_order: str | None
) -> tuple[Mask, Mask]:
    """The rows that meet an ordering, and those for which it cannot be decided.

    A column is taken for dates if more of its cells are dates than numbers. A class such as 8+
    meets the condition only if both its ends do.
    """
    cells = table.column(condition.position)
    codes, distinct = pd.factorize(cells)
    ends = np.array([ends_of(cell, decimal) for cell in distinct]).reshape(-1, 2)
    is_number = np.isfinite(ends[:, 0])
    date_count = sum(map(_could_be_date, distinct[~is_number]))
    if any(map(_ISO_DATE.match, condition.values)) or date_count > is_number.sum():
        first_rows = {cell: row for row, cell in cells.drop_duplicates().items()}
        order = date_order or dates.decide_order(table.origin, first_rows) or "dmy"
        years = [dates.parse_date(cell, order, decimal).year for cell in distinct]
        ends = np.column_stack([years, years])
        limits = [_date_limit(value, condition) for value in condition.values]
    else:
        units = {numbers.parse_number(cell, decimal)[1] for cell in distinct} - {None}
        if len(units) > 1:
            raise InputError(
                f"{table.origin}: the cells of {condition.header!r} are in several units, so "
                f"{condition} cannot be judged"
            )
        limits = [_limit(value, condition) for value in condition.values]
    if len(ends) and np.isnan(ends).all():
        raise InputError(
            f"{table.origin}: {condition.header!r} holds no numbers or dates, so {condition} "
            "cannot be judged; use = or !="
        )
    meets = np.all([ORDERINGS[condition.relation](ends, limit) for limit in limits], axis=0)
    undecided = np.isnan(ends[:, 0]) | (meets[:, 0] != meets[:, 1])
    return meets.all(axis=1)[codes], undecided[codes]


def _could_be_date(cell: str) -> bool:
    return any(math.isfinite(dates.parse_date(cell, order).day) for order in dates.ORDERS)


def ends_of(cell: str, decimal: str) -> tuple[float, float]:
    """The ends of a class, or a number twice; NaN for any other text."""
    number = numbers.parse_number(cell, decimal)[0]
    return (number, number) if math.isfinite(number) else numbers.parse_span(cell, decimal)[:2]


def _limit(value: str, condition: Condition) -> float:
    limit, unit = numbers.parse_number(value, ".")
    if unit or "," in value or not math.isfinite(limit):
        raise InputError(
            f"{condition} cannot be judged: give a plain number, or a date such as 2012-03-31"
        )
    return limit


def _date_limit(value: str, condition: Condition) -> float:
    """In decimal years. A day or a year is taken whole, so <=2012 runs to the end of 2012."""
    if _ISO_DATE.match(value):
        day = dates.parse_date(value, "ymd").day
        start = dates.from_days(day).year if day > 0 else math.nan
        end = dates.from_days(day + 1).year if day > 0 else math.nan
    else:
        start = _limit(value, condition)
        end = start if "." in value else start + 1
    if not FIRST_YEAR <= start < LAST_YEAR:
        raise InputError(f"{condition} cannot be judged: give a year, or a date such as 2012-03-31")
    return end - INSTANT if condition.relation in ("<=", ">") and end > start else start
