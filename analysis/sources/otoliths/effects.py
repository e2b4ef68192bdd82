"""Otoliths with effects of region and of reader: the pragmatic model of Appendix 12."""

import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Array, Parameter, Values, spread
from analysis.sources.otoliths.aged_fish import AgedFish

MOST_READERS = 30


def required_labels(fish: AgedFish, column: str) -> Array:
    """A column of labels, which every fish must have."""
    if (labels := fish.labels(column)) is None:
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


@hand_differentiated
def _clustered_log_density(
    residual: Array, variance: Array, sigma: Array, region: Array, count: Array
) -> tuple[Array, PullBack]:
    """Each fish's part of its region's normal log density, with covariance D + σ²11′."""
    size, precision = np.bincount(region, count)[region], 1 / variance
    total, pull = (
        np.bincount(region, count * x)[region] for x in (precision, precision * residual)
    )
    inflation = 1 + sigma**2 * total
    effect = sigma**2 * pull / inflation
    solved = precision * (residual - effect)

    def pull_back(weights: Array) -> list[Array]:
        diagonal = precision - (sigma * precision) ** 2 / inflation  # of the inverse covariance
        by_sigma = sigma * ((pull / inflation) ** 2 - total / inflation) / size
        return [weights * -solved, weights * 0.5 * (solved**2 - diagonal), weights * by_sigma]

    own = np.log(variance) + residual * solved + np.log(inflation) / size
    return -0.5 * own - HALF_LOG_2PI, pull_back


class WithEffects(AgedFish):
    glossary = MappingProxyType(
        {"sigma_region": "spread of a shared effect", r"reader_\w+": "a reader's effect"}
    )

    def __init__(self, fish: AgedFish, region: str | None, reader: str | None) -> None:
        plus = fish.older | (fish.column("longer", 0.0) > 0)
        fish._demand(~plus, "effects cannot be joined with a plus group")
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
        read_by: Array = required_labels(self, reader) if reader else None
        self._read_by: dict[str, Array] = {
            name: read_by == label for label, name in self._readers.items()
        }

    def _with_data(self, data: pd.DataFrame) -> Self:
        (other := super()._with_data(data))._index()
        return other

    def independent_units(self) -> Array:
        return self._region

    def _present_readers(self) -> Sequence[str]:
        return [name for name, rows in self._read_by.items() if rows.any()]

    def _reader_effects(self, p: Values) -> dict[str, Array]:
        """The last reader's effect is whatever makes them sum to zero."""
        present = self._present_readers()
        effects = {name: p[name] for name in present[:-1]}
        return effects | dict.fromkeys(present[-1:], -sum(effects.values()))

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        # With a single region, its effect cannot be told from the curve.
        regional = [spread("sigma_region", scatter / 2, p["mu_inf"])] * (len(self._regions) > 1)
        readers = (Parameter(name, 0.0, step=scatter) for name in self._present_readers()[:-1])
        return (*super().spreads(scatter, p), *regional, *readers)

    def _given_region(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        mean, variance = super().moments(curve, p)
        for name, effect in self._reader_effects(p).items():
            mean = mean + effect * self._read_by[name]
        return mean, variance

    def moments(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        mean, variance = self._given_region(curve, p)
        return mean, variance + p.get("sigma_region", 0.0) ** 2

    def _log_density(self, curve: Curve, p: Values) -> Array:
        mean, variance = self._given_region(curve, p)
        sigma = p.get("sigma_region", 0.0)
        variance = variance + self.column("class_width", 0.0) ** 2 / 12  # classes at their centres
        return _clustered_log_density(
            self.lengths - mean, variance, sigma, self._region, self.counts
        )

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Array:
        mean, variance = self._given_region(curve, p)
        effects = rng.normal(0, p.get("sigma_region", 0.0), len(self._regions))
        return rng.normal(mean + effects[self._region], np.sqrt(variance))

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
            weighted = 1 / variance, (self.lengths - mean) / variance
            total, pull = (np.bincount(self._region, self.counts * x) for x in weighted)
            standardised = sigma * pull / (1 + sigma**2 * total)
            columns = (
                self._regions,
                np.bincount(self._region, self.counts).round().astype(int),
                sigma * standardised,
                standardised,
            )
            rows += [("region", *row) for row in zip(*columns, strict=True)]
        for label, name in self._readers.items():
            if name in effects:
                count = round(self.counts @ self._read_by[name])
                rows.append(("reader", label, count, effects[name], np.nan))
        return pd.DataFrame(rows, columns=["effect", "level", "n", "estimate", "standardised"])
