"""Why fish of one age differ in length: the five error structures of Appendix 6.

A structure only chooses which parameters to estimate. The distribution of length follows from
those that are present: ``sigma_inf``, ``sigma_k``, ``theta`` and ``rho_inf_k``.
"""

from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import PullBack, at_least, difference, hand_differentiated, product
from analysis.effects import correlation
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values, spread
from analysis.sources.source import Source

ERRORS = {"otoliths": "sigma_gamma", "tags": "sigma_s"}  # either can give the spread at age
FISHERS_ERROR, LINK = "sigma_f", "rho_inf_k"


class ErrorStructure(NamedTuple):
    letter: str
    name: str
    random_l_inf: bool = False
    random_k: bool = False
    growing: bool = False
    correlated: bool = False

    @property
    def has_noise(self) -> bool:
        """Whether each source adds an error of its own, or else this is the whole spread."""
        return self.name not in ("cv", "linear")

    def propose(self, sigma_inf: float, p: Values) -> tuple[Parameter, ...]:
        """The parameters of this structure, besides the noise that each source has."""
        if self.name == "cv":
            return (
                Parameter("cv", min(1.5 * sigma_inf / p["mu_inf"], 0.5), 1e-4, 3.0, "positive"),
            )
        if self.name == "linear":
            return tuple(
                spread(name, sigma_inf, p["mu_inf"]) for name in ("sd_zero", "sd_asymptote")
            )
        proposed = [spread("sigma_inf", sigma_inf, p["mu_inf"])] if self.random_l_inf else []
        if self.random_k:
            k = p.get("k", 1.0)  # a curve without one is refused when it is first evaluated
            proposed.append(Parameter("sigma_k", k / 10, k / 2000, 3 * k, "spread", step=k / 10))
        if self.growing:
            proposed.append(Parameter("theta", 0.3, 0.0, 3.0, ordinary=(0.0,)))
        if self.correlated:
            proposed.append(correlation(LINK, -0.95, idle_without="sigma_k"))
        return tuple(proposed)


STRUCTURES = (
    ErrorStructure("a", "constant"),
    ErrorStructure("b", "growing", growing=True),
    ErrorStructure("c", "l-inf", random_l_inf=True),
    ErrorStructure("d", "k", random_k=True),
    ErrorStructure("e", "both", random_l_inf=True, random_k=True),
)
# Not in the appendix, since it takes three lengths of one animal to show.
CORRELATED = ErrorStructure("f", "correlated", random_l_inf=True, random_k=True, correlated=True)
# These describe length at age alone, and say nothing of how alike one fish's lengths are.
AT_AGE = (ErrorStructure("cv", "cv", random_l_inf=True), ErrorStructure("linear", "linear"))


def with_usual_spreads(curve: Curve, p: Values) -> Values:
    """The parameters, with the ``sigma_inf`` and ``sigma_gamma`` that any others stand for."""
    if "cv" in p:  # a little noise keeps a variance before a0, where the mean is zero
        return {**p, "sigma_inf": product(p["cv"], curve.asymptote(p)), "sigma_gamma": 1e-6}
    return {**p, "sigma_gamma": 1.0} if "sd_zero" in p else p


class Individuals(Source):
    """A source whose rows are single fish."""

    error_structure = STRUCTURES[2]
    glossary = MappingProxyType(
        {
            "sigma_inf": "its spread among animals",
            "sigma_k": "spread of the rate among animals",
            LINK: "correlation of an animal's asymptote and rate",
            "theta": "power of length by which scatter grows",
        }
    )

    def with_error_structure(self, name: str) -> Self:
        """Return the same fish, with another model of why they differ. Each has noise too.

        Args:
            name: ``constant`` (noise alone), ``growing`` (noise in proportion to mean length to
                the power ``theta``), ``l-inf`` (the default: a normal L∞, with ``sigma_inf``),
                ``k`` (a gamma k, with ``sigma_k``) or ``both``. Appendix 6 calls them a to e.
                ``correlated`` adds ``rho_inf_k`` to ``both``, and needs ``Captures``. Aged fish
                can also have a constant ``cv``, or an SD that is ``linear`` in mean length, from
                ``sd_zero`` to ``sd_asymptote``.
        """
        structures = (*STRUCTURES, CORRELATED, *(AT_AGE if self.kind == "otoliths" else ()))
        for structure in structures:
            if name in (structure.letter, structure.name):
                fish = self._with_data(self._data)
                fish.error_structure = structure
                return fish
        names = ", ".join(structure.name for structure in structures)
        raise InputError(
            f"there is no error structure {name!r} for {self.kind}; there are {names}, or a to e"
        )


