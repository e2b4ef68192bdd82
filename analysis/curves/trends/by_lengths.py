"""A trend whose parameters are lengths, which the data bear on directly (Appendix 8)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.curves.base import NOMINAL
from analysis.curves.trends.base import KnottedTrend, Trend
from analysis.differentiable import PullBack, hand_differentiated, plain_values
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values


class ByLengths(Trend):
    """The same k(t), set by the mean lengths ``length0``, ``length1``, ... of fish of one age.

    The lengths are those of the von Bertalanffy curve without its season. On each date d,
    length = μ∞ (1 − exp(−∫k)), where the integral runs from d − ``age`` + ``a0`` to d.

    Args:
        trend: A logistic or spline trend with fixed knots.
        age: One that the data hold plenty of. With tags alone, it is in years past ``a0``.
        dates: One for each κ of the trend; by default spread evenly over the data.
    """

    also_reads = ("a0",)

    def __init__(self, trend: KnottedTrend, age: float, dates: Sequence[float] = ()) -> None:
        if not isinstance(trend, KnottedTrend) or getattr(trend, "estimate_knots", False):
            raise InputError("ByLengths takes a logistic or spline trend with fixed knots")
        if not age > 0:
            raise InputError("the lengths must be at an age above zero")
        if len(dates) and not len(dates) == len(set(dates)) == len(trend.levels):
            raise InputError(f"this trend needs {len(trend.levels)} different dates")
        self.trend, self.age, self.dates = trend, float(age), np.array(dates, dtype=float)
        self.parameters = self.propose(NOMINAL.mu_inf, NOMINAL.k)

    def settings(self) -> dict[str, Any]:
        return {"trend": self.trend, "age": self.age, "dates": self.dates.tolist()}

    def for_dates(self, first: float, last: float) -> "ByLengths":
        dates = self.dates if len(self.dates) else np.linspace(first, last, len(self.parameters))
        return ByLengths(self.trend.for_dates(first, last), self.age, dates)  # type: ignore[arg-type]

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        length = float(mu_inf * -np.expm1(-k * self.age))
        limits, count = (length / 50, 10 * mu_inf), len(self.trend.levels)
        return tuple(Parameter(f"length{i}", length, *limits, "positive") for i in range(count))

    def levels_at(self, p: Values) -> dict[str, Traced]:
        """The κ that give these lengths: a linear system in −log(1 − length/μ∞)."""
        if not len(self.dates):
            raise InputError("only a fit can choose the dates of the lengths; give them")
        values, levels = plain_values(p), self.trend.levels
        lengths = np.array([values[length.name] for length in self.parameters])
        mu_inf, born = values["mu_inf"], self.dates - self.age + values.get("a0", 0.0)
        units = dict(zip(levels, np.eye(len(levels))[:, :, None], strict=True))
        inverse = np.linalg.inv(self.trend.integral(born, self.dates, units).T)
        kappas = inverse @ -np.log1p(-lengths / mu_inf)
        by_length = inverse / (mu_inf - lengths)
        by_a0 = inverse @ self.trend.rate(born, dict(zip(levels, kappas, strict=True)))
        slopes = np.column_stack([by_length, by_length @ lengths / -mu_inf, by_a0])
        inputs = [p[length.name] for length in self.parameters] + [p["mu_inf"], p.get("a0", 0.0)]
        rows = zip(levels, kappas, slopes, strict=True)
        return {name: _with_slopes(kappa, row, *inputs) for name, kappa, row in rows}

    def rate(self, t: Traced, p: Values) -> Traced:
        return self.trend.rate(t, self.levels_at(p))

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        return self.trend.integral(start, end, self.levels_at(p))

    def is_positive(self, p: Values) -> bool:
        return self.trend.is_positive(self.levels_at(plain_values(p)))


@hand_differentiated
def _with_slopes(value: float, slopes: Floats, *inputs: Traced) -> tuple[float, PullBack]:
    """The value, with these derivatives by the inputs."""
    return value, lambda weights: [None, None, *(weights * slope for slope in slopes)]
