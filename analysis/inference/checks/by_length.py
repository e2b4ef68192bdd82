"""Signs that aged fish were chosen, or recorded, by class of length."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, chdtr, chdtrc, ndtr

from analysis.findings import Finding, note, warning
from analysis.inference.checks.evidence import Evidence
from analysis.messages import option, remedy
from analysis.parameters import Floats
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.first_phase import FirstPhase
from analysis.sources.residuals import RARE, FittedSample, quantile
from analysis.sources.tags.checks import resolution

UNEVEN = 1.5  # the ratio of the shares that were aged, in two classes of length
SEARCHED = RARE / 200  # a p-value that allows for all the classes or lengths that are tried
# P-values of level classes. Sound samples whose lengths are spread evenly, which is the worst case,
# pass the first in 3% of draws.
LEVEL, NEARLY_LEVEL = 0.0025, 0.01
JUMP = 3.0  # the ratio of the numbers on two sides of a length, beside the ratio expected
CLOSE, FEW_AGES = 0.3, 0.9  # a short way, in SDs at age; the share of fish in two ages
COARSE, SLIGHT = 0.55, 0.02  # a step in lengths, in their SDs; half a step, as a share of them


def aged_by_length(evidence: Evidence) -> Iterator[Finding]:
    """Whether fish were chosen for ageing by their length, and if so what the fit still needs."""
    samples = list(evidence.of_kind(AgedFish))
    sources = [sample.source for sample in samples]
    if not sources:
        return
    if any(source._by_length for source in sources):
        yield from _of_measured_fish(evidence)
        return
    apart = [np.array([source.lengths, source.counts]) for source in sources]
    together = np.hstack(apart)
    sign = _uneven_share(together, sources[0].unaged)
    tallies = _tallies(*together)
    sign = sign or _tied_classes(tallies)
    for lengths, counts in apart if len(apart) > 1 else ():
        sign = sign or _tied_classes(_tallies(lengths, counts))
    p_value, level = _level_classes(tallies)
    if p_value < LEVEL:
        sign = sign or level
    sign = sign or _jump(samples)
    if not sign and p_value > NEARLY_LEVEL:
        return
    text = (
        f"The aged fish {'look' if sign else 'may have been'} chosen by length: {sign or level}. "
        "The fit takes them for a random sample of each age, which usually puts mu_inf too high. "
    )
    if sources[0].unaged is None:
        text += "If they were, add the fish that were only measured, as rows with no age. "
    say = warning if sign else note
    yield say("aged-by-length", text + "Use " + remedy(aged_by_length=True) + ".")


def _of_measured_fish(evidence: Evidence) -> Iterator[Finding]:
    measured = [sample.source for sample in evidence.of_kind(FirstPhase)]
    lengths = option("length_frequencies")
    for sign in filter(
        None, (_tied_classes(_tallies(source.lengths, source.counts)) for source in measured)
    ):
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


class _Tally(NamedTuple):
    width: float
    is_usual: bool  # whether it is 1, 2 or 5 times a power of ten, and starts at a multiple
    counts: Floats


def _tallies(lengths: Floats, fish: Floats) -> list[_Tally]:
    """The fish in each class of length, for each likely way to make classes.

    A way is passed over unless several neighbouring classes hold nearly equal numbers.
    """
    order, span, tallies = np.argsort(lengths), np.ptp(lengths), []
    lengths, running = lengths[order], np.append(0, np.cumsum(fish[order]))
    for power, digit in product(10.0 ** np.arange(-2, 3), (1, 2, 2.5, 3, 4, 5)):
        width = float(digit * power)
        if not span / 150 < width < span / 5:
            continue
        steps = np.arange(lengths[0] // width - 1, lengths[-1] // width + 3)
        for offset in (1e-6, 0.5, -1e-6):  # a class may hold its lower edge, or its upper
            counts = np.diff(running[np.searchsorted(lengths, (steps - offset) * width)])
            both = counts[:-1] + counts[1:]
            full = both >= 6
            close = np.count_nonzero(full & ((counts[:-1] - counts[1:]) ** 2 < 0.2 * both))
            if close >= max(3, 0.3 * np.count_nonzero(full)):
                tallies.append(_Tally(width, digit in (1, 2, 5) and offset == 1e-6, counts))
    return tallies


def _tied_classes(tallies: Sequence[_Tally]) -> str:
    """Any evidence that a set number of fish was taken from each class of length.

    In a random sample, two classes that share n fish tie with a chance of about 1 / √(2πn).
    """
    least_chance, sign = SEARCHED, ""
    for width, _, counts in tallies:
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


def _level_classes(tallies: Sequence[_Tally]) -> tuple[float, str]:
    """The same for quotas that lost some of their fish, with the p-value of the evidence.

    It is the lower tail of Pearson's χ², for one run of classes about its mean, or for two runs
    about theirs. The runs must hold most of the fish. Less usual designs need more evidence.
    """
    tests = [(1.0, "")]
    for width, is_usual, counts in tallies:
        if len(counts) > 44:
            continue
        # Each of these has the run from class i up to class j in row i and column j.
        classes, total, squares = (
            -np.subtract.outer(running, running)
            for running in (np.append(0, np.cumsum(counts**power)) for power in (0, 1, 2))
        )
        pearson = squares * classes / np.maximum(total, 1) - total
        one = np.where((classes >= 3) & (total >= 4 * classes), pearson.clip(0.01), np.inf)
        two = np.min(one[:, :, None] + one, axis=1)
        for runs, statistic, least_share, doubt in ((1, one, 0.65, 1), (2, two, 0.75, 4)):
            tried = (classes >= 5) & (total > least_share * counts.sum()) & np.isfinite(statistic)
            if tried.any():
                chances = chdtr(classes[tried] - runs, statistic[tried])
                count = classes[tried][np.argmin(chances)]
                sign = f"{count:.0f} classes {width:g} wide hold numbers too even for chance"
                tests.append((float(chances.min()) * doubt * (1 if is_usual else 6), sign))
    return min(tests)


def _takes_all_sizes(samples: Sequence[FittedSample]) -> bool:
    """Whether the model has no selection by length, and the lengths are not in classes."""
    fields = ("minimum_length", "class_width", "longer")
    sources = [sample.source for sample in samples]
    stated = any(s._by_length or s._gears or any(map(s.has, fields)) for s in sources)
    return bool(sources) and not stated


class _Sides(NamedTuple):
    """Numbers of fish, in a row for just below each of some lengths and a row for just above."""

    seen: Floats
    expected: Floats

    def chance_of_so_few_below(self) -> Floats:
        below, both = self.seen[0].round(), self.seen.sum(axis=0).round().astype(int)
        return bdtr(below, both, self.expected[0] / self.expected.sum(axis=0))


def _either_side(samples: Sequence[FittedSample], lowest: Floats, sds: float) -> _Sides:
    """The fish from each of the ``lowest`` lengths up, and below it, for so many SDs at age."""
    columns = [[s.source.lengths, s.misfit.residual, s.misfit.sd, s.source.counts] for s in samples]
    lengths, residual, sd, counts = np.hstack(columns)
    order, step = np.argsort(lengths), resolution(lengths)
    reach = np.ceil(sds * np.interp(lowest, lengths[order], sd[order]) / step) * step
    edges = lowest - step / 2 + np.outer([-1, 0, 1], reach)
    seen = np.append(0, np.cumsum(counts[order]))[np.searchsorted(lengths[order], edges)]
    # A hundred fish, evenly spaced in mean length, stand for them all.
    by_mean = np.argsort(lengths - residual)
    running = np.cumsum(counts[by_mean])
    few = by_mean[np.searchsorted(running, (np.arange(100) + 0.5) / 100 * running[-1])]
    below = ndtr((edges[..., None] - (lengths - residual)[few]) / sd[few]).mean(axis=-1)
    return _Sides(np.diff(seen, axis=0), np.diff(below, axis=0) * running[-1])


def _jump(samples: Sequence[FittedSample]) -> str:
    """Any length at which the fish become abruptly commoner, as when all the large are aged."""
    if not _takes_all_sizes(samples):
        return ""
    columns = [[s.source.lengths, s.source.counts, s.source["age"] // 1] for s in samples]
    lengths, counts, ages = np.hstack(columns)
    lowest = np.unique(quantile(lengths, np.linspace(0.15, 0.97, 50), counts))
    sides = _either_side(samples, lowest, 1.0)
    (below, above), expected = sides
    ratio = above / (below + 0.5) / np.maximum(expected[1] / expected[0], 1)
    chance = np.where(ratio > JUMP, sides.chance_of_so_few_below(), 1.0)
    i = np.argmin(chance)
    if not chance[i] < SEARCHED:
        return ""
    # The edge of one year class is steep too, but it is not sharp, and is of one or two ages.
    close = _either_side(samples, lowest[[i]], CLOSE).seen
    first = np.argsort(np.where(lengths >= lowest[i], lengths, np.inf))
    first = first[: np.searchsorted(np.cumsum(counts[first]), above[i]) + 1]
    commonest = pd.Series(counts[first]).groupby(ages[first]).sum().nlargest(2).sum()
    if close[1, 0] < 2 * close[0, 0] or commonest > FEW_AGES * above[i]:
        return ""
    return f"{above[i]:,.0f} are {lowest[i]:g} or just over, and only {below[i]:,.0f} just under"


def size_limit(evidence: Evidence) -> Iterator[Finding]:
    """Whether the lengths stop abruptly, where the fit expects many smaller fish."""
    samples = list(evidence.of_kind(AgedFish))
    if not _takes_all_sizes(samples):
        return
    lengths = np.concatenate([sample.source.lengths for sample in samples])
    least, step = lengths.min(keepdims=True), resolution(lengths)
    sides = _either_side(samples, least, 1.0)
    missing = sides.expected[0, 0]
    if not (sides.chance_of_so_few_below()[0] < RARE / 10 and missing > 0.015 * len(lengths)):
        return
    # A spread that is merely too wide also expects smaller fish, but the real ones thin out.
    close = _either_side(samples, least, CLOSE)
    is_sharp = close.seen[1, 0] > close.expected[1, 0] and close.chance_of_so_few_below()[0] < RARE
    if is_sharp and least[0] > 0.3 * np.median(lengths):
        edge = f"logistic({least[0] - step / 2:.6g},{least[0] - step / 4:.6g})"
        yield warning(
            "size-limit",
            f"The lengths stop abruptly at {least[0]:g}, where the fit expects {missing:.0f} more "
            "fish just below. A size limit or a mesh keeps only the fastest growers of the young, "
            "which puts k too low. If there was a limit, give it in a column minimum_length. For "
            "a knife edge here, use " + remedy(selectivity={"otoliths": edge}) + ".",
        )


def coarse_lengths(evidence: Evidence) -> Iterator[Finding]:
    """Lengths in steps may have been rounded down, and nothing in them shows whether they were."""
    samples = list(evidence.of_kind(AgedFish))
    if not samples or any(sample.source.has("class_width") for sample in samples):
        return
    lengths, residuals = np.hstack([[s.source.lengths, s.misfit.residual] for s in samples])
    step = resolution(lengths)
    on_steps = np.allclose(lengths / step, np.round(lengths / step))
    if not (on_steps and step / 2 > SLIGHT * np.median(lengths)):
        return
    header = dict(samples[0].source.provenance.columns).get("length", "length")
    # Whole centimetres are how lengths are measured, and seldom classes.
    say = warning if step > max(COARSE * np.std(residuals), 1) else note
    yield say(
        "coarse-lengths",
        f"The lengths are in steps of {step:g}, and were taken as rounded to the nearest. If they "
        f"are the lower limits of classes, every length is {step / 2:g} too low. Say which, with "
        + remedy(column={"lower_length": header})
        + " or "
        + remedy(column={"mid_length": header})
        + ".",
    )
