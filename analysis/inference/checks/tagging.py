"""What tags can show and their usual model lacks, such as a check to growth or own rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.findings import Finding, note, warning
from analysis.fitting.solving import refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.checks.influence import moves, refit_without
from analysis.inference.replicates import FAILURES
from analysis.messages import remedy
from analysis.parameters import Floats
from analysis.sources.residuals import RARE, FittedSample
from analysis.sources.sketching import thin
from analysis.sources.tags.checks import zero_increments
from analysis.sources.tags.increments import Increments
from analysis.sources.tags.recaptured import Recaptured
from analysis.sources.tags.tags import Tags

HINT, MOST_TAGS = 0.3, 500  # a p-value that earns a slow test; the tags that it uses
OWN_RATES = 1.5  # standard errors of a score. It is skewed, and seldom passes this by chance.
INCREMENTS = (
    "A model of increments describes the mean growth of animals of a given length. Where animals "
    "differ, its mu_inf and k are not those of mean length at age, and should not be used as such."
)


def with_time_lost(tags: Recaptured, years: float) -> Recaptured:
    """The tags, with a pause in growth taken from each time at liberty."""
    left = np.maximum(tags["years_at_liberty"] - years, 1e-3)
    return tags._with_data(tags._data.assign(years_at_liberty=left))


def _slopes(sample: FittedSample) -> tuple[Floats, Floats, Floats]:
    """Of each recapture length, by the asymptote, log k and the time at liberty, in its SDs."""
    k, years, sd = sample.p["k"], sample.source["years_at_liberty"], sample.misfit.sd
    speed = k * (sample.p["mu_inf"] - sample.source["recapture_length"] + sample.misfit.residual)
    return -np.expm1(-k * years) / sd, speed * years / sd, speed / sd


def _plain_tags(evidence: Evidence) -> Iterator[FittedSample]:
    """The samples of tags whose curve is von Bertalanffy's, for which ``_slopes`` holds."""
    if evidence.curve.core.name == "von Bertalanffy":
        tags = (sample for sample in evidence.samples if sample.source.kind == "tags")
        yield from (sample for sample in tags if {"mu_inf", "k"} <= sample.p.keys())


def _shortfall(sample: FittedSample) -> tuple[Recaptured, str] | None:
    """The tags corrected for a pause or for shrinkage, whichever is surer; and that in words."""
    tags, (by_asymptote, by_rate, by_time) = sample.source, _slopes(sample)
    curve = np.column_stack([by_asymptote, by_rate])
    pause, shrinkage = (sample.regress(-slope, curve) for slope in (by_time, 1 / sample.misfit.sd))
    surer = min(pause, shrinkage, key=lambda effect: effect.p_value)
    amount = float(surer.slopes[0])
    if not (surer.p_value < 2 * RARE and amount > 0):
        return None
    if surer is pause:
        return with_time_lost(tags, amount), (
            f"as if each had lost {amount:.2g} years, as when tagging checks growth. With that "
            "taken from each time at liberty"
        )
    restored = tags._data.assign(recapture_length=tags["recapture_length"] + amount)
    return tags._with_data(restored), (
        f"by {amount:.2g} however long they were at liberty, as when recaptures shrink or are "
        "measured in another way. With that added to each"
    )


def short_of_growth(evidence: Evidence) -> Iterator[Finding]:
    result = evidence.result
    for sample in _plain_tags(evidence):
        if result.model.random or not (shortfall := _shortfall(sample)):
            continue
        tags, how = shortfall
        sources = tuple(tags if source is sample.source else source for source in result.sources)
        try:
            corrected = refit(replace(result.model, sources=sources))
        except FAILURES:
            continue
        moved, _ = moves(evidence, corrected)
        if moved and corrected.nll < result.nll:
            text = f"Tagged animals grew less than the curve says, {how}, {moved}."
            finding = of_group(sample.group, warning("tagging", text))
            evidence.corrected[finding] = corrected
            yield finding


def copied_lengths(evidence: Evidence) -> Iterator[Finding]:
    """The tags' own check names such rows. The fit without them shows what else they explain."""
    for sample in evidence.of_kind(Recaptured):
        for finding in zero_increments(sample):
            if finding.name != "zero-increments":
                continue
            rows = [np.zeros(len(other.source), dtype=bool) for other in evidence.samples]
            place = next(i for i, other in enumerate(evidence.samples) if other is sample)
            rows[place] = np.isclose(sample.source.growth, 0)
            if corrected := refit_without(evidence.result, evidence, rows):
                evidence.corrected[of_group(sample.group, finding)] = corrected
            yield of_group(sample.group, finding)


def own_rates(evidence: Evidence) -> Iterator[Finding]:
    """A score test for a spread of k, at none, with the other parameters' scores projected out."""
    for sample in _plain_tags(evidence):
        tags, p = sample.source, sample.p
        if not isinstance(tags, Tags) or "sigma_k" in p or any(tags._gear) or tags.gross_errors:
            continue
        rows = np.flatnonzero(sample.usual)
        if tags.error_structure.name != "l-inf" or sample.clusters is not None or len(rows) < 50:
            continue
        # The test is slow, so first see if the residuals are widest where k would show most.
        by_asymptote, by_rate, _ = _slopes(sample)
        others = np.column_stack([by_asymptote**2, np.ones(len(by_rate))])
        hint = sample.regress(by_rate**2, others, sample.z**2 - 1)
        if not (hint.slopes[0] > 0 and hint.p_value < HINT):
            continue
        tags = tags.subset(rows[thin(len(rows), MOST_TAGS)])
        names = [name for name in p if name in ("mu_inf", "k") or name.startswith(("sigma", "mu_"))]
        likelihood = tags.likelihood(sample.curve)
        likelihood.refine(p)
        plain = likelihood.evaluate(p, names)
        varied = tags.with_error_structure("both")
        gain = varied.log_density(sample.curve, p | {"sigma_k": 0.1 * p["k"]}) - plain.log_density
        if not np.isfinite(gain + plain.scores).all():
            continue
        gain = gain - plain.scores.T @ np.linalg.lstsq(plain.scores.T, gain)[0]
        if gain.sum() > OWN_RATES * np.sqrt(len(gain)) * gain.std():
            text = (
                "The tagged animals seem to differ in their rates, where the model lets only their "
                "asymptotes differ. The spread at age is then wrong. Try "
            )
            cure = remedy(error_structure="both") + "."
            yield of_group(sample.group, warning("own-rates", text + cure))


def meaning_of_increments(evidence: Evidence) -> Iterator[Finding]:
    if any(sample.alone for sample in evidence.of_kind(Increments)):
        yield note("increments", INCREMENTS)
