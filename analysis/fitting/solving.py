"""Fitting one model: from automatic starts, or from starts that are already set."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from analysis.curves.base import Curve
from analysis.curves.trends.time_varying import time_varying_part
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.fitting import overrides
from analysis.fitting.diagnosis import diagnose, with_solved
from analysis.fitting.estimates import Part
from analysis.fitting.model import Guidance, Model, date_range, lives_of, propose_models
from analysis.fitting.optimising.finishing import Optimum, is_near_minimum, polish, settle
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point
from analysis.fitting.optimising.search import explore, local_optima
from analysis.fitting.penalties.integrating import integrate
from analysis.fitting.result import Fit
from analysis.fitting.widening import chosen_first, widened, with_rivals
from analysis.parameters import base_name, group_of, within_half_a_year
from analysis.sources.sketching import years_to_zero_length
from analysis.sources.source import Source

# These are already searched over, and are often poorly determined in sound fits.
HARMLESS = frozenset({"alpha", "beta", "speed", "w", "l_star"})
GAIN = 0.01  # in nll; a smaller one is no reason to change to another optimum
PROFILE_95 = 1.92  # the rise in nll at the ends of a 95% profile interval: half of χ²(1)
MOST_TOGETHER = 30  # groups to optimise as one problem, whose cost grows as their cube
VAGUE_RATE = 0.3  # a coefficient of variation


class TooFew(InputError):
    """There are not enough observations for the parameters."""


def fit_afresh(
    curve: Curve, sources: Sequence[Source], guidance: Guidance, is_whole: bool = False
) -> Fit:
    """Fit from automatic starting values.

    Unless it ``is_whole``, this is a step towards a fit with groups, so a penalty may be unused.
    """
    for source in sources:
        if source.size < 3:
            raise _too_few([source], "too few to fit")
    fix, start = guidance.fix, guidance.start

    def propose(start: Mapping[str, float], fix: Mapping[str, float] = fix) -> list[Model]:
        models = propose_models(curve, sources, {**start, **fix})
        return list(map(guidance._replace(start=start, fix=fix).applied_to, models))

    models = propose(start)
    first = models[0]
    if is_whole:
        guidance.check(first)
    for prior in first.penalties:
        # The best optimum may be near the prior's centre, so start there too.
        if prior.names == ("mu_inf",) and not prior.flat and "mu_inf" not in {**start, **fix}:
            with suppress(InputError):
                models += propose({**start, "mu_inf": first.parameter("mu_inf").clip(prior.centre)})
    needed = len({*first._free_names} - first.coefficients) + 1
    if sum(source.size for source in sources) < needed:
        raise _too_few(sources, f"this model needs at least {needed}")
    if first.random:
        return _fit_with_effects(models)
    if any(source.has_valleys for source in sources):
        return _fit_best_optimum(models + propose({}) if start else models)

    objective, optimum = _solve(models)
    result = _as_fit(objective, optimum)
    if not result.converged or result.unidentified - HARMLESS:
        # Before blaming the data, try the starting values that have not been tried.
        untried = [model for model in models if model is not objective.model]
        for model in untried + propose({}) if start else untried:
            next_objective, next_optimum = _solve([model])
            if next_optimum.point.value < optimum.point.value - GAIN:
                objective, optimum = next_objective, next_optimum
        result = _as_fit(objective, optimum)
    if _asymptote_needs_profile(result):
        with suppress(InputError):  # fixed lengths may leave no room for another asymptote
            _, doubled = _solve(propose({}, {**fix, "mu_inf": 2 * result.estimates["mu_inf"]}))
            if doubled.point.value < result.minimum + PROFILE_95:
                return _as_fit(objective, optimum, flat=["mu_inf"])
    return result


def _asymptote_needs_profile(result: Fit) -> bool:
    """When the curve's rate is vague, mu_inf can look precise although twice it fits as well."""
    estimates, errors = result.estimates, result.standard_errors
    explained = result.unidentified | result.at_bound | result.model.guided
    if "mu_inf" not in estimates or "mu_inf" in explained:
        return False
    rates = {"k", "k1", "k2"} & estimates.keys()
    vague = any(errors[name] > VAGUE_RATE * estimates[name] for name in rates)
    return vague or bool(result.unidentified - HARMLESS)


