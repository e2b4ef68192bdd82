"""How often fits with a known selectivity are right, on studies drawn without the package.

Run with `python benchmarks/selected_tags.py`. The manual's page on captures has the results,
with the `--draws` of each row.
"""

from collections.abc import Callable
from functools import partial

import driver
import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis import Captures, Tags, VonBertalanffy, check, fit

TRUTH = {"mu_inf": 80.0, "k": 0.25}
DOME, LARGE = "normal(50,12)", "logistic(55,67)"
CURVES: dict[str | None, Callable] = {
    None: np.ones_like,
    DOME: lambda length: np.exp(-0.5 * ((length - 50) / 12) ** 2),
    LARGE: lambda length: 1 / (1 + 19 ** ((55 - length) / 12)),
}
MET = 20_000  # animals that the gear meets


def lengths_of(ages: np.ndarray, rng: Generator) -> np.ndarray:
    """Measured lengths, with a column for each animal. Ages are years past a0."""
    return rng.normal(rng.normal(80, 6.4, MET) * -np.expm1(-0.25 * ages), 1.0)


def tags(release: str | None, recapture: str | None, rng: Generator, steady: bool = False) -> Tags:
    """300 recaptures. The ages met are lognormal, or those of a ``steady`` stock with Z = 0.3."""
    age = 1 + rng.exponential(1 / 0.3, MET) if steady else rng.lognormal(1.25, 0.5, MET)
    liberty = 0.05 + rng.exponential(1.5, MET)
    first, second = lengths_of(np.array([age, age + liberty]), rng)
    caught = rng.random(MET) < CURVES[release](first) * CURVES[recapture](second)
    columns = {"release_length": first, "recapture_length": second, "years_at_liberty": liberty}
    return Tags(pd.DataFrame(columns)[caught][:300])


def surveys(chance: float, release: str | None, recapture: str | None, rng: Generator) -> Captures:
    """100 animals caught again in five yearly surveys, each with at most this ``chance``."""
    lengths = lengths_of(rng.lognormal(1.25, 0.5, MET) + np.arange(6)[:, None], rng)
    chances = np.vstack([CURVES[release](lengths[0]), chance * CURVES[recapture](lengths[1:])])
    caught = rng.random(lengths.shape) < chances
    followed = np.flatnonzero(caught[0] & caught[1:].any(axis=0))[:100]
    year, animal = np.nonzero(caught[:, followed])
    return Captures({"animal": animal, "time": year, "length": lengths[year, followed[animal]]})


def score(
    study: Callable, release: str | None, recapture: str | None, rng: Generator
) -> dict[str, float]:
    data = study(release, recapture, rng)
    ignoring = fit(VonBertalanffy(), data)
    result = fit(VonBertalanffy(), data.with_selectivity(release, recapture))
    scores: dict[str, float] = {"converged": result.converged}
    scores["warned"] = bool(check(result).warnings)
    for name, value in TRUTH.items():
        error = result.estimates[name] - value
        scores[f"{name} covered"] = abs(error) < 1.96 * result.standard_errors[name]
        scores[f"{name} % bias"] = 100 * error / value
        scores[f"{name} % bias if ignored"] = 100 * (ignoring.estimates[name] / value - 1)
    return scores


STUDIES = {
    "tags, dome at both": partial(score, tags, DOME, DOME),
    "tags, large recaptured": partial(score, tags, None, LARGE),
    "tags, dome, steady stock": partial(score, partial(tags, steady=True), DOME, DOME),
    "captures, rarely caught": partial(score, partial(surveys, 0.1), DOME, DOME),
    "captures, often caught": partial(score, partial(surveys, 0.6), DOME, DOME),
}

if __name__ == "__main__":
    driver.run(STUDIES, 60)
