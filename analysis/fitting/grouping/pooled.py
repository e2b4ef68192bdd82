"""Groups whose asymptotes and rates come from one distribution."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from analysis.curves.base import Curve
from analysis.effects import Effects, correlation, distances, spread_of_effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.fitting.grouping.splitting import PLACE, coordinates, gathered, middle, split
from analysis.fitting.model import Guidance, Model, merged_by_kind, propose_models
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.result import Fit
from analysis.fitting.solving import fit_afresh, refit
from analysis.messages import option
from analysis.parameters import Parameter, base_name, in_group
from analysis.sources.source import Source

FEWEST, MOST = 3, 500  # groups
FEWEST_PLACES = 8
OF_GROWTH = ("mu_inf", "k", "k1", "k2", "g_alpha", "g_beta")
BY_ALONE = option("by") + " alone"


def fit_pooled(
    curve: Curve,
    sources: Sequence[Source],
    guidance: Guidance,
    by: str | None,
    share: Collection[str],
    surface: bool,
) -> Fit:
    """Fit one curve to all the groups, and then let each depart from it."""
    members, findings = _members(sources, by, surface)
    for name in (*guidance.names, *share):
        if name != base_name(name):
            raise InputError(f"{name} is drawn from the distribution of groups; guide its centre")
    parts = [(source, group) for group in members for source in members[group]]
    group_sources, groups = zip(*parts, strict=True)
    merged = merged_by_kind(group_sources)
    kinds = dict.fromkeys(source.kind for source in sources)
    whole = [merged[kind] for kind in kinds if kind in merged]
    declared = propose_models(curve, whole, {})[0]
    lengths = [name for name in share if age_of(name) is not None]
    if lengths and "a0" not in declared.starts:
        raise InputError(f"these data give no {lengths[0]}, which needs aged fish")
    for name in share:
        declared.with_lengths(lengths).parameter(name)  # refuses a name that the model lacks
    of_common = {*declared.starts, *(name for name in guidance.names if age_of(name) is not None)}
    of_one_curve = guidance.only(of_common)
    _with_shared_lengths(of_one_curve.applied_to(declared), share)  # refuses before any fitting
    common = _with_shared_lengths(fit_afresh(curve, whole, of_one_curve).model, share)
    # So that the groups can share a length, each has its own of the parameter that this replaces.
    replaced = common.solved if lengths else frozenset()

    traits = []  # the parameters that differ among groups
    for pattern in chain(OF_GROWTH, *(source.pooled or () for source in whole)):
        traits += [name for name in common._estimated_names if re.fullmatch(pattern, name)]
    traits = [name for name in traits if name not in (*share, *replaced)]
    if not (traits and traits[0] in OF_GROWTH):
        raise InputError("there is nothing to pool: the asymptote and the rate are fixed or shared")
    model = _spread_out(common, tuple(traits), replaced, members, surface)
    of_pooling = guidance.only({*guidance.names} - of_common)
    model = of_pooling.applied_to(replace(model, sources=group_sources, groups=groups))
    guidance.check(model)
    return refit(model).with_findings(*findings)


def _with_shared_lengths(common: Model, share: Collection[str]) -> Model:
    """The model of one curve, with any lengths that are to be shared as its parameters."""
    lengths = [name for name in share if age_of(name) is not None]
    if not lengths:
        return common
    if others := {name for name in common.starts if age_of(name) is not None} - {*lengths}:
        raise InputError(
            f"pooled groups that share {lengths[0]} cannot also have {min(others)} set for their "
            "typical curve alone; share that too, or give it a prior"
        )
    common = common.with_lengths(lengths).reparameterised()
    if both := common.solved.intersection(share):
        raise InputError(f"pooled groups cannot share both {lengths[0]} and {min(both)}")
    return common


def _members(
    sources: Sequence[Source], by: str | None, surface: bool
) -> tuple[dict[str, list[Source]], list[Finding]]:
    for source in sources:
        if source.pooled is None or not source.independent_rows:
            raise InputError(
                f"{source.provenance.origin}: pooling needs rows that stand alone, and not length "
                "samples, fish aged by length or shared effects; fit these groups with " + BY_ALONE
            )
    if by is None and not surface:
        raise InputError("only groups can be pooled: say what to split by")
    members, findings = split(sources if by else gathered(sources), by or PLACE, MOST, fewest=1)
    needed = FEWEST_PLACES if surface else FEWEST
    if len(members) < needed:
        method, units = ("a surface", "places") if surface else ("pooling", "groups")
        raise InputError(
            f"{method} needs at least {needed} {units} to show how they vary, and there are only "
            f"{len(members)}; fit each with " + BY_ALONE
        )
    return members, findings


def _spread_out(
    common: Model,
    traits: tuple[str, ...],
    replaced: frozenset[str],
    members: Mapping[str, list[Source]],
    surface: bool,
) -> Model:
    """The model with each group's own ``traits`` and ``replaced``, and the former's spreads."""
    effects = Effects(
        "groups",
        tuple(tuple(in_group(name, group) for group in members) for name in traits),
        tuple(f"tau_{name}" for name in traits),
        centres=traits,
        links=tuple(f"rho_{name}" if name in OF_GROWTH else "" for name in traits[1:]),
    )
    settings = [spread_of_effects(name, size=0.05) for name in effects.spreads]
    settings += [correlation(name, lowest=-0.95) for name in effects.links if name]
    if surface:
        effects = replace(effects, places=_places(members), reach=("range_km", "local_share"))
        widest = distances(effects.places, effects.places).max()
        if not widest > 0.01:  # km
            raise InputError("all the groups are at one place, so they show no surface")
        ends = (widest / 20, 2 * widest)
        settings += [
            Parameter("range_km", widest / 2, *ends, "positive", ordinary=ends),
            Parameter("local_share", 0.2, 0.01, 1.0, step=0.3, ordinary=(0.01, 1.0)),
        ]
    names = [
        *effects.coefficients,
        *(in_group(name, g) for name in sorted(replaced) for g in members),
    ]
    copies = [replace(common.parameter(base_name(name)), name=name) for name in names]
    parameters = (*common.parameters, *settings, *copies)
    return replace(common, parameters=parameters, effects=(*common.effects, effects))


def _places(members: Mapping[str, list[Source]]) -> tuple[tuple[float, float], ...]:
    middles = []
    for group, sources in members.items():
        places = np.vstack([coordinates(source) for source in sources])
        if not np.isfinite(places).all(axis=1).any():
            raise InputError(f"the group {group} has no row with a latitude and a longitude")
        middles.append(middle(places))
    return tuple(middles)
