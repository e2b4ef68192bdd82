"""Whether the parts of a model agree: the priors, the sources, and their two errors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from analysis.findings import Finding, note, warning
from analysis.fitting.model import Model, propose_models
from analysis.fitting.optimising.finishing import ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import minimise
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.observations import named_length
from analysis.inference.robust import cluster_scores
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask, base_name, group_of
from analysis.sources.error_structures import ERRORS, TrueLength
from analysis.sources.lengths.modes import Modes
from analysis.sources.otoliths.first_phase import FirstPhase
from analysis.sources.residuals import RARE

CONFLICT = 0.005  # the p-value below which a prior conflicts with the data
ERRORS_APART = 2.0  # a ratio of spreads
LARGE_SCORE = 0.2  # a source's mean score, in standard deviations of its rows' scores


def prior_conflicts(evidence: Evidence) -> Iterator[Finding]:
    """A likelihood-ratio test that the prior, taken as one more observation, is of this stock."""
    model = evidence.result.model.holding(evidence.result.model.settings)
    for prior in model.penalties:
        if not prior.is_prior or prior.default or prior.names[0] in model.fixed:
            continue
        name = prior.names[0]
        freed = replace(model, penalties=tuple(q for q in model.penalties if q is not prior))
        if prior.flat and name in model.starts:  # a uniform prior acts only as bounds
            q = model.parameter(name)
            if q.start not in (q.lower, q.upper):
                continue
            usual = propose_models(model.curve, model.whole, {})[0].parameter(base_name(name))
            freed = freed.bounded({name: (min(usual.lower, q.lower), max(usual.upper, q.upper))})
        objective = Objective(freed)
        start = objective.start()
        end = minimise(objective, start, objective.lower, objective.upper, ROUGH / 50)
        deviance = 2 * (start.value - end.value) + prior.standardised(_value(name, model)) ** 2
        p_value = chdtrc(1, deviance)
        if p_value < CONFLICT:
            alone = _value(name, model.at(objective.values(end.z)))
            yield warning(
                "prior-conflict",
                f"The prior on {name}, {prior.density}, conflicts with the data, which without it "
                f"give {alone:.4g} (P = {max(p_value, 1e-16):.1g}). The result is a compromise "
                "that neither supports. Check the prior's source and unit, and the curve's form.",
            )._replace(group=group_of(name))


def _value(name: str, model: Model) -> float:
    """That of a parameter, or of a mean length such as ``length_at_3``."""
    return model.starts[name] if name in model.starts else named_length(model, name, model.starts)


def sources_agree(evidence: Evidence) -> Iterator[Finding]:
    """At the joint estimates each source's scores should sum to nearly zero by themselves."""
    result = evidence.result
    if len(result.n) < 2 or result.model.pooling:
        return
    names = [q.name for q in result.model.free]
    errors = result.standard_errors
    active = np.isfinite([errors[name] for name in names])
    active &= ~np.isin(names, list(result.model.settings))
    growth = np.isin(names, evidence.growth)[active]
    scores, root, units = cluster_scores(result.model, result.cluster, exact=False)
    scores = scores[:, active] / (np.linalg.norm(scores[:, active], axis=0) + 1e-300)
    tests = {}
    for kind in result.n:
        of_kind = np.zeros(len(scores), dtype=bool)
        for source, of_source in zip(result.sources, units, strict=True):
            of_kind[of_source] |= source.kind == kind
        tests[kind] = _score_test(scores, root, of_kind, growth)
    kind, (p_value, size) = min(tests.items(), key=lambda test: test[1])
    if p_value < RARE:
        rest = " and ".join(name for name in result.n if name != kind)
        text = (
            f"The sources disagree: the {kind} and the {rest} pull the curve different ways "
            f"(P = {max(p_value, 1e-16):.1g}), so the estimates are a compromise and their errors "
            "too small. Fit each alone; check that they are of one stock, period and kind of "
            "length, and check " + option("birthday") + "."
        )
        if len(result.n) == 2 and any(evidence.of_kind(FirstPhase)):  # neither can stand alone
            text = (
                "The lengths of the measured fish are not those that the aged ones imply "
                f"(P = {max(p_value, 1e-16):.1g}), so the errors are too small. Check that the "
                "aged fish were drawn from these; if so, the curve or its spread is at fault."
            )
        if any(sample.clusters is None for sample in evidence.of_kind(Modes)):
            text += " If the modes of one year stray together, "
            text += remedy(mode_effects=True) + " allows for that."
        yield (warning if size > LARGE_SCORE else note)("sources", text)


