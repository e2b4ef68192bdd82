"""What every source of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from analysis.curves.base import Curve, Sketch
from analysis.differentiable import differentiate
from analysis.likelihoods.dataset import Dataset
from analysis.parameters import Array, Parameter, Values


class Scored(NamedTuple):
    """Log densities of independent observations, and their derivatives."""

    log_density: Array  # one for each observation
    scores: Array  # parameters by observations

    @classmethod
    def joined(cls, blocks: Iterable[tuple[Array, Array]]) -> "Scored":
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


class Likelihood(ABC):
    """A source's density under one curve, with any working state that a single fit needs."""

    @abstractmethod
    def evaluate(self, p: Values, names: list[str]) -> Scored:
        """Each observation's log density, and its derivatives by the named parameters."""

    def adapt(self, p: Values) -> None:  # noqa: B027
        """Move any numerical integration to suit ``p``. ``evaluate`` leaves it still."""

    def refine(self, p: Values, effort: int = 0) -> bool:
        """Check any numerical integration at ``p``; return whether it had to be improved.

        A positive ``effort`` asks for more accuracy than the check demands.
        """
        return False

    def warnings(self) -> list[str]:
        """Doubts that the last ``refine`` could not settle."""
        return []


class ClosedForm(Likelihood):
    """The likelihood of ``count`` observations whose log densities are a plain formula."""

    def __init__(self, log_density: Callable[[Values], Array], count: int) -> None:
        self._log_density, self._count = log_density, count

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        value, scores = differentiate(self._log_density, p, names, self._count)
        return Scored(value, scores(np.ones(self._count)))


class Source(Dataset, ABC):
    """Data that have a density under any curve."""

    independent_rows = True  # whether each row has a density of its own
    needs_mu_inf = True
    random_k = False  # whether, without an error structure, it gives each fish its own k
    held: Mapping[str, float] = MappingProxyType({})  # parameters that it has measured beforehand

    def independent_units(self) -> Array:
        """Where rows are not independent, the unit that each log density belongs to."""
        raise NotImplementedError

    def fingerprint(self) -> int:
        """A sum over the observations, the same however they are ordered or divided."""
        hashes = pd.util.hash_pandas_object(self._data[list(self.required)], index=False)
        return sum(hashes.tolist())

    @property
    def birthday(self) -> float | None:
        """The time of year at which ages are whole, if these data show it."""
        return None

    @property
    def dates(self) -> Array:
        """The date of every length, in decimal years; None if they have none."""
        return None

    def suited_to(self, curve: Curve) -> Self:
        """These data, with any choice that the user left open made to suit the curve."""
        return self

    @property
    @abstractmethod
    def lengths(self) -> Array:
        """Every length observed."""

    @abstractmethod
    def sketch(self) -> Sketch:
        """A rough von Bertalanffy curve through these data."""

    @abstractmethod
    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        """The parameters that these data can inform, given ``mu_inf`` and the curve's in ``p``."""

    @abstractmethod
    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        """The density under ``curve``. ``zero`` names the parameters fixed at exactly zero."""

    @abstractmethod
    def simulate(self, curve: Curve, p: Values, rng: np.random.Generator) -> Self:
        """New data with the same design, drawn from the model."""

    @abstractmethod
    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Fitted values and residuals (observed minus fitted), a row for each observation."""

    def cautions(self, curve: Curve, p: Values) -> list[str]:
        """Warnings about a fit that ended at ``p``."""
        return []

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Predictions of any effects that observations share."""
        return pd.DataFrame()

    def log_density(self, curve: Curve, p: Values) -> Array:
        """The log density of each observation, with every constant."""
        likelihood = self.likelihood(curve, [name for name in p if p[name] == 0])
        likelihood.refine(p)
        return likelihood.evaluate(p, []).log_density
