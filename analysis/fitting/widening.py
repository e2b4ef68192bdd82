"""Errors for a curve from length samples, which take in more than the curvature at its optimum.

Two things are added: the scatter of rival optima, and the errors that real stocks show beyond any
likelihood's. Both are stated for two measures of a curve: the growth of its young, and its
asymptote. The parameters follow those by their regression on them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from analysis.findings import Finding, note, warning
from analysis.fitting.model import Model
from analysis.fitting.optimising.search import LocalOptimum
from analysis.fitting.penalties.term import PenaltyTerm
from analysis.fitting.predictions import Z_95
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import Floats
from analysis.sources.lengths.reach import NEARLY_GROWN, Reach
from analysis.sources.lengths.samples import LengthSamples

TEMPER = 2.0  # a rival's weight is exp(−nll / this), since the likelihood is too sure
CLOSE, DIFFERENT = 3.0, 0.2  # a rival warns if so near in nll, and so far in either log measure
USELESS = 0.35  # the error in the log of the young's growth that leaves no usable curve
VAGUE = np.log(1.25) / Z_95  # that in the log of the asymptote, above which it is worth a warning
EXTRAPOLATED = 0.8  # the share of the asymptote which modes must reach, to show it
HELD = 1e-4  # a measure with a smaller error is set by fixed parameters, and gains none
STEP = 1e-4  # of a standard error, for slopes by differences


def chosen_first(optima: Sequence[LocalOptimum]) -> list[LocalOptimum]:
    """The optima, led by the one to report. That is the lowest, if it shows modes.

    One lump of fish fits a little better as a single cohort than as many, which is no evidence of
    fast growth. So of the curves that show no modes, the most usual is taken.
    """

    def unusual(optimum: LocalOptimum) -> float:
        """Infinite for a curve that has better grounds than that."""
        model = optimum.model
        samples = _samples(model)
        p = model.values_for(samples, "")
        if not samples._alone or samples._reach(model.curve, p).modes:
            return np.inf
        return samples._history.penalty(model.curve, p, [])[0]

    if len(optima) < 2 or unusual(optima[0]) == np.inf:
        return list(optima)
    chosen = min(optima, key=unusual)
    return [chosen, *(optimum for optimum in optima if optimum is not chosen)]


def _samples(model: Model) -> LengthSamples:
    return next(source for source in model.sources if isinstance(source, LengthSamples))


def with_rivals(model: Model, optima: Sequence[LocalOptimum]) -> tuple[Model, list[Finding]]:
    """The model, with its samples told how the ``optima`` scatter; and a finding to list them."""
    if len(optima) < 2:
        return model, []
    samples = _samples(model)
    measures = np.array([samples._young.measures(model.curve, end.starts) for _, end in optima])
    gaps, excess = measures - measures[0], np.array([nll - optima[0].nll for nll, _ in optima])
    scatter = gaps.T @ (softmax(-excess / TEMPER)[:, None] * gaps)
    sources = (samples._among_rivals(scatter) if s is samples else s for s in model.sources)

    shown = [name for name in model._free_names if name in ("mu_inf", "k", "k1", "k2", "a0")]
    rivals = "; or ".join(
        ", ".join(f"{name} {end.starts[name]:.3g}" for name in shown) + f" (nll {rise:+.1f})"
        for (_, end), rise in zip(optima[1:], excess[1:], strict=True)
    )
    text = (
        f"Other curves pass through the length samples about as well: {rivals}. The errors take "
        "them in. To choose, look at the plot of the cohorts, and add tags or otoliths, or "
    )
    say = warning if (abs(gaps[excess < CLOSE]) > DIFFERENT).any() else note
    finding = say("rivals", text + option("fix", {"mu_inf": None}) + ".")
    return replace(model, sources=tuple(sources)), [finding]


def widened(result: Fit) -> Fit:
    """The fit, with those errors added, and with what its length samples do and do not show."""
    model = result.model
    for source, group in model.parts():
        if not isinstance(source, LengthSamples) or (model.groups and group == model.unknown):
            continue
        p, covariance = model.values_for(source, group), result._covariance
        reach = source._reach(model.curve, p) if source._alone else None
        added = source._rivals + reach.unseen if reach else source._rivals
        slopes, known = _slopes(result, source, group), np.nan_to_num(covariance)
        own = slopes @ known @ slopes.T
        regression = known @ slopes.T @ np.linalg.inv(own + HELD**2 * np.eye(2))
        extra = _within_priors(regression @ added @ regression.T, model)
        result = replace(result, _covariance=covariance + extra)
        if reach:
            errors = np.sqrt(np.diag(own + slopes @ extra @ slopes.T))
            result = _judged(result, source, group, reach, errors)
    return result


def _within_priors(extra: Floats, model: Model) -> Floats:
    """The covariance of the further errors, given the user's priors, which rule out large ones."""
    if not model.penalties:
        return extra
    root = PenaltyTerm(model).of_priors(model.starts)[2]
    seen = root @ extra
    return extra - seen.T @ np.linalg.solve(seen @ root.T + np.eye(len(root)), seen)


