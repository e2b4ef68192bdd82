"""From a curve and some data to a fit."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.diagnosis import diagnose
from analysis.fitting.model import Model, propose_models
from analysis.fitting.objective import Objective
from analysis.fitting.result import Fit
from analysis.fitting.search import explore, polish
from analysis.likelihoods.source import Source

UNITS_APART = 6.0  # two sources whose large fish differ by this factor may not share a unit


def fit(
    curve: Curve,
    *sources: Source,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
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
    models = [
        model.bounded(bounds or {}).starting(start).fixing(fix)
        for model in propose_models(curve, sources, start | fix)
    ]
    count, needed = sum(map(len, sources)), len(models[0].free) + 1
    if count < needed:
        raise _too_few(sources, f"this model needs at least {needed}")
    return fit_model(*models)


def fit_model(*models: Model) -> Fit:
    """Fit the one of these versions of a model that starts highest."""
    objectives = [Objective(model) for model in models]
    objective, start = min(((o, o.start()) for o in objectives), key=lambda pair: pair[1].value)
    optimum = polish(objective, explore(objective, start))
    diagnosis = diagnose(objective, optimum)
    return Fit(
        model=objective.model.starting(objective.values(optimum.point.z)),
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
