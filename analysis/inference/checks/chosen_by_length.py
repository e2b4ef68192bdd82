"""Signs that fish were chosen for ageing by their length, and what a fit then needs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc

from analysis.findings import Finding, warning
from analysis.inference.checks.evidence import Evidence
from analysis.messages import option
from analysis.parameters import Array
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.by_length import ChosenByLength, FirstPhase
from analysis.sources.residuals import RARE, quantile


def aged_by_length(evidence: Evidence) -> Iterator[Finding]:
    if any(evidence.of_kind(ChosenByLength)):
        yield from _two_phases(evidence)
    elif sources := [sample.source for sample in evidence.of_kind(AgedFish)]:
        each = [np.array([source.lengths, source.counts]) for source in sources]
        aged = np.hstack(each)
        quotas = (_quota(*fish) for fish in [aged, *each * (len(each) > 1)])
        if sign := next(filter(None, (_uneven_share(aged, sources[0].unaged), *quotas)), None):
            yield warning(
                "aged-by-length",
                f"The aged fish look chosen by length class: {sign}. The fit takes them for a "
                "random sample of each age, which usually puts mu_inf too high and k too low. Use "
                + evidence.suggest(aged_by_length=True)
                + ", with the lengths of the fish that were not aged if you can.",
            )


def _two_phases(evidence: Evidence) -> Iterator[Finding]:
    measured = [sample.source for sample in evidence.of_kind(FirstPhase)]
    for sign in filter(None, (_quota(source.lengths, source.counts) for source in measured)):
        yield warning(
            "aged-by-length",
            f"The measured fish look chosen by length class too: {sign}. They must be a random "
            "sample. Give one with "
            + option("length_frequencies")
            + ", or leave out the fish with no age.",
        )
    if not measured:
        text = (
            "With no random sample of lengths, the fit is to age given length, which is weak, and "
            "presumes that numbers fall steadily with age. Its errors can be too small. Add the "
            "fish that were measured and not aged, as rows with no age or with "
            + option("length_frequencies")
            + "."
        )
        yield warning("aged-by-length", text + _gain_from_lengths(evidence))


def _gain_from_lengths(evidence: Evidence) -> str:
    """From the information in ten times as many lengths, spread as the fit expects."""
    result, error = evidence.result, evidence.result.standard_errors.get("mu_inf", np.nan)
    if np.isnan(error) or result.groups or len(result.n) > 1:
        return ""
    aged, p = next((s.source, s.p) for s in evidence.of_kind(ChosenByLength))
    lengths = np.linspace(aged.lengths.min(), aged.lengths.max(), 100)
    table = pd.DataFrame(
        {"length": lengths, "count": 1.0, "capture_date": aged.column("capture_date", np.nan)[0]}
    )
    density = np.exp(
        FirstPhase(table, aged, aged.provenance).like(aged).log_density(result.curve, p)
    )
    table["count"] = 10 * aged.size * density / density.sum()
    more = FirstPhase(table, aged, aged.provenance).like(aged)
    known = result.covariance.dropna(how="all").dropna(axis=1, how="all")
    scores = more.likelihood(result.curve).evaluate(p, list(known)).scores
    covariance = np.linalg.inv(np.linalg.inv(known) + scores * more.counts @ scores.T)
    better = np.sqrt(np.diag(covariance))[list(known).index("mu_inf")]
    return (
        f" With {10 * aged.size:,} of them, the error of mu_inf would be about {better:.2g}, not "
        f"{error:.2g}."
    )


def _uneven_share(aged: Array, unaged: pd.DataFrame | None) -> str:
    if unaged is None or unaged["count"].sum() < 20:
        return ""
    both = aged, unaged[["length", "count"]].to_numpy().T
    lengths, counts = np.hstack(both)
    edges = np.unique(quantile(lengths, [0.1, 0.3, 0.5, 0.7, 0.9], counts))
    some, rest = (np.bincount(np.searchsorted(edges, x), n, len(edges) + 1) for x, n in both)
    some, total = some[some + rest > 0], (some + rest)[some + rest > 0]
    share, overall = some / total, some.sum() / total.sum()
    statistic = total @ (share - overall) ** 2 / (overall * (1 - overall))
    if not (chdtrc(len(total) - 1, statistic) < RARE and share.max() > 1.5 * share.min()):
        return ""
    return f"{share.min():.0%} of the fish of one size were aged, and {share.max():.0%} of another"


def _quota(lengths: Array, fish: Array) -> str:
    """In a random sample, neighbouring classes seldom hold all but the same number."""
    span, best = np.ptp(lengths), (RARE / 200, "")
    widths = np.outer(10.0 ** np.arange(-2, 3), [1, 2, 2.5, 3, 4, 5]).ravel()
    for width in widths[(widths > span / 150) & (widths < span / 5)]:
        for offset in (1e-6, 0.5, -1e-6):  # a class may hold its lower edge, or its upper
            classes = np.floor(lengths / width + offset).astype(int)
            counts = np.bincount(classes - classes.min(), fish)
            left, right = counts[:-1], counts[1:]
            if (full := left + right >= 6).sum() < 4:
                continue
            gaps, tie = abs(left - right)[full], np.mean((2 * np.pi * (left + right)[full]) ** -0.5)
            for slack in (0, 1):
                chance = bdtrc(np.sum(gaps <= slack) - 1, len(gaps), (2 * slack + 1) * tie)
                if chance < best[0]:
                    usual = np.median(left[full][gaps <= slack])
                    best = chance, f"most classes {width:g} wide hold about {usual:.0f} fish"
    return best[1]
