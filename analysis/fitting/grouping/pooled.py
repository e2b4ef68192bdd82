"""Groups whose asymptotes and rates come from one distribution."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.curves.base import Curve
from analysis.effects import Effects, correlation, distances, spread_of_effects
from analysis.errors import InputError
from analysis.findings import warning
from analysis.fitting.grouping.apart import Setting
from analysis.fitting.grouping.splitting import PLACE, gathered, middle, require_coordinates, split
from analysis.fitting.model import Bounds, Model, propose_models
from analysis.fitting.penalties.penalty import Penalty
from analysis.fitting.result import Fit
from analysis.fitting.solving import fit_afresh, refit
from analysis.messages import option
from analysis.parameters import Parameter, base_name, in_group
from analysis.sources.dataset import joined
from analysis.sources.source import Source

FEWEST, MOST = 3, 500  # groups
FEWEST_PLACES = 8
OF_GROWTH = ("mu_inf", "k", "k1", "k2", "g_alpha", "g_beta")
BY_ALONE = option("by") + " alone"


def fit_pooled(
    curve: Curve,
    sources: Sequence[Source],
    by: str | None,
    surface: bool,
    share: Collection[str],
    fix: Mapping[str, float],
    start: Mapping[str, float],
    bounds: Bounds,
    penalties: Sequence[Penalty],
) -> Fit:
    """Fit one curve to all the groups, and then let each depart from it."""
    members, notes = _members(sources, by, surface)
    named = (*fix, *start, *bounds, *share, *(name for q in penalties for name in q.names))
    if of_one := [name for name in named if name != base_name(name)]:
        raise InputError(f"{of_one[0]} is drawn from the distribution of groups; guide its centre")
    kinds = dict.fromkeys(source.kind for source in sources)
    parts = [(source, group) for group, own in members.items() for source in own]
    whole = [joined(own) for kind in kinds if (own := [s for s, _ in parts if s.kind == kind])]
    declared = propose_models(curve, whole, {})[0]
    for name in share:
        declared.parameter(name)

    def part(settings: Mapping[str, Setting], known: bool) -> dict[str, Setting]:
        return {n: v for n, v in settings.items() if (n in declared.starts) == known}

    common = fit_afresh(
        curve, whole, part(fix, True), part(start, True), part(bounds, True), penalties
    )
    patterns = [*OF_GROWTH, *(pattern for source in whole for pattern in source.pooled or ())]
    traits = [q for pattern in patterns for q in common.model.free if re.fullmatch(pattern, q.name)]
    traits = [q for q in traits if q.name not in share]
    if not (traits and traits[0].name in OF_GROWTH):
        raise InputError("there is nothing to pool: the asymptote and the rate are fixed or shared")
    model = _spread_out(common.model, traits, members, surface)
    model = replace(model, sources=tuple(s for s, _ in parts), groups=tuple(g for _, g in parts))
    model = model.bounded(part(bounds, False)).starting(part(start, False))
    model = model.fixing(part(fix, False)).penalised(penalties)
    return refit(model).with_findings(*(warning("groups", text) for text in notes))


def _members(
    sources: Sequence[Source], by: str | None, surface: bool
) -> tuple[dict[str, list[Source]], list[str]]:
    for source in sources:
        if source.pooled is None or not source.independent_rows:
            raise InputError(
                f"{source.provenance.origin}: pooling needs rows that stand alone, and not length "
                "samples, fish aged by length or shared effects; fit these groups with " + BY_ALONE
            )
    if by is None and not surface:
        raise InputError("only groups can be pooled: say what to split by")
    members, notes = split(sources if by else gathered(sources), by or PLACE, MOST, fewest=1)
    if len(members) < (needed := FEWEST_PLACES if surface else FEWEST):
        raise InputError(
            f"{'a surface' if surface else 'pooling'} needs at least {needed} "
            f"{'places' if surface else 'groups'} to show how they vary, and there are only "
            f"{len(members)}; fit each with " + BY_ALONE
        )
    return members, notes


def _spread_out(
    common: Model, traits: Sequence[Parameter], members: Mapping[str, list[Source]], surface: bool
) -> Model:
    """The model with each group's own copy of the ``traits``, and their distribution."""
    names = tuple(q.name for q in traits)
    effects = Effects(
        "groups",
        tuple(tuple(in_group(name, group) for group in members) for name in names),
        tuple(f"tau_{name}" for name in names),
        centres=names,
        links=tuple(f"rho_{name}" * (name in OF_GROWTH) for name in names[1:]),
    )
    settings = [spread_of_effects(name, 0.05) for name in effects.spreads]
    settings += [correlation(name, -0.95) for name in effects.links if name]
    if surface:
        effects = replace(effects, places=_places(members), reach=("range_km", "local_share"))
        if not (widest := distances(effects.places, effects.places).max()) > 0.01:
            raise InputError("all the groups are at one place, so they show no surface")
        ends = (widest / 20, 2 * widest)
        settings += [
            Parameter("range_km", widest / 2, *ends, "positive", ordinary=ends),
            Parameter("local_share", 0.2, 0.01, 1.0, step=0.3, ordinary=(0.01, 1.0)),
        ]
    copies = [replace(q, name=in_group(q.name, group)) for q in traits for group in members]
    parameters = (*common.parameters, *settings, *copies)
    return replace(common, parameters=parameters, effects=(*common.effects, effects))


def _places(members: Mapping[str, list[Source]]) -> tuple[tuple[float, float], ...]:
    found = []
    for group, sources in members.items():
        places = np.vstack([require_coordinates(source) for source in sources])
        if not np.isfinite(places).all(axis=1).any():
            raise InputError(f"the group {group} has no row with a latitude and a longitude")
        found.append(middle(places))
    return tuple(found)
