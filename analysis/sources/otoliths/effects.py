"""Otoliths with effects of region and of reader: the pragmatic model of Appendix 12."""

import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from analysis.curves.base import Curve
from analysis.differentiable import difference
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Mask, Parameter, Traced, Values, spread
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.shared_effects import Design, shared_log_density

MOST_READERS = 30


def required_labels(fish: AgedFish, column: str) -> NDArray[Any]:
    """A column of labels, which every fish must have."""
    labels = fish.labels(column)
    if labels is None:
        raise InputError(f"{fish.provenance.origin}: there is no column {column!r}")
    fish._demand(labels != "", f"the {column} is missing")
    return labels


def reader_names(fish: AgedFish, column: str | None, prefix: str) -> dict[str, str]:
    """A parameter's name for each reader, the busiest first."""
    if column is None:
        return {}
    readers = pd.Series(required_labels(fish, column)).value_counts().index
    names = {reader: prefix + re.sub(r"\W+", "_", reader) for reader in readers}
    if not 2 <= len(set(names.values())) == len(names) <= MOST_READERS:
        raise InputError(
            f"{fish.provenance.origin}: {column!r} needs from 2 to {MOST_READERS} readers whose "
            f"names differ in more than punctuation, and has {len(names)}"
        )
    return names


def rows_by_reader(fish: AgedFish, column: str | None, names: dict[str, str]) -> dict[str, Mask]:
    """The rows of each reader in ``names``, under that reader's parameter."""
    if not column:
        return {}
    labels = required_labels(fish, column)
    return {name: labels == reader for reader, name in names.items()}


class WithEffects(AgedFish):
    """length = μ∞ f + reader's effect + region's effect + the fish's own normal error.

    The regions' effects are N(0, ``sigma_region``²), and are integrated out.
    """

    glossary = MappingProxyType(
        {"sigma_region": "spread of a shared effect", r"reader_\w+": "a reader's effect"}
    )

    def __init__(self, fish: AgedFish, region: str | None, reader: str | None) -> None:
        fish._demand(~(fish.older | fish._longer), "effects cannot be joined with a plus group")
        self._take_over(fish)
        self._readers = reader_names(fish, reader, "reader_")
        self._columns = region, reader
        self.independent_rows = region is None
        if self.gross_errors:
            self.with_outliers()  # refuses random effects
        self._index()

    def _index(self) -> None:
        region, reader = self._columns
        labels = required_labels(self, region) if region else np.zeros(len(self))
        self._regions, self._region = np.unique(labels, return_inverse=True)
        self._design = Design(self._region, [np.zeros_like(self._region)], self.counts)
        self._read_by = rows_by_reader(self, reader, self._readers)

    def _with_data(self, data: pd.DataFrame) -> Self:
        fish = super()._with_data(data)
        fish._index()
        return fish

    def independent_units(self) -> Integers:
        return self._region

    def _present_readers(self) -> Sequence[str]:
        return [name for name, rows in self._read_by.items() if rows.any()]

    def _reader_effects(self, p: Values) -> dict[str, Traced]:
        """The last reader's effect is whatever makes them sum to zero."""
        present = self._present_readers()
        effects = {name: p[name] for name in present[:-1]}
        return effects | dict.fromkeys(present[-1:], -sum(effects.values()))

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        declared = list(super().spreads(scatter, p))
        if len(self._regions) > 1:  # a single region's effect cannot be told from the curve
            declared.append(spread("sigma_region", scatter / 2, p["mu_inf"]))
        readers = (Parameter(name, 0.0, step=scatter) for name in self._present_readers()[:-1])
        return (*declared, *readers)

    def _given_region(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        mean, variance = super().moments(curve, p)
        for name, effect in self._reader_effects(p).items():
            mean = mean + effect * self._read_by[name]
        return mean, variance

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        mean, variance = self._given_region(curve, p)
        return mean, variance + p.get("sigma_region", 0.0) ** 2

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        mean, variance = self._given_region(curve, p)
        if self.has("class_width"):
            variance = variance + self._rounding_variance
        residual = difference(self.lengths, mean)
        return shared_log_density(residual, variance, self._design, p.get("sigma_region", 0.0))

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        mean, variance = self._given_region(curve, p)
        effects = self._design.draw([p.get("sigma_region", 0.0)], rng)
        return rng.normal(mean + effects, np.sqrt(variance))

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        regions = self.random_effects(curve, p).query("effect == 'region'")["estimate"]
        if len(regions) < 2 or not abs(regions.mean()) > 3 * regions.std():
            return super()._findings_at(curve, p)
        text = (
            f"Every region's effect is near {regions.mean():.3g}, so they are standing in for a "
            "fault of the curve or of its variance, and mu_inf is not the asymptote of any fish."
        )
        return [*super()._findings_at(curve, p), warning(self.kind, text)]

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Each region's BLUP, and each reader's effect, with the number of fish ``n``."""
        effects, rows = self._reader_effects(p), []
        if "sigma_region" in p:
            (mean, variance), sigma = self._given_region(curve, p), p["sigma_region"]
            solution = self._design.solve(self.lengths - mean, variance, [sigma])
            standardised = solution.standardised[:, 0]
            counts = self._design.observations.round().astype(int)
            columns = self._regions, counts, sigma * standardised, standardised
            rows += [("region", *row) for row in zip(*columns, strict=True)]
        for label, name in self._readers.items():
            if name in effects:
                count = round(self.counts @ self._read_by[name])
                rows.append(("reader", label, count, effects[name], np.nan))
        return pd.DataFrame(rows, columns=["effect", "level", "n", "estimate", "standardised"])
