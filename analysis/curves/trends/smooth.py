"""Growth rates whose changes the data choose: a smooth trend, and effects of years and cohorts."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from analysis.curves.base import NOMINAL, RATE, Lives
from analysis.curves.pieces import Pieces, walk
from analysis.curves.trends.base import Trend
from analysis.curves.trends.covariate import Covariate
from analysis.differentiable import difference, product
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Floats, Mask, Parameter, Traced, Values

FEWEST_YEARS, MOST_YEARS, MOST_STEPS = 3, 150, 50
STEP_SIZE, EFFECT_SIZE = 0.025, 0.05  # starting values of tau_trend, and of tau_year or tau_cohort


def _years_grown(lives: Lives, who_needs: str) -> range:
    """From the early growth of the fish to the year after the last date."""
    seen = np.unique(np.floor(np.concatenate(lives.dates)))
    if len(seen) < FEWEST_YEARS:
        raise InputError(
            f"{who_needs} data from at least {FEWEST_YEARS} calendar years, and these are from "
            f"{' and '.join(f'{year:.0f}' for year in seen)} alone; years cannot be told from ages"
        )
    years = range(math.floor(min(lives.since(), seen[0])), int(seen[-1]) + 2)
    if len(years) > MOST_YEARS:
        raise InputError(
            f"these fish grew from {years[0]} to {seen[-1]:.0f}, which is over the limit of "
            f"{MOST_YEARS} years; look for a mistyped date or age"
        )
    return years


def _whole_years(years: Sequence[int] | None) -> list[int]:
    whole = [] if years is None else [int(year) for year in years]
    if years is not None and not (len(whole) > 3 and whole == [*years] == sorted(set(whole))):
        raise InputError("give four or more whole years, in rising order")
    return whole


def _placed(years: list[int]) -> list[int]:
    if not years:
        raise InputError("only a fit can find the years of this trend; give them yourself")
    return years


class _Scaled(Trend):
    """k(t) = ``k`` times a factor whose log is piecewise linear."""

    years: list[int]
    _pieces: Pieces

    def rate(self, t: Traced, p: Values) -> Traced:
        return product(p["k"], self._pieces.at(t, p))

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        elapsed = difference(self._pieces.integral(end, p), self._pieces.integral(start, p))
        return product(p["k"], elapsed)

    def speaks_for(self, t: Floats) -> Mask:
        return (self.years[0] <= t) & (t < self.years[-1] + 1)


class SmoothTrend(_Scaled):
    """k(t) with no knots to choose: log k takes a random step each year.

    k(t) = ``k`` exp(w(t)), where the walk w has mean zero and is linear between the years. The data
    choose the size of the steps, ``tau_trend``, and the correlation of each with the last,
    ``rho_trend``. With constant growth they shrink to nothing. ``k`` is the geometric mean.

    Args:
        years: The dates between which it steps. By default, those in which the fish grew.
    """

    def __init__(self, years: Sequence[int] | None = None) -> None:
        self.years = _whole_years(years)
        self.effects = (Effects.series("trend", self.years[:-1], serial=True),)
        self.parameters = self.propose(NOMINAL.mu_inf, NOMINAL.k)

    def settings(self) -> dict[str, Any]:
        return {"years": self.years or None}

    def for_lives(self, lives: Lives) -> "SmoothTrend":
        if self.years:
            return self
        years = _years_grown(lives, "a smooth trend needs")
        gap = math.ceil(len(years) / MOST_STEPS)
        return SmoothTrend(range(years[0], years[-1] + gap, gap))

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        return (RATE.starting_at(k), *self.effects[0].declared(STEP_SIZE))

    def design(self, t: ArrayLike) -> Floats:
        """What each step adds to log k on these dates."""
        years = _placed(self.years)
        return make_interp_spline(years, walk(years), 1)(np.clip(t, years[0], years[-1]))

    @cached_property
    def _pieces(self) -> Pieces:  # type: ignore[override]
        return Pieces.through(self.years, self.effects[0].coefficients, self.design(self.years))


class AboutATrend(Trend):
    """Random effects, one for each year, about a constant rate or another trend."""

    _label: str

    def __init__(
        self,
        trend: Trend | None = None,
        correlated: bool = False,
        years: Sequence[int] | None = None,
    ) -> None:
        self.trend, self.correlated, self.years = trend, correlated, _whole_years(years)
        if trend and trend._moves_asymptote and not self._moves_asymptote:
            raise InputError("add effects on the asymptote last, outside those on the rate")
        if np.any(np.diff(self.years) != 1):
            raise InputError(f"{self._label} effects need every year between the first and last")
        self._yearly = Effects.series(self._label, self.years, correlated)
        self.effects = (*(trend.effects if trend else ()), self._yearly)
        self.parameters = self.propose(NOMINAL.mu_inf, NOMINAL.k)

    def settings(self) -> dict[str, Any]:
        return {"trend": self.trend, "correlated": self.correlated, "years": self.years or None}

    def _changed(self, **settings: Any) -> Self:
        return type(self)(**self.settings() | settings)

    def for_dates(self, first: float, last: float) -> Self:
        return self._changed(trend=self.trend and self.trend.for_dates(first, last))

    def for_lives(self, lives: Lives) -> Self:
        years = self.years or _years_grown(lives, f"{self._yearly.by_date} effects need")
        return self._changed(trend=self.trend and self.trend.for_lives(lives), years=years)

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        level = self.trend.propose(mu_inf, k) if self.trend else [RATE.starting_at(k)]
        return (*level, *self._yearly.declared(EFFECT_SIZE, lowest=-0.95))

    def rate(self, t: Traced, p: Values) -> Traced:
        return self.trend.rate(t, p) if self.trend else p["k"] * np.ones(np.shape(t))

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        if self.trend:
            return self.trend.integral(start, end, p)
        return product(p["k"], difference(end, start))

    def is_positive(self, p: Values) -> bool:
        return not self.trend or self.trend.is_positive(p)

    def speaks_for(self, t: Floats) -> Mask:
        return self.trend.speaks_for(t) if self.trend else super().speaks_for(t)

    def contains(self, other: Trend) -> bool:
        if not (isinstance(other, AboutATrend) and other._label == self._label):
            return bool(self.trend and self.trend.contains(other))
        inner = other.trend is None or bool(self.trend and self.trend.contains(other.trend))
        return inner and self.correlated >= other.correlated

    def _findings_between(self, first: float, last: float) -> list[Finding]:
        return self.trend._findings_between(first, last) if self.trend else []


class YearEffects(_Scaled, AboutATrend):
    """Good and bad years: each calendar year multiplies every fish's k by its own factor.

    In the year y, k(t) = k₀(t) exp(e_y), where k₀ is ``k`` or the ``trend``. The effects e_y, such
    as ``year_1980``, are normal with the spread ``tau_year``.

    Args:
        trend: A ``SmoothTrend`` or a ``Covariate``, which is then judged against that spread.
        correlated: Whether a year is like the last, with the correlation ``rho_year``.
        years: By default, those in which the fish grew.
    """

    _label = "year"

    def for_dates(self, first: float, last: float) -> Self:
        if not isinstance(self.trend, SmoothTrend | Covariate | None):
            raise InputError("year effects go with a smooth trend or a covariate, and not knots")
        return super().for_dates(first, last)

    @cached_property
    def _pieces(self) -> Pieces:  # type: ignore[override]
        years, inner = _placed(self.years), self.trend
        edges = np.union1d(years, getattr(inner, "years", years))
        edges = np.arange(edges[0], edges[-1] + 2)
        starts, names = np.append(edges[0] - 1, edges), self._yearly.coefficients
        levels = 1.0 * np.equal.outer(starts, years)
        slopes = 0 * levels
        if isinstance(inner, SmoothTrend):
            levels = np.hstack([levels, inner.design(starts)])
            slopes = np.hstack([slopes, inner.design(starts + 1) - inner.design(starts)])
            names += inner.effects[0].coefficients
        elif isinstance(inner, Covariate):
            levels = np.column_stack([levels, inner.centred[inner.position(starts)]])
            slopes, names = 0 * levels, [*names, "effect"]
        return Pieces(edges, names, levels, slopes)


def by_birth(cohorts: Effects, years: list[int], birthday: float | None) -> Pieces:
    """exp(the cohort's effect) for each date of birth, interpolated between birthdays."""
    births = np.arange(_placed(years)[0] - 1, years[-1] + 2) + (birthday or 0.0)
    return Pieces.through(births, cohorts.coefficients, np.eye(len(births))[:, 1:-1])


class CohortEffects(AboutATrend):
    """Good and bad year classes: each keeps its own factor on k for life.

    For the cohort c, k(t) = k₀(t) exp(e_c), where k₀ is ``k`` or the ``trend``. The effects e_c,
    such as ``cohort_1980``, are normal with the spread ``tau_cohort``, and are interpolated for a
    fish born between two birthdays. With tags alone, birth is taken to be at ``a0``.
    ``Fit.rate_at`` is for a typical cohort.

    Args:
        trend: Any other, to act as well.
        correlated: Whether a cohort is like the last, with the correlation ``rho_cohort``.
        years: Of birth. By default, those of the fish.
        birthday: Its time of year. By default, that of the data.
    """

    _label, also_reads, needs_births = "cohort", ("a0",), True

    def __init__(
        self,
        trend: Trend | None = None,
        correlated: bool = False,
        years: Sequence[int] | None = None,
        birthday: float | None = None,
    ) -> None:
        super().__init__(trend, correlated, years)
        self.birthday = birthday

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"birthday": self.birthday}

    def for_lives(self, lives: Lives) -> Self:
        birthday = lives.birthday if self.birthday is None else self.birthday
        return super().for_lives(lives)._changed(birthday=birthday)

    @cached_property
    def _factors(self) -> Pieces:
        return by_birth(self._yearly, self.years, self.birthday)

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        usual = super().integral(start, end, p)
        return product(usual, self._factors.at(difference(start, p.get("a0", 0.0)), p))
