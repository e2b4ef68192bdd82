"""Aged fish with the parts of their model, and what those say of length at one true age."""

from types import MappingProxyType
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from analysis.curves.base import Curve
from analysis.differentiable import (
    HALF_LOG_2PI,
    PullBack,
    difference,
    hand_differentiated,
    log_normal_cdf,
)
from analysis.parameters import Floats, Integers, Mask, Traced, Values
from analysis.sources.aged import AgedLengths
from analysis.sources.alike import Alike
from analysis.sources.error_structures import Individuals, TrueLength, draw_fish
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.otoliths.bands import Bands
from analysis.sources.otoliths.labels import (
    Gears,
    LengthEffects,
    are_newborn,
    required_labels,
    rows_by_reader,
)
from analysis.sources.otoliths.readings import ReadingError
from analysis.sources.otoliths.shares import ODDS, Shares
from analysis.sources.scatter import NORMAL
from analysis.sources.selection import Cells, Selectivity, distinct_pairs
from analysis.sources.shared_effects import Design

EVERY = slice(None)
FEW_ROWS = 500  # with fewer, finding the equal ones costs more than it saves
Rows: TypeAlias = slice | Integers | Mask


def truncated_mean(z: Floats) -> Floats:
    """The mean of a standard normal that is above −z: φ(z) / Φ(z)."""
    return np.exp(-z * z / 2 - HALF_LOG_2PI - log_ndtr(z))


@hand_differentiated
def _of_each_row(level: Integers, *effects: float) -> tuple[Floats, PullBack]:
    """The effect of each row's level."""

    def pull_back(weights: Floats) -> list[Traced]:
        return [None, *(weights * (level == j) for j in range(len(effects)))]

    return np.take(effects, level), pull_back