class TrueLength:
    """The moments, over fish, of length without noise at ``x`` years past a0 and time ``t``.

    A fish's length is L∞ f(x, t), with L∞ ~ Normal(mu_inf, sigma_inf²). Given ``sigma_k``, its
    rate k is a gamma variable, and f = 1 − exp(−k τ), where τ is the curve's growing time.
    """

    def __init__(self, curve: Curve, x: Traced, t: Traced, p: Values) -> None:
        if "cv_k" in p:
            p = {**p, "sigma_k": product(p["cv_k"], p["k"])}
        self._curve, self._x, self._t, self._p = curve, x, t, with_usual_spreads(curve, p)
        if "sigma_k" in p:
            self._time = curve.growing_time(x, t, p)

    @cached_property
    def fraction(self) -> Traced:
        """Mean length / ``mu_inf``. It is lazy, since constant noise does not need the curve."""
        p = self._p
        if LINK in p:
            return 1 - _linked(self._time, p)[0] / p["mu_inf"]
        if "sigma_k" in p:
            return difference(1.0, _mean_decay(self._time, 0.0, p["k"], p["sigma_k"]))
        return self._curve(self._x, self._t, p)

    @cached_property
    def mean(self) -> Traced:
        return product(self._curve.asymptote(self._p), self.fraction)

    @property
    def noise_scale(self) -> Traced:
        """The noise at this age, as a share of the noise on a full-grown fish."""
        if "sd_zero" in self._p:
            return (
                self._p["sd_zero"] + (self._p["sd_asymptote"] - self._p["sd_zero"]) * self.fraction
            )
        if "theta" not in self._p:
            return 1.0
        return _power(at_least(self.fraction, 1e-9), self._p["theta"])

    def covariance(self, other: "TrueLength") -> Traced:
        """The covariance of one fish's lengths at two ages (Sainsbury, 1980)."""
        return self._with_noise(other, 0.0)

    def variance_with(self, noise: Traced) -> Traced:
        """The variance of a measured length, if ``noise`` is the SD on a full-grown fish."""
        grows = "theta" in self._p or "sd_zero" in self._p
        return self._with_noise(self, product(noise, self.noise_scale) if grows else noise)

    @property
    def variance_of_aged(self) -> Traced:
        return self.variance_with(self._p["sigma_gamma"])

    @property
    def sd(self) -> Traced:
        """The standard deviation among fish; NaN if the model has no such spread."""
        varies = self._p.keys() & {"sigma_inf", "sigma_k"}
        return np.sqrt(self.covariance(self)) if varies else np.nan

    @property
    def within_cohort(self) -> Traced:
        """The variance in length samples beyond that from L∞.

        Appendix 7's spread of birth dates, and a spread of rates, act through the curve's slope.
        """
        p, step = self._p, 0.01
        slope = (TrueLength(self._curve, self._x + step, self._t, p).mean - self.mean) / step
        timing = p["sigma_birth"] ** 2 + (p.get("cv_rate", 0.0) * self._x) ** 2
        return p["sigma_length"] ** 2 + slope**2 * timing

    def error_variance(self, kind: str, otherwise: float = np.nan) -> Traced:
        """The variance from measuring and from any regions.

        The error is that of this ``kind`` of source, or else the other kind's, or ``otherwise``.
        """
        p = self._p
        if "sigma_length" in p and not p.keys() & ERRORS.values():
            return self.within_cohort
        error = next((p[name] for name in (ERRORS[kind], *ERRORS.values()) if name in p), otherwise)
        return (self.noise_scale * error) ** 2 + p.get("sigma_region", 0.0) ** 2

    def in_catch(self, kind: str) -> tuple[Floats, Floats, Floats]:
        """The variances from individuals and from measurement, and a fisher's extra variance."""
        p, ones = self._p, np.ones_like(self.mean)
        if not p.keys() & {"sigma_inf", "sigma_k", *ERRORS.values()}:
            raise InputError(
                "modes do not show how fish vary, nor does this model of increments; the fit needs "
                "otoliths, or tags by the joint method"
            )
        error = self.error_variance(kind, otherwise=p.get("sigma_e", 0.0))
        fishers = (self.noise_scale * p.get(FISHERS_ERROR, 0.0)) ** 2
        return self.covariance(self), ones * error, ones * fishers

    def _with_noise(self, other: "TrueLength", noise: Traced) -> Traced:
        """The covariance with ``other``, plus noise²."""
        p, fractions = self._p, (self.fraction, other.fraction)
        sigma_inf = p.get("sigma_inf", 0.0)
        if "sigma_k" not in p:
            return _from_l_inf(*fractions, sigma_inf, noise)
        if LINK in p:
            times = self._time, other._time, self._time + other._time
            first, second, both = (_linked(time, p)[1] for time in times)
            square = p["mu_inf"] ** 2 + sigma_inf**2
            return square - first - second + both - self.mean * other.mean + noise * noise
        both = _mean_decay(self._time, other._time, p["k"], p["sigma_k"])
        return _from_both(*fractions, sigma_inf, noise, both, p["mu_inf"])


