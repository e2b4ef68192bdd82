"""The posterior density, in coordinates that have no bounds."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr

from analysis.differentiable import HALF_LOG_2PI
from analysis.fitting.model import Model
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.penalties.integrating import integrate
from analysis.fitting.penalties.marginal import Marginal
from analysis.inference.bayes.straightening import Density
from analysis.parameters import Floats, Parameter

FAR = 1e30  # stands for no bound
WILD = 100.0  # in nll, above the mode


def _normal(z: Floats) -> Floats:
    return np.exp(-z * z / 2 - HALF_LOG_2PI)


def _overshoot(z: Floats) -> Floats:
    """The integral of Φ up to z, less max(z, 0)."""
    return _normal(z) - abs(z) * ndtr(-abs(z))


class Target:
    """Call it with y for the negative log density and its gradient.

    Each parameter, or its logarithm if it is positive, is a function of its y with the slope
    s [Φ(y − A) − Φ(y − B)]. Here s is its rough standard deviation, and A and B are its bounds in
    that unit. Far from them the slope is constant, so a normal posterior stays normal.

    Args:
        model: Started at a mode.
        data: False for the prior alone.
    """

    def __init__(self, model: Model, data: bool = True) -> None:
        self._model, self._data = model, data
        self._begin()
        self.names, self._fixed = self.objective.coordinates.names, model.starts
        self._recentring = Recentring(model, data) if model.random else None
        free = list(model.free)
        for j in self._recentring.effects if self._recentring else ():
            free[j] = Parameter(free[j].name, 0.0)
        self._log = np.array([q.kind == "positive" for q in free])
        self._limits = np.array([(q.lower, q.upper) for q in free]).T
        self._centre = self._logged(np.array([q.start for q in free]))
        lower, upper = (np.clip(self._logged(end), -FAR, FAR) for end in self._limits)
        errors = self._rough_errors()
        for j, q in enumerate(free):  # the curvature says nothing of these
            if q.name in model.coefficients | model.settings:
                errors[j] = max(q.step, q.start / 4 * (q.kind == "spread"))
        self._scale = np.minimum(errors, (upper - lower) / 3)
        self._low, self._high = ((end - self._centre) / self._scale for end in (lower, upper))
        births = self.objective.penalties.births.values()
        self._born = {model.names_for(group)["a0"]: group for group in births}.values()
        self._wild = self._density(self._bounded(self.start))[0] + WILD + 5 * len(free)

    @property
    def start(self) -> Floats:
        """The model's starts, or just inside any bound that they are on."""
        return np.clip(0.0, self._low + 0.5, self._high - 0.5)

    def _begin(self) -> None:
        self.objective = Objective(self._model, self._data)
        effort = -1 if self._model.random else 0
        self.objective.refine(self.objective.coordinates.encode(self._model.starts), effort)

    def _logged(self, values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=self._log)

    def _rough_errors(self) -> Floats:
        space = self.objective.coordinates
        point = self.objective.start()
        precision = point.curvature + np.diag(point.gradient**2 + 0.25)  # a bound has a slope
        moved = space.decode(point.z + np.sqrt(np.diag(np.linalg.inv(precision))))
        return self._logged(np.array(list(moved.values()))) - self._centre

    def values(self, y: Floats) -> Floats:
        """Of the free parameters, for one y or for rows of them."""
        x = self._bounded(y)
        return np.apply_along_axis(self._recentring, -1, x) if self._recentring else x

    def _bounded(self, y: Floats) -> Floats:
        inside = np.minimum(np.maximum(y, self._low), self._high)
        bend = _overshoot(y - self._low) - _overshoot(y - self._high)
        u = self._centre + self._scale * (inside + bend)
        x = np.exp(u, out=u, where=self._log)
        return np.minimum(np.maximum(x, self._limits[0]), self._limits[1])

    def named(self, y: Floats) -> dict[str, float]:
        free = dict(zip(self.names, self.values(y).tolist(), strict=True))
        return self._model.completed(self._fixed | free)

    def _density(self, x: Floats) -> tuple[float, Floats]:
        centred = self._in_own_units
        return self._recentring.density(x, centred) if self._recentring else centred(x)

    def _in_own_units(self, x: Floats) -> tuple[float, Floats]:
        p = self._fixed | dict(zip(self.names, x.tolist(), strict=True))
        value, gradient = self.objective.in_own_units(p)
        for group in self._born:  # the prior is a density of length, and the parameter is a0
            lengths, slopes = self.objective.penalties.near_age(0.0, group, p)
            gain = lengths[1] - lengths[0]
            value -= np.log(gain)
            gradient -= (slopes[:, 1] - slopes[:, 0]) / gain
        return value, gradient

    @np.errstate(all="ignore")
    def __call__(self, y: Floats) -> tuple[float, Floats]:
        x = self._bounded(y)
        try:
            value, gradient = self._density(x)
        except (ArithmeticError, np.linalg.LinAlgError):
            value, gradient = np.inf, np.zeros(len(y))
        if not value < self._wild:  # the numerical integrals may have lost their peaks out there
            self._begin()
        above, below = y - self._low, self._high - y
        slope = ndtr(np.minimum(above, below)) - ndtr(-np.maximum(above, below))
        value -= np.log(slope * self._scale).sum() + np.log(x[self._log]).sum()
        gradient = np.where(self._log, gradient * x - 1, gradient) * slope * self._scale
        gradient -= (_normal(above) - _normal(below)) / slope
        if not np.isfinite(value + gradient.sum()):
            return np.inf, np.zeros(len(y))
        return value, gradient


