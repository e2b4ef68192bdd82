"""A growth rate that follows a yearly series, such as temperature or abundance."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import autograd.numpy as anp
import numpy as np

from analysis.curves.base import NOMINAL, RATE
from analysis.curves.trends.base import Trend
from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Parameter, Traced, Values


class Covariate(Trend):
    """k(t) = ``k`` exp(``effect`` (z − mean z)), where z is the value for that calendar year.

    Before and after the series, z is taken to be at its mean.

    Args:
        series: The value for each year, with no year missing: a mapping, a pandas Series, or
            pairs of year and value.

    >>> warmth = Covariate({2000: 14.0, 2001: 16.0})
    >>> round(float(warmth.rate(2001.5, {"k": 0.3, "effect": 0.1})), 3)
    0.332
    """

    def __init__(self, series: Mapping[int, float] | Sequence[Sequence[float]]) -> None:
        pairs = series.items() if hasattr(series, "items") else series
        try:
            self.years, self.values = np.array(sorted(map(tuple, pairs)), dtype=float).T
        except (TypeError, ValueError):
            raise InputError("a covariate gives a number for each of two or more years") from None
        bad = self.years[~np.isfinite(self.values) | (self.years % 1 != 0)]
        if len(bad):
            raise InputError(f"the covariate needs whole years and numbers, unlike at {bad[0]:g}")
        for year, later in pairwise(self.years):
            if later != year + 1:
                fault = f"two values for {year:g}" if year == later else f"none for {year + 1:g}"
                raise InputError(f"the covariate needs one value for each year, and has {fault}")
        if not np.ptp(self.values):
            raise InputError("the covariate never changes, so its effect cannot be seen")
        self.centred = np.pad(self.values - self.values.mean(), 1)
        self.parameters = self.propose(NOMINAL.mu_inf, NOMINAL.k)

    def settings(self) -> dict[str, Any]:
        return {"series": np.column_stack([self.years, self.values]).tolist()}

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        unit = 1 / float(self.values.std())
        effect = Parameter("effect", 0.0, -3 * unit, 3 * unit, step=unit / 5)
        return RATE.starting_at(k), effect

    def for_dates(self, first: float, last: float) -> "Covariate":
        if last < self.years[0] or first >= self.years[-1] + 1:
            raise InputError(self._describe_spans(first, last))
        return self

    def _findings_between(self, first: float, last: float) -> list[Finding]:
        if self.years[0] <= first and last < self.years[-1] + 1:
            return []
        text = f"{self._describe_spans(first, last)}; the other years were given its mean."
        return [warning("trend", text)]

    def _describe_spans(self, first: float, last: float) -> str:
        return (
            f"The covariate runs from {self.years[0]:g} to {self.years[-1]:g}, and the fish grew "
            f"from about {np.floor(first):g} to {np.floor(last):g}"
        )

    def position(self, t: Traced) -> Integers:
        """Each date's place in ``centred``, which has a zero at either end."""
        return np.clip(np.nan_to_num(t - self.years[0] + 1), 0, len(self.years) + 1).astype(int)

    def rate(self, t: Traced, p: Values) -> Traced:
        return p["k"] * anp.exp(p["effect"] * self.centred[self.position(t)])

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        return p["k"] * (_elapsed(end, p["effect"], self) - _elapsed(start, p["effect"], self))


@hand_differentiated
def _elapsed(t: Traced, effect: Traced, covariate: Covariate) -> tuple[Traced, PullBack]:
    """The integral of exp(effect × z), from the year before the series."""
    place = covariate.position(t)
    part = t - (covariate.years[0] - 1 + place)

    def accumulated(yearly: Floats) -> Floats:
        return (np.cumsum(yearly) - yearly)[place] + yearly[place] * part

    speed = np.exp(effect * covariate.centred)
    return accumulated(speed), lambda weights: [
        weights * speed[place],
        weights * accumulated(speed * covariate.centred),
    ]
