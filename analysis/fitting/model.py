"""A model: a curve, some sources, any penalties, and the parameters that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from analysis.curves.base import Curve, Sketch
from analysis.errors import InputError
from analysis.fitting.penalties import Penalty
from analysis.parameters import Parameter, base_name, in_group
from analysis.sources.source import LISTED_FIRST, Source

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Model:
    """Everything that defines a likelihood. Parameters with one name are one parameter."""

    curve: Curve
    sources: tuple[Source, ...]
    parameters: tuple[Parameter, ...]
    fixed: frozenset[str] = frozenset()  # these keep their starting values
    settled: frozenset[str] = frozenset()  # no other values of these are tried
    groups: tuple[str, ...] = ()  # of each source, if the model has groups
    penalties: tuple[Penalty, ...] = ()

    @property
    def free(self) -> tuple[Parameter, ...]:
        free = (q for q in self.parameters if q.name not in self.fixed)
        return tuple(replace(q, tries=()) if q.name in self.settled else q for q in free)

    @property
    def starts(self) -> dict[str, float]:
        return {q.name: q.start for q in self.parameters}

    @property
    def growth_names(self) -> set[str]:
        """The plain names of the parameters of the mean curve."""
        return {"mu_inf", "a0", *(q.name for q in self.curve.parameters)}

    def require_data(self) -> None:
        if not self.sources:
            raise InputError("this needs the data, which a loaded or given fit does not have")

    def parts(self) -> list[tuple[Source, str]]:
        """Each source with its group, which is empty in a model without groups."""
        return list(zip(self.sources, self.groups or [""] * len(self.sources), strict=True))

    def names_for(self, group: str) -> dict[str, str]:
        """For each parameter that a group uses, the model's name for it: shared, or its own."""
        names = (q.name for q in self.parameters)
        return {
            base_name(n): n for n in names if n in (base_name(n), in_group(base_name(n), group))
        }

    def names_used_by(self, source: Source, group: str) -> dict[str, str]:
        """Like ``names_for``, without the parameters that belong only to other sources."""
        names, starts = self.names_for(group), self.starts
        if len(self.sources) == 1:
            return names
        with np.errstate(all="ignore"):
            values = {plain: starts[name] for plain, name in names.items()}
            own = source.all_parameters(self.curve, values)
        used = {"mu_inf", *source.also_reads, *self.curve.also_reads}
        used |= {q.name for q in (*self.curve.parameters, *own)}
        return {plain: name for plain, name in names.items() if plain in used}

    def values_for(self, source: Source, group: str) -> dict[str, float]:
        starts = self.starts
        return {plain: starts[name] for plain, name in self.names_used_by(source, group).items()}

    def parameter(self, name: str) -> Parameter:
        for q in self.parameters:
            if q.name == name:
                return q
        raise InputError(
            f"this model has no parameter {name!r}; the curve and these data inform only "
            + ", ".join(self.starts)
        )

    def _replacing(self, changed: Mapping[str, Parameter]) -> "Model":
        return replace(self, parameters=tuple(changed.get(q.name, q) for q in self.parameters))

    def bounded(self, bounds: Bounds) -> "Model":
        """The model with other bounds. None, or zero for a positive quantity, keeps the usual."""
        changed = {}
        for name, (lower, upper) in bounds.items():
            q = self.parameter(name)
            if lower is None or (lower == 0 and q.kind in ("positive", "spread")):
                lower = q.lower
            q = replace(q, lower=float(lower), upper=float(q.upper if upper is None else upper))
            tries = q.tries if q.kind == "phase" else tuple(dict.fromkeys(map(q.clip, q.tries)))
            if q.kind != "phase" and len(q.tries) > 1 and np.isfinite(q.upper - q.lower):
                spaced = np.geomspace if q.kind == "positive" else np.linspace
                tries = tuple(sorted({*tries, *spaced(q.lower, q.upper, len(q.tries)).tolist()}))
            changed[name] = replace(q, start=q.clip(q.start), tries=tries)
        return self._replacing(changed)

    def penalised(self, penalties: Sequence[Penalty]) -> "Model":
        """The model with those of the ``penalties`` for which it has all the parameters."""
        own = tuple(one for each in penalties for one in each.within(self.groups, self.starts))
        for q in (self.parameter(name) for one in own for name in one.names):
            if q.circular:
                raise InputError(f"{q.name} goes round the year; bound it before penalising it")
        for name in (name for one in own if one.log for name in one.names):
            if self.parameter(name).lower <= 0:
                raise InputError(f"{name} can be zero or less, so its logarithm cannot be normal")
        return replace(self, penalties=own)

    def at(self, values: Mapping[str, float]) -> "Model":
        """The model with these starting values, whatever they are."""
        return self._replacing(
            {name: replace(self.parameter(name), start=float(v)) for name, v in values.items()}
        )

    def starting(self, values: Mapping[str, float]) -> "Model":
        """The model started from ``values``. Of these, only a phase is still searched over."""
        for name, value in values.items():
            q = self.parameter(name)
            if not (q.circular or (0 if q.kind == "spread" else q.lower) <= value <= q.upper):
                raise InputError(
                    f"the start {name} = {value:g} is outside its bounds, "
                    f"{q.lower:.3g} to {q.upper:.3g}"
                )
        settled = {name for name in values if self.parameter(name).kind != "phase"}
        return replace(self.at(values), settled=self.settled | settled)

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The model with some parameters held. A rate, size or spread may be outside its bounds."""
        for name, value in values.items():
            q = self.parameter(name)
            allowed = {"positive": value > 0, "spread": value >= 0, "phase": True}
            if not allowed.get(q.kind, q.lower <= value <= q.upper):
                raise InputError(f"{name} cannot be fixed at {value:g}")
        idle = {q.name for q in self.parameters if q.is_idle(values)}
        return replace(self.at(values), fixed=self.fixed | set(values) | idle)


def date_range(curve: Curve, sources: Sequence[Source]) -> tuple[float, float]:
    """The first and last dates of the data, all of which must have them."""
    for source in sources:
        if source.dates is None:
            raise InputError(
                f"{source.provenance.origin}: the {curve.name} curve needs dates, and these "
                f"{source.kind} have none"
            )
    dates = np.concatenate([[], *(source.dates for source in sources)])
    if not len(dates):
        raise InputError(f"the {curve.name} curve needs dated data, and there are none")
    return float(dates.min()), float(dates.max())


def propose_models(
    curve: Curve, sources: Sequence[Source], given: Mapping[str, float]
) -> list[Model]:
    """The model with automatic starts, once from each source's sketch of the curve.

    Starts are chosen to suit the values that the user has ``given``.
    """
    each = [source.sketches() for source in sources]
    sketches = [own[0] for own in each]
    # Sketches of different parts of life have different rates, but agree on k × age.
    stages = [s.k * np.quantile(s.ages, np.linspace(0, 1, 201)) for s in sketches]
    # The source with the youngest fish has the last word on what is shared, such as a0.
    youngest_last = np.argsort([-stage[20] for stage in stages], kind="stable")
    models = []
    for sketch in (sketch for own in each for sketch in own):
        mu_inf, k = sketch.mu_inf, sketch.k
        declared = [Parameter("mu_inf", mu_inf, mu_inf / 20, mu_inf * 10, "positive")]
        declared = declared if curve.has_mu_inf else []
        if given.get("mu_inf", 0) > 0:
            # Keep the sketch's growth rate at a typical age.
            length = mu_inf * -np.expm1(-k * np.median(sketch.ages))
            k *= (mu_inf - length) / max(given["mu_inf"] - length, 0.1 * given["mu_inf"])
        ages = np.concatenate(stages) / sketch.k
        declared += curve.propose(Sketch(given.get("mu_inf", mu_inf), k, ages))
        values = {q.name: given.get(q.name, q.start) for q in declared}
        with np.errstate(all="ignore"):
            proposals = [source.all_parameters(curve, values) for source in sources]
        by_name = {q.name: q for own in (declared, *proposals) for q in own}
        by_name |= {q.name: q for i in youngest_last for q in proposals[i]}
        names = sorted(by_name, key=lambda name: name not in LISTED_FIRST)
        models.append(Model(curve, tuple(sources), tuple(by_name[name] for name in names)))
    return models
