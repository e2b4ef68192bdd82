"""The checks that only whole histories need."""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.special import chdtrc, ndtr

from analysis.findings import Finding, note, span, warning
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE, TAMED, FittedSample, Misfit

LARGE = 0.25  # a mean, in standard deviations
RUNS = 0.15  # a correlation


def caught_once(sample: FittedSample) -> Iterator[Finding]:
    animals = sample.source
    unaged, first = np.isnan(animals["first_age"]), animals["release_length"]
    lone, again = (
        first[unaged & own] for own in (animals["captures"] == 1, animals["captures"] > 1)
    )
    if not len(lone):
        return
    text = (
        f"The {len(lone):,} animals caught only once were taken to be of the same ages as the "
        "others were at first"
    )
    leave_out = remedy(recaptured_only=True) + "."
    if min(len(lone), len(again)) >= 10:
        gap, error = (
            lone.mean() - again.mean(),
            np.hypot(*(x.std() / len(x) ** 0.5 for x in (lone, again))),
        )
        if 2 * ndtr(-abs(gap) / error) < RARE and abs(gap) > LARGE * again.std():
            yield warning(
                "caught-once",
                f"{text}, but are {'longer' if gap > 0 else 'shorter'} by {abs(gap):.2g} on "
                "average. Recapture depends on size, so leave them out with " + leave_out,
            )
            return
    yield note("caught-once", f"{text}. To leave them out, use " + leave_out)


def within_histories(sample: FittedSample) -> Iterator[Finding]:
    """Each length against what the earlier ones foretell."""
    animals = sample.source
    table, counts = animals.residuals(sample.curve, sample.p), animals["captures"]
    z, owner = table["standardised"].to_numpy(), np.repeat(np.arange(len(animals)), counts)
    used = (z != 0) & sample.usual[owner]
    if used.sum() < 20 or counts.max() < 3:
        return
    z, owner, size = z[used].clip(-TAMED, TAMED), owner[used], table["fitted"].to_numpy()[used]
    along = table["age"].to_numpy()[used] if np.isfinite(animals["first_age"]).all() else size
    rows = SimpleNamespace(counts=np.ones(len(z)), size=len(z))
    each = replace(sample, source=rows, misfit=Misfit(z, z, z, {}, z), gross=0 * z, clusters=None)
    found = each.compare(each.classes(along))
    if found.p_value < RARE and abs(found.mean[found.worst]) > LARGE:
        where = span(along[found.label == found.worst])
        yield warning(
            "lack-of-fit",
            f"Lack of fit within the histories: {'at lengths' if along is size else 'at ages'} of "
            f"{where}, animals are {'longer' if found.mean[found.worst] > 0 else 'shorter'} than "
            "their own curves say. Try another " + option("curve") + "; the report ranks several.",
        )
    products = (z[1:] * z[:-1])[owner[1:] == owner[:-1]]
    totals = np.bincount(owner[1:][owner[1:] == owner[:-1]], products)
    sure = len(products) >= 20 and chdtrc(1, totals.sum() ** 2 / (totals @ totals)) < RARE
    if sure and products.mean() > RUNS * np.mean(z**2):
        cure = remedy(sandwich=True)
        if "sigma_k" not in sample.p:
            cure = remedy(error_structure="correlated") + ", or " + cure
        yield warning(
            "histories",
            "An animal that outgrows its own curve once tends to go on doing so. Its rate may "
            "be its own, or its errors may run together, so the standard errors are too small. "
            "Try " + cure + ".",
        )
