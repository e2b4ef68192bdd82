"""The joint density of release and recapture length (Appendix 4, equations 4 to 12)."""

from functools import partial
from typing import NamedTuple

import autograd.numpy as np

from analysis.curves.base import OLDEST, Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.likelihoods.peaks import Integrand
from analysis.likelihoods.quadrature import TOLERANCE, Quadrature
from analysis.likelihoods.release_age import ReleaseAge
from analysis.likelihoods.source import Likelihood, Scored, differentiate
from analysis.parameters import Array, Values


class Recaptures(NamedTuple):
    """The columns that the density needs, as arrays."""

    l1: Array
    l2: Array
    t1: Array
    dt: Array
    fisher: Array  # 1 where a fisher measured the recapture, else 0

    def take(self, fish: Array) -> "Recaptures":
        return Recaptures(*(column[fish] for column in self))

    def fractions(self, curve: Curve, age: Array, p: Values) -> tuple[Array, Array]:
        """The curve at release and at recapture, for a release at ``age``."""
        return curve(age, self.t1, p), curve(age + self.dt, self.t1 + self.dt, p)

    def imbalance(self, curve: Curve, age: Array, p: Values) -> Array:
        """Zero at a release age a* at which one L∞ explains both lengths: f1/l1 = f2/l2."""
        f1, f2 = self.fractions(curve, age, p)
        return self.l2 * f1 - self.l1 * f2

    def error_variances(self, p: Values) -> tuple[Array, Array]:
        release = p["sigma_s"] ** 2
        return release, release + self.fisher * p.get("sigma_f", 0.0) ** 2


@hand_differentiated
def pair_log_density(
    f1: Array,
    f2: Array,
    mu: Array,
    sigma_inf: Array,
    sigma_s: Array,
    sigma_f: Array,
    fish: Recaptures,
) -> tuple[Array, PullBack]:
    """Equation 4: both lengths given the age, in a form where nothing cancels as errors vanish."""
    l1, l2, spread = fish.l1, fish.l2, sigma_inf**2
    v1, v2 = fish.error_variances({"sigma_s": sigma_s, "sigma_f": sigma_f})
    r1, r2, cross = l1 - mu * f1, l2 - mu * f2, f2 * l1 - f1 * l2
    f1_squared, f2_squared = f1 * f1, f2 * f2
    weighted = v2 * f1_squared + v1 * f2_squared
    determinant = v1 * v2 + spread * weighted
    pull1, pull2, pull_cross = v2 * r1, v1 * r2, spread * cross
    distance = (pull1 * r1 + pull2 * r2 + pull_cross * cross) / determinant

    def pull_back(weights: Array) -> list[Array]:
        scaled = weights / determinant
        excess = 1 - distance
        spread_excess = spread * excess
        # The last three are derivatives by a variance, times −2.
        by_spread = scaled * (cross * cross + excess * weighted)
        by_v1 = scaled * (r2 * r2 + excess * v2 + spread_excess * f2_squared)
        by_v2 = scaled * (r1 * r1 + excess * v1 + spread_excess * f1_squared)
        return [
            scaled * (mu * pull1 + pull_cross * l2 - spread_excess * v2 * f1),
            scaled * (mu * pull2 - pull_cross * l1 - spread_excess * v1 * f2),
            scaled * (pull1 * f1 + pull2 * f2),
            by_spread * -sigma_inf,
            (by_v1 + by_v2) * -sigma_s,
            by_v2 * (fish.fisher * -sigma_f),
        ]

    return -0.5 * (distance + np.log(determinant)) - 2 * HALF_LOG_2PI, pull_back


def expected_l_inf(fish: Recaptures, f1: Array, f2: Array, p: Values) -> Array:
    """Equation 12 for unequal errors: each length is weighted by the other's variance."""
    mu, spread = p["mu_inf"], p["sigma_inf"] ** 2
    v1, v2 = (np.maximum(v, (1e-9 * mu) ** 2) for v in fish.error_variances(p))
    pull = v2 * f1 * (fish.l1 - mu * f1) + v1 * f2 * (fish.l2 - mu * f2)
    return mu + spread * pull / (v1 * v2 + spread * (v2 * f1**2 + v1 * f2**2))


