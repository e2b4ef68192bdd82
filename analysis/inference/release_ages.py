"""Five estimates of a tagged fish's age at release (Appendix 5)."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.parameters import Floats, Integers, Mask
from analysis.sources.tags.density import JointDensity
from analysis.sources.tags.length_pairs import Pair, Recaptures, best_release_ages
from analysis.sources.tags.release_periods import ByPeriod
from analysis.sources.tags.tags import Tags

AGES, TIMES, NODES = 30, 14, 5  # the grid, and the Gauss–Hermite nodes for each length


def release_ages(result: Fit) -> pd.DataFrame:
    """A table of each tagged fish's age at release, in years past ``a0``, by five estimators.

    ``posterior`` is the posterior mean Â. It has the smallest mean squared error, but is pulled
    towards the average fish, so lengths plotted against it miss a correct curve. The others are
    nearly unbiased for a fish of any age: ``linearised`` (Ã_l), ``fixed_effect`` (Ã_f),
    ``unbiased`` (Ã) and ``unbiased_2`` (Ã⁽²⁾), whose standard error is ``se``. The last three are
    NaN for a fish so near either end of the curve that its lengths point to no age.
    """
    if result.groups:
        tagged = [group for group in result.groups if "tags" in result.group(group).n]
        groups = tagged or result.groups[:1]  # without tags, it raises the error below
        return pd.concat(release_ages(result.group(group)).assign(group=group) for group in groups)
    result.model.require_data()
    sources = [source for source in result.sources if isinstance(source, Tags)]
    if not sources:
        raise InputError(
            "release ages need a fit to tags, by the joint method and not as increments"
        )
    return pd.concat(ReleaseAges(result, tags).table() for tags in sources)


class ReleaseAges:
    """The estimators for fish like ``tags``, under the parameters of ``result``.

    Ã solves h(Ã) = Â, where h(A) = E[Â | A], and Ã⁽²⁾ does the same to Ã. Each h is tabulated
    over age and time at liberty, and read by splines. If the curve depends on the date as well,
    every fish has a table of its own.
    """

    def __init__(self, result: Fit, tags: Tags, span: tuple[float, float] | None = None) -> None:
        self._curve, self._p, self._tags = result.curve, result.estimates, tags
        if any(tags._gear):
            raise InputError(
                "these corrections do not allow for a selectivity; result.residuals() has the ages"
            )
        low, high = tags.release_age.bulk(self._p)
        if self._p["sigma_s"] == 0 or high - low < 0.01:
            raise InputError(
                "with no measurement error, or no spread of release age, there is no pull towards "
                "the average to correct; result.residuals() has the ages"
            )
        self.fish = tags.recaptures(self._curve)
        self._log_ages = np.log(np.geomspace(*(span or self._span(low, high)), AGES))
        designs, self._weights = self._designs()
        outcomes, shares = self.outcomes(designs, np.exp(self._log_ages), NODES)
        column = np.arange(len(outcomes.l1)) % len(designs.dt)

        def mean(values: Floats) -> Floats:
            return np.tensordot(shares, values.reshape(len(shares), AGES, -1), 1)

        estimate, self._tables = self.posterior(outcomes), []
        for _ in range(2):
            self._tables.append(mean(estimate))
            estimate, _ = _invert(self._log_ages, self._tables[-1], column, estimate)
        self._variance = np.maximum(mean(estimate**2) - mean(estimate) ** 2, 0.0)

    def _span(self, low: float, high: float) -> tuple[float, float]:
        """Ages well beyond those of the fish, but at which the curve is still rising."""
        ends = np.quantile(best_release_ages(self.fish, self._curve, self._p), [0.002, 0.998])
        first, last = self._curve.age_at(np.array([0.01, 0.97]), np.median(self.fish.t1), self._p)
        oldest = max(min(2.5 * max(ends[1], np.exp(high)), last), np.exp(high))
        return min(max(min(ends[0], np.exp(low)) / 2.5, first), np.exp(low)), oldest

    def _designs(self) -> tuple[Recaptures, Floats | None]:
        """The kinds of fish to tabulate, and the weights that interpolate to each real one."""
        fish = self.fish
        dated = self._curve.uses_time != "never" or isinstance(self._tags.release_age, ByPeriod)
        if dated or len(fish.dt) <= TIMES or not np.ptp(fish.dt):
            return fish, None
        offset = 0.2 * np.exp(np.median(self._log_ages))  # so that no time at all has a logarithm
        scaled = np.log(fish.dt + offset)
        knots = np.linspace(scaled.min(), scaled.max(), TIMES)
        weights = CubicSpline(knots, np.eye(TIMES))(scaled).T
        measurers = np.unique(fish.fisher)
        dt = np.tile(np.maximum(np.exp(knots) - offset, 0), len(measurers))
        t1 = np.full(len(dt), np.median(fish.t1))
        designs = Recaptures(dt, dt, t1, dt, np.repeat(measurers, TIMES))
        return designs, np.vstack([weights * (fish.fisher == who) for who in measurers])

    def outcomes(self, designs: Recaptures, ages: Floats, nodes: int) -> tuple[Recaptures, Floats]:
        """Pairs of lengths, by node, age and design, and the nodes' weights in an expectation."""
        z, weight = np.polynomial.hermite_e.hermegauss(nodes)
        shares = np.outer(weight, weight).ravel() / weight.sum() ** 2
        counted = shares > 1e-6
        z1, z2 = (grid.ravel()[counted, None, None] for grid in np.meshgrid(z, z))
        pair = Pair(designs, self._curve, ages[:, None] + 0 * designs.dt, self._p)
        v1, v2, shared = pair.covariance()
        l1 = pair.release.mean + np.sqrt(v1) * z1
        l2 = pair.recapture.mean + shared / np.sqrt(v1) * z1 + np.sqrt(v2 - shared**2 / v1) * z2
        columns = (np.ravel(c) for c in np.broadcast_arrays(l1, l2, *designs[2:]))
        return Recaptures(*columns), shares[counted] / shares[counted].sum()

    def posterior(self, fish: Recaptures) -> Floats:
        return JointDensity(fish, self._curve, self._tags.release_age).posterior_ages(self._p)

    def linearised(self, fish: Recaptures, about: Floats) -> Floats:
        """Equations 8 and 12: generalised least squares on the tangent to the curve."""
        pair, later = (Pair(fish, self._curve, about * s, self._p) for s in (1, 1 + 1e-6))
        v1, v2, shared = pair.covariance()
        b1 = (later.release.mean - pair.release.mean) / (1e-6 * about)
        b2 = (later.recapture.mean - pair.recapture.mean) / (1e-6 * about)
        w1, w2 = v2 * b1 - shared * b2, v1 * b2 - shared * b1
        pull = w1 * (fish.l1 - pair.release.mean) + w2 * (fish.l2 - pair.recapture.mean)
        with np.errstate(divide="ignore", invalid="ignore"):  # where the curve is flat
            return about + pull / (w1 * b1 + w2 * b2)

    def _for_fish(self, table: Floats) -> Floats:
        return table if self._weights is None else table @ self._weights

    def estimate(self, fish: Recaptures, like: Integers) -> pd.DataFrame:
        """Every estimate for ``fish``, each of which has the design of the tag at ``like``."""
        posterior = self.posterior(fish)
        first, beyond = _invert(self._log_ages, self._for_fish(self._tables[0]), like, posterior)
        second, still = _invert(self._log_ages, self._for_fish(self._tables[1]), like, first)
        variances = CubicSpline(self._log_ages, self._for_fish(self._variance))
        variance = _read(variances, like, np.log(second))
        columns = {
            "posterior": posterior,
            "linearised": self.linearised(fish, posterior),
            "fixed_effect": best_release_ages(fish, self._curve, self._p),
            "unbiased": np.where(beyond, np.nan, first),
            "unbiased_2": np.where(beyond | still, np.nan, second),
            "se": np.where(beyond | still, np.nan, np.sqrt(np.maximum(variance, 0))),
        }
        return pd.DataFrame(columns)

    def table(self) -> pd.DataFrame:
        return self.estimate(self.fish, np.arange(len(self._tags))).set_axis(self._tags.data.index)


def _read(spline: CubicSpline, column: Integers, x: Floats) -> Floats:
    """Each x on the spline of its own column."""
    piece = np.clip(np.searchsorted(spline.x, x) - 1, 0, len(spline.x) - 2)
    return np.polyval(spline.c[:, piece, column], x - spline.x[piece])


def _invert(
    log_ages: Floats, table: Floats, column: Integers, values: Floats
) -> tuple[Floats, Mask]:
    """The ages at which each value's column of ``table`` reaches it, and which lie beyond it."""
    spline = CubicSpline(log_ages, np.maximum.accumulate(table))
    low, width = np.full(len(values), log_ages[0]), float(np.ptp(log_ages))
    for _ in range(26):  # bisections
        width /= 2
        low = low + width * (_read(spline, column, low + width) < values)
    beyond = (values < table[0, column]) | (values > table.max(axis=0)[column])
    return np.exp(low + width / 2), beyond
