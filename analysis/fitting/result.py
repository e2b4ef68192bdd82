"""The result of a fit: its estimates, with what they predict."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import analysis
from analysis.curves.spellings import name_of_length
from analysis.curves.trends.base import KnottedTrend
from analysis.curves.trends.time_varying import trend_of_rate
from analysis.errors import InputError
from analysis.fitting import display, predictions
from analysis.fitting.estimates import Estimates
from analysis.fitting.model import date_range
from analysis.fitting.penalties.penalty import age_of
from analysis.messages import option
from analysis.options.spelling import as_flag
from analysis.parameters import Floats, Values, base_name
from analysis.sources.source import Source


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """Estimates and their uncertainty. A fit cannot be changed; its tables are fresh copies.

    Attributes:
        nll: The negative log-likelihood at the estimates, with every constant. Any random
            effects are integrated out, so the ``aic`` can be compared with a plain model's.
        penalty: The negative log density of any penalties, which the ``nll`` leaves out.
        converged: Whether a Newton step on the true Hessian promises less than 0.001 in ``nll``.
        at_bound: Parameters that ended on a bound. They have no standard errors.
        unidentified: Parameters of which very different values fit about as well.
        findings: What the fitting itself found. ``check`` adds what the data show, and a fit
            displays all of it.
        warnings: The messages of those findings that may make the answer wrong.
        parts: For each source, its ``kind``, ``group``, size ``n`` and share of the ``nll``.
        errors: Where the standard errors come from.
        cluster: The column by which they are clustered, if they are.
        spread_from: Whose error counts in the spread at age, if both kinds of fish were fitted.
    """

    def to_dict(self) -> dict[str, Any]:
        """The estimates and the findings of ``check``, as the command's JSON has them."""
        findings, errors = analysis.check(self), self.standard_errors
        has_aic = self.penalty is None and self._has_own_likelihood
        summary: dict[str, Any] = {
            "curve": self.curve.name,
            "converged": self.converged,
            "nll": self.nll,
            "aic": self.aic if has_aic else None,
        }
        if self.scatter != "normal":
            summary["scatter"] = self.scatter
        if self.penalty is not None:
            summary |= {"penalty": self.penalty, "priors": self.priors}
        if self.model.random:
            summary["effective_df"] = self.effective_df
        lengths = {
            name: self._entry(name, value, errors[name])
            for name, value in self.estimates.items()
            if age_of(name) is not None
        }
        for name, value, se in predictions.named_lengths(self).itertuples():
            if name in self.model.guided and name not in lengths:
                lengths[name] = self._entry(name, value, se or math.nan)
        if lengths:
            summary["lengths"] = lengths
        return summary | {
            "n": self.n,
            "errors": self.errors,
            "warnings": list(map(str, findings.spelt(as_flag).warnings)),
            "notes": list(map(str, findings.spelt(as_flag).notes)),
            "checks": [finding.to_dict() for finding in findings],
            "parameters": {
                name: self._entry(name, estimate, errors[name])
                for name, estimate in self.estimates.items()
            },
        }

    def _entry(self, name: str, estimate: float, se: float) -> dict[str, Any]:
        entry = {
            "estimate": estimate,
            "se": None if math.isnan(se) else se,
            "fixed": name in self.fixed,
            "at_bound": name in self.at_bound,
            "identified": name not in self.unidentified,
        }
        return entry | {"random": True} if name in self.model.coefficients else entry

    def by_lengths(self, *ages: float) -> pd.DataFrame:
        """The curve's parameters, with mean lengths at one or two ages in place of the usual ones.

        The first replaces ``a0``, and a second ``mu_inf``. So ``by_lengths(0)`` gives L₀, L∞ and k.
        A curve that changes over time is taken for fish born in the middle year of the data.
        A fit to tags alone needs ``with_a0`` first.

        Returns:
            The ``estimate`` and ``se`` of each, indexed by ``parameter``.
        """
        if not (0 < len(set(ages)) == len(ages) < 3 and all(0 <= age < 1e4 for age in ages)):
            raise InputError("give one or two different ages, from zero up")
        if not self._knows_ages:
            raise InputError(predictions.NEEDS_AGES)
        lengths = predictions.named_lengths(self, [name_of_length(age) for age in ages])
        kept = self.model.growth_names.difference(["a0", "mu_inf"][: len(ages)])
        kept = {name for name in kept if age_of(name) is None}
        table = Fit.table(self)  # which a posterior's is not
        rest = table.loc[table.index.map(base_name).isin(kept), ["estimate", "se"]]
        return pd.concat([lengths, rest]).rename_axis("parameter")

    def length_at(
        self, ages: ArrayLike, *, date: ArrayLike | None = None, measured: bool = False
    ) -> pd.DataFrame:
        """Mean length at each age, its standard error, and the spread among fish.

        Args:
            ages: In years. Tags alone cannot estimate ``a0``, and ages are then years past it.
            date: In decimal years. Without it, the fraction of the age is the time since the
                birthday: the one that dated ages show, or else 1 January. Years past ``a0`` fall
                at no known time of year, so they get the curve without its season.
            measured: Add ``sd_measured``, the spread with those errors, which the plots and the
                assessment tables use.

        Returns:
            The columns ``age``, ``mean``, ``se`` and ``sd``. ``sd`` is the spread of true lengths,
            and is NaN if the model has no such spread. It leaves out errors of measurement and of
            age, so real lengths at age scatter more widely. A fit with groups has these rows for
            each ``group``, blank for ``groups_without_ages``.
        """
        if not self.groups:
            table = predictions.length_at(self, ages, date)
            return table if measured else table.drop(columns="sd_measured")
        table = self._by_group(lambda part: part.length_at(ages, date=date, measured=measured))
        table.loc[table["group"].isin(self.groups_without_ages), "mean":] = np.nan
        return table

    def age_at(self, lengths: ArrayLike, *, born: float | None = None) -> pd.DataFrame:
        """The age at which the mean reaches each length. Without ``a0``, it is in years past it.

        Args:
            born: The year of birth, if the curve changes over time.

        Returns:
            ``length``, ``age``, and the ``lower`` and ``upper`` ends of a 95% interval. An age is
            infinite if the length is never reached.
        """
        if not self.groups:
            return predictions.age_at(self, lengths, born)
        return self._by_group(lambda part: part.age_at(lengths, born=born))

    @property
    def years(self) -> range:
        """The years whose first days span the dates of the data."""
        first, last = date_range(self.curve, self.sources)
        return range(math.floor(first), math.ceil(last) + 1)

    def length_by_year(self, ages: ArrayLike, *, measured: bool = False) -> pd.DataFrame:
        """The table of ``length_at`` for each ``year`` of the data, counted from the birthday."""
        dates = {year: predictions.dates_in(year, self, ages) for year in self.years}
        return pd.concat(
            self.length_at(ages, date=date, measured=measured).assign(year=year)
            for year, date in dates.items()
        ).reset_index(drop=True)

    def rate_at(self, dates: ArrayLike) -> pd.DataFrame:
        """A time-varying k at each date, without the season. In VB log k, it is the young's.

        Returns:
            ``date``, ``k``, its ``se``, and the ``lower`` and ``upper`` ends of a 95% interval.
        """
        if not self.groups:
            return predictions.rate_at(self, dates)
        return self._by_group(lambda part: part.rate_at(dates))

    @property
    def knots(self) -> Floats:
        """The dates of a time-varying curve's knots, whether fixed or estimated; else none."""
        trend = trend_of_rate(self.curve)
        trend = getattr(trend, "trend", trend)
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
        return pd.concat(self._by_source(lambda source, p: source.residuals(self.curve, p), kind))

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
        """The best linear unbiased predictions (BLUPs) of effects that observations share.

        That of a year or a cohort is on log k, or with ``_inf`` on log L∞. A pooled group's is its
        own parameter.

        Returns:
            A row for each ``effect`` and ``level``, with its ``estimate``.
        """
        tables = [predictions.effects(self)]
        if self.sources or tables[0].empty:
            tables += self._by_source(lambda source, p: source.random_effects(self.curve, p))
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
            raise InputError("this model has no outliers; fit it with " + option("outliers"))
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def __repr__(self) -> str:
        return display.Summary(self.to_dict(), analysis.check(self)).text()

    def _repr_html_(self) -> str:
        return display.Summary(self.to_dict(), analysis.check(self)).html()
