"""Synthetic tag returns, each sound or with one planted fault."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from analysis.bluefin.published import decade_parameters, published
from analysis.parameters import Floats, Mask
from analysis.reading.cells.units import DAYS_PER_YEAR
from analysis.screening.tags import TagThresholds, expected_weight

from .drawing import CURVE, day_in_year, decimal_year


class Campaign(NamedTuple):
    releases: dict[int, int]  # the weight of each year
    median_days: float
    longest_days: float
    weighed: float  # the share of recaptures
    tagged_by_fishers: int
    farmed: float  # the share of the returns lost to screening


CAMPAIGNS = {
    1960: Campaign(dict.fromkeys(range(1961, 1967), 1), 340, 5115, 0.10, 900, 0),
    1970: Campaign(dict.fromkeys((1973, 1974, 1977, 1978), 1), 340, 3650, 0.45, 300, 0),
    1980: Campaign({1980: 4, 1983: 60, 1984: 36}, 340, 4356, 0.45, 0, 0),
    1990: Campaign(
        dict.fromkeys(range(1991, 1996), 6) | {1996: 1, 1997: 1}, 660, 3650, 0.45, 0, 0.5
    ),
}
FAULT_SHARES = {
    "missing_length": 0.47,
    "unreliable_length": 0.15,
    "weight_length": 0.03,
    "vessel": 0.09,
    "uncertain_date": 0.08,
    "injury": 0.05,
    "short_liberty": 0.125,
    "re_release": 0.005,
}
GROWTH_KEPT = {"tagger": 0.85, "injury": 0.7, "short_liberty": 0.0}
LEAST_DAYS = 30  # at liberty, for a sound return
LAST_RETURN = pd.Timestamp("2002-01-31")
SOUND_VESSELS, CARELESS_VESSELS = 60, 3


def draw_tags(rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records, and the truth about each."""
    decades = []
    for counts in published("appendix-03-tag-counts").itertuples():
        campaign, lost = CAMPAIGNS[counts.decade], counts.returned - counts.kept
        farmed = round(lost * campaign.farmed)
        numbers = {fault: round((lost - farmed) * share) for fault, share in FAULT_SHARES.items()}
        numbers |= {"": counts.kept, "farm": farmed, "tagger": campaign.tagged_by_fishers}
        faults = np.repeat(list(numbers), list(numbers.values()))
        fish = _grow(faults, campaign, decade_parameters()[counts.decade], rng)
        decades.append(_record(fish, campaign, rng))
    tags = pd.concat(decades).sample(frac=1, random_state=rng)
    tags = tags.sort_values("release_date", kind="stable", ignore_index=True)
    tags.insert(0, "tag", tags.index + 1)
    hidden = ["fault", "release_age", "l_inf"]
    return tags.drop(columns=hidden), tags[["tag", *hidden]].round({"release_age": 2, "l_inf": 1})


def _days_at_liberty(campaign: Campaign, longest: Floats, rng: Generator) -> Floats:
    """Lognormal, with a wider spread for a fifth of fish, and redrawn until within limits."""
    days = np.zeros(len(longest))
    while (again := (days < LEAST_DAYS) | (days > longest)).any():
        spread = np.where(rng.random(again.sum()) < 0.2, 1.4, 0.55)
        days[again] = np.round(rng.lognormal(np.log(campaign.median_days), spread))
    return days


