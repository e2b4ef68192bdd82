"""Modes that stray from the curve together: the second stage of Appendix 7."""

from collections.abc import Collection
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve
from analysis.differentiable import difference, product
from analysis.errors import InputError
from analysis.parameters import Floats, Integers, Mask, Parameter, Traced, Values, spread
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood
from analysis.sources.shared_effects import Design, shared_log_density

EFFECTS = ("season", "sample", "age")
SHORTEST_BREAK = 0.3  # years without a sample that count as a break between seasons


def quiet_season(dates: Floats, otherwise: float) -> float:
    """The time of year in the middle of the longest break in sampling, if there is one."""
    times = np.unique(np.asarray(dates) % 1)
    gaps = np.diff(np.append(times, times[0] + 1))
    longest = np.argmax(gaps)
    return float((times + gaps / 2)[longest] % 1) if gaps[longest] > SHORTEST_BREAK else otherwise


class _Seasons(NamedTuple):
    """The modes laid out with a column for each season, padded to one length."""

    labels: Integers  # the year in which each season ends
    rows: Integers  # positions in the data
    is_mode: Mask  # or else padding
    levels: list[list[Floats]]  # for each effect and season, what its levels stand for
    design: Design


class SharedEffects(AgedLengths):
    """Modes with random effects of fishing year, and within it of sample and of age class.

    A mode is μ∞ f + season + sample + age + interaction + error. The terms are independent and
    normal, with the standard deviations ``sigma_season``, ``sigma_sample``, ``sigma_age``,
    ``sigma_eps`` and the mode's ``se``. So each season is one multivariate normal observation.
    """

    independent_rows = False
    glossary = MappingProxyType({"sigma_(season|sample|age)": "spread of a shared effect"})

    def __init__(self, modes: AgedLengths, year_start: float | None) -> None:
        if modes.dates is None:
            raise InputError(
                f"{modes.provenance.origin}: random effects need the date of each mode"
            )
        self._take_over(modes.dated_only("a random effect of the sample"))
        vars(self).pop("_seasons", None)
        if self.gross_errors:
            self.with_outliers()  # refuses random effects
        usual = quiet_season(self["date"], otherwise=self.birthday or 0.0)
        self.year_start = usual if year_start is None else year_start

    def _with_data(self, data: pd.DataFrame) -> Self:
        modes = super()._with_data(data)
        vars(modes).pop("_seasons", None)
        return modes

    @cached_property
    def _seasons(self) -> _Seasons:
        date = self["date"]
        season = (np.floor(date - self.year_start) + (self.year_start > 0)).astype(int)
        cohort = np.round(date - self["age"] - (self.birthday or 0.0))
        labels, sizes = np.unique(season, return_counts=True)
        members = [np.resize(np.flatnonzero(season == label), sizes.max()) for label in labels]
        rows = np.column_stack(members)
        is_mode = np.arange(sizes.max())[:, None] < sizes
        levels, codes = [], []
        for key in (season, date, cohort):  # in the order of EFFECTS
            by_season = [np.unique_inverse(key[member]) for member in members]
            levels.append([unique.values for unique in by_season])
            codes.append(np.column_stack([unique.inverse_indices for unique in by_season]))
        design = Design(np.indices(rows.shape)[1], codes, is_mode.astype(float))
        return _Seasons(labels, rows, is_mode, levels, design)

    def independent_units(self) -> Integers:
        return np.arange(len(self._seasons.labels))

    def row_units(self) -> Floats:
        return np.floor(self["date"] - self.year_start)

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        # With a single season, its effect cannot be told from the curve.
        effects = EFFECTS if len(self._seasons.labels) > 1 else EFFECTS[1:]
        return tuple(
            spread(f"sigma_{name}", scatter / 2, p["mu_inf"]) for name in (*effects, "eps")
        )

    def _deviations(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        """Residuals, and their variances given the shared effects, laid out by season."""
        rows = self._seasons.rows
        mean = TrueLength(curve, difference(self["age"][rows], p["a0"]), self["date"][rows], p).mean
        return difference(self.lengths[rows], mean), self["se"][rows] ** 2 + p["sigma_eps"] ** 2

    def _shared(self, p: Values) -> list[Traced]:
        return [p.get(f"sigma_{effect}", 0.0) for effect in EFFECTS]

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        design = self._seasons.design
        parts = shared_log_density(*self._deviations(curve, p), design, *self._shared(p))
        return anp.sum(product(parts, design.count), axis=0)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self._seasons.labels))

    def variance(self, true: TrueLength, p: Values) -> Traced:
        return self["se"] ** 2 + sum(sigma**2 for sigma in (p["sigma_eps"], *self._shared(p)))

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        seasons = self._seasons
        residual, variance = self._deviations(curve, p)
        effects = seasons.design.draw(self._shared(p), rng)
        change = rng.normal(0, np.sqrt(variance.T)).T + effects - residual
        lengths = self.lengths
        lengths[seasons.rows[seasons.is_mode]] += change[seasons.is_mode]
        return self._with_data(self._data.assign(mean_length=lengths))

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """The BLUPs. A sample's level is its date, and an age class's is its year of birth."""
        seasons, records = self._seasons, []
        solution = seasons.design.solve(*self._deviations(curve, p), self._shared(p))
        by_effect = np.split(solution.standardised, seasons.design.offsets[1:], axis=1)
        for i, season in enumerate(seasons.labels):
            for effect, levels, values in zip(EFFECTS, seasons.levels, by_effect, strict=True):
                if f"sigma_{effect}" in p:
                    sigma, pairs = p[f"sigma_{effect}"], zip(levels[i], values[i], strict=False)
                    records += [(effect, season, level, sigma * z, z) for level, z in pairs]
            is_mode, sigma = seasons.is_mode[:, i], p["sigma_eps"]
            rows = self.rows[seasons.rows[is_mode, i]]
            for row, z in zip(rows, sigma * solution.solved[is_mode, i], strict=True):
                records.append(("interaction", season, row, sigma * z, z))
        columns = ["effect", "season", "level", "estimate", "standardised"]
        return pd.DataFrame(records, columns=columns)
