"""One fit with separate parameters for each group, such as a sex or a decade."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.findings import note, warning
from analysis.fitting.grouping.splitting import set_apart, split
from analysis.fitting.model import Bounds, Model, propose_models
from analysis.fitting.penalties.penalty import Penalty, age_of, of_group
from analysis.fitting.result import Fit
from analysis.fitting.solving import TooFew, fit_afresh, refit
from analysis.formatting import listed
from analysis.parameters import Parameter, base_name, in_group, mean_phase, within_half_a_year
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

MOST_GROUPS = 30
Setting = TypeVar("Setting")


def fit_groups(
    curve: Curve,
    sources: Sequence[Source],
    by: str,
    unknown: Sequence[str],
    share: Collection[str],
    fix: Mapping[str, float],
    start: Mapping[str, float],
    bounds: Bounds,
    penalties: Sequence[Penalty],
) -> Fit:
    """Fit each group alone, again if far from the agreed shared values, then all together."""
    known, either = set_apart(sources, by, unknown)
    members, notes = split(known, by, MOST_GROUPS, fewest=3)
    label = ", ".join(unknown) or "NA"
    whole = propose_models(curve, [s for s in sources if len(s)], {})[0]
    for name in (*share, *fix, *start, *bounds, *(n for each in penalties for n in each.names)):
        plain = (
            base_name(name) if age_of(name) is not None else whole.parameter(base_name(name)).name
        )
        if name != plain and (plain in share or name not in [in_group(plain, g) for g in members]):
            raise InputError(
                f"{name} is no group's own parameter; the groups are {', '.join(members)}"
            )

    members = {group: own + either for group, own in members.items()}  # for the starts
    declared = {g: propose_models(curve, own, {})[0].starts for g, own in members.items()}

    def fit_group(group: str, agreed: Mapping[str, float]) -> Fit:
        def own(settings: Mapping[str, Setting]) -> dict[str, Setting]:
            wanted = [
                (plain, n) for plain in declared[group] for n in (plain, in_group(plain, group))
            ]
            return {plain: settings[name] for plain, name in wanted if name in settings}

        held = own({**agreed, **fix})
        starts = {name: value for name, value in own(start).items() if name not in held}
        return fit_afresh(
            curve, members[group], held, starts, own(bounds), of_group(penalties, group)
        )

    shared, alone = [name for name in share if name not in fix], {}
    for group in members:
        with suppress(TooFew):
            alone[group] = fit_group(group, {})
    alone = _of_one_age(alone)
    agreed = {name: _consensus(name, list(alone.values()), whole) for name in shared}
    fits = {}
    for group, own_sources in members.items():
        try:
            near = group in alone and _is_near(alone[group], agreed)
            fits[group] = alone[group] if near else fit_group(group, agreed)
        except TooFew:
            count = sum(source.size for source in own_sources)
            notes.append(f"The group {by} = {group} was left out: its {count} rows are too few.")
    if not fits:
        raise TooFew(f"no group of {by} has enough rows; share more parameters, or do not split")

    fits = _of_one_age(fits)
    flat = [in_group("mu_inf", g) for g, f in fits.items() if "mu_inf" in f.unidentified]
    flat = [] if "mu_inf" in share else flat
    result = refit(_mixing(_joined(fits, share, agreed), either, label).penalised(penalties), flat)
    # A group's own best valley may change once the shared values have.
    for _ in range(
        3
        if shared
        and not (penalties or either or whole.effects)
        and any(q.tries for q in whole.free)
        else 0
    ):
        agreed = {name: result.estimates[name] for name in shared if name in result.estimates}
        fits = _of_one_age({group: fit_group(group, agreed) for group in fits})
        if sum(f.nll for f in fits.values()) > result.nll - 0.01:
            break
        result = refit(_joined(fits, share, agreed), flat)
    if result.model.random and result.model.groups_stand_alone:
        result = _with_costs_of_effects(result, fits)
    first = [warning("groups", text) for text in notes]
    if either:
        counts = listed([f"{s.counts.sum():,.0f} {s._rows_are}" for s in either])
        text = f"The {counts} of {by} {label} were taken to be equally likely to be of any group."
        first.append(note("groups", text))
    return replace(result, findings=()).with_findings(*first, *result.findings)


def _of_one_age(fits: dict[str, Fit]) -> dict[str, Fit]:
    """The groups' fits, with cohorts that start to grow at about one time given the same age.

    Length samples show a0 only to within whole years, so each group alone could choose another.
    """
    unanchored = {
        group: group_fit
        for group, group_fit in fits.items()
        if all(isinstance(source, LengthSamples) for source in group_fit.sources)
        and not group_fit.model.guided & {"a0", *group_fit.model.lengths()}
    }
    if len(unanchored) < 2:
        return fits
    usual = mean_phase(np.array([group_fit.estimates["a0"] for group_fit in unanchored.values()]))
    aligned = dict(fits)
    for group, group_fit in unanchored.items():
        a0 = within_half_a_year(group_fit.estimates["a0"], usual)
        if abs(a0 - usual) < 0.25 and a0 == group_fit.model.parameter("a0").clip(a0):
            aligned[group] = replace(group_fit, model=group_fit.model.at({"a0": a0}))
    return aligned


def _with_costs_of_effects(result: Fit, alone: Mapping[str, Fit]) -> Fit:
    """The fit, with each group's share of the nll including the integral over its effects.

    The groups' fits ``alone`` show those shares. Any slight remainder is divided equally.
    """
    remainder = (result.nll - sum(group_fit.nll for group_fit in alone.values())) / len(alone)
    parts = []
    for group, group_fit in alone.items():
        sources = [part for part in result.parts if part.group == group]
        cost = group_fit.nll + remainder - sum(part.nll for part in sources)
        parts += [part._replace(nll=part.nll + cost / len(sources)) for part in sources]
    return replace(result, parts=tuple(parts))


def sharing(result: Fit, names: Collection[str]) -> Fit:
    """The fit again, with its groups sharing these parameters too."""
    parts = {group: result.group(group) for group in result.groups}
    shared = {q.name: q.start for q in result.model.free if q.name == base_name(q.name)}
    agreed = shared | {n: _consensus(n, list(parts.values()), result.model) for n in names}
    ends = [(base_name(q.name), q.lower, q.upper) for q in result.model.parameters]
    bounds = pd.DataFrame(ends).groupby(0).agg({1: "min", 2: "max"}).T.to_dict("list")
    fits, either = {}, [s for s, group in result.model.parts() if group == result.model.unknown]
    for group, part in parts.items():
        held = {
            n: agreed.get(n, v) for n, v in part.estimates.items() if n in {*agreed, *part.fixed}
        }
        own = {name: bounds[name] for name in part.estimates}
        fits[group] = fit_afresh(result.curve, [*part.sources, *either], held, {}, own)
    common = [name for name in result.estimates if name == base_name(name)]
    return refit(_mixing(_joined(fits, [*common, *names], agreed), either, result.model.unknown))


def _mixing(model: Model, either: Sequence[Source], label: str | None) -> Model:
    """The model with these sources once, as a mixture, and no longer in every group."""
    if not either:
        return model
    parts = [(s, group) for s, group in model.parts() if not any(s is own for own in either)]
    sources, groups = zip(*parts, *((source, label) for source in either), strict=True)
    return replace(model, sources=sources, groups=groups, unknown=label)


def _consensus(name: str, fits: Sequence[Fit], whole: Model) -> float:
    """A start for a shared parameter: the groups' estimates, weighted by their precision."""
    having = [f for f in fits if name in f.estimates]
    if not having:
        return whole.parameter(name).start
    values = np.array([f.estimates[name] for f in having])
    weights = np.nan_to_num(np.array([f.standard_errors[name] for f in having]) ** -2.0)
    weights = weights if weights.any() else np.ones(len(values))
    if having[0].model.parameter(name).kind == "phase":
        return mean_phase(values, weights)
    return float(np.average(values, weights=weights))


