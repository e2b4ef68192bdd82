"""Patterns in the residuals: along the curve, through the year, and between years.

A large sample shows departures too small to matter, so a pattern is a warning only when it is
both significant and large beside the scatter of the fish.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.curves.trends.covariate import Covariate
from analysis.curves.trends.time_varying import time_varying_part
from analysis.findings import Finding, note, rounded, span, warning
from analysis.fitting.predictions import Z_95
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.residuals import RARE, Classes, FittedSample

LARGE = 0.25  # a class's mean residual, in standard deviations
ZIGZAG = 0.15  # the root mean square of the ages' own departures, in standard deviations
FEWEST = 4  # fish in a class of dates
SEASONS = 6  # classes of the time of year
SPREADS = np.append(0, np.geomspace(0.005, 1, 40))  # of log k between years
SURE, PLAUSIBLE = 5.4, 0.4  # deviances; steady years pass the first in 1% of samples
WIDER = 1.3  # a ratio of standard errors that matters

SLIGHT = " That is small beside their scatter."


class _Departure(NamedTuple):
    """Of the class that fits worst."""

    rows: Mask
    how: str
    large: bool


def _departure(sample: FittedSample, classes: Classes) -> _Departure:
    rows = classes.label == classes.worst
    gap = np.average((sample.z * sample.misfit.sd)[rows], weights=sample.source.counts[rows])
    size = f"{rounded(abs(gap), 2)} {sample.source.provenance.unit or ''}".strip()
    how = f"{'longer' if gap > 0 else 'shorter'} than the curve says, by {size} on average"
    return _Departure(rows, how, abs(classes.mean[classes.worst]) > LARGE)


def _without_lone_fish(sample: FittedSample, classes: Floats) -> Floats:
    """The classes, less those too small to tell a pattern from a few odd fish."""
    if sample.source.kind == "modes":  # each is a mean of many
        return classes
    codes = np.unique(classes, return_inverse=True)[1]
    return np.where(np.bincount(codes, sample.source.counts)[codes] < FEWEST, np.nan, classes)


def along_the_curve(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        along = sample.misfit.along
        tests = {axis: sample.compare(sample.classes(values)) for axis, values in along.items()}
        failed = {axis: _departure(sample, t) for axis, t in tests.items() if t.p_value < RARE}
        if not failed:
            continue
        axis = min(failed, key=lambda axis: (not failed[axis].large, tests[axis].p_value))
        rows, how, large = failed[axis]
        text = (
            f"Lack of fit along {' and '.join(failed)}: where the {axis} is "
            f"{span(along[axis][rows])}, the {sample.source.noun} are {how}."
        )
        cure = " Try another " + option("curve") + "; the report ranks several."
        say, ending = (warning, cure) if large else (note, SLIGHT)
        yield of_group(sample.group, say("lack-of-fit", text + ending))


def through_the_year(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        source, time, aged = sample.source, sample.misfit.dates, "age" in sample.misfit.along
        if aged and not source.ages_at_sampling and _show_time_of_year(source["age"]):
            time = np.where(np.isnan(time), source["age"] + (source.birthday or 0.0), time)
        season = np.floor(time % 1 * SEASONS)
        classes = sample.compare(_without_lone_fish(sample, season))
        if len(classes.size) < 2 or not classes.p_value < RARE:
            continue
        rows, how, large = _departure(sample, classes)
        start = season[rows][0] / SEASONS
        text = f"Lack of fit through the year: from {start:.2f} to {start + 1 / SEASONS:.2f} of "
        text += f"it, the {source.noun} are {how}"
        text += ", even with a season." if "w" in sample.p else "."
        if not large:
            text += SLIGHT
        if "w" not in sample.p:
            text += " Try " + remedy(seasonal=True) + "."
        if aged:
            text += " Check " + option("birthday") + "."
        yield of_group(sample.group, (warning if large else note)("season", text))


def _show_time_of_year(ages: Floats) -> bool:
    """Whether their fractions are spread through the year, as means of readings are not."""
    return bool(np.unique((ages % 1).round(3), return_counts=True)[1].max() < 0.3 * len(ages))


def year_classes(evidence: Evidence) -> Iterator[Finding]:
    """Whether the ages stray from the curve one by one, in a way that no smooth curve could.

    In a sample of one date each age is one year class, so that is how cohorts would differ.
    """
    for sample in evidence.of_kind(AgedFish):
        source = sample.source
        ages, rows = np.unique(source["age"], return_inverse=True)
        one_date = np.ptp(np.nan_to_num(sample.misfit.dates)) < 1
        if not (one_date and 6 <= len(ages) <= 100 and np.allclose(np.diff(ages).round(6) % 1, 0)):
            continue
        smooth = np.vander(np.sqrt(source["age"] - ages[0]), 5)
        effect = sample.regress(np.eye(len(ages))[rows], smooth)
        if effect.p_value < 2 * RARE and effect.size > ZIGZAG:
            header = dict(source.provenance.columns).get("age", "age")
            text = (
                "Mean length zigzags from one age to the next, by more than chance or any smooth "
                "curve explains. If the fish were caught in one year, each age is a year class, "
                "and good and bad ones would look so. The errors are then too small. Use "
            )
            cure = remedy(cluster=header) + "."
            yield of_group(sample.group, warning("year-classes", text + cure))


def between_years(evidence: Evidence) -> Iterator[Finding]:
    """Any significant difference between years counts, since it makes the errors too small."""
    changing = evidence.curve.uses_time == "calendar"
    for sample in evidence.samples:
        if "effect" in sample.p and not evidence.curve.effects:
            continue  # a covariate has a check of its own
        source, dates, clusters = sample.source, sample.misfit.dates, sample.clusters
        years = {"caught": np.floor(dates)}
        # In one year's sample, the years of birth are merely the ages.
        if "age" in sample.misfit.along and np.ptp(np.nan_to_num(dates)) >= 1:
            years["born"] = np.round(dates - source["age"] - (source.birthday or 0))
        # A year's growth stays with its fish, so clusters as wide as years do not excuse a trend.
        year_count = len(np.unique(years["caught"]))
        narrow = clusters is not None and len(np.unique(clusters)) > 2 * year_count
        by_cluster = narrow or not changing or not source.independent_rows
        tests = {
            event: sample.compare(_without_lone_fish(sample, year), None, by_cluster)
            for event, year in years.items()
        }
        event, classes = min(tests.items(), key=lambda test: test[1].p_value)
        if len(classes.size) < 3 or not classes.p_value < (5 * RARE if changing else RARE):
            continue
        rows, how, _ = _departure(sample, classes)
        example = f"those {event} in {years[event][rows][0]:.0f} are {how}"
        differ = f"the {source.noun} differ between years"
        smooth, by_year = remedy(trend="smooth"), remedy(year_effects=True)
        if changing:
            text = f"The residuals by year do not support the trend: {differ} by more than it "
            text += f"explains, and {example}. Its bands are too narrow. Try "
            text += smooth + ", with " + by_year + " or " + option("cohort_effects") + "."
        else:
            cure = option("cluster") + " with a column of years"
            if source.kind == "modes":
                cure = remedy(mode_effects=True)
            text = f"Lack of fit along the date: {differ}, and {example}. The errors are too small."
            effects = remedy(cohort_effects=True) if event == "born" else by_year
            text += " Try " + effects + ", " + smooth + ", or " + cure + "."
        yield of_group(sample.group, warning("years", text))


def covariate_against_years(evidence: Evidence) -> Iterator[Finding]:
    """Whether a covariate's effect survives a random rate for each year, in a linearised model.

    This has more power than the residuals of each year, since one year's growth stays with every
    fish that lived through it.
    """
    changing = time_varying_part(evidence.curve)
    series = changing.trend if changing else None
    if not isinstance(series, Covariate):
        return
    for group, (part, samples) in evidence.groups.items():
        blocks = [_linearised(sample, series) for sample in samples if sample.misfit.along]
        if not blocks:  # length samples allow for good and bad years themselves
            continue
        z, by_year, nuisance = map(np.concatenate, zip(*blocks, strict=True))
        deviance, error = _random_years(z, by_year, by_year @ series.centred, nuisance)
        effect = abs(part.estimates["effect"])
        stated = np.nan_to_num(part.standard_errors["effect"])
        best, widest = np.argmin(deviance), np.flatnonzero(deviance <= PLAUSIBLE)[-1]
        if deviance[0] > SURE and error[best] > WIDER * max(stated, error[0]):
            level, how = best, "seems to vary by about"
        elif Z_95 * max(stated, error[0]) < effect < Z_95 * error[widest]:
            level, how = widest, "may well vary by"
        else:
            continue
        text = (
            f"The residuals by year do not support the covariate: k {how} {SPREADS[level]:.0%} "
            f"between years for other reasons. The error of effect is then {error[level]:.2g}, not "
            f"{stated:.2g}, and it is {'not' if effect < Z_95 * error[level] else 'still'} "
            "significant. Add " + remedy(year_effects=True) + ", which allows for that."
        )
        yield of_group(group, warning("years", text))


def _linearised(sample: FittedSample, series: Covariate) -> tuple[Floats, Floats, Floats]:
    """Residuals, and their slopes by each year's log k and by the curve's other parameters."""
    source, p, misfit = sample.source, sample.p, sample.misfit
    aged = "age" in misfit.along
    lived = source["age"] - p["a0"] if aged else source["years_at_liberty"]
    fitted = source.lengths[-len(source) :] - misfit.residual
    edges = np.concatenate([[-np.inf], series.years, [series.years[-1] + 1, np.inf]])
    time_in_year = np.diff(np.clip(edges, (misfit.dates - lived)[:, None], misfit.dates[:, None]))
    speed = p["k"] * (p["mu_inf"] - fitted)
    by_size = fitted if aged else fitted - source["release_length"] * np.exp(-p["k"] * lived)
    by_year = speed[:, None] * time_in_year
    nuisance = np.column_stack([by_size, speed * lived, speed * aged])  # mu_inf, k and a0
    root = np.sqrt(source.counts)
    rows, sd = sample.usual, (misfit.sd / root)[:, None]
    return (sample.z * root)[rows], (by_year / sd)[rows], (nuisance / sd)[rows]


def _random_years(z: Floats, by_year: Floats, effect: Floats, nuisance: Floats) -> list[Floats]:
    """At each of the ``SPREADS``, the restricted (REML) deviance, and the error of the effect.

    The model is z = nuisance a + effect b + by_year u + N(0, 1), with each u from N(0, spread²).
    """
    columns = np.column_stack([z, effect, by_year])
    columns = columns - nuisance @ np.linalg.lstsq(nuisance, columns)[0]
    pair, years = columns[:, :2], columns[:, 2:]
    eigenvalues, eigenvectors = np.linalg.eigh(years.T @ years)
    rotated, variances = eigenvectors.T @ years.T @ pair, SPREADS[:, None] ** 2
    inflation = 1 + variances * np.maximum(eigenvalues, 0)
    # The cross-products of z and the effect, under the inverse covariance (by Woodbury).
    products = pair.T @ pair - np.einsum("sy,yi,yj->sij", variances / inflation, rotated, rotated)
    information = products[:, 1, 1]
    deviances = np.log(inflation).sum(axis=1) + np.log(information)
    deviances += products[:, 0, 0] - products[:, 0, 1] ** 2 / information
    return [np.nan_to_num(deviances - deviances.min()), information**-0.5]
