"""A tagged fish's two lengths, given its age at release (Appendix 4, equations 4 and 12)."""

from typing import NamedTuple

import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.parameters import Floats, Integers, Mask, Traced, Values
from analysis.sources.error_structures import TrueLength


class Recaptures(NamedTuple):
    """The columns that the density needs, as arrays."""

    l1: Floats  # length at release
    l2: Floats  # length at recapture
    t1: Floats  # date of release
    dt: Floats  # years at liberty
    fisher: Floats  # 1 where a fisher measured the recapture, else 0

    def take(self, fish: Integers | Mask) -> "Recaptures":
        return Recaptures(*(column[fish] for column in self))

    def fractions(self, curve: Curve, age: Traced, p: Values) -> tuple[Traced, Traced]:
        """The curve at release and at recapture, for a release at ``age``."""
        return curve(age, self.t1, p), curve(age + self.dt, self.t1 + self.dt, p)

    def imbalance(self, f1: Traced, f2: Traced) -> Traced:
        """Zero at a release age a* at which one L∞ explains both lengths: f1/l1 = f2/l2."""
        return self.l2 * f1 - self.l1 * f2

    def errors(self, p: Values) -> tuple[Traced, Traced]:
        """The standard deviations of the two measurements, on a full-grown fish."""
        if "sigma_f" not in p:
            return p["sigma_s"], p["sigma_s"]
        return p["sigma_s"], (p["sigma_s"] ** 2 + self.fisher * p["sigma_f"] ** 2) ** 0.5


class Pair:
    """The distribution of both lengths of each fish, were it released at ``age``.

    If only L∞ varies, they are bivariate normal, with f₁ and f₂ the curve at the two ages::

        E lᵢ = mu_inf fᵢ    Var lᵢ = sigma_inf² fᵢ² + errorᵢ²    Cov = sigma_inf² f₁ f₂
    """

    def __init__(self, fish: Recaptures, curve: Curve, age: Traced, p: Values) -> None:
        self.fish, self._p = fish, p
        self.release = TrueLength(curve, age, fish.t1, p)
        self.recapture = TrueLength(curve, age + fish.dt, fish.t1 + fish.dt, p)

    @property
    def errors(self) -> tuple[Traced, Traced]:
        return self.fish.errors(self._p)

    def covariance(self) -> tuple[Traced, Traced, Traced]:
        """The variance of each measured length, and their covariance."""
        first, second = self.errors
        return (
            self.release.variance_with(first),
            self.recapture.variance_with(second),
            self.release.covariance(self.recapture),
        )

    def error_variances(self) -> tuple[Traced, Traced]:
        first, second = self.errors
        return (first * self.release.noise_scale) ** 2, (second * self.recapture.noise_scale) ** 2

    def log_density(self) -> Traced:
        """Bivariate normal. That is exact unless k varies among fish."""
        fish, p = self.fish, self._p
        if "sigma_k" in p or "theta" in p:
            means = self.release.mean, self.recapture.mean
            return _bivariate_log_density(*means, *self.covariance(), fish)
        spreads = p.get("sigma_inf", 0.0), p["sigma_s"], p.get("sigma_f", 0.0)
        fractions = self.release.fraction, self.recapture.fraction
        return _random_l_inf_log_density(*fractions, p["mu_inf"], *spreads, fish)

    def standardised(self) -> Floats:
        """The Mahalanobis distance of the two lengths, with the sign of the extra growth."""
        r1, r2 = self.fish.l1 - self.release.mean, self.fish.l2 - self.recapture.mean
        v1, v2, shared = self.covariance()
        v2_given_l1 = np.maximum(v2 - shared**2 / v1, 1e-9 * v2)
        return np.sign(r2 - r1) * np.sqrt(r1**2 / v1 + (r2 - shared / v1 * r1) ** 2 / v2_given_l1)

    def predictions(self) -> tuple[Floats, Floats, Floats]:
        """Each fish's expected L∞ and two true lengths, given what was measured (equation 12)."""
        fish, mu, v_inf = self.fish, self._p["mu_inf"], self._p.get("sigma_inf", 0.0) ** 2
        f1, f2 = self.release.fraction, self.recapture.fraction
        r1, r2 = fish.l1 - mu * f1, fish.l2 - mu * f2
        e1, e2 = (np.maximum(v, (1e-9 * mu) ** 2) for v in self.error_variances())
        if "sigma_k" not in self._p:  # this form holds as the errors vanish
            pull = (e2 * f1 * r1 + e1 * f2 * r2) / (e1 * e2 + v_inf * (e2 * f1**2 + e1 * f2**2))
            l_inf = mu + v_inf * pull
            return l_inf, l_inf * f1, l_inf * f2
        v1, v2, shared = self.covariance()
        w1, w2 = np.array([v2 * r1 - shared * r2, v1 * r2 - shared * r1]) / (v1 * v2 - shared**2)
        return mu + v_inf * (f1 * w1 + f2 * w2), fish.l1 - e1 * w1, fish.l2 - e2 * w2


