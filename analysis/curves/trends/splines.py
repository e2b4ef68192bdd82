"""Splines for k(t), in place of logistic steps (Appendix 8)."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.interpolate import BSpline

from analysis.curves.trends.base import KnottedTrend
from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Floats, Traced, Values


class _Spline(KnottedTrend):
    """A trend whose first and last knots are, by default, the ends of the data."""

    fewest_knots = 2
    _shape: dict[str, Any]  # the settings of this kind of spline

    @abstractmethod
    def basis(self, t: Traced) -> Sequence[Traced]:
        """Each b_i at the dates."""

    @abstractmethod
    def integrated_basis(self, t: Traced) -> Sequence[Traced]:
        """An antiderivative of each b_i."""

    @property
    def smoothing(self) -> float:
        return float(np.diff(self.knots).max()) / 2

    def for_dates(self, first: float, last: float) -> Self:
        if self._knots is not None:
            return self
        knots = np.linspace(first, last, self.count).tolist()
        return type(self)(knots, allow_negative=self.allow_negative, **self._shape)

    def settings(self) -> dict[str, Any]:
        return super().settings() | self._shape

    def rate(self, t: Traced, p: Values) -> Traced:
        return _weighted_sum([p[name] for name in self.levels], self.basis(t))

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        levels = [p[name] for name in self.levels]
        return _antiderivative(end, self, *levels) - _antiderivative(start, self, *levels)


def _weighted_sum(levels: Sequence[Traced], terms: Sequence[Floats]) -> Traced:
    return sum(level * term for level, term in zip(levels, terms, strict=True))


@hand_differentiated
def _antiderivative(t: Traced, spline: _Spline, *levels: Traced) -> tuple[Traced, PullBack]:
    areas = spline.integrated_basis(t)

    def pull_back(weights: Floats) -> list[Traced]:
        by_time = weights * _weighted_sum(levels, spline.basis(t))
        return [by_time, None, *(weights * area for area in areas)]

    return _weighted_sum(levels, areas), pull_back


class BSplineTrend(_Spline):
    """k(t) as a polynomial spline, held constant outside its first and last knots.

    k(t) = Σ κ_i B_i(t), where the B_i are the B-splines of this degree on the knots.

    Args:
        knots: Their dates, or how many to spread evenly over the data; the ends count.
        degree: 1 for straight lines between the knots, up to 3 for cubics.
        allow_negative: Let a κ go below zero, so long as k(t) does not.
    """

    def __init__(
        self, knots: int | Sequence[float], degree: int = 3, *, allow_negative: bool = False
    ) -> None:
        if degree not in (1, 2, 3):
            raise InputError("the degree of a spline is 1, 2 or 3")
        self.degree, self.extra_levels, self._shape = degree, degree - 1, {"degree": degree}
        super().__init__(knots, allow_negative)

    @cached_property
    def _splines(self) -> tuple[BSpline, BSpline]:
        knots = np.pad(self.knots, self.degree, mode="edge")
        spline = BSpline(knots, np.eye(len(self.levels)), self.degree)
        return spline, spline.antiderivative()

    def basis(self, t: Traced) -> Traced:
        return np.moveaxis(self._splines[0](np.clip(t, *self.knots[[0, -1]])), -1, 0)

    def integrated_basis(self, t: Traced) -> Traced:
        inside = np.clip(t, *self.knots[[0, -1]])
        areas = np.moveaxis(self._splines[1](inside), -1, 0)
        areas[0] += np.minimum(t - inside, 0)
        areas[-1] += np.maximum(t - inside, 0)
        return areas


class HyperbolicTrend(_Spline):
    """k(t) as straight lines from κ to κ, with their corners rounded by hyperbolas.

    With knots t_i and h(x) = (√(x² + γ²) + x) / 2::

        k(t) = κ_0 + Σ (κ_(i+1) − κ_i) (h(t − t_i) − h(t − t_(i+1))) / (t_(i+1) − t_i)

    This is equation 5 of Appendix 8 with level ends, without which k(t) could not stay positive.

    Args:
        knots: Their dates, or how many to spread evenly over the data; the ends count.
        gamma: The years over which a corner is rounded; by default a quarter of the mean gap.
        allow_negative: Let a κ go below zero, so long as k(t) does not.
    """

    def __init__(
        self,
        knots: int | Sequence[float],
        gamma: float | None = None,
        *,
        allow_negative: bool = False,
    ) -> None:
        if gamma is not None and not 0 < gamma < np.inf:
            raise InputError(f"gamma is a time above zero, not {gamma:g}")
        super().__init__(knots, allow_negative)
        usual = None if self._knots is None else float(np.diff(self._knots).mean()) / 4
        self.gamma: Any = gamma or usual
        self._shape = {"gamma": self.gamma}

    def _hinges(self, t: Traced) -> tuple[Traced, Traced]:
        """For each knot, the time x since it, and h(x)."""
        x = np.moveaxis(np.subtract.outer(t, self.knots), -1, 0)
        return x, (np.hypot(x, self.gamma) + x) / 2

    def _differenced(self, hinges: Traced, whole: Traced) -> list[Traced]:
        ramps = [(hinges[i] - hinges[i + 1]) / gap for i, gap in enumerate(np.diff(self.knots))]
        return [earlier - later for earlier, later in pairwise([whole, *ramps, 0.0])]

    def basis(self, t: Traced) -> list[Traced]:
        return self._differenced(self._hinges(t)[1], 1.0)

    def integrated_basis(self, t: Traced) -> list[Traced]:
        x, h = self._hinges(t)
        return self._differenced(x * h / 2 + self.gamma**2 * np.arcsinh(x / self.gamma) / 4, x[0])
