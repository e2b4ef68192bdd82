"""One fit with separate parameters for each group, such as a sex or a decade."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.findings import note, warning
from analysis.fitting.grouping.splitting import MOST_APART, set_apart, split
from analysis.fitting.model import Guidance, Model, propose_models
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.predictions import named_lengths
from analysis.fitting.result import Fit
from analysis.fitting.solving import GAIN, MOST_TOGETHER, TooFew, fit_afresh, refit
from analysis.formatting import listed
from analysis.parameters import (
    Parameter,
    base_name,
    group_of,
    in_group,
    mean_phase,
    within_half_a_year,
)
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

MOST_ROUNDS = 3  # of searching each group again at the latest shared values


def fit_groups(
    curve: Curve,
    sources: Sequence[Source],
    guidance: Guidance,
    by: str,
    share: Collection[str],
    unknown: Sequence[str],
) -> Fit:
    """Fit each group alone, again if far from the agreed shared values, then all together."""
    known, either = set_apart(sources, by, unknown)
    has_effects = curve.effects or any(source.effects for source in sources)
    most = MOST_TOGETHER if share or either or has_effects else MOST_APART
    members, findings = split(known, by, most, fewest=3)
    whole = propose_models(curve, [source for source in sources if len(source)], {})[0]
    for name in (*share, *guidance.names):
        plain = base_name(name)
        if age_of(name) is None:
            whole.parameter(plain)  # refuses a name that the model lacks
        elif "a0" not in whole.starts:
            raise InputError(f"these data give no {name}, which needs aged fish")
        copies = [in_group(plain, group) for group in members]
        if name != plain and (plain in share or name not in copies):
            groups = ", ".join(members)
            raise InputError(f"{name} is no group's own parameter; the groups are {groups}")
    # For starting values, the rows of unknown group are counted in every group.
    members = {group: members[group] + either for group in members}
    declared = {group: propose_models(curve, members[group], {})[0].starts for group in members}
    lengths = [base_name(name) for name in (*share, *guidance.names) if age_of(name) is not None]

    def fit_each(
        groups: Collection[str], agreed: Mapping[str, float], earlier: Mapping[str, Fit]
    ) -> dict[str, Fit]:
        """Each group that has enough rows, with the shared parameters held at agreed values."""
        holding, fits = guidance._replace(fix={**agreed, **guidance.fix}), {}
        for group in groups:
            if group in earlier and _is_near(earlier[group], agreed):
                fits[group] = earlier[group]
                continue
            given = holding.of_group(group).only([*declared[group], *lengths])
            start = {name: value for name, value in given.start.items() if name not in given.fix}
            with suppress(TooFew):
                fits[group] = _fit_group(curve, members[group], given._replace(start=start), agreed)
        return _of_one_age(fits)

    shared = [name for name in share if name not in guidance.fix]
    alone = fit_each(members, {}, {})
    agreed = {name: _consensus(name, alone.values(), whole) for name in shared}
    fits = fit_each(members, agreed, alone)
    if not fits:
        raise TooFew(f"no group of {by} has enough rows; share more parameters, or do not split")
    for group in members:
        if group not in fits:
            count = sum(source.size for source in members[group])
            text = f"The group {by} = {group} was left out: its {count} rows are too few."
            findings.append(warning("groups", text))

    label = ", ".join(unknown) or "NA"

    def joint(fits: Mapping[str, Fit], agreed: Mapping[str, float]) -> Model:
        model = _mixing(_joined(fits, share, agreed), either, label)
        # A group with only tags has lengths at age too, once it shares a0.
        held = {
            in_group(name, group): value
            for group in fits
            for name, value in guidance.of_group(group).fix.items()
            if name in lengths and name not in model.names_for(group)
        }
        model = model.with_lengths(held)
        model = model._held_at({name: held[name] for name in held if name in model.starts})
        return model.penalised(guidance.penalties).reparameterised()

    model = joint(fits, agreed)
    guidance.check(model)
    flat = [in_group("mu_inf", group) for group in fits if "mu_inf" in fits[group].unidentified]
    flat = [] if "mu_inf" in share else flat
    result = refit(model, flat)
    # A group's best local optimum may change once the shared values have.
    has_optima = any(parameter.tries for parameter in whole.free)
    if shared and has_optima and not (guidance.penalties or either or whole.effects):
        for _ in range(MOST_ROUNDS):
            agreed = {name: result.estimates[name] for name in shared if name in result.estimates}
            fits = fit_each(fits, agreed, {})
            if sum(group_fit.nll for group_fit in fits.values()) > result.nll - GAIN:
                break
            result = refit(joint(fits, agreed), flat)
    if result.model.random and result.model.groups_stand_alone:
        result = _with_costs_of_effects(result, fits)
    if either:
        counts = listed([f"{source.counts.sum():,.0f} {source._rows_are}" for source in either])
        text = f"The {counts} of {by} {label} were taken to be equally likely to be of any group."
        findings.append(note("groups", text))
    return replace(result, findings=()).with_findings(*findings, *result.findings)


def _fit_group(
    curve: Curve, sources: Sequence[Source], guidance: Guidance, shared: Collection[str]
) -> Fit:
    """A start for the joint fit. It frees those ``shared`` that leave a length no room."""
    if any(age_of(name) is not None for name in guidance.fix):
        try:
            guidance.applied_to(propose_models(curve, sources, guidance.fix)[0])
        except InputError:
            loose = {"mu_inf", "a0"}.intersection(shared)
            fix = {name: value for name, value in guidance.fix.items() if name not in loose}
            guidance = guidance._replace(fix=fix)
    return fit_afresh(curve, sources, guidance)


def _of_one_age(fits: dict[str, Fit]) -> dict[str, Fit]:
    """The groups' fits, with cohorts that start to grow at about one time given the same age.

    Length samples show a0 only to within whole years, so each group alone could choose another.
    """
    unanchored = {
        group: group_fit
        for group, group_fit in fits.items()
        if all(isinstance(source, LengthSamples) for source in group_fit.sources)
        and not group_fit.model.guided & {"a0", *group_fit.model.lengths()}
        and not group_fit.model.solved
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
    model = result.model
    parts = {group: result.group(group) for group in result.groups}
    agreed = {name: model.starts[name] for name in model._free_names if not group_of(name)}
    agreed |= {name: _consensus(name, parts.values(), model) for name in names}
    widest: dict[str, tuple[float, float]] = {}
    for parameter in model.parameters:
        plain = base_name(parameter.name)
        lower, upper = widest.get(plain, (np.inf, -np.inf))
        widest[plain] = min(lower, parameter.lower), max(upper, parameter.upper)
    either = [source for source, group in model.parts() if group == model.unknown]
    fits = {}
    for group, part in parts.items():
        held = {name: part.estimates[name] for name in part.fixed} | agreed
        guidance = Guidance(held, {}, widest, ()).only(part.estimates)
        fits[group] = _fit_group(result.curve, [*part.sources, *either], guidance, agreed)
    common = [name for name in result.estimates if not group_of(name)]
    joint = _mixing(_joined(fits, [*common, *names], agreed), either, model.unknown)
    return refit(replace(joint, limited=model.limited).reparameterised())


def _mixing(model: Model, either: Sequence[Source], label: str | None) -> Model:
    """The model with these sources once, as a mixture, and no longer in every group."""
    if not either:
        return model
    parts = [
        (source, group) for source, group in model.parts() if id(source) not in map(id, either)
    ]
    sources, groups = zip(*parts, *((source, label) for source in either), strict=True)
    return replace(model, sources=sources, groups=groups, unknown=label)


def _consensus(name: str, fits: Collection[Fit], whole: Model) -> float:
    """A start for a shared parameter: the groups' estimates, weighted by their precision."""
    is_length = age_of(name) is not None
    having = [result for result in fits if ("a0" if is_length else name) in result.estimates]
    if not having:
        return whole.with_lengths([name]).parameter(name).start
    if is_length:
        values, errors = np.transpose([named_lengths(fit, [name]).loc[name] for fit in having])
    else:
        values = np.array([result.estimates[name] for result in having])
        errors = np.array([result.standard_errors[name] for result in having])
    weights = np.nan_to_num(np.where(errors > 0, errors, np.nan) ** -2.0)
    weights = weights if weights.any() else np.ones(len(values))
    if is_length:  # a group whose a0 is above this age has no length there
        least = 0.01 * whole.curve.asymptote(having[0].estimates)
        return float(max(np.average(values, weights=weights), least))
    if having[0].model.parameter(name).kind == "phase":
        return mean_phase(values, weights)
    return float(np.average(values, weights=weights))