@hand_differentiated
def _random_l_inf_log_density(
    f1: Floats,
    f2: Floats,
    mu: Floats,
    sigma_inf: Floats,
    sigma_s: Floats,
    sigma_f: Floats,
    fish: Recaptures,
) -> tuple[Floats, PullBack]:
    """Equation 4: both lengths given the age, in a form where nothing cancels as errors vanish."""
    l1, l2, v_inf = fish.l1, fish.l2, sigma_inf**2
    v1 = sigma_s**2
    v2 = v1 + fish.fisher * sigma_f**2
    r1, r2, cross = l1 - mu * f1, l2 - mu * f2, f2 * l1 - f1 * l2
    f1_squared, f2_squared = f1 * f1, f2 * f2
    weighted = v2 * f1_squared + v1 * f2_squared
    determinant = v1 * v2 + v_inf * weighted
    pull1, pull2, pull_cross = v2 * r1, v1 * r2, v_inf * cross
    distance = (pull1 * r1 + pull2 * r2 + pull_cross * cross) / determinant

    def pull_back(weights: Floats) -> list[Floats]:
        scaled = weights / determinant
        excess = 1 - distance
        v_inf_excess = v_inf * excess
        # The last three are derivatives by a variance, times −2.
        by_v_inf = scaled * (cross * cross + excess * weighted)
        by_v1 = scaled * (r2 * r2 + excess * v2 + v_inf_excess * f2_squared)
        by_v2 = scaled * (r1 * r1 + excess * v1 + v_inf_excess * f1_squared)
        return [
            scaled * (mu * pull1 + pull_cross * l2 - v_inf_excess * v2 * f1),
            scaled * (mu * pull2 - pull_cross * l1 - v_inf_excess * v1 * f2),
            scaled * (pull1 * f1 + pull2 * f2),
            by_v_inf * -sigma_inf,
            (by_v1 + by_v2) * -sigma_s,
            by_v2 * (fish.fisher * -sigma_f),
        ]

    return -0.5 * (distance + np.log(determinant)) - 2 * HALF_LOG_2PI, pull_back


@hand_differentiated
def _bivariate_log_density(
    m1: Floats, m2: Floats, v1: Floats, v2: Floats, shared: Floats, fish: Recaptures
) -> tuple[Floats, PullBack]:
    """The normal density of both lengths, with means m, variances v and covariance ``shared``."""
    r1, r2, determinant = fish.l1 - m1, fish.l2 - m2, v1 * v2 - shared * shared
    w1, w2 = (v2 * r1 - shared * r2) / determinant, (v1 * r2 - shared * r1) / determinant

    def pull_back(weights: Floats) -> list[Floats]:
        by_m1, by_m2, scaled = weights * w1, weights * w2, weights / determinant
        by_v1, by_v2 = 0.5 * (by_m1 * w1 - scaled * v2), 0.5 * (by_m2 * w2 - scaled * v1)
        return [by_m1, by_m2, by_v1, by_v2, by_m1 * w2 + scaled * shared]

    return -0.5 * (r1 * w1 + r2 * w2 + np.log(determinant)) - 2 * HALF_LOG_2PI, pull_back


def best_release_ages(fish: Recaptures, curve: Curve, p: Values) -> Floats:
    """Appendix 5's Ã_f: the age at which each fish's own two lengths are likeliest.

    A fish near or above the asymptote has no such age, and gets that of 99% of the asymptote.
    """
    p = {**p, "sigma_s": max(p["sigma_s"], 1e-6 * p["mu_inf"])}

    def log_density(age: Floats) -> Floats:
        return Pair(fish, curve, age, p).log_density()

    grid = curve.age_at(np.linspace(0.002, 0.99, 40), np.median(fish.t1), p)
    best = np.argmax([log_density(np.full(len(fish.l1), age)) for age in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    for _ in range(18):  # bisection on the slope
        middle = (low + high) / 2
        rising = log_density(middle * (1 + 1e-7)) > log_density(middle)
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2
