"""The parameters with which one of Stock Synthesis's models comes nearest to a fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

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
    VON_BERTALANFFY,
    Rules,
)
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.parameters import Array

LEAST_SPREAD = 1e-4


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


def match(
    result: Fit, model: int, k_until: int, pattern: int, given: Rules, year: int | None
) -> tuple[Rules, Synthesis]:
    rules = replace(
        given,
        model=model,
        a_min=0 if model == CESSATION else given.a_min,
        a_max=ASYMPTOTE if model in (K_BY_AGE, CESSATION) else given.a_max,
    )
    calendar: Array = np.arange(0, (given.plus_group or given.a_max) + 1, 0.25)
    real = (calendar - given.settlement).round(9)
    inside = (given.a_min <= real) & (real <= given.a_max)
    calendar, real, inside = (
        own[real >= 0 if given.plus_group else inside] for own in (calendar, real, inside)
    )
    ages, times = np.divmod(calendar, 1)
    mean, sd = _moments(result, real, ages == given.plus_group, given, year)

    def length(at: Array) -> Array:
        return true_length(result, np.asarray(at, dtype=float), year=year).mean

    def gaps(p: dict[str, float]) -> Array:
        return (replace(rules, plus_group=None).lengths(p, ages, times) - wanted)[fitted]

    wanted, fitted = length(real), real >= 0 if model == CESSATION else inside
    p = _parameters(rules, given, k_until, length, gaps, result)
    theirs = rules.lengths(p, ages, times)
    design = rules.spread_design(pattern, p, real, theirs)
    if not (np.isfinite(design).all() and np.isfinite(sd).all()):
        raise InputError(f"growth model {model} cannot follow this fit's lengths at age")
    if p["L_at_Amin"] <= BIN_MARGIN**2 * given.smallest_bin:
        raise InputError(
            f"the first length bin, {given.smallest_bin:g}, must lie below the length at age "
            f"{rules.a_min:g}, which is {p['L_at_Amin']:.4g}"
        )
    spreads = lsq_linear(design, sd, (LEAST_SPREAD, np.inf), method="bvls").x
    p |= dict(zip(("CV_young", "CV_old"), spreads.tolist(), strict=True))
    columns = {"age": real, "mean": mean, "ss_mean": theirs, "sd": sd, "ss_sd": design @ spreads}
    settings = {"GrowthModel": model, "Amin": int(rules.a_min), "Amax": int(rules.a_max)}
    return rules, Synthesis(
        settings | {"CV_Growth_Pattern": pattern},
        {name: float(value) for name, value in p.items()},
        pd.DataFrame(columns),
        float(abs(theirs - mean).max()),
        float(abs(design @ spreads - sd).max()),
    )


def _moments(
    result: Fit, real: Array, plus: Array, rules: Rules, year: int | None
) -> tuple[Array, Array]:
    """The fit's mean and standard deviation. Those of a plus group are over all its ages."""
    further = np.arange(2 * (rules.plus_group or 0) + 1)
    shares = np.exp(-(rules.decay if rules.decay > 0 else 0.2) * further)
    shares = np.where(plus[:, None], shares / shares.sum(), further == 0)
    caught = catches(result, (real[:, None] + further).ravel(), 0.0, year)
    means, variances = (
        own.reshape(shares.shape) for own in (caught.mean, caught.individual + caught.measurement)
    )
    mean = np.sum(shares * means, axis=1)
    return mean, np.sqrt(np.sum(shares * (variances + (means - mean[:, None]) ** 2), axis=1))


def _parameters(
    rules: Rules,
    given: Rules,
    k_until: int,
    length: Callable[[Array], Array],
    gaps: Callable[[dict[str, float]], Array],
    result: Fit,
) -> dict[str, float]:
    """Those of the mean."""
    first, last = length([rules.a_min, given.a_max])
    if not first > 1e-6 * last:
        raise InputError(
            f"at age {rules.a_min} the curve has not left zero; choose a later first reference age"
        )
    if not last - first > 1e-6 * last:
        raise InputError(f"the fitted curve does not rise after age {rules.a_min}")
    if not result.curve.core.claims_asymptote:
        lack = f"needs an asymptote, which the {result.curve.name} curve lacks"
        if rules.model == K_BY_AGE:
            raise InputError(f"K by age {lack}")
        if given.a_max == ASYMPTOTE:
            raise InputError(f"a second reference age of {ASYMPTOTE} {lack}")
    p = {"L_at_Amin": first, "L_at_Amax": last}
    if rules.model == K_BY_AGE:
        changes = np.arange(rules.first_change, max(k_until, rules.first_change) + 1)
        ends = np.array([rules.a_min, *changes, changes[-1] + 1], dtype=float)
        ends[1:] -= rules.settlement
        p["L_at_Amax"] = result.estimates["mu_inf"]
        if (to_grow := p["L_at_Amax"] - length(ends)).min() < 1e-8 * last:
            raise InputError(f"growth has ended by age {k_until}; choose an earlier k_until")
        years = np.diff(ends)
        years[0] += rules.head_start
        k = -np.diff(np.log(to_grow)) / years
        names = (f"{MULTIPLIER}{age}" for age in changes)
        return p | {"VonBert_K": k[0]} | dict(zip(names, k[1:] / k[:-1], strict=True))
    if rules.model != CESSATION:
        k = np.exp(
            minimize_scalar(
                lambda x: abs(gaps(p | {"VonBert_K": np.exp(x)})).max(), bounds=(-7, 4)
            ).x
        )
        if rules.model == VON_BERTALANFFY:
            return p | {"VonBert_K": k}
        start, lower, upper = (
            p | {"VonBert_K": k, "Richards": 1.0},
            [1e-6, 1e-6, 1e-4, -3],
            [np.inf, np.inf, 99, 5],
        )
    else:
        speed = np.diff(length([0.0, 1.0]))[0]
        start = p | {"VonBert_K": speed, "Cessation": 2 * speed / last}
        lower, upper = (
            [1e-6 * last, (first + last) / 2, 1e-6, 1e-3],
            [(first + last) / 2, np.inf, np.inf, 30],
        )
    with np.errstate(all="ignore"):
        values = least_squares(
            lambda v: gaps(dict(zip(start, v, strict=True))),
            np.clip(list(start.values()), lower, upper),
            bounds=(lower, upper),
            x_scale="jac",
            max_nfev=60,
        ).x
    if rules.model == RICHARDS:  # the program cannot take zero
        values[3] = np.copysign(max(abs(values[3]), 1e-3), values[3])
    return dict(zip(start, values, strict=True))
