"""What the checks share: each source's residuals, and any fits to corrected data."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from analysis.findings import Finding
from analysis.fitting.model import Model
from analysis.fitting.result import Fit
from analysis.inference.robust import cluster_codes
from analysis.parameters import Mask, base_name
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.source import Source


def of_group(group: str, finding: Finding) -> Finding:
    if not group:
        return finding
    return finding._replace(message=f"Group {group}: " + finding.message, group=group)


class Evidence:
    """A fit, as the checks see it.

    A sample is one source of one group. Pooled groups are too small to be judged one by one, so
    all their sources of one kind make a single sample.
    """

    def __init__(self, result: Fit) -> None:
        self.result, self.curve = result, result.curve
        # A check that finds a fault in the data may leave here the fit without that fault.
        self.corrected: dict[Finding, Fit] = {}

    @cached_property
    def _members(self) -> list[list[int]]:
        """For each sample, the positions of its sources in the model."""
        model = self.result.model
        if not model.pooling:
            return [[i] for i in range(len(model.sources))]
        return [[i for i, s in enumerate(model.sources) if s.kind == kind] for kind in model.merged]

    def misfits(self, model: Model) -> list[Misfit]:
        """Each sample's residuals, at the estimates of another ``model``, or of the fit's own."""
        parts = self.result.model.parts()
        misfits = [s.misfit(self.curve, model.values_for(s, group)) for s, group in parts]
        return [Misfit.joined([misfits[i] for i in members]) for members in self._members]

    def without(self, rows: Sequence[Mask]) -> tuple[Source, ...]:
        """The sources, less these rows of each sample. No pooled group loses all of its rows."""
        sources = list(self.result.sources)
        for members, of_sample in zip(self._members, rows, strict=True):
            ends = np.cumsum([len(sources[i]) for i in members])
            for i, dropped in zip(members, np.split(of_sample, ends[:-1]), strict=True):
                if len(members) == 1 or not dropped.all():
                    sources[i] = sources[i].subset(~dropped)
        return tuple(sources)

    @cached_property
    def samples(self) -> list[FittedSample]:
        result, model, curve = self.result, self.result.model, self.curve
        merged = result.typical.model if model.pooling else model
        codes = cluster_codes(merged, result.cluster) if result.cluster else None
        chances = [s.outlier_chances(curve, model.values_for(s, g)) for s, g in model.parts()]
        misfits, alone, samples = self.misfits(model), len(result.n) == 1, []
        for i, (source, group) in enumerate(merged.parts()):
            clusters = None if source.independent_rows else source.row_units()
            if clusters is None and codes and len(np.unique(codes[i])) < len(source):
                clusters = codes[i]
            p, misfit = merged.values_for(source, group), misfits[i]
            gross = np.concatenate([chances[member] for member in self._members[i]])
            samples.append(FittedSample(source, curve, group, p, misfit, gross, clusters, alone))
        return samples

    def of_kind(self, *kinds: type) -> Iterator[FittedSample]:
        return (sample for sample in self.samples if isinstance(sample.source, kinds))

    @cached_property
    def groups(self) -> dict[str, tuple[Fit, list[FittedSample]]]:
        """Each group's part of the fit, with its samples. Without groups, the label is empty."""
        if self.result.model.pooling:
            return {"": (self.result.typical, self.samples)}
        parts = {g: self.result.group(g) for g in self.result.groups} or {"": self.result}
        unknown = self.result.model.unknown
        return {
            group: (part, [sample for sample in self.samples if sample.group in (group, unknown)])
            for group, part in parts.items()
        }

    @cached_property
    def growth(self) -> list[str]:
        """The free parameters of the mean curve."""
        model = self.result.model
        return [q.name for q in model.free if base_name(q.name) in model.growth_names]
