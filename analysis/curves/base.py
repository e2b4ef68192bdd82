"""What every growth curve has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from analysis.differentiable import at_least
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Floats, Mask, Parameter, Traced, Values, rate

# Ages, in years past a0, are kept just above zero so that powers and logarithms stay finite.
YOUNGEST = 1e-12
OLDEST = 1e4
EARLIEST = 1e-6  # the least age that a search returns
HALVINGS = 40  # of the range of log age, which leave it within 2e-11
START_PENALTY = 0.02  # the weight of a parameter's relative change, in matching a curve's shape


class Sketch(NamedTuple):
    """A rough von Bertalanffy curve through some data, for any curve's starting values."""

    mu_inf: float
    k: float
    ages: Floats  # years past a0 at which lengths were observed


# The animal for which parameters are declared, until a fit has data.
NOMINAL = Sketch(100.0, 0.3, np.array([1.0, 8.0]))
RATE = rate("k", NOMINAL.k)


class Lives(NamedTuple):
    """When and at what ages some fish grew. The slow parts are functions, to call if needed."""

    dates: list[Floats]  # of each source that has them
    birthday: float
    since: Callable[[], float]  # the date of their early growth
    sketches: Callable[[], list[Sketch]]
    fixed: Values = MappingProxyType({})  # the parameters that the user has fixed


