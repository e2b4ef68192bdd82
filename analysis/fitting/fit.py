"""From a curve and some data to a fit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.spellings import own_name, own_names
from analysis.curves.trends.time_varying import time_varying_part
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.fitting import predictions
from analysis.fitting.grouping.apart import fit_groups
from analysis.fitting.grouping.pooled import fit_pooled
from analysis.fitting.model import (
    Bounds,
    Data,
    Model,
    Request,
    date_range,
    lives_of,
    propose_models,
)
from analysis.fitting.penalties.penalty import BIRTH, TIGHT, Penalty, age_of
from analysis.fitting.penalties.priors import parse_prior
from analysis.fitting.result import Fit
from analysis.fitting.solving import fit_afresh
from analysis.messages import option
from analysis.parameters import base_name
from analysis.sources.dataset import check_one_unit
from analysis.sources.error_structures import Individuals
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

NARROWEST = 1e-9  # the spread of a prior, as a share of its centre
OF_POOLING = ("tau_", "rho_", "range_km", "local_share")


def fit(
    curve: Curve,
    *data: Data,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    by: str | None = None,
    share: Collection[str] = (),
    unknown: str | Collection[str] = (),
    pool: bool = False,
    surface: bool = False,
    priors: Mapping[str, str] | None = None,
    penalties: Sequence[Penalty] = (),
) -> Fit:
    """Fit ``curve`` to all the ``data`` together, by maximum likelihood.

    Starting values come from the data. A parameter that the data cannot inform, such as ``a0``
    with tags alone, is left out of the model. ``Linf``, ``K`` and ``t0`` may stand for ``mu_inf``,
    ``k`` and ``a0``.

    Args:
        curve: For example ``VonBertalanffy()`` or ``Seasonal(VBLogK())``.
        data: As returned by ``read_tags`` and its kin.
        fix: Parameters to hold at the given values. ``length_at_birth``, or a mean length such as
            ``length_at_3``, can be held too.
        start: Starting values to use in place of the automatic ones.
        bounds: (lower, upper) pairs to use in place of the automatic ones.
        by: A column of every source. Each of its values gets its own parameters, named like
            ``k[female]``, and ``fix``, ``start`` and ``bounds`` take either kind of name.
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
    unknown = [unknown] if isinstance(unknown, str) else [*unknown]
    share = [own_name(curve, name) for name in ([share] if isinstance(share, str) else share)]
    penalties = [replace(q, names=[own_name(curve, n) for n in q.names]) for q in penalties]
    guidance = {"fix": dict(fix), "start": start, "bounds": bounds, "priors": priors}
    grouping = {"by": by, "share": share, "unknown": unknown, "pool": pool, "surface": surface}
    request = Request(data, {**guidance, **grouping, "penalties": tuple(penalties)})

    penalties += [parse_prior(name, text) for name, text in priors.items()]
    for source in sources:
        fix = {**source.held, **fix}
    if both := fix.keys() & start.keys():
        raise InputError(f"{min(both)} is both fixed and given a start")
    for name, value in (start | fix).items():
        if not np.isfinite(value) or (name == "mu_inf" and value <= 0):
            raise InputError(f"{name} cannot be {value:g}")

    for name in [name for name in fix if age_of(name) is not None]:
        if not (length := fix.pop(name)) > 0:
            raise InputError(f"{name} cannot be {length:g}; for no length at birth, fix a0 at 0")
        if any(each.names == (name,) for each in penalties):
            raise InputError(f"{name} is both fixed and given a prior")
        penalties.append(Penalty([name], length, TIGHT * length, exact=True))

    curve, sources = _suited(curve, sources, fix)
    random = [*curve.effects, *(each for source in sources for each in source.effects)]
    _check_effects(random, [*fix, *bounds, *(name for q in penalties for name in q.names)])
    for each in (each for each in random if each.label in share):
        share = [
            *(name for name in share if name != each.label),
            *each.settings,
            *each.coefficients,
        ]
    if penalties or curve.core.also_reads:
        _check_names(propose_models(curve, sources, {})[0], penalties, fix)
    if unknown and (by is None or pool or surface):
        raise InputError(
            "rows of unknown group need groups that are fitted apart, with "
            + option("by")
            + " alone"
        )
    if pool or surface:
        result = fit_pooled(curve, sources, by, surface, share, fix, start, bounds, penalties)
    elif by is not None:
        result = fit_groups(curve, sources, by, unknown, share, fix, start, bounds, penalties)
    elif share:
        raise InputError("parameters can be shared only among groups: say what to split by")
    else:
        result = fit_afresh(curve, sources, fix, start, bounds, penalties)
    _check_penalties(penalties, result.model)
    return replace(result, _request=request).with_findings(*_lengths_missed(result))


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
    sources = tuple(LengthSamples(s) if isinstance(s, LengthFrequencies) else s for s in data)
    _check(curve, sources)
    sources = tuple(part for source in sources for part in source.together())
    for first, second in combinations(sources, 2):
        check_one_unit(first, second)
    return sources


