"""What the sizes of smooth parts and random effects show."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.effects import LEAST, Effects
from analysis.findings import Finding, note, warning
from analysis.fitting.grouping.splitting import SPELLINGS
from analysis.fitting.overrides import on_the_parameters
from analysis.fitting.result import Fit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE
from analysis.sources.tags.tags import Tags

FEW_GROUPS = 5
FEWEST_LEVELS = 8  # to look for a stray group, or for runs of years
SPIKY = 1.2  # a step in the log share of release ages
# The fitted sigma_k / k at which, in simulation, k is some 3 to 5% off the exact likelihood's.
# Two lengths of one fish strain the approximation sooner than one length or one increment.
FOR_PAIRS, FOR_SINGLES = 0.25, 0.5
NONE_SEEN = {
    "trend": "change in k over time",
    "year": "good or bad years",
    "cohort": "good or bad cohorts",
    "year_inf": "effect of years on the asymptote",
    "cohort_inf": "effect of cohorts on the asymptote",
    "region": "differences among the regions",
    "curve": "departure from the von Bertalanffy curve",
    "release": "departure from a lognormal release age",
}


def spread_of_k(evidence: Evidence) -> Iterator[Finding]:
    """Whether Appendix 6's normal approximation holds. Captures do not need it."""
    for sample in evidence.samples:
        source, p = sample.source, sample.p
        if source.kind not in ("tags", "otoliths") or not {"sigma_k", "k"} <= p.keys():
            continue
        paired, cv = isinstance(source, Tags), p["sigma_k"] / p["k"]
        if cv <= (FOR_PAIRS if paired else FOR_SINGLES):
            continue
        cure = "Let only the asymptote vary, or try another " + option("curve") + "."
        if paired:
            cure = "Give the same file to " + option("captures")
            cure += ", with a column that names each animal: that likelihood is exact."
        text = (
            f"sigma_k is {cv:.0%} of k. The {source.kind} are fitted by a normal approximation "
            "that does not hold for so wide a spread, and can take a misfit of the curve for "
            "differences among fish. So k and the spread at age may be far out. " + cure
        )
        yield of_group(sample.group, warning("spread-of-k", text))


def of_effects(evidence: Evidence) -> Iterator[Finding]:
    result = evidence.result
    for group, (part, _) in evidence.groups.items():
        for finding in on_the_parameters(result.curve.core, part.estimates):
            yield of_group(group, finding)
    for effects in result.model.random:
        if effects.label == "release" and result.estimates[effects.spreads[0]] > SPIKY:
            text = "The release ages fall in classes that may be narrower than a smooth "
            text += "distribution can draw, which biases k and mu_inf. Compare "
            yield warning("release-age", text + remedy(release_age="mixture") + ".")
            continue
        for tau in effects.spreads:
            spread, on_bound = result.estimates[tau], tau in result.at_bound
            if on_bound and spread > 100 * LEAST:
                text = f"{tau} is on its upper bound. Look for rows in another unit, or of another"
                yield warning("effects", f"{text} species.")
            elif on_bound or (effects.centres and _seem_alike(result, effects, tau)):
                trait = tau.removeprefix("tau_")
                what = NONE_SEEN.get(effects.label, f"differences among the groups in {trait}")
                sure, size = ("", "is zero") if on_bound else ("sure ", "cannot be told from zero")
                text = f"The data show no {sure}{what} ({tau} {size})."
                yield note("effects", f"{text} The errors allow for a little.")
        if effects.centres:
            yield from _of_groups(result, effects)
        elif effects.by_date and not effects.serial:
            yield from _runs(result, effects)


def _seem_alike(result: Fit, effects: Effects, tau: str) -> bool:
    """Whether their spread is vague, and the groups' own estimates are within their errors.

    With few groups the spread is always vague, however far apart they are.
    """
    table = Fit.table(result)
    groups = table.loc[list(effects.names[effects.spreads.index(tau)])]
    scores = (groups["estimate"] - groups["estimate"].mean()) / groups["se"]
    is_vague = table.loc[tau, "estimate"] < 2 * table.loc[tau, "se"]
    return bool(is_vague and not np.mean(scores**2) > 1)


def _runs(result: Fit, effects: Effects) -> Iterator[Finding]:
    """Whether the standardised effects have an autocorrelation of over three standard errors."""
    table = Fit.table(result).loc[list(effects.names[0])]
    value, error = table["estimate"].to_numpy(), table["se"].to_numpy()
    variance = result.estimates[effects.spreads[0]] ** 2
    expected = variance - error**2  # the variance that such predictions should have
    scores = np.where(expected > 0.2 * variance, value / np.sqrt(abs(expected)), np.nan)
    products = scores[1:] * scores[:-1]
    products = products[np.isfinite(products)]
    count = len(products)
    if count >= FEWEST_LEVELS and products.sum() > 3 * np.nanmean(scores**2) * count**0.5:
        levels = effects.title.replace(effects.label, effects.by_date, 1)
        cure = remedy(**{f"{effects.by_date}_effects": "ar1"}) + ", or " + option("trend", "smooth")
        yield warning(
            "effects",
            f"The effects of {levels}s come in long runs, but were taken as independent. "
            "The errors of k and of any covariate are then too small. Use " + cure + ".",
        )


def _of_groups(result: Fit, effects: Effects) -> Iterator[Finding]:
    count = len(result.groups)
    if count < FEW_GROUPS:
        text = f"With only {count} groups, their spread is poorly known, and the errors are rough."
        yield warning("few-groups", text)
    stray = _stray(result) if count >= FEWEST_LEVELS else ""
    if stray:
        yield warning(
            "stray-group",
            f"The group {stray} is unlike the others. It inflates their spread, and is itself "
            "pulled too far towards them. Check its unit and species, or fit it alone.",
        )
    columns = {name.casefold() for source in result.model.whole for name in source.other_columns}
    if not effects.places and all(columns.intersection(names) for names in SPELLINGS.values()):
        text = "The rows have coordinates, so " + option("surface") + " could map their growth."
        yield note("surface", text)


def _stray(result: Fit) -> str:
    """Any group whose mean residual from the typical curve is an outlier, on a robust scale."""
    model, rows = result.typical.model, []
    typical = {source.kind: model.values_for(source, "") for source in model.sources}
    for source, group in result.model.parts():
        misfit = source.misfit(result.curve, typical[source.kind])
        rows.append((group, source.counts @ (misfit.residual / misfit.sd), source.counts.sum()))
    total, size = pd.DataFrame(rows).groupby(0).sum().T.to_numpy()
    gaps = total / size - np.median(total / size)
    robust_sd = np.quantile(abs(gaps), 0.75) / ndtri(0.875)  # a normal's |z| has that quartile
    among_groups = max(robust_sd**2 - np.median(1 / size), 0.05)
    scores = abs(gaps) / np.sqrt(among_groups + 1 / size)
    limit = -ndtri(RARE / len(size)) * (1 + 6 / len(size))  # the scale has its own error
    return sorted(result.groups)[np.argmax(scores)] if scores.max() > limit else ""
