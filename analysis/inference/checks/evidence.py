"""What the checks share: each source's residuals, found once."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from analysis.findings import Finding
from analysis.fitting.model import Model
from analysis.fitting.result import Fit
from analysis.inference.robust import cluster_codes
from analysis.parameters import Array, Values, base_name
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.source import Source

Found = TypeVar("Found")


def of_group(group: str, finding: Finding) -> Finding:
    if not group:
        return finding
    return finding._replace(message=f"Group {group}: " + finding.message, group=group)


class Evidence:
    def __init__(self, result: Fit) -> None:
        self.result, self.curve = result, result.curve

    @cached_property
    def _members(self) -> list[list[int]]:
        """The sources in each sample. Pooled groups are too small to be judged one by one."""
        model = self.result.model
        if not model.pooling:
            return [[i] for i in range(len(model.sources))]
        return [[i for i, s in enumerate(model.sources) if s.kind == kind] for kind in model.merged]

    def _each(self, model: Model, find: Callable[[Source, Values], Found]) -> list[list[Found]]:
        found = [find(s, model.values_for(s, group)) for s, group in self.result.model.parts()]
        return [[found[i] for i in own] for own in self._members]

    def misfits(self, model: Model) -> list[Misfit]:
        """Each sample's, at the estimates of this ``model``."""
        return list(map(Misfit.joined, self._each(model, lambda s, p: s.misfit(self.curve, p))))

    def without(self, rows: Sequence[Array]) -> tuple[Source, ...]:
        """The model's sources, less these rows of each sample. A pooled group keeps its last."""
        sources = list(self.result.sources)
        for own, dropped in zip(self._members, rows, strict=True):
            ends = np.cumsum([len(sources[i]) for i in own])
            for i, far in zip(own, np.split(dropped, ends[:-1]), strict=True):
                sources[i] = sources[i] if len(own) > 1 and far.all() else sources[i].subset(~far)
        return tuple(sources)

    @cached_property
    def samples(self) -> list[FittedSample]:
        result, model, samples = self.result, self.result.model, []
        shown = result.typical.model if model.pooling else model
        codes = cluster_codes(shown, result.cluster) if result.cluster else None
        chances = self._each(model, lambda s, p: s.outlier_chances(self.curve, p))
        for i, ((source, group), misfit) in enumerate(
            zip(shown.parts(), self.misfits(model), strict=True)
        ):
            clusters = source.row_units() if not source.independent_rows else None
            if clusters is None and codes and len(np.unique(codes[i])) < len(source):
                clusters = codes[i]
            p, gross = shown.values_for(source, group), np.concatenate(chances[i])
            alone = len(result.n) == 1
            samples.append(
                FittedSample(source, self.curve, group, p, misfit, gross, clusters, alone)
            )
        return samples

    def of_kind(self, *kinds: type) -> Iterator[FittedSample]:
        return (sample for sample in self.samples if isinstance(sample.source, kinds))

    @cached_property
    def groups(self) -> dict[str, tuple[Fit, list[FittedSample]]]:
        """Each group's part of the fit, with its samples. Without groups, the label is empty."""
        if self.result.model.pooling:
            return {"": (self.result.typical, self.samples)}
        parts = {g: self.result.group(g) for g in self.result.groups} or {"": self.result}
        either = self.result.model.unknown
        return {
            g: (part, [s for s in self.samples if s.group in (g, either)])
            for g, part in parts.items()
        }

    @cached_property
    def growth(self) -> list[str]:
        """The free parameters of the mean curve."""
        model = self.result.model
        return [q.name for q in model.free if base_name(q.name) in model.growth_names]
