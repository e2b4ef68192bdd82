"""Whether other views of the same data give the same answer."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from analysis.curves.base import Curve
from analysis.findings import Finding, note, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.robust import cluster_scores
from analysis.messages import option
from analysis.parameters import Array
from analysis.sources.error_structures import ERRORS, TrueLength
from analysis.sources.lengths.modes import Modes
from analysis.sources.residuals import RARE, FittedSample

ERRORS_APART = 2.0  # a ratio of spreads
PULLS = 0.2  # a source's pull, beside the scatter of its rows' pulls


def sources_agree(evidence: Evidence) -> Iterator[Finding]:
    """At the joint estimates each source's scores should sum to nearly zero by themselves."""
    result = evidence.result
    if len(result.n) < 2 or result.model.pooling:
        return
    names = [q.name for q in result.model.free]
    active = np.isfinite(np.diag(result.covariance.to_numpy()))
    active &= ~np.isin(names, list(result.model.settings))
    growth = np.isin(names, evidence.growth)[active]
    totals, root, codes = cluster_scores(result.model, result.cluster, exact=False)
    totals = totals[:, active] / (np.linalg.norm(totals[:, active], axis=0) + 1e-300)
    pulls = {}
    for kind in result.n:
        own = np.zeros(len(totals), dtype=bool)
        for source, code in zip(result.sources, codes, strict=True):
            own[code] |= source.kind == kind
        pulls[kind] = _pull(totals, root, own, growth)
    kind, (p_value, size) = min(pulls.items(), key=lambda pull: pull[1])
    if p_value < RARE:
        others = " and ".join(other for other in result.n if other != kind)
        text = (
            f"The sources disagree: the {kind} and the {others} pull the curve different ways "
            f"(P = {max(p_value, 1e-16):.1g}), so the estimates are a compromise and their errors "
            "too small. Fit each alone; check that they are of one stock, period and kind of "
            "length, and check " + option("birthday") + "."
        )
        if any(sample.clusters is None for sample in evidence.of_kind(Modes)):
            text += " If the modes of one year stray together, "
            text += evidence.suggest(mode_effects=True) + " allows for that."
        yield (warning if size > PULLS else note)("sources", text)


def _pull(totals: Array, root: Array, own: Array, growth: Array) -> tuple[float, float]:
    """A score test that the ``own`` units need other ``growth`` parameters, and its size."""
    pulls = totals[:, growth] * own[:, None]
    left = pulls - totals @ np.linalg.lstsq(totals, pulls, rcond=1e-8)[0]
    directions, sizes, _ = np.linalg.svd(left, full_matrices=False)
    sums = root @ directions[:, sizes > 1e-3]
    if not len(sums):
        return 1.0, 0.0
    fewer = min(root**2 @ own, root**2 @ ~own)
    return float(chdtrc(len(sums), sums @ sums)), float(np.sqrt(sums @ sums / fewer))


def two_errors(evidence: Evidence) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        aged = [sample for sample in samples if sample.source.kind == "otoliths"]
        if not (aged and set(ERRORS.values()) <= (p := part.estimates).keys()):
            continue
        age, spreads = _spreads_when_young(evidence.curve, aged[0], p)
        used, errors = part.spread_from, part.standard_errors
        other = next(kind for kind in ERRORS if kind != used)
        text = (
            f"The otoliths' error (sigma_gamma) is {p['sigma_gamma']:.2g} and the tags' (sigma_s) "
            f"{p['sigma_s']:.2g}, so at age {age:.2g} the spread is {spreads['otoliths']:.2g} or "
            f"{spreads['tags']:.2g}. The first includes errors of age. The tables and plots take "
            f"the {used}'; " + option("spread_from", other) + " takes the other."
        )
        unsure = np.hypot(*(np.nan_to_num(errors[name]) for name in ERRORS.values()))
        wide = max(spreads.values()) > ERRORS_APART * min(spreads.values())
        wide &= (
            abs(p["sigma_gamma"] - p["sigma_s"]) > 3 * unsure and "sigma_gamma" not in part.at_bound
        )
        yield of_group(group, (warning if wide else note)("two-errors", text))


def _spreads_when_young(
    curve: Curve, aged: FittedSample, p: dict[str, float]
) -> tuple[float, dict]:
    row = np.argsort(aged.source["age"])[len(aged.source) // 10]
    age, date = aged.source["age"][row], np.nan_to_num(aged.misfit.dates[row])
    true = TrueLength(curve, age - p["a0"], date, p)
    return age, {kind: np.sqrt(true.variance_with(p[name])) for kind, name in ERRORS.items()}
