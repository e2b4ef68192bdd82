"""Tags as increments: the recapture length, given the length at release."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from functools import partial
from types import MappingProxyType
from typing import Self

import autograd.numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve
from analysis.curves.classic import VonBertalanffy
from analysis.differentiable import PullBack, hand_differentiated, normal_log_density_by_variance
from analysis.errors import InputError
from analysis.messages import remedy
from analysis.parameters import Floats, Parameter, Traced, Values, spread
from analysis.sources.error_structures import STRUCTURES, TrueLength, draw_fish
from analysis.sources.likelihood import ClosedForm, GrossErrors, Likelihood
from analysis.sources.residuals import Misfit
from analysis.sources.tags.recaptured import Recaptured

# The spreads in each of Hampton's (1991) models.
HAMPTON = {
    "fabens": ("sigma_e",),
    "hampton-2": ("sigma_inf",),
    "hampton-3": ("sigma_inf", "sigma_e"),
    "hampton-4": ("sigma_inf", "sigma_e", "sigma_m"),
    "hampton-5": ("sigma_inf", "sigma_k"),
    "hampton-6": ("sigma_inf", "sigma_k", "sigma_e"),
    "hampton-7": ("sigma_inf", "sigma_k", "sigma_e", "sigma_m"),
}
METHODS = (*HAMPTON, "hearn-polacheck", "francis")
RANDOM_L_INF_AND_K = STRUCTURES[-1]


class Increments(Recaptured):
    """Made by ``Tags.increments``: l₂ − l₁ is normal, with the ``moments`` of a subclass."""

    needs_mu_inf = False
    glossary = MappingProxyType(
        {
            "sigma_e": "scatter of increments",
            "sigma_m": "error in the length at release",
            "sigma_scientist": "error in a measured length",
            "sigma_fisher": "error in a fisher's measurement",
            "sigma_time|nu": "scatter that grows with time or with growth",
            "bias": "mean error in an increment",
        }
    )

    def __init__(self, tags: Recaptured) -> None:
        self._take_over(tags)
        if self.gross_errors:  # now among the increments
            self.gross_errors = self.gross_errors._replace(extent=self._extent())

    def _extent(self) -> float:
        return float(np.ptp(self.growth))

    def fingerprint(self) -> int:
        """Unlike that of the tags themselves, since the release lengths are not modelled."""
        return super().fingerprint() + len(self)

    def expected(self, curve: Curve, p: Values) -> Traced:
        """The increment of a fish that follows the curve from its length at release."""
        fish = self.recaptures(curve)
        return curve.increment(fish.l1, fish.t1, fish.dt, p)

    @abstractmethod
    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        """The mean and variance of each increment."""

    @abstractmethod
    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        """The parameters of the variance, given the scatter about a rough curve."""

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        return self._spreads(float(np.std(self.growth - self.expected(curve, p))), p)

    def _spread(self, name: str, start: float) -> Parameter:
        return spread(name, start, float(self["recapture_length"].max()))

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        return normal_log_density_by_variance(self.growth, *self.moments(curve, p))

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return ClosedForm(partial(self._log_density, curve), len(self))

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        mean, variance = self.moments(curve, p)
        return rng.normal(mean, np.sqrt(variance))

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        lengths = self["release_length"] + self._draw(curve, p, rng)
        return self._with_data(self._data.assign(recapture_length=lengths))

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        mean, variance = self.moments(curve, p)
        residual, sd = self.growth - mean, np.sqrt(variance)
        return self._misfit(residual / sd, residual, sd)

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """A row for each fish. ``recapture_age`` puts it on the mean curve at release."""
        fish, (mean, variance) = self.recaptures(curve), self.moments(curve, p)
        reached = np.minimum(fish.l1 / curve.asymptote(p), 0.99)
        release_age = curve.age_at(reached, fish.t1, p)  # no age, if the curve has no asymptote
        columns = {
            "release_length": fish.l1,
            "years_at_liberty": fish.dt,
            "recapture_age": np.where(np.isfinite(reached), release_age + fish.dt, np.nan),
            "recapture_fitted": fish.l1 + mean,
            "recapture_residual": self.growth - mean,
            "standardised": (self.growth - mean) / np.sqrt(variance),
        }
        return pd.DataFrame(columns, index=self._data.index)


class HamptonIncrements(Increments):
    """Fabens's model, whose variance is sigma_e², and Hampton's (1991) extensions of it::

        l₂ − l₁ = (L∞ − l₁ − m)(1 − exp(−k dt)) + m + e

    L∞ is normal and k is gamma among fish, m is an error at release, and e is any other. Each
    varies only if the model has its spread in ``HAMPTON``.
    """

    def __init__(self, tags: Recaptured, method: str, release_error: float | None) -> None:
        super().__init__(tags)
        self._names = HAMPTON[method]
        self.random_k = "sigma_k" in self._names
        no_time = self["years_at_liberty"] == 0
        if "sigma_e" not in self._names and no_time.any():
            raise InputError(
                f"{self.provenance.origin}, row {self.rows[no_time][0]}: with no time at liberty, "
                f"this fish has no variance in {method}; use a model with sigma_e, or set such "
                "fish aside with " + remedy(min_days=1)
            )
        if "sigma_m" in self._names:
            error = tags.release_error() if release_error is None else release_error
            self.held = {"sigma_m": error}

    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        spreads = [self._spread(name, scatter) for name in ("sigma_e", "sigma_m")]
        if self._names != HAMPTON["fabens"]:
            if "k" not in p or "mu_inf" not in p:
                raise InputError("Hampton's models 2 to 7 need the von Bertalanffy curve")
            gained = -np.expm1(-p["k"] * np.mean(self["years_at_liberty"]))
            sigma_inf = min(scatter / gained, p["mu_inf"]) / 2
            spreads = [*RANDOM_L_INF_AND_K.propose(sigma_inf, p), *spreads]
        return tuple(parameter for parameter in spreads if parameter.name in self._names)

    def _growing_time(self, curve: Curve, p: Values) -> Traced:
        fish, age = self.recaptures(curve), 1.0  # any age that no season can take below zero
        if curve.uses_time == "never":
            return curve.growing_time(fish.dt, fish.t1, p)
        end = curve.growing_time(age + fish.dt, fish.t1 + fish.dt, p)
        return end - curve.growing_time(age, fish.t1, p)

    def _from_release(self, p: Values) -> Values:
        """The parameters of a curve that starts at release: its asymptote is the growth to come."""
        to_grow = p["mu_inf"] - self["release_length"]
        return {name: p[name] for name in ("k", *self._names)} | {"mu_inf": to_grow}

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        if self._names == HAMPTON["fabens"]:
            return self.expected(curve, p), p["sigma_e"] ** 2 * np.ones(len(self))
        time, p = self._growing_time(curve, p), self._from_release(p)
        gain = TrueLength(VonBertalanffy(), time, 0.0, p)
        variance = gain.variance_with(p.get("sigma_e", 0.0))
        if "sigma_m" in p:  # an error at release fades, to a variance of sigma_m² E exp(−2 k dt)
            twice = TrueLength(VonBertalanffy(), 2 * time, 0.0, p)
            variance = variance + p["sigma_m"] ** 2 * (1 - twice.fraction)
        return gain.mean, variance

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        if self._names == HAMPTON["fabens"]:
            return super()._draw(curve, p, rng)
        to_grow, p_by_fish = draw_fish(len(self), self._from_release(p), rng)
        m = rng.normal(0, p_by_fish.get("sigma_m", 0.0), len(self))
        e = rng.normal(0, p_by_fish.get("sigma_e", 0.0), len(self))
        gained = -np.expm1(-p_by_fish["k"] * self._growing_time(curve, p))
        return (to_grow - m) * gained + m + e


class MeasuredIncrements(Increments):
    """Hearn and Polacheck's model, whose variance is the measurer's sigma² + sigma_time² dt."""

    def __init__(self, tags: Recaptured, by_measurer: bool) -> None:
        super().__init__(tags)
        self._by_measurer = by_measurer and self.has("measurer")

    def _errors(self) -> dict[str, Floats]:
        """For each error of measurement, 1 in the rows that have it and 0 in the others."""
        if not self._by_measurer:
            return {"sigma_e": np.ones(len(self))}
        fisher = self.recaptures().fisher
        errors = {"sigma_scientist": 1 - fisher, "sigma_fisher": fisher}
        return {name: rows for name, rows in errors.items() if rows.any()}

    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        per_year = scatter / np.sqrt(np.mean(self["years_at_liberty"]))
        # Each of the two parts starts with about half the variance, as 0.7² ≈ ½.
        errors = (self._spread(name, 0.7 * scatter) for name in self._errors())
        return (*errors, self._spread("sigma_time", 0.7 * per_year))

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        parts = self._errors() | {"sigma_time": self["years_at_liberty"]}
        variance = _weighted_squares(list(parts.values()), *(p[name] for name in parts))
        return self.expected(curve, p), variance


@hand_differentiated
def _weighted_squares(amounts: Sequence[Floats], *spreads: Floats) -> tuple[Traced, PullBack]:
    """Σ amount × sd²."""
    terms = list(zip(amounts, spreads, strict=True))
    variance = sum(amount * sd * sd for amount, sd in terms)
    return variance, lambda weights: [None, *(weights * amount * (2 * sd) for amount, sd in terms)]


class FrancisIncrements(Increments):
    """GROTAG. With g the expected increment, l₂ − l₁ ~ Normal(g + bias, (nu g)² + sigma_e²).

    A share of ``outliers`` are instead uniform over the range of the increments.
    """

    def __init__(self, tags: Recaptured) -> None:
        super().__init__(tags)
        self._range = (self.growth.min(), self.growth.max()) if len(self) else (0.0, 1.0)
        if not np.ptp(self._range):
            raise InputError(f"{self.provenance.origin}: every fish grew by the same amount")
        self.gross_errors = GrossErrors("outliers", float(np.ptp(self._range)))

    def _spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        return (
            Parameter("nu", 0.2, 1e-4, 10.0, "spread", step=0.1),
            self._spread("sigma_e", scatter / 2),
            Parameter("bias", 0.0, step=max(scatter, 1e-9)),
        )

    def moments(self, curve: Curve, p: Values) -> tuple[Traced, Traced]:
        """The mean and variance for a fish that is not an outlier."""
        mean = self.expected(curve, p)
        return mean + p["bias"], (p["nu"] * mean) ** 2 + p["sigma_e"] ** 2

    def _draw(self, curve: Curve, p: Values, rng: Generator) -> Floats:
        outlier = rng.uniform(self._range[0], self._range[1], len(self))
        is_outlier = rng.random(len(self)) < p["outliers"]
        return np.where(is_outlier, outlier, super()._draw(curve, p, rng))
