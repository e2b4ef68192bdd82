"""Densities on parameters: the one form of a prior, a smoothing penalty and a random effect."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.differentiable import HALF_LOG_2PI
from analysis.errors import InputError
from analysis.parameters import Array, Values, in_group


@dataclass(frozen=True)
class Penalty:
    """Some parameters, or their differences, are independent normals.

    A prior is ``Penalty(["mu_inf"], 60, 5)``, and effects of known spread are several names with
    a mean of zero. ``Penalty(levels, 0, 0.05, differences=1)`` keeps each level near the last.

    Args:
        names: In a fit with groups, a plain name stands for each group's own parameter.
        log: Whether it is their logarithms that are normal.
        differences: How many times to take differences along the ``names``.
    """

    names: Sequence[str]
    mean: float
    sd: float
    log: bool = False
    differences: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.names, str) or len(set(self.names)) < len(self.names):
            raise InputError("a penalty takes a list of different parameters, such as ['k']")
        if not (np.isfinite(self.mean) and 0 < self.sd < np.inf):
            raise InputError("a penalty needs a finite mean, and an sd above zero")
        if not 0 <= self.differences < len(self.names):
            raise InputError("a penalty needs more parameters than it takes differences")

    def at(self, p: Values) -> tuple[float, Array, Array]:
        """The negative log density, its gradient by the ``names``, and its usual curvature."""
        x = np.array([p[name] for name in self.names])
        design = np.diff(np.eye(len(x)), self.differences, axis=0) / self.sd
        z = design @ (np.log(x) if self.log else x) - self.mean / self.sd
        value = z @ z / 2 + len(z) * (np.log(self.sd) + HALF_LOG_2PI)
        if not self.log:
            return value, z @ design, design.T @ design
        return value + np.log(x).sum(), (z @ design + 1) / x, design.T @ design / np.outer(x, x)

    def within(self, groups: Sequence[str], known: Collection[str]) -> Iterator["Penalty"]:
        """Its copies under the ``known`` names of a model with these groups, or with none."""
        versions = (
            tuple(in_group(n, group) if in_group(n, group) in known else n for n in self.names)
            for group in groups or [""]
        )
        for names in dict.fromkeys(versions):
            if all(name in known for name in names):
                yield replace(self, names=names)
