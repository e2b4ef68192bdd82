"""Growth that is steady, and then all but stops (Maunder and others, 2018)."""

import autograd.numpy as np

from analysis.curves.base import Curve
from analysis.parameters import Parameter, Traced, Values, rate


class Cessation(Curve):
    """f = 1 − log(1 + exp(``delay`` − k x)) / log(1 + exp(``delay``)).

    Growth per year is r_max / (1 + exp(k x − ``delay``)), so it has halved at x = ``delay`` / k.
    Their r_max is μ∞ k / log(1 + exp(``delay``)), and their A₅₀ is ``a0`` + ``delay`` / k. As
    ``delay`` falls the curve becomes von Bertalanffy's.
    """

    name = "growth cessation"
    parameters = (rate("k", 0.6), Parameter("delay", 1.0, -6.0, 30.0, step=3.0, ordinary=(-6.0,)))

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return self.increment(0.0, t, x, {**p, "mu_inf": 1.0})

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        whole = np.logaddexp(0.0, p["delay"])
        left = (1 - length / p["mu_inf"]) * whole
        return p["mu_inf"] * (left - np.log1p(np.expm1(left) * np.exp(-p["k"] * dt))) / whole
