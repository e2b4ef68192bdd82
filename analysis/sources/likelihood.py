"""The density of some observations under one curve, as the optimiser uses it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.differentiable import differentiate
from analysis.findings import Finding
from analysis.parameters import Array, Values


class Scored(NamedTuple):
    """Log densities of independent observations, and their derivatives."""

    log_density: Array  # one for each observation
    scores: Array  # parameters by observations

    @classmethod
    def joined(cls, blocks: Iterable[tuple[Array, Array]]) -> "Scored":
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


class Likelihood(ABC):
    """A source's density under one curve, with any working state that a single fit needs."""

    # At the last evaluation, if the observations are too few for their scores to show it.
    information: Array = None

    @abstractmethod
    def evaluate(self, p: Values, names: list[str]) -> Scored:
        """Each observation's log density, and its derivatives by the named parameters."""

    def adapt(self, p: Values) -> None:  # noqa: B027
        """Move any numerical integration to suit ``p``. ``evaluate`` leaves it still."""

    def refine(self, p: Values, effort: int = 0) -> bool:
        """Check any numerical integration at ``p``; return whether it had to be improved.

        A positive ``effort`` asks for more accuracy than the check demands, and −1 for less.
        """
        return False

    def findings(self) -> list[Finding]:
        """Warnings of any numerical error that the last ``refine`` could not remove."""
        return []

    def warnings(self) -> list[str]:
        """The messages of the ``findings``."""
        return [finding.message for finding in self.findings()]


class ClosedForm(Likelihood):
    """The likelihood of ``count`` observations whose log densities are a plain formula."""

    def __init__(self, log_density: Callable[[Values], Array], count: int) -> None:
        self._log_density, self._count = log_density, count

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        value, scores = differentiate(self._log_density, p, names, self._count)
        return Scored(value, scores(np.ones(self._count)))


class InParts(Likelihood):
    """Observations that have different formulas. ``which`` part each has rises with the parts."""

    def __init__(self, parts: Sequence[Likelihood], which: Array) -> None:
        self._parts, self._order = parts, np.argsort(np.argsort(which, kind="stable"))

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        joined = Scored.joined(part.evaluate(p, names) for part in self._parts)
        return Scored(*(values[..., self._order] for values in joined))

    def adapt(self, p: Values) -> None:
        for part in self._parts:
            part.adapt(p)

    def refine(self, p: Values, effort: int = 0) -> bool:
        improved = [part.refine(p, effort) for part in self._parts]
        return any(improved)

    def findings(self) -> list[Finding]:
        return [finding for part in self._parts for finding in part.findings()]


class Repeated(Likelihood):
    """Observations that each have the density of one of a few ``distinct`` ones."""

    def __init__(self, distinct: Likelihood, which: Array) -> None:
        self._distinct, self._which = distinct, which

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return Scored(*(values[..., self._which] for values in self._distinct.evaluate(p, names)))
