"""A source's residuals at the estimates, and a test of their means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, fdtrc

from analysis.curves.base import Curve
from analysis.parameters import Floats, Integers, Mask

RARE = 0.001  # the chance that one test alarms on sound data; a fit meets about twenty
# Outliers have their own check. The others clip z at TAMED, and leave out rows beyond WILD.
TAMED, WILD = 3.5, 5.0
# Quantiles that divide classes. They are finest at the ends, where curves go wrong.
EDGES, COARSE_EDGES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95), (0.15, 0.5, 0.85)
SMALL_SAMPLE = 150  # one of fewer fish has the coarse classes


def quantile(values: Floats, shares: ArrayLike, counts: Floats) -> Floats:
    """Weighted quantiles, where each of the ``values`` occurs as often as its count."""
    order = np.argsort(values)
    running = np.cumsum(counts[order])
    return values[order[np.searchsorted(running, np.multiply(shares, running[-1]))]]


class Misfit(NamedTuple):
    """Each row against what the model expects of it. A tag's release length is taken as given."""

    z: Floats  # standard normal, if the model is right
    residual: Floats  # observed less expected length
    sd: Floats
    along: Mapping[str, Any]  # by name, arrays of the quantities on which z should not depend
    dates: Floats  # NaN where there is none

    @classmethod
    def joined(cls, parts: Sequence["Misfit"]) -> "Misfit":
        z, residual, sd, along, dates = zip(*parts, strict=True)
        join = np.concatenate
        axes = {name: join([part.along[name] for part in parts]) for name in along[0]}
        return cls(join(z), join(residual), join(sd), axes, join(dates))

    @classmethod
    def none(cls, rows: int) -> "Misfit":
        """For rows that have no residual of length."""
        return cls(np.zeros(rows), np.zeros(rows), np.ones(rows), {}, np.full(rows, np.nan))


class Classes(NamedTuple):
    """Residuals averaged within classes, and the chance of averages so far from zero."""

    p_value: float
    label: Integers  # of each row; −1 for none
    size: NDArray[Any]  # in fish
    mean: Floats  # in standard deviations

    @property
    def worst(self) -> int:
        """The class whose mean is furthest from zero, among the clearly significant ones."""
        z = abs(self.mean) * np.sqrt(self.size)
        significant = z >= min(3.0, 0.8 * z.max())
        return int(np.argmax(np.where(significant, abs(self.mean), 0.0)))


class Effect(NamedTuple):
    """What some predictors explain of the residuals, beyond what others do."""

    p_value: float
    slopes: Floats
    fitted: Floats  # by row; zero for one that was left out
    size: float  # the root mean square of that, less what chance would give


@dataclass
class FittedSample:
    """One source of one group, at the estimates."""

    source: Any  # a Source
    curve: Curve
    group: str
    p: dict[str, float]
    misfit: Misfit
    gross: Floats  # each row's chance of being a gross error, if the model has them
    clusters: Integers | None  # a number for each row, or None if the rows are taken as independent
    alone: bool  # whether the fit has no other kind of source

    @cached_property
    def usual(self) -> Mask:
        """The rows that are not outliers."""
        return (self.gross < 0.5) & (abs(self.misfit.z) < WILD)

    @cached_property
    def _tested(self) -> Mask:
        """Those of them that have a residual, as an unaged animal that was caught once has not."""
        return self.usual & (self.misfit.z != 0)

    @cached_property
    def z(self) -> Floats:
        return self.misfit.z.clip(-TAMED, TAMED)

    def classes(self, values: Floats) -> Floats:
        """A class for each row, by the quantiles of its ``values``."""
        edges = COARSE_EDGES if self.source.size < SMALL_SAMPLE else EDGES
        return np.searchsorted(quantile(values, edges, self.source.counts), values).astype(float)

    def compare(
        self, classes: Floats, values: Floats | None = None, by_cluster: bool = True
    ) -> Classes:
        """Test whether ``values``, by default z, average zero in each class. NaN is no class.

        It is an F test, or with clusters a score test whose variance is found from their totals.
        """
        rows = self._tested & np.isfinite(classes)
        z, counts = (self.z if values is None else values)[rows], self.source.counts[rows]
        label = np.full(len(rows), -1)
        label[rows] = np.unique(classes[rows], return_inverse=True)[1]
        weighted = z * counts
        size, total = np.bincount(label[rows], counts), np.bincount(label[rows], weighted)
        n_classes, n_fish, between = len(size), counts.sum(), np.sum(total**2 / size)
        if not 0 < n_classes < n_fish - 5:
            p_value = 1.0
        elif self.clusters is None or not by_cluster:
            within = (weighted @ z - between) / (n_fish - n_classes)
            p_value = fdtrc(n_classes, n_fish - n_classes, between / n_classes / within)
        else:
            units = np.unique(self.clusters[rows], return_inverse=True)[1]
            sums = np.zeros((units.max() + 1, n_classes))
            np.add.at(sums, (units, label[rows]), weighted)
            p_value = chdtrc(n_classes, total @ np.linalg.pinv(sums.T @ sums) @ total)
        return Classes(float(p_value), label, size, total / size)

    def spline(self, values: Floats, most_knots: int = 8) -> Floats:
        """Columns that span the broken lines in ``values``, with knots at their quantiles."""
        count = int(np.clip(self.source.size // 25, 3, most_knots))
        knots = np.unique(quantile(values, np.linspace(0, 0.999, count), self.source.counts))
        return np.column_stack([np.interp(values, knots, unit) for unit in np.eye(len(knots))])

    def regress(
        self, tested: Floats, given: Floats, values: Floats | None = None, rows: Mask | None = None
    ) -> Effect:
        """Test whether ``tested`` columns explain ``values``, by default z, beyond ``given`` ones.

        It is an F test, or with clusters a score test whose variance is found from their totals.
        """
        rows = self._tested if rows is None else self._tested & rows
        counts = self.source.counts[rows]
        root = np.sqrt(counts)[:, None]
        both = np.column_stack([self.z if values is None else values, tested])[rows] * root
        fitted, slopes = np.zeros(len(rows)), np.zeros(both.shape[1] - 1)
        if not (rows.any() and np.isfinite(both).all() and np.isfinite(given[rows]).all()):
            return Effect(1.0, slopes, fitted, 0.0)
        scale, nuisance = np.linalg.norm(both[:, 1:]), given[rows] * root
        removed, _, used, _ = np.linalg.lstsq(nuisance, both)
        both = both - nuisance @ removed
        response, predictors = both[:, 0], both[:, 1:]
        if not np.linalg.norm(predictors) > 1e-6 * scale:  # the given columns span them
            return Effect(1.0, slopes, fitted, 0.0)
        slopes, _, df, _ = np.linalg.lstsq(predictors, response, rcond=1e-6)
        explained, spare = predictors @ slopes, counts.sum() - df - used
        fitted[rows] = explained / root[:, 0]
        within = np.sum((response - explained) ** 2) / max(spare, 1)
        if spare < 5:
            p_value = 1.0
        elif self.clusters is None:
            p_value = fdtrc(df, spare, explained @ explained / df / within)
        else:
            units = np.unique(self.clusters[rows], return_inverse=True)[1]
            sums = np.zeros((units.max() + 1, len(slopes)))
            np.add.at(sums, units, predictors * response[:, None])
            total = sums.sum(axis=0)
            p_value = chdtrc(df, total @ np.linalg.pinv(sums.T @ sums) @ total)
        size = np.sqrt(max(explained @ explained - df * within, 0) / counts.sum())
        return Effect(float(p_value), slopes, fitted, float(size))
