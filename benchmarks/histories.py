"""How often fits to capture histories are right, on studies drawn without the package.

Run with `python benchmarks/histories.py`. The manual's page on captures has the results.
"""

from functools import partial

import driver
import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis import Captures, VonBertalanffy, animals, check, fit

TRUTH = {"mu_inf": 90.0, "sigma_inf": 7.0, "k": 0.2, "sigma_s": 1.0}
LINKED = {"sigma_k": 0.03, "rho_inf_k": -0.5}


def study(
    rng: Generator,
    count: int = 80,
    most: int = 6,
    aged: float = 0.0,
    own_k: bool = False,
    fewest: int = 1,
) -> pd.DataFrame:
    """A row for each capture, with the truth. A rate of an animal's own is lognormal."""
    first, second = rng.normal(size=(2, count))
    l_inf, age = 90 + 7 * first, rng.lognormal(1.0, 0.5, count)
    k = 0.2 * np.exp(own_k * (0.149 * (0.75**0.5 * second - 0.5 * first) - 0.011))
    animal = np.repeat(np.arange(count), rng.integers(fewest, most + 1, count))
    gaps = pd.Series(rng.uniform(0.5, 3, len(animal))).groupby(animal)
    elapsed = (gaps.cumsum() - gaps.transform("first")).to_numpy()
    ages = age[animal] + elapsed
    return pd.DataFrame(
        {
            "animal": animal,
            "date": rng.uniform(2000, 2005, count)[animal] + elapsed,
            "length": rng.normal(l_inf[animal] * -np.expm1(-k[animal] * ages), 1.0),
            "age": np.where(animal < aged * count, ages - 0.5, np.nan),
            "true_age": age[animal] - 0.5 * bool(aged),
            "true_l_inf": l_inf[animal],
        }
    )


def score(aged: float, own_k: bool, count: int, rng: Generator) -> dict[str, float]:
    data = Captures(study(rng, count, aged=aged, own_k=own_k))
    result = fit(VonBertalanffy(), data.with_error_structure("correlated" if own_k else "l-inf"))
    p, errors, each = result.estimates, result.standard_errors, animals(result)
    truth = TRUTH | (LINKED if own_k else {})
    found = {name: abs(p[name] - value) < 1.96 * errors[name] for name, value in truth.items()}
    for name in ("l_inf", *["age"] * (aged < 1)):
        inside = data.data[f"true_{name}"].between(each[f"{name}_lower"], each[f"{name}_upper"])
        found[f"each {name}"] = inside[data.data["first_age"].isna() | (name != "age")].mean()
    warned = any(f.level == "warning" for f in check(result))
    return found | {"converged": result.converged, "warned": warned}


STUDIES = {
    "no ages": partial(score, 0.0, False, 80),
    "a third aged": partial(score, 1 / 3, False, 80),
    "all aged, own k": partial(score, 1.0, True, 150),
    "no ages, own k": partial(score, 0.0, True, 150),
}

if __name__ == "__main__":
    driver.run(STUDIES, 200)
