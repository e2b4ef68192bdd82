"""A rising curve of no set form."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import autograd.numpy as np
from autograd.tracer import getval

from analysis.curves.base import RATE, Curve, Lives, Sketch
from analysis.curves.classic import VonBertalanffy
from analysis.curves.pieces import Pieces, walk
from analysis.differentiable import at_least, plain_values
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, note
from analysis.parameters import Parameter, Traced, Values

STEPS = 24
STEP_SIZE = 0.05  # the starting value of tau_curve
FOR_EVER = 1e6  # years


class SmoothCurve(Curve):
    """Von Bertalanffy's growth per year, times a factor that wanders with age.

    f(x) is the integral of exp(−k s + w(s)) from 0 to x, over the same from 0 to ∞. The walk w
    takes a small random step from each age to the next, and is linear between. The data choose the
    size of the steps, ``tau_curve``; with none, the curve is von Bertalanffy's. It does not
    extrapolate, so read its lengths, and not its ``mu_inf``, ``k`` or ``a0``.

    Args:
        ages: Years past ``a0`` at which it steps. By default they span the data, and are
            closest where growth is fast.
        typical_k: The rate at which those are ages, if a trend changes the speed of the clock.
    """

    name, special_cases, claims_asymptote = "smooth", (VonBertalanffy,), False

    def __init__(self, ages: Sequence[float] | None = None, typical_k: float = 1.0) -> None:
        self.ages, self.typical_k = ages and [float(age) for age in ages], typical_k
        if self.ages is not None and not (len(self.ages) > 3 and min(np.diff(self.ages)) > 0):
            raise InputError("a smooth curve needs four or more ages, in rising order")
        steps = len(self.ages) - 1 if self.ages else STEPS
        self.effects = (Effects.series("curve", range(1, steps + 1), serial=True),)
        self.parameters = (RATE, *self.effects[0].declared(STEP_SIZE))

    def settings(self) -> dict[str, Any]:
        return {"ages": self.ages, "typical_k": self.typical_k}

    def for_lives(self, lives: Lives) -> "SmoothCurve":
        if self.ages:
            return self
        sketches = lives.sketches()
        k = float(np.median([sketch.k for sketch in sketches]))
        youngest = min(np.quantile(sketch.ages, 0.005) for sketch in sketches)
        oldest = max(2 * youngest, *(np.quantile(sketch.ages, 0.995) for sketch in sketches))
        ages = np.geomspace(youngest / 2 + 1 / k, oldest + 1 / k, STEPS + 1) - 1 / k
        return SmoothCurve([float(f"{age:.4g}") for age in ages], float(f"{k:.3g}"))

    @cached_property
    def _pace(self) -> Pieces:
        """exp(−k x + w(x)), to which growth per year is in proportion."""
        if not self.ages:
            raise InputError("only a fit can place a smooth curve's ages; give them yourself")
        ages = np.array(self.ages)
        names = ["k", *self.effects[0].coefficients]
        design = np.column_stack([-ages, walk(ages, 1)])
        return Pieces.through(ages, names, design, beyond=-np.eye(len(names))[0])

    def _scaled(self, amount: Traced, p: Values) -> Traced:
        return amount / (self._pace.integral(FOR_EVER, p) - self._pace.integral(0.0, p))

    def speed(self, x: Traced, p: Values) -> Traced:
        """The fraction gained in a year, at ``x`` years past ``a0``."""
        return self._scaled(self._pace.at(x, p), p)

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        grown = self._pace.integral(at_least(x, 1e-9), p) - self._pace.integral(0.0, p)
        return self._scaled(grown, p)

    def after(self, grown: Traced, t: Traced, p: Values) -> Traced:
        return self(grown / self.typical_k, t, {**p, "k": self.typical_k})

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        reached = np.clip(length / p["mu_inf"], 1e-6, 0.999)
        age = self.age_at(getval(reached), t, plain_values(p))
        # A Newton step from that age leaves it as it is, but gives it its derivatives.
        age = age - (self(age, t, p) - reached) / self.speed(age, p)
        return (p["mu_inf"] - length) * (self(age + dt, t, p) - reached) / (1 - reached)

    def _findings_at(self, p: Values) -> list[Finding]:
        text = (
            "A smooth curve does not extrapolate. Use its lengths within the ages of the data; "
            "its mu_inf, k and a0 only help to draw it, and are not estimates of those quantities."
        )
        return [note("curve", text)]

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        return (RATE.starting_at(sketch.k), *self.parameters[1:])
