"""The archive's length frequencies as modes, with Appendix 7's settings."""

from functools import cache, partial

from analysis.archive.records import SEASON_START, decade_of, season_of
from analysis.curves.classic import VonBertalanffy
from analysis.curves.seasonal import Seasonal
from analysis.fitting.fit import fit
from analysis.likelihoods.tags import Tags
from analysis.mixtures.decomposition import MeanLength, find_modes
from analysis.parameters import Array

# One-year-olds average 59.6 cm in the first half of March (Leigh and Hearn, 2000, Table 2).
ANCHOR_AGE, ANCHOR_LENGTH = 1 + 4.5 / 24, 59.6
LAST_DECADE = 1980  # of the length frequencies

find_bluefin_modes = partial(find_modes, first_age=1, year_start=SEASON_START, margin=30)


def guide_from_tags(tags: Tags) -> MeanLength:
    """Where to expect each age group: a curve through each decade's tags.

    Tags do not say how old a fish is, so each curve is anchored to the length of one-year-olds.
    """
    curve = Seasonal(VonBertalanffy())

    @cache
    def parameters(decade: int) -> dict[str, float]:
        p = fit(curve, tags.subset(decade_of(tags["release_date"]) == decade)).estimates
        return p | {"a0": ANCHOR_AGE - curve.age_at(ANCHOR_LENGTH / p["mu_inf"], ANCHOR_AGE, p)}

    def mean_length(ages: Array, date: float) -> Array:
        p = parameters(min(int(decade_of(season_of(date))), LAST_DECADE))
        return p["mu_inf"] * curve(ages - p["a0"], date, p)

    return mean_length
