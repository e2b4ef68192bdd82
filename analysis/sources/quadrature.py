"""One integral for each of many fish, all at once (Appendix 4, equation 15).

Each fish starts with a seven-point Gauss–Hermite rule placed on the peak of its integrand.
``refine`` searches for other peaks and long tails, measures each rule's error against a finer
one, and gives the fish that need it a trapezoidal rule that is dense at the peak and thins
out, as sinh, towards the ends. Nodes are laid out in panels of seven, a column each, so that
fish with different rules are still evaluated together.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.parameters import Array
from analysis.sources.peaks import NEGLIGIBLE, Integrand, LogIntegrand, climb, scan

PANEL = 7
TOP_LEVEL = 8  # a fish at level j has 2**j panels
TOLERANCE = 0.002  # on the error in the sum of the log integrals
COARSE = 0.2  # enough beside the error of Laplace's approximation
# Errors that cancel in the sum still ripple it, and so disturb the Hessian. Their root sum of
# squares is held to a tolerance this many times tighter.
RIPPLE = 4.0
BLOCK = 3600  # panels evaluated together: few enough to stay in the processor's cache
STRETCH = 4.0  # widths from the peak at which the trapezoidal nodes begin to spread out

_NODES, _WEIGHTS = (column[:, None] for column in np.polynomial.hermite_e.hermegauss(PANEL))
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_FLANK = np.array([3, 4.5, 6, 7, 8.5, 11, 15, 22])[:, None]


# Freeing one large block teaches glibc's allocator to keep memory between evaluations. Otherwise
# it returns each temporary to the system, and page faults take a third of a fit's time.
np.empty(3_000_000)


class Nodes(NamedTuple):
    """The rules of some fish. A fish's panels are adjacent, from its entry in ``first``."""

    y: Array
    log_weight: Array
    fish: Array  # of each panel
    first: Array

    def sum_panels(self, values: Array) -> Array:
        """Totals for each fish, over the last axis."""
        if len(self.first) == len(self.fish):
            return values
        return np.add.reduceat(values, self.first, axis=-1)

    def integrate(self, log_integrand: Array) -> tuple[Array, Array]:
        """Each fish's log integral, and the share of it that each node holds."""
        terms = log_integrand + self.log_weight
        panels = np.diff(self.first, append=len(self.fish))
        top = np.maximum.reduceat(terms.max(axis=0), self.first)
        shares = np.exp(terms - np.repeat(top, panels))
        total = self.sum_panels(shares.sum(axis=0))
        return top + np.log(total), shares / np.repeat(total, panels)

    def scored(
        self, log_integrand: Array, pull_back: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Each fish's log integral and its derivatives, from what ``differentiate`` returns."""
        log_integral, shares = self.integrate(log_integrand)
        return log_integral, self.sum_panels(pull_back(shares))

    def join_panels(self, log_sums: Array, derivatives: Array) -> tuple[Array, Array]:
        """The same, from the log of each panel's weighted sum and its derivatives."""
        if len(self.first) == len(self.fish):
            return log_sums, derivatives
        return self._replace(log_weight=0.0).scored(log_sums[None], derivatives.__mul__)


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
            peaks = climb(integrand.log_g, fish, self.centre[fish], self.width[fish])
            self.centre[fish], self.width[fish] = peaks
        self._survey(integrand, np.flatnonzero(self.watched))

    def blocks(self, fish: Array = None, extra_levels: int = 0) -> Iterator[Nodes]:
        """The nodes of the given fish, or of all, in order, a block at a time."""
        fish = np.arange(len(self.centre)) if fish is None else fish
        panels = 2 ** (self.level[fish] + extra_levels)
        running = np.cumsum(panels)
        count = -(-running[-1] // BLOCK)
        cuts = np.searchsorted(running, running[-1] * np.arange(1, count) / count)
        for start, stop in pairwise(sorted({0, *cuts.tolist(), len(fish)})):
            yield self._nodes(fish[start:stop], panels[start:stop])

    def _nodes(self, fish: Array, panels: Array) -> Nodes:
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

    def _integrals(self, log_g: LogIntegrand, fish: Array, extra_levels: int = 0) -> Array:
        blocks = self.blocks(fish, extra_levels)
        return np.concatenate([b.integrate(log_g(b.y, b.fish))[0] for b in blocks])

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

    def _survey(self, integrand: Integrand, fish: Array) -> None:
        """Scan the integrands: move to the highest peak, and reach over all that counts."""
        for block in _blocks(fish, BLOCK // 6):
            # A higher peak narrows the range that can count, so a second scan is a finer one.
            if len(moved := self._survey_block(integrand, block)):
                self._survey_block(integrand, moved)

    def _survey_block(self, integrand: Integrand, fish: Array) -> Array:
        """Returns the fish that had a higher peak than the one known."""
        grid, values, peaks = scan(integrand, fish, self.centre[fish], self.width[fish])
        order = np.lexsort((-peaks.height, peaks.column))
        highest = order[np.unique(peaks.column[order], return_index=True)[1]]
        centre = self.centre[fish] = peaks.centre[highest]
        width = self.width[fish] = peaks.width[highest]
        floor = peaks.height[highest] - NEGLIGIBLE
        offset = peaks.centre - centre[peaks.column]
        other = (peaks.height > floor[peaks.column]) & (abs(offset) > 2 * peaks.width)
        column, offset, other_width = peaks.column[other], offset[other], peaks.width[other]
        self.several_peaks[fish] = np.isin(np.arange(len(fish)), column)
        self.watched[fish] |= self.several_peaks[fish] | (highest >= len(fish))

        for side, sign in enumerate((-1, 1)):
            flank = integrand.log_g(centre + sign * width * _FLANK, fish) > floor
            near = width * np.where(flank[:-1], _FLANK[1:], _FLANK[0]).max(axis=0)
            distance = sign * (grid - centre)
            far = np.where((values > floor) & (distance > near), distance + grid[1] - grid[0], near)
            extent = far.max(axis=0)
            np.maximum.at(extent, column, sign * offset + 6 * other_width)
            self.reach[side, fish] = sign * extent / width

        # The rule against which errors are measured must have a node on every peak.
        span = np.diff(np.arcsinh(self.reach[:, fish[column]] / STRETCH), axis=0)[0]
        nodes = span * np.hypot(STRETCH * width[column], offset) / other_width
        level = np.ceil(np.log2(np.maximum(nodes / (4 * PANEL), 1))).astype(int)
        np.maximum.at(self.level, fish[column], np.minimum(level, TOP_LEVEL))
        return fish[highest >= len(fish)]


@lru_cache(maxsize=8)
def _unit_rules(counts: bytes, reaches: bytes) -> tuple[Array, Array]:
    """Nodes and log weights about peaks of unit width. They seldom change between evaluations."""
    panels = np.frombuffer(counts, np.int64)
    size = np.repeat(panels, panels)
    z, log_weight = (np.tile(own, len(size)) for own in (_NODES, _LOG_WEIGHTS))
    fine, reach = np.flatnonzero(size > 1), np.frombuffer(reaches).reshape(2, -1)
    low, high = np.repeat(np.arcsinh(reach / STRETCH), panels[panels > 1], axis=1)
    gap, first = (high - low) / (PANEL * size[fine]), np.cumsum(panels) - panels
    position = PANEL * (fine - np.repeat(first, panels)[fine]) + np.arange(PANEL)[:, None]
    t = low + gap * (position + 0.5)
    z[:, fine], log_weight[:, fine] = STRETCH * np.sinh(t), np.log(STRETCH * gap * np.cosh(t))
    return z, log_weight


def _blocks(fish: Array, size: int) -> list[Array]:
    return np.array_split(fish, -(-len(fish) // size)) if len(fish) else []


def _size(error: Array) -> float:
    return float(max(abs(error.sum()), RIPPLE * np.sqrt(np.square(error).sum())))


def _worst(error: Array, tolerance: float) -> Array:
    """The fewest fish, worst first, without whose errors the rest are well within tolerance."""
    if _size(error) <= tolerance:
        return np.array([], dtype=int)
    order = np.argsort(abs(error))
    size = np.maximum(abs(np.cumsum(error[order])), RIPPLE * np.sqrt(np.cumsum(error[order] ** 2)))
    return np.sort(order[np.argmax(size > 0.7 * tolerance) :])
