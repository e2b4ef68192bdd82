"""Scenarios of the calibration study in which the fieldwork, and not the model, is at fault.

The animals are drawn here, without the package.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scenarios import Draw, Scenario, plain
from scipy.special import expit
from stocks import Life

# These live long enough for a survey to hold many age classes.
STOCKS = (
    Life("cod-like", mu_inf=80, sigma_inf=6.4, k=0.25, a0=-0.5, error=1.0, oldest=20),
    Life("tuna-like", mu_inf=180, sigma_inf=11, k=0.2, a0=-0.4, error=2.5, oldest=25),
    Life("flatfish", mu_inf=45, sigma_inf=3.2, k=0.16, a0=-0.8, error=0.6, oldest=30),
)
CLASS_WIDTHS = {"cod-like": 5.0, "tuna-like": 10.0, "flatfish": 2.0}
Selection = Callable[[NDArray], NDArray]  # the chance of capture, by length over the asymptote


def survey(life: Life, rng: Generator, count: int = 500) -> pd.DataFrame:
    """Fish caught on 2 July, whose numbers fall with age. ``l_inf`` is each one's asymptote."""
    years = np.arange(1, life.oldest + 1)
    shares = np.exp(-1.2 * life.k * years)
    age, l_inf = rng.choice(years, count, p=shares / shares.sum()), life.asymptotes(count, rng)
    length = life.measured(l_inf * life.fraction(age + 0.5), rng).round(1)
    columns = {"age": age, "length": length, "capture_date": "2020-07-02", "l_inf": l_inf}
    return pd.DataFrame(columns)


def aged(life: Life, fish: pd.DataFrame) -> Draw:
    return plain(life, otoliths=fish.drop(columns="l_inf"))


def logistic(l50: float, l95: float) -> Selection:
    return lambda size: expit(np.log(19) * (size - l50) / (l95 - l50))


def dome(size: NDArray) -> NDArray:
    return np.exp(-0.5 * ((size - 0.625) / 0.15) ** 2)


def idle_columns(life: Life, rng: Generator) -> Draw:
    """Six columns of no meaning, and four that follow length or age, under unrevealing headers."""
    fish = survey(life, rng)
    size, count = fish["length"] / life.mu_inf, len(fish)
    for number, labels in enumerate((2, 2, 3, 4, 6, 12)):
        fish[f"code_{number}"] = rng.integers(labels, size=count)
    fish["ripe"] = rng.random(count) < expit(20 * (size - 0.6))
    fish["spawned"] = rng.random(count) < expit(12 * (size - 0.6) + (fish["age"] - 4) / 2)
    fish["kilos"] = np.round(8 * size**3 * rng.lognormal(0, 0.1, count))
    fish["grade"] = np.digitize(size, [0.5, 0.8])
    return aged(life, fish)


def histories(life: Life, rng: Generator) -> Draw:
    animal = np.repeat(np.arange(60), rng.integers(2, 6, 60))
    waits = pd.Series(rng.uniform(0.1, 0.4, len(animal)) / life.k).groupby(animal).cumsum()
    elapsed = (waits - waits.groupby(animal).transform("first")).to_numpy()
    age = rng.lognormal(np.log(0.55 / life.k), 0.45, 60)[animal] + life.a0 + elapsed
    length = life.measured(life.asymptotes(60, rng)[animal] * life.fraction(age), rng)
    date = 2000 + rng.uniform(0, 5, 60)[animal] + elapsed
    return plain(life, captures=pd.DataFrame({"animal": animal, "date": date, "length": length}))


def back_calculated(life: Life, rng: Generator) -> Draw:
    rings = rng.integers(2, 10, 60)
    animal, age = np.repeat(np.arange(60), rings), np.concatenate([np.arange(n) + 1 for n in rings])
    length = life.measured(life.asymptotes(60, rng)[animal] * life.fraction(age), rng)
    return plain(life, captures=pd.DataFrame({"animal": animal, "age": age, "length": length}))


def quotas(
    life: Life,
    rng: Generator,
    lost: float = 0.1,
    caught: int = 5000,
    small: int = 30,
    large: int = 30,
) -> Draw:
    """So many of each class were taken, and some of their otoliths could not be read."""
    fish, width = survey(life, rng, caught), CLASS_WIDTHS[life.name]
    classes = fish["length"] // width
    quota = np.where(classes * width < 0.6 * life.mu_inf, small, large)
    taken = fish[fish.groupby(classes).cumcount() < quota]
    return aged(life, taken[rng.random(len(taken)) > lost])