def _fit_with_effects(models: Sequence[Model]) -> Fit:
    """Search with the random effects held at their starts, and then free them."""
    plain = [model.holding(model.coefficients | model.settings) for model in models]
    rivals = []
    if any(source.has_valleys for source in models[0].sources):
        first = _fit_best_optimum(plain)
        model = first.model
        rivals = [finding for finding in first.findings if finding.name == "rivals"]
    else:
        objective, start = _best_start(plain)
        model = objective.model_at(explore(objective, start))
    for effects in model.effects:
        model = model.at({name: model.starts[like] for name, like in effects.frame})
    return refit(replace(model, fixed=models[0].fixed)).with_findings(*rivals)


def _fit_best_optimum(models: Sequence[Model]) -> Fit:
    """For length samples, which have many local optima: finish the best, and name its rivals."""
    sources = abridged = models[0].sources
    if models[0].curve.uses_time != "calendar":
        abridged = tuple(source.abridged() for source in sources)
    optima = chosen_first(local_optima([replace(model, sources=abridged) for model in models]))
    best = optima[0].model if optima else models[0]
    phases = {parameter.name for parameter in best.free if parameter.circular}
    anchored = best.solved or "a0" in best.fixed | best.settled
    if not (anchored or any(source.has("age") for source in sources)):
        # Lengths show a0 only to within whole years. These put zero length nearest the birthday.
        lengths = np.concatenate([source.lengths for source in sources])
        delay = years_to_zero_length(best.curve, best.starts, lengths)
        best = best.at({"a0": within_half_a_year(best.starts["a0"], -delay)})
    best, findings = with_rivals(replace(best, sources=sources), optima)
    return refit(replace(best, settled=best.settled | phases)).with_findings(*findings)


def refit(model: Model, flat: Sequence[str] = (), rough: bool = False) -> Fit:
    """Fit a model whose starts are already set. ``flat`` names what is known to be unidentified.

    With random effects, a ``rough`` fit is quicker, and has only approximate errors.
    """
    return widened(refit_by_curvature(model, flat, rough))


def refit_by_curvature(model: Model, flat: Sequence[str] = (), rough: bool = False) -> Fit:
    """The same, without the further errors that length samples have."""
    if len(set(model.groups)) > MOST_TOGETHER and _is_separable(model):
        return _as_fit(*_solve_apart(model), flat)
    if not model.random:
        return _as_fit(*_solve([model.holding(model.settings)]), flat)
    integrated = integrate(model, rough)
    space = integrated.marginal.objective.coordinates
    # This fit takes the variance parameters as known. The rest allows for their estimation.
    conditional = _as_fit(integrated.marginal.objective, integrated.optimum, flat)
    model = replace(conditional.model, fixed=model.fixed)
    settings = [parameter for parameter in model.free if parameter.name in model.settings]
    at_bound = {
        setting.name
        for setting in settings
        if np.isclose(setting.start, [setting.lower, setting.upper]).any()
    }
    # From the optimiser's coordinates to the parameters' own units. NaN stands for no error.
    slope = space.slope(integrated.optimum.point.z)
    errors = conditional.standard_errors
    slope[np.isnan([errors[name] for name in space.names])] = np.nan
    slope = np.append(slope, [np.nan if setting.name in at_bound else 1.0 for setting in settings])
    names = [*space.names, *(setting.name for setting in settings)]
    covariance = pd.DataFrame(integrated.covariance * np.outer(slope, slope), names, names)
    of_free = covariance.loc[model._free_names, model._free_names].to_numpy()
    return replace(
        conditional,
        model=model,
        nll=integrated.nll - (conditional.penalty or 0.0),
        at_bound=conditional.at_bound | at_bound,
        _covariance=with_solved(of_free, model, conditional.at_bound),
        _degrees=tuple(integrated.degrees),
        _without_fish=frozenset(_effects_without_fish(model)),
    )


def _effects_without_fish(model: Model) -> Iterator[str]:
    """The effects of years after the last date, and of cohorts that are not in the data."""
    for effects in model.effects:
        if not effects.by_date:
            continue
        sources = [
            source
            for source, group in model.parts()
            if effects.coefficients[0] in model.names_for(group).values() or group == model.unknown
        ]
        _, last_date = date_range(model.curve, sources)
        births = [source._births() for source in sources]
        cohorts = None
        if effects.by_date == "cohort" and all(dates is not None for dates in births):
            cohorts = set(np.round(np.concatenate(births) - lives_of(model.sources).birthday))
        for name in effects.coefficients:
            year = int(base_name(name).rpartition("_")[2])
            if year > last_date or (cohorts is not None and year not in cohorts):
                yield name


