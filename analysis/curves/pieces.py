"""A broken line with many coefficients, and its integral, at a cost that hardly grows with them."""

from collections.abc import Sequence

import numpy as np
from autograd.tracer import getval

from analysis.differentiable import PullBack, hand_differentiated
from analysis.parameters import Array, Values


class Pieces:
    """A function that is straight between its ``edges``, and level beyond them.

    Args:
        names: Of the coefficients.
        left: What each coefficient (columns) adds at the start of each piece (rows), counting
            the two outer pieces. Likewise ``right``, at its end.
        log: Whether they add to the logarithm.
    """

    def __init__(
        self, edges: Array, names: Sequence[str], left: Array, right: Array, log: bool = True
    ) -> None:
        self.edges, self._names = np.asarray(edges, dtype=float), names
        self._designs, self._log = np.array([left, right]), log
        self._origins = np.append(self.edges[0], self.edges)
        self._widths = np.pad(np.diff(self.edges), 1)[:, None]
        self._last: tuple[tuple[float, ...], Array] = (), None

    @classmethod
    def through(
        cls, edges: Array, names: Sequence[str], design: Array, log: bool = True
    ) -> "Pieces":
        """With no jumps. The ``design`` has a row for each edge."""
        padded = np.pad(design, ((1, 1), (0, 0)), "edge")
        return cls(edges, names, padded[:-1], padded[1:], log)

    def at(self, t: Array, p: Values) -> Array:
        return _evaluate(t, self, False, *(p[name] for name in self._names))

    def integral(self, t: Array, p: Values) -> Array:
        """From the first edge."""
        return _evaluate(t, self, True, *(p[name] for name in self._names))

    def table(self, coefficients: tuple[float, ...]) -> Array:
        """The area before each piece, its height and its slope; each followed by its gradient."""
        known, table = self._last
        if known != coefficients:
            heights = (self._designs @ np.array(coefficients))[..., None]
            chain = (heights := np.exp(heights)) if self._log else 1.0
            left, right = np.concatenate([heights, chain * self._designs], axis=-1)
            areas = (left + right) / 2 * self._widths
            slopes = (right - left) / np.where(self._widths, self._widths, np.inf)
            table = np.array([np.cumsum(areas, axis=0) - areas, left, slopes])
            self._last = coefficients, table
        return table

    def locate(self, t: Array) -> tuple[Array, Array]:
        piece = np.searchsorted(self.edges, t, side="right")
        return piece, t - self._origins[piece]


@hand_differentiated
def _evaluate(t: Array, pieces: Pieces, integrated: bool, *values: Array) -> tuple[Array, PullBack]:
    table, (piece, since) = pieces.table(tuple(map(float, values))), pieces.locate(getval(t))
    height, slope = table[1, :, 0].take(piece), table[2, :, 0].take(piece)
    line = height + slope * since
    value = table[0, :, 0].take(piece) + (height + line) / 2 * since if integrated else line

    def pull_back(weights: Array) -> list[Array]:
        # The weights are summed by piece within each column, and only then meet the coefficients.
        columns, count = np.shape(weights)[-1], table.shape[1]
        cells = np.broadcast_to(piece * columns + np.arange(columns), np.shape(weights)).ravel()
        powers = [weights, moment := weights * since, *[moment * since / 2] * integrated]
        sums = [np.bincount(cells, own.ravel(), count * columns) for own in powers]
        gradients = table[-len(powers) :, :, 1:].reshape(len(powers) * count, -1)
        by_value = gradients.T @ np.concatenate(sums).reshape(-1, columns)
        return [weights * (line if integrated else slope), None, None, *by_value]

    return value, pull_back


def walk(steps: int) -> Array:
    """The levels that so many steps reach, less their mean: a row for each level."""
    levels = np.tri(steps + 1, steps, -1)
    return levels - levels.mean(axis=0)
