"""The end of every search: Newton steps, which also decide whether it converged."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from analysis.fitting.optimising.optimiser import Point, minimise, newton_step
from analysis.parameters import Floats, Mask

ROUGH, FINE = 0.5, 1e-4  # tolerances on the nll
CONVERGED = 1e-3  # the largest fall that a Newton step may predict: about 0.04 standard errors
CUSP = 0.1  # the same, for a surface that has cusps: under half a standard error
SADDLE = -0.05  # curvature below this is no rounding error
# Of any numerical integrals, at each attempt to finish. A stall may come from their ripples.
EFFORTS = (0, 0, 2, 2, 3, 3)


class Surface(ABC):
    """A function to minimise within bounds."""

    lower: Floats
    upper: Floats

    @abstractmethod
    def __call__(self, z: Floats, adapt: bool = True) -> Point:
        """With ``adapt``, any numerical integration may first move to suit z."""

    def refine(self, z: Floats, effort: int = 0) -> bool:
        """Check every numerical integral at z; return whether any had to be improved."""
        return False

    def limits(self, z: Floats, held: Mask) -> tuple[Floats, Floats]:
        """The bounds, closed in to z for the coordinates that are ``held``."""
        return np.where(held, z, self.lower), np.where(held, z, self.upper)


class Optimum(NamedTuple):
    point: Point
    hessian: Floats
    on_bound: Mask
    converged: bool


def settle(objective: Surface, point: Point, effort: int = 0) -> Point:
    """Descend until the numerical integrals pass their check at the lowest point."""
    for _ in range(5):
        if not objective.refine(point.z, effort):
            break
        checked = objective(point.z)
        point = minimise(objective, checked, objective.lower, objective.upper, FINE)
        if checked.value - point.value < 0.01:  # too short a move to need another check
            break
    return objective(point.z)


def is_near_minimum(objective: Surface, point: Point) -> bool:
    """A quick check, on the estimated curvature, for when only the estimates are wanted."""
    curvature = point.curvature + np.eye(len(point.z))
    return newton_step(point, curvature, objective.lower, objective.upper)[1] < 10 * CONVERGED


def polish(objective: Surface, point: Point) -> Optimum:
    """Finish with Newton steps on the true Hessian, which also decide whether it converged."""
    for attempt, effort in enumerate(EFFORTS, 1):
        point = settle(objective, point, effort)
        on_bound = pinned(objective, point)
        hessian = _hessian(objective, point, ~on_bound)
        lower, upper = objective.limits(point.z, on_bound)
        target, fall = newton_step(point, hessian, lower, upper)
        values, vectors = np.linalg.eigh(hessian)
        saddle = len(values) > 0 and values[0] < SADDLE
        converged = fall < CONVERGED and not saddle
        blocked = _meets_bound(point, target, lower, upper)
        if attempt == len(EFFORTS) or (converged and not blocked):
            break
        if point.informed and attempt == 2 and not converged:
            # Laplace's integral has small cusps, at which only the information gives a curvature.
            fall = newton_step(point, point.curvature, lower, upper)[1]
            return Optimum(point, point.curvature, on_bound, fall < CUSP)
        downhill = vectors[:, 0] if saddle else None
        start = _next_start(objective, point, target, downhill, lower, upper)
        start = start._replace(curvature=hessian, informed=False)
        point = minimise(objective, start, objective.lower, objective.upper, FINE / 100, rounds=4)
    if converged and fall > 1e-9:
        # The last step is too short to change the Hessian.
        last = objective(target)
        if last.value < point.value + FINE and not blocked:
            point = last
    return Optimum(point, hessian, on_bound, converged)


def _next_start(
    objective: Surface,
    point: Point,
    target: Floats,
    downhill: Floats | None,
    lower: Floats,
    upper: Floats,
) -> Point:
    """The lowest of the point, Newton's ``target``, and steps each way off any saddle.

    The point itself is kept only if all the others are clearly worse.
    """
    trials = [objective(target)]
    if downhill is not None:
        ways = [point.z + size * downhill for size in (-0.3, -0.03, 0.03, 0.3)]
        trials += [objective(np.clip(z, lower, upper)) for z in ways]
    lowest = min(reversed(trials), key=lambda trial: trial.value)
    return point if point.value + FINE < lowest.value else lowest


def pinned(objective: Surface, point: Point) -> Mask:
    """The coordinates that sit on a bound and are not being pulled off it."""
    pull = point.gradient / np.sqrt(1 + np.diag(point.curvature))
    on_lower, on_upper = point.z == objective.lower, point.z == objective.upper
    return (on_lower & (pull > -1e-3)) | (on_upper & (pull < 1e-3))


def _meets_bound(point: Point, target: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether a step to ``target`` puts on a bound some coordinate that is not yet there."""
    return bool((((target == lower) | (target == upper)) & (target != point.z)).any())


def _hessian(objective: Surface, point: Point, active: Mask) -> Floats:
    """Differences of the exact gradient in the ``active`` coordinates; the guess in the rest.

    Any nodes are held still, so ``point`` must be the last one evaluated.
    """
    hessian = np.diag(np.diag(point.curvature))
    for j in np.flatnonzero(active):
        step = max(1e-5 / np.sqrt(1 + point.curvature[j, j]), 100 * np.spacing(abs(point.z[j])))
        z = point.z.copy()
        z[j] += step if z[j] + step < objective.upper[j] else -step
        change = objective(z, adapt=False).gradient - point.gradient
        hessian[j, active] = change[active] / (z[j] - point.z[j])
    return (hessian + hessian.T) / 2
