"""Normal mixtures fitted to histograms (Appendix 7, equation 1; Leigh and Hearn, equation A1)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.fitting.diagnosis import invert
from analysis.fitting.optimising.finishing import Surface, polish
from analysis.fitting.optimising.optimiser import Point, minimise
from analysis.fitting.optimising.threads import one_thread
from analysis.mixtures.samples import Sample
from analysis.parameters import Floats, Integers, Mask
from analysis.sources.length_classes import log_class_density

POWER_RANGE = (-1.0, 2.0)


class Components(NamedTuple):
    """Each of these has a row for each sample and a column for each group."""

    mean: Floats
    sd: Floats
    fraction: Floats

    def of(self, sample: int | Integers) -> "Components":
        return Components(self.mean[sample], self.sd[sample], self.fraction[sample])


def memberships(length: Floats, components: Components, width: float = 0.0) -> Floats:
    """The chance that a fish of each length belongs to each group."""
    log_density = log_class_density(length[:, None], components.mean, components.sd, width)[0]
    log_density = np.where(components.fraction > 0, log_density, -np.inf)
    joint = components.fraction * np.exp(log_density - log_density.max(axis=1, keepdims=True))
    return joint / joint.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class MixtureFit:
    components: Components
    coefficients: Floats
    covariance: Floats  # of the coefficients; NaN for one on a bound or not identified
    on_bound: Mask  # for each coefficient
    spread_on_bound: bool
    nll: float
    converged: bool


class Mixture(Surface):
    """The likelihood of one sample or of many, with n_si fish of length l_i in sample s::

        nll = −Σ_si n_si log Σ_k π_sk g(l_i; μ_sk, σ_sk) + Σ_s N_s (Σ_k π_sk − 1)
        μ_sk = basis[s, k] · coefficients,    σ_sk = σ (μ_sk / mean length)^b

    g is the normal density, averaged over the class if ``binned``; b is 0 unless ``power``. The
    last term, with N_s = Σ_i n_si, makes the fractions π sum to one at the optimum, and lets any
    of them reach exactly zero. The optimiser's coordinates z are the coefficients over ``unit``,
    log σ, any b, and the fractions. ``sd`` is the starting value of σ.
    """

    def __init__(
        self, data: list[Sample], basis: Floats, sd: float, width: float, binned: bool, power: bool
    ) -> None:
        self.basis, self.sd, self.width, self.binned, self.power = basis, sd, width, binned, power
        self.unit = 2 * sd
        self.samples, self.groups, self.n_coefficients = basis.shape
        self.first_fraction = self.n_coefficients + (2 if power else 1)
        # The occupied classes of all the samples, end to end.
        self.sample = np.repeat(np.arange(len(data)), [len(sample.length) for sample in data])
        self.length = np.concatenate([sample.length for sample in data])
        self.fish = np.concatenate([sample.count for sample in data])
        longer = np.concatenate([sample.longer for sample in data])
        self.longer = longer[:, None] if longer.any() else False
        self.mean_length = np.average(self.length, weights=self.fish)
        self.basis_by_class = basis[self.sample] * self.unit
        self.sizes = np.repeat(np.bincount(self.sample, self.fish), self.groups)  # N_s, for each π
        # Where each class's scores for its own sample's fractions go, in the flattened table.
        rows = np.arange(len(self.fish)) * (self.first_fraction + len(self.sizes))
        first = rows + self.first_fraction + self.groups * self.sample
        self.fraction_cells = first[:, None] + np.arange(self.groups)

    @one_thread()
    def fit(self, start: Floats, lower: Floats, upper: Floats) -> MixtureFit:
        """Maximise the likelihood, given starting values and bounds for the coefficients."""
        widest = np.ptp(self.length) + self.width
        # A point density would collapse onto one class if its spread could vanish.
        narrowest = max((0.1 if self.binned else 0.3) * self.width, 1e-3 * widest)
        self.lower = self._pack(lower, narrowest, POWER_RANGE[0], np.zeros(len(self.sizes)))
        self.upper = self._pack(upper, widest, POWER_RANGE[1], np.full(len(self.sizes), 2.0))
        z = self._pack(start, self.sd, 0.0, self._starting_fractions(start))
        point = self(np.clip(z, self.lower, self.upper))
        point = minimise(self, point, self.lower, self.upper, tolerance=1e-5, rounds=30)
        point, hessian, on_bound, converged = polish(self, point)
        count = self.n_coefficients
        return MixtureFit(
            self._components(point.z),
            point.z[:count] * self.unit,
            invert(hessian, ~on_bound)[:count, :count] * self.unit**2,
            on_bound[:count],
            bool(on_bound[count : self.first_fraction].any()),
            point.value - self.fish.sum(),
            bool(converged and np.isfinite(point.value)),
        )

    def _pack(self, coefficients: Floats, sd: float, power: float, fractions: Floats) -> Floats:
        spread = [np.log(sd), power] if self.power else [np.log(sd)]
        return np.concatenate([coefficients / self.unit, spread, fractions.ravel()])

    def _components(self, z: Floats) -> Components:
        mean = self.basis @ z[: self.n_coefficients] * self.unit
        sd = np.full_like(mean, np.exp(z[self.n_coefficients]))
        if self.power:
            sd *= (abs(mean) / self.mean_length) ** z[self.n_coefficients + 1]
        return Components(mean, sd, z[self.first_fraction :].reshape(mean.shape))

    def _starting_fractions(self, coefficients: Floats) -> Floats:
        """Each class shared among the groups by nearness, with 1% of it shared equally."""
        mean = (self.basis @ coefficients)[self.sample]
        equal = Components(mean, np.array(self.sd), np.ones_like(mean))
        allotted = self.fish[:, None] * memberships(self.length, equal)
        totals = np.zeros((self.samples, self.groups))
        np.add.at(totals, self.sample, allotted)
        return 0.99 * totals / self.sizes.reshape(totals.shape) + 0.01 / self.groups

    @np.errstate(all="ignore")  # a wild trial point comes out as not finite
    def __call__(self, z: Floats, adapt: bool = True) -> Point:
        """nll + Σ N_s, its gradient, and the outer product of the scores for its curvature."""
        fish, count, components = self.fish, self.n_coefficients, self._components(z)
        mean, sd, fraction = components.of(self.sample) if self.samples > 1 else components
        log_g, by_mean, by_log_sd = log_class_density(
            self.length[:, None], mean, sd, self.width if self.binned else 0.0, self.longer
        )
        top = log_g.max(axis=1)
        density = np.exp(log_g - top[:, None])
        total = (fraction * density).sum(axis=1)
        by_fraction = density / total[:, None]
        share = fraction * by_fraction

        scores = np.zeros((len(fish), len(z)))
        scores[:, count] = (share * by_log_sd).sum(axis=1)
        if self.power:
            log_size = np.log(abs(mean) / self.mean_length)
            scores[:, count + 1] = (share * by_log_sd * log_size).sum(axis=1)
            by_mean = by_mean + by_log_sd * z[count + 1] / mean
        scores[:, :count] = np.einsum("ik,ikc->ic", share * by_mean, self.basis_by_class)
        scores.ravel()[self.fraction_cells] = by_fraction

        value = self.sizes @ z[self.first_fraction :] - fish @ (top + np.log(total))
        if not (np.isfinite(value) and abs(scores).max() < 1e100):
            return Point(z, np.inf, np.zeros(len(z)), np.eye(len(z)))
        gradient = -fish @ scores
        gradient[self.first_fraction :] += self.sizes
        return Point(z, float(value), gradient, (scores.T * fish) @ scores)
