"""The checks that only tagged fish need."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, pdtrc

from analysis.curves.classic import VonBertalanffy
from analysis.findings import Finding, note, row_list, warning
from analysis.messages import option, remedy
from analysis.parameters import Floats
from analysis.sources.error_structures import TrueLength
from analysis.sources.residuals import RARE, FittedSample
from analysis.sources.sketching import thin

LARGE_GAP = 0.15  # a mean residual of all the tags, in standard deviations
RATES_APART = 1.5  # a ratio of two rates that matters
IN_INTERVAL, SURELY_APART = 3.84, 6.0  # deviances; the first is χ² at 95%, with one df
LITTLE_BY_AGE = 0.3  # the share of the variance of release lengths that is within an age
SHORT = 0.75  # the growth expected of the tags that did not grow, beside that of the others
TAGGING = (
    "The curve may have the wrong shape, or tagging may affect growth, or recaptures may be "
    "measured differently, as when frozen fish shrink."
)


def resolution(values: Floats) -> float:
    """The coarsest step of which most of these values, zeros apart, are multiples."""
    values = abs(values[abs(values) > 1e-9])[:500]
    steps = np.diff(np.unique(np.append(values, 0).round(9)))
    steps = np.unique(steps.round(9))[:30, None]
    if not len(steps):
        return 0.0
    is_multiple = abs(values / steps - np.round(values / steps)) < 0.01
    return float(steps[is_multiple.mean(axis=1) >= 0.8].max(initial=steps.min()))


def zero_increments(sample: FittedSample) -> Iterator[Finding]:
    """Far more increments of exactly zero than rounding explains, or than of any other value."""
    growth = sample.source.growth
    zero = abs(growth) < 1e-9
    count = zero.sum()
    if count < 5:
        return
    step = resolution(growth)
    mean, sd = growth - sample.misfit.residual, np.maximum(sample.misfit.sd, step)
    by_rounding = np.sum(ndtr((step / 2 - mean) / sd) - ndtr((-step / 2 - mean) / sd))
    commonest = np.unique(growth[~zero].round(6), return_counts=True)[1].max(initial=0)
    expected = max(by_rounding, commonest)
    if not (count > 2 * expected and pdtrc(count - 1, expected) < RARE):
        return
    text = (
        f"{count:,} of the {len(growth):,} tags have an increment of exactly zero, where "
        f"rounding would give about {by_rounding:.0f}: {row_list(sample.source.rows[zero])}. "
    )
    # A copied length is as likely in any row. True zeros come where little growth was due.
    gap, error = mean[~zero].mean() - mean[zero].mean(), mean.std() / np.sqrt(count)
    if not (gap > 3 * error and mean[zero].mean() < SHORT * mean[~zero].mean()):
        text += (
            "They are not just those with little time to grow, so lengths may have been copied, "
            "which biases the estimates. Restore the measurements, or leave those rows out. Keep "
            "them only if the animals moult."
        )
        yield warning("zero-increments", text)
        return
    text += (
        "Little growth was due in those rows. In animals that moult such zeros are true, and must "
        "be kept; if they stand for shrinkage, restore the measurements."
    )
    if sample.source.needs_mu_inf:
        text += " The joint model presumes steady growth, so for moults use "
        yield warning("moults", text + remedy(method="fabens", sandwich=True) + ".")
    else:
        yield note("moults", text)


def mean_growth(sample: FittedSample) -> Iterator[Finding]:
    overall = sample.compare(np.zeros(len(sample.source)))
    if overall.p_value < RARE and abs(overall.mean[0]) > LARGE_GAP:
        gap = np.mean((sample.z * sample.misfit.sd)[sample.usual])
        text = (
            f"Tagged animals grew {'less' if gap < 0 else 'more'} than the curve says, by "
            f"{abs(gap):.2g} on average. "
        )
        yield warning("lack-of-fit", text + TAGGING)


def release_age_shape(sample: FittedSample) -> Iterator[Finding]:
    """Compare Fabens's rate for the tags with his rate for fish that follow the fitted curve."""
    tags = sample.source
    # Only the recaptures that grew enough reach a limit, which biases the increments.
    if tags.limited_length != "release_length":
        return
    rows = np.flatnonzero(sample.usual & (abs(sample.misfit.z) < 4))
    if len(rows) < 10:
        return
    fish, p = tags.recaptures().take(rows[thin(len(rows))]), sample.p
    reached = np.clip(fish.l1 / p["mu_inf"], 0.02, 0.98)
    age = sample.curve.age_at(reached, fish.t1, p)
    f1, f2 = fish.fractions(sample.curve, age, p)
    on_curve = (p["mu_inf"] - fish.l1) * (f2 - f1) / (1 - f1)
    rates = np.geomspace(0.003, 5.0, 120) / np.mean(fish.dt)
    squares = _fabens_profile(rates, fish.l1, fish.dt, fish.l2 - fish.l1)
    deviance = len(fish.l1) * np.log(squares / squares.min())
    best, implied = (
        np.argmin(squares),
        np.argmin(_fabens_profile(rates, fish.l1, fish.dt, on_curve)),
    )
    apart = abs(np.log(rates / rates[implied])) > np.log(RATES_APART)
    allowed = deviance < IN_INTERVAL
    # Where age explains little of the lengths at release, the increments must bear the fit out.
    within_age = np.mean(TrueLength(sample.curve, age, fish.t1, p).variance_with(p["sigma_s"]))
    little_by_age = "a0" not in p and within_age > LITTLE_BY_AGE * np.var(fish.l1)
    unconfirmed = little_by_age and allowed[apart].any()
    contradicted = apart[best] and deviance[implied] > SURELY_APART
    if unconfirmed or contradicted:
        low, high = 0.0 if allowed[0] else rates[allowed][0], rates[allowed][-1]
        rate = p["k"] if type(sample.curve) is VonBertalanffy else rates[implied]
        why = "" if contradicted else ", since age explains little of the lengths at release"
        text = (
            f"The fit rests on the shape of the release-age distribution{why}. It implies a "
            f"rate k of {rate:.2g}, where the increments alone allow {low:.2g} to {high:.2g}. "
            "If fish were chosen by size for tagging, this fit is wrong; if they were of few "
            "ages, the increments mislead. Compare "
            + option("method", "fabens")
            + ", and add aged fish or a minimum_length if you can."
        )
        yield warning("release-age", text)


def _fabens_profile(rates: Floats, l1: Floats, dt: Floats, growth: Floats) -> Floats:
    """At each rate k, the least sum of squares over L∞ of growth − (L∞ − l1)(1 − exp(−k dt))."""
    gain = -np.expm1(-rates[:, None] * dt)
    response = growth + gain * l1  # whose mean is L∞ × gain
    return np.vecdot(response, response) - np.vecdot(gain, response) ** 2 / np.vecdot(gain, gain)
