"""All the lengths of an animal, which are jointly normal given its first age and its rate."""

from typing import Any, NamedTuple

import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, product
from analysis.findings import Finding, warning
from analysis.parameters import Array, Values
from analysis.sources.captures.normal import log_density_given_rate
from analysis.sources.captures.rates import FINEST, Lengths, log_density_over_rates
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood, Scored
from analysis.sources.quadrature import COARSE, TOLERANCE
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
        self.animals, self._curve, self._p = animals, curve, p
        self.length, self._ages = animals.length[:, None], age + animals.elapsed[:, None]
        self.true = TrueLength(curve, self._ages, animals.date[:, None], p)

    @property
    def noise(self) -> Array:
        """The variance of each measurement."""
        p = self._p
        variance = product(p["sigma_s"], p["sigma_s"])
        if "sigma_f" in p:
            variance = variance + self.animals.fisher[:, None] * p["sigma_f"] ** 2
        return variance * self.true.noise_scale**2 if "theta" in p else variance

    def log_density(self, level: int = 0) -> Array:
        """``level`` sets the number of nodes, if k varies among animals."""
        p = self._p
        if "sigma_k" in p:
            time = self._curve.growing_time(self._ages, self.animals.date[:, None], p)
            return log_density_over_rates(Lengths(self.length, time, self.noise), p, level)
        spread, fraction = p.get("sigma_inf", 0.0), self.true.fraction
        return log_density_given_rate(fraction, p["mu_inf"], spread, self.noise, self.length)


class OverFirstAge(OverReleaseAge):
    """The density of each history, integrated over the log of the age at which it starts."""

    _fish: Any  # Histories
    level = 0  # of the rule over each animal's own k

    def _pair(self, log_age: Array, rows: Array, p: Values) -> Any:
        return History(self._fish.take(rows), self._curve, np.exp(log_age), p)

    def _log_given_age(self, pair: Any) -> Array:
        return pair.log_density(self.level)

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


class _AtKnownAges(ClosedForm):
    """The density of each history whose ages are known."""

    level = 0  # of the rule over each animal's own k

    def __init__(self, animals: Histories, curve: Curve) -> None:
        def log_density(p: Values) -> Array:
            return History(animals, curve, animals.age[:1] - p["a0"], p).log_density(self.level)[0]

        super().__init__(log_density, len(animals.l1))


class _OverRates(Likelihood):
    """Either density, with any rule over each animal's own k made as fine as it needs to be."""

    def __init__(self, density: "OverFirstAge | _AtKnownAges") -> None:
        self._density, self._error, self._tolerance = density, 0.0, TOLERANCE

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return self._density.evaluate(p, names)

    def adapt(self, p: Values) -> None:
        self._density.adapt(p)

    def refine(self, p: Values, effort: int = 0) -> bool:
        density = self._density
        if "sigma_k" not in p:
            return density.refine(p, effort)
        self._tolerance, first_level = COARSE if effort < 0 else TOLERANCE, density.level
        density.level = max(density.level, effort)
        density.adapt(p)
        now = density.evaluate(p, []).log_density
        while density.level < FINEST:
            density.level += 1
            finer = density.evaluate(p, []).log_density
            errors = np.nan_to_num(finer - now)
            self._error = float(max(abs(errors.sum()), np.linalg.norm(errors)))
            if self._error <= self._tolerance:
                density.level -= 1
                break
            now = finer
        return density.refine(p, effort) or density.level > first_level

    def findings(self) -> list[Finding]:
        if self._error <= 25 * self._tolerance:
            return self._density.findings()
        text = (
            f"The integral over each animal's k may be out by {self._error:.2g} in the nll, even "
            "with the finest rule. Look for outliers, or let only the asymptote vary."
        )
        return [*self._density.findings(), warning("integration", text)]


def density_of(animals: Histories, curve: Curve, first_age: ReleaseAge) -> Likelihood:
    if animals.is_aged:
        return _OverRates(_AtKnownAges(animals, curve))
    return _OverRates(OverFirstAge(animals, curve, first_age))  # type: ignore[arg-type]
