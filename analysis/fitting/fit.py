"""From a curve and some data to a fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.spellings import own_name, own_names
from analysis.curves.trends.time_varying import time_varying_part
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.fitting.grouping.apart import fit_groups
from analysis.fitting.grouping.pooled import BY_ALONE, fit_pooled
from analysis.fitting.model import (
    Bounds,
    Data,
    Guidance,
    Model,
    Request,
    date_range,
    lives_of,
    propose_models,
)
from analysis.fitting.penalties.penalty import Penalty, age_of, names_in
from analysis.fitting.penalties.priors import parse_prior
from analysis.fitting.result import Fit
from analysis.fitting.solving import fit_afresh
from analysis.parameters import base_name
from analysis.sources.dataset import check_one_unit
from analysis.sources.error_structures import Individuals
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

OF_POOLING = ("tau_", "rho_", "range_km", "local_share")  # how its parameters' names start


def fit(
    curve: Curve,
    *data: Data,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    by: str | Sequence[str] | None = None,
    share: Collection[str] = (),
    unknown: str | Collection[str] = (),
    pool: bool = False,
    surface: bool = False,
    priors: Mapping[str, str] | None = None,
    penalties: Sequence[Penalty] = (),
) -> Fit:
    """Fit ``curve`` to all the ``data`` together, by maximum likelihood.

    The sources are independent, and share the curve's parameters, so this minimises::

        −Σ log density(observation | parameters) − Σ log prior(parameters)

    Starting values come from the data. A parameter that the data cannot inform, such as ``a0``
    with tags alone, is left out of the model. ``Linf``, ``K`` and ``t0`` may stand for ``mu_inf``,
    ``k`` and ``a0``.

    Args:
        curve: For example ``VonBertalanffy()`` or ``Seasonal(VBLogK())``.
        data: As returned by ``read_tags`` and its kin.
        fix: Parameters to hold at the given values. Here and in the next two, and in ``share``,
            ``length_at_birth`` or a mean length such as ``length_at_3`` is a parameter too. It
            takes the place of ``a0`` or ``mu_inf``, which is still reported, with its error.
        start: Starting values to use in place of the automatic ones.
        bounds: (lower, upper) pairs to use in place of the automatic ones.
        by: A column of every source, or several. Each of its values gets its own parameters, named
            like ``k[female]`` or ``k[female/north]``, and
            ``fix``, ``start`` and ``bounds`` take either kind of name.
        share: With ``by``, the parameters that all groups have in common. ``trend``, ``year``,
            ``cohort`` and ``curve`` each stand for all of those effects.
        unknown: With ``by``, the labels of rows whose group is not known, such as unsexed young.
            Each is equally likely to be of any group. ``NA`` stands for a blank.
        pool: With ``by``, draw the groups' asymptotes and rates from one distribution, so that a
            small group borrows from the rest. They share every other parameter of growth.
        surface: Pool places, so that near ones are alike, by the columns ``latitude`` and
            ``longitude``. Without ``by``, the rows are gathered into places.
        priors: Such as ``{"mu_inf": "normal(60, 5)"}``, for any parameter or such length.
            The others are ``lognormal(median, sd of log)`` and ``uniform(low, high)``. The fit is
            then penalised; ``posterior`` samples it.
        penalties: Any other densities on the parameters, to multiply into the likelihood.

    Returns:
        The estimates and their errors, as a ``Fit``, which also predicts lengths at age.

    >>> import numpy as np
    >>> from analysis import VonBertalanffy, simulate_tags
    >>> truth = dict(mu_inf=100, sigma_inf=5, k=0.5, mu_log_a=0.5, sigma_log_a=0.5, sigma_s=2)
    >>> tags = simulate_tags(VonBertalanffy(), truth, np.linspace(0, 6, 500), rng=1)
    >>> result = fit(VonBertalanffy(), tags)
    >>> result.converged, round(result.estimates["k"], 1)
    (True, 0.5)
    """
    sources = _as_sources(curve, data)
    fix, start, bounds = own_names(curve, fix), own_names(curve, start), own_names(curve, bounds)
    priors = own_names(curve, priors)
    by = by if by is None or isinstance(by, str) else ",".join(by)
    unknown = [unknown] if isinstance(unknown, str) else [*unknown]
    share = [own_name(curve, name) for name in ([share] if isinstance(share, str) else share)]
    penalties = tuple(
        replace(penalty, names=[own_name(curve, name) for name in penalty.names])
        for penalty in penalties
    )
    settings = {"fix": fix, "start": start, "bounds": bounds, "priors": priors}
    grouping = {"by": by, "share": share, "unknown": unknown, "pool": pool, "surface": surface}
    request = Request(data, {**settings, **grouping, "penalties": penalties})

    penalties += tuple(parse_prior(name, text) for name, text in priors.items())
    for source in sources:
        fix = {**source.held, **fix}
    guidance = _checked(Guidance(fix, start, bounds, penalties))
    curve, sources = _suited(curve, sources, guidance.fix)
    if pool or surface or unknown:
        sources = tuple(source._standing_alone() for source in sources)
    if "a0" in curve.core.also_reads and "a0" not in propose_models(curve, sources, {})[0].starts:
        raise InputError(f"with these values fixed, the {curve.name} curve needs aged fish")
    for effects in chain(curve.effects, *(source.effects for source in sources)):
        _check_not_guided(effects, guidance)
        if effects.label in share:
            share = [name for name in share if name != effects.label]
            share += [*effects.settings, *effects.coefficients]

    if unknown and (by is None or pool or surface):
        raise InputError(
            "rows of unknown group need groups that are fitted apart, with " + BY_ALONE
        )
    if pool or surface:
        result = fit_pooled(curve, sources, guidance, by, share, surface)
    elif by is not None:
        result = fit_groups(curve, sources, guidance, by, share, unknown)
    elif share:
        raise InputError("parameters can be shared only among groups: say what to split by")
    else:
        result = fit_afresh(curve, sources, guidance, is_whole=True)
    return replace(result, _request=request)


def outline(
    curve: Curve, data: Sequence[Data], fix: Mapping[str, float], priors: Mapping[str, str]
) -> Model:
    """The model that ``fit`` would start from, without groups, to check a request before it."""
    curve, sources = _suited(curve, _as_sources(curve, data), fix)
    model = propose_models(curve, sources, {})[0]
    model = model.fixing({name: value for name, value in fix.items() if name in model.starts})
    penalties = [parse_prior(base_name(name), text) for name, text in priors.items()]
    return replace(model, penalties=tuple(penalties))


def _as_sources(curve: Curve, data: Sequence[Data]) -> tuple[Source, ...]:
    """The data as sources, once they are known to suit the curve and one another."""
    sources = [
        LengthSamples(item) if isinstance(item, LengthFrequencies) else item for item in data
    ]
    if not isinstance(curve, Curve):
        raise InputError("the first argument is a curve, as in fit(VonBertalanffy(), tags)")
    if not sources or not all(isinstance(source, Source) for source in sources):
        raise InputError("give at least one source of data, as in fit(curve, read_tags(table))")
    if not curve.has_mu_inf and any(source.needs_mu_inf for source in sources):
        raise InputError(f"the {curve.name} curve is for increments alone, as in tags.increments()")
    _check_error_structure(sources)
    parts = tuple(part for source in sources for part in source.together())
    for first, second in combinations(parts, 2):
        check_one_unit(first, second)
    return parts


def _check_error_structure(sources: Sequence[Source]) -> None:
    structures = {source.error_structure for source in sources if isinstance(source, Individuals)}
    if len(structures) > 1:
        raise InputError("the tags and otoliths are of one stock, so give them one error structure")
    for structure in structures:
        if structure.correlated and not any(source.shows_correlation for source in sources):
            raise InputError(
                "a correlation of L∞ and k needs at least 10 animals with three or more captures"
            )
        if not structure.random_k and any(source.random_k for source in sources):
            raise InputError(
                "these increments give each fish its own k, so use the structure k or both"
            )


def _checked(guidance: Guidance) -> Guidance:
    """Refuse guidance that contradicts itself."""
    exact = {penalty.names[0]: penalty.mean for penalty in guidance.penalties if penalty.exact}
    fix = {**guidance.fix, **exact}
    penalties = [penalty for penalty in guidance.penalties if not penalty.exact]
    if both := fix.keys() & guidance.start.keys():
        raise InputError(f"{min(both)} is both fixed and given a start")
    if both := fix.keys() & names_in(penalty for penalty in penalties if penalty.is_prior):
        raise InputError(f"{min(both)} is both fixed and given a prior")
    for name, value in {**guidance.start, **fix}.items():
        if not np.isfinite(value) or (name == "mu_inf" and value <= 0):
            raise InputError(f"{name} cannot be {value:g}")
        if age_of(name) is not None and value <= 0:
            raise InputError(f"{name} cannot be {value:g}; for no length at birth, fix a0 at 0")
    return guidance._replace(fix=fix, penalties=penalties)


def _suited(
    curve: Curve, sources: Sequence[Source], fix: Mapping[str, float]
) -> tuple[Curve, tuple[Source, ...]]:
    """The curve and the sources, with what each left open chosen to suit the other."""
    if time_varying_part(curve):
        curve = curve.for_dates(*date_range(curve, sources))
    suited = tuple(source.suited_to(curve).beside(sources) for source in sources)
    return curve.for_lives(lives_of(suited)._replace(fixed=fix)), suited


def _check_not_guided(effects: Effects, guidance: Guidance) -> None:
    """A random effect may be given a start, but no fixed value, bound or prior."""
    names = map(base_name, guidance._replace(start={}).names)
    if guided := set(effects.coefficients).intersection(names):
        raise InputError(f"{min(guided)} is a random effect; fix or guide {effects.spreads[0]}")
