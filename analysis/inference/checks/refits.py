"""Whether a change of rate, a season, effects or knots are in the data, or only in the model.

Each check fits another model, so it first looks for a quick reason not to.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.classic import VonBertalanffy
from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.base import KnottedTrend
from analysis.curves.trends.smooth import SmoothTrend
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.findings import Finding, warning
from analysis.fitting.another_curve import fit_another_curve
from analysis.fitting.model import date_range, lives_of, propose_models
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only, refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.choosing.rivals import with_core
from analysis.inference.replicates import FAILURES
from analysis.messages import option, remedy
from analysis.parameters import base_name

# The deviance that a search for a change of rate seldom gains from noise, and what it usually
# gains in each further group.
CHANCE_BEND, USUAL_BEND = 14.0, 7.0
CLEAR_BEND = 50  # the Wald statistic of log(k1 / k2)
CLEARLY_BETTER = 4.0  # in AIC
UNCERTAIN = 0.5  # the error of a spread, as a share of it
LAPLACE_ERROR = 0.5  # in nll
MATTERS, SURE = 0.03, 3.5  # a gap between two trends: in log k, and in standard errors


def change_of_rate(evidence: Evidence) -> Iterator[Finding]:
    """A search for the point at which the rate changes always finds one, even in noise."""
    result = evidence.result
    if result.model.penalties or result.model.pooling:
        return
    apart = result.groups and result.model.groups_stand_alone
    fits = {group: result.group(group) for group in result.groups} if apart else {"": result}
    for group, fitted in fits.items():
        names = [base_name(q.name) for q in fitted.model.free]
        searched = [name for name in names if name in ("alpha", "l_star")]
        if not searched or _clear_change(fitted):
            continue
        plain = with_core(evidence.curve, VonBertalanffy())
        try:
            gain = _nll_with(plain, fitted) - fitted.nll
        except FAILURES:
            continue
        if 2 * gain < CHANCE_BEND + USUAL_BEND * (len(searched) - 1):
            in_all = " in all groups together" if fitted.groups else ""
            # The two-phase curve's form, or a fixed value, would have to be taken away too.
            complete = searched[0] == "alpha" and not result.fixed
            cure = remedy(curve="vb") if complete else option("curve", "vb")
            text = (
                f"The data show no sure change of rate: the {plain.name} curve is worse by only "
                f"{max(gain, 0):.1f} in nll{in_all}, which a search over {searched[0]} "
                "can gain from noise. The likelihood then has several valleys, and the estimates "
                "and errors belong to only one. Use " + cure + "."
            )
            yield of_group(group, warning("change-of-rate", text))


def _nll_with(plain: Curve, fitted: Fit) -> float:
    if fitted.groups or fitted.model.random:
        return fit_another_curve(fitted, plain).nll
    lost = {q.name for q in fitted.curve.parameters} - {q.name for q in plain.parameters}
    held = {name: fitted.estimates[name] for name in fitted.fixed - lost}
    return estimates_only(propose_models(plain, fitted.sources, held)[0].fixing(held))[1]


def _clear_change(fitted: Fit) -> bool:
    """Whether the two rates are so far apart that the simpler fit is not worth its time."""
    if not {"k1", "k2"} <= set(fitted.covariance):
        return False
    k1, k2 = fitted.estimates["k1"], fitted.estimates["k2"]
    covariance = fitted.covariance.loc[["k1", "k2"], ["k1", "k2"]].to_numpy()
    slope = np.array([1 / k1, -1 / k2])
    return bool(np.log(k1 / k2) ** 2 > CLEAR_BEND * slope @ covariance @ slope)


def forced_season(evidence: Evidence) -> Iterator[Finding]:
    """Even with no pause, Pauly's form stops growth once a year. The data may want less."""
    result, curve = evidence.result, evidence.curve
    if not (isinstance(curve, Seasonal) and curve.form == "pauly"):
        return
    pauses = [q for q in result.model.free if base_name(q.name) == "pause"]
    if all(q.start > 3 * result.standard_errors[q.name] for q in pauses):
        return
    try:
        with_none = _penalised_aic(fit_another_curve(result, curve.curve))
        with_milder = _penalised_aic(fit_another_curve(result, Seasonal(curve.curve, "somers")))
    except FAILURES:
        return
    best, shown, cure = with_none, "no season", "Leave out the season"
    if with_milder < with_none - CLEARLY_BETTER:
        best, shown, cure = with_milder, "a milder season", "Use " + remedy(season_form="somers")
    gain = _penalised_aic(result) - best
    if gain > CLEARLY_BETTER:
        text = f"The data show {shown}, which is better by {gain:.1f} in AIC. Pauly's form always "
        text += "stops growth once a year, so w and pause describe the model and not the fish. "
        yield warning("forced-season", text + cure + ".")


