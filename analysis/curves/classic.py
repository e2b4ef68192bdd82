"""The textbook curves."""

from abc import abstractmethod

import autograd.numpy as np
import numpy

from analysis.curves.base import EARLIEST, OLDEST, RATE, YOUNGEST, Curve, Sketch, off_zero
from analysis.differentiable import PullBack, at_least, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values


@hand_differentiated
def _approach(x: Traced, k: Traced) -> tuple[Traced, PullBack]:
    fraction = -numpy.expm1(-k * x)

    def pull_back(weights: Floats) -> list[Traced]:
        by_exponent = weights * (1 - fraction)
        return [by_exponent * k, by_exponent * x]

    return fraction, pull_back


class VonBertalanffy(Curve):
    """f = 1 − exp(−k x).

    >>> round(float(VonBertalanffy()(6.0, 0.0, {"k": 0.5})), 2)
    0.95
    """

    name = "von Bertalanffy"
    parameters = (RATE,)

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return _approach(x, p["k"])

    def age_at(self, fraction: Traced, t: Traced, p: Values) -> Traced:
        remaining = numpy.maximum(1 - numpy.asarray(fraction), 1e-300)
        return numpy.clip(-numpy.log(remaining) / p["k"], EARLIEST, OLDEST)

    def age_reaching(self, fraction: Traced, start: Traced, p: Values) -> Traced:
        return numpy.where(fraction < 1, self.age_at(fraction, start, p), numpy.inf)

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        return (p["mu_inf"] - length) * _approach(dt, p["k"])

    def growing_time(self, x: Traced, t: Traced, p: Values) -> Traced:
        return at_least(x, YOUNGEST)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        return (self.parameters[0].starting_at(sketch.k),)


class Logistic(Curve):
    """f = 2 / (1 + exp(−k x)) − 1: the upper half of a logistic (Appendix 4, equation 13)."""

    name = "logistic"
    a0_is_t0 = False  # the usual logistic is the whole one, whose t0 is at half the asymptote
    parameters = (RATE,)

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        decay = np.expm1(-p["k"] * x)
        return -decay / (2 + decay)


class GeneralisedVB(Curve):
    """f = (1 − exp(−k x))^r (Appendix 4, equation 14)."""

    name = "generalised von Bertalanffy"
    special_cases = (VonBertalanffy,)
    parameters = (RATE, Parameter("r", 1.0, 0.05, 20.0, "positive"))

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return np.exp(p["r"] * np.log(-np.expm1(-p["k"] * x)))


class _NeverZero(Curve):
    """A curve with no age of zero length. Its a0 is the age at which f equals ``origin``."""

    a0_is_t0 = False

    def __init__(self, origin: float = 0.01) -> None:
        if not 0 < origin < 1:
            raise InputError(f"origin is a fraction of asymptotic length, not {origin:g}")
        self.origin = origin

    def settings(self) -> dict[str, float]:
        return {"origin": self.origin}

    @abstractmethod
    def _from(self, start: Traced, x: Traced, p: Values) -> Traced:
        """The fraction ``x`` years after it was ``start``."""

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return self._from(self.origin, x, p)

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        return p["mu_inf"] * self._from(length / p["mu_inf"], dt, p) - length


class Gompertz(_NeverZero):
    """f = origin^exp(−k x).

    The curve never reaches zero, so ``a0`` is the age at which a fish has the fraction
    ``origin`` of its asymptotic length. The inflection is log(−log origin)/k years later.
    """

    name = "Gompertz"
    parameters = (RATE,)

    def _from(self, start: Traced, x: Traced, p: Values) -> Traced:
        return np.exp(np.log(start) * np.exp(-p["k"] * x))


class Logistic3(_NeverZero):
    """The whole logistic, of three parameters: f = 1 / (1 + (1/origin − 1) exp(−k x)).

    As for ``Gompertz``, ``a0`` is the age at which f equals ``origin``. The inflection, at half the
    asymptote, is log(1/origin − 1)/k years later.
    """

    name = "three-parameter logistic"
    parameters = (RATE,)

    def _from(self, start: Traced, x: Traced, p: Values) -> Traced:
        return start / (start + (1 - start) * np.exp(-p["k"] * x))


class Richards(_NeverZero):
    """f = (1 − (1 − origin^m) exp(−k x))^(1/m).

    The shape m = 1 is von Bertalanffy's, m = 0 Gompertz's and m = −1 the whole logistic.
    As for ``Gompertz``, ``a0`` is the age at which f equals ``origin``.
    """

    name = "Richards"
    special_cases = (VonBertalanffy, Gompertz, Logistic3)
    parameters = (RATE, Parameter("m", 1.0, -5.0, 5.0))

    def _from(self, start: Traced, x: Traced, p: Values) -> Traced:
        m = off_zero(p["m"], within=1e-8)
        return np.exp(np.log1p(np.expm1(m * np.log(start)) * np.exp(-p["k"] * x)) / m)
