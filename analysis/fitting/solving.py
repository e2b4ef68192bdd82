"""Fitting one model: from automatic starts, or from starts that are already set."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.curves.trends.time_varying import time_varying_part
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.fitting import overrides
from analysis.fitting.diagnosis import diagnose
from analysis.fitting.estimates import Part
from analysis.fitting.model import Bounds, Model, lives_of, propose_models
from analysis.fitting.optimising.finishing import Optimum, is_near_minimum, polish, settle
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point
from analysis.fitting.optimising.search import explore
from analysis.fitting.optimising.valleys import alike, follow
from analysis.fitting.penalties.integrating import integrate
from analysis.fitting.penalties.penalty import Penalty
from analysis.fitting.penalties.term import PenaltyTerm
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import base_name, within_half_a_year
from analysis.sources.captures.captures import Captures
from analysis.sources.source import Source

# These are already searched, and often vague in sound fits.
HARMLESS = frozenset({"alpha", "beta", "speed", "w", "l_star"})


class TooFew(InputError):
    """There are not enough observations for the parameters."""


def fit_afresh(
    curve: Curve,
    sources: Sequence[Source],
    fix: Mapping[str, float],
    start: Mapping[str, float],
    bounds: Bounds,
    penalties: Sequence[Penalty] = (),
) -> Fit:
    for source in sources:
        if source.size < 3:
            raise _too_few([source], "too few to fit")

    def propose(start: Mapping[str, float], fix: Mapping[str, float]) -> list[Model]:
        models = propose_models(curve, sources, {**start, **fix})
        return [m.bounded(bounds).starting(start).fixing(fix).penalised(penalties) for m in models]

    models = propose(start, fix)
    for prior in (q for q in models[0].penalties if q.names == ("mu_inf",) and not q.flat):
        if "mu_inf" not in {**start, **fix}:  # the prior's own valley may be the deeper
            centre = models[0].parameter("mu_inf").clip(prior.centre)
            with suppress(InputError):
                models += propose({**start, "mu_inf": centre}, fix)
    count = sum(source.size for source in sources)
    needed = sum(q.name not in models[0].coefficients for q in models[0].free) + 1
    if count < needed:
        raise _too_few(sources, f"this model needs at least {needed}")
    if models[0].random:
        return _fit_with_effects(models)
    if any(source.has_valleys for source in sources):
        return _fit_best_valley(models + (propose({}, fix) if start else []))
    objective, optimum = _solve(models)
    result = _report(objective, optimum)
    if not result.converged or result.unidentified - HARMLESS:
        # Before blaming the data, try the starts that have not been tried.
        others = [model for model in models if model is not objective.model]
        for attempt in (_solve([m]) for m in (*others, *(propose({}, fix) if start else []))):
            if attempt[1].point.value < optimum.point.value - 0.01:
                objective, optimum = attempt
        result = _report(objective, optimum)
    if _asymptote_in_doubt(result):
        doubled = _solve(propose({}, {**fix, "mu_inf": 2 * result.estimates["mu_inf"]}))[1]
        if doubled.point.value < result.minimum + 1.92:  # inside the 95% profile interval
            return _report(objective, optimum, flat=["mu_inf"])
    return result


def _fit_with_effects(models: Sequence[Model]) -> Fit:
    """Search without the effects, and then let them in."""
    plain = [model.holding(model.coefficients | model.settings) for model in models]
    if any(source.has_valleys for source in models[0].sources):
        first = _fit_best_valley(plain)
        found, rivals = first.model, [f for f in first.findings if f.name == "rivals"]
    else:
        objective, start = _best_start(plain)
        found, rivals = objective.model.at(objective.values(explore(objective, start).z)), []
    found = found.at({name: found.starts[like] for e in found.effects for name, like in e.frame})
    return refit(replace(found, fixed=models[0].fixed)).with_findings(*rivals)


def _fit_best_valley(models: Sequence[Model]) -> Fit:
    whole = some = models[0].sources
    if models[0].curve.uses_time != "calendar":
        some = tuple(source.abridged() for source in whole)
    (lowest, best), *rivals = follow([replace(m, sources=some) for m in models]) or [(0, models[0])]
    best = replace(best, sources=whole)
    if "a0" not in best.fixed | best.settled and not any(s.has("age") for s in best.sources):
        best = best.at({"a0": within_half_a_year(best.starts["a0"])})
    result = refit(replace(best, settled=best.settled | {q.name for q in best.free if q.circular}))
    shown = [q.name for q in best.free if q.name in best.growth_names and q.name not in HARMLESS]
    others = [
        f"{', '.join(f'{name} {rival.starts[name]:.3g}' for name in shown)} "
        f"(nll {nll - lowest:+.1f})"
        for nll, rival in rivals
        if not alike(rival, result.model)
    ]
    text = (
        f"Other curves pass through the length samples about as well: {'; or '.join(others)}. The "
        "errors describe only this one. Look at the plot of the cohorts, and add tags or "
        "otoliths, or " + option("fix", {"mu_inf": None}) + "."
    )
    return result.with_findings(*[warning("rivals", text)] * bool(others))


def _asymptote_in_doubt(result: Fit) -> bool:
    """When the curve's rate is vague, mu_inf can look precise although twice it fits as well."""
    if (
        "mu_inf"
        not in result.estimates.keys() - result.unidentified - result.model.guided - result.at_bound
    ):
        return False
    errors, rates = result.standard_errors, {"k", "k1", "k2"} & result.estimates.keys()
    vague = any(errors[name] > 0.3 * result.estimates[name] for name in rates)
    return vague or bool(result.unidentified - HARMLESS)


