"""The joint density of release and recapture length (Appendix 4, equations 4 to 12)."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import autograd.numpy as np

from analysis.curves.base import OLDEST, Curve
from analysis.differentiable import HALF_LOG_2PI, differentiate
from analysis.findings import Finding, warning
from analysis.parameters import Array, Values
from analysis.sources.likelihood import ClosedForm, Likelihood, Scored
from analysis.sources.peaks import Integrand
from analysis.sources.quadrature import Nodes, Quadrature
from analysis.sources.tags.kernel import TagKernel
from analysis.sources.tags.length_pairs import Pair, Recaptures
from analysis.sources.tags.release_age import ReleaseAge


class OverReleaseAge(Likelihood):
    """For each fish, the integral of some function over the distribution of its release age."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self.quadrature = Quadrature(len(fish.l1))

    @abstractmethod
    def _log_given_age(self, pair: Pair) -> Array:
        """The log of the function."""

    @abstractmethod
    def _log_ceiling(self, pair: Pair) -> Array:
        """An upper bound on that."""

    @abstractmethod
    def _pointer(self, pair: Pair) -> Array:
        """A quantity that changes sign wherever a narrow peak may hide."""

    def _pair(self, log_age: Array, rows: Array, p: Values) -> Pair:
        return Pair(self._fish.take(rows), self._curve, np.exp(log_age), p)

    def _log_prior(self, log_age: Array, rows: Array, p: Values) -> Array:
        family = self._release_age
        return family.log_density(log_age, family.on_dates(self._fish.t1[rows], p))

    def _log_integrand(self, log_age: Array, rows: Array, p: Values) -> Array:
        return self._log_given_age(self._pair(log_age, rows, p)) + self._log_prior(log_age, rows, p)

    def _integrand(self, p: Values) -> Integrand:
        def ceiling(log_age: Array, rows: Array) -> Array:
            pair = self._pair(log_age, rows, p)
            return self._log_ceiling(pair) + self._log_prior(log_age, rows, p)

        def with_pointer(log_age: Array, rows: Array) -> tuple[Array, Array]:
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
        if self.quadrature.error <= 5 * self.quadrature.tolerance:
            return []
        text = (
            f"The integral over release age may be out by {self.quadrature.error:.2g} in the nll, "
            "even with the finest rule. Look for outliers, or try a smoother model."
        )
        return [warning("integration", text)]

    def _scored(self, nodes: Nodes, p: Values, names: list[str]) -> tuple[Array, Array]:
        at_nodes = partial(self._log_integrand, nodes.y, nodes.fish)
        return nodes.scored(*differentiate(at_nodes, p, names, len(nodes.fish)))

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return Scored.joined(self._scored(nodes, p, names) for nodes in self.quadrature.blocks())

    def _posterior_mean(
        self, quantity: Callable[[Array, Array], Array], p: Values, extra_levels: int = 2
    ) -> Array:
        """Each fish's mean of a ``quantity``, which takes ages at release and their fish."""
        log_g, means = self._integrand(p).log_g, []
        for nodes in self.quadrature.blocks(extra_levels=extra_levels):
            _, shares = nodes.integrate(log_g(nodes.y, nodes.fish))
            values = quantity(np.exp(nodes.y), nodes.fish)
            means.append(nodes.sum_panels((values * shares).sum(axis=-2)))
        return np.concatenate(means, axis=-1)

    def posterior_ages(self, p: Values) -> Array:
        """Each fish's expected release age. No check is made, so this suits a very large number."""
        self.adapt(p)
        return self._posterior_mean(lambda age, _: age, p)


class JointDensity(OverReleaseAge):
    """Equation 5: the density of both lengths, integrated over the log of release age."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        super().__init__(fish, curve, release_age)
        self._kernel = TagKernel.of(fish, curve, release_age)

    def _kernel_for(self, p: Values) -> TagKernel | None:
        return self._kernel if self._kernel and self._kernel.covers(p) else None

    def _log_given_age(self, pair: Pair) -> Array:
        return pair.log_density()

    def _log_ceiling(self, pair: Pair) -> Array:
        v1, v2 = pair.error_variances()  # no pair of lengths is denser than these allow
        return -0.5 * np.log(v1 * v2) - 2 * HALF_LOG_2PI

    def _pointer(self, pair: Pair) -> Array:
        return pair.imbalance()

    def _integrand(self, p: Values) -> Integrand:
        if (kernel := self._kernel_for(p)) is None:
            return super()._integrand(p)
        both = partial(kernel.at_points, p=p)
        return super()._integrand(p)._replace(log_g=lambda *at: both(*at)[0], with_pointer=both)

    def _scored(self, nodes: Nodes, p: Values, names: list[str]) -> tuple[Array, Array]:
        kernel = self._kernel_for(p)
        return kernel.scored(nodes, p, names) if kernel else super()._scored(nodes, p, names)

    def posterior_means(self, p: Values) -> tuple[Array, Array]:
        """Each fish's expected release age and L∞, given its lengths (equations 11 and 12)."""

        def age_and_l_inf(age: Array, rows: Array) -> Array:
            pair = Pair(self._fish.take(rows), self._curve, age, p)
            return np.array([age, pair.predictions()[0]])

        self.refine(p)
        age, l_inf = self._posterior_mean(age_and_l_inf, p)
        return age, l_inf


class ZeroErrorDensity(Likelihood):
    """Equation 8: without measurement error, two lengths give the release age exactly."""

    def __init__(self, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> None:
        self._fish, self._curve, self._release_age = fish, curve, release_age
        self._ambiguous = 0

    def _imbalance(self, age: Array, p: Values) -> Array:
        return self._fish.imbalance(*self._fish.fractions(self._curve, age, p))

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
        family = self._release_age
        prior = family.log_density(np.log(age), family.on_dates(self._fish.t1, p))
        return prior - 0.5 * z**2 - HALF_LOG_2PI - np.log(jacobian)

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        root = self._root(p)
        return ClosedForm(partial(self._log_density, root), len(root)).evaluate(p, names)

    def refine(self, p: Values, effort: int = 0) -> bool:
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

    def posterior_means(self, p: Values) -> tuple[Array, Array]:
        age = self._root(p)
        return age, self._fish.l2 / self._fish.fractions(self._curve, age, p)[1]
