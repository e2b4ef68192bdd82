"""Synthetic otolith readings: those that screening keeps, and each kind that it removes."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from analysis.bluefin.published import published
from analysis.parameters import Integers

from .drawing import CURVE, day_in_year, decimal_year, parameters_for

# Whole years of age are the youngest plus a gamma variate: (youngest, shape, scale).
AGES = {
    "South Australia": (1, 1.5, 1.1),
    "Western Australia": (1, 1.0, 0.7),
    "Indonesia": (15, 2.0, 4.0),
}
LONGLINE_AGES = (2, 1.3, 4.0)
OLDEST = 41
SUMMER, WINTER = (0.752, 1.326), (0.335, 0.745)  # October to April, and May to September
WINTER_AREAS = ("Tasmania", "New Zealand", "South Africa", "SE Indian Ocean")
PLANTED = {"spawning_ground": 650, "west_coast": 55, "no_bands": 40}
MATURE_AT = 158.0  # cm, the length at which half the fish of 8 to 14 reach the spawning ground
MATURITY_SCALE = 4  # cm, of that logistic curve
LATE_BIRTH = 0.3  # years, of the west coast's one-year-olds
SEGREGATION = {"South Australia": 2.5, "Western Australia": -2.5}  # cm, at age one


def draw_otoliths(rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records, and the truth about each."""
    effort = published("appendix-03-table-1").dropna().astype({"year": int})
    readings = published("appendix-12-table-4")

    def years_in(area: str, count: int) -> Integers:
        rows = effort[(effort["area"] == area) & (effort["kept"] > 0)]
        return rng.choice(rows["year"], count, p=rows["archived"] / rows["archived"].sum())

    def catch(
        area: str, years: Integers, season: tuple[float, float], ages: Integers | int | None = None
    ) -> pd.DataFrame:
        if ages is None:
            youngest, shape, scale = AGES.get(area, LONGLINE_AGES)
            ages = np.minimum(youngest + np.floor(rng.gamma(shape, scale, len(years))), OLDEST)
        caught = day_in_year(years, rng.uniform(*season, len(years)))
        return pd.DataFrame({"capture_date": caught, "area": area, "born": years - ages})

    groups = [
        catch(row.area, np.full(row.kept, row.year), SUMMER).assign(fault="")
        for row in effort[effort["kept"] > 0].itertuples()
    ]
    for area in WINTER_AREAS:  # Appendix 12 counts the fish before screening
        lost = readings[area].sum() - effort.loc[effort["area"] == area, "kept"].sum()
        groups.append(catch(area, years_in(area, lost), WINTER).assign(fault="band_months"))
    for fault, season, age in (("west_coast", (0.0, 0.25), 1), ("no_bands", (0.26, 0.32), 0)):
        years = years_in("Western Australia", PLANTED[fault])
        groups.append(catch("Western Australia", years, season, age).assign(fault=fault))
    fish = _measure(pd.concat(groups, ignore_index=True), rng)

    # Only the larger of the young fish are mature, so the spawners are drawn from many more.
    many = 10 * PLANTED["spawning_ground"]
    young = catch("Indonesia", years_in("Indonesia", many), SUMMER, rng.integers(8, 15, many))
    young = _measure(young.assign(fault="spawning_ground"), rng)
    mature = young[rng.random(many) < expit((young["length"] - MATURE_AT) / MATURITY_SCALE)]
    fish = pd.concat([fish, mature.head(PLANTED["spawning_ground"])], ignore_index=True)

    fish["coast"] = np.select(
        [fish["fault"].isin(["west_coast", "no_bands"]), fish["area"].isin(list(SEGREGATION))],
        ["west", "south"],
        "",
    )
    fish["reader"], fish["method"] = 0, ""
    for area, rows in fish.groupby("area").groups.items():
        counts = readings.get(area, readings["Tasmania"])
        drawn = readings.iloc[rng.choice(len(readings), len(rows), p=counts / counts.sum())]
        fish.loc[rows, "reader"] = drawn["reader"].to_numpy()
        fish.loc[rows, "method"] = drawn["method"].to_numpy()
    fish = fish.sort_values("capture_date", kind="stable", ignore_index=True)
    fish["otolith"] = fish.index + 1
    recorded = ["otolith", "capture_date", "area", "coast", "length", "bands", "reader", "method"]
    return fish[recorded], fish[["otolith", "fault", "age"]].round({"age": 3})


def _measure(fish: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    t, p = decimal_year(pd.DatetimeIndex(fish["capture_date"])), parameters_for(fish["born"])
    whole_years = np.floor(t) - fish["born"]
    age = t - fish["born"] - LATE_BIRTH * (fish["fault"] == "west_coast")
    l_inf = rng.normal(p["mu_inf"], p["sigma_inf"])
    length = rng.normal(l_inf * CURVE(age.to_numpy() - p["a0"], t, p), p["sigma_gamma"])
    length += fish["area"].map(SEGREGATION).fillna(0) * ((whole_years == 1) & (fish["fault"] == ""))
    # Appendix 12's logistic date of band formation, held within May to August.
    band_forms = np.clip(rng.logistic(0.5, 1 / 30, len(fish)), 0.335, 0.665)
    return fish.assign(age=age, length=np.round(length), bands=whole_years + (t % 1 >= band_forms))
