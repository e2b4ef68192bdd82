"""Distributions of A, the age at release in years past a0."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import autograd.numpy as np
from scipy.special import digamma, gammaln

from analysis.differentiable import (
    HALF_LOG_2PI,
    PullBack,
    at_least,
    hand_differentiated,
    log_normal_cdf,
    normal_log_density,
)
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values

# A relative spread this small stands for zero, at which there is no density to integrate.
NARROWEST = 1e-4


class ReleaseAge(ABC):
    """A family of distributions for the age at release."""

    effects: tuple[Effects, ...] = ()  # any random effects among its parameters

    @abstractmethod
    def propose(self, ages: Floats) -> tuple[Parameter, ...]:
        """The parameters, started from rough ages."""

    def propose_for(self, ages: Floats, dates: Floats) -> tuple[Parameter, ...]:
        """As ``propose``, for a family that may change with the date of release."""
        return self.propose(ages)

    def on_dates(self, dates: Floats, p: Values) -> Values:
        """What ``log_density`` and ``draw`` need, for fish released on these dates."""
        return p

    @abstractmethod
    def log_density(self, log_age: Traced, p: Values) -> Traced:
        """The log density of log A."""

    @abstractmethod
    def bulk(self, p: Values) -> tuple[float, float]:
        """A range of log A that holds every mode, and outside which the density falls away."""

    @abstractmethod
    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Floats:
        """A random sample of A."""


@hand_differentiated
def _log_gamma(x: Floats) -> tuple[Floats, PullBack]:  # autograd.scipy takes a second to import
    return gammaln(x), lambda weights: [weights * digamma(x)]


def _relative_spread(name: str, ages: Floats, floor: float = NARROWEST) -> Parameter:
    start = float(np.clip(np.std(np.log(ages)), 0.1, 1.0))
    return Parameter(name, start, floor, 3.0, "spread", step=start / 4)


@dataclass(frozen=True)
class LogNormal(ReleaseAge):
    """log A is normal, with mean ``mu_log_a`` and standard deviation ``sigma_log_a``."""

    def propose(self, ages: Floats) -> tuple[Parameter, ...]:
        centre = Parameter("mu_log_a", float(np.mean(np.log(ages))), -10.0, 6.0)
        return centre, _relative_spread("sigma_log_a", ages)

    def log_density(self, log_age: Traced, p: Values) -> Traced:
        return normal_log_density(log_age, p["mu_log_a"], at_least(p["sigma_log_a"], NARROWEST / 2))

    def bulk(self, p: Values) -> tuple[float, float]:
        half = 2 * max(p["sigma_log_a"], NARROWEST)
        return p["mu_log_a"] - half, p["mu_log_a"] + half

    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Floats:
        return rng.lognormal(p["mu_log_a"], p["sigma_log_a"], count)


@dataclass(frozen=True)
class Gamma(ReleaseAge):
    """A is gamma, with mean ``mean_a`` and coefficient of variation ``cv_a``."""

    # Narrower than this, rounding error swamps the derivative of the log gamma function.
    _NARROWEST = 2e-3

    def propose(self, ages: Floats) -> tuple[Parameter, ...]:
        mean = Parameter("mean_a", float(np.mean(ages)), 1e-4, 400.0, "positive")
        return mean, _relative_spread("cv_a", ages, self._NARROWEST)

    def log_density(self, log_age: Traced, p: Values) -> Traced:
        shape = at_least(p["cv_a"], self._NARROWEST / 2) ** -2
        log_ratio = log_age - np.log(p["mean_a"])
        constant = shape * (np.log(shape) - 1) - _log_gamma(shape)
        return shape * (log_ratio - np.expm1(log_ratio)) + constant

    def bulk(self, p: Values) -> tuple[float, float]:
        half = 2 * max(p["cv_a"], self._NARROWEST)
        return np.log(p["mean_a"]) - half, np.log(p["mean_a"]) + half

    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Floats:
        shape = max(p["cv_a"], self._NARROWEST) ** -2
        return rng.gamma(shape, p["mean_a"] / shape, count)


@dataclass(frozen=True)
class NormalMixture(ReleaseAge):
    """A is a mixture of normals, one for each age class tagged, cut off at zero.

    The means are ``mean_a1``, ``mean_a2``, ... and the common standard deviation is ``sigma_a``.
    ``share_a1`` of the fish are in the first class, ``share_a2`` of the rest in the second,
    and so on. With those weights wⱼ, ``p(a) ∝ Σ wⱼ Normal(a; mean_aj, sigma_a²)`` for a > 0.
    """

    components: int = 2

    def __post_init__(self) -> None:
        if self.components < 1:
            raise InputError("a mixture needs at least one component")

    def _means(self, p: Values) -> list[Traced]:
        return [p[f"mean_a{j}"] for j in range(1, self.components + 1)]

    def _weights(self, p: Values) -> list[Traced]:
        weights, rest = [], 1.0
        for j in range(1, self.components):
            weights.append(rest * p[f"share_a{j}"])
            rest = rest * (1 - p[f"share_a{j}"])
        return [*weights, rest]

    def propose(self, ages: Floats) -> tuple[Parameter, ...]:
        means = np.linspace(*np.quantile(ages, [0.05, 0.95]), 2 * self.components + 1)[1::2]
        for _ in range(20):  # k-means
            group = np.argmin(abs(ages[:, None] - means), axis=1)
            sizes = np.bincount(group, minlength=self.components) + 1.0
            means = (np.bincount(group, ages, self.components) + means) / sizes
        typical = float(np.mean(ages))
        sigma = max(float(np.std(ages - means[group])), 0.05 * typical)
        shares = (sizes / np.cumsum(sizes[::-1])[::-1])[:-1]  # each of those that remain
        mean = Parameter("mean_a", typical, 1e-4, 400.0, "positive")
        share = Parameter("share_a", 0.5, 1e-6, 1 - 1e-6, step=0.3)
        return (
            *(replace(mean, name=f"mean_a{j}", start=start) for j, start in enumerate(means, 1)),
            Parameter("sigma_a", sigma, 0.01 * typical, 10 * typical, "spread", step=sigma / 4),
            *(replace(share, name=f"share_a{j}", start=start) for j, start in enumerate(shares, 1)),
        )

    def log_density(self, log_age: Traced, p: Values) -> Traced:
        age, sigma = np.exp(log_age), p["sigma_a"]
        total, above_zero = None, 0.0
        for mean, weight in zip(self._means(p), self._weights(p), strict=True):
            term = np.log(weight) - 0.5 * ((age - mean) / sigma) ** 2
            total = term if total is None else np.logaddexp(total, term)
            above_zero = above_zero + weight * np.exp(log_normal_cdf(mean / sigma))
        return total + log_age - (np.log(sigma * above_zero) + HALF_LOG_2PI)

    def bulk(self, p: Values) -> tuple[float, float]:
        low, high = min(self._means(p)), max(self._means(p))
        return np.log(max(low - 2 * p["sigma_a"], low / 4)), np.log(high + 2 * p["sigma_a"])

    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Floats:
        ages = np.zeros(count)
        while (ages <= 0).any():
            redraw = ages <= 0
            means = rng.choice(self._means(p), redraw.sum(), p=self._weights(p))
            ages[redraw] = rng.normal(means, p["sigma_a"])
        return ages
