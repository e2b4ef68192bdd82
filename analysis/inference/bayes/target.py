"""The posterior density, in coordinates that have no bounds."""

import numpy as np
from scipy.special import ndtr

from analysis.differentiable import HALF_LOG_2PI
from analysis.fitting.model import Model
from analysis.fitting.optimising.objective import Objective
from analysis.inference.bayes.recentring import Recentring
from analysis.parameters import Array, Parameter

FAR = 1e30  # stands for no bound
WILD = 100.0  # in nll, above the mode


def _normal(z: Array) -> Array:
    return np.exp(-z * z / 2 - HALF_LOG_2PI)


def _overshoot(z: Array) -> Array:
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
        self._centre = self._unlogged(np.array([q.start for q in free]))
        lower, upper = (np.clip(self._unlogged(end), -FAR, FAR) for end in self._limits)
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
    def start(self) -> Array:
        """The model's starts, or just inside any bound that they are on."""
        return np.clip(0.0, self._low + 0.5, self._high - 0.5)

    def _begin(self) -> None:
        self.objective = Objective(self._model, self._data)
        effort = -1 if self._model.random else 0
        self.objective.refine(self.objective.coordinates.encode(self._model.starts), effort)

    def _unlogged(self, values: Array) -> Array:
        return np.log(values, out=values.copy(), where=self._log)

    def _rough_errors(self) -> Array:
        space = self.objective.coordinates
        point = self.objective.start()
        precision = point.curvature + np.diag(point.gradient**2 + 0.25)  # a bound has a slope
        moved = space.decode(point.z + np.sqrt(np.diag(np.linalg.inv(precision))))
        return self._unlogged(np.array(list(moved.values()))) - self._centre

    def values(self, y: Array) -> Array:
        """Of the free parameters, for one y or for rows of them."""
        x = self._bounded(y)
        return np.apply_along_axis(self._recentring, -1, x) if self._recentring else x

    def _bounded(self, y: Array) -> Array:
        inside = np.minimum(np.maximum(y, self._low), self._high)
        bend = _overshoot(y - self._low) - _overshoot(y - self._high)
        u = self._centre + self._scale * (inside + bend)
        return np.minimum(
            np.maximum(np.exp(u, out=u, where=self._log), self._limits[0]), self._limits[1]
        )

    def named(self, y: Array) -> dict[str, float]:
        return self._fixed | dict(zip(self.names, self.values(y).tolist(), strict=True))

    def _density(self, x: Array) -> tuple[float, Array]:
        own = self._in_own_units
        return self._recentring.density(x, own) if self._recentring else own(x)

    def _in_own_units(self, x: Array) -> tuple[float, Array]:
        p = self._fixed | dict(zip(self.names, x.tolist(), strict=True))
        value, gradient = self.objective.in_own_units(p)
        for group in self._born:  # the prior is a density of length, and the parameter is a0
            lengths, slopes = self.objective.penalties.near_age(0.0, group, p)
            value -= np.log(gain := lengths[1] - lengths[0])
            gradient -= (slopes[:, 1] - slopes[:, 0]) / gain
        return value, gradient

    @np.errstate(all="ignore")
    def __call__(self, y: Array) -> tuple[float, Array]:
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
