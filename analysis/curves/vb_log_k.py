"""The von Bertalanffy curve with a logistic change of rate (Appendix 4, equation 10)."""

from dataclasses import replace

import numpy as np

from analysis.curves.base import NOMINAL, Curve, Sketch
from analysis.curves.classic import VonBertalanffy
from analysis.differentiable import PullBack, hand_differentiated, softplus
from analysis.parameters import Floats, Parameter, Traced, Values, rate

USUAL_BETA_MAX = 30.0


class VBLogK(Curve):
    """f = 1 − exp(−K(x)), where the rate K′ moves from ``k1`` to ``k2`` around age ``alpha``.

    The change is logistic, so that::

        K(x) = k1 x + (k2 − k1) / β × log((1 + exp(β (x − α))) / (1 + exp(−β α)))

    ``beta`` is the speed of the change, per year. The likelihood is nearly flat in ``beta``
    once the change is abrupt, so it needs an upper bound, ``beta_max``. By default that is the
    report's 30, raised in proportion for an animal whose k is above 0.5.

    >>> p = {"k1": 0.8, "k2": 0.3, "alpha": 1.5, "beta": 4.0}
    >>> round(float(VBLogK()(3.0, 0.0, p)), 3)
    0.808
    """

    name = "VB log k"
    special_cases = (VonBertalanffy,)

    def __init__(self, beta_max: float | None = None) -> None:
        self.beta_max = beta_max
        self.parameters = (
            rate("k1", NOMINAL.k),
            rate("k2", NOMINAL.k),
            Parameter("alpha", 2.0, 1e-4, 1e3, "positive"),
            _beta(beta_max or USUAL_BETA_MAX),
        )

    def settings(self) -> dict[str, float | None]:
        return {"beta_max": self.beta_max}

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return _fraction(x, p["k1"], p["k2"], p["alpha"], p["beta"])

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        k1, k2, alpha, _ = self.parameters
        # The change shows only where there are fish on both sides of it, still growing.
        young, old = np.quantile(np.minimum(sketch.ages, 2 / sketch.k), [0.08, 0.985])
        tries = tuple(np.geomspace(young, max(old, 1.5 * young), 7))
        fastest = self.beta_max or USUAL_BETA_MAX * max(1, 2 * sketch.k)
        return (
            k1.starting_at(sketch.k),
            k2.starting_at(sketch.k),
            # Without these bounds, weak data let the change drift out of sight or spread over
            # the whole of life, where k1 and k2 are no longer the rates of any fish.
            replace(alpha, start=tries[3], lower=young / 10, upper=1.5 * tries[-1], tries=tries),
            replace(_beta(fastest), lower=min(2 * sketch.k, fastest / 30)),
        )


def _beta(upper: float) -> Parameter:
    return Parameter(
        "beta", upper / 3, upper / 1000, upper, "positive", tries=(upper / 15, upper / 3)
    )


@hand_differentiated
def _fraction(
    x: Traced, k1: Traced, k2: Traced, alpha: Traced, beta: Traced
) -> tuple[Traced, PullBack]:
    past, past_at_birth = beta * (x - alpha), -beta * alpha
    now, at_birth = softplus(past), softplus(past_at_birth)
    years_at_k2 = (now - at_birth) / beta
    change = k2 - k1
    remaining = np.exp(-k1 * x - change * years_at_k2)

    def pull_back(weights: Floats) -> list[Traced]:
        by_integral = weights * remaining
        by_years, by_k2 = by_integral * change, by_integral * years_at_k2
        switched, switched_at_birth = np.exp(past - now), np.exp(past_at_birth - at_birth)
        sharpening = switched * past - now + (at_birth - switched_at_birth * past_at_birth)
        return [
            by_integral * k1 + by_years * switched,
            by_integral * x - by_k2,
            by_k2,
            by_years * (switched_at_birth - switched),
            by_years * sharpening / beta**2,
        ]

    return 1 - remaining, pull_back
