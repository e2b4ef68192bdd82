"""Sets of equal rows, so that what they have in common is worked out once."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from autograd import make_vjp
from numpy.typing import NDArray

from analysis.differentiable import PullBack, hand_differentiated
from analysis.parameters import Floats, Integers, Traced, Values


class Alike(NamedTuple):
    """The ``first`` row of each set, in order, and ``which`` set each row is in."""

    first: Integers
    which: Integers

    @classmethod
    def by(cls, keys: Iterable[NDArray]) -> Self:
        """The rows that agree in every key. NaN equals NaN.

        >>> Alike.by([np.array([7, 5, 7, 7]), np.array([1.0, 1.0, 1.0, np.nan])])
        Alike(first=array([0, 1, 3]), which=array([0, 1, 0, 2]))
        """
        first_key, *others = keys
        which = pd.factorize(first_key, use_na_sentinel=False)[0]
        for key in others:
            if (key != key[:1]).any():
                codes, values = pd.factorize(key, use_na_sentinel=False)
                which = pd.factorize(which * len(values) + codes)[0]
        # Sets are numbered in order of appearance, so the highest number yet rises at each new one.
        return cls(np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1)), which)

    def totals(self, values: Floats) -> Floats:
        """The sum over each set."""
        return np.bincount(self.which, values, len(self.first)).astype(float)

    def counted(self, table: pd.DataFrame, counts: Floats) -> pd.DataFrame:
        """A row for each set, with its total ``count``."""
        return table.iloc[self.first].assign(count=self.totals(counts))

    def once(self, formula: Callable[[Values], Traced], arguments: Mapping[str, Traced]) -> Traced:
        """An elementwise formula, for arguments that have a column for each row.

        The ``formula`` is given only the ``first`` columns. Its value and its derivatives are then
        copied to the rest of each set, so the columns of one set must be equal.
        """
        if len(self.first) == len(self.which):
            return formula(arguments)
        return _once(self, formula, list(arguments), *arguments.values())


@hand_differentiated
def _once(
    alike: Alike, formula: Callable[[Values], Traced], names: list[str], *arguments: Traced
) -> tuple[Floats, PullBack]:
    """The arguments and the value have a row for each age, and a column for each fish."""
    shape = np.broadcast_shapes(alike.which.shape, *map(np.shape, arguments))
    firsts = tuple(np.broadcast_to(argument, shape)[..., alike.first] for argument in arguments)
    slopes_of, value = make_vjp(lambda boxes: formula(dict(zip(names, boxes, strict=True))))(firsts)

    def pull_back(weights: Floats) -> list[Traced]:
        # Each element depends only on its own arguments, so weights of one give all the slopes.
        slopes = slopes_of(np.ones(value.shape))
        constants = [None] * 3  # for alike, formula and names
        return [*constants, *(weights * slope.take(alike.which, -1) for slope in slopes)]

    return value.take(alike.which, -1), pull_back
