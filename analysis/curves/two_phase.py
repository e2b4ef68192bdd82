"""One von Bertalanffy curve up to a length, and another after (Hearn and Polacheck, 2003)."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.curves.base import NOMINAL, Curve, Sketch
from analysis.curves.classic import VonBertalanffy
from analysis.differentiable import PullBack, at_least, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values, rate

FORMS = {
    "free": ("l_inf1", "k1", "k2"),
    "linear": ("rate1", "k2"),
    "shared-k": ("l_inf1", "k"),
    "shared-l-inf": ("k1", "k2"),
    "continuous": ("k1", "k2"),
}
ROUNDING = 0.002  # of the corner at l_star, as a share of 1/k2, so that the nll has no kinks


class TwoPhase(Curve):
    """Growth towards ``l_inf1`` at rate ``k1`` below ``l_star``, then towards ``mu_inf`` at ``k2``.

    With x* the age at which it reaches ``l_star``, and the corner there slightly rounded::

        l(x) = l_inf1 (1 − exp(−k1 x))                          up to x*
        l(x) = mu_inf − (mu_inf − l_star) exp(−k2 (x − x*))     afterwards

    Args:
        form: ``free``; ``linear``, growing by ``rate1`` a year at first; ``shared-k`` or
            ``shared-l-inf``, with one of those for both phases; or ``continuous``, in which
            ``l_inf1`` is such that the speed of growth does not jump.

    >>> p = {"mu_inf": 200, "k2": 0.1, "rate1": 20, "l_star": 80}
    >>> round(float(TwoPhase("linear").increment(50.0, 0.0, 1.0, p)), 3)
    20.0
    """

    def __init__(self, form: str = "free") -> None:
        if form not in FORMS:
            raise InputError(f"the form of a two-phase curve is one of {', '.join(FORMS)}")
        self.form = form
        self.parameters = self.propose(NOMINAL)

    @property
    def name(self) -> str:
        return "two-phase" if self.form == "free" else f"two-phase ({self.form})"

    def settings(self) -> dict[str, Any]:
        return {"form": self.form}

    def contains(self, other: Curve) -> bool:
        if isinstance(other, TwoPhase):
            return self.form in ("free", other.form)
        return isinstance(other, VonBertalanffy) and self.form != "linear"

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        mu_inf, k = sketch.mu_inf, sketch.k
        # The change shows only where there are fish on both sides of it.
        small, large = mu_inf * -np.expm1(-k * np.quantile(sketch.ages, [0.1, 0.99]))
        small, large = min(small, 0.8 * mu_inf), min(max(large, 1.1 * small), 0.9 * mu_inf)
        tries = tuple(np.linspace(small, large, 13))
        star = Parameter("l_star", tries[4], 0.8 * small, 1.1 * large, step=(large - small) / 5)
        known = {name: rate(name, k).starting_at(k) for name in ("k", "k1", "k2")}
        known["l_inf1"] = Parameter("l_inf1", mu_inf, mu_inf / 20, 10 * mu_inf, "positive")
        speed = k * (mu_inf - small)
        known["rate1"] = Parameter("rate1", speed, speed / 100, 100 * speed, "positive")
        return (*(known[name] for name in FORMS[self.form]), replace(star, tries=tries))

    def first_phase(self, p: Values) -> tuple[Traced, Traced]:
        """The speed of growth just below ``l_star``, and the first phase's k."""
        if self.form == "linear":
            return p["rate1"], 1e-9  # a straight line is the limit as k1 vanishes
        k1 = p["k" if self.form == "shared-k" else "k1"]
        if self.form == "continuous":
            return p["k2"] * (p["mu_inf"] - p["l_star"]), k1
        return k1 * (p.get("l_inf1", p["mu_inf"]) - p["l_star"]), k1

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        speed, k1 = self.first_phase(p)
        k2 = p["k" if self.form == "shared-k" else "k2"]
        return _increment(dt, p["l_star"], at_least(speed, 1e-6), k1, p["mu_inf"], k2, length)

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        return self.increment(0.0, t, x, p) / p["mu_inf"]


def _ramp(x: Traced, half: Traced) -> tuple[Traced, Traced]:
    """max(x, 0) with its corner rounded within ±half, and its slope."""
    slope = np.clip(0.5 + x / (2 * half), 0, 1)
    return np.maximum(x - half, 0) + half * slope * slope, slope


@hand_differentiated
def _increment(
    dt: Traced, star: Traced, speed: Traced, k1: Traced, mu: Traced, k2: Traced, length: Traced
) -> tuple[Traced, PullBack]:
    """Growth from ``length`` in ``dt`` years. The ``speed`` is that just below ``star``."""
    short, half = star - length, ROUNDING / k2
    ratio = np.maximum(k1 * short / speed, 1e-9 - 1)
    now, wait = speed * (1 + ratio), np.log1p(ratio) / k1  # the speed now, and the time to l_star
    (begun, s1), (unspent, s2) = _ramp(wait, half), _ramp(wait - dt, half)
    early = begun - unspent  # the time spent in the first phase
    worth = -np.expm1(-k1 * early) / k1  # the growth in that time, over the speed now
    left = np.exp(-k2 * (dt - early))  # the share of the rest that the second phase leaves
    to_grow = (mu - length - now * worth) * left

    def pull_back(weights: Floats) -> list[Traced]:
        slowed, by_middle = 1 - k1 * worth, weights * left
        by_late = weights * k2 * to_grow
        by_early = by_middle * now * slowed - by_late
        by_now, by_wait = by_middle * worth, by_early * (s1 - s2) / now
        by_half = by_early * (s1 * (1 - s1) - s2 * (1 - s2))
        by_k1 = by_wait * (short - wait * now) + by_middle * now * (early * slowed - worth)
        return [
            by_late + by_early * s2,
            by_now * k1 + by_wait,
            by_now - by_wait * short / speed,
            by_now * short + by_k1 / k1,
            weights - by_middle,
            (by_late * (dt - early) - by_half * half) / k2,
        ]

    return mu - to_grow - length, pull_back
