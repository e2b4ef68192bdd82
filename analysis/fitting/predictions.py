"""What a fit predicts, with standard errors by the delta method."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.base import Trend
from analysis.curves.trends.time_varying import time_varying_part
from analysis.differentiable import differentiate
from analysis.errors import InputError
from analysis.fitting.estimates import Estimates
from analysis.fitting.model import date_range
from analysis.fitting.penalties.penalty import age_of
from analysis.messages import option, with_options
from analysis.parameters import Floats, Traced, Values, base_name, group_of
from analysis.sources.error_structures import TrueLength

AT_SAMPLING = with_options(
    "The ages are whole years with no time of year, so lengths at age and the assessment tables "
    "describe fish at the time of sampling, with no growth within the year. Give that time with "
    "{sampled_at}, or give {exact_ages} if the ages are exact."
)
NEEDS_AGES = "a fit to tags alone does not know ages; add aged fish, with " + option("otoliths")
Z_95 = 1.96  # standard errors to each end of a 95% interval


def _finite(values: ArrayLike, what: str) -> Floats:
    array = np.atleast_1d(values).astype(float)
    if not np.isfinite(array).all():
        raise InputError(f"each {what} must be a finite number")
    return array


def with_errors(
    result: Estimates, predict: Callable[[Values], Traced], count: int
) -> tuple[Floats, Floats]:
    """``count`` predictions, and their errors: √(gradient′ × covariance × gradient).

    A prediction has no error if it depends on a parameter that has none.
    """
    drawn = result._over_draws(predict)
    if drawn is not None:
        return drawn.mean(axis=0), drawn.std(axis=0, ddof=1)
    names = result.model._estimated_names
    value, derivatives = differentiate(predict, result.estimates, names, count)
    if not result.parts:  # given parameters come with no errors
        return value, np.full(count, np.nan)
    gradient, covariance = derivatives(np.ones(count)), result.covariance.to_numpy()
    variance = np.sum(gradient * (np.nan_to_num(covariance) @ gradient), axis=0)
    for j in np.flatnonzero(np.isnan(np.diag(covariance))):
        parameter = result.model.estimated[j]
        # A bound is taken as known, except on a rate in a trend, where it means a lack of data.
        if parameter.name not in result.at_bound or parameter.name.startswith("kappa"):
            change = parameter.start if parameter.kind == "positive" else parameter.step
            # It matters if such a change moves the prediction by 2% of its error.
            variance[abs(gradient[j]) * change > 0.02 * np.sqrt(abs(variance))] = np.nan
    return value, np.sqrt(np.maximum(variance, 0))


def aged_parameters(result: Estimates) -> Values:
    """The parameters of a fit that is for one group and knows ages."""
    if result.groups:
        raise InputError(f"choose a group, as in result.group({result.groups[0]!r})")
    if "a0" not in result.estimates:
        raise InputError(NEEDS_AGES)
    return result.estimates


def dates_in(year: int, result: Estimates, ages: ArrayLike) -> Floats:
    """When fish reach these ages in the year that starts on their birthday."""
    since_birthday = np.mod(ages, 1) if result._knows_ages else np.zeros(np.shape(ages))
    return year + result.birthday + since_birthday


def last_dates(result: Estimates, ages: ArrayLike) -> list[float] | None:
    """When fish reach these ages in the last year of the data, if the curve changes over time."""
    if result.curve.uses_time != "calendar":
        return None
    year = int(date_range(result.curve, result.sources)[1])
    return dates_in(year, result, ages).round(6).tolist()


def length_at(result: Estimates, ages: ArrayLike, date: ArrayLike | None) -> pd.DataFrame:
    curve, age = result.curve, _finite(ages, "age")
    if date is None and curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so give a date")
    t = age + result.birthday if date is None else _finite(date, "date")
    age, t = np.broadcast_arrays(age, t)
    if date is None and "a0" not in result.estimates and isinstance(curve, Seasonal):
        curve = curve.curve

    def lengths(p: Values) -> TrueLength:
        return TrueLength(curve, age - p.get("a0", 0.0), t, p)

    def moments(p: Values) -> Sequence[Floats]:
        true = lengths(p)
        measured = np.sqrt(true.covariance(true) + true.error_variance(result.spread_from))
        # Where the model does not tell the fish's differences from error, all counts as theirs.
        return np.broadcast_arrays(
            true.mean, np.where(np.isnan(true.sd), measured, true.sd), measured
        )

    drawn = result._over_draws(moments)
    if drawn is None:
        mean, se = with_errors(result, lambda p: lengths(p).mean, len(age))
        columns = {"mean": mean, "se": se}
        _, sd, measured = moments(result.estimates)
    else:
        columns = _summary(drawn[:, 0], "mean")
        sd, measured = np.sqrt(np.mean(drawn[:, 1:] ** 2, axis=0))
    if part := time_varying_part(curve):
        columns = _within(part.trend, t, columns)
    return pd.DataFrame({"age": age, **columns, "sd": sd, "sd_measured": measured})


def named_lengths(result: Estimates, names: Collection[str] | None = None) -> pd.DataFrame:
    """The ``estimate`` and ``se`` of mean lengths such as ``length_at_3``, or the penalised."""
    model = result.model

    def mean(name: str, group: str, p: Values) -> Traced:
        return model.length_at(np.array([age_of(name)]), model._in_group(group, p))

    rows = {
        name: np.ravel(with_errors(result, partial(mean, name, group), 1))
        for name, group in model.lengths(names).items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "se"])


def age_at(result: Estimates, lengths: ArrayLike, born: float | None) -> pd.DataFrame:
    curve, length, estimates = result.curve, _finite(lengths, "length"), result.estimates
    if born is None and curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so give the year of birth")
    if "a0" not in estimates and isinstance(curve, Seasonal):
        curve = curve.curve
    birth = (born or 0.0) + result.birthday
    full_grown = curve.age_reaching(np.array(0.9999), birth, estimates)
    ages = estimates.get("a0", 0.0) + np.geomspace(1e-4, 5, 4000) * full_grown
    mean, se = with_errors(
        result,
        lambda p: TrueLength(curve, ages - p.get("a0", 0.0), birth + ages, p).mean,
        len(ages),
    )
    # Fieller's interval: the ages at which the interval of the mean contains the length.
    table = pd.DataFrame({"length": length})
    for name, line in {"age": mean, "lower": mean + Z_95 * se, "upper": mean - Z_95 * se}.items():
        table[name] = np.interp(length, np.maximum.accumulate(line), ages, right=np.inf)
    return table


def _summary(drawn: Floats, name: str) -> dict[str, Floats]:
    mean, se = drawn.mean(axis=0), drawn.std(axis=0, ddof=1)
    lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
    return {name: mean, "se": se, "lower": lower, "upper": upper}


def with_interval(table: pd.DataFrame) -> pd.DataFrame:
    """Lengths at age with their 95% interval, which a posterior's already have."""
    reach = Z_95 * table["se"]
    ends = {"lower": (table["mean"] - reach).clip(lower=0), "upper": table["mean"] + reach}
    return table if "lower" in table else table.assign(**ends)


