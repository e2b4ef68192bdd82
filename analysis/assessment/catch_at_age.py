"""From the lengths of a catch to its ages."""

from typing import Literal

import numpy as np
import pandas as pd

from analysis.assessment.distribution import catches, described, true_length, whole_ages
from analysis.errors import InputError
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit
from analysis.mixtures.samples import class_width, split_samples
from analysis.parameters import Array
from analysis.sources.length_classes import log_class_density
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.shares import likeliest_shares

FAR_TOO_LONG = 1.5  # times mu_inf


def catch_at_age(
    result: Fit,
    frequencies: LengthFrequencies,
    ages: Array,
    *,
    method: Literal["likelihood", "slicing"] = "likelihood",
    width: float | None = None,
    year: int | None = None,
) -> pd.DataFrame:
    """The ``catch`` and its ``fraction`` at each age, for each sample.

    An age is the number of birthdays passed on the sample's date. A sample with no date is taken
    to be caught evenly through a year. If the fitted ages were whole years at an unknown time of
    year, every sample is taken to be caught when those fish were.

    Args:
        ages: Consecutive whole years. The first and last also take all younger and older fish.
        method: ``slicing`` cuts the lengths where the curve puts the half-ages. ``likelihood``
            finds the fractions that make the lengths likeliest, given the fit's distribution of
            length at each age, and says for each sample whether it ``converged``.
        width: Of a length class; by default the usual step between lengths.
        year: Of samples with no date, if the curve changes over time.
    """
    mu_inf, ages = result.curve.asymptote(aged_parameters(result)), whole_ages(ages)
    if not isinstance(frequencies, LengthFrequencies):
        raise InputError("give the catch as from read_length_frequencies")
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
        when = year if time is None else round(sample.date - result.birthday - time)
        time = 0.0 if result.ages_at_sampling else time
        fractions, converged = np.full(len(ages), np.nan), True
        if sample.count @ (sample.length > FAR_TOO_LONG * mu_inf) > sample.count.sum() / 2:
            raise InputError(
                f"{frequencies.provenance.origin}: most fish in sample {sample.name} are far "
                f"longer than mu_inf, {mu_inf:.4g}; are the lengths in another unit?"
            )
        if sample.catch and method == "slicing":
            middle = 0.5 if time is None else time
            cuts = true_length(result, ages[1:] + middle - 0.5, middle, when).mean
            # A class that straddles a cut is divided between the two ages.
            below = np.clip((cuts[:, None] - sample.length) / width + 0.5, 0, 1) @ sample.count
            fractions = np.diff([0, *below / sample.count.sum(), 1])
        elif sample.catch:
            every_age = _with_tails(result, ages, when)
            caught = catches(result, every_age, time, when)
            sd = np.sqrt(caught.individual + caught.measurement)
            length, longer = (np.reshape(x, (-1, 1, 1)) for x in (sample.length, sample.longer))
            log_density = log_class_density(length, caught.mean, sd, width, longer)[0]
            top = log_density.max(axis=(1, 2), keepdims=True)
            fractions, converged = likeliest_shares(
                np.exp(log_density - top) @ caught.share, sample.count
            )
            fractions = np.bincount(every_age.clip(ages[0], ages[-1]) - ages[0], fractions)
        columns = {"sample": sample.name, "date": sample.date, "age": ages, "fraction": fractions}
        catch = np.nan_to_num(fractions) * sample.catch
        tables.append(pd.DataFrame(columns | {"catch": catch, "converged": converged}))
    return described(pd.concat(tables, ignore_index=True), result)


def _with_tails(result: Fit, ages: Array, year: int | None) -> Array:
    """The ages, all younger ones, and as many older ones as differ by a standard deviation."""
    younger = np.arange(max(0, np.ceil(result.estimates["a0"])), ages[0], dtype=int)
    candidates = ages[-1] + np.arange(200)
    caught = catches(result, candidates, 0.5, year)
    sd = np.sqrt(caught.individual[-1] + caught.measurement[-1] + 1e-12)
    steps = (caught.mean - caught.mean[0]) / sd
    older = candidates[np.unique(np.floor(steps), return_index=True)[1][1:]]
    return np.concatenate([younger, ages, older])
