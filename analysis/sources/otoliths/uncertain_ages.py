"""Otoliths whose counts only point to an age: the first approach of Appendix 12."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtr

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, differentiate, hand_differentiated
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.messages import option
from analysis.parameters import (
    Floats,
    Integers,
    Mask,
    Parameter,
    Traced,
    Values,
    within_half_a_year,
)
from analysis.sources.aged import age_from_bands
from analysis.sources.likelihood import Likelihood, Scored
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.effects import reader_names, rows_by_reader
from analysis.sources.quadrature import TOLERANCE, Nodes

LARGEST_BIAS = 2.0  # bands
NODES = (5, 9, 17, 33, 65, 129)  # over a normal date of birth, until the sum stops changing
MOST_HERMITE = 17  # nodes; beyond that a length picks a narrow range of births, so a grid is better
ALLOWED_ERROR = 5 * TOLERANCE  # in the nll
REACH = 5  # standard deviations of a miscount, within which year classes are summed
BLOCK = 4000  # year classes that are evaluated at once


@dataclass(frozen=True)
class Ageing:
    """What stands between a count of bands and an age. See ``Otoliths.with_uncertain_ages``."""

    births: float | Mapping[float, float]
    band_date: float
    band_slope: float
    reading_cv: float

    def __post_init__(self) -> None:
        if isinstance(self.births, Mapping):
            shares = np.array(list(self.births.values()), dtype=float)
            if not ((shares > 0).all() and abs(shares.sum() - 1) < 1e-6):
                raise InputError("the shares of births must be above zero, and sum to one")
        elif not 0 <= self.births <= 0.5:
            raise InputError("the spread of birth dates is in years, from 0 to 0.5")
        if not self.band_slope > 0:
            raise InputError(option("band_slope") + " must be above zero")
        if not 0 <= self.reading_cv <= 0.5:
            raise InputError(option("reading_cv") + " must be from 0 to 0.5")

    def birth_rule(self, nodes: int) -> tuple[Floats, Floats]:
        """Years by which a fish may have been born late, and their chances."""
        if isinstance(self.births, Mapping):
            late, shares = np.array(list(self.births.items()), dtype=float).T
            return late, shares
        if nodes > MOST_HERMITE and self.births:
            z = np.linspace(-5.5, 5.5, nodes)
            weights = np.exp(-z * z / 2)
        else:
            z, weights = np.polynomial.hermite_e.hermegauss(nodes if self.births else 1)
        return self.births * z, weights / weights.sum()


class _Cohorts(NamedTuple):
    """Every year class that a fish might be of, fish by fish."""

    fish: Integers
    age: Floats  # if born on the birthday
    bands: Floats  # as read
    unformed: Floats  # the true count, if the nearest band had yet to form
    formed: Floats  # the chance that it had


@hand_differentiated
def _miscount(bias: Traced, true: Floats, read: Floats, cv: float) -> tuple[Floats, PullBack]:
    """Berkson's model: the chance of the ``true`` count, given the one that was ``read``.

    It is N(read + bias, (cv (read + 0.5))²), rounded, with anything negative counted as zero.
    """
    if not cv:
        return 1.0 * (true == read), lambda weights: [0 * weights]
    sd = cv * (read + 0.5)
    high = (true + 0.5 - read - bias) / sd
    low = np.where(true > 0, high - 1 / sd, -np.inf)
    chance = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)) * (true >= 0)

    def pull_back(weights: Floats) -> list[Floats]:
        below, above = (np.exp(-0.5 * z * z - HALF_LOG_2PI) for z in (low, high))
        return [weights * (true >= 0) * (below - above) / sd]

    return chance, pull_back


class WithUncertainAges(AgedFish):
    """A length has the density Σ P(year class | bands, date) P(date of birth) f(l | age)."""

    glossary = MappingProxyType({r"bias_\w+": "a reader's effect"})

    def __init__(self, fish: AgedFish, ageing: Ageing, reader: str | None) -> None:
        origin = fish.provenance.origin
        if not (fish.has("bands") and fish.has("capture_date")):
            raise InputError(
                f"{origin}: uncertain ages need bands and capture_date in place of an age; if the "
                "file has both, give " + option("column", {"bands": "HEADER"})
            )
        fish._demand(~fish.older, "uncertain ages cannot be joined with a plus group")
        if reader and not ageing.reading_cv:
            raise InputError("a reader's bias needs " + option("reading_cv") + " above zero")
        bands = pd.to_numeric(fish.data["bands"], errors="coerce").to_numpy(dtype=float)
        fish._demand((bands >= 0) & (bands % 1 == 0), "the bands are not a whole number")
        fish._demand(fish._dated, "uncertain ages need a capture_date")
        age = age_from_bands(bands, fish["capture_date"], fish.birthday or 0.0, ageing.band_date)
        self._take_over(fish._with_data(fish.data.assign(bands=bands, age=age)))
        self.ageing, self._reader = ageing, reader
        self._biases = dict(list(reader_names(fish, reader, "bias_").items())[1:])

    def _with_data(self, data: pd.DataFrame) -> Self:
        fish = super()._with_data(data)
        for cached in ("cohorts", "_read_by"):
            vars(fish).pop(cached, None)
        return fish

    @cached_property
    def _read_by(self) -> dict[str, Mask]:
        read_by = rows_by_reader(self, self._reader, self._biases)
        return {name: rows for name, rows in read_by.items() if rows.any()}

    @cached_property
    def cohorts(self) -> _Cohorts:
        bands, cv = self["bands"], self.ageing.reading_cv
        since_band = within_half_a_year(self["capture_date"] - self.ageing.band_date)
        with np.errstate(invalid="ignore"):  # an instant band, on its very date
            formed = np.nan_to_num(expit(self.ageing.band_slope * since_band), nan=1.0)
        margin = 1.5 + (LARGEST_BIAS if self._biases else 0)
        reach = np.floor(REACH * cv * (bands + 0.5) + margin) if cv else 0 * bands
        lowest = np.maximum(bands - reach, 0) - 1
        counts = (bands + reach - lowest + 1).astype(int)
        fish = np.repeat(np.arange(len(self)), counts)
        unformed = lowest[fish] + np.arange(len(fish)) - (np.cumsum(counts) - counts)[fish]
        age = (self["age"] + (since_band >= 0) - bands)[fish] + unformed
        return _Cohorts(fish, age, bands[fish], unformed, formed[fish])

    def chances(self, cohorts: _Cohorts, p: Values) -> Traced:
        """The chance of each year class, before the fish's length is seen."""
        bias = sum(p[name] * rows[cohorts.fish] for name, rows in self._read_by.items())
        before = _miscount(bias, cohorts.unformed, cohorts.bands, self.ageing.reading_cv)
        after = _miscount(bias, cohorts.unformed + 1, cohorts.bands, self.ageing.reading_cv)
        # A fish with no band has not formed this year's, if that would put its birth in the future.
        unborn = (cohorts.unformed < 0) & (cohorts.age < 0)
        youngest = (cohorts.unformed == 0) & (cohorts.age < 1)
        formed = cohorts.formed
        return before * np.where(youngest, 1, 1 - formed) + after * np.where(unborn, 0, formed)

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        limits = -LARGEST_BIAS, LARGEST_BIAS
        biases = (Parameter(name, 0.0, *limits, step=0.5) for name in self._read_by)
        return (*super().spreads(scatter, p), *biases)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return _SummedOverAges(self, curve)

    def _sampled_ages(self, curve: Curve, p: Values, nodes: int) -> tuple[Floats, Floats]:
        """Each fish's possible ages, and their log chances given that it is of legal size."""
        cohorts, (late, shares) = self.cohorts, self.ageing.birth_rule(nodes)
        ages = cohorts.age - late[:, None]
        log_chance = np.log(self.chances(cohorts, p) + 1e-300) + np.log(shares)[:, None]
        if self.has("minimum_length"):
            moments = self.moments_at(ages, cohorts.fish, curve, p)
            log_chance = log_chance + self.log_chance_above(*moments, cohorts.fish)
        return ages, log_chance

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        fish, (ages, log_chance) = self.cohorts.fish, self._sampled_ages(curve, p, NODES[1])
        nodes = Nodes(ages, 0.0, fish, np.flatnonzero(np.diff(fish, prepend=-1)))
        _, shares = nodes.integrate(log_chance)
        means, variances = self.above_limits(*self.moments_at(ages, fish, curve, p), fish)
        mean = nodes.sum_panels((shares * means).sum(axis=0))
        square = nodes.sum_panels((shares * (means**2 + variances)).sum(axis=0))
        return mean, square - mean**2

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        ages, log_chance = self._sampled_ages(curve, p, NODES[-1])
        # With Gumbel noise added, the largest log chance is a draw from those chances.
        keys = pd.Series((log_chance + rng.gumbel(size=ages.shape)).ravel())
        drawn = keys.groupby(np.tile(self.cohorts.fish, len(ages))).idxmax()
        known = self._data.assign(age=ages.ravel()[drawn])
        return AgedFish(known)._draw(curve, p, rng)


