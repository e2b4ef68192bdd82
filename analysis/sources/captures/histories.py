"""All the lengths of an animal, which are jointly normal given its first age and its rate."""

from typing import Any, NamedTuple

import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import HALF_LOG_2PI, product
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Traced, Values
from analysis.sources.captures import rates
from analysis.sources.error_structures import TrueLength
from analysis.sources.likelihood import ClosedForm, Likelihood, Scored
from analysis.sources.quadrature import COARSE, TOLERANCE
from analysis.sources.tags.density import OverReleaseAge
from analysis.sources.tags.release_age import ReleaseAge

TOO_ROUGH = 25  # tolerances by which the last two rules over k may differ without a warning


class Histories(NamedTuple):
    """Animals with equally many captures: a row for each capture, and a column for each animal."""

    length: Floats
    elapsed: Floats  # since the first
    date: Floats
    fisher: Floats  # 1 where a fisher measured it, else 0
    age: Floats  # NaN if it is not known
    place: Integers  # in the table of captures

    @property
    def l1(self) -> Floats:
        return self.length[0]

    @property
    def t1(self) -> Floats:
        return self.date[0]

    @property
    def is_aged(self) -> bool:
        return bool(np.isfinite(self.age[0, 0]))

    def take(self, animals: Integers) -> "Histories":
        return Histories._make(rows[:, animals] for rows in self)


class History:
    """The distribution of their lengths, were they first caught so many years past ``a0``.

    That ``age`` has a row for each value to try. Arrays here are by capture, value and animal.
    """

    def __init__(self, animals: Histories, curve: Curve, age: Traced, p: Values) -> None:
        self.animals, self._curve, self.p = animals, curve, p
        self.length, self._ages = animals.length[:, None], age + animals.elapsed[:, None]
        self.true = TrueLength(curve, self._ages, animals.date[:, None], p)

    @property
    def noise(self) -> Traced:
        """The variance of each measurement."""
        p = self.p
        variance = product(p["sigma_s"], p["sigma_s"])
        if "sigma_f" in p:
            variance = variance + self.animals.fisher[:, None] * p["sigma_f"] ** 2
        return variance * self.true.noise_scale**2 if "theta" in p else variance

    @property
    def noise_by_length(self) -> Floats:
        """``noise``, with an entry for every length even if they are all alike."""
        return self.noise + np.zeros(self.length.shape)

    def log_density(self, level: int = 0) -> Traced:
        """``level`` sets the number of nodes, if k varies among animals."""
        p = self.p
        if "sigma_k" in p:
            time = self._curve.growing_time(self._ages, self.animals.date[:, None], p)
            return rates.log_density_over_rates(
                rates.Lengths(self.length, time, self.noise), p, level
            )
        sd, fraction = p.get("sigma_inf", 0.0), self.true.fraction
        return rates.log_density_given_rate(fraction, p["mu_inf"], sd, self.noise, self.length)


class OverFirstAge(OverReleaseAge):
    """h(lengths) = ∫ h(lengths | a) p(a) da, where a is the age at first capture."""

    _fish: Any  # ``Histories`` stand for the tags' ``Recaptures``, and a ``History`` for a ``Pair``
    level = 0  # of the rule over each animal's own k

    def _pair(self, log_age: Floats, rows: Integers, p: Values) -> Any:
        return History(self._fish.take(rows), self._curve, np.exp(log_age), p)

    def _log_given_age(self, pair: Any) -> Traced:
        return pair.log_density(self.level)

    def _log_ceiling(self, pair: Any) -> Floats:
        return -(np.log(pair.noise_by_length) / 2 + HALF_LOG_2PI).sum(axis=0)

    def _pointer(self, pair: Any) -> Floats:
        length, mean = pair.length, pair.true.mean
        if len(length) == 1:
            return mean[0] - length[0]
        return length[-1] * mean[0] - length[0] * mean[-1]

    def draw(self, p: Values, count: int, rng: np.random.Generator) -> Floats:
        """Ages at first capture, given the lengths: ``count`` rows, by animal."""
        self.adapt(p)
        drawn = []
        for nodes in self.quadrature.blocks(extra_levels=2):
            shares = nodes.integrate(self._log_integrand(nodes.y, nodes.fish, p))[1]
            running = np.cumsum(np.nan_to_num(shares.T))  # each animal's add up to one
            targets = np.arange(len(nodes.first)) + rng.random((count, len(nodes.first)))
            chosen = np.minimum(np.searchsorted(running, targets), len(running) - 1)
            gaps = np.exp(np.transpose(nodes.log_weight).ravel()[chosen])  # between nodes
            drawn.append(nodes.y.T.ravel()[chosen] + gaps * rng.uniform(-0.5, 0.5, chosen.shape))
        return np.exp(np.hstack(drawn))


class _AtKnownAges(ClosedForm):
    """The density of each history whose ages are known."""

    level = 0  # of the rule over each animal's own k

    def __init__(self, animals: Histories, curve: Curve) -> None:
        def log_density(p: Values) -> Traced:
            return History(animals, curve, animals.age[:1] - p["a0"], p).log_density(self.level)[0]

        super().__init__(log_density, len(animals.l1))


class OverRates(Likelihood):
    """The density of histories, with any rule over each animal's k as fine as it needs to be."""

    def __init__(self, animals: Histories, curve: Curve, first_age: ReleaseAge) -> None:
        self._density: OverFirstAge | _AtKnownAges
        if animals.is_aged:
            self._density = _AtKnownAges(animals, curve)
        else:
            self._density = OverFirstAge(animals, curve, first_age)  # type: ignore[arg-type]
        self._built_from, self._error, self._tolerance = [self._density], 0.0, TOLERANCE

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return self._density.evaluate(p, names)

    def refine(self, p: Values, effort: int = 0) -> bool:
        density = self._density
        if "sigma_k" not in p:
            return density.refine(p, effort)
        self._tolerance, first_level = COARSE if effort < 0 else TOLERANCE, density.level
        density.level = max(density.level, effort)
        density.adapt(p)
        now = density.evaluate(p, []).log_density
        while density.level < rates.FINEST:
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
        if self._error <= TOO_ROUGH * self._tolerance:
            return self._density.findings()
        text = (
            f"The integral over each animal's k may be out by {self._error:.2g} in the nll, even "
            "with the finest rule. Look for outliers, or let only the asymptote vary."
        )
        return [*self._density.findings(), warning("integration", text)]
