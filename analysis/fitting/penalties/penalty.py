"""Densities on parameters: the one form of a prior, a smoothing penalty and a random effect."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from analysis.errors import InputError
from analysis.messages import option
from analysis.parameters import Array, Parameter, base_name, in_group

BIRTH = "length_at_birth"  # like length_at_3, no parameter, but it may be fixed or have a prior
TIGHT = 1e-4  # the error with which a length is held, as a share of it
LEAST_INSIDE = 0.001  # of a prior, within its parameter's bounds


def age_of(name: str) -> float | None:
    """The age in the name of a mean length, such as ``length_at_2.5``; None for any other name."""
    match = re.fullmatch(r"length_at_(?:birth|(\d+(?:\.\d+)?))", base_name(name))
    return match and float(match[1] or 0)


@dataclass(frozen=True)
class Penalty:
    """Some parameters, or their differences, are independent normals.

    A prior is ``Penalty(["mu_inf"], 60, 5)``, and effects of known spread are several names with
    a mean of zero. ``Penalty(levels, 0, 0.05, differences=1)`` keeps each level near the last.

    Args:
        names: In a fit with groups, a plain name stands for each group's own parameter.
        log: Whether it is their logarithms that are normal.
        differences: How many times to take differences along the ``names``.
        flat: The density is level for this far on each side of the mean, and a parameter is
            bounded there. That makes a uniform prior.
        default: Whether ``posterior`` chose it, for want of the user's own.
        exact: It is so tight as to fix a length, and counts as that and not as a penalty.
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
        return f"{'log' * self.log}normal({self.centre:.6g}, {self.sd:.6g})"

    def standardised(self, values: Array) -> Array:
        """How many standard deviations beyond the mean, or beyond the flat part."""
        gap = (np.log(np.maximum(values, 1e-300)) if self.log else values) - self.mean
        return (gap - np.clip(gap, -self.flat, self.flat)) / self.sd

    def share_below(self, values: Array) -> Array:
        if self.flat:
            return np.clip((values - self.mean) / (2 * self.flat) + 0.5, 0, 1)
        return ndtr(self.standardised(values))

    def confine(self, q: Parameter) -> Parameter:
        """The parameter, bounded and started where this density is not nil."""
        lower, upper = q.lower, q.upper
        if q.circular:
            lower, upper = self.centre - 0.4999, self.centre + 0.4999
        if self.log and lower <= 0:
            lower = self.centre * np.exp(-10 * self.sd) if self.is_prior else 1e-9 * q.step
        inside = np.diff(self.share_below(np.array([lower, upper])))[0]
        if not self.differences and inside < (1e-9 if self.flat else LEAST_INSIDE):
            raise InputError(
                f"the prior {self.density} lies outside the bounds of {q.name}, {q.lower:.3g} to "
                f"{q.upper:.3g}; check its unit, or move them with " + option("bound")
            )
        if self.flat:
            lower, upper = max(lower, self.mean - self.flat), min(upper, self.mean + self.flat)
        if (lower, upper) == (q.lower, q.upper):
            return q
        confined = q.within(lower, upper)
        return confined.starting_at(self.centre) if confined.start == lower else confined


def of_group(penalties: Sequence[Penalty], group: str) -> tuple[Penalty, ...]:
    """Those that concern this group alone, under plain names. Its own replace any for all."""
    own = [
        replace(each, names=[base_name(name) for name in each.names])
        for each in penalties
        if all(name in (base_name(name), in_group(base_name(name), group)) for name in each.names)
        and not (each.is_prior and _has_its_own(each.names[0], group, penalties))
    ]
    return tuple(own)


def in_groups(
    penalties: Sequence[Penalty], groups: Sequence[str], known: Collection[str]
) -> tuple[Penalty, ...]:
    """Their copies under the ``known`` names of a model with these groups, or with none."""
    copies = []
    for each in penalties:
        versions = (
            tuple(in_group(n, group) if in_group(n, group) in known else n for n in each.names)
            for group in groups or [""]
            if not (each.is_prior and _has_its_own(each.names[0], group, penalties))
        )
        usable = (names for names in dict.fromkeys(versions) if all(n in known for n in names))
        copies += [replace(each, names=names) for names in usable]
    return tuple(copies)


def _has_its_own(name: str, group: str, penalties: Sequence[Penalty]) -> bool:
    return bool(group) and any(each.names == (in_group(name, group),) for each in penalties)
