"""Densities on parameters: the one form of a prior, a smoothing penalty and a random effect."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from analysis.errors import InputError
from analysis.messages import option
from analysis.parameters import Floats, Parameter, Traced, base_name, group_of, in_group

BIRTH = "length_at_birth"  # the name of the mean length at age zero; others are like length_at_3
LEAST_INSIDE = 0.001  # the share of a prior that must lie within its parameter's bounds


def age_of(name: str) -> float | None:
    """The age in the name of a mean length, such as ``length_at_2.5``; None for any other name."""
    match = re.fullmatch(r"length_at_(?:birth|(\d+(?:\.\d+)?))", base_name(name))
    return match and float(match[1] or 0)


@dataclass(frozen=True)
class Penalty:
    """Some parameters, or their differences, are independent normals.

    A prior is ``Penalty(["mu_inf"], 60, 5)``, and effects of known spread are several names with
    a mean of zero. ``Penalty(levels, 0, 0.05, differences=1)`` keeps each level near the last.
    With x each parameter, logarithm or difference, the negative log density is::

        Σ [max(|x − mean| − flat, 0)² / (2 sd²) + log(sd √(2π))]

    A flat penalty has log(2 flat) for the second term, and one on logarithms adds their sum.

    Args:
        names: In a fit with groups, a plain name stands for each group's own parameter.
        log: Whether it is their logarithms that are normal.
        differences: How many times to take differences along the ``names``.
        flat: The density is level for this far on each side of the mean, and a parameter is
            bounded there. That makes a uniform prior.
        default: Whether ``posterior`` chose it, for want of the user's own.
        exact: It stands for fixing its length at the mean, and ``fit`` does that instead.
    """

    names: Sequence[str]
    mean: float
    sd: float
    log: bool = False
    differences: int = 0
    flat: float = 0.0
    default: bool = False
    exact: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.names, str) or len(set(self.names)) < len(self.names):
            raise InputError("a penalty takes a list of different parameters, such as ['k']")
        if not (np.isfinite(self.mean) and 0 < self.sd < np.inf and 0 <= self.flat < np.inf):
            raise InputError("a penalty needs a finite mean, and an sd above zero")
        if not 0 <= self.differences < len(self.names):
            raise InputError("a penalty needs more parameters than it takes differences")
        if self.flat and (self.log or self.differences):
            raise InputError("a flat penalty is on the parameters themselves")
        object.__setattr__(self, "names", tuple(self.names))

    @property
    def is_prior(self) -> bool:
        return len(self.names) == 1

    @property
    def centre(self) -> float:
        return float(np.exp(self.mean)) if self.log else self.mean

    @property
    def density(self) -> str:
        """As a prior is written."""
        if self.flat:
            return f"uniform({self.mean - self.flat:.6g}, {self.mean + self.flat:.6g})"
        return f"{'lognormal' if self.log else 'normal'}({self.centre:.6g}, {self.sd:.6g})"

    def standardised(self, values: Traced) -> Traced:
        """How many standard deviations beyond the mean, or beyond the flat part."""
        gap = (np.log(np.maximum(values, 1e-300)) if self.log else values) - self.mean
        return (gap - np.clip(gap, -self.flat, self.flat)) / self.sd

    def share_below(self, values: Floats) -> Floats:
        if self.flat:
            return np.clip((values - self.mean) / (2 * self.flat) + 0.5, 0, 1)
        return ndtr(self.standardised(values))

    def confine(self, parameter: Parameter) -> Parameter:
        """The parameter, bounded and started where this density is not negligible."""
        lower, upper = parameter.lower, parameter.upper
        if parameter.circular:  # just under a year, so that it no longer wraps round
            lower, upper = self.centre - 0.4999, self.centre + 0.4999
        if self.log and lower <= 0:
            lower = self.centre * np.exp(-10 * self.sd) if self.is_prior else 1e-9 * parameter.step
        inside = np.diff(self.share_below(np.array([lower, upper])))[0]
        if not self.differences and inside < (1e-9 if self.flat else LEAST_INSIDE):
            raise InputError(
                f"the prior {self.density} lies outside the bounds of {parameter.name}, "
                f"{parameter.lower:.3g} to {parameter.upper:.3g}; check its unit, or move them "
                "with " + option("bound")
            )
        if self.flat:
            lower, upper = max(lower, self.mean - self.flat), min(upper, self.mean + self.flat)
        if (lower, upper) == (parameter.lower, parameter.upper):
            return parameter
        confined = parameter.within(lower, upper)
        return confined.starting_at(self.centre) if confined.start == lower else confined


def names_in(penalties: Iterable[Penalty]) -> list[str]:
    return [name for penalty in penalties for name in penalty.names]


def of_group(penalties: Sequence[Penalty], group: str) -> tuple[Penalty, ...]:
    """Those that concern this group alone, under plain names. Its own replace any for all."""
    return tuple(
        replace(penalty, names=[base_name(name) for name in penalty.names])
        for penalty in penalties
        if all(group_of(name) in ("", group) for name in penalty.names)
        and not _is_replaced(penalty, group, penalties)
    )


def in_groups(
    penalties: Sequence[Penalty], groups: Sequence[str], known: Collection[str]
) -> tuple[Penalty, ...]:
    """Their copies under the ``known`` names of a model with these groups, or with none."""

    def name_in(group: str, name: str) -> str:
        return in_group(name, group) if in_group(name, group) in known else name

    copies = []
    for penalty in penalties:
        takers = [group for group in groups or [""] if not _is_replaced(penalty, group, penalties)]
        versions = (tuple(name_in(group, name) for name in penalty.names) for group in takers)
        for names in dict.fromkeys(versions):
            if all(name in known for name in names):
                copies.append(replace(penalty, names=names))
    return tuple(copies)


def _is_replaced(penalty: Penalty, group: str, penalties: Sequence[Penalty]) -> bool:
    """Whether this is a prior for all groups, and the group has one of its own instead."""
    names = (in_group(penalty.names[0], group),)
    return bool(group) and penalty.is_prior and any(prior.names == names for prior in penalties)
