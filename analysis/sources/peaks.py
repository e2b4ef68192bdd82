"""Finding the peaks of many one-dimensional integrands at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from analysis.parameters import Array

# The log of an integrand at points y, whose columns belong to the given fish.
LogIntegrand: TypeAlias = Callable[[Array, Array], Array]

NEGLIGIBLE = 17.0  # a drop in the log integrand beyond which nothing counts
DOMAIN = (-25.0, 12.0)
GRID = 33
_SIDES = np.array([[-1.0], [0.0], [1.0]])


class Integrand(NamedTuple):
    """A function to integrate, and two aids to finding all its peaks.

    ``ceiling`` is an upper bound on ``log_g`` that falls away outside the range ``bulk``, and
    shows how far the search must go. ``with_pointer`` gives ``log_g`` and a function that changes
    sign wherever a narrow peak may hide.
    """

    log_g: LogIntegrand
    ceiling: LogIntegrand
    with_pointer: Callable[[Array, Array], tuple[Array, Array]]
    bulk: tuple[float, float]


class Peaks(NamedTuple):
    column: Array  # the position of each peak's fish among those scanned
    centre: Array
    width: Array
    height: Array


def climb(
    log_g: LogIntegrand, fish: Array, centre: Array, width: Array, stride: Array = 0.6
) -> tuple[Array, Array]:
    """The peak uphill of each ``centre``, and its width, by Newton steps of at most ``stride``."""
    centre, width, moving = centre.copy(), width.copy(), np.arange(len(fish))
    # Differences are taken one width apart, so a kink does not distort the width.
    # Each of the two moves (centre, log width) has a limit, which shrinks when it turns back.
    limit = np.array([np.full(len(fish), stride), np.full(len(fish), 2.0)])
    here, step, previous = centre, width, None
    for _ in range(40):  # the hottest loop of a fit, so it avoids numpy's slower conveniences
        left, middle, right = log_g(here + step * _SIDES, fish)
        bend = np.fmax(2 * middle - left - right, 0.05)
        move = np.array([step * (right - left) / (2 * bend), -0.5 * np.log(bend)])
        move[np.isnan(move)] = 0.0
        if previous is not None and (back := move * previous < 0).any():
            limit[back] = np.minimum(limit[back], abs(previous[back]) * 0.6)
        move = np.minimum(np.maximum(move, -limit), limit)
        centre[moving] = here = np.minimum(np.maximum(here + move[0], DOMAIN[0]), DOMAIN[1])
        width[moving] = step = np.minimum(np.maximum(step * np.exp(move[1]), 1e-9), 2.0)
        still = np.flatnonzero((abs(move[0]) > 0.2 * step) | (abs(move[1]) > 0.05))
        if not len(still):
            break
        moving, fish, here, step = moving[still], fish[still], here[still], step[still]
        limit, previous = limit.take(still, axis=1), move.take(still, axis=1)
    return centre, width


def scan(
    integrand: Integrand, fish: Array, centre: Array, width: Array
) -> tuple[Array, Array, Peaks]:
    """A grid over all that can count, the log integrand on it, and every peak found.

    The known peak of each fish comes first.
    """
    log_g, ceiling, with_pointer, (low, high) = integrand
    height = log_g(centre[None], fish)[0]
    ends = np.array([np.minimum(low, centre), np.maximum(high, centre)])
    stride = (high - low) / 4 * np.array([[-1], [1]])
    while (wider := (ceiling(ends, fish) > height - NEGLIGIBLE) & _inside(ends)).any():
        ends, stride = ends + stride * wider, stride * 1.3
    grid = np.linspace(np.clip(ends[0], *DOMAIN), np.clip(ends[1], *DOMAIN), GRID)
    gap, (values, signs) = grid[1] - grid[0], with_pointer(grid, fish)

    rows, columns = np.nonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    before, crossed = np.nonzero(signs[:-1] * signs[1:] < 0)
    root, half = grid[before, crossed], gap[crossed]
    for _ in range(5):
        half = half / 2
        _, (sign,) = with_pointer((root + half)[None], fish[crossed])
        same_side = sign * signs[before, crossed] > 0
        root = root + half * same_side
    start = np.append(grid[rows + 1, columns], root + half / 2)
    column = np.append(columns, crossed)
    new = abs(start - centre[column]) > 2 * width[column]
    peaks = Peaks(np.arange(len(fish)), centre, width, np.nan_to_num(height, nan=-np.inf))
    if new.any():
        column = column[new]
        # Short steps, so as not to leap over a narrow peak.
        first_width = np.minimum(gap / 20, width)[column]
        at, spread = climb(log_g, fish[column], start[new], first_width, gap[column] / 2)
        found = Peaks(column, at, spread, log_g(at[None], fish[column])[0])
        apart = (abs(at - centre[column]) > width[column]) & np.isfinite(found.height)
        peaks = Peaks(
            *(np.append(old, more[apart]) for old, more in zip(peaks, found, strict=True))
        )
    return grid, values, peaks


def _inside(y: Array) -> Array:
    return (y > DOMAIN[0]) & (y < DOMAIN[1])
