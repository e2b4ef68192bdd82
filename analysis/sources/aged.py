"""Sources in which each row is a length at a known age."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from typing import ClassVar, Self

import autograd.numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve, Sketch
from analysis.differentiable import (
    difference,
    normal_log_density_by_variance,
)
from analysis.errors import InputError
from analysis.findings import row_list, warning
from analysis.parameters import Array, Parameter, Values, mean_phase, within_half_a_year
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import Misfit
from analysis.sources.sketching import growing_fraction, length_at_age_sketch, thin
from analysis.sources.source import Source

MOSTLY = 0.8  # this share of whole ages marks counts of years, despite an odd half-year
FEW_DAYS = 0.01  # years, by which two ways of counting leap days and decimal dates may differ
# For ages that are all multiples of a step, how much earlier and later births can seem. Rounding
# moves them either way, and truncation later. An age of 2.5 may stand for all of the third year.
ROUNDING_SHIFTS = {
    1 / 2: (0.45, 0.45),
    1 / 4: (0.125, 0.23),
    1 / 10: (0.05, 0.1),
    1 / 12: (1 / 24, 1 / 12),
    1 / 100: (0.005, 0.01),
}


def age_from_bands(bands: Array, date: Array, birthday: float, band_date: float) -> Array:
    """Decimal age (Appendix 9, equation 4). Both dates in the year are fractions of it.

    >>> age_from_bands(np.array([3, 3]), np.array([1994.25, 1994.75]), 0.0, 0.5).tolist()
    [3.25, 2.75]
    """
    if not (0 <= birthday < 1 and 0 <= band_date < 1):
        raise InputError("the birthday and the band date are fractions of the year, from 0 to 1")
    since_birthday = (date - birthday) % 1
    return bands + since_birthday - (since_birthday >= (band_date - birthday) % 1)


def are_whole_years(ages: Array) -> bool:
    return bool(len(ages) and np.mean(ages % 1 == 0) >= MOSTLY)


def birthday_shown(dates: Array, ages: Array, presumed: float | None) -> float:
    """The time of year at which these dated ages are whole.

    The ``presumed`` birthday, or 1 January, stands unless the births (date − age) are further from
    it than rounding and chance explain. Otherwise rounding could put the birthday on 31 December,
    and every year class a year early.

    >>> birthday_shown(np.array([2014.36, 2015.66]), np.array([1.4, 5.7]), None)
    0.0
    >>> birthday_shown(np.array([2014.36, 2015.66]), np.array([1.11, 5.41]), None)
    0.25
    """
    presumed, births = presumed or 0.0, dates - ages
    mean_birth = mean_phase(births)
    # The standard error of a circular mean (Fisher, 1993), in years.
    angles = 2 * np.pi * (births - mean_birth)
    concentration = max(np.mean(np.cos(angles)), 1e-9)
    error = np.sqrt(np.mean(np.sin(angles) ** 2) / len(births)) / (2 * np.pi * concentration)
    earlier, later = np.add(_rounding_shifts(ages), FEW_DAYS + 3 * error)
    if -earlier <= within_half_a_year(mean_birth - presumed) <= later:
        return presumed
    return round(mean_birth, 6) % 1


def _rounding_shifts(ages: Array) -> tuple[float, float]:
    if are_whole_years(ages):  # the reader would have completed them, unless they are exact
        return 0.0, 0.0
    for step, shifts in ROUNDING_SHIFTS.items():
        if np.mean(np.isclose(ages / step, np.round(ages / step))) >= MOSTLY:
            return shifts
    return 0.0, 0.0


class AgedLengths(Source):
    """Lengths that are normal about the curve, as the base of a source of your own.

    A subclass gives its ``kind``, ``variance`` and ``spreads``. The columns are ``age`` and
    ``length``, and optionally ``date``.
    """

    required: ClassVar[tuple[str, ...]] = ("age", "length")
    optional: ClassVar[tuple[str, ...]] = ("date",)
    length_field, date_field = "length", "date"
    may_be_blank = ("capture_date", "date")

    def __init__(
        self,
        data: pd.DataFrame | Mapping[str, Array],
        *,
        provenance: Provenance | None = None,
        birthday: float | None = None,
        exact_ages: bool = False,
    ) -> None:
        super().__init__(data, provenance=provenance)
        if not 0 <= (birthday or 0) < 1:
            raise InputError("the birthday is a fraction of the year, from 0 to 1")
        self._birthday = birthday
        untimed = self.dates is None or not (self.dates % 1).any()  # bare years do not count
        self.ages_at_sampling = untimed and not exact_ages and are_whole_years(self["age"])
        if self.dates is not None and not self.ages_at_sampling:
            self._birthday = birthday_shown(self.dates, self["age"][self._dated], birthday)

    @abstractmethod
    def variance(self, true: TrueLength, p: Values) -> Array:
        """The variance of each length, given the true lengths of fish of its age."""

    @abstractmethod
    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        """The parameters of ``variance``, given the scatter about a rough curve."""

    @property
    def lengths(self) -> Array:
        return self[self.length_field]

    def _dates_or_nan(self) -> Array:
        return self.column(self.date_field, np.nan)

    @property
    def _dated(self) -> Array:
        return np.isfinite(self._dates_or_nan())

    @property
    def dates(self) -> Array:
        return self[self.date_field][dated] if (dated := self._dated).any() else None

    @property
    def birthday(self) -> float | None:
        return self._birthday

    def grew_since(self) -> float:
        return float(np.quantile(self.dates - self["age"][self._dated], 0.01))

    def _births(self) -> Array:
        return None if self.dates is None else self.dates - self["age"][self._dated]

    def times(self, curve: Curve) -> Array:
        """The dates. Where there is none, the age and the birthday give the time of year."""
        if curve.uses_time == "never":
            return self["age"]
        if curve.uses_time == "calendar":
            self._demand(self._dated, f"the {curve.name} curve needs a {self.date_field}")
        return np.where(self._dated, self._dates_or_nan(), self["age"] + (self._birthday or 0.0))

    def suited_to(self, curve: Curve) -> Self:
        return self.dated_only(f"the {curve.name} curve") if curve.uses_time == "calendar" else self

    def dated_only(self, needed_by: str) -> Self:
        """The rows that have a date, with a doubt that names the others."""
        if (dated := self._dated).all() or not dated.any():
            return self
        other, lost = self.subset(dated), self.rows[~dated]
        text = (
            f"{len(lost):,} of the {self.kind} have no date, which {needed_by} needs, and were "
            f"left out: {row_list(lost)}."
        )
        return other._with_findings(warning(self.kind, text))

    def moments(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        true = TrueLength(curve, difference(self["age"], p["a0"]), self.times(curve), p)
        return true.mean, self.variance(true, p)

    def _log_density(self, curve: Curve, p: Values) -> Array:
        return normal_log_density_by_variance(self.lengths, *self.moments(curve, p))

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self))

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))

    def _typical_rows(self) -> Array:
        """A few hundred, in order of age, each as often as its count deserves."""
        order = np.argsort(self["age"], kind="stable")
        if not self.is_counted:
            return order[thin(len(self), 300)]
        running = np.cumsum(self.counts[order])
        return order[np.searchsorted(running, np.linspace(0, running[-1], 300))]

    def sketch(self) -> Sketch:
        rows = self._typical_rows()
        return length_at_age_sketch(self["age"][rows], self.lengths[rows])

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        rows = self._typical_rows()
        age, length, t = self["age"][rows], self.lengths[rows], self.times(curve)[rows]
        young = slice(max(len(rows) // 4, 3))  # a0 shows most clearly in the youngest
        past_a0 = curve.age_at(growing_fraction(length[young], p["mu_inf"]), t[young], p)
        a0 = min(np.median(age[young] - past_a0), age[0] - 0.05 * np.median(past_a0))
        scatter = np.std(length - p["mu_inf"] * curve(age - a0, t, p))
        return (
            Parameter("a0", float(a0), step=float(np.median(past_a0)) / 2),
            *self.spreads(scatter, p),
        )

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        lengths = self._draw(curve, p, rng)
        return self._with_data(self._data.assign(**{self.length_field: lengths}))

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Array:
        mean, variance = self.moments(curve, p)
        return rng.normal(mean, np.sqrt(variance))

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        """The mean and variance of the lengths that could have been sampled."""
        return self.moments(curve, p)

    def deviations(self, curve: Curve, p: Values) -> tuple[Array, Array, Array]:
        """Each row's fitted length, its residual, and the spread of such residuals."""
        mean, variance = self.as_sampled(curve, p)
        return mean, self.lengths - mean, np.sqrt(variance)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        _, residual, sd = self.deviations(curve, p)
        return Misfit(residual / sd, residual, sd, {"age": self["age"]}, self._dates_or_nan())

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        mean, residual, sd = self.deviations(curve, p)
        columns = {"age": self["age"], "fitted": mean, "residual": residual}
        columns |= {"standardised": residual / sd} | (
            {"count": self.counts} if self.is_counted else {}
        )
        return pd.DataFrame(columns, self._data.index)
