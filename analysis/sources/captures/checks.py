"""The checks that only whole histories need."""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.special import chdtrc, ndtr

from analysis.findings import Finding, note, span, warning
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE, TAMED, FittedSample, Misfit

LARGE = 0.25  # a mean residual that matters, in standard deviations
SERIAL = 0.15  # a correlation of successive innovations that matters
OFTEN = 0.3  # a share of the recaptured animals that were caught yet again


def caught_once(sample: FittedSample, by_size: bool = False) -> Iterator[Finding]:
    """Compare the first lengths of the unaged animals that were and were not caught again.

    They should differ if the model has recapture ``by_size``.
    """
    animals = sample.source
    unaged, once = np.isnan(animals["first_age"]), animals["captures"] == 1
    lone, again = (
        animals["release_length"][unaged & once],
        animals["release_length"][unaged & ~once],
    )
    if not len(lone):
        return
    text = (
        f"The {len(lone):,} animals caught only once were taken to be of the same ages as the "
        "others were at first"
    )
    leave_out = remedy(recaptured_only=True) + "."
    if min(len(lone), len(again)) >= 10 and not by_size:
        gap = lone.mean() - again.mean()
        error = np.sqrt(lone.var() / len(lone) + again.var() / len(again))
        if 2 * ndtr(-abs(gap) / error) < RARE and abs(gap) > LARGE * again.std():
            yield warning(
                "caught-once",
                f"{text}, but are {'longer' if gap > 0 else 'shorter'} by {abs(gap):.2g} on "
                "average. Recapture depends on size, so leave them out with " + leave_out,
            )
            return
    yield note("caught-once", f"{text}. To leave them out, use " + leave_out)


def often_caught(sample: FittedSample) -> Iterator[Finding]:
    """A selectivity at recapture leaves out the occasions on which an animal was missed."""
    counts = sample.source["captures"]
    share = np.sum(counts > 2) / max(np.sum(counts > 1), 1)
    if share > OFTEN:
        yield warning(
            "selectivity",
            "The selectivity at recapture is allowed for as if the chance of recapture is small, "
            f"but {share:.0%} of the recaptured animals were caught yet again. The fit may correct "
            "too much. Compare one with the selectivity at release alone.",
        )


def within_histories(sample: FittedSample) -> Iterator[Finding]:
    """Test the innovations for a trend in age or length, and for serial correlation."""
    animals = sample.source
    table, counts = animals.residuals(sample.curve, sample.p), animals["captures"]
    z, owner = table["standardised"].to_numpy(), np.repeat(np.arange(len(animals)), counts)
    used = (z != 0) & sample.usual[owner]
    if used.sum() < 20 or counts.max() < 3:
        return
    z, owner = z[used].clip(-TAMED, TAMED), owner[used]
    all_aged = np.isfinite(animals["first_age"]).all()
    along = table["age" if all_aged else "fitted"].to_numpy()[used]
    # A sample with a row for each capture, and only as much as ``compare`` reads.
    rows = SimpleNamespace(counts=np.ones(len(z)), size=len(z))
    misfit = Misfit.none(len(z))._replace(z=z)
    by_capture = replace(sample, source=rows, misfit=misfit, gross=np.zeros(len(z)), clusters=None)
    classes = by_capture.compare(by_capture.classes(along))
    mean = classes.mean[classes.worst]
    if classes.p_value < RARE and abs(mean) > LARGE:
        text = (
            f"Lack of fit within the histories: at {'ages' if all_aged else 'lengths'} of "
            f"{span(along[classes.label == classes.worst])}, animals are "
            f"{'longer' if mean > 0 else 'shorter'} than their own curves say. Try another "
        )
        yield warning("lack-of-fit", text + option("curve") + "; the report ranks several.")
    same_animal = owner[1:] == owner[:-1]
    products = (z[1:] * z[:-1])[same_animal]
    totals = np.bincount(owner[1:][same_animal], products)
    significant = len(products) >= 20 and chdtrc(1, totals.sum() ** 2 / (totals @ totals)) < RARE
    if significant and products.mean() > SERIAL * np.mean(z**2):
        cure = remedy(sandwich=True)
        if "sigma_k" not in sample.p:
            cure = remedy(error_structure="correlated") + ", or " + cure
        yield warning(
            "histories",
            "An animal that outgrows its own curve once tends to go on doing so. Its rate may "
            "be its own, or its errors may run together, so the standard errors are too small. "
            "Try " + cure + ".",
        )
