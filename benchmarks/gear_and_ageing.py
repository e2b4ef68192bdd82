"""How often fits are right when a gear selects the fish, or their ages are read in error.

Run with `python benchmarks/gear_and_ageing.py`. The fish are drawn without the package, and the
manual's page on aged fish has the results.
"""

from collections.abc import Callable
from functools import partial

import driver
import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit

from analysis import (
    Fit,
    Otoliths,
    VonBertalanffy,
    check,
    fit,
    fit_readings,
    read_otoliths,
    read_readings,
)

L_INF, K, A0, CV = 80.0, 0.25, -0.5, 0.08
MORTALITY, UNEVEN = 0.25, 0.6  # the spread of log recruitment
GEARS: dict[str, Callable[[NDArray], NDArray]] = {
    "": np.ones_like,
    "normal(50,12)": lambda length: np.exp(-0.5 * ((length - 50) / 12) ** 2),
    "logistic(45,52)": lambda length: expit(np.log(19) * (length - 45) / 7),
}
Scores = dict[str, float]


def mean_length(age: NDArray) -> NDArray:
    return L_INF * -np.expm1(-K * (age - A0))


def catch(
    rng: Generator,
    count: int = 500,
    gear: str = "",
    reading_cv: float = 0.0,
    lognormal: bool = False,
) -> pd.DataFrame:
    """Fish caught at mid-year, with their ``true`` whole age and two readings of it."""
    numbers = np.exp(rng.normal(-MORTALITY * np.arange(25), UNEVEN))
    true = rng.choice(np.arange(1, 26), 40 * count, p=numbers / numbers.sum())
    log_sd = np.sqrt(np.log1p(CV**2))
    skewed = rng.lognormal(-(log_sd**2) / 2, log_sd, len(true))
    length = mean_length(true + 0.5) * (skewed if lognormal else rng.normal(1, CV, len(true)))
    caught = np.flatnonzero(rng.random(len(true)) < GEARS[gear](length))[:count]
    first, second = rng.normal(true[caught], reading_cv * true[caught], (2, count)).round().clip(0)
    columns = {"length": length[caught].round(1), "true": true[caught]}
    return pd.DataFrame(columns | {"age": first + 0.5, "second": second + 0.5})


def study(rng: Generator, gear: str, reading_cv: float, lognormal: bool) -> Scores:
    table = catch(rng, 500, gear, reading_cv, lognormal)
    fish = plain = Otoliths(table[["age", "length"]]).with_error_structure("cv")
    if lognormal:
        fish = fish.with_scatter("lognormal")
    if gear:
        fish = fish.with_selectivity(gear)
    if reading_cv:
        fish = fish.with_ageing_error(cv=reading_cv)
    result, naive = fit(VonBertalanffy(), fish), fit(VonBertalanffy(), plain)
    truths = {"mu_inf": L_INF, "k": K, "cv": CV}
    scores = _covered(result, truths)
    for name, truth in truths.items():
        scores[f"{name} bias"] = result.estimates[name] / truth - 1
        scores[f"{name} bias, plain"] = naive.estimates[name] / truth - 1
    return scores


def _covered(result: Fit, truths: dict[str, float]) -> Scores:
    scores = {"converged": float(result.converged), "warned": float(bool(check(result).warnings))}
    for name, truth in truths.items():
        error = result.estimates[name] - truth
        scores[f"{name} covered"] = float(abs(error) < 1.96 * result.standard_errors[name])
    return scores


def read_twice(rng: Generator) -> Scores:
    """The error of reading is estimated, from the third of the fish that have two readings."""
    table = catch(rng, 500, reading_cv=0.15)
    table = table.assign(second=table["second"].where(table.index % 3 == 0)).drop(columns="true")
    fish = read_otoliths(table, readings=["age", "second"]).with_error_structure("cv")
    truths = {"mu_inf": L_INF, "k": K, "cv": CV, "reading_cv": 0.15}
    return _covered(fit(VonBertalanffy(), fish.with_ageing_error()), truths)


def heavy_tails(rng: Generator) -> Scores:
    """Student's scatter, on five degrees of freedom."""
    age = catch(rng, 500)["age"].to_numpy()
    length = mean_length(age) * (1 + CV * 0.6**0.5 * rng.standard_t(5, len(age)))
    fish = Otoliths({"age": age, "length": length}).with_error_structure("cv")
    result = fit(VonBertalanffy(), fish.with_scatter("student"))
    return _covered(result, {"mu_inf": L_INF, "k": K, "cv": CV})


def in_regions(rng: Generator, regions: int = 12, sd: float = 2.0) -> pd.DataFrame:
    """500 fish from a dome-shaped gear, whose regions add to their mean length before selection."""
    region, age = rng.integers(regions, size=20_000), rng.geometric(MORTALITY, 20_000) + 0.5
    usual = mean_length(age)
    length = rng.normal(usual + rng.normal(0, sd, regions)[region], CV * usual)
    caught = rng.random(len(age)) < GEARS["normal(50,12)"](length)
    return pd.DataFrame({"age": age, "length": length, "region": region})[caught][:500]


def regions_and_gear(rng: Generator) -> Scores:
    fish = Otoliths(in_regions(rng), region="region").with_error_structure("cv")
    result = fit(VonBertalanffy(), fish.with_selectivity("normal(50,12)"))
    return _covered(result, {"mu_inf": L_INF, "k": K, "cv": CV})


def readings_alone(rng: Generator) -> Scores:
    readings = read_readings(catch(rng, 300, reading_cv=0.15), readings=["age", "second"])
    result = fit_readings(readings)
    scores = {"converged": float(result.converged), "warned": float(bool(result.findings.warnings))}
    for name, truth in {"reading_cv": 0.15, "bias_second": 0.0}.items():
        error = result.estimates[name] - truth
        scores[f"{name} covered"] = float(abs(error) < 1.96 * result.standard_errors[name])
        scores[f"{name} error"] = error
    return scores


STUDIES: dict[str, Callable[[Generator], Scores]] = {
    "all three": partial(study, gear="normal(50,12)", reading_cv=0.15, lognormal=True),
    "dome": partial(study, gear="normal(50,12)", reading_cv=0.0, lognormal=False),
    "steep": partial(study, gear="logistic(45,52)", reading_cv=0.0, lognormal=False),
    "reading": partial(study, gear="", reading_cv=0.15, lognormal=False),
    "read twice": read_twice,
    "heavy tails": heavy_tails,
    "regions": regions_and_gear,
    "no lengths": readings_alone,
}

if __name__ == "__main__":
    driver.run(STUDIES, 200)
