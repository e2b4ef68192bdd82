"""From the lengths of a catch to its ages."""

from typing import Literal

import numpy as np
import pandas as pd

from analysis.assessment.distribution import aged_parameters, catches, mean_length
from analysis.errors import InputError
from analysis.fitting.optimiser import Point, minimise, newton_step
from analysis.fitting.result import Fit
from analysis.fitting.search import CONVERGED
from analysis.likelihoods.length_frequencies import LengthFrequencies
from analysis.mixtures.mixture import log_class_density
from analysis.mixtures.samples import class_width, split_samples
from analysis.parameters import Array


def catch_at_age(
    result: Fit,
    frequencies: LengthFrequencies,
    ages: Array,
    *,
    method: Literal["likelihood", "slicing"] = "likelihood",
    width: float | None = None,
) -> pd.DataFrame:
    """The ``catch`` and its ``fraction`` at each age, for each sample.

    An age is the number of birthdays passed on the sample's date. A sample with no date is taken
    to be caught evenly through a year.

    Args:
        ages: Consecutive whole years. The first and last also take all younger and older fish.
        method: ``slicing`` cuts the lengths where the curve puts the half-ages. ``likelihood``
            finds the fractions that make the lengths likeliest, given the fit's distribution of
            length at each age, and says for each sample whether it ``converged``.
        width: Of a length class; by default the usual step between lengths.
    """
    aged_parameters(result)
    ages = np.asarray(ages)
    if method not in ("likelihood", "slicing"):
        raise InputError(f"method is 'likelihood' or 'slicing', not {method!r}")
    if len(ages) < 2 or (np.diff(ages) != 1).any():
        raise InputError("give two or more consecutive ages")
    units = {part.unit for part in result.parts} | {frequencies.provenance.unit}
    if len(units - {None}) > 1:
        raise InputError(f"{frequencies.provenance.origin}: the fit's lengths are in another unit")
    width, tables = class_width(frequencies, width), []
    for sample in split_samples(frequencies):
        time = None if np.isnan(sample.date) else (sample.date - result.birthday) % 1
        fractions, converged = np.full(len(ages), np.nan), True
        if sample.catch and method == "slicing":
            middle = 0.5 if time is None else time
            cuts = mean_length(result, ages[1:] + middle - 0.5, season=middle)
            # A class that straddles a cut is divided between the two ages.
            below = np.clip((cuts[:, None] - sample.length) / width + 0.5, 0, 1) @ sample.count
            fractions = np.diff([0, *below / sample.count.sum(), 1])
        elif sample.catch:
            year = catches(result, ages, time)
            sd = np.sqrt(year.individual + year.measurement)
            log_density = log_class_density(sample.length[:, None, None], year.mean, sd, width)[0]
            top = log_density.max(axis=(1, 2), keepdims=True)
            fractions, converged = _likeliest(np.exp(log_density - top) @ year.share, sample.count)
        columns = {"sample": sample.name, "date": sample.date, "age": ages, "fraction": fractions}
        catch = np.nan_to_num(fractions) * sample.catch
        tables.append(pd.DataFrame(columns | {"catch": catch, "converged": converged}))
    return pd.concat(tables, ignore_index=True)


def _likeliest(density: Array, count: Array) -> tuple[Array, bool]:
    """The fractions of known components. As in ``mixtures``, a penalty makes them sum to one."""

    @np.errstate(all="ignore")
    def objective(fractions: Array) -> Point:
        total = density @ fractions
        scores = density / total[:, None]
        value = count.sum() * fractions.sum() - count @ np.log(total)
        if not (np.isfinite(value) and scores.max() < 1e100):
            return Point(fractions, np.inf, 0 * fractions, np.eye(len(fractions)))
        return Point(fractions, value, count.sum() - count @ scores, (scores.T * count) @ scores)

    lower, upper = np.zeros(density.shape[1]), np.full(density.shape[1], 2.0)
    start = count @ (density / density.sum(axis=1, keepdims=True)) / count.sum()
    best = minimise(objective, objective(start), lower, upper, 1e-7, rounds=30)
    converged = newton_step(best, best.curvature, lower, upper)[1] < CONVERGED
    return best.z / best.z.sum(), converged
