"""Dates as people write them, with one order of day and month for a whole file."""

import calendar
import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from analysis.errors import InputError
from analysis.messages import option, sentence_of
from analysis.reading.cells.languages import MONTH_NUMBERS, plain
from analysis.reading.cells.numbers import is_missing, parse_number, tidy

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_EPOCH = date(1899, 12, 30).toordinal()
UNIX_EPOCH = date(1970, 1, 1).toordinal()
EXCEL_SERIALS = (2200, 80000)  # 1906 to 2119. A smaller number is a decimal year.

# What databases and spreadsheets show for "no date".
_NO_DATE = "0001-01-01 1899-12-30 1899-12-31 1900-01-01 1904-01-01 9999-12-31"
_PLACEHOLDERS = {date.fromisoformat(day).toordinal() for day in _NO_DATE.split()}
FIRST_YEAR = 1000  # a smaller number is no calendar year
_FISHING_YEAR = re.compile(r"((?:19|20)\d\d) ?[-–/_] ?((?:19|20)?\d\d)")
_CLOCK = re.compile(
    r"(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)?"
    r" ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PARTS = re.compile(r"[a-z]+|\d+")


class Moment(NamedTuple):
    """A time in decimal years and, if it was a calendar date, in days."""

    year: float = math.nan
    day: float = math.nan
    month_only: bool = False


def from_days(day: float) -> Moment:
    year = date.fromordinal(int(day)).year
    return Moment(year + (day - date(year, 1, 1).toordinal()) / (365 + calendar.isleap(year)), day)


def as_iso(year: float) -> str:
    """The day in which a decimal year falls."""
    whole = math.floor(year)
    days = (year - whole) * (365 + calendar.isleap(whole))
    return (date(whole, 1, 1) + timedelta(days=int(days + 1e-6))).isoformat()


@lru_cache(maxsize=2**15)  # each cell is split for its order, and again for its value
def _split(cell: str) -> tuple[list[str], float]:
    """A date's words and numbers, and its time as a fraction of the day."""
    text = tidy(cell).casefold() if cell.isascii() else plain(tidy(cell))
    text, fraction = _WEEKDAY.sub("", " ".join(text.split())), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        fraction = min((hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600) / 24, 1.0)
        text = text[: clock.start()]
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?| de(?= )", "", text)
    if len(text) > 30 or re.search(r"[^a-z\d ./,'-]", text):
        return [], 0.0
    if re.fullmatch(r"(?:1[89]|20)\d{6}", text):
        return [text[:4], text[4:6], text[6:]], fraction
    return _PARTS.findall(text), fraction


def full_year(two_digits: int) -> int:
    """The latest such year that is not in the future."""
    return date.today().year - (date.today().year - two_digits) % 100


def fishing_years(cells: Iterable[str]) -> dict[str, str]:
    """If the cells are all like 2012-13, the second year of each; else nothing.

    A lone 2011-12 is a month.

    >>> fishing_years(["2011-12", "2012/2013"]), fishing_years(["2011-12", "2012-01"])
    ({'2011-12': '2012', '2012/2013': '2013'}, {})
    """
    years = {}
    for cell in cells:
        match = _FISHING_YEAR.fullmatch(tidy(cell))
        if match and (int(match[2]) - int(match[1])) % 100 == 1:
            years[cell] = str(int(match[1]) + 1)
        elif not is_missing(cell):
            return {}
    lone_month = len(years) == 1 and parse_date(min(years), "ymd").month_only
    return {} if lone_month else years


def _day_number(year: str, month: str, day: str) -> float:
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2):
        return math.nan
    full = full_year(int(year)) if len(year) == 2 else int(year)
    try:
        return date(full, int(MONTH_NUMBERS.get(month, month)), int(day)).toordinal()
    except (ValueError, OverflowError):
        return math.nan


def _order_of(parts: list[str]) -> str | None:
    """The order that three parts show by their form alone."""
    if len(parts[0]) == 4 and parts[0].isdigit():
        return "ymd"
    if parts[0].isalpha():
        return "mdy"
    return "dmy" if parts[1].isalpha() else None


def _in_order(parts: list[str], order: str) -> float:
    return _day_number(*(parts[order.index(letter)] for letter in "ymd"))


def parse_date(cell: str, order: str, decimal: str = ".") -> Moment:
    """A date, a day number or a decimal year. ``order`` settles forms such as 03/04/95."""
    parts, fraction = _split(cell)
    if len(parts) == 3:
        evident = _order_of(parts)
        year_may_lead = evident == "dmy" and len(parts[2]) == 2  # 05-Jan-12
        if evident and not (year_may_lead and order == "ymd"):
            order = evident
        day = _in_order(parts, order)
        real = math.isfinite(day) and day not in _PLACEHOLDERS
        return from_days(day + fraction) if real else Moment()
    number, unit = parse_number(cell, decimal)
    # A leading zero marks a code such as 030115 or 01.2020, not a quantity.
    if math.isfinite(number) and not unit and not re.match(r"0\d", tidy(cell)) and number != 9999:
        if EXCEL_SERIALS[0] <= number <= EXCEL_SERIALS[1]:
            return from_days(EXCEL_EPOCH + number)
        return Moment(number) if 0 <= number < EXCEL_SERIALS[0] else Moment()
    if len(parts) == 2:  # a month and a year stand for the middle of that month
        year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
        day = _day_number(year, month, "15")
        if (month.isalpha() or len(year) == 4) and math.isfinite(day):
            return from_days(day)._replace(month_only=True)
    return Moment()


def decide_order(origin: str, cells: Mapping[str, int]) -> str | None:
    """The one order in which these dates (with their rows) can be read; None if any will do."""
    # For each order, the day of every cell that it can read, and whose form does not show an order.
    days: dict[str, dict[str, float]] = {order: {} for order in ORDERS}
    for cell in cells:
        parts = _split(cell)[0]
        if len(parts) == 3 and not _order_of(parts):
            for order in ORDERS:
                if math.isfinite(day := _in_order(parts, order)):
                    days[order][cell] = day
    valid = {order: set(days[order]) for order in ORDERS}

    def span(order: str) -> float:
        return max(days[order].values(), default=0) - min(days[order].values(), default=0)

    # Year first with two digits is rare. It is a candidate only if it reads every date that the
    # others do, and any other that does so scatters them, as days taken for years would.
    rivals, readable = ["dmy", "mdy"], valid["dmy"] | valid["mdy"]
    if valid["ymd"] >= readable and all(
        span(order) > 2 * span("ymd") for order in rivals if valid[order] == valid["ymd"]
    ):
        rivals, readable = [*rivals, "ymd"], valid["ymd"]
    if not readable:
        return None
    fitting = [order for order in rivals if valid[order] == readable]
    choices = sentence_of([option("date_order", order) for order in fitting or rivals], " or ")
    if not fitting:
        day_first = min(valid["dmy"] - valid["mdy"], key=cells.__getitem__)
        month_first = min(valid["mdy"] - valid["dmy"], key=cells.__getitem__)
        raise InputError(
            f"{origin}: row {cells[day_first]} has the day first ({day_first!r}) and row "
            f"{cells[month_first]} the month ({month_first!r}); correct one, or give " + choices
        )
    unclear = [cell for cell in readable if len({days[order][cell] for order in fitting}) > 1]
    if unclear:
        cell = min(unclear, key=cells.__getitem__)
        raise InputError(
            f"{origin}, row {cells[cell]}: {cell!r} could be in the order {' or '.join(fitting)}, "
            "and no other date settles it; give " + choices
        )
    return fitting[0]
