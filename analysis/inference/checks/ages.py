"""Whether the ages mean what the fit takes them to mean."""

from collections.abc import Iterator

import numpy as np

from analysis.findings import Finding, note, warning
from analysis.fitting.predictions import AT_SAMPLING
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option, remedy
from analysis.parameters import within_half_a_year
from analysis.sources.aged import AgedLengths, are_whole_years

APART = 0.1  # years between two birthdays


def whole_years(evidence: Evidence) -> Iterator[Finding]:
    sources = [sample.source for sample in evidence.of_kind(AgedLengths)]
    if undated := [source for source in sources if source.ages_at_sampling]:
        yield note("whole-ages", AT_SAMPLING)
        if others := [s for s in sources if s.kind != undated[0].kind and not s.ages_at_sampling]:
            yield warning(
                "whole-ages",
                f"The ages of the {undated[0].kind} are whole years, and those of the "
                f"{others[0].kind} are not, so the two may be up to a year apart. Give "
                + option("sampled_at")
                + ".",
            )
    for source in sources:
        if source.dates is None or not are_whole_years(source["age"]):
            continue
        if abs(np.mean(np.exp(2j * np.pi * source.dates))) < 0.9:
            yield warning(
                "whole-ages",
                f"The {source.kind} were caught through the year, but their ages are whole years "
                "and were taken as exact. Growth within the year then passes for scatter or for a "
                "season. Read them without "
                + option("exact_ages")
                + ", so that the dates complete the ages.",
            )


def birthdays(evidence: Evidence) -> Iterator[Finding]:
    """Undated ages get their time of year from the birthday, and a season depends on that."""
    if "w" not in (q.name for q in evidence.curve.parameters):
        return
    for sample in evidence.of_kind(AgedLengths):
        source, shown = sample.source, evidence.result.birthday
        if source.ages_at_sampling:
            continue
        if source.birthday is None and abs(within_half_a_year(shown)) > APART:
            yield warning(
                "birthday",
                f"The undated {source.kind} were taken to be born on 1 January, but the dated ages "
                f"put the birthday at {shown:.2f} of the year. Give "
                + remedy(birthday=round(float(shown), 2))
                + ".",
            )
        elif source.birthday is None:
            yield note(
                "birthday",
                f"The {source.kind} have no dates, so the timing of the season, w, presumes that "
                "they were born on 1 January. If they were not, give " + option("birthday") + ".",
            )


def late_start(evidence: Evidence) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        if "a0" not in part.estimates.keys() - part.fixed - part.unidentified:
            continue
        oldest = max(
            (s.source["age"].max() for s in samples if s.source.has("age")), default=np.inf
        )
        if (a0 := part.estimates["a0"]) > oldest / 4:
            text = (
                f"The curve has no length until age {a0:.2g}, so the ages may all be too high. "
                "Check "
                + option("birthday")
                + ", and "
                + option("first_age")
                + " if they come from length frequencies."
            )
            yield of_group(group, warning("late-start", text))
