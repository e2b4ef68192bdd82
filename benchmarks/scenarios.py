"""The scenarios of the calibration study: sound data, and data that break an assumption."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from stocks import FIRST_YEAR, LIVES, YEARS, Life, aged_fish, tagged_fish

from analysis import Fit, Study, analyse
from analysis.options.plan import Plan
from analysis.steps.fitting import chosen_curve, fit_as_planned
from analysis.steps.inputs import gather

SEASON = {"u": 0.8, "w": 0.1}


class Draw(NamedTuple):
    """The options of a study, with its data; and what it should find, before and after a remedy."""

    options: Mapping[str, Any]
    truth: Mapping[str, float] = {}
    cured_truth: Mapping[str, float] | None = None  # if it is not the same

    def study(self) -> Study:
        return analyse(**self.options)

    def fit(self) -> Fit:
        """The fit alone, with no checks or trials."""
        plan = Plan(**self.options)
        sources = gather(plan).sources
        return fit_as_planned(plan, chosen_curve(plan, sources), sources)


class Scenario(NamedTuple):
    draw: Callable[[Life, Generator], Draw]
    cause: str = ""  # the name of the warning that should be raised, if the fit cannot be right
    fault: str = ""  # the row of the table of sensitivity, if the cause leaves no trace
    lives: tuple[Life, ...] = LIVES


def plain(life: Life, **options: Any) -> Draw:
    return Draw(options, {} if "by" in options else life.truth)


def ages(life: Life, rng: Generator, count: int = 300) -> Draw:
    return plain(life, otoliths=aged_fish(life, rng, count))


def rounded_whole_ages(life: Life, rng: Generator) -> Draw:
    """A spring survey, with lengths to a hundredth of the asymptote or so."""
    age = np.floor(life.ages(400, rng)) + 0.3
    length = life.measured(life.asymptotes(400, rng) * life.fraction(age), rng)
    table = pd.DataFrame({"age": age // 1, "length": _rounded(life, length)})
    return plain(life, otoliths=table)


def _rounded(life: Life, lengths: Any) -> Any:
    step = 1.0 if life.mu_inf > 100 else 0.5
    return np.round(lengths / step) * step


def tags(life: Life, rng: Generator, count: int = 300) -> Draw:
    table = tagged_fish(life, rng, count)
    table.iloc[:, :2] = _rounded(life, table.iloc[:, :2])
    return plain(life, tags=table)


def both(life: Life, rng: Generator, outliers: bool = False) -> Draw:
    return plain(
        life, tags=tagged_fish(life, rng), otoliths=aged_fish(life, rng), outliers=outliers
    )


def july(life: Life, rng: Generator, blank: int = 0) -> Draw:
    fish = aged_fish(life, rng, 400, birthday=0.5, u=SEASON["u"])
    fish.loc[: blank - 1, "capture_date"] = np.nan
    marked = tagged_fish(life, rng, 200, SEASON["u"])
    options = {"otoliths": fish, "tags": marked, "birthday": 0.5, "no_unit_check": True}
    # A slow grower's season is lost in the error of measurement, and its phase has no interval.
    return Draw(options | {"seasonal": True}, life.truth | (SEASON if life.k > 0.1 else {}))


def whole_ages(life: Life, rng: Generator) -> Draw:
    fish = aged_fish(life, rng, 600)
    return Draw({"otoliths": fish.assign(age=fish["age"] // 1)}, life.truth | {"a0": life.a0})


def scatter(life: Life, rng: Generator) -> Draw:
    fish = aged_fish(replace(life, error=5 * life.error), rng, 600).query("length > 0")
    marked = tagged_fish(replace(life, error=life.error / 2), rng)
    options = {"tags": marked, "otoliths": fish, "no_unit_check": True}
    return Draw(options, life.truth | {"sigma_gamma": 5 * life.error})


def limit_and_bands(life: Life, rng: Generator) -> Draw:
    """Bands form about 1 July. The count is drawn first, and the date of birth is unknown."""
    count, limit, birth_sd = 2400, 0.55 * life.mu_inf, 0.2
    time, bands = rng.uniform(0, 1, count), np.ceil(life.ages(count, rng))
    formed = rng.random(count) < 1 / (1 + np.exp(-30 * (time - 0.5)))
    age = bands - formed + time - rng.normal(0, birth_sd, count)
    length = life.measured(life.asymptotes(count, rng) * life.fraction(age), rng)
    table = pd.DataFrame({"bands": bands, "capture_date": FIRST_YEAR + time, "length": length})
    fish = table.assign(minimum_length=limit)[length >= limit][:600]
    return plain(life, otoliths=fish, uncertain_ages=True, birth_sd=birth_sd)


def legal_size(life: Life, rng: Generator, event: str = "release") -> Draw:
    limit = (0.45 if event == "release" else 0.65) * life.mu_inf
    table = tagged_fish(life, rng, 2000).assign(minimum_length=limit)
    return plain(life, tags=table[table[f"{event}_length"] >= limit][:400])


def plus_group(life: Life, rng: Generator) -> Draw:
    """An age–length key in wide classes, whose oldest third are in a plus group."""
    age, width, top = (
        np.round(life.ages(1000, rng)),
        life.mu_inf / 20,
        round(0.45 * life.oldest + 1),
    )
    age = np.maximum(age, 1)
    length = life.measured(life.asymptotes(1000, rng) * life.fraction(age), rng)
    columns = {"age": [f"{top}+" if a >= top else f"{a:.0f}" for a in age], "class_width": width}
    table = pd.DataFrame(columns | {"length": (length // width + 0.5) * width})
    return plain(life, otoliths=table.value_counts().reset_index())


def year_typos(life: Life, rng: Generator, outliers: bool = False) -> Draw:
    table = tagged_fish(life, rng, 400)
    table.loc[:3, "years_at_liberty"] += np.ceil(2 / life.k)
    return plain(life, tags=table, outliers=outliers)


def size_selected(life: Life, rng: Generator) -> Draw:
    """Of fish of all ages, only those of about 78% of the asymptote were tagged."""
    count = 4000
    past_a0, liberty = rng.uniform(0.3, 4, count) / life.k, rng.uniform(0, 0.5, count) / life.k
    table = tagged_fish(life, rng, count, past_a0=past_a0, liberty=liberty)
    band = rng.normal(0.78, 0.03, count) * life.mu_inf
    return plain(life, tags=table[abs(table.release_length - band) < 0.06 * life.mu_inf][:120])


def zero_growth(life: Life, rng: Generator) -> Draw:
    table = tagged_fish(life, rng, 120).round(1)
    copied = rng.random(120) < 0.2
    table.loc[copied, "recapture_length"] = table.loc[copied, "release_length"]
    return plain(life, tags=table)


def repeats(life: Life, rng: Generator, named: bool = True) -> Draw:
    animal = np.repeat(np.arange(40), rng.integers(1, 6, 40))
    past_a0 = rng.lognormal(np.log(0.55 / life.k), 0.45, 40)[animal]
    l_inf = life.asymptotes(40, rng)[animal]
    table = tagged_fish(life, rng, len(animal), past_a0=past_a0, l_inf=l_inf).round(2)
    first = ["release_length", "release_date"]
    table[first] = table.groupby(animal)[first].transform("first")
    return plain(life, tags=table.assign(tag=animal) if named else table)


def length_stratified(life: Life, rng: Generator) -> Draw:
    catch, width = aged_fish(life, rng, 5000), 10.0 if life.mu_inf > 100 else 2.0
    return plain(life, otoliths=catch.groupby(catch["length"] // width).head(20))


def yearly_rates(life: Life, rng: Generator, noise: float = 0.0, effect: float = 0.0) -> Draw:
    """Log k follows a covariate by ``effect``, and varies by ``noise`` for other reasons."""
    years = np.arange(FIRST_YEAR - life.oldest - 2, FIRST_YEAR + YEARS + 1)
    series = rng.normal(size=len(years))
    rates = life.k * rng.lognormal(effect * series, noise)
    total = np.cumsum(rates) - rates
    fish = aged_fish(life, rng, 1000)
    date = fish["capture_date"]
    grown = np.interp(date, years, total) - np.interp(date - fish["age"] + life.a0, years, total)
    fish["length"] = life.measured(life.asymptotes(1000, rng) * -np.expm1(-grown), rng)
    covariate = pd.DataFrame({"year": years, "value": series})
    return Draw({"otoliths": fish, "covariate": covariate}, {"effect": effect})


def one_step(life: Life, rng: Generator) -> Draw:
    """k rises by half, all at once."""
    fish, knot = aged_fish(life, rng, 800), FIRST_YEAR + rng.uniform(0.3, 0.6) * YEARS
    past_a0 = fish["age"] - life.a0
    grown = life.k * (past_a0 + 0.5 * (fish["capture_date"] - knot).clip(0, past_a0))
    fish["length"] = life.measured(life.asymptotes(800, rng) * -np.expm1(-grown), rng)
    options = {"otoliths": fish, "knots": 1, "estimate_knots": True}
    return Draw(options, {"kappa1": 1.5 * life.k, "knot1": knot})


def drifting_releases(life: Life, rng: Generator) -> Draw:
    """k is constant, and the fish are tagged older and older."""
    elapsed = rng.uniform(0, 1, 600)
    past_a0 = rng.lognormal(np.log(0.55 / life.k) + 0.8 * (elapsed - 0.5), 0.25)
    table = tagged_fish(life, rng, 600, past_a0=past_a0)
    table = table.assign(release_date=FIRST_YEAR + YEARS * elapsed)
    truth = dict.fromkeys(("kappa0", "kappa1", "kappa2"), life.k)
    return Draw({"tags": table, "knots": 2}, truth)


def six_ages(life: Life, rng: Generator) -> Draw:
    """Eight samples of six age classes, of which only the first few are guessed at."""
    classes, width, samples = np.arange(6) + (life.k < 1), life.mu_inf / 150, []
    for date in FIRST_YEAR + np.add.outer([0, 1], [0.2, 0.35, 0.5, 0.65]).ravel():
        age = rng.choice(classes, 1500, p=(shares := np.exp(-0.35 * classes)) / shares.sum())
        length = life.measured(life.asymptotes(1500, rng) * life.fraction(age + date % 1), rng)
        samples.append(pd.DataFrame({"date": date, "length": np.round(length / width) * width}))
    catch = pd.concat(samples).value_counts().reset_index()
    guesses = list(life.mu_inf * life.fraction(classes[: 4 if life.k < 1 else 3] + 0.2))
    return plain(
        life, length_frequencies=catch, means=guesses, first_age=int(classes[0]), year_start=0.0
    )


def equal_rates(life: Life, rng: Generator) -> Draw:
    return Draw({"otoliths": aged_fish(life, rng), "curve": "vb-log-k"}, {"mu_inf": life.mu_inf})


def two_rates(life: Life, rng: Generator) -> Draw:
    fish, change = aged_fish(life, rng, 600), 0.7 / life.k
    past_a0 = fish["age"] - life.a0
    grown = life.k * (
        1.4 * past_a0 - 0.7 * np.logaddexp(0, 20 * life.k * (past_a0 - change)) / (20 * life.k)
    )
    fish["length"] = life.measured(life.asymptotes(600, rng) * -np.expm1(-grown), rng)
    return Draw({"otoliths": fish, "curve": "vb-log-k"}, {"mu_inf": life.mu_inf})


def unsexed(life: Life, rng: Generator) -> Draw:
    sexes = {"F": life, "M": replace(life, mu_inf=0.85 * life.mu_inf)}
    fish = pd.concat([aged_fish(own, rng, 100).assign(sex=sex) for sex, own in sexes.items()])
    fish = fish.assign(sex=fish["sex"].mask(fish["age"] < 0.2 * life.oldest, "U"))
    truth = {f"{name}[{sex}]": own.truth[name] for sex, own in sexes.items() for name in own.truth}
    return Draw({"otoliths": fish, "by": "sex"}, truth)


def same_growth(life: Life, rng: Generator) -> Draw:
    """The areas differ in their ages at release, and in their errors."""
    areas = []
    for area, past_a0, error in (("N", 0.4, 1.0), ("S", 0.8, 1.5)):
        ages = rng.lognormal(np.log(past_a0 / life.k), 0.4, 200)
        own = replace(life, error=error * life.error)
        areas.append(tagged_fish(own, rng, 200, past_a0=ages).assign(area=area))
    return plain(life, tags=pd.concat(areas, ignore_index=True), by="area")


def same_ages(life: Life, rng: Generator) -> Draw:
    fish = aged_fish(life, rng).assign(sex=["F", "M"] * 150)
    return plain(life, otoliths=fish, by="sex")


def _trip_catches(life: Life, rng: Generator, north: int, south: int, gain: float) -> pd.DataFrame:
    """Each trip's fish share an effect on length. ``gain`` is the north's in mean length."""
    trip = rng.integers(north + south, size=600)
    fish = aged_fish(life, rng, 600).assign(trip=trip, area=np.where(trip < north, "N", "S"))
    fish["length"] *= 1 + rng.normal(0, 0.04, north + south)[trip] + gain * (trip < north)
    return fish


def trips_ignored(life: Life, rng: Generator) -> Draw:
    return plain(life, otoliths=_trip_catches(life, rng, 20, 20, 0.0))


def trips(life: Life, rng: Generator, north: int = 20, south: int = 20, gain: float = 0.0) -> Draw:
    fish = _trip_catches(life, rng, north, south, gain)
    return plain(life, otoliths=fish, by="area", cluster="trip")


SOUND = {
    "40 aged fish": Scenario(partial(ages, count=40)),
    "300 aged fish": Scenario(ages),
    "3,000 aged fish": Scenario(partial(ages, count=3000)),
    "400 whole-year ages, undated": Scenario(rounded_whole_ages),
    "30 tags": Scenario(partial(tags, count=30)),
    "100 tags": Scenario(partial(tags, count=100)),
    "1,000 tags": Scenario(partial(tags, count=1000)),
    "300 tags and 300 aged fish": Scenario(both),
    "The same, with --outliers": Scenario(partial(both, outliers=True)),
    "A season, with a July birthday": Scenario(july),
    "Two rates, by VB log k": Scenario(two_rates),
    "A covariate that sets k": Scenario(partial(yearly_rates, effect=0.1)),
}
BROKEN = {
    "Whole-year ages, caught all year": Scenario(whole_ages),
    "A July birthday, and one blank date": Scenario(partial(july, blank=1)),
    "A July birthday, and no dates": Scenario(partial(july, blank=400)),
    "Otoliths far noisier than tags": Scenario(scatter, "two-errors"),
    "A size limit, and uncertain ages": Scenario(limit_and_bands),
    "A size limit at release": Scenario(legal_size),
    "A size limit at recapture": Scenario(partial(legal_size, event="recapture")),
    "A key, with a plus group": Scenario(plus_group),
    "Four mistyped years in 400 tags": Scenario(year_typos, "outliers"),
    "Those tags, with --outliers": Scenario(partial(year_typos, outliers=True)),
    "A narrow band of sizes tagged": Scenario(size_selected, "release-age"),
    "A fifth of the lengths copied": Scenario(zero_growth, "zero-increments"),
    "40 animals in 120 rows, with tag numbers": Scenario(repeats),
    "Those rows, with no tag numbers": Scenario(partial(repeats, named=False), "repeats"),
    "40 trips, taken as independent": Scenario(trips_ignored, "clusters"),
    "20 aged in each length class": Scenario(length_stratified, "aged-by-length"),
    "A sharp step in k": Scenario(one_step),
    "Release sizes that drift": Scenario(drifting_releases),
    "Six ages in the catch, and fewer guessed": Scenario(six_ages),
    "Noisy years, and an idle covariate": Scenario(partial(yearly_rates, noise=0.1), "years"),
    "VB log k with equal rates": Scenario(equal_rates, "change-of-rate"),
    "Unsexed young as a third sex": Scenario(unsexed, "unknown-group"),
}
GROUPS = {
    "Two sexes of 150 aged fish": Scenario(same_ages),
    "Tags released at different ages": Scenario(same_growth),
    "20 trips in each area": Scenario(trips),
    "6 trips in each area": Scenario(partial(trips, north=6, south=6)),
    "5 trips against 20": Scenario(partial(trips, north=5, south=20)),
    "20 trips each, and fish 5% longer in one": Scenario(partial(trips, gain=0.05)),
}
