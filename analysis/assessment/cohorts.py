"""Mean length by year and age, when cohorts follow different curves.

Each cohort's length at age is a weighted average of some curves' lengths. The three kinds of
weights are the report's three accounts of growth: by period, by density, and by regime.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.assessment.distribution import true_length, whole_ages
from analysis.errors import InputError
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit


def lengths_by_year(
    fits: Mapping[Hashable, Fit], weights: pd.DataFrame, ages: ArrayLike, *, time: float = 0.0
) -> pd.DataFrame:
    """Mean length in each year (rows) at each age (columns); NaN for a cohort not in ``weights``.

    Args:
        fits: The curves, by label.
        weights: A row for each year of birth and a column for each label.
        ages: Whole years.
        time: The fraction of a year after the birthday.
    """
    if unknown := [label for label in weights if label not in fits]:
        raise InputError(f"the weights name a curve {unknown[0]!r} that is not among the fits")
    if not np.allclose(weights.sum(axis=1, skipna=False), 1):
        raise InputError("each cohort's weights must sum to one")
    if weights.index.dtype.kind not in "iuf" or not weights.index.is_unique:
        raise InputError("the weights need one row for each year of birth, given as a number")
    if any(fits[label].curve.uses_time == "calendar" for label in weights):
        raise InputError("a curve that changes over time needs no weights; use year_by_age")
    ages = whole_ages(ages)
    lengths = weights.to_numpy() @ [true_length(fits[label], ages + time).mean for label in weights]
    by_age = {age: pd.Series(lengths[:, j], weights.index + age) for j, age in enumerate(ages)}
    return pd.DataFrame(by_age).sort_index().rename_axis(index="year", columns="age")


def year_by_age(
    result: Fit, years: ArrayLike, ages: ArrayLike, *, time: float = 0.0, column: str = "mean"
) -> pd.DataFrame:
    """Mean length in each year (rows) at each age (columns), from one time-varying fit.

    Args:
        ages: Whole years.
        time: The fraction of a year after the birthday.
        column: ``se`` or ``sd`` gives that table in place of the means.
    """
    aged_parameters(result)
    if column not in ("mean", "se", "sd"):
        raise InputError(f"column is 'mean', 'se' or 'sd', not {column!r}")
    rows, columns = pd.Index(whole_ages(years), name="year"), pd.Index(whole_ages(ages), name="age")
    year, age = (grid.ravel() for grid in np.meshgrid(rows, columns, indexing="ij"))
    lengths = result.length_at(age + time, date=year + result.birthday + time)[column]
    return pd.DataFrame(lengths.to_numpy().reshape(len(rows), -1), rows, columns)


def period_weights(
    first_cohorts: Mapping[Hashable, int], last_cohort: int, *, smooth: float = 0.0
) -> pd.DataFrame:
    """The weight of each curve (columns) for each cohort (rows), when growth goes by period.

    A curve holds from its first cohort until the next curve's.
    With ``smooth``, each change is spread evenly over that many years, centred on the boundary.

    >>> period_weights({"old": 1960, "new": 1962}, 1963, smooth=2)["new"].tolist()
    [0.0, 0.25, 0.75, 1.0]
    """
    labels = sorted(first_cohorts, key=first_cohorts.__getitem__)
    firsts = np.array([first_cohorts[label] for label in labels])
    if smooth < 0 or not labels or last_cohort < firsts[-1]:
        raise InputError("give the first cohorts, a last one not before them, and smooth ≥ 0")
    cohorts = np.arange(firsts[0], last_cohort + 1)
    # How far each cohort is through the change to each curve, from 0 to 1.
    begun = np.clip((cohorts[:, None] + 0.5 - firsts) / max(smooth, 1) + 0.5, 0, 1)
    begun[:, 0] = 1
    return pd.DataFrame(0 - np.diff(begun, append=0), pd.Index(cohorts, name="cohort"), labels)


def density_weights(
    recruitment: pd.Series | Mapping[int, float], reference: Mapping[Hashable, float]
) -> pd.DataFrame:
    """The weight of each curve (columns) for each cohort (rows), when growth depends on density.

    ``reference`` gives the mean recruitment under which each curve was seen. Between two of them
    the curves are mixed, linearly in log recruitment; beyond them the nearest is used.

    >>> density_weights({2030: 2.0, 2031: 9.0}, {"few": 1.0, "many": 4.0})["few"].tolist()
    [0.5, 0.0]
    """
    series = pd.Series(recruitment, dtype=float)
    levels = pd.Series(reference, dtype=float).sort_values()
    bad = series.index[~(series > 0)]
    if len(bad):
        raise InputError(f"the recruitment of {bad[0]} is not a number above zero")
    if levels.empty or not (levels > 0).all() or not levels.is_unique:
        raise InputError("each curve needs its own reference recruitment, above zero")
    columns = [np.interp(np.log(series), np.log(levels), row) for row in np.eye(len(levels))]
    return pd.DataFrame(np.transpose(columns), series.index.rename("cohort"), levels.index)


def regime_weights(
    cohorts: Sequence[int] | pd.Series,
    regimes: Sequence[Hashable],
    mean_years: float,
    *,
    rng: np.random.Generator | int | None = None,
) -> pd.DataFrame:
    """The weight of each curve (columns) for each cohort (rows), when regimes shift at random.

    Growth starts in the first of the ``regimes``, and each shift is to any of the others.
    ``cohorts`` are the years to cover, or a recruitment series indexed by them. Regimes last
    ``mean_years`` on average, whatever the recruitment.
    """
    if len(regimes) < 2 or not mean_years >= 1:
        raise InputError("give two or more regimes, and a mean duration of at least a year")
    if isinstance(cohorts, pd.Series) and cohorts.index.equals(pd.RangeIndex(len(cohorts))):
        raise InputError("a recruitment series needs its years as its index")
    years = pd.Index(cohorts.index if isinstance(cohorts, pd.Series) else cohorts, name="cohort")
    rng = np.random.default_rng(rng)
    jumps = (rng.random(len(years)) < 1 / mean_years) * rng.integers(1, len(regimes), len(years))
    state = (np.cumsum(jumps) - jumps) % len(regimes)
    return pd.DataFrame(np.eye(len(regimes))[state], years, list(regimes))
