"""Seasonal growth, for any curve (Appendix 9)."""

from dataclasses import replace
from typing import Any, Literal

import autograd.numpy as anp
import numpy as np

from analysis.curves.base import Curve, Lives, Sketch
from analysis.curves.classic import Richards
from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Array, Parameter, Values

AMPLITUDE = Parameter("u", 0.3, 0.0, 1.0, step=0.5, ordinary=(0.0, 1.0))
PHASE = Parameter("w", 0.0, kind="phase", step=0.2, tries=(-1 / 3, 1 / 3), idle_without="u")
PAUSE = Parameter("pause", 0.2, 0.0, 0.9, step=0.3, ordinary=(0.0,))
FORMS = ("report", "somers", "pauly")


class Seasonal(Curve):
    """A curve whose clock runs fast in one season: x becomes x + u sin(2π(t − w)) / 2π.

    Growth is fastest at time of year ``w`` (0 is 1 January), when it is 1 + ``u`` times
    its average. At ``u`` = 1 it stops for an instant half a year later.

    Args:
        form: In Somers' form (``"somers"``) the shift at ``a0`` is taken off, so that length is
            exactly zero there. For aged fish the curves are the same, with another ``a0``. In
            Pauly's form (``"pauly"``) growth stops for the share ``pause`` of the year, which
            replaces ``u``. Its rate stays a yearly mean, which is Pauly's K′ times 1 − ``pause``.

    >>> from analysis import VonBertalanffy
    >>> Seasonal(VonBertalanffy())
    <seasonal von Bertalanffy curve>
    """

    def __init__(self, curve: Curve, form: Literal["report", "somers", "pauly"] = "report") -> None:
        if not isinstance(curve, Curve) or {"u", "w"} & {q.name for q in curve.parameters}:
            raise InputError("Seasonal takes a curve that has no season, as in Seasonal(VBLogK())")
        if form not in FORMS:
            raise InputError(f"the form of a season is 'report', 'somers' or 'pauly', not {form!r}")
        self.curve, self.form, self.also_reads = curve, form, curve.also_reads
        self.has_mu_inf, self.effects = curve.has_mu_inf, curve.effects
        paused = PAUSE, replace(PHASE, idle_without="")
        self._own = paused if form == "pauly" else (AMPLITUDE, PHASE)
        self.parameters = (*curve.parameters, *self._own)
        self.uses_time = "calendar" if curve.uses_time == "calendar" else "season"

    @property
    def name(self) -> str:
        return f"seasonal {self.curve.name}"

    def fraction(self, x: Array, t: Array, p: Values) -> Array:
        dated = self.curve.uses_time != "never"
        t_shifted = self._shifted(t, t, p) if dated else t
        return self.curve(self._age(x, t, p), t_shifted, p)

    def _shifted(self, x: Array, t: Array, p: Values) -> Array:
        if self.form != "pauly":
            return _shifted(x, t, p["u"], p["w"])
        since = (t - p["w"] + 0.5) % 1 - 0.5
        along = anp.clip(since / (1 - p["pause"]), -0.5, 0.5)
        return x + (along + anp.sin(2 * np.pi * along) / (2 * np.pi) - since)

    def _age(self, x: Array, t: Array, p: Values) -> Array:
        age = self._shifted(x, t, p)
        return age if self.form != "somers" else age - self._shifted(0.0, t - x, p)

    def __call__(self, x: Array, t: Array, p: Values) -> Array:
        return self.fraction(x, t, p)  # the inner curve applies the floor, after the shift

    def asymptote(self, p: Values) -> Array:
        return self.curve.asymptote(p)

    def increment(self, length: Array, t: Array, dt: Array, p: Values) -> Array:
        ahead = self._shifted(0.0, t, p)
        elapsed = self._shifted(dt, t + dt, p) - ahead
        return self.curve.increment(length, t + ahead, elapsed, p)

    def growing_time(self, x: Array, t: Array, p: Values) -> Array:
        return self.curve.growing_time(self._age(x, t, p), t, p)

    def settings(self) -> dict[str, Any]:
        return {"curve": self.curve} | ({} if self.form == "report" else {"form": self.form})

    def for_dates(self, first: float, last: float) -> "Seasonal":
        return Seasonal(self.curve.for_dates(first, last), self.form)

    def for_lives(self, lives: Lives) -> "Seasonal":
        placed = self.curve.for_lives(lives)
        return self if placed is self.curve else Seasonal(placed, self.form)

    def _findings_between(self, p: Values, first: float, last: float) -> list[Finding]:
        return self.curve._findings_between(p, first, last)

    def contains(self, other: Curve) -> bool:
        if (self.form == "pauly") != (getattr(other, "form", "") == "pauly"):
            return False
        return self.curve.contains(other.curve if isinstance(other, Seasonal) else other)

    def propose(self, sketch: Sketch) -> tuple[Parameter, ...]:
        return (*self.curve.propose(sketch), *self._own)


class AkamineRichards(Seasonal):
    """The Richards curve with Somers' season (Akamine, 1993).

    Akamine's f = (1 + r exp(−k x))^(−1/r) has ``m`` = −r, and counts x from the inflection. Here
    ``a0`` is the age at 1% of the asymptote, as in ``Richards``.
    """

    name = "Akamine–Richards"

    def __init__(self) -> None:
        super().__init__(Richards(), "somers")

    def settings(self) -> dict[str, Any]:
        return {}


@hand_differentiated
def _shifted(x: Array, t: Array, u: Array, w: Array) -> tuple[Array, PullBack]:
    angle = 2 * np.pi * (t - w)
    wave = np.sin(angle) / (2 * np.pi)

    def pull_back(weights: Array) -> list[Array]:
        by_time = weights * (u * np.cos(angle))
        return [weights, by_time, weights * wave, -by_time]

    return x + u * wave, pull_back
