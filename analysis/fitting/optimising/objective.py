"""A model's negative log-likelihood, with any penalties, in the optimiser's coordinates."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from analysis.findings import Finding
from analysis.fitting.model import Model
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.optimising.finishing import Surface
from analysis.fitting.optimising.optimiser import Point
from analysis.fitting.overrides import collapsed, on_the_integral
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.penalties.term import PenaltyTerm
from analysis.parameters import Floats, Integers, Values
from analysis.sources.likelihood import Scored
from analysis.sources.source import Source

GradientAfter: TypeAlias = Callable[[Floats | float], Floats]


class _Term:
    """One source's likelihood, under the model's names for its parameters.

    Equal rows are evaluated once, and have ``counts``.
    """

    def __init__(self, model: Model, source: Source, group: str, free: dict[str, int]) -> None:
        # From each plain name that the likelihood reads, such as k, to the model's: k[female].
        self._names = {
            plain: name
            for plain, name in model.names_used_by(source, group).items()
            if name not in model.settings and age_of(name) is None
        }
        starts = model.starts
        fixed = {plain: starts[name] for plain, name in self._names.items() if name in model.fixed}
        zero = [plain for plain, value in fixed.items() if not value]
        distinct, self.alike = collapsed(source, model.curve)
        self.likelihood = distinct.whole_likelihood(model.curve, zero)
        self.counts = distinct.counts if distinct.is_counted else None

        # The likelihood gives scores by these, under their plain names and under the model's.
        self._free = [plain for plain in self._names if plain not in fixed]
        self._moving = [self._names[plain] for plain in self._free]
        # One that is solved from a length, as a0 may be, passes its score to that solver's inputs.
        self._solvers = {name: model.solvers[name] for name in self._moving if name in model.solved}
        inputs = [name for solver in self._solvers.values() for name in solver.inputs]
        self._inputs = [name for name in dict.fromkeys([*self._moving, *inputs]) if name in free]
        self.rows = np.array([free[name] for name in self._inputs], dtype=int)
        self._last: tuple[Values, Scored, Floats | None] | None = None
        self.information: Floats | None = None

    def evaluate(self, values: Values, adapt: bool) -> Scored:
        """With scores by the free parameters in ``rows``."""
        scored = self._evaluate(self._plain(values), adapt)
        if not self._solvers:
            return scored
        jacobian = 1.0 * np.equal.outer(self._moving, np.array(self._inputs, str))
        for name, solver in self._solvers.items():
            columns = [self._inputs.index(other) for other in solver.inputs]
            slopes = solver(values).slopes[solver.solved.index(name)]
            jacobian[self._moving.index(name), columns] = slopes
        if self.information is not None:
            self.information = jacobian.T @ self.information @ jacobian
        return Scored(scored.log_density, jacobian.T @ scored.scores)

    def _evaluate(self, p: Values, adapt: bool) -> Scored:
        """Reuses the last result while only other sources' parameters move."""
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

    def by_row(self, values: Floats) -> Floats:
        """From a column for each distinct row to one for each row of the source."""
        return values[..., self.alike.which] if self.alike else values

    def gradient(self, values: Values) -> Floats:
        """Of the nll, with any nodes held still."""
        scores = self.evaluate(values, adapt=False).scores
        return -(scores.sum(axis=1) if self.counts is None else scores @ self.counts)

    def refine(self, values: Values, effort: int) -> bool:
        self._last = None
        return self.likelihood.refine(self._plain(values), effort)

    def _plain(self, values: Values) -> Values:
        solved = {name: solver(values).values[name] for name, solver in self._solvers.items()}
        return {plain: solved.get(name, values[name]) for plain, name in self._names.items()}


class _Mixture(_Term):
    """Rows that are equally likely to be of any group: their density is the groups' mean."""

    def __init__(self, model: Model, source: Source, free: dict[str, int]) -> None:
        self._parts = [_Term(model, source, group, free) for group in model._apart]
        self.rows = np.unique(np.concatenate([part.rows for part in self._parts]))
        first = self._parts[0]
        self.likelihood, self.counts, self.alike = first.likelihood, first.counts, first.alike
        self.information = None

    def evaluate(self, values: Values, adapt: bool) -> Scored:
        by_group = [part.evaluate(values, adapt) for part in self._parts]
        total = np.logaddexp.reduce([scored.log_density for scored in by_group])
        scores = np.zeros((len(self.rows), len(total)))
        for part, scored in zip(self._parts, by_group, strict=True):
            chance = np.exp(scored.log_density - total)
            scores[np.searchsorted(self.rows, part.rows)] += scored.scores * chance
        return Scored(total - np.log(len(by_group)), scores)

    def refine(self, values: Values, effort: int) -> bool:
        improved = [part.refine(values, effort) for part in self._parts]
        return any(improved)


