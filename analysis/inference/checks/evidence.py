"""What the checks share: each source's residuals, found once."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from analysis.findings import Finding
from analysis.fitting.result import Fit
from analysis.inference.robust import cluster_codes
from analysis.parameters import base_name
from analysis.sources.residuals import FittedSample


def of_group(group: str, finding: Finding) -> Finding:
    if not group:
        return finding
    return finding._replace(message=f"Group {group}: {finding.message}", group=group)


class Evidence:
    def __init__(self, result: Fit) -> None:
        self.result, self.curve = result, result.curve

    @cached_property
    def samples(self) -> list[FittedSample]:
        result, model, samples = self.result, self.result.model, []
        alone = len(result.n) == 1
        codes = cluster_codes(model, result.cluster) if result.cluster else None
        for i, (source, group) in enumerate(model.parts()):
            p = model.values_for(source, group)
            clusters = source.row_units() if not source.independent_rows else None
            if clusters is None and codes and len(np.unique(codes[i])) < len(source):
                clusters = codes[i]
            misfit, gross = source.misfit(self.curve, p), source.outlier_chances(self.curve, p)
            samples.append(
                FittedSample(source, self.curve, group, p, misfit, gross, clusters, alone)
            )
        return samples

    def of_kind(self, *kinds: type) -> Iterator[FittedSample]:
        return (sample for sample in self.samples if isinstance(sample.source, kinds))

    @cached_property
    def groups(self) -> dict[str, tuple[Fit, list[FittedSample]]]:
        """Each group's part of the fit, with its samples. Without groups, the label is empty."""
        parts = {g: self.result.group(g) for g in self.result.groups} or {"": self.result}
        return {g: (part, [s for s in self.samples if s.group == g]) for g, part in parts.items()}

    @cached_property
    def growth(self) -> list[str]:
        """The free parameters of the mean curve."""
        model = self.result.model
        return [q.name for q in model.free if base_name(q.name) in model.growth_names]
