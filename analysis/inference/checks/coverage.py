"""Whether the data span the part of the curve that is reported."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.findings import Finding, note, warning
from analysis.fitting.penalties.penalty import BIRTH
from analysis.fitting.predictions import last_dates
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.choosing.rivals import is_free
from analysis.messages import option, remedy
from analysis.reading.columns.headers import squash
from analysis.sources.lengths.modes import Modes
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.residuals import FittedSample, quantile

# As shares of the asymptote.
FULL_GROWN, OLD, YOUNG = 0.95, 0.8, 0.5
MISSING = 0.2  # of the range that other groups have
BEYOND = 0.1
SHORT_SPAN = 2.0  # years
MOST = 0.95  # of the fish in length samples
FEW, VERY_FEW = 50, 30  # lengths
_UNKNOWN = (
    *("u", "unk", "unknown", "unsexed", "undetermined", "indeterminate", "nd"),
    *("i", "imm", "immature", "j", "juv", "juvenile"),
)


def _sizes(samples: Sequence[FittedSample]) -> tuple[float, float]:
    """The range of fitted lengths, but for a few at each end."""
    ends = []
    for sample in (sample for sample in samples if sample.usual.any()):
        observed = sample.source.lengths.reshape(-1, len(sample.source))
        observed[-1] -= sample.misfit.residual  # a tag's release length is taken as it is
        counts = np.tile(sample.source.counts[sample.usual], len(observed))
        ends += list(quantile(observed[:, sample.usual].ravel(), [0.01, 0.99], counts))
    return min(ends, default=np.nan), max(ends, default=np.nan)


def range_of_sizes(evidence: Evidence) -> Iterator[Finding]:
    sizes = {group: _sizes(samples) for group, (_, samples) in evidence.groups.items()}
    smallest = min(low for low, _ in sizes.values())
    for group, (part, _) in evidence.groups.items():
        asymptote = evidence.curve.asymptote(p := part.estimates)
        low, high = np.divide(sizes[group], asymptote)
        shared = evidence.result.estimates if group else {}
        levels_off = part.curve.core.claims_asymptote
        if not (high > OLD or "mu_inf" in part.fixed or "mu_inf" in shared):
            if asymptote > 0 and "mu_inf" not in part.unidentified and levels_off:
                what = f"The largest animals have reached only {high:.0%} of the asymptote"
            else:
                what = "These data show little or no slowing of growth"
            cure = option("fix", {"mu_inf": None}) + " or " + option("prior", {"mu_inf": None})
            if group and evidence.curve.has_mu_inf:
                cure = evidence.suggest(share=["mu_inf"])
            text = (
                f"{what}, so use the curve only over the ages that they cover. With no old fish, "
                "the asymptote rests on the curve's form: add some, or try " + cure + "."
            )
            # Francis's rates, and some curves, claim no asymptote.
            say = warning if evidence.curve.has_mu_inf and levels_off else note
            if "mu_inf" in part.model.guided:
                say, text = note, f"{what}, so the asymptote rests largely on its prior."
            yield of_group(group, say("no-old", text))
        if "a0" not in p.keys() - part.model.guided - shared.keys() or BIRTH in part.model.guided:
            continue
        lacking = low > 2 * MISSING and low - smallest / asymptote > MISSING
        if lacking or low > YOUNG:
            cure = evidence.suggest(share=["a0"]) if group else option("fix", {"a0": None})
            text = (
                f"There are no young fish: even the youngest have {low:.0%} of the asymptotic "
                "length. The curve says nothing of younger ones, and k and a0 only describe how it "
                "levels off. Add some, or try " + cure + "."
            )
            yield of_group(group, (warning if lacking or low > OLD else note)("no-young", text))


def young_modes(evidence: Evidence) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        by_length = all(isinstance(s.source, Modes | LengthSamples) for s in samples)
        if not by_length or "mu_inf" in part.model.guided | part.unidentified:
            continue
        seen = pd.concat(s.source.residuals(s.curve, s.p) for s in samples)
        if "share" in seen:  # a few large fish are no evidence of older cohorts
            seen = seen.sort_values("age")
            seen = seen[seen["count"].fillna(0).cumsum() < MOST * seen["count"].sum()]
        span = seen["age"].max() - seen["age"].min()
        if span < SHORT_SPAN and seen["fitted"].max() < FULL_GROWN * part.estimates["mu_inf"]:
            text = (
                f"The age groups span only {span:.2g} years of age, in which a winter's pause, or "
                "the larger fish leaving the samples, can pass for the asymptote. Unless the "
                "animals live no longer, add tags or otoliths, or try "
                + option("fix", {"mu_inf": None})
                + "."
            )
            yield of_group(group, warning("no-old", text))


def unknown_group(evidence: Evidence) -> Iterator[Finding]:
    if not any(squash(group) in _UNKNOWN for group in evidence.groups):
        return
    middles = {group: np.mean(_sizes(samples)) for group, (_, samples) in evidence.groups.items()}
    group = min(middles, key=middles.__getitem__)
    if (
        squash(group) in _UNKNOWN
        and len(middles) > 1
        and middles[group] < 0.85 * max(middles.values())
    ):
        yield warning(
            "unknown-group",
            f"The group {group} looks like unsexed or unassigned young, which belong to the other "
            "groups. It has no curve of its own, and the others lack their youngest fish, which "
            "biases their k and a0. Give " + remedy(unknown=[group]) + ".",
        )


def sample_size(evidence: Evidence) -> Iterator[Finding]:
    for group, (_, samples) in evidence.groups.items():
        count = sum(s.source.size * len(s.source.lengths) // len(s.source) for s in samples)
        worth = count + sum(len(s.source) for s in samples if s.source.kind == "modes")  # as means
        if worth < FEW:
            text = f"With only {count} lengths, standard errors are rough; "
            text += option("profile") + " is surer."
            yield of_group(group, (warning if worth < VERY_FEW else note)("few-rows", text))


def extrapolation(evidence: Evidence, ages: Sequence[float]) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        if group in evidence.result.groups_without_ages:
            continue
        low, high = _sizes(samples)
        mean = part.length_at(ages, date=last_dates(part, ages))["mean"].to_numpy()
        if (beyond := (mean < low - BEYOND * high) | (mean > (1 + BEYOND) * high)).any():
            listed = ", ".join(f"{age:g}" for age in np.compress(beyond, ages))
            advice: str = "A smooth curve says nothing beyond them."
            if not is_free(part.curve):
                advice = "Its error presumes that the curve's form holds beyond them; "
                advice += "compare another " + option("curve") + "."
            text = (
                f"The length at age {listed} is an extrapolation: the data cover mean lengths from "
                f"{low:.3g} to {high:.3g}. " + advice
            )
            yield of_group(group, warning("extrapolation", text))
