"""Length at age as Stock Synthesis 3.30 computes it, in a model of one season a year.

The rules are from its source code (Methot and Wetzel, 2013), for growth that does not change and
the usual two subseasons. The tests hold them to the lengths that version 3.30.25 reported.

A fish has a ``real`` age, in years since settlement, and one of the whole ``ages`` by which the
program classes it, which changes on 1 January. ``p`` holds parameters by the program's names.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.parameters import Floats, Traced

VON_BERTALANFFY, RICHARDS, K_BY_AGE, CESSATION = 1, 2, 3, 8
ASYMPTOTE = 999  # as Amax, it makes the second length the asymptote
OLD_PLUS_GROUP = -999  # as the decay, it asks for the rule of version 3.24
USUAL_DECAY = 0.2  # which that rule presumes
CV_BY_LENGTH, CV_BY_AGE, SD_BY_LENGTH, SD_BY_AGE = 0, 1, 2, 3  # the values of CV_Growth_Pattern
MULTIPLIER = "Age_K_mult_a_"
BIN_MARGIN = 1.01  # by which the lower bound of L_at_Amin clears the first length bin


def multipliers(p: Mapping[str, float]) -> dict[int, float]:
    """Those of K, by the age from which each applies."""
    return {int(name.removeprefix(MULTIPLIER)): p[name] for name in p if MULTIPLIER in name}


@dataclass(frozen=True)
class Rules:
    """A control file's settings."""

    model: int
    a_min: float
    a_max: float
    settlement: float = 0.0  # its time of year
    plus_group: int | None = None
    decay: float = USUAL_DECAY  # of numbers within the plus group
    smallest_bin: float = 0.0  # from which length rises in a line until ``a_min``

    @property
    def first_change(self) -> int:
        """The youngest age whose K may differ. Until then the program counts from ``a_min``."""
        return max(int(np.floor(self.a_min + self.settlement + 0.5)), 1) + 1

    @property
    def head_start(self) -> float:
        """The years of growth that K by age gains on every class after the first.

        The program steps from one 1 January to the next. If a class passes ``a_min`` before the
        middle of the year in which it settles, it is given a whole year's growth in that year.
        """
        if self.model == K_BY_AGE and self.a_min + self.settlement < 0.5:
            return self.settlement
        return 0.0

    def lengths(self, p: Mapping[str, float], ages: NDArray[Any], times: Floats) -> Floats:
        """The mean lengths of these classes at these times of year."""
        # Age is held at zero until settlement.
        starts = np.maximum(ages - self.settlement, 0)
        real = np.maximum(ages + times - self.settlement, 0).round(9)
        mean = self._curve(p, real, ages)
        if self.model == CESSATION:  # within a year it goes by the next year's mean rate
            next_year = self._curve(p, real + 1, ages + 1)
            mean = self._curve(p, starts, ages) + times * (next_year - mean)
        if self.plus_group is not None:
            start = self._plus_group(p)
            if self.model == CESSATION:
                grown = start + mean - self._curve(p, starts, ages)
            else:
                grown = self._approach(p, start, self._k(p, self.plus_group) * times)
            mean = np.where(ages == self.plus_group, grown, mean)
        along = real / self.a_min if self.a_min else 1.0
        line = self.smallest_bin + (p["L_at_Amin"] - self.smallest_bin) * along
        return np.where(real <= self.a_min, line, mean)

    def spread_design(
        self, pattern: int, p: Mapping[str, float], real: Floats, mean: Floats
    ) -> Floats:
        """The matrix that gives the standard deviations from ``CV_young`` and ``CV_old``."""
        last = min(self.a_max, self.plus_group or self.a_max)
        real = np.maximum(real, 0)
        if pattern in (CV_BY_AGE, SD_BY_AGE):
            along = (real - self.a_min) / (last - self.a_min)
        else:
            along = (mean - p["L_at_Amin"]) / (p["L_at_Amax"] - p["L_at_Amin"])
        along = np.select([real < self.a_min, real >= last], [0.0, 1.0], along)
        design = np.column_stack([1 - along, along])
        return design * mean[:, None] if pattern in (CV_BY_LENGTH, CV_BY_AGE) else design

    def asymptote(self, p: Mapping[str, float]) -> float:
        """L∞^b = L₁^b + (L₂^b − L₁^b) / (1 − exp(−K (Amax − Amin))); b is ``Richards``, or 1."""
        first, last = (p[name] ** p.get("Richards", 1) for name in ("L_at_Amin", "L_at_Amax"))
        if self.a_max == ASYMPTOTE:
            return last
        return first - (last - first) / np.expm1(-p["VonBert_K"] * (self.a_max - self.a_min))

    def _k(self, p: Mapping[str, float], age: int) -> float:
        so_far = [value for start, value in multipliers(p).items() if start <= age]
        return p["VonBert_K"] * np.prod(so_far)

    def _approach(self, p: Mapping[str, float], start: float, integral: Traced) -> Floats:
        """L^b = L∞^b + (start^b − L∞^b) exp(−∫K)."""
        power, limit = p.get("Richards", 1), self.asymptote(p)
        return np.maximum(limit + (start**power - limit) * np.exp(-integral), 1e-30) ** (1 / power)

    def _curve(self, p: Mapping[str, float], real: Traced, ages: Traced) -> Floats:
        """Length at age, before the rules for the youngest fish and the plus group.

        Cessation is L = L∞ − (r / c) log(1 + exp(c (a₅₀ − a))), with a₅₀ such that L(0) is
        ``L_at_Amin``. The program keeps its greatest growth rate, r, in ``VonBert_K``.
        """
        if self.model == CESSATION:
            r, c = p["VonBert_K"], p["Cessation"]
            scaled_growth = (p["L_at_Amax"] - p["L_at_Amin"]) * c / r
            c_a50 = scaled_growth + np.log(-np.expm1(-scaled_growth))
            return p["L_at_Amax"] - r / c * np.logaddexp(0, c_a50 - c * real)
        integral = p["VonBert_K"] * (real - self.a_min + self.head_start * (ages > 0))
        for age in multipliers(p):
            change = self._k(p, age) - self._k(p, age - 1)
            integral = integral + change * np.maximum(real + self.settlement - age, 0)
        return self._approach(p, p["L_at_Amin"], integral)

    def _plus_group(self, p: Mapping[str, float]) -> float:
        """Its mean on 1 January. Whatever the model, it goes on as von Bertalanffy's."""
        oldest = self.plus_group or 0
        start = float(self._curve(p, oldest - self.settlement, oldest))
        to_grow = max(self.asymptote(p), 1e-30) ** (1 / p.get("Richards", 1)) - start
        if self.decay == OLD_PLUS_GROUP:
            years = np.arange(oldest + 1)
            gained, decay = years / oldest, USUAL_DECAY
        else:
            years = np.arange(2 * oldest + 1)
            gained, decay = -np.expm1(-self._k(p, oldest) * years), self.decay
        return start + to_grow * np.average(gained, weights=np.exp(-decay * years))
