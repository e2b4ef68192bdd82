"""From the lengths of a catch to its ages."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.assessment.distribution import catches, described, true_length, whole_ages
from analysis.errors import InputError
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit
from analysis.mixtures.samples import Sample, class_width, split_samples
from analysis.parameters import Floats, Integers
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.shares import likeliest_shares
from analysis.sources.scatter import scatter_named

FAR_TOO_LONG = 1.5  # times mu_inf
MOST_OLDER_AGES = 200  # that are searched for ages to stand for a plus group


def catch_at_age(
    result: Fit,
    frequencies: LengthFrequencies,
    ages: ArrayLike,
    *,
    method: Literal["likelihood", "slicing"] = "likelihood",
    width: float | None = None,
    year: int | None = None,
) -> pd.DataFrame:
    """Divide the catch of each length sample among ages.

    An age is the number of birthdays passed on the sample's date. A sample with no date is taken
    to be caught evenly through a year. If the fitted ages were whole years at an unknown time of
    year, every sample is taken to be caught when those fish were.

    Args:
        ages: Consecutive whole years. The first and last also take all younger and older fish.
        method: ``slicing`` cuts the lengths where the curve puts the half-ages. ``likelihood``
            finds the fractions that make the lengths likeliest, given the fit's distribution of
            length at each age.
        width: Of a length class; by default the usual step between lengths.
        year: Of samples with no date, if the curve changes over time.

    Returns:
        A row for each ``sample`` and ``age``, with the sample's ``date``, the ``catch`` at that
        age, its ``fraction`` of the sample, and whether the search for the fractions ``converged``.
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
        time, sample_year = None, year  # the time since the last birthday, and that birthday's year
        if not np.isnan(sample.date):
            time = (sample.date - result.birthday) % 1
            sample_year = round(sample.date - result.birthday - time)
        if result.ages_at_sampling:
            time = 0.0
        if sample.count @ (sample.length > FAR_TOO_LONG * mu_inf) > sample.count.sum() / 2:
            raise InputError(
                f"{frequencies.provenance.origin}: most fish in sample {sample.name} are far "
                f"longer than mu_inf, {mu_inf:.4g}; are the lengths in another unit?"
            )
        if not sample.catch:
            fractions, converged = np.full(len(ages), np.nan), True
        elif method == "slicing":
            fractions, converged = _by_slicing(result, sample, ages, width, time, sample_year), True
        else:
            fractions, converged = _by_likelihood(result, sample, ages, width, time, sample_year)
        columns = {"sample": sample.name, "date": sample.date, "age": ages, "fraction": fractions}
        catch = np.nan_to_num(fractions) * sample.catch
        tables.append(pd.DataFrame(columns | {"catch": catch, "converged": converged}))
    return described(pd.concat(tables, ignore_index=True), result)


def _by_slicing(
    result: Fit, sample: Sample, ages: Integers, width: float, time: float | None, year: int | None
) -> Floats:
    season = 0.5 if time is None else time
    cuts = true_length(result, ages[1:] + season - 0.5, season, year).mean
    # A class that straddles a cut is divided between the two ages.
    below = np.clip((cuts[:, None] - sample.length) / width + 0.5, 0, 1) @ sample.count
    return np.diff(below / sample.count.sum(), prepend=0, append=1)


def _by_likelihood(
    result: Fit, sample: Sample, ages: Integers, width: float, time: float | None, year: int | None
) -> tuple[Floats, bool]:
    """Maximise Σ_l count_l log Σ_a π_a f(l | a) over the fractions π.

    f is the fit's density of length at age, averaged over the times of catching.
    """
    every_age = _with_tails(result, ages, year)
    caught = catches(result, every_age, time, year)
    moments = caught.mean, caught.individual + caught.measurement
    length, longer = sample.length[:, None, None], np.reshape(sample.longer, (-1, 1, 1))
    log_density = scatter_named(result.scatter).log_density(
        length, *moments, result.estimates, width, longer
    )
    density = np.exp(log_density - log_density.max(axis=(1, 2), keepdims=True))
    fractions, converged = likeliest_shares(density @ caught.share, sample.count)
    rows = every_age.clip(ages[0], ages[-1]) - ages[0]
    return np.bincount(rows, fractions).astype(float), converged


def _with_tails(result: Fit, ages: Integers, year: int | None) -> Integers:
    """The ages, all younger ones, and older ones whose means are a standard deviation apart."""
    younger = np.arange(max(0, np.ceil(result.estimates["a0"])), ages[0], dtype=int)
    candidates = ages[-1] + np.arange(MOST_OLDER_AGES)
    caught = catches(result, candidates, 0.5, year)
    sd = np.sqrt(caught.individual[-1] + caught.measurement[-1] + 1e-12)
    steps = np.floor((caught.mean - caught.mean[0]) / sd)
    _, first_at_step = np.unique(steps, return_index=True)
    return np.concatenate([younger, ages, candidates[first_at_step[1:]]])
