"""Schnute's (1981) curve, which need have no asymptote."""

from typing import Any

import autograd.numpy as np

from analysis.curves.base import NOMINAL, Curve, Lives, Sketch, off_zero
from analysis.curves.classic import Gompertz, Logistic3, Richards, VonBertalanffy
from analysis.errors import InputError
from analysis.findings import Finding, note
from analysis.parameters import Parameter, Traced, Values

ORIGIN = 0.01  # the fraction at a0
LEVELS_OFF = 100  # times mu_inf, beyond which an asymptote is not worth reporting


class Schnute(Curve):
    """f^b = 0.01^b + (1 − 0.01^b) (1 − exp(−a x)) / (1 − exp(−a span)).

    The relative growth rate z = l′/l falls as z′ = −z (``a`` + ``b`` z).
    Either may be zero, which gives Schnute's four cases. With ``a`` above zero the curve is
    Richards's, and otherwise growth never ends. So here ``mu_inf`` is no asymptote, but the length
    ``span`` years past ``a0``, which is the age at 1% of that length. ``Fit.by_lengths`` gives
    Schnute's own y₁ and y₂.

    Args:
        span: By default, about that of the data.
        exponential: Set by a fit that fixes ``a`` and ``b`` at zero. A shift in age is then only a
            change of scale, so ``a0`` sets the rate as well, by stretching the span.
    """

    name, a0_is_t0, claims_asymptote = "Schnute", False, False
    special_cases = (VonBertalanffy, Gompertz, Logistic3, Richards)

    def __init__(self, span: float | None = None, exponential: bool = False) -> None:
        if span is not None and not 0 < span < np.inf:
            raise InputError(f"span is a time above zero, not {span:g}")
        self.span, self.exponential = span, exponential
        self.also_reads = ("a0",) if exponential else ()
        self.parameters = self._declared(NOMINAL.k)

    def _declared(self, a: float) -> tuple[Parameter, ...]:
        unit = 1 / (self.span or 10.0)
        rate = Parameter("a", 0.0, -10 * unit, 200 * unit, step=max(a, 2 * unit))
        return rate.starting_at(a), Parameter("b", 1.0, -5.0, 5.0)

    def settings(self) -> dict[str, Any]:
        return {"span": self.span} | ({"exponential": True} if self.exponential else {})

    def for_lives(self, lives: Lives) -> "Schnute":
        oldest = self.span or max(np.quantile(rough.ages, 0.98) for rough in lives.sketches())
        exponential = self.exponential or lives.fixed.get("a") == lives.fixed.get("b") == 0
        return Schnute(self.span or float(f"{oldest:.2g}"), exponential)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        return self._declared(sketch.k)

    def scale_for(self, sketch: Sketch) -> float:
        return float(sketch.mu_inf * -np.expm1(-sketch.k * (self.span or np.inf)))

    def _span(self, p: Values) -> Traced:
        if self.span is None:
            raise InputError("only a fit can choose the span of Schnute's curve; give it yourself")
        return self.span * np.exp(-p.get("a0", 0.0) / self.span) if self.exponential else self.span

    def _from(self, start: Traced, x: Traced, p: Values) -> Traced:
        """The fraction ``x`` years after it was ``start``, by way of y = (f^b − 1) / b.

        That follows a linear differential equation. The caps only prevent overflow.
        """
        a, b = off_zero(p["a"]), off_zero(p["b"])  # which joins the four cases
        first, now = (np.expm1(b * np.log(f)) / b for f in (ORIGIN, start))
        gone = -np.expm1(np.minimum(-a * x, 200.0))
        later = now + gone * (first - now + first / np.expm1(-a * self._span(p)))
        return np.exp(np.minimum(np.log1p(np.maximum(b * later, 1e-15 - 1)) / b, 50.0))

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return self._from(ORIGIN, x, p)

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        return p["mu_inf"] * self._from(length / p["mu_inf"], dt, p) - length

    def _findings_at(self, p: Values) -> list[Finding]:
        limit = p["mu_inf"] * self(1e9, 0.0, p) if p["a"] > 0 else np.inf
        levels_off = limit < LEVELS_OFF * p["mu_inf"]
        text = (
            f"In Schnute's curve mu_inf is the length {self._span(p):.3g} years past a0. The curve "
            + (f"levels off at {limit:.4g}." if levels_off else "has no asymptote.")
        )
        return [note("curve", text)]
