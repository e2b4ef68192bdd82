"""The posterior cut at its ridges, which a chain would seldom cross."""

from itertools import pairwise, product
from math import prod

import numpy as np

from analysis.fitting.diagnosis import SPEEDS
from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import FINE, ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import minimise
from analysis.parameters import Array, Parameter, base_name

POINTS = 24  # of a profile
RIDGE = 0.5  # in nll, above the valleys on both sides
NEGLIGIBLE = 9.0  # in nll, above the lowest valley
MOST_VALLEYS = 6


def valleys(model: Model) -> tuple[list[Model], list[str]]:
    """The model, bounded to each valley and started at its foot; and what was too rugged to cut.

    The valleys together cover the whole range of every parameter.
    """
    searched = [q for q in model.free if len(q.tries) > 1 and base_name(q.name) not in SPEEDS]
    cuts: dict[str, list[tuple[tuple[float, float], dict[str, float]]]] = {}
    left = []
    for q in (q for q in searched if np.isfinite(q.upper - q.lower)):
        stretches = _stretches(model, q)
        if len(stretches) * prod(map(len, cuts.values())) > MOST_VALLEYS:
            left.append(q.name)
        elif len(stretches) > 1:
            cuts[q.name] = stretches
    found = []
    for choice in product(*cuts.values()):
        own = model
        for name, (ends, foot) in zip(cuts, choice, strict=True):
            moved = {n: v for n, v in foot.items() if len(cuts) == 1 or _together(n, name)}
            own = own.at(moved).bounded({name: ends})
        objective = Objective(own)
        lowest = minimise(objective, objective.start(), objective.lower, objective.upper, FINE)
        found.append(own.at(objective.values(lowest.z)))
    return found, left


def _together(name: str, other: str) -> bool:
    """Whether two parameters are of one group."""
    return name.removeprefix(base_name(name)) == other.removeprefix(base_name(other))


def _stretches(model: Model, q: Parameter) -> list[tuple[tuple[float, float], dict[str, float]]]:
    """The ends of each valley along one parameter, and the values at its lowest point."""
    objective = Objective(model)
    j, origin = objective.coordinates.names.index(q.name), objective.start()
    grid = np.linspace(objective.lower[j], objective.upper[j], POINTS)
    profile = [origin]
    for side in (grid[grid < origin.z[j]][::-1], grid[grid > origin.z[j]]):
        point = origin
        for target in side:
            z, lower, upper = (own.copy() for own in (point.z, objective.lower, objective.upper))
            z[j] = lower[j] = upper[j] = target
            if np.isfinite((start := objective(z)).value):
                profile.append(point := minimise(objective, start, lower, upper, ROUGH / 10))
    profile.sort(key=lambda point: point.z[j])
    heights = np.array([point.value for point in profile])
    places = [objective.values(point.z) for point in profile]
    found = []
    for first, last in pairwise([0, *_ridges(heights), len(heights) - 1]):
        ends = (
            places[first][q.name] if first else q.lower,
            places[last][q.name] if last < len(heights) - 1 else q.upper,
        )
        found.append((ends, places[first + np.argmin(heights[first : last + 1])]))
    return found


def _ridges(heights: Array) -> list[int]:
    """
    >>> _ridges(np.array([3, 0, 2, 1.8, 4, 1, 30, 20]))
    [4]
    """
    feet = [int(np.argmin(heights))]
    for i in np.argsort(heights).tolist():
        passes = (heights[min(i, foot) : max(i, foot) + 1].max() for foot in feet)
        if heights[i] < min(heights.min() + NEGLIGIBLE, min(passes) - RIDGE):
            feet.append(i)
    return [a + int(np.argmax(heights[a:b])) for a, b in pairwise(sorted(feet))]