class Objective(Surface):
    """The working state of one fit: call it with z to get the nll and its derivatives."""

    def __init__(self, model: Model, data: bool = True) -> None:
        model.require_data()
        self.model = model
        self.coordinates = Coordinates(model.free)
        self.lower, self.upper = self.coordinates.lower, self.coordinates.upper
        self._starts, self.penalties = model.starts, PenaltyTerm(model)
        parts = model.parts() if data else []
        places = {name: j for j, name in enumerate(self.coordinates.names)}
        self._terms = [
            _Mixture(model, source, places)
            if group == model.unknown
            else _Term(model, source, group, places)
            for source, group in parts
        ]

    def start(self) -> Point:
        return self(self.coordinates.encode(self._starts))

    def values(self, z: Floats) -> dict[str, float]:
        return self.model.completed(self._starts | self.coordinates.decode(z))

    def _has_curve(self, p: Values) -> bool:
        """Whether some curve passes through the lengths that are parameters."""
        return not any(np.isnan(p[name]) for name in self.model.solved)

    def model_at(self, point: Point) -> Model:
        return self.model.at(self.values(point.z))

    def of_distinct_rows(self, z: Floats, adapt: bool = True) -> list[Scored]:
        """For each source, the log densities of its distinct rows, and their scores by z."""
        p, slope = self.values(z), self.coordinates.slope(z)[:, None]
        by_source = []
        for term in self._terms:
            log_density, scores = term.evaluate(p, adapt)
            by_source.append(Scored(log_density, scores * slope[term.rows]))
        return by_source

    # Trial points may overflow. They come out as not finite, and the optimiser backs off.
    @np.errstate(all="ignore")
    def terms(self, z: Floats, adapt: bool = True) -> list[tuple[Integers, Scored]]:
        """For each source, the coordinates that it uses, its log densities and their scores."""
        by_source = zip(self._terms, self.of_distinct_rows(z, adapt), strict=True)
        return [(term.rows, Scored(*map(term.by_row, scored))) for term, scored in by_source]

    def counts_in(self, copies: Sequence[Floats]) -> list[Floats]:
        """Those of the distinct rows, in a resample with so many copies of each source's rows."""
        by_source = []
        for term, source, times in zip(self._terms, self.model.sources, copies, strict=True):
            counts = times * source.counts if source.is_counted else times
            by_source.append(term.alike.totals(counts) if term.alike else counts)
        return by_source

    def summed(self, scored: Sequence[Scored], counts: Sequence[Floats]) -> tuple[float, Floats]:
        """The nll of the distinct rows with these counts, and its gradient."""
        value, gradient = 0.0, np.zeros(len(self.lower))
        for term, (log_density, scores), weights in zip(self._terms, scored, counts, strict=True):
            value -= log_density @ weights
            gradient[term.rows] -= scores @ weights
        return value, gradient

    @property
    def has_nodes(self) -> bool:
        return any(term.likelihood._has_nodes for term in self._terms)

    def hold(self, values: Values) -> None:
        """Change the values of fixed parameters that only the penalties use."""
        self._starts |= values

    def __call__(self, z: Floats, adapt: bool = True) -> Point:
        return self.penalised(self.of_data(z, adapt))

    @np.errstate(all="ignore")
    def penalised(self, point: Point) -> Point:
        if self.penalties.is_empty or not np.isfinite(point.value):
            return point
        z, curvature = point.z, point.curvature.copy()
        p, stride = self.values(z), self.coordinates.stride(z)
        if self.model.solved:
            jacobian, size = self.model.jacobian(p), len(self.model.estimated)
            of_estimated = np.zeros((size, size))
            value, gradient = self.penalties(p, of_estimated, np.ones(size))
            curvature += (jacobian * stride).T @ of_estimated @ (jacobian * stride)
            gradient = gradient @ jacobian
        else:
            value, gradient = self.penalties(p, curvature, stride)
        gradient = point.gradient + gradient * self.coordinates.slope(z)
        return Point(z, point.value + value, gradient, curvature, point.informed)

    @np.errstate(all="ignore")
    def of_data(self, z: Floats, adapt: bool = True) -> Point:
        value, gradient, curvature = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
        if self.model.solved and not self._has_curve(self.values(z)):
            return Point(z, np.inf, gradient, np.eye(len(z)))
        by_source = self.of_distinct_rows(z, adapt)
        for term, (log_density, scores) in zip(self._terms, by_source, strict=True):
            rows, weighted, size = term.rows, scores, len(log_density)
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
        informed = any(term.information is not None for term in self._terms)
        return Point(z, float(value), gradient, curvature, informed)

    def in_own_units(self, p: Values) -> tuple[float, Floats]:
        """The value and gradient alone, by the free parameters themselves."""
        p = self.model.completed(p)
        if not self._has_curve(p):
            return np.inf, np.zeros(len(self.model.free))
        value, gradient = self.penalties(p)
        if self.model.solved:
            gradient = gradient @ self.model.jacobian(p)
        for term in self._terms:
            log_density, scores = term.evaluate(p, adapt=True)
            counts = np.ones(len(log_density)) if term.counts is None else term.counts
            value -= log_density @ counts
            gradient[term.rows] -= scores @ counts
        return value, gradient

    def gradients(self, z: Floats) -> Iterator[tuple[Integers, GradientAfter, Floats | None]]:
        """For each source, its coordinates, its gradient after a move in them, and any information.

        Taking them one source at a time keeps the cost of many groups in proportion.
        """
        p = self.values(z)

        def gradient_after(term: _Term, space: Coordinates, move: Floats | float) -> Floats:
            moved = z[term.rows] + move
            return term.gradient(ChainMap(space.decode(moved), p)) * space.slope(moved)

        for term in self._terms:
            space = Coordinates([self.model.free[j] for j in term.rows])
            information, slope = term.information, space.slope(z[term.rows])
            scaled = None if information is None else information * np.outer(slope, slope)
            yield term.rows, partial(gradient_after, term, space), scaled

    @np.errstate(all="ignore")
    def log_densities_by_source(self, p: Values) -> list[Floats]:
        return [term.by_row(term.evaluate(p, adapt=True).log_density) for term in self._terms]

    def log_densities(self, p: Values) -> Floats:
        return np.concatenate(self.log_densities_by_source(p))

    @np.errstate(all="ignore")
    def refine(self, z: Floats, effort: int = 0) -> bool:
        p = self.values(z)
        improved = [term.refine(p, effort) for term in self._terms]
        return any(improved)

    def findings(self) -> list[Finding]:
        return [finding for term in self._terms for finding in on_the_integral(term.likelihood)]
