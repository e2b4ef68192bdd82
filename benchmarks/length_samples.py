"""The one-stage fit on simulated stocks, beside ELEFAN: ``python benchmarks/length_samples.py``."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from catches import Stock, catch, some_dates, some_stock
from elefan import elefan
from numpy.random import Generator

from analysis import LengthFrequencies, Seasonal, VonBertalanffy, check, fit, replicate

WRONG = 1.4  # the ratio of k, or of a typical fish's growth, that marks another valley
Draw = Callable[[Generator], tuple[Stock, pd.DataFrame]]


def usual(rng: Generator, seasonal: bool = False, **changes: float) -> tuple[Stock, pd.DataFrame]:
    stock = some_stock(rng, seasonal)._replace(**changes)
    return stock, catch(stock, rng, some_dates(rng))


def one_lump(rng: Generator) -> tuple[Stock, pd.DataFrame]:
    """Births all year, and a gear that takes only adults, so that one mode stands still."""
    return usual(rng, birth_sd=0.6, l50=0.7, recruit_sd=0.1)


def two_broods(rng: Generator) -> tuple[Stock, pd.DataFrame]:
    stock, dates = some_stock(rng), some_dates(rng)
    second = stock._replace(recruits_at=(stock.recruits_at + 0.5) % 1)
    return stock, pd.concat([catch(own, rng, dates, 250) for own in (stock, second)])


def one_sample(rng: Generator) -> tuple[Stock, pd.DataFrame]:
    return (stock := some_stock(rng)), catch(stock, rng, some_dates(rng)[:1], 2000)


def no_season_fitted(rng: Generator) -> tuple[Stock, pd.DataFrame]:
    stock, table = usual(rng, seasonal=True)
    return stock._replace(u=0.0), table


def mixed_grounds(rng: Generator) -> tuple[Stock, pd.DataFrame]:
    """A year of large quarterly surveys over three grounds, whose fish differ in size and birth.

    The grounds' shares change from survey to survey, and growth has a season that is not fitted.
    """
    stock = some_stock(rng, seasonal=True)
    k = float(np.exp(rng.uniform(np.log(0.12), np.log(1.0))))
    stock = stock._replace(k=k, mortality=k * rng.uniform(1, 2) + rng.uniform(0.1, 0.5))
    stock = stock._replace(u=stock.u / 2, school_sd=0.5, cv_k=0.1, shift_sd=0.01)
    dates, tables = 2010 + rng.uniform() + np.arange(4) / 4, []
    for step in (-1, 0, 1):
        ground = stock._replace(recruits_at=stock.recruits_at + rng.normal(0, 0.1))
        table = catch(ground, rng, dates, 2000, size=1 + 0.1 * step)
        share = pd.Series(rng.lognormal(0, 0.5, len(dates)), dates)
        tables.append(table.assign(count=(table["count"] * table["date"].map(share)).round()))
    return stock._replace(u=0.0), pd.concat(tables, ignore_index=True)


SCENARIOS: dict[str, tuple[Draw, int]] = {
    "No season": (usual, 50),
    "A season": (partial(usual, seasonal=True), 50),
    "The young missed, and k varying by 20%": (partial(usual, l50=0.55, cv_k=0.2), 20),
    "One sample": (one_sample, 20),
    "A season that is not fitted": (no_season_fitted, 10),
    "One mode that never moves": (one_lump, 10),
    "Two broods a year": (two_broods, 10),
    "Mixed grounds": (mixed_grounds, 30),
}


def trial(draw: Draw, rng: Generator) -> dict[str, Any]:
    stock, table = draw(rng)
    began = time.process_time()
    result = fit(
        Seasonal(VonBertalanffy()) if stock.u else VonBertalanffy(), LengthFrequencies(table)
    )
    warned = {found.name for found in check(result) if found.level == "warning"}
    ours = time.process_time()
    # ELEFAN is told roughly where the truth lies.
    ranges = stock.mu_inf * np.array([0.75, 1.33]), stock.k * np.array([1 / 3, 3])
    theirs = elefan(table, *ranges, seasonal=bool(stock.u))
    row: dict[str, Any] = {"seconds": ours - began, "ELEFAN seconds": time.process_time() - ours}
    for name, other in zip(("mu_inf", "k"), theirs, strict=True):
        truth, estimate = getattr(stock, name), result.estimates[name]
        row[f"covers {name}"] = abs(estimate - truth) < 1.96 * result.standard_errors[name]
        row[f"error {name}"] = 100 * abs(estimate / truth - 1)
        row[f"ELEFAN error {name}"] = 100 * abs(other / truth - 1)
    wrong = abs(np.log(result.estimates["k"] / stock.k)) > np.log(WRONG) and not row["covers k"]
    return row | {"warns": bool(warned), "wrong, unwarned": wrong and not warned, "names": warned}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the scenarios that hold one")
    parser.add_argument("--seed", type=int, default=2003, help="the fit was tuned on seed 1")
    parser.add_argument("--share", type=float, default=1.0, help="of the usual numbers of stocks")
    options = parser.parse_args()
    for number, (name, (draw, count)) in enumerate(SCENARIOS.items()):
        if options.words and not any(word in name for word in options.words):
            continue
        runs = replicate(
            partial(trial, draw), round(count * options.share), seed=[options.seed, number]
        )
        table = runs.table()
        names = table.pop("names").explode().value_counts().to_dict()
        shares, medians = (
            100 * table.select_dtypes(bool).mean(),
            table.select_dtypes(float).median(),
        )
        print(
            f"\n{name}: {runs}",
            shares.round().to_dict(),
            medians.round(1).to_dict(),
            names,
            sep="\n",
            flush=True,
        )
