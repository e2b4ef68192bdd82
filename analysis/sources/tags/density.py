"""The densities of a tagged fish's lengths, whose age is unknown (Appendix 4, equations 4 to 12).

``JointDensity`` is the usual likelihood. Each ``OverReleaseAge`` integrates a function of
``Pair``, the distribution of both lengths given the age at release.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtr, ndtri

from analysis.curves.base import OLDEST, Curve
from analysis.differentiable import (
    HALF_LOG_2PI,
    differentiate,
    normal_log_density_by_variance,
)
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Traced, Values
from analysis.sources.likelihood import ClosedForm, Likelihood, Scored
from analysis.sources.quadrature import Integrand, Nodes, Quadrature
from analysis.sources.selection import Cells
from analysis.sources.tags.kernel import TagKernel
from analysis.sources.tags.length_pairs import Pair, Recaptures
from analysis.sources.tags.release_age import ReleaseAge

TOO_ROUGH = 5  # tolerances by which an integral may be out without a warning
YOUNGEST = 1e-8  # years past a0, from which an exact release age is sought


class OverReleaseAge(Likelihood):
    """For each fish, log ∫ g(y) p(y) dy, where y is log release age and p is its density."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self.quadrature = Quadrature(len(fish.l1))

    @abstractmethod
    def _log_given_age(self, pair: Pair) -> Traced:
        """log g."""

    @abstractmethod
    def _log_ceiling(self, pair: Pair) -> Traced:
        """An upper bound on log g."""

    @abstractmethod
    def _pointer(self, pair: Pair) -> Traced:
        """A quantity that changes sign wherever a narrow peak may hide."""

    def _pair(self, log_age: Floats, rows: Integers, p: Values) -> Pair:
        return Pair(self._fish.take(rows), self._curve, np.exp(log_age), p)

    def _log_prior(self, log_age: Floats, rows: Integers, p: Values) -> Traced:
        family = self._release_age
        return family.log_density(log_age, family.on_dates(self._fish.t1[rows], p))

    def _log_integrand(self, log_age: Floats, rows: Integers, p: Values) -> Traced:
        return self._log_given_age(self._pair(log_age, rows, p)) + self._log_prior(log_age, rows, p)

    def _integrand(self, p: Values) -> Integrand:
        def ceiling(log_age: Floats, rows: Integers) -> Traced:
            pair = self._pair(log_age, rows, p)
            return self._log_ceiling(pair) + self._log_prior(log_age, rows, p)

        def with_pointer(log_age: Floats, rows: Integers) -> tuple[Floats, Floats]:
            pair, prior = self._pair(log_age, rows, p), self._log_prior(log_age, rows, p)
            return self._log_given_age(pair) + prior, self._pointer(pair)

        log_g = partial(self._log_integrand, p=p)
        return Integrand(log_g, ceiling, with_pointer, self._release_age.bulk(p))

    def adapt(self, p: Values) -> None:
        self.quadrature.follow(self._integrand(p))

    def refine(self, p: Values, effort: int = 0) -> bool:
        self.adapt(p)
        return self.quadrature.refine(self._integrand(p), least_level=effort)

    def findings(self) -> list[Finding]:
        if self.quadrature.error <= TOO_ROUGH * self.quadrature.tolerance:
            return []
        text = (
            f"The integral over release age may be out by {self.quadrature.error:.2g} in the nll, "
            "even with the finest rule. Look for outliers, or try a smoother model."
        )
        return [warning("integration", text)]

    def _scored(self, nodes: Nodes, p: Values, names: list[str]) -> tuple[Floats, Floats]:
        at_nodes = partial(self._log_integrand, nodes.y, nodes.fish)
        return nodes.scored(*differentiate(at_nodes, p, names, len(nodes.fish)))

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return Scored.joined(self._scored(nodes, p, names) for nodes in self.quadrature.blocks())

    def _posterior_mean(self, quantity: Callable[[Floats, Integers], Floats], p: Values) -> Floats:
        """Each fish's mean of a ``quantity``, which takes ages at release and their fish."""
        log_g, means = self._integrand(p).log_g, []
        for nodes in self.quadrature.blocks(extra_levels=2):
            _, shares = nodes.integrate(log_g(nodes.y, nodes.fish))
            values = quantity(np.exp(nodes.y), nodes.fish)
            means.append(nodes.sum_panels((values * shares).sum(axis=-2)))
        return np.concatenate(means, axis=-1)

    def posterior_ages(self, p: Values) -> Floats:
        """Each fish's expected release age. The rule is not refined, so it is quick for many."""
        self.adapt(p)
        return self._posterior_mean(lambda age, _: age, p)


