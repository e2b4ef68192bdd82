"""A model's negative log-likelihood, with any penalties, in the optimiser's coordinates."""

import numpy as np

from analysis.fitting.model import Model
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.optimising.finishing import Surface
from analysis.fitting.optimising.optimiser import Point
from analysis.fitting.penalties.term import PenaltyTerm
from analysis.parameters import Array, Values
from analysis.sources.likelihood import Scored
from analysis.sources.source import Source


class _Term:
    """One source's likelihood, under the model's names for its parameters."""

    def __init__(self, model: Model, source: Source, group: str, free: list[str]) -> None:
        self._names, starts = model.names_used_by(source, group), model.starts
        zero = [
            own for own, name in self._names.items() if name in model.fixed and not starts[name]
        ]
        self.likelihood = source.whole_likelihood(model.curve, zero)
        self._free = [own for own, name in self._names.items() if name in free]
        self.rows = np.array([free.index(self._names[own]) for own in self._free], dtype=int)
        self.counts = source.counts if source.is_counted else None
        self._last: tuple[Values, Scored, Array] | None = None
        self.information: Array = None

    def evaluate(self, values: Values, adapt: bool) -> Scored:
        """Reuses the last result while only other sources' parameters move."""
        p = self._own(values)
        if self._last and self._last[0] == p:
            _, scored, self.information = self._last
            return scored
        if adapt:
            self.likelihood.adapt(p)
        scored = self.likelihood.evaluate(p, self._free)
        self.information = self.likelihood.information
        if adapt:
            self._last = p, scored, self.information
        return scored

    def refine(self, values: Values, effort: int) -> bool:
        self._last = None
        return self.likelihood.refine(self._own(values), effort)

    def _own(self, values: Values) -> Values:
        return {own: values[name] for own, name in self._names.items()}


class Objective(Surface):
    """The working state of one fit: call it with z to get the nll and its derivatives."""

    def __init__(self, model: Model, data: bool = True) -> None:
        model.require_data()
        self.model = model
        self.coordinates = Coordinates(model.free)
        self.lower, self.upper = self.coordinates.lower, self.coordinates.upper
        self._starts, self.penalties = model.starts, PenaltyTerm(model)
        parts = model.parts() if data else []
        self._terms = [_Term(model, s, g, self.coordinates.names) for s, g in parts]

    def start(self) -> Point:
        return self(self.coordinates.encode(self._starts))

    def values(self, z: Array) -> dict[str, float]:
        return self._starts | self.coordinates.decode(z)

    # Trial points may overflow. They come out as not finite, and the optimiser backs off.
    @np.errstate(all="ignore")
    def terms(self, z: Array, adapt: bool = True) -> list[tuple[Array, Scored]]:
        """For each source, the coordinates that it uses, its log densities and their scores."""
        p, slope = self.values(z), self.coordinates.slope(z)[:, None]
        terms = []
        for term in self._terms:
            log_density, scores = term.evaluate(p, adapt)
            terms.append((term.rows, Scored(log_density, scores * slope[term.rows])))
        return terms

    @np.errstate(all="ignore")
    def __call__(self, z: Array, adapt: bool = True) -> Point:
        value, gradient, curvature = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
        for term, (rows, (log_density, scores)) in zip(
            self._terms, self.terms(z, adapt), strict=True
        ):
            weighted, size = scores, len(log_density)
            if term.counts is not None:
                weighted, log_density = scores * term.counts, log_density * term.counts
                size = term.counts.sum()
            total, products = weighted.sum(axis=1), weighted @ scores.T
            value -= log_density.sum()
            if not (np.isfinite(value) and products.trace() < 1e200):
                return Point(z, np.inf, np.zeros(len(z)), np.eye(len(z)))
            gradient[rows] -= total
            if term.information is None:  # the scores' variance estimates it (Berndt et al., 1974)
                curvature[rows[:, None], rows] += products - total[:, None] * (total / size)
            else:
                slope = self.coordinates.slope(z)[rows]
                curvature[rows[:, None], rows] += term.information * np.outer(slope, slope)
        if self.model.penalties:
            own, slope, root = self.penalties(self.values(z))
            value, gradient = value + own, gradient + slope * self.coordinates.slope(z)
            root = root * self.coordinates.stride(z)
            curvature += root.T @ root
        informed = any(term.information is not None for term in self._terms)
        return Point(z, float(value), gradient, curvature, informed)

    def in_own_units(self, p: Values) -> tuple[float, Array]:
        """The value and gradient alone, by the parameters themselves."""
        value, gradient, _ = self.penalties(p)
        for term in self._terms:
            log_density, scores = term.evaluate(p, adapt=True)
            counts = np.ones(len(log_density)) if term.counts is None else term.counts
            value -= log_density @ counts
            gradient[term.rows] -= scores @ counts
        return value, gradient

    @np.errstate(all="ignore")
    def log_densities(self, p: Values) -> Array:
        return np.concatenate([term.evaluate(p, adapt=True).log_density for term in self._terms])

    def refine(self, z: Array, effort: int = 0) -> bool:
        p = self.values(z)
        with np.errstate(all="ignore"):
            improved = [term.refine(p, effort) for term in self._terms]
        return any(improved)

    def warnings(self) -> list[str]:
        return [text for term in self._terms for text in term.likelihood.warnings()]