def draw_fish(count: int, p: Values, rng: np.random.Generator) -> tuple[Floats, Values]:
    """Each fish's L∞, and the parameters of the curve, with a ``k`` for each fish if it varies."""
    l_inf = rng.normal(p["mu_inf"], p.get("sigma_inf", 0.0), count)
    if not p.get("sigma_k", 0.0) > 0:
        return l_inf, dict(p)
    k = rng.gamma((p["k"] / p["sigma_k"]) ** 2, p["sigma_k"] ** 2 / p["k"], count)
    if rho := p.get(LINK):
        from_k = rho * p["sigma_inf"] * (k - p["k"]) / p["sigma_k"]
        l_inf = p["mu_inf"] + from_k + (1 - rho**2) ** 0.5 * (l_inf - p["mu_inf"])
    return l_inf, {**p, "k": k}


def _linked(time: Traced, p: Values) -> tuple[Traced, Traced]:
    """E L∞ exp(−k time) and E L∞² exp(−k time), if L∞ is linear in a gamma k, plus a normal.

    Weighting by the exponential leaves k a gamma, with its scale divided by ``shrink``.
    """
    k, sigma_k, sigma_inf, rho = p["k"], p["sigma_k"], p["sigma_inf"], p[LINK]
    decay, shrink = _mean_decay(time, 0.0, k, sigma_k), 1 + time * (sigma_k**2 / k)
    mean = p["mu_inf"] - (rho * sigma_inf * sigma_k) * time / shrink
    return decay * mean, decay * (mean * mean + sigma_inf**2 * (1 - rho**2 + (rho / shrink) ** 2))


@hand_differentiated
def _mean_decay(
    first: Floats, second: Floats, k: Floats, sigma_k: Floats
) -> tuple[Floats, PullBack]:
    """E exp(−k t) = (1 + t k cv²)^(−1/cv²) for a gamma k, at t = first + second."""
    cv = np.maximum(sigma_k / k, 1e-7)
    time, shape = first + second, cv**-2
    scaled = time * (k / shape)
    exponent = shape * np.log1p(scaled)
    value = np.exp(-exponent)

    def pull_back(weights: Floats) -> list[Floats]:
        weighted = weights * value
        slope = weighted / (1 + scaled)
        by_time, by_log_k = slope * -k, slope * time * -k
        by_log_cv = 2 * (weighted * exponent + by_log_k)
        return [by_time, by_time, (by_log_k - by_log_cv) / k, by_log_cv / (cv * k)]

    return value, pull_back


@hand_differentiated
def _power(base: Floats, exponent: Floats) -> tuple[Floats, PullBack]:
    log = np.log(base)
    value = np.exp(exponent * log)
    return value, lambda weights: [weights * value * exponent / base, weights * value * log]


@hand_differentiated
def _from_l_inf(
    f1: Floats, f2: Floats, sigma_inf: Floats, noise: Floats
) -> tuple[Floats, PullBack]:
    """Var L∞ f₁ f₂ + noise²."""
    variance, both = sigma_inf**2, f1 * f2

    def pull_back(weights: Floats) -> list[Floats]:
        scaled = weights * variance
        return [scaled * f2, scaled * f1, weights * both * (2 * sigma_inf), weights * (2 * noise)]

    return variance * both + noise * noise, pull_back


@hand_differentiated
def _from_both(
    f1: Floats, f2: Floats, sigma_inf: Floats, noise: Floats, decay: Floats, mu: Floats
) -> tuple[Floats, PullBack]:
    """E L∞² Cov(f₁, f₂) + Var L∞ E f₁ E f₂ + noise², where ``decay`` is E (1 − f₁)(1 − f₂)."""
    variance, square, both = sigma_inf**2, sigma_inf**2 + mu**2, f1 * f2
    from_k = np.maximum(decay - 1 + f1 + f2 - both, 0.0)

    def pull_back(weights: Floats) -> list[Floats]:
        by_decay, by_product = weights * square, weights * mu**2
        return [
            by_decay - by_product * f2,
            by_decay - by_product * f1,
            weights * (from_k + both) * (2 * sigma_inf),
            weights * (2 * noise),
            by_decay,
            weights * from_k * (2 * mu),
        ]

    return square * from_k + variance * both + noise * noise, pull_back
