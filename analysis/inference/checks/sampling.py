"""Signs that the rows are not the independent, random sample that the likelihood presumes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc

from analysis.findings import Finding, note, row_list, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option
from analysis.parameters import Floats
from analysis.reading.columns.headers import squash
from analysis.sources.captures.captures import Captures
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.first_phase import FirstPhase
from analysis.sources.residuals import RARE, FittedSample, quantile
from analysis.sources.source import Source
from analysis.sources.tags.checks import resolution
from analysis.sources.tags.recaptured import Recaptured

_IDENTIFIER = re.compile(
    r"(?=.)(tag|pit|pittag|animal|fish|ind|indiv|individual|specimen|otolith)?"
    r"(id|no|nr|num|number|code)?"
)
_OUTING = re.compile(
    r"(trip|haul|tow|set|school|station|site|cruise|vessel|boat|landing|batch|sample)"
    r"(id|no|nr|num|number|code|name)?"
)
WIDER = 1.5  # the variance of a mean, beside that for independent rows
MANY_REPEATS = 0.1  # as a share of the rows
FEWEST_ANIMALS = 8  # a column with fewer values names kinds of tag, not animals
UNEVEN = 1.5  # the ratio of the shares that were aged, in two classes of length
QUOTA = RARE / 200  # a p-value that allows for all the classes that are tried


def repeated_animals(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.of_kind(Recaptured, AgedFish):
        if sample.clusters is None and not isinstance(sample.source, Captures):
            finding = _by_identifier(evidence, sample) or _by_lengths(sample.source)
            if finding:
                yield of_group(sample.group, finding)


def repeating_identifier(source: Source) -> str | None:
    """A column that names the animal, if it repeats in enough rows to matter."""
    for column in source.other_columns:
        labels = source.labels(column) if _IDENTIFIER.fullmatch(squash(column)) else None
        if labels is not None:
            count = len(set(labels) - {""})
            repeats = np.sum(labels != "") - count
            if count >= FEWEST_ANIMALS and repeats >= MANY_REPEATS * len(source):
                return column
    return None


def _by_identifier(evidence: Evidence, sample: FittedSample) -> Finding | None:
    source = sample.source
    for column in source.other_columns:
        if not (_IDENTIFIER.fullmatch(squash(column)) or _follows_growth(source, column)):
            continue
        labels = source.labels(column)
        names, animal, counts = np.unique(labels, return_inverse=True, return_counts=True)
        repeated = (counts[animal] > 1) & (labels != "")
        if not repeated.any() or len(names) < FEWEST_ANIMALS:
            continue
        # Aged fish are often numbered afresh in each haul, so there the lengths must bear it out.
        classes = np.where(repeated, animal, np.nan)
        if source.kind != "tags" and sample.compare(classes).p_value > 0.01:
            continue
        animals = len(np.unique(animal[repeated]))
        text = (
            f"One animal is in several rows: by {column!r}, {repeated.sum():,} of the {source.kind}"
            f" come from {animals:,} animals ({row_list(source.rows[repeated])})."
        )
        if repeated.sum() - animals < MANY_REPEATS * len(source):
            return note("repeats", f"{text} They are too few to matter.")
        text += " Each row counts as a new animal, so the errors are too small. Use "
        text += evidence.suggest(cluster=column) + ", or read them with " + option("captures")
        return warning("repeats", text + ".")
    return None


def _follows_growth(source: Source, column: str) -> bool:
    """Whether each value has several rows that rise in both age and length, as one animal's do."""
    if source.kind != "otoliths":
        return False
    codes = pd.factorize(source[column])[0]
    order = np.lexsort((source["age"], codes))
    same = (np.diff(codes[order]) == 0) & (codes[order][1:] >= 0)
    rising = (np.diff(source["age"][order]) > 0) & (np.diff(source.lengths[order]) > 0)
    return bool(same.mean() > 0.6 and rising[same].mean() > 0.95)


