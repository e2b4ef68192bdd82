"""The columns that name each fish's reader, region or gear."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.parameters import Integers, Mask
from analysis.sources.dataset import Dataset
from analysis.sources.selection import Selectivity

MOST_READERS = 30


def labels_in(fish: Dataset, column: str) -> NDArray[Any]:
    labels = fish.labels(column)
    if labels is None:
        raise InputError(f"{fish.provenance.origin}: there is no column {column!r}")
    return labels


def required_labels(fish: Dataset, column: str) -> NDArray[Any]:
    """A column of labels, which every fish must have."""
    labels = labels_in(fish, column)
    fish._demand(labels != "", f"the {column} is missing")
    return labels


def parameter_for(prefix: str, reader: str) -> str:
    return prefix + re.sub(r"\W+", "_", reader)


def reader_names(fish: Dataset, column: str | None, prefix: str) -> dict[str, str]:
    """A parameter's name for each reader, the busiest first."""
    if column is None:
        return {}
    readers = pd.Series(required_labels(fish, column)).value_counts().index
    names = {reader: parameter_for(prefix, reader) for reader in readers}
    if not 2 <= len(set(names.values())) == len(names) <= MOST_READERS:
        raise InputError(
            f"{fish.provenance.origin}: {column!r} needs from 2 to {MOST_READERS} readers whose "
            f"names differ in more than punctuation, and has {len(names)}"
        )
    return names


def rows_by_reader(fish: Dataset, column: str | None, names: Mapping[str, str]) -> dict[str, Mask]:
    """The rows of each reader in ``names``, under that reader's parameter."""
    if not column:
        return {}
    labels = required_labels(fish, column)
    return {name: labels == reader for reader, name in names.items()}


class LengthEffects(NamedTuple):
    """The columns of Appendix 12's effects on length, and each reader's parameter."""

    region: str | None
    reader: str | None
    readers: Mapping[str, str]


class Gears(NamedTuple):
    """The selectivity of each label in a ``column``. The first curve is for all other fish."""

    curves: list[Selectivity | None]
    column: str | None = None
    labels: tuple[str, ...] = ()

    def of(self, fish: Dataset) -> Integers:
        """The place of each fish's curve."""
        places = np.zeros(len(fish), dtype=int)
        if self.column:
            labels = pd.Series(labels_in(fish, self.column), dtype=object).map(str.casefold)
            for place, label in enumerate(self.labels, 1):
                places[labels == label.strip().casefold()] = place
        return places