def _grow(
    faults: NDArray[np.str_], campaign: Campaign, p: dict[str, float], rng: Generator
) -> pd.DataFrame:
    """The fish as they were, measured with ordinary error."""
    n, weights = len(faults), np.array(list(campaign.releases.values()))
    years = rng.choice(list(campaign.releases), n, p=weights / weights.sum())
    released = day_in_year(years, rng.normal(0.1, 0.15, n))
    longest = np.minimum(campaign.longest_days, (LAST_RETURN - released).days)
    days = _days_at_liberty(campaign, np.asarray(longest), rng)
    days = np.where(faults == "short_liberty", rng.integers(0, LEAST_DAYS, n), days)
    t, dt = decimal_year(released), days / DAYS_PER_YEAR
    age = rng.lognormal(p["mu_log_a"], p["sigma_log_a"], n)
    l_inf = rng.normal(p["mu_inf"], p["sigma_inf"], n)
    first, second = l_inf * CURVE(age, t, p), l_inf * CURVE(age + dt, t + dt, p)
    second = first + (second - first) * np.array([GROWTH_KEPT.get(fault, 1.0) for fault in faults])
    fisher = (rng.random(n) < 0.5) | (dt > 4)
    return pd.DataFrame(
        {
            "release_date": released,
            "release_length": rng.normal(first, p["sigma_s"]),
            "recapture_date": released + pd.to_timedelta(days, unit="D"),
            "recapture_length": rng.normal(second, np.hypot(p["sigma_s"], fisher * p["sigma_f"])),
            "measurer": np.where(fisher, "fisher", "scientist"),
            "fault": faults,
            "release_age": age,
            "l_inf": l_inf,
        }
    )


def _record(fish: pd.DataFrame, campaign: Campaign, rng: Generator) -> pd.DataFrame:
    """The fish as they were written down."""
    n, limits = len(fish), TagThresholds()

    def has(fault: str) -> Mask:
        return fish["fault"].to_numpy() == fault

    def either(fault: str, faulty: list[str], sound: list[str]) -> NDArray[np.str_]:
        return np.where(has(fault), rng.choice(faulty, n), rng.choice(sound, n))

    def chance(share: float) -> Mask:
        return rng.random(n) < share

    weight = expected_weight(fish["recapture_length"], limits) * rng.lognormal(0, 0.08, n)
    weighed = chance(campaign.weighed) | has("weight_length")
    dressed = chance(0.3)
    weight *= np.where(has("farm"), 1.1, 1.0) / np.where(dressed, limits.dressed_factor, 1.0)

    blunder = has("weight_length") | (has("vessel") & chance(0.6))
    factor = np.where(chance(0.7), rng.uniform(0.65, 0.8, n), rng.uniform(1.15, 1.35, n))
    length = fish["recapture_length"].to_numpy() * np.where(blunder, factor, 1.0)
    guess = 5 * np.round(length * rng.lognormal(0, 0.1, n) / 5)
    length = np.where(has("unreliable_length"), guess, np.round(length))
    exaggeration = has("tagger") * rng.normal(6, 3, n)

    doubt = either("uncertain_date", ["month", "month", "year"], [""] * 9 + ["day"])
    slip = (doubt == "month") * rng.integers(-120, 121, n)
    slip += (doubt == "year") * rng.choice([-365, 365], n)
    recaptured = fish["recapture_date"] + pd.to_timedelta(slip, unit="D")
    vessel = np.where(
        has("vessel"),
        SOUND_VESSELS + rng.integers(0, CARELESS_VESSELS, n),
        rng.integers(0, SOUND_VESSELS, n),
    )
    return fish.assign(
        release_length=np.round(fish["release_length"] + exaggeration),
        recapture_date=recaptured.clip(lower=fish["release_date"]),
        recapture_length=np.where(has("missing_length"), np.nan, length),
        tagger=either("tagger", ["fisher", "fisher", "crew", "unknown"], ["scientist"]),
        injury=either("injury", ["moderate", "severe"], [""] * 9 + ["slight"]),
        recapture_length_quality=np.select(
            [has("missing_length"), has("unreliable_length")], ["", "estimated"], "accurate"
        ),
        date_doubt=doubt,
        weight=np.where(weighed, np.round(weight, 1), np.nan),
        weight_type=np.select([~weighed, dressed], ["", "dressed"], "whole"),
        vessel=[f"V{number + 1}" for number in vessel],
        farm=np.where(has("farm"), "yes", "no"),
        re_released=np.where(has("re_release"), "yes", "no"),
    )
