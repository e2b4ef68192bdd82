"""What the checks share: each source's residuals, found once, and a test of their means."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from analysis.findings import Finding
from analysis.fitting.result import Fit
from analysis.fitting.robust import cluster_codes
from analysis.likelihoods.source import Misfit, Source
from analysis.parameters import Array, base_name

RARE = 0.001  # the chance that one test alarms on sound data; a fit meets about twenty
# Wild rows have their own check. The others tame their residuals, or pass over them.
TAMED, WILD = 3.5, 5.0


def quantile(values: Array, shares: Array, counts: Array) -> Array:
    """Of fish, where each of the ``values`` is that of so many."""
    order = np.argsort(values)
    running = np.cumsum(counts[order])
    return values[order[np.searchsorted(running, np.multiply(shares, running[-1]))]]


def of_group(group: str, finding: Finding) -> Finding:
    if not group:
        return finding
    return finding._replace(message=f"Group {group}: {finding.message}", group=group)


class Classes(NamedTuple):
    """Residuals averaged within classes, and the chance of averages so far from zero."""

    p_value: float
    label: Array  # of each row
    size: Array
    mean: Array  # in standard deviations


@dataclass
class Sample:
    """One source of one group, at the estimates."""

    source: Source
    group: str
    p: dict[str, float]
    misfit: Misfit
    gross: Array  # each row's chance of being a gross error, if the model has them
    clusters: Array  # a number for each row, or None if the rows are taken as independent

    @cached_property
    def usual(self) -> Array:
        return (self.gross < 0.5) & (abs(self.misfit.z) < WILD)

    @cached_property
    def z(self) -> Array:
        return self.misfit.z.clip(-TAMED, TAMED)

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


class Evidence:
    def __init__(self, result: Fit) -> None:
        self.result, self.curve = result, result.curve

    @cached_property
    def samples(self) -> list[Sample]:
        result, model, samples = self.result, self.result.model, []
        codes = cluster_codes(model, result.cluster) if result.cluster else None
        for i, (source, group) in enumerate(model.parts()):
            p = model.values_for(source, group)
            clusters = source.row_units() if not source.independent_rows else None
            if clusters is None and codes and len(np.unique(codes[i])) < len(source):
                clusters = codes[i]
            misfit, gross = source.misfit(self.curve, p), source.outlier_chances(self.curve, p)
            samples.append(Sample(source, group, p, misfit, gross, clusters))
        return samples

    def of_kind(self, *kinds: str) -> Iterator[Sample]:
        return (sample for sample in self.samples if sample.source.kind in kinds)

    @cached_property
    def groups(self) -> dict[str, tuple[Fit, list[Sample]]]:
        """Each group's part of the fit, with its samples. Without groups, the label is empty."""
        parts = {g: self.result.group(g) for g in self.result.groups} or {"": self.result}
        return {g: (part, [s for s in self.samples if s.group == g]) for g, part in parts.items()}

    @cached_property
    def growth(self) -> list[str]:
        """The free parameters of the mean curve."""
        model = self.result.model
        return [q.name for q in model.free if base_name(q.name) in model.growth_names]
