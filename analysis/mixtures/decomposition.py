"""The first stage of Appendix 7: every sample split into age groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from analysis.errors import InputError
from analysis.findings import Findings, warning
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit
from analysis.messages import option, remedy
from analysis.mixtures.one_sample import AIC_PENALTY, Split, Splitter, is_rising
from analysis.mixtures.samples import Sample, class_width, split_samples
from analysis.parameters import Floats, Integers
from analysis.sources.error_structures import TrueLength
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.mode_effects import quiet_season
from analysis.sources.lengths.modes import Modes
from analysis.sources.provenance import Provenance, SetAside

MeanLength: TypeAlias = Callable[[Floats, float], Floats]  # of ages, on a date
AMBIGUOUS = 2 / 3  # a mode's distance from its expected length, over that from another class's
COLUMNS = ["sample", "date", "age_class", "age", "mean_length", "se", "sd", "fraction", "fish"]

# Thresholds of evidence, as falls in deviance summed over the samples.
UNEQUAL_LIKELY, UNEQUAL_SURE = 6.0, 10.0  # to warn of unequal spreads, and to fit them
POWER_ALLOWANCE = 2.5  # taken off for each sample; more than a power gains by chance
NEEDS_OLDER = 20.0  # the same for many samples as for one, since they can bear less bias
LOW_PENALTY = 0.1  # in nll, for an older group; stopping at AIC's penalty leaves some bias

UNEQUAL_SPREADS = (
    "The age groups seem to differ in spread, or older fish widen the last. Either biases the "
    "modes. Try " + remedy(sd="power") + ", or give " + option("means") + " more age classes."
)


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
        provenance = Provenance(f"the modes of {source.origin}", set_aside=set_aside)
        provenance = replace(provenance, unit=source.unit, assumptions=source.assumptions)
        unwanted = ["left_out"] if self.frequencies.has("date") else ["left_out", "date"]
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

    Lengths have the density ``Σ_k π_k Normal(μ_k, σ_k²)``. Each mean is bounded half-way to its
    neighbours' expected lengths. When a parameter reaches a bound, or two groups come within a
    standard deviation of each other, a group is dropped and the sample is fitted again.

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

    Returns:
        A ``Decomposition``, with a table of ``groups``. Its ``modes()`` are a source for ``fit``.

    >>> from analysis import read_length_frequencies
    >>> lengths = np.random.default_rng(1).normal([50] * 300 + [70] * 200, 3).round()
    >>> split = find_modes(read_length_frequencies(pd.DataFrame({"length": lengths})), [45, 75])
    >>> split.groups["mean_length"].round().tolist()
    [50.0, 70.0]
    """
    if sd not in ("auto", "constant", "power"):
        raise InputError(f"sd is 'auto', 'constant' or 'power', not {sd!r}")
    if not all(0 <= time < 1 for time in (birthday, year_start or 0)):
        raise InputError("the birthday and the year's start are fractions of the year, from 0 to 1")
    samples = split_samples(frequencies)
    # An undated sample is put on the birthday, so that its ages are whole years.
    dates = np.nan_to_num([sample.date for sample in samples], nan=birthday)
    start = quiet_season(dates, otherwise=birthday) if year_start is None else year_start
    guessed = not (callable(means) or isinstance(means, Fit))
    youngest = int(guessed) if first_age is None else first_age
    if isinstance(means, Fit) or callable(means):
        classes, reference, elapsed = np.arange(youngest, last_age + 1), birthday, 0.0
        mean_length = _from_fit(means) if isinstance(means, Fit) else means
    else:
        classes = youngest + np.arange(len(means))
        reference = next((dates[i] for i, sample in enumerate(samples) if sample.catch), birthday)
        elapsed = (reference - birthday) % 1  # since the birthday, on the date of the guesses
        mean_length = _through(classes + elapsed, np.asarray(means, dtype=float))
    if youngest < 0 or not len(classes):
        raise InputError(f"there are no age classes from {youngest} to {last_age}")

    recentre = guessed if recentre is None else recentre
    splitter = Splitter(class_width(frequencies, width), binned, sd == "power", margin, recentre)
    searches = []
    for sample, date in zip(samples, dates, strict=True):
        ages = classes + elapsed + (date - start) % 1 - (reference - start) % 1
        expected = np.asarray(mean_length(ages, date), dtype=float)
        sought = (ages >= 0) & (expected > 0) & (np.diff(expected, prepend=0) > 0)
        searches.append(_Search(sample, classes[sought], ages[sought], expected[sought]))
    catch_all = catch_all and len(classes) > 1
    splits, warnings = _split_all(splitter, searches, sd, catch_all, add_older)

    groups, summaries, notes = [], [], []
    for search, split in zip(searches, splits, strict=True):
        sample, kept = search.sample, search.classes[split.groups if split else []]
        if split:
            has_catch_all = catch_all and (kept[-1] == classes[-1] or split.holds_older)
            groups += _rows(search, split, has_catch_all, min_fish)
            notes += _ambiguous_ages(search, split, min_fish)
        outcome = (split.size, split.fit.nll, split.binned) if split else (0, np.nan, False)
        summaries.append((sample.name, sample.date, sample.count.sum(), *outcome))
        if len(kept) < max(len(search.classes), 1):
            notes.append(_shortfall(sample, kept, np.setdiff1d(search.classes, kept)))

    rows = pd.RangeIndex(2, len(groups) + 2, name="row")  # as in a file, under its header
    table = pd.DataFrame(groups, rows, [*COLUMNS, "left_out"])
    summary = pd.DataFrame(summaries, columns=["sample", "date", "fish", "groups", "nll", "binned"])
    findings = Findings(
        warning("modes", text) for text in [*frequencies.findings.warnings, *warnings]
    )
    return Decomposition(table, summary, tuple(notes), frequencies, width, findings)


