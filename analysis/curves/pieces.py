"""A function with many coefficients, and its integral, at a cost that hardly grows with them."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.differentiable import PullBack, hand_differentiated
from analysis.parameters import Floats, Traced, Values


class Pieces:
    """A function whose logarithm is linear between its ``edges``, and beyond them.

    Within a piece, g(t) = height exp(slope (t − origin)).

    Args:
        names: Of the coefficients.
        starts: What each coefficient (columns) adds to the log at the start of each piece (rows).
            The first piece runs back from the first edge, and the last on from the last.
        slopes: Likewise, to the slope of the log.
    """

    def __init__(
        self, edges: ArrayLike, names: Sequence[str], starts: Floats, slopes: Floats
    ) -> None:
        self.edges, self._names = np.asarray(edges, dtype=float), names
        self._starts, self._slopes = starts, slopes
        self.origins = np.append(self.edges[0], self.edges)
        self._last: tuple[tuple[float, ...], tuple[Floats, ...]] = (), ()  # the latest ``table``

    @classmethod
    def through(
        cls, edges: ArrayLike, names: Sequence[str], design: Floats, beyond: ArrayLike = 0.0
    ) -> Self:
        """With no jumps. The ``design`` has a row for each edge, and ``beyond`` the outer slope."""
        slopes = np.pad(np.diff(design, axis=0) / np.diff(edges)[:, None], ((1, 1), (0, 0)))
        slopes[[0, -1]] = beyond
        return cls(edges, names, np.vstack([design[0], design]), slopes)

    def at(self, t: Traced, p: Values) -> Traced:
        return _evaluate(t, self, False, *(p[name] for name in self._names))

    def integral(self, t: Traced, p: Values) -> Traced:
        """From the first edge."""
        return _evaluate(t, self, True, *(p[name] for name in self._names))

    def table(self, coefficients: tuple[float, ...]) -> tuple[Floats, ...]:
        """The area before each piece, its height, the slope of its log; and their gradients."""
        known, table = self._last
        if known != coefficients:
            heights, slopes = np.exp(self._starts @ coefficients), self._slopes @ coefficients
            slopes[abs(slopes) < 1e-12] = 1e-12  # areas are divided by them
            widths = np.pad(np.diff(self.edges), 1)
            ends, areas = _along(heights, slopes, widths)
            gains = areas[:, None] * self._starts
            gains += _moment(ends, areas, slopes, widths)[:, None] * self._slopes
            gradients = np.vstack([np.cumsum(gains, axis=0) - gains, self._starts, self._slopes])
            table = np.cumsum(areas) - areas, heights, slopes, gradients
            self._last = coefficients, table
        return table


def _along(height: Traced, slope: Traced, since: Traced) -> tuple[Traced, Traced]:
    """The function at the time ``since`` the start of a piece, and its area up to then."""
    gain = height * np.expm1(slope * since)
    return height + gain, gain / slope


def _moment(end: Traced, area: Traced, slope: Traced, since: Traced) -> Traced:
    """The derivative of that area by the slope; its limit where the piece is nearly level."""
    return np.where(abs(slope * since) < 1e-7, area * since / 2, (end * since - area) / slope)


@hand_differentiated
def _evaluate(
    t: Traced, pieces: Pieces, integrated: bool, *values: Traced
) -> tuple[Traced, PullBack]:
    before, heights, slopes, gradients = pieces.table(tuple(map(float, values)))
    piece = np.searchsorted(pieces.edges, t, side="right")
    since, slope = t - pieces.origins.take(piece), slopes.take(piece)
    end, area = _along(heights.take(piece), slope, since)

    def pull_back(weights: Floats) -> list[Traced]:
        # The weights are summed by piece within each column, and only then meet the coefficients.
        columns = np.shape(weights)[-1]
        cells = np.broadcast_to(piece * columns + np.arange(columns), np.shape(weights)).ravel()
        # By the area before the piece (if integrated), by its log height, and by its slope.
        terms = [1, area, _moment(end, area, slope, since)] if integrated else [end, end * since]
        size = len(before) * columns
        sums = [np.bincount(cells, (weights * term).ravel(), size) for term in terms]
        rows = np.concatenate(sums).reshape(-1, columns)
        by_time = weights * (end if integrated else end * slope)
        return [by_time, None, None, *gradients[-len(rows) :].T @ rows]

    return before.take(piece) + area if integrated else end, pull_back


def walk(places: Floats | list[int], degree: int = 0, weights: ArrayLike = 1.0) -> Floats:
    """The design of a random walk: what each step (columns) adds at each place (rows).

    A polynomial of this ``degree`` is taken out, since other parameters stand for it.
    """
    levels, powers = np.tri(len(places), len(places) - 1, -1), np.vander(places, degree + 1)
    root = np.sqrt(np.reshape(weights, (-1, 1)))
    return levels - powers @ np.linalg.lstsq(root * powers, root * levels)[0]
