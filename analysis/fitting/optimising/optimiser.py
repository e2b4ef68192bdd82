"""The one optimiser: scipy's SLSQP, whitened by the curvature; or scoring, where that is known."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, minimize

from analysis.fitting.optimising.threads import one_thread
from analysis.parameters import Floats

REACH = 1.5  # how far any coordinate may move before the curvature is estimated afresh
ON_BOUND = 1e-8


class Point(NamedTuple):
    """The objective at z. ``curvature`` is a cheap, positive semi-definite guess at its Hessian."""

    z: Floats
    value: float
    gradient: Floats
    curvature: Floats
    informed: bool = False  # whether that guess is the information, and so as good as any update


@one_thread()
def minimise(
    objective: Callable[[Floats], Point],
    start: Point,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    rounds: int = 12,
    iterations: int = 30,
) -> Point:
    """The lowest point found within the bounds. Where they are equal, a coordinate is held."""
    if start.informed:
        return _score(objective, start, lower, upper, tolerance, min(rounds * iterations, 60))
    best = start
    for _ in range(rounds):
        origin = best
        low, high = np.maximum(lower, origin.z - REACH), np.minimum(upper, origin.z + REACH)
        best, finished = _descend(objective, origin, low, high, tolerance, iterations)
        hemmed_in = ((best.z == low) & (low > lower)) | ((best.z == high) & (high < upper))
        if (finished and not hemmed_in.any()) or origin.value - best.value < tolerance:
            break
    return best


def _score(
    objective: Callable[[Floats], Point],
    point: Point,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    steps: int,
) -> Point:
    """Fisher's scoring, damped after each step that goes too far."""
    damping = 1.0
    for _ in range(steps):
        z, fall = newton_step(point, point.curvature + damping * np.eye(len(lower)), lower, upper)
        if fall < tolerance:
            break
        trial, damping = objective(z), max(damping / 4, 0.1)
        if not trial.value < point.value:
            # Backtrack to the minimum of the parabola through both values and the first slope.
            slope = point.gradient @ (z - point.z)
            share = np.clip(-slope / (2 * (trial.value - point.value - slope)), 0.1, 0.5)
            trial, damping = objective(point.z + share * (z - point.z)), 32 * damping
        point = min(point, trial, key=attrgetter("value"))
    return point


def _descend(
    objective: Callable[[Floats], Point],
    origin: Point,
    low: Floats,
    high: Floats,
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

    def whitened(x: Floats) -> tuple[float, Floats]:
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


def snap(z: Floats, lower: Floats, upper: Floats) -> Floats:
    """z within the bounds, and exactly on any that it all but touches."""
    return np.where(z < lower + ON_BOUND, lower, np.where(z > upper - ON_BOUND, upper, z))


def newton_step(
    point: Point, hessian: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, float]:
    """The minimum of the local quadratic within the bounds, and the fall that it predicts."""
    free = lower < upper
    z = point.z.copy()
    if not free.any():
        return z, 0.0
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
    # Floor the Hessian's eigenvalues, and pose the step as bounded least squares.
    root = np.sqrt(np.maximum(abs(values), 1e-2))
    design, target = root[:, None] * vectors.T, -(point.gradient[free] @ vectors) / root
    limits = np.maximum(lower - z, -REACH)[free], np.minimum(upper - z, REACH)[free]
    step = vectors @ (target / root)
    if not ((limits[0] <= step) & (step <= limits[1])).all():
        step = lsq_linear(design, target, limits, method="bvls").x
    z[free] += step
    fall = 0.5 * (target @ target - np.sum((design @ step - target) ** 2))
    return snap(z, lower, upper), float(fall)
