"""The archive's length frequencies as modes, with Appendix 7's settings."""

from functools import cache, partial

from analysis.bluefin.records import SEASON_START, Archive, decade_of, season_of
from analysis.curves.classic import VonBertalanffy
from analysis.curves.seasonal import Seasonal
from analysis.fitting.fit import fit
from analysis.mixtures.decomposition import MeanLength, find_modes
from analysis.parameters import Floats
from analysis.sources.lengths.modes import Modes
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.tags.tags import Tags

# One-year-olds average 59.6 cm in the first half of March (Leigh and Hearn, 2000, Table 2).
ANCHOR_AGE, ANCHOR_LENGTH = 1 + 4.5 / 24, 59.6
LAST_DECADE = 1980  # of the length frequencies

find_bluefin_modes = partial(
    find_modes, first_age=1, year_start=SEASON_START, margin=30, sd="constant", add_older=False
)


def guide_from_tags(tags: Tags) -> MeanLength:
    """Where to expect each age group: a curve through each decade's tags.

    Tags do not say how old a fish is, so each curve is anchored to the length of one-year-olds.
    """
    curve = Seasonal(VonBertalanffy())

    @cache
    def parameters(decade: int) -> dict[str, float]:
        p = fit(curve, tags.subset(decade_of(tags["release_date"]) == decade)).estimates
        return p | {"a0": ANCHOR_AGE - curve.age_at(ANCHOR_LENGTH / p["mu_inf"], ANCHOR_AGE, p)}

    def mean_length(ages: Floats, date: float) -> Floats:
        p = parameters(min(int(decade_of(season_of(date))), LAST_DECADE))
        return p["mu_inf"] * curve(ages - p["a0"], date, p)

    return mean_length


def sources_with_decades(archive: Archive) -> tuple[Tags, Otoliths, Modes]:
    """The three screened sources, each with the ``decade`` that Appendix 10 gives a row.

    That is the decade of release for a tag, of birth for an otolith, and of the fishing year for
    a mode.
    """
    tags, otoliths = archive.tags(), archive.otoliths()
    modes = archive.once(
        "modes", lambda: find_bluefin_modes(archive.length_frequencies(), guide_from_tags(tags))
    ).modes()
    return (
        tags.assign(decade=decade_of(tags["release_date"])),
        otoliths.assign(decade=decade_of((otoliths["capture_date"] - otoliths["age"]).round())),
        modes.assign(decade=decade_of(season_of(modes["date"])).clip(max=LAST_DECADE)),
    )
