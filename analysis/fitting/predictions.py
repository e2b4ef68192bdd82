"""What a fit predicts, with standard errors by the delta method."""

from collections import Counter
from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pandas as pd

from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.base import Trend
from analysis.curves.trends.time_varying import time_varying_part
from analysis.differentiable import differentiate
from analysis.errors import InputError
from analysis.fitting.estimates import Estimates
from analysis.fitting.model import date_range
from analysis.fitting.penalties.penalty import age_of
from analysis.messages import option
from analysis.parameters import Array, Values, base_name
from analysis.sources.error_structures import TrueLength

AT_SAMPLING = (
    "The ages are whole years with no time of year, so lengths at age and the assessment tables "
    "describe fish at the time of sampling, with no growth within the year. Give that time with "
    + option("sampled_at")
    + ", or give "
    + option("exact_ages")
    + " if the ages are exact."
)
NEEDS_AGES = "a fit to tags alone does not know ages; add aged fish, with " + option("otoliths")


def _finite(values: Array, what: str) -> Array:
    values = np.atleast_1d(values).astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"each {what} must be a finite number")
    return values


def with_errors(
    result: Estimates, predict: Callable[[Values], Array], count: int
) -> tuple[Array, Array]:
    """``count`` predictions, and their errors. One that rests on an unknown has none."""
    if (drawn := result._over_draws(predict)) is not None:
        return drawn.mean(axis=0), drawn.std(axis=0, ddof=1)
    free = result.model.free
    value, derivatives = differentiate(predict, result.estimates, [q.name for q in free], count)
    if not result.parts:  # given parameters come with no errors
        return value, np.full(count, np.nan)
    gradient, covariance = derivatives(np.ones(count)), result.covariance.to_numpy()
    variance = np.sum(gradient * (np.nan_to_num(covariance) @ gradient), axis=0)
    # A bound is taken as known, except on a rate in a trend, where it means a lack of data.
    for q, row, own in zip(free, gradient, np.diag(covariance), strict=True):
        if np.isnan(own) and (q.name not in result.at_bound or q.name.startswith("kappa")):
            change = q.start if q.kind == "positive" else q.step
            variance[abs(row) * change > 0.02 * np.sqrt(abs(variance))] = np.nan
    return value, np.sqrt(np.maximum(variance, 0))


def aged_parameters(result: Estimates) -> Values:
    """The parameters of a fit that is for one group and knows ages."""
    if result.groups:
        raise InputError(f"choose a group, as in result.group({result.groups[0]!r})")
    if "a0" not in result.estimates:
        raise InputError(NEEDS_AGES)
    return result.estimates


def dates_in(year: int, result: Estimates, ages: Array) -> Array:
    """When fish reach these ages in the year that starts on their birthday."""
    return year + result.birthday + np.mod(ages, 1) * result._knows_ages


def last_dates(result: Estimates, ages: Array) -> list[float] | None:
    """When fish reach these ages in the last year of the data, if the curve changes over time."""
    if result.curve.uses_time != "calendar":
        return None
    year = int(date_range(result.curve, result.sources)[1])
    return dates_in(year, result, ages).round(6).tolist()


def length_at(result: Estimates, ages: Array, date: Array) -> pd.DataFrame:
    p, curve, ages = result.estimates, result.curve, _finite(ages, "age")
    if date is None and curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so give a date")
    t = ages + result.birthday if date is None else _finite(date, "date")
    ages, t = np.broadcast_arrays(ages, t)
    if date is None and "a0" not in p and isinstance(curve, Seasonal):
        curve = curve.curve

    def lengths(q: Values) -> TrueLength:
        return TrueLength(curve, ages - q.get("a0", 0.0), t, q)

    def moments(q: Values) -> Array:
        true = lengths(q)
        measured = np.sqrt(true.covariance(true) + true.error_variance(result.spread_from))
        return np.broadcast_arrays(true.mean, true.sd, measured)

    if (drawn := result._over_draws(moments)) is None:
        mean, se = with_errors(result, lambda q: lengths(q).mean, len(ages))
        found, (sd, measured) = {"mean": mean, "se": se}, moments(p)[1:]
    else:
        found, (sd, measured) = _summary(drawn[:, 0]), np.sqrt(np.mean(drawn[:, 1:] ** 2, axis=0))
    if part := time_varying_part(curve):
        found = _within(part.trend, t, found)
    return pd.DataFrame({"age": ages, **found, "sd": sd, "sd_measured": measured})