def refit(model: Model, flat: Sequence[str] = (), rough: bool = False) -> Fit:
    """Fit a model whose starts are already set. ``flat`` names what is known to be unidentified.

    With effects, a ``rough`` fit is quicker, and has only approximate errors.
    """
    if not model.random:
        return _report(*_solve([model.holding(model.settings)]), flat)
    found = integrate(model, rough)
    inner = _report(found.marginal.objective, found.optimum, flat)
    model = replace(inner.model, fixed=model.fixed)
    settings = [q for q in model.free if q.name in model.settings]
    ended = [q for q in settings if np.isclose(q.start, [q.lower, q.upper]).any()]
    space = found.marginal.objective.coordinates
    scale = np.append(space.slope(found.optimum.point.z), np.ones(len(settings)))
    scale[np.append(np.isnan(np.diag(inner.covariance)), [q in ended for q in settings]) > 0] = (
        np.nan
    )
    names = [*space.names, *(q.name for q in settings)]
    covariance = pd.DataFrame(found.covariance * np.outer(scale, scale), names, names)
    free = [q.name for q in model.free]
    return replace(
        inner,
        model=model,
        nll=found.nll - (inner.penalty or 0.0),
        at_bound=inner.at_bound | {q.name for q in ended},
        _covariance=covariance.loc[free, free].to_numpy(),
        _degrees=tuple(found.degrees),
        _without_fish=_effects_without_fish(model),
    )


def _effects_without_fish(model: Model) -> frozenset[str]:
    """The effects of years after the last date, and of cohorts that are not in the data."""
    empty = set()
    for effects in model.effects:
        if effects.label not in ("year", "cohort"):
            continue
        sources = [
            source
            for source, group in model.parts()
            if effects.coefficients[0] in model.names_for(group).values() or group == model.unknown
        ]
        last_date = max(source.dates.max() for source in sources)
        births = [source._births() for source in sources]
        cohorts = None
        if effects.label == "cohort" and all(dates is not None for dates in births):
            cohorts = set(np.round(np.concatenate(births) - lives_of(model.sources).birthday))
        for name in effects.coefficients:
            year = int(base_name(name).partition("_")[2])
            if year > last_date or (cohorts is not None and year not in cohorts):
                empty.add(name)
    return frozenset(empty)


