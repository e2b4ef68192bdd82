"""What the checks share: each source's residuals, and which options the fit could still take."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from analysis.curves.trends.smooth import SmoothTrend
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.fitting.model import Model
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.robust import cluster_codes
from analysis.messages import option, remedy
from analysis.parameters import Mask, base_name
from analysis.sources.otoliths.bands import Bands
from analysis.sources.otoliths.otoliths import Otoliths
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

    def suggest(self, **change: Any) -> str:
        """Name an option: as a remedy, unless it cannot join those that gave this fit."""
        ((name, value),) = change.items()
        return remedy(**change) if self._allows(name, value) else option(name, value)

    def _allows(self, name: str, value: Any) -> bool:
        model, sources = self.result.model, self.result.sources
        match name:
            case "cluster":
                return not isinstance(self.result, Posterior)
            case "share":
                return not set(value) & set(map(base_name, model.guided))
            case "outliers":
                return all(s.independent_rows for s in sources if s.kind in ("otoliths", "modes"))
            case "aged_by_length":
                aged = [s for s in sources if isinstance(s, Otoliths)]
                return all(s.independent_rows and not isinstance(s.ageing, Bands) for s in aged)
            case "mode_effects":
                plain = (s for s in sources if s.independent_rows and not s.gross_errors)
                return any(s.kind == "modes" and s.dates is not None for s in plain)
            case "seasonal":
                return all(source.dates is not None or source.has("age") for source in sources)
            case "trend":
                return self._rate_can_vary() and not time_varying_part(self.curve)
            case "year_effects":
                return self._rate_can_vary() and all(e.label != "year" for e in model.effects)
        raise KeyError(name)

    def _rate_can_vary(self) -> bool:
        """Whether k could take random effects over time. Robust errors would need a cluster."""
        result = self.result
        try:
            TimeVarying(self.curve.core, SmoothTrend())
        except InputError:
            return False
        robust = result.errors != Fit.errors and not isinstance(result, Posterior)
        dated = all(source.dates is not None for source in result.sources)
        return dated and (bool(result.cluster) or not robust)
