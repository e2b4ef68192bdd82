"""Weight at length (McGarvey and Fowler, 2002, equations 6 and 7)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.differentiable import HALF_LOG_2PI
from analysis.errors import InputError
from analysis.findings import Findings, warning
from analysis.fitting.optimising.finishing import CONVERGED
from analysis.fitting.optimising.optimiser import Point, minimise, newton_step
from analysis.inference.replicates import replicate
from analysis.inference.resampling import Bootstrap
from analysis.parameters import Floats
from analysis.sources.dataset import Dataset

# The least log spread allowed, and one that counts as zero, relative to the log residual SD.
LOWEST_LOG_SD, VANISHED_LOG_SD = -9, -7


class _Weighings(Dataset):
    kind, required = "weighed fish", ("length", "weight")

    def _check(self) -> None:
        for name in self.required:
            self._demand(self[name] > 0, f"the {name} is not above zero")


@dataclass(frozen=True)
class WeightAtLength:
    """The result of ``fit_weight``."""

    estimates: dict[str, float]
    nll: float
    converged: bool
    findings: Findings
    _data: Floats = field(repr=False)
    _fixed_beta: float | None = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.findings.warnings

    def weight_at(self, lengths: ArrayLike) -> pd.DataFrame:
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


def fit_weight(
    lengths: ArrayLike, weights: ArrayLike, *, beta: float | None = None
) -> WeightAtLength:
    """Fit weight to length by maximum likelihood. ``beta`` fixes the power.

    The weight of a fish of length l is ``Normal(alpha l^beta, (sigma_w0 + sigma_w1 l)²)``. The
    result has those four ``estimates``, ``nll``, ``converged``, ``warnings``, and the methods
    ``weight_at`` and ``bootstrap``.

    >>> length = np.linspace(20, 50, 200)
    >>> weight = np.random.default_rng(1).normal(0.01 * length**3, length / 2)
    >>> round(fit_weight(length, weight).estimates["beta"], 1)
    3.0
    """
    if np.size(lengths) != np.size(weights):
        raise InputError(f"there are {np.size(lengths)} lengths, and {np.size(weights)} weights")
    fish = _Weighings({"length": lengths, "weight": weights})
    return _fit(np.array([fish["length"], fish["weight"]]), beta)


def _refit(data: Floats, beta: float | None, rng: np.random.Generator) -> dict[str, float]:
    result = _fit(rng.choice(data, data.shape[1], axis=1), beta)
    if not result.converged:
        raise ArithmeticError("the fit did not converge")
    return result.estimates


def _fit(data: Floats, beta: float | None) -> WeightAtLength:
    """By Fisher scoring, in a parameterisation that keeps the spread above zero within the data.

    z is the log mean at the median length, β, and the log SD at the least and greatest lengths.
    """
    length, weight = data
    if len(np.unique(length)) < 5:
        raise InputError("weight at length needs fish of at least five different lengths")
    median, along = np.median(length), (length - length.min()) / np.ptp(length)
    x, end_weights = np.log(length / median), np.array([1 - along, along])

    def objective(z: Floats) -> Point:
        mean, sd_parts = np.exp(z[0] + z[1] * x), np.exp(z[2:, None]) * end_weights
        sd = sd_parts.sum(axis=0)
        residual = (weight - mean) / sd
        by_mean, by_sd = np.array([mean, mean * x]) / sd, sd_parts / sd  # derivatives by z, over sd
        information = np.zeros((4, 4))
        information[:2, :2], information[2:, 2:] = by_mean @ by_mean.T, 2 * by_sd @ by_sd.T
        nll = np.sum(np.log(sd) + residual**2 / 2) + len(weight) * HALF_LOG_2PI
        gradient = -np.append(by_mean @ residual, by_sd @ (residual**2 - 1))
        return Point(z, float(nll), gradient, information)

    # Starting values come from the regression of log weight on log length.
    power = np.polyfit(x, np.log(weight), 1)[0] if beta is None else beta
    level = np.mean(np.log(weight) - power * x)
    log_sd = np.log(np.std(weight - np.exp(level + power * x)) + 1e-9 * np.exp(level))
    lower, upper = np.full(4, -np.inf), np.full(4, np.inf)
    lower[2:] = log_sd + LOWEST_LOG_SD
    if beta is not None:
        lower[1] = upper[1] = beta
    start = objective(np.array([level, power, log_sd - 1, log_sd]))
    best = minimise(objective, start, lower, upper, 1e-7)
    converged = newton_step(best, best.curvature, lower, upper)[1] < CONVERGED

    first_sd, last_sd = np.exp(best.z[2:])
    slope = (last_sd - first_sd) / np.ptp(length)
    estimates = {
        "alpha": float(np.exp(best.z[0]) / median ** best.z[1]),
        "beta": float(best.z[1]),
        "sigma_w0": float(first_sd - slope * length.min()),
        "sigma_w1": float(slope),
    }
    findings = []
    if not converged:
        findings.append(warning("convergence", "The fit did not converge."))
    if (best.z[2:] < log_sd + VANISHED_LOG_SD).any():
        message = "The spread falls to zero at one end of the data, so it is not linear."
        findings.append(warning("weight-spread", message))
    return WeightAtLength(estimates, best.value, converged, Findings(findings), data, beta)
