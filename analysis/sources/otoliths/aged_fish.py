"""The density of fish of known age (Appendix 9)."""

from collections.abc import Collection, Iterator
from functools import partial
from types import MappingProxyType
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp, softmax

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, log_normal_cdf, normal_log_density_by_variance
from analysis.findings import Finding
from analysis.parameters import Floats, Integers, Mask, Parameter, Traced, Values, spread
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import Individuals, TrueLength, draw_fish
from analysis.sources.length_classes import recorded_log_density
from analysis.sources.likelihood import ClosedForm, InParts, Likelihood
from analysis.sources.otoliths import plus_group
from analysis.sources.otoliths.checks import plus_groups, spread_at_age
from analysis.sources.residuals import FittedSample

EVERY = slice(None)
Rows: TypeAlias = slice | Integers | Mask


def _truncated_mean(z: Floats) -> Floats:
    """The mean of a standard normal that is above −z: φ(z) / Φ(z)."""
    return np.exp(-z * z / 2 - HALF_LOG_2PI - log_ndtr(z))


class AgedFish(AgedLengths, Individuals):
    """All that ``Otoliths`` and its variants have in common.

    A length l of mean m and variance s² has the density φ((l − m) / s) / s. That is averaged over
    any class, or summed over "this or more", and divided by Φ((m − limit) / s) under a size limit.
    """

    kind, noun = "otoliths", "aged fish"
    optional = ("capture_date", "minimum_length", "count", "class_width", "older", "longer")
    date_field = "capture_date"
    glossary = MappingProxyType(
        {
            "sigma_gamma": "other scatter in length at age",
            "z_plus": "yearly fall in numbers within the plus group",
        }
    )
    unaged: pd.DataFrame | None = None  # the rows of the same file that have a length and no age
    band_date = 0.5  # by which any ages were found from bands

    def _check(self) -> None:
        self._demand(self.lengths >= self.limits, "the fish is below its minimum_length")
        self._demand(self.counts > 0, "the count is not above zero")
        self._demand(self.column("class_width", 0.0) >= 0, "the class_width is below zero")

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        yield from plus_groups(sample)
        yield from spread_at_age(sample)

    @property
    def older(self) -> Mask:
        return self.column("older", 0.0) > 0

    @property
    def _longer(self) -> Mask:
        return self.column("longer", 0.0) > 0

    @property
    def _rounding_variance(self) -> Floats:
        """Of a length that is uniform within its class, and recorded at the centre."""
        return self.column("class_width", 0.0) ** 2 / 12

    def variance(self, true: TrueLength, p: Values) -> Traced:
        return true.variance_with(p["sigma_gamma"])

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        among_fish = self.error_structure.propose(scatter, p)
        noise = scatter / 2 if self.error_structure.random_l_inf else scatter
        plus = [plus_group.MORTALITY] if self.older.any() else []
        return (*among_fish, spread("sigma_gamma", noise, p["mu_inf"]), *plus)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        older = self.older
        if not older.any():
            return super().likelihood(curve, zero)
        old = self.subset(older)
        plus = ClosedForm(partial(old.log_density_from, old["age"], curve), len(old))
        if older.all():
            return plus
        return InParts((self.subset(~older).likelihood(curve), plus), older)

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        return self._truncated_log_density(*self.moments(curve, p), EVERY)

    def _truncated_log_density(self, mean: Traced, variance: Traced, rows: Rows) -> Traced:
        density = self.log_density_given(mean, variance, rows)
        if not self.has("minimum_length"):
            return density
        return density - self.log_chance_above(mean, variance, rows)

    def log_density_at(self, ages: Floats, rows: Rows, curve: Curve, p: Values) -> Traced:
        """The log density of the lengths in ``rows``, if the fish had these ages."""
        return self._truncated_log_density(*self.moments_at(ages, rows, curve, p), rows)

    def log_density_from(self, ages: Floats, curve: Curve, p: Values) -> Traced:
        """The log density of each length, if the fish were of these ages or older."""
        moments = self.moments_at(ages + plus_group.FURTHER_YEARS, EVERY, curve, p)
        density = plus_group.log_mean(self.log_density_given(*moments, EVERY), p)
        return density - plus_group.log_mean(self.log_chance_above(*moments, EVERY), p)

    def moments_at(
        self, ages: Floats, rows: Rows, curve: Curve, p: Values
    ) -> tuple[Traced, Traced]:
        """The mean and variance of length in ``rows``, at these ages and with no size limit."""
        true = TrueLength(curve, ages - p["a0"], self.times(curve)[rows], p)
        return true.mean, self.variance(true, p)

    def log_density_given(self, mean: Traced, variance: Traced, rows: Rows) -> Traced:
        """The log density of the lengths in ``rows`` as recorded, with no size limit."""
        length = self.lengths[rows]
        if not (self.has("class_width") or self.has("longer")):
            return normal_log_density_by_variance(length, mean, variance)
        width, longer = (self.column(field, 0.0)[rows] for field in ("class_width", "longer"))
        cut = np.maximum(self.limits[rows] - (length - width / 2), 0)  # a limit within the class
        return recorded_log_density(mean, variance, length + cut / 2, width - cut, longer > 0)

    def _possible_ages(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        """The possible ages of each fish in a plus group, and their chances at a legal size."""
        ages = self["age"][self.older] + plus_group.FURTHER_YEARS
        moments = self.moments_at(ages, self.older, curve, p)
        log_chance = self.log_chance_above(*moments, self.older) + plus_group.log_shares(p)
        return ages, softmax(log_chance, axis=0)

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        mean, variance = self.above_limits(*self.moments(curve, p), EVERY)
        older = self.older
        if older.any():
            ages, chance = self._possible_ages(curve, p)
            means, variances = self.above_limits(*self.moments_at(ages, older, curve, p), older)
            mean[older] = np.sum(chance * means, axis=0)
            variance[older] = np.sum(chance * (variances + (means - mean[older]) ** 2), axis=0)
        return mean, variance

    def deviations(self, curve: Curve, p: Values) -> tuple[Floats, Floats, Floats]:
        """A length of "this or more" stands at the mean of such lengths."""
        mean, residual, sd = super().deviations(curve, p)
        if self._longer.any():
            residual = np.where(self._longer, sd * _truncated_mean(-residual / sd), residual)
        return mean, residual, np.sqrt(sd**2 + self._rounding_variance)

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """A fish in a plus group is put at the median age of that group."""
        table = super().residuals(curve, p)
        if self.older.any():
            ages, chance = self._possible_ages(curve, p)
            middle = np.argmax(chance.cumsum(axis=0) >= 0.5, axis=0)
            table.loc[self.older, "age"] = np.take_along_axis(ages, middle[None], 0)[0]
        return table

    def _one_by_one(self) -> Self:
        """The same fish, with a row for each."""
        data = self._data.iloc[np.repeat(np.arange(len(self)), np.ceil(self.counts).astype(int))]
        return self._with_data(data.drop(columns="count", errors="ignore"))

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        """A row for each fish, with its length recorded as the real ones were."""
        fish = self._one_by_one()
        aged, age = fish, fish["age"]
        if fish.older.any():
            ages, chance = fish._possible_ages(curve, p)
            drawn = np.argmax(chance.cumsum(axis=0) > rng.random(ages.shape[1]), axis=0)
            age[fish.older] = np.take_along_axis(ages, drawn[None], 0)[0]
            aged = fish._with_data(fish._data.assign(age=age))
        return fish._recorded(aged._draw(curve, p, rng))

    def _recorded(self, length: Floats) -> Self:
        """These fish with other lengths, put in the same classes."""
        width, longer = self.column("class_width", 0.0), self._longer
        centre, top = self.lengths + longer * width / 2, self.lengths[longer].min(initial=np.inf)
        steps = np.round((length - centre) / np.where(width > 0, width, 1.0))
        binned = np.where(width > 0, centre + steps * width, length)
        columns = {"length": np.where(length >= top, top, binned)}
        if longer.any():
            columns["longer"] = (length >= top).astype(float)
        return self._with_data(self._data.assign(**columns))

    def above_limits(self, mean: Floats, variance: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The moments of normal lengths, once cut off at the limits in ``rows``."""
        if not self.has("minimum_length"):
            return mean, variance
        z = np.minimum((mean - self.limits[rows]) / np.sqrt(variance), 30)  # ∞ with no limit
        lift = _truncated_mean(z)
        return mean + lift * np.sqrt(variance), variance * np.maximum(1 - lift * (lift + z), 1e-9)

    def log_chance_above(self, mean: Traced, variance: Traced, rows: Rows) -> Traced:
        """The log chance that normal lengths reach the limits in ``rows``."""
        limit = self.column("minimum_length", 0.0)[rows]
        return (limit > 0) * log_normal_cdf((mean - limit) / variance**0.5)

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        mean, variance = self.moments(curve, p)
        sd, limits = np.sqrt(variance), self.limits
        log_above = log_ndtr((mean - limits) / sd)
        normal = mean - sd * ndtri_exp(log_above - rng.exponential(size=len(self)))
        if "sigma_k" not in p:
            return normal
        # A fish with its own k is not quite normal. Only one with a size limit is drawn as if so.
        x, t = self["age"] - p["a0"], self.times(curve)
        l_inf, p_by_fish = draw_fish(len(self), p, rng)
        noise = p["sigma_gamma"] * TrueLength(curve, x, t, p).noise_scale
        return np.where(limits > 0, normal, rng.normal(l_inf * curve(x, t, p_by_fish), noise))
