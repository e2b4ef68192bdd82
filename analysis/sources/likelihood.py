"""The density of some observations under one curve, as the optimiser uses it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.differentiable import differentiate
from analysis.findings import Finding
from analysis.parameters import Floats, Integers, Mask, Parameter, Traced, Values

LEAST_SHARE = 1e-12  # stands for no gross errors, at which an outlier's score would overflow


class Scored(NamedTuple):
    """Log densities of independent observations, and their derivatives."""

    log_density: NDArray[Any]  # one for each observation
    scores: Floats  # parameters by observations

    @classmethod
    def joined(cls, blocks: Iterable[tuple[Floats, Floats]]) -> "Scored":
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


class Likelihood(ABC):
    """A source's density under one curve, with any working state that a single fit needs.

    Only ``evaluate`` is required. The other methods are for a density that is a numerical
    integral, and by default they pass to any likelihoods that this one is built from.
    """

    _built_from: Sequence["Likelihood"] = ()
    _has_nodes = True  # whether it may be a numerical integral, which depends on earlier calls
    # Fisher's information at the last evaluation, if the scores are too few to estimate it.
    information: Floats | None = None

    @abstractmethod
    def evaluate(self, p: Values, names: list[str]) -> Scored:
        """Each observation's log density, and its derivatives by the named parameters."""

    def adapt(self, p: Values) -> None:
        """Move the nodes of any numerical integral to suit ``p``. ``evaluate`` never moves them."""
        for part in self._built_from:
            part.adapt(p)

    def refine(self, p: Values, effort: int = 0) -> bool:
        """Check any numerical integration at ``p``; return whether it had to be improved.

        A positive ``effort`` asks for more accuracy than the check demands, and −1 for less.
        """
        improved = [part.refine(p, effort) for part in self._built_from]
        return any(improved)

    def findings(self) -> list[Finding]:
        """Warnings of any numerical error that the last ``refine`` could not remove."""
        return [finding for part in self._built_from for finding in part.findings()]

    def warnings(self) -> list[str]:
        """The messages of the ``findings``."""
        return [finding.message for finding in self.findings()]


class ClosedForm(Likelihood):
    """The likelihood of ``count`` observations whose log densities are a plain formula."""

    _has_nodes = False

    def __init__(self, log_density: Callable[[Values], Traced], count: int) -> None:
        self._log_density, self._count = log_density, count

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        value, scores = differentiate(self._log_density, p, names, self._count)
        return Scored(value, scores(np.ones(self._count)))


class InParts(Likelihood):
    """Observations that have different formulas. The lowest value of ``which`` marks those of the
    first part, the next lowest those of the second, and so on."""

    def __init__(self, parts: Sequence[Likelihood], which: Integers | Mask) -> None:
        self._built_from, self._order = parts, np.argsort(np.argsort(which, kind="stable"))

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        joined = Scored.joined(part.evaluate(p, names) for part in self._built_from)
        return Scored(*(values[..., self._order] for values in joined))


class GrossErrors(NamedTuple):
    """A share of rows that are equally likely anywhere in the range of the data::

        density = (1 − share) × usual density + share / extent

    ``extent`` is kept through subsets, so that groups and resamples have the same errors.
    """

    name: str  # of the share
    extent: float | Floats  # the length or area over which they fall

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, 0.01, 0.0, 0.5, step=0.05, ordinary=(0.0,))

    def mix(self, usual: Floats, p: Values) -> tuple[Floats, Floats]:
        """From each row's ``usual`` log density, the mixture's, and the chance of a gross error."""
        share = max(p[self.name], LEAST_SHARE)
        gross = np.log(share / self.extent)
        mixed = np.logaddexp(np.log1p(-share) + usual, gross)
        return mixed, np.exp(gross - mixed)


class WithGrossErrors(Likelihood):
    """The mixture of a ``usual`` likelihood and ``GrossErrors``."""

    def __init__(self, usual: Likelihood, errors: GrossErrors) -> None:
        self._usual, self._errors, self._built_from = usual, errors, [usual]
        self._has_nodes = usual._has_nodes

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        usual, scores = self._usual.evaluate(p, names)
        mixed, chance = self._errors.mix(usual, p)
        scores = scores * (1 - chance)
        if self._errors.name in names:
            share = max(p[self._errors.name], LEAST_SHARE)
            scores[names.index(self._errors.name)] = chance / share - (1 - chance) / (1 - share)
        return Scored(mixed, scores)
