"""All the lengths of an animal, which are jointly normal given its age at first capture."""

from typing import Any, NamedTuple

import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated, product
from analysis.parameters import Array, Values
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood
from analysis.sources.tags.density import OverReleaseAge
from analysis.sources.tags.release_age import ReleaseAge


class Histories(NamedTuple):
    """Animals with equally many captures: a row for each capture, and a column for each animal."""

    length: Array
    elapsed: Array  # since the first
    date: Array
    fisher: Array  # 1 where a fisher measured it, else 0
    age: Array  # NaN if it is not known
    place: Array  # in the table of captures

    @property
    def l1(self) -> Array:
        return self.length[0]

    @property
    def t1(self) -> Array:
        return self.date[0]

    @property
    def is_aged(self) -> bool:
        return bool(np.isfinite(self.age[0, 0]))

    def take(self, animals: Array) -> "Histories":
        return Histories(*(rows[:, animals] for rows in self))


class History:
    """The distribution of their lengths, were they first caught so many years past ``a0``.

    That ``age`` has a row for each value to try. Arrays here are by capture, value and animal.
    """

    def __init__(self, animals: Histories, curve: Curve, age: Array, p: Values) -> None:
        self.animals, self._curve, self._age, self._p = animals, curve, age, p
        self.length = animals.length[:, None]
        self.true = self._true(np.s_[:, None])

    def _true(self, axes: Any) -> TrueLength:
        animals = self.animals
        return TrueLength(
            self._curve, self._age + animals.elapsed[axes], animals.date[axes], self._p
        )

    @property
    def noise(self) -> Array:
        """The variance of each measurement."""
        p = self._p
        variance = product(p["sigma_s"], p["sigma_s"])
        if "sigma_f" in p:
            variance = variance + self.animals.fisher[:, None] * p["sigma_f"] ** 2
        return variance * self.true.noise_scale**2 if "theta" in p else variance

    def covariance(self) -> Array:
        """Of the true lengths, with the captures along the first two axes."""
        return self._true(np.s_[:, None, None]).covariance(self._true(np.s_[None, :, None]))

    def log_density(self) -> Array:
        """That is exact unless k varies among animals."""
        p = self._p
        if "sigma_k" in p:
            return _log_density(self.true.mean, self.covariance(), self.noise, self.length)
        spread, fraction = p.get("sigma_inf", 0.0), self.true.fraction
        return _random_l_inf_log_density(fraction, p["mu_inf"], spread, self.noise, self.length)


def with_noise(covariance: Array, noise: Array) -> Array:
    """The covariance of measured lengths, with the captures moved to the last two axes."""
    unit = np.eye(len(covariance))[:, :, None, None]
    return np.moveaxis(covariance + unit * noise, (0, 1), (-2, -1))


@hand_differentiated
def _random_l_inf_log_density(
    f: Array, mu: Array, sigma: Array, noise: Array, length: Array
) -> tuple[Array, PullBack]:
    """Appendix 4's equation 4 for any number of lengths, at a cost in proportion to them."""
    weighted, residual = f / noise, length - mu * f
    information = (weighted * f).sum(axis=0)
    inflation = 1 + sigma**2 * information
    pull = (weighted * residual).sum(axis=0) / inflation
    excess = sigma**2 * pull  # the animal's expected L∞, less the mean
    slack = (error := residual - excess * f) / noise
    value = (slack * error + np.log(noise)).sum(axis=0) + excess * pull + np.log(inflation)

    def pull_back(weights: Array) -> list[Array]:
        unsure = sigma**2 / inflation * weighted
        return [
            weights * (slack * (mu + excess) - unsure),
            weights * pull,
            weights * sigma * (pull * pull - information / inflation),
            weights / 2 * (slack * slack + unsure * weighted - 1 / noise),
        ]

    return -value / 2 - len(f) * HALF_LOG_2PI, pull_back


@hand_differentiated
def _log_density(
    mean: Array, covariance: Array, noise: Array, length: Array
) -> tuple[Array, PullBack]:
    """Multivariate normal, by sweeping out each capture in turn from all the animals at once."""
    count, residual = len(length), length - mean
    swept = covariance + np.eye(count)[:, :, None, None] * noise
    log_determinant = 0.0
    for j in range(count):
        pivot = swept[j, j].copy()
        log_determinant, column = log_determinant + np.log(pivot), swept[j] / pivot
        swept -= column[:, None] * swept[j]
        swept[j], swept[:, j], swept[j, j] = column, column, -1 / pivot
    slack = -(swept * residual).sum(axis=1)  # swept is now the negative of the inverse

    def pull_back(weights: Array) -> list[Array]:
        by_covariance = weights / 2 * (slack[:, None] * slack + swept)
        return [weights * slack, by_covariance, by_covariance[range(count), range(count)]]

    value = (slack * residual).sum(axis=0) + log_determinant
    return -value / 2 - count * HALF_LOG_2PI, pull_back


class OverFirstAge(OverReleaseAge):
    """The density of each history, integrated over the log of the age at which it starts."""

    _fish: Any  # Histories

    def _pair(self, log_age: Array, rows: Array, p: Values) -> Any:
        return History(self._fish.take(rows), self._curve, np.exp(log_age), p)

    def _log_given_age(self, pair: Any) -> Array:
        return pair.log_density()

    def _log_ceiling(self, pair: Any) -> Array:
        return -(np.log(pair.noise + 0 * pair.length) / 2 + HALF_LOG_2PI).sum(axis=0)

    def _pointer(self, pair: Any) -> Array:
        length, mean = pair.length, pair.true.mean
        if len(length) == 1:
            return mean[0] - length[0]
        return length[-1] * mean[0] - length[0] * mean[-1]

    def draw(self, p: Values, count: int, rng: np.random.Generator) -> Array:
        """Ages at first capture, given the lengths: ``count`` rows, by animal."""
        self.adapt(p)
        drawn = []
        for nodes in self.quadrature.blocks(extra_levels=2):
            shares = nodes.integrate(self._log_integrand(nodes.y, nodes.fish, p))[1]
            running = np.cumsum(np.nan_to_num(shares.T))  # each animal's add up to one
            animals = np.arange(len(nodes.first)) + rng.random((count, len(nodes.first)))
            chosen = np.minimum(np.searchsorted(running, animals), len(running) - 1)
            gaps = np.exp(nodes.log_weight.T.ravel()[chosen])
            drawn.append(nodes.y.T.ravel()[chosen] + gaps * rng.uniform(-0.5, 0.5, chosen.shape))
        return np.exp(np.hstack(drawn))


def density_of(animals: Histories, curve: Curve, first_age: ReleaseAge) -> Likelihood:
    if not animals.is_aged:
        return OverFirstAge(animals, curve, first_age)  # type: ignore[arg-type]

    def log_density(p: Values) -> Array:
        return History(animals, curve, animals.age[:1] - p["a0"], p).log_density()[0]

    return ClosedForm(log_density, len(animals.l1))
