"""The list of checks, and ``check``, which runs them once for each fit.

A check is a function that takes the ``Evidence`` of a fit, and yields what it finds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from analysis.findings import Finding, Findings, note
from analysis.fitting.model import Model
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.result import Fit
from analysis.inference.checks import (
    ages,
    agreement,
    at_age,
    by_length,
    columns,
    coverage,
    effects,
    influence,
    misfit,
    refits,
    sampling,
    tagging,
)
from analysis.inference.checks.evidence import Evidence, of_group


def _of_sources(evidence: Evidence) -> Iterator[Finding]:
    """Each kind of source has checks of its own."""
    for sample in evidence.samples:
        yield from (of_group(sample.group, finding) for finding in sample.source.checks(sample))


def _of_reading(evidence: Evidence) -> Iterator[Finding]:
    for source in evidence.result.sources:
        for assumption in source.provenance.assumptions:
            yield note("reading", f"In the {source.kind}, " + assumption + ".")


# Warnings are shown in this order, and then notes.
CHECKS = (
    agreement.prior_conflicts,
    influence.gross_errors,
    influence.influential_rows,
    _of_sources,
    sampling.repeated_animals,
    sampling.shared_outings,
    sampling.raised_counts,
    by_length.aged_by_length,
    by_length.size_limit,
    by_length.coarse_lengths,
    columns.unused_columns,
    tagging.copied_lengths,
    tagging.short_of_growth,
    tagging.own_rates,
    tagging.meaning_of_increments,
    _of_reading,
    ages.whole_years,
    ages.birthdays,
    ages.late_start,
    agreement.sources_agree,
    agreement.two_errors,
    agreement.shared_growing_noise,
    effects.spread_of_k,
    refits.change_of_rate,
    refits.forced_season,
    coverage.range_of_sizes,
    coverage.young_modes,
    coverage.unknown_group,
    coverage.sample_size,
    misfit.year_classes,
    at_age.gross_gaps,
    misfit.along_the_curve,
    misfit.through_the_year,
    misfit.covariate_against_years,
    effects.of_effects,
    refits.worse_than_none,
    refits.knots_against_smooth,
    misfit.between_years,
)
# The warnings that a fault elsewhere can raise. They say what was seen, and not why.
PATTERNS = ("lack-of-fit", "season", "years", "spread")
SYMPTOMS = (
    *PATTERNS,
    *("outliers", "year-classes", "own-rates", "tagging", "histories", "release-age", "sources"),
    *("bound", "identified", "no-old", "no-young", "late-start", "size-limit", "two-errors"),
)
# What they found. It is kept by model, so that a copy of a fit is not checked again, and then by
# the choices that can differ between such copies.
_CHECKED: WeakKeyDictionary[Model, dict[str, list[Finding]]] = WeakKeyDictionary()


def check(result: Fit, ages: Sequence[float] = ()) -> Findings:
    """Whether the data support a fit. A loaded fit has what was found when it was saved.

    Args:
        ages: Any at which you will use the curve, to be warned of those beyond the data.

    Returns:
        A sequence of findings, the warnings first. Each has a ``name``, a ``level``, a ``message``
        and any ``remedy``. A ``warning`` means that the answer may be wrong, and says why and what
        to try; a ``note`` is merely worth knowing. The sequence's ``warnings`` and ``notes`` are
        the messages alone.

    >>> from analysis import Otoliths, VonBertalanffy, fit
    >>> age = np.linspace(0.5, 12, 200)
    >>> length = np.random.default_rng(1).normal(60, 3, 200) * (1 - np.exp(-0.3 * age))
    >>> length[150] /= 2
    >>> first = check(fit(VonBertalanffy(), Otoliths({"age": age, "length": length})))[0]
    >>> first.name, first.level, "row 150" in first.message
    ('outliers', 'warning', True)
    """
    findings = list(result.findings)  # those of the data and of the optimiser
    if result.sources:
        evidence, checked = Evidence(result), _CHECKED.setdefault(result.model, {})
        choices = f"{result.errors} {result.cluster} {result.spread_from}"
        # Trial values and fits with no asymptote give NaN, which passes no threshold.
        with np.errstate(all="ignore"), one_thread():
            if choices not in checked:
                checked[choices] = _without_symptoms(evidence)
            findings += [found for found in checked[choices] if found not in result._superseded]
            if len(ages):
                findings += coverage.extrapolation(evidence, ages)
    distinct = dict.fromkeys(findings)
    return Findings(sorted(distinct, key=lambda finding: finding.level != "warning"))


def _without_symptoms(evidence: Evidence) -> list[Finding]:
    """What the checks find, less any warnings that go when a fault of the data is corrected."""
    findings = [finding for test in CHECKS for finding in test(evidence)]
    for cause, corrected in list(evidence.corrected.items()):
        suspects = [f for f in findings if f.level == "warning" and f.name != cause.name]
        suspects = [finding for finding in suspects if finding.name in SYMPTOMS]
        if cause not in findings or not suspects:
            continue
        # The corrected fit has plain errors, but its residuals are judged as this one's were.
        after = Evidence(replace(corrected, cluster=evidence.result.cluster))
        remaining = {f.name for test in CHECKS for f in test(after) if f.level == "warning"}
        findings = [f for f in findings if f not in suspects or f.name in remaining]
    return findings