def all_big_ones(life: Life, rng: Generator) -> Draw:
    fish = survey(life, rng, 4000)
    return aged(life, fish[(fish["length"] > 0.9 * life.mu_inf) | (rng.random(4000) < 0.08)])


def size_limit(life: Life, rng: Generator) -> Draw:
    fish = survey(life, rng, 1500)
    return aged(life, fish[fish["length"] >= round(0.55 * life.mu_inf)][:500])


def lower_limits(life: Life, rng: Generator) -> Draw:
    fish, width = survey(life, rng), CLASS_WIDTHS[life.name]
    return aged(life, fish.assign(length=fish["length"] // width * width))


def two_sexes(life: Life, rng: Generator) -> Draw:
    sexes = {
        "F": replace(life, mu_inf=1.12 * life.mu_inf, k=0.8 * life.k),
        "M": replace(life, mu_inf=0.82 * life.mu_inf, k=1.3 * life.k),
    }
    fish = pd.concat(survey(own, rng, 250).assign(sex=sex) for sex, own in sexes.items())
    truth = {f"{name}[{sex}]": own.truth[name] for sex, own in sexes.items() for name in own.truth}
    return aged(life, fish)._replace(truth={}, cured_truth=truth)


def two_laboratories(life: Life, rng: Generator) -> Draw:
    """The second counts one ring more, which moves only its a0."""
    fish = survey(life, rng).assign(lab=rng.choice(["A", "B"], 500))
    fish["age"] += fish["lab"] == "B"
    truth = {f"{name}[{lab}]": value for name, value in life.truth.items() for lab in "AB"}
    return aged(life, fish)._replace(cured_truth=truth)


def months(life: Life, rng: Generator) -> Draw:
    fish = survey(life, rng)
    fish.loc[:24, "age"] = 12 * fish["age"] + 6
    return aged(life, fish)


def year_classes(life: Life, rng: Generator) -> Draw:
    fish = survey(life, rng)
    fish["length"] *= rng.normal(1, 0.04, 100)[fish["age"].astype(int)]
    return aged(life, fish)


def larvae(life: Life, rng: Generator) -> Draw:
    """A fifth are larvae, which grow from almost nothing by another law."""
    fish = survey(life, rng, 400).drop(columns="capture_date")
    age = rng.uniform(0.015, 0.25, 100)
    length = 0.004 * life.mu_inf * np.exp(12 * age) * rng.lognormal(0, 0.08, 100)
    young = pd.DataFrame({"age": age, "length": length})
    fish = pd.concat([fish.assign(age=fish["age"] + 0.5), young]).drop(columns="l_inf")
    truth = {f"length_at_{a}": life.mu_inf * float(life.fraction(np.array(a))) for a in (2.5, 8.5)}
    return Draw({"otoliths": fish, "no_unit_check": True}, truth)


def geared(life: Life, rng: Generator, selection: Selection) -> Draw:
    fish = survey(life, rng, 3000)
    return aged(life, fish[rng.random(3000) < selection(fish["length"] / life.mu_inf)][:500])


def fished(life: Life, rng: Generator) -> Draw:
    """Each fish has been fished since it passed 69% of the mean asymptote."""
    fish, limit = survey(life, rng, 3000), 0.69 * life.mu_inf
    reached = life.a0 - np.log1p(-np.minimum(limit / fish["l_inf"], 1 - 1e-9)) / life.k
    survival = np.exp(-1.8 * life.k * np.maximum(fish["age"] + 0.5 - reached, 0))
    return aged(life, fish[rng.random(3000) < survival][:500])


def under_aged(life: Life, rng: Generator) -> Draw:
    """Each ring beyond the age of three-quarters size is missed half the time."""
    fish, crowded = survey(life, rng), int(np.log(4) / life.k + life.a0)
    fish["age"] -= rng.binomial(np.maximum(fish["age"] - crowded, 0).astype(int), 0.5)
    return aged(life, fish)


def misread(life: Life, rng: Generator) -> Draw:
    fish = survey(life, rng)
    return aged(life, fish.assign(age=np.round(fish["age"] * rng.normal(1, 0.15, 500)).clip(0)))


def marked(
    life: Life,
    rng: Generator,
    release: Selection = np.ones_like,
    recapture: Selection = np.ones_like,
    pause: float = 0.0,
    cv_of_k: float = 0.0,
) -> Draw:
    """300 tags. ``pause`` is the time that tagging costs, times k."""
    count = 4000
    past_a0 = rng.lognormal(np.log(0.9 / life.k), 0.5, count)
    liberty, l_inf = rng.uniform(0.07, 1.4, count) / life.k, life.asymptotes(count, rng)
    k = rng.gamma(cv_of_k**-2, life.k * cv_of_k**2, count) if cv_of_k else life.k
    first, second = (
        life.measured(l_inf * -np.expm1(-k * x), rng).round(1)
        for x in (past_a0, past_a0 + liberty - pause / life.k)
    )
    chance = release(first / life.mu_inf) * recapture(second / life.mu_inf)
    columns = {"release_length": first, "recapture_length": second, "years_at_liberty": liberty}
    return plain(life, tags=pd.DataFrame(columns)[rng.random(count) < chance][:300])


def moulting(life: Life, rng: Generator) -> Draw:
    """Each moult closes an eighth of the gap to the asymptote, at random times."""
    first = rng.uniform(0.35, 0.9, 300) * life.mu_inf
    liberty = rng.uniform(0.05, 0.9, 300) / life.k
    moults = rng.poisson(8 * life.k * liberty)  # so the mean gap left is exp(−k × liberty)
    second = life.mu_inf - (life.mu_inf - first) * (7 / 8) ** moults
    columns = {"release_length": first, "recapture_length": second}
    return plain(life, tags=pd.DataFrame(columns).round(1).assign(years_at_liberty=liberty))


scenario = partial(Scenario, lives=STOCKS)
SOUND = {
    "A survey of one date": scenario(lambda life, rng: aged(life, survey(life, rng))),
    "That, with ten columns that do not affect growth": scenario(idle_columns),
    "60 animals, each caught 2 to 5 times": scenario(histories),
    "60 back-calculated histories": scenario(back_calculated),
}
BY_LENGTH = "aged-by-length"
BROKEN = {
    "Quotas of 30, with a tenth lost": scenario(quotas, BY_LENGTH),
    "Quotas of 30, with 15% lost": scenario(partial(quotas, lost=0.15), BY_LENGTH),
    "Quotas of 15 and 40, with a tenth lost": scenario(
        partial(quotas, small=15, large=40), BY_LENGTH
    ),
    "Quotas partly filled": scenario(partial(quotas, lost=0.05, caught=900), BY_LENGTH),
    "All the large fish aged, and 8% of the rest": scenario(all_big_ones, BY_LENGTH),
    "A size limit that is not stated": scenario(size_limit, "size-limit"),
    "Lengths at the lower limits of classes": scenario(lower_limits, "coarse-lengths"),
    "Two sexes, pooled": scenario(two_sexes, "groups-differ"),
    "One laboratory counts a ring more": scenario(two_laboratories, "groups-differ"),
    "5% of the ages in months": scenario(months, "outliers"),
    "Year classes that differ, on one date": scenario(year_classes, "year-classes"),
    "Larvae that grow by another law": scenario(larvae, "lack-of-fit"),
    "Tagged fish with their own k, and one asymptote": scenario(
        lambda life, rng: marked(replace(life, sigma_inf=0), rng, cv_of_k=0.2), "own-rates"
    ),
    "Tagged fish with their own k and asymptote": scenario(
        partial(marked, cv_of_k=0.2), "own-rates"
    ),
    "Animals that moult": scenario(moulting, "moults"),
}
UNSEEN = {
    "A dome-shaped gear": scenario(partial(geared, selection=dome), fault="dome"),
    "A gear that misses the small": scenario(
        partial(geared, selection=logistic(0.56, 0.65)), fault="small-missed"
    ),
    "Fishing takes the large": scenario(fished, fault="fishing"),
    "Half the later rings missed": scenario(under_aged, fault="under-ageing"),
    "Ages read with a CV of 15%": scenario(misread, fault="reading-error"),
    "A dome at release and at recapture": scenario(
        partial(marked, release=dome, recapture=dome), fault="tags-dome"
    ),
    "The large are recaptured": scenario(
        partial(marked, recapture=logistic(0.69, 0.84)), fault="large-recaptured"
    ),
    "Tagging checks growth": scenario(partial(marked, pause=0.05), "tagging", fault="tagging"),
}
