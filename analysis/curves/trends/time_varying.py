"""Any curve, in an environment that changes its rate (Appendix 8)."""

from collections.abc import Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from scipy.special import expit, spence

from analysis.curves.base import NOMINAL, Curve, Lives, Sketch
from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.asymptote import AsymptoteEffects
from analysis.curves.trends.base import Trend
from analysis.curves.trends.smooth import CohortEffects
from analysis.curves.vb_log_k import VBLogK
from analysis.differentiable import PullBack, difference, hand_differentiated, product, softplus
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Parameter, Traced, Values


class TimeVarying(Curve):
    """A curve whose rate follows a ``trend``, the same at one date for fish of every age.

    The curve's k x becomes ∫k, from the date t − x to t. For the von Bertalanffy curve,
    l′ = (L∞ − l) k(t), and so f = 1 − exp(−∫k). In VB log k the trend is the young fish's rate, and
    the rate at age x is k(t) + ``k21`` / (1 + exp(−β (x − α))). For a season, wrap this in
    ``Seasonal``.

    Args:
        curve: One with a rate ``k``, or ``VBLogK()``.
        trend: Such as ``SmoothTrend()``, ``YearEffects()``, ``LogisticTrend(5)`` or
            ``Covariate(series)``.
        k21_from: For VB log k, a date. ``k21`` is then the difference at that date, and changes
            by ``k21_slope`` a year.

    >>> from analysis import LogisticTrend, VonBertalanffy
    >>> curve = TimeVarying(VonBertalanffy(), LogisticTrend([1975], beta=4))
    >>> round(float(curve(2.0, 1976.0, {"kappa0": 0.1, "kappa1": 0.3})), 3)  # a year at each
    0.33
    """

    uses_time = "calendar"

    def __init__(self, curve: Curve, trend: Trend, k21_from: float | None = None) -> None:
        if not (isinstance(curve, Curve) and isinstance(trend, Trend)):
            raise InputError("give a curve and a trend, as in TimeVarying(curve, LogisticTrend(5))")
        if curve.uses_time != "never":
            raise InputError("add the season last, as in Seasonal(TimeVarying(curve, trend))")
        self._two_rates = isinstance(curve, VBLogK)
        if not self._two_rates and not curve._declares("k"):
            raise InputError(f"the {curve.name} curve has no rate k to change over time")
        if k21_from is not None and not self._two_rates:
            raise InputError("only VB log k has a k21")
        self.curve, self.trend, self.k21_from = curve, trend, k21_from
        self.also_reads, self.effects = trend.also_reads, (*trend.effects, *curve.effects)
        self.parameters = self._with_trend(curve.parameters, NOMINAL.mu_inf, NOMINAL.k)

    @property
    def name(self) -> str:
        return f"time-varying {self.curve.name}"

    def settings(self) -> dict[str, Any]:
        return {"curve": self.curve, "trend": self.trend, "k21_from": self.k21_from}

    def contains(self, other: Curve) -> bool:
        if isinstance(other, TimeVarying):
            return self.trend.contains(other.trend) and self.contains(other.curve)
        return self.curve.contains(other)

    def for_dates(self, first: float, last: float) -> "TimeVarying":
        if not last - first > 0.01:
            raise InputError("all the data are of one date, so they cannot show a change over time")
        return TimeVarying(self.curve, self.trend.for_dates(first, last), self.k21_from)

    def for_lives(self, lives: Lives) -> "TimeVarying":
        return TimeVarying(self.curve.for_lives(lives), self.trend.for_lives(lives), self.k21_from)

    def _with_trend(
        self, steady: Sequence[Parameter], mu: float, k: float
    ) -> tuple[Parameter, ...]:
        """The parameters of the ``steady`` curve, with the trend's in place of its rates."""
        others = [parameter for parameter in steady if parameter.name not in ("k", "k1", "k2")]
        if self.k21_from is not None:
            others.insert(0, Parameter("k21_slope", 0.0, -k, k, step=k / 50))
        if self._two_rates:
            others.insert(0, Parameter("k21", 0.0, -20 * k, 20 * k, step=k / 3))
        return (*self.trend.propose(mu, k), *others)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        steady = self.curve.propose(sketch)
        k = next(parameter.start for parameter in steady if parameter.name in ("k", "k1"))
        return self._with_trend(steady, sketch.mu_inf, k)

    def k21(self, t: Traced, p: Values) -> Traced:
        """The older fish's rate, less the young's."""
        if self.k21_from is None:
            return p.get("k21", 0.0)
        return p["k21"] + p["k21_slope"] * (t - self.k21_from)

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        born = difference(t, x)
        fraction = self._at_usual_asymptote(x, born, t, p)
        if self.trend._moves_asymptote:
            return product(fraction, self.trend._on_asymptote(born, t, p))
        return fraction

    def _at_usual_asymptote(self, x: Traced, born: Traced, t: Traced, p: Values) -> Traced:
        grown = self.trend.integral(born, t, p)
        if not self.trend.is_positive(p):
            return grown * np.nan  # so that the optimiser rejects the step
        if not self._two_rates:
            return self.curve.after(grown, t, p)
        alpha, beta = p["alpha"], p["beta"]
        if self.k21_from is None:
            k21 = p["k21"]
        else:
            k21, moment = self.k21(born + alpha, p), _moment(beta * (x - alpha))
            grown = grown + p["k21_slope"] * (moment - _moment(-beta * alpha)) / beta**2
        later = self.curve.fraction(x, t, {**p, "k1": 0.0, "k2": k21})
        return 1 - (1 - later) * anp.exp(-grown)

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        if self.trend.needs_births or self.curve.effects:
            raise InputError(
                "increments have no ages, which this model needs; use the joint method"
            )
        if self.trend._moves_asymptote:
            p = {**p, "mu_inf": p["mu_inf"] * self.trend._on_asymptote(t, t + dt, p)}
        grown = self.curve.increment(length, t, self.trend.integral(t, t + dt, p), {**p, "k": 1.0})
        return grown if self.trend.is_positive(p) else grown * np.nan

    def _findings_between(self, p: Values, first: float, last: float) -> list[Finding]:
        dates = np.linspace(first, last, 200)
        older = self.trend.rate(dates, p) + self.k21(dates, p)
        findings = self.trend._findings_between(first, last)
        if older.min() < 0:
            text = f"The older fish's rate is below zero around {dates[np.argmin(older)]:.0f}."
            findings.append(warning("trend", text))
        return findings


@hand_differentiated
def _moment(y: Traced) -> tuple[Traced, PullBack]:
    """An antiderivative of y / (1 + exp(−y)), through the dilogarithm."""
    tail = spence(1 + np.exp(-abs(y)))
    dilogarithm = np.where(y > 0, -(np.pi**2) / 6 - y * y / 2 - tail, tail)
    return y * softplus(y) + dilogarithm, lambda weights: [weights * y * expit(y)]


def time_varying_part(curve: Curve) -> TimeVarying | None:
    """The curve without any season, if it has a trend."""
    inner = curve.curve if isinstance(curve, Seasonal) else curve
    return inner if isinstance(inner, TimeVarying) else None


def trend_of_rate(curve: Curve) -> Trend | None:
    """What makes k change with the date, within any effects of cohorts or on the asymptote."""
    part = time_varying_part(curve)
    trend = part.trend if part else None
    while isinstance(trend, CohortEffects | AsymptoteEffects):
        trend = trend.trend
    return trend


def changes_with_date(curve: Curve) -> bool:
    """Whether it has a k(t) to show."""
    return trend_of_rate(curve) is not None
