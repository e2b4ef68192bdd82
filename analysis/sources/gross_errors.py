"""A share of rows that are gross errors, equally likely anywhere in the range of the data."""

from typing import NamedTuple

import numpy as np

from analysis.findings import Finding
from analysis.parameters import Array, Parameter, Values
from analysis.sources.likelihood import Likelihood, Scored

RAREST = 1e-12  # stands for a share of zero, at which a wild row's score would overflow


class GrossErrors(NamedTuple):
    """``extent`` is kept through subsets, so that groups and resamples have the same errors."""

    name: str  # of the share
    extent: Array  # the length or area over which they fall

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, 0.01, 0.0, 0.5, step=0.05, ordinary=(0.0,))

    def mix(self, usual: Array, p: Values) -> tuple[Array, Array]:
        """From each row's ``usual`` log density, the mixture's, and the chance of a gross error."""
        share = max(p[self.name], RAREST)
        gross = np.log(share / self.extent)
        mixed = np.logaddexp(np.log1p(-share) + usual, gross)
        return mixed, np.exp(gross - mixed)


class WithGrossErrors(Likelihood):
    def __init__(self, usual: Likelihood, errors: GrossErrors) -> None:
        self._usual, self._errors = usual, errors

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        usual, scores = self._usual.evaluate(p, names)
        mixed, chance = self._errors.mix(usual, p)
        scores = scores * (1 - chance)
        if self._errors.name in names:
            share = max(p[self._errors.name], RAREST)
            scores[names.index(self._errors.name)] = chance / share - (1 - chance) / (1 - share)
        return Scored(mixed, scores)

    def adapt(self, p: Values) -> None:
        self._usual.adapt(p)

    def refine(self, p: Values, effort: int = 0) -> bool:
        return self._usual.refine(p, effort)

    def findings(self) -> list[Finding]:
        return self._usual.findings()
