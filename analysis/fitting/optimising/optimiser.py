"""The one optimiser: scipy's SLSQP, in coordinates whitened by an estimate of the curvature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, minimize

from analysis.fitting.optimising.threads import one_thread
from analysis.parameters import Array

REACH = 1.5  # how far any coordinate may move before the curvature is estimated afresh
ON_BOUND = 1e-8


class Point(NamedTuple):
    """The objective at z. ``curvature`` is a cheap, positive semi-definite guess at its Hessian."""

    z: Array
    value: float
    gradient: Array
    curvature: Array


@one_thread()
def minimise(
    objective: Callable[[Array], Point],
    start: Point,
    lower: Array,
    upper: Array,
    tolerance: float,
    rounds: int = 12,
    iterations: int = 30,
) -> Point:
    """The lowest point found within the bounds. Where they are equal, a coordinate is held."""
    best = start
    for _ in range(rounds):
        origin = best
        low, high = np.maximum(lower, origin.z - REACH), np.minimum(upper, origin.z + REACH)
        best, finished = _descend(objective, origin, low, high, tolerance, iterations)
        hemmed_in = ((best.z == low) & (low > lower)) | ((best.z == high) & (high < upper))
        if (finished and not hemmed_in.any()) or origin.value - best.value < tolerance:
            break
    return best


def _descend(
    objective: Callable[[Array], Point],
    origin: Point,
    low: Array,
    high: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Point, bool]:
    free = low < high
    if not free.any():
        return origin, True
    # SLSQP starts from a unit Hessian, so after whitening its first step is already Newton's.
    # The bounds become linear constraints.
    values, vectors = np.linalg.eigh(origin.curvature[np.ix_(free, free)])
    basis = np.zeros((len(free), free.sum()))
    basis[free] = vectors / np.sqrt(abs(values) + 1.0)
    walls = np.vstack([basis[free], -basis[free]])
    room = np.append((origin.z - low)[free], (high - origin.z)[free])
    best = origin

    def whitened(x: Array) -> tuple[float, Array]:
        nonlocal best
        point = objective(snap(origin.z + basis @ x, low, high)) if x.any() else origin
        if not np.isfinite(point.value):
            return 1e10, np.zeros_like(x)
        if point.value < best.value:
            best = point
        return point.value - origin.value, point.gradient @ basis

    result = minimize(
        whitened,
        np.zeros(free.sum()),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: room + walls @ x, "jac": lambda x: walls},
        options={"ftol": tolerance, "maxiter": iterations},
    )
    return best, bool(result.success)


def snap(z: Array, lower: Array, upper: Array) -> Array:
    """z within the bounds, and exactly on any that it all but touches."""
    return np.where(z < lower + ON_BOUND, lower, np.where(z > upper - ON_BOUND, upper, z))


def newton_step(point: Point, hessian: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """The minimum of the local quadratic within the bounds, and the fall that it predicts."""
    free = lower < upper
    z = point.z.copy()
    if not free.any():
        return z, 0.0
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
    root = np.sqrt(np.maximum(abs(values), 1e-2))
    design, target = root[:, None] * vectors.T, -(point.gradient[free] @ vectors) / root
    limits = (
        np.maximum(lower - z, -REACH)[free],
        np.minimum(upper - z, REACH)[free],
    )
    step = lsq_linear(design, target, limits, method="bvls").x
    z[free] += step
    fall = 0.5 * (target @ target - np.sum((design @ step - target) ** 2))
    return snap(z, lower, upper), float(fall)