def _by_lengths(source: Source) -> Finding | None:
    """Without identifiers, finely measured lengths that recur give a repeat away."""
    if source.kind != "tags":
        return None
    first, second = source["release_length"], source["recapture_length"]

    def matches(lengths: Floats, among: Floats) -> int:
        starts, ends = np.searchsorted(np.sort(among), [lengths - 1e-7, lengths + 1e-7])
        return int(np.sum(ends - starts))

    ties = (matches(first, first) - len(first)) / 2 + matches(first, second)
    ties -= np.sum(first == second)
    if ties < 2 * MANY_REPEATS * len(first) + 5:
        return None
    # Lengths one step of rounding apart, or two recaptures, show how often ties come by chance.
    step = resolution(first - first.min())
    near = matches(first + step, first) + matches(first + step, second)
    if ties < 4 * max(near, matches(second, second) - len(second)):
        return None
    return warning(
        "repeats",
        "Lengths at release recur in other rows far more often than chance allows, as when one "
        "animal is in several rows. The errors are then too small. Add a column that names the "
        "animal, and give it to " + option("cluster") + ".",
    )


def shared_outings(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.of_kind(Recaptured, AgedFish):
        columns = sample.source.other_columns if sample.clusters is None else []
        for column in (name for name in columns if _OUTING.fullmatch(squash(name))):
            labels = sample.source.labels(column)
            outing = np.where(labels == "", np.nan, np.unique(labels, return_inverse=True)[1])
            outings = sample.compare(outing)
            inflation = np.sum((outings.size * outings.mean) ** 2) / outings.size.sum()
            if len(outings.size) >= 5 and outings.p_value < RARE and inflation > WIDER:
                text = (
                    f"The {sample.source.kind} of one {column!r} stray from the curve together, so "
                    f"the errors may be {np.sqrt(inflation):.1f} times too small, and so may the P "
                    "of any test. Use " + evidence.suggest(cluster=column) + "."
                )
                yield of_group(sample.group, warning("clusters", text))
                break


def raised_counts(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        if sample.source.is_counted and np.mean(sample.source.counts % 1 > 1e-6) > 0.1:
            yield warning(
                "counts",
                "The counts are not whole numbers, as when a sample is raised to the catch or "
                "written as shares. The errors take them for the numbers of fish that were aged, "
                "so give those numbers.",
            )


def aged_by_length(evidence: Evidence) -> Iterator[Finding]:
    """Whether fish were chosen for ageing by their length, and if so what the fit still needs."""
    sources = [sample.source for sample in evidence.of_kind(AgedFish)]
    if any(source._by_length for source in sources):
        yield from _of_measured_fish(evidence)
    elif sources:
        apart = [np.array([source.lengths, source.counts]) for source in sources]
        together = np.hstack(apart)
        sign = _uneven_share(together, sources[0].unaged)
        for lengths, counts in [together, *apart] if len(apart) > 1 else apart:
            sign = sign or _quota(lengths, counts)
        if sign:
            text = f"The aged fish look chosen by length class: {sign}. The fit takes them for a "
            text += "random sample of each age, which usually puts mu_inf too high and k too low. "
            text += "Use " + evidence.suggest(aged_by_length=True)
            text += ", with the lengths of the fish that were not aged if you can."
            yield warning("aged-by-length", text)


def _of_measured_fish(evidence: Evidence) -> Iterator[Finding]:
    measured = [sample.source for sample in evidence.of_kind(FirstPhase)]
    lengths = option("length_frequencies")
    for sign in filter(None, (_quota(source.lengths, source.counts) for source in measured)):
        yield warning(
            "aged-by-length",
            f"The measured fish look chosen by length class too: {sign}. They must be a random "
            "sample. Give one with " + lengths + ", or leave out the fish with no age.",
        )
    if not measured:
        text = (
            "With no random sample of lengths, the fit is to age given length, which is weak, and "
            "presumes that numbers fall steadily with age. Its errors can be too small. Add the "
            "fish that were measured and not aged, as rows with no age or with " + lengths + "."
        )
        yield warning("aged-by-length", text + _gain_from_lengths(evidence))


def _gain_from_lengths(evidence: Evidence) -> str:
    """From the information in ten times as many lengths, spread as the fit expects."""
    result, error = evidence.result, evidence.result.standard_errors.get("mu_inf", np.nan)
    if np.isnan(error) or result.groups or len(result.n) > 1 or result.model.solved:
        return ""
    aged, p = next((s.source, s.p) for s in evidence.of_kind(AgedFish))
    if aged._gears:  # the lengths to come might be of any gear
        return ""
    lengths = np.linspace(aged.lengths.min(), aged.lengths.max(), 100)
    date, count = aged.column("capture_date", np.nan)[0], 10 * aged.size
    table = pd.DataFrame({"length": lengths, "count": 1.0, "capture_date": date})
    grid = FirstPhase(table, aged, aged.provenance)
    density = np.exp(grid.log_density(result.curve, p))
    table["count"] = count * density / density.sum()
    measured = FirstPhase(table, aged, aged.provenance)
    known = result.covariance.dropna(how="all").dropna(axis=1, how="all")
    scores = measured.likelihood(result.curve).evaluate(p, list(known)).scores
    covariance = np.linalg.inv(np.linalg.inv(known) + scores * measured.counts @ scores.T)
    se = np.sqrt(np.diag(covariance))[list(known).index("mu_inf")]
    return f" With {count:,} of them, the error of mu_inf would be about {se:.2g}, not {error:.2g}."


def _uneven_share(aged: Floats, unaged: pd.DataFrame | None) -> str:
    """A chi-squared test that fish of every size were as likely to be aged.

    ``aged`` has a row of lengths and a row of counts. Returns the evidence against it, if any.
    """
    if unaged is None or unaged["count"].sum() < 20:
        return ""
    both = aged, unaged[["length", "count"]].to_numpy().T
    lengths, counts = np.hstack(both)
    edges = np.unique(quantile(lengths, [0.1, 0.3, 0.5, 0.7, 0.9], counts))
    chosen, rest = (np.bincount(np.searchsorted(edges, x), n, len(edges) + 1) for x, n in both)
    total = chosen + rest
    chosen, total = chosen[total > 0], total[total > 0]
    share, overall = chosen / total, chosen.sum() / total.sum()
    statistic = total @ (share - overall) ** 2 / (overall * (1 - overall))
    if not (chdtrc(len(total) - 1, statistic) < RARE and share.max() > UNEVEN * share.min()):
        return ""
    return f"{share.min():.0%} of the fish of one size were aged, and {share.max():.0%} of another"


def _quota(lengths: Floats, fish: Floats) -> str:
    """Any evidence that a set number of fish was taken from each class of length.

    In a random sample, two classes that share n fish tie with a chance of about 1 / √(2πn).
    """
    span, least_chance, sign = np.ptp(lengths), QUOTA, ""
    widths = np.outer(10.0 ** np.arange(-2, 3), [1, 2, 2.5, 3, 4, 5]).ravel()
    for width in widths[(widths > span / 150) & (widths < span / 5)]:
        for offset in (1e-6, 0.5, -1e-6):  # a class may hold its lower edge, or its upper
            classes = np.floor(lengths / width + offset).astype(int)
            counts = np.bincount(classes - classes.min(), fish)
            left, right = counts[:-1], counts[1:]
            full = left + right >= 6
            if full.sum() < 4:
                continue
            gaps, tie = abs(left - right)[full], np.mean((2 * np.pi * (left + right)[full]) ** -0.5)
            for slack in (0, 1):
                chance = bdtrc(np.sum(gaps <= slack) - 1, len(gaps), (2 * slack + 1) * tie)
                if chance < least_chance:
                    least_chance, usual = chance, np.median(left[full][gaps <= slack])
                    sign = f"most classes {width:g} wide hold about {usual:.0f} fish"
    return sign
