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
ONE_SEASON = 0.9  # the mean resultant length of dates that fall at much the same time of year


def whole_years(evidence: Evidence) -> Iterator[Finding]:
    sources = [sample.source for sample in evidence.of_kind(AgedLengths)]
    whole = [source.kind for source in sources if source.ages_at_sampling]
    if whole:
        yield note("whole-ages", AT_SAMPLING)
        exact = [s.kind for s in sources if s.kind != whole[0] and not s.ages_at_sampling]
        if exact:
            yield warning(
                "whole-ages",
                f"The ages of the {whole[0]} are whole years, and those of the {exact[0]} are not, "
                "so the two may be up to a year apart. Give " + option("sampled_at") + ".",
            )
    for source in sources:
        if source.dates is None or not are_whole_years(source["age"]):
            continue
        if abs(np.mean(np.exp(2j * np.pi * source.dates))) < ONE_SEASON:
            text = f"The {source.kind} were caught through the year, but their ages are whole "
            text += "years and were taken as exact. Growth within the year then passes for scatter "
            text += "or for a season. Read them without " + option("exact_ages")
            yield warning("whole-ages", text + ", so that the dates complete the ages.")


def birthdays(evidence: Evidence) -> Iterator[Finding]:
    """Undated ages get their time of year from the birthday, and a season depends on that."""
    if "w" not in (q.name for q in evidence.curve.parameters):
        return
    for sample in evidence.of_kind(AgedLengths):
        source, shown = sample.source, float(evidence.result.birthday)
        if source.ages_at_sampling or source.birthday is not None:
            continue
        if abs(within_half_a_year(shown)) > APART:
            text = f"The undated {source.kind} were taken to be born on 1 January, but the dated "
            text += f"ages put the birthday at {shown:.2f} of the year. Give "
            yield warning("birthday", text + remedy(birthday=round(shown, 2)) + ".")
        else:
            text = f"The {source.kind} have no dates, so the timing of the season, w, presumes "
            text += "that they were born on 1 January. If they were not, give "
            yield note("birthday", text + option("birthday") + ".")


def late_start(evidence: Evidence) -> Iterator[Finding]:
    for group, (part, samples) in evidence.groups.items():
        if "a0" not in part.estimates.keys() - part.fixed - part.unidentified:
            continue
        a0, aged = part.estimates["a0"], [s.source for s in samples if s.source.has("age")]
        if a0 > max((source["age"].max() for source in aged), default=np.inf) / 4:
            text = f"The curve has no length until age {a0:.2g}, so the ages may all be too high. "
            text += "Check " + option("birthday") + ", and " + option("first_age")
            text += " if they come from length frequencies."
            yield of_group(group, warning("late-start", text))