def _is_near(result: Fit, agreed: Mapping[str, float]) -> bool:
    """Whether the agreed values are within four standard errors and 10% of this fit's optimum."""
    errors = result.standard_errors
    if any(age_of(name) is not None for name in agreed):
        return False  # it must be fitted again, with that length as a parameter
    return all(
        abs(result.estimates[name] - value) < min(4 * errors[name], 0.1 * abs(value))
        for name, value in agreed.items()
        if name in errors
    )


def _joined(fits: Mapping[str, Fit], share: Collection[str], agreed: Mapping[str, float]) -> Model:
    """The joint model, started at the groups' estimates. Only shared ones still need a search."""

    def joint_name(group: str, name: str) -> str:
        return name if name in share else in_group(name, group)

    common: dict[str, Parameter] = {}
    separate, fixed, limited, parts, all_effects = [], set(), set(), [], []
    for group, result in fits.items():
        parts += [(source, group) for source in result.sources]
        rename = partial(joint_name, group)
        limited |= set(map(rename, result.model.limited))
        all_effects += [effects.renamed(rename) for effects in result.model.effects]
        for parameter in result.model.parameters:
            name = joint_name(group, parameter.name)
            if parameter.name in share:
                seen = common.get(name, parameter)
                lower, upper = min(parameter.lower, seen.lower), max(parameter.upper, seen.upper)
                start = agreed.get(name, parameter.start)
                common[name] = replace(parameter, start=start, lower=lower, upper=upper)
            else:
                separate.append(replace(parameter, name=name))
            if parameter.name in result.fixed and name not in agreed:
                fixed.add(name)
    sources, groups = zip(*parts, strict=True)
    return Model(
        fits[groups[0]].curve,
        sources,
        (*common.values(), *separate),
        frozenset(fixed),
        settled=frozenset(parameter.name for parameter in separate),
        groups=groups,
        limited=frozenset(limited),
        effects=tuple(dict.fromkeys(all_effects)),
    )
