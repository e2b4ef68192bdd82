"""Weight at length (McGarvey and Fowler, 2002, equations 6 and 7)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from analysis.differentiable import HALF_LOG_2PI
from analysis.errors import InputError
from analysis.fitting.optimising.finishing import CONVERGED
from analysis.fitting.optimising.optimiser import Point, minimise, newton_step
from analysis.inference.replicates import replicate
from analysis.inference.resampling import Bootstrap
from analysis.parameters import Array
from analysis.sources.dataset import Dataset


class _Weighings(Dataset):
    kind, required = "weighed fish", ("length", "weight")

    def _check(self) -> None:
        for name in self.required:
            self._demand(self[name] > 0, f"the {name} is not above zero")


@dataclass(frozen=True)
class WeightAtLength:
    """Weight is normal, with mean ``alpha`` l^``beta`` and spread ``sigma_w0`` + ``sigma_w1`` l."""

    estimates: dict[str, float]
    nll: float
    converged: bool
    warnings: tuple[str, ...]
    _data: Array = field(repr=False)
    _fixed_beta: float | None = field(repr=False)

    def weight_at(self, lengths: Array) -> pd.DataFrame:
        """The ``mean`` and ``sd`` of weight. Beyond the data, a spread below zero is NaN."""
        p, length = self.estimates, np.atleast_1d(lengths).astype(float)
        sd = p["sigma_w0"] + p["sigma_w1"] * length
        mean = p["alpha"] * length ** p["beta"]
        return pd.DataFrame({"length": length, "mean": mean, "sd": np.where(sd > 0, sd, np.nan)})

    def bootstrap(
        self, count: int = 1000, *, seed: int | Sequence[int], workers: int = -1
    ) -> Bootstrap:
        """Refit to ``count`` resamples of the fish."""
        task = partial(_refit, self._data, self._fixed_beta)
        runs = replicate(task, count, seed=seed, workers=workers)
        return Bootstrap(runs.results, runs.failures, self.estimates, self.warnings)


def fit_weight(lengths: Array, weights: Array, *, beta: float | None = None) -> WeightAtLength:
    """Fit weight to length by maximum likelihood. ``beta`` fixes the power.

    >>> length = np.linspace(20, 50, 200)
    >>> weight = np.random.default_rng(1).normal(0.01 * length**3, length / 2)
    >>> round(fit_weight(length, weight).estimates["beta"], 1)
    3.0
    """
    if len(lengths) != len(weights):
        raise InputError(f"there are {len(lengths)} lengths, and {len(weights)} weights")
    fish = _Weighings({"length": lengths, "weight": weights})
    return _fit(np.array([fish["length"], fish["weight"]]), beta)


def _refit(data: Array, beta: float | None, rng: np.random.Generator) -> dict[str, float]:
    result = _fit(rng.choice(data, data.shape[1], axis=1), beta)
    if not result.converged:
        raise ArithmeticError("the fit did not converge")
    return result.estimates


def _fit(data: Array, beta: float | None) -> WeightAtLength:
    """The unknowns are log weight at a typical length, β, and the log spread at either end."""
    length, weight = data
    if len(np.unique(length)) < 5:
        raise InputError("weight at length needs fish of at least five different lengths")
    typical, along = np.median(length), (length - length.min()) / np.ptp(length)
    x, ends = np.log(length / typical), np.array([1 - along, along])

    def objective(z: Array) -> Point:
        mean, parts = np.exp(z[0] + z[1] * x), np.exp(z[2:, None]) * ends
        sd = parts.sum(axis=0)
        r = (weight - mean) / sd
        by_mean, by_sd = np.array([mean, mean * x]) / sd, parts / sd
        information = np.zeros((4, 4))
        information[:2, :2], information[2:, 2:] = by_mean @ by_mean.T, 2 * by_sd @ by_sd.T
        nll = np.sum(np.log(sd) + r * r / 2) + len(r) * HALF_LOG_2PI
        return Point(z, float(nll), -np.append(by_mean @ r, by_sd @ (r * r - 1)), information)

    power = np.polyfit(x, np.log(weight), 1)[0] if beta is None else beta
    level = np.mean(np.log(weight) - power * x)
    scatter = np.log(np.std(weight - np.exp(level + power * x)) + 1e-9 * np.exp(level))
    lower = np.array([-np.inf, -np.inf if beta is None else beta, scatter - 9, scatter - 9])
    upper = np.array([np.inf, np.inf if beta is None else beta, np.inf, np.inf])
    start = objective(np.array([level, power, scatter - 1, scatter]))
    best = minimise(objective, start, lower, upper, 1e-7)
    converged = newton_step(best, best.curvature, lower, upper)[1] < CONVERGED
    first, last = np.exp(best.z[2:])
    slope = (last - first) / np.ptp(length)
    values = (
        np.exp(best.z[0]) / typical ** best.z[1],
        best.z[1],
        first - slope * length.min(),
        slope,
    )
    warnings = ["The fit did not converge."] * (not converged)
    if (best.z[2:] < scatter - 7).any():
        warnings.append("The spread falls to zero at one end of the data, so it is not linear.")
    names = ("alpha", "beta", "sigma_w0", "sigma_w1")
    estimates = dict(zip(names, map(float, values), strict=True))
    return WeightAtLength(estimates, best.value, converged, tuple(warnings), data, beta)