class AgedFish(AgedLengths, Individuals):
    """The table of ``Otoliths``, and the parts that say how its fish were caught and aged."""

    kind, noun = "otoliths", "aged fish"
    optional = (
        *("capture_date", "minimum_length", "count", "class_width", "older", "longer"),
        "measured_at_birth",
    )
    date_field = "capture_date"
    glossary = MappingProxyType(
        {
            "sigma_gamma": "other scatter in length at age",
            "cv": "coefficient of variation of length at age",
            "sd_zero": "SD of length at age, where the mean is zero",
            "sd_asymptote": "SD of length at age, at the asymptote",
            "student_df": "degrees of freedom of the scatter",
            "z_plus": "yearly fall in numbers within the plus group",
            "reading_cv": "error of a reading, as a share of the age",
            r"bias_\w+|reader_\w+": "a reader's effect",
            "sigma_region": "spread of a shared effect",
            r"region_\w+": "a region's effect",
            rf"{ODDS}[-\d.]+\+?": "fish of this age, for each of the commonest",
        }
    )
    unaged: pd.DataFrame | None = None  # the rows of the same file that have a length and no age
    measured: LengthFrequencies | None = None  # a random sample that the same file holds apart
    band_date = 0.5  # by which any ages were found from bands

    # The parts, beside ``error_structure`` and ``scatter``. Recording is in the table's columns.
    ageing: Bands | ReadingError | None = None  # None for exact ages
    _gears: Gears | None = None
    _effects: LengthEffects | None = None
    _by_length = False  # whether the fish were chosen for ageing by their length
    _is_read = True  # False for the measured fish of a first phase
    _shares: Shares | None = None  # needed by that design, and by an error of reading
    _has_first_phase = False  # whether they were chosen from a sample that was measured
    _whole_size = 0  # the number of fish when the shares were set up, before any split into groups

    def _check(self) -> None:
        self._demand(self.lengths >= self.limits, "the fish is below its minimum_length")
        self._demand(self.counts > 0, "the count is not above zero")
        self._demand(self.column("class_width", 0.0) >= 0, "the class_width is below zero")

    def _with_data(self, data: pd.DataFrame) -> Self:
        fish = super()._with_data(data)
        if fish._effects:
            fish._index()
        return fish

    @property
    def _share_penalty(self) -> float:
        """The weight of the penalty on the shares, in each fish's log density."""
        if isinstance(self.ageing, ReadingError):  # the groups may have their shares in common
            return 1 / self._whole_size
        return 1 / self.size if self._shares and not self._has_first_phase else 0.0

    # Equal rows

    def _age_keys(self, curve: Curve) -> list[Floats]:
        """The columns that fix a fish's possible ages, and its mean and variance at each."""
        keys = [self["age"], self.older]
        if self._shares:
            keys = [self["since_birthday"], self._newborn]
        if curve.uses_time != "never":
            keys.append(self.times(curve))
        if isinstance(self.ageing, Bands):
            keys += [self._dates_or_nan(), *self.ageing.read_by(self).values()]
        if self._effects:
            keys += [self._region, *self._read_by.values()]
        return keys

    def _equal_rows(self, curve: Curve) -> Alike:
        """The sets of rows that have the same density."""
        keys = [*self._age_keys(curve), *self._classes(), self.limits]
        if self._gears:
            keys.append(self._gears.of(self))
        if self._shares and self._is_read:
            keys += [self["age_class"], self.older]
            if isinstance(self.ageing, ReadingError):
                keys += list(self.ageing.readings(self))
        return Alike.by(keys)

    def _collapsed(self, curve: Curve) -> tuple[Self, Alike | None]:
        if len(self) < FEW_ROWS or not self.independent_rows:
            return self, None
        alike = self._equal_rows(curve)
        return self._with_data(alike.counted(self._data, self.counts)), alike

    # Recording

    @property
    def older(self) -> Mask:
        return self.column("older", 0.0) > 0

    @property
    def _longer(self) -> Mask:
        return self.column("longer", 0.0) > 0

    @property
    def _newborn(self) -> Mask:
        return are_newborn(self)

    @property
    def _rounding_variance(self) -> Floats:
        """Of a length that is uniform within its class, and recorded at the centre."""
        return self.column("class_width", 0.0) ** 2 / 12

    def _classes(self, rows: Rows = EVERY) -> tuple[Floats, Floats, Mask]:
        """Each length's centre and width, above any limit, and whether it is "this or more"."""
        length, width = self.lengths[rows], self.column("class_width", 0.0)[rows]
        cut = np.maximum(self.limits[rows] - (length - width / 2), 0)
        return length + cut / 2, width - cut, self._longer[rows]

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

    # Effects of reader and region

    def _index(self) -> None:
        """Find the rows of each region and reader."""
        region, reader, names, _ = self._effects or (None, None, {}, {})
        labels = required_labels(self, region) if region else np.zeros(len(self))
        self._regions, self._region = np.unique(labels, return_inverse=True)
        self._design = Design(self._region, [np.zeros_like(self._region)], self.counts)
        self._read_by = rows_by_reader(self, reader, names)
        self._present_readers = [name for name, rows in self._read_by.items() if rows.any()]

    @property
    def _has_region_parameters(self) -> bool:
        """Whether each region's effect is a parameter, since there is no exact integral."""
        return bool(self.independent_rows and self._effects and self._effects.regions)

    def _reader_effects(self, p: Values) -> dict[str, Traced]:
        """The last reader's effect is whatever makes them sum to zero."""
        present = self._present_readers if self._effects else []
        effects = {name: p[name] for name in present[:-1]}
        return effects | dict.fromkeys(present[-1:], -sum(effects.values()))

    # Length at one true age, before any selection

    def variance(self, true: TrueLength, p: Values) -> Traced:
        return true.variance_of_aged

    def moments_at(
        self, ages: Floats, rows: Rows, curve: Curve, p: Values
    ) -> tuple[Traced, Traced]:
        """The mean and variance of length in ``rows`` at these ages, within one region."""
        true = TrueLength(curve, difference(ages, p["a0"]), self.times(curve)[rows], p)
        mean = true.mean
        for name, effect in self._reader_effects(p).items():
            mean = mean + effect * self._read_by[name][rows]
        if self._effects and self._has_region_parameters:
            effects = (p[self._effects.regions[label]] for label in self._regions)
            mean = mean + _of_each_row(self._region[rows], *effects)
        return mean, self.variance(true, p)

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        mean, variance = self.moments_at(self["age"], EVERY, curve, p)
        if self.independent_rows:
            return mean, variance
        return mean, variance + p.get("sigma_region", 0.0) ** 2

    def log_density_given(
        self, mean: Traced, variance: Traced, rows: Rows, p: Values = MappingProxyType({})
    ) -> Traced:
        """The log density of the lengths in ``rows`` as recorded, with no selection."""
        if not (self.has("class_width") or self.has("longer")):
            return self.scatter.log_density(self.lengths[rows], mean, variance, p)
        length, width, longer = self._classes(rows)
        return self.scatter.log_density(length, mean, variance, p, width, longer)

    # Selection. But for the limit, each of these takes fish of one gear and one size limit.

    def log_chance_above(
        self, mean: Traced, variance: Traced, rows: Rows, p: Values = MappingProxyType({})
    ) -> Traced:
        """The log chance of reaching the size limits in ``rows``."""
        limit = self.column("minimum_length", 0.0)[rows]
        if self.scatter is NORMAL:
            return (limit > 0) * log_normal_cdf((mean - limit) / variance**0.5)
        return (limit > 0) * self.scatter.log_above(limit, mean, variance, p)

    def above_limits(self, mean: Floats, variance: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The moments of normal lengths, once cut off at the limits in ``rows``."""
        if not self.has("minimum_length"):
            return mean, variance
        z = np.minimum((mean - self.limits[rows]) / np.sqrt(variance), 30)  # ∞ with no limit
        lift = truncated_mean(z)
        return mean + lift * np.sqrt(variance), variance * np.maximum(1 - lift * (lift + z), 1e-9)

    @property
    def _selectivity(self) -> Selectivity | None:
        return self._gears.curves[self._gears.of(self)[0]] if self._gears else None

    def _caught_in_cells(
        self, mean: Floats, variance: Floats, p: Values
    ) -> tuple[Cells, Floats, Integers]:
        """Cells of length; each distinct distribution's share of its catch in each; and which."""
        cells = Cells.of(self._selectivity, self.limits[0], np.max(mean + 2 * np.sqrt(variance)))
        *distinct, which = distinct_pairs(*self.scatter.location_and_scale(mean, variance, p))
        caught = cells.caught(self.scatter, distinct[0], distinct[1], p) + 1e-300
        return cells, caught / caught.sum(axis=1, keepdims=True), which

    def _caught_moments(self, mean: Floats, variance: Floats, p: Values) -> tuple[Floats, Floats]:
        if not self._selectivity and (self.scatter is NORMAL or self.limits[0] < 0):
            return self.above_limits(mean, variance, EVERY)
        cells, shares, which = self._caught_in_cells(mean, variance, p)
        first, second = shares @ cells.centres, shares @ cells.centres**2
        return first[which], np.maximum(second - first**2, 1e-12)[which]

    def _caught_below(self, mean: Floats, variance: Floats, p: Values) -> Floats:
        """The share of the catch at each age that is shorter than each fish."""
        if not self._selectivity:
            longer = self.scatter.log_above(self.lengths, mean, variance, p)
            return -np.expm1(longer - self.log_chance_above(mean, variance, EVERY, p))
        cells, shares, which = self._caught_in_cells(mean, variance, p)
        place = np.interp(self.lengths, cells.edges, np.arange(len(cells.edges)))
        cell, part = place.astype(int), place % 1
        return shares.cumsum(axis=1)[which, cell] + part * shares[which, cell + 1]

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        """Lengths of caught fish at the ages in the table, which are taken as true."""
        mean, variance = self.moments_at(self["age"], EVERY, curve, p)
        sd, limits = np.sqrt(variance), self.limits
        if not self.independent_rows:
            return rng.normal(mean + self._design.draw([p.get("sigma_region", 0.0)], rng), sd)
        if self._gears or self.scatter is not NORMAL:
            return self._quantiles(rng.random(len(self)), mean, variance, p)
        log_above = log_ndtr((mean - limits) / sd)
        normal = mean - sd * ndtri_exp(log_above - rng.exponential(size=len(self)))
        if "sigma_k" not in p or self._effects:
            return normal
        # A fish with its own k is not quite normal. Only one with a size limit is drawn as if so.
        x, t = self["age"] - p["a0"], self.times(curve)
        l_inf, p_by_fish = draw_fish(len(self), p, rng)
        noise = p["sigma_gamma"] * TrueLength(curve, x, t, p).noise_scale
        return np.where(limits > 0, normal, rng.normal(l_inf * curve(x, t, p_by_fish), noise))

    def _quantiles(self, share: Floats, mean: Floats, variance: Floats, p: Values) -> Floats:
        """The length below which lies this ``share`` of the catch, for fish of any gears."""
        lost = self.scatter.below(self.limits, mean, variance, p)
        length = self.scatter.quantile(lost + share * (1 - lost), mean, variance, p)
        for rows in pd.Series(share).groupby(self._gear_and_limit()).indices.values():
            fish = self.subset(rows)
            if fish._selectivity:
                cells, shares, which = fish._caught_in_cells(mean[rows], variance[rows], p)
                below = shares.cumsum(axis=1)[:, :-1]
                pairs = zip(share[rows], which, strict=True)
                length[rows] = [np.interp(u, below[j], cells.edges) for u, j in pairs]
        return length

    def _gear_and_limit(self) -> Integers:
        """A number for each way of being selected."""
        limit = np.unique(self.limits, return_inverse=True)[1]
        return limit * len(self._gears.curves) + self._gears.of(self) if self._gears else limit
