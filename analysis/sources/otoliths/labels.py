"""The columns that name each fish's reader, region or gear, or mark it as newborn."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, note
from analysis.parameters import Integers, Mask
from analysis.sources.dataset import Dataset
from analysis.sources.selection import Selectivity, findings_on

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


def are_newborn(fish: Dataset) -> Mask:
    return fish.column("measured_at_birth", 0.0) > 0


def _readers_in(fish: Dataset, column: str) -> NDArray[Any]:
    """Every fish has a reader, unless it was measured at birth."""
    labels, unread = labels_in(fish, column), are_newborn(fish)
    fish._demand((labels != "") | unread, f"the {column} is missing")
    return np.where(unread, "", labels)


def parameter_for(prefix: str, reader: str) -> str:
    return prefix + re.sub(r"\W+", "_", reader)


def reader_names(fish: Dataset, column: str | None, prefix: str) -> dict[str, str]:
    """A parameter's name for each reader, the busiest first."""
    if column is None:
        return {}
    labels = _readers_in(fish, column)
    readers = pd.Series(labels[labels != ""]).value_counts().index
    names = {reader: parameter_for(prefix, reader) for reader in readers}
    if not 2 <= len(set(names.values())) == len(names) <= MOST_READERS:
        raise InputError(
            f"{fish.provenance.origin}: {column!r} needs from 2 to {MOST_READERS} readers whose "
            f"names differ in more than punctuation, and has {len(names)}"
        )
    return names


def region_names(fish: Dataset, column: str | None) -> dict[str, str]:
    """A parameter's name for each region. A lone one has none, as its effect is the curve's."""
    regions = np.unique(required_labels(fish, column)).tolist() if column else []
    if len(regions) < 2:
        return {}
    names = [parameter_for("region_", region) for region in regions]
    if len(set(names)) < len(names):
        names = [f"{name}_{place}" for place, name in enumerate(names, 1)]
    return dict(zip(regions, names, strict=True))


def rows_by_reader(fish: Dataset, column: str | None, names: Mapping[str, str]) -> dict[str, Mask]:
    """The rows of each reader in ``names``, under that reader's parameter."""
    if not column:
        return {}
    labels = _readers_in(fish, column)
    return {name: labels == reader for reader, name in names.items()}


class LengthEffects(NamedTuple):
    """The columns of Appendix 12's effects on length, and each label's parameter."""

    region: str | None
    reader: str | None
    readers: Mapping[str, str]
    regions: Mapping[str, str]

    @property
    def of_regions(self) -> Effects:
        return Effects("region", (tuple(self.regions.values()),), ("sigma_region",))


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

    def findings(self, fish: Dataset) -> Iterator[Finding]:
        """What the answer rests on, for each gear that caught any of these fish."""
        names = [f"the otoliths of {self.column} {label!r}" for label in self.labels]
        names.insert(0, "the other otoliths" if names else "the otoliths")
        places = self.of(fish)
        for place in np.unique(places):
            rows, selectivity = places == place, self.curves[place]
            if selectivity:
                lengths = fish["length"][rows]
                yield from findings_on(names[place], selectivity, lengths, fish.rows[rows])
            else:
                text = f"No selectivity was given for {names[0]}, so they are a random sample."
                yield note("selectivity", text)