class _SummedOverAges(Likelihood):
    def __init__(self, fish: WithUncertainAges, curve: Curve) -> None:
        self._fish, self._curve, self._level, self._error = fish, curve, 0, 0.0

    def _blocks(self, level: int) -> Iterator[tuple[_Cohorts, Nodes]]:
        whole, (late, shares) = self._fish.cohorts, self._fish.ageing.birth_rule(NODES[level])
        starts = np.unique(np.searchsorted(whole.fish, whole.fish[::BLOCK]))
        for rows in np.split(np.arange(len(whole.fish)), starts[1:]):
            block = _Cohorts._make(column[rows] for column in whole)
            ages, first = block.age - late[:, None], np.flatnonzero(np.diff(block.fish, prepend=-1))
            yield block, Nodes(ages, np.log(shares)[:, None], block.fish, first)

    def _log_terms(self, cohorts: _Cohorts, ages: Floats, legal: bool, p: Values) -> Traced:
        """Each age's part in the density of the length, or in the chance of a ``legal`` one."""
        fish = self._fish
        moments = fish.moments_at(ages, cohorts.fish, self._curve, p)
        if legal:
            given_age = fish.log_chance_above(*moments, cohorts.fish)
        else:
            given_age = fish.log_density_given(*moments, cohorts.fish)
        return given_age + anp.log(fish.chances(cohorts, p) + 1e-300)

    def _scored(self, p: Values, names: list[str], level: int) -> Scored:
        def summed(cohorts: _Cohorts, nodes: Nodes, legal: bool) -> tuple[Floats, Floats]:
            terms = partial(self._log_terms, cohorts, nodes.y, legal)
            return nodes.scored(*differentiate(terms, p, names, len(cohorts.fish)))

        def scored(cohorts: _Cohorts, nodes: Nodes) -> tuple[Floats, Floats]:
            density, scores = summed(cohorts, nodes, legal=False)
            if not self._fish.has("minimum_length"):
                return density, scores
            # The limit picks among the possible ages too, so it cuts off the mixture as a whole.
            chance, slopes = summed(cohorts, nodes, legal=True)
            return density - chance, scores - slopes

        return Scored.joined(scored(*block) for block in self._blocks(level))

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return self._scored(p, names, self._level)

    def refine(self, p: Values, effort: int = 0) -> bool:
        began, now = self._level, self._scored(p, [], self._level).log_density
        for level in range(began + 1, len(NODES)):
            finer = self._scored(p, [], level).log_density
            self._error = abs(finer - now).sum()
            if self._error <= ALLOWED_ERROR:
                break
            self._level, now = level, finer
        return self._level > began

    def findings(self) -> list[Finding]:
        if not self._error > ALLOWED_ERROR:
            return []
        rough = f"The sum over dates of birth may be out by {self._error:.2g} in the nll."
        return [warning("integration", rough)]
