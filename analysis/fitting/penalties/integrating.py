"""Fitting a model with random effects, by Laplace's approximation.

Newton steps on the effects and the ordinary parameters alternate with new estimates of the
``settings``, which are the effects' spreads and correlations.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import CONVERGED, CUSP, Optimum, pinned
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import REACH, Point, minimise, snap
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.penalties.marginal import RIDGE, Marginal
from analysis.messages import option
from analysis.parameters import Floats

STALE = 0.5  # a fall in the nll, after which the Hessian is found again
NEAR = 5.0  # a fall over which the nodes of an integral need not move
NOTICEABLE = 0.01  # effective degrees of freedom for each row, which bias the spreads of the rows
# Floor the Hessian at this share of the scores' variance, so that a Newton step is not too long.
FLOOR = 0.25
PER_SD = 10  # steps of a second difference in one standard deviation
MOST_SETTINGS = 20


class Integrated(NamedTuple):
    marginal: Marginal  # whose objective has the settings fixed at their estimates
    optimum: Optimum
    nll: float  # with the effects integrated out, and with any priors
    covariance: Floats  # of its coordinates, and then of the free settings in their own units
    degrees: list[float]  # the effective number of each of the model's random effects


@one_thread()
def integrate(model: Model, rough: bool = False) -> Integrated:
    """A ``rough`` fit takes the scores' variance for the Hessian."""
    search = _Search(model)
    for turn in range(25):
        search.tune(search=not turn)
        predicted = search.predicted_fall()
        if search.descend(1) < (STALE if rough else max(STALE, predicted / 5)):
            break
    steady = rough
    for _ in range(0 if rough else 15):
        search.use_hessian()
        search.tune(search=True)
        steady = search.descend(15) < STALE and abs(search.drift()) < STALE
        if steady:
            break
    for _ in range(6):
        search.tune()
        if search.descend(15) < 10 * CONVERGED:
            break
    return search.result(steady)