class _Search(NamedTuple):
    """The classes to seek in a sample, with their ages and expected lengths."""

    sample: Sample
    classes: Integers
    ages: Floats
    expected: Floats


def _from_fit(result: Fit) -> MeanLength:
    p = aged_parameters(result)
    return lambda ages, date: TrueLength(result.curve, ages - p["a0"], date, p).mean


def _through(ages: Floats, guesses: Floats) -> MeanLength:
    """Straight lines through the guesses, which each class follows as it ages."""
    if not is_rising(guesses):
        raise InputError("the means must be above zero, and rise from the youngest group")
    line = make_interp_spline(ages, guesses, k=min(len(guesses) - 1, 1))
    return lambda at, date: line(at)


def _split_all(
    splitter: Splitter, searches: list[_Search], sd: str, catch_all: bool, add_older: bool
) -> tuple[list[Split | None], list[str]]:
    """Every sample's split, with unequal spreads or older groups if needed; and any warning.

    A bias too small to see in one sample is the same in all of them, so it does not average away in
    the second stage. The evidence for a larger mixture is therefore summed over the samples.
    """

    @cache
    def splits(chosen: Splitter) -> list[Split | None]:
        return [chosen.split(search.sample, search.expected) for search in searches]

    def evidence(simple: Splitter, full: Splitter, penalty: float, allowance: float) -> float:
        """The fall in deviance, less a penalty for each extra group and each sample's allowance."""
        total = 0.0
        for search, before, after in zip(searches, splits(simple), splits(full), strict=True):
            if before and after:
                sought = len(search.expected)
                extra = max(after.size, sought) - max(before.size, sought)
                total += 2 * (before.fit.nll - after.fit.nll - penalty * extra) - allowance
        return total

    if sd == "constant" and not add_older:  # the appendix's mixture, asked for as it stands
        return splits(splitter), []
    add_older = add_older and catch_all
    if not splitter.power:
        # Many narrow groups can pass for a few wide ones, so here each bears AIC's penalty.
        constant = replace(splitter, older_penalty=AIC_PENALTY) if add_older else splitter
        unequal = evidence(constant, replace(constant, power=True), AIC_PENALTY, POWER_ALLOWANCE)
        if sd == "auto" and unequal > UNEQUAL_SURE:
            splitter = replace(splitter, power=True)
        elif unequal > UNEQUAL_LIKELY:  # then older groups would only cut the true ones in pieces
            return splits(splitter), [UNEQUAL_SPREADS]
    # A spread that grows hides older fish, though not their bias, so less evidence is needed.
    needed = NEEDS_OLDER / (max(len(searches), 1) if splitter.power else 1)
    with_older = replace(splitter, older_penalty=LOW_PENALTY)
    if add_older and evidence(splitter, with_older, penalty=0.0, allowance=0.0) > needed:
        splitter = with_older
    return splits(splitter), []


def _rows(search: _Search, split: Split, has_catch_all: bool, min_fish: float) -> list[tuple]:
    """A sample's rows of ``Decomposition.groups``."""
    sample, oldest = search.sample, len(split.groups) - 1
    mean, sd, fraction = split.fit.components.of(0)
    fraction = fraction / fraction.sum()
    fish = fraction * sample.count.sum()
    # Groups beyond the oldest that was sought are counted on from it, a year apart.
    beyond = np.arange(split.size) - oldest
    sought, years_on = np.pad(split.groups, (0, beyond[-1]), "edge"), beyond.clip(min=0)
    classes, ages = search.classes[sought] + years_on, search.ages[sought] + years_on
    reasons = ["the catch-all group", f"under {min_fish:g} fish"]
    left_out = np.select([has_catch_all & (beyond >= 0), fish < min_fish], reasons, "").tolist()
    columns = zip(classes, ages, mean, split.errors, sd, fraction, fish, left_out, strict=True)
    return [(sample.name, sample.date, *values) for values in columns]


def _ambiguous_ages(search: _Search, split: Split, min_fish: float) -> list[str]:
    """Notes on the sizeable groups that lie almost as near another class's expected length."""
    sample, classes, _, expected = search
    notes, fish = [], split.fit.components.fraction[0] * sample.count.sum()
    for mean, group, size in zip(split.fit.coefficients, split.groups, fish, strict=False):
        distance = abs(expected - mean)
        to_others = np.where(np.arange(len(expected)) == group, np.inf, distance)
        if size >= min_fish and distance[group] > AMBIGUOUS * to_others.min():
            notes.append(
                f"sample {sample.name}: the mode at {mean:.3g} was given age {classes[group]}, "
                f"and might be {classes[to_others.argmin()]}"
            )
    return notes


def _shortfall(sample: Sample, kept: Integers, dropped: Integers) -> str:
    """The note on a sample with fewer groups than were sought."""
    if not sample.catch:
        return f"sample {sample.name}: empty"
    size = f"{sample.count.sum():,.0f} fish in {len(sample.length)} classes"
    if not len(kept):
        return f"sample {sample.name}: no group could be fitted to its {size}"
    few = "only one mode" if len(kept) == 1 else f"only {len(kept)} groups"
    return f"sample {sample.name}: {few} in its {size}; dropped age {', '.join(map(str, dropped))}"
