"""Numbers as people write them: either decimal mark, grouped thousands, a unit, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.parameters import Floats
from analysis.reading.cells.units import KILOGRAMS, unit_called

_WORDS = r"na n/a n.a. n.a nan nat null none nil missing unknown unk nd n.d. <na> #n/a \n"
MISSING = frozenset([*_WORDS.split(), "", ".", "..", "...", "-", "--", "---", "–", "—", "?", "*"])

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d{1,3})?) ?([A-Za-z]+\.?|\")?")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}' ]\d{{3}})+") for mark in ".,"}
_UNSURE = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,2}|\.[0-9]{4,20})?")  # alike under either mark
_OTHER = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    """A cell without the invisible characters and guards that spreadsheets put round a value."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
        cell = "".join(c for c in cell if unicodedata.category(c) != "Cf")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'")


def is_missing(cell: str) -> bool:
    return not cell[:1].isdigit() and tidy(cell).casefold() in MISSING


def parse_number(cell: str, decimal: str) -> tuple[float, str | None]:
    """The value, NaN if there is none, and any unit written after it.

    ``decimal`` settles forms such as 1,234. Any other form says for itself what it means.
    """
    if _PLAIN.fullmatch(cell):
        return float(cell), None
    match = _NUMBER.fullmatch(tidy(cell))
    word = match[2].lower() if match and match[2] else ""
    unit = word if word in KILOGRAMS else unit_called(word)
    if not match or (match[2] and not unit):
        return math.nan, None
    for mark in (decimal, _OTHER[decimal]):
        value = _with_mark(match[1].strip(), mark)
        if math.isfinite(value):
            return value, unit
    return math.nan, None


def _with_mark(text: str, decimal: str) -> float:
    whole, _, rest = text.partition(decimal)
    if _GROUPED[_OTHER[decimal]].fullmatch(whole.lstrip("+-")):
        whole = re.sub(r"[.,' ]", "", whole)
    if "." in whole:  # neither the decimal mark nor a proper grouping
        return math.nan
    try:
        return float(f"{whole}.{rest}" if decimal in text else whole)
    except ValueError:
        return math.nan


class Span(NamedTuple):
    """A range such as 10-12, or 8+ with an infinite ``high``. For a column, each is an array."""

    low: Any = math.nan
    high: Any = math.nan
    unit: Any = None
    mark: Any = ""  # "+", ">" or "<", if that is how it was left open


_END = r"\d+(?:[.,]\d+)?"
_MORE = "(?:over|above|up|more|older|longer|larger|greater)"
_SPANS = [
    re.compile(pattern + r" ?(?P<unit>[a-z]*)\.?")
    for pattern in (
        rf"(?P<low>{_END}) ?(?:-|–|—|to) ?<?(?P<high>{_END})",
        r"[\[(](?P<low>[\d.]+)[,;] ?(?:(?P<high>[\d.]+)|inf)[\])]",
        rf"(?P<low>{_END}) ?(?P<low_unit>[a-z]*) ?(?:(?P<mark>\+)|plus|(?:and|or|&) {_MORE})",
        rf"(?:>=|=>|≥|(?P<mark>>)) ?(?P<low>{_END})",
        rf"(?P<mark><) ?(?P<high>{_END})",
    )
]


def parse_span(cell: str, decimal: str = ".") -> Span:
    """The ends of a class, which are NaN if the cell is not one.

    >>> parse_span("10-12 cm")[:3], parse_span("8+")[:2]
    ((10.0, 12.0, 'cm'), (8.0, inf))
    """
    text = tidy(cell).casefold()
    match = next(filter(None, (span.fullmatch(text) for span in _SPANS)), None)
    if not match:
        return Span()
    part = match.groupdict("")
    low = parse_number(part.get("low") or "0", decimal)[0]
    high = parse_number(part["high"], decimal)[0] if part.get("high") else math.inf
    word = part.get("low_unit") or part["unit"]
    if not low <= high or (word and not unit_called(word)):
        return Span()
    return Span(low, high, unit_called(word), part.get("mark", ""))


def usual_step(values: Floats) -> tuple[float, float]:
    """The commonest step between distinct values, and the share of the steps that it makes."""
    steps = np.diff(np.unique(values[np.isfinite(values)].round(6))).round(4)
    if not len(steps):
        return 0.0, 0.0
    sizes, times = np.unique(steps, return_counts=True)
    return float(sizes[times.argmax()]), times.max() / len(steps)


def on_grid(values: Floats, step: float) -> bool:
    """Whether all are multiples of the step."""
    return bool((abs(values / step - np.round(values / step)) < 1e-3).all())


def rank_correlation(first: Floats, second: Floats) -> float:
    """Over the rows that have both; zero where either does not vary."""
    both = np.isfinite(first) & np.isfinite(second)
    ranks = [pd.Series(values[both]).rank() for values in (first, second)]
    return ranks[0].corr(ranks[1]) if all(rank.nunique() > 1 for rank in ranks) else 0.0


def decimal_evidence(cells: Iterable[str]) -> tuple[set[str], str | None]:
    """The decimal marks that some cell proves, and a cell that could be read either way."""
    proven, unsure = set(), None
    for cell in cells:
        if "." in proven and _PLAIN.fullmatch(cell):
            continue
        match = _NUMBER.fullmatch(tidy(cell)) if "," in cell or "." in cell else None
        if match and _UNSURE.fullmatch(match[1].strip()):
            unsure = unsure or cell
        elif match:
            marks = [mark for mark in ".," if math.isfinite(_with_mark(match[1].strip(), mark))]
            proven.update(marks if len(marks) == 1 else [])
    return proven, unsure


def without_codes(values: Floats) -> Floats:
    """NaN for −99, and for 999 and the like where they stand far outside the other values."""
    coded = np.isin(abs(values), (999, 999.9, 9999, 99999, 999999)) | (values == -99)
    largest = np.nanmax(abs(values[~coded]), initial=0)
    far = (values < 0) | ((values > 3 * largest) & (largest > 0))
    return np.where(coded & far, np.nan, values)
