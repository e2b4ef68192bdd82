"""Normal mixtures fitted to histograms (Appendix 7, equation 1; Leigh and Hearn, equation A1).

One likelihood serves a single sample and a whole fishing year: the groups' means in each sample
are a linear function of some coefficients. The fractions are not tied to sum to one. Adding
N Σπ to the nll makes them do so at the optimum, and lets any of them reach exactly zero.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.fitting.diagnosis import invert
from analysis.fitting.optimising.finishing import Surface, polish
from analysis.fitting.optimising.optimiser import Point, minimise
from analysis.fitting.optimising.threads import one_thread
from analysis.parameters import Array
from analysis.sources.length_classes import log_class_density

POWER_RANGE = (-1.0, 2.0)


class Histograms(NamedTuple):
    """The occupied classes of some samples, which are numbered from zero."""

    sample: Array
    length: Array
    count: Array  # effective: the catch over the scale factor
    width: float
    longer: Array = False  # which are open classes, from their length upwards

    @property
    def sizes(self) -> Array:
        return np.bincount(self.sample, self.count)


class Components(NamedTuple):
    """Each of these has a row for each sample and a column for each group."""

    mean: Array
    sd: Array
    fraction: Array


def memberships(length: Array, components: Components, width: float = 0.0) -> Array:
    """The chance that a fish of each length belongs to each group."""
    log_density = log_class_density(length[:, None], components.mean, components.sd, width)[0]
    log_density = np.where(components.fraction > 0, log_density, -np.inf)
    joint = components.fraction * np.exp(log_density - log_density.max(axis=1, keepdims=True))
    return joint / joint.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class MixtureFit:
    components: Components
    coefficients: Array
    covariance: Array  # of the coefficients; NaN for one on a bound or not identified
    on_bound: Array  # for each coefficient
    spread_on_bound: bool
    nll: float
    converged: bool


@dataclass(frozen=True)
class Mixture:
    """A likelihood, and its maximisation.

    Attributes:
        basis: Samples by groups by coefficients; times the coefficients, it gives the means.
        binned: Whether to use the probability of each class, not the density at its centre.
        power: Whether the standard deviation is a power of the mean, not one for all.
    """

    data: Histograms
    basis: Array
    binned: bool = False
    power: bool = False

    @one_thread()
    def fit(self, start: Array, lower: Array, upper: Array, sd: float) -> MixtureFit:
        """Maximise the likelihood from the given coefficients and standard deviation."""
        problem = _Problem(self, sd)
        samples, groups, _ = self.basis.shape
        scale = np.ptp(self.data.length) + self.data.width
        # A point density would collapse onto one class if its spread could vanish.
        narrowest = max((0.1 if self.binned else 0.3) * self.data.width, 1e-3 * scale)
        low = problem.pack(lower, narrowest, POWER_RANGE[0], np.zeros((samples, groups)))
        high = problem.pack(upper, scale, POWER_RANGE[1], np.full((samples, groups), 2.0))
        first = problem.pack(start, sd, 0.0, problem.rough_fractions(start))
        point = minimise(problem, problem(np.clip(first, low, high)), low, high, 1e-5, rounds=30)
        problem.lower, problem.upper = low, high
        point, hessian, pinned, converged = polish(problem, point)
        count = len(start)
        return MixtureFit(
            problem.components(point.z),
            point.z[:count] * problem.unit,
            invert(hessian, ~pinned)[:count, :count] * problem.unit**2,
            pinned[:count],
            bool(pinned[count : problem.first_fraction].any()),
            point.value - self.data.count.sum(),
            bool(converged and np.isfinite(point.value)),
        )


class _Problem(Surface):
    """The nll in the optimiser's coordinates: coefficients, log sd, any power, fractions."""

    def __init__(self, mixture: Mixture, sd: float) -> None:
        self.mixture, self.data, self.sd = mixture, mixture.data, sd
        self.unit = 2 * sd
        self.samples, self.groups, self.coefficients = mixture.basis.shape
        self.first_fraction = self.coefficients + 1 + mixture.power
        self.typical = np.average(self.data.length, weights=self.data.count)
        self.width = self.data.width * mixture.binned
        self.longer = self.data.longer[:, None] if np.any(self.data.longer) else False
        self.basis_by_class = mixture.basis[self.data.sample] * self.unit
        self.sizes = np.repeat(self.data.sizes, self.groups)
        # Where each class's scores for its own sample's fractions go, in the flattened table.
        rows = np.arange(len(self.data.count)) * (self.first_fraction + len(self.sizes))
        first = rows + self.first_fraction + self.groups * self.data.sample
        self.fraction_cells = first[:, None] + np.arange(self.groups)

    def pack(self, coefficients: Array, sd: float, power: float, fractions: Array) -> Array:
        spread = [np.log(sd), power][: 1 + self.mixture.power]
        return np.concatenate([coefficients / self.unit, spread, fractions.ravel()])

    def components(self, z: Array) -> Components:
        mean = self.mixture.basis @ z[: self.coefficients] * self.unit
        sd = np.full_like(mean, np.exp(z[self.coefficients]))
        if self.mixture.power:
            sd *= (abs(mean) / self.typical) ** z[self.coefficients + 1]
        return Components(mean, sd, z[self.first_fraction :].reshape(mean.shape))

    def rough_fractions(self, coefficients: Array) -> Array:
        """Each class shared among the groups by nearness, with a little left for every group."""
        mean = (self.mixture.basis @ coefficients)[self.data.sample]
        shares = memberships(self.data.length, Components(mean, self.sd, np.ones_like(mean)))
        totals = np.zeros((self.samples, self.groups))
        np.add.at(totals, self.data.sample, self.data.count[:, None] * shares)
        return 0.99 * totals / self.data.sizes[:, None] + 0.01 / self.groups

    @np.errstate(all="ignore")  # a wild trial point comes out as not finite
    def __call__(self, z: Array, adapt: bool = True) -> Point:
        count = self.data.count
        mean, sd, fraction = self.components(z)
        if self.samples > 1:
            mean, sd, fraction = (part[self.data.sample] for part in (mean, sd, fraction))
        log_g, by_mean, by_log_sd = log_class_density(
            self.data.length[:, None], mean, sd, self.width, self.longer
        )
        top = log_g.max(axis=1)
        density = np.exp(log_g - top[:, None])
        total = (fraction * density).sum(axis=1)
        by_fraction = density / total[:, None]
        share = fraction * by_fraction

        scores = np.zeros((len(count), len(z)))
        scores[:, self.coefficients] = (share * by_log_sd).sum(axis=1)
        if self.mixture.power:
            log_size = np.log(abs(mean) / self.typical)
            scores[:, self.coefficients + 1] = (share * by_log_sd * log_size).sum(axis=1)
            by_mean = by_mean + by_log_sd * z[self.coefficients + 1] / mean
        scores[:, : self.coefficients] = np.einsum(
            "ik,ikc->ic", share * by_mean, self.basis_by_class
        )
        scores.ravel()[self.fraction_cells] = by_fraction

        value = self.sizes @ z[self.first_fraction :] - count @ (top + np.log(total))
        if not (np.isfinite(value) and abs(scores).max() < 1e100):
            return Point(z, np.inf, np.zeros(len(z)), np.eye(len(z)))
        gradient = -count @ scores
        gradient[self.first_fraction :] += self.sizes
        return Point(z, float(value), gradient, (scores.T * count) @ scores)
