"""Modes that stray from the curve together: the second stage of Appendix 7."""

from collections.abc import Collection
from functools import cached_property, partial
from typing import NamedTuple, Self

import autograd.numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI
from analysis.errors import InputError
from analysis.likelihoods.aged import Modes
from analysis.likelihoods.source import ClosedForm, Likelihood
from analysis.parameters import Array, Parameter, Values, spread

EFFECTS = ("season", "sample", "age")
SHORTEST_BREAK = 0.3  # years without a sample that count as a break between seasons


def quiet_season(dates: Array, otherwise: float) -> float:
    """The time of year in the middle of the longest break in sampling, if there is one."""
    times = np.unique(np.asarray(dates) % 1)
    gaps = np.diff(np.append(times, times[0] + 1))
    longest = np.argmax(gaps)
    return float((times + gaps / 2)[longest] % 1) if gaps[longest] > SHORTEST_BREAK else otherwise


def low_rank_log_density(residual: Array, variance: Array, loadings: Array) -> Array:
    """Normal log densities with covariance D + XX′, less their constant, for a stack of vectors.

    With Y = D^(−1/2) X, the determinant is |D| |I + Y′Y| and the inverse needs only (I + Y′Y)⁻¹,
    whose order is the number of effects and not the number of observations.
    """
    root = np.sqrt(variance)
    scaled, y = residual / root, loadings / root[:, :, None]
    small = np.eye(y.shape[2]) + np.matmul(np.swapaxes(y, 1, 2), y)
    projected = np.sum(y * scaled[:, :, None], axis=1)[:, :, None]
    explained = np.sum(projected * np.linalg.solve(small, projected), axis=(1, 2))
    log_determinant = np.sum(np.log(variance), axis=1) + np.linalg.slogdet(small)[1]
    return -0.5 * (log_determinant + np.sum(scaled**2, axis=1) - explained)


class _Seasons(NamedTuple):
    """The modes laid out with a row for each season, padded to one length."""

    labels: Array  # the year in which each season ends
    rows: Array  # positions in the data
    real: Array  # 1 for a mode, 0 for padding
    levels: dict[str, list[Array]]  # for each effect and season, what its columns stand for
    designs: dict[str, Array]  # for each effect: seasons by modes by levels


class ModesWithEffects(Modes):
    """Modes with random effects of fishing season, and within it of sample and of age class.

    Their standard deviations are ``sigma_season``, ``sigma_sample`` and ``sigma_age``;
    ``sigma_eps`` is the interaction of the last two. Seasons are independent of each other.
    Make one with ``Modes.with_random_effects``.
    """

    independent_rows = False

    def __init__(self, modes: Modes, year_start: float | None) -> None:
        if not modes.has("date"):
            raise InputError(
                f"{modes.provenance.origin}: random effects need the date of each mode"
            )
        super().__init__(modes.data, provenance=modes.provenance)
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

    def _spreads(self, scatter: float, mu_inf: float) -> tuple[Parameter, ...]:
        # With a single season, its effect cannot be told from the curve.
        effects = EFFECTS if len(self._seasons.labels) > 1 else EFFECTS[1:]
        return tuple(spread(f"sigma_{name}", scatter / 2, mu_inf) for name in (*effects, "eps"))

    def _parts(self, curve: Curve, p: Values) -> tuple[Array, Array, Array]:
        """Residuals, own variances and loadings. A parameter may have a value for each season."""
        rows, real = self._seasons.rows.T, self._seasons.real.T
        mean = p["mu_inf"] * curve(self["age"][rows] - p["a0"], self["date"][rows], p)
        variance = (self["se"][rows] ** 2 + p["sigma_eps"] ** 2) * real + (1 - real)
        loadings = [
            design * np.reshape(p.get(f"sigma_{effect}", 0.0), (-1, 1, 1))
            for effect, design in self._seasons.designs.items()
        ]
        return ((self.lengths[rows] - mean) * real).T, variance.T, np.concatenate(loadings, axis=2)

    def _log_density(self, curve: Curve, p: Values) -> Array:
        constant = HALF_LOG_2PI * self._seasons.real.sum(axis=1)
        return low_rank_log_density(*self._parts(curve, p)) - constant

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self._seasons.labels))

    def variance(self, fraction: Array, p: Values) -> Array:
        shared = sum(p.get(f"sigma_{effect}", 0.0) ** 2 for effect in EFFECTS)
        return super().variance(fraction, p) + shared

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
