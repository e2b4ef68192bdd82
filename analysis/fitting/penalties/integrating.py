"""Fitting a model with effects: a step towards the mode, then new spreads, and so on in turn."""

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
from analysis.parameters import Array

STALE = 0.5  # a fall in the nll, after which the Hessian is found again
NEAR = 5.0  # a fall over which the nodes of an integral need not move
NOTICEABLE = 0.01  # effective degrees of freedom for each row, which bias the spreads of the rows
FLOOR = 0.25  # of the scores' variance; a flatter quadratic promises falls that never come
MOST_SETTINGS = 20


class Integrated(NamedTuple):
    marginal: Marginal  # whose objective has the settings fixed at their estimates
    optimum: Optimum
    nll: float  # with the effects integrated out, and with any priors
    covariance: Array  # of its coordinates, and then of the free settings in their own units
    degrees: list[float]  # the effective number of each of the model's random effects


@one_thread()
def integrate(model: Model, rough: bool = False) -> Integrated:
    """A ``rough`` fit takes the scores' variance for the Hessian."""
    search = _Search(model)
    for turn in range(25):
        search.tune(search=not turn)
        promise = search.promise()
        if search.descend(1) < (STALE if rough else max(STALE, promise / 5)):
            break
    steady = rough
    for _ in range(0 if rough else 15):
        search.use_hessian()
        search.tune(search=True)
        if steady := search.descend(15) < STALE and abs(search.drift()) < STALE:
            break
    for _ in range(6):
        search.tune()
        if search.descend(15) < 10 * CONVERGED:
            break
    return search.result(steady)


class _Search:
    def __init__(self, model: Model) -> None:
        self._settings = [q for q in model.free if q.name in model.settings]
        if len(self._settings) > MOST_SETTINGS:
            cure = "give " + option("pool") + ", or " + option("share")
            raise InputError("too many groups have effects of their own; " + cure)
        self._values = np.array([q.clip(q.start) for q in self._settings])
        self._objective = objective = Objective(model.holding(model.settings))
        self._hessian: Array = None
        self._near, self._anchor = False, 0.0
        self._tilt = np.zeros(len(objective.lower))
        self._data = objective.of_data(objective.coordinates.encode(model.starts))
        if not np.isfinite(self._data.value):
            raise InputError("the data have no density at the starting values")

    def _at(self, z: Array) -> Point:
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
            active &= np.array([q.kind != "spread" for q in self._objective.model.free])
        return Marginal(self._objective, self._settings, self._of_data(), active)

    def tune(self, search: bool = False) -> None:
        marginal = self._marginal(hold_scatter=True)
        self._values = marginal.best(self._values, search=search)
        marginal.given(self._values)  # which holds them

    def _newton(self, point: Point) -> tuple[Array, float]:
        """The step, with any coordinate that would cross its bound left on it; and its promise."""
        objective, step = self._objective, np.zeros(len(point.z))
        free = ~pinned(objective, point)
        while free.any():
            curvature = point.curvature[np.ix_(free, free)] + 100 * RIDGE * np.eye(free.sum())
            pull = (point.gradient + point.curvature @ np.where(free, 0.0, step))[free]
            step[free] = -cho_solve(cho_factor(curvature), pull)
            inside = np.clip(step, objective.lower - point.z, objective.upper - point.z)
            if not (crossing := inside != step).any():
                break
            first = np.argmin(np.where(crossing, inside / np.where(crossing, step, 1), np.inf))
            step[first], free[first] = inside[first], False
        return step, float(-step @ (point.gradient + point.curvature @ step / 2))

    def drift(self) -> float:
        """How far half the log determinant has moved since the Hessian was found."""
        return float(self._tilt @ (self._data.z - self._anchor))

    def promise(self) -> float:
        return self._newton(self._point())[1]

    def descend(self, steps: int) -> float:
        """Newton's steps, shortened where they overshoot. Returns the fall."""
        objective, fall, last = self._objective, 0.0, None
        for _ in range(steps):
            point = self._point()
            step, promise = self._newton(point)
            if promise < CONVERGED / 10:
                break
            if last is not None and promise > last / 3:  # the curvature is too poor for Newton
                return fall + self._learn(point)
            self._near = self._hessian is not None and promise + fall < NEAR
            share, last = min(1.0, REACH / abs(step).max()), promise
            for _ in range(8):
                z = snap(point.z + share * step, objective.lower, objective.upper)
                trial = self._at(z)
                gain = point.value - objective.penalised(trial).value - self._tilt @ (z - point.z)
                if gain > 0.1 * share * promise:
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

        def tilted(z: Array) -> Point:
            self._data = self._at(z)
            point = self._point()
            return point._replace(value=point.value + self._tilt @ (z - start.z))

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
        for rows, after, own in objective.gradients(z):
            if own is None:
                here = after(0.0)
                own = np.array([after(move) - here for move in np.diag(steps[rows])])
                own = own / steps[rows, None]
            hessian[np.ix_(rows, rows)] += (own + own.T) / 2
        active = np.ix_(*[np.flatnonzero(~pinned(objective, self._point()))] * 2)
        scores = self._data.curvature[active]
        scores = scores + (10 * RIDGE + 1e-12 * scores.trace()) * np.eye(len(scores))
        ratios, vectors = eigh(np.nan_to_num(hessian[active]), scores)
        self._hessian, vectors = np.diag(np.diag(self._data.curvature)), scores @ vectors
        self._hessian[active] = vectors * np.maximum(ratios, FLOOR) @ vectors.T
        self._correct_spreads()

    def _correct_spreads(self) -> None:
        """Fitted effects absorb some scatter, so average the spreads' scores over their error."""
        objective, model = self._objective, self._objective.model
        random = np.array([q.name in model.coefficients for q in model.free])
        if not random.any():
            return
        covariance, block = np.zeros(self._hessian.shape), np.ix_(random, random)
        covariance[block] = np.linalg.inv(self._point().curvature[block])
        shift = np.zeros(len(random))
        if np.vdot(covariance, self._hessian) > NOTICEABLE * sum(s.size for s in model.sources):
            for rows, after, information in objective.gradients(self._data.z):
                if information is None:
                    values, vectors = np.linalg.eigh(covariance[np.ix_(rows, rows)])
                    own, here = values > 1e-14, after(0.0)
                    for move in (vectors[:, own] * np.sqrt(values[own])).T / 10:
                        shift[rows] += 50 * (after(move) + after(-move) - 2 * here)
        self._anchor = self._data.z
        self._tilt = np.nan_to_num(shift) * [q.kind == "spread" for q in model.free]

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
        lost = dict(zip(names, np.sum(inverse * penalty, axis=1), strict=True))
        degrees = [
            len(each.coefficients)
            - sum(lost.get(n, 0) for n in (*each.coefficients, *each.centres))
            for each in objective.model.random
        ]
        converged = steady and self.promise() < (CUSP if point.informed else 10 * CONVERGED)
        optimum = Optimum(point, point.curvature, pinned(objective, point), converged)
        return Integrated(marginal, optimum, nll, covariance, np.maximum(degrees, 0).tolist())
