"""The dates that label samples, which are spelt more freely than those in a column."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from analysis.reading.cells import dates
from analysis.reading.cells.languages import MONTH_NUMBERS, MONTHS
from analysis.reading.columns.wide import bare

_ENGLISH = [name[:3] for name in MONTHS]
_MONTH_OF = {name: _ENGLISH[number - 1] for name, number in MONTH_NUMBERS.items()}
_YEAR = r"(?:19|20)\d\d"
_FILLER = r"n|no|counts?|catch|freq|frequency|numbers?|sample|date|y|yr|year"


def as_dates(labels: Sequence[str]) -> dict[int, str]:
    """By position, the labels that are dates, each written as ``parse_date`` reads it.

    Months and days with no year become decimal years from 0, in the order in which they come.

    >>> as_dates(["site", "2019_1_15", "Q3 2019"]), as_dates(["Dec", "Jan"])
    ({1: '2019 1 15', 2: 'aug 2019'}, {0: '0.953425', 1: '1.038356'})
    """
    labels = _undotted([bare(label) for label in labels])
    numbered = {i: label for i, label in enumerate(labels) if label[:1].isdigit()}
    if dates.fishing_years(numbered.values()):
        return numbered
    texts = [label if _is_date(label) else _respelt(label) for label in labels]
    full = {i: text for i, text in enumerate(texts) if _is_date(text)}
    times = dict(enumerate(_time_of_year(_respelt(label)) for label in labels))
    yearless = {i: time for i, time in times.items() if time is not None}
    may_be_days = len(yearless) > 2 and yearless.keys() >= full.keys()
    if full and not (may_be_days and _years_jump(list(full.values()))):
        return full
    if len(yearless) < 2:  # a lone "set" or "mar" is hardly a month
        return {}
    years = np.cumsum(np.diff([0, *yearless.values()]) < 0)  # a step back starts a new year
    if years[-1] > 1 and len(set(yearless.values())) == len(yearless):  # as in alphabetical order
        years = np.zeros_like(years)
    return {i: f"{yearless[i] + year:.6f}" for i, year in zip(yearless, years, strict=True)}


def _undotted(labels: list[str]) -> list[str]:
    """2019.01, 2019.02 and so on are months, since decimal years would not all be so early."""
    matches = [re.fullmatch(rf"({_YEAR})\.(\d+)", label) for label in labels]
    months = sorted({match[2].ljust(2, "0") for match in matches if match})
    valid = all(re.fullmatch("0[1-9]|1[0-2]", month) for month in months)
    if not (valid and (len(months) > 2 or 1 in np.diff(list(map(int, months))))):
        return labels
    pairs = zip(matches, labels, strict=True)
    return [f"{match[1]}-{match[2].ljust(2, '0')}" if match else label for match, label in pairs]


def _is_date(text: str) -> bool:
    return any(dates.parse_date(text, order).year > 1000 for order in dates.ORDERS)


def _years_jump(texts: list[str]) -> bool:
    """Whether labels such as 15-Jan, read as months and years, go to and fro over the years."""
    years = np.array([dates.parse_date(text, "dmy").year for text in texts])
    monthly = len(np.unique(years % 1 * 12 // 1)) == len(years)
    return bool(monthly and np.ptp(years) > 2 and (np.diff(years) < 0).any())


def _respelt(label: str) -> str:
    """A label as English months and numbers; empty if it cannot be a date."""
    text = unicodedata.normalize("NFKD", label.casefold()).encode("ascii", "ignore").decode()
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    text = " ".join(_MONTH_OF.get(part, part) for part in parts if not re.fullmatch(_FILLER, part))
    if len(parts) == 1 or re.fullmatch(r"\d+", text):
        text = re.sub(rf"^({_YEAR})(0[1-9]|1[0-2])$", r"\1 \2", text)
    if re.fullmatch(r"\d+", text) and not re.fullmatch(rf"{_YEAR}(\d{{4}})?", text):
        return ""
    text = re.sub(r"\b(?:q|qtr|quarter) ([1-4])\b", lambda q: _ENGLISH[3 * int(q[1]) - 2], text)
    text = re.sub(r"\b(?:m|month) (0?[1-9]|1[0-2])\b", lambda m: _ENGLISH[int(m[1]) - 1], text)
    return text if re.search(r"[a-z]{3}|\d{4}|\d+ \d+ \d+", text) else ""


def _time_of_year(text: str) -> float | None:
    """The time of year of a month, or of a day in it."""
    match = re.fullmatch(r"(?:(\d\d?) )?([a-z]{3})(?: (\d\d?))?", text)
    if not match or (match[1] and match[3]):
        return None
    day = dates.parse_date(f"{match[1] or match[3] or 15} {match[2]} 2001", "dmy").year
    return None if np.isnan(day) else day % 1 or 1e-6  # 0 is a code for "missing"
