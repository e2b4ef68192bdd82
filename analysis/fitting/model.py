"""A model: a curve, some sources, any penalties, and the parameters that they share."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from analysis.curves.base import Curve, Lives, Sketch
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.fitting.lengths import LengthSolver, length_parameter, mean_length
from analysis.fitting.penalties.penalty import BIRTH, Penalty, age_of, in_groups, names_in, of_group
from analysis.formatting import listed
from analysis.parameters import (
    Floats,
    Parameter,
    Traced,
    Values,
    base_name,
    group_of,
    in_group,
    mean_phase,
    within_half_a_year,
)
from analysis.sources.dataset import joined
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.source import LISTED_FIRST, Source

Data: TypeAlias = Source | LengthFrequencies
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]
Setting = TypeVar("Setting")

NARROWEST = 1e-9  # the least spread of a prior, as a share of its centre
YOUNG = 0.6  # a length under this share of the asymptote says more of a0 than of mu_inf


class Guidance(NamedTuple):
    """What the user says of the parameters, by plain names or by one group's own."""

    fix: Mapping[str, float]
    start: Mapping[str, float]
    bounds: Bounds
    penalties: Sequence[Penalty]

    @property
    def names(self) -> list[str]:
        return [*self.fix, *self.start, *self.bounds, *names_in(self.penalties)]

    def of_group(self, label: str) -> "Guidance":
        """What concerns this group, under plain names."""
        fix, start = _for_group(self.fix, label), _for_group(self.start, label)
        return Guidance(fix, start, _for_group(self.bounds, label), of_group(self.penalties, label))

    def only(self, names: Collection[str]) -> "Guidance":
        """With the fixed values, starts and bounds of these parameters alone."""

        def kept(settings: Mapping[str, Setting]) -> dict[str, Setting]:
            return {name: value for name, value in settings.items() if name in names}

        return Guidance(kept(self.fix), kept(self.start), kept(self.bounds), self.penalties)

    def applied_to(self, model: "Model") -> "Model":
        model = model.with_lengths([*self.fix, *self.start, *self.bounds])
        if model._lengths_by_group:  # a prior on the length at birth is then on a parameter too
            model = model.with_lengths({BIRTH} & {*names_in(self.penalties)})
        # Data without ages have no lengths at age, which ``check`` refuses of the whole model.
        given = self.only([n for n in self.names if age_of(n) is None or n in model.starts])
        model = model.bounded(given.bounds).starting(given.start)._held_at(given.fix)
        return model.penalised(self.penalties).reparameterised()

    def check(self, model: "Model") -> None:
        """Refuse what has no effect on this model, which must be that of all the data."""
        used = set(names_in(model.penalties))
        free = {*model.starts, *model.lengths()} - model.fixed
        for name in self.names:
            known = (*model.starts, *used)
            if age_of(name) is not None and not any(name in (n, base_name(n)) for n in known):
                raise InputError(f"these data give no {name}, which needs aged fish")
        for penalty in self.penalties:
            for name in penalty.names:
                copies = {copy for copy in used if name in (copy, base_name(copy))}
                if not copies:
                    model.parameter(name)  # refuses a name that the model lacks
                elif penalty.is_prior and not copies & free:
                    raise InputError(f"{name} is both fixed and given a prior")
        for name, group in model.births.items():
            if name in used and model.names_for(group)["a0"] in model.guided:
                raise InputError(f"{BIRTH} sets a0, so do not fix a0 or give it a prior")


def _for_group(settings: Mapping[str, Setting], label: str) -> dict[str, Setting]:
    """Under plain names: the settings for all groups, overridden by those for this one."""
    names = [name for group in ("", label) for name in settings if group_of(name) == group]
    return {base_name(name): settings[name] for name in names}


class Request(NamedTuple):
    """What ``fit`` was given besides a curve, so that other curves can be fitted the same way."""

    data: tuple[Data, ...]  # none, once the fit has been saved and loaded
    settings: Mapping[str, Any]  # its keywords

    def of_group(self, label: str, sources: tuple[Source, ...]) -> "Request":
        """The request to fit one group alone, under plain names."""
        penalties = of_group(self.settings.get("penalties", ()), label)
        keywords = ("fix", "start", "bounds", "priors")
        settings = {word: _for_group(self.settings.get(word, {}), label) for word in keywords}
        return Request(sources, {"penalties": penalties, **settings})


