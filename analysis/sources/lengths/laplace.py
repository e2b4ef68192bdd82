"""The likelihood of histograms that are mixtures of cohorts, with their random effects integrated.

In each sample a cohort has two random effects, the log of its abundance and a shift of its mean
length. The sample has one on the log of every spread, and the heights of some ripples, which let
its shape be smoothly wrong. All are normal about effects of the same kinds for the whole season.
Counts are negative binomial, with a variance in proportion to their mean. The integral is
Laplace's, with the expected information in its determinant, and its gradient is exact. With those
effects α, δ, ω and γ, the class from l₁ to l₂ expects::

    m = selection exp(ripples · γ) Σ abundance exp(α) (Φ(z₂) − Φ(z₁)) + strays
    z = (l − mean − δ) / (sd exp(ω))
    count ~ negative binomial, with the mean m and the variance dispersion × m
"""

from contextlib import suppress
from functools import cache
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.special import digamma, gammaln, ndtr

from analysis.differentiable import HALF_LOG_2PI
from analysis.parameters import Floats, Integers, Traced
from analysis.sources.lengths.histograms import Histograms

STRAYS = 1e-4  # the share of fish that may be of any length
SETTLED = 1e-8  # the fall in nll that a last Newton step may predict
NEARLY_SETTLED = 1e-4  # the same, above which the fit warns
MOST_STEPS, MOST_SHORTENINGS = 30, 8
# The longest Newton step in a log abundance, in a shift over its sd, and in the log of the spread.
LONGEST_LEVEL, LONGEST_SHIFT, LONGEST_WIDENING = 3, 1.5, 0.4


class Cohorts(NamedTuple):
    """What the parameters say of the samples. The first three are samples by cohorts."""

    log_abundance: Floats
    mean: Floats
    log_sd: Floats
    log_selection: Floats  # of each class
    dispersion: Traced  # the variance of a count, over its mean
    # For samples and for seasons: the variances of the cohorts' common abundance, of their
    # differences in it, of their common shift, of their differences in that, of the spread, and
    # of each ripple.
    variances: Floats


class Effects(NamedTuple):
    """Abundances, shifts, one of spread, and ripples. A sample's include those of its season."""

    samples: Floats
    seasons: Floats


def _trigamma(x: Floats) -> Floats:
    """The asymptotic series at x + 5. Good to eight digits, and far quicker than scipy's."""
    y = 1 / (x + 5)
    tail = y * (1 + y * (0.5 + y * (1 / 6 - y * y * (1 / 30 - y * y * (1 / 42 - y * y / 30)))))
    return tail + sum((x + j) ** -2.0 for j in range(5))


@cache
def _projections(size: int, ripples: int) -> tuple[Floats, Floats]:
    """The projections onto each kind of variation among so many cohorts, with their ranks."""
    count = 2 * size + 1 + ripples
    common, parts = np.full((size, size), 1 / size), np.zeros((6, count, count))
    for first, kind in ((0, slice(size)), (2, slice(size, 2 * size))):
        parts[first : first + 2, kind, kind] = common, np.eye(size) - common
    parts[4, 2 * size, 2 * size] = 1
    parts[5, -ripples:, -ripples:] = np.eye(ripples)
    return parts, np.trace(parts, axis1=1, axis2=2)


def _inverses(matrices: Floats, otherwise: Floats | None = None) -> tuple[Floats, Floats]:
    """Inverses and log determinants; of ``otherwise`` where one is not positive definite."""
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
    """The Hessian in all the effects, factorised by eliminating each season's samples."""

    def __init__(
        self, at: "Expected", information: Floats, otherwise: Floats | None = None
    ) -> None:
        self._data, (within, between) = at.data, at.precisions
        spare = None if otherwise is None else otherwise + within
        self._inverse, of_samples = _inverses(information + within, spare)
        self._follows = self._inverse @ within  # how a sample's effects move with its season's
        schur = at.data.total(within - within @ self._follows) + between
        self._shared, of_seasons = _inverses(schur)
        self.log_determinant = at.data.total(of_samples) + of_seasons

    def solve(self, samples: Floats, seasons: Floats) -> Effects:
        """Each argument ends in an axis of right-hand sides."""
        shared = self._shared @ (seasons + self._data.total(self._follows.mT @ samples))
        following = self._follows @ shared[self._data.season]
        return Effects(self._inverse @ samples + following, shared)

    def covariances(self) -> tuple[Floats, Floats, Floats]:
        """Of each sample's effects, of their excess over its season's, and of the seasons'."""
        shared = self._shared[self._data.season]
        excess = self._follows - np.eye(shared.shape[1])
        whole, apart = (self._inverse + way @ shared @ way.mT for way in (self._follows, excess))
        return whole, apart, self._shared