class _Search:
    def __init__(self, model: Model) -> None:
        self._settings = [parameter for parameter in model.free if parameter.name in model.settings]
        if len(self._settings) > MOST_SETTINGS:
            cure = "give " + option("pool") + ", or " + option("share")
            raise InputError("too many groups have effects of their own; " + cure)
        self._values = np.array([setting.clip(setting.start) for setting in self._settings])
        self._objective = objective = Objective(model.holding(model.settings))
        self._hessian: Floats | None = None
        self._near = False
        # The slope in the spreads of half the effects' log determinant, and where it was found.
        self._tilt, self._anchor = np.zeros((2, len(objective.lower)))
        self._data = objective.of_data(objective.coordinates.encode(model.starts))
        if not np.isfinite(self._data.value):
            raise InputError("the data have no density at the starting values")

    def _at(self, z: Floats) -> Point:
        """Near the end any nodes are held still, since coarse ones ripple as they move."""
        return self._objective.of_data(z, adapt=not self._near or self._data.informed)

    def _of_data(self) -> Point:
        data = self._data
        curvature = data.curvature if self._hessian is None else self._hessian
        return data._replace(gradient=data.gradient + self._tilt, curvature=curvature)

    def _point(self) -> Point:
        return self._objective.penalised(self._of_data())

    def _marginal(self, hold_scatter: bool) -> Marginal:
        """The settings are chosen with the rows' own spreads held.

        The quadratic would let those shrink as the effects grow, without the rise that
        ``_correct_spreads`` then gives them. The settings would swing to and fro for ever.
        """
        active = ~pinned(self._objective, self._point())
        if hold_scatter:
            active &= ~self._objective.coordinates.is_spread
        return Marginal(self._objective, self._settings, self._of_data(), active)

    def tune(self, search: bool = False) -> None:
        """Estimate the settings, with the data's nll taken as quadratic about the present point."""
        marginal = self._marginal(hold_scatter=True)
        self._values = marginal.best(self._values, search=search)
        marginal.given(self._values)  # which holds them

    def _newton(self, point: Point) -> tuple[Floats, float]:
        """The step, which stops any coordinate at its bound; and the fall that it predicts."""
        objective, step = self._objective, np.zeros(len(point.z))
        free = ~pinned(objective, point)
        while free.any():
            curvature = point.curvature[np.ix_(free, free)] + 100 * RIDGE * np.eye(free.sum())
            pull = (point.gradient + point.curvature @ np.where(free, 0.0, step))[free]
            step[free] = -cho_solve(cho_factor(curvature), pull)
            inside = np.clip(step, objective.lower - point.z, objective.upper - point.z)
            crossing = inside != step
            if not crossing.any():
                break
            first = np.argmin(np.where(crossing, inside / np.where(crossing, step, 1), np.inf))
            step[first], free[first] = inside[first], False
        return step, float(-step @ (point.gradient + point.curvature @ step / 2))

    def drift(self) -> float:
        """How far half the log determinant has moved since the Hessian was found."""
        return float(self._tilt @ (self._data.z - self._anchor))

    def predicted_fall(self) -> float:
        return self._newton(self._point())[1]

    def descend(self, steps: int) -> float:
        """Newton's steps, shortened where they overshoot. Returns the fall."""
        objective, fall, last = self._objective, 0.0, None
        for _ in range(steps):
            point = self._point()
            step, predicted = self._newton(point)
            if predicted < CONVERGED / 10:
                break
            if last is not None and predicted > last / 3:  # the curvature is too poor for Newton
                return fall + self._learn(point)
            self._near = self._hessian is not None and predicted + fall < NEAR
            share, last = min(1.0, REACH / abs(step).max()), predicted
            for _ in range(8):
                z = snap(point.z + share * step, objective.lower, objective.upper)
                trial = self._at(z)
                tilt = float(self._tilt @ (z - point.z))
                gain = point.value - objective.penalised(trial).value - tilt
                if gain > 0.1 * share * predicted:
                    self._data, fall = trial, fall + gain
                    break
                share /= 3
            else:
                self._data = self._at(point.z)
                break
        return fall

    def _learn(self, start: Point) -> float:
        """Go on with the usual optimiser, which learns the curvature as it goes."""
        objective = self._objective

        def tilted(z: Floats) -> Point:
            self._data = self._at(z)
            point = self._point()
            return point._replace(value=float(point.value + self._tilt @ (z - start.z)))

        end = minimise(tilted, start, objective.lower, objective.upper, CONVERGED / 100, rounds=1)
        self._data = self._at(end.z)
        return start.value - end.value

    @np.errstate(all="ignore")
    def use_hessian(self) -> None:
        """Take differences of each source's gradient, and keep the curvature above a floor."""
        objective, z = self._objective, self._data.z
        objective.refine(z, effort=-1)
        self._data = objective.of_data(z)
        steps = 1e-5 / np.sqrt(1 + np.diag(self._data.curvature))
        steps = np.where(z + steps < objective.upper, steps, -steps)
        hessian = np.zeros((len(z), len(z)))
        for rows, after, block in objective.gradients(z):
            if block is None:
                here = after(0.0)
                changes = np.array([after(move) - here for move in np.diag(steps[rows])])
                block = changes / steps[rows, None]
            hessian[np.ix_(rows, rows)] += (block + block.T) / 2
        free = ~pinned(objective, self._point())
        active = np.ix_(free, free)
        scores = self._data.curvature[active]
        scores = scores + (10 * RIDGE + 1e-12 * scores.trace()) * np.eye(len(scores))
        ratios, vectors = eigh(np.nan_to_num(hessian[active]), scores)
        self._hessian, vectors = np.diag(np.diag(self._data.curvature)), scores @ vectors
        self._hessian[active] = vectors * np.maximum(ratios, FLOOR) @ vectors.T
        self._correct_spreads(self._hessian)

    def _correct_spreads(self, hessian: Floats) -> None:
        """Fitted effects absorb some scatter, so average the spreads' gradient g over their error.

        With a move d of h standard deviations along each principal axis of that error, the mean
        of g exceeds g(0) by Σ (g(d) + g(−d) − 2 g(0)) / (2 h²), to second order.
        """
        objective, model = self._objective, self._objective.model
        random = np.array([name in model.coefficients for name in model._free_names])
        if not random.any():
            return
        covariance, block = np.zeros(hessian.shape), np.ix_(random, random)
        covariance[block] = np.linalg.inv(self._point().curvature[block])
        shift = np.zeros(len(random))
        if np.vdot(covariance, hessian) > NOTICEABLE * sum(source.size for source in model.sources):
            for rows, after, information in objective.gradients(self._data.z):
                if information is None:
                    values, vectors = np.linalg.eigh(covariance[np.ix_(rows, rows)])
                    varies, here = values > 1e-14, after(0.0)
                    for move in (vectors[:, varies] * np.sqrt(values[varies])).T / PER_SD:
                        shift[rows] += PER_SD**2 / 2 * (after(move) + after(-move) - 2 * here)
        self._anchor = self._data.z
        self._tilt = np.where(objective.coordinates.is_spread, np.nan_to_num(shift), 0.0)

    def result(self, steady: bool) -> Integrated:
        objective, point = self._objective, self._point()
        held, marginal = self._marginal(hold_scatter=True), self._marginal(hold_scatter=False)
        nll = held.given(held.best(self._values, "nll")).nll + self.drift()
        order = np.append(marginal.order, len(point.z) + np.arange(len(self._values)))
        covariance = np.full((len(point.z) + len(self._values),) * 2, np.nan)
        covariance[np.ix_(order, order)] = marginal.covariance(self._values)
        active = np.ix_(marginal.order, marginal.order)
        penalty = (point.curvature - self._of_data().curvature)[active]
        inverse = np.linalg.inv(point.curvature[active] + RIDGE * np.eye(len(penalty)))
        names = np.array(objective.coordinates.names)[marginal.order]
        # Each coefficient counts for one, less its entry on the diagonal of Hessian⁻¹ × penalty.
        lost, degrees = dict(zip(names, np.sum(inverse * penalty, axis=1), strict=True)), []
        for effects in objective.model.random:
            shrinkage = sum(lost.get(name, 0) for name in (*effects.coefficients, *effects.centres))
            degrees.append(len(effects.coefficients) - shrinkage)
        converged = steady and self.predicted_fall() < (CUSP if point.informed else 10 * CONVERGED)
        optimum = Optimum(point, point.curvature, pinned(objective, point), converged)
        return Integrated(marginal, optimum, nll, covariance, np.maximum(degrees, 0).tolist())
