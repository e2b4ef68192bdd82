"""Sources in which each row is a length at a known age."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from typing import ClassVar, Self

import autograd.numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from analysis.curves.base import Curve, Sketch
from analysis.differentiable import difference, normal_log_density_by_variance
from analysis.errors import InputError
from analysis.findings import row_list, warning
from analysis.parameters import (
    Floats,
    Integers,
    Mask,
    Parameter,
    Traced,
    Values,
    mean_phase,
    within_half_a_year,
)
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import Misfit
from analysis.sources.sketching import TYPICAL_ROWS, growing_fraction, length_at_age_sketch, thin
from analysis.sources.source import Source

MOSTLY = 0.8  # this share of whole ages marks counts of years, despite an odd half-year
FEW_DAYS = 0.01  # years, by which two ways of counting leap days and decimal dates may differ
# For ages that are multiples of a step, the years by which births may seem (too early, too late).
# Rounding moves them either way, and truncation later. An age of 2.5 may mean any from 2 to 3.
ROUNDING_SHIFTS = {
    1 / 2: (0.45, 0.45),
    1 / 4: (0.125, 0.23),
    1 / 10: (0.05, 0.1),
    1 / 12: (1 / 24, 1 / 12),
    1 / 100: (0.005, 0.01),
}


def age_from_bands(bands: Floats, date: Floats, birthday: float, band_date: float) -> Floats:
    """Decimal age (Appendix 9, equation 4). ``birthday`` and ``band_date`` are fractions of a year.

    >>> age_from_bands(np.array([3, 3]), np.array([1994.25, 1994.75]), 0.0, 0.5).tolist()
    [3.25, 2.75]
    """
    if not (0 <= birthday < 1 and 0 <= band_date < 1):
        raise InputError("the birthday and the band date are fractions of the year, from 0 to 1")
    since_birthday = (date - birthday) % 1
    return bands + since_birthday - (since_birthday >= (band_date - birthday) % 1)


def are_whole_years(ages: Floats) -> bool:
    return bool(len(ages) and np.mean(ages % 1 == 0) >= MOSTLY)


def birthday_shown(dates: Floats, ages: Floats, presumed: float | None) -> float:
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
    standard_error = np.sqrt(np.mean(np.sin(angles) ** 2) / len(births)) / (
        2 * np.pi * concentration
    )
    earlier, later = np.add(_rounding_shifts(ages), FEW_DAYS + 3 * standard_error)
    if -earlier <= within_half_a_year(mean_birth - presumed) <= later:
        return presumed
    return round(mean_birth, 6) % 1


def _rounding_shifts(ages: Floats) -> tuple[float, float]:
    if are_whole_years(ages):  # the reader would have completed them, unless they are exact
        return 0.0, 0.0
    for step, shifts in ROUNDING_SHIFTS.items():
        if np.mean(np.isclose(ages / step, np.round(ages / step))) >= MOSTLY:
            return shifts
    return 0.0, 0.0


class AgedLengths(Source):
    """Lengths that are normal about the curve, as the base of a source of your own.

    With f the curve as a fraction of its asymptote, the rows are independent, and::

        length ~ Normal(mu_inf × f(age − a0), variance)

    A subclass gives its ``kind``, ``variance`` and ``spreads``. The columns are ``age`` and
    ``length``, and optionally ``date``.
    """

    required: ClassVar[tuple[str, ...]] = ("age", "length")
    optional: ClassVar[tuple[str, ...]] = ("date",)
    length_field, date_field = "length", "date"
    may_be_blank = ("capture_date", "date")

    def __init__(
        self,
        data: pd.DataFrame | Mapping[str, ArrayLike],
        *,
        provenance: Provenance | None = None,
        birthday: float | None = None,
        exact_ages: bool = False,
    ) -> None:
        super().__init__(data, provenance=provenance)
        if not 0 <= (birthday or 0) < 1:
            raise InputError("the birthday is a fraction of the year, from 0 to 1")
        self._birthday = birthday
        dates = self.dates
        untimed = dates is None or not (dates % 1).any()  # a bare year gives no time of year
        self.ages_at_sampling = untimed and not exact_ages and are_whole_years(self["age"])
        if dates is not None and not self.ages_at_sampling:
            self._birthday = birthday_shown(dates, self["age"][self._dated], birthday)

    # The likelihood

    @abstractmethod
    def variance(self, true: TrueLength, p: Values) -> Traced:
        """Return the variance of each length. ``true.mean`` is the mean length at its age."""

    @abstractmethod
    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        """Return the parameters of ``variance``. ``scatter`` is the SD about a rough curve."""

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        """The mean and variance of each length."""
        true = TrueLength(curve, difference(self["age"], p["a0"]), self.times(curve), p)
        return true.mean, self.variance(true, p)

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        return normal_log_density_by_variance(self.lengths, *self.moments(curve, p))

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self))

    # Lengths and dates

    @property
    def lengths(self) -> Floats:
        return self[self.length_field]

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))

    def _dates_or_nan(self) -> Floats:
        return self.column(self.date_field, np.nan)

    @property
    def _dated(self) -> Mask:
        return np.isfinite(self._dates_or_nan())

    @property
    def dates(self) -> Floats | None:
        dated = self._dated
        return self[self.date_field][dated] if dated.any() else None

    @property
    def birthday(self) -> float | None:
        return self._birthday

    def grew_since(self) -> float:
        return float(np.quantile(self._births(), 0.01))

    def _births(self) -> Floats | None:
        return None if self.dates is None else self.dates - self["age"][self._dated]

    def times(self, curve: Curve) -> Floats:
        """The dates. Where there is none, the age and the birthday give the time of year."""
        if curve.uses_time == "never":
            return self["age"]
        if curve.uses_time == "calendar":
            self._demand(self._dated, f"the {curve.name} curve needs a {self.date_field}")
        return np.where(self._dated, self._dates_or_nan(), self["age"] + (self._birthday or 0.0))

    def suited_to(self, curve: Curve) -> Self:
        return self.dated_only(f"the {curve.name} curve") if curve.uses_time == "calendar" else self

    def dated_only(self, needed_by: str) -> Self:
        """The rows that have a date, with a warning that names the others."""
        dated = self._dated
        if dated.all() or not dated.any():
            return self
        left_out = self.rows[~dated].tolist()
        text = (
            f"{len(left_out):,} of the {self.kind} have no date, which "
            + needed_by
            + f" needs, and were left out: {row_list(left_out)}."
        )
        return self.subset(dated)._with_findings(warning(self.kind, text))

    # Starting values

    def _typical_rows(self) -> Integers:
        """Rows evenly spaced in order of age. One with a large count may be taken many times."""
        if "typical rows" not in self._arrays:
            order = np.argsort(self["age"], kind="stable")
            places = thin(len(self), TYPICAL_ROWS)
            if self.is_counted:
                running = np.cumsum(self.counts[order])
                places = np.searchsorted(running, np.linspace(0, running[-1], TYPICAL_ROWS))
            self._arrays["typical rows"] = order[places]
        return self._arrays["typical rows"]

    def sketch(self) -> Sketch:
        rows = self._typical_rows()
        return length_at_age_sketch(self["age"][rows], self.lengths[rows])

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        rows = self._typical_rows()
        age, length, t = self["age"][rows], self.lengths[rows], self.times(curve)[rows]
        # a0 shows most clearly in the youngest quarter, and must be a little below every age.
        young = slice(max(len(rows) // 4, 3))
        past_a0 = curve.age_at(growing_fraction(length[young], p["mu_inf"]), t[young], p)
        start = min(np.median(age[young] - past_a0), age[0] - 0.05 * np.median(past_a0))
        a0 = Parameter("a0", float(start), step=float(np.median(past_a0)) / 2)
        scatter = np.std(length - p["mu_inf"] * curve(age - start, t, p))
        return (a0, *self.spreads(scatter, p))

    # Simulation and residuals

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        lengths = self._draw(curve, p, rng)
        return self._with_data(self._data.assign(**{self.length_field: lengths}))

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        mean, variance = self.moments(curve, p)
        return rng.normal(mean, np.sqrt(variance))

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        """The ``moments``, once a subclass has allowed for size limits and the like."""
        return self.moments(curve, p)

    def deviations(self, curve: Curve, p: Values) -> tuple[Floats, Floats, Floats]:
        """Each row's fitted length, its residual, and the standard deviation of that."""
        mean, variance = self.as_sampled(curve, p)
        return mean, self.lengths - mean, np.sqrt(variance)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        _, residual, sd = self.deviations(curve, p)
        return Misfit(residual / sd, residual, sd, {"age": self["age"]}, self._dates_or_nan())

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        mean, residual, sd = self.deviations(curve, p)
        columns = {"age": self["age"], "fitted": mean, "residual": residual}
        columns["standardised"] = residual / sd
        if self.is_counted:
            columns["count"] = self.counts
        return pd.DataFrame(columns, self._data.index)