def named_lengths(result: Estimates, names: Collection[str] | None = None) -> pd.DataFrame:
    """The ``estimate`` and ``se`` of mean lengths such as ``length_at_3``, or the guided."""
    model, rows = result.model, {}
    for name, group in model.lengths(names).items():

        def mean(p: Values, name: str = name, group: str = group) -> Array:
            own = {plain: p[n] for plain, n in model.names_for(group).items()}
            return model.length_at(np.array([age_of(name)]), own)

        rows[name] = np.ravel(with_errors(result, mean, 1))
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "se"])


def age_at(result: Estimates, lengths: Array, born: float | None) -> pd.DataFrame:
    curve, lengths = result.curve, _finite(lengths, "length")
    if born is None and curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so give the year of birth")
    if "a0" not in result.estimates and isinstance(curve, Seasonal):
        curve = curve.curve
    birth = (born or 0.0) + result.birthday

    def mean(ages: Array, p: Values) -> Array:
        return TrueLength(curve, ages - p.get("a0", 0.0), birth + ages, p).mean

    # The interval holds the ages at which that of the mean holds the length (Fieller's method).
    p = result.estimates
    longest = curve.age_reaching(np.array(0.9999), birth, p)
    ages = p.get("a0", 0.0) + np.geomspace(1e-4, 5, 4000) * longest
    middle, se = with_errors(result, partial(mean, ages), len(ages))
    ends = {"age": middle, "lower": middle + 1.96 * se, "upper": middle - 1.96 * se}
    found = {
        name: np.interp(lengths, np.maximum.accumulate(own), ages, right=np.inf)
        for name, own in ends.items()
    }
    return pd.DataFrame({"length": lengths, **found})


def _summary(drawn: Array, name: str = "mean") -> dict[str, Array]:
    lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
    return {
        name: drawn.mean(axis=0),
        "se": drawn.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
    }


def with_interval(table: pd.DataFrame) -> pd.DataFrame:
    """Lengths at age with their 95% interval, which a posterior's already have."""
    reach = 1.96 * table["se"]
    ends = {"lower": (table["mean"] - reach).clip(lower=0), "upper": table["mean"] + reach}
    return table if "lower" in table else table.assign(**ends)


def rate_at(result: Estimates, dates: Array) -> pd.DataFrame:
    if (curve := time_varying_part(result.curve)) is None:
        raise InputError(f"the rate of the {result.curve.name} curve does not change with the date")
    dates = _finite(dates, "date")
    if (drawn := result._over_draws(lambda q: curve.trend.rate(dates, q))) is not None:
        found = _summary(drawn, "k")
    else:
        k, se = with_errors(result, lambda q: curve.trend.rate(dates, q), len(dates))
        factor = np.exp(np.minimum(1.96 * se / k, 50))
        found = {"k": k, "se": se, "lower": k / factor, "upper": k * factor}
    return pd.DataFrame({"date": dates, **_within(curve.trend, dates, found)})


def _within(trend: Trend, dates: Array, found: dict[str, Array]) -> dict[str, Array]:
    """Without errors on dates whose random effects are not in the model."""
    known, errors = trend.speaks_for(dates), found.keys() & {"se", "lower", "upper"}
    return found | {name: np.where(known, found[name], np.nan) for name in errors}


def effects(result: Estimates) -> pd.DataFrame:
    """Those of years, cohorts and pooled groups."""
    rows, sizes = {}, Counter[str]()
    for part in result.parts:
        sizes[part.group] += part.animals or part.n
    for each in result.model.random:
        for name in each.coefficients:
            plain, group = base_name(name), name.partition("[")[2][:-1]
            if each.centres:
                rows[name] = {"effect": plain, "level": group, "n": sizes[group]}
            elif each.label in ("year", "cohort") and name not in result._without_fish:
                level = int(plain.partition("_")[2])
                rows[name] = {"effect": each.label, "level": level} | (
                    {"group": group} if group else {}
                )
    values, errors = result.estimates, result.standard_errors
    drawn = result._over_draws(lambda p: [p[name] for name in rows]) if rows else None
    estimates = [values[name] for name in rows] if drawn is None else drawn.mean(axis=0)
    return pd.DataFrame(list(rows.values())).assign(
        estimate=estimates, se=[errors[name] for name in rows]
    )
