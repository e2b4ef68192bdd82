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

from analysis import Otoliths, VonBertalanffy, check, fit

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
    scores = {"converged": float(result.converged), "warned": float(bool(check(result).warnings))}
    for name, truth in {"mu_inf": L_INF, "k": K, "cv": CV}.items():
        error = result.estimates[name] - truth
        scores[f"{name} covered"] = float(abs(error) < 1.96 * result.standard_errors[name])
        scores[f"{name} bias"] = error / truth
        scores[f"{name} bias, plain"] = naive.estimates[name] / truth - 1
    return scores


STUDIES = {
    "all three": partial(study, gear="normal(50,12)", reading_cv=0.15, lognormal=True),
    "dome": partial(study, gear="normal(50,12)", reading_cv=0.0, lognormal=False),
    "steep": partial(study, gear="logistic(45,52)", reading_cv=0.0, lognormal=False),
    "reading": partial(study, gear="", reading_cv=0.15, lognormal=False),
}

if __name__ == "__main__":
    driver.run(STUDIES, 200)
