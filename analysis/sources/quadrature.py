"""One integral for each of many fish, all at once (Appendix 4, equation 15).

Each fish starts with a seven-point Gauss–Hermite rule placed on the peak of its integrand.
``refine`` searches for other peaks and long tails, measures each rule's error against a finer
one, and gives the fish that need it a trapezoidal rule that is dense at the peak and thins
out, as sinh, towards the ends. Nodes are laid out in panels of seven, a column each, so that
fish with different rules are still evaluated together.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from analysis.parameters import Floats, Integers

# The log of an integrand at points y, whose columns belong to the given fish.
LogIntegrand: TypeAlias = Callable[[Floats, Integers], Floats]

PANEL = 7
TOP_LEVEL = 8  # a fish at level j has 2**j panels
TOLERANCE = 0.002  # on the error in the sum of the log integrals
COARSE = 0.2  # enough beside the error of Laplace's approximation
# Errors that cancel in the sum still ripple it, and so disturb the Hessian. Their root sum of
# squares is held to a tolerance this many times tighter.
RIPPLE = 4.0
BLOCK = 3600  # panels evaluated together: few enough to stay in the processor's cache
STRETCH = 4.0  # widths from the peak at which the trapezoidal nodes begin to spread out
NEGLIGIBLE = 17.0  # a drop in the log integrand beyond which nothing counts
DOMAIN = (-25.0, 12.0)  # of y, the log of an age
GRID = 33  # points in a scan
LEAST_BEND = 0.05  # a floor on the second difference, so that a Newton step is not too long

_SIDES = np.array([[-1.0], [0.0], [1.0]])
_NODES, _WEIGHTS = (column[:, None] for column in np.polynomial.hermite_e.hermegauss(PANEL))
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_FLANK = np.array([3, 4.5, 6, 7, 8.5, 11, 15, 22])[:, None]  # widths at which tails are probed

# Freeing one large block teaches glibc's allocator to keep memory between evaluations. Otherwise
# it returns each temporary to the system, and page faults take a third of a fit's time.
np.empty(3_000_000)


class Integrand(NamedTuple):
    """A function to integrate, and two aids to finding all its peaks.

    ``ceiling`` is an upper bound on ``log_g`` that falls away outside the range ``bulk``, and
    shows how far the search must go. ``with_pointer`` gives ``log_g`` and a function that changes
    sign wherever a narrow peak may hide.
    """

    log_g: LogIntegrand
    ceiling: LogIntegrand
    with_pointer: Callable[[Floats, Integers], tuple[Floats, Floats]]
    bulk: tuple[float, float]


class Peaks(NamedTuple):
    column: Integers  # the position of each peak's fish among those scanned
    centre: Floats
    width: Floats
    height: Floats


class Nodes(NamedTuple):
    """The rules of some fish. A fish's panels are adjacent, from its entry in ``first``."""

    y: Floats
    log_weight: float | Floats
    fish: Integers  # of each panel
    first: Integers

    def sum_panels(self, values: Floats) -> Floats:
        """Totals for each fish, over the last axis."""
        if len(self.first) == len(self.fish):
            return values
        return np.add.reduceat(values, self.first, axis=-1)

    def integrate(self, log_integrand: Floats) -> tuple[Floats, Floats]:
        """Each fish's log integral, and the share of it that each node holds."""
        terms = log_integrand + self.log_weight
        panels = np.diff(self.first, append=len(self.fish))
        top = np.maximum.reduceat(terms.max(axis=0), self.first)
        shares = np.exp(terms - np.repeat(top, panels))
        total = self.sum_panels(shares.sum(axis=0))
        return top + np.log(total), shares / np.repeat(total, panels)

    def scored(
        self, log_integrand: Floats, pull_back: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """Each fish's log integral and its derivatives, from what ``differentiate`` returns."""
        log_integral, shares = self.integrate(log_integrand)
        return log_integral, self.sum_panels(pull_back(shares))

    def join_panels(self, log_sums: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        """As ``scored``, from the log of each panel's weighted sum and its derivatives."""
        if len(self.first) == len(self.fish):
            return log_sums, derivatives
        return self._replace(log_weight=0.0).scored(
            log_sums[None], lambda shares: derivatives * shares
        )


class Quadrature:
    """Rules that follow the integrands of ``count`` fish as the parameters change."""

    def __init__(self, count: int) -> None:
        self.centre, self.width = np.full((2, count), np.nan)
        self.level = np.zeros(count, dtype=int)
        self.reach = np.tile([[-6.0], [6.0]], count)  # of the trapezoidal rule, in widths
        self.several_peaks = np.zeros(count, dtype=bool)
        self.watched = np.zeros(count, dtype=bool)  # has ever had a second peak
        self.error = 0.0  # of the summed log integrals, as last measured
        self.tolerance = TOLERANCE

    def follow(self, integrand: Integrand) -> None:
        """Move each rule to its peak by Newton steps from where it was."""
        if np.isnan(self.centre[0]):
            low, high = integrand.bulk
            self.centre[:], self.width[:] = (low + high) / 2, (high - low) / 8
        for fish in _blocks(np.arange(len(self.centre)), 2 * BLOCK):
            peaks = _climb(integrand.log_g, fish, self.centre[fish], self.width[fish])
            self.centre[fish], self.width[fish] = peaks
        self._survey(integrand, np.flatnonzero(self.watched))

    def blocks(self, fish: Integers | None = None, extra_levels: int = 0) -> Iterator[Nodes]:
        """The nodes of the given fish, or of all, in order, a block at a time."""
        fish = np.arange(len(self.centre)) if fish is None else fish
        panels = 2 ** (self.level[fish] + extra_levels)
        running = np.cumsum(panels)
        count = math.ceil(running[-1] / BLOCK)
        cuts = np.searchsorted(running, running[-1] * np.arange(1, count) / count)
        for start, stop in pairwise(sorted({0, *cuts.tolist(), len(fish)})):
            yield self._nodes(fish[start:stop], panels[start:stop])

    def _nodes(self, fish: Integers, panels: Integers) -> Nodes:
        first = np.cumsum(panels) - panels
        if panels.max() == 1:
            width = self.width[fish]
            return Nodes(
                self.centre[fish] + width * _NODES, _LOG_WEIGHTS + np.log(width), fish, first
            )
        owner = np.repeat(fish, panels)
        reach = self.reach.take(fish[panels > 1], axis=1)
        z, log_weight = _unit_rules(panels.astype(np.int64).tobytes(), reach.tobytes())
        width = self.width[owner]
        return Nodes(self.centre[owner] + width * z, log_weight + np.log(width), owner, first)

    def _integrals(self, log_g: LogIntegrand, fish: Integers, extra_levels: int = 0) -> Floats:
        blocks = self.blocks(fish, extra_levels)
        return np.concatenate([nodes.integrate(log_g(nodes.y, nodes.fish))[0] for nodes in blocks])

    def refine(self, integrand: Integrand, least_level: int = 0) -> bool:
        """Add nodes until the error is within ``TOLERANCE``; return whether the sum changed.

        A ``least_level`` below zero settles for a ``COARSE`` one.
        """
        self.tolerance = COARSE if least_level < 0 else TOLERANCE
        everyone, log_g = np.arange(len(self.centre)), integrand.log_g
        before = self._integrals(log_g, everyone)
        self._survey(integrand, everyone)
        self.level = np.maximum(self.level, least_level)
        now, error = np.empty((2, len(everyone)))
        fish = everyone
        while len(fish):
            now[fish] = self._integrals(log_g, fish)
            error[fish] = np.nan_to_num(now[fish] - self._integrals(log_g, fish, extra_levels=2))
            fish = _worst(np.where(self.level < TOP_LEVEL, error, 0.0), self.tolerance)
            self.level[fish] += 1
        self.error = _size(error)
        return _size(now - before) > TOLERANCE / 2

    def _survey(self, integrand: Integrand, fish: Integers) -> None:
        """Scan the integrands: move to the highest peak, and reach over all that counts."""
        for block in _blocks(fish, BLOCK // 6):
            # A higher peak narrows the range that can count, so a second scan is a finer one.
            moved = self._survey_block(integrand, block)
            if len(moved):
                self._survey_block(integrand, moved)

    def _survey_block(self, integrand: Integrand, fish: Integers) -> Integers:
        """Survey some fish, and return those that had a higher peak than the one known."""
        grid, values, peaks = _scan(integrand, fish, self.centre[fish], self.width[fish])
        order = np.lexsort((-peaks.height, peaks.column))
        highest = order[np.unique(peaks.column[order], return_index=True)[1]]
        centre = self.centre[fish] = peaks.centre[highest]
        width = self.width[fish] = peaks.width[highest]
        floor = peaks.height[highest] - NEGLIGIBLE
        offset = peaks.centre - centre[peaks.column]
        lesser = (peaks.height > floor[peaks.column]) & (abs(offset) > 2 * peaks.width)
        column, offset, lesser_width = peaks.column[lesser], offset[lesser], peaks.width[lesser]
        self.several_peaks[fish] = np.isin(np.arange(len(fish)), column)
        self.watched[fish] |= self.several_peaks[fish] | (highest >= len(fish))

        # On each side, reach past the tail, any grid point that counts, and any lesser peak.
        for side, sign in enumerate((-1, 1)):
            flank = integrand.log_g(centre + sign * width * _FLANK, fish) > floor
            near = width * np.where(flank[:-1], _FLANK[1:], _FLANK[0]).max(axis=0)
            distance = sign * (grid - centre)
            far = np.where((values > floor) & (distance > near), distance + grid[1] - grid[0], near)
            extent = far.max(axis=0)
            np.maximum.at(extent, column, sign * offset + 6 * lesser_width)
            self.reach[side, fish] = sign * extent / width

        # The rule against which errors are measured must have a node on every peak.
        span = np.diff(np.arcsinh(self.reach[:, fish[column]] / STRETCH), axis=0)[0]
        nodes = span * np.hypot(STRETCH * width[column], offset) / lesser_width
        level = np.ceil(np.log2(np.maximum(nodes / (4 * PANEL), 1))).astype(int)
        np.maximum.at(self.level, fish[column], np.minimum(level, TOP_LEVEL))
        return fish[highest >= len(fish)]


def _climb(
    log_g: LogIntegrand, fish: Integers, centre: Floats, width: Floats, stride: float | Floats = 0.6
) -> tuple[Floats, Floats]:
    """The peak uphill of each ``centre``, and its width, by Newton steps of at most ``stride``."""
    centre, width, moving = centre.copy(), width.copy(), np.arange(len(fish))
    # Differences are taken one width apart, so a kink does not distort the width.
    # Each of the two moves (centre, log width) has a limit, which shrinks when it turns back.
    limit = np.array([np.full(len(fish), stride), np.full(len(fish), 2.0)])
    here, step, previous = centre, width, None
    for _ in range(40):  # the hottest loop of a fit, so it avoids numpy's slower conveniences
        left, middle, right = log_g(here + step * _SIDES, fish)
        bend = np.fmax(2 * middle - left - right, LEAST_BEND)
        move = np.array([step * (right - left) / (2 * bend), -0.5 * np.log(bend)])
        move[np.isnan(move)] = 0.0
        if previous is not None:
            back = move * previous < 0
            if back.any():
                limit[back] = np.minimum(limit[back], abs(previous[back]) * 0.6)
        move = np.minimum(np.maximum(move, -limit), limit)
        centre[moving] = here = np.minimum(np.maximum(here + move[0], DOMAIN[0]), DOMAIN[1])
        width[moving] = step = np.minimum(np.maximum(step * np.exp(move[1]), 1e-9), 2.0)
        # A fish is done once its centre moves by under 20% of a width, and its width by under 5%.
        still = np.flatnonzero((abs(move[0]) > 0.2 * step) | (abs(move[1]) > 0.05))
        if not len(still):
            break
        moving, fish, here, step = moving[still], fish[still], here[still], step[still]
        limit, previous = limit.take(still, axis=1), move.take(still, axis=1)
    return centre, width


def _scan(
    integrand: Integrand, fish: Integers, centre: Floats, width: Floats
) -> tuple[Floats, Floats, Peaks]:
    """A grid over all that can count, the log integrand on it, and every peak found.

    The known peak of each fish comes first.
    """
    log_g, ceiling, with_pointer, (low, high) = integrand
    height = log_g(centre[None], fish)[0]
    ends = np.array([np.minimum(low, centre), np.maximum(high, centre)])
    stride = (high - low) / 4 * np.array([[-1], [1]])
    while True:  # widen the range until the ceiling is negligible at both ends
        too_high = ceiling(ends, fish) > height - NEGLIGIBLE
        widen = too_high & (ends > DOMAIN[0]) & (ends < DOMAIN[1])
        if not widen.any():
            break
        ends, stride = ends + stride * widen, stride * 1.3
    grid = np.linspace(np.clip(ends[0], *DOMAIN), np.clip(ends[1], *DOMAIN), GRID)
    gap, (values, signs) = grid[1] - grid[0], with_pointer(grid, fish)

    # Candidates are the local maxima on the grid, and the pointer's roots, found by bisection.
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
        top, top_width = _climb(log_g, fish[column], start[new], first_width, gap[column] / 2)
        climbed = Peaks(column, top, top_width, log_g(top[None], fish[column])[0])
        apart = (abs(top - centre[column]) > width[column]) & np.isfinite(climbed.height)
        pairs = zip(peaks, climbed, strict=True)
        peaks = Peaks._make(np.append(known, more[apart]) for known, more in pairs)
    return grid, values, peaks


@lru_cache(maxsize=8)
def _unit_rules(counts: bytes, reaches: bytes) -> tuple[Floats, Floats]:
    """Nodes and log weights about peaks of unit width. The arrays come as bytes, to be cached."""
    panels = np.frombuffer(counts, np.int64)
    size = np.repeat(panels, panels)
    z, log_weight = np.tile(_NODES, len(size)), np.tile(_LOG_WEIGHTS, len(size))
    fine, reach = np.flatnonzero(size > 1), np.frombuffer(reaches).reshape(2, -1)
    low, high = np.repeat(np.arcsinh(reach / STRETCH), panels[panels > 1], axis=1)
    gap, first = (high - low) / (PANEL * size[fine]), np.cumsum(panels) - panels
    position = PANEL * (fine - np.repeat(first, panels)[fine]) + np.arange(PANEL)[:, None]
    t = low + gap * (position + 0.5)
    z[:, fine], log_weight[:, fine] = STRETCH * np.sinh(t), np.log(STRETCH * gap * np.cosh(t))
    return z, log_weight


def _blocks(fish: Integers, size: int) -> list[Integers]:
    return np.array_split(fish, math.ceil(len(fish) / size)) if len(fish) else []


def _size(error: Floats) -> float:
    """The fish's errors as one number, to compare with a tolerance."""
    return float(max(abs(error.sum()), RIPPLE * np.sqrt(np.square(error).sum())))


def _worst(error: Floats, tolerance: float) -> Integers:
    """The fewest fish, worst first, without whose errors the rest are well within tolerance."""
    if _size(error) <= tolerance:
        return np.array([], dtype=int)
    order = np.argsort(abs(error))
    size = np.maximum(abs(np.cumsum(error[order])), RIPPLE * np.sqrt(np.cumsum(error[order] ** 2)))
    return np.sort(order[np.argmax(size > 0.7 * tolerance) :])