class JointDensity(OverReleaseAge):
    """Equation 5: h(l₁, l₂) = ∫ h(l₁, l₂ | a) p(a) da, where a is the age at release."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        super().__init__(fish, curve, release_age)
        self._kernel = TagKernel.of(fish, curve, release_age)

    def _kernel_for(self, p: Values) -> TagKernel | None:
        return self._kernel if self._kernel and self._kernel.covers(p) else None

    def _log_given_age(self, pair: Pair) -> Traced:
        return pair.log_density()

    def _log_ceiling(self, pair: Pair) -> Traced:
        v1, v2 = pair.error_variances()  # no pair of lengths is denser than these allow
        return -0.5 * np.log(v1 * v2) - 2 * HALF_LOG_2PI

    def _pointer(self, pair: Pair) -> Traced:
        return pair.fish.imbalance(pair.release.fraction, pair.recapture.fraction)

    def _integrand(self, p: Values) -> Integrand:
        integrand, kernel = super()._integrand(p), self._kernel_for(p)
        if kernel is None:
            return integrand
        compiled = partial(kernel.at_points, p=p)
        return integrand._replace(log_g=lambda y, rows: compiled(y, rows)[0], with_pointer=compiled)

    def _scored(self, nodes: Nodes, p: Values, names: list[str]) -> tuple[Floats, Floats]:
        kernel = self._kernel_for(p)
        return kernel.scored(nodes, p, names) if kernel else super()._scored(nodes, p, names)

    def posterior_means(self, p: Values) -> tuple[Floats, Floats]:
        """Each fish's expected release age and L∞, given its lengths (equations 11 and 12)."""

        def age_and_l_inf(age: Floats, rows: Integers) -> Floats:
            pair = Pair(self._fish.take(rows), self._curve, age, p)
            return np.array([age, pair.predictions()[0]])

        self.refine(p)
        age, l_inf = self._posterior_mean(age_and_l_inf, p)
        return age, l_inf


class ZeroErrorDensity(Likelihood):
    """Equation 8: without measurement error, two lengths give the release age exactly.

    That age a is the root of the imbalance b(a) = l₂ f₁ − l₁ f₂. Then L∞ = l₂ / f₂, and::

        h(l₁, l₂) = p(a) Normal(L∞; mu_inf, sigma_inf²) / b′(a)
    """

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self._ambiguous = 0

    def _imbalance(self, age: Traced, p: Values) -> Traced:
        return self._fish.imbalance(*self._fish.fractions(self._curve, age, p))

    def _root(self, p: Values) -> Floats:
        low, width = np.full(len(self._fish.l1), np.log(YOUNGEST)), np.log(OLDEST / YOUNGEST)
        for _ in range(50):  # bisection in log age
            width /= 2
            low = low + width * (self._imbalance(np.exp(low + width), p) < 0)
        return np.exp(low)

    def _log_density(self, root: Floats, p: Values) -> Traced:
        def slope(age: Traced) -> Traced:
            step = 1e-4 * root
            return (self._imbalance(age + step, p) - self._imbalance(age - step, p)) / (2 * step)

        # A Newton step from the root goes nowhere, but carries the root's derivatives.
        age = root - self._imbalance(root, p) / slope(root)
        _, f2 = self._fish.fractions(self._curve, age, p)
        z = (self._fish.l2 / f2 - p["mu_inf"]) / p["sigma_inf"]
        jacobian = p["sigma_inf"] * age * slope(age)
        family = self._release_age
        prior = family.log_density(anp.log(age), family.on_dates(self._fish.t1, p))
        return prior - 0.5 * z**2 - HALF_LOG_2PI - anp.log(jacobian)

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        root = self._root(p)
        return ClosedForm(partial(self._log_density, root), len(root)).evaluate(p, names)

    def refine(self, p: Values, effort: int = 0) -> bool:
        """There is no integral to refine, so count the fish whose root is not unique."""
        low, high = self._release_age.bulk(p)
        ages = np.exp(np.linspace(2 * low - high, 2 * high - low, 200))[:, None]
        crossings = np.diff(self._imbalance(ages, p) < 0, axis=0).sum(axis=0)
        self._ambiguous = int((crossings > 1).sum())
        return False

    def findings(self) -> list[Finding]:
        if not self._ambiguous:
            return []
        text = (
            f"{self._ambiguous} fish have more than one possible release age, because the curve is "
            "not log-concave, and the zero-error density counts only one. Estimate sigma_s instead."
        )
        return [warning("integration", text)]

    def posterior_means(self, p: Values) -> tuple[Floats, Floats]:
        age = self._root(p)
        return age, self._fish.l2 / self._fish.fractions(self._curve, age, p)[1]


