"""What every source of data has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from operator import mul
from types import MappingProxyType
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from analysis.curves.base import Curve, Sketch
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, Findings
from analysis.parameters import Array, Parameter, Values
from analysis.sources.dataset import Dataset
from analysis.sources.gross_errors import GrossErrors, WithGrossErrors
from analysis.sources.likelihood import Likelihood
from analysis.sources.residuals import FittedSample, Misfit

LISTED_FIRST = ("mu_inf", "sigma_inf")


class Source(Dataset, ABC):
    """Data that have a density under any curve."""

    noun: ClassVar[str] = "lengths"  # for what its residuals are of
    # For each parameter that this class adds, a pattern for its name, and what it means.
    glossary: Mapping[str, str] = MappingProxyType({r"outliers(_\w+)?": "share of gross errors"})
    # Parameters that it uses if another source declares them. A random rate moves any mean length.
    also_reads: tuple[str, ...] = ("sigma_k",)
    shows_correlation = False  # of an animal's asymptote and rate
    independent_rows = True  # whether each row has a density of its own
    has_valleys = False  # whether quite different curves may fit, so that it has several sketches
    needs_mu_inf = True
    # Patterns for the parameters that vary among pooled groups; None if it cannot be pooled.
    pooled: tuple[str, ...] | None = ()
    random_k = False  # whether, without an error structure, it gives each fish its own k
    held: Mapping[str, float] = MappingProxyType({})  # parameters that it has measured beforehand
    gross_errors: GrossErrors | None = None
    ages_at_sampling = False  # whether its ages are whole years, at an unknown time of year

    @property
    def _rows_are(self) -> str:
        """What ``counts`` counts, for messages."""
        return self.kind

    @property
    def counts(self) -> Array:
        """The number of observations in each row. A log density is that of one of them."""
        return self.column("count", 1.0)

    @property
    def is_counted(self) -> bool:
        return "count" in self.optional and self.has("count")

    @property
    def size(self) -> int:
        return round(self.counts.sum())

    def repeated(self, copies: Array) -> Self:
        """Each row so many times over."""
        if not self.is_counted:
            return self.subset(np.repeat(np.arange(len(self)), copies.astype(int)))
        return self._with_data(self._data.assign(count=self.counts * copies)[copies > 0])

    def independent_units(self) -> Array:
        """Where rows are not independent, the unit that each log density belongs to."""
        raise NotImplementedError

    def row_units(self) -> Array:
        """The same for each row."""
        return self.independent_units()

    def fingerprint(self) -> int:
        """A sum over the observations, the same however they are ordered or divided."""
        hashes = pd.util.hash_pandas_object(self._data[list(self.required)], index=False)
        if not self.is_counted:
            return sum(hashes.tolist())
        return sum(map(mul, hashes.tolist(), np.ceil(self.counts).astype(int).tolist()))

    @property
    def birthday(self) -> float | None:
        """The time of year at which ages are whole, if these data show it."""
        return None

    @property
    def dates(self) -> Array:
        """The date of every length, in decimal years; None if they have none."""
        return None

    def grew_since(self) -> float:
        """The earliest date of which these dated lengths have something to say."""
        return float(self.dates.min() - np.median(self.sketch().ages))

    def _births(self) -> Array:
        """The dates of birth of the dated fish; None unless every age is known."""
        return None

    @property
    def effects(self) -> tuple[Effects, ...]:
        """Any among its parameters."""
        return ()

    @property
    def limits(self) -> Array:
        """Each row's ``minimum_length``, or −∞ for none."""
        limits = self.column("minimum_length", 0.0)
        return np.where(limits > 0, limits, -np.inf)

    def suited_to(self, curve: Curve) -> Self:
        """These data, with any choice that the user left open made to suit the curve."""
        return self

    def together(self) -> tuple["Source", ...]:
        """This source, and any that must be fitted with it."""
        return (self,)

    def beside(self, others: Sequence["Source"]) -> Self:
        """Likewise, to suit the other sources of a fit."""
        return self

    @property
    @abstractmethod
    def lengths(self) -> Array:
        """Every length observed."""

    @abstractmethod
    def sketch(self) -> Sketch:
        """A rough von Bertalanffy curve through these data."""

    def abridged(self) -> Self:
        """Enough of the data to choose between the ``sketches``."""
        return self

    def sketches(self) -> list[Sketch]:
        return [self.sketch()]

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

    @abstractmethod
    def misfit(self, curve: Curve, p: Values) -> Misfit:
        """What the checks need of the residuals."""

    @abstractmethod
    def _extent(self) -> float:
        """The size of the range that the observations span."""

    def with_outliers(self) -> Self:
        """The same rows, of which an estimated share, such as ``outliers_tags``, are gross errors.

        Such a row is equally likely anywhere in the range of the data, and has no say in the
        curve. ``Fit.outliers`` lists the suspects.
        """
        origin = self.provenance.origin
        if not self.independent_rows:
            raise InputError(f"{origin}: outliers cannot be joined with random effects")
        if not (len(self) and self._extent() > 0):
            raise InputError(f"{origin}: the lengths do not vary, so none can be an outlier")
        other = self._with_data(self._data)
        other.gross_errors = self.gross_errors or GrossErrors(
            f"outliers_{self.kind}", self._extent()
        )
        return other

    def _by_row(self) -> GrossErrors | None:
        """The gross errors, with an extent for each row if the rows differ in size."""
        return self.gross_errors

    def all_parameters(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        """Those of ``propose``, and any share of gross errors."""
        share = [self.gross_errors.parameter] if self.gross_errors else []
        return (*self.propose(curve, p), *share)

    def whole_likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        """``likelihood``, mixed with any gross errors."""
        usual = self.likelihood(curve, zero)
        return WithGrossErrors(usual, errors) if (errors := self._by_row()) else usual

    def outlier_chances(self, curve: Curve, p: Values) -> Array:
        """The probability that each row is a gross error."""
        if not (errors := self._by_row()):
            return np.zeros(len(self))
        return errors.mix(self._usual_log_density(curve, p), p)[1]

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        """What ``check`` should say of this source, beyond what it asks of all."""
        yield from ()

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        """Of the data, and of a fit to them that ended at ``p``."""
        return list(self.findings)

    def cautions(self, curve: Curve, p: Values) -> list[str]:
        """The messages of the warnings about a fit that ended at ``p``."""
        return list(Findings(self._findings_at(curve, p)).warnings)

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Predictions of any effects that observations share."""
        return pd.DataFrame()

    def log_density(self, curve: Curve, p: Values) -> Array:
        """The log density of each observation, with every constant."""
        usual = self._usual_log_density(curve, p)
        return errors.mix(usual, p)[0] if (errors := self._by_row()) else usual

    def _usual_log_density(self, curve: Curve, p: Values) -> Array:
        likelihood = self.likelihood(curve, [name for name in p if p[name] == 0])
        likelihood.refine(p)
        return likelihood.evaluate(p, []).log_density


def meaning_of(name: str, kind: type[Source] = Source) -> str:
    """What a source's parameter means; empty if no source that is imported has the name."""
    own = (text for pattern, text in kind.glossary.items() if re.fullmatch(pattern, name))
    below = (meaning_of(name, other) for other in kind.__subclasses__())
    return next(own, "") or next(filter(None, below), "")
