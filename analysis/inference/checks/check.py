"""Every check, run once for each fit."""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from analysis.findings import Finding, Findings
from analysis.fitting.model import Model
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.result import Fit
from analysis.inference.checks import (
    ages,
    agreement,
    chosen_by_length,
    covariate,
    coverage,
    effects,
    influence,
    misfit,
    priors,
    sampling,
    simpler,
    spread_of_k,
)
from analysis.inference.checks.evidence import Evidence, of_group


def _of_sources(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        yield from (of_group(sample.group, found) for found in sample.source.checks(sample))


CHECKS = (
    priors.conflicts,
    influence.gross_errors,
    influence.influential_rows,
    _of_sources,
    sampling.repeated_animals,
    sampling.shared_outings,
    sampling.raised_counts,
    chosen_by_length.aged_by_length,
    sampling.as_read,
    ages.whole_years,
    ages.birthdays,
    ages.late_start,
    agreement.sources_agree,
    agreement.two_errors,
    spread_of_k.normal_approximation,
    simpler.change_of_rate,
    simpler.forced_season,
    coverage.range_of_sizes,
    coverage.young_modes,
    coverage.unknown_group,
    coverage.sample_size,
    misfit.along_the_curve,
    misfit.through_the_year,
    covariate.against_years,
    effects.of_effects,
    effects.worse_than_none,
    effects.knots_against_smooth,
    misfit.between_years,
)
# By model, so that a fit with more findings attached is not checked again.
_CHECKED: WeakKeyDictionary[Model, dict[str, tuple[Finding, ...]]] = WeakKeyDictionary()


def check(result: Fit, ages: Sequence[float] = ()) -> Findings:
    """Whether the data support a fit: a sequence of findings, the warnings first.

    Each has a ``name``, a ``level`` and a ``message``. A ``warning`` means that the answer may be
    wrong, and says why and what to try; a ``note`` is merely worth knowing. The result's
    ``warnings`` and ``notes`` are the messages alone. A loaded fit has what was found when it
    was saved.

    Args:
        ages: Any at which you will use the curve, to be warned of those beyond the data.

    >>> from analysis import Otoliths, VonBertalanffy, fit
    >>> age = np.linspace(0.5, 12, 200)
    >>> length = np.random.default_rng(1).normal(60, 3, 200) * (1 - np.exp(-0.3 * age))
    >>> length[150] /= 2
    >>> found = check(fit(VonBertalanffy(), Otoliths({"age": age, "length": length})))
    >>> found[0].name, found[0].level, "row 150" in found[0].message
    ('outliers', 'warning', True)
    """
    found = list(result.findings)
    if result.sources:
        evidence, known = Evidence(result), _CHECKED.setdefault(result.model, {})
        # Trial values and fits with no asymptote give NaN, which passes no threshold.
        with np.errstate(all="ignore"), one_thread():
            if (view := f"{result.errors} {result.cluster} {result.spread_from}") not in known:
                known[view] = tuple(finding for test in CHECKS for finding in test(evidence))
            found += [*known[view], *(coverage.extrapolation(evidence, ages) if len(ages) else ())]
    return Findings(sorted(dict.fromkeys(found), key=lambda finding: finding.level != "warning"))
