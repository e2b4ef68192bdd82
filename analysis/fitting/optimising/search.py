"""The search among local optima.

``explore`` makes a rough profile of each parameter that declares values to try, and descends from
its best points. ``local_optima`` compares quite different starts, as length samples need.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import FINE, ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point, minimise, newton_step
from analysis.parameters import Floats, Mask, within_half_a_year

TRUSTED_FALL = 3.0  # a rough profile takes a smaller predicted fall on trust
CONTENDER = 3.0  # a local minimum of a rough profile this close to the best is optimised too
MOST_RIVALS = 5
MOST_BEYOND = 8  # points of a rough profile between the last try and a bound
FLAT = 4.0  # a rough profile is flat where it is this close to its lowest
HOPELESS = 15.0  # it goes on past the last try only while it is this close
HALVINGS = 2  # of the steps of a rough profile, where it is flat
RIVAL = 6.0  # in nll; the likelihood is too rough to rule out an optimum so near the best
STRIDE, MOST_STRIDES = 3, 15  # steps between two looks at a descent


class Forecast(NamedTuple):
    """Where a descent is predicted to end, and its value there."""

    value: float
    z: Floats


def explore(objective: Objective, start: Point) -> Point:
    """The best point from rough profiles over each parameter that declares values to try."""
    space = objective.coordinates
    if not np.isfinite(start.value):
        starts = objective.values(start.z)
        values = ", ".join(f"{name} = {value:.4g}" for name, value in starts.items())
        raise InputError(f"the data have no density at the starting values ({values})")
    if not any(parameter.tries for parameter in space.parameters):
        return _descend(objective, start)
    held = _held_at_first(objective)
    first = minimise(objective, start, *objective.limits(start.z, held), ROUGH)
    leader, rivals = Forecast(first.value, first.z), []
    for j in sorted(range(len(held)), key=lambda j: held[j]):
        if len(space.parameters[j].tries) > 1:
            held[j] = True
            leader, *runners_up = _search(objective, leader, j, held)
            rivals += runners_up
            held[j] = False
    rivals = [rival for rival in rivals if rival.value < leader.value + CONTENDER]
    rivals.sort(key=_value)
    points = [objective(forecast.z) for forecast in (leader, *rivals[:MOST_RIVALS])]
    best = min((_descend(objective, point) for point in points), key=_value)
    return _turn_idle_phases(objective, best)


def _held_at_first(objective: Objective) -> Mask:
    """A parameter with values to try is held until its turn comes, unless it is a phase.

    So one with a single value to try is held until the final descent.
    """
    free = objective.model.free
    return np.array([bool(parameter.tries) and parameter.kind != "phase" for parameter in free])


def _descend(objective: Objective, start: Point) -> Point:
    return minimise(objective, start, objective.lower, objective.upper, FINE)


def _turn_idle_phases(objective: Objective, point: Point) -> Point:
    """With no amplitude a phase has no gradient, so a descent can stop at the wrong one."""
    space = objective.coordinates
    for j, parameter in enumerate(space.parameters):
        if not (parameter.circular and parameter.is_idle(objective.values(point.z))):
            continue
        ends = [point]
        for target in _targets(objective, point.z, j):
            z = point.z.copy()
            z[j] = target
            ends.append(_descend(objective, objective(z)))
        point = min(ends, key=_value)
    return point


def _value(point: Point | Forecast) -> float:
    return point.value


def _targets(objective: Objective, z: Floats, j: int) -> list[float]:
    """Coordinate j at each of its parameter's tries. Those of a phase are turns from z."""
    space = objective.coordinates
    parameter, values = space.parameters[j], objective.values(z)
    tries = np.add(parameter.tries, values[parameter.name] if parameter.kind == "phase" else 0.0)
    return [space.encode(values | {parameter.name: value})[j] for value in tries]


def _grid(objective: Objective, z: Floats, j: int) -> list[float]:
    """Coordinate j's targets, carried on to its bounds in steps of about the same size."""
    space, targets = objective.coordinates, sorted(_targets(objective, z, j))
    step = np.ptp(targets) / (len(targets) - 1) or 1.0
    for end, bound in ((targets[0], space.lower[j]), (targets[-1], space.upper[j])):
        if np.isfinite(bound):
            count = min(np.ceil(abs(bound - end) / step), MOST_BEYOND)
            targets += np.linspace(end, bound, int(count) + 1)[1:].tolist()
    return sorted(set(targets))


def _search(objective: Objective, origin: Forecast, j: int, held: Mask) -> list[Forecast]:
    """The local minima along coordinate j, lowest first.

    Where its profile is flat, they depend on the other held coordinates, so the profile is
    repeated at both ends of each of those.
    """
    space = objective.coordinates
    profile = _profile(objective, origin, j, held)
    minima = _minima(profile, space.parameters[j].circular)
    is_flat = np.median(list(map(_value, profile))) < min(map(_value, profile)) + FLAT
    for i in np.flatnonzero(held & is_flat).tolist():
        if i != j and len(space.parameters[i].tries) > 1 and space.parameters[j].kind != "phase":
            grid = _grid(objective, origin.z, i)
            for end in (grid[0], grid[-1]):
                moved = _moved(objective, origin, i, end, held, np.inf)
                minima += _minima(_profile(objective, moved, j, held), False)
    return sorted(minima, key=_value)