class GivenRelease(OverReleaseAge):
    """The density of the length at release."""

    def _log_given_age(self, pair: Pair) -> Traced:
        moments = pair.release.mean, pair.release.variance_with(pair.errors[0])
        return normal_log_density_by_variance(pair.fish.l1, *moments)

    def _log_ceiling(self, pair: Pair) -> Traced:
        return -0.5 * np.log(pair.release.variance_with(pair.errors[0])) - HALF_LOG_2PI

    def _pointer(self, pair: Pair) -> Traced:
        return pair.release.mean - pair.fish.l1

    def recapture_residuals(
        self, p: Values, limits: Floats | None = None, cells: Cells | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Each recapture's normal score, residual and SD, given the length at release.

        A fish could not have been recaptured below its entry in ``limits``. Or else the ``cells``
        give the selection at recapture, which is a sum of such limits, one at each of their edges.
        """

        def given_age(age: Floats, rows: Integers) -> Floats:
            """E residual, E residual², the chance of a longer fish, and that of a selected one."""
            fish = self._fish.take(rows)
            pair = Pair(fish, self._curve, age, p)
            v1, v2, shared = pair.covariance()
            mean = pair.recapture.mean + shared / v1 * (fish.l1 - pair.release.mean)
            gap, sd = fish.l2 - mean, np.sqrt(np.maximum(v2 - shared**2 / v1, 1e-12 * v2))
            unselected = np.array([gap, gap**2 + sd**2, ndtr(-gap / sd), np.ones_like(gap)])

            def above(limit: Floats) -> Floats:
                """The moments of a truncated normal, each times the chance of being above it."""
                cut = np.maximum((limit - mean) / sd, -30)
                legal, edge = ndtr(-cut), sd * np.exp(-cut * cut / 2 - HALF_LOG_2PI)
                square = (gap**2 + sd**2) * legal + (sd * cut - 2 * gap) * edge
                longer = np.minimum(unselected[2], legal)
                return np.array([gap * legal - edge, square, longer, legal + 1e-300])

            if cells:
                rises = zip(np.diff(cells.steps), cells.edges, strict=True)
                moments = (rise * above(edge) for rise, edge in rises if abs(rise) > 1e-14)
                return sum(moments, (cells.steps[0] + 1e-12) * unselected)
            return unselected[:3] if limits is None else above(limits[rows])

        self.adapt(p)
        means = self._posterior_mean(given_age, p)
        residual, square, longer = means if len(means) == 3 else means[:3] / means[3]
        sd = np.sqrt(np.maximum(square - residual**2, 1e-9 * square))
        # The score allows for skew, but beyond 7 its chance has no digits left: use residual / sd.
        score = -ndtri(longer.clip(1e-12, 1 - 1e-12))
        far = np.sign(score) * np.maximum(abs(score), abs(residual / sd))
        return np.where(abs(score) < 7, score, far), residual, sd
