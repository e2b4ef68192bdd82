"""A model: a curve, some sources, and the parameters that they share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.curves.base import Curve, Sketch
from analysis.errors import InputError
from analysis.likelihoods.source import Source
from analysis.parameters import Parameter


@dataclass(frozen=True)
class Model:
    """Everything that defines a likelihood. Parameters with one name are one parameter."""

    curve: Curve
    sources: tuple[Source, ...]
    parameters: tuple[Parameter, ...]
    fixed: frozenset[str] = frozenset()  # these keep their starting values

    @property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(q for q in self.parameters if q.name not in self.fixed)

    @property
    def starts(self) -> dict[str, float]:
        return {q.name: q.start for q in self.parameters}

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

    def bounded(self, bounds: Mapping[str, tuple[float, float]]) -> "Model":
        """The model with other bounds. Zero, for a positive quantity, means its usual floor."""
        changed = {}
        for name, (lower, upper) in bounds.items():
            q = self.parameter(name)
            if lower == 0 and q.kind in ("positive", "spread"):
                lower = q.lower
            q = replace(q, lower=float(lower), upper=float(upper))
            tries = tuple(dict.fromkeys(map(q.clip, q.tries)))
            changed[name] = replace(q, start=q.clip(q.start), tries=tries)
        return self._replacing(changed)

    def starting(self, values: Mapping[str, float]) -> "Model":
        """The model started from ``values``, with no search over other values of them."""
        changed = {}
        for name, value in values.items():
            q = self.parameter(name)
            if name not in self.fixed and not _lowest(q, q.lower) <= value <= q.upper:
                raise InputError(
                    f"the start {name} = {value:g} is outside its bounds, "
                    f"{q.lower:.3g} to {q.upper:.3g}"
                )
            changed[name] = replace(q, start=float(value), tries=())
        return self._replacing(changed)

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The model with some parameters held, inside their bounds or not."""
        for name, value in values.items():
            q = self.parameter(name)
            if not math.isfinite(value) or value < _lowest(q, -math.inf):
                raise InputError(f"{name} cannot be fixed at {value:g}")
        return replace(self, fixed=self.fixed | set(values)).starting(values)


def _lowest(q: Parameter, otherwise: float) -> float:
    if q.kind == "spread":
        return 0.0
    return max(otherwise, 1e-300) if q.kind == "positive" else otherwise


def propose_models(
    curve: Curve, sources: Sequence[Source], given: Mapping[str, float]
) -> list[Model]:
    """The model with automatic starts, once from each source's sketch of the curve.

    Starts are chosen to suit the values that the user has ``given``.
    """
    sketches = [source.sketch() for source in sources]
    ages = np.concatenate([np.quantile(s.ages, np.linspace(0, 1, 201)) for s in sketches])
    models = []
    for sketch in sketches:
        mu_inf, k = sketch.mu_inf, sketch.k
        declared = [Parameter("mu_inf", mu_inf, mu_inf / 20, mu_inf * 10, "positive")]
        if given.get("mu_inf", 0) > 0:
            # Keep the sketch's growth rate at a typical age.
            length = mu_inf * -np.expm1(-k * np.median(sketch.ages))
            k *= (mu_inf - length) / max(given["mu_inf"] - length, 0.1 * given["mu_inf"])
        declared += curve.propose(Sketch(given.get("mu_inf", mu_inf), k, ages))
        values = {q.name: given.get(q.name, q.start) for q in declared}
        by_name = {q.name: q for q in declared}
        with np.errstate(all="ignore"):
            for source in sources:
                for q in source.propose(curve, values):
                    by_name.setdefault(q.name, q)
        names = sorted(by_name, key=lambda name: name not in ("mu_inf", "sigma_inf"))
        models.append(Model(curve, tuple(sources), tuple(by_name[name] for name in names)))
    return models
