"""Sources in which each row is a length at a known age: otoliths and modes (Appendix 9)."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from typing import ClassVar, Self

import autograd.numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from analysis.curves.base import Curve, Sketch
from analysis.differentiable import (
    HALF_LOG_2PI,
    difference,
    log_normal_cdf,
    normal_log_density_by_variance,
)
from analysis.errors import InputError
from analysis.findings import row_list
from analysis.likelihoods.error_structures import Individuals, TrueLength, draw_fish
from analysis.likelihoods.likelihood import ClosedForm, Likelihood
from analysis.likelihoods.sketching import growing_fraction, length_at_age_sketch, thin
from analysis.likelihoods.source import Misfit, Source
from analysis.parameters import Array, Parameter, Values, mean_phase, spread
from analysis.provenance import Provenance

MOSTLY = 0.8  # this share of whole ages marks counts of years, despite an odd half-year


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


class AgedLengths(Source):
    """Lengths that are normal about the curve. A subclass says with what variance."""

    length_field: ClassVar[str]
    date_field: ClassVar[str]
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
            self._birthday = round(mean_phase(self.dates - self["age"][self._dated]), 6) % 1

    @abstractmethod
    def variance(self, true: TrueLength, p: Values) -> Array:
        """The variance of each length, given the true lengths of fish of its age."""

    @abstractmethod
    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        """The parameters of ``variance``, given the scatter about a rough curve."""

    @property
    def lengths(self) -> Array:
        return self[self.length_field]

    def _dates_or_nan(self) -> Array:
        return self[self.date_field] if self.has(self.date_field) else np.full(len(self), np.nan)

    @property
    def _dated(self) -> Array:
        return np.isfinite(self._dates_or_nan())

    @property
    def dates(self) -> Array:
        return self[self.date_field][dated] if (dated := self._dated).any() else None

    @property
    def birthday(self) -> float | None:
        return self._birthday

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
        other.doubts += (
            f"{len(lost):,} of the {self.kind} have no date, which {needed_by} needs, and were "
            f"left out: {row_list(lost)}.",
        )
        return other

    def moments(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        true = TrueLength(curve, difference(self["age"], p["a0"]), self.times(curve), p)
        return true.mean, self.variance(true, p)

    def _log_density(self, curve: Curve, p: Values) -> Array:
        return normal_log_density_by_variance(self.lengths, *self.moments(curve, p))

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self))

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))

    def sketch(self) -> Sketch:
        rows = np.argsort(self["age"], kind="stable")[thin(len(self), 300)]
        return length_at_age_sketch(self["age"][rows], self.lengths[rows])

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        rows = np.argsort(self["age"], kind="stable")[thin(len(self), 300)]
        age, length, t = self["age"][rows], self.lengths[rows], self.times(curve)[rows]
        young = slice(max(len(rows) // 4, 3))  # a0 shows most clearly in the youngest
        past_a0 = curve.age_at(growing_fraction(length[young], p["mu_inf"]), t[young], p)
        a0 = min(np.median(age[young] - past_a0), age[0] - 0.05 * np.median(past_a0))
        scatter = np.std(length - p["mu_inf"] * curve(age - a0, t, p))
        return (
            Parameter("a0", float(a0), step=float(np.median(past_a0)) / 2),
            *self._spreads(scatter, p),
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

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        mean, variance = self.as_sampled(curve, p)
        residual, sd = self.lengths - mean, np.sqrt(variance)
        return Misfit(residual / sd, residual, sd, {"age": self["age"]}, self._dates_or_nan())

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        mean, variance = self.as_sampled(curve, p)
        residual = self.lengths - mean
        columns = {"age": self["age"], "fitted": mean, "residual": residual}
        return pd.DataFrame(columns | {"standardised": residual / variance**0.5}, self._data.index)


class Otoliths(AgedLengths, Individuals):
    """Fish of known age (Appendix 9, equation 5).

    Length is normal with mean μ∞ f and variance ``sigma_inf² f² + sigma_gamma²``, unless
    ``with_error_structure`` says otherwise. A fish with a ``minimum_length`` could not have been
    sampled below it, so its density is cut off there.

    Args:
        data: ``age`` and ``length``; optionally ``capture_date`` in decimal years, and
            ``minimum_length`` (zero for none). Use ``read_otoliths`` for anything less tidy,
            and to complete whole-year ages from their dates.
        birthday: The time of year at which the age of an undated fish is whole.
        exact_ages: Whether undated whole years are exact, and not merely the ages at sampling.
    """

    kind = "otoliths"
    required = ("age", "length")
    optional = ("capture_date", "minimum_length")
    length_field, date_field = "length", "capture_date"
    band_date = 0.5  # by which any ages were found from bands

    def _check(self) -> None:
        self._demand(self.lengths >= self.limits, "the fish is below its minimum_length")

    def variance(self, true: TrueLength, p: Values) -> Array:
        return true.variance_with(p["sigma_gamma"])

    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        own = self.error_structure.propose(scatter, p)
        noise = scatter / 2 if self.error_structure.random_l_inf else scatter
        return (*own, spread("sigma_gamma", noise, p["mu_inf"]))

    def _log_density(self, curve: Curve, p: Values) -> Array:
        moments = self.moments(curve, p)
        plain = normal_log_density_by_variance(self.lengths, *moments)
        if not self.has("minimum_length"):
            return plain
        return plain - self.log_chance_above(*moments, slice(None))

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        return self.above_limits(*self.moments(curve, p), slice(None))

    def above_limits(self, mean: Array, variance: Array, rows: Array) -> tuple[Array, Array]:
        """The moments of normal lengths, once cut off at the limits in ``rows``."""
        if not self.has("minimum_length"):
            return mean, variance
        z = np.minimum((mean - self.limits[rows]) / np.sqrt(variance), 30)
        lift = np.exp(-z * z / 2 - HALF_LOG_2PI - log_ndtr(z))
        return mean + lift * np.sqrt(variance), variance * np.maximum(1 - lift * (lift + z), 1e-9)

    def log_chance_above(self, mean: Array, variance: Array, rows: Array) -> Array:
        """The log chance that normal lengths reach the limits in ``rows``."""
        limit = self["minimum_length"][rows]
        return (limit > 0) * log_normal_cdf((mean - limit) / np.sqrt(variance))

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Array:
        mean, variance = self.moments(curve, p)
        sd, limits = np.sqrt(variance), self.limits
        log_above = log_ndtr((mean - limits) / sd)
        normal = mean - sd * ndtri_exp(log_above - rng.exponential(size=len(self)))
        if "sigma_k" not in p:
            return normal
        # A fish with its own k is not quite normal. Only one with a size limit is drawn as if so.
        x, t, (l_inf, own) = self["age"] - p["a0"], self.times(curve), draw_fish(len(self), p, rng)
        noise = p["sigma_gamma"] * TrueLength(curve, x, t, p).noise_scale
        return np.where(limits > 0, normal, rng.normal(l_inf * curve(x, t, own), noise))

    def with_effects(self, *, region: str | None = None, reader: str | None = None) -> "Otoliths":
        """The same fish, with effects on length that some of them share (Appendix 12).

        Args:
            region: A column. Each of its values adds a random effect, of spread ``sigma_region``.
            reader: A column. Each of its values adds a fixed effect, such as ``reader_2``. These
                sum to zero, so the least busy has no parameter; ``random_effects`` lists all.
        """
        from analysis.likelihoods.otolith_effects import OtolithsWithEffects  # a subclass of this

        return OtolithsWithEffects(self, region, reader)

    def with_uncertain_ages(
        self,
        *,
        births: float | Mapping[float, float] = 0.1,
        band_date: float | None = None,
        band_slope: float = 30.0,
        reading_cv: float = 0.0,
        reader: str | None = None,
    ) -> "Otoliths":
        """The same fish, with each density summed over the ages that its ``bands`` allow.

        The defaults are those of Appendix 12 for bluefin, but with no error of reading.

        Args:
            births: The standard deviation of birth about the birthday, in years; or a mapping from
                years after the birthday to shares of the fish.
            band_date: The time of year by which half the fish have formed that year's band. By
                default it is the one that they were read with.
            band_slope: The rise, per year, in the log odds of having formed it.
            reading_cv: The true count is normal about the one read, with a standard deviation of
                this times (bands + 0.5).
            reader: A column. Each reader but the busiest gets a bias, such as ``bias_2``: the mean
                number of bands that they miss.
        """
        from analysis.likelihoods.uncertain_ages import Ageing, UncertainOtoliths  # likewise

        band_date = self.band_date if band_date is None else band_date
        return UncertainOtoliths(self, Ageing(births, band_date, band_slope, reading_cv), reader)


class Modes(AgedLengths):
    """Mean lengths of age groups, from length frequencies (Appendix 9, equation 3).

    A mode is normal with mean μ∞ f and the variance of its ``se`` plus that of ``sigma_eps``.

    Args:
        data: ``age``, ``mean_length`` and ``se``; optionally ``date`` in decimal years.
        birthday: This and ``exact_ages`` are as for ``Otoliths``.
    """

    kind = "modes"
    required = ("age", "mean_length", "se")
    optional = ("date",)
    length_field, date_field = "mean_length", "date"

    def _check(self) -> None:
        self._demand(self["se"] >= 0, "the standard error is negative")

    def variance(self, true: TrueLength, p: Values) -> Array:
        return self["se"] ** 2 + p["sigma_eps"] ** 2

    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        return (spread("sigma_eps", scatter, p["mu_inf"]),)

    def with_random_effects(self, year_start: float | None = None) -> "Modes":
        """The same modes, with random effects of fishing season, sample and age (Appendix 7).

        Args:
            year_start: The time of year at which one season gives way to the next. By default
                the middle of the longest break in sampling, or the birthday if there is none.
        """
        from analysis.likelihoods.mode_effects import ModesWithEffects  # a subclass of this

        return ModesWithEffects(self, year_start)
