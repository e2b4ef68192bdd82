"""A rough search over any awkward parameters, and a descent from its best valleys."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.errors import InputError
from analysis.fitting.optimising.finishing import FINE, ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point, minimise, newton_step
from analysis.parameters import Array

TRUSTED_FALL = 3.0  # a rough profile takes a smaller predicted fall on trust
CONTENDER = 3.0  # a valley of a rough profile this close to the best is followed down too
MOST_RIVALS = 5
MOST_BEYOND = 8  # points of a rough profile between the last try and a bound
FLAT = 4.0  # a rough profile is flat where it is this close to its lowest
HOPELESS = 15.0  # it goes on past the last try only while it is this close
HALVINGS = 2  # of the steps of a rough profile, where it is flat


class Forecast(NamedTuple):
    value: float
    z: Array


def explore(objective: Objective, start: Point) -> Point:
    """The best point from rough profiles over each parameter that declares values to try."""
    space = objective.coordinates
    if not np.isfinite(start.value):
        values = ", ".join(f"{k} = {v:.4g}" for k, v in objective.values(start.z).items())
        raise InputError(f"the data have no density at the starting values ({values})")
    if not any(q.tries for q in space.parameters):
        return minimise(objective, start, objective.lower, objective.upper, FINE)
    # A phase is free from the start. The others are held until their turn comes, so one with
    # a single value to try is held until the end.
    held = np.array([bool(q.tries) and q.kind != "phase" for q in space.parameters])
    first = minimise(objective, start, *_limits(objective, start.z, held), ROUGH)
    leader, rivals = Forecast(first.value, first.z), []
    for j in sorted(range(len(held)), key=lambda j: held[j]):
        if len(space.parameters[j].tries) > 1:
            held[j] = True
            leader, *others = _search(objective, leader, j, held)
            rivals += others
            held[j] = False
    rivals = sorted((r for r in rivals if r.value < leader.value + CONTENDER), key=_value)
    points = [objective(forecast.z) for forecast in (leader, *rivals[:MOST_RIVALS])]
    best = min(
        (minimise(objective, p, objective.lower, objective.upper, FINE) for p in points), key=_value
    )
    return _turn_idle_phases(objective, best)


def _turn_idle_phases(objective: Objective, point: Point) -> Point:
    """With no amplitude a phase has no gradient, so a descent can stop at the wrong one."""
    space = objective.coordinates
    for j, q in enumerate(space.parameters):
        if not (q.circular and q.is_idle(objective.values(point.z))):
            continue
        found = [point]
        for target in _targets(objective, point.z, j):
            z = point.z.copy()
            z[j] = target
            found.append(minimise(objective, objective(z), objective.lower, objective.upper, FINE))
        point = min(found, key=_value)
    return point


def _limits(objective: Objective, z: Array, held: Array) -> tuple[Array, Array]:
    return np.where(held, z, objective.lower), np.where(held, z, objective.upper)


def _value(point: Point | Forecast) -> float:
    return point.value


def _targets(objective: Objective, z: Array, j: int) -> list[float]:
    """Coordinate j at each of its parameter's tries. Those of a phase are turns from z."""
    space = objective.coordinates
    q, values = space.parameters[j], objective.values(z)
    tries = np.add(q.tries, values[q.name] if q.kind == "phase" else 0.0)
    return [space.encode(values | {q.name: value})[j] for value in tries]


def _grid(objective: Objective, z: Array, j: int) -> list[float]:
    """Coordinate j's targets, carried on to its bounds in steps of about the same size."""
    space, targets = objective.coordinates, sorted(_targets(objective, z, j))
    step = np.ptp(targets) / (len(targets) - 1) or 1.0
    for end, bound in ((targets[0], space.lower[j]), (targets[-1], space.upper[j])):
        if np.isfinite(bound):
            count = min(np.ceil(abs(bound - end) / step), MOST_BEYOND)
            targets += np.linspace(end, bound, int(count) + 1)[1:].tolist()
    return sorted(set(targets))


def _search(objective: Objective, origin: Forecast, j: int, held: Array) -> list[Forecast]:
    """The valleys along coordinate j, lowest first.

    Where its profile is flat, they depend on the others that are held, so the ends of those
    are tried too.
    """
    space = objective.coordinates
    profile = _profile(objective, origin, j, held)
    valleys = _valleys(profile, space.parameters[j].circular)
    is_flat = np.median([p.value for p in profile]) < min(map(_value, profile)) + FLAT
    for i in np.flatnonzero(held & is_flat).tolist():
        if i != j and len(space.parameters[i].tries) > 1 and space.parameters[j].kind != "phase":
            grid = _grid(objective, origin.z, i)
            for end in (grid[0], grid[-1]):
                moved = _moved(objective, origin, i, end, held, np.inf)
                valleys += _valleys(_profile(objective, moved, j, held), False)
    return sorted(valleys, key=_value)


def _profile(objective: Objective, origin: Forecast, j: int, held: Array) -> list[Forecast]:
    """A rough profile over the whole range of coordinate j, in order, and finer where flat."""
    q = objective.coordinates.parameters[j]
    tried, targets = _targets(objective, origin.z, j), _grid(objective, origin.z, j)
    below = [t for t in reversed(targets) if t < origin.z[j] - 1e-6]
    above = [t for t in targets if t > origin.z[j] + 1e-6]
    profile = [origin]

    def add(start: Forecast, target: float) -> Forecast:
        to_beat = min(map(_value, profile)) + CONTENDER
        profile.append(_moved(objective, start, j, target, held, to_beat))
        return profile[-1]

    for side in (below, above):
        neighbour = origin
        for target in side:
            if target in tried or neighbour.value < min(map(_value, profile)) + HOPELESS:
                neighbour = add(origin if q.circular else neighbour, target)
    # A parameter with only two tries has too few valleys to hide one between them.
    for _ in range(HALVINGS if len(q.tries) > 2 else 0):
        level = min(map(_value, profile)) + FLAT
        for a, b in pairwise(sorted(profile, key=lambda forecast: forecast.z[j])):
            if max(a.value, b.value) < level:
                add(min(a, b, key=_value), (a.z[j] + b.z[j]) / 2)
    return sorted(profile, key=lambda forecast: forecast.z[j])


def _valleys(profile: list[Forecast], circular: bool) -> list[Forecast]:
    heights = np.pad([p.value for p in profile], 1, mode="wrap" if circular else "maximum")
    lowest = (heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:])
    return [profile[i] for i in np.flatnonzero(lowest)]


def _moved(
    objective: Objective, start: Forecast, j: int, target: float, held: Array, to_beat: float
) -> Forecast:
    z = start.z.copy()
    z[j] = target
    return _forecast(objective, z, held, to_beat)


def _forecast(objective: Objective, z: Array, held: Array, to_beat: float) -> Forecast:
    """Where a descent from z would end, from as few evaluations as will tell."""
    point, limits = objective(z), _limits(objective, z, held)
    for _ in range(8):
        z, fall = newton_step(point, point.curvature + np.eye(len(z)), *limits)
        if fall < TRUSTED_FALL or point.value - 3 * fall > to_beat:
            return Forecast(point.value - fall, z)
        trial = objective(z)
        if trial.value > point.value:
            point = minimise(objective, point, *limits, ROUGH, rounds=1, iterations=8)
            break
        point = trial
    return Forecast(point.value, point.z)
