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
from analysis.parameters import Floats, Parameter, Traced, Values

AMPLITUDE = Parameter("u", 0.3, 0.0, 1.0, step=0.5, ordinary=(0.0, 1.0))
PHASE = Parameter("w", 0.0, kind="phase", step=0.2, tries=(-1 / 3, 1 / 3), idle_without="u")
PAUSE = Parameter("pause", 0.2, 0.0, 0.9, step=0.3, ordinary=(0.0,))
FORMS = ("report", "somers", "pauly")


class Seasonal(Curve):
    """A curve whose clock runs fast in one season: x becomes x + u sin(2π(t − w)) / 2π.

    Growth is fastest at time of year ``w`` (0 is 1 January), when it is 1 + ``u`` times
    its average. At ``u`` = 1 it stops for an instant half a year later. The clock of each form::

        report: x + S(t),             S(t) = u sin(2π(t − w)) / 2π
        somers: x + S(t) − S(t − x)
        pauly:  x + c + sin(2πc) / 2π − d

    Here d is the time from the nearest ``w``, and c is d / (1 − pause), held within ±1/2.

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
        if not isinstance(curve, Curve) or curve._declares("u") or curve._declares("w"):
            raise InputError("Seasonal takes a curve that has no season, as in Seasonal(VBLogK())")
        if form not in FORMS:
            raise InputError(f"the form of a season is 'report', 'somers' or 'pauly', not {form!r}")
        self.curve, self.form, self.also_reads = curve, form, curve.also_reads
        self.has_mu_inf, self.effects = curve.has_mu_inf, curve.effects
        paused = PAUSE, replace(PHASE, idle_without="")
        self._cycle = paused if form == "pauly" else (AMPLITUDE, PHASE)
        self.parameters = (*curve.parameters, *self._cycle)
        self.uses_time = "calendar" if curve.uses_time == "calendar" else "season"

    @property
    def name(self) -> str:
        return f"seasonal {self.curve.name}"

    def fraction(self, x: Traced, t: Traced, p: Values) -> Traced:
        dated = self.curve.uses_time != "never"
        t_shifted = self._shifted(t, t, p) if dated else t
        return self.curve(self._age(x, t, p), t_shifted, p)

    def _shifted(self, x: Traced, t: Traced, p: Values) -> Traced:
        if self.form != "pauly":
            return _shifted(x, t, p["u"], p["w"])
        since = (t - p["w"] + 0.5) % 1 - 0.5  # d
        along = anp.clip(since / (1 - p["pause"]), -0.5, 0.5)  # c
        return x + (along + anp.sin(2 * np.pi * along) / (2 * np.pi) - since)

    def _age(self, x: Traced, t: Traced, p: Values) -> Traced:
        age = self._shifted(x, t, p)
        return age if self.form != "somers" else age - self._shifted(0.0, t - x, p)

    def __call__(self, x: Traced, t: Traced, p: Values) -> Traced:
        return self.fraction(x, t, p)  # the inner curve applies the floor, after the shift

    def asymptote(self, p: Values) -> Traced:
        return self.curve.asymptote(p)

    def increment(self, length: Traced, t: Traced, dt: Traced, p: Values) -> Traced:
        ahead = self._shifted(0.0, t, p)
        elapsed = self._shifted(dt, t + dt, p) - ahead
        return self.curve.increment(length, t + ahead, elapsed, p)

    def growing_time(self, x: Traced, t: Traced, p: Values) -> Traced:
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
        return (*self.curve.propose(sketch), *self._cycle)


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
def _shifted(x: Traced, t: Traced, u: Traced, w: Traced) -> tuple[Traced, PullBack]:
    angle = 2 * np.pi * (t - w)
    wave = np.sin(angle) / (2 * np.pi)

    def pull_back(weights: Floats) -> list[Traced]:
        by_time = weights * (u * np.cos(angle))
        return [weights, by_time, weights * wave, -by_time]

    return x + u * wave, pull_back
