"""Modes that stray from the curve together: the second stage of Appendix 7."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Array, Parameter, Values, spread
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood

EFFECTS = ("season", "sample", "age")
SHORTEST_BREAK = 0.3  # years without a sample that count as a break between seasons


def quiet_season(dates: Array, otherwise: float) -> float:
    """The time of year in the middle of the longest break in sampling, if there is one."""
    times = np.unique(np.asarray(dates) % 1)
    gaps = np.diff(np.append(times, times[0] + 1))
    longest = np.argmax(gaps)
    return float((times + gaps / 2)[longest] % 1) if gaps[longest] > SHORTEST_BREAK else otherwise


@hand_differentiated
def low_rank_log_density(
    residual: Array, variance: Array, designs: Sequence[Array], *spreads: Array
) -> tuple[Array, PullBack]:
    """Normal log densities with covariance V = D + XX′, less their constant, for some columns.

    X joins the ``designs``, each times its spread. The determinant is |D| |I + X′D⁻¹X|, and the
    inverse needs only (I + X′D⁻¹X)⁻¹, whose order is the number of effects and not of observations.
    """
    r, d = residual.T[:, :, None], variance.T[:, :, None]
    z = np.concatenate(designs, axis=2)
    sizes = [design.shape[2] for design in designs]
    x = z * np.repeat(spreads, sizes)
    y = x / d
    small = np.eye(x.shape[2]) + x.mT @ y
    gain = y @ np.linalg.inv(small)
    solved = r / d - gain @ (y.mT @ r)  # V⁻¹r
    log_determinant = np.log(variance).sum(axis=0) + np.linalg.slogdet(small)[1]

    def pull_back(weights: Array) -> list[Array]:
        diagonal = 1 / d[:, :, 0] - (gain * y).sum(axis=2)  # of V⁻¹
        by_level = (solved * z).sum(axis=1) * (solved * x).sum(axis=1) - (z * gain).sum(axis=1)
        by_spread = np.add.reduceat(by_level, np.cumsum([0, *sizes[:-1]]), axis=1).T
        pull = solved[:, :, 0].T
        return [weights * -pull, weights * 0.5 * (pull**2 - diagonal.T), None, *weights * by_spread]

    return -0.5 * (log_determinant + (r * solved).sum(axis=(1, 2))), pull_back


class _Seasons(NamedTuple):
    """The modes laid out with a row for each season, padded to one length."""

    labels: Array  # the year in which each season ends
    rows: Array  # positions in the data
    real: Array  # 1 for a mode, 0 for padding
    levels: dict[str, list[Array]]  # for each effect and season, what its columns stand for
    designs: dict[str, Array]  # for each effect: seasons by modes by levels


class SharedEffects(AgedLengths):
    """Modes with random effects of fishing year, and within it of sample and of age class.

    Their standard deviations are ``sigma_season``, ``sigma_sample`` and ``sigma_age``;
    ``sigma_eps`` is the interaction of the last two. Seasons are independent of each other.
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
        other = super()._with_data(data)
        vars(other).pop("_seasons", None)
        return other

    @cached_property
    def _seasons(self) -> _Seasons:
        date = self["date"]
        season = (np.floor(date - self.year_start) + (self.year_start > 0)).astype(int)
        cohort = np.round(date - self["age"] - (self.birthday or 0.0))
        labels = np.unique(season)
        members = [np.flatnonzero(season == label) for label in labels]
        longest = max(map(len, members))
        rows = np.array([np.resize(found, longest) for found in members])
        real = np.array([np.arange(longest) < len(found) for found in members], dtype=float)
        levels, designs = {}, {}
        for effect, key in zip(EFFECTS, (season, date, cohort), strict=True):
            levels[effect] = [np.unique(key[found]) for found in members]
            padded = np.full((len(labels), max(map(len, levels[effect]))), np.nan)
            for i, own in enumerate(levels[effect]):
                padded[i, : len(own)] = own
            designs[effect] = (key[rows][:, :, None] == padded[:, None, :]) * real[:, :, None]
        return _Seasons(labels, rows, real, levels, designs)

    def independent_units(self) -> Array:
        return np.arange(len(self._seasons.labels))

    def row_units(self) -> Array:
        return np.floor(self["date"] - self.year_start)

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        # With a single season, its effect cannot be told from the curve.
        effects = EFFECTS if len(self._seasons.labels) > 1 else EFFECTS[1:]
        return tuple(
            spread(f"sigma_{name}", scatter / 2, p["mu_inf"]) for name in (*effects, "eps")
        )

    def _own_parts(self, curve: Curve, p: Values) -> tuple[Array, Array]:
        """Residuals and their own variances, with a column for each season."""
        rows, real = self._seasons.rows.T, self._seasons.real.T
        mean = TrueLength(curve, self["age"][rows] - p["a0"], self["date"][rows], p).mean
        variance = (self["se"][rows] ** 2 * real + 1 - real) + p["sigma_eps"] ** 2 * real
        return (self.lengths[rows] - mean) * real, variance

    def _shared(self, p: Values) -> list[Array]:
        return [p.get(f"sigma_{effect}", 0.0) for effect in EFFECTS]

    def _parts(self, curve: Curve, p: Values) -> tuple[Array, Array, Array]:
        """Residuals, own variances and loadings, with a row for each season."""
        residual, variance = self._own_parts(curve, p)
        pairs = zip(self._seasons.designs.values(), self._shared(p), strict=True)
        return residual.T, variance.T, np.concatenate([z * sigma for z, sigma in pairs], axis=2)

    def _log_density(self, curve: Curve, p: Values) -> Array:
        designs, counts = list(self._seasons.designs.values()), self._seasons.real.sum(axis=1)
        density = low_rank_log_density(*self._own_parts(curve, p), designs, *self._shared(p))
        return density - HALF_LOG_2PI * counts

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self._seasons.labels))

    def variance(self, true: TrueLength, p: Values) -> Array:
        return self["se"] ** 2 + sum(sigma**2 for sigma in (p["sigma_eps"], *self._shared(p)))

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        residual, variance, loadings = self._parts(curve, p)
        effects = rng.normal(size=(len(loadings), 1, loadings.shape[2]))
        change = rng.normal(0, np.sqrt(variance)) + np.sum(loadings * effects, axis=2) - residual
        lengths, real = self.lengths, self._seasons.real > 0
        lengths[self._seasons.rows[real]] += change[real]
        return self._with_data(self._data.assign(mean_length=lengths))

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """The BLUPs. A sample's level is its date, and an age class's is its year of birth."""
        residual, variance, loadings = self._parts(curve, p)
        covariance = loadings @ np.swapaxes(loadings, 1, 2)
        covariance = covariance + variance[:, :, None] * np.eye(residual.shape[1])
        weights = np.linalg.solve(covariance, residual[:, :, None])[:, :, 0]
        seasons, rows = self._seasons, []
        for i, season in enumerate(seasons.labels):
            for effect in (effect for effect in EFFECTS if f"sigma_{effect}" in p):
                totals = weights[i] @ seasons.designs[effect][i]
                pairs = zip(seasons.levels[effect][i], totals, strict=False)
                rows += [(effect, season, level, p[f"sigma_{effect}"], x) for level, x in pairs]
            real = seasons.real[i] > 0
            own = zip(self._data.index[seasons.rows[i][real]], weights[i][real], strict=True)
            rows += [("interaction", season, row, p["sigma_eps"], x) for row, x in own]
        table = pd.DataFrame(rows, columns=["effect", "season", "level", "sigma", "weight"])
        sigma, weight = table.pop("sigma"), table.pop("weight")
        return table.assign(estimate=sigma**2 * weight, standardised=sigma * weight)
