"""What smooth parts and random effects show, and whether set knots agree with a smooth trend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.base import KnottedTrend
from analysis.curves.trends.smooth import SmoothTrend
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.effects import Effects
from analysis.findings import Finding, note, warning
from analysis.fitting.grouping.splitting import SPELLINGS
from analysis.fitting.model import date_range, lives_of, propose_models
from analysis.fitting.overrides import on_the_parameters
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only, refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.replicates import FAILURES
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE

FEW_GROUPS = 5
SPIKY = 1.2  # a step in the log share of release ages
MATTERS = 0.03  # of k
UNCERTAIN = 0.5  # the error of a spread, as a share of it
LAPLACE_ERROR = 0.5  # in nll
NONE_SEEN = {
    "trend": "change in k over time",
    "year": "good or bad years",
    "cohort": "good or bad cohorts",
    "curve": "departure from the von Bertalanffy curve",
    "release": "departure from a lognormal release age",
}


def of_effects(evidence: Evidence) -> Iterator[Finding]:
    result = evidence.result
    for group, (part, _) in evidence.groups.items():
        for finding in on_the_parameters(result.curve.core, part.estimates):
            yield of_group(group, finding)
    for each in result.model.random:
        if each.label == "release" and result.estimates[each.spreads[0]] > SPIKY:
            yield warning(
                "release-age",
                "The release ages fall in classes that may be narrower than a smooth distribution "
                "can draw, which biases k and mu_inf. Compare "
                + remedy(release_age="mixture")
                + ".",
            )
            continue
        for tau in each.spreads:
            spread, on_bound = result.estimates[tau], tau in result.at_bound
            if on_bound and spread > 0.01:
                text = f"{tau} is on its upper bound. Look for rows in another unit, or of another"
                yield warning("effects", f"{text} species.")
            elif on_bound or (each.centres and spread < 2 * result.standard_errors[tau]):
                what = NONE_SEEN.get(each.label, f"differences among the groups in {tau[4:]}")
                size = "is zero" if on_bound else "cannot be told from zero"
                sure = "" if on_bound else "sure "
                text = f"The data show no {sure}{what} ({tau} {size})."
                yield note("effects", f"{text} The errors allow for a little.")
        if each.centres:
            yield from _of_groups(result, each)
        elif each.label in ("year", "cohort") and not each.serial:
            yield from _runs(result, each)


def worse_than_none(evidence: Evidence) -> Iterator[Finding]:
    """A spread of zero gives the plain model, so effects can never truly fit worse than none.

    They can seem to where Laplace's approximation fails, as for cohorts of unknown age.
    """
    result, model = evidence.result, evidence.result.model
    if not model.random or any(source.has_valleys for source in model.sources):
        return
    if any(each.label not in ("year", "cohort", "trend") for each in model.random):
        return
    spreads = [each.spreads[0] for each in model.random]
    errors = result.standard_errors
    if not any(UNCERTAIN * result.estimates[tau] < errors[tau] < np.inf for tau in spreads):
        return
    plain = model.at(dict.fromkeys(model.coefficients, 0.0))
    try:
        nll = estimates_only(plain.holding(model.coefficients | model.settings))[1]
    except FAILURES:
        return
    if not result.fixed.intersection(spreads) and (loss := result.minimum - nll) > LAPLACE_ERROR:
        yield warning(
            "worse-than-none",
            f"The fit without its random effects is better, by {loss:.1f} in nll. So these data "
            "cannot show them, and their sizes and errors are not to be trusted. Leave them out, "
            "or add aged fish.",
        )


def _runs(result: Fit, each: Effects) -> Iterator[Finding]:
    p, errors, variance = (
        result.estimates,
        result.standard_errors,
        result.estimates[each.spreads[0]] ** 2,
    )
    value, error = (np.array([own[name] for name in each.names[0]]) for own in (p, errors))
    known = variance - error**2  # the variance that such predictions should have
    scores = np.where(known > 0.2 * variance, value / np.sqrt(abs(known)), np.nan)
    products = (scores[1:] * scores[:-1])[np.isfinite(scores[1:] * scores[:-1])]
    if len(products) >= 8 and products.sum() > 3 * np.nanmean(scores**2) * len(products) ** 0.5:
        yield warning(
            "effects",
            f"The effects of {each.title}s come in long runs, but were taken as independent. The "
            "errors of k and of any covariate are then too small. Use "
            + remedy(**{f"{each.label}_effects": "ar1"})
            + ", or "
            + option("trend", "smooth")
            + ".",
        )


def _of_groups(result: Fit, each: Effects) -> Iterator[Finding]:
    if (count := len(result.groups)) < FEW_GROUPS:
        text = f"With only {count} groups, their spread is poorly known, and the errors are rough."
        yield warning("few-groups", text)
    if count >= 8 and (stray := _stray(result)):
        yield warning(
            "stray-group",
            f"The group {stray} is unlike the others. It inflates their spread, and is itself "
            "pulled too far towards them. Check its unit and species, or fit it alone.",
        )
    columns = {name.casefold() for source in result.model.whole for name in source.other_columns}
    if not each.places and all(columns.intersection(own) for own in SPELLINGS.values()):
        text = "The rows have coordinates, so " + option("surface") + " could map their growth."
        yield note("surface", text)


def _stray(result: Fit) -> str:
    """Any group whose fish lie far from the typical curve, on a scale that it cannot inflate."""
    model, rows = result.typical.model, []
    typical = {source.kind: model.values_for(source, "") for source in model.sources}
    for source, group in result.model.parts():
        misfit = source.misfit(result.curve, typical[source.kind])
        rows.append((group, source.counts @ (misfit.residual / misfit.sd), source.counts.sum()))
    total, size = pd.DataFrame(rows).groupby(0).sum().T.to_numpy()
    gaps = total / size - np.median(total / size)
    among = max((np.quantile(abs(gaps), 0.75) / ndtri(0.875)) ** 2 - np.median(1 / size), 0.05)
    scores = abs(gaps) / np.sqrt(among + 1 / size)
    limit = -ndtri(RARE / len(size)) * (1 + 6 / len(size))  # the scale has its own error
    return sorted(result.groups)[np.argmax(scores)] if scores.max() > limit else ""


def knots_against_smooth(evidence: Evidence) -> Iterator[Finding]:
    """Set knots can force a rise or a fall that never happened."""
    changing = time_varying_part(evidence.curve)
    if not (changing and isinstance(changing.trend, KnottedTrend)) or evidence.result.model.random:
        return
    for group, (part, _) in evidence.groups.items():
        if not part.converged or any(source.has_valleys for source in part.sources):
            continue
        try:
            smooth = _with_smooth_trend(part, changing)
        except FAILURES:  # too few years, say
            continue
        dates = np.linspace(*date_range(part.curve, part.sources), 40)
        ours, theirs = part.rate_at(dates), smooth.rate_at(dates)
        gap = abs(np.log(ours["k"] / theirs["k"]))
        sureness = (gap * theirs["k"] / theirs["se"]).where(gap > MATTERS, 0.0)
        if smooth.converged and smooth.aic < part.aic and sureness.max() > 3.5:
            i = sureness.idxmax()
            text = (
                f"A smooth trend contradicts these knots: in {dates[i]:.0f} it has k from "
                f"{theirs['lower'][i]:.3g} to {theirs['upper'][i]:.3g}, where they give "
                f"{ours['k'][i]:.3g}. Their bands leave out that error. Use "
                + option("trend", "smooth")
                + " in their place."
            )
            yield of_group(group, warning("knots", text))


def _with_smooth_trend(part: Fit, changing: TimeVarying) -> Fit:
    trend = SmoothTrend().for_lives(lives_of(part.sources))
    curve = TimeVarying(changing.curve, trend, changing.k21_from)
    whole = Seasonal(curve, part.curve.form) if isinstance(part.curve, Seasonal) else curve
    model = propose_models(whole, part.sources, {})[0]
    same = {name: value for name, value in part.estimates.items() if name in model.starts}
    level = np.median(part.rate_at(np.concatenate([s.dates for s in part.sources])[::20])["k"])
    parameters = (part.model.parameter(q.name) if q.name in same else q for q in model.parameters)
    model = replace(model, parameters=tuple(parameters)).at({"k": level})
    return refit(model.holding(part.fixed & same.keys()), rough=True)
