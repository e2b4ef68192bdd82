"""The posterior, cut into parts that each hold one local optimum.

A valley is the range of a parameter between two maxima of its profile nll, which a chain would
seldom cross. Each is sampled by itself.
"""

from itertools import pairwise, product
from math import prod
from typing import NamedTuple

import numpy as np

from analysis.fitting.diagnosis import SPEEDS
from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import FINE, ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import minimise
from analysis.parameters import Floats, Parameter, base_name

POINTS = 24  # of a profile
RIDGE = 0.5  # in nll, above the valleys on both sides
NEGLIGIBLE = 9.0  # in nll, above the lowest valley
MOST_VALLEYS = 6


class _Valley(NamedTuple):
    bounds: tuple[float, float]
    optimum: dict[str, float]  # of every parameter


def searched(model: Model) -> list[Parameter]:
    """The parameters in which the likelihood may have several optima that matter."""
    return [q for q in model.free if len(q.tries) > 1 and base_name(q.name) not in SPEEDS]


def valleys(model: Model) -> tuple[list[Model], list[str]]:
    """The model within each valley, at its optimum; and the parameters with too many to cut.

    The valleys together cover the whole range of every parameter.
    """
    cuts: dict[str, list[_Valley]] = {}
    uncut = []
    for q in (q for q in searched(model) if np.isfinite(q.upper - q.lower)):
        stretches = _stretches(model, q)
        if len(stretches) * prod(map(len, cuts.values())) > MOST_VALLEYS:
            uncut.append(q.name)
        elif len(stretches) > 1:
            cuts[q.name] = stretches
    parts = []
    for choice in product(*cuts.values()):
        part = model
        for name, (bounds, optimum) in zip(cuts, choice, strict=True):
            moved = {n: optimum[n] for n in optimum if len(cuts) == 1 or _group(n) == _group(name)}
            part = part.at(moved).bounded({name: bounds})
        objective = Objective(part)
        lowest = minimise(objective, objective.start(), objective.lower, objective.upper, FINE)
        parts.append(part.at(objective.values(lowest.z)))
    return parts, uncut


def _group(name: str) -> str:
    return name.removeprefix(base_name(name))


def _stretches(model: Model, q: Parameter) -> list[_Valley]:
    """The valleys along one parameter, from its profile."""
    objective = Objective(model)
    j, origin = objective.coordinates.names.index(q.name), objective.start()
    grid = np.linspace(objective.lower[j], objective.upper[j], POINTS)
    profile = [origin]
    for side in (grid[grid < origin.z[j]][::-1], grid[grid > origin.z[j]]):
        point = origin
        for target in side:
            z, lower, upper = point.z.copy(), objective.lower.copy(), objective.upper.copy()
            z[j] = lower[j] = upper[j] = target
            start = objective(z)
            if np.isfinite(start.value):
                point = minimise(objective, start, lower, upper, ROUGH / 10)
                profile.append(point)
    profile.sort(key=lambda point: point.z[j])
    heights = np.array([point.value for point in profile])
    places = [objective.values(point.z) for point in profile]
    ridges = _ridges(heights)
    bounds = pairwise([q.lower, *(places[i][q.name] for i in ridges), q.upper])
    ends = pairwise([0, *ridges, len(heights) - 1])
    optima = (places[first + np.argmin(heights[first : last + 1])] for first, last in ends)
    return list(map(_Valley, bounds, optima))


def _ridges(heights: Floats) -> list[int]:
    """The positions of the maxima that part the minima worth sampling.

    >>> _ridges(np.array([3, 0, 2, 1.8, 4, 1, 30, 20]))
    [4]
    """
    minima = [int(np.argmin(heights))]
    for i in np.argsort(heights).tolist():
        passes = (heights[min(i, minimum) : max(i, minimum) + 1].max() for minimum in minima)
        if heights[i] < min(heights.min() + NEGLIGIBLE, min(passes) - RIDGE):
            minima.append(i)
    return [a + int(np.argmax(heights[a:b])) for a, b in pairwise(sorted(minima))]