class Curve(ABC):
    """The fraction of asymptotic length reached ``x`` years past ``a0``, at calendar time ``t``.

    To define a curve, declare its parameters and write ``fraction`` with ``autograd.numpy``:

    >>> import autograd.numpy as np
    >>> class Weibull(Curve):
    ...     parameters = (Parameter("k", 0.3, lower=0.001), Parameter("c", 1.0, lower=0.1))
    ...
    ...     def fraction(self, x, t, p):
    ...         return 1 - np.exp(-((p["k"] * x) ** p["c"]))
    >>> round(float(Weibull()(2.0, 0.0, {"k": 0.5, "c": 2.0})), 3)
    0.632
    """

    parameters: tuple[Parameter, ...]
    # What the curve reads from t: nothing, the time of year, or the date.
    uses_time: Literal["never", "season", "calendar"] = "never"
    special_cases: tuple[type["Curve"], ...] = ()
    also_reads: tuple[str, ...] = ()  # parameters that it uses but does not declare
    has_mu_inf = True  # or else ``asymptote`` follows from its own parameters
    claims_asymptote = True  # or else ``mu_inf`` is only its scale
    effects: tuple[Effects, ...] = ()  # among its parameters

    @abstractmethod
    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        """The fraction of asymptotic length, for x > 0. All the arguments broadcast together."""

    def __call__(self, x: Traced, t: Traced, p: Values) -> Traced:
        """The fraction at any age; before ``a0`` it stays at its value at ``a0``."""
        return self.fraction(at_least(x, YOUNGEST), t, p)

    @property
    def a0_is_t0(self) -> bool:
        """Whether ``a0`` is the age of zero length that other programs call t0."""
        return getattr(getattr(self, "curve", None), "a0_is_t0", True)

    def asymptote(self, p: Values) -> Traced:
        """The mean length at which the fraction is one."""
        return p["mu_inf"]

    def after(self, grown: Traced, t: Traced, p: Values) -> Traced:
        """The fraction once the integral of a changing ``k`` has reached ``grown``."""
        return self(grown, t, {**p, "k": 1.0})

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        """Growth in ``dt`` years from ``length`` at time ``t``, if that does not depend on age."""
        raise InputError(f"the {self.name} curve cannot be fitted to increments")

    def growing_time(self, x: Traced, t: Traced, p: Values) -> Traced:
        """The τ in f = 1 − exp(−k τ). Only a curve of that form can give each fish its own k."""
        raise InputError(
            f"fish can have their own k, or their own increments, only in the von Bertalanffy "
            f"curve, not in {self.name}"
        )

    @property
    def name(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"<{self.name} curve>"

    def _declares(self, name: str) -> bool:
        return any(parameter.name == name for parameter in self.parameters)

    def settings(self) -> dict[str, Any]:
        """The arguments that make this curve again, for saving."""
        return {}

    def for_dates(self, first: float, last: float) -> "Curve":
        """The curve, with anything left open, such as knots, placed to suit data of these dates."""
        return self

    def for_lives(self, lives: Lives) -> "Curve":
        """Likewise, to suit the ages and years in which these fish grew."""
        return self

    def _findings_between(self, p: Values, first: float, last: float) -> list[Finding]:
        """Any faults of a calendar curve, for fish that grew between these dates."""
        return []

    def _findings_at(self, p: Values) -> list[Finding]:
        """Anything that every fit should say of how to read its parameters."""
        return []

    def cautions(self, p: Values, first: float, last: float) -> list[str]:
        """The messages of the findings for these dates."""
        return [finding.message for finding in self._findings_between(p, first, last)]

    def remark(self, p: Values) -> str:
        """The messages of the findings on how to read the parameters."""
        return " ".join(finding.message for finding in self._findings_at(p))

    def scale_for(self, sketch: Sketch) -> float:
        """A starting value for ``mu_inf``."""
        return sketch.mu_inf

    @property
    def core(self) -> "Curve":
        """The shape, without any season or trend."""
        return self.curve.core if hasattr(self, "curve") else self

    def contains(self, other: "Curve") -> bool:
        """Whether ``other`` is known to be this curve, or a special case of it."""
        return type(other) in (type(self), *self.special_cases)

    def age_at(self, fraction: Traced, t: Traced, p: Values) -> Traced:
        """Years past ``a0`` at which the curve reaches ``fraction``, by bisection."""
        return _bisect(lambda x: self(x, t, p) < fraction, np.shape(fraction))

    def age_reaching(self, fraction: Traced, start: Traced, p: Values) -> Traced:
        """Likewise, for a fish that was at ``a0`` on the date ``start``; infinite for never."""
        age = _bisect(lambda x: self(x, start + x, p) < fraction, np.shape(fraction))
        return np.where(age < 0.99 * OLDEST, age, np.inf)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        """The parameters, with starting values at which the curve is close to the rough one."""
        ages = np.quantile(sketch.ages, np.linspace(0.02, 0.98, 15))
        target = -np.expm1(-sketch.k * ages)
        declared = [
            parameter.starting_at(sketch.k if parameter.name == "k" else parameter.start)
            for parameter in self.parameters
        ]
        names = [parameter.name for parameter in declared]
        start = np.array([parameter.start for parameter in declared])
        size = np.where(start == 0, 1.0, np.abs(start))

        def misfit(unknowns: Floats) -> Floats:
            values, shift = unknowns[:-1], unknowns[-1]  # the shift in age is in units of 1/k
            fitted = self(ages + shift / sketch.k, 0.0, dict(zip(names, values, strict=True)))
            return np.append(fitted - target, START_PENALTY * (values - start) / size)

        lower = [parameter.lower for parameter in declared] + [0]
        upper = [parameter.upper for parameter in declared] + [np.inf]
        matched = least_squares(misfit, np.append(start, 0.1), bounds=(lower, upper), max_nfev=30).x
        return tuple(map(Parameter.starting_at, declared, matched[:-1]))


def off_zero(value: Traced, within: float = 1e-7) -> Traced:
    """The value, moved just off zero, where a formula has a removable singularity."""
    return value + 2 * within * (abs(value) < within)


def _bisect(too_young: Callable[[Floats], Mask], shape: tuple[int, ...]) -> Floats:
    low, width = np.full(shape, np.log(EARLIEST)), np.log(OLDEST / EARLIEST)
    for _ in range(HALVINGS):
        width /= 2
        low = low + width * too_young(np.exp(low + width))
    return np.exp(low)
