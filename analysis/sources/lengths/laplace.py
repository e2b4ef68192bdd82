"""The likelihood of histograms that are mixtures of cohorts, with their random effects integrated.

In each sample a cohort has two random effects, the log of its abundance and a shift of its mean
length, and the sample has a third on the log of every spread. They are normal about effects of the
same kinds for the whole season. Counts are negative binomial, with a variance in proportion to
their mean. The integral is Laplace's, with the expected information in its determinant, and its
gradient is exact.
"""

from contextlib import suppress
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.special import digamma, gammaln, ndtr

from analysis.differentiable import HALF_LOG_2PI
from analysis.parameters import Array
from analysis.sources.lengths.histograms import Histograms

STRAYS = 1e-4  # the share of fish that may be of any length
SETTLED = 1e-8  # the fall in nll that a last Newton step may promise
MOST_STEPS = 30


class Cohorts(NamedTuple):
    """What the parameters say of the samples. The first three are samples by cohorts."""

    log_abundance: Array
    mean: Array
    log_sd: Array
    log_selection: Array  # of each class
    dispersion: Array  # the variance of a count, over its mean
    # For samples and for seasons: the variances of the cohorts' common abundance, of their
    # differences in it, of their common shift, of their differences in that, and of the spread.
    variances: Array


class Effects(NamedTuple):
    """Abundances, shifts, and the one of spread. A sample's include those of its season."""

    samples: Array
    seasons: Array


def _trigamma(x: Array) -> Array:
    """Good to eight digits, and far quicker than scipy's."""
    y = 1 / (x + 5)
    tail = y * (1 + y * (0.5 + y * (1 / 6 - y * y * (1 / 30 - y * y * (1 / 42 - y * y / 30)))))
    return tail + sum((x + j) ** -2.0 for j in range(5))


@cache
def _projections(size: int) -> tuple[Array, Array]:
    """Onto each kind of variation among so many cohorts, with their ranks."""
    common, parts = np.full((size, size), 1 / size), np.zeros((5, 2 * size + 1, 2 * size + 1))
    for first, own in ((0, slice(size)), (2, slice(size, -1))):
        parts[first : first + 2, own, own] = common, np.eye(size) - common
    parts[-1, -1, -1] = 1
    return parts, np.trace(parts, axis1=1, axis2=2)


