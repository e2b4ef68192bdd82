"""Whether a curve's change of rate, or its season, is in the data or only in the model."""

from collections.abc import Iterator

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.classic import VonBertalanffy
from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.time_varying import TimeVarying
from analysis.findings import Finding, warning
from analysis.fitting.another_curve import fit_another_curve
from analysis.fitting.model import propose_models
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.replicates import FAILURES
from analysis.messages import option, remedy
from analysis.parameters import base_name

# The deviance that a search for a change of rate seldom gains from noise, and what it usually
# gains in each further group.
CHANCE_BEND, USUAL_BEND = 14.0, 7.0
CLEARLY_BETTER = 4.0  # in AIC


def change_of_rate(evidence: Evidence) -> Iterator[Finding]:
    """A search for the point at which the rate changes always finds one, even in noise."""
    result = evidence.result
    if result.model.penalties or result.model.random:
        return
    apart = result.groups and result.model.groups_stand_alone
    fits = {group: result.group(group) for group in result.groups} if apart else {"": result}
    for group, fitted in fits.items():
        searched = [q.name for q in fitted.model.free if base_name(q.name) in ("alpha", "l_star")]
        if not searched or _clear_change(fitted):
            continue
        plain = _one_rate(evidence.curve)
        try:
            gain = _nll_with(plain, fitted) - fitted.nll
        except FAILURES:
            continue
        if 2 * gain < CHANCE_BEND + USUAL_BEND * (len(searched) - 1):
            in_all = " in all groups together" if fitted.groups else ""
            # The two-phase curve's form, or a fixed value, would have to be taken away too.
            complete = base_name(searched[0]) == "alpha" and not result.fixed
            cure = remedy(curve="vb") if complete else option("curve", "vb")
            text = (
                f"The data show no sure change of rate: the {plain.name} curve is worse by only "
                f"{max(gain, 0):.1f} in nll{in_all}, which a search over {base_name(searched[0])} "
                "can gain from noise. The likelihood then has several valleys, and the estimates "
                "and errors belong to only one. Use " + cure + "."
            )
            yield of_group(group, warning("change-of-rate", text))


def _nll_with(plain: Curve, fitted: Fit) -> float:
    if fitted.groups:
        return fit_another_curve(fitted, plain).nll
    lost = {q.name for q in fitted.curve.parameters} - {q.name for q in plain.parameters}
    held = {name: fitted.estimates[name] for name in fitted.fixed - lost}
    return estimates_only(propose_models(plain, fitted.sources, held)[0].fixing(held))[1]


def _clear_change(fitted: Fit) -> bool:
    """Whether the two rates are so far apart that the simpler fit is not worth its time."""
    if not {"k1", "k2"} <= set(fitted.covariance):
        return False
    rates = fitted.estimates
    covariance = fitted.covariance.loc[["k1", "k2"], ["k1", "k2"]].to_numpy()
    slope = np.array([1 / rates["k1"], -1 / rates["k2"]])
    return bool(np.log(rates["k1"] / rates["k2"]) ** 2 > 50 * slope @ covariance @ slope)


def _one_rate(curve: Curve) -> Curve:
    if isinstance(curve, Seasonal):
        return Seasonal(_one_rate(curve.curve), curve.form)
    if isinstance(curve, TimeVarying):
        return TimeVarying(VonBertalanffy(), curve.trend)
    return VonBertalanffy()


def forced_season(evidence: Evidence) -> Iterator[Finding]:
    """Even with no pause, Pauly's form stops growth once a year. The data may want less."""
    result, curve = evidence.result, evidence.curve
    if not (isinstance(curve, Seasonal) and curve.form == "pauly"):
        return
    pauses = [q.name for q in result.model.free if base_name(q.name) == "pause"]
    errors = result.standard_errors
    if all(result.estimates[name] > 3 * errors[name] for name in pauses):
        return
    try:
        with_none = _penalised_aic(fit_another_curve(result, curve.curve))
        with_milder = _penalised_aic(fit_another_curve(result, Seasonal(curve.curve, "somers")))
    except FAILURES:
        return
    if with_milder < with_none - CLEARLY_BETTER:
        best, shown = with_milder, "a milder season"
        cure: str = "Use " + remedy(season_form="somers") + "."
    else:
        best, shown, cure = with_none, "no season", "Leave out the season."
    if (gain := _penalised_aic(result) - best) > CLEARLY_BETTER:
        yield warning(
            "forced-season",
            f"The data show {shown}, which is better by {gain:.1f} in AIC. Pauly's form always "
            "stops growth once a year, so w and pause describe the model and not the fish. " + cure,
        )


def _penalised_aic(fitted: Fit) -> float:
    """The AIC, with any priors counted as data. They are the same for every form of season."""
    return 2 * (fitted.minimum + fitted.n_parameters)