def _is_near(result: Fit, agreed: Mapping[str, float]) -> bool:
    """Whether the agreed values are in the valley that this fit found."""
    errors = result.standard_errors
    return all(
        abs(result.estimates[name] - value) < min(4 * errors[name], 0.1 * abs(value))
        for name, value in agreed.items()
        if name in errors
    )


def _joined(fits: Mapping[str, Fit], share: Collection[str], agreed: Mapping[str, float]) -> Model:
    """The joint model, started at the groups' estimates. Only shared ones still need a search."""
    common: dict[str, Parameter] = {}
    separate, fixed = [], set()
    for group, result in fits.items():
        for q in result.model.parameters:
            name = _own_name(q.name, group, share)
            if q.name in share:
                other = common.get(name, q)
                lower, upper = min(q.lower, other.lower), max(q.upper, other.upper)
                common[name] = replace(q, start=agreed.get(name, q.start), lower=lower, upper=upper)
            else:
                separate.append(replace(q, name=name))
            if q.name in result.fixed and name not in agreed:
                fixed.add(name)
    parameters = (*common.values(), *separate)
    sources, groups = zip(
        *((s, group) for group, f in fits.items() for s in f.sources), strict=True
    )
    settled = frozenset(q.name for q in separate)
    effects = {
        each.renamed(partial(_own_name, group=group, share=share)): None
        for group, result in fits.items()
        for each in result.model.effects
    }
    curve = next(iter(fits.values())).curve
    return Model(curve, sources, parameters, frozenset(fixed), settled, groups, (), tuple(effects))


def _own_name(name: str, group: str, share: Collection[str]) -> str:
    return name if name in share else in_group(name, group)
