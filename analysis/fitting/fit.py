"""From a curve and some data to a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.diagnosis import diagnose
from analysis.fitting.model import Bounds, Model, propose_models
from analysis.fitting.objective import Objective
from analysis.fitting.result import Fit
from analysis.fitting.search import Optimum, explore, polish
from analysis.likelihoods.source import Source

HARMLESS = frozenset({"beta", "w"})  # often vague in fits that are otherwise sound
UNITS_APART = 6.0  # two sources whose large fish differ by this factor may not share a unit


def fit(
    curve: Curve,
    *sources: Source,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
) -> Fit:
    """Fit ``curve`` to all the ``sources`` together, by maximum likelihood.

    Starting values come from the data. A parameter that the data cannot inform, such as ``a0``
    with tags alone, is left out of the model.

    Args:
        curve: For example ``VonBertalanffy()`` or ``Seasonal(VBLogK())``.
        sources: The data, as returned by ``read_tags`` and its kin.
        fix: Parameters to hold at the given values.
        start: Starting values to use in place of the automatic ones.
        bounds: (lower, upper) pairs to use in place of the automatic ones.

    >>> import numpy as np
    >>> from analysis import VonBertalanffy, simulate_tags
    >>> truth = dict(mu_inf=100, sigma_inf=5, k=0.5, mu_log_a=0.5, sigma_log_a=0.5, sigma_s=2)
    >>> tags = simulate_tags(VonBertalanffy(), truth, np.linspace(0, 6, 500), rng=1)
    >>> result = fit(VonBertalanffy(), tags)
    >>> result.converged, round(result.estimates["k"], 1)
    (True, 0.5)
    """
    fix, start = dict(fix or {}), dict(start or {})
    _check(curve, sources)
    if both := fix.keys() & start.keys():
        raise InputError(f"{min(both)} is both fixed and given a start")
    for name, value in (start | fix).items():
        if not np.isfinite(value) or (name == "mu_inf" and value <= 0):
            raise InputError(f"{name} cannot be {value:g}")

    def propose(start: Mapping[str, float], fix: Mapping[str, float]) -> list[Model]:
        models = propose_models(curve, sources, {**start, **fix})
        return [model.bounded(bounds or {}).starting(start).fixing(fix) for model in models]

    models = propose(start, fix)
    count, needed = sum(map(len, sources)), len(models[0].free) + 1
    if count < needed:
        raise _too_few(sources, f"this model needs at least {needed}")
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
        doubled = _solve(propose({}, fix | {"mu_inf": 2 * result.estimates["mu_inf"]}))[1]
        if doubled.point.value < result.nll + 1.92:  # inside the 95% profile interval
            return _report(objective, optimum, flat=["mu_inf"])
    return result


def _asymptote_in_doubt(result: Fit) -> bool:
    """When the curve's rate is vague, mu_inf can look precise although twice it fits as well."""
    if "mu_inf" in result.unidentified | result.fixed | result.at_bound:
        return False
    errors, rates = result.standard_errors, {"k", "k1", "k2"} & result.estimates.keys()
    vague = any(errors[name] > 0.3 * result.estimates[name] for name in rates)
    return vague or bool(result.unidentified - HARMLESS)


def refit(model: Model) -> Fit:
    """Fit a model whose starts are already set."""
    return _report(*_solve([model]))


def _solve(models: Sequence[Model]) -> tuple[Objective, Optimum]:
    """Optimise the one of these versions of a model that starts best."""
    objectives = [Objective(model) for model in models]
    objective, start = min(((o, o.start()) for o in objectives), key=lambda pair: pair[1].value)
    return objective, polish(objective, explore(objective, start))


def _report(objective: Objective, optimum: Optimum, flat: Sequence[str] = ()) -> Fit:
    diagnosis = diagnose(objective, optimum, flat)
    return Fit(
        model=replace(objective.model.at(objective.values(optimum.point.z)), settled=frozenset()),
        nll=optimum.point.value,
        converged=bool(optimum.converged),
        at_bound=diagnosis.at_bound,
        unidentified=diagnosis.unidentified,
        warnings=diagnosis.warnings,
        _covariance=diagnosis.covariance,
    )


def _check(curve: Curve, sources: tuple[Source, ...]) -> None:
    if not isinstance(curve, Curve):
        raise InputError("the first argument is a curve, as in fit(VonBertalanffy(), tags)")
    if not sources or not all(isinstance(source, Source) for source in sources):
        raise InputError("give at least one source of data, as in fit(curve, read_tags(table))")
    for source in sources:
        if len(source) < 3:
            raise _too_few((source,), "too few to fit")
    for first, second in combinations(sources, 2):
        _check_units(first, second)


def _check_units(first: Source, second: Source) -> None:
    units = first.provenance.unit, second.provenance.unit
    sizes = [np.quantile(source.lengths, 0.9) for source in (first, second)]
    if all(units):
        if units[0] == units[1]:
            return
        complaint = f"are in {units[0]} and in {units[1]}"
    elif max(sizes) > UNITS_APART * min(sizes):
        complaint = f"reach {sizes[0]:.3g} and {sizes[1]:.3g}, as if in different units"
    else:
        return
    raise InputError(
        f"the lengths of {first.provenance.origin} and {second.provenance.origin} {complaint}; "
        "state each unit in the headers and choose one to work in with --unit (unit= in Python)"
    )


def _too_few(sources: tuple[Source, ...], need: str) -> InputError:
    def count(source: Source) -> str:
        reasons = ", ".join(f"{n} {why}" for why, n in source.provenance.reasons().items())
        aside = f" (set aside: {reasons})" if reasons else ""
        return f"{source.provenance.origin}: only {len(source)} usable {source.kind}{aside}"

    return InputError(f"{'; '.join(map(count, sources))}; {need}")
