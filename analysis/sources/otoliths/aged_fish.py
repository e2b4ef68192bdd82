"""The density of fish of known age (Appendix 9)."""

from collections.abc import Collection, Iterator
from functools import partial
from types import MappingProxyType
from typing import Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, log_normal_cdf, normal_log_density_by_variance
from analysis.findings import Finding
from analysis.parameters import Array, Floats, Mask, Parameter, Values, spread
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import Individuals, TrueLength, draw_fish
from analysis.sources.length_classes import recorded_log_density
from analysis.sources.likelihood import ClosedForm, InParts, Likelihood
from analysis.sources.otoliths import plus_group
from analysis.sources.otoliths.checks import plus_groups, spread_at_age
from analysis.sources.residuals import FittedSample

EVERY = slice(None)


def _lift(z: Array) -> Array:
    """The mean of a standard normal that is above −z."""
    return np.exp(-z * z / 2 - HALF_LOG_2PI - log_ndtr(z))


class AgedFish(AgedLengths, Individuals):
    """All that ``Otoliths`` and its variants have in common."""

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
    def older(self) -> Array:
        return self.column("older", 0.0) > 0

    @property
    def _longer(self) -> Mask:
        return self.column("longer", 0.0) > 0

    @property
    def _rounding_variance(self) -> Floats:
        """Of a length that is uniform within its class, and recorded at the centre."""
        return self.column("class_width", 0.0) ** 2 / 12

    def variance(self, true: TrueLength, p: Values) -> Array:
        return true.variance_with(p["sigma_gamma"])

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        own = self.error_structure.propose(scatter, p)
        noise = scatter / 2 if self.error_structure.random_l_inf else scatter
        plus = [plus_group.MORTALITY] * bool(self.older.any())
        return (*own, spread("sigma_gamma", noise, p["mu_inf"]), *plus)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        if not (older := self.older).any():
            return super().likelihood(curve, zero)
        old = self.subset(older)
        plus = ClosedForm(partial(old.log_density_from, old["age"], curve), len(old))
        return (
            plus if older.all() else InParts((self.subset(~older).likelihood(curve), plus), older)
        )

    def _log_density(self, curve: Curve, p: Values) -> Array:
        moments = self.moments(curve, p)
        if not self.has("minimum_length"):
            return self.log_density_given(*moments, EVERY)
        return self.log_density_given(*moments, EVERY) - self.log_chance_above(*moments, EVERY)

    def log_density_at(self, ages: Array, rows: Array, curve: Curve, p: Values) -> Array:
        """That of the lengths in ``rows``, were the fish of these ages."""
        moments = self.moments_at(ages, rows, curve, p)
        return self.log_density_given(*moments, rows) - self.log_chance_above(*moments, rows)

    def log_density_from(self, ages: Array, curve: Curve, p: Values) -> Array:
        """That of each length, were the fish of these ages or older."""
        moments = self.moments_at(ages + plus_group.FURTHER_YEARS, EVERY, curve, p)
        density = plus_group.log_mean(self.log_density_given(*moments, EVERY), p)
        return density - plus_group.log_mean(self.log_chance_above(*moments, EVERY), p)

    def moments_at(self, ages: Array, rows: Array, curve: Curve, p: Values) -> tuple[Array, Array]:
        """Of the lengths in ``rows``, were the fish of these ages and under no size limit."""
        true = TrueLength(curve, ages - p["a0"], self.times(curve)[rows], p)
        return true.mean, self.variance(true, p)

    def log_density_given(self, mean: Array, variance: Array, rows: Array) -> Array:
        """That of the lengths in ``rows`` as they were recorded, were they normal."""
        length = self.lengths[rows]
        if not (self.has("class_width") or self.has("longer")):
            return normal_log_density_by_variance(length, mean, variance)
        width, longer = (self.column(field, 0.0)[rows] for field in ("class_width", "longer"))
        cut = np.maximum(self.limits[rows] - (length - width / 2), 0)  # a limit within the class
        return recorded_log_density(mean, variance, length + cut / 2, width - cut, longer > 0)

    def _possible_ages(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        """The further years of each fish in a plus group, and their chances at a legal size."""
        ages = self["age"][self.older] + plus_group.FURTHER_YEARS
        moments = self.moments_at(ages, self.older, curve, p)
        log_chance = self.log_chance_above(*moments, self.older) + plus_group.log_shares(p)
        chance = np.exp(log_chance - log_chance.max(axis=0))
        return ages, chance / chance.sum(axis=0)

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        mean, variance = self.above_limits(*self.moments(curve, p), EVERY)
        if (older := self.older).any():
            ages, chance = self._possible_ages(curve, p)
            each, own = self.above_limits(*self.moments_at(ages, older, curve, p), older)
            mean[older] = np.sum(chance * each, axis=0)
            variance[older] = np.sum(chance * (own + (each - mean[older]) ** 2), axis=0)
        return mean, variance

    def deviations(self, curve: Curve, p: Values) -> tuple[Array, Array, Array]:
        """A length of "this or more" stands at the mean of such lengths."""
        mean, residual, sd = super().deviations(curve, p)
        if (longer := self.column("longer", 0.0) > 0).any():
            residual = np.where(longer, sd * _lift(-residual / sd), residual)
        return mean, residual, np.sqrt(sd**2 + self.column("class_width", 0.0) ** 2 / 12)

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """A fish in a plus group is put at the median age of that group."""
        table = super().residuals(curve, p)
        if self.older.any():
            ages, chance = self._possible_ages(curve, p)
            middle = np.argmax(chance.cumsum(axis=0) >= 0.5, axis=0)
            table.loc[self.older, "age"] = np.take_along_axis(ages, middle[None], 0)[0]
        return table

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        """A row for each fish, with its length recorded as the real ones were."""
        data = self._data
        if self.is_counted:
            data = data.iloc[np.repeat(np.arange(len(self)), np.ceil(self.counts).astype(int))]
        fish = self._with_data(data.drop(columns="count", errors="ignore"))
        aged, age = fish, fish["age"]
        if fish.older.any():
            ages, chance = fish._possible_ages(curve, p)
            drawn = np.argmax(chance.cumsum(axis=0) > rng.random(ages.shape[1]), axis=0)
            age[fish.older] = np.take_along_axis(ages, drawn[None], 0)[0]
            aged = fish._with_data(fish._data.assign(age=age))
        return fish._recorded(aged._draw(curve, p, rng))

    def _recorded(self, length: Array) -> Self:
        """These fish with other lengths, put in the same classes."""
        width, longer = self.column("class_width", 0.0), self.column("longer", 0.0) > 0
        centre, top = self.lengths + longer * width / 2, self.lengths[longer].min(initial=np.inf)
        steps = np.round((length - centre) / np.where(width > 0, width, 1.0))
        binned = np.where(width > 0, centre + steps * width, length)
        columns = {"length": np.where(length >= top, top, binned)}
        columns |= {"longer": 1.0 * (length >= top)} if longer.any() else {}
        return self._with_data(self._data.assign(**columns))

    def above_limits(self, mean: Array, variance: Array, rows: Array) -> tuple[Array, Array]:
        """The moments of normal lengths, once cut off at the limits in ``rows``."""
        if not self.has("minimum_length"):
            return mean, variance
        z = np.minimum((mean - self.limits[rows]) / np.sqrt(variance), 30)
        lift = _lift(z)
        return mean + lift * np.sqrt(variance), variance * np.maximum(1 - lift * (lift + z), 1e-9)

    def log_chance_above(self, mean: Array, variance: Array, rows: Array) -> Array:
        """The log chance that normal lengths reach the limits in ``rows``."""
        limit = self.column("minimum_length", 0.0)[rows]
        return (limit > 0) * log_normal_cdf((mean - limit) / variance**0.5)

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