def _suited(
    curve: Curve, sources: Sequence[Source], fix: Mapping[str, float]
) -> tuple[Curve, tuple[Source, ...]]:
    """The curve and the sources, with what each left open chosen to suit the other."""
    if time_varying_part(curve):
        curve = curve.for_dates(*date_range(curve, sources))
    suited = tuple(source.suited_to(curve).beside(sources) for source in sources)
    return curve.for_lives(lives_of(suited)._replace(fixed=fix)), suited


def _check_names(model: Model, penalties: Sequence[Penalty], fix: Collection[str]) -> None:
    """Refuse, before any fitting, what needs a parameter that these data cannot inform."""
    knows_ages = "a0" in model.starts
    if "a0" in model.curve.core.also_reads and not knows_ages:
        raise InputError(f"with these values fixed, the {model.curve.name} curve needs aged fish")
    for penalty in penalties:
        for name in penalty.names:
            if age_of(name) is not None and not knows_ages:
                raise InputError(f"these data give no {name}, which needs aged fish")
            if penalty.is_prior and name in fix:
                raise InputError(f"{name} is both fixed and given a prior")
            if base_name(name) == BIRTH and "a0" in fix:
                raise InputError(f"{BIRTH} sets a0, so do not fix a0 or give it a prior")
            size = 1.0 if penalty.log else abs(penalty.mean)
            # Pooling adds parameters of its own, so those are checked after it.
            if age_of(name) is None and not name.startswith(OF_POOLING):
                parameter = model.parameter(base_name(name))
                size = size or parameter.step
            if penalty.is_prior and (penalty.flat or penalty.sd) < NARROWEST * size:
                raise InputError(f"the prior on {name} is too narrow to use; fix {name} instead")


def _lengths_missed(result: Fit) -> Iterator[Finding]:
    """A length is fixed by a very tight penalty, which bounds or much data can still overcome."""
    for penalty in (each for each in result.model.penalties if each.exact):
        (name,) = penalty.names
        reached = predictions.named_lengths(result, [name])["estimate"][name]
        missed_by = abs(reached / penalty.mean - 1)
        text = f"{name} was to be {penalty.mean:g}, but the curve has {reached:.5g}"
        if missed_by > 100 * TIGHT:
            raise InputError(f"{text}: it cannot get there with the other fixed values and bounds")
        if missed_by > 5 * TIGHT:
            yield warning(
                "fixed-length",
                f"{text}. The data, or other fixed values and bounds, are strongly against it.",
            )


def _check_effects(random: Sequence[Effects], guided: Sequence[str]) -> None:
    for each in random:
        if own := set(each.coefficients) & set(map(base_name, guided)):
            raise InputError(f"{min(own)} is a random effect; fix or guide {each.spreads[0]}")


def _check_penalties(penalties: Sequence[Penalty], model: Model) -> None:
    used = {name for each in model.penalties for name in each.names}
    free = {q.name for q in model.free} | model.lengths().keys()
    for each, name in [(q, name) for q in penalties for name in q.names]:
        if not (own := {n for n in used if name in (n, base_name(n))}):
            if age_of(name) is not None:
                raise InputError(f"these data give no {name}, which needs aged fish")
            model.parameter(name)  # refuses a name that the model lacks
        elif each.is_prior and not own & free:
            raise InputError(f"{name} is both fixed and given a prior")
    for name in used & model.births.keys():
        if model.names_for(model.births[name])["a0"] in model.guided:
            raise InputError(f"{BIRTH} sets a0, so do not fix a0 or give it a prior")


def _check(curve: Curve, sources: tuple[Source, ...]) -> None:
    if not isinstance(curve, Curve):
        raise InputError("the first argument is a curve, as in fit(VonBertalanffy(), tags)")
    if not sources or not all(isinstance(source, Source) for source in sources):
        raise InputError("give at least one source of data, as in fit(curve, read_tags(table))")
    if not curve.has_mu_inf and any(source.needs_mu_inf for source in sources):
        raise InputError(f"the {curve.name} curve is for increments alone, as in tags.increments()")
    if len({s.error_structure for s in sources if isinstance(s, Individuals)}) > 1:
        raise InputError("the tags and otoliths are of one stock, so give them one error structure")
    linked = (s.error_structure.correlated for s in sources if isinstance(s, Individuals))
    if any(linked) and not any(source.shows_correlation for source in sources):
        raise InputError(
            "a correlation of L∞ and k needs at least 10 animals with three or more captures"
        )
    fixed_k = (not s.error_structure.random_k for s in sources if isinstance(s, Individuals))
    if any(source.random_k for source in sources) and any(fixed_k):
        raise InputError(
            "these increments give each fish its own k, so use the structure k or both"
        )