@dataclass(frozen=True)
class Model:
    """Everything that defines a likelihood. Parameters with one name are one parameter.

    A group's own copy of a parameter is named like ``k[female]``, and its plain name is ``k``.
    A mean length such as ``length_at_3`` may be a parameter, in place of one that is ``solved``.
    A model never changes: ``at``, ``fixing`` and the like return new ones.
    """

    curve: Curve
    sources: tuple[Source, ...]
    parameters: tuple[Parameter, ...]
    fixed: frozenset[str] = frozenset()  # these keep their starting values
    settled: frozenset[str] = frozenset()  # these are optimised, but their ``tries`` are skipped
    groups: tuple[str, ...] = ()  # of each source, if the model has groups
    penalties: tuple[Penalty, ...] = ()
    effects: tuple[Effects, ...] = ()  # random effects: penalties whose variance is estimated
    unknown: str | None = None  # the label of the rows that may belong to any group
    born: float = 0.0  # the ``birth_date``, for when the sources are gone
    solved: frozenset[str] = frozenset()  # these follow from the lengths that replace them
    limited: frozenset[str] = frozenset()  # these were given bounds

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        """What the optimiser moves."""
        return tuple(
            replace(parameter, tries=()) if parameter.name in self.settled else parameter
            for parameter in self.estimated
            if parameter.name not in self.solved
        )

    @cached_property
    def estimated(self) -> tuple[Parameter, ...]:
        """What has an error: the free parameters, and any that are solved from them."""
        return tuple(parameter for parameter in self.parameters if parameter.name not in self.fixed)

    @property
    def _estimated_names(self) -> list[str]:
        return [parameter.name for parameter in self.estimated]

    @property
    def _free_names(self) -> list[str]:
        return [parameter.name for parameter in self.free]

    @property
    def starts(self) -> dict[str, float]:
        return {parameter.name: parameter.start for parameter in self.parameters}

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise InputError(
            f"this model has no parameter {name!r}; the curve and these data inform only "
            + ", ".join(self.starts)
        )

    @property
    def growth_names(self) -> set[str]:
        """The plain names of the parameters of the mean curve, without those of random effects."""
        names = {"mu_inf", "a0", *(parameter.name for parameter in self.curve.parameters)}
        for effects in self.curve.effects:
            names -= {*effects.coefficients, *effects.settings}
        return names | {base_name(name) for name in self.starts if name.startswith("length_at_")}

    @property
    def guided(self) -> set[str]:
        """What the user has fixed, or given a density."""
        return {*self.fixed, *names_in(prior for prior in self.penalties if not prior.default)}

    def require_data(self) -> None:
        if not self.sources:
            raise InputError("this needs the data, which a loaded or given fit does not have")

    # Random effects

    @cached_property
    def coefficients(self) -> frozenset[str]:
        """The random effects themselves, which are integrated out of the likelihood."""
        return frozenset(name for effects in self.effects for name in effects.coefficients)

    @cached_property
    def settings(self) -> frozenset[str]:
        """The variance parameters of the random effects: their spreads and correlations."""
        return frozenset(name for effects in self.effects for name in effects.settings)

    @property
    def random(self) -> tuple[Effects, ...]:
        """The sets of effects that have any coefficient free."""
        return tuple(effects for effects in self.effects if {*effects.coefficients} - self.fixed)

    @property
    def pooling(self) -> Effects | None:
        """The distribution that the groups come from, if they are pooled."""
        return next((effects for effects in self.effects if effects.centres), None)

    # Groups

    @property
    def groups_stand_alone(self) -> bool:
        """Whether the likelihood is a product of one for each group, with nothing in common."""
        return all(map(group_of, self._free_names)) and self.unknown is None

    @property
    def _apart(self) -> list[str]:
        """The groups that take priors of their own. Pooled ones have them on their centre."""
        groups = () if self.pooling else dict.fromkeys(self.groups)
        return [group for group in groups if group != self.unknown]

    def parts(self) -> list[tuple[Source, str]]:
        """Each source with its group, which is empty in a model without groups."""
        return list(zip(self.sources, self.groups or [""] * len(self.sources), strict=True))

    @cached_property
    def merged(self) -> dict[str, Source]:
        """For each kind, the rows of all the groups together."""
        return merged_by_kind(self.sources)

    @property
    def whole(self) -> tuple[Source, ...]:
        """The sources, but merged if the groups are pooled, and so may be very small."""
        return tuple(self.merged.values()) if self.pooling else self.sources

    def names_for(self, group: str) -> dict[str, str]:
        """From each plain name that a group uses to the model's name: shared, or its own."""
        if group == self.unknown and self.groups:
            group = self._apart[0]
        placed = [entry for label in {"", group} for entry in self._by_group.get(label, [])]
        return {base_name(name): name for _, name in sorted(placed)}

    @cached_property
    def _by_group(self) -> dict[str, list[tuple[int, str]]]:
        """The place and name of each group's own parameters. Shared ones have the empty label."""
        placed = defaultdict(list)
        for place, name in enumerate(self.starts):
            placed[group_of(name)].append((place, name))
        return dict(placed)

    def names_used_by(self, source: Source, group: str) -> dict[str, str]:
        """Like ``names_for``, without the parameters that belong only to other sources."""
        names = self.names_for(group)
        if len(self.sources) == 1:
            return names
        used = self._used_when_pooled[source.kind] if self.pooling else self._used(source, group)
        return {plain: name for plain, name in names.items() if plain in used}

    def _used(self, source: Source, group: str) -> set[str]:
        with np.errstate(all="ignore"):
            of_source = source.all_parameters(self.curve, self._in_group(group, self.starts))
        declared = {parameter.name for parameter in (*self.curve.parameters, *of_source)}
        return declared | {"mu_inf", *source.also_reads, *self.curve.also_reads}

    @cached_property
    def _used_when_pooled(self) -> dict[str, set[str]]:
        return {kind: self._used(source, "") for kind, source in self.merged.items()}

    def _in_group(self, group: str, values: Values) -> dict[str, Traced]:
        """The group's share of these values, under plain names."""
        return {plain: values[name] for plain, name in self.names_for(group).items()}

    def values_for(self, source: Source, group: str) -> dict[str, float]:
        """The starting values that a source uses, under plain names."""
        if group != self.unknown:
            starts, names = self.starts, self.names_used_by(source, group)
            return {plain: starts[name] for plain, name in names.items()}
        # The groups' mean serves for residuals. A phase has no plain mean, so it is the first's.
        by_group = [self.values_for(source, label) for label in self._apart]
        return {
            name: first if name == "w" else float(np.mean([p[name] for p in by_group]))
            for name, first in by_group[0].items()
        }

    # Mean lengths at age, such as length_at_3

    def lengths(self, names: Collection[str] | None = None) -> dict[str, str]:
        """Each mean length among these names, or the penalties', with its group.

        There is a copy for each group that has an ``a0``, unless it is a shared parameter.
        """
        names = names_in(self.penalties) if names is None else names
        plain = dict.fromkeys(base_name(name) for name in names if age_of(name) is not None)
        groups = [group for group in self._apart or [""] if "a0" in self.names_for(group)]
        return {
            self.names_for(group).get(name, in_group(name, group)): group
            for name in plain
            for group in groups
        }

    @property
    def births(self) -> dict[str, str]:
        """The lengths at birth that are not parameters, each with its group."""
        births = self.lengths([BIRTH]).items()
        return {name: group for name, group in births if name not in self.starts}

    @cached_property
    def birth_date(self) -> float:
        """A birthday; in the middle year of the data, if the year matters."""
        if not self.sources:
            return self.born
        dated = self.curve.uses_time == "calendar"
        year = np.floor(np.mean(date_range(self.curve, self.sources))) if dated else 0.0
        birthdays = (source.birthday for source in self.sources if source.birthday is not None)
        return year + next(birthdays, 0.0)

    def length_at(self, age: Traced, p: Values) -> Traced:
        return mean_length(self.curve, self.birth_date, age, p)

    # Changed copies

    def _replacing(self, changed: Mapping[str, Parameter]) -> "Model":
        parameters = (changed.get(parameter.name, parameter) for parameter in self.parameters)
        return replace(self, parameters=tuple(parameters))

    def at(self, values: Mapping[str, float]) -> "Model":
        """The model with these starting values, whatever they are."""
        return self._replacing(
            {name: replace(self.parameter(name), start=float(values[name])) for name in values}
        )

    def starting(self, values: Mapping[str, float]) -> "Model":
        """The model started from ``values``. Of these, only a phase is still searched over."""
        for name, value in values.items():
            parameter = self.parameter(name)
            lowest = 0 if parameter.kind == "spread" else parameter.lower
            if not (parameter.circular or lowest <= value <= parameter.upper):
                raise InputError(
                    f"the start {name} = {value:g} is outside its bounds, "
                    f"{parameter.lower:.3g} to {parameter.upper:.3g}"
                )
        settled = {name for name in values if self.parameter(name).kind != "phase"}
        return replace(self.at(values), settled=self.settled | settled)

    def holding(self, names: Collection[str]) -> "Model":
        """The model with these parameters fixed where they are."""
        return replace(self, fixed=self.fixed | frozenset(names))

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The model with some parameters held. A rate, size or spread may be outside its bounds."""
        return self.with_lengths(values)._held_at(values).reparameterised()

    def _held_at(self, values: Mapping[str, float]) -> "Model":
        for name, value in values.items():
            parameter = self.parameter(name)
            allowed = {"positive": value > 0, "spread": value >= 0, "phase": True}
            inside = parameter.lower <= value <= parameter.upper
            if not allowed.get(parameter.kind, inside if age_of(name) is None else value > 0):
                raise InputError(f"{name} cannot be fixed at {value:g}")
        idle = [parameter.name for parameter in self.parameters if parameter.is_idle(values)]
        return self.at(values).holding([*values, *idle])

    def bounded(self, bounds: Bounds) -> "Model":
        """The model with other bounds. None, or zero for a positive quantity, keeps the usual."""
        changed = {}
        for name, (lower, upper) in bounds.items():
            parameter = self.parameter(name)
            if lower is None or (lower == 0 and parameter.kind in ("positive", "spread")):
                lower = parameter.lower
            changed[name] = parameter.within(lower, parameter.upper if upper is None else upper)
        return replace(self._replacing(changed), limited=self.limited | frozenset(bounds))

    def penalised(self, penalties: Sequence[Penalty]) -> "Model":
        """The model with those of the ``penalties`` for which it has all the parameters."""
        known = {*self.starts, *self.lengths(names_in(penalties))}
        usable = in_groups(penalties, self._apart, known)
        parameters = {parameter.name: parameter for parameter in self.parameters}
        for penalty in usable:
            for name in penalty.names:
                _check_width(penalty, parameters.get(name))
                if name in parameters and name not in self.fixed:
                    parameters[name] = penalty.confine(parameters[name])
                elif name in self.births:
                    names = self.names_for(self.births[name])
                    if names["a0"] not in self.fixed:
                        p = {plain: parameters[full].start for plain, full in names.items()}
                        parameters[names["a0"]] = self._born_at(penalty, parameters[names["a0"]], p)
        return replace(self._replacing(parameters), penalties=usable)

    def _born_at(self, prior: Penalty, a0: Parameter, p: Values) -> Parameter:
        """``a0``, bounded below zero, and started so as to agree with a prior on birth length."""
        asymptote = self.curve.asymptote(p)
        prior.confine(Parameter(BIRTH, asymptote / 10, 0.0, 2 * asymptote))  # refuses a wild prior
        if a0.lower >= 0:
            raise InputError(f"fish have no {BIRTH} unless a0 is below zero")
        a0 = a0.within(a0.lower, min(a0.upper, -1e-9 * a0.step))
        if a0.start < a0.upper and abs(prior.standardised(self.length_at(0.0, p))) < 5:
            return a0  # its start is within five standard deviations of the prior
        share = np.clip(prior.centre / asymptote, 1e-6, 0.7)
        return a0.starting_at(-float(self.curve.age_at(share, self.birth_date, p)))

    # Mean lengths as parameters

    def with_lengths(self, names: Collection[str]) -> "Model":
        """The model with any mean lengths among these names as parameters, started on its curve.

        A curve without ``a0`` gets none. The model is incomplete until it is ``reparameterised``.
        """
        added = {}
        for name in names:
            age, p = age_of(name), self.starts
            if age is None or name in p:
                continue
            p = self._in_group(group_of(name), p)
            if "a0" in p:
                length, asymptote = float(self.length_at(age, p)), float(self.curve.asymptote(p))
                added[name] = length_parameter(name, length, asymptote)
        return replace(self, parameters=(*self.parameters, *added.values())) if added else self

    @cached_property
    def _lengths_by_group(self) -> dict[str, list[str]]:
        """The lengths that are parameters of each group's curve, youngest first."""
        if all(age_of(name) is None for name in self.starts):
            return {}
        labels = self._apart or list(filter(None, self._by_group))
        if self.pooling:  # a length is that of the typical curve, unless the groups share it
            labels = ["", *labels] if self._replaced_in_each else []
        by_group = {}
        for group in labels or [""]:
            names = self.names_for(group)
            lengths = [name for name in names.values() if age_of(name) is not None]
            if lengths and "a0" in names:
                by_group[group] = sorted(lengths, key=lambda name: age_of(name) or 0.0)
        return by_group

    @cached_property
    def _replaced_in_each(self) -> set[str]:
        """What pooled groups have copies of, which are not effects but follow from lengths."""
        copies = {name for name in self.starts if group_of(name)} - self.coefficients
        return set(map(base_name, copies)) if self.pooling else set()

    def _of_curve(self, group: str) -> dict[str, Parameter]:
        """A group's lengths and all that its curve reads, by their plain names."""
        read = {*self.growth_names, *self.curve.also_reads}
        read |= {parameter.name for parameter in self.curve.parameters}
        names = self.names_for(group).items()
        return {
            plain: self.parameter(name)
            for plain, name in names
            if plain in read and name not in self.settings
        }

    def _solver(self, group: str) -> LengthSolver:
        parameters = self._of_curve(group)
        # The automatic bounds of a0 and mu_inf only guide a search, so a solution may pass them.
        usual = {parameters[plain].name for plain in ("a0", "mu_inf") if plain in parameters}
        limited = (self.solved - usual) | self.limited | self.guided
        return LengthSolver(
            self.curve, self.birth_date, parameters, self.solved, self.fixed, limited
        )

    @cached_property
    def solvers(self) -> dict[str, LengthSolver]:
        """For each replaced parameter, what finds it."""
        solvers = map(self._solver, self._lengths_by_group) if self.solved else ()
        return {name: solver for solver in solvers for name in solver.solved}

    def completed(self, values: Values) -> dict[str, float]:
        """These values of all the parameters, with the replaced ones found from the rest."""
        solved = {name: solver(values).values[name] for name, solver in self.solvers.items()}
        return {**values, **solved}

    def jacobian(self, values: Values) -> Floats:
        """The derivative of each ``estimated`` parameter, in rows, by each ``free`` one."""
        columns = {name: j for j, name in enumerate(self._free_names)}
        jacobian = np.zeros((len(self.estimated), len(columns)))
        for row, name in zip(jacobian, self._estimated_names, strict=True):
            if solver := self.solvers.get(name):
                inputs = [columns[other] for other in solver.inputs]
                row[inputs] = solver(values).slopes[solver.solved.index(name)]
            else:
                row[columns[name]] = 1.0
        return jacobian

    def with_replaced_chosen(self) -> "Model":
        """The model with a parameter chosen for each length to replace. No value changes."""
        by_group = self._lengths_by_group
        if not by_group:
            return self
        shares = [
            self.starts[lengths[0]] / self.curve.asymptote(self._in_group(group, self.starts))
            for group, lengths in by_group.items()
        ]
        order = ["a0", "mu_inf"] if np.mean(shares) < YOUNG else ["mu_inf", "a0"]
        order += [parameter.name for parameter in self.curve.parameters]
        if self._replaced_in_each:
            order = [name for name in order if name in self._replaced_in_each]
        spoken_for = self.guided | self.limited
        solved: set[str] = set()
        for group, lengths in by_group.items():
            names = self.names_for(group)
            candidates = [names[p] for p in order if p in names and p in self.growth_names]
            candidates = [name for name in candidates if name not in self.fixed]
            candidates.sort(key=lambda name: (group_of(name) != group, name in spoken_for))
            if len(candidates) < len(lengths):
                raise InputError(
                    f"too much of the curve is fixed for it to pass through {listed(lengths)}; "
                    "free a parameter for each length"
                )
            solved.update(candidates[: len(lengths)])
        return replace(self, solved=frozenset(solved))

    def reparameterised(self) -> "Model":
        """The model with each length in place of another parameter, and started through them.

        A length replaces ``a0`` if it is of young fish, and otherwise ``mu_inf``; a second replaces
        the other, and a third the rate. It passes over any that is fixed, and if it can any that is
        shared, bounded or given a prior.
        """
        model = self.with_replaced_chosen()
        model._check_replaced_shared()
        for group, lengths in model._lengths_by_group.items():
            model._check_fixed_lengths(group, [name for name in lengths if name in self.fixed])
            adjustable = [
                name
                for plain, name in model.names_for(group).items()
                if plain in model.growth_names and group_of(name) == group
            ]
            starts = model._solver(group).starts(adjustable)
            if starts is None:
                wanted = listed([f"{name} = {model.starts[name]:g}" for name in lengths])
                raise InputError(
                    f"the curve was to pass through {wanted}, but it cannot get there with the "
                    "other fixed values and bounds"
                )
            model = model.at(starts)
        return model

    def _check_replaced_shared(self) -> None:
        """One shared parameter can serve several groups' lengths only if their curves are one."""
        shared = sorted(name for name in self.solved if not group_of(name))
        if not shared or self.pooling:
            return
        curves = {
            frozenset(
                (plain, parameter.start if parameter.name in self.fixed else parameter.name)
                for plain, parameter in self._of_curve(group).items()
            )
            for group in self._lengths_by_group
        }
        if len(curves) > 1:
            raise InputError(
                f"the groups share too much to pass through their lengths; let {shared[0]} differ"
            )

    def _check_fixed_lengths(self, group: str, names: Sequence[str]) -> None:
        """Refuse lengths, youngest first, that no curve of this model could pass through."""
        held = self.starts
        for younger, older in pairwise(names):
            if held[older] <= held[younger]:
                raise InputError(f"fish do not shrink, so {older} must be above {younger}")
        if not (names and self.curve.has_mu_inf and self.curve.core.claims_asymptote):
            return
        asymptote = self.parameter(self.names_for(group)["mu_inf"])
        ceiling = asymptote.start if asymptote.name in self.fixed else asymptote.upper
        if held[names[-1]] >= ceiling:
            raise InputError(
                f"{names[-1]} cannot be {held[names[-1]]:g}, since the curve stays below "
                f"{asymptote.name}, which is held to {ceiling:g}"
            )


