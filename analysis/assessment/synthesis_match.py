"""The parameters with which one of Stock Synthesis's models comes nearest to a fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, lsq_linear, minimize_scalar

from analysis.assessment.distribution import catches, true_length
from analysis.assessment.synthesis_rules import (
    ASYMPTOTE,
    BIN_MARGIN,
    CESSATION,
    K_BY_AGE,
    MULTIPLIER,
    RICHARDS,
    USUAL_DECAY,
    Rules,
)
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.parameters import Floats, Mask

LEAST_SPREAD = 1e-4  # of CV_young and CV_old
LOG_K_BOUNDS = (-7, 4)
LEAST_RICHARDS = 1e-3  # in size, since the program cannot take zero
Gaps = Callable[[dict[str, float]], Floats]  # from parameters to its mean lengths less the fit's


@dataclass(frozen=True)
class Synthesis:
    """Values for a control file.

    Attributes:
        settings: ``GrowthModel``, ``Amin``, ``Amax`` and ``CV_Growth_Pattern``.
        parameters: In the control file's order. With two sexes, all these are the females'.
        comparison: The fit's mean and standard deviation at each age, and Stock Synthesis's.
        largest_mean_error: Over that table, in units of length; ``largest_sd_error`` likewise.
        male: The same for the males, if there are two sexes.
    """

    settings: dict[str, int]
    parameters: dict[str, float]
    comparison: pd.DataFrame
    largest_mean_error: float
    largest_sd_error: float
    male: "Synthesis | None" = None
    _lines: Callable[[str], str] = field(default=str, repr=False, compare=False)

    @property
    def remarks(self) -> tuple[str, ...]:
        """A sentence for each sex on its largest errors, as in the comments of ``control``."""
        sexes = {"Females": self, "Males": self.male} if self.male else {"Fish": self}
        return tuple(
            f"{fish} in that program stray from the fit by at most {sex.largest_mean_error:.2g} "
            f"in mean length, and {sex.largest_sd_error:.2g} in its SD."
            for fish, sex in sexes.items()
        )

    def control(self, group: str = "") -> str:
        """The growth lines of a 3.30 control file, with bounds, priors and phases.

        Args:
            group: Whose growth this is, if that of one group. The labels then name no sex.
        """
        return self._lines(group)


class Form(NamedTuple):
    """One way to describe growth to the program, with its parameters still to be found."""

    asked: Rules  # with the reference ages over which to match
    k_until: int
    year: int | None
    cv_pattern: int = 0

    @property
    def rules(self) -> Rules:
        """With the reference ages that the model itself imposes."""
        if self.asked.model == CESSATION:
            return replace(self.asked, a_min=0, a_max=ASYMPTOTE)
        if self.asked.model == K_BY_AGE:
            return replace(self.asked, a_max=ASYMPTOTE)
        return self.asked

    def match(self, result: Fit) -> Synthesis:
        """Match the mean every quarter of a year, and then the SD by least squares."""
        asked, rules = self.asked, self.rules
        calendar = np.arange(0, (asked.plus_group or asked.a_max) + 1, 0.25, dtype=float)
        real = (calendar - asked.settlement).round(9)
        between = (asked.a_min <= real) & (real <= asked.a_max)
        compared = real >= 0 if asked.plus_group else between
        real, between = real[compared], between[compared]
        ages, times = np.divmod(calendar[compared], 1)
        mean, sd = self._moments(result, real, ages == asked.plus_group)

        target = self._lengths(result, real)
        matched = real >= 0 if rules.model == CESSATION else between
        without_plus_group = replace(rules, plus_group=None)
        p = self._mean_parameters(
            result, lambda p: (without_plus_group.lengths(p, ages, times) - target)[matched]
        )
        ss_mean = rules.lengths(p, ages, times)
        design = rules.spread_design(self.cv_pattern, p, real, ss_mean)
        if not (np.isfinite(design).all() and np.isfinite(sd).all()):
            raise InputError(f"growth model {rules.model} cannot follow this fit's lengths at age")
        if p["L_at_Amin"] <= BIN_MARGIN**2 * rules.smallest_bin:
            raise InputError(
                f"the first length bin, {rules.smallest_bin:g}, must lie below the length at age "
                f"{rules.a_min:g}, which is {p['L_at_Amin']:.4g}"
            )
        spreads = lsq_linear(design, sd, (LEAST_SPREAD, np.inf), method="bvls").x
        p["CV_young"], p["CV_old"] = spreads
        ss_sd = design @ spreads
        settings = {"GrowthModel": rules.model, "Amin": int(rules.a_min), "Amax": int(rules.a_max)}
        return Synthesis(
            settings | {"CV_Growth_Pattern": self.cv_pattern},
            {name: float(value) for name, value in p.items()},
            pd.DataFrame({"age": real, "mean": mean, "ss_mean": ss_mean, "sd": sd, "ss_sd": ss_sd}),
            float(abs(ss_mean - mean).max()),
            float(abs(ss_sd - sd).max()),
        )

    def _lengths(self, result: Fit, ages: Floats | list[float]) -> Floats:
        return true_length(result, np.asarray(ages, dtype=float), year=self.year).mean

    def _moments(self, result: Fit, real: Floats, in_plus_group: Mask) -> tuple[Floats, Floats]:
        """The fit's mean and standard deviation. Those of a plus group are over all its ages."""
        further = np.arange(2 * (self.asked.plus_group or 0) + 1)
        shares = np.exp(-(self.asked.decay if self.asked.decay > 0 else USUAL_DECAY) * further)
        shares = np.where(in_plus_group[:, None], shares / shares.sum(), further == 0)
        caught = catches(result, (real[:, None] + further).ravel(), 0.0, self.year)
        means = caught.mean.reshape(shares.shape)
        variances = (caught.individual + caught.measurement).reshape(shares.shape)
        mean = np.sum(shares * means, axis=1)
        return mean, np.sqrt(np.sum(shares * (variances + (means - mean[:, None]) ** 2), axis=1))

    def _mean_parameters(self, result: Fit, gaps: Gaps) -> dict[str, float]:
        model, a_min, a_max = self.rules.model, self.rules.a_min, self.asked.a_max
        first, last = self._lengths(result, [a_min, a_max])
        if not first > 1e-6 * last:
            raise InputError(
                f"at age {a_min} the curve has not left zero; choose a later first reference age"
            )
        if not last - first > 1e-6 * last:
            raise InputError(f"the fitted curve does not rise after age {a_min}")
        if not result.curve.core.claims_asymptote:
            lack = f"needs an asymptote, which the {result.curve.name} curve lacks"
            if model == K_BY_AGE:
                raise InputError(f"K by age {lack}")
            if a_max == ASYMPTOTE:
                raise InputError(f"a second reference age of {ASYMPTOTE} {lack}")
        p = {"L_at_Amin": first, "L_at_Amax": last}
        if model == K_BY_AGE:
            return p | self._k_by_age(result, last)
        if model == CESSATION:
            rate, middle = np.diff(self._lengths(result, [0, 1]))[0], (first + last) / 2
            start = p | {"VonBert_K": rate, "Cessation": 2 * rate / last}
            lower, upper = [1e-6 * last, middle, 1e-6, 1e-3], [middle, np.inf, np.inf, 30]
            return _least_squares(gaps, start, lower, upper)

        def largest_gap(log_k: float) -> float:
            return abs(gaps(p | {"VonBert_K": np.exp(log_k)})).max()

        p["VonBert_K"] = np.exp(minimize_scalar(largest_gap, bounds=LOG_K_BOUNDS).x)
        if model == RICHARDS:
            lower, upper = [1e-6, 1e-6, 1e-4, -3], [np.inf, np.inf, 99, 5]
            p = _least_squares(gaps, p | {"Richards": 1.0}, lower, upper)
            p["Richards"] = np.copysign(max(abs(p["Richards"]), LEAST_RICHARDS), p["Richards"])
        return p

    def _k_by_age(self, result: Fit, last_length: float) -> dict[str, float]:
        """K = −Δ log(L∞ − L) / Δ age between changes, so that the lengths there are exact."""
        rules, l_inf = self.rules, result.estimates["mu_inf"]
        changes = np.arange(rules.first_change, max(self.k_until, rules.first_change) + 1)
        ends = np.array([rules.a_min, *changes, changes[-1] + 1], dtype=float)
        ends[1:] -= rules.settlement
        to_grow = l_inf - self._lengths(result, ends)
        if to_grow.min() < 1e-8 * last_length:
            raise InputError(f"growth has ended by age {self.k_until}; choose an earlier k_until")
        years = np.diff(ends)
        years[0] += rules.head_start
        k = -np.diff(np.log(to_grow)) / years
        names = (f"{MULTIPLIER}{age}" for age in changes)
        ratios = dict(zip(names, k[1:] / k[:-1], strict=True))
        return {"L_at_Amax": l_inf, "VonBert_K": k[0]} | ratios


def _least_squares(
    gaps: Gaps, start: dict[str, float], lower: list[float], upper: list[float]
) -> dict[str, float]:
    """The bounds are in the order of ``start``."""
    with np.errstate(all="ignore"):
        best = least_squares(
            lambda values: gaps(dict(zip(start, values, strict=True))),
            np.clip(list(start.values()), lower, upper),
            bounds=(lower, upper),
            x_scale="jac",
            max_nfev=60,
        )
    return dict(zip(start, best.x, strict=True))