class Recentring:
    """A non-centred parameterisation of the random effects.

    Effects close in as their spread shrinks, and a sampler cannot enter that funnel. So it moves on
    their standard scores in the normal that Laplace's method finds for them, given all else. The
    Jacobian is allowed for, so a poor normal costs time but changes no answer. Each x is a vector
    of the model's free parameters, with those scores in the effects' places.
    """

    def __init__(self, model: Model, data: bool) -> None:
        self._marginal = marginal = integrate(model).marginal if data else _of_prior(model)
        places = {q.name: j for j, q in enumerate(model.free)}
        inner = np.array([places[name] for name in marginal.objective.coordinates.names])
        self.effects, self._others = np.split(inner[marginal.order], [marginal.count])
        self._settings = np.array([places[name] for name in marginal.space.names], dtype=int)
        self._space, self._inner = marginal.objective.coordinates, inner
        self._log = np.array([q.kind == "positive" for q in model.free])
        self._steps = np.array([q.step for q in model.free])

    def _z(self, x: Floats) -> Floats:
        return self._space.encode(dict(zip(self._space.names, x[self._inner], strict=True)))

    def _placed(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The effects in the optimiser's coordinates, and their rows of the precision's root."""
        marginal = self._marginal
        normal, count = marginal.given(x[self._settings]), marginal.count
        effects, rest = np.split(marginal.order, [count])
        root = normal.root[:count]
        scores = x[self.effects] - root[:, count:] @ (z - normal.z)[rest]
        moves = solve_triangular(root[:, :count], scores, check_finite=False)
        return normal.z[effects] + moves, root

    def __call__(self, x: Floats) -> Floats:
        """The same with the effects themselves."""
        return self._filled(x, self._placed(x, self._z(x))[0])

    def _filled(self, x: Floats, placed: Floats) -> Floats:
        whole, steps = x.copy(), self._steps[self.effects]
        whole[self.effects] = np.where(self._log[self.effects], np.exp(placed), placed * steps)
        return whole

    def density(self, x: Floats, of_whole: Density) -> tuple[float, Floats]:
        """The negative log density of x and its gradient, from those of the parameters."""
        z = self._z(x)
        placed, root = self._placed(x, z)
        whole = self._filled(x, placed)
        value, gradient = of_whole(whole)
        count, log_scale = len(placed), np.log(np.diag(root)).sum()
        by_placed = (gradient * np.where(self._log, whole, self._steps))[self.effects]
        for j in self._settings:  # the normal depends on these, so take a forward difference
            moved, step = x.copy(), 1e-6 * (abs(x[j]) + self._steps[j] / 100)
            moved[j] += step
            new_placed, new_root = self._placed(moved, z)
            change = by_placed @ (new_placed - placed) + np.log(np.diag(new_root)).sum() - log_scale
            gradient[j] += change / step
        by_score = solve_triangular(root[:, :count], by_placed, trans="T", check_finite=False)
        gradient[self.effects] = by_score
        slope = self._space.slope(z)[self._marginal.order[count:]]
        gradient[self._others] -= by_score @ root[:, count:] / slope
        return value + log_scale, gradient


def _of_prior(model: Model) -> Marginal:
    objective = Objective(model.holding(model.settings), data=False)
    point = objective.of_data(objective.coordinates.encode(model.starts))
    settings = [q for q in model.free if q.name in model.settings]
    return Marginal(objective, settings, point, np.ones(len(point.z), dtype=bool))
