"""Whether the data span the part of the curve that is reported."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.findings import Finding, note, warning
from analysis.fitting.penalties.penalty import BIRTH
from analysis.fitting.predictions import last_dates
from analysis.fitting.result import Fit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.choosing.rivals import is_free
from analysis.inference.intervals import errors_to_each_end
from analysis.messages import option, remedy
from analysis.reading.columns.headers import squash
from analysis.sources.lengths.modes import Modes
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.residuals import FittedSample, quantile

FULL_GROWN, OLD, YOUNG = 0.95, 0.8, 0.5  # as shares of the asymptote
MISSING = 0.2  # how far a group's smallest fish may exceed another's, as a share of the asymptote
BEYOND = 0.1  # how far a length may lie outside the data, as a share of the largest
SMALLER = 0.85  # the size of unsexed young, beside that of the largest group
SHORT_SPAN = 2.0  # years
MOST = 0.95  # of the fish in length samples
FEW, VERY_FEW = 50, 30  # lengths
UNKNOWN_LABELS = (
    *("u", "unk", "unknown", "unsexed", "undetermined", "indeterminate", "nd"),
    *("i", "imm", "immature", "j", "juv", "juvenile"),
)
_FIX_ASYMPTOTE = option("fix", {"mu_inf": None})


def _sizes(samples: Sequence[FittedSample]) -> tuple[float, float]:
    """The range of fitted lengths, but for 1% at each end."""
    ends = []
    for sample in (sample for sample in samples if sample.usual.any()):
        lengths = sample.source.lengths.reshape(-1, len(sample.source))
        lengths[-1] -= sample.misfit.residual  # a tag's release length is taken as it is
        counts = np.tile(sample.source.counts[sample.usual], len(lengths))
        ends += list(quantile(lengths[:, sample.usual].ravel(), [0.01, 0.99], counts))
    return min(ends, default=np.nan), max(ends, default=np.nan)


def range_of_sizes(evidence: Evidence) -> Iterator[Finding]:
    """Whether each group has old fish for its own mu_inf, and young ones for its own a0."""
    sizes = {group: _sizes(samples) for group, (_, samples) in evidence.groups.items()}
    smallest = min(low for low, _ in sizes.values())
    for group, (part, samples) in evidence.groups.items():
        asymptote = evidence.curve.asymptote(part.estimates)
        low, high = np.divide(sizes[group], asymptote)
        shared = set(evidence.result.estimates if group else ())
        guided, levels_off = part.model.guided, part.curve.core.claims_asymptote
        if not (high > OLD or "mu_inf" in part.fixed | shared):
            what = "These data show little or no slowing of growth"
            if asymptote > 0 and "mu_inf" not in part.unidentified and levels_off:
                largest = max(sample.source.lengths.max() for sample in samples) / asymptote
                what = (
                    f"The oldest animals have on average reached only {high:.0%} of the asymptote "
                    f"(the largest is {largest:.0%} of it)"
                )
            cure = _FIX_ASYMPTOTE + " or " + option("prior", {"mu_inf": None})
            if group and evidence.curve.has_mu_inf:
                cure = remedy(share=["mu_inf"])
            text: str = (
                f"{what}, so use the curve only over the ages that they cover. With no old fish, "
                "the asymptote rests on the curve's form: add some, or try " + cure + "."
            )
            # Francis's rates, and some curves, claim no asymptote.
            say = warning if evidence.curve.has_mu_inf and levels_off else note
            if "mu_inf" in guided:
                say, text = note, f"{what}, so the asymptote rests {_basis_of_asymptote(part)}."
            yield of_group(group, say("no-old", text))
        if "a0" not in part.estimates.keys() - guided - shared or BIRTH in guided | shared:
            continue
        lacking = low > 2 * MISSING and low - smallest / asymptote > MISSING
        if lacking or low > YOUNG:
            cure = remedy(share=["a0"]) if group else option("fix", {"a0": None})
            text = (
                f"There are no young fish: even the youngest have {low:.0%} of the asymptotic "
                "length. The curve says nothing of younger ones, and k and a0 only describe how it "
                "levels off. Add some, or try " + cure + "."
            )
            yield of_group(group, (warning if lacking or low > OLD else note)("no-young", text))


def _basis_of_asymptote(part: Fit) -> str:
    """A prior gives over half the information if the variance is over half its own."""
    for prior in part.model.penalties:
        if prior.names == ("mu_inf",):
            sd = np.hypot(prior.sd * (prior.centre if prior.log else 1), prior.flat / np.sqrt(3))
            if part.standard_errors["mu_inf"] ** 2 < sd**2 / 2:
                return "more on the curve's form than on its prior"
    return "largely on its prior"


def young_modes(evidence: Evidence) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        by_length = all(isinstance(s.source, Modes | LengthSamples) for s in samples)
        if not by_length or "mu_inf" in part.model.guided | part.unidentified:
            continue
        modes = pd.concat(s.source.residuals(s.curve, s.p) for s in samples)
        if "share" in modes:  # a few large fish are no evidence of older cohorts
            modes = modes.sort_values("age")
            modes = modes[modes["count"].fillna(0).cumsum() < MOST * modes["count"].sum()]
        span = modes["age"].max() - modes["age"].min()
        if span < SHORT_SPAN and modes["fitted"].max() < FULL_GROWN * part.estimates["mu_inf"]:
            text = (
                f"The age groups span only {span:.2g} years of age, in which a winter's pause, or "
                "the larger fish leaving the samples, can pass for the asymptote. Unless the "
                "animals live no longer, add tags or otoliths, or try " + _FIX_ASYMPTOTE + "."
            )
            yield of_group(group, warning("no-old", text))


def unknown_group(evidence: Evidence) -> Iterator[Finding]:
    if not any(squash(group) in UNKNOWN_LABELS for group in evidence.groups):
        return
    middles = {group: np.mean(_sizes(samples)) for group, (_, samples) in evidence.groups.items()}
    group = min(middles, key=middles.__getitem__)
    if squash(group) in UNKNOWN_LABELS and middles[group] < SMALLER * max(middles.values()):
        yield warning(
            "unknown-group",
            f"The group {group} looks like unsexed or unassigned young, which belong to the other "
            "groups. It has no curve of its own, and the others lack their youngest fish, which "
            "biases their k and a0. Give " + remedy(unknown=[group]) + ".",
        )


def sample_size(evidence: Evidence) -> Iterator[Finding]:
    for group, (_, samples) in evidence.groups.items():
        count = sum(s.source.size * len(s.source.lengths) // len(s.source) for s in samples)
        # A mode is a mean, so it counts twice.
        worth = count + sum(len(s.source) for s in samples if s.source.kind == "modes")
        if worth < FEW:
            reach = errors_to_each_end(evidence.result)
            text = f"With only {count} lengths, standard errors are rough and too small. A 95% "
            text += f"interval reaches {reach:.2f} of them each way, not 1.96; "
            text += option("profile") + " follows the shape of the likelihood."
            yield of_group(group, (warning if worth < VERY_FEW else note)("few-rows", text))


def extrapolation(evidence: Evidence, ages: Sequence[float]) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        if group in evidence.result.groups_without_ages:
            continue
        low, high = _sizes(samples)
        mean = part.length_at(ages, date=last_dates(part, ages))["mean"].to_numpy()
        beyond = (mean < low - BEYOND * high) | (mean > (1 + BEYOND) * high)
        if not beyond.any():
            continue
        listed = ", ".join(f"{age:g}" for age in np.compress(beyond, ages))
        text = f"The length at age {listed} is an extrapolation: the data cover mean lengths from "
        text += f"{low:.3g} to {high:.3g}. "
        if is_free(part.curve):
            text += "A smooth curve says nothing beyond them."
        else:
            text += "Its error presumes that the curve's form holds beyond them; compare another "
            text += option("curve") + "."
        yield of_group(group, warning("extrapolation", text))