def _by_kind(effects: Array) -> list[Array]:
    return np.split(effects, [effects.shape[-1] // 2, -1], axis=-1)


def _inverses(matrices: Array, otherwise: Array = None) -> tuple[Array, Array]:
    """With their log determinants. One that is not positive definite gives way to ``otherwise``."""
    inverses, diagonals = np.empty_like(matrices), np.empty(matrices.shape[:2])
    for i, matrix in enumerate(matrices):
        root, failed = dpotrf(matrix)
        if failed and otherwise is not None:
            root, failed = dpotrf(otherwise[i])
        if failed:
            raise np.linalg.LinAlgError
        diagonals[i], inverses[i] = root.diagonal(), dpotri(root)[0]
    return inverses + np.triu(inverses, 1).mT, 2 * np.log(diagonals).sum(axis=1)


class _System:
    """The curvature in all the effects, factorised season by season."""

    def __init__(self, at: "Expected", information: Array, otherwise: Array = None) -> None:
        self._data, (within, between) = at.data, at.precisions
        spare = None if otherwise is None else otherwise + within
        self._own, own = _inverses(information + within, spare)
        self._follows = self._own @ within
        self._shared, shared = _inverses(at.data.total(within - within @ self._follows) + between)
        self.log_determinant = at.data.total(own) + shared

    def solve(self, samples: Array, seasons: Array) -> Effects:
        """Each argument ends in an axis of right-hand sides."""
        shared = self._shared @ (seasons + self._data.total(self._follows.mT @ samples))
        return Effects(self._own @ samples + self._follows @ shared[self._data.season], shared)

    def covariances(self) -> tuple[Array, Array, Array]:
        """Of each sample's effects, of their excess over its season's, and of the seasons'."""
        shared, excess = self._shared[self._data.season], self._follows - np.eye(self._own.shape[1])
        whole, apart = (self._own + way @ shared @ way.mT for way in (self._follows, excess))
        return whole, apart, self._shared


class Expected:
    """The expected counts at some effects, and all that follows from them."""

    def __init__(self, data: Histograms, cohorts: Cohorts, effects: Effects) -> None:
        self.data, self.cohorts, self.effects = data, cohorts, effects
        self._parts, self._ranks = _projections(cohorts.mean.shape[1])
        self.precisions = np.tensordot(1 / cohorts.variances, self._parts, 1)

        abundance, shift, widening = _by_kind(effects.samples[:, None])
        self.sd = np.exp(cohorts.log_sd[:, None] + widening)
        self._z = (data.edges[:, None] - cohorts.mean[:, None] - shift) / self.sd
        self._scale = np.exp(cohorts.log_abundance[:, None] + abundance)
        self._scale = self._scale * np.exp(cohorts.log_selection)[:, None]
        self.fish = self._scale * np.diff(ndtr(self._z), axis=1)  # samples, classes, cohorts
        self.counts = self.fish.sum(axis=2) + STRAYS * data.count.mean(axis=1, keepdims=True)

        phi, n = cohorts.dispersion, data.count
        self._size = size = self.counts / (phi - 1)
        terms = gammaln(n + size) - gammaln(size) - size * np.log(phi) + n * np.log1p(-1 / phi)
        self._apart = effects.samples - effects.seasons[data.season]
        within, between = self._apart @ self.precisions[0], effects.seasons @ self.precisions[1]
        self._pulls = Effects(-within, data.total(within) - between)
        own = (within * self._apart).sum(axis=1) / 2 - terms.sum(axis=1)
        self.nll = data.total(own) + (between * effects.seasons).sum(axis=1) / 2

    def _differentiate(self) -> None:
        phi, n, size = self.cohorts.dispersion, self.data.count, self._size
        # The derivatives of ``fish`` by each kind of effect, and by each pair of kinds.
        z, height = self._z, np.exp(-0.5 * self._z**2 - HALF_LOG_2PI)
        skew = (z * z - 1) * height
        moved, widened, both, twice = (
            self._scale * (x[:, :-1] - x[:, 1:]) for x in (height, z * height, skew, z * skew)
        )
        self._first = self.fish, moved / self.sd, widened
        by_shift = self._first[1], widened / self.sd**2, both / self.sd
        self._second = self._first, by_shift, (widened, by_shift[2], twice)
        self._design = np.concatenate(
            [*self._first[:2], widened.sum(axis=2, keepdims=True)], axis=2
        )
        # Those of each count's log chance by its expectation, and its information.
        self._slope = (digamma(n + size) - digamma(size) - np.log(phi)) / (phi - 1)
        self._bend = (_trigamma(n + size) - _trigamma(size)) / (phi - 1) ** 2
        self._weight = 1 / (phi * self.counts)
        self.information = (self._design * self._weight[..., None]).mT @ self._design
        self.score = (self._slope[:, None] @ self._design)[:, 0]

    def _observed(self) -> _System:
        curvature = (self._design * -self._bend[..., None]).mT @ self._design
        size = self.fish.shape[2]
        places = np.arange(size), size + np.arange(size), np.full(size, -1)
        for i, j in combinations_with_replacement(range(3), 2):
            own = (self._slope[:, None] @ self._second[i][j])[:, 0]
            curvature[:, places[i], places[j]] -= own if i < 2 else own.sum(axis=1, keepdims=True)
            curvature[:, places[j], places[i]] = curvature[:, places[i], places[j]]
        with suppress(np.linalg.LinAlgError):
            return _System(self, curvature, self.information)
        return _System(self, self.information)

    def _stepped(self) -> tuple["Expected", float]:
        """After a Newton step, shortened for each season that needs it; and what it promised."""
        self._differentiate()
        data, pulls = self.data, Effects(self.score + self._pulls.samples, self._pulls.seasons)
        step = [x[..., 0] for x in self._observed().solve(*(x[..., None] for x in pulls))]
        own, shared = ((x * pull).sum(axis=1) for x, pull in zip(step, pulls, strict=True))
        promise = data.total(own) + shared
        level, shift, widening = (abs(x) for x in _by_kind(step[0]))
        strides = np.hstack([level / 3, shift / (1.5 * self.sd[:, 0]), widening / 0.4])
        reach = np.maximum.reduceat(strides.max(axis=1), data.firsts)
        share = 1 / np.maximum(reach, 1.0)[:, None]
        for _ in range(8):
            samples, seasons = self.effects
            moved = Effects(samples + share[data.season] * step[0], seasons + share * step[1])
            trial = Expected(data, self.cohorts, moved)
            if not (worse := ~(trial.nll <= self.nll) & (promise > 1e-5)).any():
                break
            share[worse] /= 3
        return trial, promise.max()

    def likeliest(self) -> "Expected":
        """The same at the likeliest effects, found from these."""
        samples = self.effects.samples.copy()
        shortfall = self.data.count.sum(axis=1) / (self.fish.sum(axis=(1, 2)) + 1e-200)
        # Each sample's level is found at once if it is far out.
        far = np.where(abs(np.log(shortfall)) > 0.3, np.log(shortfall), 0.0)
        samples[:, : self.fish.shape[2]] += far[:, None]
        at = self
        if far.any():
            at = Expected(self.data, self.cohorts, self.effects._replace(samples=samples))
        for _ in range(MOST_STEPS):
            at, promise = at._stepped()
            if not promise > SETTLED:
                break
        at._differentiate()
        at.settled, at._system = promise < 1e-4, _System(at, at.information)
        return at

    settled: bool
    _system: _System

    @property
    def marginal_nll(self) -> Array:
        """Of each season."""
        within, between = np.log(self.cohorts.variances) @ self._ranks / 2
        constant = self.data.total(gammaln(self.data.count + 1).sum(axis=1) + within) + between
        return self.nll + self._system.log_determinant / 2 + constant

    def own_shifts(self) -> tuple[Array, Array]:
        """Each cohort's shift as its own sample alone would put it, and the error of that."""
        size = self.fish.shape[2]
        levels = self.information[:, :size, :size] + self.precisions[0, :size, :size]
        mixed = self.information[:, :size, size:-1]
        own = self.information[:, size:-1, size:-1] - mixed.mT @ np.linalg.solve(levels, mixed)
        precision = np.maximum(np.diagonal(own, 0, 1, 2), 1e-100)
        return _by_kind(self.effects.samples)[1] + _by_kind(self.score)[
            1
        ] / precision, precision**-0.5

    def drawn(self, rng: np.random.Generator) -> Array:
        """New counts, with new effects and about the same totals."""
        data, phi = self.data, self.cohorts.dispersion
        spreads = np.tensordot(np.sqrt(self.cohorts.variances * [0, 1, 1, 1, 1]), self._parts, 1)
        own, shared = (
            rng.normal(size=x.shape) @ sd for x, sd in zip(self.effects, spreads, strict=True)
        )
        fish = Expected(data, self.cohorts, Effects(own + shared[data.season], shared)).fish.sum(
            axis=2
        )
        expected = fish * (data.count.sum(axis=1) / fish.sum(axis=1))[:, None]
        return rng.poisson(rng.gamma(expected / (phi - 1), phi - 1))

    def gradient(self) -> Cohorts:
        """That of the ``marginal_nll``: by sample, but by season for the last two."""
        data, phi, design = self.data, self.cohorts.dispersion, self._design
        whole, apart, shared = self._system.covariances()
        leaning = design @ whole * self._weight[..., None]
        leverage = (leaning * design).sum(axis=2)
        # What the nll would gain from a change in each of the first derivatives.
        weights = _by_kind(leaning)
        weights[0] = weights[0] - (leverage / (2 * self.counts))[..., None]

        def by_effects() -> list[Array]:
            return [sum(map(np.multiply, weights, second)) for second in self._second]

        # The determinant also changes because the likeliest effects move.
        level, shift, widening = (x.sum(axis=1) for x in by_effects())
        drift = np.hstack([level, shift, widening.sum(axis=1, keepdims=True)])[..., None]
        adjoint = self._observed().solve(drift, np.zeros((len(shared), drift.shape[1], 1)))
        along, slope = (design @ adjoint.samples)[..., 0], self._slope[..., None]
        weights = [
            w + slope * x for w, x in zip(weights, _by_kind(adjoint.samples.mT), strict=True)
        ]
        weights[0] = weights[0] - slope + (self._bend * along)[..., None]
        level, shift, widening = by_effects()

        chance = (data.count / phi - self.counts * self._slope) / (phi - 1) - self._size / phi
        slope_change = -(self._slope + self.counts * self._bend + 1 / phi) / (phi - 1)
        by_phi = (along * slope_change - chance - leverage / (2 * phi)).sum(axis=1)

        def by_variances(x: Array, covariance: Array, pulled: Array, variances: Array) -> Array:
            squares = covariance + x[:, :, None] * (x - 2 * pulled[..., 0])[:, None]
            traces = np.tensordot(squares, self._parts, ((1, 2), (1, 2)))
            return (self._ranks - traces / variances) / (2 * variances)

        pulled = adjoint.samples - adjoint.seasons[data.season]
        within, between = self.cohorts.variances
        variances = (
            data.total(by_variances(self._apart, apart, pulled, within)),
            by_variances(self.effects.seasons, shared, adjoint.seasons, between),
        )
        sums = (x.sum(axis=1) for x in (level, shift, widening))
        others = level.sum(axis=2), data.total(by_phi), np.stack(variances, axis=1)
        return Cohorts._make((*sums, *others))

    def curvature(self, slopes: Cohorts) -> Array:
        """The information on some parameters, from the ``slopes`` by each, on a last axis."""
        counts = sum(map(np.matmul, self._first, slopes[:3]))
        counts += self.fish.sum(axis=2)[..., None] * slopes.log_selection
        # For a variance, the average information (Gilmour and others, 1995).
        relative = slopes.variances / self.cohorts.variances[..., None] / np.sqrt(2)
        within, between = (
            np.einsum("kij,sj->sik", self._parts, x) @ change
            for x, change in zip((self._apart, self.effects.seasons), relative, strict=True)
        )
        of_variances = self._design @ (within + between[self.data.season])
        counts = (counts + of_variances) * np.sqrt(self._weight)[..., None]
        crossed = (self._design * np.sqrt(self._weight)[..., None]).mT @ counts
        nothing = np.zeros((len(between), *crossed.shape[1:]))
        explained = crossed.mT @ self._system.solve(crossed, nothing).samples
        information = (counts.mT @ counts - explained).sum(axis=0)
        varies = abs(relative).any(axis=(0, 1))
        by_phi = slopes.dispersion / self.cohorts.dispersion
        cells = np.sum(self.counts / (self.counts + self.cohorts.dispersion)) / 2
        return information * np.equal.outer(varies, varies) + cells * np.outer(by_phi, by_phi)
