"""The first stage of Appendix 7: every sample split into age groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from analysis.errors import InputError
from analysis.findings import Findings, warning
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit
from analysis.mixtures.one_sample import Split, Splitter
from analysis.mixtures.refinement import split_all, split_each
from analysis.mixtures.samples import Sample, class_width, split_samples
from analysis.parameters import Array
from analysis.sources.error_structures import TrueLength
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.mode_effects import quiet_season
from analysis.sources.lengths.modes import Modes
from analysis.sources.provenance import Provenance, SetAside

MeanLength: TypeAlias = Callable[[Array, float], Array]  # of ages, on a date
DOUBTFUL = 2 / 3  # of the distance to another class's expected length
COLUMNS = ["sample", "date", "age_class", "age", "mean_length", "se", "sd", "fraction", "fish"]
COLUMNS += ["left_out"]


@dataclass(frozen=True, repr=False)
class Decomposition:
    """The age groups found in some length frequencies.

    Attributes:
        groups: A row for each group in each sample. ``fish`` is its effective number, and
            ``left_out`` says why the second stage will not use it, if it will not.
        samples: A row for each sample: its effective size, groups found and ``nll``.
        notes: The samples with fewer groups than were sought, or with a mode of doubtful age.
        findings: What may make the modes wrong, and the option to try. ``modes`` passes them on.
    """

    groups: pd.DataFrame
    samples: pd.DataFrame
    notes: tuple[str, ...]
    frequencies: LengthFrequencies
    width: float | None = None  # of a length class, if it was given
    findings: Findings = field(default_factory=Findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings among the ``findings``."""
        return self.findings.warnings

    def modes(self) -> Modes:
        """The groups that are fit for the second stage, as a source for ``fit``."""
        groups, source = self.groups, self.frequencies.provenance
        used = groups["left_out"] == ""
        set_aside = tuple(SetAside(*entry) for entry in groups["left_out"][~used].items())
        provenance = Provenance(f"the modes of {source.origin}", (), set_aside, (), source.unit)
        provenance = replace(provenance, assumptions=source.assumptions)
        unwanted = ["left_out", *([] if self.frequencies.has("date") else ["date"])]
        modes = Modes(groups[used].drop(columns=unwanted), provenance=provenance)
        return modes._with_findings(*self.findings)

    def __repr__(self) -> str:
        fitted, used = (self.samples["groups"] > 0).sum(), (self.groups["left_out"] == "").sum()
        heading = (
            f"{len(self.groups):,} groups in {fitted:,} of {len(self.samples):,} samples; "
            f"{used:,} can be used as modes; {len(self.notes):,} notes"
        )
        return "\n".join([heading, *(f"Warning: {text}" for text in self.warnings)])


def find_modes(
    frequencies: LengthFrequencies,
    means: Sequence[float] | Fit | MeanLength,
    *,
    first_age: int | None = None,
    last_age: int = 5,
    birthday: float = 0.0,
    year_start: float | None = None,
    sd: Literal["auto", "constant", "power"] = "auto",
    binned: bool | None = None,
    width: float | None = None,
    margin: float | None = None,
    recentre: bool | None = None,
    min_fish: float = 50,
    catch_all: bool = True,
    add_older: bool = True,
) -> Decomposition:
    """Fit a normal mixture to each sample, with a group for each age class.

    Each mean is bounded half-way to its neighbours' expected lengths. When a parameter reaches
    a bound, or two groups come within a standard deviation of each other, a group is dropped
    and the sample is fitted again.

    Args:
        frequencies: As returned by ``read_length_frequencies``.
        means: Where to expect the groups. Either guesses for consecutive age classes in the
            earliest sample, or a growth curve: a ``Fit`` that has an ``a0``, or a function of
            ages and date.
        first_age: The youngest class: by default 1 for guesses, and 0 for a curve.
        last_age: The oldest class, for a curve.
        birthday: The time of year of birth (0 is 1 January).
        year_start: The time of year at which a new youngest class enters the samples. By default
            the middle of the longest break in sampling, or the birthday if there is none.
        sd: One standard deviation for a sample's groups, or one that is a power of the mean. By
            default the first, unless the samples together clearly call for the second.
        binned: Whether to use class probabilities in place of point densities. By default, where
            a class is wider than half a standard deviation.
        width: Of a length class; by default the usual step between lengths.
        margin: How far the outermost means may go beyond their expected lengths.
        recentre: Whether, before dropping a group, to try bounds centred on the fitted means,
            and keep the result if its groups are distinct. By default, for guesses only.
        min_fish: Smaller groups are left out of the second stage.
        catch_all: Whether the oldest class soaks up all older fish, and so is left out too.
        add_older: Whether the catch-all may become several groups, all left out, if the samples
            together clearly call for that. Appendix 7 has one, which biases the younger modes
            where older fish are many.

    >>> from analysis import read_length_frequencies
    >>> lengths = np.random.default_rng(1).normal([50] * 300 + [70] * 200, 3).round()
    >>> found = find_modes(read_length_frequencies(pd.DataFrame({"length": lengths})), [45, 75])
    >>> found.groups["mean_length"].round().tolist()
    [50.0, 70.0]
    """
    if sd not in ("auto", "constant", "power"):
        raise InputError(f"sd is 'auto', 'constant' or 'power', not {sd!r}")
    if not all(0 <= time < 1 for time in (birthday, year_start or 0)):
        raise InputError("the birthday and the year's start are fractions of the year, from 0 to 1")
    samples = split_samples(frequencies)
    # An undated sample is put on the birthday, so that its ages are whole years.
    dates = np.nan_to_num([s.date for s in samples], nan=birthday)
    start = quiet_season(dates, otherwise=birthday) if year_start is None else year_start
    guessed = not (callable(means) or isinstance(means, Fit))
    youngest = int(guessed) if first_age is None else first_age
    if isinstance(means, Fit) or callable(means):
        classes, reference, elapsed = np.arange(youngest, last_age + 1), birthday, 0.0
        mean_length = _from_fit(means) if isinstance(means, Fit) else means
    else:
        classes = youngest + np.arange(len(means))
        reference = next((d for d, s in zip(dates, samples, strict=True) if s.catch), birthday)
        elapsed = (reference - birthday) % 1
        mean_length = _through(classes + elapsed, np.asarray(means, dtype=float))
    if youngest < 0 or not len(classes):
        raise InputError(f"there are no age classes from {youngest} to {last_age}")

    recentre = guessed if recentre is None else recentre
    splitter = Splitter(class_width(frequencies, width), binned, sd == "power", margin, recentre)
    plans = []
    for sample, date in zip(samples, dates, strict=True):
        ages = classes + elapsed + (date - start) % 1 - (reference - start) % 1
        expected = np.asarray(mean_length(ages, date), dtype=float)
        sought = (ages >= 0) & (expected > 0) & (np.diff(expected, prepend=0) > 0)
        plans.append(_Plan(sample, classes[sought], ages[sought], expected[sought]))
    catch_all = catch_all and len(classes) > 1
    pairs = [(plan.sample, plan.expected) for plan in plans]
    if sd == "constant" and not add_older:  # the appendix's mixture, asked for as it stands
        splits, warnings = split_each(splitter, pairs), tuple[str, ...]()
    else:
        splits, warnings = split_all(splitter, pairs, sd == "auto", catch_all and add_older)

    groups, summaries, notes = [], [], []
    for plan, split in zip(plans, splits, strict=True):
        sample, found = plan.sample, plan.classes[split.groups if split else []]
        if split:
            soaks_up = catch_all and (found[-1] == classes[-1] or split.holds_older)
            groups += _rows(plan, split, soaks_up, min_fish)
            notes += _doubts(plan, split, min_fish)
        outcome = (split.size, split.fit.nll, split.binned) if split else (0, np.nan, False)
        summaries.append((sample.name, sample.date, sample.count.sum(), *outcome))
        if len(found) < max(len(plan.classes), 1):
            notes.append(_note(sample, found, np.setdiff1d(plan.classes, found)))

    table = pd.DataFrame(
        groups, columns=COLUMNS, index=pd.RangeIndex(2, len(groups) + 2, name="row")
    )
    summary = pd.DataFrame(summaries, columns=["sample", "date", "fish", "groups", "nll", "binned"])
    messages = (*frequencies.findings.warnings, *warnings)
    findings = Findings(warning("modes", message) for message in messages)
    return Decomposition(table, summary, tuple(notes), frequencies, width, findings)