def _slopes(result: Fit, source: LengthSamples, group: str) -> Floats:
    """Of the two measures, by each estimated parameter."""
    model, errors = result.model, result.standard_errors
    p, names = model.values_for(source, group), model._estimated_names
    slopes = np.zeros((2, len(names)))
    for plain, name in model.names_used_by(source, group).items():
        if plain in model.growth_names and name in names and errors[name] > 0:
            step = STEP * errors[name]
            moved = (p | {plain: p[plain] + change} for change in (step, -step))
            above, below = (source._young.measures(model.curve, values) for values in moved)
            slopes[:, names.index(name)] = (above - below) / (2 * step)
    return slopes


def _judged(result: Fit, source: LengthSamples, group: str, reach: Reach, errors: Floats) -> Fit:
    """With a verdict. The ``errors`` are those of the two measures, and so are relative."""
    model = result.model
    if errors[0] < HELD:
        return result
    if reach.modes and errors[0] < USELESS:
        findings = _what_modes_show(model, source, group, reach, errors)
        return result.with_findings(*(finding._replace(group=group) for finding in findings))
    why = "show no cohort that stands apart and moves, nor two that stand apart from each other"
    if reach.modes:
        why = "suit curves whose young grow at very different rates"
    text = (
        f"There is no usable curve: the length samples {why}. The estimates lean heavily on "
        "what was assumed. Add tags, otoliths, or samples of smaller fish."
    )
    names = model.names_used_by(source, group)
    free = {name for plain, name in names.items() if plain in model.growth_names} - model.fixed
    result = replace(result, unidentified=result.unidentified | free)
    return result.with_findings(warning("no-cohorts", text)._replace(group=group))


def _what_modes_show(
    model: Model, source: LengthSamples, group: str, reach: Reach, errors: Floats
) -> Iterator[Finding]:
    assert reach.modes
    curve, p = model.curve, model.values_for(source, group)
    growth, asymptote = np.exp(source._young.measures(curve, p))
    length = min(source._young.length, NEARLY_GROWN * asymptote)
    low, high = growth * np.exp(np.array([-Z_95, Z_95]) * errors[0])
    yield note(
        "young-growth",
        f"The length samples show the growth of the young, whose modes lie from "
        f"{reach.modes[0]:.3g} to {reach.modes[1]:.3g}. A fish of {length:.3g} grows by "
        f"{growth:.3g} in a year, with a 95% interval of {low:.3g} to {high:.3g}.",
    )
    if reach.share > EXTRAPOLATED or errors[1] < HELD or not curve.core.claims_asymptote:
        return
    text: str = (
        f"The asymptote is an extrapolation, and the rate depends on it: the modes reach only "
        f"{reach.share:.0%} of it. "
    )
    if source._largest:
        text += (
            f"It is taken to be near the largest fish, of about {source._largest:.3g}; if larger "
            "ones live elsewhere, give " + option("nursery") + ". "
        )
    text += "Add tags or otoliths, or try " + option("fix", {"mu_inf": None}) + "."
    yield (warning if errors[1] > VAGUE else note)("asymptote", text)
