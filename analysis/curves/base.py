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
from analysis.parameters import Array, Parameter, Values

# Ages, in years past a0, are kept just above zero so that powers and logarithms stay finite.
YOUNGEST = 1e-12
OLDEST = 1e4


class Sketch(NamedTuple):
    """A rough von Bertalanffy curve through some data, from which any curve takes its start."""

    mu_inf: float
    k: float
    ages: Array  # years past a0 at which lengths were observed


class Lives(NamedTuple):
    """When and at what ages some fish grew. What is slow to find is found only if called for."""

    dates: list[Array]  # of each source that has them
    birthday: float
    since: Callable[[], float]  # the date of their early growth
    sketches: Callable[[], list[Sketch]]
    fixed: Values = MappingProxyType({})  # what the user holds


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
    def fraction(self, x: Array, t: Array, p: Values) -> Array:
        """The formula, for x > 0. Ages, times and parameter values broadcast together."""

    def __call__(self, x: Array, t: Array, p: Values) -> Array:
        """The fraction at any age; before ``a0`` it stays at its value at ``a0``."""
        return self.fraction(at_least(x, YOUNGEST), t, p)

    @property
    def a0_is_t0(self) -> bool:
        """Whether ``a0`` is the age of zero length that other programs call t0."""
        return getattr(getattr(self, "curve", None), "a0_is_t0", True)

    def asymptote(self, p: Values) -> Array:
        return p["mu_inf"]

    def after(self, grown: Array, t: Array, p: Values) -> Array:
        """The fraction once the integral of a changing ``k`` has reached ``grown``."""
        return self(grown, t, {**p, "k": 1.0})

    def increment(self, length: Array, t: Array, dt: Array, p: Values) -> Array:
        """Growth in ``dt`` years from ``length`` at time ``t``, if that does not depend on age."""
        raise InputError(f"the {self.name} curve cannot be fitted to increments")

    def growing_time(self, x: Array, t: Array, p: Values) -> Array:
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
        """Of a calendar curve, for fish that grew between these dates."""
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
        """A start for ``mu_inf``."""
        return sketch.mu_inf

    @property
    def core(self) -> "Curve":
        """The shape, without any season or trend."""
        return self.curve.core if hasattr(self, "curve") else self

    def contains(self, other: "Curve") -> bool:
        """Whether ``other`` is known to be this curve, or a special case of it."""
        return type(other) in (type(self), *self.special_cases)

    def age_at(self, fraction: Array, t: Array, p: Values) -> Array:
        """Years past ``a0`` at which the curve reaches ``fraction``, by bisection."""
        return _bisect(lambda x: self(x, t, p) < fraction, np.shape(fraction))

    def age_reaching(self, fraction: Array, start: Array, p: Values) -> Array:
        """The same for a fish that was at ``a0`` on the date ``start``; infinite for never."""
        age = _bisect(lambda x: self(x, start + x, p) < fraction, np.shape(fraction))
        return np.where(age < 0.99 * OLDEST, age, np.inf)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        """The parameters, with starts at which the curve grows as the sketch does."""
        ages = np.quantile(sketch.ages, np.linspace(0.02, 0.98, 15))
        target = -np.expm1(-sketch.k * ages)
        declared = [q.starting_at(sketch.k if q.name == "k" else q.start) for q in self.parameters]
        names = [q.name for q in declared]
        start = np.array([q.start for q in declared])
        size = np.where(start == 0, 1.0, np.abs(start))

        def misfit(v: Array) -> Array:
            # The last unknown shifts the age axis; a light pull holds the rest near their starts.
            fitted = self(ages + v[-1] / sketch.k, 0.0, dict(zip(names, v[:-1], strict=True)))
            return np.append(fitted - target, 0.02 * (v[:-1] - start) / size)

        bounds = ([q.lower for q in declared] + [0], [q.upper for q in declared] + [np.inf])
        matched = least_squares(misfit, np.append(start, 0.1), bounds=bounds, max_nfev=30).x
        return tuple(q.starting_at(v) for q, v in zip(declared, matched[:-1], strict=True))


def _bisect(too_young: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    low, width = np.full(shape, np.log(1e-6)), np.log(OLDEST / 1e-6)
    for _ in range(40):
        width /= 2
        low = low + width * too_young(np.exp(low + width))
    return np.exp(low)