def _penalised_aic(fitted: Fit) -> float:
    """The AIC, with any priors counted as data. They are the same for every form of season."""
    return 2 * (fitted.minimum + fitted.n_parameters)


def worse_than_none(evidence: Evidence) -> Iterator[Finding]:
    """A spread of zero gives the plain model, so effects can never truly fit worse than none.

    They can seem to where Laplace's approximation fails, as for cohorts of unknown age.
    """
    result, model = evidence.result, evidence.result.model
    spreads = [effects.spreads[0] for effects in model.random]
    if result.fixed.intersection(spreads) or any(source.has_valleys for source in model.sources):
        return
    if not all(effects.by_date or effects.label == "trend" for effects in model.random):
        return
    errors = result.standard_errors
    if not any(UNCERTAIN * result.estimates[tau] < errors[tau] < np.inf for tau in spreads):
        return
    plain = model.at(dict.fromkeys(model.coefficients, 0.0))
    plain = plain.holding(model.coefficients | model.settings)
    try:
        loss = result.minimum - estimates_only(plain)[1]
    except FAILURES:
        return
    if loss > LAPLACE_ERROR:
        yield warning(
            "worse-than-none",
            f"The fit without its random effects is better, by {loss:.1f} in nll. So these data "
            "cannot show them, and their sizes and errors are not to be trusted. Leave them out, "
            "or add aged fish.",
        )


def knots_against_smooth(evidence: Evidence) -> Iterator[Finding]:
    """Set knots can force a rise or a fall that never happened."""
    changing = time_varying_part(evidence.curve)
    if not (changing and isinstance(changing.trend, KnottedTrend)) or evidence.result.model.random:
        return
    for group, (part, _) in evidence.groups.items():
        if not part.converged or any(source.has_valleys for source in part.sources):
            continue
        try:
            smooth_fit = _with_smooth_trend(part, changing)
        except FAILURES:  # too few years, say
            continue
        dates = np.linspace(*date_range(part.curve, part.sources), 40)
        knotted, smooth = part.rate_at(dates), smooth_fit.rate_at(dates)
        gap = abs(np.log(knotted["k"] / smooth["k"]))
        z = (gap * smooth["k"] / smooth["se"]).where(gap > MATTERS, 0.0)
        if smooth_fit.converged and smooth_fit.aic < part.aic and z.max() > SURE:
            i = z.idxmax()
            text = f"A smooth trend contradicts these knots: in {dates[i]:.0f} it has k from "
            text += f"{smooth['lower'][i]:.3g} to {smooth['upper'][i]:.3g}, where they give "
            text += f"{knotted['k'][i]:.3g}. Their bands leave out that error. Use "
            text += option("trend", "smooth") + " in their place."
            yield of_group(group, warning("knots", text))


def _with_smooth_trend(part: Fit, changing: TimeVarying) -> Fit:
    """A quick fit, started from the estimates that the two models have in common."""
    trend = SmoothTrend().for_lives(lives_of(part.sources))
    curve = TimeVarying(changing.curve, trend, changing.k21_from)
    whole = Seasonal(curve, part.curve.form) if isinstance(part.curve, Seasonal) else curve
    model = propose_models(whole, part.sources, {})[0]
    common = part.estimates.keys() & model.starts.keys()
    level = np.median(part.rate_at(np.concatenate([s.dates for s in part.sources])[::20])["k"])
    parameters = (part.model.parameter(q.name) if q.name in common else q for q in model.parameters)
    model = replace(model, parameters=tuple(parameters)).at({"k": level})
    return refit(model.holding(part.fixed & common), rough=True)
