"""What the values of a column say of its meaning.

Choosing a column, doubting a choice and offering a hint all ask here.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.parameters import Floats, Mask
from analysis.reading.cells import dates
from analysis.reading.cells.numbers import is_missing, rank_correlation, without_codes
from analysis.reading.columns.headers import affinity, parse_header, squash
from analysis.reading.files.table import Table
from analysis.reading.selection import ends_of

MOST_ROWS, MOST_CELLS, RUNS = 4000, 400_000, 8  # the sample that is judged
EARLIEST_YEAR = 1800  # a larger number is a year, and not an age
MOST_YEARS = 15  # a larger median time at liberty is in days
ENOUGH_ROWS, ENOUGH_STEPS = 30, 10  # to doubt a relation between columns
FAR_SMALLER = 8  # than the median; such lengths are more often slips or other units than not
UNRELATED = 0.1  # a rank correlation
FALL = 0.1  # a relative loss of length that error seldom explains
SELDOM = 0.08  # the share of such falls that slips explain
_NUMERIC = ("length", "age", "bands", "liberty", "time", "count", "se", "increment", "size")
_CLOCKS = ("date", "time", "age")


class Evidence:
    """A sample of a table's rows, in runs, so that an animal's rows tend to stay together."""

    def __init__(self, table: Table, usable: Mask) -> None:
        self.table, self._rows = table, np.flatnonzero(usable)
        most = min(MOST_ROWS, MOST_CELLS // max(len(table.headers), 1))
        if len(self._rows) > most:
            runs = np.array_split(self._rows, RUNS)
            self._rows = np.concatenate([run[: most // RUNS] for run in runs])
        self._numbers: dict[int, Floats] = {}
        self._dates: dict[int, Floats] = {}

    def cells(self, position: int) -> pd.Series:
        return self.table.cells[position].iloc[self._rows]

    def filled(self, position: int) -> Mask:
        codes, distinct = pd.factorize(self.cells(position))
        return ~np.array([is_missing(cell) for cell in distinct], dtype=bool)[codes]

    def numbers(self, position: int) -> Floats:
        """Each number, or the lower end of each class; NaN for anything else."""
        if position not in self._numbers:
            codes, distinct = pd.factorize(self.cells(position))
            values = np.array([ends_of(cell, ".")[0] for cell in distinct], dtype=float)
            self._numbers[position] = without_codes(values)[codes]
        return self._numbers[position]

    def dates(self, position: int) -> Floats:
        """Decimal years, in the order of day and month that reads most of them; else NaN."""
        if position not in self._dates:
            codes, distinct = pd.factorize(self.cells(position))
            cells = pd.Series(distinct, dtype=object).replace(dates.fishing_years(distinct))
            best = np.full(len(cells), np.nan)
            for order in dates.ORDERS:
                years = np.array([dates.parse_date(cell, order).year for cell in cells], float)
                if np.sum(years > EARLIEST_YEAR) > np.isfinite(best).sum():
                    best = np.where(years > EARLIEST_YEAR, years, np.nan)
                if np.isfinite(best).sum() >= len(cells) - 1:
                    break
            self._dates[position] = best[codes]
        return self._dates[position]

    def share(self, field: str, position: int) -> float:
        """The share of rows whose cell could be the field's; zero if most filled cells cannot."""
        filled = suits = self.filled(position)
        if field.endswith("date"):
            suits = np.isfinite(self.dates(position))
        elif field.endswith(_NUMERIC):
            values = self.numbers(position)
            suits = np.isfinite(values)
            if suits.any() and not self._in_range(field, position, values[suits]):
                return 0.0
        return float(suits.mean()) if 2 * suits.sum() > filled.sum() else 0.0

    def _in_range(self, field: str, position: int, values: Floats) -> bool:
        median = np.median(values)
        if field.endswith("length"):
            return bool(values.max() > 0 and not self._is_longitude(position))
        if field == "bands":
            return bool(median < 100 and not (values % 1).any())
        if field in ("years_at_liberty", "days_at_liberty"):
            return bool((median < MOST_YEARS) == field.startswith("years"))
        return True

    def _is_longitude(self, position: int) -> bool:
        """In Spanish one word serves for both."""
        names = self.table.headers
        bare = squash(names[position]) == "longitud" and not parse_header(names[position]).unit
        return bare and any(squash(name).startswith("lat") for name in names)

    def correlation(self, first: int, second: int) -> float:
        """Of the ranks in two columns, without the negative numbers, which are codes."""
        columns = self.numbers(first), self.numbers(second)
        return rank_correlation(*(np.where(values >= 0, values, np.nan) for values in columns))

    def is_part_of(self, part: int, whole: int) -> bool:
        """Whether one length is much less than another of the same animal, as a tail's is."""
        short, long = self.numbers(part), self.numbers(whole)
        both = (short > 0) & (long > 0)
        ratio = np.median(long[both] / short[both]) if both.any() else 1.0
        return bool(1.5 < ratio < FAR_SMALLER and abs(ratio / 2.54 - 1) > 0.02)  # or in inches

    def doubt(self, field: str, position: int, taken: Mapping[str, int]) -> str:
        """How the column, as this field, contradicts those already ``taken``; else ""."""
        if field == "animal":
            falls, steps, by_chance = self.falls(position, taken)
            if steps >= ENOUGH_STEPS and falls > max(SELDOM, by_chance / 2) * steps + 1:
                return f"its lengths fall by over {FALL:.0%} in {falls / steps:.0%} of recaptures"
            return ""
        if field == "age" and "length" in taken:
            for j, name in enumerate(self.table.headers):
                if affinity("animal", name) and self._stands_still(j, position, taken["length"]):
                    return f"a {name!r} has one length at several ages, as if each row were a ring"
        for pair in (("length", "age"), ("release_length", "recapture_length")):
            other = pair[1] if field == pair[0] else pair[0]
            if field in pair and other in taken:
                first, second = ({**taken, field: position}[name] for name in pair)
                if self._unrelated(first, second, may_be_alike=pair[1] != "age"):
                    return f"it does not rise with {self.table.headers[taken[other]]!r}"
        return ""

    def _stands_still(self, animal: int, age: int, length: int) -> bool:
        """Whether nearly all the animals that have several ages have the same length at each."""
        rows = pd.DataFrame({"ages": self.numbers(age), "lengths": self.numbers(length)})
        named = rows.assign(animal=self.cells(animal).to_numpy())[self.filled(animal)]
        distinct = named.dropna().groupby("animal").nunique()
        lengths = distinct.loc[distinct["ages"] > 1, "lengths"]
        return len(lengths) >= ENOUGH_STEPS and bool(np.mean(lengths == 1) > 0.9)

    def _unrelated(self, first: int, second: int, may_be_alike: bool) -> bool:
        """Fish that ``may_be_alike`` at release show no correlation, and need only have grown."""
        before, after = self.numbers(first), self.numbers(second)
        both = np.isfinite(before + after)
        if both.sum() < ENOUGH_ROWS or not np.ptp(after[both]):
            return False
        if may_be_alike and np.mean(after[both] >= before[both]) > 0.5:
            return False
        return self.correlation(first, second) < UNRELATED

    def falls(self, position: int, taken: Mapping[str, int]) -> tuple[int, int, float]:
        """Were this column to name the animals: the falls in length, and the steps in time.

        The third result is the share of falls between captures that are paired at random.
        """
        clock = next((field for field in _CLOCKS if field in taken), None)
        if "length" not in taken or not clock:
            return 0, 0, 0.0
        time = self.numbers(taken[clock])
        if clock == "date" and self.share("date", taken[clock]):
            time = self.dates(taken[clock])
        length, animal = self.numbers(taken["length"]), pd.factorize(self.cells(position))[0]
        known = np.flatnonzero(self.filled(position) & np.isfinite(time) & (length > 0))
        order = known[np.lexsort((time[known], animal[known]))]
        change, later = length[order][1:] / length[order][:-1], np.diff(time[order]) > 0
        fell = change < 1 - FALL
        # Two lengths at one time are a step only if they disagree, and then it is a fall.
        fell |= ~later & (change > 1 / (1 - FALL))
        step = (np.diff(animal[order]) == 0) & (later | fell)
        shorter = np.searchsorted(np.sort(length[known]), (1 - FALL) * length[known])
        return int(np.sum(step & fell)), int(step.sum()), shorter.sum() / max(len(known), 1) ** 2

    def support(self, field: str, position: int, taken: Mapping[str, int]) -> float:
        """How much of the table bears the column out, to compare it with another for the field.

        For an animal that is the recaptures whose lengths hang together, beyond those of chance.
        """
        if self.doubt(field, position, taken):
            return 0.0
        if field == "length" and self.share(field, position):
            lengths = self.numbers(position)
            return float(np.mean(lengths > np.nanmedian(lengths) / FAR_SMALLER))
        if field != "animal":
            return self.share(field, position)
        falls, steps, by_chance = self.falls(position, taken)
        # A column of sites or sexes has few values, each with a great many rows.
        if self.cells(position).nunique() ** 2 < steps / 4:
            return 0.0
        return max(steps - falls / max(by_chance, SELDOM), 0) / max(len(self._rows), 1)
