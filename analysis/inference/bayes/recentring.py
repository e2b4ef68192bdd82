"""Random effects as unit normals.

Effects close in as their spread shrinks, and a sampler cannot enter that funnel. So it moves on
their standard scores in the normal that Laplace's method finds for them, given all else. The
Jacobian is allowed for, so a poor normal costs time but changes no answer.
"""

import numpy as np
from scipy.linalg import solve_triangular

from analysis.fitting.model import Model
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.penalties.integrating import integrate
from analysis.fitting.penalties.marginal import Marginal
from analysis.inference.bayes.straightening import Density
from analysis.parameters import Array


class Recentring:
    """It works on a vector of the model's free parameters, with scores in the effects' places."""

    def __init__(self, model: Model, data: bool) -> None:
        self._marginal = marginal = integrate(model).marginal if data else _of_prior(model)
        places = {q.name: j for j, q in enumerate(model.free)}
        inner = np.array([places[name] for name in marginal.objective.coordinates.names])
        self.effects, self._others = np.split(inner[marginal.order], [marginal.count])
        self._settings = np.array([places[name] for name in marginal.space.names], dtype=int)
        self._space, self._inner = marginal.objective.coordinates, inner
        self._log = np.array([model.free[j].kind == "positive" for j in self.effects], dtype=bool)
        self._steps = np.array([q.step for q in model.free])

    def _z(self, x: Array) -> Array:
        return self._space.encode(dict(zip(self._space.names, x[self._inner], strict=True)))

    def _placed(self, x: Array, z: Array) -> tuple[Array, Array]:
        """The effects in the optimiser's coordinates, and their rows of the precision's root."""
        marginal = self._marginal
        found, (own, others) = (
            marginal.given(x[self._settings]),
            np.split(marginal.order, [marginal.count]),
        )
        root = found.root[: len(own)]
        scores = x[self.effects] - root[:, len(own) :] @ (z - found.z)[others]
        moves = solve_triangular(root[:, : len(own)], scores, check_finite=False)
        return found.z[own] + moves, root

    def __call__(self, x: Array) -> Array:
        """The same with the effects themselves."""
        return self._filled(x, self._placed(x, self._z(x))[0])

    def _filled(self, x: Array, placed: Array) -> Array:
        whole = x.copy()
        whole[self.effects] = np.where(
            self._log, np.exp(placed), placed * self._steps[self.effects]
        )
        return whole

    def density(self, x: Array, of_whole: Density) -> tuple[float, Array]:
        """The negative log density of x and its gradient, from those of the parameters."""
        placed, root = self._placed(x, z := self._z(x))
        value, gradient = of_whole(whole := self._filled(x, placed))
        count, log_scale = len(placed), np.log(np.diag(root)).sum()
        pulls = gradient[self.effects] * np.where(
            self._log, whole[self.effects], self._steps[self.effects]
        )
        for j in self._settings:
            moved = x.copy()
            moved[j] += (step := 1e-6 * (abs(x[j]) + self._steps[j] / 100))
            there, other = self._placed(moved, z)
            gradient[j] += (
                pulls @ (there - placed) + np.log(np.diag(other)).sum() - log_scale
            ) / step
        by_score = solve_triangular(root[:, :count], pulls, trans="T", check_finite=False)
        gradient[self.effects] = by_score
        slope = self._space.slope(z)[self._marginal.order[count:]]
        gradient[self._others] -= by_score @ root[:, count:] / slope
        return value + log_scale, gradient


def _of_prior(model: Model) -> Marginal:
    objective = Objective(model.holding(model.settings), data=False)
    point = objective.of_data(objective.coordinates.encode(model.starts))
    settings = [q for q in model.free if q.name in model.settings]
    return Marginal(objective, settings, point, np.ones(len(point.z), dtype=bool))
