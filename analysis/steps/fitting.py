"""From a plan and its sources to a curve and a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import analysis
from analysis.curves.base import Curve
from analysis.curves.seasonal import Seasonal
from analysis.curves.spellings import own_name, own_names
from analysis.curves.trends.base import Trend
from analysis.curves.trends.time_varying import time_varying_part
from analysis.errors import InputError
from analysis.fitting.fit import OF_POOLING, fit, outline
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.result import Fit
from analysis.inference.resampling import check_bootstrap
from analysis.inference.robust import check_sandwich
from analysis.messages import option, sentence_of, with_options
from analysis.options.declarations import CURVES, TRENDS
from analysis.options.plan import Plan
from analysis.parameters import base_name
from analysis.sources.source import Source
from analysis.steps.reading import reader_options


def chosen_curve(plan: Plan, sources: Sequence[Source]) -> Curve:
    """The curve, within any trend, within any season."""
    curve: Curve
    if plan.by_yearly_growth:
        ends = np.quantile(sources[0]["release_length"], [0.05, 0.95])
        curve = analysis.Francis(*(plan.reference_lengths or (float(f"{x:.3g}") for x in ends)))
    elif plan.phases:
        curve = analysis.TwoPhase(plan.phases)
    else:
        curve = getattr(analysis, CURVES[plan.curve])()
    if curve.uses_time != "never":  # it has a season of its own
        return curve
    if trend := _trend(plan):
        curve = analysis.TimeVarying(curve, trend)
    if plan.seasonal or plan.season_form:
        curve = Seasonal(curve, plan.season_form or "report")
    return curve


def _trend(plan: Plan) -> Trend | None:
    trend: Trend | None = None
    if plan.trend == "smooth":
        trend = analysis.SmoothTrend()
    elif plan.knots is not None:
        trend = getattr(analysis, TRENDS[plan.trend])(plan.knots)
    elif plan.covariate:
        trend = analysis.read_covariate(list(plan.covariate), **reader_options(plan, "covariate"))
    if plan.year_effects and plan.effects_on != "mu_inf":
        trend = analysis.YearEffects(trend, correlated=plan.year_effects == "ar1")
    if plan.cohort_effects and plan.effects_on != "mu_inf":
        trend = analysis.CohortEffects(trend, correlated=plan.cohort_effects == "ar1")
    if plan.year_effects and plan.effects_on != "k":
        trend = analysis.AsymptoteEffects("year", trend, plan.year_effects == "ar1")
    if plan.cohort_effects and plan.effects_on != "k":
        trend = analysis.AsymptoteEffects("cohort", trend, plan.cohort_effects == "ar1")
    return trend


OF_TREND = (
    *("knots", "trend", "estimate_knots", "covariate"),
    *("year_effects", "cohort_effects", "effects_on"),
)


def options_of(rival: Curve, plan: Plan) -> dict[str, Any]:
    """The options that choose a rival of the plan's curve, or that curve itself."""
    season = rival if type(rival) is Seasonal else None
    changing = time_varying_part(rival)
    wrapper = changing or season
    shape = wrapper.curve if wrapper else rival
    names = {class_name: name for name, class_name in CURVES.items()}
    options: dict[str, Any] = {"curve": names.get(type(shape).__name__, "vb")}
    if plan.phases and options["curve"] == "two-phase":
        options["phases"] = plan.phases
    if season:
        options |= {"seasonal": True} if season.form == "report" else {"season_form": season.form}
    if changing:
        options |= {name: plan.given[name] for name in OF_TREND if name in plan.given}
    return options


def label_of(rival: Curve, plan: Plan) -> str:
    return sentence_of(option(name, value) for name, value in options_of(rival, plan).items())


def in_own_names(plan: Plan, curve: Curve) -> Plan:
    """The plan, with such names as ``Linf`` and ``t0`` replaced by the curve's own."""
    return plan.with_options(
        fix=own_names(curve, plan.fix),
        start=own_names(curve, plan.start),
        bound=own_names(curve, plan.bound),
        prior=own_names(curve, plan.prior),
        share=[own_name(curve, name) for name in plan.share],
        profile=[own_name(curve, name) for name in plan.profile],
    )


def fit_as_planned(plan: Plan, curve: Curve, sources: Sequence[Source]) -> Fit:
    _check_what_follows(plan, curve, sources)
    settings: dict[str, Any] = {"fix": plan.fix, "start": plan.start, "bounds": plan.bound}
    if plan.estimate_knots:
        result = analysis.fit_knots(curve, *sources, **settings)[-1]
    else:
        grouping: dict[str, Any] = {"by": plan.by, "share": plan.share, "unknown": plan.unknown}
        pooling: dict[str, Any] = {"pool": plan.pool, "surface": plan.surface}
        result = fit(curve, *sources, priors=plan.prior, **settings, **grouping, **pooling)
    if plan.sandwich or plan.cluster:
        result = analysis.sandwich(result, cluster=plan.cluster)
    if plan.bayes:
        result = analysis.posterior(result, plan.draws, seed=abs(plan.seed))
    return result.with_spread_from(plan.spread_from) if plan.spread_from else result


def _check_what_follows(plan: Plan, curve: Curve, sources: Sequence[Source]) -> None:
    """Refuse what could not be done with a fit to these data, before time is spent on it."""
    if plan.animals and not any(source.kind == "captures" for source in sources):
        need = " needs a row for each capture, as given to "
        raise InputError(option("animals") + need + option("captures"))
    at_true_ages = _result_at_true_ages(plan)
    if not (at_true_ages or plan.sandwich or plan.cluster or plan.bootstrap or plan.profile):
        return

    model, pooled = outline(curve, sources, plan.fix, plan.prior), plan.pool or plan.surface
    if plan.sandwich or plan.cluster:
        check_sandwich(model, plan.cluster, pooled)
    if plan.bootstrap:
        check_bootstrap(model, plan.cluster, pooled)
    for name in plan.profile:
        # Pooling and estimated knots add parameters of their own.
        if age_of(name) is not None:
            if "a0" not in model.starts:
                raise InputError(f"these data give no {name}, which needs aged fish")
        elif not (pooled and name.startswith(OF_POOLING)) and not plan.estimate_knots:
            model.parameter(base_name(name))  # refuses a name that the model lacks
        if base_name(name) in model.fixed or name in plan.fix:
            raise InputError(f"{name} is fixed in this fit, so it has no profile")
    if at_true_ages and "a0" not in model.starts:
        aged = with_options("{otoliths}, {modes} or {length_frequencies}")
        need = " needs ages, and tags alone give only the years past a0; add some "
        raise InputError(at_true_ages + need + aged)


def _result_at_true_ages(plan: Plan) -> str:
    if plan.by_lengths:
        return option("by_lengths")
    if plan.stock_synthesis:
        return option("stock_synthesis")
    return "averaging lengths over curves" if plan.average and (plan.ages or plan.out) else ""
