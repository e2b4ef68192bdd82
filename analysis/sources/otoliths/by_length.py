"""Fish that were chosen for ageing by their length, and the sample that they came from.

With shares π of the ages, a length has the density m(l) = Σ π f(l | a). The two-phase likelihood
is that of every measured length under m, times the chance π f(l | a) / m(l) of each age that was
read. The second part holds however the fish of each length were chosen.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import NamedTuple, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import softmax

from analysis.curves.base import Curve, Sketch
from analysis.differentiable import stacked
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Parameter, Traced, Values
from analysis.sources.dataset import Dataset
from analysis.sources.likelihood import ClosedForm, Likelihood, Repeated
from analysis.sources.otoliths import plus_group
from analysis.sources.otoliths.aged_fish import EVERY, AgedFish
from analysis.sources.otoliths.checks import plus_groups
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.source import Source

MOST_AGES, MERGED_AGES = 40, 30  # more distinct ages than the first are merged into the second
ODDS = "odds_"
UNEVEN = 1.2  # the spread of the log share of an age, about a steady fall
ENOUGH_UNAGED = 0.2  # as a share of all; fewer are failed readings, and no sample of the catch
LIMITS = (1e-7, 1e7)  # of the odds
OVER_AGED = 1.5  # a group's share of aged fish, over that of all, which suggests selection


class AgeClass(NamedTuple):
    age: float  # on the birthday, for dated fish
    older: bool

    @property
    def parameter(self) -> str:
        return f"{ODDS}{self.age:g}{'+' if self.older else ''}"


class ChosenByLength(AgedFish):
    """The chance of each fish's age, given its length."""

    pooled = None  # each group has its own shares at age
    glossary = MappingProxyType(
        {rf"{ODDS}[-\d.]+\+?": "fish of this age, for each of the commonest"}
    )

    def __init__(self, fish: AgedFish, measured: Dataset | bool) -> None:
        self._take_over(fish)
        self._usual_elapsed = 0.0
        if self.dates is not None and not self.ages_at_sampling:
            self._usual_elapsed = float(np.nanmean(self._elapsed(np.nan)))
        base = pd.Series(np.round(self["age"] - self._elapsed(self._usual_elapsed), 2) + 0.0)
        if base.nunique() > MOST_AGES:
            bins = pd.qcut(base, MERGED_AGES, labels=False, duplicates="drop")
            base = base.groupby([bins, self.older]).transform("mean").round(2)
        by_row = list(map(AgeClass, base, self.older.tolist()))
        self.classes = sorted(set(by_row))
        self._data = self._data.assign(age_class=list(map(self.classes.index, by_row)))
        self._odds_names = [age_class.parameter for age_class in self.classes]
        commonest = np.argmax(np.bincount(self["age_class"], self.counts))
        self.held = {self._odds_names[commonest]: 1.0}
        self.first_phase = self._first_phase(measured)
        self._alone = self.first_phase is None

    def _elapsed(self, undated: float) -> Floats:
        """The time since each fish's birthday."""
        if self.ages_at_sampling:
            return np.zeros(len(self))
        elapsed = np.round(self._dates_or_nan() - (self.birthday or 0), 6) % 1
        return np.nan_to_num(elapsed, nan=undated)

    def _first_phase(self, measured: Dataset | bool) -> "FirstPhase | None":
        if isinstance(measured, Dataset):
            count = measured["count"] / measured.column("scale_factor", 1.0)
            table = measured.data.rename(columns={"date": "capture_date"}).assign(count=count)
            table = table.drop(columns="scale_factor", errors="ignore")
            return FirstPhase(table[count > 0], self, measured.provenance)
        unaged, fewest = self.unaged, self.size * ENOUGH_UNAGED / (1 - ENOUGH_UNAGED)
        if not measured or unaged is None or unaged["count"].sum() < fewest:
            return None
        used = set(unaged.index)
        aside = tuple(
            row
            for row in self.provenance.set_aside
            if row.row not in used or "age" not in row.reason
        )
        note = (
            f"{unaged['count'].sum():,.0f} fish with no age join the aged ones as the first phase"
        )
        self.provenance = replace(
            self.provenance, set_aside=aside, notes=(*self.provenance.notes, note)
        )
        aged = self._data.assign(count=self.counts, aged=1.0).drop(columns=["age", "age_class"])
        return FirstPhase(pd.concat([aged, unaged.assign(aged=0.0)]), self, self.provenance)

    def together(self) -> tuple[Source, ...]:
        alone = self._with_data(self._data)
        alone.first_phase = None
        return (alone, self.first_phase.like(alone)) if self.first_phase is not None else (alone,)

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        fish = np.bincount(self["age_class"], self.counts, len(self.classes))
        odds = (
            Parameter(name, max(count, 1) / fish.max(), *LIMITS, "positive", ordinary=LIMITS)
            for name, count in zip(self._odds_names, fish, strict=True)
            if count or name in self.held
        )
        return (*super().spreads(scatter, p), *odds)

    def _class_ages(self) -> Floats:
        """The age that each row would have in each class."""
        ages = np.array([[age_class.age] for age_class in self.classes])
        return ages + self._elapsed(self._usual_elapsed)

    def log_joint(self, curve: Curve, p: Values) -> Traced:
        """log π f(l | a), by age class and row. A class that no fish has is impossible."""
        ages = self._class_ages()
        density = self.log_density_at(ages, EVERY, curve, p)
        for j, age_class in enumerate(self.classes):
            if age_class.older and age_class.parameter in p:
                row = (np.arange(len(ages)) == j)[:, None]
                density = anp.where(row, self.log_density_from(ages[j], curve, p), density)
        odds = stacked(*(p.get(name, 1e-300) for name in self._odds_names))
        return density + anp.log(odds / anp.sum(odds, axis=0))

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        joint = self.log_joint(curve, p)
        as_read = np.arange(len(self.classes))[:, None] == self["age_class"]
        given_length = anp.sum(joint * as_read, axis=0) - plus_group.log_sum(joint)
        return given_length + self._log_prior(p) / self.size if self._alone else given_length

    def _log_prior(self, p: Values) -> Traced:
        """Log shares are normal about a straight line in age, with the spread ``UNEVEN``.

        Age given length is much the same if every mean shifts and the shares tilt to match, so
        without the first phase something must be known of them.
        """
        exact = [age_class for age_class in self.classes if not age_class.older]
        present = [age_class for age_class in exact if age_class.parameter in p]
        if len(present) < 3:
            return 0.0
        ages = np.array([age_class.age for age_class in present])
        line = np.column_stack([np.ones(len(ages)), ages])
        logs = anp.log(stacked(*(p[age_class.parameter] for age_class in present)))
        logs = logs - np.log(np.gradient(ages))[:, None]  # per year of age
        gaps = anp.dot(np.eye(len(ages)) - line @ np.linalg.pinv(line), logs)
        return -anp.sum(gaps**2, axis=0) / (2 * UNEVEN**2)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self))

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        """The moments of each age among fish of the lengths that were chosen."""
        mean, variance = super().as_sampled(curve, p)
        weights = softmax(self.log_joint(curve, p), axis=0) * self.counts + 1e-300
        # Fish of one class differ in age if they were caught at different times of year.
        age_class = self["age_class"]
        centres = self.moments_at(self._class_ages(), EVERY, curve, p)[0]
        first, second = (
            np.average((self.lengths - centres) ** n, axis=1, weights=weights) for n in (1, 2)
        )
        mean = centres[age_class, np.arange(len(self))] + first[age_class]
        return mean, np.maximum((second - first**2)[age_class], variance / 2)

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        """A row for each fish, with its length and a new age."""
        fish = self._one_by_one()
        joint = fish.log_joint(curve, p)
        drawn = np.argmax(joint + rng.gumbel(size=joint.shape), axis=0)
        base, older = np.array(self.classes, dtype=float)[drawn].T
        age = base + fish._elapsed(self._usual_elapsed)
        return fish._with_data(fish._data.assign(age=age, older=older, age_class=drawn))

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        yield from plus_groups(sample)