def estimates_only(model: Model) -> tuple[dict[str, float], float]:
    """The estimates and the nll, for a replicate that needs no errors. Raises unless converged."""
    if model.random:
        result = refit(model)
        converged, estimates, minimum = result.converged, result.estimates, result.minimum
    else:
        objective, start = _best_start([model])
        point, converged = settle(objective, explore(objective, start)), True
        if not is_near_minimum(objective, point):  # only then is the Hessian worth its cost
            point, _, _, converged = polish(objective, point)
        estimates, minimum = objective.values(point.z), point.value
    if not converged:
        raise ArithmeticError("the fit did not converge")
    return estimates, minimum


def _solve(models: Sequence[Model]) -> tuple[Objective, Optimum]:
    """Optimise the one of these versions of a model that starts best."""
    objective, start = _best_start(models)
    return objective, polish(objective, explore(objective, start))


def _is_separable(model: Model) -> bool:
    """Whether nothing ties the groups: no parameter, penalty or date of birth."""
    tied = any(not group_of(*penalty.names) for penalty in model.penalties)
    dated = model.curve.uses_time != "never" and model.lengths([*model.starts, *model.guided])
    return model.groups_stand_alone and not (model.effects or tied or dated)


def _solve_apart(model: Model) -> tuple[Objective, Optimum]:
    """Optimise each group by itself. The Hessian of the whole has a block for each."""
    optima, names = [], []
    for group in dict.fromkeys(model.groups):
        sources = tuple(source for source, label in model.parts() if label == group)
        parameters = [entry for entry in model.parameters if group_of(entry.name) in ("", group)]
        alone = replace(
            model,
            sources=sources,
            groups=(group,) * len(sources),
            parameters=tuple(parameters),
            penalties=tuple(entry for entry in model.penalties if group_of(*entry.names) == group),
            solved=frozenset(name for name in model.solved if group_of(name) == group),
        )
        optima.append(_solve([alone])[1])
        names += alone._free_names
    objective = Objective(model)
    order = pd.Index(names).get_indexer(objective.coordinates.names)
    z = np.concatenate([optimum.point.z for optimum in optima])[order]
    on_bound = np.concatenate([optimum.on_bound for optimum in optima])[order]
    hessian = block_diag(*(optimum.hessian for optimum in optima))[np.ix_(order, order)]
    objective.refine(z)
    converged = all(optimum.converged for optimum in optima)
    return objective, Optimum(objective(z), hessian, on_bound, converged)


def _best_start(models: Sequence[Model]) -> tuple[Objective, Point]:
    starts = [(objective, objective.start()) for objective in map(Objective, models)]
    return min(starts, key=lambda start: start[1].value)


def _as_fit(objective: Objective, optimum: Optimum, flat: Sequence[str] = ()) -> Fit:
    diagnosis = diagnose(objective, optimum, flat)
    model = replace(objective.model_at(optimum.point), settled=frozenset())
    densities = objective.log_densities_by_source(objective.values(optimum.point.z))
    parts = [
        Part.of(source, group, log_density)
        for (source, group), log_density in zip(model.parts(), densities, strict=True)
    ]
    penalty = objective.penalties.of_priors(model.starts)[0]
    return Fit(
        model=model,
        nll=optimum.point.value - penalty,
        penalty=penalty if model.penalties else None,
        converged=bool(optimum.converged),
        at_bound=diagnosis.at_bound,
        unidentified=diagnosis.unidentified,
        parts=tuple(parts),
        _covariance=diagnosis.covariance,
    ).with_findings(*diagnosis.findings, *_findings_of_sources(model))


def _findings_of_sources(model: Model) -> Iterator[Finding]:
    """What the sources, and a time-varying curve, have to say of the estimates."""
    parts = [(source, "") for source in model.whole] if model.pooling else model.parts()
    for source, group in parts:
        p = model._in_group(group, model.starts)
        yield from overrides.on_the_source(source, model.curve, p)
        if time_varying_part(model.curve):
            born = source.dates - (source["age"] if "age" in source.required else 0.0)
            yield from model.curve._findings_between(p, np.quantile(born, 0.05), source.dates.max())


def _too_few(sources: Sequence[Source], need: str) -> TooFew:
    def count(source: Source) -> str:
        reasons = ", ".join(f"{rows} {why}" for why, rows in source.provenance.reasons().items())
        aside = f" (set aside: {reasons})" if reasons else ""
        return f"{source.provenance.origin}: only {source.size} usable {source.kind}{aside}"

    return TooFew(f"{'; '.join(map(count, sources))}; {need}")