def estimates_only(model: Model) -> tuple[dict[str, float], float]:
    """The estimates and the nll, for a replicate that needs no errors. Raises unless converged."""
    if model.random:
        if not (result := refit(model)).converged:
            raise ArithmeticError("the fit did not converge")
        return result.estimates, result.minimum
    objective, start = _best_start([model])
    point = settle(objective, explore(objective, start))
    if not is_near_minimum(objective, point):  # only then is the Hessian worth its cost
        point, _, _, converged = polish(objective, point)
        if not converged:
            raise ArithmeticError("the fit did not converge")
    return objective.values(point.z), point.value


def _eased_in(model: Model) -> Model:
    """Started where its fixed lengths are met, by holding them ever more tightly."""
    for slack in (300, 20):
        loose = (replace(q, sd=q.sd * slack) if q.exact else q for q in model.penalties)
        objective = Objective(replace(model, penalties=tuple(loose)))
        model = model.at(objective.values(explore(objective, objective.start()).z))
        model = replace(model, settled=frozenset(model.starts))
    return model


def _best_start(models: Sequence[Model]) -> tuple[Objective, Point]:
    if any(each.exact for each in models[0].penalties):
        models = [_eased_in(model) for model in models]
    objectives = [Objective(model) for model in models]
    return min(((o, o.start()) for o in objectives), key=lambda pair: pair[1].value)


def _solve(models: Sequence[Model]) -> tuple[Objective, Optimum]:
    """Optimise the one of these versions of a model that starts best."""
    objective, start = _best_start(models)
    return objective, polish(objective, explore(objective, start))


def _report(objective: Objective, optimum: Optimum, flat: Sequence[str] = ()) -> Fit:
    diagnosis = diagnose(objective, optimum, flat)
    parts = (
        Part(
            s.kind,
            group,
            s.size,
            -float(scored[0] @ s.counts if s.is_counted else scored[0].sum()),
            s.fingerprint(),
            s.birthday,
            s.provenance.unit,
            s.ages_at_sampling,
            len(s) if isinstance(s, Captures) else None,
        )
        for (s, group), (_, scored) in zip(
            objective.model.parts(), objective.terms(optimum.point.z), strict=True
        )
    )
    model = replace(objective.model.at(objective.values(optimum.point.z)), settled=frozenset())
    penalty = objective.penalties.of_priors(model.starts)[0]
    # A fixed length gives way a very little, which gains twice what it costs.
    tight = replace(model, penalties=tuple(each for each in model.penalties if each.exact))
    give = PenaltyTerm(tight).of_priors(model.starts)[0] if tight.penalties else 0.0
    return Fit(
        model=model,
        nll=optimum.point.value - penalty + 2 * give,
        penalty=None if all(each.exact for each in model.penalties) else penalty - give,
        converged=bool(optimum.converged),
        at_bound=diagnosis.at_bound,
        unidentified=diagnosis.unidentified,
        parts=tuple(parts),
        _covariance=diagnosis.covariance,
    ).with_findings(*diagnosis.findings, *_cautions(model))


def _cautions(model: Model) -> list[Finding]:
    """What the sources, and a time-varying curve, have to say of the estimates."""
    found, values = [], model.starts
    for source, group in (
        [(s, "") for s in model.merged.values()] if model.pooling else model.parts()
    ):
        p = {own: values[name] for own, name in model.names_for(group).items()}
        found += overrides.on_the_source(source, model.curve, p)
        if time_varying_part(model.curve):
            born = source.dates - (source["age"] if "age" in source.required else 0.0)
            found += model.curve._findings_between(p, np.quantile(born, 0.05), source.dates.max())
    return found


def _too_few(sources: Sequence[Source], need: str) -> TooFew:
    def count(source: Source) -> str:
        reasons = ", ".join(f"{n} {why}" for why, n in source.provenance.reasons().items())
        aside = f" (set aside: {reasons})" if reasons else ""
        return f"{source.provenance.origin}: only {source.size} usable {source.kind}{aside}"

    return TooFew(f"{'; '.join(map(count, sources))}; {need}")
