"""Random effects of years and cohorts on the asymptote."""

import math
from functools import cached_property
from typing import Any, Literal, Self

import autograd.numpy as anp
import numpy as np

from analysis.curves.base import Lives
from analysis.curves.pieces import Pieces
from analysis.curves.trends.base import Trend
from analysis.curves.trends.smooth import MOST_YEARS, AboutATrend, by_birth
from analysis.differentiable import difference, product, stacked
from analysis.effects import ON_ASYMPTOTE
from analysis.errors import InputError
from analysis.parameters import Floats, Mask, Traced, Values

NO_GROWTH = 1e-12  # added to a divisor that is zero at birth


class AsymptoteEffects(AboutATrend):
    """Years or cohorts with a higher or lower asymptote. The rate is ``k`` or the ``trend``.

    The cohort c has the asymptote L∞ exp(e_c) for life. In the year y every fish grows towards
    L∞(t) = L∞ exp(e_y), so that l′ = k(t) (L∞(t) − l). Its length is then the usual one, with L∞
    replaced by a mean over its life::

        ∫ L∞(s) w(s) ds / ∫ w(s) ds,    w(s) = k(s) exp(−∫ k, from s until now)

    Any other curve is scaled by that same mean. The effects, such as ``year_inf_1980`` or
    ``cohort_inf_1980``, are normal with the spread ``tau_year_inf`` or ``tau_cohort_inf``.

    Args:
        by: ``year`` or ``cohort``.
        trend: Any other, to act as well, such as ``YearEffects()`` for effects on k too.
        correlated: Whether each effect is like the last.
        years: By default, those in which the fish grew.
        birthday: For cohorts, its time of year. By default, that of the data.
    """

    _moves_asymptote = True

    def __init__(
        self,
        by: Literal["year", "cohort"],
        trend: Trend | None = None,
        correlated: bool = False,
        years: list[int] | None = None,
        birthday: float | None = None,
    ) -> None:
        if by not in ("year", "cohort"):
            raise InputError(f"effects on the asymptote are by year or by cohort, not by {by!r}")
        self.by, self.birthday, self._label = by, birthday, by + ON_ASYMPTOTE
        super().__init__(trend, correlated, years)
        self.needs_births = by == "cohort" or bool(trend and trend.needs_births)
        self.also_reads = ("a0",) if by == "cohort" else trend.also_reads if trend else ()

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"by": self.by, "birthday": self.birthday}

    def for_lives(self, lives: Lives) -> Self:
        birthday = lives.birthday if self.birthday is None else self.birthday
        placed = super().for_lives(lives)._changed(birthday=birthday)
        if self.years or self.by == "year":
            return placed
        # A cohort with no effect would pass for the typical one, so even the oldest needs its own.
        oldest = max(sketch.ages.max() for sketch in lives.sketches())
        first, last = math.floor(min(map(np.min, lives.dates)) - oldest), placed.years[-1]
        first = max(min(first, placed.years[0]), last - MOST_YEARS + 1)
        return placed._changed(years=range(first, last + 1))

    def speaks_for(self, t: Floats) -> Mask:
        known = super().speaks_for(t)
        if self.by == "cohort":
            return known
        return known & (self.years[0] <= t) & (t < self.years[-1] + 1)

    def _on_asymptote(self, start: Traced, end: Traced, p: Values) -> Traced:
        if self.by == "cohort":
            factor = self._factors.at(difference(start, p.get("a0", 0.0)), p)
        else:
            factor = self._mean_over_years(start, end, p)
        if self.trend and self.trend._moves_asymptote:
            return product(factor, self.trend._on_asymptote(start, end, p))
        return factor

    @cached_property
    def _factors(self) -> Pieces:
        return by_birth(self._yearly, self.years, self.birthday)

    def _mean_over_years(self, start: Traced, end: Traced, p: Values) -> Traced:
        """With D(s) = exp(−∫ k from s to the end), a year weighs D(its last day) − D(its first)."""
        grown = self.integral(start, end, p)
        axes = [1] * max(np.ndim(grown) - 1, 0)  # between those of the years and of the fish
        new_years = np.reshape([*self.years, self.years[-1] + 1.0], (-1, *axes, 1))
        lived = anp.minimum(anp.maximum(new_years, start), end)
        decay = anp.exp(self.integral(start, lived, p) - grown)
        # Summed by parts: each 1 January has the last year's excess, less the next year's.
        excess = anp.expm1(stacked(*(p[name] for name in self._yearly.coefficients)))
        steps = np.diff(np.eye(len(new_years)))
        falls = anp.reshape(anp.dot(steps, excess), (len(new_years), *axes, -1))
        factor = 1 + anp.sum(falls * decay, axis=0) / (NO_GROWTH - anp.expm1(-grown))
        return factor if np.ndim(grown) else factor[0]