def _profile(objective: Objective, origin: Forecast, j: int, held: Mask) -> list[Forecast]:
    """A rough profile over the whole range of coordinate j, in order, and finer where flat."""
    parameter = objective.coordinates.parameters[j]
    tried, targets = _targets(objective, origin.z, j), _grid(objective, origin.z, j)
    below = [target for target in reversed(targets) if target < origin.z[j] - 1e-6]
    above = [target for target in targets if target > origin.z[j] + 1e-6]
    profile = [origin]

    def add(start: Forecast, target: float) -> Forecast:
        to_beat = min(map(_value, profile)) + CONTENDER
        profile.append(_moved(objective, start, j, target, held, to_beat))
        return profile[-1]

    for side in (below, above):
        neighbour = origin
        for target in side:
            if target in tried or neighbour.value < min(map(_value, profile)) + HOPELESS:
                neighbour = add(origin if parameter.circular else neighbour, target)
    # A parameter with only two tries has too few local minima to hide one between them.
    for _ in range(HALVINGS if len(parameter.tries) > 2 else 0):
        level = min(map(_value, profile)) + FLAT
        for left, right in pairwise(sorted(profile, key=lambda forecast: forecast.z[j])):
            if max(left.value, right.value) < level:
                add(min(left, right, key=_value), (left.z[j] + right.z[j]) / 2)
    return sorted(profile, key=lambda forecast: forecast.z[j])


def _minima(profile: list[Forecast], circular: bool) -> list[Forecast]:
    heights = np.pad(list(map(_value, profile)), 1, mode="wrap" if circular else "maximum")
    lowest = (heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:])
    return [profile[i] for i in np.flatnonzero(lowest)]


def _moved(
    objective: Objective, start: Forecast, j: int, target: float, held: Mask, to_beat: float
) -> Forecast:
    """Where a descent would end with coordinate j at the target, from few evaluations."""
    z = start.z.copy()
    z[j] = target
    point, limits = objective(z), objective.limits(z, held)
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


class LocalOptimum(NamedTuple):
    nll: float
    model: Model


# Trial curves may overflow, or not grow. They then match no other.
@np.errstate(all="ignore")
def local_optima(models: Sequence[Model]) -> list[LocalOptimum]:
    """The distinct optima that are nearly as good as the best; that one first.

    The best is also tried with its cohorts born four months earlier and later.
    """
    optima: list[LocalOptimum] = []

    def descend_from(model: Model) -> None:
        if optimum := _descent(model, optima):
            optima.append(optimum)
            optima.sort(key=lambda optimum: optimum.nll)

    for model in models:
        descend_from(model)
    if optima and "a0" not in optima[0].model.fixed:
        best = optima[0].model
        for shift in (-1 / 3, 1 / 3):
            descend_from(best.at({"a0": best.starts["a0"] + shift}))
    distinct: list[LocalOptimum] = []
    for nll, end in optima:
        if nll < optima[0].nll + RIVAL and not any(alike(end, kept.model) for kept in distinct):
            distinct.append(LocalOptimum(nll, end))
    return distinct


def _descent(model: Model, known: Sequence[LocalOptimum]) -> LocalOptimum | None:
    """None if it nears a ``known`` optimum, or falls too slowly to rival the first of those."""
    objective = Objective(model)
    point, lowest = objective.start(), known[0].nll if known else np.inf
    limits = objective.limits(point.z, _held_at_first(objective))
    for _ in range(MOST_STRIDES):
        before = point.value
        if not np.isfinite(before):
            return None
        point = minimise(objective, point, *limits, 0.02, rounds=1, iterations=STRIDE)
        gain, there = before - point.value, objective.model_at(point)
        is_known = any(nll < point.value + 0.5 and alike(there, end) for nll, end in known)
        if is_known or point.value - 3 * gain > lowest + RIVAL:
            return None
        # With no amplitude a phase cannot move, but half a year on the amplitude can.
        phases = (parameter for parameter in there.free if parameter.circular)
        turned = {phase.name: phase.start + 0.5 for phase in phases if phase.is_idle(there.starts)}
        if turned and gain > 0.01:
            point = objective(objective.coordinates.encode(there.starts | turned))
        elif gain < 0.1:
            break
    return LocalOptimum(point.value, there)


@np.errstate(all="ignore")
def alike(first: Model, second: Model) -> bool:
    """Whether their cohorts are born within 3 months, and their young grow at rates within 15%."""
    sources = first.sources
    date = next((source.dates.mean() for source in sources if source.dates is not None), 0.0)
    lengths = np.quantile(np.concatenate([source.lengths for source in sources]), [0.1, 0.4])
    speeds = []
    for curve, p in (first.curve, first.starts), (second.curve, second.starts):
        reached = np.minimum(lengths / curve.asymptote(p), 0.9)
        later = curve(curve.age_at(reached, date, p) + 1, date + 1, p)
        speeds.append(curve.asymptote(p) * np.sum(later - reached))
    apart = within_half_a_year(first.starts["a0"] - second.starts["a0"])
    return bool(abs(np.log(speeds[0] / speeds[1])) < 0.15 and abs(apart) < 0.25)