class Expected:
    """The expected counts at some effects, and all that follows from them."""

    settled: bool  # this and the next are set by ``likeliest``
    _system: _System

    def __init__(self, data: Histograms, cohorts: Cohorts, effects: Effects) -> None:
        self.data, self.cohorts, self.effects = data, cohorts, effects
        self._parts, self._ranks = _projections(cohorts.mean.shape[1], data.ripples.shape[1])
        self.precisions = np.tensordot(1 / cohorts.variances, self._parts, 1)

        abundance, shift, widening, heights = self.by_kind(effects.samples[:, None])
        self.sd = np.exp(cohorts.log_sd[:, None] + widening)
        self._z = (data.edges[:, None] - cohorts.mean[:, None] - shift) / self.sd
        self._scale = np.exp(cohorts.log_abundance[:, None] + abundance)
        self._scale = self._scale * np.exp(
            cohorts.log_selection[:, None] + data.ripples @ heights.mT
        )
        self.fish = self._scale * np.diff(ndtr(self._z), axis=1)  # samples, classes, cohorts
        self.counts = self.fish.sum(axis=2) + STRAYS * data.count.mean(axis=1, keepdims=True)

        phi, n = cohorts.dispersion, data.count
        self._size = size = self.counts / (phi - 1)
        terms = gammaln(n + size) - gammaln(size) - size * np.log(phi) + n * np.log1p(-1 / phi)
        self._apart = effects.samples - effects.seasons[data.season]
        within, between = self._apart @ self.precisions[0], effects.seasons @ self.precisions[1]
        self._pulls = Effects(-within, data.total(within) - between)
        by_sample = (within * self._apart).sum(axis=1) / 2 - terms.sum(axis=1)
        self.nll = data.total(by_sample) + (between * effects.seasons).sum(axis=1) / 2

    def by_kind(self, effects: Floats) -> list[Floats]:
        """The last axis, split into abundances, shifts, the widening and the ripples' heights."""
        size = self.cohorts.mean.shape[1]
        edges = 0, size, 2 * size, 2 * size + 1, None
        return [effects[..., first:last] for first, last in pairwise(edges)]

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
        by_ripples = self.fish.sum(axis=2, keepdims=True) * self.data.ripples
        self._design = np.concatenate(
            [*self._first[:2], widened.sum(axis=2, keepdims=True), by_ripples], axis=2
        )
        # Those of each count's log chance by its expectation, and its information.
        self._slope = (digamma(n + size) - digamma(size) - np.log(phi)) / (phi - 1)
        self._bend = (_trigamma(n + size) - _trigamma(size)) / (phi - 1) ** 2
        self._weight = 1 / (phi * self.counts)
        self.information = (self._design * self._weight[..., None]).mT @ self._design
        self.score = (self._slope[:, None] @ self._design)[:, 0]

    def _observed(self) -> _System:
        """By the observed information, or the expected where that is not positive definite."""
        curvature = (self._design * -self._bend[..., None]).mT @ self._design
        size = self.fish.shape[2]
        places = np.arange(size), size + np.arange(size), np.full(size, 2 * size)
        for i, j in combinations_with_replacement(range(3), 2):
            term = (self._slope[:, None] @ self._second[i][j])[:, 0]
            curvature[:, places[i], places[j]] -= term if i < 2 else term.sum(axis=1, keepdims=True)
            curvature[:, places[j], places[i]] = curvature[:, places[i], places[j]]
        first = 2 * size + 1  # of the ripples, each of which multiplies every derivative
        curvature[:, first:] -= (self._slope[..., None] * self.data.ripples).mT @ self._design
        curvature[:, :first, first:] = curvature[:, first:, :first].mT
        with suppress(np.linalg.LinAlgError):
            return _System(self, curvature, self.information)
        return _System(self, self.information)

    def _stepped(self) -> tuple["Expected", float]:
        """After a Newton step, shortened for each season that needs it; and the predicted gain."""
        self._differentiate()
        data, pulls = self.data, Effects(self.score + self._pulls.samples, self._pulls.seasons)
        step = [x[..., 0] for x in self._observed().solve(*(x[..., None] for x in pulls))]
        by_sample, by_season = ((x * pull).sum(axis=1) for x, pull in zip(step, pulls, strict=True))
        gain = data.total(by_sample) + by_season
        level, shift, widening, heights = self.by_kind(abs(step[0]))
        level = np.hstack([level, heights])
        shift = shift / (LONGEST_SHIFT * self.sd[:, 0])
        strides = np.hstack([level / LONGEST_LEVEL, shift, widening / LONGEST_WIDENING])
        reach = np.maximum.reduceat(strides.max(axis=1), data.firsts)
        share = 1 / np.maximum(reach, 1.0)[:, None]
        for _ in range(MOST_SHORTENINGS):
            samples, seasons = self.effects
            moved = Effects(samples + share[data.season] * step[0], seasons + share * step[1])
            trial = Expected(data, self.cohorts, moved)
            worse = ~(trial.nll <= self.nll) & (gain > 1e-5)  # a smaller gain may be rounding
            if not worse.any():
                break
            share[worse] /= 3
        return trial, gain.max()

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
            at, gain = at._stepped()
            if not gain > SETTLED:
                break
        at._differentiate()
        at.settled, at._system = gain < NEARLY_SETTLED, _System(at, at.information)
        return at

    @property
    def marginal_nll(self) -> Floats:
        """Each season's nll, with the effects integrated out by Laplace's approximation."""
        within, between = np.log(self.cohorts.variances) @ self._ranks / 2
        constant = self.data.total(gammaln(self.data.count + 1).sum(axis=1) + within) + between
        return self.nll + self._system.log_determinant / 2 + constant

    def own_shifts(self) -> tuple[Floats, Floats]:
        """Each cohort's shift as its own sample alone would put it, and the error of that."""
        size = self.fish.shape[2]
        own, others = slice(size, 2 * size), np.r_[:size, 2 * size + 1 : self.score.shape[1]]
        levels = (self.information + self.precisions[0])[:, others][..., others]
        mixed = self.information[:, others, own]
        shifts = self.information[:, own, own] - mixed.mT @ np.linalg.solve(levels, mixed)
        precision = np.maximum(np.diagonal(shifts, 0, 1, 2), 1e-100)
        return self.effects.samples[:, own] + self.score[:, own] / precision, precision**-0.5

    def drawn(self, rng: np.random.Generator) -> Integers:
        """New counts, with new effects and about the same totals."""
        data, phi = self.data, self.cohorts.dispersion
        spreads = np.tensordot(np.sqrt(self.cohorts.variances * [0, 1, 1, 1, 1, 1]), self._parts, 1)
        apart, shared = (
            rng.normal(size=x.shape) @ sd for x, sd in zip(self.effects, spreads, strict=True)
        )
        effects = Effects(apart + shared[data.season], shared)
        fish = Expected(data, self.cohorts, effects).fish.sum(axis=2)
        expected = fish * (data.count.sum(axis=1) / fish.sum(axis=1))[:, None]
        return rng.poisson(rng.gamma(expected / (phi - 1), phi - 1))

    def gradient(self) -> Cohorts:
        """The gradient of ``marginal_nll``: by sample, but by season for the last two."""
        data, phi, design = self.data, self.cohorts.dispersion, self._design
        whole, apart, shared = self._system.covariances()
        leaning = design @ whole * self._weight[..., None]
        leverage = (leaning * design).sum(axis=2)
        # What the nll would gain from a change in each of the first derivatives.
        *weights, of_ripples = self.by_kind(leaning)
        of_total = (of_ripples * data.ripples).sum(axis=2) - leverage / (2 * self.counts)
        weights[0] = weights[0] + of_total[..., None]

        def by_effects() -> list[Traced]:
            return [sum(map(np.multiply, weights, second)) for second in self._second]

        # The determinant also changes because the likeliest effects move.
        level, shift, widening = by_effects()
        drifts = level.sum(axis=1), shift.sum(axis=1), widening.sum(axis=(1, 2))[:, None]
        drift = np.hstack([*drifts, level.sum(axis=2) @ data.ripples])[..., None]
        adjoint = self._observed().solve(drift, np.zeros((len(shared), drift.shape[1], 1)))
        along, slope = (design @ adjoint.samples)[..., 0], self._slope[..., None]
        *moves, heights = self.by_kind(adjoint.samples.mT)
        moves[0] = moves[0] + data.ripples @ heights.mT
        weights = [weight + slope * move for weight, move in zip(weights, moves, strict=True)]
        weights[0] = weights[0] - slope + (self._bend * along)[..., None]
        level, shift, widening = by_effects()

        chance = (data.count / phi - self.counts * self._slope) / (phi - 1) - self._size / phi
        slope_change = -(self._slope + self.counts * self._bend + 1 / phi) / (phi - 1)
        by_phi = (along * slope_change - chance - leverage / (2 * phi)).sum(axis=1)

        def by_variances(
            x: Floats, covariance: Floats, pulled: Floats, variances: Floats
        ) -> Floats:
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

    def curvature(self, slopes: Cohorts) -> Floats:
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