def rate_at(result: Estimates, dates: ArrayLike) -> pd.DataFrame:
    curve = time_varying_part(result.curve)
    if curve is None:
        raise InputError(f"the rate of the {result.curve.name} curve does not change with the date")
    t = _finite(dates, "date")
    drawn = result._over_draws(partial(curve.trend.rate, t))
    if drawn is None:
        k, se = with_errors(result, partial(curve.trend.rate, t), len(t))
        factor = np.exp(np.minimum(Z_95 * se / k, 50))  # an interval of log k, short of overflow
        columns = {"k": k, "se": se, "lower": k / factor, "upper": k * factor}
    else:
        columns = _summary(drawn, "k")
    return pd.DataFrame({"date": t, **_within(curve.trend, t, columns)})


def _within(trend: Trend, dates: Floats, columns: dict[str, Floats]) -> dict[str, Floats]:
    """The columns, without errors on dates whose random effects are not in the model."""
    known, errors = trend.speaks_for(dates), columns.keys() & {"se", "lower", "upper"}
    return columns | {name: np.where(known, columns[name], np.nan) for name in errors}


def effects(result: Estimates) -> pd.DataFrame:
    """The random effects of years, cohorts and pooled groups."""
    rows, sizes = {}, Counter[str]()
    for part in result.parts:
        sizes[part.group] += part.animals or part.n
    for random in result.model.random:
        for name in random.coefficients:
            plain, group = base_name(name), group_of(name)
            if random.centres:
                rows[name] = {"effect": plain, "level": group, "n": sizes[group]}
            elif random.by_date and name not in result._without_fish:
                rows[name] = {"effect": random.label, "level": int(plain.rpartition("_")[2])}
                if group:
                    rows[name]["group"] = group
    values, errors = result.estimates, result.standard_errors
    drawn = result._over_draws(lambda p: [p[name] for name in rows]) if rows else None
    estimates = [values[name] for name in rows] if drawn is None else drawn.mean(axis=0)
    table = pd.DataFrame(list(rows.values()))
    return table.assign(estimate=estimates, se=[errors[name] for name in rows])
