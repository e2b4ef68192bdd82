"""One length of a tagged fish: its chance of reaching a limit, and what the first foretells."""

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtr, ndtri

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, log_normal_cdf, normal_log_density_by_variance
from analysis.findings import Finding
from analysis.parameters import Array, Values
from analysis.sources.likelihood import Likelihood, Scored
from analysis.sources.tags.density import OverReleaseAge
from analysis.sources.tags.length_pairs import Pair, Recaptures
from analysis.sources.tags.release_age import ReleaseAge
from analysis.sources.tags.release_periods import ByPeriod


class GivenRelease(OverReleaseAge):
    """The density of the length at release."""

    def _log_given_age(self, pair: Pair) -> Array:
        moments = pair.release.mean, pair.release.variance_with(pair.errors[0])
        return normal_log_density_by_variance(pair.fish.l1, *moments)

    def _log_ceiling(self, pair: Pair) -> Array:
        return -0.5 * np.log(pair.release.variance_with(pair.errors[0])) - HALF_LOG_2PI

    def _pointer(self, pair: Pair) -> Array:
        return pair.release.mean - pair.fish.l1

    def recapture_residuals(self, p: Values, limits: Array = None) -> tuple[Array, Array, Array]:
        """Each recapture's normal score, residual and spread, given the length at release.

        A fish could not have been recaptured below its entry in ``limits``.
        """

        def moments(age: Array, rows: Array) -> Array:
            pair = Pair(fish := self._fish.take(rows), self._curve, age, p)
            v1, v2, shared = pair.covariance()
            mean = pair.recapture.mean + shared / v1 * (fish.l1 - pair.release.mean)
            gap, sd = fish.l2 - mean, np.sqrt(np.maximum(v2 - shared**2 / v1, 1e-12 * v2))
            if limits is None:
                return np.array([gap, gap**2 + sd**2, ndtr(-gap / sd)])
            cut = np.maximum((limits[rows] - mean) / sd, -30)
            legal, edge = ndtr(-cut), sd * np.exp(-cut * cut / 2 - HALF_LOG_2PI)
            square = (gap**2 + sd**2) * legal + (sd * cut - 2 * gap) * edge
            return np.array([gap * legal - edge, square, ndtr(-gap / sd), legal + 1e-300])

        self.adapt(p)
        means = self._posterior_mean(moments, p)
        residual, square, above = means if limits is None else means[:3] / means[3]
        sd = np.sqrt(np.maximum(square - residual**2, 1e-9 * square))
        # The skew matters in the tails, and far out in them a chance has no digits left.
        score = -ndtri(above.clip(1e-12, 1 - 1e-12))
        far = np.sign(score) * np.maximum(abs(score), abs(residual / sd))
        return np.where(abs(score) < 7, score, far), residual, sd


class _ChanceAbove(OverReleaseAge):
    """The chance of a second length above ``l2``."""

    def _log_given_age(self, pair: Pair) -> Array:
        variance = pair.recapture.variance_with(pair.errors[1])
        return log_normal_cdf(self._pointer(pair) / anp.sqrt(variance))

    def _log_ceiling(self, pair: Pair) -> Array:
        return 0.0

    def _pointer(self, pair: Pair) -> Array:
        return pair.recapture.mean - pair.fish.l2


class AboveLimits(Likelihood):
    """A ``density`` of both lengths, for fish that are in the data only if they reached a limit.

    The ``l2`` of ``limits`` is that limit, which applies ``dt`` after release.
    """

    def __init__(
        self, density: Likelihood, limits: Recaptures, curve: Curve, ages: ReleaseAge
    ) -> None:
        self._density, self._limited = density, np.flatnonzero(limits.l2 > 0)
        dated = curve.uses_time != "never" or isinstance(ages, ByPeriod)
        designs = limits._replace(l1=limits.l2, t1=limits.t1 * dated).take(self._limited)
        distinct, self._design = np.unique(designs, axis=1, return_inverse=True)
        self._chance = _ChanceAbove(Recaptures(*distinct), curve, ages)
        # The integrand is lopsided, and one integral's error counts once for each of its fish.
        self._chance.quadrature.level[:] = 2 + np.log10(np.bincount(self._design)).round()
        self._chance.quadrature.watched[:] = True

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        density, scores = self._density.evaluate(p, names)
        chance, slopes = self._chance.evaluate(p, names)
        density[self._limited] -= chance[self._design]
        scores[:, self._limited] -= slopes[:, self._design]
        return Scored(density, scores)

    def adapt(self, p: Values) -> None:
        self._density.adapt(p)
        self._chance.adapt(p)

    def refine(self, p: Values, effort: int = 0) -> bool:
        return self._density.refine(p, effort) | self._chance.refine(p, effort)

    def findings(self) -> list[Finding]:
        return self._density.findings() + self._chance.findings()
