"""Coverage when a quota is aged in each length class: ``python benchmarks/aged_by_length.py``."""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from stocks import LIVES, Life

from analysis import VonBertalanffy, fit, read_otoliths, replicate


def survey(life: Life, rng: Generator, measured: int = 4000, quota: int = 15) -> pd.DataFrame:
    """Uneven year classes, of which the gear misses many of the young."""
    ages = np.arange(1, life.oldest + 1)
    ages = ages[ages <= 30]
    shares = rng.lognormal(-1.2 * life.k * ages, 0.5) * life.fraction(ages) ** 2
    age = rng.choice(ages, measured, p=shares / shares.sum())
    length = life.measured(life.asymptotes(measured, rng) * life.fraction(age), rng)
    table = pd.DataFrame({"age": age, "length": np.round(length * 100 / life.mu_inf)})
    chosen = table.groupby(table["length"] // 4).cumcount() < quota
    return table.assign(age=table["age"].where(chosen), length=table["length"] * life.mu_inf / 100)


def trial(life: Life, rng: Generator) -> dict[tuple[str, str], float]:
    fish, row = read_otoliths(survey(life, rng)), {}
    ways = {"As a random sample": fish, "Two phases": fish.aged_by_length()}
    for way, source in (ways | {"Age given length": fish.aged_by_length(False)}).items():
        result = fit(VonBertalanffy(), source)
        gaps = {name: result.estimates[name] - value for name, value in life.truth.items()}
        row[way, "error in mu_inf"] = 100 * gaps["mu_inf"] / life.mu_inf
        for name, gap in gaps.items():
            row[way, f"covers {name}"] = 100 * (abs(gap) < 1.96 * result.standard_errors[name])
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50)
    parser.add_argument("--seed", type=int, default=2003)
    options = parser.parse_args()
    for life in LIVES:
        runs = replicate(partial(trial, life), options.draws, seed=options.seed)
        table = runs.table()
        summary = pd.concat({"mean": table.mean(), "sd": table.std()}, axis=1)
        print(life.name, runs, summary.round(1).to_string(), sep="\n")
