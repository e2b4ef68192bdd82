"""What the checks share: each source's residuals, found once."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from analysis.curves.trends.smooth import SmoothTrend
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.fitting.model import Model
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.robust import cluster_codes
from analysis.messages import Message, option, remedy
from analysis.parameters import Array, Values, base_name
from analysis.sources.otoliths.otoliths import Otoliths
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

    def suggest(self, **change: Any) -> Message:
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
                return all(type(s) is Otoliths for s in sources if s.kind == "otoliths")
            case "mode_effects":
                modes = [source for source in sources if source.kind == "modes"]
                return all(
                    s.dates is not None and s.independent_rows and not s.gross_errors for s in modes
                )
            case "seasonal":
                return all(source.dates is not None or source.has("age") for source in sources)
            case "trend":
                return self._rate_can_vary() and not time_varying_part(self.curve)
            case "year_effects":
                return self._rate_can_vary() and all(e.label != "year" for e in model.effects)
        raise KeyError(name)

    def _rate_can_vary(self) -> bool:
        """Whether k could take random effects over time."""
        result = self.result
        try:
            TimeVarying(self.curve.core, SmoothTrend())
        except InputError:
            return False
        needs_cluster = result.errors != Fit.errors and not isinstance(result, Posterior)
        dated = all(source.dates is not None for source in result.sources)
        return dated and (bool(result.cluster) or not needs_cluster)
