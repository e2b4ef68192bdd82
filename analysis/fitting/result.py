"""The result of a fit."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analysis
from analysis.curves.base import Curve
from analysis.curves.time_varying import time_varying_part
from analysis.curves.trends import KnottedTrend
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.fitting import display, predictions
from analysis.fitting.model import Model
from analysis.likelihoods.source import Source
from analysis.parameters import Array, Parameter, Values, base_name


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


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Estimates and their uncertainty. A fit cannot be changed; its tables are fresh copies.

    Attributes:
        nll: The negative log-likelihood at the estimates, with every constant.
        converged: Whether a Newton step on the true Hessian promises less than 0.001 in ``nll``.
        at_bound: Parameters that ended on a bound. They have no standard errors.
        unidentified: Parameters of which very different values fit about as well.
        warnings: What the fitting itself found that may make the answer wrong. ``check`` adds
            what the data show, and a fit displays all of it.
        parts: For each source, its ``kind``, ``group``, size ``n`` and share of the ``nll``.
        errors: Where the standard errors come from.
        cluster: The column by which they are clustered, if they are.
        spread_from: Whose error counts in the spread at age, if both kinds of fish were fitted.
    """

    model: Model  # started at the estimates
    nll: float
    converged: bool
    at_bound: frozenset[str]
    unidentified: frozenset[str]
    warnings: tuple[str, ...]
    parts: tuple[Part, ...]
    _covariance: Array = field(repr=False)
    errors: str = "observed information"
    cluster: str | Mapping[str, str] | None = None
    spread_from: str = "otoliths"
    findings: tuple[Finding, ...] = ()  # the warnings by name, and the notes

    def with_findings(self, *found: Finding) -> "Fit":
        """The same fit, with more to say of it."""
        new = [finding for finding in dict.fromkeys(found) if finding not in self.findings]
        texts = (finding.message for finding in new if finding.level == "warning")
        return replace(self, warnings=(*self.warnings, *texts), findings=(*self.findings, *new))

    def with_spread_from(self, kind: str) -> "Fit":
        """The same fit, with the spread at age in its tables and plots taking another error.

        Args:
            kind: ``otoliths``, the default, for the scatter of aged fish, errors of age included;
                or ``tags``, for the error of a measurement alone, as the report prefers.
        """
        if kind not in predictions.ERRORS:
            raise InputError(f"the spread comes from 'otoliths' or 'tags', not {kind!r}")
        if not set(predictions.ERRORS.values()) <= set(map(base_name, self.estimates)):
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
        """Of the free parameters, by the method in ``errors``; NaN where there is none."""
        names = [q.name for q in self.model.free]
        return pd.DataFrame(self._covariance, index=names, columns=names, copy=True)

    @property
    def standard_errors(self) -> dict[str, float]:
        """NaN for a parameter that is fixed, on a bound, or on a flat ridge."""
        errors = np.sqrt(np.diag(self._covariance)).tolist()
        free = {q.name: error for q, error in zip(self.model.free, errors, strict=True)}
        return {name: free.get(name, math.nan) for name in self.estimates}

    @property
    def correlation(self) -> pd.DataFrame:
        """Of the estimates of the free parameters."""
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
    def ages_at_sampling(self) -> bool:
        """Whether ages are whole years at an unknown time of year, that of the sampling."""
        return any(part.ages_at_sampling for part in self.parts)

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups that have their own parameters, if any do."""
        return tuple(dict.fromkeys(part.group for part in self.parts if part.group))

    @property
    def groups_without_ages(self) -> tuple[str, ...]:
        """The groups that have no ``a0`` although others do, since they have only tags."""
        lacking = tuple(g for g in self.groups if "a0" not in self.model.names_for(g))
        return () if lacking == self.groups else lacking

    def group(self, label: Any) -> "Fit":
        """One group's part of the fit, under the plain parameter names."""
        if (label := str(label).removesuffix(".0")) not in self.groups:
            raise InputError(f"there is no group {label!r}; there are: {', '.join(self.groups)}")
        names = self.model.names_for(label)

        def own(chosen: frozenset[str]) -> frozenset[str]:
            return frozenset(plain for plain, name in names.items() if name in chosen)

        model = Model(
            self.curve,
            tuple(source for source, group in self.model.parts() if group == label),
            tuple(replace(self.model.parameter(name), name=plain) for plain, name in names.items()),
            own(self.fixed),
        )
        free = [name for name in names.values() if name not in self.fixed]
        shares = any(name == base_name(name) for name in free)
        parts = tuple(part._replace(group="") for part in self.parts if part.group == label)
        elsewhere = {f.message for f in self.findings if f.group not in ("", label)}

        def concerns(text: str) -> bool:
            return text not in elsewhere and (f"[{label}]" in text or "[" not in text)

        return replace(
            self,
            model=model,
            nll=sum(part.nll for part in parts),
            at_bound=own(self.at_bound),
            unidentified=own(self.unidentified),
            warnings=tuple(filter(concerns, self.warnings)),
            findings=tuple(f for f in self.findings if concerns(f.message)),
            parts=parts,
            _covariance=self.covariance.loc[free, free].to_numpy(),
            errors=f"{self.errors}, with all groups" if shares else self.errors,
        )

    def with_a0(self, a0: float) -> "Fit":
        """A fit to tags alone, given an age of zero length from elsewhere, taken as exact."""
        if "a0" in map(base_name, self.estimates):
            raise InputError("this fit has its own a0")
        if "a0" in self.curve.also_reads:
            raise InputError(
                "this fit's lengths are at years past a0; fit the trend without ByLengths"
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
        """The number estimated, those on a bound included."""
        return len(self.model.free)

    @property
    def aic(self) -> float:
        """Twice the ``nll``, plus twice the number of parameters."""
        return 2 * (self.nll + self.n_parameters)

    def table(self) -> pd.DataFrame:
        """A row for each parameter: ``estimate``, ``se``, ``fixed`` and ``at_bound``."""
        table = pd.DataFrame({"estimate": self.estimates, "se": self.standard_errors})
        table["fixed"] = table.index.isin(self.fixed)
        table["at_bound"] = table.index.isin(self.at_bound)
        return table.rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        """What ``sbt-growth fit --json`` prints."""
        errors, found = self.standard_errors, analysis.check(self)
        return {
            "curve": self.curve.name,
            "converged": self.converged,
            "nll": self.nll,
            "aic": self.aic,
            "n": self.n,
            "errors": self.errors,
            "warnings": list(found.warnings),
            "notes": list(found.notes),
            "checks": [{"name": f.name, "level": f.level, "message": f.message} for f in found],
            "parameters": {
                name: {
                    "estimate": estimate,
                    "se": None if math.isnan(errors[name]) else errors[name],
                    "fixed": name in self.fixed,
                    "at_bound": name in self.at_bound,
                    "identified": name not in self.unidentified,
                }
                for name, estimate in self.estimates.items()
            },
        }

    def length_at(self, ages: Array, *, date: Array = None, measured: bool = False) -> pd.DataFrame:
        """Mean length at each age, its standard error, and the spread among fish.

        Returns the columns ``age``, ``mean``, ``se`` and ``sd``. ``sd`` is the spread of true
        lengths, and is NaN if the model has no such spread. It leaves out errors of measurement
        and of age, so real lengths at age scatter more widely.
        A fit with groups has these rows for each ``group``, blank for ``groups_without_ages``.

        Args:
            ages: In years. Tags alone cannot estimate ``a0``, and ages are then years past it.
            date: In decimal years. Without it, the fraction of the age is the time since the
                birthday: the one that dated ages show, or else 1 January. Years past ``a0`` fall
                at no known time of year, so they get the curve without its season.
            measured: Add ``sd_measured``, the spread with those errors, which the plots and the
                assessment tables use.
        """
        if not self.groups:
            table = predictions.length_at(self, ages, date)
            return table if measured else table.drop(columns="sd_measured")
        table = self._by_group(lambda part: part.length_at(ages, date=date, measured=measured))
        table.loc[table["group"].isin(self.groups_without_ages), "mean":] = np.nan
        return table

    def rate_at(self, dates: Array) -> pd.DataFrame:
        """A time-varying k at each date, without the season. In VB log k, it is the young's.

        Returns ``date``, ``k``, its ``se``, and the ``lower`` and ``upper`` ends of a 95% interval.
        """
        if not self.groups:
            return predictions.rate_at(self, dates)
        return self._by_group(lambda part: part.rate_at(dates))

    @property
    def knots(self) -> Array:
        """The dates of a time-varying curve's knots, whether fixed or estimated; else none."""
        part = time_varying_part(self.curve)
        trend = getattr(part.trend, "trend", part.trend) if part else None
        if self.groups and getattr(trend, "estimate_knots", False):
            raise InputError(
                f"each group has its own knots, as in result.group({self.groups[0]!r})"
            )
        return np.array(trend.knots_at(self.estimates) if isinstance(trend, KnottedTrend) else [])

    def _by_group(self, tabulate: Callable[["Fit"], pd.DataFrame]) -> pd.DataFrame:
        tables = {group: tabulate(self.group(group)) for group in self.groups}
        return pd.concat(tables, names=["group"]).reset_index("group").reset_index(drop=True)

    def residuals(self, kind: str | None = None) -> pd.DataFrame:
        """Fitted values and residuals of the sources of one ``kind``, indexed by file row.

        For tags the table also holds each fish's posterior mean release age and L∞.
        """
        if kind is None and len(self.n) == 1:
            (kind,) = self.n
        if self.sources and kind not in self.n:
            raise InputError(f"say which residuals: {' or '.join(map(repr, self.n))}")
        return pd.concat(self._by_source(lambda s, p: s.residuals(self.curve, p), kind))

    def _by_source(
        self, tabulate: Callable[[Source, Values], pd.DataFrame], kind: str | None = None
    ) -> list[pd.DataFrame]:
        self.model.require_data()
        tables = []
        for source, group in self.model.parts():
            if kind in (None, source.kind):
                table = tabulate(source, self.model.values_for(source, group))
                tables.append(table.assign(group=group) if group else table)
        return tables

    def random_effects(self) -> pd.DataFrame:
        """The best linear unbiased predictions (BLUPs) of effects that observations share."""
        tables = self._by_source(lambda source, p: source.random_effects(self.curve, p))
        if all(table.empty for table in tables):
            raise InputError("this model has no shared random effects")
        return pd.concat([table for table in tables if not table.empty], ignore_index=True)

    def outliers(self) -> pd.DataFrame:
        """Each ``row`` with a ``probability`` of 10% or more of being a gross error, worst first.

        It needs a source made by ``with_outliers``, or Francis's model.
        """

        def suspects(source: Source, p: Values) -> pd.DataFrame:
            chance = source.outlier_chances(self.curve, p)
            return pd.DataFrame({"kind": source.kind, "row": source.rows, "probability": chance})

        table = pd.concat(self._by_source(suspects)).query("probability >= 0.1")
        if not any(source.gross_errors for source in self.sources):
            raise InputError("this model has no outliers; fit source.with_outliers()")
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def __repr__(self) -> str:
        return display.as_text(self.to_dict())

    def _repr_html_(self) -> str:
        return display.as_html(self.to_dict())