def _score_test(scores: Floats, root: Floats, chosen: Mask, growth: Mask) -> tuple[float, float]:
    """The p-value that the ``chosen`` units share the ``growth`` parameters, and an effect size."""
    tested = scores[:, growth] * chosen[:, None]
    efficient = tested - scores @ np.linalg.lstsq(scores, tested, rcond=1e-8)[0]
    directions, singular_values, _ = np.linalg.svd(efficient, full_matrices=False)
    sums = root @ directions[:, singular_values > 1e-3]
    if not len(sums):
        return 1.0, 0.0
    fewer = min(root**2 @ chosen, root**2 @ ~chosen)
    return float(chdtrc(len(sums), sums @ sums)), float(np.sqrt(sums @ sums / fewer))


def two_errors(evidence: Evidence) -> Iterator[Finding]:
    """Compare the spread of young fish under the otoliths' error, and under the tags'."""
    for group, (part, samples) in evidence.groups.items():
        aged = next((sample for sample in samples if sample.source.kind == "otoliths"), None)
        p, errors = part.estimates, part.standard_errors
        if aged is None or not set(ERRORS.values()) <= p.keys():
            continue
        row = np.argsort(aged.source["age"])[len(aged.source) // 10]
        age, date = aged.source["age"][row], np.nan_to_num(aged.misfit.dates[row])
        true = TrueLength(evidence.curve, age - p["a0"], date, p)
        spreads = {kind: np.sqrt(true.variance_with(p[name])) for kind, name in ERRORS.items()}
        unused = next(kind for kind in ERRORS if kind != part.spread_from)
        text = (
            f"The otoliths' error (sigma_gamma) is {p['sigma_gamma']:.2g} and the tags' (sigma_s) "
            f"{p['sigma_s']:.2g}, so at age {age:.2g} the spread is {spreads['otoliths']:.2g} or "
            f"{spreads['tags']:.2g}. The first includes errors of age. The tables and plots take "
            f"the {part.spread_from}'; " + option("spread_from", unused) + " takes the other."
        )
        gap_error = np.hypot(*(np.nan_to_num(errors[name]) for name in ERRORS.values()))
        sure = abs(p["sigma_gamma"] - p["sigma_s"]) > 3 * gap_error
        wide = max(spreads.values()) > ERRORS_APART * min(spreads.values())
        say = warning if sure and wide and "sigma_gamma" not in part.at_bound else note
        yield of_group(group, say("two-errors", text))


def shared_growing_noise(evidence: Evidence) -> Iterator[Finding]:
    """That noise is the SD at the asymptote, so it is the same CV only if the asymptotes agree."""
    free = set(evidence.result.model._free_names)
    asymptotes = [name for name in free if base_name(name) == "mu_inf"]
    if (
        "sigma_gamma" in free
        and "theta" in map(base_name, evidence.result.estimates)
        and asymptotes[1:]
    ):
        text = (
            "The groups share sigma_gamma, which under growing scatter is the SD at each one's own "
            "asymptote. That draws their asymptotes together. For one relative spread, use "
        )
        cure = option("error_structure", "cv") + " and " + option("share", ["cv"])
        yield note("shared-spread", text + cure + ".")