def _check_width(penalty: Penalty, parameter: Parameter | None) -> None:
    size = 1.0 if penalty.log else abs(penalty.mean)
    if parameter and not size:
        size = parameter.step
    if penalty.is_prior and (penalty.flat or penalty.sd) < NARROWEST * size:
        (name,) = penalty.names
        raise InputError(f"the prior on {name} is too narrow to use; fix {name} instead")


def merged_by_kind(sources: Sequence[Source]) -> dict[str, Source]:
    by_kind = defaultdict(list)
    for source in sources:
        by_kind[source.kind].append(source)
    return {kind: joined(parts) for kind, parts in by_kind.items()}


def date_range(curve: Curve, sources: Sequence[Source]) -> tuple[float, float]:
    """The first and last dates of the data, all of which must have them."""
    for source in sources:
        if source.dates is None:
            raise InputError(
                f"{source.provenance.origin}: the {curve.name} curve needs dates, and these "
                f"{source.kind} have none"
            )
    dates = np.concatenate([[], *(source.dates for source in sources)])
    if not len(dates):
        raise InputError(f"the {curve.name} curve needs dated data, and there are none")
    return float(dates.min()), float(dates.max())


def lives_of(sources: Sequence[Source]) -> Lives:
    """When these fish lived, for a curve that chooses its own knots or years."""
    sources = [source for source in sources if len(source)]
    return Lives(
        [source.dates for source in sources if source.dates is not None],
        next((_usual_birth(source) for source in sources if source.birthday is not None), 0.0),
        lambda: min(source.grew_since() for source in sources),
        lambda: [source.sketch() for source in sources],
    )