class _Plan(NamedTuple):
    """The classes to seek in a sample, with their ages and expected lengths."""

    sample: Sample
    classes: Array
    ages: Array
    expected: Array


def _from_fit(result: Fit) -> MeanLength:
    p = aged_parameters(result)
    return lambda ages, date: TrueLength(result.curve, ages - p["a0"], date, p).mean


def _through(ages: Array, guesses: Array) -> MeanLength:
    """Straight lines through the guesses, which each class follows as it ages."""
    if not len(guesses) or not (np.diff(guesses, prepend=0) > 0).all():
        raise InputError("the means must be above zero, and rise from the youngest group")
    line = make_interp_spline(ages, guesses, k=min(len(guesses) - 1, 1))
    return lambda at, date: line(at)


def _rows(plan: _Plan, split: Split, soaks_up: bool, min_fish: float) -> list[tuple[object, ...]]:
    sample, own = plan.sample, split.groups
    mean, sd, fraction = (part[0] for part in split.fit.components)
    fraction = fraction / fraction.sum()
    fish, beyond = fraction * sample.count.sum(), np.arange(split.size) - (len(own) - 1)
    classes, ages = (np.append(v[own], v[own[-1]] + beyond[len(own) :]) for v in plan[1:3])
    reasons = ["the catch-all group", f"under {min_fish:g} fish"]
    left_out = np.select([soaks_up & (beyond >= 0), fish < min_fish], reasons, "").tolist()
    columns = zip(classes, ages, mean, split.errors, sd, fraction, fish, left_out, strict=True)
    return [(sample.name, sample.date, *values) for values in columns]


def _doubts(plan: _Plan, split: Split, min_fish: float) -> list[str]:
    """Notes on the sizeable groups that lie almost as near another class's expected length."""
    sample, classes, _, expected = plan
    notes, fish = [], split.fit.components.fraction[0] * sample.count.sum()
    for mean, own, size in zip(split.fit.coefficients, split.groups, fish, strict=False):
        distance = abs(expected - mean)
        others = np.where(np.arange(len(expected)) == own, np.inf, distance)
        if size >= min_fish and distance[own] > DOUBTFUL * others.min():
            notes.append(
                f"sample {sample.name}: the mode at {mean:.3g} was given age {classes[own]}, "
                f"and might be {classes[others.argmin()]}"
            )
    return notes


def _note(sample: Sample, found: Array, dropped: Array) -> str:
    if not sample.catch:
        return f"sample {sample.name}: empty"
    size = f"{sample.count.sum():,.0f} fish in {len(sample.length)} classes"
    if not len(found):
        return f"sample {sample.name}: no group could be fitted to its {size}"
    kept = "only one mode" if len(found) == 1 else f"only {len(found)} groups"
    return f"sample {sample.name}: {kept} in its {size}; dropped age {', '.join(map(str, dropped))}"
