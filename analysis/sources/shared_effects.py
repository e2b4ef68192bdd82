"""Normal effects on length that some rows share, integrated out exactly.

The rows fall into independent blocks, such as regions or seasons. A block's residuals r are normal
with covariance V = D + Z S² Z′, where D holds the rows' own variances, Z marks each row's level
of each effect, and S holds the effects' standard deviations. With M = I + S Z′D⁻¹Z S::

    e = M⁻¹ S Z′D⁻¹r        the predicted effects (BLUPs), over their standard deviations
    V⁻¹r = D⁻¹(r − Z S e)
    |V| = |D| |M|

The order of M is the number of levels in a block, however many rows it has.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.parameters import Floats, Integers, Traced


class Solution(NamedTuple):
    """The terms of the module's equations. Any axis of blocks comes first."""

    sd: Floats  # the diagonal of S
    information: Floats  # Z′D⁻¹Z
    score: Floats  # Z′D⁻¹r
    inverse: Floats  # M⁻¹
    log_determinant: Floats  # log |M|
    standardised: Floats  # e
    precision: Floats  # D⁻¹, in the shape of the rows
    solved: Floats  # V⁻¹r, likewise


class Design:
    """Which rows share which effects. The rows may be laid out in any shape.

    Args:
        block: Of each row, numbered from zero.
        levels: For each effect, each row's level, numbered from zero within its block.
        count: The observations in each row; zero for padding.
    """

    def __init__(self, block: Integers, levels: Sequence[Integers], count: Floats) -> None:
        self.block, self.count = block, count
        self.observations = np.bincount(block.ravel(), count.ravel())  # in each block
        widths = [int(level.max(initial=0)) + 1 for level in levels]
        self.effect = np.repeat(np.arange(len(levels)), widths)  # of each column of Z
        self.offsets = np.cumsum([0, *widths[:-1]])  # each effect's first column
        columns = [level + offset for level, offset in zip(levels, self.offsets, strict=True)]
        # Each row's flat positions in an array of blocks by columns, and by pairs of columns.
        self.shape = len(self.observations), sum(widths)
        self.cells = block * sum(widths) + np.array(columns)
        self.pairs = np.concatenate(self.cells[:, None] * sum(widths) + columns)

    def _totals(self, values: Floats, positions: Integers, shape: tuple[int, ...]) -> Traced:
        """Add each observation's value to all its ``positions`` in an array of this shape."""
        weights = self.count * values
        if len(positions) > 1:
            weights = weights[None].repeat(len(positions), axis=0)
        return np.bincount(positions.ravel(), weights.ravel(), math.prod(shape)).reshape(shape)

    def solve(self, residual: Floats, variance: Floats, spreads: Sequence[float]) -> Solution:
        sd, precision = np.array(spreads)[self.effect], 1 / variance
        information = self._totals(precision, self.pairs, (*self.shape, len(sd)))
        score = self._totals(precision * residual, self.cells, self.shape)
        if len(sd) == 1:  # M is a number, and this is far quicker
            matrix = 1 + sd**2 * information
            inverse, log_determinant = 1 / matrix, np.log(matrix[:, 0, 0])
        else:
            matrix = np.eye(len(sd)) + sd[:, None] * sd * information
            inverse, log_determinant = np.linalg.inv(matrix), np.linalg.slogdet(matrix)[1]
        standardised = np.vecdot(inverse, (sd * score)[:, None])
        solved = precision * (residual - _by_row(sd * standardised, self.cells))
        terms = information, score, inverse, log_determinant, standardised, precision, solved
        return Solution(sd, *terms)

    def draw(self, spreads: Sequence[float], rng: np.random.Generator) -> Floats:
        """Each row's sum of new effects."""
        return _by_row(np.array(spreads)[self.effect] * rng.normal(size=self.shape), self.cells)


def _by_row(values: Floats, positions: Integers) -> Floats:
    """The sum of the values at each row's ``positions``."""
    return reduce(np.add, values.take(positions))


@hand_differentiated
def shared_log_density(
    residual: Floats, variance: Floats, design: Design, *spreads: float
) -> tuple[Floats, PullBack]:
    """Each observation's part of its block's −(r′V⁻¹r + log |V| + n log 2π) / 2.

    The parts, and their derivatives, are right only when summed over a block with its counts.
    """
    solution = design.solve(residual, variance, spreads)
    sd, information, score, inverse, log_determinant, standardised, precision, solved = solution

    def pull_back(weights: Floats) -> list[Traced]:
        covariance = sd[:, None] * sd * inverse  # of the effects, given the data
        diagonal = precision - precision**2 * _by_row(covariance, design.pairs)  # of V⁻¹
        remaining = score - np.vecdot(information, (sd * standardised)[:, None])  # Z′V⁻¹r
        by_sd = remaining * standardised - np.vecdot(information * inverse, sd)
        by_spread = np.add.reduceat(by_sd.T, design.offsets) / design.observations
        by_spreads = weights * by_spread.take(design.block, axis=1)
        return [weights * -solved, weights * 0.5 * (solved**2 - diagonal), None, *by_spreads]

    shared = (log_determinant / design.observations).take(design.block)
    return -0.5 * (np.log(variance) + residual * solved + shared) - HALF_LOG_2PI, pull_back
