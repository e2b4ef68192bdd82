"""Patterns in the residuals.

A large sample shows departures too small to matter, so a pattern is a warning only when it is
both sure and large beside the scatter of the fish.
"""

from collections.abc import Iterator

import numpy as np

from analysis.findings import Finding, note, span, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option, sentence_of
from analysis.parameters import Array
from analysis.sources.residuals import RARE, Classes, FittedSample

LARGE = 0.25  # a class's mean residual, in standard deviations

SLIGHT = "That is small beside their scatter."
OTHER_CURVE = "Try another " + option("curve") + "; the report ranks several."


def _count(labels: Array) -> int:
    return len(np.unique(labels))


def _departure(sample: FittedSample, found: Classes) -> tuple[Array, str, bool]:
    """The rows of the worst class, how they depart, and whether by much."""
    rows = found.label == (worst := found.worst)
    gap = np.average((sample.z * sample.misfit.sd)[rows], weights=sample.source.counts[rows])
    unit = sample.source.provenance.unit
    size = f"{abs(gap):.2g} {unit or ''}".strip()
    how = f"{'longer' if gap > 0 else 'shorter'} than the curve says, by {size} on average"
    return rows, how, abs(found.mean[worst]) > LARGE


def along_the_curve(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        along = sample.misfit.along
        tests = {axis: sample.compare(sample.classes(values)) for axis, values in along.items()}
        failed = {axis: _departure(sample, t) for axis, t in tests.items() if t.p_value < RARE}
        if not failed:
            continue
        axis = min(failed, key=lambda axis: (not failed[axis][2], tests[axis].p_value))
        rows, how, large = failed[axis]
        text = (
            f"Lack of fit along {' and '.join(failed)}: where the {axis} is "
            f"{span(along[axis][rows])}, the {sample.source.noun} are {how}."
        )
        if large:
            yield of_group(sample.group, warning("lack-of-fit", f"{text} " + OTHER_CURVE))
        else:
            yield of_group(sample.group, note("lack-of-fit", f"{text} {SLIGHT}"))


def through_the_year(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        source, time = sample.source, sample.misfit.dates
        if "age" in sample.misfit.along and not source.ages_at_sampling:
            time = np.where(np.isnan(time), source["age"] + (source.birthday or 0.0), time)
        found = sample.compare(np.floor(time % 1 * 6))
        if len(found.size) > 1 and found.p_value < RARE:
            rows, how, large = _departure(sample, found)
            start = np.floor(time[rows][0] % 1 * 6) / 6
            cures = []
            if "w" not in sample.p:
                cures.append("try " + evidence.suggest(seasonal=True))
            if "age" in sample.misfit.along:
                cures.append("check " + option("birthday"))
            text = (
                f"Lack of fit through the year: from {start:.2f} to {start + 1 / 6:.2f} of it, the "
                f"{source.noun} are {how}"
                + ("; " + sentence_of(cures, ", and ") + "." if cures else ", even with a season.")
            )
            finding = warning("season", text) if large else note("season", text + " " + SLIGHT)
            yield of_group(sample.group, finding)


def between_years(evidence: Evidence) -> Iterator[Finding]:
    """Any sure difference between years counts, since it makes the errors too small."""
    changing = evidence.curve.uses_time == "calendar"
    for sample in evidence.samples:
        if (
            "effect" in sample.p and not evidence.curve.effects
        ):  # a covariate has a check of its own
            continue
        dates, kind = sample.misfit.dates, sample.source.kind
        years = {"caught": np.floor(dates)}
        if "age" in sample.misfit.along:
            years["born"] = np.round(dates - sample.source["age"] - (sample.source.birthday or 0))
        # A year's growth stays with its fish, so clusters as wide as years do not excuse a trend.
        narrow = sample.clusters is not None and _count(sample.clusters) > 2 * _count(
            years["caught"]
        )
        by_cluster = narrow or not changing or not sample.source.independent_rows
        tests = {event: sample.compare(year, None, by_cluster) for event, year in years.items()}
        event, found = min(tests.items(), key=lambda test: test[1].p_value)
        if len(found.size) < 3 or not found.p_value < (5 * RARE if changing else RARE):
            continue
        rows, how, _ = _departure(sample, found)
        example = f"those {event} in {years[event][rows][0]:.0f} are {how}"
        smooth, by_year = evidence.suggest(trend="smooth"), evidence.suggest(year_effects=True)
        cure = option("cluster") + " with a column of years"
        if kind == "modes":
            cure = evidence.suggest(mode_effects=True)
        differ = f"the {sample.source.noun} differ between years"
        if changing:
            text = (
                f"The residuals by year do not support the trend: {differ} by more than it "
                f"explains, and {example}. Its bands are too narrow. Try "
                + smooth
                + ", with "
                + by_year
                + " or "
                + option("cohort_effects")
                + "."
            )
        else:
            text = (
                f"Lack of fit along the date: {differ}, and {example}. The errors are too small. "
                "Try " + smooth + ", " + by_year + ", or " + cure + "."
            )
        yield of_group(sample.group, warning("years", text))