def best_release_ages(fish: Recaptures, curve: Curve, p: Values) -> Array:
    """Appendix 5's Ã_f: the age at which each fish's own two lengths are likeliest.

    A fish near or above the asymptote has no such age, and gets that of 99% of the asymptote.
    """
    spreads = p["sigma_inf"], max(p["sigma_s"], 1e-6 * p["mu_inf"]), p.get("sigma_f", 0.0)

    def log_density(age: Array) -> Array:
        return pair_log_density(*fish.fractions(curve, age, p), p["mu_inf"], *spreads, fish)

    grid = curve.age_at(np.linspace(0.002, 0.99, 40), np.median(fish.t1), p)
    best = np.argmax([log_density(np.full(len(fish.l1), age)) for age in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    for _ in range(25):  # bisection on the slope
        middle = (low + high) / 2
        rising = log_density(middle * (1 + 1e-7)) > log_density(middle)
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2


class JointDensity(Likelihood):
    """Equation 5: the density of both lengths, integrated over the log of release age."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self.quadrature = Quadrature(len(fish.l1))

    def _log_integrand(self, log_age: Array, rows: Array, p: Values) -> Array:
        fish = self._fish.take(rows)
        f1, f2 = fish.fractions(self._curve, np.exp(log_age), p)
        spreads = p["sigma_inf"], p["sigma_s"], p.get("sigma_f", 0.0)
        pair = pair_log_density(f1, f2, p["mu_inf"], *spreads, fish)
        return pair + self._release_age.log_density(log_age, p)

    def _integrand(self, p: Values) -> Integrand:
        def ceiling(log_age: Array, rows: Array) -> Array:
            # No pair of lengths is denser than the measurement errors allow.
            v1, v2 = self._fish.take(rows).error_variances(p)
            densest = -0.5 * np.log(v1 * v2) - 2 * HALF_LOG_2PI
            return densest + self._release_age.log_density(log_age, p)

        def pointer(log_age: Array, rows: Array) -> Array:
            return self._fish.take(rows).imbalance(self._curve, np.exp(log_age), p)

        log_g = partial(self._log_integrand, p=p)
        return Integrand(log_g, ceiling, pointer, self._release_age.bulk(p))

    def adapt(self, p: Values) -> None:
        self.quadrature.follow(self._integrand(p))

    def refine(self, p: Values, effort: int = 0) -> bool:
        self.adapt(p)
        return self.quadrature.refine(self._integrand(p), least_level=effort)

    def warnings(self) -> list[str]:
        if self.quadrature.error <= 5 * TOLERANCE:
            return []
        return [
            f"The integral over release age may be out by {self.quadrature.error:.2g} in the nll, "
            "even with the finest rule. Look for outliers, or try a smoother model."
        ]

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        log_densities, scores = [], []
        for nodes in self.quadrature.blocks():
            at_nodes = partial(self._log_integrand, nodes.y, nodes.fish)
            log_integrand, pull_back = differentiate(at_nodes, p, names, len(nodes.fish))
            log_density, shares = nodes.integrate(log_integrand)
            log_densities.append(log_density)
            scores.append(nodes.sum_panels(pull_back(shares)))
        return Scored(np.concatenate(log_densities), np.concatenate(scores, axis=1))

    def posterior_means(self, p: Values) -> tuple[Array, Array]:
        """Each fish's expected release age and L∞, given its lengths (equations 11 and 12)."""
        self.refine(p)
        means = []
        for nodes in self.quadrature.blocks(extra_levels=2):
            _, shares = nodes.integrate(self._log_integrand(nodes.y, nodes.fish, p))
            fish, age = self._fish.take(nodes.fish), np.exp(nodes.y)
            l_inf = expected_l_inf(fish, *fish.fractions(self._curve, age, p), p)
            means.append(nodes.sum_panels((np.array([age, l_inf]) * shares).sum(axis=1)))
        age, l_inf = np.concatenate(means, axis=1)
        return age, l_inf


class ZeroErrorDensity(Likelihood):
    """Equation 8: without measurement error, two lengths give the release age exactly."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self._ambiguous = 0

    def _imbalance(self, age: Array, p: Values) -> Array:
        return self._fish.imbalance(self._curve, age, p)

    def _root(self, p: Values) -> Array:
        low, width = np.full(len(self._fish.l1), np.log(1e-8)), np.log(OLDEST / 1e-8)
        for _ in range(50):
            width /= 2
            low = low + width * (self._imbalance(np.exp(low + width), p) < 0)
        return np.exp(low)

    def _log_density(self, root: Array, p: Values) -> Array:
        def slope(age: Array, p: Values) -> Array:
            step = 1e-4 * root
            return (self._imbalance(age + step, p) - self._imbalance(age - step, p)) / (2 * step)

        # A Newton step from the root goes nowhere, but carries the root's derivatives.
        age = root - self._imbalance(root, p) / slope(root, p)
        _, f2 = self._fish.fractions(self._curve, age, p)
        z = (self._fish.l2 / f2 - p["mu_inf"]) / p["sigma_inf"]
        jacobian = p["sigma_inf"] * age * slope(age, p)
        prior = self._release_age.log_density(np.log(age), p)
        return prior - 0.5 * z**2 - HALF_LOG_2PI - np.log(jacobian)

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        root = self._root(p)
        value, scores = differentiate(lambda q: self._log_density(root, q), p, names, len(root))
        return Scored(value, scores(np.ones(len(root))))

    def refine(self, p: Values, effort: int = 0) -> bool:
        low, high = self._release_age.bulk(p)
        ages = np.exp(np.linspace(2 * low - high, 2 * high - low, 200))[:, None]
        crossings = np.diff(self._imbalance(ages, p) < 0, axis=0).sum(axis=0)
        self._ambiguous = int((crossings > 1).sum())
        return False

    def warnings(self) -> list[str]:
        if not self._ambiguous:
            return []
        return [
            f"{self._ambiguous} fish have more than one possible release age, because the curve is "
            "not log-concave, and the zero-error density counts only one. Estimate sigma_s instead."
        ]

    def posterior_means(self, p: Values) -> tuple[Array, Array]:
        age = self._root(p)
        return age, self._fish.l2 / self._fish.fractions(self._curve, age, p)[1]
