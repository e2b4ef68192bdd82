"""The chance of reading each age, given the true one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import autograd.numpy as anp
import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.parameters import Floats, Mask, Parameter, Traced, Values
from analysis.sources.alike import Alike
from analysis.sources.dataset import Dataset
from analysis.sources.length_classes import recorded_log_density
from analysis.sources.otoliths.labels import are_newborn
from analysis.sources.provenance import Provenance

READING_CV = Parameter("reading_cv", 0.1, 0.005, 0.7, "positive", ordinary=(0.005,))
LARGEST_BIAS = 0.6  # as a share of the true age
FEWEST_READ_TWICE = 10
FEWEST_AGES = 3


def reading_column(number: int) -> str:
    """Of the reader at this place, from zero."""
    return f"reading_{number + 1}"


def whole_years(age: Floats) -> Floats:
    return np.floor(age + 1e-6)


class Readings(Dataset):
    """Fish that these ``readers`` aged, in the columns ``reading_1`` and so on, with no lengths."""

    kind, required, optional = "rows of readings", (), ("count",)

    def __init__(
        self, data: pd.DataFrame, readers: Sequence[str], *, provenance: Provenance
    ) -> None:
        super().__init__(data, provenance=provenance)
        self.readers = tuple(readers)


def error_table(table: ArrayLike) -> Floats:
    """Rows of ages, of mean readings less half a year, and of SDs."""
    rows = np.array(table, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < 2 or not np.isfinite(rows).all():
        raise InputError("a table of ageing error has two or more rows of age, mean and sd")
    age, mean, sd = rows.T
    mean = np.where(mean == -1, age + 0.5, mean)  # Stock Synthesis's mark for no bias
    if not (age[0] >= 0 and (np.diff(age) > 0).all() and (mean >= 0).all() and (sd > 0).all()):
        raise InputError(
            "in a table of ageing error the ages rise from zero or more, each mean is zero or "
            "more, or −1 for no bias, and each sd is above zero"
        )
    return np.array([age, mean - 0.5, sd])


@dataclass(frozen=True)
class ReadingError:
    """Given a true age of a whole years, each reading is independent, and is::

        round(Normal(a × (1 + bias), (cv × max(a, 1))²))

    with anything negative read as zero. The first reader has no bias. A ``table`` gives that
    mean and SD instead. The time since the birthday is taken as known.

    Attributes:
        cv: None if it is to be estimated.
        table: Rows of ages, of mean readings less half a year, and of their SDs.
        biases: The parameter of each reader after the first.
        plus: Any reader's reading of this age or more means only that.
    """

    cv: float | None = None
    table: Floats | None = None
    biases: tuple[str, ...] = ()
    plus: float = np.inf

    def check(self, fish: Dataset) -> None:
        origin, readings = fish.provenance.origin, self.readings(fish)
        if self.cv is not None and not 0 < self.cv <= 0.5:
            raise InputError("the CV of a reading must be above 0, and at most 0.5")
        if len(np.unique(readings[np.isfinite(readings)])) < FEWEST_AGES:
            raise InputError(
                f"{origin}: an error of reading is in whole years, and these fish have fewer than "
                f"{FEWEST_AGES} such ages"
            )
        twice = fish.column("count", 1.0) @ (np.isfinite(readings).sum(axis=0) > 1)
        if self.is_estimated and twice < FEWEST_READ_TWICE:
            raise InputError(
                f"{origin}: to estimate the error of ageing takes {FEWEST_READ_TWICE} fish that "
                f"were read twice, and there are {twice:g}"
            )

    @property
    def is_estimated(self) -> bool:
        return self.cv is None and self.table is None

    def readings(self, fish: Dataset) -> Floats:
        """In whole years, with a row for each reader and NaN where there is none."""
        columns = map(reading_column, range(len(self.biases) + 1)) if self.biases else ["age"]
        read = whole_years(np.array([fish[column] for column in columns], dtype=float))
        read = np.minimum(read, self.plus)
        return np.where(are_newborn(fish), np.nan, read)

    def parameters(self, fish: Dataset) -> list[Parameter]:
        has_read = np.isfinite(self.readings(fish)[1:]).any(axis=1)
        biases = [
            Parameter(name, 0.0, -LARGEST_BIAS, LARGEST_BIAS, step=0.1)
            for name in np.compress(has_read, self.biases).tolist()
        ]
        return [READING_CV, *biases] if self.is_estimated else biases

    def mean_and_sd(self, true: Floats, reader: int, p: Values) -> tuple[Traced, Traced]:
        """Of a reading before it is rounded."""
        if self.table is not None:
            ages, means, sds = self.table
            beyond = np.maximum(true / ages[-1], 1)  # there, both keep their ratios to the age
            mean = true + np.interp(true, ages, means - ages) * beyond
            return mean, np.interp(true, ages, sds) * beyond
        cv = p.get(READING_CV.name, READING_CV.start) if self.cv is None else self.cv
        bias = p.get(self.biases[reader - 1], 0.0) if reader else 0.0
        return true * (1 + bias), cv * np.maximum(true, 1)

    def table_of(self, readers: Sequence[str], ages: Floats, p: Values) -> pd.DataFrame:
        """The ``mean`` and ``sd`` of each ``reader``'s readings at each true ``age``.

        As in Stock Synthesis, the mean of an unbiased reader is half a year above the age.
        """
        tables = []
        for place, reader in enumerate(readers):
            mean, sd = self.mean_and_sd(ages, place, p)
            columns = {"reader": reader, "age": ages, "mean": mean + 0.5, "sd": sd}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def true_ages(self, fish: Dataset) -> Floats:
        """Those whose readings are within a standard deviation of the range that was read."""
        readings = self.readings(fish)
        lowest, highest = np.nanmin(readings), np.nanmax(readings)
        true = np.arange(2 * highest + 6)
        mean, sd = self.mean_and_sd(true, 0, {})
        open_ended = fish.column("older", 0.0).any()
        return true[(mean + sd >= lowest - 0.5) & ((mean - sd <= highest) | open_ended)]

    def log_chance(self, read: Floats, older: Mask, true: Floats, reader: int, p: Values) -> Traced:
        """Of one reader's readings, which mean "this or more" where ``older``."""
        mean, sd = self.mean_and_sd(true, reader, p)
        # "Zero or less" is "zero or more" of the reading with its sign changed.
        sign, open_ended = np.where(read == 0, -1.0, 1.0), older | (read == 0)
        edge = read - 0.5 * open_ended
        return recorded_log_density(sign * mean, sd * sd, edge, 1.0 * ~open_ended, open_ended)

    def log_chance_of(self, fish: Dataset, true: Floats) -> Callable[[Values], Traced]:
        """The log chance of each fish's readings at each ``true`` age, as a function of p."""
        older = fish.column("older", 0.0) > 0
        readers = [
            self._of_reader(reader, read, (older & (reader == 0)) | (read >= self.plus), true)
            for reader, read in enumerate(self.readings(fish))
        ]
        return lambda p: reduce(add, (log_chance(p) for log_chance in readers))

    def _of_reader(
        self, reader: int, read: Floats, older: Mask, true: Floats
    ) -> Callable[[Values], Traced]:
        alike = Alike.by([read, older])
        read, older = read[alike.first], older[alike.first]
        names = [READING_CV.name] if self.is_estimated else []
        if reader:
            names.append(self.biases[reader - 1])

        def of_distinct(p: Values) -> Traced:
            chance = self.log_chance(np.nan_to_num(read), older, true, reader, p)
            return anp.where(np.isfinite(read), chance, 0.0)

        if not names:
            known = of_distinct({})[:, alike.which]
            return lambda p: known
        by_age = np.zeros(true.shape)  # gives each parameter a row for each age
        return lambda p: alike.once(of_distinct, {n: p.get(n, 0.0) + by_age for n in names})

    def draw(self, fish: Dataset, true: Floats, p: Values, rng: Generator) -> pd.DataFrame:
        """New readings of these ``true`` whole ages, by the readers that each fish had."""
        columns = {}
        for reader, read in enumerate(self.readings(fish)):
            drawn = np.maximum(np.round(rng.normal(*self.mean_and_sd(true, reader, p))), 0)
            columns[reading_column(reader)] = np.where(np.isnan(read), np.nan, drawn)
        return pd.DataFrame(columns)
