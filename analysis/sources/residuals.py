"""A source's residuals at the estimates, and a test of their means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from analysis.curves.base import Curve
from analysis.parameters import Array

RARE = 0.001  # the chance that one test alarms on sound data; a fit meets about twenty
# Wild rows have their own check. The others tame their residuals, or pass over them.
TAMED, WILD = 3.5, 5.0
EDGES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])  # finest where curves go wrong


def quantile(values: Array, shares: Array, counts: Array) -> Array:
    """Of fish, where each of the ``values`` is that of so many."""
    order = np.argsort(values)
    running = np.cumsum(counts[order])
    return values[order[np.searchsorted(running, np.multiply(shares, running[-1]))]]


class Misfit(NamedTuple):
    """Each row against what the model expects of it. A tag's release length is taken as given."""

    z: Array  # standard normal, if the model is right
    residual: Array  # observed less expected length
    sd: Array
    along: Mapping[str, Array]  # by name, the quantities on which z should not depend
    dates: Array  # NaN where there is none

    @classmethod
    def joined(cls, parts: Sequence["Misfit"]) -> "Misfit":
        z, residual, sd, along, dates = zip(*parts, strict=True)
        axes = {name: np.concatenate([own[name] for own in along]) for name in along[0]}
        join = np.concatenate
        return cls(join(z), join(residual), join(sd), axes, join(dates))

    @classmethod
    def none(cls, rows: int) -> "Misfit":
        """For rows that have no residual of length."""
        return cls(np.zeros(rows), np.zeros(rows), np.ones(rows), {}, np.full(rows, np.nan))


class Classes(NamedTuple):
    """Residuals averaged within classes, and the chance of averages so far from zero."""

    p_value: float
    label: Array  # of each row
    size: Array
    mean: Array  # in standard deviations

    @property
    def worst(self) -> int:
        """Of the classes that stray about as surely as any, the one that strays most."""
        sureness = abs(self.mean) * np.sqrt(self.size)
        return int(np.argmax(abs(self.mean) * (sureness >= min(3.0, 0.8 * sureness.max()))))


@dataclass
class FittedSample:
    """One source of one group, at the estimates."""

    source: Any  # a Source
    curve: Curve
    group: str
    p: dict[str, float]
    misfit: Misfit
    gross: Array  # each row's chance of being a gross error, if the model has them
    clusters: Array  # a number for each row, or None if the rows are taken as independent
    alone: bool  # whether the fit has no other kind of source

    @cached_property
    def usual(self) -> Array:
        return (self.gross < 0.5) & (abs(self.misfit.z) < WILD)

    @cached_property
    def z(self) -> Array:
        return self.misfit.z.clip(-TAMED, TAMED)

    def classes(self, values: Array) -> Array:
        edges = EDGES if self.source.size >= 150 else np.array([0.15, 0.5, 0.85])
        return 1.0 * np.searchsorted(quantile(values, edges, self.source.counts), values)

    def compare(self, classes: Array, values: Array = None, by_cluster: bool = True) -> Classes:
        """Test whether ``values``, by default z, average zero in each class. NaN is no class."""
        rows = self.usual & np.isfinite(classes)
        z, label = (self.z if values is None else values)[rows], np.full(len(rows), -1)
        label[rows] = own = np.unique(classes[rows], return_inverse=True)[1]
        weighted = z * (counts := self.source.counts[rows])
        size, total = np.bincount(own, counts), np.bincount(own, weighted)
        count, between, fish = len(size), np.sum(total**2 / size), counts.sum()
        if not 0 < count < fish - 5:
            p_value = 1.0
        elif self.clusters is None or not by_cluster:
            within = (weighted @ z - between) / (fish - count)
            p_value = fdtrc(count, fish - count, between / count / within)
        else:
            units = np.unique(self.clusters[rows], return_inverse=True)[1]
            sums = np.zeros((units.max() + 1, count))
            np.add.at(sums, (units, own), weighted)
            p_value = chdtrc(count, total @ np.linalg.pinv(sums.T @ sums) @ total)
        return Classes(float(p_value), label, size, total / size)