class FirstPhase(Source):
    """All the measured fish, whose lengths have the density m(l) = Σ π f(l | a)."""

    kind = noun = "lengths"
    pooled = None
    required = ("length", "count")
    optional = ("capture_date", "count", "class_width", "longer", "minimum_length", "aged")
    may_be_blank = ("capture_date",)

    def __init__(self, data: pd.DataFrame, aged: ChosenByLength, provenance: Provenance) -> None:
        if aged.dates is None:
            data = data.drop(columns="capture_date", errors="ignore")
        super().__init__(data, provenance=provenance)
        self._aged, self._share_aged = aged, self._aged_share()

    def like(self, aged: ChosenByLength) -> Self:
        """With the model that the aged fish now have."""
        measured = self._with_data(self._data)
        measured._aged = aged
        usual = ("a0", "sigma_inf", "sigma_k", "theta", "sigma_gamma", plus_group.MORTALITY.name)
        measured.also_reads = (*usual, *aged._odds_names)
        return measured

    def by_key(self, aged: ChosenByLength) -> dict[str, float]:
        """Each age's share by an age–length key, which needs no curve, under its parameter."""
        key = pd.crosstab(aged.lengths, aged["age_class"], aged.counts, aggfunc="sum").fillna(0)
        rows = key.index.get_indexer(self.lengths, method="nearest")
        shares = self.counts @ key.div(key.sum(axis=1), axis=0).iloc[rows] / self.counts.sum()
        return {aged.classes[j].parameter: share for j, share in shares.items()}

    def _aged_share(self) -> float:
        return self.counts @ self.column("aged", 0.0) / max(self.counts.sum(), 1e-9)

    @property
    def lengths(self) -> Floats:
        return self["length"]

    @property
    def dates(self) -> Floats | None:
        return self._aged.dates

    def sketch(self) -> Sketch:
        return self._aged.sketch()

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        return ()

    def _alike(self) -> tuple[ChosenByLength, Integers]:
        """One row for each kind of measurement, and which each of our rows is."""
        fields = filter(self.has, ("capture_date", "class_width", "longer", "minimum_length"))
        table = self._data[["length", *fields]]
        kind = table.groupby(list(table), dropna=False).ngroup().to_numpy()
        first = np.unique(kind, return_index=True)[1]
        return self._aged._with_data(table.iloc[first].assign(age=0.0)), kind

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        fish, kind = self._alike()
        distinct = ClosedForm(lambda p: plus_group.log_sum(fish.log_joint(curve, p)), len(fish))
        return Repeated(distinct, kind)

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        raise InputError("the measured fish of a two-phase sample are not simulated")

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """There are none, since these fish have no ages."""
        return pd.DataFrame(columns=["age", "fitted", "residual", "standardised"], dtype=float)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        return Misfit.none(len(self))

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        text = (
            f"In this group {self._aged_share():.0%} of the measured fish were aged, against "
            f"{self._share_aged:.0%} in all. If only aged fish were put in groups, its lengths are "
            "no random sample: leave out the fish with no age."
        )
        too_many_aged = self._aged_share() > OVER_AGED * self._share_aged > 0
        return [warning(self.kind, text)] if too_many_aged else []

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))
