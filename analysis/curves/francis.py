"""The von Bertalanffy curve by its yearly growth at two lengths (Francis, 1988)."""

from typing import Any

import autograd.numpy as np

from analysis.curves.base import NOMINAL, Curve, Sketch, off_zero
from analysis.errors import InputError
from analysis.parameters import Parameter, Traced, Values


class Francis(Curve):
    """A fish of length ``alpha`` grows by ``g_alpha`` in a year, and one of ``beta`` by ``g_beta``.

    With s = 1 − exp(−k) = (g_alpha − g_beta) / (beta − alpha), a fish of length l grows by::

        (g_alpha − s (l − alpha)) (1 − (1 − s)^dt) / s

    The two replace ``mu_inf`` and ``k``, and stay sound where growth is nearly linear. The curve
    is for increments alone. Choose lengths near the two ends of those released.

    >>> round(float(Francis(35, 55).increment(45.0, 0.0, 1.0, {"g_alpha": 20, "g_beta": 10})), 6)
    15.0
    """

    has_mu_inf = False

    def __init__(self, alpha: float, beta: float) -> None:
        if not 0 < alpha < beta < np.inf:
            raise InputError("give two reference lengths above zero, the smaller first")
        self.alpha, self.beta = float(alpha), float(beta)
        self.parameters = self.propose(NOMINAL._replace(mu_inf=2 * beta))

    @property
    def name(self) -> str:
        return f"Francis (lengths {self.alpha:g} and {self.beta:g})"

    def settings(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta}

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        share = -np.expm1(-sketch.k)
        first, second = (share * (sketch.mu_inf - length) for length in (self.alpha, self.beta))
        step = max(abs(first), 0.05 * share * sketch.mu_inf) / 3
        return Parameter("g_alpha", first, step=step), Parameter("g_beta", second, step=step)

    def _share(self, p: Values) -> Traced:
        """s, the share of its remaining growth that a fish makes in a year."""
        return off_zero((p["g_alpha"] - p["g_beta"]) / (self.beta - self.alpha))

    def asymptote(self, p: Values) -> Traced:
        share = self._share(p)
        return self.alpha + p["g_alpha"] / share + np.where(share > 0, 0.0, np.nan)

    def as_von_bertalanffy(self, p: Values) -> dict[str, float | None]:
        """The ``mu_inf`` and ``k`` that the estimates imply; None if growth does not slow."""
        implied = {"mu_inf": self.asymptote(p), "k": -np.log1p(-self._share(p))}
        return {name: float(value) if value > 0 else None for name, value in implied.items()}

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return -np.expm1(x * np.log1p(-self._share(p)))

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        share = self._share(p)
        return (p["g_alpha"] - share * (length - self.alpha)) * self.fraction(dt, t, p) / share
