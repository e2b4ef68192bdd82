"""What every source of data has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from operator import mul
from types import MappingProxyType
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.curves.base import Curve, Sketch
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, Findings
from analysis.parameters import Floats, Integers, Parameter, Values
from analysis.sources.alike import Alike
from analysis.sources.dataset import Dataset
from analysis.sources.likelihood import GrossErrors, Likelihood, WithGrossErrors
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.scatter import NORMAL

LISTED_FIRST = ("mu_inf", "sigma_inf")
# Callers rule out None for a whole fit at once, which mypy cannot follow.
FloatsOrNone: TypeAlias = Floats | Any


class Source(Dataset, ABC):
    """Data that have a density under any curve.

    A fit asks each source for a rough curve (``sketch``), then for its parameters with their
    starting values (``propose``), and then maximises the sum of the ``likelihood`` of all of them.
    Afterwards ``residuals``, ``misfit`` and ``simulate`` serve the plots, checks and resamples.
    For lengths at known ages, it is easier to subclass ``AgedLengths``.
    """

    noun: ClassVar[str] = "lengths"  # what its residuals are of, for messages
    # For each parameter that this class adds, a pattern for its name, and what it means.
    glossary: Mapping[str, str] = MappingProxyType({r"outliers(_\w+)?": "share of gross errors"})
    # Parameters that it uses if another source declares them. A random rate moves any mean length.
    also_reads: tuple[str, ...] = ("sigma_k",)
    # Patterns for the parameters that vary among pooled groups; None if it cannot be pooled.
    pooled: tuple[str, ...] | None = ()
    held: Mapping[str, float] = MappingProxyType({})  # parameters that it has measured beforehand
    gross_errors: GrossErrors | None = None
    scatter = NORMAL  # of length at age
    shows_correlation = False  # whether it can estimate that of an animal's asymptote and rate
    independent_rows = True  # whether each row has a density of its own
    has_valleys = False  # whether it has local optima far apart, and so gives several ``sketches``
    needs_mu_inf = True  # False if it models only increments
    random_k = False  # whether, without an error structure, it gives each fish its own k
    ages_at_sampling = False  # whether its ages are whole years, at an unknown time of year

    # What every subclass gives

    @property
    @abstractmethod
    def lengths(self) -> Floats:
        """Every length observed."""

    @abstractmethod
    def sketch(self) -> Sketch:
        """Return a rough von Bertalanffy curve through these data, for starting values."""

    @abstractmethod
    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        """Return the parameters that these data add. ``p`` has ``mu_inf`` and the curve's."""

    @abstractmethod
    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        """Return the density under ``curve``. ``zero`` names the parameters fixed at zero."""

    @abstractmethod
    def simulate(self, curve: Curve, p: Values, rng: np.random.Generator) -> Self:
        """Return new data with the same design, drawn from the model."""

    @abstractmethod
    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Return a table of fitted values and residuals (observed minus fitted), by observation."""

    @abstractmethod
    def misfit(self, curve: Curve, p: Values) -> Misfit:
        """Return the standardised residuals, and the quantities to check them against."""

    @abstractmethod
    def _extent(self) -> float:
        """The length or area that the observations span, over which gross errors would fall."""

    # The rows

    @property
    def _rows_are(self) -> str:
        """What ``counts`` counts, for messages."""
        return self.kind

    @property
    def counts(self) -> NDArray[Any]:
        """The number of observations in each row. A log density is that of one of them."""
        return self.column("count", 1.0)

    @property
    def is_counted(self) -> bool:
        return "count" in self.optional and self.has("count")

    @property
    def size(self) -> int:
        return round(self.counts.sum())

    @property
    def limits(self) -> Floats:
        """Each row's ``minimum_length``, or −∞ for none."""
        limits = self.column("minimum_length", 0.0)
        return np.where(limits > 0, limits, -np.inf)

    def repeated(self, copies: Floats | Integers) -> Self:
        """The data with each row as many times as its entry in ``copies``, for a resample."""
        if not self.is_counted:
            return self.subset(np.repeat(np.arange(len(self)), copies.astype(int)))
        return self._with_data(self._data.assign(count=self.counts * copies)[copies > 0])

    def _collapsed(self, curve: Curve) -> tuple[Self, Alike | None]:
        """The data with each set of equally likely rows as one counted row, and those sets."""
        return self, None

    def _standing_alone(self) -> Self:
        """A copy whose rows are independent, if any effects that they share can be parameters."""
        return self._with_data(self._data)

    def independent_units(self) -> Integers:
        """Where rows are not independent, the unit that each log density belongs to."""
        raise NotImplementedError

    def row_units(self) -> NDArray[Any]:
        """Where rows are not independent, the unit that each row belongs to."""
        return self.independent_units()

    def fingerprint(self) -> int:
        """A sum of the observations' hashes, the same however they are ordered or divided."""
        hashes = pd.util.hash_pandas_object(self._data[list(self.required)], index=False)
        if not self.is_counted:  # summed in two halves, neither of which can overflow
            high, low = np.divmod(hashes.to_numpy(), 2**32)
            return int(high.sum()) * 2**32 + int(low.sum())
        return sum(map(mul, hashes.tolist(), np.ceil(self.counts).astype(int).tolist()))

    # Their dates

    @property
    def birthday(self) -> float | None:
        """The time of year at which ages are whole, if these data show it."""
        return None

    @property
    def dates(self) -> FloatsOrNone:
        """The date of every length, in decimal years; None if they have none."""
        return None

    def grew_since(self) -> float:
        """About when the earliest of these fish were born. They must have ``dates``."""
        return float(self.dates.min() - np.median(self.sketch().ages))

    def _births(self) -> FloatsOrNone:
        """The dates of birth of the dated fish; None unless every age is known."""
        return None

    # Before a fit

    def together(self) -> tuple["Source", ...]:
        """This source, and any that must be fitted with it."""
        return (self,)

    def suited_to(self, curve: Curve) -> Self:
        """These data, with any choice that the user left open made to suit the curve."""
        return self

    def beside(self, others: Sequence["Source"]) -> Self:
        """These data, with any such choice made to suit the other sources of a fit."""
        return self

    def sketches(self) -> list[Sketch]:
        """A rough curve for each local optimum that is worth trying."""
        return [self.sketch()]

    def abridged(self) -> Self:
        """Enough of the data to choose between the ``sketches``."""
        return self

    @property
    def effects(self) -> tuple[Effects, ...]:
        """Any random effects among its parameters."""
        return ()

    # The likelihood, with any gross errors

    def with_outliers(self) -> Self:
        """Return the same rows, of which an estimated share are taken to be gross errors.

        Such a row is equally likely anywhere in the range of the data, and has no say in the
        curve. The share has a name like ``outliers_tags``. ``Fit.outliers`` lists the suspects.
        """
        origin, robust = self.provenance.origin, self._standing_alone()
        if not robust.independent_rows:
            raise InputError(f"{origin}: outliers cannot be joined with random effects")
        if not (len(self) and self._extent() > 0):
            raise InputError(f"{origin}: the lengths do not vary, so none can be an outlier")
        if robust.gross_errors is None:
            robust.gross_errors = GrossErrors(f"outliers_{self.kind}", self._extent())
        return robust

    def _gross_errors_by_row(self) -> GrossErrors | None:
        """The gross errors, with an extent for each row if the rows differ in size."""
        return self.gross_errors

    def all_parameters(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        """Those of ``propose``, and any share of gross errors."""
        share = [self.gross_errors.parameter] if self.gross_errors else []
        return (*self.propose(curve, p), *share)

    def whole_likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        """``likelihood``, mixed with any gross errors."""
        usual, errors = self.likelihood(curve, zero), self._gross_errors_by_row()
        return WithGrossErrors(usual, errors) if errors else usual

    def log_density(self, curve: Curve, p: Values) -> Floats:
        """The log density of each observation, with every constant."""
        usual, errors = self._usual_log_density(curve, p), self._gross_errors_by_row()
        return errors.mix(usual, p)[0] if errors else usual

    def outlier_chances(self, curve: Curve, p: Values) -> Floats:
        """The probability that each row is a gross error."""
        errors = self._gross_errors_by_row()
        if errors is None:
            return np.zeros(len(self))
        return errors.mix(self._usual_log_density(curve, p), p)[1]

    def _usual_log_density(self, curve: Curve, p: Values) -> Floats:
        likelihood = self.likelihood(curve, zero=[name for name in p if p[name] == 0])
        likelihood.refine(p)
        return likelihood.evaluate(p, []).log_density

    # After a fit

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        """Yield the findings of any checks that only this kind of source needs."""
        yield from ()

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        """The findings about the data, and about a fit to them that ended at ``p``."""
        return list(self.findings)

    def cautions(self, curve: Curve, p: Values) -> list[str]:
        """The messages of the warnings about a fit that ended at ``p``."""
        return list(Findings(self._findings_at(curve, p)).warnings)

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Predictions of any effects that observations share."""
        return pd.DataFrame()


def meaning_of(name: str, kind: type[Source] = Source) -> str:
    """What a source's parameter means; empty if no source that is imported has the name."""
    for pattern, meaning in kind.glossary.items():
        if re.fullmatch(pattern, name):
            return meaning
    meanings = (meaning_of(name, subclass) for subclass in kind.__subclasses__())
    return next(filter(None, meanings), "")
