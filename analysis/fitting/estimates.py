"""What a fit found."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.findings import Finding, Findings
from analysis.fitting.model import Model, Request
from analysis.fitting.penalties.penalty import of_group
from analysis.fitting.penalties.term import total_penalty
from analysis.parameters import Floats, Parameter, Traced, Values, base_name, group_of
from analysis.sources.captures.captures import Captures
from analysis.sources.error_structures import ERRORS
from analysis.sources.source import Source


class Part(NamedTuple):
    """What a fit keeps of one source, even when it is saved without its data."""

    kind: str
    group: str
    n: int
    nll: float
    fingerprint: int
    birthday: float | None
    unit: str | None
    ages_at_sampling: bool = False
    animals: int | None = None  # if each was observed several times
    scatter: str = "normal"

    @classmethod
    def of(cls, source: Source, group: str, log_density: Floats) -> Self:
        total = log_density @ source.counts if source.is_counted else log_density.sum()
        return cls(
            source.kind,
            group,
            source.size,
            -float(total),
            source.fingerprint(),
            source.birthday,
            source.provenance.unit,
            source.ages_at_sampling,
            len(source) if isinstance(source, Captures) else None,
            source.scatter.name,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """All of a ``Fit`` but its predictions and its display."""

    model: Model  # started at the estimates
    nll: float
    converged: bool
    at_bound: frozenset[str]
    unidentified: frozenset[str]
    parts: tuple[Part, ...]
    _covariance: Floats = field(repr=False)
    errors: str = "observed information"
    cluster: str | Mapping[str, str] | None = None
    spread_from: str = "otoliths"
    findings: tuple[Finding, ...] = ()
    _of_saved_checks: frozenset[Finding] = frozenset()  # a loaded fit's findings include these
    _superseded: frozenset[Finding] = frozenset()  # of the checks, by what a study's trials found
    penalty: float | None = None
    _degrees: tuple[float, ...] = ()  # the effective degrees of freedom of each of model.random
    _without_fish: frozenset[str] = frozenset()  # effects of years or cohorts that have none
    _has_own_likelihood: bool = True  # or else it is a group that was fitted only with the others
    _request: Request | None = None

    @property
    def minimum(self) -> float:
        """The ``nll`` plus any ``penalty``, which is what was minimised."""
        return self.nll + (self.penalty or 0.0)

    def with_findings(self, *findings: Finding) -> Self:
        """The same fit, with these findings too."""
        new = [finding for finding in dict.fromkeys(findings) if finding not in self.findings]
        return replace(self, findings=(*self.findings, *new))

    @property
    def warnings(self) -> tuple[str, ...]:
        checks = self._of_saved_checks
        return Findings(finding for finding in self.findings if finding not in checks).warnings

    def with_spread_from(self, kind: str) -> Self:
        """The same fit, with the spread at age in its tables and plots taking another error.

        Args:
            kind: ``otoliths``, the default, for the scatter of aged fish, errors of age included;
                or ``tags``, for the error of a measurement alone, as the report prefers.
        """
        if kind not in ERRORS:
            raise InputError(f"the spread comes from 'otoliths' or 'tags', not {kind!r}")
        if not set(ERRORS.values()) <= set(map(base_name, self.estimates)):
            raise InputError("only a fit to both tags and otoliths has two errors to choose from")
        return replace(self, spread_from=kind)

    @property
    def curve(self) -> Curve:
        return self.model.curve

    @property
    def sources(self) -> tuple[Source, ...]:
        return self.model.sources

    @property
    def fixed(self) -> frozenset[str]:
        return self.model.fixed

    @property
    def estimates(self) -> dict[str, float]:
        """Every parameter's value, the fixed ones included."""
        return self.model.starts

    @property
    def covariance(self) -> pd.DataFrame:
        """That of all but the fixed parameters, by the method in ``errors``; NaN where unknown.

        It is singular if mean lengths are parameters, since it has those that they replace too.
        """
        names = self.model._estimated_names
        return pd.DataFrame(self._covariance, index=names, columns=names, copy=True)

    @property
    def standard_errors(self) -> dict[str, float]:
        """Every parameter's error; NaN if it is fixed, on a bound, or on a flat ridge."""
        errors = np.sqrt(np.diag(self._covariance)).tolist()
        free = dict(zip(self.model._estimated_names, errors, strict=True))
        return {name: free.get(name, math.nan) for name in self.estimates}

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the estimates of the free parameters."""
        errors = np.sqrt(np.diag(self._covariance))
        return self.covariance / np.outer(errors, errors)

    @property
    def n(self) -> dict[str, int]:
        """The number of observations of each kind."""
        counts: Counter[str] = Counter()
        for part in self.parts:
            counts[part.kind] += part.n
        return dict(counts)

    @property
    def birthday(self) -> float:
        """The time of year at which ages are whole. Dates show it, or it is given, or it is 0."""
        return next((part.birthday for part in self.parts if part.birthday is not None), 0.0)

    @property
    def _knows_ages(self) -> bool:
        """Whether any group has an ``a0``. Tags alone give only years past it."""
        return "a0" in map(base_name, self.estimates)

    @property
    def scatter(self) -> str:
        """The distribution of length at age, which is ``normal``, ``lognormal`` or ``student``."""
        return next((part.scatter for part in self.parts if part.scatter != "normal"), "normal")

    @property
    def ages_at_sampling(self) -> bool:
        """Whether ages are whole years at an unknown time of year, that of the sampling."""
        return any(part.ages_at_sampling for part in self.parts)

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups that have their own parameters, if any do."""
        labels = dict.fromkeys(part.group for part in self.parts)
        return tuple(label for label in labels if label not in ("", self.model.unknown))

    @property
    def groups_without_ages(self) -> tuple[str, ...]:
        """The groups that have no ``a0`` although others do, since they have only tags."""
        lacking = tuple(group for group in self.groups if "a0" not in self.model.names_for(group))
        return () if lacking == self.groups else lacking

    def group(self, label: Any) -> Self:
        """One group's part of the fit, under the plain parameter names.

        If the groups share a parameter, or rows of unknown group, only the whole fit has an AIC.
        """
        label = str(label).removesuffix(".0")
        if label not in self.groups:
            raise InputError(f"there is no group {label!r}; there are: {', '.join(self.groups)}")
        sources = (source for source, group in self.model.parts() if group == label)
        return self._part(label, tuple(sources))

    @cached_property
    def typical(self) -> Self:
        """The fit of the curve at the centre of pooled groups, with the rows of all."""
        if not self.model.pooling:
            raise InputError("only pooled groups have a typical curve")
        return self._part("", self.model.whole)

    def _part(self, label: str, sources: tuple[Source, ...]) -> Self:
        """The fit of one group; or with an empty label, that of the centre of pooled groups."""
        names, whole = self.model.names_for(label), self.model
        inside = set(names.values())

        def plain_names(chosen: frozenset[str]) -> frozenset[str]:
            return frozenset(map(base_name, chosen & inside))

        kept = [effects for effects in whole.effects if inside.issuperset(effects.coefficients)]
        by_name = {parameter.name: parameter for parameter in whole.parameters}
        model = Model(
            self.curve,
            sources,
            tuple(replace(by_name[name], name=plain) for plain, name in names.items()),
            plain_names(self.fixed),
            penalties=of_group(whole.penalties, label),
            born=whole.born,
            solved=plain_names(whole.solved),
            limited=plain_names(whole.limited),
            effects=tuple(effects.renamed(base_name) for effects in kept),
        )
        if len(model.solved) != sum(map(len, model._lengths_by_group.values())):
            model = replace(model, solved=frozenset()).with_replaced_chosen()  # another group's
        places = {name: j for j, name in enumerate(whole._estimated_names)}
        free = [places[name] for name in names.values() if name in places]
        shares = not all(map(group_of, inside - self.fixed))
        parts = tuple(part._replace(group="") for part in self.parts if label in ("", part.group))
        findings = [finding for finding in self.findings if finding.group in ("", label)]
        if not self.unidentified & inside:  # that finding may name several other groups
            findings = [finding for finding in findings if finding.name != "identified"]
        # In a fit saved by an earlier release, the shares leave out the cost of random effects.
        shares_add_up = abs(sum(part.nll for part in self.parts) - self.nll) < 0.05
        degrees = zip(whole.random, self._degrees, strict=False)
        return replace(
            self,
            model=model,
            nll=sum(part.nll for part in parts),
            penalty=total_penalty(model) if model.penalties else None,
            _has_own_likelihood=whole.groups_stand_alone and shares_add_up,
            _without_fish=plain_names(self._without_fish),
            _request=self._request and self._request.of_group(label, sources),
            at_bound=plain_names(self.at_bound),
            unidentified=plain_names(self.unidentified),
            findings=tuple(findings),
            parts=parts,
            _covariance=self._covariance[np.ix_(free, free)],
            errors=f"{self.errors}, with all groups" if shares else self.errors,
            _degrees=tuple(count for effects, count in degrees if effects in kept),
        )

    def with_a0(self, a0: float) -> Self:
        """The same fit to tags alone, with an age at zero length from elsewhere, taken as exact."""
        if self._knows_ages:
            raise InputError("this fit has its own a0")
        if "a0" in self.curve.also_reads:
            raise InputError(
                "this fit's trend counts from a0; fit it without ByLengths or CohortEffects"
            )
        parameters = (*self.model.parameters, Parameter("a0", float(a0)))
        return replace(
            self, model=replace(self.model, parameters=parameters, fixed=self.fixed | {"a0"})
        )

    @property
    def clustered(self) -> bool:
        """Whether the errors allow for clusters. The likelihood itself never does."""
        return "clusters" in self.errors

    @property
    def n_parameters(self) -> int:
        """The number estimated, those on a bound included. Random effects are integrated out."""
        return len({*self.model._free_names} - self.model.coefficients)

    @property
    def effective_df(self) -> dict[str, float]:
        """How many free parameters each set of random effects is worth, once it is shrunk."""
        counts = zip(self.model.random, self._degrees, strict=False)
        return {effects.title: count for effects, count in counts}

    @property
    def aic(self) -> float:
        """Twice the ``nll``, plus twice the number of parameters; NaN under a penalty."""
        if self.penalty is not None or not self._has_own_likelihood:
            return math.nan
        return 2 * (self.nll + self.n_parameters)

    @property
    def priors(self) -> dict[str, str]:
        """The density of each quantity that has one of its own."""
        priors = (prior for prior in self.model.penalties if prior.is_prior)
        return {prior.names[0]: prior.density for prior in priors}

    def _over_draws(self, predict: Callable[[Values], Traced]) -> Floats | None:
        """A posterior gives a row of predictions for each draw. A fit has none."""
        return None

    def table(self) -> pd.DataFrame:
        """A row for each parameter: ``estimate``, ``se``, ``fixed`` and ``at_bound``."""
        table = pd.DataFrame({"estimate": self.estimates, "se": self.standard_errors})
        table["fixed"] = table.index.isin(self.fixed)
        table["at_bound"] = table.index.isin(self.at_bound)
        return table.rename_axis("parameter")
