"""The distribution of length at age in a year's catch (main report, equations 15 and 16)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.fitting.predictions import AT_SAMPLING, aged_parameters
from analysis.fitting.result import Fit
from analysis.parameters import Floats, Integers
from analysis.sources.error_structures import ERRORS, FISHERS_ERROR, TrueLength
from analysis.sources.scatter import scatter_named

# When fish are caught, in fractions of a year since their birthday: evenly (None), at one or more
# times, or at several times that each have their share of the catch.
Timing: TypeAlias = float | Sequence[float] | Mapping[float, float] | None
STEPS = 48  # through a year of even fishing


def whole_ages(ages: ArrayLike) -> Integers:
    years = np.atleast_1d(np.asarray(ages, dtype=float))
    if not (np.isfinite(years).all() and (years == years.round()).all()):
        raise InputError("these ages must be whole years")
    return years.astype(int)


def birthday_in(year: float | None, result: Fit) -> float:
    """Its date. The year matters only if the curve changes over time."""
    if year is None and result.curve.uses_time == "calendar":
        raise InputError(f"the {result.curve.name} curve changes over time, so give a year")
    return (year or 0) + result.birthday


def true_length(
    result: Fit, ages: NDArray[Any], season: Floats | float | None = None, year: float | None = None
) -> TrueLength:
    """Lengths at ``ages``. ``season`` is the time since the birthday: ``ages % 1`` by default."""
    p = aged_parameters(result)
    if not np.isfinite(ages).all():
        raise InputError("each age must be a finite number")
    t = birthday_in(year, result) + (ages % 1 if season is None else season)
    return TrueLength(result.curve, ages - p["a0"], t, p)


class Catches(NamedTuple):
    """Lengths through a year: a row for each age and a column for each time."""

    share: Floats  # of the catch, at each time
    mean: Floats
    individual: Floats  # the variance among fish
    measurement: Floats  # the variance of a scientist's measurement
    fishers: Floats  # the extra variance of a fisher's measurement


def catches(result: Fit, ages: ArrayLike, timing: Timing, year: float | None = None) -> Catches:
    if timing is None:
        timing = 0.0 if result.ages_at_sampling else [(step + 0.5) / STEPS for step in range(STEPS)]
    if isinstance(timing, Mapping | pd.Series):
        times, share = np.array(list(timing.items()), dtype=float).reshape(-1, 2).T
    else:
        times = np.atleast_1d(np.asarray(timing, dtype=float))
        share = np.ones(len(times))
    if not (((times >= 0) & (times <= 1) & (share >= 0)).all() and share.sum() > 0):
        raise InputError("timing needs times from 0 to 1, and shares of the catch above zero")
    ages = np.atleast_1d(ages)[:, None]
    true = true_length(result, ages + times, ages % 1 + times, year)
    return Catches(share / share.sum(), true.mean, *true.in_catch(result.spread_from))


def _check_share(result: Fit, fisher_share: float) -> None:
    if not 0 <= fisher_share <= 1:
        raise InputError(f"fisher_share is a fraction from 0 to 1, not {fisher_share:g}")
    if fisher_share and FISHERS_ERROR not in aged_parameters(result):
        raise InputError(f"fisher_share needs a fit that has the fishers' error, {FISHERS_ERROR}")


def variance_at_age(
    result: Fit,
    ages: ArrayLike,
    *,
    timing: Timing = None,
    fisher_share: float = 0.0,
    year: int | None = None,
) -> pd.DataFrame:
    """The mean and spread of measured length in a year's catch of each age class.

    A fit to both tags and otoliths has two measurement errors. The otoliths' is used unless
    ``Fit.with_spread_from`` says otherwise, and ``sd_by_otoliths`` and ``sd_by_tags`` show both.

    If the fitted ages were whole years at an unknown time of year, the table is of fish at the
    time of sampling, with no growth within the year, and any ``timing`` counts from then.

    Args:
        ages: Whole years, reached on the birthday.
        timing: When in the year after that birthday the fish are caught: evenly by default, at
            one time such as 0.25, or as a mapping from times to shares of the catch.
        fisher_share: The fraction of lengths that fishers measure.
        year: The year of that birthday, if the curve changes over time.

    Returns:
        A row for each ``age``, with ``mean``, ``sd``, ``cv`` and four variances that add up to the
        square of ``sd``: ``individual`` (from L∞ or k), ``measurement`` (with any change between
        years or regions), ``fishers`` (their extra error) and ``within_year`` (growth).
    """
    _check_share(result, fisher_share)
    caught = catches(result, ages, timing, year)
    mean = caught.mean @ caught.share
    parts = pd.DataFrame(
        {
            "individual": caught.individual @ caught.share,
            "measurement": caught.measurement @ caught.share,
            "fishers": fisher_share * caught.fishers @ caught.share,
            "within_year": (caught.mean - mean[:, None]) ** 2 @ caught.share,
        }
    )
    sd = np.sqrt(parts.sum(axis=1))
    table = pd.DataFrame({"age": np.atleast_1d(ages), "mean": mean, "sd": sd, "cv": sd / mean})
    table = table.join(parts)
    if set(ERRORS.values()) <= result.estimates.keys():
        for kind in ERRORS:
            error = catches(result.with_spread_from(kind), ages, timing, year).measurement
            table[f"sd_by_{kind}"] = np.sqrt(sd**2 - parts["measurement"] + error @ caught.share)
    return described(table, result)


def described(table: pd.DataFrame, result: Fit) -> pd.DataFrame:
    """The table, with a ``note`` in its ``attrs`` if its ages are those at sampling."""
    if result.ages_at_sampling:
        table.attrs["note"] = AT_SAMPLING
    return table


def age_length_matrix(
    result: Fit,
    ages: ArrayLike,
    edges: ArrayLike,
    *,
    timing: Timing = None,
    fisher_share: float = 0.0,
    year: int | None = None,
) -> pd.DataFrame:
    """The chance that a fish of each age (rows) falls in each length class (columns).

    ``edges`` are the lower edges of the classes. The first class also takes all smaller fish and
    the last all larger, so each row sums to one. The rest is as for ``variance_at_age``.
    """
    _check_share(result, fisher_share)
    edges = np.asarray(edges)
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError("give two or more rising edges of length classes")
    caught = catches(result, ages, timing, year)
    scatter = scatter_named(result.scatter)
    cuts = np.concatenate([[-np.inf], edges[1:], [np.inf]])
    below = np.zeros((len(cuts), len(caught.mean)))
    for weight, extra in ((1 - fisher_share, 0.0), (fisher_share, caught.fishers)):
        variance = (caught.individual + caught.measurement + extra).clip(1e-24)
        shorter = scatter.below(cuts[:, None, None], caught.mean, variance, result.estimates)
        below += weight * shorter @ caught.share
    index, columns = pd.Index(np.atleast_1d(ages), name="age"), pd.Index(edges, name="length")
    return described(pd.DataFrame(np.diff(below, axis=0).T, index, columns), result)
