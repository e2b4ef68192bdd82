"""Dates as people write them, with one order of day and month for a whole file."""

import calendar
import math
import re
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from analysis.errors import InputError
from analysis.messages import option, sentence_of
from analysis.reading.cells.numbers import parse_number, tidy

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_EPOCH = date(1899, 12, 30).toordinal()
UNIX_EPOCH = date(1970, 1, 1).toordinal()
EXCEL_SERIALS = (2200, 80000)  # 1906 to 2119. A smaller number is a decimal year.

# What databases and spreadsheets show for "no date".
_PLACEHOLDERS = {
    date(*day).toordinal()
    for day in (
        (1, 1, 1),
        (1899, 12, 30),
        (1899, 12, 31),
        (1900, 1, 1),
        (1904, 1, 1),
        (9999, 12, 31),
    )
}
# In English, Spanish, Portuguese, French and German. A column of dates takes only the first.
MONTHS = (
    "january enero janeiro janvier januar",
    "february febrero fevereiro fevrier februar",
    "march marzo marco mars marz mrz",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout",
    "september septiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember",
)
_ENGLISH = [names.split()[0] for names in MONTHS]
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
    text, fraction = _WEEKDAY.sub("", " ".join(tidy(cell).casefold().split())), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        fraction = min((hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600) / 24, 1.0)
        text = text[: clock.start()]
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", text)
    if len(text) > 30 or re.search(r"[^a-z\d ./,'-]", text):
        return [], 0.0
    if re.fullmatch(r"(?:1[89]|20)\d{6}", text):
        return [text[:4], text[4:6], text[6:]], fraction
    return _PARTS.findall(text), fraction


def _month_number(word: str) -> int:
    found = [n for n, name in enumerate(_ENGLISH, 1) if len(word) >= 3 and name.startswith(word)]
    return found[0] if found else 0


def _day_number(year: str, month: str, day: str) -> float:
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2):
        return math.nan
    full = int(year)
    if len(year) == 2:  # the latest such year that is not in the future
        full = date.today().year - (date.today().year - full) % 100
    try:
        return date(
            full, int(month) if month.isdigit() else _month_number(month), int(day)
        ).toordinal()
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
    parts, fraction = _split(cell)
    if len(parts) == 3:
        own = _order_of(parts)
        either_end = own == "dmy" and len(parts[2]) == 2  # 05-Jan-12
        day = _in_order(parts, order if not own or (either_end and order == "ymd") else own)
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
        if (month.isalpha() or len(year) == 4) and math.isfinite(
            day := _day_number(year, month, "15")
        ):
            return from_days(day)._replace(month_only=True)
    return Moment()


def decide_order(origin: str, cells: Mapping[str, int]) -> str | None:
    """The one order in which these dates (with their rows) can be read; None if any will do."""
    open_form = {
        cell: parts for cell in cells if len(parts := _split(cell)[0]) == 3 and not _order_of(parts)
    }
    days = {o: {c: _in_order(parts, o) for c, parts in open_form.items()} for o in ORDERS}
    valid = {o: {c for c, day in days[o].items() if math.isfinite(day)} for o in ORDERS}

    def span(order: str) -> float:
        ends = [days[order][cell] for cell in valid[order]]
        return max(ends, default=0) - min(ends, default=0)

    # Year first with two digits is rare. It is in the running only if it reads every date that
    # the others do, and any other that does so scatters them, as days taken for years would.
    rivals = ["dmy", "mdy"]
    if valid["ymd"] >= valid["dmy"] | valid["mdy"] and all(
        span(o) > 2 * span("ymd") for o in rivals if valid[o] == valid["ymd"]
    ):
        rivals.append("ymd")
    readable = set().union(*(valid[o] for o in rivals))
    if not readable:
        return None
    fitting = [o for o in rivals if valid[o] == readable]
    choices = sentence_of([option("date_order", order) for order in fitting or rivals], " or ")
    if not fitting:
        day_first, month_first = (
            min(valid[a] - valid[b], key=cells.__getitem__)
            for a, b in (("dmy", "mdy"), ("mdy", "dmy"))
        )
        raise InputError(
            f"{origin}: row {cells[day_first]} has the day first ({day_first!r}) and row "
            f"{cells[month_first]} the month ({month_first!r}); correct one, or give " + choices
        )
    if unclear := [c for c in readable if len({days[o][c] for o in fitting}) > 1]:
        cell = min(unclear, key=cells.__getitem__)
        raise InputError(
            f"{origin}, row {cells[cell]}: {cell!r} could be in the order {' or '.join(fitting)}, "
            f"and no other date settles it; give " + choices
        )
    return fitting[0]