def _usual_birth(source: Source) -> float:
    """The birthday, moved by whatever rounded ages add to every birth. It may be below zero."""
    birthday, births = source.birthday or 0.0, source._births()
    # The mean resultant length is small where births are spread round the year.
    if births is None or abs(np.mean(np.exp(2j * np.pi * births))) < 0.5:
        return birthday
    return round(within_half_a_year(mean_phase(births), birthday), 4) + 0.0  # never −0.0


def propose_models(
    curve: Curve, sources: Sequence[Source], given: Mapping[str, float]
) -> list[Model]:
    """The model with automatic starting values, once for each sketch that a source makes.

    A sketch is a rough von Bertalanffy curve. The curve proposes its parameters from it, and the
    sources then propose theirs. All are chosen to suit the values that the user has ``given``.
    """
    sketches = [source.sketches() for source in sources]
    # Sketches of different parts of life have different rates, but agree on k × age.
    stages = [first.k * np.quantile(first.ages, np.linspace(0, 1, 201)) for first, *_ in sketches]
    # The source with the youngest tenth of fish starts what the sources share, such as a0.
    young = np.array([np.quantile(stage, 0.1) for stage in stages])
    youngest_last = np.argsort(-young, kind="stable")
    effects = (*curve.effects, *dict.fromkeys(chain(*(source.effects for source in sources))))
    frame = frozenset(name for random in effects for name, _ in random.frame)
    models = []
    for sketch in chain(*sketches):
        declared = _curve_parameters(curve, sketch, np.concatenate(stages) / sketch.k, given)
        values = {name: given.get(name, parameter.start) for name, parameter in declared.items()}
        with np.errstate(all="ignore"):
            proposals = [source.all_parameters(curve, values) for source in sources]
        names = dict.fromkeys([*declared, *(entry.name for entry in chain(*proposals))])
        for i in youngest_last:
            declared |= {entry.name: entry for entry in proposals[i]}
        parameters = [declared[name] for name in names]
        parameters.sort(key=lambda entry: entry.name not in LISTED_FIRST)
        models.append(Model(curve, tuple(sources), tuple(parameters), frame, effects=effects))
    return models


def _curve_parameters(
    curve: Curve, sketch: Sketch, ages: Floats, given: Mapping[str, float]
) -> dict[str, Parameter]:
    mu_inf, k = sketch.mu_inf, sketch.k
    scale = Parameter("mu_inf", curve.core.scale_for(sketch), mu_inf / 20, mu_inf * 10, "positive")
    if given.get("mu_inf", 0) > 0:
        # Keep the sketch's growth rate, k (mu_inf − length), at the median age.
        length = mu_inf * -np.expm1(-k * np.median(sketch.ages))
        k *= (mu_inf - length) / max(given["mu_inf"] - length, 0.1 * given["mu_inf"])
    proposed = curve.propose(Sketch(given.get("mu_inf", mu_inf), k, ages))
    declared = (scale, *proposed) if curve.has_mu_inf else proposed
    return {parameter.name: parameter for parameter in declared}
